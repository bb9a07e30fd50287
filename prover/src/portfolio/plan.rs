//! The order in which the engines try a goal, and the share of the time that each gets.

use crate::smt::LemmaSet;

/// An engine with the input that it is given. A `selection` is an index into the growing lists of
/// hypotheses of [`crate::smt::selections`], and a `solver` one into the solvers that were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Attempt {
    /// The embedded prover, on the goal as it was given.
    Embedded,
    /// The embedded prover, on some of the simplified hypotheses.
    EmbeddedOn {
        selection: usize,
    },
    /// The search for a counterexample.
    Refutation,
    Solver {
        solver: usize,
        selection: usize,
        lemmas: LemmaSet,
    },
}

#[derive(Clone, Copy)]
pub struct Planned {
    pub attempt: Attempt,
    /// Its share of each round.
    pub percent: u32,
}

/// The attempts of one round, in order. The search for a counterexample has a short turn before any
/// process starts, and its long one once a solver has failed and may have left hints.
pub fn plan(solvers: usize, selections: usize) -> Vec<Planned> {
    let (all, next_to_all) = (selections - 1, selections.saturating_sub(2));
    let ask = |solver, selection, lemmas| Attempt::Solver { solver, selection, lemmas };
    let mut plan = Vec::new();
    let mut add = |attempt, percent| {
        if solvers > 0 || !matches!(attempt, Attempt::Solver { .. }) {
            plan.push(Planned { attempt, percent });
        }
    };

    add(Attempt::EmbeddedOn { selection: 0 }, 3);
    add(Attempt::Embedded, 4);
    add(Attempt::Refutation, 3);
    for selection in 0..=all {
        if selection == 1 {
            add(Attempt::EmbeddedOn { selection }, 3);
        }
        add(ask(0, selection, LemmaSet::Basic), if selection == all { 10 } else { 5 });
    }
    add(Attempt::Refutation, 24);
    let mut thorough = vec![0, next_to_all, all];
    thorough.dedup();
    for selection in thorough {
        add(ask(0, selection, LemmaSet::Thorough), 5);
    }
    for solver in 1..solvers {
        add(ask(solver, next_to_all, LemmaSet::Thorough), 5);
    }
    plan
}

impl Attempt {
    pub fn selection(self) -> Option<usize> {
        match self {
            Attempt::EmbeddedOn { selection } | Attempt::Solver { selection, .. } => {
                Some(selection)
            }
            Attempt::Embedded | Attempt::Refutation => None,
        }
    }

    /// The same engine on another selection of hypotheses, if it takes one.
    pub fn with_selection(self, selection: usize) -> Attempt {
        match self {
            Attempt::EmbeddedOn { .. } => Attempt::EmbeddedOn { selection },
            Attempt::Solver { solver, lemmas, .. } => Attempt::Solver { solver, selection, lemmas },
            Attempt::Embedded | Attempt::Refutation => self,
        }
    }
}
