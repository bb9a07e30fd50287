//! Splits an Event-B machine into sub-machines, as new text made of pieces of its own.
//!
//! `pieces` reads the machine, `shares` says which variables and events each part gets, and
//! `writer` gives the text of each sub-machine.

mod pieces;
mod refusal;
mod shares;
mod writer;

use std::collections::BTreeSet;
use std::sync::Arc;

use smol_str::SmolStr;

use self::pieces::Machine;
pub use self::refusal::Refusal;
use self::shares::Share;
use self::writer::Writer;
use crate::{Db, Diagnostic, Host, Location, SourceFile, Workspace};

crate::rules! {
    NOT_SPLIT = "not-split", Error,
        "An action, guard or event uses variables that the partition keeps apart, so the machine \
         cannot be decomposed that way.";
    LOST_INVARIANT = "lost-invariant", Warning,
        "A conjunct of the invariant, or an assertion, speaks of variables that no one \
         sub-machine has, so none of them states it.";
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

/// The machine must have no errors of its own.
pub fn decompose(
    db: &Db,
    file: SourceFile,
    style: Style,
    parts: &[Part],
) -> Result<Decomposition, Refusal> {
    let machine = Machine::read(db, file)?;
    let mut diagnostics = Vec::new();
    let shares = shares::distribute(&machine, style, parts, &mut diagnostics)?;
    let mut writer = Writer { machine: &machine, style, parts, diagnostics: &mut diagnostics };
    let mut files: Vec<_> =
        parts.iter().zip(&shares).map(|(part, share)| writer.file(part, share)).collect();
    if style != Style::RefSees {
        diagnostics.extend(lost_invariants(&machine, &shares));
    }
    if !diagnostics.iter().any(Diagnostic::is_error)
        && let Some(message) = first_error(db, file, &files)
    {
        diagnostics.push(Diagnostic::new(&NOT_SPLIT, machine.place, message));
    }
    if diagnostics.iter().any(Diagnostic::is_error) {
        files.clear();
    }
    Ok(Decomposition { files, diagnostics })
}

/// A warning for each conjunct of the invariant, and each assertion, that no sub-machine can state.
fn lost_invariants(machine: &Machine, shares: &[Share]) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for conjunct in machine.invariant.iter().chain(&machine.assertions) {
        if !shares.iter().any(|share| conjunct.reads.is_subset(&share.variables)) {
            let message = format!("no sub-machine has all of {}", listed(&conjunct.reads));
            warnings.push(Diagnostic::new(&LOST_INVARIANT, conjunct.place, message));
        }
    }
    warnings
}

/// Reports, once, that a guard, an action or an event cannot be split. `what` says what it uses.
fn report_not_split(diagnostics: &mut Vec<Diagnostic>, place: Location, what: &str) {
    let message = format!("{what}, which the partition keeps apart");
    let error = Diagnostic::new(&NOT_SPLIT, place, message);
    if !diagnostics.contains(&error) {
        diagnostics.push(error);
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
