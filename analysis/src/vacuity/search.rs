//! From contradictory hypotheses to the few that matter.
//!
//! The hypotheses are taken in the order in which they are assumed. The one that completes the first contradiction
//! says what kind of fault it is. The prover may fail to show a contradiction that is there, so every step keeps a set
//! for which it has shown one.

use std::sync::Mutex;

use prover::{Effort, Goal, Term, Variable};
use rustc_hash::FxHashSet;

use super::{Contradiction, Engines, lock};
use crate::obligations::{Basis, Clause, Origin, Provenance};

pub struct Search<'a> {
    goal: &'a Goal,
    /// The context, then the local hypotheses in the order of the text, without the premises.
    hypotheses: Vec<(&'a Term, &'a Origin)>,
    engines: &'a dyn Engines,
    known: &'a Mutex<Vec<Vec<Term>>>,
}

/// A set of more hypotheses than this is not tried without each of them in turn.
const SMALL_SET: usize = 16;

/// Through how many shared variables a hypothesis may be tied to another, and still count as close.
const MAX_DISTANCE: usize = 5;

impl<'a> Search<'a> {
    pub fn new(
        goal: &'a Goal,
        provenance: &'a Provenance,
        engines: &'a dyn Engines,
        known: &'a Mutex<Vec<Vec<Term>>>,
    ) -> Search<'a> {
        let mut local: Vec<_> = goal.local.iter().zip(&provenance.local).collect();
        local.truncate(local.len() - provenance.premises);
        local.sort_by_key(|(_, step)| step.order);
        let local = local.into_iter().map(|(term, step)| (term, &*step.origin));
        let hypotheses = goal.context.iter().zip(provenance.context.iter()).chain(local).collect();
        Search { goal, hypotheses, engines, known }
    }

    /// The first contradiction among hypotheses that most likely have none.
    pub fn probe(&self) -> Option<Contradiction> {
        self.recognised().or_else(|| self.trace(self.least_effort()?))
    }

    /// The fault behind hypotheses that are known to be contradictory. `None` for a dead branch, or where another
    /// obligation fails.
    pub fn explain(&self) -> Option<Contradiction> {
        self.recognised().or_else(|| self.trace(self.least_effort().unwrap_or(Effort::Full)))
    }

    /// A contradiction that was found for another component.
    fn recognised(&self) -> Option<Contradiction> {
        let context = &self.hypotheses[..self.goal.context.len()];
        let position = |fact: &Term| context.iter().position(|(term, _)| *term == fact);
        let known = lock(self.known);
        let cores = known.iter().filter_map(|facts| facts.iter().map(position).collect::<Option<Vec<usize>>>());
        let sorted = cores.map(|mut core| {
            core.sort_unstable();
            core
        });
        self.contradiction(&sorted.min_by_key(|core| core.last().copied())?)
    }

    fn least_effort(&self) -> Option<Effort> {
        let all = prefix(self.hypotheses.len());
        let is_shown = !all.is_empty() && self.contradicts(&all, Effort::Brief);
        is_shown.then(|| if self.contradicts(&all, Effort::Rewriting) { Effort::Rewriting } else { Effort::Brief })
    }

    fn trace(&self, mut effort: Effort) -> Option<Contradiction> {
        let mut end = self.hypotheses.len();
        loop {
            end = self.shortest_prefix(end, effort);
            if !self.hypotheses[end.checked_sub(1)?].1.basis.is_assumption() {
                return None;
            }
            // Before the text is blamed, make sure that it does not lie in a dead branch.
            let branch = self.hypotheses[..end].iter().rposition(|(_, origin)| !origin.basis.is_assumption());
            match branch.filter(|branch| effort != Effort::Full && self.contradicts(&prefix(branch + 1), Effort::Full))
            {
                Some(branch) => (end, effort) = (branch + 1, Effort::Full),
                None => break,
            }
        }
        let core = self.minimal(end, effort);
        if self.engines.is_cancelled() {
            return None;
        }
        if core.iter().all(|index| *index < self.goal.context.len()) {
            lock(self.known).push(core.iter().map(|index| self.hypotheses[*index].0.clone()).collect());
        }
        self.contradiction(&core)
    }

    /// The length of the shortest contradictory prefix, given that the first `end` hypotheses are one. The context is
    /// tried whole first, since the prover keeps its work on that.
    fn shortest_prefix(&self, end: usize, effort: Effort) -> usize {
        let context = self.goal.context.len();
        let is_contradictory = |length: usize| self.contradicts(&prefix(length), effort);
        if end <= context || (context > 0 && is_contradictory(context)) {
            least(1, end.min(context), is_contradictory)
        } else {
            least(context + 1, end, is_contradictory)
        }
    }

    /// A minimal contradictory set among the first `end` hypotheses that has the last of them, in order.
    fn minimal(&self, end: usize, effort: Effort) -> Vec<usize> {
        let (mut core, mut open) = (vec![end - 1], self.neighbourhood(end - 1, effort));
        while !open.is_empty() {
            let with = |length: usize| self.contradicts(&[&open[..length], &core].concat(), effort);
            if with(0) {
                break;
            }
            open.truncate(least(1, open.len(), with));
            core.splice(0..0, open.pop());
        }
        // Rewriting alone may need more hypotheses than the contradiction does.
        let mut index = 0;
        while effort == Effort::Rewriting && index + 1 < core.len() && core.len() <= SMALL_SET {
            let spared = core.remove(index);
            if !self.contradicts(&core, Effort::Brief) {
                core.insert(index, spared);
                index += 1;
            }
        }
        core
    }

    /// Some hypotheses before `last` that contradict it, in order. Those close to it are tried first, since it takes the
    /// prover long to give up on a large set that can hold.
    fn neighbourhood(&self, last: usize, effort: Effort) -> Vec<usize> {
        let variables: Vec<Vec<Variable>> =
            self.hypotheses[..=last].iter().map(|(term, _)| term.free_variables()).collect();
        let (mut reached, mut near) = (FxHashSet::from_iter(&variables[last]), Vec::new());
        for _ in 0..MAX_DISTANCE {
            let is_near = |index: &usize| {
                variables[*index].is_empty() || variables[*index].iter().any(|variable| reached.contains(variable))
            };
            let wider: Vec<usize> = (0..last).filter(is_near).collect();
            if wider.len() == near.len() || wider.len() == last {
                break;
            }
            near = wider;
            if self.contradicts(&[&near[..], &[last]].concat(), effort) {
                return near;
            }
            reached.extend(near.iter().flat_map(|index| &variables[*index]));
        }
        prefix(last)
    }

    /// `indices` are in order.
    fn contradicts(&self, indices: &[usize], effort: Effort) -> bool {
        let context = self.goal.context.len();
        // Clauses that are asked about for their own sake are local, which has the prover search them thoroughly.
        let shares_context = context > 0 && indices.len() > context && indices[context - 1] == context - 1;
        let local = indices[if shares_context { context } else { 0 }..].iter();
        let goal = Goal {
            context: if shares_context { self.goal.context.clone() } else { Default::default() },
            local: local.map(|index| self.hypotheses[*index].0.clone()).collect(),
            conclusion: if effort == Effort::Full { self.goal.conclusion.clone() } else { Term::bool(false) },
        };
        self.engines.contradicts(&goal, effort)
    }

    fn contradiction(&self, core: &[usize]) -> Option<Contradiction> {
        let members: Vec<Origin> = core.iter().map(|index| self.hypotheses[*index].1.clone()).collect();
        let last = members.last().filter(|last| last.basis.is_assumption())?.clone();
        // A refinement may well rule out every state in which an abstract operation can be called.
        if last.basis == Basis::Precondition && members.iter().any(|member| member.level < last.level) {
            return None;
        }
        // The earlier clauses can hold, and stay. Among properties, nothing tells which is the wrong one.
        let file = |origin: &Origin| origin.span.map(|span| span.file);
        let is_at_fault = |member: &&Origin| {
            member.basis == last.basis
                && (last.basis == Basis::Clause(Clause::Properties) || file(member) == file(&last))
        };
        let set_aside = members.iter().filter(is_at_fault).cloned().collect();
        Some(Contradiction { members, last, set_aside })
    }
}

fn prefix(length: usize) -> Vec<usize> {
    (0..length).collect()
}

/// The least number in `low..=high` for which something holds, given that it does for `high`.
fn least(mut low: usize, mut high: usize, holds: impl Fn(usize) -> bool) -> usize {
    while low < high {
        let middle = low + (high - low) / 2;
        if holds(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    high
}
