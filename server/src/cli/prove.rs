//! `balise prove`.

use std::fmt::Write;
use std::path::PathBuf;

use analysis::obligations::proving::{ContradictionReport, Prover, Tally};
use analysis::{FileKind, SourceFile, findings};
use anyhow::bail;

use super::Flags;
use crate::disk::{self, PogFile, Project, ProofPaths};
use crate::proof::batch;
use crate::report::{ComponentRows, ObligationRow, ProofResults, Report, Status, count, json};

/// The summary names this many vacuous proofs at most.
const VACUOUS_IDS_SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, folders to search, or Atelier B's .pog files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    selection: Selection,
}

#[derive(clap::Args, Default)]
pub struct Selection {
    /// Prove only the obligations whose id has this text
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// Prove only the Kth of N parts, counted from 1
    #[arg(long, value_name = "K/N", value_parser = Shard::parse)]
    shard: Option<Shard>,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let (paths, selection) = (ProofPaths::new(&arguments.paths), &arguments.selection);
    let (prover, project) = (flags.prover(), flags.load(&paths.sources)?);
    let db = project.db();
    let results = prove(&project, paths.read_pogs(db)?, selection, &prover);
    if let Selection { only: Some(text), shard: None } = selection
        && results.components.is_empty()
    {
        bail!("no obligation has `{text}` in its id");
    }

    let mut report = Report::new(results.diagnostics.clone());
    report.status = results.status();
    report.summary = table(&results.components)
        + &totals(results.tally(), selection, &report)
        + &vacuity_summary(&results);
    let is_component = |file: &SourceFile| FileKind::of(file.path(db)) == Some(FileKind::Component);
    if !project.targets.iter().any(is_component) && paths.pogs.is_empty() {
        report.status = report.status.max(Status::Undecided);
        report.summary +=
            "The paths hold no component to prove. `balise verify` checks an HLL model.\n";
    }
    report.members.obligations =
        Some(results.rows().map(|row| json::Obligation::new(db, row)).collect());
    report.members.statistics =
        Some(json::Statistics::new(results.tally(), results.contradictions, prover.solved()));
    let rows = results.components.into_iter().flat_map(|component| component.rows);
    report.findings = rows.filter_map(|row| row.finding).collect();

    let status = report.print(db, flags.format);
    if let Some(advice) = prover.options.solvers.advice() {
        eprintln!("balise: {advice}");
    }
    status
}

/// Checks a project, then proves the selected obligations of its targets and of the POG files.
pub fn prove(
    project: &Project,
    pogs: Vec<PogFile>,
    selection: &Selection,
    prover: &Prover,
) -> ProofResults {
    let (db, mut diagnostics) = (project.db(), project.diagnostics());
    let (mut components, mut contradictions) = (Vec::new(), ContradictionReport::default());
    for component in batch::prove_components(project, prover, &|id| selection.has(id)) {
        let (file, mut rows) = (component.file, Vec::new());
        contradictions.add_probe(file, component.contradictions);
        for (obligation, checked) in component.obligations {
            let row = ObligationRow::new(db, &obligation, Some(checked));
            contradictions.add_obligation(&obligation, row.place, row.checked.as_ref());
            rows.push(row);
        }
        components.push(ComponentRows { file, name: disk::relative(file.path(db)), rows });
    }
    for PogFile { name, file, obligations } in pogs {
        let mut obligations = match obligations {
            Ok(obligations) => obligations,
            Err(error) => {
                diagnostics.push(*error);
                continue;
            }
        };
        obligations.retain(|obligation| selection.has(&obligation.id));
        let (all_checked, mut rows) = (batch::prove_imported(prover, &obligations), Vec::new());
        for (obligation, checked) in obligations.iter().zip(all_checked) {
            contradictions.add_set_aside(obligation.place, &checked);
            rows.push(ObligationRow::imported(obligation, Some(checked)));
        }
        components.push(ComponentRows { file, name, rows });
    }
    components.retain(|component| !component.rows.is_empty());

    let errors = contradictions.errors(db);
    let contradictions = errors.len();
    for error in errors {
        diagnostics.extend(findings::with_levels(db, error.place.file, vec![error]));
    }
    ProofResults { diagnostics, components, contradictions }
}

impl Selection {
    fn has(&self, id: &str) -> bool {
        self.only.as_ref().is_none_or(|text| id.contains(text))
            && self.shard.is_none_or(|shard| shard.has(id))
    }

    fn is_partial(&self) -> bool {
        self.only.is_some() || self.shard.is_some()
    }
}

/// One of several parts of the obligations, each of which another machine can prove.
#[derive(Clone, Copy)]
struct Shard {
    /// From 1.
    part: u32,
    parts: u32,
}

impl Shard {
    fn parse(text: &str) -> Result<Shard, &'static str> {
        let shard = text.split_once('/').and_then(|(part, parts)| {
            Some(Shard { part: part.parse().ok()?, parts: parts.parse().ok()? })
        });
        shard
            .filter(|shard| (1..=shard.parts).contains(&shard.part))
            .ok_or("expected K/N, with K from 1 to N")
    }

    /// The id goes through a fixed hash, FNV-1a, so that every machine makes the same parts.
    fn has(self, id: &str) -> bool {
        const OFFSET_BASIS: u32 = 0x811c_9dc5;
        const PRIME: u32 = 0x0100_0193;
        let step = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(PRIME);
        let hash = id.bytes().fold(OFFSET_BASIS, step);
        (hash ^ hash >> 16) % self.parts == self.part - 1
    }
}

/// A line of counts for each component.
fn table(components: &[ComponentRows]) -> String {
    const HEADING: &str = "Component";
    if components.is_empty() {
        return String::new();
    }
    let widths = components.iter().map(|component| component.name.chars().count());
    let width = widths.fold(HEADING.len(), usize::max);
    let mut text = format!("{HEADING:width$}   goals  proved refuted unknown\n");
    for component in components {
        let tally @ Tally { proved, refuted, unknown, .. } = component.tally();
        let (name, total) = (&component.name, tally.total());
        let _ = writeln!(text, "{name:width$} {total:7} {proved:7} {refuted:7} {unknown:7}");
    }
    text + "\n"
}

fn totals(tally: Tally, selection: &Selection, report: &Report) -> String {
    let Tally { proved, refuted, unknown, .. } = tally;
    let noun = if selection.is_partial() { "selected obligation" } else { "obligation" };
    let total = count(tally.total(), noun);
    let mut text = format!("{total}: {proved} proved, {refuted} refuted, {unknown} unknown.\n");
    if !report.diagnostics.is_empty() {
        let _ = writeln!(text, "Checking found {}.", report.tally());
    }
    if refuted > 0 {
        text += "A counterexample satisfies its goal's hypotheses, but no run need reach it.\n";
    }
    text
}

fn vacuity_summary(results: &ProofResults) -> String {
    let (tally, mut text) = (results.tally(), String::new());
    if let Some(sentence) = results.contradictions_sentence() {
        let _ = writeln!(text, "{sentence}");
    } else if tally.set_aside > 0 {
        let goals = count(tally.set_aside, "goal");
        let _ = writeln!(
            text,
            "{goals} had to be decided without a hypothesis that is shown to be false."
        );
    }
    if tally.vacuous > 0 {
        let vacuous = results
            .rows()
            .filter(|row| row.checked.as_ref().is_some_and(|checked| checked.is_vacuous));
        let mut ids: Vec<_> = vacuous.map(|row| row.id.as_str()).take(VACUOUS_IDS_SHOWN).collect();
        if tally.vacuous > VACUOUS_IDS_SHOWN {
            ids.push("...");
        }
        let (proofs, ids) = (count(tally.vacuous, "vacuous proof"), ids.join(", "));
        let _ = writeln!(text, "{proofs}, where no run gets as far as the goal: {ids}");
    }
    text
}
