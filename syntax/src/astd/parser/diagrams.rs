//! Productions for diagrams: the operators, and automata with their transitions.

use super::Parser;
use crate::astd::SyntaxKind::{self, *};
use crate::astd::lexer::spelling;
use crate::b::report;

/// How deep diagrams may nest. It bounds the recursion of all that reads them.
const MOST_NESTING: usize = 32;

impl Parser<'_> {
    pub(super) fn diagram(&mut self) {
        if self.state.depth == MOST_NESTING {
            self.error(report::LIMIT, format!("diagrams nest at most {MOST_NESTING} deep"));
            return self.skip_until(|_| false);
        }
        if self.current().starts_diagram() {
            self.resume();
        }
        self.state.depth += 1;
        match self.current() {
            AutomatonKeyword => self.node(Automaton, Self::automaton),
            ClosureKeyword => self.node(Closure, Self::closure),
            GuardKeyword => self.node(Guard, Self::guard),
            InterleaveKeyword | SynchroniseKeyword | WeakKeyword => {
                self.node(Quantified, Self::quantified)
            }
            ParallelKeyword => self.node(Parallel, Self::parallel),
            _ => self.node(UnknownDiagram, Self::unknown_diagram),
        }
        self.state.depth -= 1;
    }

    /// Where to resume. `closure(r)` is a formula of B, and starts no diagram.
    pub(super) fn at_diagram(&self) -> bool {
        self.current().starts_diagram() && !(self.at(ClosureKeyword) && self.nth(1) == LeftParen)
    }

    /// Whether this token ends the current diagram, or one around it.
    fn at_diagram_end(&self) -> bool {
        matches!(self.current(), EndKeyword | WithKeyword | FileEndKeyword | End)
    }

    /// Most likely a misspelt keyword. The diagram that follows is still read, for its errors.
    fn unknown_diagram(&mut self) {
        self.expected(
            "`automaton`, `closure`, `guard`, `interleave`, `synchronise`, `weak` or `parallel`",
        );
        self.recover(|it| it.at_diagram() || it.at_diagram_end() || it.at(StatesKeyword));
        if self.at(StatesKeyword) {
            self.node(Automaton, Self::automaton_body);
        } else if self.at_diagram() {
            self.diagram();
        }
    }

    fn closure(&mut self) {
        self.bump();
        self.diagram();
    }

    fn guard(&mut self) {
        self.bump();
        self.bracketed_formula();
        self.diagram();
    }

    fn quantified(&mut self) {
        self.node(Quantifier, Self::quantifier);
        self.diagram();
    }

    /// `interleave x : S`, `synchronise x : S on a` or `weak synchronise x : S on a when (P)`.
    fn quantifier(&mut self) -> Option<()> {
        let keyword = self.current();
        self.bump();
        if keyword == WeakKeyword {
            self.expect(SynchroniseKeyword)?;
        }
        self.name()?;
        self.expect(Colon)?;
        match self.current() {
            LeftParen => self.bracketed_formula()?,
            Bool => self.node(Formula, Self::bump),
            _ => self.node(Formula, Self::name)?,
        }
        if keyword != InterleaveKeyword {
            self.shared_labels()?;
        }
        if keyword == WeakKeyword {
            self.when()?;
        }
        Some(())
    }

    fn shared_labels(&mut self) -> Option<()> {
        self.node(SharedLabels, |parser| {
            parser.expect(OnKeyword)?;
            parser.names()
        })
    }

    fn when(&mut self) -> Option<()> {
        self.node(When, |parser| {
            parser.expect(WhenKeyword)?;
            parser.bracketed_formula()
        })
    }

    fn parallel(&mut self) {
        self.bump();
        if self.at(OnKeyword) {
            self.shared_labels();
        }
        self.diagram();
        if !self.at(WithKeyword) {
            self.expected("`with`");
            self.recover(|parser| parser.at_diagram() || parser.at_diagram_end());
        }
        self.resume_at(WithKeyword);
        self.diagram();
        if !self.at(EndKeyword) {
            self.expected("`end`");
            self.recover(Self::at_diagram_end);
        }
        self.resume_at(EndKeyword);
    }

    fn automaton(&mut self) {
        self.bump();
        self.name();
        self.automaton_body();
    }

    fn automaton_body(&mut self) {
        self.state_line(StateList, StatesKeyword, Self::names);
        self.state_line(InitialState, InitialKeyword, Self::name);
        if self.at(FinalKeyword) {
            self.state_line(FinalStates, FinalKeyword, Self::names);
        }
        while !self.resume_at(EndKeyword) {
            if self.at(StateKeyword) {
                self.node(NestedState, Self::nested_state);
            } else if self.at(Identifier) {
                self.resume();
                self.node(Transition, Self::transition);
            } else {
                self.expected("a transition, `state` or `end`");
                if self.at_diagram_end() {
                    return;
                }
                if self.at_diagram() {
                    // It may belong to a `state … is` that was skipped.
                    self.node(UnknownDiagram, Self::diagram);
                }
            }
            self.recover(Self::at_member);
        }
    }

    /// `states a, b`, `initial a` or `final b`.
    fn state_line(
        &mut self,
        kind: SyntaxKind,
        keyword: SyntaxKind,
        content: fn(&mut Self) -> Option<()>,
    ) {
        let at_next_line = |parser: &Self| {
            matches!(parser.current(), StatesKeyword | InitialKeyword | FinalKeyword)
                || parser.at_member()
        };
        self.node(kind, |parser| {
            if !parser.at(keyword) {
                parser.expected(&format!("`{}`", spelling(keyword)));
                parser.recover(at_next_line);
            }
            if parser.resume_at(keyword) {
                content(parser);
                parser.recover(at_next_line);
            }
        });
    }

    /// Where to resume inside an automaton.
    fn at_member(&self) -> bool {
        self.at(StateKeyword) || self.at_transition() || self.at_diagram() || self.at_diagram_end()
    }

    /// Whether a transition seems to start here, even one that has an error of its own.
    fn at_transition(&self) -> bool {
        let has_arrow = self.nth(1) == Arrow;
        if self.starts_line() {
            let has_label = (2..=4).any(|ahead| self.nth(ahead) == OnKeyword);
            self.at(Identifier) && (has_arrow || (has_label && !self.nth_starts_line(1)))
        } else {
            self.at(Identifier) && has_arrow && self.nth(3) == OnKeyword
        }
    }

    /// `state a is` and a diagram.
    fn nested_state(&mut self) {
        self.resume_at(StateKeyword);
        if self.name().is_some() {
            self.expect(IsKeyword);
        }
        self.recover(Self::at_member);
        if !self.state.is_recovering || self.at_diagram() {
            self.diagram();
        }
    }

    /// `a --> b on label(x) if final when (P)`.
    fn transition(&mut self) -> Option<()> {
        self.name()?;
        self.expect(Arrow)?;
        self.name()?;
        self.expect(OnKeyword)?;
        self.name()?;
        if self.at(LeftParen) {
            self.node(Argument, |parser| {
                parser.bump();
                parser.name()?;
                parser.expect(RightParen)
            })?;
        }
        if self.at(IfKeyword) {
            self.node(IfFinal, |parser| {
                parser.bump();
                parser.expect(FinalKeyword)
            })?;
        }
        if self.at(WhenKeyword) {
            self.when()?;
        }
        Some(())
    }
}
