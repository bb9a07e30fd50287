//! The owned form of an ASTD. Sets, predicates and B clauses stay text, for the parser of B.

use smol_str::SmolStr;
use text_size::TextRange;

use crate::b::ast::ClauseKind;
use crate::b::{Dialect, SyntaxDiagnostic};

/// A name or a formula, as written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Word {
    pub text: SmolStr,
    pub range: TextRange,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    /// Empty if the header lacks it.
    pub name: Word,
    pub clauses: Vec<Clause>,
    pub behaviour: Astd,
    /// In the order of their first use.
    pub labels: Vec<Label>,
    /// The variables that hold the state of the diagram, in text order.
    pub(super) variables: Vec<Variable>,
    /// The errors in the structure and the broken rules, in text order. If there is one, the
    /// document holds only a part of the text.
    pub errors: Vec<SyntaxDiagnostic>,
    pub(super) dialect: Dialect,
}

/// A clause of B, which goes into the machine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clause {
    pub kind: ClauseKind,
    pub keyword: Word,
    pub body: Word,
}

/// Each `variable` is an index in the document's variables. That of a closure or a guard says
/// whether it has started.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Astd {
    Automaton(Automaton),
    /// A body that is final from the start needs no variable.
    Closure {
        variable: Option<usize>,
        body: Box<Astd>,
    },
    Guard {
        variable: usize,
        predicate: Word,
        body: Box<Astd>,
    },
    /// Interleaving has no `shared` label; weak synchronisation has a predicate.
    Quantified {
        quantifier: Quantifier,
        shared: Vec<Word>,
        predicate: Option<Word>,
        body: Box<Astd>,
    },
    Parallel {
        shared: Vec<Word>,
        sides: Box<[Astd; 2]>,
    },
    /// It stands for a diagram with an error, and takes no event.
    Unreadable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Quantifier {
    pub name: Word,
    pub set: Word,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Automaton {
    pub name: Word,
    pub states: Vec<State>,
    pub initial: Word,
    pub transitions: Vec<Transition>,
    pub(super) variable: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub name: Word,
    /// Its mention after `final`.
    pub as_final: Option<Word>,
    pub body: Option<Astd>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transition {
    pub from: Word,
    pub to: Word,
    pub label: Word,
    pub argument: Option<Word>,
    /// Whether the body of `from` must be final.
    pub needs_final: bool,
    pub guard: Option<Word>,
}

/// An event, which becomes an operation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub name: Word,
    /// The `on` before its first use. It stands for the operation, as the label itself stands for
    /// the call.
    pub keyword: TextRange,
    pub parameter: Option<Quantifier>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Variable {
    /// For a flag, the range is that of the operator's keyword.
    pub name: Word,
    pub values: Values,
    /// Under a quantifier, the variable is a function of the instance.
    pub quantifier: Option<Quantifier>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Values {
    /// Whether a closure or a guard has started.
    Flag,
    /// The states of an automaton.
    States { names: Vec<Word>, initial: Word },
}

pub(super) fn is_among(label: &Word, shared: &[Word]) -> bool {
    shared.iter().any(|it| it.text == label.text)
}

impl State {
    pub(super) fn new(name: Word) -> State {
        State { name, as_final: None, body: None }
    }
}

impl Automaton {
    pub fn position(&self, state: &Word) -> Option<usize> {
        self.states.iter().position(|it| it.name.text == state.text)
    }

    pub(super) fn body(&self, state: &Word) -> Option<&Astd> {
        self.states[self.position(state)?].body.as_ref()
    }
}

impl Astd {
    /// The diagrams directly inside.
    pub fn parts(&self) -> Vec<&Astd> {
        match self {
            Astd::Automaton(automaton) => {
                automaton.states.iter().filter_map(|state| state.body.as_ref()).collect()
            }
            Astd::Closure { body, .. }
            | Astd::Guard { body, .. }
            | Astd::Quantified { body, .. } => vec![body],
            Astd::Parallel { sides, .. } => sides.iter().collect(),
            Astd::Unreadable => Vec::new(),
        }
    }

    /// Whether the initial state is final, whatever the data.
    pub(super) fn starts_final(&self) -> bool {
        match self {
            Astd::Automaton(automaton) => automaton.states.iter().any(|state| {
                state.name.text == automaton.initial.text
                    && state.as_final.is_some()
                    && state.body.as_ref().is_none_or(Astd::starts_final)
            }),
            Astd::Closure { .. } => true,
            Astd::Guard { .. } | Astd::Unreadable => false,
            Astd::Quantified { .. } | Astd::Parallel { .. } => {
                self.parts().iter().all(|part| part.starts_final())
            }
        }
    }
}
