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

use build::{as_exists, as_sequential, conjuncts_of};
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
    origin: Origin,
    variables: OnceLock<Vec<Variable>>,
}

/// The side of the goal that a predicate comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Hypothesis,
    Conclusion,
}

/// How many times the hypotheses of a goal are gone through, at most.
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
        SequentBuilder::new(
            Simplifier::new(Facts::above(&context.facts), fresh, stop),
            &context.variables,
        )
    };
    let mut builder = start(context.fresh);
    let local = builder.take_definitions(&goal.local);
    // Many conclusions follow from the context and the definitions alone.
    if builder.simplifier.holds(&goal.conclusion) {
        return None;
    }
    builder.assume_all(&local, Origin::Hypothesis)?;
    builder.assume_all(&[goal.conclusion.negated()], Origin::Conclusion)?;
    // A plain fact may decide an earlier disjunction, and so lay bare more facts and definitions.
    for _ in 1..MOST_PASSES {
        if !builder.needs_another_pass() {
            break;
        }
        let mut next = start(builder.simplifier.fresh);
        next.assume_again(&builder.kept)?;
        builder = next;
    }
    let SequentBuilder { mut simplifier, kept: local, .. } = builder;
    simplifier.refresh();
    Some(Sequent { context, local, simplifier })
}

impl Sequent {
    pub fn shared(&self) -> &[Hypothesis] {
        &self.context.hypotheses
    }
}

impl Hypothesis {
    pub fn is_from_conclusion(&self) -> bool {
        self.origin == Origin::Conclusion
    }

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

/// An entry of the cache of contexts. The first thread to need the context fills it in.
struct CachedContext {
    hypotheses: Arc<[Term]>,
    simplified: Arc<OnceLock<Arc<Context>>>,
}

/// How many simplified contexts are kept for later goals.
const CACHED_CONTEXTS: usize = 48;

impl Context {
    fn of(hypotheses: &Arc<[Term]>) -> Arc<Context> {
        // The least recently used entry comes first.
        static CACHE: Mutex<Vec<CachedContext>> = Mutex::new(Vec::new());
        let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let is_wanted = |entry: &CachedContext| {
            Arc::ptr_eq(&entry.hypotheses, hypotheses) || entry.hypotheses == *hypotheses
        };
        let simplified = match cache.iter().rposition(is_wanted) {
            Some(index) => cache.remove(index).simplified,
            None => Arc::default(),
        };
        cache
            .push(CachedContext { hypotheses: hypotheses.clone(), simplified: simplified.clone() });
        let evicted = (cache.len() > CACHED_CONTEXTS).then(|| cache.remove(0));
        // Freeing a context takes long, so the lock goes first.
        drop((cache, evicted));
        simplified.get_or_init(|| Arc::new(Context::new(hypotheses))).clone()
    }

    /// Only fuel limits this work, so the result does not depend on the goal that asked first.
    fn new(hypotheses: &[Term]) -> Context {
        let none = FxHashSet::default();
        let mut builder =
            SequentBuilder::new(Simplifier::new(Facts::default(), 0, &Stop::default()), &none);
        let others = builder.take_definitions(hypotheses);
        let contradictory = builder.assume_all(&others, Origin::Hypothesis).is_none();
        let variables =
            Term::and(hypotheses.iter().cloned()).free_variables().into_iter().collect();
        let Simplifier { facts, fresh, .. } = builder.simplifier;
        Context {
            facts: Arc::new(facts),
            hypotheses: builder.kept,
            variables,
            fresh,
            contradictory,
        }
    }
}

/// Assumes predicates one by one, each rewritten under those before it.
struct SequentBuilder<'a> {
    simplifier: Simplifier,
    kept: Vec<Hypothesis>,
    /// Variables that must not be defined away.
    fixed: &'a FxHashSet<Variable>,
    /// The variables of each definition's value.
    definitions: FxHashMap<Variable, Vec<Variable>>,
    used_in_definitions: FxHashSet<Variable>,
    since_refresh: usize,
    /// Of the predicates that are being assumed.
    origin: Origin,
}

/// After a new fact, the results of rewriting are forgotten if there are fewer than this.
const CHEAP_REFRESH: usize = 300;
/// Each fact since they were last forgotten raises that limit by this much.
const REFRESH_PER_FACT: usize = 50;
/// How deep to look in a disjunction for a part that a later fact decides.
const DECISION_DEPTH: u32 = 3;

impl<'a> SequentBuilder<'a> {
    fn new(simplifier: Simplifier, fixed: &'a FxHashSet<Variable>) -> SequentBuilder<'a> {
        let (kept, definitions, used_in_definitions) = Default::default();
        SequentBuilder {
            simplifier,
            kept,
            fixed,
            definitions,
            used_in_definitions,
            since_refresh: 0,
            origin: Origin::Hypothesis,
        }
    }

    /// Turns equations into definitions, which are put for their variables everywhere. Gives the
    /// other conjuncts.
    fn take_definitions(&mut self, hypotheses: &[Term]) -> Vec<Term> {
        let mut others = Vec::new();
        for conjunct in hypotheses.iter().flat_map(conjuncts_of) {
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
    fn needs_another_pass(&self) -> bool {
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
        self.kept.iter().any(|Hypothesis { predicate, origin, .. }| match predicate.as_apply() {
            Some((Op::Equal, [left, right])) if *origin == Origin::Hypothesis => {
                [(left, right), (right, left)].iter().any(|(name, value)| {
                    name.as_variable()
                        .is_some_and(|v| !self.fixed.contains(v) && !value.mentions(v))
                })
            }
            Some((Op::Not, [inner])) => {
                is_disjunction(predicate) && decided(&self.simplifier.facts, inner, DECISION_DEPTH)
            }
            _ => {
                is_disjunction(predicate)
                    && decided(&self.simplifier.facts, predicate, DECISION_DEPTH)
            }
        })
    }

    /// Assumes what an earlier pass kept, the disjunctions last so that the rest may decide them.
    fn assume_again(&mut self, kept: &[Hypothesis]) -> Option<()> {
        let split = |origin: Origin| -> (Vec<Term>, Vec<Term>) {
            let own = kept.iter().filter(|hypothesis| hypothesis.origin == origin);
            own.map(|hypothesis| hypothesis.predicate.clone()).partition(is_disjunction)
        };
        let (disjunctions, plain) = split(Origin::Hypothesis);
        let (goal_disjunctions, goal_plain) = split(Origin::Conclusion);
        let plain = self.take_definitions(&plain);
        self.assume_all(&plain, Origin::Hypothesis)?;
        self.assume_all(&goal_plain, Origin::Conclusion)?;
        self.assume_all(&disjunctions, Origin::Hypothesis)?;
        self.assume_all(&goal_disjunctions, Origin::Conclusion)
    }

    fn assume_all(&mut self, predicates: &[Term], origin: Origin) -> Option<()> {
        self.simplifier.refresh();
        self.origin = origin;
        predicates.iter().try_for_each(|predicate| self.assume(predicate))
    }

    /// `None` on a contradiction.
    fn assume(&mut self, predicate: &Term) -> Option<()> {
        for conjunct in conjuncts_of(predicate) {
            if let Some(instance) = self.skolemised(&conjunct) {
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
            || conjuncts_of(predicate) != std::slice::from_ref(predicate)
        {
            return self.assume(predicate);
        }
        if let Some(sequence) = as_sequential(predicate) {
            self.assume(&has_length(sequence, &Term::apply(Op::Size, [sequence.clone()])))?;
        }
        self.simplifier.record(predicate);
        self.kept.push(Hypothesis {
            predicate: predicate.clone(),
            origin: self.origin,
            variables: OnceLock::new(),
        });
        // Refreshing after every fact would rewrite large shared definitions again and again.
        self.since_refresh += 1;
        if self.simplifier.done.len() < CHEAP_REFRESH + REFRESH_PER_FACT * self.since_refresh {
            self.simplifier.refresh();
            self.since_refresh = 0;
        }
        Some(())
    }

    /// The predicate of an existential claim, about fresh variables, less the equations that define
    /// those.
    fn skolemised(&mut self, claim: &Term) -> Option<Term> {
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
        let mut conjuncts = conjuncts_of(&instance);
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
