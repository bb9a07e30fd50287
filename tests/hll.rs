//! `verify` and `simulate` on HLL.

use serde_json::{Value, json};

use crate::support::Scratch;

const TANK: &str = "//- plant.hll
Types:
  enum {fill, hold, drain} Order;
Inputs:
  Order order;
  bool manual;
Declarations:
  int [0, 7] level;
Definitions:
  level := 2, (order | fill => $min(level + 1, 7) | drain => $max(level - 1, 0) | _ => level);
//- rules.hll
Definitions:
  NoOverflow := level <= 4;
Proof Obligations:
  NoOverflow;
//- guard.hll
Constraints:
  level = 4 -> order != fill;
";

fn column(trace: &Value, name: &str) -> String {
    trace
        .as_array()
        .unwrap()
        .iter()
        .map(|step| step[name].as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

fn codes(report: &Value) -> Vec<&str> {
    report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .map(|found| found["code"].as_str().unwrap())
        .collect()
}

#[test]
fn several_files_make_one_model() {
    let scratch = Scratch::new(TANK);
    assert_eq!(codes(&scratch.json("check .")), [""; 0]);
    assert_eq!(scratch.run("verify plant.hll rules.hll --with guard.hll").status, 0);
    let run = scratch.run("verify plant.hll rules.hll --format json");
    let property = &run.json()["properties"][0];
    let fields = ["name", "kind", "file", "line", "verdict"].map(|field| property[field].clone());
    assert_eq!(
        (run.status, json!(fields)),
        (1, json!(["NoOverflow", "user", "rules.hll", 4, "falsified"]))
    );
    assert_eq!(column(&property["trace"], "level"), "2 3 4 5");
    let text = scratch.run("verify plant.hll rules.hll").stdout;
    assert!(text.contains("fill") && !text.contains("manual"), "{text}");
    assert!(
        scratch.run("verify rules.hll").stdout.contains("plant.hll has names that this file lacks")
    );
}

#[test]
fn a_trace_replays_from_every_form() {
    let scratch = Scratch::new(TANK);
    scratch.write("report.json", scratch.run("verify plant.hll rules.hll --format json").stdout);
    for form in ["json", "csv", "vcd"] {
        scratch.run(&format!("verify plant.hll rules.hll --trace run.{form}"));
    }
    scratch.write(
        "sheet.csv",
        "\u{feff}Step;ORDER;manual;\r\n0;Fill;TRUE;\r\n;;;\r\n1;fill;FALSE;\r\n2;fill;VRAI;\r\n3;hold;0;\r\n",
    );
    for name in ["report.json", "run.json", "run.csv", "run.vcd", "sheet.csv"] {
        let run =
            scratch.run(&format!("simulate plant.hll rules.hll --inputs {name} --format json"));
        let report = run.json();
        assert_eq!(
            (run.status, &*column(&report["trace"], "level"), &report["notes"]),
            (1, "2 3 4 5", &json!([])),
            "{name}"
        );
        assert_eq!(report["properties"][0]["step"], 3);
    }
    let guarded = scratch.json("simulate plant.hll guard.hll --inputs sheet.csv");
    assert_eq!(
        (codes(&guarded), &*column(&guarded["trace"], "level")),
        (vec!["hll-broken-constraint"], "2 3")
    );
}

#[test]
fn a_doubtful_trace_is_named_as_such() {
    let scratch = Scratch::new(TANK);
    scratch.write("bad.csv", "order\nfill\nflood\n");
    let run = scratch.run("simulate plant.hll --inputs bad.csv");
    assert!(
        run.status == 2 && run.stderr.contains("`order` is `flood` at step 1"),
        "{}",
        run.stderr
    );
    scratch.write("stale.csv", "order,manuel,level\nfill,true,2\nfill,true,2\n");
    let notes = scratch.json("simulate plant.hll --inputs stale.csv")["notes"].to_string();
    assert!(
        ["`manuel`", "`manual`", "`level` is 3, not 2"].iter().all(|note| notes.contains(note)),
        "{notes}"
    );
}

#[test]
fn drawn_inputs_follow_the_seed_and_the_constraints() {
    let scratch = Scratch::new(TANK);
    let run = |seed| scratch.run(&format!("simulate . --steps 200 --seed {seed} --format json"));
    let (first, again, other) = (run(1), run(1), run(2));
    assert_eq!((first.status, other.status), (0, 0));
    assert!(first.stdout == again.stdout && first.stdout != other.stdout);
    assert!(column(&first.json()["trace"], "level").contains('4'));
}

#[test]
fn a_trace_shows_the_steps_that_are_read_ahead() {
    let scratch = Scratch::new(
        "//- m.hll\nInputs: a, b; Constraints: b; Proof Obligations: a -> X(X(a) # ~b);",
    );
    let property = &scratch.json("verify m.hll --trace run.csv")["properties"][0];
    let shown = column(&property["trace"], "a");
    assert!(
        property["step"] == 0 && ["true true false", "true false false"].contains(&&*shown),
        "{property}"
    );
    assert_eq!(scratch.json("simulate m.hll --inputs run.csv")["properties"][0]["step"], 0);
    assert_eq!(column(&scratch.json("simulate m.hll --steps 3")["trace"], "b"), "true true true");
}

#[test]
fn what_is_vacuous_or_out_of_reach_is_said() {
    for (text, status, expected) in [
        ("Inputs: a; Constraints: a; ~a; Proof Obligations: false;", 1, &["hll-no-run"][..]),
        ("Inputs: a; Constraints: a; ~pre(a, false); Proof Obligations: a;", 3, &["hll-runs-end"]),
        ("Inputs: a; Constraints: a; Proof Obligations: a;", 0, &[]),
        ("Proof Obligations: ALL i : int (i = i);", 3, &["hll-unsupported"]),
        ("Outputs: ALL i : int (i = i);", 3, &["hll-unsupported"]),
        ("Proof Obligations: 1;", 1, &["hll-type-mismatch"]),
    ] {
        let run = Scratch::new(&format!("//- m.hll\n{text}")).run("verify m.hll --format json");
        assert_eq!((run.status, &codes(&run.json())[..]), (status, expected), "{text}");
    }
}

#[test]
fn abc_agrees_on_the_exported_model() {
    let scratch = Scratch::new(TANK);
    for (files, verdict) in
        [(".", "Property proved"), ("plant.hll rules.hll", "was asserted in frame 3")]
    {
        assert_eq!(
            scratch
                .run(&format!("verify {files} --property NoOverflow --emit aiger -o m.aig"))
                .status,
            0
        );
        let mut abc = std::process::Command::new("berkeley-abc");
        let said = abc
            .args(["-c", "read m.aig; fold; pdr"])
            .current_dir(scratch.path(""))
            .output()
            .unwrap()
            .stdout;
        assert!(
            String::from_utf8_lossy(&said).contains(verdict),
            "{}",
            String::from_utf8_lossy(&said)
        );
    }
}
