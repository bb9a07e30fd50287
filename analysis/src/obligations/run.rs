//! Symbolic execution of substitutions.
//!
//! A substitution is run in one of two ways. The usual one considers every choice that it can make,
//! and assumes its guards. While an abstraction is matched (see `refine`), its choices are ours and
//! its guards are claims.

use std::sync::Arc;

use indexmap::IndexSet;
use prover::{Op, Sort, Term, Variable};
use rustc_hash::FxHashMap;

use super::NoGoal;
use super::context::{Conjunct, Context};
use super::formula::{self, Names};
use super::instance_graph::{InstanceGraph, Scope, before_of};
use super::path::{Claim, Path, Reach, State, value_in};
use super::refine::Matching;
use super::{Attempt, Basis, Kind, definedness};
use crate::Db;
use crate::b::ir::{Formula, Selector, Span, Substitution, SubstitutionKind, Symbol, Target};

pub struct Run<'a> {
    pub db: &'a Db,
    pub path: Path<'a>,
    pub matching: Option<Matching>,
    /// The variables that stand for operation parameters and for those of VAR, ANY and LET.
    pub locals: FxHashMap<Span, Variable>,
    /// The values that the concrete side gives to the abstraction's ANY variables, by WITNESS.
    pub witnesses: FxHashMap<Span, Variable>,
    /// The concrete side's own ANY variables.
    pub chosen: Vec<Variable>,
    /// The conjuncts of imported invariants on what the specification of a local operation writes
    /// itself.
    pub touched: Vec<Conjunct>,
    steps: usize,
}

/// Whose text is being run.
#[derive(Clone, Copy)]
pub struct Frame {
    pub instance: usize,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The component's own text: its conditions are goals.
    Specification,
    /// As above, and its integers must stay in INT.
    Code,
    /// Text whose conditions are proved where it is written. Its writes are put down to this place.
    Trusted(Span),
}

type Arm<'r, 'a> = &'r dyn Fn(&mut Run<'a>) -> Attempt;

/// Calls are expanded, so a short text can stand for very many statements.
const MAX_STEPS: usize = 100_000;

impl<'a> Run<'a> {
    pub fn new(
        db: &'a Db,
        graph: &'a InstanceGraph,
        context: &'a Context,
        operation: &str,
    ) -> Attempt<Run<'a>> {
        let path = Path::new(graph, context, graph.component(db, 0)?.name.clone(), operation);
        let (locals, witnesses) = (FxHashMap::default(), FxHashMap::default());
        Ok(Run {
            db,
            path,
            matching: None,
            locals,
            witnesses,
            chosen: Vec::new(),
            touched: Vec::new(),
            steps: 0,
        })
    }

    pub fn scope(&self, frame: Frame) -> Scope<'_> {
        Scope { graph: self.path.graph, instance: frame.instance, locals: Some(&self.locals) }
    }

    pub fn declare(&mut self, symbol: &Symbol, frame: Frame) -> Variable {
        let variable = self.path.fresh(&symbol.name, self.scope(frame).sort(&symbol.sort));
        self.locals.insert(symbol.declaration, variable.clone());
        variable
    }

    /// A formula's value in the current state, with goals for its conditions in the component's own
    /// text.
    pub fn evaluate(&mut self, formula: &Formula, frame: Frame) -> Attempt<Term> {
        if !frame.is_own() {
            return Ok(self.path.now(&formula::lower(formula, &self.scope(frame))?));
        }
        let (term, conditions) = formula::lower_with_conditions(formula, &self.scope(frame))?;
        for condition in
            conditions.into_iter().filter(|c| !c.is_overflow || frame.role == Role::Code)
        {
            let kind = if condition.is_overflow { Kind::Overflow } else { Kind::WellDefinedness };
            self.path.prove_condition(kind, self.path.now(&condition.term), condition.span)?;
        }
        Ok(self.path.now(&term))
    }

    /// Goes on only where a predicate holds.
    pub fn restrict(&mut self, predicate: &Formula, frame: Frame, kind: Kind) -> Attempt {
        self.restrict_as(predicate, frame, kind, Basis::Branch)
    }

    /// As [`Run::restrict`], for a predicate that is more than the condition of a branch.
    pub fn restrict_as(
        &mut self,
        predicate: &Formula,
        frame: Frame,
        kind: Kind,
        basis: Basis,
    ) -> Attempt {
        for conjunct in formula::conjuncts(predicate) {
            let term = self.evaluate(conjunct, frame.annotation())?;
            let subject =
                if self.matching.is_some() { self.subject(conjunct, frame) } else { Vec::new() };
            self.restrict_to(
                Claim { subject, ..Claim::new(kind, term, conjunct.span) },
                frame,
                basis,
            );
        }
        Ok(())
    }

    /// Proves each conjunct of a predicate at `site` (or at itself), then assumes it.
    pub fn demand(
        &mut self,
        predicate: &Formula,
        frame: Frame,
        kind: Kind,
        site: Option<Span>,
    ) -> Attempt {
        for conjunct in formula::conjuncts(predicate) {
            let term = self.evaluate(conjunct, frame.annotation())?;
            self.path.prove(
                Claim::new(kind, term.clone(), conjunct.span),
                site.unwrap_or(conjunct.span),
            )?;
            self.path.assume(term, Reach::All);
        }
        Ok(())
    }

    pub fn execute(&mut self, substitution: &'a Substitution, frame: Frame) -> Attempt {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(NoGoal::TooManyStatements { limit: MAX_STEPS });
        }
        let span = substitution.span;
        if frame.role == Role::Code {
            self.prove_feasible(substitution, frame)?;
        }
        match &substitution.kind {
            SubstitutionKind::Skip => Ok(()),
            SubstitutionKind::Assign(pairs) => {
                let values = pairs
                    .iter()
                    .map(|(_, value)| self.evaluate(value, frame))
                    .collect::<Attempt<Vec<_>>>()?;
                self.assign(pairs.iter().map(|(target, _)| target).zip(values), frame, span)
            }
            SubstitutionKind::BecomesElement { targets, set } => {
                let members = self.evaluate(set, frame.annotation())?;
                let values = self.choose_for(targets, frame)?;
                let tuple = values
                    .iter()
                    .cloned()
                    .reduce(|left, right| Term::apply(Op::Pair, [left, right]));
                let subject = targets
                    .iter()
                    .map(|target| self.variable(target, frame))
                    .collect::<Attempt<_>>()?;
                let term = tuple.map_or(Term::bool(true), |tuple| Term::member(tuple, members));
                self.restrict_to(
                    Claim { subject, ..Claim::new(Kind::Refinement, term, span) },
                    frame,
                    self.choice(frame)?,
                );
                self.assign(targets.iter().zip(values), frame, span)
            }
            SubstitutionKind::BecomesSuchThat { targets, predicate } => {
                let symbols = targets.iter().map(|target| &target.variable.symbol);
                formula::require_ranges(symbols, predicate, &self.scope(frame))?;
                let variables =
                    targets.iter().map(|t| self.variable(t, frame)).collect::<Attempt<Vec<_>>>()?;
                let old: Vec<_> =
                    variables.iter().map(|v| (before_of(v), self.path.value(v))).collect();
                let values = self.choose_for(targets, frame)?;
                self.assign(targets.iter().zip(values), frame, span)?;
                self.path.state.extend(old);
                self.restrict_as(predicate, frame, Kind::Refinement, self.choice(frame)?)?;
                self.forget(variables.iter().map(before_of));
                Ok(())
            }
            SubstitutionKind::Sequence(steps) => {
                self.sequence(&steps.iter().map(|s| (s, frame)).collect::<Vec<_>>())
            }
            SubstitutionKind::Parallel(parts) => self.parallel(parts, frame),
            // An event has no caller, so its PRE is a guard.
            SubstitutionKind::Precondition { condition, body }
                if self
                    .path
                    .graph
                    .component(self.db, frame.instance)?
                    .method
                    .rules()
                    .has_events =>
            {
                self.restrict(condition, frame, Kind::Guard)?;
                self.execute(body, frame)
            }
            SubstitutionKind::Precondition { condition, body }
            | SubstitutionKind::Assert { condition, body } => {
                let is_assertion = matches!(substitution.kind, SubstitutionKind::Assert { .. });
                let kind = if is_assertion { Kind::Assertion } else { Kind::Precondition };
                if frame.is_own() {
                    self.demand(condition, frame, kind, None)
                } else {
                    self.trust(condition, frame, Basis::Guaranteed)
                }?;
                self.execute(body, frame)
            }
            SubstitutionKind::If { branches, otherwise } => {
                let condition =
                    |run: &mut Self, index: usize| run.evaluate(&branches[index].0, frame);
                let bodies: Vec<_> = branches.iter().map(|(_, body)| body).collect();
                self.cascade(&condition, &bodies, 0, otherwise.as_deref(), frame, span)
            }
            SubstitutionKind::Case { selector, branches, otherwise } => {
                let selector = self.evaluate(selector, frame)?;
                let condition = |run: &mut Self, index: usize| {
                    let labels = branches[index]
                        .0
                        .iter()
                        .map(|label| run.evaluate(label, frame.annotation()));
                    let tests = labels.map(|label| Ok(Term::equal(selector.clone(), label?)));
                    Ok(Term::or(tests.collect::<Attempt<Vec<_>>>()?))
                };
                let bodies: Vec<_> = branches.iter().map(|(_, body)| body).collect();
                self.cascade(&condition, &bodies, 0, otherwise.as_deref(), frame, span)
            }
            SubstitutionKind::Select { branches, otherwise } => {
                let arm = |run: &mut Self, index: usize| {
                    if let Some((guard, body)) = branches.get(index) {
                        run.restrict_as(guard, frame, Kind::Guard, run.guard(frame)?)?;
                        return run.execute(body, frame);
                    }
                    for (guard, _) in branches {
                        let term = run.evaluate(guard, frame.trusted(span))?.negated();
                        run.restrict_to(
                            Claim::new(Kind::Guard, term, guard.span),
                            frame,
                            Basis::Branch,
                        );
                    }
                    otherwise.iter().try_for_each(|body| run.execute(body, frame))
                };
                self.any_of(0..branches.len() + usize::from(otherwise.is_some()), &arm, span)
            }
            SubstitutionKind::Choice(bodies) => {
                self.any_of(0..bodies.len(), &|run, index| run.execute(&bodies[index], frame), span)
            }
            SubstitutionKind::Any { variables, predicate, body } => {
                formula::require_ranges(variables, predicate, &self.scope(frame))?;
                let declared = self.declare_chosen(variables, frame);
                self.restrict_as(predicate, frame, Kind::Guard, self.choice(frame)?)?;
                self.execute(body, frame)?;
                self.forget(declared);
                Ok(())
            }
            SubstitutionKind::Var { variables, body } => {
                let declared: Vec<Variable> =
                    variables.iter().map(|symbol| self.declare(symbol, frame)).collect();
                for (variable, symbol) in declared.iter().zip(variables) {
                    // Its first value is not ours to choose where we could choose one that its type
                    // lacks.
                    if !self.scope(frame).is_partial(&symbol.sort) {
                        self.offer(variable);
                    }
                }
                self.execute(body, frame)?;
                self.forget(declared);
                Ok(())
            }
            SubstitutionKind::While(repeat) => {
                self.repeat(repeat, frame, Span { end: span.start + 1, ..span })
            }
            SubstitutionKind::Call { callee, arguments, results } => {
                self.call(callee, arguments, results, frame, span)
            }
            SubstitutionKind::Witness { predicate, body } => {
                self.witness(predicate, frame)?;
                self.execute(body, frame)
            }
            SubstitutionKind::Error => Err(NoGoal::StatementHasErrors),
        }
    }

    pub fn sequence(&mut self, steps: &[(&'a Substitution, Frame)]) -> Attempt {
        let mut marks = Vec::new();
        for (step, frame) in
            steps.iter().rev().filter(|_| self.matching.is_some()).collect::<Vec<_>>()
        {
            let written = self.writes(step, *frame)?;
            if let Some(matching) = &mut self.matching {
                marks.push(matching.later.len());
                matching.later.extend(written.into_iter().map(|write| write.variable));
            }
        }
        for (step, frame) in steps {
            if let (Some(matching), Some(mark)) = (&mut self.matching, marks.pop()) {
                matching.later.truncate(mark);
            }
            self.execute(step, *frame)?;
        }
        Ok(())
    }

    /// Runs one of the arms, whichever.
    pub fn any_of(
        &mut self,
        arms: std::ops::Range<usize>,
        arm: &dyn Fn(&mut Self, usize) -> Attempt,
        span: Span,
    ) -> Attempt {
        if arms.len() <= 1 {
            return arms.into_iter().try_for_each(|index| arm(self, index));
        }
        let choice = self.path.version(&Variable::new("_choice", Sort::Bool));
        self.offer(&choice);
        self.path.alternatives.extend([choice.term(), choice.term().negated()]);
        let middle = arms.start + arms.len() / 2;
        let (first, second) = (arms.start..middle, middle..arms.end);
        self.fork(
            choice.term(),
            [&|run| run.any_of(first.clone(), arm, span), &|run| {
                run.any_of(second.clone(), arm, span)
            }],
            span,
        )
    }

    pub fn subject(&self, formula: &Formula, frame: Frame) -> Vec<Variable> {
        let scope = self.scope(frame);
        formula::references(formula)
            .into_iter()
            .filter_map(|name| scope.variable(name).ok().cloned())
            .collect()
    }

    pub fn variable(&self, target: &Target, frame: Frame) -> Attempt<Variable> {
        self.scope(frame).variable(&target.variable).cloned()
    }

    pub fn forget(&mut self, variables: impl IntoIterator<Item = Variable>) {
        for variable in variables {
            self.path.state.remove(&variable);
        }
    }

    fn choose_for(&mut self, targets: &[Target], frame: Frame) -> Attempt<Vec<Term>> {
        let mut values = Vec::new();
        for target in targets {
            let variable = self.variable(target, frame)?;
            let part =
                target.path.iter().try_fold(&variable.sort, |sort, selector| match selector {
                    Selector::Index(_) => sort.ends().map(|(_, cell)| cell),
                    Selector::Field(index) => {
                        sort.fields()?.get(*index as usize).map(|(_, field)| field)
                    }
                });
            values.push(self.choose(&Variable::new(
                variable.name.clone(),
                part.unwrap_or(&variable.sort).clone(),
            )));
        }
        Ok(values)
    }

    /// Every index is read before anything is written.
    pub fn assign<'t>(
        &mut self,
        pairs: impl Iterator<Item = (&'t Target, Term)>,
        frame: Frame,
        span: Span,
    ) -> Attempt {
        let mut updates: Vec<(Variable, Term)> = Vec::new();
        for (target, value) in pairs {
            let variable = self.variable(target, frame)?;
            let earlier = updates
                .iter()
                .position(|(other, _)| *other == variable)
                .map(|index| updates.remove(index).1);
            let whole = self.updated(
                earlier.unwrap_or_else(|| self.path.value(&variable)),
                &target.path,
                value,
                frame,
            )?;
            if *whole.sort() != variable.sort {
                return Err(NoGoal::AssignmentOfAnotherType { variable: variable.name.clone() });
            }
            updates.push((variable, whole));
        }
        for (variable, value) in updates {
            self.set(&variable, value, frame, span);
        }
        Ok(())
    }

    fn updated(
        &mut self,
        old: Term,
        selectors: &[Selector],
        value: Term,
        frame: Frame,
    ) -> Attempt<Term> {
        let Some((selector, rest)) = selectors.split_first() else { return Ok(value) };
        match selector {
            Selector::Field(index) => {
                let inner = self.updated(
                    Term::apply(Op::Field(*index), [old.clone()]),
                    rest,
                    value,
                    frame,
                )?;
                Ok(Term::apply(Op::WithField(*index), [old, inner]))
            }
            Selector::Index(formula) => {
                let index = self.evaluate(formula, frame)?;
                if frame.role == Role::Code || (frame.is_own() && !rest.is_empty()) {
                    let condition = definedness::in_domain(&index, &old);
                    self.path.prove_condition(Kind::WellDefinedness, condition, formula.span)?;
                }
                let inner = self.updated(
                    Term::apply(Op::Apply, [old.clone(), index.clone()]),
                    rest,
                    value,
                    frame,
                )?;
                let cell = Term::apply(Op::Extension, [Term::apply(Op::Pair, [index, inner])]);
                Ok(Term::apply(Op::Override, [old, cell]))
            }
        }
    }

    pub fn set(&mut self, variable: &Variable, value: Term, frame: Frame, span: Span) {
        if self.matching.is_some() {
            return self.set_matched(variable, value, span);
        }
        let statement = match frame.role {
            Role::Trusted(site) => self.path.graph.is_taken(&variable.name).then_some(site),
            _ => Some(span),
        };
        self.path.write(variable, value, statement);
    }

    /// Each part starts from the same state and knows nothing of the others' guards.
    fn parallel(&mut self, parts: &'a [Substitution], frame: Frame) -> Attempt {
        let (start, mark) = (self.path.state.clone(), self.path.entries.len());
        let (mut end, mut entries) = (start.clone(), Vec::new());
        for part in parts {
            self.execute(part, frame)?;
            entries.extend(self.path.entries.drain(mark..));
            for (variable, value) in std::mem::replace(&mut self.path.state, start.clone()) {
                let old = value_in(&start, &variable);
                if value != old
                    && end.insert(variable.clone(), value).is_some_and(|other| other != old)
                {
                    return Err(NoGoal::WrittenInParallel { variable: variable.name.clone() });
                }
            }
        }
        self.path.entries.extend(entries);
        self.path.state = end;
        Ok(())
    }

    fn cascade(
        &mut self,
        condition: &dyn Fn(&mut Self, usize) -> Attempt<Term>,
        bodies: &[&'a Substitution],
        index: usize,
        otherwise: Option<&'a Substitution>,
        frame: Frame,
        span: Span,
    ) -> Attempt {
        let Some(body) = bodies.get(index) else {
            return otherwise.map_or(Ok(()), |body| self.execute_branch(body, frame));
        };
        let test = condition(self, index)?;
        let rest =
            |run: &mut Self| run.cascade(condition, bodies, index + 1, otherwise, frame, span);
        self.fork(test, [&|run| run.execute_branch(body, frame), &rest], span)
    }

    fn fork(&mut self, condition: Term, arms: [Arm<'_, 'a>; 2], span: Span) -> Attempt {
        let start = self.path.state.clone();
        let mut ends: Vec<State> = Vec::new();
        for (guard, arm) in [condition.clone(), condition.negated()].into_iter().zip(arms) {
            self.path.guards.push(guard);
            arm(self)?;
            self.path.guards.pop();
            ends.push(std::mem::replace(&mut self.path.state, start.clone()));
        }
        for variable in ends.iter().flat_map(State::keys).collect::<IndexSet<_>>() {
            let (then, otherwise) = (value_in(&ends[0], variable), value_in(&ends[1], variable));
            if then == otherwise {
                self.path.state.insert(variable.clone(), then);
            } else if self.matching.is_some() {
                self.merge_matched(variable, &condition, [then, otherwise], span);
            } else {
                self.path.write(variable, Term::ite(condition.clone(), then, otherwise), None);
            }
        }
        Ok(())
    }

    pub fn declare_chosen(&mut self, symbols: &[Arc<Symbol>], frame: Frame) -> Vec<Variable> {
        let declare = |symbol: &Arc<Symbol>| {
            let variable = self.declare(symbol, frame);
            match &self.matching {
                Some(_) => self.match_chosen(symbol, &variable),
                None if frame.is_own() => self.chosen.push(variable.clone()),
                None => {}
            }
            variable
        };
        symbols.iter().map(declare).collect()
    }
}

impl Frame {
    pub fn is_own(self) -> bool {
        !matches!(self.role, Role::Trusted(_))
    }

    /// For the formulas that an implementation holds but does not execute.
    pub fn annotation(self) -> Frame {
        if self.role == Role::Code { Frame { role: Role::Specification, ..self } } else { self }
    }

    pub fn trusted(self, site: Span) -> Frame {
        if self.is_own() { Frame { role: Role::Trusted(site), ..self } } else { self }
    }
}

/// An operation's precondition, and what follows it.
pub fn opening(body: &Substitution) -> (Option<&Formula>, &Substitution) {
    match &body.kind {
        SubstitutionKind::Precondition { condition, body } => (Some(condition), body),
        _ => (None, body),
    }
}
