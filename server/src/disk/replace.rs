//! Writes files so that a crash leaves either the old content or the new, never a part.

use std::fs::{Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Writes beside the file and renames. A link stays a link, and a file keeps its permissions.
/// A device, a pipe or an open descriptor such as `/dev/stdout` cannot be replaced, so it is
/// appended to.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let (names, old) = (links(path)?, path.metadata().ok());
    if names.iter().any(|name| is_descriptor(name))
        || old.as_ref().is_some_and(|old| !old.is_file())
    {
        return OpenOptions::new().append(true).open(path)?.write_all(bytes);
    }
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(io::Error::other("it is read-only"));
    }
    let file = names.last().map_or(path, PathBuf::as_path);
    temporary(file, bytes, old.as_ref())?.persist(file)?;
    Ok(())
}

/// As [`write`], but fails if anything has this name.
pub fn create(path: &Path, bytes: &[u8]) -> io::Result<()> {
    temporary(path, bytes, None)?.persist_noclobber(path)?;
    Ok(())
}

/// The path and each that it leads to as a symbolic link, in real folders. The last need not exist.
pub(super) fn links(path: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut names, mut next) = (Vec::new(), std::path::absolute(path)?);
    while names.len() < MOST_LINKS {
        let (Some(folder), Some(name)) = (next.parent(), next.file_name()) else {
            return Err(io::ErrorKind::IsADirectory.into());
        };
        let folder = folder.canonicalize()?;
        names.push(folder.join(name));
        match folder.join(name).read_link() {
            Ok(target) => next = folder.join(target),
            Err(_) => return Ok(names),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn is_descriptor(path: &Path) -> bool {
    path.starts_with("/proc") || path.starts_with("/dev/fd")
}

fn temporary(path: &Path, bytes: &[u8], old: Option<&Metadata>) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    // A new file gets what the umask leaves of these, like any other.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.prefix(".balise").tempfile_in(path.parent().unwrap_or(path))?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only a member may set the group, and only the administrator the owner.
            _ = fchown(file.as_file(), None, Some(old.gid()));
            _ = fchown(file.as_file(), Some(old.uid()), None);
        }
        file.as_file().set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(file)
}
