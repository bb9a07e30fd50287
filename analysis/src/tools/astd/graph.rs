//! The states and transitions of an ASTD at fixed set sizes, found by running its B machine on the
//! evaluator.
//!
//! The data model is not run: its variables and all constants have no value, and a guard that needs
//! one may hold.

use std::cell::RefCell;
use std::collections::BTreeSet;

use indexmap::IndexSet;
use prover::eval::{EvalError, Evaluator};
use prover::{Op, Sort, Stop, Term, Value, Variable};
use smol_str::SmolStr;

use crate::b::ir::{self, Formula, Reference, Substitution, SubstitutionKind, SymbolKind};
use crate::b::{check, printing};
use crate::obligations::formula::{self, Names};
use crate::{Db, SourceFile, settings};

const MOST_STATES: usize = 100_000;
const MOST_CHOICES: usize = 100_000;
const FUEL: u64 = 1_000_000_000;

/// State 0 is the initial one.
pub struct Graph {
    pub name: SmolStr,
    pub labels: Vec<SmolStr>,
    pub successors: Vec<BTreeSet<(Event, usize)>>,
    /// The guards that read data, by label.
    pub open_guards: BTreeSet<(SmolStr, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub label: SmolStr,
    /// With its argument.
    pub text: String,
    /// The same, with what is left of its guard once all that reads no data is decided.
    pub guarded: String,
}

pub fn explore(db: &Db, file: SourceFile, size: u32, stop: &Stop) -> Result<Graph, String> {
    let component =
        check::component(db, file).filter(|it| !it.has_errors).ok_or("it has errors")?;
    let settings = settings(db, file);
    let reader =
        Reader { file, bounds: (settings.min_int, settings.max_int), found: RefCell::default() };
    let read = |operation: Option<&ir::Operation>| -> Result<Operation, String> {
        let operation = operation.filter(|it| !it.has_errors).ok_or("it has errors")?;
        let input = operation.inputs.first().map(|input| variable(input));
        let paths = reader.paths(&operation.body, input.as_slice())?;
        Ok(Operation { label: operation.name.clone(), input, paths })
    };
    let initialisation = read(check::initialisation(db, file))?;
    let operations =
        component.operations.iter().map(|name| read(check::operation(db, file, name.clone())));
    let operations = operations.collect::<Result<Vec<_>, _>>()?;
    let Found { sets, data } = reader.found.take();

    let variables: Vec<_> = component.variables.iter().map(|symbol| variable(symbol)).collect();
    let outcomes = |operation: &Operation, state: &[Value]| {
        let mut run =
            Run { evaluator: Evaluator::new(), operation, variables: &variables, ends: Vec::new() };
        run.evaluator.limit(FUEL, stop);
        sets.iter().for_each(|set| run.evaluator.size(set.clone(), size));
        variables
            .iter()
            .zip(state)
            .for_each(|(name, value)| run.evaluator.assign(name.clone(), value.clone()));
        operation
            .paths
            .iter()
            .try_for_each(|path| run.follow(path, state.to_vec(), Vec::new()))
            .map_err(|gap| {
                let reason = match gap {
                    EvalError::Undefined => "has an expression that is not defined",
                    EvalError::Unknown => {
                        "ranges over a set that depends on a constant or on the data"
                    }
                    EvalError::TooLarge => "ranges over too large a set",
                    EvalError::Exhausted => "was being explored when the time ran out",
                };
                format!("`{}` {reason}", operation.label)
            })?;
        Ok::<_, String>(run.ends)
    };
    // The initialisation reads no variable, and writes them all.
    let blank = vec![Value::Bool(false); variables.len()];
    let mut states: IndexSet<_> =
        outcomes(&initialisation, &blank)?.into_iter().map(|(_, state)| state).collect();
    let mut successors = Vec::new();
    while let Some(state) = states.get_index(successors.len()).cloned() {
        if states.len() > MOST_STATES || stop.is_stopped() {
            return Err(format!("the search stopped at {} states", states.len()));
        }
        let mut edges = BTreeSet::new();
        for operation in &operations {
            edges.extend(
                outcomes(operation, &state)?
                    .into_iter()
                    .map(|(it, next)| (it, states.insert_full(next).0)),
            );
        }
        successors.push(edges);
    }

    let mut open_guards = BTreeSet::new();
    for operation in &operations {
        for stage in operation.paths.iter().flatten() {
            let Stage::Require(condition) = stage else { continue };
            open_guards.extend(
                reading(condition, &data).into_iter().map(|guard| (operation.label.clone(), guard)),
            );
        }
    }
    Ok(Graph {
        name: component.name.clone(),
        labels: component.operations.clone(),
        successors,
        open_guards,
    })
}

struct Operation {
    label: SmolStr,
    input: Option<Variable>,
    paths: Vec<Vec<Stage>>,
}

#[derive(Clone)]
enum Stage {
    Choose(Variable, Term),
    Require(Term),
    Write(Variable, Term),
}

struct Reader {
    file: SourceFile,
    bounds: (i64, i64),
    found: RefCell<Found>,
}

#[derive(Default)]
struct Found {
    sets: IndexSet<SmolStr>,
    data: IndexSet<Variable>,
}

impl Names for Reader {
    type Error = String;

    fn value(&self, Reference { prefix, symbol }: &Reference) -> Result<Term, String> {
        let mut found = self.found.borrow_mut();
        if let (
            SymbolKind::DeferredSet,
            Some(sort @ (Sort::Deferred(name) | Sort::Carrier(name))),
        ) = (symbol.kind, symbol.sort.element())
        {
            found.sets.insert(name.clone());
            return Ok(Term::universe(sort.clone()));
        }
        let name = Variable::new(format!("{prefix}{}", symbol.name), symbol.sort.clone());
        if symbol.declaration.file != self.file
            || matches!(symbol.kind, SymbolKind::Constant { .. })
        {
            found.data.insert(name.clone());
        }
        Ok(name.term())
    }

    fn bounds(&self) -> (i64, i64) {
        self.bounds
    }

    /// Nothing is substituted under a binder, so no name can be captured.
    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

impl Reader {
    /// The ways through the substitutions that the translation writes.
    fn paths(
        &self,
        substitution: &Substitution,
        inputs: &[Variable],
    ) -> Result<Vec<Vec<Stage>>, String> {
        let guarded = |condition: &Formula, unknowns: &[Variable], body: &Substitution| {
            Ok::<_, String>(product(&[self.stages(condition, unknowns)?], &self.paths(body, &[])?))
        };
        Ok(match &substitution.kind {
            SubstitutionKind::Skip | SubstitutionKind::Call { .. } => vec![Vec::new()],
            SubstitutionKind::Assign(pairs) => {
                let mut writes = Vec::new();
                for (target, value) in pairs {
                    writes.push(Stage::Write(
                        variable(&target.variable.symbol),
                        formula::lower(value, self)?,
                    ));
                }
                vec![writes]
            }
            SubstitutionKind::Parallel(parts) => {
                let mut paths = vec![Vec::new()];
                for part in parts {
                    paths = product(&paths, &self.paths(part, &[])?);
                }
                paths
            }
            SubstitutionKind::Precondition { condition, body } => guarded(condition, inputs, body)?,
            SubstitutionKind::Any { variables, predicate, body } => guarded(
                predicate,
                &variables.iter().map(|symbol| variable(symbol)).collect::<Vec<_>>(),
                body,
            )?,
            SubstitutionKind::Select { branches, otherwise: None } => {
                let each = branches.iter().map(|(condition, body)| guarded(condition, &[], body));
                each.collect::<Result<Vec<_>, _>>()?.concat()
            }
            _ => return Err("it has a statement that no ASTD gives".to_owned()),
        })
    }

    /// The first conjunct `x : S` on an unknown chooses it.
    fn stages(&self, condition: &Formula, unknowns: &[Variable]) -> Result<Vec<Stage>, String> {
        let (mut unknowns, mut stages) = (unknowns.to_vec(), Vec::new());
        for conjunct in formula::conjuncts(condition) {
            let term = formula::lower(conjunct, self)?;
            if let Some((Op::Member, [element, set])) = term.as_apply()
                && let Some(index) =
                    unknowns.iter().position(|it| Some(it) == element.as_variable())
            {
                stages.push(Stage::Choose(unknowns.remove(index), set.clone()));
            } else {
                stages.push(Stage::Require(term));
            }
        }
        Ok(stages)
    }
}

/// One operation, from one state.
struct Run<'a> {
    evaluator: Evaluator,
    operation: &'a Operation,
    variables: &'a [Variable],
    ends: Vec<(Event, Vec<Value>)>,
}

impl Run<'_> {
    fn follow(
        &mut self,
        path: &[Stage],
        mut next: Vec<Value>,
        mut open: Vec<String>,
    ) -> Result<(), EvalError> {
        for (index, stage) in path.iter().enumerate() {
            match stage {
                Stage::Require(condition) => match self.evaluator.holds(condition) {
                    Ok(true) => {}
                    Err(EvalError::Unknown) => open.push(self.undecided(condition)),
                    Ok(false) => return Ok(()),
                    Err(gap) => return Err(gap),
                },
                Stage::Write(target, value) => {
                    let position = self
                        .variables
                        .iter()
                        .position(|it| it == target)
                        .ok_or(EvalError::Unknown)?;
                    next[position] = self.evaluator.value(value)?;
                }
                Stage::Choose(unknown, set) => {
                    let Value::Set(members) = self.evaluator.short_value(set, MOST_CHOICES)? else {
                        return Err(EvalError::TooLarge);
                    };
                    return members.iter().try_for_each(|member| {
                        self.evaluator.assign(unknown.clone(), member.clone());
                        self.follow(&path[index + 1..], next.clone(), open.clone())
                    });
                }
            }
        }
        let label = self.operation.label.clone();
        let text = match &self.operation.input {
            Some(input) => format!(
                "{label}({})",
                printing::value(&self.evaluator.value(&input.term())?, &input.sort)
            ),
            None => label.to_string(),
        };
        open.sort();
        open.dedup();
        let guarded = format!("{text} when {}", open.join(" & "));
        self.ends.push((Event { label, text, guarded }, next));
        Ok(())
    }

    /// A condition that has no value, less the operands of its conjunctions and disjunctions that
    /// have one.
    fn undecided(&mut self, condition: &Term) -> String {
        let Some((op @ (Op::And | Op::Or), operands)) = condition.as_apply() else {
            return printing::term(condition);
        };
        let open: Vec<&Term> =
            operands.iter().filter(|operand| self.evaluator.holds(operand).is_err()).collect();
        match &open.into_iter().map(|operand| self.undecided(operand)).collect::<Vec<_>>()[..] {
            [only] => only.clone(),
            several => format!("({})", several.join(if *op == Op::And { " & " } else { " or " })),
        }
    }
}

fn variable(symbol: &ir::Symbol) -> Variable {
    Variable::new(symbol.name.clone(), symbol.sort.clone())
}

fn product(firsts: &[Vec<Stage>], seconds: &[Vec<Stage>]) -> Vec<Vec<Stage>> {
    firsts
        .iter()
        .flat_map(|first| seconds.iter().map(move |second| [&first[..], &second[..]].concat()))
        .collect()
}

/// The operands of conjunctions and disjunctions that read data, in B.
fn reading(condition: &Term, data: &IndexSet<Variable>) -> Vec<String> {
    match condition.as_apply() {
        Some((Op::And | Op::Or, operands)) => {
            operands.iter().flat_map(|operand| reading(operand, data)).collect()
        }
        _ if data.iter().any(|datum| condition.mentions(datum)) => vec![printing::term(condition)],
        _ => Vec::new(),
    }
}
