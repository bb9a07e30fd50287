//! How many steps ahead each statement reads.
//!
//! A property assumes the constraints at the later steps that it reads, and at no others. With one
//! lookahead for the whole model, a stream that the property never reads could hide a failure: the
//! property would assume constraints at steps that the failing run does not reach.

use rustc_hash::FxHashMap;

/// What is being evaluated: a statement, a cell, a shared expression or a state, by its digest.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Reader {
    key: u128,
    /// 1 for the next value of a state, which is computed a step before it is read.
    delay: usize,
}

/// Who reads what.
#[derive(Default)]
pub struct Reads {
    pub reader: Reader,
    /// `None` in a model without `X(...)`, where nothing needs recording.
    readers: Option<FxHashMap<u128, Vec<Reader>>>,
    /// The cells of later steps, with their shifts.
    ahead: Vec<(usize, u128)>,
}

/// By digest. What is absent reads no later step.
pub struct Lookaheads(FxHashMap<u128, usize>);

impl Reader {
    pub fn now(key: u128) -> Reader {
        Reader { key, delay: 0 }
    }

    pub fn delayed(key: u128) -> Reader {
        Reader { key, delay: 1 }
    }
}

impl Reads {
    pub fn recorded() -> Reads {
        Reads { readers: Some(FxHashMap::default()), ..Reads::default() }
    }

    /// Notes that the present reader reads this.
    pub fn note(&mut self, key: u128) {
        let Some(readers) = &mut self.readers else { return };
        let readers = readers.entry(key).or_default();
        if readers.last() != Some(&self.reader) {
            readers.push(self.reader);
        }
    }

    pub fn note_shift(&mut self, cell: u128, shift: usize) {
        if shift > 0 {
            self.ahead.push((shift, cell));
        }
    }

    /// Passes each shift on to the readers, the largest first, so that each is visited once.
    pub fn lookaheads(&self) -> Lookaheads {
        let mut pending: std::collections::BinaryHeap<_> = self.ahead.iter().copied().collect();
        let mut found = FxHashMap::default();
        while let Some((steps, key)) = pending.pop() {
            if steps > 0 && !found.contains_key(&key) {
                found.insert(key, steps);
                let readers = self.readers.iter().filter_map(|readers| readers.get(&key)).flatten();
                pending.extend(readers.map(|reader| (steps - reader.delay, reader.key)));
            }
        }
        Lookaheads(found)
    }
}

impl Lookaheads {
    pub fn of(&self, key: u128) -> usize {
        self.0.get(&key).copied().unwrap_or(0)
    }
}
