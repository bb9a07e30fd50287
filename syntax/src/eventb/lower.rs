//! A context or a theory becomes a machine without state, and a machine becomes a system or its
//! refinement.

use std::sync::Arc;

use smol_str::SmolStr;
use text_size::{TextRange, TextSize};

use super::document::{Document, Kind, Word};
use super::emit::{self, Emitter};
use super::events::Abstractions;
use super::theory::Theories;
use crate::b::ast::*;
use crate::b::report::{self, Report, quoted};
use crate::b::{Dialect, Parse, SourceMap};

/// The other files that a document depends on.
#[derive(Default)]
pub struct Environment<'a> {
    /// The machines that it refines, from the nearest up, each with its key for [`Parse::files`].
    pub abstractions: Vec<(SmolStr, &'a Document)>,
    /// Every context and theory in reach, each after those that it needs, with its path.
    pub seen: Vec<(SmolStr, &'a Document)>,
}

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
    document.diagnostics.iter().for_each(|diagnostic| emitter.report.add(diagnostic.clone()));
    let component =
        document.header.as_ref().map(|(kind, name)| emitter.component(*kind, name, environment));
    let Emitter { mut map, report, .. } = emitter;
    map.ranges.push(TextRange::empty(TextSize::of(&*document.text)));
    let mut diagnostics = report.diagnostics;
    diagnostics.sort_by_key(|diagnostic| diagnostic.place.range.start());
    let files = environment.abstractions.iter().map(|(key, _)| key.clone()).collect();
    Parse { component, map, diagnostics, files, ..Parse::default() }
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
        if let Some(first) = own.parameters.first().or(own
            .types
            .iter()
            .find(|it| it.parameters.is_empty())
            .map(|it| &it.name))
        {
            self.clause(ClauseKind::Sets, first.token, |it| ClauseBody::Sets(it.sets()));
        }
        let constructors =
            own.types.iter().filter(|it| !it.parameters.is_empty()).map(|it| &it.name);
        let data: Vec<_> =
            constructors.chain(own.operators.iter().map(|it| &it.name)).chain(&own.data).collect();
        let (declares, states) = match kind {
            Kind::Machine => (ClauseKind::AbstractVariables, ClauseKind::Invariant),
            Kind::Context | Kind::Theory => (ClauseKind::ConcreteConstants, ClauseKind::Properties),
        };
        if let Some(first) = data.first() {
            self.clause(declares, first.token, |it| {
                ClauseBody::Names(data.iter().map(|word| it.name(text, word)).collect())
            });
        }
        if let Some(first) = own.facts.first().map(|it| &it.label).or(data.first().copied()) {
            self.facts(states, first.token);
        }
        if let Some(variant) = &own.variant {
            self.clause(ClauseKind::Variant, variant.start, |it| {
                ClauseBody::Formula(it.formula(text, variant))
            });
        }
        if let Some(first) = own.events.first() {
            self.clause(ClauseKind::Events, first.name.token, |_| ClauseBody::Elsewhere);
        }
        let above: Vec<_> =
            (1..).zip(environment.abstractions.iter().map(|(_, document)| *document)).collect();
        self.check_variables(&above);
        let operations = self.events(&above);
        Component {
            header: Arc::new(header),
            clauses: std::mem::take(&mut self.clauses),
            operations,
        }
    }

    /// A variable that came back would be another one, which the invariants on the first do not
    /// bind.
    fn check_variables(&mut self, above: &Abstractions<'a>) {
        let Some(((_, nearest), higher)) = above.split_first() else { return };
        for word in &self.own.data {
            let declares =
                |machine: &Document| machine.data.iter().any(|other| other.text == word.text);
            if let Some((_, first)) =
                higher.iter().find(|(_, machine)| declares(machine) && !declares(nearest))
            {
                let (name, first, nearest) =
                    (quoted(&word.text), quoted(first.name()), quoted(nearest.name()));
                let message =
                    format!("{name} of {first} is gone from {nearest}, and cannot come back");
                let help = "keep it in every machine in between, or choose another name";
                self.add(self.diagnostic(report::EVENT_B, word.token, message).help(help));
            }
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
        self.clause(
            ClauseKind::Sees,
            written.first().map_or(header.token, |word| word.token),
            |it| {
                let mut references: Vec<_> =
                    written.iter().map(|word| reference(it.name(text, word))).collect();
                for (path, seen) in environment
                    .seen
                    .iter()
                    .filter(|(_, seen)| written.iter().all(|it| it.text != seen.name()))
                {
                    let name =
                        it.invented_name(&Word { text: seen.name().into(), token: header.token });
                    references.push(Reference { file: Some(path.clone()), ..reference(name) });
                }
                ClauseBody::References(references)
            },
        );
    }

    /// The axioms or invariants, then the theorems. The laws and the result set of an operator are
    /// theorems if it is defined.
    fn facts(&mut self, kind: ClauseKind, near: usize) {
        let own = self.own;
        let stated = |it: &mut Self, theorems: bool| {
            let operators =
                own.operators.iter().filter(|operator| operator.definition.is_some() == theorems);
            let laws =
                operators.flat_map(|operator| operator.laws.iter().map(move |law| (operator, law)));
            let mut formulas: Vec<_> = laws.map(|(operator, law)| it.law(operator, law)).collect();
            let facts = own.facts.iter().filter(|fact| fact.is_theorem == theorems);
            formulas.extend(facts.map(|fact| it.formula(it.text(), &fact.phrase)));
            formulas
        };
        self.clause(kind, near, |it| {
            let constructors =
                own.types.iter().filter(|declaration| !declaration.parameters.is_empty());
            let mut conjuncts: Vec<_> =
                constructors.map(|declaration| it.type_signature(declaration)).collect();
            // A condition or a definition may apply any total operator, wherever that is declared.
            let (total, others): (Vec<_>, Vec<_>) = own
                .operators
                .iter()
                .partition(|it| it.condition.is_none() && it.definition.is_none());
            conjuncts
                .extend(total.into_iter().chain(others).map(|operator| it.signature(operator)));
            conjuncts.extend(stated(it, false));
            ClauseBody::Formula(emit::all(conjuncts, it.since(0)))
        });
        let has_laws = own
            .operators
            .iter()
            .any(|operator| operator.definition.is_some() && !operator.laws.is_empty());
        let defined = own
            .operators
            .iter()
            .filter_map(|it| Some((it, it.result.as_ref()?, it.definition.as_ref()?)));
        let results: Vec<_> =
            defined.filter(|(it, result, _)| !self.theories.is_type(own, it, result)).collect();
        if has_laws || !results.is_empty() || own.facts.iter().any(|fact| fact.is_theorem) {
            self.clause(ClauseKind::Assertions, near, |it| {
                let mut theorems = stated(it, true);
                theorems.extend(
                    results
                        .iter()
                        .map(|(operator, set, body)| it.result_claim(operator, set, body)),
                );
                ClauseBody::Formulas(theorems)
            });
        }
    }
}
