//! The command line's contract: paths, files as people save them, settings, report forms and exit
//! status.

use serde_json::json;

use crate::support::{Run, Scratch};

const FAULTY: &str = "MACHINE Gate\nVARIABLES open\nINVARIANT /* état */ open : BOOL & shut = \
     TRUE\nINITIALISATION open := TRUE\nEND\n";

#[test]
fn a_file_gives_the_same_result_however_it_was_saved() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{FAULTY}");
    let forms: [(&str, Vec<u8>); 13] = [
        ("Gate.mch", FAULTY.into()),
        ("Gate.mch", marked.clone().into()),
        ("Gate.mch", utf16(&marked, u16::to_le_bytes)),
        ("Gate.mch", utf16(&marked, u16::to_be_bytes)),
        ("Gate.mch", utf16(FAULTY, u16::to_le_bytes)),
        ("Gate.mch", FAULTY.chars().map(|character| character as u8).collect()),
        (
            "Gate.mch",
            FAULTY
                .replace('é', "\u{80}")
                .replace(' ', "\u{a0}")
                .chars()
                .map(|character| character as u8)
                .collect(),
        ),
        ("Gate.mch", FAULTY.replace('\n', "\r\n").into()),
        ("Gate.mch", FAULTY.replace('\n', "\r").into()),
        ("Gate.mch", FAULTY.replace(' ', "\t").into()),
        ("Gate.mch", FAULTY.replace(' ', "\u{a0}").trim_end().into()),
        ("Gate.MCH", FAULTY.into()),
        ("voie d'été/Gate.mch", FAULTY.into()),
    ];
    for (number, (name, bytes)) in forms.into_iter().enumerate() {
        let scratch = Scratch::new("");
        scratch.write(name, bytes);
        let report = scratch.json("check .");
        let [found] = &report["diagnostics"].as_array().unwrap()[..] else {
            panic!("form {number}: {report}")
        };
        let place =
            ["file", "line", "column", "end_column", "code"].map(|member| found[member].clone());
        assert_eq!(json!(place), json!([name, 3, 36, 40, "unknown-name"]), "form {number}");
        assert!(scratch.run("check .").stdout.contains("^^^^"), "form {number}");
    }
}

#[test]
fn wrong_usage_and_unreadable_paths_give_status_2() {
    let scratch = Scratch::new("//- notes.txt\n//- empty/notes.txt\n");
    for arguments in [
        "check",
        "check Absent.mch",
        "check notes.txt",
        "check empty",
        "prove . --timeout 0",
        "prove . --shard 3/2",
    ] {
        let run = scratch.run(arguments);
        assert_eq!((run.status, run.stdout.as_str()), (2, ""), "{arguments}");
        assert_ne!(run.stderr, "");
    }
}

#[test]
fn a_file_is_checked_with_what_it_refers_to() {
    let scratch =
        Scratch::new("//- app/User.mch\nMACHINE User SEES Gate END\n//- bdp/Junk.mch\njunk\n");
    assert_eq!(scratch.json("check app/User.mch")["diagnostics"][0]["code"], "unknown-component");
    scratch.write("lib/Gate.mch", FAULTY);
    let report = scratch.json("check app/User.mch");
    assert_eq!(report["diagnostics"].as_array().unwrap().last().unwrap()["file"], "lib/Gate.mch");
    scratch.replace("lib/Gate.mch", "shut", "open");
    assert_eq!((scratch.run("check app/User.mch").status, scratch.run("check .").status), (0, 0));
}

#[test]
fn settings_apply_by_folder() {
    let machine = "MACHINE Top ASSERTIONS MAXINT < 128 END";
    let scratch = Scratch::new(
        "//- a/balise.toml\nmaxint = 127\n//- b/bdp/AtelierB\nATB*BCOMP*MAXINT_value:127\n",
    );
    for name in ["a/Top.mch", "b/src/Top.mch", "c/Top.mch"].iter() {
        scratch.write(name, machine);
    }
    let report = scratch.json("prove .");
    let verdicts: Vec<_> =
        report["obligations"].as_array().unwrap().iter().map(|goal| &goal["verdict"]).collect();
    assert_eq!(verdicts, ["proved", "proved", "refuted"]);

    scratch.write("a/balise.toml", "maxint = 'many'\n");
    let found = &scratch.json("check a/Top.mch")["diagnostics"][0];
    assert_eq!(
        json!([found["file"], found["column"], found["code"]]),
        json!(["a/balise.toml", 10, "invalid-setting"])
    );
}

#[test]
fn silencing_an_error_proves_nothing() {
    let scratch = Scratch::new("//- balise.toml\n[diagnostics]\nunknown-name = 'off'\n");
    scratch.write("Gate.mch", FAULTY);
    assert_eq!((scratch.run("check .").status, scratch.run("prove .").status), (0, 3));
}

#[test]
fn sarif_has_the_place_as_a_uri() {
    let scratch = Scratch::new("");
    scratch.write("a b/Gate.mch", FAULTY);
    let run = scratch.run("check . --format sarif");
    let result = &run.json()["runs"][0]["results"][0];
    let place = &result["locations"][0]["physicalLocation"];
    assert_eq!((run.status, &result["ruleId"]), (1, &json!("unknown-name")));
    assert_eq!(
        json!([place["artifactLocation"]["uri"], place["region"]["startColumn"]]),
        json!(["a%20b/Gate.mch", 36])
    );
}

#[test]
fn an_oversized_file_is_refused_and_hides_no_other() {
    let scratch = Scratch::new("");
    scratch.write("Gate.mch", FAULTY);
    std::fs::File::create(scratch.path("Huge.mch")).unwrap().set_len(65 << 20).unwrap();
    let report = scratch.json("check .");
    let codes: Vec<_> =
        report["diagnostics"].as_array().unwrap().iter().map(|found| &found["code"]).collect();
    assert_eq!(codes, ["unknown-name", "unreadable-file"]);
}

#[test]
fn without_a_solver_one_line_says_how_to_get_one() {
    let scratch = Scratch::example("trpl");
    let run = Run::of(scratch.command().args(["prove", ".", "--timeout", "60"]).env("PATH", ""));
    assert_eq!((run.status, run.stderr.lines().count()), (0, 1), "{}", run.stdout);
    assert!(run.stderr.contains("z3-solver"), "{}", run.stderr);
}

#[test]
fn the_report_is_one_page_in_which_text_stays_text() {
    let scratch = Scratch::example("trpl");
    scratch.replace(
        "requirements.hll",
        "  SystReq;",
        "  '<script>';\nDefinitions:\n  '<script>' := SystReq;",
    );
    assert_eq!(scratch.run("report . -o page.html --timeout 60").status, 1);
    let page = scratch.read("page.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("http"));
    for part in [
        "falsified",
        "v_segment",
        "TrainPositioning_i/findLoc/loop-variant/1",
        "Odometer",
        env!("CARGO_PKG_VERSION"),
    ] {
        assert!(page.contains(part), "no `{part}`");
    }
}

#[test]
fn completions_name_the_commands() {
    assert!(Scratch::new("").run("completions bash").stdout.contains("obligations"));
}
