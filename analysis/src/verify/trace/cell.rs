//! One value of a trace, and how it is spelt.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use prover::{Sort, Value};
use smol_str::SmolStr;

use crate::b::printing;
use crate::hll::{Leaf, Values};
use crate::translate::{Observed, Reader};

/// Its `Display` is the spelling that tables, JSON and CSV share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    /// The column has no value at this step, as for a parameter of a call that is not made.
    Absent,
    /// HLL's undefined value.
    Nil,
    /// A Boolean of HLL.
    Bool(bool),
    Int(BigInt),
    /// An element of an HLL enumeration or sort, or an operation of a B root.
    Name(SmolStr),
    /// No operation of the root runs in this cycle.
    NoOperation,
    /// A value of the B that is no integer.
    B(Arc<BValue>),
    /// A value that is too large to read from its streams.
    Unreadable,
    /// Text of a stored trace that is no value of an HLL stream, such as a B set. It is only
    /// compared with a run, by its spelling.
    Text(String),
}

#[derive(Debug, PartialEq, Eq)]
pub struct BValue {
    pub value: Value,
    pub sort: Sort,
}

/// The spellings of [`Cell::Nil`] and [`Cell::NoOperation`].
pub(super) const NIL: &str = "nil";
pub(super) const NO_OPERATION: &str = "(none)";

impl Cell {
    /// A value of a scalar of the HLL.
    pub(super) fn of_leaf(leaf: &Leaf, value: &Value) -> Cell {
        match (value, &leaf.values) {
            (Value::Bool(value), _) => Cell::Bool(*value),
            (Value::Int(code), Values::Named { names, .. }) => {
                let name = usize::try_from(code).ok().and_then(|code| names.get(code));
                name.map_or_else(|| Cell::Int(code.clone()), |name| Cell::Name(name.clone()))
            }
            (Value::Int(value), _) => Cell::Int(value.clone()),
            _ => Cell::Unreadable,
        }
    }

    /// The value of a B datum at one step.
    pub(super) fn of_observed(observed: &Observed, read: Reader) -> Cell {
        match observed.read(read) {
            None => Cell::Unreadable,
            Some(Value::Int(value)) => Cell::Int(value),
            Some(value) => Cell::B(Arc::new(BValue { value, sort: observed.sort() })),
        }
    }

    /// Stored text that has no type to be read by.
    pub(super) fn of_text(text: &str) -> Cell {
        if text.is_empty() { Cell::Absent } else { Cell::Text(text.to_owned()) }
    }

    /// Whether this cell of a stored trace agrees with that of a run.
    pub(super) fn agrees_with(&self, computed: &Cell) -> bool {
        match self {
            Cell::Absent => true,
            Cell::Text(text) => *text == computed.to_string(),
            _ => self == computed,
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cell::Absent => Ok(()),
            Cell::Nil => f.write_str(NIL),
            Cell::Bool(value) => write!(f, "{value}"),
            Cell::Int(value) => write!(f, "{value}"),
            Cell::Name(name) => f.write_str(name),
            Cell::NoOperation => f.write_str(NO_OPERATION),
            Cell::B(datum) => f.write_str(&printing::value(&datum.value, &datum.sort)),
            Cell::Unreadable => f.write_str("?"),
            Cell::Text(text) => f.write_str(text),
        }
    }
}
