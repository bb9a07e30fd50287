//! How the time and the size of a translation grow with the B, and how much of the public code
//! translates.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::{Arguments, Measurement, measure, median};

/// The lines of one generated module, its machine included, are close to this.
const MODULE_LINES: usize = 250;

pub fn growth(balise: &Path, _: &Arguments) -> Result<()> {
    println!(
        "| Lines of B | CPU, s | HLL, MB | Peak, MB | Time per line, to the first | Size per line, \
         to the first |"
    );
    println!("|---|---|---|---|---|---|");
    let mut first = None;
    for wanted in [6_250, 12_500, 25_000, 50_000] {
        let folder = tempfile::tempdir()?;
        let lines = write_project(folder.path(), wanted / MODULE_LINES)? as f64;
        let runs = (0..3)
            .map(|_| translate(balise, &folder.path().join("Main_i.imp"), &[]))
            .collect::<Result<Vec<_>>>()?;
        ensure!(runs[0].status == Some(0), "the generated project was refused: {}", runs[0].stdout);
        let (time, size) = (median(runs.iter().map(|run| run.cpu)), runs[0].stdout.len() as f64);
        let (time_per_line, size_per_line) = *first.get_or_insert((time / lines, size / lines));
        let ratios =
            format!("{:.2} | {:.2}", time / lines / time_per_line, size / lines / size_per_line);
        println!(
            "| {lines} | {time:.2} | {:.1} | {:.0} | {ratios} |",
            size / 1e6,
            runs[0].megabytes
        );
    }
    let folder = tempfile::tempdir()?;
    let nest = |body: String, counter: &str| {
        format!(
            "{counter} := 0; WHILE {counter} < 4000 DO {body}; {counter} := {counter} + 1 \
             INVARIANT {counter} : NAT VARIANT 4000 - {counter} END"
        )
    };
    let body = nest(nest("xx := (xx + jj) mod 7".into(), "jj"), "ii");
    let code = format!(
        "IMPLEMENTATION Main_i REFINES Main CONCRETE_VARIABLES xx INVARIANT xx : 0..6 \
         INITIALISATION xx := 0 OPERATIONS cycle = VAR ii, jj IN jj := 0; {body} END END"
    );
    std::fs::write(folder.path().join("Main.mch"), "MACHINE Main OPERATIONS cycle = skip END")?;
    std::fs::write(folder.path().join("Main_i.imp"), code)?;
    let run = translate(balise, &folder.path().join("Main_i.imp"), &[])?;
    ensure!(run.status == Some(1), "16 million iterations were not refused");
    println!(
        "\n16 million iterations are refused after {:.2} s and {:.0} MB.",
        run.cpu, run.megabytes
    );
    Ok(())
}

/// Takes every implementation under `--project` as a root, and checks the HLL of each.
pub fn coverage(balise: &Path, arguments: &Arguments) -> Result<()> {
    let Some(project) = &arguments.project else {
        println!("Needs --project.");
        return Ok(());
    };
    let mut tally: BTreeMap<String, usize> = BTreeMap::new();
    for root in implementations(project, arguments) {
        let outcome = outcome(balise, &root, &[])?;
        if outcome != TRANSLATED {
            eprintln!("{}: {outcome}", root.display());
        }
        *tally.entry(outcome).or_default() += 1;
    }
    print_tally("Implementations", &tally);
    Ok(())
}

/// Takes every operation of every implementation under `--project` by itself, with its callees
/// abstracted.
pub fn operations(balise: &Path, arguments: &Arguments) -> Result<()> {
    let Some(project) = &arguments.project else {
        println!("Needs --project.");
        return Ok(());
    };
    let mut tally: BTreeMap<String, usize> = BTreeMap::new();
    for root in implementations(project, arguments) {
        let listing = translate(balise, &root, &["--list-operations"])?;
        for operation in listing.stdout.lines().filter(|_| listing.status == Some(0)) {
            let outcome = outcome(
                balise,
                &root,
                &["--abstract-all", "--loop-invariants", "--operation", operation],
            )?;
            *tally.entry(outcome).or_default() += 1;
        }
    }
    print_tally("Operations", &tally);
    Ok(())
}

const TRANSLATED: &str = "translated, and the HLL checks";

fn outcome(balise: &Path, root: &Path, flags: &[&str]) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let output = folder.path().join("model.hll");
    let run = translate(
        balise,
        root,
        &[flags, &["--format", "json", "-o", &output.to_string_lossy()]].concat(),
    )?;
    let report: Value = serde_json::from_str(&run.stdout).unwrap_or_default();
    let diagnostics = report["diagnostics"].as_array().cloned().unwrap_or_default();
    if let Some(error) = diagnostics.iter().find(|diagnostic| diagnostic["severity"] == "error") {
        let nameless: Vec<&str> =
            error["message"].as_str().unwrap_or_default().split('`').step_by(2).collect();
        let is_refusal = error["code"] == "not-translated";
        return Ok(if is_refusal {
            format!("refused: {}", nameless.join("_"))
        } else {
            "not accepted by `balise check`".into()
        });
    }
    let passes = run.status == Some(0)
        && measure(Command::new(balise).arg("check").arg(&output), None)?.status == Some(0);
    let is_cut = diagnostics.iter().any(|diagnostic| diagnostic["code"] == "no-loop-bound");
    Ok(match (passes, is_cut) {
        (true, false) => TRANSLATED.into(),
        (true, true) => format!("{TRANSLATED}, with a loop that has no bound"),
        (false, _) => "FAILED: no report in time, or HLL that does not check".into(),
    })
}

fn print_tally(heading: &str, tally: &BTreeMap<String, usize>) {
    println!("| Outcome | {heading} |\n|---|---|");
    for (outcome, count) in tally.iter() {
        println!("| {outcome} | {count} |");
    }
    println!("| all | {} |", tally.values().sum::<usize>());
}

fn implementations(project: &Path, arguments: &Arguments) -> Vec<PathBuf> {
    let files = ignore::WalkBuilder::new(project)
        .standard_filters(false)
        .sort_by_file_path(Path::cmp)
        .build()
        .flatten();
    let is_wanted = |path: &PathBuf| {
        arguments.only.as_ref().is_none_or(|only| path.to_string_lossy().contains(only))
    };
    files
        .map(ignore::DirEntry::into_path)
        .filter(|path| path.extension().is_some_and(|suffix| suffix == "imp"))
        .filter(is_wanted)
        .collect()
}

fn translate(balise: &Path, root: &Path, flags: &[&str]) -> Result<Measurement> {
    measure(
        Command::new(balise).arg("translate").arg(root).args(flags),
        Some(Duration::from_secs(300)),
    )
}

/// A root that calls each of its modules once. Returns the number of lines.
fn write_project(folder: &Path, modules: usize) -> Result<usize> {
    let names: Vec<String> = (0..modules).map(|index| format!("Part{index}")).collect();
    let mut files = vec![(
        "Main.mch".to_owned(),
        "MACHINE Main\nOPERATIONS\ncycle(input) = PRE input : 0..99 THEN skip END\nEND\n"
            .to_owned(),
    )];
    let calls: Vec<String> =
        names.iter().map(|name| format!("value <-- run{name}(value)")).collect();
    let (imports, calls) = (names.join(",\n"), calls.join(";\n"));
    let root = format!(
        "IMPLEMENTATION Main_i\nREFINES Main\nIMPORTS\n{imports}\nOPERATIONS\ncycle(input) = VAR \
         value IN\nvalue := input;\n{calls}\nEND\nEND\n"
    );
    files.push(("Main_i.imp".to_owned(), root));
    for name in &names {
        let header = format!("OPERATIONS\nres <-- run{name}(arg) =");
        files.push((
            format!("{name}.mch"),
            format!("MACHINE {name}\n{header} PRE arg : 0..99 THEN res :: 0..99 END\nEND\n"),
        ));
        let mut body = String::new();
        for step in 0..MODULE_LINES / 16 {
            writeln!(
                body,
                "IF total > {step} & arg /= {step} THEN\n total := (total + cells({})) mod 100\n\
                 ELSIF arg = 7 THEN\n cells(arg mod 4) := total\nELSE\n total := arg\nEND;",
                step % 4
            )?;
            writeln!(
                body,
                "ii := 0;\nWHILE ii < 2 DO\n cells(ii) := (cells(ii) + arg) mod 100;\n ii := ii + \
                 1\nINVARIANT\n ii : 0..2\nVARIANT\n 2 - ii\nEND;"
            )?;
        }
        let state = "CONCRETE_VARIABLES total, cells\nINVARIANT total : 0..99 & cells : 0..3 --> \
             0..99\nINITIALISATION total := 0; cells := (0..3) * {0}";
        files.push((
            format!("{name}_i.imp"),
            format!(
                "IMPLEMENTATION {name}_i REFINES {name}\n{state}\n{header} VAR ii IN\n{body}res := \
                 total END END\n"
            ),
        ));
    }
    files.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))?;
    Ok(files.iter().map(|(_, text)| text.lines().count()).sum())
}
