//! Signature help, and the table of operators that hover and completion share.

use syntax::hll::SyntaxKind::*;
use syntax::hll::ast::Brackets;
use text_size::{TextRange, TextSize};

use super::{accessed, hover, tokens_before};
use crate::Db;
use crate::hll::group;
use crate::ide::{Block, Position, Signature};

pub struct Operator {
    pub word: &'static str,
    pub form: &'static str,
    pub meaning: &'static str,
}

macro_rules! operators {
    ($($word:literal, $form:literal, $meaning:literal;)*) => {
        pub const OPERATORS: &[Operator] = &[$(Operator { word: $word, form: $form, meaning: $meaning }),*];
    };
}

operators! {
    "pre", "pre(stream, initial)", "The stream's value at the step before. At step 0, the initial value, or nil without one.";
    "X", "X(stream)", "The stream's value at the next step.";
    "I", "I(stream)", "At step 0 only.";
    "cast", "cast<int unsigned 8>(value)", "The low bits of an integer, read as the type: it wraps.";
    "$abs", "$abs(value)", "The absolute value.";
    "$min", "$min(left, right)", "The lesser of two integers. As a quantifier, the least value, or nil over an empty domain.";
    "$max", "$max(left, right)", "The greater of two integers. As a quantifier, the greatest value, or nil over an empty domain.";
    "$and", "$and(left, right)", "Bitwise and, in two's complement.";
    "$or", "$or(left, right)", "Bitwise or, in two's complement.";
    "$xor", "$xor(left, right)", "Bitwise exclusive or, in two's complement.";
    "$not", "$not(value)", "Bitwise complement: `-value - 1`.";
    "$items", "$items(array)", "As a quantifier's domain: the components of an array or function.";
    "bin2u", "bin2u(bits, count)", "The unsigned integer of the first bits of an array. Index 0 is the least significant.";
    "bin2s", "bin2s(bits, count)", "The signed integer of the first bits of an array. Index 0 is the least significant.";
    "u2bin", "u2bin(value, count)", "The low bits of an integer, as an array.";
    "s2bin", "s2bin(value, count)", "The low bits of an integer in two's complement, as an array.";
    "population_count_eq", "population_count_eq(conditions, count)", "Whether exactly so many of the conditions hold.";
    "population_count_gt", "population_count_gt(conditions, count)", "Whether more than so many of the conditions hold.";
    "population_count_lt", "population_count_lt(conditions, count)", "Whether fewer than so many of the conditions hold.";
    "SELECT", "SELECT i : [0, 9] (condition, default)", "The one value that meets the condition: nil if several do, and the default or nil if none does.";
    "#", "left # right", "Or.";
    "#!", "left #! right", "Exclusive or.";
    "/", "dividend / divisor", "Division that rounds toward zero.";
    "%", "dividend % divisor", "The remainder of `/`, with the sign of the dividend.";
    "/>", "dividend /> divisor", "Division that rounds down.";
    "/<", "dividend /< divisor", "Division that rounds up.";
}

pub fn operator(word: &str) -> Option<&'static Operator> {
    OPERATORS.iter().find(|operator| operator.word == if word == "PRE" { "pre" } else { word })
}

impl Operator {
    /// For one that is written as a call.
    pub fn parameters(&self) -> Option<Vec<&'static str>> {
        Some(
            self.form
                .strip_prefix(self.word)?
                .strip_prefix('(')?
                .strip_suffix(')')?
                .split(", ")
                .collect(),
        )
    }
}

pub fn signature(db: &Db, at: Position) -> Option<Signature> {
    const FARTHEST: usize = 2000;
    let (mut depth, mut commas) = (0_usize, 0);
    for token in tokens_before(db, at.file, at.offset)
        .take(FARTHEST)
        .take_while(|token| token.kind() != Semicolon)
    {
        match token.kind() {
            RightParen | RightBracket | RightBrace => depth += 1,
            LeftParen | LeftBracket | LeftBrace if depth > 0 => depth -= 1,
            LeftParen | LeftBracket | LeftBrace => {
                match called(db, Position { offset: token.text_range().start(), ..at }) {
                    Some(signature) => {
                        return Some(Signature {
                            active: commas.min(signature.parameters.len() - 1),
                            ..signature
                        });
                    }
                    None => commas = 0,
                }
            }
            Comma if depth == 0 => commas += 1,
            _ => {}
        }
    }
    None
}

/// What takes the arguments that open here.
fn called(db: &Db, bracket: Position) -> Option<Signature> {
    let group = group(db, bracket.file);
    let model = &group.model;
    let Some((type_, stream)) = accessed(model, bracket.offset) else {
        let operator = operator(tokens_before(db, bracket.file, bracket.offset).next()?.text())?;
        return Some(build(
            format!("{}(", operator.word),
            &operator.parameters()?,
            ")",
            Some(Block::Text(operator.meaning.into())),
        ));
    };
    let (brackets, domains, result) = type_.signature()?;
    let named = stream.and_then(|id| {
        model.stream(id)?.equations().find_map(|equation| equation.parameters.first())
    });
    let parameter =
        |(position, domain)| match named.and_then(|group| group.names.get::<usize>(position)) {
            Some(name) => format!("{domain} {}", name.text),
            None => format!("{domain}"),
        };
    let parameters: Vec<_> = domains.into_iter().enumerate().map(parameter).collect();
    let [open, close] = if brackets == Brackets::Round { ["(", ")"] } else { ["[", "]"] };
    let start = format!("{result} {}{open}", stream.map_or("", |id| &model[id].name.text));
    Some(build(start, &parameters, close, stream.and_then(|id| hover::comment(db, group, id))))
}

fn build(
    mut label: String,
    parameters: &[impl AsRef<str>],
    close: &str,
    documentation: Option<Block>,
) -> Signature {
    let mut ranges = Vec::new();
    for parameter in parameters.iter().map(AsRef::as_ref) {
        label += if ranges.is_empty() { "" } else { ", " };
        ranges.push(TextRange::at(TextSize::of(&label), TextSize::of(parameter)));
        label += parameter;
    }
    Signature {
        label: label + close,
        parameters: ranges,
        active: 0,
        documentation: documentation.into_iter().collect(),
    }
}
