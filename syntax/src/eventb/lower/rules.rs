//! The rules of Event-B on events and refinement that the checker of B does not know.

use super::emit::Emitter;
use crate::b::SyntaxDiagnostic;
use crate::b::report::{self, quoted};
use crate::eventb::document::{Convergence, Document, Event, INITIALISATION, Word};

impl Emitter<'_> {
    /// A variable that an abstraction has dropped cannot be declared again: it would be another
    /// variable, which the invariants on the first do not bind.
    pub fn check_variables(&mut self, above: &[&Document]) {
        let Some((nearest, higher)) = above.split_first() else { return };
        for word in &self.own.data {
            let declares = |machine: &Document| machine.data.iter().any(|it| it.text == word.text);
            if let Some(first) = higher.iter().find(|it| declares(it) && !declares(nearest)) {
                let (name, first, nearest) =
                    (quoted(&word.text), quoted(first.name()), quoted(nearest.name()));
                let message =
                    format!("{name} of {first} is gone from {nearest}, and cannot come back");
                let help = "keep it in every machine in between, or choose another name";
                self.add(self.diagnostic(report::EVENT_B, word.token, message).help(help));
            }
        }
    }

    pub fn check_event(&mut self, event: &Event, above: Option<&Document>) {
        let error =
            self.refinement_error(event, above).or_else(|| self.heading_error(event, above));
        if let Some(error) = error {
            self.add(error);
        }
    }

    fn refinement_error(
        &self,
        event: &Event,
        above: Option<&Document>,
    ) -> Option<SyntaxDiagnostic> {
        // An abstract machine that is not found has an error of its own.
        if above.is_none() && self.own.refines.is_some() {
            return None;
        }
        let abstractions = event.abstractions(above);
        let is_missing = |word: &&Word| above.is_none_or(|it| it.event(&word.text).is_none());
        if let Some(word) = abstractions.iter().find(is_missing) {
            let machine = match above {
                Some(above) => quoted(above.name()),
                None => "this machine refines nothing, so it".into(),
            };
            let message = format!("{machine} has no event {} to refine", quoted(&word.text));
            return Some(self.diagnostic(report::EVENT_B, word.token, message));
        }
        let keyword = event.extends.filter(|_| abstractions.len() != 1)?;
        Some(self.diagnostic(
            report::EVENT_B,
            keyword,
            "an event extends exactly one abstract event",
        ))
    }

    fn heading_error(&self, event: &Event, above: Option<&Document>) -> Option<SyntaxDiagnostic> {
        let is_initialisation = event.name.text == INITIALISATION;
        let is_plain =
            event.parameters.is_empty() && event.guards.is_empty() && event.refines.is_empty();
        let must_converge = event.required_convergence(above) == Convergence::Convergent;
        let message = if is_initialisation && !is_plain {
            "the initialisation has no parameter and no guard, and refines only the initialisation"
                .into()
        } else if must_converge && (self.own.variant.is_none() || is_initialisation) {
            format!("{} is convergent, so it needs a variant to lower", quoted(&event.name.text))
        } else {
            return None;
        };
        Some(self.diagnostic(report::EVENT_B, event.name.token, message))
    }

    /// The variants of a chain are compared in order, the most abstract first. An event that relies
    /// on an abstract variant therefore converges only if no convergent or anticipated event
    /// beside it may raise that variant.
    pub fn check_convergence(&mut self, event: &Event, above: &Document) {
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
        let reliant = self
            .own
            .events
            .iter()
            .find(|other| other.required_convergence(Some(above)) != other.convergence);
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

    /// Warns of the abstract events that nothing refines.
    pub fn check_coverage(&mut self, above: &Document) {
        let refined: Vec<_> =
            self.own.events.iter().flat_map(|event| event.abstractions(Some(above))).collect();
        let is_refined =
            |name: &str| name == INITIALISATION || refined.iter().any(|word| word.text == name);
        let names = above.events.iter().map(|event| &*event.name.text);
        let dropped: Vec<_> = names.filter(|name| !is_refined(name)).map(quoted).collect();
        // An event with an error may be the one that seems to be missing.
        if dropped.is_empty() || !self.own.diagnostics.is_empty() {
            return;
        }
        let Some(word) = &self.own.refines else { return };
        let message =
            format!("no event refines {}, which can therefore no longer occur", dropped.join(", "));
        let warning = self.diagnostic(report::UNREFINED_EVENT, word.token, message);
        self.add(warning.help("to keep an event as it is, write `event e extends e end`"));
    }
}
