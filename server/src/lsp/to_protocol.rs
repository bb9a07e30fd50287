//! Plain data to the protocol's types.

use std::collections::HashMap;
use std::path::PathBuf;

use analysis::ide::{self, Access, NameKind};
use analysis::{Diagnostic, Severity, SourceFile};
use tower_lsp::lsp_types::{
    self as lsp, CompletionItemKind as Item, SemanticTokenType as Token, SymbolKind as Symbol,
};

use super::snapshot::Snapshot;

const KINDS: &[(NameKind, Token, Symbol, Item)] = &[
    (NameKind::Module, Token::NAMESPACE, Symbol::MODULE, Item::MODULE),
    (NameKind::Type, Token::TYPE, Symbol::ENUM, Item::ENUM),
    (NameKind::Element, Token::ENUM_MEMBER, Symbol::ENUM_MEMBER, Item::ENUM_MEMBER),
    (NameKind::Constant, Token::VARIABLE, Symbol::CONSTANT, Item::CONSTANT),
    (NameKind::Variable, Token::VARIABLE, Symbol::VARIABLE, Item::VARIABLE),
    (NameKind::Parameter, Token::PARAMETER, Symbol::VARIABLE, Item::VARIABLE),
    (NameKind::Local, Token::VARIABLE, Symbol::VARIABLE, Item::VARIABLE),
    (NameKind::Field, Token::PROPERTY, Symbol::FIELD, Item::FIELD),
    (NameKind::Operation, Token::FUNCTION, Symbol::FUNCTION, Item::FUNCTION),
    (NameKind::Definition, Token::MACRO, Symbol::OPERATOR, Item::FUNCTION),
    (NameKind::Clause, Token::KEYWORD, Symbol::NAMESPACE, Item::KEYWORD),
    (NameKind::Keyword, Token::KEYWORD, Symbol::KEY, Item::KEYWORD),
    (NameKind::Snippet, Token::KEYWORD, Symbol::KEY, Item::SNIPPET),
];

pub fn legend() -> lsp::SemanticTokensLegend {
    use lsp::SemanticTokenModifier as Modifier;
    let mut token_types = Vec::new();
    for (_, token, ..) in KINDS {
        token_types.extend((!token_types.contains(token)).then(|| token.clone()));
    }
    let token_modifiers = vec![Modifier::DECLARATION, Modifier::READONLY, Modifier::MODIFICATION];
    lsp::SemanticTokensLegend { token_types, token_modifiers }
}

pub fn symbol_kind(kind: NameKind) -> Symbol {
    row(kind).2
}

/// Each with the path of the file that it belongs to.
pub fn diagnostics(snapshot: &Snapshot, found: &[Diagnostic]) -> Vec<(PathBuf, lsp::Diagnostic)> {
    found
        .iter()
        .map(|found| (found.place.file.path(&snapshot.db).to_owned(), diagnostic(snapshot, found)))
        .collect()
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
        message: found
            .help
            .iter()
            .fold(found.message.clone(), |message, help| format!("{message}\n{help}")),
        related_information: snapshot
            .session
            .abilities
            .related_information
            .then(|| related.collect()),
        ..lsp::Diagnostic::default()
    }
}

pub fn completion(
    snapshot: &Snapshot,
    range: lsp::Range,
    rank: usize,
    item: ide::Completion,
) -> lsp::CompletionItem {
    let snippet = item.snippet.filter(|_| snapshot.session.abilities.snippets);
    lsp::CompletionItem {
        kind: Some(row(item.kind).3),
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

pub fn semantic_tokens(
    snapshot: &Snapshot,
    file: SourceFile,
    names: &[ide::Highlight],
) -> Vec<lsp::SemanticToken> {
    let (types, mut last) = (legend().token_types, lsp::Position::default());
    let token = |name: &ide::Highlight| {
        let lsp::Range { start, end } = snapshot.range(file, name.range);
        if start < last || start.line != end.line {
            return None;
        }
        let before = std::mem::replace(&mut last, start);
        Some(lsp::SemanticToken {
            delta_line: start.line - before.line,
            delta_start: start.character
                - if start.line == before.line { before.character } else { 0 },
            length: end.character - start.character,
            token_type: types.iter().position(|token| *token == row(name.kind).1)? as u32,
            token_modifiers_bitset: u32::from(name.access == Access::Declaration)
                | u32::from(name.kind == NameKind::Constant) << 1
                | u32::from(name.access == Access::Write) << 2,
        })
    };
    names.iter().filter_map(token).collect()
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
    let (name, detail) = (callable.name, Some(callable.component));
    Some(lsp::CallHierarchyItem {
        name,
        kind: Symbol::FUNCTION,
        tags: None,
        detail,
        uri,
        range,
        selection_range: range,
        data: None,
    })
}

/// `None` if the change creates or renames a file and the editor cannot.
pub fn change(snapshot: &Snapshot, change: ide::Change) -> Option<lsp::WorkspaceEdit> {
    use lsp::DocumentChangeOperation::{Edit, Op};
    let mut edits = indexmap::IndexMap::<SourceFile, Vec<lsp::TextEdit>>::new();
    for (place, new_text) in change.edits {
        edits
            .entry(place.file)
            .or_default()
            .push(lsp::TextEdit { range: snapshot.range(place.file, place.range), new_text });
    }
    let uri = |file: SourceFile| snapshot.uri(file.path(&snapshot.db));
    if !snapshot.session.abilities.file_operations {
        let changes: Option<HashMap<_, _>> =
            edits.into_iter().map(|(file, edits)| Some((uri(file)?, edits))).collect();
        return (change.created.is_empty() && change.renamed.is_empty())
            .then_some(lsp::WorkspaceEdit::new(changes?));
    }
    let edit = |uri, version, edits: Vec<lsp::TextEdit>| {
        let text_document = lsp::OptionalVersionedTextDocumentIdentifier { uri, version };
        Edit(lsp::TextDocumentEdit {
            text_document,
            edits: edits.into_iter().map(lsp::OneOf::Left).collect(),
        })
    };
    let mut operations = Vec::new();
    for (file, edits) in edits {
        operations.push(edit(
            uri(file)?,
            snapshot.document(file).map(|document| document.version),
            edits,
        ));
    }
    for (path, new_text) in change.created {
        let uri = snapshot.uri(&path)?;
        operations.push(Op(lsp::ResourceOp::Create(lsp::CreateFile {
            uri: uri.clone(),
            options: None,
            annotation_id: None,
        })));
        operations.push(edit(
            uri,
            None,
            vec![lsp::TextEdit { range: lsp::Range::default(), new_text }],
        ));
    }
    for (file, path) in change.renamed {
        let rename = lsp::RenameFile {
            old_uri: uri(file)?,
            new_uri: snapshot.uri(&path)?,
            options: None,
            annotation_id: None,
        };
        operations.push(Op(lsp::ResourceOp::Rename(rename)));
    }
    Some(lsp::WorkspaceEdit {
        document_changes: Some(lsp::DocumentChanges::Operations(operations)),
        ..Default::default()
    })
}

fn row(kind: NameKind) -> &'static (NameKind, Token, Symbol, Item) {
    KINDS.iter().find(|row| row.0 == kind).unwrap_or(&KINDS[0])
}
