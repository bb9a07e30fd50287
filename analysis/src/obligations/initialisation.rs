//! The obligations of the initialisation.

use rustc_hash::FxHashSet;

use super::execution::{Frame, Role, Run};
use super::graph::InstanceGraph;
use super::{Fallible, INITIALISATION};
use crate::b::ir::{Span, Substitution};

impl<'a> Run<'a> {
    /// The initialisation establishes the invariant, and refines the abstract one if there is one.
    pub(super) fn initialisation(&mut self, header: Span) -> Fallible {
        let graph = self.path.graph;
        graph.require_ordered_initialisation(self.db)?;
        self.path.context = &graph.hypotheses.initialisation;
        let steps = self.initialisations(0, self.own_frame()?, header)?;
        if graph.has_events(self.db, 0)? {
            let trusted: Vec<_> =
                steps.iter().map(|(step, frame)| (*step, frame.trusted(header))).collect();
            self.prove_outcome(header, |run| run.sequence(&trusted))?;
        }
        let shared = self.initialise_peers(header)?;
        for (step, frame) in &steps {
            self.forget_seen(graph.interferences.iter().map(|it| it.seen), header);
            self.execute_used(step, *frame)?;
        }
        self.prove_agreement(shared, header)?;
        self.assume_imported_invariants(&steps)?;
        self.path.probe();
        if graph.levels == 1 {
            return self.preserve(&graph.hypotheses.preserved, header);
        }
        let abstraction =
            self.initialisations(1, Frame { instance: 1, role: Role::Trusted(header) }, header)?;
        self.refine(&self.shared_variables(), &graph.hypotheses.preserved, header, |run| {
            run.sequence(&abstraction)
        })
    }

    /// The initialisations that make a level's state. Its own is run in `frame`, and the writes of
    /// the others are blamed on `site`.
    fn initialisations(
        &self,
        level: usize,
        frame: Frame,
        site: Span,
    ) -> Fallible<Vec<(&'a Substitution, Frame)>> {
        let (graph, mut order) = (self.path.graph, Vec::new());
        add_in_order(graph, level, &mut FxHashSet::default(), &mut order);
        let mut steps = Vec::new();
        for instance in order {
            if let Some(found) = graph.operation(self.db, instance, &INITIALISATION.into())? {
                let frame = if instance == level { frame } else { found.trusted(site) };
                steps.push((&found.operation.body, frame));
            }
        }
        Ok(steps)
    }
}

/// Lists an instance after those that it links to and that have the same root.
fn add_in_order(
    graph: &InstanceGraph,
    instance: usize,
    visited: &mut FxHashSet<usize>,
    order: &mut Vec<usize>,
) {
    if !visited.insert(instance) {
        return;
    }
    for &linked in &graph.instances[instance].links {
        if graph.instances[linked].root == graph.instances[instance].root {
            add_in_order(graph, linked, visited, order);
        }
    }
    order.push(instance);
}
