//! Matching: some run of an abstract substitution must give what the concrete one gave.
//!
//! The last write of a variable that both sides have must leave the concrete value. So that value
//! is put in at once, and the write becomes a claim of its own, in its own branch. Most choices
//! never need a quantifier this way.

use prover::{Op, Term, Variable};
use rustc_hash::FxHashMap;

use super::context::Conjunct;
use super::path::{Claim, Reach, State, value_in};
use super::run::{Frame, Run};
use super::witness::{self, Choice};
use super::{Attempt, Basis, Kind, Origin, formula};
use crate::b::ir::{Formula, Span, Symbol, SymbolKind};

#[derive(Default)]
pub struct Matching {
    /// What the rest of the enclosing sequences writes.
    pub later: Vec<Variable>,
    pub choices: Vec<Choice>,
    pub claims: Vec<Claim>,
    /// The state after the concrete side.
    concrete: State,
    /// The final values of the variables that both sides have.
    shared: FxHashMap<Variable, Term>,
    /// The final values that the invariant gives to vanishing variables by an equality.
    glued: FxHashMap<Variable, Term>,
    /// The guards of the path where matching began.
    depth: usize,
}

impl<'a> Run<'a> {
    /// Proves that `abstraction`, run from the initial state, can end with the current values of
    /// `shared` and with `invariant` true.
    pub fn refine(
        &mut self,
        shared: &[Variable],
        invariant: &[Conjunct],
        header: Span,
        abstraction: impl FnOnce(&mut Self) -> Attempt,
    ) -> Attempt {
        let graph = self.path.graph;
        let has_events = graph.component(self.db, 0)?.method.rules().has_events;
        let is_vanishing = |v: &Variable| {
            !graph.instances[0].state.contains(v)
                && graph.instances[1..graph.levels].iter().any(|l| l.state.contains(v))
        };
        let mut matching = Matching { concrete: self.path.state.clone(), ..Matching::default() };
        matching.shared =
            shared.iter().map(|variable| (variable.clone(), self.path.value(variable))).collect();
        for conjunct in invariant {
            let Some((Op::Equal, [left, right])) = conjunct.term.as_apply() else { continue };
            for (side, value) in [(left, right), (right, left)] {
                let variable = side.as_variable().filter(|variable| is_vanishing(variable));
                if let Some(variable) =
                    variable.filter(|_| !value.free_variables().iter().any(is_vanishing))
                {
                    matching.glued.entry(variable.clone()).or_insert_with(|| self.path.now(value));
                }
            }
        }
        let (mut matching, abstracted) = self.matched(matching, State::new(), abstraction)?;
        for variable in shared {
            let term = Term::equal(self.path.value(variable), value_in(&abstracted, variable));
            matching.claims.push(Claim {
                subject: vec![variable.clone()],
                ..Claim::new(Kind::Refinement, term, header)
            });
        }
        let mut both = matching.concrete;
        both.retain(|variable, _| !is_vanishing(variable));
        both.extend(abstracted.into_iter().filter(|(variable, _)| is_vanishing(variable)));
        for conjunct in invariant {
            let claim = Claim::new(
                Kind::Invariant,
                super::path::read(&both, &conjunct.term),
                conjunct.span,
            );
            matching.claims.push(Claim { subject: conjunct.term.free_variables(), ..claim });
        }
        for mut claim in witness::settle(matching.choices, matching.claims, has_events) {
            claim.kind = match claim.kind {
                Kind::Guard if !has_events => Kind::Refinement,
                Kind::Refinement if has_events => Kind::Simulation,
                kind => kind,
            };
            if claim.kind == Kind::Guard {
                claim.subject.clear();
            }
            self.path.prove(claim, header)?;
        }
        Ok(())
    }

    /// Runs something from `start` with its choices ours. Gives its claims and its final state, and
    /// leaves the state as it was.
    pub fn matched(
        &mut self,
        matching: Matching,
        start: State,
        body: impl FnOnce(&mut Self) -> Attempt,
    ) -> Attempt<(Matching, State)> {
        self.matching = Some(Matching { depth: self.path.guards.len(), ..matching });
        let outer = std::mem::replace(&mut self.path.state, start);
        body(self)?;
        Ok((
            self.matching.take().unwrap_or_default(),
            std::mem::replace(&mut self.path.state, outer),
        ))
    }

    /// Assumes a claim; while matching, it is ours to make true.
    pub fn restrict_to(&mut self, claim: Claim, frame: Frame, basis: Basis) {
        if self.matching.is_some() {
            self.claim(claim);
        } else {
            self.assume(claim.term, claim.conjunct, frame, basis);
        }
    }

    fn claim(&mut self, claim: Claim) {
        if let Some(matching) = &mut self.matching {
            let guards = [&self.path.guards[matching.depth..], &claim.guards].concat();
            matching.claims.push(Claim { guards, ..claim });
        }
    }

    pub fn assume(&mut self, fact: Term, span: Span, frame: Frame, basis: Basis) {
        let level = self.path.graph.level_of(frame.instance);
        self.path.assume_from(Origin { basis, fact, span: Some(span), level }, Reach::All);
    }

    /// Assumes a precondition or an assertion that is proved where it is written.
    pub fn trust(&mut self, condition: &Formula, frame: Frame, basis: Basis) -> Attempt {
        // Peers could prove their assertions from each other's.
        if self.path.graph.instances[frame.instance].is_peer {
            return Ok(());
        }
        let Some(matching) = &self.matching else {
            return self.restrict_as(condition, frame, Kind::Precondition, basis);
        };
        // It was proved only for the runs that get this far.
        let reached = Term::and(matching.claims.iter().map(Claim::guarded));
        let term = Term::implies(reached, self.evaluate(condition, frame)?);
        let mentions = |choice: &Choice| {
            self.path.guards.iter().chain([&term]).any(|t| t.mentions(&choice.variable))
        };
        if !self.matching.iter().flat_map(|matching| &matching.choices).any(mentions) {
            self.assume(term, condition.span, frame, basis);
        }
        Ok(())
    }

    /// Any value for a variable.
    pub fn choose(&mut self, variable: &Variable) -> Term {
        let last = self.matching.as_ref().filter(|matching| !matching.later.contains(variable));
        if let Some(value) =
            last.and_then(|matching| matching.shared.get(variable).or(matching.glued.get(variable)))
        {
            return value.clone();
        }
        let version = self.path.version(variable);
        self.offer(&version);
        if let Some(choice) =
            self.matching.as_mut().and_then(|matching| matching.choices.last_mut())
        {
            let is_set = self.path.graph.is_taken(&variable.name) && !self.path.is_initialisation();
            choice.previous = Some(variable.term()).filter(|_| is_set);
        }
        version.term()
    }

    /// Makes a fresh variable ours to choose, while matching.
    pub fn offer(&mut self, variable: &Variable) {
        if let Some(matching) = &mut self.matching {
            let guards = self.path.guards[matching.depth..].to_vec();
            matching.choices.push(Choice { guards, ..Choice::new(variable.clone()) });
        }
    }

    /// An abstract ANY variable takes the value that a WITNESS gave it, or else is ours to choose.
    pub fn match_chosen(&mut self, symbol: &Symbol, variable: &Variable) {
        if let (Some(matching), Some(witness)) =
            (&self.matching, self.witnesses.get(&symbol.declaration))
        {
            self.path.state.insert(variable.clone(), value_in(&matching.concrete, witness));
            return;
        }
        self.offer(variable);
        let is_namesake = |own: &&Variable| {
            own.sort == variable.sort && own.name.split('#').next() == Some(&symbol.name)
        };
        if let Some(choice) =
            self.matching.as_mut().and_then(|matching| matching.choices.last_mut())
        {
            choice.namesake = self.chosen.iter().find(is_namesake).map(Variable::term);
        }
    }

    /// Gives values to the abstract event's variables that a WITNESS names. There must be such
    /// values.
    pub fn witness(&mut self, predicate: &Formula, frame: Frame) -> Attempt {
        if !frame.is_own() {
            return Ok(());
        }
        let mut choices = Vec::new();
        let symbols: indexmap::IndexSet<_> =
            formula::references(predicate).into_iter().map(|name| &name.symbol).collect();
        for symbol in symbols {
            if symbol.kind == SymbolKind::Bound
                && symbol.declaration.file != self.path.graph.instances[0].file
            {
                let known = self.witnesses.get(&symbol.declaration).cloned();
                let variable = known.unwrap_or_else(|| self.declare(symbol, frame));
                let version = self.path.version(&variable);
                self.path.write(&variable, version.term(), Some(predicate.span));
                self.witnesses.insert(symbol.declaration, variable);
                choices.push(Choice::new(version));
            }
        }
        let mut claims = Vec::new();
        for conjunct in formula::conjuncts(predicate) {
            let term = self.evaluate(conjunct, frame.trusted(conjunct.span))?;
            claims.push(Claim::new(Kind::Feasibility, term, conjunct.span));
        }
        for claim in witness::settle(choices, claims, false) {
            self.path.prove(claim, predicate.span)?;
        }
        self.restrict(predicate, frame, Kind::Guard)
    }

    pub fn set_matched(&mut self, variable: &Variable, value: Term, span: Span) {
        let value = match self.final_value(variable) {
            Some(wanted) => {
                self.claim_equal(variable, Vec::new(), &wanted, value, span);
                wanted
            }
            None => value,
        };
        self.path.state.insert(variable.clone(), value);
    }

    /// A branch that leaves a shared variable alone claims that the concrete side did so too.
    pub fn merge_matched(
        &mut self,
        variable: &Variable,
        condition: &Term,
        [then, otherwise]: [Term; 2],
        span: Span,
    ) {
        let value = match self.final_value(variable) {
            Some(wanted) => {
                self.claim_equal(variable, vec![condition.clone()], &wanted, then, span);
                self.claim_equal(variable, vec![condition.negated()], &wanted, otherwise, span);
                wanted
            }
            None => Term::ite(condition.clone(), then, otherwise),
        };
        self.path.state.insert(variable.clone(), value);
    }

    fn final_value(&self, variable: &Variable) -> Option<Term> {
        self.matching
            .as_ref()
            .filter(|matching| !matching.later.contains(variable))?
            .shared
            .get(variable)
            .cloned()
    }

    fn claim_equal(
        &mut self,
        variable: &Variable,
        guards: Vec<Term>,
        wanted: &Term,
        value: Term,
        span: Span,
    ) {
        if *wanted != value {
            let claim = Claim::new(Kind::Refinement, Term::equal(wanted.clone(), value), span);
            self.claim(Claim { guards, subject: vec![variable.clone()], ..claim });
        }
    }
}
