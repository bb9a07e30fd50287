//! `balise translate`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use analysis::prover::{self, Stop};
use analysis::validate::{Obstacle, ValidationOptions, validate};
use analysis::verify::{ModelDefinition, translated};
use analysis::{Db, SourceFile, findings, translate};
use anyhow::{Context, bail};

use super::model::{self, TranslationFlags};
use super::{Flags, verify};
use crate::disk;
use crate::report::{self, Format, Report, Status, validation};

/// The time for each goal of a validation, without `--timeout`.
const VALIDATION_TIME: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Arguments {
    /// An implementation, with all that it imports; or a machine, a refinement or a system
    #[arg(value_name = "ROOT")]
    root: PathBuf,
    /// Write the HLL to this file instead of printing it
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Prove that the initial values and one cycle of the HLL are those of the B
    #[arg(long)]
    validate: bool,
    /// Validate this earlier translation instead of a new one
    #[arg(long, value_name = "FILE", requires = "validate", conflicts_with = "output")]
    against: Option<PathBuf>,
    /// Print the names of the root's operations instead
    #[arg(long, conflicts_with_all = ["output", "validate"])]
    list_operations: bool,
    #[command(flatten)]
    translation: TranslationFlags,
}

pub fn run(arguments: &Arguments, flags: &Flags) -> anyhow::Result<Status> {
    let paths = std::slice::from_ref(&arguments.root);
    let project = flags.load(paths)?;
    disk::Output::Translation.check(arguments.output.as_deref(), &project, &[])?;
    let ModelDefinition { root, options, .. } =
        model::definition(&project, paths, &arguments.translation)?
            .with_context(|| format!("`{}` is not a B component", arguments.root.display()))?;
    let db = project.db();
    let mut report = Report::new(project.setting_faults());
    if arguments.list_operations {
        return list_operations(db, root, report, flags.format);
    }

    let translation = match translated(db, root, &options, &Stop::default()) {
        Ok(_) if report.has_errors() => return report.print(db, flags.format),
        Ok(translation) => translation,
        Err(diagnostics) => {
            report.diagnostics.extend(diagnostics);
            return report.print(db, flags.format);
        }
    };
    report.diagnostics.extend(findings::with_levels(db, root, translation.diagnostics.clone()));
    if let Some(output) = &arguments.output {
        disk::write_output(output, &translation.text)?;
    }
    if arguments.validate {
        let stored = arguments.against.as_deref().map(read_stored).transpose()?;
        let options = validation_options(&options, stored.as_deref(), flags);
        match validate(db, root, &translation, &options) {
            Ok(result) => validation::add_goals(&mut report, db, &result, &translation),
            Err(misuse @ Obstacle::NotAnImplementation) => bail!("{misuse}"),
            Err(obstacle) => validation::add_obstacle(&mut report, &obstacle),
        }
    } else if flags.format == Format::Text && arguments.output.is_none() {
        // Standard output is the HLL alone.
        report::print(&translation.text)?;
        return Ok(report.print_aside(db));
    }
    if flags.format == Format::Json {
        report.members.add_translation(db, &translation);
    }
    report.print(db, flags.format)
}

fn list_operations(
    db: &Db,
    root: SourceFile,
    mut report: Report,
    format: Format,
) -> anyhow::Result<Status> {
    let names = translate::operations(db, root);
    if format == Format::Text {
        report::print(&names.iter().map(|name| format!("{name}\n")).collect::<String>())?;
        return Ok(Status::Success);
    }
    report.members.operations = Some(names.iter().map(ToString::to_string).collect());
    report.print(db, format)
}

fn read_stored(path: &Path) -> anyhow::Result<String> {
    let (text, _) =
        disk::read(path).with_context(|| format!("cannot read `{}`", path.display()))?;
    Ok(text)
}

fn validation_options<'a>(
    translation: &'a translate::Options,
    stored: Option<&'a str>,
    flags: &Flags,
) -> ValidationOptions<'a> {
    let checker = verify::options(flags);
    let timeout = flags.timeout.unwrap_or(VALIDATION_TIME);
    let prover = prover::Options { timeout, solvers: checker.solvers.clone() };
    ValidationOptions { translation, stored, checker, prover }
}
