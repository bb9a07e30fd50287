//! Model checking for the editor: one model at a time, on a detached copy of the workspace.
//!
//! The model is that of the file which the user last asked for, or else of the HLL file last
//! edited. Its result is shown only while every text and setting is as it was, and is computed
//! again after a change.

use std::path::{Path, PathBuf};

use analysis::prover::{Stop, checker};
use analysis::{Db, Diagnostic, FileKind, SourceFile, ide, verify};

use super::cycle::{self, Counterexample};
use super::extensions::{Target, Verified};
use super::publisher::Event;
use super::snapshot::{Session, Snapshot};
use super::to_protocol::{self, FileDiagnostic};
use super::views::{self, ViewKind};
use super::{Server, lock};
use crate::report::{self, Finding, Report};

/// Whether work starts by itself after an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Automatic,
    OnRequest,
}

#[derive(Default)]
pub struct State {
    /// The file whose model the user last asked for.
    requested_file: Option<PathBuf>,
    /// Whether the next run answers that request, so that its result is announced.
    is_requested: bool,
    /// Whether a run may start at the next pause, even in [`Mode::OnRequest`].
    may_start: bool,
    run: Option<Run>,
}

struct Run {
    input: Input,
    stop: Stop,
    /// `None` while it is running, or if it was cancelled.
    outcome: Option<Outcome>,
}

/// What a run depends on.
#[derive(Clone, PartialEq, Eq)]
struct Input {
    path: PathBuf,
    /// A digest of all texts and of the settings that matter.
    fingerprint: u128,
}

struct Outcome {
    diagnostics: Vec<FileDiagnostic>,
    /// The report, as the command line prints it.
    text: String,
    counterexamples: Vec<Counterexample>,
}

/// Checks the model of this file at the next pause, and announces the result.
pub fn request(server: &Server, path: PathBuf) {
    cancel(server);
    *lock(&server.model_checking) =
        State { requested_file: Some(path), is_requested: true, may_start: true, run: None };
    server.tell_publisher(Event::Verdict);
}

/// Lets one run start, as on saving.
pub fn allow(server: &Server) {
    lock(&server.model_checking).may_start = true;
}

pub fn cancel(server: &Server) {
    let mut state = lock(&server.model_checking);
    (state.may_start, state.is_requested) = (false, false);
    if let Some(run) = &state.run {
        run.stop.cancel();
    }
}

/// Starts a run if the last one is out of date. The publisher calls this when the user pauses.
pub fn follow(server: &Server, snapshot: &Snapshot, mode: Mode) {
    let mut state = lock(&server.model_checking);
    let input = (state.wanted_file(&snapshot.session))
        .map(|path| Input { path: path.to_owned(), fingerprint: fingerprint(snapshot) });
    let may_start = std::mem::take(&mut state.may_start) || mode == Mode::Automatic;
    if state.run.as_ref().map(|run| &run.input) == input.as_ref() {
        return;
    }
    if let Some(run) = state.run.take() {
        run.stop.cancel();
    }
    if may_start && let Some(input) = input {
        let job = Job {
            is_requested: std::mem::take(&mut state.is_requested),
            copy: snapshot.detached(),
            path: input.path.clone(),
            stop: Stop::default(),
        };
        state.run = Some(Run { input, stop: job.stop.clone(), outcome: None });
        server.spawn(move |server| job.run(server));
    }
}

/// The diagnostics of the last run, if it was of the present text.
pub fn diagnostics(server: &Server, snapshot: &Snapshot) -> Vec<FileDiagnostic> {
    let state = lock(&server.model_checking);
    state.outcome(snapshot).map(|outcome| outcome.diagnostics.clone()).unwrap_or_default()
}

/// The report of the last run, if it was of the present text.
pub fn text(server: &Server) -> Option<String> {
    let (snapshot, state) = (server.snapshot(), lock(&server.model_checking));
    Some(state.outcome(&snapshot)?.text.clone())
}

/// The runs of B code that the last check found, if it was of the present text.
pub fn counterexamples(server: &Server, snapshot: &Snapshot, _: &Target) -> Vec<Counterexample> {
    let state = lock(&server.model_checking);
    state.outcome(snapshot).map(|outcome| outcome.counterexamples.clone()).unwrap_or_default()
}

impl State {
    /// A requested file that is not open is checked once, and not followed after that.
    fn wanted_file<'a>(&'a self, session: &'a Session) -> Option<&'a Path> {
        if let Some(path) = &self.requested_file
            && (self.may_start || session.documents.contains_key(path))
        {
            return Some(path);
        }
        let is_model = |path| FileKind::of(path) == Some(FileKind::Hll) && !views::is_view(path);
        let models = session.documents.iter().filter(|(path, _)| is_model(path));
        models.max_by_key(|(_, document)| document.last_edit).map(|(path, _)| path.as_path())
    }

    fn outcome(&self, snapshot: &Snapshot) -> Option<&Outcome> {
        let run = self.run.as_ref().filter(|run| run.input.fingerprint == fingerprint(snapshot))?;
        run.outcome.as_ref()
    }
}

fn fingerprint(snapshot: &Snapshot) -> u128 {
    let (db, settings) = (&snapshot.db, &snapshot.session.settings);
    let texts: Vec<_> =
        snapshot.files().map(|file| (file.path(db), analysis::text_digest(db, file))).collect();
    analysis::prover::digest(&(texts, settings.timeout.to_bits(), settings.solver as u8))
}

/// One run, as its thread sees it.
struct Job {
    copy: Snapshot,
    path: PathBuf,
    stop: Stop,
    is_requested: bool,
}

impl Job {
    fn run(&self, server: &Server) {
        let (db, session) = (&self.copy.db, &self.copy.session);
        let _progress = server.outbox.progress(session.client, "Model checking");
        let Some(file) = analysis::file_at(db, &self.path) else { return };
        let options = checker::Options {
            timeout: session.settings.property_timeout(),
            threads: session.settings.threads(),
            solvers: server.pool().solvers().clone(),
            stop: self.stop.clone(),
            ..Default::default()
        };
        let verification = verify::verify_file(db, file, &options, crate::disk::relative);
        let report = report::verification::report(db, &verification);
        let outcome = Outcome {
            diagnostics: to_protocol::diagnostics(&self.copy, &to_mark(db, file, &report)),
            text: report.text(db),
            counterexamples: cycle::counterexamples(db, &verification),
        };
        let mut state = lock(&server.model_checking);
        let Some(run) = state.run.as_mut().filter(|_| !self.stop.is_cancelled()) else { return };
        let text = run.outcome.insert(outcome).text.clone();
        drop(state);
        server.tell_publisher(Event::Verdict);
        self.announce(server, report, &text);
    }

    fn announce(&self, server: &Server, report: Report, text: &str) {
        server.outbox.notify_extension(&Verified {
            uri: server.session().uri(&self.path),
            is_requested: self.is_requested,
            properties: report.members.properties.unwrap_or_default(),
            assumptions: report.members.assumptions.unwrap_or_default(),
        });
        if !self.is_requested {
            return;
        }
        // The last line of a summary gives the totals.
        server.outbox.inform(report.summary.lines().last().unwrap_or_default().to_owned());
        if !report.findings.is_empty()
            && !self.copy.session.settings.shows_traces
            && let Ok(view) = views::write(&self.path, ViewKind::Trace, text)
        {
            views::show(server, &view, None);
        }
    }
}

/// What the editor marks of a report: each finding with its trace, then the other diagnostics.
fn to_mark(db: &Db, file: SourceFile, report: &Report) -> Vec<Diagnostic> {
    let with_trace = |Finding { diagnostic, details }: &Finding| Diagnostic {
        message: format!("{}\n{details}", diagnostic.message).trim_end().to_owned(),
        ..diagnostic.clone()
    };
    let mut found: Vec<Diagnostic> = report.findings.iter().map(with_trace).collect();
    if let Some(root) = verify::model_files(db, file).root {
        found.extend(ide::proofs::failures_at_root(db, root, &found));
    }
    found.extend_from_slice(&report.diagnostics);
    found
}
