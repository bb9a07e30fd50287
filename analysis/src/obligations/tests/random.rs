//! The verdicts on random machines and refinements, against running them from every state.

use fastrand::Rng;
use prover::Verdict;

use super::programs::*;
use super::{obligations, on_big_stack, verdict};
use crate::{Dialect, Settings};

struct Case {
    callee: Callee,
    precondition: Predicate,
    invariant: Predicate,
    abstraction: Program,
    gluing: Predicate,
    refinement: Program,
}

impl Case {
    fn new(seed: u64) -> Case {
        let mut generator = Generator { rng: Rng::with_seed(seed), noise: None };
        let reads = vec![INNER, ARGUMENT];
        let room =
            Room { reads, writes: vec![INNER, RESULT], calls: false, checks: false, loops: false };
        let likely = |generator: &mut Generator, reads: &[Slot]| {
            Predicate::Or(Box::new([(); 2].map(|()| generator.predicate(reads, 0))))
        };
        let callee = Callee {
            precondition: likely(&mut generator, &room.reads),
            body: generator.program(&room, 1),
        };
        let precondition = likely(&mut generator, &[KEPT, GONE, INPUT]);
        let invariant = likely(&mut generator, &[KEPT, GONE, INNER]);
        let [gone, added] = [GONE, ADDED].map(Expression::Read);
        let gluing = match generator.rng.u32(..5) {
            0 => generator.predicate(&[KEPT, GONE, ADDED], 1),
            1 => Predicate::Compare("<=", gone, added),
            2 => Predicate::Compare(
                "=",
                Expression::Subtract(Box::new([gone, added])),
                Expression::Literal(0),
            ),
            _ => Predicate::Compare("=", gone, added),
        };
        let (depth, loops, body_seed) =
            (generator.rng.u32(1..4), generator.rng.u32(..4) == 0, generator.rng.u64(..));
        let body = |own: Slot, noise: Option<Rng>| {
            let (reads, writes) = (vec![KEPT, own, INNER, INPUT], vec![KEPT, own, OUTPUT]);
            let room =
                Room { reads, writes, calls: true, checks: true, loops: loops && noise.is_some() };
            Generator { rng: Rng::with_seed(body_seed), noise }.program(&room, depth)
        };
        let (abstraction, refinement) = (body(GONE, None), body(ADDED, Some(generator.rng.fork())));
        Case { callee, precondition, invariant, abstraction, gluing, refinement }
    }

    fn text(&self) -> String {
        let Case { callee, precondition, invariant, gluing, .. } = self;
        let [inner, argument, state, input] =
            [&[INNER][..], &[ARGUMENT], &[KEPT, GONE], &[INPUT]].map(typed);
        let [called, abstraction, refinement] =
            [&callee.body, &self.abstraction, &self.refinement].map(|p| p.text(callee));
        let required = &callee.precondition;
        format!(
            "MACHINE Inner VARIABLES inner INVARIANT {inner} INITIALISATION inner := 0 OPERATIONS
                res <-- callee(arg) = PRE {argument} & {required} THEN res := 0; {called};
                    SELECT {inner} THEN skip END END
            END
            MACHINE Top INCLUDES Inner VARIABLES kept, gone INVARIANT {state} & {invariant}
            INITIALISATION kept, gone := 0, 0 OPERATIONS
                output <-- step(input) = PRE {input} & {precondition}
                    THEN output := 0; {abstraction} END
            END
            REFINEMENT Top_r REFINES Top INCLUDES Inner VARIABLES kept, added
            INVARIANT added : -1..3 & {gluing}
            INITIALISATION kept, added := 0, 0 OPERATIONS
                output <-- step(input) = BEGIN output := 0; {refinement} END
            END"
        )
    }

    fn starts(&self) -> impl Iterator<Item = State> {
        let all = variations(&State::default(), &[KEPT, GONE, INNER, INPUT]).into_iter();
        all.filter(|state| self.invariant.holds(state) && self.precondition.holds(state))
    }

    fn machine_is_right(&self) -> bool {
        let keeps = |end: &State| {
            RANGE.contains(&end[KEPT]) && RANGE.contains(&end[GONE]) && self.invariant.holds(end)
        };
        self.starts().all(|start| {
            self.abstraction
                .outcomes(&start, &self.callee)
                .is_some_and(|ends| ends.iter().all(keeps))
        })
    }

    /// `None` where the abstraction can abort, since its own obligations are then at fault.
    fn refinement_is_right(&self) -> Option<bool> {
        let is_glued = |state: &State| (-1..=3).contains(&state[ADDED]) && self.gluing.holds(state);
        let mut is_right = true;
        for start in self
            .starts()
            .flat_map(|start| (-1..=3).map(move |v| with(&start, ADDED, v)))
            .filter(is_glued)
        {
            let allowed = self.abstraction.outcomes(&start, &self.callee)?;
            let is_matched = |end: &State| {
                let agrees = |other: &&State| {
                    [KEPT, INNER, OUTPUT].iter().all(|slot| other[*slot] == end[*slot])
                };
                allowed.iter().filter(agrees).any(|other| is_glued(&with(end, GONE, other[GONE])))
            };
            is_right &= self
                .refinement
                .outcomes(&start, &self.callee)
                .is_some_and(|ends| ends.iter().all(is_matched));
        }
        Some(is_right)
    }
}

#[test]
fn verdicts_agree_with_enumeration() {
    let number = |name: &str| std::env::var(name).ok().and_then(|text| text.parse::<u64>().ok());
    let (first, count) =
        (number("BALISE_SEED").unwrap_or(0), number("BALISE_CASES").unwrap_or(120));
    on_big_stack(|| {
        let [mut proved, mut refuted, mut unknown] = [0; 3];
        for seed in first..first + count {
            let case = Case::new(seed);
            let text = case.text();
            let all =
                obligations(&text, Settings { dialect: Dialect::Prob, ..Settings::default() });
            for (component, truth) in
                [("Top", Some(case.machine_is_right())), ("Top_r", case.refinement_is_right())]
            {
                let Some(truth) = truth else { continue };
                let goals =
                    all.iter().filter(|o| o.component == component && o.operation == "step");
                let verdicts: Vec<Verdict> = goals.map(|obligation| verdict(obligation)).collect();
                if verdicts.iter().any(|verdict| matches!(verdict, Verdict::Refuted { .. })) {
                    assert!(!truth, "seed {seed}: {component} is refuted but right\n{text}");
                    refuted += 1;
                } else if verdicts.iter().all(|verdict| matches!(verdict, Verdict::Proved { .. })) {
                    assert!(truth, "seed {seed}: {component} is proved but wrong\n{text}");
                    proved += 1;
                } else {
                    println!("seed {seed}: {component} is unknown, and {truth}");
                    unknown += 1;
                }
            }
        }
        println!("{proved} proved, {refuted} refuted, {unknown} unknown");
        assert!(proved > count / 4 && refuted > count / 4 && unknown <= count / 10);
    });
}
