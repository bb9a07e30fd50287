//! Covers: short lists of data among whose values are all the members of a set, or all the values
//! of a bound variable that can satisfy a predicate.

use num_bigint::BigInt;

use super::datum::{Datum, End, Scope, Span};
use super::relations::Side;
use super::search::Search;
use super::{Answer, Evaluator};
use crate::{Op, Sort, Term};

impl Evaluator {
    /// Data among whose values are all the members of the set.
    pub(super) fn cover(&mut self, set: &Datum) -> Answer<Vec<Datum>> {
        if set.as_listed().is_none() {
            if let Some(spans) = self.spans(set) {
                return Ok(spans.into_iter().map(Datum::within).collect());
            }
            if let Ok(Some(cover)) = self.described_cover(set) {
                return Ok(cover);
            }
        }
        let members = self.list(set)?;
        self.spend(members.len())?;
        Ok(members.iter().map(Datum::of).collect())
    }

    fn described_cover(&mut self, set: &Datum) -> Answer<Option<Vec<Datum>>> {
        let (Some((op, operands)), Datum::Set(described)) = (set.as_apply(), set) else {
            return Ok(None);
        };
        let everything = |sort: &Sort| Datum::described(Op::Universe, Vec::new(), sort.clone());
        let product = |this: &mut Evaluator, factors: &[Datum]| {
            let columns =
                factors.iter().map(|factor| this.cover(factor)).collect::<Answer<Vec<_>>>()?;
            let rows = this.rows(&columns)?.into_iter();
            Ok(match described.element {
                Sort::Record(_) => rows.map(Datum::record).collect(),
                _ => rows.filter_map(|row| row.into_iter().reduce(Datum::pair)).collect(),
            })
        };
        Ok(Some(match (op, operands, &described.element) {
            (Op::Universe, _, Sort::Pair(sorts)) => {
                product(self, &[everything(&sorts.0), everything(&sorts.1)])?
            }
            (Op::Universe, _, Sort::Record(fields)) => {
                product(self, &fields.iter().map(|(_, sort)| everything(sort)).collect::<Vec<_>>())?
            }
            (Op::Product | Op::Records, ..) => product(self, operands)?,
            (Op::Interval, [low, high], _) => Span::new(low.span()?.low, high.span()?.high)
                .into_iter()
                .map(Datum::within)
                .collect(),
            (Op::Extension, ..) => operands.to_vec(),
            (Op::Union | Op::Override, [a, b], _) => [self.cover(a)?, self.cover(b)?].concat(),
            (
                Op::Intersection | Op::Difference | Op::RangeRestriction | Op::RangeSubtraction,
                [inner, _],
                _,
            )
            | (Op::DomainRestriction | Op::DomainSubtraction, [_, inner], _)
                if self.list(set).is_err() =>
            {
                self.cover(inner)?
            }
            (Op::Identity, [inner], _) => {
                self.cover(inner)?.into_iter().map(|it| Datum::pair(it.clone(), it)).collect()
            }
            (Op::Domain | Op::Range, [relation], _) => match self.side(relation, Side::of(op)) {
                Some(side) => self.cover(&side)?,
                None => return Ok(None),
            },
            _ => return Ok(None),
        }))
    }

    /// Whether the term reads none of the `open` variables, which have no datum yet.
    pub(super) fn is_ready(&mut self, search: &Search<'_>, open: &[usize], term: &Term) -> bool {
        !open.iter().any(|&index| self.occurs(&search.terms[index], term))
    }

    /// The narrowest cover that a conjunct gives the variable, reading none of the `open`
    /// variables.
    pub(super) fn cover_variable(
        &mut self,
        search: &Search<'_>,
        index: usize,
        open: &[usize],
        scope: &Scope,
    ) -> Answer<Vec<Datum>> {
        let (variable, sort) = (&search.terms[index], &search.variables[index].sort);
        let (mut covers, mut bounds, mut supersets) = (Vec::new(), Some(Span::ALL), Vec::new());
        for conjunct in &search.conjuncts {
            let (positive, atom) = match conjunct.as_apply() {
                Some((Op::Not, [atom])) => (false, atom),
                _ => (true, conjunct),
            };
            let Some((op, [left, right])) = atom.as_apply() else { continue };
            let (pattern, other) =
                if self.is_ready(search, open, right) { (left, right) } else { (right, left) };
            let Some(path) =
                path_to(variable, pattern).filter(|_| self.is_ready(search, open, other))
            else {
                continue;
            };
            let Ok(datum) = self.evaluate(other, scope) else { continue };

            match op {
                Op::Equal if positive => covers.extend(project(datum, &path).map(|it| vec![it])),
                Op::Member if positive && pattern == left => supersets.push((datum, path)),
                Op::Subset | Op::StrictSubset if positive && pattern == left && path.is_empty() => {
                    let subsets = Op::Subsets { finite: false, non_empty: false };
                    supersets.push((Datum::described(subsets, vec![datum], sort.clone()), path));
                }
                Op::Less | Op::LessEqual if *sort == Sort::Int => {
                    let (limit, margin) = (datum.span()?, i32::from((*op == Op::Less) == positive));
                    let allowed = match (pattern == left) == positive {
                        true => Span { low: End::Below, high: limit.high.plus(-margin) },
                        false => Span { low: limit.low.plus(margin), high: End::Above },
                    };
                    bounds = bounds.and_then(|bounds| bounds.meet(&allowed));
                }
                _ => {}
            }
        }
        if covers.iter().all(|cover| breadth(cover) > End::At(1.into())) {
            for (set, path) in supersets {
                covers
                    .extend(self.cover(&set).and_then(|cover| {
                        cover.into_iter().map(|it| project(it, &path)).collect()
                    }));
            }
        }
        let mut cover = match covers.into_iter().min_by_key(|cover| breadth(cover)) {
            Some(cover) => cover,
            None => self.cover(&Datum::described(Op::Universe, Vec::new(), sort.clone()))?,
        };
        if *sort == Sort::Int {
            cover = cover
                .iter()
                .filter_map(|it| it.span().ok()?.meet(bounds.as_ref()?))
                .map(Datum::within)
                .collect();
        }
        // Projections repeat their values.
        let mut seen = rustc_hash::FxHashSet::default();
        cover.retain(|datum| datum.as_exact().is_none_or(|value| seen.insert(value.clone())));
        Ok(cover)
    }
}

/// Where the variable stands in a pattern of pairs: at each level, whether on the first side.
fn path_to(variable: &Term, pattern: &Term) -> Option<Vec<bool>> {
    match pattern.as_apply() {
        Some((Op::Pair, [first, second])) => [(true, first), (false, second)]
            .into_iter()
            .find_map(|(side, part)| Some([vec![side], path_to(variable, part)?].concat())),
        _ => (pattern == variable).then(Vec::new),
    }
}

/// How many values the data stand for.
pub fn breadth(cover: &[Datum]) -> End {
    let count = |datum: &Datum| {
        let mut spans = Vec::new();
        datum.collect_spans(&mut spans);
        spans.iter().map(Span::count).product::<Option<BigInt>>()
    };
    cover.iter().map(count).sum::<Option<BigInt>>().map_or(End::Above, End::At)
}

/// The part of a datum at the end of such a path.
fn project(datum: Datum, path: &[bool]) -> Answer<Datum> {
    path.iter().try_fold(datum, |it, &first| it.sides().map(|(a, b)| if first { a } else { b }))
}
