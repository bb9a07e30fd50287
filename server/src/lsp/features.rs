//! The requests that only read the text: each asks the file's language and converts the answer.

use analysis::ide::{self, Access, NameKind, Reach};
use analysis::tools::formatting;
use analysis::{Db, FileKind, Location, SourceFile};
use text_size::{TextRange, TextSize};
use tower_lsp::lsp_types as lsp;

use super::snapshot::Snapshot;
use super::{Server, markup, to_protocol, versions};

type At = lsp::TextDocumentPositionParams;

/// A workspace search gives no more symbols than this.
const SYMBOL_LIMIT: usize = 500;

pub fn hover(server: &Server, snapshot: &Snapshot, at: &At) -> Option<lsp::Hover> {
    let cursor = snapshot.cursor(at)?;
    let (db, language) = (&snapshot.db, snapshot.language(cursor.file));
    let translated = versions::of_file(server, snapshot, cursor.file);
    let in_hll = versions::has_versions(snapshot, cursor.file)
        .then(|| language.version_hover(db, cursor, &translated))
        .flatten();
    if in_hll.is_some() && matches!(*translated, ide::Translated::Pending) {
        versions::request(server, snapshot, cursor.file);
    }
    let mut parts = language.hover(db, cursor).into_iter().chain(in_hll);
    let mut hover = parts.next()?;
    hover.blocks.extend(parts.flat_map(|part| part.blocks));
    let contents =
        lsp::HoverContents::Markup(markup::render(&hover.blocks, snapshot.session.client.markup));
    Some(lsp::Hover { contents, range: Some(snapshot.range(cursor.file, hover.range)) })
}

/// Goes to the definition, the abstraction or the refinements, as `targets` chooses.
pub fn go_to(
    snapshot: &Snapshot,
    at: &At,
    targets: impl Fn(&(dyn ide::Language + 'static), &Db, ide::Position) -> Vec<Location>,
) -> Option<lsp::GotoDefinitionResponse> {
    let cursor = snapshot.cursor(at)?;
    let targets = targets(snapshot.language(cursor.file), &snapshot.db, cursor);
    let locations = targets.into_iter().filter_map(|target| snapshot.location(target));
    Some(lsp::GotoDefinitionResponse::Array(locations.collect()))
}

pub fn references(
    snapshot: &Snapshot,
    request: &lsp::ReferenceParams,
) -> Option<Vec<lsp::Location>> {
    let cursor = snapshot.cursor(&request.text_document_position)?;
    let found = snapshot
        .language(cursor.file)
        .references(&snapshot.db, cursor, Reach::Workspace)
        .into_iter();
    let wanted = found
        .filter(|found| request.context.include_declaration || found.access != Access::Declaration);
    Some(wanted.filter_map(|found| snapshot.location(found.location)).collect())
}

pub fn highlights(snapshot: &Snapshot, at: &At) -> Option<Vec<lsp::DocumentHighlight>> {
    let cursor = snapshot.cursor(at)?;
    let found =
        snapshot.language(cursor.file).references(&snapshot.db, cursor, Reach::File).into_iter();
    let highlight = |found: ide::Occurrence| lsp::DocumentHighlight {
        range: snapshot.range(cursor.file, found.location.range),
        kind: Some(match found.access {
            Access::Declaration => lsp::DocumentHighlightKind::TEXT,
            Access::Read => lsp::DocumentHighlightKind::READ,
            Access::Write => lsp::DocumentHighlightKind::WRITE,
        }),
    };
    Some(found.filter(|found| found.location.file == cursor.file).map(highlight).collect())
}

pub fn prepare_rename(snapshot: &Snapshot, at: &At) -> Result<lsp::PrepareRenameResponse, String> {
    let cursor = snapshot.cursor(at).ok_or(ide::NOTHING_TO_RENAME)?;
    let range = snapshot.language(cursor.file).prepare_rename(&snapshot.db, cursor)?;
    Ok(lsp::PrepareRenameResponse::Range(snapshot.range(cursor.file, range)))
}

pub fn rename(
    snapshot: &Snapshot,
    request: &lsp::RenameParams,
) -> Result<lsp::WorkspaceEdit, String> {
    let cursor = snapshot.cursor(&request.text_document_position).ok_or(ide::NOTHING_TO_RENAME)?;
    let change = snapshot.language(cursor.file).rename(&snapshot.db, cursor, &request.new_name)?;
    Ok(to_protocol::change(snapshot, change)
        .ok_or("a file would have to be renamed, which this editor does not offer")?)
}

pub fn completion(
    snapshot: &Snapshot,
    request: &lsp::CompletionParams,
) -> Option<lsp::CompletionResponse> {
    let cursor = snapshot.cursor(&request.text_document_position)?;
    let (db, context) = (&snapshot.db, request.context.as_ref());
    // A colon opens the list only as the end of an HLL path, not as B's membership or the start of
    // `:=`.
    if context.is_some_and(|context| context.trigger_character.as_deref() == Some(":")) {
        let is_hll = FileKind::of(cursor.file.path(db)) == Some(FileKind::Hll);
        if !is_hll || !cursor.file.text(db)[..cursor.offset.into()].ends_with("::") {
            return None;
        }
    }
    let mut found = snapshot.language(cursor.file).completions(db, cursor)?;
    if !snapshot.session.client.snippets {
        found.items.retain(|item| item.kind != NameKind::Snippet);
    }
    let range = snapshot.range(cursor.file, found.range);
    let convert = |(rank, item)| to_protocol::completion(snapshot, range, rank, item);
    Some(lsp::CompletionResponse::Array(found.items.into_iter().enumerate().map(convert).collect()))
}

pub fn signature(snapshot: &Snapshot, at: &At) -> Option<lsp::SignatureHelp> {
    let cursor = snapshot.cursor(at)?;
    let found = snapshot.language(cursor.file).signature(&snapshot.db, cursor)?;
    // Editors count these offsets in UTF-16, whatever encoding was agreed for positions.
    let units = |end: TextSize| {
        found.label.get(..end.into()).map_or(0, |text| text.encode_utf16().count() as u32)
    };
    let parameters = found.parameters.iter().map(|range| lsp::ParameterInformation {
        label: if snapshot.session.client.label_offsets {
            lsp::ParameterLabel::LabelOffsets([units(range.start()), units(range.end())])
        } else {
            let text = found.label.get(std::ops::Range::from(*range));
            lsp::ParameterLabel::Simple(text.unwrap_or_default().to_owned())
        },
        documentation: None,
    });
    let documentation = markup::render(&found.documentation, snapshot.session.client.markup);
    let signature = lsp::SignatureInformation {
        parameters: Some(parameters.collect()),
        documentation: Some(lsp::Documentation::MarkupContent(documentation)),
        active_parameter: None,
        label: found.label,
    };
    Some(lsp::SignatureHelp {
        signatures: vec![signature],
        active_signature: Some(0),
        active_parameter: Some(found.active as u32),
    })
}

pub fn outline(snapshot: &Snapshot, uri: &lsp::Url) -> Option<lsp::DocumentSymbolResponse> {
    let file = snapshot.file(uri)?;
    let items = snapshot.language(file).outline(&snapshot.db, file).into_iter();
    let nested: Vec<_> = items.map(|item| to_protocol::outline(snapshot, file, item)).collect();
    if snapshot.session.client.nested_symbols {
        return Some(nested.into());
    }
    Some(to_protocol::flat_outline(uri, None, nested).into())
}

/// The symbols whose names have the query's letters in order, shortest first.
pub fn symbols(snapshot: &Snapshot, query: &str) -> Vec<lsp::SymbolInformation> {
    let db = &snapshot.db;
    let matches = |name: &str| {
        let mut letters = name.chars();
        query.chars().all(|wanted| letters.any(|letter| letter.eq_ignore_ascii_case(&wanted)))
    };
    let mut found: Vec<(SourceFile, ide::OutlineItem)> = Vec::new();
    for file in snapshot.files() {
        let mut pending = snapshot.language(file).outline(db, file);
        while let Some(mut item) = pending.pop() {
            pending.append(&mut item.children);
            if item.kind != NameKind::Clause && matches(&item.name) {
                found.push((file, item));
            }
        }
    }
    found.sort_by_key(|(_, item)| item.name.len());
    let symbol = |(file, item): (SourceFile, ide::OutlineItem)| {
        #[expect(deprecated, reason = "the protocol's structure still has the field")]
        Some(lsp::SymbolInformation {
            location: snapshot.location(Location { file, range: item.name_range })?,
            container_name: file
                .path(db)
                .file_stem()
                .map(|stem| stem.to_string_lossy().into_owned()),
            kind: to_protocol::symbol_kind(item.kind),
            name: item.name,
            tags: None,
            deprecated: None,
        })
    };
    found.into_iter().take(SYMBOL_LIMIT).filter_map(symbol).collect()
}

pub fn folds(snapshot: &Snapshot, uri: &lsp::Url) -> Option<Vec<lsp::FoldingRange>> {
    if let Some(folds) = super::live_views::folds(snapshot, uri) {
        return Some(folds);
    }
    let file = snapshot.file(uri)?;
    let folds = snapshot.language(file).folds(&snapshot.db, file).into_iter().map(|fold| {
        let lsp::Range { start, end } = snapshot.range(file, fold.range);
        let kind = fold.is_comment.then_some(lsp::FoldingRangeKind::Comment);
        lsp::FoldingRange { start_line: start.line, end_line: end.line, kind, ..Default::default() }
    });
    Some(folds.filter(|fold| fold.start_line < fold.end_line).collect())
}

pub fn selections(
    snapshot: &Snapshot,
    request: &lsp::SelectionRangeParams,
) -> Option<Vec<lsp::SelectionRange>> {
    let file = snapshot.file(&request.text_document.uri)?;
    let chain = |position: &lsp::Position| {
        let offset = snapshot.offset(file, *position);
        let ranges = snapshot
            .language(file)
            .selections(&snapshot.db, ide::Position { file, offset })
            .into_iter();
        let nested = ranges.rev().fold(None, |parent: Option<lsp::SelectionRange>, range| {
            Some(lsp::SelectionRange {
                range: snapshot.range(file, range),
                parent: parent.map(Box::new),
            })
        });
        nested.unwrap_or(lsp::SelectionRange {
            range: lsp::Range::new(*position, *position),
            parent: None,
        })
    };
    Some(request.positions.iter().map(chain).collect())
}

pub fn semantic_tokens(snapshot: &Snapshot, uri: &lsp::Url) -> Option<lsp::SemanticTokensResult> {
    let file = snapshot.file(uri)?;
    let data = to_protocol::semantic_tokens(
        snapshot,
        file,
        &snapshot.language(file).highlights(&snapshot.db, file),
    );
    Some(lsp::SemanticTokens { result_id: None, data }.into())
}

pub fn inlay_hints(
    server: &Server,
    snapshot: &Snapshot,
    request: &lsp::InlayHintParams,
) -> Option<Vec<lsp::InlayHint>> {
    let (db, settings) = (&snapshot.db, &snapshot.session.settings);
    let place = snapshot.selection(&request.text_document.uri, request.range)?;
    let mut hints = Vec::new();
    if settings.version_hints {
        match &*versions::of_file(server, snapshot, place.file) {
            ide::Translated::Ready(versions) => {
                hints.extend(snapshot.language(place.file).version_hints(db, place, versions));
            }
            ide::Translated::Pending => versions::request(server, snapshot, place.file),
            ide::Translated::Refused(_) => {}
        }
    }
    let of_cycle = super::cycle::hints(server, snapshot, place);
    if settings.counterexample_hints && of_cycle.is_none() {
        hints.extend(ide::proofs::counterexample_hints(db, place, &*server.pool()));
    }
    let hints = hints.into_iter().map(|it| to_protocol::inlay_hint(snapshot, place.file, it));
    Some(hints.chain(of_cycle.unwrap_or_default()).collect())
}

pub fn callable(snapshot: &Snapshot, at: &At) -> Option<Vec<lsp::CallHierarchyItem>> {
    let cursor = snapshot.cursor(at)?;
    let found = snapshot.language(cursor.file).callable(&snapshot.db, cursor)?;
    Some(vec![to_protocol::callable(snapshot, found)?])
}

pub fn callers(
    snapshot: &Snapshot,
    item: &lsp::CallHierarchyItem,
) -> Option<Vec<lsp::CallHierarchyIncomingCall>> {
    let cursor = item_cursor(snapshot, item)?;
    let callers = snapshot.language(cursor.file).callers(&snapshot.db, cursor);
    let calls = callers.into_iter().filter_map(|(caller, calls)| {
        let from_ranges = ranges(snapshot, caller.location.file, calls);
        let from = to_protocol::callable(snapshot, caller)?;
        Some(lsp::CallHierarchyIncomingCall { from, from_ranges })
    });
    Some(calls.collect())
}

pub fn callees(
    snapshot: &Snapshot,
    item: &lsp::CallHierarchyItem,
) -> Option<Vec<lsp::CallHierarchyOutgoingCall>> {
    let cursor = item_cursor(snapshot, item)?;
    let callees = snapshot.language(cursor.file).callees(&snapshot.db, cursor);
    let calls = callees.into_iter().filter_map(|(callee, calls)| {
        let from_ranges = ranges(snapshot, cursor.file, calls);
        let to = to_protocol::callable(snapshot, callee)?;
        Some(lsp::CallHierarchyOutgoingCall { to, from_ranges })
    });
    Some(calls.collect())
}

/// The edits that format a source file, or a message on why it is left as it is.
pub fn format(snapshot: &Snapshot, uri: &lsp::Url) -> Option<Result<Vec<lsp::TextEdit>, String>> {
    let db = &snapshot.db;
    let file = snapshot.file(uri).filter(|file| FileKind::of(file.path(db)).is_some())?;
    let (old, name) = (file.text(db), |file: SourceFile| file.path(db).file_name());
    Some(match formatting::formatted(db, file) {
        Ok(new_text) if new_text == old => Ok(Vec::new()),
        Ok(new_text) => {
            let range = snapshot.range(file, TextRange::up_to(TextSize::of(old)));
            Ok(vec![lsp::TextEdit { range, new_text }])
        }
        Err(error) => Err(format!(
            "Balise cannot format this file, because of line {} of {}: {}.",
            snapshot.position(error.place.file, error.place.range.start()).line + 1,
            name(error.place.file)?.display(),
            error.message
        )),
    })
}

fn item_cursor(snapshot: &Snapshot, item: &lsp::CallHierarchyItem) -> Option<ide::Position> {
    let place = snapshot.selection(&item.uri, item.selection_range)?;
    Some(ide::Position { file: place.file, offset: place.range.start() })
}

fn ranges(snapshot: &Snapshot, file: SourceFile, ranges: Vec<TextRange>) -> Vec<lsp::Range> {
    ranges.into_iter().map(|range| snapshot.range(file, range)).collect()
}
