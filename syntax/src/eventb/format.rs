//! The formatter of Event-B. It indents lines by the structure, and leaves the inside of a formula
//! as it is: the later lines of one move with its first.

use rustc_hash::FxHashMap;

use super::{Document, TokenKind, lex};
use crate::b::SyntaxDiagnostic;

const INDENT: usize = 4;

/// The formatted text, or the first error in its structure.
pub fn format(text: &str) -> Result<String, SyntaxDiagnostic> {
    let document = Document::parse(text);
    if let Some(error) = document.diagnostics.iter().find(|it| it.is_error) {
        return Err(error.clone());
    }
    let depths: FxHashMap<_, _> =
        document.depths.iter().map(|(at, depth)| (document.range(*at).start(), *depth)).collect();
    let (tokens, line_end) = (lex(text), crate::line_end(text));
    let mut out: String = text.chars().next().filter(|c| *c == '\u{FEFF}').into_iter().collect();
    // The old and the new indentation of the last line that the structure placed.
    let (mut end, mut anchor, mut next_code) = (0, (0, 0), 0);
    for (at, token) in tokens.iter().enumerate() {
        let gap = text
            [std::mem::replace(&mut end, token.range.end().into())..token.range.start().into()]
            .replace("\r\n", "\n");
        let breaks = gap.matches(['\n', '\r']).count();
        while next_code < at
            || tokens.get(next_code).is_some_and(|it| it.kind == TokenKind::Comment)
        {
            next_code += 1;
        }
        if at > 0 && breaks == 0 {
            out.push_str(&gap);
        } else {
            let margin = gap.rsplit(['\n', '\r', '\u{FEFF}']).next().unwrap_or_default();
            let old = margin.chars().map(|c| if c == '\t' { INDENT } else { 1 }).sum::<usize>();
            let placed =
                tokens.get(next_code).map_or(Some(&0), |next| depths.get(&next.range.start()));
            let new = match placed {
                _ if text[token.range].contains(['\n', '\r']) => old,
                Some(depth) => depth * INDENT,
                None => anchor.1 + old.saturating_sub(anchor.0),
            };
            if placed.is_some() && next_code == at {
                anchor = (old, new);
            }
            out += &line_end.repeat(if at == 0 { 0 } else { breaks.min(2) });
            out += &" ".repeat(new);
        }
        out.push_str(&text[token.range]);
    }
    Ok(out + line_end)
}
