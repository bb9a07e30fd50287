//! Editor features for HLL.
//!
//! A file is the first text of its own model, so offsets in the file and in that model agree.

mod completion;
mod hover;
mod navigation;
mod operators;
pub(super) mod paths;
mod signature;
mod structure;
#[cfg(test)]
mod tests;

use syntax::hll::ast::{AccessorKind, Brackets, ExpressionKind};
use syntax::hll::{SyntaxKind, SyntaxToken};
use text_size::{TextRange, TextSize};

use super::{
    Change, Completions, Fold, Highlight, Hover, Language, NameKind, Occurrence, OutlineItem,
    Position, Reach, Signature, language,
};
use crate::hll::model::{Kind, Model, SymbolId};
use crate::hll::types::Type;
use crate::hll::{group, parse};
use crate::{Db, Location, SourceFile};

pub struct Hll;

impl Language for Hll {
    fn hover(&self, db: &Db, at: Position) -> Option<Hover> {
        paths::hover(db, at).or_else(|| hover::hover(db, at))
    }

    fn definition(&self, db: &Db, at: Position) -> Vec<Location> {
        let in_b = paths::mention_at(db, at).and_then(|it| paths::declaration(db, &it.target));
        in_b.map_or_else(|| navigation::definition(db, at), |declared| vec![declared])
    }

    fn references(&self, db: &Db, at: Position, reach: Reach) -> Vec<Occurrence> {
        match paths::cursor_in_b(db, at).filter(|_| reach == Reach::Workspace) {
            Some(cursor) => language(db, cursor.file).references(db, cursor, reach),
            None => {
                paths::occurrences(db, at).unwrap_or_else(|| navigation::references(db, at, reach))
            }
        }
    }

    fn prepare_rename(&self, db: &Db, at: Position) -> Result<TextRange, String> {
        if let Some(mention) = paths::mention_at(db, at) {
            let cursor = paths::cursor_in_b(db, at).ok_or(paths::NOT_A_B_NAME)?;
            language(db, cursor.file).prepare_rename(db, cursor)?;
            let segment = &at.file.text(db)[mention.range];
            let stem = mention.target.stem_in(segment).ok_or(paths::NOT_A_B_NAME)?;
            return Ok(stem + mention.range.start());
        }
        symbol_at(db, at).map(|found| found.1).ok_or_else(|| super::NOTHING_TO_RENAME.to_owned())
    }

    fn rename(&self, db: &Db, at: Position, name: &str) -> Result<Change, String> {
        match paths::cursor_in_b(db, at) {
            Some(cursor) => language(db, cursor.file).rename(db, cursor, name),
            None => navigation::rename(db, at, name),
        }
    }

    fn completions(&self, db: &Db, at: Position) -> Option<Completions> {
        completion::completions(db, at)
    }

    fn signature(&self, db: &Db, at: Position) -> Option<Signature> {
        signature::signature(db, at)
    }

    fn outline(&self, db: &Db, file: SourceFile) -> Vec<OutlineItem> {
        structure::outline(&group(db, file).model, &parse(db, file).tree())
    }

    fn folds(&self, db: &Db, file: SourceFile) -> Vec<Fold> {
        structure::folds(db, file)
    }

    fn selections(&self, db: &Db, at: Position) -> Vec<TextRange> {
        structure::selections(db, at)
    }

    fn highlights(&self, db: &Db, file: SourceFile) -> Vec<Highlight> {
        structure::highlights(db, file)
    }
}

/// The tokens that touch the cursor, from left to right.
fn tokens_at(db: &Db, at: Position) -> impl DoubleEndedIterator<Item = SyntaxToken> + use<> {
    let tree = parse(db, at.file).tree();
    tree.token_at_offset(at.offset.min(tree.text_range().end())).collect::<Vec<_>>().into_iter()
}

/// The tokens that start before an offset, nearest first, without white space and comments.
fn tokens_before(
    db: &Db,
    file: SourceFile,
    offset: TextSize,
) -> impl Iterator<Item = SyntaxToken> + use<'_> {
    // Stepping by offset passes over the empty nodes of half-typed text, at which `prev_token`
    // stops.
    let ending_at = move |offset| {
        tokens_at(db, Position { file, offset }).find(|token| token.text_range().start() < offset)
    };
    std::iter::successors(ending_at(offset), move |token| ending_at(token.text_range().start()))
        .filter(|token| !token.kind().is_trivia())
}

fn symbol_at(db: &Db, at: Position) -> Option<(SymbolId, TextRange)> {
    let range =
        tokens_at(db, at).rfind(|token| token.kind() == SyntaxKind::Identifier)?.text_range();
    Some((group(db, at.file).model.occurrences.get(&range.start())?.0, range))
}

fn name_kind(model: &Model, id: SymbolId) -> NameKind {
    match &model[id].kind {
        Kind::Namespace => NameKind::Module,
        Kind::Alias(_) | Kind::Enumeration(_) | Kind::Sort { .. } => NameKind::Type,
        Kind::Value { .. } => NameKind::Element,
        Kind::Constant { .. } => NameKind::Constant,
        Kind::Stream(_)
            if model[id].type_.signature().is_some_and(|it| it.brackets == Brackets::Round) =>
        {
            NameKind::Operation
        }
        Kind::Stream(stream) if stream.equations().next().is_none() => NameKind::Parameter,
        Kind::Stream(_) => NameKind::Variable,
        Kind::Local => NameKind::Local,
        Kind::Field => NameKind::Field,
    }
}

/// The type of a name that has values.
fn detail(model: &Model, id: SymbolId) -> Option<String> {
    let is_own_name = matches!(model[id].kind, Kind::Enumeration(_) | Kind::Sort { .. });
    (!is_own_name && !model[id].type_.is_unknown()).then(|| model[id].type_.to_string())
}

/// The type to which the accessor that starts at an offset applies, and the stream if it applies to
/// a lone name.
fn accessed(model: &Model, start: TextSize) -> Option<(&Type, Option<SymbolId>)> {
    model.arena.expressions.iter().filter(|expression| expression.range.contains(start)).find_map(
        |expression| {
            let (ExpressionKind::Access(base, accessors)
            | ExpressionKind::With { base, accessors, .. }) = &expression.kind
            else {
                return None;
            };
            let position = accessors.iter().position(|accessor| accessor.range.start() == start)?;
            let type_ = accessors[..position].iter().try_fold(
                model.type_of(*base),
                |type_, accessor| match &accessor.kind {
                    AccessorKind::Apply(..) => Some(type_.signature()?.result),
                    AccessorKind::Position(position) => Some(type_.component(*position)),
                    AccessorKind::Field(name) => Some(&model[model.referent(name)?].type_),
                },
            )?;
            match &model.arena[*base].kind {
                ExpressionKind::Path(path) if position == 0 => {
                    Some((type_, model.referent(&path.name)))
                }
                _ => Some((type_, None)),
            }
        },
    )
}
