//! Model checking for the editor: every model of the workspace, one at a time.
//!
//! A result is kept under the digest of its model's content, and is shown only for a model that
//! has that digest now. Each model is checked in a database of its own, which no edit waits for,
//! and which the next check of that model takes over. `model_status` shows the results.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use analysis::fault::contained;
use analysis::prover::{Stop, checker, digest};
use analysis::verify::{self, ProjectModel, VerdictState, Verification};
use analysis::{Host, SourceFile};
use indexmap::IndexSet;

use super::cycle::{self, Counterexample};
use super::extensions::{ModelState, Target};
use super::model_status::{self, Status};
use super::publisher::Event;
use super::snapshot::Snapshot;
use super::to_protocol::FileDiagnostic;
use super::workspace::path_of;
use super::{Server, lock};

/// Whether work starts by itself after an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Automatic,
    OnRequest,
}

/// What the publisher lets start.
#[derive(Clone, Copy)]
pub struct Policy {
    pub mode: Mode,
    /// In a large workspace, a model is checked unasked only while one of its HLL files is open.
    pub is_small_workspace: bool,
    pub has_user_paused: bool,
}

/// What a command asks for a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wish {
    /// To check the models that it is part of.
    Verify,
    /// To check a model that does not list it, with it added.
    Try,
}

#[derive(Default)]
pub struct State {
    results: Vec<Arc<Checked>>,
    /// The commands whose files are open, or whose models have results or await them.
    asks: Vec<Ask>,
    /// The commands that the publisher has not seen yet, each with the revision that it came at.
    new_asks: Vec<(Ask, u64)>,
    /// The digests whose results a command waits for, each with the file of that command.
    requested: BTreeMap<u128, PathBuf>,
    /// The digests of the models that are to be checked, the running one among them.
    queue: Vec<u128>,
    running: Option<(u128, Stop)>,
    /// The database of a check that was stopped.
    spare: Option<Host>,
    /// Whether checks may start at the next pause, even in [`Mode::OnRequest`].
    may_start: bool,
    /// A digest of all texts when the user cancelled. Nothing starts unasked while it holds.
    cancelled_at: Option<u128>,
    /// Grows with every change to `results` or `asks`.
    generation: u64,
    known: Option<Known>,
    /// A digest of what the editor was last told.
    told: Option<u128>,
}

/// A model of the present text.
pub struct Model {
    pub definition: ProjectModel,
    pub sources: IndexSet<SourceFile>,
    /// At the places of the present text.
    pub verification: Option<Verification>,
    pub marks: Vec<FileDiagnostic>,
    /// Whether it is a model only because a command asked for it.
    pub is_extra: bool,
    digest: u128,
    asks: Vec<Ask>,
}

#[derive(Clone, PartialEq, Eq)]
struct Ask {
    path: PathBuf,
    wish: Wish,
    /// The name of the one model that is meant.
    model: Option<String>,
}

struct Checked {
    name: String,
    digest: u128,
    /// Its places are in `host`.
    verification: Verification,
    host: Mutex<Host>,
}

/// The models as they were last computed.
struct Known {
    revision: u64,
    generation: u64,
    models: Arc<[Model]>,
}

/// Checks the models of a file at the next pause, and announces the results.
pub fn request(server: &Server, target: Target, wish: Wish) {
    let ask = Ask { path: path_of(&target.uri), wish, model: target.model };
    let revision = server.session().revision;
    let mut state = lock(&server.model_checking);
    state.new_asks.push((ask, revision));
    state.cancelled_at = None;
    drop(state);
    server.tell_publisher(Event::Verdict);
}

/// Lets the checks start that are due, as on saving.
pub fn allow(server: &Server) {
    let mut state = lock(&server.model_checking);
    (state.may_start, state.cancelled_at) = (true, None);
}

/// Stops the running check and empties the queue, until the next edit or command.
pub fn cancel(server: &Server) {
    let texts = all_texts(&server.snapshot());
    let mut state = lock(&server.model_checking);
    (state.may_start, state.cancelled_at) = (false, Some(texts));
    state.new_asks.clear();
    state.requested.clear();
    state.queue.clear();
    state.stop_running();
}

/// The models of the present text, each with its result if it has one.
pub fn models(server: &Server, snapshot: &Snapshot) -> Arc<[Model]> {
    let (revision, state) = (snapshot.session.revision, lock(&server.model_checking));
    let generation = state.generation;
    if let Some(known) = &state.known
        && (known.revision, known.generation) == (revision, generation)
    {
        return known.models.clone();
    }
    let (asks, results) = (state.asks.clone(), state.results.clone());
    // No query runs under the lock, which the thread that makes edits may want.
    drop(state);
    let mut models = find_models(snapshot, &asks);
    for model in &mut models {
        let checked = results.iter().find(|checked| checked.digest == model.digest);
        model.verification = checked
            .and_then(|checked| checked.verification.moved(lock(&checked.host).db(), &snapshot.db));
    }
    let marks: Vec<_> =
        models.iter().map(|model| model_status::marks(snapshot, model, &models)).collect();
    for (model, marks) in models.iter_mut().zip(marks) {
        model.marks = marks;
    }
    let models: Arc<[Model]> = models.into();
    lock(&server.model_checking).known =
        Some(Known { revision, generation, models: models.clone() });
    models
}

/// The diagnostics of the results that are of the present text.
pub fn diagnostics(server: &Server, snapshot: &Snapshot) -> Vec<FileDiagnostic> {
    if lock(&server.model_checking).results.is_empty() {
        return Vec::new();
    }
    models(server, snapshot).iter().flat_map(|model| model.marks.iter().cloned()).collect()
}

/// The models that a command means: the one that it names, or else those of its file, or else all.
pub fn targeted<'m>(snapshot: &Snapshot, models: &'m [Model], target: &Target) -> Vec<&'m Model> {
    if let Some(name) = &target.model {
        return models.iter().filter(|model| model.definition.name == *name).collect();
    }
    let file = snapshot.file(&target.uri);
    let has_file = |model: &&Model| file.is_some_and(|file| model.sources.contains(&file));
    let own: Vec<_> = models.iter().filter(has_file).collect();
    if own.is_empty() { models.iter().collect() } else { own }
}

/// The runs of B code that falsify properties of the models that a command means.
pub fn counterexamples(
    server: &Server,
    snapshot: &Snapshot,
    target: &Target,
) -> Vec<Counterexample> {
    let models = models(server, snapshot);
    let own = targeted(snapshot, &models, target).into_iter();
    let results = own.filter_map(|model| model.verification.as_ref());
    results.flat_map(|result| cycle::counterexamples(&snapshot.db, result)).collect()
}

/// How far the check of each model has got.
pub fn statuses<'m>(server: &Server, models: &'m [Model]) -> Vec<Status<'m>> {
    let state = lock(&server.model_checking);
    models.iter().map(|model| Status { model, state: state.state_of(model) }).collect()
}

/// Brings the queue up to date, starts the next check, and tells the editor what has changed. It
/// says whether anything has.
pub fn follow(server: &Server, snapshot: &Snapshot, policy: Policy) -> bool {
    accept_commands(server, snapshot);
    let generation = lock(&server.model_checking).generation;
    let models = models(server, snapshot);
    let is_cancelled = lock(&server.model_checking).cancelled_at.is_some();
    let texts = is_cancelled.then(|| all_texts(snapshot));

    let mut state = lock(&server.model_checking);
    if texts.is_some() {
        state.cancelled_at.take_if(|cancelled| Some(*cancelled) != texts);
    }
    let mut answered = Vec::new();
    let mut next = None;
    // If a check has ended meanwhile, `models` lacks its result, and the next pass has it.
    if state.generation == generation {
        state.requested.retain(|digest, _| models.iter().any(|model| model.digest == *digest));
        state.schedule(snapshot, &models, policy);
        state.forget(snapshot, &models);
        for model in models.iter().filter(|model| model.verification.is_some()) {
            let path = state.requested.remove(&model.digest);
            answered.extend(path.map(|path| (model, path)));
        }
        if policy.has_user_paused && state.running.is_none() {
            next = models.iter().find(|model| Some(&model.digest) == state.queue.first());
        }
    } else {
        server.tell_publisher(Event::Verdict);
    }
    drop(state);

    if let Some(model) = next {
        start(server, snapshot, model);
    }
    let statuses = statuses(server, &models);
    let summary = model_status::summary(snapshot, &statuses);
    let has_changed = lock(&server.model_checking).told != Some(summary);
    if has_changed {
        model_status::notify(server, snapshot, &statuses);
        lock(&server.model_checking).told = Some(summary);
    }
    for (model, path) in answered {
        let Some(verification) = &model.verification else { continue };
        model_status::announce(server, snapshot, &model.definition, verification, Some(&path));
    }
    has_changed
}

/// Turns the new commands into requests for models.
fn accept_commands(server: &Server, snapshot: &Snapshot) {
    let is_due = |(_, revision): &&(Ask, u64)| *revision <= snapshot.session.revision;
    let due: Vec<_> =
        lock(&server.model_checking).new_asks.iter().filter(is_due).cloned().collect();
    for entry in due {
        let ask = &entry.0;
        let found = find_models(snapshot, std::slice::from_ref(ask));
        let meant: Vec<_> = found.iter().filter(|model| !model.asks.is_empty()).collect();
        let mut state = lock(&server.model_checking);
        // The user may have cancelled meanwhile.
        let Some(index) = state.new_asks.iter().position(|own| *own == entry) else { continue };
        state.new_asks.remove(index);
        for model in &meant {
            // What is indeterminate gets another try, and the rest is known.
            state.results.retain(|checked| {
                let mut states = checked.verification.verdicts.iter().map(|own| own.state());
                checked.digest != model.digest
                    || !states.any(|state| state == VerdictState::Indeterminate)
            });
            state.requested.insert(model.digest, ask.path.clone());
        }
        if !state.asks.contains(ask) {
            state.asks.push(ask.clone());
        }
        state.generation += 1;
        drop(state);
        if meant.is_empty() {
            server.outbox.inform(match (&ask.model, ask.wish) {
                (Some(name), _) => format!("This file has no model called `{name}`."),
                (None, Wish::Verify) => "This file is part of no model.".into(),
                (None, Wish::Try) => {
                    "This file is part of a model already, or speaks of none.".into()
                }
            });
        }
    }
}

/// The models of the workspace and those that commands have asked for, without their results.
fn find_models(snapshot: &Snapshot, asks: &[Ask]) -> Vec<Model> {
    let (db, files) = (&snapshot.db, snapshot.files().collect::<Vec<_>>());
    let Some(&first) = files.first() else { return Vec::new() };
    let mut own = contained(first, || verify::models(db, &files)).unwrap_or_default();
    for index in 0..own.len() {
        let is_taken = |name: &str| own[..index].iter().any(|other| other.name == name);
        own[index].name = free_name(snapshot, &own[index], is_taken);
    }
    let new = |definition: &ProjectModel, is_extra| {
        let settings = &snapshot.session.settings;
        let solvers = (settings.solver as u8, &settings.z3_path, &settings.cvc5_path);
        let found =
            contained(definition.anchor, || (definition.sources(db), definition.digest(db)));
        let (sources, content) = found.unwrap_or_else(|_| {
            (definition.files().collect(), digest(&(&definition.name, all_texts(snapshot))))
        });
        Model {
            definition: definition.clone(),
            sources,
            verification: None,
            marks: Vec::new(),
            is_extra,
            digest: digest(&(content, settings.timeout.to_bits(), solvers)),
            asks: Vec::new(),
        }
    };
    let mut models: Vec<Model> = own.iter().map(|definition| new(definition, false)).collect();
    for ask in asks {
        for definition in ask.models(snapshot, &own) {
            let mut model = new(&definition, true);
            let same = models.iter().position(|other| match other.is_extra {
                true => other.digest == model.digest,
                false => other.definition == definition,
            });
            if let Some(index) = same {
                models[index].asks.push(ask.clone());
                continue;
            }
            let is_taken = |name: &str| models.iter().any(|other| other.definition.name == name);
            model.definition.name = free_name(snapshot, &definition, is_taken);
            model.asks.push(ask.clone());
            models.push(model);
        }
    }
    // The database also has the neighbours of files that are open outside the workspace.
    let is_in_view = |file: &SourceFile| {
        snapshot.document(*file).is_some() || snapshot.session.is_in_a_folder(file.path(db))
    };
    models.retain(|model| {
        !model.asks.is_empty()
            || model.sources.iter().chain([&model.definition.anchor]).any(is_in_view)
    });
    models
}

/// Its own name, or else that with its folder, or else with a number.
fn free_name(snapshot: &Snapshot, model: &ProjectModel, is_taken: impl Fn(&str) -> bool) -> String {
    let (name, folder) = (&model.name, model.anchor.path(&snapshot.db).parent());
    let folder = folder.and_then(Path::file_name).unwrap_or_default().to_string_lossy();
    let numbered = (2..u32::MAX).map(|number| format!("{name} ({folder}, {number})"));
    let mut names = [name.clone(), format!("{name} ({folder})")].into_iter().chain(numbered);
    names.find(|name| !is_taken(name)).unwrap_or_default()
}

fn all_texts(snapshot: &Snapshot) -> u128 {
    let text =
        |file: SourceFile| (file.path(&snapshot.db), analysis::text_digest(&snapshot.db, file));
    digest(&snapshot.files().map(text).collect::<Vec<_>>())
}

impl Ask {
    fn models(&self, snapshot: &Snapshot, all: &[ProjectModel]) -> Vec<ProjectModel> {
        let db = &snapshot.db;
        let Some(file) = analysis::file_at(db, &self.path) else { return Vec::new() };
        let is_named = |model: &ProjectModel| self.model.as_ref() == Some(&model.name);
        if self.wish == Wish::Verify && all.iter().any(is_named) {
            return all.iter().filter(|model| is_named(model)).cloned().collect();
        }
        if self.wish == Wish::Verify && self.model.is_none() {
            return verify::models_of(db, file, all);
        }
        // A command on a model that was itself asked for may come from any of its files.
        let mut trials = verify::trials(db, file, all);
        if self.wish == Wish::Verify {
            let others = snapshot.files().filter(|other| {
                let name = other.path(db).file_name().unwrap_or_default().to_string_lossy();
                self.model.as_ref().is_some_and(|model| model.ends_with(&*name))
            });
            trials.extend(others.flat_map(|other| verify::trials(db, other, all)));
        }
        let is_meant = |(base, trial): &(&ProjectModel, ProjectModel)| {
            self.model.is_none() || is_named(base) || is_named(trial)
        };
        match trials.into_iter().find(is_meant) {
            Some((_, trial)) => vec![trial],
            None if self.wish == Wish::Verify => verify::models_of(db, file, all),
            None => Vec::new(),
        }
    }
}

impl State {
    fn state_of(&self, model: &Model) -> ModelState {
        match &model.verification {
            Some(verification) if verification.is_refused() => ModelState::Refused,
            Some(_) => ModelState::Done,
            None if self.running.as_ref().is_some_and(|(own, _)| *own == model.digest) => {
                ModelState::Running
            }
            None if self.queue.contains(&model.digest) => ModelState::Queued,
            None => ModelState::Waiting,
        }
    }

    /// Queues what a command waits for, then what was edited last, then the rest.
    fn schedule(&mut self, snapshot: &Snapshot, models: &[Model], policy: Policy) {
        let is_allowed = policy.has_user_paused && std::mem::take(&mut self.may_start);
        let may_start =
            self.cancelled_at.is_none() && (is_allowed || policy.mode == Mode::Automatic);
        let is_followed = |model: &Model| {
            let is_asked = |ask: &Ask| snapshot.session.documents.contains_key(&ask.path);
            let is_open = |file: &SourceFile| snapshot.document(*file).is_some();
            model.asks.iter().any(is_asked)
                || (!model.is_extra
                    && (policy.is_small_workspace || model.definition.hll.iter().any(is_open)))
        };
        let is_requested = |model: &Model| self.requested.contains_key(&model.digest);
        let mut due: Vec<_> = models.iter().filter(|model| model.verification.is_none()).collect();
        due.retain(|model| {
            is_requested(model)
                || self.queue.contains(&model.digest)
                || (may_start && is_followed(model))
        });
        due.sort_by_key(|model| {
            let documents = model.sources.iter().filter_map(|file| snapshot.document(*file));
            let last_edit = documents.map(|document| document.last_edit).max();
            std::cmp::Reverse((is_requested(model), last_edit))
        });
        let must_yield = |digest: &u128| {
            !self.requested.contains_key(digest) && due.first().is_some_and(|own| is_requested(own))
        };
        let queue: Vec<u128> = due.iter().map(|model| model.digest).collect();
        if self.running.as_ref().is_some_and(|(own, _)| !queue.contains(own) || must_yield(own)) {
            self.stop_running();
        }
        self.queue = queue;
    }

    /// Drops the results of models that are gone, and the commands that nothing follows any more.
    fn forget(&mut self, snapshot: &Snapshot, models: &[Model]) {
        self.results.retain(|checked| {
            let is_own =
                |own: &Model| own.digest == checked.digest || own.definition.name == checked.name;
            models.iter().any(is_own)
        });
        let is_live =
            |model: &Model| model.verification.is_some() || self.queue.contains(&model.digest);
        let count = self.asks.len();
        self.asks.retain(|ask| {
            snapshot.session.documents.contains_key(&ask.path)
                || models.iter().any(|model| model.asks.contains(ask) && is_live(model))
        });
        if self.asks.len() != count {
            self.generation += 1;
        }
    }

    /// The database of a model's last check, which takes that check's result with it.
    fn take_host(&mut self, model: &Model) -> Host {
        let is_outdated = |checked: &mut Arc<Checked>| {
            checked.name == model.definition.name || checked.digest == model.digest
        };
        let outdated: Vec<_> = self.results.extract_if(.., is_outdated).collect();
        let own = outdated.into_iter().find_map(|own| Arc::into_inner(own)?.host.into_inner().ok());
        own.or_else(|| self.spare.take()).unwrap_or_default()
    }

    fn stop_running(&mut self) {
        if let Some((_, stop)) = self.running.take() {
            stop.cancel();
        }
    }
}

/// Copies the present texts to a model's database, and checks it there on a thread of its own.
fn start(server: &Server, snapshot: &Snapshot, model: &Model) {
    let mut host = lock(&server.model_checking).take_host(model);
    host.mirror(&snapshot.db);
    let (digest, session) = (model.digest, snapshot.session.clone());
    let Some(model) = model.definition.carried(&snapshot.db, host.db()) else { return };
    let (stop, mut state) = (Stop::default(), lock(&server.model_checking));
    // The user may have cancelled meanwhile.
    if !state.queue.contains(&digest) {
        return;
    }
    state.running = Some((digest, stop.clone()));
    drop(state);
    server.spawn(move |server| {
        let _progress = server.outbox.progress(session.client, "Model checking");
        let options = checker::Options {
            timeout: session.settings.property_timeout(),
            threads: session.settings.threads(),
            solvers: server.pool().solvers().clone(),
            stop: stop.clone(),
            ..Default::default()
        };
        let check = || model.verify(host.db(), &options, crate::disk::relative);
        let verification = contained(model.anchor, check)
            .unwrap_or_else(|fault| Verification::refused(vec![*fault]));
        let is_requested = lock(&server.model_checking).requested.contains_key(&digest);
        if !is_requested && !stop.is_cancelled() {
            let copy = Snapshot { db: host.db().clone(), session };
            model_status::announce(server, &copy, &model, &verification, None);
        }
        let mut state = lock(&server.model_checking);
        if stop.is_cancelled() {
            state.spare = Some(host);
            return;
        }
        let host = Mutex::new(host);
        state.results.push(Arc::new(Checked { name: model.name, digest, verification, host }));
        state.running = None;
        state.generation += 1;
        drop(state);
        server.tell_publisher(Event::Verdict);
    });
}
