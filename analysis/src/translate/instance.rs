//! The instances of machines under a root, and the datum that each name stands for in each of them.

use smol_str::SmolStr;

use super::{Assumption, Fallible, Obstacle};
use crate::b::check;
use crate::b::instances::{self, Aliases, Forest, MAX_INSTANCES, Node};
use crate::b::ir::{Component, ComponentKind, Link, LinkKind, Reference, Span, SymbolKind};
use crate::{Db, SourceFile};

pub(super) struct Instances<'db> {
    db: &'db Db,
    pub all: Forest<Instance<'db>>,
    /// From a datum to the one that it is under the same name, one level down.
    aliases: Aliases<Datum>,
    /// The choices that were made among implementations.
    pub assumptions: Vec<Assumption>,
}

pub(super) struct Instance<'db> {
    /// The machine, then its refinements down to the implementation if there is one.
    pub chain: Vec<&'db Component>,
    /// The level of the chain whose variables are stored and whose operations run.
    pub level: usize,
    /// Every prefix on the way from the root, with its dot.
    pub prefix: SmolStr,
    pub role: Role,
    /// The context of the link that made this, and its index there.
    pub parent: Option<(Context, usize)>,
    /// For each level, the instance that each link leads to.
    pub links: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Running,
    /// Seen, and imported by nothing under the root: others may change its state between cycles.
    Environment,
    /// Linked by a level that does not run. Only its constants and sets exist.
    Ghost,
}

/// Where a formula stands: a level of the chain of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Context {
    pub instance: usize,
    pub level: usize,
}

/// A variable or parameter of an instance, or else a constant or set, which all instances share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Datum {
    pub instance: Option<usize>,
    pub declaration: Span,
}

/// How far down the chain of a linked machine to go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    Code,
    /// The specification runs, with the VALUES of the implementation.
    Values,
    Specification,
}

/// The links that may be followed in search of the owner of a datum.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Through {
    AnyLink,
    CreatingLinks,
}

impl<'db> Instance<'db> {
    pub fn machine(&self) -> &'db Component {
        self.chain[0]
    }

    pub fn running(&self) -> &'db Component {
        self.chain[self.level]
    }

    /// Whether this declares a constant or a set, which its implementation may value. Parameters
    /// come from outside.
    pub fn declares(&self, datum: Datum) -> bool {
        datum.instance.is_none()
            && self.chain.iter().any(|level| level.file == datum.declaration.file)
    }

    pub fn name(&self) -> String {
        format!("{}{}", self.prefix, self.machine().name)
    }
}

impl Node for Instance<'_> {
    fn file(&self) -> SourceFile {
        self.machine().file
    }

    fn prefix(&self) -> &str {
        &self.prefix
    }

    fn parent(&self) -> Option<usize> {
        self.parent.map(|(context, _)| context.instance)
    }
}

impl<'db> Instances<'db> {
    pub fn new(
        db: &'db Db,
        root: SourceFile,
        depth: &dyn Fn(&Component) -> Depth,
    ) -> Fallible<Instances<'db>> {
        let chain = instances::chain_down_to(db, root).ok_or(Obstacle::NoComponent)?;
        let root = Instance {
            level: chain.len() - 1,
            chain,
            prefix: SmolStr::default(),
            role: Role::Running,
            parent: None,
            links: Vec::new(),
        };
        let mut instances = Instances {
            db,
            all: Forest::default(),
            aliases: Aliases::default(),
            assumptions: Vec::new(),
        };
        instances.add(root, depth)?;
        // What is seen can be found only once all that is imported exists.
        let mut next = 0;
        while next < instances.all.len() {
            instances.link_seen(next, depth)?;
            next += 1;
        }
        for instance in 0..instances.all.len() {
            instances.add_aliases(instance);
        }
        Ok(instances)
    }

    pub fn component(&self, context: Context) -> &'db Component {
        self.all[context.instance].chain[context.level]
    }

    /// The instance that a link of a component leads to.
    pub fn linked(&self, context: Context, link: usize) -> usize {
        self.all[context.instance].links[context.level][link]
    }

    pub fn running(&self, instance: usize) -> Context {
        Context { instance, level: self.all[instance].level }
    }

    /// The levels of an instance from its machine down to the one that runs.
    pub fn levels(&self, instance: usize) -> impl DoubleEndedIterator<Item = Context> + use<> {
        (0..=self.all[instance].level).map(move |level| Context { instance, level })
    }

    /// Whether an abstraction of a running component includes this, and the component itself does
    /// not. Its invariant is then part of the abstraction's.
    pub fn is_refined_away(&self, instance: usize) -> bool {
        let own = &self.all[instance];
        own.role == Role::Ghost
            && own.parent.is_some_and(|(parent, _)| {
                let above = &self.all[parent.instance];
                parent.level <= above.level
                    && (above.role == Role::Running || self.is_refined_away(parent.instance))
            })
    }

    /// Whether an implementation must establish the PROPERTIES of an instance: its own, or that of
    /// its includer.
    pub fn is_implemented(&self, instance: usize) -> bool {
        let own = &self.all[instance];
        own.chain.last().is_some_and(|last| last.kind == ComponentKind::Implementation)
            || (own.role == Role::Ghost
                && self.includer(instance).is_some_and(|above| self.is_implemented(above)))
    }

    /// Whether a variable belongs to a machine that is only seen, and changes it without regard to
    /// this instance.
    pub fn changes_apart_from(&self, datum: Datum, instance: usize) -> bool {
        datum.instance.is_some_and(|owner| {
            self.all[owner].role == Role::Environment
                && self.all.root(owner) != self.all.root(instance)
        })
    }

    fn includer(&self, instance: usize) -> Option<usize> {
        let (parent, link) = self.all[instance].parent?;
        (self.component(parent).links[link].kind == LinkKind::Includes).then_some(parent.instance)
    }

    pub fn datum(&self, instance: usize, reference: &Reference) -> Datum {
        self.aliases.representative(&self.declared(instance, reference))
    }

    /// The datum before homonyms are followed.
    pub fn declared(&self, instance: usize, reference: &Reference) -> Datum {
        let declaration = reference.symbol.declaration;
        let instance = match reference.symbol.kind {
            SymbolKind::Variable { .. }
            | SymbolKind::SetParameter
            | SymbolKind::ScalarParameter => Some(
                self.owner(instance, &reference.prefix, declaration.file, Through::AnyLink)
                    .unwrap_or(instance),
            ),
            _ => None,
        };
        Datum { instance, declaration }
    }

    /// The instances that are not ghosts, each after those that it imports, includes or sees.
    pub fn in_order(&self) -> Vec<usize> {
        fn visit(
            instances: &Instances,
            instance: usize,
            seen: &mut [bool],
            order: &mut Vec<usize>,
        ) {
            let own = &instances.all[instance];
            if own.role != Role::Ghost && !std::mem::replace(&mut seen[instance], true) {
                for &linked in &own.links[own.level] {
                    visit(instances, linked, seen, order);
                }
                order.push(instance);
            }
        }
        let (mut seen, mut order) = (vec![false; self.all.len()], Vec::new());
        for instance in 0..self.all.len() {
            visit(self, instance, &mut seen, &mut order);
        }
        order
    }

    /// The instance of `file` that a prefix leads to. Only the first step may be a SEES or USES.
    fn owner(
        &self,
        instance: usize,
        prefix: &str,
        file: SourceFile,
        through: Through,
    ) -> Option<usize> {
        let own = &self.all[instance];
        if prefix.is_empty() && own.chain.iter().any(|level| level.file == file) {
            return Some(instance);
        }
        let links = own
            .chain
            .iter()
            .zip(&own.links)
            .rev()
            .flat_map(|(level, targets)| level.links.iter().zip(targets));
        let mut candidates =
            links.filter(|(link, _)| through == Through::AnyLink || link.kind.creates_instance());
        let found = candidates
            .clone()
            .find(|(link, _)| link.machine == file && link.prefix == prefix)
            .map(|(_, target)| *target);
        found.or_else(|| {
            candidates.find_map(|(link, target)| {
                self.owner(
                    *target,
                    prefix.strip_prefix(&*link.prefix)?,
                    file,
                    Through::CreatingLinks,
                )
            })
        })
    }

    /// Adds an instance with all that it imports or includes.
    fn add(
        &mut self,
        mut instance: Instance<'db>,
        depth: &dyn Fn(&Component) -> Depth,
    ) -> Fallible<usize> {
        let (chain, running) = (instance.chain.clone(), instance.level);
        instance.links =
            chain.iter().map(|level| vec![self.all.len(); level.links.len()]).collect();
        let id = self
            .all
            .add(instance)
            .map_err(|_| Obstacle::TooManyInstances { limit: MAX_INSTANCES }.at(chain[0].span))?;
        // Levels that link to one name share the instance, so the level that runs makes it first.
        let others = (0..chain.len()).filter(|level| *level != running);
        let mut made: Vec<(&Link, usize)> = Vec::new();
        for level in std::iter::once(running).chain(others) {
            for (index, link) in chain[level].links.iter().enumerate() {
                if !link.kind.creates_instance() {
                    continue;
                }
                let same = made.iter().find(|(other, _)| {
                    other.machine == link.machine && other.prefix == link.prefix
                });
                let target = match same {
                    Some((_, target)) => *target,
                    None => self.add_child(Context { instance: id, level }, index, depth)?,
                };
                made.push((link, target));
                self.all[id].links[level][index] = target;
            }
        }
        Ok(id)
    }

    /// Adds the instance that an INCLUDES or IMPORTS of `parent` creates.
    fn add_child(
        &mut self,
        parent: Context,
        link_index: usize,
        depth: &dyn Fn(&Component) -> Depth,
    ) -> Fallible<usize> {
        let link = &self.component(parent).links[link_index];
        let machine = component(self.db, link.machine)?;
        if self.all.ancestors(parent.instance).any(|above| self.all[above].file() == link.machine) {
            return Err(Obstacle::ImportsItself(machine.name.clone()).at(link.span));
        }
        let above = &self.all[parent.instance];
        let role = if parent.level == above.level { above.role } else { Role::Ghost };
        let wanted =
            if link.kind == LinkKind::Includes { Depth::Specification } else { depth(machine) };
        let prefix = self.all.prefix_from(parent.instance, link);
        let mut child = self.instantiate(machine, wanted, role, prefix);
        child.parent = Some((parent, link_index));
        self.add(child, depth)
    }

    /// Leads each SEES and USES of an instance to its target, which is added if there is none.
    fn link_seen(&mut self, id: usize, depth: &dyn Fn(&Component) -> Depth) -> Fallible<()> {
        for (level, seer) in self.all[id].chain.clone().into_iter().enumerate() {
            let context = Context { instance: id, level };
            for (index, link) in seer.links.iter().enumerate() {
                if link.kind.creates_instance() {
                    continue;
                }
                self.all[id].links[level][index] = match self.find_seen(context, link) {
                    Some(found) => found,
                    None => self.add_seen(context, link, depth)?,
                };
            }
        }
        Ok(())
    }

    /// The instance that a SEES or USES means. Its prefix counts from the nearest ancestor of the
    /// seer under which some instance has that name.
    fn find_seen(&self, seer: Context, link: &Link) -> Option<usize> {
        let is_ghost = |other: usize| self.all[other].role == Role::Ghost;
        let is_eligible = |other: &usize| !self.is_active(seer) || !is_ghost(*other);
        // An inclusion makes a private copy. SEES means the imported instance, and USES the closest
        // copy.
        let remoteness = |&other: &usize| {
            let is_copy = link.kind != LinkKind::Uses && self.includer(other).is_some();
            let is_common = |above| self.all.ancestors(other).any(|own| own == above);
            let common_ancestor = self.all.ancestors(seer.instance).position(is_common);
            (is_ghost(other), is_copy, common_ancestor.unwrap_or(usize::MAX))
        };
        let best_from =
            |base| self.all.named_from(base, link).filter(is_eligible).min_by_key(remoteness);
        let nearest = self.all.ancestors(seer.instance).find_map(best_from);
        nearest.or_else(|| self.all.named_as_written(link).find(is_eligible))
    }

    /// Adds a machine that is seen or used, and that nothing under the root includes or imports.
    fn add_seen(
        &mut self,
        seer: Context,
        link: &Link,
        depth: &dyn Fn(&Component) -> Depth,
    ) -> Fallible<usize> {
        let machine = component(self.db, link.machine)?;
        let role = if self.is_active(seer) { Role::Environment } else { Role::Ghost };
        let has_state = !machine.variables.is_empty()
            || !machine.operations.is_empty()
            || machine.links.iter().any(|link| link.kind.creates_instance());
        let wanted = match depth(machine) {
            Depth::Code if has_state => Depth::Values,
            wanted => wanted,
        };
        let seen = self.instantiate(machine, wanted, role, link.prefix.clone());
        self.add(seen, depth)
    }

    /// Whether a level is the one that runs or an abstraction of it, in an instance with a state.
    fn is_active(&self, context: Context) -> bool {
        let own = &self.all[context.instance];
        context.level <= own.level && own.role != Role::Ghost
    }

    fn instantiate(
        &mut self,
        machine: &'db Component,
        depth: Depth,
        role: Role,
        prefix: SmolStr,
    ) -> Instance<'db> {
        let has_values = instances::has_data_to_value(machine);
        let runs_code = depth == Depth::Code && role != Role::Ghost;
        let mut chains = Vec::new();
        if runs_code || (depth != Depth::Specification && has_values) {
            chains = instances::chains_to_implementations(self.db, machine);
            chains.retain(|chain| runs_code || chain.iter().all(|level| !level.has_errors));
        }
        if let [chosen, _, ..] = &chains[..] {
            self.assumptions.push(Assumption::ChosenImplementation {
                machine: machine.name.clone(),
                implementation: chosen.last().unwrap_or(&machine).name.clone(),
            });
        }
        let chain = chains.into_iter().next().unwrap_or_else(|| vec![machine]);
        Instance {
            level: if runs_code { chain.len() - 1 } else { 0 },
            chain,
            prefix,
            role,
            parent: None,
            links: Vec::new(),
        }
    }

    fn add_aliases(&mut self, instance: usize) {
        for (level, component) in self.all[instance].chain.clone().into_iter().enumerate() {
            for homonym in &component.homonyms {
                let abstracted = self.declared(instance, &homonym.abstracted);
                let concrete = self.declared(instance, &homonym.concrete);
                if abstracted.instance.is_none() {
                    // A constant can be the same as several others, which are then one.
                    self.aliases.join(&concrete, &abstracted);
                } else if level <= self.all[instance].level {
                    self.aliases.redirect(abstracted, &concrete);
                }
            }
        }
    }
}

fn component(db: &Db, file: SourceFile) -> Fallible<&Component> {
    Ok(check::component(db, file).ok_or(Obstacle::NoComponent)?)
}
