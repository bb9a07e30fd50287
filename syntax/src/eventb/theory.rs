//! Theories as sets, constants and properties.
//!
//! An operator is a constant: a function on the arguments that lie in the declared sets and satisfy
//! its condition, so that both are checked wherever it is applied. A predicate that is defined on
//! whole types is a set of tuples. A type with parameters is a function from sets to a set of
//! marked records, which lets the type checker of B unify its instances; the analysis then turns
//! each instance into a carrier set.

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use super::document::{Document, Operator, Phrase, Type, Word};
use super::emit::{self, Emitter, binary, bind, builtin, constant, joined, named};
use super::formula::{COMPARISON, priority};
use super::lexer::TokenKind::Sign;
use crate::b::ast::*;
use crate::b::report::{self, quoted};

/// The type parameter `T` of the theory `Stack` is the set `T@Stack`.
pub const PARAMETER_MARK: char = '@';
/// The values of the type `PAIR(A, B)` are records with the labels `PAIR#0` and `PAIR#1`.
pub const CONSTRUCTOR_MARK: char = '#';

/// The names whose use is not that of a plain name.
pub(super) struct Theories<'a> {
    own: &'a str,
    meanings: FxHashMap<&'a str, Meaning<'a>>,
    types: FxHashSet<&'a str>,
    constructors: FxHashSet<&'a str>,
    /// The operators that are defined for all arguments of their types.
    total: FxHashSet<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) enum Meaning<'a> {
    Operator {
        operator: &'a Operator,
        is_predicate: bool,
    },
    /// One that has parameters.
    Type {
        declaration: &'a Type,
        is_own: bool,
    },
    /// A type parameter of the theory being read.
    Parameter,
}

impl<'a> Theories<'a> {
    /// Each of the others comes after those that it imports.
    pub fn new(others: impl Iterator<Item = &'a Document>, own: &'a Document) -> Self {
        let mut theories = Theories {
            own: own.name(),
            meanings: FxHashMap::default(),
            types: FxHashSet::default(),
            constructors: FxHashSet::default(),
            total: FxHashSet::default(),
        };
        for document in others.chain([own]) {
            let is_own = std::ptr::eq(document, own);
            theories.constructors.extend(
                document
                    .types
                    .iter()
                    .flat_map(|it| it.elements.iter().flatten())
                    .map(|it| &*it.text),
            );
            theories.types.extend(document.types.iter().map(|it| &*it.name.text));
            for declaration in document.types.iter().filter(|it| !it.parameters.is_empty()) {
                theories
                    .meanings
                    .insert(&declaration.name.text, Meaning::Type { declaration, is_own });
            }
            // A definition may use any operator that has none.
            for defined in [false, true] {
                for operator in
                    document.operators.iter().filter(|it| it.definition.is_some() == defined)
                {
                    let is_predicate = operator.result.is_none()
                        && operator
                            .definition
                            .as_ref()
                            .is_none_or(|body| theories.is_predicate(document, body));
                    theories
                        .meanings
                        .insert(&operator.name.text, Meaning::Operator { operator, is_predicate });
                    let mut sets = operator.parameters.iter().map(|(_, set)| set);
                    if operator.condition.is_none()
                        && sets.all(|set| theories.is_type(document, operator, set))
                    {
                        theories.total.insert(&operator.name.text);
                    }
                }
            }
        }
        theories
            .meanings
            .extend(own.parameters.iter().map(|parameter| (&*parameter.text, Meaning::Parameter)));
        theories
    }

    pub fn meaning(&self, name: &str) -> Option<Meaning<'a>> {
        self.meanings.get(name).copied()
    }

    pub fn parameter(&self, name: &str) -> SmolStr {
        format_smolstr!("{name}{PARAMETER_MARK}{}", self.own)
    }

    /// Whether the name is a type or a constructor, which no `{E ∣ P}` binds.
    pub fn is_fixed(&self, name: &str) -> bool {
        self.types.contains(name) || self.constructors.contains(name)
    }

    /// Whether the token can be part of a type, such as `ℙ(A × ℤ)`.
    pub fn is_in_type(&self, document: &Document, token: usize) -> bool {
        let word = document.text_of(token);
        matches!(
            document.tokens[token].kind,
            Sign("ℤ" | "BOOL" | "ℙ" | "×" | "↔" | "(" | ")" | ",")
        ) || self.types.contains(word)
            || matches!(self.meaning(word), Some(Meaning::Parameter))
    }

    /// Whether a set in the declaration of an operator is a whole type, so that every value lies in
    /// it.
    pub fn is_type(&self, document: &Document, operator: &Operator, set: &Phrase) -> bool {
        set.clone().all(|token| {
            let is_this = |word: &Word| word.text == document.text_of(token);
            !operator.parameters.iter().any(|(name, _)| is_this(name))
                && (self.is_in_type(document, token) || document.parameters.iter().any(is_this))
        })
    }

    pub fn is_associative(&self, name: &str) -> bool {
        let has_law =
            |operator: &Operator| operator.laws.iter().any(|law| law.text == "associative");
        matches!(self.meaning(name), Some(Meaning::Operator { operator, is_predicate: false }) if has_law(operator))
    }

    /// An operator or a type, applied to the right number of arguments.
    pub fn apply(&self, name: &Name, arguments: Vec<Formula>) -> Formula {
        let span = arguments.iter().fold(name.span, |span, argument| span.cover(argument.span));
        let is_predicate =
            matches!(self.meaning(&name.text), Some(Meaning::Operator { is_predicate: true, .. }));
        if is_predicate && self.total.contains(&*name.text) && !arguments.is_empty() {
            return binary(
                BinaryOp::Member,
                joined(BinaryOp::Maplet, arguments, span),
                named(name),
            );
        }
        let value = match arguments.is_empty() {
            true => named(name),
            false => Formula { kind: FormulaKind::Apply(Box::new(named(name)), arguments), span },
        };
        if is_predicate {
            binary(BinaryOp::Equal, value, constant(Constant::True, span))
        } else {
            value
        }
    }

    /// Tells by the outermost operators, without reading the formula.
    fn is_predicate(&self, document: &Document, phrase: &Phrase) -> bool {
        let (mut depth, mut outermost, mut found) = (0, i32::MAX, false);
        for at in phrase.clone() {
            let kind = document.tokens[at].kind;
            if !matches!(kind, Sign("(" | ")")) && depth <= outermost {
                let is_logical = match kind {
                    Sign("λ" | "⋃" | "⋂") if !found || depth < outermost => return false,
                    Sign("∀" | "∃" | "¬" | "⊤" | "⊥" | "finite" | "partition") => true,
                    Sign(sign) => priority(sign).is_some_and(|priority| priority <= COMPARISON),
                    _ => {
                        matches!(
                            self.meaning(document.text_of(at)),
                            Some(Meaning::Operator { is_predicate: true, .. })
                        )
                    }
                };
                found = is_logical || (found && depth == outermost);
                outermost = depth;
            }
            depth += kind.nesting();
        }
        found
    }
}

impl<'a> Emitter<'a> {
    pub fn sets(&mut self) -> Vec<SetDeclaration> {
        let (own, text) = (self.own, self.text());
        let mut sets = Vec::new();
        for parameter in &own.parameters {
            let name = emit::renamed(
                &self.name(text, parameter),
                self.theories.parameter(&parameter.text),
            );
            sets.push(SetDeclaration { span: name.span, name, elements: None });
        }
        for declaration in own.types.iter().filter(|it| it.parameters.is_empty()) {
            let name = self.name(text, &declaration.name);
            let elements = declaration
                .elements
                .as_ref()
                .map(|all| all.iter().map(|it| self.name(text, it)).collect());
            sets.push(SetDeclaration { span: self.since(name.span.start), name, elements });
        }
        sets
    }

    /// `STACK` alone, in the theory that declares `STACK(T)`.
    pub fn own_instance(&mut self, name: &Name, token: usize, declaration: &Type) -> Formula {
        let parameter = |word: &Word| Word { text: self.theories.parameter(&word.text), token };
        let parameters: Vec<_> = declaration.parameters.iter().map(parameter).collect();
        let arguments = parameters.iter().map(|word| named(&self.invented_name(word))).collect();
        self.note(self.text(), token);
        self.theories.apply(name, arguments)
    }

    /// `STACK ∈ ℙ(T) → ℙ(struct(STACK#0: T))`.
    pub fn type_signature(&mut self, declaration: &Type) -> Formula {
        let name = self.invented_name(&declaration.name);
        let mut parameters = Vec::new();
        for word in &declaration.parameters {
            if !matches!(self.theories.meaning(&word.text), Some(Meaning::Parameter)) {
                let message =
                    format!("{} is not a type parameter of this theory", quoted(&word.text));
                let help = format!("write `theory {}({})`", self.own.name(), word.text);
                self.add(self.diagnostic(report::EVENT_B, word.token, message).help(help));
            }
            parameters.push(named(&emit::renamed(
                &self.name(self.text(), word),
                self.theories.parameter(&word.text),
            )));
        }
        let field = |(index, value): (usize, &Formula)| Field {
            label: Some(emit::renamed(
                &name,
                format_smolstr!("{}{CONSTRUCTOR_MARK}{index}", name.text),
            )),
            value: value.clone(),
        };
        let values = Formula {
            kind: FormulaKind::Struct(parameters.iter().enumerate().map(field).collect()),
            span: name.span,
        };
        let sets = joined(
            BinaryOp::Multiply,
            parameters.into_iter().map(|it| builtin(Builtin::Pow, it)),
            name.span,
        );
        binary(
            BinaryOp::Member,
            named(&name),
            binary(BinaryOp::TotalFunctions, sets, builtin(Builtin::Pow, values)),
        )
    }

    /// What the declaration of an operator says of its constant.
    pub fn signature(&mut self, operator: &'a Operator) -> Formula {
        let (text, start) = (self.text(), self.note(self.text(), operator.name.token).start);
        let is_predicate = matches!(
            self.theories.meaning(&operator.name.text),
            Some(Meaning::Operator { is_predicate: true, .. })
        );
        let name = self.invented_name(&operator.name);
        self.check_definition(operator);
        let parameters: Vec<_> = operator
            .parameters
            .iter()
            .map(|(word, set)| (self.name(text, word), self.formula(text, set)))
            .collect();
        let [result, condition, definition] =
            [&operator.result, &operator.condition, &operator.definition]
                .map(|it| it.as_ref().map(|it| self.formula(text, it)));
        let span = self.since(start);
        let (names, sets): (Vec<_>, Vec<_>) = parameters.into_iter().unzip();
        let is_relation =
            is_predicate && self.theories.total.contains(&*name.text) && !names.is_empty();
        let member =
            |(name, set): (&Name, &Formula)| binary(BinaryOp::Member, named(name), set.clone());
        let mut domain: Vec<_> = names.iter().zip(&sets).map(member).chain(condition).collect();
        let (relation, right) = match definition {
            Some(body) if is_relation => {
                domain.push(body);
                (
                    BinaryOp::Equal,
                    bind(Binder::Comprehension, names, emit::all(domain, span), None, span),
                )
            }
            Some(body) => {
                let body = if is_predicate { builtin(Builtin::Bool, body) } else { body };
                let body = result
                    .into_iter()
                    .fold(body, |body, result| binary(BinaryOp::OfType, body, result));
                let is_constant = names.is_empty();
                (
                    BinaryOp::Equal,
                    if is_constant {
                        body
                    } else {
                        bind(Binder::Lambda, names, emit::all(domain, span), Some(body), span)
                    },
                )
            }
            None if is_relation => (BinaryOp::Subset, joined(BinaryOp::Multiply, sets, span)),
            None => {
                let result = result.unwrap_or(constant(Constant::Bool, span));
                let domain = match (names.is_empty(), domain.len() > names.len()) {
                    (true, _) => None,
                    (_, true) => Some(bind(
                        Binder::Comprehension,
                        names,
                        emit::all(domain, span),
                        None,
                        span,
                    )),
                    (_, false) => Some(joined(BinaryOp::Multiply, sets, span)),
                };
                (
                    BinaryOp::Member,
                    domain.into_iter().fold(result, |result, domain| {
                        binary(BinaryOp::TotalFunctions, domain, result)
                    }),
                )
            }
        };
        Formula { span, ..binary(relation, named(&name), right) }
    }

    /// That the definition of an operator gives a value in its declared set.
    pub fn result_claim(
        &mut self,
        operator: &'a Operator,
        result: &Phrase,
        definition: &Phrase,
    ) -> Formula {
        let (text, start) = (self.text(), self.here());
        let (mut names, mut domain) = (Vec::new(), Vec::new());
        for (word, set) in &operator.parameters {
            let name = self.invented_name(word);
            domain.push(binary(BinaryOp::Member, named(&name), self.formula(text, set)));
            names.push(name);
        }
        let set = self.formula(text, result);
        domain.extend(operator.condition.iter().map(|condition| self.formula(text, condition)));
        let claim = binary(BinaryOp::Member, self.formula(text, definition), set);
        let span = self.since(start);
        if names.is_empty() {
            return claim;
        }
        bind(
            Binder::ForAll,
            names,
            binary(BinaryOp::Implies, emit::all(domain, span), claim),
            None,
            span,
        )
    }

    /// A definition that reached itself could be contradictory, so each uses only those before it.
    fn check_definition(&mut self, operator: &Operator) {
        if let Some(condition) =
            operator.condition.as_ref().filter(|_| operator.parameters.is_empty())
        {
            self.add(self.diagnostic(
                report::EVENT_B,
                condition.start,
                "an operator without parameters takes no condition",
            ));
        }
        let is_later = |at: &usize| match self.theories.meaning(self.own.text_of(*at)) {
            Some(Meaning::Operator { operator: used, .. }) => {
                let is_own = self.own.operators.iter().any(|it| std::ptr::eq(it, used));
                is_own
                    && used.name.token >= operator.name.token
                    && (used.definition.is_some() || used.condition.is_some())
            }
            _ => false,
        };
        let types = operator.parameters.iter().map(|(_, set)| set).chain(&operator.result);
        let phrases = operator.definition.iter().chain(&operator.condition).chain(types);
        if let Some(at) = phrases.cloned().flatten().find(is_later) {
            let message = format!(
                "{} is used before its declaration is complete",
                quoted(self.own.text_of(at))
            );
            let help = "declare it earlier; a recursive operator is given by axioms";
            self.add(self.diagnostic(report::EVENT_B, at, message).help(help));
        }
    }

    /// `associative` or `commutative`, as a formula over the types of the parameters.
    pub fn law(&mut self, operator: &'a Operator, law: &Word) -> Formula {
        let start = self.note(self.text(), law.token).start;
        let is_commutative = law.text == "commutative";
        let word = |text: &str| Word { text: text.into(), token: law.token };
        let names = ["x", "y", "z"].map(|text| self.invented_name(&word(text)));
        let names = &names[..if is_commutative { 2 } else { 3 }];
        let name = self.invented_name(&word(&operator.name.text));
        let set = self.formula(self.text(), &operator.parameters[0].1);
        self.note(self.text(), law.token);
        let span = self.since(start);
        let apply = |left, right| Formula { span, ..self.theories.apply(&name, vec![left, right]) };
        let variable = |index: usize| named(&names[index]);
        let (left, right) = match is_commutative {
            true => (apply(variable(0), variable(1)), apply(variable(1), variable(0))),
            false => (
                apply(apply(variable(0), variable(1)), variable(2)),
                apply(variable(0), apply(variable(1), variable(2))),
            ),
        };
        let is_predicate = matches!(
            self.theories.meaning(&name.text),
            Some(Meaning::Operator { is_predicate: true, .. })
        );
        let claim =
            binary(if is_predicate { BinaryOp::Equivalent } else { BinaryOp::Equal }, left, right);
        let typing =
            names.iter().map(|name| binary(BinaryOp::Member, named(name), set.clone())).collect();
        bind(
            Binder::ForAll,
            names.to_vec(),
            binary(BinaryOp::Implies, emit::all(typing, span), claim),
            None,
            span,
        )
    }
}
