//! Reads the structure of a file: its sections, operators and events, and where each formula starts
//! and ends.

use rustc_hash::FxHashMap;

use super::document::*;
use super::lexer::TokenKind::Sign;
use super::lexer::{self, TokenKind};
use crate::b::report::{self, quoted};
use crate::b::{Place, SyntaxDiagnostic, limits};

/// The keywords that start a section, with the kinds of file that take each.
const SECTIONS: &[(&str, &[Kind])] = &[
    ("refines", &[Kind::Machine]),
    ("sees", &[Kind::Machine]),
    ("extends", &[Kind::Context, Kind::Theory]),
    ("imports", &[Kind::Context, Kind::Machine, Kind::Theory]),
    ("sets", &[Kind::Context]),
    ("constants", &[Kind::Context]),
    ("variables", &[Kind::Machine]),
    ("types", &[Kind::Theory]),
    ("datatypes", &[Kind::Theory]),
    ("operators", &[Kind::Theory]),
    ("axioms", &[Kind::Context, Kind::Theory]),
    ("axiom", &[Kind::Context, Kind::Theory]),
    ("invariants", &[Kind::Machine]),
    ("invariant", &[Kind::Machine]),
    ("theorems", &[Kind::Context, Kind::Machine, Kind::Theory]),
    ("variant", &[Kind::Machine]),
    ("events", &[Kind::Machine]),
];
const EVENT_STARTS: &[&str] = &["event", "convergent", "anticipated", "ordinary", INITIALISATION];
const EVENT_PARTS: &[&str] = &["any", "where", "when", "with", "then", "begin"];
const OTHER_WORDS: &[&str] = &[
    "context",
    "machine",
    "theory",
    "end",
    "theorem",
    "extended",
    "infix",
    "for",
    "associative",
    "commutative",
];
const MOST_ERRORS: usize = 100;

/// Whether the word belongs to the structure, and so ends a formula that has no quotes.
pub fn is_keyword(word: &str) -> bool {
    keywords().any(|keyword| keyword == word)
}

pub fn keywords() -> impl Iterator<Item = &'static str> {
    SECTIONS
        .iter()
        .map(|(section, _)| section)
        .chain(EVENT_STARTS)
        .chain(EVENT_PARTS)
        .chain(OTHER_WORDS)
        .copied()
}

pub(super) fn parse(text: &str) -> Document {
    if text.len() > limits::FILE_BYTES {
        let message =
            format!("this file is larger than the limit of {} MiB", limits::FILE_BYTES >> 20);
        let error = SyntaxDiagnostic::new(
            report::LIMIT,
            Place { file: 0, range: Default::default() },
            message,
        );
        return Document { diagnostics: vec![error], ..Document::default() };
    }
    let mut tokens = lexer::lex(text);
    tokens.retain(|token| token.kind != TokenKind::Comment);
    let unclosed = tokens.pop_if(|token| token.kind == TokenKind::UnclosedComment);
    let mut reader = Reader {
        document: Document { text: text.into(), tokens, ..Document::default() },
        at: 0,
        faults: 0,
    };
    if let Some(comment) = unclosed {
        let place =
            Place { file: 0, range: text_size::TextRange::at(comment.range.start(), 2.into()) };
        let error = SyntaxDiagnostic::new(report::UNCLOSED, place, "this comment is never closed");
        reader.document.diagnostics.push(error.help("end it with `*/`"));
    }
    reader.file();
    reader.document
}

struct Reader {
    document: Document,
    at: usize,
    faults: usize,
}

impl Reader {
    fn file(&mut self) {
        self.mark(0);
        let kind = match self.word() {
            "context" => Kind::Context,
            "machine" => Kind::Machine,
            "theory" => Kind::Theory,
            _ => return self.expected("`context`, `machine` or `theory`"),
        };
        self.at += 1;
        let Some(name) = self.name("a name") else { return };
        self.document.header = Some((kind, name));
        if kind == Kind::Theory {
            self.document.parameters = self.type_parameters();
        }
        while self.at < self.document.tokens.len() && !(self.word() == "end" && self.is_last()) {
            self.section(kind);
        }
        self.mark(0);
        if !self.eat_word("end") && self.document.diagnostics.is_empty() {
            self.expected("the final `end`");
        }
        let facts = std::mem::take(&mut self.document.facts);
        self.distinct_labels(&facts);
        self.document.facts = facts;
    }

    fn section(&mut self, kind: Kind) {
        let word = self.word().to_owned();
        let is_named_event = self.is_name() && !self.document.events.is_empty();
        if kind == Kind::Machine && (EVENT_STARTS.contains(&&*word) || is_named_event) {
            return self.event();
        }
        let start = self.at;
        self.mark(0);
        match SECTIONS.iter().find(|(section, _)| *section == word) {
            Some((_, kinds)) if kinds.contains(&kind) => self.at += 1,
            None if word == "theorem" => {}
            _ => {
                let sections = SECTIONS.iter().filter(|(it, kinds)| {
                    kinds.contains(&kind) && !matches!(*it, "axiom" | "invariant")
                });
                let sections: Vec<_> =
                    sections.map(|(section, _)| format!("`{section}`")).collect();
                self.expected(&format!("one of {}, or the final `end`", sections.join(", ")));
                self.at += 1;
                return self.skip_to(|word| {
                    EVENT_STARTS.contains(&word) || SECTIONS.iter().any(|(it, _)| *it == word)
                });
            }
        }
        match (&*word, kind) {
            ("refines", _) if self.document.refines.is_some() => {
                self.error(start, "a machine refines one machine")
            }
            ("refines", _) => self.document.refines = self.name("the name of a machine"),
            ("sees", _) | ("extends", Kind::Context) => {
                self.extend(|it| &mut it.contexts, |it| it.names(1))
            }
            ("imports" | "extends", _) => self.extend(|it| &mut it.theories, |it| it.names(1)),
            ("constants" | "variables", _) => self.extend(|it| &mut it.data, |it| it.names(1)),
            ("sets" | "types" | "datatypes", _) => {
                self.extend(|it| &mut it.types, |it| it.types(kind))
            }
            ("operators", _) => self.extend(|it| &mut it.operators, Self::operators),
            ("variant", _) => self.variant(start),
            ("events", _) if self.is_name() => self.event(),
            ("events", _) => {}
            _ => self.extend(|it| &mut it.facts, |it| it.items(1, word == "theorems")),
        }
    }

    fn extend<T>(
        &mut self,
        list: fn(&mut Document) -> &mut Vec<T>,
        read: impl FnOnce(&mut Self) -> Vec<T>,
    ) {
        let found = read(self);
        list(&mut self.document).extend(found);
    }

    fn variant(&mut self, start: usize) {
        self.mark(1);
        if self.eat(TokenKind::Label) {
            self.eat(Sign("∈"));
        }
        let phrase = self.phrase(false);
        if self.document.variant.replace(phrase).is_some() {
            self.error(start, "a machine has one variant");
        }
    }

    fn types(&mut self, kind: Kind) -> Vec<Type> {
        let mut types = Vec::new();
        while self.is_name() {
            self.mark(1);
            let name = self.take();
            let parameters = if kind == Kind::Theory { self.type_parameters() } else { Vec::new() };
            let elements =
                (kind == Kind::Theory && self.eat(Sign("="))).then(|| self.constructors());
            if elements.is_some() && !parameters.is_empty() {
                self.error(name.token, "a data type with constructors takes no type parameter");
            }
            types.push(Type { name, parameters, elements });
            self.eat(Sign(","));
        }
        types
    }

    fn constructors(&mut self) -> Vec<Word> {
        let mut elements = Vec::new();
        loop {
            elements.extend(self.name("a constructor"));
            if self.kind() == Sign("(") {
                self.error(
                    self.at,
                    "a constructor takes no argument: declare a type, operators and axioms instead",
                );
                self.skip_to(is_keyword);
            }
            if !self.eat(Sign("∣")) {
                return elements;
            }
        }
    }

    fn type_parameters(&mut self) -> Vec<Word> {
        if !self.eat(Sign("(")) {
            return Vec::new();
        }
        let names = self.names(2);
        self.expect(Sign(")"), "`)`");
        names
    }

    fn operators(&mut self) -> Vec<Operator> {
        let mut operators = Vec::new();
        while self.kind() != TokenKind::Stop && !is_keyword(self.word()) {
            let (start, faults) = (self.at, self.faults);
            self.mark(1);
            operators.extend(self.operator());
            if self.faults > faults {
                self.at = self.at.max(start + 1);
                while self.document.tokens.get(self.at).is_some_and(|token| !token.first_on_line) {
                    self.at += 1;
                }
            }
        }
        operators
    }

    fn operator(&mut self) -> Option<Operator> {
        if matches!(self.kind(), Sign(_)) {
            self.error(
                self.at,
                &format!("{} is built in, and cannot name an operator", quoted(self.word())),
            );
            return None;
        }
        let name = if self.kind() == TokenKind::Symbol {
            self.take()
        } else {
            self.name("the name of an operator")?
        };
        let mut parameters = Vec::new();
        if self.eat(Sign("(")) {
            loop {
                let parameter = self.name("the name of a parameter")?;
                self.expect(Sign("∈"), "`:` and a type").then_some(())?;
                parameters.push((parameter, self.phrase(true)));
                if !self.eat(Sign(",")) {
                    break;
                }
            }
            self.expect(Sign(")"), "`,` or `)`");
        }
        let mut operator = Operator {
            name,
            parameters,
            result: None,
            is_infix: false,
            laws: Vec::new(),
            condition: None,
            definition: None,
            end: 0,
        };
        loop {
            match (self.kind(), self.word()) {
                (_, "associative" | "commutative") => operator.laws.push(self.take()),
                (_, "infix") => operator.is_infix = self.eat_word("infix"),
                (Sign("∈"), _) if operator.result.is_none() => {
                    operator.result = Some(self.after_one())
                }
                (_, "for") if operator.condition.is_none() => {
                    operator.condition = Some(self.after_one())
                }
                (Sign("=" | "=="), _) if operator.definition.is_none() => {
                    operator.definition = Some(self.after_one())
                }
                _ => break,
            }
        }
        if (operator.is_infix || !operator.laws.is_empty()) && operator.parameters.len() != 2 {
            self.error(
                operator.name.token,
                "an infix, associative or commutative operator has two parameters",
            );
            (operator.is_infix, operator.laws) = (false, Vec::new());
        }
        Some(Operator { end: self.at, ..operator })
    }

    /// The formula after the current token, in the declaration of an operator.
    fn after_one(&mut self) -> Phrase {
        self.mark(2);
        self.at += 1;
        self.mark(2);
        self.phrase(true)
    }

    fn event(&mut self) {
        let faults = self.faults;
        self.mark(1);
        let mut convergence = self.convergence().unwrap_or(Convergence::Ordinary);
        self.eat_word("event");
        let name = if self.word() == INITIALISATION {
            Some(self.take())
        } else {
            self.name("the name of an event")
        };
        let (mut refines, mut extends) = (Vec::new(), None);
        loop {
            self.mark(1);
            if let Some(status) = self.convergence() {
                convergence = status;
            } else if matches!(self.word(), "refines" | "extends" | "extended") {
                extends = extends.or((self.word() != "refines").then_some(self.at));
                self.at += 1;
                refines.extend(self.names(2));
                if self.eat_word(INITIALISATION)
                    && name.as_ref().is_some_and(|it| it.text != INITIALISATION)
                {
                    self.error(self.at - 1, "only the initialisation refines the initialisation");
                }
            } else if !self.eat(Sign("==")) {
                break;
            }
        }
        let parameters = if self.part(&["any"]) { self.names(2) } else { Vec::new() };
        let [guards, witnesses, actions] = [&["where", "when"][..], &["with"], &["then", "begin"]]
            .map(|keywords| if self.part(keywords) { self.items(2, false) } else { Vec::new() });
        self.mark(1);
        if self.word() != "end" {
            if self.faults == faults {
                self.expected("a labelled formula, the next part of the event, or its `end`");
            }
            self.skip_to(|word| word == "end" || EVENT_STARTS.contains(&word));
        }
        self.eat_word("end");
        self.distinct_labels(guards.iter().chain(&actions));
        if let Some(theorem) = witnesses.iter().chain(&actions).find(|item| item.is_theorem) {
            self.error(theorem.label.token, "in an event, only a guard can be a theorem");
        }
        let (last_token, has_errors) = (self.at - 1, self.faults > faults);
        let event = |name| Event {
            name,
            convergence,
            refines,
            extends,
            parameters,
            guards,
            witnesses,
            actions,
            last_token,
            has_errors,
        };
        self.document.events.extend(name.map(event));
    }

    fn convergence(&mut self) -> Option<Convergence> {
        let status = match self.word() {
            "convergent" => Convergence::Convergent,
            "anticipated" => Convergence::Anticipated,
            "ordinary" => Convergence::Ordinary,
            _ => return None,
        };
        self.at += 1;
        Some(status)
    }

    fn part(&mut self, keywords: &[&str]) -> bool {
        self.mark(1);
        keywords.iter().any(|keyword| self.eat_word(keyword))
    }

    fn items(&mut self, depth: usize, all_theorems: bool) -> Vec<Item> {
        let mut items = Vec::new();
        loop {
            let start = self.at;
            let mut is_theorem = self.eat_word("theorem") || all_theorems;
            if self.kind() != TokenKind::Label {
                let starts_event = self.is_name() && self.ahead(1) == Sign("==");
                let is_formula = !matches!(self.kind(), TokenKind::Stop)
                    && !is_keyword(self.word())
                    && !starts_event;
                if !is_formula && self.at == start {
                    return items;
                }
                self.expected("a label, such as `@name`, before the formula");
                self.phrase(false);
                continue;
            }
            self.document.depths.push((start, depth));
            let label = self.take();
            self.eat(Sign("∈"));
            let phrase = self.phrase(false);
            // `theorem` may also follow, at the end of the line.
            let ends_line =
                self.document.tokens.get(self.at + 1).is_none_or(|next| next.first_on_line);
            if ends_line && self.word() == "theorem" && !self.document.tokens[self.at].first_on_line
            {
                is_theorem = self.eat_word("theorem");
            }
            items.push(Item { label, phrase, is_theorem });
        }
    }

    /// A formula between quotes, or else up to the next label or keyword. In a signature, it ends
    /// with its line or with its place in the list.
    fn phrase(&mut self, in_signature: bool) -> Phrase {
        let opening = self.at;
        let is_quoted = self.eat(TokenKind::Quote);
        let start = self.at;
        let mut depth = 0;
        while let Some(token) = self.document.tokens.get(self.at) {
            depth += token.kind.nesting();
            let is_outside = depth < 0 || (depth == 0 && token.kind.nesting() == 0);
            let leaves_signature = (token.first_on_line && self.at > start)
                || depth < 0
                || self.starts_next_part(start);
            let ends = match token.kind {
                TokenKind::Label => true,
                TokenKind::Quote => is_quoted,
                _ if is_quoted => token.first_on_line && is_keyword(self.word()),
                _ => is_keyword(self.word()) || (in_signature && is_outside && leaves_signature),
            };
            if ends {
                break;
            }
            self.at += 1;
        }
        let phrase = start..self.at;
        if is_quoted && !self.eat(TokenKind::Quote) {
            self.error(opening, "this quote is never closed");
        }
        phrase
    }

    /// Whether the next part of a signature starts here. In a condition, `=` is equality.
    fn starts_next_part(&self, start: usize) -> bool {
        let is_type = self.document.tokens[start - 1].kind == Sign("∈");
        self.kind() == Sign("==") || (is_type && matches!(self.kind(), Sign("," | "=")))
    }

    fn distinct_labels<'a>(&mut self, items: impl IntoIterator<Item = &'a Item>) {
        let mut seen = FxHashMap::default();
        for Item { label, .. } in items {
            if let Some(first) = seen.insert(&label.text, label.token) {
                let message = format!("the label {} is used twice", quoted(&label.text));
                let warning = SyntaxDiagnostic::new(
                    report::DUPLICATE_LABEL,
                    self.place(label.token),
                    message,
                );
                self.document
                    .diagnostics
                    .push(warning.related(self.place(first), "first used here"));
            }
        }
    }

    /// Names, with or without commas.
    fn names(&mut self, depth: usize) -> Vec<Word> {
        let mut names = Vec::new();
        while self.is_name() {
            self.mark(depth);
            names.push(self.take());
            self.eat(Sign(","));
        }
        names
    }

    fn name(&mut self, what: &str) -> Option<Word> {
        if !self.is_name() {
            self.expected(what);
            return None;
        }
        Some(self.take())
    }

    fn take(&mut self) -> Word {
        self.at += 1;
        Word { text: self.document.text_of(self.at - 1).into(), token: self.at - 1 }
    }

    fn skip_to(&mut self, stops: impl Fn(&str) -> bool) {
        while self.kind() != TokenKind::Stop && !stops(self.word()) && !self.is_last() {
            self.at += 1;
        }
    }

    fn mark(&mut self, depth: usize) {
        self.document.depths.push((self.at, depth));
    }

    fn is_last(&self) -> bool {
        self.at + 1 == self.document.tokens.len()
    }

    fn is_name(&self) -> bool {
        self.kind() == TokenKind::Name && !is_keyword(self.word())
    }

    fn kind(&self) -> TokenKind {
        self.ahead(0)
    }

    fn ahead(&self, distance: usize) -> TokenKind {
        self.document.tokens.get(self.at + distance).map_or(TokenKind::Stop, |token| token.kind)
    }

    fn word(&self) -> &str {
        self.document.text_of(self.at)
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        let found = self.kind() == kind;
        self.at += usize::from(found);
        found
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.word() == word && self.eat(TokenKind::Name)
    }

    fn expect(&mut self, kind: TokenKind, what: &str) -> bool {
        let found = self.eat(kind);
        if !found {
            self.expected(what);
        }
        found
    }

    fn expected(&mut self, what: &str) {
        let found = if self.kind() == TokenKind::Stop {
            "the end of the file".into()
        } else {
            quoted(self.word())
        };
        self.error(self.at, &format!("expected {what}, found {found}"));
    }

    fn place(&self, token: usize) -> Place {
        Place { file: 0, range: self.document.range(token) }
    }

    fn error(&mut self, token: usize, message: &str) {
        self.faults += 1;
        let place = self.place(token);
        if self.faults <= MOST_ERRORS
            && self.document.diagnostics.last().is_none_or(|last| last.place != place)
        {
            self.document.diagnostics.push(SyntaxDiagnostic::new(
                report::SYNTAX_ERROR,
                place,
                message,
            ));
        }
    }
}
