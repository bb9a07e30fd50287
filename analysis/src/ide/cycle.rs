//! The values of one cycle of a counterexample, as inlay hints on the statements that wrote them.

use indexmap::IndexMap;
use text_size::TextSize;

use super::InlayHint;
use crate::b::ir::Span;
use crate::verify::trace::Written;
use crate::{Db, Location, project};

/// Of a statement that writes more values than twice this, so many show at each end.
const VALUES_AT_EACH_END: usize = 4;

/// `written` may come from another database, in which the file has the same tokens.
pub fn hints(db: &Db, visible: Location, written: &[Written]) -> Vec<InlayHint> {
    let file = visible.file;
    let mut statements = IndexMap::<TextSize, Vec<&Written>>::new();
    for own in written.iter().filter(|own| own.path == *file.path(db)) {
        let place = project::locate(db, Span { file, ..own.statement });
        let offset = after_separator(file.text(db), place.range.end());
        if visible.range.contains_inclusive(offset) {
            statements.entry(offset).or_default().push(own);
        }
    }
    statements.sort_keys();
    let hint = |(offset, values): (_, Vec<_>)| InlayHint { offset, label: label(&values) };
    statements.into_iter().map(hint).collect()
}

/// The end of a statement, or of the separator after it if that ends the line.
fn after_separator(text: &str, end: TextSize) -> TextSize {
    let rest = text[end.into()..].lines().next().unwrap_or_default().trim_end();
    if matches!(rest.trim_start(), ";" | "||") { end + TextSize::of(rest) } else { end }
}

/// Such as `x = 1, y = 2`, or `x = 3 then 2 then 1` for a statement that runs three times.
fn label(values: &[&Written]) -> String {
    let left_out = values.len().saturating_sub(2 * VALUES_AT_EACH_END);
    if left_out > 1 {
        let (first, last) = (VALUES_AT_EACH_END, VALUES_AT_EACH_END + left_out);
        let (first, last) = (label(&values[..first]), label(&values[last..]));
        return format!("{first}, ({left_out} more), {last}");
    }
    let equations = values.chunk_by(|left, right| left.target == right.target).map(|same| {
        let texts: Vec<String> = same.iter().map(|own| own.value.to_string()).collect();
        format!("{} = {}", same[0].target, texts.join(" then "))
    });
    equations.collect::<Vec<_>>().join(", ")
}
