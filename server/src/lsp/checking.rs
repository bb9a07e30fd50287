//! Model checking for the editor: one model at a time, on a detached copy of the workspace.
//!
//! The model is that of the file which the user last asked for, or else of the HLL file last
//! edited. Its result is shown only while every text and setting is as it was, and is computed
//! again after a change.

use std::path::PathBuf;
use std::time::Duration;

use analysis::prover::{Stop, checker};
use analysis::{Diagnostic, FileKind, SourceFile};
use serde_json::json;
use tower_lsp::lsp_types as lsp;

use super::options::ProveOn;
use super::outbox::Verified;
use super::publisher::Event;
use super::snapshot::Snapshot;
use super::{Server, lock, to_protocol, views};
use analysis::verify::{Verification, model_files, verify_file};

#[derive(Default)]
pub struct State {
    asked: Option<PathBuf>,
    /// Whether the next run is to be shown, and whether one may start although `proveOn` is not
    /// `change`.
    is_announced: bool,
    is_allowed: bool,
    run: Option<Run>,
}

struct Run {
    path: PathBuf,
    /// Of the texts and settings.
    fingerprint: u128,
    stop: Stop,
    result: Option<Outcome>,
}

struct Outcome {
    marks: Vec<(PathBuf, lsp::Diagnostic)>,
    text: String,
}

/// A property gets this many times the time of a goal.
const TIME_FACTOR: f64 = 4.0;

pub fn request(server: &Server, path: PathBuf) {
    cancel(server);
    *lock(&server.0.checking) =
        State { asked: Some(path), is_announced: true, is_allowed: true, run: None };
    server.tell(Event::Verdict);
}

/// Lets the next change be followed, as on saving.
pub fn allow(server: &Server) {
    lock(&server.0.checking).is_allowed = true;
}

pub fn cancel(server: &Server) {
    let mut state = lock(&server.0.checking);
    (state.is_allowed, state.is_announced) = (false, false);
    state.run.iter().for_each(|run| run.stop.cancel());
}

/// Starts a run if the last one is out of date. The publisher calls this when the user pauses.
pub fn follow(server: &Server, snapshot: &Snapshot, is_cancelled: bool) {
    let (mut state, documents) = (lock(&server.0.checking), &snapshot.session.documents);
    let is_model =
        |path: &&PathBuf| FileKind::of(path) == Some(FileKind::Hll) && !views::is_view(path);
    let edited = documents.keys().filter(is_model).max_by_key(|path| documents[*path].touched);
    let asked =
        state.asked.as_ref().filter(|path| state.is_allowed || documents.contains_key(*path));
    let wanted = asked.or(edited).map(|path| (path.clone(), fingerprint(snapshot)));
    let is_automatic = snapshot.session.options.prove_on == ProveOn::Change && !is_cancelled;
    let may_start = std::mem::take(&mut state.is_allowed) || is_automatic;
    if state.run.as_ref().map(|run| (run.path.clone(), run.fingerprint)) == wanted {
        return;
    }
    state.run.take().iter().for_each(|run| run.stop.cancel());
    let Some((path, fingerprint)) = wanted.filter(|_| may_start) else { return };
    let (stop, is_announced, copy) =
        (Stop::default(), std::mem::take(&mut state.is_announced), snapshot.detached());
    state.run = Some(Run { path: path.clone(), fingerprint, stop: stop.clone(), result: None });
    server.spawn(move |server| {
        let _progress = server.0.outbox.progress(copy.session.abilities.progress, "Model checking");
        let Some(file) = analysis::file_at(&copy.db, &path) else { return };
        let verification = verify(server, &copy, file, &stop);
        finish(server, &copy, file, &verification, &stop, is_announced);
    });
}

/// The marks of the last run, if it was of the present text.
pub fn marks(server: &Server, snapshot: &Snapshot) -> Vec<(PathBuf, lsp::Diagnostic)> {
    let state = lock(&server.0.checking);
    let Some(run) = &state.run else { return Vec::new() };
    if run.fingerprint != fingerprint(snapshot) {
        return Vec::new();
    }
    run.result.as_ref().map(|result| result.marks.clone()).unwrap_or_default()
}

/// The last result, as the command line prints it.
pub fn text(server: &Server) -> Option<String> {
    let (snapshot, state) = (server.snapshot(), lock(&server.0.checking));
    let run = state.run.as_ref().filter(|run| run.fingerprint == fingerprint(&snapshot))?;
    Some(run.result.as_ref()?.text.clone())
}

fn fingerprint(snapshot: &Snapshot) -> u128 {
    let (db, workspace, options) =
        (&snapshot.db, analysis::Workspace::get(&snapshot.db), &snapshot.session.options);
    let files = workspace.files(db).iter().filter(|file| !views::is_view(file.path(db)));
    let texts: Vec<_> =
        files.map(|file| (file.path(db), analysis::text_digest(db, *file))).collect();
    analysis::prover::digest(&(texts, options.timeout.to_bits(), options.solver as u8))
}

fn verify(server: &Server, copy: &Snapshot, file: SourceFile, stop: &Stop) -> Verification {
    let (settings, solvers) = (&copy.session.options, server.pool().prover.options.solvers.clone());
    let timeout = Duration::from_secs_f64(settings.timeout * TIME_FACTOR);
    let options = checker::Options {
        timeout,
        threads: settings.threads(),
        solvers,
        stop: stop.clone(),
        ..Default::default()
    };
    verify_file(&copy.db, file, &options, crate::disk::relative)
}

fn finish(
    server: &Server,
    copy: &Snapshot,
    file: SourceFile,
    verification: &Verification,
    stop: &Stop,
    is_announced: bool,
) {
    let (db, mut report) = (&copy.db, crate::report::verification::report(&copy.db, verification));
    let with_trace = |found: &crate::report::Finding| {
        let mut diagnostic = found.diagnostic.clone();
        diagnostic.message =
            format!("{}\n{}", diagnostic.message, found.details).trim_end().to_owned();
        diagnostic
    };
    let mut marks: Vec<Diagnostic> = report.findings.iter().map(with_trace).collect();
    // A requirement is about the code, so the root's header shows that it fails, too.
    if let Some(root) =
        model_files(db, file).0.and_then(|root| analysis::b::check::component(db, root))
    {
        let place = analysis::project::locate(db, root.span);
        let failed = marks.iter().filter(|mark| {
            mark.is_error() && FileKind::of(mark.place.file.path(db)) == Some(FileKind::Hll)
        });
        let echoes: Vec<_> = failed
            .map(|mark| {
                Diagnostic { place, ..mark.clone() }.with_related(mark.place, "the requirement")
            })
            .collect();
        marks.extend(echoes);
    }
    marks.extend(report.diagnostics.iter().cloned());
    let (marks, text) = (to_protocol::diagnostics(copy, &marks), report.text(db));
    {
        let mut state = lock(&server.0.checking);
        let Some(run) = state.run.as_mut().filter(|_| !stop.is_cancelled()) else { return };
        run.result = Some(Outcome { marks, text: text.clone() });
    }
    server.tell(Event::Verdict);

    let mut member = |name: &str| report.fields.remove(name).unwrap_or_else(|| json!([]));
    let (properties, assumptions, uri) =
        (member("properties"), member("assumptions"), server.uri(file.path(db)));
    server.0.outbox.notify::<Verified>(
        json!({ "uri": uri, "isRequested": is_announced, "properties": properties, "assumptions": assumptions }),
    );
    if is_announced {
        let last = report
            .summary
            .lines()
            .find(|line| line.starts_with("Checked "))
            .or(report.summary.lines().next());
        server.0.outbox.inform(last.unwrap_or_default().to_owned());
        if !report.findings.is_empty() && !copy.session.options.shows_traces {
            views::write(file.path(db), "trace.txt", &text)
                .iter()
                .for_each(|view| drop(views::show(server, view, None)));
        }
    }
}
