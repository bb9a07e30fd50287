//! Which streams of the HLL hold what in B terms: for each cycle the operation, its inputs and
//! outputs, and the variables. Traces, comparisons and validation all read a run through this.

use prover::Value;

use super::observed::{Observed, Reader};
use crate::Method;
use crate::b::ir::Span;
use crate::translate::LoopPlace;

/// The streams from which a run of the B is read.
#[derive(Clone, Debug, Default)]
pub struct TraceMap {
    /// The root's machine.
    pub machine: String,
    pub method: Method,
    /// The path of the stream that is true in the first cycle only.
    pub first: String,
    pub operations: Vec<ObservedCall>,
    /// The path of the input that chooses among them, if there are several.
    pub selector: Option<String>,
    /// Whether a guard of the root may read a value that the B does not have.
    pub has_doubtful_guard: bool,
    /// The variables of the root's machine that have a value, at the end of a cycle.
    pub visible: Vec<Observed>,
    /// The variables of the machines that are only seen.
    pub environment: Vec<Observed>,
    /// The loops that their invariant stands for.
    pub replaced_loops: Vec<LoopPlace>,
    /// Each variable that has memories.
    pub variables: Vec<ObservedVariable>,
    /// The constants that nothing values.
    pub constants: Vec<Observed>,
    /// The variables of the machines without code, as the initialisations of the others find them.
    pub initial: Vec<Observed>,
    /// The calls that run a specification in place of code, in order. Those of the initialisation
    /// come first.
    pub abstracted: Vec<ObservedCall>,
    /// The instances that run their specification under code.
    pub specifications: Vec<Specification>,
    /// Their scalar parameters.
    pub arguments: Vec<Observed>,
    /// Whether a loop that its invariant stands for calls a specification. No stream shows such a
    /// call.
    pub has_unobserved_calls: bool,
    /// Whether a step may run no operation although the B could run one.
    pub may_idle: bool,
    /// Whether something that restricts inputs or constants has no translation, so that a run may
    /// be none of the B.
    pub has_omitted_hypothesis: bool,
    /// Each run of a loop, in order.
    pub unrolled: Vec<UnrolledLoop>,
}

/// A variable at the start of a cycle and at its end. Its name is like `left.Door.open`.
#[derive(Clone, Debug)]
pub struct ObservedVariable {
    pub before: Observed,
    pub after: Observed,
}

#[derive(Clone, Debug)]
pub struct ObservedCall {
    pub machine: String,
    pub name: String,
    /// Whether the call is made.
    pub called: Observed,
    pub inputs: Vec<Observed>,
    pub outputs: Vec<Observed>,
    /// For a call of a specification, the variables that it may change, as it leaves them.
    pub changed: Vec<Observed>,
    /// For such a call, which one it is.
    pub site: Site,
    /// Whether it only gives results, which its arguments and the state decide.
    pub is_query: bool,
}

/// An instance that runs its specification in place of code.
#[derive(Clone, Debug)]
pub struct Specification {
    pub instance: String,
    /// Of all that decides its behaviour but its scalar parameters.
    pub digest: u128,
}

#[derive(Clone, Debug)]
pub struct UnrolledLoop {
    pub site: Site,
    pub iterations: u32,
}

/// A place in a cycle. First comes the root's header with a digest of the operation's name, or an
/// initialisation with a digest of its instance's name. Then comes each call and loop on the way,
/// with the number of iterations done.
pub type Site = Vec<(Span, u32)>;

impl TraceMap {
    /// Everything that a trace or a comparison reads.
    pub fn observed(&self) -> impl Iterator<Item = &Observed> {
        let calls = self.operations.iter().chain(&self.abstracted);
        let calls = calls.flat_map(|call| {
            [&call.called].into_iter().chain(&call.inputs).chain(&call.outputs).chain(&call.changed)
        });
        calls
            .chain(self.variables.iter().flat_map(|variable| [&variable.before, &variable.after]))
            .chain(&self.constants)
            .chain(&self.initial)
            .chain(&self.arguments)
            .chain(&self.visible)
    }

    /// Whether an instance runs its specification under code.
    pub fn is_specified(&self, instance: &str) -> bool {
        self.specifications.iter().any(|specification| specification.instance == instance)
    }
}

impl ObservedCall {
    pub fn is_made(&self, read: Reader) -> bool {
        self.called.read(read) == Some(Value::Bool(true))
    }
}
