//! Converts the plain data of `analysis` to the protocol's types.

use std::collections::HashMap;
use std::path::PathBuf;

use analysis::ide::{self, Access, NameKind};
use analysis::{Diagnostic, Severity, SourceFile};
use tower_lsp::lsp_types::{
    self as lsp, CompletionItemKind as Item, SemanticTokenType as Token, SymbolKind as Symbol,
};

use super::snapshot::Snapshot;

/// A diagnostic, with the path of the file that it belongs to.
#[derive(Clone, PartialEq)]
pub struct FileDiagnostic {
    pub path: PathBuf,
    pub diagnostic: lsp::Diagnostic,
}

/// The types of semantic tokens. A token gives its type as an index here.
const TOKEN_TYPES: &[Token] = &[
    Token::NAMESPACE,
    Token::TYPE,
    Token::ENUM_MEMBER,
    Token::VARIABLE,
    Token::PARAMETER,
    Token::PROPERTY,
    Token::FUNCTION,
    Token::MACRO,
    Token::KEYWORD,
];

pub fn legend() -> lsp::SemanticTokensLegend {
    use lsp::SemanticTokenModifier as Modifier;
    // In the order of the bits that `modifiers` sets.
    let token_modifiers = vec![Modifier::DECLARATION, Modifier::READONLY, Modifier::MODIFICATION];
    lsp::SemanticTokensLegend { token_types: TOKEN_TYPES.to_vec(), token_modifiers }
}

pub fn symbol_kind(kind: NameKind) -> Symbol {
    kinds(kind).symbol
}

pub fn diagnostics(snapshot: &Snapshot, found: &[Diagnostic]) -> Vec<FileDiagnostic> {
    let convert = |found: &Diagnostic| FileDiagnostic {
        path: found.place.file.path(&snapshot.db).to_owned(),
        diagnostic: diagnostic(snapshot, found),
    };
    found.iter().map(convert).collect()
}

pub fn diagnostic(snapshot: &Snapshot, found: &Diagnostic) -> lsp::Diagnostic {
    let related = found.related.iter().filter_map(|(place, message)| {
        Some(lsp::DiagnosticRelatedInformation {
            location: snapshot.location(*place)?,
            message: message.clone(),
        })
    });
    lsp::Diagnostic {
        range: snapshot.range(found.place.file, found.place.range),
        severity: Some(match found.severity {
            Severity::Error => lsp::DiagnosticSeverity::ERROR,
            Severity::Warning => lsp::DiagnosticSeverity::WARNING,
            Severity::Info => lsp::DiagnosticSeverity::INFORMATION,
            Severity::Hint => lsp::DiagnosticSeverity::HINT,
        }),
        code: Some(lsp::NumberOrString::String(found.code.to_owned())),
        source: Some("balise".to_owned()),
        message: match &found.help {
            Some(help) => format!("{}\n{help}", found.message),
            None => found.message.clone(),
        },
        related_information: snapshot.session.client.related_information.then(|| related.collect()),
        ..lsp::Diagnostic::default()
    }
}

pub fn completion(
    snapshot: &Snapshot,
    range: lsp::Range,
    rank: usize,
    item: ide::Completion,
) -> lsp::CompletionItem {
    let snippet = item.snippet.filter(|_| snapshot.session.client.snippets);
    lsp::CompletionItem {
        kind: Some(kinds(item.kind).completion),
        detail: item.detail,
        sort_text: Some(format!("{rank:05}")),
        insert_text_format: snippet.is_some().then_some(lsp::InsertTextFormat::SNIPPET),
        text_edit: Some(
            lsp::TextEdit { range, new_text: snippet.unwrap_or_else(|| item.label.clone()) }.into(),
        ),
        label: item.label,
        ..lsp::CompletionItem::default()
    }
}

pub fn outline(
    snapshot: &Snapshot,
    file: SourceFile,
    item: ide::OutlineItem,
) -> lsp::DocumentSymbol {
    #[expect(deprecated, reason = "the protocol's structure still has the field")]
    lsp::DocumentSymbol {
        name: if item.name.trim().is_empty() { "?".to_owned() } else { item.name },
        detail: item.detail,
        kind: symbol_kind(item.kind),
        tags: None,
        deprecated: None,
        range: snapshot.range(file, item.range.cover(item.name_range)),
        selection_range: snapshot.range(file, item.name_range),
        children: Some(
            item.children.into_iter().map(|child| outline(snapshot, file, child)).collect(),
        ),
    }
}

/// Each symbol, followed by those that it holds.
pub fn flat_outline(
    uri: &lsp::Url,
    container: Option<&str>,
    symbols: Vec<lsp::DocumentSymbol>,
) -> Vec<lsp::SymbolInformation> {
    let mut flat = Vec::new();
    for symbol in symbols {
        let inner = flat_outline(uri, Some(&symbol.name), symbol.children.unwrap_or_default());
        #[expect(deprecated, reason = "the protocol's structure still has the field")]
        flat.push(lsp::SymbolInformation {
            name: symbol.name,
            kind: symbol.kind,
            tags: None,
            deprecated: None,
            location: lsp::Location { uri: uri.clone(), range: symbol.range },
            container_name: container.map(str::to_owned),
        });
        flat.extend(inner);
    }
    flat
}

pub fn semantic_tokens(
    snapshot: &Snapshot,
    file: SourceFile,
    names: &[ide::Highlight],
) -> Vec<lsp::SemanticToken> {
    let (mut tokens, mut last) = (Vec::new(), lsp::Position::default());
    for name in names {
        let lsp::Range { start, end } = snapshot.range(file, name.range);
        let token = kinds(name.kind).token;
        // The encoding has no way to go back, or to span lines.
        if start >= last
            && start.line == end.line
            && let Some(token_type) = TOKEN_TYPES.iter().position(|known| *known == token)
        {
            let origin = if start.line == last.line { last.character } else { 0 };
            tokens.push(lsp::SemanticToken {
                delta_line: start.line - last.line,
                delta_start: start.character - origin,
                length: end.character - start.character,
                token_type: token_type as u32,
                token_modifiers_bitset: modifiers(name),
            });
            last = start;
        }
    }
    tokens
}

pub fn inlay_hint(snapshot: &Snapshot, file: SourceFile, hint: ide::InlayHint) -> lsp::InlayHint {
    lsp::InlayHint {
        position: snapshot.position(file, hint.offset),
        label: hint.label.into(),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_left: Some(true),
        padding_right: None,
        data: None,
    }
}

pub fn callable(snapshot: &Snapshot, callable: ide::Callable) -> Option<lsp::CallHierarchyItem> {
    let lsp::Location { uri, range } = snapshot.location(callable.location)?;
    Some(lsp::CallHierarchyItem {
        name: callable.name,
        kind: Symbol::FUNCTION,
        tags: None,
        detail: Some(callable.component),
        uri,
        range,
        selection_range: range,
        data: None,
    })
}

/// `None` if the change creates or renames a file and the editor cannot.
pub fn change(snapshot: &Snapshot, change: ide::Change) -> Option<lsp::WorkspaceEdit> {
    use lsp::DocumentChangeOperation::Op;
    let client = snapshot.session.client;
    let (creates, renames) = (!change.created.is_empty(), !change.renamed.is_empty());
    if (creates && !client.create_files) || (renames && !client.rename_files) {
        return None;
    }
    let mut edits = indexmap::IndexMap::<SourceFile, Vec<lsp::TextEdit>>::new();
    for (place, new_text) in change.edits {
        edits
            .entry(place.file)
            .or_default()
            .push(lsp::TextEdit { range: snapshot.range(place.file, place.range), new_text });
    }
    let uri = |file: SourceFile| snapshot.uri(file.path(&snapshot.db));
    if !client.versioned_edits && !creates && !renames {
        let changes: Option<HashMap<_, _>> =
            edits.into_iter().map(|(file, edits)| Some((uri(file)?, edits))).collect();
        return changes.map(lsp::WorkspaceEdit::new);
    }
    let mut operations = Vec::new();
    for (file, edits) in edits {
        let version = snapshot.document(file).map(|document| document.version);
        operations.push(document_edit(uri(file)?, version, edits));
    }
    for (path, new_text) in change.created {
        let uri = snapshot.uri(&path)?;
        let create = lsp::CreateFile { uri: uri.clone(), options: None, annotation_id: None };
        operations.push(Op(lsp::ResourceOp::Create(create)));
        let content = lsp::TextEdit { range: lsp::Range::default(), new_text };
        operations.push(document_edit(uri, None, vec![content]));
    }
    for (file, path) in change.renamed {
        let (old_uri, new_uri) = (uri(file)?, snapshot.uri(&path)?);
        let rename = lsp::RenameFile { old_uri, new_uri, options: None, annotation_id: None };
        operations.push(Op(lsp::ResourceOp::Rename(rename)));
    }
    Some(lsp::WorkspaceEdit {
        document_changes: Some(lsp::DocumentChanges::Operations(operations)),
        ..Default::default()
    })
}

fn document_edit(
    uri: lsp::Url,
    version: Option<i32>,
    edits: Vec<lsp::TextEdit>,
) -> lsp::DocumentChangeOperation {
    lsp::DocumentChangeOperation::Edit(lsp::TextDocumentEdit {
        text_document: lsp::OptionalVersionedTextDocumentIdentifier { uri, version },
        edits: edits.into_iter().map(lsp::OneOf::Left).collect(),
    })
}

fn modifiers(name: &ide::Highlight) -> u32 {
    u32::from(name.access == Access::Declaration)
        | u32::from(name.kind == NameKind::Constant) << 1
        | u32::from(name.access == Access::Write) << 2
}

/// What the protocol's three lists of kinds call one kind of name.
struct Kinds {
    token: Token,
    symbol: Symbol,
    completion: Item,
}

fn kinds(kind: NameKind) -> Kinds {
    let (token, symbol, completion) = match kind {
        NameKind::Module => (Token::NAMESPACE, Symbol::MODULE, Item::MODULE),
        NameKind::Type => (Token::TYPE, Symbol::ENUM, Item::ENUM),
        NameKind::Element => (Token::ENUM_MEMBER, Symbol::ENUM_MEMBER, Item::ENUM_MEMBER),
        NameKind::Constant => (Token::VARIABLE, Symbol::CONSTANT, Item::CONSTANT),
        NameKind::Variable | NameKind::Local => (Token::VARIABLE, Symbol::VARIABLE, Item::VARIABLE),
        NameKind::Parameter => (Token::PARAMETER, Symbol::VARIABLE, Item::VARIABLE),
        NameKind::Field => (Token::PROPERTY, Symbol::FIELD, Item::FIELD),
        NameKind::Operation => (Token::FUNCTION, Symbol::FUNCTION, Item::FUNCTION),
        NameKind::Definition => (Token::MACRO, Symbol::OPERATOR, Item::FUNCTION),
        NameKind::Clause => (Token::KEYWORD, Symbol::NAMESPACE, Item::KEYWORD),
        NameKind::Keyword => (Token::KEYWORD, Symbol::KEY, Item::KEYWORD),
        NameKind::Snippet => (Token::KEYWORD, Symbol::KEY, Item::SNIPPET),
    };
    Kinds { token, symbol, completion }
}
