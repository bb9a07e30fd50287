//! The passive form: what is known at a point of a substitution, and the goals made there.
//!
//! Each write defines a version, and each fact keeps the conditions of the branches that it lies
//! in. Paths are never multiplied, so a goal grows linearly with the text before it. It takes only
//! the definitions that it needs.

use std::collections::BTreeMap;
use std::sync::Arc;

use prover::{Binder, Goal, Op, Sort, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use super::NoGoal;
use super::context::{Context, consequences};
use super::explain::History;
use super::instance_graph::{InstanceGraph, unused};
use super::{
    Attempt, Basis, Group, Kind, Obligation, Origin, Probe, Provenance, Step, definedness,
};
use crate::b::ir::Span;

/// The current values of the variables that have been written.
pub type State = BTreeMap<Variable, Term>;

pub struct Path<'a> {
    pub graph: &'a InstanceGraph,
    pub context: &'a Context,
    pub state: State,
    /// The conditions of the enclosing branches, from the outermost.
    pub guards: Vec<Term>,
    /// The guards that stand for a free choice among branches, as in CHOICE.
    pub alternatives: FxHashSet<Term>,
    pub entries: Vec<Arc<Entry>>,
    pub inputs: Vec<Variable>,
    pub outputs: Vec<Variable>,
    pub group: Group,
    component: SmolStr,
    operation: SmolStr,
    names: FxHashSet<SmolStr>,
    versions: FxHashMap<SmolStr, u32>,
    counts: FxHashMap<Kind, u32>,
    size: usize,
    /// The last entry that a probe has covered.
    probed: Option<Arc<Entry>>,
    /// The origins of all guards, and of all definitions.
    branch: Arc<Origin>,
    definition: Arc<Origin>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    pub guards: Vec<Term>,
    pub event: Event,
    uses: Vec<Variable>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    Fact {
        origin: Arc<Origin>,
        reach: Reach,
        shows: Vec<Term>,
    },
    Write {
        variable: Variable,
        /// A version, or a value that is too simple to need one.
        value: Term,
        definition: Option<Definition>,
        /// The statement; `None` for the merge after a branch, and for the variables of a callee.
        span: Option<Span>,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub struct Definition {
    pub term: Term,
    /// For a term that may be undefined: the value to take on the paths that do not evaluate it.
    elsewhere: Option<Term>,
}

/// The goals that may assume a fact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    All,
    /// Those of well-definedness and overflow, so that the others do not depend on these.
    Safety,
    /// None: it only keeps a goal from being listed twice.
    Nothing,
}

/// Something to prove, and where it comes from.
#[derive(Clone, Debug)]
pub struct Claim {
    pub kind: Kind,
    /// Beyond those of the path.
    pub guards: Vec<Term>,
    pub term: Term,
    pub conjunct: Span,
    /// The variables of which it speaks. A statement that wrote one of them is at fault.
    pub subject: Vec<Variable>,
}

pub struct TakenNames(FxHashSet<SmolStr>, FxHashMap<SmolStr, u32>);

/// The total number of hypotheses in the goals of one operation.
const MAX_SIZE: usize = 10_000_000;

impl Claim {
    pub fn new(kind: Kind, term: Term, conjunct: Span) -> Claim {
        Claim { kind, guards: Vec::new(), term, conjunct, subject: Vec::new() }
    }

    pub fn guarded(&self) -> Term {
        Term::implies(Term::and(self.guards.iter().cloned()), self.term.clone())
    }
}

impl<'a> Path<'a> {
    pub fn new(
        graph: &'a InstanceGraph,
        context: &'a Context,
        component: SmolStr,
        operation: &str,
    ) -> Path<'a> {
        Path {
            graph,
            context,
            state: State::new(),
            guards: Vec::new(),
            alternatives: FxHashSet::default(),
            entries: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            group: Group::default(),
            component,
            operation: operation.into(),
            names: FxHashSet::default(),
            versions: FxHashMap::default(),
            counts: FxHashMap::default(),
            size: 0,
            probed: None,
            branch: Arc::new(Origin::new(Basis::Branch, Term::bool(true))),
            definition: Arc::new(Origin::new(Basis::Established, Term::bool(true))),
        }
    }

    /// Starts afresh, keeping the obligations and their numbering.
    pub fn restart(&mut self, context: &'a Context, operation: &str) {
        let fresh = Path::new(self.graph, context, self.component.clone(), operation);
        let old = std::mem::replace(self, fresh);
        self.group = old.group;
        if old.operation == operation {
            self.counts = old.counts;
        }
    }

    pub fn is_initialisation(&self) -> bool {
        self.operation == super::INITIALISATION
    }

    pub fn fresh(&mut self, name: &str, sort: Sort) -> Variable {
        let name = unused(name, |name| self.names.contains(name) || self.graph.is_taken(name));
        self.names.insert(name.clone());
        Variable::new(name, sort)
    }

    pub fn version(&mut self, of: &Variable) -> Variable {
        let count = self.versions.entry(of.name.clone()).or_default();
        *count += 1;
        Variable::new(format_smolstr!("{}${count}", of.name), of.sort.clone())
    }

    pub fn value(&self, variable: &Variable) -> Term {
        value_in(&self.state, variable)
    }

    /// A term over the variables, read in the current state.
    pub fn now(&self, term: &Term) -> Term {
        read(&self.state, term)
    }

    /// Assumes what an obligation establishes.
    pub fn assume(&mut self, term: Term, reach: Reach) {
        self.assume_from(Origin::new(Basis::Established, term), reach);
    }

    pub fn assume_from(&mut self, origin: Origin, reach: Reach) {
        for fact in origin.fact.conjuncts() {
            if !self.context.shows(&fact) {
                let uses =
                    self.guards.iter().chain([&fact]).flat_map(Term::free_variables).collect();
                let shows = consequences(&fact);
                let event =
                    Event::Fact { shows, origin: Arc::new(Origin { fact, ..origin }), reach };
                self.entries.push(Arc::new(Entry { guards: self.guards.clone(), event, uses }));
            }
        }
    }

    pub fn write(&mut self, variable: &Variable, term: Term, span: Option<Span>) {
        let (mut value, mut definition, mut uses) = (term.clone(), None, Vec::new());
        if term.children().next().is_some() {
            value = self.version(variable).term();
            let elsewhere =
                (!self.guards.is_empty() && is_partial(&term)).then(|| self.value(variable));
            let guards = self.guards.iter().filter(|_| elsewhere.is_some());
            uses = guards.chain(&elsewhere).chain([&term]).flat_map(Term::free_variables).collect();
            definition = Some(Definition { term, elsewhere });
        }
        self.state.insert(variable.clone(), value.clone());
        let event = Event::Write { variable: variable.clone(), value, definition, span };
        self.entries.push(Arc::new(Entry { guards: self.guards.clone(), event, uses }));
    }

    /// Makes a goal whose cause is the one statement that wrote its subject, or else `span`.
    pub fn prove(&mut self, claim: Claim, span: Span) -> Attempt {
        let outer = self.guards.len();
        self.guards.extend(claim.guards.iter().cloned());
        let done =
            if self.shows(&claim.term, claim.kind) { Ok(()) } else { self.emit(claim, span) };
        self.guards.truncate(outer);
        done
    }

    /// Makes a goal of a condition of well-definedness or overflow, with its premises as
    /// hypotheses.
    pub fn prove_condition(&mut self, kind: Kind, condition: Term, span: Span) -> Attempt {
        if self.shows(&condition, kind) {
            return Ok(());
        }
        let mut claim = Claim::new(kind, self.opened(&condition), span);
        let mut reach = if claim.term == condition { Reach::Safety } else { Reach::Nothing };
        if let Some((Op::Implies, [premise, conclusion])) = claim.term.clone().as_apply() {
            (claim.guards, claim.term, reach) =
                (premise.conjuncts(), conclusion.clone(), Reach::Nothing);
        }
        self.prove(claim, span)?;
        self.assume(condition, reach);
        Ok(())
    }

    /// At the end of a branch, asks whether the assumptions made in it can hold. One probe covers
    /// them all.
    pub fn probe(&mut self) {
        let is_new = |entry: &&Arc<Entry>| {
            self.probed.as_ref().is_none_or(|probed| !Arc::ptr_eq(probed, entry))
        };
        let is_assumed_here = |entry: &Arc<Entry>| {
            entry.guards.starts_with(&self.guards)
                && matches!(&entry.event, Event::Fact { origin, .. } if origin.basis.is_assumption())
        };
        let Some(later) = self.entries.iter().rev().take_while(is_new).position(is_assumed_here)
        else {
            return;
        };
        // One alternative may be without an outcome. It is the choice as a whole that must have
        // one.
        if self.guards.iter().any(|guard| self.alternatives.contains(guard)) {
            return;
        }
        let entries = &self.entries[..self.entries.len() - later];
        let question = self.goal(entries, Term::bool(false), false);
        self.probed = entries.last().cloned();
        self.push_probe(question, Vec::new());
    }

    /// Asks whether `feasible` held before the entries from `mark` on, which assume that it did.
    pub fn probe_feasibility(&mut self, mark: usize, feasible: Term) {
        let assumed = self.entries[mark..].iter().filter_map(|entry| match &entry.event {
            Event::Fact { origin, .. }
                if matches!(origin.basis, Basis::Outcome { .. } | Basis::InitialOutcome) =>
            {
                Some(Origin::clone(origin))
            }
            _ => None,
        });
        let outcome: Vec<Origin> = assumed.collect();
        if !outcome.is_empty() && !self.context.shows(&feasible) {
            self.push_probe(self.goal(&self.entries[..mark], feasible, false), outcome);
        }
    }

    fn push_probe(&mut self, (goal, mut provenance): (Goal, Provenance), outcome: Vec<Origin>) {
        provenance.probes = self.graph.hypotheses.probe.iter().cloned().collect();
        self.size += goal.local.len();
        if self.size <= MAX_SIZE {
            self.group.probes.push(Arc::new(Probe::new(
                self.operation.clone(),
                goal,
                provenance,
                outcome,
            )));
        }
    }

    /// The names that are taken so far, to be given back with [`Path::release_names`] once a trial
    /// run is over.
    pub fn taken_names(&self) -> TakenNames {
        TakenNames(self.names.clone(), self.versions.clone())
    }

    pub fn release_names(&mut self, TakenNames(names, versions): TakenNames) {
        (self.names, self.versions) = (names, versions);
    }

    /// The facts, and the definitions that they and the wanted terms need, in the order of the
    /// text.
    pub fn hypotheses<'t>(
        &'t self,
        wanted: impl Iterator<Item = &'t Term>,
        is_safety: bool,
    ) -> Vec<Term> {
        self.steps(&self.entries, wanted, is_safety).0
    }

    fn steps<'t>(
        &'t self,
        entries: &[Arc<Entry>],
        wanted: impl Iterator<Item = &'t Term>,
        is_safety: bool,
    ) -> (Vec<Term>, Vec<Step>) {
        let mut needed: FxHashSet<Variable> =
            wanted.chain(&self.guards).flat_map(Term::free_variables).collect();
        let alternative = self
            .guards
            .iter()
            .position(|guard| self.alternatives.contains(guard))
            .unwrap_or(usize::MAX);
        let mut found = Vec::new();
        for (depth, guard) in self.guards.iter().enumerate().rev() {
            let step = Step { origin: self.branch.clone(), order: 2 * depth + 1 };
            found.extend(
                guard.conjuncts().into_iter().rev().map(|conjunct| (conjunct, step.clone())),
            );
        }
        for entry in entries.iter().rev() {
            let open = self.open_guards(entry);
            let condition = || Term::and(open.unwrap_or(&entry.guards).iter().cloned());
            let depth = self.shared_guards(entry);
            let (term, origin) = match &entry.event {
                Event::Fact { origin, reach, .. } if open.is_some() && reach.allows(is_safety) => {
                    let is_in_alternative = depth > alternative && origin.basis.is_assumption();
                    let term = Term::implies(condition(), origin.fact.clone());
                    (term, if is_in_alternative { &self.branch } else { origin })
                }
                Event::Write {
                    value, definition: Some(Definition { term, elsewhere }), ..
                } if value.as_variable().is_some_and(|version| needed.contains(version)) => {
                    let guarded = elsewhere.as_ref().filter(|_| open != Some(&[]));
                    let term = guarded.map_or(term.clone(), |other| {
                        Term::ite(condition(), term.clone(), other.clone())
                    });
                    (Term::equal(value.clone(), term), &self.definition)
                }
                _ => continue,
            };
            found.push((term, Step { origin: origin.clone(), order: 2 * depth }));
            needed.extend(entry.uses.iter().cloned());
        }
        found.into_iter().rev().unzip()
    }

    /// A universal claim about fresh variables, so that a counterexample names the member at fault.
    fn opened(&mut self, claim: &Term) -> Term {
        let prover::Kind::Bind { binder: Binder::ForAll, variables, predicate, .. } = claim.kind()
        else {
            return claim.clone();
        };
        let fresh = |v: &Variable| {
            (v.clone(), self.fresh(v.name.trim_end_matches('\''), v.sort.clone()).term())
        };
        predicate.substitute(&variables.iter().map(fresh).collect())
    }

    fn goal(
        &self,
        entries: &[Arc<Entry>],
        conclusion: Term,
        is_safety: bool,
    ) -> (Goal, Provenance) {
        let (local, steps) = self.steps(entries, [&conclusion].into_iter(), is_safety);
        let provenance = Provenance {
            context: self.context.origins.clone(),
            local: steps,
            ..Provenance::default()
        };
        (Goal { context: self.context.terms.clone(), local, conclusion }, provenance)
    }

    fn emit(&mut self, claim: Claim, span: Span) -> Attempt {
        let Claim { kind, guards, term, conjunct, subject } = claim;
        let conclusion = self.opened(&term);
        let (goal, mut provenance) = self.goal(&self.entries, conclusion, kind.is_safety());
        provenance.premises = guards.iter().map(|guard| guard.conjuncts().len()).sum();
        let is_write = |entry: &&Arc<Entry>| matches!(entry.event, Event::Write { .. });
        let writes: Vec<Arc<Entry>> = self.entries.iter().filter(is_write).cloned().collect();
        self.size += goal.local.len() + writes.len() + self.state.len();
        if self.size > MAX_SIZE {
            return Err(NoGoal::TooManyHypotheses);
        }
        let on_path = writes.iter().filter(|entry| self.open_guards(entry).is_some());
        // A loop forgets its variables, so only a later write can be the cause of its invariant's
        // failure.
        let writers = on_path.rev().filter_map(|entry| entry.writer_of(&subject));
        let writers = writers.take_while(|writer| kind != Kind::LoopInvariant || *writer != span);
        let writers: FxHashSet<Span> = writers.filter(|writer| *writer != span).collect();
        let span =
            if writers.len() == 1 { writers.into_iter().next().unwrap_or(span) } else { span };
        let is_shown = |v: &Variable| {
            self.graph.is_taken(&v.name) || self.outputs.contains(v) || subject.contains(v)
        };
        let after = self
            .state
            .iter()
            .filter(|(v, _)| is_shown(v))
            .map(|(v, value)| (v.clone(), value.clone()))
            .collect();
        let history = History {
            writes,
            after,
            inputs: self.inputs.clone(),
            state: if self.is_initialisation() { Arc::default() } else { self.graph.state.clone() },
            subject,
            bounds: Some(self.graph.bounds),
        };
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        let id = format!("{}/{}/{}/{count}", self.component, self.operation, kind.name());
        let (component, operation, goal) =
            (self.component.clone(), self.operation.clone(), Ok(goal));
        let obligation = Obligation {
            id,
            component,
            operation,
            kind,
            span,
            conjunct,
            goal,
            provenance,
            history,
        };
        self.group.obligations.push(Arc::new(obligation));
        Ok(())
    }

    /// Whether a term is among the hypotheses that a goal of this kind would have.
    fn shows(&self, term: &Term, kind: Kind) -> bool {
        let is_fact = |entry: &Arc<Entry>| match &entry.event {
            Event::Fact { shows, reach, .. } if *reach == Reach::All || kind.is_safety() => {
                shows.contains(term) && self.guards.starts_with(&entry.guards)
            }
            _ => false,
        };
        self.context.shows(term)
            || self.guards.iter().any(|guard| consequences(guard).contains(term))
            || self.entries.iter().any(is_fact)
    }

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

impl Entry {
    /// The statement, if this is its write of one of the variables.
    pub fn writer_of(&self, variables: &[Variable]) -> Option<Span> {
        match &self.event {
            Event::Write { variable, span, .. } if variables.contains(variable) => *span,
            _ => None,
        }
    }
}

impl Reach {
    fn allows(self, is_safety: bool) -> bool {
        self == Reach::All || (self == Reach::Safety && is_safety)
    }
}

impl Kind {
    fn is_safety(self) -> bool {
        matches!(self, Kind::WellDefinedness | Kind::Overflow)
    }
}

pub fn value_in(state: &State, variable: &Variable) -> Term {
    state.get(variable).cloned().unwrap_or_else(|| variable.term())
}

/// Reads a term in a state. Unless the state says otherwise, `x$0` is `x` at the start of the
/// operation.
pub fn read(state: &State, term: &Term) -> Term {
    let initial = |v: &Variable| {
        v.name.strip_suffix("$0").map(|name| Variable::new(name, v.sort.clone()).term())
    };
    term.substitute_with(
        &|variable| state.get(variable).cloned().or_else(|| initial(variable)),
        &mut FxHashMap::default(),
    )
}

fn is_negation(left: &Term, right: &Term) -> bool {
    matches!(left.as_apply(), Some((Op::Not, [inner])) if inner == right)
}

fn is_partial(term: &Term) -> bool {
    let (mut pending, mut seen) = (vec![term], FxHashSet::default());
    while let Some(term) = pending.pop() {
        if seen.insert(term) {
            if !definedness::conditions(term).is_empty() {
                return true;
            }
            pending.extend(term.children());
        }
    }
    false
}
