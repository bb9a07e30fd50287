//! Finds two modules that give the constants of one machine values that may differ.
//!
//! If the specifications of two modules each include a machine, each implementation may give that
//! machine's constants values of its own. A component that links to both modules would take the two
//! copies of a constant for one.

use indexmap::IndexMap;
use prover::{Op, Term};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::{Components, Instance, InstanceGraph};
use crate::b::ir::{ComponentKind, FormulaKind, Reference, Span, Valuation};
use crate::b::{check, instances};
use crate::obligations::NoGoal;
use crate::obligations::formula::{self, LoweringError, Names};
use crate::{Db, Diagnostic, SourceFile, project, settings};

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
    for module in conflict.modules.into_iter().filter_map(|machine| project::node(db, machine)) {
        diagnostic = diagnostic.with_related(module.span, "this module values them");
    }
    Some(diagnostic)
}

/// Two instances of a machine whose constants get their values from different modules.
pub(super) struct Conflict {
    machine: SourceFile,
    /// The machines of those modules.
    modules: [SourceFile; 2],
    /// The later of the two instances.
    instance: usize,
}

/// An instance, and the machine of the module through which the component has it.
struct InstanceCopy {
    instance: usize,
    module: SourceFile,
}

/// The choice that a module makes for the constants of a machine.
#[derive(Clone)]
struct ModuleValues {
    module: SourceFile,
    /// The value of each constant and deferred set, if the text spells them all out.
    values: Option<Vec<Term>>,
}

/// The constants whose values the text has spelled out so far, by name.
struct ExplicitValues {
    values: FxHashMap<SmolStr, Term>,
    bounds: (i64, i64),
}

/// A value does not follow from the equations before it.
struct NotExplicit;

impl InstanceGraph {
    pub(super) fn conflict(&self, db: &Db, components: &Components) -> Option<Conflict> {
        let mut copies = IndexMap::<SourceFile, Vec<InstanceCopy>>::new();
        for (instance, &Instance { file, .. }) in self.instances.iter().enumerate() {
            if instances::has_data_to_value(components[&file])
                && let Some(module) = self.module_of(components, instance)
            {
                copies.entry(file).or_default().push(InstanceCopy { instance, module });
            }
        }
        copies.iter().find_map(|(machine, copies)| conflict_among(db, *machine, copies))
    }

    /// The seen or imported machine that an instance is, or is included in. `None` for what the
    /// chain includes.
    fn module_of(&self, components: &Components, instance: usize) -> Option<SourceFile> {
        let has_imports = components[0].kind == ComponentKind::Implementation;
        let is_module = |index: &usize| match self.instances[*index].parent {
            None => *index >= self.levels,
            Some(parent) => parent == 0 && has_imports,
        };
        self.instances.ancestors(instance).find(is_module).map(|index| self.instances[index].file)
    }
}

impl Conflict {
    pub fn reason(&self, db: &Db) -> NoGoal {
        let name = |file| project::node(db, file).map(|node| node.name.clone()).unwrap_or_default();
        NoGoal::ValuedTwice { machine: name(self.machine), modules: self.modules.map(name) }
    }
}

fn conflict_among(db: &Db, machine: SourceFile, copies: &[InstanceCopy]) -> Option<Conflict> {
    if copies.iter().all(|copy| copy.module == copies[0].module) {
        return None;
    }
    let mut cache = FxHashMap::default();
    let choices: Vec<Vec<ModuleValues>> =
        copies.iter().map(|copy| values_through(db, copy.module, machine, &mut cache)).collect();
    for (late, copy) in copies.iter().enumerate() {
        for early in (0..late).filter(|early| copies[*early].module != copy.module) {
            if let Some(modules) = disagreement(&choices[early], &choices[late]) {
                return Some(Conflict { machine, modules, instance: copy.instance });
            }
        }
    }
    None
}

/// Two modules that may give different values. Where a module has several implementations, any of
/// them may be taken with any of another's.
fn disagreement(first: &[ModuleValues], second: &[ModuleValues]) -> Option<[SourceFile; 2]> {
    first.iter().find_map(|one| {
        let other = second.iter().find(|other| !one.agrees_with(other))?;
        Some([one.module, other.module])
    })
}

/// Who chooses the constants of `machine` as `module` has them: one answer for each way to
/// implement `module`.
fn values_through(
    db: &Db,
    module: SourceFile,
    machine: SourceFile,
    cache: &mut FxHashMap<SourceFile, Vec<ModuleValues>>,
) -> Vec<ModuleValues> {
    let implementations = project::implementations_of(db, module);
    if implementations.is_empty() {
        return vec![ModuleValues { module: machine, values: explicit_values(db, machine, &[]) }];
    }
    if let Some(found) = cache.get(&module) {
        return found.clone();
    }
    // Modules on a cycle have an error of their own.
    cache.insert(module, Vec::new());
    let mut found = Vec::new();
    for implementation in implementations {
        let Ok((graph, components)) = InstanceGraph::linked(db, implementation) else { continue };
        let mut copies = graph.instances.of_machine(machine);
        match copies.find_map(|copy| graph.module_of(&components, copy)) {
            Some(next) => found.extend(values_through(db, next, machine, cache)),
            None => {
                let values = explicit_values(db, machine, &components[0].values);
                found.push(ModuleValues { module, values });
            }
        }
    }
    cache.insert(module, found.clone());
    found
}

/// The values of a machine's constants and deferred sets, if its own equations and these valuations
/// give them all.
fn explicit_values(db: &Db, machine: SourceFile, valuations: &[Valuation]) -> Option<Vec<Term>> {
    let (component, settings) = (check::component(db, machine)?, settings(db, machine));
    let mut explicit = ExplicitValues {
        values: FxHashMap::default(),
        bounds: (settings.min_int, settings.max_int),
    };
    let equations = component.properties.iter().filter_map(|property| match &property.kind {
        FormulaKind::Apply(Op::Equal, sides) => match &sides[0].kind {
            FormulaKind::Name(name) => Some((name, &sides[1])),
            _ => None,
        },
        _ => None,
    });
    for (target, value) in valuations.iter().map(|it| (&it.target, &it.value)).chain(equations) {
        if let Ok(value) = formula::lower(value, &explicit) {
            explicit.values.entry(target.symbol.name.clone()).or_insert(value);
        }
    }
    instances::data_to_value(component)
        .map(|symbol| explicit.values.get(&symbol.name).cloned())
        .collect()
}

impl ModuleValues {
    fn agrees_with(&self, other: &ModuleValues) -> bool {
        self.module == other.module || self.values.is_some() && self.values == other.values
    }
}

impl Names for ExplicitValues {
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

impl From<LoweringError> for NotExplicit {
    fn from(_: LoweringError) -> NotExplicit {
        NotExplicit
    }
}
