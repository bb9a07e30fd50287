//! What the operations of a component can read and call, and random formulas over that.

use fastrand::Rng;

use super::Draw;
use super::machine::integers;
use crate::classical::formula::{Comparison, Expression, Name, Predicate, Set, Substitution};
use crate::classical::model::{Datum, Link, LinkKind, Model, Sort};

#[derive(Clone)]
pub struct Vocabulary {
    /// The integers that can be read.
    pub integers: Vec<Name>,
    /// Those of them that belong to another machine.
    pub linked: Vec<Name>,
    pub callees: Vec<Callee>,
    /// `b - a` for each conjunct `a <= b` of the invariant. An operation that uses one relies on
    /// that conjunct.
    margins: Vec<Expression>,
}

#[derive(Clone)]
pub struct Callee {
    pub name: Name,
    /// The number of the link that gives it.
    pub link: usize,
    pub is_seen: bool,
    pub is_query: bool,
    pub has_output: bool,
    input: Input,
}

#[derive(Clone)]
enum Input {
    None,
    Integer,
    /// One of these constants.
    Element(Vec<Name>),
}

impl Vocabulary {
    /// A component that is code, or is to become code, reads no abstract variable of another
    /// machine.
    pub fn of(model: &Model, index: usize, is_for_code: bool) -> Vocabulary {
        let component = &model.components[index];
        let machine = &model.components[model.machine(index)];
        let mut linked = Vec::new();
        for link in &component.links {
            let variables = model.linked_variables(link).into_iter();
            linked.extend(integers(
                variables.filter(|variable| variable.is_concrete() || !is_for_code),
            ));
            linked.extend(integers(model.constants(link.target)));
        }
        let own = component.variables.iter().chain(&machine.constants).chain(&machine.parameters);
        let integers = [integers(own.copied()), linked.clone()].concat();
        let margins = component.invariant.iter().filter_map(|conjunct| match conjunct {
            Predicate::Compare(low, Comparison::AtMost, high) => {
                Some(Expression::difference(high.clone(), low.clone()))
            }
            _ => None,
        });
        let margins = margins
            .filter(|margin| margin.names().iter().all(|name| integers.contains(name)))
            .collect();
        let links =
            component.links.iter().enumerate().filter(|(_, link)| link.kind != LinkKind::Uses);
        let callees = links
            .flat_map(|(number, link)| callees(model, &machine.constants, number, link))
            .collect();
        Vocabulary { integers, linked, callees, margins }
    }

    pub fn with_input(&self) -> Vocabulary {
        let mut vocabulary = self.clone();
        vocabulary.integers.extend([Name::INPUT; 2]);
        vocabulary
    }

    pub fn atom(&self, random: &mut Rng) -> Expression {
        match random.pick(&self.integers) {
            Some(name) if random.chance(65) => name.into(),
            _ => random.i16(0..=2).into(),
        }
    }

    pub fn expression(&self, random: &mut Rng) -> Expression {
        if let Some(margin) = random.pick(&self.margins).filter(|_| random.chance(45)) {
            return margin;
        }
        match random.u8(..10) {
            0 => Expression::sum(self.atom(random), self.atom(random)),
            1 => Expression::difference(self.atom(random), self.atom(random)),
            2 => Expression::difference(random.i16(1..=2), self.atom(random)),
            _ => self.atom(random),
        }
    }

    pub fn condition(&self, random: &mut Rng) -> Option<Predicate> {
        let left = random.pick(&self.integers)?;
        let comparison = random.pick(&[
            Comparison::Equal,
            Comparison::Unequal,
            Comparison::Less,
            Comparison::AtMost,
        ])?;
        let right = self.atom(random);
        (!right.names().contains(&left)).then(|| Predicate::compare(left, comparison, right))
    }

    pub fn callee(&self, random: &mut Rng, test: impl Fn(&Callee) -> bool) -> Option<&Callee> {
        random.choice(self.callees.iter().filter(|callee| test(callee)).collect::<Vec<_>>())
    }

    /// A call, whose output goes to `output` if it has one.
    pub fn call(&self, callee: &Callee, output: Name, random: &mut Rng) -> Substitution {
        let input = match &callee.input {
            Input::None => None,
            Input::Integer if random.bool() => Some(self.atom(random)),
            Input::Integer => Some(random.i16(0..=2).into()),
            Input::Element(constants) => random.pick(constants).map(Expression::Name),
        };
        Substitution::Call {
            output: callee.has_output.then_some(output),
            operation: callee.name,
            input,
        }
    }
}

fn callees(model: &Model, constants: &[Datum], number: usize, link: &Link) -> Vec<Callee> {
    let is_interval =
        |it: &Expression| matches!(it, Expression::Set(set) if matches!(**set, Set::Interval(..)));
    let elements: Vec<Name> =
        constants.iter().filter(|it| it.sort == Sort::Element).map(|it| it.name).collect();
    let is_seen = link.kind == LinkKind::Sees;
    let callees = model.linked_operations(link).into_iter().map(|(name, operation)| Callee {
        name,
        link: number,
        is_seen,
        is_query: operation.body.is_query(),
        has_output: operation.has_output,
        input: match operation.input {
            None => Input::None,
            Some(Set::Named(_)) if !link.arguments.iter().any(is_interval) => {
                Input::Element(elements.clone())
            }
            Some(_) => Input::Integer,
        },
    });
    callees.filter(|callee| callee.is_query || !is_seen).collect()
}
