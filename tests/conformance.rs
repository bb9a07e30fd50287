//! The cases under `suites/`, which have known answers. docs/testing.md gives their format and
//! where the labels come from. `BALISE_CASE=text` runs only those whose name has the text.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Deserialize;
use serde_json::Value;

use crate::support::{Scratch, root};

/// The cases that Balise may leave unknown. Every other case must get its right answer.
const UNDECIDED: &[&str] =
    &["proof/infinite/injection-of-natural-is-onto", "proof/infinite/max-of-naturals"];

/// A file of a suite.
#[derive(Deserialize)]
struct Cases {
    case: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    name: String,
    why: String,
    expect: Answer,
    files: BTreeMap<String, String>,
    /// Where `check` must report an error.
    file: Option<String>,
    line: Option<u64>,
    /// What `verify` is given, and the length of the shortest trace that it must find.
    root: Option<String>,
    steps: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Answer {
    Accept,
    Reject,
    True,
    False,
    Valid,
    Falsified,
    #[serde(skip)]
    Unknown,
}

#[test]
fn static_cases() {
    run_suite("static", |case, scratch| {
        let errors = errors(&scratch.json("check ."));
        let Some(first) = errors.first() else { return Ok(Answer::Accept) };
        let is_in_place = |error: &Value| {
            let lines = error["line"].as_u64()..=error["end_line"].as_u64();
            error["file"].as_str() == case.file.as_deref() && lines.contains(&case.line)
        };
        if case.expect == Answer::Reject && (case.line.is_none() || errors.iter().any(is_in_place))
        {
            return Ok(Answer::Reject);
        }
        Err(format!("{}:{}: {}", first["file"], first["line"], first["message"]))
    });
}

#[test]
fn proof_cases() {
    run_suite("proof", |case, scratch| {
        let timeout = if UNDECIDED.contains(&case.name.as_str()) { 5 } else { 120 };
        let report = scratch.json(&format!("prove . --no-cache --timeout {timeout} --jobs 1"));
        let verdicts = verdicts(&report, "obligations")?;
        Ok(if verdicts.contains(&"refuted") {
            Answer::False
        } else if verdicts.iter().all(|verdict| *verdict == "proved") {
            Answer::True
        } else {
            Answer::Unknown
        })
    });
}

#[test]
fn cycle_cases() {
    run_suite("cycles", |case, scratch| {
        let root = case.root.as_ref().unwrap();
        let report = scratch.json(&format!("verify {root} --no-cache --timeout 120"));
        let verdicts = verdicts(&report, "properties")?;
        let properties = report["properties"].as_array().unwrap();
        let traces = properties.iter().filter_map(|property| property["trace"].as_array());
        let shortest = traces.map(Vec::len).min();
        if case.steps.is_some() && shortest != case.steps {
            return Err(format!("the shortest trace has {shortest:?} steps"));
        }
        Ok(if verdicts.contains(&"falsified") {
            Answer::Falsified
        } else if !verdicts.is_empty() && verdicts.iter().all(|verdict| *verdict == "valid") {
            Answer::Valid
        } else {
            Answer::Unknown
        })
    });
}

#[test]
fn the_undecided_cases_exist() {
    for name in UNDECIDED {
        let (suite, _) = name.split_once('/').unwrap();
        assert!(read_suite(suite).iter().any(|case| case.name == *name), "{name}");
    }
}

fn run_suite(suite: &str, answer: impl Fn(&Case, &Scratch) -> Result<Answer, String> + Sync) {
    let filter = std::env::var("BALISE_CASE").unwrap_or_default();
    let mut cases = read_suite(suite);
    cases.retain(|case| case.name.contains(&filter));
    let failure = |case: &Case| {
        let scratch = Scratch::new("");
        for (name, text) in &case.files {
            scratch.write(name, text);
        }
        let found = match answer(case, &scratch) {
            Ok(answer) if answer == case.expect => return None,
            Ok(Answer::Unknown) if UNDECIDED.contains(&case.name.as_str()) => return None,
            Ok(answer) => format!("{answer:?}"),
            Err(fault) => fault,
        };
        Some(format!("{}: expected {:?} ({}), found {found}", case.name, case.expect, case.why))
    };
    let failures: Vec<String> = cases.par_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Each case is named by the path of its file, then its own name.
fn read_suite(suite: &str) -> Vec<Case> {
    let suites = root().join("tests/suites");
    let mut cases = Vec::new();
    for entry in ignore::Walk::new(suites.join(suite)) {
        let path = entry.unwrap().into_path();
        if path.is_dir() {
            continue;
        }
        let file: Cases = toml::from_str(&std::fs::read_to_string(&path).unwrap())
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let group = path.strip_prefix(&suites).unwrap().with_extension("");
        for case in file.case {
            cases.push(Case { name: format!("{}/{}", group.display(), case.name), ..case });
        }
    }
    assert!(!cases.is_empty());
    cases
}

/// The verdict of each item of a list in the report, which must have no error.
fn verdicts<'a>(report: &'a Value, list: &str) -> Result<Vec<&'a str>, String> {
    if let Some(error) = errors(report).first() {
        return Err(error["message"].to_string());
    }
    let items = report[list].as_array().unwrap();
    Ok(items.iter().map(|item| item["verdict"].as_str().unwrap()).collect())
}

fn errors(report: &Value) -> Vec<Value> {
    let diagnostics = report["diagnostics"].as_array().unwrap();
    diagnostics.iter().filter(|found| found["severity"] == "error").cloned().collect()
}
