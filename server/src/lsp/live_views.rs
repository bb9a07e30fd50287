//! The goal view and the text of a diagram, which are written again after each edit and verdict.
//! One that can no longer be made keeps its last text, under a line that says why.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use analysis::ide::goals::{self, GoalChoice, ShownGoal};
use analysis::ide::proofs;
use analysis::tools::diagram;
use analysis::{Db, FileKind, SourceFile};
use tower_lsp::jsonrpc;
use tower_lsp::lsp_types as lsp;

use super::extensions::{ShownView, Target};
use super::pool::Pool;
use super::publisher::Event;
use super::snapshot::{Session, Snapshot};
use super::views::{self, Freshness, ViewKind};
use super::workspace::path_of;
use super::{Server, lock};

/// An editor need not say when it closes a view, so only this many of the latest are kept current.
const MOST_FOLLOWED: usize = 16;

#[derive(Default)]
pub struct State {
    /// The latest comes last.
    views: VecDeque<View>,
    /// How many views have been opened.
    count: u64,
}

#[derive(Clone)]
struct View {
    /// Tells it from a later view in the same file.
    number: u64,
    source: PathBuf,
    subject: Subject,
    /// The revision of the workspace at which it was last looked at.
    revision: u64,
    /// Its last text that was current.
    text: String,
    /// Why that is current no longer.
    staleness: Option<String>,
}

#[derive(Clone)]
enum Subject {
    Goals { ids: Vec<String>, shown: Vec<ShownGoal> },
    Diagram,
}

pub async fn show_goal(server: &Server, target: Target) -> jsonrpc::Result<Option<ShownView>> {
    let pool = server.pool();
    let view = server.read(move |snapshot| goal_view(snapshot, &pool, &target)).await?;
    Ok(open(server, view))
}

pub async fn show_diagram(server: &Server, target: Target) -> jsonrpc::Result<Option<ShownView>> {
    let view = server.read(move |snapshot| {
        let source = path_of(&target.uri);
        let text = diagram_text(&snapshot.db, &source)
            .map_err(|reason| format!("There is no diagram to show: {reason}."))?;
        Ok(View::new(snapshot, source, Subject::Diagram, text))
    });
    Ok(open(server, view.await?))
}

/// Brings up to date the views whose sources are `is_due`. The publisher calls this.
pub fn follow(server: &Server, snapshot: &Snapshot, pool: &Pool, is_due: impl Fn(&Path) -> bool) {
    let is_behind = |view: &&View| is_due(&view.source) && !view.is_current(snapshot, pool);
    let behind: Vec<View> =
        lock(&server.live_views).views.iter().filter(is_behind).cloned().collect();
    for mut view in behind {
        view.renew(snapshot, pool);
        let mut state = lock(&server.live_views);
        let Some(old) = state.views.iter_mut().find(|old| old.number == view.number) else {
            continue;
        };
        if (&old.text, &old.staleness) != (&view.text, &view.staleness)
            && let Err(message) = view.write(server, &snapshot.session)
        {
            server.outbox.warn(message);
        }
        *old = view;
    }
}

/// The folding ranges of a goal view, whether or not the editor has sent its text. It gives `None`
/// for any other file.
pub fn folds(snapshot: &Snapshot, uri: &lsp::Url) -> Option<Vec<lsp::FoldingRange>> {
    let path = path_of(uri);
    if !views::is_view(&path) || FileKind::of(&path).is_some() {
        return None;
    }
    let text = match snapshot.file(uri) {
        Some(file) => file.text(&snapshot.db).to_owned(),
        None => crate::disk::read_text(&path)?,
    };
    let folds = goals::folds(&text).into_iter().map(|lines| lsp::FoldingRange {
        start_line: *lines.start() as u32,
        end_line: *lines.end() as u32,
        kind: Some(lsp::FoldingRangeKind::Region),
        ..Default::default()
    });
    Some(folds.collect())
}

/// Opens a view and follows it from now on, or tells the user why there is none.
fn open(server: &Server, view: Result<View, String>) -> Option<ShownView> {
    let session = server.session();
    match view.and_then(|view| lock(&server.live_views).add(server, &session, view)) {
        Ok(path) => {
            // An edit or a verdict may have come while the view was being made.
            server.tell_publisher(Event::Verdict);
            views::show(server, &path, None).map(|uri| ShownView { uri })
        }
        Err(message) => {
            server.outbox.inform(message);
            None
        }
    }
}

fn goal_view(snapshot: &Snapshot, pool: &Pool, target: &Target) -> Result<View, String> {
    let (db, source) = (&snapshot.db, path_of(&target.uri));
    let refusal = |reason| format!("There is no goal to show: {reason}.");
    let file = component_at(db, &source).map_err(refusal)?;
    let choice = match &target.id {
        Some(id) => GoalChoice::Ids(std::slice::from_ref(id)),
        None => GoalChoice::Near(snapshot.offset(file, target.cursor())),
    };
    let shown = goals::choose(db, file, choice, pool);
    if shown.is_empty() {
        return Err(refusal(match &target.id {
            Some(id) => why_gone(db, file, id),
            None => format!("`{}` has no proof obligation", views::name_of(&source)),
        }));
    }
    let ids = shown.iter().map(|goal| goal.obligation.id.clone()).collect();
    let text = goals::view(db, &shown);
    Ok(View::new(snapshot, source, Subject::Goals { ids, shown }, text))
}

/// Why a file has no obligation with this id.
fn why_gone(db: &Db, file: SourceFile, id: &str) -> String {
    let (all, operation) = (proofs::listed_obligations(db, file), id.split('/').nth(1));
    let has_goals = all.iter().any(|other| other.goal.is_ok());
    let mut near = all.iter().filter(|it| !has_goals || Some(it.operation.as_str()) == operation);
    match near.find_map(|other| other.goal.as_ref().err()) {
        Some(reason) => format!("`{id}` cannot be made, because {reason}"),
        None => format!("the present text has no obligation `{id}`"),
    }
}

fn diagram_text(db: &Db, source: &Path) -> Result<String, String> {
    let found = analysis::file_at(db, source).and_then(|file| diagram::of_file(db, file));
    let name = views::name_of(source);
    match found {
        Some(diagram) => Ok(format!("%% The diagram of {name}\n{}", diagram.mermaid())),
        None => component_at(db, source).and_then(|_| Err(format!("`{name}` has errors"))),
    }
}

/// The file, or else why it has nothing to show.
fn component_at(db: &Db, source: &Path) -> Result<SourceFile, String> {
    let name = views::name_of(source);
    let file = analysis::file_at(db, source);
    let file = file.ok_or_else(|| format!("`{name}` is not in the workspace"))?;
    if FileKind::of(source) != Some(FileKind::Component) || proofs::header(db, file).is_none() {
        return Err(format!("`{name}` holds no B component"));
    }
    Ok(file)
}

impl State {
    fn add(&mut self, server: &Server, session: &Session, view: View) -> Result<PathBuf, String> {
        let path = view.write(server, session)?;
        self.views.retain(|old| (&old.source, old.kind()) != (&view.source, view.kind()));
        self.count += 1;
        self.views.push_back(View { number: self.count, ..view });
        if self.views.len() > MOST_FOLLOWED
            && let Some(mut oldest) = self.views.pop_front()
        {
            oldest.staleness =
                Some("this view no longer follows edits, so ask for it again".into());
            oldest.write(server, session)?;
        }
        Ok(path)
    }
}

impl View {
    fn new(snapshot: &Snapshot, source: PathBuf, subject: Subject, text: String) -> View {
        let revision = snapshot.session.revision;
        View { number: 0, source, subject, revision, text, staleness: None }
    }

    fn kind(&self) -> ViewKind {
        match self.subject {
            Subject::Goals { .. } => ViewKind::Goal,
            Subject::Diagram => ViewKind::Diagram,
        }
    }

    fn is_current(&self, snapshot: &Snapshot, pool: &Pool) -> bool {
        self.revision == snapshot.session.revision
            && match &self.subject {
                Subject::Goals { shown, .. } => shown.iter().all(|goal| goal.is_current(pool)),
                Subject::Diagram => true,
            }
    }

    fn renew(&mut self, snapshot: &Snapshot, pool: &Pool) {
        let db = &snapshot.db;
        let text = match &mut self.subject {
            Subject::Diagram => diagram_text(db, &self.source),
            Subject::Goals { ids, shown } => {
                shown.clear();
                component_at(db, &self.source).and_then(|file| {
                    *shown = goals::choose(db, file, GoalChoice::Ids(ids), pool);
                    match ids.first().filter(|_| shown.is_empty()) {
                        Some(id) => Err(why_gone(db, file, id)),
                        None => Ok(goals::view(db, shown)),
                    }
                })
            }
        };
        self.revision = snapshot.session.revision;
        match text {
            Ok(text) => (self.text, self.staleness) = (text, None),
            Err(reason) => self.staleness = Some(views::one_line(&reason)),
        }
    }

    fn write(&self, server: &Server, session: &Session) -> Result<PathBuf, String> {
        let text = &self.text;
        let (text, freshness) = match (&self.staleness, &self.subject) {
            (None, _) => (text.clone(), Freshness::Current),
            (Some(reason), Subject::Diagram) => {
                (format!("%% Out of date: {reason}.\n{text}"), Freshness::OutOfDate)
            }
            (Some(reason), Subject::Goals { .. }) => (
                format!("Out of date: {reason}.\nWhat follows may be of an older text.\n\n{text}"),
                Freshness::OutOfDate,
            ),
        };
        views::update(server, session, &self.source, self.kind(), &text, freshness)
    }
}
