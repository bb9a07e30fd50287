//! Events as operations: `ANY parameters WHERE guards THEN WITNESS … ASSERT theorems THEN actions
//! END`.

use std::sync::Arc;

use super::emit::{self, Emitter, Inheritance, Text, named};
use super::formula::{Fallible, FormulaParser};
use crate::b::ast::*;
use crate::b::report;
use crate::eventb::document::TokenKind::{self, Sign};
use crate::eventb::document::{Document, Event, INITIALISATION, Item};

/// An event whose text is part of the one being lowered, and the file that holds it.
#[derive(Clone, Copy)]
struct Level<'a> {
    text: Text<'a>,
    event: &'a Event,
}

impl<'a> Emitter<'a> {
    /// `above` holds the abstract machines, from the nearest up. The initialisation becomes a
    /// clause.
    pub fn events(&mut self, above: &[&'a Document]) -> Vec<Arc<Operation>> {
        let mut operations = Vec::new();
        for event in &self.own.events {
            let first = self.start_item();
            let operation = self.operation(event, above);
            if event.name.text == INITIALISATION {
                let Operation { body, span, has_errors, .. } = operation;
                let (kind, body) = (ClauseKind::Initialisation, ClauseBody::Substitution(body));
                self.map.clauses.push(first);
                self.clauses.push(Arc::new(Clause { kind, body, span, has_errors }));
            } else {
                self.map.operations.push(first);
                operations.push(Arc::new(operation));
            }
        }
        if let Some(nearest) = above.first() {
            self.check_coverage(nearest);
        }
        operations
    }

    fn operation(&mut self, event: &'a Event, above: &[&'a Document]) -> Operation {
        let nearest = above.first().copied();
        let name = self.name(self.text(), &event.name);
        self.failed = event.has_errors;
        self.check_event(event, nearest);
        if let Some(nearest) = nearest {
            self.check_convergence(event, nearest);
        }
        let mut refines: Vec<_> =
            event.refines.iter().map(|word| self.name(self.text(), word)).collect();
        if refines.len() < event.abstractions(nearest).len() {
            refines.push(self.invented_name(&event.name));
        }
        let body = self.body(event, above);
        self.note(self.text(), event.last_token);
        Operation {
            clause: ClauseKind::Events,
            outputs: Vec::new(),
            name,
            inputs: Vec::new(),
            refines,
            body,
            span: self.since(0),
            has_errors: self.failed,
        }
    }

    fn body(&mut self, event: &'a Event, above: &[&'a Document]) -> Substitution {
        let (start, levels) = (self.here(), self.levels(event, above));
        let mut names = Vec::new();
        for Level { text, event } in &levels {
            names.extend(event.parameters.iter().map(|word| self.name(*text, word)));
        }
        let (mut guards, mut theorems) = (Vec::new(), Vec::new());
        for Level { text, event } in &levels {
            for guard in &event.guards {
                if !guard.is_theorem {
                    guards.push(self.formula(*text, &guard.tokens));
                } else if text.inherited.is_none() {
                    theorems.push(self.formula(*text, &guard.tokens));
                }
            }
        }
        let witnesses: Vec<_> =
            event.witnesses.iter().filter_map(|witness| self.witness(witness)).collect();
        let mut body = self.actions(&levels, event.last_token);

        let span = self.since(start);
        let branch = |conjuncts, body| Branch { condition: emit::all(conjuncts, span), body };
        if !theorems.is_empty() {
            let kind = SubstitutionKind::Assert(Box::new(branch(theorems, body)));
            body = Substitution { kind, span };
        }
        if !witnesses.is_empty() {
            let kind = SubstitutionKind::Witness(Box::new(branch(witnesses, body)));
            body = Substitution { kind, span };
        }
        let kind = if !names.is_empty() {
            SubstitutionKind::Any {
                names,
                predicate: emit::all(guards, span),
                body: Box::new(body),
            }
        } else if !guards.is_empty() {
            SubstitutionKind::Select { branches: vec![branch(guards, body)], otherwise: None }
        } else {
            SubstitutionKind::Block(Box::new(body))
        };
        Substitution { kind, span }
    }

    /// All the actions in parallel. If there is none, `skip` is placed at the token `end`.
    fn actions(&mut self, levels: &[Level<'a>], end: usize) -> Substitution {
        let start = self.here();
        let mut actions = Vec::new();
        for Level { text, event } in levels {
            actions.extend(event.actions.iter().map(|action| self.action(*text, action)));
        }
        match actions.len() {
            0 => Substitution { kind: SubstitutionKind::Skip, span: self.note(self.text(), end) },
            1 => actions.remove(0),
            _ => {
                Substitution { kind: SubstitutionKind::Parallel(actions), span: self.since(start) }
            }
        }
    }

    /// The events that this one extends, the most abstract first, then itself.
    fn levels(&mut self, event: &'a Event, above: &[&'a Document]) -> Vec<Level<'a>> {
        let mut levels = vec![Level { text: self.text(), event }];
        let Some(keyword) = event.extends.map(|token| self.own.range(token)) else { return levels };
        let (mut current, mut above) = (event, (1..).zip(above));
        while current.extends.is_some() {
            let found = above.next().and_then(|(file, &document)| {
                let [only] = current.abstractions(Some(document)) else { return None };
                let text = Text { document, inherited: Some(Inheritance { file, keyword }) };
                Some(Level { text, event: document.event(&only.text)? })
            });
            // Whatever is missing is reported where it is named.
            self.failed |= found.is_none_or(|level| level.event.has_errors);
            let Some(level) = found else { break };
            levels.push(level);
            current = level.event;
        }
        levels.reverse();
        levels
    }

    fn witness(&mut self, witness: &Item) -> Option<Formula> {
        let primed =
            witness.tokens.clone().find(|at| self.own.tokens[*at].kind == TokenKind::Primed);
        let Some(at) = primed else { return Some(self.formula(self.text(), &witness.tokens)) };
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
        let kind = self.read(text, &action.tokens, |parser| parser.action());
        Substitution { kind: kind.unwrap_or(SubstitutionKind::Error), span: self.since(start) }
    }
}

impl FormulaParser<'_, '_> {
    fn action(&mut self) -> Fallible<SubstitutionKind> {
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
