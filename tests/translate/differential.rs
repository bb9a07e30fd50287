//! Random projects through the interpreter and through the HLL.
//!
//! `BALISE_CASES` sets their number, `BALISE_SEED` the first seed, and `BALISE_BINARY` another
//! build to run.

use std::process::Command;

use super::random;
use crate::support::{Run, Scratch};

const CYCLES: u64 = 6;

#[test]
fn random_projects_run_alike_in_the_interpreter_and_in_hll() {
    let number = |name, default| {
        std::env::var(name).map_or(default, |text: String| text.parse::<u64>().unwrap())
    };
    let (first, cases) = (number("BALISE_SEED", 0), number("BALISE_CASES", 12));
    let (project, mut cycles, mut values, mut faults, mut refused) = (Scratch::new(""), 0, 0, 0, 0);
    for seed in first..first + cases {
        let fixture = random::project(seed);
        for (name, text) in fixture.split("//- ").filter_map(|part| part.split_once('\n')) {
            project.write(name, text);
        }
        let mut command =
            std::env::var("BALISE_BINARY").map_or_else(|_| project.command(), Command::new);
        let arguments =
            format!("simulate Root_i.imp --format json --jobs 1 --steps {CYCLES} --seed {seed}");
        let report =
            Run::of(command.current_dir(project.path("")).args(arguments.split(' '))).json();
        let (comparison, diagnostics) = (&report["interpreter"], &report["diagnostics"]);
        // Products of products, in loops, outgrow the widest integer that HLL flattening takes.
        if diagnostics[0]["code"] == "hll-unsupported" {
            refused += 1;
            continue;
        }
        let end = comparison["end"].as_str().unwrap_or_default();
        let is_sound = comparison.is_object()
            && comparison["difference"].is_null()
            && !end.starts_with("the interpreter meets");
        assert!(is_sound, "seed {seed}: {comparison} {diagnostics}\n{fixture}");
        cycles += comparison["cycles"].as_u64().unwrap();
        values += comparison["values"].as_u64().unwrap();
        faults += u64::from(end.starts_with("both find"));
    }
    println!(
        "{cases} projects: {cycles} cycles and {values} values agree, both find a fault in {faults}, {refused} are refused"
    );
    assert!(cycles >= cases * CYCLES / 2, "too few cycles were compared: {cycles}");
}
