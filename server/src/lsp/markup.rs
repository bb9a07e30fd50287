//! Hover and documentation text, in which a user's words stay words.

use analysis::ide::Block;
use tower_lsp::lsp_types::{MarkupContent, MarkupKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Markup {
    Markdown,
    PlainText,
}

pub fn render(blocks: &[Block], markup: Markup) -> MarkupContent {
    let as_markdown = markup == Markup::Markdown;
    let parts = blocks.iter().map(|block| match block {
        Block::Code { language, text } if as_markdown => {
            let longest = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
            let fence = "`".repeat(longest.max(2) + 1);
            format!("{fence}{language}\n{}\n{fence}", text.trim_end())
        }
        Block::Text(text) if as_markdown => {
            text.lines().map(escape_line).collect::<Vec<_>>().join("  \n")
        }
        Block::Code { text, .. } | Block::Text(text) => text.clone(),
    });
    let kind = if as_markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    MarkupContent { kind, value: parts.collect::<Vec<_>>().join("\n\n") }
}

/// Keeps what stands between backquotes as code, and escapes every other mark. If the backquotes do
/// not pair up, they are escaped too.
fn escape_line(text: &str) -> String {
    let parts: Vec<&str> = text.trim_start().split('`').collect();
    let has_double_quote = parts[1..].iter().rev().skip(1).any(|inner| inner.is_empty());
    let is_paired = parts.len() % 2 == 1 && !has_double_quote;
    let mut line = String::new();
    for (index, part) in parts.iter().enumerate() {
        if is_paired && index % 2 == 1 {
            line.extend(["`", part, "`"]);
            continue;
        }
        if index > 0 && !is_paired {
            line += "\\`";
        }
        for character in part.chars() {
            // At the start of a line, or after a number there, these begin a list or a heading.
            let starts_block =
                "-+=.)".contains(character) && line.bytes().all(|byte| byte.is_ascii_digit());
            if starts_block || "\\*_[]<>#&|~$".contains(character) {
                line.push('\\');
            }
            line.push(character);
        }
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_become_markup() {
        let blocks = [
            Block::Text("`a_b` is <b>[x](y)</b>\n- one ` mark".to_owned()),
            Block::Code { language: "b", text: "/* ``` */".to_owned() },
        ];
        let expected =
            "`a_b` is \\<b\\>\\[x\\](y)\\</b\\>  \n\\- one \\` mark\n\n````b\n/* ``` */\n````";
        assert_eq!(render(&blocks, Markup::Markdown).value, expected);
    }
}
