//! The language server.
//!
//! A message goes from `transport` to `handlers`. tower-lsp runs handlers concurrently, so each
//! takes the lock of the `workspace` before its first `await`: edits apply in order, and a request
//! reads a `snapshot` of the text as it was when the request came. `features`, `proofs` and
//! `commands` answer requests.
//!
//! Slow work has threads of its own. The `publisher` follows every change and tells the `pool` what
//! to prove; `model_checking`, `translation` and `versions` work on detached copies of the
//! workspace. They all write to the editor through the `outbox`. `extensions` has what Balise adds
//! to the protocol.

mod actions;
mod capabilities;
mod client_process;
mod commands;
mod cycle;
pub mod extensions;
mod features;
mod file_goals;
mod handlers;
mod live_views;
mod markup;
mod model_checking;
mod model_status;
mod outbox;
mod pool;
mod proofs;
mod publisher;
mod server;
mod settings;
mod snapshot;
mod spans;
mod to_protocol;
mod trace_view;
mod translation;
mod transport;
mod unsaved;
mod versions;
mod views;
mod workspace;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use analysis::prover::STACK_SIZE;
use tower_lsp::LspService;
use tower_lsp::lsp_types::notification::{Notification, WorkDoneProgressCancel};

use self::server::Server;
use crate::report::Status;

/// How many requests may read their snapshots at once.
const READER_THREADS: usize = 8;
/// How many messages may be in progress at once. It is well above [`READER_THREADS`], so that edits
/// and cancellations get past the requests that wait for a thread.
const CONCURRENT_MESSAGES: usize = 64;
/// Once the input has ended, the requests that are still running get this long to answer.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

/// Serves on standard input and output until the client leaves, or its process ends.
pub fn serve(client_process: Option<u32>) -> anyhow::Result<Status> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_SIZE)
        .max_blocking_threads(READER_THREADS)
        .build()?;
    let server = runtime.block_on(answer_messages(client_process));
    server.stop();
    views::remove_all();
    runtime.shutdown_background();
    // The protocol asks for the exit status 1 from a server that was not shut down first.
    Ok(if server.is_shut_down() { Status::Success } else { Status::Fault })
}

async fn answer_messages(client_process: Option<u32>) -> Server {
    let (service, socket) = LspService::build(Server::start)
        .custom_method(extensions::Diagram::METHOD, Server::diagram)
        .custom_method(WorkDoneProgressCancel::METHOD, Server::cancel_progress)
        .finish();
    let server = service.inner().clone();
    server.client_processes.watch(client_process);
    let (input, ended) = transport::input();
    let serving = tower_lsp::Server::new(input, tokio::io::stdout(), socket)
        .concurrency_level(CONCURRENT_MESSAGES)
        .serve(spans::WithSpans(service));
    let grace = async {
        let _ = ended.await;
        server.stop();
        tokio::time::sleep(GRACE_PERIOD).await;
    };
    tokio::select! {
        () = serving => {},
        () = grace => {},
        () = server.client_processes.ended() => {},
    }
    server
}

/// No state here is left half changed by a panic, so a poisoned lock is still good.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
