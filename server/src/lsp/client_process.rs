//! Notices that the editor has died. The end of the input does not always tell: a process that the
//! editor started may have inherited the pipe, and keep it open.

use std::sync::Mutex;
use std::time::Duration;

use super::lock;

/// How often the processes are looked for.
const PERIOD: Duration = Duration::from_secs(1);

/// The processes that `--clientProcessId` and the `processId` of `initialize` name.
#[derive(Default)]
pub struct ClientProcesses(Mutex<Vec<u32>>);

impl ClientProcesses {
    pub fn watch(&self, id: Option<u32>) {
        lock(&self.0).extend(id);
    }

    /// Waits until one of them is gone.
    pub async fn ended(&self) {
        loop {
            tokio::time::sleep(PERIOD).await;
            if lock(&self.0).iter().copied().any(is_gone) {
                return tracing::info!("the client's process has ended");
            }
        }
    }
}

#[cfg(unix)]
fn is_gone(id: u32) -> bool {
    let Ok(id @ 1..) = libc::pid_t::try_from(id) else { return false };
    // SAFETY: `kill` takes no pointer, and with the signal 0 it only looks the process up.
    let has_failed = unsafe { libc::kill(id, 0) } != 0;
    has_failed && std::io::Error::last_os_error().raw_os_error() == Some(libc::ESRCH)
}

#[cfg(not(unix))]
fn is_gone(_: u32) -> bool {
    false
}
