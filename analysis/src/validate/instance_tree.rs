//! The tree of imported instances, and what each name in their code stands for.

use prover::Op;
use smol_str::{SmolStr, format_smolstr};

use crate::b::check;
use crate::b::ir::{
    Callee, Component, ComponentKind, Formula, FormulaKind, Link, LinkKind, Operation, Reference,
    Span, Symbol, SymbolKind,
};
use crate::{Db, SourceFile, project};

pub struct InstanceTree<'db> {
    db: &'db Db,
    /// The root comes first.
    nodes: Vec<Node<'db>>,
    /// Every component that can value a constant or tell what it equals.
    components: Vec<&'db Component>,
}

struct Node<'db> {
    prefix: String,
    machine: &'db Component,
    /// The implementation, unless the machine's specification stands for it.
    code: Option<&'db Component>,
    importer: Option<(usize, &'db Link)>,
}

/// A variable of an instance.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Cell {
    pub instance: usize,
    pub name: SmolStr,
}

pub(super) enum Procedure<'db> {
    Code(usize, &'db Operation),
    /// An instance without code, and the operation.
    Specified(String, SmolStr),
}

/// What a constant, a parameter or a deferred set is.
pub(super) enum Meaning<'db> {
    /// The value of a formula in an instance.
    Given(usize, &'db Formula),
    /// The integers from 1 to this.
    Sized(u32),
    Free(Span),
}

impl<'db> InstanceTree<'db> {
    /// `None` unless the root is an implementation. The project must have been found free of
    /// errors.
    pub fn new(
        db: &'db Db,
        root: SourceFile,
        is_abstracted: &dyn Fn(&str) -> bool,
    ) -> Option<InstanceTree<'db>> {
        let code =
            check::component(db, root).filter(|root| root.kind == ComponentKind::Implementation)?;
        let machine = abstractions(db, code).last()?;
        let mut tree = InstanceTree {
            db,
            nodes: vec![Node { prefix: String::new(), machine, code: Some(code), importer: None }],
            components: Vec::new(),
        };
        // All that is imported comes first, so that what is then still unknown is only seen.
        for is_seen in [false, true] {
            let mut next = 0;
            while let Some(node) = tree.nodes.get(next) {
                let (prefix, links) =
                    (node.prefix.clone(), &node.code.unwrap_or(node.machine).links);
                let may_have_code = !is_seen && node.code.is_some();
                for link in links {
                    let is_made = matches!(link.kind, LinkKind::Imports | LinkKind::Includes);
                    if (is_made || is_seen) && tree.linked(next, link).is_none() {
                        let machine = check::component(db, link.machine)?;
                        let code = implementation(db, machine)
                            .filter(|_| may_have_code && !is_abstracted(&machine.name));
                        let prefix = if is_made {
                            format!("{prefix}{}", link.prefix)
                        } else {
                            link.prefix.to_string()
                        };
                        tree.nodes.push(Node {
                            prefix,
                            machine,
                            code,
                            importer: is_made.then_some((next, link)),
                        });
                    }
                }
                next += 1;
            }
        }
        let mut pending = vec![code];
        while let Some(component) = pending.pop() {
            if tree.components.iter().all(|known| known.file != component.file) {
                tree.components.push(component);
                pending.extend(component.refines.and_then(|above| check::component(db, above)));
                for linked in
                    component.links.iter().filter_map(|link| check::component(db, link.machine))
                {
                    pending.push(
                        implementation(db, linked)
                            .filter(|code| !code.has_errors)
                            .unwrap_or(linked),
                    );
                }
            }
        }
        Some(tree)
    }

    pub(super) fn root(&self) -> &'db Component {
        self.components[0]
    }

    pub(super) fn machine_integers(&self) -> (i64, i64) {
        let settings = crate::settings(self.db, self.root().file);
        (settings.min_int, settings.max_int)
    }

    pub(super) fn has_code(&self, instance: usize) -> bool {
        self.nodes[instance].code.is_some()
    }

    /// Whether a span lies in an operation or the initialisation of the instance's implementation.
    pub(super) fn is_code(&self, instance: usize, span: Span) -> bool {
        self.nodes[instance].code.is_some_and(|code| {
            let arguments = code.links.iter().map(|link| link.span);
            let mut outside = code
                .values
                .iter()
                .map(|valuation| valuation.span)
                .chain(arguments)
                .chain(code.properties.first().map(|first| first.span));
            code.file == span.file && outside.all(|other| other.item != span.item)
        })
    }

    pub(super) fn name(&self, cell: &Cell) -> String {
        format!("{}.{}", self.instance_name(cell.instance), cell.name)
    }

    /// The initialisations with code, each after those of what its instance imports and sees.
    pub(super) fn initialisations(&self) -> Vec<(usize, &'db Operation)> {
        fn visit<'db>(
            tree: &InstanceTree<'db>,
            instance: usize,
            done: &mut [bool],
            order: &mut Vec<(usize, &'db Operation)>,
        ) {
            let Some(code) =
                tree.nodes[instance].code.filter(|_| !std::mem::replace(&mut done[instance], true))
            else {
                return;
            };
            code.links
                .iter()
                .filter_map(|link| tree.linked(instance, link))
                .for_each(|linked| visit(tree, linked, done, order));
            order.extend(
                check::initialisation(tree.db, code.file).map(|operation| (instance, operation)),
            );
        }
        let mut order = Vec::new();
        visit(self, 0, &mut vec![false; self.nodes.len()], &mut order);
        order
    }

    pub(super) fn callee(&self, instance: usize, callee: &Callee) -> Option<Procedure<'db>> {
        let owner = match callee.link {
            Some(link) => self.linked(instance, self.nodes[instance].code?.links.get(link)?)?,
            None => instance,
        };
        self.procedure(owner, &callee.name)
    }

    pub(super) fn procedure(&self, instance: usize, name: &str) -> Option<Procedure<'db>> {
        let node = &self.nodes[instance];
        let level = node.code.unwrap_or(node.machine);
        if let Some((_, callee)) = level.promoted.iter().find(|(promoted, _)| promoted == name) {
            return self
                .procedure(self.linked(instance, level.links.get(callee.link?)?)?, &callee.name);
        }
        match node.code {
            Some(code) => check::operation(self.db, code.file, name.into())
                .map(|operation| Procedure::Code(instance, operation)),
            None => Some(Procedure::Specified(self.instance_name(instance), name.into())),
        }
    }

    /// Variables are found by name, as homonymy has it: that of an import stands for the importer's
    /// own.
    pub(super) fn cell(&self, instance: usize, variable: &Reference) -> Cell {
        let name = format_smolstr!("{}{}", variable.prefix, variable.symbol.name);
        let is_own = self.nodes[instance].code.is_some_and(|code| {
            abstractions(self.db, code).any(|level| self.declares(level, &name))
        });
        self.holder(instance, &name, !is_own).unwrap_or(Cell { instance, name })
    }

    pub(super) fn meaning(
        &self,
        instance: usize,
        symbol: &Symbol,
        is_free: &mut dyn FnMut(Span) -> bool,
    ) -> Meaning<'db> {
        let node = &self.nodes[instance];
        let position = node
            .machine
            .parameters
            .iter()
            .position(|parameter| parameter.declaration == symbol.declaration);
        if let Some((position, (importer, link))) = position.zip(node.importer) {
            return Meaning::Given(importer, &link.arguments[position]);
        }
        let mut same = vec![symbol.declaration];
        while let Some(other) =
            self.components.iter().flat_map(|component| &component.homonyms).find_map(|homonym| {
                let (one, other) =
                    (homonym.abstracted.symbol.declaration, homonym.concrete.symbol.declaration);
                (same.contains(&one) != same.contains(&other))
                    .then(|| if same.contains(&one) { other } else { one })
            })
        {
            same.push(other);
        }
        let mut valuations = self.components.iter().flat_map(|component| &component.values);
        if let Some(valuation) =
            valuations.find(|valuation| same.contains(&valuation.target.symbol.declaration))
        {
            return Meaning::Given(instance, &valuation.value);
        }
        if matches!(symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter) {
            let settings = crate::settings(self.db, self.root().file);
            return Meaning::Sized(
                settings
                    .set_sizes
                    .get(symbol.name.as_str())
                    .copied()
                    .unwrap_or(settings.default_set_size),
            );
        }
        if let Some(free) = same.iter().find(|declaration| is_free(**declaration)) {
            return Meaning::Free(*free);
        }
        let conjuncts = self
            .components
            .iter()
            .flat_map(|component| component.properties.iter().chain(&component.constraints));
        let sides = conjuncts.filter_map(|conjunct| {
            if let FormulaKind::Apply(Op::Equal, sides) = &conjunct.kind {
                Some(sides)
            } else {
                None
            }
        });
        let is_it = |side: &Formula| matches!(&side.kind, FormulaKind::Name(name) if same.contains(&name.symbol.declaration));
        let definition = sides.clone().find(|sides| is_it(&sides[0])).map(|sides| &sides[1]);
        let definition = definition
            .or_else(|| sides.clone().find(|sides| is_it(&sides[1])).map(|sides| &sides[0]));
        definition
            .map_or(Meaning::Free(symbol.declaration), |formula| Meaning::Given(instance, formula))
    }

    /// The components whose invariants hold between cycles, each with its instance.
    pub(super) fn levels(&self) -> impl Iterator<Item = (usize, &'db Component)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.flat_map(|(instance, node)| {
            abstractions(self.db, node.code.unwrap_or(node.machine))
                .map(move |level| (instance, level))
        })
    }

    /// The set parameter of this name, if the instance has one.
    pub(super) fn set_parameter(&self, instance: usize, name: &str) -> Option<&'db Symbol> {
        self.nodes[instance]
            .machine
            .parameters
            .iter()
            .find(|parameter| parameter.name == name)
            .map(|parameter| &**parameter)
    }

    pub(super) fn cell_named(&self, name: &str) -> Option<Cell> {
        let own = |instance| {
            Some(Cell {
                instance,
                name: name.strip_prefix(&self.instance_name(instance))?.strip_prefix('.')?.into(),
            })
        };
        (0..self.nodes.len()).filter_map(own).min_by_key(|cell| cell.name.len())
    }

    pub(super) fn instance_name(&self, instance: usize) -> String {
        format!("{}{}", self.nodes[instance].prefix, self.nodes[instance].machine.name)
    }

    /// The linked instance, at any depth, that has a variable of this name.
    fn holder(&self, instance: usize, name: &str, may_see: bool) -> Option<Cell> {
        let node = &self.nodes[instance];
        let links = node.code.unwrap_or(node.machine).links.iter();
        links
            .filter(|link| may_see || matches!(link.kind, LinkKind::Imports | LinkKind::Includes))
            .find_map(|link| {
                let (linked, name) =
                    (self.linked(instance, link)?, name.strip_prefix(&*link.prefix)?);
                let is_there = self.declares(self.nodes[linked].machine, name);
                is_there.then(|| {
                    self.holder(linked, name, false)
                        .unwrap_or(Cell { instance: linked, name: name.into() })
                })
            })
    }

    /// Whether a component, or a machine that it includes, has a variable of this name.
    fn declares(&self, component: &Component, name: &str) -> bool {
        component.variables.iter().any(|variable| variable.name == name)
            || component.links.iter().filter(|link| link.kind == LinkKind::Includes).any(|link| {
                let included =
                    check::component(self.db, link.machine).zip(name.strip_prefix(&*link.prefix));
                included.is_some_and(|(machine, name)| self.declares(machine, name))
            })
    }

    fn linked(&self, instance: usize, link: &Link) -> Option<usize> {
        let named = |prefix: &str| {
            self.nodes.iter().position(|node| {
                node.machine.file == link.machine
                    && node.prefix.strip_prefix(prefix) == Some(&link.prefix)
            })
        };
        if matches!(link.kind, LinkKind::Imports | LinkKind::Includes) {
            return named(&self.nodes[instance].prefix);
        }
        let mut above = std::iter::successors(Some(instance), |instance| {
            self.nodes[*instance].importer.map(|(importer, _)| importer)
        });
        above.find_map(|ancestor| named(&self.nodes[ancestor].prefix)).or_else(|| named(""))
    }
}

/// A component, then each that it refines.
fn abstractions<'db>(
    db: &'db Db,
    component: &'db Component,
) -> impl Iterator<Item = &'db Component> {
    std::iter::successors(Some(component), move |level| check::component(db, level.refines?))
}

fn implementation<'db>(db: &'db Db, component: &'db Component) -> Option<&'db Component> {
    if component.kind == ComponentKind::Implementation {
        return Some(component);
    }
    project::refinements(db, component.file)
        .iter()
        .find_map(|file| implementation(db, check::component(db, *file)?))
}
