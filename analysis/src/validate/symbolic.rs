//! Runs B0 on terms. Each formula has the value and the conditions that the proof obligations give
//! it.
//!
//! Calls of code are inlined. The translation says how far to unroll each loop and which streams
//! hold the results of each call of a specification, and is not believed: that the loop has then
//! ended, and that the call is made under the same condition, are goals.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;

use prover::{Op, Sort, Term, Variable};
use rustc_hash::FxHashMap;

use super::Obstacle;
use super::instance_tree::{Code, Definition, InstanceTree, InstanceVariable, Procedure};
use crate::b::ir::{
    Formula, Loop, Reference, Selector, Span, Substitution, SubstitutionKind, Symbol, SymbolKind,
    Target,
};
use crate::obligations::formula::{Names, lower, lower_with_conditions};
use crate::translate::{Cells, Observed, Site, TraceMap};

/// The most statements that one operation may inline.
const FUEL: u32 = 200_000;
/// A chain of constants, each defined by the next, is taken for a circle if it is longer than this.
const MOST_NESTED_CONSTANTS: u32 = 64;

pub(super) type Attempt<T = ()> = Result<T, Obstacle>;

/// The execution of one operation, or of the initialisation.
pub(super) struct Execution<'a> {
    pub tree: &'a InstanceTree<'a>,
    trace_map: &'a TraceMap,
    cells: &'a Cells<'a>,
    store: Store,
    /// The condition under which the code gets here.
    pub path: Term,
    /// Where that is, as the trace map names places.
    pub site: Site,
    /// That no operator is used outside its domain, and no result overflows.
    pub defined: Vec<Term>,
    /// That nothing is read before it is written.
    pub written: Vec<Term>,
    pub exits: Vec<LoopExit>,
    /// For each call of a specification, that the HLL makes it under the same condition.
    pub calls: Vec<Term>,
    fuel: u32,
    /// The number of constants whose value is being found.
    nested_constants: Cell<u32>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Binding {
    pub value: Term,
    /// The condition under which the code has given it that value.
    pub is_written: Term,
}

/// That a run of a loop has ended.
pub(super) struct LoopExit {
    pub span: Span,
    pub holds: Term,
    /// How many of [`Execution::defined`] come before it.
    pub defined_before: usize,
    /// How many of [`Execution::written`] come before it.
    pub written_before: usize,
}

#[derive(Clone, Default)]
struct Store {
    variables: BTreeMap<InstanceVariable, Binding>,
    /// The inputs, outputs and local variables of the present call, by their declarations.
    locals: FxHashMap<Span, Binding>,
}

/// The names of an instance.
struct Scope<'a> {
    execution: &'a Execution<'a>,
    instance: usize,
    /// The conditions under which the names that were read are written.
    written: RefCell<Vec<Term>>,
}

impl<'a> Execution<'a> {
    pub fn new(
        tree: &'a InstanceTree,
        trace_map: &'a TraceMap,
        cells: &'a Cells,
        path: Term,
    ) -> Execution<'a> {
        Execution {
            tree,
            trace_map,
            cells,
            store: Store::default(),
            path,
            site: Site::new(),
            defined: Vec::new(),
            written: Vec::new(),
            exits: Vec::new(),
            calls: Vec::new(),
            fuel: FUEL,
            nested_constants: Cell::new(0),
        }
    }

    /// The value that streams of the HLL hold.
    pub fn observe(&self, observed: &Observed) -> Attempt<Term> {
        observed
            .term(&|path, arguments| self.cells.term(path, arguments))
            .ok_or_else(|| Obstacle::NoStreams { name: observed.name.clone() })
    }

    /// Gives a variable the value that streams hold.
    pub fn provide(&mut self, observed: &Observed) -> Attempt {
        let variable = (self.tree.variable_named(&observed.name))
            .ok_or_else(|| Obstacle::NotInB { name: observed.name.clone() })?;
        self.store.variables.insert(variable, Binding::written(self.observe(observed)?));
        Ok(())
    }

    /// The present value of a variable, unless no path has written it.
    pub fn variable(&self, variable: &InstanceVariable) -> Option<&Binding> {
        self.store.variables.get(variable)
    }

    /// A formula outside the code. It adds no conditions.
    pub fn annotation(&self, instance: usize, formula: &Formula) -> Attempt<Term> {
        lower(formula, &Scope::new(self, instance))
    }

    /// Returns the outputs. One that no path writes is `None`.
    pub fn call(
        &mut self,
        callee: Option<Procedure>,
        inputs: Vec<Term>,
    ) -> Attempt<Vec<Option<Binding>>> {
        match callee.ok_or(Obstacle::NoBody)? {
            Procedure::Code(code) => self.inline(code, inputs),
            Procedure::Specification { machine, operation } => {
                self.call_specification(&machine, &operation)
            }
        }
    }

    pub fn run(&mut self, instance: usize, substitution: &Substitution) -> Attempt {
        self.fuel = self.fuel.checked_sub(1).ok_or(Obstacle::TooLarge)?;
        match &substitution.kind {
            SubstitutionKind::Skip => {}
            SubstitutionKind::Assign(pairs) if let [(target, formula)] = &pairs[..] => {
                let value = self.value(instance, formula)?;
                self.assign(instance, target, Some(Binding::written(value)))?;
            }
            // Code generators ask for these, to type a local variable. They give it no value.
            SubstitutionKind::BecomesElement { targets, .. }
            | SubstitutionKind::BecomesSuchThat { targets, .. } => {
                for target in targets {
                    self.assign(instance, target, None)?;
                }
            }
            SubstitutionKind::Sequence(parts) => {
                for part in parts {
                    self.run(instance, part)?;
                }
            }
            SubstitutionKind::Precondition { body, .. } | SubstitutionKind::Assert { body, .. } => {
                self.run(instance, body)?;
            }
            SubstitutionKind::Var { variables, body } => {
                for variable in variables {
                    self.store.locals.remove(&variable.declaration);
                }
                self.run(instance, body)?;
            }
            SubstitutionKind::If { branches, otherwise } => {
                self.first_of(instance, branches, otherwise.as_deref(), &|this, condition| {
                    this.value(instance, condition)
                })?;
            }
            SubstitutionKind::Case { selector, branches, otherwise } => {
                let selector = self.value(instance, selector)?;
                self.first_of(instance, branches, otherwise.as_deref(), &|this, labels| {
                    let labels = this.values(instance, labels)?.into_iter();
                    Ok(Term::or(labels.map(|label| Term::equal(selector.clone(), label))))
                })?;
            }
            SubstitutionKind::While(repeat) => {
                self.site.push((substitution.span, 0));
                let unrolled = self.trace_map.unrolled.iter().find(|run| run.site == self.site);
                self.iterate(instance, repeat, 0..unrolled.map_or(0, |run| run.iterations))?;
                self.site.pop();
            }
            SubstitutionKind::Call { callee, arguments, results } => {
                let inputs = self.values(instance, arguments)?;
                self.site.push((substitution.span, 0));
                let mut outputs =
                    self.call(self.tree.callee(instance, callee), inputs)?.into_iter();
                self.site.pop();
                for target in results {
                    self.assign(instance, target, outputs.next().flatten())?;
                }
            }
            _ => return Err(Obstacle::NotB0),
        }
        Ok(())
    }

    fn inline(&mut self, code: Code, inputs: Vec<Term>) -> Attempt<Vec<Option<Binding>>> {
        let Code { instance, operation } = code;
        let declarations = operation.inputs.iter().map(|input| input.declaration);
        let locals = declarations.zip(inputs.into_iter().map(Binding::written)).collect();
        let of_caller = std::mem::replace(&mut self.store.locals, locals);
        self.run(instance, &operation.body)?;
        let mut of_callee = std::mem::replace(&mut self.store.locals, of_caller);
        Ok(operation.outputs.iter().map(|output| of_callee.remove(&output.declaration)).collect())
    }

    /// Takes the results from the call that the HLL has at this site.
    fn call_specification(&mut self, machine: &str, name: &str) -> Attempt<Vec<Option<Binding>>> {
        let call = (self.trace_map.abstracted.iter())
            .find(|call| call.site == self.site && call.machine == machine && call.name == name);
        let Some(call) = call else {
            // The HLL has no such call, which is right only if the code never gets here.
            self.calls.push(self.path.negated());
            return Ok(Vec::new());
        };
        self.calls.push(Term::equal(self.path.clone(), self.observe(&call.called)?));
        for variable in &call.changed {
            self.provide(variable)?;
        }
        let result = |output| Ok(Some(Binding::written(self.observe(output)?)));
        call.outputs.iter().map(result).collect()
    }

    /// A loop is `IF condition THEN body; loop END`.
    fn iterate(&mut self, instance: usize, repeat: &Loop, mut iterations: Range<u32>) -> Attempt {
        let condition = self.value(instance, &repeat.condition)?;
        let Some(done) = iterations.next() else {
            self.exits.push(LoopExit {
                span: repeat.condition.span,
                holds: self.on_this_path(condition.negated()),
                defined_before: self.defined.len(),
                written_before: self.written.len(),
            });
            return Ok(());
        };
        if let Some((_, iteration)) = self.site.last_mut() {
            *iteration = done;
        }
        let again = |this: &mut Self| {
            this.run(instance, &repeat.body)?;
            this.iterate(instance, repeat, iterations)
        };
        self.either(condition, again, |_| Ok(()))
    }

    /// Runs the first branch whose guard passes `test`.
    fn first_of<T>(
        &mut self,
        instance: usize,
        branches: &[(T, Substitution)],
        otherwise: Option<&Substitution>,
        test: &dyn Fn(&mut Self, &T) -> Attempt<Term>,
    ) -> Attempt {
        let Some(((guard, body), rest)) = branches.split_first() else {
            return otherwise.map_or(Ok(()), |body| self.run(instance, body));
        };
        let condition = test(self, guard)?;
        self.either(
            condition,
            |this| this.run(instance, body),
            |this| this.first_of(instance, rest, otherwise, test),
        )
    }

    /// Runs two branches from the same state, and merges the states that they leave.
    fn either(
        &mut self,
        condition: Term,
        then: impl FnOnce(&mut Self) -> Attempt,
        otherwise: impl FnOnce(&mut Self) -> Attempt,
    ) -> Attempt {
        let path = self.path.clone();
        let before = self.store.clone();
        self.path = Term::and([path.clone(), condition.clone()]);
        then(self)?;
        let after_then = std::mem::replace(&mut self.store, before);
        self.path = Term::and([path.clone(), condition.negated()]);
        otherwise(self)?;
        self.path = path;
        self.store = Store::merged(&condition, &after_then, &self.store);
        Ok(())
    }

    /// The value of a formula of the code. It adds the conditions under which there is one.
    fn value(&mut self, instance: usize, formula: &Formula) -> Attempt<Term> {
        let scope = Scope::new(self, instance);
        let (value, conditions) = lower_with_conditions(formula, &scope)?;
        let written = Term::and(scope.written.into_inner());
        if written.as_bool() != Some(true) {
            self.written.push(self.on_this_path(written));
        }
        for condition in conditions {
            self.defined.push(self.on_this_path(condition.term));
        }
        Ok(value)
    }

    fn values(&mut self, instance: usize, formulas: &[Formula]) -> Attempt<Vec<Term>> {
        formulas.iter().map(|formula| self.value(instance, formula)).collect()
    }

    fn on_this_path(&self, condition: Term) -> Term {
        Term::implies(self.path.clone(), condition)
    }

    /// Without a binding, the target is left without a value.
    fn assign(
        &mut self,
        instance: usize,
        target: &Target,
        mut binding: Option<Binding>,
    ) -> Attempt {
        if !target.path.is_empty() {
            let whole = self.binding(instance, &target.variable).cloned();
            let (whole, part) = whole.zip(binding).ok_or(Obstacle::PartBeforeWhole)?;
            let value = self.replaced(instance, whole.value, &target.path, part.value)?;
            binding = Some(Binding { value, is_written: whole.is_written });
        }
        let symbol = &target.variable.symbol;
        if matches!(symbol.kind, SymbolKind::Variable { .. }) {
            let variable = self.tree.variable(instance, &target.variable);
            match binding {
                Some(binding) => self.store.variables.insert(variable, binding),
                None => self.store.variables.remove(&variable),
            };
        } else {
            match binding {
                Some(binding) => self.store.locals.insert(symbol.declaration, binding),
                None => self.store.locals.remove(&symbol.declaration),
            };
        }
        Ok(())
    }

    /// `whole` with `part` at `path`. `f(i) := E` is `f := f <+ {i |-> E}`, with `i` in the domain.
    fn replaced(
        &mut self,
        instance: usize,
        whole: Term,
        path: &[Selector],
        part: Term,
    ) -> Attempt<Term> {
        match path {
            [] => Ok(part),
            [Selector::Field(index), rest @ ..] => {
                let old = Term::apply(Op::Field(*index), [whole.clone()]);
                let new = self.replaced(instance, old, rest, part)?;
                Ok(Term::apply(Op::WithField(*index), [whole, new]))
            }
            [Selector::Index(index), rest @ ..] => {
                let index = self.value(instance, index)?;
                let domain = Term::apply(Op::Domain, [whole.clone()]);
                self.defined.push(self.on_this_path(Term::member(index.clone(), domain)));
                let old = Term::apply(Op::Apply, [whole.clone(), index.clone()]);
                let new = self.replaced(instance, old, rest, part)?;
                let change = Term::apply(Op::Extension, [Term::apply(Op::Pair, [index, new])]);
                Ok(Term::apply(Op::Override, [whole, change]))
            }
        }
    }

    fn binding(&self, instance: usize, reference: &Reference) -> Option<&Binding> {
        match reference.symbol.kind {
            SymbolKind::Variable { .. } => self.variable(&self.tree.variable(instance, reference)),
            _ => self.store.locals.get(&reference.symbol.declaration),
        }
    }
}

impl Store {
    /// The state that is `then` if a condition holds, and `otherwise` if not.
    fn merged(condition: &Term, then: &Store, otherwise: &Store) -> Store {
        let mut merged = Store::default();
        for variable in then.variables.keys().chain(otherwise.variables.keys()) {
            let (one, other) = (then.variables.get(variable), otherwise.variables.get(variable));
            if let Some(binding) = Binding::merged(condition, one, other) {
                merged.variables.insert(variable.clone(), binding);
            }
        }
        for local in then.locals.keys().chain(otherwise.locals.keys()) {
            let (one, other) = (then.locals.get(local), otherwise.locals.get(local));
            if let Some(binding) = Binding::merged(condition, one, other) {
                merged.locals.insert(*local, binding);
            }
        }
        merged
    }
}

impl Binding {
    fn written(value: Term) -> Binding {
        Binding { value, is_written: Term::bool(true) }
    }

    /// Where one side has no binding, the value is that of the other, and is not written.
    fn merged(
        condition: &Term,
        then: Option<&Binding>,
        otherwise: Option<&Binding>,
    ) -> Option<Binding> {
        let choose = |one: &Term, other: &Term| {
            if one == other {
                one.clone()
            } else {
                Term::ite(condition.clone(), one.clone(), other.clone())
            }
        };
        Some(Binding {
            value: choose(&then.or(otherwise)?.value, &otherwise.or(then)?.value),
            is_written: choose(&is_written(then), &is_written(otherwise)),
        })
    }
}

fn is_written(binding: Option<&Binding>) -> Term {
    binding.map_or(Term::bool(false), |binding| binding.is_written.clone())
}

impl<'a> Scope<'a> {
    fn new(execution: &'a Execution, instance: usize) -> Scope<'a> {
        Scope { execution, instance, written: RefCell::default() }
    }

    /// The value of a constant, a parameter or a deferred set.
    fn constant(&self, symbol: &Symbol) -> Attempt<Term> {
        let Execution { tree, trace_map, nested_constants, .. } = self.execution;
        let free = |declaration| {
            trace_map.constants.iter().find(|constant| constant.declaration == Some(declaration))
        };
        let mut is_free = |declaration| free(declaration).is_some();
        match tree.definition(self.instance, symbol, &mut is_free) {
            Definition::Formula { .. } if nested_constants.get() > MOST_NESTED_CONSTANTS => {
                Err(Obstacle::CircularConstant { name: symbol.name.clone() })
            }
            Definition::Formula { instance, formula } => {
                nested_constants.update(|depth| depth + 1);
                let value = self.execution.annotation(instance, formula);
                nested_constants.update(|depth| depth - 1);
                value
            }
            Definition::Interval { size } => {
                Ok(Term::apply(Op::Interval, [Term::int(1), Term::int(size)]))
            }
            Definition::Free { declaration } => match free(declaration) {
                Some(observed) => self.execution.observe(observed),
                None => Err(Obstacle::NotInHll { name: symbol.name.clone() }),
            },
        }
    }
}

impl Names for Scope<'_> {
    type Error = Obstacle;

    fn value(&self, reference: &Reference) -> Attempt<Term> {
        let symbol = &reference.symbol;
        let is_stored = matches!(
            symbol.kind,
            SymbolKind::Variable { .. }
                | SymbolKind::Input
                | SymbolKind::Output
                | SymbolKind::Local
                | SymbolKind::Bound
        );
        if !is_stored {
            return self.constant(symbol);
        }
        let binding = self.execution.binding(self.instance, reference);
        self.written.borrow_mut().push(is_written(binding));
        if let Some(binding) = binding {
            return Ok(binding.value.clone());
        }
        // An abstract variable has some value, of which only the invariants tell.
        let tree = self.execution.tree;
        let name = tree.full_name(&tree.variable(self.instance, reference));
        Ok(Variable::new(format!("#{name}"), self.sort(&symbol.sort)).term())
    }

    fn bounds(&self) -> (i64, i64) {
        self.execution.tree.machine_integers().into_inner()
    }

    /// The name of a variable of the HLL is a path, which no bound variable of B can have.
    fn is_taken(&self, _: &str) -> bool {
        false
    }

    /// A set parameter has the sort of its argument. Any other deferred set is one of integers.
    fn sort(&self, sort: &Sort) -> Sort {
        sort.map_leaves(&|leaf| {
            let Sort::Deferred(name) = leaf else { return None };
            let parameter = self.execution.tree.set_parameter(self.instance, name);
            let argument = parameter.and_then(|parameter| self.constant(parameter).ok());
            Some(argument.and_then(|set| set.sort().element().cloned()).unwrap_or(Sort::Int))
        })
    }
}
