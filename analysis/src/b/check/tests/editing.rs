//! What an editor needs: little work after an edit, fixes that mend, names in faulty text, and
//! never a panic.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use text_size::TextSize;

use super::{faults, load, project};
use crate::b::check::{component, diagnostics, occurrence_at, occurrences, visible_at};
use crate::project::locate;
use crate::{Dialect, FileKind, Host, Settings};

const CONTEXT: &str =
    "MACHINE Context SETS COLOUR = {red, green} CONSTANTS limit PROPERTIES limit : NAT END";
const COUNTER: &str =
    "MACHINE Counter VARIABLES count INVARIANT count : NAT INITIALISATION count := 0
    OPERATIONS step = count := count + 1; now <-- read = now := count END";
const MAIN: &str = "MACHINE Main SEES Context OPERATIONS res <-- run(aa) = PRE aa : NAT THEN res \
     :: NAT END; halt = skip END";
const MAIN_I: &str = "IMPLEMENTATION Main_i REFINES Main SEES Context IMPORTS Counter INVARIANT count >= 0
    OPERATIONS res <-- run(aa) = VAR tmp IN tmp <-- read; ASSERT tmp = count THEN res := tmp + limit END END; halt = step END";

/// How many interfaces, operations and initialisations are typed again after an edit.
#[test]
fn an_edit_retypes_only_what_it_can_change() {
    let cases = [
        (MAIN_I, "IMPORTS", "/* a comment */\n\n IMPORTS", [0, 0, 0]),
        (MAIN_I, "tmp + limit", "tmp + limit + 1", [0, 1, 0]),
        (MAIN_I, "tmp + limit", "tmp +", [0, 1, 0]),
        (MAIN_I, "count >= 0", "count >= 0 & count <= limit", [1, 0, 0]),
        (COUNTER, "count + 1", "count + 2 - 1", [0, 1, 0]),
        (COUNTER, "count := 0", "count := 1 - 1", [0, 0, 1]),
        // The one caller of `read` sees its new signature.
        (COUNTER, "now := count", "now := TRUE", [0, 2, 0]),
        (CONTEXT, "limit : NAT", "limit : NAT & limit > 3", [1, 0, 0]),
    ];
    for (text, old, new, expected) in cases {
        let (mut host, log) = Host::with_log();
        let files = load(&mut host, &[CONTEXT, COUNTER, MAIN, MAIN_I]);
        assert_eq!(faults(host.db(), &files), []);
        log.take(host.db());
        load(&mut host, &[&text.replace(old, new)]);
        faults(host.db(), &files);
        let ran = log.take(host.db());
        let count = |query: &str| ran.iter().filter(|name| *name == query).count();
        assert_eq!(
            ["interface", "typed_operation", "typed_initialisation"].map(count),
            expected,
            "{new}: {ran:?}"
        );
    }
}

#[test]
fn the_first_fix_mends_the_fault() {
    let cases = [
        ("MACHINE User SEES Context ASSERTIONS limti > 0 END", "limit > 0"),
        ("MACHINE User SEES Contxet END", "SEES Context"),
        ("MACHINE User INCLUDES aa.Counter INVARIANT count > 0 END", "aa.count > 0"),
        ("MACHINE User ASSERTIONS red : COLOUR END", "User\nSEES Context"),
        ("MACHINE User SEES Counter ASSERTIONS limit > 0 END", "SEES Counter, Context"),
        ("MACHINE User OPERATIONS run = step END", "User\nINCLUDES Counter"),
        ("MACHINE User CONSTANTS cc PROPERTIES cc > 0 END", "cc : INTEGER & cc > 0"),
        ("MACHINE User IMPORTS Counter END", "INCLUDES Counter"),
        ("REFINEMENT Main_r REFINES Main END", "Main\nSEES Context"),
        (
            "REFINEMENT Main_r REFINES Main SEES Context OPERATIONS run(bb) = skip END",
            "res <-- run(aa) = skip",
        ),
        (
            "IMPLEMENTATION Main_i REFINES Main SEES Context END",
            "OPERATIONS\n    res <-- run(aa) =",
        ),
        (
            "IMPLEMENTATION Main_i REFINES Main SEES Context OPERATIONS halt = skip END",
            "skip;\n\n    res <-- run(aa) =",
        ),
    ];
    for (text, expected) in cases {
        let (mut host, files) = project(Settings::default(), &[CONTEXT, COUNTER, MAIN, text]);
        let mut mended = text.to_owned();
        for (place, new) in &faults(host.db(), &files)[0].fixes.first().expect(text).edits {
            mended.replace_range(std::ops::Range::<usize>::from(place.range), new);
        }
        assert!(mended.contains(expected), "{mended}");
        load(&mut host, &[&mended]);
        // An operation's body is left for the user to write.
        let mut left = faults(host.db(), &files);
        left.retain(|fault| fault.code != crate::b::check::rules::UNASSIGNED.code);
        assert_eq!(left, [], "{mended}");
    }
}

#[test]
fn what_is_visible_depends_on_the_place() {
    let cases = [
        ("count >= 0", "COLOUR count green limit red"),
        ("tmp <-- read", "COLOUR aa green limit read red res! step tmp!"),
        ("tmp = count", "COLOUR aa count green limit red res! tmp!"),
        ("step END", "COLOUR green limit read red step"),
    ];
    let (host, files) = project(Settings::default(), &[CONTEXT, COUNTER, MAIN, MAIN_I]);
    for (place, expected) in cases {
        let visible =
            visible_at(host.db(), files[3], TextSize::new(MAIN_I.find(place).unwrap() as u32 + 1));
        let mut names: Vec<_> = visible
            .iter()
            .map(|it| format!("{}{}", it.name, if it.is_writable { "!" } else { "" }))
            .collect();
        names.sort();
        assert_eq!(names.join(" "), expected, "at {place}");
    }
}

#[test]
fn names_resolve_in_faulty_text() {
    let text = MAIN_I.replace("res := tmp + limit", "res := limit(count) + ");
    let (host, files) = project(Settings::default(), &[CONTEXT, COUNTER, MAIN, &text]);
    let db = host.db();
    for (place, file, name) in [
        ("limit(", 0, "limit"),
        ("count)", 1, "count"),
        ("read;", 1, "read"),
        ("run", 2, "run"),
        ("Counter", 1, "Counter"),
    ] {
        let occurrence =
            occurrence_at(db, files[3], TextSize::new(text.find(place).unwrap() as u32))
                .expect(place);
        let declaration = locate(db, occurrence.subject.declaration());
        assert_eq!(
            (declaration.file, &declaration.file.text(db)[declaration.range]),
            (files[file], name)
        );
    }
}

fn sources(folder: &Path, found: &mut Vec<(PathBuf, Arc<str>)>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            sources(&path, found);
        } else if matches!(FileKind::of(&path), Some(FileKind::Component | FileKind::Definitions)) {
            found.extend(std::fs::read_to_string(&path).ok().map(|text| (path, text.into())));
        }
    }
}

/// `BALISE_MODELS` names other models to damage, and `BALISE_CASES` how often.
#[test]
fn damaged_examples_are_analysed_as_a_fresh_run_would() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("examples");
    let mut texts = Vec::new();
    sources(&std::env::var_os("BALISE_MODELS").map_or(examples, PathBuf::from), &mut texts);
    texts.sort();
    let cases = std::env::var("BALISE_CASES").map_or(100, |count| count.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(3);
    for dialect in [Dialect::AtelierB, Dialect::Prob] {
        let start = |texts: Vec<(PathBuf, Arc<str>)>| {
            let mut host = Host::default();
            host.set_folders(vec![(
                "/".into(),
                Arc::new(Settings { dialect, ..Settings::default() }),
            )]);
            host.set_files(texts);
            host
        };
        let mut host = start(texts.clone());
        for case in 0..cases {
            let (path, text) = &texts[random.usize(..texts.len())];
            let damaged = damage(text, &mut random);
            let findings = |host: &mut Host| {
                let (file, db) = (host.set_file(path, &damaged), host.db());
                component(db, file);
                assert!(occurrences(db, file).all(|name| {
                    damaged
                        .get(std::ops::Range::<usize>::from(locate(db, name.span).range))
                        .is_some()
                }));
                visible_at(db, file, TextSize::new((case * 7919 % (damaged.len() + 1)) as u32));
                let all = diagnostics(db, file).iter();
                all.map(|it| {
                    (it.code, it.place.file.text(db)[it.place.range].to_owned(), it.message.clone())
                })
                .collect::<Vec<_>>()
            };
            let found = findings(&mut host);
            if case % 20 == 0 {
                assert_eq!(found, findings(&mut start(texts.clone())), "{damaged}");
            }
            host.set_file(path, text);
        }
    }
}

/// The text cut short, or without one token, or with one token in the place of another.
fn damage(text: &str, random: &mut fastrand::Rng) -> String {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let pieces = text.split_inclusive(|letter| !is_word(letter)).flat_map(|piece| {
        let (word, sign) = piece.split_at(piece.trim_end_matches(|letter| !is_word(letter)).len());
        [word, sign]
    });
    let mut pieces: Vec<_> = pieces.collect();
    let tokens: Vec<_> =
        (0..pieces.len()).filter(|index| !pieces[*index].trim().is_empty()).collect();
    let (Some(&chosen), Some(&other)) = (random.choice(&tokens), random.choice(&tokens)) else {
        return String::new();
    };
    match random.u8(..3) {
        0 => pieces.truncate(chosen),
        1 => pieces[chosen] = "",
        _ => pieces[chosen] = pieces[other],
    }
    pieces.concat()
}
