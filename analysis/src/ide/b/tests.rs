use expect_test::{Expect, expect};
use text_size::{TextRange, TextSize};

use super::B;
use crate::ide::{Block, Language, Position, Reach, Translated};
use crate::{Db, Host, Location};

const PROJECT: &str = r#"
//- limits.def
DEFINITIONS
    // The highest count.
    TOP == 9;
    BELOW(xx) == xx < TOP & count >= 0
//- Counter.mch
MACHINE Counter
DEFINITIONS "limits.def"
ABSTRACT_VARIABLES
    count /* Axles in the section. */
INVARIANT count : 0..TOP
INITIALISATION count := 0
OPERATIONS
    // Counts some axles in.
    add(step) = PRE step : 0..1 & BELOW(count) THEN count := count + step END;
    res <-- read = res := count
END
//- Counter_i.imp
IMPLEMENTATION Counter_i
REFINES Counter
CONCRETE_VARIABLES count
INITIALISATION count := 0
OPERATIONS
    add(step) = IF step = 1 THEN count := count + 1 END;
    res <-- read = res := count
END
//- Main.mch
MACHINE Main
OPERATIONS cycle = skip
END
//- Main_i.imp
IMPLEMENTATION Main_i
REFINES Main
IMPORTS west.Counter
CONCRETE_VARIABLES kept, cab
INVARIANT kept : 0..9 & kept <= west.count & cab : struct(door : BOOL, speed : NAT)
INITIALISATION kept := 0; cab := rec(door : TRUE, speed : 0)
OPERATIONS
    cycle = VAR seen IN seen <-- west.read; IF seen < 9 THEN west.add(1) END; kept := seen END
END
"#;

/// Puts `marked`, in which `$0` is the cursor, for the first `old` of the project.
fn edited(old: &str, marked: &str) -> (Host, Position) {
    assert!(PROJECT.contains(old), "no `{old}`");
    let fixture = PROJECT.replacen(old, marked, 1);
    let (mut host, files) = Host::from_fixture(&fixture);
    let (file, offset) =
        files.iter().find_map(|file| Some((*file, file.text(host.db()).find("$0")?))).unwrap();
    host.set_fixture(&fixture.replace("$0", ""));
    (host, Position { file, offset: TextSize::new(offset as u32) })
}

fn at(marked: &str) -> (Host, Position) {
    edited(&marked.replace("$0", ""), marked)
}

fn place(db: &Db, at: Location) -> String {
    let line = crate::lines(db, at.file).line(at.range.start()) + 1;
    format!(
        "{}:{line} {}",
        at.file.path(db).file_name().unwrap().display(),
        super::text::of(db, at)
    )
}

fn places(db: &Db, all: impl IntoIterator<Item = Location>) -> String {
    all.into_iter().map(|at| place(db, at)).collect::<Vec<_>>().join(", ")
}

fn translated(db: &Db, root: crate::SourceFile) -> Translated {
    Translated::new(db, root, &prover::Stop::default())
}

fn check_hover(marked: &str, expected: Expect) {
    let (host, cursor) = at(marked);
    let db = host.db();
    let parts = [B.hover(db, cursor), B.version_hover(db, cursor, &translated(db, cursor.file))];
    let blocks = parts.into_iter().flatten().flat_map(|part| part.blocks);
    expected.assert_eq(
        &blocks
            .map(|(Block::Code { text, .. } | Block::Text(text))| text + "\n")
            .collect::<String>(),
    );
}

fn references(marked: &str) -> String {
    let (host, cursor) = at(marked);
    places(
        host.db(),
        B.references(host.db(), cursor, Reach::Workspace).iter().map(|found| found.location),
    )
}

/// A list with commas, one entry a line.
fn lines(list: String) -> String {
    list.replace(", ", "\n") + "\n"
}

fn labels(old: &str, marked: &str) -> Vec<String> {
    let (host, cursor) = edited(old, marked);
    let items =
        B.completions(host.db(), cursor).map(|found| found.items).unwrap_or_default().into_iter();
    let mut labels: Vec<_> = items
        .filter(|item| item.kind != crate::ide::NameKind::Keyword)
        .map(|item| item.label)
        .collect();
    labels.sort();
    labels
}

#[test]
fn the_project_is_clean() {
    let (host, files) = Host::from_fixture(PROJECT);
    let found = files
        .iter()
        .flat_map(|file| crate::findings::diagnostics(host.db(), *file))
        .filter(|found| found.is_error());
    assert_eq!(found.map(|found| found.message).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn hover_tells_type_origin_and_comment() {
    check_hover(
        "west.cou$0nt",
        expect![[r#"
        west.count : INTEGER
        count : 0..TOP
        abstract variable of `Counter`, through IMPORTS
        Axles in the section.
    "#]],
    );
    check_hover(
        "BEL$0OW(count)",
        expect![[r#"
        BELOW(xx) == xx < TOP & count >= 0
        expands here to
        count < 9 & count >= 0
    "#]],
    );
    check_hover(
        "west.a$0dd(1)",
        expect![[r#"
        add(step) = PRE step : 0..1 & BELOW(count) THEN count := count + step END
        specified in `Counter`, through IMPORTS
        Counts some axles in.
        In HLL, in `::Counter_i_0::add_0`:
        step_0 := 1;
    "#]],
    );
}

#[test]
fn hover_tells_versions_and_merges() {
    check_hover(
        "THEN cou$0nt := count + 1",
        expect![[r#"
        count : INTEGER
        concrete variable of `Counter_i`
        In HLL, writes `count_1`.
        In `::Counter_i_0::add_0`:
        count_1 := count_0 + 1;
    "#]],
    );
    check_hover(
        "I$0F step = 1",
        expect![[r#"
        In HLL, in `::Counter_i_0::add_0`:
        count_0 := ::Counter_i_0::count_0;
        count_1 := count_0 + 1;
        count_2 := if step_0 = 1 then count_1 else count_0;
    "#]],
    );
}

#[test]
fn version_hints_follow_each_variable() {
    let (host, cursor) = at("$0IF step = 1 THEN count := count + 1 END");
    let range = TextRange::at(cursor.offset, 39.into());
    let Translated::Ready(versions) = translated(host.db(), cursor.file) else {
        panic!("no translation")
    };
    let hints = B.version_hints(host.db(), Location { file: cursor.file, range }, &versions);
    expect!["step_0 count_1 count_0"]
        .assert_eq(&hints.iter().map(|hint| hint.label.as_str()).collect::<Vec<_>>().join(" "));
}

#[test]
fn references_cross_levels_instances_and_definition_files() {
    expect![[r#"
        Counter.mch:4 count
        Counter.mch:5 count
        Counter.mch:6 count
        Counter.mch:9 count
        Counter.mch:9 count
        Counter.mch:9 count
        Counter.mch:10 count
        Counter_i.imp:3 count
        Counter_i.imp:4 count
        Counter_i.imp:6 count
        Counter_i.imp:6 count
        Counter_i.imp:7 count
        Main_i.imp:5 count
        limits.def:4 count
    "#]]
    .assert_eq(&lines(references("west.cou$0nt")));
    assert_eq!(references("& cou$0nt >= 0"), references("west.cou$0nt"));
    expect![[r#"
        Counter.mch:9 step
        Counter.mch:9 step
        Counter.mch:9 step
        Counter_i.imp:6 step
        Counter_i.imp:6 step
    "#]]
    .assert_eq(&lines(references("IF st$0ep")));
    expect!["Counter.mch:5 TOP, limits.def:3 TOP, limits.def:4 TOP"]
        .assert_eq(&references("0..T$0OP"));
}

#[test]
fn navigation_goes_both_ways_along_the_chain() {
    let go = |marked, way: fn(&B, &Db, Position) -> Vec<Location>| {
        let (host, cursor) = at(marked);
        places(host.db(), way(&B, host.db(), cursor))
    };
    assert_eq!(go("west.a$0dd(1)", B::definition), "Counter.mch:9 add");
    assert_eq!(go("west.a$0dd(1)", B::refinements), "Counter_i.imp:6 add");
    assert_eq!(go("I$0F step", B::abstraction), "Counter.mch:9 add");
    assert_eq!(go("CONCRETE_VARIABLES co$0unt", B::abstraction), "Counter.mch:4 count");
    assert_eq!(go("west.Cou$0nter", B::refinements), "Counter_i.imp:1 Counter_i");
    assert_eq!(go("\"lim$0its.def\"", B::definition), "limits.def:1 ");
}

#[test]
fn rename_is_refused_on_a_clash_or_a_capture() {
    let rename = |marked, new| {
        let (host, cursor) = at(marked);
        B.rename(host.db(), cursor, new).map(|change| (change.edits.len(), change.renamed.len()))
    };
    assert_eq!(rename("west.cou$0nt", "axles"), Ok((14, 0)));
    assert_eq!(rename("west.Cou$0nter", "Axles"), Ok((3, 1)));
    assert_eq!(rename("west.re$0ad", "peek"), Ok((3, 0)));
    for (marked, new) in [
        ("ke$0pt := seen", "cab"),
        ("VAR se$0en", "kept"),
        ("IF st$0ep", "count"),
        ("IF st$0ep", "TOP"),
        ("VAR se$0en", "END"),
    ] {
        assert!(rename(marked, new).is_err(), "{marked} to {new}");
    }
}

#[test]
fn completion_offers_only_what_is_visible() {
    assert_eq!(labels("kept := seen END", "kept := $0 END"), ["cab", "kept", "seen"]);
    assert_eq!(
        labels("kept := seen END", "we$0 END"),
        ["cab", "kept", "seen", "west.add", "west.read"]
    );
    assert_eq!(labels("seen <-- west.read", "seen <-- west.$0"), ["west.add", "west.read"]);
    assert_eq!(labels("<= west.count", "<= we$0"), ["cab", "kept", "west.count"]);
    assert_eq!(labels("kept := seen END", "kept := cab'$0 END"), ["door", "speed"]);
    assert_eq!(labels("IMPORTS west.Counter", "IMPORTS $0"), ["Counter", "Main"]);
    assert_eq!(
        labels("IMPORTS west.Counter", "IMPORTS west.Counter PROMOTES $0"),
        ["west.add", "west.read"]
    );
    assert_eq!(labels("Axles in", "Axles $0"), [""; 0]);
}

#[test]
fn signature_help_works_in_an_unfinished_call() {
    let (host, cursor) = edited("west.add(1) END", "west.add(max({1, $0 END");
    let signature = B.signature(host.db(), cursor).unwrap();
    assert_eq!(
        (&signature.label[signature.parameters[0]], signature.active),
        ("step : INTEGER", 0)
    );
}

#[test]
fn calls_are_followed_into_implementations() {
    let names = |calls: Vec<(crate::ide::Callable, _)>| {
        calls.iter().map(|(it, _)| format!("{}.{}", it.component, it.name)).collect::<Vec<_>>()
    };
    let (host, cursor) = at("OPERATIONS cy$0cle");
    assert_eq!(names(B.callees(host.db(), cursor)), ["Counter.read", "Counter.add"]);
    let (host, cursor) = at("a$0dd(step) = IF");
    assert_eq!(names(B.callers(host.db(), cursor)), ["Main_i.cycle"]);
}

#[test]
fn outline_folds_and_selections_nest() {
    let (host, cursor) = at("count + st$0ep END");
    let (db, file) = (host.db(), cursor.file);
    let clauses = &B.outline(db, file)[0].children;
    let declared: Vec<_> =
        clauses.iter().flat_map(|clause| &clause.children).map(|item| item.name.as_str()).collect();
    assert_eq!(declared, ["count", "add", "read"]);
    let selections: Vec<_> =
        B.selections(db, cursor).into_iter().take(3).map(|range| &file.text(db)[range]).collect();
    assert_eq!(selections, ["step", "count + step", "count := count + step"]);
    assert!(
        B.folds(db, file).iter().any(|fold| file.text(db)[fold.range].starts_with("OPERATIONS"))
    );
}

#[test]
fn a_skeleton_repeats_the_headings() {
    let (host, cursor) = at("MACHINE Cou$0nter");
    let actions = B
        .actions(host.db(), Location { file: cursor.file, range: TextRange::empty(cursor.offset) });
    expect![[r#"
        IMPLEMENTATION Counter_i2
        REFINES Counter
        CONCRETE_VARIABLES
            count
        INVARIANT
            count : 0..9
        INITIALISATION
            count := 0
        OPERATIONS
            add(step) =
            BEGIN
                skip
            END;

            res <-- read =
            BEGIN
                skip
            END
        END
    "#]]
    .assert_eq(&actions[1].change.created[0].1);
}

#[test]
fn no_feature_panics_on_a_truncated_text() {
    let (mut host, files) = Host::from_fixture(PROJECT);
    for file in files {
        let (path, text) = (file.path(host.db()).to_owned(), file.text(host.db()).to_owned());
        for end in (0..=text.len()).step_by(3).chain([text.len()]) {
            host.set_file(&path, &text[..end]);
            let (db, whole) = (host.db(), TextRange::up_to(TextSize::new(end as u32)));
            let cursor = Position { file, offset: whole.end() };
            let ranges = B.highlights(db, file).into_iter().map(|found| found.range);
            let ranges = ranges
                .chain(B.hover(db, cursor).map(|found| found.range))
                .chain(B.completions(db, cursor).map(|found| found.range));
            let ranges = ranges
                .chain(B.selections(db, cursor))
                .chain(B.folds(db, file).into_iter().map(|fold| fold.range));
            assert!(ranges.into_iter().all(|range| whole.contains_range(range)));
            drop((
                B.signature(db, cursor),
                B.references(db, cursor, Reach::Workspace),
                B.abstraction(db, cursor),
            ));
            let translated = translated(db, file);
            drop([&translated, &Translated::Pending].map(|own| B.version_hover(db, cursor, own)));
            if let Translated::Ready(versions) = &translated {
                drop(B.version_hints(db, Location { file, range: whole }, versions));
            }
        }
    }
}
