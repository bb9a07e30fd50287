//! Makes the theory, the context and the first machine.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::formula::{Formula, Name, Operator, Sign};
use super::model::{
    Context, Event, Fact, Machine, Model, Polymorphic, Polymorphism, Range, Status, Theory,
};

/// The variables of the first machine lie between 0 and the constant `top`, which is at most this.
pub const GREATEST: i64 = 4;

pub struct Generator {
    pub random: fastrand::Rng,
    pub features: BTreeSet<&'static str>,
    /// How many more mistakes the project may have.
    slips: u8,
    theory: Theory,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        let mut random = fastrand::Rng::with_seed(seed);
        let slips = [0, 1, 1, 1, 1, 2][random.usize(..6)];
        Generator { random, features: BTreeSet::new(), slips, theory: Theory::default() }
    }

    pub fn model(&mut self) -> Model {
        self.theory = self.theory();
        let context = self.context();
        let mut machines = vec![self.first_machine()];
        for level in 1..=[0, 1, 1, 1, 1, 2, 2][self.random.usize(..7)] {
            machines.push(self.refinement(&machines[level - 1], level));
        }
        Model { theory: std::mem::take(&mut self.theory), context, machines }
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    /// Whether to use a construct, which is then counted.
    pub fn uses(&mut self, feature: &'static str, percent: u8) -> bool {
        let is_used = self.chance(percent);
        self.features.extend(is_used.then_some(feature));
        is_used
    }

    /// Whether to make a mistake here.
    pub fn slips(&mut self, percent: u8) -> bool {
        let slips = self.slips > 0 && self.chance(percent);
        self.slips -= u8::from(slips);
        slips
    }

    /// 1 for a mistake, to put a number out by one.
    pub fn error(&mut self, percent: u8) -> i64 {
        self.slips(percent).into()
    }

    fn theory(&mut self) -> Theory {
        let mut theory = Theory::default();
        let argument = || Formula::Name("v");
        if self.uses("Event-B predicate with a declared set", 20) {
            let greatest_argument = GREATEST - self.error(25);
            let (name, definition) = ("above", argument().with(Sign::Greater, GREATEST));
            let has_condition = self.chance(25);
            let operator = Operator {
                name,
                greatest_argument,
                has_condition,
                greatest_result: None,
                definition,
            };
            theory.operators.push(Rc::new(operator));
        }
        if self.uses("Event-B operator with a declared set", 15) {
            let greatest_argument = GREATEST - 1 - self.error(10);
            let greatest_result = self.random.bool().then(|| GREATEST - self.error(15));
            let (name, definition, has_condition) = ("next", argument().plus(1), self.chance(25));
            theory.operators.push(Rc::new(Operator {
                name,
                greatest_argument,
                has_condition,
                greatest_result,
                definition,
            }));
        }
        if self.uses("Event-B polymorphic theory", 15) {
            let operator = match self.random.bool() {
                true => Polymorphic::Rank,
                false if self.slips(40) => Polymorphic::IndirectWidth,
                false => Polymorphic::Width,
            };
            let constructors = &["north", "south", "east"][..self.random.usize(1..=3)];
            theory.polymorphism = Some(Polymorphism { constructors, operator });
        }
        theory
    }

    fn context(&mut self) -> Context {
        let top = || Formula::Name("top");
        let mut context =
            Context { constants: vec![Range::new("top", 1, GREATEST)], ..Context::default() };
        context
            .axioms
            .push(Fact::new("least", top().with(Sign::Greater, self.random.i64(1..GREATEST))));
        if self.uses("Event-B theorem of a context", 30) {
            let theorem = Fact::theorem("some", top().with(Sign::Greater, 1 + self.error(8)));
            let position = if self.slips(8) { 0 } else { 1 };
            context.axioms.insert(position, theorem);
        }
        let Some(Polymorphism { constructors, operator }) = self.theory.polymorphism else {
            return context;
        };
        let theorem = if operator == Polymorphic::Rank {
            let [left, right] = ["rank(north)", "rank(TRUE)"];
            context.ranks = vec![Range::new(left, 0, 1), Range::new(right, 0, 1)];
            Formula::Name(left).with(Sign::AtMost, Formula::Name(right).plus(1 - self.error(25)))
        } else {
            let size = constructors.len() as i64;
            let difference =
                if operator == Polymorphic::IndirectWidth || self.slips(20) { 0 } else { size - 2 };
            let booleans = Formula::Width { element: "TRUE", size: 2 };
            Formula::Width { element: "north", size }.with(Sign::Equal, booleans.plus(difference))
        };
        context.axioms.push(Fact::theorem("types", theorem));
        context
    }

    fn first_machine(&mut self) -> Machine {
        let variables = if self.chance(25) { vec!["x", "w"] } else { vec!["x"] };
        let mut invariants: Vec<_> =
            variables.iter().map(|name| Fact::within(Range::new(name, 0, "top"))).collect();
        if let Some(above) = self.applied("above", "x") {
            invariants.push(Fact::new("safe", Formula::Not(Box::new(above))));
        }
        if self.uses("Event-B theorem of a machine", 20) {
            invariants.push(Fact::theorem(
                "small",
                Formula::Name("x").with(Sign::AtMost, GREATEST - self.error(10)),
            ));
        }
        let starts = variables
            .iter()
            .map(|name| Range::new(name, -self.error(1), self.random.i64(0..=2)))
            .collect();
        let initialisation =
            Event { name: "INITIALISATION".into(), actions: starts, ..Event::default() };
        let has_variant = self.uses("Event-B variant", 45);
        let mut events = Vec::new();
        for index in 0..self.random.usize(2..=3) {
            let variable = variables[self.random.usize(..variables.len())];
            // With a variant, the first event lowers it.
            let shape =
                if has_variant && index == 0 { 0 } else { self.random.usize(..SHAPES.len()) };
            let mut event = self.event(SHAPES[shape], variable, index);
            let (lowers, keeps) = match SHAPES[shape] {
                _ if variable != "x" => (false, true),
                Shape::Down => (true, true),
                Shape::Reset => (false, true),
                _ => (false, false),
            };
            if has_variant && (lowers || self.slips(3)) {
                event.status = Status::Convergent;
            } else if (keeps || !has_variant || self.slips(5))
                && self.uses("Event-B anticipated event", 20)
            {
                event.status = Status::Anticipated;
            }
            events.push(event);
        }
        let variant = has_variant.then(|| Formula::Name("x").plus(-2 * self.error(3)));
        Machine {
            name: "M0",
            variables,
            invariants,
            glue: Vec::new(),
            variant,
            initialisation,
            events,
        }
    }

    fn event(&mut self, shape: Shape, name: Name, index: usize) -> Event {
        let (variable, error) = (Formula::Name(name), self.error(2));
        let (parameter, guard, action) = match shape {
            Shape::Down => {
                let lower = variable.clone().plus(-1);
                let action = if self.chance(30) {
                    Range::new(name, 0, lower)
                } else {
                    Range::exactly(name, lower)
                };
                (None, Some(variable.clone().with(Sign::Greater, -error)), action)
            }
            Shape::Up => {
                let next = self.applied("next", name).unwrap_or(variable.clone().plus(1));
                let guard = variable.clone().with(Sign::Less, Formula::Name("top").plus(error));
                (None, Some(guard), Range::exactly(name, next))
            }
            Shape::Reset => {
                let guard = variable.clone().with(Sign::Equal, self.random.i64(1..=2));
                (None, Some(guard), Range::exactly(name, -error))
            }
            Shape::Store => {
                let is_wrapped = self.theory.polymorphism.is_some() && self.chance(50);
                let value =
                    if is_wrapped { Formula::Same(Box::new("p".into())) } else { "p".into() };
                (
                    Some(Range::new("p", 0, Formula::Name("top").plus(error))),
                    None,
                    Range::exactly(name, value),
                )
            }
            Shape::Add => {
                let sum = variable.clone().with(Sign::Plus, "p");
                let guard = sum.clone().with(Sign::AtMost, Formula::Name("top").plus(error));
                (
                    Some(Range::new("p", 1, self.random.i64(1..=2))),
                    Some(guard),
                    Range::exactly(name, sum),
                )
            }
            Shape::Confirm => {
                let value =
                    if self.chance(50) { variable.clone() } else { self.random.i64(0..=2).into() };
                (
                    Some(Range::exactly("p", value)),
                    None,
                    Range::exactly(name, self.random.i64(0..=2) - error),
                )
            }
        };
        let mut guards: Vec<_> = guard.into_iter().map(|guard| Fact::new("guard", guard)).collect();
        if shape == Shape::Up && self.uses("Event-B theorem among guards", 30) {
            let theorem =
                Fact::theorem("room", variable.with(Sign::Less, GREATEST - self.error(10)));
            let position = if self.slips(10) { 0 } else { 1 };
            guards.insert(position, theorem);
        }
        let name = format!("{shape:?}{index}").to_lowercase();
        Event { name, parameter, guards, actions: vec![action], ..Event::default() }
    }

    /// An operator applied to a variable, if the theory has it.
    fn applied(&self, operator: Name, variable: Name) -> Option<Formula> {
        let operator = self.theory.operators.iter().find(|it| it.name == operator)?;
        Some(Formula::Apply(operator.clone(), Box::new(variable.into())))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    Down,
    Up,
    Reset,
    Store,
    Add,
    /// An equality fixes its parameter.
    Confirm,
}

const SHAPES: [Shape; 8] = [
    Shape::Down,
    Shape::Up,
    Shape::Up,
    Shape::Reset,
    Shape::Reset,
    Shape::Store,
    Shape::Add,
    Shape::Confirm,
];
