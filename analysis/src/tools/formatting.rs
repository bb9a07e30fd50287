//! Chooses the formatter for a file, and words what it finds.

use text_size::{TextRange, TextSize};

use crate::Notation;
use crate::{Db, Diagnostic, Location, SourceFile, project, settings};

crate::rules! {
    NOT_FORMATTED = "not-formatted", Error,
        "`balise fmt --check` found a file that `balise fmt` would change.";
    CANNOT_FORMAT = "cannot-format", Error,
        "`balise fmt` leaves a file with a syntax error as it is.";
}

/// The formatted text, or the syntax error for which the file is left alone.
pub fn formatted(db: &Db, file: SourceFile) -> Result<String, Box<Diagnostic>> {
    let text = file.text(db);
    let here = |range| Location { file, range };
    let result = match Notation::of(db, file) {
        Notation::Hll => syntax::hll::format(text).ok_or_else(|| {
            let error = syntax::hll::parse(text).errors.into_iter().next();
            let (range, message) =
                error.map(|error| (error.range, error.message)).unwrap_or_default();
            (here(range), message)
        }),
        Notation::Astd => syntax::astd::format(project::astd::parse(db, file))
            .map_err(|error| (here(error.place.range), error.message)),
        Notation::EventB => syntax::eventb::format(project::eventb::parse(db, file))
            .map_err(|error| (here(error.place.range), error.message)),
        Notation::ClassicalB => {
            let (source, dialect) =
                (project::source(db, file), project::syntax_dialect(settings(db, file).dialect));
            syntax::b::format_parsed(text, dialect, &source.parse)
                .map_err(|error| (source.location(error.place), error.message))
        }
    };
    result.map_err(|(place, message)| {
        let error = Diagnostic::new(&CANNOT_FORMAT, place, message);
        Box::new(error.with_help("the file is left as it is until this is mended"))
    })
}

/// Points at the first line that formatting changes.
pub fn unformatted(db: &Db, file: SourceFile, formatted: &str) -> Diagnostic {
    let text = file.text(db);
    let difference = text
        .char_indices()
        .zip(formatted.chars().map(Some).chain([None]))
        .find(|((_, a), b)| Some(*a) != *b);
    let at = difference.map_or(text.len(), |((at, _), _)| at);
    let start = text[..at].rfind(['\n', '\r']).map_or(0, |end| end + 1);
    let end = text[at..].find(['\n', '\r']).map_or(text.len(), |length| at + length);
    let range = TextRange::new(TextSize::new(start as u32), TextSize::new(end as u32));
    Diagnostic::new(
        &NOT_FORMATTED,
        Location { file, range },
        "this file is not formatted, from this line on",
    )
    .with_help("run `balise fmt` on it")
}
