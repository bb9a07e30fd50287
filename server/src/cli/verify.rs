//! `balise verify`.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use analysis::hll::PropertyKind;
use analysis::prover::checker::{self, Options};
use analysis::prover::{Stop, System};
use analysis::{Db, Diagnostic, FileKind};
use anyhow::{anyhow, bail};
use serde_json::{Value, json};

use super::Flags;
use crate::disk::{Output, Project, relative, write_output};
use crate::report::{Finding, Place, Report, Status, count};
use crate::roots::{self, Root, TranslationFlags};
use crate::trace::Form;
use crate::verification::{self, Answer, Files, Gap, Subject, Verdict, Verification};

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
) -> anyhow::Result<Result<Box<dyn Subject>, Vec<Diagnostic>>> {
    let db = project.db();
    if let Some(recipe) =
        roots::recipe(project, &[&sources.paths[..], &sources.with].concat(), &sources.translation)?
    {
        let faults: Vec<_> =
            project.setting_faults().into_iter().filter(Diagnostic::is_error).collect();
        let root =
            if faults.is_empty() { Root::new(db, recipe, &Stop::default()) } else { Err(faults) };
        return Ok(root.map(|root| Box::new(root) as _));
    }
    if let Some(other) =
        project.targets.iter().find(|file| FileKind::of(file.path(db)) != Some(FileKind::Hll))
    {
        bail!("`{}` is not an HLL file", relative(other.path(db)));
    }
    Ok(Ok(Box::new(Files::new(db, &project.targets))))
}

pub fn options(flags: &Flags) -> Options {
    let timeout = flags.timeout.unwrap_or(PROPERTY_TIME);
    Options { timeout, threads: flags.jobs(), solvers: flags.solvers(), ..Options::default() }
}

/// The report on a model that could not be built.
pub fn refusal(diagnostics: Vec<Diagnostic>) -> Report {
    let mut report = Report::new(diagnostics);
    report.fields.insert("properties".into(), json!([]));
    report.summary = format!("The model could not be built: {}.\n", report.tally());
    Report { status: Status::Undecided, ..report }
}

pub fn report(db: &Db, verification: &Verification) -> Report {
    let Verification { diagnostics, verdicts, assumptions } = verification;
    if verification.is_refused() {
        return refusal(at_levels(db, diagnostics));
    }
    let mut report = with_verdicts(db, diagnostics, verdicts);
    if verdicts.is_empty() {
        report.status = Status::Undecided;
    }
    for verdict in verdicts.iter().filter(|verdict| !verdict.is_sanity || !verdict.is_valid()) {
        let Place { file, line, .. } = Place::of(db, verdict.location);
        let name = verdict.name.replace(char::is_control, " ");
        report.summary += &format!("{:13}  {name}  ({file}:{line})\n", verdict.answer.word());
    }
    report.fields.insert("assumptions".into(), json!(assumptions));
    assumptions
        .iter()
        .for_each(|assumption| report.summary += &format!("Assumption: {assumption}\n"));
    let number = |word| verdicts.iter().filter(|verdict| verdict.answer.word() == word).count();
    let sanity = verdicts.iter().filter(|verdict| verdict.is_sanity).count();
    report.summary += &format!(
        "Checked {} and {}: {} valid, {} falsified, {} indeterminate.\n",
        count(verdicts.len() - sanity, "proof obligation"),
        count(sanity, "sanity obligation"),
        number("valid"),
        number("falsified"),
        number("indeterminate"),
    );
    report
}

/// A report without its summary.
pub fn with_verdicts(db: &Db, diagnostics: &[Diagnostic], verdicts: &[Verdict]) -> Report {
    let mut report = Report::new(at_levels(db, diagnostics));
    report
        .fields
        .insert("properties".into(), verdicts.iter().map(|verdict| entry(db, verdict)).collect());
    for (diagnostic, details) in verdicts.iter().filter_map(Verdict::finding) {
        report.status = report.status.max(if diagnostic.is_error() {
            Status::Fault
        } else {
            Status::Undecided
        });
        report.findings.push(Finding { diagnostic, details });
    }
    report
}

fn at_levels(db: &Db, diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
    diagnostics
        .iter()
        .flat_map(|found| {
            analysis::findings::with_levels(db, found.place.file, vec![found.clone()])
        })
        .collect()
}

fn entry(db: &Db, verdict: &Verdict) -> Value {
    let kind = if verdict.is_sanity { "sanity" } else { "user" };
    let mut entry =
        Place::of(db, verdict.location).join(json!({ "name": verdict.name, "kind": kind }));
    entry["verdict"] = json!(verdict.answer.word());
    match verdict.gap {
        Some(Gap::LeftOut) => entry["left_out"] = json!(true),
        Some(Gap::Vacuous) => entry["vacuous"] = json!(true),
        None => {}
    }
    let (rest, trace) = match &verdict.answer {
        Answer::Valid { engine } => (json!({ "engine": engine }), None),
        Answer::Falsified { engine, step, is_nil, trace } => (
            json!({ "engine": engine, "step": step, "nil": is_nil, "trace": trace.json() }),
            Some(trace),
        ),
        Answer::Indeterminate { reason, depth, induction } => {
            (json!({ "reason": reason, "depth": depth, "induction": induction.json() }), None)
        }
    };
    if let (Value::Object(members), Value::Object(rest)) = (&mut entry, rest) {
        members.extend(rest);
        members.extend(
            trace
                .filter(|trace| !trace.notes.is_empty())
                .map(|trace| ("notes".to_owned(), json!(trace.notes))),
        );
    }
    entry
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
        Some((name, trace)) => {
            trace.write(path).map(|()| format!("The trace of `{name}` is in {}.\n", path.display()))
        }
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
    subject: &dyn Subject,
    arguments: &Arguments,
    flags: &Flags,
) -> anyhow::Result<Status> {
    let mut diagnostics = subject.diagnostics();
    let Ok(design) = verification::flatten(subject, &Stop::default(), &mut diagnostics) else {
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
