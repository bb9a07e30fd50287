//! `balise prove`.

use std::fmt::Write;
use std::path::PathBuf;

use analysis::obligations::vacuity;
use analysis::{Diagnostic, FileKind, Location, SourceFile};
use rustc_hash::FxHashSet;
use serde_json::json;

use super::Flags;
use crate::disk::Project;
use crate::proof::{Prover, Tally, batch, pog};
use crate::report::{Report, Row, Status, contradictions_found, count};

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
    #[arg(long, value_name = "K/N", value_parser = shard)]
    shard: Option<(u32, u32)>,
}

/// What proving some paths found.
pub struct Proof {
    pub project: Project,
    pub diagnostics: Vec<Diagnostic>,
    /// By file, with the file's name.
    pub components: Vec<(String, Vec<Row>)>,
    /// How many were found. They are among `diagnostics`, unless the settings turn their rule off.
    pub contradictions: usize,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let prover = flags.prover();
    let proof = prove(&arguments.paths, &arguments.selection, flags, &prover)?;
    let (status, total) = (proof.status(), proof.tally());
    let Proof { project, diagnostics, components, contradictions } = proof;
    let tally = |rows: &[Row]| Tally::of(rows.iter().filter_map(|row| row.judgement.as_ref()));
    let table: Vec<(String, Tally)> =
        components.iter().map(|(name, rows)| (name.clone(), tally(rows))).collect();
    let rows: Vec<Row> = components.into_iter().flat_map(|(_, rows)| rows).collect();
    if let (Some(text), None, true) =
        (&arguments.selection.only, arguments.selection.shard, rows.is_empty())
    {
        anyhow::bail!("no obligation has `{text}` in its id");
    }

    let mut report = Report::new(diagnostics);
    report.status = status;
    report.summary = summary(
        &table,
        total,
        &report,
        arguments.selection.only.is_some() || arguments.selection.shard.is_some(),
    );
    report.summary += &vacuity_summary(&rows, total, contradictions);
    let is_component =
        |file: &SourceFile| FileKind::of(file.path(project.db())) == Some(FileKind::Component);
    if !project.targets.iter().any(is_component)
        && !arguments.paths.iter().any(|path| pog::is_pog(path))
    {
        report.status = report.status.max(Status::Undecided);
        report.summary +=
            "The paths hold no component to prove. `balise verify` checks an HLL model.\n";
    }
    report
        .fields
        .insert("obligations".into(), rows.iter().map(|row| row.json(project.db())).collect());
    let statistics = json!({
        "proved": total.proved,
        "refuted": total.refuted,
        "unknown": total.unknown,
        "vacuous": total.vacuous,
        "contradictions": contradictions,
        "solved": prover.solved(),
    });
    report.fields.insert("statistics".into(), statistics);
    report.findings = rows.into_iter().filter_map(|row| row.finding).collect();
    let status = report.print(project.db(), flags.format);
    if let Some(advice) = prover.options.solvers.advice() {
        eprintln!("balise: {advice}");
    }
    status
}

pub fn prove(
    paths: &[PathBuf],
    selection: &Selection,
    flags: &Flags,
    prover: &Prover,
) -> anyhow::Result<Proof> {
    let (pogs, sources): (Vec<PathBuf>, Vec<PathBuf>) =
        paths.iter().cloned().partition(|path| pog::is_pog(path));
    let project = flags.load(&sources)?;
    let (mut diagnostics, mut components) = (project.diagnostics(), Vec::new());
    let imported = pogs
        .iter()
        .map(|path| pog::load(project.db(), path))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let (db, mut found, mut unproved) = (project.db(), Vec::new(), FxHashSet::default());
    for proved in batch::components(&project, prover, &|id| selection.has(id)) {
        let failures = proved.obligations.iter().filter(|(_, judgement)| !judgement.is_proved());
        unproved
            .extend(failures.flat_map(|(obligation, _)| [obligation.conjunct, obligation.span]));
        let rows = proved
            .obligations
            .into_iter()
            .map(|(goal, judgement)| Row::new(db, &goal, Some(judgement)));
        components.push((crate::disk::relative(proved.file.path(db)), rows.collect::<Vec<_>>()));
        let place = Location { file: proved.file, range: Default::default() };
        found.extend(proved.contradictions.into_iter().map(|contradiction| (contradiction, place)));
    }
    for (path, goals) in pogs.iter().zip(imported) {
        let Ok(mut goals) = goals.map_err(|refusal| diagnostics.push(refusal)) else { continue };
        goals.retain(|goal| selection.has(&goal.id));
        let judgements = batch::imported(prover, &goals);
        let rows = goals
            .into_iter()
            .zip(judgements)
            .map(|(goal, judgement)| Row::imported(goal, Some(judgement)));
        components.push((path.display().to_string(), rows.collect()));
    }
    components.retain(|(_, rows)| !rows.is_empty());
    for row in components.iter().flat_map(|(_, rows)| rows) {
        let set_aside = row.judgement.iter().flat_map(|judgement| &judgement.set_aside);
        found.extend(set_aside.map(|contradiction| (contradiction.clone(), row.place)));
    }
    let errors = vacuity::diagnostics(db, found, &unproved);
    let contradictions = errors.len();
    diagnostics.extend(
        errors
            .into_iter()
            .flat_map(|error| analysis::findings::with_levels(db, error.place.file, vec![error])),
    );
    Ok(Proof { project, diagnostics, components, contradictions })
}

impl Proof {
    pub fn tally(&self) -> Tally {
        Tally::of(
            self.components
                .iter()
                .flat_map(|(_, rows)| rows)
                .filter_map(|row| row.judgement.as_ref()),
        )
    }

    /// That of the verdicts. Errors among the diagnostics count by themselves.
    pub fn status(&self) -> Status {
        match self.tally() {
            _ if self.contradictions > 0 => Status::Fault,
            Tally { refuted: 1.., .. } => Status::Fault,
            Tally { unknown: 1.., .. } => Status::Undecided,
            _ => Status::Success,
        }
    }
}

impl Selection {
    /// The share goes by a fixed hash (FNV-1a) of the id, so that every machine makes the same
    /// parts.
    fn has(&self, id: &str) -> bool {
        let hash = id
            .bytes()
            .fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
        self.only.as_ref().is_none_or(|text| id.contains(text))
            && self.shard.is_none_or(|(part, parts)| (hash ^ hash >> 16) % parts == part - 1)
    }
}

fn shard(text: &str) -> Result<(u32, u32), &'static str> {
    let parts =
        text.split_once('/').and_then(|(part, parts)| part.parse().ok().zip(parts.parse().ok()));
    parts
        .filter(|(part, parts)| (1..=*parts).contains(part))
        .ok_or("expected K/N, with K from 1 to N")
}

fn summary(table: &[(String, Tally)], total: Tally, report: &Report, is_partial: bool) -> String {
    let width =
        table.iter().map(|(name, _)| name.chars().count()).fold("Component".len(), usize::max);
    let mut text = String::new();
    if !table.is_empty() {
        let _ = writeln!(text, "{:width$}   goals  proved refuted unknown", "Component");
        for (name, tally @ Tally { proved, refuted, unknown, .. }) in table {
            let _ = writeln!(
                text,
                "{name:width$} {:7} {proved:7} {refuted:7} {unknown:7}",
                tally.total()
            );
        }
        text.push('\n');
    }
    let obligations =
        count(total.total(), if is_partial { "selected obligation" } else { "obligation" });
    let _ = writeln!(
        text,
        "{obligations}: {} proved, {} refuted, {} unknown.",
        total.proved, total.refuted, total.unknown
    );
    if !report.diagnostics.is_empty() {
        let _ = writeln!(text, "Checking found {}.", report.tally());
    }
    if total.refuted > 0 {
        text += "A counterexample satisfies its goal's hypotheses, but no run need reach it.\n";
    }
    text
}

fn vacuity_summary(rows: &[Row], total: Tally, contradictions: usize) -> String {
    const SHOWN: usize = 5;
    let mut text = String::new();
    if contradictions > 0 {
        let _ = writeln!(text, "{}", contradictions_found(contradictions, total.set_aside));
    } else if total.set_aside > 0 {
        let goals = count(total.set_aside, "goal");
        let _ = writeln!(
            text,
            "{goals} had to be decided without a hypothesis that is shown to be false."
        );
    }
    if total.vacuous > 0 {
        let vacuous = rows
            .iter()
            .filter(|row| row.judgement.as_ref().is_some_and(|judgement| judgement.is_vacuous));
        let ids: Vec<&str> = vacuous.map(|row| row.id.as_str()).take(SHOWN).collect();
        let (proofs, more) = (
            count(total.vacuous, "vacuous proof"),
            if total.vacuous > SHOWN { ", ..." } else { "" },
        );
        let _ = writeln!(
            text,
            "{proofs}, where no run gets as far as the goal: {}{more}",
            ids.join(", ")
        );
    }
    text
}
