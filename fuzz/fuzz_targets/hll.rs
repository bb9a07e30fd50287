//! Any text has a tree that prints back as itself, and formatting it twice is formatting it once.
#![no_main]

use syntax::hll;

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert_eq!(hll::parse(text).tree().text(), text);
    if let Some(formatted) = hll::format(text) {
        assert_eq!(hll::format(&formatted).as_ref(), Some(&formatted));
    }
});
