//! The layout that the formatters of Event-B and ASTD share.
//!
//! Line breaks are the author's. A line that starts a part of the structure is indented by the
//! depth of that part. Any other line moves with the last such line, so that a formula keeps its
//! shape. A comment on its own line is indented like the code that follows it.

use rowan::{SyntaxNode, SyntaxToken};
use rustc_hash::FxHashMap;
use text_size::TextRange;

use crate::lossless::{Grammar, all_tokens};

/// The columns of one level of indentation, and of a tab.
const INDENT: usize = 4;
const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// The depth of each token that starts a part of the structure, by its offset.
#[derive(Default)]
pub(crate) struct Depths(FxHashMap<text_size::TextSize, usize>);

impl Depths {
    /// Gives a depth to the token at the start of the range, if the range has one.
    pub fn set(&mut self, range: TextRange, depth: usize) {
        if !range.is_empty() {
            self.0.insert(range.start(), depth);
        }
    }
}

/// The indentation of a line before and after formatting.
#[derive(Clone, Copy, Default)]
struct Shift {
    old: usize,
    new: usize,
}

/// The text of a tree, indented. `blank` is the kind of white space. `spacing` gives the blanks
/// between two tokens of one line, or `None` to keep the author's.
pub(crate) fn indented<G: Grammar>(
    root: &SyntaxNode<G>,
    blank: G::Kind,
    depths: &Depths,
    spacing: impl Fn(&SyntaxToken<G>, &SyntaxToken<G>) -> Option<&'static str>,
) -> String {
    let text = root.to_string();
    let line_end = crate::line_end(&text);
    let tokens: Vec<_> = all_tokens(root).filter(|token| token.kind() != blank).collect();
    let mut output = String::new();
    if text.starts_with(BYTE_ORDER_MARK) {
        output.push(BYTE_ORDER_MARK);
    }
    let mut last_part = Shift::default();
    let mut next_code = 0;
    for (index, token) in tokens.iter().enumerate() {
        let previous = tokens[..index].last();
        let gap_start = previous.map_or(0, |previous| previous.text_range().end().into());
        let gap = text[gap_start..token.text_range().start().into()].replace("\r\n", "\n");
        let breaks = gap.matches(['\n', '\r']).count();
        while next_code < index || tokens.get(next_code).is_some_and(|it| G::is_trivia(it.kind())) {
            next_code += 1;
        }
        if let (Some(previous), 0) = (previous, breaks) {
            output.push_str(spacing(previous, token).unwrap_or(&gap));
        } else {
            let old = margin_width(&gap);
            let depth = match tokens.get(next_code) {
                Some(code) => depths.0.get(&code.text_range().start()).copied(),
                None => Some(0),
            };
            let new = match depth {
                // The inside of a comment never changes, so one of several lines cannot move.
                _ if token.text().contains(['\n', '\r']) => old,
                Some(depth) => depth * INDENT,
                None => last_part.new + old.saturating_sub(last_part.old),
            };
            if depth.is_some() && next_code == index {
                last_part = Shift { old, new };
            }
            if previous.is_some() {
                output += &line_end.repeat(breaks.min(2));
            }
            output += &" ".repeat(new);
        }
        output.push_str(token.text());
    }
    output + line_end
}

/// The width of the blanks after the last line end.
fn margin_width(gap: &str) -> usize {
    let margin = gap.rsplit(['\n', '\r', BYTE_ORDER_MARK]).next().unwrap_or_default();
    margin.chars().map(|blank| if blank == '\t' { INDENT } else { 1 }).sum()
}
