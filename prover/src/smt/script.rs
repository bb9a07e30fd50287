//! Prints a first-order problem in SMT-LIB, and reads the values of a model back.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::SmolStr;

use super::encode::{Problem, QUOTIENT, RATIO, REMAINDER};
use crate::simplify::build::{FRESH, is_bound, is_literal};
use crate::{Kind, Op, Sort, Term, Value, Variable};

pub struct Script {
    /// Declarations and assertions, without `check-sat`.
    pub text: String,
    /// The goal's own Boolean, integer and enumerated variables, by their symbols.
    pub scalars: IndexMap<String, Variable, FxBuildHasher>,
}

impl Script {
    pub fn new(problem: &Problem) -> Script {
        let mut printer = Printer::default();
        for assertion in &problem.assertions {
            _ = printer.survey(assertion);
        }
        for assertion in &problem.assertions {
            let formula = printer.print(assertion, &mut Scope::default());
            _ = writeln!(printer.text, "(assert {formula})");
        }
        if printer.strings.len() > 1 {
            _ = writeln!(
                printer.text,
                "(assert (distinct {}))",
                Vec::from_iter(printer.strings).join(" ")
            );
        }
        Script { text: format!("(set-logic ALL)\n{}", printer.text), scalars: printer.scalars }
    }

    /// The values in an answer to `get-value`. They are only hints, so what is not understood is
    /// left out.
    pub fn values(&self, answer: &str) -> Vec<(Variable, Value)> {
        let words: Vec<&str> =
            answer.split(['(', ')', ' ', '\t']).filter(|word| !word.is_empty()).collect();
        let value = |sort: &Sort, words: &[&str]| match (sort, words) {
            (Sort::Bool, [word, ..]) => word.parse().ok().map(Value::Bool),
            (Sort::Int, ["-", word, ..]) => {
                word.parse().ok().map(|value: BigInt| Value::Int(-value))
            }
            (Sort::Int, [word, ..]) => word.parse().ok().map(Value::Int),
            (Sort::Enumeration(enumeration), [word, ..]) => {
                let index: u32 = word.rsplit('!').next()?.parse().ok()?;
                ((index as usize) < enumeration.elements.len()).then_some(Value::Element(index))
            }
            _ => None,
        };
        let named = words
            .iter()
            .enumerate()
            .filter_map(|(index, word)| Some((self.scalars.get(*word)?, index)));
        named
            .filter_map(|(variable, index)| {
                Some((variable.clone(), value(&variable.sort, &words[index + 1..])?))
            })
            .collect()
    }
}

#[derive(Default)]
struct Printer {
    text: String,

    uses: FxHashMap<Term, Usage>,
    closed: FxHashMap<Term, String>,
    sorts: FxHashMap<Sort, String>,
    functions: FxHashMap<(SmolStr, Vec<Sort>), String>,
    strings: IndexSet<String, FxBuildHasher>,
    scalars: IndexMap<String, Variable, FxBuildHasher>,
    symbols: u32,
}

#[derive(Clone, Copy)]
struct Usage {
    count: u32,
    /// Whether a bound variable may be loose in the term.
    is_open: bool,
}

/// The shared terms under one quantifier.
#[derive(Default)]
struct Scope {
    names: FxHashMap<Term, String>,
    bindings: Vec<String>,
}

/// A longer term is named, which keeps the nesting, and the copying of text, within bounds.
const LONGEST_INLINE: usize = 2000;
/// A longer term is named if it is used twice.
const LONGEST_REPEATED: usize = 60;

impl Printer {
    /// Counts the uses of each subterm. Returns whether a bound variable may be loose in the term.
    fn survey(&mut self, term: &Term) -> bool {
        if let Some(usage) = self.uses.get_mut(term) {
            usage.count += 1;
            return usage.is_open;
        }
        let inside = term.children().fold(false, |open, child| self.survey(child) | open);
        let open = match term.kind() {
            Kind::Variable(variable) => is_bound(variable),
            Kind::Apply(..) => inside,
            Kind::Bind { .. } => term.free_variables().iter().any(is_bound),
        };
        self.uses.insert(term.clone(), Usage { count: 1, is_open: open });
        open
    }

    fn print(&mut self, term: &Term, scope: &mut Scope) -> String {
        if let Some(name) = self.closed.get(term).or(scope.names.get(term)) {
            return name.clone();
        }
        let text = match term.kind() {
            Kind::Variable(variable) if is_bound(variable) => {
                return bound_name(variable, &self.sort(&variable.sort));
            }
            Kind::Variable(variable) => {
                let symbol = self.function(&variable.name, Some(term.digest()), &[], term.sort());
                if !variable.name.starts_with(FRESH)
                    && matches!(variable.sort, Sort::Bool | Sort::Int | Sort::Enumeration(_))
                {
                    self.scalars.insert(symbol.clone(), variable.clone());
                }
                self.closed.insert(term.clone(), symbol.clone());
                return symbol;
            }
            Kind::Apply(op, _) if is_literal(term) => return self.literal(op, term),
            Kind::Apply(op, operands) => {
                let head = match op {
                    Op::Opaque(name) if [QUOTIENT, REMAINDER, RATIO].contains(&name.as_str()) => {
                        name.to_string()
                    }
                    Op::Opaque(name) => self.function(name, None, operands, term.sort()),
                    _ => built_in(op).to_owned(),
                };
                if operands.is_empty() {
                    return head;
                }
                let operands: Vec<String> =
                    operands.iter().map(|operand| self.print(operand, scope)).collect();
                format!("({head} {})", operands.join(" "))
            }
            Kind::Bind { variables, predicate, .. } => self.quantifier(variables, predicate),
        };
        self.abbreviate(term, text, scope)
    }

    fn quantifier(&mut self, variables: &[Variable], predicate: &Term) -> String {
        let mut text = "(exists (".to_owned();
        for variable in variables {
            let sort = self.sort(&variable.sort);
            _ = write!(text, "({} {sort})", bound_name(variable, &sort));
        }
        // A nested quantifier may bind the same names again, so it shares nothing with
        // those around it.
        let mut inner = Scope::default();
        let body = self.print(predicate, &mut inner);
        format!("{text}) {}{body}{})", inner.bindings.concat(), ")".repeat(inner.bindings.len()))
    }

    /// The text of a term if it is short, or else a new name for it.
    fn abbreviate(&mut self, term: &Term, text: String, scope: &mut Scope) -> String {
        let Usage { count, is_open } = self.uses[term];
        if text.len() < if count == 1 { LONGEST_INLINE } else { LONGEST_REPEATED } {
            return text;
        }
        let name = self.symbol("t");
        if is_open {
            scope.bindings.push(format!("(let (({name} {text})) "));
            scope.names.insert(term.clone(), name.clone());
        } else {
            let sort = self.sort(term.sort());
            _ = writeln!(self.text, "(define-fun {name} () {sort} {text})");
            self.closed.insert(term.clone(), name.clone());
        }
        name
    }

    fn literal(&mut self, op: &Op, term: &Term) -> String {
        let signed =
            |negative: bool, text: String| if negative { format!("(- {text})") } else { text };
        match op {
            Op::Int(value) => signed(value.is_negative(), value.abs().to_string()),
            Op::Real(value) => signed(
                value.is_negative(),
                format!("(/ {}.0 {}.0)", value.numer().abs(), value.denom()),
            ),
            Op::Element(index) => format!("{}!{index}", self.sort(term.sort())),
            Op::String(text) => {
                let symbol = self.function(text, Some(term.digest()), &[], term.sort());
                self.strings.insert(symbol.clone());
                symbol
            }
            _ => (term.as_bool() == Some(true)).to_string(),
        }
    }

    /// Declares a function at its first use. A constant is told from others of its name by
    /// `identity`.
    fn function(
        &mut self,
        name: &str,
        identity: Option<u128>,
        operands: &[Term],
        result: &Sort,
    ) -> String {
        let key = identity
            .map_or_else(|| name.into(), |digest| smol_str::format_smolstr!("{FRESH}{digest}"));
        let key = (key, operands.iter().map(Term::sort).chain([result]).cloned().collect());
        if let Some(symbol) = self.functions.get(&key) {
            return symbol.clone();
        }
        let sorts: Vec<String> = operands.iter().map(|operand| self.sort(operand.sort())).collect();
        let (symbol, result) = (self.symbol(name), self.sort(result));
        _ = writeln!(self.text, "(declare-fun {symbol} ({}) {result})", sorts.join(" "));
        self.functions.insert(key, symbol.clone());
        symbol
    }

    fn sort(&mut self, sort: &Sort) -> String {
        let wanted = match sort {
            Sort::Bool => return "Bool".to_owned(),
            Sort::Int => return "Int".to_owned(),
            Sort::Real => return "Real".to_owned(),
            _ if let Some(symbol) = self.sorts.get(sort) => return symbol.clone(),
            Sort::Enumeration(enumeration) => &enumeration.name,
            Sort::Deferred(name) | Sort::Carrier(name) => name.as_str(),
            Sort::Float => "FLOAT",
            Sort::String => "STRING",
            Sort::Set(_) | Sort::Pair(_) | Sort::Record(_) => "POW",
        };
        let symbol = self.symbol(wanted);
        if let Sort::Enumeration(enumeration) = sort {
            let elements: Vec<String> = (0..enumeration.elements.len())
                .map(|index| format!("({symbol}!{index})"))
                .collect();
            _ = writeln!(
                self.text,
                "(declare-datatypes (({symbol} 0)) (({})))",
                elements.join(" ")
            );
        } else {
            _ = writeln!(self.text, "(declare-sort {symbol} 0)");
        }
        self.sorts.insert(sort.clone(), symbol.clone());
        symbol
    }

    /// A new symbol that recalls a name. Nothing of a user's text but letters and digits gets into
    /// it.
    fn symbol(&mut self, name: &str) -> String {
        self.symbols += 1;
        let plain: String = name
            .chars()
            .take(60)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .collect();
        let start =
            if plain.starts_with(|first: char| first.is_ascii_alphabetic()) { "" } else { "v" };
        format!("{start}{plain}!{}", self.symbols)
    }
}

/// Variables of one name and two sorts are two variables.
fn bound_name(variable: &Variable, sort: &str) -> String {
    format!("?{}_{sort}", &variable.name[1..].replace('\'', "p"))
}

fn built_in(op: &Op) -> &'static str {
    match op {
        Op::Not => "not",
        Op::And => "and",
        Op::Or => "or",
        Op::Ite => "ite",
        Op::Equal => "=",
        Op::LessEqual => "<=",
        Op::Add => "+",
        Op::Multiply => "*",
        Op::ToReal => "to_real",
        Op::Floor => "to_int",
        _ => unreachable!("the encoding leaves no {op:?}"),
    }
}
