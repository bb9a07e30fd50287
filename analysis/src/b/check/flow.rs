//! Use before assignment: outputs, VAR variables, and in the initialisation the state, are written
//! before they are read. The caller reads the outputs.

use prover::Sort;
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::operation::signature;
use super::rules;
use super::scope::Scope;
use super::typer::Notes;
use crate::b::ir::{
    Formula, FormulaKind, Operation, Reference, Selector, Span, Substitution, SubstitutionKind,
    Target,
};
use crate::{Db, Diagnostic};

/// `unset` are the state variables that have no value at the start.
pub fn check(
    db: &Db,
    scope: &Scope,
    operation: &Operation,
    unset: &[Reference],
    notes: &mut Notes,
) {
    let outputs = operation.outputs.iter().map(|output| (SmolStr::default(), output.declaration));
    let unwritten =
        outputs.chain(unset.iter().map(key)).map(|key| (key, Unwritten::Always)).collect();
    let mut flow =
        Flow { db, scope, notes, unwritten, trail: Vec::new(), reported: FxHashSet::default() };
    flow.run(&operation.body);
    for output in &operation.outputs {
        let key = (SmolStr::default(), output.declaration);
        let when = match flow.unwritten.get(&key).filter(|_| !flow.reported.contains(&key)) {
            Some(Unwritten::Always) => "",
            Some(Unwritten::Sometimes) => " on some path",
            Some(Unwritten::Never) | None => continue,
        };
        let message = format!("the output `{}` is given no value{when}", output.name);
        flow.notes.report(Diagnostic::new(&rules::UNASSIGNED, output.declaration, message));
    }
}

type Key = (SmolStr, Span);

/// On which of the paths so far a variable is unwritten.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unwritten {
    Never,
    Sometimes,
    Always,
}

/// Whether every path through a substitution runs one of its parts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coverage {
    Exhaustive,
    MaySkip,
}

struct Flow<'a> {
    db: &'a Db,
    scope: &'a Scope,
    notes: &'a mut Notes,
    unwritten: FxHashMap<Key, Unwritten>,
    /// The changes to `unwritten`, each with the value before, so that a branch costs what it
    /// writes and no more.
    trail: Vec<(Key, Unwritten)>,
    reported: FxHashSet<Key>,
}

fn key(variable: &Reference) -> Key {
    (variable.prefix.clone(), variable.symbol.declaration)
}

impl Flow<'_> {
    fn run(&mut self, substitution: &Substitution) {
        use SubstitutionKind::*;
        match &substitution.kind {
            Skip | Error => {}
            Assign(pairs) => {
                for (_, value) in pairs.iter() {
                    self.read(value, &[]);
                }
                self.write(pairs.iter().map(|(target, _)| target));
            }
            BecomesElement { targets, set } => {
                self.read(set, &[]);
                self.write(targets);
            }
            BecomesSuchThat { targets, predicate } => {
                self.read(predicate, targets);
                self.write(targets);
            }
            Call { callee, arguments, results } => {
                for argument in arguments.iter() {
                    self.read(argument, &[]);
                }
                self.write(results);
                let local =
                    self.scope.local_operations.get(&callee.name).filter(|_| callee.link.is_none());
                for variable in local
                    .and_then(|name| signature(self.db, *name))
                    .iter()
                    .flat_map(|it| &it.writes)
                {
                    self.set(key(variable), Unwritten::Never);
                }
            }
            Sequence(parts) => {
                for part in parts.iter() {
                    self.run(part);
                }
            }
            Parallel(parts) => {
                let effects: Vec<_> = parts.iter().flat_map(|part| self.effect(part)).collect();
                for (key, when_unwritten) in effects {
                    self.set(key, when_unwritten);
                }
            }
            // A precondition may name an output to state its type.
            Precondition { body, .. } | Witness { body, .. } => self.run(body),
            Assert { condition, body } | Any { predicate: condition, body, .. } => {
                self.read(condition, &[]);
                self.run(body);
            }
            Var { variables, body } => {
                self.unwritten.extend(
                    variables
                        .iter()
                        .map(|local| ((SmolStr::default(), local.declaration), Unwritten::Always)),
                );
                self.run(body);
            }
            Choice(_) => self.alternatives(substitution, Coverage::Exhaustive),
            If { branches, otherwise } | Select { branches, otherwise } => {
                for (condition, _) in branches.iter() {
                    self.read(condition, &[]);
                }
                // A SELECT without ELSE waits for a guard, where an IF goes on.
                let coverage = match (&substitution.kind, otherwise) {
                    (If { .. }, None) => Coverage::MaySkip,
                    _ => Coverage::Exhaustive,
                };
                self.alternatives(substitution, coverage);
            }
            Case { selector, branches, otherwise } => {
                self.read(selector, &[]);
                let labels: usize = branches.iter().map(|(labels, _)| labels.len()).sum();
                let is_exhaustive = match &selector.sort {
                    Sort::Bool => labels == 2,
                    Sort::Enumeration(enumeration) => labels == enumeration.elements.len(),
                    _ => false,
                };
                let coverage = if otherwise.is_some() || is_exhaustive {
                    Coverage::Exhaustive
                } else {
                    Coverage::MaySkip
                };
                self.alternatives(substitution, coverage);
            }
            While(repeat) => {
                self.read(&repeat.condition, &[]);
                // A turn may read what an earlier turn wrote.
                self.loosen(&repeat.body);
                self.alternatives(substitution, Coverage::MaySkip);
            }
        }
    }

    /// Runs each part from the present state, and joins the outcomes.
    fn alternatives(&mut self, substitution: &Substitution, coverage: Coverage) {
        let mut paths = usize::from(coverage == Coverage::MaySkip);
        let mut written = FxHashMap::<Key, usize>::default();
        for part in substitution.parts() {
            paths += 1;
            for (key, when_unwritten) in self.effect(part) {
                *written.entry(key).or_default() += usize::from(when_unwritten == Unwritten::Never);
            }
        }
        for (key, count) in written {
            self.set(key, if count == paths { Unwritten::Never } else { Unwritten::Sometimes });
        }
    }

    /// What a substitution changes in the state, which is left as it was.
    fn effect(&mut self, substitution: &Substitution) -> FxHashMap<Key, Unwritten> {
        let start = self.trail.len();
        self.run(substitution);
        let mut effect = FxHashMap::default();
        for (key, before) in self.trail.drain(start..).rev() {
            if let Some(after) = self.unwritten.insert(key.clone(), before) {
                effect.entry(key).or_insert(after);
            }
        }
        effect
    }

    fn loosen(&mut self, substitution: &Substitution) {
        let targets: Vec<_> = match &substitution.kind {
            SubstitutionKind::Assign(pairs) => pairs.iter().map(|(target, _)| target).collect(),
            SubstitutionKind::BecomesElement { targets, .. }
            | SubstitutionKind::BecomesSuchThat { targets, .. }
            | SubstitutionKind::Call { results: targets, .. } => targets.iter().collect(),
            _ => {
                for part in substitution.parts() {
                    self.loosen(part);
                }
                return;
            }
        };
        for target in targets {
            self.set(key(&target.variable), Unwritten::Sometimes);
        }
    }

    /// Narrows a gap. A variable that is not followed, or is written already, stays so.
    fn set(&mut self, key: Key, when_unwritten: Unwritten) {
        if let Some(known) = self
            .unwritten
            .get_mut(&key)
            .filter(|known| **known != Unwritten::Never && **known != when_unwritten)
        {
            self.trail.push((key, std::mem::replace(known, when_unwritten)));
        }
    }

    /// Writing a part counts as writing the whole, since an array is often filled cell by cell.
    fn write<'t>(&mut self, targets: impl IntoIterator<Item = &'t Target>) {
        for target in targets {
            for selector in &target.path {
                if let Selector::Index(index) = selector {
                    self.read(index, &[]);
                }
            }
            self.set(key(&target.variable), Unwritten::Never);
        }
    }

    /// `new` are the variables whose names stand for their new values.
    fn read(&mut self, formula: &Formula, new: &[Target]) {
        let variable = match &formula.kind {
            FormulaKind::Name(name)
                if new.iter().any(|target| target.variable.identity() == name.identity()) =>
            {
                return;
            }
            FormulaKind::Name(name) | FormulaKind::Before(name) => name,
            _ => {
                for part in formula.parts() {
                    self.read(part, new);
                }
                return;
            }
        };
        let Some(when_unwritten) = self
            .unwritten
            .get(&key(variable))
            .filter(|when_unwritten| **when_unwritten != Unwritten::Never)
        else {
            return;
        };
        if !self.reported.insert(key(variable)) {
            return;
        }
        let name = variable.spelled();
        let message = format!(
            "`{name}` has no value here{}",
            if *when_unwritten == Unwritten::Always { "" } else { " on some path" }
        );
        let diagnostic = Diagnostic::new(&rules::UNASSIGNED, formula.span, message);
        self.notes.report(diagnostic.with_related(variable.symbol.declaration, "declared here"));
    }
}
