//! The files that `-o` and `--trace` name. None may replace a source, a settings file or an input
//! of the run.

use std::io::Read;
use std::path::{Path, PathBuf};

use analysis::obligations::pog;
use analysis::{FileKind, config};
use anyhow::{Context, Result, bail, ensure};

use super::pog::is_pog;
use super::{Project, relative, replace};

/// What a command writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    Translation,
    Pog,
    /// Something that Balise does not read as a model: a trace, a report, a diagram, SMT-LIB or
    /// AIGER.
    Other,
}

/// The first line of every translation has this, after the name of the root.
const TRANSLATION_SIGNATURE: &str = "` in HLL, by Balise.";
/// Enough of a file to tell who wrote it.
const HEAD_BYTES: u64 = 1024;

impl Output {
    /// Fails unless this may be written to `path`. Commands ask before they start their work.
    ///
    /// `inputs` are the files that the run reads apart from the project.
    pub fn check(self, path: Option<&Path>, project: &Project, inputs: &[PathBuf]) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        self.check_path(path, project, inputs)
            .with_context(|| format!("cannot write `{}`", path.display()))
    }

    fn check_path(self, path: &Path, project: &Project, inputs: &[PathBuf]) -> Result<()> {
        ensure!(!path.is_dir(), "it is a folder");
        for name in replace::links(path)? {
            if let Some(what) = self.reserved_for(&name) {
                bail!("`{}` is the name of {what}", relative(&name));
            }
        }
        let Some(real) = path.canonicalize().ok().filter(|real| real.is_file()) else {
            return Ok(());
        };
        let is_same = |other: &Path| other.canonicalize().is_ok_and(|other| other == real);
        ensure!(!inputs.iter().any(|input| is_same(input)), "it is an input of this run");
        if self.may_replace(&real)? {
            return Ok(());
        }
        let is_model = |name: &PathBuf| FileKind::of(name).is_some() || is_pog(name);
        ensure!(
            !replace::links(path)?.iter().any(is_model),
            "it holds a model that this command did not write"
        );
        // A source may have any name, if a link or a setting leads to it.
        let db = project.db();
        let mut sources = analysis::Workspace::get(db).files(db).iter().map(|file| file.path(db));
        match sources.find(|source| is_same(source)) {
            Some(source) => bail!("the project reads it as `{}`", relative(source)),
            None => Ok(()),
        }
    }

    /// What a file of this name is, if it cannot be this output.
    fn reserved_for(self, path: &Path) -> Option<&'static str> {
        let is_named =
            |name: &str| path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name));
        match FileKind::of(path) {
            Some(FileKind::Component) => Some("a source"),
            Some(FileKind::Definitions) => Some("a definition file"),
            Some(FileKind::Hll) if self != Output::Translation => Some("an HLL source"),
            None if is_pog(path) && self != Output::Pog => Some("a POG file"),
            None if is_named(config::FILE_NAME) || path.ends_with("bdp/AtelierB") => {
                Some("a settings file")
            }
            _ => None,
        }
    }

    /// Whether this is a model, and the file is empty or holds an earlier output of the same kind.
    fn may_replace(self, file: &Path) -> Result<bool> {
        let is_own: fn(&str) -> bool = match self {
            Output::Translation => is_translation,
            Output::Pog => pog::is_own,
            Output::Other => return Ok(false),
        };
        let mut head = Vec::new();
        std::fs::File::open(file)?.take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(head.is_empty() || is_own(&String::from_utf8_lossy(&head)))
    }
}

/// Writes an output that [`Output::check`] has allowed.
pub fn write_output(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    replace::write(path, content.as_ref())
        .with_context(|| format!("cannot write `{}`", path.display()))
}

fn is_translation(text: &str) -> bool {
    text.lines()
        .next()
        .is_some_and(|line| line.starts_with("// `") && line.contains(TRANSLATION_SIGNATURE))
}
