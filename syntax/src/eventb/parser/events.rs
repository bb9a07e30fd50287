//! Productions for the events of a machine.

use super::Parser;
use super::formulas::Theorems;
use crate::eventb::Kind;
use crate::eventb::SyntaxKind::*;

impl Parser<'_> {
    pub(super) fn at_event(&self) -> bool {
        self.may_be(Kind::Machine)
            && (self.current().starts_event() || (self.at(Identifier) && self.state.has_events))
    }

    pub(super) fn events(&mut self) {
        self.state.has_events = true;
        while self.at_event() {
            self.node(Event, Self::event);
        }
    }

    fn event(&mut self) {
        // The number of errors before the part that is being read.
        let mut faults = self.state.faults;
        self.event_heading();
        loop {
            for keyword in [AnyKeyword, WhereKeyword, WithKeyword, ThenKeyword] {
                if self.at(keyword) {
                    faults = self.state.faults;
                    self.node(EventPart, Self::event_part);
                }
            }
            if self.eat(EndKeyword) {
                return;
            }
            if self.state.faults == faults {
                self.expected("a labelled formula, the next part of the event, or its `end`");
            }
            self.recover(|kind| {
                kind == EndKeyword || kind.starts_event() || kind.starts_event_part()
            });
            if !self.current().starts_event_part() {
                self.eat(EndKeyword);
                return;
            }
        }
    }

    /// `convergent event e refines a`, where the status may also follow the name.
    fn event_heading(&mut self) {
        self.status();
        self.eat(EventKeyword);
        let is_other_event = if self.at(InitialisationKeyword) {
            self.node(Name, Self::bump);
            false
        } else {
            self.name("the name of an event").is_some()
        };
        loop {
            if matches!(self.current(), RefinesKeyword | ExtendsKeyword | ExtendedKeyword) {
                self.node(Refinement, |parser| {
                    parser.bump();
                    parser.names();
                    if parser.at(InitialisationKeyword) && is_other_event {
                        parser.error("only the initialisation refines the initialisation");
                    }
                    parser.eat(InitialisationKeyword);
                });
            } else if !self.status() && !self.eat(Defines) {
                return;
            }
        }
    }

    /// Says whether there was one.
    fn status(&mut self) -> bool {
        let found =
            matches!(self.current(), ConvergentKeyword | AnticipatedKeyword | OrdinaryKeyword);
        if found {
            self.node(Status, Self::bump);
        }
        found
    }

    fn event_part(&mut self) {
        let keyword = self.current();
        self.bump();
        match keyword {
            AnyKeyword => self.names(),
            WhereKeyword => self.labelled_formulas(Theorems::Allowed),
            _ => self.labelled_formulas(Theorems::Refused),
        }
    }
}
