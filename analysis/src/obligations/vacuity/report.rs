//! Contradictions as diagnostics.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::{Contradiction, Extent};
use crate::b::ir::Span;
use crate::b::printing;
use crate::obligations::{Clause, Justification, Origin, verdicts};
use crate::{Db, Diagnostic, Location, project};

/// An error for each fault, although every goal and component that assumes it finds it again.
///
/// Each comes with a place to use if its hypotheses have none, as those of a POG file do.
/// `unproved` has the conjuncts and places of the obligations that are reported beside these: a
/// false assertion needs no second message.
pub fn diagnostics(
    db: &Db,
    all: impl IntoIterator<Item = (Arc<Contradiction>, Location)>,
    unproved: &FxHashSet<Span>,
) -> Vec<Diagnostic> {
    let mut found = IndexMap::new();
    for (contradiction, place) in
        all.into_iter().filter(|(contradiction, _)| !contradiction.follows_from(unproved))
    {
        // That there is never an outcome says more than that there sometimes is none.
        let known = found.entry(contradiction.identity()).or_insert((contradiction.clone(), place));
        if known.0.extent == Extent::SomeStates {
            known.0 = contradiction;
        }
    }
    // A specification that never has an outcome is not reported again at each of its calls.
    let is_explained = |contradiction: &Contradiction| {
        let is_about = |other: &Contradiction| {
            contradiction.set_aside.iter().any(|it| it.span == other.last().span)
        };
        let mut own =
            found.values().map(|(other, _)| &**other).filter(|other| other.site().is_none());
        (contradiction.site().is_some() || contradiction.extent == Extent::SomeStates)
            && own.any(|other| other.extent != Extent::SomeStates && is_about(other))
    };
    let unexplained = found.values().filter(|(contradiction, _)| !is_explained(contradiction));
    // All the conjuncts of a definition have the place of its call, so two faults can read alike.
    let mut errors = Vec::new();
    for error in unexplained.map(|(contradiction, place)| diagnostic(db, contradiction, *place)) {
        if !errors.contains(&error) {
            errors.push(error);
        }
    }
    errors
}

/// How many characters of a conjunct a message quotes.
const MAX_QUOTED: usize = 120;

/// What tells a member of a contradiction from others: its place, or else the digest of its term.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Place(Span),
    Fact(u128),
}

fn diagnostic(db: &Db, contradiction: &Contradiction, elsewhere: Location) -> Diagnostic {
    let place = contradiction.site().or(contradiction.last().span);
    let mut diagnostic = Diagnostic::new(
        &verdicts::CONTRADICTORY,
        place.map_or(elsewhere, |span| project::locate(db, span)),
        contradiction.message(),
    );
    let mut listed = vec![place];
    for member in &contradiction.members {
        if let Some(span) = member.span.filter(|_| !listed.contains(&member.span)) {
            listed.push(member.span);
            let note = if contradiction.set_aside.contains(member) {
                "this is set aside"
            } else {
                "this is kept"
            };
            diagnostic = diagnostic.with_related(
                project::locate(db, span),
                format!("part of the contradiction; {note}"),
            );
        }
    }
    let texts: Vec<String> =
        contradiction.set_aside.iter().map(|member| text(db, member)).collect();
    diagnostic.with_help(format!(
        "anything follows from a contradiction, so the goals that would assume it are \
         decided without {}",
        texts.join(", ")
    ))
}

impl Contradiction {
    /// The places of the conjuncts that are set aside.
    pub fn places(&self) -> impl Iterator<Item = Span> {
        self.set_aside.iter().filter_map(|member| member.span)
    }

    /// The conjuncts that are set aside, in B.
    pub fn texts(&self, db: &Db) -> impl Iterator<Item = String> {
        self.set_aside.iter().map(move |member| text(db, member))
    }

    /// Whether it only shows that one of some conjuncts is false, which an obligation had to
    /// establish.
    fn follows_from(&self, unproved: &FxHashSet<Span>) -> bool {
        let is_unproved =
            |member: &Origin| member.span.is_some_and(|span| unproved.contains(&span));
        match self.last().justification {
            Justification::Clause(Clause::Assertions) => is_unproved(self.last()),
            // The caller may have broken a precondition, and the fault is then not the callee's.
            Justification::Guaranteed => {
                let is_beside = |span: Span| {
                    unproved.iter().any(|it| (it.file, it.item) == (span.file, span.item))
                };
                let own =
                    self.members.iter().filter(|member| !member.justification.is_assumption());
                is_unproved(self.last()) || own.filter_map(|member| member.span).any(is_beside)
            }
            Justification::Clause(Clause::Constraints) => {
                self.set_aside.len() == 1 && is_unproved(self.last())
            }
            Justification::Clause(Clause::Values) => self.members.iter().any(is_unproved),
            _ => false,
        }
    }

    /// The call, if the fault is a choice in the specification of a callee.
    fn site(&self) -> Option<Span> {
        if let Justification::Outcome { site } = self.last().justification { site } else { None }
    }

    /// Identifies the fault, whichever component found it. Places are used where there are any,
    /// since terms differ between components by their prefixes and versions.
    fn identity(&self) -> Vec<Identity> {
        let place = |member: &Origin| {
            member.span.map_or(Identity::Fact(member.fact.digest()), Identity::Place)
        };
        if let Some(site) = self.site() {
            return vec![Identity::Place(site)];
        }
        let members = if matches!(self.last().justification, Justification::Clause(_)) {
            &self.members
        } else {
            &self.set_aside
        };
        let mut places: Vec<_> = members.iter().map(place).collect();
        places.sort_by_key(prover::digest);
        places
    }

    fn message(&self) -> String {
        let subject = match self.last().justification {
            Justification::InitialOutcome if self.extent == Extent::SomeStates => {
                return "the initialisation has no outcome for some constants or seen states, \
                        so no code can do it"
                    .into();
            }
            _ if self.extent == Extent::SomeStates => {
                return "the specification that is used here has no outcome in some states, \
                        so no code can meet it"
                    .into();
            }
            Justification::Outcome { site: Some(_) } => {
                return "the specification that is used here has no outcome".into();
            }
            Justification::Outcome { site: None } => return "this choice has no outcome".into(),
            Justification::InitialOutcome => return "the initialisation has no outcome".into(),
            Justification::Guaranteed => {
                return "other components rely on this, but an operation is shown to break it"
                    .into();
            }
            Justification::Precondition => "the precondition is",
            Justification::Clause(Clause::Constraints) => "the constraints are",
            Justification::Clause(Clause::Properties) => "the properties are",
            Justification::Clause(Clause::Values) => "the values and the properties are",
            Justification::Clause(Clause::Invariant) => "the invariant is",
            Justification::Clause(Clause::Assertions) => "the assertions are",
            Justification::Branch | Justification::Established => "the hypotheses are",
        };
        let conjuncts =
            self.members.iter().filter(|member| member.justification.is_assumption()).count();
        match conjuncts {
            _ if self.extent == Extent::Partial => {
                format!("{subject} contradictory: this cannot hold with what is assumed before it")
            }
            1 => format!("{subject} contradictory: this conjunct cannot hold"),
            count => format!("{subject} contradictory: {count} conjuncts cannot hold together"),
        }
    }
}

/// A conjunct as it is written, on one line and between backquotes.
fn text(db: &Db, member: &Origin) -> String {
    let written = member.span.map(|span| {
        let Location { file, range } = project::locate(db, span);
        file.text(db)[range].split_whitespace().collect::<Vec<_>>().join(" ")
    });
    let text = written.unwrap_or_else(|| printing::term(&member.fact));
    match text.char_indices().nth(MAX_QUOTED) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}
