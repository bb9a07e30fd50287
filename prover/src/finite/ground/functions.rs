//! Application, function spaces and sequences.

use super::Ground;
use super::build::*;
use crate::aig::Lit;
use crate::{Arrow, Binder, Kind, Op, Sort, Term, Variable};

/// A function space that a variable is known to be in.
#[derive(Clone)]
pub struct FunctionSpace {
    pub from: Term,
    pub to: Term,
    pub total: bool,
}

/// A side of a relation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Domain,
    Range,
}

/// In a proof, the pairs of a longer relation are not compared two by two.
const MOST_COMPARED: usize = 40;

impl FunctionSpace {
    pub fn domain(&self) -> Option<&Term> {
        self.total.then_some(&self.from)
    }
}

impl Ground<'_> {
    /// Makes a variable that the facts type as a function an uninterpreted function.
    pub(super) fn declare(&mut self, variable: &Variable) {
        let function = variable.term();
        let space = match self.problem.types.get(variable).and_then(Term::as_apply) {
            Some((Op::Relations(arrow), [from, to])) if arrow.functional => {
                FunctionSpace { from: from.clone(), to: to.clone(), total: arrow.total }
            }
            Some((Op::Sequences { .. }, [to])) => {
                let size = self.uninterpreted(&unary(Op::Size, &function));
                self.axiom(&Term::bool(true), &binary(Op::LessEqual, &Term::int(0), &size));
                FunctionSpace { from: from_one(&size), to: to.clone(), total: true }
            }
            _ => return,
        };
        self.declared.insert(function, space);
    }

    pub(super) fn apply(&mut self, function: &Term, argument: &Term, term: &Term) -> Term {
        let f = self.resolve(function);
        if let Some(space) = self.declared.get(&f).cloned() {
            self.note_point(argument, Some(&f));
            let value = self.uninterpreted(term);
            self.note_result(&value);
            self.axiom(&in_domain(argument, &f), &member(&value, &space.to));
            return value;
        }
        if self.instance.is_some() {
            self.note_point(argument, None);
        }
        if self.is_functional(&f) {
            let defined = self.formula(&in_domain(argument, &f));
            let value = self.image(&f, argument);
            return self.guarded(defined, value, term);
        }
        let small =
            |pairs: &super::listing::Listing| pairs.len() <= 16 || f.as_variable().is_none();
        if let Some(pairs) = self.list(&f).filter(small) {
            let mut matches = Vec::new();
            for (present, pair) in pairs.iter() {
                let (key, image) = self.sides(pair);
                matches.push((self.and(*present, |this| this.same(argument, &key)), image));
            }
            matches.retain(|(matched, _)| *matched != Lit::FALSE);
            let value = self.first_of(&matches, term.sort());
            let found = self.any(&matches, |_, (matched, _)| *matched);
            let agreed = self.all(&matches, |this, (matched, image)| {
                !this.and(*matched, |this| !this.same(image, &value))
            });
            if self.instance.is_some() {
                let defined = self.theory.aig.and(found, agreed);
                return self.guarded(defined, value, term);
            }
            if self.theory.aig.and(found, agreed) == Lit::TRUE {
                return value;
            }
        }
        let value = self.uninterpreted(term);
        self.note_point(argument, Some(&f));
        self.note_result(&value);
        self.axiom(&in_domain(argument, &f), &related(argument, &value, &f));
        value
    }

    /// The value of the first case that holds, or of the last.
    fn first_of(&mut self, cases: &[(Lit, Term)], sort: &Sort) -> Term {
        let Some(((_, last), rest)) = cases.split_last() else { return self.arbitrary(sort) };
        rest.iter().rev().fold(last.clone(), |other, (case, value)| {
            Term::ite(self.name_literal(*case), value.clone(), other)
        })
    }

    /// Whether the form of the term makes it a function.
    pub(super) fn is_functional(&mut self, relation: &Term) -> bool {
        let r = self.resolve(relation);
        if let Some(&known) = self.functional.get(&r) {
            return known;
        }
        let windows = std::mem::replace(&mut self.windows, false);
        let functional = match r.kind() {
            Kind::Variable(_) => self.declared.contains_key(&r),
            Kind::Bind { binder, .. } => *binder == Binder::Lambda,
            Kind::Apply(op, arguments) => match (op, &arguments[..]) {
                (Op::Extension | Op::Union, _) => self.edges(&r).is_some_and(|pairs| {
                    let keys: Vec<_> =
                        pairs.into_iter().map(|edge| (Lit::TRUE, edge.from)).collect();
                    self.without_repeats(&keys).iter().all(|(first, _)| *first == Lit::TRUE)
                }),
                (Op::Product, [_, to]) => {
                    matches!(self.resolve(to).as_apply(), Some((Op::Extension, [_])))
                }
                (Op::Override | Op::Compose, [a, b]) | (Op::Ite, [_, a, b]) => {
                    self.is_functional(a) && self.is_functional(b)
                }
                (Op::DomainRestriction | Op::DomainSubtraction, [_, inner])
                | (
                    Op::RangeRestriction | Op::RangeSubtraction | Op::Difference | Op::Intersection,
                    [inner, _],
                ) => self.is_functional(inner),
                _ => false,
            },
        };
        self.windows = windows;
        self.functional.insert(r, functional);
        functional
    }

    /// For a term that is functional by its form: the image of the argument, if it has one.
    pub(super) fn image(&mut self, function: &Term, x: &Term) -> Term {
        let f = self.resolve(function);
        if let Some(known) = self.images.get(&(f.clone(), x.clone())) {
            return known.clone();
        }
        let image = match (f.kind(), f.as_apply()) {
            (Kind::Bind { variables, body: Some(body), .. }, _) => {
                self.instantiate(variables, x, body)
            }
            (_, Some((Op::Extension | Op::Union, _))) => {
                // The list that showed the term to be functional.
                let pairs =
                    self.listings.get(&(f.clone(), false)).cloned().flatten().unwrap_or_default();
                let mut cases = Vec::new();
                for (present, pair) in pairs.iter() {
                    let (key, image) = self.sides(pair);
                    let same = self.same(x, &key);
                    cases.push((self.theory.aig.and(same, *present), image));
                }
                cases.retain(|(case, _)| *case != Lit::FALSE);
                self.first_of(&cases, &ends(&f).1)
            }
            (_, Some((Op::Product, [_, to]))) => self.parts(to).swap_remove(0),
            (_, Some((Op::Override, [old, new]))) => {
                Term::ite(in_domain(x, new), self.image(new, x), self.image(old, x))
            }
            (_, Some((Op::Ite, [condition, a, b]))) => {
                Term::ite(condition.clone(), self.image(a, x), self.image(b, x))
            }
            (_, Some((Op::Compose, [first, second]))) => {
                let middle = self.image(first, x);
                self.image(second, &middle)
            }
            (
                _,
                Some((Op::DomainRestriction | Op::DomainSubtraction, [_, inner]) | (_, [inner, _])),
            ) => self.image(inner, x),
            _ => binary(Op::Apply, &f, x),
        };
        self.images.insert((f, x.clone()), image.clone());
        image
    }

    pub(super) fn is_function(&mut self, relation: &Term) -> Lit {
        if self.is_functional(relation) {
            Lit::TRUE
        } else {
            self.has_no_repeat(relation, Side::Domain)
        }
    }

    /// Whether pairs that agree on the given side are equal.
    fn has_no_repeat(&mut self, relation: &Term, side: Side) -> Lit {
        let domain = side == Side::Domain;
        let relation = self.resolve(relation);
        let key = Term::apply_with_sort(
            Op::Opaque("\0unique".into()),
            [relation.clone(), Term::bool(domain)],
            Sort::Bool,
        );
        if let Some(&known) = self.formulas.get(&key) {
            return known;
        }
        let literal = if let Some(pairs) =
            self.list(&relation).filter(|it| self.instance.is_some() || it.len() <= MOST_COMPARED)
        {
            let mut rows = self.split_pairs(&pairs);
            if !domain {
                for row in &mut rows {
                    std::mem::swap(&mut row.from, &mut row.to);
                }
            }
            let couples = (0..rows.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
            !self.any(couples, |this, (i, j)| {
                let present = this.theory.aig.and(rows[i].present, rows[j].present);
                let same_key = this.and(present, |this| this.same(&rows[i].from, &rows[j].from));
                this.and(same_key, |this| !this.same(&rows[i].to, &rows[j].to))
            })
        } else {
            let ((from, to), mut variables) = (ends(&relation), Vec::new());
            let (a, b) = (self.pattern(&from, &mut variables), self.pattern(&to, &mut variables));
            let claim = if domain {
                equal(&b, &binary(Op::Apply, &relation, &a))
            } else {
                let other = self.pattern(&from, &mut variables);
                Term::implies(related(&other, &b, &relation), equal(&a, &other))
            };
            self.formula(&Term::for_all(
                variables,
                Term::implies(related(&a, &b, &relation), claim),
            ))
        };
        self.formulas.insert(key, literal);
        literal
    }

    pub(super) fn is_arrow(
        &mut self,
        relation: &Term,
        arrow: Arrow,
        from: &Term,
        to: &Term,
    ) -> Lit {
        let resolved = self.resolve(relation);
        let space = self.declared.get(&resolved).or_else(|| self.spaces.get(&resolved)).cloned();
        let space = space.filter(|it| {
            self.resolve(&it.from) == self.resolve(from) && self.resolve(&it.to) == self.resolve(to)
        });
        let mut holds = match space {
            Some(_) => Lit::TRUE,
            None => self.formula(&subset(relation, &binary(Op::Product, from, to))),
        };
        if arrow.functional {
            holds = self.and(holds, |this| this.is_function(relation));
        }
        if arrow.total && !space.is_some_and(|space| space.total) {
            holds =
                self.and(holds, |this| this.formula(&subset(from, &unary(Op::Domain, relation))));
        }
        if arrow.injective {
            holds = self.and(holds, |this| this.has_no_repeat(relation, Side::Range));
        }
        if arrow.surjective {
            holds = self.and(holds, |this| this.formula(&subset(to, &unary(Op::Range, relation))));
        }
        holds
    }

    /// A term that is the size of the relation if that is a sequence.
    pub(super) fn length(&mut self, sequence: &Term) -> Term {
        let s = self.resolve(sequence);
        if let Some(indices) = self.indices(&s) {
            return unary(Op::Cardinality, &indices);
        }
        match s.as_apply() {
            Some((Op::Ite, [condition, a, b])) if self.step() => {
                Term::ite(condition.clone(), self.length(a), self.length(b))
            }
            _ if self.with_windows(|this| this.list(&s)).is_some() => {
                unary(Op::Cardinality, &unary(Op::Domain, &s))
            }
            _ => self.uninterpreted(&unary(Op::Size, &s)),
        }
    }

    pub(super) fn is_sequence(&mut self, sequence: &Term) -> Lit {
        let s = self.resolve(sequence);
        if self.indices(&s).is_some() {
            return Lit::TRUE;
        }
        if let Some((Op::Ite, [condition, a, b])) = s.as_apply()
            && self.step()
        {
            let (condition, a, b) =
                (self.formula(condition), self.is_sequence(a), self.is_sequence(b));
            return self.theory.aig.ite(condition, a, b);
        }
        let size = self.length(&s);
        let indexed = self.formula(&Term::and([
            binary(Op::LessEqual, &Term::int(0), &size),
            equal(&unary(Op::Domain, &s), &from_one(&size)),
        ]));
        self.and(indexed, |this| this.is_function(&s))
    }

    /// `sequences` is the [`Op::Sequences`] that says which kind.
    pub(super) fn is_sequence_over(&mut self, s: &Term, sequences: &Op, set: &Term) -> Lit {
        let injective = matches!(sequences, Op::Sequences { injective: true, .. });
        let non_empty = matches!(sequences, Op::Sequences { non_empty: true, .. });
        let (sequence, size) = (self.is_sequence(s), self.length(s));
        let long_enough = self.and(sequence, |this| {
            this.formula(&binary(Op::LessEqual, &Term::int(u8::from(non_empty)), &size))
        });
        let resolved = self.resolve(s);
        let from = self
            .declared
            .get(&resolved)
            .map_or_else(|| Term::universe(Sort::Int), |space| space.from.clone());
        self.and(long_enough, |this| {
            this.is_arrow(s, Arrow { injective, ..Arrow::RELATION }, &from, set)
        })
    }

    /// The domain of a term that is, by its form, a function on `1..n`.
    fn indices(&mut self, s: &Term) -> Option<Term> {
        let domain = match s.kind() {
            Kind::Bind { binder: Binder::Lambda, variables, predicate, .. } => {
                match (&variables[..], predicate.as_apply()?) {
                    ([index], (Op::Member, [element, set]))
                        if *element == index.term() && !set.mentions(index) =>
                    {
                        set.clone()
                    }
                    _ => return None,
                }
            }
            _ => self.declared.get(s)?.domain()?.clone(),
        };
        let domain = self.resolve(&domain);
        matches!(domain.as_apply(), Some((Op::Interval, [first, _])) if *first == Term::int(1))
            .then_some(domain)
    }
}
