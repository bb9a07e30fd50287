//! The text form, with source excerpts.

use analysis::{ColumnUnit, Db, Diagnostic, Location, Severity};
use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use super::Report;

pub fn render(db: &Db, report: &Report, renderer: &Renderer) -> String {
    let mut text = String::new();
    for (found, details) in report.entries() {
        text += &renderer.render(&[group(db, found)]);
        text.push('\n');
        for line in details.lines() {
            text.extend(["    ", &printable(line), "\n"]);
        }
        text.push('\n');
    }
    text + &report.summary
}

fn group<'a>(db: &Db, found: &'a Diagnostic) -> Group<'a> {
    let level = match found.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Info => Level::INFO,
        Severity::Hint => Level::HELP.with_name("hint"),
    };
    let related = found
        .related
        .iter()
        .map(|(place, text)| excerpt(db, *place, AnnotationKind::Context, Some(text)));
    let help = found.help.as_ref().or(found.fixes.first().map(|fix| &fix.title));
    (level.primary_title(&found.message).id(found.code))
        .element(excerpt(db, found.place, AnnotationKind::Primary, None))
        .elements(related)
        .elements(help.map(|help| Level::HELP.message(printable(help))))
}

/// Only the lines of the range are handed over, so that the cost does not grow with the file.
fn excerpt<'a>(
    db: &Db,
    at: Location,
    kind: AnnotationKind,
    label: Option<&str>,
) -> Snippet<'a, Annotation<'a>> {
    let (text, lines) = (at.file.text(db), analysis::lines(db, at.file));
    let (first, start) = lines.position(text, at.range.start(), ColumnUnit::Byte);
    let (last, end) = lines.position(text, at.range.end(), ColumnUnit::Byte);
    let contents: Vec<&str> = (first..=last).map(|line| lines.content(text, line)).collect();
    let source = contents.join("\n");
    let last_start = source.len() - contents[contents.len() - 1].len();
    let span =
        (start as usize).min(contents[0].len())..(last_start + end as usize).min(source.len());
    Snippet::source(source)
        .line_start(first as usize + 1)
        .path(crate::disk::relative(at.file.path(db)))
        .annotation(kind.span(span).label(label.map(printable)))
}

/// A model's text must not drive the terminal.
fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', " ")
}
