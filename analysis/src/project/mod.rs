//! From files to components: parsing, definition files, which file a name stands for, the links between components,
//! and the way back from a span to the text.

mod graph;
mod lookup;
mod parsing;
mod parts;

pub use graph::{
    Link, Links, Node, abstraction, abstractions, dependencies, implementations, links, node, refinements,
};
pub use lookup::{Lookup, find_component, neighbours};
pub use parsing::{HEADER, Source, locate, locate_in_definition, source, syntax_dialect};
pub use parts::{Heading, Item, Outline, initialisation_syntax, operation_syntax, outline};
