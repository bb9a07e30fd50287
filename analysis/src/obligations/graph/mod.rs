//! The instances that a component reaches, and one term for each of their data.
//!
//! Homonyms get one variable, which stands for the datum before the operation. So the equalities of
//! gluing need no hypothesis, and only have to be proved again afterwards.
//!
//! `linking` makes the instances, and `constants` and `variables` give their data terms, which a
//! [`Scope`] looks up. `restrictions`, `shared_constants` and `valuations` refuse the projects
//! for which those terms would be wrong.

mod constants;
mod interference;
mod linking;
mod restrictions;
mod scope;
mod sets;
mod shared_constants;
mod valuations;
mod variables;

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use prover::{Sort, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use self::interference::Interference;
pub use self::scope::{Scope, before_of};
use self::sets::SortMap;
pub use self::shared_constants::reads_a_parameter;
pub use self::valuations::valued_twice;
use self::variables::VariableName;
use super::hypotheses::Hypotheses;
use super::{Fallible, INITIALISATION, NoGoal, Origin};
use crate::b::check;
use crate::b::instances::{Forest, Node};
use crate::b::ir::{Component, Operation, Reference, Span};
use crate::b::theory::spelling::WrittenOperators;
use crate::{Db, Notation, SourceFile, settings};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct InstanceGraph {
    /// The component itself at index 0, its abstractions from the nearest up, then all that they
    /// link to.
    pub instances: Forest<Instance>,
    /// How many instances the refinement chain has.
    pub levels: usize,
    /// The names that have obligations, the initialisation first.
    pub operations: IndexSet<SmolStr>,
    /// The variables of all levels.
    pub state: Arc<[Variable]>,
    pub hypotheses: Hypotheses,
    pub interferences: Vec<Interference>,
    /// MININT and MAXINT.
    pub bounds: (i64, i64),
    /// How the operators of the theories among the instances are written.
    pub operators: Arc<WrittenOperators>,
    /// The term for each constant and set, by its declaration.
    pub constants: FxHashMap<Span, Term>,
    /// The names of the variables that stand for data.
    names: FxHashSet<SmolStr>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Instance {
    pub file: SourceFile,
    /// Every prefix on the way from its root.
    pub prefix: SmolStr,
    /// The instance that includes or imports this one.
    pub parent: Option<usize>,
    /// The last of its ancestors: a level of the refinement chain, or a machine that is only seen.
    pub root: usize,
    /// The instance for each of the component's links.
    pub links: Vec<usize>,
    /// Whether it belongs to another sub-machine: REFSEES leads here or from here. Such a machine
    /// may not be initialised yet when the component is.
    pub is_peer: bool,
    /// Its variables, with those that it inherits, includes or imports.
    pub state: IndexSet<Variable>,
    /// The value of each parameter that it can name, by its declaration.
    pub parameters: FxHashMap<Span, Term>,
    pub sorts: SortMap,
    /// The arguments of its set parameters that may be only a part of their sort, by the
    /// parameter's name.
    partial_sets: Vec<(SmolStr, Term)>,
    /// The variables that its text can name.
    visible: FxHashMap<VariableName, Variable>,
}

/// An operation's text and the instance in which to read it.
#[derive(Clone, Copy)]
pub struct InstanceOperation<'db> {
    pub instance: usize,
    pub operation: &'db Operation,
}

/// The component of each instance, by its file. The first is the one whose obligations are made.
pub type Components<'db> = IndexMap<SourceFile, &'db Component>;

impl InstanceGraph {
    pub fn new(db: &Db, file: SourceFile) -> Fallible<InstanceGraph> {
        let settings = settings(db, file);
        let (mut graph, components) = InstanceGraph::linked(db, file)?;
        graph.bounds = (settings.min_int, settings.max_int);
        graph.operators = Arc::new(WrittenOperators::of(db, components.keys().copied()));
        restrictions::require_sound_sub_machines(&components)?;
        graph.require_sound_links(db, &components)?;
        graph.declare_constants(&components);
        graph.bind_parameters(&components)?;
        graph.require_shareable_constants(db, &components)?;
        graph.declare_variables(&components);
        graph.interferences = graph.find_interferences(db, components[0])?;
        graph.hypotheses = Hypotheses::new(&graph, &components)?;
        graph.operations.insert(INITIALISATION.into());
        for component in components.values().take(graph.inheriting(db, 0).end) {
            let promoted = component.promoted.iter().map(|(name, _)| name);
            let names =
                component.operations.iter().chain(&component.local_operations).chain(promoted);
            graph.operations.extend(names.cloned());
        }
        Ok(graph)
    }

    pub fn component<'db>(&self, db: &'db Db, instance: usize) -> Fallible<&'db Component> {
        checked(db, self.instances[instance].file)
    }

    /// Whether the operations of an instance are events, which have guards and no callers.
    pub fn has_events(&self, db: &Db, instance: usize) -> Fallible<bool> {
        Ok(self.component(db, instance)?.method.rules().has_events)
    }

    pub fn scope(&self, instance: usize) -> Scope<'_> {
        Scope { graph: self, instance, locals: None }
    }

    /// Whether a variable that stands for a datum has this name.
    pub fn is_taken(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    /// The term for what VALUES gives a value of this sort.
    pub fn constant(&self, target: &Reference, sort: &Sort) -> Fallible<Term> {
        let term =
            self.constants.get(&target.symbol.declaration).filter(|term| term.sort() == sort);
        term.cloned()
            .ok_or_else(|| NoGoal::ValueOfAnotherType { constant: target.symbol.name.clone() })
    }

    /// Whether an instance is seen, or is included or imported by the component itself. Its
    /// constants are not for the component to value.
    pub fn is_outside(&self, instance: usize) -> bool {
        let root = self.instances[instance].root;
        instance >= self.levels && (root == 0 || root >= self.levels)
    }

    /// See [`Origin::level`].
    pub fn level_of(&self, instance: usize) -> usize {
        Some(self.instances[instance].root)
            .filter(|root| *root < self.levels)
            .unwrap_or(Origin::SEEN)
    }

    /// The instances of the other sub-machines.
    pub fn peers(&self) -> impl Iterator<Item = usize> {
        (0..self.instances.len()).filter(|index| {
            self.instances[*index].is_peer && self.instances[*index].parent.is_none()
        })
    }

    /// The instances that are seen or used, and that nothing here includes or imports.
    pub fn seen_roots(&self) -> impl Iterator<Item = usize> {
        (self.levels..self.instances.len()).filter(|index| self.instances[*index].parent.is_none())
    }

    /// Whether links lead from one instance to another, or the two are one.
    pub fn reaches(&self, from: usize, to: usize) -> bool {
        let (mut pending, mut is_visited) = (vec![from], vec![false; self.instances.len()]);
        while let Some(instance) = pending.pop() {
            if !std::mem::replace(&mut is_visited[instance], true) {
                pending.extend(&self.instances[instance].links);
            }
        }
        is_visited[to]
    }

    /// The levels whose operations a level has. In textual Event-B, an event that nothing refines
    /// is gone.
    pub fn inheriting(&self, db: &Db, level: usize) -> std::ops::Range<usize> {
        let rules = Notation::of(db, self.instances[0].file).rules();
        level..if rules.drops_unrefined_events { self.levels.min(level + 1) } else { self.levels }
    }

    /// The operation that an instance defines or promotes under a name.
    pub fn operation<'db>(
        &self,
        db: &'db Db,
        instance: usize,
        name: &SmolStr,
    ) -> Fallible<Option<InstanceOperation<'db>>> {
        let component = self.component(db, instance)?;
        if let Some((_, callee)) = component.promoted.iter().find(|(promoted, _)| promoted == name)
        {
            let linked = callee.link.and_then(|link| self.instances[instance].links.get(link));
            return linked.map_or(Ok(None), |linked| self.operation(db, *linked, &callee.name));
        }
        let operation = match name.as_str() {
            INITIALISATION => check::initialisation(db, component.file),
            _ => check::operation(db, component.file, name.clone()),
        };
        operation.map(|operation| without_errors(component, instance, operation)).transpose()
    }

    /// An operation's versions from a level up, the nearest first.
    pub fn versions<'db>(
        &self,
        db: &'db Db,
        level: usize,
        name: &SmolStr,
    ) -> Fallible<Vec<InstanceOperation<'db>>> {
        let mut found = Vec::new();
        for level in self.inheriting(db, level) {
            match self.operation(db, level, name)? {
                Some(version) => found.push(version),
                None if self.is_renamed(db, level, name)? => break,
                None => {}
            }
        }
        Ok(found)
    }

    /// Whether an event of this level takes the place of an abstract one, by `ref`.
    fn is_renamed(&self, db: &Db, level: usize, name: &SmolStr) -> Fallible<bool> {
        for member in self.peers().filter(|_| level == 0).chain([level]) {
            let component = self.component(db, member)?;
            if !component.method.rules().refinement_adds_operations {
                continue;
            }
            for other in &component.operations {
                let event = self.operation(db, member, other)?;
                if event.is_some_and(|event| event.operation.refines.contains(name)) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The entry of LOCAL_OPERATIONS that has a name.
    pub fn local_specification<'db>(
        &self,
        db: &'db Db,
        instance: usize,
        name: &SmolStr,
    ) -> Fallible<Option<InstanceOperation<'db>>> {
        let component = self.component(db, instance)?;
        let specification = check::local_specification(db, component.file, name.clone());
        specification.map(|operation| without_errors(component, instance, operation)).transpose()
    }

    /// Where the component names an operation, or else itself.
    pub fn header(&self, db: &Db, name: &SmolStr) -> Span {
        let file = self.instances[0].file;
        let component = check::component(db, file);
        let own = match name.as_str() {
            INITIALISATION => check::initialisation(db, file),
            _ => check::operation(db, file, name.clone()),
        };
        let promoted = || {
            component?.promoted.iter().find(|(promoted, _)| promoted == name).map(|(_, c)| c.span)
        };
        let span = own
            .map(|operation| operation.span)
            .or_else(promoted)
            .or(component.map(|component| component.span));
        span.unwrap_or(Span { file, item: 0, start: 0, end: 0 })
    }

    fn new_variable(&mut self, name: &str, sort: Sort) -> Variable {
        let name = unused(name, |name| self.names.contains(name));
        self.names.insert(name.clone());
        Variable::new(name, sort)
    }
}

impl Node for Instance {
    fn file(&self) -> SourceFile {
        self.file
    }

    fn prefix(&self) -> &str {
        &self.prefix
    }

    fn parent(&self) -> Option<usize> {
        self.parent
    }
}

/// The name itself, or the first of `name#2`, `name#3` and so on that is free.
pub fn unused(name: &str, is_taken: impl Fn(&str) -> bool) -> SmolStr {
    let mut candidates = std::iter::once(name.into())
        .chain((2u32..).map(|number| format_smolstr!("{name}#{number}")));
    candidates.find(|candidate: &SmolStr| !is_taken(candidate)).unwrap_or_default()
}

/// The component of a file, if it has no errors.
fn checked(db: &Db, file: SourceFile) -> Fallible<&Component> {
    match check::component(db, file) {
        Some(component) if !component.has_errors => Ok(component),
        Some(component) => Err(NoGoal::ComponentHasErrors { component: component.name.clone() }),
        None => Err(NoGoal::NoComponent),
    }
}

fn without_errors<'db>(
    component: &Component,
    instance: usize,
    operation: &'db Operation,
) -> Fallible<InstanceOperation<'db>> {
    if operation.has_errors {
        return Err(NoGoal::OperationHasErrors {
            component: component.name.clone(),
            operation: operation.name.clone(),
        });
    }
    Ok(InstanceOperation { instance, operation })
}
