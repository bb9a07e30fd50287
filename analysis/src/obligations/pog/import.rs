//! The goals of a POG file as obligations, with ids, kinds and places like those of Balise's own.

use prover::{Counterexample, Goal, Verdict};
use rustc_hash::FxHashMap;
use text_size::{TextRange, TextSize};

use super::Entry;
use crate::b::printing;
use crate::obligations::vacuity::CheckedVerdict;
use crate::obligations::verdicts::{self, Failure};
use crate::obligations::{Explanation, Kind, NamedValue, NoGoal};
use crate::{ColumnUnit, Db, Diagnostic, Location, Settings, SourceFile, config, lines};

#[derive(Clone, Debug)]
pub struct ImportedObligation {
    /// `component/operation/kind/number`.
    pub id: String,
    pub component: String,
    pub operation: String,
    /// `None` if the goal's tags do not tell.
    pub kind: Option<Kind>,
    /// The goal's line in the POG file.
    pub place: Location,
    /// See [`Entry::clauses`].
    pub clauses: usize,
    /// The goal, or why it cannot be read.
    pub goal: Result<Goal, NoGoal>,
}

/// POG has no field for the kind of a goal, only tags in free text. These are the words to look for
/// there, in lower case. The first match counts.
const KINDS: &[(&str, Kind)] = &[
    ("welldefinedness", Kind::WellDefinedness),
    ("well defin", Kind::WellDefinedness),
    ("overflow", Kind::Overflow),
    ("loop invariant", Kind::LoopInvariant),
    ("invariant", Kind::Invariant),
    ("variant", Kind::LoopVariant),
    ("precondition", Kind::Precondition),
    ("assert", Kind::Assertion),
    ("valu", Kind::Values),
    ("refine", Kind::Refinement),
];

/// The obligations of a POG file, or the error that it is not POG 1.0.
pub fn import(
    db: &Db,
    file: SourceFile,
    settings: &Settings,
) -> Result<Vec<ImportedObligation>, Box<Diagnostic>> {
    let entries = super::read(file.text(db), &settings.min_int.into(), &settings.max_int.into())
        .map_err(|error| {
            let place = whole_line(db, file, error.line);
            Diagnostic::new(&config::UNREADABLE_FILE, place, error.fault.to_string())
        })?;
    let component = file.path(db).file_stem().unwrap_or_default().to_string_lossy();
    let mut counts = FxHashMap::<String, usize>::default();
    let mut obligations = Vec::new();
    for Entry { group, tag, line, clauses, goal } in entries {
        // The user's name for an operation says nothing of the kind.
        let (operation, kind) = match group.strip_prefix("Operation_") {
            Some(operation) => (operation, kind_of(&tag)),
            None => (group.as_str(), kind_of(&format!("{group} {tag}"))),
        };
        let stem = format!("{component}/{operation}/{}", kind_name(kind));
        let number = counts.entry(stem.clone()).or_default();
        *number += 1;
        obligations.push(ImportedObligation {
            id: format!("{stem}/{number}"),
            component: component.to_string(),
            operation: operation.to_owned(),
            kind,
            place: whole_line(db, file, line),
            clauses,
            goal,
        });
    }
    Ok(obligations)
}

impl ImportedObligation {
    pub fn kind_name(&self) -> &'static str {
        kind_name(self.kind)
    }

    /// The conclusion in B's notation. It is empty if the goal cannot be read.
    pub fn text(&self) -> String {
        self.goal.as_ref().map(|goal| printing::term(&goal.conclusion)).unwrap_or_default()
    }

    pub fn hypotheses(&self) -> Vec<String> {
        self.goal.iter().flat_map(Goal::hypotheses).map(printing::term).collect()
    }

    /// `None` for a proved obligation.
    pub fn failure(&self, checked: &CheckedVerdict) -> Option<Failure> {
        let mut explanation = Explanation::default();
        let (rule, claim) = match &checked.verdict {
            Verdict::Proved { .. } => return None,
            Verdict::Unknown { reason } => {
                (&verdicts::UNKNOWN, format!("is not decided: {reason}"))
            }
            Verdict::Refuted { counterexample, .. } => {
                explanation.values = self.values(counterexample);
                (&verdicts::REFUTED, "is false".to_owned())
            }
        };
        let diagnostic = Diagnostic::new(rule, self.place, format!("`{}` {claim}", self.text()));
        Some(Failure { diagnostic, explanation })
    }

    /// The values of a counterexample, those of the conclusion first.
    fn values(&self, counterexample: &Counterexample) -> Vec<NamedValue> {
        let mut values: Vec<_> = counterexample.values.iter().collect();
        values.sort_by_key(|(variable, _)| {
            !self.goal.as_ref().is_ok_and(|goal| goal.conclusion.mentions(variable))
        });
        let named = values.into_iter().map(|(variable, value)| NamedValue {
            name: variable.name.to_string(),
            value: match counterexample.defaults.iter().find(|(function, _)| function == variable) {
                Some((_, default)) => {
                    printing::Notation::default().table(value, default, &variable.sort)
                }
                None => printing::value(value, &variable.sort),
            },
        });
        let sizes = counterexample.sizes.iter().map(|(set, size)| NamedValue {
            name: format!("card({set})"),
            value: size.to_string(),
        });
        named.chain(sizes).collect()
    }
}

fn kind_of(tags: &str) -> Option<Kind> {
    let tags = tags.to_lowercase();
    KINDS.iter().find(|(word, _)| tags.contains(word)).map(|(_, kind)| *kind)
}

fn kind_name(kind: Option<Kind>) -> &'static str {
    kind.map_or("imported", Kind::name)
}

/// `number` counts from 1.
fn whole_line(db: &Db, file: SourceFile, number: u32) -> Location {
    let (text, lines, line) = (file.text(db), lines(db, file), number.saturating_sub(1));
    let start = lines.offset(text, line, 0, ColumnUnit::Byte);
    Location { file, range: TextRange::at(start, TextSize::of(lines.content(text, line))) }
}
