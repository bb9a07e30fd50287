//! The tree of imported instances, and what each name in their code stands for.
//!
//! The translator and the obligations resolve instances in `b::instances`. This does so again on
//! purpose, so that a fault there shows as a difference.

use std::ops::RangeInclusive;

use prover::Op;
use smol_str::{SmolStr, format_smolstr};

use crate::b::check;
use crate::b::ir::{
    Callee, Component, ComponentKind, Formula, FormulaKind, Link, LinkKind, Operation, Reference,
    Span, Symbol, SymbolKind,
};
use crate::{Db, SourceFile, project, translate};

/// An instance is known by its index among the nodes.
pub(crate) struct InstanceTree<'db> {
    db: &'db Db,
    nodes: Vec<Node<'db>>,
    /// Every component that can value a constant or tell what it equals. The root comes first.
    components: Vec<&'db Component>,
}

/// The instance of the root.
pub(super) const ROOT: usize = 0;

/// A variable of an instance.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct InstanceVariable {
    pub instance: usize,
    pub name: SmolStr,
}

/// What a call runs.
pub(super) enum Procedure<'db> {
    Code(Code<'db>),
    /// An operation of an instance without code. `machine` is the name of that instance.
    Specification {
        machine: String,
        operation: SmolStr,
    },
}

/// An operation or the initialisation of an implementation, in one instance.
pub(super) struct Code<'db> {
    pub instance: usize,
    pub operation: &'db Operation,
}

/// What a constant, a parameter or a deferred set is.
pub(super) enum Definition<'db> {
    /// The value of a formula in an instance.
    Formula { instance: usize, formula: &'db Formula },
    /// The integers from 1 to `size`.
    Interval { size: u32 },
    /// Nothing values it. The translation knows it by this declaration.
    Free { declaration: Span },
}

struct Node<'db> {
    /// Such as `left.`, for a renamed instance.
    prefix: String,
    machine: &'db Component,
    /// The implementation, unless the machine's specification stands for it.
    code: Option<&'db Component>,
    /// The root and an instance that is only seen have none.
    importer: Option<Importer<'db>>,
}

#[derive(Clone, Copy)]
struct Importer<'db> {
    instance: usize,
    link: &'db Link,
}

/// Which links to follow.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Links {
    /// IMPORTS and INCLUDES, which make an instance.
    Instantiating,
    All,
}

impl<'db> InstanceTree<'db> {
    /// `None` unless the root is an implementation. The project must have been found free of
    /// errors. Of the options, only the choice of machines that run their specification counts.
    pub fn new(
        db: &'db Db,
        root: SourceFile,
        options: &translate::Options,
    ) -> Option<InstanceTree<'db>> {
        let code =
            check::component(db, root).filter(|root| root.kind == ComponentKind::Implementation)?;
        let machine = abstractions(db, code).last()?;
        let node = Node { prefix: String::new(), machine, code: Some(code), importer: None };
        let mut tree = InstanceTree { db, nodes: vec![node], components: reachable(db, code) };
        // All that is imported comes first, so that what is then still unknown is only seen, and
        // has no code.
        tree.add_linked(Links::Instantiating, &|machine| !options.abstracts(db, root, machine))?;
        tree.add_linked(Links::All, &|_| false)?;
        Some(tree)
    }

    /// Adds an instance for each of these links that leads to none yet, at any depth.
    fn add_linked(&mut self, links: Links, may_have_code: &dyn Fn(&str) -> bool) -> Option<()> {
        let mut instance = ROOT;
        while let Some(node) = self.nodes.get(instance) {
            let (prefix, has_code) = (node.prefix.clone(), node.code.is_some());
            for link in links.of(node.running()) {
                if self.linked(instance, link).is_some() {
                    continue;
                }
                let machine = check::component(self.db, link.machine)?;
                let code = implementation(self.db, machine)
                    .filter(|_| has_code && may_have_code(&machine.name));
                let (prefix, importer) = if instantiates(link) {
                    (format!("{prefix}{}", link.prefix), Some(Importer { instance, link }))
                } else {
                    (link.prefix.to_string(), None)
                };
                self.nodes.push(Node { prefix, machine, code, importer });
            }
            instance += 1;
        }
        Some(())
    }

    /// The instance that a link of this one leads to.
    fn linked(&self, instance: usize, link: &Link) -> Option<usize> {
        let under = |prefix: &str| {
            self.nodes.iter().position(|node| {
                node.machine.file == link.machine
                    && node.prefix.strip_prefix(prefix) == Some(&link.prefix)
            })
        };
        if instantiates(link) {
            return under(&self.nodes[instance].prefix);
        }
        // The prefix of what is seen counts from the nearest ancestor that has such an instance.
        let mut ancestors = std::iter::successors(Some(instance), |instance| {
            Some(self.nodes[*instance].importer?.instance)
        });
        ancestors.find_map(|ancestor| under(&self.nodes[ancestor].prefix)).or_else(|| under(""))
    }
}

/// Instances and their code.
impl<'db> InstanceTree<'db> {
    pub(super) fn root(&self) -> &'db Component {
        self.components[0]
    }

    /// `MININT..MAXINT`.
    pub(super) fn machine_integers(&self) -> RangeInclusive<i64> {
        let settings = crate::settings(self.db, self.root().file);
        settings.min_int..=settings.max_int
    }

    /// Such as `left.Door`.
    pub(super) fn instance_name(&self, instance: usize) -> String {
        format!("{}{}", self.nodes[instance].prefix, self.nodes[instance].machine.name)
    }

    pub(super) fn has_code(&self, instance: usize) -> bool {
        self.nodes[instance].code.is_some()
    }

    /// Whether a span lies in an operation or the initialisation of the instance's implementation.
    pub(super) fn is_code(&self, instance: usize, span: Span) -> bool {
        let Some(code) = self.nodes[instance].code else { return false };
        let mut other_clauses = (code.values.iter().map(|valuation| valuation.span))
            .chain(code.links.iter().map(|link| link.span))
            .chain(code.properties.first().map(|first| first.span));
        code.file == span.file && other_clauses.all(|other| other.item != span.item)
    }

    /// The components whose invariants hold between cycles, each with its instance.
    pub(super) fn levels(&self) -> impl Iterator<Item = (usize, &'db Component)> {
        self.nodes.iter().enumerate().flat_map(|(instance, node)| {
            abstractions(self.db, node.running()).map(move |level| (instance, level))
        })
    }

    /// The initialisations with code, each after those of what its instance imports and sees.
    pub(super) fn initialisations(&self) -> Vec<Code<'db>> {
        let mut order = Vec::new();
        self.add_initialisations(ROOT, &mut vec![false; self.nodes.len()], &mut order);
        order
    }

    fn add_initialisations(
        &self,
        instance: usize,
        visited: &mut [bool],
        order: &mut Vec<Code<'db>>,
    ) {
        let Some(code) = self.nodes[instance].code else { return };
        if std::mem::replace(&mut visited[instance], true) {
            return;
        }
        for linked in code.links.iter().filter_map(|link| self.linked(instance, link)) {
            self.add_initialisations(linked, visited, order);
        }
        if let Some(operation) = check::initialisation(self.db, code.file) {
            order.push(Code { instance, operation });
        }
    }

    /// What a call in the code of this instance runs.
    pub(super) fn callee(&self, instance: usize, callee: &Callee) -> Option<Procedure<'db>> {
        let owner = match callee.link {
            Some(link) => self.linked(instance, self.nodes[instance].code?.links.get(link)?)?,
            None => instance,
        };
        self.procedure(owner, &callee.name)
    }

    /// An operation of this instance, which may be promoted from another.
    pub(super) fn procedure(&self, instance: usize, name: &str) -> Option<Procedure<'db>> {
        let node = &self.nodes[instance];
        let level = node.running();
        if let Some((_, callee)) = level.promoted.iter().find(|(promoted, _)| promoted == name) {
            let owner = self.linked(instance, level.links.get(callee.link?)?)?;
            return self.procedure(owner, &callee.name);
        }
        Some(match node.code {
            Some(code) => {
                let operation = check::operation(self.db, code.file, name.into())?;
                Procedure::Code(Code { instance, operation })
            }
            None => {
                let machine = self.instance_name(instance);
                Procedure::Specification { machine, operation: name.into() }
            }
        })
    }
}

/// Variables.
impl InstanceTree<'_> {
    /// The variable that a name in this instance stands for. It is found by name, as homonymy has
    /// it: that of an import stands for the importer's own.
    pub(super) fn variable(&self, instance: usize, reference: &Reference) -> InstanceVariable {
        let name = format_smolstr!("{}{}", reference.prefix, reference.symbol.name);
        let is_own = self.nodes[instance].code.is_some_and(|code| {
            abstractions(self.db, code).any(|level| self.declares(level, &name))
        });
        let links = if is_own { Links::Instantiating } else { Links::All };
        self.linked_variable(instance, &name, links).unwrap_or(InstanceVariable { instance, name })
    }

    /// Such as `left.Door.open`.
    pub(super) fn full_name(&self, variable: &InstanceVariable) -> String {
        format!("{}.{}", self.instance_name(variable.instance), variable.name)
    }

    /// The variable with this full name. If several instances fit, it takes the longest name.
    pub(super) fn variable_named(&self, full_name: &str) -> Option<InstanceVariable> {
        let within = |instance| {
            let name = full_name.strip_prefix(&self.instance_name(instance))?.strip_prefix('.')?;
            Some(InstanceVariable { instance, name: name.into() })
        };
        (0..self.nodes.len()).filter_map(within).min_by_key(|variable| variable.name.len())
    }

    /// The variable of this name in a linked instance, or in the deepest import of that.
    fn linked_variable(
        &self,
        instance: usize,
        name: &str,
        links: Links,
    ) -> Option<InstanceVariable> {
        links.of(self.nodes[instance].running()).find_map(|link| {
            let linked = self.linked(instance, link)?;
            let name = name.strip_prefix(&*link.prefix)?;
            if !self.declares(self.nodes[linked].machine, name) {
                return None;
            }
            let deeper = self.linked_variable(linked, name, Links::Instantiating);
            Some(deeper.unwrap_or(InstanceVariable { instance: linked, name: name.into() }))
        })
    }

    /// Whether a component, or a machine that it includes, has a variable of this name.
    fn declares(&self, component: &Component, name: &str) -> bool {
        let mut included = component.links.iter().filter(|link| link.kind == LinkKind::Includes);
        component.variables.iter().any(|variable| variable.name == name)
            || included.any(|link| {
                let machine = check::component(self.db, link.machine);
                let name = name.strip_prefix(&*link.prefix);
                machine.zip(name).is_some_and(|(machine, name)| self.declares(machine, name))
            })
    }
}

/// Constants, parameters and deferred sets.
impl<'db> InstanceTree<'db> {
    /// The first of these that applies: the argument of a parameter, a valuation, the configured
    /// size of a set, a free value for which `is_free` holds, and an equality among the PROPERTIES
    /// and CONSTRAINTS.
    pub(super) fn definition(
        &self,
        instance: usize,
        symbol: &Symbol,
        is_free: &mut dyn FnMut(Span) -> bool,
    ) -> Definition<'db> {
        if let Some(argument) = self.argument(instance, symbol) {
            return argument;
        }
        let homonyms = self.homonyms(symbol.declaration);
        let mut valuations = self.components.iter().flat_map(|component| &component.values);
        if let Some(valuation) =
            valuations.find(|valuation| homonyms.contains(&valuation.target.symbol.declaration))
        {
            return Definition::Formula { instance, formula: &valuation.value };
        }
        if matches!(symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter) {
            let settings = crate::settings(self.db, self.root().file);
            let stated = settings.set_sizes.get(symbol.name.as_str()).copied();
            return Definition::Interval { size: stated.unwrap_or(settings.default_set_size) };
        }
        if let Some(&declaration) = homonyms.iter().find(|declaration| is_free(**declaration)) {
            return Definition::Free { declaration };
        }
        match self.equated_formula(&homonyms) {
            Some(formula) => Definition::Formula { instance, formula },
            None => Definition::Free { declaration: symbol.declaration },
        }
    }

    /// The set parameter of this name, if the instance has one.
    pub(super) fn set_parameter(&self, instance: usize, name: &str) -> Option<&'db Symbol> {
        let mut parameters = self.nodes[instance].machine.parameters.iter();
        Some(parameters.find(|parameter| parameter.name == name)?)
    }

    /// What the importer gives for a symbol, if that is a parameter of the instance.
    fn argument(&self, instance: usize, symbol: &Symbol) -> Option<Definition<'db>> {
        let node = &self.nodes[instance];
        let position = (node.machine.parameters.iter())
            .position(|parameter| parameter.declaration == symbol.declaration)?;
        let Importer { instance, link } = node.importer?;
        Some(Definition::Formula { instance, formula: &link.arguments[position] })
    }

    /// A declaration, and all that homonymy makes one with it.
    fn homonyms(&self, declaration: Span) -> Vec<Span> {
        let mut found = vec![declaration];
        loop {
            let mut pairs = self.components.iter().flat_map(|component| &component.homonyms);
            let next = pairs.find_map(|pair| {
                let abstracted = pair.abstracted.symbol.declaration;
                let concrete = pair.concrete.symbol.declaration;
                match (found.contains(&abstracted), found.contains(&concrete)) {
                    (true, false) => Some(concrete),
                    (false, true) => Some(abstracted),
                    _ => None,
                }
            });
            match next {
                Some(next) => found.push(next),
                None => return found,
            }
        }
    }

    /// The `E` of a conjunct `c = E`, or else of `E = c`, where `c` has one of these declarations.
    fn equated_formula(&self, declarations: &[Span]) -> Option<&'db Formula> {
        let is_it = |side: &Formula| match &side.kind {
            FormulaKind::Name(name) => declarations.contains(&name.symbol.declaration),
            _ => false,
        };
        let opposite_of = |side: usize| {
            (self.components.iter())
                .flat_map(|component| component.properties.iter().chain(&component.constraints))
                .find_map(|conjunct| match &conjunct.kind {
                    FormulaKind::Apply(Op::Equal, sides) if is_it(&sides[side]) => {
                        Some(&sides[1 - side])
                    }
                    _ => None,
                })
        };
        opposite_of(0).or_else(|| opposite_of(1))
    }
}

impl<'db> Node<'db> {
    /// The component whose text runs.
    fn running(&self) -> &'db Component {
        self.code.unwrap_or(self.machine)
    }
}

impl Links {
    fn of(self, component: &Component) -> impl Iterator<Item = &Link> {
        component.links.iter().filter(move |link| self == Links::All || instantiates(link))
    }
}

fn instantiates(link: &Link) -> bool {
    matches!(link.kind, LinkKind::Imports | LinkKind::Includes)
}

/// The root, and all that it refines and links to, each machine from its implementation upwards.
fn reachable<'db>(db: &'db Db, root: &'db Component) -> Vec<&'db Component> {
    let mut found: Vec<&Component> = Vec::new();
    let mut pending = vec![root];
    while let Some(component) = pending.pop() {
        if found.iter().any(|known| known.file == component.file) {
            continue;
        }
        found.push(component);
        if let Some(above) = component.refines.and_then(|above| check::component(db, above)) {
            pending.push(above);
        }
        for machine in component.links.iter().filter_map(|link| check::component(db, link.machine))
        {
            let code = implementation(db, machine).filter(|code| !code.has_errors);
            pending.push(code.unwrap_or(machine));
        }
    }
    found
}

/// A component, then each that it refines.
fn abstractions<'db>(
    db: &'db Db,
    component: &'db Component,
) -> impl Iterator<Item = &'db Component> {
    std::iter::successors(Some(component), move |level| check::component(db, level.refines?))
}

/// The first implementation at or below a component.
fn implementation<'db>(db: &'db Db, component: &'db Component) -> Option<&'db Component> {
    if component.kind == ComponentKind::Implementation {
        return Some(component);
    }
    project::refinements(db, component.file)
        .iter()
        .find_map(|file| implementation(db, check::component(db, *file)?))
}
