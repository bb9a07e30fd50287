use super::*;
use crate::b::Dialect::{AtelierB, ProB};

fn machine(definitions: &str, properties: &str) -> String {
    format!("MACHINE M DEFINITIONS {definitions} PROPERTIES {properties} END\n")
}

#[test]
fn atelier_b_pastes_tokens_and_prob_keeps_the_tree() {
    let cases = [
        ("add(a,b) == a+b", "add(1,2)*4", "(+ 1 (* 2 4))", "(* (+ 1 2) 4)"),
        ("twice(a) == a*2", "twice(1+3)", "(+ 1 (* 3 2))", "(* (+ 1 3) 2)"),
        ("D == 1-2", "3-D", "(- (- 3 1) 2)", "(- 3 (- 1 2))"),
        ("P == a or b", "c & P", "(or (& c a) b)", "(& c (or a b))"),
        ("R == a \\/ b", "R~", "(\\/ a (~ b))", "(~ (\\/ a b))"),
    ];
    for (definitions, call, atelier, prob) in cases {
        let text = machine(definitions, call);
        assert_eq!((shape(&text, AtelierB), shape(&text, ProB)), (atelier.into(), prob.into()));
        for dialect in [AtelierB, ProB] {
            assert!(findings(&text, dialect).starts_with("dialects-differ@"), "{text}");
        }
    }
}

#[test]
fn where_the_readings_agree_there_is_no_warning() {
    let cases = [
        ("add(a,b) == (a+b)", "add(1,2)*4"),
        ("D == 1+2", "3+D-4"),
        ("P == a & b", "c & P & d"),
        ("S == 1..2", "x : S"),
    ];
    for (definitions, call) in cases {
        for dialect in [AtelierB, ProB] {
            check(dialect, &[(&machine(definitions, call), "")]);
        }
    }
}

#[test]
fn a_body_in_atelier_b_is_any_run_of_tokens() {
    assert_eq!(shape(&machine("ABOVE == >= 1 +", "n ABOVE 3"), AtelierB), "(>= n (+ 1 3))");
    assert_eq!(shape(&machine("F == G; G(x) == -x", "F(1)"), AtelierB), "(- 1)");
    assert_eq!(shape(&machine("f(a) == a; a == 7", "f(f(a))"), AtelierB), "7");
    check(ProB, &[(&machine("ABOVE == >= 1 +", "n = 3"), "syntax-error@>=")]);
}

#[test]
fn prob_leaves_labels_alone_and_takes_lists_and_targets() {
    assert_eq!(
        shape(&machine("a == 1; b == 2", "rec(a: a, b: b)'b"), ProB),
        "(' (record a 1 b 2) b)"
    );
    assert_eq!(shape(&machine("V == x,y", "#(V).(p)"), ProB), "(# x y p)");
    let text =
        "MACHINE M DEFINITIONS set(v,e) == v := e INITIALISATION set(f(1), 2+3) || set(y, 1) END";
    assert_eq!(shape(text, ProB), "(|| (:= (apply f 1) (+ 2 3)) (:= y 1))");
}

#[test]
fn faults_that_other_tools_have() {
    let cases = [
        (
            "MACHINE M /* DEFINITIONS */ DEFINITIONS A == \"SETS; B == END\" /* INVARIANT */; B \
             == 1 PROPERTIES A = B END",
            "",
        ),
        (
            "REFINEMENT M DEFINITIONS L == WHILE p DO skip INVARIANT q VARIANT 1 END INVARIANT r \
             INITIALISATION L END",
            "",
        ),
        ("MACHINE M DEFINITIONS A == 1 EXTENDS N(A) END", ""),
        ("MACHINE M OPERATIONS op = B DEFINITIONS B == BEGIN skip END END", ""),
        ("DEFINITIONS A == 1; B(x) == A + x", ""),
        ("DEFINITIONS A == 1; A == 2", "duplicate-definition@A"),
        ("MACHINE M DEFINITIONS F(a, a) == a PROPERTIES F(1, 2) END", "duplicate-definition@a"),
        ("MACHINE M DEFINITIONS A == B + 1; B == A PROPERTIES A = B END", "definition-cycle@A"),
        ("MACHINE M DEFINITIONS A == 1 B == 2 PROPERTIES A = B END", "syntax-error@B"),
        ("MACHINE M DEFINITIONS F(a, b) == a PROPERTIES F(1) = 2 END", "definition-arguments@F(1)"),
        ("MACHINE M DEFINITIONS F(a) == a PROPERTIES F(1 = 2 END", "unclosed-delimiter@("),
        (
            "MACHINE M DEFINITIONS big(a) == (#y.(y > a)) PROPERTIES big(y + 1) & big(z) END",
            "definition-capture@y",
        ),
        ("MACHINE M DEFINITIONS big(a) == (#y.(y > 1) & a > 0) PROPERTIES big(y) END", ""),
        ("MACHINE M DEFINITIONS \"a.def\" END", "definition-file-not-found@\"a.def\""),
        (
            "MACHINE M DEFINITIONS <a.def> PROPERTIES A & A END\n//- a.def\nDEFINITIONS A == (1 + \
             * 2)",
            "syntax-error@a.def:*",
        ),
        (
            "MACHINE M DEFINITIONS \"a.def\" END\n//- a.def\nDEFINITIONS A == 1 ? 2",
            "invalid-character@a.def:?",
        ),
        ("MACHINE M DEFINITIONS \"a.def\" END\n//- a.def\nA == 1", "syntax-error@a.def:A"),
        (
            "MACHINE M DEFINITIONS \"a.def\" END\n//- a.def\nDEFINITIONS \"b.def\"\n//- \
             b.def\nDEFINITIONS \"a.def\"",
            "definition-cycle@b.def:\"a.def\"",
        ),
    ];
    check(AtelierB, &cases);
    check(ProB, &cases);
}

#[test]
fn the_placeholder_body_of_an_external_function_is_never_used() {
    let text =
        machine("LENGTH(s) == 0; EXTERNAL_FUNCTION_LENGTH == STRING --> INTEGER", "LENGTH(s) = 0");
    assert_eq!(
        (shape(&text, ProB), findings(&text, ProB)),
        ("(= Error 0)".into(), "external-function@LENGTH".into())
    );
    assert!(parse(&text, ProB).component.unwrap().clauses[1].has_errors);
}

#[test]
fn spans_lead_back_to_the_call_the_argument_and_the_body() {
    let text = machine("\"a.def\"", "small(n + 1) & m")
        + "//- a.def\nDEFINITIONS small(v) == v < LIMIT; LIMIT == 9";
    for dialect in [AtelierB, ProB] {
        let parse = parse(&text, dialect);
        let ClauseBody::Formula(Formula { kind: FormulaKind::And(parts), .. }) =
            &parse.component.as_ref().unwrap().clauses[1].body
        else {
            panic!()
        };
        let FormulaKind::Binary(_, argument, limit) = &parts[0].kind else { panic!() };
        let shown = |it: &Formula| &text[parse.map.range(ItemId::Clause(1), it.span)];
        assert_eq!(
            [shown(&parts[0]), shown(argument), shown(limit), shown(&parts[1])],
            ["small(n + 1)", "n + 1", "small(n + 1)", "m"]
        );
        let body = parse.map.in_definition(ItemId::Clause(1), limit.span).unwrap();
        assert_eq!((body.file, &file(&text, "a.def").unwrap()[body.range]), (1, "9"));
        assert_eq!(
            parse.calls[0].expansion,
            if dialect == ProB { "(n + 1) < 9" } else { "n + 1 < 9" }
        );
        assert_eq!(parse.definitions.iter().map(|it| it.uses.len()).collect::<Vec<_>>(), [1, 1]);
    }
}

#[test]
fn an_expansion_without_end_is_refused() {
    on_large_stack(|| {
        let doubling: String = (1..60).map(|n| format!("; D{n} == D{0} + D{0}", n - 1)).collect();
        check(
            AtelierB,
            &[(&machine(&format!("D0 == 1{doubling}"), "D59 = D59"), "syntax-limit@D59")],
        );
        check(AtelierB, &[(&machine("w(f) == f(f)", "w(w)"), "syntax-limit@w(w)")]);
    });
}
