//! The language server's response times on a large project while it proves, against `bxml` on the
//! same file.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::check::front_end;
use super::{Arguments, measure, median};
use crate::client::{Client, uri};

const ROUNDS: usize = 200;
/// A fast typist's pause between two keys.
const PAUSE: Duration = Duration::from_millis(80);

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let (Some(bxml), Some(project)) = (&arguments.bxml, &arguments.project) else {
        println!("Needs --bxml and --project.");
        return Ok(());
    };
    let project = project.canonicalize()?;
    let is_wanted = |path: &Path| {
        arguments.only.as_ref().is_none_or(|name| path.to_string_lossy().contains(name))
    };
    let files = project.read_dir()?.flatten().map(|entry| entry.path());
    let mut files: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|ending| ending == "imp") && is_wanted(path))
        .collect();
    files.sort_by_key(|path| std::cmp::Reverse(path.metadata().map_or(0, |data| data.len())));
    let file = files.first().context("the project has no implementation")?;
    let reference = (0..5).map(|_| Ok(measure(&mut front_end(bxml, file)?, None)?.wall));
    let reference = median(reference.collect::<Result<Vec<f64>>>()?);

    let mut client = Client::start(
        &mut Command::new(balise),
        &[&project],
        json!({}),
        json!({ "cache": false }),
    )?;
    // The largest other implementations are open too, so that there is always something to prove.
    for path in files.iter().take(8).rev() {
        client.open(path, &std::fs::read_to_string(path)?)?;
    }
    let (text, document) = (std::fs::read_to_string(file)?, uri(file));
    let assignments =
        text.lines().enumerate().skip_while(|(_, line)| !line.starts_with("OPERATIONS"));
    let assignments = assignments.filter_map(|(number, line)| {
        Some((number, line.find(" := ").filter(|_| line.is_ascii())?))
    });
    let places: Vec<(usize, usize)> = assignments.collect();
    ensure!(!places.is_empty(), "{} assigns nothing", file.display());
    client.wait("balise/obligationsChanged", |state| state["uri"] == document)?;

    let (mut rng, mut times, mut busy) =
        (fastrand::Rng::with_seed(1), [const { Vec::new() }; 3], 0);
    for round in 0..ROUNDS {
        let (line, column) = places[rng.usize(..places.len())];
        let position = |character: usize| json!({ "line": line, "character": character });
        let at = |character| {
            let position = position(character);
            json!({ "textDocument": { "uri": document }, "position": position })
        };
        // The edit makes an error, and the next one takes it away.
        for (step, end, typed) in [(1, column + 4, "zz"), (2, column + 6, "")] {
            let (version, start) = (2 * round as u64 + step, Instant::now());
            let range = json!({ "start": position(column + 4), "end": position(end) });
            client.change(file, version, json!({ "range": range, "text": typed }))?;
            client.wait("textDocument/publishDiagnostics", |file| {
                file["uri"] == document && file["version"] == version
            })?;
            times[0].push(start.elapsed().as_secs_f64());
            let (method, character) =
                if step == 1 { ("completion", column + 6) } else { ("hover", column - 1) };
            let start = Instant::now();
            client.request(&format!("textDocument/{method}"), at(character))?;
            times[step as usize].push(start.elapsed().as_secs_f64());
            std::thread::sleep(PAUSE);
        }
        let is_running = |message: &Value| message["params"]["isSettled"] == false;
        busy += usize::from(client.unread.drain(..).any(|message| is_running(&message)));
    }

    println!(
        "{}: bxml takes {:.0} ms. Proofs were pending in {busy} of {ROUNDS} rounds.\n",
        file.display(),
        reference * 1e3
    );
    println!(
        "| Request | Median, ms | 95th percentile, ms | That over bxml's time |\n|---|---|---|---|"
    );
    for (name, mut times) in ["edit to diagnostics", "completion", "hover"].into_iter().zip(times) {
        times.sort_by(f64::total_cmp);
        let slow = times[times.len() * 95 / 100];
        println!(
            "| {name} | {:.1} | {:.1} | {:.3} |",
            median(times) * 1e3,
            slow * 1e3,
            slow / reference
        );
    }
    let status = std::fs::read_to_string(format!("/proc/{}/status", client.server.id()))?;
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok()
    });
    println!(
        "\nThe server's peak memory: {} MB.",
        peak.context("no peak memory in the process's status")? / 1024
    );
    Ok(())
}
