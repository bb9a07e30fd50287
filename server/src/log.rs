//! The log. It always goes to standard error, since standard output carries reports and the
//! protocol. It is off unless `BALISE_LOG`, or the editor's setting `log`, turns it on.
//!
//! The level `info` has a span for each command, request, goal and model check, and `debug` adds
//! what happens inside those.

use std::sync::OnceLock;

use anyhow::{bail, ensure};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{EnvFilter, Registry, fmt, reload};

/// Holds directives for [`EnvFilter`], such as `debug` or `info,balise_prover=debug`.
const VARIABLE: &str = "BALISE_LOG";

/// The crates that a directive may name without giving a level. The filter would take any other
/// word for a crate too, so a misspelt level would silently log nothing.
const CRATES: &[&str] = &["balise", "salsa", "tower_lsp"];

/// salsa logs each query that it runs, which would bury all else. A directive that names `salsa`
/// replaces this one.
const QUIET_SALSA: &str = "salsa=error";

struct Log {
    /// Those of [`VARIABLE`], or none if its value is bad.
    directives: String,
    filter: reload::Handle<EnvFilter, Registry>,
}

static LOG: OnceLock<Log> = OnceLock::new();

/// Starts the log as the environment asks. A bad value gives a warning and leaves the log off.
pub fn start() {
    let mut directives = std::env::var_os(VARIABLE).unwrap_or_default().display().to_string();
    let filter = parse(&directives).unwrap_or_else(|error| {
        eprintln!("balise: {VARIABLE} is ignored: {error}. Try `{VARIABLE}=debug`.");
        directives.clear();
        EnvFilter::default()
    });
    let (filter, handle) = reload::Layer::new(filter);
    let output = fmt::layer()
        .with_writer(std::io::stderr)
        .with_timer(fmt::time::uptime())
        .with_span_events(FmtSpan::NEW | FmtSpan::CLOSE);
    if tracing::subscriber::set_global_default(Registry::default().with(filter).with(output))
        .is_ok()
    {
        LOG.get_or_init(|| Log { directives, filter: handle });
        log_version();
    }
}

/// Logs at this level from now on. `None` goes back to what the environment asked for.
pub fn set_level(level: Option<tracing::Level>) {
    let Some(log) = LOG.get() else { return };
    if let Ok(filter) = parse(level.map_or(&log.directives, |level| level.as_str()))
        && log.filter.reload(filter).is_ok()
    {
        log_version();
    }
}

/// Such as "balise 0.1.0 on linux x86_64".
pub fn version_and_platform() -> String {
    use std::env::consts::{ARCH, OS};
    format!("balise {} on {OS} {ARCH}", env!("CARGO_PKG_VERSION"))
}

/// The command line of this process, with each argument in quotes.
pub fn command_line() -> String {
    let words: Vec<String> = std::env::args_os().map(|word| format!("{word:?}")).collect();
    words.join(" ")
}

fn log_version() {
    tracing::info!("{}, run as {}", version_and_platform(), command_line());
}

fn parse(directives: &str) -> anyhow::Result<EnvFilter> {
    if directives.is_empty() {
        return Ok(EnvFilter::default());
    }
    for word in directives.split(',').filter(|directive| !directive.contains(['=', '[', ']'])) {
        let is_crate = CRATES.iter().any(|name| word.starts_with(name));
        ensure!(is_crate || word.parse::<LevelFilter>().is_ok(), "{word:?} is not a level");
    }
    match EnvFilter::builder().parse(format!("{QUIET_SALSA},{directives}")) {
        Ok(filter) => Ok(filter),
        Err(error) => bail!("{directives:?} is not a filter ({error})"),
    }
}
