//! Two readings of B0 that share nothing with the translator, to check it against.
//!
//! The interpreter runs code on concrete values. What the code does not decide (free constants, the
//! results of basic machines) comes from an [`Oracle`]. `tree` finds what each name stands for,
//! and `evaluate` computes values. `compare` runs it beside the HLL. `symbolic` runs the same code
//! on the terms of the proof obligations, and `validate` makes of that the goals that say the HLL
//! equals it, which `miter` proves.

mod compare;
mod evaluate;
mod instance_tree;
mod miter;
mod symbolic;
mod validate;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use compare::{Comparison, compare};
pub use instance_tree::InstanceTree;
pub use miter::Miter;
use prover::Value;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
pub use validate::{Equation, equations};

use self::instance_tree::{Cell, Procedure};
use crate::b::ir::{
    Formula, Operation, Selector, Span, Substitution, SubstitutionKind, SymbolKind, Target,
};

/// The most statements that one cycle may run.
const FUEL: u64 = 10_000_000;

struct Interpreter<'a> {
    tree: &'a InstanceTree<'a>,
    variables: BTreeMap<Cell, Value>,
    constants: FxHashMap<(Option<usize>, Span), Value>,
    /// The constants whose value is being computed.
    pending: Vec<(Option<usize>, Span)>,
    fuel: u64,
}

/// What the code leaves open. Variables are named like `left.Door.open`.
trait Oracle {
    /// The value of a constant or parameter that nothing values.
    fn constant(&mut self, declaration: Span) -> Option<Value>;
    /// The next call of a machine without code: its outputs, and the variables that it changes.
    fn call(&mut self, machine: &str, operation: &str) -> Option<Results>;
}

type Results = (Vec<Value>, Vec<(String, Value)>);

/// Why a run ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Halt {
    /// The code broke a rule of B0, such as by dividing by zero.
    Fault(Span, &'static str),
    /// The code read what it had not written, or is not B0.
    Unknown(Span, &'static str),
    /// The oracle has no call of this operation next.
    NoCall(Span, SmolStr),
}

/// The inputs, outputs and local variables of one call. One that is not yet written is absent.
struct Activation {
    instance: usize,
    locals: FxHashMap<Span, Value>,
}

type Outcome<T> = Result<T, Halt>;

impl<'a> Interpreter<'a> {
    pub fn new(tree: &'a InstanceTree<'a>) -> Interpreter<'a> {
        Interpreter {
            tree,
            variables: BTreeMap::new(),
            constants: FxHashMap::default(),
            pending: Vec::new(),
            fuel: FUEL,
        }
    }

    /// Sets a variable of a machine without code. One of a machine with code is left alone.
    pub fn provide(&mut self, name: &str, value: Value) {
        self.variables.extend(
            self.tree
                .cell_named(name)
                .filter(|cell| !self.tree.has_code(cell.instance))
                .map(|cell| (cell, value)),
        );
    }

    pub fn initialise(&mut self, oracle: &mut dyn Oracle) -> Result<(), Halt> {
        for (instance, operation) in self.tree.initialisations() {
            self.run(
                &mut Activation { instance, locals: FxHashMap::default() },
                &operation.body,
                oracle,
            )?;
        }
        Ok(())
    }

    /// Calls an operation of the root. An output that it does not write is `None`.
    pub fn cycle(
        &mut self,
        name: &str,
        inputs: Vec<Value>,
        oracle: &mut dyn Oracle,
    ) -> Result<Vec<Option<Value>>, Halt> {
        self.fuel = FUEL;
        let span = self.tree.root().span;
        self.call(self.tree.procedure(0, name), inputs, span, oracle)
    }

    /// The variables of the machines with code. One that was never written is absent.
    pub fn variables(&self) -> impl Iterator<Item = (String, &Value)> {
        let own = self.variables.iter().filter(|(cell, _)| self.tree.has_code(cell.instance));
        own.map(|(cell, value)| (self.tree.name(cell), value))
    }

    fn call(
        &mut self,
        callee: Option<Procedure>,
        inputs: Vec<Value>,
        span: Span,
        oracle: &mut dyn Oracle,
    ) -> Outcome<Vec<Option<Value>>> {
        match callee.ok_or(Halt::Unknown(span, "a call of an operation without a body"))? {
            Procedure::Code(instance, Operation { inputs: names, outputs, body, .. }) => {
                let locals = names.iter().map(|input| input.declaration).zip(inputs).collect();
                let mut activation = Activation { instance, locals };
                self.run(&mut activation, body, oracle)?;
                Ok(outputs
                    .iter()
                    .map(|output| activation.locals.remove(&output.declaration))
                    .collect())
            }
            Procedure::Specified(machine, name) => {
                let (outputs, changed) =
                    oracle.call(&machine, &name).ok_or(Halt::NoCall(span, name))?;
                changed.into_iter().for_each(|(name, value)| self.provide(&name, value));
                Ok(outputs.into_iter().map(Some).collect())
            }
        }
    }

    fn run(
        &mut self,
        at: &mut Activation,
        substitution: &Substitution,
        oracle: &mut dyn Oracle,
    ) -> Outcome<()> {
        let span = substitution.span;
        self.fuel =
            self.fuel.checked_sub(1).ok_or(Halt::Unknown(span, "a cycle that runs too long"))?;
        let next = match &substitution.kind {
            SubstitutionKind::Skip => None,
            SubstitutionKind::Assign(pairs) if pairs.len() == 1 => {
                let value = self.value(at, &pairs[0].1, oracle)?;
                return self.store(at, &pairs[0].0, Some(value), oracle);
            }
            // Code generators ask for these, to type a local variable. They give it no value.
            SubstitutionKind::BecomesElement { targets, .. }
            | SubstitutionKind::BecomesSuchThat { targets, .. } => {
                return targets.iter().try_for_each(|target| self.store(at, target, None, oracle));
            }
            SubstitutionKind::Sequence(parts) => {
                return parts.iter().try_for_each(|part| self.run(at, part, oracle));
            }
            SubstitutionKind::Precondition { body, .. } | SubstitutionKind::Assert { body, .. } => {
                Some(&**body)
            }
            SubstitutionKind::Var { variables, body } => {
                variables.iter().for_each(|variable| drop(at.locals.remove(&variable.declaration)));
                Some(&**body)
            }
            SubstitutionKind::If { branches, otherwise } => {
                for (condition, body) in branches {
                    if self.holds(at, condition, oracle)? {
                        return self.run(at, body, oracle);
                    }
                }
                otherwise.as_deref()
            }
            SubstitutionKind::Case { selector, branches, otherwise } => {
                let selector = self.value(at, selector, oracle)?;
                for (labels, body) in branches {
                    if self.values(at, labels, oracle)?.contains(&selector) {
                        return self.run(at, body, oracle);
                    }
                }
                otherwise.as_deref()
            }
            SubstitutionKind::While(repeat) => {
                while self.holds(at, &repeat.condition, oracle)? {
                    self.run(at, &repeat.body, oracle)?;
                }
                None
            }
            SubstitutionKind::Call { callee, arguments, results } => {
                let inputs = self.values(at, arguments, oracle)?;
                let outputs =
                    self.call(self.tree.callee(at.instance, callee), inputs, span, oracle)?;
                return results
                    .iter()
                    .zip(outputs)
                    .try_for_each(|(target, output)| self.store(at, target, output, oracle));
            }
            _ => return Err(Halt::Unknown(span, "a substitution that is not B0")),
        };
        next.map_or(Ok(()), |next| self.run(at, next, oracle))
    }

    fn store(
        &mut self,
        at: &mut Activation,
        target: &Target,
        value: Option<Value>,
        oracle: &mut dyn Oracle,
    ) -> Outcome<()> {
        let unwritten = Halt::Unknown(target.span, "a change to a part of what has no value");
        let value = match value {
            _ if target.path.is_empty() => value,
            None => return Err(unwritten),
            Some(part) => {
                let whole = self.read(at, &target.variable, target.span, oracle)?;
                Some(self.replace(at, whole, &target.path, part, oracle)?)
            }
        };
        let symbol = &target.variable.symbol;
        match (matches!(symbol.kind, SymbolKind::Variable { .. }), value) {
            (true, Some(value)) => {
                self.variables.insert(self.tree.cell(at.instance, &target.variable), value)
            }
            (true, None) => self.variables.remove(&self.tree.cell(at.instance, &target.variable)),
            (false, Some(value)) => at.locals.insert(symbol.declaration, value),
            (false, None) => at.locals.remove(&symbol.declaration),
        };
        Ok(())
    }

    fn replace(
        &mut self,
        at: &Activation,
        whole: Value,
        path: &[Selector],
        part: Value,
        oracle: &mut dyn Oracle,
    ) -> Outcome<Value> {
        match (path, whole) {
            ([Selector::Field(index), rest @ ..], Value::Record(fields)) => {
                let mut fields = fields.to_vec();
                fields[*index as usize] =
                    self.replace(at, fields[*index as usize].clone(), rest, part, oracle)?;
                Ok(Value::Record(fields.into()))
            }
            ([Selector::Index(index), rest @ ..], Value::Set(mut pairs)) => {
                let key = self.value(at, index, oracle)?;
                let old = evaluate::element(&pairs, &key, index.span)?;
                let new = self.replace(at, old.clone(), rest, part, oracle)?;
                Arc::make_mut(&mut pairs).remove(&evaluate::pair(key.clone(), old));
                Arc::make_mut(&mut pairs).insert(evaluate::pair(key, new));
                Ok(Value::Set(pairs))
            }
            _ => Ok(part),
        }
    }

    fn holds(
        &mut self,
        at: &Activation,
        condition: &Formula,
        oracle: &mut dyn Oracle,
    ) -> Outcome<bool> {
        Ok(self.value(at, condition, oracle)? == Value::Bool(true))
    }

    fn values(
        &mut self,
        at: &Activation,
        formulas: &[Formula],
        oracle: &mut dyn Oracle,
    ) -> Outcome<Vec<Value>> {
        formulas.iter().map(|formula| self.value(at, formula, oracle)).collect()
    }
}
