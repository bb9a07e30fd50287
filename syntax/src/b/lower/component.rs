//! Lowers the header, the clauses and the operations.

use std::sync::Arc;

use rowan::GreenNodeData;

use super::{Context, Reader};
use crate::b::ast::*;
use crate::b::kind::SyntaxKind;
use crate::b::token::EQUAL;
use crate::b::{SourceMap, TokenKind};

/// The component of a file, if it has one. The map receives the first token of each item.
pub(in crate::b) fn component(
    file: &GreenNodeData,
    context: &Context<'_>,
    map: &mut SourceMap,
) -> Option<Component> {
    let mut file = Reader::new(context, file, 0, 0);
    file.optional(SyntaxKind::Component, |reader| {
        map.header = reader.at;
        let header = Arc::new(reader.optional(SyntaxKind::Header, Reader::header)??);
        let mut component = Component { header, clauses: Vec::new(), operations: Vec::new() };
        while reader.next_kind().is_some() {
            reader.node(|reader, kind| {
                if kind == SyntaxKind::Clause {
                    reader.clause(&mut component, map);
                }
            });
        }
        Some(component)
    })?
}

impl Reader<'_> {
    /// Makes spans count from here, and gives the number of this token.
    fn start_item(&mut self) -> u32 {
        self.base = self.at;
        self.at
    }

    fn header(&mut self) -> Option<Header> {
        let start = self.start_item();
        let (TokenKind::Component(kind), _) = self.token()? else { return None };
        let (name, parameters) = (self.name(), self.parameters());
        Some(Header { kind, name, parameters, span: self.span_from(start) })
    }

    fn parameters(&mut self) -> Vec<Name> {
        self.optional(SyntaxKind::Parameters, Self::names).unwrap_or_default()
    }

    fn clause(&mut self, component: &mut Component, map: &mut SourceMap) {
        let start = self.start_item();
        let Some((TokenKind::Clause(kind), keyword)) = self.token() else { return };
        // EXPRESSIONS and PREDICATES add to the definitions, and may stand beside that clause.
        if kind == ClauseKind::Definitions && keyword != kind.keyword() {
            return;
        }
        let body = self.clause_body(kind);
        if !kind.holds_operations() {
            // The span takes in the last tokens, and leaves out a `Leftover`.
            self.next_kind();
        }
        let span = Span { start: 0, end: self.at - start };
        let has_errors = self.context.damaged.contains(&start);
        component.clauses.push(Arc::new(Clause { kind, body, span, has_errors }));
        map.clauses.push(start);
        while self.next_kind().is_some() {
            let first = self.at;
            let operation = self.node(|reader, node| {
                (node == SyntaxKind::Operation).then(|| reader.operation(kind))
            });
            if let Some(operation) = operation.filter(|it| !it.name.text.is_empty()) {
                component.operations.push(Arc::new(operation));
                map.operations.push(first);
            }
        }
    }

    fn clause_body(&mut self, kind: ClauseKind) -> ClauseBody {
        use ClauseKind::*;
        match kind {
            Refines | Sees | Refsees | Includes | Extends | Imports | Uses => {
                let mut references = self.repeated(SyntaxKind::Reference, Self::reference);
                references.retain(|reference| !reference.name.text.is_empty());
                ClauseBody::References(references)
            }
            Promotes | ConcreteConstants | AbstractConstants | ConcreteVariables
            | AbstractVariables => ClauseBody::Names(self.names()),
            Sets => {
                let mut sets = self.repeated(SyntaxKind::SetDeclaration, Self::set_declaration);
                sets.retain(|set| !set.name.text.is_empty());
                ClauseBody::Sets(sets)
            }
            Freetypes => ClauseBody::Freetypes(self.repeated(SyntaxKind::Freetype, Self::freetype)),
            Constraints | Properties | Invariant | Variant => ClauseBody::Formula(self.formula()),
            Assertions => ClauseBody::Formulas(self.formulas()),
            Values => ClauseBody::Values(self.repeated(SyntaxKind::Valuation, Self::valuation)),
            Initialisation => ClauseBody::Substitution(self.substitution()),
            Definitions | Operations | LocalOperations | Events => ClauseBody::Elsewhere,
        }
    }

    fn reference(&mut self) -> Reference {
        let start = self.at;
        let (name, arguments) = (self.name(), self.arguments());
        let span = self.span_from(start);
        Reference { name, arguments, file: (self.context.file_pragma)(self.at - 1), span }
    }

    fn set_declaration(&mut self) -> SetDeclaration {
        let start = self.at;
        let name = self.name();
        let elements = self.passes(EQUAL).then(|| self.names());
        SetDeclaration { name, elements, span: self.span_from(start) }
    }

    fn freetype(&mut self) -> Freetype {
        let start = self.at;
        let (name, parameters) = (self.name(), self.parameters());
        let mut constructors = Vec::new();
        while self.next_kind().is_some() {
            constructors.push((self.name(), self.optional_formula()));
        }
        Freetype { name, parameters, constructors, span: self.span_from(start) }
    }

    fn valuation(&mut self) -> Valuation {
        let start = self.at;
        Valuation { name: self.name(), value: self.formula(), span: self.span_from(start) }
    }

    fn operation(&mut self, clause: ClauseKind) -> Operation {
        let start = self.start_item();
        Operation {
            clause,
            outputs: self.names(),
            name: self.name(),
            inputs: self.parameters(),
            refines: self.names(),
            body: self.substitution(),
            span: self.span_from(start),
            has_errors: self.context.damaged.contains(&start),
        }
    }
}
