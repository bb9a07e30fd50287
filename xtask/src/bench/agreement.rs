//! How far `balise check` agrees with CLEARSY's front end on public models, and how many of ProB's
//! it can parse.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::Value;

use super::check::components;
use super::{Arguments, measure};

const PROB_EXAMPLES: &str = "hhu-stups/specifications/prob-examples/B";
/// The codes that mean a text was not parsed.
const SYNTAX_CODES: [&str; 8] = [
    "syntax-error",
    "unclosed-delimiter",
    "invalid-character",
    "reserved-word",
    "duplicate-definition",
    "definition-cycle",
    "definition-arguments",
    "syntax-limit",
];

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let (Some(checkouts), Some(corpus)) = (&arguments.checkouts, &arguments.corpus) else {
        println!("This needs --checkouts and --corpus.");
        return Ok(());
    };
    let limit = Duration::from_secs_f64(arguments.limit.unwrap_or(60.0));
    let table =
        std::fs::read_to_string(corpus.join("checked.tsv")).context("cannot read checked.tsv")?;
    let mut counts = BTreeMap::<(&str, &str), usize>::new();
    for row in table
        .lines()
        .skip(1)
        .filter(|row| arguments.only.as_ref().is_none_or(|text| row.contains(text)))
    {
        let [repository, _, path, expected, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            continue;
        };
        let file = checkouts.join(repository).join(path);
        let (outcome, detail) =
            match file.exists().then(|| errors(balise, &file, &[], limit)).transpose()? {
                None => ("not checked out", String::new()),
                Some(None) => ("crashed or hung", String::new()),
                Some(Some(errors)) => errors
                    .first()
                    .map_or(("no error", String::new()), |it| ("error", it["code"].to_string())),
            };
        if outcome != "not checked out"
            && outcome != if expected == "accept" { "no error" } else { "error" }
        {
            println!("{expected}, but {outcome}: {repository}/{path} {detail}");
        }
        *counts.entry((expected, outcome)).or_default() += 1;
    }
    println!();
    for ((expected, outcome), count) in counts {
        println!("{expected}: {count} {outcome}");
    }
    let examples = checkouts.join(PROB_EXAMPLES);
    if examples.is_dir() && arguments.only.is_none() {
        parse_rate(balise, &examples.canonicalize()?, limit)
    } else {
        Ok(())
    }
}

/// `None` if the run gave no report.
fn errors(
    balise: &Path,
    path: &Path,
    flags: &[&str],
    limit: Duration,
) -> Result<Option<Vec<Value>>> {
    let (mut command, path) = (Command::new(balise), path.canonicalize()?);
    command.args(["check", "--format", "json"]).args(flags).arg(&path);
    let run = measure(
        command.current_dir(if path.is_dir() { &path } else { path.parent().unwrap_or(&path) }),
        Some(limit),
    )?;
    let report = serde_json::from_str::<Value>(&run.stdout)
        .ok()
        .filter(|_| matches!(run.status, Some(0 | 1)));
    let diagnostics = report.as_ref().and_then(|report| report["diagnostics"].as_array());
    Ok(diagnostics.map(|all| all.iter().filter(|it| it["severity"] == "error").cloned().collect()))
}

/// Nothing is set aside, not even the models that are wrong on purpose.
fn parse_rate(balise: &Path, examples: &Path, limit: Duration) -> Result<()> {
    let errors = errors(balise, examples, &["--dialect", "prob"], limit)?
        .context("the check crashed or hung")?;
    let machines_with = |is_counted: &dyn Fn(&Value) -> bool| {
        let files = errors
            .iter()
            .filter(|error| is_counted(error))
            .filter_map(|error| error["file"].as_str());
        files.filter(|file| file.ends_with(".mch")).collect::<BTreeSet<_>>().len()
    };
    let total = components(examples)?
        .iter()
        .filter(|file| file.extension().is_some_and(|it| it == "mch"))
        .count();
    let unparsed = machines_with(&|error| SYNTAX_CODES.iter().any(|code| error["code"] == *code));
    println!(
        "\nWith --dialect prob, of {total} machines in {PROB_EXAMPLES}: {} parse, {} have no error \
         in their file.",
        total - unparsed,
        total - machines_with(&|_| true)
    );
    Ok(())
}
