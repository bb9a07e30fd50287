//! Refuses the links that `check` may accept, but under which some hypothesis would have no
//! justification.

use smol_str::SmolStr;

use super::{Components, Instance, InstanceGraph};
use crate::b::check::{self, Subject};
use crate::b::ir::{Component, ComponentKind, Link, LinkKind};
use crate::obligations::{Fallible, Misuse, NoGoal};
use crate::{Db, Method, SourceFile};

/// Refuses the sub-machines for which the argument of `docs/decomposition.md` does not hold.
pub fn require_sound_sub_machines(components: &Components) -> Fallible {
    let own = components[0];
    let named: Vec<SourceFile> = components.values().flat_map(|it| under_refsees(it)).collect();
    if named.is_empty() {
        return Ok(());
    }
    if under_refsees(own).next().is_none() || own.method != Method::EventB {
        return Err(NoGoal::RefSeesOutsideSubMachines);
    }
    let members = || named.iter().copied().chain([own.file]);
    for member in members().map(|file| components[&file]) {
        require_sibling(components, member)?;
        let mut others = members().filter(|other| *other != member.file);
        if let Some(other) = others.find(|other| under_refsees(member).all(|it| it != *other)) {
            let (member, other) = (member.name.clone(), components[&other].name.clone());
            return Err(NoGoal::NotNamedBack { member, other });
        }
    }
    Ok(())
}

impl InstanceGraph {
    pub(super) fn require_sound_links(&self, db: &Db, components: &Components) -> Fallible {
        for (index, instance) in self.instances.iter().enumerate() {
            let component = components[&instance.file];
            if (1..self.levels).contains(&index) {
                require_no_uses(component, Misuse::Refined)?;
            }
            for (link, &target) in component.links.iter().zip(&instance.links) {
                if link.kind != LinkKind::RefSees {
                    self.require_sound_link(db, components, index, link, target)?;
                }
            }
        }
        Ok(())
    }

    /// The modules are initialised in some order that follows their links. So an initialisation
    /// that reads an instance inside another import may run before or after that import has set
    /// the instance up.
    pub fn require_ordered_initialisation(&self, db: &Db) -> Fallible {
        if self.component(db, 0)?.kind != ComponentKind::Implementation {
            return Ok(());
        }
        for reader in (1..self.instances.len()).filter(|index| self.instances[*index].root == 0) {
            for &seen in &self.instances[reader].links {
                let is_inside_another = self
                    .import_of(seen)
                    .is_some_and(|import| import != seen && Some(import) != self.import_of(reader));
                if is_inside_another && self.initialisation_reads(db, reader, seen) {
                    return Err(NoGoal::InitialisationOrder {
                        reader: self.component(db, reader)?.name.clone(),
                        seen: self.component(db, seen)?.name.clone(),
                    });
                }
            }
        }
        Ok(())
    }

    fn require_sound_link(
        &self,
        db: &Db,
        components: &Components,
        source: usize,
        link: &Link,
        target: usize,
    ) -> Fallible {
        let component = &components[&self.instances[source].file].name;
        let machine = components[&link.machine];
        if machine.refines.is_some() {
            return Err(NoGoal::LinkToRefinement { refinement: machine.name.clone() });
        }
        if target < self.levels {
            let (component, machine) = (component.clone(), machine.name.clone());
            return Err(NoGoal::LinkToOwnModule { component, machine });
        }
        match link.kind {
            LinkKind::Sees => require_no_uses(machine, Misuse::Seen)?,
            LinkKind::Imports => require_no_uses(machine, Misuse::Imported)?,
            LinkKind::Includes | LinkKind::Uses | LinkKind::RefSees => {}
        }
        if !link.kind.creates_instance() && self.is_ambiguous(db, source, &link.prefix, target) {
            let (component, machine) = (component.clone(), machine.name.clone());
            return Err(NoGoal::AmbiguousInstance { component, machine });
        }
        Ok(())
    }

    /// Whether a link could also mean an instance other than the one that was found for it.
    fn is_ambiguous(&self, db: &Db, seer: usize, prefix: &str, seen: usize) -> bool {
        let (root, found) = (self.instances[seer].root, &self.instances[seen]);
        let mut others = self.instances.iter().filter(|other| other.file == found.file);
        let may_be_meant = |other: &Instance| {
            // A seen machine has one instance for all levels, so it cannot see a different copy
            // from each.
            let is_abstract_copy = root >= self.levels
                && root != found.root
                && (1..self.levels).contains(&other.root)
                && other.prefix == found.prefix;
            let mut bases = self.instances.ancestors(seer).map(|base| &self.instances[base].prefix);
            let is_nearer = other.root == root
                && other.prefix.len() > found.prefix.len()
                && bases.any(|base| other.prefix.strip_prefix(base.as_str()) == Some(prefix));
            is_abstract_copy || is_nearer
        };
        others.any(may_be_meant) && check::has_state(db, found.file)
    }

    /// Whether the initialisation of `reader` names a variable or an operation of `seen`, or of
    /// something that `seen` reaches.
    fn initialisation_reads(&self, db: &Db, reader: usize, seen: usize) -> bool {
        let Some(initialisation) = check::initialisation(db, self.instances[reader].file) else {
            return false;
        };
        let is_reached = |file| self.instances.of_machine(file).any(|it| self.reaches(seen, it));
        check::occurrences_in(db, initialisation).any(|occurrence| match &occurrence.subject {
            Subject::Datum(datum) => {
                datum.symbol.kind.is_variable() && is_reached(datum.symbol.declaration.file)
            }
            Subject::Operation(declaration) => is_reached(declaration.file),
            _ => false,
        })
    }
}

/// Only a machine that includes both keeps an invariant that reads a used machine.
fn require_no_uses(machine: &Component, misuse: Misuse) -> Fallible {
    if machine.links.iter().any(|link| link.kind == LinkKind::Uses) {
        return Err(NoGoal::UsesNotIncluded { machine: machine.name.clone(), misuse });
    }
    Ok(())
}

/// A sub-machine must have the component's parent, no instances, and no new constant in common
/// with the component.
fn require_sibling(components: &Components, member: &Component) -> Fallible {
    let own = components[0];
    let has_instances = member.links.iter().any(|link| {
        link.kind.creates_instance() || (link.kind == LinkKind::RefSees && !link.prefix.is_empty())
    });
    if member.refines != own.refines || has_instances {
        return Err(NoGoal::NotASibling {
            member: member.name.clone(),
            component: own.name.clone(),
        });
    }
    let declares = |component: &Component, name: &SmolStr| {
        component.constants.iter().any(|constant| constant.name == *name)
    };
    let is_inherited = |name| own.refines.is_some_and(|parent| declares(components[&parent], name));
    let mut names = member.constants.iter().map(|constant| &constant.name);
    match names.find(|name| member.file != own.file && declares(own, name) && !is_inherited(name)) {
        Some(name) => Err(NoGoal::ConstantDeclaredTwice {
            components: [own.name.clone(), member.name.clone()],
            constant: name.clone(),
        }),
        None => Ok(()),
    }
}

fn under_refsees(component: &Component) -> impl Iterator<Item = SourceFile> {
    let links = component.links.iter().filter(|link| link.kind == LinkKind::RefSees);
    links.map(|link| link.machine)
}
