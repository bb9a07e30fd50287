use super::*;
use crate::b::Dialect::{AtelierB, ProB};

fn properties(text: &str) -> String {
    format!("MACHINE M PROPERTIES {text} END")
}

#[test]
fn both_dialects_read_these_alike() {
    let cases = [
        ("p or q & r", "(& (or p q) r)"),
        ("p & q & r => s => t", "(=> (=> (& p q r) s) t)"),
        ("p & (q) <=> (r)", "(& p (<=> q r))"),
        ("-2**2**3", "(** (- 2) (** 2 3))"),
        ("a \\/ b /\\ c", "(/\\ (\\/ a b) c)"),
        ("f : a --> b --> c*d", "(: f (--> (--> a b) (* c d)))"),
        ("f <+ a |-> b", "(|-> (<+ f a) b)"),
        ("x<-1", "(<- x 1)"),
        ("1..n+1.5", "(.. 1 (+ n 1.5))"),
        ("(x,y,z) : s", "(: (, x y z) s)"),
        ("-r~[s](1,2)'a", "(- (' (apply (image (~ r) s) 1 2) a))"),
        ("(a ; b || c)", "(|| (; a b) c)"),
        ("{x,y | x < y}", "({ x y (< x y))"),
        ("%(x,y).(p | x mod y)", "(% x y p (mod x y))"),
        ("[<>, [], {}, ∅]", "(sequence (sequence) (sequence) (set) (set))"),
        ("rec(a: 1, b: a.b.c$0)", "(record a 1 b a.b.c$0)"),
        ("0xFFFFFFFFFFFFFFFFF + 0b101 + 007", "(+ (+ 295147905179352825855 5) 7)"),
        ("succ(1) = (succ ; pred)(1)", "(= (succ 1) (apply (; succ pred) 1))"),
        (
            "∀x.(x∈ℕ₁ ∧ ¬(x≥2) ⇒ x↦é ∉ f⁻¹)",
            "(! x (=> (& (: x NATURAL1) (not (>= x 2))) (/: (|-> x é) (~ f))))",
        ),
        ("\"a\\\"/* b\"\u{a0}=\ts", "(= \"a\\\"/* b\" s)"),
    ];
    for (text, expected) in cases {
        for dialect in [AtelierB, ProB] {
            assert_eq!(
                (shape(&properties(text), dialect), findings(&properties(text), dialect)),
                (expected.into(), "".into())
            );
        }
    }
}

#[test]
fn a_form_of_prob_gets_one_message_under_atelier_b() {
    let cases = [
        ("x /= a \\/ b", "(/= x (\\/ a b))", "/="),
        ("a = b <=> c = d", "(<=> (= a b) (= c d))", "<=>"),
        ("f : a −−> b", "(: f (--> a b))", "−−>"),
        ("a ⊇ b", "(<: b a)", "⊇"),
        ("f ∘ g", "(; g f)", "∘"),
        ("a \\ b", "(\\ a b)", "\\"),
        ("x>-1", "(> x (- 1))", ">-"),
        ("!x,y.(p => q)", "(! x y (=> p q))", "!"),
        ("{(x).p | x+1}", "({ x p (+ x 1))", "."),
        ("prj1(p)", "(@prj1 p)", "prj1"),
        ("btrue", "btrue", "btrue"),
        ("1.5e-3", "1.5e-3", "1.5e-3"),
        ("`a b`", "a b", "`a b`"),
        ("'''a\"b'''", "\"a\\\"b\"", "'''"),
        ("IF p THEN 1 ELSIF q THEN 2 ELSE 3 END", "If", "IF"),
        ("LET x BE x = 1 IN x END", "Let", "LET"),
        ("[x := 1] x = 1", "Establishes", "["),
    ];
    for (text, expected, at) in cases {
        let text = properties(text);
        assert_eq!((shape(&text, ProB), findings(&text, ProB)), (expected.into(), "".into()));
        assert_eq!(
            (shape(&text, AtelierB), findings(&text, AtelierB)),
            (expected.into(), format!("prob-only@{at}"))
        );
        assert!(parse(&text, AtelierB).diagnostics[0].message.contains("dialect = \"prob\""));
    }
}

#[test]
fn the_dialects_group_compositions_differently_and_say_so() {
    let text = "REFINEMENT M INITIALISATION a ; b || c ; d END";
    assert_eq!(shape(text, AtelierB), "(; (|| (; a b) c) d)");
    assert_eq!(shape(text, ProB), "(; a (|| b c) d)");
    for dialect in [AtelierB, ProB] {
        check(
            dialect,
            &[(text, "dialects-differ@||"), ("REFINEMENT M INITIALISATION a || b ; c END", "")],
        );
    }
}

#[test]
fn a_constant_named_left_is_one_fault_in_atelier_b_and_none_in_prob() {
    let text = "MACHINE M CONSTANTS left PROPERTIES left : NAT --> NAT & left(1) = 2 END";
    check(AtelierB, &[(text, "reserved-word@left")]);
    check(ProB, &[(text, "")]);
    assert_eq!(shape(text, AtelierB), shape(text, ProB));
    assert_eq!(shape(&properties("left(t)"), AtelierB), "(left t)");
}

#[test]
fn a_variant_clause_is_told_from_the_variant_of_a_loop() {
    let text = "SYSTEM S EVENTS e ref a, b = WHILE p DO skip INVARIANT q VARIANT 1 END VARIANT n \
     INVARIANT r END";
    let component = parse(text, AtelierB).component.unwrap();
    let kinds: Vec<_> = component.clauses.iter().map(|clause| clause.kind).collect();
    assert_eq!(kinds, [ClauseKind::Events, ClauseKind::Variant, ClauseKind::Invariant]);
    assert_eq!((component.operations[0].refines.len(), findings(text, AtelierB)), (2, "".into()));
}

#[test]
fn an_edit_changes_only_its_own_item() {
    let before = parse(SAMPLE, AtelierB).component.unwrap();
    let commented =
        SAMPLE.replace("/* the track */", "\n// and more\n").replace("/* A depot. */", "");
    assert_eq!(parse(&commented, AtelierB).component.unwrap(), before);
    let after = parse(&SAMPLE.replace("at := nn", "at := nn + 1"), AtelierB).component.unwrap();
    assert_eq!(
        (&after.clauses, &after.operations[1..]),
        (&before.clauses, &before.operations[1..])
    );
    assert_ne!(after.operations[0], before.operations[0]);
}
