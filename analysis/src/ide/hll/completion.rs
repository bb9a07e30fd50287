//! Completion of what may stand at the cursor.

use rustc_hash::FxHashSet;
use syntax::hll::SyntaxKind::{self, *};
use syntax::hll::{SyntaxNode, SyntaxToken};
use text_size::{TextRange, TextSize};

use super::operators::OPERATORS;
use super::{accessed, detail, name_kind, paths, tokens_at, tokens_before};
use crate::hll::model::{Kind, Model, Space, SymbolId, TOP};
use crate::hll::types::Type;
use crate::hll::{group, neighbours};
use crate::ide::{Completion, Completions, NameKind, Position};
use crate::{Db, SourceFile};

/// Labels, with what they insert if that is more.
type Words = &'static [(&'static str, &'static str)];

const SECTIONS: Words = &[
    ("Constants:", ""),
    ("Types:", ""),
    ("Inputs:", ""),
    ("Declarations:", ""),
    ("Definitions:", ""),
    ("Outputs:", ""),
    ("Constraints:", ""),
    ("Proof Obligations:", ""),
    ("Namespaces:", "Namespaces:\n\t${1:Name} {\n\t\t$0\n\t}"),
];
const TYPES: Words = &[
    ("bool", ""),
    ("int", ""),
    ("int [low, high]", "int [${1:0}, ${2:high}]"),
    ("int signed", "int signed ${1:8}"),
    ("int unsigned", "int unsigned ${1:8}"),
    ("struct", "struct {${1:field}: ${2:bool}}"),
    ("tuple", "tuple {${1:bool}, ${2:bool}}"),
];
const NEW_TYPES: Words = &[
    ("enum", "enum {${1:first}, ${2:second}} ${3:Name};"),
    ("sort", "sort {${1:value}} < ${2:Name};"),
];
const CONSTANTS: Words = &[("int", "int ${1:NAME} := $0;"), ("bool", "bool ${1:NAME} := $0;")];
const DEFINITIONS: Words = &[
    ("I", "I(${1:name}) := $0;"),
    ("X", "X(${1:name}) := $0;"),
    ("memory", "${1:name} := ${2:initial}, ${3:next};"),
];
const OPERANDS: Words = &[
    ("true", ""),
    ("false", ""),
    ("if", "if ${1:condition} then $2 else $0"),
    ("case", "(${1:subject}\n\t| ${2:pattern} => $3\n\t| _ => $0)"),
    ("lambda", "lambda [${1:size}]: [${2:i}] := $0"),
    ("cast", "cast<int unsigned ${1:8}>($0)"),
];
const QUANTIFIERS: [&str; 5] = ["ALL", "SOME", "SUM", "PROD", "SELECT"];
const AFTER_OPERAND: Words = &[("then", ""), ("elif", ""), ("else", ""), ("with", "")];

pub fn completions(db: &Db, at: Position) -> Option<Completions> {
    let touched = tokens_at(db, at).next().filter(|token| token.text_range().start() < at.offset);
    if touched.as_ref().is_some_and(|token| matches!(token.kind(), Comment | Pragma | Integer)) {
        return None;
    }
    let is_word = |token: &SyntaxToken| {
        matches!(token.kind(), Identifier | Unknown | Underscore) || token.kind().is_keyword()
    };
    let range =
        touched.filter(is_word).map_or(TextRange::empty(at.offset), |word| word.text_range());
    let mut candidates =
        Candidates { model: &group(db, at.file).model, word: range, items: Vec::new() };
    let mut before = tokens_before(db, at.file, range.start());
    match before.next() {
        None => candidates.words(SECTIONS),
        Some(dot) if dot.kind() == Dot => candidates.fields(dot.text_range().start()),
        Some(separator) if separator.kind() == PathSeparator => {
            let namespace = match before
                .next()
                .filter(|_| separator.prev_sibling_or_token().is_some())
            {
                Some(segment) => {
                    candidates.model.occurrences.get(&segment.text_range().start()).map(|it| it.0)
                }
                None => Some(TOP),
            };
            let is_type = separator.parent_ancestors().any(|node| node.kind() == NamedType);
            let space = if is_type { Space::Type } else { Space::Stream };
            candidates.items = paths::members(db, at.file, &separator, space);
            if namespace.is_none() && candidates.items.is_empty() {
                return None;
            }
            candidates.members(namespace.as_slice(), space, FxHashSet::default());
        }
        Some(previous) => {
            candidates.after(&previous);
            let offers = |words: Words| candidates.items.iter().any(|it| it.label == words[0].0);
            let offset = previous.text_range().start();
            if offers(OPERANDS) {
                candidates.items.extend(paths::visible(db, at.file, offset, Space::Stream));
                candidates.items.extend(neighbouring_names(db, at.file, &candidates.items));
            } else if offers(&TYPES[2..]) {
                candidates.items.extend(paths::visible(db, at.file, offset, Space::Type));
            }
        }
    }
    Some(Completions { range, items: candidates.items })
}

/// The top-level names of the files beside this one, if it declares no stream itself. Such a file
/// is most likely one of requirements on a neighbouring model.
fn neighbouring_names(db: &Db, file: SourceFile, offered: &[Completion]) -> Vec<Completion> {
    let own = &group(db, file).model;
    if own.ids().any(|id| own.stream(id).is_some_and(|stream| stream.declared.is_some())) {
        return Vec::new();
    }
    let mut seen: FxHashSet<_> = offered.iter().map(|item| item.label.clone()).collect();
    let top_level = |other| {
        let mut candidates = Candidates {
            model: &group(db, other).model,
            word: TextRange::default(),
            items: Vec::new(),
        };
        candidates.members(&[TOP], Space::Stream, FxHashSet::default());
        candidates.items
    };
    neighbours(db, file)
        .into_iter()
        .flat_map(top_level)
        .filter(|item| seen.insert(item.label.clone()))
        .collect()
}

struct Candidates<'a> {
    model: &'a Model,
    /// The half-typed word, which must not be offered as a name that it declares.
    word: TextRange,
    items: Vec<Completion>,
}

impl Candidates<'_> {
    fn after(&mut self, previous: &SyntaxToken) {
        let parent = previous.parent().map_or(SyntaxKind::Model, |parent| parent.kind());
        let section = |node: SyntaxNode| {
            node.first_token().filter(|_| node.kind() == Section).map(|keyword| keyword.kind())
        };
        let section = previous.parent_ancestors().find_map(section).unwrap_or(End);
        let offset = previous.text_range().start();
        match (previous.kind(), parent) {
            (LeftBrace | RightBrace, Namespace) => self.words(SECTIONS),
            (Semicolon, _) | (Colon, Section) => {
                self.item(section, offset);
                self.words(SECTIONS);
            }
            (Colon, Bound | Membership) => self.visible(offset, Space::Type),
            (Colon, Field) | (Less, Pre | Cast) => self.types(offset),
            (LeftParen | LeftBrace | Comma | Star | Arrow, Domains | TupleType | FunctionType) => {
                self.types(offset);
            }
            (LeftParen, Definition) => {
                self.members(&self.namespaces(offset)[..1], Space::Stream, FxHashSet::default())
            }
            (SignedKeyword | UnsignedKeyword, _) => self.visible(offset, Space::Stream),
            (IntKeyword, _) if section != ConstantsKeyword => {
                self.words(&[("signed", ""), ("unsigned", "")])
            }
            // A new name is being declared.
            (QuantifierKeyword, _)
            | (
                _,
                Parameters | Values | Declaration | TypeAlias | StructType | BoolType | IntType,
            ) => {}
            (
                Identifier | Integer | TrueKeyword | FalseKeyword | RightParen | RightBracket
                | RightBrace,
                _,
            ) => {
                if !matches!(section, TypesKeyword | InputsKeyword | DeclarationsKeyword) {
                    self.words(AFTER_OPERAND);
                }
            }
            _ => self.operand(offset),
        }
    }

    fn item(&mut self, section: SyntaxKind, offset: TextSize) {
        match section {
            ConstantsKeyword => self.words(CONSTANTS),
            InputsKeyword | DeclarationsKeyword => self.types(offset),
            TypesKeyword => {
                self.types(offset);
                self.words(NEW_TYPES);
            }
            DefinitionsKeyword => {
                self.members(&self.namespaces(offset)[..1], Space::Stream, FxHashSet::default());
                self.items.retain(|item| {
                    !matches!(item.kind, NameKind::Module | NameKind::Constant | NameKind::Element)
                });
                self.words(DEFINITIONS);
            }
            OutputsKeyword | ConstraintsKeyword | ProofKeyword => self.operand(offset),
            _ => {}
        }
    }

    fn types(&mut self, offset: TextSize) {
        self.visible(offset, Space::Type);
        self.words(TYPES);
    }

    fn operand(&mut self, offset: TextSize) {
        self.visible(offset, Space::Stream);
        self.words(OPERANDS);
        for word in QUANTIFIERS {
            self.word(word, &format!("{word} ${{1:i}} : [${{2:0}}, ${{3:last}}] ($0)"));
        }
        for operator in OPERATORS.iter().filter(|operator| operator.word != "I") {
            let Some(parameters) = operator.parameters() else { continue };
            let stops: Vec<_> =
                (1..).zip(parameters).map(|(stop, name)| format!("${{{stop}:{name}}}")).collect();
            self.word(
                operator.word,
                &format!("{}({})", operator.word.replace('$', "\\$"), stops.join(", ")),
            );
        }
    }

    /// The namespaces around the token at an offset, from the inside out.
    fn namespaces(&self, offset: TextSize) -> Vec<SymbolId> {
        let innermost = self
            .model
            .bodies
            .iter()
            .rfind(|body| body.0.contains(offset))
            .map_or(TOP, |body| body.1);
        self.model.enclosing(innermost).collect()
    }

    fn visible(&mut self, offset: TextSize, space: Space) {
        let (model, mut hidden) = (self.model, FxHashSet::default());
        // A semicolon is still inside its item, but what follows it is not.
        let has_locals = space == Space::Stream && !model.text[offset.into()..].starts_with(';');
        let is_local = |&id: &SymbolId| {
            has_locals && matches!(model[id].kind, Kind::Local) && model[id].extent.contains(offset)
        };
        let locals: Vec<_> = model.ids().filter(is_local).collect();
        for id in locals
            .into_iter()
            .rev()
            .filter(|&id| hidden.insert((space, model[id].name.text.to_string())))
        {
            self.symbol(id);
        }
        self.members(&self.namespaces(offset), space, hidden);
    }

    /// The names of one space in these namespaces, and the namespaces in them.
    fn members(
        &mut self,
        namespaces: &[SymbolId],
        space: Space,
        mut hidden: FxHashSet<(Space, String)>,
    ) {
        let wanted = self
            .model
            .members
            .iter()
            .filter(|(key, _)| key.1 == space || key.1 == Space::Namespace);
        let distance = |namespace| namespaces.iter().position(|&other| other == namespace);
        let mut found: Vec<_> =
            wanted.filter_map(|(key, &id)| Some((distance(key.0)?, id, key.1))).collect();
        found.sort_by_key(|&(distance, id, _)| (distance, id));
        for (_, id, space) in found {
            if self.model[id].name.range != self.word
                && hidden.insert((space, self.model[id].name.text.to_string()))
            {
                self.symbol(id);
            }
        }
    }

    fn fields(&mut self, dot: TextSize) {
        let Some((Type::Record(fields), _)) = accessed(self.model, dot) else { return };
        for (position, field) in fields.iter().enumerate() {
            let label =
                field.name.as_ref().map_or_else(|| position.to_string(), |name| name.0.to_string());
            self.items.push(Completion {
                label,
                kind: NameKind::Field,
                detail: Some(field.type_.to_string()),
                snippet: None,
            });
        }
    }

    fn symbol(&mut self, id: SymbolId) {
        let (label, kind) = (self.model[id].name.text.to_string(), name_kind(self.model, id));
        self.items.push(Completion { label, kind, detail: detail(self.model, id), snippet: None });
    }

    fn words(&mut self, words: Words) {
        for (label, snippet) in words {
            self.word(label, snippet);
        }
    }

    fn word(&mut self, label: &str, snippet: &str) {
        let kind = if snippet.is_empty() { NameKind::Keyword } else { NameKind::Snippet };
        self.items.push(Completion {
            label: label.into(),
            kind,
            detail: None,
            snippet: Some(snippet.to_owned()).filter(|it| !it.is_empty()),
        });
    }
}
