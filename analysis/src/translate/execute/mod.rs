//! Symbolic execution of substitutions, which fills the document.

pub mod abstraction;
pub mod bound;
pub mod call;
pub mod carrier;
pub mod choice;
pub mod claim;
pub mod cycle;
pub mod data;
pub mod loops;
pub mod omission;
pub mod operation;
pub mod preview;
pub mod property;
pub mod solver;
pub mod state;
pub mod statement;
pub mod theorem;
pub mod translator;
pub mod veil;
pub mod window;
