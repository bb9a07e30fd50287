//! Tests that drive the `balise` binary as a user would.

mod astd;
mod cache;
mod check;
mod cli;
mod compatibility;
mod conformance;
mod decomposition;
mod editor;
mod eventb;
mod fmt;
mod hll;
mod interlocking;
mod neovim;
mod oracle;
mod outputs;
mod protocol;
mod prove;
mod soak;
mod solvers;
mod support;
mod theorems;
mod translate;
mod tutorial;
mod uris;
mod vacuity;
mod verdicts;
