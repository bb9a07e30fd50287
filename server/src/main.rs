//! The `balise` binary: the command line and the language server, two thin views of the same
//! queries.

mod cli;
mod disk;
mod lsp;
mod proof;
mod report;
mod trace;

use std::process::ExitCode;

use analysis::prover::STACK_SIZE;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let worker = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(cli::run);
    match worker.map(|worker| worker.join()) {
        Ok(Ok(code)) => code,
        // The panic has printed its own message.
        Ok(Err(_)) => ExitCode::from(cli::FAILURE),
        Err(error) => {
            eprintln!("balise: cannot start a thread: {error}");
            ExitCode::from(cli::FAILURE)
        }
    }
}
