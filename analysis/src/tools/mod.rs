//! Commands that stand beside checking and proving: formatting, diagrams, the decomposition of a
//! machine and the comparison of ASTDs.

pub mod astd;
pub mod decomposition;
pub mod diagram;
pub mod formatting;
