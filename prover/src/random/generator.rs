//! Random well-sorted goals.

use std::sync::Arc;

use num_rational::BigRational;

use crate::{Arrow, Binder, Enumeration, Goal, Op, Sort, Term, Variable};

pub const DEFERRED: &str = "D";

pub struct Case {
    pub goal: Goal,
    /// Each free variable, with the set to which a hypothesis confines it. That may read earlier
    /// variables.
    pub variables: Vec<(Variable, Term)>,
    pub has_deferred_set: bool,
}

pub fn case(seed: u64) -> Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let colours =
        Enumeration { name: "E".into(), elements: vec!["e0".into(), "e1".into(), "e2".into()] };
    let others = [
        Sort::Int,
        Sort::Int,
        Sort::Bool,
        Sort::Enumeration(Arc::new(colours)),
        Sort::Deferred(DEFERRED.into()),
    ];
    let other = others[random.usize(..others.len())].clone();
    let mut generator = Generator { random, other, scope: Vec::new() };
    let (mut variables, mut hypotheses, mut assignments) = (Vec::new(), Vec::new(), 1);
    for name in ["x", "y", "z", "w"] {
        let (set, count) = generator.small_set();
        if assignments * count > 300 {
            continue;
        }
        assignments *= count;
        let variable = Variable::new(name, set.sort().element().unwrap().clone());
        // A type in disguise makes the engines treat the variable as a general set.
        let typing = Term::member(variable.term(), set.clone());
        let disguised = Term::ite(
            Term::equal(variable.term(), variable.term()),
            typing.clone(),
            Term::bool(false),
        );
        hypotheses.push(if generator.random.u8(..4) == 0 { disguised } else { typing });
        generator.scope.push(variable.clone());
        variables.push((variable, set));
    }
    for _ in 0..generator.random.u8(..3) {
        let depth = generator.random.u32(1..3);
        hypotheses.push(generator.predicate(depth));
    }
    let depth = generator.random.u32(1..5);
    let conclusion = generator.predicate(depth);
    let (goal, has_deferred_set) =
        (Goal::new(hypotheses, conclusion), matches!(generator.other, Sort::Deferred(_)));
    let element = Variable::new("d", generator.other.clone());
    if goal.hypotheses().chain([&goal.conclusion]).any(|term| term.mentions(&element)) {
        variables.insert(0, (element, Term::universe(generator.other)));
    }
    Case { goal, variables, has_deferred_set }
}

struct Generator {
    random: fastrand::Rng,
    /// The one scalar sort that the goal uses beside the integers.
    other: Sort,
    scope: Vec<Variable>,
}

fn apply<const N: usize>(op: Op, arguments: [Term; N]) -> Term {
    Term::apply(op, arguments)
}

fn interval(low: i32, high: i32) -> Term {
    apply(Op::Interval, [Term::int(low), Term::int(high)])
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn scalar(&mut self) -> Sort {
        if self.random.bool() { Sort::Int } else { self.other.clone() }
    }

    fn record(&self) -> Sort {
        Sort::Record([("a".into(), Sort::Int), ("b".into(), self.other.clone())].into())
    }

    fn sort(&mut self) -> Sort {
        match self.random.u8(..16) {
            0..=4 if !self.scope.is_empty() => self.pick(&self.scope.clone()).sort,
            0..=7 => self.scalar(),
            8..=10 => Sort::set(self.scalar()),
            11..=13 => Sort::relation(self.scalar(), self.scalar()),
            14 => Sort::pair(self.scalar(), self.scalar()),
            _ => self.record(),
        }
    }

    fn arrow(&mut self) -> Arrow {
        let mut flag = |chance: u8| self.random.u8(..4) < chance;
        Arrow { functional: flag(3), total: flag(2), injective: flag(1), surjective: flag(1) }
    }

    /// A set with at most three members.
    fn few(&mut self, sort: &Sort) -> Term {
        let low = self.random.i32(-2..2);
        let bound = self
            .scope
            .iter()
            .find(|it| it.sort == Sort::Int && self.random.u8(..5) == 0)
            .map(Variable::term);
        match (sort, bound) {
            (Sort::Int, Some(end)) => {
                apply(Op::Interval, [apply(Op::Subtract, [end.clone(), Term::int(1)]), end])
            }
            (Sort::Int, None) => interval(low, low + self.random.i32(1..3)),
            _ => Term::universe(sort.clone()),
        }
    }

    /// A set for a variable to range over, and roughly its size.
    fn small_set(&mut self) -> (Term, usize) {
        let (a, b) = (self.scalar(), self.scalar());
        let (from, to) = (self.few(&a), self.few(&b));
        match self.random.u8(..12) {
            0 | 1 => (interval(-3, 3), 7),
            2 => (apply(Op::Interval, [Term::int(2_147_483_645), Term::int(2_147_483_647)]), 3),
            3 | 4 => (from, 3),
            5 | 6 => (
                apply(
                    Op::Subsets { finite: self.random.bool(), non_empty: self.random.u8(..4) == 0 },
                    [from],
                ),
                8,
            ),
            7 | 8 => {
                (apply(Op::Relations(Arrow { functional: true, ..self.arrow() }), [from, to]), 30)
            }
            9 => (apply(Op::Relations(Arrow::RELATION), [from, interval(0, 1)]), 64),
            10 => (
                apply(Op::Sequences { injective: true, non_empty: self.random.bool() }, [from]),
                16,
            ),
            _ => {
                let fields = [interval(0, 1), self.few(&self.other.clone())];
                (Term::apply_with_sort(Op::Records, fields, Sort::set(self.record())), 6)
            }
        }
    }

    fn terms<const N: usize>(&mut self, op: Op, sorts: [&Sort; N], depth: u32) -> Term {
        apply(op, sorts.map(|sort| self.term(sort, depth)))
    }

    /// A binder over the sorts. The names are few, so that they shadow each other and the free
    /// variables.
    fn bind(&mut self, binder: Binder, sorts: &[Sort], body: Option<&Sort>, depth: u32) -> Term {
        let names = self.pick(&[["i", "j"], ["j", "x"], ["y", "i"]]);
        let variables: Vec<Variable> = names
            .iter()
            .zip(sorts)
            .map(|(name, sort)| Variable::new(*name, sort.clone()))
            .collect();
        let outer = self.scope.clone();
        self.scope.retain(|it| !variables.contains(it));
        let mut guards = Vec::new();
        for variable in &variables {
            let set = match self.random.u8(..8) {
                0 if variable.sort == Sort::Int => interval(-20, 20),
                1..=3 if variable.sort == Sort::Int => self.few(&Sort::Int),
                _ => self.term(&Sort::set(variable.sort.clone()), depth.min(1)),
            };
            guards.push(Term::member(variable.term(), set));
            self.scope.push(variable.clone());
        }
        let rest = if body.is_some() && self.random.bool() {
            Term::bool(true)
        } else {
            self.predicate(depth)
        };
        let predicate = match binder {
            Binder::ForAll => Term::implies(Term::and(guards), rest),
            _ => Term::and(guards.into_iter().chain([rest])),
        };
        let body = body.map(|sort| self.term(sort, depth));
        self.scope = outer;
        Term::bind(binder, variables, predicate, body)
    }

    fn predicate(&mut self, depth: u32) -> Term {
        let (sort, truth, below) = (self.sort(), &Sort::Bool, depth.saturating_sub(1));
        let set = &if sort.element().is_some() { sort.clone() } else { Sort::set(sort.clone()) };
        match self.random.u8(..if depth == 0 { 12 } else { 22 }) {
            0..=2 => self.terms(Op::Equal, [&sort, &sort], depth),
            3..=5 => self.terms(Op::Member, [&sort, &Sort::set(sort.clone())], depth),
            6..=8 => {
                let (op, number) = (
                    self.pick(&[Op::Less, Op::LessEqual]),
                    if self.random.u8(..12) == 0 { Sort::Real } else { Sort::Int },
                );
                self.terms(op, [&number, &number], depth)
            }
            9 | 10 => self.terms(Op::Subset, [set, set], depth),
            11 => self.terms(Op::StrictSubset, [set, set], depth),
            12 if self.random.bool() => self.terms(Op::Finite, [set], below),
            12 => self.terms(Op::Equal, [&Sort::String, &Sort::String], below),
            13 | 14 => apply(Op::Not, [self.predicate(depth)]),
            15..=17 => apply(
                self.pick(&[Op::And, Op::Or, Op::Implies, Op::Equal]),
                [self.predicate(below), self.predicate(below)],
            ),
            18 => self.terms(Op::Ite, [truth, truth, truth], below),
            _ => {
                let (binder, sorts) =
                    (self.pick(&[Binder::ForAll, Binder::Exists]), [sort, self.scalar()]);
                let count = self.pick(&[1, 1, 2]);
                self.bind(binder, &sorts[..count], None, below)
            }
        }
    }

    fn leaf(&mut self, sort: &Sort) -> Term {
        let known: Vec<Term> =
            self.scope.iter().filter(|it| it.sort == *sort).map(Variable::term).collect();
        if !known.is_empty() && self.random.u8(..4) != 0 {
            return self.pick(&known);
        }
        match sort {
            Sort::Bool => Term::bool(self.random.bool()),
            Sort::Int => Term::int(self.random.i32(-2..5)),
            Sort::Real => apply(
                Op::Real(Box::new(BigRational::new(self.random.i32(-5..6).into(), 2.into()))),
                [],
            ),
            Sort::String => apply(Op::String(self.pick(&["", "a", "b"]).into()), []),
            Sort::Enumeration(_) => {
                Term::apply_with_sort(Op::Element(self.random.u32(..3)), [], sort.clone())
            }
            Sort::Pair(sides) => apply(Op::Pair, [self.leaf(&sides.0), self.leaf(&sides.1)]),
            Sort::Record(_) => Term::apply_with_sort(
                Op::Record,
                [self.leaf(&Sort::Int), self.leaf(&self.other.clone())],
                sort.clone(),
            ),
            Sort::Set(element) => match (&**element, self.random.u8(..8)) {
                (Sort::Int, 0) => self.pick(&[
                    apply(Op::Naturals, []),
                    apply(Op::PositiveNaturals, []),
                    Term::universe(Sort::Int),
                ]),
                (Sort::Int | Sort::Bool | Sort::Enumeration(_) | Sort::Deferred(_), 0..=3) => {
                    self.few(element)
                }
                _ => Term::extension(
                    Sort::clone(element),
                    (0..self.random.u8(..4)).map(|_| self.leaf(element)).collect::<Vec<_>>(),
                ),
            },
            // A deferred set has no literals.
            _ if known.is_empty() => Variable::new("d", sort.clone()).term(),
            _ => self.pick(&known),
        }
    }

    fn term(&mut self, sort: &Sort, depth: u32) -> Term {
        if depth == 0 || self.random.u8(..5) == 0 {
            return self.leaf(sort);
        }
        let (depth, other) = (depth - 1, self.scalar());
        match (self.random.u8(..24), sort) {
            (0, _) => apply(
                Op::Ite,
                [self.predicate(depth), self.term(sort, depth), self.term(sort, depth)],
            ),
            (1 | 2, _) => {
                self.terms(Op::Apply, [&Sort::relation(other.clone(), sort.clone()), &other], depth)
            }
            (3, _) if self.random.bool() => {
                self.terms(Op::First, [&Sort::pair(sort.clone(), other)], depth)
            }
            (3, _) => self.terms(Op::Second, [&Sort::pair(other, sort.clone())], depth),
            (4, _) if self.random.bool() => {
                apply(self.pick(&[Op::Head, Op::Last]), [self.sequence(sort, depth)])
            }
            (5, Sort::Int) => self.terms(Op::Field(0), [&self.record()], depth),
            (5, _) if *sort == self.other => self.terms(Op::Field(1), [&self.record()], depth),
            (_, Sort::Bool) => self.predicate(depth),
            (_, Sort::Int) => self.integer(depth),
            (6..=12, Sort::Real) => self.terms(Op::ToReal, [&Sort::Int], depth),
            (_, Sort::Real) => {
                let op = self.pick(&[Op::Add, Op::Subtract, Op::Multiply, Op::Divide]);
                self.terms(op, [sort, sort], depth)
            }
            (_, Sort::Pair(sides)) => self.terms(Op::Pair, [&sides.0, &sides.1], depth),
            (_, Sort::Record(_)) => self.terms(Op::WithField(0), [sort, &Sort::Int], depth),
            (12.., Sort::Set(element)) if element.components().is_some() => {
                self.relation(sort, depth)
            }
            (10.., Sort::Set(element)) if element.element().is_some() => {
                self.family(element, depth)
            }
            (_, Sort::Set(element)) => self.set(element, depth),
            _ => self.leaf(sort),
        }
    }

    fn integer(&mut self, depth: u32) -> Term {
        use Op::*;
        let (int, other) = (&Sort::Int, self.sort());
        match self.random.u8(..16) {
            0..=7 => {
                let op = self.pick(&[
                    Add,
                    Add,
                    Subtract,
                    Subtract,
                    Multiply,
                    Multiply,
                    Divide,
                    Modulo,
                    Remainder,
                    FloorDivide,
                    BitAnd,
                    BitOr,
                    BitXor,
                ]);
                self.terms(op, [int, int], depth)
            }
            8 if self.random.bool() => self.terms(Negate, [int], depth),
            8 => apply(Power, [self.term(int, depth), self.leaf(int)]),
            9 | 10 => self.terms(
                Cardinality,
                [&if other.element().is_some() { other } else { Sort::set(other) }],
                depth,
            ),
            11 | 12 => {
                apply(self.pick(&[Minimum, Maximum]), [self.term(&Sort::set(Sort::Int), depth)])
            }
            13 if self.random.u8(..3) == 0 => {
                apply(self.pick(&[Floor, Ceiling]), [self.term(&Sort::Real, depth)])
            }
            13 => apply(Size, [self.sequence(&self.other.clone(), depth)]),
            _ => {
                let (binder, sort) =
                    (self.pick(&[Binder::Sum, Binder::Sum, Binder::Product]), self.scalar());
                self.bind(binder, &[sort], Some(int), depth)
            }
        }
    }

    fn set(&mut self, element: &Sort, depth: u32) -> Term {
        let (sort, other) = (&Sort::set(element.clone()), self.scalar());
        match (self.random.u8(..16), element) {
            (0..=4, _) => apply(
                self.pick(&[Op::Union, Op::Intersection, Op::Difference]),
                [self.term(sort, depth), self.term(sort, depth)],
            ),
            (5 | 6, _) => self.terms(Op::Domain, [&Sort::relation(element.clone(), other)], depth),
            (7, _) => self.terms(Op::Range, [&Sort::relation(other, element.clone())], depth),
            (8, _) => self.terms(
                Op::Image,
                [&Sort::relation(other.clone(), element.clone()), &Sort::set(other)],
                depth,
            ),
            (9, _) => apply(
                self.pick(&[Op::UnionOf, Op::IntersectionOf]),
                [self.term(&Sort::set(sort.clone()), depth)],
            ),
            (10, _) => {
                let binder = self.pick(&[Binder::Union, Binder::Intersection]);
                self.bind(binder, &[other], Some(sort), depth)
            }
            (11, Sort::Pair(sides)) => {
                self.bind(Binder::Comprehension, &[sides.0.clone(), sides.1.clone()], None, depth)
            }
            (11 | 12, _) => {
                self.bind(Binder::Comprehension, std::slice::from_ref(element), None, depth)
            }
            (13 | 14, Sort::Int) => self.terms(Op::Interval, [element, element], depth),
            (13 | 14, Sort::Record(fields)) => {
                let sets: Vec<Term> =
                    fields.iter().map(|(_, it)| self.term(&Sort::set(it.clone()), depth)).collect();
                Term::apply_with_sort(Op::Records, sets, sort.clone())
            }
            _ => self.terms(Op::Extension, [element, element], depth),
        }
    }

    /// A set of sets of this sort.
    fn family(&mut self, member: &Sort, depth: u32) -> Term {
        let (first, second) = (self.random.bool(), self.random.bool());
        match (self.random.u8(..6), member.ends()) {
            (0..=2, Some((from, to))) => {
                let op = Op::Relations(self.arrow());
                self.terms(op, [&Sort::set(from.clone()), &Sort::set(to.clone())], depth)
            }
            (3, Some((Sort::Int, item))) => self.terms(
                Op::Sequences { injective: first, non_empty: second },
                [&Sort::set(item.clone())],
                depth,
            ),
            (4, Some((Sort::Int, item))) => {
                self.terms(Op::Permutations, [&Sort::set(item.clone())], depth)
            }
            _ => self.terms(Op::Subsets { finite: first, non_empty: second }, [member], depth),
        }
    }

    fn relation(&mut self, sort: &Sort, depth: u32) -> Term {
        use Op::*;
        let (from, to) = sort.ends().unwrap();
        let (sources, targets, other) =
            (&Sort::set(from.clone()), &Sort::set(to.clone()), self.scalar());
        let between = |a: &Sort, b: &Sort| Sort::relation(a.clone(), b.clone());
        // The products and projections need pairs on a side, so they are also reached through a
        // composition.
        let couple = Sort::pair(from.clone(), to.clone());
        match self.random.u8(..22) {
            0 => self.terms(Product, [sources, targets], depth),
            1 => self.terms(Inverse, [&between(to, from)], depth),
            2 | 3 => self.terms(Override, [sort, sort], depth),
            4 => self.terms(Compose, [&between(from, &other), &between(&other, to)], depth),
            5 | 6 => apply(
                self.pick(&[DomainRestriction, DomainSubtraction]),
                [self.term(sources, depth), self.term(sort, depth)],
            ),
            7 | 8 => apply(
                self.pick(&[RangeRestriction, RangeSubtraction]),
                [self.term(sort, depth), self.term(targets, depth)],
            ),
            9 if from == to => self.terms(Identity, [sources], depth),
            10 if from == to => {
                apply(self.pick(&[Closure, Closure, ReflexiveClosure]), [self.term(sort, depth)])
            }
            11 if from == to => apply(Iterate, [self.term(sort, depth), self.leaf(&Sort::Int)]),
            12 => {
                let product = self.terms(DirectProduct, [&between(from, from), sort], depth);
                apply(Compose, [product, self.terms(SecondProjection, [sources, targets], depth)])
            }
            13 if self.random.bool() => apply(
                Range,
                [self.terms(
                    ParallelProduct,
                    [&between(&other, from), &between(&other, to)],
                    depth,
                )],
            ),
            13 => apply(Domain, [self.terms(FirstProjection, [sources, targets], depth)]),
            14 if self.random.bool() => apply(ToRelation, [self.terms(ToFunction, [sort], depth)]),
            14 => self.terms(ToRelation, [&between(from, targets)], depth),
            15..=19 if *from == Sort::Int => self.sequence(to, depth + 1),
            20 => self.terms(Extension, [&couple, &couple], depth),
            _ => self.bind(Binder::Lambda, std::slice::from_ref(from), Some(to), depth),
        }
    }

    fn sequence(&mut self, item: &Sort, depth: u32) -> Term {
        use Op::*;
        let (sort, below) = (Sort::sequence(item.clone()), depth.saturating_sub(1));
        match self.random.u8(..if depth == 0 { 3 } else { 12 }) {
            0 if self.scope.iter().any(|it| it.sort == sort) => self.leaf(&sort),
            0..=2 => Term::apply_with_sort(
                Sequence,
                (0..self.random.u8(..4)).map(|_| self.term(item, below)).collect::<Vec<_>>(),
                sort,
            ),
            3 => self.term(&sort, below),
            4 | 5 => apply(self.pick(&[Front, Tail, Reverse]), [self.sequence(item, below)]),
            6 | 7 => apply(Concatenate, [self.sequence(item, below), self.sequence(item, below)]),
            8 => apply(Prepend, [self.term(item, below), self.sequence(item, below)]),
            9 => apply(Append, [self.sequence(item, below), self.term(item, below)]),
            10 => {
                apply(self.pick(&[Take, Drop]), [self.sequence(item, below), self.leaf(&Sort::Int)])
            }
            _ => apply(
                Flatten,
                [apply(Sequence, [self.sequence(item, below), self.sequence(item, below)])],
            ),
        }
    }
}
