//! Which clauses and substitutions each kind of component takes, and which clauses it needs.

use rustc_hash::FxHashMap;
use syntax::b::ast::{self, ClauseKind, SubstitutionKind as Syntax};

use super::rules;
use super::scope::Scope;
use super::typer::{Notes, Typer};
use crate::Diagnostic;
use crate::Dialect;
use crate::Method;
use crate::b::ir::{ComponentKind, Span};
use crate::project::Outline;

/// The kind of text that a clause or a substitution stands in: a column of the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Machine,
    Refinement,
    Implementation,
    System,
    EventRefinement,
    LocalSpecification,
}

/// A `y` for each [`Level`] that takes the clause.
fn clause_row(kind: ClauseKind) -> &'static [u8; 5] {
    use ClauseKind::*;
    match kind {
        Constraints | Uses => b"y----",
        Refines => b"-yy-y",
        Refsees => b"-y--y",
        Includes => b"yy-y-",
        Extends | Promotes => b"yyyy-",
        Imports | Values | LocalOperations => b"--y--",
        AbstractConstants | AbstractVariables => b"yy-yy",
        Events => b"---yy",
        Variant => b"----y",
        Sees | Sets | Freetypes | Definitions | ConcreteConstants | ConcreteVariables
        | Properties | Invariant | Assertions | Initialisation | Operations => b"yyyyy",
    }
}

/// A substitution that some levels do not take.
struct Restriction {
    name: &'static str,
    /// A `y` for each [`Level`] that takes it.
    levels: &'static [u8; 6],
    /// The resource of Atelier B that allows it in the others, if any does.
    resource: &'static str,
}

fn restriction(kind: &Syntax) -> Option<Restriction> {
    const SPECIFICATION: &[u8; 6] = b"yy-yyy";
    let (name, levels, resource) = match kind {
        Syntax::Assign { targets, .. } if targets.len() > 1 => {
            ("a multiple assignment", SPECIFICATION, "Allow_Parallel")
        }
        Syntax::Parallel(_) => ("`||`", SPECIFICATION, "Allow_Parallel"),
        Syntax::Precondition(_) => ("PRE", SPECIFICATION, "Allow_PRE"),
        Syntax::Choice(_) => ("CHOICE", SPECIFICATION, "Allow_CHOICE"),
        Syntax::Select { .. } => ("SELECT", SPECIFICATION, "Allow_SELECT"),
        Syntax::Any { .. } => ("ANY", SPECIFICATION, "Allow_ANY"),
        Syntax::Let { .. } => ("LET", SPECIFICATION, "Allow_LET"),
        Syntax::BecomesMember { .. } => ("`::`", SPECIFICATION, "Allow_Becomes_Member_Of"),
        Syntax::BecomesSuch { .. } => ("`:(...)`", SPECIFICATION, "Allow_Becomes_Such_That"),
        Syntax::Sequence(_) => ("`;`", b"-yy-y-", "Allow_SEQUENTIAL_sub_in_machine"),
        Syntax::Var { .. } => ("VAR", b"-yy-y-", "Allow_VAR_sub_in_machine"),
        Syntax::While(_) => ("WHILE", b"--y---", "Allow_WHILE_sub_everywhere"),
        Syntax::Witness(_) => ("WITNESS", b"----y-", ""),
        _ => return None,
    };
    Some(Restriction { name, levels, resource })
}

impl Level {
    pub fn of(scope: &Scope) -> Level {
        match scope.kind {
            ComponentKind::Machine => Level::Machine,
            ComponentKind::System => Level::System,
            ComponentKind::Implementation => Level::Implementation,
            ComponentKind::Refinement if scope.method == Method::EventB => Level::EventRefinement,
            ComponentKind::Refinement => Level::Refinement,
        }
    }

    /// The error for a substitution that this level does not take.
    pub fn ban(self, syntax: &ast::Substitution, typer: &Typer) -> Option<Diagnostic<Span>> {
        let Restriction { name, levels, resource } = restriction(&syntax.kind)?;
        let is_lifted = || {
            !resource.is_empty() && (typer.is_prob || typer.settings.switch(resource) == Some(true))
        };
        if levels[self as usize] == b'y' || is_lifted() {
            return None;
        }
        let place = match &syntax.kind {
            Syntax::Parallel(parts) | Syntax::Sequence(parts) => {
                parts.first().map_or(syntax.span, |first| ast::Span {
                    start: first.span.end,
                    end: first.span.end + 1,
                })
            }
            Syntax::Assign { .. } | Syntax::BecomesMember { .. } | Syntax::BecomesSuch { .. } => {
                syntax.span
            }
            _ => syntax.span.first(),
        };
        let message = format!("{name} is not allowed in {}", self.describe());
        let diagnostic =
            Diagnostic::new(&rules::SUBSTITUTION_NOT_ALLOWED, typer.span(place), message);
        let advice = match syntax.kind {
            Syntax::Witness(_) => return Some(diagnostic),
            Syntax::Sequence(_) => "write `||`, or ",
            Syntax::Parallel(_) => "write `;`, or ",
            _ => "",
        };
        Some(diagnostic.with_help(format!(
            "{advice}set `{resource} = true` under `[atelier-b]` in balise.toml"
        )))
    }

    fn describe(self) -> &'static str {
        match self {
            Level::Machine => "a machine",
            Level::Refinement => "a refinement",
            Level::Implementation => "an implementation",
            Level::System => "a system",
            Level::EventRefinement => "the refinement of a system",
            Level::LocalSpecification => "the specification of a local operation",
        }
    }
}

/// Reports the clauses that are repeated or out of place.
pub fn check(outline: &Outline, scope: &Scope, dialect: Dialect, notes: &mut Notes) {
    let is_prob = dialect == Dialect::Prob;
    let level = Level::of(scope);
    let mut seen = FxHashMap::default();
    for clause in &outline.clauses {
        let (kind, span) =
            (clause.syntax.kind, Span::new(scope.file, clause.key, clause.syntax.span.first()));
        let keyword = kind.keyword();
        let takes = |level: Level| clause_row(kind).get(level as usize) == Some(&b'y');
        let is_taken_by_prob = match (kind, level) {
            (ClauseKind::Events | ClauseKind::LocalOperations, _) => true,
            (_, Level::System) => kind == ClauseKind::Variant || takes(Level::Machine),
            (_, Level::EventRefinement) => takes(Level::Refinement),
            _ => false,
        };
        // Without its abstraction, nothing tells whether a refinement is one of a system.
        let may_refine_a_system = level == Level::Refinement && scope.is_incomplete;
        let is_allowed = takes(level)
            || is_prob && is_taken_by_prob
            || may_refine_a_system && takes(Level::EventRefinement);
        if let Some(first) = seen
            .insert(if kind == ClauseKind::Events { ClauseKind::Operations } else { kind }, span)
        {
            let diagnostic = Diagnostic::new(
                &rules::DUPLICATE_CLAUSE,
                span,
                format!("a second {keyword} clause"),
            );
            notes.report(diagnostic.with_related(first, "the first").with_help("merge the two"));
        } else if kind == ClauseKind::Freetypes {
            notes.error(&rules::UNSUPPORTED, span, "FREETYPES is not supported");
        } else if !is_allowed {
            let message = format!("{} has no {keyword} clause", level.describe());
            let diagnostic = Diagnostic::new(&rules::CLAUSE_NOT_ALLOWED, span, message);
            notes.report(match replacement(kind, level) {
                Some(other) => diagnostic.with_help(format!("write {}", other.keyword())).with_fix(
                    format!("Change to {}", other.keyword()),
                    vec![(span, other.keyword().into())],
                ),
                None => diagnostic,
            });
        } else if kind == ClauseKind::Constraints
            && outline.header.parameters.is_empty()
            && !is_prob
        {
            notes.error(
                &rules::CLAUSE_NOT_ALLOWED,
                span,
                "a machine without parameters has no CONSTRAINTS clause",
            );
        }
    }
}

fn replacement(kind: ClauseKind, level: Level) -> Option<ClauseKind> {
    match (kind, level) {
        (ClauseKind::Includes, Level::Implementation) => Some(ClauseKind::Imports),
        (ClauseKind::Imports, Level::Machine | Level::Refinement) => Some(ClauseKind::Includes),
        (ClauseKind::AbstractVariables, _) => Some(ClauseKind::ConcreteVariables),
        (ClauseKind::AbstractConstants, _) => Some(ClauseKind::ConcreteConstants),
        (ClauseKind::Events, _) => Some(ClauseKind::Operations),
        _ => None,
    }
}
