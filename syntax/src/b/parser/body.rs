//! Parses the body of a definition by itself, as a formula or else as a substitution.

use super::formula::Context;
use super::{Event, Parser};
use crate::b::Dialect;
use crate::b::definitions::Sources;
use crate::b::report::{Report, SyntaxDiagnostic};
use crate::b::token::{Token, TokenKind};

#[derive(Clone, Copy)]
enum Phrase {
    Formula,
    Substitution,
}

const PHRASES: [Phrase; 2] = [Phrase::Formula, Phrase::Substitution];

/// The nodes of a body. There are none if it is only part of a phrase, as Atelier B allows.
pub(crate) fn body_events(body: &[Token], sources: &Sources<'_>, dialect: Dialect) -> Vec<Event> {
    let read_as = |phrase| {
        let mut ignored = Report::new(dialect);
        let mut parser = Parser::new(body, sources, &[], &mut ignored);
        parser.definition_body(phrase);
        (!parser.failed).then_some(parser.events)
    };
    PHRASES.into_iter().find_map(read_as).unwrap_or_default()
}

/// ProB wants the body after the token `defines` to be a whole phrase. If it is not, this reports
/// the error of the reading that got further.
pub(crate) fn check_body(
    defines: Token,
    body: &[Token],
    sources: &Sources<'_>,
    report: &mut Report,
) -> bool {
    if body.iter().any(|token| token.kind == TokenKind::Error) {
        return false;
    }
    let tokens = [&[defines], body].concat();
    let mut furthest: Option<SyntaxDiagnostic> = None;
    for phrase in PHRASES {
        let mut trial = Report::new(report.dialect);
        let mut parser = Parser::new(&tokens, sources, &[], &mut trial);
        parser.at = 1;
        parser.definition_body(phrase);
        let Some(error) = trial.diagnostics.into_iter().find(|it| it.is_error) else { return true };
        if furthest.as_ref().is_none_or(|it| it.place.range.end() < error.place.range.end()) {
            furthest = Some(error);
        }
    }
    if let Some(error) = furthest {
        report.add(error);
    }
    false
}

impl Parser<'_> {
    fn definition_body(&mut self, phrase: Phrase) {
        match phrase {
            Phrase::Formula => {
                self.formula(Context::Bracketed);
            }
            Phrase::Substitution => self.substitution(),
        }
        self.finish_item("the end of the definition");
    }
}
