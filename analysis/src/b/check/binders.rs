//! Typing predicates, and the formulas that bind names.

use std::ops::Range;
use std::sync::Arc;

use prover::{Binder, Op, Sort};
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::b::ast::{self, BinaryOp, FormulaKind as Syntax};

use super::formula::Class;
use super::overloads::Numbers;
use super::rules;
use super::typer::{State, Typer};
use crate::Diagnostic;
use crate::b::ir::{Formula, FormulaKind, Reference, Span, Symbol, SymbolKind};

/// The top-level conjuncts, through any brackets.
pub fn conjuncts(predicate: &ast::Formula) -> Vec<&ast::Formula> {
    match &predicate.unbracketed().kind {
        Syntax::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![predicate.unbracketed()],
    }
}

/// `succ(operand)` or `pred(operand)`.
pub fn step(op: Op, operand: Formula, span: Span) -> Formula {
    let one = Formula::apply(Op::Int(1.into()), Vec::new(), Sort::Int, span);
    Formula::apply(op, vec![operand, one], Sort::Int, span)
}

/// `succ` or `pred` as a function.
pub fn step_function(op: Op, span: Span) -> Formula {
    let (symbol, variable) = invented("nn", Sort::Int, span);
    let integers = Formula::apply(Op::Universe, Vec::new(), Sort::set(Sort::Int), span);
    let typing = Formula::apply(Op::Member, vec![variable.clone(), integers], Sort::Bool, span);
    let body = Some(step(op, variable, span));
    bind(Binder::Lambda, vec![symbol], typing, body, Sort::relation(Sort::Int, Sort::Int), span)
}

impl Typer<'_> {
    /// The conjuncts of a predicate that may give the locals their types.
    pub fn typing_conjuncts(
        &mut self,
        syntax: &ast::Formula,
        locals: impl IntoIterator<Item = usize>,
    ) -> Vec<Formula> {
        for index in locals {
            self.locals[index].typed_by = Some(syntax.span);
            self.locals[index].depth = self.depth;
        }
        conjuncts(syntax).into_iter().map(|conjunct| self.conjunct(conjunct, syntax.span)).collect()
    }

    /// A predicate that must give the locals their types.
    pub fn typing_predicate(&mut self, syntax: &ast::Formula, locals: Range<usize>) -> Formula {
        let conjuncts = self.typing_conjuncts(syntax, locals.clone());
        self.require_typed(locals, None);
        Formula::all(conjuncts, self.span(syntax.span))
    }

    pub fn quantified(&mut self, quantified: &ast::Quantified, extent: ast::Span) -> Formula {
        let span = self.span(extent);
        let locals = self.open(&quantified.names, SymbolKind::Bound, extent);
        let predicate = match (quantified.binder, &quantified.predicate.unbracketed().kind) {
            (ast::Binder::ForAll, Syntax::Binary(BinaryOp::Implies, hypothesis, goal)) => {
                let operands =
                    vec![self.typing_predicate(hypothesis, locals.clone()), self.predicate(goal)];
                Formula::apply(
                    Op::Implies,
                    operands,
                    Sort::Bool,
                    self.span(quantified.predicate.span),
                )
            }
            (binder, kind) => {
                if binder == ast::Binder::ForAll && !self.is_prob && *kind != Syntax::Error {
                    let diagnostic =
                        Diagnostic::new(&rules::INVALID_BINDER, span, "`!` needs an implication");
                    self.notes.report(diagnostic.with_help("write `!x.(x : S => P)`"));
                    for local in self.locals[locals.clone()].iter_mut() {
                        local.state = State::Typed;
                    }
                }
                self.typing_predicate(&quantified.predicate, locals.clone())
            }
        };
        let mut body = quantified.body.as_ref().map(|body| self.expression(body));
        let variables = self.close(locals);
        let Some(tuple) = Sort::tuple(variables.iter().map(|variable| variable.sort.clone()))
        else {
            return self.faulty(span);
        };
        let (binder, sort) = match (quantified.binder, &mut body) {
            (ast::Binder::ForAll, _) => (Binder::ForAll, Sort::Bool),
            (ast::Binder::Exists, _) => (Binder::Exists, Sort::Bool),
            (ast::Binder::Comprehension, None) => (Binder::Comprehension, Sort::set(tuple)),
            (ast::Binder::Comprehension, Some(element)) => {
                let placeholder = Formula { kind: FormulaKind::Error, sort: Sort::Bool, span };
                *element = singleton(std::mem::replace(element, placeholder));
                (Binder::Union, element.sort.clone())
            }
            (ast::Binder::Lambda, Some(body)) => {
                (Binder::Lambda, Sort::relation(tuple, body.sort.clone()))
            }
            (ast::Binder::Sum, Some(body)) => {
                (Binder::Sum, self.number(&body.sort, body.span, Numbers::Exact))
            }
            (ast::Binder::Product, Some(body)) => {
                (Binder::Product, self.number(&body.sort, body.span, Numbers::Exact))
            }
            (ast::Binder::Union, Some(body)) => (Binder::Union, Sort::set(self.element(body))),
            (ast::Binder::Intersection, Some(body)) => {
                (Binder::Intersection, Sort::set(self.element(body)))
            }
            (_, None) => return self.faulty(span),
        };
        bind(binder, variables, predicate, body, sort, span)
    }

    /// The predicate of a LET: one equality for each of the locals.
    pub fn equalities(&mut self, syntax: &ast::Formula, locals: Range<usize>) -> Formula {
        let errors = self.notes.diagnostics.len();
        let mut is_defined = vec![false; locals.len()];
        for conjunct in conjuncts(syntax) {
            let names = match &conjunct.kind {
                Syntax::Binary(BinaryOp::Equal, left, _) => listed_names(left),
                _ => None,
            };
            let mut defines = |name: &&str| {
                let index = self.local(name).filter(|index| locals.contains(index));
                index.is_some_and(|index| {
                    !std::mem::replace(&mut is_defined[index - locals.start], true)
                })
            };
            if !names.is_some_and(|names| names.iter().all(&mut defines)) {
                let message =
                    "LET takes one equality `x = E` for each of its variables, and nothing else";
                self.error(&rules::INVALID_BINDER, conjunct.span, message);
            }
        }
        let first_occurrence = self.notes.occurrences.len();
        let predicate = self.typing_predicate(syntax, locals.clone());
        if self.notes.diagnostics.len() == errors {
            self.check_definitions(syntax, locals, &is_defined, first_occurrence);
        }
        predicate
    }

    /// ProB's LET in a formula. As an expression it is the one value of `UNION x.(x = E | {TRUE |->
    /// body})`.
    pub fn let_formula(
        &mut self,
        names: &[ast::Name],
        predicate: &ast::Formula,
        body: &ast::Formula,
        class: Class,
        extent: ast::Span,
    ) -> Formula {
        let span = self.span(extent);
        let locals = self.open(names, SymbolKind::Bound, extent);
        let (predicate, body) =
            (self.equalities(predicate, locals.clone()), self.formula(body, class));
        let variables = self.close(locals);
        if class == Class::Predicate {
            return bind(
                Binder::Exists,
                variables,
                Formula::all(vec![predicate, body], span),
                None,
                Sort::Bool,
                span,
            );
        }
        let (key, sort) =
            (Formula::apply(Op::Bool(true), Vec::new(), Sort::Bool, span), body.sort.clone());
        let entry = singleton(Formula::pair(key.clone(), body));
        let table = bind(
            Binder::Union,
            variables,
            predicate,
            Some(entry),
            Sort::relation(Sort::Bool, sort.clone()),
            span,
        );
        Formula::apply(Op::Apply, vec![table, key], sort, span)
    }

    /// `@partition(S, A, B, ...)`: `S` is the union of the parts, and no two of them meet.
    pub fn partition(&mut self, arguments: &[ast::Formula], span: Span) -> Formula {
        let (mut parts, sort) = self.alike(arguments);
        let whole = parts.remove(0);
        let element = self.element(&whole);
        let family = Formula::apply(Op::Sequence, parts, Sort::sequence(sort.clone()), span);
        // Each member of the whole lies in exactly one part: part numbers are a total function of
        // the members.
        let numbered =
            Formula::apply(Op::ToRelation, vec![family], Sort::sequence(element.clone()), span);
        let owners =
            Formula::apply(Op::Inverse, vec![numbered], Sort::relation(element, Sort::Int), span);
        let integers = Formula::apply(Op::Universe, Vec::new(), Sort::set(Sort::Int), span);
        let arrow = Op::Relations(prover::Arrow::TOTAL_FUNCTION);
        let functions =
            Formula::apply(arrow, vec![whole, integers], Sort::set(owners.sort.clone()), span);
        Formula::apply(Op::Member, vec![owners, functions], Sort::Bool, span)
    }

    fn conjunct(&mut self, conjunct: &ast::Formula, predicate: ast::Span) -> Formula {
        use BinaryOp::{Equal, Member, StrictSubset, Subset};
        if let Syntax::Quantified(inner) = &conjunct.kind
            && inner.binder == ast::Binder::Exists
        {
            // Spans can coincide in faulty text, and a predicate inside itself would never end.
            self.enclosing.extend(
                (inner.predicate.span.start > predicate.start)
                    .then_some((inner.predicate.span, predicate)),
            );
        }
        let Syntax::Binary(operator @ (Member | Equal | Subset | StrictSubset), left, right) =
            &conjunct.kind
        else {
            return self.predicate(conjunct);
        };
        let names = listed_names(left)
            .filter(|names| names.len() == 1 || matches!(operator, Member | Equal));
        let locals = names.into_iter().flatten().filter_map(|name| self.local(name));
        let is_due = |index: &usize| {
            let local = &self.locals[*index];
            let mut predicates =
                std::iter::successors(Some(predicate), |inner| self.enclosing.get(inner).copied());
            local.state == State::Untyped
                && predicates.any(|predicate| local.typed_by == Some(predicate))
        };
        let due: Vec<_> = locals.filter(is_due).collect();
        if due.is_empty() {
            return self.predicate(conjunct);
        }
        // The right side comes first, since it may not use the names that it types.
        let right = self.expression(right);
        let (source, states): (_, Vec<_>) =
            (right.span, due.iter().map(|index| self.locals[*index].state).collect());
        for index in due.iter() {
            self.locals[*index].state = State::Typed;
        }
        let left = self.expression(left);
        let formula = self.binary(*operator, left, right, self.span(conjunct.span));
        for (index, state) in due.into_iter().zip(states) {
            self.locals[index].state = state;
            self.mark_typed(index, source);
        }
        formula
    }

    /// Each variable of a LET has an equality, whose right side names earlier ones at most.
    fn check_definitions(
        &mut self,
        syntax: &ast::Formula,
        locals: Range<usize>,
        is_defined: &[bool],
        first: usize,
    ) {
        for (index, _) in locals.clone().zip(is_defined).filter(|(_, is_defined)| !**is_defined) {
            let symbol = &self.locals[index].symbol;
            self.notes.error(
                &rules::INVALID_BINDER,
                symbol.declaration,
                format!("LET gives `{}` no value", symbol.name),
            );
        }
        let variables = self.symbols(locals);
        let mut undefined: FxHashSet<_> = variables.iter().map(|symbol| &*symbol.name).collect();
        let declarations: FxHashMap<_, _> =
            variables.iter().map(|symbol| (symbol.declaration, &*symbol.name)).collect();
        let uses = self.notes.occurrences[first..].iter();
        let uses: Vec<_> = uses
            .filter_map(|name| Some((name.span, *declarations.get(&name.subject.declaration())?)))
            .collect();
        for conjunct in conjuncts(syntax) {
            let Syntax::Binary(_, left, right) = &conjunct.kind else { continue };
            let mut uses = uses.iter().filter(|(span, _)| right.span.contains(span.start));
            if let Some((span, name)) = uses.clone().find(|(_, name)| undefined.contains(name)) {
                self.notes.error(
                    &rules::INVALID_BINDER,
                    *span,
                    format!("this LET has not given `{name}` its value yet"),
                );
            } else if let Some((span, name)) = uses.next().filter(|_| !self.is_prob) {
                self.notes.error(
                    &rules::NONSTANDARD,
                    *span,
                    format!("`{name}` is a variable of the same LET"),
                );
            }
            for name in listed_names(left).into_iter().flatten() {
                undefined.remove(name);
            }
        }
    }
}

/// The names of `x`, of `x, y` or of `x |-> y`.
pub fn listed_names(syntax: &ast::Formula) -> Option<Vec<&str>> {
    match &syntax.unbracketed().kind {
        Syntax::Name(name) => Some(vec![name]),
        Syntax::Tuple(parts) => {
            Some(parts.iter().map(listed_names).collect::<Option<Vec<_>>>()?.concat())
        }
        Syntax::Binary(BinaryOp::Maplet, left, right) => {
            Some([listed_names(left)?, listed_names(right)?].concat())
        }
        _ => None,
    }
}

fn bind(
    binder: Binder,
    variables: Vec<Arc<Symbol>>,
    predicate: Formula,
    body: Option<Formula>,
    sort: Sort,
    span: Span,
) -> Formula {
    let (predicate, body) = (Box::new(predicate), body.map(Box::new));
    Formula { kind: FormulaKind::Bind { binder, variables, predicate, body }, sort, span }
}

fn singleton(element: Formula) -> Formula {
    let (sort, span) = (Sort::set(element.sort.clone()), element.span);
    Formula::apply(Op::Extension, vec![element], sort, span)
}

/// A bound variable that the text does not name, and a use of it.
fn invented(name: &str, sort: Sort, span: Span) -> (Arc<Symbol>, Formula) {
    let symbol = Arc::new(Symbol {
        name: name.into(),
        kind: SymbolKind::Bound,
        sort: sort.clone(),
        declaration: span,
    });
    let reference = Reference { prefix: "".into(), symbol: symbol.clone() };
    (symbol, Formula { kind: FormulaKind::Name(reference), sort, span })
}
