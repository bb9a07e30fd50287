//! The protocol's methods, each passed on to the module that does the work.

use std::path::PathBuf;

use analysis::FileKind;
use analysis::ide::Language;
use serde_json::Value;
use tower_lsp::LanguageServer;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::*;

use super::capabilities::ClientCapabilities;
use super::extensions::ProveOn;
use super::publisher::{Event, ProofRequest};
use super::workspace::{Workspace, path_of};
use super::{
    Server, actions, capabilities, commands, features, lock, model_checking, model_status, proofs,
    translation, unsaved, versions,
};

/// The protocol's code for a valid request that is refused.
const REQUEST_FAILED: ErrorCode = ErrorCode::ServerError(-32803);

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, request: InitializeParams) -> Result<InitializeResult> {
        let client = ClientCapabilities::new(&request.capabilities);
        self.client_processes.watch(request.process_id);
        let listed =
            request.workspace_folders.unwrap_or_default().into_iter().map(|folder| folder.uri);
        let mut folders: Vec<PathBuf> =
            listed.chain(request.root_uri).map(|uri| path_of(&uri)).collect();
        folders.sort();
        folders.dedup();
        self.configure(&request.initialization_options.unwrap_or_default());
        let mut workspace = self.lock_workspace();
        let session = workspace.session_mut();
        (session.client, session.folders) = (client, folders);
        Ok(InitializeResult {
            capabilities: capabilities::of_server(client),
            server_info: Some(ServerInfo {
                name: "balise".into(),
                version: Some(env!("CARGO_PKG_VERSION").into()),
            }),
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        self.edit(Workspace::scan);
        if self.session().client.watched_files {
            self.outbox.request(|client| async move {
                client.register_capability(vec![capabilities::watched_files()]).await
            });
        }
        self.pull_settings();
    }

    async fn shutdown(&self) -> Result<()> {
        self.shut_down();
        Ok(())
    }

    async fn did_change_configuration(&self, change: DidChangeConfigurationParams) {
        if change.settings.is_object() {
            self.configure(&change.settings)
        } else {
            self.pull_settings()
        }
    }

    async fn did_change_workspace_folders(&self, change: DidChangeWorkspaceFoldersParams) {
        self.edit(|workspace| {
            let folders = &mut workspace.session_mut().folders;
            folders.retain(|folder| {
                change.event.removed.iter().all(|removed| path_of(&removed.uri) != *folder)
            });
            folders.extend(change.event.added.iter().map(|added| path_of(&added.uri)));
            workspace.scan();
        });
    }

    async fn did_change_watched_files(&self, change: DidChangeWatchedFilesParams) {
        let paths: Vec<PathBuf> =
            change.changes.iter().map(|change| path_of(&change.uri)).collect();
        if paths.iter().any(|path| lock(&self.workspace).is_affected_by(path)) {
            self.edit(|workspace| workspace.reread(paths));
        }
    }

    async fn did_create_files(&self, _: CreateFilesParams) {
        self.edit(Workspace::scan);
    }

    async fn did_rename_files(&self, _: RenameFilesParams) {
        self.edit(Workspace::scan);
    }

    async fn did_delete_files(&self, _: DeleteFilesParams) {
        self.edit(Workspace::scan);
    }

    async fn did_open(&self, open: DidOpenTextDocumentParams) {
        let document = open.text_document;
        unsaved::set_language(&document.uri, &document.language_id);
        let path = path_of(&document.uri);
        self.edit(|workspace| workspace.open(document.uri, document.version, &document.text));
        self.prove_if_on_save(path);
    }

    async fn did_change(&self, change: DidChangeTextDocumentParams) {
        let VersionedTextDocumentIdentifier { uri, version } = change.text_document;
        if let Some(Some(offset)) =
            self.edit(|workspace| workspace.change(&uri, version, change.content_changes))
        {
            self.tell_publisher(Event::Cursor { path: path_of(&uri), offset });
        }
    }

    async fn did_save(&self, save: DidSaveTextDocumentParams) {
        // An editor that watches no files gets its chance to notice changes on disk here.
        if !self.session().client.watched_files {
            self.edit(Workspace::scan);
        }
        self.prove_if_on_save(path_of(&save.text_document.uri));
        translation::refresh(self);
    }

    async fn did_close(&self, close: DidCloseTextDocumentParams) {
        self.edit(|workspace| workspace.close(&close.text_document.uri));
    }

    async fn hover(&self, request: HoverParams) -> Result<Option<Hover>> {
        let (server, at) = (self.clone(), request.text_document_position_params);
        self.read(move |snapshot| features::hover(&server, snapshot, &at)).await
    }

    async fn goto_definition(
        &self,
        request: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let at = request.text_document_position_params;
        match translation::source_of(self, &at).await? {
            translation::Origin::Source(source) => Ok(Some(source.into())),
            translation::Origin::OutOfDate => Ok(None),
            translation::Origin::NoEquation => {
                self.read(move |snapshot| features::go_to(snapshot, &at, Language::definition))
                    .await
            }
        }
    }

    async fn goto_declaration(
        &self,
        request: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let at = request.text_document_position_params;
        self.read(move |snapshot| features::go_to(snapshot, &at, Language::abstraction)).await
    }

    async fn goto_implementation(
        &self,
        request: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let at = request.text_document_position_params;
        self.read(move |snapshot| features::go_to(snapshot, &at, Language::refinements)).await
    }

    async fn references(&self, request: ReferenceParams) -> Result<Option<Vec<Location>>> {
        self.read(move |snapshot| features::references(snapshot, &request)).await
    }

    async fn document_highlight(
        &self,
        request: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        self.read(move |snapshot| {
            features::highlights(snapshot, &request.text_document_position_params)
        })
        .await
    }

    async fn prepare_rename(
        &self,
        at: TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>> {
        self.read(move |snapshot| features::prepare_rename(snapshot, &at))
            .await?
            .map(Some)
            .map_err(refusal)
    }

    async fn rename(&self, request: RenameParams) -> Result<Option<WorkspaceEdit>> {
        self.read(move |snapshot| features::rename(snapshot, &request))
            .await?
            .map(Some)
            .map_err(refusal)
    }

    async fn completion(&self, request: CompletionParams) -> Result<Option<CompletionResponse>> {
        self.read(move |snapshot| features::completion(snapshot, &request)).await
    }

    async fn signature_help(&self, request: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        self.read(move |snapshot| {
            features::signature(snapshot, &request.text_document_position_params)
        })
        .await
    }

    async fn document_symbol(
        &self,
        request: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        self.read(move |snapshot| features::outline(snapshot, &request.text_document.uri)).await
    }

    async fn symbol(
        &self,
        request: WorkspaceSymbolParams,
    ) -> Result<Option<Vec<SymbolInformation>>> {
        self.read(move |snapshot| Some(features::symbols(snapshot, &request.query))).await
    }

    async fn prepare_call_hierarchy(
        &self,
        request: CallHierarchyPrepareParams,
    ) -> Result<Option<Vec<CallHierarchyItem>>> {
        self.read(move |snapshot| {
            features::callable(snapshot, &request.text_document_position_params)
        })
        .await
    }

    async fn incoming_calls(
        &self,
        request: CallHierarchyIncomingCallsParams,
    ) -> Result<Option<Vec<CallHierarchyIncomingCall>>> {
        self.read(move |snapshot| features::callers(snapshot, &request.item)).await
    }

    async fn outgoing_calls(
        &self,
        request: CallHierarchyOutgoingCallsParams,
    ) -> Result<Option<Vec<CallHierarchyOutgoingCall>>> {
        self.read(move |snapshot| features::callees(snapshot, &request.item)).await
    }

    async fn folding_range(
        &self,
        request: FoldingRangeParams,
    ) -> Result<Option<Vec<FoldingRange>>> {
        self.read(move |snapshot| features::folds(snapshot, &request.text_document.uri)).await
    }

    async fn selection_range(
        &self,
        request: SelectionRangeParams,
    ) -> Result<Option<Vec<SelectionRange>>> {
        self.read(move |snapshot| features::selections(snapshot, &request)).await
    }

    async fn semantic_tokens_full(
        &self,
        request: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        self.read(move |snapshot| features::semantic_tokens(snapshot, &request.text_document.uri))
            .await
    }

    async fn formatting(&self, request: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        let uri = request.text_document.uri;
        let edits = self.read(move |snapshot| features::format(snapshot, &uri)).await?;
        // Not every editor shows the error of this request, but all show a message.
        Ok(edits.and_then(|edits| edits.map_err(|reason| self.outbox.warn(reason)).ok()))
    }

    async fn code_action(&self, request: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        self.read(move |snapshot| actions::offered(snapshot, &request)).await
    }

    async fn code_lens(&self, request: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        let (server, uri) = (self.clone(), request.text_document.uri);
        self.read(move |snapshot| {
            let mut lenses = proofs::lenses(snapshot, &server.pool(), &uri)?;
            lenses.extend(model_status::lenses(&server, snapshot, &uri));
            Some(lenses)
        })
        .await
    }

    async fn inlay_hint(&self, request: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        versions::wait_for_hints(self, &request.text_document.uri).await?;
        let server = self.clone();
        self.read(move |snapshot| features::inlay_hints(&server, snapshot, &request)).await
    }

    async fn execute_command(&self, request: ExecuteCommandParams) -> Result<Option<Value>> {
        let view = commands::execute(self, request).await?;
        Ok(view.and_then(|view| serde_json::to_value(view).ok()))
    }
}

impl Server {
    /// Asks the client for its settings, if it can be asked.
    fn pull_settings(&self) {
        if !self.session().client.configuration {
            return;
        }
        let server = self.clone();
        let section = ConfigurationItem { scope_uri: None, section: Some("balise".into()) };
        self.outbox.request(|client| async move {
            for given in client.configuration(vec![section]).await.unwrap_or_default() {
                server.configure(&given);
            }
        });
    }

    fn prove_if_on_save(&self, path: PathBuf) {
        if self.session().settings.prove_on == ProveOn::Save && FileKind::of(&path).is_some() {
            model_checking::allow(self);
            self.tell_publisher(Event::Prove(ProofRequest::by_saving(path)));
        }
    }
}

fn refusal(reason: String) -> Error {
    Error { code: REQUEST_FAILED, message: reason.into(), data: None }
}
