//! Sets, constants and parameters, the shapes of variables, and the values of those that are only
//! glued.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::claim::{ClaimKind, FailureImpact};
use super::omission::Purpose;
use super::state::structure;
use super::theorem::theorems_before_axioms;
use super::translator::{Frame, Translator, View};
use crate::b::ir::{self, FormulaKind, Reference, Span, Symbol, SymbolKind};
use crate::translate::Assumption;
use crate::translate::Obstacle;
use crate::translate::emit::document::{Document, Held, NamespaceId, Origin};

use crate::translate::Fallible;
use crate::translate::evaluate::binding::{Fact, facts};
use crate::translate::evaluate::partial::{CheckedNames, partial_parts};
use crate::translate::evaluate::scope::{Key, Scope, Sorts, free_names};
use crate::translate::instance::{Context, Datum, Instances, Role};
use crate::translate::values::formula::Formula;
use crate::translate::values::set::{Kind, Set};
use crate::translate::values::shape::Shape;
use crate::translate::values::value::{LISTED, Value};
use crate::{Db, SourceFile};

pub struct Data<'db> {
    /// By instance.
    pub homes: Vec<Home>,
    /// The variables that have streams, with the instance whose namespace holds them.
    pub stored: IndexMap<Datum, (usize, Reference), FxBuildHasher>,

    /// The conjuncts that served to define a variable, and so claim nothing.
    pub gluing: FxHashSet<(usize, Span)>,
    /// For each variable whose shape follows from constants alone, the conjuncts that it follows
    /// from.
    pub typing: FxHashMap<Datum, Vec<(usize, Span)>>,
    /// The namespace that names the constants of each component.
    shared: FxHashMap<SourceFile, NamespaceId>,
    /// What PROPERTIES, CONSTRAINTS and INVARIANT say of each datum, with the conjunct that says
    /// it.
    facts: FxHashMap<Datum, Vec<(Context, Span, Rc<Fact<'db>>)>>,
    pub valuations: FxHashMap<Datum, (Context, &'db ir::Formula)>,
    /// The VALUES of a datum that another component has already valued.
    further_valuations: Vec<(Datum, Context, &'db ir::Valuation)>,
    /// By instance, that its arguments meet its CONSTRAINTS and that its clauses so far are well
    /// defined.
    pub premises: FxHashMap<usize, Formula>,
    /// `None` marks work in progress, here and in `shapes`.
    constants: FxHashMap<Datum, Option<Value>>,
    shapes: FxHashMap<Datum, Option<Shape>>,
    gluing_now: Vec<Datum>,
    /// Whether to put off the free constants that take many streams, in case no code reads them.
    frugal: bool,
    /// The properties that were put off with them.
    pub put_off: Vec<(Context, &'db ir::Formula)>,
}

/// The namespaces of an instance.
pub struct Home {
    /// For the paths that requirements use, such as `left::Door`.
    pub stable: NamespaceId,
    /// For its memories and the calls of its operations, such as `Door_i_1`.
    pub inner: NamespaceId,
    /// The members of its set parameters, and of the deferred sets whose name is not theirs alone.
    pub carriers: Rc<FxHashMap<SmolStr, Shape>>,
}

impl<'db> Data<'db> {
    pub fn new(
        db: &Db,
        instances: &Instances<'db>,
        document: &mut Document,
        sorts: &Sorts,
        prefix: &str,
    ) -> Data<'db> {
        let mut nested = |path: &str| {
            let path = format!("{prefix}{path}");
            path.split('.')
                .fold(None, |parent, name| Some(document.namespace(parent, name)))
                .unwrap_or(NamespaceId(0))
        };
        let mut shared = FxHashMap::default();
        let stable: Vec<NamespaceId> =
            instances.all.iter().map(|instance| nested(&instance.name())).collect();
        for instance in &instances.all {
            shared.extend(
                instance.chain.iter().map(|level| (level.file, nested(&instance.machine().name))),
            );
        }
        let home = |(instance, stable): (&crate::translate::instance::Instance, NamespaceId)| {
            let comment = format!("`{}` as `{}` has it.", instance.name(), instance.running().name);
            let inner = document.numbered_namespace(
                None,
                &format!("{prefix}{}", instance.running().name),
                comment,
            );
            Home { stable, inner, carriers: Rc::default() }
        };
        let mut data = Data {
            homes: instances.all.iter().zip(stable).map(home).collect(),
            stored: IndexMap::default(),

            gluing: FxHashSet::default(),
            typing: FxHashMap::default(),
            shared,
            facts: FxHashMap::default(),
            valuations: FxHashMap::default(),
            further_valuations: Vec::new(),
            premises: FxHashMap::default(),
            constants: FxHashMap::default(),
            shapes: FxHashMap::default(),
            gluing_now: Vec::new(),
            frugal: false,
            put_off: Vec::new(),
        };
        for (instance, own) in instances.all.iter().enumerate() {
            (0..own.chain.len())
                .for_each(|level| data.index(db, instances, Context { instance, level }));
            for set in own.chain.iter().flat_map(|level| &level.sets) {
                if let Some(prover::Sort::Enumeration(source)) = set.symbol.sort.element() {
                    let namespace = data.shared[&set.symbol.declaration.file];
                    let mut known = sorts.enumerations.borrow_mut();
                    known
                        .entry(source.clone())
                        .or_insert_with(|| document.enumeration(namespace, source.clone()));
                }
            }
            for variable in variables(own.running()).filter(|_| own.role != Role::Ghost) {
                let datum = instances.datum(instance, &variable);
                let is_elsewhere =
                    |owner: usize| owner != instance && instances.all[owner].role != Role::Ghost;
                if !datum.instance.is_some_and(is_elsewhere) {
                    data.stored.entry(datum).or_insert((instance, variable));
                }
            }
        }
        data
    }

    fn index(&mut self, db: &Db, instances: &Instances<'db>, context: Context) {
        let (component, own) = (instances.component(context), &instances.all[context.instance]);
        let invariant = if context.level <= own.level { &component.invariant[..] } else { &[] };
        // What the arguments or an implementation must establish says nothing of the data of
        // others.
        let is_own_parameter =
            |datum: Datum| own.parent.is_none() || datum.instance == Some(context.instance);
        let is_own_constant =
            |datum: Datum| !instances.is_implemented(context.instance) || own.declares(datum);
        // The invariant of another machine does not narrow the environment.
        let is_own_state = |datum: Datum| !instances.changes_apart_from(datum, context.instance);
        let clauses = [
            (&component.constraints[..], false, &is_own_parameter as &dyn Fn(Datum) -> bool),
            (&component.properties, false, &is_own_constant),
            (invariant, true, &is_own_state),
        ];
        let theorems = theorems_before_axioms(db, component);
        for (clause, of_variables, may_narrow) in clauses {
            // A later conjunct may not rule out the values for which an assumed one is undefined,
            // or a theorem false.
            let mut checked = CheckedNames::default();
            for conjunct in clause {
                for (theorem, _) in theorems.iter().filter(|(_, axiom)| *axiom == conjunct.span) {
                    checked.check(theorem);
                }
                for (name, fact) in facts(conjunct) {
                    let FormulaKind::Name(reference) = &name.kind else { continue };
                    let datum = instances.datum(context.instance, reference);
                    if matches!(reference.symbol.kind, SymbolKind::Variable { .. }) == of_variables
                        && may_narrow(datum)
                        && !checked.contains(&Key::of(reference))
                    {
                        self.facts.entry(datum).or_default().push((
                            context,
                            conjunct.span,
                            Rc::new(fact),
                        ));
                    }
                }
                if !of_variables || own.role == Role::Environment {
                    checked.pass(conjunct);
                }
            }
        }
        for valuation in &component.values {
            let datum = instances.datum(context.instance, &valuation.target);
            let (_, first) = self.valuations.entry(datum).or_insert((context, &valuation.value));
            if first.span != valuation.value.span {
                self.further_valuations.push((datum, context, valuation));
            }
        }
        if let Some((parent, link)) = own.parent.filter(|_| context.level == 0) {
            for (parameter, argument) in
                component.parameters.iter().zip(&instances.component(parent).links[link].arguments)
            {
                self.valuations.insert(
                    instances.datum(context.instance, &plain(parameter)),
                    (parent, argument),
                );
            }
        }
    }
}

/// The variables that a component declares or inherits.
pub fn variables(component: &ir::Component) -> impl Iterator<Item = Reference> {
    component.inherited_variables.iter().cloned().chain(component.variables.iter().map(plain))
}

pub fn plain(symbol: &Arc<Symbol>) -> Reference {
    Reference { prefix: SmolStr::default(), symbol: symbol.clone() }
}

impl<'db> Translator<'db> {
    /// Gives every constant its stream, and assumes or claims the PROPERTIES and CONSTRAINTS.
    pub fn declare_constants(&mut self) -> Fallible<()> {
        self.data.frugal = true;
        let mut seen = FxHashSet::default();
        for (instance, own) in self.instances.all.iter().enumerate() {
            for (level, component) in own.chain.iter().enumerate() {
                let is_first = seen.insert(component.file);
                if !is_first {
                    self.refuse_parameterised_constants(component)?;
                }
                let constants = component.constants.iter().filter(|_| is_first);
                for symbol in component.parameters.iter().filter(|_| level == 0).chain(constants) {
                    let datum = self.instances.datum(instance, &plain(symbol));
                    // A constant without a translation matters only where it is read.
                    let Ok(value) = self.constant(datum, symbol) else { continue };
                    let (home, own_home) = (
                        self.data.shared.get(&datum.declaration.file),
                        self.data.shared[&component.file],
                    );
                    if home != Some(&own_home) {
                        self.publish(own_home, &symbol.name, &value, symbol.declaration);
                    }
                }
                let theorems = theorems_before_axioms(self.db, component);
                for conjunct in component
                    .constraints
                    .iter()
                    .chain(component.properties.iter().filter(|_| is_first))
                {
                    for (theorem, _) in theorems.iter().filter(|(_, axiom)| *axiom == conjunct.span)
                    {
                        self.assume_only_under(Context { instance, level }, theorem)?;
                    }
                    self.property(Context { instance, level }, conjunct)?;
                }
            }
        }
        self.data.frugal = false;
        Ok(())
    }

    /// Deals with the properties of the large constants that code has turned out to read.
    pub fn finish_constants(&mut self) -> Fallible<()> {
        for (context, conjunct) in std::mem::take(&mut self.data.put_off) {
            let mut all_read = true;
            free_names(conjunct, &mut |reference, _, _| {
                let datum = self.instances.datum(context.instance, reference);
                all_read &= !matches!(reference.symbol.kind, SymbolKind::Constant { .. })
                    || self.data.constants.contains_key(&datum);
            });
            if all_read {
                self.property(context, conjunct)?;
            } else {
                self.assumptions.insert(Assumption::UnreadConstants);
                self.leave_out_if_owed(context, conjunct, &Obstacle::LargeConstant);
                if !partial_parts(conjunct).is_empty() {
                    let frame = Frame::outside(context, View::Shapes);
                    self.within(frame, |this| {
                        this.leave_out(
                            conjunct.span,
                            Purpose::DEFINEDNESS,
                            &Obstacle::LargeConstant,
                        )
                    });
                }
            }
        }
        self.check_shared_arguments()?;
        self.check_valuations()
    }

    /// A machine that several levels of a refinement link to is one instance, so each must give it
    /// the same arguments.
    fn check_shared_arguments(&mut self) -> Fallible<()> {
        let instances = self.instances;
        for context in (0..instances.all.len()).flat_map(|instance| instances.levels(instance)) {
            for (index, link) in instances.component(context).links.iter().enumerate() {
                let linked = &instances.all[instances.linked(context, index)];
                let Some((maker, made_by)) =
                    linked.parent.filter(|parent| *parent != (context, index))
                else {
                    continue;
                };
                for (own, first) in
                    link.arguments.iter().zip(&instances.component(maker).links[made_by].arguments)
                {
                    let mine = self.value_in(context, View::Shapes, own)?;
                    let same = mine
                        .equals(&self.value_in(maker, View::Shapes, first)?)
                        .map_err(|refusal| refusal.at(own.span))?;
                    if same.never() {
                        let [one, other] =
                            [context, maker].map(|context| &instances.component(context).name);
                        let what = Obstacle::DifferentArguments {
                            instance: linked.name(),
                            one: one.clone(),
                            other: other.clone(),
                        };
                        return Err(what.at(own.span));
                    }
                    self.within(Frame::outside(context, View::Shapes), |this| {
                        let scope = this.scope(&[own], &[]);
                        this.claim_defined(&[], &scope, own)?;
                        this.claim_relied_on(
                            ClaimKind::Constraints,
                            own.span,
                            same,
                            FailureImpact::Limit,
                        )
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Claims that the VALUES and arguments in use are well defined, and refuses a constant with
    /// two values.
    fn check_valuations(&mut self) -> Fallible<()> {
        for (datum, context, valuation) in self.data.further_valuations.clone() {
            let (Some(Some(first)), (by, _)) =
                (self.data.constants.get(&datum).cloned(), self.data.valuations[&datum])
            else {
                continue;
            };
            let own = self.value_in(context, View::Shapes, &valuation.value);
            if !own.and_then(|own| own.equals(&first)).is_ok_and(|same| same.always()) {
                let [one, other] =
                    [by, context].map(|context| &self.instances.component(context).name);
                let name = &valuation.target.symbol.name;
                let what = Obstacle::DifferentValues {
                    constant: name.clone(),
                    one: one.clone(),
                    other: other.clone(),
                };
                return Err(what.at(valuation.span));
            }
        }
        let used = self
            .data
            .valuations
            .iter()
            .filter(|(datum, _)| self.data.constants.contains_key(datum));
        let further = self
            .data
            .further_valuations
            .iter()
            .filter(|(datum, ..)| self.data.constants.contains_key(datum));
        let further = further.map(|(_, context, valuation)| (*context, &valuation.value));
        let mut given: Vec<(Context, &ir::Formula)> =
            used.map(|(_, given)| *given).chain(further).collect();
        given.sort_by_key(|(context, formula)| {
            (context.instance, context.level, formula.span.start)
        });
        for (context, formula) in given {
            self.within(Frame::outside(context, View::Shapes), |this| {
                let scope =
                    Scope { is_code: this.in_implementation(), ..this.scope(&[formula], &[]) };
                this.claim_defined(&[], &scope, formula)
            })?;
        }
        Ok(())
    }

    /// The instances of a machine share its constants, so these cannot follow the parameters of
    /// each.
    fn refuse_parameterised_constants(&self, component: &ir::Component) -> Fallible<()> {
        for formula in component
            .properties
            .iter()
            .chain(component.values.iter().map(|valuation| &valuation.value))
        {
            let mut reads_parameter = false;
            free_names(formula, &mut |reference, _, _| {
                reads_parameter |= matches!(
                    reference.symbol.kind,
                    SymbolKind::ScalarParameter | SymbolKind::SetParameter
                )
            });
            if reads_parameter {
                let what = Obstacle::ParameterisedConstants { machine: component.name.clone() };
                return Err(what.at(formula.span));
            }
        }
        Ok(())
    }

    pub fn constant(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Value> {
        if let Some(known) = self.data.constants.get(&datum) {
            return known
                .clone()
                .ok_or_else(|| Obstacle::CircularValue(symbol.name.clone()).into());
        }
        self.data.constants.insert(datum, None);
        // Elsewhere a set parameter may have the name of the constant's type.
        let declarer = || self.instances.all.iter().position(|instance| instance.declares(datum));
        let context = Context { instance: datum.instance.or_else(declarer).unwrap_or(0), level: 0 };
        let value = self.within(Frame::outside(context, View::Shapes), |this| {
            this.find_constant(datum, symbol)
        });
        match &value {
            Ok(value) => self.data.constants.insert(datum, Some(value.clone())),
            Err(_) => self.data.constants.remove(&datum),
        };
        value
    }

    /// What the invariants leave for a variable. Equalities and bounds count only where its type
    /// leaves much.
    pub fn variable_shape(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Shape> {
        if let Some(known) = self.data.shapes.get(&datum) {
            return known.clone().ok_or_else(|| Obstacle::CircularType(symbol.name.clone()).into());
        }
        self.data.shapes.insert(datum, None);
        let context = Context { instance: datum.instance.unwrap_or(0), level: 0 };
        let shape =
            self.within(Frame::outside(context, View::Shapes), |this| this.narrowed(datum, symbol));
        match &shape {
            Ok(shape) => self.data.shapes.insert(datum, Some(shape.clone())),
            Err(_) => self.data.shapes.remove(&datum),
        };
        shape
    }

    /// The value of a variable at a moment: that of its streams, or else of what an invariant
    /// equates it with.
    pub fn variable_at(&mut self, datum: Datum, name: &str, moment: usize) -> Fallible<Value> {
        if let Some(slot) = self.slot(datum)? {
            return self
                .state
                .value_at(slot, moment)
                .ok_or_else(|| Obstacle::Uninitialised(name.into()).into());
        }
        if !self.data.gluing_now.contains(&datum) && self.data.gluing_now.len() < 16 {
            self.data.gluing_now.push(datum);
            let equalities = self
                .facts_of(datum)
                .into_iter()
                .rev()
                .filter(|(_, _, fact)| matches!(**fact, Fact::Equal(_)));
            let found = equalities.into_iter().find_map(|(context, span, fact)| {
                let value = self.value_in(context, View::At(moment), fact.operand()).ok()?;
                Some(((context.instance, span), value))
            });
            self.data.gluing_now.pop();
            if let Some((conjunct, value)) = found {
                self.data.gluing.extend(self.data.gluing_now.is_empty().then_some(conjunct));
                return Ok(value);
            }
        }
        Err(Obstacle::NotGlued(name.into()).into())
    }

    /// Whether a variable belongs to an abstraction of the running operation's component, and has
    /// no streams.
    pub fn is_own_abstraction(&self, datum: Datum) -> bool {
        let mut owner = datum.instance.unwrap_or(0);
        while let (Role::Ghost, Some((parent, _))) =
            (self.instances.all[owner].role, self.instances.all[owner].parent)
        {
            owner = parent.instance;
        }
        owner == self.frame.context.instance && !self.data.stored.contains_key(&datum)
    }

    /// Names a value for requirements, if HLL can hold it in a modest number of streams.
    pub fn publish(
        &mut self,
        namespace: NamespaceId,
        name: &str,
        value: &Value,
        span: Span,
    ) -> Option<Held> {
        let shape = value.shape();
        if shape.cells() > LISTED {
            return None;
        }
        let name = self.document.reserve(namespace, name);
        self.document.define(namespace, &name, value, &shape, Origin::new(span, "")).ok()
    }

    /// The formulas that VALUES, an argument or an equality give a constant.
    pub fn definitions(&self, datum: Datum) -> Vec<(Context, &'db ir::Formula)> {
        let equalities = self
            .facts_of(datum)
            .into_iter()
            .filter(|(_, _, fact)| matches!(**fact, Fact::Equal(_)));
        let equalities = equalities.map(|(context, _, fact)| (context, fact.operand()));
        self.data.valuations.get(&datum).copied().into_iter().chain(equalities).collect()
    }

    fn facts_of(&self, datum: Datum) -> Vec<(Context, Span, Rc<Fact<'db>>)> {
        self.data.facts.get(&datum).cloned().unwrap_or_default()
    }

    fn narrowed(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Shape> {
        let mut shape = self.scope(&[], &[]).shape_of(&symbol.sort)?;
        let (mut facts, mut is_typed) = (self.facts_of(datum), false);
        facts.sort_by_key(|(_, _, fact)| !matches!(**fact, Fact::Member(..) | Fact::Subset(_)));
        let (mut used, mut is_closed) = (Vec::new(), true);
        for (context, span, fact) in facts {
            let wanted = match *fact {
                Fact::Member(..) | Fact::Subset(_) => true,
                Fact::Equal(_) => !is_typed,
                Fact::AtMost(..) | Fact::AtLeast(..) => shape.count() > 1 << 16,
                Fact::Counts(..) => datum.instance.is_none(),
            };
            if wanted
                && let Ok(left) = self
                    .value_in(context, View::Shapes, fact.operand())
                    .and_then(|value| fact.shape(&value))
            {
                // Facts that contradict each other are left for a claim or a constraint to show.
                shape =
                    Some(shape.meet(&left)).filter(|met| *met != Shape::Nothing).unwrap_or(shape);
                is_typed |= !matches!(*fact, Fact::AtMost(..) | Fact::AtLeast(..));
                used.push((context.instance, span));
                free_names(fact.operand(), &mut |name, _, _| {
                    is_closed &= !matches!(name.symbol.kind, SymbolKind::Variable { .. })
                });
            }
        }
        self.data.typing.extend(is_closed.then_some((datum, used)));
        Ok(shape)
    }

    fn find_constant(&mut self, datum: Datum, symbol: &Symbol) -> Fallible<Value> {
        let shared = self.data.shared.get(&datum.declaration.file).copied();
        let namespace = datum
            .instance
            .map(|instance| self.data.homes[instance].stable)
            .or(shared)
            .unwrap_or(self.here());
        let given = match self.data.valuations.get(&datum).copied() {
            Some((context, formula)) => Some((
                self.value_in(context, View::Shapes, formula)?,
                formula.span,
                context,
                formula,
            )),
            None if symbol.kind == SymbolKind::EnumeratedSet => {
                return Ok(
                    Set::whole(&self.scope(&[], &[]).shape_of(&symbol.sort)?.element()).into()
                );
            }
            None if matches!(symbol.kind, SymbolKind::DeferredSet | SymbolKind::SetParameter) => {
                let size = self.settings.set_sizes.get(symbol.name.as_str()).copied();
                let size = size
                    .or_else(|| self.stated_size(datum))
                    .unwrap_or(self.settings.default_set_size)
                    .max(1);
                self.assumptions.insert(Assumption::SetSize { set: symbol.name.clone(), size });
                return Ok(Set::interval(Formula::integer(1), Formula::integer(size.into())).into());
            }
            None => self
                .facts_of(datum)
                .into_iter()
                .filter(|(_, _, fact)| matches!(**fact, Fact::Equal(_)))
                .find_map(|(context, span, fact)| {
                    Some((
                        self.value_in(context, View::Shapes, fact.operand()).ok()?,
                        span,
                        context,
                        fact.operand(),
                    ))
                }),
        };
        if let Some((value, span, context, formula)) = given {
            let published = self.publish(namespace, &symbol.name, &value, span);
            published.iter().for_each(|held| self.veil_constant(held, context, formula));
            // The streams of a set would hide what is known of it.
            let is_plain = matches!(&value, Value::Set(set) if set.full || matches!(set.kind, Kind::Interval(..)) || (matches!(set.kind, Kind::Listed(_)) && !set.functional));
            return Ok(published.filter(|_| !is_plain).map_or(value, |held| held.value));
        }
        let allowed = self.narrowed(datum, symbol)?;
        if self.data.frugal && allowed.cells() > LISTED {
            return Err(Obstacle::LargeConstant.into());
        }
        let shape = self.bounded(&allowed, &symbol.name);
        shape.leaves()?;
        if structure(&shape) != structure(&allowed) {
            self.leave_out_members(&symbol.name, symbol.declaration);
        }
        let (name, origin) = (
            self.document.reserve(namespace, &symbol.name),
            Origin::new(symbol.declaration, "any fixed value for "),
        );
        let choice = self.document.reserve(namespace, &format!("{name}.choice"));
        let choice = self.document.declare(namespace, &choice, &shape, true, origin)?;
        let memory = self.document.declare(namespace, &name, &shape, false, origin)?;
        self.document.remember(&memory, &choice.value, &memory.value)?;
        self.trace_map.constants.push(self.document.observe(
            symbol.name.to_string(),
            Some(datum.declaration),
            &memory,
        ));
        Ok(memory.value)
    }
}
