//! The one term language, into which B obligations and HLL models are lowered.
//!
//! A term is immutable and is identified by a 128-bit digest of its content. Equality and hashing
//! take constant time, so a table keyed by terms visits each distinct subterm once, and no table is
//! shared between threads. Terms are graphs: a traversal that does not remember what it has seen
//! can take exponential time.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use smol_str::{SmolStr, format_smolstr};

use crate::{Binder, Op, Sort};

#[derive(Clone)]
pub struct Term(Arc<Node>);

#[derive(Clone, Debug, Hash)]
pub enum Kind {
    Variable(Variable),
    Apply(Op, Box<[Term]>),
    Bind { binder: Binder, variables: Box<[Variable]>, predicate: Term, body: Option<Term> },
}

/// A free or bound symbol. Two are the same if name and sort are. A name is any text: quote it on
/// output.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Variable {
    pub name: SmolStr,
    pub sort: Sort,
}

/// The digest of anything hashable, the same in every run of one build.
pub fn digest(content: &impl Hash) -> u128 {
    let mut bytes = Bytes(Vec::with_capacity(96));
    content.hash(&mut bytes);
    xxhash_rust::xxh3::xxh3_128(&bytes.0)
}

impl Variable {
    pub fn new(name: impl Into<SmolStr>, sort: Sort) -> Variable {
        Variable { name: name.into(), sort }
    }

    pub fn term(&self) -> Term {
        Term::new(Kind::Variable(self.clone()), self.sort.clone())
    }

    fn bit(&self) -> u64 {
        1 << (xxhash_rust::xxh3::xxh3_64(self.name.as_bytes()) % 64)
    }
}

/// Construction. Nothing is simplified, but for the units of `and`, `or` and `implies`, and double
/// negation.
impl Term {
    /// Applies an operator whose arguments fix its sort.
    ///
    /// # Panics
    /// If they do not: front ends check types before they build terms.
    pub fn apply(op: Op, arguments: impl Into<Box<[Term]>>) -> Term {
        let arguments = arguments.into();
        let Some(sort) = op.result_sort(|index| arguments.get(index).map(Term::sort)) else {
            panic!("ill-sorted application of {op:?}");
        };
        Term::new(Kind::Apply(op, arguments), sort)
    }

    pub fn apply_with_sort(op: Op, arguments: impl Into<Box<[Term]>>, sort: Sort) -> Term {
        Term::new(Kind::Apply(op, arguments.into()), sort)
    }

    /// # Panics
    /// Without variables, or without the body that the binder needs.
    pub fn bind(
        binder: Binder,
        variables: impl Into<Box<[Variable]>>,
        predicate: Term,
        body: Option<Term>,
    ) -> Term {
        let variables = variables.into();
        let sort = Sort::tuple(variables.iter().map(|variable| variable.sort.clone()))
            .and_then(|tuple| binder.result_sort(tuple, body.as_ref().map(Term::sort)))
            .expect("a binder has variables, and a body if it needs one");
        Term::new(Kind::Bind { binder, variables, predicate, body }, sort)
    }

    pub fn bool(value: bool) -> Term {
        Term::apply(Op::Bool(value), [])
    }

    pub fn int(value: impl Into<BigInt>) -> Term {
        Term::apply(Op::Int(value.into()), [])
    }

    /// The set of all values of a sort.
    pub fn universe(element: Sort) -> Term {
        Term::apply_with_sort(Op::Universe, [], Sort::set(element))
    }

    pub fn extension(element: Sort, members: impl Into<Box<[Term]>>) -> Term {
        Term::apply_with_sort(Op::Extension, members, Sort::set(element))
    }

    pub fn and(conjuncts: impl IntoIterator<Item = Term>) -> Term {
        Term::connect(Op::And, true, conjuncts)
    }

    pub fn or(disjuncts: impl IntoIterator<Item = Term>) -> Term {
        Term::connect(Op::Or, false, disjuncts)
    }

    pub fn negated(&self) -> Term {
        match self.as_apply() {
            Some((Op::Not, [inner])) => inner.clone(),
            Some((Op::Bool(value), _)) => Term::bool(!value),
            _ => Term::apply(Op::Not, [self.clone()]),
        }
    }

    pub fn implies(premise: Term, conclusion: Term) -> Term {
        if premise.as_bool() == Some(true) {
            conclusion
        } else {
            Term::apply(Op::Implies, [premise, conclusion])
        }
    }

    pub fn equal(left: Term, right: Term) -> Term {
        Term::apply(Op::Equal, [left, right])
    }

    pub fn less(left: Term, right: Term) -> Term {
        Term::apply(Op::Less, [left, right])
    }

    pub fn less_equal(left: Term, right: Term) -> Term {
        Term::apply(Op::LessEqual, [left, right])
    }

    pub fn member(element: Term, set: Term) -> Term {
        Term::apply(Op::Member, [element, set])
    }

    pub fn ite(condition: Term, then: Term, otherwise: Term) -> Term {
        Term::apply(Op::Ite, [condition, then, otherwise])
    }

    /// The predicate itself where there is no variable.
    pub fn for_all(variables: Vec<Variable>, predicate: Term) -> Term {
        if variables.is_empty() {
            predicate
        } else {
            Term::bind(Binder::ForAll, variables, predicate, None)
        }
    }

    /// The predicate itself where there is no variable.
    pub fn exists(variables: Vec<Variable>, predicate: Term) -> Term {
        if variables.is_empty() {
            predicate
        } else {
            Term::bind(Binder::Exists, variables, predicate, None)
        }
    }

    fn connect(op: Op, unit: bool, operands: impl IntoIterator<Item = Term>) -> Term {
        let mut operands: Vec<Term> =
            operands.into_iter().filter(|term| term.as_bool() != Some(unit)).collect();
        match operands.len() {
            0 => Term::bool(unit),
            1 => operands.remove(0),
            _ => Term::apply(op, operands),
        }
    }

    fn new(kind: Kind, sort: Sort) -> Term {
        let digest = digest(&(&kind, &sort));
        let mut node = Node { kind, sort, digest, variable_bits: 0 };
        node.variable_bits = match &node.kind {
            Kind::Variable(variable) => variable.bit(),
            kind => kind.children().fold(0, |bits, child| bits | child.0.variable_bits),
        };
        Term(Arc::new(node))
    }
}

/// Inspection.
impl Term {
    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn sort(&self) -> &Sort {
        &self.0.sort
    }

    pub fn digest(&self) -> u128 {
        self.0.digest
    }

    pub fn as_variable(&self) -> Option<&Variable> {
        match self.kind() {
            Kind::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    pub fn as_apply(&self) -> Option<(&Op, &[Term])> {
        match self.kind() {
            Kind::Apply(op, arguments) => Some((op, arguments)),
            _ => None,
        }
    }

    pub fn as_bool(&self) -> Option<bool> {
        match self.kind() {
            Kind::Apply(Op::Bool(value), _) => Some(*value),
            _ => None,
        }
    }

    pub fn as_int(&self) -> Option<&BigInt> {
        match self.kind() {
            Kind::Apply(Op::Int(value), _) => Some(value),
            _ => None,
        }
    }

    /// The arguments, or a binder's predicate and body.
    pub fn children(&self) -> impl Iterator<Item = &Term> {
        self.kind().children()
    }

    /// The operands of nested conjunctions, from left to right.
    pub fn conjuncts(&self) -> Vec<Term> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            match term.as_apply() {
                Some((Op::And, operands)) => pending.extend(operands.iter().rev()),
                _ => found.push(term.clone()),
            }
        }
        found
    }

    /// The free variables, each once, in order of first occurrence.
    pub fn free_variables(&self) -> Vec<Variable> {
        let mut found = indexmap::IndexSet::<Variable, rustc_hash::FxBuildHasher>::default();
        let (mut seen, mut pending) = (FxHashSet::default(), vec![self]);
        while let Some(term) = pending.pop() {
            if term.0.variable_bits == 0 || !seen.insert(term.digest()) {
                continue;
            }
            match term.kind() {
                Kind::Variable(variable) => found.extend([variable.clone()]),
                Kind::Apply(_, arguments) => pending.extend(arguments.iter().rev()),
                Kind::Bind { variables, .. } => {
                    found.extend(
                        term.children()
                            .flat_map(Term::free_variables)
                            .filter(|v| !variables.contains(v)),
                    );
                }
            }
        }
        found.into_iter().collect()
    }

    /// Whether the variable occurs free.
    pub fn mentions(&self, variable: &Variable) -> bool {
        let bit = variable.bit();
        let (mut seen, mut pending) = (FxHashSet::default(), vec![self]);
        while let Some(term) = pending.pop() {
            if term.0.variable_bits & bit == 0 || !seen.insert(term.digest()) {
                continue;
            }
            match term.kind() {
                Kind::Variable(other) if other == variable => return true,
                Kind::Bind { variables, .. } if variables.contains(variable) => {}
                _ => pending.extend(term.children()),
            }
        }
        false
    }
}

/// Rewriting.
impl Term {
    /// This term with each child replaced by one of the same sort. It takes no care of capture.
    pub fn map_children(&self, mut replace: impl FnMut(&Term) -> Term) -> Term {
        let kind = match self.kind() {
            Kind::Variable(_) => return self.clone(),
            Kind::Apply(op, arguments) => {
                Kind::Apply(op.clone(), arguments.iter().map(replace).collect())
            }
            Kind::Bind { binder, variables, predicate, body } => Kind::Bind {
                binder: *binder,
                variables: variables.clone(),
                predicate: replace(predicate),
                body: body.as_ref().map(replace),
            },
        };
        if kind.children().eq(self.children()) {
            self.clone()
        } else {
            Term::new(kind, self.sort().clone())
        }
    }

    /// Puts terms for free variables, all at once. A bound variable that would capture one is
    /// renamed with `'`.
    pub fn substitute(&self, replacements: &FxHashMap<Variable, Term>) -> Term {
        self.substitute_with(
            &|variable| replacements.get(variable).cloned(),
            &mut FxHashMap::default(),
        )
    }

    /// As [`Term::substitute`], with a table of results that calls with the same `replacement` may
    /// share.
    pub fn substitute_with(
        &self,
        replacement: &dyn Fn(&Variable) -> Option<Term>,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if self.0.variable_bits == 0 {
            return self.clone();
        }
        if let Some(result) = done.get(self) {
            return result.clone();
        }
        let result = match self.kind() {
            Kind::Variable(variable) => {
                return replacement(variable).unwrap_or_else(|| self.clone());
            }
            Kind::Apply(..) => self.map_children(|child| child.substitute_with(replacement, done)),
            Kind::Bind { binder, variables, predicate, body } => {
                let free = self.free_variables().into_iter();
                let mut inner: FxHashMap<Variable, Term> = free
                    .filter_map(|variable| replacement(&variable).map(|term| (variable, term)))
                    .collect();
                if inner.is_empty() {
                    return self.clone();
                }
                let mut renamed = variables.to_vec();
                for (index, variable) in variables.iter().enumerate() {
                    if !inner.values().any(|term| term.mentions(variable)) {
                        continue;
                    }
                    let mut fresh = variable.clone();
                    while renamed.contains(&fresh)
                        || inner.values().chain(self.children()).any(|t| t.mentions(&fresh))
                    {
                        fresh.name = format_smolstr!("{}'", fresh.name);
                    }
                    inner.insert(variable.clone(), fresh.term());
                    renamed[index] = fresh;
                }
                let body = body.as_ref().map(|body| body.substitute(&inner));
                Term::bind(*binder, renamed, predicate.substitute(&inner), body)
            }
        };
        done.insert(self.clone(), result.clone());
        result
    }
}

struct Node {
    kind: Kind,
    sort: Sort,
    digest: u128,
    /// One bit for each variable that occurs, free or bound, so that most searches stop early.
    variable_bits: u64,
}

impl Kind {
    fn children(&self) -> impl Iterator<Item = &Term> {
        let (first, second) = match self {
            Kind::Variable(_) => (&[][..], None),
            Kind::Apply(_, arguments) => (&arguments[..], None),
            Kind::Bind { predicate, body, .. } => (std::slice::from_ref(predicate), body.as_ref()),
        };
        first.iter().chain(second)
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Term) -> bool {
        self.digest() == other.digest()
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.digest());
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind() {
            Kind::Variable(variable) => return write!(f, "{}", variable.name),
            Kind::Apply(Op::Int(value), _) => return write!(f, "{value}"),
            Kind::Apply(Op::Bool(value), _) => return write!(f, "{value}"),
            Kind::Apply(op, _) => write!(f, "({op:?}")?,
            Kind::Bind { binder, variables, .. } => {
                write!(
                    f,
                    "({binder:?} {:?}",
                    variables.iter().map(|variable| &variable.name).collect::<Vec<_>>()
                )?;
            }
        }
        self.children().try_for_each(|child| write!(f, " {child:?}"))?;
        write!(f, ")")
    }
}

/// Collects what `Hash` writes.
struct Bytes(Vec<u8>);

impl Hasher for Bytes {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn substitution_renames_a_binder_that_would_capture() {
        let [x, y] = ["x", "y"].map(|name| Variable::new(name, Sort::Int));
        let term = Term::exists(vec![x.clone()], Term::less(x.term(), y.term()));
        let result = term.substitute(&[(y, x.term())].into_iter().collect());
        assert_eq!(format!("{result:?}"), r#"(Exists ["x'"] (Less x' x))"#);
        assert_eq!(result.free_variables(), [x]);
    }

    #[test]
    fn substitution_leaves_bound_occurrences() {
        let x = Variable::new("x", Sort::Int);
        let bound = Term::exists(vec![x.clone()], Term::less(x.term(), Term::int(0)));
        let term = Term::and([Term::less(x.term(), Term::int(0)), bound.clone()]);
        let result = term.substitute(&[(x, Term::int(1))].into_iter().collect());
        assert_eq!(result, Term::and([Term::less(Term::int(1), Term::int(0)), bound]));
    }

    #[test]
    fn sorts_tell_terms_apart() {
        assert_ne!(Term::extension(Sort::Int, []), Term::extension(Sort::Bool, []));
    }
}
