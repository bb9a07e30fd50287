//! Productions for the operators of a theory.

use super::Parser;
use super::formulas::Extent;
use crate::b::report::quoted;
use crate::eventb::SyntaxKind::{self, *};

impl Parser<'_> {
    pub(super) fn operators(&mut self) {
        while !self.at(End) && !self.current().is_keyword() {
            self.node(Operator, |parser| {
                let (start, faults) = (parser.position(), parser.state.faults);
                parser.operator();
                if parser.state.faults > faults {
                    parser.skip_until(|parser| parser.position() > start && parser.at_new_line());
                }
            });
        }
    }

    /// Whether a line starts here that does not continue the declaration of an operator.
    fn at_new_line(&self) -> bool {
        let continues = self.current().is_sign()
            || matches!(
                self.current(),
                Quote | ForKeyword | InfixKeyword | AssociativeKeyword | CommutativeKeyword
            );
        // A line such as `card(s: S)` declares another operator, although wrongly.
        let declares = self.at(Sign) && self.nth(1) == LeftParen && self.nth(3) == Colon;
        self.starts_line() && (declares || !continues)
    }

    fn operator(&mut self) -> Option<()> {
        let name = self.current_range();
        self.operator_name()?;
        let parameters = self.parameters()?;
        let mut is_binary = false;
        // The kinds of the parts that have been read: each may stand once, in any order.
        let mut parts = Vec::new();
        loop {
            let (part, extent) = match self.current() {
                InfixKeyword | AssociativeKeyword | CommutativeKeyword => {
                    is_binary = true;
                    self.bump();
                    continue;
                }
                Colon => (ResultSet, Extent::Type),
                ForKeyword => (Condition, Extent::Line),
                Equal | Defines => (Definition, Extent::Line),
                _ => break,
            };
            if parts.contains(&part) {
                break;
            }
            parts.push(part);
            self.operator_part(part, extent);
        }
        if is_binary && parameters != 2 {
            self.error_at(name, "an infix, associative or commutative operator has two parameters");
        }
        Some(())
    }

    fn operator_name(&mut self) -> Option<()> {
        if self.current().is_sign() {
            let sign = quoted(self.current_text());
            self.error(&format!("{sign} is built in, and cannot name an operator"));
            return None;
        }
        if self.at(Symbol) {
            self.node(Name, Self::bump);
            return Some(());
        }
        self.name("the name of an operator")
    }

    /// Gives their number.
    fn parameters(&mut self) -> Option<usize> {
        if !self.eat(LeftParen) {
            return Some(0);
        }
        let mut count = 0;
        while count == 0 || self.eat(Comma) {
            self.node(Parameter, Self::parameter)?;
            count += 1;
        }
        self.expect(RightParen, "`,` or `)`")?;
        Some(count)
    }

    fn parameter(&mut self) -> Option<()> {
        self.name("the name of a parameter")?;
        self.expect(Colon, "`:` and a type")?;
        self.formula(Extent::Type)
    }

    /// A sign or a keyword, and the formula after it.
    fn operator_part(&mut self, part: SyntaxKind, extent: Extent) {
        self.node(part, |parser| {
            parser.bump();
            parser.formula(extent);
        });
    }
}
