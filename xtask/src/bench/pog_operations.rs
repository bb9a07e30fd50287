//! The goals that Balise makes from a source against those that Atelier B made from it, operation
//! by operation.
//!
//! Balise decides both, so a difference lies in the goals or their hypotheses. The two split an
//! operation into goals differently, so what is compared is the worst verdict that the operation
//! has in each family of goals.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::{Arguments, measure};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Family {
    /// Invariants, refinement, preconditions, assertions and values.
    Correctness,
    WellDefinedness,
    Overflow,
}

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    NoGoal,
    Proved,
    Unknown,
    Refuted,
}

struct Goal {
    family: Family,
    text: String,
    outcome: Outcome,
}

/// The goals of one operation or clause.
#[derive(Default)]
struct Operation {
    atelier: Vec<Goal>,
    source: Vec<Goal>,
}

const FAMILIES: [Family; 3] = [Family::Correctness, Family::WellDefinedness, Family::Overflow];

/// Atelier B's names for the goals of a clause.
const CLAUSES: &[(&str, &str)] = &[
    ("AssertionLemmas", "ASSERTIONS"),
    ("Initialisation", "INITIALISATION"),
    ("ValuesLemmas", "VALUES"),
    ("WellDefinednessAssertions", "ASSERTIONS"),
    ("WellDefinednessInvariant", "INVARIANT"),
    ("WellDefinednessProperties", "PROPERTIES"),
];
/// What Atelier B puts before the name of an operation. `balise prove` itself drops `Operation_`.
const PREFIXES: [&str; 2] = ["LocalOperation_", "WellDefinedness_"];

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let (Some(corpus), Some(checkouts)) = (&arguments.corpus, &arguments.checkouts) else {
        println!("This needs --corpus and --checkouts.");
        return Ok(());
    };
    let table =
        std::fs::read_to_string(corpus.join("proved.tsv")).context("cannot read proved.tsv")?;
    // Many projects share their library machines, whose goals are then decided once.
    let cache = tempfile::tempdir()?;
    let mut operations = BTreeMap::<(&str, String), Operation>::new();
    let mut components = 0;
    for row in table
        .lines()
        .skip(1)
        .filter(|row| arguments.only.as_ref().is_none_or(|only| row.contains(only)))
    {
        let [repository, _, source, pog, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            bail!("malformed row in proved.tsv: {row}");
        };
        if pog.is_empty() {
            continue;
        }
        let goals =
            |path| prove(balise, &checkouts.join(repository).join(path), cache.path(), arguments);
        for (group, goal) in goals(pog)? {
            operations
                .entry((source, operation_of(&group).to_owned()))
                .or_default()
                .atelier
                .push(goal);
        }
        for (name, goal) in goals(source)? {
            operations.entry((source, name)).or_default().source.push(goal);
        }
        components += 1;
    }
    println!(
        "{components} components, with goals in {} operations and clauses\n",
        operations.len()
    );
    print_counts(&operations.values().collect::<Vec<_>>());
    println!(
        "\n| Component | Operation | Family | Refuted only | A refuted goal | That goal on the \
         other side |"
    );
    println!("|---|---|---|---|---|---|");
    for ((component, name), operation) in &operations {
        for difference in FAMILIES.into_iter().filter_map(|family| operation.difference(family)) {
            println!("| {component} | {name} | {difference} |");
        }
    }
    Ok(())
}

impl Operation {
    /// The cells of a row, if only one side refutes a goal of this family.
    fn difference(&self, family: Family) -> Option<String> {
        let outcome = |goals: &[Goal]| worst(goals, |goal| goal.family == family);
        let (side, own, other) = match (outcome(&self.atelier), outcome(&self.source)) {
            (Outcome::Refuted, Outcome::Refuted) => return None,
            (Outcome::Refuted, _) => ("Atelier B's", &self.atelier, &self.source),
            (_, Outcome::Refuted) => ("from source", &self.source, &self.atelier),
            _ => return None,
        };
        let counterpart =
            |goal: &Goal| worst(other, |other| unversioned(&other.text) == unversioned(&goal.text));
        // A goal that the other side lacks matters most.
        let refuted =
            own.iter().filter(|goal| goal.family == family && goal.outcome == Outcome::Refuted);
        let goal = refuted.min_by_key(|goal| counterpart(goal))?;
        Some(format!(
            "{family:?} | {side} | `{}` | {:?}",
            goal.text.replace('|', "\\|"),
            counterpart(goal)
        ))
    }
}

fn print_counts(operations: &[&Operation]) {
    println!("| Family | Atelier B's goals | Goals from source | Operations |\n|---|---|---|--:|");
    for family in FAMILIES.map(Some).into_iter().chain([None]) {
        let outcome =
            |goals: &[Goal]| worst(goals, |goal| family.is_none_or(|family| goal.family == family));
        let mut counts = BTreeMap::<(Outcome, Outcome), usize>::new();
        for operation in operations {
            *counts
                .entry((outcome(&operation.atelier), outcome(&operation.source)))
                .or_default() += 1;
        }
        counts.remove(&(Outcome::NoGoal, Outcome::NoGoal));
        let name = family.map_or("All".to_owned(), |family| format!("{family:?}"));
        for ((atelier, source), count) in counts {
            println!("| {name} | {atelier:?} | {source:?} | {count} |");
        }
    }
}

fn worst(goals: &[Goal], is_counted: impl Fn(&Goal) -> bool) -> Outcome {
    goals
        .iter()
        .filter(|goal| is_counted(goal))
        .map(|goal| goal.outcome)
        .max()
        .unwrap_or(Outcome::NoGoal)
}

/// The goals of a source or a POG file, each with the name of its group. Errors in the file are
/// printed.
fn prove(
    balise: &Path,
    file: &Path,
    cache: &Path,
    arguments: &Arguments,
) -> Result<Vec<(String, Goal)>> {
    ensure!(
        file.is_file(),
        "{} is missing; unpack the archive of a project that is stored as one",
        file.display()
    );
    let mut command = Command::new(balise);
    command.args([
        "prove",
        "--format",
        "json",
        "--timeout",
        &arguments.limit.unwrap_or(3.0).to_string(),
    ]);
    let run = measure(command.arg(file).env("BALISE_CACHE_DIR", cache), None)?;
    let report: Value = serde_json::from_str(&run.stdout)
        .with_context(|| format!("no report on {}", file.display()))?;
    let list = |name: &str| report[name].as_array().into_iter().flatten();
    for error in list("diagnostics").filter(|found| found["severity"] == "error") {
        println!("{} has the error {}: {}", file.display(), error["code"], error["message"]);
    }
    let goal = |obligation: &Value| {
        let text = |member: &str| obligation[member].as_str().unwrap_or_default();
        let family = match text("kind") {
            "well-definedness" => Family::WellDefinedness,
            "overflow" => Family::Overflow,
            _ => Family::Correctness,
        };
        let outcome = match text("verdict") {
            "proved" => Outcome::Proved,
            "refuted" => Outcome::Refuted,
            _ => Outcome::Unknown,
        };
        (text("operation").to_owned(), Goal { family, text: text("goal").to_owned(), outcome })
    };
    Ok(list("obligations").map(goal).collect())
}

/// Balise's name for the operation or clause that a group of Atelier B's goals is about.
fn operation_of(group: &str) -> &str {
    let name = PREFIXES.iter().find_map(|prefix| group.strip_prefix(prefix)).unwrap_or(group);
    CLAUSES.iter().find(|(tag, _)| *tag == name).map_or(name, |(_, clause)| clause)
}

/// The two sides number the versions of a variable differently, so `x$1` and `x'` are both read as
/// `x`.
fn unversioned(goal: &str) -> String {
    let mut parts = goal.split(['$', '\'']);
    let first = parts.next().unwrap_or_default();
    parts.fold(first.to_owned(), |text, part| {
        text + part.trim_start_matches(|c: char| c.is_ascii_digit())
    })
}
