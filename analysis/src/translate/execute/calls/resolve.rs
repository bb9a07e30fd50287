//! Which operation a call runs, behind promotions and refinements, and which preconditions it must
//! meet.

use prover::Op;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use crate::Db;
use crate::b::check;
use crate::b::ir::{
    self, Callee, FormulaKind, Operation, Substitution, SubstitutionKind, SymbolKind, Target,
};
use crate::translate::evaluate::names::{conjuncts, free_names};
use crate::translate::execute::Translator;
use crate::translate::execute::substitutions::bodies;
use crate::translate::instance::{Context, Instances};
use crate::translate::{Fallible, Obstacle};

/// An operation of an instance.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct OperationId {
    pub instance: usize,
    pub name: SmolStr,
}

/// An operation as one level of an instance defines it.
#[derive(Clone, Copy)]
pub struct OperationVersion<'db> {
    pub context: Context,
    pub operation: &'db Operation,
}

/// What a call runs.
#[derive(Clone, Copy)]
pub struct ResolvedOperation<'db> {
    pub running: OperationVersion<'db>,
    /// The version that holds the precondition.
    pub specification: OperationVersion<'db>,
}

/// A substitution that may run as part of another.
#[derive(Clone, Copy)]
pub struct Reached<'a> {
    pub context: Context,
    pub substitution: &'a Substitution,
    /// Whether a call leads to it, so that it has locals of its own.
    pub is_in_callee: bool,
}

#[derive(Clone, Copy)]
pub struct Resolver<'db> {
    db: &'db Db,
    instances: &'db Instances<'db>,
    /// Paths are listed even for code that has errors.
    tolerates_errors: bool,
}

/// What one component has for an operation.
enum Entry<'db> {
    Defined(OperationVersion<'db>),
    Promoted { instance: usize, name: &'db SmolStr },
}

impl<'db> Translator<'db> {
    pub fn resolver(&self) -> Resolver<'db> {
        Resolver { db: self.db, instances: self.instances, tolerates_errors: false }
    }
}

impl<'db> Resolver<'db> {
    /// One that also resolves operations with errors.
    pub fn tolerant(db: &'db Db, instances: &'db Instances<'db>) -> Resolver<'db> {
        Resolver { db, instances, tolerates_errors: true }
    }

    pub fn resolve_call(
        self,
        caller: Context,
        callee: &Callee,
    ) -> Fallible<ResolvedOperation<'db>> {
        if let Some(link) = callee.link {
            return self.resolve(self.instances.linked(caller, link), &callee.name);
        }
        let (file, name) = (self.instances.component(caller).file, &callee.name);
        let local = |operation| OperationVersion { context: caller, operation };
        let specification = check::local_specification(self.db, file, name.clone()).map(local);
        let running = check::operation(self.db, file, name.clone()).map(local);
        self.checked(running.ok_or_else(|| Obstacle::NoBody(name.clone()))?, specification, name)
    }

    /// An operation of an instance: its version nearest to the level that runs, behind any
    /// promotions.
    pub fn resolve(self, instance: usize, name: &SmolStr) -> Fallible<ResolvedOperation<'db>> {
        match self.nearest_entry(instance, name).ok_or_else(|| Obstacle::NoBody(name.clone()))? {
            Entry::Promoted { instance, name } => self.resolve(instance, name),
            Entry::Defined(running) => {
                // An event has its own guards, and no precondition from above.
                let is_event = self.instances.component(running.context).method.rules().has_events;
                let specification =
                    if is_event { None } else { self.specification(instance, name) };
                self.checked(running, specification, name)
            }
        }
    }

    /// The specifications on the way to a promoted operation, from the outside in, without that of
    /// the operation itself.
    pub fn outer_specifications(
        self,
        instance: usize,
        name: &SmolStr,
    ) -> Vec<OperationVersion<'db>> {
        let Some(Entry::Promoted { instance: linked, name: inner }) =
            self.nearest_entry(instance, name)
        else {
            return Vec::new();
        };
        let mut specifications = Vec::from_iter(self.specification(instance, name));
        specifications.extend(self.outer_specifications(linked, inner));
        specifications.dedup();
        specifications
    }

    /// A substitution, those in it, and those of the operations that they call.
    pub fn reach<'a>(
        self,
        context: Context,
        substitution: &'a Substitution,
    ) -> Fallible<Vec<Reached<'a>>>
    where
        'db: 'a,
    {
        let (mut reached, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![Reached { context, substitution, is_in_callee: false }];
        while let Some(next) = pending.pop() {
            reached.push(next);
            for substitution in children(next.substitution).into_iter().rev() {
                pending.push(Reached { substitution, ..next });
            }
            if let SubstitutionKind::Call { callee, .. } = &next.substitution.kind {
                let OperationVersion { context, operation } =
                    self.resolve_call(next.context, callee)?.running;
                if seen.insert((context, operation.span)) {
                    pending.push(Reached {
                        context,
                        substitution: &operation.body,
                        is_in_callee: true,
                    });
                }
            }
        }
        Ok(reached)
    }

    /// The operation as the machine of an instance offers it, perhaps from a machine that it
    /// includes.
    fn specification(self, instance: usize, name: &SmolStr) -> Option<OperationVersion<'db>> {
        match self.instances.levels(instance).find_map(|context| self.entry(context, name))? {
            Entry::Promoted { instance, name } => self.specification(instance, name),
            Entry::Defined(version) => Some(version),
        }
    }

    fn nearest_entry(self, instance: usize, name: &SmolStr) -> Option<Entry<'db>> {
        self.instances.levels(instance).rev().find_map(|context| self.entry(context, name))
    }

    fn entry(self, context: Context, name: &SmolStr) -> Option<Entry<'db>> {
        let component = self.instances.component(context);
        if let Some((_, callee)) = component.promoted.iter().find(|(own, _)| own == name) {
            let instance = self.instances.linked(context, callee.link?);
            return Some(Entry::Promoted { instance, name: &callee.name });
        }
        let operation = check::operation(self.db, component.file, name.clone())?;
        Some(Entry::Defined(OperationVersion { context, operation }))
    }

    /// Refuses versions that have errors. Without a specification, an operation is its own.
    fn checked(
        self,
        running: OperationVersion<'db>,
        specification: Option<OperationVersion<'db>>,
        name: &SmolStr,
    ) -> Fallible<ResolvedOperation<'db>> {
        let specification = specification.unwrap_or(running);
        for OperationVersion { operation, .. } in [running, specification] {
            if operation.has_errors && !self.tolerates_errors {
                return Err(Obstacle::FaultyOperation(name.clone()).at(operation.span));
            }
        }
        Ok(ResolvedOperation { running, specification })
    }
}

impl<'db> OperationVersion<'db> {
    pub fn id(self) -> OperationId {
        OperationId { instance: self.context.instance, name: self.operation.name.clone() }
    }

    /// The conjuncts of the PRE that opens the operation, without those on outputs: some styles
    /// type the outputs there.
    pub fn precondition(self) -> Vec<&'db ir::Formula> {
        self.opening_conjuncts().filter(|conjunct| !reads_output(conjunct)).collect()
    }

    /// The conjuncts of that PRE which say more of an output than its type.
    pub fn conditions_on_outputs(self) -> Vec<&'db ir::Formula> {
        self.opening_conjuncts().filter(|own| reads_output(own) && !is_typing(own)).collect()
    }

    /// The body without that PRE.
    pub fn after_precondition(self) -> &'db Substitution {
        match &self.operation.body.kind {
            SubstitutionKind::Precondition { body, .. } => body,
            _ => &self.operation.body,
        }
    }

    fn opening_conjuncts(self) -> impl Iterator<Item = &'db ir::Formula> {
        match &self.operation.body.kind {
            SubstitutionKind::Precondition { condition, .. } => conjuncts(condition).into_iter(),
            _ => Vec::new().into_iter(),
        }
    }
}

impl PartialEq for OperationVersion<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.context == other.context && std::ptr::eq(self.operation, other.operation)
    }
}

impl<'a> Reached<'a> {
    /// What the substitution writes by itself.
    pub fn targets(self) -> Vec<&'a Target> {
        use SubstitutionKind::*;
        match &self.substitution.kind {
            Assign(pairs) => pairs.iter().map(|(target, _)| target).collect(),
            BecomesElement { targets, .. }
            | BecomesSuchThat { targets, .. }
            | Call { results: targets, .. } => targets.iter().collect(),
            Skip | Error | Sequence(_) | Parallel(_) | Choice(_) | While(_) => Vec::new(),
            Precondition { .. } | Assert { .. } | Any { .. } | Var { .. } => Vec::new(),
            Witness { .. } | If { .. } | Select { .. } | Case { .. } => Vec::new(),
        }
    }
}

/// The substitutions directly inside one.
fn children(substitution: &Substitution) -> Vec<&Substitution> {
    use SubstitutionKind::*;
    match &substitution.kind {
        Skip | Error | Assign(_) | BecomesElement { .. } | BecomesSuchThat { .. } | Call { .. } => {
            Vec::new()
        }
        Sequence(inner) | Parallel(inner) | Choice(inner) => inner.iter().collect(),
        Precondition { body, .. }
        | Assert { body, .. }
        | Any { body, .. }
        | Var { body, .. }
        | Witness { body, .. } => vec![body],
        If { branches, otherwise } | Select { branches, otherwise } => bodies(branches, otherwise),
        Case { branches, otherwise, .. } => bodies(branches, otherwise),
        While(repeat) => vec![&repeat.body],
    }
}

fn reads_output(formula: &ir::Formula) -> bool {
    free_names(formula).iter().any(|name| name.kind() == SymbolKind::Output)
}

/// Whether a conjunct is `x : T` or `x <: T` for a whole type.
fn is_typing(conjunct: &ir::Formula) -> bool {
    let FormulaKind::Apply(Op::Member | Op::Subset, sides) = &conjunct.kind else { return false };
    matches!(sides[0].kind, FormulaKind::Name(_)) && is_type(&sides[1])
}

/// Whether a set is written as a whole type.
fn is_type(set: &ir::Formula) -> bool {
    match &set.kind {
        FormulaKind::Name(name) => {
            matches!(name.symbol.kind, SymbolKind::EnumeratedSet | SymbolKind::DeferredSet)
        }
        FormulaKind::Apply(
            Op::Universe
            | Op::Product
            | Op::Records
            | Op::Subsets { finite: false, non_empty: false },
            parts,
        ) => parts.iter().all(is_type),
        _ => false,
    }
}
