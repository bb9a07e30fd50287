//! Twins: under the same hypotheses, a conclusion that must be proved and a near one that must be
//! refuted.

use std::time::Duration;

use super::{prove, refute};
use crate::random::reader::read;
use crate::random::{embedded, on_large_stack};
use crate::{Counterexample, Goal, Stop, Value, Verdict};

fn goal(hypotheses: &str, conclusion: &str) -> Goal {
    Goal::new(read(&format!("(& {hypotheses})")).conjuncts(), read(conclusion))
}

fn patient() -> Stop {
    Stop::default().child(Some(Duration::from_secs(120)))
}

fn counterexample(hypotheses: &str, conclusion: &str) -> Counterexample {
    let goal = goal(hypotheses, conclusion);
    on_large_stack(|| refute(&goal, &[], &patient()))
        .unwrap_or_else(|why| panic!("{conclusion}: {why}"))
}

/// Each row is hypotheses, a true conclusion and a false one.
fn check(rows: &[[&str; 3]]) {
    for [hypotheses, right, wrong] in rows {
        assert!(
            on_large_stack(|| prove(&goal(hypotheses, right), &patient())),
            "not proved: {right}"
        );
        counterexample(hypotheses, wrong);
        let brief = Stop::default().child(Some(Duration::from_millis(300)));
        assert!(!on_large_stack(|| prove(&goal(hypotheses, wrong), &brief)), "proved: {wrong}");
    }
}

#[test]
fn integers() {
    check(&[
        ["(: x NAT) (: y NAT) (<= x y)", "(: (+ x (/ (- y x) 2)) (.. x y))", "(: (+ x y) INT)"],
        ["(: x INT) (< x 0)", "(<= x (* (/ x 2) 2))", "(<= (* (/ x 2) 2) x)"],
        ["(= (* 2 x) (+ y 1))", "(not (= y (* 2 z)))", "(< 0 y)"],
        ["(= n (+ (* k m) x))", "(= n (+ (* (+ k 1) m) (- x m)))", "(= n (+ (* (+ k 1) m) x))"],
        ["(: x (.. 0 255)) (: y (.. 0 255))", "(<= (and x y) y)", "(<= (xor x y) (max ({ x y)))"],
        ["(: n (.. 0 30))", "(: (** 2 n) NAT)", "(: (** 2 (+ n 1)) NAT)"],
        ["(: x (.. 0 46340))", "(: (* x x) NAT)", "(: (* (+ x 1) (+ x 1)) NAT)"],
    ]);
}

#[test]
fn arrays_and_quantifiers() {
    let array =
        "(: f (--> (.. 0 999) NAT)) (: i (.. 0 999)) (! j (=> (: j (.. 0 (- i 1))) (= (@ f j) 0)))";
    check(&[
        [
            array,
            "(: (<+ f ({ (|-> i 1))) (--> (.. 0 999) NAT))",
            "(: (<+ f ({ (|-> (+ i 1) 1))) (--> (.. 0 999) NAT))",
        ],
        [
            array,
            "(! j (=> (: j (.. 0 i)) (= (@ (<+ f ({ (|-> i 0))) j) 0)))",
            "(! j (=> (: j (.. 0 i)) (= (@ f j) 0)))",
        ],
        [
            "(: f (--> NAT NAT)) (: x NAT) (: y NAT)",
            "(=> (= x y) (= (@ f x) (@ f y)))",
            "(= (@ f x) (@ f y))",
        ],
        ["(: x INT)", "(# y (& (< x y) (< y (+ x 2))))", "(# y (& (: y INT) (< x y)))"],
    ]);
}

#[test]
fn sets_relations_and_sequences() {
    check(&[
        ["(<: s NAT) (<: t NAT)", "(<: (cap s t) (cup s t))", "(= (minus (cup s t) t) s)"],
        ["(= D ({ d))", "(= d d2)", "(: d u)"],
        ["(: d u)", "(< (card (minus u ({ d))) (card u))", "(< 1 (card u))"],
        ["(: h (--> D (.. 1 20)))", "(= (dom h) D)", "(<= (card D) 20)"],
        [
            "(: r (<-> NAT NAT)) (<: s NAT)",
            "(<: (image r s) (ran r))",
            "(<: (image (~ r) (image r s)) s)",
        ],
        [
            "(: f (seq NAT)) (: g (seq NAT))",
            "(= (size (^ f g)) (+ (size f) (size g)))",
            "(= (^ f g) (^ g f))",
        ],
        [
            "(: f (--> (.. 1 3) (.. 0 5)))",
            "(<= (SIGMA i (: i (.. 1 3)) (@ f i)) 15)",
            "(= (card (ran f)) 3)",
        ],
        [
            "(<: s NAT) (: 0 s) (= x (max s)) (< x y)",
            "(= y (max (cup s ({ y))))",
            "(= x (max (cup s ({ y))))",
        ],
    ]);
}

#[test]
fn what_rests_on_an_undefined_value_or_an_infinite_set_gets_no_verdict() {
    for (hypotheses, conclusion) in [
        ("(= x 0)", "(= (/ 1 x) 0)"),
        ("(= x -1)", "(: (mod x 5) (.. 0 4))"),
        ("(: f (--> (.. 0 3) NAT))", "(: (@ f 4) NAT)"),
        ("(<: s NATURAL)", "(finite s)"),
        ("(: f (>-> NATURAL NATURAL))", "(= (ran f) NATURAL)"),
    ] {
        let verdict =
            on_large_stack(|| embedded(&goal(hypotheses, conclusion), Duration::from_millis(300)));
        assert!(matches!(verdict, Verdict::Unknown { .. }), "{conclusion}: {verdict:?}");
    }
}

#[test]
fn a_contradiction_apart_from_the_conclusion_is_a_proof() {
    let mut goal = goal("(: x NAT)", "(< x 5)");
    goal.context = [read("(< y 0)"), read("(< 0 y)")].into();
    assert!(prove(&goal, &patient()));
    assert!(refute(&goal, &[], &patient()).is_err());
}

#[test]
fn counterexamples_are_small() {
    let found =
        counterexample("(<: s INT) (: x INT) (<: u D)", "(or (< (card s) 2) (< x 10) (= u D))");
    let value =
        |name: &str| &found.values.iter().find(|(variable, _)| variable.name == name).unwrap().1;
    assert!(matches!(value("s"), Value::Set(members) if members.len() == 2), "{found:?}");
    assert!(matches!(value("x"), Value::Int(x) if *x <= 20.into()), "{found:?}");
    assert_eq!(found.sizes, [("D".into(), 1)]);
}

#[test]
fn a_huge_function_is_a_default_with_exceptions_and_replays() {
    let (hypotheses, conclusion) =
        ("(: f (--> NAT NAT)) (! i (=> (: i NAT) (<= (@ f i) i)))", "(= (@ f 7) 0)");
    let found = counterexample(hypotheses, conclusion);
    assert_eq!(found.defaults.len(), 1);
    let mut evaluator = super::replay(&goal(hypotheses, conclusion), &found);
    assert_eq!(evaluator.holds(&read(&format!("(& {hypotheses} (not {conclusion}))"))), Ok(true));
}

#[test]
fn a_hint_is_tried_first_and_never_trusted() {
    let goal = goal("(: x NAT) (: y NAT) (< 1 x) (< x y)", "(not (= (* x y) 1000036000099))");
    let hints = |x: i64, y: i64| {
        [("x", x), ("y", y)]
            .map(|(name, it)| (read(name).as_variable().unwrap().clone(), Value::Int(it.into())))
    };
    let found = refute(&goal, &hints(1_000_003, 1_000_033), &patient()).unwrap();
    assert_eq!(found.values, hints(1_000_003, 1_000_033));
    let found = refute(&self::goal("(: x NAT)", "(< x 9)"), &hints(3, 0), &patient()).unwrap();
    assert!(matches!(&found.values[0].1, Value::Int(x) if *x >= 9.into()));
}
