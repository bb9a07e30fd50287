//! Small instances: free sets, relations and functions as terms over fresh scalars, and their
//! values in a model.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::Ground;
use super::build::*;
use super::functions::FunctionSpace;
use super::listing::Entry;
use super::numbers::SCALE;
use crate::aig::Lit;
use crate::eval::Evaluator;
use crate::finite::theory::{Linear, Model, Range};
use crate::{Arrow, Op, Sort, Term, Value, Variable};

/// The limits of one search.
#[derive(Clone, Copy, Debug)]
pub struct Instance {
    /// The most elements of a deferred set.
    pub size: u32,
    /// The most members of a set, where its type has too many to give each a bit.
    pub slots: usize,
    /// The length to which an interval is held where it has to be listed.
    pub window: usize,
}

impl Instance {
    /// The limits for a set that is a member of another.
    fn nested(self) -> Instance {
        Instance { slots: self.slots.min(3), ..self }
    }
}

/// Something that is lower in a smaller model.
pub enum Measure {
    SetSize(Linear),
    /// The flag that leaves a member out of a set.
    Absence(Lit),
    Integer(Linear),
}

impl Ground<'_> {
    /// Tells the evaluator what the model makes of these variables and sets.
    pub fn describe<'v>(
        &self,
        model: &Model,
        variables: impl Iterator<Item = &'v Variable>,
        evaluator: &mut Evaluator,
    ) {
        let (mut seen, mut pending): (_, Vec<Variable>) =
            (FxHashSet::default(), variables.cloned().collect());
        while let Some(variable) = pending.pop() {
            if !seen.insert(variable.clone()) {
                continue;
            }
            match self.problem.definitions.get(&variable).or(self.shapes.get(&variable)) {
                Some(meaning) => {
                    pending.extend(meaning.free_variables());
                    evaluator.define(variable, meaning.clone());
                }
                None => {
                    let value = self.scalar(model, &variable.term());
                    if let Some(value) = value {
                        evaluator.assign(variable.clone(), value);
                    }
                }
            }
        }
    }

    /// Gives a variable its shape and its number even if no fact has needed them.
    pub fn include(&mut self, variable: &Variable) {
        if !self.problem.definitions.contains_key(variable) {
            self.resolve(&variable.term());
        }
    }

    pub fn size_in(&self, model: &Model, set: &SmolStr) -> u32 {
        self.sizes.get(set).and_then(|size| model.value(&self.theory, size).to_u32()).unwrap_or(1)
    }

    /// Whether the variable is a total function that was too large to list.
    pub fn is_table(&self, variable: &Variable) -> bool {
        self.shapes.get(variable).is_some_and(|shape| self.spaces.contains_key(shape))
    }

    /// What a smaller model would lower: set sizes, then members, then numbers.
    pub fn measures<'v>(&self, variables: impl Iterator<Item = &'v Variable>) -> Vec<Measure> {
        let (mut members, mut numbers) = (Vec::new(), Vec::new());
        for variable in variables.filter(|it| !self.problem.definitions.contains_key(it)) {
            let shape = self.shapes.get(variable);
            for scalar in shape.map_or_else(|| vec![variable.clone()], Term::free_variables) {
                members.extend(self.absences.get(&scalar).copied());
                numbers.extend(
                    self.numbers.get(&scalar.term()).filter(|_| scalar.sort == Sort::Int).cloned(),
                );
            }
        }
        let sizes = self.sizes.values().cloned().map(Measure::SetSize);
        let absences = members.into_iter().map(Measure::Absence);
        sizes.chain(absences).chain(numbers.into_iter().map(Measure::Integer)).collect()
    }

    /// The condition that a variable has a scalar value.
    pub fn has_value(&mut self, variable: &Variable, value: &Value) -> Option<Lit> {
        let constant = match (value, &variable.sort) {
            (Value::Bool(truth), Sort::Bool) => Term::bool(*truth),
            (Value::Int(number), Sort::Int) => Term::int(number.clone()),
            (Value::Element(index), Sort::Enumeration(_)) => {
                Term::apply_with_sort(Op::Element(*index), [], variable.sort.clone())
            }
            _ => return None,
        };
        Some(self.same(&variable.term(), &constant))
    }

    /// The size of a deferred or carrier set in an instance.
    pub(super) fn size(&mut self, sort: &Sort) -> Option<Linear> {
        let (Sort::Deferred(name) | Sort::Carrier(name)) = sort else { return None };
        let most = self.instance?.size;
        Some(
            self.sizes
                .entry(name.clone())
                .or_insert_with(|| self.theory.fresh(Range::new(1.into(), most.into())))
                .clone(),
        )
    }

    /// What a free variable is made of, unless it stays as it is.
    pub(super) fn shape(&mut self, variable: &Variable) -> Option<Term> {
        let shape = match (&variable.sort, self.instance) {
            (Sort::Pair(_) | Sort::Record(_), None) => {
                self.pattern(&variable.sort, &mut Vec::new())
            }
            (Sort::Pair(_) | Sort::Record(_) | Sort::Set(_), Some(instance)) => {
                let universe = Term::universe(variable.sort.clone());
                let windows = std::mem::replace(&mut self.windows, false);
                let shape = self
                    .inhabitant(self.problem.types.get(variable).unwrap_or(&universe), instance);
                self.windows = windows;
                shape
            }
            _ => return None,
        };
        self.shapes.insert(variable.clone(), shape.clone());
        Some(shape)
    }

    /// A term over fresh scalars that can be any small member of the set, and perhaps other things.
    fn inhabitant(&mut self, set: &Term, instance: Instance) -> Term {
        let (set, sort) = (self.resolve(set), element_sort(set));
        let inner = instance.nested();
        match (set.as_apply(), part_sorts(&sort), &sort) {
            (Some((Op::Product | Op::Records, factors)), ..) => {
                tuple(&sort, factors.iter().map(|it| self.inhabitant(it, instance)).collect())
            }
            (_, Some(sorts), _) => tuple(
                &sort,
                sorts
                    .into_iter()
                    .map(|it| self.inhabitant(&Term::universe(it), instance))
                    .collect(),
            ),
            (Some((Op::Intersection | Op::Difference, [larger, _])), ..) => {
                self.inhabitant(larger, instance)
            }
            (Some((Op::Relations(arrow), [from, to])), ..) if arrow.functional => {
                self.function(*arrow, from, to, instance)
            }
            (Some((Op::Relations(_), [from, to])), ..) => {
                self.part_of(&binary(Op::Product, from, to), instance)
            }
            (Some((Op::Subsets { .. }, [whole])), ..) => self.part_of(whole, instance),
            (Some((Op::Sequences { injective, .. }, [items])), ..) => {
                let distinct =
                    if *injective { self.list(items).map(|items| items.len()) } else { None };
                let longest = distinct.unwrap_or(usize::MAX).clamp(1, instance.window);
                self.limited |= distinct.is_none_or(|distinct| distinct > longest);
                let (index, size) = (
                    self.fresh(&Sort::Int),
                    self.inhabitant(
                        &binary(Op::Interval, &Term::int(0), &Term::int(longest)),
                        inner,
                    ),
                );
                let items: Vec<Term> =
                    (0..longest).map(|_| self.inhabitant(items, inner)).collect();
                lambda(
                    index.clone(),
                    &from_one(&size),
                    binary(Op::Apply, &Term::apply(Op::Sequence, items), &index.term()),
                )
            }
            (_, _, Sort::Set(element)) => match self.superset(&set) {
                Some(larger) if set.as_variable().is_none() => self.inhabitant(&larger, instance),
                _ => self.part_of(&Term::universe(Sort::clone(element)), instance),
            },
            _ => {
                let scalar = self.fresh(&sort).term();
                if matches!(
                    set.as_apply(),
                    Some((Op::Interval | Op::Naturals | Op::PositiveNaturals, _))
                ) && self.formula(&is_empty(&set)) == Lit::FALSE
                {
                    self.axiom(&Term::bool(true), &member(&scalar, &set));
                }
                scalar
            }
        }
    }

    /// Some members of the set, each under a flag of its own.
    fn part_of(&mut self, whole: &Term, instance: Instance) -> Term {
        let members = self.keys(whole, instance);
        let singletons: Vec<Term> =
            members.iter().map(|(possible, it)| self.optional(it, *possible)).collect();
        union(&element_sort(whole), &singletons)
    }

    /// The set's members if they are few, or else as many unknowns as there are slots.
    fn keys(&mut self, set: &Term, instance: Instance) -> Vec<Entry> {
        let inner = instance.nested();
        match self.list(set).filter(|members| members.len() <= 8 * instance.slots + 8) {
            Some(members) => members.to_vec(),
            None => {
                self.limited = true;
                (0..instance.slots).map(|_| (Lit::TRUE, self.inhabitant(set, inner))).collect()
            }
        }
    }

    /// The set of this member or, at the solver's choice, the empty set.
    fn optional(&mut self, member: &Term, possible: Lit) -> Term {
        // The solver's first guess for an input is true, which is to leave the member out.
        let absent = self.fresh(&Sort::Bool);
        let literal = self.formula(&absent.term());
        self.theory.assert_if(!possible, literal);
        self.absences.insert(absent.clone(), literal);
        Term::ite(absent.term(), Term::extension(member.sort().clone(), []), singleton(member))
    }

    fn function(&mut self, arrow: Arrow, from: &Term, to: &Term, instance: Instance) -> Term {
        let inner = instance.nested();
        let sort = Sort::pair(element_sort(from), element_sort(to));
        // A constant with a few exceptions is seldom one to one or onto, and cannot be counted or
        // summed.
        self.limited |= self.list(from).is_none();
        let whole = arrow.injective || arrow.surjective || instance.slots > 1;
        let listed = if whole && arrow.total {
            self.with_windows(|this| this.list(from))
        } else {
            self.list(from)
        };
        let listed = listed
            .filter(|keys| arrow.total && (arrow.injective || keys.len() <= 40 * instance.slots));
        let keys = listed.as_ref().map_or_else(|| self.keys(from, instance), |keys| keys.to_vec());
        let (nothing, mut cells) = (Term::extension(sort.clone(), []), Vec::new());
        for (present, key) in &keys {
            let cell = pair(key, &self.inhabitant(to, inner));
            cells.push(match listed {
                Some(_) => {
                    Term::ite(self.name_literal(*present), singleton(&cell), nothing.clone())
                }
                None => self.optional(&cell, *present),
            });
        }
        let mut chosen = union(&sort, &cells);
        if !self.is_functional(&chosen) {
            chosen = cells.iter().fold(nothing, |all, cell| binary(Op::Override, &all, cell));
        }
        if !arrow.total || listed.is_some() {
            return chosen;
        }
        let default = self.inhabitant(to, inner);
        self.axiom(&is_empty(from).negated(), &member(&default, to));
        self.axiom(&Term::bool(true), &subset(&chosen, &binary(Op::Product, from, to)));
        let function =
            binary(Op::Override, &binary(Op::Product, from, &singleton(&default)), &chosen);
        self.spaces.insert(
            function.clone(),
            FunctionSpace { from: from.clone(), to: to.clone(), total: true },
        );
        function
    }

    fn scalar(&self, model: &Model, name: &Term) -> Option<Value> {
        let number =
            self.numbers.get(name).map_or(BigInt::ZERO, |it| model.value(&self.theory, it));
        Some(match name.sort() {
            Sort::Bool => {
                let unused = name.as_variable().is_some_and(|it| self.absences.contains_key(it));
                let literal = self.formulas.get(name).copied().unwrap_or(Lit::FALSE);
                Value::Bool(if unused {
                    model.relies_on(literal).unwrap_or(true)
                } else {
                    model.truth(&self.theory, literal)
                })
            }
            Sort::Int => Value::Int(number),
            Sort::Real => {
                Value::Real(Box::new(num_rational::BigRational::new(number, SCALE.into())))
            }
            Sort::String => {
                let literal =
                    self.literals.iter().find(|(_, index)| number == BigInt::from(**index));
                match literal.and_then(|(term, _)| term.as_apply()) {
                    Some((Op::String(text), _)) => Value::String(text.clone()),
                    _ => Value::String(format!("text{number}").into()),
                }
            }
            Sort::Enumeration(set) => {
                Value::Element(number.to_u32().filter(|&it| (it as usize) < set.elements.len())?)
            }
            Sort::Deferred(set) | Sort::Carrier(set) => {
                Value::Element(number.to_u32().filter(|&it| it < self.size_in(model, set))?)
            }
            _ => return None,
        })
    }
}
