//! From contradictory hypotheses to the few that matter.
//!
//! The hypotheses are taken in the order in which they are assumed. The one that completes the
//! first contradiction says what kind of fault it is. The prover may fail to show a contradiction
//! that is there, so every step keeps a set for which it has shown one.

use std::cell::Cell;

use prover::{Effort, Goal, Term, Variable};
use rustc_hash::FxHashSet;

use super::{ClauseCores, Contradiction, Engines, Extent, lock};
use crate::obligations::{Clause, Justification, Origin, Provenance};

/// A search among the hypotheses of one goal.
pub struct Search<'a> {
    goal: &'a Goal,
    /// The context, then the local hypotheses in the order of the text, without the premises.
    hypotheses: Vec<(&'a Term, &'a Origin)>,
    engines: &'a dyn Engines,
    clause_cores: &'a ClauseCores,
    /// What is left of [`UNDECIDED_BUDGET`].
    budget: Cell<u32>,
}

/// Some hypotheses that were shown to be contradictory, by their indices in order.
enum Core {
    Minimal(Vec<usize>),
    /// These, together with some of those before them.
    Partial(Vec<usize>),
}

/// A set of more hypotheses than this is not tried without each of them in turn.
const SMALL_SET: usize = 16;

/// How many brief questions one search may leave undecided, each of which takes all its time. After
/// that the search keeps the set that it has.
const UNDECIDED_BUDGET: u32 = 24;

/// How many brief questions a question at full effort counts for.
const FULL_QUESTION_COST: u32 = 6;

/// Through how many shared variables a hypothesis may be tied to another, and still count as close.
const MAX_DISTANCE: usize = 5;

impl<'a> Search<'a> {
    pub fn new(
        goal: &'a Goal,
        provenance: &'a Provenance,
        engines: &'a dyn Engines,
        clause_cores: &'a ClauseCores,
    ) -> Search<'a> {
        let mut local: Vec<_> = goal.local.iter().zip(&provenance.local).collect();
        local.truncate(local.len() - provenance.premises);
        local.sort_by_key(|(_, step)| step.order);
        let local = local.into_iter().map(|(term, step)| (term, &*step.origin));
        let hypotheses = goal.context.iter().zip(provenance.context.iter()).chain(local).collect();
        Search { goal, hypotheses, engines, clause_cores, budget: Cell::new(UNDECIDED_BUDGET) }
    }

    /// The first contradiction among hypotheses that most likely have none.
    pub fn probe(&self) -> Option<Contradiction> {
        let all = prefix(self.hypotheses.len());
        self.remembered().or_else(|| match self.ask(&all, Effort::Brief) {
            Some(true) => self.trace(),
            None if all.len() == self.goal.context.len() => self.probe_constants(),
            _ => None,
        })
    }

    /// The fault behind hypotheses that are known to be contradictory. `None` for a dead branch, or
    /// where another obligation fails.
    pub fn explain(&self) -> Option<Contradiction> {
        self.remembered().or_else(|| self.trace())
    }

    /// Asks about each group of constants alone, where all the clauses together are too much for
    /// the prover. Components that link to the same machine have the same groups, so each is
    /// decided once.
    fn probe_constants(&self) -> Option<Contradiction> {
        let is_static = |(_, origin): &&(&Term, &Origin)| {
            origin.justification != Justification::Clause(Clause::Invariant)
        };
        let (mut closed, mut groups) =
            (Vec::new(), Vec::<(FxHashSet<Variable>, Vec<usize>)>::new());
        for (index, (term, _)) in self.hypotheses.iter().take_while(is_static).enumerate() {
            let own = term.free_variables();
            if own.is_empty() {
                closed.push(index);
                continue;
            }
            let (mut variables, mut members) =
                (FxHashSet::from_iter(own.iter().cloned()), vec![index]);
            for (others, indices) in
                groups.extract_if(.., |(others, _)| own.iter().any(|it| others.contains(it)))
            {
                variables.extend(others);
                members.extend(indices);
            }
            groups.push((variables, members));
        }
        groups.into_iter().find_map(|(_, mut group)| {
            group.extend(&closed);
            group.sort_unstable();
            let last = self.ask(&group, Effort::Brief)?.then(|| group.pop())??;
            self.conclude(self.minimal(group, last, Effort::Brief))
        })
    }

    /// A contradiction that was found for another component.
    fn remembered(&self) -> Option<Contradiction> {
        let context = &self.hypotheses[..self.goal.context.len()];
        let position = |fact: &Term| context.iter().position(|(term, _)| *term == fact);
        let clause_cores = lock(self.clause_cores);
        let cores = clause_cores
            .iter()
            .filter_map(|facts| facts.iter().map(position).collect::<Option<Vec<usize>>>());
        let sorted = cores.map(|mut core| {
            core.sort_unstable();
            core
        });
        self.contradiction(&Core::Minimal(sorted.min_by_key(|core| core.last().copied())?))
    }

    /// The least effort that shows the first `end` hypotheses to be contradictory.
    fn least_effort(&self, end: usize) -> Effort {
        let mut efforts = [Effort::Rewriting, Effort::Brief].into_iter();
        efforts.find(|effort| self.ask(&prefix(end), *effort) == Some(true)).unwrap_or(Effort::Full)
    }

    /// Finds the assumption that completes the first contradiction, given that the hypotheses have
    /// one. `None` if the condition of a branch or an established fact completes it.
    fn trace(&self) -> Option<Contradiction> {
        let is_assumption = |index: usize| self.hypotheses[index].1.justification.is_assumption();
        let (mut end, mut effort) =
            (self.hypotheses.len(), self.least_effort(self.hypotheses.len()));
        loop {
            if effort == Effort::Rewriting || is_assumption(end.checked_sub(1)?) {
                end = self.shortest_prefix(end, effort);
            }
            let last = end.checked_sub(1)?;
            if !is_assumption(last) {
                // Beyond rewriting, a branch may only have led the prover to a contradiction that
                // was there before it.
                end = (effort != Effort::Rewriting)
                    .then(|| self.contradictory_prefix(last, is_assumption))??;
                effort = self.least_effort(end);
                continue;
            }
            let core = self.minimal(self.neighbourhood(last, effort), last, effort);
            // Before the text is blamed, make sure that it does not lie in a dead branch.
            match self.contradictory_prefix(*core.indices().last()?, |index| !is_assumption(index))
            {
                Some(branch) => (end, effort) = (branch, self.least_effort(branch)),
                None => return self.conclude(core),
            }
        }
    }

    /// The length of the prefix that ends with the last hypothesis of some kind before `end`, if
    /// that prefix is contradictory by itself.
    fn contradictory_prefix(
        &self,
        end: usize,
        is_of_kind: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let last = (0..end).rfind(|index| is_of_kind(*index))?;
        self.ask(&prefix(last + 1), Effort::Full)?.then_some(last + 1)
    }

    /// Keeps a contradiction among clauses for other components, unless the search for it was cut
    /// short.
    fn conclude(&self, core: Core) -> Option<Contradiction> {
        if self.engines.is_cancelled() {
            return None;
        }
        if let Core::Minimal(core) = &core
            && core.iter().all(|index| *index < self.goal.context.len())
        {
            lock(self.clause_cores)
                .push(core.iter().map(|index| self.hypotheses[*index].0.clone()).collect());
        }
        self.contradiction(&core)
    }

    /// The length of the shortest contradictory prefix, given that the first `end` hypotheses are
    /// one. The context is tried whole first, since the prover keeps its work on that.
    fn shortest_prefix(&self, end: usize, effort: Effort) -> usize {
        let context = self.goal.context.len();
        let is_contradictory = |length: usize| self.contradicts(&prefix(length), effort);
        if end <= context || (context > 0 && is_contradictory(context)) {
            least(1, end.min(context), is_contradictory)
        } else {
            least(context + 1, end, is_contradictory)
        }
    }

    /// A minimal contradictory set, in order, given that `open` and the later hypothesis `last` are
    /// a contradictory one.
    fn minimal(&self, mut open: Vec<usize>, last: usize, effort: Effort) -> Core {
        let mut core = vec![last];
        while !open.is_empty() {
            let with = |length: usize| self.contradicts(&[&open[..length], &core].concat(), effort);
            if with(0) {
                break;
            }
            if self.budget.get() == 0 && open.len() > SMALL_SET {
                return Core::Partial(core);
            }
            open.truncate(least(1, open.len(), with));
            core.splice(0..0, open.pop());
        }
        // The prover sees more in a small set than in the large ones that led to it.
        let mut index = core.len();
        while index > 0 && (2..=SMALL_SET).contains(&core.len()) {
            index -= 1;
            let spared = core.remove(index);
            if self.ask(&core, Effort::Brief) != Some(true) {
                core.insert(index, spared);
            }
        }
        Core::Minimal(core)
    }

    /// Some hypotheses before `last` that contradict it, in order. Those close to it are tried
    /// first, since it takes the prover long to give up on a large set that can hold.
    fn neighbourhood(&self, last: usize, effort: Effort) -> Vec<usize> {
        let variables: Vec<Vec<Variable>> =
            self.hypotheses[..=last].iter().map(|(term, _)| term.free_variables()).collect();
        let (mut reached, mut near) = (FxHashSet::from_iter(&variables[last]), Vec::new());
        for _ in 0..MAX_DISTANCE {
            let is_near = |index: &usize| {
                variables[*index].is_empty()
                    || variables[*index].iter().any(|variable| reached.contains(variable))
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

    /// As [`Search::ask`], while the budget lasts.
    fn contradicts(&self, indices: &[usize], effort: Effort) -> bool {
        let cost = match effort {
            Effort::Rewriting => 0,
            _ if self.budget.get() == 0 => return false,
            Effort::Brief => 1,
            Effort::Full => FULL_QUESTION_COST,
        };
        let answer = self.ask(indices, effort);
        if answer.is_none() {
            self.budget.set(self.budget.get().saturating_sub(cost));
        }
        answer == Some(true)
    }

    /// Whether some hypotheses contradict each other, if that is decided. `indices` are in order.
    fn ask(&self, indices: &[usize], effort: Effort) -> Option<bool> {
        let context = self.goal.context.len();
        // Clauses that are asked about for their own sake are local, which has the prover search
        // them thoroughly.
        let shares_context =
            context > 0 && indices.len() > context && indices[context - 1] == context - 1;
        let local = indices[if shares_context { context } else { 0 }..].iter();
        let goal = Goal {
            context: if shares_context { self.goal.context.clone() } else { Default::default() },
            local: local.map(|index| self.hypotheses[*index].0.clone()).collect(),
            conclusion: if effort == Effort::Full {
                self.goal.conclusion.clone()
            } else {
                Term::bool(false)
            },
        };
        self.engines.contradicts(&goal, effort)
    }

    /// What a core means for the goals: which of its members they must do without, if any.
    fn contradiction(&self, core: &Core) -> Option<Contradiction> {
        let members: Vec<Origin> =
            core.indices().iter().map(|index| self.hypotheses[*index].1.clone()).collect();
        let last = members.last().filter(|last| last.justification.is_assumption())?;
        // A refinement may well rule out every state in which an abstract operation can be called.
        if last.justification == Justification::Precondition
            && members.iter().any(|member| member.level < last.level)
        {
            return None;
        }
        // The earlier clauses can hold, and stay. Among properties, nothing tells which is the
        // wrong one.
        let file = |origin: &Origin| origin.span.map(|span| span.file);
        let is_at_fault = |member: &&Origin| {
            member.justification == last.justification
                && (last.justification == Justification::Clause(Clause::Properties)
                    || file(member) == file(last))
        };
        let set_aside = members.iter().filter(is_at_fault).cloned().collect();
        let extent = if matches!(core, Core::Minimal(_)) { Extent::Whole } else { Extent::Partial };
        Some(Contradiction { members, extent, set_aside })
    }
}

impl Core {
    fn indices(&self) -> &[usize] {
        let (Core::Minimal(indices) | Core::Partial(indices)) = self;
        indices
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
