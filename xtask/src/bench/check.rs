//! The speed of `balise check`: against `bxml` on a real project, cold and after an edit, and as a
//! project grows.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::{Arguments, measure, median};
use crate::client::{Client, uri};

const RUNS: usize = 5;
const EDITS: u64 = 21;
/// The smaller of the two generated projects.
const MODULES: usize = 150;
/// The file to edit, unless `--only` names another.
const EDITED: &str = "subscription_mgr_i.imp";

/// Medians of several runs.
struct Cost {
    cpu: f64,
    wall: f64,
    megabytes: f64,
}

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let edited = arguments.only.as_deref().unwrap_or(EDITED);
    match (&arguments.bxml, &arguments.project) {
        (Some(bxml), Some(project)) => compare(balise, bxml, &project.canonicalize()?, edited)?,
        _ => println!("The comparison needs --bxml and --project."),
    }
    if let (Some(baseline), Some(project)) = (&arguments.baseline, &arguments.project) {
        compare_builds(balise, &baseline.canonicalize()?, &project.canonicalize()?, edited)?;
    }
    let [small, large] = [MODULES, 10 * MODULES].map(|modules| {
        let folder = tempfile::tempdir()?;
        generate(folder.path(), modules)?;
        cold_check(balise, folder.path())
    });
    let (small, large) = (small?, large?);
    println!(
        "{MODULES} generated modules: {:.3} s of CPU, {:.0} MB. Ten times as many: {:.1} times the \
         CPU, {:.1} times the memory.",
        small.cpu,
        small.megabytes,
        large.cpu / small.cpu,
        large.megabytes / small.megabytes
    );
    Ok(())
}

/// The components under a folder, by path.
pub fn components(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in
        std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?
    {
        let path = entry?.path();
        if path.is_dir() {
            found.extend(components(&path)?);
        } else if ["mch", "ref", "imp", "sys"]
            .iter()
            .any(|it| path.extension().is_some_and(|own| own == *it))
        {
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}

/// `bxml` looks for definition files in its working folder, and gives up early without them.
pub fn front_end(bxml: &Path, file: &Path) -> Result<Command> {
    let mut command = Command::new(bxml.canonicalize()?);
    command
        .args(["-a", "-I", "."])
        .arg(file)
        .current_dir(file.parent().context("a file is in a folder")?);
    Ok(command)
}

fn compare(balise: &Path, bxml: &Path, project: &Path, edited: &str) -> Result<()> {
    let files = components(project)?;
    let theirs: f64 = files
        .iter()
        .map(|file| Ok(measure(&mut front_end(bxml, file)?, None)?.cpu))
        .sum::<Result<_>>()?;
    let ours = cold_check(balise, project)?;
    println!(
        "{} components. bxml on each: {theirs:.2} s of CPU. balise check: {:.3} s of CPU, {:.0} \
         MB: {:.0} times faster.",
        files.len(),
        ours.cpu,
        ours.megabytes,
        theirs / ours.cpu
    );
    let Some(file) = files.iter().find(|file| file.ends_with(edited)) else {
        println!("The project has no {edited} to edit; name a file with --only.");
        return Ok(());
    };
    let (theirs, ours) = (cost(&mut front_end(bxml, file)?)?, recheck(balise, project, file)?);
    println!(
        "{edited}. bxml: {:.0} ms of CPU, {:.0} ms on the clock. From an edit to its diagnostic: \
         {:.1} ms on the clock, {:.3} of bxml's CPU time.",
        theirs.cpu * 1e3,
        theirs.wall * 1e3,
        ours * 1e3,
        ours / theirs.cpu
    );
    Ok(())
}

/// The two builds take turns, so that a change in the machine's load falls on both.
fn compare_builds(balise: &Path, baseline: &Path, project: &Path, edited: &str) -> Result<()> {
    let file = components(project)?.into_iter().find(|file| file.ends_with(edited));
    let file = file.with_context(|| format!("the project has no {edited} to edit"))?;
    let (mut cold, mut after_edit) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        cold.push(cold_check(balise, project)?.cpu / cold_check(baseline, project)?.cpu);
        after_edit.push(recheck(balise, project, &file)? / recheck(baseline, project, &file)?);
    }
    println!(
        "Against the baseline, a cold check takes {:.2} times the CPU, and the check after an edit \
         {:.2} times as long.",
        median(cold),
        median(after_edit)
    );
    Ok(())
}

fn cold_check(balise: &Path, folder: &Path) -> Result<Cost> {
    cost(Command::new(balise).args(["check", "--no-cache"]).arg(folder))
}

fn cost(command: &mut Command) -> Result<Cost> {
    let runs = (0..RUNS).map(|_| measure(command, None)).collect::<Result<Vec<_>>>()?;
    ensure!(runs.iter().all(|run| run.status == Some(0)), "{command:?} finds errors");
    let middle = |figure: fn(&super::Measurement) -> f64| median(runs.iter().map(figure));
    Ok(Cost {
        cpu: middle(|run| run.cpu),
        wall: middle(|run| run.wall),
        megabytes: middle(|run| run.megabytes),
    })
}

/// The median time from typing an unknown name in the last assignment of a file to the server's
/// error about it.
fn recheck(balise: &Path, project: &Path, file: &Path) -> Result<f64> {
    let text = std::fs::read_to_string(file)?;
    let (before, after) = text.rsplit_once(":=").context("the file has no assignment")?;
    let mut client = Client::start(
        &mut Command::new(balise),
        &[project],
        json!({}),
        json!({ "proveOn": "demand" }),
    )?;
    client.open(file, &text)?;
    let mut times = Vec::new();
    for version in 1..=EDITS {
        let (name, start) = (format!("typed_in_edit_{version}"), Instant::now());
        client.change(file, version, json!({ "text": format!("{before}:= {name} + {after}") }))?;
        client.wait("textDocument/publishDiagnostics", |it| {
            it["uri"] == uri(file) && it.to_string().contains(&name)
        })?;
        times.push(start.elapsed().as_secs_f64());
        // A typist's pace.
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    Ok(median(times))
}

/// An import tree in which each module imports up to four others, and all see one context.
fn generate(folder: &Path, modules: usize) -> Result<()> {
    const OPERATIONS: usize = 12;
    let constants: Vec<_> = (0..200).map(|index| format!("limit{index}")).collect();
    let (names, properties) = (constants.join(", "), constants.join(" : NAT1 &\n"));
    let context =
        format!("MACHINE Context\nCONSTANTS {names}\nPROPERTIES {properties} : NAT1\nEND\n");
    std::fs::write(folder.join("Context.mch"), context)?;
    for module in 0..modules {
        let children: Vec<_> =
            (4 * module + 1..=4 * module + 4).filter(|child| *child < modules).collect();
        let (level, mut specifications, mut bodies) =
            (format!("level{module}"), Vec::new(), Vec::new());
        for operation in 0..OPERATIONS {
            let header = format!("res <-- step{module}_{operation}(amount)");
            let limit = &constants[(module + operation) % constants.len()];
            specifications.push(format!(
                "{header} = PRE amount : 0..{limit} THEN\n{level} :: 0..{limit} || res :: NAT END"
            ));
            let mut body = format!("{header} = VAR total IN\ntotal := amount;\n");
            for child in &children {
                writeln!(body, "total <-- step{child}_{operation}(total);")?;
            }
            bodies.push(format!(
                "{body}IF total < {limit} THEN {level} := total ELSE {level} := 0 END;\nres := \
                 {level} END"
            ));
        }
        let (specifications, bodies) = (specifications.join(";\n"), bodies.join(";\n"));
        let machine = format!(
            "MACHINE Unit{module}\nSEES Context\nCONCRETE_VARIABLES {level}\nINVARIANT {level} : \
             NAT\nINITIALISATION {level} := 0\nOPERATIONS\n{specifications}\nEND\n"
        );
        let imports: Vec<_> = children.iter().map(|child| format!("Unit{child}")).collect();
        let imports = if imports.is_empty() {
            String::new()
        } else {
            format!("IMPORTS {}\n", imports.join(", "))
        };
        let implementation = format!(
            "IMPLEMENTATION Unit{module}_i\nREFINES Unit{module}\nSEES Context\n{imports}\
             INITIALISATION {level} := 0\nOPERATIONS\n{bodies}\nEND\n"
        );
        std::fs::write(folder.join(format!("Unit{module}.mch")), machine)?;
        std::fs::write(folder.join(format!("Unit{module}_i.imp")), implementation)?;
    }
    Ok(())
}
