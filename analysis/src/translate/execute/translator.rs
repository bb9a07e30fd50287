//! The state of one pass of the translator, and the scope in which it evaluates a B formula.

use std::cell::OnceCell;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bound::Loops;
use super::call::Calls;
use super::claim::{Claims, Marks};
use super::data::Data;
use super::omission::Omissions;
use super::preview::Recorder;
use super::state::{SlotId, State};
use super::veil::Veils;
use crate::b::ir::{self, ComponentKind, Reference, Span, SymbolKind};
use crate::translate::Assumption;
use crate::translate::Obstacle;
use crate::translate::emit::document::{Document, NamespaceId};
use crate::translate::emit::trace_map::TraceMap;
use crate::translate::evaluate::binding::Unknown;
use crate::translate::evaluate::scope::{Key, Scope, Sorts, free_names};
use crate::translate::instance::{Context, Instances};
use crate::translate::values::formula::Formula;
use crate::translate::values::range::Range;
use crate::translate::values::set::refuel;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Options, Untranslatable};
use crate::{Db, Diagnostic, Settings};

/// The largest model, in operators. A stream counts as a few, and a namespace as a few more.
const MODEL_SIZE: u64 = 3_000_000;

pub struct Translator<'db> {
    pub db: &'db Db,
    pub options: &'db Options,
    pub settings: &'db Settings,
    pub instances: &'db Instances<'db>,
    pub document: Document,
    pub sorts: Rc<Sorts>,
    pub data: Data<'db>,
    pub state: State,
    pub frame: Frame,
    pub claims: Claims,
    pub omissions: Omissions,
    /// What stands for the integers of a type without bounds.
    pub unbounded_integers: OnceCell<Range>,
    pub calls: Calls,
    pub loops: Loops,
    pub trace_map: TraceMap,
    /// Under an abstract root, the conditions under which a guard stops the operation. Otherwise
    /// guards must hold.
    pub blocked: Option<Vec<Formula>>,
    /// From the start of the root's operation to its last such guard.
    pub guarded: Marks,
    pub veils: Veils,
    /// Present when one operation is translated for the editor.
    pub recorder: Option<Recorder>,
    /// The loops and calls in progress, each with what it is and the model's size at its start.
    pub growth: Vec<(Span, crate::translate::obstacle::Expansion, u64)>,
    pub assumptions: IndexSet<Assumption, FxBuildHasher>,
    pub warnings: IndexMap<Span, Diagnostic<Span>, FxBuildHasher>,
}

/// One call of an operation, or a place outside any.
pub struct Frame {
    pub context: Context,
    /// Where new streams go. Outside an operation, none are made.
    pub namespace: Option<NamespaceId>,
    pub locals: FxHashMap<Span, SlotId>,
    /// The moment at which the operation began, or the caller of a local one. Its own abstract
    /// variables keep the value that they had then.
    pub entry: usize,
    /// The moment of the call itself, which `x$0` reads.
    pub start: usize,
    pub view: View,
    /// The local copies of versions that other namespaces define, by the number of the version.
    pub copies: FxHashMap<usize, (Value, String)>,
}

/// What variables read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Now,
    At(usize),
    /// Any value of their shape.
    Shapes,
}

impl Frame {
    pub fn outside(context: Context, view: View) -> Frame {
        let entry = if let View::At(moment) = view { moment } else { usize::MAX };
        Frame {
            context,
            namespace: None,
            locals: FxHashMap::default(),
            entry,
            start: entry,
            view,
            copies: FxHashMap::default(),
        }
    }
}

impl<'db> Translator<'db> {
    pub fn new(
        db: &'db Db,
        instances: &'db Instances<'db>,
        options: &'db Options,
        loops: Loops,
    ) -> Translator<'db> {
        let settings = crate::settings(db, instances.all[0].running().file);
        let machine_integers = Range::new(settings.min_int.into(), settings.max_int.into());
        let sorts = Rc::new(Sorts {
            machine_integers,
            enumerations: Default::default(),
            deferred: Default::default(),
        });
        let mut document = Document::default();
        let data = Data::new(db, instances, &mut document, &sorts, &options.prefix);
        Translator {
            db,
            options,
            settings,
            instances,
            document,
            sorts,
            data,
            state: State::default(),
            frame: Frame::outside(instances.running(0), View::Now),
            claims: Claims::default(),
            omissions: Omissions::default(),
            unbounded_integers: OnceCell::new(),
            calls: Calls::default(),
            loops,
            trace_map: TraceMap::default(),
            blocked: None,
            guarded: 0..0,
            veils: Veils::default(),
            recorder: None,
            growth: Vec::new(),
            assumptions: instances.assumptions.iter().cloned().collect(),
            warnings: IndexMap::default(),
        }
    }

    pub fn within<T>(&mut self, frame: Frame, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = work(self);
        self.frame = outer;
        result
    }

    /// Where new streams go.
    pub fn here(&self) -> NamespaceId {
        self.frame.namespace.unwrap_or(self.data.homes[self.frame.context.instance].inner)
    }

    pub fn in_implementation(&self) -> bool {
        self.instances.component(self.frame.context).kind == ComponentKind::Implementation
    }

    /// The values that the names of the formulas have now. The `unknowns` get none, but `x$0` gives
    /// their old one.
    pub fn scope(&mut self, formulas: &[&ir::Formula], unknowns: &[Unknown]) -> Scope {
        let mut names = Vec::new();
        for formula in formulas {
            free_names(formula, &mut |reference, before, occurrence| {
                names.push((reference, before, occurrence.span))
            });
        }
        let mut values = FxHashMap::default();
        for (reference, before, span) in names {
            let key = Key::of(reference);
            let is_unknown = unknowns.iter().any(|unknown| unknown.key == key);
            if (before || !is_unknown) && !matches!(reference.symbol.kind, SymbolKind::Element(_)) {
                let value = self.lookup(reference, before && !is_unknown, span);
                values.insert(Key { before, ..key }, value);
            }
        }
        refuel();
        let carriers = self.data.homes[self.frame.context.instance].carriers.clone();
        Scope { values, sorts: self.sorts.clone(), carriers, is_code: false }
    }

    /// The value of a formula that stands outside any operation.
    pub fn value_in(
        &mut self,
        context: Context,
        view: View,
        formula: &ir::Formula,
    ) -> Fallible<Value> {
        self.within(Frame::outside(context, view), |this| {
            this.scope(&[formula], &[]).value(formula)
        })
    }

    /// Refuses to go on once the model is too large, and names the loop or call that most of it
    /// comes from.
    pub fn check_size(&self) -> Fallible<()> {
        if !self.is_too_large() {
            return Ok(());
        }
        let size = self.document.size;
        let culprit = self
            .growth
            .iter()
            .rev()
            .find(|(_, _, start)| size - start > size / 2)
            .or(self.growth.first());
        let obstacle = Obstacle::LargeModel {
            culprit: culprit.map(|(_, what, _)| what.clone()),
            limit: MODEL_SIZE,
        };
        Err(Untranslatable { span: culprit.map(|(span, ..)| *span), obstacle: Box::new(obstacle) })
    }

    pub fn is_too_large(&self) -> bool {
        self.document.size > MODEL_SIZE
    }

    fn lookup(&mut self, reference: &Reference, at_entry: bool, span: Span) -> Fallible<Value> {
        let symbol = &reference.symbol;
        let datum = self.instances.datum(self.frame.context.instance, reference);
        match symbol.kind {
            SymbolKind::Input | SymbolKind::Output | SymbolKind::Local | SymbolKind::Bound => {
                let slot = self.frame.locals.get(&symbol.declaration).copied();
                self.read(slot.ok_or_else(|| Obstacle::NoValue(symbol.name.clone()))?, Some(span))
            }
            SymbolKind::Variable { .. } => {
                let moment = match self.frame.view {
                    View::Shapes => return Value::unknown(&self.variable_shape(datum, symbol)?),
                    View::At(moment) => Some(moment),
                    View::Now if self.is_own_abstraction(datum) => Some(self.frame.entry),
                    View::Now => at_entry.then_some(self.frame.start),
                };
                match (self.slot(datum)?, moment) {
                    (Some(slot), None) => self.read(slot, Some(span)),
                    (_, moment) => {
                        self.variable_at(datum, &symbol.name, moment.unwrap_or(usize::MAX))
                    }
                }
            }
            _ => self.constant(datum, symbol),
        }
    }
}
