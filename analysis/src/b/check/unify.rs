//! Sorts with unknowns in them, and their unification.
//!
//! An unknown is a `Sort::Carrier` whose name no identifier can have. So the typer builds the final
//! form at once, and only fills in the unknowns afterwards.

use std::cell::Cell;
use std::sync::Arc;

use prover::Sort;
use smol_str::format_smolstr;

/// The most constructors in a sort. Sorts share their parts, so a short text can make one of
/// exponential size.
pub const SORT_SIZE_LIMIT: u32 = 10_000;

#[derive(Default)]
pub struct Unifier {
    bindings: Vec<Option<Sort>>,
    /// How many more constructors the current walk may visit.
    fuel: Cell<u32>,
    has_overflowed: Cell<bool>,
}

/// The number of the unknown that a sort is.
pub fn unknown(sort: &Sort) -> Option<usize> {
    match sort {
        Sort::Carrier(name) => name.strip_prefix('?')?.parse().ok(),
        _ => None,
    }
}

/// A sort in B's notation, with `?` for what is unknown.
pub fn describe(sort: &Sort) -> String {
    match sort {
        Sort::Bool => "BOOL".into(),
        Sort::Int => "INTEGER".into(),
        Sort::Real => "REAL".into(),
        Sort::Float => "FLOAT".into(),
        Sort::String => "STRING".into(),
        Sort::Enumeration(enumeration) => enumeration.name.to_string(),
        Sort::Carrier(_) if unknown(sort).is_some() => "?".into(),
        Sort::Deferred(name) | Sort::Carrier(name) => name.to_string(),
        Sort::Set(element) => format!("POW({})", describe(element)),
        Sort::Pair(pair) if pair.1.components().is_some() => {
            format!("{} * ({})", describe(&pair.0), describe(&pair.1))
        }
        Sort::Pair(pair) => format!("{} * {}", describe(&pair.0), describe(&pair.1)),
        Sort::Record(fields) if let Some(name) = crate::b::theory::constructor(sort) => {
            format!(
                "{name}({})",
                fields.iter().map(|(_, sort)| describe(sort)).collect::<Vec<_>>().join(", ")
            )
        }
        Sort::Record(fields) => {
            let fields: Vec<_> =
                fields.iter().map(|(label, sort)| format!("{label}: {}", describe(sort))).collect();
            format!("struct({})", fields.join(", "))
        }
    }
}

impl Unifier {
    pub fn fresh(&mut self) -> Sort {
        self.bindings.push(None);
        Sort::Carrier(format_smolstr!("?{}", self.bindings.len() - 1))
    }

    /// The sort with its outermost constructor known, if it is.
    pub fn shallow<'a>(&'a self, mut sort: &'a Sort) -> &'a Sort {
        while let Some(bound) = unknown(sort).and_then(|index| self.bindings[index].as_ref()) {
            sort = bound;
        }
        sort
    }

    pub fn unify(&mut self, left: &Sort, right: &Sort) -> bool {
        self.fuel.set(3 * SORT_SIZE_LIMIT);
        self.unify_parts(left, right)
    }

    /// The sort with what is known filled in.
    pub fn resolve(&self, sort: &Sort) -> Sort {
        self.fuel.set(SORT_SIZE_LIMIT);
        self.fill(sort, &mut |_| None).unwrap_or_else(|| sort.clone())
    }

    /// Fills in what is known, and integers for the rest. Tells whether all was known.
    pub fn settle(&self, sort: &mut Sort) -> bool {
        let mut is_known = true;
        self.fuel.set(SORT_SIZE_LIMIT);
        let filled = self.fill(sort, &mut |_| {
            is_known = false;
            Some(Sort::Int)
        });
        if let Some(filled) = filled {
            *sort = filled;
        }
        is_known
    }

    pub fn is_known(&self, sort: &Sort) -> bool {
        self.fuel.set(SORT_SIZE_LIMIT);
        !self.mentions(sort, None)
    }

    /// Whether some sort has passed [`SORT_SIZE_LIMIT`]. No answer since then means anything.
    pub fn has_overflowed(&self) -> bool {
        self.has_overflowed.get()
    }

    fn step(&self) -> bool {
        match self.fuel.get().checked_sub(1) {
            Some(left) => self.fuel.set(left),
            None => self.has_overflowed.set(true),
        }
        !self.has_overflowed.get()
    }

    fn unify_parts(&mut self, left: &Sort, right: &Sort) -> bool {
        if !self.step() {
            return true;
        }
        let (left, right) = (self.shallow(left).clone(), self.shallow(right).clone());
        match (unknown(&left), unknown(&right)) {
            (Some(first), Some(second)) if first == second => return true,
            // The younger points to the older, which keeps chains short.
            (Some(first), Some(second)) if first < second => return self.bind(second, left),
            (Some(first), _) => return self.bind(first, right),
            (_, Some(second)) => return self.bind(second, left),
            (None, None) => {}
        }
        match (&left, &right) {
            (Sort::Set(left), Sort::Set(right)) => {
                Arc::ptr_eq(left, right) || self.unify_parts(left, right)
            }
            (Sort::Pair(left), Sort::Pair(right)) => {
                self.unify_parts(&left.0, &right.0) && self.unify_parts(&left.1, &right.1)
            }
            (Sort::Record(left), Sort::Record(right)) => {
                let mut fields = left.iter().zip(right.iter());
                left.len() == right.len()
                    && fields.all(|(left, right)| {
                        left.0 == right.0 && self.unify_parts(&left.1, &right.1)
                    })
            }
            _ => left == right,
        }
    }

    fn bind(&mut self, index: usize, sort: Sort) -> bool {
        let is_finite = !self.mentions(&sort, Some(index));
        if is_finite {
            self.bindings[index] = Some(sort);
        }
        is_finite
    }

    /// Whether that unknown, or any, is in the sort.
    fn mentions(&self, sort: &Sort, wanted: Option<usize>) -> bool {
        self.step()
            && match self.shallow(sort) {
                Sort::Set(element) => self.mentions(element, wanted),
                Sort::Pair(pair) => {
                    self.mentions(&pair.0, wanted) || self.mentions(&pair.1, wanted)
                }
                Sort::Record(fields) => fields.iter().any(|(_, sort)| self.mentions(sort, wanted)),
                leaf => {
                    unknown(leaf).is_some_and(|index| wanted.is_none_or(|wanted| wanted == index))
                }
            }
    }

    /// `None` if nothing changes, so that sorts stay shared.
    fn fill(&self, sort: &Sort, default: &mut dyn FnMut(usize) -> Option<Sort>) -> Option<Sort> {
        if !self.step() {
            return Some(Sort::Int);
        }
        match sort {
            Sort::Set(element) => self.fill(element, default).map(Sort::set),
            Sort::Pair(pair) => match (self.fill(&pair.0, default), self.fill(&pair.1, default)) {
                (None, None) => None,
                (left, right) => Some(Sort::pair(
                    left.unwrap_or_else(|| pair.0.clone()),
                    right.unwrap_or_else(|| pair.1.clone()),
                )),
            },
            Sort::Record(fields) => {
                let filled: Vec<_> =
                    fields.iter().map(|(_, sort)| self.fill(sort, default)).collect();
                filled.iter().any(Option::is_some).then(|| {
                    let fields = fields.iter().zip(filled);
                    Sort::Record(
                        fields
                            .map(|((label, old), new)| (label.clone(), new.unwrap_or(old.clone())))
                            .collect(),
                    )
                })
            }
            _ => {
                let index = unknown(sort)?;
                match &self.bindings[index] {
                    Some(bound) => Some(self.fill(bound, default).unwrap_or_else(|| bound.clone())),
                    None => default(index),
                }
            }
        }
    }
}
