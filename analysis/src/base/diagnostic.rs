//! What is wrong and where, as plain data.

use text_size::TextRange;

use crate::SourceFile;

/// A range of bytes in a file's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub file: SourceFile,
    pub range: TextRange,
}

/// `P` is the kind of place: a [`Location`], or an [`crate::Span`] inside queries that must hold no
/// offsets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic<P = Location> {
    /// Stable, in kebab case, and declared in a table of [`Rule`]s.
    pub code: &'static str,
    pub severity: Severity,
    pub place: P,
    /// Plain text, with names between backquotes.
    pub message: String,
    /// The rule in plain words, or a likely fix.
    pub help: Option<String>,
    pub related: Vec<(P, String)>,
    pub fixes: Vec<Fix<P>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    Error,
    Warning,
    Info,
    Hint,
}

/// A change that mends a fault: each place is replaced by its text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix<P = Location> {
    pub title: String,
    pub edits: Vec<(P, String)>,
}

/// One kind of diagnostic, declared once. The reference page is generated from these.
#[derive(Debug, PartialEq, Eq)]
pub struct Rule {
    pub code: &'static str,
    pub severity: Severity,
    pub explanation: &'static str,
}

/// Declares a module's rules as constants, and `RULES`, the list of them:
/// `rules! { NOT_VISIBLE = "not-visible", Error, "The name exists, but..."; }`
#[macro_export]
macro_rules! rules {
    ($($name:ident = $code:literal, $severity:ident, $explanation:literal;)*) => {
        $(pub const $name: $crate::Rule =
            $crate::Rule {
                code: $code,
                severity: $crate::Severity::$severity,
                explanation: $explanation,
            };)*
        pub const RULES: &[$crate::Rule] = &[$($name),*];
    };
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Info => "info",
            Severity::Hint => "hint",
        }
    }
}

impl<P> Diagnostic<P> {
    pub fn new(rule: &Rule, place: P, message: impl Into<String>) -> Diagnostic<P> {
        let (code, severity, message) = (rule.code, rule.severity, message.into());
        Diagnostic {
            code,
            severity,
            place,
            message,
            help: None,
            related: Vec::new(),
            fixes: Vec::new(),
        }
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Diagnostic<P> {
        self.help = Some(help.into());
        self
    }

    pub fn with_related(mut self, place: P, message: impl Into<String>) -> Diagnostic<P> {
        self.related.push((place, message.into()));
        self
    }

    pub fn with_fix(mut self, title: impl Into<String>, edits: Vec<(P, String)>) -> Diagnostic<P> {
        self.fixes.push(Fix { title: title.into(), edits });
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The same diagnostic with another kind of place.
    pub fn map_places<Q>(&self, convert: impl Fn(&P) -> Q) -> Diagnostic<Q> {
        let pairs = |pairs: &[(P, String)]| {
            pairs.iter().map(|(place, text)| (convert(place), text.clone())).collect()
        };
        Diagnostic {
            code: self.code,
            severity: self.severity,
            place: convert(&self.place),
            message: self.message.clone(),
            help: self.help.clone(),
            related: pairs(&self.related),
            fixes: self
                .fixes
                .iter()
                .map(|fix| Fix { title: fix.title.clone(), edits: pairs(&fix.edits) })
                .collect(),
        }
    }
}
