//! Text to tokens, in ASCII or Unicode. It reads the forms of both dialects, and reports those
//! that the chosen one lacks.

use text_size::{TextRange, TextSize};

use super::Place;
use super::ast::{ClauseKind, Constant};
use super::report::{self, Report, SyntaxDiagnostic, quoted};
use super::token::{self, DEFINITIONS, Keyword, SEMICOLON, Token, TokenKind};

/// Longer hexadecimal and binary literals are refused.
const MOST_RADIX_DIGITS: usize = 1024;
/// A low estimate for usual texts, so that the list of tokens seldom has to grow.
const BYTES_PER_TOKEN: usize = 4;
/// A longer word is a name, and is not looked up.
const LONGEST_KEYWORD: usize = "CONCRETE_CONSTANTS".len();

/// The tokens of the file with this number, blanks and comments included.
pub(crate) fn tokenize(text: &str, file: u8, report: &mut Report) -> Vec<Token> {
    let mut lexer = Lexer {
        text,
        file,
        report,
        start: 0,
        at: 0,
        previous: None,
        in_definitions: false,
        loops: Loops::default(),
    };
    let mut tokens = Vec::with_capacity(text.len() / BYTES_PER_TOKEN);
    let mut first_on_line = true;
    while lexer.at < text.len() {
        lexer.start = lexer.at;
        let kind = lexer.token();
        tokens.push(Token { kind, range: lexer.place().range, first_on_line, file, call: 0 });
        if !kind.is_trivia() {
            lexer.previous = Some(kind);
            first_on_line = false;
        } else if !first_on_line {
            first_on_line = lexer.lexeme().bytes().any(|byte| matches!(byte, b'\n' | b'\r'));
        }
    }
    tokens
}

pub(crate) fn without_trivia(tokens: &[Token]) -> Vec<Token> {
    let mut kept = tokens.to_vec();
    kept.retain(|token| !token.kind.is_trivia());
    kept
}

struct Lexer<'a> {
    text: &'a str,
    file: u8,
    report: &'a mut Report,
    start: usize,
    at: usize,
    previous: Option<TokenKind>,
    in_definitions: bool,
    loops: Loops,
}

/// The keywords that open loops still wait for: that is how a loop's INVARIANT is told from the
/// clause.
#[derive(Default)]
struct Loops {
    awaits_do: bool,
    invariants: u32,
    variants: u32,
}

impl Loops {
    fn open(&mut self) {
        self.invariants += 1;
        self.variants += 1;
    }
}

impl<'a> Lexer<'a> {
    fn token(&mut self) -> TokenKind {
        match self.rest().as_bytes() {
            [b' ' | b'\t'..=b'\r', ..] => {
                self.skip_bytes(|byte| matches!(byte, b' ' | b'\t'..=b'\r'));
                TokenKind::Whitespace
            }
            [b'a'..=b'z' | b'A'..=b'Z', ..] => self.word(),
            [b'0'..=b'9', ..] => self.number(),
            [b'/', b'*', ..] => self.block_comment(),
            [b'/', b'/', ..] => self.line_comment(),
            [b'#', b'!', ..] if self.at == 0 => {
                self.at += 2;
                self.prob_only("a first line that starts with `#!`", "");
                self.line_comment()
            }
            [b'"', ..] => self.string(),
            [b'\'', b'\'', b'\'', ..] => self.long_string("'''"),
            [b'`', b'`', b'`', ..] => self.long_string("```"),
            [b'`', ..] => self.backquoted_name(),
            [b'<', ..] if self.library_file() => TokenKind::LibraryFile,
            _ => self.symbol().unwrap_or_else(|| self.other()),
        }
    }

    fn word(&mut self) -> TokenKind {
        loop {
            self.skip_bytes(is_word_byte);
            let mut ahead = self.rest().chars();
            match ahead.next() {
                Some('.') if ahead.next().is_some_and(is_letter) && self.keyword().is_none() => {
                    self.at += 1
                }
                Some(c) if !c.is_ascii() && (is_letter(c) || c == 'λ' || is_accent(c)) => {
                    self.at += c.len_utf8()
                }
                _ => break,
            }
        }
        if let Some(kind) = self.keyword() {
            return self.in_context(kind);
        }
        let plain = self.at;
        self.skip_chars(|c| matches!(c, '₀'..='₉' | '′' | '‘' | '’'));
        if self.at > plain {
            self.prob_only("a name that ends in a subscript or a prime", "");
        }
        self.name_suffix()
    }

    fn keyword(&self) -> Option<TokenKind> {
        let word = self.lexeme();
        if word.len() > LONGEST_KEYWORD { None } else { token::word(word) }
    }

    fn name_suffix(&mut self) -> TokenKind {
        if !self.rest().starts_with('$') {
            return TokenKind::Name;
        }
        self.at += 1;
        self.skip_bytes(|byte| byte.is_ascii_digit());
        if self.lexeme().ends_with("$0") {
            return TokenKind::Before;
        }
        self.fail(
            report::SYNTAX_ERROR,
            "only `$0` may follow a name",
            "`x$0` is the value that `x` had before",
        )
    }

    /// Settles the words whose role depends on the dialect or on what came before.
    fn in_context(&mut self, kind: TokenKind) -> TokenKind {
        let prob = self.report.is_prob();
        let word = self.lexeme();
        match kind {
            TokenKind::Builtin(builtin) if prob && builtin.is_tree_operator() => {
                return self.name_suffix();
            }
            TokenKind::Constant(Constant::Truth | Constant::Falsity) if !prob => {
                return self.name_suffix();
            }
            TokenKind::Component(_) if word == "MODEL" => {
                if self.previous.is_some() {
                    return self.name_suffix();
                }
                self.prob_only("`MODEL`", "write `MACHINE`");
            }
            TokenKind::Keyword(Keyword::While) => {
                self.loops.open();
                self.loops.awaits_do = true;
            }
            TokenKind::Keyword(Keyword::Do) if self.loops.awaits_do => self.loops.awaits_do = false,
            TokenKind::Keyword(Keyword::Do) => self.loops.open(),
            TokenKind::Clause(ClauseKind::Invariant) if self.loops.invariants > 0 => {
                self.loops.invariants -= 1;
                return TokenKind::Keyword(Keyword::Invariant);
            }
            TokenKind::Clause(ClauseKind::Variant) if self.loops.variants > 0 => {
                self.loops.variants -= 1;
                return TokenKind::Keyword(Keyword::Variant);
            }
            TokenKind::Clause(_) => {
                // Atelier B does not reserve these, so they are keywords only where no name can
                // stand.
                if matches!(
                    word,
                    "INITIALIZATION" | "FREETYPES" | "EXPRESSIONS" | "PREDICATES" | "REFSEES"
                ) {
                    let after_phrase = self.previous.is_some_and(TokenKind::ends_phrase);
                    if !after_phrase && (!prob || word == "REFSEES") {
                        return self.name_suffix();
                    }
                    if word != "REFSEES" {
                        let instead =
                            if word == "INITIALIZATION" { "write `INITIALISATION`" } else { "" };
                        self.prob_only(&quoted(word), instead);
                    }
                }
                self.loops = Loops::default();
                self.in_definitions = kind == DEFINITIONS;
            }
            _ => {}
        }
        kind
    }

    fn number(&mut self) -> TokenKind {
        let mut kind = TokenKind::Integer;
        match self.rest().as_bytes() {
            [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit() => {
                self.at += 2;
                self.skip_bytes(|byte| byte.is_ascii_hexdigit());
            }
            [b'0', b'b' | b'B', b'0' | b'1', ..] => {
                self.at += 2;
                self.skip_bytes(|byte| matches!(byte, b'0' | b'1'));
            }
            _ => {
                self.skip_bytes(|byte| byte.is_ascii_digit());
                if let [b'.', b'0'..=b'9', ..] = self.rest().as_bytes() {
                    kind = TokenKind::Real;
                    self.fraction();
                }
            }
        }
        let digits = self.lexeme();
        if self.rest().starts_with('_')
            || self.glued_word().is_some_and(|word| token::word(word).is_none())
        {
            self.skip_bytes(is_word_byte);
            let message = format!("{} is neither a number nor a name", quoted(self.lexeme()));
            return self.fail(report::SYNTAX_ERROR, message, "a name starts with a letter");
        }
        if digits.len() > MOST_RADIX_DIGITS && digits.as_bytes()[1].is_ascii_alphabetic() {
            let message = format!("this literal has more than {MOST_RADIX_DIGITS} digits");
            return self.fail(report::LIMIT, message, "write it in decimal");
        }
        kind
    }

    fn glued_word(&self) -> Option<&'a str> {
        let rest = self.rest();
        let length = rest.bytes().take_while(u8::is_ascii_alphabetic).count();
        (length > 0).then(|| &rest[..length])
    }

    fn fraction(&mut self) {
        self.at += 1;
        self.skip_bytes(|byte| byte.is_ascii_digit());
        self.at += match self.rest().as_bytes() {
            [b'e' | b'E', b'0'..=b'9', ..] => 1,
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2,
            _ => return,
        };
        self.skip_bytes(|byte| byte.is_ascii_digit());
        self.prob_only("a real with an exponent", "write out its digits");
    }

    fn line_comment(&mut self) -> TokenKind {
        self.skip_bytes(|byte| !matches!(byte, b'\n' | b'\r'));
        TokenKind::Comment
    }

    fn block_comment(&mut self) -> TokenKind {
        self.at += 2;
        let rest = self.rest();
        let mut inner = None;
        for (star, _) in rest.match_indices('*') {
            if rest.as_bytes().get(star + 1) == Some(&b'/') {
                if let Some(inner) = inner.filter(|_| !self.report.is_prob()) {
                    let place = self.place_of(self.at + inner, self.at + inner + 2);
                    let warning = SyntaxDiagnostic::new(
                        report::NESTED_COMMENT,
                        place,
                        "`/*` inside a comment",
                    );
                    self.report
                        .add(warning.help("comments do not nest: the first `*/` ends this one"));
                }
                self.at += star + 2;
                return TokenKind::Comment;
            }
            if inner.is_none() && rest[..star].ends_with('/') {
                inner = Some(star - 1);
            }
        }
        self.fail(report::UNCLOSED, "this comment is never closed", "end it with `*/`");
        self.at = self.text.len();
        TokenKind::Error
    }

    fn string(&mut self) -> TokenKind {
        self.at += 1;
        loop {
            self.skip_bytes(|byte| !matches!(byte, b'"' | b'\\' | b'\n' | b'\r'));
            match self.rest().as_bytes() {
                [b'"', ..] => break self.at += 1,
                [b'\\', b'\r', b'\n', ..] => self.at += 3,
                [b'\\', next, ..] if next.is_ascii() => self.at += 2,
                [b'\\', ..] => self.at += 1,
                _ => {
                    return self.fail(
                        report::UNCLOSED,
                        "this string is not closed on its line",
                        "end it with `\"`",
                    );
                }
            }
        }
        TokenKind::String
    }

    fn long_string(&mut self, quotes: &str) -> TokenKind {
        self.at += quotes.len();
        let opening = self.place();
        loop {
            self.skip_bytes(|byte| byte != quotes.as_bytes()[0] && byte != b'\\');
            match self.rest().as_bytes() {
                [] => {
                    self.report.add(SyntaxDiagnostic::new(
                        report::UNCLOSED,
                        opening,
                        "this string is never closed",
                    ));
                    return TokenKind::Error;
                }
                rest if rest.starts_with(quotes.as_bytes()) => break self.at += quotes.len(),
                [b'\\', next, ..] if next.is_ascii() => self.at += 2,
                _ => self.at += 1,
            }
        }
        self.report.prob_only(opening, "a string between triple quotes", "write it between `\"`");
        if quotes == "```" && self.lexeme().contains("${") && self.report.is_prob() {
            let message =
                "ProB fills in this template with its own code, so its value is unknown here";
            self.report.add(SyntaxDiagnostic::new(report::EXTERNAL_FUNCTION, opening, message));
            return TokenKind::Error;
        }
        TokenKind::String
    }

    fn backquoted_name(&mut self) -> TokenKind {
        self.at += 1;
        self.skip_bytes(|byte| !matches!(byte, b'`' | b'\n' | b'\r'));
        if !self.rest().starts_with('`') || self.at == self.start + 1 {
            self.at = self.start + 1;
            return self.fail(report::BAD_CHARACTER, "a backquote is not a B token", "remove it");
        }
        self.at += 1;
        self.prob_only("a name between backquotes", "");
        self.name_suffix()
    }

    fn library_file(&mut self) -> bool {
        if !self.in_definitions || !matches!(self.previous, Some(SEMICOLON | DEFINITIONS)) {
            return false;
        }
        let name = &self.rest()[1..];
        let length = name
            .find(|c: char| !c.is_alphanumeric() && !"_-./\\".contains(c))
            .unwrap_or(name.len());
        let found =
            name[length..].starts_with('>') && name[..length].contains(char::is_alphanumeric);
        if found {
            self.at += length + 2;
        }
        found
    }

    fn symbol(&mut self) -> Option<TokenKind> {
        let rest = self.rest();
        if !rest.as_bytes()[..rest.len().min(5)].is_ascii()
            && let Some(kind) = self.symbol_with_lookalikes()
        {
            return Some(kind);
        }
        let symbol = token::symbol(rest.as_bytes())?;
        self.at += symbol.text.len();
        if let Some(instead) = symbol.prob_only {
            let instead =
                if instead.is_empty() { String::new() } else { format!("write `{instead}`") };
            self.prob_only(&quoted(symbol.text), &instead);
        } else if let [first @ (b'+' | b'-' | b'|' | b'>'), second @ b'-', ..]
        | [first @ b'>', second @ b'+', ..] = rest.as_bytes()
            && symbol.text.len() == 1
        {
            // Atelier B takes the two signs for the start of an arrow, and does not go back.
            let (first, second) = (char::from(*first), char::from(*second));
            let place = self.place_of(self.start, self.start + 2);
            self.report.prob_only(
                place,
                &format!("`{first}{second}` without a blank"),
                &format!("write `{first} {second}`"),
            );
        }
        Some(symbol.kind)
    }

    /// An operator typed with the minus signs, bars and stars of a typeset document.
    fn symbol_with_lookalikes(&mut self) -> Option<TokenKind> {
        let plain = |c| match c {
            '−' | '–' | '‐' | '‑' | '—' => '-',
            '∣' => '|',
            '∗' => '*',
            _ => c,
        };
        let ahead: String = self.rest().chars().take(5).map(plain).collect();
        let symbol =
            token::symbol(ahead.as_bytes()).filter(|it| !self.rest().starts_with(it.text))?;
        self.at += self
            .rest()
            .chars()
            .take(symbol.text.chars().count())
            .map(char::len_utf8)
            .sum::<usize>();
        let (written, instead) =
            (quoted(self.lexeme()), format!("write `{}` in ASCII", symbol.text));
        if self.lexeme().contains(['–', '‐', '‑', '—']) {
            self.fail(
                report::BAD_CHARACTER,
                format!("{written} is typed with a dash, not a minus sign"),
                &instead,
            );
        } else {
            self.prob_only(&format!("{written}, typed with Unicode signs,"), &instead);
        }
        Some(symbol.kind)
    }

    fn other(&mut self) -> TokenKind {
        let first = self.rest().chars().next().unwrap_or_default();
        if is_letter(first) {
            return self.word();
        }
        self.at += first.len_utf8();
        // The last two are a byte order mark and the mark that ends a DOS file.
        if first.is_whitespace() || matches!(first, '\u{200B}' | '\u{FEFF}' | '\u{1A}') {
            return TokenKind::Whitespace;
        }
        let help = match first {
            '_' => {
                self.skip_bytes(is_word_byte);
                "a name starts with a letter"
            }
            '“' | '”' => {
                let line = self.rest().split(['\n', '\r']).next().unwrap_or_default();
                self.at += line.find('”').map_or(0, |at| at + '”'.len_utf8());
                "a string stands between straight quotes, `\"`"
            }
            _ => {
                self.skip_chars(|c| c == first);
                "remove it"
            }
        };
        let shown = if first.is_control() { String::new() } else { format!("`{first}` ") };
        let message =
            format!("the character {shown}(U+{:04X}) cannot start a B token", u32::from(first));
        self.fail(report::BAD_CHARACTER, message, help)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn lexeme(&self) -> &'a str {
        &self.text[self.start..self.at]
    }

    /// `wanted` must answer alike for all bytes outside ASCII, so that it stops between characters.
    fn skip_bytes(&mut self, wanted: impl Fn(u8) -> bool) {
        let rest = &self.text.as_bytes()[self.at..];
        self.at += rest.iter().position(|byte| !wanted(*byte)).unwrap_or(rest.len());
    }

    fn skip_chars(&mut self, wanted: impl Fn(char) -> bool) {
        let rest = self.rest();
        self.at += rest.find(|c| !wanted(c)).unwrap_or(rest.len());
    }

    fn place(&self) -> Place {
        self.place_of(self.start, self.at)
    }

    fn place_of(&self, start: usize, end: usize) -> Place {
        Place {
            file: self.file.into(),
            range: TextRange::new(TextSize::new(start as u32), TextSize::new(end as u32)),
        }
    }

    fn prob_only(&mut self, form: &str, instead: &str) {
        self.report.prob_only(self.place(), form, instead);
    }

    fn fail(&mut self, code: report::Code, message: impl Into<String>, help: &str) -> TokenKind {
        self.report.add(SyntaxDiagnostic::new(code, self.place(), message).help(help));
        TokenKind::Error
    }
}

/// An ASCII letter, a digit or `_`. Most bytes of a text are asked this, hence the table.
fn is_word_byte(byte: u8) -> bool {
    static TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0u8);
        while byte.is_ascii() {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() && !matches!(c, 'λ' | 'ℤ' | 'ℕ' | 'ℙ' | 'ℝ' | '𝔹')
}

/// A combining accent, as in text saved in decomposed form.
fn is_accent(c: char) -> bool {
    matches!(c, '\u{300}'..='\u{36F}')
}
