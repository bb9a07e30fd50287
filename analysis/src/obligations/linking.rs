//! Which instance each link leads to, and the shapes of project for which obligations can be made.
//!
//! A goal may take two names for one instance only if they are one instance when the code runs.

use smol_str::{SmolStr, format_smolstr};

use super::Attempt;
use super::instance_graph::{Instance, InstanceGraph};
use super::sets::Components;
use super::{Misuse, NoGoal};
use crate::b::check::{self, Subject};
use crate::b::ir::{Component, ComponentKind, LinkKind};
use crate::{Db, SourceFile, project};

/// A seen instance that the code behind a link may change, although the link's specification does
/// not say so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interference {
    /// The index among the component's own links.
    pub link: usize,
    pub seen: usize,
}

impl InstanceGraph {
    /// The instances that a component reaches, without their data.
    pub(super) fn linked(db: &Db, file: SourceFile) -> Attempt<(InstanceGraph, Components<'_>)> {
        let (mut graph, mut components) = (InstanceGraph::default(), Components::new());
        let mut next = Some(file);
        while let Some(file) = next {
            graph.add_instance(db, &mut components, file, SmolStr::default(), None)?;
            next = components[&file].refines;
        }
        graph.levels = graph.instances.len();
        graph.link(db, &mut components)?;
        Ok((graph, components))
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

    /// Creates what is included or imported before it looks for what is seen, which may be one of
    /// those.
    fn link<'db>(&mut self, db: &'db Db, components: &mut Components<'db>) -> Attempt {
        let has_imports = components[0].kind == ComponentKind::Implementation;
        let (mut created, mut resolved) = (0, 0);
        while resolved < self.instances.len() {
            let is_creating = created < self.instances.len();
            let index = if is_creating { created } else { resolved };
            let links = &components[&self.instances[index].file].links;
            self.instances[index].links.resize(links.len(), 0);
            for (position, link) in links
                .iter()
                .enumerate()
                .filter(|(_, link)| link.kind.creates_instance() == is_creating)
            {
                self.instances[index].links[position] = if is_creating {
                    let prefix = format_smolstr!("{}{}", self.instances[index].prefix, link.prefix);
                    self.add_instance(db, components, link.machine, prefix, Some(index))?
                } else if let Some(found) =
                    self.find(db, has_imports, index, link.machine, &link.prefix)
                {
                    found
                } else {
                    let seen =
                        self.add_instance(db, components, link.machine, link.prefix.clone(), None)?;
                    let leads_back = components[&link.machine]
                        .links
                        .iter()
                        .any(|link| link.kind == LinkKind::RefSees);
                    self.instances[seen].is_peer = link.kind == LinkKind::RefSees || leads_back;
                    seen
                };
            }
            *(if is_creating { &mut created } else { &mut resolved }) += 1;
        }
        Ok(())
    }

    /// The instance that a SEES or USES means. Its prefix counts from the nearest common ancestor,
    /// so that a specification is read here as it was for its own obligations.
    fn find(
        &self,
        db: &Db,
        has_imports: bool,
        from: usize,
        file: SourceFile,
        prefix: &str,
    ) -> Option<usize> {
        let named = |prefix: String| {
            let indices = 0..self.instances.len();
            indices.filter(move |index| {
                self.instances[*index].file == file && self.instances[*index].prefix == prefix
            })
        };
        // Below `scope`, the instance that has the name when it is counted from `base`.
        let below = |(scope, base): (usize, usize)| {
            let mut named = named(format!("{}{prefix}", self.instances[base].prefix));
            named.find(|other| {
                self.instances.ancestors(*other).skip(1).any(|above| above == scope)
                    && (scope != 0 || !has_imports || self.runs(db, *other))
            })
        };
        // `left.Seer` finds `left.Seen` beside it.
        let scopes = self.instances.ancestors(from).flat_map(|base| {
            self.instances.ancestors(base).take(2).map(move |scope| (scope, base))
        });
        // An abstraction means by its SEES what its clients do, and they know nothing of what the
        // component includes or imports.
        let is_abstract = (1..self.levels).contains(&self.instances[from].top);
        scopes.chain((!is_abstract).then_some((0, 0))).find_map(below).or_else(|| {
            named(prefix.to_owned()).find(|other| self.instances[*other].parent.is_none())
        })
    }

    /// The import of the component that an instance is, or lies in.
    fn import_of(&self, instance: usize) -> Option<usize> {
        self.instances.ancestors(instance).find(|index| self.instances[*index].parent == Some(0))
    }

    /// Whether an instance below the component's imports exists in the code, and not only in a
    /// specification.
    fn runs(&self, db: &Db, instance: usize) -> bool {
        let Some(import) = self.import_of(instance).filter(|import| *import != instance) else {
            return true;
        };
        let (import, instance) = (&self.instances[import], &self.instances[instance]);
        let prefix = instance.prefix.strip_prefix(import.prefix.as_str()).unwrap_or_default();
        project::runs_included(db, import.file, &(prefix.into(), instance.file))
    }

    /// Refuses the links that `check` may accept, but under which some hypothesis would have no
    /// justification.
    pub(super) fn admit_links(&self, db: &Db, components: &Components) -> Attempt {
        let uses =
            |component: &Component| component.links.iter().any(|link| link.kind == LinkKind::Uses);
        let unkept = |component: &Component, misuse: Misuse| {
            Err(NoGoal::UsesNotIncluded { machine: component.name.clone(), misuse })
        };
        for (index, instance) in self.instances.iter().enumerate() {
            let component = components[&instance.file];
            if (1..self.levels).contains(&index) && uses(component) {
                return unkept(component, Misuse::Refined);
            }
            for (link, &target) in component.links.iter().zip(&instance.links) {
                let machine = components[&link.machine];
                match link.kind {
                    LinkKind::RefSees => {}
                    _ if machine.refines.is_some() => {
                        return Err(NoGoal::LinkToRefinement { refinement: machine.name.clone() });
                    }
                    _ if target < self.levels => {
                        return Err(NoGoal::LinkToOwnModule {
                            component: component.name.clone(),
                            machine: machine.name.clone(),
                        });
                    }
                    LinkKind::Sees if uses(machine) => return unkept(machine, Misuse::Seen),
                    LinkKind::Imports if uses(machine) => return unkept(machine, Misuse::Imported),
                    LinkKind::Sees | LinkKind::Uses
                        if self.is_ambiguous(db, index, &link.prefix, target) =>
                    {
                        return Err(NoGoal::AmbiguousInstance {
                            component: component.name.clone(),
                            machine: machine.name.clone(),
                        });
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Whether a link could also mean an instance other than the one that was found for it.
    fn is_ambiguous(&self, db: &Db, seer: usize, prefix: &str, seen: usize) -> bool {
        let (top, found) = (self.instances[seer].top, &self.instances[seen]);
        let mut others = self.instances.iter().filter(|other| other.file == found.file);
        let is_rival = |other: &Instance| {
            // A seen machine has one instance for all levels, so it cannot see a different copy
            // from each.
            let is_abstract_copy = top >= self.levels
                && top != found.top
                && (1..self.levels).contains(&other.top)
                && other.prefix == found.prefix;
            let mut bases = self.instances.ancestors(seer).map(|base| &self.instances[base].prefix);
            let is_nearer = other.top == top
                && other.prefix.len() > found.prefix.len()
                && bases.any(|base| other.prefix.strip_prefix(base.as_str()) == Some(prefix));
            is_abstract_copy || is_nearer
        };
        others.any(is_rival) && check::has_state(db, found.file)
    }

    /// The modules are initialised in some order that follows their links. So an initialisation
    /// that reads an instance inside another import may run before or after that import has set
    /// the instance up.
    pub(super) fn admit_initialisation(&self, db: &Db) -> Attempt {
        if self.component(db, 0)?.kind != ComponentKind::Implementation {
            return Ok(());
        }
        for (index, instance) in
            self.instances.iter().enumerate().skip(1).filter(|(_, instance)| instance.top == 0)
        {
            let Some(initialisation) = check::initialisation(db, instance.file) else { continue };
            let is_inside_another = |seen: &&usize| {
                self.import_of(**seen)
                    .is_some_and(|import| import != **seen && Some(import) != self.import_of(index))
            };
            for &seen in instance.links.iter().filter(is_inside_another) {
                let is_declared_there = |file: SourceFile| {
                    let mut parts =
                        self.instances.iter().enumerate().filter(|(_, part)| part.file == file);
                    parts.any(|(part, _)| self.reaches(seen, part))
                };
                let mut read = check::occurrences(db, instance.file)
                    .filter(|it| it.span.item == initialisation.span.item);
                if read.any(|occurrence| match &occurrence.subject {
                    Subject::Datum(datum) => {
                        datum.symbol.kind.is_variable()
                            && is_declared_there(datum.symbol.declaration.file)
                    }
                    Subject::Operation(declaration) => is_declared_there(declaration.file),
                    _ => false,
                }) {
                    let (reader, seen) =
                        (&self.component(db, index)?.name, &self.component(db, seen)?.name);
                    return Err(NoGoal::InitialisationOrder {
                        reader: reader.clone(),
                        seen: seen.clone(),
                    });
                }
            }
        }
        Ok(())
    }

    /// Empty where the project keeps to the rules of architecture.
    pub(super) fn find_interferences(
        &self,
        db: &Db,
        component: &Component,
    ) -> Attempt<Vec<Interference>> {
        let seen: Vec<usize> =
            self.seen_roots().filter(|root| !self.instances[*root].state.is_empty()).collect();
        let mut found = Vec::new();
        if component.kind != ComponentKind::Implementation || seen.is_empty() {
            return Ok(found);
        }
        for (link, &target) in self.instances[0].links.iter().enumerate() {
            let target = &self.instances[target];
            let changed = project::changed_by_code(db, (target.prefix.clone(), target.file))
                .ok_or(NoGoal::TooManyImports)?;
            for &seen in &seen {
                if changed.iter().any(|name| self.may_be_named(seen, name)) {
                    found.push(Interference { link, seen });
                }
            }
        }
        Ok(found)
    }

    /// The prefix of a seen instance counts from an ancestor of its seer, which may lie above the
    /// component or below.
    fn may_be_named(&self, seen: usize, (prefix, file): &project::InstanceName) -> bool {
        let Some(own) = Some(&self.instances[seen]).filter(|seen| seen.file == *file) else {
            return false;
        };
        let seers =
            (0..self.instances.len()).filter(|seer| self.instances[*seer].links.contains(&seen));
        let mut ancestors = seers
            .flat_map(|seer| self.instances.ancestors(seer))
            .map(|ancestor| &self.instances[ancestor]);
        own.prefix.ends_with(prefix.as_str())
            || ancestors
                .any(|ancestor| prefix.strip_prefix(ancestor.prefix.as_str()) == Some(&own.prefix))
    }
}
