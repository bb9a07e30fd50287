//! Concrete values, as they stand in counterexamples and traces.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

/// A finite value. Its sort, kept beside it, gives the names of elements and fields.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Value {
    Bool(bool),
    Int(BigInt),
    Real(Box<BigRational>),
    String(SmolStr),
    /// A member of an enumeration, a deferred set or a carrier set, counted from 0.
    Element(u32),
    Pair(Arc<(Value, Value)>),
    Record(Arc<[Value]>),
    Set(Arc<BTreeSet<Value>>),
}
