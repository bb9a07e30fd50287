//! `balise verify`.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use analysis::hll::{self, Design, PropertyKind};
use analysis::prover::checker::{self, Options};
use analysis::prover::{Stop, System};
use analysis::verify::{
    Answer, Flattening, ProjectModel, SourceModel, Verdict, Verification, flatten,
};
use analysis::{FileKind, SourceFile};
use anyhow::{anyhow, bail};

use super::Flags;
use super::model::{Sources, names};
use crate::disk::{Output, Project, relative, write_output};
use crate::report::{Report, Status, json, verification};
use crate::trace::{self, Form};

/// The time for each property, without `--timeout`.
const PROPERTY_TIME: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// Write the shortest falsifying run to a .json, .csv or .vcd file
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Make --trace or --emit take only the property of this name
    #[arg(long, value_name = "NAME")]
    property: Option<String>,
    /// Write the flattened model instead of checking it
    #[arg(long, value_enum, value_name = "FORM", conflicts_with = "trace")]
    emit: Option<Emit>,
    /// Where --emit writes [default: standard output]
    #[arg(short, long, value_name = "FILE", requires = "emit")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Emit {
    /// Binary AIGER 1.9, with a bad state for each property
    Aiger,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let Arguments { sources, trace, property, emit, output } = arguments;
    // A file that cannot be written is refused before the long work.
    trace.as_deref().map(Form::of).transpose()?;
    let project = sources.load(flags)?;
    Output::Other.check(trace.as_deref().or(output.as_deref()), &project, &[])?;
    let db = project.db();
    let listed = sources.listed(&project)?;
    if listed.len() > 1 {
        if trace.is_some() || emit.is_some() || sources.adds_files() {
            bail!("these flags take one model: choose {} with --model", names(&listed));
        }
        let mut report = verify_all(sources, &project, &listed, flags);
        report.summary += &sources.left_out(&project, &listed);
        return report.print(db, flags.format);
    }
    let model = match sources.model(&project)? {
        Ok(model) => model,
        Err(diagnostics) => return verification::refusal(diagnostics).print(db, flags.format),
    };
    if let Some(Emit::Aiger) = emit {
        let Flattening { diagnostics, design } = flatten(&*model, &Stop::default());
        let Ok(design) = design else {
            return verification::refusal(diagnostics).print(db, flags.format);
        };
        write_aiger(aiger(&*model, design, property.as_deref())?, output.as_deref())?;
        return Ok(Status::Success);
    }
    let result = model.verify(db, &options(flags));
    let mut report = verification::report(db, &result);
    if let Some(path) = trace {
        report.summary += &save_trace(&result.verdicts, property.as_deref(), path)?;
    }
    report.summary += &sources.left_out(&project, &listed);
    for file in unnamed_companions(&project) {
        report.summary += &format!(
            "{} has names that this file lacks. To include it, name it too.\n",
            relative(file.path(db))
        );
    }
    report.print(db, flags.format)
}

/// One report on several models, in which each has a part under its name.
fn verify_all(
    sources: &Sources,
    project: &Project,
    models: &[ProjectModel],
    flags: &Flags,
) -> Report {
    let (db, mut all) = (project.db(), Report::default());
    for model in models {
        let result = match sources.build(project, model) {
            Ok(built) => built.verify(db, &options(flags)),
            Err(diagnostics) => Verification::refused(diagnostics),
        };
        let mut report = verification::report(db, &result);
        for finding in &mut report.findings {
            finding.diagnostic.message += &format!(", in the model `{}`", model.name);
        }
        all.status = all.status.max(report.overall());
        all.summary += &format!("Model `{}`:\n{}", model.name.escape_debug(), report.summary);
        all.findings.extend(report.findings);
        report.diagnostics.retain(|found| !all.diagnostics.contains(found));
        all.diagnostics.extend(report.diagnostics);

        let properties = report.members.properties.unwrap_or_default();
        let assumptions = report.members.assumptions.unwrap_or_default();
        let again = result.verdicts.iter().map(|verdict| json::Property::new(db, verdict));
        all.members.properties.get_or_insert_default().extend(again);
        let shared = all.members.assumptions.get_or_insert_default();
        for assumption in &assumptions {
            if !shared.contains(assumption) {
                shared.push(assumption.clone());
            }
        }
        let model = json::Model { name: model.name.clone(), properties, assumptions };
        all.members.models.get_or_insert_default().push(model);
    }
    all
}

/// The model checker's options, as the flags give them.
pub fn options(flags: &Flags) -> Options {
    let timeout = flags.timeout.unwrap_or(PROPERTY_TIME);
    Options { timeout, threads: flags.jobs(), solvers: flags.solvers(), ..Options::default() }
}

/// Writes the shortest counterexample, and returns the line that says so.
fn save_trace(verdicts: &[Verdict], property: Option<&str>, path: &Path) -> anyhow::Result<String> {
    let is_chosen = |verdict: &&Verdict| property.is_none_or(|name| verdict.name == name);
    let chosen: Vec<&Verdict> = verdicts.iter().filter(is_chosen).collect();
    if let Some(name) = property
        && chosen.is_empty()
        && !verdicts.is_empty()
    {
        bail!("no property is called `{name}`");
    }
    let traces = chosen.iter().filter_map(|verdict| match &verdict.answer {
        Answer::Falsified { trace, .. } => Some((&verdict.name, trace)),
        _ => None,
    });
    let Some((name, trace)) = traces.min_by_key(|(_, trace)| trace.steps.len()) else {
        return Ok(format!("There is no trace to write to {}.\n", path.display()));
    };
    trace::write(trace, path)?;
    Ok(format!("The trace of `{name}` is in {}.\n", path.display()))
}

/// The files that `check` would read with a lone HLL file. A model has only what the command names.
fn unnamed_companions(project: &Project) -> &[SourceFile] {
    let db = project.db();
    match project.targets[..] {
        [file]
            if FileKind::of(file.path(db)) == Some(FileKind::Hll)
                && !hll::neighbours(db, file).is_empty() =>
        {
            &hll::companions(db, file)[1..]
        }
        _ => &[],
    }
}

/// The circuit, followed by the name of each bad state.
fn aiger(model: &dyn SourceModel, design: Design, only: Option<&str>) -> anyhow::Result<Vec<u8>> {
    let (mut names, mut properties) = (Vec::new(), Vec::new());
    for (property, term) in design.properties.iter().zip(&design.system.properties) {
        let name = model.property_name(&property.name, property.place);
        if property.kind != PropertyKind::Lemma && only.is_none_or(|only| only == name) {
            names.push(name);
            properties.push(term.clone());
        }
    }
    if let Some(name) = only
        && names.is_empty()
    {
        bail!("no property is called `{name}`");
    }
    let mut bytes = checker::aiger(&System { properties, ..design.system })
        .map_err(|reason| anyhow!("the model cannot be written as AIGER: {reason}"))?;
    for (number, name) in names.iter().enumerate() {
        writeln!(bytes, "b{number} {}", name.replace(char::is_control, " "))?;
    }
    Ok(bytes)
}

fn write_aiger(bytes: Vec<u8>, path: Option<&Path>) -> anyhow::Result<()> {
    match path {
        Some(path) => write_output(path, bytes),
        None if std::io::stdout().is_terminal() => bail!("AIGER is binary: give a file with -o"),
        None => Ok(std::io::stdout().lock().write_all(&bytes)?),
    }
}
