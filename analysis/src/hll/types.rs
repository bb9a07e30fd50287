//! HLL's types, and when two of them fit together.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use prover::Bounds;
use smol_str::{SmolStr, format_smolstr};
use syntax::hll::ast::Brackets;

use super::model::SymbolId;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Type {
    /// After an error. It fits everything, so that one fault gives one message.
    #[default]
    Unknown,
    Bool,
    Int(Option<Arc<Bounds>>),
    Symbolic(Arc<Symbolic>),
    Record(Arc<[Field]>),
    Mapping(Arc<Mapping>),
}

/// An enumeration or a sort.
#[derive(Debug, Eq)]
pub struct Symbolic {
    pub name: SmolStr,
    /// `None` for a sort: the values of all sorts are numbered together.
    pub enumeration: Option<SymbolId>,
    /// The numbers of the values, in rising order.
    pub codes: Arc<[u32]>,
}

/// A component of a struct or, without a name, of a tuple.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub name: Option<(SmolStr, SymbolId)>,
    pub type_: Type,
}

/// An array or a function, one index at a time: `T^(2, 3)` is a mapping, `joined` to a second one
/// that gives `T`.
#[derive(Debug, PartialEq, Eq)]
pub struct Mapping {
    pub brackets: Brackets,
    pub domain: Type,
    pub joined: bool,
    pub element: Type,
}

/// One application of an array or a function, to all the indices in one pair of brackets.
pub struct Signature<'a> {
    pub brackets: Brackets,
    pub domains: Vec<&'a Type>,
    pub result: &'a Type,
}

impl PartialEq for Symbolic {
    fn eq(&self, other: &Symbolic) -> bool {
        self.enumeration == other.enumeration && self.codes == other.codes
    }
}

impl Type {
    pub const INT: Type = Type::Int(None);

    pub fn range(low: impl Into<BigInt>, high: impl Into<BigInt>) -> Type {
        Type::Int(Some(Arc::new(Bounds::new(low, high))))
    }

    pub fn tuple(types: impl IntoIterator<Item = Type>) -> Type {
        Type::Record(types.into_iter().map(|type_| Field { name: None, type_ }).collect())
    }

    pub fn mapping(brackets: Brackets, domains: Vec<Type>, element: Type) -> Type {
        domains.into_iter().rev().enumerate().fold(element, |element, (from_last, domain)| {
            Type::Mapping(Arc::new(Mapping { brackets, domain, joined: from_last > 0, element }))
        })
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self, Type::Unknown)
    }

    pub fn is_composite(&self) -> bool {
        matches!(self, Type::Record(_) | Type::Mapping(_))
    }

    /// For an array or a function.
    pub fn signature(&self) -> Option<Signature<'_>> {
        let (mut domains, mut rest) = (Vec::new(), self);
        while let Type::Mapping(mapping) = rest {
            domains.push(&mapping.domain);
            rest = &mapping.element;
            if !mapping.joined {
                return Some(Signature { brackets: mapping.brackets, domains, result: rest });
            }
        }
        None
    }

    /// How many values a scalar type has, up to `usize::MAX`. `None` if there is no end to them.
    pub fn cardinality(&self) -> Option<usize> {
        match self {
            Type::Bool => Some(2),
            Type::Int(Some(bounds)) => Some(bounds.saturating_count()),
            Type::Symbolic(symbolic) => Some(symbolic.codes.len()),
            Type::Unknown => Some(1),
            _ => None,
        }
    }

    /// How many scalars a value is made of, up to `usize::MAX`. `None` if there is no end to them.
    pub fn leaf_count(&self) -> Option<usize> {
        match self {
            Type::Record(fields) => fields.iter().try_fold(0_usize, |sum, field| {
                Some(sum.saturating_add(field.type_.leaf_count()?))
            }),
            Type::Mapping(mapping) => {
                Some(mapping.domain.cardinality()?.saturating_mul(mapping.element.leaf_count()?))
            }
            _ => Some(1),
        }
    }

    /// How many components a collection of this type lists.
    pub fn width(&self) -> Option<usize> {
        match self {
            Type::Record(fields) => Some(fields.len()),
            Type::Mapping(mapping) => mapping.domain.cardinality(),
            _ => None,
        }
    }

    pub fn component(&self, position: usize) -> &Type {
        match self {
            Type::Record(fields) => {
                fields.get(position).map_or(&Type::Unknown, |field| &field.type_)
            }
            Type::Mapping(mapping) => &mapping.element,
            _ => &Type::Unknown,
        }
    }

    pub fn any_leaf(&self, test: &mut impl FnMut(&Type) -> bool) -> bool {
        match self {
            Type::Record(fields) => fields.iter().any(|field| field.type_.any_leaf(test)),
            Type::Mapping(mapping) => mapping.element.any_leaf(test),
            scalar => test(scalar),
        }
    }

    /// Takes one from the budget for each part of the type written out in full; false if it runs
    /// out.
    pub fn fits_in(&self, budget: &mut usize) -> bool {
        *budget = budget.saturating_sub(1);
        *budget > 0
            && match self {
                Type::Record(fields) => fields.iter().all(|field| field.type_.fits_in(budget)),
                Type::Mapping(mapping) => mapping.element.fits_in(budget),
                _ => true,
            }
    }

    /// The common supertype, if the two are compatible.
    pub fn join(&self, other: &Type) -> Option<Type> {
        Some(match (self, other) {
            (Type::Unknown, known) | (known, Type::Unknown) => known.clone(),
            (Type::Bool, Type::Bool) => Type::Bool,
            (Type::Int(_), Type::Int(_)) => Type::INT,
            (Type::Symbolic(left), Type::Symbolic(right))
                if left.enumeration == right.enumeration =>
            {
                if self.includes(other) {
                    return Some(self.clone());
                } else if other.includes(self) {
                    return Some(other.clone());
                }
                let mut codes = [&left.codes[..], &right.codes].concat();
                codes.sort_unstable();
                codes.dedup();
                let name = format_smolstr!("{} or {}", left.name, right.name);
                Type::Symbolic(Arc::new(Symbolic { name, enumeration: None, codes: codes.into() }))
            }
            (Type::Record(left), Type::Record(right)) if left.len() == right.len() => {
                let field = |(left, right): (&Field, &Field)| {
                    let same = left.name.as_ref().map(|name| &name.0)
                        == right.name.as_ref().map(|name| &name.0);
                    Some(Field {
                        name: left.name.clone(),
                        type_: left.type_.join(&right.type_).filter(|_| same)?,
                    })
                };
                Type::Record(left.iter().zip(right.iter()).map(field).collect::<Option<_>>()?)
            }
            (Type::Mapping(left), Type::Mapping(right))
                if (left.brackets, left.joined, &left.domain)
                    == (right.brackets, right.joined, &right.domain) =>
            {
                let element = left.element.join(&right.element)?;
                Type::Mapping(Arc::new(Mapping { domain: left.domain.clone(), element, ..**left }))
            }
            _ => return None,
        })
    }

    /// Whether each sort in this type includes its counterpart in a compatible one.
    pub fn includes(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Symbolic(outer), Type::Symbolic(inner)) => {
                Arc::ptr_eq(outer, inner)
                    || inner.codes.iter().all(|code| outer.codes.binary_search(code).is_ok())
            }
            (Type::Record(outer), Type::Record(inner)) => outer
                .iter()
                .zip(inner.iter())
                .all(|(outer, inner)| outer.type_.includes(&inner.type_)),
            (Type::Mapping(outer), Type::Mapping(inner)) => outer.element.includes(&inner.element),
            _ => true,
        }
    }

    /// The same type without the bounds of its integer components.
    pub fn widened(&self) -> Type {
        self.join(self).unwrap_or_default()
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |parts: Vec<String>| parts.join(", ");
        match (self, self.signature()) {
            (_, Some(Signature { brackets: Brackets::Square, domains, result })) => {
                let size = |domain: &&Type| match domain {
                    Type::Int(Some(bounds)) => (&bounds.high + 1_u8).to_string(),
                    _ => "?".into(),
                };
                write!(f, "{result}^({})", list(domains.iter().map(size).collect()))
            }
            (_, Some(Signature { brackets: Brackets::Round, domains, result })) => {
                write!(
                    f,
                    "({} -> {result})",
                    domains.iter().map(|domain| domain.to_string()).collect::<Vec<_>>().join(" * ")
                )
            }
            (Type::Bool, _) => write!(f, "bool"),
            (Type::Int(None), _) => write!(f, "int"),
            (Type::Int(Some(bounds)), _) => write!(f, "int [{}, {}]", bounds.low, bounds.high),
            (Type::Symbolic(symbolic), _) => write!(f, "{}", symbolic.name),
            (Type::Record(fields), _) => {
                let field = |field: &Field| match &field.name {
                    Some((name, _)) => format!("{name}: {}", field.type_),
                    None => field.type_.to_string(),
                };
                let keyword = if fields.iter().any(|field| field.name.is_some()) {
                    "struct"
                } else {
                    "tuple"
                };
                write!(f, "{keyword} {{{}}}", list(fields.iter().map(field).collect()))
            }
            _ => write!(f, "?"),
        }
    }
}
