//! Integer solutions of linear bounds: the general simplex method with Bland's rule, and branch and
//! bound.
//!
//! Numbers are fractions of 128-bit integers. On overflow the procedure gives up.

use num_integer::Integer;
use rustc_hash::FxHashMap;

use crate::aig::Lit;

/// Bounds on integer variables and on sums of them, each with the literal that it rests on.
#[derive(Clone, Default)]
pub struct Simplex {
    variables: Vec<Variable>,
    rows: Vec<Row>,
    sums: FxHashMap<Vec<(usize, i128)>, usize>,
}

/// Which end of a variable a bound limits. It indexes [`Variable::bounds`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

pub enum Answer {
    /// For each variable.
    Values(Vec<i128>),
    /// These literals cannot all be true.
    Conflict(Vec<Lit>),
}

#[derive(Clone, Default)]
struct Variable {
    /// The lower and the upper bound.
    bounds: [Option<(i128, Lit)>; 2],
    value: Fraction,
}

/// `basic` is the sum of the multiples, which ascend.
#[derive(Clone)]
struct Row {
    basic: usize,
    multiples: Vec<(usize, Fraction)>,
}

/// A bound that the value of a variable breaks.
#[derive(Clone, Copy)]
struct Violation {
    side: Side,
    bound: i128,
    reason: Lit,
}

/// In lowest terms, with a positive denominator.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Fraction(i128, i128);

/// Branch and bound need not end on unbounded variables, so it gives up at this depth.
const DEEPEST_BRANCH: usize = 40;

impl Simplex {
    pub fn new(variables: usize) -> Simplex {
        Simplex { variables: vec![Variable::default(); variables], ..Simplex::default() }
    }

    /// `sum <= bound` or `sum >= bound`, over ascending variables.
    pub fn bound(&mut self, sum: &[(usize, i128)], side: Side, bound: i128, reason: Lit) {
        let index = match sum {
            [(index, 1)] => *index,
            _ => *self.sums.entry(sum.to_vec()).or_insert_with(|| {
                let multiples =
                    sum.iter().map(|&(index, factor)| (index, Fraction(factor, 1))).collect();
                self.rows.push(Row { basic: self.variables.len(), multiples });
                self.variables.push(Variable::default());
                self.variables.len() - 1
            }),
        };
        self.restrict(index, side, bound, reason);
    }

    /// `None` if the effort or the precision does not suffice.
    pub fn solve(mut self, mut effort: usize) -> Option<Answer> {
        self.sums.clear();
        self.branch(&mut effort, 0)
    }

    fn restrict(&mut self, index: usize, side: Side, bound: i128, reason: Lit) {
        let slot = &mut self.variables[index].bounds[side as usize];
        if slot.is_none_or(|(old, _)| if side == Side::Upper { bound < old } else { bound > old }) {
            *slot = Some((bound, reason));
        }
    }

    fn branch(mut self, effort: &mut usize, depth: usize) -> Option<Answer> {
        if let Some(conflict) = self.relax(effort)? {
            return Some(Answer::Conflict(conflict));
        }
        let fractional = || self.rows.iter().filter(|row| self.variables[row.basic].value.1 != 1);
        if let Some(conflict) = fractional().find_map(|row| self.indivisible(row)) {
            return Some(Answer::Conflict(conflict));
        }
        let width = |index: usize| match self.variables[index].bounds {
            [Some((low, _)), Some((high, _))] => high.saturating_sub(low),
            _ => i128::MAX,
        };
        let Some(row) = fractional().min_by_key(|row| (width(row.basic), row.basic)) else {
            return Some(Answer::Values(
                self.variables.iter().map(|variable| variable.value.0).collect(),
            ));
        };
        // Fixing a narrow variable of the row, such as a remainder, lets the divisibility test
        // conclude.
        let narrow = row
            .multiples
            .iter()
            .find(|(index, factor)| factor.1 != 1 && (1..8).contains(&width(*index)));
        let index = narrow.filter(|_| width(row.basic) >= 8).map_or(row.basic, |(index, _)| *index);
        let Fraction(numerator, denominator) = self.variables[index].value;
        let at_top = self.variables[index].bounds[1]
            .is_some_and(|(high, _)| denominator == 1 && high == numerator);
        let cut = numerator.div_euclid(denominator) - i128::from(at_top);
        if depth > DEEPEST_BRANCH {
            return None;
        }
        let (mut reasons, mut sure) = (Vec::new(), true);
        // The branch that is nearer to zero comes first.
        let sides = if cut >= 0 { [Side::Upper, Side::Lower] } else { [Side::Lower, Side::Upper] };
        for side in sides {
            *effort = effort.checked_sub(self.rows.len() + 8)?;
            let mut branch = self.clone();
            let bound = if side == Side::Upper { cut } else { cut.checked_add(1)? };
            branch.restrict(index, side, bound, Lit::TRUE);
            match branch.branch(effort, depth + 1) {
                Some(Answer::Conflict(conflict)) => reasons.extend(conflict),
                None => sure = false,
                values => return values,
            }
        }
        sure.then_some(Answer::Conflict(reasons))
    }

    /// A conflict if, whatever integers the row's unfixed variables take, its basic variable is no
    /// integer.
    fn indivisible(&self, row: &Row) -> Option<Vec<Lit>> {
        let (mut fixed, mut denominators, mut reasons) = (Fraction::default(), 1_i128, Vec::new());
        for &(index, factor) in row.multiples.iter().filter(|(_, factor)| factor.1 != 1) {
            match self.variables[index].bounds {
                [Some((low, a)), Some((high, b))] if low == high => {
                    fixed = fixed.add(factor.multiply(Fraction(low, 1))?)?;
                    reasons.extend([a, b]);
                }
                _ => {
                    denominators =
                        (denominators / denominators.gcd(&factor.1)).checked_mul(factor.1)?
                }
            }
        }
        (denominators % fixed.1 != 0).then_some(reasons)
    }

    /// Finds fractions within the bounds, or a conflict.
    fn relax(&mut self, effort: &mut usize) -> Option<Option<Vec<Lit>>> {
        let mut basic = vec![false; self.variables.len()];
        for row in &self.rows {
            basic[row.basic] = true;
        }
        for (index, variable) in self.variables.iter_mut().enumerate() {
            match variable.bounds {
                [Some((low, a)), Some((high, b))] if low > high => return Some(Some(vec![a, b])),
                _ if basic[index] => {}
                _ => {
                    variable.value = variable
                        .violation()?
                        .map_or(variable.value, |broken| Fraction(broken.bound, 1))
                }
            }
        }
        for row in &self.rows {
            self.variables[row.basic].value =
                row.multiples.iter().try_fold(Fraction::default(), |total, (index, factor)| {
                    total.add(factor.multiply(self.variables[*index].value)?)
                })?;
        }
        loop {
            *effort = effort.checked_sub(self.rows.len() / 4 + 1)?;
            let mut broken: Option<(usize, Violation)> = None;
            for (position, row) in self.rows.iter().enumerate() {
                if broken.is_none_or(|(best, _)| row.basic < self.rows[best].basic) {
                    broken = self.variables[row.basic]
                        .violation()?
                        .map(|violation| (position, violation))
                        .or(broken);
                }
            }
            let Some((position, Violation { side, bound, reason })) = broken else {
                return Some(None);
            };
            let too_high = side == Side::Upper;
            let (mut reasons, mut entering) = (vec![reason], None);
            for &(index, factor) in &self.rows[position].multiples {
                let variable = &self.variables[index];
                match variable.bounds[usize::from((factor.0 > 0) != too_high)] {
                    Some((limit, reason)) if variable.value == Fraction(limit, 1) => {
                        reasons.push(reason)
                    }
                    _ => entering = entering.or(Some((index, factor))),
                }
            }
            match entering {
                Some((index, factor)) => self.pivot(position, index, factor, bound, effort)?,
                None => return Some(Some(reasons)),
            }
        }
    }

    /// Moves the row's basic variable to `target`, and makes `entering` basic in its place.
    fn pivot(
        &mut self,
        position: usize,
        entering: usize,
        factor: Fraction,
        target: i128,
        effort: &mut usize,
    ) -> Option<()> {
        let leaving = self.rows[position].basic;
        let inverse = Fraction::new(factor.1, factor.0)?;
        let step =
            Fraction(target, 1).add(self.variables[leaving].value.negated()?)?.multiply(inverse)?;
        self.variables[leaving].value = Fraction(target, 1);
        self.variables[entering].value = self.variables[entering].value.add(step)?;
        let others = std::mem::take(&mut self.rows[position].multiples);
        let solved = merge(&[(leaving, inverse)], &others, inverse.negated()?, entering)?;
        for row in &mut self.rows {
            if let Ok(at) = row.multiples.binary_search_by_key(&entering, |(index, _)| *index) {
                *effort = effort.checked_sub((row.multiples.len() + solved.len()) / 4)?;
                let weight = row.multiples[at].1;
                self.variables[row.basic].value =
                    self.variables[row.basic].value.add(weight.multiply(step)?)?;
                row.multiples = merge(&row.multiples, &solved, weight, entering)?;
            }
        }
        self.rows[position] = Row { basic: entering, multiples: solved };
        Some(())
    }
}

/// `base + weight * extra`, without the variable `dropped`.
fn merge(
    base: &[(usize, Fraction)],
    extra: &[(usize, Fraction)],
    weight: Fraction,
    dropped: usize,
) -> Option<Vec<(usize, Fraction)>> {
    let mut merged = Vec::with_capacity(base.len() + extra.len());
    let mut base = base.iter().copied().peekable();
    for &(index, factor) in extra {
        merged.extend(std::iter::from_fn(|| base.next_if(|(other, _)| *other < index)));
        let own =
            base.next_if(|(other, _)| *other == index).map_or(Fraction::default(), |(_, own)| own);
        merged.push((index, own.add(factor.multiply(weight)?)?));
    }
    merged.extend(base);
    merged.retain(|&(index, factor)| index != dropped && factor.0 != 0);
    Some(merged)
}

impl Variable {
    /// The outer `None` is for an overflow.
    fn violation(&self) -> Option<Option<Violation>> {
        let Fraction(numerator, denominator) = self.value;
        Some(match self.bounds {
            [Some((low, reason)), _] if numerator < low.checked_mul(denominator)? => {
                Some(Violation { side: Side::Lower, bound: low, reason })
            }
            [_, Some((high, reason))] if numerator > high.checked_mul(denominator)? => {
                Some(Violation { side: Side::Upper, bound: high, reason })
            }
            _ => None,
        })
    }
}

impl Default for Fraction {
    fn default() -> Fraction {
        Fraction(0, 1)
    }
}

impl Fraction {
    fn new(numerator: i128, denominator: i128) -> Option<Fraction> {
        if denominator == 1 {
            return Some(Fraction(numerator, 1));
        }
        let divisor =
            numerator.checked_abs()?.gcd(&denominator.checked_abs()?) * denominator.signum();
        Some(Fraction(numerator / divisor, denominator / divisor))
    }

    fn negated(self) -> Option<Fraction> {
        Some(Fraction(self.0.checked_neg()?, self.1))
    }

    fn add(self, other: Fraction) -> Option<Fraction> {
        if self.1 == other.1 {
            return Fraction::new(self.0.checked_add(other.0)?, self.1);
        }
        let numerator = self.0.checked_mul(other.1)?.checked_add(other.0.checked_mul(self.1)?)?;
        Fraction::new(numerator, self.1.checked_mul(other.1)?)
    }

    fn multiply(self, other: Fraction) -> Option<Fraction> {
        Fraction::new(self.0.checked_mul(other.0)?, self.1.checked_mul(other.1)?)
    }
}
