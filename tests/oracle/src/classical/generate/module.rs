//! Draws one machine with its refinements, and keeps the parts that pass on a sample of states.

use fastrand::Rng;

use super::machine::{self, Outline};
use super::operation::{ANY_OUTPUT, Shape, Specifier, choose};
use super::profile::Profile;
use super::refine::{self, Level};
use super::vocabulary::Vocabulary;
use super::{Draw, Position};
use crate::classical::evaluate::{State, Store};
use crate::classical::execute::{Executor, Rule, Violation};
use crate::classical::explore::explore_root;
use crate::classical::formula::{Expression, Name, Set, Substitution};
use crate::classical::model::{Component, ComponentKind, Link, LinkKind, Model, Operation};
use crate::classical::system::{Implementations, System};

/// The most states on which an operation is tried.
const SAMPLE_SIZE: usize = 40;

/// How often a part is drawn before it is given up.
const ATTEMPTS: usize = 6;

/// How many observers are drawn in search of one that is right only on paper.
const SEARCH_ATTEMPTS: usize = 40;

/// Adds a module to the model. If that fails, the model is left with components to be thrown away.
pub fn add(model: &mut Model, position: Position, random: &mut Rng) -> Option<()> {
    let Outline { machine, hidden, is_refined } = machine::outline(model, position, random);
    let index = model.components.len();
    model.components.push(machine);
    let levels = if is_refined {
        add_levels(model, index, &hidden, position.profile, random)?
    } else {
        Vec::new()
    };
    let vocabulary = Vocabulary::of(model, index, is_refined);
    let mut module =
        Module { model, random, machine: index, levels, vocabulary, samples: Vec::new() };
    module.valuate_and_sample()?;
    (0..ATTEMPTS).find_map(|_| module.attempt(Module::add_initialisation))?;
    module.add_assertion();
    module.promote_included();
    for link in hidden.iter().filter(|link| link.is_instance()) {
        module.promote_hidden(link, position.profile);
    }
    for (number, shape) in module.shapes(&hidden, position).into_iter().enumerate() {
        let name = Name::new(&format!("op{}{number}", position.letter));
        // An exact specification is the easiest to break, so only the last attempt settles for
        // less.
        (1..=ATTEMPTS).find_map(|attempt| {
            module.attempt(|module| module.add_operation(name, shape, attempt < ATTEMPTS))
        });
    }
    if position.is_top && module.has_shared_state() {
        module.search(Name::new(&format!("op{}9", position.letter)));
    }
    module.write_extends();
    Some(())
}

/// A refinement, implementations, or both.
fn add_levels(
    model: &mut Model,
    machine: usize,
    hidden: &[Link],
    profile: Profile,
    random: &mut Rng,
) -> Option<Vec<Level>> {
    let name = model.components[machine].name.clone();
    let lower = |suffix, kind, upper| Component {
        name: format!("{name}_{suffix}"),
        kind,
        refines: Some(upper),
        ..Component::default()
    };
    let can_have_code = model.components[machine]
        .instances()
        .chain(hidden)
        .all(|link| refine::is_importable(model, link));
    let (mut levels, mut upper, mut hidden) = (Vec::new(), machine, hidden);
    if !can_have_code || random.chance(14) {
        levels.push(Level::add(
            model,
            lower('r', ComponentKind::Refinement, machine),
            hidden,
            profile,
            random,
        )?);
        (upper, hidden) = (levels[0].index, &[]);
        if !can_have_code || random.chance(35) {
            return Some(levels);
        }
    }
    levels.push(Level::add(
        model,
        lower('i', ComponentKind::Implementation, upper),
        hidden,
        profile,
        random,
    )?);
    if random.chance(profile.second_implementation) {
        let hidden = if random.chance(70) { hidden } else { &[] };
        levels.push(Level::add(
            model,
            lower('j', ComponentKind::Implementation, upper),
            hidden,
            profile,
            random,
        )?);
    }
    Some(levels)
}

struct Module<'a> {
    model: &'a mut Model,
    random: &'a mut Rng,
    machine: usize,
    levels: Vec<Level>,
    vocabulary: Vocabulary,
    /// One for the machine, and one for each level.
    samples: Vec<Sample>,
}

/// A component over the specifications of what it links to.
struct Sample {
    system: System,
    valuations: Vec<State>,
    states: Vec<State>,
}

impl Module<'_> {
    /// Undoes a change that fails.
    fn attempt(&mut self, change: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let before = self.model.components[self.machine..].to_vec();
        let result = change(self);
        if result.is_none() {
            self.model.components.splice(self.machine.., before);
        }
        result
    }

    fn valuate_and_sample(&mut self) -> Option<()> {
        let sample = self.sample(self.machine)?;
        self.samples.push(sample);
        for number in 0..self.levels.len() {
            let index = self.levels[number].index;
            let sample = (0..ATTEMPTS).find_map(|_| {
                if self.model.components[index].kind == ComponentKind::Implementation {
                    self.model.components[index].values =
                        self.levels[number].values(self.model, self.random);
                }
                self.sample(index)
            })?;
            self.samples.push(sample);
        }
        Some(())
    }

    fn sample(&mut self, component: usize) -> Option<Sample> {
        let system = System::link(self.model, component, &Implementations::new());
        let mut executor = Executor::new(self.model, &system);
        let valuations = executor.valuations();
        if !executor.violations.is_empty() {
            return None;
        }
        let states = executor.sample(&valuations, SAMPLE_SIZE, self.random);
        (!states.is_empty()).then_some(Sample { system, valuations, states })
    }

    fn specifier(&mut self) -> Specifier<'_> {
        let machine = &self.model.components[self.machine];
        Specifier {
            machine,
            vocabulary: &self.vocabulary,
            is_prob: self.model.is_prob,
            random: self.random,
        }
    }

    fn add_initialisation(&mut self) -> Option<()> {
        self.model.components[self.machine].initialisation = self.specifier().initialisation();
        for level in &self.levels {
            let (body, local_operations) = level.initialisation(self.model, self.random);
            let component = &mut self.model.components[level.index];
            (component.initialisation, component.local_operations) = (body, local_operations);
        }
        self.samples.iter().try_for_each(|sample| {
            let mut executor = Executor::new(self.model, &sample.system);
            for state in sample
                .valuations
                .iter()
                .flat_map(|it| executor.initialise(it.clone()))
                .collect::<Vec<_>>()
            {
                executor.check(&Store::new(state, 0));
            }
            self.accepts(&executor)
        })
    }

    /// Whether nothing is broken that the module's own obligations would speak of.
    fn accepts(&self, executor: &Executor) -> Option<()> {
        let is_taken_on_trust = |violation: &Violation| {
            let component = &self.model.components[violation.component];
            let used: Vec<_> = component
                .links_of(LinkKind::Uses)
                .flat_map(|it| self.model.linked_variables(it))
                .collect();
            let is_used = |name: &Name| used.iter().any(|variable| variable.name == *name);
            violation.component < self.machine
                && match violation.rule {
                    Rule::Invariant(number) => {
                        !component.invariant[number].names().iter().any(is_used)
                    }
                    other => matches!(other, Rule::Assertion(_)),
                }
        };
        executor.violations.iter().all(is_taken_on_trust).then_some(())
    }

    fn add_assertion(&mut self) {
        let machine = &self.model.components[self.machine];
        let seen: Vec<_> = machine
            .links_of(LinkKind::Sees)
            .flat_map(|it| self.model.linked_variables(it))
            .collect();
        let Some(assertion) =
            self.vocabulary.condition(self.random).filter(|_| self.random.chance(50))
        else {
            return;
        };
        let Sample { system, states, .. } = &self.samples[0];
        if seen.iter().all(|variable| !assertion.names().contains(&variable.name))
            && states
                .iter()
                .all(|state| Store::new(state.clone(), 0).holds(&system.nodes[0], &assertion))
        {
            self.model.components[self.machine].assertions.push(assertion);
        }
    }

    /// The operations of a link that another machine can offer as its own.
    fn promotable(&self, link: &Link) -> Vec<(Name, Operation)> {
        let operations = self.model.linked_operations(link).into_iter();
        let has_plain_input =
            |operation: &Operation| !matches!(operation.input, Some(Set::Named(_)));
        operations
            .filter(|(_, it)| has_plain_input(it))
            .map(|(name, it)| (name, it.clone()))
            .collect()
    }

    fn promote_included(&mut self) {
        for link in self.model.components[self.machine].instances().cloned().collect::<Vec<_>>() {
            let share = self.random.weighted(&[(60, 0), (15, 50), (25, 100)]);
            for (name, operation) in self.promotable(&link) {
                if self.random.chance(share) {
                    self.attempt(|module| {
                        module.model.components[module.machine].promotes.push(name);
                        module.refine_and_try(Operation { name, ..operation })
                    });
                }
            }
        }
    }

    /// Specifies operations that say nothing of a hidden instance, and lets the refinements promote
    /// that one's.
    fn promote_hidden(&mut self, link: &Link, profile: Profile) {
        let share = self.random.weighted(&[
            (90 - profile.extends_hidden, 0),
            (10, 50),
            (profile.extends_hidden, 100),
        ]);
        for (name, operation) in self.promotable(link) {
            if !name.to_string().contains('.') && self.random.chance(share) {
                let any_output = choose(Name::OUTPUT, Set::interval(-ANY_OUTPUT, ANY_OUTPUT));
                let body = if operation.has_output { any_output } else { Substitution::Skip };
                let operation = Operation { name, body, precondition: Vec::new(), ..operation };
                self.attempt(|module| module.specify(operation));
            }
        }
    }

    fn shapes(&mut self, hidden: &[Link], position: Position) -> Vec<Shape> {
        let machine = &self.model.components[self.machine];
        let has_variables = !machine.variables.is_empty();
        let has_state = !self.model.variables(self.machine).is_empty();
        let can_observe = !self.levels.is_empty() && !hidden.is_empty();
        let is_leaf = machine.links.is_empty() && hidden.is_empty();
        let shares = match position.is_top {
            true => [0, 0, if has_state { 90 } else { 10 }, 100, 25],
            false if is_leaf && has_variables => [85, 20, 25, 0, 0],
            false if is_leaf => [0, 30, 0, 0, 0],
            false => [40, if machine.links.is_empty() { 15 } else { 75 }, 90, 20, 0],
        };
        let shapes =
            [Shape::Setter, Shape::Getter, Shape::Update, Shape::Observer, Shape::Observer];
        let is_possible = |shape: &Shape| match shape {
            Shape::Setter => has_variables,
            Shape::Getter => true,
            Shape::Update => has_state || !hidden.is_empty(),
            Shape::Observer => can_observe,
        };
        let drawn = shapes.into_iter().zip(shares).filter(|(_, share)| self.random.chance(*share));
        drawn.map(|(shape, _)| shape).filter(is_possible).collect()
    }

    fn has_shared_state(&self) -> bool {
        let mut links = self.model.components.iter().flat_map(|component| &component.links);
        links.any(|link| !link.is_instance() && !self.model.variables(link.target).is_empty())
    }

    /// Looks for one more observer, which passes on the samples although a real run breaks
    /// something.
    fn search(&mut self, name: Name) {
        let Some(root) =
            self.levels.first().filter(|level| level.has_hidden_links()).map(|level| level.index)
        else {
            return;
        };
        let is_broken = |model: &Model| !explore_root(model, root).violations.is_empty();
        (0..SEARCH_ATTEMPTS).find_map(|_| {
            self.attempt(|module| {
                module.add_operation(name, Shape::Observer, false)?;
                is_broken(module.model).then_some(())
            })
        });
    }

    fn add_operation(&mut self, name: Name, shape: Shape, must_be_exact: bool) -> Option<()> {
        let operation = self.specifier().operation(name, shape)?;
        self.specify(operation)?;
        let body = &self.model.components[self.machine].operations.last()?.body;
        let is_loose = shape == Shape::Observer && matches!(body, Substitution::Choose { .. });
        (!(must_be_exact && is_loose)).then_some(())
    }

    fn specify(&mut self, operation: Operation) -> Option<()> {
        self.model.components[self.machine].operations.push(operation.clone());
        self.refine_and_try(operation)
    }

    /// Gives an operation of the machine to each level, and tries it at all of them.
    fn refine_and_try(&mut self, specification: Operation) -> Option<()> {
        let name = specification.name;
        for level in &self.levels {
            let offered = self.model.components[level.index]
                .instances()
                .flat_map(|it| self.model.linked_operations(it));
            if offered.into_iter().any(|(other, _)| other == name) {
                self.model.components[level.index].promotes.push(name);
                continue;
            }
            let (_, upper) =
                self.model.operations(level.upper).into_iter().find(|(other, _)| *other == name)?;
            let (operation, local_operations) = level.operation(self.model, upper, self.random);
            let component = &mut self.model.components[level.index];
            component.operations.push(operation);
            component.local_operations.extend(local_operations);
        }
        let is_observer = matches!(
            specification.body,
            Substitution::Choose { set: Set::Interval(_, Expression::Literal(ANY_OUTPUT)), .. }
        );
        let mut outputs = Vec::new();
        for sample in &self.samples[usize::from(is_observer)..] {
            outputs.extend(self.outputs(sample, name)?);
        }
        if is_observer {
            let (&low, &high) = (outputs.iter().min()?, outputs.iter().max()?);
            self.model.components[self.machine].operations.last_mut()?.body = match low == high {
                true => Substitution::assign(Name::OUTPUT, low),
                false => choose(Name::OUTPUT, Set::interval(low, high)),
            };
        }
        Some(())
    }

    /// The outputs of an operation, if it can run and breaks nothing.
    fn outputs(&self, sample: &Sample, operation: Name) -> Option<Vec<i16>> {
        let mut executor = Executor::new(self.model, &sample.system);
        let mut outputs = Vec::new();
        for state in &sample.states {
            for outcome in executor.cycle(0, operation, state) {
                if outcome.state == *state || executor.check(&outcome) {
                    outputs.push(outcome.output());
                }
            }
            self.accepts(&executor)?;
        }
        (!outputs.is_empty()).then_some(outputs)
    }

    /// Writes as EXTENDS most of the instances whose operations are all promoted.
    fn write_extends(&mut self) {
        for index in self.machine..self.model.components.len() {
            for number in 0..self.model.components[index].links.len() {
                let component = &self.model.components[index];
                let link = &component.links[number];
                let operations = self.model.linked_operations(link);
                let can_extend = link.is_instance()
                    && operations.iter().all(|(name, _)| component.promotes.contains(name));
                let share = if operations.is_empty() { 20 } else { 80 };
                self.model.components[index].links[number].extends =
                    can_extend && self.random.chance(share);
            }
        }
    }
}
