//! Signature help: the parameters of the operator or the function whose arguments are being typed.

use syntax::hll::SyntaxKind::*;
use syntax::hll::ast::Brackets;
use text_size::{TextRange, TextSize};

use super::operators::operator;
use super::{accessed, hover, tokens_before};
use crate::Db;
use crate::hll::group;
use crate::ide::{Block, Position, Signature};

/// How many tokens before the cursor are searched for the open bracket of a call.
const FARTHEST: usize = 2000;

pub fn signature(db: &Db, at: Position) -> Option<Signature> {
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
    let crate::hll::types::Signature { brackets, domains, result } = type_.signature()?;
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
