//! The oracle's own model of a project in classical B.

use super::formula::{Expression, Name, Predicate, Set, Substitution};

/// The components of a project. Each links only to earlier ones, and is known by its index.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub components: Vec<Component>,
    pub is_prob: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Component {
    pub name: String,
    pub kind: ComponentKind,
    pub refines: Option<usize>,
    pub parameters: Vec<Datum>,
    pub constraints: Vec<Predicate>,
    pub links: Vec<Link>,
    /// With those that a link extends.
    pub promotes: Vec<Name>,
    /// With the deferred sets.
    pub constants: Vec<Datum>,
    pub properties: Vec<Predicate>,
    pub values: Vec<(Name, Expression)>,
    pub variables: Vec<Datum>,
    pub invariant: Vec<Predicate>,
    pub assertions: Vec<Predicate>,
    pub initialisation: Substitution,
    pub local_operations: Vec<LocalOperation>,
    pub operations: Vec<Operation>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ComponentKind {
    #[default]
    Machine,
    Refinement,
    Implementation,
}

#[derive(Clone, Debug)]
pub struct Link {
    pub kind: LinkKind,
    pub target: usize,
    /// Empty, or with its dot.
    pub prefix: Name,
    pub arguments: Vec<Expression>,
    /// Written as EXTENDS.
    pub extends: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    Sees,
    Uses,
    Includes,
    Imports,
}

#[derive(Clone, Copy, Debug)]
pub struct Datum {
    pub name: Name,
    pub sort: Sort,
    pub declaration: Declaration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// Meant to lie between 0 and this bound. Only a predicate says so to Balise and to the
    /// executor.
    Integer(i16),
    Set,
    Element,
    Relation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declaration {
    Abstract,
    Concrete,
    /// A concrete variable of the abstraction, which is not declared again.
    Inherited,
}

/// An operation has at most one input, [`Name::INPUT`], and one output, [`Name::OUTPUT`].
#[derive(Clone, Debug, Default)]
pub struct Operation {
    pub name: Name,
    pub input: Option<Set>,
    /// The input's type is left to ProB's inference.
    pub is_untyped: bool,
    pub has_output: bool,
    pub precondition: Vec<Predicate>,
    pub body: Substitution,
}

#[derive(Clone, Debug)]
pub struct LocalOperation {
    /// Calls no operation.
    pub specification: Operation,
    pub code: Substitution,
}

impl Model {
    /// The machine at the top of a component's chain of refinements.
    pub fn machine(&self, component: usize) -> usize {
        self.components[component].refines.map_or(component, |upper| self.machine(upper))
    }

    pub fn implementations(&self, machine: usize) -> Vec<usize> {
        let is_code = |index: &usize| self.components[*index].kind == ComponentKind::Implementation;
        (0..self.components.len())
            .filter(is_code)
            .filter(|&index| self.machine(index) == machine)
            .collect()
    }

    /// What the implementations of a machine, or else those that they import, give to a constant.
    pub fn values_of(&self, machine: usize, constant: Name) -> Vec<&Expression> {
        let given = |code: usize| {
            let code = &self.components[code];
            match code.values.iter().find(|(name, _)| *name == constant) {
                Some((_, value)) => vec![value],
                None => code
                    .instances()
                    .flat_map(|link| self.values_of(link.target, constant))
                    .collect(),
            }
        };
        self.implementations(machine).into_iter().flat_map(given).collect()
    }

    /// The variables of a component and of its instances, under the names that it knows them by.
    pub fn variables(&self, component: usize) -> Vec<Datum> {
        let component = &self.components[component];
        let linked = component.instances().flat_map(|link| self.linked_variables(link));
        component.variables.iter().copied().chain(linked).collect()
    }

    pub fn linked_variables(&self, link: &Link) -> Vec<Datum> {
        let renamed = |variable: Datum| Datum { name: link.prefix.join(variable.name), ..variable };
        self.variables(link.target).into_iter().map(renamed).collect()
    }

    /// The constants of a component and of its instances. A prefix does not rename them.
    pub fn constants(&self, component: usize) -> Vec<Datum> {
        let component = &self.components[component];
        let linked = component.instances().flat_map(|link| self.constants(link.target));
        component.constants.iter().copied().chain(linked).collect()
    }

    /// The operations that a link gives, promoted ones included, under the names that they are
    /// called by.
    pub fn linked_operations(&self, link: &Link) -> Vec<(Name, &Operation)> {
        let renamed = |(name, operation)| (link.prefix.join(name), operation);
        self.operations(link.target).into_iter().map(renamed).collect()
    }

    pub fn operations(&self, component: usize) -> Vec<(Name, &Operation)> {
        let component = &self.components[component];
        let linked = component.instances().flat_map(|link| self.linked_operations(link));
        let promoted = linked.filter(|(name, _)| component.promotes.contains(name));
        component
            .operations
            .iter()
            .map(|operation| (operation.name, operation))
            .chain(promoted)
            .collect()
    }
}

impl Component {
    pub fn file(&self) -> String {
        let extension = match self.kind {
            ComponentKind::Machine => "mch",
            ComponentKind::Refinement => "ref",
            ComponentKind::Implementation => "imp",
        };
        format!("{}.{extension}", self.name)
    }

    /// The links that include or import a machine.
    pub fn instances(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| link.is_instance())
    }

    pub fn links_of(&self, kind: LinkKind) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(move |link| link.kind == kind)
    }
}

impl Link {
    pub fn new(kind: LinkKind, target: usize) -> Link {
        Link { kind, target, prefix: Name::default(), arguments: Vec::new(), extends: false }
    }

    pub fn is_instance(&self) -> bool {
        matches!(self.kind, LinkKind::Includes | LinkKind::Imports)
    }
}

impl Datum {
    pub fn concrete(name: &str, sort: Sort) -> Datum {
        Datum { name: Name::new(name), sort, declaration: Declaration::Concrete }
    }

    pub fn bound(&self) -> Option<i16> {
        if let Sort::Integer(bound) = self.sort { Some(bound) } else { None }
    }

    pub fn is_concrete(&self) -> bool {
        self.declaration != Declaration::Abstract
    }
}
