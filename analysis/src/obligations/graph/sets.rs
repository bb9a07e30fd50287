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

use super::Components;
use crate::SourceFile;
use crate::b::instances::Aliases;
use crate::b::ir::{Component, LinkKind, Span, Symbol, SymbolKind};

/// Replacements for the sorts of deferred sets, by name. The first of a name holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SortMap(Vec<(SmolStr, Sort)>);

/// The deferred sets and set parameters of all the components in a graph.
pub struct DeferredSets<'a> {
    components: &'a Components<'a>,
    homonyms: &'a Aliases<Span>,
    /// By name, the sets that have it and their sorts. Only names whose sort changes are listed.
    changed: IndexMap<SmolStr, Vec<(Span, Sort)>>,
}

/// How the search for a name has come to a component.
#[derive(Clone, Copy)]
enum Via {
    /// The name is written in it.
    Start,
    /// It is an abstraction of that one.
    Refines,
    /// That one, or an abstraction of it, uses it.
    Uses,
    OtherLinks,
}

/// The declarations that are one datum because they have one name.
pub fn homonyms(components: &Components) -> Aliases<Span> {
    let mut classes = Aliases::default();
    for homonym in components.values().flat_map(|component| &component.homonyms) {
        classes.join(&homonym.concrete.symbol.declaration, &homonym.abstracted.symbol.declaration);
    }
    classes
}

impl SortMap {
    pub fn apply(&self, sort: &Sort) -> Sort {
        if self.0.is_empty() {
            return sort.clone();
        }
        sort.map_leaves(&|leaf| match leaf {
            Sort::Deferred(name) | Sort::Carrier(name) => {
                self.0.iter().find(|(known, _)| known == name).map(|(_, sort)| sort.clone())
            }
            _ => None,
        })
    }

    /// Gives a name a sort, whatever sort it had.
    pub fn set(&mut self, name: SmolStr, sort: Sort) {
        self.0.insert(0, (name, sort));
    }
}

impl<'a> DeferredSets<'a> {
    /// The first component is the one whose obligations are made.
    pub fn new(components: &'a Components<'a>, homonyms: &'a Aliases<Span>) -> DeferredSets<'a> {
        let mut changed: IndexMap<SmolStr, Vec<(Span, Sort)>> = IndexMap::new();
        for symbol in components.values().flat_map(|component| declared(component, Via::Start)) {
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
                (sets.sorts_in(root.file).apply(sort), sets.meaning(root.file, name));
            let mut namesakes = sets.changed.get_mut(name).into_iter().flatten();
            if let Some(entry) = namesakes.find(|(other, _)| Some(*other) == class) {
                entry.1 = sort;
            }
        }
        sets
    }

    /// The sorts that the names of deferred sets stand for in the text of a component.
    pub fn sorts_in(&self, file: SourceFile) -> SortMap {
        let sort = |(name, namesakes): (&SmolStr, &Vec<(Span, Sort)>)| {
            let class = self.meaning(file, name)?;
            Some((name.clone(), namesakes.iter().find(|(other, _)| *other == class)?.1.clone()))
        };
        SortMap(self.changed.iter().filter_map(sort).collect())
    }

    /// The set that a name means in a component: one that is in scope there, or else the nearest.
    fn meaning(&self, file: SourceFile, name: &str) -> Option<Span> {
        let mut pending = VecDeque::from([(file, Via::Start)]);
        let mut visited = FxHashSet::default();
        while let Some((next, via)) = pending.pop_front() {
            let Some(component) = self.components.get(&next).filter(|_| visited.insert(next))
            else {
                continue;
            };
            if let Some(symbol) = declared(component, via).find(|symbol| symbol.name == name) {
                return Some(self.homonyms.representative(&symbol.declaration));
            }
            // What is in scope goes to the front. SEES and USES are not transitive.
            let is_in_chain = matches!(via, Via::Start | Via::Refines);
            for link in &component.links {
                if is_in_chain && link.kind == LinkKind::Uses {
                    pending.push_front((link.machine, Via::Uses));
                } else if is_in_chain || link.kind.creates_instance() {
                    pending.push_front((link.machine, Via::OtherLinks));
                } else {
                    pending.push_back((link.machine, Via::OtherLinks));
                }
            }
            if let Some(abstraction) = component.refines {
                let via = if is_in_chain { Via::Refines } else { Via::OtherLinks };
                pending.push_front((abstraction, via));
            }
        }
        None
    }
}

/// The deferred sets of a component, with its set parameters if they are visible this way.
fn declared(component: &Component, via: Via) -> impl Iterator<Item = &Symbol> {
    let with_parameters = matches!(via, Via::Start | Via::Uses);
    let parameters = component.parameters.iter().filter(move |_| with_parameters);
    let symbols =
        parameters.chain(component.sets.iter().map(|set| &set.symbol)).map(|symbol| &**symbol);
    symbols
        .filter(|symbol| matches!(symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter))
}
