//! Splits HLL text into tokens, dropping nothing.

use text_size::{TextRange, TextSize};

use super::SyntaxError;
use super::SyntaxKind::{self, *};
use crate::lossless::Token;

macro_rules! keywords {
    ($($($word:literal)|+ => $kind:ident,)*) => {
        /// Every reserved word, in each of its spellings.
        pub const KEYWORDS: &[(&str, SyntaxKind)] = &[$($(($word, $kind)),+),*];

        fn keyword(word: &str) -> Option<SyntaxKind> {
            match word {
                $($($word)|+ => Some($kind),)*
                _ => None,
            }
        }
    };
}

keywords! {
    "Constants" | "constants" => ConstantsKeyword,
    "Types" | "types" => TypesKeyword,
    "Inputs" | "inputs" => InputsKeyword,
    "Declarations" | "declarations" => DeclarationsKeyword,
    "Definitions" | "definitions" => DefinitionsKeyword,
    "Outputs" | "outputs" => OutputsKeyword,
    "Constraints" | "constraints" => ConstraintsKeyword,
    "Proof" | "proof" => ProofKeyword,
    "Obligations" | "obligations" => ObligationsKeyword,
    "Namespaces" | "namespaces" => NamespacesKeyword,
    "bool" => BoolKeyword,
    "int" => IntKeyword,
    "signed" => SignedKeyword,
    "unsigned" => UnsignedKeyword,
    "enum" => EnumKeyword,
    "sort" => SortKeyword,
    "struct" => StructKeyword,
    "tuple" => TupleKeyword,
    "true" | "True" | "TRUE" => TrueKeyword,
    "false" | "False" | "FALSE" => FalseKeyword,
    "if" => IfKeyword,
    "then" => ThenKeyword,
    "elif" => ElifKeyword,
    "else" => ElseKeyword,
    "lambda" => LambdaKeyword,
    "with" => WithKeyword,
    "cast" => CastKeyword,
    "pre" | "PRE" => PreKeyword,
    "X" => NextKeyword,
    "I" => InitialKeyword,
    "ALL" | "SOME" | "CONJ" | "DISJ" | "SUM" | "PROD" | "SELECT" => QuantifierKeyword,
    "bin2s" | "bin2u" | "s2bin" | "u2bin" => BuiltinKeyword,
    "population_count_eq" | "population_count_gt" | "population_count_lt" => BuiltinKeyword,
    "$abs" | "$min" | "$max" | "$and" | "$or" | "$xor" | "$not" => BuiltinKeyword,
    "$items" => ItemsKeyword,
    "_" => Underscore,
}

/// Whether the text is exactly one identifier, plain or quoted, and not a reserved word.
pub fn is_identifier(text: &str) -> bool {
    !text.is_empty() && next_token(text) == valid(Identifier, text.len())
}

pub(super) fn tokenize(text: &str, errors: &mut Vec<SyntaxError>) -> Vec<Token<SyntaxKind>> {
    let mut tokens = Vec::with_capacity(text.len() / 3);
    let mut start = 0;
    while start < text.len() {
        let Lexeme { kind, length, fault } = next_token(&text[start..]);
        let range = TextRange::at(TextSize::new(start as u32), TextSize::new(length as u32));
        if let Some(message) = fault {
            errors.push(SyntaxError { range, message: message.into() });
        }
        tokens.push(Token { kind, range });
        start += length;
    }
    tokens
}

pub(super) fn spelling(kind: SyntaxKind) -> &'static str {
    SYMBOLS.iter().chain(KEYWORDS).find(|entry| entry.1 == kind).map_or("", |entry| entry.0)
}

/// Longest first, among those that start alike.
#[rustfmt::skip]
const SYMBOLS: &[(&str, SyntaxKind)] = &[
    (";", Semicolon), ("(", LeftParen), (")", RightParen), (":=", Assign), ("::", PathSeparator),
    (":", Colon), (",", Comma), ("[", LeftBracket), ("]", RightBracket), ("{", LeftBrace),
    ("}", RightBrace), (".", Dot), ("|", Bar), ("~", Tilde), ("&", And), ("#!", Xor), ("#", Or),
    ("->", Arrow), ("<->", Equivalent), ("=>", FatArrow), ("==", Equal), ("=", Equal),
    ("!=", NotEqual), ("<>", NotEqual), ("<<", ShiftLeft), (">>", ShiftRight), ("<=", LessEqual),
    (">=", GreaterEqual), ("<", Less), (">", Greater), ("+", Plus), ("-", Minus), ("*", Star),
    ("/>", FloorSlash), ("/<", CeilingSlash), ("/", Slash), ("%", Percent), ("^", Caret),
];

/// What people who come from other languages type.
const FOREIGN: &[(&str, &str)] = &[
    ("&&", "HLL writes \"and\" as `&`"),
    ("||", "HLL writes \"or\" as `#`"),
    ("..", "HLL writes a range as `[low, high]`"),
];

/// The token at the start of a text.
#[derive(PartialEq)]
struct Lexeme {
    kind: SyntaxKind,
    length: usize,
    fault: Option<&'static str>,
}

fn valid(kind: SyntaxKind, length: usize) -> Lexeme {
    Lexeme { kind, length, fault: None }
}

fn unknown(length: usize, fault: &'static str) -> Lexeme {
    Lexeme { kind: Unknown, length, fault: Some(fault) }
}

fn next_token(text: &str) -> Lexeme {
    let bytes = text.as_bytes();
    let line = || text.find(['\n', '\r']).unwrap_or(text.len());
    let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    let word = || &text[..1 + bytes[1..].iter().take_while(is_in_word).count()];
    let is_space = |character: char| character.is_whitespace() || character == '\u{feff}';
    match bytes {
        [b'/', b'/', ..] => valid(Comment, line()),
        [b'/', b'*', ..] => match block_comment(bytes) {
            Some(length) => valid(Comment, length),
            None => {
                let fault = Some("this comment is never closed (comments nest in HLL)");
                Lexeme { kind: Comment, length: text.len(), fault }
            }
        },
        [b'@', ..] => valid(Pragma, line()),
        [quote @ (b'\'' | b'"'), rest @ ..] => {
            match rest.iter().position(|byte| byte == quote || matches!(byte, b'\n' | b'\r')) {
                Some(0) if rest[0] == *quote => unknown(2, "a quoted name cannot be empty"),
                Some(length) if rest[length] == *quote => valid(Identifier, length + 2),
                _ => unknown(line(), "this quoted name is not closed on its line"),
            }
        }
        [b'0'..=b'9', ..] => {
            let word = word();
            match super::ast::digits(word) {
                Some(_) => valid(Integer, word.len()),
                None => unknown(word.len(), "this is not a well-formed integer"),
            }
        }
        [first @ (b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$'), ..] => {
            let word = word();
            match keyword(word) {
                Some(kind) => valid(kind, word.len()),
                None if *first == b'$' => unknown(word.len(), "HLL has no such built-in operator"),
                None => valid(Identifier, word.len()),
            }
        }
        _ if text.starts_with(is_space) => {
            valid(Whitespace, text.find(|next| !is_space(next)).unwrap_or(text.len()))
        }
        _ => symbol(text),
    }
}

fn symbol(text: &str) -> Lexeme {
    if let Some((symbol, advice)) = FOREIGN.iter().find(|entry| text.starts_with(entry.0)) {
        return unknown(symbol.len(), advice);
    }
    let first = text.as_bytes()[0];
    // Comparing the first byte alone is much faster, and rules out nearly every entry.
    let starts = |symbol: &str| symbol.as_bytes()[0] == first && text.starts_with(symbol);
    match SYMBOLS.iter().find(|(symbol, _)| starts(symbol)) {
        Some(&(symbol, kind)) => valid(kind, symbol.len()),
        None if first == b'!' => unknown(1, "HLL writes \"not\" as `~`"),
        None => {
            let length = text.chars().next().map_or(1, char::len_utf8);
            unknown(length, "this character can only stand in a comment or a quoted name")
        }
    }
}

/// The length of the comment at the start; `None` if it is never closed.
fn block_comment(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut position) = (1_usize, 2);
    while depth > 0 {
        match bytes.get(position..position + 2)? {
            b"/*" => (depth, position) = (depth + 1, position + 2),
            b"*/" => (depth, position) = (depth - 1, position + 2),
            _ => position += 1,
        }
    }
    Some(position)
}
