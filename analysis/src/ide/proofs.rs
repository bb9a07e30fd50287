//! The editor features that show verdicts: a count for each operation, the values along a failing
//! path, and goals for reading. They prove nothing, but ask the caller for the verdicts so far.

use std::sync::Arc;

use indexmap::IndexMap;
use prover::Verdict;
use smol_str::SmolStr;
use text_size::TextSize;

use super::InlayHint;
use crate::b::check;
use crate::b::ir::ComponentKind;
use crate::obligations::proving::Tally;
use crate::obligations::vacuity::CheckedVerdict;
use crate::obligations::{self, Explanation, Obligation, verdicts};
use crate::{ColumnUnit, Db, Diagnostic, FileKind, Location, SourceFile, Span, lines, project};

/// The verdicts that have been found so far.
pub trait KnownVerdicts {
    /// The verdict on the goal that has this [`obligations::Provenance::digest`].
    fn by_digest(&self, digest: u128) -> Option<Arc<CheckedVerdict>>;

    /// An obligation that has no goal is unknown from the start.
    fn of(&self, obligation: &Obligation) -> Option<Arc<CheckedVerdict>> {
        match &obligation.goal {
            Ok(goal) => self.by_digest(obligation.provenance.digest(goal)),
            Err(reason) => Some(Arc::new(CheckedVerdict::unknown(reason.clone()))),
        }
    }
}

/// How far the obligations of one operation or clause have got.
pub struct OperationTally {
    pub operation: SmolStr,
    /// Where the operation or the clause starts.
    pub offset: TextSize,
    pub tally: Tally,
    /// How many obligations have no verdict yet.
    pub to_prove: usize,
}

/// Which obligations of a file to show.
pub enum GoalChoice<'a> {
    Id(&'a str),
    /// Those whose cause, conjunct or diagnostic starts on the line nearest to this offset.
    Near(TextSize),
}

pub fn operation_tallies(
    db: &Db,
    file: SourceFile,
    known: &dyn KnownVerdicts,
) -> Vec<OperationTally> {
    let mut groups = IndexMap::<SmolStr, Vec<Arc<Obligation>>>::new();
    for obligation in obligations::of_file(db, file) {
        groups.entry(obligation.operation.clone()).or_default().push(obligation);
    }
    let mut tallies = Vec::new();
    for (operation, group) in groups {
        let body = if operation == obligations::INITIALISATION {
            check::initialisation(db, file)
        } else {
            check::operation(db, file, operation.clone())
        };
        let place = project::locate(db, body.map_or(group[0].span, |body| body.span));
        if place.file == file {
            let found: Vec<_> = group.iter().filter_map(|goal| known.of(goal)).collect();
            let tally = Tally::of(found.iter().map(Arc::as_ref));
            let (offset, to_prove) = (place.range.start(), group.len() - found.len());
            tallies.push(OperationTally { operation, offset, tally, to_prove });
        }
    }
    tallies
}

/// For the first refuted goal of each operation, the values at the start and the value that each
/// statement on the way writes. Only the hints within `visible` are given.
pub fn counterexample_hints(
    db: &Db,
    visible: Location,
    known: &dyn KnownVerdicts,
) -> Vec<InlayHint> {
    let mut operations = Vec::new();
    let mut labels = IndexMap::<TextSize, Vec<String>>::new();
    for obligation in obligations::of_file(db, visible.file) {
        if operations.contains(&obligation.operation) {
            continue;
        }
        let Some(found) = known.of(&obligation) else { continue };
        let Verdict::Refuted { counterexample, .. } = &found.verdict else { continue };
        operations.push(obligation.operation.clone());
        let explanation = obligation.without(&found.set_aside).explain(counterexample);
        let operation = check::operation(db, visible.file, obligation.operation.clone());
        for (span, label) in values_on_path(operation.map(|it| it.span), &explanation) {
            let place = project::locate(db, span);
            if place.file == visible.file && visible.range.contains_inclusive(place.range.start()) {
                labels.entry(line_end(db, place)).or_default().push(label);
            }
        }
    }
    let hint = |(offset, labels): (_, Vec<String>)| InlayHint { offset, label: labels.join(", ") };
    labels.into_iter().map(hint).collect()
}

/// The chosen obligations with their hypotheses and verdicts, those that are not proved first.
pub fn goal_view(
    db: &Db,
    file: SourceFile,
    choice: GoalChoice<'_>,
    known: &dyn KnownVerdicts,
) -> Option<String> {
    let mut goals = obligations::of_file(db, file);
    match choice {
        GoalChoice::Id(id) => goals.retain(|goal| goal.id == id),
        GoalChoice::Near(offset) => {
            let distance = |goal: &Obligation| line_distance(db, file, offset, goal, known);
            let nearest = goals.iter().map(|goal| distance(goal)).min()?;
            goals.retain(|goal| distance(goal) == nearest);
        }
    }
    goals.sort_by_key(|goal| known.of(goal).is_some_and(|found| found.is_proved()));
    let views: Vec<String> =
        goals.iter().map(|goal| verdicts::view(db, goal, known.of(goal).as_deref())).collect();
    (!views.is_empty()).then(|| views.join("\n----\n\n"))
}

/// The diagnostic of an obligation that is not proved, with the values that matter most in its
/// message. `goal` is the obligation's text.
pub fn failure_with_values(
    db: &Db,
    obligation: &Obligation,
    goal: &str,
    verdict: &CheckedVerdict,
) -> Option<Diagnostic> {
    let verdicts::Failure { mut diagnostic, explanation } =
        verdicts::failure(db, obligation, verdict)?;
    if !explanation.values.is_empty() {
        diagnostic.message += &format!(" for {}", verdicts::essentials(&explanation, goal));
    }
    Some(diagnostic)
}

/// Whether a file is a component that can be run as it stands, and so is worth translating.
pub fn is_runnable(db: &Db, file: SourceFile) -> bool {
    check::component(db, file).is_some_and(|component| {
        component.kind == ComponentKind::Implementation
            || !component.method.rules().has_implementations
    })
}

/// Where a component is named.
pub fn header(db: &Db, file: SourceFile) -> Option<Location> {
    check::component(db, file).map(|component| project::locate(db, component.span))
}

/// A requirement is about the code, so each that fails is shown again at the header of the root.
pub fn failures_at_root(db: &Db, root: SourceFile, findings: &[Diagnostic]) -> Vec<Diagnostic> {
    let Some(place) = header(db, root) else { return Vec::new() };
    let is_requirement =
        |found: &Diagnostic| FileKind::of(found.place.file.path(db)) == Some(FileKind::Hll);
    let failures = findings.iter().filter(|found| found.is_error() && is_requirement(found));
    let repeat = |found: &Diagnostic| {
        Diagnostic { place, ..found.clone() }.with_related(found.place, "the requirement")
    };
    failures.map(repeat).collect()
}

/// The inputs and the state at the operation's header, then what each statement wrote.
fn values_on_path(header: Option<Span>, explanation: &Explanation) -> Vec<(Span, String)> {
    let mut labels = Vec::new();
    let at_start = [explanation.inputs.as_slice(), &explanation.before].concat();
    if let Some(header) = header
        && !at_start.is_empty()
    {
        labels.push((header, verdicts::list(&at_start)));
    }
    for write in &explanation.writes {
        labels.push((write.span, format!("{} = {}", write.name, write.value)));
    }
    labels
}

/// How many lines lie between an offset and the nearest place of an obligation in the same file.
fn line_distance(
    db: &Db,
    file: SourceFile,
    offset: TextSize,
    obligation: &Obligation,
    known: &dyn KnownVerdicts,
) -> u32 {
    let mut places =
        vec![project::locate(db, obligation.span), project::locate(db, obligation.conjunct)];
    if let Some(verdict) = known.of(obligation)
        && let Some(failure) = verdicts::failure(db, obligation, &verdict)
    {
        places.push(failure.diagnostic.place);
    }
    let lines = lines(db, file);
    let distance = |place: &Location| lines.line(place.range.start()).abs_diff(lines.line(offset));
    places.iter().filter(|place| place.file == file).map(distance).min().unwrap_or(u32::MAX)
}

fn line_end(db: &Db, place: Location) -> TextSize {
    let lines = lines(db, place.file);
    lines.offset(place.file.text(db), lines.line(place.range.start()), u32::MAX, ColumnUnit::Byte)
}
