//! What a component offers to others, and what its own text can name. A scope shares the tables of
//! the components that it links to, and applies prefixes and arguments when a name is looked up.

use std::sync::Arc;

use indexmap::IndexMap;
use prover::Sort;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::{SmolStr, format_smolstr};

use super::visibility::{self, Access, Column, Origin};
use crate::Method;
use crate::b::ir::{ComponentKind, LinkKind, Reference, Span, Symbol, SymbolKind};
use crate::{Db, Dialect, SourceFile, settings};

pub type Table<T> = IndexMap<SmolStr, T, FxBuildHasher>;

/// What a machine offers to its clients, or any component to its refinements.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Exports {
    pub parameters: Vec<Arc<Symbol>>,
    /// With the parameters, and with the data of included machines at any depth.
    pub data: Table<Datum>,
    pub operations: Table<ExportedOperation>,
    /// The instances that it includes at any depth, uses and sees.
    pub included: Vec<Instance>,
    pub used: Vec<Instance>,
    pub seen: Vec<Instance>,
    pub method: Method,
    pub has_errors: bool,
    /// Some declarations may be lacking, for a fault that is reported elsewhere.
    pub is_incomplete: bool,
    /// The names that lead from here to a component that is missing.
    pub missing: Vec<SmolStr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Instance {
    pub prefix: SmolStr,
    pub machine: SourceFile,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datum {
    pub reference: Reference,
    /// `None` until it is typed, and for good if that fails.
    pub sort: Option<Sort>,
}

/// An operation, wherever its specification is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExportedOperation {
    /// The name in the header of the most abstract version.
    pub declaration: Span,
    /// The prefixes of the instances on the way to the machine that specifies it.
    pub prefix: SmolStr,
    pub renaming: Renaming,
}

/// The sorts that stand for set parameters in an instance, or for valued sets in an implementation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Renaming(pub Vec<(SmolStr, Sort)>);

#[derive(Debug, PartialEq, Eq)]
pub struct Linked {
    pub kind: LinkKind,
    pub instance: Instance,
    pub exports: Arc<Exports>,
    pub renaming: Renaming,
    /// The instance's name in the clause.
    pub span: Span,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Scope {
    pub file: SourceFile,
    pub kind: ComponentKind,
    pub method: Method,
    pub is_incomplete: bool,
    /// The data declared here, but for those that an import implements.
    pub own: Table<Datum>,
    /// In the order of [`crate::b::ir::Component::links`].
    pub links: Vec<Linked>,
    pub abstraction: Option<(SourceFile, Arc<Exports>)>,
    pub retyped: Renaming,
    /// The names in the headers under OPERATIONS and LOCAL_OPERATIONS.
    pub operations: FxHashMap<SmolStr, Span>,
    pub local_operations: FxHashMap<SmolStr, Span>,
}

/// A datum as a scope finds it.
#[derive(Clone, Debug)]
pub struct Found {
    pub origin: Origin,
    pub datum: Datum,
}

/// An operation as a scope finds it: in the link of that index, under that name.
pub struct FoundOperation<'a> {
    pub link: usize,
    pub name: &'a SmolStr,
    pub exported: ExportedOperation,
}

impl Scope {
    /// A name that the abstraction shares with a linked machine stands for that machine's datum.
    pub fn find(&self, name: &str) -> Option<Found> {
        let mut found = match self.own.get(name) {
            Some(datum) => Found { origin: Origin::Own, datum: datum.clone() },
            None => self
                .in_links(name)
                .or_else(|| self.in_abstraction(name))
                .or_else(|| self.foreign_parameter(name))?,
        };
        found.datum.sort = found.datum.sort.map(|sort| self.retyped.apply(sort));
        Some(found)
    }

    pub fn in_links(&self, name: &str) -> Option<Found> {
        self.links.iter().find_map(|link| link.find(name))
    }

    pub fn in_abstraction(&self, name: &str) -> Option<Found> {
        let datum = self.abstraction.as_ref()?.1.data.get(name)?.clone();
        let origin =
            if datum.reference.symbol.kind.is_abstract() { Origin::Vanishing } else { Origin::Own };
        Some(Found { origin, datum })
    }

    pub fn find_operation(&self, name: &str) -> Option<FoundOperation<'_>> {
        let mut found = self.links.iter().enumerate().filter_map(|(index, link)| {
            let (name, exported) = link
                .exports
                .operations
                .get_key_value(name.strip_prefix(&*link.instance.prefix)?)?;
            Some(FoundOperation { link: index, name, exported: link.adapt_operation(exported) })
        });
        let first = found.next()?;
        let can_call = |found: &FoundOperation| {
            !matches!(self.links[found.link].kind, LinkKind::Uses | LinkKind::RefSees)
        };
        if can_call(&first) { Some(first) } else { found.find(can_call).or(Some(first)) }
    }

    /// What the column may do with a datum that was found under this name.
    pub fn access(&self, db: &Db, name: &str, found: &Found, column: Column) -> Access {
        let (kind, origin) = (found.datum.reference.symbol.kind, found.origin);

        let access = visibility::to_datum(origin, kind, column, self.kind);
        if access != Access::Hidden {
            return access;
        }
        let settings = settings(db, self.file);
        let is_prob = settings.dialect == Dialect::Prob;
        let is_granted = match origin {
            Origin::Link(LinkKind::Sees) if kind.is_variable() && column == Column::Invariant => {
                is_prob || settings.switch("Extended_SEES") == Some(true)
            }
            // ProB knows no B0, and sets up parameters and constants together.
            _ if is_prob && kind.is_variable() => {
                column == Column::Code && origin != Origin::Vanishing
            }
            _ if is_prob && kind.is_parameter() => origin == Origin::Own,
            _ if is_prob => origin != Origin::Vanishing || column == Column::Code,
            // A constant that is valued by homonymy is still the component's own.
            Origin::Link(_) if !kind.is_variable() => {
                self.in_abstraction(name).is_some_and(|above| {
                    let kind = above.datum.reference.symbol.kind;
                    !kind.is_variable()
                        && visibility::to_datum(above.origin, kind, column, self.kind)
                            >= Access::Read
                })
            }
            _ => false,
        };
        if is_granted { Access::Read } else { Access::Hidden }
    }

    /// Every name of a datum, visible or not; some more than once.
    pub fn names(&self) -> impl Iterator<Item = SmolStr> {
        let above = self.abstraction.iter().flat_map(|(_, exports)| exports.data.keys());
        let linked = self.links.iter().flat_map(|link| link.data().map(|(name, _)| name));
        self.own.keys().chain(above).cloned().chain(linked)
    }

    /// The names of the operations that the column may call.
    pub fn operation_names(&self, column: Column) -> impl Iterator<Item = SmolStr> {
        let is_open = move |link: &&Linked| {
            visibility::to_operation(Origin::Link(link.kind), column) != Access::Hidden
        };
        let linked = self
            .links
            .iter()
            .filter(is_open)
            .flat_map(|link| link.operations().map(|(name, _)| name));
        linked.chain(self.local_operations.keys().filter(move |_| column == Column::Code).cloned())
    }

    /// A parameter of a linked machine is no part of the scope, but deserves a better message than
    /// "unknown".
    fn foreign_parameter(&self, name: &str) -> Option<Found> {
        self.links.iter().find_map(|link| {
            let datum = link
                .exports
                .data
                .get(name)
                .filter(|datum| datum.reference.symbol.kind.is_parameter())?;
            Some(Found { origin: Origin::Link(link.kind), datum: link.adapt(datum) })
        })
    }
}

impl Linked {
    pub fn find(&self, name: &str) -> Option<Found> {
        let (data, prefix) = (&self.exports.data, &*self.instance.prefix);
        let datum = if prefix.is_empty() {
            data.get(name)?
        } else {
            let kind = |datum: &Datum| datum.reference.symbol.kind;
            let renamed = name.strip_prefix(prefix).and_then(|rest| data.get(rest));
            let renamed =
                renamed.filter(|datum| kind(datum).is_variable() || kind(datum).is_parameter());
            renamed.or_else(|| data.get(name).filter(|datum| !kind(datum).is_variable()))?
        };
        self.offers(datum)
            .then(|| Found { origin: Origin::Link(self.kind), datum: self.adapt(datum) })
    }

    /// The data that the link brings, under their names here, as their machine has them.
    pub fn data(&self) -> impl Iterator<Item = (SmolStr, &Datum)> {
        self.exports.data.iter().filter(|(_, datum)| self.offers(datum)).map(|(name, datum)| {
            (
                if datum.reference.symbol.kind.is_variable() {
                    self.prefixed(name)
                } else {
                    name.clone()
                },
                datum,
            )
        })
    }

    pub fn operations(&self) -> impl Iterator<Item = (SmolStr, &ExportedOperation)> {
        self.exports.operations.iter().map(|(name, exported)| (self.prefixed(name), exported))
    }

    /// One of the machine's data as the linking component has it.
    pub fn adapt(&self, datum: &Datum) -> Datum {
        let mut reference = datum.reference.clone();
        if matches!(
            reference.symbol.kind,
            SymbolKind::Variable { .. } | SymbolKind::ScalarParameter
        ) {
            reference.prefix = self.prefixed(&reference.prefix);
        }
        Datum { reference, sort: datum.sort.clone().map(|sort| self.renaming.apply(sort)) }
    }

    pub fn adapt_operation(&self, exported: &ExportedOperation) -> ExportedOperation {
        let (prefix, renaming) =
            (self.prefixed(&exported.prefix), exported.renaming.then(&self.renaming));
        ExportedOperation { declaration: exported.declaration, prefix, renaming }
    }

    pub fn prefixed(&self, name: &SmolStr) -> SmolStr {
        let prefix = &self.instance.prefix;
        if prefix.is_empty() { name.clone() } else { format_smolstr!("{prefix}{name}") }
    }

    /// Whether the link creates its instance.
    pub fn is_owner(&self) -> bool {
        matches!(self.kind, LinkKind::Includes | LinkKind::Imports)
    }

    fn offers(&self, datum: &Datum) -> bool {
        let symbol = &datum.reference.symbol;
        match self.kind {
            LinkKind::Uses => true,
            // What both inherit comes from the abstraction.
            LinkKind::RefSees if symbol.declaration.file != self.instance.machine => false,
            _ => !symbol.kind.is_parameter(),
        }
    }
}

impl Renaming {
    pub fn apply(&self, sort: Sort) -> Sort {
        if self.0.is_empty() {
            return sort;
        }
        sort.map_leaves(&|leaf| match leaf {
            Sort::Deferred(name) => {
                self.0.iter().find(|(from, _)| from == name).map(|(_, to)| to.clone())
            }
            _ => None,
        })
    }

    /// This renaming followed by another.
    pub fn then(&self, outer: &Renaming) -> Renaming {
        let inner = self.0.iter().map(|(name, sort)| (name.clone(), outer.apply(sort.clone())));
        Renaming(inner.chain(outer.0.iter().cloned()).collect())
    }
}

impl Datum {
    pub fn typed(symbol: Symbol) -> Datum {
        let sort = symbol.sort.clone();
        Datum::declared(Arc::new(symbol), Some(sort))
    }

    /// One that the component itself declares. Its sort is `None` until something types it.
    pub fn declared(symbol: Arc<Symbol>, sort: Option<Sort>) -> Datum {
        Datum { sort, reference: Reference { prefix: SmolStr::default(), symbol } }
    }
}
