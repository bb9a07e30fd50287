//! The `balise` binary. `cli` and `lsp` are two views of the same queries and know nothing of each
//! other; the other modules are what they share.

mod cli;
mod disk;
mod log;
mod lsp;
mod panic_hook;
mod proof;
mod report;
#[cfg(test)]
mod schemas;
mod trace;

use std::process::ExitCode;

use analysis::prover::STACK_SIZE;

use crate::cli::{Action, Arguments};
use crate::report::Status;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The exit status for wrong usage, an unreadable path or a panic. [`Status`] has the others.
const FAILURE: u8 = 2;

fn main() -> ExitCode {
    panic_hook::install();
    log::start();
    // The stack of the main thread is too small for deep trees and terms.
    let worker = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(run);
    match worker.map(|worker| worker.join()) {
        Ok(Ok(Ok(status))) => return ExitCode::from(status.code()),
        Ok(Ok(Err(error))) => eprintln!("balise: {error:#}"),
        Ok(Err(_panic)) => {} // The hook has reported it.
        Err(error) => eprintln!("balise: cannot start a thread: {error}"),
    }
    ExitCode::from(FAILURE)
}

fn run() -> anyhow::Result<Status> {
    let Arguments { action, flags, name } = Arguments::read();
    flags.start_threads()?;
    match action {
        Action::Command(command) => {
            tracing::info_span!("command", %name).in_scope(|| command.run(&flags))
        }
        Action::Lsp { client_process, .. } => lsp::serve(client_process),
        Action::Completions { shell } => cli::print_completions(shell),
    }
}
