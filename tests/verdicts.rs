//! Wrong models that must not pass, each with a correct twin that must.
//!
//! A case is a folder `tests/verdicts/GROUP/NAME`. It holds the wrong model, `case.toml`, and in
//! `twin/` the files that replace or join the others to make the model right. `BALISE_CASE=text`
//! runs the cases whose name has that text.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Deserialize;

use crate::support::{Scratch, root};

/// The content of `case.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Case {
    /// What is wrong with the model.
    why: String,
    command: String,
    exit: i32,
    /// Texts that the output must have, so that the model fails for the right reason.
    says: Vec<String>,
    #[serde(default)]
    never_says: Vec<String>,
    #[serde(default)]
    twin: Twin,
}

/// How the twin differs, apart from its files. It must exit with status 0.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Twin {
    command: Option<String>,
    without: Vec<String>,
    never_says: Vec<String>,
}

#[test]
fn wrong_models_fail_and_their_twins_pass() {
    let filter = std::env::var("BALISE_CASE").unwrap_or_default();
    let mut folders = cases();
    folders.retain(|folder| name(folder).contains(&filter));
    assert!(!folders.is_empty(), "no case is named like `{filter}`");
    let faults: Vec<String> = folders
        .par_iter()
        .filter_map(|folder| check(folder).err().map(|fault| format!("{}: {fault}", name(folder))))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn the_table_of_assumptions_names_a_case_in_each_row() {
    let page = std::fs::read_to_string(root().join("docs/soundness.md")).unwrap();
    let names: Vec<String> = cases().iter().map(|case| name(case)).collect();
    let rows: Vec<&str> =
        page.lines().filter(|line| line.starts_with("| ") && !line.starts_with("| **")).collect();
    assert!(rows.len() > 1);
    for row in &rows[1..] {
        let tests = row.trim_end_matches(" |").rsplit(" | ").next().unwrap();
        for test in tests.split(", ") {
            assert!(
                names.contains(&test.trim_matches('`').to_owned()),
                "there is no case {test}, for\n{row}"
            );
        }
    }
}

fn cases() -> Vec<PathBuf> {
    entries(&root().join("tests/verdicts")).iter().flat_map(|group| entries(group)).collect()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    entries.sort();
    entries
}

/// `GROUP/NAME`.
fn name(case: &Path) -> String {
    case.strip_prefix(root().join("tests/verdicts")).unwrap().display().to_string()
}

fn check(folder: &Path) -> Result<(), String> {
    let text = std::fs::read_to_string(folder.join("case.toml")).unwrap();
    let case: Case = toml::from_str(&text).map_err(|error| error.to_string())?;
    if case.says.is_empty() {
        return Err("`says` must tell this failure from any other".into());
    }

    let wrong = Scratch::new("");
    copy_files(folder, &wrong);
    expect(&wrong, &case.command, case.exit, &case.says, &case.never_says)
        .map_err(|fault| format!("{}\nThe wrong model {fault}", case.why))?;
    for source in entries(folder).iter().filter(|entry| entry.is_file()) {
        let name = source.file_name().unwrap().to_str().unwrap();
        if std::fs::read(source).unwrap() != std::fs::read(wrong.path(name)).unwrap() {
            return Err(format!("{name} was overwritten"));
        }
    }

    let twin = Scratch::new("");
    copy_files(folder, &twin);
    if folder.join("twin").exists() {
        copy_files(&folder.join("twin"), &twin);
    }
    for name in &case.twin.without {
        std::fs::remove_file(twin.path(name)).unwrap();
    }
    let command = case.twin.command.as_ref().unwrap_or(&case.command);
    expect(&twin, command, 0, &[], &case.twin.never_says)
        .map_err(|fault| format!("the twin {fault}"))
}

fn copy_files(folder: &Path, scratch: &Scratch) {
    for file in entries(folder).iter().filter(|entry| entry.is_file()) {
        scratch.write(file.file_name().unwrap().to_str().unwrap(), std::fs::read(file).unwrap());
    }
}

fn expect(
    scratch: &Scratch,
    command: &str,
    exit: i32,
    says: &[String],
    never_says: &[String],
) -> Result<(), String> {
    let run = scratch.run(command);
    let output = run.stdout + &run.stderr;
    if run.status != exit {
        return Err(format!("exits with {}, not {exit}:\n{output}", run.status));
    }
    if let Some(missing) = says.iter().find(|text| !output.contains(*text)) {
        return Err(format!("does not say `{missing}`:\n{output}"));
    }
    match never_says.iter().find(|text| output.contains(*text)) {
        Some(unwanted) => Err(format!("says `{unwanted}`:\n{output}")),
        None => Ok(()),
    }
}
