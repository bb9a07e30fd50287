//! `balise verify`.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use analysis::hll::PropertyKind;
use analysis::prover::checker::{self, Options};
use analysis::prover::{Stop, System};
use analysis::{Diagnostic, FileKind};
use anyhow::{anyhow, bail};

use super::Flags;
use super::model::{self, TranslationFlags};
use crate::disk::{Output, Project, relative, write_output};
use crate::report::Status;
use crate::report::verification::{refusal, report};
use crate::trace::{self, Form};
use analysis::verify::{self, Answer, BModel, HllModel, SourceModel, Verdict};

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

/// What makes up a model.
#[derive(clap::Args)]
pub struct Sources {
    /// The root implementation of a B project, or HLL files that make one model
    #[arg(required = true, value_name = "ROOT.imp|FILE.hll")]
    pub paths: Vec<PathBuf>,
    /// An HLL file to add, such as requirements or an environment
    #[arg(long, value_name = "FILE.hll")]
    pub with: Vec<PathBuf>,
    #[command(flatten)]
    translation: TranslationFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Emit {
    /// Binary AIGER 1.9, with a bad state for each property
    Aiger,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    arguments.trace.as_deref().map(Form::of).transpose()?;
    let project = arguments.sources.load(flags)?;
    Output::Other.check(
        arguments.trace.as_deref().or(arguments.output.as_deref()),
        &project,
        &[],
    )?;
    let subject = match subject(&project, &arguments.sources)? {
        Ok(subject) => subject,
        Err(diagnostics) => return refusal(diagnostics).print(project.db(), flags.format),
    };
    if arguments.emit.is_some() {
        return emit(&project, &*subject, arguments, flags);
    }
    let verification = subject.verify(project.db(), &options(flags));
    let mut report = report(project.db(), &verification);
    if let Some(path) = &arguments.trace {
        report.summary += &save_trace(&verification.verdicts, arguments.property.as_deref(), path)?;
    }
    report.summary += &left_out(&project);
    report.print(project.db(), flags.format)
}

impl Sources {
    pub fn load(&self, flags: &Flags) -> anyhow::Result<Project> {
        if let Some(path) = self.with.iter().find(|path| FileKind::of(path) != Some(FileKind::Hll))
        {
            bail!("--with takes HLL files, and `{}` is not one", path.display());
        }
        flags.load(&[&self.paths[..], &self.with].concat())
    }
}

/// The model that the project's targets make, or the diagnostics that leave none.
pub fn subject(
    project: &Project,
    sources: &Sources,
) -> anyhow::Result<Result<Box<dyn SourceModel>, Vec<Diagnostic>>> {
    let db = project.db();
    if let Some(definition) = model::definition(
        project,
        &[&sources.paths[..], &sources.with].concat(),
        &sources.translation,
    )? {
        let faults: Vec<_> =
            project.setting_faults().into_iter().filter(Diagnostic::is_error).collect();
        let root = if faults.is_empty() {
            BModel::new(db, definition, &Stop::default())
        } else {
            Err(faults)
        };
        return Ok(root.map(|root| Box::new(root) as _));
    }
    if let Some(other) =
        project.targets.iter().find(|file| FileKind::of(file.path(db)) != Some(FileKind::Hll))
    {
        bail!("`{}` is not an HLL file", relative(other.path(db)));
    }
    Ok(Ok(Box::new(HllModel::new(db, &project.targets))))
}

pub fn options(flags: &Flags) -> Options {
    let timeout = flags.timeout.unwrap_or(PROPERTY_TIME);
    Options { timeout, threads: flags.jobs(), solvers: flags.solvers(), ..Options::default() }
}

fn save_trace(verdicts: &[Verdict], property: Option<&str>, path: &Path) -> anyhow::Result<String> {
    let chosen: Vec<_> = verdicts
        .iter()
        .filter(|verdict| property.is_none_or(|name| verdict.name == name))
        .collect();
    if let (Some(name), [], [_, ..]) = (property, &chosen[..], verdicts) {
        bail!("no property is called `{name}`");
    }
    let traces = chosen.iter().filter_map(|verdict| match &verdict.answer {
        Answer::Falsified { trace, .. } => Some((&verdict.name, trace)),
        _ => None,
    });
    match traces.min_by_key(|(_, trace)| trace.steps.len()) {
        Some((name, trace)) => trace::write(trace, path)
            .map(|()| format!("The trace of `{name}` is in {}.\n", path.display())),
        None => Ok(format!("There is no trace to write to {}.\n", path.display())),
    }
}

/// `check` reads a file with those beside it that it needs, while a model is only what the command
/// names.
fn left_out(project: &Project) -> String {
    let db = project.db();
    let [file] = project.targets[..] else { return String::new() };
    if FileKind::of(file.path(db)) != Some(FileKind::Hll)
        || analysis::hll::neighbours(db, file).is_empty()
    {
        return String::new();
    }
    let line = |other: &analysis::SourceFile| {
        format!(
            "{} has names that this file lacks. To include it, name it too.\n",
            relative(other.path(db))
        )
    };
    analysis::hll::companions(db, file)[1..].iter().map(line).collect()
}

fn emit(
    project: &Project,
    subject: &dyn SourceModel,
    arguments: &Arguments,
    flags: &Flags,
) -> anyhow::Result<Status> {
    let mut diagnostics = subject.diagnostics();
    let Ok(design) = verify::flatten(subject, &Stop::default(), &mut diagnostics) else {
        return refusal(diagnostics).print(project.db(), flags.format);
    };
    let properties = design
        .properties
        .iter()
        .zip(&design.system.properties)
        .filter(|it| it.0.kind != PropertyKind::Lemma);
    let named = properties
        .map(|(property, term)| (subject.name(&property.name, property.place), term.clone()));
    let wanted = arguments.property.as_ref();
    let (names, properties): (Vec<_>, Vec<_>) =
        named.filter(|(name, _)| wanted.is_none_or(|wanted| wanted == name)).unzip();
    if let (Some(name), []) = (wanted, &names[..]) {
        bail!("no property is called `{name}`");
    }
    let system = System { properties, ..design.system };
    let mut bytes = checker::aiger(&system)
        .map_err(|reason| anyhow!("the model cannot be written as AIGER: {reason}"))?;
    for (number, name) in names.iter().enumerate() {
        bytes.extend(format!("b{number} {}\n", name.replace(char::is_control, " ")).bytes());
    }
    match &arguments.output {
        Some(path) => write_output(path, bytes)?,
        None if std::io::stdout().is_terminal() => bail!("AIGER is binary: give a file with -o"),
        None => std::io::stdout().lock().write_all(&bytes)?,
    }
    Ok(Status::Success)
}
