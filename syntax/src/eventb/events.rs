//! Events as operations: `ANY parameters WHERE guards THEN WITNESS … ASSERT theorems THEN actions
//! END`.

use std::sync::Arc;

use super::document::{Convergence, Document, Event, INITIALISATION, Item, Word};
use super::emit::{self, Emitter, Text, named};
use super::formula::{Attempt, Reader};
use super::lexer::TokenKind::{self, Sign};
use crate::b::ast::*;
use crate::b::report::{self, quoted};

/// The abstract machines, from the nearest up, each with its file number.
pub(super) type Abstractions<'a> = [(u32, &'a Document)];

impl<'a> Emitter<'a> {
    pub fn events(&mut self, above: &Abstractions<'a>) -> Vec<Arc<Operation>> {
        let nearest = above.first().map(|(_, document)| *document);
        let mut operations = Vec::new();
        for event in &self.own.events {
            let first = self.start_item();
            let name = self.name(self.text(), &event.name);
            self.failed = event.has_errors;
            self.check_event(event, nearest);
            nearest.into_iter().for_each(|nearest| self.check_convergence(event, nearest));
            let mut refines: Vec<_> =
                event.refines.iter().map(|word| self.name(self.text(), word)).collect();
            if refines.len() < event.abstractions(nearest).len() {
                refines.push(self.invented_name(&event.name));
            }
            let body = self.body(event, above);
            self.note(self.text(), event.last_token);
            let (span, has_errors) = (self.since(0), self.failed);
            if name.text == INITIALISATION {
                self.map.clauses.push(first);
                let (kind, body) = (ClauseKind::Initialisation, ClauseBody::Substitution(body));
                self.clauses.push(Arc::new(Clause { kind, body, span, has_errors }));
            } else {
                self.map.operations.push(first);
                let (clause, outputs, inputs) = (ClauseKind::Events, Vec::new(), Vec::new());
                operations.push(Arc::new(Operation {
                    clause,
                    outputs,
                    name,
                    inputs,
                    refines,
                    body,
                    span,
                    has_errors,
                }));
            }
        }
        nearest.into_iter().for_each(|nearest| self.check_coverage(nearest));
        operations
    }

    fn body(&mut self, event: &'a Event, above: &Abstractions<'a>) -> Substitution {
        let (start, lineage) = (self.here(), self.lineage(event, above));
        let parameters = lineage
            .iter()
            .flat_map(|(text, event)| event.parameters.iter().map(|word| (*text, word)));
        let names: Vec<_> = parameters.map(|(text, word)| self.name(text, word)).collect();
        let (mut guards, mut theorems) = (Vec::new(), Vec::new());
        for (text, guard) in
            lineage.iter().flat_map(|(text, event)| event.guards.iter().map(|guard| (*text, guard)))
        {
            match guard.is_theorem {
                false => guards.push(self.formula(text, &guard.phrase)),
                true if text.inherited.is_none() => {
                    theorems.push(self.formula(text, &guard.phrase))
                }
                true => {}
            }
        }
        let witnesses: Vec<_> =
            event.witnesses.iter().filter_map(|witness| self.witness(witness)).collect();
        let first_action = self.here();
        let actions = lineage
            .iter()
            .flat_map(|(text, event)| event.actions.iter().map(|action| (*text, action)));
        let mut actions: Vec<_> = actions.map(|(text, action)| self.action(text, action)).collect();
        let mut body = match actions.len() {
            0 => Substitution {
                kind: SubstitutionKind::Skip,
                span: self.note(self.text(), event.last_token),
            },
            1 => actions.remove(0),
            _ => Substitution {
                kind: SubstitutionKind::Parallel(actions),
                span: self.since(first_action),
            },
        };
        let span = self.since(start);
        let branch = |conjuncts, body| Branch { condition: emit::all(conjuncts, span), body };
        if !theorems.is_empty() {
            body = Substitution {
                kind: SubstitutionKind::Assert(Box::new(branch(theorems, body))),
                span,
            };
        }
        if !witnesses.is_empty() {
            body = Substitution {
                kind: SubstitutionKind::Witness(Box::new(branch(witnesses, body))),
                span,
            };
        }
        let kind = match (names.is_empty(), guards.is_empty()) {
            (true, true) => SubstitutionKind::Block(Box::new(body)),
            (true, false) => {
                SubstitutionKind::Select { branches: vec![branch(guards, body)], otherwise: None }
            }
            (false, _) => SubstitutionKind::Any {
                names,
                predicate: emit::all(guards, span),
                body: Box::new(body),
            },
        };
        Substitution { kind, span }
    }

    /// The events whose text this one is made of: those that it extends, the most abstract first,
    /// then itself.
    fn lineage(
        &mut self,
        event: &'a Event,
        above: &Abstractions<'a>,
    ) -> Vec<(Text<'a>, &'a Event)> {
        let mut lineage = vec![(self.text(), event)];
        let Some(call) = event.extends.map(|token| self.own.range(token)) else { return lineage };
        let (mut current, mut above) = (event, above.iter());
        while current.extends.is_some() {
            let found = above.next().and_then(|&(file, document)| {
                let [only] = current.abstractions(Some(document)) else { return None };
                Some((
                    Text { document, inherited: Some((file, call)) },
                    document.event(&only.text)?,
                ))
            });
            // Whatever is missing is reported where it is named.
            self.failed |= found.is_none_or(|(_, event)| event.has_errors);
            let Some((text, extended)) = found else { break };
            lineage.push((text, extended));
            current = extended;
        }
        lineage.reverse();
        lineage
    }

    fn witness(&mut self, witness: &Item) -> Option<Formula> {
        let primed =
            witness.phrase.clone().find(|at| self.own.tokens[*at].kind == TokenKind::Primed);
        let Some(at) = primed else { return Some(self.formula(self.text(), &witness.phrase)) };
        let warning = self.diagnostic(
            report::UNUSED_WITNESS,
            at,
            "a witness that names a value after the event is not used",
        );
        self.add(warning.help("the obligations ask that some value exists, and need no witness"));
        None
    }

    fn action(&mut self, text: Text<'a>, action: &Item) -> Substitution {
        let start = self.here();
        let kind = self.read(text, &action.phrase, |reader| reader.action());
        Substitution { kind: kind.unwrap_or(SubstitutionKind::Error), span: self.since(start) }
    }

    fn check_event(&mut self, event: &Event, above: Option<&Document>) {
        let abstractions = event.abstractions(above);
        let is_initialisation = event.name.text == INITIALISATION;
        let is_resolved = above.is_some() || self.own.refines.is_none();
        let missing = abstractions
            .iter()
            .find(|word| is_resolved && above.is_none_or(|it| it.event(&word.text).is_none()));
        let (at, fault) = match (missing, event.extends) {
            (Some(word), _) => {
                let machine = above.map_or("this machine refines nothing, so it".into(), |above| quoted(above.name()));
                (word.token, format!("{machine} has no event {} to refine", quoted(&word.text)))
            }
            (_, Some(at)) if is_resolved && abstractions.len() != 1 => {
                (at, "an event extends exactly one abstract event".into())
            }
            _ if is_initialisation
                && !(event.parameters.is_empty() && event.guards.is_empty() && event.refines.is_empty()) =>
            {
                (
                    event.name.token,
                    "the initialisation has no parameter and no guard, and refines only the initialisation".into(),
                )
            }
            _ if event.duty(above) == Convergence::Convergent && (self.own.variant.is_none() || is_initialisation) => (
                event.name.token,
                format!("{} is convergent, so it needs a variant to lower", quoted(&event.name.text)),
            ),
            _ => return,
        };
        self.add(self.diagnostic(report::EVENT_B, at, fault));
    }

    /// The variants of a chain are compared in order, the most abstract first. An event that relies
    /// on an abstract variant therefore converges only if no convergent or anticipated event
    /// beside it may raise that variant.
    fn check_convergence(&mut self, event: &Event, above: &Document) {
        let refined = |status| {
            let has_status =
                |word: &&Word| above.event(&word.text).is_some_and(|it| it.convergence == status);
            event.abstractions(Some(above)).iter().find(has_status)
        };
        if event.convergence == Convergence::Ordinary {
            if let Some(word) = refined(Convergence::Anticipated) {
                let name = quoted(&word.text);
                let message = format!(
                    "{name} is anticipated, so what refines it is anticipated or convergent"
                );
                self.add(self.diagnostic(report::EVENT_B, word.token, message));
            }
            return;
        }
        let reliant =
            self.own.events.iter().find(|other| other.duty(Some(above)) != other.convergence);
        if let (Some(word), Some(reliant)) = (refined(Convergence::Ordinary), reliant) {
            let (name, machine, reliant) =
                (quoted(&word.text), quoted(above.name()), quoted(&reliant.name.text));
            let message = format!(
                "{name} is ordinary in {machine}, so it may raise the variant that {reliant} lowers"
            );
            let help =
                format!("make {name} anticipated in {machine}, or leave this event ordinary");
            self.add(self.diagnostic(report::EVENT_B, word.token, message).help(help));
        }
    }

    fn check_coverage(&mut self, above: &Document) {
        let is_refined = |name: &&str| {
            *name == INITIALISATION
                || self
                    .own
                    .events
                    .iter()
                    .flat_map(|it| it.abstractions(Some(above)))
                    .any(|it| it.text == *name)
        };
        let dropped: Vec<_> = above
            .events
            .iter()
            .map(|it| &*it.name.text)
            .filter(|it| !is_refined(it))
            .map(quoted)
            .collect();
        if let Some(word) = self
            .own
            .refines
            .as_ref()
            .filter(|_| !dropped.is_empty() && self.own.diagnostics.is_empty())
        {
            let message = format!(
                "no event refines {}, which can therefore no longer occur",
                dropped.join(", ")
            );
            let warning = self.diagnostic(report::UNREFINED_EVENT, word.token, message);
            self.add(warning.help("to keep an event as it is, write `event e extends e end`"));
        }
    }
}

impl Reader<'_, '_> {
    fn action(&mut self) -> Attempt<SubstitutionKind> {
        let start = self.emitter.here();
        let names = self.list(Self::plain_name)?;
        let mut targets: Vec<_> = names.iter().map(named).collect();
        if names.len() == 1 && self.kind() == Sign("(") {
            let kind = FormulaKind::Apply(Box::new(targets.remove(0)), self.arguments()?);
            targets.push(self.finish(start, kind));
        } else if self.eat(":∈") {
            return Ok(SubstitutionKind::BecomesMember { targets: names, set: self.formula()? });
        } else if self.eat(":∣") {
            self.targets = names.iter().map(|name| name.text.clone()).collect();
            return Ok(SubstitutionKind::BecomesSuch {
                targets: names,
                predicate: self.formula()?,
            });
        }
        if !self.eat("≔") {
            return Err(self.expected("`≔`, `:∈` or `:∣` (in ASCII `:=`, `::` or `:|`)"));
        }
        Ok(SubstitutionKind::Assign { targets, values: self.list(Self::formula)? })
    }
}
