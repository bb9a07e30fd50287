//! Each engine against enumeration on random systems, and the model checker on small known ones.

mod random;

use std::process::Command;
use std::sync::Mutex;
use std::time::Duration;

use super::*;
use crate::{Memory, Op, Outcome, SolverChoice, Sort, Stream, System, Term, Value, Variable};

fn flag(name: &str) -> Stream {
    Stream { variable: Variable::new(name, Sort::Bool), range: None }
}

fn number(
    name: &str,
    low: impl Into<num_bigint::BigInt>,
    high: impl Into<num_bigint::BigInt>,
) -> Stream {
    Stream { variable: Variable::new(name, Sort::Int), range: Some((low.into(), high.into())) }
}

fn cases(default: u64) -> u64 {
    std::env::var("BALISE_CASES").ok().and_then(|text| text.parse().ok()).unwrap_or(default)
}

fn options(engines: &[Engine]) -> Options {
    Options { timeout: Duration::from_secs(600), engines: engines.to_vec(), ..Options::default() }
}

/// For each property, the length of its trace, or `None` if it is valid.
fn verdicts(system: &System, options: &Options) -> Vec<Option<usize>> {
    let reported = Mutex::new(Vec::new());
    let outcomes = check(system, options, &|index, outcome| {
        reported.lock().unwrap().push((index, outcome.clone()))
    });
    let mut reported = reported.into_inner().unwrap();
    reported.sort_by_key(|(index, _)| *index);
    assert_eq!(reported, outcomes.iter().cloned().enumerate().collect::<Vec<_>>());
    let verdict = |outcome: Outcome| match outcome {
        Outcome::Valid { .. } => None,
        Outcome::Falsified { trace, .. } => Some(trace.len()),
        Outcome::Indeterminate { reason, .. } => panic!("{reason}"),
    };
    outcomes.into_iter().map(verdict).collect()
}

/// A count from 0 to `top` and round again, which moves when the input `go` says so.
fn counter(top: i64, greatest: i64) -> (System, Term, Term) {
    let (go, count) = (flag("go"), number("count", 0, greatest));
    let (moves, value) = (go.variable.term(), count.variable.term());
    let stepped = Term::ite(
        Term::less(value.clone(), Term::int(top)),
        add(&value, &Term::int(1)),
        Term::int(0),
    );
    let memory = Memory {
        stream: count,
        initial: Some(Term::int(0)),
        next: Term::ite(moves.clone(), stepped, value.clone()),
    };
    (System { inputs: vec![go], memories: vec![memory], ..System::default() }, moves, value)
}

fn add(left: &Term, right: &Term) -> Term {
    Term::apply(Op::Add, [left.clone(), right.clone()])
}

fn differs(term: &Term, value: i64) -> Term {
    Term::equal(term.clone(), Term::int(value)).negated()
}

#[test]
fn each_engine_agrees_with_enumeration() {
    let (mut valid, mut deep) = (0, 0);
    for seed in 0..cases(150) {
        let system = random::system(seed, 3 + seed as usize % 4);
        let expected = random::enumerate(&system);
        valid += expected.iter().filter(|steps| steps.is_none()).count();
        deep += expected.iter().filter(|&&steps| steps > Some(3)).count();
        for engines in [&[Engine::Induction][..], &[Engine::Ic3], &Engine::ALL] {
            let options = Options { threads: 1 + seed as usize % 3, ..options(engines) };
            assert_eq!(verdicts(&system, &options), expected, "seed {seed}, {engines:?}");
        }
        // Mining gives up where its lemmas are too weak, and then bounded model checking would
        // never end.
        let mining = Options { timeout: Duration::from_millis(10), ..options(&[Engine::Mining]) };
        for (outcome, steps) in check(&system, &mining, &|_, _| {}).into_iter().zip(&expected) {
            assert!(steps.is_none() || !matches!(outcome, Outcome::Valid { .. }), "seed {seed}");
        }
        // Bounded model checking never ends on a valid property.
        let (properties, expected): (Vec<Term>, Vec<_>) = system
            .properties
            .iter()
            .cloned()
            .zip(expected)
            .filter(|(_, steps)| steps.is_some())
            .unzip();
        assert_eq!(
            verdicts(&System { properties, ..system }, &options(&[Engine::Bmc])),
            expected,
            "seed {seed}"
        );
    }
    assert!(valid > 100 && deep > 20, "the systems are too plain: {valid} valid, {deep} deep");
}

#[test]
fn abc_agrees_on_the_exported_circuit() {
    let folder = tempfile::tempdir().unwrap();
    let (mut script, mut expected) = (String::new(), Vec::new());
    for seed in 0..cases(30) {
        let system = random::system(seed, 4 + seed as usize % 14);
        for (index, steps) in verdicts(&system, &options(&[Engine::Ic3])).into_iter().enumerate() {
            let single =
                System { properties: vec![system.properties[index].clone()], ..system.clone() };
            let (name, bytes) = (format!("m{seed}_{index}.aig"), aiger(&single).unwrap());
            // ABC's sequential commands refuse a circuit without latches.
            if bytes.split(|&byte| byte == b' ').nth(3) != Some(b"0") {
                std::fs::write(folder.path().join(&name), bytes).unwrap();
                script += &format!(
                    "read {name}; fold; {}\n",
                    if steps.is_some() { "bmc3 -F 1000" } else { "pdr" }
                );
                expected.push(steps);
            }
        }
    }
    std::fs::write(folder.path().join("script"), script).unwrap();
    let output =
        Command::new("berkeley-abc").args(["-f", "script"]).current_dir(folder.path()).output();
    let output = String::from_utf8(output.expect("berkeley-abc is on PATH").stdout).unwrap();
    let verdict = |line: &str| match line.split_once("was asserted in frame ") {
        Some((_, rest)) => Some(Some(rest.split('.').next()?.parse::<usize>().ok()? + 1)),
        None => line.starts_with("Property proved").then_some(None),
    };
    assert_eq!(output.lines().filter_map(verdict).collect::<Vec<_>>(), expected, "{output}");
    assert!(expected.contains(&None) && expected.iter().any(|&steps| steps > Some(3)));
}

#[test]
fn a_deep_failure_has_a_shortest_trace_from_any_engine() {
    let (mut system, _, count) = counter(90, 127);
    system.properties = vec![differs(&count, 90), differs(&count, 91)];
    for engine in [Engine::Induction, Engine::Ic3] {
        assert_eq!(verdicts(&system, &options(&[engine])), [Some(91), None]);
    }
}

#[test]
fn mined_lemmas_prove_what_induction_cannot_and_no_more() {
    // A token goes round six places when told to, and may wait for ever.
    let go = flag("go");
    let places: Vec<Stream> = (0..6).map(|index| flag(&format!("place{index}"))).collect();
    let holds = |index: usize| places[index % 6].variable.term();
    for (tokens, expected) in [(&[0][..], None), (&[0, 3], Some(3))] {
        let memory = |index: usize| Memory {
            stream: places[index].clone(),
            initial: Some(Term::bool(tokens.contains(&index))),
            next: Term::ite(go.variable.term(), holds(index + 5), holds(index)),
        };
        let (memories, properties) =
            ((0..6).map(memory).collect(), vec![Term::and([holds(2), holds(5)]).negated()]);
        let system = System { inputs: vec![go.clone()], memories, properties, ..System::default() };
        assert_eq!(verdicts(&system, &options(&[Engine::Mining])), [expected]);
    }
}

#[test]
fn a_false_property_is_never_a_lemma() {
    let (mut system, _, count) = counter(50, 63);
    // The second follows from the first by induction, and the first fails only late.
    system.properties = vec![differs(&count, 40), differs(&count, 41)];
    assert_eq!(verdicts(&system, &options(&Engine::ALL)), [Some(41), Some(42)]);
}

#[test]
fn indeterminate_shows_the_depth_and_the_step_that_defeats_induction() {
    let (mut system, _, count) = counter(1 << 40, 1 << 41);
    system.properties =
        vec![differs(&count, 1 << 39), Term::less_equal(count, Term::int(1_i64 << 40))];
    // A loaded machine may need longer to get anywhere.
    let attempts = [1, 4, 16, 64].into_iter().map(|factor| {
        let timeout = Duration::from_millis(200) * factor;
        check(&system, &Options { timeout, ..options(&[Engine::Induction]) }, &|_, _| {})
    });
    let settled = attempts.into_iter().find_map(|outcomes| match &outcomes[..] {
        [Outcome::Indeterminate { depth: 3.., induction, .. }, Outcome::Valid { .. }] => {
            induction.first().cloned()
        }
        _ => None,
    });
    assert_eq!(settled.unwrap().memories, [Value::Int(((1_i64 << 39) - 1).into())]);
}

#[test]
fn a_cancelled_check_decides_nothing_wrongly() {
    let (mut system, _, count) = counter(90, 127);
    system.properties = vec![differs(&count, 90)];
    let options = options(&Engine::ALL);
    options.stop.cancel();
    assert!(matches!(
        check(&system, &options, &|_, _| {})[..],
        [Outcome::Indeterminate { depth: 0, .. }]
    ));
}

#[test]
fn words_decide_unbounded_and_wide_arithmetic() {
    let options =
        Options { solvers: Solvers::find(SolverChoice::Z3, None, None), ..options(&Engine::ALL) };
    assert_eq!(options.solvers.names(), ["z3"], "z3 is on PATH");
    let times =
        |left: &Term, right: &Term| Term::apply(Op::Multiply, [left.clone(), right.clone()]);

    // The sum of the first odd numbers is a square.
    let [count, sum] = ["count", "sum"]
        .map(|name| Stream { variable: Variable::new(name, Sort::Int), range: None });
    let (n, total) = (count.variable.term(), sum.variable.term());
    let memory = |stream, next| Memory { stream, initial: Some(Term::int(0)), next };
    let memories = vec![
        memory(count, add(&n, &Term::int(1))),
        memory(sum, add(&total, &add(&add(&n, &n), &Term::int(1)))),
    ];
    let properties = vec![Term::equal(total.clone(), times(&n, &n)), differs(&total, 25)];
    assert_eq!(
        verdicts(&System { memories, properties, ..System::default() }, &options),
        [None, Some(6)]
    );

    let inputs: Vec<Stream> = ["a", "b", "c"].map(|name| number(name, 0, u32::MAX)).into();
    let [a, b, c] = [0, 1, 2].map(|index| inputs[index].variable.term());
    let properties = [&c, &b]
        .map(|last| Term::equal(times(&a, &add(&b, &c)), add(&times(&a, &b), &times(&a, last))))
        .into();
    assert_eq!(
        verdicts(&System { inputs, properties, ..System::default() }, &options),
        [None, Some(1)]
    );
}

#[test]
fn constraints_that_admit_no_run_or_end_every_run_are_found() {
    let (system, go, count) = counter(9, 15);
    let table = [
        (vec![], vec![], Runs::Endless),
        (vec![go.clone()], vec![], Runs::Endless),
        (vec![differs(&count, 5)], vec![], Runs::Endless),
        (vec![go.clone(), differs(&count, 5)], vec![], Runs::End { steps: 5 }),
        (vec![go.clone()], vec![go.negated()], Runs::None),
        (vec![], vec![differs(&count, 0)], Runs::None),
    ];
    for (constraints, initial_constraints, expected) in table {
        let system = System { constraints, initial_constraints, ..system.clone() };
        assert_eq!(runs(&system, &options(&[])), expected, "{:?}", system.constraints);
    }
}

#[test]
fn simulation_keeps_to_tight_constraints_and_out_of_dead_ends() {
    let (mut system, _, count) = counter(9, 15);
    system.inputs.push(number("code", 0, 1_000_000));
    let code = system.inputs[1].variable.term();
    system.constraints = vec![differs(&count, 5), Term::equal(code, add(&count, &Term::int(777)))];
    system.properties = vec![differs(&count, 2)];
    let run = |seed| simulate(&system, &[], 40, seed, &Stop::default()).unwrap();
    let first = run(1);
    assert_eq!((first.end, first.steps.len()), (End::Complete, 40));
    for step in &first.steps {
        assert_eq!(
            values(&system, step, &system.constraints),
            [true; 2].map(|value| Some(Value::Bool(value)))
        );
    }
    assert_eq!(
        first.failures,
        [first.steps.iter().position(|step| step.memories == [Value::Int(2.into())])]
    );
    assert!(first == run(1) && first != run(2));
}

#[test]
fn replay_names_the_constraint_that_given_inputs_break() {
    let (mut system, _, count) = counter(9, 15);
    system.constraints = vec![Term::bool(true), differs(&count, 3)];
    let given =
        |value: Value| vec![Stimulus { inputs: vec![Some(value)], memories: Vec::new() }; 6];
    let run = |value| {
        simulate(&system, &given(value), 6, 0, &Stop::default())
            .map(|run| (run.steps.len(), run.end))
            .map_err(|error| error.to_string())
    };
    assert_eq!(run(Value::Bool(false)), Ok((6, End::Complete)));
    assert_eq!(run(Value::Bool(true)), Ok((3, End::Constraint(1))));
    assert_eq!(
        run(Value::Int(1.into())),
        Err("the value of `go` at step 0 is outside its type".to_owned())
    );
}
