use crate::ir::Span;
use crate::{Db, Diagnostic, SourceFile};
pub fn diagnostics(_db: &Db, _file: SourceFile) -> &[Diagnostic<Span>] {
    &[]
}
