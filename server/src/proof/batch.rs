//! Proves many goals on all threads, with a progress bar.

use std::sync::Arc;

use analysis::SourceFile;
use analysis::obligations::vacuity::{Contradiction, Judgement};
use analysis::obligations::{self, Obligation, Probe, Provenance};
use analysis::prover::{Goal, Stop};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use super::Prover;
use super::pog::Imported;
use crate::disk::Project;

/// One component with its verdicts.
pub struct Proved {
    pub file: SourceFile,
    pub obligations: Vec<(Arc<Obligation>, Judgement)>,
    /// What its probes found.
    pub contradictions: Vec<Arc<Contradiction>>,
}

/// Proves the obligations of the targets whose ids are wanted, and probes their hypotheses
/// likewise.
pub fn components(
    project: &Project,
    prover: &Prover,
    is_wanted: &(dyn Fn(&str) -> bool + Sync),
) -> Vec<Proved> {
    let listed = project.map_files(&project.targets, |db, file| {
        let (mut obligations, mut probes) =
            (obligations::of_file(db, file), obligations::probes(db, file));
        let component = file.path(db).file_stem().unwrap_or_default().to_string_lossy();
        obligations.retain(|obligation| is_wanted(&obligation.id));
        probes.retain(|probe| is_wanted(&format!("{component}/{}/", probe.operation)));
        (obligations, probes)
    });
    let task = prover.task(Stop::default());
    // A probe waits for that of its component's clauses, and a goal for both, so they go in that
    // order.
    let mut probes: Vec<&Arc<Probe>> = listed.iter().flat_map(|(_, probes)| probes).collect();
    probes.sort_by_key(|probe| probe.provenance.probes.len());
    in_order("Probing", probes, |probe| prover.examiner.examine(probe, &task));
    let goals = listed.iter().flat_map(|(obligations, _)| obligations).collect();
    let mut judgements =
        in_order("Proving", goals, |it| task.judge(&it.goal, &it.provenance)).into_iter();
    let results = project.targets.iter().zip(listed).map(|(&file, (obligations, probes))| Proved {
        file,
        obligations: obligations.into_iter().zip(&mut judgements).collect(),
        contradictions: probes
            .iter()
            .flat_map(|probe| prover.examiner.examine(probe, &task))
            .collect(),
    });
    results.collect()
}

/// A verdict for each goal of a POG file, in order.
pub fn imported(prover: &Prover, goals: &[Imported]) -> Vec<Judgement> {
    let task = prover.task(Stop::default());
    in_order("Proving", goals.iter().collect(), |imported| {
        let provenance = |goal: &Goal| Provenance::imported(goal, imported.clauses);
        task.judge(&imported.goal, &imported.goal.as_ref().map(provenance).unwrap_or_default())
    })
}

/// The items are taken in order, since neighbours share their hypotheses and the prover keeps its
/// work on them.
fn in_order<I: Send, T: Send>(title: &str, items: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    let style =
        ProgressStyle::with_template(&format!("{title} {{wide_bar}} {{pos}}/{{len}} {{elapsed}}"));
    let bar = ProgressBar::new(items.len() as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let done = items.into_iter().enumerate().par_bridge().map(|(index, item)| (index, work(item)));
    let mut done: Vec<(usize, T)> = done.inspect(|_| bar.inc(1)).collect();
    bar.finish_and_clear();
    done.sort_unstable_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}
