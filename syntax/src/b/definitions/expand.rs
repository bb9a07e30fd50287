//! Replaces each call of a definition by its body. Atelier B pastes tokens; for ProB, bodies and
//! arguments go between unwritten brackets, which has the effect of replacing in the tree.

use std::ops::Range;

use text_size::TextRange;

use super::{DefinitionCall, Sources, State, Table, capture, is_label, readings};
use crate::b::report::{self, Report, SyntaxDiagnostic, counted, quoted};
use crate::b::token::{Token, TokenKind};
use crate::b::{Place, limits};

/// How much of an expansion is kept to be shown.
const SHOWN_BYTES: usize = 2000;

/// The tokens to parse: those of the component, less the content of DEFINITIONS, calls replaced.
pub(crate) fn expand(
    tokens: Vec<Token>,
    table: &mut Table,
    sources: &Sources<'_>,
    report: &mut Report,
) -> (Vec<Token>, Vec<DefinitionCall>) {
    if !table.has_clause() {
        return (tokens, Vec::new());
    }
    let out = Vec::with_capacity(tokens.len());
    let mut expander = Expander {
        table,
        sources,
        report,
        out,
        calls: Vec::new(),
        spent: 0,
        depth: 0,
        refused: false,
    };
    let mut start = 0;
    for clause in &table.clauses {
        expander.run(&tokens[start..clause.start]);
        start = clause.end;
    }
    expander.run(&tokens[start..]);
    let Expander { mut out, calls, .. } = expander;
    readings::compare(&out, &calls, sources, report);
    if !report.is_prob() {
        out.retain(|token| !matches!(token.kind, TokenKind::OpenGroup | TokenKind::CloseGroup));
    }
    for call in &calls {
        table.definitions[call.definition as usize].uses.push(Place { file: 0, range: call.name });
    }
    (out, calls)
}

struct Expander<'a> {
    table: &'a Table,
    sources: &'a Sources<'a>,
    report: &'a mut Report,
    out: Vec<Token>,
    calls: Vec<DefinitionCall>,
    /// Tokens copied so far.
    spent: usize,
    depth: usize,
    refused: bool,
}

impl Expander<'_> {
    fn run(&mut self, tokens: &[Token]) {
        let mut at = 0;
        while let Some(&token) = tokens.get(at) {
            let index = match token.kind {
                TokenKind::Name => self.table.by_name.get(self.sources.name(token)),
                _ => None,
            };
            match index.filter(|_| !(self.report.is_prob() && is_label(tokens, at))) {
                Some(&index) if self.depth == 0 => at += self.written_call(index, &tokens[at..]),
                Some(&index) => at += self.call(index, &tokens[at..]),
                None => {
                    self.out.push(token);
                    at += 1;
                }
            }
        }
    }

    /// A call in the component's own code: what it makes is traced back to it.
    fn written_call(&mut self, index: usize, tokens: &[Token]) -> usize {
        let (start, name) = (self.out.len(), tokens[0]);
        let was_refused = self.refused;
        let length = self.call(index, tokens);
        let range = name.range.cover(tokens[length - 1].range);
        if self.refused {
            self.out.truncate(start);
            self.out.push(Token { kind: TokenKind::Error, range, ..name });
        }
        if self.refused && !was_refused {
            let message = format!(
                "expanding {} passes the limit of {} tokens in a component, or of {} calls \
                 within each other",
                quoted(self.sources.text(name)),
                limits::EXPANDED_TOKENS,
                limits::NESTING
            );
            let error = SyntaxDiagnostic::new(report::LIMIT, Place { file: 0, range }, message);
            self.report
                .add(error.help("declare a constant for a value that many definitions repeat"));
        }
        let expansion = self.show(&self.out[start..]);
        self.calls.push(DefinitionCall {
            definition: index as u32,
            name: name.range,
            range,
            expansion,
        });
        for token in &mut self.out[start..] {
            token.call = self.calls.len() as u32;
        }
        length
    }

    /// Expands the call that starts the tokens, and gives its length.
    fn call(&mut self, index: usize, tokens: &[Token]) -> usize {
        let (definition, body, name) =
            (&self.table.definitions[index], &self.table.bodies[index], tokens[0]);
        let takes_arguments = !definition.parameters.is_empty();
        let bracketed = tokens.get(1).is_some_and(|next| next.kind == TokenKind::OpenParen);
        let split = if takes_arguments && bracketed {
            self.arguments(tokens)
        } else {
            Some((Vec::new(), 1))
        };
        // In `F == G` with `G(x) == …`, the arguments after `F` are those of `G`.
        let passes_on =
            !takes_arguments && bracketed && !self.report.is_prob() && self.ends_in_call(index);
        let split = if passes_on {
            self.arguments(tokens).map(|(_, length)| (Vec::new(), length))
        } else {
            split
        };
        let Some((arguments, length)) = split else {
            let error = SyntaxDiagnostic::new(
                report::UNCLOSED,
                tokens[1].place(),
                "this `(` is never closed",
            );
            self.report.add(error.help("end the arguments of the definition with `)`"));
            self.out.push(Token { kind: TokenKind::Error, ..name });
            return 1;
        };
        let last = tokens[length - 1];
        let in_one_piece = last.file == name.file && last.range.end() >= name.range.end();
        let whole = Token {
            range: if in_one_piece { name.range.cover(last.range) } else { name.range },
            ..name
        };
        let fits = arguments.len() == definition.parameters.len()
            && !(self.report.is_prob() && arguments.iter().any(Range::is_empty));
        self.spent += length + body.tokens.len();
        self.refused |= self.spent > limits::EXPANDED_TOKENS || self.depth >= limits::NESTING;
        match body.state {
            State::Sound if fits && !self.refused => {
                let arguments: Vec<_> = arguments.into_iter().map(|range| &tokens[range]).collect();
                self.paste(index, &arguments, if passes_on { &tokens[1..length] } else { &[] });
                return length;
            }
            State::Sound | State::External if !fits => self.wrong_count(index, whole, &arguments),
            State::External => {
                let message = format!(
                    "ProB computes {} with its own code, so its value is unknown here",
                    quoted(&definition.name)
                );
                self.report.add(SyntaxDiagnostic::new(
                    report::EXTERNAL_FUNCTION,
                    name.place(),
                    message,
                ));
            }
            State::Sound | State::Broken => {}
        }
        self.out.push(Token { kind: TokenKind::Error, ..whole });
        length
    }

    fn ends_in_call(&self, index: usize) -> bool {
        let last = self.table.bodies[index].tokens.last();
        let callee = last.and_then(|token| self.table.by_name.get(self.sources.name(*token)));
        callee.is_some_and(|callee| !self.table.definitions[*callee].parameters.is_empty())
    }

    fn paste(&mut self, index: usize, arguments: &[&[Token]], after: &[Token]) {
        let body = &self.table.bodies[index];
        for (argument, bound) in
            arguments.iter().zip(&body.binders).filter(|(_, bound)| !bound.is_empty())
        {
            if let Some((name, binder)) = capture::captured(argument, bound, self.sources) {
                let (variable, definition) =
                    (quoted(self.sources.text(name)), quoted(&self.table.definitions[index].name));
                let message = format!(
                    "{variable} in this argument is captured by the {variable} that {definition} \
                     binds"
                );
                let warning =
                    SyntaxDiagnostic::new(report::DEFINITION_CAPTURE, name.place(), message);
                self.report.add(
                    warning.related(binder.place(), "bound here").help("rename the bound variable"),
                );
            }
        }
        let mut pasted = Vec::with_capacity(body.tokens.len());
        for (token, parameter) in body.tokens.iter().zip(&body.parameters) {
            match parameter.map(|parameter| arguments[parameter]) {
                Some(argument) if self.spent + argument.len() > limits::EXPANDED_TOKENS => {
                    return self.refused = true;
                }
                Some(argument) => {
                    self.spent += argument.len();
                    let (open, close) = group(argument).unzip();
                    pasted.extend(open.iter().chain(argument).chain(&close));
                }
                None => pasted.push(*token),
            }
        }
        pasted.extend(after);
        let (open, close) = group(&body.tokens).unzip();
        self.out.extend(open);
        self.depth += 1;
        self.run(&pasted);
        self.depth -= 1;
        self.out.extend(close);
    }

    /// The arguments of `name(…)` and the length of the call; `None` if the bracket stays open.
    fn arguments(&mut self, tokens: &[Token]) -> Option<(Vec<Range<usize>>, usize)> {
        let prob = self.report.is_prob();
        let mut arguments = Vec::new();
        let (mut start, mut brackets, mut blocks, mut binding) = (2, 0, 0, false);
        for (at, token) in tokens.iter().enumerate().skip(2) {
            match token.kind {
                TokenKind::CloseParen if brackets == 0 => {
                    if at > 2 {
                        arguments.push(start..at);
                    }
                    return Some((arguments, at + 1));
                }
                TokenKind::Comma if brackets == 0 && blocks <= 0 && !binding => {
                    arguments.push(start..at);
                    start = at + 1;
                }
                TokenKind::OpenGroup | TokenKind::CloseGroup if !prob => {}
                TokenKind::Clause(_) => break,
                TokenKind::Binder(_) => binding = prob,
                TokenKind::Dot => binding = false,
                kind if kind.opens_bracket() => brackets += 1,
                kind if kind.closes_bracket() && brackets == 0 => break,
                kind if kind.closes_bracket() => brackets -= 1,
                kind if prob => blocks += kind.nesting(),
                _ => {}
            }
            // A failed search is repeated from the next call, so it must be paid for too.
            self.spent += 1;
            if self.spent > 2 * limits::EXPANDED_TOKENS {
                break;
            }
        }
        None
    }

    fn wrong_count(&mut self, index: usize, call: Token, arguments: &[Range<usize>]) {
        let definition = &self.table.definitions[index];
        let given = arguments.iter().filter(|range| !range.is_empty()).count();
        let (name, wanted) =
            (quoted(&definition.name), counted(definition.parameters.len(), "argument"));
        let message = match given == definition.parameters.len() {
            true => format!("an argument of the definition {name} is empty"),
            false => format!("the definition {name} takes {wanted}, but is given {given}"),
        };
        let error = SyntaxDiagnostic::new(report::DEFINITION_ARGUMENTS, call.place(), message);
        let help = format!("write `{}({})`", definition.name, definition.parameters.join(", "));
        self.report.add(error.related(definition.place, "defined here").help(help));
    }

    fn show(&self, tokens: &[Token]) -> String {
        let mut text = String::new();
        let mut previous = None;
        for (at, token) in tokens.iter().enumerate() {
            let kind = match token.kind {
                TokenKind::OpenGroup | TokenKind::CloseGroup if !self.report.is_prob() => continue,
                TokenKind::OpenGroup | TokenKind::CloseGroup
                    if at == 0 || at + 1 == tokens.len() =>
                {
                    continue;
                }
                TokenKind::OpenGroup => TokenKind::OpenParen,
                TokenKind::CloseGroup => TokenKind::CloseParen,
                kind => kind,
            };
            if text.len() > SHOWN_BYTES {
                text.push_str(" …");
                break;
            }
            if previous.is_some_and(|previous| crate::b::spacing::blank_between(previous, kind)) {
                text.push(' ');
            }
            text.push_str(match kind {
                TokenKind::OpenParen => "(",
                TokenKind::CloseParen => ")",
                _ => self.sources.text(*token),
            });
            previous = Some(crate::b::spacing::spaced_as(previous, kind));
        }
        text
    }
}

/// The unwritten brackets for a run of several tokens. Each is empty, and at the run's edge.
fn group(tokens: &[Token]) -> Option<(Token, Token)> {
    let [first, .., last] = tokens else { return None };
    Some((
        Token {
            kind: TokenKind::OpenGroup,
            range: TextRange::empty(first.range.start()),
            ..*first
        },
        Token { kind: TokenKind::CloseGroup, range: TextRange::empty(last.range.end()), ..*last },
    ))
}
