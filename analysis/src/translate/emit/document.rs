//! The HLL model under construction: namespaces, their streams and their constraints.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::print::identifier;
use crate::b::ir::Span;
use crate::translate::Fallible;
use crate::translate::Obstacle;
use crate::translate::values::formula::{Domain, Enumeration, Formula, StreamId};
use crate::translate::values::shape::{Leaf, Shape};
use crate::translate::values::value::{Holder, Value};

/// The most nodes in the printed form of one equation.
const EQUATION_SIZE: u64 = 500_000;

#[derive(Default)]
pub struct Document {
    pub namespaces: Vec<Namespace>,
    pub streams: Vec<Stream>,
    /// Every constraint, in the order of their making.
    pub constraints: Vec<Formula>,
    /// The number of streams, namespaces and nodes of their formulas.
    pub size: u64,
    by_path: FxHashMap<String, NamespaceId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NamespaceId(pub usize);

#[derive(Default)]
pub struct Namespace {
    pub name: String,
    /// Absolute, such as `::Main_i_0::cycle_0`.
    pub path: String,
    pub is_top: bool,
    pub comment: String,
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
    pub veil: Option<Formula>,
    pub origin: Origin,
}

pub enum Role {
    Input,
    Defined(Formula),
    /// The first value and the next, once they are known.
    Memory(Option<(Formula, Formula)>),
}

/// The B that a stream or a constraint comes from, and what it is to that B.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    pub span: Option<Span>,
    pub note: &'static str,
}

/// The streams that hold one B value.
#[derive(Clone)]
pub struct Held {
    pub value: Value,
    pub shape: Shape,
    pub holders: Vec<Holder>,
}

impl Origin {
    pub fn new(span: Span, note: &'static str) -> Origin {
        Origin { span: Some(span), note }
    }
}

impl Document {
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
        self.size += 60;
        id
    }

    /// A new namespace, named by `stem` and the first free number.
    pub fn numbered_namespace(
        &mut self,
        parent: Option<NamespaceId>,
        stem: &str,
        comment: String,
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
        self.namespaces[id.0].comment = comment;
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

    /// Takes the next version of `stem`, from `first` up.
    pub fn version(&mut self, namespace: NamespaceId, stem: &str, first: u32) -> String {
        let Namespace { taken, versions, .. } = &mut self.namespaces[namespace.0];
        if first == 0 && taken.insert(identifier(&format!("{stem}_0"))) {
            return format!("{stem}_0");
        }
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
    ) -> Fallible<Held> {
        let mut holders = Vec::new();
        for (leaf, (parameters, body)) in shape.leaves()?.iter().zip(value.cells(shape)?) {
            self.count(&body)?;
            let (result, open) = (body.domain.clone(), body.open);
            let stream = self.add(
                namespace,
                name,
                leaf,
                parameters,
                result.clone(),
                Role::Defined(body),
                origin,
            );
            holders.push(Holder { stream, result, open });
        }
        Ok(Held { value: Value::held(shape, &holders)?, shape: shape.clone(), holders })
    }

    /// Declares inputs, or else memories, for any value of `shape`, whose integers are bounded.
    pub fn declare(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        shape: &Shape,
        input: bool,
        origin: Origin,
    ) -> Fallible<Held> {
        let mut holders = Vec::new();
        for leaf in shape.leaves()? {
            let parameters = leaf.parameters.iter().map(Formula::bound).collect();
            let role = if input { Role::Input } else { Role::Memory(None) };
            let stream =
                self.add(namespace, name, &leaf, parameters, leaf.result.clone(), role, origin);
            holders.push(Holder { stream, result: leaf.result, open: true });
        }
        Ok(Held { value: Value::held(shape, &holders)?, shape: shape.clone(), holders })
    }

    /// Gives memories their first and next values. An integer that does not fit becomes the nearest
    /// that does.
    pub fn remember(&mut self, memory: &Held, first: &Value, next: &Value) -> Fallible<()> {
        let (first, next) = (first.cells(&memory.shape)?, next.cells(&memory.shape)?);
        for ((holder, first), next) in memory.holders.iter().zip(first).zip(next) {
            let own = &self.streams[holder.stream.0].parameters;
            let [first, next] = [first, next].map(|(parameters, body)| {
                let body = parameters
                    .iter()
                    .zip(own)
                    .fold(body, |body, (theirs, own)| body.substitute(theirs, own));
                body.clamped(holder.result.range)
            });
            self.count(&first)?;
            self.count(&next)?;
            self.streams[holder.stream.0].role = Role::Memory(Some((first, next)));
        }
        Ok(())
    }

    /// A new stream for a formula.
    pub fn name(
        &mut self,
        namespace: NamespaceId,
        stem: &str,
        formula: &Formula,
        origin: Origin,
    ) -> Fallible<Formula> {
        let (name, value) = (self.version(namespace, stem, 0), Value::from(formula.clone()));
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
        if formula.size <= 9 { Ok(formula) } else { self.name(namespace, stem, &formula, origin) }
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

    fn count(&mut self, formula: &Formula) -> Fallible<()> {
        if formula.size > EQUATION_SIZE {
            return Err(Obstacle::LargeEquation { limit: EQUATION_SIZE }.into());
        }
        self.size += formula.size;
        Ok(())
    }

    #[expect(clippy::too_many_arguments, reason = "they are the fields of a stream")]
    fn add(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        leaf: &Leaf,
        parameters: Vec<Formula>,
        result: Domain,
        role: Role,
        origin: Origin,
    ) -> StreamId {
        let name = match leaf.path.is_empty() {
            true => identifier(name),
            false => identifier(&self.reserve(
                namespace,
                &format!(
                    "{name}.{}",
                    leaf.path.iter().map(ToString::to_string).collect::<Vec<_>>().join(".")
                ),
            )),
        };
        let stream = StreamId(self.streams.len());
        self.streams.push(Stream { namespace, name, parameters, result, role, veil: None, origin });
        self.namespaces[namespace.0].streams.push(stream);
        self.size += 4;
        stream
    }
}
