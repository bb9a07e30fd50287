//! Prints a model as B, and notes the features that it meets.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use super::execute::Rule;
use super::formula::{Comparison, Expression, Name, Predicate, Set, Substitution};
use super::model::{
    Component, ComponentKind, Datum, Declaration, Link, LinkKind, Model, Operation, Sort,
};

#[derive(Default)]
pub struct Sources {
    pub files: Vec<(String, String)>,
    pub features: BTreeSet<&'static str>,
    /// The line of each conjunct of a clause, by its component.
    pub lines: BTreeMap<(usize, Rule), usize>,
}

pub fn print(model: &Model) -> Sources {
    let mut sources = Sources::default();
    let mut has_choice_in_code = false;
    for (index, component) in model.components.iter().enumerate() {
        let mut printer = Printer {
            model,
            index,
            sources: &mut sources,
            text: String::new(),
            locals: BTreeSet::new(),
            chooses: false,
        };
        printer.component(component);
        has_choice_in_code |= printer.chooses && component.kind == ComponentKind::Implementation;
        let text = printer.text;
        sources.files.push((component.file(), text));
    }
    // Without this file, Balise would look for components in the folders around.
    let mut settings = String::new();
    if has_choice_in_code {
        sources.features.insert("choice in code");
        settings += "[atelier-b]\nAllow_Becomes_Such_That = true\nAllow_Becomes_Member_Of = true\n";
    }
    sources.files.push(("balise.toml".to_owned(), settings));
    sources.features.insert(if model.is_prob { "dialect prob" } else { "dialect atelier-b" });
    sources
}

struct Printer<'a> {
    model: &'a Model,
    index: usize,
    sources: &'a mut Sources,
    text: String,
    /// Those written since the start of the present body.
    locals: BTreeSet<Name>,
    chooses: bool,
}

impl Printer<'_> {
    fn component(&mut self, component: &Component) {
        self.header(component);
        self.conjuncts("CONSTRAINTS", &component.constraints, " &", Rule::Constraint);
        self.links(component);
        let constants =
            |is_set| component.constants.iter().filter(move |it| (it.sort == Sort::Set) == is_set);
        self.clause("SETS", join(constants(true), "; "));
        self.clause("CONCRETE_CONSTANTS", join(constants(false), ", "));
        self.conjuncts("PROPERTIES", &component.properties, " &", Rule::Property);
        self.clause(
            "VALUES",
            join(component.values.iter().map(|(name, value)| format!("{name} = {value}")), "; "),
        );
        let variables = |declaration| {
            component.variables.iter().filter(move |it| it.declaration == declaration)
        };
        self.clause("ABSTRACT_VARIABLES", join(variables(Declaration::Abstract), ", "));
        self.clause("CONCRETE_VARIABLES", join(variables(Declaration::Concrete), ", "));
        self.conjuncts("INVARIANT", &component.invariant, " &", Rule::Invariant);
        self.conjuncts("ASSERTIONS", &component.assertions, ";", Rule::Assertion);
        if !matches!(component.initialisation, Substitution::Skip) {
            let body = self.body(&component.initialisation);
            self.text += &format!("INITIALISATION {body}\n");
        }
        self.operations(component);
        self.text += "END\n";
    }

    fn header(&mut self, component: &Component) {
        let keyword = match component.kind {
            ComponentKind::Machine => "MACHINE",
            ComponentKind::Refinement => "REFINEMENT",
            ComponentKind::Implementation => "IMPLEMENTATION",
        };
        let machine = self.model.machine(self.index);
        let parameters = &self.model.components[machine].parameters;
        self.clause(keyword, format!("{}{}", component.name, bracketed(parameters)));
        for parameter in parameters {
            self.note(if parameter.sort == Sort::Set {
                "set parameter"
            } else {
                "scalar parameter"
            });
        }
        if let Some(upper) = component.refines {
            self.text += &format!("REFINES {}\n", self.model.components[upper].name);
        }
        if self.model.implementations(machine).len() > 1 {
            self.note("several implementations");
        }
    }

    fn links(&mut self, component: &Component) {
        let model = self.model;
        let show = |link: &Link| {
            format!(
                "{}{}{}",
                link.prefix,
                model.components[link.target].name,
                bracketed(&link.arguments)
            )
        };
        for (keyword, kind) in [
            ("SEES", LinkKind::Sees),
            ("USES", LinkKind::Uses),
            ("INCLUDES", LinkKind::Includes),
            ("IMPORTS", LinkKind::Imports),
        ] {
            self.clause(
                keyword,
                join(component.links_of(kind).filter(|link| !link.extends).map(show), ", "),
            );
        }
        let extended = || component.links.iter().filter(|link| link.extends);
        self.clause("EXTENDS", join(extended().map(show), ", "));
        let implied: Vec<Name> =
            extended().flat_map(|link| model.linked_operations(link)).map(|it| it.0).collect();
        self.clause(
            "PROMOTES",
            join(component.promotes.iter().filter(|name| !implied.contains(name)), ", "),
        );
        for link in &component.links {
            if !link.prefix.is_empty() {
                self.note("renamed instance");
            }
            let is_namesake = |parameter: &Datum| {
                component.constants.iter().any(|set| set.name == parameter.name)
            };
            if model.components[link.target].parameters.iter().any(is_namesake) {
                self.note("set parameter named like a set");
            }
        }
    }

    fn operations(&mut self, component: &Component) {
        let locals = &component.local_operations;
        let specifications: Vec<String> =
            locals.iter().map(|local| self.specification(&local.specification)).collect();
        self.clause("LOCAL_OPERATIONS", specifications.join(";"));
        let mut operations: Vec<String> =
            locals.iter().map(|local| self.code(&local.specification, &local.code)).collect();
        for operation in &component.operations {
            operations.push(match component.kind {
                ComponentKind::Machine => self.specification(operation),
                _ => self.code(operation, &operation.body),
            });
        }
        if !operations.is_empty() {
            self.text += &format!("OPERATIONS{}\n", operations.join(";"));
        }
    }

    fn specification(&mut self, operation: &Operation) -> String {
        let typing = operation.input.iter().filter(|_| !operation.is_untyped);
        let typing = typing.map(|set| format!("{} : {set}", Name::INPUT));
        let precondition =
            join(typing.chain(operation.precondition.iter().map(Predicate::to_string)), " & ");
        if precondition.is_empty() {
            return self.code(operation, &operation.body);
        }
        self.note("PRE");
        format!(
            "\n  {} = PRE {precondition} THEN {} END",
            signature(operation),
            self.body(&operation.body)
        )
    }

    fn code(&mut self, operation: &Operation, body: &Substitution) -> String {
        format!("\n  {} = BEGIN {} END", signature(operation), self.body(body))
    }

    fn body(&mut self, body: &Substitution) -> String {
        let text = self.substitution(body);
        let locals = std::mem::take(&mut self.locals);
        if locals.is_empty() { text } else { format!("VAR {} IN {text} END", join(locals, ", ")) }
    }

    fn substitution(&mut self, substitution: &Substitution) -> String {
        if let Substitution::Assign(target, _)
        | Substitution::Choose { target, .. }
        | Substitution::Call { output: Some(target), .. } = substitution
            && target.is_local()
        {
            self.locals.insert(*target);
        }
        match substitution {
            Substitution::Skip => "skip".to_owned(),
            Substitution::Assign(target, value) => format!("{target} := {value}"),
            Substitution::Choose { target, set, condition } => {
                self.chooses = true;
                match condition {
                    None => format!("{target} :: {set}"),
                    Some(condition) => format!("{target} :({target} : {set} & {condition})"),
                }
            }
            Substitution::Choice(left, right) => {
                format!("CHOICE {} OR {} END", self.substitution(left), self.substitution(right))
            }
            Substitution::If(condition, then, otherwise) => {
                format!(
                    "IF {condition} THEN {} ELSE {} END",
                    self.substitution(then),
                    self.substitution(otherwise)
                )
            }
            Substitution::Parallel(parts) => self.composition(parts, " || "),
            Substitution::Sequence(parts) => self.composition(parts, "; "),
            Substitution::Call { output, operation, input } => {
                let output = output.map(|output| format!("{output} <-- ")).unwrap_or_default();
                format!("{output}{operation}{}", bracketed(input.as_slice()))
            }
            Substitution::Assert(condition) => {
                self.note("ASSERT");
                format!("ASSERT {condition} THEN skip END")
            }
            Substitution::While { condition, body, invariant, variant } => {
                self.note("WHILE");
                format!(
                    "WHILE {condition} DO {} INVARIANT {invariant} VARIANT {variant} END",
                    self.substitution(body)
                )
            }
        }
    }

    fn composition(&mut self, parts: &[Substitution], separator: &str) -> String {
        let show = |part: &Substitution| match part {
            Substitution::Parallel(_) | Substitution::Sequence(_) => {
                format!("BEGIN {} END", self.substitution(part))
            }
            _ => self.substitution(part),
        };
        join(parts.iter().map(show), separator)
    }

    fn conjuncts(
        &mut self,
        keyword: &'static str,
        conjuncts: &[Predicate],
        separator: &str,
        rule: fn(usize) -> Rule,
    ) {
        let keyword_line = self.text.lines().count() + 1;
        for index in 0..conjuncts.len() {
            self.sources.lines.insert((self.index, rule(index)), keyword_line + 1 + index);
        }
        self.clause(
            keyword,
            join(conjuncts.iter().map(|conjunct| format!("\n  {conjunct}")), separator),
        );
    }

    fn clause(&mut self, keyword: &'static str, content: String) {
        if !content.is_empty() {
            self.note(keyword);
            let space = if content.starts_with('\n') { "" } else { " " };
            self.text += &format!("{keyword}{space}{content}\n");
        }
    }

    fn note(&mut self, feature: &'static str) {
        self.sources.features.insert(feature);
    }
}

fn signature(operation: &Operation) -> String {
    let output =
        if operation.has_output { format!("{} <-- ", Name::OUTPUT) } else { String::new() };
    let input =
        if operation.input.is_some() { format!("({})", Name::INPUT) } else { String::new() };
    format!("{output}{}{input}", operation.name)
}

fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn bracketed(items: &[impl Display]) -> String {
    if items.is_empty() { String::new() } else { format!("({})", join(items, ", ")) }
}

impl Display for Datum {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.name.fmt(out)
    }
}

impl Display for Expression {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Expression::Literal(value) => write!(out, "{value}"),
            Expression::Name(name) => write!(out, "{name}"),
            Expression::Sum(left, right) => write!(out, "({left} + {right})"),
            Expression::Difference(left, right) => write!(out, "({left} - {right})"),
            Expression::Set(set) => write!(out, "{set}"),
            Expression::EmptyRelation => write!(out, "{{}}"),
            Expression::WithPair { relation, element } => {
                write!(out, "{relation} \\/ {{{element} |-> {element}}}")
            }
            Expression::Closure { relation, .. } => write!(out, "closure({relation})"),
        }
    }
}

impl Display for Set {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Set::Interval(low, high) => write!(out, "{low}..{high}"),
            Set::Named(name) => write!(out, "{name}"),
            Set::Listed(names) => write!(out, "{{{}}}", join(names, ", ")),
        }
    }
}

impl Display for Predicate {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Predicate::Compare(left, comparison, right) => {
                let operator = match comparison {
                    Comparison::Equal => "=",
                    Comparison::Unequal => "/=",
                    Comparison::Less => "<",
                    Comparison::AtMost => "<=",
                };
                write!(out, "{left} {operator} {right}")
            }
            Predicate::Member(name, set) => write!(out, "{name} : {set}"),
            Predicate::IsRelation { relation, carrier } => {
                write!(out, "{relation} : {carrier} <-> {carrier}")
            }
            Predicate::Implies(left, right) => write!(out, "({left} => {right})"),
        }
    }
}
