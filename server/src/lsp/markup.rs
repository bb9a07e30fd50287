//! Hover and documentation text, in which a user's words stay words.

use analysis::ide::Block;
use tower_lsp::lsp_types::{MarkupContent, MarkupKind};

pub fn render(blocks: &[Block], as_markdown: bool) -> MarkupContent {
    let parts = blocks.iter().map(|block| match block {
        Block::Code { language, text } if as_markdown => {
            let longest = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
            let fence = "`".repeat(longest.max(2) + 1);
            format!("{fence}{language}\n{}\n{fence}", text.trim_end())
        }
        Block::Text(text) if as_markdown => text.lines().map(line).collect::<Vec<_>>().join("  \n"),
        Block::Code { text, .. } | Block::Text(text) => text.clone(),
    });
    let kind = if as_markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    MarkupContent { kind, value: parts.collect::<Vec<_>>().join("\n\n") }
}

/// Keeps simple names between backquotes as code, and escapes every other mark.
fn line(text: &str) -> String {
    let parts: Vec<&str> = text.trim_start().split('`').collect();
    let is_paired =
        parts.len() % 2 == 1 && parts[1..].iter().rev().skip(1).all(|part| !part.is_empty());
    let mut result = String::new();
    for (index, part) in parts.iter().enumerate() {
        if is_paired && index % 2 == 1 {
            result.extend(["`", part, "`"]);
            continue;
        }
        result += if index > 0 && !is_paired { "\\`" } else { "" };
        for character in part.chars() {
            let starts_block =
                result.bytes().all(|byte| byte.is_ascii_digit()) && "-+=.)".contains(character);
            result.extend((starts_block || "\\*_[]<>#&|~$".contains(character)).then_some('\\'));
            result.push(character);
        }
    }
    result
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
        assert_eq!(render(&blocks, true).value, expected);
    }
}
