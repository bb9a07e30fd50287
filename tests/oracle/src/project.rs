//! What a family hands to the driver: files, and what executing them found.

use std::collections::BTreeSet;
use std::path::Path;

use crate::{classical, eventb};

/// A generator of projects, with its executor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Family {
    Classical,
    EventB,
}

/// A generated project, and what its runs break.
#[derive(Debug, Default)]
pub struct Project {
    /// The name and text of each file.
    pub files: Vec<(String, String)>,
    /// Flags for every command, such as `--dialect prob`.
    pub flags: Vec<String>,
    /// The links and constructs in use. The summary counts the wholly proved projects that have
    /// each.
    pub features: BTreeSet<&'static str>,
    /// What some run breaks. Unless this is empty, `balise prove .` must not exit with status 0.
    pub faults: Vec<Fault>,
    /// The roots that `balise verify` may be given. The driver picks at most one.
    pub verifications: Vec<Verification>,
}

/// A root for `balise verify`, and what its runs break among the things that `verify` claims.
#[derive(Debug)]
pub struct Verification {
    /// The root's file.
    pub root: String,
    /// Unless this is empty, `verify` must not exit with status 0.
    pub faults: Vec<Fault>,
}

/// Something that a run breaks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub description: String,
    /// The claim of `verify` that must not be valid, where the executor can tell which it is.
    pub claim: Option<Claim>,
}

/// A claim of `verify`, which is named `component/kind/line:column`. Print one claim on a line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Claim {
    pub component: String,
    pub kind: &'static str,
    pub line: usize,
}

impl Family {
    /// The family of a seed, unless one is asked for: every fifth project is in Event-B.
    pub fn of_seed(seed: u64) -> Family {
        if seed % 5 == 4 { Family::EventB } else { Family::Classical }
    }

    /// Generates and executes the project of a seed.
    pub fn project(self, seed: u64) -> Project {
        match self {
            Family::Classical => classical::project(seed),
            Family::EventB => eventb::project(seed),
        }
    }
}

impl Project {
    pub(crate) fn write(&self, folder: &Path) -> std::io::Result<()> {
        std::fs::create_dir_all(folder)?;
        self.files.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))
    }
}

impl Claim {
    pub(crate) fn is_named(&self, name: &str) -> bool {
        let Some((instance, place)) = name.split_once('/') else { return false };
        // A renamed instance has its prefixes before the component's name.
        instance.rsplit('.').next() == Some(&self.component)
            && place.starts_with(&format!("{}/{}:", self.kind, self.line))
    }
}
