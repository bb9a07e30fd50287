//! Productions for expressions.

use rowan::Checkpoint;

use super::{MAX_NESTING, Parser};
use crate::hll::SyntaxKind::{self, *};

const COMPARISON: u8 = 5;

/// The levels of the binary operators, loosest first.
fn level(kind: SyntaxKind) -> Option<u8> {
    Some(match kind {
        Arrow => 1,
        Equivalent | Xor => 2,
        Or => 3,
        And => 4,
        Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual | Colon => COMPARISON,
        ShiftLeft | ShiftRight => 6,
        Plus | Minus => 7,
        Star | Slash | FloorSlash | CeilingSlash | Percent => 8,
        Caret => 9,
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) {
        self.nested(|parser| parser.binary(0));
    }

    pub(super) fn right_side(&mut self) {
        if !self.at(LeftBrace) {
            return self.expression();
        }
        self.nested(|parser| {
            parser.node(Collection, |parser| {
                parser.delimited(LeftBrace, RightBrace, Self::right_side)
            });
        });
    }

    /// An expression whose binary operators all have a level above this one.
    fn binary(&mut self, above: u8) {
        let start = self.checkpoint();
        self.operand();
        let depth = self.state.depth;
        while let Some(current) = level(self.current()).filter(|&current| current > above) {
            if self.state.depth >= MAX_NESTING && current == COMPARISON {
                self.too_deep();
                break;
            }
            self.operators(start, current);
        }
        self.state.depth = depth;
    }

    /// A comparison, or the whole row of the operators of one level.
    fn operators(&mut self, start: Checkpoint, current: u8) {
        if self.at(Colon) {
            self.start_node_at(start, Membership);
            self.bump();
            self.domain();
        } else {
            self.start_node_at(start, Chain);
            loop {
                self.bump();
                self.binary(current);
                if current == COMPARISON || level(self.current()) != Some(current) {
                    break;
                }
            }
        }
        self.finish_node();
        self.state.depth += usize::from(current == COMPARISON);
    }

    fn operand(&mut self) {
        match self.current() {
            Tilde | Minus => self.node(Prefix, |parser| {
                parser.bump();
                parser.nested(Self::operand);
            }),
            IfKeyword => self.node(Conditional, Self::conditional),
            LambdaKeyword => self.node(Lambda, Self::lambda),
            _ => {
                let start = self.checkpoint();
                if self.closed() && self.at_accessor() {
                    self.start_node_at(start, Access);
                    self.accessors();
                    self.finish_node();
                }
            }
        }
    }

    fn conditional(&mut self) {
        loop {
            self.bump();
            self.expression();
            self.expect(ThenKeyword);
            self.expression();
            if !self.at(ElifKeyword) {
                break;
            }
        }
        if self.eat(ElseKeyword) {
            self.expression();
        } else {
            self.expected("`else`");
            self.missing();
        }
    }

    fn lambda(&mut self) {
        self.bump();
        if !matches!(self.current(), LeftBracket | LeftParen) {
            self.expected("a shape such as `[4]` or `(bool)`");
        }
        self.suffixes();
        self.expect(Colon);
        if !matches!(self.current(), LeftBracket | LeftParen) {
            self.expected("parameters such as `[i]` or `(x)`");
        }
        self.parameters();
        self.expect(Assign);
        self.expression();
    }

    fn at_accessor(&self) -> bool {
        matches!(self.current(), Dot | LeftBracket | LeftParen)
    }

    fn accessors(&mut self) {
        loop {
            match self.current() {
                Dot => self.node(FieldAccessor, |parser| {
                    parser.bump();
                    if !parser.eat(Integer) {
                        parser.name();
                    }
                }),
                LeftBracket => {
                    self.node(IndexAccessor, |parser| {
                        parser.delimited(LeftBracket, RightBracket, Self::expression)
                    });
                }
                LeftParen => self.node(CallAccessor, Self::arguments),
                _ => return,
            }
        }
    }

    fn arguments(&mut self) {
        self.delimited(LeftParen, RightParen, Self::expression);
    }

    fn at_quantifier(&self) -> bool {
        self.at(QuantifierKeyword)
            || (matches!(self.current_text(), "$min" | "$max") && self.nth(1) != LeftParen)
    }

    /// An operand that an accessor may follow. Says whether there was one.
    fn closed(&mut self) -> bool {
        match self.current() {
            TrueKeyword | FalseKeyword | Integer => self.node(Literal, Self::bump),
            Identifier | PathSeparator => self.path(),
            NextKeyword => self.node(Next, Self::operator_call),
            PreKeyword => self.node(Pre, Self::pre),
            CastKeyword => self.node(Cast, Self::cast),
            _ if self.at_quantifier() => self.node(Quantified, Self::quantified),
            BuiltinKeyword => self.node(Call, |parser| {
                parser.bump();
                parser.arguments();
            }),
            LeftParen => self.parenthesised(),
            other => {
                match other {
                    LeftBrace => {
                        self.error("a collection in braces can only be a whole right side".into())
                    }
                    InitialKeyword => self
                        .error("`I(...)` only wraps a constraint, an input or a left side".into()),
                    _ => self.expected("an expression"),
                }
                self.missing();
                return false;
            }
        }
        true
    }

    /// `X(e)` or `$items(e)`.
    fn operator_call(&mut self) {
        self.bump();
        self.single_argument();
    }

    /// `cast<T>(e)`.
    fn cast(&mut self) {
        self.bump();
        self.type_argument();
        self.single_argument();
    }

    /// `pre<T>(e, initial)`, where the type and the initial value may be left out.
    fn pre(&mut self) {
        self.bump();
        if self.at(Less) {
            self.type_argument();
        }
        self.expect(LeftParen);
        self.expression();
        if self.eat(Comma) {
            self.expression();
        }
        self.expect(RightParen);
    }

    fn type_argument(&mut self) {
        self.expect(Less);
        self.type_();
        self.expect(Greater);
    }

    fn single_argument(&mut self) {
        self.expect(LeftParen);
        self.expression();
        self.expect(RightParen);
    }

    fn parenthesised(&mut self) {
        let start = self.checkpoint();
        self.bump();
        self.expression();
        let kind = match self.current() {
            WithKeyword => {
                self.bump();
                if !self.at_accessor() {
                    self.expected("`.field`, `[index]` or `(argument)`");
                }
                self.accessors();
                self.expect(Assign);
                self.right_side();
                With
            }
            Comma | Bar => {
                while self.eat(Comma) {
                    self.expression();
                }
                if !self.at(Bar) {
                    self.expected("`|` and a row of the case");
                }
                while self.at(Bar) {
                    self.node(Row, Self::row);
                }
                Case
            }
            _ => Parenthesised,
        };
        self.expect(RightParen);
        self.start_node_at(start, kind);
        self.finish_node();
    }

    fn row(&mut self) {
        self.bump();
        self.separated(Comma, |parser| parser.node(Pattern, Self::pattern));
        self.expect(FatArrow);
        self.expression();
    }

    fn pattern(&mut self) {
        if self.eat(Underscore) {
            return;
        }
        let mut last = usize::from(self.at(PathSeparator));
        while self.nth(last) == Identifier && self.nth(last + 1) == PathSeparator {
            last += 2;
        }
        let named_type =
            self.nth(last) == Identifier && matches!(self.nth(last + 1), Identifier | Underscore);
        if !named_type && !self.at_type_keyword() {
            return self.expression();
        }
        self.type_();
        if !self.eat(Underscore) {
            self.name();
        }
    }

    fn quantified(&mut self) {
        self.bump();
        self.separated(Comma, |parser| parser.node(Bound, Self::bound));
        if self.at_quantifier() {
            return self.nested(|parser| parser.node(Quantified, Self::quantified));
        }
        self.expect(LeftParen);
        self.expression();
        if self.eat(Comma) {
            self.right_side();
        }
        self.expect(RightParen);
    }

    fn bound(&mut self) {
        self.name();
        self.expect(Colon);
        if self.at(ItemsKeyword) {
            self.node(Items, Self::operator_call);
        } else {
            self.domain();
        }
    }

    fn domain(&mut self) {
        match self.current() {
            LeftBracket => self.range(),
            BoolKeyword => self.node(BoolType, Self::bump),
            IntKeyword => self.node(IntType, Self::bump),
            Identifier | PathSeparator => self.node(NamedType, Self::path),
            _ => {
                self.expected("a range `[low, high]` or a type");
                self.missing();
            }
        }
    }
}
