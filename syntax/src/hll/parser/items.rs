//! Productions for sections, their items, and types.

use super::{Level, Parser};
use crate::hll::SyntaxKind::{self, *};

/// What a declarator names. Only an input may be declared for the first step alone, as `I(x)`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Declared {
    Input,
    Other,
}

impl Parser<'_> {
    pub(super) fn sections(&mut self, level: Level) {
        while !self.at_end(level) {
            self.state.failed = false;
            if self.current().starts_section() {
                self.node(Section, |parser| parser.section(level));
                continue;
            }
            self.error(format!(
                "expected a section such as `Definitions:`, found `{}`",
                self.current_text()
            ));
            self.node(Skipped, |parser| {
                while !parser.at_end(level) && !parser.at_section() {
                    parser.bump();
                }
            });
        }
    }

    pub(super) fn type_(&mut self) {
        self.nested(|parser| {
            let start = parser.checkpoint();
            parser.base_type();
            let depth = parser.state.depth;
            while parser.at(Caret) {
                parser.start_node_at(start, ArrayType);
                parser.bump();
                parser.nested(|parser| {
                    parser.node(Dimensions, |parser| {
                        parser.delimited(LeftParen, RightParen, Self::expression)
                    });
                });
                parser.finish_node();
                parser.state.depth += 1;
            }
            parser.state.depth = depth;
        });
    }

    pub(super) fn range(&mut self) {
        self.node(Range, |parser| {
            parser.bump();
            parser.expression();
            parser.expect(Comma);
            parser.expression();
            parser.expect(RightBracket);
        });
    }

    /// Each suffix wraps the type once more, so it counts as nesting.
    pub(super) fn suffixes(&mut self) {
        let depth = self.state.depth;
        while matches!(self.current(), LeftBracket | LeftParen) {
            self.nested(|parser| match parser.current() {
                LeftParen => parser
                    .node(Domains, |parser| parser.delimited(LeftParen, RightParen, Self::type_)),
                _ => parser.node(Dimensions, |parser| {
                    parser.delimited(LeftBracket, RightBracket, Self::expression)
                }),
            });
            self.state.depth += 1;
        }
        self.state.depth = depth;
    }

    pub(super) fn parameters(&mut self) {
        while let open @ (LeftBracket | LeftParen) = self.current() {
            let close = if open == LeftParen { RightParen } else { RightBracket };
            self.node(Parameters, |parser| parser.delimited(open, close, Self::name));
        }
    }

    pub(super) fn at_type_keyword(&self) -> bool {
        matches!(self.current(), BoolKeyword | IntKeyword | TupleKeyword | StructKeyword)
    }

    fn at_end(&self, level: Level) -> bool {
        self.at(End) || (level == Level::Namespace && self.at(RightBrace))
    }

    fn section(&mut self, level: Level) {
        let section = self.current();
        self.bump();
        if section == ProofKeyword {
            self.expect(ObligationsKeyword);
        }
        self.expect(Colon);
        while !self.at_end(level) && !self.at_section() {
            self.state.failed = false;
            let before = self.position();
            self.item(section);
            if self.position() == before {
                self.node(Skipped, Self::bump);
            }
        }
    }

    fn item(&mut self, section: SyntaxKind) {
        let (kind, content): (_, fn(&mut Self)) = match (section, self.current()) {
            (NamespacesKeyword, _) => return self.nested(Self::namespace),
            (ConstantsKeyword, _) => (Constant, Self::constant),
            (TypesKeyword, EnumKeyword) => (EnumDefinition, Self::enum_definition),
            (TypesKeyword, SortKeyword) => (SortDefinition, Self::sort_definition),
            (TypesKeyword, _) => (TypeAlias, Self::type_alias),
            (InputsKeyword, _) => (Declaration, |parser| parser.declaration(Declared::Input)),
            (DeclarationsKeyword, _) => (Declaration, |parser| parser.declaration(Declared::Other)),
            (DefinitionsKeyword, _) => (Definition, Self::definition),
            (ConstraintsKeyword, InitialKeyword) => {
                (Statement, |parser| parser.wrapped(Self::expression))
            }
            _ => (Statement, Self::expression),
        };
        self.node(kind, |parser| {
            let start = parser.position();
            content(parser);
            parser.end_item(start);
        });
    }

    fn end_item(&mut self, start: usize) {
        if self.eat(Semicolon) {
            return;
        }
        let only_semicolon_missing = !self.state.failed && self.starts_line();
        self.expected("`;`");
        if only_semicolon_missing && (self.at(Identifier) || self.current().is_keyword()) {
            return;
        }
        let step = |kind| isize::from(kind == LeftBrace) - isize::from(kind == RightBrace);
        let mut open: isize =
            (start..self.position()).map(|position| step(self.token(position).kind)).sum();
        let stops = |parser: &Self, open| {
            matches!(parser.current(), Semicolon | End)
                || parser.at_section()
                || (parser.at(RightBrace) && open <= 0)
        };
        if !stops(self, open) {
            self.node(Skipped, |parser| {
                while !stops(parser, open) {
                    open += step(parser.current());
                    parser.bump();
                }
            });
        }
        self.eat(Semicolon);
    }

    fn namespace(&mut self) {
        if !self.at(Identifier) || self.nth(1) != LeftBrace {
            match self.current() {
                Semicolon => self.error("no semicolon follows a namespace".into()),
                _ => self.error("expected a namespace: a name, then its sections in braces".into()),
            }
            return self.node(Skipped, |parser| {
                let start = parser.position();
                parser.end_item(start);
            });
        }
        self.node(Namespace, |parser| {
            parser.name();
            let brace = parser.current_range();
            parser.bump();
            parser.sections(Level::Namespace);
            if !parser.eat(RightBrace) {
                parser.error_at(brace, "this namespace is never closed".into());
            }
        });
    }

    fn constant(&mut self) {
        match self.current() {
            BoolKeyword => self.node(BoolType, Self::bump),
            IntKeyword => self.node(IntType, Self::bump),
            _ => {
                self.error("a constant starts with `bool` or `int`".into());
                self.missing();
            }
        }
        self.name();
        self.expect(Assign);
        self.expression();
    }

    fn type_alias(&mut self) {
        self.type_();
        self.separated(Comma, |parser| parser.declarator(Declared::Other));
    }

    fn values(&mut self) {
        self.node(Values, |parser| parser.delimited(LeftBrace, RightBrace, Self::name));
    }

    fn enum_definition(&mut self) {
        self.bump();
        self.values();
        self.name();
    }

    fn sort_definition(&mut self) {
        self.bump();
        if self.at(LeftBrace) {
            self.values();
            self.expect(Less);
        } else if self.at(PathSeparator) || matches!(self.nth(1), Less | Comma | PathSeparator) {
            self.separated(Comma, Self::path);
            self.expect(Less);
        }
        self.name();
    }

    fn declaration(&mut self, declared: Declared) {
        let named_type = self.at(Identifier)
            && matches!(self.nth(1), Identifier | InitialKeyword | PathSeparator | Caret);
        if named_type
            || self.at_type_keyword()
            || matches!(self.current(), LeftParen | PathSeparator)
        {
            self.type_();
        }
        self.separated(Comma, |parser| parser.declarator(declared));
    }

    fn declarator(&mut self, declared: Declared) {
        let plain = |parser: &mut Self| {
            parser.name();
            parser.suffixes();
        };
        let initial =
            declared == Declared::Input && self.at(InitialKeyword) && self.nth(1) == LeftParen;
        self.node(Declarator, |parser| if initial { parser.wrapped(plain) } else { plain(parser) });
    }

    /// `I(...)` or `X(...)`.
    fn wrapped(&mut self, content: impl FnOnce(&mut Self)) {
        self.bump();
        self.expect(LeftParen);
        content(self);
        self.expect(RightParen);
    }

    fn definition(&mut self) {
        let temporal =
            matches!(self.current(), InitialKeyword | NextKeyword) && self.nth(1) == LeftParen;
        if temporal {
            self.wrapped(Self::target);
        } else {
            self.target();
        }
        self.expect(Assign);
        self.right_side();
        if !temporal && self.eat(Comma) {
            self.right_side();
        }
    }

    fn target(&mut self) {
        self.node(Target, |parser| {
            if matches!(parser.nth(1), LeftBracket | LeftParen) {
                parser.name();
                return parser.parameters();
            }
            parser.separated(Comma, |parser| match parser.current() {
                Underscore => parser.node(Name, Self::bump),
                _ => parser.name(),
            });
        });
    }

    fn base_type(&mut self) {
        match self.current() {
            BoolKeyword => self.node(BoolType, Self::bump),
            IntKeyword => self.node(IntType, Self::int_type),
            TupleKeyword => self.node(TupleType, |parser| {
                parser.bump();
                parser.delimited(LeftBrace, RightBrace, Self::type_);
            }),
            StructKeyword => self.node(StructType, |parser| {
                parser.bump();
                parser.delimited(LeftBrace, RightBrace, Self::field);
            }),
            LeftParen => self.node(FunctionType, |parser| {
                parser.bump();
                parser.separated(Star, Self::type_);
                parser.expect(Arrow);
                parser.type_();
                parser.expect(RightParen);
            }),
            Identifier | PathSeparator => self.node(NamedType, Self::path),
            _ => {
                self.expected("a type");
                self.missing();
            }
        }
    }

    fn int_type(&mut self) {
        self.bump();
        if self.at(LeftBracket) {
            self.range();
        } else if self.eat(SignedKeyword) || self.eat(UnsignedKeyword) {
            match self.current() {
                Integer => self.node(Literal, Self::bump),
                Identifier => self.node(Path, Self::name),
                _ => {
                    self.expected("a number of bits");
                    self.missing();
                }
            }
        }
    }

    fn field(&mut self) {
        self.node(Field, |parser| {
            parser.name();
            parser.expect(Colon);
            parser.type_();
        });
    }
}
