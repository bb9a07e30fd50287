//! The log and the report of a panic, as they appear on standard error.

use std::fs::File;

use serde_json::{Value, json};

use crate::editor::{Editor, eventually};
use crate::support::{Run, Scratch};

const GATE: &str = "//- Gate.mch
MACHINE Gate CONSTANTS width PROPERTIES width : NAT1 ASSERTIONS width > 0; width > 1 END
//- model.hll
Inputs: bool press;
Proof Obligations: press # ~press;
";
const PROVE: &str = "prove Gate.mch --no-cache --jobs 2 --solver builtin --format json";
/// The protocol's code for a request that an edit has overtaken.
const CONTENT_MODIFIED: i64 = -32801;

fn run_with_log(filter: &str, arguments: &str) -> Run {
    let scratch = Scratch::new(GATE);
    Run::of(scratch.command().env("BALISE_LOG", filter).args(arguments.split(' ')))
}

fn has_line(log: &str, parts: &[&str]) -> bool {
    log.lines().any(|line| parts.iter().all(|part| line.contains(part)))
}

/// A server whose standard error goes to the file `.log` of its project.
fn editor(scratch: Scratch, settings: Value) -> Editor {
    let mut command = scratch.command();
    command.stderr(File::create(scratch.path(".log")).unwrap());
    Editor::start(scratch, command, settings, "utf-16")
}

#[test]
fn the_log_is_off_by_default_and_never_reaches_standard_output() {
    let (quiet, logged) = (Scratch::new(GATE).run(PROVE), run_with_log("debug", PROVE));
    assert_eq!(quiet.stderr, "");
    assert_eq!((logged.status, &logged.stdout), (quiet.status, &quiet.stdout));
    assert!(has_line(&logged.stderr, &["DEBUG", "asking the engines"]), "{}", logged.stderr);
    for filter in ["", "off"] {
        assert_eq!(run_with_log(filter, PROVE).stderr, "");
    }
}

#[test]
fn goals_and_model_checks_are_logged_within_their_command() {
    let log = run_with_log("info", PROVE).stderr;
    assert!(has_line(&log, &[env!("CARGO_PKG_VERSION"), "\"prove\" \"Gate.mch\""]), "{log}");
    for verdict in ["proved", "refuted"] {
        assert!(has_line(&log, &["command{name=prove}:goal{id=Gate/", verdict]), "{log}");
    }
    assert!(!log.contains("DEBUG") && !log.contains("salsa"), "{log}");

    let log = run_with_log("info", "verify model.hll").stderr;
    assert!(has_line(&log, &["command{name=verify}:model_check", "close"]), "{log}");
}

#[test]
fn a_directive_can_name_a_crate() {
    let log = run_with_log("salsa=info", "check Gate.mch").stderr;
    assert!(log.contains("executing query") && !log.contains("run as"), "{log}");
}

#[test]
fn a_bad_filter_gives_one_warning() {
    let expected = Scratch::new(GATE).run(PROVE);
    for filter in ["verbose", "balise=loud", "info,balise[=,nonsense"] {
        let run = run_with_log(filter, PROVE);
        assert_eq!((run.status, &run.stdout), (expected.status, &expected.stdout));
        assert!(run.stderr.starts_with("balise: BALISE_LOG is ignored"), "{}", run.stderr);
        assert_eq!(run.stderr.lines().count(), 1, "{}", run.stderr);
    }
}

#[test]
fn the_setting_turns_the_log_of_the_server_on_and_off() {
    let mut editor = editor(Scratch::new(GATE), json!({ "log": "info" }));
    editor.open("Gate.mch");
    editor.settled("Gate.mch", 0);
    editor.request("textDocument/hover", editor.at("Gate.mch", "width"));
    editor.command("balise.verify", json!({ "uri": editor.uri("model.hll") }));
    editor.client.wait("balise/verified", |_| true).unwrap();
    for parts in [
        ["notification{method=\"textDocument/didOpen\"}", "close"],
        ["request{method=\"textDocument/hover\" id=", "close"],
        ["goal{id=Gate/", "refuted"],
        ["model_check", "close"],
    ] {
        eventually(parts[0], || has_line(&editor.scratch.read(".log"), &parts));
    }

    let off = json!({ "settings": { "log": "off" } });
    editor.client.notify("workspace/didChangeConfiguration", off).unwrap();
    editor.request("textDocument/definition", editor.at("Gate.mch", "width"));
    editor.request("textDocument/declaration", editor.at("Gate.mch", "width"));
    assert_eq!(editor.leave(), Some(0));
    assert!(!editor.scratch.read(".log").contains("textDocument/declaration"));
}

#[test]
fn a_panic_says_what_to_put_in_a_bug_report() {
    // No system has room for a stack of this size, so the server cannot start to read its input.
    let scratch = Scratch::new("");
    let run = |backtrace| {
        let mut command = scratch.command();
        command.env("RUST_MIN_STACK", (1_u64 << 60).to_string()).env("RUST_BACKTRACE", backtrace);
        Run::of(command.args(["lsp", "--stdio"]))
    };
    let Run { status, stdout, stderr } = run("0");
    assert_eq!((status, stdout.as_str()), (2, ""));
    for parts in [
        &["balise: panicked at ", ".rs:", "thread"][..],
        &["version", env!("CARGO_PKG_VERSION"), std::env::consts::OS, std::env::consts::ARCH],
        &["command", "\"lsp\" \"--stdio\""],
        &["BALISE_LOG=debug", "RUST_BACKTRACE=1"],
    ] {
        assert!(has_line(&stderr, parts), "{stderr}");
    }
    assert!(!stderr.contains("backtrace:\n") && run("1").stderr.contains("backtrace:\n"));
}

#[test]
fn a_request_that_an_edit_cancels_is_no_panic() {
    const CODE: &str = "TrainPositioning_i.imp";
    let mut editor = editor(Scratch::example("trpl"), json!({ "proveOn": "demand" }));
    editor.open(CODE);
    let mut version = 0;
    eventually("an edit overtakes a request", || {
        version += 1;
        editor.edit(CODE, 2 * version, "l_x := i_abs", &format!("l_x := {version} + i_abs"));
        let request = editor.client.ask("textDocument/codeLens", editor.at(CODE, "l_x")).unwrap();
        editor.edit(CODE, 2 * version + 1, "", "");
        editor.client.response(request).unwrap()["error"]["code"] == CONTENT_MODIFIED
    });
    assert_eq!(editor.leave(), Some(0));
    assert_eq!(editor.scratch.read(".log"), "");
}
