//! Proves many goals on all threads, with a progress bar.

use std::sync::Arc;

use analysis::obligations::{self, Obligation, Probe};
use analysis::prover::{Goal, Stop, Verdict};
use analysis::{Diagnostic, SourceFile, verdicts};
use indexmap::IndexMap;
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Prover, Purpose};
use crate::disk::Project;

/// One component with its verdicts.
pub struct Proved {
    pub file: SourceFile,
    pub obligations: Vec<(Arc<Obligation>, Verdict)>,
    /// The warnings of contradictory clauses.
    pub contradictions: Vec<Diagnostic>,
}

/// Proves the obligations of the targets whose ids are wanted, and probes the clauses likewise.
pub fn components(project: &Project, prover: &Prover, is_wanted: &(dyn Fn(&str) -> bool + Sync)) -> Vec<Proved> {
    let listed: Vec<(Vec<Arc<Obligation>>, Vec<Probe>)> = project.map_files(&project.targets, |db, file| {
        let (mut obligations, mut probes) = (obligations::of_file(db, file), obligations::probes(db, file));
        let component = file.path(db).file_stem().unwrap_or_default().to_string_lossy();
        obligations.retain(|obligation| is_wanted(&obligation.id));
        probes.retain(|probe| is_wanted(&format!("{component}/{}/", probe.operation)));
        (obligations, probes)
    });
    let goals = listed.iter().flat_map(|(obligations, probes)| {
        let goals = obligations.iter().map(|obligation| (obligation.goal.as_ref(), Purpose::Obligation));
        goals.chain(probes.iter().map(|probe| (Ok(&probe.goal), Purpose::Vacuity)))
    });
    let mut found = decide(prover, goals.collect()).into_iter();
    let results = project.targets.iter().zip(listed).map(|(&file, (obligations, probes))| {
        let obligations = obligations.into_iter().zip(&mut found).collect();
        let probes: Vec<_> = probes.iter().zip(&mut found).collect();
        let proved = probes.iter().filter(|(_, verdict)| matches!(verdict, Verdict::Proved { .. }));
        let contradictions = verdicts::contradictions(project.db(), proved.map(|(probe, _)| *probe));
        Proved { file, obligations, contradictions: analysis::with_levels(project.db(), file, contradictions) }
    });
    results.collect()
}

/// A verdict for each goal, in order. Equal goals are solved once; one that is missing is unknown, with its reason.
pub fn decide(prover: &Prover, goals: Vec<(Result<&Goal, &String>, Purpose)>) -> Vec<Verdict> {
    let digests: Vec<Result<u128, &String>> = goals.par_iter().map(|(goal, _)| goal.map(Goal::digest)).collect();
    let mut distinct: IndexMap<u128, (&Goal, Purpose)> = IndexMap::new();
    for (digest, (goal, purpose)) in digests.iter().zip(goals) {
        if let (Ok(digest), Ok(goal)) = (digest, goal) {
            let entry = distinct.entry(*digest).or_insert((goal, purpose));
            entry.1 = if purpose == Purpose::Obligation { purpose } else { entry.1 };
        }
    }
    let style = ProgressStyle::with_template("Proving {wide_bar} {pos}/{len} {elapsed}");
    let bar =
        ProgressBar::new(distinct.len() as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    // Taken in order, since neighbours share their hypotheses and the prover keeps its work on them.
    let solved = distinct.into_iter().par_bridge().map(|(digest, (goal, purpose))| {
        let verdict = prover.decide(digest, goal, purpose, &Stop::default());
        bar.inc(1);
        (digest, verdict)
    });
    let solved: FxHashMap<u128, Verdict> = solved.collect();
    bar.finish_and_clear();
    let verdict = |digest: Result<u128, &String>| match digest {
        Ok(digest) => solved[&digest].clone(),
        Err(reason) => Verdict::Unknown { reason: reason.clone() },
    };
    digests.into_iter().map(verdict).collect()
}
