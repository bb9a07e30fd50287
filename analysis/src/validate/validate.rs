//! The goals that say that the initial values and one cycle of an HLL model are those of the B.

use std::sync::Arc;

use indexmap::IndexSet;
use prover::{Goal, Memory, Op, Term, digest};
use rustc_hash::FxHashMap;

use super::InstanceTree;
use super::symbolic::{Attempt, Binding, Execution, Exit};
use crate::b::ir::Span;
use crate::hll::Design;
use crate::translate::{
    Cells, Claim, ClaimKind, FailureImpact, Observed, ObservedCall, ObservedVariable, Translation,
};

pub struct Equation {
    /// The root operation, or `INITIALISATION`.
    pub operation: String,
    /// What the goal says, such as "`Main.xx` has the same value".
    pub what: String,
    pub span: Span,
    pub goal: Goal,
    /// Whether it is about the B alone: the other goals assume it, but its failure shows no
    /// difference.
    pub is_premise: bool,
}

/// `design` is the flattened text of `translation`, or of a text that should be equal to it.
pub fn equations(
    tree: &InstanceTree,
    translation: &Translation,
    design: &Design,
) -> Result<Vec<Equation>, String> {
    let (cells, trace_map, system) = (Cells::new(design), &translation.trace_map, &design.system);
    let streams = system.inputs.iter().chain(system.memories.iter().map(|memory| &memory.stream));
    let ranges = streams.filter_map(|stream| Some((stream.variable.term(), stream.range.clone()?)));
    let ranges = ranges.flat_map(|(term, (low, high))| {
        [Term::less_equal(Term::int(low), term.clone()), Term::less_equal(term, Term::int(high))]
    });
    let mut validation = Validation {
        translation,
        cells: &cells,
        memories: system
            .memories
            .iter()
            .map(|memory| (memory.stream.variable.term(), memory))
            .collect(),
        context: ranges.chain(system.constraints.iter().cloned()).collect(),
        equations: Vec::new(),
    };

    let first =
        cells.term(&trace_map.first, &[]).ok_or("the HLL has no stream for the first cycle")?;
    let mut execution = Execution::new(tree, trace_map, &cells, first.clone());
    trace_map.initial.iter().try_for_each(|variable| execution.provide(variable))?;
    for (instance, operation) in tree.initialisations() {
        execution.site = vec![(operation.span, digest(&tree.instance_name(instance)) as u32)];
        execution.run(instance, &operation.body)?;
    }
    validation.conclude(
        "INITIALISATION",
        &execution,
        &[],
        |memory| memory.initial.clone(),
        Vec::new(),
    )?;
    for operation in &trace_map.operations {
        validation.operation(tree, operation)?;
    }
    Ok(validation.equations)
}

struct Validation<'a> {
    translation: &'a Translation,
    cells: &'a Cells<'a>,
    memories: FxHashMap<Term, &'a Memory>,
    /// The ranges and the constraints of the HLL.
    context: Arc<[Term]>,
    equations: Vec<Equation>,
}

impl Validation<'_> {
    fn operation(&mut self, tree: &InstanceTree, operation: &ObservedCall) -> Attempt {
        let trace_map = &self.translation.trace_map;
        let mut execution = Execution::new(tree, trace_map, self.cells, Term::bool(true));
        execution.path = execution.observe(&operation.called)?;
        execution.site = vec![(tree.root().span, digest(&operation.name) as u32)];
        trace_map.variables.iter().try_for_each(|variable| execution.provide(&variable.before))?;
        let conjuncts = tree.levels().flat_map(|(instance, level)| {
            level.invariant.iter().map(move |conjunct| (instance, conjunct))
        });
        let invariants: Vec<Term> = conjuncts
            .filter_map(|(instance, conjunct)| execution.annotation(instance, conjunct).ok())
            .collect();
        let inputs = operation
            .inputs
            .iter()
            .map(|input| execution.observe(input))
            .collect::<Attempt<_>>()?;
        let outputs = execution.call(tree.procedure(0, &operation.name), inputs)?;
        let mut results: Vec<(&Observed, Binding)> = operation
            .outputs
            .iter()
            .zip(outputs)
            .filter_map(|(output, value)| Some((output, value?)))
            .collect();
        for ObservedVariable { after, .. } in &trace_map.variables {
            let binding =
                tree.cell_named(&after.name).and_then(|cell| execution.store.variables.get(&cell));
            results.extend(binding.map(|binding| (after, binding.clone())));
        }
        self.conclude(
            &operation.name,
            &execution,
            &invariants,
            |memory| Some(memory.next.clone()),
            results,
        )
    }

    /// `stored` gives what a memory receives. `results` pairs streams with what the B has for them.
    fn conclude(
        &mut self,
        operation: &str,
        execution: &Execution,
        invariants: &[Term],
        stored: impl Fn(&Memory) -> Option<Term>,
        results: Vec<(&Observed, Binding)>,
    ) -> Attempt {
        let root = execution.tree.root().span;
        let claims = |wanted: &dyn Fn(&Claim) -> bool| {
            let claims = self.translation.claims.iter().filter(|claim| wanted(claim));
            Term::and(claims.filter_map(|claim| self.cells.term(&claim.stream(), &[])))
        };
        let fits = claims(&|claim| {
            claim.impact == FailureImpact::Narrow || claim.kind == ClaimKind::Range
        });
        let no_fault =
            claims(&|claim| matches!(claim.kind, ClaimKind::WellDefinedness | ClaimKind::Overflow));
        let mut push =
            |what: String, span, hypotheses: &[Term], conclusion: Term, is_premise| {
                let local = [std::slice::from_ref(&execution.path), hypotheses].concat();
                let goal = Goal { context: self.context.clone(), local, conclusion };
                self.equations.extend((goal.conclusion.as_bool() != Some(true)).then(|| {
                    Equation { operation: operation.to_owned(), what, span, goal, is_premise }
                }));
            };
        // An exit and a condition may each assume the other only if that comes first, or both could
        // be false.
        let segments = execution.exits.iter().scan((0, 0), |(defined, written), exit| {
            let (defined, written) = (
                std::mem::replace(defined, exit.defined),
                std::mem::replace(written, exit.written),
            );
            Some((
                &execution.defined[defined..exit.defined],
                &execution.written[written..exit.written],
                exit,
            ))
        });
        let segments: Vec<(&[Term], &[Term], &Exit)> = segments.collect();
        for span in execution.exits.iter().map(|exit| exit.span).collect::<IndexSet<Span>>() {
            let ends =
                segments.iter().rev().fold(Term::bool(true), |later, (defined, written, exit)| {
                    let own = (exit.span == span).then(|| exit.holds.clone());
                    Term::implies(
                        Term::and([*defined, *written].concat()),
                        Term::and(own.into_iter().chain([later])),
                    )
                });
            push(
                "the loop ends within its unrolled iterations".into(),
                span,
                invariants,
                ends,
                false,
            );
        }
        let written = in_order(&execution.written, &execution.exits, |exit| exit.written);
        push("nothing is read before it is written".into(), root, invariants, written, true);
        let mut add = |what, span, hypotheses: &[Term], conclusion| {
            push(what, span, &[&execution.written[..], hypotheses].concat(), conclusion, false)
        };
        let needed = in_order(&execution.defined, &execution.exits, |exit| exit.defined);
        add("the HLL claims every condition that the code needs".into(), root, &[no_fault], needed);
        let (defined, exits) = (
            Term::and(execution.defined.iter().cloned()),
            Term::and(execution.exits.iter().map(|exit| exit.holds.clone())),
        );
        let sound = [defined, exits];
        add(
            "the same specifications are called".into(),
            root,
            &sound,
            Term::and(execution.calls.iter().cloned()),
        );
        for (observed, binding) in results {
            let same = same(&binding.value, &execution.observe(observed)?)?;
            let hypotheses = [&sound[..], &[binding.is_written]].concat();
            add(
                format!("`{}` has the same value", observed.name),
                observed.declaration.unwrap_or(root),
                &hypotheses,
                same,
            );
        }
        for ObservedVariable { before, .. } in &self.translation.trace_map.variables {
            let cell = execution
                .tree
                .cell_named(&before.name)
                .filter(|cell| execution.tree.has_code(cell.instance));
            let Some(binding) = cell.and_then(|cell| execution.store.variables.get(&cell)) else {
                continue;
            };
            let received = before.term(&|path, arguments| {
                stored(self.memories.get(&self.cells.term(path, arguments)?)?)
            });
            let same = same(
                &binding.value,
                &received.ok_or_else(|| format!("`{}` is not a memory of the HLL", before.name))?,
            )?;
            let hypotheses = [&sound[..], &[binding.is_written.clone(), fits.clone()]].concat();
            add(
                format!("the memory of `{}` receives its value", before.name),
                before.declaration.unwrap_or(root),
                &hypotheses,
                same,
            );
        }
        Ok(())
    }
}

/// That each condition holds if the loops before it have ended. `before` counts the conditions
/// before an exit.
fn in_order(conditions: &[Term], exits: &[Exit], before: impl Fn(&Exit) -> usize) -> Term {
    let (mut earlier, mut later) = (conditions, Term::bool(true));
    for exit in exits.iter().rev() {
        let after;
        (earlier, after) = earlier.split_at(before(exit));
        later = Term::implies(exit.holds.clone(), Term::and(after.iter().cloned().chain([later])));
    }
    Term::and(earlier.iter().cloned().chain([later]))
}

/// That a value of the B equals one that streams hold, cell by cell.
fn same(b: &Term, hll: &Term) -> Attempt<Term> {
    let is_empty = |term: &Term| matches!(term.as_apply(), Some((Op::Extension, [])));
    if b == hll {
        return Ok(Term::bool(true));
    } else if is_empty(hll)
        && let Some(element) = b.sort().element()
    {
        return Ok(Term::equal(b.clone(), Term::extension(element.clone(), [])));
    } else if b.sort() != hll.sort() {
        return Err("a variable has different types in the B and in the HLL".into());
    }
    let parts = match hll.as_apply() {
        Some((Op::Record, fields)) => (0..)
            .zip(fields)
            .map(|(index, field)| same(&Term::apply(Op::Field(index), [b.clone()]), field))
            .collect(),
        Some((Op::Extension, pairs)) if hll.sort().ends().is_some() => {
            let halves = pairs.iter().filter_map(|pair| pair.as_apply().map(|(_, halves)| halves));
            halves
                .map(|halves| {
                    same(&Term::apply(Op::Apply, [b.clone(), halves[0].clone()]), &halves[1])
                })
                .collect()
        }
        _ => Ok(vec![Term::equal(b.clone(), hll.clone())]),
    };
    parts.map(Term::and)
}
