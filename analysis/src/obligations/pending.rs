//! Stands in for `check` until it has landed.
use smol_str::SmolStr;

use crate::ir::{Component, Operation};
use crate::{Db, SourceFile};

pub fn component(_: &Db, _: SourceFile) -> Option<&Component> {
    None
}
pub fn initialisation(_: &Db, _: SourceFile) -> Option<&Operation> {
    None
}
pub fn operation(_: &Db, _: SourceFile, _: SmolStr) -> Option<&Operation> {
    None
}
pub fn local_specification(_: &Db, _: SourceFile, _: SmolStr) -> Option<&Operation> {
    None
}
