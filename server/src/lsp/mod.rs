//! The language server.
//!
//! tower-lsp runs handlers concurrently, so each takes the `workspace` lock before its first
//! `await`: edits apply in order, and a request reads the text as it was when the request came.
//! `publisher` follows every change on a thread of its own and feeds the `pool`; `checking` and
//! `translation` work on detached copies.

mod capabilities;
mod checking;
mod commands;
mod features;
mod handlers;
mod markup;
mod options;
mod outbox;
mod pool;
mod proofs;
mod publisher;
mod sheet;
mod snapshot;
mod to_protocol;
mod translation;
mod transport;
mod views;
mod workspace;

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use analysis::obligations::proving::Prover;
use analysis::prover::{self, STACK_SIZE, Solvers};
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::Url;
use tower_lsp::{Client, LspService};

use self::options::Options;
use self::outbox::Outbox;
use self::pool::Pool;
use self::publisher::Event;
use self::snapshot::{Interruption, Snapshot, guarded};
use self::workspace::Workspace;
use crate::proof::disk_cache;
use crate::report::Status;

/// Serves on standard input and output until the client leaves.
pub fn serve() -> anyhow::Result<Status> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_SIZE)
        .max_blocking_threads(8)
        .build()?;
    let server = runtime.block_on(async {
        let (service, socket) = LspService::build(Server::start)
            .custom_method("balise/diagram", Server::diagram)
            .custom_method("window/workDoneProgress/cancel", Server::cancel_progress)
            .finish();
        let server = service.inner().clone();
        let (input, ended) = transport::input();
        let serving = tower_lsp::Server::new(input, tokio::io::stdout(), socket)
            .concurrency_level(64)
            .serve(service);
        // Once the input has ended, requests still running get a moment to answer.
        let grace = async {
            let _ = ended.await;
            server.stop();
            tokio::time::sleep(Duration::from_secs(1)).await;
        };
        tokio::select! { () = serving => {}, () = grace => {} }
        server
    });
    server.stop();
    views::remove_all();
    runtime.shutdown_background();
    Ok(if server.0.is_shut_down.load(Ordering::Relaxed) { Status::Success } else { Status::Fault })
}

#[derive(Clone)]
struct Server(Arc<Shared>);

struct Shared {
    outbox: Outbox,
    workspace: Mutex<Workspace>,
    pool: Mutex<Arc<Pool>>,
    events: Sender<Event>,
    checking: Mutex<checking::State>,
    translations: Mutex<translation::State>,
    is_shut_down: AtomicBool,
}

/// No state here is left half changed by a panic, so a poisoned lock is still good.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Server {
    fn start(client: Client) -> Server {
        let (events, received) = std::sync::mpsc::channel();
        let server = Server(Arc::new(Shared {
            outbox: Outbox::new(client),
            workspace: Mutex::default(),
            pool: Mutex::new(start_pool(&Options::default(), events.clone())),
            events,
            checking: Mutex::default(),
            translations: Mutex::default(),
            is_shut_down: AtomicBool::new(false),
        }));
        server.spawn(move |server| publisher::run(server, &received));
        server
    }

    fn snapshot(&self) -> Snapshot {
        lock(&self.0.workspace).snapshot()
    }

    fn uri(&self, path: &Path) -> Option<Url> {
        lock(&self.0.workspace).session().uri(path)
    }

    fn pool(&self) -> Arc<Pool> {
        lock(&self.0.pool).clone()
    }

    fn edit<T>(&self, change: impl FnOnce(&mut Workspace) -> T) -> Option<T> {
        let result = guarded(|| change(&mut lock(&self.0.workspace))).ok();
        self.tell(Event::Changed);
        result
    }

    fn tell(&self, event: Event) {
        // The publisher outlives every sender.
        let _ = self.0.events.send(event);
    }

    /// Answers a request from a snapshot, on a blocking thread.
    async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Snapshot) -> T + Send + 'static,
    ) -> Result<T> {
        let snapshot = self.snapshot();
        let outcome = tokio::task::spawn_blocking(move || guarded(move || work(&snapshot))).await;
        match outcome.map_err(|_| Error::internal_error())? {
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
    fn spawn(&self, work: impl FnOnce(&Server) + Send + 'static) {
        let server = self.clone();
        let started = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || {
            if let Err(Interruption::Panicked(text)) = guarded(|| work(&server)) {
                server.0.outbox.warn(format!("A fault in Balise: {text}"));
            }
        });
        if let Err(error) = started {
            self.0.outbox.warn(format!("Balise cannot start a thread: {error}"));
        }
    }

    fn configure(&self, given: &serde_json::Value) {
        let old = lock(&self.0.workspace).session().options.clone();
        let mut new = old.clone();
        for name in new.update(given) {
            self.0
                .outbox
                .warn(format!("Balise ignores the setting `{name}`, whose value is not valid."));
        }
        let proving = |o: &Options| {
            (o.timeout, o.jobs, o.solver, o.z3_path.clone(), o.cvc5_path.clone(), o.cache)
        };
        if proving(&old) != proving(&new) {
            std::mem::replace(&mut *lock(&self.0.pool), start_pool(&new, self.0.events.clone()))
                .close();
        }
        if old != new {
            self.edit(|workspace| workspace.session_mut().options = new);
            self.tell(Event::HintsChanged);
        }
    }

    /// Tries again the goals that a missing or failing solver left unknown, if a solver works now.
    fn retry_provisional(&self, options: &Options) {
        let (pool, options) = (self.pool(), options.clone());
        let goals = pool.provisional();
        if goals.is_empty() {
            return;
        }
        self.spawn(move |server| {
            let solvers = find_solvers(&options);
            if !solvers.is_any_working() {
                return;
            }
            let known = &pool.prover.options.solvers;
            if known.names() == solvers.names() && known.is_any_working() {
                goals.into_iter().for_each(|digest| pool.retry(digest));
            } else {
                // A solver has been installed or moved, unless a change of settings has replaced
                // the pool meanwhile.
                let mut current = lock(&server.0.pool);
                if Arc::ptr_eq(&current, &pool) {
                    std::mem::replace(&mut *current, start_pool(&options, server.0.events.clone()))
                        .close();
                }
            }
            server.tell(Event::Verdict);
        });
    }

    /// Stops what is running. It starts again at the next edit or request.
    fn cancel(&self) {
        self.tell(Event::Cancel);
        checking::cancel(self);
        translation::cancel(self);
    }

    fn stop(&self) {
        self.cancel();
        self.pool().close();
    }
}

fn find_solvers(options: &Options) -> Solvers {
    let [z3, cvc5] = [&options.z3_path, &options.cvc5_path]
        .map(|path| Some(path.as_path()).filter(|path| path.is_absolute()));
    Solvers::find(options.solver.into(), z3, cvc5)
}

fn start_pool(options: &Options, events: Sender<Event>) -> Arc<Pool> {
    let timeout = Duration::from_secs_f64(options.timeout);
    let cache = if options.cache { disk_cache() } else { None };
    let prover = Prover::new(prover::Options { timeout, solvers: find_solvers(options) }, cache);
    Pool::start(prover, options.threads(), move || drop(events.send(Event::Verdict)))
}
