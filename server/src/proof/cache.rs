//! Verdicts on disk, a file each, named by the goal's content under the prover's version.
//!
//! A file appears by a rename, so a kill or a second process cannot leave half of one; a checksum
//! over the key and the content catches any other damage. Caches merge by copying one folder into
//! another. The cache belongs to the user, not to the project, so a stranger's project cannot bring
//! verdicts with it.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use analysis::prover::{Decision, Verdict, digest};
use serde::{Deserialize, Serialize};

pub struct Cache {
    folder: PathBuf,
}

/// Where Balise keeps what it can compute again.
pub fn home() -> Option<PathBuf> {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let shared = || variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA"));
    let usual =
        || Some(shared().or_else(|| Some(std::env::home_dir()?.join(".cache")))?.join("balise"));
    variable("BALISE_CACHE_DIR").or_else(usual).map(|folder| crate::disk::absolute(&folder))
}

impl Cache {
    pub fn open() -> Option<Cache> {
        Some(Cache { folder: home()?.join("proofs").join(env!("BALISE_PROVER_VERSION")) })
    }

    /// An unknown verdict counts only if it had at least as much time as there is now.
    pub fn get(&self, key: u128, timeout: Duration) -> Option<Decision> {
        let text = std::fs::read_to_string(self.path(key)).ok()?;
        let (_, content) =
            text.split_once(' ').filter(|(sum, content)| *sum == checksum(key, content))?;
        let Entry { timeout: allowed, verdict, is_vacuous } = serde_json::from_str(content).ok()?;
        let counts = !matches!(verdict, Verdict::Unknown { .. }) || allowed >= timeout;
        counts.then_some(Decision { verdict, is_vacuous, is_provisional: false })
    }

    pub fn put(&self, key: u128, timeout: Duration, decision: &Decision) -> std::io::Result<()> {
        let entry =
            Entry { timeout, verdict: decision.verdict.clone(), is_vacuous: decision.is_vacuous };
        let (path, content) = (self.path(key), serde_json::to_string(&entry)?);
        let folder = path.parent().unwrap_or(&self.folder);
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(format!("{} {content}", checksum(key, &content)).as_bytes())?;
        file.persist(path)?;
        Ok(())
    }

    fn path(&self, key: u128) -> PathBuf {
        self.folder.join(format!("{:02x}/{key:032x}", key as u8))
    }
}

#[derive(Serialize, Deserialize)]
struct Entry {
    timeout: Duration,
    verdict: Verdict,
    is_vacuous: bool,
}

fn checksum(key: u128, content: &str) -> String {
    format!("{:032x}", digest(&(key, content)))
}

#[cfg(test)]
mod tests {
    use analysis::prover::{ProofEngine, UnknownReason};

    use super::*;

    #[test]
    fn a_damaged_or_misplaced_entry_is_a_miss() {
        let folder = tempfile::tempdir().unwrap();
        let (cache, second) = (Cache { folder: folder.path().to_owned() }, Duration::from_secs(1));
        let proved = Decision {
            verdict: Verdict::Proved { engine: ProofEngine::Z3 },
            is_vacuous: true,
            is_provisional: false,
        };
        let unknown = Decision {
            verdict: Verdict::Unknown { reason: UnknownReason::Cancelled },
            is_vacuous: false,
            ..proved
        };
        cache.put(1, second, &proved).unwrap();
        cache.put(2, second, &unknown).unwrap();
        assert_eq!(cache.get(1, 2 * second), Some(proved));
        assert_eq!(cache.get(2, second), Some(unknown));
        assert_eq!(cache.get(2, 2 * second), None);

        std::fs::copy(cache.path(1), cache.path(2)).unwrap();
        assert_eq!(cache.get(2, second), None);
        std::fs::write(
            cache.path(1),
            std::fs::read_to_string(cache.path(1)).unwrap().replace("z3", "z4"),
        )
        .unwrap();
        assert_eq!(cache.get(1, second), None);
    }
}
