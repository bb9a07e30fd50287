//! The goals of one file at one revision, in the form that the publisher needs again after each verdict.

use std::sync::Arc;

use analysis::obligations::{self, Obligation, Probe};
use analysis::prover::Verdict;
use analysis::{Diagnostic, Location, SourceFile, project, verdicts};
use rustc_hash::FxHashMap;

use super::pool::{Job, Pool};
use super::snapshot::Snapshot;
use crate::proof::Purpose;

#[derive(Default)]
pub struct Sheet {
    pub rows: Vec<Row>,
    probes: Vec<(Probe, Job)>,
}

#[derive(Clone)]
pub struct Row {
    pub obligation: Arc<Obligation>,
    pub place: Location,
    pub text: Arc<str>,
    pub job: Option<Job>,
}

/// The verdict on an obligation, if there is one yet.
pub fn verdict(pool: &Pool, obligation: &Obligation) -> Option<Arc<Verdict>> {
    match &obligation.goal {
        Ok(goal) => pool.verdict(goal.digest()),
        Err(reason) => Some(Arc::new(Verdict::Unknown { reason: reason.clone() })),
    }
}

impl Sheet {
    /// What `old` has for an obligation that salsa kept is used again.
    pub fn new(snapshot: &Snapshot, file: SourceFile, old: Option<&Sheet>) -> Sheet {
        let old: FxHashMap<*const Obligation, &Row> =
            old.iter().flat_map(|old| &old.rows).map(|row| (Arc::as_ptr(&row.obligation), row)).collect();
        let job = |goal: &analysis::prover::Goal, purpose| Job {
            digest: goal.digest(),
            goal: Arc::new(goal.clone()),
            purpose,
        };
        let row = |obligation: Arc<Obligation>| {
            let place = project::locate(&snapshot.db, obligation.span);
            match old.get(&Arc::as_ptr(&obligation)) {
                Some(row) => Row { place, ..Row::clone(row) },
                None => {
                    let job = obligation.goal.as_ref().ok().map(|goal| job(goal, Purpose::Obligation));
                    Row { text: obligation.text().into(), obligation, place, job }
                }
            }
        };
        let probes = obligations::probes(&snapshot.db, file).into_iter().map(|probe| {
            let job = job(&probe.goal, Purpose::Vacuity);
            (probe, job)
        });
        Sheet {
            rows: obligations::of_file(&snapshot.db, file).into_iter().map(row).collect(),
            probes: probes.collect(),
        }
    }

    /// The goals, those nearest to the cursor first, then the probes.
    pub fn jobs(&self, cursor: u32) -> impl Iterator<Item = &Job> {
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        rows.sort_by_key(|row| u32::from(row.place.range.start()).abs_diff(cursor));
        rows.into_iter().filter_map(|row| row.job.as_ref()).chain(self.probes.iter().map(|(_, job)| job))
    }

    /// The goals and probes of one operation, or of all.
    pub fn jobs_of<'s>(&'s self, operation: Option<&'s str>) -> impl Iterator<Item = &'s Job> {
        let goals = self.rows.iter().filter_map(|row| Some((&row.obligation.operation, row.job.as_ref()?)));
        let all = goals.chain(self.probes.iter().map(|(probe, job)| (&probe.operation, job)));
        all.filter(move |(name, _)| operation.is_none_or(|wanted| wanted == *name)).map(|(_, job)| job)
    }

    /// The verdicts that need attention. Obligations that an error kept from being made are left to that error.
    ///
    /// `places` has one entry a row. That of a failed row moves to the statement at fault.
    pub fn diagnostics(
        &self,
        snapshot: &Snapshot,
        file: SourceFile,
        pool: &Pool,
        has_errors: bool,
        places: &mut [Location],
    ) -> Vec<Diagnostic> {
        let rows = self.rows.iter().zip(places);
        let failures = rows.filter(|(row, _)| row.job.is_some() || !has_errors).filter_map(|(row, place)| {
            let verdict = row.verdict(pool)?;
            let verdicts::Failure { mut diagnostic, explanation } =
                verdicts::failure(&snapshot.db, &row.obligation, &verdict)?;
            if !explanation.values.is_empty() {
                diagnostic.message += &format!(" for {}", verdicts::essentials(&explanation, &row.text));
            }
            *place = diagnostic.place;
            Some(diagnostic)
        });
        let is_proved =
            |job: &Job| pool.verdict(job.digest).is_some_and(|verdict| matches!(*verdict, Verdict::Proved { .. }));
        let proved: Vec<&Probe> =
            self.probes.iter().filter(|(_, job)| is_proved(job)).map(|(probe, _)| probe).collect();
        let contradictions = verdicts::contradictions(&snapshot.db, proved.into_iter());
        failures.chain(analysis::with_levels(&snapshot.db, file, contradictions)).collect()
    }
}

impl Row {
    pub fn verdict(&self, pool: &Pool) -> Option<Arc<Verdict>> {
        self.job.as_ref().map_or_else(|| verdict(pool, &self.obligation), |job| pool.verdict(job.digest))
    }
}
