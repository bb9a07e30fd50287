//! Turns POG's predicates and expressions into terms, and checks their types, since the provers
//! rely on them.

use num_bigint::BigInt;
use num_rational::BigRational;
use prover::{Binder, Op, Sort, Term, Variable};
use smol_str::{SmolStr, format_smolstr};

use super::operators::{BINDERS, COMPARISONS, EXPRESSIONS, Row, SortBindings, TREES};
use super::types::SortTable;
use super::xml::Element;
use super::{Error, Fault};

pub struct Formulas<'a> {
    pub sorts: SortTable<'a>,
    pub min_int: &'a BigInt,
    pub max_int: &'a BigInt,
    /// The variables of the binders around the formula in hand.
    pub bound: Vec<Variable>,
}

impl Formulas<'_> {
    /// The one predicate that an element holds.
    pub fn inner_predicate(&mut self, element: &Element) -> Result<Term, Error> {
        self.predicate(&element.exactly::<1>()?[0])
    }

    pub fn predicate(&mut self, element: &Element) -> Result<Term, Error> {
        let op = element.attribute("op").or(element.attribute("type")).unwrap_or_default();
        Ok(match (element.name.as_str(), op) {
            ("Unary_Pred", "not") => self.inner_predicate(element)?.negated(),
            ("Nary_Pred", "&" | "or") => {
                let operands: Vec<_> =
                    element.children.iter().map(|c| self.predicate(c)).collect::<Result<_, _>>()?;
                if op == "&" { Term::and(operands) } else { Term::or(operands) }
            }
            ("Binary_Pred", "=>" | "<=>") => {
                let [left, right] = element.exactly()?;
                let (left, right) = (self.predicate(left)?, self.predicate(right)?);
                if op == "=>" { Term::implies(left, right) } else { Term::equal(left, right) }
            }
            ("Quantified_Pred", "!" | "#") => {
                let Scope { variables, predicate, .. } = self.scope(element, "Body", None)?;
                if op == "!" {
                    Term::for_all(variables, predicate)
                } else {
                    Term::exists(variables, predicate)
                }
            }
            ("Exp_Comparison", _) => {
                let mut operands = self.operands(element)?;
                let positive = op.strip_prefix('/').unwrap_or(op);
                if positive.starts_with('>') {
                    operands.reverse();
                }
                let term = apply(element, COMPARISONS, &positive.replace('>', "<"), operands)?;
                if positive == op { term } else { term.negated() }
            }
            (name, _) => {
                return Err(
                    element.error(Fault::NotAPredicate { element: name.into(), op: op.into() })
                );
            }
        })
    }

    pub fn expression(&mut self, element: &Element) -> Result<Term, Error> {
        let op = element.attribute("op").or(element.attribute("type")).unwrap_or_default();
        let ill_typed = || element.ill_typed();
        let bad_literal = || element.error(Fault::MalformedValue { element: element.name.clone() });
        Ok(match (element.name.as_str(), op) {
            ("Id", _) => self.identifier(element)?,
            ("Integer_Literal", _) => {
                Term::int(integer(element.required("value")?).ok_or_else(bad_literal)?)
            }
            ("Real_Literal", _) => {
                let value = decimal(element.required("value")?).ok_or_else(bad_literal)?;
                Term::apply(Op::Real(Box::new(value)), [])
            }
            ("Boolean_Literal", _) => match element.required("value")? {
                value @ ("TRUE" | "FALSE") => Term::bool(value == "TRUE"),
                _ => return Err(bad_literal()),
            },
            ("STRING_Literal", _) => Term::apply(Op::String(element.required("value")?.into()), []),
            ("Boolean_Exp", _) => self.inner_predicate(element)?,
            ("EmptySet" | "EmptySeq", _) => {
                Term::extension(self.sort(element)?.element().cloned().unwrap_or(Sort::Int), [])
            }
            ("Nary_Exp", "{") => Term::apply(Op::Extension, self.items(element)?),
            ("Nary_Exp", "[") => Term::apply(Op::Sequence, self.items(element)?),
            ("Quantified_Set", _) => {
                let Scope { variables, predicate, .. } = self.scope(element, "Body", None)?;
                if variables.is_empty() {
                    return Err(ill_typed());
                }
                Term::bind(Binder::Comprehension, variables, predicate, None)
            }
            ("Quantified_Exp", _) => {
                let Scope { variables, predicate, body } =
                    self.scope(element, "Pred", Some("Body"))?;
                let fits = |pattern| {
                    body.as_ref()
                        .is_some_and(|body| SortBindings::default().fit(pattern, body.sort()))
                };
                let row = BINDERS
                    .iter()
                    .find(|row| row.spelling == op && fits(row.body) && !variables.is_empty());
                Term::bind(row.ok_or_else(ill_typed)?.binder, variables, predicate, body)
            }
            ("Struct" | "Record", _) => self.record(element)?.ok_or_else(ill_typed)?,
            ("Record_Field_Access" | "Record_Update", _) => self.field(element)?,
            ("Unary_Exp", "succ" | "pred") => {
                let mut operands = self.operands(element)?;
                operands.push(Term::int(1));
                apply(element, EXPRESSIONS, if op == "succ" { "+i" } else { "-i" }, operands)?
            }
            ("Unary_Exp" | "Binary_Exp" | "Ternary_Exp", _) if TREES.contains(&op) => {
                Term::apply_with_sort(
                    Op::Opaque(op.into()),
                    self.operands(element)?,
                    self.sort(element)?,
                )
            }
            ("Unary_Exp" | "Binary_Exp", _) => {
                apply(element, EXPRESSIONS, op, self.operands(element)?)?
            }
            (name, _) => {
                return Err(
                    element.error(Fault::NotAnExpression { element: name.into(), op: op.into() })
                );
            }
        })
    }

    /// The members of an extension or a sequence, all of one sort.
    fn items(&mut self, element: &Element) -> Result<Vec<Term>, Error> {
        let items = self.operands(element)?;
        let model = items.iter().find(|item| !is_empty(item)).or(items.first());
        let sort = model.ok_or_else(|| element.ill_typed())?.sort();
        items.iter().map(|item| coerce(item, sort).ok_or_else(|| element.ill_typed())).collect()
    }

    /// Reads or replaces a field of a record.
    fn field(&mut self, element: &Element) -> Result<Term, Error> {
        let ill_typed = || element.ill_typed();
        let (operands, label) = (self.operands(element)?, element.required("label")?);
        let fields = operands.first().and_then(|record| record.sort().fields()).unwrap_or_default();
        let index = fields.iter().position(|(name, _)| name == label).ok_or_else(ill_typed)?;
        match (element.name.as_str(), &operands[..]) {
            ("Record_Field_Access", [record]) => {
                Ok(Term::apply(Op::Field(index as u32), [record.clone()]))
            }
            ("Record_Update", [record, value]) => {
                let value = coerce(value, &fields[index].1).ok_or_else(ill_typed)?;
                Ok(Term::apply(Op::WithField(index as u32), [record.clone(), value]))
            }
            _ => Err(ill_typed()),
        }
    }

    fn operands(&mut self, element: &Element) -> Result<Vec<Term>, Error> {
        element.children.iter().map(|child| self.expression(child)).collect()
    }

    fn scope(
        &mut self,
        element: &Element,
        predicate: &str,
        body: Option<&str>,
    ) -> Result<Scope, Error> {
        let names = element.child("Variables")?.children.iter();
        let variables: Vec<_> = names.map(|name| self.variable(name)).collect::<Result<_, _>>()?;
        if (1..variables.len()).any(|index| variables[..index].contains(&variables[index])) {
            return Err(element.error(Fault::BoundTwice));
        }
        let outer = self.bound.len();
        self.bound.extend(variables.iter().cloned());
        let predicate = element.child(predicate).and_then(|part| self.inner_predicate(part));
        let body =
            body.map(|body| self.expression(&element.child(body)?.exactly::<1>()?[0])).transpose();
        self.bound.truncate(outer);
        Ok(Scope { variables, predicate: predicate?, body: body? })
    }

    fn record(&mut self, element: &Element) -> Result<Option<Term>, Error> {
        let (mut fields, mut values) = (Vec::new(), Vec::new());
        let declared = self.sort(element).ok();
        for (index, item) in element.children.iter().enumerate() {
            let value = self.expression(&item.exactly::<1>()?[0])?;
            let wanted = declared.as_ref().and_then(|sort| sort.fields()?.get(index));
            let value = wanted.and_then(|(_, sort)| coerce(&value, sort)).unwrap_or(value);
            let sort =
                if element.name == "Struct" { value.sort().element() } else { Some(value.sort()) };
            let Some(sort) = sort else { return Ok(None) };
            fields.push((SmolStr::from(item.required("label")?), sort.clone()));
            values.push(value);
        }
        let sort = Sort::Record(fields.into());
        Ok((!values.is_empty()).then(|| match element.name.as_str() {
            "Struct" => Term::apply_with_sort(Op::Records, values, Sort::set(sort)),
            _ => Term::apply_with_sort(Op::Record, values, sort),
        }))
    }

    fn identifier(&self, element: &Element) -> Result<Term, Error> {
        let variable = self.variable(element)?;
        if self.bound.contains(&variable) {
            return Ok(variable.term());
        }
        let up_to_max = |low: BigInt| {
            Term::apply(Op::Interval, [Term::int(low), Term::int(self.max_int.clone())])
        };
        Ok(match (variable.name.as_str(), &variable.sort) {
            ("MAXINT", _) => Term::int(self.max_int.clone()),
            ("MININT", _) => Term::int(self.min_int.clone()),
            ("INT", _) => up_to_max(self.min_int.clone()),
            ("NAT", _) => up_to_max(0.into()),
            ("NAT1", _) => up_to_max(1.into()),
            ("NATURAL", _) => Term::apply(Op::Naturals, []),
            ("NATURAL1", _) => Term::apply(Op::PositiveNaturals, []),
            (name @ ("succ" | "pred"), _) => {
                let number = Variable::new("n", Sort::Int);
                let next = Term::apply(
                    Op::Add,
                    [number.term(), Term::int(if name == "succ" { 1 } else { -1 })],
                );
                Term::bind(Binder::Lambda, [number], Term::bool(true), Some(next))
            }
            (name, Sort::Set(element)) if sort_name(element) == Some(name) => {
                Term::universe((**element).clone())
            }
            (name, sort @ Sort::Enumeration(enumeration)) => {
                match enumeration.elements.iter().position(|element| element == name) {
                    Some(index) => {
                        Term::apply_with_sort(Op::Element(index as u32), [], sort.clone())
                    }
                    None => variable.term(),
                }
            }
            _ => variable.term(),
        })
    }

    fn variable(&self, element: &Element) -> Result<Variable, Error> {
        Ok(Variable::new(name(element)?, self.sort(element)?))
    }

    fn sort(&self, element: &Element) -> Result<Sort, Error> {
        let by = |attribute| self.sorts.get(&(attribute, element.attribute(attribute)?)).cloned();
        by("typref")
            .or_else(|| by("richtypref"))
            .ok_or_else(|| element.error(Fault::Untyped { element: element.name.clone() }))
    }
}

/// An identifier with its suffix.
pub fn name(element: &Element) -> Result<SmolStr, Error> {
    let name = match element.attribute("suffix") {
        Some(suffix) => format_smolstr!("{}${suffix}", element.required("value")?),
        None => element.required("value")?.into(),
    };
    if name.is_empty() || name.contains(char::is_control) {
        return Err(element.error(Fault::MalformedIdentifier));
    }
    Ok(name)
}

/// The name of a sort that has one, which is also that of the set of its values.
pub fn sort_name(sort: &Sort) -> Option<&str> {
    Some(match sort {
        Sort::Bool => "BOOL",
        Sort::Int => "INTEGER",
        Sort::Real => "REAL",
        Sort::Float => "FLOAT",
        Sort::String => "STRING",
        Sort::Enumeration(enumeration) => &enumeration.name,
        Sort::Deferred(name) | Sort::Carrier(name) => name,
        Sort::Set(_) | Sort::Pair(_) | Sort::Record(_) => return None,
    })
}

/// The parts of a binder.
struct Scope {
    variables: Vec<Variable>,
    predicate: Term,
    body: Option<Term>,
}

fn apply(
    element: &Element,
    table: &[Row],
    spelling: &str,
    operands: Vec<Term>,
) -> Result<Term, Error> {
    let mut rows = table
        .iter()
        .filter(|row| row.spelling == spelling && row.operands.len() == operands.len())
        .peekable();
    if rows.peek().is_none() {
        return Err(
            element.error(Fault::UnknownOperator { op: spelling.into(), arity: operands.len() })
        );
    }
    let fitted = rows.find_map(|row| fit(row, operands.clone()));
    fitted.ok_or_else(|| element.error(Fault::IllTypedOperands { op: spelling.into() }))
}

/// A row's operator applied to the operands, if their sorts fit it. An empty set may have a generic
/// type, so it takes its sort from the other operands.
fn fit(row: &Row, mut operands: Vec<Term>) -> Option<Term> {
    let mut bindings = SortBindings::default();
    let (empty, others): (Vec<_>, Vec<_>) =
        operands.iter_mut().zip(row.operands).partition(|(operand, _)| is_empty(operand));
    for (operand, pattern) in others.into_iter().chain(empty) {
        if is_empty(operand)
            && let Some(sort) = bindings.sort(pattern)
        {
            *operand = coerce(operand, &sort)?;
        }
        if !bindings.fit(pattern, operand.sort()) {
            return None;
        }
    }
    Some(Term::apply(row.op.clone(), operands))
}

fn is_empty(term: &Term) -> bool {
    matches!(term.as_apply(), Some((Op::Extension, [])))
}

fn coerce(term: &Term, sort: &Sort) -> Option<Term> {
    if is_empty(term) {
        Some(Term::extension(sort.element()?.clone(), []))
    } else {
        (term.sort() == sort).then(|| term.clone())
    }
}

/// A longer literal is refused, since the time to parse one grows faster than its length.
const MAX_DIGITS: usize = 10_000;

fn integer(text: &str) -> Option<BigInt> {
    (text.len() <= MAX_DIGITS && !text.contains('_')).then(|| text.parse().ok())?
}

fn decimal(text: &str) -> Option<BigRational> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = integer(&format!("{whole}{fraction}"))
        .filter(|_| fraction.bytes().all(|b| b.is_ascii_digit()))?;
    Some(BigRational::new(digits, BigInt::from(10).pow(fraction.len() as u32)))
}
