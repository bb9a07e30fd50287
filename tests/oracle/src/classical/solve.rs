//! Enumerates the constants and parameters of a system, and samples the states within its
//! invariants.

use fastrand::Rng;

use super::evaluate::{CARRIER_SIZE, State, Store};
use super::execute::{Executor, Rule};
use super::formula::{Comparison, Expression, Name, Predicate};
use super::model::{ComponentKind, Sort};
use super::system::System;

/// The generator writes no constant, parameter or bound outside this range.
const INTEGERS: std::ops::RangeInclusive<i16> = -1..=4;

/// What is assumed of some slots.
enum Assumption<'a> {
    Holds(usize, &'a Predicate),
    /// A parameter's slot, with the node that gives the argument and the numbers of the link and of
    /// the argument.
    Argument {
        slot: usize,
        node: usize,
        link: usize,
        position: usize,
    },
    Valuation(usize, Predicate),
    Equal(usize, usize),
}

impl<'a> Executor<'a> {
    /// All values of the constants and parameters that meet what is assumed. Those that break a
    /// claim are recorded and left out.
    pub fn valuations(&mut self) -> Vec<State> {
        let (mut assumptions, mut claims) = (Vec::new(), Vec::new());
        for (index, node) in self.system.nodes.iter().enumerate() {
            let component = self.component(index);
            let has_code = self.component(self.system.lowest(node.module)).kind
                == ComponentKind::Implementation;
            for (conjuncts, rule, is_claim) in [
                (
                    &component.constraints,
                    Rule::Constraint as fn(usize) -> Rule,
                    node.origin.is_some(),
                ),
                (&component.properties, Rule::Property, has_code),
            ] {
                for (number, conjunct) in conjuncts.iter().enumerate() {
                    match is_claim {
                        true => claims.push((index, rule(number), conjunct)),
                        false => assumptions.push(Assumption::Holds(index, conjunct)),
                    }
                }
            }
            for (name, value) in &component.values {
                assumptions.push(Assumption::Valuation(
                    index,
                    Predicate::compare(*name, Comparison::Equal, value.clone()),
                ));
            }
            if let Some((parent, link)) = node.origin {
                for (position, parameter) in component.parameters.iter().enumerate() {
                    assumptions.push(Assumption::Argument {
                        slot: node.slot(parameter.name),
                        node: parent,
                        link,
                        position,
                    });
                }
            }
        }
        let start = vec![Store::new(vec![0; self.system.slots.len()], 0)];
        let mut stores = self.solve(start, false, &assumptions, |_| {});
        if stores.is_empty() {
            self.record(0, Rule::Consistency, false);
        }
        stores.retain(|store| self.environment_has_its_values(store));
        stores.retain(|store| {
            let nodes = &self.system.nodes;
            let broken: Vec<_> =
                claims.iter().filter(|(node, _, it)| !store.holds(&nodes[*node], it)).collect();
            for &&(node, rule, _) in broken.iter() {
                self.record(node, rule, self.verify_claims(node, rule))
            }
            broken.is_empty()
        });
        stores.into_iter().map(|store| store.state).collect()
    }

    /// The environment runs its specification, with any constants. But where another module has its
    /// own copy of one, the two may be alike in every program, so the environment's is held to
    /// the literals of its VALUES.
    fn environment_has_its_values(&self, store: &Store) -> bool {
        let System { nodes, slots } = self.system;
        let mut environment =
            self.system.modules().into_iter().map(|it| &nodes[it]).filter(|it| it.is_environment);
        environment.all(|node| {
            self.model.constants(node.component).iter().all(|constant| {
                let has_copy = slots.iter().filter(|slot| slot.name == constant.name).count() > 1;
                let value = store.read(node, constant.name);
                let allows = |given: &&Expression| match given {
                    Expression::Literal(other) => *other == value,
                    _ => true,
                };
                let given = self.model.values_of(node.component, constant.name);
                !has_copy || given.is_empty() || given.iter().any(allows)
            })
        })
    }

    /// `verify` leaves out the arguments that an abstraction gives to what it includes. It lists as
    /// assumed a property that reads more than the module's own VALUES.
    fn verify_claims(&self, index: usize, rule: Rule) -> bool {
        let node = &self.system.nodes[index];
        let values = &self.component(self.system.lowest(node.module)).values;
        let is_valued = |name: &Name| values.iter().any(|(valued, _)| valued == name);
        match rule {
            _ if node.is_environment => false,
            Rule::Property(number) => {
                self.component(index).properties[number].names().iter().all(is_valued)
            }
            _ => !node.is_ghost || node.module == index,
        }
    }

    /// At most `limit` states within all invariants, whether or not a run reaches them.
    pub fn sample(&self, valuations: &[State], limit: usize, random: &mut Rng) -> Vec<State> {
        let mut assumptions = Vec::new();
        for (index, node) in self.system.nodes.iter().enumerate() {
            assumptions.extend(
                self.component(index).invariant.iter().map(|it| Assumption::Holds(index, it)),
            );
            assumptions
                .extend(node.namesakes.iter().map(|&(ghost, slot)| Assumption::Equal(ghost, slot)));
        }
        let mut thin = |stores: &mut Vec<Store>| {
            random.shuffle(stores);
            stores.truncate(limit);
        };
        let mut start = valuations.iter().map(|state| Store::new(state.clone(), 0)).collect();
        thin(&mut start);
        self.solve(start, true, &assumptions, thin).into_iter().map(|store| store.state).collect()
    }

    /// Fills in the variables or the other slots one by one, and tests each assumption as soon as
    /// it can be tested.
    fn solve(
        &self,
        mut stores: Vec<Store>,
        for_variables: bool,
        assumptions: &[Assumption],
        mut thin: impl FnMut(&mut Vec<Store>),
    ) -> Vec<Store> {
        let slots = &self.system.slots;
        let is_open = |slot: &usize| slots[*slot].is_variable == for_variables;
        let last: Vec<_> = assumptions
            .iter()
            .map(|it| self.slots_of(it).into_iter().filter(is_open).max())
            .collect();
        let due = |slot| {
            assumptions.iter().zip(&last).filter(move |(_, last)| **last == slot).map(|(it, _)| it)
        };
        stores.retain(|store| due(None).all(|assumption| self.meets(store, assumption)));
        for slot in (0..slots.len()).filter(is_open) {
            let is_given = |it: &Assumption| match it {
                Assumption::Argument { slot: given, .. } => *given == slot,
                _ => false,
            };
            let whole_set = (1 << CARRIER_SIZE) - 1;
            let candidates = match slots[slot].sort {
                Sort::Set if assumptions.iter().any(is_given) => 0..=whole_set,
                Sort::Set => whole_set..=whole_set,
                // Relations are only sampled: these are all those that lead from the first element.
                Sort::Relation => 0..=whole_set,
                Sort::Integer(_) | Sort::Element => INTEGERS,
            };
            let mut extended = Vec::new();
            for mut store in stores {
                for value in candidates.clone() {
                    store.state[slot] = value;
                    if due(Some(slot)).all(|assumption| self.meets(&store, assumption)) {
                        extended.push(store.clone());
                    }
                }
            }
            thin(&mut extended);
            stores = extended;
        }
        stores
    }

    fn slots_of(&self, assumption: &Assumption) -> Vec<usize> {
        let slots = |node: usize, names: Vec<_>| {
            names.into_iter().map(move |name| self.system.nodes[node].slot(name))
        };
        match assumption {
            Assumption::Holds(node, predicate) => slots(*node, predicate.names()).collect(),
            Assumption::Valuation(node, predicate) => slots(*node, predicate.names()).collect(),
            &Assumption::Argument { slot, node, link, position } => {
                slots(node, self.component(node).links[link].arguments[position].names())
                    .chain([slot])
                    .collect()
            }
            &Assumption::Equal(left, right) => vec![left, right],
        }
    }

    fn meets(&self, store: &Store, assumption: &Assumption) -> bool {
        let nodes = &self.system.nodes;
        match assumption {
            Assumption::Holds(node, predicate) => store.holds(&nodes[*node], predicate),
            Assumption::Valuation(node, predicate) => store.holds(&nodes[*node], predicate),
            &Assumption::Argument { slot, node, link, position } => {
                store.state[slot]
                    == store
                        .value(&nodes[node], &self.component(node).links[link].arguments[position])
            }
            &Assumption::Equal(left, right) => store.state[left] == store.state[right],
        }
    }
}
