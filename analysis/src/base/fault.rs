//! Keeps a panic, which is a fault of Balise's own, within the file or the goal that set it off.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use salsa::Cancelled;

use super::{Diagnostic, Location, SourceFile, config};

/// Turns a panic into an error at the start of the file. Cancellation by an edit passes through.
pub fn contained<T>(file: SourceFile, work: impl FnOnce() -> T) -> Result<T, Box<Diagnostic>> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let cancellation = payload.downcast_ref::<Cancelled>();
        if cancellation.is_some_and(|cause| !matches!(cause, Cancelled::PropagatedPanic)) {
            resume_unwind(payload);
        }
        let start = Location { file, range: Default::default() };
        let message = format!("a fault in Balise: {}", panic_text(&*payload));
        Box::new(Diagnostic::new(&config::INTERNAL_FAULT, start, message))
    })
}

/// The message of a panic.
pub fn panic_text(payload: &(dyn Any + Send)) -> String {
    let text = payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or_else(|| payload.downcast_ref::<&str>().copied());
    text.unwrap_or("no message").to_owned()
}
