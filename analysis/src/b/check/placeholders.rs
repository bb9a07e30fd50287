//! Text for the types and the values of data, with which to start a clause. It comes from what the
//! refinement chain says of each datum. It is a first draft: the obligations tell if it is right.

use prover::{Op, Sort};

use super::b0::factors;
use super::scope::Scope;
use super::visibility::Origin;
use super::{describe_sort, generic};
use crate::b::ir::{
    Bound, Component, Formula, FormulaKind, Substitution, SubstitutionKind, Symbol, SymbolKind,
};
use crate::{Db, project};

/// What a deferred set is valued by.
const DEFERRED_SET: &str = "0..9";

pub struct Placeholders<'a> {
    pub db: &'a Db,
    /// That of the component which gets the text, or of its abstraction.
    pub scope: &'a Scope,
    /// Whether the text is for an implementation.
    pub is_b0: bool,
    /// The deferred sets and concrete constants that VALUES has still to value. No text names them.
    pub unvalued: Vec<&'a Symbol>,
    /// The deferred sets that the implementation values, which makes their members integers.
    pub integer_sets: Vec<&'a str>,
}

impl<'a> Placeholders<'a> {
    /// An entry of VALUES for each of the `unvalued`, after those that it needs.
    pub fn valuations(&mut self) -> Vec<String> {
        let mut entries = Vec::new();
        while !self.unvalued.is_empty() {
            let is_ready = |symbol: &&Symbol| {
                self.statements(symbol).all(|(_, right)| !self.names_unvalued(right))
            };
            let symbol = self.unvalued[self.unvalued.iter().position(is_ready).unwrap_or(0)];
            let is_type = matches!(symbol.sort.element(), Some(Sort::Int | Sort::Deferred(_)));
            let value = self.stated_value(symbol).or_else(|| match is_type {
                true => Some(DEFERRED_SET.to_owned()),
                false => self.value_of_sort(&symbol.sort),
            });
            entries.extend(value.map(|value| format!("{} = {value}", symbol.name)));
            self.unvalued.retain(|other| *other != symbol);
        }
        entries
    }

    /// A substitution that sets a variable, which the component calls `name`.
    pub fn initialisation(&self, name: &str, symbol: &Symbol) -> Option<String> {
        let bodies = self.levels(symbol).filter_map(|it| generic::initialisation(self.db, it.file));
        let mut assigned = bodies.filter_map(|it| assigned(&it.body, &symbol.name));
        let value = assigned.find_map(|value| self.text(value));
        match value
            .or_else(|| self.stated_value(symbol))
            .or_else(|| self.value_of_sort(&symbol.sort))
        {
            Some(value) => Some(format!("{name} := {value}")),
            None => (!self.is_b0).then(|| format!("{name} :: {}", describe_sort(&symbol.sort))),
        }
    }

    /// A set of B0 that holds the values of a variable, if there is one.
    pub fn b0_type(&self, symbol: &Symbol) -> Option<String> {
        let mut sets = self.statements(symbol).filter(|(op, _)| **op == Op::Member);
        sets.find_map(|(_, set)| self.b0_set(set)).or_else(|| match &symbol.sort {
            Sort::Int => Some("INT".to_owned()),
            Sort::Bool | Sort::Enumeration(_) | Sort::Deferred(_) => {
                Some(describe_sort(&symbol.sort))
            }
            _ => None,
        })
    }

    /// The component that declares a datum, then its abstractions.
    fn levels(&self, symbol: &Symbol) -> impl Iterator<Item = &'a Component> + use<'a> {
        let (db, file) = (self.db, symbol.declaration.file);
        let files = [file].into_iter().chain(project::abstractions(db, file));
        files.filter_map(move |file| generic::component(db, file))
    }

    /// The operator and the right side of each conjunct that has the datum on its left.
    fn statements(&self, symbol: &Symbol) -> impl Iterator<Item = (&'a Op, &'a Formula)> {
        let conjuncts =
            self.levels(symbol).flat_map(|it| it.properties.iter().chain(&it.invariant));
        conjuncts.filter_map(|conjunct| {
            let FormulaKind::Apply(op, sides) = &conjunct.kind else { return None };
            let [Formula { kind: FormulaKind::Name(left), .. }, right] = &sides[..] else {
                return None;
            };
            (left.symbol.name == symbol.name).then_some((op, right))
        })
    }

    /// What the datum is said to equal, or else a member of the set that it is said to lie in.
    fn stated_value(&self, symbol: &Symbol) -> Option<String> {
        let sides = |wanted: Op| self.statements(symbol).filter(move |(op, _)| **op == wanted);
        let equal = sides(Op::Equal).find_map(|(_, value)| self.text(value));
        equal.or_else(|| sides(Op::Member).find_map(|(_, set)| self.member(set)))
    }

    fn member(&self, set: &Formula) -> Option<String> {
        match &set.kind {
            FormulaKind::Bound(Bound::Nat1) | FormulaKind::Apply(Op::PositiveNaturals, _) => {
                Some("1".to_owned())
            }
            FormulaKind::Apply(Op::Interval | Op::Extension, parts) => self.text(parts.first()?),
            FormulaKind::Apply(Op::Relations(arrow), ends) if arrow.total => {
                Some(format!("{} * {{{}}}", self.domain(&ends[0])?, self.member(&ends[1])?))
            }
            FormulaKind::Apply(Op::Records, fields) => {
                record("rec", set.sort.element()?, fields.iter().map(|it| self.member(it)))
            }
            _ => self.value_of_sort(set.sort.element()?),
        }
    }

    fn value_of_sort(&self, sort: &Sort) -> Option<String> {
        match sort {
            Sort::Int => Some("0".to_owned()),
            Sort::Real => Some("0.0".to_owned()),
            Sort::Bool => Some("FALSE".to_owned()),
            Sort::Enumeration(set) => Some(set.elements.first()?.to_string()),
            Sort::Deferred(set) if self.integer_sets.contains(&&**set) => Some("0".to_owned()),
            Sort::Deferred(_) => self.scope.names().find_map(|name| {
                let symbol = self.scope.find(&name)?.datum.reference.symbol;
                (symbol.sort == *sort && self.can_name(&symbol)).then(|| name.to_string())
            }),
            Sort::Set(_) if !self.is_b0 => Some("{}".to_owned()),
            Sort::Record(fields) => {
                record("rec", sort, fields.iter().map(|(_, sort)| self.value_of_sort(sort)))
            }
            _ => None,
        }
    }

    fn b0_set(&self, set: &Formula) -> Option<String> {
        match &set.kind {
            FormulaKind::Apply(Op::Relations(arrow), ends) if arrow.total && arrow.functional => {
                let cell = self.b0_set(&ends[1])?;
                let cell = if set.sort.element()?.ends()?.1.ends().is_some() {
                    format!("({cell})")
                } else {
                    cell
                };
                Some(format!("{} --> {cell}", self.domain(&ends[0])?))
            }
            FormulaKind::Apply(Op::Records, fields) => {
                record("struct", set.sort.element()?, fields.iter().map(|it| self.b0_set(it)))
            }
            FormulaKind::Apply(Op::Naturals, _) => Some("NAT".to_owned()),
            FormulaKind::Apply(Op::PositiveNaturals, _) => Some("NAT1".to_owned()),
            FormulaKind::Apply(Op::Universe, _) if set.sort.element() == Some(&Sort::Int) => {
                Some("INT".to_owned())
            }
            FormulaKind::Apply(Op::Product | Op::Extension, _) => None,
            _ => self.text(set),
        }
    }

    /// The index sets of an array.
    fn domain(&self, product: &Formula) -> Option<String> {
        joined(factors(product, &Op::Product).into_iter().map(|set| self.operand(set)), " * ")
    }

    /// A formula with its definitions expanded, if it is made only of literals, of names that code
    /// can read, and of the operators of B0's values.
    fn text(&self, formula: &Formula) -> Option<String> {
        let (op, operands) = match &formula.kind {
            FormulaKind::Name(name) => {
                return self.can_name(&name.symbol).then(|| name.symbol.name.to_string());
            }
            FormulaKind::Bound(bound) => {
                let name = match bound {
                    Bound::MaxInt => "MAXINT",
                    Bound::MinInt => "MININT",
                    Bound::Int => "INT",
                    Bound::Nat => "NAT",
                    Bound::Nat1 => "NAT1",
                };
                return Some(name.to_owned());
            }
            FormulaKind::Apply(op, operands) => (op, operands),
            _ => return None,
        };
        let texts = operands.iter().map(|operand| self.text(operand));
        let sign = match op {
            Op::Int(value) => return Some(value.to_string()),
            Op::Bool(value) => return Some(if *value { "TRUE" } else { "FALSE" }.to_owned()),
            Op::Universe if formula.sort.element() == Some(&Sort::Bool) => {
                return Some("BOOL".to_owned());
            }
            Op::Negate => return Some(format!("-{}", self.operand(&operands[0])?)),
            Op::Record => return record("rec", &formula.sort, texts),
            Op::Extension if !self.is_b0 || formula.sort.ends().is_some() => {
                return Some(format!("{{{}}}", joined(texts, ", ")?));
            }
            Op::Product => return self.domain(formula),
            Op::Interval => "..",
            Op::Pair => " |-> ",
            Op::Add => " + ",
            Op::Subtract => " - ",
            Op::Multiply => " * ",
            Op::Divide => " / ",
            _ => return None,
        };
        joined(factors(formula, op).into_iter().map(|operand| self.operand(operand)), sign)
    }

    fn operand(&self, formula: &Formula) -> Option<String> {
        let is_compound = match &formula.kind {
            FormulaKind::Apply(Op::Extension | Op::Record, _) => false,
            _ => formula.parts().count() > 1,
        };
        self.text(formula).map(|text| if is_compound { format!("({text})") } else { text })
    }

    fn can_name(&self, symbol: &Symbol) -> bool {
        let is_visible = self
            .scope
            .find(&symbol.name)
            .is_some_and(|found| found.origin == Origin::Own || !symbol.kind.is_parameter());
        let is_readable =
            !symbol.kind.is_variable() && symbol.kind != SymbolKind::Constant { concrete: false };
        is_visible && is_readable && !self.is_unvalued(symbol)
    }

    fn is_unvalued(&self, symbol: &Symbol) -> bool {
        self.unvalued.iter().any(|other| other.name == symbol.name)
    }

    fn names_unvalued(&self, formula: &Formula) -> bool {
        match &formula.kind {
            FormulaKind::Name(name) => self.is_unvalued(&name.symbol),
            _ => formula.parts().any(|part| self.names_unvalued(part)),
        }
    }
}

/// The first value that a substitution assigns to the whole of a variable.
pub fn assigned<'a>(substitution: &'a Substitution, name: &str) -> Option<&'a Formula> {
    let SubstitutionKind::Assign(pairs) = &substitution.kind else {
        return substitution.parts().find_map(|part| assigned(part, name));
    };
    let mut whole = pairs.iter().filter(|(target, _)| target.path.is_empty());
    whole.find(|(target, _)| target.variable.symbol.name == name).map(|(_, value)| value)
}

fn record(
    keyword: &str,
    sort: &Sort,
    values: impl Iterator<Item = Option<String>>,
) -> Option<String> {
    let fields = sort.fields()?.iter().zip(values);
    let fields = fields.map(|((label, _), value)| Some(format!("{label} : {}", value?)));
    Some(format!("{keyword}({})", joined(fields, ", ")?))
}

fn joined(parts: impl Iterator<Item = Option<String>>, separator: &str) -> Option<String> {
    Some(parts.collect::<Option<Vec<_>>>()?.join(separator))
}
