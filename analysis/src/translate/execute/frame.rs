//! The place where a formula stands, and the values that its names have there.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Translator;
use super::calls::OperationVersion;
use super::state::{Moment, SlotId, Version, VersionId};
use crate::b::ir::{self, ComponentKind, Operation, Reference, Span, Symbol, SymbolKind};
use crate::translate::emit::document::NamespaceId;
use crate::translate::evaluate::binding::Unknown;
use crate::translate::evaluate::names::{FreeName, NameKey, free_names};
use crate::translate::evaluate::scope::Scope;
use crate::translate::instance::Context;
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Obstacle};

/// One call of an operation, or a place outside any.
pub struct Frame {
    context: Context,
    view: View,
    /// Where new streams go. Only an operation has one.
    namespace: Option<NamespaceId>,
    /// The parameters and local variables, by declaration.
    locals: FxHashMap<Span, SlotId>,
    /// The moment at which the operation began, or the caller of a local one. Its own abstract
    /// variables keep the value that they had then.
    entry: Moment,
    /// The moment of the call itself, which `x$0` reads.
    start: Moment,
    /// The copies, in this namespace, of versions that other namespaces define.
    copies: FxHashMap<VersionId, Version>,
}

/// What variables read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Now,
    At(Moment),
    /// Any value of their shape.
    Shapes,
}

impl View {
    /// The latest values, read as a clause reads them: abstract variables follow the concrete ones.
    pub const LATEST: View = View::At(Moment::LATEST);
}

impl Frame {
    pub fn outside(context: Context, view: View) -> Frame {
        let entry = if let View::At(moment) = view { moment } else { Moment::LATEST };
        Frame {
            context,
            view,
            namespace: None,
            locals: FxHashMap::default(),
            entry,
            start: entry,
            copies: FxHashMap::default(),
        }
    }

    /// For an operation that begins at `start`.
    pub fn of_operation(context: Context, namespace: NamespaceId, start: Moment) -> Frame {
        Frame { entry: start, start, ..Frame::outside(context, View::Now).in_namespace(namespace) }
    }

    /// A local operation shares the entry of its caller.
    pub fn called_from(self, caller: &Frame) -> Frame {
        if caller.context == self.context { Frame { entry: caller.entry, ..self } } else { self }
    }

    pub fn in_namespace(self, namespace: NamespaceId) -> Frame {
        Frame { namespace: Some(namespace), ..self }
    }

    /// The same locals, beside variables that read as any value of their shape.
    pub fn over_shapes(&self) -> Frame {
        Frame { locals: self.locals.clone(), ..Frame::outside(self.context, View::Shapes) }
    }

    pub fn context(&self) -> Context {
        self.context
    }

    pub fn instance(&self) -> usize {
        self.context.instance
    }

    pub fn namespace(&self) -> Option<NamespaceId> {
        self.namespace
    }

    pub fn local(&self, symbol: &Symbol) -> Option<SlotId> {
        self.locals.get(&symbol.declaration).copied()
    }

    pub fn copy_of(&self, version: VersionId) -> Option<&Version> {
        self.copies.get(&version)
    }

    pub fn keep_copy(&mut self, version: VersionId, copy: Version) {
        self.copies.insert(version, copy);
    }
}

impl Translator<'_> {
    pub fn within<T>(&mut self, frame: Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = work(self);
        self.frame = outer;
        result
    }

    /// Does `work` in the clauses of a component, outside any operation.
    pub fn in_clauses<T>(
        &mut self,
        context: Context,
        view: View,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.within(Frame::outside(context, view), work)
    }

    /// Does `work` in a new operation of `context`, whose streams go to `namespace`.
    pub fn in_operation<T>(
        &mut self,
        context: Context,
        namespace: NamespaceId,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.within(Frame::of_operation(context, namespace, self.state.moment()), work)
    }

    /// Does `work` in the specification of the `running` operation, with the same inputs.
    pub fn in_specification<T>(
        &mut self,
        specification: OperationVersion,
        running: &Operation,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut frame =
            Frame::of_operation(specification.context, self.here(), self.state.moment());
        for (theirs, own) in specification.operation.inputs.iter().zip(&running.inputs) {
            if let Some(slot) = self.frame.local(own) {
                frame.locals.insert(theirs.declaration, slot);
            }
        }
        // The two frames write to one namespace, so they share its copies.
        frame.copies = std::mem::take(&mut self.frame.copies);
        let (result, copies) =
            self.within(frame, |this| (work(this), std::mem::take(&mut this.frame.copies)));
        self.frame.copies = copies;
        result
    }

    pub fn in_implementation(&self) -> bool {
        self.instances.component(self.frame.context).kind == ComponentKind::Implementation
    }

    /// Gives a parameter or a local variable its slot.
    pub fn declare_local(&mut self, symbol: &Symbol) -> SlotId {
        let slot = self.state.add_local(symbol);
        self.frame.locals.insert(symbol.declaration, slot);
        slot
    }

    pub fn declare_locals(&mut self, symbols: &[Arc<Symbol>]) -> Vec<SlotId> {
        symbols.iter().map(|symbol| self.declare_local(symbol)).collect()
    }

    /// The slot that a name stands for here, if it has one.
    pub fn slot_named(&mut self, reference: &Reference) -> Fallible<Option<SlotId>> {
        match reference.symbol.kind {
            SymbolKind::Variable { .. } => {
                self.slot(self.instances.datum(self.frame.instance(), reference))
            }
            _ => Ok(self.frame.local(&reference.symbol)),
        }
    }

    /// The values that the names of a formula have now.
    pub fn scope_of(&mut self, formula: &ir::Formula) -> Scope {
        self.scope(&[formula], &[])
    }

    /// As [`Translator::scope_of`], with overflow as a side condition in an implementation.
    pub fn scope_of_code(&mut self, formula: &ir::Formula) -> Scope {
        let scope = self.scope_of(formula);
        if self.in_implementation() { scope.for_code() } else { scope }
    }

    /// The values that the names of the formulas have now. The `unknowns` get none, but `x$0` gives
    /// their old one. The scope starts with all its fuel.
    pub fn scope(&mut self, formulas: &[&ir::Formula], unknowns: &[Unknown]) -> Scope {
        let mut values = FxHashMap::default();
        for name in formulas.iter().flat_map(|formula| free_names(formula)) {
            let key = name.key();
            let is_unknown = unknowns.iter().any(|unknown| unknown.key == key);
            if (is_unknown && !name.before) || matches!(name.kind(), SymbolKind::Element(_)) {
                continue;
            }
            // The old value of a variable that is being chosen is its current one.
            let value = self.lookup(FreeName { before: name.before && !is_unknown, ..name });
            values.insert(NameKey { before: name.before, ..key }, value);
        }
        self.budget.refuel();
        Scope::new(values, self.data.sorts(self.frame.instance()).clone(), self.budget.clone())
    }

    /// All values of a sort, as the current instance means it.
    pub fn shape_of(&mut self, sort: &prover::Sort) -> Fallible<Shape> {
        self.scope(&[], &[]).shape_of(sort)
    }

    /// The value of a formula that stands outside any operation.
    pub fn value_in(
        &mut self,
        context: Context,
        view: View,
        formula: &ir::Formula,
    ) -> Fallible<Value> {
        self.in_clauses(context, view, |this| this.scope_of(formula).value(formula))
    }

    fn lookup(&mut self, name: FreeName) -> Fallible<Value> {
        let (symbol, span) = (&name.reference.symbol, name.occurrence.span);
        let datum = self.instances.datum(self.frame.instance(), name.reference);
        match symbol.kind {
            SymbolKind::Input | SymbolKind::Output | SymbolKind::Local | SymbolKind::Bound => {
                let slot = self
                    .frame
                    .local(symbol)
                    .ok_or_else(|| Obstacle::NoValue(symbol.name.clone()))?;
                self.read_at(slot, span)
            }
            SymbolKind::Variable { .. } => {
                let moment = match self.frame.view {
                    View::Shapes => {
                        let shape = self.variable_shape(datum, symbol)?;
                        return Value::unknown(&self.budget, &shape);
                    }
                    View::At(moment) => Some(moment),
                    View::Now if self.is_own_abstraction(datum) => Some(self.frame.entry),
                    View::Now => name.before.then_some(self.frame.start),
                };
                match (self.slot(datum)?, moment) {
                    (Some(slot), None) => self.read_at(slot, span),
                    _ => self.variable_at(datum, &symbol.name, moment.unwrap_or(Moment::LATEST)),
                }
            }
            _ => self.constant(datum, symbol),
        }
    }
}
