//! Model checking as plain data, for the command line, the editor and reports.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::hll::{Design, Model, Place, Property, PropertyKind, rules};
use crate::{Db, Diagnostic, Location, SourceFile};
use prover::checker::{self, Options};
use prover::{Outcome, Step, Stop};

use super::trace::{self, Replay, Trace};
use super::vacuity::{self, Vacuity};

/// A model, and how to speak of it to the user. The defaults speak HLL; a translation speaks of its
/// source.
pub trait SourceModel: Sync {
    fn model(&self) -> &Model;

    fn locate(&self, place: Place) -> Location;

    fn diagnostics(&self) -> Vec<Diagnostic> {
        self.model()
            .diagnostics
            .iter()
            .map(|found| found.map_places(|place| self.locate(*place)))
            .collect()
    }

    fn elaborate(&self, stop: &Stop) -> Result<Design, Diagnostic<Place>> {
        self.model().elaborate(stop)
    }

    /// What a property is called, given its name and place in the HLL text.
    fn name(&self, name: &str, _: Place) -> String {
        name.to_owned()
    }

    /// A run, with the columns marked that matter to the property at this index.
    fn trace(&self, design: &Design, steps: &[Step], property: Option<usize>) -> Trace {
        Trace::of_run(design, steps, property)
    }

    /// The steps that defeat the induction of the property at this index. They start in any state.
    fn induction(&self, design: &Design, steps: &[Step], property: usize) -> Trace {
        self.trace(design, steps, Some(property))
    }

    /// The names that a stored trace may have for its columns.
    fn columns(&self, design: &Design) -> Vec<String> {
        trace::leaves(design).map(|(name, ..)| name).collect()
    }

    /// The free values that a stored trace fixes.
    fn replay(&self, design: &Design, trace: &Trace) -> anyhow::Result<Replay> {
        Replay::new(design, trace)
    }

    /// What every verdict rests on, a sentence each.
    fn assumptions(&self) -> Vec<String> {
        Vec::new()
    }

    /// What the checker's outcome for the property at this index means of the source.
    fn outcome(&self, _: &Design, _: usize, outcome: Outcome) -> Outcome {
        outcome
    }

    /// Verdicts on the parts of the source that no step of the model can run.
    fn unreachable(&self, _: &Design, _: &Options) -> Vec<Verdict> {
        Vec::new()
    }

    /// The verdicts on the source, which rest on those that [`verify`] finds of the model.
    fn verify(&self, db: &Db, options: &Options) -> Verification;

    /// What the B0 interpreter makes of the inputs of a run, and where to report a difference.
    fn interpret(
        &self,
        _: &Db,
        _: &Design,
        _: &checker::Run,
    ) -> Option<(crate::validate::Comparison, Location)> {
        None
    }
}

/// HLL files that make one model.
pub struct HllModel {
    files: Vec<SourceFile>,
    model: Model,
}

#[derive(Clone, Debug, Default)]
pub struct Verification {
    pub diagnostics: Vec<Diagnostic>,
    /// The user's obligations in the order of the text, then the sanity obligations. None if the
    /// model has errors.
    pub verdicts: Vec<Verdict>,
    pub assumptions: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Verdict {
    pub name: String,
    pub is_sanity: bool,
    pub location: Location,
    pub answer: Answer,
    pub gap: Option<Gap>,
}

/// Why a verdict is indeterminate, where more time would not help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    /// The model does not hold the claim, or not all of it.
    LeftOut,
    /// It holds for want of runs.
    Vacuous,
}

#[derive(Clone, Debug)]
pub enum Answer {
    Valid {
        engine: String,
    },
    /// The trace ends at `step`, unless the property looks ahead. `is_nil`: it has no value there,
    /// rather than false.
    Falsified {
        engine: String,
        step: usize,
        is_nil: bool,
        trace: Trace,
    },
    /// No run of `depth` steps breaks it. `induction` holds the steps that defeated induction, and
    /// may be empty.
    Indeterminate {
        reason: String,
        depth: usize,
        induction: Trace,
    },
}

/// Decides every property of a model. Call it on a thread with a large stack.
pub fn verify(subject: &dyn SourceModel, options: &Options) -> Verification {
    let mut diagnostics = subject.diagnostics();
    let design = match flatten(subject, &options.stop, &mut diagnostics) {
        Ok(design) => design,
        Err(_) if diagnostics.iter().any(Diagnostic::is_error) => {
            return Verification { diagnostics, ..Verification::default() };
        }
        Err(reason) => {
            let answer = Answer::Indeterminate { reason, depth: 0, induction: Trace::default() };
            let verdict = |(name, place): (String, Place)| Verdict {
                name: subject.name(&name, place),
                is_sanity: false,
                location: subject.locate(place),
                answer: answer.clone(),
                gap: None,
            };
            let verdicts = subject.model().obligations().map(verdict).collect();
            return Verification { diagnostics, verdicts, assumptions: subject.assumptions() };
        }
    };
    let mut verdicts = decide(subject, &design, options);
    match vacuity::find(&design, options) {
        Some(vacuity) => {
            diagnostics.push(vacuity.diagnostic.map_places(|place| subject.locate(*place)));
            withdraw_vacuous(subject, &design, vacuity, &mut verdicts, options);
        }
        None => verdicts.extend(subject.unreachable(&design, options)),
    }
    Verification { diagnostics, verdicts, assumptions: subject.assumptions() }
}

/// Leaves valid only what also holds without the constraints that are to blame.
fn withdraw_vacuous(
    subject: &dyn SourceModel,
    design: &Design,
    vacuity: Vacuity,
    verdicts: &mut [Verdict],
    options: &Options,
) {
    let relaxed = vacuity.relaxed.filter(|_| verdicts.iter().any(Verdict::is_valid));
    let relaxed =
        relaxed.map(|system| decide(subject, &Design { system, ..design.clone() }, options));
    let shown = design.properties.iter().filter(|property| property.kind != PropertyKind::Lemma);
    for (index, (verdict, property)) in verdicts.iter_mut().zip(shown).enumerate() {
        // One that reads ahead has the constraints of those steps among its own terms.
        let stands = property.lookahead == 0
            && relaxed.as_ref().is_some_and(|relaxed| relaxed[index].is_valid());
        if verdict.is_valid() && !stands {
            verdict.withdraw(vacuity.reason.clone());
            verdict.gap = Some(Gap::Vacuous);
        }
    }
}

/// The verdicts on a flattened model.
pub fn decide(subject: &dyn SourceModel, design: &Design, options: &Options) -> Vec<Verdict> {
    // Lemmas get no time of their own.
    let is_shown = |index: usize| design.properties[index].kind != PropertyKind::Lemma;
    let open =
        AtomicUsize::new((0..design.properties.len()).filter(|&index| is_shown(index)).count());
    let options = Options { stop: options.stop.child(None), ..options.clone() };
    let outcomes = checker::check(&design.system, &options, &|index, _| {
        if is_shown(index) && open.fetch_sub(1, Ordering::Relaxed) == 1 {
            options.stop.cancel();
        }
    });
    let shown = outcomes.into_iter().enumerate().filter(|(index, _)| is_shown(*index));
    let verdicts = shown.map(|(index, outcome)| {
        Verdict::new(subject, &design.properties[index], answer(subject, design, index, outcome))
    });
    verdicts.collect()
}

/// The flattened model, or why there is none, which is then among the diagnostics too.
pub fn flatten(
    subject: &dyn SourceModel,
    stop: &Stop,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Design, String> {
    if let Some(error) = diagnostics.iter().find(|found| found.is_error()) {
        return Err(error.message.clone());
    }
    subject.elaborate(stop).map_err(|obstacle| {
        let obstacle = obstacle.map_places(|place| subject.locate(*place));
        let reason = obstacle.message.clone();
        if !diagnostics.contains(&obstacle) {
            diagnostics.push(obstacle);
        }
        reason
    })
}

impl HllModel {
    pub fn new(db: &Db, files: &[SourceFile]) -> HllModel {
        HllModel {
            model: Model::new(&files.iter().map(|file| file.text(db)).collect::<Vec<_>>()),
            files: files.to_vec(),
        }
    }
}

impl SourceModel for HllModel {
    fn model(&self) -> &Model {
        &self.model
    }

    fn locate(&self, Place { text, range }: Place) -> Location {
        Location { file: self.files[text], range }
    }

    fn verify(&self, _: &Db, options: &Options) -> Verification {
        let start =
            self.files.first().map(|file| Location { file: *file, range: Default::default() });
        let mut verification = verify(self, options);
        start.into_iter().for_each(|start| verification.warn_if_empty(start));
        verification
    }
}

impl Verification {
    /// Says so if a model that could be built has no property at all.
    pub fn warn_if_empty(&mut self, place: Location) {
        if self.verdicts.is_empty() && !self.is_refused() {
            let warning =
                Diagnostic::new(&rules::NOTHING_TO_CHECK, place, "the model has nothing to check");
            self.diagnostics.push(
                warning.with_help("state an invariant, or add a file with `Proof Obligations:`"),
            );
        }
    }

    /// Whether the model could not be built.
    pub fn is_refused(&self) -> bool {
        let is_obstacle = |found: &Diagnostic| {
            (found.is_error() && found.code != rules::NO_RUN.code)
                || found.code == rules::UNSUPPORTED.code
        };
        self.verdicts.is_empty() && self.diagnostics.iter().any(is_obstacle)
    }
}

impl Verdict {
    pub fn new(subject: &dyn SourceModel, property: &Property, answer: Answer) -> Verdict {
        let (name, location) =
            (subject.name(&property.name, property.place), subject.locate(property.place));
        Verdict {
            name,
            is_sanity: property.kind == PropertyKind::Sanity,
            location,
            answer,
            gap: None,
        }
    }

    /// The verdict on something that the model checker was not given.
    pub fn not_shown(name: String, location: Location, gap: Gap, reason: String) -> Verdict {
        let answer = Answer::Indeterminate { reason, depth: 0, induction: Trace::default() };
        Verdict { name, is_sanity: false, location, answer, gap: Some(gap) }
    }

    pub fn is_valid(&self) -> bool {
        matches!(self.answer, Answer::Valid { .. })
    }

    /// Makes the verdict indeterminate if it is valid.
    pub fn withdraw(&mut self, reason: String) {
        if self.is_valid() {
            self.answer = Answer::Indeterminate { reason, depth: 0, induction: Trace::default() };
        }
    }
}

impl Answer {
    /// As the contract spells it.
    pub fn word(&self) -> &'static str {
        match self {
            Answer::Valid { .. } => "valid",
            Answer::Falsified { .. } => "falsified",
            Answer::Indeterminate { .. } => "indeterminate",
        }
    }
}

fn answer(
    subject: &dyn SourceModel,
    design: &Design,
    index: usize,
    mut outcome: Outcome,
) -> Answer {
    let (property, mut step) = (&design.properties[index], 0);
    if let Outcome::Falsified { trace: steps, .. } = &mut outcome {
        step = steps.len().saturating_sub(1);
        // What the property reads ahead is already in the memories, whatever the further inputs
        // are.
        for _ in 0..property.lookahead {
            steps.extend(steps.last().and_then(|last| successor(design, last)));
        }
    }
    match subject.outcome(design, index, outcome) {
        Outcome::Valid { engine } => Answer::Valid { engine: engine.to_string() },
        Outcome::Indeterminate { reason, depth, induction } => {
            let induction = if induction.is_empty() {
                Trace::default()
            } else {
                subject.induction(design, &induction, index)
            };
            Answer::Indeterminate { reason: reason.to_string(), depth, induction }
        }
        Outcome::Falsified { engine, trace: steps } => {
            let is_nil =
                steps.get(step).is_some_and(|last| trace::is_true(design, last, &property.nil));
            Answer::Falsified {
                engine: engine.to_string(),
                step,
                is_nil,
                trace: subject.trace(design, &steps, Some(index)),
            }
        }
    }
}

fn successor(design: &Design, step: &Step) -> Option<Step> {
    let next: Vec<_> = design.system.memories.iter().map(|memory| memory.next.clone()).collect();
    let memories =
        checker::values(&design.system, step, &next).into_iter().collect::<Option<_>>()?;
    Some(Step { inputs: step.inputs.clone(), memories })
}
