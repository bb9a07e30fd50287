//! Reads Atelier B's `.pog` files, which hold goals and are no part of a project's sources.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::obligations::pog::{self, ImportedObligation};
use analysis::{Db, Diagnostic, Settings, SourceFile};
use anyhow::Context;

use super::discover::{project_of, read_settings};
use super::{absolute, read, read_text};

/// The paths of a command that takes both sources and POG files.
pub struct ProofPaths {
    pub sources: Vec<PathBuf>,
    pub pogs: Vec<PathBuf>,
}

pub struct PogFile {
    /// The path as the user gave it.
    pub name: String,
    pub file: SourceFile,
    /// Or the error that the file is not POG 1.0.
    pub obligations: Result<Vec<ImportedObligation>, Box<Diagnostic>>,
}

impl ProofPaths {
    pub fn new(paths: &[PathBuf]) -> ProofPaths {
        let (pogs, sources) = paths.iter().cloned().partition(|path| is_pog(path));
        ProofPaths { sources, pogs }
    }

    /// Fails if one of them cannot be read.
    pub fn read_pogs(&self, db: &Db) -> anyhow::Result<Vec<PogFile>> {
        self.pogs.iter().map(|path| read_pog(db, path)).collect()
    }
}

pub(super) fn is_pog(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("pog")) && !path.is_dir()
}

fn read_pog(db: &Db, given: &Path) -> anyhow::Result<PogFile> {
    let (name, path) = (given.display().to_string(), absolute(given));
    let (text, _) = read(&path).with_context(|| format!("cannot read `{name}`"))?;
    let settings = match project_of(&path) {
        Some(folder) => read_settings(folder, &mut read_text),
        None => Settings::default(),
    };
    let file = SourceFile::new(db, path, Arc::from(text));
    Ok(PogFile { name, file, obligations: pog::import(db, file, &settings) })
}
