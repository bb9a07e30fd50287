//! Creates a refinement or an implementation with its data and the headings that it must repeat,
//! and offers what a component that was started by hand lacks.

use std::fmt::Write;

use super::text;
use crate::b::check;
use crate::b::ir::{Component, ComponentKind, LinkKind, Span, Symbol};
use crate::ide::{Action, Change};
use crate::{Db, Fix, Location, project};

pub fn actions(db: &Db, place: Location) -> Vec<Action> {
    [missing_parts(db, place), creations(db, place)].concat()
}

fn missing_parts(db: &Db, place: Location) -> Vec<Action> {
    let mut actions = Vec::new();
    if !text::is_classical(db, place.file) {
        return actions;
    }
    let is_here = |at: Location| at.file == place.file && at.range.intersect(place.range).is_some();
    for found in crate::findings::diagnostics(db, place.file).iter().filter(|it| is_here(it.place))
    {
        for Fix { title, edits } in check::starting_fixes(db, found) {
            if actions.iter().all(|other: &Action| other.title != title) {
                let change = Change { edits, ..Change::default() };
                actions.push(Action { title, mends: Some(found.code), change });
            }
        }
    }
    actions
}

/// Offered on the header of a component that can be refined, once it has a folder.
fn creations(db: &Db, place: Location) -> Vec<Action> {
    let is_on_header = |header: Span| {
        text::item_of(db, header)
            .is_some_and(|header| header.range.intersect(place.range).is_some())
    };
    let component = check::component(db, place.file).filter(|it| {
        it.kind != ComponentKind::Implementation
            && is_on_header(it.span)
            && text::is_classical(db, place.file)
            && !crate::is_unsaved(place.file.path(db))
    });
    let Some(component) = component else { return Vec::new() };
    let rules = component.method.rules();
    let kinds = [
        (ComponentKind::Refinement, "REFINEMENT", "r", "ref"),
        (ComponentKind::Implementation, "IMPLEMENTATION", "i", "imp"),
    ];
    let actions = kinds.into_iter().take(if rules.has_implementations { 2 } else { 1 }).filter_map(
        |(kind, keyword, suffix, ending)| {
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
            let name = names.find(|name| {
                *name != component.name
                    && project::neighbours(db, place.file).all(|(other, _)| other != name)
            })?;
            let path = place.file.path(db).with_file_name(format!("{name}.{ending}"));
            let change = Change {
                created: vec![(path, skeleton(db, component, kind, keyword, &name))],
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

fn skeleton(
    db: &Db,
    component: &Component,
    kind: ComponentKind,
    keyword: &str,
    name: &str,
) -> String {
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
    text += &check::data_clauses(db, component.file, kind);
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
