//! Finds where each formula starts and ends. Its inside is read when it is lowered.

use super::Parser;
use crate::eventb::SyntaxKind::*;

/// Whether the formulas of a list may be marked as theorems.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Theorems {
    Allowed,
    Refused,
}

/// What ends a formula without quotes, beside a label or a keyword.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// Nothing else does.
    Free,
    /// In the declaration of an operator: outside brackets, the end of the line or `≙`.
    Line,
    /// The set of a parameter or a result: like a line, and also `,` or `=`.
    Type,
}

impl Parser<'_> {
    pub(super) fn labelled_formulas(&mut self, theorems: Theorems) {
        while self.at_labelled_formula() {
            self.node(LabelledFormula, |parser| parser.labelled_formula(theorems));
        }
    }

    /// A formula between quotes, or else as far as `extent` says.
    pub(super) fn formula(&mut self, extent: Extent) -> Option<()> {
        let opening = self.current_range();
        let is_quoted = self.eat(Quote);
        match if is_quoted { self.quoted_length() } else { self.unquoted_length(extent) } {
            0 => self.empty_node(Formula),
            length => self.node(Formula, |parser| parser.bump_many(length)),
        }
        if is_quoted && !self.eat(Quote) {
            self.error_at(opening, "this quote is never closed");
            return None;
        }
        Some(())
    }

    /// Whatever is not a keyword counts as a formula, whose label may be missing.
    fn at_labelled_formula(&self) -> bool {
        match self.current() {
            TheoremKeyword => true,
            End => false,
            // `name ≙` starts an event.
            Identifier => self.nth(1) != Defines,
            other => !other.is_keyword(),
        }
    }

    fn labelled_formula(&mut self, theorems: Theorems) {
        let mut is_theorem = self.eat(TheoremKeyword);
        let label = self.current_range();
        if self.expect(Label, "a label, such as `@name`, before the formula").is_none() {
            self.formula(Extent::Free);
            self.trailing_theorem();
            return;
        }
        self.eat(Colon);
        self.formula(Extent::Free);
        is_theorem |= self.trailing_theorem();
        if is_theorem && theorems == Theorems::Refused {
            self.error_at(label, "in an event, only a guard can be a theorem");
        }
    }

    /// `theorem` may also follow its formula, at the end of the line. Says whether it does.
    fn trailing_theorem(&mut self) -> bool {
        let ends_line = self.at_last_token() || self.nth_starts_line(1);
        ends_line && !self.starts_line() && self.eat(TheoremKeyword)
    }

    /// The tokens before the closing quote. If that is missing, the formula ends at a label, or at
    /// a keyword that starts a line.
    fn quoted_length(&self) -> usize {
        let ends = |ahead| match self.nth(ahead) {
            Quote | Label | End => true,
            other => other.is_keyword() && self.nth_starts_line(ahead),
        };
        (0..).take_while(|&ahead| !ends(ahead)).count()
    }

    fn unquoted_length(&self, extent: Extent) -> usize {
        let (mut length, mut open_brackets) = (0, 0);
        loop {
            let kind = self.nth(length);
            if matches!(kind, Label | End) || kind.is_keyword() {
                return length;
            }
            open_brackets += kind.nesting();
            let is_outside = open_brackets == 0 && kind.nesting() == 0;
            let starts_next_part = (length > 0 && self.nth_starts_line(length))
                || kind == Defines
                || (extent == Extent::Type && matches!(kind, Comma | Equal));
            if extent != Extent::Free && (open_brackets < 0 || (is_outside && starts_next_part)) {
                return length;
            }
            length += 1;
        }
    }
}
