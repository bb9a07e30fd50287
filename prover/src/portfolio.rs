//! Tries the engines on a goal, the cheapest first.

use std::time::Duration;

use crate::simplify::{Sequent, simplify};
use crate::smt::{Answer, Brand, Script, Solver, encode, selections};
use crate::{Goal, Solvers, Stop, Term, Value, Variable, Verdict};

#[derive(Clone, Debug)]
pub struct Options {
    /// For one goal, over all engines.
    pub timeout: Duration,
    pub solvers: Solvers,
}

/// Decides a goal. The thread needs a stack of [`crate::STACK_SIZE`].
pub fn prove(goal: &Goal, options: &Options, stop: &Stop) -> Verdict {
    let stop = stop.child(Some(options.timeout));
    let Some(sequent) = simplify(goal, &stop) else { return proved("builtin") };
    let lists = selections(&sequent);
    let mut attempt = Attempt { sequent, lists, options, stop, hints: Vec::new(), failures: Vec::new() };
    attempt.ask_solvers().unwrap_or_else(|| Verdict::Unknown {
        reason: attempt.failures.pop().unwrap_or_else(|| "no proof was found".to_owned()),
    })
}

/// Whether the hypotheses were proved to contradict each other.
pub fn contradictory(hypotheses: &[Term], options: &Options, stop: &Stop) -> bool {
    matches!(prove(&Goal::new(hypotheses.to_vec(), Term::bool(false)), options, stop), Verdict::Proved { .. })
}

struct Attempt<'a> {
    sequent: Sequent,
    lists: Vec<Vec<Term>>,
    options: &'a Options,
    stop: Stop,
    hints: Vec<(Variable, Value)>,
    failures: Vec<String>,
}

impl Attempt<'_> {
    fn ask_solvers(&mut self) -> Option<Verdict> {
        let last = self.lists.len() - 1;
        for solver in self.options.solvers.all() {
            for (list, thorough) in (0..=last).map(|list| (list, false)).chain([(last, true)]) {
                if self.ask(solver, list, thorough) {
                    return Some(proved(solver.brand.name()));
                }
            }
        }
        None
    }

    fn ask(&mut self, solver: &Solver, list: usize, thorough: bool) -> bool {
        let Some(problem) = encode(&self.lists[list], &mut self.sequent.simplifier, thorough) else { return false };
        let script = Script::new(&problem);
        let wanted: Vec<String> = script.scalars.keys().cloned().collect();
        let settings = if solver.brand == Brand::Z3 { "" } else { "(set-option :full-saturate-quant true)" };
        match solver.check(settings, &script.text, &wanted, self.options.timeout / 6, &self.stop) {
            Answer::Unsatisfiable => return true,
            Answer::Open(values) => self.hints = script.values(&values),
            Answer::OutOfTime => {}
            Answer::Failed(why) => self.failures.push(why),
        }
        false
    }
}

fn proved(engine: &str) -> Verdict {
    Verdict::Proved { engine: engine.into() }
}
