//! Reads an ASTD from the tokens of B, and checks its states and labels. It stops at the first
//! fault.

use smol_str::format_smolstr;
use text_size::{TextRange, TextSize};

use super::document::{
    Astd, Automaton, Document, Label, Quantifier, State, Transition, Variable, Word,
};
use crate::b::ast::ClauseKind;
use crate::b::report::{self, Code, quoted};
use crate::b::{self, Dialect, Place, SyntaxDiagnostic, Token, TokenKind};

const KEYWORDS: &[&str] = &[
    "ASTD",
    "BEHAVIOUR",
    "automaton",
    "end",
    "final",
    "guard",
    "if",
    "initial",
    "interleave",
    "is",
    "on",
    "parallel",
    "state",
    "states",
    "synchronise",
    "weak",
    "when",
    "with",
];

/// The clauses of B that an ASTD may have. The translation writes the others.
const CLAUSES: &[ClauseKind] = &[
    ClauseKind::Sees,
    ClauseKind::Includes,
    ClauseKind::Sets,
    ClauseKind::ConcreteConstants,
    ClauseKind::AbstractConstants,
    ClauseKind::Properties,
    ClauseKind::Invariant,
    ClauseKind::Assertions,
];

const MOST_NESTING: usize = 32;
const MOST_TOKENS: usize = 20_000;

pub(super) type Fallible<T> = Result<T, SyntaxDiagnostic>;

impl Document {
    pub fn parse(text: &str, dialect: Dialect) -> Result<Document, SyntaxDiagnostic> {
        let tokens: Vec<_> =
            b::lex(text, dialect).into_iter().filter(|token| !token.kind.is_trivia()).collect();
        if let Some(token) = tokens.get(MOST_TOKENS) {
            return Err(fault(
                report::LIMIT,
                token.range,
                format!("an ASTD has at most {MOST_TOKENS} tokens"),
            ));
        }
        let (labels, variables) = (Vec::new(), Vec::new());
        Parser { text, tokens: &tokens, labels, variables, scope: None, flags: 0, depth: 0 }
            .document()
    }
}

pub(super) fn fault(code: Code, range: TextRange, message: impl Into<String>) -> SyntaxDiagnostic {
    SyntaxDiagnostic::new(code, Place { file: 0, range }, message)
}

fn invalid(word: &Word, complaint: &str) -> SyntaxDiagnostic {
    fault(report::ASTD, word.range, format!("{} {complaint}", quoted(&word.text)))
}

struct Parser<'a> {
    text: &'a str,
    /// Those not yet read.
    tokens: &'a [Token],
    labels: Vec<Label>,
    variables: Vec<Variable>,
    /// The enclosing quantifier, with the labels that it synchronises.
    scope: Option<(Quantifier, Vec<Word>)>,
    flags: usize,
    depth: usize,
}

impl Parser<'_> {
    fn document(mut self) -> Fallible<Document> {
        self.expect("ASTD")?;
        let (name, mut clauses) = (self.name()?, Vec::new());
        while let Some(TokenKind::Clause(kind)) = self.kind() {
            let keyword = self.take(1);
            if !CLAUSES.contains(&kind) {
                let allowed: Vec<_> = CLAUSES.iter().map(|clause| clause.keyword()).collect();
                let help = format!("the clauses of an ASTD are {}", allowed.join(", "));
                return Err(invalid(&keyword, "has no place in an ASTD").help(help));
            }
            let mut body = self.group()?.range;
            while !matches!(self.kind(), None | Some(TokenKind::Clause(_)))
                && self.peek() != "BEHAVIOUR"
            {
                body = body.cover(self.group()?.range);
            }
            clauses.push((kind, keyword, self.word(body)));
        }
        self.expect("BEHAVIOUR")?;
        let behaviour = self.astd()?;
        self.expect("END")?;
        if !self.tokens.is_empty() {
            return Err(self.expected("the end of the file"));
        }
        Ok(Document { name, clauses, behaviour, labels: self.labels, variables: self.variables })
    }

    fn astd(&mut self) -> Fallible<Astd> {
        if self.depth == MOST_NESTING {
            return Err(fault(
                report::LIMIT,
                self.here(),
                format!("diagrams nest at most {MOST_NESTING} deep"),
            ));
        }
        self.depth += 1;
        let astd = match self.peek() {
            "automaton" => Astd::Automaton(self.automaton()?),
            "closure" => {
                let name = self.flag();
                let body = Box::new(self.astd()?);
                Astd::Closure {
                    variable: (!body.starts_final()).then(|| self.declare(name, None)),
                    body,
                }
            }
            "guard" => {
                let name = self.flag();
                let (variable, predicate) = (self.declare(name, None), self.bracketed()?);
                Astd::Guard { variable, predicate, body: Box::new(self.astd()?) }
            }
            "interleave" | "synchronise" | "weak" => self.quantified()?,
            "parallel" => self.parallel()?,
            _ => {
                let choices = "`automaton`, `closure`, `guard`, `interleave`, `synchronise`, `weak` or `parallel`";
                return Err(self.expected(choices));
            }
        };
        self.depth -= 1;
        Ok(astd)
    }

    fn quantified(&mut self) -> Fallible<Astd> {
        let keyword = self.take(1);
        if self.scope.is_some() {
            let help =
                "to range over pairs, quantify once over a product: `interleave pair : (AA * BB)`";
            return Err(invalid(
                &keyword,
                "stands inside another quantifier, which is not supported",
            )
            .help(help));
        }
        if keyword.text == "weak" {
            self.expect("synchronise")?;
        }
        let name = self.name()?;
        if self.eat("∈").is_none() {
            self.expect(":")?;
        }
        let set = match self.peek() {
            "(" => self.bracketed()?,
            "BOOL" => self.take(1),
            _ => self.name()?,
        };
        let (quantifier, mut shared, mut predicate) = (Quantifier { name, set }, Vec::new(), None);
        if keyword.text != "interleave" {
            self.expect("on")?;
            shared = self.names()?;
        }
        if keyword.text == "weak" {
            self.expect("when")?;
            predicate = Some(self.bracketed()?);
        }
        self.scope = Some((quantifier.clone(), shared.clone()));
        let body = Box::new(self.astd()?);
        self.scope = None;
        match shared.iter().find(|label| !body.uses(&label.text)) {
            Some(label) => Err(invalid(label, "is synchronised, but no transition inside has it")),
            None => Ok(Astd::Quantified { quantifier, shared, predicate, body }),
        }
    }

    fn parallel(&mut self) -> Fallible<Astd> {
        self.expect("parallel")?;
        let shared = if self.eat("on").is_some() { self.names()? } else { Vec::new() };
        let left = self.astd()?;
        self.expect("with")?;
        let sides = Box::new([left, self.astd()?]);
        self.expect("end")?;
        match shared.iter().find(|label| !sides.iter().all(|side| side.uses(&label.text))) {
            Some(label) => {
                Err(invalid(label, "is synchronised, but one side has no transition with it"))
            }
            None => Ok(Astd::Parallel { shared, sides }),
        }
    }

    fn automaton(&mut self) -> Fallible<Automaton> {
        self.expect("automaton")?;
        let name = self.name()?;
        self.expect("states")?;
        let names = self.names()?;
        self.expect("initial")?;
        let initial = self.name()?;
        let variable = self.declare(name.clone(), Some((names.clone(), initial.clone())));
        let states =
            names.into_iter().map(|name| State { name, as_final: None, body: None }).collect();
        let mut automaton = Automaton { name, states, initial, transitions: Vec::new(), variable };
        state(&automaton, &automaton.initial)?;
        if self.eat("final").is_some() {
            for name in self.names()? {
                let index = state(&automaton, &name)?;
                automaton.states[index].as_final = Some(name);
            }
        }
        while self.eat("end").is_none() {
            if self.eat("state").is_some() {
                let name = self.name()?;
                let index = state(&automaton, &name)?;
                self.expect("is")?;
                if automaton.states[index].body.replace(self.astd()?).is_some() {
                    return Err(invalid(&name, "already holds a diagram"));
                }
            } else {
                let transition = self.transition()?;
                state(&automaton, &transition.from).and(state(&automaton, &transition.to))?;
                automaton.transitions.push(transition);
            }
        }
        Ok(automaton)
    }

    fn transition(&mut self) -> Fallible<Transition> {
        let from = self.name().map_err(|_| self.expected("a transition, `state` or `end`"))?;
        if self.eat("→").is_none() {
            self.expect("-->")?;
        }
        let (to, keyword, label) = (self.name()?, self.expect("on")?.range, self.name()?);
        let mut argument = None;
        if self.eat("(").is_some() {
            argument = Some(self.name()?);
            self.expect(")")?;
        }
        self.record(&label, keyword, argument.as_ref())?;
        let needs_final = self.eat("if").map(|_| self.expect("final")).transpose()?.is_some();
        let guard = self.eat("when").map(|_| self.bracketed()).transpose()?;
        Ok(Transition { from, to, label, argument, needs_final, guard })
    }

    /// An event names the one instance that takes it, unless all take it together.
    fn record(
        &mut self,
        label: &Word,
        keyword: TextRange,
        argument: Option<&Word>,
    ) -> Fallible<()> {
        let scope =
            self.scope.as_ref().filter(|(_, shared)| shared.iter().all(|it| it.text != label.text));
        let parameter = scope.map(|(quantifier, _)| quantifier.clone());
        if argument.map(|it| &it.text) != parameter.as_ref().map(|it| &it.name.text) {
            let complaint = match &parameter {
                Some(it) => {
                    format!("is an event of one instance: write `{}({})`", label.text, it.name.text)
                }
                None => "takes no argument, as it is not an event of one instance".to_owned(),
            };
            return Err(invalid(label, &complaint));
        }
        let signature = |it: &Option<Quantifier>| {
            it.as_ref().map(|it| (it.name.text.clone(), it.set.text.clone()))
        };
        match self.labels.iter().find(|first| first.name.text == label.text) {
            Some(first) if signature(&first.parameter) != signature(&parameter) => {
                return Err(invalid(
                    label,
                    "must have the same argument, over the same set, everywhere",
                )
                .related(Place { file: 0, range: first.name.range }, "its first use"));
            }
            Some(_) => {}
            None => self.labels.push(Label { name: label.clone(), keyword, parameter }),
        }
        Ok(())
    }

    /// Reads `closure` or `guard`, and names its variable.
    fn flag(&mut self) -> Word {
        self.flags += 1;
        Word { text: format_smolstr!("started_{}", self.flags), ..self.take(1) }
    }

    fn declare(&mut self, name: Word, states: Option<(Vec<Word>, Word)>) -> usize {
        let quantifier = self.scope.as_ref().map(|(quantifier, _)| quantifier.clone());
        self.variables.push(Variable { name, states, quantifier });
        self.variables.len() - 1
    }

    fn names(&mut self) -> Fallible<Vec<Word>> {
        let mut names = vec![self.name()?];
        while self.eat(",").is_some() {
            names.push(self.name()?);
        }
        Ok(names)
    }

    fn name(&mut self) -> Fallible<Word> {
        let is_name = self.kind() == Some(TokenKind::Name) && !KEYWORDS.contains(&self.peek());
        if is_name { Ok(self.take(1)) } else { Err(self.expected("a name")) }
    }

    fn bracketed(&mut self) -> Fallible<Word> {
        if self.peek() == "(" {
            self.group()
        } else {
            Err(self.expected("a formula between `(` and `)`"))
        }
    }

    /// One token, or all up to the `)` that closes it. So copied text cannot close a bracket of the
    /// translation.
    fn group(&mut self) -> Fallible<Word> {
        if matches!(self.kind(), None | Some(TokenKind::CloseParen | TokenKind::Clause(_)))
            || self.peek() == "BEHAVIOUR"
        {
            return Err(self.expected("a formula or a name"));
        }
        let mut open = 0;
        let last =
            self.tokens.iter().take_while(|it| !matches!(it.kind, TokenKind::Clause(_))).position(
                |token| {
                    open += i32::from(token.kind == TokenKind::OpenParen)
                        - i32::from(token.kind == TokenKind::CloseParen);
                    open == 0
                },
            );
        match last {
            Some(last) => Ok(self.take(last + 1)),
            None => Err(fault(report::UNCLOSED, self.here(), "this `(` is never closed")),
        }
    }

    fn expect(&mut self, text: &str) -> Fallible<Word> {
        self.eat(text).ok_or_else(|| self.expected(&format!("`{text}`")))
    }

    fn eat(&mut self, text: &str) -> Option<Word> {
        (self.peek() == text).then(|| self.take(1))
    }

    fn expected(&self, what: &str) -> SyntaxDiagnostic {
        let found = if self.tokens.is_empty() {
            "the end of the file".to_owned()
        } else {
            quoted(self.peek())
        };
        fault(report::SYNTAX_ERROR, self.here(), format!("expected {what}, found {found}"))
    }

    /// The caller has seen that there are so many tokens.
    fn take(&mut self, count: usize) -> Word {
        let range = self.here().cover(self.tokens[count - 1].range);
        self.tokens = &self.tokens[count..];
        self.word(range)
    }

    fn word(&self, range: TextRange) -> Word {
        Word { text: self.text[range].into(), range }
    }

    fn kind(&self) -> Option<TokenKind> {
        self.tokens.first().map(|token| token.kind)
    }

    fn peek(&self) -> &str {
        &self.text[self.here()]
    }

    fn here(&self) -> TextRange {
        self.tokens
            .first()
            .map_or_else(|| TextRange::empty(TextSize::of(self.text)), |token| token.range)
    }
}

fn state(automaton: &Automaton, name: &Word) -> Fallible<usize> {
    let complaint = || format!("is not among the states of `{}`", automaton.name.text);
    automaton.position(name).ok_or_else(|| invalid(name, &complaint()))
}
