//! Textual Event-B and theories, through `balise prove` and `balise diagram`.

use serde_json::Value;

use crate::support::Scratch;

/// The goals that are not proved, as `operation/kind verdict`.
fn open_goals(scratch: &Scratch, arguments: &str) -> Vec<String> {
    let report = scratch.json(&format!("prove {arguments} --no-cache --timeout 60"));
    assert_eq!(
        report["diagnostics"].as_array().unwrap().iter().find(|it| it["severity"] == "error"),
        None
    );
    let goals = report["obligations"].as_array().unwrap();
    assert!(!goals.is_empty());
    let text = |goal: &Value, field: &str| goal[field].as_str().unwrap().to_owned();
    let open = goals.iter().filter(|goal| goal["verdict"] != "proved");
    open.map(|goal| {
        format!("{}/{} {}", text(goal, "operation"), text(goal, "kind"), text(goal, "verdict"))
    })
    .collect()
}

/// All is proved, and each edit makes one goal false.
fn twins(fixture: &str, edits: &[(&str, &str, &str)]) {
    assert_eq!(open_goals(&Scratch::new(fixture), "."), [""; 0]);
    for (old, new, expected) in edits {
        assert!(fixture.contains(old), "no `{old}`");
        assert_eq!(
            open_goals(&Scratch::new(&fixture.replacen(old, new, 1)), "."),
            [*expected],
            "with `{new}`"
        );
    }
}

#[test]
fn the_obligations_of_a_machine() {
    let fixture = "//- C.eventb
context C constants top axioms @a top : 2..9 theorem @t top > 1 end
//- M.eventb
machine M sees C variables n free
invariants @i n : 0..top @j free <: 1..3 theorem @t n < 10
variant n
events
  event INITIALISATION then @a n := 0 @b free := {1, 2} end
  event up where @g n < top theorem @t n < 9 then @a n := n + 1 end
  convergent event down where @g n > 0 then @a n :| n' : 0..n - 1 end
  anticipated event take any x where @g x : free then @a free := free \\ {x} end
  event half any d where @g d : 1..2 then @a n := n / d end
end
";
    twins(
        fixture,
        &[
            ("@t top > 1", "@t top > 2", "ASSERTIONS/assertion refuted"),
            ("@t n < 10", "@t n < 9", "ASSERTIONS/assertion refuted"),
            ("@a n := n + 1", "@a n := n + 2", "up/invariant refuted"),
            ("@t n < 9", "@t n < 8", "up/assertion refuted"),
            ("@g n > 0", "@g n >= 0", "down/feasibility refuted"),
            ("0..n - 1", "0..n", "down/convergence refuted"),
            ("  event up", "  anticipated event up", "up/convergence refuted"),
            ("@g d : 1..2", "@g n / d <= n & d : 1..2", "half/well-definedness refuted"),
        ],
    );
}

#[test]
fn the_obligations_of_a_refinement() {
    let fixture = "//- A.eventb
machine A variables n invariants @i n ∈ ℕ
events
  INITIALISATION == begin @a: \"n ≔ 0\" end
  add == any k where @g: \"k ∈ 1‥4\" then @a: \"n ≔ n + k\" end
  reset == begin @a: \"n ≔ 0\" end
end
//- B.eventb
machine B refines A variables n todo invariants @i todo ⊆ 1‥2
variant todo
events
  INITIALISATION extended then @b todo ≔ {1, 2} end
  add refines add any h where @g h ∈ 1‥2 with @k k = 2 ∗ h then @a n ≔ n + h + h end
  reset extended refines reset then @b todo ≔ ∅ end
  convergent event tick any t where @g t ∈ todo then @a todo ≔ todo ∖ {t} end
end
";
    twins(
        fixture,
        &[
            ("h ∈ 1‥2", "h ∈ 1‥3", "add/guard refuted"),
            ("k = 2 ∗ h", "k = h", "add/simulation refuted"),
            ("@b todo ≔ ∅", "@b todo ≔ {3}", "reset/invariant refuted"),
            ("todo ∖ {t}", "todo", "tick/convergence refuted"),
            ("todo ∖ {t}", "todo ∖ {t} @b n ≔ 1", "tick/simulation refuted"),
        ],
    );
}

#[test]
fn only_an_event_that_is_not_yet_convergent_must_lower_the_variant() {
    let fixture = "//- A.eventb
machine A variables n invariants @i n ∈ ℕ variant n
events INITIALISATION == then @a n ≔ 3 end \
    convergent event down where @g n > 0 then @a n ≔ n − 1 end end
//- B.eventb
machine B refines A variables n variant 7
events INITIALISATION extended end convergent event down extends down end end
";
    twins(fixture, &[("convergent", "anticipated", "down/convergence refuted")]);
}

#[test]
fn a_polymorphic_theory_is_used_at_several_types() {
    let fixture = "//- Box.eventb
theory Box(T)
types BOX(T)
operators
  empty: BOX(T)
  put(x: T): BOX(T)
  get(b: BOX(T)): T for b ≠ empty
  ⊲ (x: T, b: BOX) infix = b = put(x)
axioms
  @full ∀ x · x ∈ T ⇒ put(x) ≠ empty
  @same ∀ x · x ∈ T ⇒ get(put(x)) = x
  theorem @one ∀ x, y, b · b ∈ BOX(T) ∧ x ⊲ b ∧ y ⊲ b ⇒ x = y
end
//- M.eventb
machine M variables number flag
invariants
  @i number ∈ BOX(ℤ) ∧ flag ∈ BOX(BOOL)
  @j number ≠ empty ∧ get(number) > 0
  @k flag = empty ∨ TRUE ⊲ flag
events
  event INITIALISATION then @a number, flag ≔ put(1), empty end
  event step then @a number ≔ put(get(number) + 1) @b flag ≔ put(TRUE) end
  event read where @g flag ≠ empty theorem @t get(flag) = TRUE end
end
";
    assert_eq!(open_goals(&Scratch::new(fixture), "."), [""; 0]);
    // Its axioms have only infinite models over the integers, so a false goal need not be refuted.
    for (old, new, expected) in
        [("+ 1", "− 1", "step/invariant"), ("@g flag ≠ empty", "@g ⊤", "read/well-definedness")]
    {
        let scratch = Scratch::new(&fixture.replace(old, new));
        let report =
            scratch.json(&format!("prove M.eventb --no-cache --timeout 1 --only {expected}"));
        assert!(
            report["obligations"]
                .as_array()
                .unwrap()
                .iter()
                .any(|goal| goal["verdict"] != "proved"),
            "{report}"
        );
    }
}

#[test]
fn the_condition_and_the_laws_of_an_operator_are_obligations() {
    let fixture = "//- T.eventb
theory T
operators
  ⊞ (a: 0‥3, b: 0‥3) infix associative commutative = max({a, b})
  half(a: ℤ): ℤ for a ≥ 0 ≙ a ÷ 2
axioms
  theorem @t half(1 ⊞ 2 ⊞ 1) ≥ half(1 ⊞ 2 ⊞ 1)
end
";
    twins(
        fixture,
        &[
            ("= max({a, b})", "= a", "ASSERTIONS/assertion refuted"),
            ("for a ≥ 0", "for a ≥ 5", "ASSERTIONS/well-definedness refuted"),
        ],
    );
}

#[test]
fn a_carrier_set_is_not_taken_to_be_finite() {
    let fixture = |axiom| {
        format!("//- C.eventb\ncontext C sets S axioms @a {axiom} theorem @t card(S) = card(S) end")
    };
    let status = |axiom| Scratch::new(&fixture(axiom)).run("prove . --no-cache --timeout 2").status;
    assert_eq!((status("finite(S)"), status("⊤")), (0, 3));
}

#[test]
fn railground_is_proved_and_needs_its_guards() {
    let scratch = Scratch::example("railground");
    assert_eq!(open_goals(&scratch, "."), [""; 0]);
    assert_eq!(scratch.run("fmt . --check").status, 0);
    scratch.replace("M0.eventb", "rest ⊑ active(route)", "rest ∈ PATH");
    assert_eq!(open_goals(&scratch, "M0.eventb"), ["release/invariant refuted"]);
}

#[test]
fn a_diagram_comes_in_both_notations_and_not_from_a_faulty_text() {
    let scratch = Scratch::example("railground");
    assert!(
        scratch
            .run("diagram Elements.eventb")
            .stdout
            .contains("flowchart TB\n    n0[\"<b>PATH</b><hr>elements:")
    );
    assert_eq!(scratch.run("diagram M0.eventb -o m.dot").status, 0);
    assert!(scratch.read("m.dot").contains("[label=\"refines\", style=bold]"));
    scratch.replace("Paths.eventb", "q: PATH", "q: PAHT");
    assert_eq!(scratch.run("diagram Elements.eventb").status, 1);
}

#[test]
fn a_minus_sign_takes_one_factor() {
    twins(
        "//- C.eventb\ncontext C axioms theorem @t 12 ÷ −2 ∗ 3 = −18 end",
        &[("−18", "−2", "ASSERTIONS/assertion refuted")],
    );
}

#[test]
fn integers_have_no_cartesian_product_and_no_type_mentions_its_own_operator() {
    for (fixture, code) in [
        ("//- C.eventb\ncontext C axioms theorem @t 2 ** 3 = 6 end", "type-mismatch"),
        (
            "//- T.eventb\ntheory T operators p(x: {y · y ∈ ℤ ∧ ¬ p(y) ∣ y}) ≙ x = x end",
            "invalid-event-b",
        ),
    ] {
        assert_eq!(Scratch::new(fixture).json("check .")["diagnostics"][0]["code"], code);
    }
}

#[test]
fn an_event_that_is_renamed_or_dropped_no_longer_prevents_deadlock() {
    let settings = "//- balise.toml\ndeadlock-freedom = true\n";
    let textual = "//- M0.eventb
machine M0 variables x invariants @i x ∈ ℕ events event INITIALISATION then @a x ≔ 0 end \
    event inc then @a x ≔ x + 1 end end
//- M1.eventb
machine M1 refines M0 variables x
events event INITIALISATION then @a x ≔ 0 end \
    event step refines inc where @g x ≥ 0 then @a x ≔ x + 1 end end
";
    let stuck = "EVENTS/deadlock-freedom refuted";
    let step = "event step refines inc where @g x ≥ 0 then @a x ≔ x + 1 end";
    twins(&format!("{settings}{textual}"), &[("x ≥ 0", "x < 3", stuck), (step, "", stuck)]);
    let classical = "//- M0.sys
SYSTEM M0 VARIABLES xx INVARIANT xx : NATURAL INITIALISATION xx := 0 \
    EVENTS inc = BEGIN xx := xx + 1 END END
//- M1.ref
REFINEMENT M1 REFINES M0 VARIABLES xx INITIALISATION xx := 0 \
    EVENTS step ref inc = SELECT xx >= 0 THEN xx := xx + 1 END END
";
    twins(&format!("{settings}{classical}"), &[("xx >= 0", "xx < 3", stuck)]);
}

#[test]
fn a_variant_cannot_count_on_a_variable_that_is_gone() {
    let fixture = "//- M0.eventb
machine M0 variables a invariants @i a ∈ ℤ events event INITIALISATION then @a a ≔ 0 end \
    event down then @a a ≔ a − 1 end end
//- M1.eventb
machine M1 refines M0 variables b invariants @i b = a variant b − a
events event INITIALISATION then @a b ≔ 0 end convergent event down then @a b ≔ b − 1 end end
";
    assert_eq!(open_goals(&Scratch::new(fixture), "."), ["down/not-generated unknown"]);
}

#[test]
fn peers_do_not_prove_their_assertions_from_each_other() {
    let peer = |own: &str, other: &str, name: &str| {
        format!(
            "//- {own}.ref\nREFINEMENT {own} REFINES Whole REFSEES {other} VARIABLES {name} \
             INITIALISATION ASSERT 1 = 2 THEN {name} := 0 END END\n"
        )
    };
    let whole = "//- Whole.sys\nSYSTEM Whole VARIABLES xx, yy INVARIANT xx : 0..1 & yy : 0..1 \
                 INITIALISATION xx := 0 || yy := 0 END\n";
    let project =
        Scratch::new(&[whole, &peer("One", "Two", "xx"), &peer("Two", "One", "yy")].concat());
    assert_eq!(open_goals(&project, "."), ["INITIALISATION/assertion refuted"; 2]);
}
