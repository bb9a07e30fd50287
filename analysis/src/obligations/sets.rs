//! Which declarations are one datum, and which sort each deferred set has in an instance graph.
//!
//! The typed form names a deferred set's sort by its bare name. Two sets of one name that are not
//! homonyms must not share a sort, or what is said of the size of one would be taken to hold of the
//! other.

use std::collections::VecDeque;

use indexmap::IndexMap;
use prover::Sort;
use rustc_hash::FxHashSet;
use smol_str::{SmolStr, format_smolstr};

use crate::SourceFile;
use crate::b::instances::Aliases;
use crate::b::ir::{Component, LinkKind, Span, Symbol, SymbolKind};

/// Replacements for the sorts of deferred sets, by name. The first of a name holds.
pub type Sorts = Vec<(SmolStr, Sort)>;

pub type Components<'db> = IndexMap<SourceFile, &'db Component>;

pub struct DeferredSets<'a> {
    components: &'a Components<'a>,
    homonyms: &'a Aliases<Span>,
    /// By name, the sets that have it and their sorts. Only names whose sort changes are listed.
    changed: IndexMap<SmolStr, Vec<(Span, Sort)>>,
}

/// The declarations that are one datum because they have one name.
pub fn homonyms(components: &Components) -> Aliases<Span> {
    let mut classes = Aliases::default();
    for homonym in components.values().flat_map(|component| &component.homonyms) {
        classes.join(&homonym.concrete.symbol.declaration, &homonym.abstracted.symbol.declaration);
    }
    classes
}

pub fn apply(sorts: &Sorts, sort: &Sort) -> Sort {
    if sorts.is_empty() {
        return sort.clone();
    }
    sort.map_leaves(&|leaf| match leaf {
        Sort::Deferred(name) | Sort::Carrier(name) => {
            sorts.iter().find(|(known, _)| known == name).map(|(_, sort)| sort.clone())
        }
        _ => None,
    })
}

impl<'a> DeferredSets<'a> {
    /// The first component is the one whose obligations are made.
    pub fn new(components: &'a Components<'a>, homonyms: &'a Aliases<Span>) -> DeferredSets<'a> {
        let mut changed: IndexMap<SmolStr, Vec<(Span, Sort)>> = IndexMap::new();
        for symbol in components.values().flat_map(|component| declared(component, true)) {
            let class = homonyms.representative(&symbol.declaration);
            let namesakes = changed.entry(symbol.name.clone()).or_default();
            if namesakes.iter().all(|(other, _)| *other != class) {
                let name = match namesakes.len() {
                    0 => symbol.name.clone(),
                    count => format_smolstr!("{}#{}", symbol.name, count + 1),
                };
                let is_carrier = matches!(symbol.sort.element(), Some(Sort::Carrier(_)));
                namesakes.push((
                    class,
                    if is_carrier { Sort::Carrier(name) } else { Sort::Deferred(name) },
                ));
            }
        }
        let root = components[0];
        changed.retain(|name, sets| {
            sets.len() > 1 || root.retyped_sets.iter().any(|(retyped, _)| retyped == name)
        });
        let mut sets = DeferredSets { components, homonyms, changed };
        for (name, sort) in &root.retyped_sets {
            let (sort, class) =
                (apply(&sets.sorts_in(root.file), sort), sets.meaning(root.file, name));
            let mut namesakes = sets.changed.get_mut(name).into_iter().flatten();
            if let Some(entry) = namesakes.find(|(other, _)| Some(*other) == class) {
                entry.1 = sort;
            }
        }
        sets
    }

    pub fn sorts_in(&self, file: SourceFile) -> Sorts {
        let sort = |(name, namesakes): (&SmolStr, &Vec<(Span, Sort)>)| {
            let class = self.meaning(file, name)?;
            Some((name.clone(), namesakes.iter().find(|(other, _)| *other == class)?.1.clone()))
        };
        self.changed.iter().filter_map(sort).collect()
    }

    /// The set that a name means in a component: one that is in scope there, or else the nearest.
    fn meaning(&self, file: SourceFile, name: &str) -> Option<Span> {
        let (mut pending, mut visited) =
            (VecDeque::from([(file, true, true)]), FxHashSet::default());
        while let Some((next, has_parameters, is_own)) = pending.pop_front() {
            let Some(component) = self.components.get(&next).filter(|_| visited.insert(next))
            else {
                continue;
            };
            if let Some(symbol) =
                declared(component, has_parameters).find(|symbol| symbol.name == name)
            {
                return Some(self.homonyms.representative(&symbol.declaration));
            }
            for link in &component.links {
                match link.kind {
                    LinkKind::Includes | LinkKind::Imports => {
                        pending.push_front((link.machine, false, false))
                    }
                    _ if is_own => {
                        pending.push_front((link.machine, link.kind == LinkKind::Uses, false))
                    }
                    _ => pending.push_back((link.machine, false, false)),
                }
            }
            component
                .refines
                .into_iter()
                .for_each(|abstraction| pending.push_front((abstraction, false, is_own)));
        }
        None
    }
}

fn declared(component: &Component, with_parameters: bool) -> impl Iterator<Item = &Symbol> {
    let parameters = component.parameters.iter().filter(move |_| with_parameters);
    let symbols =
        parameters.chain(component.sets.iter().map(|set| &set.symbol)).map(|symbol| &**symbol);
    symbols
        .filter(|symbol| matches!(symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter))
}
