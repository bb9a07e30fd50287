//! What the names and the types in the text of one instance stand for.

use prover::{Op, Sort, Term, Variable};
use rustc_hash::FxHashMap;
use smol_str::format_smolstr;

use super::InstanceGraph;
use super::variables::VariableName;
use crate::b::ir::{Reference, Span};
use crate::obligations::formula::Names;
use crate::obligations::{Fallible, NoGoal};

/// Reads the formulas of one instance.
pub struct Scope<'a> {
    pub graph: &'a InstanceGraph,
    pub instance: usize,
    /// Operation parameters and variables of VAR, ANY and LET.
    pub locals: Option<&'a FxHashMap<Span, Variable>>,
}

/// What stands for `x$0` until a state gives it a value.
pub fn before_of(variable: &Variable) -> Variable {
    Variable::new(format_smolstr!("{}$0", variable.name), variable.sort.clone())
}

impl Scope<'_> {
    /// All the values of a type of this instance's text.
    pub fn values_of(&self, sort: &Sort) -> Term {
        let whole = || Term::universe(self.sort(sort));
        let partial = &self.graph.instances[self.instance].partial_sets;
        let narrowed = match sort {
            Sort::Deferred(name) | Sort::Carrier(name) => {
                let argument = partial.iter().find(|(parameter, _)| parameter == name);
                return argument.map_or_else(whole, |(_, argument)| argument.clone());
            }
            Sort::Set(element) => Term::apply(
                Op::Subsets { finite: false, non_empty: false },
                [self.values_of(element)],
            ),
            Sort::Pair(pair) => {
                Term::apply(Op::Product, [self.values_of(&pair.0), self.values_of(&pair.1)])
            }
            Sort::Record(fields) => {
                let sets: Vec<Term> =
                    fields.iter().map(|(_, field)| self.values_of(field)).collect();
                Term::apply_with_sort(Op::Records, sets, Sort::set(self.sort(sort)))
            }
            _ => return whole(),
        };
        if narrowed.children().all(is_whole_sort) { whole() } else { narrowed }
    }

    /// The term for a set, a constant or a parameter of the machine.
    fn fixed_value(&self, reference: &Reference) -> Option<&Term> {
        let declaration = &reference.symbol.declaration;
        let parameter = || self.graph.instances[self.instance].parameters.get(declaration);
        self.graph.constants.get(declaration).or_else(parameter)
    }

    /// The variable that stands for something writable.
    pub fn variable(&self, reference: &Reference) -> Fallible<&Variable> {
        let local = self.locals.and_then(|locals| locals.get(&reference.symbol.declaration));
        local
            .or_else(|| {
                self.graph.instances[self.instance].visible.get(&VariableName::of(reference))
            })
            .ok_or_else(|| NoGoal::UnknownVariable {
                prefix: reference.prefix.clone(),
                name: reference.symbol.name.clone(),
            })
    }
}

impl Names for Scope<'_> {
    type Error = NoGoal;

    fn value(&self, reference: &Reference) -> Fallible<Term> {
        match self.fixed_value(reference) {
            Some(term) => Ok(term.clone()),
            None => Ok(self.variable(reference)?.term()),
        }
    }

    fn value_before(&self, reference: &Reference) -> Fallible<Term> {
        match self.fixed_value(reference) {
            Some(term) => Ok(term.clone()),
            None => Ok(before_of(self.variable(reference)?).term()),
        }
    }

    fn bounds(&self) -> (i64, i64) {
        self.graph.bounds
    }

    fn is_taken(&self, name: &str) -> bool {
        self.graph.is_taken(name)
    }

    fn sort(&self, sort: &Sort) -> Sort {
        self.graph.instances[self.instance].sorts.apply(sort)
    }

    fn is_partial(&self, sort: &Sort) -> bool {
        let has_arguments = !self.graph.instances[self.instance].partial_sets.is_empty();
        self.sort(sort) != *sort || has_arguments && !is_whole_sort(&self.values_of(sort))
    }
}

fn is_whole_sort(set: &Term) -> bool {
    matches!(set.as_apply(), Some((Op::Universe, _)))
}
