//! The goals of one file at one revision, in the form that the publisher needs again after each
//! verdict.

use std::sync::Arc;

use analysis::obligations::vacuity::{self, CheckedVerdict};
use analysis::obligations::{self, Obligation, Probe, verdicts};
use analysis::{Diagnostic, Location, SourceFile, project};
use rustc_hash::FxHashMap;

use super::pool::{Job, Pool, Subject};
use super::snapshot::Snapshot;

#[derive(Default)]
pub struct Sheet {
    pub rows: Vec<Row>,
    probes: Vec<(Arc<Probe>, Job)>,
}

#[derive(Clone)]
pub struct Row {
    pub obligation: Arc<Obligation>,
    pub place: Location,
    pub text: Arc<str>,
    pub job: Option<Job>,
}

/// The verdict on an obligation, if there is one yet.
pub fn judgement(pool: &Pool, obligation: &Obligation) -> Option<Arc<CheckedVerdict>> {
    match &obligation.goal {
        Ok(goal) => pool.judgement(obligation.provenance.digest(goal)),
        Err(reason) => Some(Arc::new(CheckedVerdict::unknown(reason.clone()))),
    }
}

impl Sheet {
    /// What `old` has for an obligation that salsa kept is used again.
    pub fn new(snapshot: &Snapshot, file: SourceFile, old: Option<&Sheet>) -> Sheet {
        let old: FxHashMap<*const Obligation, &Row> = old
            .iter()
            .flat_map(|old| &old.rows)
            .map(|row| (Arc::as_ptr(&row.obligation), row))
            .collect();
        let row = |obligation: Arc<Obligation>| {
            let place = project::locate(&snapshot.db, obligation.span);
            match old.get(&Arc::as_ptr(&obligation)) {
                Some(row) => Row { place, ..Row::clone(row) },
                None => {
                    let job = obligation.goal.as_ref().ok().map(|goal| Job {
                        digest: obligation.provenance.digest(goal),
                        subject: Subject::Obligation(obligation.clone()),
                    });
                    Row { text: obligation.text().into(), obligation, place, job }
                }
            }
        };
        let probes = obligations::probes(&snapshot.db, file).into_iter().map(|probe| {
            let job = Job { digest: probe.digest, subject: Subject::Probe(probe.clone()) };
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
        rows.into_iter()
            .filter_map(|row| row.job.as_ref())
            .chain(self.probes.iter().map(|(_, job)| job))
    }

    /// The goals and probes of one operation, or of all.
    pub fn jobs_of<'s>(&'s self, operation: Option<&'s str>) -> impl Iterator<Item = &'s Job> {
        let goals =
            self.rows.iter().filter_map(|row| Some((&row.obligation.operation, row.job.as_ref()?)));
        let all = goals.chain(self.probes.iter().map(|(probe, job)| (&probe.operation, job)));
        all.filter(move |(name, _)| operation.is_none_or(|wanted| wanted == *name))
            .map(|(_, job)| job)
    }

    /// The verdicts that need attention. Obligations that an error kept from being made are left to
    /// that error.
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
        let failures =
            rows.filter(|(row, _)| row.job.is_some() || !has_errors).filter_map(|(row, place)| {
                let judgement = row.judgement(pool)?;
                let verdicts::Failure { mut diagnostic, explanation } =
                    verdicts::failure(&snapshot.db, &row.obligation, &judgement)?;
                if !explanation.values.is_empty() {
                    diagnostic.message +=
                        &format!(" for {}", verdicts::essentials(&explanation, &row.text));
                }
                *place = diagnostic.place;
                Some(diagnostic)
            });
        let mut found: Vec<_> =
            self.probes.iter().flat_map(|(_, job)| pool.contradictions(job.digest)).collect();
        found.extend(
            self.rows
                .iter()
                .filter_map(|row| row.judgement(pool))
                .flat_map(|it| it.set_aside.clone()),
        );
        let unproved =
            self.rows.iter().filter(|row| row.judgement(pool).is_none_or(|it| !it.is_proved()));
        let unproved =
            unproved.flat_map(|row| [row.obligation.conjunct, row.obligation.span]).collect();
        let start = Location { file, range: Default::default() };
        let contradictions = vacuity::diagnostics(
            &snapshot.db,
            found.into_iter().map(|found| (found, start)),
            &unproved,
        );
        failures
            .chain(analysis::findings::with_levels(&snapshot.db, file, contradictions))
            .collect()
    }
}

impl Row {
    pub fn judgement(&self, pool: &Pool) -> Option<Arc<CheckedVerdict>> {
        self.job
            .as_ref()
            .map_or_else(|| judgement(pool, &self.obligation), |job| pool.judgement(job.digest))
    }
}
