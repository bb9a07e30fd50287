//! The thread that keeps the editor's diagnostics and verdicts current.
//!
//! After an edit it checks the open files, then hands their goals to the pool, and turns to the
//! other files only once the user pauses. An edit cancels whichever step is running, and the thread
//! starts again.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use analysis::fault::contained;
use analysis::{FileKind, SourceFile};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use tower_lsp::lsp_types as lsp;
use tower_lsp::lsp_types::notification::PublishDiagnostics;

use super::options::ProveOn;
use super::outbox::{ObligationsChanged, Progress};
use super::pool::{Job, Pool};
use super::sheet::Sheet;
use super::snapshot::{Interruption, Snapshot, guarded};
use super::{Server, checking, to_protocol, views};
use crate::report::json;

pub enum Event {
    Changed,
    Verdict,
    HintsChanged,
    /// The user's place in a file, as an offset.
    Cursor(PathBuf, u32),
    /// Prove a file, or one operation of it. `retry` gives unknown goals another go.
    Prove {
        path: PathBuf,
        operation: Option<String>,
        retry: bool,
    },
    Cancel,
}

/// How long the user must pause before the files that are not open are looked at.
const PAUSE: Duration = Duration::from_millis(250);
/// Verdicts that come within this time of each other are published together.
const VERDICT_INTERVAL: Duration = Duration::from_millis(60);
/// In a workspace with more components than this, only open files are proved unasked.
const SMALL_WORKSPACE: usize = 64;

pub fn run(server: &Server, events: &Receiver<Event>) {
    let mut publisher = Publisher::default();
    let mut due: Option<Instant> = None;
    let mut last_edit = Instant::now();
    loop {
        let first = match due {
            Some(due) => events.recv_timeout(due.saturating_duration_since(Instant::now())).ok(),
            None => events.recv().ok(),
        };
        for event in first.into_iter().chain(events.try_iter()) {
            let now = Instant::now();
            last_edit = if matches!(event, Event::Changed) { now } else { last_edit };
            let wanted = if matches!(event, Event::Verdict) { now + VERDICT_INTERVAL } else { now };
            due = Some(due.map_or(wanted, |due| due.min(wanted)));
            publisher.note(server, event);
        }
        if due.is_some_and(|due| due <= Instant::now()) {
            let has_paused = last_edit.elapsed() >= PAUSE;
            let outcome = guarded(|| publisher.pass(server, &server.snapshot(), has_paused));
            due = (!has_paused || matches!(outcome, Err(Interruption::Edited)))
                .then(|| last_edit.max(Instant::now() - PAUSE / 2) + PAUSE);
        }
    }
}

#[derive(Default)]
struct Publisher {
    files: BTreeMap<PathBuf, File>,
    /// What the editor has for each file.
    published: BTreeMap<PathBuf, lsp::PublishDiagnosticsParams>,
    cursor: (PathBuf, u32),
    requests: Vec<(PathBuf, Option<String>, bool)>,
    /// The goals that the user asked for.
    requested: FxHashSet<u128>,
    /// The revision at which the user cancelled.
    cancelled: Option<u64>,
    /// The revision at which the solvers were last looked for, unless the user has asked for a
    /// proof since.
    solvers_sought: Option<u64>,
    progress: Option<Progress>,
    /// How many verdicts were missing when the progress indicator began, or at most since.
    backlog: usize,
    has_new_lenses: bool,
    has_new_hints: bool,
    has_advised: bool,
}

/// What is known of one file. Each part has the revision that it was computed for.
#[derive(Default)]
struct File {
    checked: (u64, Vec<(PathBuf, lsp::Diagnostic)>),
    sheet: Option<(u64, Sheet)>,
    judged: (u64, Vec<(PathBuf, lsp::Diagnostic)>),
    /// The states of the goals when `judged` was made, and the document's version.
    states: (Vec<&'static str>, usize, Option<i32>),
}

impl Publisher {
    fn note(&mut self, server: &Server, event: Event) {
        match event {
            Event::Changed | Event::Verdict => {}
            Event::HintsChanged => self.has_new_hints = true,
            Event::Cursor(path, offset) => self.cursor = (path, offset),
            Event::Prove { path, operation, retry } => {
                self.requests.push((path, operation, retry));
                self.solvers_sought = None;
            }
            Event::Cancel => {
                self.requests.clear();
                self.requested.clear();
                self.cancelled = Some(super::lock(&server.0.workspace).session().revision);
            }
        }
    }

    fn pass(&mut self, server: &Server, snapshot: &Snapshot, has_paused: bool) {
        let (db, session, pool) = (&snapshot.db, &snapshot.session, server.pool());
        let all = analysis::Workspace::get(db)
            .files(db)
            .iter()
            .copied()
            .filter(|file| !views::is_view(file.path(db)));
        let (mut open, mut others): (Vec<_>, Vec<_>) =
            all.partition(|file| snapshot.document(*file).is_some());
        open.sort_by_key(|file| {
            std::cmp::Reverse(snapshot.document(*file).map(|document| document.touched))
        });
        others
            .retain(|file| session.folders.iter().any(|folder| file.path(db).starts_with(folder)));
        let live: FxHashSet<&Path> = open.iter().chain(&others).map(|file| file.path(db)).collect();
        self.files.retain(|path, _| live.contains(path.as_path()));

        for &file in &open {
            // Where only verdicts are on show, waiting for the new ones keeps them from blinking.
            if self.check(snapshot, file) || self.files[file.path(db)].judged.1.is_empty() {
                self.publish(server, snapshot, Some(file));
            }
        }
        if has_paused && self.solvers_sought.replace(session.revision) != Some(session.revision) {
            server.retry_provisional(&session.options);
        }
        let mut proved = open.clone();
        if has_paused {
            others.iter().for_each(|file| _ = self.check(snapshot, *file));
            let is_small =
                live.iter().filter(|path| FileKind::of(path).is_some()).count() <= SMALL_WORKSPACE;
            proved
                .extend(others.iter().filter(|file| is_small || self.is_requested(file.path(db))));
        }
        proved.iter().for_each(|file| self.list_goals(snapshot, *file));
        let wanted = self.schedule(snapshot, &pool, &proved, has_paused);
        proved.iter().for_each(|file| self.judge(server, snapshot, &pool, *file, &wanted));
        if has_paused {
            let stale = self.files.values_mut().filter(|file| file.judged.0 != session.revision);
            stale.for_each(|file| (file.sheet, file.judged.1) = (None, Vec::new()));
            checking::follow(server, snapshot, self.cancelled == Some(session.revision));
        }
        self.publish(server, snapshot, None);
        self.refresh(server, snapshot, wanted.len());
    }

    fn is_requested(&self, path: &Path) -> bool {
        let sheet = self.files.get(path).and_then(|file| file.sheet.as_ref());
        self.requests.iter().any(|(requested, ..)| requested == path)
            || sheet.is_some_and(|(_, sheet)| {
                sheet.jobs_of(None).any(|job| self.requested.contains(&job.digest))
            })
    }

    /// Brings a file's diagnostics up to date, and says whether they changed.
    fn check(&mut self, snapshot: &Snapshot, file: SourceFile) -> bool {
        let known = self.files.entry(file.path(&snapshot.db).to_owned()).or_default();
        if known.checked.0 == snapshot.session.revision {
            return false;
        }
        let found = contained(file, || analysis::findings::diagnostics(&snapshot.db, file))
            .unwrap_or_else(|fault| vec![*fault]);
        let old = std::mem::replace(
            &mut known.checked,
            (snapshot.session.revision, to_protocol::diagnostics(snapshot, &found)),
        );
        old.1 != known.checked.1
    }

    fn list_goals(&mut self, snapshot: &Snapshot, file: SourceFile) {
        let known = self.files.entry(file.path(&snapshot.db).to_owned()).or_default();
        if known.sheet.as_ref().is_none_or(|(revision, _)| *revision != snapshot.session.revision) {
            let sheet = contained(file, || {
                Sheet::new(snapshot, file, known.sheet.as_ref().map(|(_, old)| old))
            });
            let sheet = sheet
                .map_err(|fault| {
                    known.checked.1.extend(to_protocol::diagnostics(snapshot, &[*fault]))
                })
                .unwrap_or_default();
            known.sheet = Some((snapshot.session.revision, sheet));
        }
    }

    /// Tells the pool what to prove, and gives the goals that have no verdict yet.
    fn schedule(
        &mut self,
        snapshot: &Snapshot,
        pool: &Pool,
        files: &[SourceFile],
        is_all: bool,
    ) -> FxHashSet<u128> {
        let sheet = |path: &Path| {
            let (revision, sheet) = self.files.get(path)?.sheet.as_ref()?;
            (*revision == snapshot.session.revision).then_some(sheet)
        };
        self.requests.retain(|(path, operation, retry)| {
            let Some(sheet) = sheet(path) else { return !is_all };
            for job in sheet.jobs_of(operation.as_deref()) {
                self.requested.insert(job.digest);
                retry.then(|| pool.retry(job.digest));
            }
            false
        });
        let is_automatic = snapshot.session.options.prove_on == ProveOn::Change
            && self.cancelled != Some(snapshot.session.revision);
        let mut paths: Vec<&Path> = files.iter().map(|file| file.path(&snapshot.db)).collect();
        paths.sort_by_key(|path| **path != self.cursor.0);
        let cursor = |path: &Path| if *path == self.cursor.0 { self.cursor.1 } else { 0 };
        let all: Vec<&Job> = paths
            .into_iter()
            .filter_map(|path| Some(sheet(path)?.jobs(cursor(path))))
            .flatten()
            .collect();
        if is_all {
            let live: FxHashSet<u128> = all.iter().map(|job| job.digest).collect();
            self.requested.retain(|digest| live.contains(digest));
            pool.prune(&live);
        }
        let is_wanted = |job: &&Job| {
            (is_automatic || self.requested.contains(&job.digest)) && !pool.has_answered(job.digest)
        };
        let jobs: Vec<Job> = all.into_iter().filter(is_wanted).cloned().collect();
        let wanted = jobs.iter().map(|job| job.digest).collect();
        pool.want(jobs);
        wanted
    }

    /// Turns a file's verdicts into diagnostics, and tells the editor the state of each goal.
    fn judge(
        &mut self,
        server: &Server,
        snapshot: &Snapshot,
        pool: &Pool,
        file: SourceFile,
        wanted: &FxHashSet<u128>,
    ) {
        let Some(known) = self.files.get_mut(file.path(&snapshot.db)) else { return };
        let Some((revision, sheet)) = &known.sheet else { return };
        let is_wanted = |job: &Job| wanted.contains(&job.digest);
        let states = sheet.rows.iter().map(|row| match row.judgement(pool) {
            Some(judgement) => json::Verdict::of(&judgement.verdict).name(),
            None if row.job.as_ref().is_some_and(is_wanted) => "running",
            None => "waiting",
        });
        let (document, pending) =
            (snapshot.document(file), sheet.jobs_of(None).filter(|job| is_wanted(job)).count());
        let states =
            (states.collect::<Vec<_>>(), pending, document.map(|document| document.version));
        if known.judged.0 == *revision && known.states == states {
            return;
        }
        let has_errors = known
            .checked
            .1
            .iter()
            .any(|(_, found)| found.severity == Some(lsp::DiagnosticSeverity::ERROR));
        let mut places: Vec<_> = sheet.rows.iter().map(|row| row.place).collect();
        let found =
            contained(file, || sheet.diagnostics(snapshot, file, pool, has_errors, &mut places));
        let judged =
            to_protocol::diagnostics(snapshot, &found.unwrap_or_else(|fault| vec![*fault]));
        let rows =
            document.map(|_| sheet.rows.iter().zip(places).zip(&states.0)).into_iter().flatten();
        let rows = rows.map(|((row, place), state)| {
            let range = if place.file == file {
                snapshot.range(file, place.range)
            } else {
                lsp::Range::default()
            };
            let (id, operation, kind) =
                (&row.obligation.id, row.obligation.operation.as_str(), row.obligation.kind.name());
            json!({
                "id": id,
                "operation": operation,
                "kind": kind,
                "goal": &*row.text,
                "range": range,
                "state": state,
                "isVacuous": row.judgement(pool).is_some_and(|judgement| judgement.is_vacuous),
            })
        });
        let rows: Value = rows.collect();
        self.has_new_lenses |= document.is_some() && known.states.0 != states.0;
        self.has_new_hints |= document.is_some() && known.judged.1 != judged;
        if let Some(advice) = pool
            .prover
            .options
            .solvers
            .advice()
            .filter(|_| states.0.contains(&"unknown") && !has_errors)
            && !std::mem::replace(&mut self.has_advised, true)
        {
            server.0.outbox.inform(format!("Balise: {advice}"));
        }
        (known.judged, known.states) = ((*revision, judged), states);
        if let Some(document) = document {
            self.publish(server, snapshot, Some(file));
            let state = json!({ "uri": document.uri, "version": document.version, "isSettled": pending == 0, "obligations": rows });
            server.0.outbox.notify::<ObligationsChanged>(state);
        }
    }

    /// Sends the diagnostics that the editor does not have, of one file or of all.
    fn publish(&mut self, server: &Server, snapshot: &Snapshot, only: Option<SourceFile>) {
        let is_wanted = |path: &Path| only.is_none_or(|only| only.path(&snapshot.db) == path);
        let mut current = BTreeMap::<&PathBuf, Vec<lsp::Diagnostic>>::new();
        let checks = checking::marks(server, snapshot);
        let of_files = self.files.iter().flat_map(|(path, file)| {
            let is_current = file.judged.0 == snapshot.session.revision
                || !snapshot.session.documents.contains_key(path);
            file.checked.1.iter().chain(file.judged.1.iter().filter(move |_| is_current))
        });
        let mut seen = FxHashSet::default();
        for (path, found) in of_files.chain(&checks).filter(|(path, _)| is_wanted(path)) {
            let lsp::Range { start, end } = found.range;
            if seen.insert((
                path,
                [start.line, start.character, end.line, end.character],
                &found.message,
            )) {
                let mut found = found.clone();
                let related = found.related_information.iter_mut().flatten();
                related.for_each(|related| snapshot.session.respell(&mut related.location));
                current.entry(path).or_default().push(found);
            }
        }
        let documents = &snapshot.session.documents;
        let paths = current.keys().copied().chain(documents.keys()).chain(self.published.keys());
        for path in paths.filter(|path| is_wanted(path)).cloned().collect::<BTreeSet<PathBuf>>() {
            let (document, old) = (documents.get(&path), self.published.remove(&path));
            // A file that has been closed keeps the spelling under which the editor has its
            // diagnostics.
            let kept = old.as_ref().filter(|_| document.is_none()).map(|old| old.uri.clone());
            let Some(uri) = kept.or_else(|| snapshot.uri(&path)) else { continue };
            let (diagnostics, version) =
                (current.remove(&path).unwrap_or_default(), document.map(|open| open.version));
            let new = lsp::PublishDiagnosticsParams { uri, diagnostics, version };
            if old.as_ref() != Some(&new) {
                server.0.outbox.notify::<PublishDiagnostics>(new.clone());
            }
            if document.is_some() || !new.diagnostics.is_empty() {
                self.published.insert(path, new);
            }
        }
    }

    fn refresh(&mut self, server: &Server, snapshot: &Snapshot, pending: usize) {
        let (outbox, abilities) = (&server.0.outbox, snapshot.session.abilities);
        if pending == 0 {
            (self.progress, self.backlog) = (None, 0);
        } else {
            self.backlog = self.backlog.max(pending);
            let progress =
                self.progress.get_or_insert_with(|| outbox.progress(abilities.progress, "Proving"));
            progress.report(self.backlog - pending, self.backlog);
        }
        if std::mem::take(&mut self.has_new_lenses) && abilities.lens_refresh {
            outbox.converse(|client| async move { client.code_lens_refresh().await });
        }
        if std::mem::take(&mut self.has_new_hints) && abilities.hint_refresh {
            outbox.converse(|client| async move { client.inlay_hint_refresh().await });
        }
    }
}
