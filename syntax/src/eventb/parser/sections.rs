//! Productions for a file, its header and its sections.

use super::Parser;
use super::formulas::{Extent, Theorems};
use crate::eventb::Kind::{self, Context, Machine, Theory};
use crate::eventb::SyntaxKind::{self, *};

/// The keyword of a section, its spellings for messages, and the kinds of file that take it.
struct SectionRule(SyntaxKind, &'static str, &'static [Kind]);

const SECTIONS: &[SectionRule] = &[
    SectionRule(RefinesKeyword, "`refines`", &[Machine]),
    SectionRule(SeesKeyword, "`sees`", &[Machine]),
    SectionRule(ExtendsKeyword, "`extends`", &[Context, Theory]),
    SectionRule(ImportsKeyword, "`imports`", &[Context, Machine, Theory]),
    SectionRule(SetsKeyword, "`sets`", &[Context]),
    SectionRule(ConstantsKeyword, "`constants`", &[Context]),
    SectionRule(VariablesKeyword, "`variables`", &[Machine]),
    SectionRule(TypesKeyword, "`types`, `datatypes`", &[Theory]),
    SectionRule(OperatorsKeyword, "`operators`", &[Theory]),
    SectionRule(AxiomsKeyword, "`axioms`", &[Context, Theory]),
    SectionRule(InvariantsKeyword, "`invariants`", &[Machine]),
    SectionRule(TheoremsKeyword, "`theorems`", &[Context, Machine, Theory]),
    SectionRule(VariantKeyword, "`variant`", &[Machine]),
    SectionRule(EventsKeyword, "`events`", &[Machine]),
];

impl Parser<'_> {
    pub(super) fn file(&mut self) {
        // The number of errors before the last part that was read.
        let mut faults = 0;
        if self.node(Header, Self::header).is_none() {
            if self.state.kind.is_none() {
                // This may be no Event-B at all, and hold its keywords by chance.
                self.skip_until(|parser| parser.current().starts_section() && parser.starts_line());
            }
            self.skip_to_section();
        }
        while !self.at(End) && !self.at_final_end() {
            faults = self.state.faults;
            self.section();
        }
        // After an error in the last part, or an open comment, that `end` may have been passed.
        if !self.eat(EndKeyword) && self.state.faults == faults && !self.state.ends_in_comment {
            self.expected("the final `end`");
        }
    }

    /// Whether this may be a file of that kind.
    pub(super) fn may_be(&self, kind: Kind) -> bool {
        self.state.kind.is_none_or(|own| own == kind)
    }

    fn at_final_end(&self) -> bool {
        self.at(EndKeyword) && self.at_last_token()
    }

    fn header(&mut self) -> Option<()> {
        self.state.kind = Kind::of_keyword(self.current());
        if self.state.kind.is_none() {
            self.expected("`context`, `machine` or `theory`");
            return None;
        }
        self.bump();
        self.name("a name")?;
        if self.may_be(Theory) {
            self.type_parameters()?;
        }
        Some(())
    }

    fn section(&mut self) {
        if self.at_event() {
            // The keyword `events` may be left out.
            self.node(Section, Self::events);
        } else if self.at(TheoremKeyword) {
            self.node(Section, |parser| parser.labelled_formulas(Theorems::Allowed));
        } else if self.allowed_sections().any(|SectionRule(keyword, ..)| self.at(*keyword)) {
            self.node(Section, Self::section_with_keyword);
        } else {
            let allowed: Vec<_> =
                self.allowed_sections().map(|SectionRule(_, spellings, _)| *spellings).collect();
            self.expected(&format!("one of {}, or the final `end`", allowed.join(", ")));
            self.node(Skipped, Self::bump);
            self.skip_to_section();
        }
    }

    fn allowed_sections(&self) -> impl Iterator<Item = &'static SectionRule> {
        SECTIONS.iter().filter(|SectionRule(.., kinds)| kinds.iter().any(|it| self.may_be(*it)))
    }

    fn skip_to_section(&mut self) {
        let has_events = self.may_be(Machine);
        self.skip_until(|parser| {
            let kind = parser.current();
            kind.starts_section() || (has_events && kind.starts_event()) || parser.at_final_end()
        });
    }

    fn section_with_keyword(&mut self) {
        let (keyword, range) = (self.current(), self.current_range());
        self.bump();
        match keyword {
            RefinesKeyword => {
                if std::mem::replace(&mut self.state.has_refines, true) {
                    self.error_at(range, "a machine refines one machine");
                    self.skip_to_section();
                } else if self.name("the name of a machine").is_none() {
                    self.skip_to_section();
                }
            }
            SetsKeyword | TypesKeyword => {
                while self.at(Identifier) {
                    self.node(TypeDeclaration, Self::type_declaration);
                    self.eat(Comma);
                }
            }
            OperatorsKeyword => self.operators(),
            AxiomsKeyword | InvariantsKeyword | TheoremsKeyword => {
                self.labelled_formulas(Theorems::Allowed)
            }
            VariantKeyword => {
                if std::mem::replace(&mut self.state.has_variant, true) {
                    self.error_at(range, "a machine has one variant");
                }
                self.node(Variant, Self::variant);
            }
            EventsKeyword => self.events(),
            _ => self.names(),
        }
    }

    fn variant(&mut self) {
        if self.eat(Label) {
            self.eat(Colon);
        }
        self.formula(Extent::Free);
    }

    /// A carrier set or, in a theory, `STACK(T)` or `COLOUR = red | green`.
    fn type_declaration(&mut self) {
        let name = self.current_range();
        self.node(Name, Self::bump);
        if !self.may_be(Theory) {
            return;
        }
        let has_parameters = self.at(LeftParen) && self.nth(1) == Identifier;
        let faults = self.state.faults;
        if self.type_parameters().is_some() && self.at(Equal) {
            self.node(Constructors, Self::constructors);
            if has_parameters {
                self.error_at(name, "a data type with constructors takes no type parameter");
            }
        }
        if self.state.faults > faults {
            self.skip_until(|parser| parser.starts_line() || parser.current().is_keyword());
        }
    }

    fn type_parameters(&mut self) -> Option<()> {
        if !self.at(LeftParen) {
            return Some(());
        }
        self.node(TypeParameters, |parser| {
            parser.bump();
            parser.names();
            parser.expect(RightParen, "`)`")
        })
    }

    fn constructors(&mut self) {
        self.bump();
        loop {
            self.name("a constructor");
            if self.at(LeftParen) {
                self.error(
                    "a constructor takes no argument: declare a type, operators and axioms instead",
                );
                self.recover(SyntaxKind::is_keyword);
            }
            if !self.eat(Bar) {
                return;
            }
        }
    }
}
