//! Which declarations stand for one datum.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Leads from a datum to the one that stands for it. An alias is only ever made to a datum that
/// has none itself, so there is no cycle.
pub struct Aliases<T>(FxHashMap<T, T>);

impl<T> Default for Aliases<T> {
    fn default() -> Self {
        Aliases(FxHashMap::default())
    }
}

impl<T: Clone + Eq + Hash> Aliases<T> {
    /// The datum at the end of the aliases that start at this one.
    pub fn representative(&self, datum: &T) -> T {
        let mut current = datum;
        while let Some(next) = self.0.get(current) {
            current = next;
        }
        current.clone()
    }

    /// Makes two data one, with all that each is already one with. The representative of `kept`
    /// stands for them all.
    pub fn join(&mut self, kept: &T, other: &T) {
        self.redirect(self.representative(other), kept);
    }

    /// Makes `from` an alias of `to`, in place of any alias that it had.
    pub fn redirect(&mut self, from: T, to: &T) {
        let to = self.representative(to);
        if from != to {
            self.0.insert(from, to);
        }
    }
}
