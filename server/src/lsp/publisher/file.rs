//! What the publisher knows of one file: the diagnostics of checking, the goals and their verdicts.

use analysis::fault::contained;
use analysis::ide::proofs::{Activity, KnownVerdicts};
use analysis::prover::Verdict;
use analysis::{Diagnostic, Location, SourceFile, findings};
use rustc_hash::FxHashSet;
use tower_lsp::lsp_types as lsp;

use crate::lsp::extensions::{ObligationState, ObligationStatus};
use crate::lsp::file_goals::{FileGoal, FileGoals};
use crate::lsp::pool::Pool;
use crate::lsp::snapshot::Snapshot;
use crate::lsp::to_protocol::{self, FileDiagnostic};

#[derive(Default)]
pub struct FileState {
    /// The diagnostics of checking.
    checked: AtRevision<Vec<FileDiagnostic>>,
    goals: Option<AtRevision<FileGoals>>,
    /// The diagnostics of the verdicts.
    failures: AtRevision<Vec<FileDiagnostic>>,
    /// How far the proofs were when `failures` was made.
    progress: ProofProgress,
}

/// What has changed with new verdicts.
pub struct VerdictUpdate {
    pub have_states_changed: bool,
    pub have_diagnostics_changed: bool,
    pub is_settled: bool,
    /// Empty unless the file is open.
    pub obligations: Vec<ObligationStatus>,
}

/// A value, with the revision of the workspace that it was computed for.
#[derive(Default)]
struct AtRevision<T> {
    revision: u64,
    value: T,
}

/// While this and the revision stay the same, the editor need not be told anything.
#[derive(Default, PartialEq)]
struct ProofProgress {
    states: Vec<GoalState>,
    /// How many goals and probes are running or queued.
    pending: usize,
    document_version: Option<i32>,
}

#[derive(Clone, Copy, PartialEq)]
struct GoalState {
    state: ObligationState,
    is_queued: bool,
}

impl FileState {
    /// Brings the diagnostics of checking up to date, and says whether they changed.
    pub fn check(&mut self, snapshot: &Snapshot, file: SourceFile) -> bool {
        let revision = snapshot.session.revision;
        if self.checked.revision == revision {
            return false;
        }
        let found = contained(file, || findings::diagnostics(&snapshot.db, file));
        let value = to_protocol::diagnostics(snapshot, &found.unwrap_or_else(|fault| vec![*fault]));
        let has_changed = value != self.checked.value;
        self.checked = AtRevision { revision, value };
        has_changed
    }

    /// Brings the goals up to date.
    pub fn list_goals(&mut self, snapshot: &Snapshot, file: SourceFile) {
        let revision = snapshot.session.revision;
        if self.goals_at(revision).is_some() {
            return;
        }
        let goals = contained(file, || FileGoals::new(&snapshot.db, file, self.goals()));
        let value = goals.unwrap_or_else(|fault| {
            self.checked.value.extend(to_protocol::diagnostics(snapshot, &[*fault]));
            FileGoals::default()
        });
        self.goals = Some(AtRevision { revision, value });
    }

    /// The goals that were listed last, at whatever revision.
    pub fn goals(&self) -> Option<&FileGoals> {
        self.goals.as_ref().map(|goals| &goals.value)
    }

    pub fn goals_at(&self, revision: u64) -> Option<&FileGoals> {
        self.goals.as_ref().filter(|goals| goals.revision == revision).map(|goals| &goals.value)
    }

    /// Turns the pool's verdicts into diagnostics. It gives `None` if there is nothing new.
    pub fn update_verdicts(
        &mut self,
        snapshot: &Snapshot,
        pool: &Pool,
        file: SourceFile,
        pending: &FxHashSet<u128>,
    ) -> Option<VerdictUpdate> {
        let AtRevision { revision, value: goals } = self.goals.as_ref()?;
        let progress = ProofProgress {
            states: goals.goals.iter().map(|goal| state_of(goal, pool, pending)).collect(),
            pending: goals.jobs().filter(|job| pending.contains(&job.digest)).count(),
            document_version: snapshot.document(file).map(|document| document.version),
        };
        if self.failures.revision == *revision && self.progress == progress {
            return None;
        }
        let mut places: Vec<Location> = goals.goals.iter().map(|goal| goal.place).collect();
        let found = contained(file, || {
            let mut found = self.failed_goals(snapshot, pool, goals, &mut places);
            found.extend(goals.contradictions(&snapshot.db, file, pool));
            found
        });
        let value = to_protocol::diagnostics(snapshot, &found.unwrap_or_else(|fault| vec![*fault]));

        let mut obligations = Vec::new();
        if snapshot.document(file).is_some() {
            for ((goal, place), &state) in goals.goals.iter().zip(places).zip(&progress.states) {
                let range = (place.file == file).then(|| snapshot.range(file, place.range));
                obligations.push(status_of(goal, pool, range.unwrap_or_default(), state));
            }
        }
        let update = VerdictUpdate {
            have_states_changed: self.progress.states != progress.states,
            have_diagnostics_changed: self.failures.value != value,
            is_settled: progress.pending == 0,
            obligations,
        };
        (self.failures, self.progress) = (AtRevision { revision: *revision, value }, progress);
        Some(update)
    }

    /// Drops the goals and the verdicts, unless they are of this revision.
    pub fn forget_stale_verdicts(&mut self, revision: u64) {
        if self.failures.revision != revision {
            self.goals = None;
            self.failures.value.clear();
        }
    }

    pub fn shows_verdicts(&self) -> bool {
        !self.failures.value.is_empty()
    }

    /// Whether a goal is unknown although the file has no error to explain that.
    pub fn needs_a_stronger_prover(&self) -> bool {
        self.progress.states.iter().any(|goal| goal.state == ObligationState::Unknown)
            && !self.has_errors()
    }

    pub fn check_diagnostics(&self) -> &[FileDiagnostic] {
        &self.checked.value
    }

    /// The diagnostics of the verdicts, at whatever revision.
    pub fn verdict_diagnostics(&self) -> &[FileDiagnostic] {
        &self.failures.value
    }

    pub fn has_verdicts_of(&self, revision: u64) -> bool {
        self.failures.revision == revision
    }

    /// The diagnostics of the goals that are refuted or unknown. `places` has an entry for each
    /// goal, and that of a failed goal moves to its diagnostic.
    fn failed_goals(
        &self,
        snapshot: &Snapshot,
        pool: &Pool,
        goals: &FileGoals,
        places: &mut [Location],
    ) -> Vec<Diagnostic> {
        let (has_errors, mut found) = (self.has_errors(), Vec::new());
        for (goal, place) in goals.goals.iter().zip(places) {
            // An obligation that an error has kept from being made needs no second message.
            if goal.job.is_none() && has_errors {
                continue;
            }
            if let Some(failure) = goal.failure(&snapshot.db, pool) {
                *place = failure.place;
                found.push(failure);
            }
        }
        found
    }

    fn has_errors(&self) -> bool {
        let error = Some(lsp::DiagnosticSeverity::ERROR);
        self.checked.value.iter().any(|found| found.diagnostic.severity == error)
    }
}

fn state_of(goal: &FileGoal, pool: &Pool, pending: &FxHashSet<u128>) -> GoalState {
    let job = goal.job.as_ref().filter(|job| pending.contains(&job.digest));
    // This is asked before the verdict, so that a proof which ends meanwhile does not seem queued.
    let activity = job.map(|job| pool.activity_by_digest(job.digest));
    let state = match goal.verdict(pool).as_deref().map(|found| &found.verdict) {
        Some(Verdict::Proved { .. }) => ObligationState::Proved,
        Some(Verdict::Refuted { .. }) => ObligationState::Refuted,
        Some(Verdict::Unknown { .. }) => ObligationState::Unknown,
        None if job.is_some() => ObligationState::Running,
        None => ObligationState::Waiting,
    };
    let is_queued = state == ObligationState::Running && activity != Some(Activity::Running);
    GoalState { state, is_queued }
}

fn status_of(
    goal: &FileGoal,
    pool: &Pool,
    range: lsp::Range,
    GoalState { state, is_queued }: GoalState,
) -> ObligationStatus {
    ObligationStatus {
        id: goal.obligation.id.clone(),
        operation: goal.obligation.operation.to_string(),
        kind: goal.obligation.kind.name(),
        goal: goal.text.to_string(),
        range: range.into(),
        state,
        is_queued,
        is_vacuous: goal.verdict(pool).is_some_and(|verdict| verdict.is_vacuous),
    }
}
