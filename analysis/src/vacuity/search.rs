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
        let all = prefix(self.hypotheses.len());
        self.recognised().or_else(|| match self.ask(&all, Effort::Brief) {
            Some(true) => self.trace(self.least_effort()),
            None if all.len() == self.goal.context.len() => self.probe_constants(),
            _ => None,
        })
    }

    /// The fault behind hypotheses that are known to be contradictory. `None` for a dead branch, or where another
    /// obligation fails.
    pub fn explain(&self) -> Option<Contradiction> {
        self.recognised().or_else(|| self.trace(self.least_effort()))
    }

    /// Asks about each group of constants alone, where all the clauses together are too much for the prover. Components
    /// that link to the same machine have the same groups, so each is decided once.
    fn probe_constants(&self) -> Option<Contradiction> {
        let is_static = |(_, origin): &&(&Term, &Origin)| origin.basis != Basis::Clause(Clause::Invariant);
        let (mut closed, mut groups) = (Vec::new(), Vec::<(FxHashSet<Variable>, Vec<usize>)>::new());
        for (index, (term, _)) in self.hypotheses.iter().take_while(is_static).enumerate() {
            let own = term.free_variables();
            if own.is_empty() {
                closed.push(index);
                continue;
            }
            let (mut variables, mut members) = (FxHashSet::from_iter(own.iter().cloned()), vec![index]);
            for (others, indices) in groups.extract_if(.., |(others, _)| own.iter().any(|it| others.contains(it))) {
                variables.extend(others);
                members.extend(indices);
            }
            groups.push((variables, members));
        }
        groups.into_iter().find_map(|(_, mut group)| {
            group.extend(&closed);
            group.sort_unstable();
            let last = self.contradicts(&group, Effort::Brief).then(|| group.pop())??;
            self.contradiction(&self.remembered(self.minimal(group, last, Effort::Brief))?)
        })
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

    fn least_effort(&self) -> Effort {
        let all = prefix(self.hypotheses.len());
        let mut efforts = [Effort::Rewriting, Effort::Brief].into_iter();
        efforts.find(|effort| self.contradicts(&all, *effort)).unwrap_or(Effort::Full)
    }

    fn trace(&self, mut effort: Effort) -> Option<Contradiction> {
        let is_assumption = |index: usize| self.hypotheses[index].1.basis.is_assumption();
        let mut end = self.hypotheses.len();
        loop {
            let last = self.shortest_prefix(end, effort).checked_sub(1)?;
            // Beyond rewriting, a branch may only have led the prover to a contradiction that was there before it.
            if !is_assumption(last) && effort == Effort::Rewriting {
                return None;
            }
            let core = self.minimal(self.neighbourhood(last, effort), last, effort);
            let last = core.last().copied().filter(|last| is_assumption(*last))?;
            // Before the text is blamed, make sure that it does not lie in a dead branch.
            let branch = (0..last).rfind(|index| !is_assumption(*index)).filter(|_| effort != Effort::Full);
            match branch.filter(|branch| self.contradicts(&prefix(branch + 1), Effort::Full)) {
                Some(branch) => (end, effort) = (branch + 1, Effort::Full),
                None => return self.contradiction(&self.remembered(core)?),
            }
        }
    }

    /// Keeps a contradiction among clauses for other components. `None` if the search for it was cut short.
    fn remembered(&self, core: Vec<usize>) -> Option<Vec<usize>> {
        if self.engines.is_cancelled() {
            return None;
        }
        if core.iter().all(|index| *index < self.goal.context.len()) {
            lock(self.known).push(core.iter().map(|index| self.hypotheses[*index].0.clone()).collect());
        }
        Some(core)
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

    /// A minimal contradictory set, in order, given that `open` and the later hypothesis `last` are a contradictory one.
    fn minimal(&self, mut open: Vec<usize>, last: usize, effort: Effort) -> Vec<usize> {
        let mut core = vec![last];
        while !open.is_empty() {
            let with = |length: usize| self.contradicts(&[&open[..length], &core].concat(), effort);
            if with(0) {
                break;
            }
            open.truncate(least(1, open.len(), with));
            core.splice(0..0, open.pop());
        }
        // The prover sees more in a small set than in the large ones that led to it.
        let mut index = core.len();
        while index > 0 && (2..=SMALL_SET).contains(&core.len()) {
            index -= 1;
            let spared = core.remove(index);
            if !self.contradicts(&core, Effort::Brief) {
                core.insert(index, spared);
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

    fn contradicts(&self, indices: &[usize], effort: Effort) -> bool {
        self.ask(indices, effort) == Some(true)
    }

    /// `indices` are in order.
    fn ask(&self, indices: &[usize], effort: Effort) -> Option<bool> {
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
