//! Everything that reads or writes source files.

mod discover;
mod encoding;
mod output;
mod pog;
mod project;
mod replace;

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub use discover::{Discovery, is_settings_file};
pub use encoding::Encoding;
pub use output::{Output, write_output};
pub use pog::{PogFile, ProofPaths};
pub use project::Project;
pub use replace::{create, write};

/// Larger files are refused. Offsets have 32 bits, and real models stay far below this.
const SIZE_LIMIT: u64 = 64 << 20;

/// A file's text, and how it was saved.
pub fn read(path: &Path) -> io::Result<(String, Encoding)> {
    let file = std::fs::File::open(path)?;
    let size = file.metadata()?.len();
    let too_large = || io::Error::other(format!("it is over the limit of {} MB", SIZE_LIMIT >> 20));
    if size > SIZE_LIMIT {
        return Err(too_large());
    }
    // A pipe or a device has more to give than its size says.
    let mut bytes = Vec::with_capacity(size as usize + 1);
    if file.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)? as u64 > SIZE_LIMIT {
        return Err(too_large());
    }
    Ok(Encoding::decode(bytes))
}

/// A file's text, if it can be read.
pub fn read_text(path: &Path) -> Option<String> {
    read(path).ok().map(|(text, _)| text)
}

/// The form in which the database knows a path.
pub fn absolute(path: &Path) -> PathBuf {
    analysis::config::normalise(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()))
}

/// A path as reports show it: relative to the working directory, with `/` between its parts.
pub fn relative(path: &Path) -> String {
    static BASE: LazyLock<PathBuf> = LazyLock::new(|| absolute(Path::new(".")));
    let shared =
        BASE.components().zip(path.components()).take_while(|(left, right)| left == right).count();
    if shared == 0 {
        return path.to_string_lossy().into_owned();
    }
    let up = BASE.components().skip(shared).map(|_| "..".into());
    let down = path.components().skip(shared).map(|part| part.as_os_str().to_string_lossy());
    up.chain(down).collect::<Vec<_>>().join("/")
}
