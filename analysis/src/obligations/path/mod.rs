//! The passive form: what is known at a point of a substitution, and the goals made there.
//!
//! Each write defines a version, and each fact keeps the conditions of the branches that it lies
//! in. Paths are never multiplied, so a goal grows linearly with the text before it. It takes only
//! the definitions that it needs.

mod goals;
mod probes;

use std::collections::BTreeMap;
use std::sync::Arc;

use prover::{Sort, Term, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use super::graph::{InstanceGraph, unused};
use super::hypotheses::{Context, consequences};
use super::{Group, Justification, Kind, Origin, definedness};
use crate::b::ir::Span;

/// The current values of the variables that have been written.
pub type State = BTreeMap<Variable, Term>;

/// What is known at the point that a symbolic run has reached.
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
    /// The obligations and probes that were made so far.
    pub group: Group,
    component: SmolStr,
    operation: SmolStr,
    names: TakenNames,
    /// How many obligations of each kind the operation has so far.
    counts: FxHashMap<Kind, u32>,
    /// What counts toward [`MAX_SIZE`].
    size: usize,
    /// The last entry that a probe has covered.
    probed: Option<Arc<Entry>>,
    /// The origins of all guards, and of all definitions.
    branch: Arc<Origin>,
    definition: Arc<Origin>,
}

/// A fact or a write, with the conditions of the branches that it lies in.
#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    pub guards: Vec<Term>,
    pub kind: EntryKind,
    /// The variables whose definitions a goal needs if it has this entry.
    uses: Vec<Variable>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum EntryKind {
    Fact {
        origin: Arc<Origin>,
        usable_by: UsableBy,
        /// The fact, and what plainly follows from it.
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

/// The value of a version.
#[derive(Debug, PartialEq, Eq)]
pub struct Definition {
    pub term: Term,
    /// For a term that may be undefined: the value to take on the paths that do not evaluate it.
    elsewhere: Option<Term>,
}

/// The goals that may assume a fact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UsableBy {
    AllGoals,
    /// Those of well-definedness and overflow, so that the others do not depend on these.
    SafetyGoals,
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

/// The names of the variables that a path has made.
#[derive(Clone, Default)]
pub struct TakenNames {
    fresh: FxHashSet<SmolStr>,
    /// How many versions each variable has.
    versions: FxHashMap<SmolStr, u32>,
}

/// Which facts a goal may assume. See [`UsableBy`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum GoalClass {
    /// Well-definedness or overflow.
    Safety,
    Other,
}

/// The most hypotheses that the goals of one operation may have in all, which bounds their memory.
const MAX_SIZE: usize = 10_000_000;

impl Claim {
    pub fn new(kind: Kind, term: Term, conjunct: Span) -> Claim {
        Claim { kind, guards: Vec::new(), term, conjunct, subject: Vec::new() }
    }

    /// The claim as one term, with its guards as premises.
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
            names: TakenNames::default(),
            counts: FxHashMap::default(),
            size: 0,
            probed: None,
            branch: Arc::new(Origin::new(Justification::Branch, Term::bool(true))),
            definition: Arc::new(Origin::new(Justification::Established, Term::bool(true))),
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

    /// A new variable, under this name if it is free.
    pub fn fresh(&mut self, name: &str, sort: Sort) -> Variable {
        let name =
            unused(name, |name| self.names.fresh.contains(name) || self.graph.is_taken(name));
        self.names.fresh.insert(name.clone());
        Variable::new(name, sort)
    }

    /// A variable for the next value of another: `x$1`, `x$2` and so on.
    pub fn version(&mut self, of: &Variable) -> Variable {
        let count = self.names.versions.entry(of.name.clone()).or_default();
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
    pub fn assume(&mut self, term: Term, usable_by: UsableBy) {
        self.assume_from(Origin::new(Justification::Established, term), usable_by);
    }

    pub fn assume_from(&mut self, origin: Origin, usable_by: UsableBy) {
        for fact in origin.fact.conjuncts() {
            if !self.context.shows(&fact) {
                let uses =
                    self.guards.iter().chain([&fact]).flat_map(Term::free_variables).collect();
                let shows = consequences(&fact);
                let kind = EntryKind::Fact {
                    shows,
                    origin: Arc::new(Origin { fact, ..origin }),
                    usable_by,
                };
                self.entries.push(Arc::new(Entry { guards: self.guards.clone(), kind, uses }));
            }
        }
    }

    /// Gives a variable a value, which gets a version unless it is a name or a literal.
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
        let kind = EntryKind::Write { variable: variable.clone(), value, definition, span };
        self.entries.push(Arc::new(Entry { guards: self.guards.clone(), kind, uses }));
    }

    /// The names that are taken so far, to be given back with [`Path::release_names`] once a trial
    /// run is over.
    pub fn taken_names(&self) -> TakenNames {
        self.names.clone()
    }

    pub fn release_names(&mut self, names: TakenNames) {
        self.names = names;
    }
}

impl Entry {
    /// The statement, if this is its write of one of the variables.
    pub fn writer_of(&self, variables: &[Variable]) -> Option<Span> {
        match &self.kind {
            EntryKind::Write { variable, span, .. } if variables.contains(variable) => *span,
            _ => None,
        }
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

/// Whether a term has a part that may be undefined.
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
