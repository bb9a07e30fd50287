//! Where and when an expression is evaluated: the values of the locals, and the step.

use std::rc::Rc;

use prover::digest;
use syntax::hll::ast::ExpressionId;

use super::terms;
use super::word::Word;
use crate::hll::model::SymbolId;

#[derive(Clone, Default)]
pub struct Scope {
    innermost: Option<Rc<Frame>>,
    /// How many steps after the current one.
    pub shift: usize,
}

#[derive(Clone)]
pub enum Binding {
    /// A parameter or a quantified value. It is the same at every step, even under `pre` and `X`.
    Value(Word),
    /// Another name for a stream, or for a component of one: a capture, or one of `$items`.
    Alias { expression: ExpressionId, scope: Scope, path: Vec<Word> },
}

struct Frame {
    local: SymbolId,
    binding: Binding,
    outer: Option<Rc<Frame>>,
    /// Of this frame and those outside it, as is the next.
    digest: u128,
    is_constant: bool,
}

impl Scope {
    pub fn at(&self, shift: usize) -> Scope {
        Scope { innermost: self.innermost.clone(), shift }
    }

    pub fn with(&self, local: Option<SymbolId>, binding: Binding) -> Scope {
        let Some(local) = local else { return self.clone() };
        let (content, is_constant) = match &binding {
            Binding::Value(word) => (word.term.digest(), word.is_constant()),
            Binding::Alias { scope, path, .. } => {
                (digest(&(scope.digest(), terms(path))), scope.is_constant())
            }
        };
        let (digest, is_constant) =
            (digest(&(self.digest(), local, content)), is_constant && self.is_constant());
        let frame = Frame { local, binding, outer: self.innermost.clone(), digest, is_constant };
        Scope { innermost: Some(Rc::new(frame)), shift: self.shift }
    }

    pub fn get(&self, local: SymbolId) -> Option<&Binding> {
        let mut frames =
            std::iter::successors(self.innermost.as_deref(), |frame| frame.outer.as_deref());
        frames.find(|frame| frame.local == local).map(|frame| &frame.binding)
    }

    /// Whether no local depends on the run.
    pub fn is_constant(&self) -> bool {
        self.innermost.as_ref().is_none_or(|frame| frame.is_constant)
    }

    /// Of the locals, without the shift.
    pub fn digest(&self) -> u128 {
        self.innermost.as_ref().map_or(0, |frame| frame.digest)
    }
}
