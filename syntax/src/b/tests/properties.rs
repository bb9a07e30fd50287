//! What holds of any text at all.

use super::*;
use crate::b::Dialect::{AtelierB, ProB};
use crate::b::views::AstNode;
use crate::b::{format, lex};

fn holds(text: &str, dialect: Dialect) {
    let parse = crate::b::parse(text, dialect, &mut |_| None);
    assert_eq!(parse.written().syntax().to_string(), text);
    for diagnostic in &parse.diagnostics {
        assert!(
            text.get(std::ops::Range::<usize>::from(diagnostic.place.range)).is_some(),
            "{diagnostic:?} in {text}"
        );
    }
    let is_sound =
        parse.diagnostics.iter().all(|it| !it.is_error && it.code != "external-function");
    if is_sound {
        assert!(
            !format!("{:?}", parse.component).contains("kind: Error"),
            "a silent error in {text}"
        );
        let formatted = format(text, dialect).unwrap_or_else(|error| panic!("{error:?} in {text}"));
        assert_eq!(format(&formatted, dialect).as_ref(), Ok(&formatted), "from {text}");
        assert_eq!(
            crate::b::parse(&formatted, dialect, &mut |_| None).component,
            parse.component,
            "from {text}"
        );
    }
}

fn pieces(text: &str) -> Vec<&str> {
    lex(text, AtelierB).iter().map(|token| &text[token.range]).collect()
}

#[test]
fn every_truncation_and_deletion_is_parsed() {
    let pieces = pieces(SAMPLE);
    let (mut faulty, mut single) = (0, 0);
    for at in (0..pieces.len()).filter(|at| !pieces[*at].trim().is_empty()) {
        let dialect = if at % 4 == 0 { ProB } else { AtelierB };
        holds(&pieces[..at].concat(), dialect);
        let text = pieces[..at].concat() + " " + &pieces[at + 1..].concat();
        holds(&text, dialect);
        let errors = parse(&text, dialect).diagnostics.iter().filter(|it| it.is_error).count();
        faulty += usize::from(errors > 0);
        single += usize::from(errors == 1);
    }
    assert!(single * 100 >= faulty * 97, "only {single} of {faulty} faults gave one message");
}

#[test]
fn shuffled_tokens_and_random_text_are_parsed() {
    let mut random = fastrand::Rng::with_seed(1);
    let sample = pieces(SAMPLE);
    let mut words = sample.clone();
    words.extend(crate::b::keywords().map(|(word, _)| word));
    words.extend([
        "−", "·", "`", "'''", "\"", "\\", "/*", "*/", "\r", "$", "∘", "é", "0x", "<a.def>", "==",
        "\0", "𝔹",
    ]);
    for _ in 0..cases(300) {
        let mut text =
            if random.bool() { sample.clone() } else { vec!["MACHINE M DEFINITIONS park(tt) == "] };
        for _ in 0..random.usize(1..if text.len() > 1 { 4 } else { 40 }) {
            let at = random.usize(1..=text.len());
            text.splice(
                at..(at + random.usize(..2)).min(text.len()),
                [words[random.usize(..words.len())]],
            );
        }
        holds(&text.concat(), if random.bool() { ProB } else { AtelierB });
        holds(&(0..30).map(|_| random.char(..'\u{2300}')).collect::<String>(), ProB);
    }
}
