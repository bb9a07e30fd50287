//! Writes the B machine of an ASTD: a variable for each automaton, and an operation for each label.

use super::document::{Document, Label, Variable};
use super::moves::{Move, Semantics, Writes, any, predicate};
use super::parser::{Fallible, fault};
use super::text::{Text, text};
use crate::b::ast::ClauseKind;
use crate::b::{limits, report};

/// The label `go` calls the data model's operation `go_act`.
const ACTION_SUFFIX: &str = "_act";

pub fn write(document: &Document) -> Fallible<Text> {
    let (name, variables) = (&document.name, &document.variables);
    let semantics = Semantics { variables };
    let declared = |it: &Variable, suffix: &str| {
        Text::standing_for(it.name.range, &format!("{}{suffix}", it.name.text))
    };
    let mut sets = Vec::new();
    for variable in variables {
        let Some((states, _)) = &variable.states else { continue };
        sets.push(text![
            variable.glue("_STATE"),
            " = {",
            Text::join(states.iter().map(Text::from), ", "),
            "}"
        ]);
    }
    let mut invariant: Vec<_> =
        variables.iter().map(|it| text![declared(it, ""), " : ", it.set()]).collect();
    let (mut lines, mut assertions) = (vec![text!["MACHINE ", name]], Vec::new());
    for (kind, keyword, body) in &document.clauses {
        match kind {
            ClauseKind::Sets => sets.push(body.into()),
            ClauseKind::Invariant => invariant.push(text!["(", body, ")"]),
            ClauseKind::Assertions => assertions.push(text![keyword, "\n    ", body]),
            _ => lines.push(text![keyword, "\n    ", body]),
        }
    }
    lines.push(text!["SETS\n    ", Text::join(sets, ";\n    ")]);
    lines.push(text![
        "VARIABLES\n    ",
        Text::join(variables.iter().map(|it| declared(it, "")), ", ")
    ]);
    lines.push(text!["INVARIANT\n    ", Text::join(invariant, " &\n    ")]);
    lines.extend(assertions);
    let initial = assignments(document, semantics.initial(&document.behaviour));
    lines.push(text![
        Text::standing_for(name.range, "INITIALISATION"),
        "\n    ",
        Text::join(initial, " ||\n    ")
    ]);

    let (mut operations, mut size) = (Vec::new(), 0);
    for label in &document.labels {
        let written =
            operation(document, label, semantics.moves(&document.behaviour, &label.name, false)?);
        size += written.size();
        if size > limits::FILE_BYTES / 8 {
            return Err(fault(
                report::LIMIT,
                label.name.range,
                "the B machine of this ASTD would be too large",
            ));
        }
        operations.push(written);
    }
    if !operations.is_empty() {
        lines.push(text!["OPERATIONS\n", Text::join(operations, ";\n\n")]);
    }
    lines.push("END\n".into());
    Ok(Text::join(lines, "\n"))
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
    if document.clauses.iter().any(|(kind, ..)| *kind == ClauseKind::Includes) {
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
        .map(|(index, value)| text![document.variables[index].glue(""), " := ", value])
        .collect()
}
