//! The goals of one file at one revision, in the form that the publisher needs again after each
//! verdict.

use std::sync::Arc;

use analysis::ide::proofs::{self, KnownVerdicts};
use analysis::obligations::proving::ContradictionReport;
use analysis::obligations::vacuity::CheckedVerdict;
use analysis::obligations::{self, Obligation};
use analysis::{Db, Diagnostic, Location, SourceFile, findings, project};
use rustc_hash::FxHashMap;

use super::pool::{Job, Pool};

#[derive(Default)]
pub struct FileGoals {
    pub goals: Vec<FileGoal>,
    probes: Vec<Job>,
}

#[derive(Clone)]
pub struct FileGoal {
    pub obligation: Arc<Obligation>,
    pub place: Location,
    /// The goal in B's notation.
    pub text: Arc<str>,
    /// `None` if the obligation has no goal to prove.
    pub job: Option<Job>,
}

impl FileGoals {
    /// Printing and hashing a goal take time, so what `old` has is used again for each obligation
    /// that salsa has kept.
    pub fn new(db: &Db, file: SourceFile, old: Option<&FileGoals>) -> FileGoals {
        let old_goals = old.iter().flat_map(|old| &old.goals);
        let kept: FxHashMap<*const Obligation, &FileGoal> =
            old_goals.map(|goal| (Arc::as_ptr(&goal.obligation), goal)).collect();
        let goal = |obligation: Arc<Obligation>| {
            let place = project::locate(db, obligation.span);
            match kept.get(&Arc::as_ptr(&obligation)) {
                Some(&goal) => FileGoal { place, ..goal.clone() },
                None => {
                    let (text, job) = (obligation.text().into(), Job::prove(&obligation));
                    FileGoal { obligation, place, text, job }
                }
            }
        };
        FileGoals {
            goals: proofs::listed_obligations(db, file).into_iter().map(goal).collect(),
            probes: obligations::probes(db, file).into_iter().map(Job::probe).collect(),
        }
    }

    /// The goals in the order of the obligations, then the probes.
    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        self.goals.iter().filter_map(|goal| goal.job.as_ref()).chain(&self.probes)
    }

    /// The same, with the goals nearest to an offset first.
    pub fn jobs_near(&self, offset: u32) -> impl Iterator<Item = &Job> {
        let mut goals: Vec<&FileGoal> = self.goals.iter().collect();
        goals.sort_by_key(|goal| u32::from(goal.place.range.start()).abs_diff(offset));
        goals.into_iter().filter_map(|goal| goal.job.as_ref()).chain(&self.probes)
    }

    /// The contradictions that the probes and the goals have found so far.
    pub fn contradictions(&self, db: &Db, file: SourceFile, pool: &Pool) -> Vec<Diagnostic> {
        let mut report = ContradictionReport::default();
        for probe in &self.probes {
            report.add_probe(file, pool.contradictions(probe.digest));
        }
        let start = Location { file, range: Default::default() };
        for goal in &self.goals {
            report.add_obligation(&goal.obligation, start, goal.verdict(pool).as_deref());
        }
        findings::with_levels(db, file, report.errors(db))
    }
}

impl FileGoal {
    /// The verdict, if there is one yet.
    pub fn verdict(&self, pool: &Pool) -> Option<Arc<CheckedVerdict>> {
        match &self.job {
            Some(job) => pool.by_digest(job.digest),
            None => pool.of(&self.obligation),
        }
    }

    /// The diagnostic, if the goal is refuted or unknown.
    pub fn failure(&self, db: &Db, pool: &Pool) -> Option<Diagnostic> {
        proofs::failure_with_values(db, &self.obligation, &self.text, &*self.verdict(pool)?)
    }
}
