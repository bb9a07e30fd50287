//! The roots whose paths an HLL file may use.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rustc_hash::FxHashSet;

use crate::translate::{self, Paths};
use crate::{Db, FileKind, SourceFile, Workspace, file_at, project, settings};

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
    let settings = settings(db, file);
    let root = |path: &Option<PathBuf>, listed: &[PathBuf], abstracted: &BTreeSet<String>| {
        Some(Root {
            file: file_at(db, path.as_ref()?)?,
            abstracted: abstracted.clone(),
            requirements: listed.iter().filter_map(|path| file_at(db, path)).collect(),
        })
    };
    let mut all = Vec::from_iter(root(&settings.root, &settings.requirements, &BTreeSet::new()));
    for model in settings.models.values() {
        all.extend(root(&model.root, &model.requirements, &model.abstracted));
    }
    let mut in_named_models = settings.models.values().flat_map(|model| &model.requirements);
    if in_named_models.any(|path| path == file.path(db))
        || all.iter().any(|root| root.requirements.contains(&file))
    {
        all.retain(|root| root.requirements.contains(&file));
        Roots { tie: Tie::Listed, all }
    } else if all.is_empty() {
        let none = BTreeSet::new();
        let tops = topmost(db, file).into_iter().map(|top| Some(top.path(db).to_owned()));
        let all = tops.filter_map(|top| root(&top, &settings.requirements, &none)).collect();
        Roots { tie: Tie::Nearby, all }
    } else {
        Roots { tie: Tie::Unlisted, all }
    }
}

impl Roots {
    pub fn paths<'db>(&self, db: &'db Db) -> Vec<&'db Paths> {
        let paths = |root: &Root| translate::stable_paths(db, root.file, root.abstracted.clone());
        self.all.iter().map(paths).collect()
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
        components.into_iter().map(|it| translate::stable_paths(db, it, BTreeSet::new())).collect()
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
