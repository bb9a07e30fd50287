//! `balise.showCycle`: one cycle of a counterexample, as inlay hints in the B source.
//!
//! The hints last only as long as model checking offers the very run that they come from.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::verify::trace::{CodeRun, Written};
use analysis::verify::{Answer, Verification};
use analysis::{Db, ide};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types as lsp;

use super::extensions::{ShownView, Target};
use super::snapshot::Snapshot;
use super::workspace::path_of;
use super::{Server, lock, model_checking, to_protocol, trace_view};
use crate::report::Place;

#[derive(Default)]
pub struct State {
    shown: Option<Arc<Shown>>,
    /// Counts the commands, so that a slow one does not undo a later one.
    commands: u64,
}

/// A falsified property of a model of B, with its run.
#[derive(Clone)]
pub struct Counterexample {
    property: String,
    /// That of the property, from 0.
    line: u32,
    cycles: usize,
    run: CodeRun,
}

struct Shown {
    /// As the command named the model.
    target: Target,
    run: CodeRun,
    /// Which cycle of what it is.
    title: String,
    /// The files whose statements may run in some cycle.
    paths: FxHashSet<PathBuf>,
    written: Vec<Written>,
}

pub fn counterexamples(db: &Db, verification: &Verification) -> Vec<Counterexample> {
    let mut found = Vec::new();
    for verdict in &verification.verdicts {
        if let Answer::Falsified { trace, .. } = &verdict.answer
            && let Some(run) = trace.code.clone()
        {
            let (property, line) = (verdict.name.clone(), Place::of(db, verdict.location).line - 1);
            found.push(Counterexample { property, line, cycles: trace.steps.len(), run });
        }
    }
    found
}

/// Shows a cycle, or clears the one that is shown. It gives the file that has most of its values.
pub async fn show(server: &Server, target: Target) -> Result<Option<ShownView>> {
    let command = {
        let mut state = lock(&server.cycle);
        state.commands += 1;
        state.commands
    };
    let Some(cycle) = target.cycle else {
        replace(server, command, None);
        return Ok(None);
    };
    // A command from the text of a trace means what that shows.
    let target = match trace_view::target_of(server, &path_of(&target.uri)) {
        Some(viewed) => Target { property: target.property.or(viewed.property), ..viewed },
        None => target,
    };
    let (own, asked) = (server.clone(), target.clone());
    let found = server.read(move |snapshot| find(&own, snapshot, &asked, cycle)).await?;
    // This is slow at first, so it holds no snapshot that an edit would wait for.
    let evaluate = move || found.and_then(|found| Shown::new(target, found, cycle));
    let shown = tokio::task::spawn_blocking(evaluate).await.map_err(|_| Error::internal_error())?;
    let (message, shown) = match shown {
        Ok(shown) => (shown.summary(), Some(Arc::new(shown))),
        Err(reason) => (reason, None),
    };
    let session = server.session();
    let uri = shown.as_ref().and_then(|shown| session.uri(shown.files().first()?));
    // A client with a panel of its own asks for a cycle at every click.
    if replace(server, command, shown) && !session.settings.shows_traces {
        server.outbox.inform(message);
    }
    Ok(uri.map(|uri| ShownView { uri }))
}

/// The hints of the cycle that is shown, if the file is part of its code. They take the place of
/// those of refuted goals, which speak of another run.
pub fn hints(
    server: &Server,
    snapshot: &Snapshot,
    place: analysis::Location,
) -> Option<Vec<lsp::InlayHint>> {
    let shown = lock(&server.cycle).shown.clone()?;
    if !shown.paths.contains(place.file.path(&snapshot.db)) || !shown.is_current(server, snapshot) {
        return None;
    }
    let hint = |hint| lsp::InlayHint {
        tooltip: Some(lsp::InlayHintTooltip::String(shown.title.clone())),
        ..to_protocol::inlay_hint(snapshot, place.file, hint)
    };
    Some(ide::cycle::hints(&snapshot.db, place, &shown.written).into_iter().map(hint).collect())
}

/// Clears a cycle that an edit has outdated. The publisher calls this after each change.
pub fn follow(server: &Server, snapshot: &Snapshot) {
    let Some(shown) = lock(&server.cycle).shown.clone() else { return };
    if !shown.is_current(server, snapshot)
        && lock(&server.cycle).shown.take_if(|now| Arc::ptr_eq(now, &shown)).is_some()
    {
        refresh_hints(server);
    }
}

/// The counterexample that a command names, or a message that says why there is none.
fn find(
    server: &Server,
    snapshot: &Snapshot,
    target: &Target,
    cycle: usize,
) -> std::result::Result<Counterexample, String> {
    let mut found = model_checking::counterexamples(server, snapshot, target);
    if found.is_empty() {
        return Err("No property of B code is falsified in the present text.".into());
    }
    if let Some(name) = &target.property {
        found.retain(|own| own.property == *name);
    }
    // Two properties may have one name.
    let line = target.position.as_ref().map(|_| target.cursor().line);
    let Some(found) = found.into_iter().min_by_key(|own| Some(own.line) != line) else {
        let name = target.property.as_deref().unwrap_or_default();
        return Err(format!("`{name}` is not falsified in the present text."));
    };
    if cycle >= found.cycles {
        let (name, last) = (&found.property, found.cycles.saturating_sub(1));
        return Err(format!("The run that falsifies `{name}` ends with cycle {last}."));
    }
    Ok(found)
}

/// It does nothing, and gives false, if there has been a later command.
fn replace(server: &Server, command: u64, shown: Option<Arc<Shown>>) -> bool {
    let mut state = lock(&server.cycle);
    if state.commands != command {
        return false;
    }
    state.shown = shown;
    drop(state);
    refresh_hints(server);
    true
}

fn refresh_hints(server: &Server) {
    if server.session().client.hint_refresh {
        server.outbox.request(|client| async move { client.inlay_hint_refresh().await });
    }
}

impl Shown {
    fn new(
        target: Target,
        Counterexample { property, run, .. }: Counterexample,
        cycle: usize,
    ) -> std::result::Result<Shown, String> {
        let written = run.written(cycle).ok_or("The model is too large to show each statement.")?;
        let title = format!("Cycle {cycle} of the run that falsifies `{property}`");
        Ok(Shown { target, title, paths: run.paths(), written, run })
    }

    fn is_current(&self, server: &Server, snapshot: &Snapshot) -> bool {
        let offered = model_checking::counterexamples(server, snapshot, &self.target);
        offered.iter().any(|own| own.run == self.run)
    }

    /// Those that have values, with the most first.
    fn files(&self) -> Vec<&Path> {
        let mut counts = IndexMap::<&Path, usize>::new();
        for written in &self.written {
            *counts.entry(&written.path).or_default() += 1;
        }
        counts.sort_by_cached_key(|_, count| Reverse(*count));
        counts.into_keys().collect()
    }

    fn summary(&self) -> String {
        let names = self.files().into_iter().filter_map(Path::file_name);
        let names: Vec<_> = names.map(|name| name.to_string_lossy()).collect();
        match names.is_empty() {
            true => format!("{} assigns nothing.", self.title),
            false => format!("{} is shown in {}.", self.title, names.join(", ")),
        }
    }
}
