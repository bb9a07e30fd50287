//! Goals and counterexamples in the names of the B text.
//!
//! `x` is a variable before the operation, `x'` its value where the goal is made, and `x$1`, `x$2`
//! those in between.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use prover::eval::Evaluator;
use prover::{Counterexample, Goal, Op, Stop, Term, Variable};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Obligation;
use super::path::{Entry, EntryKind};
use crate::b::ir::Span;
use crate::b::printing::{self, Notation};
use crate::b::theory::spelling::{WrittenOperators, without_theories};

/// A counterexample, for reading.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Explanation {
    /// Everything that matters in one list: the inputs, the names in the goal's text, what they
    /// depend on, then the state afterwards as `x'`.
    pub values: Vec<NamedValue>,
    pub inputs: Vec<NamedValue>,
    pub before: Vec<NamedValue>,
    /// The variables and outputs that were written.
    pub after: Vec<NamedValue>,
    /// What each statement on the failing path wrote, in order. A loop "writes" the values at the
    /// start of an iteration.
    pub writes: Vec<WrittenValue>,
    /// The last statement on that path to write a variable of the conjunct.
    pub fault: Option<Span>,
}

/// A name and its value, both in B.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedValue {
    pub name: String,
    pub value: String,
}

/// What the statement at `span` wrote to a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WrittenValue {
    pub span: Span,
    pub name: String,
    pub value: String,
}

/// A hypothesis in B, with how closely it bears on the goal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RankedHypothesis {
    pub text: String,
    /// 0 if it shares a name with the goal, 1 if it shares one with such a hypothesis, and so on.
    /// `None` if no such chain leads to it.
    pub distance: Option<usize>,
}

/// What an obligation keeps of the run that made it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct History {
    pub writes: Vec<Arc<Entry>>,
    pub after: Vec<(Variable, Term)>,
    pub inputs: Vec<Variable>,
    pub state: Arc<[Variable]>,
    pub subject: Vec<Variable>,
    pub bounds: Option<(i64, i64)>,
    pub operators: Arc<WrittenOperators>,
}

/// Past this length a goal is clearer with its versions than with their values.
const INLINE_LIMIT: usize = 160;
/// The length at which the text of a hypothesis is cut.
const HYPOTHESIS_LIMIT: usize = 4000;
/// How many constants a counterexample lists only because an invariant ties them to its variables.
const MAX_CONSTANTS: usize = 8;
/// A larger set is not listed; a function is then shown as a table with a default.
const MAX_MEMBERS: usize = 5000;
/// The work that the evaluator may spend on one value of a counterexample.
const FUEL: u64 = 200_000;

impl Obligation {
    /// The goal's conclusion in B; empty without a goal.
    pub fn text(&self) -> String {
        let Ok(goal) = &self.goal else { return String::new() };
        self.notation().term(&renamed(&self.shown(goal), &self.names(goal)))
    }

    /// The goal's hypotheses in B, the shared ones first, under the same names as in
    /// [`Obligation::text`].
    pub fn hypotheses(&self) -> Vec<String> {
        let Ok(goal) = &self.goal else { return Vec::new() };
        let (names, notation) =
            (self.names(goal), Notation { limit: HYPOTHESIS_LIMIT, ..self.notation() });
        goal.hypotheses().map(|hypothesis| notation.term(&renamed(hypothesis, &names))).collect()
    }

    /// The same, nearest to the goal first. At one distance, those of this goal alone come first.
    pub fn ranked_hypotheses(&self) -> Vec<RankedHypothesis> {
        let Ok(goal) = &self.goal else { return Vec::new() };
        let mut names = goal.conclusion.free_variables();
        names.extend(self.shown(goal).free_variables());
        if names.is_empty() {
            // A goal such as `1 = 2` says that no run gets here, so the way here is what matters.
            names.extend(goal.local.iter().flat_map(Term::free_variables));
        }
        let mut ranked: Vec<RankedHypothesis> = (self.hypotheses().into_iter())
            .zip(distances(goal, names))
            .map(|(text, distance)| RankedHypothesis { text, distance })
            .collect();
        ranked.rotate_left(goal.context.len());
        ranked.sort_by_key(|hypothesis| hypothesis.distance.unwrap_or(usize::MAX));
        ranked
    }

    pub fn explain(&self, counterexample: &Counterexample) -> Explanation {
        let Ok(goal) = &self.goal else { return Explanation::default() };
        let history = &self.history;
        let mut reader = Reader::new(counterexample, goal, history, self.notation());
        let (writes, fault) = reader.writes(history);
        let mut named = |name: &str, term: &Term| {
            Some(NamedValue { name: name.to_owned(), value: reader.text(term)? })
        };
        let inputs =
            history.inputs.iter().filter_map(|v| named(source_name(v), &v.term())).collect();
        let before = history.state.iter().filter_map(|v| named(&v.name, &v.term())).collect();
        let after: Vec<NamedValue> =
            history.after.iter().filter_map(|(v, value)| named(source_name(v), value)).collect();

        let (names, mut values) = (self.names(goal), IndexMap::new());
        for variable in self.relevant_variables(goal) {
            let name = &names.get(&variable).unwrap_or(&variable).name;
            if let Some(value) = reader.text(&variable.term()) {
                // Only its type tells an operator from the same one at another type.
                let mut name = history.operators.name(name).to_owned();
                if values.contains_key(&name) {
                    name = format!("{name} ⦂ {}", printing::sort(&variable.sort));
                }
                values.insert(name, value);
            }
        }
        for NamedValue { name, value } in &after {
            values.entry(format!("{name}'")).or_insert_with(|| value.clone());
        }
        for (set, size) in &counterexample.sizes {
            values.insert(format!("card({})", without_theories(set)), size.to_string());
        }
        let values = values.into_iter().map(|(name, value)| NamedValue { name, value }).collect();
        Explanation { values, inputs, before, after, writes, fault }
    }

    /// The variables that a counterexample lists: the inputs, those in the goal's text, then what
    /// they depend on.
    fn relevant_variables(&self, goal: &Goal) -> IndexSet<Variable> {
        let history = &self.history;
        // Versions follow from the other values, and what PROPERTIES fix is the same in every
        // counterexample.
        let fixed = equated(&goal.context)
            .filter(|left| left.as_variable().is_some_and(|v| !history.state.contains(v)));
        let defined: FxHashSet<&Term> =
            history.definitions().map(|(version, _)| version).chain(fixed).collect();
        let underlying = goal.local.iter().chain([&goal.conclusion]).flat_map(Term::free_variables);
        let underlying = underlying.filter(|variable| !defined.contains(&variable.term()));
        let mut listed: IndexSet<Variable> = history.inputs.iter().cloned().collect();
        listed.extend(self.shown(goal).free_variables().into_iter().chain(underlying));
        // A constant that an invariant ties to one of these may be what makes the values possible.
        let tied = goal
            .context
            .iter()
            .filter(|h| listed.iter().any(|v| history.state.contains(v) && h.mentions(v)));
        let is_open = |v: &Variable| !history.state.contains(v) && !defined.contains(&v.term());
        let constants: IndexSet<Variable> =
            tied.flat_map(Term::free_variables).filter(is_open).collect();
        listed.extend(constants.into_iter().take(MAX_CONSTANTS));
        // A name that starts with `_` stands for nothing in the text.
        listed.retain(|variable| !variable.name.starts_with('_'));
        listed
    }

    fn notation(&self) -> Notation {
        let operators = self.history.operators.clone();
        Notation { bounds: self.history.bounds, operators, ..Notation::default() }
    }

    /// The conclusion with the values of assignments put in, if it stays short.
    fn shown(&self, goal: &Goal) -> Term {
        let (mut values, mut done) = (FxHashMap::<Variable, Term>::default(), FxHashMap::default());
        for (version, definition) in self.history.definitions() {
            if let (Some(version), false) =
                (version.as_variable(), matches!(definition.as_apply(), Some((Op::Ite, _))))
            {
                let value = definition
                    .substitute_with(&|variable| values.get(variable).cloned(), &mut done);
                values.insert(version.clone(), value);
            }
        }
        let conclusion =
            super::witness::without_guesses(&goal.conclusion, &mut FxHashMap::default());
        let inlined = conclusion.substitute(&values);
        if self.notation().term(&inlined).len() <= INLINE_LIMIT { inlined } else { conclusion }
    }

    /// The plainest name for each variable that no other in the goal has.
    fn names(&self, goal: &Goal) -> FxHashMap<Variable, Variable> {
        let terms = [&goal.conclusion].into_iter().chain(goal.local.iter().rev());
        let variables: IndexSet<Variable, FxBuildHasher> =
            terms.flat_map(Term::free_variables).collect();
        let fixed = variables.iter().chain(&*self.history.state).chain(&self.history.inputs);
        let mut taken: FxHashSet<String> =
            fixed.map(|variable| variable.name.to_string()).collect();
        let defined: FxHashSet<&Term> =
            self.history.definitions().map(|(version, _)| version).collect();
        let mut names = FxHashMap::default();
        for variable in variables.iter().filter(|variable| variable.name.contains(['$', '#'])) {
            let (source, term) = (source_name(variable), variable.term());
            let is_current = self
                .history
                .after
                .iter()
                .any(|(of, value)| *value == term && source_name(of) == source);
            let namesake = Variable::new(source, variable.sort.clone());
            let is_shared = || goal.context.iter().any(|hypothesis| hypothesis.mentions(&namesake));
            let plain = (!defined.contains(&term) && !taken.contains(source) && !is_shared())
                .then(|| source.to_owned());
            let name = plain
                .or_else(|| is_current.then(|| format!("{source}'")))
                .filter(|name| taken.insert(name.clone()));
            if let Some(name) = name {
                names.insert(variable.clone(), Variable::new(name, variable.sort.clone()));
            }
        }
        names
    }
}

impl History {
    fn definitions(&self) -> impl Iterator<Item = (&Term, &Term)> {
        self.writes.iter().filter_map(|entry| match &entry.kind {
            EntryKind::Write { value, definition: Some(definition), .. } => {
                Some((value, &definition.term))
            }
            _ => None,
        })
    }
}

/// Evaluates terms under a counterexample.
struct Reader {
    evaluator: Evaluator,
    notation: Notation,
}

impl Reader {
    fn new(
        counterexample: &Counterexample,
        goal: &Goal,
        history: &History,
        notation: Notation,
    ) -> Reader {
        let mut evaluator = prover::finite::replay(goal, counterexample);
        // The goal has only the definitions that it needs.
        let present: FxHashSet<&Term> = equated(&goal.local).collect();
        for (version, definition) in
            history.definitions().filter(|(version, _)| !present.contains(version))
        {
            if let Some(version) = version.as_variable() {
                evaluator.define(version.clone(), definition.clone());
            }
        }
        Reader { evaluator, notation }
    }

    /// What each statement on the failing path wrote, and the last of them to write the subject.
    fn writes(&mut self, history: &History) -> (Vec<WrittenValue>, Option<Span>) {
        let (mut writes, mut fault) = (Vec::new(), None);
        for entry in &history.writes {
            let EntryKind::Write { variable, value, span: Some(span), .. } = &entry.kind else {
                continue;
            };
            if entry.guards.iter().all(|guard| self.holds(guard)) {
                fault = entry.writer_of(&history.subject).or(fault);
                if let Some(value) = self.text(value) {
                    let name = source_name(variable).to_owned();
                    writes.push(WrittenValue { span: *span, name, value });
                }
            }
        }
        (writes, fault)
    }

    fn holds(&mut self, predicate: &Term) -> bool {
        self.evaluator.limit(FUEL, &Stop::default());
        self.evaluator.holds(predicate) == Ok(true)
    }

    fn text(&mut self, term: &Term) -> Option<String> {
        self.evaluator.limit(FUEL, &Stop::default());
        if let Ok(value) = self.evaluator.short_value(term, MAX_MEMBERS) {
            return Some(self.notation.value(&value, term.sort()));
        }
        self.evaluator.limit(FUEL, &Stop::default());
        let (exceptions, default) = self.evaluator.table(term)?;
        Some(self.notation.table(&exceptions, &default, term.sort()))
    }
}

/// For each hypothesis, through how many others it is tied to one of these names.
fn distances(goal: &Goal, mut names: Vec<Variable>) -> Vec<Option<usize>> {
    let variables: Vec<Vec<Variable>> = goal.hypotheses().map(Term::free_variables).collect();
    let mut users = FxHashMap::<&Variable, Vec<usize>>::default();
    for (index, variables) in variables.iter().enumerate() {
        for variable in variables {
            users.entry(variable).or_default().push(index);
        }
    }
    let (mut distances, mut distance) = (vec![None; variables.len()], 0);
    while !names.is_empty() {
        for name in std::mem::take(&mut names) {
            for index in users.remove(&name).unwrap_or_default() {
                if distances[index].is_none() {
                    distances[index] = Some(distance);
                    names.extend_from_slice(&variables[index]);
                }
            }
        }
        distance += 1;
    }
    distances
}

/// The left sides of the equations.
fn equated(hypotheses: &[Term]) -> impl Iterator<Item = &Term> {
    hypotheses.iter().filter_map(|hypothesis| match hypothesis.as_apply() {
        Some((Op::Equal, [left, _])) => Some(left),
        _ => None,
    })
}

fn renamed(term: &Term, names: &FxHashMap<Variable, Variable>) -> Term {
    term.substitute_with(
        &|variable| names.get(variable).map(Variable::term),
        &mut FxHashMap::default(),
    )
}

/// The name in the B text, without what tells versions and namesakes apart.
fn source_name(variable: &Variable) -> &str {
    variable.name.split(['$', '#']).next().unwrap_or_default()
}
