//! Goals, translations, traces and diagrams are shown as temporary files, which every editor can
//! open. They last as long as the server.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use tower_lsp::lsp_types::{self as lsp, Url};

use super::Server;
use super::extensions::ViewChanged;
use super::snapshot::Session;
use crate::disk;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ViewKind {
    Goal,
    Translation,
    Trace,
    Diagram,
}

/// Whether a view is of the present text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freshness {
    Current,
    OutOfDate,
}

/// The folder of all views, which is made for the first, or why it cannot be made.
static FOLDER: OnceLock<Result<PathBuf, String>> = OnceLock::new();

pub fn is_view(path: &Path) -> bool {
    matches!(FOLDER.get(), Some(Ok(folder)) if path.starts_with(folder))
}

/// Writes the view of this kind for a source file, and gives its path. An error is a message for
/// the user.
pub fn write(source: &Path, kind: ViewKind, text: &str) -> Result<PathBuf, String> {
    let all_views = FOLDER.get_or_init(|| {
        let folder = tempfile::Builder::new().prefix("balise-").tempdir();
        folder.map(|folder| disk::absolute(&folder.keep())).map_err(|error| error.to_string())
    });
    // Sources in different folders may have the same name.
    let folder =
        all_views.clone()?.join(format!("{:08x}", analysis::prover::digest(&source) as u32));
    let ending = match kind {
        ViewKind::Goal => "goal.txt",
        ViewKind::Translation => "hll",
        ViewKind::Trace => "trace.txt",
        ViewKind::Diagram => "mmd",
    };
    let stem = source.file_stem().unwrap_or_default().to_string_lossy();
    let path = folder.join(format!("{stem}.{ending}"));
    std::fs::create_dir_all(folder)
        .and_then(|()| disk::write(&path, text.as_bytes()))
        .map_err(|error| format!("cannot write `{}`: {error}", path.display()))?;
    Ok(path)
}

/// Writes a view, and tells the editor to read it again: not every editor watches its files.
pub fn update(
    server: &Server,
    session: &Session,
    source: &Path,
    kind: ViewKind,
    text: &str,
    freshness: Freshness,
) -> Result<PathBuf, String> {
    let path = write(source, kind, text)?;
    if let Some(uri) = session.uri(&path) {
        let is_out_of_date = freshness == Freshness::OutOfDate;
        server.outbox.notify_extension(&ViewChanged { uri, is_out_of_date });
    }
    Ok(path)
}

/// The name of a source, as a view or a message gives it.
pub fn name_of(source: &Path) -> String {
    one_line(&source.file_name().unwrap_or_default().to_string_lossy())
}

/// Makes a text fit for a comment that ends with its line.
pub fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Asks the editor to open a file, or tells the user where it is. Gives its URI.
pub fn show(server: &Server, path: &Path, selection: Option<lsp::Range>) -> Option<Url> {
    let session = server.session();
    let uri = session.uri(path)?;
    if session.client.show_document {
        let request = lsp::ShowDocumentParams {
            uri: uri.clone(),
            external: None,
            take_focus: Some(true),
            selection,
        };
        server.outbox.request(|client| async move { client.show_document(request).await });
    } else {
        server.outbox.inform(format!("Written to {}", path.display()));
    }
    Some(uri)
}

pub fn remove_all() {
    if let Some(Ok(folder)) = FOLDER.get() {
        let _ = std::fs::remove_dir_all(folder);
    }
}
