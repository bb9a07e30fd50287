//! Writes the B machine of an ASTD: a variable for each automaton, and an operation for each label.

use super::document::{Clause, Document, Label, Values, Variable};
use super::moves::{Move, Phase, Semantics, Writes, any, predicate};
use super::text::{Text, text};
use super::{Fallible, error_at};
use crate::b::ast::ClauseKind;
use crate::b::{limits, report};

/// The label `go` calls the data model's operation `go_act`.
const ACTION_SUFFIX: &str = "_act";

/// The most text that the operations may take, well within what the parser of B accepts.
const MOST_OPERATION_BYTES: usize = limits::FILE_BYTES / 8;

pub fn write(document: &Document) -> Fallible<Text> {
    let (name, variables) = (&document.name, &document.variables);
    let declared = |it: &Variable| Text::standing_for(it.name.range, &it.name.text);
    let mut sets: Vec<_> = variables.iter().filter_map(state_set).collect();
    let mut invariant: Vec<_> =
        variables.iter().map(|it| text![declared(it), " : ", it.set()]).collect();
    let (mut lines, mut assertions) = (vec![text!["MACHINE ", name]], Vec::new());
    for Clause { kind, keyword, body } in &document.clauses {
        match kind {
            ClauseKind::Sets => sets.push(body.into()),
            ClauseKind::Invariant => invariant.push(text!["(", body, ")"]),
            ClauseKind::Assertions => assertions.push(text![keyword, "\n    ", body]),
            _ => lines.push(text![keyword, "\n    ", body]),
        }
    }
    lines.extend(clause("SETS\n    ".into(), sets, ";\n    "));
    lines.extend(clause("VARIABLES\n    ".into(), variables.iter().map(declared).collect(), ", "));
    lines.extend(clause("INVARIANT\n    ".into(), invariant, " &\n    "));
    lines.extend(assertions);
    let heading = text![Text::standing_for(name.range, "INITIALISATION"), "\n    "];
    let initial = Semantics { variables }.initial(&document.behaviour);
    lines.extend(clause(heading, assignments(document, initial), " ||\n    "));
    lines.extend(clause("OPERATIONS\n".into(), operations(document)?, ";\n\n"));
    lines.push("END\n".into());
    Ok(Text::join(lines, "\n"))
}

/// B has no empty clause, so there is none without entries.
fn clause(heading: Text, entries: Vec<Text>, separator: &str) -> Option<Text> {
    (!entries.is_empty()).then(|| text![heading, Text::join(entries, separator)])
}

/// `door_STATE = {shut, open}`, for the variable of an automaton.
fn state_set(variable: &Variable) -> Option<Text> {
    let Values::States { names, .. } = &variable.values else { return None };
    let names = Text::join(names.iter().map(Text::from), ", ");
    Some(text![variable.suffixed("_STATE"), " = {", names, "}"])
}

fn operations(document: &Document) -> Fallible<Vec<Text>> {
    let semantics = Semantics { variables: &document.variables };
    let (mut operations, mut size) = (Vec::new(), 0);
    for label in &document.labels {
        let moves = semantics.moves(&document.behaviour, &label.name, Phase::Running)?;
        let written = operation(document, label, moves);
        size += written.size();
        if size > MOST_OPERATION_BYTES {
            let message = "the B machine of this ASTD would be too large";
            return Err(error_at(report::LIMIT, label.name.range, message));
        }
        operations.push(written);
    }
    Ok(operations)
}

/// The precondition says that some move is possible, so the call's own precondition must follow
/// from it.
fn operation(document: &Document, label: &Label, moves: Vec<Move<'_>>) -> Text {
    let mut header = Text::standing_for(label.keyword, &label.name.text);
    let mut precondition = Vec::new();
    if let Some(parameter) = &label.parameter {
        header = text![header, "(", &parameter.name, ")"];
        precondition.push(text![&*parameter.name.text, " : ", &parameter.set]);
    }
    let enabled = any(moves.iter().map(|it| Some(it.conditions.clone())));
    precondition.extend(enabled.unwrap_or_else(|| vec![predicate(None)]));
    let body = match &moves[..] {
        [] => effect(document, label, &Move::default(), "\n        "),
        [only] => effect(document, label, only, "\n        "),
        several => {
            let indent = "\n            ";
            let branch = |it: &Move<'_>| {
                text![
                    predicate(Some(it.conditions.clone())),
                    " THEN",
                    indent,
                    effect(document, label, it, indent)
                ]
            };
            text![
                "SELECT ",
                Text::join(several.iter().map(branch), "\n        WHEN "),
                "\n        END"
            ]
        }
    };
    let end = Text::standing_for(label.name.range, "END");
    text![
        "    ",
        header,
        " =\n    PRE ",
        predicate(Some(precondition)),
        " THEN\n        ",
        body,
        "\n    ",
        end
    ]
}

fn effect(document: &Document, label: &Label, taken: &Move<'_>, indent: &str) -> Text {
    let separator = format!(" ||{indent}");
    let mut statements = assignments(document, taken.writes.clone());
    if !taken.chosen.is_empty() {
        let names = Text::join(taken.chosen.iter().cloned(), ", ");
        let constraints = Text::join(taken.constraints.iter().cloned(), &format!(" &{indent}    "));
        let head = text!["ANY ", names, " WHERE", indent, "    ", constraints, indent];
        statements = vec![text![head, "THEN ", Text::join(statements, " || "), " END"]];
    }
    if document.clauses.iter().any(|clause| clause.kind == ClauseKind::Includes) {
        let (name, argument) = match taken.transition {
            Some(transition) => (&transition.label, transition.argument.as_ref()),
            None => (&label.name, label.parameter.as_ref().map(|it| &it.name)),
        };
        let callee = Text::standing_for(name.range, &format!("{}{ACTION_SUFFIX}", name.text));
        statements.push(text![callee, argument.map(|it| text!["(", it, ")"]).unwrap_or_default()]);
    }
    if statements.is_empty() { "skip".into() } else { Text::join(statements, &separator) }
}

fn assignments(document: &Document, writes: Writes) -> Vec<Text> {
    writes
        .into_iter()
        .map(|(index, value)| text![document.variables[index].suffixed(""), " := ", value])
        .collect()
}
