//! What a released Balise stored or printed keeps working.
//!
//! The files under `compatibility/version-1` are the project of a user of commit 00e6121, and what
//! that commit wrote for it. Never edit or regenerate them: a later format gets a new folder.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Deserialize;
use serde_json::Value;

use crate::support::{Scratch, root};

/// Members that a script can only show to its user: prose, one of several right answers, or a
/// measure of work. They keep their type, and all others keep their value too.
const FREE_MEMBERS: &[&str] =
    &["message", "help", "notes", "engine", "counterexample", "trace", "solved", "depth"];

#[derive(Deserialize)]
struct Command {
    arguments: String,
    status: i32,
}

fn release() -> Scratch {
    Scratch::copy(&root().join("tests/compatibility/version-1"))
}

fn stored_report(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_str(&scratch.read(&format!("reports/{name}.json"))).unwrap()
}

/// The project sets every key of `balise.toml`, and these reports depend on them.
#[test]
fn every_command_keeps_its_status_and_its_json_members() {
    let commands: BTreeMap<String, Command> =
        toml::from_str(&release().read("reports.toml")).unwrap();
    commands.par_iter().for_each(|(name, command)| {
        let scratch = release();
        let run = scratch.run(&format!("{} --format json --timeout 120", command.arguments));
        assert_eq!(run.status, command.status, "{name}: {}{}", run.stdout, run.stderr);
        let mut losses = Vec::new();
        compare(&stored_report(&scratch, name), &run.json(), name, Match::Value, &mut losses);
        assert!(losses.is_empty(), "{}", losses.join("\n"));
    });
}

#[test]
fn stored_traces_replay_in_each_format() {
    let scratch = release();
    for (model, trace, report) in
        [("project", "yard", "simulate"), ("other/counter.hll", "counter", "simulate-hll")]
    {
        let expected = &stored_report(&scratch, report)["trace"];
        assert_eq!(expected.as_array().unwrap().len(), 3);
        for format in ["json", "csv", "vcd"] {
            let run = scratch.json(&format!("simulate {model} --inputs stored/{trace}.{format}"));
            assert_eq!(&run["trace"], expected, "{trace}.{format}");
        }
    }
}

#[test]
fn a_stored_report_replays() {
    let scratch = release();
    let run = scratch.json("simulate project --inputs reports/verify.json --property NeverFull");
    assert_eq!(run["trace"][2]["wagons"], "3");
}

#[test]
fn a_stored_translation_is_validated_until_the_code_changes() {
    let scratch = release();
    let validate = "translate project --validate --against stored/yard.hll";
    assert_eq!(scratch.run(validate).status, 0);
    scratch.replace("project/Yard_i.imp", "wagons = 3", "wagons = 2");
    assert_eq!(scratch.run(validate).status, 1);
}

#[test]
fn a_lost_or_changed_member_is_noticed() {
    let old = serde_json::json!({ "list": [{ "id": 1, "gone": 2, "message": "a", "help": "b" }] });
    let new = serde_json::json!({ "list": [{ "id": 2, "added": 3, "message": "c", "help": 4 }] });
    let mut losses = Vec::new();
    compare(&old, &new, "report", Match::Value, &mut losses);
    let expected = [
        "report.list[0].id was 1, and is 2",
        "report.list[0].gone is missing",
        "report.list[0].help was \"b\", and is 4",
    ];
    assert_eq!(losses, expected);
}

#[derive(Clone, Copy, PartialEq)]
enum Match {
    Value,
    Type,
}

/// Lists what `new` lacks of `old`. It may have more members.
fn compare(old: &Value, new: &Value, path: &str, wanted: Match, losses: &mut Vec<String>) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (name, old) in old {
                let path = format!("{path}.{name}");
                let wanted =
                    if FREE_MEMBERS.contains(&name.as_str()) { Match::Type } else { wanted };
                match new.get(name) {
                    Some(new) => compare(old, new, &path, wanted, losses),
                    None => losses.push(format!("{path} is missing")),
                }
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            if old.len() != new.len() {
                losses.push(format!("{path} had {} items, and has {}", old.len(), new.len()));
            }
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                compare(old, new, &format!("{path}[{index}]"), wanted, losses);
            }
        }
        _ if old == new => {}
        _ if wanted == Match::Type
            && std::mem::discriminant(old) == std::mem::discriminant(new) => {}
        _ => losses.push(format!("{path} was {old}, and is {new}")),
    }
}
