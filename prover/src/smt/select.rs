//! Chooses the hypotheses to try: first those close to the conclusion, then more, then all.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::simplify::{Hypothesis, Sequent};
use crate::{Term, Variable};

/// Growing lists of predicates. Each holds the negated conclusion, and the last holds everything.
///
/// The variables of `focus` count as the conclusion's.
pub fn selections<'s>(sequent: &'s Sequent, focus: &'s [Variable]) -> Vec<Vec<Term>> {
    let (negated, mut hypotheses): (Vec<&Hypothesis>, Vec<_>) =
        sequent.local.iter().partition(|hypothesis| hypothesis.is_from_conclusion());
    let local = hypotheses.len();
    hypotheses.extend(sequent.shared());
    let mut filter = RelevanceFilter::new(hypotheses, local);
    for part in negated {
        filter.choose(part);
    }
    filter.reach(focus);
    let mut lists = Vec::new();
    for stage in STAGES {
        filter.widen(&stage);
        lists.push(filter.chosen.clone());
    }
    // A list is not worth a try of its own if the next is hardly longer.
    let mut kept = vec![filter.everything()];
    for list in lists.into_iter().rev() {
        if kept.last().is_some_and(|next| next.len() > list.len() * 3 / 2 + 6) {
            kept.push(list);
        }
    }
    kept.reverse();
    kept
}

/// Selects hypotheses by the variables that they share with those chosen so far, as SInE does.
struct RelevanceFilter<'s> {
    /// The goal's own come first, and there are `local` of them.
    hypotheses: Vec<&'s Hypothesis>,
    local: usize,
    /// The hypotheses that mention each variable.
    mentions: FxHashMap<&'s Variable, Vec<usize>>,
    /// For each hypothesis, how many mention its rarest variable; 0 if it has no variable.
    rarest: Vec<usize>,
    is_chosen: Vec<bool>,
    chosen: Vec<Term>,
    /// The variables of the chosen predicates, in the order in which they came.
    reached: IndexSet<&'s Variable, FxBuildHasher>,
}

impl<'s> RelevanceFilter<'s> {
    fn new(hypotheses: Vec<&'s Hypothesis>, local: usize) -> RelevanceFilter<'s> {
        let mut mentions: FxHashMap<&Variable, Vec<usize>> = FxHashMap::default();
        for (index, hypothesis) in hypotheses.iter().enumerate() {
            for variable in hypothesis.variables() {
                mentions.entry(variable).or_default().push(index);
            }
        }
        let rarest_of = |hypothesis: &&Hypothesis| {
            hypothesis
                .variables()
                .iter()
                .map(|variable| mentions[variable].len())
                .min()
                .unwrap_or(0)
        };
        let rarest = hypotheses.iter().map(rarest_of).collect();
        let is_chosen = vec![false; hypotheses.len()];
        RelevanceFilter {
            hypotheses,
            local,
            mentions,
            rarest,
            is_chosen,
            chosen: Vec::new(),
            reached: IndexSet::default(),
        }
    }

    fn choose(&mut self, hypothesis: &'s Hypothesis) {
        self.chosen.push(hypothesis.predicate.clone());
        self.reach(hypothesis.variables());
    }

    fn reach(&mut self, variables: &'s [Variable]) {
        self.reached.extend(variables);
    }

    fn widen(&mut self, stage: &Stage) {
        let is_always_taken =
            |&index: &usize| self.rarest[index] == 0 || stage.all_local && index < self.local;
        self.take((0..self.hypotheses.len()).filter(is_always_taken).collect());
        let mut visited = 0;
        for _ in 0..stage.steps {
            let triggered = self.triggered(visited, stage.tolerance);
            visited = self.reached.len();
            self.take(triggered);
        }
    }

    fn take(&mut self, indices: Vec<usize>) {
        for index in indices {
            if !std::mem::replace(&mut self.is_chosen[index], true) {
                self.choose(self.hypotheses[index]);
            }
        }
    }

    /// The hypotheses that the reached variables from `first` on bring in. A variable that is
    /// everywhere brings in only those that have no much rarer one, or whose variables have all
    /// been reached.
    fn triggered(&self, first: usize, tolerance: usize) -> Vec<usize> {
        let mut found = Vec::new();
        for variable in self.reached.iter().skip(first) {
            let Some(indices) = self.mentions.get(variable) else { continue };
            for &index in indices {
                let mut own = self.hypotheses[index].variables().iter();
                if indices.len() <= self.rarest[index].saturating_mul(tolerance)
                    || own.all(|variable| self.reached.contains(variable))
                {
                    found.push(index);
                }
            }
        }
        found
    }

    /// The chosen predicates, then the others.
    fn everything(mut self) -> Vec<Term> {
        self.take((0..self.hypotheses.len()).collect());
        self.chosen
    }
}

struct Stage {
    /// How many times the new variables bring in further hypotheses.
    steps: usize,
    /// A variable brings a hypothesis in if it is at most this many times as common as the rarest
    /// variable there.
    tolerance: usize,
    /// Whether to take all the goal's own hypotheses: it may hold only because they contradict each
    /// other.
    all_local: bool,
}

/// From the narrowest selection to the widest.
const STAGES: [Stage; 3] = [
    Stage { steps: 2, tolerance: 2, all_local: false },
    Stage { steps: 2, tolerance: 3, all_local: true },
    Stage { steps: 3, tolerance: usize::MAX, all_local: true },
];
