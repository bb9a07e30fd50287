//! Paths for the documents that are no files, such as an editor's untitled buffers.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use analysis::{FileKind, UNSAVED_FOLDER};
use tower_lsp::lsp_types::Url;

use super::lock;
use crate::disk;

/// The extension for the language in which each such document was last opened. Only `didOpen` tells
/// the language, and every other message must lead to the same path.
static EXTENSIONS: Mutex<BTreeMap<Url, &str>> = Mutex::new(BTreeMap::new());

/// Notes the `languageId` of a document that is being opened.
pub fn set_language(uri: &Url, language: &str) {
    let extension = match language {
        _ if uri.scheme() == "file" => return,
        "b" => "mch",
        "eventb" => "eventb",
        "astd" => "astd",
        "hll" => "hll",
        _ => {
            lock(&EXTENSIONS).remove(uri);
            return;
        }
    };
    lock(&EXTENSIONS).insert(uri.clone(), extension);
}

/// Each document gets a folder of its own. A name that tells no notation gets the extension of the
/// document's language.
pub fn path(uri: &Url) -> PathBuf {
    let folder = format!("/{UNSAVED_FOLDER}/{:032x}", analysis::prover::digest(&uri.as_str()));
    let name = Path::new(uri.path()).file_name().unwrap_or("Untitled".as_ref());
    let mut path = Path::new(&folder).join(name);
    if FileKind::of(&path).is_none()
        && let Some(extension) = lock(&EXTENSIONS).get(uri)
    {
        path.add_extension(extension);
    }
    disk::absolute(&path)
}
