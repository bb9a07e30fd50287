//! The HLL model under construction: namespaces, their streams and their constraints.

use std::ops::Index;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::origin::{Heading, Origin};
use super::print::identifier;
use crate::translate::Fallible;
use crate::translate::Obstacle;
use crate::translate::values::budget::Budget;
use crate::translate::values::formula::{
    Domain, Enumeration, Formula, LeafStream, Operator, StreamId,
};
use crate::translate::values::shape::{Leaf, Shape};
use crate::translate::values::streams::{LeafDefinition, ValueStreams};
use crate::translate::values::value::Value;

/// The most nodes in the printed form of one equation.
const MAX_EQUATION_SIZE: u64 = 500_000;

/// The most nodes of a formula that is repeated where it is used, and not given a stream.
const MAX_REPEATED_SIZE: u64 = 9;
/// What a stream and a namespace add to the size of the model, in operators.
const STREAM_SIZE: u64 = 4;
const NAMESPACE_SIZE: u64 = 60;

pub struct Document {
    namespaces: Vec<Namespace>,
    by_path: FxHashMap<String, NamespaceId>,
    streams: Vec<Stream>,
    constraints: Vec<Formula>,
    size: u64,
    budget: Budget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NamespaceId(usize);

#[derive(Default)]
pub struct Namespace {
    pub name: String,
    /// Absolute, such as `::Main_i_0::cycle_0`.
    pub path: String,
    pub is_top: bool,
    pub heading: Option<Heading>,
    pub children: Vec<NamespaceId>,
    pub enumerations: Vec<Arc<Enumeration>>,
    pub streams: Vec<StreamId>,
    pub constraints: Vec<(Formula, Origin)>,
    taken: FxHashSet<String>,
    /// The next version of each name of a stream, or of a child after `::`.
    versions: FxHashMap<String, u32>,
}

pub struct Stream {
    pub namespace: NamespaceId,
    /// As printed, with its quotes if it needs any.
    pub name: String,
    pub parameters: Vec<Formula>,
    pub result: Domain,
    pub role: Role,
    /// A defined stream is nil wherever this is false.
    pub mask: Option<Formula>,
    pub origin: Origin,
}

pub enum Role {
    Input,
    Defined(Formula),
    /// Its definition comes after its declaration, once the whole cycle is translated.
    Memory(Option<Recurrence>),
}

pub struct Recurrence {
    pub first: Formula,
    pub next: Formula,
}

impl Index<NamespaceId> for Document {
    type Output = Namespace;

    fn index(&self, id: NamespaceId) -> &Namespace {
        &self.namespaces[id.0]
    }
}

impl Index<StreamId> for Document {
    type Output = Stream;

    fn index(&self, id: StreamId) -> &Stream {
        &self.streams[id.0]
    }
}

impl Document {
    pub fn new(budget: &Budget) -> Document {
        Document {
            namespaces: Vec::new(),
            by_path: FxHashMap::default(),
            streams: Vec::new(),
            constraints: Vec::new(),
            size: 0,
            budget: budget.clone(),
        }
    }

    /// In operators. Streams and namespaces count too.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Counts an iteration of a loop, so that even one which defines nothing meets the size limit.
    pub fn count_iteration(&mut self) {
        self.size += 1;
    }

    /// Streams are numbered from zero in the order of their making.
    pub fn stream_count(&self) -> usize {
        self.streams.len()
    }

    /// Whether an input was declared since there were this many streams.
    pub fn has_input_since(&self, count: usize) -> bool {
        self.streams[count..].iter().any(|stream| matches!(stream.role, Role::Input))
    }

    /// Whether a stream is an input or only repeats one.
    pub fn is_input(&self, stream: StreamId) -> bool {
        match &self[stream].role {
            Role::Input => true,
            Role::Defined(body) => {
                matches!(body.operator, Operator::Stream(read) if self.is_input(read))
            }
            Role::Memory(_) => false,
        }
    }

    /// In the order of their making.
    pub fn constraints(&self) -> &[Formula] {
        &self.constraints
    }

    pub fn top_namespaces(&self) -> impl Iterator<Item = NamespaceId> {
        (0..self.namespaces.len()).map(NamespaceId).filter(|id| self[*id].is_top)
    }

    /// The namespace of this name, which is made if it is new.
    pub fn namespace(&mut self, parent: Option<NamespaceId>, name: &str) -> NamespaceId {
        let (name, path) = (identifier(name), self.path_of(parent, name));
        if let Some(&known) = self.by_path.get(&path) {
            return known;
        }
        let id = NamespaceId(self.namespaces.len());
        self.by_path.insert(path.clone(), id);
        self.namespaces.push(Namespace {
            name,
            path,
            is_top: parent.is_none(),
            ..Namespace::default()
        });
        if let Some(parent) = parent {
            self.namespaces[parent.0].children.push(id);
        }
        self.size += NAMESPACE_SIZE;
        id
    }

    /// A new namespace, named by `stem` and the first free number.
    pub fn numbered_namespace(
        &mut self,
        parent: Option<NamespaceId>,
        stem: &str,
        heading: Option<Heading>,
    ) -> NamespaceId {
        let counter = format!("::{stem}");
        let mut number = parent
            .and_then(|parent| self.namespaces[parent.0].versions.get(&counter).copied())
            .unwrap_or(0);
        while self.by_path.contains_key(&self.path_of(parent, &format!("{stem}_{number}"))) {
            number += 1;
        }
        if let Some(parent) = parent {
            self.namespaces[parent.0].versions.insert(counter, number + 1);
        }
        let id = self.namespace(parent, &format!("{stem}_{number}"));
        self.namespaces[id.0].heading = heading;
        id
    }

    /// Takes `name` for a stream, or else the nearest name that is free.
    pub fn reserve(&mut self, namespace: NamespaceId, name: &str) -> String {
        let mut name = name.to_owned();
        while !self.namespaces[namespace.0].taken.insert(identifier(&name)) {
            name.push('_');
        }
        name
    }

    /// Takes the next version of `stem`, from `stem_0` up.
    pub fn version(&mut self, namespace: NamespaceId, stem: &str) -> String {
        let first = format!("{stem}_0");
        if self.namespaces[namespace.0].taken.insert(identifier(&first)) {
            return first;
        }
        self.later_version(namespace, stem)
    }

    /// Takes the next version of `stem`, from `stem_1` up.
    pub fn later_version(&mut self, namespace: NamespaceId, stem: &str) -> String {
        let Namespace { taken, versions, .. } = &mut self.namespaces[namespace.0];
        let next = versions.entry(stem.to_owned()).or_insert(1);
        loop {
            let name = format!("{stem}_{next}");
            *next += 1;
            if taken.insert(identifier(&name)) {
                return name;
            }
        }
    }

    pub fn enumeration(
        &mut self,
        namespace: NamespaceId,
        source: Arc<prover::Enumeration>,
    ) -> Arc<Enumeration> {
        let name = identifier(&self.reserve(namespace, &source.name));
        let elements = source
            .elements
            .iter()
            .map(|element| identifier(&self.reserve(namespace, element)))
            .collect();
        let enumeration = Arc::new(Enumeration {
            owner: self.namespaces[namespace.0].path.clone(),
            name,
            elements,
            source,
        });
        self.namespaces[namespace.0].enumerations.push(enumeration.clone());
        enumeration
    }

    /// Defines streams that hold a value, laid out as `shape`. Their integers keep their exact
    /// value.
    pub fn define(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        value: &Value,
        shape: &Shape,
        origin: Origin,
    ) -> Fallible<ValueStreams> {
        let mut leaves = Vec::new();
        for (leaf, definition) in
            shape.leaves()?.iter().zip(value.definitions(&self.budget, shape)?)
        {
            let LeafDefinition { parameters, body } = definition;
            self.count(&body)?;
            let (name, result) = (self.leaf_name(namespace, name, leaf), body.domain.clone());
            let role = Role::Defined(body);
            leaves.push(self.add(Stream {
                namespace,
                name,
                parameters,
                result,
                role,
                mask: None,
                origin,
            }));
        }
        ValueStreams::new(&self.budget, shape, leaves)
    }

    /// As [`Document::define`], in the value's own shape and under the nearest name that is free.
    pub fn define_as(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        value: &Value,
        origin: Origin,
    ) -> Fallible<ValueStreams> {
        let name = self.reserve(namespace, name);
        self.define(namespace, &name, value, &value.shape(), origin)
    }

    /// Declares inputs for any value of `shape`, whose integers are bounded.
    pub fn input(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        shape: &Shape,
        origin: Origin,
    ) -> Fallible<ValueStreams> {
        self.declare(namespace, name, shape, || Role::Input, origin)
    }

    /// Declares memories for any value of `shape`. [`Document::remember`] defines them.
    pub fn memory(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        shape: &Shape,
        origin: Origin,
    ) -> Fallible<ValueStreams> {
        self.declare(namespace, name, shape, || Role::Memory(None), origin)
    }

    /// Gives memories their first and next values. An integer that does not fit becomes the nearest
    /// that does.
    pub fn remember(&mut self, memory: &ValueStreams, first: &Value, next: &Value) -> Fallible<()> {
        let first = first.definitions(&self.budget, &memory.shape)?;
        let next = next.definitions(&self.budget, &memory.shape)?;
        for ((leaf, first), next) in memory.leaves.iter().zip(first).zip(next) {
            let [first, next] = [first, next].map(|LeafDefinition { parameters, mut body }| {
                for (theirs, own) in parameters.iter().zip(&self[leaf.id].parameters) {
                    body = body.substitute(theirs, own);
                }
                body.clamped(leaf.result.range)
            });
            self.count(&first)?;
            self.count(&next)?;
            self.streams[leaf.id.0].role = Role::Memory(Some(Recurrence { first, next }));
        }
        Ok(())
    }

    /// Makes a defined stream nil wherever a condition is false.
    pub fn mask(&mut self, stream: StreamId, is_defined: Formula) {
        self.streams[stream.0].mask = (!is_defined.always()).then_some(is_defined);
    }

    /// A new stream for a formula.
    pub fn name(
        &mut self,
        namespace: NamespaceId,
        stem: &str,
        formula: &Formula,
        origin: Origin,
    ) -> Fallible<Formula> {
        let (name, value) = (self.version(namespace, stem), Value::from(formula.clone()));
        self.define(namespace, &name, &value, &value.shape(), origin)?.value.scalar()
    }

    /// The formula, or a stream for it if it is too long to repeat.
    pub fn shorten(
        &mut self,
        namespace: NamespaceId,
        stem: &str,
        formula: Formula,
        origin: Origin,
    ) -> Fallible<Formula> {
        if formula.size <= MAX_REPEATED_SIZE {
            Ok(formula)
        } else {
            self.name(namespace, stem, &formula, origin)
        }
    }

    pub fn constrain(
        &mut self,
        namespace: NamespaceId,
        formula: Formula,
        origin: Origin,
    ) -> Fallible<()> {
        if !formula.always() {
            self.count(&formula)?;
            self.constraints.push(formula.clone());
            self.namespaces[namespace.0].constraints.push((formula, origin));
        }
        Ok(())
    }

    /// The absolute path of a stream.
    pub fn path(&self, stream: StreamId) -> String {
        let stream = &self.streams[stream.0];
        format!("{}::{}", self.namespaces[stream.namespace.0].path, stream.name)
    }

    fn path_of(&self, parent: Option<NamespaceId>, name: &str) -> String {
        format!(
            "{}::{}",
            parent.map_or("", |parent| &self.namespaces[parent.0].path),
            identifier(name)
        )
    }

    /// Adds a formula to the size of the model.
    fn count(&mut self, formula: &Formula) -> Fallible<()> {
        if formula.size > MAX_EQUATION_SIZE {
            return Err(Obstacle::LargeEquation { limit: MAX_EQUATION_SIZE }.into());
        }
        self.size += formula.size;
        Ok(())
    }

    fn declare(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        shape: &Shape,
        role: fn() -> Role,
        origin: Origin,
    ) -> Fallible<ValueStreams> {
        let mut leaves = Vec::new();
        for leaf in shape.leaves()? {
            let name = self.leaf_name(namespace, name, &leaf);
            let parameters =
                leaf.parameters.iter().map(|domain| self.budget.fresh_variable(domain)).collect();
            let (result, role) = (leaf.result, role());
            leaves.push(self.add(Stream {
                namespace,
                name,
                parameters,
                result,
                role,
                mask: None,
                origin,
            }));
        }
        ValueStreams::new(&self.budget, shape, leaves)
    }

    /// The name of the stream for one leaf of the value called `name`, which is already taken.
    fn leaf_name(&mut self, namespace: NamespaceId, name: &str, leaf: &Leaf) -> String {
        if leaf.path.is_empty() {
            return identifier(name);
        }
        let path = leaf.path.iter().fold(name.to_owned(), |path, step| format!("{path}.{step}"));
        identifier(&self.reserve(namespace, &path))
    }

    fn add(&mut self, stream: Stream) -> LeafStream {
        let reads_inputs = match &stream.role {
            Role::Defined(body) => body.reads_inputs,
            Role::Input | Role::Memory(_) => true,
        };
        let leaf = LeafStream {
            id: StreamId(self.streams.len()),
            result: stream.result.clone(),
            reads_inputs,
        };
        self.namespaces[stream.namespace.0].streams.push(leaf.id);
        self.streams.push(stream);
        self.size += STREAM_SIZE;
        leaf
    }
}
