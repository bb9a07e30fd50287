//! Numbers and atoms as circuits. A number without bounds gets a window, and its circuit speaks
//! only inside it.

use num_bigint::BigInt;
use num_traits::{One, Signed};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Definition, Id, Linear, Range, Theory};
use crate::Bounds;
use crate::aig::Lit;
use crate::blast::Word;

/// A window reaches this many bits to each side of the value nearest to zero.
const WINDOW: u64 = 34;
/// A number of more bits gets no circuit.
const WIDEST: u64 = 320;

#[derive(Default)]
pub struct BitBlasting {
    /// Each word, and the condition under which it is the number's value.
    pub words: FxHashMap<Id, (Word, Lit)>,
    atoms: FxHashSet<usize>,
    /// What the solver must be told, and the conditions that windows hold their numbers.
    pub facts: Vec<Lit>,
    pub windows: Vec<Lit>,
}

impl BitBlasting {
    /// Ties an input to its circuit if it is an atom. Answers whether that is new.
    pub fn connect(&mut self, theory: &mut Theory, input: Lit) -> bool {
        let input = Lit::new(input.node(), false);
        if !theory.atoms.contains_key(&input.node()) || !self.atoms.insert(input.node()) {
            return false;
        }
        // Comparing two sides needs no subtraction.
        let Linear { sum, constant } = theory.slack(input);
        let (left, right) = sum.into_iter().partition(|(_, factor)| factor.is_positive());
        let right = Linear { sum: right, constant }.negated();
        let (left, left_exact) = self.linear(theory, &Linear { sum: left, constant: BigInt::ZERO });
        let (right, right_exact) = self.linear(theory, &right);
        let holds = left.less_equal(&mut theory.aig, &right);
        let agrees = theory.aig.iff(input, holds);
        self.facts.push(theory.aig.any([!left_exact, !right_exact, agrees]));
        true
    }

    pub fn number(&mut self, theory: &mut Theory, id: Id) -> (Word, Lit) {
        if let Some(known) = self.words.get(&id) {
            return known.clone();
        }
        let (word, exact) = match theory.numbers[id].definition.clone() {
            _ if theory.aig.nodes().len() > 3_000_000 || theory.stop.is_stopped() => {
                (Word::constant(0), Lit::FALSE)
            }
            Definition::Free(_) | Definition::Application(_) => self.leaf(theory, id),
            Definition::Alias(value) => self.linear(theory, &value),
            Definition::Choice(condition, then, otherwise) => {
                let (then, otherwise) =
                    (self.linear(theory, &then), self.linear(theory, &otherwise));
                (
                    Word::ite(&mut theory.aig, condition, &then.0, &otherwise.0),
                    theory.aig.ite(condition, then.1, otherwise.1),
                )
            }
            Definition::Product(a, b) => {
                let (a, b) = (self.number(theory, a), self.number(theory, b));
                (a.0.multiply(&mut theory.aig, &b.0), theory.aig.and(a.1, b.1))
            }
            Definition::Bitwise(operation, a, b) => {
                let (a, b) = (self.linear(theory, &a), self.linear(theory, &b));
                (a.0.bitwise(&mut theory.aig, operation, &b.0), theory.aig.and(a.1, b.1))
            }
            Definition::Quotient(a, b) | Definition::Remainder(a, b) => {
                let (a, b) = (self.linear(theory, &a), self.linear(theory, &b));
                let (aig, zero) = (&mut theory.aig, Word::constant(0));
                let (by_zero, (quotient, remainder)) =
                    (b.0.equal(aig, &zero), a.0.divide(aig, &b.0));
                let word = match theory.numbers[id].definition {
                    Definition::Quotient(..) => Word::ite(aig, by_zero, &zero, &quotient),
                    _ => Word::ite(aig, by_zero, &a.0, &remainder),
                };
                (word, aig.and(a.1, b.1))
            }
        };
        let result = if word.bits().len() as u64 > WIDEST {
            (Word::constant(0), Lit::FALSE)
        } else {
            (word, exact)
        };
        // Comparisons were decided by the range, so the circuit has to keep to it.
        let Range { low, high } = theory.numbers[id].range.clone();
        let own = result.0.bounds();
        let bounds = Bounds::new(
            low.unwrap_or_else(|| own.low.clone()),
            high.unwrap_or_else(|| own.high.clone()),
        );
        let inside = result.0.within(&mut theory.aig, &bounds);
        self.facts.push(theory.aig.implies(result.1, inside));
        self.words.insert(id, result.clone());
        result
    }

    fn leaf(&mut self, theory: &mut Theory, id: Id) -> (Word, Lit) {
        let range = &theory.numbers[id].range;
        let (centre, reach) = (range.nearest_zero(), BigInt::one() << WINDOW);
        let usable =
            |end: &Option<BigInt>| end.clone().filter(|end| (end - &centre).bits() <= 2 * WINDOW);
        let (low, high) = (
            usable(&range.low).unwrap_or(&centre - &reach),
            usable(&range.high).unwrap_or(&centre + &reach),
        );
        let (word, valid) = Word::fresh(&mut theory.aig, &Bounds::new(low.clone(), high.clone()));
        self.facts.push(valid);
        let exact =
            theory.within(&Linear::number(id), &Linear::constant(low), &Linear::constant(high));
        if exact != Lit::TRUE {
            self.windows.push(exact);
        }
        (word, exact)
    }

    fn linear(&mut self, theory: &mut Theory, value: &Linear) -> (Word, Lit) {
        let (mut level, mut exact) = (Vec::new(), Lit::TRUE);
        for (id, factor) in &value.sum {
            let (word, holds) = self.number(theory, *id);
            exact = theory.aig.and(exact, if factor.bits() > WIDEST { Lit::FALSE } else { holds });
            if factor.bits() <= WIDEST {
                level.push(word.multiply(&mut theory.aig, &Word::constant(factor.clone())));
            }
        }
        level.push(Word::constant(value.constant.clone()));
        while level.len() > 1 {
            let add = |pair: &[Word]| {
                pair[1..].iter().fold(pair[0].clone(), |a, b| a.add(&mut theory.aig, b))
            };
            level = level.chunks(2).map(add).collect();
        }
        (level.remove(0), exact)
    }
}
