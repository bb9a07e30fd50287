//! The instances that a component reaches, and one term for each of their data.
//!
//! Homonyms get one variable, which stands for the datum before the operation. So the equalities of
//! gluing need no hypothesis, and only have to be proved again afterwards.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use prover::{Op, Sort, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use super::NoGoal;
use super::context::Hypotheses;
use super::formula::{self, Names};
use super::linking::Interference;
use super::sets::{self, Components, DeferredSets, Sorts};
use super::{Attempt, INITIALISATION};
use crate::Notation;
use crate::b::check;
use crate::b::instances::{Aliases, Forest, Node};
use crate::b::ir::{Component, LinkKind, Operation, Reference, Span, Symbol, SymbolKind};
use crate::{Db, SourceFile, settings};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct InstanceGraph {
    /// The component itself, its abstractions from the nearest up, then all that they link to.
    pub instances: Forest<Instance>,
    /// How many instances the refinement chain has.
    pub levels: usize,
    /// The names that have obligations, the initialisation first.
    pub operations: IndexSet<SmolStr>,
    /// The variables of all levels.
    pub state: Arc<[Variable]>,
    pub hypotheses: Hypotheses,
    pub interferences: Vec<Interference>,
    pub bounds: (i64, i64),
    pub constants: FxHashMap<Span, Term>,
    names: FxHashSet<SmolStr>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Instance {
    pub file: SourceFile,
    /// The instance that includes or imports this one.
    pub parent: Option<usize>,
    /// The instance at the end of the chain of parents.
    pub top: usize,
    /// The instance for each of the component's links.
    pub links: Vec<usize>,
    /// Whether REFSEES leads here or from here. Such a machine may not be initialised yet when
    /// this one is.
    pub is_peer: bool,
    /// Its variables, with those that it inherits, includes or imports.
    pub state: IndexSet<Variable>,
    pub sorts: Sorts,
    pub parameters: FxHashMap<Span, Term>,
    /// The arguments of its set parameters that may be only a part of their sort, by the
    /// parameter's name.
    pub partial_sets: Vec<(SmolStr, Term)>,
    pub prefix: SmolStr,
    visible: FxHashMap<Key, Variable>,
}

/// An operation's text and the instance in which to read it.
#[derive(Clone, Copy)]
pub struct Located<'db> {
    pub instance: usize,
    pub operation: &'db Operation,
}

/// Reads the formulas of one instance.
pub struct Scope<'a> {
    pub graph: &'a InstanceGraph,
    pub instance: usize,
    /// Operation parameters and variables of VAR, ANY and LET.
    pub locals: Option<&'a FxHashMap<Span, Variable>>,
}

/// A variable as an instance names it.
type Key = (SmolStr, Span);

/// A variable of one instance.
type Datum = (usize, Key);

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

impl InstanceGraph {
    pub fn new(db: &Db, file: SourceFile) -> Attempt<InstanceGraph> {
        let settings = settings(db, file);
        let (mut graph, components) = InstanceGraph::linked(db, file)?;
        graph.bounds = (settings.min_int, settings.max_int);
        graph.admit_peers(&components)?;
        graph.admit_links(db, &components)?;
        graph.declare_constants(&components);
        graph.bind_parameters(&components)?;
        graph.admit_shared_constants(db, &components)?;
        graph.declare_variables(&components);
        let joint: Vec<Variable> =
            graph.peers().flat_map(|peer| graph.instances[peer].state.clone()).collect();
        graph.instances[0].state.extend(joint);
        let state: IndexSet<&Variable> =
            graph.instances[..graph.levels].iter().flat_map(|level| &level.state).collect();
        graph.state = state.into_iter().cloned().collect();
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

    pub fn component<'db>(&self, db: &'db Db, instance: usize) -> Attempt<&'db Component> {
        checked(db, self.instances[instance].file)
    }

    pub fn scope(&self, instance: usize) -> Scope<'_> {
        Scope { graph: self, instance, locals: None }
    }

    /// The levels whose operations a level has. In textual Event-B, an event that nothing refines
    /// is gone.
    pub fn inheriting(&self, db: &Db, level: usize) -> std::ops::Range<usize> {
        let rules = Notation::of(db, self.instances[0].file).rules();
        level..if rules.drops_unrefined_events { self.levels.min(level + 1) } else { self.levels }
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    /// The operation that an instance defines or promotes under a name.
    pub fn operation<'db>(
        &self,
        db: &'db Db,
        instance: usize,
        name: &SmolStr,
    ) -> Attempt<Option<Located<'db>>> {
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
        operation.map(|operation| located(component, instance, operation)).transpose()
    }

    pub fn local_specification<'db>(
        &self,
        db: &'db Db,
        instance: usize,
        name: &SmolStr,
    ) -> Attempt<Option<Located<'db>>> {
        let component = self.component(db, instance)?;
        let specification = check::local_specification(db, component.file, name.clone());
        specification.map(|operation| located(component, instance, operation)).transpose()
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

    pub(super) fn add_instance<'db>(
        &mut self,
        db: &'db Db,
        components: &mut Components<'db>,
        file: SourceFile,
        prefix: SmolStr,
        parent: Option<usize>,
    ) -> Attempt<usize> {
        let index = self.instances.len();
        let instance = Instance {
            file,
            parent,
            top: parent.map_or(index, |parent| self.instances[parent].top),
            links: Vec::new(),
            is_peer: parent.is_some_and(|parent| self.instances[parent].is_peer),
            state: IndexSet::new(),
            sorts: Sorts::new(),
            parameters: FxHashMap::default(),
            partial_sets: Vec::new(),
            prefix,
            visible: FxHashMap::default(),
        };
        self.instances.add(instance)?;
        components.insert(file, checked(db, file)?);
        Ok(index)
    }

    fn declare_constants(&mut self, components: &Components) {
        let homonyms = sets::homonyms(components);
        let deferred = DeferredSets::new(components, &homonyms);
        let sorts: FxHashMap<_, _> =
            components.keys().map(|file| (*file, deferred.sorts_in(*file))).collect();
        self.instances
            .iter_mut()
            .for_each(|instance| instance.sorts = sorts[&instance.file].clone());
        let valued =
            components[0].values.iter().map(|valuation| valuation.target.symbol.declaration);
        let valued: FxHashSet<Span> =
            valued.map(|declaration| homonyms.representative(&declaration)).collect();
        let mut terms = FxHashMap::default();
        for component in components.values() {
            for symbol in component.sets.iter().map(|set| &set.symbol).chain(&component.constants) {
                let class = homonyms.representative(&symbol.declaration);
                let sort = sets::apply(&sorts[&component.file], &symbol.sort);
                let term = terms.entry(class).or_insert_with(|| match valued.contains(&class) {
                    true => self.variable(&symbol.name, sort).term(),
                    false => self.free(&symbol.name, symbol, sort),
                });
                self.constants.insert(symbol.declaration, term.clone());
            }
        }
    }

    /// A parent comes before its children, so its own parameters are bound when their arguments are
    /// read.
    fn bind_parameters(&mut self, components: &Components) -> Attempt {
        let mut seen_sets = FxHashSet::<SmolStr>::default();
        for index in 0..self.instances.len() {
            let Instance { file, parent, .. } = self.instances[index];
            if (1..self.levels).contains(&index) {
                self.instances[index].parameters = self.instances[0].parameters.clone();
                continue;
            }
            let link = parent.and_then(|parent| {
                let position =
                    self.instances[parent].links.iter().position(|&linked| linked == index)?;
                Some((parent, &components[&self.instances[parent].file].links[position]))
            });
            for (position, symbol) in components[&file].parameters.iter().enumerate() {
                let value = match link
                    .and_then(|(parent, link)| Some((parent, link.arguments.get(position)?)))
                {
                    Some((parent, argument)) => formula::lower(argument, &self.scope(parent))?,
                    None => {
                        let instance = &self.instances[index];
                        let name = format!("{}{}", instance.prefix, symbol.name);
                        if symbol.kind == SymbolKind::SetParameter && !instance.prefix.is_empty() {
                            // Each seen instance has an argument of its own.
                            let name = unused(&name, |name| seen_sets.contains(name));
                            seen_sets.insert(name.clone());
                            Term::universe(Sort::Deferred(name))
                        } else {
                            self.free(&name, symbol, sets::apply(&instance.sorts, &symbol.sort))
                        }
                    }
                };
                self.instances[index].bind(symbol, value);
            }
        }
        for index in 0..self.instances.len() {
            for (position, link) in components[&self.instances[index].file].links.iter().enumerate()
            {
                if link.kind == LinkKind::Uses {
                    let used = self.instances[index].links[position];
                    for symbol in &components[&link.machine].parameters {
                        let Some(value) =
                            self.instances[used].parameters.get(&symbol.declaration).cloned()
                        else {
                            continue;
                        };
                        self.instances[index].bind(symbol, value);
                    }
                }
            }
        }
        Ok(())
    }

    fn declare_variables(&mut self, components: &Components) {
        let mut exports: Vec<IndexMap<Key, (Datum, &Symbol)>> =
            vec![IndexMap::new(); self.instances.len()];
        for (index, instance) in self.instances.iter().enumerate().rev() {
            let component = components[&instance.file];
            let mut all = IndexMap::new();
            for (link, &linked) in component
                .links
                .iter()
                .zip(&instance.links)
                .filter(|(link, _)| link.kind.creates_instance())
            {
                all.extend(
                    exports[linked]
                        .iter()
                        .map(|(key, datum)| (prefixed(&link.prefix, key), datum.clone())),
                );
            }
            let own = component.variables.iter().map(|symbol| (SmolStr::default(), symbol));
            let inherited = component
                .inherited_variables
                .iter()
                .map(|name| (name.prefix.clone(), &name.symbol));
            for (prefix, symbol) in own.chain(inherited) {
                let key = (prefix, symbol.declaration);
                all.entry(key.clone()).or_insert(((index, key), &**symbol));
            }
            exports[index] = all;
        }
        let classes = self.glue(components, &exports);
        // An inherited variable's symbol has the sorts of the instance that declares it, so that
        // one gives the sort.
        let mut sorts = FxHashMap::default();
        for (datum, symbol) in exports.iter().flat_map(IndexMap::values) {
            let sort = || sets::apply(&self.instances[datum.0].sorts, &symbol.sort);
            if self.instances[datum.0].file == symbol.declaration.file {
                sorts.insert(classes.representative(datum), sort());
            } else {
                sorts.entry(classes.representative(datum)).or_insert_with(sort);
            }
        }
        let mut variables = FxHashMap::default();
        for (index, exported) in exports.iter().enumerate() {
            for (key, (datum, symbol)) in exported {
                let class = classes.representative(datum);
                let name = format!("{}{}{}", self.instances[index].prefix, key.0, symbol.name);
                let variable = variables
                    .entry(class.clone())
                    .or_insert_with(|| self.variable(&name, sorts[&class].clone()));
                self.instances[index].state.insert(variable.clone());
            }
        }
        for (index, instance) in self.instances.iter_mut().enumerate() {
            let links = components[&instance.file].links.iter().zip(instance.links.clone());
            let seen = links
                .filter(|(link, _)| !link.kind.creates_instance())
                .map(|(link, linked)| (link.prefix.as_str(), linked));
            let nearest = if instance.is_peer { 1 } else { index + 1 };
            let abstractions = (nearest..self.levels).map(|level| ("", level));
            for (prefix, source) in [("", index)].into_iter().chain(seen).chain(abstractions) {
                for (key, (datum, _)) in &exports[source] {
                    let variable = || variables[&classes.representative(datum)].clone();
                    instance.visible.entry(prefixed(prefix, key)).or_insert_with(variable);
                }
            }
        }
    }

    /// Joins the variables that are inherited, included at two levels in a row, or homonyms.
    fn glue(
        &self,
        components: &Components,
        exports: &[IndexMap<Key, (Datum, &Symbol)>],
    ) -> Aliases<Datum> {
        let mut classes = Aliases::default();
        for (index, next) in (0..self.levels)
            .map(|level| (level, level + 1))
            .chain(self.peers().map(|peer| (peer, 1)))
        {
            let (own, above) = (&exports[index], exports[..self.levels].get(next));
            let same = own.keys().map(|key| (key.clone(), key.clone()));
            let homonyms = components[&self.instances[index].file].homonyms.iter();
            let homonyms = homonyms.map(|pair| (key(&pair.concrete), key(&pair.abstracted)));
            for (concrete, abstracted) in same.chain(homonyms) {
                let Some((datum, _)) = own.get(&concrete) else { continue };
                for (other, _) in
                    [Some(own), above].into_iter().flatten().filter_map(|all| all.get(&abstracted))
                {
                    classes.join(datum, other);
                }
            }
        }
        // Among sub-machines, one name is one variable.
        let mut named: FxHashMap<&SmolStr, &Datum> = FxHashMap::default();
        let members = self.peers().flat_map(|peer| [0, peer]);
        for (datum, symbol) in members.flat_map(|member| exports[member].values()) {
            classes.join(named.entry(&symbol.name).or_insert(datum), datum);
        }
        classes
    }

    /// The term for a set, constant or parameter of which only the hypotheses say anything.
    fn free(&mut self, name: &str, symbol: &Symbol, sort: Sort) -> Term {
        match (symbol.kind, sort.element()) {
            (
                SymbolKind::SetParameter | SymbolKind::DeferredSet | SymbolKind::EnumeratedSet,
                Some(element),
            ) => Term::universe(element.clone()),
            _ => self.variable(name, sort).term(),
        }
    }

    fn variable(&mut self, name: &str, sort: Sort) -> Variable {
        let name = unused(name, |name| self.names.contains(name));
        self.names.insert(name.clone());
        Variable::new(name, sort)
    }
}

impl Instance {
    fn bind(&mut self, parameter: &Symbol, value: Term) {
        if let (SymbolKind::SetParameter, Some(element)) = (parameter.kind, value.sort().element())
        {
            self.sorts.insert(0, (parameter.name.clone(), element.clone()));
            if value != Term::universe(element.clone()) {
                self.partial_sets.push((parameter.name.clone(), value.clone()));
            }
        }
        self.parameters.insert(parameter.declaration, value);
    }
}

impl Scope<'_> {
    /// All the values of a type of this instance's text.
    pub fn values_of(&self, sort: &Sort) -> Term {
        let whole = || Term::universe(self.sort(sort));
        let partial = &self.graph.instances[self.instance].partial_sets;
        let narrowed = match sort {
            Sort::Deferred(name) | Sort::Carrier(name) => {
                let argument = partial.iter().find(|(parameter, _)| parameter == name);
                return argument.map_or_else(whole, |(_, argument)| argument.clone());
            }
            Sort::Set(element) => Term::apply(
                Op::Subsets { finite: false, non_empty: false },
                [self.values_of(element)],
            ),
            Sort::Pair(pair) => {
                Term::apply(Op::Product, [self.values_of(&pair.0), self.values_of(&pair.1)])
            }
            Sort::Record(fields) => {
                let sets: Vec<Term> =
                    fields.iter().map(|(_, field)| self.values_of(field)).collect();
                Term::apply_with_sort(Op::Records, sets, Sort::set(self.sort(sort)))
            }
            _ => return whole(),
        };
        if narrowed.children().all(is_whole_sort) { whole() } else { narrowed }
    }

    /// The term for a set, a constant or a parameter of the machine.
    fn fixed_value(&self, reference: &Reference) -> Option<&Term> {
        let declaration = &reference.symbol.declaration;
        let parameter = || self.graph.instances[self.instance].parameters.get(declaration);
        self.graph.constants.get(declaration).or_else(parameter)
    }

    /// The variable that stands for something writable.
    pub fn variable(&self, reference: &Reference) -> Attempt<&Variable> {
        let local = self.locals.and_then(|locals| locals.get(&reference.symbol.declaration));
        local
            .or_else(|| self.graph.instances[self.instance].visible.get(&key(reference)))
            .ok_or_else(|| NoGoal::UnknownVariable {
                prefix: reference.prefix.clone(),
                name: reference.symbol.name.clone(),
            })
    }
}

impl Names for Scope<'_> {
    type Error = NoGoal;

    fn value(&self, reference: &Reference) -> Attempt<Term> {
        match self.fixed_value(reference) {
            Some(term) => Ok(term.clone()),
            None => Ok(self.variable(reference)?.term()),
        }
    }

    fn value_before(&self, reference: &Reference) -> Attempt<Term> {
        match self.fixed_value(reference) {
            Some(term) => Ok(term.clone()),
            None => Ok(before_of(self.variable(reference)?).term()),
        }
    }

    fn bounds(&self) -> (i64, i64) {
        self.graph.bounds
    }

    fn is_taken(&self, name: &str) -> bool {
        self.graph.is_taken(name)
    }

    fn sort(&self, sort: &Sort) -> Sort {
        sets::apply(&self.graph.instances[self.instance].sorts, sort)
    }

    fn is_partial(&self, sort: &Sort) -> bool {
        let has_arguments = !self.graph.instances[self.instance].partial_sets.is_empty();
        self.sort(sort) != *sort || has_arguments && !is_whole_sort(&self.values_of(sort))
    }
}

fn is_whole_sort(set: &Term) -> bool {
    matches!(set.as_apply(), Some((Op::Universe, _)))
}

/// What stands for `x$0` until a state gives it a value.
pub fn before_of(variable: &Variable) -> Variable {
    Variable::new(format_smolstr!("{}$0", variable.name), variable.sort.clone())
}

/// The name itself, or the first of `name#2`, `name#3` and so on that is free.
pub fn unused(name: &str, is_taken: impl Fn(&str) -> bool) -> SmolStr {
    let mut candidates = std::iter::once(name.into())
        .chain((2u32..).map(|number| format_smolstr!("{name}#{number}")));
    candidates.find(|candidate: &SmolStr| !is_taken(candidate)).unwrap_or_default()
}

fn checked(db: &Db, file: SourceFile) -> Attempt<&Component> {
    match check::component(db, file) {
        Some(component) if !component.has_errors => Ok(component),
        Some(component) => Err(NoGoal::ComponentHasErrors { component: component.name.clone() }),
        None => Err(NoGoal::NoComponent),
    }
}

fn located<'db>(
    component: &Component,
    instance: usize,
    operation: &'db Operation,
) -> Attempt<Located<'db>> {
    if operation.has_errors {
        return Err(NoGoal::OperationHasErrors {
            component: component.name.clone(),
            operation: operation.name.clone(),
        });
    }
    Ok(Located { instance, operation })
}

fn key(reference: &Reference) -> Key {
    (reference.prefix.clone(), reference.symbol.declaration)
}

fn prefixed(prefix: &str, key: &Key) -> Key {
    (format_smolstr!("{prefix}{}", key.0), key.1)
}
