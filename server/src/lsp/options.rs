//! The user's settings in the editor, and what the editor can do.

use std::path::PathBuf;

use analysis::ColumnUnit;
use serde::Deserialize;
use serde_json::Value;
use tower_lsp::lsp_types::{ClientCapabilities, PositionEncodingKind};

use crate::proof::SolverSetting;

#[derive(Clone, Debug, PartialEq, Deserialize, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Options {
    pub prove_on: ProveOn,
    /// Seconds for each goal.
    pub timeout: f64,
    /// 0 leaves one processor free.
    pub jobs: usize,
    pub solver: SolverSetting,
    pub z3_path: PathBuf,
    pub cvc5_path: PathBuf,
    pub cache: bool,
    pub version_hints: bool,
    pub counterexample_hints: bool,
    /// Whether the editor shows `balise/verified` by itself, so that no text view need be opened.
    pub shows_traces: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ProveOn {
    Change,
    Save,
    Demand,
}

#[derive(Clone, Copy, Debug)]
pub struct Abilities {
    pub unit: ColumnUnit,
    pub snippets: bool,
    pub markdown: bool,
    pub file_operations: bool,
    pub related_information: bool,
    pub watching: bool,
    pub configuration: bool,
    pub progress: bool,
    pub show_document: bool,
    pub lens_refresh: bool,
    pub hint_refresh: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            prove_on: ProveOn::Change,
            timeout: 5.0,
            jobs: 0,
            solver: SolverSetting::Auto,
            z3_path: PathBuf::new(),
            cvc5_path: PathBuf::new(),
            cache: true,
            version_hints: false,
            counterexample_hints: true,
            shows_traces: false,
        }
    }
}

impl Options {
    /// Takes each setting that `given`, or its member `balise`, has. Gives the names of those that
    /// are faulty, which keep their values.
    pub fn update(&mut self, given: &Value) -> Vec<String> {
        let mut faulty = Vec::new();
        for (name, value) in given.get("balise").unwrap_or(given).as_object().into_iter().flatten()
        {
            let mut all = serde_json::to_value(&*self).unwrap_or_default();
            let Some(slot) = all.get_mut(name) else { continue };
            *slot = value.clone();
            match serde_json::from_value::<Options>(all) {
                Ok(options)
                    if options.timeout > 0.0
                        && options.timeout < 1e9
                        && options.jobs <= 1024
                        && options.has_absolute_paths() =>
                {
                    *self = options
                }
                _ => faulty.push(name.clone()),
            }
        }
        faulty
    }

    /// A relative path would be found in the project, and so let a project choose a program to run.
    fn has_absolute_paths(&self) -> bool {
        [&self.z3_path, &self.cvc5_path]
            .iter()
            .all(|path| path.as_os_str().is_empty() || path.is_absolute())
    }

    pub fn threads(&self) -> usize {
        let spare =
            std::thread::available_parallelism().map_or(1, |processors| processors.get() - 1);
        if self.jobs == 0 { spare.max(1) } else { self.jobs }
    }
}

impl Abilities {
    pub fn of(capabilities: &ClientCapabilities) -> Abilities {
        let all = serde_json::to_value(capabilities).unwrap_or_default();
        let has = |path: &str| all.pointer(path) == Some(&Value::Bool(true));
        let lists = |path: &str, item: &str| {
            all.pointer(path)
                .and_then(Value::as_array)
                .is_some_and(|list| list.contains(&item.into()))
        };
        Abilities {
            unit: if lists("/general/positionEncodings", "utf-8") {
                ColumnUnit::Byte
            } else {
                ColumnUnit::Utf16
            },
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            markdown: all.pointer("/textDocument/hover/contentFormat").is_none()
                || lists("/textDocument/hover/contentFormat", "markdown"),
            file_operations: lists("/workspace/workspaceEdit/resourceOperations", "create"),
            related_information: has("/textDocument/publishDiagnostics/relatedInformation"),
            watching: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            configuration: has("/workspace/configuration"),
            progress: has("/window/workDoneProgress"),
            show_document: has("/window/showDocument/support"),
            lens_refresh: has("/workspace/codeLens/refreshSupport"),
            hint_refresh: has("/workspace/inlayHint/refreshSupport"),
        }
    }

    pub fn encoding(&self) -> PositionEncodingKind {
        if self.unit == ColumnUnit::Byte {
            PositionEncodingKind::UTF8
        } else {
            PositionEncodingKind::UTF16
        }
    }
}
