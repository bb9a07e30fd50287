//! Makes the instances that a component reaches, and leads each link to one of them.
//!
//! A goal may take two names for one instance only if they are one instance when the code runs.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::sets::SortMap;
use super::{Components, Instance, InstanceGraph, checked};
use crate::b::ir::{Component, ComponentKind, Link, LinkKind};
use crate::obligations::Fallible;
use crate::{Db, SourceFile, project};

impl InstanceGraph {
    /// The instances that a component reaches, without their data.
    pub(super) fn linked(db: &Db, file: SourceFile) -> Fallible<(InstanceGraph, Components<'_>)> {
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

    /// The import of the component that an instance is, or lies in.
    pub(super) fn import_of(&self, instance: usize) -> Option<usize> {
        self.instances.ancestors(instance).find(|index| self.instances[*index].parent == Some(0))
    }

    /// Creates all that is included or imported before it looks for the next thing that is seen,
    /// which may be one of those.
    fn link<'db>(&mut self, db: &'db Db, components: &mut Components<'db>) -> Fallible {
        let (mut created, mut resolved) = (0, 0);
        while resolved < self.instances.len() {
            if created < self.instances.len() {
                self.create_children(db, components, created)?;
                created += 1;
            } else {
                self.resolve_seen(db, components, resolved)?;
                resolved += 1;
            }
        }
        Ok(())
    }

    /// Adds the instances that one includes or imports.
    fn create_children<'db>(
        &mut self,
        db: &'db Db,
        components: &mut Components<'db>,
        parent: usize,
    ) -> Fallible {
        let links = &components[&self.instances[parent].file].links;
        self.instances[parent].links.resize(links.len(), 0);
        for (position, link) in links.iter().enumerate() {
            if link.kind.creates_instance() {
                let prefix = self.instances.prefix_from(parent, link);
                let child =
                    self.add_instance(db, components, link.machine, prefix, Some(parent))?;
                self.instances[parent].links[position] = child;
            }
        }
        Ok(())
    }

    /// Leads the other links of an instance to their targets, which are added if there are none.
    fn resolve_seen<'db>(
        &mut self,
        db: &'db Db,
        components: &mut Components<'db>,
        seer: usize,
    ) -> Fallible {
        let links = &components[&self.instances[seer].file].links;
        for (position, link) in links.iter().enumerate() {
            if !link.kind.creates_instance() {
                let seen = match self.find_seen(db, components[0], seer, link) {
                    Some(found) => found,
                    None => self.add_seen(db, components, link)?,
                };
                self.instances[seer].links[position] = seen;
            }
        }
        Ok(())
    }

    /// The instance that a SEES or USES means. Its prefix counts from the nearest common ancestor,
    /// so that a specification is read here as it was for its own obligations.
    fn find_seen(&self, db: &Db, own: &Component, seer: usize, link: &Link) -> Option<usize> {
        let instances = &self.instances;
        let has_imports = own.kind == ComponentKind::Implementation;
        // Below `scope`, the instance that has the name when it is counted from `base`.
        let below = |(scope, base): (usize, usize)| {
            instances.named_from(base, link).find(|other| {
                instances.ancestors(*other).skip(1).any(|above| above == scope)
                    && (scope != 0 || !has_imports || self.runs(db, *other))
            })
        };
        // The scope is the base or its parent, so that `left.Seer` finds `left.Seen` beside it.
        let scopes = instances
            .ancestors(seer)
            .flat_map(|base| instances.ancestors(base).take(2).map(move |scope| (scope, base)));
        // An abstraction means by its SEES what its clients do, and they know nothing of what the
        // component includes or imports.
        let is_abstract = (1..self.levels).contains(&instances[seer].root);
        let below_component = (!is_abstract).then_some((0, 0));
        let is_root = |other: &usize| instances[*other].parent.is_none();
        let nearest = scopes.chain(below_component).find_map(below);
        nearest.or_else(|| instances.named_as_written(link).find(is_root))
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

    /// Adds a machine that is seen or used, and that nothing here includes or imports.
    fn add_seen<'db>(
        &mut self,
        db: &'db Db,
        components: &mut Components<'db>,
        link: &Link,
    ) -> Fallible<usize> {
        let seen = self.add_instance(db, components, link.machine, link.prefix.clone(), None)?;
        let is_refsees = |link: &Link| link.kind == LinkKind::RefSees;
        self.instances[seen].is_peer =
            is_refsees(link) || components[&link.machine].links.iter().any(is_refsees);
        Ok(seen)
    }

    fn add_instance<'db>(
        &mut self,
        db: &'db Db,
        components: &mut Components<'db>,
        file: SourceFile,
        prefix: SmolStr,
        parent: Option<usize>,
    ) -> Fallible<usize> {
        let index = self.instances.len();
        let instance = Instance {
            file,
            parent,
            root: parent.map_or(index, |parent| self.instances[parent].root),
            links: Vec::new(),
            is_peer: parent.is_some_and(|parent| self.instances[parent].is_peer),
            state: IndexSet::new(),
            sorts: SortMap::default(),
            parameters: FxHashMap::default(),
            partial_sets: Vec::new(),
            prefix,
            visible: FxHashMap::default(),
        };
        self.instances.add(instance)?;
        components.insert(file, checked(db, file)?);
        Ok(index)
    }
}
