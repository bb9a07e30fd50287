//! The values of expressions and predicates.
//!
//! Every value is an integer. The elements of a deferred set are 0, 1 and 2. A set that stands as a
//! value has a bit for each of these, and a relation has a bit for each pair of them.

use super::formula::{Comparison, Expression, Name, Predicate, Set};
use super::system::Node;

/// The number of elements of a deferred set.
pub const CARRIER_SIZE: i16 = 3;

/// The value of each slot of a system.
pub type State = Vec<i16>;

/// The state of the system, with the input, output and local variables of the operation that is
/// running.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Store {
    pub state: State,
    pub frame: [i16; Name::FRAME_SIZE],
}

impl Store {
    /// The store in which an operation starts.
    pub fn new(state: State, input: i16) -> Store {
        let mut frame = [0; Name::FRAME_SIZE];
        frame[0] = input;
        Store { state, frame }
    }

    pub fn output(&self) -> i16 {
        self.frame[1]
    }

    pub fn read(&self, node: &Node, name: Name) -> i16 {
        name.place_in_frame().map_or_else(|| self.state[node.slot(name)], |place| self.frame[place])
    }

    pub fn with(mut self, node: &Node, name: Name, value: i16) -> Store {
        match name.place_in_frame() {
            Some(place) => self.frame[place] = value,
            None => self.state[node.slot(name)] = value,
        }
        self
    }

    pub fn value(&self, node: &Node, expression: &Expression) -> i16 {
        match expression {
            Expression::Literal(value) => *value,
            Expression::Name(name) => self.read(node, *name),
            Expression::Sum(left, right) => self.value(node, left) + self.value(node, right),
            Expression::Difference(left, right) => self.value(node, left) - self.value(node, right),
            Expression::Set(set) => {
                self.members(node, set).into_iter().fold(0, |bits, element| bits | 1 << element)
            }
            Expression::EmptyRelation => 0,
            Expression::WithPair { relation, element } => {
                let element = self.read(node, *element);
                self.read(node, *relation) | pair(element, element)
            }
            Expression::Closure { relation, carrier } => {
                closure(self.read(node, *relation), self.read(node, *carrier))
            }
        }
    }

    pub fn members(&self, node: &Node, set: &Set) -> Vec<i16> {
        match set {
            Set::Interval(low, high) => (self.value(node, low)..=self.value(node, high)).collect(),
            Set::Named(name) => elements(self.read(node, *name)).collect(),
            // An element that is out of its set breaks PROPERTIES, which is reported apart.
            Set::Listed(names) => names
                .iter()
                .map(|name| self.read(node, *name))
                .filter(|it| (0..CARRIER_SIZE).contains(it))
                .collect(),
        }
    }

    pub fn is_member(&self, node: &Node, name: Name, set: &Set) -> bool {
        let value = self.read(node, name);
        match set {
            Set::Interval(low, high) => {
                self.value(node, low) <= value && value <= self.value(node, high)
            }
            _ => self.members(node, set).contains(&value),
        }
    }

    pub fn holds(&self, node: &Node, predicate: &Predicate) -> bool {
        match predicate {
            Predicate::Compare(left, comparison, right) => {
                let (left, right) = (self.value(node, left), self.value(node, right));
                match comparison {
                    Comparison::Equal => left == right,
                    Comparison::Unequal => left != right,
                    Comparison::Less => left < right,
                    Comparison::AtMost => left <= right,
                }
            }
            Predicate::Member(name, set) => self.is_member(node, *name, set),
            Predicate::IsRelation { relation, carrier } => {
                let carrier = self.read(node, *carrier);
                let pairs = elements(carrier)
                    .flat_map(|from| elements(carrier).map(move |to| pair(from, to)));
                self.read(node, *relation) & !pairs.sum::<i16>() == 0
            }
            Predicate::Implies(left, right) => !self.holds(node, left) || self.holds(node, right),
        }
    }
}

fn elements(set: i16) -> impl Iterator<Item = i16> {
    (0..CARRIER_SIZE).filter(move |element| set & 1 << element != 0)
}

fn pair(from: i16, to: i16) -> i16 {
    1 << (from * CARRIER_SIZE + to)
}

fn closure(mut relation: i16, carrier: i16) -> i16 {
    for via in elements(carrier) {
        relation |= pair(via, via);
        for (from, to) in
            elements(carrier).flat_map(|from| elements(carrier).map(move |to| (from, to)))
        {
            if relation & pair(from, via) != 0 && relation & pair(via, to) != 0 {
                relation |= pair(from, to);
            }
        }
    }
    relation
}
