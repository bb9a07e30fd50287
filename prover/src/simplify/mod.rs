//! Strong rewriting, which settles most goals and prepares the rest for the other engines.
//!
//! The hypotheses and the negated conclusion are assumed one by one, each rewritten under those
//! before it. The goal is proved if one becomes false.

mod arithmetic;
pub mod build;
mod facts;
mod functions;
mod membership;
mod quantifier;
mod range;
mod rewrite;
mod sets;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use build::{as_exists, as_sequential, junction_operands};
use facts::Facts;
pub use functions::has_length;
pub use rewrite::Simplifier;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Binder, Goal, Kind, Op, Stop, Term, Variable};

/// Simplified predicates that contradict each other just if the goal holds.
pub struct Sequent {
    context: Arc<Context>,
    /// From the goal's own hypotheses and its negated conclusion.
    pub local: Vec<Hypothesis>,
    /// It knows all the predicates.
    pub simplifier: Simplifier,
}

pub struct Hypothesis {
    pub predicate: Term,
    pub from_conclusion: bool,
    variables: OnceLock<Vec<Variable>>,
}

const MOST_PASSES: usize = 4;

/// What is left to prove of a goal, or `None` if it is proved.
pub fn simplify(goal: &Goal, stop: &Stop) -> Option<Sequent> {
    if goal.local.contains(&goal.conclusion) || goal.context.contains(&goal.conclusion) {
        return None;
    }
    let context = Context::of(&goal.context);
    if context.contradictory {
        return None;
    }
    let start = |fresh| {
        Assumer::new(Simplifier::new(Facts::above(&context.facts), fresh, stop), &context.variables)
    };
    let mut assumer = start(context.fresh);
    let local = assumer.take_definitions(&goal.local);
    // Many conclusions follow from the context and the definitions alone.
    if assumer.simplifier.holds(&goal.conclusion) {
        return None;
    }
    assumer.assume_all(&local, false)?;
    assumer.assume_all(&[goal.conclusion.negated()], true)?;
    // A plain fact may decide an earlier disjunction, and so lay bare more facts and definitions.
    for _ in 1..MOST_PASSES {
        if !assumer.could_go_further() {
            break;
        }
        let mut next = start(assumer.simplifier.fresh);
        let group = |from_conclusion, plain| -> Vec<Term> {
            let own = assumer.kept.iter().filter(|kept| kept.from_conclusion == from_conclusion);
            own.map(|kept| kept.predicate.clone())
                .filter(|predicate| is_disjunction(predicate) != plain)
                .collect()
        };
        let plain = next.take_definitions(&group(false, true));
        next.assume_all(&plain, false)?;
        for (from_conclusion, plain) in [(true, true), (false, false), (true, false)] {
            next.assume_all(&group(from_conclusion, plain), from_conclusion)?;
        }
        assumer = next;
    }
    let Assumer { mut simplifier, kept: local, .. } = assumer;
    simplifier.refresh();
    Some(Sequent { context, local, simplifier })
}

impl Sequent {
    pub fn shared(&self) -> &[Hypothesis] {
        &self.context.hypotheses
    }
}

impl Hypothesis {
    pub fn variables(&self) -> &[Variable] {
        self.variables.get_or_init(|| self.predicate.free_variables())
    }
}

/// The hypotheses that many goals share, simplified once.
struct Context {
    facts: Arc<Facts>,
    hypotheses: Vec<Hypothesis>,
    /// Those that it mentions, which a goal's own equations therefore cannot remove.
    variables: FxHashSet<Variable>,
    fresh: u32,
    contradictory: bool,
}

type Recent = Vec<(Arc<[Term]>, Arc<OnceLock<Arc<Context>>>)>;

const RECENT_CONTEXTS: usize = 48;

impl Context {
    fn of(hypotheses: &Arc<[Term]>) -> Arc<Context> {
        static RECENT: Mutex<Recent> = Mutex::new(Vec::new());
        let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = match recent
            .iter()
            .rposition(|(key, _)| Arc::ptr_eq(key, hypotheses) || key == hypotheses)
        {
            Some(index) => recent.remove(index).1,
            None => Arc::default(),
        };
        recent.push((hypotheses.clone(), entry.clone()));
        let evicted = (recent.len() > RECENT_CONTEXTS).then(|| recent.remove(0));
        drop((recent, evicted));
        entry.get_or_init(|| Arc::new(Context::new(hypotheses))).clone()
    }

    /// Only fuel limits this work, so the result does not depend on the goal that asked first.
    fn new(hypotheses: &[Term]) -> Context {
        let none = FxHashSet::default();
        let mut assumer =
            Assumer::new(Simplifier::new(Facts::default(), 0, &Stop::default()), &none);
        let others = assumer.take_definitions(hypotheses);
        let contradictory = assumer.assume_all(&others, false).is_none();
        let variables =
            Term::and(hypotheses.iter().cloned()).free_variables().into_iter().collect();
        let Simplifier { facts, fresh, .. } = assumer.simplifier;
        Context {
            facts: Arc::new(facts),
            hypotheses: assumer.kept,
            variables,
            fresh,
            contradictory,
        }
    }
}

struct Assumer<'a> {
    simplifier: Simplifier,
    kept: Vec<Hypothesis>,
    /// Variables that must not be defined away.
    fixed: &'a FxHashSet<Variable>,
    /// The variables of each definition's value.
    definitions: FxHashMap<Variable, Vec<Variable>>,
    used_in_definitions: FxHashSet<Variable>,
    since_refresh: usize,
    from_conclusion: bool,
}

impl<'a> Assumer<'a> {
    fn new(simplifier: Simplifier, fixed: &'a FxHashSet<Variable>) -> Assumer<'a> {
        let (kept, definitions, used_in_definitions) = Default::default();
        Assumer {
            simplifier,
            kept,
            fixed,
            definitions,
            used_in_definitions,
            since_refresh: 0,
            from_conclusion: false,
        }
    }

    /// Turns equations into definitions, which are put for their variables everywhere. Gives the
    /// other conjuncts.
    fn take_definitions(&mut self, hypotheses: &[Term]) -> Vec<Term> {
        let mut others = Vec::new();
        for conjunct in hypotheses.iter().flat_map(|hypothesis| junction_operands(hypothesis, true))
        {
            match conjunct.as_apply() {
                Some((Op::Equal, [left, right]))
                    if self.define(left, right) || self.define(right, left) => {}
                _ => others.push(conjunct),
            }
        }
        others
    }

    fn define(&mut self, name: &Term, value: &Term) -> bool {
        let is_open = |variable: &&Variable| {
            !self.fixed.contains(variable) && !self.definitions.contains_key(variable)
        };
        let Some(variable) = name.as_variable().filter(is_open) else { return false };
        let used = value.free_variables();
        let (mut seen, mut pending) = (FxHashSet::default(), used.iter().collect::<Vec<_>>());
        while let Some(other) = pending.pop() {
            if other == variable {
                return false;
            }
            if self.used_in_definitions.contains(variable) && seen.insert(other) {
                pending.extend(self.definitions.get(other).into_iter().flatten());
            }
        }
        self.simplifier.facts.define(variable, value);
        self.used_in_definitions.extend(used.iter().cloned());
        self.definitions.insert(variable.clone(), used);
        true
    }

    /// Whether a fact bears on a disjunction that came before it, or an equation could be a
    /// definition.
    fn could_go_further(&self) -> bool {
        fn decided(facts: &Facts, predicate: &Term, depth: u32) -> bool {
            let is_logic = matches!(
                predicate.as_apply(),
                Some((Op::Not | Op::And | Op::Or | Op::Ite | Op::Equal, _))
            );
            depth > 0
                && is_logic
                && predicate
                    .children()
                    .any(|part| facts.value(part).is_some() || decided(facts, part, depth - 1))
        }
        self.kept.iter().any(|Hypothesis { predicate, from_conclusion, .. }| {
            match predicate.as_apply() {
                Some((Op::Equal, [left, right])) if !from_conclusion => {
                    [(left, right), (right, left)].iter().any(|(name, value)| {
                        name.as_variable()
                            .is_some_and(|v| !self.fixed.contains(v) && !value.mentions(v))
                    })
                }
                Some((Op::Not, [inner])) => {
                    is_disjunction(predicate) && decided(&self.simplifier.facts, inner, 3)
                }
                _ => is_disjunction(predicate) && decided(&self.simplifier.facts, predicate, 3),
            }
        })
    }

    fn assume_all(&mut self, predicates: &[Term], from_conclusion: bool) -> Option<()> {
        self.simplifier.refresh();
        self.from_conclusion = from_conclusion;
        predicates.iter().try_for_each(|predicate| self.assume(predicate))
    }

    /// `None` on a contradiction.
    fn assume(&mut self, predicate: &Term) -> Option<()> {
        for conjunct in junction_operands(predicate, true) {
            if let Some(instance) = self.witnessed(&conjunct) {
                self.assume(&instance)?;
                continue;
            }
            let simple = self.simplifier.rewrite(&conjunct);
            match simple.as_bool() {
                Some(true) => {}
                Some(false) => return None,
                None => self.assume_simplified(&simple)?,
            }
        }
        Some(())
    }

    fn assume_simplified(&mut self, predicate: &Term) -> Option<()> {
        if as_exists(predicate).is_some()
            || junction_operands(predicate, true) != std::slice::from_ref(predicate)
        {
            return self.assume(predicate);
        }
        if let Some(sequence) = as_sequential(predicate) {
            self.assume(&has_length(sequence, &Term::apply(Op::Size, [sequence.clone()])))?;
        }
        self.simplifier.record(predicate);
        self.kept.push(Hypothesis {
            predicate: predicate.clone(),
            from_conclusion: self.from_conclusion,
            variables: OnceLock::new(),
        });
        // Refreshing after every fact would rewrite large shared definitions again and again.
        self.since_refresh += 1;
        if self.simplifier.done.len() < 300 + 50 * self.since_refresh {
            self.simplifier.refresh();
            self.since_refresh = 0;
        }
        Some(())
    }

    /// The predicate of an existential claim, about fresh variables, less the equations that define
    /// those.
    fn witnessed(&mut self, claim: &Term) -> Option<Term> {
        let (variables, predicate) = match claim.as_apply() {
            Some((Op::Not, [inner])) => match inner.kind() {
                Kind::Bind { binder: Binder::ForAll, variables, predicate, .. } => {
                    (&variables[..], predicate.negated())
                }
                _ => return None,
            },
            _ => as_exists(claim).map(|(variables, predicate)| (variables, predicate.clone()))?,
        };
        let fresh: Vec<Term> =
            variables.iter().map(|variable| self.simplifier.fresh(&variable.sort).term()).collect();
        let instance =
            predicate.substitute(&variables.iter().cloned().zip(fresh.iter().cloned()).collect());
        let mut conjuncts = junction_operands(&instance, true);
        conjuncts.retain(|conjunct| match conjunct.as_apply() {
            Some((Op::Equal, [left, right])) => ![(left, right), (right, left)]
                .iter()
                .any(|(name, value)| fresh.contains(name) && self.define(name, value)),
            _ => true,
        });
        Some(Term::and(conjuncts))
    }
}

fn is_disjunction(predicate: &Term) -> bool {
    match predicate.as_apply() {
        Some((Op::Not, [inner])) => matches!(inner.as_apply(), Some((Op::And | Op::Ite, _))),
        other => matches!(other, Some((Op::Or | Op::Ite, _))),
    }
}
