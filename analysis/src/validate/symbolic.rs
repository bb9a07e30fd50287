//! Runs B0 on terms. Each formula has the value and the conditions that the proof obligations give
//! it.
//!
//! Calls of code are inlined. The translation says how far to unroll each loop and which streams
//! hold the results of each call of a specification, and is not believed: that the loop has then
//! ended, and that the call is made under the same condition, are goals.

use std::collections::BTreeMap;

use prover::{Op, Sort, Term, Variable};
use rustc_hash::FxHashMap;

use super::instance_tree::{Cell, InstanceTree, Meaning, Procedure};
use crate::b::ir::{
    Formula, Loop, Reference, Selector, Span, Substitution, SubstitutionKind, SymbolKind, Target,
};
use crate::obligations::formula::{Names, lower, lower_with_conditions};
use crate::translate::{Cells, Observed, Site, TraceMap};

/// The most statements that one operation may inline.
const FUEL: u32 = 200_000;

pub(super) type Attempt<T = ()> = Result<T, String>;

pub(super) struct Execution<'a> {
    pub tree: &'a InstanceTree<'a>,
    pub trace_map: &'a TraceMap,
    pub cells: &'a Cells<'a>,
    pub store: Store,
    pub path: Term,
    pub site: Site,
    /// That no operator is used outside its domain, and no result overflows.
    pub defined: Vec<Term>,
    /// That nothing is read before it is written.
    pub written: Vec<Term>,
    pub exits: Vec<Exit>,
    /// For each call of a specification, that the HLL makes it under the same condition.
    pub calls: Vec<Term>,
    fuel: u32,
    /// The number of constants whose value is being found.
    depth: std::cell::Cell<u32>,
}

#[derive(Clone, Default)]
pub(super) struct Store {
    pub variables: BTreeMap<Cell, Binding>,
    locals: FxHashMap<Span, Binding>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Binding {
    pub value: Term,
    pub is_written: Term,
}

/// That a run of a loop has ended.
pub(super) struct Exit {
    pub span: Span,
    pub holds: Term,
    /// How many conditions of these two kinds come before it.
    pub defined: usize,
    pub written: usize,
}

/// The names of an instance.
struct Scope<'a> {
    execution: &'a Execution<'a>,
    instance: usize,
    /// The conditions under which the names that were read are written.
    written: std::cell::RefCell<Vec<Term>>,
}

impl<'a> Execution<'a> {
    pub fn new(
        tree: &'a InstanceTree,
        trace_map: &'a TraceMap,
        cells: &'a Cells,
        path: Term,
    ) -> Execution<'a> {
        let (store, site, defined, written, exits, calls) = Default::default();
        Execution {
            tree,
            trace_map,
            cells,
            store,
            path,
            site,
            defined,
            written,
            exits,
            calls,
            fuel: FUEL,
            depth: 0.into(),
        }
    }

    pub fn observe(&self, observed: &Observed) -> Attempt<Term> {
        observed
            .term(&|path, arguments| self.cells.term(path, arguments))
            .ok_or_else(|| format!("the HLL has no streams for `{}`, or too many", observed.name))
    }

    /// Gives a variable the value that streams hold.
    pub fn provide(&mut self, observed: &Observed) -> Attempt {
        let cell = self
            .tree
            .cell_named(&observed.name)
            .ok_or_else(|| format!("the B has no `{}`", observed.name))?;
        self.store.variables.insert(cell, Binding::of(self.observe(observed)?));
        Ok(())
    }

    /// A formula outside the code.
    pub fn annotation(&self, instance: usize, formula: &Formula) -> Attempt<Term> {
        lower(formula, &Scope { execution: self, instance, written: Default::default() })
    }

    pub fn call(
        &mut self,
        callee: Option<Procedure>,
        inputs: Vec<Term>,
    ) -> Attempt<Vec<Option<Binding>>> {
        match callee.ok_or("an operation has no body")? {
            Procedure::Code(instance, operation) => {
                let locals = operation
                    .inputs
                    .iter()
                    .zip(inputs)
                    .map(|(input, value)| (input.declaration, Binding::of(value)));
                let outer = std::mem::replace(&mut self.store.locals, locals.collect());
                self.run(instance, &operation.body)?;
                let mut inner = std::mem::replace(&mut self.store.locals, outer);
                Ok(operation
                    .outputs
                    .iter()
                    .map(|output| inner.remove(&output.declaration))
                    .collect())
            }
            Procedure::Specified(machine, name) => {
                let mut calls = self.trace_map.abstracted.iter();
                let Some(call) = calls.find(|call| {
                    call.site == self.site && call.machine == machine && call.name == name
                }) else {
                    self.calls.push(self.path.negated());
                    return Ok(Vec::new());
                };
                self.calls.push(Term::equal(self.path.clone(), self.observe(&call.called)?));
                call.changed.iter().try_for_each(|variable| self.provide(variable))?;
                call.outputs
                    .iter()
                    .map(|output| Ok(Some(Binding::of(self.observe(output)?))))
                    .collect()
            }
        }
    }

    pub fn run(&mut self, instance: usize, substitution: &Substitution) -> Attempt {
        self.fuel = self.fuel.checked_sub(1).ok_or("the code is too large")?;
        match &substitution.kind {
            SubstitutionKind::Skip => Ok(()),
            SubstitutionKind::Assign(pairs) if pairs.len() == 1 => {
                let value = self.value(instance, &pairs[0].1)?;
                self.assign(instance, &pairs[0].0, Some(Binding::of(value)))
            }
            SubstitutionKind::BecomesElement { targets, .. }
            | SubstitutionKind::BecomesSuchThat { targets, .. } => {
                targets.iter().try_for_each(|target| self.assign(instance, target, None))
            }
            SubstitutionKind::Sequence(parts) => {
                parts.iter().try_for_each(|part| self.run(instance, part))
            }
            SubstitutionKind::Precondition { body, .. } | SubstitutionKind::Assert { body, .. } => {
                self.run(instance, body)
            }
            SubstitutionKind::Var { variables, body } => {
                variables
                    .iter()
                    .for_each(|variable| drop(self.store.locals.remove(&variable.declaration)));
                self.run(instance, body)
            }
            SubstitutionKind::If { branches, otherwise } => {
                self.first_of(instance, branches, otherwise.as_deref(), &|this, condition| {
                    this.value(instance, condition)
                })
            }
            SubstitutionKind::Case { selector, branches, otherwise } => {
                let selector = self.value(instance, selector)?;
                self.first_of(instance, branches, otherwise.as_deref(), &|this, labels| {
                    let matches = labels.iter().map(|label| {
                        Ok(Term::equal(selector.clone(), this.value(instance, label)?))
                    });
                    Ok(Term::or(matches.collect::<Attempt<Vec<_>>>()?))
                })
            }
            SubstitutionKind::While(repeat) => {
                self.site.push((substitution.span, 0));
                let count = self
                    .trace_map
                    .unrolled
                    .iter()
                    .find(|run| run.site == self.site)
                    .map_or(0, |run| run.iterations);
                let result = self.iterate(instance, repeat, 0..count);
                self.site.pop();
                result
            }
            SubstitutionKind::Call { callee, arguments, results } => {
                let inputs = arguments
                    .iter()
                    .map(|argument| self.value(instance, argument))
                    .collect::<Attempt<_>>()?;
                self.site.push((substitution.span, 0));
                let mut outputs =
                    self.call(self.tree.callee(instance, callee), inputs)?.into_iter();
                self.site.pop();
                results
                    .iter()
                    .try_for_each(|target| self.assign(instance, target, outputs.next().flatten()))
            }
            _ => Err("the code has a substitution that is not B0".into()),
        }
    }

    /// A loop is `IF condition THEN body; loop END`.
    fn iterate(
        &mut self,
        instance: usize,
        repeat: &Loop,
        mut iterations: std::ops::Range<u32>,
    ) -> Attempt {
        let condition = self.value(instance, &repeat.condition)?;
        let Some(done) = iterations.next() else {
            let (span, holds) =
                (repeat.condition.span, Term::implies(self.path.clone(), condition.negated()));
            self.exits.push(Exit {
                span,
                holds,
                defined: self.defined.len(),
                written: self.written.len(),
            });
            return Ok(());
        };
        self.site.last_mut().into_iter().for_each(|(_, iteration)| *iteration = done);
        let again = |this: &mut Self| {
            this.run(instance, &repeat.body)
                .and_then(|()| this.iterate(instance, repeat, iterations))
        };
        self.either(condition, again, |_| Ok(()))
    }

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

    fn either(
        &mut self,
        condition: Term,
        then: impl FnOnce(&mut Self) -> Attempt,
        otherwise: impl FnOnce(&mut Self) -> Attempt,
    ) -> Attempt {
        let (path, before) = (self.path.clone(), self.store.clone());
        self.path = Term::and([path.clone(), condition.clone()]);
        then(self)?;
        let first = std::mem::replace(&mut self.store, before);
        self.path = Term::and([path.clone(), condition.negated()]);
        otherwise(self)?;
        self.path = path;
        let second = std::mem::take(&mut self.store);
        let merge = |one: Option<&Binding>, other: Option<&Binding>| {
            let pick = |a: &Term, b: &Term| {
                if a == b { a.clone() } else { Term::ite(condition.clone(), a.clone(), b.clone()) }
            };
            let is_written = |binding: Option<&Binding>| {
                binding.map_or(Term::bool(false), |binding| binding.is_written.clone())
            };
            let value = pick(&one.or(other)?.value, &other.or(one)?.value);
            Some(Binding { value, is_written: pick(&is_written(one), &is_written(other)) })
        };
        for cell in first.variables.keys().chain(second.variables.keys()) {
            self.store.variables.extend(
                merge(first.variables.get(cell), second.variables.get(cell))
                    .map(|binding| (cell.clone(), binding)),
            );
        }
        for local in first.locals.keys().chain(second.locals.keys()) {
            self.store.locals.extend(
                merge(first.locals.get(local), second.locals.get(local))
                    .map(|binding| (*local, binding)),
            );
        }
        Ok(())
    }

    fn value(&mut self, instance: usize, formula: &Formula) -> Attempt<Term> {
        let scope = Scope { execution: self, instance, written: Default::default() };
        let (value, conditions) = lower_with_conditions(formula, &scope)?;
        let written = Term::and(scope.written.into_inner());
        self.written.extend(
            (written.as_bool() != Some(true)).then(|| Term::implies(self.path.clone(), written)),
        );
        self.defined.extend(
            conditions
                .into_iter()
                .map(|condition| Term::implies(self.path.clone(), condition.term)),
        );
        Ok(value)
    }

    fn assign(
        &mut self,
        instance: usize,
        target: &Target,
        mut binding: Option<Binding>,
    ) -> Attempt {
        let symbol = &target.variable.symbol;
        if !target.path.is_empty() {
            let (whole, part) = self
                .binding(instance, &target.variable)
                .cloned()
                .zip(binding)
                .ok_or("a part of a variable is written before the whole")?;
            binding = Some(Binding {
                value: self.replaced(instance, whole.value, &target.path, part.value)?,
                ..whole
            });
        }
        match (matches!(symbol.kind, SymbolKind::Variable { .. }), binding) {
            (true, Some(binding)) => {
                self.store.variables.insert(self.tree.cell(instance, &target.variable), binding)
            }
            (true, None) => {
                self.store.variables.remove(&self.tree.cell(instance, &target.variable))
            }
            (false, Some(binding)) => self.store.locals.insert(symbol.declaration, binding),
            (false, None) => self.store.locals.remove(&symbol.declaration),
        };
        Ok(())
    }

    /// `f(i) := E` is `f := f <+ {i |-> E}`, with `i` in the domain.
    fn replaced(
        &mut self,
        instance: usize,
        whole: Term,
        path: &[Selector],
        part: Term,
    ) -> Attempt<Term> {
        let Some((selector, rest)) = path.split_first() else { return Ok(part) };
        Ok(match selector {
            Selector::Field(index) => {
                let field = self.replaced(
                    instance,
                    Term::apply(Op::Field(*index), [whole.clone()]),
                    rest,
                    part,
                )?;
                Term::apply(Op::WithField(*index), [whole, field])
            }
            Selector::Index(index) => {
                let index = self.value(instance, index)?;
                self.defined.push(Term::implies(
                    self.path.clone(),
                    Term::member(index.clone(), Term::apply(Op::Domain, [whole.clone()])),
                ));
                let element = self.replaced(
                    instance,
                    Term::apply(Op::Apply, [whole.clone(), index.clone()]),
                    rest,
                    part,
                )?;
                Term::apply(
                    Op::Override,
                    [whole, Term::apply(Op::Extension, [Term::apply(Op::Pair, [index, element])])],
                )
            }
        })
    }

    fn binding(&self, instance: usize, reference: &Reference) -> Option<&Binding> {
        match reference.symbol.kind {
            SymbolKind::Variable { .. } => {
                self.store.variables.get(&self.tree.cell(instance, reference))
            }
            _ => self.store.locals.get(&reference.symbol.declaration),
        }
    }
}

impl Binding {
    fn of(value: Term) -> Binding {
        Binding { value, is_written: Term::bool(true) }
    }
}

impl Scope<'_> {
    fn constant(&self, symbol: &crate::b::ir::Symbol) -> Attempt<Term> {
        let Execution { tree, trace_map, .. } = self.execution;
        let free = |declaration| {
            trace_map.constants.iter().find(|constant| constant.declaration == Some(declaration))
        };
        match tree.meaning(self.instance, symbol, &mut |declaration| free(declaration).is_some()) {
            Meaning::Given(..) if self.execution.depth.get() > 64 => {
                Err(format!("the value of `{}` depends on itself", symbol.name))
            }
            Meaning::Given(instance, formula) => {
                self.execution.depth.update(|depth| depth + 1);
                let value = self.execution.annotation(instance, formula);
                self.execution.depth.update(|depth| depth - 1);
                value
            }
            Meaning::Sized(size) => Ok(Term::apply(Op::Interval, [Term::int(1), Term::int(size)])),
            Meaning::Free(declaration) => self.execution.observe(
                free(declaration).ok_or_else(|| format!("the HLL has no `{}`", symbol.name))?,
            ),
        }
    }
}

impl Names for Scope<'_> {
    type Error = String;

    fn value(&self, reference: &Reference) -> Attempt<Term> {
        use SymbolKind::*;
        let symbol = &reference.symbol;
        if !matches!(symbol.kind, Variable { .. } | Input | Output | Local | Bound) {
            return self.constant(symbol);
        }
        let binding = self.execution.binding(self.instance, reference);
        self.written
            .borrow_mut()
            .push(binding.map_or(Term::bool(false), |binding| binding.is_written.clone()));
        // An abstract variable has some value, of which only the invariants tell.
        let unknown = || {
            self::Variable::new(
                format!(
                    "#{}",
                    self.execution.tree.name(&self.execution.tree.cell(self.instance, reference))
                ),
                self.sort(&symbol.sort),
            )
            .term()
        };
        Ok(binding.map_or_else(unknown, |binding| binding.value.clone()))
    }

    fn bounds(&self) -> (i64, i64) {
        self.execution.tree.machine_integers()
    }

    /// The HLL's variables all have a path.
    fn is_taken(&self, _: &str) -> bool {
        false
    }

    fn sort(&self, sort: &Sort) -> Sort {
        sort.map_leaves(&|leaf| {
            let Sort::Deferred(name) = leaf else { return None };
            let argument = self
                .execution
                .tree
                .set_parameter(self.instance, name)
                .and_then(|parameter| self.constant(parameter).ok());
            Some(argument.and_then(|set| set.sort().element().cloned()).unwrap_or(Sort::Int))
        })
    }
}
