//! The roots whose paths an HLL file may use.

use std::collections::BTreeSet;
use std::path::Path;

use rustc_hash::FxHashSet;

use crate::translate::{self, Paths, Presence};
use crate::{
    Db, FileKind, ModelSettings, Settings, SourceFile, Workspace, file_at, project, settings,
};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Roots {
    pub tie: Tie,
    pub all: Vec<Root>,
}

/// How a file comes by its roots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tie {
    /// The settings list it with each of them, so its paths must exist in all.
    Listed,
    /// They are those of its project, and `--with` may add it to any.
    Unlisted,
    /// No settings name a root, so they are the topmost components near the file.
    Nearby,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Root {
    file: SourceFile,
    abstracted: BTreeSet<String>,
    /// The HLL files that are checked with it.
    pub requirements: Vec<SourceFile>,
}

#[salsa::tracked]
pub(crate) fn roots_of(db: &dyn salsa::Database, file: SourceFile) -> Roots {
    let folders = Workspace::get(db).folders(db).iter();
    let mut listing: Vec<_> = folders.flat_map(|(_, settings)| models(settings)).collect();
    listing.retain(|model| model.requirements.iter().any(|path| path == file.path(db)));
    let roots = |models: &[ModelSettings]| -> Vec<Root> {
        models.iter().filter_map(|model| Root::new(db, model)).collect()
    };
    if !listing.is_empty() {
        return Roots { tie: Tie::Listed, all: roots(&listing) };
    }
    let settings = settings(db, file);
    let all = roots(&models(settings));
    if !all.is_empty() {
        return Roots { tie: Tie::Unlisted, all };
    }
    let tops = topmost(db, file).into_iter().map(|top| of_root(top.path(db), settings));
    Roots { tie: Tie::Nearby, all: roots(&tops.collect::<Vec<_>>()) }
}

/// The model of `root`, then the named ones.
fn models(settings: &Settings) -> Vec<ModelSettings> {
    let default = settings.root.iter().map(|root| of_root(root, settings));
    default.chain(settings.models.values().cloned()).collect()
}

fn of_root(root: &Path, settings: &Settings) -> ModelSettings {
    let (root, requirements) = (Some(root.to_owned()), settings.requirements.clone());
    ModelSettings { root, requirements, ..ModelSettings::default() }
}

impl Root {
    fn new(db: &Db, model: &ModelSettings) -> Option<Root> {
        Some(Root {
            file: file_at(db, model.root.as_ref()?)?,
            abstracted: model.abstracted.clone(),
            requirements: model.requirements.iter().filter_map(|path| file_at(db, path)).collect(),
        })
    }
}

impl Roots {
    pub fn paths<'db>(&self, db: &'db Db) -> Vec<&'db Paths> {
        self.all.iter().map(|root| self.paths_of(db, root.file, root.abstracted.clone())).collect()
    }

    /// The paths of the other roots that a command line may give to a file which uses the namespace
    /// `first`: the machine of that name, its refinements, and the topmost components nearby.
    pub fn other_paths<'db>(&self, db: &'db Db, file: SourceFile, first: &str) -> Vec<&'db Paths> {
        if self.tie == Tie::Listed {
            return Vec::new();
        }
        let mut components = nearby(db, file);
        for root in &self.all {
            components.extend(translate::components(db, root.file, &Default::default()));
        }
        components.retain(|&component| {
            let machine = project::abstractions(db, component).last().unwrap_or(component);
            project::node(db, machine).is_some_and(|node| node.name == first.trim_matches('\''))
        });
        components.extend(topmost(db, file));
        components.into_iter().map(|it| self.paths_of(db, it, BTreeSet::new())).collect()
    }

    fn paths_of<'db>(
        &self,
        db: &'db Db,
        root: SourceFile,
        abstracted: BTreeSet<String>,
    ) -> &'db Paths {
        // Where the root is a guess, the real one may be lower down, and call more.
        let uncalled =
            if self.tie == Tie::Nearby { Presence::Expected } else { Presence::NeverCalled };
        translate::stable_paths(db, root, abstracted, uncalled)
    }
}

/// The components in the folder of a file, or else in the folder above, or else in those below.
fn nearby(db: &Db, file: SourceFile) -> Vec<SourceFile> {
    let above = |file: SourceFile, levels| file.path(db).ancestors().nth(levels);
    let files = Workspace::get(db).files(db).iter().copied();
    let components = files.filter(|it| FileKind::of(it.path(db)) == Some(FileKind::Component));
    let mut tiers = [(1, 1), (2, 1), (1, 2)].into_iter().map(|(own, theirs)| {
        components.clone().filter(|&it| above(it, theirs) == above(file, own)).collect::<Vec<_>>()
    });
    tiers.find(|tier| !tier.is_empty()).unwrap_or_default()
}

/// The nearby components that none of them refines, and whose abstractions none of them links to.
fn topmost(db: &Db, file: SourceFile) -> Vec<SourceFile> {
    let mut components = nearby(db, file);
    let (mut refined, mut linked) = (FxHashSet::default(), FxHashSet::default());
    for &component in &components {
        let abstraction = project::abstraction(db, component);
        refined.extend(abstraction);
        let links = project::links(db, component).links.iter();
        let links = links.filter(|link| link.clause != syntax::b::ast::ClauseKind::Refsees);
        linked.extend(links.filter_map(|link| link.target).filter(|it| Some(*it) != abstraction));
    }
    components.retain(|&component| {
        let mut chain = project::abstractions(db, component).chain([component]);
        !refined.contains(&component) && !chain.any(|level| linked.contains(&level))
    });
    components
}
