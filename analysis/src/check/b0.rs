use super::{scope::Scope, typer::Notes};
use crate::{Db, ir::*};
pub fn check_code(_: &Db, _: &Scope, _: &Operation, _: &mut Notes) {}
pub fn check_clauses(_: &Db, _: &Scope, _: &Component, _: &mut Notes) {}
