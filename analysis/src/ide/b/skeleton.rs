//! Creates a refinement or an implementation with the headings that it must repeat.

use std::fmt::Write;

use super::text;
use crate::b::check;
use crate::b::ir::{Component, ComponentKind, LinkKind, Span, Symbol};
use crate::ide::{Action, Change};
use crate::{Db, Location, project};

/// Offered on the header of a component that can be refined.
pub fn actions(db: &Db, place: Location) -> Vec<Action> {
    let is_on_header = |header: Span| {
        text::item_of(db, header)
            .is_some_and(|header| header.range.intersect(place.range).is_some())
    };
    let component = check::component(db, place.file).filter(|it| {
        it.kind != ComponentKind::Implementation
            && is_on_header(it.span)
            && text::is_classical(db, place.file)
    });
    let Some(component) = component else { return Vec::new() };
    let rules = component.method.rules();
    let kinds = [("REFINEMENT", "r", "ref"), ("IMPLEMENTATION", "i", "imp")];
    let actions = kinds.into_iter().take(if rules.has_implementations { 2 } else { 1 }).filter_map(
        |(keyword, suffix, ending)| {
            let stem = if component.kind == ComponentKind::Refinement {
                component.name.trim_end_matches("_r")
            } else {
                &component.name
            };
            let mut names = (1..10).map(|number| {
                if number == 1 {
                    format!("{stem}_{suffix}")
                } else {
                    format!("{stem}_{suffix}{number}")
                }
            });
            let name = names
                .find(|name| project::neighbours(db, place.file).all(|(other, _)| other != name))?;
            let path = place.file.path(db).with_file_name(format!("{name}.{ending}"));
            let change = Change {
                created: vec![(path, skeleton(db, component, keyword, &name))],
                ..Change::default()
            };
            Some(Action {
                title: format!("Create the {} `{name}`", keyword.to_lowercase()),
                mends: None,
                change,
            })
        },
    );
    actions.collect()
}

fn skeleton(db: &Db, component: &Component, keyword: &str, name: &str) -> String {
    let list = |symbols: &[std::sync::Arc<Symbol>]| {
        symbols.iter().map(|symbol| symbol.name.as_str()).collect::<Vec<_>>().join(", ")
    };
    let bracketed = |symbols| {
        if <[_]>::is_empty(symbols) { String::new() } else { format!("({})", list(symbols)) }
    };
    let mut text = format!(
        "{keyword} {name}{}\nREFINES {}\n",
        bracketed(&component.parameters),
        component.name
    );
    let seen = component.links.iter().filter(|link| link.kind == LinkKind::Sees);
    let seen: Vec<String> = seen
        .filter_map(|link| {
            Some(format!("{}{}", link.prefix, project::node(db, link.machine)?.name))
        })
        .collect();
    if !seen.is_empty() {
        let _ = writeln!(text, "SEES {}", seen.join(", "));
    }
    let machine = project::abstractions(db, component.file)
        .last()
        .filter(|_| !component.method.rules().refinement_adds_operations);
    let machine = machine.and_then(|file| check::component(db, file)).unwrap_or(component);
    let names = machine.operations.iter().chain(machine.promoted.iter().map(|(name, _)| name));
    let headings = names.filter_map(|name| {
        let operation =
            check::operation_at(db, super::identity::specification(db, machine.file, name)?)?;
        let outputs = if operation.outputs.is_empty() {
            String::new()
        } else {
            format!("{} <-- ", list(&operation.outputs))
        };
        Some(format!(
            "    {outputs}{name}{} =\n    BEGIN\n        skip\n    END",
            bracketed(&operation.inputs)
        ))
    });
    let headings: Vec<String> = headings.collect();
    if !headings.is_empty() {
        let _ = writeln!(
            text,
            "{}\n{}",
            component.method.rules().operations_clause,
            headings.join(";\n\n")
        );
    }
    text + "END\n"
}
