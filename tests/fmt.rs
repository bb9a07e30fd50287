//! `balise fmt`.

use crate::support::Scratch;

const MESSY: &str = "MACHINE Gate /* côté */\nSETS\nSTATE={up,down}\nEND";
const TIDY: &str = "MACHINE Gate /* côté */\nSETS\n    STATE = {up, down}\nEND\n";

#[test]
fn check_fails_and_writes_nothing_until_the_file_is_formatted() {
    let scratch = Scratch::new(&format!("//- Gate.mch\n{MESSY}"));
    let report = scratch.json("fmt . --check");
    assert_eq!(
        (&report["diagnostics"][0]["line"], &report["changed"][0]),
        (&3.into(), &"Gate.mch".into())
    );
    assert_eq!(
        (scratch.run("fmt . --check").status, scratch.read("Gate.mch").as_str()),
        (1, MESSY)
    );
    assert_eq!((scratch.run("fmt .").status, scratch.read("Gate.mch").as_str()), (0, TIDY));
    assert_eq!(scratch.run("fmt . --check").status, 0);
}

#[test]
fn the_encoding_and_the_line_ends_are_kept() {
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for (encode, line_end) in encodings.into_iter().zip(["\n", "\r\n", "\r\n", "\r"]) {
        let scratch = Scratch::new("");
        scratch.write("Gate.mch", encode(&MESSY.replace('\n', line_end)));
        assert_eq!(scratch.run("fmt Gate.mch").status, 0);
        assert_eq!(
            std::fs::read(scratch.path("Gate.mch")).unwrap(),
            encode(&TIDY.replace('\n', line_end))
        );
    }
}

#[test]
fn a_file_with_a_syntax_error_is_left_alone_and_the_others_are_formatted() {
    let broken = "MACHINE   Broken SETS = END\n";
    let scratch = Scratch::new(&format!(
        "//- Broken.mch\n{broken}//- a.hll\nInputs:   bool   x;\n//- Gate.mch\n{MESSY}"
    ));
    let run = scratch.run("fmt . --format json");
    assert_eq!((run.status, &run.json()["diagnostics"][0]["code"]), (1, &"cannot-format".into()));
    assert_eq!(run.json()["changed"], serde_json::json!(["Gate.mch", "a.hll"]));
    assert_eq!(
        (scratch.read("Broken.mch").as_str(), scratch.read("Gate.mch").as_str()),
        (broken, TIDY)
    );
}

#[cfg(unix)]
#[test]
fn a_link_stays_a_link_and_the_mode_is_kept() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = Scratch::new(&format!("//- real/Gate.mch\n{MESSY}"));
    std::fs::set_permissions(scratch.path("real/Gate.mch"), PermissionsExt::from_mode(0o640))
        .unwrap();
    std::os::unix::fs::symlink(scratch.path("real/Gate.mch"), scratch.path("Gate.mch")).unwrap();
    assert_eq!(scratch.run("fmt Gate.mch").status, 0);
    assert!(scratch.path("Gate.mch").is_symlink());
    assert_eq!(scratch.read("real/Gate.mch"), TIDY);
    assert_eq!(
        scratch.path("real/Gate.mch").metadata().unwrap().permissions().mode() & 0o777,
        0o640
    );
}

#[test]
fn operations_may_come_from_a_definition_file() {
    let scratch = Scratch::new(
        "//- Gate.mch\nMACHINE   Gate DEFINITIONS \"common.def\" OPERATIONS RESET; shut = skip END
//- common.def\nDEFINITIONS RESET == reset = skip\n",
    );
    assert_eq!(scratch.run("fmt Gate.mch").status, 0);
    assert!(scratch.read("Gate.mch").starts_with("MACHINE Gate\n"));
    assert_eq!(scratch.run("check Gate.mch").status, 0);
}

#[test]
fn an_astd_is_indented_unless_it_has_a_syntax_error() {
    let scratch = Scratch::example("astd-trains");
    assert_eq!(scratch.run("fmt . --check").status, 0);
    let tidy = scratch.read("Level2.astd");
    let flat: Vec<_> = tidy.lines().map(str::trim_start).collect();
    scratch.write("Level2.astd", flat.join("\n").replace(" --> ", "-->"));
    assert_eq!((scratch.run("fmt .").status, scratch.read("Level2.astd")), (0, tidy));

    scratch.replace("Level2.astd", "        initial idle", "initial");
    let broken = scratch.read("Level2.astd");
    assert_eq!(scratch.json("fmt .")["diagnostics"][0]["code"], "cannot-format");
    assert_eq!(scratch.read("Level2.astd"), broken);
}
