//! The thread that keeps the editor's diagnostics and verdicts current.
//!
//! After an edit it checks the open files, then hands their goals to the pool, and turns to the
//! other files only once the user pauses. An edit cancels whichever step is running, and the thread
//! starts again. `file` holds what is known of each file, `scheduler` chooses what to prove, and
//! `published` sends the diagnostics that have changed.

mod file;
mod published;
mod scheduler;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use analysis::{FileKind, SourceFile};
use rustc_hash::FxHashSet;

use self::file::FileState;
use self::published::Published;
pub use self::scheduler::ProofRequest;
use self::scheduler::Scheduler;
use super::extensions::ObligationsChanged;
use super::outbox::Progress;
use super::pool::Pool;
use super::snapshot::{Interruption, Snapshot, guarded};
use super::{Server, live_views, model_checking, translation, versions};

/// How long the user must pause before the files that are not open are looked at.
const PAUSE: Duration = Duration::from_millis(250);
/// Verdicts that come within this time of each other are published together.
const VERDICT_INTERVAL: Duration = Duration::from_millis(60);
/// In a workspace with more source files than this, only the open ones are proved unasked. The cost
/// of the rest in memory and time would fall on a user who did not ask for it.
pub const SMALL_WORKSPACE: usize = 64;

/// What wakes the publisher.
pub enum Event {
    /// A text, a file on disk or a setting has changed.
    Edited,
    /// The pool or the model checker has something new to show, or to start on.
    Verdict,
    SettingsChanged,
    /// A translation that version hints read has ended, or is out of date.
    Translated,
    /// The user has typed at this offset of a file.
    Cursor {
        path: PathBuf,
        offset: u32,
    },
    Prove(ProofRequest),
    Cancel,
}

/// Publishes until the process ends.
pub fn run(server: &Server, events: &Receiver<Event>) {
    let mut publisher = Publisher::default();
    let mut next_pass: Option<Instant> = None;
    let mut last_edit = Instant::now();
    loop {
        let first = match next_pass {
            Some(time) => events.recv_timeout(time.saturating_duration_since(Instant::now())).ok(),
            None => events.recv().ok(),
        };
        for event in first.into_iter().chain(events.try_iter()) {
            let mut wanted = Instant::now();
            match event {
                Event::Edited => last_edit = wanted,
                Event::Verdict => wanted += VERDICT_INTERVAL,
                _ => {}
            }
            next_pass = Some(next_pass.map_or(wanted, |time| time.min(wanted)));
            publisher.receive(server, event);
        }
        if next_pass.take_if(|time| *time <= Instant::now()).is_none() {
            continue;
        }
        let scope = if last_edit.elapsed() >= PAUSE { Scope::Workspace } else { Scope::OpenFiles };
        let outcome = guarded(|| publisher.pass(server, &server.snapshot(), scope));
        if scope == Scope::OpenFiles || matches!(outcome, Err(Interruption::Edited)) {
            // The whole workspace is still to do, once the user has paused.
            next_pass = Some((last_edit + PAUSE).max(Instant::now() + PAUSE / 2));
        }
    }
}

/// Which files a pass brings up to date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    OpenFiles,
    Workspace,
}

type FileStates = BTreeMap<PathBuf, FileState>;

#[derive(Default)]
struct Publisher {
    files: FileStates,
    scheduler: Scheduler,
    published: Published,
    /// The revision at which the solvers were last looked for, unless the user has asked for a
    /// proof since.
    solvers_sought_at: Option<u64>,
    progress: Option<Progress>,
    /// The most jobs that have been pending at once since the progress indicator began.
    most_pending: usize,
    are_lenses_stale: bool,
    are_hints_stale: bool,
    /// Whether the user has been told to install or mend a solver.
    has_advised: bool,
}

impl Publisher {
    fn receive(&mut self, server: &Server, event: Event) {
        match event {
            Event::Edited | Event::Verdict => {}
            Event::SettingsChanged => self.are_hints_stale = true,
            Event::Translated => self.are_hints_stale |= server.session().settings.version_hints,
            Event::Cursor { path, offset } => self.scheduler.move_cursor(path, offset),
            Event::Prove(request) => {
                self.scheduler.request(request);
                self.solvers_sought_at = None;
            }
            Event::Cancel => self.scheduler.cancel(),
        }
    }

    /// Checks, schedules proofs, and tells the editor what has changed.
    fn pass(&mut self, server: &Server, snapshot: &Snapshot, scope: Scope) {
        let (db, revision, pool) = (&snapshot.db, snapshot.session.revision, server.pool());
        let _span = tracing::debug_span!("publish", revision, ?scope).entered();
        let (open, closed) = (open_files(snapshot), closed_files(snapshot));
        let live: FxHashSet<&Path> = open.iter().chain(&closed).map(|file| file.path(db)).collect();
        self.files.retain(|path, _| live.contains(path.as_path()));

        for &file in &open {
            let state = self.state(snapshot, file);
            // If the file shows verdicts and checking has nothing new, publishing now would only
            // make those verdicts blink until they are renewed below.
            if state.check(snapshot, file) || !state.shows_verdicts() {
                self.published.update(server, snapshot, &self.files, Some(file));
            }
        }
        let sources = live.iter().filter(|path| FileKind::of(path).is_some()).count();
        let mut to_prove = open;
        if scope == Scope::Workspace {
            if self.solvers_sought_at.replace(revision) != Some(revision) {
                server.retry_provisional(&snapshot.session.settings);
            }
            for file in closed {
                self.state(snapshot, file).check(snapshot, file);
                if sources <= SMALL_WORKSPACE
                    || self.scheduler.is_requested(file.path(db), &self.files)
                {
                    to_prove.push(file);
                }
            }
        }

        for &file in &to_prove {
            self.state(snapshot, file).list_goals(snapshot, file);
        }
        let pending = self.scheduler.schedule(snapshot, &pool, &self.files, &to_prove, scope);
        for &file in &to_prove {
            self.show_verdicts(server, snapshot, &pool, file, &pending);
        }
        if scope == Scope::Workspace {
            for state in self.files.values_mut() {
                state.forget_stale_verdicts(revision);
            }
        }
        let policy = model_checking::Policy {
            mode: self.scheduler.mode(&snapshot.session),
            is_small_workspace: sources <= SMALL_WORKSPACE,
            has_user_paused: scope == Scope::Workspace,
        };
        self.are_lenses_stale |= model_checking::follow(server, snapshot, policy);
        self.published.update(server, snapshot, &self.files, None);
        self.report_progress(server, snapshot, pending.len());
        super::cycle::follow(server, snapshot);
        super::trace_view::follow(server, snapshot);
        self.refresh_lenses_and_hints(server, snapshot);
        versions::follow(server, snapshot, scope);
        let has_paused = scope == Scope::Workspace;
        live_views::follow(server, snapshot, &pool, |path| {
            has_paused || snapshot.session.documents.contains_key(path)
        });
        translation::mark_stale(server, snapshot);
        if has_paused && self.scheduler.mode(&snapshot.session) == model_checking::Mode::Automatic {
            translation::renew_open(server, snapshot);
        }
    }

    fn state(&mut self, snapshot: &Snapshot, file: SourceFile) -> &mut FileState {
        self.files.entry(file.path(&snapshot.db).to_owned()).or_default()
    }

    /// Takes a file's verdicts from the pool and, if it is open, tells the editor of them.
    fn show_verdicts(
        &mut self,
        server: &Server,
        snapshot: &Snapshot,
        pool: &Pool,
        file: SourceFile,
        pending: &FxHashSet<u128>,
    ) {
        let state = self.state(snapshot, file);
        let Some(update) = state.update_verdicts(snapshot, pool, file, pending) else { return };
        if state.needs_a_stronger_prover()
            && !self.has_advised
            && let Some(advice) = pool.solvers().advice()
        {
            self.has_advised = true;
            server.outbox.inform(format!("Balise: {advice}"));
        }
        let Some(document) = snapshot.document(file) else { return };
        self.are_lenses_stale |= update.have_states_changed;
        self.are_hints_stale |= update.have_diagnostics_changed;
        self.published.update(server, snapshot, &self.files, Some(file));
        server.outbox.notify_extension(&ObligationsChanged {
            uri: document.uri.clone(),
            version: document.version,
            is_settled: update.is_settled,
            obligations: update.obligations,
        });
    }

    fn report_progress(&mut self, server: &Server, snapshot: &Snapshot, pending: usize) {
        if pending == 0 {
            (self.progress, self.most_pending) = (None, 0);
            return;
        }
        self.most_pending = self.most_pending.max(pending);
        let begin = || server.outbox.progress(snapshot.session.client, "Proving");
        let progress = self.progress.get_or_insert_with(begin);
        progress.report(self.most_pending - pending, self.most_pending);
    }

    fn refresh_lenses_and_hints(&mut self, server: &Server, snapshot: &Snapshot) {
        let capabilities = snapshot.session.client;
        if std::mem::take(&mut self.are_lenses_stale) && capabilities.lens_refresh {
            server.outbox.request(|client| async move { client.code_lens_refresh().await });
        }
        if std::mem::take(&mut self.are_hints_stale) && capabilities.hint_refresh {
            server.outbox.request(|client| async move { client.inlay_hint_refresh().await });
        }
    }
}

/// The last edited first.
fn open_files(snapshot: &Snapshot) -> Vec<SourceFile> {
    let last_edit = |file| snapshot.document(file).map(|document| document.last_edit);
    let mut files: Vec<_> = snapshot.files().filter(|file| last_edit(*file).is_some()).collect();
    files.sort_by_key(|file| Reverse(last_edit(*file)));
    files
}

/// The files of the workspace's folders that are not open.
fn closed_files(snapshot: &Snapshot) -> Vec<SourceFile> {
    let is_inside = |file: SourceFile| snapshot.session.is_in_a_folder(file.path(&snapshot.db));
    snapshot.files().filter(|&file| snapshot.document(file).is_none() && is_inside(file)).collect()
}
