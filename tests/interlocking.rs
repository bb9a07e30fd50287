//! The station of `examples/interlocking`, as it stands and with a fault.

use serde_json::Value;

use crate::support::Scratch;

/// The report on each property.
fn verify(scratch: &Scratch) -> Vec<Value> {
    let report =
        scratch.json("verify station.hll interlocking.hll railway.hll safety.hll --timeout 600");
    report["properties"].as_array().unwrap().clone()
}

#[test]
fn no_train_collides_or_derails() {
    let properties = verify(&Scratch::example("interlocking"));
    let verdicts: Vec<_> =
        properties.iter().map(|property| [&property["name"], &property["verdict"]]).collect();
    assert_eq!(verdicts, [["NoCollision", "valid"], ["NoDerailment", "valid"]]);
}

#[test]
fn without_approach_locking_the_points_move_under_a_train() {
    let scratch = Scratch::example("interlocking");
    scratch.replace(
        "interlocking.hll",
        "approach_locked(r) := occupied(origin(r))",
        "approach_locked(r) := false",
    );
    let properties = verify(&scratch);
    assert!(properties.iter().all(|property| property["verdict"] == "falsified"));
    let trace = properties[1]["trace"].as_array().unwrap();
    let events: Vec<_> = trace.iter().map(|step| step["event"].as_str().unwrap()).collect();
    assert_eq!(events[2..], ["Drive", "Cancel", "Request", "Drive", events[6]]);
    assert!(["points(West)", "points(East)"].iter().any(|points| trace[6][points] == "Moving"));
}
