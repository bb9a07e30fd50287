//! Scalar HLL expressions. Each knows a range that holds its value at every step, on every path.
//!
//! Every formula is total: a divisor, an exponent or an index is forced into its domain, so the
//! printed model has no nil, and a fault of the B code shows as one of its claims instead. Only
//! literals are folded, so that the text stays close to the source; what the ranges decide is there
//! for whoever asks.

use std::rc::Rc;
use std::sync::Arc;

use super::Range;

/// The range of a Boolean that may be false or true.
const BIT: Range = Range::new(0, 1);

#[derive(Clone, Debug)]
pub struct Formula(Rc<Node>);

#[derive(Debug)]
pub struct Node {
    pub operator: Operator,
    pub operands: Vec<Formula>,
    pub domain: Domain,
    /// The number of nodes in print.
    pub size: u64,
    /// The number of nodes once quantifiers are expanded.
    pub cost: u64,
    /// Whether an input or a memory bears on the value.
    pub reads_inputs: bool,
    /// The bound variables that occur free.
    pub free: Vec<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StreamId(pub usize);

/// A stream that holds one leaf of a value, and what is known of its results.
#[derive(Clone, Debug)]
pub struct LeafStream {
    pub id: StreamId,
    pub result: Domain,
    /// Whether an input or a memory bears on it.
    pub reads_inputs: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Literal(i128),
    /// A stream, applied to the operands if it is a function.
    Stream(StreamId),
    Bound(u64),
    Not,
    And,
    Or,
    Implies,
    Equal,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Within(i128, i128),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    If,
    /// The operands are the bound variable and the body.
    Quantified(Fold),
}

/// A way to combine the values of a body over a domain. `Least` and `Greatest` carry their value on
/// nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Some,
    All,
    Sum,
    Product,
    Least(i128),
    Greatest(i128),
}

/// A scalar type and the part of it that is in use. Booleans and enumerated elements count from
/// zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domain {
    pub sort: Sort,
    pub range: Range,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sort {
    Bool,
    Integer,
    Enumerated(Arc<Enumeration>),
}

/// An enumerated set. Its names are those of HLL, in the namespace whose absolute path is `owner`.
#[derive(Debug, PartialEq, Eq)]
pub struct Enumeration {
    pub owner: String,
    pub name: String,
    pub elements: Vec<String>,
    pub source: Arc<prover::Enumeration>,
}

impl Domain {
    pub const BOOL: Domain = Domain { sort: Sort::Bool, range: BIT };

    pub fn integers(range: Range) -> Domain {
        Domain { sort: Sort::Integer, range }
    }

    pub fn enumerated(enumeration: Arc<Enumeration>) -> Domain {
        Domain {
            range: Range::new(0, enumeration.elements.len() as i128 - 1),
            sort: Sort::Enumerated(enumeration),
        }
    }

    /// The least domain around this one that HLL can name: it has no part of `bool` or of an
    /// enumeration.
    pub fn nameable(&self) -> Domain {
        match &self.sort {
            Sort::Bool => Domain::BOOL,
            Sort::Integer => self.clone(),
            Sort::Enumerated(enumeration) => Domain::enumerated(enumeration.clone()),
        }
    }

    pub fn literal(&self, value: i128) -> Formula {
        Formula::node(Operator::Literal(value), Vec::new(), self.sort.clone(), Range::point(value))
    }
}

impl std::ops::Deref for Formula {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl PartialEq for Formula {
    fn eq(&self, other: &Formula) -> bool {
        self.is(other)
            || (self.operator == other.operator
                && self.size == other.size
                && self.domain.sort == other.domain.sort
                && self.operands == other.operands)
    }
}

impl Formula {
    pub fn integer(value: i128) -> Formula {
        Domain::integers(Range::ALL).literal(value)
    }

    pub fn truth(value: bool) -> Formula {
        Domain::BOOL.literal(value.into())
    }

    pub fn stream(stream: &LeafStream, arguments: Vec<Formula>) -> Formula {
        let mut node = Node::new(Operator::Stream(stream.id), arguments, stream.result.clone());
        node.reads_inputs |= stream.reads_inputs;
        Formula(Rc::new(node))
    }

    /// A bound variable. Its number only identifies it, and is never printed.
    pub(super) fn bound(number: u64, domain: &Domain) -> Formula {
        let mut node = Node::new(Operator::Bound(number), Vec::new(), domain.nameable());
        node.free.push(number);
        Formula(Rc::new(node))
    }

    /// Whether the two are one node.
    pub fn is(&self, other: &Formula) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    pub fn range(&self) -> Range {
        self.domain.range
    }

    /// The value, if the range leaves only one.
    pub fn known(&self) -> Option<i128> {
        self.range().single()
    }

    /// Whether the ranges show that this Boolean is true.
    pub fn always(&self) -> bool {
        self.known() == Some(1)
    }

    /// Whether the ranges show that this Boolean is false.
    pub fn never(&self) -> bool {
        self.known() == Some(0)
    }

    pub fn as_literal(&self) -> Option<i128> {
        if let Operator::Literal(value) = self.operator { Some(value) } else { None }
    }

    /// The literal that this is known to equal, or else this.
    pub fn settled(&self) -> Formula {
        self.known().map_or_else(|| self.clone(), |value| self.domain.literal(value))
    }

    pub fn mentions(&self, variable: &Formula) -> bool {
        matches!(variable.operator, Operator::Bound(number) if self.free.contains(&number))
    }

    pub fn not(&self) -> Formula {
        match self.operator {
            Operator::Not => self.operands[0].clone(),
            _ => Formula::test(
                Operator::Not,
                vec![self.clone()],
                self.known().map(|value| value == 0),
            ),
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::junction(Operator::And, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
        Formula::junction(Operator::Or, parts)
    }

    pub fn and(&self, other: &Formula) -> Formula {
        Formula::all([self.clone(), other.clone()])
    }

    pub fn or(&self, other: &Formula) -> Formula {
        Formula::any([self.clone(), other.clone()])
    }

    pub fn implies(&self, other: &Formula) -> Formula {
        if self.as_literal().is_some() || other.as_literal().is_some() {
            return self.not().or(other);
        }
        let known = self.not().or(other).known().map(|value| value == 1);
        Formula::test(Operator::Implies, vec![self.clone(), other.clone()], known)
    }

    pub fn equals(&self, other: &Formula) -> Formula {
        if self.domain.sort == Sort::Bool {
            for (literal, rest) in [(self, other), (other, self)] {
                if let Some(value) = literal.as_literal() {
                    return if value == 1 { rest.clone() } else { rest.not() };
                }
            }
        }
        if self == other {
            return Formula::truth(true);
        }
        let apart = self.range().meet(&other.range()).is_empty();
        let known = if apart { Some(false) } else { self.known().and(other.known()).map(|_| true) };
        Formula::test(Operator::Equal, vec![self.clone(), other.clone()], known)
    }

    /// One of the four orderings.
    pub fn compare(&self, operator: Operator, other: &Formula) -> Formula {
        let (low, high) = match operator {
            Operator::Less | Operator::LessEqual => (self.range(), other.range()),
            _ => (other.range(), self.range()),
        };
        let (holds, fails) = match operator {
            Operator::Less | Operator::Greater => (low.is_below(&high), high.is_at_most(&low)),
            _ => (low.is_at_most(&high), high.is_below(&low)),
        };
        let known = if holds { Some(true) } else { fails.then_some(false) };
        Formula::test(operator, vec![self.clone(), other.clone()], known)
    }

    pub fn at_most(&self, other: &Formula) -> Formula {
        self.compare(Operator::LessEqual, other)
    }

    pub fn within(&self, range: Range) -> Formula {
        match (range.low, range.high) {
            _ if range.is_empty() => Formula::truth(false),
            (Some(low), Some(high)) => {
                let apart = self.range().meet(&range).is_empty();
                let known =
                    if apart { Some(false) } else { self.range().within(&range).then_some(true) };
                Formula::test(Operator::Within(low, high), vec![self.clone()], known)
            }
            (Some(low), None) => Formula::integer(low).at_most(self),
            (None, Some(high)) => self.at_most(&Formula::integer(high)),
            (None, None) => Formula::truth(true),
        }
    }

    /// The nearest value in `range`.
    pub fn clamped(&self, range: Range) -> Formula {
        let mut result = self.clone();
        if let Some(low) = range.low.filter(|&low| self.range().low < Some(low)) {
            result = result.arithmetic(Operator::Max, &Formula::integer(low));
        }
        if let Some(high) =
            range.high.filter(|&high| result.range().high.is_none_or(|own| own > high))
        {
            result = result.arithmetic(Operator::Min, &Formula::integer(high));
        }
        result
    }

    pub fn negate(&self) -> Formula {
        Formula::node(Operator::Negate, vec![self.clone()], Sort::Integer, self.range().negate())
    }

    pub fn plus(&self, other: &Formula) -> Formula {
        self.arithmetic(Operator::Add, other)
    }

    pub fn minus(&self, other: &Formula) -> Formula {
        self.arithmetic(Operator::Subtract, other)
    }

    /// A binary operation on integers. A zero divisor reads as one, and a negative exponent as
    /// zero.
    pub fn arithmetic(&self, operator: Operator, other: &Formula) -> Formula {
        let other = match operator {
            Operator::Divide | Operator::Remainder => Formula::choose(
                &other.equals(&Formula::integer(0)).settled(),
                &Formula::integer(1),
                other,
            ),
            Operator::Power => other.clamped(Range::at_least(0)),
            _ => other.clone(),
        };
        self.unguarded(operator, other)
    }

    pub fn choose(condition: &Formula, then: &Formula, otherwise: &Formula) -> Formula {
        if let Some(value) = condition.as_literal() {
            return if value == 1 { then.clone() } else { otherwise.clone() };
        }
        if then == otherwise {
            return then.clone();
        }
        if then.domain.sort == Sort::Bool {
            match (then.as_literal(), otherwise.as_literal()) {
                (Some(1), _) => return condition.or(otherwise),
                (Some(_), _) => return condition.not().and(otherwise),
                (_, Some(1)) => return condition.implies(then),
                (_, Some(_)) => return condition.and(then),
                _ => {}
            }
        }
        let range = match condition.known() {
            Some(1) => then.range(),
            Some(_) => otherwise.range(),
            None => then.range().join(&otherwise.range()),
        };
        let operands = vec![condition.clone(), then.clone(), otherwise.clone()];
        Formula::node(Operator::If, operands, then.domain.sort.clone(), range)
    }

    /// The quantifier as it stands. The domain of `variable` is finite and not empty.
    pub fn quantified(fold: Fold, variable: &Formula, body: &Formula) -> Formula {
        let count = variable.range().saturating_count();
        let range = match fold {
            Fold::Sum => body.range().times_by_signs(&Range::point(count.into())),
            Fold::Product => Range::ALL,
            _ => body.range(),
        };
        let domain = Domain { sort: body.domain.sort.clone(), range };
        let mut node =
            Node::new(Operator::Quantified(fold), vec![variable.clone(), body.clone()], domain);
        node.cost = body.cost.saturating_mul(count);
        node.free.retain(|number| !variable.free.contains(number));
        Formula(Rc::new(node))
    }

    /// This with `value` for `variable`. The value must lie in the variable's domain.
    pub fn substitute(&self, variable: &Formula, value: &Formula) -> Formula {
        if !self.mentions(variable) {
            return self.clone();
        }
        let parts: Vec<Formula> =
            self.operands.iter().map(|part| part.substitute(variable, value)).collect();
        match self.operator {
            Operator::Literal(_) | Operator::Bound(_) => value.clone(),
            Operator::Stream(id) => {
                let (result, reads_inputs) = (self.domain.clone(), self.reads_inputs);
                Formula::stream(&LeafStream { id, result, reads_inputs }, parts)
            }
            Operator::Not => parts[0].not(),
            Operator::And => Formula::all(parts),
            Operator::Or => Formula::any(parts),
            Operator::Implies => parts[0].implies(&parts[1]),
            Operator::Equal => parts[0].equals(&parts[1]),
            Operator::Less | Operator::LessEqual | Operator::Greater | Operator::GreaterEqual => {
                parts[0].compare(self.operator, &parts[1])
            }
            Operator::Within(low, high) => parts[0].within(Range::new(low, high)),
            Operator::Negate => parts[0].negate(),
            Operator::If => Formula::choose(&parts[0], &parts[1], &parts[2]),
            Operator::Quantified(fold) => Formula::quantified(fold, &parts[0], &parts[1]),
            operator => parts[0].unguarded(operator, parts[1].clone()),
        }
    }

    /// As [`Formula::arithmetic`], for an `other` that is already in the operator's domain.
    fn unguarded(&self, operator: Operator, other: Formula) -> Formula {
        let (left, right) = (self.range(), other.range());
        let range = match operator {
            Operator::Add | Operator::Subtract if other.as_literal() == Some(0) => {
                return self.clone();
            }
            Operator::Add if self.as_literal() == Some(0) => return other,
            Operator::Add => left.plus(&right),
            Operator::Subtract => left.plus(&right.negate()),
            Operator::Multiply => left.times_by_signs(&right),
            Operator::Divide => left.divided_by(&right),
            Operator::Remainder => left.remainder(&right),
            Operator::Power => left.power(&right),
            Operator::Min => left.min(&right),
            _ => left.max(&right),
        };
        Formula::node(operator, vec![self.clone(), other], Sort::Integer, range)
    }

    /// A flat conjunction or disjunction.
    fn junction(operator: Operator, parts: impl IntoIterator<Item = Formula>) -> Formula {
        let neutral = operator == Operator::And;
        let mut operands = Vec::new();
        for part in parts {
            match part.as_literal() {
                Some(value) if (value == 1) == neutral => {}
                Some(_) => return part,
                None if part.operator == operator => operands.extend(part.operands.iter().cloned()),
                None => operands.push(part),
            }
        }
        operands.dedup();
        if operands.len() < 2 {
            return operands.pop().unwrap_or_else(|| Formula::truth(neutral));
        }
        let is = |value: bool| move |part: &Formula| part.known() == Some(value.into());
        let decided = operands.iter().any(is(!neutral));
        let known = if decided {
            Some(!neutral)
        } else {
            operands.iter().all(is(neutral)).then_some(neutral)
        };
        Formula::test(operator, operands, known)
    }

    /// A Boolean node, with its value if the ranges decide it.
    fn test(operator: Operator, operands: Vec<Formula>, known: Option<bool>) -> Formula {
        Formula::node(
            operator,
            operands,
            Sort::Bool,
            known.map_or(BIT, |value| Range::point(value.into())),
        )
    }

    fn node(operator: Operator, operands: Vec<Formula>, sort: Sort, range: Range) -> Formula {
        let folded =
            range.single().filter(|_| operands.iter().all(|part| part.as_literal().is_some()));
        let (operator, operands) =
            folded.map_or((operator, operands), |value| (Operator::Literal(value), Vec::new()));
        Formula(Rc::new(Node::new(operator, operands, Domain { sort, range })))
    }
}

impl Node {
    fn new(operator: Operator, operands: Vec<Formula>, domain: Domain) -> Node {
        let total = |measure: fn(&Node) -> u64| {
            operands.iter().fold(1, |sum, part| measure(part).saturating_add(sum))
        };
        let mut free: Vec<u64> =
            operands.iter().flat_map(|part| part.free.iter().copied()).collect();
        free.sort_unstable();
        free.dedup();
        let (size, cost) = (total(|node| node.size), total(|node| node.cost));
        Node {
            operator,
            reads_inputs: operands.iter().any(|part| part.reads_inputs),
            operands,
            domain,
            size,
            cost,
            free,
        }
    }
}
