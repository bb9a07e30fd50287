//! The arguments that name a model, which `verify`, `simulate`, `equiv` and `translate` share.

use std::path::{Path, PathBuf};

use analysis::prover::Stop;
use analysis::translate::Options;
use analysis::verify::{self, BModel, HllModel, ModelDefinition, ProjectModel, SourceModel};
use analysis::{Db, Diagnostic, FileKind, SourceFile};
use anyhow::{Context, anyhow, bail, ensure};
use indexmap::IndexSet;

use super::Flags;
use crate::disk::{Project, absolute, relative};

/// What makes up a model.
#[derive(clap::Args)]
pub struct Sources {
    /// The root implementation of a B project, or HLL files that make one model
    #[arg(required = true, value_name = "ROOT.imp|FILE.hll")]
    paths: Vec<PathBuf>,
    /// An HLL file to add, such as requirements or an environment
    #[arg(long, value_name = "FILE.hll")]
    with: Vec<PathBuf>,
    /// Take the model of this name from the folder's balise.toml
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    #[command(flatten)]
    translation: TranslationFlags,
}

/// The flags of every command that translates.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Translation of B")]
pub struct TranslationFlags {
    /// Translate this machine from its specification, although it has an implementation
    #[arg(long = "abstract", value_name = "MACHINE")]
    abstracted: Vec<String>,
    /// Translate every machine under the root from its specification
    #[arg(long)]
    abstract_all: bool,
    /// Let only this operation of the root run
    #[arg(long = "operation", value_name = "NAME")]
    operations: Vec<String>,
    /// The most iterations to try for a loop, and to keep of one without a bound [default: 128,
    /// and 4 kept]
    #[arg(long, value_name = "N")]
    unroll_limit: Option<u32>,
    /// Let its invariant stand for a loop without a bound
    #[arg(long)]
    loop_invariants: bool,
}

/// A model, or the errors in its sources that leave none.
pub type BuiltModel = Result<Box<dyn SourceModel>, Vec<Diagnostic>>;

impl Sources {
    pub fn load(&self, flags: &Flags) -> anyhow::Result<Project> {
        if let Some(path) = self.with.iter().find(|path| FileKind::of(path) != Some(FileKind::Hll))
        {
            bail!("--with takes HLL files, and `{}` is not one", path.display());
        }
        flags.load(&self.all_paths())
    }

    /// `project` is what [`Sources::load`] gave. The outer error is one of usage.
    pub fn model(&self, project: &Project) -> anyhow::Result<BuiltModel> {
        let db = project.db();
        match &self.listed(project)?[..] {
            [] => {}
            [model] => return Ok(self.build(project, model)),
            // That of `root` comes first.
            [model, ..]
                if !analysis::settings(db, model.anchor).models.contains_key(&model.name) =>
            {
                return Ok(self.build(project, model));
            }
            all => bail!("this takes one model: choose {} with --model", names(all)),
        }
        let Some(definition) = definition(project, &self.all_paths(), &self.translation)? else {
            if let Some(other) = project.targets.iter().find(|file| !is_hll(db, **file)) {
                bail!("`{}` is not an HLL file", relative(other.path(db)));
            }
            return Ok(Ok(Box::new(HllModel::new(db, &project.targets))));
        };
        let mut faults = project.setting_faults();
        faults.retain(Diagnostic::is_error);
        if !faults.is_empty() {
            return Ok(Err(faults));
        }
        Ok(BModel::new(db, definition, &Stop::default()).map(|model| Box::new(model) as _))
    }

    /// The model that `--model` names, or else all those of a folder that has named ones.
    pub fn listed(&self, project: &Project) -> anyhow::Result<Vec<ProjectModel>> {
        let (db, folder) = match &self.paths[..] {
            [path] if path.is_dir() => (project.db(), absolute(path)),
            _ if self.model.is_some() => bail!("--model takes one folder, that of the project"),
            paths => {
                if let Some(folder) = paths.iter().find(|it| has_named_models(project.db(), it)) {
                    bail!(
                        "`{}` has named models: give it alone, with --model and --with",
                        folder.display()
                    );
                }
                return Ok(Vec::new());
            }
        };
        let mut models = verify::listed_models(db, &folder);
        if let Some(name) = &self.model {
            ensure!(!models.is_empty(), "no balise.toml names a model for this folder");
            let known = names(&models);
            models.retain(|model| model.name == *name);
            ensure!(!models.is_empty(), "no model is called `{name}`: choose {known}");
            return Ok(models);
        }
        Ok(if has_named_models(db, &folder) { models } else { Vec::new() })
    }

    /// What a check of a whole folder's `listed` models leaves out, as lines for its summary.
    pub fn left_out(&self, project: &Project, listed: &[ProjectModel]) -> String {
        let (db, mut lines) = (project.db(), String::new());
        if listed.is_empty() || self.model.is_some() || self.adds_files() {
            return lines;
        }
        let is_listed = |file: &SourceFile| listed.iter().any(|model| model.hll.contains(file));
        for &file in project.targets.iter().filter(|it| is_hll(db, **it) && !is_listed(it)) {
            if !analysis::hll::obligations(db, file).is_empty() {
                let file = relative(file.path(db));
                lines += &format!("{file} has obligations, but is in none of these models.\n");
            }
        }
        lines
    }

    /// A model of the settings, with the files and the flags of the command line.
    pub fn build(&self, project: &Project, model: &ProjectModel) -> BuiltModel {
        let (db, mut faults) = (project.db(), project.setting_faults());
        faults.retain(Diagnostic::is_error);
        if !faults.is_empty() {
            return Err(faults);
        }
        let with = self.with.iter().filter_map(|path| analysis::file_at(db, &absolute(path)));
        let hll: IndexSet<SourceFile> = model.hll.iter().copied().chain(with).collect();
        let model = ProjectModel { hll: hll.into_iter().collect(), ..model.clone() };
        model.build(db, self.translation.options(), &Stop::default(), relative)
    }

    pub fn adds_files(&self) -> bool {
        !self.with.is_empty()
    }

    fn all_paths(&self) -> Vec<PathBuf> {
        [&self.paths[..], &self.with].concat()
    }
}

impl TranslationFlags {
    pub fn options(&self) -> Options {
        Options {
            abstracted: self.abstracted.iter().cloned().collect(),
            abstract_all: self.abstract_all,
            operations: self.operations.clone(),
            unroll_limit: self.unroll_limit,
            loop_invariants: self.loop_invariants,
            ..Options::default()
        }
    }
}

/// The model that the paths of a command line make, if one of them is a B component or a folder
/// whose settings name a root.
pub fn definition(
    project: &Project,
    paths: &[PathBuf],
    flags: &TranslationFlags,
) -> anyhow::Result<Option<ModelDefinition>> {
    let db = project.db();
    let (mut roots, mut hll_files) = (Vec::new(), Vec::new());
    for path in paths.iter().map(|path| absolute(path)) {
        let is_inside = |file: &SourceFile| file.path(db).starts_with(&path);
        let inside: Vec<SourceFile> = project.targets.iter().copied().filter(is_inside).collect();
        match inside.iter().find(|file| !is_hll(db, **file)) {
            None => hll_files.extend(inside),
            Some(&component) if path.is_dir() => {
                roots.push(verify::configured_root(db, component).with_context(|| {
                    format!(
                        "`{}` is a folder whose balise.toml names no root: name the root's file",
                        relative(&path)
                    )
                })?);
            }
            Some(&component) => roots.push(component),
        }
    }
    let root = match roots[..] {
        [] => return Ok(None),
        [root] => root,
        _ => bail!("a model has one B root; `balise equiv` compares two"),
    };
    ensure!(
        FileKind::of(root.path(db)) == Some(FileKind::Component),
        "`{}` is not a B component",
        relative(root.path(db))
    );
    let required =
        verify::requirements(db, root, relative).map_err(|fault| anyhow!(fault.message))?;
    let files: IndexSet<SourceFile> = required.into_iter().chain(hll_files).collect();
    let files = files.into_iter().collect();
    Ok(Some(ModelDefinition { root, options: flags.options(), files, target: None }))
}

fn has_named_models(db: &Db, folder: &Path) -> bool {
    let (folder, all) = (absolute(folder), analysis::Workspace::get(db).folders(db));
    all.iter().any(|(own, settings)| *own == folder && !settings.models.is_empty())
}

/// Such as "`fast` or `slow`".
pub fn names(models: &[ProjectModel]) -> String {
    models.iter().map(|model| format!("`{}`", model.name)).collect::<Vec<_>>().join(" or ")
}

fn is_hll(db: &Db, file: SourceFile) -> bool {
    FileKind::of(file.path(db)) == Some(FileKind::Hll)
}
