//! One step of the model: an input chooses an operation of the root, among those that are enabled.

use std::sync::Arc;

use smol_str::SmolStr;

use super::operation::Candidate;
use crate::b::check;
use crate::translate::emit::claim::{ClaimKind, FailureImpact};
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::emit::trace_map::ObservedCall;
use crate::translate::execute::Translator;
use crate::translate::execute::state::Branch;
use crate::translate::execute::substitutions::Parameter;
use crate::translate::instance::Instance;
use crate::translate::values::formula::{Domain, Formula};
use crate::translate::values::shape::Shape;
use crate::translate::{Assumption, Fallible, Obstacle};
use crate::{Db, Notation};

/// The operations of a root. The refinement of a system also has the abstract events that it does
/// not mention, except in a `.eventb` file, where they are gone.
pub fn offered_operations(db: &Db, root: &Instance) -> Vec<SmolStr> {
    let running = root.running();
    let levels = if Notation::of(db, running.file).rules().drops_unrefined_events {
        &root.chain[root.level..=root.level]
    } else if running.method.rules().refinement_adds_operations {
        &root.chain[..]
    } else {
        &root.chain[..1]
    };
    let mut names: Vec<SmolStr> = Vec::new();
    for level in levels {
        let events = level
            .operations
            .iter()
            .filter_map(|name| check::operation(db, level.file, name.clone()));
        let refined: Vec<&SmolStr> = events.flat_map(|event| &event.refines).collect();
        let offered = level.operations.iter().chain(level.promoted.iter().map(|(name, _)| name));
        let offered: Vec<SmolStr> =
            offered.filter(|name| !level.local_operations.contains(name)).cloned().collect();
        names.retain(|name| !refined.contains(&name) && !offered.contains(name));
        names.extend(offered);
    }
    names
}

impl Translator<'_> {
    /// Runs the operation that an input chooses. A step changes nothing only where no operation is
    /// known to be enabled.
    pub(super) fn step(&mut self) -> Fallible<()> {
        let names = self.wanted_operations()?;
        let selector = if names.len() > 1 { Some(self.selector(&names)?) } else { None };
        let mut candidates = Vec::new();
        for (index, name) in (0..).zip(names) {
            let chosen = match &selector {
                Some(selector) => selector.equals(&selector.domain.literal(index)),
                None => Formula::truth(true),
            };
            candidates.push(self.candidate(name, chosen)?);
        }
        let possible = self.constrain_to_enabled(&candidates)?;
        let flags = self.document.namespace(Some(self.namespaces.stable(0)), "called");
        let mut branches = Vec::new();
        for candidate in candidates {
            let called = self.publish_candidate(&candidate, &possible, flags)?;
            // An operation that is called only to show a fault in its guards changes nothing.
            let has_effect = if candidate.is_decided.always() {
                called
            } else {
                self.trace_map.has_doubtful_guard = true;
                called.and(&candidate.enabled)
            };
            branches.push(Branch::new(has_effect, candidate.changes));
        }
        self.merge(&branches, self.root().span)
    }

    /// The operations of the root that the options let run.
    fn wanted_operations(&mut self) -> Fallible<Vec<SmolStr>> {
        let mut names = offered_operations(self.db, &self.instances.all[0]);
        let wanted = &self.options.operations;
        if let Some(stray) = wanted.iter().find(|own| !names.iter().any(|name| name == *own)) {
            return Err(Obstacle::NoSuchOperation(stray.clone()).at(self.root().span));
        }
        if !wanted.is_empty() {
            self.assumptions.insert(Assumption::OnlyOperations(wanted.clone()));
            names.retain(|name| wanted.iter().any(|own| name == own));
        }
        Ok(names)
    }

    /// Declares the input that chooses the operation.
    fn selector(&mut self, names: &[SmolStr]) -> Fallible<Formula> {
        let namespace = self.document.namespace(Some(self.namespaces.stable(0)), "operation");
        let name = self.document.reserve(namespace, "chosen");
        let source = prover::Enumeration { name: "Operation".into(), elements: names.to_vec() };
        let enumeration = self.document.enumeration(namespace, Arc::new(source));
        let shape = Shape::Scalar(Domain::enumerated(enumeration));
        let origin = Origin::new(self.root().span, Note::Selector);
        let selector = self.document.input(namespace, &name, &shape, origin)?;
        self.trace_map.selector = Some(self.document.path(selector.leaves[0].id));
        selector.value.scalar()
    }

    /// Makes the inputs choose an enabled operation wherever there is one, and claims that there
    /// always is. Returns that condition.
    fn constrain_to_enabled(&mut self, candidates: &[Candidate]) -> Fallible<Formula> {
        let span = self.root().span;
        let origin = Origin::new(span, Note::SomeEnabled);
        let possible = Formula::any(candidates.iter().map(|own| own.possible.condition.clone()));
        let possible = self.shorten("possible", possible.settled(), origin)?;
        let runs = Formula::all(candidates.iter().map(|own| own.chosen.implies(&own.is_allowed())));
        self.document.constrain(self.here(), possible.implies(&runs), origin)?;
        let is_exact = candidates.iter().all(|candidate| candidate.possible.is_exact);
        self.trace_map.may_idle = !is_exact;
        if !candidates.is_empty() && (is_exact || self.settings().deadlock_freedom) {
            let impact = if is_exact { FailureImpact::None } else { FailureImpact::Approximate };
            self.claim_with_impact(ClaimKind::Deadlock, span, possible.clone(), impact)?;
        }
        Ok(possible)
    }

    /// Defines, among the `flags`, whether an operation is called, and returns that condition. It
    /// masks the parameters and adds the operation to the trace map.
    fn publish_candidate(
        &mut self,
        candidate: &Candidate,
        possible: &Formula,
        flags: NamespaceId,
    ) -> Fallible<Formula> {
        let Candidate { name, chosen, inputs, outputs, .. } = candidate;
        let taken =
            if possible.always() { chosen.clone() } else { chosen.and(&candidate.is_allowed()) };
        let flag = self.document.define_as(flags, name, &taken.into(), Origin::default())?;
        let called = flag.value.scalar()?.settled();
        for Parameter { streams, .. } in inputs {
            let is_free = streams.leaves.iter().all(|leaf| self.document.is_input(leaf.id));
            let before = if is_free { &[] } else { std::slice::from_ref(&candidate.to_last_guard) };
            self.mask(streams, before, &called);
        }
        for Parameter { streams, .. } in outputs {
            self.mask(streams, std::slice::from_ref(&candidate.to_end), &called);
        }
        let observe =
            |own: &Parameter| self.document.observe(own.name.to_string(), None, &own.streams);
        self.trace_map.operations.push(ObservedCall {
            machine: self.instances.all[0].name(),
            name: name.to_string(),
            called: self.document.observe(String::new(), Some(candidate.span), &flag),
            inputs: inputs.iter().map(observe).collect(),
            outputs: outputs.iter().map(observe).collect(),
            changed: Vec::new(),
            site: Vec::new(),
            is_query: false,
        });
        Ok(called)
    }
}
