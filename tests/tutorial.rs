//! Follows docs/tutorial.md in an empty folder, as its reader would.
//!
//! The first line of each code block says what to do with it:
//! - `b file=NAME`, or another language: write the file;
//! - `diff file=NAME`: edit the file;
//! - `console`: run the command after `$ `. It must print the other lines, in that order, where a
//!   line `...` stands for any lines. A closing `$ echo $?` checks its exit status.

use crate::support::{Run, Scratch, root};

#[test]
fn the_tutorial_leads_from_an_empty_folder_to_a_valid_requirement() {
    let page = std::fs::read_to_string(root().join("docs/tutorial.md")).unwrap();
    let scratch = Scratch::new("");
    for block in page.split("```").skip(1).step_by(2) {
        let (heading, body) = block.split_once('\n').unwrap();
        match heading.split_once(" file=") {
            Some(("diff", name)) => scratch.replace(name, &side(body, '-'), &side(body, '+')),
            Some((_, name)) => scratch.write(name, body),
            None if heading == "console" => run_command(&scratch, body),
            None => assert!(!body.contains("$ balise"), "no test runs this block:\n{body}"),
        }
    }
    let report = scratch.json("verify .");
    let properties = report["properties"].as_array().unwrap();
    let requirement = properties.iter().find(|it| it["file"] == "requirements.hll").unwrap();
    assert_eq!(requirement["verdict"], "valid");
}

/// The text before a change, for the sign `-`, or after it, for `+`.
fn side(diff: &str, sign: char) -> String {
    diff.split_inclusive('\n').filter_map(|line| line.strip_prefix([' ', sign])).collect()
}

fn run_command(scratch: &Scratch, block: &str) {
    let (block, status) = match block.split_once("$ echo $?\n") {
        Some((block, status)) => (block, Some(status.trim().parse::<i32>().unwrap())),
        None => (block, None),
    };
    let (command, expected) = block.split_once('\n').unwrap();
    let arguments = command.strip_prefix("$ balise ").unwrap().split_whitespace();
    // The reader has no solver, and is told to ignore the notice about that.
    let run = Run::of(scratch.command().args(arguments).env("PATH", "").env_remove("BALISE_Z3"));
    let notices =
        run.stderr.split_inclusive('\n').filter(|line| !line.contains("z3 was not found"));
    let printed = run.stdout.clone() + &notices.collect::<String>();
    let lines =
        |text: &str| text.lines().map(|line| line.trim_end().to_owned()).collect::<Vec<_>>();
    assert!(matches(&lines(expected), &lines(&printed)), "{command} printed:\n{printed}");
    assert_eq!(run.status, status.unwrap_or(run.status), "{command}");
}

fn matches(expected: &[String], printed: &[String]) -> bool {
    match expected.split_first() {
        None => printed.is_empty(),
        Some((line, rest)) if line.trim() == "..." => {
            (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && matches(rest, &printed[1..]),
    }
}
