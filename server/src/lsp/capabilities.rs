//! What the editor can do, and what the server tells the editor that it can do.

use analysis::ColumnUnit;
use serde_json::{Value, json};
use tower_lsp::lsp_types::notification::{DidChangeWatchedFiles, Notification};
use tower_lsp::lsp_types::{self as lsp, OneOf};

use super::extensions::Command;
use super::markup::Markup;
use super::to_protocol;

/// Those of the client's capabilities that make a difference to the server.
#[derive(Clone, Copy, Debug)]
pub struct ClientCapabilities {
    pub column_unit: ColumnUnit,
    pub markup: Markup,
    pub snippets: bool,
    /// Whether document symbols may hold one another.
    pub nested_symbols: bool,
    /// Whether a parameter of a signature may be given by its offsets, and not by its text.
    pub label_offsets: bool,
    /// Whether a code action may be more than a command.
    pub action_literals: bool,
    /// Whether the client can be asked to apply an edit.
    pub apply_edit: bool,
    /// Whether an edit may name the version of the document that it is for.
    pub versioned_edits: bool,
    pub create_files: bool,
    pub rename_files: bool,
    pub related_information: bool,
    /// Whether the client can be asked to report changes on disk.
    pub watched_files: bool,
    /// Whether the client can be asked for its settings.
    pub configuration: bool,
    pub progress: bool,
    pub show_document: bool,
    pub lens_refresh: bool,
    pub hint_refresh: bool,
}

impl ClientCapabilities {
    /// Reads what [`shield`] has put aside.
    pub fn new(declared: &lsp::ClientCapabilities) -> ClientCapabilities {
        // Every step of these paths is optional, so they read better as JSON pointers.
        let all = declared.experimental.as_ref().unwrap_or(&Value::Null);
        let has = |path: &str| all.pointer(path) == Some(&Value::Bool(true));
        let lists = |path: &str, item: &str| {
            let list = all.pointer(path).and_then(Value::as_array);
            list.is_some_and(|list| list.contains(&item.into()))
        };
        let formats = "/textDocument/hover/contentFormat";
        let has_markdown = all.pointer(formats).is_none() || lists(formats, "markdown");
        let has_utf8 = lists("/general/positionEncodings", "utf-8");
        let operations = "/workspace/workspaceEdit/resourceOperations";
        let (create_files, rename_files) =
            (lists(operations, "create"), lists(operations, "rename"));
        let versioned_edits = all.pointer("/workspace/workspaceEdit/documentChanges");
        let literals = all.pointer("/textDocument/codeAction/codeActionLiteralSupport");
        ClientCapabilities {
            column_unit: if has_utf8 { ColumnUnit::Byte } else { ColumnUnit::Utf16 },
            markup: if has_markdown { Markup::Markdown } else { Markup::PlainText },
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            label_offsets: has(
                "/textDocument/signatureHelp/signatureInformation/parameterInformation/\
                 labelOffsetSupport",
            ),
            action_literals: literals.is_some_and(Value::is_object),
            apply_edit: has("/workspace/applyEdit"),
            // Operations on files exist only in that form of an edit, so they imply it.
            versioned_edits: versioned_edits
                .and_then(Value::as_bool)
                .unwrap_or(create_files || rename_files),
            create_files,
            rename_files,
            related_information: has("/textDocument/publishDiagnostics/relatedInformation"),
            watched_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            configuration: has("/workspace/configuration"),
            progress: has("/window/workDoneProgress"),
            show_document: has("/window/showDocument/support"),
            lens_refresh: has("/workspace/codeLens/refreshSupport"),
            hint_refresh: has("/workspace/inlayHint/refreshSupport"),
        }
    }
}

/// Prepares the parameters of `initialize` for tower-lsp. It would refuse a value that its
/// enumerations lack, which the protocol tells a server to ignore. So the capabilities go where it
/// takes any JSON, and `trace`, which the server does not use, is dropped.
pub fn shield(parameters: &mut Value) {
    let Some(members) = parameters.as_object_mut() else { return };
    members.remove("trace");
    if let Some(declared) = members.get_mut("capabilities") {
        *declared = json!({ "experimental": declared.take() });
    }
}

pub fn of_server(client: ClientCapabilities) -> lsp::ServerCapabilities {
    let characters = |all: &str| Some(all.chars().map(String::from).collect());
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let semantic_tokens = lsp::SemanticTokensOptions {
        legend: to_protocol::legend(),
        full: Some(lsp::SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    lsp::ServerCapabilities {
        position_encoding: Some(match client.column_unit {
            ColumnUnit::Byte => lsp::PositionEncodingKind::UTF8,
            _ => lsp::PositionEncodingKind::UTF16,
        }),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(lsp::CompletionOptions {
            trigger_characters: characters(".':"),
            ..Default::default()
        }),
        signature_help_provider: Some(lsp::SignatureHelpOptions {
            trigger_characters: characters("(,"),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        declaration_provider: Some(lsp::DeclarationCapability::Simple(true)),
        implementation_provider: Some(true.into()),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(lsp::RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        call_hierarchy_provider: Some(true.into()),
        folding_range_provider: Some(true.into()),
        selection_range_provider: Some(true.into()),
        semantic_tokens_provider: Some(semantic_tokens.into()),
        code_action_provider: Some(true.into()),
        code_lens_provider: Some(lsp::CodeLensOptions { resolve_provider: None }),
        inlay_hint_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        execute_command_provider: Some(lsp::ExecuteCommandOptions {
            commands: Command::ALL.map(Command::name).into(),
            ..Default::default()
        }),
        workspace: Some(of_workspace()),
        ..Default::default()
    }
}

/// Asks to hear of changes on disk.
pub fn watched_files() -> lsp::Registration {
    let watcher = |glob: &str, kind| lsp::FileSystemWatcher {
        glob_pattern: lsp::GlobPattern::String(glob.to_owned()),
        kind,
    };
    let watchers = vec![
        watcher("**/*.{mch,ref,imp,sys,def,hll,eventb,astd,MCH,REF,IMP,SYS,DEF,HLL}", None),
        watcher("**/balise.toml", None),
        watcher("**/bdp/AtelierB", None),
        // When a folder is deleted, the editor reports the folder alone, and none of its files.
        watcher("**/*", Some(lsp::WatchKind::Create | lsp::WatchKind::Delete)),
    ];
    let options = lsp::DidChangeWatchedFilesRegistrationOptions { watchers };
    lsp::Registration {
        id: "sources".to_owned(),
        method: DidChangeWatchedFiles::METHOD.to_owned(),
        register_options: serde_json::to_value(options).ok(),
    }
}

fn of_workspace() -> lsp::WorkspaceServerCapabilities {
    let any_file = || {
        let pattern = lsp::FileOperationPattern { glob: "**".to_owned(), ..Default::default() };
        let filter = lsp::FileOperationFilter { scheme: Some("file".to_owned()), pattern };
        Some(lsp::FileOperationRegistrationOptions { filters: vec![filter] })
    };
    lsp::WorkspaceServerCapabilities {
        workspace_folders: Some(lsp::WorkspaceFoldersServerCapabilities {
            supported: Some(true),
            change_notifications: Some(OneOf::Left(true)),
        }),
        file_operations: Some(lsp::WorkspaceFileOperationsServerCapabilities {
            did_create: any_file(),
            did_rename: any_file(),
            did_delete: any_file(),
            ..Default::default()
        }),
    }
}
