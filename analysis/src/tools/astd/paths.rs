//! The B machine of an ASTD in a form that the evaluator can run: each operation is a list of
//! paths, and each path a list of choices, conditions and assignments.

use std::cell::RefCell;

use indexmap::IndexSet;
use prover::{Op, Sort, Term, Variable};
use smol_str::SmolStr;

use super::Obstacle;
use crate::b::check;
use crate::b::ir::{self, Formula, Reference, Substitution, SubstitutionKind, SymbolKind};
use crate::obligations::formula::{self, Names};
use crate::{Db, SourceFile, settings};

pub struct Machine {
    pub name: SmolStr,
    /// The variables that hold the state of the diagram.
    pub variables: Vec<Variable>,
    pub initialisation: Operation,
    pub operations: Vec<Operation>,
    /// The deferred sets that it uses.
    pub sets: IndexSet<SmolStr>,
    /// The constants, and the variables of the data model, that it reads.
    pub data: IndexSet<Variable>,
}

pub struct Operation {
    pub label: SmolStr,
    pub input: Option<Variable>,
    pub paths: Vec<Vec<Stage>>,
}

#[derive(Clone)]
pub enum Stage {
    /// Gives the variable each member of the set in turn.
    Choose(Variable, Term),
    Require(Term),
    Write(Variable, Term),
}

pub fn read(db: &Db, file: SourceFile) -> Result<Machine, Obstacle> {
    let component =
        check::component(db, file).filter(|it| !it.has_errors).ok_or(Obstacle::HasErrors)?;
    let settings = settings(db, file);
    let reader =
        Reader { file, bounds: (settings.min_int, settings.max_int), found: RefCell::default() };
    let initialisation = reader.operation(check::initialisation(db, file))?;
    let mut operations = Vec::new();
    for name in &component.operations {
        operations.push(reader.operation(check::operation(db, file, name.clone()))?);
    }
    let variables = component.variables.iter().map(|symbol| variable(symbol)).collect();
    let Found { sets, data } = reader.found.take();
    Ok(Machine { name: component.name.clone(), variables, initialisation, operations, sets, data })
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
    fn operation(&self, operation: Option<&ir::Operation>) -> Result<Operation, Obstacle> {
        let operation = operation.filter(|it| !it.has_errors).ok_or(Obstacle::HasErrors)?;
        let input = operation.inputs.first().map(|input| variable(input));
        let paths = self.paths(&operation.body, input.as_slice())?;
        Ok(Operation { label: operation.name.clone(), input, paths })
    }

    fn term(&self, formula: &Formula) -> Result<Term, Obstacle> {
        formula::lower(formula, self).map_err(|reason| Obstacle::Formula(reason.to_string()))
    }

    /// The ways through the substitutions that the translation writes.
    fn paths(
        &self,
        substitution: &Substitution,
        inputs: &[Variable],
    ) -> Result<Vec<Vec<Stage>>, Obstacle> {
        let guarded = |condition: &Formula, unknowns: &[Variable], body: &Substitution| {
            Ok::<_, Obstacle>(product(
                &[self.stages(condition, unknowns)?],
                &self.paths(body, &[])?,
            ))
        };
        Ok(match &substitution.kind {
            SubstitutionKind::Skip | SubstitutionKind::Call { .. } => vec![Vec::new()],
            SubstitutionKind::Assign(pairs) => {
                let mut writes = Vec::new();
                for (target, value) in pairs {
                    writes.push(Stage::Write(variable(&target.variable.symbol), self.term(value)?));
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
            _ => return Err(Obstacle::ForeignStatement),
        })
    }

    /// The first conjunct `x : S` on an unknown chooses it.
    fn stages(&self, condition: &Formula, unknowns: &[Variable]) -> Result<Vec<Stage>, Obstacle> {
        let (mut unknowns, mut stages) = (unknowns.to_vec(), Vec::new());
        for conjunct in formula::conjuncts(condition) {
            let term = self.term(conjunct)?;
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

fn variable(symbol: &ir::Symbol) -> Variable {
    Variable::new(symbol.name.clone(), symbol.sort.clone())
}

/// Each of the first paths followed by each of the second.
fn product(firsts: &[Vec<Stage>], seconds: &[Vec<Stage>]) -> Vec<Vec<Stage>> {
    firsts
        .iter()
        .flat_map(|first| seconds.iter().map(move |second| [&first[..], &second[..]].concat()))
        .collect()
}
