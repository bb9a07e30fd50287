//! The types and operators of a theory, as sets, constants and properties.
//!
//! An operator is a constant: a function on the arguments that lie in the declared sets and satisfy
//! its condition, so that both are checked wherever it is applied. A predicate that is defined on
//! whole types is a set of tuples. A type with parameters is a function from sets to a set of
//! marked records, which lets the type checker of B unify its instances; the analysis then turns
//! each instance into a carrier set.

use smol_str::format_smolstr;

use super::emit::{self, Emitter, binary, bind, builtin, constant, joined, named};
use super::theory::{CONSTRUCTOR_MARK, Meaning};
use crate::b::ast::*;
use crate::b::report::{self, quoted};
use crate::eventb::document::{Law, LawKind, Operator, Type, Word};

/// The arguments on which an operator is defined.
struct Domain {
    names: Vec<Name>,
    /// The set of each name.
    sets: Vec<Formula>,
    condition: Option<Formula>,
    /// The whole declaration.
    span: Span,
}

impl Domain {
    /// `binder names · names ∈ sets ∧ condition ∧ extra ∣ body`.
    fn bind(self, binder: Binder, extra: Option<Formula>, body: Option<Formula>) -> Formula {
        let member = |(name, set)| binary(BinaryOp::Member, named(name), set);
        let memberships = self.names.iter().zip(self.sets).map(member);
        let conjuncts = memberships.chain(self.condition).chain(extra).collect();
        bind(binder, self.names, emit::all(conjuncts, self.span), body, self.span)
    }

    /// The set of the tuples of arguments.
    fn into_set(self) -> Formula {
        match self.condition {
            Some(_) => self.bind(Binder::Comprehension, None, None),
            None => joined(BinaryOp::Multiply, self.sets, self.span),
        }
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
        let name = self.invented_name(&operator.name);
        self.check_definition(operator);
        let (mut names, mut sets) = (Vec::new(), Vec::new());
        for parameter in &operator.parameters {
            names.push(self.name(text, &parameter.name));
            sets.push(self.formula(text, &parameter.set));
        }
        let [result, condition, definition] =
            [&operator.result, &operator.condition, &operator.definition]
                .map(|it| it.as_ref().map(|it| self.formula(text, it)));
        let span = self.since(start);
        let is_constant = names.is_empty();
        let is_relation = self.theories.is_relation(&name.text) && !is_constant;
        let domain = Domain { names, sets, condition, span };
        let (relation, right) = match definition {
            Some(body) if is_relation => {
                (BinaryOp::Equal, domain.bind(Binder::Comprehension, Some(body), None))
            }
            Some(mut value) => {
                if self.theories.is_predicate_operator(&name.text) {
                    value = builtin(Builtin::Bool, value);
                }
                if let Some(result) = result {
                    value = binary(BinaryOp::OfType, value, result);
                }
                if !is_constant {
                    value = domain.bind(Binder::Lambda, None, Some(value));
                }
                (BinaryOp::Equal, value)
            }
            None if is_relation => {
                (BinaryOp::Subset, joined(BinaryOp::Multiply, domain.sets, span))
            }
            None => {
                let mut set = result.unwrap_or(constant(Constant::Bool, span));
                if !is_constant {
                    set = binary(BinaryOp::TotalFunctions, domain.into_set(), set);
                }
                (BinaryOp::Member, set)
            }
        };
        Formula { span, ..binary(relation, named(&name), right) }
    }

    /// That the definition of an operator gives a value in its declared set, if it has both.
    pub fn result_claim(&mut self, operator: &'a Operator) -> Option<Formula> {
        let (result, definition) = (operator.result.as_ref()?, operator.definition.as_ref()?);
        let (text, start) = (self.text(), self.here());
        let (mut names, mut domain) = (Vec::new(), Vec::new());
        for parameter in &operator.parameters {
            let name = self.invented_name(&parameter.name);
            domain.push(binary(BinaryOp::Member, named(&name), self.formula(text, &parameter.set)));
            names.push(name);
        }
        let set = self.formula(text, result);
        if let Some(condition) = &operator.condition {
            domain.push(self.formula(text, condition));
        }
        let claim = binary(BinaryOp::Member, self.formula(text, definition), set);
        let span = self.since(start);
        if names.is_empty() {
            return Some(claim);
        }
        let implication = binary(BinaryOp::Implies, emit::all(domain, span), claim);
        Some(bind(Binder::ForAll, names, implication, None, span))
    }

    /// A recursive definition could be contradictory, so each uses only the operators before it.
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
        let types = operator.parameter_sets().chain(&operator.result);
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
    pub fn law(&mut self, operator: &'a Operator, law: Law) -> Formula {
        let start = self.note(self.text(), law.token).start;
        let is_commutative = law.kind == LawKind::Commutative;
        let word = |text: &str| Word { text: text.into(), token: law.token };
        let names = ["x", "y", "z"].map(|text| self.invented_name(&word(text)));
        let names = &names[..if is_commutative { 2 } else { 3 }];
        let name = self.invented_name(&word(&operator.name.text));
        let set = self.formula(self.text(), &operator.parameters[0].set);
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
        let is_predicate = self.theories.is_predicate_operator(&name.text);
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
