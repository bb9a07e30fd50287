//! The HLL side of code: the version that each variable reads or writes, and the equations of each
//! statement. Every name and equation comes from the [`Versions`] of a finished translation.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::identity::{self, Meaning};
use super::text;
use crate::b::check::{self, Role, Subject};
use crate::b::ir::{Reference, Span, Substitution, SubstitutionKind, SymbolKind};
use crate::ide::{Block, Hover, InlayHint, Position, Translated};
use crate::translate::{CallEquations, Equation, Occurrence, Versions};
use crate::{Db, Location, project};

/// A hover shows no more equations of one namespace than this.
const EQUATION_LIMIT: usize = 24;
/// A hover spells out no more versions, calls or namespaces than this.
const LIST_LIMIT: usize = 4;

pub fn hover(db: &Db, cursor: Position, translated: &Translated) -> Option<Hover> {
    let Some(name) = identity::at(db, cursor) else {
        let token = text::token_at(db, cursor.file, cursor.offset)
            .filter(|token| !text::is_trivia(token))?;
        return Some(Hover { range: token.range, blocks: of_statement(db, cursor, translated)? });
    };
    let Meaning::Checked(found) = name.meaning else { return None };
    let blocks = match (&found.subject, found.role) {
        (Subject::Datum(datum), Role::Read | Role::Write) => {
            of_variable(db, found.span, datum, translated)
        }
        (Subject::Operation(_), Role::Call) => of_statement(db, cursor, translated),
        _ => None,
    };
    Some(Hover { range: name.range, blocks: blocks? })
}

pub fn hints(db: &Db, place: Location, versions: &Versions) -> Vec<InlayHint> {
    // The argument of a definition may stand for several occurrences.
    let mut by_offset = BTreeMap::<_, Vec<&Occurrence>>::new();
    for (span, occurrence) in versions.occurrences(db, place.file) {
        let at = project::locate(db, span).range;
        if place.range.contains_range(at) && project::locate_in_definition(db, span).is_none() {
            by_offset.entry(at.end()).or_default().push(occurrence);
        }
    }
    let hints = by_offset.into_iter();
    hints.filter_map(|(offset, here)| Some(InlayHint { offset, label: label(&here)? })).collect()
}

/// `xx_1`; or `xx_1…` if more streams follow; or `xx_…` if the calls differ.
fn label(here: &[&Occurrence]) -> Option<String> {
    // `t(i) := E` reads and writes at one place: the version written is the news.
    let mut calls: Vec<&CallEquations> = here.iter().flat_map(|own| &own.writes).collect();
    if calls.is_empty() {
        calls.extend(here.iter().flat_map(|own| &own.reads));
    }
    let name = &calls.iter().find_map(|call| call.first())?.name;
    if !calls.iter().all(|call| call.first().is_some_and(|first| first.name == *name)) {
        return Some(format!("{}_…", here.first()?.variable));
    }
    Some(format!("{name}{}", if calls.iter().any(|call| call.len() > 1) { "…" } else { "" }))
}

/// The versions at one occurrence, with the equations that define them.
fn of_variable(
    db: &Db,
    span: Span,
    datum: &Reference,
    translated: &Translated,
) -> Option<Vec<Block>> {
    use SymbolKind::{Bound, Input, Local, Output, Variable};
    if !matches!(datum.symbol.kind, Variable { .. } | Input | Output | Local | Bound) {
        return None;
    }
    text::code_of(db, span.file, span.item)?;
    let versions = match translated {
        Translated::Ready(versions) => versions,
        Translated::Refused(refusal) => return Some(vec![Block::Text(refusal.to_string())]),
        Translated::Pending => {
            let name = &datum.symbol.name;
            let words = "its number is not known until the translation is ready";
            return Some(vec![Block::Text(format!("HLL version `{name}_…`: {words}."))]);
        }
    };
    // A name in a definition, or in an argument of one, may stand for several occurrences.
    let written = text::written(db, span);
    let mut here: Vec<_> = versions.occurrences(db, span.file).collect();
    here.retain(|(other, _)| text::written(db, *other) == written);
    here.sort_by_key(|(other, _)| (project::locate(db, *other).range.start(), other.start));

    let (mut phrases, mut equations) = (IndexSet::new(), Vec::new());
    for (_, Occurrence { reads, writes, .. }) in &here {
        for (verb, calls) in [("reads", reads), ("writes", writes)] {
            phrases.extend(phrase(verb, calls));
            equations.extend(calls.iter().flatten());
        }
    }
    if phrases.is_empty() {
        return None;
    }
    let rest = if phrases.len() > LIST_LIMIT { ", and so on" } else { "" };
    let phrases = Vec::from_iter(phrases.into_iter().take(LIST_LIMIT)).join(" and ");
    let mut blocks = vec![Block::Text(format!("In HLL, {phrases}{rest}."))];
    blocks.extend(by_namespace("In", equations));
    Some(blocks)
}

/// "reads `xx_1`", with what differs by call.
fn phrase(verb: &str, calls: &[CallEquations]) -> Option<String> {
    let first = calls.first()?;
    let is_like_first = |call: &CallEquations| {
        call.iter().map(|own| &own.name).eq(first.iter().map(|own| &own.name))
    };
    if calls.iter().all(is_like_first) {
        return Some(match calls.len() {
            1 => format!("{verb} {}", names(first)),
            count => format!("{verb} {} in each of {count} calls", names(first)),
        });
    }
    let listed = calls.iter().take(LIST_LIMIT).map(|call| match call.first() {
        Some(own) => format!("{} in `{}`", names(call), own.namespace),
        None => names(call),
    });
    let rest = if calls.len() > LIST_LIMIT { "; and so on" } else { "" };
    let listed = listed.collect::<Vec<_>>().join("; ");
    Some(format!("{verb} a version that differs by call ({listed}{rest})"))
}

/// There are several for the iterations of a loop, and for the parts of a record or a function.
fn names(call: &CallEquations) -> String {
    match &call[..] {
        [] => "a value that has no stream of its own".to_owned(),
        [first, second, .., last] if call.len() > LIST_LIMIT => {
            format!("`{}`, `{}` and so on up to `{}`", first.name, second.name, last.name)
        }
        all => all.iter().map(|own| format!("`{}`", own.name)).collect::<Vec<_>>().join(", "),
    }
}

/// The equations of the innermost statement around the cursor.
fn of_statement(db: &Db, cursor: Position, translated: &Translated) -> Option<Vec<Block>> {
    let mut statement = statement_at(db, cursor)?;
    let say = |words: String| Some(vec![Block::Text(words)]);
    let versions = match translated {
        Translated::Ready(versions) => versions,
        Translated::Refused(refusal) => return say(refusal.to_string()),
        Translated::Pending => {
            return say("The HLL equations are not known until the translation is ready.".into());
        }
    };
    // The precondition of a specification is the caller's business, so only its body runs.
    if let SubstitutionKind::Precondition { body, .. } = &statement.kind
        && versions.statement(db, statement.span).is_empty()
    {
        statement = body;
    }
    let calls = versions.statement(db, statement.span);
    if calls.is_empty() {
        return say(format!("No HLL: the translation of `{}` never runs this.", versions.root));
    }
    let Some(call) = calls.iter().find(|call| !call.is_empty()) else {
        return say("This adds no HLL equation.".to_owned());
    };
    let mut blocks = by_namespace("In HLL, in", call);
    if calls.len() > 1 {
        let count = calls.len();
        blocks.push(Block::Text(format!("This is one of {count} calls. The others may differ.")));
    }
    Some(blocks)
}

fn statement_at(db: &Db, cursor: Position) -> Option<&Substitution> {
    let range = |statement: &Substitution| project::locate(db, statement.span).range;
    let is_around = |statement: &&Substitution| range(statement).contains(cursor.offset);
    let code = text::code_at(db, cursor.file, cursor.offset)?;
    // The specification of a local operation is not code.
    let specification = check::local_specification(db, cursor.file, code.name.clone());
    if specification.is_some_and(|other| other.span == code.span) {
        return None;
    }
    let mut statement = Some(&code.body).filter(is_around)?;
    // All that a definition expands to has the range of its call, and the outermost stands for it.
    while let Some(inner) =
        statement.parts().find(is_around).filter(|inner| range(inner) != range(statement))
    {
        statement = inner;
    }
    Some(statement)
}

/// Each namespace with its equations, since a name means another stream in another namespace.
fn by_namespace<'a>(
    opening: &str,
    equations: impl IntoIterator<Item = &'a Arc<Equation>>,
) -> Vec<Block> {
    let mut groups = IndexMap::<&str, IndexSet<String>>::new();
    for equation in equations {
        let section = if equation.is_input { "Inputs: " } else { "" };
        let line = format!("{section}{}", equation.text);
        groups.entry(&equation.namespace).or_default().insert(line);
    }
    let (mut blocks, count) = (Vec::new(), groups.len());
    for (namespace, lines) in groups.into_iter().take(LIST_LIMIT) {
        let opening = if blocks.is_empty() { opening } else { "In" };
        blocks.push(Block::Text(format!("{opening} `{namespace}`:")));
        blocks.push(Block::Code { language: "hll", text: abridged(&Vec::from_iter(lines)) });
    }
    if count > LIST_LIMIT {
        blocks.push(Block::Text(format!("These are {LIST_LIMIT} of {count} namespaces.")));
    }
    blocks
}

/// A long list keeps its end, where the merges are.
fn abridged(lines: &[String]) -> String {
    match lines.len().checked_sub(EQUATION_LIMIT) {
        Some(left_out @ 2..) => {
            let (head, tail) =
                (&lines[..EQUATION_LIMIT / 2], &lines[left_out + EQUATION_LIMIT / 2..]);
            format!("{}\n// {left_out} more\n{}", head.join("\n"), tail.join("\n"))
        }
        _ => lines.join("\n"),
    }
}
