//! The rules for set expressions, inclusion, equality of sets and finiteness.

use rustc_hash::FxHashSet;

use super::build::*;
use super::quantifier::{Limits, limits, solve};
use super::rewrite::Simplifier;
use crate::{Binder, Kind, Op, Sort, Term, Variable};

/// The most values that are written out for a sum or a cardinality.
const MOST_LISTED: usize = 64;

impl Simplifier {
    pub(super) fn set_expression(
        &mut self,
        term: &Term,
        op: &Op,
        operands: &[Term],
    ) -> Option<Term> {
        use Op::*;
        Some(match (op, operands) {
            (Extension, _) => {
                let mut members = operands.to_vec();
                members.sort_by_key(Term::digest);
                members.dedup();
                Term::extension(element_sort(term), members)
            }
            (Sequence, []) => empty_like(term),
            (Interval, [low, high]) if self.holds(&make!(Less, high, low)) => empty_like(term),
            (
                Intersection | Product | Image | Compose | DomainRestriction | RangeRestriction
                | DirectProduct,
                _,
            )
            | (
                ParallelProduct | Domain | Range | Inverse | Identity | Closure | UnionOf | Reverse,
                _,
            ) if operands.iter().any(is_empty) => empty_like(term),
            (Flatten | ToFunction, [set]) if is_empty(set) => empty_like(term),
            (Difference | RangeSubtraction, [set, _]) | (DomainSubtraction, [_, set])
                if is_empty(set) =>
            {
                set.clone()
            }
            (Difference, [left, right]) if left == right || is_universe(right) => empty_like(term),
            (Union | Override | Difference | RangeSubtraction, [set, none])
            | (Union | Override | DomainSubtraction, [none, set])
                if is_empty(none) =>
            {
                set.clone()
            }
            (Intersection | RangeRestriction, [set, all])
            | (Intersection | DomainRestriction, [all, set])
                if is_universe(all) =>
            {
                set.clone()
            }
            (Union, [all, _] | [_, all]) if is_universe(all) => all.clone(),
            (Union | Intersection | Override, [left, right]) if left == right => left.clone(),
            (Union, [left, right]) => {
                match (arguments(left, &Extension), arguments(right, &Extension)) {
                    (Some(left), Some(right)) => {
                        Term::extension(element_sort(term), [left, right].concat())
                    }
                    (None, Some(_))
                        if !self.unfolding && self.holds(&make!(Subset, right, left)) =>
                    {
                        left.clone()
                    }
                    _ => return None,
                }
            }
            (Product, _) if operands.iter().all(is_universe) => Term::universe(element_sort(term)),
            (Subsets { finite: false, non_empty: false }, [all]) if is_universe(all) => {
                Term::universe(all.sort().clone())
            }
            (Domain, [relation]) => self.domain(relation)?,
            (Range, [relation]) => self.codomain(relation)?,
            (Inverse, [relation]) => match relation.as_apply()? {
                (Inverse, [inner]) => inner.clone(),
                (Identity, _) => relation.clone(),
                (Product, [left, right]) => make!(Product, right, left),
                (Extension, pairs) => listed(pairs, |(from, to)| make!(Pair, to, from)),
                _ => return None,
            },
            (ReflexiveClosure, [relation]) => {
                make!(Union, make!(Iterate, relation, Term::int(0)), make!(Closure, relation))
            }
            (Iterate, [relation, count]) => match u8::try_from(count.as_int()?).ok()? {
                0 => make!(Identity, Term::universe(relation.sort().ends()?.0.clone())),
                1 => relation.clone(),
                count @ 2..=6 => {
                    make!(Compose, make!(Iterate, relation, Term::int(count - 1)), relation)
                }
                _ => return None,
            },
            (Flatten, [list]) => {
                let lists = arguments(list, &Sequence)?;
                let joined =
                    lists.iter().cloned().reduce(|left, right| make!(Concatenate, left, right))?;
                self.holds(&Term::and(lists.iter().map(sequential))).then_some(joined)?
            }
            (Cardinality, [set]) => self.cardinality(set)?,
            (Minimum | Maximum, [set]) => self.extremum(term, op, set)?,
            _ => return None,
        })
    }

    fn cardinality(&mut self, set: &Term) -> Option<Term> {
        use Op::*;
        Some(match set.as_apply()? {
            (Interval, [low, high]) => {
                make!(
                    Ite,
                    make!(LessEqual, low, high),
                    plus(&make!(Subtract, high, low), 1),
                    Term::int(0)
                )
            }
            // The members may repeat: rewriting leaves a set as it is when fuel, depth or time
            // runs out.
            (Extension, members) if members.iter().all(is_closed_value) => {
                Term::int(members.iter().collect::<FxHashSet<_>>().len())
            }
            (Universe, _) if let Some(values) = values_of(&element_sort(set)) => {
                Term::int(values.len())
            }
            (Extension, _) => self.count(set)?,
            _ => return None,
        })
    }

    fn extremum(&mut self, term: &Term, op: &Op, set: &Term) -> Option<Term> {
        use Op::*;
        Some(match set.as_apply()? {
            (Extension, members) if *term.sort() != Sort::Float => {
                members.iter().cloned().reduce(|best, next| {
                    let (first, second) =
                        if *op == Minimum { (&best, &next) } else { (&next, &best) };
                    make!(Ite, make!(LessEqual, best, next), first, second)
                })?
            }
            (Interval, [low, high]) if self.holds(&make!(LessEqual, low, high)) => {
                if *op == Minimum { low } else { high }.clone()
            }
            _ => return None,
        })
    }

    fn domain(&mut self, relation: &Term) -> Option<Term> {
        use Op::*;
        if let Kind::Bind { binder: Binder::Lambda, variables, predicate, .. } = relation.kind() {
            return Some(comprehension(variables, predicate));
        }
        if let Some(shape) = self.known_sequence(relation) {
            return Some(make!(Interval, Term::int(1), shape.length));
        }
        Some(match relation.as_apply()? {
            (Universe, _) => Term::universe(relation.sort().ends()?.0.clone()),
            (Extension, pairs) => listed(pairs, |(from, _)| from),
            (Union | Override, [left, right]) => {
                make!(Union, make!(Domain, left), make!(Domain, right))
            }
            (DomainRestriction, [set, inner]) => make!(Intersection, make!(Domain, inner), set),
            (DomainSubtraction, [set, inner]) => make!(Difference, make!(Domain, inner), set),
            (DirectProduct, [left, right]) => {
                make!(Intersection, make!(Domain, left), make!(Domain, right))
            }
            (ParallelProduct, [left, right]) => {
                make!(Product, make!(Domain, left), make!(Domain, right))
            }
            (FirstProjection | SecondProjection, [left, right]) => make!(Product, left, right),
            (Inverse, [inner]) => make!(Range, inner),
            (ToFunction | Closure, [inner]) => make!(Domain, inner),
            (Identity, [set]) => set.clone(),
            (Product, [left, right]) if self.holds(&non_empty(right)) => left.clone(),
            _ => return None,
        })
    }

    fn codomain(&mut self, relation: &Term) -> Option<Term> {
        use Op::*;
        let is_sequence = self.known_sequence(relation).is_some();
        Some(match relation.as_apply()? {
            (Universe, _) => Term::universe(relation.sort().ends()?.1.clone()),
            (Extension, pairs) => listed(pairs, |(_, to)| to),
            (Sequence, items) => Term::extension(relation.sort().ends()?.1.clone(), items),
            (op @ (Union | Concatenate), [left, right]) if *op == Union || is_sequence => {
                make!(Union, make!(Range, left), make!(Range, right))
            }
            (Append, [list, item]) | (Prepend, [item, list]) if is_sequence => {
                make!(Union, make!(Range, list), make!(Extension, item))
            }
            (Reverse, [list]) if is_sequence => make!(Range, list),
            (RangeRestriction, [inner, set]) => make!(Intersection, make!(Range, inner), set),
            (RangeSubtraction, [inner, set]) => make!(Difference, make!(Range, inner), set),
            (Inverse, [inner]) => make!(Domain, inner),
            (Closure, [inner]) => make!(Range, inner),
            (Identity, [set]) => set.clone(),
            (Product, [left, right]) if self.holds(&non_empty(left)) => right.clone(),
            _ => return None,
        })
    }

    pub(super) fn inclusion(&mut self, left: &Term, right: &Term) -> Option<Term> {
        use Op::*;
        if left == right || is_universe(right) {
            return Some(Term::bool(true));
        }
        let rewritten = match (left.as_apply(), right.as_apply()) {
            (Some((Extension, members)), _) => {
                Term::and(members.iter().map(|member| make!(Member, member, right)))
            }
            (Some((Union, [a, b])), _) => {
                Term::and([make!(Subset, a, right), make!(Subset, b, right)])
            }
            (Some((Ite, [condition, a, b])), _) => {
                make!(Ite, condition, make!(Subset, a, right), make!(Subset, b, right))
            }
            (Some((Universe | Naturals | PositiveNaturals, _)), Some((Extension, []))) => {
                Term::bool(false)
            }
            (
                Some((Interval, [low, high])),
                Some((Interval | Naturals | PositiveNaturals, _) | (Extension, [])),
            ) => {
                let ends = Term::and([make!(Member, low, right), make!(Member, high, right)]);
                Term::or([make!(Less, high, low), ends])
            }
            (Some((Product, [a, b])), Some((Extension, []))) => {
                Term::and([non_empty(a), non_empty(b)]).negated()
            }
            (_, Some((Intersection, [a, b]))) => {
                Term::and([make!(Subset, left, a), make!(Subset, left, b)])
            }
            (_, Some((Product, [a, b]))) => Term::and([
                make!(Subset, make!(Domain, left), a),
                make!(Subset, make!(Range, left), b),
            ]),
            _ if self.unfolding => self.every(&element_sort(left), |value| {
                Term::implies(make!(Member, value, left), make!(Member, value, right))
            }),
            _ => return self.is_known_subset(left, right).then(|| Term::bool(true)),
        };
        Some(rewritten)
    }

    fn is_known_subset(&mut self, left: &Term, right: &Term) -> bool {
        if let Some((Op::Interval | Op::Naturals | Op::PositiveNaturals, _)) = right.as_apply() {
            let range = self.range(left);
            let ends = if arguments(right, &Op::Interval).is_some() {
                vec![range.low, range.high]
            } else {
                vec![range.low]
            };
            if ends.iter().all(|end| {
                end.is_some_and(|end| self.holds(&make!(Op::Member, Term::int(end), right)))
            }) {
                return true;
            }
        }
        let sides = arguments(right, &Op::Union).unwrap_or_default();
        sides.iter().any(|side| self.holds(&make!(Op::Subset, left, side)))
            || self
                .covers(left)
                .iter()
                .any(|cover| cover.iter().all(|part| self.holds(&make!(Op::Subset, part, right))))
    }

    pub(super) fn set_equality(&mut self, left: &Term, right: &Term) -> Option<Term> {
        // The encoding spells out what is left, and an equation on a name serves as its definition.
        if self.unfolding
            || left.as_variable().is_some_and(is_bound)
            || right.as_variable().is_some_and(is_bound)
        {
            return None;
        }
        let both =
            [(left, right), (right, left)].map(|(a, b)| self.rewrite(&make!(Op::Subset, a, b)));
        let is_plain = |predicate: &Term| {
            subterms(predicate).iter().all(|part| arguments(part, &Op::Subset).is_none())
        };
        (both.iter().any(|one| one.as_bool() == Some(false)) || both.iter().all(is_plain))
            .then(|| Term::and(both))
    }

    pub(super) fn finiteness(&mut self, set: &Term) -> Option<Term> {
        use Op::*;
        let finite = |set: &Term| make!(Finite, set);
        if is_finite(&element_sort(set)) {
            return Some(Term::bool(true));
        }
        let enough = match set.as_apply() {
            Some((Extension | Interval | Sequence, _)) => return Some(Term::bool(true)),
            Some((Naturals | PositiveNaturals, _)) => return Some(Term::bool(false)),
            Some((Universe, _)) if element_sort(set) == Sort::Int => {
                return Some(Term::bool(false));
            }
            Some((Union, sides)) => return Some(Term::and(sides.iter().map(finite))),
            Some((Inverse | Identity | Subsets { .. }, [inner])) => return Some(finite(inner)),
            Some((Product | Relations(_) | Records | Permutations | Domain | Range, operands)) => {
                operands.iter().all(|operand| self.holds(&finite(operand)))
            }
            _ => false,
        };
        let known = enough
            || element_sort(set) == Sort::Int && self.range(set).count().is_some()
            || self
                .covers(set)
                .iter()
                .any(|cover| cover.iter().all(|part| self.holds(&finite(part))))
            || set.sort().ends().is_some()
                && self.holds(&finite(&make!(Domain, set)))
                && (self.is_function(set) || self.holds(&finite(&make!(Range, set))));
        known.then(|| Term::bool(true))
    }

    /// Lists of simplified sets; the union of each list includes this set.
    pub fn covers(&mut self, set: &Term) -> Vec<Vec<Term>> {
        use Op::*;
        let mut covers: Vec<Vec<Term>> =
            self.facts.supersets(set).into_iter().map(|whole| vec![whole]).collect();
        match set.kind() {
            Kind::Bind { binder: Binder::Comprehension, variables, predicate, .. } => {
                let each = variables.iter().map(|variable| {
                    enclosure(variable, variables, predicate, 3)
                        .unwrap_or_else(|| Term::universe(variable.sort.clone()))
                });
                covers.extend(
                    each.reduce(|left, right| make!(Product, left, right)).map(|whole| vec![whole]),
                );
            }
            Kind::Apply(op, operands) => {
                match (op, &operands[..]) {
                    (Intersection, [a, b]) => covers.extend([vec![a.clone()], vec![b.clone()]]),
                    (Difference | RangeRestriction | RangeSubtraction, [whole, _])
                    | (DomainRestriction | DomainSubtraction, [_, whole]) => {
                        covers.push(vec![whole.clone()])
                    }
                    (Union | Override, both) | (Ite, [_, both @ ..]) => covers.push(both.to_vec()),
                    (Image, [relation, _]) => covers.push(vec![make!(Range, relation)]),
                    (Domain | Range | Inverse, [relation]) => {
                        let inner = self.covers(relation).into_iter();
                        covers.extend(inner.map(|cover| {
                            cover.iter().map(|part| make!(op.clone(), part)).collect()
                        }));
                        covers.extend(match (op, relation.as_apply()) {
                            (Domain, Some((Product, [side, _])))
                            | (Range, Some((Product, [_, side]))) => Some(vec![side.clone()]),
                            (Domain, Some((Compose, [side, _])))
                            | (Range, Some((Compose, [_, side]))) => {
                                Some(vec![make!(op.clone(), side)])
                            }
                            (Range, Some((Front | Tail | Take | Drop, [list, ..]))) => {
                                self.known_sequence(relation).map(|_| vec![make!(Range, list)])
                            }
                            _ => None,
                        });
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        covers.iter().map(|cover| cover.iter().map(|part| self.rewrite(part)).collect()).collect()
    }

    /// The cardinality of a set that has few possible members, as a sum.
    pub fn count(&mut self, set: &Term) -> Option<Term> {
        let ones = self
            .listing(set)?
            .into_iter()
            .map(|(_, counts)| make!(Op::Ite, counts, Term::int(1), Term::int(0)));
        Some(Term::apply(Op::Add, ones.chain([Term::int(0), Term::int(0)]).collect::<Vec<_>>()))
    }

    /// Values with conditions, such that each member of the set is the value of just one whose
    /// condition holds.
    pub(super) fn listing(&mut self, set: &Term) -> Option<Vec<(Term, Term)>> {
        let values = self.candidates(set, 4)?;
        let distinct = values.iter().all(is_closed_value);
        let counts = |index: usize| {
            let earlier =
                values[..index].iter().filter(|earlier| !distinct || **earlier == values[index]);
            let new = earlier.map(|earlier| make!(Op::Equal, earlier, values[index]).negated());
            Term::and(new.chain([make!(Op::Member, values[index], set)]))
        };
        Some((0..values.len()).map(|index| (values[index].clone(), counts(index))).collect())
    }

    /// A few values among which are all members.
    fn candidates(&mut self, set: &Term, depth: u32) -> Option<Vec<Term>> {
        let few = |values: Vec<Term>| (values.len() <= MOST_LISTED).then_some(values);
        let (depth, sort) = (depth.checked_sub(1)?, element_sort(set));
        if let Some(values) =
            arguments(set, &Op::Extension).map(<[_]>::to_vec).or(values_of(&sort)).and_then(few)
        {
            return Some(values);
        }
        if sort == Sort::Int
            && let range = self.range(set)
            && range.count().is_some_and(|count| count <= MOST_LISTED as i128)
        {
            return Some((range.low?..=range.high?).map(Term::int).collect());
        }
        match set.as_apply() {
            Some((Op::Product, [left, right])) => {
                let (left, right) = (self.candidates(left, depth)?, self.candidates(right, depth)?);
                few(left
                    .iter()
                    .flat_map(|a| right.iter().map(move |b| make!(Op::Pair, a, b)))
                    .collect())
            }
            Some((Op::Range, [function])) if self.is_function(function) => {
                let domain = self.rewrite(&make!(Op::Domain, function));
                Some(
                    self.candidates(&domain, depth)?
                        .iter()
                        .map(|point| make!(Op::Apply, function, point))
                        .collect(),
                )
            }
            _ => self.covers(set).iter().find_map(|cover| {
                let parts: Vec<_> =
                    cover.iter().map(|part| self.candidates(part, depth)).collect::<Option<_>>()?;
                few(parts.concat())
            }),
        }
    }
}

/// A literal or a tuple of them: two such terms are equal only if they are the same.
pub(super) fn is_closed_value(term: &Term) -> bool {
    match term.as_apply() {
        Some((Op::Pair | Op::Record, parts)) => parts.iter().all(is_closed_value),
        _ => is_literal(term),
    }
}

fn is_finite(sort: &Sort) -> bool {
    match sort {
        Sort::Bool | Sort::Enumeration(_) | Sort::Deferred(_) => true,
        Sort::Int | Sort::Real | Sort::Float | Sort::String | Sort::Carrier(_) => false,
        Sort::Set(element) => is_finite(element),
        Sort::Pair(pair) => is_finite(&pair.0) && is_finite(&pair.1),
        Sort::Record(fields) => fields.iter().all(|(_, field)| is_finite(field)),
    }
}

/// The set of a value for each of some pairs, of which there is at least one.
fn listed(pairs: &[Term], value: impl Fn((Term, Term)) -> Term) -> Term {
    Term::apply(Op::Extension, pairs.iter().map(sides).map(value).collect::<Vec<_>>())
}

/// A set that holds one variable of a binder wherever its predicate is true, and mentions none of
/// them.
fn enclosure(variable: &Variable, all: &[Variable], predicate: &Term, depth: u32) -> Option<Term> {
    let is_free = |term: &Term| !all.iter().any(|bound| term.mentions(bound));
    let Limits { lower, upper, others } = limits(variable, &conjuncts_of(predicate));
    if let (Some(low), Some(high)) =
        (lower.into_iter().find(is_free), upper.into_iter().find(is_free))
    {
        return Some(make!(Op::Interval, low, high));
    }
    others.iter().find_map(|conjunct| match arguments(conjunct, &Op::Member) {
        Some([element, set]) if element.as_variable() == Some(variable) && is_free(set) => {
            Some(set.clone())
        }
        Some([pair, relation]) if is_free(relation) => {
            let side = arguments(pair, &Op::Pair)?
                .iter()
                .position(|side| side.as_variable() == Some(variable))?;
            Some(make!(if side == 0 { Op::Domain } else { Op::Range }, relation))
        }
        _ => match &disjuncts_of(conjunct)[..] {
            [only] => Some(make!(Op::Extension, solve(only, variable).filter(is_free)?)),
            cases => {
                let each =
                    cases.iter().map(|case| enclosure(variable, all, case, depth.checked_sub(1)?));
                each.reduce(|left, right| Some(make!(Op::Union, left?, right?)))?
            }
        },
    })
}
