//! Solvers that misbehave, played by shell scripts, and what the real one is told.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use super::*;
use crate::{Op, Sort, Term, Value, Variable};

const LONG: Duration = Duration::from_secs(60);

struct Mock {
    folder: tempfile::TempDir,
    solvers: Solvers,
}

impl Mock {
    fn new(body: &str) -> Mock {
        let folder = tempfile::tempdir().unwrap();
        // A child writes the script: a file that any thread of this process has had open may be
        // refused as busy.
        let mut writer = Command::new("sh");
        writer.args([
            "-c",
            r#"printf '#!/bin/sh\ncd "${0%%/*}"\n%s\n' "$1" > z3 && chmod +x z3"#,
            "sh",
            body,
        ]);
        assert!(writer.current_dir(folder.path()).status().unwrap().success());
        let solvers = Solvers::find(SolverChoice::Z3, Some(&folder.path().join("z3")), None);
        Mock { folder, solvers }
    }

    /// One that runs `action` at each `check-sat`.
    fn answering(action: &str) -> Mock {
        let each =
            format!(r#"case "$line" in *check-sat*) {action};; *echo*) echo balise-end;; esac"#);
        Mock::new(&format!("while read -r line; do {each}; done"))
    }

    fn ask(&self, limit: Duration, stop: &Stop) -> Answer {
        self.solvers.all()[0].check("(assert true)\n", &[], limit, stop)
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

fn eventually(what: &str, condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < LONG, "never: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn has_ended(number_file: &Path) -> bool {
    let number = std::fs::read_to_string(number_file).unwrap();
    let state =
        Command::new("ps").args(["-o", "stat=", "-p", number.trim()]).output().unwrap().stdout;
    !state.iter().any(u8::is_ascii_alphabetic) || state.contains(&b'Z')
}

#[test]
fn only_a_clean_answer_is_believed() {
    assert_eq!(Mock::answering("echo unsat").ask(LONG, &Stop::default()), Answer::Unsatisfiable);
    assert_eq!(
        Mock::answering("echo sat").ask(LONG, &Stop::default()),
        Answer::Open(String::new())
    );
    for (action, reason) in [
        ("echo '(error \"no\")'; echo unsat", "z3 gave no usable answer ((error \"no\") unsat)"),
        ("echo unsatisfied", "z3 gave no usable answer (unsatisfied)"),
        ("true", "z3 gave no usable answer ()"),
        ("echo unsat; exit 3", "z3 crashed (exit status: 3)"),
        ("echo '(error \"out of memory\")'; exit 1", "z3 crashed ((error \"out of memory\"))"),
        ("kill -s SEGV $$", "z3 crashed (signal: 11"),
        ("yes 0123456789012345678901234567890123456789", "z3 printed without end"),
    ] {
        let answer = Mock::answering(action).ask(LONG, &Stop::default());
        assert!(
            matches!(&answer, Answer::Failed(why) if why.to_string().starts_with(reason)),
            "{action}: {answer:?}"
        );
    }
}

#[test]
fn a_missing_solver_is_named() {
    let solvers = Solvers::find(SolverChoice::Cvc5, None, Some(Path::new("/no/such/cvc5")));
    let answer = solvers.all()[0].check("", &[], LONG, &Stop::default());
    let Answer::Failed(failure) = answer else { panic!("{answer:?}") };
    assert!(failure.to_string().starts_with("cvc5 could not be started"), "{failure}");
    assert_eq!(Solvers::find(SolverChoice::Builtin, None, None).advice(), None);
}

#[test]
fn a_solver_that_hangs_is_given_up() {
    assert_eq!(
        Mock::new("exec sleep 600").ask(Duration::from_millis(1), &Stop::default()),
        Answer::OutOfTime
    );
}

#[test]
fn a_cancelled_solver_leaves_no_process() {
    let mock =
        Mock::new("trap '' TERM; echo $$ > own; sleep 600 & echo $! > next; mv next child; wait");
    let stop = Stop::default();
    std::thread::scope(|scope| {
        let asking = scope.spawn(|| mock.ask(LONG * 10, &stop));
        eventually("the solver starts", || mock.file("child").exists());
        assert!(!has_ended(&mock.file("child")));
        stop.cancel();
        assert_eq!(asking.join().unwrap(), Answer::OutOfTime);
    });
    eventually("both processes end", || {
        has_ended(&mock.file("own")) && has_ended(&mock.file("child"))
    });
}

#[test]
fn a_solver_runs_under_a_memory_cap_and_ends_with_its_owner() {
    let Mock { folder, solvers } = Mock::answering("echo $$ > own; ulimit -v > cap; echo unsat");
    assert_eq!(solvers.all()[0].check("", &[], LONG, &Stop::default()), Answer::Unsatisfiable);
    let kilobytes: u64 =
        std::fs::read_to_string(folder.path().join("cap")).unwrap().trim().parse().unwrap();
    assert!(kilobytes <= process::MEMORY_MEGABYTES << 10);
    drop(solvers);
    assert!(has_ended(&folder.path().join("own")));
}

#[test]
fn names_stay_names_and_values_come_back() {
    let [a, b] =
        ["x) (assert false", "x|\"; (assert false"].map(|name| Variable::new(name, Sort::Int));
    let text = Term::apply(Op::String("\") (assert false".into()), []);
    let named = Term::equal(Variable::new("true", Sort::String).term(), text);
    let assertions =
        vec![Term::equal(a.term(), Term::int(-5)), Term::equal(b.term(), Term::int(7)), named];
    let script = Script::new(&encode::Problem { assertions });
    let wanted: Vec<String> = script.scalars.keys().cloned().collect();
    let solvers = Solvers::find(SolverChoice::Z3, None, None);
    let answer = solvers.all().first().expect("z3 is on PATH").check(
        &script.text,
        &wanted,
        LONG,
        &Stop::default(),
    );
    let Answer::Open(values) = answer else { panic!("{answer:?}") };
    assert_eq!(script.values(&values), [(a, Value::Int((-5).into())), (b, Value::Int(7.into()))]);
}
