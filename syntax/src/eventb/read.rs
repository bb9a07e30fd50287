//! From the lossless tree to the owned [`Document`].
//!
//! A part that lacks its name or label is left out. The parser has reported it.

use rustc_hash::FxHashMap;
use text_size::{TextRange, TextSize};

use super::document::*;
use super::lexer::canonical_sign;
use super::views::{self, AstNode};
use super::{Parse, SyntaxKind, SyntaxToken};
use crate::b::report::{self, quoted};
use crate::b::{Place, SyntaxDiagnostic};

impl Document {
    /// A text without a header gives a document that declares nothing.
    pub fn new(parse: &Parse) -> Document {
        let file = parse.file();
        let code = file.tokens().filter(|token| !token.kind().is_trivia());
        let mut document = Document {
            text: file.syntax().to_string().into(),
            tokens: code
                .map(|it| Token { kind: token_kind(&it), range: it.text_range() })
                .collect(),
            diagnostics: parse.errors.clone(),
            ..Document::default()
        };
        let (Some(kind), Some(name)) = (file.kind(), file.name()) else { return document };
        document.header = Some((kind, document.word(name.range())));
        document.parameters = document.names(file.type_parameters());
        for section in file.sections() {
            document.add_section(kind, &section);
        }
        document.diagnostics.extend(document.repeated_labels(&document.facts));
        document
    }

    fn add_section(&mut self, kind: Kind, section: &views::Section) {
        let names = self.names(section.names());
        match (section.keyword(), kind) {
            (Some(SyntaxKind::RefinesKeyword), _) => {
                self.refines = self.refines.take().or(names.into_iter().next())
            }
            (Some(SyntaxKind::SeesKeyword), _)
            | (Some(SyntaxKind::ExtendsKeyword), Kind::Context) => self.contexts.extend(names),
            (Some(SyntaxKind::ImportsKeyword | SyntaxKind::ExtendsKeyword), _) => {
                self.theories.extend(names)
            }
            _ => self.data.extend(names),
        }
        for declaration in section.types() {
            self.types.extend(self.read_type(&declaration));
        }
        for operator in section.operators() {
            if let Some(name) = operator.name().filter(|_| operator.has_errors()) {
                self.damaged_operators.push(name.text().into());
            }
            self.operators.extend(self.read_operator(&operator));
        }
        self.facts.extend(self.items(section.formulas()));
        if let Some(formula) = section.variant().and_then(|variant| variant.formula()) {
            self.variant = Some(self.tokens(&formula));
        }
        for event in section.events() {
            let Some(event) = self.read_event(&event) else { continue };
            let repeated = self.repeated_labels(event.guards.iter().chain(&event.actions));
            self.diagnostics.extend(repeated);
            self.events.push(event);
        }
    }

    fn read_type(&self, declaration: &views::TypeDeclaration) -> Option<Type> {
        Some(Type {
            name: self.word(declaration.name()?.range()),
            parameters: self.names(declaration.parameters()),
            elements: declaration.constructors().map(|names| self.names(names)),
        })
    }

    /// An operator with an error in its declaration is left out, since its meaning is unknown.
    fn read_operator(&self, operator: &views::Operator) -> Option<Operator> {
        if operator.has_errors() {
            return None;
        }
        let parameter = |it: views::Parameter| {
            Some(Parameter { name: self.word(it.name()?.range()), set: self.tokens(&it.set()?) })
        };
        let law = |word: SyntaxToken| Law {
            kind: match word.kind() {
                SyntaxKind::AssociativeKeyword => LawKind::Associative,
                _ => LawKind::Commutative,
            },
            token: self.token_from(word.text_range().start()),
        };
        Some(Operator {
            name: self.word(operator.name()?.range()),
            parameters: operator.parameters().map(parameter).collect::<Option<_>>()?,
            result: operator.result().map(|formula| self.tokens(&formula)),
            is_infix: operator.is_infix(),
            laws: operator.laws().map(law).collect(),
            condition: operator.condition().map(|formula| self.tokens(&formula)),
            definition: operator.definition().map(|formula| self.tokens(&formula)),
            end: self.token_from(operator.range().end()),
        })
    }

    fn read_event(&self, event: &views::Event) -> Option<Event> {
        let parts = |keyword| event.parts().filter(move |part| part.keyword() == Some(keyword));
        let items = |keyword| self.items(parts(keyword).flat_map(|part| part.formulas()));
        let extension = event.refinements().find_map(|refinement| refinement.extension());
        Some(Event {
            name: self.word(event.name()?.range()),
            convergence: event.convergence(),
            refines: self.names(event.refinements().flat_map(|refinement| refinement.names())),
            extends: extension.map(|word| self.token_from(word.text_range().start())),
            parameters: self.names(parts(SyntaxKind::AnyKeyword).flat_map(|part| part.names())),
            guards: items(SyntaxKind::WhereKeyword),
            witnesses: items(SyntaxKind::WithKeyword),
            actions: items(SyntaxKind::ThenKeyword),
            last_token: self.token_from(event.range().end()) - 1,
            has_errors: event.has_errors(),
        })
    }

    fn items(&self, formulas: impl Iterator<Item = views::LabelledFormula>) -> Vec<Item> {
        let item = |it: views::LabelledFormula| {
            Some(Item {
                label: self.word(it.label()?.text_range()),
                tokens: self.tokens(&it.formula()?),
                is_theorem: it.is_theorem(),
            })
        };
        formulas.filter_map(item).collect()
    }

    fn repeated_labels<'a>(
        &self,
        items: impl IntoIterator<Item = &'a Item>,
    ) -> Vec<SyntaxDiagnostic> {
        let place = |token| Place { file: 0, range: self.range(token) };
        let mut seen = FxHashMap::default();
        let mut warnings = Vec::new();
        for Item { label, .. } in items {
            let Some(first) = seen.insert(&label.text, label.token) else { continue };
            let message = format!("the label {} is used twice", quoted(&label.text));
            let warning =
                SyntaxDiagnostic::new(report::DUPLICATE_LABEL, place(label.token), message);
            warnings.push(warning.related(place(first), "first used here"));
        }
        warnings
    }

    fn names(&self, names: impl IntoIterator<Item = views::Name>) -> Vec<Word> {
        names.into_iter().map(|name| self.word(name.range())).collect()
    }

    fn word(&self, range: TextRange) -> Word {
        Word { text: self.text[range].into(), token: self.token_from(range.start()) }
    }

    fn tokens(&self, formula: &views::Formula) -> TokenRange {
        self.token_from(formula.range().start())..self.token_from(formula.range().end())
    }

    /// The index of the first token that starts at or after the offset.
    fn token_from(&self, offset: TextSize) -> usize {
        self.tokens.partition_point(|token| token.range.start() < offset)
    }
}

fn token_kind(token: &SyntaxToken) -> TokenKind {
    match token.kind() {
        SyntaxKind::Identifier => TokenKind::Name,
        SyntaxKind::Primed => TokenKind::Primed,
        SyntaxKind::Integer => TokenKind::Integer,
        SyntaxKind::Symbol => TokenKind::Symbol,
        keyword if keyword.is_keyword() => TokenKind::Name,
        _ => canonical_sign(token.text()).map_or(TokenKind::Other, TokenKind::Sign),
    }
}
