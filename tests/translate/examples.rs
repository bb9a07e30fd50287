//! The examples, from the text of the translation to traces and validation.

use super::outcome;
use crate::support::Scratch;

#[test]
fn the_toy_has_namespaces_versions_and_merges() {
    let project = Scratch::example("toy");
    let text = project.run("translate Main_i.imp").stdout;
    for expected in [
        "Utils_i_0 {",
        "computeSum_0 {",
        "minimum_0 {",
        "// Utils_i.imp:19: sum := sum + ii",
        "sum_2 := sum_1 + ii_2;",
        "rr_2 := if aa_0 >= bb_0 then rr_0 else rr_1;",
        "rr_1 := ::Utils_i_0::minimum_0::rr;",
    ] {
        assert!(text.contains(expected), "no `{expected}` in {text}");
    }
    assert_eq!(project.run("translate Main_i.imp -o toy.hll").status, 0);
    assert_eq!(project.read("toy.hll"), text);
    assert_eq!(project.json("check toy.hll")["diagnostics"], serde_json::json!([]));
    assert_eq!(outcome(&project, "verify toy.hll"), "valid");
    assert_eq!(project.run("translate Main_i.imp -o Main.mch").status, 2);
}

#[test]
fn the_source_map_leads_from_an_equation_to_its_statement() {
    let report = Scratch::example("toy").json("translate Main_i.imp");
    let line = report["hll"]
        .as_str()
        .unwrap()
        .lines()
        .position(|line| line.contains("rr_0 := bb_0;"))
        .unwrap()
        + 1;
    let entry = report["source_map"]
        .as_array()
        .unwrap()
        .iter()
        .find(|entry| entry["hll_line"] == line)
        .unwrap();
    assert_eq!((entry["file"].as_str(), entry["line"].as_u64()), (Some("Utils_i.imp"), Some(8)));
}

#[test]
fn the_train_stays_on_adjacent_segments_only_if_it_is_slow_enough() {
    let project = Scratch::example("trpl");
    assert_eq!(outcome(&project, "verify Main_i.imp"), "falsified SystReq in 1");
    assert_eq!(outcome(&project, "verify . --with environment.hll"), "valid");
    project.replace("environment.hll", "c_segment_length", "c_segment_length + 1");
    assert_eq!(
        outcome(&project, "verify Main_i.imp --with environment.hll"),
        "falsified SystReq in 2"
    );
}

#[test]
fn a_trace_is_in_b_terms_and_replays() {
    let project = Scratch::example("trpl");
    let report = project.json("verify Main_i.imp --trace run.csv");
    let property = report["properties"]
        .as_array()
        .unwrap()
        .iter()
        .find(|property| property["name"] == "SystReq")
        .unwrap();
    let step = &property["trace"][0];
    assert_eq!((&step["operation"], &step["v_displacement"]), (&"doLoc".into(), &step["o_dep"]));
    assert!(property["notes"].to_string().contains("abstraction: the specification of `Odometer`"));
    assert_eq!(
        project.json("simulate Main_i.imp --inputs run.csv")["trace"][0]["v_segment"],
        step["v_segment"]
    );
    project.write("typed.csv", "o_dep\n100\n50\n");
    assert_eq!(
        project.json("simulate Main_i.imp --inputs typed.csv")["trace"][1]["v_absOnSegment"],
        "50"
    );
}

#[test]
fn the_loop_is_unrolled_for_the_segments_that_it_can_cross() {
    let project = Scratch::example("trpl");
    let iterations =
        || project.run("translate Main_i.imp").stdout.matches(": l_seg := l_seg + 1").count();
    assert_eq!(iterations(), 4);
    project.replace("Line.mch", "c_max_dep = 350", "c_max_dep = 35000");
    project.replace("Line_i.imp", "c_max_dep = 350", "c_max_dep = 35000");
    assert_eq!(iterations(), 11);
}

#[test]
fn blocks_are_occupied_only_if_they_are_released_first() {
    let project = Scratch::example("block");
    assert_eq!(outcome(&project, "verify main_i.imp"), "valid");
    project.replace(
        "block_occupancy_seq_i.imp",
        "release_blocks;",
        "occupy_blocks; release_blocks;",
    );
    project.replace("block_occupancy_seq_i.imp", "occupy_blocks\n", "skip\n");
    assert_eq!(
        outcome(&project, "verify main_i.imp"),
        "falsified Property1 in 1, falsified invariant in 1"
    );
}

#[test]
fn the_examples_are_validated_and_simulated() {
    for (name, root) in [("toy", "Main_i.imp"), ("trpl", "Main_i.imp"), ("block", "main_i.imp")] {
        let project = Scratch::example(name);
        let run = project.run(&format!("translate {root} --validate --timeout 300"));
        assert!(
            run.status == 0 && run.stdout.contains("is validated"),
            "{name}: {}{}",
            run.stdout,
            run.stderr
        );
        assert_eq!(
            project.json(&format!("simulate {root} --steps 3"))["interpreter"]["cycles"],
            3,
            "{name}"
        );
    }
}

#[test]
fn validation_catches_a_wrong_merge_a_stale_version_and_a_short_unrolling() {
    let project = Scratch::example("toy");
    let text = project.run("translate Main_i.imp").stdout;
    let faults = [
        ("then rr_0 else rr_1", "then rr_1 else rr_0"),
        ("sum_2 := sum_1 + ii_2", "sum_2 := sum_0 + ii_2"),
        ("then sum_2 else sum_0", "then sum_1 else sum_0"),
        ("$min(::Utils_i_0::computeSum_0::sum_3, 2147483647)", "sum_0"),
        ("yy_1 := 0", "yy_1 := 1"),
    ];
    for (old, new) in faults.into_iter().chain([("", "")]) {
        assert!(text.contains(old), "{old}");
        project.write("stored.hll", text.replacen(old, new, 1));
        let run = project.run("translate Main_i.imp --validate --against stored.hll");
        assert_eq!(run.status, i32::from(!old.is_empty()), "{new}: {}", run.stdout);
    }
    project.write("stored.hll", text.replacen(faults[0].0, faults[0].1, 1) + "Constraints: false;");
    let run = project.run("translate Main_i.imp --validate --against stored.hll");
    assert!(run.status == 3 && run.stdout.contains("not validated"), "{}", run.stdout);
    assert_eq!(
        project.run("translate Main_i.imp --validate --against stored.hll -o stored.hll").status,
        2
    );
    let run = Scratch::example("trpl").run("translate Main_i.imp --validate --unroll-limit 3");
    assert!(run.status == 1 && run.stdout.contains("the loop ends within"), "{}", run.stdout);
}
