//! Binders: the search for the values of bound variables that satisfy a predicate.
//!
//! The predicate's conjuncts suggest a cover for each variable: data among which are all its
//! solutions. The whole predicate is then evaluated on each, and a datum whose spans give no answer
//! is halved.

use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::cover::breadth;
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

/// The bound variables of one search, and what its solutions must satisfy.
pub struct Search<'a> {
    pub variables: &'a [Variable],
    /// The same variables.
    pub terms: Vec<Term>,
    pub conjuncts: Vec<Term>,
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
                Ok(true) => found.push(span),
                Ok(false) => {}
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
                    let member = match op {
                        Op::Domain => left,
                        Op::Range => right,
                        _ => Datum::pair(right, left),
                    };
                    test(this, &member)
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

    /// Whether some value of the datum passes the test. Spans that give no answer are halved, the
    /// widest first.
    fn halve(&mut self, datum: Datum, test: &mut Test<'_>) -> Answer<bool> {
        let mut spans = Vec::new();
        datum.collect_spans(&mut spans);
        if spans.is_empty() {
            return test(self, &datum);
        }
        let values: Option<BigInt> = spans.iter().map(Span::count).product();
        // Inside another search, it may be that one's spans that prevent an answer, and halving
        // these would not help.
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
                        &datum.with_spans(
                            &mut spans.iter().map(|span| Span::point(&nearest_zero(span))),
                        ),
                    );
                    return Ok(true);
                }
                (Err(error), None) => answer = Err(error),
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
                Span::point(&end.finite().cloned().unwrap_or_else(|| nearest_zero(span)))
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
                Err(error) => Err(error),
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
        let mut error = EvalError::TooLarge;
        for &index in &open {
            match self.cover_variable(search, index, &open, scope) {
                Ok(cover) => covers.push((index, cover)),
                Err(other) => error = other,
            }
        }
        let (index, mut cover) =
            covers.into_iter().min_by_key(|(_, cover)| breadth(cover)).ok_or(error)?;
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

/// The integer of the span that is nearest to zero.
fn nearest_zero(span: &Span) -> BigInt {
    End::At(BigInt::ZERO)
        .clamp(span.low.clone(), span.high.clone())
        .finite()
        .cloned()
        .unwrap_or_default()
}
