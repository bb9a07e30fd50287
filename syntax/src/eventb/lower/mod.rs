//! Lowers a document to the tree of B, reading its formulas on the way.
//!
//! A context or a theory becomes a machine without state, and a machine becomes a system or its
//! refinement. This file writes the clauses.

mod binders;
mod emit;
mod events;
mod formula;
mod operators;
mod rules;
mod theory;

use std::sync::Arc;

use smol_str::SmolStr;
use text_size::{TextRange, TextSize};

use self::emit::Emitter;
use self::theory::Theories;
pub use self::theory::{CONSTRUCTOR_MARK, PARAMETER_MARK};
use super::document::{Document, Kind, Word};
use crate::b::ast::*;
use crate::b::report::Report;
use crate::b::{Dialect, Parse, SourceMap};

/// The other files that a document depends on.
#[derive(Default)]
pub struct Environment<'a> {
    /// The machines that it refines, from the nearest up, each with its key for [`Parse::files`].
    pub abstractions: Vec<(SmolStr, &'a Document)>,
    /// Every context and theory in reach, each after those that it needs, with its path.
    pub seen: Vec<(SmolStr, &'a Document)>,
}

/// The tree of B for a document, with the errors of its structure and of its formulas.
pub fn lower(document: &Document, environment: &Environment<'_>) -> Parse {
    let mut emitter = Emitter {
        own: document,
        theories: Theories::new(environment.seen.iter().map(|(_, seen)| *seen), document),
        report: Report::new(Dialect::ProB),
        map: SourceMap::default(),
        clauses: Vec::new(),
        base: 0,
        failed: false,
    };
    for diagnostic in &document.diagnostics {
        emitter.report.add(diagnostic.clone());
    }
    let component =
        document.header.as_ref().map(|(kind, name)| emitter.component(*kind, name, environment));
    let Emitter { mut map, report, .. } = emitter;
    map.ranges.push(TextRange::empty(TextSize::of(&*document.text)));
    let mut diagnostics = report.diagnostics;
    diagnostics.sort_by_key(|diagnostic| diagnostic.place.range.start());
    let files = environment.abstractions.iter().map(|(key, _)| key.clone()).collect();
    Parse { component, map, diagnostics, files, ..Parse::default() }
}

/// Which of the labelled formulas of a component are meant.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// Axioms and invariants, and the laws of operators without a definition.
    Assumed,
    /// Theorems, and the laws of defined operators.
    Proved,
}

impl<'a> Emitter<'a> {
    fn component(&mut self, kind: Kind, name: &Word, environment: &Environment<'a>) -> Component {
        let (own, text) = (self.own, self.text());
        self.note(text, 0);
        let component_kind = match kind {
            Kind::Machine if own.refines.is_some() => ComponentKind::Refinement,
            Kind::Machine => ComponentKind::System,
            Kind::Context | Kind::Theory => ComponentKind::Machine,
        };
        let header = Header {
            kind: component_kind,
            name: self.name(text, name),
            parameters: Vec::new(),
            span: self.since(0),
        };
        self.links(name, environment);
        self.declarations(kind);
        if let Some(variant) = &own.variant {
            self.clause(ClauseKind::Variant, variant.start, |it| {
                ClauseBody::Formula(it.formula(text, variant))
            });
        }
        if let Some(first) = own.events.first() {
            self.clause(ClauseKind::Events, first.name.token, |_| ClauseBody::Elsewhere);
        }
        let above: Vec<_> = environment.abstractions.iter().map(|(_, it)| *it).collect();
        self.check_variables(&above);
        let operations = self.events(&above);
        Component {
            header: Arc::new(header),
            clauses: std::mem::take(&mut self.clauses),
            operations,
        }
    }

    /// The sets, the constants or variables, and what is said of them.
    fn declarations(&mut self, kind: Kind) {
        let (own, text) = (self.own, self.text());
        let (plain, generic): (Vec<_>, Vec<_>) =
            own.types.iter().partition(|it| it.parameters.is_empty());
        if let Some(first) = own.parameters.first().or(plain.first().map(|it| &it.name)) {
            self.clause(ClauseKind::Sets, first.token, |it| ClauseBody::Sets(it.sets()));
        }
        let operators = own.operators.iter().map(|it| &it.name);
        let data: Vec<_> =
            generic.iter().map(|it| &it.name).chain(operators).chain(&own.data).collect();
        let (names_clause, facts_clause) = match kind {
            Kind::Machine => (ClauseKind::AbstractVariables, ClauseKind::Invariant),
            Kind::Context | Kind::Theory => (ClauseKind::ConcreteConstants, ClauseKind::Properties),
        };
        if let Some(first) = data.first() {
            self.clause(names_clause, first.token, |it| {
                ClauseBody::Names(data.iter().map(|word| it.name(text, word)).collect())
            });
        }
        if let Some(first) = own.facts.first().map(|it| &it.label).or(data.first().copied()) {
            self.clause(facts_clause, first.token, |it| ClauseBody::Formula(it.assumptions()));
            self.theorems(first.token);
        }
    }

    /// SEES is not transitive, so it lists all that is in reach.
    fn links(&mut self, header: &Word, environment: &Environment<'a>) {
        let (own, text) = (self.own, self.text());
        let reference =
            |name: Name| Reference { span: name.span, name, arguments: Vec::new(), file: None };
        if let Some(word) = &own.refines {
            self.clause(ClauseKind::Refines, word.token, |it| {
                ClauseBody::References(vec![reference(it.name(text, word))])
            });
        }
        let written: Vec<_> = own.contexts.iter().chain(&own.theories).collect();
        if written.is_empty() && environment.seen.is_empty() {
            return;
        }
        let near = written.first().map_or(header.token, |word| word.token);
        self.clause(ClauseKind::Sees, near, |it| {
            let mut references: Vec<_> =
                written.iter().map(|word| reference(it.name(text, word))).collect();
            for (path, seen) in &environment.seen {
                if written.iter().all(|word| word.text != seen.name()) {
                    let word = Word { text: seen.name().into(), token: header.token };
                    let name = it.invented_name(&word);
                    references.push(Reference { file: Some(path.clone()), ..reference(name) });
                }
            }
            ClauseBody::References(references)
        });
    }

    /// What the declarations of types and operators say, then the axioms or invariants.
    fn assumptions(&mut self) -> Formula {
        let own = self.own;
        let generic = own.types.iter().filter(|declaration| !declaration.parameters.is_empty());
        let mut conjuncts: Vec<_> = generic.map(|it| self.type_signature(it)).collect();
        // A condition or a definition may apply any total operator, wherever that is declared.
        let (total, others): (Vec<_>, Vec<_>) =
            own.operators.iter().partition(|it| it.condition.is_none() && it.definition.is_none());
        for operator in total.into_iter().chain(others) {
            conjuncts.push(self.signature(operator));
        }
        conjuncts.extend(self.facts(Standing::Assumed));
        emit::all(conjuncts, self.since(0))
    }

    /// The theorems, if there are any. That a definition lies in its result set is one.
    fn theorems(&mut self, near: usize) {
        let own = self.own;
        let defined = || own.operators.iter().filter(|it| it.definition.is_some());
        let with_claim: Vec<_> = defined()
            .filter(|it| it.result.as_ref().is_some_and(|set| !self.theories.is_type(own, it, set)))
            .collect();
        let has_laws = defined().any(|operator| !operator.laws.is_empty());
        if has_laws || !with_claim.is_empty() || own.facts.iter().any(|fact| fact.is_theorem) {
            self.clause(ClauseKind::Assertions, near, |it| {
                let mut theorems = it.facts(Standing::Proved);
                theorems.extend(with_claim.iter().filter_map(|operator| it.result_claim(operator)));
                ClauseBody::Formulas(theorems)
            });
        }
    }

    /// The laws of the operators, then the labelled formulas.
    fn facts(&mut self, standing: Standing) -> Vec<Formula> {
        let (own, is_proved) = (self.own, standing == Standing::Proved);
        let mut formulas = Vec::new();
        for operator in own.operators.iter().filter(|it| it.definition.is_some() == is_proved) {
            for law in &operator.laws {
                formulas.push(self.law(operator, *law));
            }
        }
        for fact in own.facts.iter().filter(|fact| fact.is_theorem == is_proved) {
            formulas.push(self.formula(self.text(), &fact.tokens));
        }
        formulas
    }
}
