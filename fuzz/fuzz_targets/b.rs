//! Any text has a tree that prints back as itself, and formatting it twice is formatting it once.
#![no_main]

use syntax::b::views::AstNode;
use syntax::b::{self, DefinitionFile, Dialect};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let dialect = if input.len().is_multiple_of(2) { Dialect::AtelierB } else { Dialect::ProB };
    // What follows a form feed is the content of every definition file.
    let (text, included) = input.split_once('\u{c}').unwrap_or((input, ""));
    let mut load = |include: b::Include<'_>| {
        Some(DefinitionFile { key: include.name.into(), text: included.into() })
    };
    assert_eq!(b::parse(text, dialect, &mut load).written().syntax().text(), text);
    if let Ok(formatted) = b::format(text, dialect) {
        assert_eq!(b::format(&formatted, dialect).as_ref(), Ok(&formatted));
    }
});
