//! The proof cache on disk: a file for each entry, in a folder for each version of the prover.
//!
//! A file appears by a rename, so a kill or a second process cannot leave half of one; a checksum
//! over the key and the content catches any other damage. Caches merge by copying one folder into
//! another. The cache belongs to the user, not to the project, so a stranger's project cannot bring
//! verdicts with it.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Once;

use analysis::obligations::proving::{Cache, CacheEntry};
use analysis::prover::digest;

/// The user's cache, if there is a folder for one.
pub fn disk_cache() -> Option<Box<dyn Cache>> {
    let folder = cache_home()?.join("proofs").join(env!("BALISE_PROVER_VERSION"));
    Some(Box::new(DiskCache { folder, warning: Once::new() }))
}

struct DiskCache {
    folder: PathBuf,
    /// The user is told only once that the cache cannot be written.
    warning: Once,
}

impl Cache for DiskCache {
    fn get(&self, key: u128) -> Option<CacheEntry> {
        let text = std::fs::read_to_string(self.path(key)).ok()?;
        let (sum, content) = text.split_once(' ')?;
        if sum != checksum(key, content) {
            tracing::warn!(path = %self.path(key).display(), "a cache entry is damaged");
            return None;
        }
        serde_json::from_str(content).ok()
    }

    fn put(&self, key: u128, entry: &CacheEntry) {
        if let Err(error) = self.write(key, entry) {
            self.warning.call_once(|| eprintln!("balise: cannot write the proof cache: {error}"));
        }
    }
}

impl DiskCache {
    fn write(&self, key: u128, entry: &CacheEntry) -> io::Result<()> {
        let (path, content) = (self.path(key), serde_json::to_string(entry)?);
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

/// Where Balise keeps what it can compute again.
fn cache_home() -> Option<PathBuf> {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let usual = || {
        let of_all_programs = variable("XDG_CACHE_HOME")
            .or_else(|| variable("LOCALAPPDATA"))
            .or_else(|| Some(std::env::home_dir()?.join(".cache")))?;
        Some(of_all_programs.join("balise"))
    };
    variable("BALISE_CACHE_DIR").or_else(usual).map(|folder| crate::disk::absolute(&folder))
}

fn checksum(key: u128, content: &str) -> String {
    format!("{:032x}", digest(&(key, content)))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use analysis::prover::{Decision, ProofEngine, Verdict};

    use super::*;

    #[test]
    fn a_damaged_or_misplaced_entry_is_a_miss() {
        let folder = tempfile::tempdir().unwrap();
        let cache = DiskCache { folder: folder.path().to_owned(), warning: Once::new() };
        let verdict = Verdict::Proved { engine: ProofEngine::Z3 };
        let proved = Decision { verdict, is_vacuous: true, is_provisional: false };
        let entry = CacheEntry::new(&proved, Duration::from_secs(1));
        for key in [1, 2] {
            cache.put(key, &entry);
            assert_eq!(cache.get(key).as_ref(), Some(&entry));
        }

        std::fs::copy(cache.path(1), cache.path(2)).unwrap();
        assert_eq!(cache.get(2), None);
        let text = std::fs::read_to_string(cache.path(1)).unwrap();
        assert!(text.contains("z3"));
        std::fs::write(cache.path(1), text.replace("z3", "cvc5")).unwrap();
        assert_eq!(cache.get(1), None);
    }
}
