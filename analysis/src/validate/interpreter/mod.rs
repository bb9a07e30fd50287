//! An interpreter of B0, on concrete values. This file runs substitutions, and `evaluate` computes
//! formulas. What the code does not decide comes from an [`Environment`].

mod evaluate;
mod interruption;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) use interruption::Interruption;
pub use interruption::{Fault, Unsupported};
use prover::Value;
use rustc_hash::FxHashMap;

use super::instance_tree::{Code, InstanceTree, InstanceVariable, Procedure, ROOT};
use crate::b::ir::{Selector, Span, Substitution, SubstitutionKind, SymbolKind, Target};

/// The most statements that one cycle may run.
const FUEL: u64 = 10_000_000;

pub(super) struct Interpreter<'a> {
    pub tree: &'a InstanceTree<'a>,
    /// One that is not yet written is absent.
    variables: BTreeMap<InstanceVariable, Value>,
    constants: FxHashMap<ConstantId, Value>,
    /// The constants whose value is being computed.
    pending: Vec<ConstantId>,
    fuel: u64,
}

/// What the code leaves open.
pub(super) trait Environment {
    /// The value of a constant or parameter that nothing values.
    fn constant(&mut self, declaration: Span) -> Option<Value>;
    /// The next call of a machine without code, if it is a call of this operation.
    fn call(&mut self, machine: &str, operation: &str) -> Option<CallResults>;
}

pub(super) struct CallResults {
    pub outputs: Vec<Value>,
    /// New values for variables, by full names such as `left.Door.open`.
    pub changed: Vec<(String, Value)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ConstantId {
    /// Each instance has its own parameters, and all share a constant.
    instance: Option<usize>,
    declaration: Span,
}

/// One call of an operation.
struct Frame {
    instance: usize,
    /// The inputs, outputs and local variables that have a value, by their declarations.
    locals: FxHashMap<Span, Value>,
}

type Evaluation<T = ()> = Result<T, Interruption>;

impl Frame {
    fn new(instance: usize) -> Frame {
        Frame { instance, locals: FxHashMap::default() }
    }
}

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
    pub fn provide(&mut self, full_name: &str, value: Value) {
        if let Some(variable) = self.tree.variable_named(full_name)
            && !self.tree.has_code(variable.instance)
        {
            self.variables.insert(variable, value);
        }
    }

    pub fn initialise(&mut self, environment: &mut dyn Environment) -> Result<(), Interruption> {
        for Code { instance, operation } in self.tree.initialisations() {
            self.run(&mut Frame::new(instance), &operation.body, environment)?;
        }
        Ok(())
    }

    /// Calls an operation of the root. An output that it does not write is `None`.
    pub fn cycle(
        &mut self,
        name: &str,
        inputs: Vec<Value>,
        environment: &mut dyn Environment,
    ) -> Result<Vec<Option<Value>>, Interruption> {
        self.fuel = FUEL;
        self.call(self.tree.procedure(ROOT, name), inputs, self.tree.root().span, environment)
    }

    /// The variables of the machines with code that have a value, by their full names.
    pub fn variables(&self) -> impl Iterator<Item = (String, &Value)> {
        (self.variables.iter())
            .filter(|(variable, _)| self.tree.has_code(variable.instance))
            .map(|(variable, value)| (self.tree.full_name(variable), value))
    }

    fn call(
        &mut self,
        callee: Option<Procedure>,
        inputs: Vec<Value>,
        span: Span,
        environment: &mut dyn Environment,
    ) -> Evaluation<Vec<Option<Value>>> {
        match callee.ok_or(Interruption::Unsupported(span, Unsupported::NoBody))? {
            Procedure::Code(Code { instance, operation }) => {
                let declarations = operation.inputs.iter().map(|input| input.declaration);
                let mut frame = Frame { instance, locals: declarations.zip(inputs).collect() };
                self.run(&mut frame, &operation.body, environment)?;
                let outputs = operation.outputs.iter();
                Ok(outputs.map(|output| frame.locals.remove(&output.declaration)).collect())
            }
            Procedure::Specification { machine, operation } => {
                let results = (environment.call(&machine, &operation))
                    .ok_or(Interruption::UnexpectedCall { operation })?;
                for (name, value) in results.changed {
                    self.provide(&name, value);
                }
                Ok(results.outputs.into_iter().map(Some).collect())
            }
        }
    }

    fn run(
        &mut self,
        frame: &mut Frame,
        substitution: &Substitution,
        environment: &mut dyn Environment,
    ) -> Evaluation {
        let unsupported = |what| Interruption::Unsupported(substitution.span, what);
        self.fuel = self.fuel.checked_sub(1).ok_or(unsupported(Unsupported::LongCycle))?;
        match &substitution.kind {
            SubstitutionKind::Skip => {}
            SubstitutionKind::Assign(pairs) if let [(target, formula)] = &pairs[..] => {
                let value = self.value(frame, formula, environment)?;
                self.assign(frame, target, Some(value), environment)?;
            }
            // Code generators ask for these, to type a local variable. They give it no value.
            SubstitutionKind::BecomesElement { targets, .. }
            | SubstitutionKind::BecomesSuchThat { targets, .. } => {
                for target in targets {
                    self.assign(frame, target, None, environment)?;
                }
            }
            SubstitutionKind::Sequence(parts) => {
                for part in parts {
                    self.run(frame, part, environment)?;
                }
            }
            SubstitutionKind::Precondition { body, .. } | SubstitutionKind::Assert { body, .. } => {
                self.run(frame, body, environment)?;
            }
            SubstitutionKind::Var { variables, body } => {
                for variable in variables {
                    frame.locals.remove(&variable.declaration);
                }
                self.run(frame, body, environment)?;
            }
            SubstitutionKind::If { branches, otherwise } => {
                for (condition, body) in branches {
                    if self.holds(frame, condition, environment)? {
                        return self.run(frame, body, environment);
                    }
                }
                if let Some(body) = otherwise {
                    self.run(frame, body, environment)?;
                }
            }
            SubstitutionKind::Case { selector, branches, otherwise } => {
                let selector = self.value(frame, selector, environment)?;
                for (labels, body) in branches {
                    if self.values(frame, labels, environment)?.contains(&selector) {
                        return self.run(frame, body, environment);
                    }
                }
                if let Some(body) = otherwise {
                    self.run(frame, body, environment)?;
                }
            }
            SubstitutionKind::While(repeat) => {
                while self.holds(frame, &repeat.condition, environment)? {
                    self.run(frame, &repeat.body, environment)?;
                }
            }
            SubstitutionKind::Call { callee, arguments, results } => {
                let inputs = self.values(frame, arguments, environment)?;
                let callee = self.tree.callee(frame.instance, callee);
                let outputs = self.call(callee, inputs, substitution.span, environment)?;
                for (target, output) in results.iter().zip(outputs) {
                    self.assign(frame, target, output, environment)?;
                }
            }
            _ => return Err(unsupported(Unsupported::Substitution)),
        }
        Ok(())
    }

    /// Without a value, the target is left without one.
    fn assign(
        &mut self,
        frame: &mut Frame,
        target: &Target,
        mut value: Option<Value>,
        environment: &mut dyn Environment,
    ) -> Evaluation {
        if !target.path.is_empty() {
            let part = value
                .ok_or(Interruption::Unsupported(target.span, Unsupported::PartOfUnwritten))?;
            let whole = self.read(frame, &target.variable, target.span, environment)?;
            value = Some(self.replaced(frame, whole, &target.path, part, environment)?);
        }
        let symbol = &target.variable.symbol;
        if matches!(symbol.kind, SymbolKind::Variable { .. }) {
            let variable = self.tree.variable(frame.instance, &target.variable);
            match value {
                Some(value) => self.variables.insert(variable, value),
                None => self.variables.remove(&variable),
            };
        } else {
            match value {
                Some(value) => frame.locals.insert(symbol.declaration, value),
                None => frame.locals.remove(&symbol.declaration),
            };
        }
        Ok(())
    }

    /// `whole` with `part` at `path`.
    fn replaced(
        &mut self,
        frame: &Frame,
        whole: Value,
        path: &[Selector],
        part: Value,
        environment: &mut dyn Environment,
    ) -> Evaluation<Value> {
        match (path, whole) {
            ([Selector::Field(index), rest @ ..], Value::Record(fields)) => {
                let mut fields = fields.to_vec();
                let field = &mut fields[*index as usize];
                *field = self.replaced(frame, field.clone(), rest, part, environment)?;
                Ok(Value::Record(fields.into()))
            }
            ([Selector::Index(formula), rest @ ..], Value::Set(mut pairs)) => {
                let index = self.value(frame, formula, environment)?;
                let old = evaluate::element(&pairs, &index, formula.span)?;
                let new = self.replaced(frame, old.clone(), rest, part, environment)?;
                Arc::make_mut(&mut pairs).remove(&evaluate::pair(index.clone(), old));
                Arc::make_mut(&mut pairs).insert(evaluate::pair(index, new));
                Ok(Value::Set(pairs))
            }
            _ => Ok(part),
        }
    }
}
