//! The editor features that show verdicts: a count for each operation, the values along a failing
//! path, and a failure's message. They prove nothing, but ask the caller for the verdicts.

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
use crate::obligations::{self, Explanation, NamedValue, NoGoal, Obligation, verdicts};
use crate::{ColumnUnit, Db, Diagnostic, FileKind, Location, SourceFile, Span, lines, project};

/// The length of a line of a failure's message. An editor shows no more without scrolling.
const MESSAGE_WIDTH: usize = 80;

/// What is being done about a goal that has no verdict yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// Nothing has asked for its proof, or the user has cancelled that.
    Idle,
    Queued,
    Running,
}

/// The verdicts that have been found so far.
pub trait KnownVerdicts {
    /// The verdict on the goal that has this [`obligations::Provenance::digest`].
    fn by_digest(&self, digest: u128) -> Option<Arc<CheckedVerdict>>;

    fn activity_by_digest(&self, digest: u128) -> Activity;

    fn activity_of(&self, obligation: &Obligation) -> Activity {
        match &obligation.goal {
            Ok(goal) => self.activity_by_digest(obligation.provenance.digest(goal)),
            Err(_) => Activity::Idle,
        }
    }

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
    /// An entry for each obligation that has no verdict yet.
    pub undecided: Vec<Activity>,
}

/// The obligations that an editor lists. A file that holds no component yet has nothing to prove.
pub fn listed_obligations(db: &Db, file: SourceFile) -> Vec<Arc<Obligation>> {
    let mut all = obligations::of_file(db, file);
    all.retain(|goal| !matches!(goal.goal, Err(NoGoal::NoComponent)) || header(db, file).is_some());
    all
}

pub fn operation_tallies(
    db: &Db,
    file: SourceFile,
    known: &dyn KnownVerdicts,
) -> Vec<OperationTally> {
    let mut groups = IndexMap::<SmolStr, Vec<Arc<Obligation>>>::new();
    for obligation in listed_obligations(db, file) {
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
            let (mut found, mut undecided) = (Vec::new(), Vec::new());
            for goal in &group {
                match known.of(goal) {
                    Some(verdict) => found.push(verdict),
                    None => undecided.push(known.activity_of(goal)),
                }
            }
            let tally = Tally::of(found.iter().map(Arc::as_ref));
            let offset = place.range.start();
            tallies.push(OperationTally { operation, offset, tally, undecided });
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

/// The diagnostic of an obligation that is not proved. Its message opens with a short line, and
/// goes on to the values that matter most. `goal` is the obligation's text.
pub fn failure_with_values(
    db: &Db,
    obligation: &Obligation,
    goal: &str,
    verdict: &CheckedVerdict,
) -> Option<Diagnostic> {
    let verdicts::Failure { mut diagnostic, explanation } =
        verdicts::failure(db, obligation, verdict)?;
    let (kind, goal) = (
        obligation.kind,
        match verdict.set_aside.is_empty() {
            true => goal.to_owned(),
            false => obligation.without(&verdict.set_aside).text(),
        },
    );
    let (quoted, mut lines) = (format!("`{goal}`"), Vec::new());
    match &verdict.verdict {
        Verdict::Proved { .. } => return None,
        Verdict::Refuted { .. } => {
            let whole = format!("{}: {quoted} is false", kind.failure());
            if fits(&whole) {
                lines.push(whole);
            } else {
                lines.push(kind.failure().to_owned());
                lines.extend(wrapped(quoted.split(' ').chain(["is false"])));
            }
            lines.extend(value_lines(&verdicts::essentials(&explanation, &goal)));
        }
        Verdict::Unknown { reason } => {
            let whole = format!("{quoted} ({}) is not decided", kind.name());
            if obligation.goal.is_err() {
                lines.push(kind.failure().to_owned());
            } else if fits(&whole) {
                lines.push(whole);
            } else {
                lines.push(format!("this {} obligation is not decided", kind.name()));
                lines.extend(wrapped(quoted.split(' ')));
            }
            lines.extend(wrapped(reason.to_string().split(' ')));
        }
    }
    diagnostic.message = lines.join("\n");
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

/// `for a = 1, b = 2`, broken only between values.
fn value_lines(values: &[NamedValue]) -> Vec<String> {
    let mut parts = Vec::new();
    for (index, NamedValue { name, value }) in values.iter().enumerate() {
        let start = if index == 0 { "for " } else { "" };
        let end = if index + 1 < values.len() { "," } else { "" };
        parts.push(format!("{start}{name} = {value}{end}"));
    }
    wrapped(parts.iter().map(String::as_str))
}

/// Joins the parts with spaces into lines that fit, and breaks no part.
fn wrapped<'a>(parts: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for part in parts {
        match lines.last_mut() {
            Some(line) if fits(&format!("{line} {part}")) => line.extend([" ", part]),
            _ => lines.push(part.to_owned()),
        }
    }
    lines
}

fn fits(line: &str) -> bool {
    line.chars().count() <= MESSAGE_WIDTH
}

fn line_end(db: &Db, place: Location) -> TextSize {
    let lines = lines(db, place.file);
    lines.offset(place.file.text(db), lines.line(place.range.start()), u32::MAX, ColumnUnit::Byte)
}
