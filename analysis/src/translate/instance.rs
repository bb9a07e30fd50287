//! The instances of machines under a root, and the datum that each name stands for in each of them.

use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use super::{Fallible, Refusal};
use crate::b::check;
use crate::b::ir::{Component, ComponentKind, LinkKind, Reference, Span, SymbolKind};
use crate::{Db, SourceFile, project};

/// More instances than any real project has. Renamed imports can make their number exponential.
const MOST_INSTANCES: usize = 20_000;

pub(super) struct Instances<'db> {
    db: &'db Db,
    pub all: Vec<Instance<'db>>,
    /// From a datum to the one that it is under the same name, one level down.
    aliases: FxHashMap<Datum, Datum>,
    /// Sentences on the choices that were made.
    pub remarks: Vec<String>,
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

impl<'db> Instances<'db> {
    pub fn new(
        db: &'db Db,
        root: SourceFile,
        depth: &dyn Fn(&Component) -> Depth,
    ) -> Fallible<Instances<'db>> {
        let mut chain = vec![component(db, root)?];
        while let Some(above) =
            chain[0].refines.filter(|above| chain.iter().all(|level| level.file != *above))
        {
            chain.insert(0, component(db, above)?);
        }
        let root = Instance {
            level: chain.len() - 1,
            chain,
            prefix: SmolStr::default(),
            role: Role::Running,
            parent: None,
            links: Vec::new(),
        };
        let mut instances =
            Instances { db, all: Vec::new(), aliases: FxHashMap::default(), remarks: Vec::new() };
        instances.add(root, depth)?;
        // What is seen can be found only once all that is imported exists.
        let mut next = 0;
        while next < instances.all.len() {
            instances.link_seen(next, depth)?;
            next += 1;
        }
        (0..instances.all.len()).for_each(|instance| instances.add_aliases(instance));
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
                && self.ancestors(owner).last() != self.ancestors(instance).last()
        })
    }

    fn includer(&self, instance: usize) -> Option<usize> {
        let (parent, link) = self.all[instance].parent?;
        (self.component(parent).links[link].kind == LinkKind::Includes).then_some(parent.instance)
    }

    pub fn datum(&self, instance: usize, reference: &Reference) -> Datum {
        let mut datum = self.declared(instance, reference);
        for _ in 0..=self.aliases.len() {
            let Some(next) = self.aliases.get(&datum) else { break };
            datum = *next;
        }
        datum
    }

    /// The datum before homonyms are followed.
    pub fn declared(&self, instance: usize, reference: &Reference) -> Datum {
        let declaration = reference.symbol.declaration;
        let instance = match reference.symbol.kind {
            SymbolKind::Variable { .. }
            | SymbolKind::SetParameter
            | SymbolKind::ScalarParameter => Some(
                self.owner(instance, &reference.prefix, declaration.file, true).unwrap_or(instance),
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
                own.links[own.level]
                    .iter()
                    .for_each(|linked| visit(instances, *linked, seen, order));
                order.push(instance);
            }
        }
        let (mut seen, mut order) = (vec![false; self.all.len()], Vec::new());
        (0..self.all.len()).for_each(|instance| visit(self, instance, &mut seen, &mut order));
        order
    }

    fn owner(
        &self,
        instance: usize,
        prefix: &str,
        file: SourceFile,
        may_see: bool,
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
        let mut candidates = links.filter(|(link, _)| may_see || creates(link.kind));
        let found = candidates
            .clone()
            .find(|(link, _)| link.machine == file && link.prefix == prefix)
            .map(|(_, target)| *target);
        found.or_else(|| {
            candidates.find_map(|(link, target)| {
                self.owner(*target, prefix.strip_prefix(&*link.prefix)?, file, false)
            })
        })
    }

    /// Adds an instance with all that it imports or includes.
    fn add(
        &mut self,
        mut instance: Instance<'db>,
        depth: &dyn Fn(&Component) -> Depth,
    ) -> Fallible<usize> {
        let (id, chain) = (self.all.len(), instance.chain.clone());
        if id >= MOST_INSTANCES {
            return Err(Refusal::new(format!("a project of more than {MOST_INSTANCES} instances"))
                .at(chain[0].span));
        }
        instance.links = chain.iter().map(|level| vec![id; level.links.len()]).collect();
        let (running, role, prefix) = (instance.level, instance.role, instance.prefix.clone());
        self.all.push(instance);
        let mut made: Vec<(SourceFile, &SmolStr, usize)> = Vec::new();
        for level in
            std::iter::once(running).chain((0..chain.len()).filter(|level| *level != running))
        {
            for (index, link) in
                chain[level].links.iter().enumerate().filter(|(_, link)| creates(link.kind))
            {
                let same = made.iter().find(|(machine, prefix, _)| {
                    *machine == link.machine && **prefix == link.prefix
                });
                let target = match same {
                    Some((_, _, target)) => *target,
                    None => {
                        let machine = component(self.db, link.machine)?;
                        if self
                            .ancestors(id)
                            .any(|above| self.all[above].machine().file == link.machine)
                        {
                            return Err(Refusal::new(format!(
                                "`{}`, which imports itself",
                                machine.name
                            ))
                            .at(link.span));
                        }
                        let role = if level == running { role } else { Role::Ghost };
                        let wanted = if link.kind == LinkKind::Includes {
                            Depth::Specification
                        } else {
                            depth(machine)
                        };
                        let mut child = self.instantiate(
                            machine,
                            wanted,
                            role,
                            format_smolstr!("{prefix}{}", link.prefix),
                        );
                        child.parent = Some((Context { instance: id, level }, index));
                        self.add(child, depth)?
                    }
                };
                made.push((link.machine, &link.prefix, target));
                self.all[id].links[level][index] = target;
            }
        }
        Ok(id)
    }

    fn link_seen(&mut self, id: usize, depth: &dyn Fn(&Component) -> Depth) -> Fallible<()> {
        for (level, seer) in self.all[id].chain.clone().into_iter().enumerate() {
            for (index, link) in
                seer.links.iter().enumerate().filter(|(_, link)| !creates(link.kind))
            {
                let runs = level <= self.all[id].level && self.all[id].role != Role::Ghost;
                let machine = component(self.db, link.machine)?;
                let of_machine = || {
                    let all = self
                        .all
                        .iter()
                        .enumerate()
                        .filter(|(_, other)| other.machine().file == link.machine);
                    all.filter(|(_, other)| !runs || other.role != Role::Ghost)
                };
                // An inclusion makes a private copy. SEES means the imported instance, and USES the
                // closest copy.
                let remoteness = |(other, _): &(usize, &Instance)| {
                    let shared = self
                        .ancestors(id)
                        .position(|above| self.ancestors(*other).any(|own| own == above));
                    let is_copy = link.kind != LinkKind::Uses && self.includer(*other).is_some();
                    (self.all[*other].role == Role::Ghost, is_copy, shared.unwrap_or(usize::MAX))
                };
                let nearest = self.ancestors(id).find_map(|above| {
                    let prefix = format!("{}{}", self.all[above].prefix, link.prefix);
                    of_machine().filter(|(_, other)| other.prefix == prefix).min_by_key(remoteness)
                });
                self.all[id].links[level][index] = match nearest
                    .or_else(|| of_machine().find(|(_, other)| other.prefix == link.prefix))
                {
                    Some((found, _)) => found,
                    None => {
                        let role = if runs { Role::Environment } else { Role::Ghost };
                        let has_state = !machine.variables.is_empty()
                            || !machine.operations.is_empty()
                            || !machine.links.iter().all(|link| !creates(link.kind));
                        let wanted = if has_state && depth(machine) == Depth::Code {
                            Depth::Values
                        } else {
                            depth(machine)
                        };
                        let seen = self.instantiate(machine, wanted, role, link.prefix.clone());
                        self.add(seen, depth)?
                    }
                };
            }
        }
        Ok(())
    }

    fn instantiate(
        &mut self,
        machine: &'db Component,
        depth: Depth,
        role: Role,
        prefix: SmolStr,
    ) -> Instance<'db> {
        let has_values =
            !machine.constants.is_empty() || machine.sets.iter().any(|set| set.elements.is_empty());
        let runs_code = depth == Depth::Code && role != Role::Ghost;
        let mut chains = Vec::new();
        if runs_code || (depth != Depth::Specification && has_values) {
            implementations(self.db, &mut vec![machine], &mut chains);
            chains.retain(|chain| runs_code || chain.iter().all(|level| !level.has_errors));
        }
        if let [chosen, _, ..] = &chains[..] {
            let name = chosen.last().map_or("", |last| &last.name);
            self.remarks.push(format!(
                "`{}` has several implementations, and `{name}` is the one translated.",
                machine.name
            ));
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
                let (from, to) = (
                    self.declared(instance, &homonym.abstracted),
                    self.datum(instance, &homonym.concrete),
                );
                if from != to && (from.instance.is_none() || level <= self.all[instance].level) {
                    // A constant can be the same as several others, which are then one.
                    let from = if from.instance.is_none() {
                        self.datum(instance, &homonym.abstracted)
                    } else {
                        from
                    };
                    self.aliases.extend((from != to).then_some((from, to)));
                }
            }
        }
    }

    fn ancestors(&self, instance: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(instance), |instance| {
            self.all[*instance].parent.map(|(context, _)| context.instance)
        })
    }
}

fn creates(kind: LinkKind) -> bool {
    matches!(kind, LinkKind::Imports | LinkKind::Includes)
}

fn component(db: &Db, file: SourceFile) -> Fallible<&Component> {
    check::component(db, file).ok_or_else(|| Refusal::new("a file that holds no B component"))
}

/// Collects each way to extend `chain` down to an implementation.
fn implementations<'db>(
    db: &'db Db,
    chain: &mut Vec<&'db Component>,
    found: &mut Vec<Vec<&'db Component>>,
) {
    let Some(last) = chain.last().copied() else { return };
    if last.kind == ComponentKind::Implementation {
        return found.push(chain.clone());
    }
    for below in
        project::refinements(db, last.file).iter().filter_map(|file| check::component(db, *file))
    {
        if chain.iter().all(|level| level.file != below.file) {
            chain.push(below);
            implementations(db, chain, found);
            chain.pop();
        }
    }
}
