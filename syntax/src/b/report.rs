//! The diagnostics of the syntax of B: their codes, and the list that collects them.

use rustc_hash::FxHashSet;

use super::{Dialect, Place};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SyntaxDiagnostic {
    pub code: &'static str,
    pub is_error: bool,
    pub place: Place,
    pub message: String,
    /// The likely fix.
    pub help: Option<String>,
    pub related: Vec<(Place, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub name: &'static str,
    pub is_error: bool,
    pub explanation: &'static str,
}

macro_rules! codes {
    (@is_error Error) => { true };
    (@is_error Warning) => { false };
    ($($constant:ident = $name:literal, $level:ident, $explanation:literal;)*) => {
        $(pub(crate) const $constant: Code =
            Code { name: $name, is_error: codes!(@is_error $level), explanation: $explanation };)*
        pub const CODES: &[Code] = &[$($constant,)*];
    };
}

codes! {
    SYNTAX_ERROR = "syntax-error", Error,
        "The text does not follow the grammar of B.";
    UNCLOSED = "unclosed-delimiter", Error,
        "A bracket, a block, a comment or a string is opened and never closed.";
    BAD_CHARACTER = "invalid-character", Error,
        "The character is no part of any B token.";
    RESERVED_WORD = "reserved-word", Error,
        "A reserved word is used as a name. Atelier B also reserves the tree operators, such as \
         `left` and `top`; ProB does not.";
    PROVER_WORD = "prover-word", Warning,
        "The prover of Atelier B keeps this name for itself, so Atelier B refuses the component. \
         Balise does not need it.";
    PROB_ONLY = "prob-only", Error,
        "ProB reads this form and Atelier B does not. Rewrite it, or set `dialect = \"prob\"` in \
         `balise.toml`.";
    DIALECTS_DIFFER = "dialects-differ", Warning,
        "Atelier B and ProB both read this text, with different meanings. Brackets, or BEGIN and \
         END, make them agree.";
    SPARE_SEMICOLON = "spare-semicolon", Warning,
        "A `;` separates two things. Nothing follows this one.";
    NESTED_COMMENT = "nested-comment", Warning,
        "Comments do not nest: the first `*/` ends the comment, whatever `/*` stands inside it.";
    DUPLICATE_DEFINITION = "duplicate-definition", Error,
        "Two definitions, or two parameters of one definition, have the same name.";
    DEFINITION_CYCLE = "definition-cycle", Error,
        "A definition uses itself, or a definition file includes itself, directly or through \
         others.";
    DEFINITION_ARGUMENTS = "definition-arguments", Error,
        "A definition is called with exactly as many arguments as it has parameters.";
    DEFINITION_FILE = "definition-file-not-found", Error,
        "`\"x.def\"` is looked for beside the file that names it, and `<x.def>` on the search \
         path.";
    DEFINITION_CAPTURE = "definition-capture", Warning,
        "An argument mentions a name that the body of the definition binds, so it means the bound \
         variable there.";
    EXTERNAL_FUNCTION = "external-function", Warning,
        "ProB computes this function with its own code, and its B body is a placeholder. Nothing \
         that depends on it can be checked or proved.";
    EVENT_B = "invalid-event-b", Error,
        "An Event-B machine, context or theory breaks a rule of the notation, such as extending \
         an event that the abstract machine lacks.";
    DUPLICATE_LABEL = "duplicate-label", Warning,
        "Two axioms, two invariants or two parts of one event have the same label.";
    UNREFINED_EVENT = "unrefined-event", Warning,
        "An event of the abstract machine that nothing refines can no longer occur.";
    UNUSED_WITNESS = "unused-witness", Warning,
        "A witness for the value of a vanishing variable is not used: the obligations ask that \
         some such value exists.";
    ASTD = "invalid-astd", Error,
        "An ASTD breaks a rule of the notation, such as naming a state that its automaton lacks.";
    LIMIT = "syntax-limit", Error,
        "The text is past a stated limit on size, nesting or the expansion of definitions.";
}

/// Past this many, more messages help nobody: the file is most likely not B.
const MOST_DIAGNOSTICS: usize = 200;
/// How much of the user's text a message shows.
const QUOTED_CHARACTERS: usize = 40;

pub(crate) struct Report {
    pub dialect: Dialect,
    pub diagnostics: Vec<SyntaxDiagnostic>,
    /// A fault in the body of a definition is met again at each call.
    seen: FxHashSet<(Place, &'static str)>,
    errors: usize,
    warnings: usize,
}

impl SyntaxDiagnostic {
    /// Whether the parser has read the faulty form all the same, so that nothing is lost to it.
    pub fn loses_nothing(&self) -> bool {
        [PROB_ONLY.name, RESERVED_WORD.name].contains(&self.code)
    }

    pub(crate) fn new(code: Code, place: Place, message: impl Into<String>) -> Self {
        let Code { name, is_error, .. } = code;
        Self {
            code: name,
            is_error,
            place,
            message: message.into(),
            help: None,
            related: Vec::new(),
        }
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub(crate) fn related(mut self, place: Place, message: impl Into<String>) -> Self {
        self.related.push((place, message.into()));
        self
    }

    /// `form` is the subject of a sentence; `instead` says how to do without it, or is empty.
    pub(crate) fn prob_only(place: Place, form: &str, instead: &str) -> Self {
        let message = format!("{form} is only valid in ProB's dialect (`dialect = \"prob\"`)");
        let setting = "set `dialect = \"prob\"` in balise.toml, or pass `--dialect prob`";
        let help = if instead.is_empty() {
            setting.to_owned()
        } else {
            format!("{instead}, or {setting}")
        };
        Self::new(PROB_ONLY, place, message).help(help)
    }
}

impl Report {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            diagnostics: Vec::new(),
            seen: FxHashSet::default(),
            errors: 0,
            warnings: 0,
        }
    }

    pub fn is_prob(&self) -> bool {
        self.dialect == Dialect::ProB
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn add(&mut self, diagnostic: SyntaxDiagnostic) {
        let count = if diagnostic.is_error { &mut self.errors } else { &mut self.warnings };
        if *count < MOST_DIAGNOSTICS && self.seen.insert((diagnostic.place, diagnostic.code)) {
            *count += 1;
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn prob_only(&mut self, place: Place, form: &str, instead: &str) {
        if !self.is_prob() {
            self.add(SyntaxDiagnostic::prob_only(place, form, instead));
        }
    }
}

/// User text in backquotes, cut short and on one line.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String =
        text.chars().take_while(|c| !c.is_control()).take(QUOTED_CHARACTERS).collect();
    format!("`{shown}{}`", if shown.len() < text.len() { "…" } else { "" })
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
