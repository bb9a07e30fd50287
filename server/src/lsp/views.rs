//! Goals, translations and traces are shown as files, which every editor can open. They last as
//! long as the server.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use tower_lsp::lsp_types::{self as lsp, Url};

use super::{Server, lock};

static FOLDER: OnceLock<Result<PathBuf, String>> = OnceLock::new();

pub fn is_view(path: &Path) -> bool {
    FOLDER.get().is_some_and(|folder| folder.as_ref().is_ok_and(|folder| path.starts_with(folder)))
}

/// Writes the view of this name for a source file, and gives its path.
pub fn write(source: &Path, ending: &str, text: &str) -> Result<PathBuf, String> {
    let folder = FOLDER.get_or_init(|| {
        let folder = tempfile::Builder::new()
            .prefix("balise-")
            .tempdir()
            .map_err(|error| error.to_string())?;
        Ok(crate::disk::absolute(&folder.keep()))
    });
    let folder = folder.clone()?.join(format!("{:08x}", analysis::prover::digest(&source) as u32));
    let path = folder
        .join(format!("{}.{ending}", source.file_stem().unwrap_or_default().to_string_lossy()));
    let written =
        std::fs::create_dir_all(folder).and_then(|()| crate::disk::write(&path, text.as_bytes()));
    written.map_err(|error| format!("cannot write `{}`: {error}", path.display()))?;
    Ok(path)
}

/// Asks the editor to open a file, or tells the user where it is. Gives its URI.
pub fn show(server: &Server, path: &Path, selection: Option<lsp::Range>) -> Option<Url> {
    let uri = server.uri(path)?;
    if lock(&server.0.workspace).session().abilities.show_document {
        let request = lsp::ShowDocumentParams {
            uri: uri.clone(),
            external: None,
            take_focus: Some(true),
            selection,
        };
        server.0.outbox.converse(|client| async move { client.show_document(request).await });
    } else {
        server.0.outbox.inform(format!("Written to {}", path.display()));
    }
    Some(uri)
}

pub fn remove_all() {
    if let Some(Ok(folder)) = FOLDER.get() {
        let _ = std::fs::remove_dir_all(folder);
    }
}
