//! Hover and version hints say only what the translation says. They are compared with its text and
//! its source map, as a run that records nothing for the editor gives them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use analysis::ide::{self, Block, Position, Translated};
use analysis::prover::{STACK_SIZE, Stop};
use analysis::translate::{self, Options, Translation};
use analysis::{Db, FileKind, Host, Location, SourceFile, verify};
use serde_json::{Value, json};
use text_size::{TextRange, TextSize};

use super::random;
use crate::editor::{Editor, eventually};
use crate::support::{Scratch, root};

/// How much was compared.
#[derive(Debug, Default)]
struct Counts {
    roots: usize,
    equations: usize,
    hints: usize,
    /// The versions that the source map shows to be written, or read, by their very statement.
    writes: usize,
    reads: usize,
}

/// A definition or an input of a translation.
struct Line<'a> {
    namespace: String,
    name: &'a str,
    text: &'a str,
    source: Option<Location>,
}

/// A translation as its text reads.
struct Reading<'a> {
    lines: Vec<Line<'a>>,
    /// By namespace and text.
    index: BTreeMap<(String, &'a str), usize>,
}

impl<'a> Reading<'a> {
    fn new(translation: &'a Translation) -> Reading<'a> {
        let (mut lines, mut path, mut section, mut end) = (Vec::new(), Vec::new(), "", 0);
        for whole in translation.text.split_inclusive('\n') {
            end += whole.len();
            let text = whole.trim();
            if text.starts_with("//") {
            } else if let Some(name) = text.strip_suffix(" {") {
                path.push(format!("::{name}"));
            } else if text == "}" {
                path.pop();
            } else if text.ends_with(':') {
                section = text;
            } else if let Some(name) = declared_name(section, text) {
                let source = translation.source_of(TextSize::new(end as u32 - 2));
                lines.push(Line { namespace: path.concat(), name, text, source });
            }
        }
        let keys = lines.iter().map(|line| (line.namespace.clone(), line.text));
        Reading { index: keys.zip(0..).collect(), lines }
    }

    /// The lines that a hover shows, each of which must stand in the namespace that it names.
    fn shown(&self, blocks: &[Block]) -> Vec<&Line<'a>> {
        let mut shown = Vec::new();
        for pair in blocks.windows(2) {
            let [Block::Text(heading), Block::Code { text, .. }] = pair else { continue };
            let namespace = heading.split('`').nth(1).unwrap();
            for line in text.lines().filter(|line| !line.starts_with("//")) {
                let key = (namespace.to_owned(), line.trim_start_matches("Inputs: "));
                let index = self.index.get(&key);
                shown.push(&self.lines[*index.unwrap_or_else(|| panic!("no line {key:?}"))]);
            }
        }
        shown
    }
}

fn declared_name<'a>(section: &str, line: &'a str) -> Option<&'a str> {
    let head = line.split(['(', ';']).next()?;
    match section {
        "Definitions:" => head.split(" := ").next(),
        "Inputs:" => head.rsplit(' ').next(),
        _ => None,
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn is_assignment(statement: &str) -> bool {
    statement.matches(":=").count() == 1
        && statement.starts_with(char::is_lowercase)
        && !statement.contains("<--")
}

/// The variable of a version such as `xx_1`.
fn stem(name: &str) -> Option<&str> {
    name.rsplit_once('_').filter(|(_, number)| number.parse::<u32>().is_ok()).map(|(stem, _)| stem)
}

/// Compares every root of a project.
fn compare_all(host: &Host, files: &[SourceFile], counts: &mut Counts) {
    let (db, options, stop) = (host.db(), Options::default(), Stop::default());
    for &root in files {
        if FileKind::of(root.path(db)) != Some(FileKind::Component) {
            continue;
        }
        let translated =
            Translated::if_faulty(db, root).unwrap_or_else(|| Translated::new(db, root, &stop));
        let Ok(translation) = verify::translated(db, root, &options, &stop) else {
            assert!(matches!(translated, Translated::Refused(_)), "{:?}", root.path(db));
            continue;
        };
        counts.roots += 1;
        let reading = Reading::new(&translation);
        for file in translate::components(db, root, &options) {
            compare_hovers(db, file, &translated, &reading, counts);
            compare_hints(db, file, &translated, &reading, counts);
        }
    }
}

/// Hovers at the start of each word and of each run of signs.
fn compare_hovers(
    db: &Db,
    file: SourceFile,
    translated: &Translated,
    reading: &Reading,
    counts: &mut Counts,
) {
    let (language, mut previous) = (ide::language(db, file), ' ');
    for (offset, character) in file.text(db).char_indices() {
        let before = std::mem::replace(&mut previous, character);
        if character.is_whitespace()
            || (!before.is_whitespace() && is_word(before) == is_word(character))
        {
            continue;
        }
        let cursor = Position { file, offset: TextSize::new(offset as u32) };
        let Some(hover) = language.version_hover(db, cursor, translated) else { continue };
        let context = format!("{:?} at {offset}: {hover:?}", file.path(db));
        let shown = reading.shown(&hover.blocks);
        counts.equations += shown.len();
        let Block::Text(sentence) = &hover.blocks[0] else { panic!("{context}") };
        if sentence.starts_with("In HLL, in") {
            // An assignment shows an equation that the source map leads back to it.
            let is_around = |own: Location| own.file == file && own.range.contains(cursor.offset);
            let defines = |line: &&Line| line.source.is_some_and(is_around);
            let sources = reading.lines.iter().filter(defines).filter_map(|line| line.source);
            if let Some(own) = sources.min_by_key(|own| own.range.len())
                && is_assignment(&file.text(db)[own.range])
            {
                assert!(shown.iter().any(|line| line.source == Some(own)), "{context}");
            }
        } else if sentence.starts_with("In HLL") {
            for name in sentence.split('`').skip(1).step_by(2) {
                let is_named = |line: &Line| line.name == name || line.namespace == name;
                assert!(reading.lines.iter().any(is_named), "no `{name}` for {context}");
            }
        }
        if sentence.starts_with("In HLL, writes") && !sentence.contains("reads") {
            let is_here = |own: Location| own.file == file && own.range.contains(cursor.offset);
            let is_in_definition = file.text(db).contains("DEFINITIONS");
            let is_own = shown.iter().all(|line| line.source.is_some_and(is_here));
            assert!(is_own || is_in_definition, "{context}");
            counts.writes += usize::from(is_own);
        }
    }
}

fn compare_hints(
    db: &Db,
    file: SourceFile,
    translated: &Translated,
    reading: &Reading,
    counts: &mut Counts,
) {
    let Translated::Ready(versions) = translated else { panic!("{translated:?}") };
    let (language, text) = (ide::language(db, file), file.text(db));
    let whole = Location { file, range: TextRange::up_to(TextSize::of(text)) };
    for hint in language.version_hints(db, whole, versions) {
        let context = format!("{:?}: {hint:?}", file.path(db));
        let cursor = Position { file, offset: hint.offset - TextSize::new(1) };
        counts.hints += 1;
        if let Some(variable) = hint.label.strip_suffix("_…") {
            let is_version = |line: &Line| line.name.trim_start_matches('\'').starts_with(variable);
            assert!(reading.lines.iter().any(is_version), "{context}");
            continue;
        }
        let name = hint.label.trim_end_matches('…');
        assert!(reading.lines.iter().any(|line| line.name == name), "{context}");

        // In an assignment, the version is the one that its own equations define or read.
        let is_here = |own: Location| {
            own.file == file && own.range.contains(cursor.offset) && is_assignment(&text[own.range])
        };
        let (mut defined, mut read) = (BTreeSet::new(), BTreeSet::new());
        for line in reading.lines.iter().filter(|line| line.source.is_some_and(is_here)) {
            let (_, body) = line.text.split_once(" := ").unwrap_or_default();
            let names = body.split(|own| !is_word(own) && !":'.".contains(own));
            read.extend(names.filter(|own| stem(own).is_some() && stem(own) == stem(name)));
            defined.insert(line.name);
        }
        if read.contains(name) {
            counts.reads += 1;
        } else {
            assert!(read.is_empty() || defined.contains(name), "{read:?} for {context}");
        }
    }
}

/// Each folder is a project.
fn compare_folders(top: PathBuf) -> Counts {
    let mut projects = BTreeMap::<PathBuf, Vec<(PathBuf, Arc<str>)>>::new();
    for path in ignore::Walk::new(top).map(|entry| entry.unwrap().into_path()) {
        if FileKind::of(&path).is_some() {
            let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).into();
            projects.entry(path.parent().unwrap().to_owned()).or_default().push((path, text));
        }
    }
    counted(move |counts| {
        for texts in projects.into_values() {
            let mut host = Host::default();
            let files = host.set_files(texts);
            compare_all(&host, &files, counts);
        }
    })
}

fn counted(work: impl FnOnce(&mut Counts) + Send + 'static) -> Counts {
    let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(|| {
        let mut counts = Counts::default();
        work(&mut counts);
        counts
    });
    let counts = thread.unwrap().join().unwrap();
    println!("{counts:?}");
    counts
}

fn assert_many(counts: &Counts) {
    let Counts { roots, equations, hints, writes, reads } = *counts;
    assert!(
        roots >= 10 && equations >= 1000 && hints >= 200 && writes >= 50 && reads >= 30,
        "{counts:?}"
    );
}

#[test]
fn in_the_examples() {
    assert_many(&compare_folders(root().join("examples")));
}

#[test]
#[ignore = "needs the corpus"]
fn in_the_corpus() {
    assert_many(&compare_folders(Path::new(&std::env::var("BALISE_CORPUS").unwrap()).to_owned()));
}

#[test]
fn in_random_projects() {
    let number = |name, default| {
        std::env::var(name).map_or(default, |text: String| text.parse::<u64>().unwrap())
    };
    let (first, cases) = (number("BALISE_SEED", 0), number("BALISE_CASES", 6));
    assert_many(&counted(move |counts| {
        for seed in first..first + cases {
            println!("seed {seed}");
            let (host, files) = Host::from_fixture(&random::project(seed));
            compare_all(&host, &files, counts);
        }
    }));
}

const PENDING: &str = "until the translation is ready";

fn hover(editor: &mut Editor, name: &str, needle: &str) -> String {
    let hover = editor.request("textDocument/hover", editor.at(name, needle));
    hover["contents"]["value"].as_str().unwrap().to_owned()
}

fn translated_hover(editor: &mut Editor, name: &str, needle: &str) -> String {
    eventually("the translation is ready", || !hover(editor, name, needle).contains(PENDING));
    hover(editor, name, needle)
}

fn hints(editor: &mut Editor, name: &str) -> Vec<String> {
    let [start, end] = [0, 1000].map(|line| json!({ "line": line, "character": 0 }));
    let range = json!({ "start": start, "end": end });
    let request = json!({ "textDocument": { "uri": editor.uri(name) }, "range": range });
    let hints = editor.request("textDocument/inlayHint", request);
    let label = |hint: &Value| hint["label"].as_str().unwrap().to_owned();
    hints.as_array().unwrap().iter().map(label).collect()
}

#[test]
fn the_version_after_a_loop_follows_an_edit_to_another_file() {
    let (code, line) = ("TrainPositioning_i.imp", "Line_i.imp");
    let mut editor = Editor::new(Scratch::example("trpl"), json!({ "proveOn": "demand" }));
    editor.open(code);
    editor.open(line);
    let equation = |scratch: &Scratch| {
        let text = scratch.run("translate Main_i.imp").stdout;
        let found = text.lines().find(|line| line.contains("v_segment_1 := l_seg_"));
        found.unwrap().trim().to_owned()
    };
    let old = equation(&editor.scratch);
    let shown = translated_hover(&mut editor, code, "v_segment := l_seg");
    assert!(shown.contains(&old), "{shown}");

    let (edited, [from, to]) = (Scratch::example("trpl"), ["c_max_dep = 350", "c_max_dep = 150"]);
    edited.replace(line, from, to);
    let new = equation(&edited);
    assert_ne!(old, new);
    editor.edit(line, 1, from, to);
    let shown = hover(&mut editor, code, "v_segment := l_seg");
    assert!(shown.contains(PENDING) || shown.contains(&new), "{shown}");
    let shown = translated_hover(&mut editor, code, "v_segment := l_seg");
    assert!(shown.contains(&new), "{shown}");

    editor.edit(line, 2, from, "c_nowhere = 1");
    let shown = translated_hover(&mut editor, code, "v_segment := l_seg");
    assert!(shown.contains("No HLL") && shown.contains("i.imp:"), "{shown}");
}

#[test]
fn a_file_of_definitions_promises_no_translation() {
    let scratch = Scratch::new(
        "//- steps.def\nDEFINITIONS Reset == level := 0\n\
         //- Tank.mch\nMACHINE Tank DEFINITIONS \"steps.def\" VARIABLES level\n\
         INVARIANT level : 0..9 INITIALISATION Reset END\n",
    );
    let mut editor = Editor::new(scratch, json!({ "proveOn": "demand" }));
    editor.open("steps.def");
    let shown = hover(&mut editor, "steps.def", "level");
    assert!(shown.contains("variable of") && !shown.contains("HLL"), "{shown}");
}

#[test]
fn a_version_that_differs_by_call_has_no_number_and_dead_code_has_none() {
    let scratch = Scratch::new(
        "//- Main.mch\nMACHINE Main OPERATIONS cycle = skip END\n\
         //- Main_i.imp\nIMPLEMENTATION Main_i REFINES Main\n\
         CONCRETE_VARIABLES kept INVARIANT kept : 0..9 INITIALISATION kept := 0\n\
         LOCAL_OPERATIONS count(most) = PRE most : 0..9 THEN kept :: 0..9 END\n\
         OPERATIONS count(most) = VAR done IN done := 0;\n\
         WHILE done < most DO done := done + 1 INVARIANT done : 0..9 VARIANT 9 - done END;\n\
         kept := done END;\n\
         cycle = BEGIN count(1); count(3); IF 1 = 2 THEN kept := 7 END END END\n",
    );
    let code = "Main_i.imp";
    let mut editor = Editor::new(scratch, json!({ "proveOn": "demand", "versionHints": true }));
    editor.open(code);
    let hints = hints(&mut editor, code);
    assert_eq!(hints[hints.len() - 2..], ["kept_1", "done_…"]);
    assert!(hints.contains(&"done_1…".to_owned()), "{hints:?}");
    let shown = hover(&mut editor, code, "done END;\ncycle");
    let versions = "`done_1` in `::Main_i_0::count_0`; `done_3` in `::Main_i_0::count_1`";
    assert!(shown.contains("differs by call") && shown.contains(versions), "{shown}");
    assert!(hover(&mut editor, code, ":= 7").contains("never runs this"));
}
