//! Balise against Atelier B's automatic prover, on the goals that Atelier B itself generated.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::{Arguments, measure};

#[derive(Default)]
struct Tally {
    proved: usize,
    refuted: usize,
    unknown: usize,
    /// Proved without a solver process.
    builtin: usize,
    seconds: f64,
}

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let (Some(corpus), Some(checkouts)) = (&arguments.corpus, &arguments.checkouts) else {
        println!("needs --corpus and --checkouts");
        return Ok(());
    };
    let table =
        std::fs::read_to_string(corpus.join("proved.tsv")).context("cannot read proved.tsv")?;
    let (mut total, mut automatic) = (Tally::default(), 0);
    println!(
        "| File with more open than Atelier B left | Goals | Atelier B left | Refuted | Unknown |\n\
         |---|---|---|---|---|"
    );
    for row in table.lines().skip(1) {
        let [repository, _, _, pog, goals, by_atelier, _, unproved] =
            row.split('\t').collect::<Vec<_>>()[..]
        else {
            anyhow::bail!("malformed row in proved.tsv: {row}");
        };
        if pog.is_empty() || arguments.only.as_ref().is_some_and(|only| !pog.contains(only)) {
            continue;
        }
        let file = checkouts.join(repository).join(pog);
        ensure!(
            file.is_file(),
            "{} is missing; unpack the archive of a project that is stored as one",
            file.display()
        );
        let tally = prove(balise, &file, arguments.limit.unwrap_or(3.0))?;
        ensure!(
            tally.goals() == goals.parse::<usize>()?,
            "{pog} has {} goals, not {goals}",
            tally.goals()
        );
        if tally.refuted + tally.unknown > unproved.parse()? {
            println!("| {pog} | {goals} | {unproved} | {} | {} |", tally.refuted, tally.unknown);
        }
        automatic += by_atelier.parse::<usize>()?;
        total.add(&tally);
    }
    let Tally { proved, refuted, unknown, builtin, seconds } = total;
    println!(
        "\n{} goals: {proved} proved ({builtin} without a solver), {refuted} refuted, {unknown} \
         unknown",
        total.goals()
    );
    println!(
        "proved by Balise / by Atelier B's automatic prover ({automatic}): {:.3}",
        proved as f64 / automatic as f64
    );
    println!(
        "decided: {:.1}%; CPU: {seconds:.1} s",
        100.0 * (proved + refuted) as f64 / total.goals() as f64
    );
    Ok(())
}

fn prove(balise: &Path, file: &Path, timeout: f64) -> Result<Tally> {
    let mut command = Command::new(balise);
    command
        .args(["prove", "--no-cache", "--format", "json", "--timeout", &timeout.to_string()])
        .arg(file);
    let run = measure(&mut command, None)?;
    let report: Value = serde_json::from_str(&run.stdout)
        .with_context(|| format!("no report on {}", file.display()))?;
    let obligations = report["obligations"].as_array().map_or(&[][..], Vec::as_slice);
    let with =
        |verdict| obligations.iter().filter(move |obligation| obligation["verdict"] == verdict);
    Ok(Tally {
        proved: with("proved").count(),
        refuted: with("refuted").count(),
        unknown: with("unknown").count(),
        builtin: with("proved").filter(|obligation| obligation["engine"] == "builtin").count(),
        seconds: run.cpu,
    })
}

impl Tally {
    fn goals(&self) -> usize {
        self.proved + self.refuted + self.unknown
    }

    fn add(&mut self, other: &Tally) {
        self.proved += other.proved;
        self.refuted += other.refuted;
        self.unknown += other.unknown;
        self.builtin += other.builtin;
        self.seconds += other.seconds;
    }
}
