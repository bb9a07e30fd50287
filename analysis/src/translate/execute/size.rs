//! The limit on the size of a model, and the loop or call to blame when it is passed.

use super::Translator;
use crate::b::ir::Span;
use crate::translate::{Expansion, Fallible, Obstacle};

/// The largest model, in operators.
const MAX_MODEL_SIZE: u64 = 3_000_000;

/// The loops and calls in progress, from the outside in.
#[derive(Default)]
pub struct Expansions(Vec<InProgress>);

struct InProgress {
    what: Expansion,
    span: Span,
    /// The size of the model at its start.
    start: u64,
}

impl Expansions {
    /// The innermost one that more than half of the model comes from, or else the outermost.
    fn culprit(&self, size: u64) -> Option<&InProgress> {
        self.0.iter().rfind(|own| size - own.start > size / 2).or(self.0.first())
    }
}

impl Translator<'_> {
    /// Does the `work` of a loop or a call, which is blamed if it makes the model too large.
    pub fn expanding<T>(
        &mut self,
        what: Expansion,
        span: Span,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.expansions.0.push(InProgress { what, span, start: self.document.size() });
        let result = work(self);
        self.expansions.0.pop();
        result
    }

    pub fn is_too_large(&self) -> bool {
        self.document.size() > MAX_MODEL_SIZE
    }

    pub fn check_size(&self) -> Fallible<()> {
        if !self.is_too_large() {
            return Ok(());
        }
        let too_large = |culprit| Obstacle::LargeModel { culprit, limit: MAX_MODEL_SIZE };
        Err(match self.expansions.culprit(self.document.size()) {
            Some(culprit) => too_large(Some(culprit.what.clone())).at(culprit.span),
            None => too_large(None).into(),
        })
    }
}
