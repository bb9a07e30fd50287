//! Reads a formula of Event-B into the tree of B. The priorities are Event-B's, and so is the need
//! for brackets between operators that do not combine.

use smol_str::SmolStr;

use super::emit::{self, Emitter, Text, binary};
use super::theory::Meaning;
use crate::b::ast::*;
use crate::b::report::{self, quoted};
use crate::b::{Place, SyntaxDiagnostic, limits, literal};
use crate::eventb::document::TokenKind::{self, Sign};
use crate::eventb::document::TokenRange;

pub(super) type Fallible<T> = Result<T, Box<SyntaxDiagnostic>>;

/// Parses one formula. It stops at the first error.
pub(super) struct FormulaParser<'e, 'a> {
    pub emitter: &'e mut Emitter<'a>,
    pub text: Text<'a>,
    /// The index of the current token, and that of the first token after the formula.
    pub at: usize,
    pub end: usize,
    /// The variables of the enclosing binders, which hide operators and targets.
    pub bound: Vec<SmolStr>,
    /// The variables on the left of the `:∣` being read.
    pub targets: Vec<SmolStr>,
    /// Every plain name that has been read, in order.
    pub names: Vec<Name>,
    depth: usize,
    operators: usize,
}

/// One use of an infix operator.
#[derive(Clone, Copy)]
struct Infix<'a> {
    /// The canonical spelling.
    sign: &'a str,
    priority: u8,
    written: &'a str,
}

// The priorities. A higher one binds tighter.
const IMPLICATION: u8 = 1;
const CONNECTIVE: u8 = 2;
pub(super) const COMPARISON: u8 = 3;
/// The infix operators of theories that give a value.
pub(super) const DECLARED: u8 = 4;
const MAPLET: u8 = 5;
const ARROW: u8 = 6;
const SET: u8 = 7;
const INTERVAL: u8 = 8;
const SUM: u8 = 9;
const PRODUCT: u8 = 10;
const POWER: u8 = 11;
const OF_TYPE: u8 = 12;

/// Each infix sign, its priority, and its spelling in B.
#[rustfmt::skip]
const INFIX: &[(&str, u8, &str)] = &[
    ("⇒", IMPLICATION, "=>"), ("⇔", IMPLICATION, "<=>"), ("∧", CONNECTIVE, ""),
    ("∨", CONNECTIVE, ""), ("=", COMPARISON, "="), ("≠", COMPARISON, "/="),
    ("<", COMPARISON, "<"), ("≤", COMPARISON, "<="), (">", COMPARISON, ">"),
    ("≥", COMPARISON, ">="), ("∈", COMPARISON, ":"), ("∉", COMPARISON, "/:"),
    ("⊆", COMPARISON, "<:"), ("⊈", COMPARISON, "/<:"), ("⊂", COMPARISON, "<<:"),
    ("⊄", COMPARISON, "/<<:"), ("↦", MAPLET, "|->"), ("↔", ARROW, "<->"),
    ("<<->", ARROW, "<<->"), ("<->>", ARROW, "<->>"), ("<<->>", ARROW, "<<->>"),
    ("⇸", ARROW, "+->"), ("→", ARROW, "-->"), ("⤔", ARROW, ">+>"), ("↣", ARROW, ">->"),
    ("⤀", ARROW, "+->>"), ("↠", ARROW, "-->>"), ("⤖", ARROW, ">->>"), ("∪", SET, "\\/"),
    ("∩", SET, "/\\"), ("∖", SET, "\\"), ("×", SET, "×"), ("◁", SET, "<|"), ("⩤", SET, "<<|"),
    ("▷", SET, "|>"), ("⩥", SET, "|>>"), ("<+", SET, "<+"), ("⊗", SET, "><"), ("∥", SET, "||"),
    (";", SET, ";"), ("∘", SET, ";"), ("‥", INTERVAL, ".."), ("+", SUM, "+"), ("−", SUM, "-"),
    ("∗", PRODUCT, "*"), ("÷", PRODUCT, "/"), ("mod", PRODUCT, "mod"), ("^", POWER, "**"),
    ("⦂", OF_TYPE, "⦂"),
];

/// Past this many parts, a partition is not spelled out pair by pair.
const MOST_LISTED_PARTS: usize = 64;
/// Nor is it if one part has more tokens than this, since each part is copied once for each other.
const MOST_PART_TOKENS: u32 = 64;

pub(super) fn priority(sign: &str) -> Option<u8> {
    INFIX.iter().find(|(it, ..)| *it == sign).map(|(_, priority, _)| *priority)
}

/// Whether `a left b right c` needs no brackets, for two signs of one priority.
fn combine(left: &str, right: &str) -> bool {
    match (left, right) {
        ("+" | "−", _) | ("∗" | "÷" | "mod", _) => true,
        ("∧" | "∨" | "↦" | "∪" | "∩" | "×" | ";" | "∘" | "<+", _) if left == right => {
            true
        }
        ("∩", "∖") | ("∩" | ";", "▷" | "⩥") | ("◁" | "⩤", "∩" | "∖" | ";" | "⊗" | "▷" | "⩥") => {
            true
        }
        _ => false,
    }
}

impl<'a> Emitter<'a> {
    pub fn formula(&mut self, text: Text<'a>, tokens: &TokenRange) -> Formula {
        let start = self.here();
        let formula = self.read(text, tokens, |parser| parser.formula());
        formula.unwrap_or_else(|| Formula { kind: FormulaKind::Error, span: self.since(start) })
    }

    /// Reads all the tokens of a formula or an action. No error is reported here for inherited text
    /// or for the use of a damaged operator: the file that holds the cause reports it.
    pub fn read<T>(
        &mut self,
        text: Text<'a>,
        tokens: &TokenRange,
        production: impl FnOnce(&mut FormulaParser<'_, 'a>) -> Fallible<T>,
    ) -> Option<T> {
        let (at, end) = (tokens.start, tokens.end);
        let (bound, targets, names) = Default::default();
        let mut parser = FormulaParser {
            emitter: self,
            text,
            at,
            end,
            bound,
            targets,
            names,
            depth: 0,
            operators: 0,
        };
        let result = production(&mut parser)
            .and_then(|it| if parser.at == end { Ok(it) } else { Err(parser.unexpected()) });
        let uses_damaged = self.theories.has_damaged(text.document, tokens);
        if result.is_err() || uses_damaged {
            self.note(text, end.saturating_sub(1));
            self.failed = true;
        }
        match result {
            _ if uses_damaged => None,
            Ok(parsed) => Some(parsed),
            Err(error) => {
                if text.inherited.is_none() {
                    self.add(*error);
                }
                None
            }
        }
    }
}

impl<'a> FormulaParser<'_, 'a> {
    pub fn formula(&mut self) -> Fallible<Formula> {
        self.operators(IMPLICATION)
    }

    /// A formula whose infix operators have at least this priority.
    pub fn operators(&mut self, least: u8) -> Fallible<Formula> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(self.too_large());
        }
        let start = self.emitter.here();
        let mut left = self.operand(least)?;
        let mut previous: Option<Infix<'a>> = None;
        while let Some(infix) = self.infix().filter(|infix| infix.priority >= least) {
            let Infix { sign, priority, .. } = infix;
            let continues = previous.replace(infix).filter(|other| other.priority == priority);
            if let Some(other) = continues {
                self.check_combination(other, infix)?;
            }
            let name = self.take();
            let right = self.operators(priority + 1)?;
            let kind = match (sign, left.kind) {
                ("∧", FormulaKind::And(mut parts)) | ("∨", FormulaKind::Or(mut parts))
                    if continues.is_some() =>
                {
                    parts.push(right);
                    if sign == "∧" { FormulaKind::And(parts) } else { FormulaKind::Or(parts) }
                }
                (_, kind) => self.join(sign, &name, Formula { kind, span: left.span }, right)?,
            };
            left = self.finish(start, kind);
        }
        self.depth -= 1;
        Ok(left)
    }

    /// The infix operator at the current token.
    fn infix(&self) -> Option<Infix<'a>> {
        let (sign, priority) = match (self.kind(), self.meaning()) {
            (Sign(sign), _) => (sign, priority(sign)?),
            (_, Some(Meaning::Operator { operator, is_predicate })) if operator.is_infix => {
                (self.word(), if is_predicate { COMPARISON } else { DECLARED })
            }
            _ => return None,
        };
        Some(Infix { sign, priority, written: self.word() })
    }

    /// Two operators of one priority may follow each other only if they combine.
    fn check_combination(&self, left: Infix<'_>, right: Infix<'_>) -> Fallible<()> {
        let is_associative =
            left.sign == right.sign && self.emitter.theories.is_associative(left.sign);
        if is_associative || combine(left.sign, right.sign) {
            return Ok(());
        }
        let (left, right) = (quoted(left.written), quoted(right.written));
        Err(self.error(format!("{right} cannot follow {left} without brackets")))
    }

    fn join(
        &mut self,
        sign: &str,
        name: &Name,
        left: Formula,
        right: Formula,
    ) -> Fallible<FormulaKind> {
        self.grow()?;
        let built_in = INFIX
            .iter()
            .find(|(it, ..)| *it == sign)
            .and_then(|(.., text)| BinaryOp::from_text(text));
        Ok(match (sign, built_in) {
            ("∧", _) => FormulaKind::And(vec![left, right]),
            ("∨", _) => FormulaKind::Or(vec![left, right]),
            ("∘", Some(operator)) => binary(operator, right, left).kind,
            (_, Some(operator)) => binary(operator, left, right).kind,
            (_, None) => self.emitter.theories.apply(name, vec![left, right]).kind,
        })
    }

    /// Counts a node that is built in a loop, and so adds height without any recursion.
    pub fn grow(&mut self) -> Fallible<()> {
        self.operators += 1;
        if self.operators > limits::OPERATOR_CHAIN { Err(self.too_large()) } else { Ok(()) }
    }

    fn operand(&mut self, least: u8) -> Fallible<Formula> {
        let start = self.emitter.here();
        let kind = if self.eat("¬") {
            FormulaKind::Not(Box::new(self.operators(COMPARISON)?))
        } else if self.eat("−") {
            if self.kind() == TokenKind::Integer && self.ahead(1) == Sign("^") {
                return Err(
                    self.error("write `(−a) ^ b` or `−(a ^ b)`: tools differ on this".into())
                );
            }
            FormulaKind::Negate(Box::new(self.operators(least.max(PRODUCT))?))
        } else {
            return self.postfixed();
        };
        Ok(self.finish(start, kind))
    }

    fn postfixed(&mut self) -> Fallible<Formula> {
        let start = self.emitter.here();
        let kind = self.primary()?;
        let mut formula = self.finish(start, kind);
        loop {
            let kind = if self.kind() == Sign("(") {
                FormulaKind::Apply(Box::new(formula), self.arguments()?)
            } else if self.eat("[") {
                FormulaKind::Image(Box::new(formula), Box::new(self.closed("]")?))
            } else if self.eat("∼") {
                FormulaKind::Inverse(Box::new(formula))
            } else {
                return Ok(formula);
            };
            self.grow()?;
            formula = self.finish(start, kind);
        }
    }

    fn primary(&mut self) -> Fallible<FormulaKind> {
        let sign = match self.kind() {
            Sign(sign) => sign,
            TokenKind::Integer => {
                return Ok(FormulaKind::Integer(literal::integer(&self.take().text)));
            }
            TokenKind::Primed => return self.primed(),
            TokenKind::Name | TokenKind::Symbol => return self.name(),
            _ => return Err(self.expected("a formula")),
        };
        let constant = match sign {
            "⊤" => Some(Constant::Truth),
            "⊥" => Some(Constant::Falsity),
            "ℤ" => Some(Constant::Integer),
            "ℕ" => Some(Constant::Natural),
            "ℕ1" => Some(Constant::Natural1),
            _ => Constant::from_text(sign),
        };
        let function = match sign {
            "ℙ" => Some(Builtin::Pow),
            "ℙ1" => Some(Builtin::Pow1),
            "finite" => Some(Builtin::Finite),
            "prj1" if self.ahead(1) == Sign("(") => Some(Builtin::PairFirst),
            "prj2" if self.ahead(1) == Sign("(") => Some(Builtin::PairSecond),
            "id" | "prj1" | "prj2" => return Ok(self.generic(sign)),
            _ => Builtin::from_text(sign),
        };
        match (sign, constant, function) {
            ("∀" | "∃" | "λ" | "⋃" | "⋂", ..) => self.quantified(sign),
            ("{", ..) => self.braces(),
            ("partition", ..) => self.partition(),
            ("(" | "∅", ..) | (_, Some(_), _) | (_, _, Some(_)) => {
                self.take();
                Ok(match (constant, function) {
                    (Some(constant), _) => FormulaKind::Constant(constant),
                    (_, Some(function)) => {
                        self.expect("(")?;
                        FormulaKind::Builtin(function, vec![self.closed(")")?])
                    }
                    _ if sign == "∅" => FormulaKind::Set(Vec::new()),
                    _ => FormulaKind::Paren(Box::new(self.closed(")")?)),
                })
            }
            _ => Err(self.expected("a formula")),
        }
    }

    fn name(&mut self) -> Fallible<FormulaKind> {
        let (at, meaning) = (self.at, self.meaning());
        if meaning.is_none() && self.kind() == TokenKind::Symbol {
            return Err(self.unexpected());
        }
        let name = self.take();
        let (wanted, noun) = match meaning {
            None => {
                self.names.push(name.clone());
                let is_before =
                    self.targets.contains(&name.text) && !self.bound.contains(&name.text);
                return Ok(if is_before {
                    FormulaKind::Before(name.text)
                } else {
                    FormulaKind::Name(name.text)
                });
            }
            Some(Meaning::Parameter) => {
                return Ok(FormulaKind::Name(self.emitter.theories.parameter(&name.text)));
            }
            Some(Meaning::Type { declaration, is_own: true }) if self.kind() != Sign("(") => {
                return Ok(self.emitter.own_instance(&name, at, declaration).kind);
            }
            Some(Meaning::Type { declaration, .. }) => {
                (declaration.parameters.len(), "type argument")
            }
            Some(Meaning::Operator { operator, .. }) => (operator.parameters.len(), "argument"),
        };
        let arguments =
            if wanted > 0 && self.kind() == Sign("(") { self.arguments()? } else { Vec::new() };
        if arguments.len() != wanted {
            self.at = at;
            let (name, wanted) = (quoted(&name.text), report::counted(wanted, noun));
            return Err(
                self.error(format!("{name} takes {wanted}, but is given {}", arguments.len()))
            );
        }
        let is_foreign =
            |token: &usize| !self.emitter.theories.is_in_type(self.text.document, *token);
        if let (Some(Meaning::Type { .. }), Some(token)) = (meaning, (at..self.at).find(is_foreign))
        {
            self.at = token;
            return Err(self.error(format!(
                "the arguments of {} are types, such as `ℤ` or a carrier set",
                quoted(&name.text)
            )));
        }
        Ok(self.emitter.theories.apply(&name, arguments).kind)
    }

    fn primed(&mut self) -> Fallible<FormulaKind> {
        let plain = self.word().trim_end_matches(['\'', '′']);
        if !self.targets.iter().any(|target| target == plain)
            || self.bound.iter().any(|name| name == plain)
        {
            let message =
                format!("{} has a meaning only in an action `{plain} :∣ …`", quoted(self.word()));
            return Err(self.error(message));
        }
        self.take();
        Ok(FormulaKind::Name(plain.into()))
    }

    /// Spelled out as a union and pairwise differences, from which provers work best.
    fn partition(&mut self) -> Fallible<FormulaKind> {
        let start = self.take().span.start;
        let arguments = self.arguments()?;
        let (span, Some((whole, parts))) = (self.emitter.since(start), arguments.split_first())
        else {
            return Ok(FormulaKind::Error);
        };
        if parts.len() > MOST_LISTED_PARTS
            || parts.iter().any(|part| part.span.end - part.span.start > MOST_PART_TOKENS)
        {
            return Ok(FormulaKind::Builtin(Builtin::Partition, arguments));
        }
        let only = |part: &Formula| match &part.kind {
            FormulaKind::Set(elements) if elements.len() == 1 => Some(elements[0].clone()),
            _ => None,
        };
        let set = |elements| Formula { kind: FormulaKind::Set(elements), span };
        let elements = parts.iter().map(only).collect::<Option<Vec<_>>>();
        let union =
            elements.map_or_else(|| emit::joined(BinaryOp::Union, parts.to_vec(), span), set);
        let mut conjuncts = vec![Formula { span, ..binary(BinaryOp::Equal, whole.clone(), union) }];
        for (index, left) in parts.iter().enumerate() {
            conjuncts.extend(parts[index + 1..].iter().map(
                |right| match only(left).zip(only(right)) {
                    Some((left, right)) => binary(BinaryOp::NotEqual, left, right),
                    None => binary(
                        BinaryOp::Equal,
                        binary(BinaryOp::Intersection, left.clone(), right.clone()),
                        set(Vec::new()),
                    ),
                },
            ));
        }
        Ok(emit::all(conjuncts, span).kind)
    }

    pub fn arguments(&mut self) -> Fallible<Vec<Formula>> {
        self.expect("(")?;
        let arguments = self.list(Self::formula)?;
        self.expect(")")?;
        Ok(arguments)
    }

    pub fn list<T>(&mut self, element: impl Fn(&mut Self) -> Fallible<T>) -> Fallible<Vec<T>> {
        let mut elements = vec![element(self)?];
        while self.eat(",") {
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    fn closed(&mut self, closing: &'static str) -> Fallible<Formula> {
        let inner = self.formula()?;
        self.expect(closing).map(|()| inner)
    }

    pub fn plain_name(&mut self) -> Fallible<Name> {
        match self.kind() {
            TokenKind::Name if self.emitter.theories.meaning(self.word()).is_none() => {
                Ok(self.take())
            }
            TokenKind::Name => Err(self.error(format!(
                "{} belongs to a theory, and cannot name a variable",
                quoted(self.word())
            ))),
            _ => Err(self.expected("a name")),
        }
    }

    fn meaning(&self) -> Option<Meaning<'a>> {
        self.emitter.theories.meaning(self.word()).filter(|_| self.at < self.end)
    }

    pub fn finish(&self, start: u32, kind: FormulaKind) -> Formula {
        Formula { kind, span: self.emitter.since(start) }
    }

    pub fn kind(&self) -> TokenKind {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> TokenKind {
        self.text.document.tokens[..self.end]
            .get(self.at + distance)
            .map_or(TokenKind::Stop, |token| token.kind)
    }

    fn word(&self) -> &'a str {
        self.text.document.text_of(self.at)
    }

    pub fn take(&mut self) -> Name {
        let name = Name { text: self.word().into(), span: self.emitter.note(self.text, self.at) };
        self.at += 1;
        name
    }

    pub fn eat(&mut self, sign: &'static str) -> bool {
        let found = self.kind() == Sign(sign);
        if found {
            self.take();
        }
        found
    }

    pub fn expect(&mut self, sign: &'static str) -> Fallible<()> {
        match self.kind() {
            _ if self.eat(sign) => Ok(()),
            TokenKind::Symbol => Err(self.unexpected()),
            _ => Err(self.expected(&format!("`{sign}`"))),
        }
    }

    pub fn expected(&self, what: &str) -> Box<SyntaxDiagnostic> {
        if self.at < self.end {
            return self.error(format!("expected {what}, found {}", quoted(self.word())));
        }
        self.error(format!(
            "expected {what} after {}",
            quoted(self.text.document.text_of(self.end - 1))
        ))
    }

    fn unexpected(&self) -> Box<SyntaxDiagnostic> {
        if self.kind() != TokenKind::Symbol {
            return self.expected("an operator or the end of the formula");
        }
        let error = self.error(format!(
            "{} is no operator of Event-B or of a theory in reach",
            quoted(self.word())
        ));
        Box::new(error.help("declare it in a theory, and name the theory under `imports`"))
    }

    fn too_large(&self) -> Box<SyntaxDiagnostic> {
        let (depth, count) = (limits::NESTING, limits::OPERATOR_CHAIN);
        let error = self.error(format!(
            "this formula is nested more than {depth} deep, or has more than {count} operators"
        ));
        Box::new(SyntaxDiagnostic { code: report::LIMIT.name, ..*error })
    }

    pub fn error(&self, message: String) -> Box<SyntaxDiagnostic> {
        let place = Place { file: 0, range: self.text.document.range(self.at.min(self.end - 1)) };
        Box::new(SyntaxDiagnostic::new(report::SYNTAX_ERROR, place, message))
    }
}
