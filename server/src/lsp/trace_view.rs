//! The result of model checking as a text, for editors without a panel of their own. It is written
//! again whenever the state of a model changes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use analysis::Db;
use analysis::verify::{Answer, Verdict};
use tower_lsp::lsp_types as lsp;

use super::extensions::{ModelState, ShownView, Target};
use super::model_status::{self, Status};
use super::publisher::Event;
use super::snapshot::Snapshot;
use super::views::{self, Freshness, ViewKind};
use super::workspace::path_of;
use super::{Server, lock, model_checking};
use crate::report::{Finding, Report, verification};
use crate::trace::table;

#[derive(Default)]
pub struct State {
    /// By the path of each view.
    views: BTreeMap<PathBuf, View>,
}

#[derive(Clone)]
struct View {
    target: Target,
    /// The state of the models that it was written for.
    summary: u128,
}

struct Page {
    text: String,
    /// The failing step of its first trace.
    failure: Option<lsp::Position>,
    /// Whether one of its models has a result.
    has_result: bool,
}

/// Opens the view at the failing step and follows it from now on, or tells the user why there is
/// none.
pub fn open(server: &Server, snapshot: &Snapshot, target: Target) -> Option<ShownView> {
    let models = model_checking::models(server, snapshot);
    let statuses = model_checking::statuses(server, &models);
    let page = Page::new(snapshot, &models, &statuses, &target);
    let view = View { target, summary: model_status::summary(snapshot, &statuses) };
    let written = match page.has_result {
        true => lock(&server.trace_views).write(server, snapshot, view, &page),
        false => Err("Nothing has been model-checked in the present text.".into()),
    };
    let path = written.map_err(|message| server.outbox.inform(message)).ok()?;
    // An edit or a verdict may have come while the view was being made.
    server.tell_publisher(Event::Verdict);
    let selection = page.failure.map(|start| lsp::Range { start, end: start });
    views::show(server, &path, selection).map(|uri| ShownView { uri })
}

/// Brings the views up to date. The publisher calls this.
pub fn follow(server: &Server, snapshot: &Snapshot) {
    let open = lock(&server.trace_views).views.clone();
    if open.is_empty() {
        return;
    }
    let models = model_checking::models(server, snapshot);
    let statuses = model_checking::statuses(server, &models);
    let summary = model_status::summary(snapshot, &statuses);
    for (path, view) in open.into_iter().filter(|(_, view)| view.summary != summary) {
        let page = Page::new(snapshot, &models, &statuses, &view.target);
        let subject = |view: &View| (view.target.model.clone(), view.target.property.clone());
        let mut state = lock(&server.trace_views);
        if state.views.get(&path).map(subject) == Some(subject(&view))
            && let Err(message) = state.write(server, snapshot, View { summary, ..view }, &page)
        {
            server.outbox.warn(message);
        }
    }
}

/// What the view in this file shows, if it is one.
pub fn target_of(server: &Server, path: &Path) -> Option<Target> {
    Some(lock(&server.trace_views).views.get(path)?.target.clone())
}

impl State {
    fn write(
        &mut self,
        server: &Server,
        snapshot: &Snapshot,
        view: View,
        page: &Page,
    ) -> Result<PathBuf, String> {
        let (source, session) = (path_of(&view.target.uri), &snapshot.session);
        let freshness = if page.has_result { Freshness::Current } else { Freshness::OutOfDate };
        let path = views::update(server, session, &source, ViewKind::Trace, &page.text, freshness)?;
        self.views.insert(path.clone(), view);
        Ok(path)
    }
}

impl Page {
    fn new(
        snapshot: &Snapshot,
        models: &[model_checking::Model],
        statuses: &[Status],
        target: &Target,
    ) -> Page {
        let mut page = Page { text: String::new(), failure: None, has_result: false };
        let meant = model_checking::targeted(snapshot, models, target);
        for status in statuses {
            if meant.iter().any(|model| std::ptr::eq(*model, status.model)) {
                page.add_model(&snapshot.db, status, target.property.as_deref());
            }
        }
        if meant.is_empty() {
            page.text = "Out of date: the workspace no longer has this model.\n".into();
        }
        page
    }

    /// The `wanted` property comes first, or else the first that is falsified.
    fn add_model(&mut self, db: &Db, Status { model, state }: &Status, wanted: Option<&str>) {
        if !self.text.is_empty() {
            self.text.push('\n');
        }
        let trial = if model.definition.trial.is_empty() { "" } else { " (a trial)" };
        self.text +=
            &format!("Model: {}{trial}\n\n", verification::on_one_line(&model.definition.name));
        let Some(result) = &model.verification else {
            self.text += match state {
                ModelState::Running => "Out of date: the present text is being checked.\n",
                ModelState::Queued => "Out of date: the present text is queued for a check.\n",
                _ => "Out of date: the present text has not been checked.\n",
            };
            return;
        };
        self.has_result = true;

        let mut report = verification::report(db, result);
        let named = result.verdicts.iter().filter(|own| Some(own.name.as_str()) == wanted);
        let falsified = result.verdicts.iter().find(|own| own.is_falsified());
        match (named.min_by_key(|own| !own.is_falsified()), falsified) {
            (Some(own), _) if !own.is_falsified() => {
                let (name, state) = (verification::on_one_line(&own.name), own.state().name());
                self.text += &format!("`{name}` has no trace, since it is {state}.\n\n");
            }
            (Some(first), _) | (None, Some(first)) => self.add_trace(db, first, &mut report),
            (None, None) if result.is_refused() => {
                self.text += "There is no trace, since the model cannot be built.\n\n";
            }
            (None, None) => self.text += "There is no trace, since no property is falsified.\n\n",
        }
        self.text += &report.text(db);
    }

    /// Moves the finding on a verdict from the report to the page.
    fn add_trace(&mut self, db: &Db, verdict: &Verdict, report: &mut Report) {
        let (Some(Finding { diagnostic, details }), Answer::Falsified { step, .. }) =
            (verification::finding(verdict), &verdict.answer)
        else {
            return;
        };
        if let Some(index) = report.findings.iter().position(|own| own.diagnostic == diagnostic) {
            report.findings.remove(index);
        }
        let mut alone = Report::new(Vec::new());
        alone.add_finding(diagnostic, details);
        let text = alone.text(db);
        if let Some((line, column)) = table::find_step(&text, *step) {
            let line = (self.text.lines().count() + line) as u32;
            self.failure.get_or_insert(lsp::Position { line, character: column as u32 });
        }
        self.text += &text;
    }
}
