//! `translate`, `equiv`, and `verify` and `simulate` on B.

mod constraints;
mod differential;
mod equivalence;
mod examples;
mod hover;
mod loops;
mod random;
mod soundness;
mod specifications;
mod verdicts;

use crate::support::Scratch;

/// A root `Main_i.imp` with the one operation `cycle(input)`, the given clauses, and the given
/// body.
fn root(input: &str, clauses: &str, body: &str) -> String {
    format!(
        "//- Main.mch\nMACHINE Main OPERATIONS cycle(input) = PRE input : {input} THEN skip END END\n\
         //- Main_i.imp\nIMPLEMENTATION Main_i REFINES Main {clauses}\nOPERATIONS cycle(input) = BEGIN {body} END END\n"
    )
}

/// What is not valid, sorted and without repeats: `falsified invariant in 3`, `indeterminate
/// loop-exit`, `warning left-out`.
fn outcome(project: &Scratch, arguments: &str) -> String {
    let report = project.json(&format!("{arguments} --timeout 120"));
    let mut lines = std::collections::BTreeSet::new();
    for diagnostic in report["diagnostics"].as_array().unwrap() {
        lines.insert(format!(
            "{} {}",
            diagnostic["severity"].as_str().unwrap(),
            diagnostic["code"].as_str().unwrap()
        ));
    }
    let properties = report["properties"].as_array().unwrap();
    for property in properties.iter().filter(|property| property["verdict"] != "valid") {
        let name = property["name"].as_str().unwrap();
        let steps = property["trace"]
            .as_array()
            .map_or(String::new(), |trace| format!(" in {}", trace.len()));
        lines.insert(format!(
            "{} {}{steps}",
            property["verdict"].as_str().unwrap(),
            name.split('/').nth(1).unwrap_or(name)
        ));
    }
    assert!(!lines.is_empty() || !properties.is_empty(), "nothing was checked: {report:#}");
    if lines.is_empty() { "valid".to_owned() } else { Vec::from_iter(lines).join(", ") }
}

/// Checks a project, then each twin of it: `(file, old text, new text, outcome)`.
#[track_caller]
fn check(fixture: &str, arguments: &str, expected: &str, twins: &[(&str, &str, &str, &str)]) {
    assert_eq!(outcome(&Scratch::new(fixture), arguments), expected);
    for (file, old, new, expected) in twins {
        let project = Scratch::new(fixture);
        project.replace(file, old, new);
        assert_eq!(outcome(&project, arguments), *expected, "with `{new}` for `{old}`");
    }
}
