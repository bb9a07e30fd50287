//! `balise check` on faults that users of other B tools have met, and on the layouts of real
//! folders.

use crate::support::Scratch;

/// Each expectation is `file:line:column code` of an error or a warning. Gives the messages.
#[track_caller]
fn check(arguments: &str, fixture: &str, expected: &[&str]) -> Vec<String> {
    let run = Scratch::new(fixture).run(&format!("check {arguments} --format json"));
    let report = run.json();
    let all = report["diagnostics"].as_array().unwrap().iter();
    let faults: Vec<_> =
        all.filter(|it| it["severity"] == "error" || it["severity"] == "warning").collect();
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let found: Vec<_> = faults
        .iter()
        .map(|it| {
            format!("{}:{}:{} {}", text(&it["file"]), it["line"], it["column"], text(&it["code"]))
        })
        .collect();
    let messages: Vec<_> = faults.iter().map(|it| text(&it["message"])).collect();
    assert_eq!(found, expected, "{messages:?}");
    assert_eq!(run.status, i32::from(faults.iter().any(|it| it["severity"] == "error")));
    messages
}

#[test]
fn a_clause_keyword_in_a_comment_or_a_string_near_definitions() {
    let fixture = "//- Main.mch\nMACHINE Main /* DEFINITIONS no == 1 */\nDEFINITIONS\n  // no VARIABLES yet\n  \
        note == \"INVARIANT; END\";\n  high == /* SETS */ 9\nCONSTANTS cap PROPERTIES cap = high\nEND";
    check(".", fixture, &[]);
}

#[test]
fn a_while_in_a_definition() {
    let fixture = "//- Main.mch\nMACHINE Main OPERATIONS run = skip END\n//- Main_i.imp\nIMPLEMENTATION Main_i REFINES Main\n\
        DEFINITIONS spin == WHILE 1 = 2 DO skip INVARIANT 1 = 1 VARIANT 1 END\nOPERATIONS run = BEGIN spin END\nEND";
    check(". --dialect prob", fixture, &[]);
    check(".", fixture, &[]);
}

#[test]
fn extends_straight_after_definitions() {
    let fixture = "//- Base.mch\nMACHINE Base CONSTANTS cap PROPERTIES cap : NAT END\n\
        //- Main.mch\nMACHINE Main DEFINITIONS high == 9 EXTENDS Base ASSERTIONS cap < high END";
    check(".", fixture, &[]);
}

#[test]
fn an_error_inside_a_definition_file() {
    let machine = "//- Main.mch\nMACHINE Main DEFINITIONS \"limits.def\"\nASSERTIONS high > 0; high > 1 END\n";
    let file =
        |body: &str| format!("{machine}//- limits.def\nDEFINITIONS\n  low == 0;\n  high == {body}");
    check("Main.mch", &file("9"), &[]);
    check("Main.mch", &file("9 + TRUE"), &["limits.def:3:15 type-mismatch"]);
    check("Main.mch", &file("9 + lost"), &["limits.def:3:15 unknown-name"]);
    check(".", &file("9 ? 1"), &["limits.def:3:13 invalid-character"]);
}

#[test]
fn a_definition_file_opened_alone() {
    check("limits.def", "//- limits.def\nDEFINITIONS high == cap + 1; plus_one == + 1", &[]);
    check(
        "limits.def",
        "//- limits.def\nDEFINITIONS high == 1;\nhigh == 2",
        &["limits.def:2:1 duplicate-definition"],
    );
}

#[test]
fn a_definition_file_is_not_taken_from_another_project() {
    let fixture = "//- one/Main.mch\nMACHINE Main DEFINITIONS \"limits.def\" ASSERTIONS high > 0 END\n\
        //- two/limits.def\nDEFINITIONS high == 9";
    check(".", fixture, &["one/Main.mch:1:26 definition-file-not-found"]);
}

#[test]
fn a_recursive_definition_or_a_cycle_of_files() {
    let fixture =
        "//- Main.mch\nMACHINE Main DEFINITIONS\nagain == 1 + again\nASSERTIONS again > 0 END";
    check(".", fixture, &["Main.mch:2:14 definition-cycle"]);
    let fixture = "//- Main.mch\nMACHINE Main DEFINITIONS \"one.def\" END\n\
        //- one.def\nDEFINITIONS \"two.def\"\n//- two.def\nDEFINITIONS \"one.def\"";
    check("Main.mch", fixture, &["two.def:1:13 definition-cycle"]);
}

#[test]
fn a_definition_that_captures_its_argument() {
    let fixture = "//- Main.mch\nMACHINE Main DEFINITIONS above(aa) == #xx.(xx : NAT & xx > aa)\n\
        ASSERTIONS !xx.(xx : NAT => above(xx)) END";
    check(".", fixture, &["Main.mch:2:35 definition-capture"]);
    check(".", &fixture.replace("!xx.(xx : NAT => above(xx))", "!yy.(yy : NAT => above(yy))"), &[]);
}

#[test]
fn a_constant_named_left() {
    let fixture = "//- Main.mch\nMACHINE Main CONSTANTS left\nPROPERTIES left : NAT & left < 3 END";
    check(".", fixture, &["Main.mch:1:24 reserved-word"]);
    check(". --dialect prob", fixture, &[]);
}

#[test]
fn an_arrow_typed_with_unicode_minus_signs() {
    let fixture = "//- Main.mch\nMACHINE Main CONSTANTS table\nPROPERTIES table : BOOL −−> NAT END";
    assert!(check(".", fixture, &["Main.mch:2:25 prob-only"])[0].contains('−'));
    check(". --dialect prob", fixture, &[]);
}

#[test]
fn sees_of_a_system() {
    let fixture = "//- Context.sys\nSYSTEM Context SETS BLOCK END\n\
        //- Line.sys\nSYSTEM Line SEES Context CONSTANTS home PROPERTIES home : BLOCK END\n\
        //- Main.mch\nMACHINE Main SEES Context CONSTANTS home PROPERTIES home : BLOCK END";
    check(".", fixture, &[]);
}

#[test]
fn two_components_of_one_name() {
    check(
        ".",
        "//- Main.mch\nMACHINE Main END\n//- Main.sys\nSYSTEM Main END",
        &["Main.sys:1:8 duplicate-component"],
    );
    let copies = "//- one/Context.mch\nMACHINE Context CONSTANTS cap PROPERTIES cap : NAT END\n\
        //- two/Context.mch\nMACHINE Context CONSTANTS cap PROPERTIES cap : BOOL END\n";
    let user = |folder: &str| {
        format!("{copies}//- {folder}/Main.mch\nMACHINE Main SEES Context ASSERTIONS cap = 1 END")
    };
    check(".", &user("one"), &[]);
    check(".", &user("one/inner"), &[]);
    check(".", &user("two"), &["two/Main.mch:1:44 type-mismatch"]);
    check(".", &user("three"), &["three/Main.mch:1:19 duplicate-component"]);
    check(".", &format!("{}\n//- balise.toml\nsearch-paths = [\"one\"]", user("three")), &[]);
}

#[test]
fn a_component_that_refines_itself() {
    let messages =
        check(".", "//- Main.ref\nREFINEMENT Main REFINES Main END", &["Main.ref:1:25 link-cycle"]);
    assert_eq!(messages, ["`Main` refines itself"]);
}

#[test]
fn a_missing_machine_three_links_down() {
    let fixture = "//- Main.mch\nMACHINE Main INCLUDES One ASSERTIONS cap > 0 END\n\
        //- One.mch\nMACHINE One INCLUDES Two END\n//- Two.mch\nMACHINE Two INCLUDES Gone END";
    let expected = ["Main.mch:1:23 missing-dependency", "Two.mch:1:22 unknown-component"];
    assert!(
        check("Main.mch", fixture, &expected)[0].ends_with("`Main` -> `One` -> `Two` -> `Gone`")
    );
}

#[test]
fn a_set_literal_of_a_megabyte_on_one_line() {
    let elements: Vec<_> = (1_000_000..1_120_000).map(|number| number.to_string()).collect();
    let start =
        format!("MACHINE Main ABSTRACT_CONSTANTS all PROPERTIES all = {{{}, ", elements.join(", "));
    check(".", &format!("//- Main.mch\n{start}0}} END"), &[]);
    check(
        ".",
        &format!("//- Main.mch\n{start}TRUE}} END"),
        &[&format!("Main.mch:1:{} type-mismatch", start.len() + 1)],
    );
}
