//! Text to lossless trees, for B and HLL. Knows no salsa, file or LSP.

pub mod astd;
pub mod b;
pub mod eventb;
pub mod hll;
mod indent;
mod lossless;

/// The line end that most lines of the text have.
pub(crate) fn line_end(text: &str) -> &'static str {
    let both = text.matches("\r\n").count();
    let counts = [
        (text.matches('\r').count() - both, "\r"),
        (both, "\r\n"),
        (text.matches('\n').count() - both, "\n"),
    ];
    counts.into_iter().max_by_key(|(count, _)| *count).map_or("\n", |(_, line_end)| line_end)
}
