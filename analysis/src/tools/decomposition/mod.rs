//! Splits an Event-B machine into sub-machines, as new text made of pieces of its own.

mod pieces;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::Arc;

use smol_str::SmolStr;

use self::pieces::{Event, Machine, Piece};
use crate::{Db, Diagnostic, Host, Location, SourceFile, Workspace};

crate::rules! {
    NOT_SPLIT = "not-split", Error,
        "An action, guard or event uses variables that the partition keeps apart, so the machine cannot be decomposed that way.";
    LOST_INVARIANT = "lost-invariant", Warning,
        "A conjunct of the invariant, or an assertion, speaks of variables that no one sub-machine has, so none of them states it.";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// The parts list events. Each sub-machine has the variables that its events use, and simulates
    /// the others' events.
    SharedVariable,
    /// The parts list variables. Each sub-machine has its share of every event.
    SharedEvent,
    /// The parts list events, or variables. Each sub-machine refines the machine and reads the
    /// others' variables.
    RefSees,
}

pub struct Part {
    pub name: String,
    pub members: Names,
}

#[derive(Default)]
pub struct Decomposition {
    /// File names with their texts. None if there is an error.
    pub files: Vec<(String, String)>,
    pub diagnostics: Vec<Diagnostic>,
}

type Names = BTreeSet<SmolStr>;

/// The error is a partition that does not fit the machine, which must have no errors of its own.
pub fn decompose(
    db: &Db,
    file: SourceFile,
    style: Style,
    parts: &[Part],
) -> Result<Decomposition, String> {
    let machine = Machine::read(db, file)?;
    let events: Names = machine.events.iter().map(|event| event.name.clone()).collect();
    let variables: Names = machine.variables.keys().cloned().collect();
    let lists_events = style == Style::SharedVariable
        || (style == Style::RefSees && parts.iter().all(|part| part.members.is_subset(&events)));
    check_partition(
        parts,
        if lists_events { (&events, "event") } else { (&variables, "variable") },
    )?;

    let mut splitter = Splitter { machine: &machine, style, diagnostics: Vec::new() };
    let shares =
        if lists_events { splitter.by_events(parts) } else { splitter.by_variables(parts) };
    let mut files: Vec<_> =
        parts.iter().zip(&shares).map(|(part, share)| splitter.text(part, share, parts)).collect();
    for conjunct in
        machine.invariant.iter().chain(&machine.assertions).filter(|_| style != Style::RefSees)
    {
        if !shares.iter().any(|share| conjunct.reads.is_subset(&share.variables)) {
            let message = format!("no sub-machine has all of {}", listed(&conjunct.reads));
            splitter.diagnostics.push(Diagnostic::new(&LOST_INVARIANT, conjunct.place, message));
        }
    }
    let mut diagnostics = splitter.diagnostics;
    if !diagnostics.iter().any(Diagnostic::is_error) {
        diagnostics.extend(
            first_error(db, file, &files)
                .map(|message| Diagnostic::new(&NOT_SPLIT, machine.place, message)),
        );
    }
    files.retain(|_| !diagnostics.iter().any(Diagnostic::is_error));
    Ok(Decomposition { files, diagnostics })
}

struct Share {
    variables: Names,
    events: Names,
}

struct Splitter<'m> {
    machine: &'m Machine,
    style: Style,
    diagnostics: Vec<Diagnostic>,
}

impl Splitter<'_> {
    fn by_events(&self, parts: &[Part]) -> Vec<Share> {
        let share = |part: &Part| {
            let pieces = self
                .machine
                .events
                .iter()
                .filter(|event| part.members.contains(&event.name))
                .flat_map(Event::pieces);
            let used = pieces.flat_map(|piece| {
                piece
                    .writes
                    .iter()
                    .chain(piece.reads.iter().filter(|_| self.style != Style::RefSees))
            });
            Share { variables: used.cloned().collect(), events: part.members.clone() }
        };
        let mut shares: Vec<Share> = parts.iter().map(share).collect();
        let unused = self
            .machine
            .variables
            .keys()
            .filter(|name| shares.iter().all(|share| !share.variables.contains(*name)));
        let unused: Vec<SmolStr> = unused.cloned().collect();
        shares[0].variables.extend(unused);
        shares
    }

    fn by_variables(&mut self, parts: &[Part]) -> Vec<Share> {
        let mut shares: Vec<Share> = parts
            .iter()
            .map(|part| Share { variables: part.members.clone(), events: Names::new() })
            .collect();
        for event in &self.machine.events {
            let written: Names =
                event.pieces().flat_map(|piece| piece.writes.iter().cloned()).collect();
            let used: Names = event.pieces().flat_map(Piece::names).collect();
            if self.style == Style::SharedEvent {
                let concerned = shares
                    .iter_mut()
                    .filter(|share| used.is_empty() || !share.variables.is_disjoint(&used));
                concerned.for_each(|share| share.events.extend([event.name.clone()]));
            } else if let Some(share) =
                shares.iter_mut().find(|share| written.is_subset(&share.variables))
            {
                share.events.insert(event.name.clone());
            } else {
                self.refuse(
                    event.place,
                    format!("the event `{}` writes {}", event.name, listed(&written)),
                );
            }
        }
        shares
    }

    fn text(&mut self, part: &Part, share: &Share, parts: &[Part]) -> (String, String) {
        let (machine, name, is_refinement) =
            (self.machine, &part.name, self.style == Style::RefSees);
        let mut text = if is_refinement {
            format!("REFINEMENT {name}\nREFINES {}\n", machine.name)
        } else {
            format!("SYSTEM {name}\n")
        };
        let mut clause = |keyword: &str, entries: Vec<String>, separator: &str| {
            if !entries.is_empty() {
                let _ = writeln!(text, "{keyword}\n    {}", entries.join(separator));
            }
        };
        let others = parts.iter().filter(|other| is_refinement && other.name != *name);
        clause("REFSEES", others.map(|other| other.name.clone()).collect(), ", ");
        for context in
            machine.context.iter().filter(|context| !is_refinement || !context.is_inherited)
        {
            clause(context.keyword, context.entries.clone(), context.separator);
        }
        clause("VARIABLES", share.variables.iter().map(SmolStr::to_string).collect(), ", ");
        if !is_refinement {
            let kept = machine
                .invariant
                .iter()
                .filter(|conjunct| conjunct.reads.is_subset(&share.variables));
            let typing =
                share.variables.iter().map(|name| format!("{name} : {}", machine.variables[name]));
            clause(
                "INVARIANT",
                typing.chain(kept.map(|conjunct| conjunct.text.clone())).collect(),
                " &\n    ",
            );
            let kept = machine
                .assertions
                .iter()
                .filter(|assertion| assertion.reads.is_subset(&share.variables));
            clause("ASSERTIONS", kept.map(|assertion| assertion.text.clone()).collect(), ";\n    ");
        }
        let start = &machine.initialisation;
        let start = (!share.variables.is_empty()).then(|| self.projected(start, share, false));
        clause("INITIALISATION", start.into_iter().collect(), "");
        let events = machine.events.iter().filter_map(|event| {
            let is_external =
                || event.pieces().any(|piece| !piece.writes.is_disjoint(&share.variables));
            let body = match (share.events.contains(&event.name), self.style) {
                (true, Style::SharedEvent) => self.projected(event, share, false),
                (true, _) => event.body.clone(),
                (false, Style::SharedVariable) if is_external() => {
                    self.projected(event, share, true)
                }
                (false, _) => return None,
            };
            Some(format!("{} =\n    {body}", event.name))
        });
        clause("EVENTS", events.collect(), ";\n\n    ");
        (format!("{name}.{}", if is_refinement { "ref" } else { "sys" }), text + "END\n")
    }

    /// The guards and actions of an event that concern a sub-machine. In an external event, the
    /// variables that it lacks take any value; otherwise a piece that reads one cannot be
    /// split.
    fn projected(&mut self, event: &Event, share: &Share, is_external: bool) -> String {
        let own = &share.variables;
        let guards = event
            .guards
            .iter()
            .filter(|guard| is_external || guard.reads.is_empty() || !guard.reads.is_disjoint(own));
        // An action that writes nothing may still block, so it goes where a guard would.
        let actions = event.actions.iter().filter(|action| match action.writes.is_empty() {
            true => !is_external && (action.reads.is_empty() || !action.reads.is_disjoint(own)),
            false => !action.writes.is_disjoint(own),
        });
        let mut parameters = event.parameters.clone();
        for piece in guards.clone().chain(actions.clone()) {
            let foreign = piece.names().filter(|name| !own.contains(name));
            if is_external && piece.writes.is_subset(own) {
                parameters.extend(
                    foreign.map(|name| (name.clone(), self.machine.variables[&name].clone())),
                );
            } else if foreign.count() > 0 {
                let kind = if piece.writes.is_empty() { "guard" } else { "action" };
                self.refuse(
                    piece.place,
                    format!(
                        "this {kind} of `{}` uses {}",
                        event.name,
                        listed(&piece.names().collect())
                    ),
                );
            }
        }
        let typing = parameters.iter().map(|(name, sort)| format!("{name} : {sort}"));
        let guards = typing
            .chain(guards.map(|guard| guard.text.clone()))
            .collect::<Vec<_>>()
            .join(" &\n        ");
        let actions =
            actions.map(|action| action.text.as_str()).collect::<Vec<_>>().join(" ||\n        ");
        let opening = match (
            parameters.keys().map(SmolStr::as_str).collect::<Vec<_>>().join(", ").as_str(),
            guards.as_str(),
        ) {
            ("", "") => "BEGIN".to_owned(),
            ("", _) => format!("SELECT\n        {guards}\n    THEN"),
            (names, _) => format!("ANY {names} WHERE\n        {guards}\n    THEN"),
        };
        format!(
            "{opening}\n        {}\n    END",
            if actions.is_empty() { "skip" } else { &actions }
        )
    }

    fn refuse(&mut self, place: Location, what: String) {
        let found =
            Diagnostic::new(&NOT_SPLIT, place, format!("{what}, which the partition keeps apart"));
        if !self.diagnostics.contains(&found) {
            self.diagnostics.push(found);
        }
    }
}

fn check_partition(parts: &[Part], (all, kind): (&Names, &str)) -> Result<(), String> {
    if parts.len() < 2
        || parts.iter().map(|part| &part.name).collect::<BTreeSet<_>>().len() < parts.len()
    {
        return Err("a decomposition needs two parts or more, each with a name of its own".into());
    }
    if let Some(stranger) =
        parts.iter().flat_map(|part| &part.members).find(|member| !all.contains(*member))
    {
        return Err(format!("the machine has no {kind} `{stranger}`"));
    }
    match all
        .iter()
        .find(|name| parts.iter().filter(|part| part.members.contains(*name)).count() != 1)
    {
        Some(name) => Err(format!("the {kind} `{name}` must be in exactly one part")),
        None => Ok(()),
    }
}

/// Checks the new files beside the machine, on a copy of the project.
fn first_error(db: &Db, machine: SourceFile, files: &[(String, String)]) -> Option<String> {
    let (mut copy, workspace) = (Host::default(), Workspace::get(db));
    copy.set_files(
        workspace.files(db).iter().map(|file| (file.path(db).to_owned(), Arc::from(file.text(db)))),
    );
    copy.set_folders(workspace.folders(db).to_vec());
    let new = copy.set_files(
        files
            .iter()
            .map(|(name, text)| (machine.path(db).with_file_name(name), Arc::from(text.as_str()))),
    );
    new.into_iter().zip(files).find_map(|(file, (name, _))| {
        let error =
            crate::findings::diagnostics(copy.db(), file).into_iter().find(Diagnostic::is_error)?;
        Some(format!("`{name}` would have an error: {}", error.message))
    })
}

fn listed(names: &Names) -> String {
    names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
