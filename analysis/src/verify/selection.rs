//! The models of a project, where no command line names their files: those that the settings list,
//! and those that the names of the other HLL files make.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use prover::Stop;
use prover::checker::Options;
use rustc_hash::FxHashSet;

use super::{Assumption, BModel, HllModel, ModelDefinition, SourceModel, Verification};
use crate::{
    Db, Diagnostic, FileKind, Location, ModelSettings, SourceFile, Workspace, config, hll, project,
    translate,
};

/// One model of a project.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProjectModel {
    pub name: String,
    /// The B root, if it has one.
    pub root: Option<SourceFile>,
    pub hll: Vec<SourceFile>,
    /// Those of `hll` that the model does not list, and that are only tried with it.
    pub trial: Vec<SourceFile>,
    /// Its root, or else its first HLL file, or else its settings.
    pub anchor: SourceFile,
    /// Machines to translate from their specification, beside those of the project's settings.
    pub abstracted: BTreeSet<String>,
    /// A file that the settings list, and that is not there.
    pub missing: Option<PathBuf>,
    /// The `balise.toml` that lists it, if one does.
    pub settings_file: Option<SourceFile>,
}

/// Writes a path as a message should show it, which depends on the working directory.
pub type ShowPath = fn(&Path) -> String;

/// The models that some files are part of: first the listed ones, then those that names make.
pub fn models(db: &Db, files: &[SourceFile]) -> Vec<ProjectModel> {
    let given: FxHashSet<SourceFile> = files.iter().copied().collect();
    let folders = Workspace::get(db).folders(db).iter();
    let mut models: Vec<_> = folders.flat_map(|(folder, _)| listed_models(db, folder)).collect();
    let listed: FxHashSet<SourceFile> = models.iter().flat_map(ProjectModel::files).collect();
    models.retain(|model| model.files().chain([model.anchor]).any(|file| given.contains(&file)));

    let is_free = |file: &SourceFile| {
        is_hll(db, *file) && !hll::companions(db, *file).iter().any(|own| listed.contains(own))
    };
    let mut candidates: Vec<_> =
        files.iter().copied().filter(is_free).filter_map(|file| inferred(db, file)).collect();
    // A file that supplies names is part of the model of each file that needs them.
    candidates.sort_by_key(|model| {
        (std::cmp::Reverse(model.hll.len()), hll::obligations(db, model.hll[0]).is_empty())
    });
    let first_inferred = models.len();
    for candidate in candidates {
        // Its own obligations must not be checked only under the constraints of some other file.
        let has_obligations = !hll::obligations(db, candidate.hll[0]).is_empty();
        let constrains_more =
            |file: &SourceFile| hll::has_constraints(db, *file) && !candidate.hll.contains(file);
        let covers = |model: &ProjectModel| {
            model.hll.contains(&candidate.hll[0])
                && !(has_obligations && model.hll.iter().any(constrains_more))
        };
        if !models[first_inferred..].iter().any(covers) {
            models.push(candidate);
        }
    }
    models[first_inferred..].sort_by_key(|model| model.hll[0].path(db));
    models
}

/// The models of the settings that apply at a path: that of `root`, then the named ones.
pub fn listed_models(db: &Db, path: &Path) -> Vec<ProjectModel> {
    let folders = Workspace::get(db).folders(db).iter();
    let above = folders.filter(|(folder, _)| path.starts_with(folder));
    let Some((folder, settings)) = above.max_by_key(|(folder, _)| folder.as_os_str().len()) else {
        return Vec::new();
    };
    // Beside named models, `requirements` make a model even without a root, or none would check them.
    let first_requirement = settings.requirements.first().filter(|_| !settings.models.is_empty());
    let default = settings.root.as_ref().or(first_requirement).and_then(|first| {
        let (root, requirements) = (settings.root.clone(), settings.requirements.clone());
        let mut name = stem(first);
        if settings.models.contains_key(&name) {
            name += " (default)";
        }
        listed(db, name, folder, &ModelSettings { root, requirements, ..Default::default() })
    });
    let named =
        settings.models.iter().filter_map(|(name, model)| listed(db, name.clone(), folder, model));
    default.into_iter().chain(named).collect()
}

/// What `balise.verify` checks for a file: those of `models` that it is part of, or else the model
/// that it makes by itself or is tried with.
pub fn models_of(db: &Db, file: SourceFile, models: &[ProjectModel]) -> Vec<ProjectModel> {
    let has_file = |model: &&ProjectModel| model.sources(db).contains(&file);
    let own: Vec<_> = models.iter().filter(has_file).cloned().collect();
    if !own.is_empty() {
        return own;
    }
    if !is_hll(db, file) {
        return vec![ProjectModel::of_root(db, file)];
    }
    let first_trial = trials(db, file, models).into_iter().next().map(|(_, trial)| trial);
    vec![first_trial.unwrap_or_else(|| ProjectModel::of_names(db, file, None))]
}

/// For an HLL file that none of `models` has: each that it speaks of, and the same with the file
/// added.
pub fn trials<'m>(
    db: &Db,
    file: SourceFile,
    models: &'m [ProjectModel],
) -> Vec<(&'m ProjectModel, ProjectModel)> {
    if !is_hll(db, file) || models.iter().any(|model| model.hll.contains(&file)) {
        return Vec::new();
    }
    let (companions, lacks_names) = (hll::companions(db, file), hll::lacks_names(db, file));
    let (root, listed) = (root_spoken_of(db, file), listed_models(db, file.path(db)));
    let is_spoken_of = |model: &&ProjectModel| {
        let is_near = listed.iter().any(|own| own.root == model.root) || model.root == root;
        model.hll.iter().any(|own| companions.contains(own))
            || (lacks_names && model.root.is_some() && is_near)
    };
    let with_file = |model: &'m ProjectModel| {
        let trial: Vec<_> =
            companions.iter().copied().filter(|own| !model.hll.contains(own)).collect();
        let name = format!("{} with {}", model.name, file_name(db, file));
        let hll = [&model.hll[..], &trial].concat();
        (model, ProjectModel { name, hll, trial, ..model.clone() })
    };
    models.iter().filter(is_spoken_of).map(with_file).collect()
}

impl ProjectModel {
    /// Its root, then its HLL files.
    pub fn files(&self) -> impl Iterator<Item = SourceFile> {
        self.root.into_iter().chain(self.hll.iter().copied())
    }

    /// Every file whose text it is made from.
    pub fn sources(&self, db: &Db) -> IndexSet<SourceFile> {
        let mut sources = IndexSet::new();
        if let Some(root) = self.root.filter(|root| is_component(db, *root)) {
            let components = translate::components(db, root, &self.options(Default::default()));
            for file in project::dependencies(db, &components) {
                sources.extend(project::source(db, file).files.iter().copied());
            }
        }
        sources.extend(self.files());
        sources
    }

    /// The same model in another database, if that has its files.
    pub fn carried(&self, from: &Db, to: &Db) -> Option<ProjectModel> {
        let one = |file: &SourceFile| crate::file_at(to, file.path(from));
        let all = |files: &[SourceFile]| files.iter().map(one).collect::<Option<Vec<_>>>();
        let root = match &self.root {
            Some(root) => Some(one(root)?),
            None => None,
        };
        let (hll, trial, anchor) = (all(&self.hll)?, all(&self.trial)?, one(&self.anchor)?);
        let settings_file = self.settings_file.as_ref().and_then(one);
        Some(ProjectModel { root, hll, trial, anchor, settings_file, ..self.clone() })
    }

    /// The errors of its `balise.toml`. Where that names models, no level can turn them off.
    pub(super) fn setting_errors(&self, db: &Db) -> Vec<Diagnostic> {
        let Some(file) = self.settings_file else { return Vec::new() };
        let faults = config::faults(file.path(db), file.text(db)).unwrap_or_default();
        let mut errors: Vec<_> = faults
            .iter()
            .map(|fault| fault.map_places(|&range| Location { file, range }))
            .collect();
        if crate::settings(db, file).models.is_empty() {
            errors = crate::findings::with_levels(db, file, errors);
        }
        errors.retain(Diagnostic::is_error);
        errors
    }

    /// `options` are those of a command line, to which the model adds its own.
    pub fn build(
        &self,
        db: &Db,
        options: translate::Options,
        stop: &Stop,
        show: ShowPath,
    ) -> Result<Box<dyn SourceModel>, Vec<Diagnostic>> {
        let refusal = |rule, message: String| {
            let start = Location { file: self.anchor, range: Default::default() };
            Err(vec![Diagnostic::new(rule, start, message)])
        };
        let errors = self.setting_errors(db);
        if !errors.is_empty() {
            return Err(errors);
        }
        if let Some(path) = &self.missing {
            let message = format!("cannot read `{}`, which the settings list", show(path));
            return refusal(&config::UNREADABLE_FILE, message);
        }
        let Some(root) = self.root else { return Ok(Box::new(HllModel::new(db, &self.hll))) };
        if !is_component(db, root) {
            let message = format!("the root `{}` is not a B component", show(root.path(db)));
            return refusal(&config::INVALID_SETTING, message);
        }
        let (options, files) = (self.options(options), self.hll.clone());
        let definition = ModelDefinition { root, options, files, target: None };
        Ok(Box::new(BModel::new(db, definition, stop)?))
    }

    /// What `balise verify` says of it.
    pub fn verify(&self, db: &Db, options: &Options, show: ShowPath) -> Verification {
        let mut verification = match self.build(db, Default::default(), &options.stop, show) {
            Ok(model) => model.verify(db, options),
            Err(diagnostics) => return Verification::refused(diagnostics),
        };
        for &file in &self.trial {
            verification.assumptions.push(Assumption::Trial { file: file_name(db, file) });
        }
        verification
    }

    fn options(&self, mut options: translate::Options) -> translate::Options {
        options.abstracted.extend(self.abstracted.iter().cloned());
        options
    }

    /// A component that no model has, with the requirements that the settings give to any root.
    fn of_root(db: &Db, root: SourceFile) -> ProjectModel {
        let settings = crate::settings(db, root);
        let paths = if settings.root.is_none() { &settings.requirements[..] } else { &[] };
        ProjectModel {
            name: stem(root.path(db)),
            root: Some(root),
            hll: paths.iter().filter_map(|path| crate::file_at(db, path)).collect(),
            trial: Vec::new(),
            anchor: root,
            abstracted: BTreeSet::new(),
            missing: paths.iter().find(|path| crate::file_at(db, path).is_none()).cloned(),
            settings_file: None,
        }
    }

    /// An HLL file with those that supply its names.
    fn of_names(db: &Db, file: SourceFile, root: Option<SourceFile>) -> ProjectModel {
        ProjectModel {
            name: stem(file.path(db)),
            root,
            hll: hll::companions(db, file).to_vec(),
            trial: Vec::new(),
            anchor: root.unwrap_or(file),
            abstracted: BTreeSet::new(),
            missing: None,
            settings_file: None,
        }
    }
}

fn listed(db: &Db, name: String, folder: &Path, model: &ModelSettings) -> Option<ProjectModel> {
    let file = |path: &PathBuf| crate::file_at(db, path);
    let settings_file = file(&folder.join(config::FILE_NAME));
    let root = model.root.as_ref().and_then(file);
    let hll: IndexSet<SourceFile> = model.requirements.iter().filter_map(file).collect();
    let missing = model.root.iter().chain(&model.requirements).find(|path| file(path).is_none());
    Some(ProjectModel {
        name,
        root,
        anchor: root.or(hll.first().copied()).or(settings_file)?,
        hll: hll.into_iter().collect(),
        trial: Vec::new(),
        abstracted: model.abstracted.clone(),
        missing: missing.cloned(),
        settings_file,
    })
}

/// The model that an unlisted HLL file makes. A file that only constrains the streams of others
/// makes none, since it would hide their faults.
fn inferred(db: &Db, file: SourceFile) -> Option<ProjectModel> {
    let has_obligations = !hll::obligations(db, file).is_empty();
    if hll::lacks_names(db, file) {
        let root = root_spoken_of(db, file).filter(|_| has_obligations)?;
        let mut model = ProjectModel::of_names(db, file, Some(root));
        let required = ProjectModel::of_root(db, root);
        let hll: IndexSet<SourceFile> = model.hll.into_iter().chain(required.hll).collect();
        (model.hll, model.missing) = (hll.into_iter().collect(), required.missing);
        return Some(model);
    }
    let is_alone = hll::companions(db, file).len() == 1;
    let is_needed = || {
        let mut others = hll::companions(db, file)[1..].iter();
        others.any(|other| hll::companions(db, *other).contains(&file))
    };
    (has_obligations || is_alone || !hll::has_constraints(db, file) || is_needed())
        .then(|| ProjectModel::of_names(db, file, None))
}

/// Where the settings name no root: the one topmost implementation near an HLL file that has a
/// component whose name the file uses.
fn root_spoken_of(db: &Db, file: SourceFile) -> Option<SourceFile> {
    let settings = crate::settings(db, file);
    if settings.root.is_some() || settings.models.values().any(|model| model.root.is_some()) {
        return None;
    }
    let names = hll::outer_namespaces(db, file);
    if names.is_empty() {
        return None;
    }
    let is_named = |component: &SourceFile| {
        project::node(db, *component).is_some_and(|node| names.contains(&node.name))
    };
    let mut candidates = Vec::new();
    for root in project::implementations(db).filter(|root| hll::are_near(db, file, *root)) {
        let components = translate::components(db, root, &Default::default());
        if components.iter().any(is_named) {
            candidates.push((root, components));
        }
    }
    let is_topmost = |root: &SourceFile| {
        !candidates.iter().any(|(other, components)| other != root && components.contains(root))
    };
    let mut topmost = candidates.iter().map(|(root, _)| *root).filter(is_topmost);
    topmost.next().filter(|_| topmost.next().is_none())
}

/// The first root of the settings that this component is part of, or else the component.
pub fn root_of(db: &Db, file: SourceFile) -> SourceFile {
    let listed = listed_models(db, file.path(db));
    let own = listed.iter().filter(|model| model.sources(db).contains(&file));
    own.filter_map(|model| model.root).next().unwrap_or(file)
}

/// The root that the settings of a file name.
pub fn configured_root(db: &Db, file: SourceFile) -> Option<SourceFile> {
    crate::file_at(db, crate::settings(db, file).root.as_ref()?)
}

/// The requirement files of the settings, unless those name another root.
pub fn requirements(
    db: &Db,
    root: SourceFile,
    show: ShowPath,
) -> Result<Vec<SourceFile>, Box<Diagnostic>> {
    let settings = crate::settings(db, root);
    if settings.root.as_ref().is_some_and(|path| path != root.path(db)) {
        return Ok(Vec::new());
    }
    let unreadable = |path: &PathBuf| {
        let message = format!("cannot read `{}`, a requirement file of the settings", show(path));
        let start = Location { file: root, range: Default::default() };
        Box::new(Diagnostic::new(&config::UNREADABLE_FILE, start, message))
    };
    let file = |path: &PathBuf| crate::file_at(db, path).ok_or_else(|| unreadable(path));
    settings.requirements.iter().map(file).collect()
}

fn is_hll(db: &Db, file: SourceFile) -> bool {
    FileKind::of(file.path(db)) == Some(FileKind::Hll)
}

fn is_component(db: &Db, file: SourceFile) -> bool {
    FileKind::of(file.path(db)) == Some(FileKind::Component)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn file_name(db: &Db, file: SourceFile) -> String {
    file.path(db).file_name().unwrap_or_default().to_string_lossy().into_owned()
}
