//! What the server tells the editor that it can do.

use serde_json::{Value, json};
use tower_lsp::lsp_types as lsp;

use super::options::Abilities;
use super::{commands, to_protocol};

pub fn of_server(abilities: Abilities) -> serde_json::Result<lsp::ServerCapabilities> {
    let any_file = json!({ "filters": [{ "scheme": "file", "pattern": { "glob": "**" } }] });
    serde_json::from_value(json!({
        "positionEncoding": abilities.encoding(),
        "textDocumentSync": { "openClose": true, "change": lsp::TextDocumentSyncKind::INCREMENTAL, "save": true },
        "hoverProvider": true,
        "completionProvider": { "triggerCharacters": [".", "'", ":"] },
        "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
        "definitionProvider": true,
        "declarationProvider": true,
        "implementationProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": { "prepareProvider": true },
        "documentSymbolProvider": true,
        "workspaceSymbolProvider": true,
        "callHierarchyProvider": true,
        "foldingRangeProvider": true,
        "selectionRangeProvider": true,
        "semanticTokensProvider": { "legend": to_protocol::legend(), "full": true },
        "codeActionProvider": true,
        "codeLensProvider": {},
        "inlayHintProvider": true,
        "documentFormattingProvider": true,
        "executeCommandProvider": { "commands": commands::ALL },
        "workspace": {
            "workspaceFolders": { "supported": true, "changeNotifications": true },
            "fileOperations": { "didCreate": any_file, "didRename": any_file, "didDelete": any_file },
        },
    }))
}

/// Asks to hear of changes on disk. Deleting a folder is reported for the folder alone, hence the
/// last watcher.
pub fn watching() -> lsp::Registration {
    let sources = "**/*.{mch,ref,imp,sys,def,hll,eventb,astd,MCH,REF,IMP,SYS,DEF,HLL}";
    let mut watchers = [sources, "**/balise.toml", "**/bdp/AtelierB"]
        .map(|glob| json!({ "globPattern": glob }))
        .to_vec();
    watchers.push(
        json!({ "globPattern": "**/*", "kind": lsp::WatchKind::Create | lsp::WatchKind::Delete }),
    );
    let (id, method) = ("sources".to_owned(), "workspace/didChangeWatchedFiles".to_owned());
    lsp::Registration {
        id,
        method,
        register_options: Some(json!({ "watchers": Value::from(watchers) })),
    }
}
