//! The translation that hover and version hints read. Making it may take long, so the caller does
//! that apart from any request.

use std::fmt;

use prover::Stop;

use crate::translate::{self, Options, Versions};
use crate::{Db, Diagnostic, Location, SourceFile, lines, verify};

/// What is known of the translation of the present text.
#[derive(Debug)]
pub enum Translated {
    Pending,
    Refused(Refusal),
    Ready(Versions),
}

/// The first reason why a root has no translation.
#[derive(Debug)]
pub struct Refusal {
    message: String,
    file: String,
    line: u32,
}

impl Translated {
    /// The refusal of a root whose components have errors. This needs only the static check.
    pub fn if_faulty(db: &Db, root: SourceFile) -> Option<Translated> {
        let errors = verify::static_errors(db, root, &Options::default());
        Some(Translated::Refused(Refusal::new(db, errors.first()?)))
    }

    /// Translates a root that is not faulty. It stays pending if it is stopped.
    pub fn new(db: &Db, root: SourceFile, stop: &Stop) -> Translated {
        let options = Options { records_versions: true, ..Options::default() };
        match translate::translate(db, root, &options, stop) {
            _ if stop.is_stopped() => Translated::Pending,
            Ok(translation) => Translated::Ready(translation.versions.unwrap_or_default()),
            Err(error) => Translated::Refused(Refusal::new(db, &error)),
        }
    }

    /// The refusal of a root on which the translator panicked with this text.
    pub fn after_fault(db: &Db, root: SourceFile, text: &str) -> Translated {
        let place = Location { file: root, range: Default::default() };
        Translated::Refused(Refusal::at(db, place, format!("a fault in Balise: {text}")))
    }
}

impl Refusal {
    fn new(db: &Db, error: &Diagnostic) -> Refusal {
        Refusal::at(db, error.place, error.message.clone())
    }

    fn at(db: &Db, place: Location, message: String) -> Refusal {
        Refusal {
            message,
            file: place.file.path(db).file_name().unwrap_or_default().display().to_string(),
            line: lines(db, place.file).line(place.range.start()) + 1,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Refusal { message, file, line } = self;
        write!(f, "No HLL: {message} ({file}:{line}).")
    }
}
