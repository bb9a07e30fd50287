//! Runs the interpreter on the inputs of a run of the HLL, and compares every variable and output
//! in every cycle.

use std::fmt;

use prover::checker::Run;
use prover::{Sort, Value};
use smol_str::SmolStr;

use super::interpreter::{CallResults, Environment, Interpreter, Interruption};
use super::{Fault, InstanceTree, Unsupported};
use crate::b::ir::Span;
use crate::b::printing;
use crate::translate::{
    Cells, Claim, ClaimKind, FailureImpact, Observed, Reader, TraceMap, Translation,
};

/// It has at most one of `difference` and `end`, and neither if the whole run agreed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Comparison {
    /// The number of cycles in which all agreed.
    pub cycles: usize,
    /// The number of values compared.
    pub values: usize,
    /// How the two differ in the next cycle. This is a fault of Balise.
    pub difference: Option<Difference>,
    /// Why the two cannot be compared further.
    pub end: Option<Incomparable>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Difference {
    Value(Box<DifferentValues>),
    FaultInInterpreter(Fault),
    CallInInterpreter { operation: SmolStr },
    CallInHll { operation: String },
    NotInHll { variable: String },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DifferentValues {
    pub name: String,
    pub sort: Sort,
    pub interpreter: Value,
    pub hll: Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Incomparable {
    /// Both find this fault in the code.
    Fault(Span, Fault),
    Unsupported(Span, Unsupported),
    /// A claim fails that the HLL needs in order to follow the B.
    ClaimFails {
        claim: String,
    },
}

/// `failures` gives, for each claim of the translation, the first step of the run at which it
/// fails.
pub(crate) fn compare(
    tree: &InstanceTree,
    translation: &Translation,
    cells: &Cells,
    run: &Run,
    failures: &[Option<usize>],
) -> Comparison {
    let mut interpreter = Interpreter::new(tree);
    let mut comparison = Comparison::default();
    for (index, step) in run.steps.iter().enumerate() {
        let failed: Vec<&Claim> = (translation.claims.iter().zip(failures))
            .filter(|(_, failure)| **failure == Some(index))
            .map(|(claim, _)| claim)
            .collect();
        let result = cells.at(step, |read| {
            let mut cycle = Cycle { trace_map: &translation.trace_map, read, calls_passed: 0 };
            if index == 0 {
                cycle.initialise(&mut interpreter)?;
            }
            cycle.run(&mut interpreter)
        });
        comparison.record(result, &failed);
        if comparison.difference.is_some() || comparison.end.is_some() {
            break;
        }
    }
    comparison
}

impl Incomparable {
    /// The B that is responsible.
    pub fn span(&self) -> Option<Span> {
        match self {
            Incomparable::Fault(span, _) | Incomparable::Unsupported(span, _) => Some(*span),
            Incomparable::ClaimFails { .. } => None,
        }
    }
}

impl Comparison {
    /// Takes in the next cycle: the number of values that agree, and the claims that fail in it.
    fn record(&mut self, result: Result<usize, Mismatch>, failed: &[&Claim]) {
        let hll_finds_fault = (failed.iter())
            .any(|claim| matches!(claim.kind, ClaimKind::WellDefinedness | ClaimKind::Overflow));
        let needed = (failed.iter())
            .filter(|claim| claim.impact >= FailureImpact::Narrow)
            .max_by_key(|claim| claim.impact);
        // A variable that leaves its range is still exact at the end of the cycle, but not after
        // the initialisation.
        let is_excused =
            needed.is_some_and(|claim| claim.impact > FailureImpact::Narrow || self.cycles == 0);
        let claim_fails =
            needed.map(|claim| Incomparable::ClaimFails { claim: claim.name.clone() });

        match result {
            Ok(values) => {
                self.cycles += 1;
                self.values += values;
                self.end = claim_fails;
            }
            Err(Mismatch::Interrupted(Interruption::Fault(span, fault))) if hll_finds_fault => {
                self.end = Some(Incomparable::Fault(span, fault));
            }
            Err(Mismatch::Interrupted(Interruption::Unsupported(span, what))) => {
                self.end = Some(Incomparable::Unsupported(span, what));
            }
            Err(_) if is_excused => self.end = claim_fails,
            Err(Mismatch::Interrupted(Interruption::Fault(_, fault))) => {
                self.difference = Some(Difference::FaultInInterpreter(fault));
            }
            Err(Mismatch::Interrupted(Interruption::UnexpectedCall { operation })) => {
                self.difference = Some(Difference::CallInInterpreter { operation });
            }
            Err(Mismatch::Differs(difference)) => self.difference = Some(difference),
        }
    }
}

/// Why a cycle does not agree.
enum Mismatch {
    Interrupted(Interruption),
    Differs(Difference),
}

impl From<Interruption> for Mismatch {
    fn from(interruption: Interruption) -> Mismatch {
        Mismatch::Interrupted(interruption)
    }
}

/// One cycle of the HLL. Its choices are the environment of the interpreter.
struct Cycle<'a> {
    trace_map: &'a TraceMap,
    read: Reader<'a>,
    /// How many of the trace map's calls of specifications lie behind the interpreter.
    calls_passed: usize,
}

impl<'a> Cycle<'a> {
    fn initialise(&mut self, interpreter: &mut Interpreter) -> Result<(), Interruption> {
        for variable in &self.trace_map.initial {
            self.provide(interpreter, variable);
        }
        interpreter.initialise(self)
    }

    /// Returns the number of values that agree.
    fn run(&mut self, interpreter: &mut Interpreter) -> Result<usize, Mismatch> {
        let Cycle { trace_map, read, .. } = *self;
        for variable in &trace_map.variables {
            self.provide(interpreter, &variable.before);
        }
        let mut expected = self.run_operation(interpreter)?;
        let mut later_calls = trace_map.abstracted[self.calls_passed..].iter();
        if let Some(call) = later_calls.find(|call| call.is_made(read)) {
            return Err(Mismatch::Differs(Difference::CallInHll { operation: call.name.clone() }));
        }
        for (name, value) in interpreter.variables() {
            match trace_map.variables.iter().find(|variable| variable.after.name == name) {
                Some(variable) => expected.push((&variable.after, value.clone())),
                None => return Err(Mismatch::Differs(Difference::NotInHll { variable: name })),
            }
        }

        let mut agreed = 0;
        for (observed, interpreter) in expected {
            let Some(hll) = observed.read(read) else { continue };
            if hll != interpreter {
                let (name, sort) = (observed.name.clone(), observed.sort());
                let values = DifferentValues { name, sort, interpreter, hll };
                return Err(Mismatch::Differs(Difference::Value(Box::new(values))));
            }
            agreed += 1;
        }
        Ok(agreed)
    }

    /// Runs the operation that the HLL chose, if any. Returns the outputs that it writes.
    fn run_operation(
        &mut self,
        interpreter: &mut Interpreter,
    ) -> Result<Vec<(&'a Observed, Value)>, Interruption> {
        let Cycle { trace_map, read, .. } = *self;
        let Some(operation) = trace_map.operations.iter().find(|call| call.is_made(read)) else {
            return Ok(Vec::new());
        };
        let inputs = operation.inputs.iter().map(|input| input.read(read)).collect::<Option<_>>();
        let root = interpreter.tree.root().span;
        let inputs = inputs.ok_or(Interruption::Unsupported(root, Unsupported::LargeInput))?;
        let values = interpreter.cycle(&operation.name, inputs, self)?;
        let outputs = operation.outputs.iter().zip(values);
        Ok(outputs.filter_map(|(output, value)| Some((output, value?))).collect())
    }

    fn provide(&self, interpreter: &mut Interpreter, variable: &Observed) {
        if let Some(value) = variable.read(self.read) {
            interpreter.provide(&variable.name, value);
        }
    }
}

impl Environment for Cycle<'_> {
    fn constant(&mut self, declaration: Span) -> Option<Value> {
        let mut constants = self.trace_map.constants.iter();
        constants.find(|constant| constant.declaration == Some(declaration))?.read(self.read)
    }

    fn call(&mut self, machine: &str, operation: &str) -> Option<CallResults> {
        let Cycle { trace_map, read, .. } = *self;
        let later = &trace_map.abstracted[self.calls_passed..];
        let next = later.iter().position(|call| call.is_made(read))?;
        self.calls_passed += next + 1;
        let call = &later[next];
        if call.machine != machine || call.name != operation {
            return None;
        }
        let outputs = call.outputs.iter().map(|output| output.read(read)).collect::<Option<_>>()?;
        let changed = (call.changed.iter())
            .filter_map(|variable| Some((variable.name.clone(), variable.read(read)?)));
        Some(CallResults { outputs, changed: changed.collect() })
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Difference::Value(values) => write!(
                f,
                "`{}` is {} in the interpreter and {} in the HLL",
                values.name,
                printing::value(&values.interpreter, &values.sort),
                printing::value(&values.hll, &values.sort)
            ),
            Difference::FaultInInterpreter(fault) => {
                write!(f, "only the interpreter finds {fault}")
            }
            Difference::CallInInterpreter { operation } => {
                write!(f, "only the interpreter calls `{operation}`")
            }
            Difference::CallInHll { operation } => write!(f, "only the HLL calls `{operation}`"),
            Difference::NotInHll { variable } => write!(f, "the HLL has no `{variable}`"),
        }
    }
}

impl fmt::Display for Incomparable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Incomparable::Fault(_, fault) => write!(f, "both find {fault}"),
            Incomparable::Unsupported(_, what) => write!(f, "the interpreter meets {what}"),
            Incomparable::ClaimFails { claim } => {
                write!(f, "the HLL follows the B no further once `{claim}` fails")
            }
        }
    }
}
