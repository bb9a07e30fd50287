//! Draws the links and the data of a machine.

use fastrand::Rng;

use super::{Draw, Position};
use crate::classical::formula::{Comparison, Expression, Name, Predicate, Set};
use crate::classical::model::{
    Component, ComponentKind, Datum, Declaration, Link, LinkKind, Model, Sort,
};

/// The name of every set parameter.
const SET_PARAMETER: &str = "ITEM";

/// A machine without its initialisation and operations.
pub struct Outline {
    pub machine: Component,
    /// The links that only its refinements have. Instances are given as INCLUDES.
    pub hidden: Vec<Link>,
    pub is_refined: bool,
}

pub fn outline(model: &Model, position: Position, random: &mut Rng) -> Outline {
    let Position { is_top, profile, .. } = position;
    let is_generic = !is_top && random.chance(profile.set_parameter);
    let refined = if model.components.is_empty() {
        25
    } else if is_top {
        profile.refined.max(75)
    } else {
        profile.refined
    };
    let is_refined = !is_generic && random.chance(refined);
    let machine = Component { name: format!("M{}", position.letter), ..Component::default() };
    let outline = Outline { machine, hidden: Vec::new(), is_refined };
    let mut draft = Draft { model, position, random, outline };
    if is_generic {
        draft.set_parameter();
    } else {
        draft.links();
        draft.constants();
        draft.arguments();
        draft.variables();
    }
    draft.outline
}

struct Draft<'a> {
    model: &'a Model,
    position: Position,
    random: &'a mut Rng,
    outline: Outline,
}

impl Draft<'_> {
    /// A machine that holds an element of its set parameter, or a relation on it.
    fn set_parameter(&mut self) {
        let parameter = Datum::concrete(SET_PARAMETER, Sort::Set);
        let (name, carrier) = (Name::new(&format!("e{}", self.position.letter)), parameter.name);
        let (sort, typing) = match self.random.chance(60) {
            true => (Sort::Relation, Predicate::IsRelation { relation: name, carrier }),
            false => (Sort::Element, Predicate::Member(name, Set::Named(carrier))),
        };
        let machine = &mut self.outline.machine;
        machine.parameters.push(parameter);
        machine.variables.push(Datum { name, sort, declaration: Declaration::Abstract });
        machine.invariant.push(typing);
    }

    fn links(&mut self) {
        let components = &self.model.components;
        for target in
            (0..components.len()).rev().filter(|&it| components[it].kind == ComponentKind::Machine)
        {
            let is_linked =
                components.iter().flat_map(|it| &it.links).any(|link| link.target == target);
            let share = match (is_linked, self.position.is_top) {
                (false, true) => 100,
                (false, false) if target == 0 => 85,
                (true, false) if target == 0 => 85,
                (true, true) if target == 0 => 75,
                (true, true) => 45,
                _ => 30,
            };
            if self.random.chance(share) {
                self.link(target);
            }
        }
        self.outline.machine.links.sort_by_key(|link| link.target);
        self.outline.hidden.sort_by_key(|link| link.target);
    }

    fn link(&mut self, target: usize) {
        let linked = &self.model.components[target];
        let used: Vec<usize> = linked.links_of(LinkKind::Uses).map(|link| link.target).collect();
        let has_state = !self.model.variables(target).is_empty();
        let is_owned = self
            .model
            .components
            .iter()
            .flat_map(Component::instances)
            .any(|link| link.target == target);
        let is_plain = used.is_empty()
            && !linked.parameters.iter().any(|parameter| parameter.sort == Sort::Set);
        let (is_refined, profile) = (self.outline.is_refined, self.position.profile);
        let can_use = is_plain
            && has_state
            && !is_refined
            && !self.position.is_top
            && linked.parameters.is_empty();
        let sees = match (is_plain, is_owned && has_state) {
            (false, _) => 0,
            (true, true) => profile.sees_owned,
            (true, false) if self.position.is_top => 6,
            (true, false) => 22,
        };
        let (kind, is_hidden) = self.random.weighted(&[
            (sees, (LinkKind::Sees, false)),
            (if is_refined { sees / 4 } else { 0 }, (LinkKind::Sees, true)),
            (if can_use { profile.uses } else { 0 }, (LinkKind::Uses, false)),
            (if self.position.is_top { 15 } else { 35 }, (LinkKind::Includes, false)),
            (
                if !is_refined {
                    0
                } else if self.position.is_top {
                    90
                } else {
                    profile.hidden
                },
                (LinkKind::Includes, true),
            ),
        ]);
        let mut links = vec![Link::new(kind, target)];
        links.extend(used.iter().map(|&used| Link::new(kind, used)));
        if used.is_empty()
            && has_state
            && kind == LinkKind::Includes
            && self.random.chance(profile.renamed)
        {
            links[0].prefix = Name::new("pp.");
            if self.random.chance(40) {
                links.push(Link { prefix: Name::new("qq."), ..Link::new(kind, target) });
            }
        }
        if links.iter().all(|link| !self.clashes(link)) {
            if is_hidden { &mut self.outline.hidden } else { &mut self.outline.machine.links }
                .extend(links);
        }
    }

    /// Whether a link would bring a machine, a variable or an operation into scope a second time.
    fn clashes(&self, link: &Link) -> bool {
        let names = |link: &Link| -> Vec<Name> {
            let variables =
                self.model.linked_variables(link).into_iter().map(|variable| variable.name);
            let operations = self.model.linked_operations(link).into_iter().map(|(name, _)| name);
            let machine = link.prefix.join(Name::new(&self.model.components[link.target].name));
            variables.chain(operations).chain([machine]).collect()
        };
        let new = names(link);
        self.outline
            .machine
            .links
            .iter()
            .chain(&self.outline.hidden)
            .flat_map(names)
            .any(|name| new.contains(&name))
    }

    fn constants(&mut self) {
        let Position { letter, profile, .. } = self.position;
        if self.random.chance(profile.scalar_parameter) {
            let parameter = Datum::concrete(&format!("n{letter}"), Sort::Integer(2));
            let typing =
                Predicate::Member(parameter.name, Set::interval(self.random.i16(0..=1), 2));
            self.outline.machine.parameters.push(parameter);
            self.outline.machine.constraints.push(typing);
        }
        if !self.random.chance(if self.model.components.is_empty() {
            profile.first_constant
        } else {
            12
        }) {
            return;
        }
        let constant = Datum::concrete(&format!("k{letter}"), Sort::Integer(2));
        let mut bounds = self.linked_constants(|_| true);
        let machine = &mut self.outline.machine;
        // ProB lets PROPERTIES read a parameter.
        bounds.extend(
            machine
                .parameters
                .iter()
                .filter(|_| self.model.is_prob)
                .map(|parameter| parameter.name),
        );
        machine.constants.push(constant);
        machine
            .properties
            .push(Predicate::Member(constant.name, Set::interval(self.random.i16(0..=1), 2)));
        if let Some(bound) = self.random.pick(&bounds).filter(|_| self.random.chance(60)) {
            machine.properties.push(Predicate::compare(constant.name, Comparison::AtMost, bound));
        }
    }

    fn linked_constants(&self, test: fn(&Link) -> bool) -> Vec<Name> {
        let links = self.outline.machine.links.iter().filter(|link| test(link));
        integers(links.flat_map(|link| self.model.constants(link.target)))
    }

    fn arguments(&mut self) {
        let machine = &self.outline.machine;
        let mut scalars = integers(machine.constants.iter().chain(&machine.parameters).copied());
        scalars.extend(self.linked_constants(|link| link.kind == LinkKind::Sees));
        let mut links = std::mem::take(&mut self.outline.machine.links);
        let mut hidden = std::mem::take(&mut self.outline.hidden);
        for link in links.iter_mut().chain(&mut hidden).filter(|link| link.is_instance()) {
            for parameter in &self.model.components[link.target].parameters {
                link.arguments.push(match (parameter.sort, self.random.pick(&scalars)) {
                    (Sort::Set, _) => Expression::Set(Box::new(self.set_argument())),
                    (_, Some(scalar)) if self.random.bool() => scalar.into(),
                    _ => self.random.i16(1..=2).into(),
                });
            }
        }
        (self.outline.machine.links, self.outline.hidden) = (links, hidden);
    }

    /// An interval, or a part of a deferred set that is declared for the purpose.
    fn set_argument(&mut self) -> Set {
        if self.random.chance(if self.outline.is_refined { 50 } else { 20 }) {
            return Set::interval(self.random.i16(0..=1), self.random.i16(1..=2));
        }
        let letter = self.position.letter;
        let elements =
            [1, 2].map(|number| Datum::concrete(&format!("c{letter}{number}"), Sort::Element));
        let [first, second] = elements.map(|element| element.name);
        let machine = &mut self.outline.machine;
        let declared =
            machine.constants.iter().find(|constant| constant.sort == Sort::Set).copied();
        let set = declared.unwrap_or_else(|| {
            let mut constants =
                self.model.components.iter().flat_map(|component| &component.constants);
            let is_namesake =
                constants.all(|constant| constant.sort != Sort::Set) && self.random.chance(65);
            let name = if is_namesake {
                SET_PARAMETER.to_owned()
            } else {
                format!("SET{}", letter.to_uppercase())
            };
            let set = Datum::concrete(&name, Sort::Set);
            machine.constants.push(set);
            machine.constants.extend(elements);
            machine
                .properties
                .extend([first, second].map(|name| Predicate::Member(name, Set::Named(set.name))));
            machine.properties.push(Predicate::compare(first, Comparison::Unequal, second));
            set
        });
        match self.random.weighted(&[(25, 0), (60, 1), (15, 2)]) {
            0 => Set::Named(set.name),
            count => Set::Listed([first, second][..count].to_vec()),
        }
    }

    fn variables(&mut self) {
        let machine = &self.outline.machine;
        let is_user = machine.links_of(LinkKind::Uses).next().is_some();
        let stateless = match (is_user, machine.links.is_empty() && self.outline.hidden.is_empty())
        {
            (true, _) => 0,
            (_, true) if machine.constants.is_empty() => 0,
            _ if self.outline.is_refined || !machine.constants.is_empty() => {
                self.position.profile.stateless
            }
            _ => 40,
        };
        for number in 0..self.random.weighted(&[(stateless, 0), (80, 1), (12, 2)]) {
            let bound = self.random.i16(1..=2);
            let mut variable = Datum::concrete(
                &format!("x{}{number}", self.position.letter),
                Sort::Integer(bound),
            );
            if self.random.chance(if self.outline.is_refined { 45 } else { 20 }) {
                variable.declaration = Declaration::Abstract;
            }
            self.outline.machine.variables.push(variable);
            self.outline
                .machine
                .invariant
                .push(Predicate::Member(variable.name, Set::interval(0, bound)));
        }
        if self.random.chance(if is_user { 90 } else { 40 }) {
            let conjunct = self.relation();
            self.outline.machine.invariant.extend(conjunct);
        }
    }

    /// A conjunct that ties the machine's first variable to some other datum.
    fn relation(&mut self) -> Option<Predicate> {
        let machine = &self.outline.machine;
        let (variable, rest) = machine.variables.split_first()?;
        // ProB lets an invariant read a seen variable.
        let links =
            machine.links.iter().filter(|link| link.kind != LinkKind::Sees || self.model.is_prob);
        let mut others = integers(links.flat_map(|link| self.model.linked_variables(link)));
        if others.is_empty() || self.random.chance(25) {
            others.extend(integers(
                rest.iter().chain(&machine.constants).chain(&machine.parameters).copied(),
            ));
            others.extend(self.linked_constants(|_| true));
        }
        let other = self.random.pick(&others)?;
        Some(match self.random.u8(..10) {
            0 => Predicate::compare(variable.name, Comparison::Equal, other),
            1 => Predicate::Implies(
                Box::new(Predicate::compare(variable.name, Comparison::Equal, 1)),
                Box::new(Predicate::compare(other, Comparison::Unequal, self.random.i16(0..=1))),
            ),
            _ => Predicate::compare(variable.name, Comparison::AtMost, other),
        })
    }
}

pub fn integers(data: impl IntoIterator<Item = Datum>) -> Vec<Name> {
    data.into_iter().filter(|datum| datum.bound().is_some()).map(|datum| datum.name).collect()
}
