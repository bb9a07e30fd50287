//! The goals that say that the initial values and one cycle of an HLL model are those of the B.

use std::fmt;
use std::sync::Arc;

use indexmap::IndexSet;
use prover::{Goal, Memory, Op, System, Term, digest};
use rustc_hash::FxHashMap;

use super::instance_tree::ROOT;
use super::symbolic::{Attempt, Binding, Execution, LoopExit};
use super::{InstanceTree, Obstacle};
use crate::b::ir::Span;
use crate::hll::Design;
use crate::translate::{
    Cells, Claim, ClaimKind, FailureImpact, Observed, ObservedCall, ObservedVariable, Translation,
};

/// What a goal says of one operation, or of the initialisation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Statement {
    LoopEnds,
    WrittenBeforeRead,
    ConditionsClaimed,
    SameCalls,
    /// Of an output, or of a variable at the end of the cycle.
    SameValue {
        name: String,
    },
    MemoryReceives {
        name: String,
    },
}

pub(super) struct ValidationGoal {
    /// The root operation, or `INITIALISATION`.
    pub operation: String,
    pub statement: Statement,
    pub span: Span,
    pub goal: Goal,
}

/// `design` is the flattened text of `translation`, or of a text that should be equal to it.
pub(super) fn goals(
    tree: &InstanceTree,
    translation: &Translation,
    design: &Design,
) -> Attempt<Vec<ValidationGoal>> {
    let system = &design.system;
    let memories = system.memories.iter().map(|memory| (memory.stream.variable.term(), memory));
    let hll = Hll {
        translation,
        cells: Cells::new(design),
        memories: memories.collect(),
        context: ranges_and_constraints(system),
    };
    let mut goals = initialisation_goals(tree, &hll)?;
    for operation in &translation.trace_map.operations {
        goals.extend(operation_goals(tree, &hll, operation)?);
    }
    Ok(goals)
}

impl Statement {
    /// Whether it is about the B alone: the other goals assume it, but its failure shows no
    /// difference.
    pub(super) fn is_premise(&self) -> bool {
        *self == Statement::WrittenBeforeRead
    }
}

/// The side of the HLL.
struct Hll<'a> {
    translation: &'a Translation,
    cells: Cells<'a>,
    /// By their variables.
    memories: FxHashMap<Term, &'a Memory>,
    /// What every goal assumes.
    context: Arc<[Term]>,
}

impl Hll<'_> {
    /// That all the claims of some kind hold.
    fn claims(&self, is_wanted: impl Fn(&Claim) -> bool) -> Term {
        let claims = self.translation.claims.iter().filter(|claim| is_wanted(claim));
        Term::and(claims.filter_map(|claim| self.cells.term(&claim.stream(), &[])))
    }
}

fn ranges_and_constraints(system: &System) -> Arc<[Term]> {
    let mut terms = Vec::new();
    for stream in system.inputs.iter().chain(system.memories.iter().map(|memory| &memory.stream)) {
        if let Some((low, high)) = stream.range.clone() {
            terms.push(Term::less_equal(Term::int(low), stream.variable.term()));
            terms.push(Term::less_equal(stream.variable.term(), Term::int(high)));
        }
    }
    terms.extend(system.constraints.iter().cloned());
    terms.into()
}

fn initialisation_goals(tree: &InstanceTree, hll: &Hll) -> Attempt<Vec<ValidationGoal>> {
    let trace_map = &hll.translation.trace_map;
    let is_first = hll.cells.term(&trace_map.first, &[]).ok_or(Obstacle::NoFirstCycle)?;
    let mut execution = Execution::new(tree, trace_map, &hll.cells, is_first);
    for variable in &trace_map.initial {
        execution.provide(variable)?;
    }
    for code in tree.initialisations() {
        let name = tree.instance_name(code.instance);
        execution.site = vec![(code.operation.span, digest(&name) as u32)];
        execution.run(code.instance, &code.operation.body)?;
    }
    let mut goals = Goals::new(hll, &execution, "INITIALISATION");
    goals.add_control(&[]);
    goals.add_memories(|memory| memory.initial.clone())?;
    Ok(goals.list)
}

fn operation_goals(
    tree: &InstanceTree,
    hll: &Hll,
    operation: &ObservedCall,
) -> Attempt<Vec<ValidationGoal>> {
    let trace_map = &hll.translation.trace_map;
    let mut execution = Execution::new(tree, trace_map, &hll.cells, Term::bool(true));
    execution.path = execution.observe(&operation.called)?;
    execution.site = vec![(tree.root().span, digest(&operation.name) as u32)];
    for variable in &trace_map.variables {
        execution.provide(&variable.before)?;
    }
    let invariants = invariants(&execution);
    let inputs = operation.inputs.iter().map(|input| execution.observe(input));
    let inputs = inputs.collect::<Attempt<_>>()?;
    let outputs = execution.call(tree.procedure(ROOT, &operation.name), inputs)?;

    let mut goals = Goals::new(hll, &execution, &operation.name);
    goals.add_control(&invariants);
    for (output, binding) in operation.outputs.iter().zip(&outputs) {
        if let Some(binding) = binding {
            goals.add_same_value(output, binding)?;
        }
    }
    for ObservedVariable { after, .. } in &trace_map.variables {
        let variable = tree.variable_named(&after.name);
        if let Some(binding) = variable.and_then(|variable| execution.variable(&variable)) {
            goals.add_same_value(after, binding)?;
        }
    }
    goals.add_memories(|memory| Some(memory.next.clone()))?;
    Ok(goals.list)
}

/// The conjuncts of all invariants that have a term, in the present state.
fn invariants(execution: &Execution) -> Vec<Term> {
    let mut terms = Vec::new();
    for (instance, level) in execution.tree.levels() {
        let conjuncts = level.invariant.iter();
        terms
            .extend(conjuncts.filter_map(|conjunct| execution.annotation(instance, conjunct).ok()));
    }
    terms
}

/// The goals of one finished execution.
struct Goals<'a> {
    hll: &'a Hll<'a>,
    execution: &'a Execution<'a>,
    operation: &'a str,
    /// The place of a goal that has none of its own.
    root: Span,
    /// That the code runs to its end without a fault. The goals on its results assume this.
    completes: Vec<Term>,
    list: Vec<ValidationGoal>,
}

impl<'a> Goals<'a> {
    fn new(hll: &'a Hll, execution: &'a Execution, operation: &'a str) -> Goals<'a> {
        let mut completes = execution.written.clone();
        completes.push(Term::and(execution.defined.iter().cloned()));
        completes.push(Term::and(execution.exits.iter().map(|exit| exit.holds.clone())));
        let root = execution.tree.root().span;
        Goals { hll, execution, operation, root, completes, list: Vec::new() }
    }

    /// The goals that establish `completes`, and that the same specifications are called.
    ///
    /// The end of a loop and a condition may each assume the other only if that comes first in the
    /// code. Otherwise both could be false.
    fn add_control(&mut self, invariants: &[Term]) {
        let Execution { defined, written, exits, calls, .. } = self.execution;
        for span in exits.iter().map(|exit| exit.span).collect::<IndexSet<Span>>() {
            self.add(Statement::LoopEnds, span, invariants, loop_ends(self.execution, span));
        }

        let all_written = in_order(written, exits, |exit| exit.written_before);
        self.add(Statement::WrittenBeforeRead, self.root, invariants, all_written);

        let no_fault = (self.hll)
            .claims(|claim| matches!(claim.kind, ClaimKind::WellDefinedness | ClaimKind::Overflow));
        let hypotheses = [written.as_slice(), &[no_fault]].concat();
        let all_defined = in_order(defined, exits, |exit| exit.defined_before);
        self.add(Statement::ConditionsClaimed, self.root, &hypotheses, all_defined);

        let completes = self.completes.clone();
        self.add(Statement::SameCalls, self.root, &completes, Term::and(calls.iter().cloned()));
    }

    /// That streams hold what the code leaves in an output or a variable.
    fn add_same_value(&mut self, observed: &Observed, binding: &Binding) -> Attempt {
        let same = same_value(&binding.value, &self.execution.observe(observed)?)?;
        let mut hypotheses = self.completes.clone();
        hypotheses.push(binding.is_written.clone());
        let statement = Statement::SameValue { name: observed.name.clone() };
        self.add(statement, observed.declaration.unwrap_or(self.root), &hypotheses, same);
        Ok(())
    }

    /// That the memories of each variable of code receive its value, if that fits their ranges.
    /// `received` gives what a memory receives.
    fn add_memories(&mut self, received: impl Fn(&Memory) -> Option<Term>) -> Attempt {
        let Goals { hll, execution, .. } = *self;
        let fits = hll.claims(|claim| {
            claim.impact == FailureImpact::Narrow || claim.kind == ClaimKind::Range
        });
        let read = |path: &str, arguments: &[i128]| {
            received(hll.memories.get(&hll.cells.term(path, arguments)?)?)
        };
        for ObservedVariable { before, .. } in &hll.translation.trace_map.variables {
            let binding = (execution.tree.variable_named(&before.name))
                .filter(|variable| execution.tree.has_code(variable.instance))
                .and_then(|variable| execution.variable(&variable));
            let Some(binding) = binding else { continue };
            let name = before.name.clone();
            let Some(stored) = before.term(&read) else {
                return Err(Obstacle::NotAMemory { name });
            };
            let same = same_value(&binding.value, &stored)?;
            let mut hypotheses = self.completes.clone();
            hypotheses.extend([binding.is_written.clone(), fits.clone()]);
            let span = before.declaration.unwrap_or(self.root);
            self.add(Statement::MemoryReceives { name }, span, &hypotheses, same);
        }
        Ok(())
    }

    /// Each goal also assumes that its operation is the one that runs. A trivial one is dropped.
    fn add(&mut self, statement: Statement, span: Span, hypotheses: &[Term], conclusion: Term) {
        if conclusion.as_bool() == Some(true) {
            return;
        }
        let local = [std::slice::from_ref(&self.execution.path), hypotheses].concat();
        let goal = Goal { context: self.hll.context.clone(), local, conclusion };
        self.list.push(ValidationGoal { operation: self.operation.into(), statement, span, goal });
    }
}

/// That each run of the loop at `span` ends, if the conditions before it hold.
fn loop_ends(execution: &Execution, span: Span) -> Term {
    let mut later = Term::bool(true);
    for (index, exit) in execution.exits.iter().enumerate().rev() {
        let previous = execution.exits[..index].last();
        let defined = previous.map_or(0, |it| it.defined_before)..exit.defined_before;
        let written = previous.map_or(0, |it| it.written_before)..exit.written_before;
        let since_previous = [&execution.defined[defined], &execution.written[written]].concat();
        let rest = if exit.span == span { vec![exit.holds.clone(), later] } else { vec![later] };
        later = Term::implies(Term::and(since_previous), Term::and(rest));
    }
    later
}

/// That each condition holds if the loops before it have ended. `before` counts the conditions
/// before an exit.
fn in_order(conditions: &[Term], exits: &[LoopExit], before: impl Fn(&LoopExit) -> usize) -> Term {
    let mut earlier = conditions;
    let mut later = Term::bool(true);
    for exit in exits.iter().rev() {
        let after;
        (earlier, after) = earlier.split_at(before(exit));
        later = Term::implies(exit.holds.clone(), Term::and(after.iter().cloned().chain([later])));
    }
    Term::and(earlier.iter().cloned().chain([later]))
}

/// That a value of the B equals one that streams hold, scalar by scalar.
fn same_value(b: &Term, hll: &Term) -> Attempt<Term> {
    if b == hll {
        return Ok(Term::bool(true));
    }
    // The HLL does not know the type of a set that is always empty.
    if matches!(hll.as_apply(), Some((Op::Extension, [])))
        && let Some(element) = b.sort().element()
    {
        return Ok(Term::equal(b.clone(), Term::extension(element.clone(), [])));
    }
    if b.sort() != hll.sort() {
        return Err(Obstacle::TypesDiffer);
    }
    let mut parts = Vec::new();
    match hll.as_apply() {
        Some((Op::Record, fields)) => {
            for (index, field) in (0..).zip(fields) {
                parts.push(same_value(&Term::apply(Op::Field(index), [b.clone()]), field)?);
            }
        }
        Some((Op::Extension, pairs)) if hll.sort().ends().is_some() => {
            for (_, halves) in pairs.iter().filter_map(Term::as_apply) {
                let element = Term::apply(Op::Apply, [b.clone(), halves[0].clone()]);
                parts.push(same_value(&element, &halves[1])?);
            }
        }
        _ => parts.push(Term::equal(b.clone(), hll.clone())),
    }
    Ok(Term::and(parts))
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Statement::LoopEnds => f.write_str("the loop ends within its unrolled iterations"),
            Statement::WrittenBeforeRead => f.write_str("nothing is read before it is written"),
            Statement::ConditionsClaimed => {
                f.write_str("the HLL claims every condition that the code needs")
            }
            Statement::SameCalls => f.write_str("the same specifications are called"),
            Statement::SameValue { name } => write!(f, "`{name}` has the same value"),
            Statement::MemoryReceives { name } => {
                write!(f, "the memory of `{name}` receives its value")
            }
        }
    }
}
