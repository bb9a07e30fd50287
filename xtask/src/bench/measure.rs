//! The time and memory of one run of a program.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

pub struct Measurement {
    /// Seconds on the clock.
    pub wall: f64,
    /// Seconds of user and system time, with those of the children that it waited for.
    pub cpu: f64,
    /// The peak resident size.
    pub megabytes: f64,
    /// `None` if it was killed, at the limit or otherwise.
    pub status: Option<i32>,
    pub stdout: String,
}

/// Runs a command to its end, or kills it after `limit`.
pub fn measure(command: &mut Command, limit: Option<Duration>) -> Result<Measurement> {
    let mut output = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(Stdio::null());
    let start = Instant::now();
    let process =
        command.spawn().with_context(|| format!("cannot run {command:?}"))?.id() as libc::pid_t;
    let (finished, watched) = std::sync::mpsc::channel::<()>();
    let watchdog = std::thread::spawn(move || {
        if watched.recv_timeout(limit.unwrap_or(Duration::MAX))
            == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
        {
            // SAFETY: the child is reaped only after this thread ends, so the number is still its
            // own.
            unsafe { libc::kill(process, libc::SIGKILL) };
        }
    });
    // SAFETY: both structures are plain data, for which zero is a value, and outlive the calls that
    // fill them.
    let (mut info, mut usage): (libc::siginfo_t, libc::rusage) = unsafe { std::mem::zeroed() };
    unsafe {
        libc::waitid(libc::P_PID, process as libc::id_t, &mut info, libc::WEXITED | libc::WNOWAIT)
    };
    let wall = start.elapsed().as_secs_f64();
    drop(finished);
    ensure!(watchdog.join().is_ok(), "the watchdog failed");
    let mut status = 0;
    // SAFETY: as above.
    ensure!(
        unsafe { libc::wait4(process, &mut status, 0, &mut usage) } == process,
        "cannot wait for {command:?}"
    );
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let mut stdout = Vec::new();
    output.rewind()?;
    output.read_to_end(&mut stdout)?;
    Ok(Measurement {
        wall,
        cpu: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        megabytes: usage.ru_maxrss as f64 / 1024.0,
        status: libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status)),
        stdout: String::from_utf8_lossy(&stdout).into_owned(),
    })
}

/// Not a number for no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
