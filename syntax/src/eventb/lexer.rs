//! Splits Event-B text into tokens, dropping nothing.

use text_size::{TextRange, TextSize};

use super::SyntaxKind::{self, *};
use crate::lossless::Token;

/// The words of the structure.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    KEYWORDS.iter().map(|(word, _)| *word)
}

pub(super) fn tokenize(text: &str) -> Vec<Token<SyntaxKind>> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let (kind, length) = next_token(&text[start..], first);
        let range = TextRange::at(TextSize::new(start as u32), TextSize::new(length as u32));
        tokens.push(Token { kind, range });
        start += length;
    }
    tokens
}

/// The spelling by which the code knows a built-in sign, whichever of its spellings was typed.
pub(super) fn canonical_sign(spelling: &str) -> Option<&'static str> {
    SIGNS.iter().find(|row| row.contains(&spelling)).map(|row| row[0])
}

const KEYWORDS: &[(&str, SyntaxKind)] = &[
    ("refines", RefinesKeyword),
    ("sees", SeesKeyword),
    ("extends", ExtendsKeyword),
    ("imports", ImportsKeyword),
    ("sets", SetsKeyword),
    ("constants", ConstantsKeyword),
    ("variables", VariablesKeyword),
    ("types", TypesKeyword),
    ("datatypes", TypesKeyword),
    ("operators", OperatorsKeyword),
    ("axioms", AxiomsKeyword),
    ("axiom", AxiomsKeyword),
    ("invariants", InvariantsKeyword),
    ("invariant", InvariantsKeyword),
    ("theorems", TheoremsKeyword),
    ("variant", VariantKeyword),
    ("events", EventsKeyword),
    ("event", EventKeyword),
    ("convergent", ConvergentKeyword),
    ("anticipated", AnticipatedKeyword),
    ("ordinary", OrdinaryKeyword),
    ("INITIALISATION", InitialisationKeyword),
    ("any", AnyKeyword),
    ("where", WhereKeyword),
    ("when", WhereKeyword),
    ("with", WithKeyword),
    ("then", ThenKeyword),
    ("begin", ThenKeyword),
    ("context", ContextKeyword),
    ("machine", MachineKeyword),
    ("theory", TheoryKeyword),
    ("end", EndKeyword),
    ("theorem", TheoremKeyword),
    ("extended", ExtendedKeyword),
    ("infix", InfixKeyword),
    ("for", ForKeyword),
    ("associative", AssociativeKeyword),
    ("commutative", CommutativeKeyword),
];

/// Each row holds the spellings of one sign, with the canonical one first.
#[rustfmt::skip]
const SIGNS: &[&[&str]] = &[
    &["("], &[")"], &["["], &["]"], &["{"], &["}"], &[","], &["·", ".", "⋅", "•"], &["∣", "|"],
    &["==", "≙", "≜"], &["≔", ":="], &[":∈", "::"], &[":∣", ":|"], &["⊤", "true"],
    &["⊥", "false"], &["∧", "&"], &["∨", "or"], &["¬", "not"], &["⇒", "=>"], &["⇔", "<=>"],
    &["∀", "!"], &["∃", "#"], &["λ", "%"], &["⋃", "UNION"], &["⋂", "INTER"], &["="],
    &["≠", "/="], &["<"], &["≤", "<="], &[">"], &["≥", ">="], &["∈", ":"], &["∉", "/:"],
    &["⊆", "<:"], &["⊈", "/<:"], &["⊂", "<<:"], &["⊄", "/<<:"], &["∅"], &["↦", "|->", ",,"],
    &["×", "**"], &["∪", "\\/"], &["∩", "/\\"], &["∖", "\\"], &["↔", "<->"],
    &["<<->", "\u{E100}"], &["<->>", "\u{E101}"], &["<<->>", "\u{E102}"], &["⇸", "+->"],
    &["→", "-->"], &["⤔", ">+>"], &["↣", ">->"], &["⤀", "+->>", "+>>"], &["↠", "-->>", "->>"],
    &["⤖", ">->>"], &["◁", "<|"], &["⩤", "<<|"], &["▷", "|>"], &["⩥", "|>>"],
    &["<+", "\u{E103}", "⋖"], &["⊗", "><"], &["∥", "||"], &[";"], &["∘", "circ"],
    &["∼", "~", "⁻¹"], &["‥", ".."], &["+"], &["−", "-"], &["∗", "*"], &["÷", "/"], &["mod"],
    &["^"], &["⦂", "oftype"], &["ℤ", "INT", "INTEGER"], &["ℕ", "NAT", "NATURAL"],
    &["ℕ1", "ℕ₁", "NAT1", "NATURAL1"], &["ℙ", "POW"], &["ℙ1", "ℙ₁", "POW1"], &["BOOL"],
    &["TRUE"], &["FALSE"], &["bool"], &["card"], &["dom"], &["ran"], &["min"], &["max"],
    &["union"], &["inter"], &["finite"], &["partition"], &["id"], &["prj1"], &["prj2"],
    &["succ"], &["pred"],
];

/// The kind and the length of the token that starts `rest`, whose first character is `first`.
fn next_token(rest: &str, first: char) -> (SyntaxKind, usize) {
    match first {
        _ if is_blank(first) => (Whitespace, run_length(rest, is_blank)),
        '/' if rest.starts_with("//") => (Comment, run_length(rest, |c| !matches!(c, '\n' | '\r'))),
        '/' if rest.starts_with("/*") => match rest[2..].find("*/") {
            Some(length) => (Comment, length + 4),
            None => (UnclosedComment, rest.len()),
        },
        '"' | '“' | '”' => (Quote, first.len_utf8()),
        '@' => (Label, 1 + run_length(&rest[1..], is_in_label)),
        '0'..='9' => (Integer, run_length(rest, |c| c.is_ascii_digit())),
        _ if first.is_alphabetic() && !matches!(first, 'λ' | 'ℤ' | 'ℕ' | 'ℙ') => word(rest),
        _ => {
            let spellings = SIGNS.iter().copied().flatten().filter(|it| rest.starts_with(**it));
            let length = spellings.map(|it| it.len()).max().unwrap_or(first.len_utf8());
            (sign_kind(&rest[..length]).unwrap_or(Symbol), length)
        }
    }
}

fn word(rest: &str) -> (SyntaxKind, usize) {
    let length = run_length(rest, |c| c.is_alphanumeric() || c == '_');
    let word = &rest[..length];
    if let Some(sign) = sign_kind(word) {
        return (sign, length);
    }
    if let Some(prime @ ('\'' | '′')) = rest[length..].chars().next() {
        return (Primed, length + prime.len_utf8());
    }
    let keyword = KEYWORDS.iter().find(|(spelling, _)| *spelling == word);
    (keyword.map_or(Identifier, |(_, kind)| *kind), length)
}

fn sign_kind(spelling: &str) -> Option<SyntaxKind> {
    Some(match canonical_sign(spelling)? {
        "(" => LeftParen,
        ")" => RightParen,
        "[" => LeftBracket,
        "]" => RightBracket,
        "{" => LeftBrace,
        "}" => RightBrace,
        "," => Comma,
        "∈" => Colon,
        "=" => Equal,
        "==" => Defines,
        "∣" => Bar,
        _ => Sign,
    })
}

fn run_length(text: &str, wanted: fn(char) -> bool) -> usize {
    text.find(|c| !wanted(c)).unwrap_or(text.len())
}

/// White space, the byte-order mark and the space without width.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}')
}

fn is_in_label(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '-' | '\'' | '′')
}
