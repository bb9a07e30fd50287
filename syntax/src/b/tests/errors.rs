use super::*;
use crate::b::Dialect::AtelierB;
use crate::b::limits;

#[test]
fn one_fault_gives_one_message_at_its_place() {
    let cases = [
        ("x = (1 + ) * 2", "syntax-error@)", ""),
        ("x : {2, 4)", "syntax-error@)", "brackets"),
        ("x : {2, 4,}", "syntax-error@}", "last `,`"),
        ("x = (1 + 2", "unclosed-delimiter@(", "add `)`"),
        ("x != 2", "syntax-error@!", "`/=`"),
        ("x == 2", "syntax-error@==", "`=`"),
        ("x = 1 && y = 2", "syntax-error@&", "single"),
        ("x = 1 and y = 2", "syntax-error@and", "`&`"),
        ("x = 1 &", "syntax-error@&", "last `&`"),
        ("x = 1 INVARIENT y = 2", "syntax-error@INVARIENT", "`INVARIANT`"),
        ("x = 2_a", "syntax-error@2_a", "letter"),
        ("x = a ? b", "invalid-character@?", ""),
        ("x : a –> b", "invalid-character@–>", "`->`"),
        ("x = \"a\n", "unclosed-delimiter@\"a", ""),
        ("x = 1 /* a", "unclosed-delimiter@/*", "`*/`"),
        ("x = iterate(r)", "syntax-error@iterate", ""),
        ("x = 1 OPERATIONS op = BEGIN x = 1 END", "syntax-error@=", "`:=`"),
        ("x = 1 OPERATIONS op() = skip", "syntax-error@)", "no brackets"),
        ("x = 1 OPERATIONS op = x := 1 || y := 2", "prob-only@||", "BEGIN"),
        ("x = 1 OPERATIONS op = x := 1 ; y := 2", "syntax-error@:=", "BEGIN"),
        ("x = 1 OPERATIONS op = IF p skip ELSE skip END", "syntax-error@skip", ""),
        ("x = 1 OPERATIONS op = BEGIN x := 1 y := 2 END", "syntax-error@y", ""),
        ("x = 1 OPERATIONS op = skip\n two = skip", "syntax-error@two", "separates"),
        ("x = 1 OPERATIONS op = BEGIN skip END END; two = skip", "syntax-error@END", "no block"),
        (
            "x = 1 OPERATIONS op = CASE x OF EITHER 1 THEN skip END",
            "unclosed-delimiter@CASE",
            "END END",
        ),
        ("x = 1 OPERATIONS op = WHILE p DO skip INVARIANT q END", "syntax-error@END", "VARIANT"),
        ("x = 1 OPERATIONS op =\n BEGIN\n  IF p THEN\n   skip\n END", "unclosed-delimiter@IF", ""),
        ("x = 1 OPERATIONS op = skip;", "spare-semicolon@;", ""),
        ("x = 1 SETS S = {a, card}", "reserved-word@card", ""),
        ("x = 1 SETS S = {plus}", "prover-word@plus", ""),
    ];
    for (part, expected, help) in cases {
        let text = format!("MACHINE M PROPERTIES {part}\nEND");
        assert_eq!(findings(&text, AtelierB), expected, "in {part}");
        let found = parse(&text, AtelierB).diagnostics.remove(0);
        assert!(found.help.clone().unwrap_or_default().contains(help), "{found:?}");
    }
}

#[test]
fn the_frame_of_a_component_is_checked() {
    check(
        AtelierB,
        &[
            ("", "syntax-error@"),
            ("MACHIN M END", "syntax-error@MACHIN"),
            ("MODEL M END", "prob-only@MODEL"),
            ("MACHINE M SETS S", "unclosed-delimiter@S"),
            ("MACHINE M OPERATIONS\n op = BEGIN\n  skip\n END", "unclosed-delimiter@END"),
            ("MACHINE M END x", "syntax-error@x"),
            ("MACHINE M END MACHINE N SETS S END", "syntax-error@MACHINE"),
        ],
    );
}

#[test]
fn an_unfinished_operation_hides_nothing_in_the_others() {
    let whole = parse(SAMPLE, AtelierB).component.unwrap();
    let (start, end) = (SAMPLE.find("PRE tt").unwrap(), SAMPLE.find("\n\n    sweep").unwrap());
    let in_comment = |cut: usize| SAMPLE[..cut].rfind("/*") > SAMPLE[..cut].rfind("*/");
    for cut in (start..end - 1).filter(|cut| !in_comment(*cut)) {
        let text = format!("{}{}", &SAMPLE[..cut], &SAMPLE[end..]);
        let parse = parse(&text, AtelierB);
        let component = parse.component.unwrap();
        assert_eq!(component.operations[1..], whole.operations[1..], "in {text}");
        assert_eq!(
            parse.diagnostics.iter().filter(|it| it.is_error).count(),
            1,
            "{:?} in {text}",
            parse.diagnostics
        );
    }
}

#[test]
fn three_faults_in_one_file_give_three_errors() {
    let text = SAMPLE
        .replace("{free, busy}", "{free, }")
        .replace("ELSIF count > 0", "ELSIF count >")
        .replace("ii := ii + 1", "ii = ii + 1");
    assert_eq!(findings(&text, AtelierB), "syntax-error@} syntax-error@THEN syntax-error@=");
    let (sound, faulty) = (parse(SAMPLE, AtelierB), parse(&text, AtelierB));
    let operations = faulty.component.unwrap().operations;
    assert_eq!(operations.iter().map(|it| it.has_errors).collect::<Vec<_>>(), [true, true, false]);
    assert_eq!(operations[2], sound.component.unwrap().operations[2]);
}

#[test]
fn two_missing_operands_in_one_operation_are_both_reported() {
    check(
        AtelierB,
        &[(
            "REFINEMENT M OPERATIONS op = BEGIN x := 1 + ; y := * 2 END END",
            "syntax-error@; syntax-error@*",
        )],
    );
}

#[test]
fn what_is_large_is_read_and_what_is_absurd_is_refused() {
    on_large_stack(|| {
        let code = |formula: String| {
            let found = parse(&format!("MACHINE M PROPERTIES {formula} END"), AtelierB).diagnostics;
            found.iter().map(|it| it.code).collect::<Vec<_>>()
        };
        let nested = |depth| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
        let none: [&str; 0] = [];
        assert_eq!(code(format!("s = {{{}0}}", "123456789, ".repeat(100_000))), none);
        assert_eq!(code("p & ".repeat(2 * limits::OPERATOR_CHAIN) + "p"), none);
        assert_eq!(code(nested(limits::NESTING - 1)), none);
        for absurd in [
            nested(50_000),
            "- ".repeat(50_000) + "1",
            "1 + ".repeat(50_000) + "1",
            "2 ** ".repeat(50_000) + "1",
        ] {
            assert_eq!(code(absurd), ["syntax-limit"]);
        }
        assert_eq!(code(format!("p INITIALISATION {}", "BEGIN ".repeat(50_000))), ["syntax-limit"]);
        assert_eq!(code(" ".repeat(limits::FILE_BYTES)), ["syntax-limit"]);
    });
}
