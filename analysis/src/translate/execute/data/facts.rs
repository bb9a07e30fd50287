//! An index of what the clauses say of each datum: facts that narrow it, and formulas that value
//! it.

use rustc_hash::FxHashMap;

use super::unprefixed;
use crate::Db;
use crate::b::ir::{self, FormulaKind, Span, SymbolKind};
use crate::translate::evaluate::binding::{Fact, facts};
use crate::translate::evaluate::names::NameKey;
use crate::translate::evaluate::partial::CheckedNames;
use crate::translate::execute::substitutions::theorems_before_axioms;
use crate::translate::instance::{Context, Datum, Instances, Role};

#[derive(Default)]
pub struct Facts<'db> {
    stated: FxHashMap<Datum, Vec<StatedFact<'db>>>,
    /// From VALUES, and from the arguments of links.
    valuations: FxHashMap<Datum, Located<'db>>,
    further_valuations: Vec<FurtherValuation<'db>>,
}

/// A formula of a clause, with the place where its names are looked up.
#[derive(Clone, Copy)]
pub struct Located<'db> {
    pub context: Context,
    pub formula: &'db ir::Formula,
}

/// A conjunct of a clause of one instance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ConjunctId {
    pub instance: usize,
    pub span: Span,
}

/// What a conjunct of CONSTRAINTS, PROPERTIES or INVARIANT says of a datum.
#[derive(Clone)]
pub struct StatedFact<'db> {
    pub context: Context,
    /// That of the conjunct.
    pub span: Span,
    pub fact: Fact<'db>,
}

/// An entry of VALUES for a datum that another component has already valued.
#[derive(Clone, Copy)]
pub struct FurtherValuation<'db> {
    pub datum: Datum,
    pub context: Context,
    pub valuation: &'db ir::Valuation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Clause {
    Constraints,
    Properties,
    Invariant,
}

impl<'db> StatedFact<'db> {
    pub fn conjunct(&self) -> ConjunctId {
        ConjunctId { instance: self.context.instance, span: self.span }
    }

    pub fn operand(&self) -> Located<'db> {
        Located { context: self.context, formula: self.fact.operand() }
    }
}

impl<'db> Facts<'db> {
    pub fn new(db: &Db, instances: &Instances<'db>) -> Facts<'db> {
        let mut facts = Facts::default();
        for (instance, own) in instances.all.iter().enumerate() {
            for level in 0..own.chain.len() {
                let context = Context { instance, level };
                facts.add_clause(db, instances, context, Clause::Constraints);
                facts.add_clause(db, instances, context, Clause::Properties);
                if level <= own.level {
                    facts.add_clause(db, instances, context, Clause::Invariant);
                }
                facts.add_valuations(instances, context);
            }
        }
        facts
    }

    /// In the order of the instances, their levels and their clauses.
    pub fn of(&self, datum: Datum) -> Vec<StatedFact<'db>> {
        self.stated.get(&datum).cloned().unwrap_or_default()
    }

    pub fn equalities(&self, datum: Datum) -> Vec<StatedFact<'db>> {
        self.of(datum).into_iter().filter(|stated| stated.fact.is_equality()).collect()
    }

    pub fn valuation(&self, datum: Datum) -> Option<Located<'db>> {
        self.valuations.get(&datum).copied()
    }

    pub fn valuations(&self) -> impl Iterator<Item = (Datum, Located<'db>)> {
        self.valuations.iter().map(|(datum, valuation)| (*datum, *valuation))
    }

    pub fn further_valuations(&self) -> &[FurtherValuation<'db>] {
        &self.further_valuations
    }

    /// The formulas that VALUES, an argument or an equality give a constant.
    pub fn definitions(&self, datum: Datum) -> impl Iterator<Item = Located<'db>> {
        let equalities = self.equalities(datum).into_iter().map(|stated| stated.operand());
        self.valuation(datum).into_iter().chain(equalities)
    }

    fn add_clause(
        &mut self,
        db: &Db,
        instances: &Instances<'db>,
        context: Context,
        clause: Clause,
    ) {
        let component = instances.component(context);
        let conjuncts = match clause {
            Clause::Constraints => &component.constraints,
            Clause::Properties => &component.properties,
            Clause::Invariant => &component.invariant,
        };
        let is_assumed = clause != Clause::Invariant
            || instances.all[context.instance].role == Role::Environment;
        let theorems = theorems_before_axioms(db, component);
        // A later conjunct may not rule out the values for which an assumed one is undefined, or a
        // theorem false.
        let mut checked = CheckedNames::default();
        for conjunct in conjuncts {
            for early in theorems.iter().filter(|early| early.next_axiom == conjunct.span) {
                checked.check(early.theorem);
            }
            for (name, fact) in facts(conjunct) {
                let FormulaKind::Name(reference) = &name.kind else { continue };
                let datum = instances.datum(context.instance, reference);
                let is_variable = matches!(reference.symbol.kind, SymbolKind::Variable { .. });
                if is_variable == (clause == Clause::Invariant)
                    && clause.may_narrow(instances, context.instance, datum)
                    && !checked.contains(&NameKey::of(reference))
                {
                    let stated = StatedFact { context, span: conjunct.span, fact };
                    self.stated.entry(datum).or_default().push(stated);
                }
            }
            if is_assumed {
                checked.pass(conjunct);
            }
        }
    }

    fn add_valuations(&mut self, instances: &Instances<'db>, context: Context) {
        let component = instances.component(context);
        for valuation in &component.values {
            let datum = instances.datum(context.instance, &valuation.target);
            let own = Located { context, formula: &valuation.value };
            if self.valuations.entry(datum).or_insert(own).formula.span != own.formula.span {
                self.further_valuations.push(FurtherValuation { datum, context, valuation });
            }
        }
        if let Some((parent, link)) = instances.all[context.instance].parent
            && context.level == 0
        {
            let arguments = &instances.component(parent).links[link].arguments;
            for (parameter, argument) in component.parameters.iter().zip(arguments) {
                let datum = instances.datum(context.instance, &unprefixed(parameter));
                self.valuations.insert(datum, Located { context: parent, formula: argument });
            }
        }
    }
}

impl Clause {
    /// Whether this clause of an instance may narrow a datum. What the arguments or an
    /// implementation must establish says nothing of the data of others, and the invariant of
    /// another machine does not narrow the environment.
    fn may_narrow(self, instances: &Instances, instance: usize, datum: Datum) -> bool {
        let own = &instances.all[instance];
        match self {
            Clause::Constraints => own.parent.is_none() || datum.instance == Some(instance),
            Clause::Properties => !instances.is_implemented(instance) || own.declares(datum),
            Clause::Invariant => !instances.changes_apart_from(datum, instance),
        }
    }
}
