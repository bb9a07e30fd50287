//! Obligations from source text to verdict, with the embedded prover.

mod programs;
mod random;
mod twins;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use expect_test::{Expect, expect};
use prover::{Options, SolverChoice, Solvers, Stop, Verdict};

use super::{Kind, Obligation, of_file};
use crate::{Host, Settings, Severity, SourceFile};

/// A project of the components in a text, each of which starts a line with its keyword.
fn project(text: &str, settings: Settings) -> (Host, Vec<SourceFile>) {
    let mut host = Host::default();
    host.set_folders(vec![(PathBuf::from("/project"), Arc::new(settings))]);
    let files = host.set_fixture(&fixture(text));
    (host, files)
}

fn fixture(text: &str) -> String {
    let kinds =
        [("MACHINE", "mch"), ("REFINEMENT", "ref"), ("IMPLEMENTATION", "imp"), ("SYSTEM", "sys")];
    let line = |line: &str| {
        let mut words = line.trim().split([' ', '(']);
        let (keyword, name) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        match kinds.iter().find(|(known, _)| *known == keyword) {
            Some((_, extension)) => format!("//- {name}.{extension}\n{line}\n"),
            None => format!("{line}\n"),
        }
    };
    text.lines().map(line).collect()
}

/// The obligations of a text that must have no error.
fn obligations(text: &str, settings: Settings) -> Vec<Arc<Obligation>> {
    let (host, files) = project(text, settings);
    for file in &files {
        let diagnostics = crate::findings::diagnostics(host.db(), *file);
        let errors: Vec<_> = diagnostics
            .iter()
            .filter(|d| d.severity == Severity::Error)
            .map(|d| &d.message)
            .collect();
        assert!(errors.is_empty(), "{errors:?} in\n{text}");
    }
    files.iter().flat_map(|file| of_file(host.db(), *file)).collect()
}

fn decide(goal: &prover::Goal) -> Verdict {
    let solvers = Solvers::find(SolverChoice::Builtin, None, None);
    prover::prove(goal, &Options { timeout: Duration::from_secs(60), solvers }, &Stop::default())
}

fn verdict(obligation: &Obligation) -> Verdict {
    decide(obligation.goal.as_ref().unwrap_or_else(|reason| panic!("{}: {reason}", obligation.id)))
}

fn on_big_stack(test: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(prover::STACK_SIZE)
            .spawn_scoped(scope, test)
            .unwrap();
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    });
}

fn check_listing(text: &str, expected: Expect) {
    let lines = obligations(text, Settings::default())
        .into_iter()
        .map(|o| format!("{}: {}\n", o.id, o.text()));
    expected.assert_eq(&lines.collect::<String>());
}

const MINIMUM: &str = "
    MACHINE Utils OPERATIONS
        rr <-- minimum(aa, bb) = PRE aa : 0..1 & bb : 0..1 THEN rr := min({aa, bb}) END;
        rr <-- next(aa) = PRE aa : 0..9 THEN rr := aa + 1 END
    END
    IMPLEMENTATION Utils_i REFINES Utils OPERATIONS
        rr <-- minimum(aa, bb) = IF aa >= bb THEN rr := bb ELSE rr := aa END;
        rr <-- next(aa) = BEGIN rr := 1 + aa END
    END";

#[test]
fn goals_read_as_b() {
    check_listing(
        MINIMUM,
        expect![[r#"
        Utils_i/minimum/refinement/1: rr' = min({aa, bb})
        Utils_i/next/overflow/1: 1 + aa : INT
        Utils_i/next/refinement/1: 1 + aa = aa + 1
    "#]],
    );
}

#[test]
fn an_equality_fixes_a_choice_in_any_branch() {
    check_listing(
        "MACHINE Pool VARIABLES free INVARIANT free <: 0..9 INITIALISATION free := {} OPERATIONS
            slot <-- take = IF free = {} THEN slot :: 0..9 ELSE
                ANY chosen, rest WHERE chosen : free & rest = free - {chosen}
                    THEN free := rest || slot := chosen END
            END
        END
        REFINEMENT Pool_r REFINES Pool VARIABLES count
        INVARIANT count : 0..10 & free = 0..(count - 1)
        INITIALISATION count := 0 OPERATIONS
            slot <-- take = IF count = 0 THEN slot := 0 ELSE count := count - 1; slot := count END
        END",
        expect![[r#"
        Pool/INITIALISATION/invariant/1: {} <: 0..9
        Pool/take/invariant/1: free' <: 0..9
        Pool_r/INITIALISATION/invariant/1: 0 : 0..10
        Pool_r/INITIALISATION/invariant/2: {} = 0..(0 - 1)
        Pool_r/take/refinement/1: slot' : 0..9
        Pool_r/take/refinement/2: slot' : free
        Pool_r/take/invariant/1: count' : 0..10
        Pool_r/take/invariant/2: IF free = {} THEN free ELSE free - {slot'} END = 0..(count' - 1)
    "#]],
    );
}

#[test]
fn a_counterexample_names_the_statement_at_fault() {
    let (host, files) =
        project(&MINIMUM.replace("THEN rr := bb", "THEN rr := aa + 0"), Settings::default());
    let obligation =
        of_file(host.db(), files[1]).into_iter().find(|o| o.kind == Kind::Refinement).unwrap();
    let Verdict::Refuted { counterexample, .. } = verdict(&obligation) else {
        panic!("not refuted")
    };
    let explanation = obligation.explain(&counterexample);
    let values: Vec<String> =
        explanation.values.iter().map(|v| format!("{} = {}", v.name, v.value)).collect();
    assert_eq!(values, ["aa = 1", "bb = 0", "rr' = 1"]);
    let place = crate::project::locate(host.db(), explanation.fault.unwrap());
    assert_eq!(&files[1].text(host.db())[place.range], "rr := aa + 0");
    assert_eq!(explanation.writes.len(), 1);
}

#[test]
fn a_huge_array_is_shown_where_it_matters() {
    let text = "MACHINE Table VARIABLES table INVARIANT table : NAT --> 0..9
        INITIALISATION table := NAT * {0}
        OPERATIONS bump(at) = PRE at : 7..7 THEN table(at) := table(at) + 1 END END";
    let all = obligations(text, Settings::default());
    let obligation = all.iter().find(|o| o.id == "Table/bump/invariant/1").unwrap();
    let Verdict::Refuted { counterexample, .. } = verdict(obligation) else {
        panic!("not refuted")
    };
    let after = &obligation.explain(&counterexample).after[0].value;
    assert!(after.contains("7 |-> 10") && after.contains(", elsewhere "), "{after}");
}

#[test]
fn an_edit_makes_only_its_own_operation_again() {
    let (mut host, log) = Host::with_log();
    let file = host.set_fixture(&fixture(MINIMUM))[1];
    let before = of_file(host.db(), file);
    let mut runs_after = |text: &str| {
        log.take(host.db());
        host.set_fixture(&fixture(text));
        let obligations = of_file(host.db(), file);
        let is_ours = |query: &String| query.contains("obligations") || query.contains("graph_of");
        (obligations, log.take(host.db()).into_iter().filter(is_ours).collect::<Vec<_>>())
    };
    let (same, runs) = runs_after(&MINIMUM.replace("OPERATIONS", "/* a comment */\n OPERATIONS"));
    assert_eq!((&same, runs), (&before, vec![]));
    let (edited, runs) = runs_after(&MINIMUM.replace("rr := bb ELSE", "rr := 0; rr := bb ELSE"));
    assert_eq!(runs, ["operation_obligations"]);
    assert_eq!(edited.last(), before.last());
}

#[test]
fn an_operation_with_errors_is_listed_without_a_goal() {
    let (host, files) = project(&MINIMUM.replace("rr := bb", "rr := TRUE"), Settings::default());
    let all = of_file(host.db(), files[1]);
    let missing: Vec<_> = all.iter().filter(|o| o.goal.is_err()).map(|o| o.id.as_str()).collect();
    assert_eq!(missing, ["Utils_i/minimum/not-generated/1"]);
    assert!(all.iter().any(|o| o.operation == "next" && o.goal.is_ok()));
}

#[test]
fn a_row_of_ifs_gives_a_goal_of_linear_size() {
    let size = |count: usize| {
        let body = vec!["IF xx < 5 THEN xx := xx + 1 ELSE xx := xx - 1 END"; count].join("; ");
        let text = format!(
            "MACHINE Walk VARIABLES xx INVARIANT xx : 0..9 INITIALISATION xx := 0
            OPERATIONS walk = BEGIN xx :: 0..9 END END
            REFINEMENT Walk_r REFINES Walk VARIABLES xx INITIALISATION xx := 0
            OPERATIONS walk = BEGIN {body} END END"
        );
        let all = obligations(&text, Settings::default());
        let walks: Vec<_> =
            all.iter().filter(|o| o.component == "Walk_r" && o.operation == "walk").collect();
        (walks.len(), walks[0].goal.as_ref().unwrap().local.len())
    };
    assert_eq!((size(10), size(100)), ((1, 30), (1, 300)));
}

/// Whether the group has obligations, and all are proved.
fn is_proved(text: &str, group: &str) -> bool {
    let all = obligations(text, Settings::default());
    let mut own = all.iter().filter(|obligation| obligation.id.starts_with(group)).peekable();
    own.peek().is_some()
        && own.all(|o| {
            o.goal.as_ref().is_ok_and(|goal| matches!(decide(goal), Verdict::Proved { .. }))
        })
}

#[test]
fn a_valued_set_does_not_grow_to_its_new_type() {
    let project = |specification: &str, code: &str| {
        format!(
            "MACHINE Pick SETS ITEM CONCRETE_VARIABLES item, seen
            INVARIANT item : ITEM & seen : BOOL
            INITIALISATION item :: ITEM || seen := FALSE
            OPERATIONS next = BEGIN {specification} END END
            IMPLEMENTATION Pick_i REFINES Pick VALUES ITEM = 0..3
            INITIALISATION item := 0; seen := FALSE
            OPERATIONS next = BEGIN {code} END END"
        )
    };
    assert!(is_proved(
        &project("item :(item : ITEM & item /= item$0)", "item := 3 - item"),
        "Pick_i/next"
    ));
    assert!(!is_proved(&project("item :(item /= item$0)", "item := 7"), "Pick_i/next"));
    let closed = "seen := bool(closure({item |-> item}) <: id(ITEM))";
    assert!(!is_proved(&project(closed, "seen := FALSE"), "Pick_i/next"));
}

#[test]
fn seen_instances_have_their_own_set_arguments() {
    let text = "MACHINE Bag(ITEM) VARIABLES room INVARIANT room : NATURAL & room = card(ITEM)
        INITIALISATION room := card(ITEM) END
        MACHINE Both SEES one.Bag, two.Bag VARIABLES gap INVARIANT gap : 0..0
        INITIALISATION gap := 0
        OPERATIONS compare = BEGIN gap := one.room - two.room END END";
    assert!(!is_proved(text, "Both/compare"));
}
