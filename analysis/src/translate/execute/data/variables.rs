//! Which variables have streams, their shapes, and the values of those that are only glued.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{ConjunctId, Memo, unprefixed};
use crate::b::ir::{Component, Reference, Symbol, SymbolKind};
use crate::translate::evaluate::binding::Fact;
use crate::translate::evaluate::names::{FreeName, free_names};
use crate::translate::execute::Translator;
use crate::translate::execute::frame::View;
use crate::translate::execute::state::Moment;
use crate::translate::instance::{Context, Datum, Instances, Role};
use crate::translate::values::shape::Shape;
use crate::translate::values::value::Value;
use crate::translate::{Fallible, Obstacle};

/// The longest chain of equalities that is followed from an abstract variable to concrete ones.
const MAX_GLUING_DEPTH: usize = 16;
/// A comparison such as `x < 9` narrows a datum only if its type leaves it more values than this.
const MAX_UNNARROWED: u64 = 1 << 16;

#[derive(Default)]
pub struct Variables {
    stored: IndexMap<Datum, StoredVariable, FxBuildHasher>,
    shapes: FxHashMap<Datum, Memo<Shape>>,
    typing: FxHashMap<Datum, Vec<ConjunctId>>,
    gluing: FxHashSet<ConjunctId>,
    /// The abstract variables whose value is being sought.
    gluing_in_progress: Vec<Datum>,
}

/// A variable that has streams.
#[derive(Clone)]
pub struct StoredVariable {
    /// The one whose namespace holds them.
    pub instance: usize,
    pub symbol: Arc<Symbol>,
}

/// The variables that a component declares or inherits.
pub fn variables_of(component: &Component) -> impl Iterator<Item = Reference> {
    component.inherited_variables.iter().cloned().chain(component.variables.iter().map(unprefixed))
}

impl Variables {
    pub fn new(instances: &Instances) -> Variables {
        let has_state = |instance: usize| instances.all[instance].role != Role::Ghost;
        let mut stored = IndexMap::default();
        for instance in (0..instances.all.len()).filter(|instance| has_state(*instance)) {
            for variable in variables_of(instances.all[instance].running()) {
                let datum = instances.datum(instance, &variable);
                if !datum.instance.is_some_and(|owner| owner != instance && has_state(owner)) {
                    stored
                        .entry(datum)
                        .or_insert(StoredVariable { instance, symbol: variable.symbol });
                }
            }
        }
        Variables { stored, ..Variables::default() }
    }

    pub fn stored(&self, datum: Datum) -> Option<&StoredVariable> {
        self.stored.get(&datum)
    }

    pub fn all_stored(&self) -> Vec<Datum> {
        self.stored.keys().copied().collect()
    }

    /// The conjuncts that the shape of a variable follows from, if they read constants alone.
    pub fn typing(&self, datum: Datum) -> Option<&Vec<ConjunctId>> {
        self.typing.get(&datum)
    }

    /// Whether a conjunct has served to define a variable, and so claims nothing.
    pub fn is_gluing(&self, conjunct: ConjunctId) -> bool {
        self.gluing.contains(&conjunct)
    }
}

impl Translator<'_> {
    /// What the invariants leave for a variable.
    pub fn variable_shape(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Shape> {
        match self.data.variables.shapes.get(&datum) {
            Some(Memo::Done(shape)) => return Ok(shape.clone()),
            Some(Memo::InProgress) => {
                return Err(Obstacle::CircularType(symbol.name.clone()).into());
            }
            None => self.data.variables.shapes.insert(datum, Memo::InProgress),
        };
        let context = Context { instance: datum.instance.unwrap_or(0), level: 0 };
        let shape =
            self.in_clauses(context, View::Shapes, |this| this.narrowed_shape(datum, symbol));
        match &shape {
            Ok(shape) => self.data.variables.shapes.insert(datum, Memo::Done(shape.clone())),
            Err(_) => self.data.variables.shapes.remove(&datum),
        };
        shape
    }

    /// The value of a variable at a moment: that of its streams, or else of what an invariant
    /// equates it with.
    pub fn variable_at(&mut self, datum: Datum, name: &str, moment: Moment) -> Fallible<Value> {
        Ok(match self.slot(datum)? {
            Some(slot) => self
                .state
                .value_at(slot, moment)
                .ok_or_else(|| Obstacle::Uninitialised(name.into())),
            None => self.glued_value(datum, moment).ok_or_else(|| Obstacle::NotGlued(name.into())),
        }?)
    }

    /// Whether a variable belongs to an abstraction of the running operation's component, and has
    /// no streams.
    pub fn is_own_abstraction(&self, datum: Datum) -> bool {
        let mut owner = datum.instance.unwrap_or(0);
        while self.instances.all[owner].role == Role::Ghost
            && let Some((parent, _)) = self.instances.all[owner].parent
        {
            owner = parent.instance;
        }
        owner == self.frame.instance() && self.data.variables.stored(datum).is_none()
    }

    /// What its facts leave of the type of a variable or a free constant. Memberships come first;
    /// equalities and comparisons count only where those leave much.
    pub fn narrowed_shape(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Shape> {
        let mut shape = self.shape_of(&symbol.sort)?;
        let mut facts = self.data.facts.of(datum);
        facts.sort_by_key(|stated| !matches!(stated.fact, Fact::Member(..) | Fact::Subset(_)));
        let (mut used, mut is_typed, mut reads_variables) = (Vec::new(), false, false);
        for stated in facts {
            let fact = &stated.fact;
            let is_wanted = match fact {
                Fact::Member(..) | Fact::Subset(_) => true,
                Fact::Equal(_) => !is_typed,
                Fact::AtMost(..) | Fact::AtLeast(..) => shape.count() > MAX_UNNARROWED,
                Fact::Counts(..) => datum.instance.is_none(),
            };
            if !is_wanted {
                continue;
            }
            let operand = self.value_in(stated.context, View::Shapes, fact.operand());
            let Ok(allowed) = operand.and_then(|operand| fact.shape(&operand)) else { continue };
            // Facts that contradict each other are left for a claim or a constraint to show.
            let narrowed = shape.meet(&allowed);
            if narrowed != Shape::Nothing {
                shape = narrowed;
            }
            used.push(stated.conjunct());
            is_typed |= !matches!(fact, Fact::AtMost(..) | Fact::AtLeast(..));
            let is_variable = |name: &FreeName| matches!(name.kind(), SymbolKind::Variable { .. });
            reads_variables |= free_names(fact.operand()).iter().any(is_variable);
        }
        if !reads_variables {
            self.data.variables.typing.insert(datum, used);
        }
        Ok(shape)
    }

    /// The value of the last equality on a variable that has one.
    fn glued_value(&mut self, datum: Datum, moment: Moment) -> Option<Value> {
        let in_progress = &mut self.data.variables.gluing_in_progress;
        if in_progress.contains(&datum) || in_progress.len() >= MAX_GLUING_DEPTH {
            return None;
        }
        in_progress.push(datum);
        let found = self.data.facts.equalities(datum).into_iter().rev().find_map(|stated| {
            let value = self.value_in(stated.context, View::At(moment), stated.fact.operand());
            Some((stated.conjunct(), value.ok()?))
        });
        let variables = &mut self.data.variables;
        variables.gluing_in_progress.pop();
        let (conjunct, value) = found?;
        if variables.gluing_in_progress.is_empty() {
            variables.gluing.insert(conjunct);
        }
        Some(value)
    }
}
