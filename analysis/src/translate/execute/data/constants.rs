//! The values of sets, constants and parameters. One that nothing defines is free: an input of the
//! first cycle, which a memory keeps.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Located, Memo, unprefixed};
use crate::b::ir::{Component, Span, Symbol, SymbolKind};
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::evaluate::names::{FreeName, free_names};
use crate::translate::execute::Translator;
use crate::translate::execute::frame::View;
use crate::translate::instance::{Context, Datum};
use crate::translate::values::set::Set;
use crate::translate::values::streams::ValueStreams;
use crate::translate::values::value::{MAX_LISTED, Value};
use crate::translate::{Fallible, Obstacle};

#[derive(Default)]
pub struct Constants {
    values: FxHashMap<Datum, Memo<Value>>,
    /// Whether free constants that take many streams are refused for now, in case no code reads
    /// them.
    postpones_large: bool,
}

/// The value that a formula gives a constant.
struct Definition<'db> {
    value: Value,
    source: Located<'db>,
    /// What the comment on its streams quotes.
    span: Span,
}

impl Constants {
    /// The value, if something has asked for it.
    pub fn get(&self, datum: Datum) -> Option<&Value> {
        match self.values.get(&datum)? {
            Memo::InProgress => None,
            Memo::Done(value) => Some(value),
        }
    }
}

impl<'db> Translator<'db> {
    /// Gives every constant its streams, and assumes or claims the PROPERTIES and CONSTRAINTS.
    pub fn declare_constants(&mut self) -> Fallible<()> {
        self.data.constants.postpones_large = true;
        let mut seen = FxHashSet::default();
        for (instance, own) in self.instances.all.iter().enumerate() {
            for (level, component) in own.chain.iter().enumerate() {
                let parameters = if level == 0 { &component.parameters[..] } else { &[] };
                // The first instance of a component deals with the constants of all.
                let (constants, properties) = if seen.insert(component.file) {
                    (&component.constants[..], &component.properties[..])
                } else {
                    refuse_parameterised_constants(component)?;
                    (&[][..], &[][..])
                };
                let context = Context { instance, level };
                for symbol in parameters.iter().chain(constants) {
                    self.declare_constant(context, symbol);
                }
                self.add_properties(context, component.constraints.iter().chain(properties))?;
            }
        }
        self.data.constants.postpones_large = false;
        Ok(())
    }

    /// The checks that depend on which constants the code has read.
    pub fn finish_constants(&mut self) -> Fallible<()> {
        self.add_postponed_properties()?;
        self.check_shared_arguments()?;
        self.check_valuations()
    }

    pub fn constant(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Value> {
        match self.data.constants.values.get(&datum) {
            Some(Memo::Done(value)) => return Ok(value.clone()),
            Some(Memo::InProgress) => {
                return Err(Obstacle::CircularValue(symbol.name.clone()).into());
            }
            None => self.data.constants.values.insert(datum, Memo::InProgress),
        };
        // Elsewhere a set parameter may have the name of the constant's type.
        let declarer = || self.instances.all.iter().position(|instance| instance.declares(datum));
        let context = Context { instance: datum.instance.or_else(declarer).unwrap_or(0), level: 0 };
        let value =
            self.in_clauses(context, View::Shapes, |this| this.find_constant(datum, symbol));
        match &value {
            Ok(value) => self.data.constants.values.insert(datum, Memo::Done(value.clone())),
            Err(_) => self.data.constants.values.remove(&datum),
        };
        value
    }

    /// Names a value for requirements, if HLL can hold it in a modest number of streams.
    pub fn publish(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        value: &Value,
        span: Span,
    ) -> Option<ValueStreams> {
        let shape = value.shape();
        if shape.cells() > MAX_LISTED {
            return None;
        }
        let name = self.document.reserve(namespace, name);
        self.document.define(namespace, &name, value, &shape, Origin::at(span)).ok()
    }

    /// A constant that is the same datum as one of another machine is also named under its own.
    fn declare_constant(&mut self, context: Context, symbol: &Arc<Symbol>) {
        let datum = self.instances.datum(context.instance, &unprefixed(symbol));
        // A constant without a translation matters only where it is read.
        let Ok(value) = self.constant(datum, symbol) else { return };
        if let Some(own) = self.namespaces.of_constants(self.instances.component(context).file)
            && self.namespaces.of_constants(datum.declaration.file) != Some(own)
        {
            self.publish(own, &symbol.name, &value, symbol.declaration);
        }
    }

    fn find_constant(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Value> {
        let namespace = match datum.instance {
            Some(instance) => self.namespaces.stable(instance),
            None => self.namespaces.of_constants(datum.declaration.file).unwrap_or(self.here()),
        };
        let definition = match (self.data.facts.valuation(datum), symbol.kind) {
            (Some(source), _) => Some(self.definition(source, source.formula.span)?),
            (None, SymbolKind::EnumeratedSet) => {
                let members = self.shape_of(&symbol.sort)?.element();
                return Ok(Set::whole(&self.budget, &members).into());
            }
            (None, SymbolKind::DeferredSet | SymbolKind::SetParameter) => {
                return Ok(self.unvalued_set(datum, symbol).into());
            }
            (None, _) => {
                let mut equalities = self.data.facts.equalities(datum).into_iter();
                equalities.find_map(|stated| self.definition(stated.operand(), stated.span).ok())
            }
        };
        match definition {
            Some(definition) => Ok(self.defined_constant(namespace, symbol, definition)),
            None => self.free_constant(namespace, datum, symbol),
        }
    }

    fn definition(&mut self, source: Located<'db>, span: Span) -> Fallible<Definition<'db>> {
        let value = self.value_in(source.context, View::Shapes, source.formula)?;
        Ok(Definition { value, source, span })
    }

    fn defined_constant(
        &mut self,
        namespace: NamespaceId,
        symbol: &Symbol,
        definition: Definition,
    ) -> Value {
        let Definition { value, source, span } = definition;
        let Some(streams) = self.publish(namespace, &symbol.name, &value, span) else {
            return value;
        };
        self.mask_constant(&streams, source);
        match &value {
            // The streams of such a set would hide what is known of it.
            Value::Set(set) if set.is_range() || (set.is_listed() && !set.functional) => value,
            _ => streams.value,
        }
    }

    fn free_constant(
        &mut self,
        namespace: NamespaceId,
        datum: Datum,
        symbol: &Symbol,
    ) -> Fallible<Value> {
        let allowed = self.narrowed_shape(datum, symbol)?;
        if self.data.constants.postpones_large && allowed.cells() > MAX_LISTED {
            return Err(Obstacle::LargeConstant.into());
        }
        let shape = self.truncated(&allowed, &symbol.name);
        shape.leaves()?;
        if shape.layout() != allowed.layout() {
            self.omit_members(&symbol.name, symbol.declaration);
        }
        let origin = Origin::new(symbol.declaration, Note::FreeConstant);
        let name = self.document.reserve(namespace, &symbol.name);
        let choice = self.document.reserve(namespace, &format!("{name}.choice"));
        let choice = self.document.input(namespace, &choice, &shape, origin)?;
        let memory = self.document.memory(namespace, &name, &shape, origin)?;
        self.document.remember(&memory, &choice.value, &memory.value)?;
        let name = symbol.name.to_string();
        let observed = self.document.observe(name, Some(datum.declaration), &memory);
        self.trace_map.constants.push(observed);
        Ok(memory.value)
    }
}

/// The instances of a machine share its constants, so these cannot follow the parameters of each.
fn refuse_parameterised_constants(component: &Component) -> Fallible<()> {
    let is_parameter = |name: &FreeName| {
        matches!(name.kind(), SymbolKind::ScalarParameter | SymbolKind::SetParameter)
    };
    let values = component.values.iter().map(|valuation| &valuation.value);
    for formula in component.properties.iter().chain(values) {
        if free_names(formula).iter().any(is_parameter) {
            let machine = component.name.clone();
            return Err(Obstacle::ParameterisedConstants { machine }.at(formula.span));
        }
    }
    Ok(())
}
