//! B0, the part of B that an implementation keeps to so that it translates to a program.
//!
//! It is checked on the typed form. A fault here takes no meaning away, so it stops no proof.

mod arrays;
mod terms;
mod types;

pub use arrays::{Domain, input_domain};
use arrays::{array_value, declared_domain};
use prover::Op;
use rustc_hash::FxHashMap;
pub use terms::factors;
use terms::{Fault, condition, simple_term, term};

use super::interface::interface;
use super::operation::signature;
use super::rules;
use super::scope::Scope;
use crate::b::ir::{
    ComponentKind, Formula, FormulaKind, LinkKind, Operation, Selector, Span, Substitution,
    SubstitutionKind, Symbol, SymbolKind, Target,
};
use crate::{Db, Diagnostic, Dialect, Settings, Severity, SourceFile, project, settings};

/// The faults of one operation or initialisation of an implementation.
pub fn check_code(db: &Db, scope: &Scope, operation: &Operation) -> Vec<Diagnostic<Span>> {
    let mut checker = Checker::new(db, scope.file);
    let specified = super::operation::specification(scope, &operation.name);
    let specified = specified.and_then(|exported| signature(db, exported.declaration));
    for (input, above) in
        operation.inputs.iter().zip(specified.iter().flat_map(|signature| &signature.inputs))
    {
        checker.domains.extend(above.domain.clone().map(|domain| (input.declaration, domain)));
        match above.unimplementable.filter(|_| checker.is_on("Operation_Input_Parameters_Type")) {
            Some(set) => checker.faults.push(
                types::unimplementable(input, input.declaration).with_related(set, "typed here"),
            ),
            None => checker.check_sort(input, "Operation_Input_Parameters_Type"),
        }
    }
    for output in &operation.outputs {
        checker.check_sort(output, "Operation_Output_Parameters_Type");
    }
    checker.code(scope, &operation.body);
    checker.faults
}

/// The part of an input's typing predicate that B0 does not take.
pub fn input_fault(settings: &Settings, operation: &Operation, input: &Symbol) -> Option<Span> {
    let SubstitutionKind::Precondition { condition, .. } = &operation.body.kind else {
        return None;
    };
    types::fault(settings, input, types::conjuncts(condition))
}

/// The faults of an implementation outside its code: in VALUES, IMPORTS and the types of concrete
/// data.
#[salsa::tracked(returns(deref))]
pub fn check_clauses(db: &dyn salsa::Database, file: SourceFile) -> Vec<Diagnostic<Span>> {
    let component = interface(db, file).map(|interface| &interface.component);
    let Some(component) =
        component.filter(|it| it.kind == ComponentKind::Implementation && !it.has_errors)
    else {
        return Vec::new();
    };
    let mut checker = Checker::new(db, file);
    if checker.settings.dialect == Dialect::Prob {
        return Vec::new();
    }
    for valuation in
        component.values.iter().filter(|_| checker.is_on("Valuation")).collect::<Vec<_>>()
    {
        let value = &valuation.value;
        if terms::simple_set(checker.settings, value).is_err() {
            checker.value(value, declared_domain(db, &valuation.target.symbol).cloned());
        }
    }
    for argument in component.links.iter().flat_map(|link| &link.arguments) {
        let is_set = argument.sort.element().is_some();
        let outcome =
            if is_set { terms::simple_set(checker.settings, argument) } else { term(argument) };
        checker.report(outcome, "Parameter_Instanciation");
    }
    let mut faults = checker.faults;
    faults.extend(
        types::data_faults(db, file)
            .iter()
            .map(|(symbol, set)| types::unimplementable(symbol, *set)),
    );
    for link in &project::links(db, file).links {
        let kind = component.links.iter().find(|own| own.span == link.span).map(|own| own.kind);
        let chain = link
            .target
            .into_iter()
            .flat_map(|target| [target].into_iter().chain(project::abstractions(db, target)));
        let found = chain.flat_map(|file| types::data_faults(db, file));
        for (symbol, set) in found.take(if kind.is_some() { 1 } else { usize::MAX }) {
            let mut diagnostic =
                types::unimplementable(symbol, link.span).with_related(*set, "typed here");
            // Another module's data stand in the way of translating that module, not of this one.
            if matches!(kind, Some(LinkKind::Sees | LinkKind::Imports)) {
                diagnostic.severity = Severity::Warning;
            }
            faults.push(diagnostic);
        }
    }
    faults
}

struct Checker<'a> {
    db: &'a Db,
    settings: &'a Settings,
    /// Those of the inputs and locals that are arrays, by declaration.
    domains: FxHashMap<Span, Domain>,
    faults: Vec<Diagnostic<Span>>,
}

/// Whether the resource `Disable_<check>_Check` leaves a check on.
pub fn is_on(settings: &Settings, check: &str) -> bool {
    settings.switch(&format!("Disable_{check}_Check")) != Some(true)
}

impl<'a> Checker<'a> {
    fn new(db: &'a Db, file: SourceFile) -> Checker<'a> {
        Checker {
            db,
            settings: settings(db, file),
            domains: FxHashMap::default(),
            faults: Vec::new(),
        }
    }

    fn is_on(&self, check: &str) -> bool {
        is_on(self.settings, check)
    }

    fn report(&mut self, outcome: Result<(), Fault>, check: &str) {
        if let Some(Fault { span, message, help }) = outcome.err().filter(|_| self.is_on(check)) {
            self.faults.push(Diagnostic::new(&rules::NOT_B0, span, message).with_help(help));
        }
    }

    fn check_sort(&mut self, symbol: &Symbol, check: &str) {
        let is_text = symbol.kind == SymbolKind::Input && symbol.sort == prover::Sort::String;
        if !is_text && !types::is_concrete(&symbol.sort) && self.is_on(check) {
            self.faults.push(types::unimplementable(symbol, symbol.declaration));
        }
    }

    fn code(&mut self, scope: &Scope, substitution: &Substitution) {
        let faults = self.faults.len();
        match &substitution.kind {
            SubstitutionKind::Assign(pairs) => {
                for (target, value) in pairs.iter() {
                    self.assign(target, value);
                }
            }
            SubstitutionKind::If { branches, .. } => {
                for (test, _) in branches.iter() {
                    self.condition(test);
                }
            }
            SubstitutionKind::While(repeat) => self.condition(&repeat.condition),
            SubstitutionKind::Case { selector, .. } => {
                self.report(simple_term(selector), "CASE_Selector")
            }
            SubstitutionKind::Call { callee, arguments, results } => {
                let declaration = match callee.link {
                    Some(link) => scope.links[link]
                        .exports
                        .operations
                        .get(&callee.name)
                        .map(|it| it.declaration),
                    None => scope.local_operations.get(&callee.name).copied(),
                };
                let inputs = declaration
                    .and_then(|name| signature(self.db, name))
                    .map_or(&[][..], |it| &it.inputs);
                for (argument, input) in arguments.iter().zip(inputs) {
                    self.value(argument, input.domain.clone());
                }
                for result in results.iter() {
                    self.indices(result);
                }
            }
            _ => {}
        }
        for part in substitution.parts() {
            self.code(scope, part);
        }
        if let SubstitutionKind::Var { variables, .. } = &substitution.kind
            && self.faults.len() == faults
        {
            for variable in variables.iter() {
                self.check_sort(variable, "Local_Variables_Type");
            }
        }
    }

    fn assign(&mut self, target: &Target, value: &Formula) {
        self.indices(target);
        let symbol = &target.variable.symbol;
        let domain = self.domain_of(symbol).filter(|_| target.path.is_empty());
        if domain.is_none() && target.path.is_empty() && symbol.kind == SymbolKind::Local {
            self.domains
                .extend(self.domain_of_value(value).map(|domain| (symbol.declaration, domain)));
        }
        self.value(value, domain);
    }

    fn indices(&mut self, target: &Target) {
        for selector in &target.path {
            if let Selector::Index(index) = selector {
                self.report(terms::indices(index), "Expression_Syntax");
            }
        }
    }

    /// What is assigned, passed or given as a value, to something that has this domain if it is an
    /// array.
    fn value(&mut self, value: &Formula, domain: Option<Domain>) {
        let outcome = if value.sort.ends().is_some() {
            array_value(self.settings, value)
        } else {
            term(value)
        };
        if let Some(domain) = domain.filter(|_| outcome.is_ok()) {
            self.compare(&domain, value);
        }
        self.report(outcome, "Expression_Syntax");
    }

    fn condition(&mut self, test: &Formula) {
        self.report(condition(test), "Predicate_Syntax");
        let mut pending = vec![test];
        while let Some(FormulaKind::Apply(op, operands)) = pending.pop().map(|test| &test.kind) {
            match (op, &operands[..]) {
                (Op::Equal, [left, right]) => {
                    for it in self.domain_of_value(left).iter() {
                        self.compare(it, right);
                    }
                }
                (Op::And | Op::Or | Op::Not, _) => {
                    pending.extend(
                        operands.iter().filter(|it| matches!(it.kind, FormulaKind::Apply(..))),
                    );
                }
                _ => {}
            }
        }
    }

    fn compare(&mut self, expected: &Domain, value: &Formula) {
        let message = match self.domain_of_value(value) {
            Some(found) if found != *expected => {
                format!("this array has the domain `{found}`, not `{expected}`")
            }
            None if expected.is_missed_by(value) => {
                format!("these indices do not cover the domain `{expected}`")
            }
            _ => return,
        };
        if self.is_on("Array_Compatibility") {
            let diagnostic = Diagnostic::new(&rules::ARRAY_MISMATCH, value.span, message);
            self.faults.push(
                diagnostic
                    .with_help("B0 compares domains as they are written, not by their values"),
            );
        }
    }

    fn domain_of(&self, symbol: &Symbol) -> Option<Domain> {
        symbol.sort.ends()?;
        self.domains.get(&symbol.declaration).or_else(|| declared_domain(self.db, symbol)).cloned()
    }

    fn domain_of_value(&self, value: &Formula) -> Option<Domain> {
        match &value.kind {
            FormulaKind::Name(name) => self.domain_of(&name.symbol),
            FormulaKind::Apply(Op::Product, operands) => Domain::of(operands.first()?),
            _ => None,
        }
    }
}
