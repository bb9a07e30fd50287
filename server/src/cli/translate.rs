//! `balise translate`.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use analysis::hll::Model;
use analysis::prover::checker::{self, Runs};
use analysis::prover::{self, Stop, System, Verdict};
use analysis::translate::{self, Options, Translation};
use analysis::validate::{self, Equation, InstanceTree, Miter};
use analysis::{Db, Diagnostic, Lines, SourceFile, project};
use anyhow::Context;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::Flags;
use super::model::{self, TranslationFlags};
use crate::disk;
use crate::report::{self, Finding, Format, Place, Report, Status, count};
use analysis::verify::{ModelDefinition, translated};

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
    let project = flags.load(std::slice::from_ref(&arguments.root))?;
    disk::Output::Translation.check(arguments.output.as_deref(), &project, &[])?;
    let definition =
        model::definition(&project, std::slice::from_ref(&arguments.root), &arguments.translation)?;
    let ModelDefinition { root, options, .. } = definition
        .with_context(|| format!("`{}` is not a B component", arguments.root.display()))?;
    let db = project.db();
    let mut report = Report::new(project.setting_faults());
    if arguments.list_operations {
        let names = translate::operations(db, root);
        if flags.format == Format::Text {
            return report::print(
                &names.iter().map(|name| format!("{name}\n")).collect::<String>(),
            )
            .map(|()| Status::Success);
        }
        report.fields.insert("operations".into(), json!(names));
        return report.print(db, flags.format);
    }
    let translation = match translated(db, root, &options, &Stop::default()) {
        Ok(translation) if !report.has_errors() => translation,
        refused => {
            report.diagnostics.extend(refused.err().unwrap_or_default());
            return report.print(db, flags.format);
        }
    };
    report.diagnostics.extend(analysis::findings::with_levels(
        db,
        root,
        translation.diagnostics.clone(),
    ));
    if let Some(output) = &arguments.output {
        disk::write_output(output, &translation.text)?;
    }
    if arguments.validate {
        let stored = arguments.against.as_ref().map(|path| {
            disk::read(path).with_context(|| format!("cannot read `{}`", path.display()))
        });
        let stored = stored.transpose()?.map(|(text, _)| text);
        validate(db, root, &options, &translation, stored.as_deref(), flags, &mut report)?;
    } else if flags.format == Format::Text && arguments.output.is_none() {
        // Standard output is the HLL alone.
        report::print(&translation.text)?;
        return Ok(report.print_aside(db));
    }
    if flags.format == Format::Json {
        report.fields.extend(fields(db, &translation));
    }
    report.print(db, flags.format)
}

fn fields(db: &Db, translation: &Translation) -> [(String, Value); 4] {
    let lines = Lines::new(&translation.text);
    let map = translation.map.iter().map(|(range, place)| {
        Place::of(db, *place).join(json!({ "hll_line": lines.line(range.start()) + 1 }))
    });
    let claims = translation.claims.iter().map(|claim| {
        Place::of(db, claim.place)
            .join(json!({ "name": claim.name, "kind": claim.kind.name(), "text": claim.text }))
    });
    [
        ("hll", json!(translation.text)),
        (
            "assumptions",
            json!(Vec::from_iter(translation.assumptions.iter().map(ToString::to_string))),
        ),
        ("claims", claims.collect()),
        ("source_map", map.collect()),
    ]
    .map(|(name, value)| (name.to_owned(), value))
}

fn validate(
    db: &Db,
    root: SourceFile,
    options: &Options,
    translation: &Translation,
    stored: Option<&str>,
    flags: &Flags,
    report: &mut Report,
) -> anyhow::Result<()> {
    let tree = InstanceTree::new(db, root, &|machine| options.abstracts(db, root, machine));
    let tree = tree.context(
        "`--validate` compares code with its HLL, so the root must be an implementation",
    )?;
    let wanted = translation.paths();
    let elaborate = |text| {
        Model::new(&[text])
            .elaborate_only(&|path| wanted.contains(path), &Stop::default())
            .map_err(|fault| fault.message)
    };
    let equations = elaborate(stored.unwrap_or(&translation.text)).and_then(|design| {
        if let Some(place) = translation.trace_map.replaced_loops.first() {
            return Err(format!("the loop at {place} is replaced by its invariant"));
        }
        // The goals assume the constraints, so contradictory ones would prove them all.
        let at_start = System {
            constraints: Vec::new(),
            initial_constraints: design.system.constraints.clone(),
            ..design.system.clone()
        };
        if checker::runs(&at_start, &super::verify::options(flags)) == Runs::None {
            return Err("no run meets what the HLL assumes; `balise verify` says where".to_owned());
        }
        // The goals assume these, so a stored text could otherwise pass by allowing fewer runs.
        let is_altered = stored.is_some()
            && !have_same_frame(&design.system, &elaborate(&translation.text)?.system);
        Ok((
            validate::equations(&tree, translation, &design)?,
            Miter::new(&design.system),
            is_altered,
        ))
    });
    let (equations, mut miter, is_altered) = match equations {
        Ok(found) => found,
        Err(reason) => {
            (report.status, report.summary) =
                (Status::Undecided, format!("The translation is not validated: {reason}.\n"));
            report
                .fields
                .insert("validation".into(), json!([{ "verdict": "unknown", "reason": reason }]));
            return Ok(());
        }
    };
    let prover_options = prover::Options {
        timeout: flags.timeout.unwrap_or(VALIDATION_TIME),
        solvers: flags.solvers(),
    };
    let patience = || Stop::default().child(Some(prover_options.timeout));
    let is_proved: Vec<bool> =
        equations.iter().map(|equation| miter.proves(&equation.goal, patience())).collect();
    let decide = |(equation, is_proved): (&Equation, bool)| match is_proved {
        true => Verdict::Proved { engine: prover::ProofEngine::Builtin },
        false => match prover::prove(&equation.goal, &prover_options, &Stop::default()) {
            Verdict::Refuted { .. } if equation.is_premise => Verdict::Unknown {
                reason: prover::UnknownReason::FrontEnd(
                    "it is false of the B, and the other goals assume it".into(),
                ),
            },
            verdict => verdict,
        },
    };
    let verdicts: Vec<Verdict> = equations.par_iter().zip(is_proved).map(decide).collect();
    let mut entries = Vec::new();
    for (equation, verdict) in equations.iter().zip(&verdicts) {
        let (place, claim) = (
            project::locate(db, equation.span),
            format!("after `{}`, {}", equation.operation, equation.what),
        );
        let (word, status, diagnostic) = match verdict {
            Verdict::Proved { .. } => ("proved", Status::Success, None),
            Verdict::Refuted { .. } => (
                "refuted",
                Status::Fault,
                Some(Diagnostic::new(
                    &translate::TRANSLATION_DIFFERS,
                    place,
                    format!("the HLL differs from the B: it is false that, {claim}"),
                )),
            ),
            Verdict::Unknown { reason } => (
                "unknown",
                Status::Undecided,
                Some(
                    Diagnostic::new(
                        &translate::NOT_VALIDATED,
                        place,
                        format!("not shown that, {claim}"),
                    )
                    .with_help(reason.to_string()),
                ),
            ),
        };
        report.status = report.status.max(status);
        report
            .findings
            .extend(diagnostic.map(|diagnostic| Finding { diagnostic, details: String::new() }));
        entries.push(Place::of(db, place).join(
            json!({ "operation": equation.operation, "goal": equation.what, "verdict": word }),
        ));
    }
    if is_altered {
        let reason =
            "its ranges, constraints or proof obligations are not those of a new translation";
        entries.push(json!({ "verdict": "unknown", "reason": reason }));
        report.status = report.status.max(Status::Undecided);
        writeln!(report.summary, "The stored HLL is not validated: {reason}.")?;
    }
    report.fields.insert("validation".into(), entries.into());
    let proved =
        verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Proved { .. })).count();
    let outcome =
        if proved == verdicts.len() && !is_altered { "validated" } else { "not validated" };
    writeln!(
        report.summary,
        "The translation is {outcome}: {proved} of {} proved.",
        count(verdicts.len(), "goal")
    )?;
    if !translation.trace_map.abstracted.is_empty() {
        report.summary +=
            "Both sides take the results of a machine without code from the same streams.\n";
    }
    Ok(())
}

/// Whether two systems assume and claim the same, whatever values their memories take.
fn have_same_frame(one: &System, other: &System) -> bool {
    one.memories
        .iter()
        .map(|memory| &memory.stream)
        .eq(other.memories.iter().map(|memory| &memory.stream))
        && (&one.inputs, &one.properties) == (&other.inputs, &other.properties)
        && (&one.constraints, &one.initial_constraints)
            == (&other.constraints, &other.initial_constraints)
}
