//! The third pass: the types of symbols, in the order of their dependencies, then of every
//! expression.

mod denote;
mod expression;

use std::sync::Arc;

use num_bigint::BigInt;
use syntax::hll::ast::{Arena, Brackets, ExpressionId, ExpressionKind, Name, Parameters, Role};
use text_size::TextRange;

use super::graph::components;
use super::model::{Equation, Fault, Kind, Model, StatementKind, SymbolId, UnfoldedPart};
use super::resolve::parameter_names;
use super::types::{Signature, Symbolic, Type};
use super::{elaborate, rules};
use crate::Rule;

pub fn check(model: &mut Model) {
    model.types = vec![Type::Unknown; model.arena.expressions.len()];
    model.denotations = vec![Type::Unknown; model.arena.types.len()];
    let needs = |node: usize| {
        let id = SymbolId(node as u32);
        let equation = model
            .stream(id)
            .filter(|stream| stream.declared.is_none())
            .and_then(|stream| stream.equations().next());
        model[id]
            .uses
            .all()
            .chain(equation.into_iter().flat_map(|equation| equation.uses.all()))
            .map(SymbolId::index)
    };
    let order = components(model.symbols.len(), needs);
    let arena = std::mem::take(&mut model.arena);
    let mut pass = Checker { model, arena: &arena, doubts: 0 };
    let mut unchecked = Vec::new();
    for component in order {
        let members: Vec<_> = component.members.iter().map(|&node| SymbolId(node as u32)).collect();
        if component.is_cycle {
            pass.cycle(&members);
            unchecked.extend(members);
        } else if !pass.symbol(members[0]) {
            unchecked.extend(members);
        }
    }
    for id in unchecked {
        pass.equations(id);
    }
    for index in 0..pass.model.statements.len() {
        pass.statement(pass.model.statements[index].kind, pass.model.statements[index].body);
    }
    model.arena = arena;
}

struct Checker<'a> {
    model: &'a mut Model,
    arena: &'a Arena,
    /// Rises at each error and each unknown type. An expression is evaluated only if checking it
    /// left this unchanged.
    doubts: usize,
}

impl Checker<'_> {
    /// Gives a symbol its type. Returns whether that leaves no equation of it to check.
    fn symbol(&mut self, id: SymbolId) -> bool {
        let name = self.model[id].name.text.clone();
        let symbolic =
            |enumeration, codes| Type::Symbolic(Arc::new(Symbolic { name, enumeration, codes }));
        self.model[id].type_ = match &self.model[id].kind {
            Kind::Namespace | Kind::Local | Kind::Field => return true,
            Kind::Stream(_) => return self.stream(id),
            &Kind::Alias(type_) => self.denote(type_),
            Kind::Enumeration(values) => symbolic(Some(id), (0..values.len() as u32).collect()),
            Kind::Sort { codes, .. } => symbolic(None, self.sort_codes(id, codes.clone()).into()),
            &Kind::Value { owner, .. } => self.model[owner].type_.clone(),
            &Kind::Constant { declared, body, .. } => {
                let type_ = self.denote(declared);
                let value = self.constant(body, &type_).filter(|_| !type_.is_unknown());
                self.model[id].kind = Kind::Constant { declared, body, value };
                type_
            }
        };
        true
    }

    fn sort_codes(&mut self, id: SymbolId, mut codes: Vec<u32>) -> Vec<u32> {
        let Kind::Sort { included, .. } = &self.model[id].kind else { return codes };
        for (_, path) in included.clone() {
            match self.model.referent(&path.name).map(|inner| &self.model[inner].type_) {
                Some(Type::Symbolic(inner)) if inner.enumeration.is_none() => {
                    codes.extend(inner.codes.iter())
                }
                None | Some(Type::Unknown) => {}
                _ => {
                    _ = self.error(
                        &rules::TYPE_MISMATCH,
                        path.name.range,
                        format!("`{}` is not a sort", path.name.text),
                    )
                }
            }
        }
        codes.sort_unstable();
        codes.dedup();
        codes
    }

    fn stream(&mut self, id: SymbolId) -> bool {
        let Some(stream) = self.model.stream(id) else { return true };
        let is_plain = stream.always.is_some();
        let first = stream.equations().next();
        let (type_, is_checked) = match (stream.declared, first) {
            (Some((type_, _)), _) => (self.denote(type_), false),
            (None, None) => (Type::Bool, true),
            (None, Some(&Equation { body, part, target, ref parameters, .. }))
                if parameters.is_empty() =>
            {
                (self.right_side(body, part, target).widened(), is_plain)
            }
            (None, Some(_)) => {
                let Name { text, range } = self.model[id].name.clone();
                if !text.is_empty() && !self.model.is_partial() {
                    let message = format!(
                        "`{text}` has parameters, so it needs a declaration that gives their types"
                    );
                    self.error(&rules::UNSUPPORTED, range, message);
                }
                (Type::Unknown, false)
            }
        };
        self.model[id].type_ = type_;
        is_checked
    }

    /// Undeclared streams that read each other take the types that the rest of their definitions
    /// suggest.
    fn cycle(&mut self, members: &[SymbolId]) {
        let is_inferred =
            |id: &SymbolId| self.model.stream(*id).is_some_and(|stream| stream.declared.is_none());
        if let Some(&id) = members.iter().find(|id| !is_inferred(id)) {
            let Name { text, range } = self.model[id].name.clone();
            let what = if self.model.stream(id).is_some() { "the type of " } else { "" };
            self.error(
                &rules::CYCLE,
                range,
                format!("{what}`{text}` is defined in terms of itself"),
            );
            return;
        }
        let reported = self.model.faults.len();
        for &id in members.iter().rev().chain(members).chain(members.iter().rev()) {
            self.stream(id);
        }
        self.model.faults.truncate(reported);
        for &id in members {
            let has_parameters = self
                .model
                .stream(id)
                .is_some_and(|it| it.equations().any(|it| !it.parameters.is_empty()));
            if has_parameters {
                self.stream(id);
            } else if self.model[id].type_.is_unknown() && !self.model.is_partial() {
                self.model[id].type_ = Type::Bool;
            }
        }
    }

    fn equations(&mut self, id: SymbolId) {
        let Some(stream) = self.model.stream(id) else { return };
        let (name, type_) = (self.model[id].name.clone(), self.model[id].type_.clone());
        let equations: Vec<Equation> = stream
            .equations()
            .map(|it| Equation {
                uses: Default::default(),
                parameters: it.parameters.clone(),
                ..*it
            })
            .collect();
        let is_state = stream.always.is_none() && !name.text.is_empty();
        let is_input = matches!(stream.declared, Some((_, Role::Input | Role::InitialInput)));
        if is_state && type_.any_leaf(&mut |leaf| leaf.cardinality() == Some(0)) {
            self.error(
                &rules::INVALID_TYPE,
                name.range,
                format!("the type of `{}` has no values", name.text),
            );
        } else if is_state && type_.any_leaf(&mut |leaf| *leaf == Type::INT) {
            let message =
                format!("`{}` holds integers without bounds; declare it with a range", name.text);
            self.model.report(&rules::UNBOUNDED, name.range, message);
        } else if is_input && type_.leaf_count().is_none() {
            self.model.report(
                &rules::UNBOUNDED,
                name.range,
                format!("`{}` has infinitely many components", name.text),
            );
        }
        for equation in equations {
            let expected = self.parameters(&equation.parameters, &type_);
            if equation.part.is_some() {
                let found = self.right_side(equation.body, equation.part, equation.target);
                self.assign(equation.target, &found, &expected);
            } else {
                self.check(equation.body, &expected);
                self.warn_if_outside(equation.body, &expected, "value");
            }
        }
    }

    fn right_side(
        &mut self,
        body: ExpressionId,
        part: Option<UnfoldedPart>,
        target: TextRange,
    ) -> Type {
        let whole = self.infer(body);
        match part {
            None => whole,
            Some(UnfoldedPart { position, count })
                if whole.width() == Some(count) || whole.is_unknown() =>
            {
                whole.component(position).clone()
            }
            Some(UnfoldedPart { position: 0, count }) => self.error(
                &rules::ARITY,
                target,
                format!("`{whole}` does not unfold into {count} parts"),
            ),
            Some(_) => Type::Unknown,
        }
    }

    /// Gives each parameter its type, and returns the type of what remains once all are applied.
    fn parameters(&mut self, groups: &[Parameters], type_: &Type) -> Type {
        for name in parameter_names(groups) {
            self.bind(name, Type::Unknown);
        }
        let mut rest = type_.clone();
        for group in groups {
            let (domains, element) =
                self.application(&rest, group.brackets, group.names.len(), group.range);
            for (name, domain) in group.names.iter().zip(domains) {
                self.bind(name, domain);
            }
            rest = element;
        }
        rest
    }

    /// The domains and the result of a mapping that is given `count` arguments.
    fn application(
        &mut self,
        type_: &Type,
        brackets: Brackets,
        count: usize,
        range: TextRange,
    ) -> (Vec<Type>, Type) {
        let [kind, one, many] = match brackets {
            Brackets::Square => ["an array", "index", "indices"],
            Brackets::Round => ["a function", "argument", "arguments"],
        };
        let unknown = match type_.signature().filter(|signature| signature.brackets == brackets) {
            Some(Signature { domains, result, .. }) if domains.len() == count => {
                return (domains.into_iter().cloned().collect(), result.clone());
            }
            Some(Signature { domains, .. }) => {
                let noun = if domains.len() == 1 { one } else { many };
                self.error(
                    &rules::ARITY,
                    range,
                    format!("`{type_}` takes {} {noun}, not {count}", domains.len()),
                )
            }
            None => self.mismatch(range, kind, type_),
        };
        (vec![Type::Unknown; count], unknown)
    }

    fn bind(&mut self, name: &Name, type_: Type) {
        if let Some(local) = self.model.referent(name) {
            self.model[local].type_ = type_;
        }
    }

    fn statement(&mut self, kind: StatementKind, body: ExpressionId) {
        let (type_, range) = (self.infer(body), self.arena[body].range);
        if kind != StatementKind::Output {
            if type_.any_leaf(&mut |leaf| !matches!(leaf, Type::Bool | Type::Unknown)) {
                self.mismatch(range, "`bool`", &type_);
            } else if type_.is_composite() {
                self.model.report(
                    &rules::NOT_PORTABLE,
                    range,
                    "this is read as the conjunction of its components",
                );
            }
        }
        self.require_finite(range, &type_);
    }

    fn require_finite(&mut self, range: TextRange, type_: &Type) {
        if type_.leaf_count().is_none() {
            self.error(
                &rules::UNSUPPORTED,
                range,
                format!("`{type_}` has infinitely many components"),
            );
        }
    }

    /// The value of an expression that must be constant.
    fn constant(&mut self, id: ExpressionId, expected: &Type) -> Option<BigInt> {
        let doubts = self.doubts;
        self.check(id, expected);
        let value =
            (self.doubts == doubts).then(|| elaborate::constant(self.model, self.arena, id));
        let value =
            value.and_then(|value| value.map_err(|fault| self.model.faults.extend(fault)).ok());
        self.doubts += usize::from(value.is_none());
        value
    }

    /// The value of checked arithmetic on literals and constants.
    fn evident(&self, id: ExpressionId) -> Option<BigInt> {
        fn is_evident(checker: &Checker, id: ExpressionId) -> bool {
            matches!(checker.model.type_of(id), Type::Int(_))
                && match &checker.arena[id].kind {
                    ExpressionKind::Integer(_) => true,
                    ExpressionKind::Negate(operand) => is_evident(checker, *operand),
                    ExpressionKind::Chain(first, rest) => {
                        is_evident(checker, *first)
                            && rest.iter().all(|link| is_evident(checker, link.1))
                    }
                    ExpressionKind::Path(path) => checker
                        .model
                        .referent(&path.name)
                        .is_some_and(|id| matches!(checker.model[id].kind, Kind::Constant { .. })),
                    _ => false,
                }
        }
        is_evident(self, id).then(|| elaborate::constant(self.model, self.arena, id).ok())?
    }

    fn warn_if_outside(&mut self, id: ExpressionId, type_: &Type, noun: &str) {
        if let Type::Int(Some(bounds)) = type_
            && let Some(value) = self.evident(id).filter(|value| !bounds.contains(value))
        {
            let message =
                format!("the {noun} {value} is outside [{}, {}]", bounds.low, bounds.high);
            self.model.report(&rules::ALWAYS_NIL, self.arena[id].range, message);
        }
    }

    fn assign(&mut self, range: TextRange, found: &Type, expected: &Type) {
        if expected.join(found).is_none() {
            let expected =
                if expected.is_composite() { expected.clone() } else { expected.widened() };
            self.mismatch(range, &format!("`{expected}`"), found);
        } else if !expected.includes(found) {
            let message =
                format!("`{expected}` does not include `{found}`; a value outside it may give nil");
            self.model.report(&rules::NOT_PORTABLE, range, message);
        }
    }

    fn mismatch(&mut self, range: TextRange, expected: &str, found: &Type) -> Type {
        if found.is_unknown() {
            self.doubts += 1;
            return Type::Unknown;
        }
        self.error(&rules::TYPE_MISMATCH, range, format!("expected {expected}, found `{found}`"))
    }

    fn error(&mut self, rule: &Rule, range: TextRange, message: impl Into<String>) -> Type {
        self.doubts += 1;
        self.model.faults.push(Fault::new(rule, range, message));
        Type::Unknown
    }
}
