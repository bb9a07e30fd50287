//! The structure of a generated project.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::formula::{Formula, Name, Operator, Sign, State};

pub struct Model {
    pub theory: Theory,
    pub context: Context,
    /// Each refines the one before.
    pub machines: Vec<Machine>,
}

#[derive(Default)]
pub struct Theory {
    pub operators: Vec<Rc<Operator>>,
    pub polymorphism: Option<Polymorphism>,
}

/// The theory has a type parameter, a data type and the operator `same`.
pub struct Polymorphism {
    pub constructors: &'static [Name],
    pub operator: Polymorphic,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Polymorphic {
    /// `width` is defined as the size of its type.
    Width,
    /// The same, through an operator whose own type does not have the type parameter.
    IndirectWidth,
    /// Of `rank`, an axiom says only that it is 0 or 1.
    Rank,
}

#[derive(Default)]
pub struct Context {
    pub constants: Vec<Range>,
    /// Applications of `rank`, which are executed as constants that the text does not declare.
    pub ranks: Vec<Range>,
    pub axioms: Vec<Fact>,
}

pub struct Machine {
    pub name: Name,
    pub variables: Vec<Name>,
    /// With the theorems.
    pub invariants: Vec<Fact>,
    /// The value of each abstract variable that vanishes here. The invariants state these
    /// equalities.
    pub glue: Vec<(Name, Formula)>,
    pub variant: Option<Formula>,
    pub initialisation: Event,
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    pub label: String,
    pub predicate: Predicate,
    pub is_theorem: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Predicate {
    Within(Range),
    Other(Formula),
}

/// An extended event holds what it inherits too.
#[derive(Clone, Default)]
pub struct Event {
    pub name: String,
    pub status: Status,
    pub refines: Vec<String>,
    pub is_extended: bool,
    /// Its range is the first guard.
    pub parameter: Option<Range>,
    pub guards: Vec<Fact>,
    pub witness: Option<Range>,
    pub actions: Vec<Range>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Ordinary,
    Convergent,
    Anticipated,
}

/// A name and the values that it may take. It is written as an equality where the bounds are the
/// same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Range {
    pub name: Name,
    pub low: Formula,
    pub high: Formula,
}

impl Range {
    pub fn new(name: Name, low: impl Into<Formula>, high: impl Into<Formula>) -> Range {
        Range { name, low: low.into(), high: high.into() }
    }

    pub fn exactly(name: Name, value: impl Into<Formula>) -> Range {
        let value = value.into();
        Range::new(name, value.clone(), value)
    }

    /// `None` where a bound is not defined.
    pub fn values(&self, state: &State) -> Option<RangeInclusive<i64>> {
        Some(self.low.value(state)?..=self.high.value(state)?)
    }

    pub fn replace(&mut self, name: Name, value: &Formula) {
        self.low.replace(name, value);
        self.high.replace(name, value);
    }
}

impl Fact {
    pub fn new(label: impl Into<String>, formula: Formula) -> Fact {
        Fact { label: label.into(), predicate: Predicate::Other(formula), is_theorem: false }
    }

    pub fn theorem(label: impl Into<String>, formula: Formula) -> Fact {
        Fact { is_theorem: true, ..Fact::new(label, formula) }
    }

    pub fn within(range: Range) -> Fact {
        Fact {
            label: format!("{}_range", range.name),
            predicate: Predicate::Within(range),
            is_theorem: false,
        }
    }

    /// `None` where it is not defined.
    pub fn holds(&self, state: &State) -> Option<bool> {
        match &self.predicate {
            Predicate::Within(range) => Some(range.values(state)?.contains(&state[range.name])),
            Predicate::Other(formula) => Some(formula.value(state)? == 1),
        }
    }
}

impl Event {
    /// Replaces a name wherever the event reads it.
    pub fn replace(&mut self, name: Name, value: &Formula) {
        let ranges = self.parameter.iter_mut().chain(&mut self.witness).chain(&mut self.actions);
        for range in ranges {
            range.replace(name, value);
        }
        for guard in &mut self.guards {
            match &mut guard.predicate {
                Predicate::Within(range) => range.replace(name, value),
                Predicate::Other(formula) => formula.replace(name, value),
            }
        }
    }

    /// Its guards as one formula, if it has any.
    pub fn guard(&self) -> Option<Formula> {
        let formulas = self.guards.iter().filter_map(|guard| match &guard.predicate {
            Predicate::Other(formula) if !guard.is_theorem => Some(formula.clone()),
            _ => None,
        });
        formulas.reduce(|left, right| left.with(Sign::And, right))
    }
}
