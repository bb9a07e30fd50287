//! Which variables and events each sub-machine gets.

use std::collections::BTreeSet;

use super::pieces::{Event, Machine, Piece};
use super::refusal::{Members, Refusal};
use super::{Names, Part, Style, listed, report_not_split};
use crate::Diagnostic;

pub struct Share {
    pub variables: Names,
    pub events: Names,
}

/// The share of each part, in order.
pub fn distribute(
    machine: &Machine,
    style: Style,
    parts: &[Part],
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Vec<Share>, Refusal> {
    let events: Names = machine.events.iter().map(|event| event.name.clone()).collect();
    let lists_events = match style {
        Style::SharedVariable => true,
        Style::SharedEvent => false,
        Style::RefSees => parts.iter().all(|part| part.members.is_subset(&events)),
    };
    if lists_events {
        check_partition(parts, Members::Events, &events)?;
        Ok(by_events(machine, style, parts))
    } else {
        check_partition(parts, Members::Variables, &machine.variables.keys().cloned().collect())?;
        Ok(by_variables(machine, style, parts, diagnostics))
    }
}

fn check_partition(parts: &[Part], members: Members, all: &Names) -> Result<(), Refusal> {
    let names: BTreeSet<_> = parts.iter().map(|part| &part.name).collect();
    if parts.len() < 2 || names.len() < parts.len() {
        return Err(Refusal::TooFewParts);
    }
    let mut listed = parts.iter().flat_map(|part| &part.members);
    if let Some(unknown) = listed.find(|member| !all.contains(*member)) {
        return Err(Refusal::UnknownMember(members, unknown.clone()));
    }
    for name in all {
        if parts.iter().filter(|part| part.members.contains(name)).count() != 1 {
            return Err(Refusal::NotInOnePart(members, name.clone()));
        }
    }
    Ok(())
}

/// Each part gets the variables that its events use. Those that no event uses go to the first.
fn by_events(machine: &Machine, style: Style, parts: &[Part]) -> Vec<Share> {
    let mut shares = Vec::new();
    for part in parts {
        let mut variables = Names::new();
        let events = machine.events.iter().filter(|event| part.members.contains(&event.name));
        for piece in events.flat_map(Event::pieces) {
            variables.extend(piece.writes.iter().cloned());
            // With REFSEES, a sub-machine reads the variables of the others without having them.
            if style != Style::RefSees {
                variables.extend(piece.reads.iter().cloned());
            }
        }
        shares.push(Share { variables, events: part.members.clone() });
    }
    for name in machine.variables.keys() {
        if shares.iter().all(|share| !share.variables.contains(name)) {
            shares[0].variables.insert(name.clone());
        }
    }
    shares
}

/// A shared event goes to every part whose variables it uses. With REFSEES, an event goes to the
/// one part that has all that it writes.
fn by_variables(
    machine: &Machine,
    style: Style,
    parts: &[Part],
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Share> {
    let share = |part: &Part| Share { variables: part.members.clone(), events: Names::new() };
    let mut shares: Vec<Share> = parts.iter().map(share).collect();
    for event in &machine.events {
        if style == Style::SharedEvent {
            let used: Names = event.pieces().flat_map(Piece::names).collect();
            for share in &mut shares {
                if used.is_empty() || !share.variables.is_disjoint(&used) {
                    share.events.insert(event.name.clone());
                }
            }
            continue;
        }
        let written: Names = event.pieces().flat_map(|it| it.writes.iter().cloned()).collect();
        if let Some(share) = shares.iter_mut().find(|share| written.is_subset(&share.variables)) {
            share.events.insert(event.name.clone());
        } else {
            let what = format!("the event `{}` writes {}", event.name, listed(&written));
            report_not_split(diagnostics, event.place, &what);
        }
    }
    shares
}
