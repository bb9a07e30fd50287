//! Verdicts on small models, in twins, for what the random models lack.

use std::fmt::Write;

use prover::checker::{self, Options};
use prover::{Outcome, Stop};

use super::on_large_stack;
use crate::hll::{Model, PropertyKind};

/// The falsified properties: `user`, or a sanity obligation's name, each with the length of its
/// trace.
fn falsified(text: &str) -> Vec<String> {
    let design = Model::new(&[text])
        .elaborate(&Stop::default())
        .unwrap_or_else(|fault| panic!("{fault:?} in {text}"));
    let options = Options { timeout: std::time::Duration::from_secs(120), ..Options::default() };
    let outcomes =
        design.properties.iter().zip(checker::check(&design.system, &options, &|_, _| {}));
    let failure = |(property, outcome): (&crate::hll::Property, _)| match (property.kind, outcome) {
        (PropertyKind::Lemma, _) | (_, Outcome::Valid { .. }) => None,
        (PropertyKind::User, Outcome::Falsified { trace, .. }) => {
            Some(format!("user {}", trace.len()))
        }
        (_, Outcome::Falsified { trace, .. }) => Some(format!("{} {}", property.name, trace.len())),
        (_, undecided) => panic!("{undecided:?} in {text}"),
    };
    outcomes.filter_map(failure).collect()
}

/// In each model, `«a¦b»` is `a` in the valid twin, and `b` in the one that falsifies what is
/// listed.
fn check(cases: &'static [(&str, &[&str])]) {
    on_large_stack(move || {
        for (model, expected) in cases {
            let parts: Vec<_> = model.split(['«', '¦', '»']).collect();
            assert_eq!(falsified(&[parts[0], parts[1], parts[3]].concat()), [""; 0], "{model}");
            assert_eq!(falsified(&[parts[0], parts[2], parts[3]].concat()), *expected, "{model}");
        }
    });
}

#[test]
fn types_and_composites() {
    check(&[
        (
            "Namespaces: A { Types: sort {t} < S; } B { Types: sort {t} < S; }
             Types: sort A::S, B::S < Track;
             Inputs: bool occupied(Track); Proof Obligations: occupied(A::t) = occupied(«A¦B»::t);",
            &["user 1"],
        ),
        (
            "Types: sort {a, b} < S; sort {c} < T; sort {d} < S; sort S, T < U; Inputs: S s; U u;
             Proof Obligations: s != c & (u | S v => v != c | T _ => u = c) & (u : S # u = «c¦d»);",
            &["user 1"],
        ),
        (
            "Types: sort {a} < S; sort {b} < T; sort {c} < S; Inputs: S I(s);
             Definitions: X(s) := s; Proof Obligations: s != «b¦c»;",
            &["user 1"],
        ),
        (
            "Declarations: int m[2, 3], f(bool); Definitions: m := {{1, 2, 3}, {4, 5, 6}};
             f := {7, 8}; Inputs: int [0, 1] i;
             Proof Obligations: m[i, 2] + f(i = 1) = «10 + 4 * i¦10»;",
            &["user 1"],
        ),
        (
            "Inputs: tuple {bool, int [0, 3], bool} t; Definitions: a, _, c := t;
             d, e := {c, a}; Proof Obligations: e = «t.0¦t.2»;",
            &["user 1"],
        ),
        (
            "Inputs: int [0, 2] n; Definitions: p := SELECT i : [0, 2], b : bool (i = n & «b¦~b»);
             Proof Obligations: p.0 = n & p.1;",
            &["user 1"],
        ),
        (
            "Inputs: bool a[2][2]; Constraints: ALL r : $items(a) (r[0]);
             Proof Obligations: a[1][«0¦1»];",
            &["user 1"],
        ),
        ("Inputs: bool a[2]; Constraints: «a¦a[0]»; Proof Obligations: a;", &["user 1"]),
        (
            "Inputs: bool f(int), wide[4000000000];
             Proof Obligations: f(-7) & wide[9] -> f(«-7¦7»);",
            &["user 1"],
        ),
        (
            "Constants: int N := M * 2; int M := $max(1, 0b1_0); Inputs: int signed N x;
             Proof Obligations: x >= «-8¦-7»;",
            &["user 1"],
        ),
        (
            "Proof Obligations: 2 ^ 3 ^ 2 = 512 & -2 ^ 2 = 4 & -7 / 2 = -3 & -7 % 2 = «-1¦1»
                 & (false -> false -> false);",
            &["user 1"],
        ),
    ]);
}

#[test]
fn recursion() {
    check(&[
        (
            "Inputs: int [0, 10] n; Declarations: int fib(int);
             Definitions: fib(k) := if k < 2 then k else fib(k - 1) + fib(k - 2);
             Proof Obligations: fib(n) <= «55¦54»;",
            &["user 1"],
        ),
        (
            "Inputs: bool a[4]; Declarations: bool all[4];
             Definitions: all[i] := a[i] & (i = 3 # all[i + 1]);
             Proof Obligations: all[«0¦2»] -> a[1];",
            &["user 1"],
        ),
        (
            "Inputs: int unsigned 16 x; Declarations: int times(int, int);
             Definitions: times(v, k) := if k = 0 then 0 else v + times(v, k - 1);
             Proof Obligations: times(x, «2¦3») = 2 * x;",
            &["user 1"],
        ),
    ]);
}

#[test]
fn time() {
    check(&[
        ("Inputs: a; Constraints: «a¦I(a)»; Proof Obligations: X(X(a));", &["user 1"]),
        (
            "Inputs: a; Definitions: m := true, a; Constraints: «m¦true»; Proof Obligations: X(m);",
            &["user 1"],
        ),
        (
            "Inputs: a, b; Constraints: a -> X(b); Proof Obligations: pre(«a¦b», false) -> b;",
            &["user 2"],
        ),
        ("Definitions: I(a) := true; Proof Obligations: «pre(true, false) # a¦a»;", &["user 2"]),
        ("Definitions: X(a) := true; Proof Obligations: «pre(false, true) # a¦a»;", &["user 1"]),
        (
            "Inputs: int [0, 3] a; Definitions: n := (pre(n, 0) + a) % 5;
             Proof Obligations: pre(pre(n + 1, 0), 0) <= «5¦4»;",
            &["user 4"],
        ),
        // The constraints are assumed as far as the obligation reads, whatever an output or
        // another component does.
        (
            "Inputs: a; Declarations: int [0, 3] n; Definitions: n := 0, $min(n + 1, 3);
             Outputs: X(X(X(a)));
             Constraints: n < «2¦3»; Proof Obligations: X(n < 2);",
            &["user 2"],
        ),
        (
            "Inputs: a; Declarations: int [0, 3] n; bool both[2]; Constraints: n < «2¦3»;
             Proof Obligations: both[0];
             Definitions: n := 0, $min(n + 1, 3); both := {n < 2, X(X(a))};",
            &["user 3"],
        ),
        (
            "Inputs: a; Definitions: m := true, X(X(a)); Constraints: «a¦I(a)»;
             Proof Obligations: m;",
            &["user 2"],
        ),
        // A run counts even if the constraints are about to end it.
        (
            "Inputs: a; Declarations: int [0, 3] n; Definitions: n := 0, $min(n + 1, 3);
             Outputs: X(a); Constraints: n < «2¦3»;
             Proof Obligations: n < 2;",
            &["user 3"],
        ),
    ]);
}

#[test]
fn nil_is_reported_where_it_arises_and_hides_nothing() {
    check(&[
        (
            "Inputs: int [0, 3] d; Proof Obligations: 6 / d >= 2 # d = «0¦1»;",
            &["user 1", "no division by zero: 6 / d 1"],
        ),
        (
            "Inputs: int [0, 3] d; Constraints: «d > 0¦6 / d > 0»; Proof Obligations: d != 0;",
            &["user 1", "no division by zero: 6 / d 1"],
        ),
        (
            "Inputs: int [0, 3] d; Outputs: (d | 0 => 1 | int [1, «3¦2»] _ => 2);",
            &["some row matches: (d | 0 => 1 | int [1, 2] _ => 2) 1"],
        ),
        (
            "Inputs: int [0, 3] d; Outputs: SELECT i : [0, 3] (i «=¦>=» d);",
            &["exactly one value to select: SELECT i : [0, 3] (i >= d) 1"],
        ),
        (
            "Inputs: a; Proof Obligations: «pre(pre(false, true), true)¦pre(false, true)»
                 # pre(pre(a # ~a));",
            &["user 2", "not read before it has a value: pre(a # ~a) 2"],
        ),
        (
            "Inputs: a; Constraints: I(«a # ~a # pre(a)¦pre(a)»);",
            &["not read before it has a value: pre(a) 1"],
        ),
        (
            "Inputs: int [0, 3] d; Constraints: d > 0; Outputs: 1 / X(d - «0¦1»);",
            &["no division by zero: 1 / X(d - 1) 1"],
        ),
        (
            "Inputs: int [0, 3] d; Declarations: int [0, «3¦2»] e; Definitions: e := d;
             Proof Obligations: e <= 3;",
            &["user 1", "value within its type: e 1"],
        ),
        (
            "Declarations: int [0, 2] n; Definitions: n := 0, (n + 1) % «3¦4»;
             Proof Obligations: true;",
            &["value within its type: n 4"],
        ),
        (
            "Inputs: int [0, 3] d; Declarations: int [0, 9] m, t[«4¦3»];
             Definitions: t[i] := i; m := 0, if d > 0 then 6 / d + t[d] else m;
             Outputs: pre(m, 0);",
            &["index within bounds: t[d] 3"],
        ),
    ]);
}

#[test]
fn long_chains_and_many_namespaces_take_little_stack() {
    const LINKS: usize = 5_000;
    let mut text =
        String::from("Inputs: a; Proof Obligations: X(N0::x) = X(a); N0::f(a) = a; Namespaces:\n");
    for link in 0..LINKS {
        let next = link + 1;
        let sections = format!(
            "Declarations: bool f(bool); Definitions: x := ~N{next}::x; f(p) := ~N{next}::f(p);"
        );
        writeln!(text, "N{link} {{ {sections} }}").unwrap();
    }
    writeln!(text, "N{LINKS} {{ Declarations: bool f(bool); Definitions: x := a; f(p) := p; }}")
        .unwrap();
    let design = Model::new(&[&text]).elaborate(&Stop::default()).unwrap();
    assert!(design.system.properties.iter().all(|property| property.as_bool() == Some(true)));
}

#[test]
fn what_cannot_be_flattened_is_refused() {
    for (text, reason) in [
        ("Declarations: int f(int); Definitions: f(n) := f(2 * n); Outputs: f(1);", "bits"),
        ("Definitions: x := true, X(X(x)); Outputs: x;", "steps ahead"),
        ("Outputs: ALL i : [0, 1000000000000] (i > 0);", "may range over"),
        ("Inputs: int n; bool f(int); Outputs: f(n);", "a case for each"),
        ("Inputs: bool a[100000][100000]; Outputs: a;", "components"),
        ("Outputs: 9 ^ 9 ^ 9;", "bits"),
    ] {
        let fault = Model::new(&[text]).elaborate(&Stop::default()).unwrap_err();
        assert!(
            fault.code == "hll-unsupported" && fault.message.contains(reason),
            "{text}: {fault:?}"
        );
    }
}
