//! The formatter. It changes blanks only: it indents each line by the blocks and brackets around
//! it and spaces the tokens evenly, and it keeps the author's line breaks.

use super::ast::{BinaryOp, ClauseKind};
use super::report::{self, Report};
use super::token::{CONNECTIVE, END, EQUAL, Keyword, SEMICOLON, Token, TokenKind};
use super::{Dialect, Parse, Place, SyntaxDiagnostic, definitions, lexer, spacing};

const INDENT: &str = "    ";
/// Deeper lines are indented no further, so that the output stays in proportion to the input.
const DEEPEST: usize = 40;

/// The formatted text, or the first syntax error, which is a reason to leave the text alone.
/// Definition files are not read.
pub fn format(text: &str, dialect: Dialect) -> Result<String, SyntaxDiagnostic> {
    format_parsed(text, dialect, &super::parse(text, dialect, &mut |_| None))
}

/// As [`format`], given the text's parse with its definition files, which may hold whole operations
/// or clauses.
pub fn format_parsed(
    text: &str,
    dialect: Dialect,
    parse: &Parse,
) -> Result<String, SyntaxDiagnostic> {
    if let Some(error) =
        parse.diagnostics.iter().find(|it| it.is_error && it.code != report::DEFINITION_FILE.name)
    {
        return Err(error.clone());
    }
    let words = words(text, dialect);
    let formatted = Printer::new(text, dialect, &words).print();
    let again = self::words(&formatted, dialect);
    let same = |a: &Word<'_>, b: &Word<'_>| a.token.kind == b.token.kind && a.text == b.text;
    match words
        .iter()
        .zip(&again)
        .find(|(a, b)| !same(a, b))
        .map(|(word, _)| word)
        .or(words.get(again.len()))
    {
        None => Ok(formatted),
        Some(word) => {
            let place = Place { file: 0, range: word.token.range };
            Err(SyntaxDiagnostic::new(
                report::SYNTAX_ERROR,
                place,
                "formatting would change how this token is read",
            ))
        }
    }
}

/// A token or a comment, with the blanks before it.
struct Word<'a> {
    token: Token,
    text: &'a str,
    gap: &'a str,
    /// It starts a definition or an operation.
    starts_entry: bool,
}

impl Word<'_> {
    fn line_breaks(&self) -> usize {
        self.gap.matches('\n').count()
            + self.gap.split('\r').skip(1).filter(|it| !it.starts_with('\n')).count()
    }

    /// The blanks between the start of its line and it.
    fn margin(&self) -> &str {
        self.gap.rsplit(['\n', '\r', '\u{FEFF}']).next().unwrap_or_default()
    }
}

fn words(text: &str, dialect: Dialect) -> Vec<Word<'_>> {
    let mut end = 0;
    let mut words = Vec::new();
    for token in
        super::lex(text, dialect).into_iter().filter(|token| token.kind != TokenKind::Whitespace)
    {
        let gap = &text
            [std::mem::replace(&mut end, token.range.end().into())..token.range.start().into()];
        words.push(Word { token, text: &text[token.range], gap, starts_entry: false });
    }
    let code: Vec<_> =
        (0..words.len()).filter(|at| words[*at].token.kind != TokenKind::Comment).collect();
    let tokens: Vec<_> = code.iter().map(|at| words[*at].token).collect();
    for clause in definitions::clauses(&tokens) {
        for entry in definitions::entries(&tokens[clause.clone()]) {
            words[code[clause.start + entry.start()]].starts_entry = true;
        }
    }
    words
}

/// A clause, a block or a bracket that is open.
#[derive(Clone, Copy, Default)]
struct Frame {
    /// Of the line where it opens.
    indent: usize,
    /// One of its phrases has started a line, so that a line which continues a phrase goes further
    /// in.
    has_lines: bool,
}

struct Printer<'a> {
    words: &'a [Word<'a>],
    dialect: Dialect,
    line_end: &'static str,
    out: String,
    clause: Option<ClauseKind>,
    /// The clause itself, or the current definition.
    outermost: Frame,
    open: Vec<Frame>,
    line_indent: usize,
    /// The last token that is not a comment, and its role in spacing.
    previous: Option<(TokenKind, TokenKind)>,
    final_end: Option<usize>,
}

impl<'a> Printer<'a> {
    fn new(text: &str, dialect: Dialect, words: &'a [Word<'a>]) -> Self {
        let is_component =
            words.iter().any(|word| matches!(word.token.kind, TokenKind::Component(_)));
        Printer {
            words,
            dialect,
            line_end: crate::line_end(text),
            out: text.chars().next().filter(|c| *c == '\u{FEFF}').into_iter().collect(),
            clause: None,
            outermost: Frame::default(),
            open: Vec::new(),
            line_indent: 0,
            previous: None,
            final_end: words
                .iter()
                .rposition(|word| word.token.kind == END)
                .filter(|_| is_component),
        }
    }

    fn print(mut self) -> String {
        let mut next_code = 0;
        for (at, word) in self.words.iter().enumerate() {
            while next_code < at
                || self.words.get(next_code).is_some_and(|it| it.token.kind == TokenKind::Comment)
            {
                next_code += 1;
            }
            match word.token.kind {
                TokenKind::Comment => self.comment(at, next_code),
                _ => self.token(at),
            }
            self.out.push_str(word.text);
        }
        self.out + self.line_end
    }

    fn comment(&mut self, at: usize, next_code: usize) {
        let word = &self.words[at];
        if at > 0 && word.line_breaks() == 0 {
            return self.out.push(' ');
        }
        let inside = self.open.last().map_or(1, |frame| frame.indent + 1);
        self.line_indent = match self.words.get(next_code).filter(|_| self.previous.is_some()) {
            None => 0,
            // Before an END or a clause, a comment belongs to what it is aligned with.
            Some(next)
                if self.steps_out(next_code) && word.margin().len() > next.margin().len() =>
            {
                inside
            }
            Some(_) => self.indent_of(next_code),
        };
        // Its other lines are part of the comment and cannot move, so the first stays with them.
        let is_long = word.text.contains(['\n', '\r']);
        let margin = if is_long {
            word.margin().to_owned()
        } else {
            INDENT.repeat(self.line_indent.min(DEEPEST))
        };
        self.break_line(at, &margin);
    }

    fn token(&mut self, at: usize) {
        let word = &self.words[at];
        let kind = word.token.kind;
        let is_outermost = self.is_outermost(at);
        let starts_entry = word.starts_entry || self.starts_operation(at);
        if at == 0
            || word.line_breaks() > 0
            || is_outermost
            || (starts_entry && !self.follows_heading())
        {
            self.line_indent = self.indent_of(at);
            if !self.steps_out(at) && !self.continues(at) {
                self.open.last_mut().unwrap_or(&mut self.outermost).has_lines = true;
            }
            self.break_line(at, &INDENT.repeat(self.line_indent.min(DEEPEST)));
        } else if self.needs_blank(at) {
            self.out.push(' ');
        }
        if is_outermost || starts_entry {
            self.open.clear();
            self.outermost = Frame {
                indent: usize::from(word.starts_entry),
                has_lines: starts_entry && !word.starts_entry,
            };
        }
        match kind {
            TokenKind::Clause(clause) => self.clause = Some(clause),
            _ if kind.nesting() > 0 => {
                self.open.push(Frame { indent: self.line_indent, has_lines: false })
            }
            _ if kind.nesting() < 0 => drop(self.open.pop()),
            _ => {}
        }
        self.previous = Some((kind, spacing::role(self.previous.map(|(kind, _)| kind), kind)));
    }

    fn frame(&self) -> Frame {
        self.open.last().copied().unwrap_or(self.outermost)
    }

    fn is_outermost(&self, at: usize) -> bool {
        matches!(self.words[at].token.kind, TokenKind::Clause(_) | TokenKind::Component(_))
            || Some(at) == self.final_end
    }

    /// `DEFINITIONS "x.def"` may share a line.
    fn follows_heading(&self) -> bool {
        self.previous.is_some_and(|(kind, _)| kind == TokenKind::Clause(ClauseKind::Definitions))
    }

    fn in_operations(&self) -> bool {
        use ClauseKind::{Events, LocalOperations, Operations};
        self.open.is_empty() && matches!(self.clause, Some(Operations | LocalOperations | Events))
    }

    fn starts_operation(&self, at: usize) -> bool {
        self.in_operations()
            && self.words[at].token.kind == TokenKind::Name
            && matches!(self.previous, Some((SEMICOLON | TokenKind::Clause(_), _)))
    }

    /// Whether the token closes or divides what is open, and so lines up with its opening.
    fn steps_out(&self, at: usize) -> bool {
        let kind = self.words[at].token.kind;
        let divides = match kind {
            TokenKind::Keyword(Keyword::Skip | Keyword::Rec | Keyword::Struct) => false,
            TokenKind::Keyword(_) => !kind.opens_block(),
            _ => kind.closes_bracket(),
        };
        self.is_outermost(at) || (divides && !self.open.is_empty())
    }

    /// Whether a line that starts with the token goes on with the phrase of the line before.
    fn continues(&self, at: usize) -> bool {
        let joins = |kind: TokenKind| match kind {
            TokenKind::Assign | TokenKind::BecomesMember | TokenKind::Output => true,
            TokenKind::Comma | TokenKind::Operator(BinaryOp::Equivalent) => false,
            _ => kind.priority() > Some(CONNECTIVE),
        };
        let (kind, previous) =
            (self.words[at].token.kind, self.previous.map_or(TokenKind::Stop, |(kind, _)| kind));
        // The block that is the body of an operation lines up with the header.
        let is_body = self.in_operations() && previous == EQUAL && kind.opens_block();
        !is_body && (joins(previous) || (joins(kind) && previous.ends_phrase()))
    }

    fn indent_of(&self, at: usize) -> usize {
        let frame = self.frame();
        match () {
            () if self.is_outermost(at) => 0,
            () if self.words[at].starts_entry => 1,
            () if self.steps_out(at) => frame.indent,
            () => frame.indent + 1 + usize::from(frame.has_lines && self.continues(at)),
        }
    }

    fn break_line(&mut self, at: usize, margin: &str) {
        if at > 0 {
            self.out.push_str(&self.line_end.repeat(self.words[at].line_breaks().clamp(1, 2)));
        }
        self.out.push_str(margin);
    }

    fn needs_blank(&self, at: usize) -> bool {
        let (left, right) = (&self.words[at - 1], &self.words[at]);
        let role = self
            .previous
            .filter(|_| left.token.kind != TokenKind::Comment)
            .map_or(TokenKind::Comment, |it| it.1);
        spacing::blank_between(role, right.token.kind)
            || (!right.gap.is_empty() && self.would_join(left.text, right.text))
    }

    fn would_join(&self, left: &str, right: &str) -> bool {
        let mut report = Report::new(self.dialect);
        let tokens = lexer::tokenize(&format!("{left}{right}"), 0, true, &mut report);
        let joins_three = left == "." && right.starts_with(char::is_alphanumeric);
        joins_three
            || report.has_errors()
            || tokens.first().is_none_or(|it| usize::from(it.range.len()) != left.len())
    }
}
