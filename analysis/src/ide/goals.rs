//! The goal view: the verdict and the goal, the counterexample, the hypotheses that matter, and
//! then the rest, which an editor folds.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use prover::Verdict;
use text_size::TextSize;

use super::proofs::{Activity, KnownVerdicts, listed_obligations};
use crate::obligations::vacuity::CheckedVerdict;
use crate::obligations::{Obligation, verdicts};
use crate::{Db, Location, SourceFile, lines, project};

/// Opens the section that is folded. Clients look for it.
const OTHER_HYPOTHESES: &str = "Other hypotheses";
const INDENT: &str = "    ";
/// Hypotheses that share no name with the goal itself are unfolded only up to this many in all.
const FEW_HYPOTHESES: usize = 12;

/// Which obligations of a file to show.
pub enum GoalChoice<'a> {
    Ids(&'a [String]),
    /// Those whose cause, conjunct or diagnostic starts on the line nearest to this offset.
    Near(TextSize),
}

/// An obligation, and how far its proof has got.
#[derive(Clone)]
pub struct ShownGoal {
    pub obligation: Arc<Obligation>,
    verdict: Option<Arc<CheckedVerdict>>,
    activity: Activity,
}

/// The chosen obligations, those that are not proved first.
pub fn choose(
    db: &Db,
    file: SourceFile,
    choice: GoalChoice<'_>,
    known: &dyn KnownVerdicts,
) -> Vec<ShownGoal> {
    let mut goals = listed_obligations(db, file);
    match choice {
        GoalChoice::Ids(ids) => goals.retain(|goal| ids.contains(&goal.id)),
        GoalChoice::Near(offset) => {
            let distance = |goal: &Obligation| line_distance(db, file, offset, goal, known);
            let nearest = goals.iter().map(|goal| distance(goal)).min();
            goals.retain(|goal| Some(distance(goal)) == nearest);
        }
    }
    let mut shown: Vec<_> = goals.into_iter().map(|goal| ShownGoal::new(goal, known)).collect();
    shown.sort_by_key(|goal| goal.verdict.as_ref().is_some_and(|found| found.is_proved()));
    shown
}

pub fn view(db: &Db, goals: &[ShownGoal]) -> String {
    goals.iter().map(|goal| goal.text(db)).collect::<Vec<_>>().join("\n----\n\n")
}

/// The lines of each section of a [`view`] that is to be folded, with its heading. They count from
/// 0.
pub fn folds(view: &str) -> Vec<RangeInclusive<usize>> {
    let lines: Vec<&str> = view.lines().collect();
    let headings = (0..lines.len()).filter(|&index| lines[index].starts_with(OTHER_HYPOTHESES));
    let length =
        |start: usize| lines[start..].iter().take_while(|it| it.starts_with(INDENT)).count();
    headings.map(|heading| heading..=heading + length(heading + 1)).collect()
}

impl ShownGoal {
    fn new(obligation: Arc<Obligation>, known: &dyn KnownVerdicts) -> ShownGoal {
        let verdict = known.of(&obligation);
        let activity =
            if verdict.is_some() { Activity::Idle } else { known.activity_of(&obligation) };
        ShownGoal { obligation, verdict, activity }
    }

    /// Whether its proof is still where it was.
    pub fn is_current(&self, known: &dyn KnownVerdicts) -> bool {
        let now = ShownGoal::new(self.obligation.clone(), known);
        let [old, new] = [self, &now].map(|goal| goal.verdict.as_ref().map(Arc::as_ptr));
        self.obligation.goal.is_err() || (old == new && self.activity == now.activity)
    }

    fn text(&self, db: &Db) -> String {
        let set_aside = self.verdict.as_ref().map_or(&[][..], |checked| &checked.set_aside);
        let obligation = self.obligation.without(set_aside);
        let place = project::locate(db, obligation.span);
        let name = place.file.path(db).file_name().unwrap_or_default().to_string_lossy();
        let line = lines(db, place.file).line(place.range.start()) + 1;
        let note = if set_aside.is_empty() { "" } else { " (a contradiction is set aside)" };
        let mut text = format!("{}{note}\n{}, at {name}:{line}\n", self.status(), obligation.id);
        if obligation.goal.is_err() {
            return text;
        }
        section(&mut text, "Goal", [obligation.text()]);
        if let Some(Verdict::Refuted { counterexample, .. }) =
            self.verdict.as_ref().map(|checked| &checked.verdict)
        {
            let values = verdicts::counterexample(&obligation.explain(counterexample));
            section(&mut text, "Counterexample", values.lines());
        }

        let ranked = obligation.ranked_hypotheses();
        let direct = ranked.iter().filter(|it| it.distance == Some(0)).count();
        let tied = ranked.iter().filter(|it| it.distance.is_some()).count();
        let (near, others) = ranked.split_at(direct.max(tied.min(FEW_HYPOTHESES)));
        section(&mut text, "Hypotheses", near.iter().map(|it| &it.text));
        if near.is_empty() {
            section(&mut text, "Hypotheses", ["There is none about the names in the goal."]);
        }
        let heading = format!("{OTHER_HYPOTHESES} ({})", others.len());
        section(&mut text, &heading, others.iter().map(|it| &it.text));
        section(
            &mut text,
            "Decided without these hypotheses, which are part of a contradiction",
            set_aside.iter().flat_map(|contradiction| contradiction.texts(db)),
        );
        text
    }

    /// The verdict, or why there is none.
    fn status(&self) -> String {
        let Some(checked) = &self.verdict else {
            let words = match self.activity {
                Activity::Idle => {
                    "No verdict yet: its proof has not been asked for, or was cancelled"
                }
                Activity::Queued => "No verdict yet: its proof is queued",
                Activity::Running => "No verdict yet: its proof is running",
            };
            return words.to_owned();
        };
        match &checked.verdict {
            Verdict::Proved { engine } if checked.is_vacuous => {
                format!(
                    "Vacuously proved ({engine}): the hypotheses cannot hold, so no run gets here"
                )
            }
            Verdict::Proved { engine } => format!("Proved ({engine})"),
            Verdict::Refuted { .. } => format!("Refuted: {}", self.obligation.kind.failure()),
            Verdict::Unknown { reason } if self.obligation.goal.is_err() => {
                format!("There is no goal: {reason}")
            }
            Verdict::Unknown { reason } => format!("Unknown: {reason}"),
        }
    }
}

/// Adds a heading with its entries indented below it, or nothing if there is no entry.
fn section(text: &mut String, heading: &str, entries: impl IntoIterator<Item: AsRef<str>>) {
    for (index, entry) in entries.into_iter().enumerate() {
        if index == 0 {
            let _ = writeln!(text, "\n{heading}");
        }
        for line in entry.as_ref().lines() {
            let _ = writeln!(text, "{INDENT}{line}");
        }
    }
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
