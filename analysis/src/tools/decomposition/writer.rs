//! The text of a sub-machine.

use indexmap::IndexMap;
use smol_str::SmolStr;

use super::pieces::{Event, Machine, Piece, Reach};
use super::shares::Share;
use super::{Names, Part, Style, listed, report_not_split};
use crate::Diagnostic;

pub struct Writer<'a> {
    pub machine: &'a Machine,
    pub style: Style,
    pub parts: &'a [Part],
    pub diagnostics: &'a mut Vec<Diagnostic>,
}

/// Whose event a sub-machine is given.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    /// Its own. A guard or an action that also uses a variable of another part cannot be split.
    Own,
    /// Another part's, which it simulates. The variables that it lacks take any value.
    External,
}

impl Writer<'_> {
    /// The name of the file, and its text.
    pub fn file(&mut self, part: &Part, share: &Share) -> (String, String) {
        let (machine, name) = (self.machine, &part.name);
        let is_refinement = self.style == Style::RefSees;
        let mut text = String::new();
        if is_refinement {
            text += &format!("REFINEMENT {name}\nREFINES {}\n", machine.name);
            let others = self.parts.iter().map(|other| &other.name).filter(|other| *other != name);
            text += &clause("REFSEES", others, ", ");
        } else {
            text += &format!("SYSTEM {name}\n");
        }
        for context in &machine.context {
            if !is_refinement || context.reach == Reach::OwnLevel {
                text += &clause(context.keyword, &context.entries, context.separator);
            }
        }
        text += &clause("VARIABLES", &share.variables, ", ");
        if !is_refinement {
            text += &self.invariant(&share.variables);
        }
        if !share.variables.is_empty() {
            let initialisation = self.projection(&machine.initialisation, share, Owner::Own);
            text += &clause("INITIALISATION", [initialisation], "");
        }
        let events = machine.events.iter().filter_map(|event| self.event(event, share));
        text += &clause("EVENTS", events, ";\n\n    ");
        (format!("{name}.{}", if is_refinement { "ref" } else { "sys" }), text + "END\n")
    }

    /// The types of the variables, and the conjuncts and assertions that speak of them alone.
    fn invariant(&self, variables: &Names) -> String {
        let kept = |pieces: &[Piece]| -> Vec<String> {
            let kept = pieces.iter().filter(|piece| piece.reads.is_subset(variables));
            kept.map(|piece| piece.text.clone()).collect()
        };
        let machine = self.machine;
        let typing = variables.iter().map(|name| format!("{name} : {}", machine.variables[name]));
        clause("INVARIANT", typing.chain(kept(&machine.invariant)), " &\n    ")
            + &clause("ASSERTIONS", kept(&machine.assertions), ";\n    ")
    }

    /// `None` if the event does not concern the sub-machine.
    fn event(&mut self, event: &Event, share: &Share) -> Option<String> {
        let writes_here = event.pieces().any(|piece| !piece.writes.is_disjoint(&share.variables));
        let body = match (share.events.contains(&event.name), self.style) {
            (true, Style::SharedEvent) => self.projection(event, share, Owner::Own),
            (true, _) => event.body.clone(),
            (false, Style::SharedVariable) if writes_here => {
                self.projection(event, share, Owner::External)
            }
            (false, _) => return None,
        };
        Some(format!("{} =\n    {body}", event.name))
    }

    /// The guards and actions of an event that concern a sub-machine.
    fn projection(&mut self, event: &Event, share: &Share, owner: Owner) -> String {
        let (own, is_external) = (&share.variables, owner == Owner::External);
        let reads_here = |piece: &Piece| piece.reads.is_empty() || !piece.reads.is_disjoint(own);
        let guards: Vec<_> =
            event.guards.iter().filter(|it| is_external || reads_here(it)).collect();
        // An action that writes nothing may still block, so it goes where a guard would.
        let is_kept = |action: &&Piece| match action.writes.is_empty() {
            true => !is_external && reads_here(action),
            false => !action.writes.is_disjoint(own),
        };
        let actions: Vec<_> = event.actions.iter().filter(is_kept).collect();
        let mut parameters = event.parameters.clone();
        for piece in guards.iter().chain(&actions) {
            let foreign: Vec<_> = piece.names().filter(|name| !own.contains(name)).collect();
            if is_external && piece.writes.is_subset(own) {
                for name in foreign {
                    parameters.insert(name.clone(), self.machine.variables[&name].clone());
                }
            } else if !foreign.is_empty() {
                let kind = if piece.writes.is_empty() { "guard" } else { "action" };
                let used = listed(&piece.names().collect());
                let what = format!("this {kind} of `{}` uses {used}", event.name);
                report_not_split(self.diagnostics, piece.place, &what);
            }
        }
        body(&parameters, &guards, &actions)
    }
}

/// Nothing, if there is no entry.
fn clause(keyword: &str, entries: impl IntoIterator<Item: AsRef<str>>, separator: &str) -> String {
    let entries: Vec<_> = entries.into_iter().map(|entry| entry.as_ref().to_owned()).collect();
    if entries.is_empty() {
        return String::new();
    }
    format!("{keyword}\n    {}\n", entries.join(separator))
}

/// `ANY`, `SELECT` or `BEGIN`, as the event has parameters, guards only, or neither.
fn body(parameters: &IndexMap<SmolStr, String>, guards: &[&Piece], actions: &[&Piece]) -> String {
    let typing = parameters.iter().map(|(name, sort)| format!("{name} : {sort}"));
    let guards: Vec<_> = typing.chain(guards.iter().map(|guard| guard.text.clone())).collect();
    let condition = guards.join(" &\n        ");
    let opening = if !parameters.is_empty() {
        let names: Vec<_> = parameters.keys().map(SmolStr::as_str).collect();
        format!("ANY {} WHERE\n        {condition}\n    THEN", names.join(", "))
    } else if !guards.is_empty() {
        format!("SELECT\n        {condition}\n    THEN")
    } else {
        "BEGIN".to_owned()
    };
    let actions: Vec<_> = actions.iter().map(|action| action.text.as_str()).collect();
    let actions = if actions.is_empty() { "skip".into() } else { actions.join(" ||\n        ") };
    format!("{opening}\n        {actions}\n    END")
}
