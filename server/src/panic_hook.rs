//! Tells the user of a panic, and what to put in a bug report.
//!
//! The hook only prints. The panic then unwinds to whatever contains it: one request, one file or
//! one goal. salsa cancels a query by unwinding too, but that runs no hook.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::io::Write;
use std::panic::PanicHookInfo;
use std::sync::Once;

use crate::log::{command_line, version_and_platform};

pub fn install() {
    // The language server outlives a panic, and may meet it again at each keystroke.
    let advised = Once::new();
    std::panic::set_hook(Box::new(move |panic| {
        let mut text = description(panic);
        advised.call_once(|| text += &advice());
        // `eprint!` would panic in its turn if standard error were closed.
        let _ = std::io::stderr().write_all(text.as_bytes());
    }));
}

fn description(panic: &PanicHookInfo<'_>) -> String {
    let place = panic.location().map_or("an unknown place".to_owned(), ToString::to_string);
    let message = panic.payload_as_str().unwrap_or("no message");
    let text = format!("balise: panicked at {place}: {message}\n");
    let backtrace = Backtrace::capture();
    match backtrace.status() {
        BacktraceStatus::Captured => format!("{text}backtrace:\n{backtrace}"),
        _ => text,
    }
}

fn advice() -> String {
    let (version, command) = (version_and_platform(), command_line());
    format!(
        "This is a fault in Balise. Please report it, with:
  - the message above, which has the place of the panic;
  - the version and the platform: {version};
  - the command: {command};
  - the log and the backtrace that BALISE_LOG=debug and RUST_BACKTRACE=1 give when you run it again
    (in an editor, set `balise.log` to \"debug\" and open Balise's log);
  - the smallest model that shows the fault, if you may share it.
"
    )
}
