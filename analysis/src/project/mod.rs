//! From files to components: parsing, definition files, which file a name stands for, the links
//! between components, and the way back from a span to the text.

pub mod astd;
pub mod eventb;
mod graph;
mod lookup;
mod modules;
mod parsing;
mod parts;
pub mod rules;

pub use graph::{
    Link, Links, Node, abstraction, abstractions, dependencies, implementations, links, node,
    refinements,
};
pub use lookup::{Lookup, find_component, neighbours};
pub use modules::{
    InstanceName, MAX_INSTANCES, changed_by_code, implementations_of, runs_included,
};
pub use parsing::{HEADER, Source, locate, locate_in_definition, source, syntax_dialect};
pub use parts::{Heading, Item, Outline, initialisation_syntax, operation_syntax, outline};
