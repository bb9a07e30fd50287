//! The types of expressions.

use num_traits::Zero;
use syntax::hll::ast::{
    Accessor, AccessorKind, Brackets, Builtin, Comparison, Domain, ExpressionId, ExpressionKind,
    Name, Operator, Parameters, Pattern, Quantifier, Row, Suffix, TypeId,
};
use text_size::TextRange;

use super::Checker;
use crate::Access;
use crate::hll::rules;
use crate::hll::types::{Signature, Type};

impl Checker<'_> {
    /// Checks an expression against a type, which a collection needs in order to mean anything.
    pub(super) fn check(&mut self, id: ExpressionId, expected: &Type) {
        let range = self.arena[id].range;
        let ExpressionKind::Collection(parts) = &self.arena[id].kind else {
            let found = self.infer(id);
            return self.assign(range, &found, expected);
        };
        let expected = match expected.width() {
            Some(width) if width == parts.len() => expected.clone(),
            Some(width) => self.error(
                &rules::ARITY,
                range,
                format!("`{expected}` takes {width} components, not {}", parts.len()),
            ),
            None if expected.is_unknown() => self.mismatch(range, "", expected),
            None => self.error(
                &rules::TYPE_MISMATCH,
                range,
                format!("expected `{expected}`, found a collection"),
            ),
        };
        for (position, &part) in parts.iter().enumerate() {
            self.check(part, expected.component(position));
            self.warn_if_outside(part, expected.component(position), "value");
        }
        self.model.types[id.0 as usize] = expected;
    }

    /// The bounds in the result mean nothing, but for a stream or a component of one.
    pub(super) fn infer(&mut self, id: ExpressionId) -> Type {
        let type_ = self.kind(&self.arena[id].kind, self.arena[id].range);
        self.doubts += usize::from(type_.is_unknown());
        self.model.types[id.0 as usize] = type_.clone();
        type_
    }

    fn kind(&mut self, kind: &ExpressionKind, range: TextRange) -> Type {
        use ExpressionKind as E;
        match kind {
            E::Missing => Type::Unknown,
            E::Bool(_) => Type::Bool,
            E::Integer(_) => Type::INT,
            E::Path(path) => self
                .model
                .referent(&path.name)
                .map(|id| self.model[id].type_.clone())
                .unwrap_or_default(),
            E::Not(operand) => self.all([*operand], Type::Bool),
            E::Negate(operand) => self.all([*operand], Type::INT),
            E::Chain(first, rest) => self.chain(*first, rest),
            E::Compare(comparison, left, right) => self.compare(*comparison, *left, *right, range),
            E::Member(operand, domain) => {
                let domain = self.domain(domain);
                let domain = self.scalar(domain, range);
                self.unify(domain, *operand);
                Type::Bool
            }
            E::If { branches, otherwise } => {
                self.all(branches.iter().map(|branch| branch.0), Type::Bool);
                let results = branches.iter().map(|branch| branch.1).chain([*otherwise]);
                results.fold(Type::Unknown, |common, result| self.unify(common, result))
            }
            E::Lambda { shape, parameters, body } => self.lambda(shape, parameters, *body, range),
            E::Access(base, accessors) => {
                let base = self.infer(*base);
                self.accessors(base, accessors)
            }
            E::Next(operand) => self.infer(*operand),
            E::Pre { type_, operand, initial } => self.pre(*type_, *operand, *initial, range),
            E::Call(builtin, operands) => self.call(*builtin, operands, range),
            E::Cast(type_, operand) => self.cast(*type_, *operand),
            E::With { base, accessors, value } => {
                let base = self.infer(*base);
                let component = self.accessors(base.clone(), accessors);
                self.check(*value, &component);
                base
            }
            E::Case { subjects, rows } => self.case(subjects, rows),
            E::Quantified { quantifier, bounds, body, default } => {
                self.quantified(*quantifier, bounds, *body, *default)
            }
            E::Collection(parts) => {
                let types: Vec<_> = parts.iter().map(|&part| self.infer(part)).collect();
                match types.iter().try_fold(Type::Unknown, |common, type_| common.join(type_)) {
                    Some(element) => Type::mapping(
                        Brackets::Square,
                        vec![Type::range(0, parts.len() as i64 - 1)],
                        element,
                    ),
                    None => Type::tuple(types),
                }
            }
        }
    }

    fn all(&mut self, operands: impl IntoIterator<Item = ExpressionId>, type_: Type) -> Type {
        for operand in operands {
            self.check(operand, &type_);
        }
        type_
    }

    fn unify(&mut self, common: Type, id: ExpressionId) -> Type {
        let found = self.infer(id);
        common.join(&found).unwrap_or_else(|| {
            self.assign(self.arena[id].range, &found, &common);
            common
        })
    }

    fn scalar(&mut self, type_: Type, range: TextRange) -> Type {
        if type_.is_composite() { self.mismatch(range, "a scalar", &type_) } else { type_ }
    }

    fn chain(&mut self, first: ExpressionId, rest: &[(Operator, ExpressionId)]) -> Type {
        let type_ =
            if rest.iter().any(|link| link.0.is_logical()) { Type::Bool } else { Type::INT };
        self.check(first, &type_);
        for &(operator, operand) in rest {
            self.check(operand, &type_);
            if operator.divides() && self.evident(operand).is_some_and(|divisor| divisor.is_zero())
            {
                self.model.report(
                    &rules::ALWAYS_NIL,
                    self.arena[operand].range,
                    "this divisor is zero",
                );
            }
        }
        type_
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        left: ExpressionId,
        right: ExpressionId,
        range: TextRange,
    ) -> Type {
        let type_ = self.infer(left);
        match &type_ {
            _ if matches!(comparison, Comparison::Equal | Comparison::NotEqual) => {
                self.require_finite(range, &type_)
            }
            Type::Int(_) | Type::Unknown => {}
            Type::Symbolic(_) => {
                self.model.report(
                    &rules::NOT_PORTABLE,
                    range,
                    format!("the values of `{type_}` are ordered as they are written"),
                );
            }
            _ => {
                self.mismatch(self.arena[left].range, "`int`", &type_);
                self.infer(right);
                return Type::Bool;
            }
        }
        self.unify(type_, right);
        Type::Bool
    }

    fn domain(&mut self, domain: &Domain) -> Type {
        match *domain {
            Domain::Range(low, high) => self.all([low, high], Type::INT),
            Domain::Type(type_) => self.denote(type_),
            Domain::Items(id) => {
                let type_ = self.infer(id);
                self.require_finite(self.arena[id].range, &type_);
                match type_.signature() {
                    Some(signature) => signature.result.clone(),
                    None => self.mismatch(self.arena[id].range, "an array or a function", &type_),
                }
            }
        }
    }

    fn lambda(
        &mut self,
        shape: &[Suffix],
        parameters: &[Parameters],
        body: ExpressionId,
        range: TextRange,
    ) -> Type {
        let wrap = |checker: &mut Self, shape: &[Suffix], element| {
            shape
                .iter()
                .rev()
                .try_fold(element, |element, suffix| checker.wrap(suffix, element))
                .unwrap_or_default()
        };
        let frame = match parameters.len() {
            groups if groups > shape.len() => self.error(
                &rules::ARITY,
                range,
                "this lambda has more parameter groups than its shape",
            ),
            _ => wrap(self, shape, Type::Unknown),
        };
        let rest = self.parameters(parameters, &frame);
        let element = self.unify(rest, body);
        if frame.is_unknown() || element.is_unknown() {
            Type::Unknown
        } else {
            wrap(self, &shape[..parameters.len()], element)
        }
    }

    fn accessors(&mut self, base: Type, accessors: &[Accessor]) -> Type {
        accessors.iter().fold(base, |type_, accessor| match (&accessor.kind, &type_) {
            (AccessorKind::Apply(brackets, arguments), _) => {
                let (domains, element) =
                    self.application(&type_, *brackets, arguments.len(), accessor.range);
                for (&argument, domain) in arguments.iter().zip(&domains) {
                    self.check(argument, domain);
                    self.warn_if_outside(
                        argument,
                        domain,
                        if *brackets == Brackets::Square { "index" } else { "argument" },
                    );
                }
                element
            }
            (AccessorKind::Field(name), Type::Record(fields)) => {
                let found = fields.iter().find_map(|field| {
                    Some((field.name.as_ref().filter(|it| it.0 == name.text)?.1, field))
                });
                let Some((symbol, field)) = found else {
                    return self.error(
                        &rules::UNKNOWN_NAME,
                        name.range,
                        format!("`{type_}` has no field `{}`", name.text),
                    );
                };
                self.model.record(name, symbol, Access::Read);
                field.type_.clone()
            }
            (AccessorKind::Position(position), Type::Record(fields)) => match fields.get(*position)
            {
                Some(field) if field.name.is_none() => field.type_.clone(),
                _ => self.error(
                    &rules::UNKNOWN_NAME,
                    accessor.range,
                    format!("`{type_}` has no such component"),
                ),
            },
            (AccessorKind::Field(_), _) => self.mismatch(accessor.range, "a struct", &type_),
            (AccessorKind::Position(_), _) => self.mismatch(accessor.range, "a tuple", &type_),
        })
    }

    fn pre(
        &mut self,
        type_: Option<TypeId>,
        operand: ExpressionId,
        initial: Option<ExpressionId>,
        range: TextRange,
    ) -> Type {
        if initial.is_none() {
            self.model.report(
                &rules::UNINITIALISED,
                range,
                "this `pre` has no initial value, so it is nil at step 0",
            );
        }
        let operands = std::iter::once(operand).chain(initial);
        match type_.map(|type_| self.denote(type_)) {
            Some(type_) if type_.any_leaf(&mut |leaf| leaf.cardinality() == Some(0)) => {
                self.error(&rules::INVALID_TYPE, range, format!("`{type_}` has no values to store"))
            }
            Some(type_) => self.all(operands, type_),
            None => operands.fold(Type::Unknown, |common, operand| self.unify(common, operand)),
        }
    }

    fn cast(&mut self, type_: TypeId, operand: ExpressionId) -> Type {
        let range = self.arena[type_].range;
        match self.denote(type_) {
            Type::Int(Some(bounds)) if !bounds.is_empty() => {
                let size = bounds.span() + 1_u8;
                if size.magnitude().count_ones() != 1
                    || !(bounds.low.is_zero() || &bounds.low * -2 == size)
                {
                    let message = format!(
                        "this type is neither signed nor unsigned; the cast wraps modulo {size}"
                    );
                    self.model.report(&rules::NOT_PORTABLE, range, message);
                }
            }
            other => _ = self.mismatch(range, "`int signed n` or `int unsigned n`", &other),
        }
        self.all([operand], Type::INT)
    }

    fn call(&mut self, builtin: Builtin, operands: &[ExpressionId], range: TextRange) -> Type {
        match (builtin, operands) {
            (Builtin::Absolute | Builtin::BitNot, [_])
            | (
                Builtin::Minimum
                | Builtin::Maximum
                | Builtin::BitAnd
                | Builtin::BitOr
                | Builtin::BitXor,
                [_, _],
            ) => self.all(operands.iter().copied(), Type::INT),
            (Builtin::PopulationCount(_), [conditions @ .., count]) => {
                self.check(*count, &Type::INT);
                self.all(conditions.iter().copied(), Type::Bool)
            }
            (Builtin::ToBits, &[value, bits]) => {
                self.check(value, &Type::INT);
                let array = |bits: usize| {
                    Type::mapping(
                        Brackets::Square,
                        vec![Type::range(0, bits as i64 - 1)],
                        Type::Bool,
                    )
                };
                self.bits(bits, 0).map(array).unwrap_or_default()
            }
            (Builtin::FromBits { signed }, &[array, bits]) => {
                let (type_, bits) = (self.infer(array), self.bits(bits, usize::from(signed)));
                match (type_.signature(), type_.width(), bits) {
                    (
                        Some(Signature { brackets: Brackets::Square, domains, result: Type::Bool }),
                        Some(width),
                        bits,
                    ) if domains.len() == 1 => {
                        if let Some(bits) = bits.filter(|&bits| bits > width) {
                            self.model.report(
                                &rules::ALWAYS_NIL,
                                range,
                                format!("this reads {bits} bits of an array of {width}"),
                            );
                        }
                    }
                    _ => _ = self.mismatch(self.arena[array].range, "an array of Booleans", &type_),
                }
                Type::INT
            }
            _ => {
                for &operand in operands {
                    _ = self.infer(operand);
                }
                let count = if matches!(builtin, Builtin::Absolute | Builtin::BitNot) {
                    "1 operand"
                } else {
                    "2 operands"
                };
                self.error(
                    &rules::ARITY,
                    range,
                    format!("this operator takes {count}, not {}", operands.len()),
                )
            }
        }
    }

    fn case(&mut self, subjects: &[ExpressionId], rows: &[Row]) -> Type {
        let subject = |&id: &ExpressionId| {
            let type_ = self.infer(id);
            self.scalar(type_, self.arena[id].range)
        };
        let subjects: Vec<_> = subjects.iter().map(subject).collect();
        rows.iter().fold(Type::Unknown, |common, row| {
            let fits = row.patterns.len() == subjects.len();
            if !fits {
                let message = format!(
                    "this row has {} patterns for {} subjects",
                    row.patterns.len(),
                    subjects.len()
                );
                self.error(&rules::ARITY, row.range, message);
            }
            for (position, pattern) in row.patterns.iter().enumerate() {
                self.pattern(pattern, if fits { &subjects[position] } else { &Type::Unknown });
            }
            self.unify(common, row.result)
        })
    }

    fn pattern(&mut self, pattern: &Pattern, subject: &Type) {
        match pattern {
            Pattern::Any => {}
            Pattern::Value(value) => _ = self.unify(subject.clone(), *value),
            Pattern::Typed(written, capture) => {
                let type_ = self.denote(*written);
                if subject.join(&type_).is_none() {
                    self.assign(self.arena[*written].range, &type_, subject);
                }
                if let Some(name) = capture {
                    self.bind(name, type_.clone());
                }
            }
        }
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        bounds: &[(Name, Domain)],
        body: ExpressionId,
        default: Option<ExpressionId>,
    ) -> Type {
        let mut types = Vec::new();
        for (name, domain) in bounds {
            let mut type_ = self.domain(domain);
            if let Domain::Type(written) = *domain {
                let range = self.arena[written].range;
                type_ = self.scalar(type_, range);
                if type_.cardinality().is_none() {
                    self.error(&rules::UNSUPPORTED, range, "a quantifier needs a finite domain");
                }
            }
            self.bind(name, type_.clone());
            types.push(type_);
        }
        let is_logical =
            matches!(quantifier, Quantifier::All | Quantifier::Some | Quantifier::Select);
        let mut result = self.all([body], if is_logical { Type::Bool } else { Type::INT });
        if quantifier == Quantifier::Select {
            result = if types.len() == 1 { types.remove(0) } else { Type::tuple(types) };
        } else if let Some(default) = default {
            self.model.report(
                &rules::NOT_PORTABLE,
                self.arena[default].range,
                "only `SELECT` has a default; this one is ignored",
            );
        }
        if let Some(default) = default {
            self.check(default, &result);
        }
        result
    }
}
