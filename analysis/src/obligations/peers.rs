//! Sub-machines joined by REFSEES. Together they are one refinement of their parent, with the
//! variables, invariants and events of all. Each proves its own events against that whole;
//! docs/decomposition.md has the argument.

use prover::{Term, Variable};
use smol_str::SmolStr;

use super::NoGoal;
use super::instance_graph::InstanceGraph;
use super::path::Claim;
use super::run::Run;
use super::sets::Components;
use super::{Attempt, INITIALISATION, Kind};
use crate::Db;
use crate::Method;
use crate::b::check::{self, Subject};
use crate::b::ir::{Component, LinkKind, Span, SymbolKind};

impl InstanceGraph {
    /// The instances of the other sub-machines.
    pub fn peers(&self) -> impl Iterator<Item = usize> {
        (0..self.instances.len()).filter(|index| {
            self.instances[*index].is_peer && self.instances[*index].parent.is_none()
        })
    }

    /// Refuses the shapes for which the argument does not hold.
    pub(super) fn admit_peers(&self, components: &Components) -> Attempt {
        let seen = |component: &Component| {
            component
                .links
                .iter()
                .filter(|link| link.kind == LinkKind::RefSees)
                .map(|link| link.machine)
                .collect::<Vec<_>>()
        };
        let members: Vec<&Component> =
            components.values().copied().filter(|it| !seen(it).is_empty()).collect();
        let (own, all): (&Component, Vec<_>) =
            (components[0], members.iter().flat_map(|it| seen(it)).collect());
        if members.is_empty() {
            return Ok(());
        }
        if seen(own).is_empty() || own.method != Method::EventB {
            return Err(NoGoal::RefSeesOutsideSubMachines);
        }
        for member in all.iter().map(|file| components[file]).chain([own]) {
            let has_instances = member.links.iter().any(|link| {
                link.kind.creates_instance()
                    || (link.kind == LinkKind::RefSees && !link.prefix.is_empty())
            });
            if member.refines != own.refines || has_instances {
                return Err(NoGoal::NotASibling {
                    member: member.name.clone(),
                    component: own.name.clone(),
                });
            }
            let declared = |it: &Component| {
                it.constants.iter().map(|constant| constant.name.clone()).collect::<Vec<_>>()
            };
            let is_inherited = |name: &SmolStr| {
                own.refines.is_some_and(|it| declared(components[&it]).contains(name))
            };
            let is_shared = |name: &SmolStr| {
                member.file != own.file && declared(own).contains(name) && !is_inherited(name)
            };
            if let Some(name) = declared(member).into_iter().find(is_shared) {
                return Err(NoGoal::ConstantDeclaredTwice {
                    components: [own.name.clone(), member.name.clone()],
                    constant: name,
                });
            }
            let mut others = all.iter().chain([&own.file]).filter(|other| **other != member.file);
            if let Some(other) = others.find(|other| !seen(member).contains(other)) {
                return Err(NoGoal::NotNamedBack {
                    member: member.name.clone(),
                    other: components[other].name.clone(),
                });
            }
        }
        Ok(())
    }
}

impl Run<'_> {
    /// Whether another sub-machine defines the event, and so answers for it.
    pub fn is_left_to_a_peer(&self, name: &SmolStr) -> Attempt<bool> {
        let versions =
            self.path.graph.peers().map(|peer| self.path.graph.operation(self.db, peer, name));
        Ok(versions.collect::<Attempt<Vec<_>>>()?.iter().any(Option::is_some))
    }

    /// Runs the other sub-machines' initialisations, and gives what each leaves in its variables.
    pub fn initialise_peers(&mut self, header: Span) -> Attempt<Vec<(Variable, Term, Span)>> {
        let (graph, mut values) = (self.path.graph, Vec::new());
        // They stand for one parallel initialisation. Each sub-machine runs them in an order of its
        // own.
        for member in graph.peers().chain(graph.peers().next().map(|_| 0)) {
            let Some(found) = graph.operation(self.db, member, &INITIALISATION.into())? else {
                continue;
            };
            if let Some(name) = foreign_variable_read(self.db, found.operation.body.span) {
                return Err(NoGoal::InitialisationReadsForeignVariable { variable: name });
            }
        }
        for peer in graph.peers() {
            let Some(found) = graph.operation(self.db, peer, &INITIALISATION.into())? else {
                continue;
            };
            self.execute(&found.operation.body, found.trusted(header))?;
            let state = graph.instances[peer].state.iter();
            values.extend(state.map(|variable| {
                (variable.clone(), self.path.value(variable), found.operation.span)
            }));
        }
        Ok(values)
    }

    /// A shared variable must start with the same value in every sub-machine.
    pub fn agree(&mut self, values: Vec<(Variable, Term, Span)>, header: Span) -> Attempt {
        for (variable, value, span) in values {
            let own = self.path.value(&variable);
            if own != value {
                let claim = Claim {
                    subject: vec![variable],
                    ..Claim::new(Kind::Agreement, Term::equal(own, value), span)
                };
                self.path.prove(claim, header)?;
            }
        }
        Ok(())
    }
}

/// A variable that this part of a component names, and that the component does not declare.
fn foreign_variable_read(db: &Db, span: Span) -> Option<SmolStr> {
    let own = &check::component(db, span.file)?.variables;
    check::occurrences(db, span.file).filter(|found| found.span.item == span.item).find_map(
        |found| {
            let Subject::Datum(datum) = &found.subject else { return None };
            let (name, is_variable) =
                (&datum.symbol.name, matches!(datum.symbol.kind, SymbolKind::Variable { .. }));
            (is_variable && own.iter().all(|variable| variable.name != *name)).then(|| name.clone())
        },
    )
}
