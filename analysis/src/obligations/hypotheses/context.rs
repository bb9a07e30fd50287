//! A list of hypotheses that many goals share, and what needs no proof under it.

use std::sync::Arc;

use prover::{Goal, Op, Term};
use rustc_hash::FxHashSet;

use crate::obligations::{CLAUSES, Origin, Probe, Provenance, definedness};

/// Hypotheses that many goals share.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Context {
    pub terms: Arc<[Term]>,
    pub origins: Arc<[Origin]>,
    /// The hypotheses and what plainly follows from them. Such a goal is not worth listing.
    known: FxHashSet<Term>,
}

impl Context {
    /// Leaves out the hypotheses that are trivial or repeated.
    pub fn new<'a>(all: impl Iterator<Item = &'a Origin>) -> Context {
        let mut listed = FxHashSet::default();
        let origins: Arc<[Origin]> =
            all.filter(|it| !is_trivial(&it.fact) && listed.insert(&it.fact)).cloned().collect();
        let known = origins.iter().flat_map(|origin| consequences(&origin.fact)).collect();
        Context {
            terms: origins.iter().map(|origin| origin.fact.clone()).collect(),
            origins,
            known,
        }
    }

    /// The question whether these hypotheses can hold together.
    pub fn probe(&self) -> Option<Arc<Probe>> {
        let goal =
            Goal { context: self.terms.clone(), local: Vec::new(), conclusion: Term::bool(false) };
        let provenance = Provenance { context: self.origins.clone(), ..Provenance::default() };
        (!self.terms.is_empty())
            .then(|| Arc::new(Probe::new(CLAUSES.into(), goal, provenance, Vec::new())))
    }

    /// Whether a term needs no proof under these hypotheses.
    pub fn shows(&self, term: &Term) -> bool {
        is_trivial(term) || self.known.contains(term)
    }
}

/// A hypothesis, and the conditions of well-definedness that it states in other words.
pub fn consequences(term: &Term) -> Vec<Term> {
    let mut found = vec![term.clone()];
    if let Some((Op::Member, [element, set])) = term.as_apply() {
        match set.as_apply() {
            Some((Op::Relations(arrow), _)) if arrow.functional => {
                found.push(definedness::is_function(element))
            }
            Some((Op::Sequences { .. } | Op::Permutations, _)) => {
                found
                    .extend([definedness::is_function(element), definedness::is_sequence(element)]);
            }
            _ => {}
        }
    }
    found
}

/// Whether a predicate is true by its form alone, as the typing ones are.
fn is_trivial(term: &Term) -> bool {
    match term.as_apply() {
        Some((Op::Bool(value), _)) => *value,
        Some((Op::Equal, [left, right])) => left == right,
        Some((Op::Member | Op::Subset, [_, set])) => {
            matches!(set.as_apply(), Some((Op::Universe, _)))
        }
        _ => false,
    }
}
