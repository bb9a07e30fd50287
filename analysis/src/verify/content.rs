//! What a model's verdicts depend on, without comments or offsets, and how to move those verdicts
//! to another text with the same content.

use rowan::ast::AstNode;
use rustc_hash::FxHashMap;
use text_size::{TextRange, TextSize};

use super::{Answer, Assumption, ProjectModel, Reason, Verification};
use crate::{
    ColumnUnit, Db, Diagnostic, FileKind, Location, Notation, Settings, SourceFile, findings, hll,
    project,
};

/// The tokens of a file that are neither blanks nor comments.
#[derive(Debug, PartialEq, Eq)]
struct Tokens {
    ranges: Vec<TextRange>,
    digest: u128,
}

/// What stands before a token. A parser may read this, as where a line starts a definition.
#[derive(Hash)]
enum Gap {
    Nothing,
    Blank,
    LineBreak,
}

impl ProjectModel {
    /// Two models with the same digest have the same verdicts, at the same tokens.
    pub fn digest(&self, db: &Db) -> u128 {
        let paths =
            |files: &[SourceFile]| -> Vec<_> { files.iter().map(|it| it.path(db)).collect() };
        let mut sources = Vec::new();
        for file in self.sources(db) {
            let is_component = FileKind::of(file.path(db)) == Some(FileKind::Component);
            // An error may come from another file, and may depend on the layout of this one.
            let mut errors = Vec::new();
            // A pragma in a comment can change which file a name stands for.
            let mut related = Vec::new();
            if is_component {
                let found = findings::diagnostics(db, file).into_iter();
                errors.extend(found.filter(Diagnostic::is_error).map(|error| error.message));
                related.push(paths(&project::implementations_of(db, file)));
                related.push(paths(&project::source(db, file).files));
                for link in &project::links(db, file).links {
                    related.push(paths(link.target.as_slice()));
                }
            }
            // The settings may list a file of any name as HLL, whose comments are then not known.
            let is_misnamed = self.hll.contains(&file) && Notation::of(db, file) != Notation::Hll;
            let text =
                if is_misnamed { crate::text_digest(db, file) } else { tokens(db, file).digest };
            sources.push((file.path(db), text, settings_digest(db, file), errors, related));
        }
        let files = (self.root.map(|root| root.path(db)), paths(&self.hll), paths(&self.trial));
        let errors: Vec<_> = self.setting_errors(db).into_iter().map(|it| it.message).collect();
        prover::digest(&(files, &self.abstracted, &self.missing, sources, errors))
    }
}

impl Verification {
    /// The same result, at the places that its tokens have in another database. `None` if some part
    /// of it cannot be moved, so that the model must be checked again.
    pub fn moved(&self, from: &Db, to: &Db) -> Option<Verification> {
        let mut moved = self.clone();
        let mut claims = FxHashMap::default();
        for verdict in &mut moved.verdicts {
            let (old, new) = (verdict.location, move_place(from, to, verdict.location)?);
            verdict.location = new;
            if Notation::of(to, new.file) != Notation::Hll {
                // The name of a claim holds its line and column.
                let name = verdict.name.replacen(&position(from, old), &position(to, new), 1);
                claims.insert(std::mem::replace(&mut verdict.name, name.clone()), name);
            } else if text_at(from, old) != text_at(to, new) {
                // The name of this property may quote its text, with the comments in it.
                return None;
            }
        }
        let mut reasons = Vec::new();
        for verdict in &mut moved.verdicts {
            if let Answer::Indeterminate { reason, .. } = &mut verdict.answer
                && let Reason::AfterFailure { claim } | Reason::RestsOn { claim } = reason
            {
                reasons.push(claim);
            }
        }
        for assumption in &mut moved.assumptions {
            if let Assumption::UpToFault { claim } = assumption {
                reasons.push(claim);
            }
        }
        for claim in reasons {
            match claims.get(claim) {
                Some(name) => claim.clone_from(name),
                None if has_same_texts(from, to) => {}
                None => return None,
            }
        }
        for found in &mut moved.diagnostics {
            let related = found.related.iter_mut().map(|(place, _)| place);
            let edits = found.fixes.iter_mut().flat_map(|fix| &mut fix.edits);
            for place in related.chain(edits.map(|(place, _)| place)).chain([&mut found.place]) {
                *place = move_place(from, to, *place)?;
            }
        }
        Some(moved)
    }
}

fn move_place(from: &Db, to: &Db, place: Location) -> Option<Location> {
    let file = crate::file_at(to, place.file.path(from))?;
    if place.range == TextRange::default() || file.text(to) == place.file.text(from) {
        return Some(Location { file, range: place.range });
    }
    let (old, new) = (tokens(from, place.file), tokens(to, file));
    if old.digest != new.digest {
        return None;
    }
    let within = |index: usize, offset: TextSize| {
        let (old, new) = (old.ranges.get(index)?, new.ranges.get(index)?);
        Some(new.start() + (offset.clamp(old.start(), old.end()) - old.start()))
    };
    let (start, end) = (place.range.start(), place.range.end());
    let last = old.ranges.partition_point(|token| token.start() < end).saturating_sub(1);
    let first = old.ranges.partition_point(|token| token.end() <= start);
    let is_after_token = old.ranges.get(last).is_some_and(|token| token.end() == end);
    let range = match (within(first, start), within(last, end)?) {
        (Some(start), end) if first <= last => TextRange::new(start, end),
        (Some(start), _) if !is_after_token => TextRange::empty(start),
        (_, end) => TextRange::empty(end),
    };
    Some(Location { file, range })
}

/// Whether every B file of one database has the same text in the other.
fn has_same_texts(from: &Db, to: &Db) -> bool {
    let files = crate::Workspace::get(from).files(from).iter();
    files.filter(|file| Notation::of(from, **file) != Notation::Hll).all(|file| {
        crate::file_at(to, file.path(from)).is_none_or(|own| own.text(to) == file.text(from))
    })
}

/// As the name of a claim has it, such as `/7:5`.
fn position(db: &Db, Location { file, range }: Location) -> String {
    let (line, column) =
        crate::lines(db, file).position(file.text(db), range.start(), ColumnUnit::Character);
    format!("/{}:{}", line + 1, column + 1)
}

fn text_at(db: &Db, place: Location) -> Option<&str> {
    place.file.text(db).get(std::ops::Range::<usize>::from(place.range))
}

/// The settings of a file, but for the lists of its models.
#[salsa::tracked(returns(copy))]
fn settings_digest(db: &dyn salsa::Database, file: SourceFile) -> u128 {
    let (requirements, models) = Default::default();
    let own = Settings { root: None, requirements, models, ..crate::settings(db, file).clone() };
    prover::digest(&format!("{own:?}"))
}

#[salsa::tracked]
fn tokens(db: &dyn salsa::Database, file: SourceFile) -> Tokens {
    let text = file.text(db);
    // A comment that is not closed shows only as an error.
    let (ranges, errors) = match Notation::of(db, file) {
        Notation::Hll => {
            let parse = hll::parse(db, file);
            (ranges_of(&parse.tree(), |kind| kind.is_trivia()), parse.errors.len())
        }
        Notation::EventB => {
            let parse = project::eventb::parse(db, file);
            (ranges_of(parse.file().syntax(), |kind| kind.is_trivia()), parse.errors.len())
        }
        Notation::Astd => {
            let parse = project::astd::parse(db, file);
            (ranges_of(parse.file().syntax(), |kind| kind.is_trivia()), parse.errors.len())
        }
        Notation::ClassicalB => {
            let dialect = project::syntax_dialect(crate::settings(db, file).dialect);
            let all = syntax::b::lex(text, dialect).into_iter();
            let ranges = all.filter(|token| !token.kind.is_trivia()).map(|token| token.range);
            let is_component = FileKind::of(file.path(db)) == Some(FileKind::Component);
            let errors = is_component.then(|| project::source(db, file).parse.diagnostics.len());
            (ranges.collect(), errors.unwrap_or_default())
        }
    };
    let mut content = Vec::new();
    let mut end = None;
    for &range in &ranges {
        let gap =
            match end.replace(range.end()).map(|end| &text[TextRange::new(end, range.start())]) {
                Some("") => Gap::Nothing,
                Some(between) if !between.contains(['\n', '\r']) => Gap::Blank,
                _ => Gap::LineBreak,
            };
        content.push((gap, &text[range]));
    }
    Tokens { digest: prover::digest(&(content, errors)), ranges }
}

fn ranges_of<L: rowan::Language>(
    tree: &rowan::SyntaxNode<L>,
    is_trivia: impl Fn(L::Kind) -> bool,
) -> Vec<TextRange> {
    let tokens = tree.descendants_with_tokens().filter_map(|element| element.into_token());
    let ranges = tokens.filter(|token| !is_trivia(token.kind())).map(|token| token.text_range());
    ranges.filter(|range| !range.is_empty()).collect()
}
