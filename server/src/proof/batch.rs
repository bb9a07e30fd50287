//! Proves many goals on all threads, with a progress bar.

use std::sync::Arc;

use analysis::SourceFile;
use analysis::obligations::pog::ImportedObligation;
use analysis::obligations::proving::{CachedUnknown, Prover};
use analysis::obligations::vacuity::{CheckedVerdict, Contradiction};
use analysis::obligations::{self, Obligation, Probe};
use analysis::prover::Stop;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rayon::prelude::*;

use crate::disk::Project;

/// One component with its verdicts.
pub struct ComponentVerdicts {
    pub file: SourceFile,
    pub obligations: Vec<(Arc<Obligation>, CheckedVerdict)>,
    /// What its probes found.
    pub contradictions: Vec<Arc<Contradiction>>,
}

/// Proves the obligations of the project's targets whose ids are wanted, and probes their
/// hypotheses for contradictions.
pub fn prove_components(
    project: &Project,
    prover: &Prover,
    is_wanted: &(dyn Fn(&str) -> bool + Sync),
) -> Vec<ComponentVerdicts> {
    let components = project.map_files(&project.targets, |db, file| {
        let mut obligations = obligations::of_file(db, file);
        obligations.retain(|obligation| is_wanted(&obligation.id));
        let name = file.path(db).file_stem().unwrap_or_default().to_string_lossy();
        let mut probes = obligations::probes(db, file);
        probes.retain(|probe| is_wanted(&format!("{name}/{}/", probe.operation)));
        ComponentGoals { file, obligations, probes }
    });
    let task = prover.task(Stop::default(), CachedUnknown::Accept);

    // An operation's probe waits for the probe of its component's clauses, and a goal waits for
    // both. Starting them in that order keeps the threads from waiting for each other.
    let mut probes: Vec<_> = components.iter().flat_map(|component| &component.probes).collect();
    probes.sort_by_key(|probe| probe.provenance.probes.len());
    map_in_order("Probing", probes, |probe| task.contradictions_of(probe));
    let goals = components.iter().flat_map(|component| &component.obligations).collect();
    let mut all_checked = map_in_order("Proving", goals, |goal| task.judge(goal)).into_iter();

    let verdicts = |ComponentGoals { file, obligations, probes }| ComponentVerdicts {
        file,
        obligations: obligations.into_iter().zip(&mut all_checked).collect(),
        contradictions: probes.iter().flat_map(|probe| task.contradictions_of(probe)).collect(),
    };
    components.into_iter().map(verdicts).collect()
}

/// A verdict for each obligation of a POG file, in order.
pub fn prove_imported(prover: &Prover, obligations: &[ImportedObligation]) -> Vec<CheckedVerdict> {
    let task = prover.task(Stop::default(), CachedUnknown::Accept);
    map_in_order("Proving", obligations.iter().collect(), |goal| task.judge_imported(goal))
}

struct ComponentGoals {
    file: SourceFile,
    obligations: Vec<Arc<Obligation>>,
    probes: Vec<Arc<Probe>>,
}

/// A parallel map that starts the items in order, since neighbours share their hypotheses and the
/// prover keeps its work on those.
fn map_in_order<I: Send, T: Send>(
    title: &str,
    items: Vec<I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let template = format!("{title} {{wide_bar}} {{pos}}/{{len}} {{elapsed}}");
    let style = ProgressStyle::with_template(&template);
    let bar = ProgressBar::new(items.len() as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if tracing::enabled!(tracing::Level::INFO) {
        // The bar would be drawn over the lines of the log.
        bar.set_draw_target(ProgressDrawTarget::hidden());
    }
    let span = tracing::Span::current();
    let run = |(index, item)| {
        let result = span.in_scope(|| work(item));
        bar.inc(1);
        (index, result)
    };
    let mut results: Vec<(usize, T)> =
        items.into_iter().enumerate().par_bridge().map(run).collect();
    bar.finish_and_clear();
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
