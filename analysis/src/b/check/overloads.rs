//! What unification alone cannot type: arithmetic, which serves three kinds of numbers and in part
//! sets, and records. Where the operands' sorts are not known yet, the question is put off until
//! they are.

use prover::{Op, Sort};
use smol_str::{SmolStr, format_smolstr};
use syntax::b::ast::{self, BinaryOp};

use super::operators::PRODUCT;
use super::rules;
use super::typer::Typer;
use super::unify::unknown;
use crate::Diagnostic;
use crate::b::ir::{Formula, FormulaKind, Span};

/// Starts the name of the `Opaque` operator that stands for a field until its record's sort is
/// settled.
pub const FIELD_MARK: char = '\'';

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Numbers {
    /// Integers and reals.
    Exact,
    /// Floats too.
    Any,
    /// And sets.
    OrSets,
}

pub enum Postponed {
    Number {
        sort: Sort,
        span: Span,
        allowed: Numbers,
    },
    /// `*`, whose result differs in shape between numbers and sets.
    Product {
        operands: [(Sort, Span); 2],
        result: Sort,
        span: Span,
    },
    Field {
        record: Sort,
        label: SmolStr,
        result: Sort,
        span: Span,
    },
    /// A record that lacks some labels.
    Record {
        fields: Vec<(Option<SmolStr>, Sort)>,
        result: Sort,
        span: Span,
    },
}

impl Typer<'_> {
    pub fn arithmetic(
        &mut self,
        operator: BinaryOp,
        left: Formula,
        right: Formula,
        span: Span,
    ) -> Formula {
        use BinaryOp::*;
        let (op, sort) = match operator {
            Multiply => {
                let operands = [(left.sort.clone(), left.span), (right.sort.clone(), right.span)];
                let sort = self.product(&operands, None).unwrap_or_else(|| {
                    let result = self.unifier.fresh();
                    self.postponed.push(Postponed::Product {
                        operands,
                        result: result.clone(),
                        span,
                    });
                    result
                });
                (Op::Multiply, sort)
            }
            Power => {
                self.expect(right.span, &right.sort, &Sort::Int);
                (Op::Power, self.number(&left.sort, left.span, Numbers::Exact))
            }
            _ => {
                let allowed = if operator == Subtract { Numbers::OrSets } else { Numbers::Any };
                let sort = self.numbers(
                    &[(left.sort.clone(), left.span), (right.sort.clone(), right.span)],
                    allowed,
                );
                match operator {
                    Add => (Op::Add, sort),
                    Subtract => (Op::Subtract, sort),
                    Divide => (Op::Divide, sort),
                    Less => (Op::Less, Sort::Bool),
                    LessEqual => (Op::LessEqual, Sort::Bool),
                    _ => {
                        let (or_equal, operands) =
                            (operator == GreaterEqual, Box::new([left, right]));
                        return Formula {
                            kind: FormulaKind::Greater { or_equal, operands },
                            sort: Sort::Bool,
                            span,
                        };
                    }
                }
            }
        };
        Formula::apply(op, vec![left, right], sort, span)
    }

    /// The sort, which must be one of numbers.
    pub fn number(&mut self, sort: &Sort, span: Span, allowed: Numbers) -> Sort {
        let sort = self.unifier.shallow(sort).clone();
        match sort {
            Sort::Int | Sort::Real => {}
            Sort::Float if allowed != Numbers::Exact => {}
            Sort::Set(_) if allowed == Numbers::OrSets => {}
            _ if unknown(&sort).is_some() => {
                self.postponed.push(Postponed::Number { sort: sort.clone(), span, allowed })
            }
            _ => {
                let expected =
                    if allowed == Numbers::OrSets { "a number or a set" } else { "a number" };
                let message = format!("expected {expected}, found `{}`", self.describe(&sort));
                self.notes.error(&rules::TYPE_MISMATCH, span, message);
                return self.lost();
            }
        }
        sort
    }

    pub fn field(&mut self, record: Formula, label: &ast::Name, span: Span) -> Formula {
        let (label, place) = (&label.text, self.span(label.span));
        let sort = if unknown(self.unifier.shallow(&record.sort)).is_some() {
            let (record, result) = (record.sort.clone(), self.unifier.fresh());
            self.postponed.push(Postponed::Field {
                record,
                label: label.clone(),
                result: result.clone(),
                span: place,
            });
            result
        } else {
            self.field_of(&record.sort, label, place).1
        };
        Formula::apply(Op::Opaque(format_smolstr!("{FIELD_MARK}{label}")), vec![record], sort, span)
    }

    /// The index and the sort of a field.
    pub fn field_of(&mut self, record: &Sort, label: &str, span: Span) -> (u32, Sort) {
        let record = self.unifier.shallow(record).clone();
        let fields = record.fields().unwrap_or_default();
        if let Some((index, (_, sort))) = (0..).zip(fields).find(|(_, (name, _))| name == label) {
            return (index, sort.clone());
        }
        if unknown(&record).is_none() || !self.notes.has_errors {
            let message = format!("`{}` has no field `{label}`", self.describe(&record));
            let diagnostic = Diagnostic::new(&rules::TYPE_MISMATCH, span, message);
            self.notes.report(self.suggest(
                diagnostic,
                label,
                fields.iter().map(|(name, _)| name.clone()),
            ));
        }
        (0, self.lost())
    }

    /// `rec(...)` for [`Op::Record`], or the set `struct(...)` for [`Op::Records`].
    pub fn record(&mut self, op: Op, syntax: &[ast::Field], span: Span) -> Formula {
        let is_set = op == Op::Records;
        let mut labels = rustc_hash::FxHashSet::default();
        let mut fields = Vec::new();
        for field in syntax {
            if let Some(label) = field.label.as_ref().filter(|label| !labels.insert(&label.text)) {
                self.error(
                    &rules::NAME_CLASH,
                    label.span,
                    format!("the record has two fields `{}`", label.text),
                );
            }
            let value = self.expression(&field.value);
            let sort = if is_set { self.element(&value) } else { value.sort.clone() };
            fields.push(((field.label.as_ref().map(|label| label.text.clone()), sort), value));
        }
        if self.is_prob {
            fields.sort_by(|((left, _), _), ((right, _), _)| left.cmp(right));
        }
        let (fields, values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let labelled: Option<_> =
            fields.iter().map(|(label, sort)| Some((label.clone()?, sort.clone()))).collect();
        let sort = labelled.map(Sort::Record).unwrap_or_else(|| {
            let result = self.unifier.fresh();
            self.postponed.push(Postponed::Record { fields, result: result.clone(), span });
            result
        });
        Formula::apply(op, values, if is_set { Sort::set(sort) } else { sort }, span)
    }

    /// Answers the questions whose sorts have become known.
    pub fn retry_postponed(&mut self) {
        loop {
            let mut has_progressed = false;
            for question in std::mem::take(&mut self.postponed) {
                if self.answer(&question) {
                    has_progressed = true;
                } else {
                    self.postponed.push(question);
                }
            }
            if !has_progressed {
                return;
            }
        }
    }

    /// Answers all questions. Arithmetic that nothing else decides is on integers.
    pub fn force_postponed(&mut self) {
        self.retry_postponed();
        for question in std::mem::take(&mut self.postponed) {
            if self.answer(&question) {
                continue;
            }
            match &question {
                Postponed::Number { sort, .. } | Postponed::Product { result: sort, .. } => {
                    self.unifier.unify(sort, &Sort::Int);
                    self.answer(&question);
                }
                Postponed::Field { span, .. } | Postponed::Record { span, .. }
                    if !self.notes.has_errors =>
                {
                    self.notes.error(
                        &rules::AMBIGUOUS_TYPE,
                        *span,
                        "nothing tells which fields this record has",
                    );
                }
                _ => {}
            }
        }
    }

    fn answer(&mut self, question: &Postponed) -> bool {
        let is_open = |sort| unknown(self.unifier.shallow(sort)).is_some();
        match question {
            Postponed::Number { sort, .. } | Postponed::Field { record: sort, .. }
                if is_open(sort) =>
            {
                return false;
            }
            Postponed::Record { result, .. } if is_open(result) => return false,
            Postponed::Number { sort, span, allowed } => drop(self.number(sort, *span, *allowed)),
            Postponed::Product { operands, result, span } => {
                let Some(sort) = self.product(operands, Some(result)) else { return false };
                self.expect(*span, &sort, result);
            }
            Postponed::Field { record, label, result, span } => {
                let (_, sort) = self.field_of(record, label, *span);
                self.expect(*span, &sort, result);
            }
            Postponed::Record { fields, result, span } => {
                let expected = self.unifier.shallow(result).clone();
                let mut labels =
                    expected.fields().unwrap_or_default().iter().map(|(label, _)| label.clone());
                let fields = fields.iter().map(|(written, sort)| {
                    let label = labels.next();
                    (written.clone().or(label).unwrap_or("?".into()), sort.clone())
                });
                self.expect(*span, &Sort::Record(fields.collect()), &expected);
            }
        }
        true
    }

    /// The sort of `left * right`, if an operand or the result shows which product it is.
    fn product(&mut self, operands: &[(Sort, Span); 2], result: Option<&Sort>) -> Option<Sort> {
        let [left, right] = operands;
        let sorts =
            [&left.0, &right.0].into_iter().chain(result).map(|sort| self.unifier.shallow(sort));
        Some(match { sorts }.find(|sort| unknown(sort).is_none())? {
            Sort::Set(_) => self.result(&PRODUCT, &[(&left.0, left.1), (&right.0, right.1)]),
            _ => self.numbers(operands, Numbers::OrSets),
        })
    }

    /// The one sort of two numbers.
    fn numbers(&mut self, [left, right]: &[(Sort, Span); 2], allowed: Numbers) -> Sort {
        let (first, second) = if unknown(self.unifier.shallow(&left.0)).is_some() {
            (right, left)
        } else {
            (left, right)
        };
        let sort = self.number(&first.0, first.1, allowed);
        if self.expect(second.1, &second.0, &sort) { sort } else { self.lost() }
    }
}
