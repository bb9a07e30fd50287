//! All instances of a machine share one term for each of its constants and sets. This checks that
//! they may.
//!
//! They may not where two modules give the data of an included machine values that may differ, or
//! where those values depend on the arguments of an instance.

use indexmap::IndexMap;
use prover::{Op, Term};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::NoGoal;
use super::instance_graph::InstanceGraph;
use super::sets::{self, Components};
use super::{Attempt, formula};
use crate::b::check;
use crate::b::ir::{
    Component, ComponentKind, Formula, FormulaKind, Reference, Span, Symbol, SymbolKind, Valuation,
};
use crate::{Db, Diagnostic, SourceFile, project, settings};

/// Two instances of a machine whose constants get their values from different modules.
struct Conflict {
    machine: SourceFile,
    /// The machines of those modules.
    valuers: [SourceFile; 2],
    /// The later of the two instances.
    instance: usize,
}

/// A module that chooses the constants of a machine.
#[derive(Clone)]
struct Valuer {
    module: SourceFile,
    /// The value of each constant and deferred set, if the text spells them all out.
    values: Option<Vec<Term>>,
}

/// The constants that have a known value so far, by name.
struct Known {
    values: FxHashMap<SmolStr, Term>,
    bounds: (i64, i64),
}

/// The error for an implementation that takes two valuations of one machine's constants for the
/// same.
#[salsa::tracked(returns(as_ref))]
pub fn valued_twice(db: &dyn salsa::Database, file: SourceFile) -> Option<Diagnostic<Span>> {
    let (graph, components) = InstanceGraph::linked(db, file).ok()?;
    let conflict = graph.conflict(db, &components)?;
    let mut links = components[0].links.iter().zip(&graph.instances[0].links);
    let link = links.find(|(_, target)| graph.reaches(**target, conflict.instance));
    let place = link.map_or(components[0].span, |(link, _)| link.span);
    let mut diagnostic =
        Diagnostic::new(&check::rules::VALUED_TWICE, place, conflict.reason(db).to_string())
            .with_help("let each of them see that machine, and give it one implementation");
    for valuer in conflict.valuers.into_iter().filter_map(|machine| project::node(db, machine)) {
        diagnostic = diagnostic.with_related(valuer.span, "this module values them");
    }
    Some(diagnostic)
}

/// Whether a formula names a parameter of a machine, which only the `prob` dialect allows in
/// PROPERTIES and VALUES.
pub fn reads_a_parameter(formula: &Formula) -> bool {
    formula::references(formula).iter().any(|name| name.symbol.kind.is_parameter())
}

impl InstanceGraph {
    /// To be called once the parameters are bound.
    pub(super) fn admit_shared_constants(&self, db: &Db, components: &Components) -> Attempt {
        if let Some(conflict) = self.conflict(db, components) {
            return Err(conflict.reason(db));
        }
        self.admit_homonyms(components)?;
        let own = components[0];
        for component in components.values() {
            let values = component.values.iter().map(|valuation| &valuation.value);
            if component.parameters.is_empty()
                || !component.properties.iter().chain(values).any(reads_a_parameter)
            {
                continue;
            }
            // A refinement may take its constants from what it includes or imports, with its
            // parameters as arguments.
            let is_own = self
                .instances
                .iter()
                .any(|instance| instance.top == 0 && instance.file == component.file);
            let name = &component.name;
            if component.refines.is_some()
                || is_own && own.refines.is_some() && !own.parameters.is_empty()
            {
                return Err(NoGoal::ConstantsReadParameter { component: name.clone() });
            }
            let instances =
                self.instances.iter().filter(|instance| instance.file == component.file);
            let arguments: Vec<_> = instances.map(|instance| &instance.parameters).collect();
            if arguments.windows(2).any(|pair| pair[0] != pair[1]) {
                return Err(NoGoal::ConstantsOfDifferentArguments { machine: name.clone() });
            }
        }
        Ok(())
    }

    /// What a linked machine has is valued elsewhere. The component may take it for its own, but
    /// may not give it a value, nor make it one with what another linked machine has.
    fn admit_homonyms(&self, components: &Components) -> Attempt {
        let (classes, mut linked) =
            (sets::homonyms(components), FxHashMap::<Span, &Symbol>::default());
        let outside = (0..self.instances.len()).filter(|index| self.is_outside(*index));
        for component in outside
            .filter(|index| !self.instances[*index].is_peer)
            .map(|it| components[&self.instances[it].file])
        {
            let deferred =
                component.sets.iter().filter(|set| set.elements.is_empty()).map(|set| &set.symbol);
            for symbol in deferred.chain(&component.constants) {
                let other = linked.insert(classes.representative(&symbol.declaration), symbol);
                if other.is_some_and(|other| other.declaration != symbol.declaration) {
                    return Err(NoGoal::HomonymsJoined { name: symbol.name.clone() });
                }
            }
        }
        let targets = components[0].values.iter().map(|valuation| &valuation.target.symbol);
        let mut sets = targets.filter(|symbol| symbol.kind == SymbolKind::DeferredSet);
        match sets.find(|set| linked.contains_key(&classes.representative(&set.declaration))) {
            Some(set) => Err(NoGoal::SetValuedElsewhere { set: set.name.clone() }),
            None => Ok(()),
        }
    }

    fn conflict(&self, db: &Db, components: &Components) -> Option<Conflict> {
        let has_data = |component: &Component| {
            !component.constants.is_empty()
                || component.sets.iter().any(|set| set.elements.is_empty())
        };
        let mut holders = IndexMap::<SourceFile, Vec<(SourceFile, usize)>>::new();
        for (index, instance) in self.instances.iter().enumerate() {
            if let Some(holder) =
                self.holder(components, index).filter(|_| has_data(components[&instance.file]))
            {
                holders.entry(instance.file).or_default().push((holder, index));
            }
        }
        holders.into_iter().find_map(|(machine, holders)| {
            if holders.iter().all(|(holder, _)| *holder == holders[0].0) {
                return None;
            }
            let mut known = FxHashMap::default();
            let mut valued = Vec::new();
            for (holder, instance) in holders {
                valued.push((valuers(db, holder, machine, &mut known), holder, instance));
            }
            // Where one module has several implementations, any of them may be taken with any of
            // another's.
            let pairs = valued
                .iter()
                .enumerate()
                .flat_map(|(at, late)| valued[..at].iter().map(move |it| (it, late)));
            pairs.filter(|(early, late)| early.1 != late.1).find_map(
                |((early, ..), (late, _, instance))| {
                    let mut both =
                        early.iter().flat_map(|one| late.iter().map(move |other| [one, other]));
                    let valuers = both
                        .find(|[one, other]| !one.agrees_with(other))?
                        .map(|valuer| valuer.module);
                    Some(Conflict { machine, valuers, instance: *instance })
                },
            )
        })
    }

    /// The seen or imported machine that an instance is, or is included in. `None` for what the
    /// chain includes.
    fn holder(&self, components: &Components, instance: usize) -> Option<SourceFile> {
        let has_imports = components[0].kind == ComponentKind::Implementation;
        let is_module = |index: &usize| match self.instances[*index].parent {
            None => *index >= self.levels,
            Some(parent) => parent == 0 && has_imports,
        };
        self.instances.ancestors(instance).find(is_module).map(|index| self.instances[index].file)
    }
}

/// The modules that choose the constants of `machine` as `holder` has them: one for each of its
/// implementations.
fn valuers(
    db: &Db,
    holder: SourceFile,
    machine: SourceFile,
    known: &mut FxHashMap<SourceFile, Vec<Valuer>>,
) -> Vec<Valuer> {
    let bodies = project::implementations_of(db, holder);
    if bodies.is_empty() {
        return vec![Valuer { module: machine, values: spelled_out(db, machine, &[]) }];
    }
    if let Some(found) = known.get(&holder) {
        return found.clone();
    }
    // Modules on a cycle have an error of their own.
    known.insert(holder, Vec::new());
    let mut found = Vec::new();
    for (graph, components) in
        bodies.into_iter().filter_map(|body| InstanceGraph::linked(db, body).ok())
    {
        let mut copies =
            (0..graph.instances.len()).filter(|index| graph.instances[*index].file == machine);
        match copies.find_map(|copy| graph.holder(&components, copy)) {
            Some(next) => found.extend(valuers(db, next, machine, known)),
            None => found.push(Valuer {
                module: holder,
                values: spelled_out(db, machine, &components[0].values),
            }),
        }
    }
    known.insert(holder, found.clone());
    found
}

/// The values of a machine's constants and deferred sets, if its own equations and these valuations
/// give them all.
fn spelled_out(db: &Db, machine: SourceFile, valuations: &[Valuation]) -> Option<Vec<Term>> {
    let (component, settings) = (check::component(db, machine)?, settings(db, machine));
    let mut known =
        Known { values: FxHashMap::default(), bounds: (settings.min_int, settings.max_int) };
    let equations = component.properties.iter().filter_map(|property| match &property.kind {
        FormulaKind::Apply(Op::Equal, sides) => match &sides[0].kind {
            FormulaKind::Name(name) => Some((name, &sides[1])),
            _ => None,
        },
        _ => None,
    });
    for (target, value) in valuations.iter().map(|it| (&it.target, &it.value)).chain(equations) {
        if let Ok(value) = formula::lower(value, &known) {
            known.values.entry(target.symbol.name.clone()).or_insert(value);
        }
    }
    let deferred =
        component.sets.iter().filter(|set| set.elements.is_empty()).map(|set| &set.symbol);
    deferred
        .chain(&component.constants)
        .map(|symbol| known.values.get(&symbol.name).cloned())
        .collect()
}

impl Valuer {
    fn agrees_with(&self, other: &Valuer) -> bool {
        self.module == other.module || self.values.is_some() && self.values == other.values
    }
}

impl formula::Names for Known {
    type Error = NotExplicit;

    fn value(&self, reference: &Reference) -> Result<Term, NotExplicit> {
        self.values.get(&reference.symbol.name).cloned().ok_or(NotExplicit)
    }

    fn bounds(&self) -> (i64, i64) {
        self.bounds
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

/// A value does not follow from the equations before it.
struct NotExplicit;

impl From<formula::LoweringError> for NotExplicit {
    fn from(_: formula::LoweringError) -> NotExplicit {
        NotExplicit
    }
}

impl Conflict {
    fn reason(&self, db: &Db) -> NoGoal {
        let name = |file: SourceFile| project::node(db, file).map_or("", |node| node.name.as_str());
        let [first, second] = self.valuers.map(name);
        NoGoal::ValuedTwice {
            machine: name(self.machine).into(),
            modules: [first.into(), second.into()],
        }
    }
}
