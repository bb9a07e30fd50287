//! What the encoding says of the operators that it leaves uninterpreted: lemmas for each
//! occurrence, and for each two of a kind. Every lemma holds for empty and infinite sets, and says
//! nothing of an ill-defined value.

use indexmap::IndexSet;
use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::encode::Encoder;
use super::totals::Aggregate;
use crate::simplify::build::*;
use crate::simplify::has_length;
use crate::{Kind, Op, Sort, Term, Variable};

type Terms = IndexSet<Term, FxBuildHasher>;

/// The terms that lemmas may relate to each other.
#[derive(Default)]
pub struct Occurrences {
    /// The sorts over which a quantifier ranges.
    pub quantified: FxHashSet<Sort>,
    sets: Terms,
    /// Sets that are members or arguments.
    elements: Terms,
    /// Sets whose size or finiteness matters.
    counted: Terms,
    /// Sums, products, powers, sizes and closures.
    pub others: Terms,
    defined: FxHashSet<Term>,
}

/// The most occurrences of one kind that are related two by two.
const MOST_RELATED: usize = 10;

/// The most named sets for which induction over one closure is stated.
const MOST_INDUCTION_SETS: usize = 4;
/// The powers of a constant are listed if the exponent is known to be at most this.
const LARGEST_TABULATED_EXPONENT: i128 = 64;

impl Encoder<'_> {
    pub fn note_term(&mut self, term: &Term) {
        use Op::*;
        if term.sort().element().is_some() && as_sealed(term).is_none() {
            self.occurrences.sets.insert(term.clone());
        }
        match term.kind() {
            _ if let Some(aggregate) = Aggregate::of(term) => self.aggregate_lemmas(&aggregate),
            Kind::Apply(op, operands) => match (op, &operands[..]) {
                (Apply, [relation, point]) => self.application_lemmas(relation, point),
                (Finite, [set]) => self.finiteness_lemmas(set),
                (Cardinality, [set]) => self.cardinality_lemmas(term, set),
                (Minimum | Maximum, [set]) => self.extremum_lemmas(term, op, set),
                (Size, [relation]) if as_sealed(relation).is_none() => {
                    self.size_lemmas(term, relation)
                }
                (Power, [base, exponent]) if *term.sort() == Sort::Int => {
                    self.power_lemmas(term, base, exponent)
                }
                _ => {}
            },
            _ => {}
        }
    }

    /// A set of which a member is tested, and that has no definition to unfold.
    pub fn note_set(&mut self, set: &Term) {
        use Op::*;
        match set.as_apply() {
            Some((Closure, [step])) if self.occurrences.others.insert(set.clone()) => {
                self.lemma(make!(Subset, step, set));
                self.lemma(make!(Subset, make!(Compose, set, set), set));
                self.lemma(make!(
                    Subset,
                    set,
                    make!(Product, make!(Domain, step), make!(Range, step))
                ));
                if self.thorough {
                    self.lemma(make!(Subset, set, make!(Union, step, make!(Compose, step, set))));
                    self.lemma(Term::implies(
                        make!(Subset, make!(Compose, step, step), step),
                        make!(Subset, set, step),
                    ));
                }
            }
            Some((Iterate, [step, count]))
                if self.depth == 0 && self.occurrences.others.insert(set.clone()) =>
            {
                let (none, fewer) =
                    (make!(Iterate, step, Term::int(0)), make!(Iterate, step, plus(count, -1)));
                self.lemma(Term::implies(
                    make!(Equal, count, Term::int(0)),
                    make!(Equal, set, none),
                ));
                self.lemma(Term::implies(
                    at_least(count, 1),
                    make!(Equal, set, make!(Compose, fewer, step)),
                ));
            }
            _ => {}
        }
    }

    /// A value that is a member or an argument. A set in it may be met again under another name.
    pub fn note_element(&mut self, value: &Term) {
        match value.as_apply() {
            Some((Op::Pair | Op::Record, parts)) => {
                for part in parts {
                    self.note_element(part);
                }
            }
            _ if value.sort().element().is_some() => {
                self.occurrences.elements.insert(value.clone());
                self.define_members(value);
            }
            _ => {}
        }
    }

    pub fn relate_occurrences(&mut self) {
        use Op::*;
        for set in self.occurrences.sets.clone() {
            if self.occurrences.quantified.contains(set.sort()) {
                self.define_members(&set);
            }
        }
        if self.thorough {
            self.count_functions();
            self.induct_on_closures();
        }
        for (left, right) in pairs_of(&self.occurrences.elements) {
            let both_ways = Term::and([make!(Subset, left, right), make!(Subset, right, left)]);
            self.lemma(Term::implies(both_ways, make!(Equal, seal(&left), seal(&right))));
        }
        for (part, whole) in pairs_of(&self.occurrences.counted).into_iter().flat_map(both_orders) {
            let [small, large] = [&part, &whole].map(|set| make!(Cardinality, set));
            let sizes = Term::and([
                make!(Finite, part),
                make!(LessEqual, small, large),
                Term::implies(make!(LessEqual, large, small), make!(Subset, whole, part)),
            ]);
            self.lemma(Term::implies(
                Term::and([make!(Subset, part, whole), make!(Finite, whole)]),
                sizes,
            ));
        }
        if self.thorough {
            for (left, right) in pairs_of(&self.occurrences.counted) {
                let lemma = self
                    .differ_at_one_point(&Aggregate::counting(&left), &Aggregate::counting(&right));
                self.lemma(lemma);
            }
        }
        for (left, right) in pairs_of(&self.occurrences.others).into_iter().flat_map(both_orders) {
            if let Some(lemma) = self.relation_between(&left, &right) {
                self.lemma(lemma);
            }
        }
    }

    fn relation_between(&mut self, left: &Term, right: &Term) -> Option<Term> {
        use Op::*;
        Some(match (left.kind(), right.kind()) {
            (Kind::Apply(op, a), Kind::Apply(other, b)) if op == other => match op {
                Closure => Term::implies(make!(Subset, a[0], right), make!(Subset, left, right)),
                Size => Term::implies(has_length(&a[0], right), make!(Equal, left, right)),
                Power if a[0] == b[0] => {
                    let next = Term::and([at_least(&a[1], 0), make!(Equal, plus(&a[1], 1), b[1])]);
                    let larger =
                        Term::and([at_least(&a[0], 1), within(&a[1], &Term::int(0), &b[1])]);
                    Term::and([
                        Term::implies(next, make!(Equal, right, make!(Multiply, a[0], left))),
                        Term::implies(larger, make!(LessEqual, left, right)),
                    ])
                }
                _ => return None,
            },
            (Kind::Bind { binder, .. }, Kind::Bind { binder: other, .. })
                if binder == other && left.digest() < right.digest() =>
            {
                let (one, other) = (Aggregate::of(left)?, Aggregate::of(right)?);
                return (one.set.sort() == other.set.sort())
                    .then(|| self.differ_at_one_point(&one, &other));
            }
            _ => return None,
        })
    }

    /// Ties the members of a set's name to those of its definition.
    fn define_members(&mut self, set: &Term) {
        let is_name =
            is_atomic(set) && !(set.sort().ends().is_some() && self.unfolder.is_function(set));
        if !is_name && as_sealed(set).is_none() && self.occurrences.defined.insert(set.clone()) {
            self.lemma(Term::and([
                make!(Op::Subset, seal(set), set),
                make!(Op::Subset, set, seal(set)),
            ]));
        }
    }

    /// What each step keeps, the closure keeps: membership of a named set, and the order of
    /// integers.
    fn induct_on_closures(&mut self) {
        use Op::*;
        for closure in self.occurrences.others.clone() {
            let (Some([step]), Some((sort, _))) =
                (arguments(&closure, &Closure), closure.sort().ends())
            else {
                continue;
            };
            let named = self
                .occurrences
                .sets
                .iter()
                .filter(|set| is_atomic(set) && set.sort().element() == Some(sort));
            let variables = [sort, sort].map(|sort| self.unfolder.fresh(sort));
            let [a, b] = variables.each_ref().map(Variable::term);
            let kept = |set: &Term, (from, to): (Term, Term)| {
                Term::implies(make!(Member, from, set), make!(Member, to, set))
            };
            let mut transitive: Vec<Term> = named
                .take(MOST_INDUCTION_SETS)
                .flat_map(|set| both_orders((a.clone(), b.clone())).map(|ends| kept(set, ends)))
                .collect();
            transitive.extend(
                both_orders((a, b))
                    .into_iter()
                    .filter(|_| *sort == Sort::Int)
                    .map(|(a, b)| Term::less(a, b)),
            );
            for predicate in transitive {
                let whole = comprehension(&variables, &predicate);
                self.lemma(Term::implies(
                    make!(Subset, step, whole),
                    make!(Subset, closure, whole),
                ));
            }
        }
    }

    /// Brings in the sizes of the domains and ranges of functions, for arguments by counting.
    fn count_functions(&mut self) {
        let sets = self.occurrences.sets.clone();
        let functions = sets.iter().filter(|set| {
            set.as_variable().is_some_and(|v| !is_bound(v)) && set.sort().ends().is_some()
        });
        for function in functions.take(MOST_RELATED) {
            let ends = [Op::Domain, Op::Range].map(|op| make!(op, function));
            let is_counted =
                |end: &Term| self.occurrences.counted.iter().any(|set| set.sort() == end.sort());
            let wanted = ends.iter().any(is_counted)
                || self.known.holds(&functional(&make!(Op::Inverse, function)));
            if wanted && self.known.is_function(function) {
                let wholes = ends
                    .iter()
                    .flat_map(|end| self.known.covers(end))
                    .flatten()
                    .collect::<Vec<_>>();
                for set in ends.iter().chain(&wholes) {
                    let set = self.unfolder.rewrite(set);
                    self.cardinality_lemmas(&make!(Op::Cardinality, set), &set);
                }
            }
        }
    }

    /// That a set is finite; plainly true where the hypotheses show it.
    pub fn finite(&mut self, set: &Term) -> Term {
        let finite = make!(Op::Finite, set);
        if self.known.holds(&finite) { Term::bool(true) } else { finite }
    }

    fn application_lemmas(&mut self, relation: &Term, point: &Term) {
        self.note_element(point);
        let inner = as_sealed(relation).unwrap_or(relation);
        // The value of these has been spelled out wherever it is defined.
        if (is_atomic(inner) || inner != relation) && self.unfolder.is_function(inner) {
            return;
        }
        let is_image = |point: &Term| {
            Term::implies(
                in_domain(point, inner),
                maps(inner, point, &make!(Op::Apply, relation, point)),
            )
        };
        if loose_variables(point).is_empty() {
            self.lemma(is_image(point));
        } else {
            let lemma = self.unfolder.every(point.sort(), is_image);
            self.lemma(lemma);
        }
    }

    fn finiteness_lemmas(&mut self, set: &Term) {
        use Op::*;
        let finite = |set: &Term| make!(Finite, set);
        if self.known.holds(&finite(set)) {
            return self.lemma(finite(set));
        }
        if self.depth == 0 {
            self.occurrences.counted.insert(set.clone());
        }
        self.lemma(Term::or([non_empty(set), finite(set)]));
        for cover in self.unfolder.covers(set) {
            self.lemma(Term::implies(Term::and(cover.iter().map(finite)), finite(set)));
        }
        if let Some((Product | Domain | Range, operands)) = set.as_apply() {
            self.lemma(Term::implies(Term::and(operands.iter().map(finite)), finite(set)));
        } else if set.sort().ends().is_some() {
            let few_images = Term::or([functional(set), finite(&make!(Range, set))]);
            self.lemma(Term::implies(
                Term::and([finite(&make!(Domain, set)), few_images]),
                finite(set),
            ));
        }
    }

    fn cardinality_lemmas(&mut self, size: &Term, set: &Term) {
        use Op::*;
        let card = |set: &Term| make!(Cardinality, set);
        let finite = self.finite(set);
        let empty = make!(Equal, make!(LessEqual, size, Term::int(0)), non_empty(set).negated());
        self.lemma(Term::implies(finite.clone(), Term::and([at_least(size, 0), empty])));
        if self.depth > 1 {
            return;
        }
        self.occurrences.counted.insert(set.clone());
        if let Some(sum) = self
            .known
            .count(set)
            .filter(|_| self.thorough || values_of(&element_sort(set)).is_some())
        {
            self.lemma(make!(Equal, size, sum));
        }
        if self.thorough {
            let variables = [(); 2].map(|()| self.unfolder.fresh(&element_sort(set)));
            let [a, b] = variables.each_ref().map(Variable::term);
            let two = Term::and([
                make!(Member, a, set),
                make!(Member, b, set),
                make!(Equal, a, b).negated(),
            ]);
            self.lemma(Term::implies(
                finite.clone(),
                make!(Equal, at_least(size, 2), Term::exists(variables.to_vec(), two)),
            ));
        }
        for cover in self.known.covers(set).into_iter().filter(|cover| cover.len() == 1) {
            let premise = self.finite(&cover[0]);
            self.lemma(Term::implies(premise, make!(LessEqual, size, card(&cover[0]))));
        }
        self.cardinality_by_operator(size, set, finite);
    }

    /// The size of a compound set in terms of its operands. `finite` says that it is finite.
    fn cardinality_by_operator(&mut self, size: &Term, set: &Term, finite: Term) {
        use Op::*;
        let card = |set: &Term| make!(Cardinality, set);
        let shared = |left: &Term, right: &Term| match arguments(right, &Extension) {
            Some([only]) => make!(Ite, make!(Member, only, left), Term::int(1), Term::int(0)),
            _ => card(&make!(Intersection, left, right)),
        };
        let is = |value: Term| make!(Equal, size, value);
        let (premise, conclusion) = match set.as_apply() {
            Some((Union, [a, b])) => {
                (finite, is(make!(Subtract, make!(Add, card(a), card(b)), shared(a, b))))
            }
            Some((Difference, [a, b])) => {
                (self.finite(a), is(make!(Subtract, card(a), shared(a, b))))
            }
            Some((Product, [a, b])) => {
                (Term::and([self.finite(a), self.finite(b)]), is(make!(Multiply, card(a), card(b))))
            }
            Some((Inverse | Identity, [inner])) => (finite, is(card(inner))),
            Some((Subsets { non_empty, .. }, [inner])) => (
                self.finite(inner),
                is(plus(&make!(Power, Term::int(2), card(inner)), -i32::from(*non_empty))),
            ),
            Some((Range, [function])) if self.known.is_function(function) => {
                let (domain, one_to_one) =
                    (make!(Domain, function), functional(&make!(Inverse, function)));
                let at_most =
                    Term::and([make!(Finite, set), make!(LessEqual, size, card(&domain))]);
                let same = Term::implies(
                    Term::and([one_to_one, finite]),
                    Term::and([make!(Finite, domain), is(card(&domain))]),
                );
                (Term::bool(true), Term::and([Term::implies(self.finite(&domain), at_most), same]))
            }
            Some((Domain | Range, [relation])) if !self.known.is_function(relation) => {
                (self.finite(relation), make!(LessEqual, size, card(relation)))
            }
            _ if set.sort().ends().is_some() => {
                (Term::and([finite, functional(set)]), is(card(&make!(Domain, set))))
            }
            _ => return,
        };
        self.lemma(Term::implies(premise, conclusion));
    }

    fn extremum_lemmas(&mut self, extremum: &Term, op: &Op, set: &Term) {
        let least = *op == Op::Minimum;
        let before = |a: &Term, b: &Term| {
            if least { make!(Op::LessEqual, a, b) } else { make!(Op::LessEqual, b, a) }
        };
        let bounded = match extremum.sort() {
            Sort::Int => {
                let simple = self.known.rewrite(set);
                let range = self.known.range(&simple);
                let end = if least { range.low } else { range.high };
                if end.is_some() {
                    Term::bool(true)
                } else {
                    let zero = Term::int(0);
                    let one_sign = self.unfolder.every(&Sort::Int, |n| {
                        Term::implies(make!(Op::Member, n, set), before(&zero, n))
                    });
                    Term::or([self.finite(set), one_sign])
                }
            }
            Sort::Real => self.finite(set),
            _ => return,
        };
        let best = self.unfolder.every(extremum.sort(), |n| {
            Term::implies(make!(Op::Member, n, set), before(extremum, n))
        });
        let attained = Term::implies(non_empty(set), make!(Op::Member, extremum, set));
        self.lemma(Term::implies(bounded, Term::and([best, attained])));
    }

    fn size_lemmas(&mut self, size: &Term, relation: &Term) {
        if self.known.holds(&sequential(relation)) {
            self.lemma(at_least(size, 0));
        } else if self.depth <= 1 {
            let domain = self.unfolder.rewrite(&make!(Op::Domain, relation));
            let intervals =
                subterms(&domain).into_iter().filter_map(|part| arguments(part, &Op::Interval));
            let ends = intervals
                .map(|ends| ends[1].clone())
                .filter(|end| loose_variables(end).is_empty())
                .take(2);
            for length in
                ends.flat_map(|end| [plus(&end, -1), plus(&end, 1), end]).chain([Term::int(0)])
            {
                self.lemma(Term::implies(
                    has_length(relation, &length),
                    make!(Op::Equal, size, length),
                ));
            }
        }
        if self.thorough && self.depth == 0 {
            self.occurrences.others.insert(size.clone());
        }
    }

    fn power_lemmas(&mut self, power: &Term, base: &Term, exponent: &Term) {
        let is = |count: i128| make!(Op::Equal, exponent, Term::int(count));
        for least in [0, 1] {
            self.lemma(Term::implies(
                Term::and([at_least(base, least), at_least(exponent, 0)]),
                at_least(power, least),
            ));
        }
        self.lemma(Term::implies(
            Term::and([at_least(base, 2), at_least(exponent, 0)]),
            make!(Op::Less, exponent, power),
        ));
        let range = self.known.range(exponent);
        let last = range.high.filter(|&high| {
            high <= LARGEST_TABULATED_EXPONENT && base.as_int().is_some_and(|base| base.bits() < 64)
        });
        for count in 0..=last.unwrap_or(1) {
            let value = make!(Op::Power, base, Term::int(BigInt::from(count)));
            self.lemma(Term::implies(is(count), make!(Op::Equal, power, value)));
        }
        if self.depth == 0 {
            self.occurrences.others.insert(power.clone());
            let step = make!(Op::Multiply, base, make!(Op::Power, base, plus(exponent, -1)));
            self.lemma(Term::implies(at_least(exponent, 1), make!(Op::Equal, power, step)));
        }
    }
}

/// Each two closed terms of one sort, among the first few of that sort.
fn pairs_of(terms: &Terms) -> Vec<(Term, Term)> {
    let (mut pairs, mut taken) = (Vec::new(), Vec::<&Term>::new());
    for term in terms.iter().filter(|term| loose_variables(term).is_empty()) {
        let alike: Vec<&Term> =
            taken.iter().copied().filter(|other| other.sort() == term.sort()).collect();
        if alike.len() < MOST_RELATED {
            pairs.extend(alike.into_iter().map(|other| (other.clone(), term.clone())));
            taken.push(term);
        }
    }
    pairs
}

fn both_orders((left, right): (Term, Term)) -> [(Term, Term); 2] {
    [(left.clone(), right.clone()), (right, left)]
}
