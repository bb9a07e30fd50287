//! Typing of substitutions, with the rules on which of them a component may use and on what they
//! may write.

use std::ops::Range;
use std::sync::Arc;

use prover::{Op, Sort};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;
use syntax::b::ast::{self, BinaryOp, FormulaKind as Expression, SubstitutionKind as Syntax};

use super::binders::conjuncts;
use super::clauses::Level;
use super::formula::Class;
use super::names::Role;
use super::typer::Typer;
use super::{operators, rules};
use crate::Diagnostic;
use crate::b::ir::{
    Formula, FormulaKind, Loop, Reference, Selector, Span, Substitution, SubstitutionKind, Symbol,
    SymbolKind, Target,
};

/// Types the body of one operation.
pub struct BodyTyper<'a> {
    pub typer: Typer<'a>,
    pub level: Level,
    /// In text order, with those that calls make.
    pub writes: Vec<Write>,
    /// The links whose operations are called in a way that no parallel branch may repeat.
    pub instance_calls: Vec<(usize, Span)>,
    pub local_calls: Vec<(SmolStr, Span)>,
    /// The ANY variables of the abstract events, which a WITNESS may name.
    pub witnessed: Vec<Arc<Symbol>>,
}

pub struct Write {
    pub variable: Reference,
    pub span: Span,
}

/// A left side, before it has met its value.
pub struct Destination {
    pub target: Target,
    /// The sort of the part that is written.
    pub sort: Sort,
    /// The local that this write may type.
    pub local: Option<usize>,
}

impl Reference {
    /// The name with its prefixes.
    pub(super) fn spelled(&self) -> String {
        format!("{}{}", self.prefix, self.symbol.name)
    }

    /// What tells one datum from another.
    pub(super) fn identity(&self) -> (&str, Span) {
        (&self.prefix, self.symbol.declaration)
    }
}

impl<'a> BodyTyper<'a> {
    pub fn new(typer: Typer<'a>, level: Level) -> BodyTyper<'a> {
        let (writes, instance_calls, local_calls, witnessed) = Default::default();
        BodyTyper { typer, level, writes, instance_calls, local_calls, witnessed }
    }

    /// An operation's body, whose opening PRE must type the inputs and may type the outputs.
    pub fn body(
        &mut self,
        syntax: &ast::Substitution,
        inputs: Range<usize>,
        outputs: Range<usize>,
    ) -> Substitution {
        match &syntax.kind {
            Syntax::Block(inner) => self.body(inner, inputs, outputs),
            Syntax::Precondition(branch) => {
                self.check_allowed(syntax);
                let conjuncts =
                    self.typer.typing_conjuncts(&branch.condition, inputs.clone().chain(outputs));
                self.typer.require_typed(inputs, None);
                let condition = Formula::all(conjuncts, self.typer.span(branch.condition.span));
                let kind =
                    SubstitutionKind::Precondition { condition, body: self.boxed(&branch.body) };
                Substitution { kind, span: self.typer.span(syntax.span) }
            }
            // An event has no precondition, so Atelier B lets its guard type the inputs that it
            // should not have.
            Syntax::Select { branches, otherwise: None }
                if self.typer.scope.method.rules().has_events && branches.len() == 1 =>
            {
                let guard = self.typer.typing_predicate(&branches[0].condition, inputs);
                let kind = SubstitutionKind::Select {
                    branches: vec![(guard, self.substitution(&branches[0].body))],
                    otherwise: None,
                };
                Substitution { kind, span: self.typer.span(syntax.span) }
            }
            _ => {
                self.typer.require_typed(inputs, None);
                self.substitution(syntax)
            }
        }
    }

    pub fn substitution(&mut self, syntax: &ast::Substitution) -> Substitution {
        self.check_allowed(syntax);
        let span = self.typer.span(syntax.span);
        let kind = match &syntax.kind {
            Syntax::Error => None,
            Syntax::Skip => Some(SubstitutionKind::Skip),
            Syntax::Block(inner) => return self.substitution(inner),
            Syntax::Assign { targets, values } => self.assignment(targets, values, span),
            Syntax::BecomesMember { targets, set } => self.becomes_element(targets, set),
            Syntax::BecomesSuch { targets, predicate } => {
                self.becomes_such_that(targets, predicate)
            }
            Syntax::Call { outputs, name, arguments } => self.call(outputs, name, arguments, span),
            Syntax::Sequence(parts) => Some(SubstitutionKind::Sequence(self.each(parts))),
            Syntax::Choice(parts) => Some(SubstitutionKind::Choice(self.each(parts))),
            Syntax::Parallel(parts) => Some(self.parallel(parts)),
            Syntax::Precondition(branch) => {
                let condition = self.typer.predicate(&branch.condition);
                Some(SubstitutionKind::Precondition { condition, body: self.boxed(&branch.body) })
            }
            Syntax::Assert(branch) => {
                let condition = self.typer.annotation(&branch.condition, Class::Predicate);
                Some(SubstitutionKind::Assert { condition, body: self.boxed(&branch.body) })
            }
            Syntax::Witness(branch) => Some(SubstitutionKind::Witness {
                predicate: self.witness(&branch.condition),
                body: self.boxed(&branch.body),
            }),
            Syntax::If { branches, otherwise } => Some(SubstitutionKind::If {
                branches: self.branches(branches),
                otherwise: self.optional(otherwise),
            }),
            Syntax::Select { branches, otherwise } => Some(SubstitutionKind::Select {
                branches: self.branches(branches),
                otherwise: self.optional(otherwise),
            }),
            Syntax::Case { selector, arms, otherwise } => {
                Some(self.case(selector, arms, otherwise))
            }
            Syntax::Any { names, predicate, body } | Syntax::Let { names, predicate, body } => {
                let locals = self.typer.open(names, SymbolKind::Bound, syntax.span);
                let predicate = match syntax.kind {
                    Syntax::Let { .. } => self.typer.equalities(predicate, locals.clone()),
                    _ => self.typer.typing_predicate(predicate, locals.clone()),
                };
                Some(SubstitutionKind::Any {
                    predicate,
                    body: self.boxed(body),
                    variables: self.typer.close(locals),
                })
            }
            Syntax::Var { names, body } => {
                let locals = self.typer.open(names, SymbolKind::Local, syntax.span);
                Some(SubstitutionKind::Var {
                    body: self.boxed(body),
                    variables: self.typer.close(locals),
                })
            }
            Syntax::While(repeat) => Some(SubstitutionKind::While(Box::new(self.repeat(repeat)))),
        };
        self.typer.notes.has_errors |= kind.is_none();
        Substitution { kind: kind.unwrap_or(SubstitutionKind::Error), span }
    }

    /// The left sides of one substitution, in which no variable may come twice.
    pub fn destinations<'s>(
        &mut self,
        targets: impl IntoIterator<Item = &'s ast::Formula>,
    ) -> Vec<Option<Destination>> {
        let destinations: Vec<_> =
            targets.into_iter().map(|target| self.destination(target)).collect();
        let mut seen = FxHashMap::default();
        for Target { variable, span, .. } in
            destinations.iter().flatten().map(|destination| &destination.target)
        {
            if let Some(first) = seen.insert(variable.identity(), *span) {
                self.report_written_twice(variable, *span, first, "at once");
            }
            self.writes.push(Write { variable: variable.clone(), span: *span });
        }
        destinations
    }

    /// Lets a destination take a value of that sort.
    pub fn receive(
        &mut self,
        destination: Option<Destination>,
        sort: &Sort,
        source: Span,
    ) -> Option<Target> {
        let Destination { target, sort: expected, local } = destination?;
        if !self.typer.unifier.unify(sort, &expected) {
            let note = format!("this has type `{}`", self.typer.describe(&expected));
            self.typer.notes.report(
                self.typer.mismatch(source, sort, &expected).with_related(target.span, note),
            );
        }
        if let Some(local) = local {
            self.typer.mark_typed(local, source);
        }
        Some(target)
    }

    pub fn report_written_twice(
        &mut self,
        variable: &Reference,
        span: Span,
        first: Span,
        how: &str,
    ) {
        let message = format!("`{}` is written twice {how}", variable.spelled());
        self.typer.notes.report(
            Diagnostic::new(&rules::WRITTEN_TWICE, span, message).with_related(first, "also here"),
        );
    }

    fn boxed(&mut self, syntax: &ast::Substitution) -> Box<Substitution> {
        Box::new(self.substitution(syntax))
    }

    fn optional(&mut self, syntax: &Option<Box<ast::Substitution>>) -> Option<Box<Substitution>> {
        syntax.as_ref().map(|syntax| self.boxed(syntax))
    }

    fn each(&mut self, parts: &[ast::Substitution]) -> Vec<Substitution> {
        parts.iter().map(|part| self.substitution(part)).collect()
    }

    fn branches(&mut self, branches: &[ast::Branch]) -> Vec<(Formula, Substitution)> {
        branches
            .iter()
            .map(|branch| {
                (self.typer.predicate(&branch.condition), self.substitution(&branch.body))
            })
            .collect()
    }

    fn check_allowed(&mut self, syntax: &ast::Substitution) {
        let Some(diagnostic) = self.level.ban(syntax, &self.typer) else { return };
        self.typer.notes.report(diagnostic);
    }

    fn destination(&mut self, syntax: &ast::Formula) -> Option<Destination> {
        let whole = match &syntax.kind {
            Expression::Name(name) => {
                let name = self.typer.resolve(name, syntax.span, Role::Write)?;
                let span = self.typer.span(syntax.span);
                let target = Target {
                    variable: name.reference,
                    sort: name.sort.clone(),
                    span,
                    path: Vec::new(),
                };
                return Some(Destination { target, sort: name.sort, local: name.local });
            }
            Expression::Paren(inner) => return self.destination(inner),
            Expression::Apply(whole, _) | Expression::Field(whole, _) => whole,
            _ => {
                self.typer.error(
                    &rules::READ_ONLY,
                    syntax.span,
                    "only a variable, a cell or a field can be written",
                );
                return None;
            }
        };
        let Destination { mut target, sort, local } = self.destination(whole)?;
        if let Some(local) = local {
            self.typer.check_typed(local, target.span);
        }
        let (selector, sort) = match &syntax.kind {
            Expression::Apply(_, indices) => {
                let index = self.typer.tuple(indices, target.span);
                let operands = [(&sort, self.typer.span(whole.span)), (&index.sort, index.span)];
                let sort = self.typer.result(&operators::APPLY, &operands);
                (Selector::Index(index), sort)
            }
            Expression::Field(_, label) => {
                let (index, sort) =
                    self.typer.field_of(&sort, &label.text, self.typer.span(label.span));
                (Selector::Field(index), sort)
            }
            _ => return None,
        };
        target.path.push(selector);
        Some(Destination { target, sort, local: None })
    }

    fn named_destinations(&mut self, names: &[ast::Name]) -> Vec<Option<Destination>> {
        let name = |name: &ast::Name| ast::Formula {
            kind: Expression::Name(name.text.clone()),
            span: name.span,
        };
        self.destinations(&names.iter().map(name).collect::<Vec<_>>())
    }

    fn assignment(
        &mut self,
        targets: &[ast::Formula],
        values: &[ast::Formula],
        span: Span,
    ) -> Option<SubstitutionKind> {
        let mut values: Vec<_> = values.iter().map(|value| self.typer.expression(value)).collect();
        if targets.len() != values.len() {
            let message = format!(
                "{} cannot take {}",
                plural(targets.len(), "variable"),
                plural(values.len(), "value")
            );
            self.typer.notes.error(&rules::WRONG_COUNT, span, message);
            values = targets.iter().map(|_| self.typer.faulty(span)).collect();
        }
        let pairs = self.destinations(targets).into_iter().zip(values);
        let pairs: Vec<_> = pairs
            .map(|(to, value)| Some((self.receive(to, &value.sort, value.span)?, value)))
            .collect();
        pairs.into_iter().collect::<Option<_>>().map(SubstitutionKind::Assign)
    }

    fn becomes_element(
        &mut self,
        names: &[ast::Name],
        set: &ast::Formula,
    ) -> Option<SubstitutionKind> {
        let set = self.typer.expression(set);
        let destinations = self.named_destinations(names);
        let sorts = destinations
            .iter()
            .map(|to| to.as_ref().map_or_else(|| self.typer.lost(), |to| to.sort.clone()));
        let tuple = Sort::tuple(sorts)?;
        self.typer.expect(set.span, &set.sort, &Sort::set(tuple));
        for local in destinations.iter().flatten().filter_map(|destination| destination.local) {
            self.typer.mark_typed(local, set.span);
        }
        Some(SubstitutionKind::BecomesElement { targets: targets(destinations)?, set })
    }

    fn becomes_such_that(
        &mut self,
        names: &[ast::Name],
        syntax: &ast::Formula,
    ) -> Option<SubstitutionKind> {
        let destinations = self.named_destinations(names);
        let known = || destinations.iter().flatten();
        self.typer.before = known().map(|to| to.target.variable.symbol.declaration).collect();
        let conjuncts = self.typer.typing_conjuncts(syntax, known().filter_map(|to| to.local));
        self.typer.before.clear();
        for to in known() {
            self.typer.require_typed(to.local, Some(to.target.span));
        }
        let predicate = Formula::all(conjuncts, self.typer.span(syntax.span));
        Some(SubstitutionKind::BecomesSuchThat { targets: targets(destinations)?, predicate })
    }

    fn parallel(&mut self, parts: &[ast::Substitution]) -> SubstitutionKind {
        let (mut written, mut called) = (FxHashMap::default(), FxHashMap::default());
        let mut branches = Vec::new();
        for (branch, part) in parts.iter().enumerate() {
            let (first_write, first_call) = (self.writes.len(), self.instance_calls.len());
            branches.push(self.substitution(part));
            let mut reported = FxHashSet::default();
            for index in first_call..self.instance_calls.len() {
                let (link, span) = self.instance_calls[index];
                let (earlier, first) = *called.entry(link).or_insert((branch, span));
                if earlier != branch && reported.insert(span) {
                    let message = "two branches of `||` call operations of one instance";
                    let diagnostic = Diagnostic::new(&rules::WRITTEN_TWICE, span, message)
                        .with_help(
                            "nothing shows that the two together keep that machine's invariant",
                        );
                    self.typer.notes.report(diagnostic.with_related(first, "the other call"));
                }
            }
            for index in first_write..self.writes.len() {
                let (variable, span) =
                    (self.writes[index].variable.clone(), self.writes[index].span);
                let identity = (variable.prefix.clone(), variable.symbol.declaration);
                let (earlier, first) = *written.entry(identity.clone()).or_insert((branch, span));
                if earlier != branch && reported.insert(span) {
                    self.report_written_twice(&variable, span, first, "in parallel");
                    written.insert(identity, (branch, span));
                }
            }
        }
        SubstitutionKind::Parallel(branches)
    }

    fn case(
        &mut self,
        selector: &ast::Formula,
        arms: &[ast::CaseArm],
        otherwise: &Option<Box<ast::Substitution>>,
    ) -> SubstitutionKind {
        let selector = self.typer.expression(selector);
        let (mut seen, mut branches) = (FxHashMap::default(), Vec::new());
        for arm in arms {
            let labels: Vec<_> = arm
                .labels
                .iter()
                .map(|label| self.typer.expression_of(label, &selector.sort))
                .collect();
            for label in labels.iter().filter(|label| label.kind != FormulaKind::Error) {
                let diagnostic =
                    |message| Diagnostic::new(&rules::INVALID_CASE_LABEL, label.span, message);
                match literal(label).map(|value| seen.insert(value, label.span)) {
                    Some(None) => {}
                    Some(Some(first)) => {
                        self.typer.notes.report(
                            diagnostic("this label is repeated").with_related(first, "first here"),
                        );
                    }
                    None if self.typer.is_prob => {}
                    None => self.typer.notes.report(diagnostic(
                        "a label is an integer, a Boolean or an enumerated element",
                    )),
                }
            }
            branches.push((labels, self.substitution(&arm.body)));
        }
        SubstitutionKind::Case { selector, branches, otherwise: self.optional(otherwise) }
    }

    fn repeat(&mut self, syntax: &ast::Loop) -> Loop {
        let (condition, body) =
            (self.typer.predicate(&syntax.condition), self.substitution(&syntax.body));
        self.typer.in_loop_invariant = true;
        let invariant = self.typer.annotation(&syntax.invariant, Class::Predicate);
        self.typer.in_loop_invariant = false;
        let variant = self.typer.annotation(&syntax.variant, Class::Expression);
        self.typer.expect(variant.span, &variant.sort, &Sort::Int);
        Loop { condition, body, invariant, variant }
    }

    fn witness(&mut self, syntax: &ast::Formula) -> Formula {
        let first = self.typer.locals.len();
        for symbol in &self.witnessed {
            if self.typer.local(&symbol.name).is_none() {
                self.typer.adopt(symbol, Some(symbol.sort.clone()));
            }
        }
        let locals = first..self.typer.locals.len();
        self.typer.mark_region(locals.clone(), syntax.span);
        for conjunct in conjuncts(syntax) {
            if !matches!(conjunct.kind, Expression::Binary(BinaryOp::Equal, ..))
                && !self.typer.is_prob
            {
                self.typer.error(
                    &rules::INVALID_EVENT,
                    conjunct.span,
                    "a witness is an equality `x = E`",
                );
            }
        }
        self.typer.in_loop_invariant = true;
        let predicate = self.typer.annotation(syntax, Class::Predicate);
        self.typer.in_loop_invariant = false;
        self.typer.close(locals);
        predicate
    }
}

/// "1 input", "2 inputs".
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The value of an integer, Boolean or enumerated literal, as an operator without operands.
pub fn literal(formula: &Formula) -> Option<Op> {
    match &formula.kind {
        FormulaKind::Apply(op @ (Op::Int(_) | Op::Bool(_)), _) => Some(op.clone()),
        FormulaKind::Apply(Op::Negate, operands) => match literal(operands.first()?)? {
            Op::Int(value) => Some(Op::Int(-value)),
            _ => None,
        },
        FormulaKind::Name(name) if matches!(name.symbol.kind, SymbolKind::Element(_)) => {
            Some(Op::String(name.symbol.name.clone()))
        }
        _ => None,
    }
}

fn targets(destinations: Vec<Option<Destination>>) -> Option<Vec<Target>> {
    destinations.into_iter().map(|destination| Some(destination?.target)).collect()
}
