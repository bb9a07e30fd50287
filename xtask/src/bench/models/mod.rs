//! The model checker against ABC, on generated models in families that scale.
//!
//! Balise is timed from the source text to the last verdict. ABC gets the AIGER that Balise
//! exports, and is credited with the better of `pdr` and `bmc3`.

mod translated;

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::{Arguments, Measurement, measure};

struct Family {
    name: &'static str,
    /// Writes the files of a model of this size, with the fault or without, and names its root.
    write: fn(&Path, usize, bool) -> Result<&'static str>,
    safe: &'static [usize],
    unsafe_: &'static [usize],
}

/// An HLL family: its text reads the constants `SIZE` and `FAULT`.
macro_rules! hll {
    ($file:literal) => {
        |folder, size, fault| {
            let text = format!(
                "Constants:\n  int SIZE := {size};\n  bool FAULT := {fault};\n{}",
                include_str!($file)
            );
            Ok(std::fs::write(folder.join("model.hll"), text).map(|()| "model.hll")?)
        }
    };
}

const FAMILIES: &[Family] = &[
    Family {
        name: "interlocking",
        write: hll!("interlocking.hll"),
        safe: &[8, 12, 24, 70],
        unsafe_: &[8, 24, 70],
    },
    Family { name: "line", write: hll!("line.hll"), safe: &[1, 2], unsafe_: &[2, 3] },
    Family { name: "block", write: hll!("block.hll"), safe: &[8, 12, 16], unsafe_: &[12, 24, 32] },
    Family { name: "fifo", write: hll!("fifo.hll"), safe: &[4, 6, 8], unsafe_: &[6, 10, 14] },
    Family {
        name: "arbiter",
        write: hll!("arbiter.hll"),
        safe: &[6, 10, 14],
        unsafe_: &[8, 16, 24],
    },
    Family {
        name: "counter",
        write: hll!("counter.hll"),
        safe: &[20, 40, 60],
        unsafe_: &[30, 60, 100],
    },
    Family {
        name: "translated",
        write: translated::write,
        safe: &[4, 8, 16],
        unsafe_: &[5, 10, 16],
    },
];

/// A run that reached the right verdict within the limit.
#[derive(Clone, Copy)]
struct Solved {
    wall: f64,
    cpu: f64,
}

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let limit = arguments.limit.unwrap_or(10.0);
    println!(
        "| Model | Latches | Gates | Balise, s | CPU, s | Engine | ABC, s | CPU, s | Command |"
    );
    println!("|---|--:|--:|--:|--:|---|--:|--:|---|");
    let mut results = Vec::new();
    for family in FAMILIES {
        let sizes = [(family.safe, false), (family.unsafe_, true)];
        for (size, fault) in sizes
            .into_iter()
            .flat_map(|(sizes, fault)| sizes.iter().map(move |&size| (size, fault)))
        {
            let name = format!("{}-{}-{size}", family.name, if fault { "unsafe" } else { "safe" });
            if arguments.only.as_ref().is_none_or(|only| name.contains(only)) {
                let folder = tempfile::tempdir()?;
                let root = (family.write)(folder.path(), size, fault)?;
                let model = Model { name: &name, folder: folder.path(), root, fault, limit };
                results.push(model.compare(balise).with_context(|| name.clone())?);
            }
        }
    }
    summarise(&results, limit);
    Ok(())
}

fn summarise(results: &[[Option<Solved>; 2]], limit: f64) {
    let [ours, theirs] =
        [0, 1].map(|tool| results.iter().filter(|result| result[tool].is_some()).count());
    let slow = results.iter().filter(|[_, abc]| abc.is_none_or(|abc| abc.wall > 1.0)).count();
    println!("\n{} models, {slow} of which take ABC over a second.", results.len());
    println!("Solved within {limit} s: Balise {ours}, ABC {theirs}.");
    let both: Vec<(Solved, Solved)> =
        results.iter().filter_map(|[ours, theirs]| ours.zip(*theirs)).collect();
    let hard: Vec<(Solved, Solved)> =
        both.iter().copied().filter(|(_, abc)| abc.wall > 1.0).collect();
    for (pairs, which) in
        [(both, "both solve"), (hard, "both solve and that take ABC over a second")]
    {
        let mean = |time: fn(&Solved) -> f64| {
            (pairs.iter().map(|(ours, abc)| (time(ours) / time(abc)).ln()).sum::<f64>()
                / pairs.len() as f64)
                .exp()
        };
        if !pairs.is_empty() {
            let (count, wall, cpu) = (pairs.len(), mean(|run| run.wall), mean(|run| run.cpu));
            println!(
                "Balise / ABC, geometric mean over the {count} that {which}: wall {wall:.2}, CPU \
                 {cpu:.2}."
            );
        }
    }
}

struct Model<'a> {
    name: &'a str,
    folder: &'a Path,
    root: &'a str,
    fault: bool,
    limit: f64,
}

impl Model<'_> {
    /// Prints a row, and gives Balise's times and ABC's.
    fn compare(&self, balise: &Path) -> Result<[Option<Solved>; 2]> {
        let verify = || {
            let mut command = Command::new(balise);
            command.current_dir(self.folder).args(["verify", self.root]);
            command
        };
        let export = verify().args(["--emit", "aiger", "-o", "model.aig"]).output()?;
        ensure!(export.status.success(), "no AIGER: {}", String::from_utf8_lossy(&export.stderr));
        let aiger = std::fs::read(self.folder.join("model.aig"))?;
        let header =
            String::from_utf8_lossy(aiger.split(|&byte| byte == b'\n').next().unwrap_or_default());
        let counts: Vec<usize> = header.split(' ').filter_map(|field| field.parse().ok()).collect();
        let [_, _, latches, _, gates, ..] = counts[..] else {
            bail!("`{header}` is no AIGER header")
        };

        // Without an SMT solver, so that both tools work on bits alone.
        let flags = [
            "--format",
            "json",
            "--no-cache",
            "--solver",
            "builtin",
            "--timeout",
            &self.limit.to_string(),
        ];
        let ours = measure(verify().args(flags), Some(Duration::from_secs_f64(self.limit)))?;
        let engine = self.engine(&ours)?;
        let ours = engine.as_ref().map(|_| Solved { wall: ours.wall, cpu: ours.cpu });

        // The second command is cut off where it can no longer be the better. `bmc3` proves a model
        // only by exhausting its states, which it does not try with 30 latches or more.
        let commands: &[&str] = if self.fault {
            &["bmc3", "pdr"]
        } else {
            &["pdr", "bmc3"][..1 + usize::from(latches < 30)]
        };
        let mut best: Option<(&str, Solved)> = None;
        for command in commands {
            let limit = best.map_or(self.limit, |(_, solved)| solved.wall);
            best = self
                .abc(command, limit)?
                .filter(|run| run.wall < limit)
                .map(|run| (*command, run))
                .or(best);
        }
        let theirs = best.map(|(_, solved)| solved);
        let times = |run: Option<Solved>| {
            run.map_or("- | -".to_owned(), |run| format!("{:.2} | {:.2}", run.wall, run.cpu))
        };
        let (engine, command) =
            (engine.unwrap_or_default(), best.map_or("", |(command, _)| command));
        println!(
            "| {} | {latches} | {gates} | {} | {engine} | {} | {command} |",
            self.name,
            times(ours),
            times(theirs)
        );
        Ok([ours, theirs])
    }

    /// The engine behind the verdict, if Balise decided every property.
    fn engine(&self, run: &Measurement) -> Result<Option<String>> {
        if matches!(run.status, None | Some(3)) {
            return Ok(None);
        }
        let report: serde_json::Value =
            serde_json::from_str(&run.stdout).context("Balise printed no report")?;
        let properties = report["properties"].as_array().context("Balise checked nothing")?;
        if properties.iter().any(|property| property["verdict"] == "indeterminate") {
            return Ok(None);
        }
        let falsified = properties.iter().find(|property| property["verdict"] == "falsified");
        ensure!(falsified.is_some() == self.fault, "Balise's verdict is wrong");
        let hardest = falsified
            .or(properties.iter().find(|property| property["engine"] == "ic3"))
            .or(properties.first());
        Ok(hardest.and_then(|property| property["engine"].as_str()).map(str::to_owned))
    }

    fn abc(&self, command: &str, limit: f64) -> Result<Option<Solved>> {
        let mut abc = Command::new("berkeley-abc");
        abc.current_dir(self.folder).args(["-c", &format!("read model.aig; fold; {command}")]);
        let run = measure(&mut abc, Some(Duration::from_secs_f64(limit)))?;
        let falsified = run.stdout.contains("was asserted in frame");
        let proved = ["Property proved", "Explored all reachable states"]
            .iter()
            .any(|text| run.stdout.contains(text));
        ensure!(
            if self.fault { !proved } else { !falsified },
            "ABC's verdict is not the expected one"
        );
        Ok((falsified || proved).then_some(Solved { wall: run.wall, cpu: run.cpu }))
    }
}
