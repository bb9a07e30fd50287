//! Matching: some run of an abstract substitution must give what the concrete one gave.
//!
//! The last write of a variable that both sides have must leave the concrete value. So that value
//! is put in at once, and the write becomes a claim of its own, in its own branch. Most choices
//! never need a quantifier this way.

use indexmap::IndexSet;
use prover::{Op, Term, Variable};
use rustc_hash::FxHashMap;

use super::{Frame, Run};
use crate::b::ir::{Formula, Span, Symbol, SymbolKind};
use crate::obligations::hypotheses::Conjunct;
use crate::obligations::path::{self, Claim, State, value_in};
use crate::obligations::witness::{self, Choice, Namesakes};
use crate::obligations::{Fallible, Kind, formula};

/// The state of the search for a run of an abstraction.
#[derive(Default)]
pub struct Matching {
    /// What the rest of the enclosing sequences writes.
    later: Vec<Variable>,
    /// The values that the proof may choose.
    pub choices: Vec<Choice>,
    /// What those values must make true.
    pub claims: Vec<Claim>,
    /// The state after the concrete side.
    concrete: State,
    /// The final values of the variables that both sides have.
    shared: FxHashMap<Variable, Term>,
    /// The final values that the invariant gives to vanishing variables by an equality.
    glued: FxHashMap<Variable, Term>,
    /// How many guards the path had where matching began.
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
        abstraction: impl FnOnce(&mut Self) -> Fallible,
    ) -> Fallible {
        let has_events = self.path.graph.has_events(self.db, 0)?;
        let matching = Matching {
            concrete: self.path.state.clone(),
            shared: shared.iter().map(|it| (it.clone(), self.path.value(it))).collect(),
            glued: self.glued_values(invariant),
            ..Matching::default()
        };
        let (matching, abstracted) = self.matched(matching, State::new(), abstraction)?;
        let Matching { choices, mut claims, concrete, .. } = matching;
        for variable in shared {
            let term = Term::equal(self.path.value(variable), value_in(&abstracted, variable));
            let subject = vec![variable.clone()];
            claims.push(Claim { subject, ..Claim::new(Kind::Refinement, term, header) });
        }
        // The invariant reads the vanishing variables as the abstraction leaves them.
        let mut both = concrete;
        both.retain(|variable, _| !self.is_vanishing(variable));
        both.extend(abstracted.into_iter().filter(|(variable, _)| self.is_vanishing(variable)));
        for Conjunct { term, span } in invariant {
            let claim = Claim::new(Kind::Invariant, path::read(&both, term), *span);
            claims.push(Claim { subject: term.free_variables(), ..claim });
        }
        let namesakes = if has_events { Namesakes::AreWitnesses } else { Namesakes::AreHints };
        for mut claim in witness::eliminate_choices(choices, claims, namesakes) {
            // Event-B has its own names for the two parts of refinement.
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

    /// The variables that the component has in common with its abstractions, and the outputs.
    pub fn shared_variables(&self) -> Vec<Variable> {
        let levels = &self.path.graph.instances[..self.path.graph.levels];
        let shared = levels[0]
            .state
            .iter()
            .filter(|variable| levels[1..].iter().any(|l| l.state.contains(*variable)));
        shared.chain(&self.path.outputs).cloned().collect()
    }

    /// Whether an abstraction has a variable, and the component does not.
    fn is_vanishing(&self, variable: &Variable) -> bool {
        let levels = &self.path.graph.instances[..self.path.graph.levels];
        !levels[0].state.contains(variable)
            && levels[1..].iter().any(|level| level.state.contains(variable))
    }

    /// The values that equalities of the invariant give to vanishing variables in the current
    /// state.
    fn glued_values(&self, invariant: &[Conjunct]) -> FxHashMap<Variable, Term> {
        let mut glued = FxHashMap::default();
        for conjunct in invariant {
            let Some((Op::Equal, [left, right])) = conjunct.term.as_apply() else { continue };
            for (side, value) in [(left, right), (right, left)] {
                if let Some(variable) = side.as_variable()
                    && self.is_vanishing(variable)
                    && !value.free_variables().iter().any(|it| self.is_vanishing(it))
                {
                    glued.entry(variable.clone()).or_insert_with(|| self.path.now(value));
                }
            }
        }
        glued
    }

    /// Tells the matching, if there is one, that these variables will be written later. Gives a
    /// mark for [`Run::stop_expecting_writes`].
    pub(super) fn expect_writes(&mut self, variables: impl IntoIterator<Item = Variable>) -> usize {
        let Some(matching) = &mut self.matching else { return 0 };
        let mark = matching.later.len();
        matching.later.extend(variables);
        mark
    }

    pub(super) fn stop_expecting_writes(&mut self, mark: usize) {
        if let Some(matching) = &mut self.matching {
            matching.later.truncate(mark);
        }
    }

    /// Runs something from `start` by matching. Gives its claims and its final state, and leaves
    /// the state as it was.
    pub fn matched(
        &mut self,
        matching: Matching,
        start: State,
        body: impl FnOnce(&mut Self) -> Fallible,
    ) -> Fallible<(Matching, State)> {
        self.matching = Some(Matching { depth: self.path.guards.len(), ..matching });
        let outer = std::mem::replace(&mut self.path.state, start);
        body(self)?;
        Ok((
            self.matching.take().unwrap_or_default(),
            std::mem::replace(&mut self.path.state, outer),
        ))
    }

    /// Adds to what the matching must make true, under the guards of the branches that it is in.
    pub(super) fn claim(&mut self, claim: Claim) {
        if let Some(matching) = &mut self.matching {
            let guards = [&self.path.guards[matching.depth..], &claim.guards].concat();
            matching.claims.push(Claim { guards, ..claim });
        }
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
        self.add_choice(&version);
        if let Some(choice) =
            self.matching.as_mut().and_then(|matching| matching.choices.last_mut())
        {
            let is_set = self.path.graph.is_taken(&variable.name) && !self.path.is_initialisation();
            choice.previous = Some(variable.term()).filter(|_| is_set);
        }
        version.term()
    }

    /// While matching, lets the proof choose the value of a fresh variable.
    pub fn add_choice(&mut self, variable: &Variable) {
        if let Some(matching) = &mut self.matching {
            let guards = self.path.guards[matching.depth..].to_vec();
            matching.choices.push(Choice { guards, ..Choice::new(variable.clone()) });
        }
    }

    /// An abstract ANY variable takes the value that a WITNESS gave it, or else may be chosen.
    pub fn match_chosen(&mut self, symbol: &Symbol, variable: &Variable) {
        if let (Some(matching), Some(witness)) =
            (&self.matching, self.witnesses.get(&symbol.declaration))
        {
            self.path.state.insert(variable.clone(), value_in(&matching.concrete, witness));
            return;
        }
        self.add_choice(variable);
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
    pub fn witness(&mut self, predicate: &Formula, frame: Frame) -> Fallible {
        if !frame.is_own() {
            return Ok(());
        }
        let mut choices = Vec::new();
        let symbols: IndexSet<_> =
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
        for claim in witness::eliminate_choices(choices, claims, Namesakes::AreHints) {
            self.path.prove(claim, predicate.span)?;
        }
        self.restrict(predicate, frame, Kind::Guard)
    }

    /// A write while matching. The last write of a shared variable must give the concrete value.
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

    /// The concrete value of a shared variable, unless the abstraction will write it again.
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
