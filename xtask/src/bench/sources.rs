//! How many of the components that Atelier B's users proved wholly Balise proves wholly, from their
//! source.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use super::{Arguments, measure};

/// Atelier B makes these goals only where a project asks for them, so the stored status may not
/// cover them.
const ASIDE: [&str; 2] = ["overflow", "well-definedness"];

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let (Some(corpus), Some(checkouts)) = (&arguments.corpus, &arguments.checkouts) else {
        println!("This needs --corpus and --checkouts.");
        return Ok(());
    };
    let table =
        std::fs::read_to_string(corpus.join("proved.tsv")).context("cannot read proved.tsv")?;
    // Many projects share their library machines, whose goals are then decided once.
    let (cache, mut tally) = (tempfile::tempdir()?, BTreeMap::<&str, usize>::new());
    for row in
        table.lines().filter(|row| arguments.only.as_ref().is_none_or(|only| row.contains(only)))
    {
        let [repository, _, path, _, _, _, _, "0"] = row.split('\t').collect::<Vec<_>>()[..] else {
            continue;
        };
        let mut command = Command::new(balise);
        command.args([
            "prove",
            "--format",
            "json",
            "--timeout",
            &arguments.limit.unwrap_or(3.0).to_string(),
        ]);
        let run = measure(
            command
                .arg(checkouts.join(repository).join(path))
                .env("BALISE_CACHE_DIR", cache.path()),
            None,
        )?;
        let outcome = outcome(&serde_json::from_str(&run.stdout).unwrap_or_default());
        if outcome != "wholly proved" {
            println!("{outcome}: {repository}/{path}");
        }
        *tally.entry(outcome).or_default() += 1;
    }
    println!("\n{} components", tally.values().sum::<usize>());
    for (outcome, count) in tally.iter() {
        println!("{count} {outcome}");
    }
    Ok(())
}

fn outcome(report: &Value) -> &'static str {
    let (Some(diagnostics), Some(obligations)) =
        (report["diagnostics"].as_array(), report["obligations"].as_array())
    else {
        return "without a report";
    };
    let has = |verdict: &str| {
        obligations.iter().any(|goal| {
            goal["verdict"] == verdict && ASIDE.iter().all(|kind| goal["kind"] != *kind)
        })
    };
    match diagnostics.iter().any(|diagnostic| diagnostic["severity"] == "error") {
        true => "with a static error",
        false if has("refuted") => "with a refuted goal",
        false if has("unknown") => "with an unknown goal",
        false => "wholly proved",
    }
}
