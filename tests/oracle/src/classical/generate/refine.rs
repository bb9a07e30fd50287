//! Derives a refinement or an implementation from the component above it.

use fastrand::Rng;

use super::Draw;
use super::machine::integers;
use super::operation::ANY_OUTPUT;
use super::profile::Profile;
use super::vocabulary::Vocabulary;
use crate::classical::formula::{Comparison, Expression, Name, Part, Predicate, Set, Substitution};
use crate::classical::model::{
    Component, ComponentKind, Datum, Declaration, Link, LinkKind, LocalOperation, Model, Operation,
    Sort,
};

/// A component that refines another, and how it holds that one's state.
pub struct Level {
    pub index: usize,
    pub upper: usize,
    /// The machines that the abstraction includes and this level does not: it takes over their
    /// data.
    pub absorbed: Vec<usize>,
    /// The numbers of the links that the abstraction knows nothing of.
    hidden: Vec<usize>,
    representations: Vec<(Name, Representation)>,
    vocabulary: Vocabulary,
}

/// What stands for an abstract variable that vanishes.
#[derive(Clone, Copy)]
enum Representation {
    /// A variable that counts down from the bound.
    Mirrored { variable: Name, bound: i16 },
    /// A variable of another machine, with the operation that sets it.
    Stored { variable: Name, setter: Name },
}

impl Level {
    /// Adds the component to the model, without its VALUES, initialisation and operations.
    pub fn add(
        model: &mut Model,
        mut component: Component,
        hidden: &[Link],
        profile: Profile,
        random: &mut Rng,
    ) -> Option<Level> {
        let upper = component.refines?;
        let is_code = component.kind == ComponentKind::Implementation;
        let mut absorbed = Vec::new();
        let mut variables = model.components[upper].variables.clone();
        let upper_links = &model.components[upper].links;
        let has_user = upper_links
            .iter()
            .any(|it| model.components[it.target].links_of(LinkKind::Uses).count() > 0);
        for link in upper_links {
            let linked = &model.components[link.target];
            let is_simple =
                link.prefix.is_empty() && linked.parameters.is_empty() && linked.links.is_empty();
            if link.is_instance() && is_simple && !has_user && random.chance(profile.absorbed) {
                absorbed.push(link.target);
                variables.extend(&linked.variables);
            } else {
                component.links.push(link.clone());
            }
        }
        let hidden_numbers: Vec<usize> = (component.links.len()..).take(hidden.len()).collect();
        component.links.extend_from_slice(hidden);
        for link in component.links.iter_mut().filter(|link| is_code && link.is_instance()) {
            if !is_importable(model, link) {
                return None;
            }
            link.kind = LinkKind::Imports;
        }
        let mut representations = Vec::new();
        let mut stores = stores(model, hidden);
        for variable in variables {
            let representation = represent(&mut component, variable, &mut stores, random)?;
            representations.extend(representation.map(|it| (variable.name, it)));
        }
        let index = model.components.len();
        model.components.push(component);
        let vocabulary = Vocabulary::of(model, index, true);
        Some(Level { index, upper, absorbed, hidden: hidden_numbers, representations, vocabulary })
    }

    pub fn has_hidden_links(&self) -> bool {
        !self.hidden.is_empty()
    }

    /// A value for each set and constant of the abstractions that no imported machine has.
    pub fn values(&self, model: &Model, random: &mut Rng) -> Vec<(Name, Expression)> {
        let component = &model.components[self.index];
        let mut constants =
            [model.constants(model.machine(self.index)), model.constants(self.upper)].concat();
        let mut known: Vec<Name> =
            model.constants(self.index).iter().map(|constant| constant.name).collect();
        constants.retain(|constant| {
            let is_new = !known.contains(&constant.name);
            known.push(constant.name);
            is_new
        });
        let linked = integers(component.links.iter().flat_map(|link| model.constants(link.target)));
        let value = |constant: Datum| match (constant.sort, random.pick(&linked)) {
            (Sort::Set, _) => (constant.name, Expression::Set(Box::new(Set::interval(0, 2)))),
            (Sort::Integer(_), Some(other)) if random.bool() => (constant.name, other.into()),
            _ => (constant.name, random.i16(0..=2).into()),
        };
        constants.into_iter().map(value).collect()
    }

    /// The initialisation, and the local operations that it calls.
    pub fn initialisation(
        &self,
        model: &Model,
        random: &mut Rng,
    ) -> (Substitution, Vec<LocalOperation>) {
        let mut coder = Coder::new(model, self, random, true);
        let inherited = self
            .absorbed
            .iter()
            .chain([&self.upper])
            .map(|&it| &model.components[it].initialisation);
        let mut parts: Vec<Substitution> = inherited.map(|body| coder.refine(body)).collect();
        if coder.random.chance(10) {
            parts.push(coder.hidden_call());
        }
        (Substitution::sequence(parts), coder.local_operations)
    }

    /// The refinement of an operation, and the local operations that it calls.
    pub fn operation(
        &self,
        model: &Model,
        upper: &Operation,
        random: &mut Rng,
    ) -> (Operation, Vec<LocalOperation>) {
        let mut coder = Coder::new(model, self, random, false);
        let mut parts = vec![coder.refine(&upper.body)];
        if matches!(parts[0], Substitution::Skip) {
            parts.push(coder.hidden_call());
        }
        for _ in 0..2 {
            if coder.random.chance(if upper.has_output { 8 } else { 35 }) {
                parts.insert(coder.random.usize(..=parts.len()), coder.hidden_call());
            }
        }
        if let Some(condition) =
            self.vocabulary.condition(coder.random).filter(|_| coder.random.chance(15))
        {
            parts.push(Substitution::Assert(condition));
        }
        let body = Substitution::sequence(parts);
        (Operation { body, precondition: Vec::new(), ..upper.clone() }, coder.local_operations)
    }
}

/// B0 has no listed set, and a machine with USES has no code.
pub fn is_importable(model: &Model, link: &Link) -> bool {
    let is_listed =
        |it: &Expression| matches!(it, Expression::Set(set) if matches!(**set, Set::Listed(_)));
    model.components[link.target].links_of(LinkKind::Uses).next().is_none()
        && !link.arguments.iter().any(is_listed)
}

/// The concrete variables of these instances that an operation sets to its input.
fn stores(model: &Model, links: &[Link]) -> Vec<Representation> {
    let mut stores = Vec::new();
    for link in links.iter().filter(|link| link.is_instance()) {
        let machine = &model.components[link.target];
        let store = |operation: &Operation| match operation.body {
            Substitution::Assign(target, Expression::Name(Name::INPUT))
                if machine
                    .variables
                    .iter()
                    .any(|variable| variable.name == target && variable.is_concrete()) =>
            {
                let (variable, setter) =
                    (link.prefix.join(target), link.prefix.join(operation.name));
                Some(Representation::Stored { variable, setter })
            }
            _ => None,
        };
        stores.extend(machine.operations.iter().find_map(store));
    }
    stores
}

/// Keeps a variable of the abstraction, or glues it to what stands for it.
fn represent(
    component: &mut Component,
    mut variable: Datum,
    stores: &mut Vec<Representation>,
    random: &mut Rng,
) -> Option<Option<Representation>> {
    let bound = variable.bound()?;
    if variable.is_concrete() {
        component.variables.push(Datum { declaration: Declaration::Inherited, ..variable });
        return Some(None);
    }
    let vanishing = variable.name;
    let representation = match stores.pop_if(|_| random.chance(70)) {
        Some(store) => Some(store),
        None => {
            let is_mirrored = random.bool();
            if is_mirrored {
                variable.name = Name::new("y").join(vanishing);
            }
            if component.kind == ComponentKind::Implementation || random.chance(30) {
                variable.declaration = Declaration::Concrete;
            }
            component.variables.push(variable);
            component.invariant.push(Predicate::Member(variable.name, Set::interval(0, bound)));
            is_mirrored.then_some(Representation::Mirrored { variable: variable.name, bound })
        }
    };
    component.invariant.extend(
        representation.map(|it| Predicate::compare(vanishing, Comparison::Equal, it.value())),
    );
    Some(representation)
}

impl Representation {
    fn value(self) -> Expression {
        match self {
            Representation::Mirrored { variable, bound } => Expression::difference(bound, variable),
            Representation::Stored { variable, .. } => variable.into(),
        }
    }
}

/// Writes one body.
struct Coder<'a> {
    model: &'a Model,
    level: &'a Level,
    random: &'a mut Rng,
    is_code: bool,
    is_initialisation: bool,
    next_local: u8,
    local_operations: Vec<LocalOperation>,
}

impl<'a> Coder<'a> {
    fn new(
        model: &'a Model,
        level: &'a Level,
        random: &'a mut Rng,
        is_initialisation: bool,
    ) -> Coder<'a> {
        let is_code = model.components[level.index].kind == ComponentKind::Implementation;
        // Code keeps the local variables of the refinement above it, so each has its own half of
        // the names.
        let next_local = if is_code { 12 } else { 0 };
        Coder {
            model,
            level,
            random,
            is_code,
            is_initialisation,
            next_local,
            local_operations: Vec::new(),
        }
    }

    fn local(&mut self) -> Name {
        self.next_local += 1;
        Name::local((self.next_local - 1) % 26)
    }

    /// The result is only likely to refine the substitution: the parts of a parallel one may now
    /// disturb each other.
    fn refine(&mut self, substitution: &Substitution) -> Substitution {
        match substitution {
            Substitution::Skip | Substitution::Assert(_) | Substitution::While { .. } => {
                Substitution::Skip
            }
            Substitution::Assign(target, value) => self.assign(*target, self.read(value)),
            Substitution::Choose {
                set: Set::Interval(_, Expression::Literal(ANY_OUTPUT)), ..
            } => self.observation(),
            Substitution::Choose { target, .. } => {
                let value = self.random.i16(0..=1);
                self.assign(*target, value.into())
            }
            Substitution::Choice(left, right) => {
                let branch = if self.random.chance(70) { left } else { right };
                self.refine(branch)
            }
            Substitution::If(condition, then, otherwise) => {
                let mut parts = Vec::new();
                let mut condition = condition.clone();
                if let Predicate::Compare(left, _, right) = &mut condition {
                    *left = self.simple(self.read(left), &mut parts);
                    *right = self.simple(self.read(right), &mut parts);
                }
                parts.push(Substitution::If(
                    condition,
                    Box::new(self.refine(then)),
                    Box::new(self.refine(otherwise)),
                ));
                Substitution::sequence(parts)
            }
            Substitution::Parallel(parts) | Substitution::Sequence(parts) => {
                let mut parts: Vec<Substitution> =
                    parts.iter().map(|part| self.refine(part)).collect();
                if matches!(substitution, Substitution::Parallel(_)) {
                    self.random.shuffle(&mut parts);
                }
                Substitution::sequence(parts)
            }
            Substitution::Call { output, operation, input } => {
                self.call(*output, *operation, input.as_ref())
            }
        }
    }

    fn read(&self, expression: &Expression) -> Expression {
        let mut expression = expression.clone();
        expression.walk(&mut |part| {
            if let Part::Expression(read) = part
                && let Expression::Name(name) = *read
                && let Some(representation) = self.representation(name)
            {
                *read = representation.value();
            }
        });
        expression
    }

    fn representation(&self, name: Name) -> Option<Representation> {
        self.level.representations.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// A name or a literal for a value, as B0 wants in a condition.
    fn simple(&mut self, value: Expression, parts: &mut Vec<Substitution>) -> Expression {
        if matches!(value, Expression::Name(_) | Expression::Literal(_)) {
            return value;
        }
        let local = self.local();
        parts.push(Substitution::Assign(local, value));
        local.into()
    }

    /// Calls an operation, or copies it in if its machine is absorbed.
    fn call(
        &mut self,
        output: Option<Name>,
        operation: Name,
        input: Option<&Expression>,
    ) -> Substitution {
        let model = self.model;
        let mut absorbed =
            self.level.absorbed.iter().flat_map(|&machine| &model.components[machine].operations);
        let Some(callee) = absorbed.find(|callee| callee.name == operation) else {
            return Substitution::Call {
                output,
                operation,
                input: input.map(|input| self.read(input)),
            };
        };
        let mut body = callee.body.clone();
        body.walk(&mut |part| match (part, input, output) {
            (Part::Expression(read @ Expression::Name(Name::INPUT)), Some(input), _) => {
                *read = input.clone()
            }
            (
                Part::Substitution(
                    Substitution::Assign(target, _) | Substitution::Choose { target, .. },
                ),
                _,
                Some(output),
            ) if *target == Name::OUTPUT => *target = output,
            _ => {}
        });
        self.refine(&body)
    }

    fn assign(&mut self, target: Name, mut value: Expression) -> Substitution {
        let mut parts = Vec::new();
        if self.is_code && !self.is_initialisation && self.random.chance(10) {
            value = self.count_to(value, &mut parts).into();
        }
        let (target, value) = match self.representation(target) {
            None => (target, value),
            Some(Representation::Mirrored { variable, bound }) => {
                (variable, Expression::difference(bound, value))
            }
            Some(Representation::Stored { setter, .. }) => {
                parts.push(Substitution::Call {
                    output: None,
                    operation: setter,
                    input: Some(value),
                });
                return Substitution::sequence(parts);
            }
        };
        parts.push(match self.random.u8(..100) {
            0..12 if self.is_code => self.through_local_operation(target, value),
            12..14 if self.is_code && !target.is_local() && !value.names().contains(&target) => {
                let condition = Predicate::compare(target, Comparison::Equal, value);
                Substitution::Choose {
                    target,
                    set: Set::interval(0, 2),
                    condition: Some(condition),
                }
            }
            _ => Substitution::Assign(target, value),
        });
        Substitution::sequence(parts)
    }

    /// A loop that counts up to a value, and the local variable that holds the count.
    fn count_to(&mut self, value: Expression, parts: &mut Vec<Substitution>) -> Name {
        let limit = self.simple(value, parts);
        let counter = self.local();
        let mut body = vec![Substitution::assign(counter, Expression::sum(counter, 1))];
        if self.random.chance(30) {
            body.push(self.hidden_call());
        }
        parts.push(Substitution::assign(counter, 0));
        parts.push(Substitution::While {
            condition: Predicate::compare(counter, Comparison::Less, limit.clone()),
            body: Box::new(Substitution::sequence(body)),
            invariant: Predicate::Member(counter, Set::interval(0, limit.clone())),
            variant: Expression::difference(limit, counter),
        });
        counter
    }

    fn through_local_operation(&mut self, target: Name, value: Expression) -> Substitution {
        let component = &self.model.components[self.level.index];
        let number = component.local_operations.len() + self.local_operations.len();
        let name = Name::new(&format!("l{}{number}", &component.name[1..]));
        let output = target.place_in_frame().map(|_| target);
        let body =
            Substitution::assign(if output.is_some() { Name::OUTPUT } else { target }, Name::INPUT);
        // The specification leaves the imported machines alone, and the code may not.
        let extra = if self.random.chance(25) { self.hidden_call() } else { Substitution::Skip };
        let code = Substitution::sequence(vec![body.clone(), extra]);
        let input = Some(Set::interval(0, 2));
        let specification =
            Operation { name, input, has_output: output.is_some(), body, ..Operation::default() };
        self.local_operations.push(LocalOperation { specification, code });
        Substitution::Call { output, operation: name, input: Some(value) }
    }

    /// A call that the abstraction does not make, if there is one to make.
    fn hidden_call(&mut self) -> Substitution {
        let Level { vocabulary, hidden, .. } = self.level;
        let callee = vocabulary.callee(self.random, |it| {
            hidden.contains(&it.link) && !it.is_seen && !(it.is_query && it.has_output)
        });
        let Some(callee) = callee else { return Substitution::Skip };
        let output = self.local();
        vocabulary.call(callee, output, self.random)
    }

    /// Reads other machines before and after some calls, and returns the last reading or the
    /// difference.
    fn observation(&mut self) -> Substitution {
        let (first, second) = (self.local(), self.local());
        let reading = self.reading(first);
        let mut parts = vec![reading.clone()];
        for _ in 0..self.random.weighted(&[(5, 0), (35, 1), (30, 2), (15, 3), (15, 4)]) {
            parts.push(self.hidden_call());
        }
        parts.push(match reading {
            _ if self.random.chance(45) => self.reading(second),
            Substitution::Call { operation, input, .. } => {
                Substitution::Call { output: Some(second), operation, input }
            }
            Substitution::Assign(_, value) => Substitution::Assign(second, value),
            other => other,
        });
        let result = if self.random.chance(75) {
            Expression::difference(second, first)
        } else {
            second.into()
        };
        parts.push(Substitution::Assign(Name::OUTPUT, result));
        Substitution::sequence(parts)
    }

    fn reading(&mut self, target: Name) -> Substitution {
        let vocabulary = &self.level.vocabulary;
        let getter = vocabulary.callee(self.random, |callee| callee.is_query && callee.has_output);
        match (getter, self.random.pick(&vocabulary.linked)) {
            (Some(_), Some(name)) if self.random.chance(45) => Substitution::assign(target, name),
            (Some(getter), _) => vocabulary.call(getter, target, self.random),
            (None, Some(name)) => Substitution::assign(target, name),
            (None, None) => Substitution::assign(target, 0),
        }
    }
}
