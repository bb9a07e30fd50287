//! Head normal forms. After resolution a pair or a record is its constructor, a scalar is no
//! selection or application, and a set is made by one of the few operators that membership and
//! listing know.

use num_traits::ToPrimitive;

use super::Ground;
use super::build::*;
use crate::aig::Lit;
use crate::{Binder, Kind, Op, Sort, Term, Variable};

impl Ground<'_> {
    pub(super) fn resolve(&mut self, term: &Term) -> Term {
        if let Some((
            Op::Int(_) | Op::Pair | Op::Member | Op::Equal | Op::And | Op::Or | Op::Not,
            _,
        )) = term.as_apply()
        {
            return term.clone();
        }
        if let Some(known) = self.resolved.get(term) {
            return known.clone();
        }
        let resolved = match self.rewrite(term) {
            Some(next) => self.resolve(&next),
            None => term.clone(),
        };
        self.resolved.insert(term.clone(), resolved.clone());
        resolved
    }

    /// The sides of a pair or the fields of a record.
    pub(super) fn parts(&mut self, tuple: &Term) -> Vec<Term> {
        self.resolve(tuple).children().cloned().collect()
    }

    pub(super) fn sides(&mut self, pair: &Term) -> (Term, Term) {
        let parts = self.parts(pair);
        (parts[0].clone(), parts[1].clone())
    }

    /// `term` with the components of `tuple` for the variables.
    pub(super) fn instantiate(
        &mut self,
        variables: &[Variable],
        tuple: &Term,
        term: &Term,
    ) -> Term {
        let (mut replacements, mut rest) = (rustc_hash::FxHashMap::default(), tuple.clone());
        for variable in variables[1..].iter().rev() {
            let (front, last) = self.sides(&rest);
            replacements.insert(variable.clone(), last);
            rest = front;
        }
        replacements.insert(variables[0].clone(), rest);
        term.substitute(&replacements)
    }

    /// The value of a partial operator: `value` where it is defined, and unknown elsewhere.
    pub(super) fn guarded(&mut self, defined: Lit, value: Term, original: &Term) -> Term {
        if defined == Lit::TRUE {
            return value;
        }
        if self.instance.is_none() {
            return Term::ite(self.name_literal(defined), value, self.uninterpreted(original));
        }
        // The marker shows whether a model relies on the undefined value, which the evaluator would
        // not confirm.
        let marker = self.theory.aig.input();
        let link = self.theory.aig.iff(marker, defined);
        self.theory.attach(marker, link);
        self.defined.push((marker, defined));
        Term::ite(self.name_literal(marker), value, self.arbitrary(original.sort()))
    }

    /// Some value of the sort.
    pub(super) fn arbitrary(&mut self, sort: &Sort) -> Term {
        match (part_sorts(sort), sort) {
            (Some(sorts), _) => tuple(sort, sorts.iter().map(|it| self.arbitrary(it)).collect()),
            (_, Sort::Set(element)) => Term::extension(Sort::clone(element), []),
            _ => self.fresh(sort).term(),
        }
    }

    fn guarded_by(&mut self, condition: &Term, value: Term, original: &Term) -> Term {
        let defined = self.formula(condition);
        self.guarded(defined, value, original)
    }

    fn rewrite(&mut self, term: &Term) -> Option<Term> {
        let (op, arguments) = match term.kind() {
            Kind::Variable(variable) => {
                return self
                    .problem
                    .definitions
                    .get(variable)
                    .cloned()
                    .or_else(|| self.shape(variable));
            }
            Kind::Bind { binder: Binder::Intersection, variables, predicate, body: Some(body) } => {
                let sets = Term::bind(
                    Binder::Union,
                    variables.clone(),
                    predicate.clone(),
                    Some(singleton(body)),
                );
                let value = self.common(&sets);
                return Some(self.guarded_by(&is_empty(&sets).negated(), value, term));
            }
            Kind::Bind { binder: Binder::Sum | Binder::Product, .. } => {
                return Some(self.aggregate(term));
            }
            Kind::Bind { .. } => return None,
            Kind::Apply(op, arguments) => (op, &arguments[..]),
        };
        Some(match (op, arguments) {
            (Op::Ite, [condition, then, otherwise]) => {
                match self.formula(condition).as_constant() {
                    Some(taken) => (if taken { then } else { otherwise }).clone(),
                    None => {
                        part_sorts(term.sort())?;
                        let parts = self.parts(then).into_iter().zip(self.parts(otherwise));
                        tuple(
                            term.sort(),
                            parts.map(|(a, b)| Term::ite(condition.clone(), a, b)).collect(),
                        )
                    }
                }
            }
            (Op::First, [pair]) => self.sides(pair).0,
            (Op::Second, [pair]) => self.sides(pair).1,
            (Op::Field(index), [record]) => self.parts(record).swap_remove(*index as usize),
            (Op::WithField(index), [record, value]) => {
                let mut fields = self.parts(record);
                fields[*index as usize] = value.clone();
                tuple(term.sort(), fields)
            }
            (Op::Opaque(name), _) if !name.starts_with('\0') => self.uninterpreted(term),
            (Op::Apply, [function, argument]) => self.apply(function, argument, term),
            (Op::Cardinality, [set]) => self.cardinality(set, term),
            (Op::Minimum | Op::Maximum, [set]) => self.extremum(op, set, term),
            (Op::Divide | Op::Modulo | Op::Remainder | Op::FloorDivide, [a, b])
                if self.is_arithmetic(term.sort()) =>
            {
                self.division(op, a, b, term)
            }
            (Op::Power, [base, exponent]) if *term.sort() == Sort::Int => {
                self.power(base, exponent, term)
            }
            (Op::Sequence, _) => {
                let pairs = arguments
                    .iter()
                    .enumerate()
                    .map(|(index, item)| pair(&Term::int(index + 1), item));
                Term::extension(element_sort(term), pairs.collect::<Vec<_>>())
            }
            (
                Op::Size
                | Op::Head
                | Op::Last
                | Op::Front
                | Op::Tail
                | Op::Reverse
                | Op::Concatenate,
                _,
            )
            | (Op::Prepend | Op::Append | Op::Take | Op::Drop, _) => {
                self.sequence_operation(op, arguments, term)?
            }
            (Op::Flatten, [sequences]) => {
                self.flatten(sequences, term).unwrap_or_else(|| self.uninterpreted(term))
            }
            _ => self.rewrite_set(op, arguments, term)?,
        })
    }

    fn rewrite_set(&mut self, op: &Op, arguments: &[Term], term: &Term) -> Option<Term> {
        let identity = |relation: &Term| unary(Op::Identity, &Term::universe(ends(relation).0));
        Some(match (op, arguments) {
            (Op::IntersectionOf, [sets]) => {
                let value = self.common(sets);
                self.guarded_by(&is_empty(sets).negated(), value, term)
            }
            (Op::Identity, [set]) => {
                let x = self.fresh(&element_sort(set));
                lambda(x.clone(), set, x.term())
            }
            (Op::FirstProjection | Op::SecondProjection, [left, right]) => {
                let x = self.fresh(&ends(term).0);
                let side = unary(
                    if *op == Op::FirstProjection { Op::First } else { Op::Second },
                    &x.term(),
                );
                lambda(x, &binary(Op::Product, left, right), side)
            }
            (Op::ToFunction, [relation]) => {
                let x = self.fresh(&ends(relation).0);
                lambda(
                    x.clone(),
                    &unary(Op::Domain, relation),
                    binary(Op::Image, relation, &singleton(&x.term())),
                )
            }
            (Op::ToRelation, [function]) => {
                let (from, to) = ends(function);
                let (x, images) = (self.fresh(&from), self.fresh(&to));
                let pairs = binary(Op::Product, &singleton(&x.term()), &images.term());
                let value = Term::bind(
                    Binder::Union,
                    [x.clone(), images.clone()],
                    related(&x.term(), &images.term(), function),
                    Some(pairs),
                );
                let defined = self.is_function(function);
                self.guarded(defined, value, term)
            }
            (Op::ReflexiveClosure, [relation]) => {
                binary(Op::Union, &identity(relation), &unary(Op::Closure, relation))
            }
            (Op::Iterate, [relation, count]) => {
                let steps = self.number(count);
                let most = self
                    .theory
                    .range(&steps)
                    .high
                    .and_then(|high| high.to_i32())
                    .filter(|&high| high <= 12);
                let (mut power, mut value) = (identity(relation), identity(relation));
                for step in 1..=most.unwrap_or(3) {
                    power = if step == 1 {
                        relation.clone()
                    } else {
                        binary(Op::Compose, &power, relation)
                    };
                    value = Term::ite(equal(count, &Term::int(step)), power.clone(), value);
                }
                self.guarded_by(
                    &member(
                        count,
                        &binary(Op::Interval, &Term::int(0), &Term::int(most.unwrap_or(3))),
                    ),
                    value,
                    term,
                )
            }
            (Op::Permutations, [set]) => {
                let s = self.fresh(&element_sort(term));
                let injective = unary(Op::Sequences { injective: true, non_empty: false }, set);
                let onto = Term::and([
                    member(&s.term(), &injective),
                    subset(set, &unary(Op::Range, &s.term())),
                ]);
                self.guarded_by(
                    &unary(Op::Finite, set),
                    Term::bind(Binder::Comprehension, [s], onto, None),
                    term,
                )
            }
            _ => return None,
        })
    }

    /// The members of the union that every set has.
    fn common(&mut self, sets: &Term) -> Term {
        let union = unary(Op::UnionOf, sets);
        let x = self.fresh(&element_sort(&union));
        let everywhere = self
            .every(union.sort(), |set| Term::implies(member(set, sets), member(&x.term(), set)));
        Term::bind(
            Binder::Comprehension,
            [x.clone()],
            Term::and([member(&x.term(), &union), everywhere]),
            None,
        )
    }

    fn sequence_operation(&mut self, op: &Op, arguments: &[Term], term: &Term) -> Option<Term> {
        let s = &arguments[usize::from(*op == Op::Prepend)];
        let (size, index) = (self.length(s), self.fresh(&Sort::Int));
        let (i, one) = (&index.term(), &Term::int(1));
        let at = |sequence: &Term, position: &Term| binary(Op::Apply, sequence, position);
        let of_size = |size: &Term, item: Term| lambda(index.clone(), &from_one(size), item);
        let filled = binary(Op::LessEqual, one, &size);
        let (condition, value) = match (op, arguments) {
            (Op::Size, _) => (Term::bool(true), size.clone()),
            (Op::Head, _) => (filled, at(s, one)),
            (Op::Last, _) => (filled, at(s, &size)),
            (Op::Front, _) => (filled, of_size(&offset(&size, -1), at(s, i))),
            (Op::Tail, _) => (filled, of_size(&offset(&size, -1), at(s, &offset(i, 1)))),
            (Op::Reverse, _) => (
                Term::bool(true),
                of_size(&size, at(s, &binary(Op::Subtract, &offset(&size, 1), i))),
            ),
            (Op::Prepend, [item, _]) => (
                Term::bool(true),
                of_size(
                    &offset(&size, 1),
                    Term::ite(equal(i, one), item.clone(), at(s, &offset(i, -1))),
                ),
            ),
            (Op::Append, [_, item]) => (
                Term::bool(true),
                of_size(
                    &offset(&size, 1),
                    Term::ite(binary(Op::LessEqual, i, &size), at(s, i), item.clone()),
                ),
            ),
            (Op::Concatenate, [_, t]) => {
                let (defined, total) =
                    (self.is_sequence(t), binary(Op::Add, &size, &self.length(t)));
                let item = Term::ite(
                    binary(Op::LessEqual, i, &size),
                    at(s, i),
                    at(t, &binary(Op::Subtract, i, &size)),
                );
                (self.name_literal(defined), of_size(&total, item))
            }
            (_, [_, count]) => {
                let value = match op {
                    Op::Take => of_size(count, at(s, i)),
                    _ => of_size(
                        &binary(Op::Subtract, &size, count),
                        at(s, &binary(Op::Add, i, count)),
                    ),
                };
                (member(count, &binary(Op::Interval, &Term::int(0), &size)), value)
            }
            _ => return None,
        };
        let sequence = self.is_sequence(s);
        let defined = self.and(sequence, |this| this.formula(&condition));
        Some(self.guarded(defined, value, term))
    }

    /// `conc` of a sequence that is known to be short.
    fn flatten(&mut self, sequences: &Term, term: &Term) -> Option<Term> {
        let size = self.length(sequences);
        let count = self.number(&size);
        let most = self.theory.range(&count).high?.to_i32().filter(|&most| most <= 6)?;
        let (mut value, mut defined) = (empty_like(term), self.is_sequence(sequences));
        for position in (1..=most).map(Term::int) {
            let part = Term::ite(
                binary(Op::LessEqual, &position, &size),
                binary(Op::Apply, sequences, &position),
                empty_like(term),
            );
            defined = self.and(defined, |this| this.is_sequence(&part));
            value = binary(Op::Concatenate, &value, &part);
        }
        Some(self.guarded(defined, value, term))
    }
}
