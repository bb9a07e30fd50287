//! Makes a goal at the end of a path, with the hypotheses that it may assume and needs.

use std::sync::Arc;

use prover::{Binder, Goal, Op, Term, Variable};
use rustc_hash::FxHashSet;

use super::{Claim, Definition, Entry, EntryKind, GoalClass, MAX_SIZE, Path, UsableBy};
use crate::b::ir::Span;
use crate::obligations::explain::History;
use crate::obligations::hypotheses::consequences;
use crate::obligations::{Fallible, Kind, LocalOrigin, NoGoal, Obligation, Provenance};

impl Path<'_> {
    /// Makes a goal whose cause is the one statement that wrote its subject, or else `span`.
    pub fn prove(&mut self, claim: Claim, span: Span) -> Fallible {
        let outer = self.guards.len();
        self.guards.extend(claim.guards.iter().cloned());
        let done =
            if self.shows(&claim.term, claim.kind) { Ok(()) } else { self.emit(claim, span) };
        self.guards.truncate(outer);
        done
    }

    /// Makes a goal of a condition of well-definedness or overflow, with its premises as
    /// hypotheses.
    pub fn prove_condition(&mut self, kind: Kind, condition: Term, span: Span) -> Fallible {
        if self.shows(&condition, kind) {
            return Ok(());
        }
        let mut claim = Claim::new(kind, self.skolemised(&condition), span);
        let mut usable_by =
            if claim.term == condition { UsableBy::SafetyGoals } else { UsableBy::Nothing };
        if let Some((Op::Implies, [premise, conclusion])) = claim.term.clone().as_apply() {
            (claim.guards, claim.term, usable_by) =
                (premise.conjuncts(), conclusion.clone(), UsableBy::Nothing);
        }
        self.prove(claim, span)?;
        self.assume(condition, usable_by);
        Ok(())
    }

    /// A goal that assumes the context, the guards and some of the entries.
    pub(super) fn goal(
        &self,
        entries: &[Arc<Entry>],
        conclusion: Term,
        class: GoalClass,
    ) -> (Goal, Provenance) {
        let (local, steps) = self.local_hypotheses(entries, &conclusion, class);
        let provenance = Provenance {
            context: self.context.origins.clone(),
            local: steps,
            ..Provenance::default()
        };
        (Goal { context: self.context.terms.clone(), local, conclusion }, provenance)
    }

    /// The local hypotheses of a goal, and their origins. The entries are read backward, since a
    /// definition is taken only if something after it needs it.
    fn local_hypotheses(
        &self,
        entries: &[Arc<Entry>],
        conclusion: &Term,
        class: GoalClass,
    ) -> (Vec<Term>, Vec<LocalOrigin>) {
        let mut needed: FxHashSet<Variable> =
            self.guards.iter().chain([conclusion]).flat_map(Term::free_variables).collect();
        let alternative = self
            .guards
            .iter()
            .position(|guard| self.alternatives.contains(guard))
            .unwrap_or(usize::MAX);
        let mut found = Vec::new();
        for (depth, guard) in self.guards.iter().enumerate().rev() {
            let step = LocalOrigin { origin: self.branch.clone(), order: 2 * depth + 1 };
            found.extend(
                guard.conjuncts().into_iter().rev().map(|conjunct| (conjunct, step.clone())),
            );
        }
        for entry in entries.iter().rev() {
            let open = self.open_guards(entry);
            let condition = || Term::and(open.unwrap_or(&entry.guards).iter().cloned());
            let depth = self.shared_guards(entry);
            let (term, origin) = match &entry.kind {
                EntryKind::Fact { origin, usable_by, .. }
                    if open.is_some() && usable_by.allows(class) =>
                {
                    let is_in_alternative =
                        depth > alternative && origin.justification.is_assumption();
                    let term = Term::implies(condition(), origin.fact.clone());
                    (term, if is_in_alternative { &self.branch } else { origin })
                }
                EntryKind::Write {
                    value,
                    definition: Some(Definition { term, elsewhere }),
                    ..
                } if value.as_variable().is_some_and(|version| needed.contains(version)) => {
                    let guarded = elsewhere.as_ref().filter(|_| open != Some(&[]));
                    let term = guarded.map_or(term.clone(), |other| {
                        Term::ite(condition(), term.clone(), other.clone())
                    });
                    (Term::equal(value.clone(), term), &self.definition)
                }
                _ => continue,
            };
            found.push((term, LocalOrigin { origin: origin.clone(), order: 2 * depth }));
            needed.extend(entry.uses.iter().cloned());
        }
        found.into_iter().rev().unzip()
    }

    fn emit(&mut self, claim: Claim, span: Span) -> Fallible {
        let Claim { kind, guards, term, conjunct, subject } = claim;
        let conclusion = self.skolemised(&term);
        let (goal, mut provenance) = self.goal(&self.entries, conclusion, GoalClass::of(kind));
        provenance.premises = guards.iter().map(|guard| guard.conjuncts().len()).sum();
        let history = self.history(subject);
        self.size += goal.local.len() + history.writes.len() + self.state.len();
        if self.size > MAX_SIZE {
            return Err(NoGoal::TooManyHypotheses);
        }
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        let obligation = Obligation {
            id: format!("{}/{}/{}/{count}", self.component, self.operation, kind.name()),
            component: self.component.clone(),
            operation: self.operation.clone(),
            kind,
            span: self.only_writer(&history, kind, span).unwrap_or(span),
            conjunct,
            goal: Ok(goal),
            provenance,
            history,
        };
        self.group.obligations.push(Arc::new(obligation));
        Ok(())
    }

    /// What it takes to explain a counterexample to a goal about these variables.
    fn history(&self, subject: Vec<Variable>) -> History {
        let is_write = |entry: &&Arc<Entry>| matches!(entry.kind, EntryKind::Write { .. });
        let is_shown = |it: &Variable| {
            self.graph.is_taken(&it.name) || self.outputs.contains(it) || subject.contains(it)
        };
        let after = self.state.iter().filter(|(variable, _)| is_shown(variable));
        History {
            writes: self.entries.iter().filter(is_write).cloned().collect(),
            after: after.map(|(variable, value)| (variable.clone(), value.clone())).collect(),
            inputs: self.inputs.clone(),
            state: if self.is_initialisation() { Arc::default() } else { self.graph.state.clone() },
            subject,
            bounds: Some(self.graph.bounds),
            operators: self.graph.operators.clone(),
        }
    }

    /// The statement that wrote the subject of a goal made at `span`, if just one other did.
    fn only_writer(&self, history: &History, kind: Kind, span: Span) -> Option<Span> {
        let on_path = history.writes.iter().filter(|entry| self.open_guards(entry).is_some());
        let writers = on_path.rev().filter_map(|entry| entry.writer_of(&history.subject));
        // A loop forgets its variables, so only a later write can be the cause of its invariant's
        // failure.
        let writers = writers.take_while(|writer| kind != Kind::LoopInvariant || *writer != span);
        let mut writers = writers.filter(|writer| *writer != span);
        let last = writers.next()?;
        writers.all(|writer| writer == last).then_some(last)
    }

    /// A universal claim about fresh variables, so that a counterexample names the member at fault.
    fn skolemised(&mut self, claim: &Term) -> Term {
        let prover::Kind::Bind { binder: Binder::ForAll, variables, predicate, .. } = claim.kind()
        else {
            return claim.clone();
        };
        let fresh = |v: &Variable| {
            (v.clone(), self.fresh(v.name.trim_end_matches('\''), v.sort.clone()).term())
        };
        predicate.substitute(&variables.iter().map(fresh).collect())
    }

    /// Whether a term is among the hypotheses that a goal of this kind would have.
    fn shows(&self, term: &Term, kind: Kind) -> bool {
        let class = GoalClass::of(kind);
        let is_fact = |entry: &Arc<Entry>| match &entry.kind {
            EntryKind::Fact { shows, usable_by, .. }
                if *usable_by == UsableBy::AllGoals || class == GoalClass::Safety =>
            {
                shows.contains(term) && self.guards.starts_with(&entry.guards)
            }
            _ => false,
        };
        self.context.shows(term)
            || self.guards.iter().any(|guard| consequences(guard).contains(term))
            || self.entries.iter().any(is_fact)
    }

    /// How many of the outermost guards of an entry are also those of the path.
    fn shared_guards(&self, entry: &Entry) -> usize {
        entry.guards.iter().zip(&self.guards).take_while(|(left, right)| left == right).count()
    }

    /// An entry's guards that do not hold here already. `None` if it lies in another branch of an
    /// enclosing fork.
    fn open_guards<'e>(&self, entry: &'e Entry) -> Option<&'e [Term]> {
        let shared = self.shared_guards(entry);
        match (entry.guards.get(shared), self.guards.get(shared)) {
            (Some(left), Some(right)) if is_negation(left, right) || is_negation(right, left) => {
                None
            }
            _ => Some(&entry.guards[shared..]),
        }
    }
}

impl GoalClass {
    fn of(kind: Kind) -> GoalClass {
        match kind {
            Kind::WellDefinedness | Kind::Overflow => GoalClass::Safety,
            _ => GoalClass::Other,
        }
    }
}

impl UsableBy {
    fn allows(self, class: GoalClass) -> bool {
        self == UsableBy::AllGoals || (self == UsableBy::SafetyGoals && class == GoalClass::Safety)
    }
}

fn is_negation(left: &Term, right: &Term) -> bool {
    matches!(left.as_apply(), Some((Op::Not, [inner])) if inner == right)
}
