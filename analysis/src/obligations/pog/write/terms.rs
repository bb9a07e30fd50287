//! Writes terms as POG's predicates and expressions.

use num_bigint::BigInt;
use num_traits::{One, Signed};
use prover::{Binder, Kind, Op, Sort, Term, Variable};

use super::{Outcome, Writer, text};
use crate::b::printing::is_predicate;
use crate::obligations::pog::WriteError;
use crate::obligations::pog::operators::{
    BINDERS, COMPARISONS, EXPRESSIONS, Row, SortBindings, TREES,
};

impl Writer {
    pub fn predicate(&mut self, term: &Term) -> Outcome {
        let mut connect = |name, op: &str, operands: &[Term]| {
            self.element(name, &format!(r#" op="{}""#, text(op)), |w| w.predicates(operands))
        };
        match term.kind() {
            Kind::Apply(Op::Not, operands) => connect("Unary_Pred", "not", operands),
            Kind::Apply(Op::And | Op::Bool(true), operands) => connect("Nary_Pred", "&", operands),
            Kind::Apply(Op::Or | Op::Bool(false), operands) => connect("Nary_Pred", "or", operands),
            Kind::Apply(Op::Implies, operands) => connect("Binary_Pred", "=>", operands),
            Kind::Apply(Op::Equal, operands) if operands.iter().all(is_predicate) => {
                connect("Binary_Pred", "<=>", operands)
            }
            Kind::Apply(Op::Finite, set) => {
                let subsets =
                    Term::apply(Op::Subsets { finite: true, non_empty: false }, set.clone());
                self.predicate(&Term::member(set[0].clone(), subsets))
            }
            Kind::Bind { binder, variables, predicate, .. } => {
                let attributes =
                    if *binder == Binder::ForAll { r#" type="!""# } else { r##" type="#""## };
                self.element("Quantified_Pred", attributes, |w| {
                    w.scope(variables, "Body", predicate)
                })
            }
            Kind::Apply(op, operands) if is_predicate(term) => {
                let attributes = format!(r#" op="{}""#, text(spelling(COMPARISONS, op, operands)?));
                self.element("Exp_Comparison", &attributes, |w| w.expressions(operands))
            }
            _ => self.predicate(&Term::equal(term.clone(), Term::bool(true))),
        }
    }

    pub fn predicates(&mut self, terms: &[Term]) -> Outcome {
        for term in terms {
            self.predicate(term)?;
        }
        Ok(())
    }

    pub fn expressions(&mut self, terms: &[Term]) -> Outcome {
        for term in terms {
            self.expression(term)?;
        }
        Ok(())
    }

    fn expression(&mut self, term: &Term) -> Outcome {
        let sort = term.sort();
        match term.kind() {
            _ if is_predicate(term) => self.typed("Boolean_Exp", &[], sort, |w| w.predicate(term)),
            Kind::Variable(variable) => self.identifier(variable),
            Kind::Bind { variables, predicate, body: None, .. } => {
                self.typed("Quantified_Set", &[], sort, |w| w.scope(variables, "Body", predicate))
            }
            Kind::Bind { binder, variables, predicate, body: Some(body) } => {
                let row = BINDERS.iter().find(|row| {
                    row.binder == *binder && SortBindings::default().fit(row.body, body.sort())
                });
                let spelling = row.ok_or(WriteError::NoSuchBinder(*binder))?.spelling;
                self.typed("Quantified_Exp", &[("type", spelling)], sort, |w| {
                    w.scope(variables, "Pred", predicate)?;
                    w.element("Body", "", |w| w.expression(body))
                })
            }
            Kind::Apply(op, operands) => match in_b(op, operands) {
                Some(same) => self.expression(&same),
                None => self.application(op, operands, sort),
            },
        }
    }

    fn application(&mut self, op: &Op, operands: &[Term], sort: &Sort) -> Outcome {
        let label = |index: &u32| {
            operands[0].sort().fields().map_or("", |fields| &fields[*index as usize].0)
        };
        let by_arity =
            ["Unary_Exp", "Binary_Exp", "Ternary_Exp"].get(operands.len().wrapping_sub(1)).copied();
        let (name, key, value) = match (op, sort) {
            (Op::Bool(value), _) => {
                ("Boolean_Literal", "value", if *value { "TRUE" } else { "FALSE" }.to_owned())
            }
            (Op::Int(value), _) => ("Integer_Literal", "value", value.to_string()),
            (Op::Real(value), _) => ("Real_Literal", "value", format!("{}.0", value.numer())),
            (Op::String(value), _) => ("STRING_Literal", "value", value.to_string()),
            (Op::Naturals, _) => ("Id", "value", "NATURAL".to_owned()),
            (Op::PositiveNaturals, _) => ("Id", "value", "NATURAL1".to_owned()),
            (Op::Universe, Sort::Set(element)) => return self.universe(element),
            (Op::Element(index), Sort::Enumeration(enumeration)) => {
                // The space keeps it apart from a variable of the same name.
                let name = format!("{} ", enumeration.elements[*index as usize]);
                return self.identifier(&Variable::new(name, sort.clone()));
            }
            (Op::Extension | Op::Sequence, _) if operands.is_empty() => {
                return self.typed("EmptySet", &[], sort, |_| Ok(()));
            }
            (Op::Extension, _) => ("Nary_Exp", "op", "{".to_owned()),
            (Op::Sequence, _) => ("Nary_Exp", "op", "[".to_owned()),
            (Op::Record, _) => return self.record("Record", operands, sort),
            (Op::Records, _) => return self.record("Struct", operands, sort),
            (Op::Field(index), _) => ("Record_Field_Access", "label", label(index).to_owned()),
            (Op::WithField(index), _) => {
                let attributes = format!(r#" label="{}""#, text(label(index)));
                return self.element("Record_Update", &attributes, |w| w.expressions(operands));
            }
            (Op::Opaque(name), _) => match by_arity.filter(|_| TREES.contains(&name.as_str())) {
                Some(element) => (element, "op", name.to_string()),
                None => return Err(WriteError::NoSuchOperator(op.clone())),
            },
            _ => (
                by_arity.unwrap_or_default(),
                "op",
                spelling(EXPRESSIONS, op, operands)?.to_owned(),
            ),
        };
        self.typed(name, &[(key, &value)], sort, |w| w.expressions(operands))
    }

    /// The set of all the values of a sort.
    pub fn universe(&mut self, element: &Sort) -> Outcome {
        let (sort, all) = (Sort::set(element.clone()), |sort: &Sort| Term::universe(sort.clone()));
        let built = match element {
            Sort::Set(inner) => {
                Term::apply(Op::Subsets { finite: false, non_empty: false }, [all(inner)])
            }
            Sort::Pair(pair) => Term::apply(Op::Product, [all(&pair.0), all(&pair.1)]),
            Sort::Record(fields) => Term::apply_with_sort(
                Op::Records,
                fields.iter().map(|field| all(&field.1)).collect::<Vec<_>>(),
                sort,
            ),
            _ => return self.typed("Id", &[("value", &self.name_of(element))], &sort, |_| Ok(())),
        };
        self.expression(&built)
    }

    /// A record, or a set of records, as the element of this name.
    fn record(&mut self, name: &str, values: &[Term], sort: &Sort) -> Outcome {
        let fields = sort.element().unwrap_or(sort).fields().unwrap_or_default();
        self.typed(name, &[], sort, |w| {
            for ((label, _), value) in fields.iter().zip(values) {
                w.item(label, |w| w.expression(value))?;
            }
            Ok(())
        })
    }

    /// The variables of a binder, then its predicate in an element of this name.
    fn scope(&mut self, variables: &[Variable], name: &str, predicate: &Term) -> Outcome {
        self.element("Variables", "", |w| {
            for variable in variables {
                w.identifier(variable)?;
            }
            Ok(())
        })?;
        self.element(name, "", |w| w.predicate(predicate))
    }
}

/// The same value, for an application that POG cannot spell.
fn in_b(op: &Op, operands: &[Term]) -> Option<Term> {
    let real = |value: &BigInt| Term::apply(Op::Real(Box::new(value.clone().into())), []);
    Some(match (op, operands) {
        (Op::Ite, [condition, then, otherwise]) => {
            let cases = [(true, then), (false, otherwise)];
            let cases =
                cases.map(|(key, value)| Term::apply(Op::Pair, [Term::bool(key), value.clone()]));
            Term::apply(Op::Apply, [Term::apply(Op::Extension, cases), condition.clone()])
        }
        (Op::First | Op::Second, [pair]) => {
            let (left, right) = pair.sort().components()?;
            let projection =
                if *op == Op::First { Op::FirstProjection } else { Op::SecondProjection };
            let projection = Term::apply(
                projection,
                [Term::universe(left.clone()), Term::universe(right.clone())],
            );
            Term::apply(Op::Apply, [projection, pair.clone()])
        }
        (Op::Add | Op::Multiply, [_, _, _, ..]) => {
            operands.iter().cloned().reduce(|left, right| Term::apply(op.clone(), [left, right]))?
        }
        (Op::Real(value), _) if value.is_negative() => {
            Term::apply(Op::Negate, [Term::apply(Op::Real(Box::new(value.abs())), [])])
        }
        (Op::Real(value), _) if !value.denom().is_one() => {
            Term::apply(Op::Divide, [real(value.numer()), real(value.denom())])
        }
        _ => return None,
    })
}

fn spelling(table: &[Row], op: &Op, operands: &[Term]) -> Result<&'static str, WriteError> {
    let row = table.iter().find(|row| {
        let mut bindings = SortBindings::default();
        row.op == *op
            && row
                .operands
                .iter()
                .zip(operands)
                .all(|(pattern, operand)| bindings.fit(pattern, operand.sort()))
    });
    row.map(|row| row.spelling).ok_or_else(|| WriteError::NoSuchOperator(op.clone()))
}
