//! A solver as a child process that answers one script after another.
//!
//! On Unix the solver runs in the process group of a guard, a shell that waits on a pipe from
//! Balise and kills the whole group when the pipe closes. The kernel closes it however Balise ends,
//! so nothing outlives Balise, not even the children of a wrapper script.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::{Duration, Instant};

use tracing::{Span, debug, debug_span};

use crate::Stop;

/// The most memory that one solver may take.
pub const MEMORY_MEGABYTES: u64 = 2048;

#[derive(Debug)]
pub struct Process {
    solver: Child,
    guard: Option<Child>,
    scripts: Sender<String>,
    lines: Receiver<String>,
    started: Instant,
    /// Open for as long as the process lives. It serves many goals, so it has no parent.
    span: Span,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    Stopped,
    /// How it ended.
    Ended(String),
    Flooded,
}

/// Echoed after each script, so that an answer is never taken for that of another script.
const END: &str = "balise-end";
/// The most bytes that a solver may print for one script.
const MOST_OUTPUT: usize = 4 << 20;
/// A longer line is read in pieces.
const LONGEST_LINE: u64 = 1 << 16;
/// How many lines may wait to be read, before the solver blocks.
const MOST_WAITING_LINES: usize = 1024;
/// How often an exchange looks whether it was stopped.
const POLL: Duration = Duration::from_millis(10);

impl Process {
    pub fn start(program: &Path, arguments: &[String]) -> io::Result<Process> {
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut guard = confine(&mut command)?;
        let mut solver = command.spawn().inspect_err(|_| end_group(&mut guard))?;
        let (program, pid) = (program.display(), solver.id());
        let span = debug_span!(parent: None, "solver_process", %program, pid);
        debug!(%program, pid, "started a solver process");
        let (input, output) = (solver.stdin.take(), solver.stdout.take());
        let (scripts, pending) = channel();
        let (sender, lines) = sync_channel(MOST_WAITING_LINES);
        let process = Process { solver, guard, scripts, lines, started: Instant::now(), span };
        let (Some(input), Some(output)) = (input, output) else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        // Either pipe can block for ever, so each has a thread, which ends with the solver.
        let (writing, reading) = (process.span.clone(), process.span.clone());
        std::thread::Builder::new()
            .spawn(move || writing.in_scope(|| write_scripts(&pending, input)))?;
        std::thread::Builder::new()
            .spawn(move || reading.in_scope(|| read_lines(output, &sender)))?;
        Ok(process)
    }

    /// The lines printed for these commands. After a failure the process is of no more use.
    pub fn exchange(&mut self, commands: &str, stop: &Stop) -> Result<Vec<String>, Failure> {
        // If the writer has gone, so has the solver, which the reader reports.
        _ = self.scripts.send(format!("{commands}\n(echo \"{END}\")\n"));
        let (mut lines, mut length) = (Vec::new(), 0);
        while !stop.is_stopped() {
            match self.lines.recv_timeout(POLL) {
                Ok(line) if line.trim_matches('"') == END => return Ok(lines),
                Ok(_) if length > MOST_OUTPUT => return Err(Failure::Flooded),
                Ok(line) => {
                    length += line.len() + 32;
                    lines.push(line);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => match self.solver.try_wait() {
                    Ok(None) => std::thread::sleep(Duration::from_millis(2)),
                    Ok(Some(status)) => {
                        let error = lines.iter().find(|line| line.starts_with("(error"));
                        return Err(Failure::Ended(
                            error.cloned().unwrap_or_else(|| status.to_string()),
                        ));
                    }
                    Err(error) => return Err(Failure::Ended(error.to_string())),
                },
            }
        }
        Err(Failure::Stopped)
    }

    pub fn is_running(&mut self) -> bool {
        matches!(self.solver.try_wait(), Ok(None))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        end_group(&mut self.guard);
        _ = self.solver.kill();
        if let Ok(exit) = self.solver.wait() {
            let time = self.started.elapsed();
            debug!(parent: &self.span, %exit, ?time, "the solver process ended");
        }
    }
}

fn write_scripts(scripts: &Receiver<String>, mut input: ChildStdin) {
    for script in scripts {
        if let Err(error) = input.write_all(script.as_bytes()) {
            debug!(%error, "the solver takes no more input");
            return;
        }
    }
}

fn read_lines(output: ChildStdout, lines: &SyncSender<String>) {
    let (mut output, mut line) = (BufReader::new(output), Vec::new());
    while let Ok(1..) = output.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line) {
        if lines.send(String::from_utf8_lossy(&line).trim().to_owned()).is_err() {
            return;
        }
        line.clear();
    }
}

/// Starts the guard, and puts the command in its group and under the memory cap.
#[cfg(unix)]
fn confine(command: &mut Command) -> io::Result<Option<Child>> {
    use std::os::unix::process::CommandExt;

    let mut guard = Command::new("/bin/sh");
    guard.args(["-c", "read line; kill -s KILL 0"]).process_group(0);
    let guard = guard.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    command.process_group(guard.id() as i32);
    let limits = [(libc::RLIMIT_AS, MEMORY_MEGABYTES << 20), (libc::RLIMIT_CORE, 0)];
    // SAFETY: `setrlimit` is a plain system call, which is safe between fork and exec.
    unsafe {
        command.pre_exec(move || {
            // It fails only where a lower limit holds already.
            for (resource, limit) in limits {
                libc::setrlimit(
                    resource,
                    &libc::rlimit { rlim_cur: limit as _, rlim_max: limit as _ },
                );
            }
            Ok(())
        });
    }
    Ok(Some(guard))
}

#[cfg(not(unix))]
fn confine(_: &mut Command) -> io::Result<Option<Child>> {
    Ok(None)
}

fn end_group(guard: &mut Option<Child>) {
    let Some(guard) = guard else { return };
    // SAFETY: the guard has not been waited for, so its number still names the group that it leads.
    #[cfg(unix)]
    unsafe {
        libc::killpg(guard.id() as i32, libc::SIGKILL);
    }
    _ = guard.wait();
}
