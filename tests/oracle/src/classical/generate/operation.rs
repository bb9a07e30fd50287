//! Draws the initialisation and the operations of a machine.

use fastrand::Rng;

use super::Draw;
use super::vocabulary::Vocabulary;
use crate::classical::formula::{Comparison, Expression, Name, Predicate, Set, Substitution};
use crate::classical::model::{Component, Datum, Operation, Sort};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// Stores its input.
    Setter,
    /// Returns a datum.
    Getter,
    /// Changes variables and calls included machines.
    Update,
    /// Only bounds its output. The refinements compute that from the machines that they link to.
    Observer,
}

/// The bounds of an observer's output, until its code has shown tighter ones.
pub const ANY_OUTPUT: i16 = 9;

pub struct Specifier<'a> {
    pub machine: &'a Component,
    pub vocabulary: &'a Vocabulary,
    pub is_prob: bool,
    pub random: &'a mut Rng,
}

impl Specifier<'_> {
    pub fn initialisation(&mut self) -> Substitution {
        let is_own =
            |name: &Name| self.machine.variables.iter().any(|variable| variable.name == *name);
        let readable: Vec<Name> =
            self.vocabulary.integers.iter().copied().filter(|name| !is_own(name)).collect();
        let machine = self.machine;
        let parts = machine.variables.iter().map(|variable| {
            match (variable.sort, self.random.pick(&readable)) {
                (Sort::Relation, _) => {
                    Substitution::Assign(variable.name, Expression::EmptyRelation)
                }
                (Sort::Element, _) => choose(variable.name, Set::Named(machine.parameters[0].name)),
                (_, Some(name)) if self.random.chance(35) => {
                    Substitution::assign(variable.name, name)
                }
                _ if self.random.chance(25) => choose(variable.name, Set::interval(0, 1)),
                _ => Substitution::assign(variable.name, self.random.i16(0..=1)),
            }
        });
        Substitution::parallel(parts.collect())
    }

    pub fn operation(&mut self, name: Name, shape: Shape) -> Option<Operation> {
        let mut operation = Operation { name, ..Operation::default() };
        let variable = self.random.pick(&self.machine.variables);
        match (shape, variable) {
            (_, Some(variable)) if variable.bound().is_none() => {
                self.on_set_parameter(&mut operation, variable)
            }
            (Shape::Setter, variable) => {
                operation.input = Some(Set::interval(0, variable?.bound()?));
                operation.body = Substitution::assign(variable?.name, Name::INPUT);
                if self.machine.invariant.len() > self.machine.variables.len() {
                    operation
                        .precondition
                        .extend(self.vocabulary.with_input().condition(self.random));
                }
            }
            (Shape::Getter, _) => {
                let linked =
                    self.random.pick(&self.vocabulary.linked).filter(|_| self.random.chance(70));
                let source = linked.or_else(|| self.random.pick(&self.vocabulary.integers))?;
                operation.has_output = true;
                operation.body = Substitution::assign(Name::OUTPUT, source);
            }
            (Shape::Update, _) => self.update(&mut operation),
            (Shape::Observer, _) => {
                operation.has_output = true;
                operation.body = choose(Name::OUTPUT, Set::interval(-ANY_OUTPUT, ANY_OUTPUT));
            }
        }
        Some(operation)
    }

    fn on_set_parameter(&mut self, operation: &mut Operation, variable: Datum) {
        let (target, carrier) = (variable.name, self.machine.parameters[0].name);
        let has_input = self.random.chance(40);
        operation.input = has_input.then_some(Set::Named(carrier));
        operation.is_untyped = self.is_prob && self.random.bool();
        operation.body = match (variable.sort, has_input) {
            (Sort::Relation, true) => Substitution::Assign(
                target,
                Expression::WithPair { relation: target, element: Name::INPUT },
            ),
            (Sort::Relation, false) => {
                Substitution::Assign(target, Expression::Closure { relation: target, carrier })
            }
            (_, true) => Substitution::assign(target, Name::INPUT),
            (_, false) => choose(target, Set::Named(carrier)),
        };
    }

    fn update(&mut self, operation: &mut Operation) {
        let mut vocabulary = self.vocabulary.clone();
        if self.random.chance(25) {
            operation.input = Some(Set::interval(0, self.random.i16(1..=2)));
            vocabulary = vocabulary.with_input();
        }
        if self.random.chance(25) {
            operation.precondition.extend(vocabulary.condition(self.random));
        }
        let mut parts = Vec::new();
        for variable in &self.machine.variables {
            if self.random.chance(85) {
                parts.push(self.assignment(variable.name, &vocabulary));
            }
        }
        for link in 0..self.machine.links.len() {
            let callee = vocabulary
                .callee(self.random, |it| it.link == link && !it.is_seen && !it.has_output);
            if let Some(callee) = callee.filter(|_| self.random.chance(80)) {
                parts.push(vocabulary.call(callee, Name::OUTPUT, self.random));
            }
        }
        // ProB allows a sequence in a machine.
        let is_sequence = self.is_prob && self.random.chance(40);
        self.random.shuffle(&mut parts);
        let mut body =
            if is_sequence { Substitution::sequence(parts) } else { Substitution::parallel(parts) };
        if let Some(condition) =
            vocabulary.condition(self.random).filter(|_| self.random.chance(20))
        {
            body = Substitution::If(condition, Box::new(body), Box::default());
        }
        operation.has_output = self.random.chance(12);
        let result = operation
            .has_output
            .then(|| Substitution::assign(Name::OUTPUT, vocabulary.expression(self.random)));
        operation.body = Substitution::parallel(vec![body, result.unwrap_or_default()]);
    }

    fn assignment(&mut self, target: Name, vocabulary: &Vocabulary) -> Substitution {
        let plain = Substitution::assign(target, vocabulary.expression(self.random));
        match self.random.u8(..20) {
            0 => choose(target, Set::interval(0, vocabulary.atom(self.random))),
            1 => {
                let condition =
                    Predicate::compare(target, Comparison::Unequal, self.random.i16(0..=1));
                Substitution::Choose {
                    target,
                    set: Set::interval(0, 1),
                    condition: Some(condition),
                }
            }
            2 => Substitution::Choice(Box::new(plain), Box::default()),
            3..=5 => Substitution::If(
                Predicate::compare(target, Comparison::Less, vocabulary.atom(self.random)),
                Box::new(Substitution::assign(target, Expression::sum(target, 1))),
                Box::new(Substitution::assign(target, 0)),
            ),
            _ => plain,
        }
    }
}

pub fn choose(target: Name, set: Set) -> Substitution {
    Substitution::Choose { target, set, condition: None }
}
