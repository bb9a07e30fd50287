//! The state that the handlers and the background threads share, and the three ways to use it: an
//! edit, a read from a snapshot, and long work on a thread.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard};

use analysis::prover::STACK_SIZE;
use tower_lsp::Client;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tracing::Span;

use super::client_process::ClientProcesses;
use super::extensions::Settings;
use super::outbox::Outbox;
use super::pool::Pool;
use super::publisher::{self, Event};
use super::snapshot::{Interruption, Session, Snapshot, guarded};
use super::workspace::Workspace;
use super::{cycle, live_views, lock, model_checking, translation, versions};

/// A handle to the [`Shared`] state, cheap to clone.
#[derive(Clone)]
pub struct Server(Arc<Shared>);

pub struct Shared {
    pub outbox: Outbox,
    pub client_processes: ClientProcesses,
    /// Change it through [`Server::lock_workspace`] only.
    pub workspace: Mutex<Workspace>,
    /// The workspace's session after its last change. An edit holds the workspace's lock while it
    /// waits for all snapshots to be dropped, so a thread with a snapshot must not need that lock.
    session: Mutex<Arc<Session>>,
    pub model_checking: Mutex<model_checking::State>,
    pub cycle: Mutex<cycle::State>,
    pub trace_views: Mutex<super::trace_view::State>,
    pub translations: Mutex<translation::State>,
    pub versions: Mutex<versions::State>,
    pub live_views: Mutex<live_views::State>,
    /// It is replaced when the settings of the prover change.
    pool: Mutex<Arc<Pool>>,
    events: Sender<Event>,
    is_shut_down: AtomicBool,
}

/// The locked workspace. When it is released, [`Server::session`] gives its new session.
pub struct WorkspaceGuard<'a> {
    workspace: MutexGuard<'a, Workspace>,
    session: &'a Mutex<Arc<Session>>,
}

impl Server {
    pub fn start(client: Client) -> Server {
        let (events, received) = std::sync::mpsc::channel();
        let workspace = Workspace::default();
        let server = Server(Arc::new(Shared {
            outbox: Outbox::new(client),
            client_processes: ClientProcesses::default(),
            session: Mutex::new(workspace.session().clone()),
            workspace: Mutex::new(workspace),
            model_checking: Mutex::default(),
            cycle: Mutex::default(),
            trace_views: Mutex::default(),
            translations: Mutex::default(),
            versions: Mutex::default(),
            live_views: Mutex::default(),
            pool: Mutex::new(start_pool(&Settings::default(), events.clone())),
            events,
            is_shut_down: AtomicBool::new(false),
        }));
        server.spawn(move |server| publisher::run(server, &received));
        server
    }

    pub fn snapshot(&self) -> Snapshot {
        lock(&self.workspace).snapshot()
    }

    /// The open documents, the settings and the client's capabilities, as they are now.
    pub fn session(&self) -> Arc<Session> {
        lock(&self.session).clone()
    }

    pub fn lock_workspace(&self) -> WorkspaceGuard<'_> {
        WorkspaceGuard { workspace: lock(&self.workspace), session: &self.session }
    }

    pub fn pool(&self) -> Arc<Pool> {
        lock(&self.pool).clone()
    }

    /// Changes the workspace, and wakes the publisher. It gives `None` if the change panicked.
    pub fn edit<T>(&self, change: impl FnOnce(&mut Workspace) -> T) -> Option<T> {
        let result = guarded(|| change(&mut self.lock_workspace())).ok();
        self.tell_publisher(Event::Edited);
        result
    }

    /// Answers a request from a snapshot, on a blocking thread.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Snapshot) -> T + Send + 'static,
    ) -> Result<T> {
        let (snapshot, span) = (self.snapshot(), Span::current());
        let reading = move || span.in_scope(|| guarded(move || work(&snapshot)));
        match tokio::task::spawn_blocking(reading).await.map_err(|_| Error::internal_error())? {
            Ok(answer) => Ok(answer),
            Err(Interruption::Edited) => Err(Error::content_modified()),
            Err(Interruption::Panicked(text)) => Err(Error {
                code: ErrorCode::InternalError,
                message: format!("a fault in Balise: {text}").into(),
                data: None,
            }),
        }
    }

    /// Runs long work on a thread of its own.
    pub fn spawn(&self, work: impl FnOnce(&Server) + Send + 'static) {
        let (server, span) = (self.clone(), Span::current());
        let started = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || {
            if let Err(Interruption::Panicked(text)) = span.in_scope(|| guarded(|| work(&server))) {
                server.outbox.warn(format!("A fault in Balise: {text}"));
            }
        });
        if let Err(error) = started {
            self.outbox.warn(format!("Balise cannot start a thread: {error}"));
        }
    }

    pub fn tell_publisher(&self, event: Event) {
        // The publisher outlives every sender.
        let _ = self.events.send(event);
    }

    /// Takes the settings that the editor has sent.
    pub fn configure(&self, given: &serde_json::Value) {
        let old = self.session().settings.clone();
        let mut new = old.clone();
        for name in new.update(given) {
            let warning = format!("Balise ignores the setting `{name}`, whose value is not valid.");
            self.outbox.warn(warning);
        }
        if new == old {
            return;
        }
        if new.log != old.log {
            crate::log::set_level(new.log_level());
        }
        tracing::debug!(settings = ?new, "the settings have changed");
        if !new.has_same_prover(&old) {
            self.replace_pool(&mut lock(&self.pool), &new);
        }
        self.edit(|workspace| {
            let session = workspace.session_mut();
            session.is_cancelled &= new.prove_on == old.prove_on;
            session.settings = new;
        });
        self.tell_publisher(Event::SettingsChanged);
    }

    /// Tries again the goals that a missing or failing solver left unknown, if a solver works now.
    pub fn retry_provisional(&self, settings: &Settings) {
        let (pool, settings) = (self.pool(), settings.clone());
        let goals = pool.provisional();
        if goals.is_empty() {
            return;
        }
        self.spawn(move |server| {
            let (solvers, old_solvers) = (settings.find_solvers(), pool.solvers());
            if !solvers.is_any_working() {
                return;
            }
            if old_solvers.names() == solvers.names() && old_solvers.is_any_working() {
                for digest in goals {
                    pool.retry(digest);
                }
            } else {
                // A solver has been installed or moved, which takes a new pool. A change of
                // settings may have started one meanwhile.
                let mut current = lock(&server.pool);
                if Arc::ptr_eq(&current, &pool) {
                    server.replace_pool(&mut current, &settings);
                }
            }
            server.tell_publisher(Event::Verdict);
        });
    }

    /// Stops what is running. It starts again at the next edit or request.
    pub fn cancel(&self) {
        let revision = {
            let mut workspace = self.lock_workspace();
            let session = workspace.session_mut();
            session.is_cancelled = true;
            session.revision
        };
        self.pool().cancel(revision);
        model_checking::cancel(self);
        translation::cancel(self);
        versions::cancel(self);
        // This comes last, or the publisher could report work that is about to stop as running.
        self.tell_publisher(Event::Cancel);
    }

    /// Stops what is running, for good.
    pub fn stop(&self) {
        self.cancel();
        self.pool().close();
    }

    /// Stops at the client's request.
    pub fn shut_down(&self) {
        self.is_shut_down.store(true, Ordering::Relaxed);
        self.stop();
    }

    pub fn is_shut_down(&self) -> bool {
        self.is_shut_down.load(Ordering::Relaxed)
    }

    fn replace_pool(&self, pool: &mut Arc<Pool>, settings: &Settings) {
        std::mem::replace(pool, start_pool(settings, self.events.clone())).close();
    }
}

impl Deref for Server {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

fn start_pool(settings: &Settings, events: Sender<Event>) -> Arc<Pool> {
    Pool::start(settings.prover(), settings.threads(), move || drop(events.send(Event::Verdict)))
}

impl Deref for WorkspaceGuard<'_> {
    type Target = Workspace;

    fn deref(&self) -> &Workspace {
        &self.workspace
    }
}

impl DerefMut for WorkspaceGuard<'_> {
    fn deref_mut(&mut self) -> &mut Workspace {
        &mut self.workspace
    }
}

impl Drop for WorkspaceGuard<'_> {
    fn drop(&mut self) {
        *lock(self.session) = self.workspace.session().clone();
    }
}
