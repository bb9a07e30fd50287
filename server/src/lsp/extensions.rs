//! All that Balise adds to the Language Server Protocol, as types. It is a contract: members may be
//! added, never removed or changed.
//!
//! The doc comments here become the descriptions in `docs/schemas/protocol.json`.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::{self as lsp, Url};

use crate::proof::SolverSetting;
use crate::report::json;

/// What Balise adds to the Language Server Protocol. No message is an object of this form: each
/// member only names the schema of one kind of message.
#[cfg(test)]
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Extensions {
    settings: Settings,
    command: Command,
    command_argument: Target,
    command_result: Option<ShownView>,
    obligations_changed: ObligationsChanged,
    verified: Verified,
    models_changed: ModelsChanged,
    view_changed: ViewChanged,
    diagram_request: Target,
    diagram_result: Option<Diagram>,
}

/// The parameters of a notification from the server.
pub trait Notification: Serialize {
    const METHOD: &'static str;
}

/// The user's settings, in `initializationOptions` or in the section `balise` of the configuration.
/// A setting that is left out keeps its value.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[schemars(transform = |schema: &mut schemars::Schema| drop(schema.remove("required")))]
pub struct Settings {
    pub prove_on: ProveOn,
    /// The seconds allowed for each goal. A model-checked property gets four times as many.
    pub timeout: f64,
    /// How many goals are proved at once. 0 leaves one processor free.
    pub jobs: usize,
    pub solver: SolverSetting,
    /// The absolute path of Z3. If it is empty, Z3 is looked for beside the server, then on PATH.
    pub z3_path: PathBuf,
    /// The same for cvc5.
    pub cvc5_path: PathBuf,
    /// Whether verdicts are kept on disk, in the cache that the command line uses too.
    pub cache: bool,
    /// Whether inlay hints show the HLL version of each variable.
    pub version_hints: bool,
    /// Whether inlay hints show the values of a counterexample along the failing path.
    pub counterexample_hints: bool,
    /// Whether the client shows `balise/verified` by itself, so that no text view need be opened.
    pub shows_traces: bool,
    pub log: LogLevel,
}

/// When the server proves and model-checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ProveOn {
    /// After every edit.
    Change,
    /// When a file is opened or saved.
    Save,
    /// Only when a command asks.
    Demand,
}

/// How much the server writes to standard error. With `off`, the variable `BALISE_LOG` decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    Off,
    Error,
    Warn,
    Info,
    Debug,
    Trace,
}

/// The commands of `workspace/executeCommand`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
pub enum Command {
    /// Proves the file, or its `operation`.
    #[serde(rename = "balise.prove")]
    Prove,
    /// Shows the obligation `id`, or else those nearest to `position`.
    #[serde(rename = "balise.showGoal")]
    ShowGoal,
    /// Shows the translation to HLL, at the equation of the statement at `position`.
    #[serde(rename = "balise.showTranslation")]
    ShowTranslation,
    /// Model-checks the models that the file belongs to, or only `model`.
    #[serde(rename = "balise.verify")]
    Verify,
    /// Checks a model with this HLL file added, which no model lists. `model` chooses among
    /// several.
    #[serde(rename = "balise.tryConstraints")]
    TryConstraints,
    /// Opens the file, which a code action has just created.
    #[serde(rename = "balise.showFile")]
    ShowFile,
    /// Applies the edit of a code action, for a client whose code actions are only commands. Its
    /// argument is the one that the server offered with it.
    #[serde(rename = "balise.applyEdit")]
    ApplyEdit,
    /// Shows the last result of model checking.
    #[serde(rename = "balise.showTrace")]
    ShowTrace,
    /// Shows the values of one `cycle` of a `property`'s trace in the B source, or clears them.
    #[serde(rename = "balise.showCycle")]
    ShowCycle,
    /// Shows the file's diagram as Mermaid text.
    #[serde(rename = "balise.showDiagram")]
    ShowDiagram,
    /// Stops all work until the next edit or command. It takes no argument.
    #[serde(rename = "balise.cancel")]
    Cancel,
}

/// What a command or the request `balise/diagram` applies to.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
pub struct Target {
    /// The URI of a file.
    #[schemars(with = "String")]
    pub uri: Url,
    /// A place in the file. The default is its start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// The name of an operation, or the keyword of a clause.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operation: Option<String>,
    /// The id of an obligation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The name of a model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// The name of a property of that model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub property: Option<String>,
    /// A step of that property's trace, counted from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycle: Option<usize>,
}

/// The argument of `balise.applyEdit`. A client hands it back unread, so it has no schema.
#[derive(Deserialize, Serialize)]
pub struct OfferedEdit {
    pub title: String,
    pub edit: lsp::WorkspaceEdit,
    /// The file that the edit creates, which is opened afterwards.
    pub created: Option<Url>,
}

/// The result of a command that has shown a goal, a trace, a cycle or a diagram.
#[derive(Serialize, JsonSchema)]
pub struct ShownView {
    /// The URI of the temporary file that holds the view, or of the source with most of a cycle's
    /// values.
    #[schemars(with = "String")]
    pub uri: Url,
}

/// The notification `balise/viewChanged`: the file of a view has a new text.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ViewChanged {
    /// The URI of the temporary file, which the client should read again if it has it open.
    #[schemars(with = "String")]
    pub uri: Url,
    /// Whether the view is of an older text. Its first line then says so, and why.
    pub is_out_of_date: bool,
}

impl Notification for ViewChanged {
    const METHOD: &'static str = "balise/viewChanged";
}

/// The notification `balise/obligationsChanged`: all the obligations of an open file.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ObligationsChanged {
    /// The URI of the file, as the client spelt it.
    #[schemars(with = "String")]
    pub uri: Url,
    /// The version of the document that they belong to. They are stale once it has another.
    pub version: i32,
    /// Whether no proof of this file is running or queued.
    pub is_settled: bool,
    pub obligations: Vec<ObligationStatus>,
}

/// A proof obligation, and how far its proof has got.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ObligationStatus {
    /// `component/operation/kind/number`, as on the command line.
    pub id: String,
    /// The name of an operation, or the keyword of a clause.
    pub operation: String,
    /// Such as `invariant`, `refinement` or `well-definedness`. More kinds may be added.
    pub kind: &'static str,
    /// What must be proved, in B's notation.
    pub goal: String,
    /// What causes the obligation. For one that has a diagnostic, it is the range of that.
    pub range: Range,
    pub state: ObligationState,
    /// Whether its state is `running` although its proof still waits for its turn.
    pub is_queued: bool,
    /// Whether it is proved only because no run gets as far as the goal.
    pub is_vacuous: bool,
}

/// The verdict on an obligation, or why it has none yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ObligationState {
    /// The goal holds.
    Proved,
    /// Some values satisfy the hypotheses and make the goal false.
    Refuted,
    /// The goal was neither proved nor refuted.
    Unknown,
    /// The goal is being proved, or is queued for that.
    Running,
    /// Nothing has asked for a proof yet, or the user has cancelled it.
    Waiting,
}

/// The notification `balise/verified`, which ends a run of the model checker.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Verified {
    /// The URI of the file whose model was checked.
    #[schemars(with = "Option<String>")]
    pub uri: Option<Url>,
    /// The name of the model, as in `balise/modelsChanged`.
    pub model: String,
    /// False for a run that the server began by itself, after an edit.
    pub is_requested: bool,
    /// The verdicts, as in the report of `balise verify`.
    pub properties: Vec<json::Property>,
    /// What every verdict rests on, a sentence each.
    pub assumptions: Vec<String>,
}

/// The notification `balise/modelsChanged`: all the models of the workspace. Its verdicts are
/// always those of the present text.
#[derive(Serialize, JsonSchema)]
pub struct ModelsChanged {
    pub models: Vec<ModelStatus>,
}

/// A model, and how far its check has got.
#[derive(Serialize, JsonSchema)]
pub struct ModelStatus {
    /// No other model of the workspace has this name.
    pub name: String,
    /// The URI of its root, or else of its first HLL file.
    #[schemars(with = "String")]
    pub uri: Url,
    /// The URIs of all the sources that it is made of.
    #[schemars(with = "Vec<String>")]
    pub files: Vec<Url>,
    pub state: ModelState,
    /// Why it is refused, or has no verdicts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// The URIs of the files that no model lists, and that the user asked to try with this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Vec<String>>")]
    pub trial: Option<Vec<Url>>,
    /// The proof obligations of its HLL files, and any other property that is not valid.
    pub requirements: Vec<RequirementStatus>,
    /// The verdicts, as in the report of `balise verify`. It is empty unless the state is `done`.
    pub properties: Vec<json::Property>,
    /// What every verdict rests on, a sentence each.
    pub assumptions: Vec<String>,
}

/// How far the check of a model has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ModelState {
    /// Nothing has asked for a check yet, or the user has cancelled it.
    Waiting,
    /// It will be checked after another model.
    Queued,
    /// It is being checked.
    Running,
    /// It has its verdicts.
    Done,
    /// It cannot be built, as when one of its files has an error.
    Refused,
}

/// A property of a model, at its place.
#[derive(Serialize, JsonSchema)]
pub struct RequirementStatus {
    pub name: String,
    /// `user` or `sanity`, as in the report of `balise verify`.
    pub kind: &'static str,
    /// The URI of the file that states it.
    #[schemars(with = "String")]
    pub uri: Url,
    pub range: Range,
    pub state: RequirementState,
}

/// The verdict on a requirement, or why it has none yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum RequirementState {
    /// It holds at every step of every run.
    Valid,
    /// Some run breaks it.
    Falsified,
    /// It was neither proved nor falsified.
    Indeterminate,
    /// Its model is waiting, or is refused.
    Waiting,
    /// Its model is queued.
    Queued,
    /// Its model is being checked.
    Running,
}

/// The result of the request `balise/diagram`.
#[derive(Serialize, JsonSchema)]
pub struct Diagram {
    pub title: String,
    /// The diagram in Graphviz's notation.
    pub dot: String,
    /// The same diagram in Mermaid's notation.
    pub mermaid: String,
}

/// The protocol's own `Range`.
#[derive(Serialize, JsonSchema)]
pub struct Range {
    start: Position,
    end: Position,
}

/// The protocol's own `Position`. Both members count from 0.
#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
pub struct Position {
    line: u32,
    character: u32,
}

impl Notification for ObligationsChanged {
    const METHOD: &'static str = "balise/obligationsChanged";
}

impl Notification for Verified {
    const METHOD: &'static str = "balise/verified";
}

impl Notification for ModelsChanged {
    const METHOD: &'static str = "balise/modelsChanged";
}

impl Diagram {
    pub const METHOD: &'static str = "balise/diagram";
}

impl Command {
    pub const ALL: [Command; 11] = [
        Command::Prove,
        Command::ShowGoal,
        Command::ShowTranslation,
        Command::Verify,
        Command::TryConstraints,
        Command::ShowTrace,
        Command::ShowCycle,
        Command::ShowDiagram,
        Command::Cancel,
        Command::ShowFile,
        Command::ApplyEdit,
    ];

    pub fn named(name: &str) -> Option<Command> {
        serde_json::from_value(name.into()).ok()
    }

    pub fn name(self) -> String {
        serde_json::to_value(self).and_then(serde_json::from_value).unwrap_or_default()
    }
}

impl Target {
    /// A whole file.
    pub fn file(uri: &Url) -> Target {
        Target {
            uri: uri.clone(),
            position: None,
            operation: None,
            id: None,
            model: None,
            property: None,
            cycle: None,
        }
    }

    pub fn cursor(&self) -> lsp::Position {
        self.position.map(|it| lsp::Position::new(it.line, it.character)).unwrap_or_default()
    }
}

impl From<lsp::Position> for Position {
    fn from(lsp::Position { line, character }: lsp::Position) -> Position {
        Position { line, character }
    }
}

impl From<lsp::Range> for Range {
    fn from(range: lsp::Range) -> Range {
        Range { start: range.start.into(), end: range.end.into() }
    }
}
