//! Typed views over the rowan tree, for the formatter and the editor.
//!
//! A view is a node whose kind is known, with a method for each part that is asked for. Any part
//! may be missing, since the text may be unfinished. For what a text means, read [`super::ast`].

pub use rowan::ast::AstNode;
use rowan::ast::support::{child, children};
use rowan::{GreenNode, NodeOrToken};
use text_size::{TextRange, TextSize};

use super::ast::ClauseKind;
use super::kind::{B, SyntaxKind};
use super::token::{END, EQUAL};
use super::{SyntaxNode, SyntaxToken, TokenKind, literal};

macro_rules! views {
    ($($(#[$doc:meta])* $view:ident($kind:pat $(if $guard:expr)?);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub struct $view(SyntaxNode);

        impl AstNode for $view {
            type Language = B;

            fn can_cast(kind: SyntaxKind) -> bool {
                matches!(kind, $kind $(if $guard)?)
            }

            fn cast(node: SyntaxNode) -> Option<Self> {
                Self::can_cast(node.kind()).then_some(Self(node))
            }

            fn syntax(&self) -> &SyntaxNode {
                &self.0
            }
        }

        impl $view {
            pub fn range(&self) -> TextRange {
                self.0.text_range()
            }
        }
    )*};
}

views! {
    /// A component's file, or a definition file.
    File(SyntaxKind::File);
    Component(SyntaxKind::Component);
    /// `MACHINE name(parameters)`.
    Header(SyntaxKind::Header);
    Clause(SyntaxKind::Clause);
    /// `prefix.Machine(arguments)`, in a clause such as SEES.
    Reference(SyntaxKind::Reference);
    SetDeclaration(SyntaxKind::SetDeclaration);
    /// An entry of DEFINITIONS: `name(parameters) == body`, or the name of a definition file.
    Definition(SyntaxKind::Definition | SyntaxKind::DefinitionFile);
    /// An operation or an event.
    Operation(SyntaxKind::Operation);
    /// A name that is declared, or that refers to a component, an operation or a field.
    Name(SyntaxKind::Name | SyntaxKind::OperationName);
    /// A predicate or an expression.
    Formula(kind if kind.is_formula());
    Substitution(kind if kind.is_substitution());
}

impl File {
    pub(super) fn new(green: &GreenNode) -> File {
        File(SyntaxNode::new_root(green.clone()))
    }

    pub fn component(&self) -> Option<Component> {
        child(&self.0)
    }

    /// Those of the component, or those of a definition file.
    pub fn clauses(&self) -> impl Iterator<Item = Clause> + use<> {
        let of_component = self.component().into_iter().flat_map(|it| it.clauses());
        children(&self.0).chain(of_component)
    }

    /// The last clause that starts before an offset.
    pub fn clause_before(&self, offset: TextSize) -> Option<Clause> {
        self.clauses().take_while(|clause| clause.range().start() < offset).last()
    }

    /// Every phrase of one type, at any depth, in text order.
    pub fn all<View: AstNode<Language = B>>(&self) -> impl Iterator<Item = View> + use<View> {
        self.0.descendants().filter_map(View::cast)
    }

    /// In text order, trivia included.
    pub fn tokens(&self) -> impl Iterator<Item = SyntaxToken> + use<> {
        self.0.descendants_with_tokens().filter_map(NodeOrToken::into_token)
    }

    /// The token that an offset is in or next to. A blank is chosen last.
    pub fn token_near(&self, offset: TextSize) -> Option<SyntaxToken> {
        let touching = self.0.token_at_offset(offset.min(self.range().end()));
        touching.max_by_key(|token| token.kind() != SyntaxKind::Token(TokenKind::Whitespace))
    }
}

impl Component {
    pub fn header(&self) -> Option<Header> {
        child(&self.0)
    }

    pub fn clauses(&self) -> impl Iterator<Item = Clause> + use<> {
        children(&self.0)
    }

    /// The first clause of a kind.
    pub fn clause(&self, kind: ClauseKind) -> Option<Clause> {
        self.clauses().find(|clause| clause.kind() == Some(kind))
    }

    /// The END that closes it.
    pub fn end(&self) -> Option<SyntaxToken> {
        own_tokens(&self.0, END).last()
    }
}

impl Header {
    pub fn name(&self) -> Option<Name> {
        child(&self.0)
    }
}

impl Clause {
    pub fn keyword(&self) -> Option<SyntaxToken> {
        self.0.first_token()
    }

    pub fn kind(&self) -> Option<ClauseKind> {
        let TokenKind::Clause(kind) = self.keyword()?.kind().token()? else { return None };
        Some(kind)
    }

    /// The clause as an item of [`super::ast`]: without the tokens that the parser skipped at its
    /// end, and without operations, which are items of their own.
    pub fn item_range(&self) -> TextRange {
        if let Some(keyword) = self.keyword()
            && self.kind().is_some_and(ClauseKind::holds_operations)
        {
            return keyword.text_range();
        }
        let parts = self.0.children_with_tokens().filter(|part| {
            part.kind() != SyntaxKind::Leftover
                && !part.kind().token().is_some_and(TokenKind::is_trivia)
        });
        parts.map(|part| part.text_range()).reduce(TextRange::cover).unwrap_or(self.range())
    }

    /// Those of a clause of constants or variables, or of PROMOTES.
    pub fn names(&self) -> impl Iterator<Item = Name> + use<> {
        children(&self.0)
    }

    pub fn references(&self) -> impl Iterator<Item = Reference> + use<> {
        children(&self.0)
    }

    pub fn sets(&self) -> impl Iterator<Item = SetDeclaration> + use<> {
        children(&self.0)
    }

    /// Only the tree of the text as written has them.
    pub fn definitions(&self) -> impl Iterator<Item = Definition> + use<> {
        children(&self.0)
    }

    pub fn operations(&self) -> impl Iterator<Item = Operation> + use<> {
        children(&self.0)
    }

    /// Its child nodes of any type. A call of a definition may stand for several operations.
    pub fn entries(&self) -> impl Iterator<Item = SyntaxNode> + use<> {
        self.0.children()
    }
}

impl Reference {
    pub fn name(&self) -> Option<Name> {
        child(&self.0).filter(Name::is_present)
    }
}

impl SetDeclaration {
    pub fn name(&self) -> Option<Name> {
        child(&self.0).filter(Name::is_present)
    }

    pub fn elements(&self) -> impl Iterator<Item = Name> + use<> {
        children(&self.0).skip(1)
    }
}

impl Operation {
    pub fn name(&self) -> Option<Name> {
        let node = self.0.children().find(|node| node.kind() == SyntaxKind::OperationName)?;
        Name::cast(node).filter(Name::is_present)
    }

    /// The `=` between the heading and the body.
    pub fn equals_sign(&self) -> Option<SyntaxToken> {
        own_tokens(&self.0, EQUAL).next()
    }
}

impl Name {
    /// Without ProB's backquotes. It is empty if the name is missing.
    pub fn text(&self) -> String {
        let token = self.0.first_token().filter(|it| it.kind().token() != Some(TokenKind::Error));
        token.map_or_else(String::new, |token| literal::name(token.text()).to_owned())
    }

    /// False where the parser wanted a name and found none.
    pub fn is_present(&self) -> bool {
        !self.text().is_empty()
    }
}

impl Formula {
    /// Whether it is a quantifier, a lambda or a comprehension.
    pub fn is_quantified(&self) -> bool {
        self.0.kind() == SyntaxKind::Quantified
    }
}

impl Substitution {
    /// Whether it runs from a keyword to an END.
    pub fn is_block(&self) -> bool {
        self.0.kind().is_block()
    }
}

/// The tokens of a kind that are children of the node itself.
fn own_tokens(node: &SyntaxNode, kind: TokenKind) -> impl Iterator<Item = SyntaxToken> + use<> {
    let tokens = node.children_with_tokens().filter_map(NodeOrToken::into_token);
    tokens.filter(move |token| token.kind() == SyntaxKind::Token(kind))
}
