//! Links a root into a system of instances, and gives each datum its slot in the state.
//!
//! An imported instance has one state, however many components import or see it. An instance that
//! runs code also keeps the variables of its abstractions, as ghosts, so that each call can be held
//! to its specification.

use std::collections::BTreeMap;

use super::formula::Name;
use super::model::{Link, LinkKind, Model, Sort};

/// The implementation that runs for each machine. Any other machine runs its specification.
pub type Implementations = BTreeMap<usize, usize>;

/// Names with their slots. The first entry of a name hides the others.
pub type Scope = Vec<(Name, usize)>;

/// Node 0 is the root's machine.
pub struct System {
    pub nodes: Vec<Node>,
    pub slots: Vec<Slot>,
}

/// One component of one instance.
#[derive(Default)]
pub struct Node {
    pub component: usize,
    /// The node of the machine that is imported, seen or the root, and that this one refines or is
    /// included in.
    pub module: usize,
    /// The node and the link that include or import it.
    pub origin: Option<(usize, usize)>,
    pub abstraction: Option<usize>,
    pub refinement: Option<usize>,
    /// It is refined, or is included in something that is.
    pub is_ghost: bool,
    /// It is seen or used, and nothing in the system imports it.
    pub is_environment: bool,
    /// The nodes that it includes, at any depth, in the order of their initialisation.
    pub included: Vec<usize>,
    pub scope: Scope,
    /// Its variables, and those of what it includes or imports.
    pub variables: Scope,
    /// The slots of its abstraction's variables, each with that of its namesake here.
    pub namesakes: Vec<(usize, usize)>,
    /// The conjuncts of its invariant that read a variable of its abstraction.
    pub gluing: Vec<usize>,
    /// For each operation that it may call: the name here, the node, and the name there.
    pub callees: Vec<(Name, usize, Name)>,
    /// The node of each link.
    targets: BTreeMap<usize, usize>,
    /// The prefixes on the way from the root.
    path: Vec<Name>,
    constants: Scope,
    parameters: Scope,
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub name: Name,
    pub sort: Sort,
    pub is_variable: bool,
}

impl System {
    pub fn link(model: &Model, root: usize, implementations: &Implementations) -> System {
        let mut implementations = implementations.clone();
        implementations.insert(model.machine(root), root);
        let system = System { nodes: Vec::new(), slots: Vec::new() };
        let mut linker = Linker { model, implementations, system, constants: BTreeMap::new() };
        linker.add_module(model.machine(root), Vec::new(), None, false);
        linker.bind_seen();
        linker.name_data();
        linker.system
    }

    /// The nodes of the root, of the imported machines and of the environment, in the order of
    /// their initialisation.
    pub fn modules(&self) -> Vec<usize> {
        let mut modules: Vec<usize> =
            (0..self.nodes.len()).filter(|&node| self.nodes[node].module == node).collect();
        modules.sort_by_key(|&node| self.nodes[node].component);
        modules
    }

    /// The most concrete node of a chain of refinements.
    pub fn lowest(&self, node: usize) -> usize {
        self.nodes[node].refinement.map_or(node, |lower| self.lowest(lower))
    }
}

impl Node {
    pub fn slot(&self, name: Name) -> usize {
        find(&self.scope, name)
            .unwrap_or_else(|| panic!("the generator wrote `{name}` outside its scope"))
    }
}

fn find(scope: &Scope, name: Name) -> Option<usize> {
    scope.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

struct Linker<'a> {
    model: &'a Model,
    implementations: Implementations,
    system: System,
    /// The slot of each constant, by its name and the machine whose implementation values it.
    constants: BTreeMap<(Name, usize), usize>,
}

impl Linker<'_> {
    fn add_module(
        &mut self,
        machine: usize,
        path: Vec<Name>,
        origin: Option<(usize, usize)>,
        is_environment: bool,
    ) -> usize {
        let lowest = self
            .implementations
            .get(&machine)
            .filter(|_| !is_environment)
            .copied()
            .unwrap_or(machine);
        let chain: Vec<usize> =
            std::iter::successors(Some(lowest), |&it| self.model.components[it].refines).collect();
        let module = self.system.nodes.len();
        let mut abstraction = None;
        for &component in chain.iter().rev() {
            let node = self.add(Node {
                component,
                module,
                origin: origin.filter(|_| component == machine),
                abstraction,
                is_ghost: component != lowest,
                is_environment,
                path: path.clone(),
                ..Node::default()
            });
            if let Some(upper) = abstraction.replace(node) {
                self.system.nodes[upper].refinement = Some(node);
            }
        }
        module
    }

    /// Adds a node with all that it includes and imports.
    fn add(&mut self, node: Node) -> usize {
        let index = self.system.nodes.len();
        let Node { component, module, is_ghost, is_environment, .. } = node;
        self.system.nodes.push(node);
        let model = self.model;
        let mut included = Vec::new();
        for (number, link) in model.components[component].links.iter().enumerate() {
            let path = extended(&self.system.nodes[index].path, link);
            let origin = Some((index, number));
            let target = match link.kind {
                LinkKind::Sees | LinkKind::Uses => continue,
                LinkKind::Includes => {
                    let component = link.target;
                    let node = Node {
                        component,
                        module,
                        origin,
                        is_ghost,
                        is_environment,
                        path,
                        ..Node::default()
                    };
                    let target = self.add(node);
                    included.push(target);
                    included.extend(&self.system.nodes[target].included);
                    target
                }
                LinkKind::Imports => {
                    let earlier = self
                        .instances(link.target, &path)
                        .find(|&it| self.system.nodes[it].module == it);
                    let shared = earlier.filter(|_| link.arguments.is_empty());
                    shared.unwrap_or_else(|| self.add_module(link.target, path, origin, false))
                }
            };
            self.system.nodes[index].targets.insert(number, target);
        }
        included.sort_by_key(|&node| self.system.nodes[node].component);
        self.system.nodes[index].included = included;
        index
    }

    fn instances(&self, machine: usize, path: &[Name]) -> impl Iterator<Item = usize> {
        let nodes = self.system.nodes.iter().enumerate();
        nodes
            .filter(move |(_, node)| node.component == machine && node.path == path)
            .map(|(index, _)| index)
    }

    /// Binds the links of SEES and USES. Later machines go first, since they may include the
    /// earlier ones.
    fn bind_seen(&mut self) {
        let model = self.model;
        loop {
            let unbound = self.system.nodes.iter().enumerate().flat_map(|(index, node)| {
                let links = model.components[node.component].links.iter().enumerate();
                links
                    .filter(|(number, _)| !node.targets.contains_key(number))
                    .map(move |link| (index, link))
            });
            let Some((seer, (number, link))) = unbound.max_by_key(|(_, (_, link))| link.target)
            else {
                return;
            };
            let target = self.seen(seer, link);
            let target = target
                .unwrap_or_else(|| self.add_module(link.target, extended(&[], link), None, true));
            self.system.nodes[seer].targets.insert(number, target);
        }
    }

    /// An instance that is included together with the seer, else an imported one, else any other
    /// that really runs.
    fn seen(&self, seer: usize, link: &Link) -> Option<usize> {
        let nodes = &self.system.nodes;
        let path = &nodes[seer].path;
        let paths = (0..=path.len()).rev().map(|length| extended(&path[..length], link));
        let named: Vec<usize> =
            paths.flat_map(|path| self.instances(link.target, &path).collect::<Vec<_>>()).collect();
        let is_beside = |it: &usize| {
            nodes.iter().any(|node| node.included.contains(it) && node.included.contains(&seer))
        };
        let first = |test: &dyn Fn(&usize) -> bool| named.iter().copied().find(test);
        first(&is_beside)
            .or_else(|| first(&|&it| nodes[it].module == it))
            .or_else(|| first(&|&it| !nodes[it].is_ghost))
    }

    /// A component links only to earlier ones, so each node finds those that it needs complete.
    fn name_data(&mut self) {
        let mut order: Vec<usize> = (0..self.system.nodes.len()).collect();
        order.sort_by_key(|&node| self.system.nodes[node].component);
        for node in order {
            self.declare(node);
            self.complete_scope(node);
            self.glue(node);
        }
    }

    fn declare(&mut self, index: usize) {
        let node = &self.system.nodes[index];
        let (declarer, machine) = (node.component, self.system.nodes[node.module].component);
        let (component, is_environment) = (&self.model.components[declarer], node.is_environment);
        for datum in &component.constants {
            let valuer = if is_environment { None } else { self.valuer(machine, datum.name) };
            let next = self.system.slots.len();
            let slot =
                *self.constants.entry((datum.name, valuer.unwrap_or(declarer))).or_insert(next);
            if slot == next {
                self.system.slots.push(Slot {
                    name: datum.name,
                    sort: datum.sort,
                    is_variable: false,
                });
            }
            self.system.nodes[index].constants.push((datum.name, slot));
        }
        let System { nodes, slots } = &mut self.system;
        let Node { parameters, variables, .. } = &mut nodes[index];
        for (data, scope, is_variable) in
            [(&component.parameters, parameters, false), (&component.variables, variables, true)]
        {
            for datum in data {
                scope.push((datum.name, slots.len()));
                slots.push(Slot { name: datum.name, sort: datum.sort, is_variable });
            }
        }
    }

    /// The machine whose VALUES give a constant its value, as this machine's code has it.
    fn valuer(&self, machine: usize, constant: Name) -> Option<usize> {
        let code = &self.model.components[*self.implementations.get(&machine)?];
        if code.values.iter().any(|(name, _)| *name == constant) {
            return Some(machine);
        }
        // What only a refinement of an import includes is that module's own, and out of this one's
        // sight.
        let offers_it = |machine: usize| {
            self.model.constants(machine).iter().any(|datum| datum.name == constant)
        };
        let mut imports = code.links_of(LinkKind::Imports).filter(|link| offers_it(link.target));
        imports.find_map(|link| self.valuer(link.target, constant))
    }

    fn complete_scope(&mut self, index: usize) {
        let nodes = &self.system.nodes;
        let node = &nodes[index];
        let upper = node.abstraction.map(|upper| &nodes[upper]);
        let mut constants = upper.map_or(&node.constants, |upper| &upper.constants).clone();
        let mut variables = node.variables.clone();
        let (mut seen, mut callees) = (Scope::new(), Vec::new());
        for (number, link) in self.model.components[node.component].links.iter().enumerate() {
            let target = node.targets[&number];
            let renamed =
                nodes[target].variables.iter().map(|&(name, slot)| (link.prefix.join(name), slot));
            if link.is_instance() {
                variables.extend(renamed);
                constants.extend(&nodes[target].constants);
            } else {
                seen.extend(renamed);
                seen.extend(&nodes[target].constants);
            }
            let operations = self.model.operations(link.target);
            callees.extend(
                operations.into_iter().map(|(name, _)| (link.prefix.join(name), target, name)),
            );
        }
        let inherited = upper.map_or(&node.parameters, |upper| &upper.scope);
        let scope = [&variables[..], &constants, &seen, inherited].concat();
        let node = &mut self.system.nodes[index];
        (node.scope, node.variables, node.constants, node.callees) =
            (scope, variables, constants, callees);
    }

    fn glue(&mut self, index: usize) {
        let node = &self.system.nodes[index];
        let Some(upper) = node.abstraction.map(|upper| &self.system.nodes[upper]) else { return };
        let namesakes = upper
            .variables
            .iter()
            .filter_map(|&(name, slot)| Some((slot, find(&node.variables, name)?)));
        let vanishes = |name: &Name| {
            find(&upper.variables, *name).is_some() && find(&node.variables, *name).is_none()
        };
        let invariant = &self.model.components[node.component].invariant;
        let gluing =
            (0..invariant.len()).filter(|&number| invariant[number].names().iter().any(vanishes));
        let (namesakes, gluing) = (namesakes.collect(), gluing.collect());
        let node = &mut self.system.nodes[index];
        (node.namesakes, node.gluing) = (namesakes, gluing);
    }
}

fn extended(path: &[Name], link: &Link) -> Vec<Name> {
    path.iter().copied().chain(Some(link.prefix).filter(|prefix| !prefix.is_empty())).collect()
}
