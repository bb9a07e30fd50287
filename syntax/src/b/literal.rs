//! The values of literal tokens.

use smol_str::SmolStr;

use super::Dialect;

/// A name without ProB's backquotes.
pub(crate) fn name(text: &str) -> &str {
    text.strip_prefix('`').and_then(|text| text.strip_suffix('`')).unwrap_or(text)
}

/// The decimal digits of an integer literal of any base.
pub(crate) fn integer(text: &str) -> SmolStr {
    let radix = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'b' | b'B', ..] => 2,
        _ => {
            return Some(text.trim_start_matches('0'))
                .filter(|it| !it.is_empty())
                .unwrap_or("0")
                .into();
        }
    };
    let mut lowest_first = vec![0];
    for mut carry in text[2..].chars().filter_map(|digit| digit.to_digit(radix)) {
        for digit in &mut lowest_first {
            carry += *digit * radix;
            (*digit, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            lowest_first.push(carry % 10);
            carry /= 10;
        }
    }
    lowest_first.iter().rev().filter_map(|digit| char::from_digit(*digit, 10)).collect()
}

/// The content of a string literal.
pub(crate) fn string(text: &str, dialect: Dialect) -> SmolStr {
    let quotes = if text.starts_with('"') { 1 } else { 3 };
    let content = text
        .get(quotes..text.len().saturating_sub(quotes))
        .unwrap_or_default()
        .replace("\r\n", "\n");
    let mut value = String::new();
    let mut chars = content.chars();
    while let Some(c) = chars.next() {
        match (c == '\\').then(|| chars.next()).flatten() {
            None => value.push(c),
            Some('\n' | '\r') => {}
            Some(plain @ ('"' | '\'' | '\\')) => value.push(plain),
            Some('n') if dialect == Dialect::ProB => value.push('\n'),
            Some('r') if dialect == Dialect::ProB => value.push('\r'),
            Some('t') if dialect == Dialect::ProB => value.push('\t'),
            Some(other) => value.extend(['\\', other]),
        }
    }
    value.into()
}
