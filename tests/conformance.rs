//! The cases under `suites/`, which have known answers. docs/testing.md gives their format and
//! where the labels come from.

use rayon::prelude::*;
use serde_json::Value;

use crate::support::{Scratch, root};

enum Outcome {
    Right,
    /// No answer, or an error at another line.
    Open,
    Wrong(String),
}

#[test]
fn static_cases() {
    check("static", 1.0, |case, scratch| {
        let found = errors(&scratch.json("check ."));
        let is_at = |error: &Value| {
            let lines = error["line"].as_u64()..=error["end_line"].as_u64();
            error["file"] == case["file"] && lines.contains(&case["line"].as_u64())
        };
        match (case["expect"] == "accept", found.first()) {
            (true, Some(error)) => Outcome::Wrong(error["message"].to_string()),
            (false, None) => Outcome::Wrong("accepted".into()),
            (false, _) if !case["line"].is_null() && !found.iter().any(is_at) => Outcome::Open,
            _ => Outcome::Right,
        }
    });
}

#[test]
fn proof_cases() {
    check("proof", 0.95, |case, scratch| {
        let report = scratch.json("prove . --no-cache --timeout 10 --jobs 1");
        judge(case, &report, "obligations", [("refuted", "false"), ("proved", "true")])
    });
}

#[test]
fn cycle_cases() {
    check("cycles", 1.0, |case, scratch| {
        let report = scratch
            .json(&format!("verify {} --no-cache --timeout 120", case["root"].as_str().unwrap()));
        let traces = report["properties"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|property| property["trace"].as_array());
        match traces.map(Vec::len).min() {
            Some(steps) if !case["steps"].is_null() && case["steps"] != steps => {
                Outcome::Wrong(format!("{steps} steps"))
            }
            _ => {
                judge(case, &report, "properties", [("falsified", "falsified"), ("valid", "valid")])
            }
        }
    });
}

/// None may be wrong, and this share must be right.
fn check(suite: &str, share: f64, run: impl Fn(&Value, &Scratch) -> Outcome + Sync) {
    let text = std::fs::read_to_string(root().join(format!("tests/suites/{suite}.jsonl"))).unwrap();
    let cases: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let outcomes = cases.par_iter().filter_map(|case| {
        let scratch = Scratch::new("");
        case["files"]
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(name, text)| scratch.write(name, text.as_str().unwrap()));
        match run(case, &scratch) {
            Outcome::Right => None,
            Outcome::Open => Some((false, format!("open: {}", case["name"]))),
            Outcome::Wrong(why) => Some((true, format!("wrong: {}: {why}", case["name"]))),
        }
    });
    let missed: Vec<(bool, String)> = outcomes.collect();
    let has_enough = (cases.len() - missed.len()) as f64 >= share * cases.len() as f64;
    assert!(has_enough && missed.iter().all(|(is_wrong, _)| !is_wrong), "{missed:#?}");
}

/// Each pair is a verdict and the label that it gives: the first if any item has it, the second if
/// all do.
fn judge(case: &Value, report: &Value, member: &str, [bad, good]: [(&str, &str); 2]) -> Outcome {
    if let Some(error) = errors(report).first() {
        return Outcome::Wrong(error["message"].to_string());
    }
    let items = report[member].as_array().unwrap();
    let answer = match items.iter().filter(|item| item["verdict"] != good.0).collect::<Vec<_>>() {
        others if others.iter().any(|item| item["verdict"] == bad.0) => bad.1,
        others if others.is_empty() && (member == "obligations" || !items.is_empty()) => good.1,
        _ => return Outcome::Open,
    };
    if case["expect"] == answer {
        Outcome::Right
    } else {
        Outcome::Wrong(format!("answered {answer}"))
    }
}

fn errors(report: &Value) -> Vec<Value> {
    report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|found| found["severity"] == "error")
        .cloned()
        .collect()
}
