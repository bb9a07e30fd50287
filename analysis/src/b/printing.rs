//! Terms and values written in B's ASCII notation. Texts are for reading: past a limit they end in
//! `…`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::Signed;
use prover::{Arrow, Binder, Kind, Op, Sort, Term, Value};

use super::theory::spelling::{Use, WrittenOperators, without_theories};

#[derive(Clone, Debug)]
pub struct Notation {
    /// The length, in bytes, at which a text is cut.
    pub limit: usize,
    /// MININT and MAXINT, so that INT, NAT and NAT1 are written by name.
    pub bounds: Option<(i64, i64)>,
    /// The operators of Event-B theories, so that they are written as they were declared.
    pub operators: Arc<WrittenOperators>,
}

/// A predicate or an expression, in at most 400 bytes.
pub fn term(term: &Term) -> String {
    Notation::default().term(term)
}

/// A value, in at most 400 bytes. The elements of a deferred set `S` are `S1`, `S2` and so on.
pub fn value(value: &Value, sort: &Sort) -> String {
    Notation::default().value(value, sort)
}

impl Default for Notation {
    fn default() -> Notation {
        Notation { limit: 400, bounds: None, operators: Arc::default() }
    }
}

impl Notation {
    pub fn term(&self, term: &Term) -> String {
        let mut writer = Writer { notation: self, text: String::new() };
        if *term.sort() == Sort::Bool {
            writer.predicate(term, 0)
        } else {
            writer.expression(term, 0)
        }
        writer.finish()
    }

    /// A function that is `default` but at the pairs of `exceptions`.
    pub fn table(&self, exceptions: &Value, default: &Value, sort: &Sort) -> String {
        let default = sort.ends().map(|(_, to)| self.value(default, to)).unwrap_or_default();
        match exceptions {
            Value::Set(pairs) if pairs.is_empty() => format!("{default} everywhere"),
            _ => format!("{}, elsewhere {default}", self.value(exceptions, sort)),
        }
    }

    pub fn value(&self, value: &Value, sort: &Sort) -> String {
        let mut writer = Writer { notation: self, text: String::new() };
        writer.value(value, sort);
        writer.finish()
    }
}

// Priorities, as in the manual.
const IMPLICATION: u8 = 30;
const CONNECTIVE: u8 = 40;
const ARGUMENT: u8 = 120;
const ARROW: u8 = 125;
const SET: u8 = 160;
const INTERVAL: u8 = 170;
const SUM: u8 = 180;
const PRODUCT: u8 = 190;
const POWER: u8 = 200;
const MINUS: u8 = 210;
const POSTFIX: u8 = 230;

/// Shorter sets are clearest when listed in full.
const LONG_SET: usize = 8;

enum Form<'a> {
    Infix(&'a str, u8),
    Call(&'a str),
    Around(&'a str, &'a str),
    Postfix(&'a str, &'a str),
}

struct Writer<'a> {
    notation: &'a Notation,
    text: String,
}

impl Writer<'_> {
    fn finish(mut self) -> String {
        if self.is_full() {
            self.text.truncate(self.text.floor_char_boundary(self.notation.limit));
            self.text.push('…');
        }
        self.text
    }

    fn is_full(&self) -> bool {
        self.text.len() > self.notation.limit
    }

    fn put(&mut self, text: &str) {
        if !self.is_full() {
            self.text.push_str(text);
        }
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut write: impl FnMut(&mut Self, T),
    ) {
        for (index, item) in items.into_iter().enumerate() {
            if self.is_full() {
                return;
            }
            self.put(if index > 0 { separator } else { "" });
            write(self, item);
        }
    }

    fn around(&mut self, open: &str, close: &str, write: impl FnOnce(&mut Self)) {
        self.put(open);
        if !self.is_full() {
            write(self);
        }
        self.put(close);
    }

    fn bracket(&mut self, needed: bool, write: impl FnOnce(&mut Self)) {
        if needed { self.around("(", ")", write) } else { self.around("", "", write) }
    }

    /// A use of a theory's operator. An infix one binds less tightly than any sign of expressions.
    fn declared(&mut self, used: &Use, floor: u8) {
        if used.is_infix {
            return self.bracket(floor > ARGUMENT, |w| {
                w.list(&used.arguments, &format!(" {} ", used.name), |w, argument| {
                    w.expression(argument, ARGUMENT + 1)
                });
            });
        }
        self.put(used.name);
        self.bracket(true, |w| {
            w.list(&used.arguments, ", ", |w, argument| w.expression(argument, ARGUMENT))
        });
    }

    fn predicate(&mut self, term: &Term, floor: u8) {
        let operators = &self.notation.operators;
        if let Some(used) = operators.predicate(term) {
            return self.declared(&used, 0);
        }
        if let Some((Op::Not, [negated])) = term.as_apply()
            && let Some(used) = operators.predicate(negated)
        {
            return self.around("not(", ")", |w| w.declared(&used, 0));
        }
        match term.kind() {
            Kind::Apply(Op::Bool(value), _) => self.put(if *value { "btrue" } else { "bfalse" }),
            Kind::Bind { binder, variables, predicate, .. } => {
                self.put(if *binder == Binder::ForAll { "!" } else { "#" });
                self.bracket(variables.len() > 1, |w| {
                    w.list(variables, ", ", |w, variable| w.put(&variable.name))
                });
                self.around(".(", ")", |w| w.predicate(predicate, 0));
            }
            Kind::Apply(op @ (Op::And | Op::Or), operands) => {
                self.bracket(floor > CONNECTIVE, |w| {
                    // `&` and `or` have one priority, so a mix is bracketed.
                    w.list(operands, if *op == Op::And { " & " } else { " or " }, |w, operand| {
                        let same = operand.as_apply().is_some_and(|(inner, _)| inner == op);
                        w.predicate(operand, CONNECTIVE + u8::from(!same));
                    });
                })
            }
            Kind::Apply(Op::Implies, operands) => self.bracket(floor > IMPLICATION, |w| {
                w.list(operands, " => ", |w, operand| w.predicate(operand, CONNECTIVE));
            }),
            Kind::Apply(Op::Equal, operands) if operands.iter().all(is_predicate) => {
                self.list(operands, " <=> ", |w, operand| {
                    w.bracket(true, |w| w.predicate(operand, 0))
                });
            }
            Kind::Apply(Op::Finite, operands) => {
                self.expression(&operands[0], ARGUMENT);
                self.around(" : FIN(", ")", |w| w.expression(&operands[0], 0));
            }
            Kind::Apply(Op::Not, operands) => match operands[0].as_apply() {
                Some((op, inner))
                    if !inner.iter().all(is_predicate) && matches!(op, Op::Equal | Op::Member) =>
                {
                    let symbol = if *op == Op::Equal { " /= " } else { " /: " };
                    self.list(inner, symbol, |w, operand| w.expression(operand, INTERVAL));
                }
                _ if !is_predicate(&operands[0]) => {
                    self.around("", " = FALSE", |w| w.expression(&operands[0], 0))
                }
                _ => self.around("not(", ")", |w| w.predicate(&operands[0], 0)),
            },
            Kind::Apply(op, operands) if is_predicate(term) => {
                let (symbol, floor) = match op {
                    Op::Less => (" < ", INTERVAL),
                    Op::LessEqual => (" <= ", INTERVAL),
                    Op::Member => (" : ", ARGUMENT),
                    Op::Subset => (" <: ", ARGUMENT),
                    Op::StrictSubset => (" <<: ", ARGUMENT),
                    _ => (" = ", ARGUMENT),
                };
                self.list(operands, symbol, |w, operand| w.expression(operand, floor));
            }
            _ => self.around("", " = TRUE", |w| w.expression(term, 0)),
        }
    }

    fn expression(&mut self, term: &Term, floor: u8) {
        if self.is_full() {
            return;
        }
        let operators = &self.notation.operators;
        if let Some(used) = operators.application(term) {
            return self.declared(&used, floor);
        }
        match term.kind() {
            _ if is_predicate(term) => self.around("bool(", ")", |w| w.predicate(term, 0)),
            Kind::Variable(variable) => self.put(operators.name(&variable.name)),
            Kind::Apply(op, arguments) => match (self.name_of(term), form(op)) {
                (Some(name), _) => {
                    self.bracket(name.starts_with('-') && floor > SUM, |w| w.put(&name))
                }
                (None, Some(form)) => self.application(op, form, arguments, floor),
                (None, None) => self.irregular(term, op, arguments, floor),
            },
            Kind::Bind { binder, variables, predicate, body } => {
                let names =
                    |w: &mut Self| w.list(variables, ", ", |w, variable| w.put(&variable.name));
                let Some(body) = body else {
                    self.around("{", " | ", names);
                    return self.around("", "}", |w| w.predicate(predicate, 0));
                };
                self.put(match binder {
                    Binder::Sum => "SIGMA",
                    Binder::Product => "PI",
                    Binder::Union => "UNION",
                    Binder::Intersection => "INTER",
                    _ => "%",
                });
                self.bracket(variables.len() > 1 || *binder != Binder::Lambda, names);
                self.around(".(", " | ", |w| w.predicate(predicate, 0));
                self.around("", ")", |w| w.expression(body, 0));
            }
        }
    }

    fn application(&mut self, op: &Op, form: Form, arguments: &[Term], floor: u8) {
        let listed = |w: &mut Self, items: &[Term]| {
            w.list(items, ", ", |w, item| w.expression(item, ARGUMENT))
        };
        match form {
            Form::Infix(symbol, priority) => self.bracket(priority < floor, |w| {
                w.list(arguments.iter().enumerate(), symbol, |w, (index, argument)| {
                    // The set operators share one priority, which few readers know: a mix is
                    // bracketed.
                    let same = argument.as_apply().is_some_and(|(inner, _)| inner == op);
                    let chains = index == 0
                        && priority != POWER
                        && (same || priority == SUM || priority == PRODUCT);
                    w.expression(
                        argument,
                        if priority == INTERVAL { POWER } else { priority + u8::from(!chains) },
                    );
                });
            }),
            Form::Call(name) => {
                self.put(name);
                self.bracket(true, |w| listed(w, arguments));
            }
            Form::Around(open, close) => self.around(open, close, |w| listed(w, arguments)),
            Form::Postfix(open, close) => {
                self.expression(&arguments[0], POSTFIX);
                self.around(open, close, |w| listed(w, &arguments[1..]));
            }
        }
    }

    fn irregular(&mut self, term: &Term, op: &Op, arguments: &[Term], floor: u8) {
        let label = |sort: &Sort, index: u32| {
            sort.fields()?.get(index as usize).map(|field| field.0.clone())
        };
        match op {
            Op::Negate => self.bracket(floor > SUM, |w| {
                w.around("-", "", |w| w.expression(&arguments[0], MINUS))
            }),
            Op::Field(index) => {
                self.expression(&arguments[0], POSTFIX);
                self.around("'", "", |w| {
                    w.put(&label(arguments[0].sort(), *index).unwrap_or_default())
                });
            }
            Op::Record | Op::Records => {
                let fields =
                    term.sort().element().unwrap_or(term.sort()).fields().unwrap_or_default();
                self.around(if *op == Op::Record { "rec(" } else { "struct(" }, ")", |w| {
                    w.list(fields.iter().zip(arguments), ", ", |w, ((name, _), argument)| {
                        w.around(&format!("{name} : "), "", |w| w.expression(argument, ARROW));
                    });
                });
            }
            Op::WithField(changed) => {
                let fields =
                    (0..term.sort().fields().unwrap_or_default().len() as u32).map(|index| {
                        match index {
                            _ if index == *changed => arguments[1].clone(),
                            _ => Term::apply(Op::Field(index), [arguments[0].clone()]),
                        }
                    });
                self.irregular(term, &Op::Record, &fields.collect::<Vec<_>>(), floor);
            }
            Op::Ite => {
                self.around("IF ", " THEN ", |w| w.predicate(&arguments[0], 0));
                self.around("", " END", |w| {
                    w.list(&arguments[1..], " ELSE ", |w, branch| w.expression(branch, 0))
                });
            }
            _ => self.put("?"),
        }
    }

    /// The text of a literal or of a set that has a name.
    fn name_of(&self, term: &Term) -> Option<String> {
        let (op, arguments) = term.as_apply()?;
        let literal = |value| Some(self.notation.value(&value, term.sort()));
        let is = |term: &Term, value: i64| term.as_int() == Some(&value.into());
        let (low, high) = self.notation.bounds.filter(|(_, high)| *high > 1000).unzip();
        let is_top = |term: &Term| high.is_some_and(|high| is(term, high));
        let is_bottom = |term: &Term| low.is_some_and(|low| low < -1000 && is(term, low));
        match op {
            Op::Int(_) if is_top(term) => Some("MAXINT".into()),
            Op::Int(_) if is_bottom(term) => Some("MININT".into()),
            Op::Int(value) => Some(value.to_string()),
            Op::Bool(value) => literal(Value::Bool(*value)),
            Op::Real(value) => literal(Value::Real(value.clone())),
            Op::String(value) => literal(Value::String(value.clone())),
            Op::Element(index) => literal(Value::Element(*index)),
            Op::Universe => term.sort().element().map(sort),
            Op::Naturals => Some("NATURAL".into()),
            Op::PositiveNaturals => Some("NATURAL1".into()),
            Op::Interval if is_top(&arguments[1]) && is(&arguments[0], 0) => Some("NAT".into()),
            Op::Interval if is_top(&arguments[1]) && is(&arguments[0], 1) => Some("NAT1".into()),
            Op::Interval if is_top(&arguments[1]) && is_bottom(&arguments[0]) => Some("INT".into()),
            _ => None,
        }
    }

    fn value(&mut self, value: &Value, of: &Sort) {
        match (value, of) {
            (Value::Bool(value), _) => self.put(if *value { "TRUE" } else { "FALSE" }),
            (Value::Int(value), _) => self.put(&value.to_string()),
            (Value::Real(value), _) if value.is_integer() => {
                self.put(&format!("{}.0", value.numer()))
            }
            (Value::Real(value), _) => {
                self.put(&format!("({}.0 / {}.0)", value.numer(), value.denom()))
            }
            (Value::String(text), _) => self.put(&format!("{text:?}")),
            (Value::Element(index), Sort::Enumeration(enumeration)) => {
                self.put(enumeration.elements.get(*index as usize).map_or("?", |name| name));
            }
            (Value::Element(index), _) => {
                self.put(&format!("{}{}", sort(of), u64::from(*index) + 1))
            }
            (Value::Pair(pair), Sort::Pair(sorts)) => {
                self.value(&pair.0, &sorts.0);
                self.put(" |-> ");
                self.bracket(matches!(pair.1, Value::Pair(_)), |w| w.value(&pair.1, &sorts.1));
            }
            (Value::Record(values), Sort::Record(fields)) => self.around("rec(", ")", |w| {
                w.list(fields.iter().zip(values.iter()), ", ", |w, ((name, sort), value)| {
                    w.around(&format!("{name} : "), "", |w| w.value(value, sort));
                });
            }),
            (Value::Set(members), Sort::Set(element)) => self.set(members, element),
            _ => self.put("?"),
        }
    }

    /// A long interval is written by its ends, and a long array by its commonest value and the
    /// exceptions.
    fn set(&mut self, members: &BTreeSet<Value>, element: &Sort) {
        if let Some((low, high)) = long_interval(members) {
            return self.put(&format!("({low}..{high})"));
        }
        let (Some((from, to)), Some((domain, common))) =
            (element.components(), mostly_constant(members))
        else {
            return self
                .around("{", "}", |w| w.list(members, ", ", |w, member| w.value(member, element)));
        };
        let mut others = members
            .iter()
            .filter(|member| !matches!(member, Value::Pair(p) if p.1 == *common))
            .peekable();
        self.bracket(others.peek().is_some(), |w| {
            w.set(&domain, from);
            w.around(" * {", "}", |w| w.value(common, to));
            if others.peek().is_some() {
                w.around(" <+ {", "}", |w| {
                    w.list(others, ", ", |w, member| w.value(member, element))
                });
            }
        });
    }
}

/// The set of all values of a sort.
pub fn sort(of: &Sort) -> String {
    match of {
        Sort::Bool => "BOOL".into(),
        Sort::Int => "INTEGER".into(),
        Sort::Real => "REAL".into(),
        Sort::Float => "FLOAT".into(),
        Sort::String => "STRING".into(),
        Sort::Enumeration(enumeration) => enumeration.name.to_string(),
        Sort::Deferred(name) => name.to_string(),
        Sort::Carrier(name) => without_theories(name),
        Sort::Set(element) => format!("POW({})", sort(element)),
        Sort::Pair(pair) => format!("({} * {})", sort(&pair.0), sort(&pair.1)),
        Sort::Record(fields) => {
            let fields: Vec<String> =
                fields.iter().map(|(name, field)| format!("{name} : {}", sort(field))).collect();
            format!("struct({})", fields.join(", "))
        }
    }
}

fn long_interval(members: &BTreeSet<Value>) -> Option<(&BigInt, &BigInt)> {
    let (Value::Int(low), Value::Int(high)) = (members.first()?, members.last()?) else {
        return None;
    };
    (members.len() > LONG_SET && (high - low).abs() == BigInt::from(members.len() - 1))
        .then_some((low, high))
}

/// The domain of a long function, and the value that it has at most points.
fn mostly_constant(members: &BTreeSet<Value>) -> Option<(BTreeSet<Value>, &Value)> {
    let (mut domain, mut counts) = (BTreeSet::new(), BTreeMap::new());
    for member in members {
        let Value::Pair(pair) = member else { return None };
        domain.insert(pair.0.clone()).then_some(())?;
        *counts.entry(&pair.1).or_insert(0) += 1;
    }
    let (common, count) = counts.into_iter().max_by_key(|(_, count)| *count)?;
    (members.len() > LONG_SET && 2 * count > members.len()).then_some((domain, common))
}

/// B has predicates apart from Boolean values.
pub(crate) fn is_predicate(term: &Term) -> bool {
    use Op::*;
    match term.kind() {
        Kind::Variable(_) => false,
        Kind::Bind { binder, .. } => matches!(binder, Binder::ForAll | Binder::Exists),
        Kind::Apply(op, _) => {
            matches!(
                op,
                Not | And
                    | Or
                    | Implies
                    | Equal
                    | Less
                    | LessEqual
                    | Member
                    | Subset
                    | StrictSubset
                    | Finite
            )
        }
    }
}

fn form(op: &Op) -> Option<Form<'_>> {
    use Form::*;
    Some(match op {
        Op::Add => Infix(" + ", SUM),
        Op::Subtract | Op::Difference => Infix(" - ", SUM),
        Op::Multiply | Op::Product => Infix(" * ", PRODUCT),
        Op::Divide => Infix(" / ", PRODUCT),
        Op::Modulo => Infix(" mod ", PRODUCT),
        Op::Power => Infix(" ** ", POWER),
        Op::Interval => Infix("..", INTERVAL),
        Op::Pair => Infix(" |-> ", SET),
        Op::Union => Infix(" \\/ ", SET),
        Op::Intersection => Infix(" /\\ ", SET),
        Op::DirectProduct => Infix(" >< ", SET),
        Op::DomainRestriction => Infix(" <| ", SET),
        Op::DomainSubtraction => Infix(" <<| ", SET),
        Op::RangeRestriction => Infix(" |> ", SET),
        Op::RangeSubtraction => Infix(" |>> ", SET),
        Op::Override => Infix(" <+ ", SET),
        Op::Concatenate => Infix(" ^ ", SET),
        Op::Prepend => Infix(" -> ", SET),
        Op::Append => Infix(" <- ", SET),
        Op::Take => Infix(" /|\\ ", SET),
        Op::Drop => Infix(" \\|/ ", SET),
        Op::Compose => Infix(" ; ", ARGUMENT - 1),
        Op::ParallelProduct => Infix(" || ", ARGUMENT - 1),
        Op::Relations(arrow) => Infix(arrow_symbol(*arrow), ARROW),
        Op::Extension => Around("{", "}"),
        Op::Sequence => Around("[", "]"),
        Op::Apply => Postfix("(", ")"),
        Op::Image => Postfix("[", "]"),
        Op::Inverse => Postfix("~", ""),
        Op::Subsets { finite, non_empty } => {
            Call([["POW", "POW1"], ["FIN", "FIN1"]][usize::from(*finite)][usize::from(*non_empty)])
        }
        Op::Sequences { injective, non_empty } => Call(
            [["seq", "seq1"], ["iseq", "iseq1"]][usize::from(*injective)][usize::from(*non_empty)],
        ),
        Op::Opaque(name) => Call(name),
        _ => Call(KEYWORDS.iter().find(|(known, _)| known == op)?.1),
    })
}

const KEYWORDS: &[(Op, &str)] = &[
    (Op::Remainder, "remainder"),
    (Op::FloorDivide, "floor_divide"),
    (Op::BitAnd, "bit_and"),
    (Op::BitOr, "bit_or"),
    (Op::BitXor, "bit_xor"),
    (Op::ToReal, "real"),
    (Op::Floor, "floor"),
    (Op::Ceiling, "ceiling"),
    (Op::First, "prj1"),
    (Op::Second, "prj2"),
    (Op::UnionOf, "union"),
    (Op::IntersectionOf, "inter"),
    (Op::Cardinality, "card"),
    (Op::Minimum, "min"),
    (Op::Maximum, "max"),
    (Op::Domain, "dom"),
    (Op::Range, "ran"),
    (Op::Identity, "id"),
    (Op::FirstProjection, "prj1"),
    (Op::SecondProjection, "prj2"),
    (Op::Iterate, "iterate"),
    (Op::ReflexiveClosure, "closure"),
    (Op::Closure, "closure1"),
    (Op::ToFunction, "fnc"),
    (Op::ToRelation, "rel"),
    (Op::Permutations, "perm"),
    (Op::Size, "size"),
    (Op::Head, "first"),
    (Op::Last, "last"),
    (Op::Front, "front"),
    (Op::Tail, "tail"),
    (Op::Reverse, "rev"),
    (Op::Flatten, "conc"),
];

fn arrow_symbol(arrow: Arrow) -> &'static str {
    let by_range = match (arrow.functional, arrow.injective, arrow.total) {
        (false, _, false) => [" <-> ", " <->> "],
        (false, _, true) => [" <<-> ", " <<->> "],
        (true, false, false) => [" +-> ", " +->> "],
        (true, false, true) => [" --> ", " -->> "],
        (true, true, false) => [" >+> ", " >+>> "],
        (true, true, true) => [" >-> ", " >->> "],
    };
    by_range[usize::from(arrow.surjective)]
}

#[cfg(test)]
mod tests {
    use prover::Variable;

    use super::*;

    #[test]
    fn brackets_follow_priorities() {
        let [a, b] = ["a", "b"].map(|name| Variable::new(name, Sort::Int).term());
        let minus =
            |left: &Term, right: &Term| Term::apply(Op::Subtract, [left.clone(), right.clone()]);
        assert_eq!(term(&minus(&minus(&a, &b), &minus(&a, &b))), "a - b - (a - b)");
        assert_eq!(term(&minus(&a, &Term::int(-1))), "a - (-1)");
        let (less, flag) = (Term::less(a, b), Variable::new("flag", Sort::Bool).term());
        let mixed = Term::and([Term::or([less.clone(), flag.negated()]), Term::equal(flag, less)]);
        assert_eq!(term(&mixed), "(a < b or flag = FALSE) & flag = bool(a < b)");
    }

    #[test]
    fn a_term_of_exponential_size_is_cut() {
        let doubled =
            (0..200).fold(Term::int(1), |sum, _| Term::apply(Op::Add, [sum.clone(), sum]));
        let text = term(&doubled);
        assert!(text.len() < 410 && text.ends_with('…'));
    }

    #[test]
    fn a_long_array_is_written_by_its_exceptions() {
        let cell = |index: i32| {
            Value::Pair(Arc::new((Value::Int(index.into()), Value::Bool(index == 31))))
        };
        let array = |cells: i32| Value::Set(Arc::new((0..cells).map(cell).collect()));
        let sort = Sort::relation(Sort::Int, Sort::Bool);
        assert_eq!(value(&array(32), &sort), "((0..31) * {FALSE} <+ {31 |-> TRUE})");
        assert_eq!(value(&array(2), &sort), "{0 |-> FALSE, 1 |-> FALSE}");
    }
}
