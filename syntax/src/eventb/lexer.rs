//! The tokens of Event-B. Each built-in sign is known by one spelling, whichever was typed.

use text_size::{TextRange, TextSize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub range: TextRange,
    pub(super) first_on_line: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// Also the keywords of the structure, which are names between quotes.
    Name,
    /// `x'`.
    Primed,
    Integer,
    /// `@inv1`.
    Label,
    Quote,
    /// A built-in operator or punctuation mark, by the first spelling of its row in the table.
    Sign(&'static str),
    /// Any other sign. A theory may declare it.
    Symbol,
    Comment,
    UnclosedComment,
    /// The end of the text or of a formula.
    Stop,
}

/// Each row holds the spellings of one sign.
#[rustfmt::skip]
const SIGNS: &[&[&str]] = &[
    &["("], &[")"], &["["], &["]"], &["{"], &["}"], &[","], &["·", ".", "⋅", "•"], &["∣", "|"], &["==", "≙", "≜"],
    &["≔", ":="], &[":∈", "::"], &[":∣", ":|"], &["⊤", "true"], &["⊥", "false"], &["∧", "&"], &["∨", "or"],
    &["¬", "not"], &["⇒", "=>"], &["⇔", "<=>"], &["∀", "!"], &["∃", "#"], &["λ", "%"], &["⋃", "UNION"], &["⋂", "INTER"],
    &["="], &["≠", "/="], &["<"], &["≤", "<="], &[">"], &["≥", ">="], &["∈", ":"], &["∉", "/:"], &["⊆", "<:"],
    &["⊈", "/<:"], &["⊂", "<<:"], &["⊄", "/<<:"], &["∅"], &["↦", "|->", ",,"], &["×", "**"], &["∪", "\\/"],
    &["∩", "/\\"], &["∖", "\\"], &["↔", "<->"], &["<<->", "\u{E100}"], &["<->>", "\u{E101}"], &["<<->>", "\u{E102}"],
    &["⇸", "+->"], &["→", "-->"], &["⤔", ">+>"], &["↣", ">->"], &["⤀", "+->>", "+>>"], &["↠", "-->>", "->>"],
    &["⤖", ">->>"], &["◁", "<|"], &["⩤", "<<|"], &["▷", "|>"], &["⩥", "|>>"], &["<+", "\u{E103}", "⋖"], &["⊗", "><"],
    &["∥", "||"], &[";"], &["∘", "circ"], &["∼", "~", "⁻¹"], &["‥", ".."], &["+"], &["−", "-"], &["∗", "*"],
    &["÷", "/"], &["mod"], &["^"], &["⦂", "oftype"], &["ℤ", "INT", "INTEGER"], &["ℕ", "NAT", "NATURAL"],
    &["ℕ1", "ℕ₁", "NAT1", "NATURAL1"], &["ℙ", "POW"], &["ℙ1", "ℙ₁", "POW1"], &["BOOL"], &["TRUE"], &["FALSE"],
    &["bool"], &["card"], &["dom"], &["ran"], &["min"], &["max"], &["union"], &["inter"], &["finite"], &["partition"],
    &["id"], &["prj1"], &["prj2"], &["succ"], &["pred"],
];

/// The tokens and comments of a text.
pub fn lex(text: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let (mut at, mut first_on_line) = (0, true);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        if first.is_whitespace() || matches!(first, '\u{FEFF}' | '\u{200B}') {
            first_on_line |= matches!(first, '\n' | '\r');
            at += first.len_utf8();
            continue;
        }
        let (kind, length) = token(rest, first);
        let range = TextRange::at(TextSize::new(at as u32), TextSize::new(length as u32));
        tokens.push(Token { kind, range, first_on_line });
        first_on_line =
            kind == TokenKind::Comment && (first_on_line || rest[..length].contains(['\n', '\r']));
        at += length;
    }
    tokens
}

fn token(rest: &str, first: char) -> (TokenKind, usize) {
    let run = |from: usize, wanted: fn(char) -> bool| {
        rest[from..].find(|c| !wanted(c)).map_or(rest.len(), |it| from + it)
    };
    let spellings = SIGNS.iter().flat_map(|row| row.iter().map(|spelling| (*spelling, row[0])));
    match first {
        '/' if rest.starts_with("//") => {
            (TokenKind::Comment, run(0, |c| !matches!(c, '\n' | '\r')))
        }
        '/' if rest.starts_with("/*") => match rest[2..].find("*/") {
            Some(length) => (TokenKind::Comment, length + 4),
            None => (TokenKind::UnclosedComment, rest.len()),
        },
        '"' | '“' | '”' => (TokenKind::Quote, first.len_utf8()),
        '@' => (
            TokenKind::Label,
            run(1, |c| c.is_alphanumeric() || matches!(c, '_' | '.' | '-' | '\'' | '′')),
        ),
        '0'..='9' => (TokenKind::Integer, run(0, |c| c.is_ascii_digit())),
        _ if first.is_alphabetic() && !matches!(first, 'λ' | 'ℤ' | 'ℕ' | 'ℙ') => {
            let length = run(0, |c| c.is_alphanumeric() || c == '_');
            match (
                rest[length..].chars().next(),
                spellings.into_iter().find(|(it, _)| *it == &rest[..length]),
            ) {
                (_, Some((_, sign))) => (TokenKind::Sign(sign), length),
                (Some(prime @ ('\'' | '′')), _) => (TokenKind::Primed, length + prime.len_utf8()),
                _ => (TokenKind::Name, length),
            }
        }
        _ => {
            match spellings.filter(|(it, _)| rest.starts_with(it)).max_by_key(|(it, _)| it.len()) {
                Some((spelling, sign)) => (TokenKind::Sign(sign), spelling.len()),
                None => (TokenKind::Symbol, first.len_utf8()),
            }
        }
    }
}

impl TokenKind {
    pub(super) fn nesting(self) -> i32 {
        match self {
            TokenKind::Sign("(" | "[" | "{") => 1,
            TokenKind::Sign(")" | "]" | "}") => -1,
            _ => 0,
        }
    }
}
