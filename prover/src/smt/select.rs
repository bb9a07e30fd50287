//! Chooses the hypotheses to try: first those close to the conclusion, then more, then all.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::simplify::{Hypothesis, Sequent};
use crate::{Term, Variable};

/// Growing lists of predicates. Each holds the negated conclusion, and the last holds everything.
///
/// The variables of `focus` count as the conclusion's.
pub fn selections<'s>(sequent: &'s Sequent, focus: &'s [Variable]) -> Vec<Vec<Term>> {
    let (negated, mut hypotheses): (Vec<&Hypothesis>, Vec<_>) =
        sequent.local.iter().partition(|h| h.from_conclusion);
    let local = hypotheses.len();
    hypotheses.extend(sequent.shared());
    let mut mentions: FxHashMap<&Variable, Vec<usize>> = FxHashMap::default();
    for (index, hypothesis) in hypotheses.iter().enumerate() {
        hypothesis
            .variables()
            .iter()
            .for_each(|variable| mentions.entry(variable).or_default().push(index));
    }
    let rarest: Vec<usize> = hypotheses
        .iter()
        .map(|h| h.variables().iter().map(|v| mentions[v].len()).min().unwrap_or(0))
        .collect();

    let mut chosen: Vec<Term> = negated.iter().map(|part| part.predicate.clone()).collect();
    let mut taken = vec![false; hypotheses.len()];
    let mut reached: FxHashSet<&Variable> = FxHashSet::default();
    let mut variables: Vec<&Variable> = Vec::new();
    variables.extend(
        negated.iter().flat_map(|part| part.variables()).chain(focus).filter(|v| reached.insert(v)),
    );
    let mut lists: Vec<Vec<Term>> = Vec::new();
    for Stage { steps, tolerance, all_local } in STAGES {
        let mut found: Vec<usize> =
            (0..hypotheses.len()).filter(|&i| rarest[i] == 0 || all_local && i < local).collect();
        let mut visited = 0;
        for step in 0..=steps {
            for index in std::mem::take(&mut found) {
                if !std::mem::replace(&mut taken[index], true) {
                    chosen.push(hypotheses[index].predicate.clone());
                    variables
                        .extend(hypotheses[index].variables().iter().filter(|v| reached.insert(v)));
                }
            }
            // A variable that is everywhere brings in only the hypotheses that have no much rarer
            // one, or whose variables have all been reached.
            for indices in variables[visited..]
                .iter()
                .filter_map(|variable| mentions.get(variable))
                .filter(|_| step < steps)
            {
                found.extend(indices.iter().filter(|&&index| {
                    indices.len() <= rarest[index].saturating_mul(tolerance)
                        || hypotheses[index]
                            .variables()
                            .iter()
                            .all(|variable| reached.contains(variable))
                }));
            }
            visited = variables.len();
        }
        lists.push(chosen.clone());
    }
    chosen.extend(
        hypotheses.iter().zip(taken).filter(|(_, taken)| !taken).map(|(h, _)| h.predicate.clone()),
    );
    // A list is not worth a try of its own if the next is hardly longer.
    let mut kept = vec![chosen];
    for list in lists.into_iter().rev() {
        if kept.last().is_some_and(|next| next.len() > list.len() * 3 / 2 + 6) {
            kept.push(list);
        }
    }
    kept.reverse();
    kept
}

struct Stage {
    steps: usize,
    tolerance: usize,
    /// A goal may hold only because its guards contradict each other.
    all_local: bool,
}

const STAGES: [Stage; 3] = [
    Stage { steps: 2, tolerance: 2, all_local: false },
    Stage { steps: 2, tolerance: 3, all_local: true },
    Stage { steps: 3, tolerance: usize::MAX, all_local: true },
];
