//! A project's settings. The server reads them from `balise.toml` and `bdp/AtelierB`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use crate::Severity;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub dialect: Dialect,
    pub max_int: i64,
    pub min_int: i64,
    /// Absolute folders in which to look for components and `<x.def>` files, in order.
    pub search_paths: Vec<PathBuf>,
    /// For translation and model checking: the sizes of deferred sets that have no value, by name.
    pub set_sizes: BTreeMap<String, u32>,
    /// The size of such a set where `set_sizes` has none.
    pub default_set_size: u32,
    /// The absolute path of the component whose operations are the cycle.
    pub root: Option<PathBuf>,
    /// Absolute paths of the HLL files that are checked with the root.
    pub requirements: Vec<PathBuf>,
    /// The models beside that of `root` and `requirements`, by name.
    pub models: BTreeMap<String, ModelSettings>,
    /// Machines to translate from their specification although they have an implementation.
    pub abstracted: BTreeSet<String>,
    /// Whether Event-B components get obligations of deadlock freedom.
    pub deadlock_freedom: bool,
    /// Levels by diagnostic code; `None` turns one off. [`crate::findings::diagnostics`] applies
    /// them.
    pub levels: BTreeMap<String, Option<Severity>>,
    /// Atelier B's switches as `balise.toml` sets them, by their bare names. They override
    /// `resources`.
    pub switches: BTreeMap<String, String>,
    /// Atelier B's resources by the part of their name after `ATB*`, such as `BCOMP*Allow_PRE`.
    pub resources: BTreeMap<String, String>,
}

/// A table `[models.NAME]`. Without a root, its HLL files make a model by themselves.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ModelSettings {
    pub root: Option<PathBuf>,
    pub requirements: Vec<PathBuf>,
    /// Machines to translate from their specification, beside those of the project's settings.
    pub abstracted: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dialect {
    #[default]
    AtelierB,
    Prob,
}

impl Settings {
    /// A Boolean resource of Atelier B, by the last part of its name, such as `Allow_PRE`.
    pub fn switch(&self, name: &str) -> Option<bool> {
        let mut entries = self.switches.iter().chain(&self.resources);
        let (_, value) = entries.find(|(key, _)| key.rsplit('*').next() == Some(name))?;
        Some(value.eq_ignore_ascii_case("TRUE"))
    }
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            dialect: Dialect::default(),
            max_int: 2_147_483_647,
            min_int: -2_147_483_647,
            search_paths: Vec::new(),
            set_sizes: BTreeMap::new(),
            default_set_size: 3,
            root: None,
            requirements: Vec::new(),
            models: BTreeMap::new(),
            abstracted: BTreeSet::new(),
            deadlock_freedom: false,
            levels: BTreeMap::new(),
            switches: BTreeMap::new(),
            resources: BTreeMap::new(),
        }
    }
}
