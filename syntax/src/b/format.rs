//! The formatter. It changes blanks only: it indents each line by the blocks and brackets around
//! it and spaces the tokens evenly, and it keeps the author's line breaks.
//!
//! The lossless tree gives the tokens, and tells where definitions and operations start and where
//! the component ends. Brackets and blocks are counted on the tokens, because the body of a
//! definition may be half a phrase, and then has no nodes.

use rustc_hash::FxHashSet;
use text_size::{TextRange, TextSize};

use super::ast::{BinaryOp, ClauseKind};
use super::report::{self, Report};
use super::token::{CONNECTIVE, DEFINITIONS, EQUAL, Keyword, SEMICOLON, TokenKind};
use super::{Dialect, Parse, Place, SyntaxDiagnostic, lexer, spacing, views};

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
    let words = words(text, &parse.written());
    let formatted = Printer::new(text, dialect, &words).print();
    match first_changed(&words, &formatted, dialect) {
        None => Ok(formatted),
        Some(word) => {
            let place = Place { file: 0, range: word.range };
            let message = "formatting would change how this token is read";
            Err(SyntaxDiagnostic::new(report::SYNTAX_ERROR, place, message))
        }
    }
}

/// A token or a comment, with the blanks before it.
struct Word<'a> {
    kind: TokenKind,
    range: TextRange,
    text: &'a str,
    gap: &'a str,
    role: Role,
}

/// What a word is in the structure of the file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// The keyword of the component or of a clause, or the final END.
    Outermost,
    StartsDefinition,
    StartsOperation,
    Other,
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

fn words<'a>(text: &'a str, file: &views::File) -> Vec<Word<'a>> {
    let landmarks = Landmarks::of(file);
    let mut words = Vec::new();
    let (mut end, mut previous) = (TextSize::new(0), None);
    for token in file.tokens() {
        let range = token.text_range();
        let Some(kind) = token.kind().token().filter(|it| *it != TokenKind::Whitespace) else {
            continue;
        };
        let gap = &text[TextRange::new(end, range.start())];
        let role = landmarks.role(range.start(), previous, kind);
        words.push(Word { kind, range, text: &text[range], gap, role });
        end = range.end();
        if kind != TokenKind::Comment {
            previous = Some(kind);
        }
    }
    words
}

/// The first word that the lexer does not find again in the formatted text.
fn first_changed<'a>(
    words: &'a [Word<'a>],
    formatted: &str,
    dialect: Dialect,
) -> Option<&'a Word<'a>> {
    let tokens = super::lex(formatted, dialect);
    let mut again = tokens.iter().filter(|token| token.kind != TokenKind::Whitespace);
    words.iter().find(|word| {
        again.next().is_none_or(|it| it.kind != word.kind || &formatted[it.range] != word.text)
    })
}

/// The offsets at which the parts of a file start.
#[derive(Default)]
struct Landmarks {
    definitions: FxHashSet<TextSize>,
    operations: FxHashSet<TextSize>,
    final_end: Option<TextSize>,
}

impl Landmarks {
    fn of(file: &views::File) -> Landmarks {
        let final_end = file.component().and_then(|it| it.end()).map(|it| it.text_range().start());
        let mut landmarks = Landmarks { final_end, ..Landmarks::default() };
        for clause in file.clauses() {
            landmarks.definitions.extend(clause.definitions().map(|it| it.range().start()));
            if clause.kind().is_some_and(ClauseKind::holds_operations) {
                landmarks.operations.extend(clause.entries().map(|it| it.text_range().start()));
            }
        }
        landmarks
    }

    fn role(&self, offset: TextSize, previous: Option<TokenKind>, kind: TokenKind) -> Role {
        // A call of a definition that ends the operation before it starts no line.
        let is_separated = matches!(previous, Some(SEMICOLON | TokenKind::Clause(_)));
        match kind {
            TokenKind::Clause(_) | TokenKind::Component(_) => Role::Outermost,
            _ if self.final_end == Some(offset) => Role::Outermost,
            _ if self.definitions.contains(&offset) => Role::StartsDefinition,
            TokenKind::Name if is_separated && self.operations.contains(&offset) => {
                Role::StartsOperation
            }
            _ => Role::Other,
        }
    }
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
    /// The last token that is not a comment.
    previous: Option<TokenKind>,
    /// The kind that it counts as in spacing.
    previous_spaced_as: Option<TokenKind>,
}

impl<'a> Printer<'a> {
    fn new(text: &str, dialect: Dialect, words: &'a [Word<'a>]) -> Self {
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
            previous_spaced_as: None,
        }
    }

    fn print(mut self) -> String {
        let mut next_code = 0;
        for (at, word) in self.words.iter().enumerate() {
            while next_code < at
                || self.words.get(next_code).is_some_and(|it| it.kind == TokenKind::Comment)
            {
                next_code += 1;
            }
            match word.kind {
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
        let kind = word.kind;
        let starts_line = match word.role {
            Role::Outermost | Role::StartsOperation => true,
            // `DEFINITIONS "x.def"` may share a line.
            Role::StartsDefinition => self.previous != Some(DEFINITIONS),
            Role::Other => false,
        };
        if at == 0 || word.line_breaks() > 0 || starts_line {
            self.line_indent = self.indent_of(at);
            if !self.steps_out(at) && !self.continues(at) {
                self.open.last_mut().unwrap_or(&mut self.outermost).has_lines = true;
            }
            self.break_line(at, &INDENT.repeat(self.line_indent.min(DEEPEST)));
        } else if self.needs_blank(at) {
            self.out.push(' ');
        }
        if word.role != Role::Other {
            self.open.clear();
            self.outermost = Frame {
                indent: usize::from(word.role == Role::StartsDefinition),
                has_lines: word.role == Role::StartsOperation,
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
        self.previous_spaced_as = Some(spacing::spaced_as(self.previous, kind));
        self.previous = Some(kind);
    }

    fn frame(&self) -> Frame {
        self.open.last().copied().unwrap_or(self.outermost)
    }

    fn in_operations(&self) -> bool {
        self.open.is_empty() && self.clause.is_some_and(ClauseKind::holds_operations)
    }

    /// Whether the token closes or divides what is open, and so lines up with its opening.
    fn steps_out(&self, at: usize) -> bool {
        let kind = self.words[at].kind;
        let divides = match kind {
            TokenKind::Keyword(Keyword::Skip | Keyword::Rec | Keyword::Struct) => false,
            TokenKind::Keyword(_) => !kind.opens_block(),
            _ => kind.closes_bracket(),
        };
        self.words[at].role == Role::Outermost || (divides && !self.open.is_empty())
    }

    /// Whether a line that starts with the token goes on with the phrase of the line before.
    fn continues(&self, at: usize) -> bool {
        let joins = |kind: TokenKind| match kind {
            TokenKind::Assign | TokenKind::BecomesMember | TokenKind::Output => true,
            TokenKind::Comma | TokenKind::Operator(BinaryOp::Equivalent) => false,
            _ => kind.priority() > Some(CONNECTIVE),
        };
        let (kind, previous) = (self.words[at].kind, self.previous.unwrap_or(TokenKind::Stop));
        // The block that is the body of an operation lines up with the header.
        let is_body = self.in_operations() && previous == EQUAL && kind.opens_block();
        !is_body && (joins(previous) || (joins(kind) && previous.ends_phrase()))
    }

    fn indent_of(&self, at: usize) -> usize {
        let frame = self.frame();
        match self.words[at].role {
            Role::Outermost => 0,
            Role::StartsDefinition => 1,
            _ if self.steps_out(at) => frame.indent,
            _ => frame.indent + 1 + usize::from(frame.has_lines && self.continues(at)),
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
        let before = self.previous_spaced_as.filter(|_| left.kind != TokenKind::Comment);
        spacing::blank_between(before.unwrap_or(TokenKind::Comment), right.kind)
            || (!right.gap.is_empty() && self.would_join(left.text, right.text))
    }

    fn would_join(&self, left: &str, right: &str) -> bool {
        let mut report = Report::new(self.dialect);
        let tokens = lexer::tokenize(&format!("{left}{right}"), 0, &mut report);
        let joins_three = left == "." && right.starts_with(char::is_alphanumeric);
        joins_three
            || report.has_errors()
            || tokens.first().is_none_or(|it| usize::from(it.range.len()) != left.len())
    }
}
