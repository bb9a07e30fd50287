//! Reads the clauses of every instance, and sorts their conjuncts by what may assume them.

use std::collections::BTreeMap;

use prover::{Term, Variable};
use rustc_hash::FxHashSet;

use super::{Conjunct, Hypotheses, LinkingConjunct};
use crate::SourceFile;
use crate::b::ir::{Component, Formula};
use crate::obligations::graph::{Components, Instance, InstanceGraph, reads_a_parameter};
use crate::obligations::{Clause, Fallible, Justification, Origin, formula};

/// The groups of hypotheses, in the order in which they are assumed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    /// The CONSTRAINTS of the instances whose arguments are given elsewhere.
    Constraints,
    /// The PROPERTIES that the component does not have to establish, and the ASSERTIONS that rest
    /// on those alone.
    LinkedProperties,
    /// The PROPERTIES of the abstractions and of what they include.
    InheritedProperties,
    OwnProperties,
    Values,
    /// What holds only if the arguments of the instances meet their CONSTRAINTS.
    Arguments,
    /// The invariants and assertions of what is seen or used.
    Seen,
    /// Those of what the component includes or imports.
    Included,
    /// The invariants of the other sub-machines.
    Peers,
    /// The invariants and assertions of the abstractions and of what they include.
    Abstractions,
    OwnInvariant,
    OwnAssertions,
}

#[derive(Default)]
pub struct Layers(BTreeMap<Layer, Vec<Origin>>);

impl Layers {
    /// The hypotheses of `last` and of the layers before it.
    pub fn up_to(&self, last: Layer) -> impl Iterator<Item = &Origin> {
        self.0.range(..=last).flat_map(|(_, origins)| origins)
    }

    pub fn only(&self, layers: &[Layer]) -> impl Iterator<Item = &Origin> {
        layers.iter().filter_map(|layer| self.0.get(layer)).flatten()
    }

    fn add(&mut self, layer: Layer, origins: Vec<Origin>) {
        self.0.entry(layer).or_default().extend(origins);
    }
}

/// The layers, and hypotheses of which only the lists of conjuncts are filled in.
pub fn gather(graph: &InstanceGraph, components: &Components) -> Fallible<(Layers, Hypotheses)> {
    let mut reader = ClauseReader {
        graph,
        components,
        layers: Layers::default(),
        hypotheses: Hypotheses::default(),
        properties_read: FxHashSet::default(),
    };
    let parametric = reader.linked_properties()?;
    reader.chain_properties()?;
    reader.values()?;
    reader.constraints(0)?;
    for instance in 1..graph.instances.len() {
        reader.constraints(instance)?;
        reader.linked_invariant(instance)?;
    }
    reader.layers.add(Layer::Arguments, parametric);
    reader.own_invariant()?;
    Ok((reader.layers, reader.hypotheses))
}

struct ClauseReader<'a> {
    graph: &'a InstanceGraph,
    components: &'a Components<'a>,
    layers: Layers,
    hypotheses: Hypotheses,
    /// All instances of a machine share its constants, so its PROPERTIES are read once.
    properties_read: FxHashSet<SourceFile>,
}

impl<'a> ClauseReader<'a> {
    /// Reads the PROPERTIES of what is seen, included or imported, but gives back those that read a
    /// parameter. They can hold only if the arguments meet the constraints, so they must not serve
    /// to show that.
    fn linked_properties(&mut self) -> Fallible<Vec<Origin>> {
        let graph = self.graph;
        let constrained: Vec<usize> = (0..graph.instances.len())
            .filter(|index| {
                let component = self.component(*index);
                !component.parameters.is_empty() || !component.constraints.is_empty()
            })
            .collect();
        let mut parametric = Vec::new();
        for instance in (1..graph.instances.len()).filter(|index| graph.is_outside(*index)) {
            let component = self.component(instance);
            if !self.properties_read.insert(component.file) {
                continue;
            }
            let properties = self.clause(instance, Clause::Properties, &component.properties)?;
            if !component.parameters.is_empty()
                && component.properties.iter().any(reads_a_parameter)
            {
                parametric.extend(properties);
            } else {
                self.layers.add(Layer::LinkedProperties, properties);
            }
            self.static_assertions(instance, &constrained)?;
        }
        Ok(parametric)
    }

    /// The ASSERTIONS of a linked machine count as properties if they rest on no invariant and on
    /// no CONSTRAINTS. They rest on those of each `constrained` instance that it reaches.
    fn static_assertions(&mut self, instance: usize, constrained: &[usize]) -> Fallible {
        let (graph, component) = (self.graph, self.component(instance));
        let Instance { state, is_peer, .. } = &graph.instances[instance];
        if !state.is_empty()
            || *is_peer
            || component.assertions.is_empty()
            || constrained.iter().any(|other| graph.reaches(instance, *other))
        {
            return Ok(());
        }
        let is_state =
            |variable: &Variable| graph.instances.iter().any(|it| it.state.contains(variable));
        let mut assertions = self.clause(instance, Clause::Assertions, &component.assertions)?;
        assertions.retain(|assertion| !assertion.fact.free_variables().iter().any(is_state));
        self.layers.add(Layer::LinkedProperties, assertions);
        Ok(())
    }

    /// Reads the PROPERTIES that VALUES must establish: those of the abstractions, from the top,
    /// then the component's own.
    fn chain_properties(&mut self) -> Fallible {
        let graph = self.graph;
        for instance in (1..graph.instances.len()).rev().filter(|index| !graph.is_outside(*index)) {
            let component = self.component(instance);
            if !self.properties_read.insert(component.file) {
                continue;
            }
            self.valued_properties(instance, Layer::InheritedProperties)?;
            // CONSTRAINTS without parameters speak of constants, and a root has no instance to
            // establish them.
            if component.parameters.is_empty() {
                let constraints = self.conjuncts(instance, &component.constraints)?;
                self.hypotheses.valued.extend(constraints);
            }
        }
        self.valued_properties(0, Layer::OwnProperties)
    }

    fn valued_properties(&mut self, instance: usize, layer: Layer) -> Fallible {
        let properties = self.conjuncts(instance, &self.component(instance).properties)?;
        self.layers.add(layer, self.origins(instance, Clause::Properties, &properties));
        self.hypotheses.valued.extend(properties);
        Ok(())
    }

    fn values(&mut self) -> Fallible {
        for valuation in &self.component(0).values {
            let value = formula::lower(&valuation.value, &self.graph.scope(0))?;
            let term = Term::equal(self.graph.constant(&valuation.target, value.sort())?, value);
            let equation = Conjunct { term, span: valuation.span };
            self.layers.add(Layer::Values, self.origins(0, Clause::Values, &[equation]));
        }
        Ok(())
    }

    fn constraints(&mut self, instance: usize) -> Fallible {
        let instances = &self.graph.instances;
        let Instance { file, parent, .. } = instances[instance];
        // What is seen from an abstraction may be what the component itself gives arguments to.
        let is_instantiated = || instances[1..].iter().any(|it| it.root == 0 && it.file == file);
        let layer = if parent.is_none() && !is_instantiated() {
            Layer::Constraints
        } else {
            Layer::Arguments
        };
        let constraints = &self.component(instance).constraints;
        self.layers.add(layer, self.clause(instance, Clause::Constraints, constraints)?);
        Ok(())
    }

    /// Reads the invariant and the assertions of an instance other than the component itself.
    fn linked_invariant(&mut self, instance: usize) -> Fallible {
        let (graph, component) = (self.graph, self.component(instance));
        let Instance { root, is_peer, .. } = graph.instances[instance];
        let layer = match root {
            0 => Layer::Included,
            _ if root < graph.levels => Layer::Abstractions,
            _ if is_peer => Layer::Peers,
            _ => Layer::Seen,
        };
        let invariant = self.conjuncts(instance, &component.invariant)?;
        self.layers.add(layer, self.origins(instance, Clause::Invariant, &invariant));
        if is_peer {
            // Their assertions are left out, since sub-machines could prove them from each other's.
            self.hypotheses.preserved.extend(invariant.iter().cloned());
        } else {
            self.layers
                .add(layer, self.clause(instance, Clause::Assertions, &component.assertions)?);
        }
        if root >= graph.levels {
            self.hypotheses.seen.entry(root).or_default().extend(invariant);
        } else if root == 0 {
            self.included_invariant(instance, invariant);
        }
        Ok(())
    }

    /// Sorts the invariant of an included or imported instance by who has to keep each conjunct.
    fn included_invariant(&mut self, instance: usize, invariant: Vec<Conjunct>) {
        let (own, included) = (&self.graph.instances[0], &self.graph.instances[instance]);
        let is_foreign = |it: &Variable| own.state.contains(it) && !included.state.contains(it);
        for conjunct in invariant {
            if !conjunct.term.free_variables().iter().any(is_foreign) {
                self.hypotheses.encapsulated.push(conjunct.clone());
            } else if included.parent == Some(0) {
                self.hypotheses.preserved.push(conjunct.clone());
                self.hypotheses
                    .linking
                    .push(LinkingConjunct { instance, conjunct: conjunct.clone() });
            }
            self.hypotheses.imported.push(conjunct);
        }
    }

    fn own_invariant(&mut self) -> Fallible {
        let own = self.component(0);
        let invariant = self.conjuncts(0, &own.invariant)?;
        self.layers.add(Layer::OwnInvariant, self.origins(0, Clause::Invariant, &invariant));
        self.layers.add(Layer::OwnAssertions, self.clause(0, Clause::Assertions, &own.assertions)?);
        // The component's own conjuncts are proved first.
        self.hypotheses.preserved.splice(0..0, invariant);
        Ok(())
    }

    fn component(&self, instance: usize) -> &'a Component {
        self.components[&self.graph.instances[instance].file]
    }

    fn clause(
        &self,
        instance: usize,
        clause: Clause,
        formulas: &[Formula],
    ) -> Fallible<Vec<Origin>> {
        Ok(self.origins(instance, clause, &self.conjuncts(instance, formulas)?))
    }

    fn conjuncts(&self, instance: usize, formulas: &[Formula]) -> Fallible<Vec<Conjunct>> {
        let scope = self.graph.scope(instance);
        let lower =
            |it: &Formula| Ok(Conjunct { term: formula::lower(it, &scope)?, span: it.span });
        formulas.iter().flat_map(formula::conjuncts).map(lower).collect()
    }

    fn origins(&self, instance: usize, clause: Clause, conjuncts: &[Conjunct]) -> Vec<Origin> {
        let (justification, level) = (Justification::Clause(clause), self.graph.level_of(instance));
        let origin = |it: &Conjunct| Origin {
            justification,
            fact: it.term.clone(),
            span: Some(it.span),
            level,
        };
        conjuncts.iter().map(origin).collect()
    }
}
