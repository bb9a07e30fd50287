//! What can be wrong with the component that a link names.

crate::rules! {
    UNKNOWN_COMPONENT = "unknown-component", Error,
        "No file holds the component that a link names. A component is looked for by its file's \
         name: in the same folder, then on the search path, then in the nearest other folder.";
    DUPLICATE_COMPONENT = "duplicate-component", Error,
        "Two components have one name, and lie in one folder or equally near to a link that names \
         them.";
    INVALID_LINK = "invalid-link", Error,
        "The link cannot name this component, or cannot have this form. SEES, INCLUDES, IMPORTS, \
         EXTENDS and USES name machines; only a link that creates an instance takes arguments; a \
         machine with USES can only be included, together with what it uses.";
    LINK_CYCLE = "link-cycle", Error,
        "Links lead from a component back to itself or to its own module. Only REFSEES may form a \
         cycle.";
}
