//! Binders: the search for the values of bound variables that satisfy a predicate.
//!
//! The predicate's conjuncts suggest a cover for each variable: data among which are all its
//! solutions. The whole predicate is then evaluated on each, and a datum whose spans leave doubt is
//! halved.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::datum::{Datum, End, Scope, Set, Shape, Span};
use super::listing::LONGEST;
use super::{Answer, EvalError, Evaluator, both, numbers};
use crate::{Binder, Kind, Op, Sort, Term, Value, Variable};

/// Sets with more members are covered by spans before they are listed.
const FEW: usize = 256;

/// Called with a tuple and the scope that binds it. It answers whether the search has found what it
/// looks for.
type Visit<'a> = dyn FnMut(&mut Evaluator, &Datum, &Scope) -> Answer<bool> + 'a;
type Test<'a> = dyn FnMut(&mut Evaluator, &Datum) -> Answer<bool> + 'a;

struct Search<'a> {
    variables: &'a [Variable],
    terms: Vec<Term>,
    conjuncts: Vec<Term>,
    outer: &'a Scope,
}

impl Evaluator {
    pub(super) fn binder(&mut self, term: &Term, scope: &Scope) -> Answer<Datum> {
        let Kind::Bind { binder, variables, predicate, body } = term.kind() else {
            return Err(EvalError::Unknown);
        };
        match (binder, body) {
            (Binder::ForAll | Binder::Exists, _) => {
                let wanted = *binder == Binder::Exists;
                let mut note = |this: &mut Evaluator, tuple: &Datum, _: &Scope| {
                    this.note_witness(tuple);
                    Ok(true)
                };
                Ok(Datum::bool(
                    self.search(variables, predicate, wanted, scope, &mut note)? == wanted,
                ))
            }
            (Binder::Sum | Binder::Product | Binder::Intersection, Some(body)) => {
                let mut values = Vec::new();
                for (_, inner) in self.solutions(variables, predicate, scope)? {
                    values.push(self.evaluate(body, &inner)?);
                }
                if *binder == Binder::Intersection {
                    let element = body.sort().element().ok_or(EvalError::Unknown)?;
                    let sets = (!values.is_empty())
                        .then(|| Datum::described(Op::Extension, values, body.sort().clone()));
                    return Ok(Datum::described(
                        Op::IntersectionOf,
                        vec![sets.ok_or(EvalError::Undefined)?],
                        element.clone(),
                    ));
                }
                let (op, unit) =
                    if *binder == Binder::Sum { (Op::Add, 0) } else { (Op::Multiply, 1) };
                values.push(Datum::Exact(match body.sort() {
                    Sort::Int => Value::Int(unit.into()),
                    Sort::Real => Value::Real(Box::new(BigInt::from(unit).into())),
                    _ => return Err(EvalError::Unknown),
                }));
                numbers::calculate(&op, &values)
            }
            _ => {
                let element = term.sort().element().ok_or(EvalError::Unknown)?.clone();
                Ok(Datum::Set(Rc::new(Set::new(Shape::Bind(term.clone(), scope.clone()), element))))
            }
        }
    }

    pub(super) fn binder_contains(
        &mut self,
        term: &Term,
        scope: &Scope,
        element: &Datum,
    ) -> Answer<bool> {
        let Kind::Bind { binder, variables, predicate, body } = term.kind() else {
            return Err(EvalError::Unknown);
        };
        match (binder, body) {
            (Binder::Lambda, Some(body)) => {
                let (argument, result) = element.sides()?;
                let inner = self.bind_tuple(variables, &argument, scope)?;
                both(self.truth(predicate, &inner), || {
                    self.evaluate(body, &inner).and_then(|it| self.equal(&it, &result))
                })
            }
            (_, Some(body)) => {
                self.search(variables, predicate, true, scope, &mut |this, _, inner| {
                    this.evaluate(body, inner).and_then(|set| this.contains(&set, element))
                })
            }
            (_, None) => self
                .bind_tuple(variables, element, scope)
                .and_then(|inner| self.truth(predicate, &inner)),
        }
    }

    pub(super) fn binder_members(&mut self, term: &Term, scope: &Scope) -> Answer<Vec<Value>> {
        let Kind::Bind { binder, variables, predicate, body } = term.kind() else {
            return Err(EvalError::Unknown);
        };
        let mut found = Vec::new();
        for (tuple, inner) in self.solutions(variables, predicate, scope)? {
            match body.as_ref().map(|body| self.evaluate(body, &inner)).transpose()? {
                None => found.push(tuple),
                Some(result) if *binder == Binder::Lambda => {
                    found.push(super::datum::pair(tuple, self.exact(&result)?))
                }
                Some(set) => {
                    let members = self.list(&set)?;
                    self.spend(members.len())?;
                    found.extend(members.iter().cloned());
                }
            }
        }
        Ok(found)
    }

    /// The spans that make up a comprehension of integers, in any order, if halving soon finds
    /// them.
    pub(super) fn comprehension_spans(&mut self, term: &Term, scope: &Scope) -> Option<Vec<Span>> {
        let Kind::Bind { binder: Binder::Comprehension, variables, predicate, .. } = term.kind()
        else {
            return None;
        };
        let search = Search::new(variables, predicate, true, scope);
        let cover = self.cover_variable(&search, 0, &[0], scope).ok()?;
        let mut pending =
            cover.iter().map(|datum| datum.span().ok()).collect::<Option<Vec<Span>>>()?;
        let mut found = Vec::new();
        for _ in 0..pending.len() + FEW {
            let Some(span) = pending.pop() else { return Some(found) };
            let inner = self.bind(&search.terms[0], Datum::within(span.clone()), scope);
            self.halving += 1;
            let truth = self.truth(predicate, &inner);
            self.halving -= 1;
            match truth {
                Ok(inside) => found.extend(inside.then_some(span)),
                Err(_) if span.low != span.high => pending.extend(span.halves()),
                Err(_) => return None,
            }
        }
        None
    }

    pub(super) fn bind_tuple(
        &mut self,
        variables: &[Variable],
        tuple: &Datum,
        outer: &Scope,
    ) -> Answer<Scope> {
        let bindings = variables.iter().zip(components(tuple, variables.len())?);
        Ok(bindings.fold(outer.clone(), |scope, (variable, datum)| {
            self.bind(&variable.term(), datum, &scope)
        }))
    }

    /// Whether some member of the set passes the test.
    pub(super) fn some_member(&mut self, set: &Datum, test: &mut Test<'_>) -> Answer<bool> {
        if let Some(members) = set.as_listed() {
            return self.any(members.iter(), |this, member| test(this, &Datum::of(member)));
        }
        if let Some((term, scope)) = set.as_bind()
            && let Kind::Bind { binder, variables, predicate, body } = term.kind()
        {
            return self.search(variables, predicate, true, scope, &mut |this, tuple, inner| {
                match body.as_ref().map(|body| this.evaluate(body, inner)).transpose()? {
                    None => test(this, tuple),
                    Some(result) if *binder == Binder::Lambda => {
                        test(this, &Datum::pair(tuple.clone(), result))
                    }
                    Some(part) => this.some_member(&part, test),
                }
            });
        }
        match set.as_apply() {
            Some((Op::Extension, members)) => self.any(members, |this, member| test(this, member)),
            Some((Op::Union, parts)) => self.any(parts, |this, part| this.some_member(part, test)),
            Some((op @ (Op::Domain | Op::Range | Op::Inverse), [relation])) => {
                self.some_member(relation, &mut |this, pair| {
                    let (left, right) = pair.sides()?;
                    test(
                        this,
                        &if *op == Op::Domain {
                            left
                        } else if *op == Op::Range {
                            right
                        } else {
                            Datum::pair(right, left)
                        },
                    )
                })
            }
            _ => {
                let cover = self.cover(set)?;
                let mut passes = |this: &mut Evaluator, it: &Datum| {
                    both(test(this, it), || this.contains(set, it))
                };
                self.any(cover, |this, datum| this.halve(datum, &mut passes))
            }
        }
    }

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
            (Op::Domain | Op::Range, [relation], _) => match self.side(relation, *op == Op::Domain)
            {
                Some(side) => self.cover(&side)?,
                None => return Ok(None),
            },
            _ => return Ok(None),
        }))
    }

    /// Whether some value of the datum passes the test. Spans that leave doubt are halved, the
    /// widest first.
    fn halve(&mut self, datum: Datum, test: &mut Test<'_>) -> Answer<bool> {
        let mut spans = Vec::new();
        datum.collect_spans(&mut spans);
        if spans.is_empty() {
            return test(self, &datum);
        }
        let values: Option<BigInt> = spans.iter().map(Span::count).product();
        // Inside another search the doubt may come from that one's spans, which no halving here
        // removes.
        let mut budget =
            match values.and_then(|values| values.to_usize()).filter(|&values| values <= LONGEST) {
                _ if self.halving > 0 => 1,
                Some(values) => 2 * values,
                None => 16 * FEW,
            };
        for suggestion in self.suggestions.clone().iter().filter(|it| it.len() == spans.len()) {
            let points: Vec<Span> = suggestion.iter().map(Span::point).collect();
            if spans.iter().zip(&points).all(|(span, point)| span.includes(point))
                && test(self, &datum.with_spans(&mut points.into_iter())) == Ok(true)
            {
                return Ok(true);
            }
        }
        let (mut answer, mut pending) = (Ok(false), vec![spans.clone()]);
        while let Some(spans) = pending.pop() {
            if budget == 0 {
                return self.try_corners(&datum, test);
            }
            budget -= 1;
            self.spend(4)?;
            let widest = (0..spans.len())
                .max_by_key(|&index| spans[index].count().map_or(End::Above, End::At));
            let widest = widest.filter(|&index| spans[index].low != spans[index].high);
            self.halving += u32::from(widest.is_some());
            let outcome = test(self, &datum.with_spans(&mut spans.iter().cloned()));
            self.halving -= u32::from(widest.is_some());
            match (outcome, widest) {
                (Ok(false), _) => {}
                (Ok(true), _) => {
                    // Visiting one exact value leaves a witness behind.
                    let _ = test(
                        self,
                        &datum.with_spans(&mut spans.iter().map(|span| Span::point(&least(span)))),
                    );
                    return Ok(true);
                }
                (Err(gap), None) => answer = Err(gap),
                (Err(_), Some(index)) => {
                    pending.extend(spans[index].halves().into_iter().rev().map(|half| {
                        let mut spans = spans.clone();
                        spans[index] = half;
                        spans
                    }))
                }
            }
        }
        answer
    }

    fn try_corners(&mut self, datum: &Datum, test: &mut Test<'_>) -> Answer<bool> {
        let mut spans = Vec::new();
        datum.collect_spans(&mut spans);
        for corner in 0..1_usize << spans.len().min(3) {
            let mut points = spans.iter().enumerate().map(|(index, span)| {
                let end = if corner >> (index % 3) & 1 == 1 { &span.high } else { &span.low };
                Span::point(&end.finite().cloned().unwrap_or_else(|| least(span)))
            });
            if test(self, &datum.with_spans(&mut points)) == Ok(true) {
                return Ok(true);
            }
        }
        Err(EvalError::TooLarge)
    }

    fn bind(&mut self, variable: &Term, datum: Datum, outer: &Scope) -> Scope {
        self.scopes += 1;
        outer.with(variable.clone(), datum, self.scopes)
    }

    /// Every solution once, with the scope that binds it.
    fn solutions(
        &mut self,
        variables: &[Variable],
        predicate: &Term,
        scope: &Scope,
    ) -> Answer<Vec<(Value, Scope)>> {
        let (mut found, mut too_many) = (std::collections::BTreeMap::new(), false);
        self.search(variables, predicate, true, scope, &mut |this, tuple, inner| {
            let mut spans = Vec::new();
            tuple.collect_spans(&mut spans);
            too_many |= found.len() > LONGEST
                || spans.iter().any(|it| it.count().is_none_or(|it| it > LONGEST.into()));
            if !too_many {
                found.insert(this.exact(tuple)?, inner.clone());
            }
            Ok(too_many)
        })?;
        if too_many { Err(EvalError::TooLarge) } else { Ok(found.into_iter().collect()) }
    }

    /// Whether `visit` accepts some values for which the predicate has the wanted truth.
    fn search(
        &mut self,
        variables: &[Variable],
        predicate: &Term,
        wanted: bool,
        outer: &Scope,
        visit: &mut Visit<'_>,
    ) -> Answer<bool> {
        let search = Search::new(variables, predicate, wanted, outer);
        let mut test = |this: &mut Evaluator, tuple: &Datum| {
            let bindings = search.terms.iter().zip(components(tuple, variables.len())?);
            let inner = bindings.fold(search.outer.clone(), |scope, (variable, datum)| {
                this.bind(variable, datum, &scope)
            });
            match this.truth(predicate, &inner) {
                Ok(truth) if truth == wanted => visit(this, tuple, &inner),
                Ok(_) => Ok(false),
                // A visit may collect, so it sees only sure solutions.
                Err(gap) => Err(gap),
            }
        };
        self.choose(&search, &mut vec![None; variables.len()], outer, &mut test)
    }

    /// Covers the variables that have no datum yet, one at a time.
    fn choose(
        &mut self,
        search: &Search<'_>,
        chosen: &mut [Option<Datum>],
        scope: &Scope,
        test: &mut Test<'_>,
    ) -> Answer<bool> {
        let open: Vec<usize> = (0..chosen.len()).filter(|&index| chosen[index].is_none()).collect();
        if open.is_empty() {
            let tuple =
                chosen.iter().flatten().cloned().reduce(Datum::pair).ok_or(EvalError::Unknown)?;
            return self.halve(tuple, test);
        }
        for conjunct in &search.conjuncts {
            if open.len() < chosen.len()
                && self.is_ready(search, &open, conjunct)
                && self.truth(conjunct, scope) == Ok(false)
            {
                return Ok(false);
            }
        }
        let mut covers: Vec<(usize, Vec<Datum>)> = Vec::new();
        let mut gap = EvalError::TooLarge;
        for &index in &open {
            match self.cover_variable(search, index, &open, scope) {
                Ok(cover) => covers.push((index, cover)),
                Err(other) => gap = other,
            }
        }
        let (index, mut cover) =
            covers.into_iter().min_by_key(|(_, cover)| breadth(cover)).ok_or(gap)?;
        if open.len() > 1
            && breadth(&cover) <= End::At((4 * FEW).into())
            && cover.iter().all(|it| it.span().is_ok())
        {
            // The covers of the other variables may depend on this one, and are tighter for an
            // exact value.
            let points = |span: Span| {
                let (low, count) = (
                    span.low.finite().cloned().unwrap_or_default(),
                    span.count().unwrap_or_default(),
                );
                (0..count.to_usize().unwrap_or(0))
                    .map(move |offset| Datum::Exact(Value::Int(&low + offset)))
            };
            cover = cover.iter().flat_map(Datum::span).flat_map(points).collect();
        }
        let answer = self.any(cover, |this, datum| {
            let inner = this.bind(&search.terms[index], datum.clone(), scope);
            chosen[index] = Some(datum);
            this.choose(search, chosen, &inner, test)
        });
        chosen[index] = None;
        answer
    }

    fn is_ready(&mut self, search: &Search<'_>, open: &[usize], term: &Term) -> bool {
        !open.iter().any(|&index| self.occurs(&search.terms[index], term))
    }

    /// The narrowest cover that a conjunct gives the variable, reading none of the `open`
    /// variables.
    fn cover_variable(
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
            let project = |datum: Datum| {
                path.iter().try_fold(datum, |it, &first| {
                    it.sides().map(|(a, b)| if first { a } else { b })
                })
            };
            match op {
                Op::Equal if positive => covers.extend(project(datum).map(|it| vec![it])),
                Op::Member if positive && pattern == left => supersets.push((datum, path)),
                Op::Subset | Op::StrictSubset if positive && pattern == left && path.is_empty() => {
                    let subsets = Op::Subsets { finite: false, non_empty: false };
                    supersets.push((Datum::described(subsets, vec![datum], sort.clone()), path));
                }
                Op::Less | Op::LessEqual if *sort == Sort::Int => {
                    let (limit, gap) = (datum.span()?, i32::from((*op == Op::Less) == positive));
                    let allowed = match (pattern == left) == positive {
                        true => Span { low: End::Below, high: limit.high.plus(-gap) },
                        false => Span { low: limit.low.plus(gap), high: End::Above },
                    };
                    bounds = bounds.and_then(|bounds| bounds.meet(&allowed));
                }
                _ => {}
            }
        }
        if covers.iter().all(|cover| breadth(cover) > End::At(1.into())) {
            for (set, path) in supersets {
                let project = |datum: Datum| {
                    path.iter().try_fold(datum, |it, &first| {
                        it.sides().map(|(a, b)| if first { a } else { b })
                    })
                };
                covers.extend(
                    self.cover(&set).and_then(|cover| cover.into_iter().map(project).collect()),
                );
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

impl<'a> Search<'a> {
    fn new(
        variables: &'a [Variable],
        predicate: &Term,
        wanted: bool,
        outer: &'a Scope,
    ) -> Search<'a> {
        let (mut conjuncts, mut pending) = (Vec::new(), vec![(predicate, wanted)]);
        while let Some((term, truth)) = pending.pop().filter(|_| conjuncts.len() < FEW) {
            match (term.as_apply(), truth) {
                (Some((Op::Not, [inner])), _) => pending.push((inner, !truth)),
                (Some((Op::And, parts)), true) | (Some((Op::Or, parts)), false) => {
                    pending.extend(parts.iter().rev().map(|part| (part, truth)));
                }
                (Some((Op::Implies, [premise, conclusion])), false) => {
                    pending.extend([(conclusion, false), (premise, true)])
                }
                _ => conjuncts.push(if truth { term.clone() } else { term.negated() }),
            }
        }
        Search {
            variables,
            terms: variables.iter().map(Variable::term).collect(),
            conjuncts,
            outer,
        }
    }
}

/// The parts of a tuple of `count` values.
fn components(tuple: &Datum, count: usize) -> Answer<Vec<Datum>> {
    if count <= 1 {
        return Ok(vec![tuple.clone()]);
    }
    let (rest, last) = tuple.sides()?;
    let mut parts = components(&rest, count - 1)?;
    parts.push(last);
    Ok(parts)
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
fn breadth(cover: &[Datum]) -> End {
    let count = |datum: &Datum| {
        let mut spans = Vec::new();
        datum.collect_spans(&mut spans);
        spans.iter().map(Span::count).product::<Option<BigInt>>()
    };
    cover.iter().map(count).sum::<Option<BigInt>>().map_or(End::Above, End::At)
}

/// The integer of the span that is nearest to zero.
fn least(span: &Span) -> BigInt {
    End::At(BigInt::ZERO)
        .clamp(span.low.clone(), span.high.clone())
        .finite()
        .cloned()
        .unwrap_or_default()
}
