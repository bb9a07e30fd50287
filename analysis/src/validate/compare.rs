//! Runs the interpreter on the inputs of a run of the HLL, and compares every variable and output
//! in every cycle.

use prover::checker::Run;
use prover::{Sort, Value};

use super::{Halt, InstanceTree, Interpreter, Oracle};
use crate::b::ir::Span;
use crate::b::printing;
use crate::translate::{Cells, ClaimKind, FailureImpact, Observed, Reader, TraceMap, Translation};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Comparison {
    /// The number of cycles in which all agreed.
    pub cycles: usize,
    /// The number of values compared.
    pub values: usize,
    /// How the two differ in the next cycle. This is a fault of Balise.
    pub difference: Option<String>,
    /// Why the two cannot be compared further, and the B responsible.
    pub end: Option<(String, Option<Span>)>,
}

/// `failures` gives, for each claim of the translation, the first step of the run at which it
/// fails.
pub fn compare(
    tree: &InstanceTree,
    translation: &Translation,
    cells: &Cells,
    run: &Run,
    failures: &[Option<usize>],
) -> Comparison {
    let (mut interpreter, mut comparison) = (Interpreter::new(tree), Comparison::default());
    for (index, step) in run.steps.iter().enumerate() {
        let failed = || {
            translation
                .claims
                .iter()
                .zip(failures)
                .filter(|(_, failure)| **failure == Some(index))
                .map(|(claim, _)| claim)
        };
        let has_fault = failed()
            .any(|claim| matches!(claim.kind, ClaimKind::WellDefinedness | ClaimKind::Overflow));
        let broken = failed()
            .filter(|claim| claim.impact >= FailureImpact::Narrow)
            .max_by_key(|claim| claim.impact);
        let outcome = cells
            .at(step, |read| cycle(&mut interpreter, &translation.trace_map, index == 0, read));
        match outcome {
            Err(Stop::Halted(Halt::Fault(span, what))) if has_fault => {
                comparison.end = Some((format!("both find {what}"), Some(span)))
            }
            Err(Stop::Halted(Halt::Unknown(span, what))) => {
                comparison.end = Some((format!("the interpreter meets {what}"), Some(span)))
            }
            // A variable that leaves its range is still exact at the end of the cycle, but not
            // after the initialisation.
            Err(_)
                if broken
                    .is_some_and(|claim| claim.impact > FailureImpact::Narrow || index == 0) => {}
            Err(Stop::Halted(Halt::Fault(_, what))) => {
                comparison.difference = Some(format!("only the interpreter finds {what}"))
            }
            Err(Stop::Halted(Halt::NoCall(_, name))) => {
                comparison.difference = Some(format!("only the interpreter calls `{name}`"))
            }
            Err(Stop::Differs(difference)) => comparison.difference = Some(difference),
            Ok(values) => {
                (comparison.cycles, comparison.values) = (index + 1, comparison.values + values)
            }
        }
        if let (None, None, Some(claim)) = (&comparison.difference, &comparison.end, broken) {
            comparison.end = Some((
                format!("the HLL follows the B no further once `{}` fails", claim.name),
                None,
            ));
        }
        if comparison.difference.is_some() || comparison.end.is_some() {
            break;
        }
    }
    comparison
}

enum Stop {
    Halted(Halt),
    Differs(String),
}

/// What the HLL chose in one cycle.
struct Choices<'a> {
    trace_map: &'a TraceMap,
    read: Reader<'a>,
    /// The number of the story's calls of specifications that have been passed.
    passed: usize,
}

impl Oracle for Choices<'_> {
    fn constant(&mut self, declaration: Span) -> Option<Value> {
        self.trace_map
            .constants
            .iter()
            .find(|constant| constant.declaration == Some(declaration))?
            .read(self.read)
    }

    fn call(
        &mut self,
        machine: &str,
        operation: &str,
    ) -> Option<(Vec<Value>, Vec<(String, Value)>)> {
        self.passed += self.trace_map.abstracted[self.passed..]
            .iter()
            .position(|call| call.is_made(self.read))?
            + 1;
        let call = Some(&self.trace_map.abstracted[self.passed - 1])
            .filter(|call| call.machine == machine && call.name == operation)?;
        let changed = call
            .changed
            .iter()
            .filter_map(|variable| Some((variable.name.clone(), variable.read(self.read)?)));
        Some((
            call.outputs.iter().map(|output| output.read(self.read)).collect::<Option<_>>()?,
            changed.collect(),
        ))
    }
}

/// Returns the number of values that agree.
fn cycle(
    interpreter: &mut Interpreter,
    trace_map: &TraceMap,
    is_first: bool,
    read: Reader,
) -> Result<usize, Stop> {
    let mut choices = Choices { trace_map, read, passed: 0 };
    let provide = |interpreter: &mut Interpreter, variable: &Observed| {
        variable.read(read).map(|value| interpreter.provide(&variable.name, value))
    };
    if is_first {
        trace_map.initial.iter().for_each(|variable| _ = provide(interpreter, variable));
        interpreter.initialise(&mut choices).map_err(Stop::Halted)?;
    }
    trace_map.variables.iter().for_each(|variable| _ = provide(interpreter, &variable.before));
    let mut pairs: Vec<(&Observed, Value)> = Vec::new();
    if let Some(operation) = trace_map.operations.iter().find(|operation| operation.is_made(read)) {
        let unread = || {
            Stop::Halted(Halt::Unknown(interpreter.tree.root().span, "an input too large to read"))
        };
        let inputs = operation
            .inputs
            .iter()
            .map(|input| input.read(read))
            .collect::<Option<_>>()
            .ok_or_else(unread)?;
        let outputs =
            interpreter.cycle(&operation.name, inputs, &mut choices).map_err(Stop::Halted)?;
        pairs.extend(
            operation
                .outputs
                .iter()
                .zip(outputs)
                .filter_map(|(output, value)| Some((output, value?))),
        );
    }
    if let Some(call) =
        trace_map.abstracted[choices.passed..].iter().find(|call| call.is_made(read))
    {
        return Err(Stop::Differs(format!("only the HLL calls `{}`", call.name)));
    }
    for (name, value) in interpreter.variables() {
        let found = trace_map.variables.iter().find(|variable| variable.after.name == name);
        pairs.push((
            &found.ok_or_else(|| Stop::Differs(format!("the HLL has no `{name}`")))?.after,
            value.clone(),
        ));
    }
    let mut agreed = 0;
    for (observed, expected) in pairs {
        match observed.read(read) {
            Some(value) if value != expected => {
                let show = |value: &Value, sort: Sort| printing::value(value, &sort);
                let (b, hll) = (show(&expected, observed.sort()), show(&value, observed.sort()));
                return Err(Stop::Differs(format!(
                    "`{}` is {b} in the interpreter and {hll} in the HLL",
                    observed.name
                )));
            }
            value => agreed += usize::from(value.is_some()),
        }
    }
    Ok(agreed)
}
