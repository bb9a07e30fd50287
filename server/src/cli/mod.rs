//! The command line: its commands, a module each, and the flags that they share.

mod astd;
mod check;
mod decompose;
mod diagram;
mod equiv;
mod flags;
mod fmt;
mod model;
mod obligations;
mod prove;
mod report;
mod simulate;
mod translate;
mod verify;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
pub use flags::Flags;

use crate::report::Status;

/// Checks, proves, translates and model-checks B and HLL.
#[derive(Parser)]
#[command(name = "balise", version, after_help = EXIT_STATUS)]
pub struct Arguments {
    #[command(subcommand)]
    pub action: Action,
    #[command(flatten)]
    pub flags: Flags,
    /// The name of the subcommand.
    #[arg(skip)]
    pub name: String,
}

const EXIT_STATUS: &str = "Exit status: 0 all is well; 1 an error, a refuted obligation or a \
    falsified property; 2 wrong usage or an unreadable path; 3 something is unknown or \
    indeterminate.";

#[derive(Subcommand)]
pub enum Action {
    #[command(flatten)]
    Command(Box<Command>),
    /// Serve the Language Server Protocol on standard input and output
    Lsp {
        /// Accepted for editors that pass it
        #[arg(long, hide = true)]
        stdio: bool,
        /// Exit when the process with this id has ended
        #[arg(long = "clientProcessId", value_name = "ID")]
        client_process: Option<u32>,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
pub enum Command {
    /// Check syntax, types, visibility, B0 and architecture
    Check(check::Arguments),
    /// List proof obligations
    Obligations(obligations::Arguments),
    /// Check, then prove every obligation
    Prove(prove::Arguments),
    /// Print the HLL of a B project
    Translate(translate::Arguments),
    /// Draw a theory, an ASTD, or the links between components, in Mermaid or DOT
    Diagram(diagram::Arguments),
    /// Print the B machine of an ASTD, or compare two ASTDs
    #[command(subcommand)]
    Astd(astd::Command),
    /// Split an Event-B machine into sub-machines
    Decompose(decompose::Arguments),
    /// Format B and HLL files in place
    Fmt(fmt::Arguments),
    /// Model-check HLL, or a B project through its translation
    Verify(verify::Arguments),
    /// Compare an implementation with an HLL design, or with another implementation
    Equiv(equiv::Arguments),
    /// Run a model on given or drawn inputs
    Simulate(simulate::Arguments),
    /// Check, prove and model-check, and write one HTML page for an assessor
    Report(report::Arguments),
}

impl Arguments {
    /// Reads the arguments of this process. It exits on wrong usage, `--help` and `--version`.
    pub fn read() -> Arguments {
        let matches = Arguments::command().get_matches();
        let name = matches.subcommand_name().unwrap_or_default().to_owned();
        let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        Arguments { name, ..arguments }
    }
}

impl Command {
    /// An `Err` is wrong usage or an unreadable path.
    pub fn run(&self, flags: &Flags) -> anyhow::Result<Status> {
        match self {
            Command::Check(arguments) => check::run(arguments, flags),
            Command::Obligations(arguments) => obligations::run(arguments, flags),
            Command::Prove(arguments) => prove::run(arguments, flags),
            Command::Translate(arguments) => translate::run(arguments, flags),
            Command::Diagram(arguments) => diagram::run(arguments, flags),
            Command::Astd(command) => astd::run(command, flags),
            Command::Decompose(arguments) => decompose::run(arguments, flags),
            Command::Fmt(arguments) => fmt::run(arguments, flags),
            Command::Verify(arguments) => verify::run(arguments, flags),
            Command::Equiv(arguments) => equiv::run(arguments, flags),
            Command::Simulate(arguments) => simulate::run(arguments, flags),
            Command::Report(arguments) => report::run(arguments, flags),
        }
    }
}

pub fn print_completions(shell: clap_complete::Shell) -> anyhow::Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "balise", &mut script);
    crate::report::print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Success)
}
