//! What the editor shows of each model: its marks, its lenses, its report, and the notifications.

use std::path::Path;

use analysis::hll::{self, rules};
use analysis::verify::{self, ProjectModel, VerdictState, Verification};
use analysis::{Db, Diagnostic, FileKind, Location, SourceFile, ide};
use text_size::TextRange;
use tower_lsp::lsp_types as lsp;

use super::Server;
use super::commands::offer;
use super::extensions::{
    Command, ModelState, ModelStatus, ModelsChanged, RequirementState, RequirementStatus, Target,
    Verified,
};
use super::model_checking::{self, Model};
use super::snapshot::Snapshot;
use super::to_protocol::{self, FileDiagnostic};
use super::views;
use crate::report::json::PropertyKind;
use crate::report::verification::report;
use crate::report::{Finding, Place};

/// A model, and how far its check has got.
pub struct Status<'m> {
    pub model: &'m Model,
    pub state: ModelState,
}

struct Requirement {
    name: String,
    kind: PropertyKind,
    place: Location,
    state: RequirementState,
}

/// What the editor marks of a model's result: each finding with its trace, then the other
/// diagnostics.
pub fn marks(snapshot: &Snapshot, model: &Model, all: &[Model]) -> Vec<FileDiagnostic> {
    let (db, Some(verification)) = (&snapshot.db, &model.verification) else { return Vec::new() };
    let report = report(db, verification);
    let with_trace = |Finding { diagnostic, details }: &Finding| {
        let which = match needs_name(model, diagnostic.place.file, all) {
            true => format!(", in the model `{}`", model.definition.name),
            false => String::new(),
        };
        let message = format!("{}{which}\n{details}", diagnostic.message).trim_end().to_owned();
        Diagnostic { message, ..diagnostic.clone() }
    };
    let mut found: Vec<Diagnostic> = report.findings.iter().map(with_trace).collect();
    if let Some(root) = model.definition.root {
        found.extend(ide::proofs::failures_at_root(db, root, &found));
    }
    // A file of definitions that nothing uses yet has no fault, and the model's status says so.
    let is_marked = |found: &Diagnostic| found.code != rules::NOTHING_TO_CHECK.code;
    found.extend(report.diagnostics.into_iter().filter(is_marked));
    to_protocol::diagnostics(snapshot, &found)
}

/// A lens over each requirement for each of its models, and one for each model that an unlisted
/// file can be tried with.
pub fn lenses(server: &Server, snapshot: &Snapshot, uri: &lsp::Url) -> Vec<lsp::CodeLens> {
    let db = &snapshot.db;
    let is_source = |file: &SourceFile| is_hll(db, *file) && !views::is_view(file.path(db));
    let Some(file) = snapshot.file(uri).filter(is_source) else { return Vec::new() };
    let lens = |range, command| lsp::CodeLens {
        range: snapshot.range(file, range),
        command: Some(command),
        data: None,
    };
    let in_model =
        |model: &ProjectModel| Target { model: Some(model.name.clone()), ..Target::file(uri) };
    let (models, mut lenses) = (model_checking::models(server, snapshot), Vec::new());
    let own = models.iter().filter(|model| !model.is_extra);
    let own: Vec<ProjectModel> = own.map(|model| model.definition.clone()).collect();
    for (model, _) in verify::trials(db, file, &own) {
        let title = format!("Try this file with {}", model.name);
        let command = offer(title, Command::TryConstraints, &in_model(model));
        lenses.push(lens(TextRange::default(), command));
    }
    for status in model_checking::statuses(server, &models) {
        let model = status.model;
        for Requirement { name, kind, place, state } in status.requirements(db) {
            if place.file != file || matches!(kind, PropertyKind::Sanity) {
                continue;
            }
            let (words, command) = match state {
                RequirementState::Valid => ("✓ valid", Command::ShowTrace),
                RequirementState::Falsified => ("✗ falsified", Command::ShowTrace),
                RequirementState::Indeterminate => ("? indeterminate", Command::ShowTrace),
                RequirementState::Waiting => ("not checked", Command::Verify),
                RequirementState::Queued => ("queued", Command::Verify),
                RequirementState::Running => ("running", Command::Verify),
            };
            let title = match (&model.definition.name, model.definition.trial.is_empty()) {
                (model, false) => format!("{words} in the trial of {model}"),
                (name, true) if needs_name(model, file, &models) => format!("{words} in {name}"),
                _ => words.to_owned(),
            };
            let target = Target { property: Some(name), ..in_model(&model.definition) };
            lenses.push(lens(place.range, offer(title, command, &target)));
        }
    }
    lenses
}

/// While this stays the same, so does `balise/modelsChanged`.
pub fn summary(snapshot: &Snapshot, statuses: &[Status]) -> u128 {
    let db = &snapshot.db;
    let mut parts = Vec::new();
    for Status { model, state } in statuses {
        // A client withdraws the verdicts at each edit, so it must hear again even if the text ends
        // up as it was.
        let text = |file: &SourceFile| {
            let version = snapshot.session.documents.get(file.path(db)).map(|open| open.version);
            (file.path(db), analysis::text_digest(db, *file), version)
        };
        let verdicts = model.verification.iter().flat_map(|own| &own.verdicts);
        let verdicts: Vec<_> = verdicts.map(|verdict| verdict.state().name()).collect();
        let texts: Vec<_> = model.sources.iter().map(text).collect();
        parts.push((&model.definition.name, *state as u8, texts, verdicts));
    }
    analysis::prover::digest(&parts)
}

/// Sends `balise/modelsChanged`.
pub fn notify(server: &Server, snapshot: &Snapshot, statuses: &[Status]) {
    let models = statuses.iter().filter_map(|status| status.to_protocol(snapshot)).collect();
    server.outbox.notify_extension(&ModelsChanged { models });
}

/// Sends `balise/verified`, and tells the user the outcome if a command on `asked` waits for it.
pub fn announce(
    server: &Server,
    snapshot: &Snapshot,
    model: &ProjectModel,
    verification: &Verification,
    asked: Option<&Path>,
) {
    let db = &snapshot.db;
    let report = report(db, verification);
    server.outbox.notify_extension(&Verified {
        uri: snapshot.uri(asked.unwrap_or(model.anchor.path(db))),
        model: model.name.clone(),
        is_requested: asked.is_some(),
        properties: report.members.properties.unwrap_or_default(),
        assumptions: report.members.assumptions.unwrap_or_default(),
    });
    let Some(asked) = asked else { return };
    // The last line of a summary gives the totals.
    let totals = report.summary.lines().last().unwrap_or_default();
    server.outbox.inform(format!("{}: {totals}", model.name));
    if !report.findings.is_empty()
        && !snapshot.session.settings.shows_traces
        && let Some(uri) = snapshot.uri(asked)
    {
        super::trace_view::open(server, snapshot, Target::file(&uri));
    }
}

impl Status<'_> {
    fn to_protocol(&self, snapshot: &Snapshot) -> Option<ModelStatus> {
        let (db, model) = (&snapshot.db, &self.model.definition);
        let uri = |file: &SourceFile| snapshot.uri(file.path(db));
        let requirement = |Requirement { name, kind, place, state }| {
            let range = snapshot.range(place.file, place.range).into();
            Some(RequirementStatus {
                name,
                kind: kind.name(),
                uri: uri(&place.file)?,
                range,
                state,
            })
        };
        let members = self.model.verification.as_ref().map(|own| report(db, own).members);
        let members = members.unwrap_or_default();
        Some(ModelStatus {
            name: model.name.clone(),
            uri: uri(&model.anchor)?,
            files: self.model.sources.iter().filter_map(uri).collect(),
            state: self.state,
            message: self.message(db),
            trial: (!model.trial.is_empty()).then(|| model.trial.iter().filter_map(uri).collect()),
            requirements: self.requirements(db).into_iter().filter_map(requirement).collect(),
            properties: members.properties.unwrap_or_default(),
            assumptions: members.assumptions.unwrap_or_default(),
        })
    }

    /// Why it has no verdicts, if it has been checked.
    fn message(&self, db: &Db) -> Option<String> {
        let verification =
            self.model.verification.as_ref().filter(|own| own.verdicts.is_empty())?;
        let is_telling = |own: &&Diagnostic| {
            own.is_error()
                || [rules::NOTHING_TO_CHECK.code, rules::UNSUPPORTED.code].contains(&own.code)
        };
        let cause = verification.diagnostics.iter().find(is_telling)?;
        let (Place { line, .. }, path) = (Place::of(db, cause.place), cause.place.file.path(db));
        Some(match self.state {
            ModelState::Refused => {
                format!("{} ({}:{line})", cause.message, path.file_name()?.to_string_lossy())
            }
            _ => cause.message.clone(),
        })
    }

    fn requirements(&self, db: &Db) -> Vec<Requirement> {
        let mut found = Vec::new();
        let state = match self.state {
            ModelState::Waiting | ModelState::Refused => RequirementState::Waiting,
            ModelState::Queued => RequirementState::Queued,
            ModelState::Running => RequirementState::Running,
            ModelState::Done => {
                for verdict in self.model.verification.iter().flat_map(|own| &own.verdicts) {
                    let (name, place) = (verdict.name.clone(), verdict.location);
                    let state = match verdict.state() {
                        VerdictState::Valid if verdict.is_sanity || !is_hll(db, place.file) => {
                            continue;
                        }
                        VerdictState::Valid => RequirementState::Valid,
                        VerdictState::Falsified => RequirementState::Falsified,
                        VerdictState::Indeterminate => RequirementState::Indeterminate,
                    };
                    found.push(Requirement { name, kind: PropertyKind::of(verdict), place, state });
                }
                return found;
            }
        };
        for &file in &self.model.definition.hll {
            for (name, place) in hll::obligations(db, file) {
                found.push(Requirement { name, kind: PropertyKind::User, place, state });
            }
        }
        found
    }
}

/// Whether a verdict in this file must say which model it is of.
fn needs_name(model: &Model, file: SourceFile, all: &[Model]) -> bool {
    let sharing = all.iter().filter(|other| !other.is_extra && other.sources.contains(&file));
    sharing.count() + usize::from(model.is_extra) > 1 || !model.definition.trial.is_empty()
}

fn is_hll(db: &Db, file: SourceFile) -> bool {
    FileKind::of(file.path(db)) == Some(FileKind::Hll)
}
