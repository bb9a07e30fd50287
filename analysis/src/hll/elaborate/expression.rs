//! Evaluating an expression at a path: names, choices, and the composite forms.

use num_bigint::BigInt;
use num_traits::Zero;
use prover::{Term, digest};
use syntax::hll::ast::{
    self, Accessor, AccessorKind, Brackets, ExpressionId, ExpressionKind, Name, Pattern, Row,
};

use super::lookahead::Reader;
use super::nil::{Check, Nil, Site};
use super::scope::{Binding, Scope};
use super::word::{Word, and};
use super::{Elaborated, Elaborator, Interruption, MOST_BITS, Scalar, terms, type_at, unsupported};
use crate::hll::model::Kind;
use crate::hll::resolve::parameter_names;
use crate::hll::types::Type;

/// The path that a row of accessors makes.
struct AccessPath {
    path: Vec<Word>,
    nil: Nil,
    /// Whether an index is out of bounds in every run.
    is_outside: bool,
}

/// A branch of an `if`, a case or a `with`.
struct Branch {
    condition: Scalar,
    /// `None` if the condition is false in every run.
    result: Option<Scalar>,
}

impl Elaborator<'_> {
    pub(super) fn evaluate(
        &mut self,
        id: ExpressionId,
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let range = self.arena[id].range;
        self.spend(range)?;
        self.depth += 1;
        let value = self.dispatch(id, scope, path)?;
        self.depth -= 1;
        if value.word.term.as_int().is_some_and(|value| value.bits() > MOST_BITS as u64) {
            return unsupported(range, format!("this integer has over {MOST_BITS} bits"));
        }
        Ok(value)
    }

    /// Evaluates what each component of a composite needs, such as the condition of an `if`, once
    /// for them all.
    pub(super) fn shared(
        &mut self,
        id: ExpressionId,
        scope: &Scope,
        outer_path: &[Word],
    ) -> Elaborated {
        if outer_path.is_empty() {
            self.evaluate(id, scope, &[])
        } else {
            self.once(id, scope, &[])
        }
    }

    pub(super) fn bound(&mut self, binding: &Binding, shift: usize, rest: &[Word]) -> Elaborated {
        match binding {
            Binding::Value(word) => Ok(word.clone().into()),
            Binding::Alias { expression, scope, path } => {
                self.once(*expression, &scope.at(shift), &[path, rest].concat())
            }
        }
    }

    fn once(&mut self, id: ExpressionId, scope: &Scope, path: &[Word]) -> Elaborated {
        let key = digest(&(id, scope.digest(), scope.shift, terms(path)));
        self.reads.note(key);
        if let Some(value) = self.shared.get(&key) {
            return Ok(value.clone());
        }
        let outer = std::mem::replace(&mut self.reads.reader, Reader::now(key));
        let value = self.evaluate(id, scope, path)?;
        self.reads.reader = outer;
        self.shared.insert(key, value.clone());
        Ok(value)
    }

    fn dispatch(&mut self, id: ExpressionId, scope: &Scope, path: &[Word]) -> Elaborated {
        use ExpressionKind as E;
        let ast::Expression { kind, range } = &self.arena[id];
        match kind {
            E::Missing => Err(Interruption::Reported),
            E::Bool(value) => Ok(Word::bool(*value).into()),
            E::Integer(literal) if literal.len() > 2 * MOST_BITS => {
                unsupported(*range, "this integer is too long")
            }
            E::Integer(literal) => {
                let value = ast::digits(literal)
                    .and_then(|(radix, digits)| BigInt::parse_bytes(digits.as_bytes(), radix));
                Ok(Word::int(value.ok_or(Interruption::Reported)?).into())
            }
            E::Path(name) => self.name(&name.name, scope, path),
            E::Not(operand) => self.map(*operand, scope, |word| word.term.negated().into()),
            E::Negate(operand) => self.map(*operand, scope, Word::negate),
            E::Chain(first, rest) => self.chain(*first, rest, scope),
            E::Compare(comparison, left, right) => self.compare(*comparison, *left, *right, scope),
            E::Member(operand, domain) => self.member(*operand, domain, scope),
            E::If { branches, otherwise } => self.conditional(branches, *otherwise, scope, path),
            E::Lambda { parameters, body, .. } => {
                let mut rest = path.iter();
                let bind = |scope: Scope, (name, word): (&Name, &Word)| {
                    scope.with(self.model.referent(name), Binding::Value(word.clone()))
                };
                let scope = parameter_names(parameters).zip(&mut rest).fold(scope.clone(), bind);
                self.evaluate(*body, &scope, rest.as_slice())
            }
            E::Access(base, accessors) => self.access(id, *base, accessors, scope, path),
            E::Next(_) | E::Pre { .. } if self.constants_only => {
                unsupported(*range, "a constant cannot depend on time")
            }
            E::Next(operand) => self.evaluate(*operand, &scope.at(scope.shift + 1), path),
            E::Pre { .. } => self.pre(id, scope, path),
            E::Call(builtin, operands) => self.call(id, *builtin, operands, scope, path),
            E::Cast(type_, operand) => match self.model.denotation(*type_) {
                Type::Int(Some(range)) => self.map(*operand, scope, |word| word.wrapped(range)),
                _ => Err(Interruption::Reported),
            },
            E::With { base, accessors, value } => {
                self.with(id, *base, *value, accessors, scope, path)
            }
            E::Case { subjects, rows } => self.case(id, subjects, rows, scope, path),
            E::Quantified { .. } => self.quantified(id, scope, path),
            E::Collection(parts) => self.collection(id, parts, scope, path),
        }
    }

    /// The part of `{a, b, ...}` that the first step of the path selects.
    fn collection(
        &mut self,
        id: ExpressionId,
        parts: &[ExpressionId],
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let type_ = self.model.type_of(id);
        let domain = if let Type::Mapping(mapping) = type_ { &mapping.domain } else { &Type::INT };
        let mut part = |this: &mut Self, path: &[Word]| {
            let part = path[0].position(domain).and_then(|position| parts.get(position));
            this.evaluate(*part.ok_or(Interruption::Reported)?, scope, &path[1..])
        };
        if path[0].is_constant() {
            part(self, path)
        } else {
            self.by_index(type_, path, 0, self.arena[id].range, &mut part)
        }
    }

    fn map(
        &mut self,
        operand: ExpressionId,
        scope: &Scope,
        operation: impl FnOnce(&Word) -> Word,
    ) -> Elaborated {
        let value = self.evaluate(operand, scope, &[])?;
        Ok(Scalar { word: operation(&value.word), nil: value.nil })
    }

    fn name(&mut self, name: &Name, scope: &Scope, path: &[Word]) -> Elaborated {
        let id = self.model.referent(name).ok_or(Interruption::Reported)?;
        match &self.model[id].kind {
            Kind::Value { code, .. } => Ok(Word::int(*code).into()),
            Kind::Constant { value: Some(value), .. } if self.model[id].type_ == Type::Bool => {
                Ok(Word::bool(!value.is_zero()).into())
            }
            Kind::Constant { value, .. } => {
                Ok(Word::int(value.clone().ok_or(Interruption::Reported)?).into())
            }
            Kind::Stream(_) if !self.constants_only => self.read(id, scope.shift, path),
            _ => match scope.get(id) {
                Some(binding) => self.bound(binding, scope.shift, path),
                None => unsupported(
                    name.range,
                    format!(
                        "a constant is needed here, and `{}` is not under `Constants:`",
                        name.text
                    ),
                ),
            },
        }
    }

    fn conditional(
        &mut self,
        branches: &[(ExpressionId, ExpressionId)],
        otherwise: ExpressionId,
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let mut taken = Vec::new();
        for &(condition, result) in branches {
            let condition = self.shared(condition, scope, path)?;
            if self.branch(&mut taken, condition, result, scope, path)? {
                return self.first_of(taken, None);
            }
        }
        let otherwise = self.evaluate(otherwise, scope, path)?;
        self.first_of(taken, Some(otherwise))
    }

    /// Adds a branch, whose result is evaluated only if it can be taken. Returns whether no later
    /// one can.
    fn branch(
        &mut self,
        taken: &mut Vec<Branch>,
        condition: Scalar,
        result: ExpressionId,
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated<bool> {
        let known = condition.word.term.as_bool();
        let result =
            if known == Some(false) { None } else { Some(self.evaluate(result, scope, path)?) };
        taken.push(Branch { condition, result });
        Ok(known == Some(true))
    }

    fn first_of(&mut self, taken: Vec<Branch>, otherwise: Option<Scalar>) -> Elaborated {
        let chosen =
            taken.into_iter().rev().fold(otherwise, |later, Branch { condition, result }| {
                let (then, otherwise) =
                    (result.as_ref().or(later.as_ref())?, later.as_ref().or(result.as_ref())?);
                Some(self.choose(&condition, then, otherwise))
            });
        chosen.ok_or(Interruption::Reported)
    }

    fn case(
        &mut self,
        id: ExpressionId,
        subjects: &[ExpressionId],
        rows: &[Row],
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let values = subjects
            .iter()
            .map(|&subject| self.once(subject, scope, &[]))
            .collect::<Elaborated<Vec<_>>>()?;
        let mut taken = Vec::new();
        for row in rows {
            let (mut inner, mut tests, mut nils) = (scope.clone(), Vec::new(), Vec::new());
            for ((pattern, value), &expression) in row.patterns.iter().zip(&values).zip(subjects) {
                match pattern {
                    Pattern::Any => {}
                    Pattern::Value(expected) => {
                        let expected = self.shared(*expected, scope, path)?;
                        tests.push(value.word.equal(&expected.word));
                        nils.push(expected.nil);
                    }
                    Pattern::Typed(type_, capture) => {
                        tests.push(value.word.is_in(self.model.denotation(*type_)));
                        let local = capture.as_ref().and_then(|name| self.model.referent(name));
                        inner = inner.with(
                            local,
                            Binding::Alias { expression, scope: scope.clone(), path: Vec::new() },
                        );
                    }
                }
            }
            let condition = Scalar { word: and(tests).into(), nil: self.nil.any(nils) };
            if self.branch(&mut taken, condition, row.result, &inner, path)? {
                break;
            }
        }
        let last = taken.iter().rev().find_map(|branch| branch.result.as_ref());
        let word = last.map_or_else(|| self.placeholder(id, path), |last| last.word.clone());
        let is_total =
            taken.last().is_some_and(|branch| branch.condition.word.term.as_bool() == Some(true));
        let nil = self.nil.fault(
            Nil::NEVER,
            Site { check: Check::Case, range: self.arena[id].range },
            Term::bool(!is_total),
        );
        let result = self.first_of(taken, Some(Scalar { word, nil }))?;
        let subjects = self.nil.any(values.iter().map(|value| value.nil));
        Ok(Scalar { nil: self.nil.after(subjects, result.nil), word: result.word })
    }

    /// A value to stand for nil.
    pub(super) fn placeholder(&self, id: ExpressionId, path: &[Word]) -> Word {
        Word::nth(type_at(self.model.type_of(id), path), 0)
    }

    fn steps(
        &mut self,
        base: ExpressionId,
        accessors: &[Accessor],
        scope: &Scope,
        outer_path: &[Word],
    ) -> Elaborated<AccessPath> {
        let (mut type_, mut path, mut nils, mut is_outside) =
            (self.model.type_of(base), Vec::new(), Vec::new(), false);
        for accessor in accessors {
            let position = match (&accessor.kind, type_) {
                (AccessorKind::Position(position), _) => Some(*position),
                (AccessorKind::Field(name), Type::Record(fields)) => fields
                    .iter()
                    .position(|field| field.name.as_ref().is_some_and(|it| it.0 == name.text)),
                (AccessorKind::Field(_), _) => None,
                (AccessorKind::Apply(brackets, arguments), _) => {
                    let check =
                        if *brackets == Brackets::Square { Check::Index } else { Check::Argument };
                    let site = Site { check, range: self.arena[base].range.cover(accessor.range) };
                    for &argument in arguments {
                        let Type::Mapping(mapping) = type_ else {
                            return Err(Interruption::Reported);
                        };
                        let value = self.shared(argument, scope, outer_path)?;
                        let (index, outside) = self.confine(&value, &mapping.domain, site);
                        is_outside |= outside.as_bool() == Some(true);
                        nils.push(index.nil);
                        path.push(index.word);
                        type_ = &mapping.element;
                    }
                    continue;
                }
            };
            let position = position.ok_or(Interruption::Reported)?;
            path.push(Word::int(position));
            type_ = type_.component(position);
        }
        Ok(AccessPath { path, nil: self.nil.any(nils), is_outside })
    }

    fn access(
        &mut self,
        id: ExpressionId,
        base: ExpressionId,
        accessors: &[Accessor],
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let steps = self.steps(base, accessors, scope, path)?;
        if steps.is_outside {
            return Ok(Scalar { word: self.placeholder(id, path), nil: steps.nil });
        }
        let value = self.evaluate(base, scope, &[&steps.path, path].concat())?;
        Ok(Scalar { word: value.word, nil: self.nil.after(steps.nil, value.nil) })
    }

    fn with(
        &mut self,
        id: ExpressionId,
        base: ExpressionId,
        value: ExpressionId,
        accessors: &[Accessor],
        scope: &Scope,
        path: &[Word],
    ) -> Elaborated {
        let steps = self.steps(base, accessors, scope, path)?;
        if steps.is_outside {
            return Ok(Scalar { word: self.placeholder(id, path), nil: steps.nil });
        }
        // Past two different fields, the paths lead into different types.
        let mut tests = Vec::new();
        for (changed, read) in steps.path.iter().zip(path) {
            tests.push(changed.equal(read));
            if tests[tests.len() - 1].as_bool() == Some(false) {
                break;
            }
        }
        let is_changed = Scalar { word: and(tests).into(), nil: steps.nil };
        let known = is_changed.word.term.as_bool();
        let new = (known != Some(false))
            .then(|| self.once(value, scope, &path[steps.path.len()..]))
            .transpose()?;
        let old = (known != Some(true)).then(|| self.evaluate(base, scope, path)).transpose()?;
        self.first_of(vec![Branch { condition: is_changed, result: new }], old)
    }
}
