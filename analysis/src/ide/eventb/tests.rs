use expect_test::expect;
use text_size::TextSize;

use crate::ide::{self, Block, Position};
use crate::tools::diagram;
use crate::{Diagnostic, Host, SourceFile};

const PROJECT: &str = r#"
//- Stack.eventb
theory Stack(T)
types STACK(T)
operators
    empty: "STACK(T)"
    // The last that was pushed.
    top(st: "STACK(T)"): "T" for "st ≠ empty"
    push(st: "STACK(T)", e: "T"): "STACK"
    ≺ (e: "T", st: "STACK(T)") infix
axioms
    @axm1 "∀ st, e · e ∈ T ⇒ push(st, e) ≠ empty"
    @thm1 "∀ st, e · e ∈ T ⇒ e ≺ push(st, e)" theorem
end
//- Yard.eventb
context Yard sets WAGON constants size axioms @a size ∈ ℕ end
//- Siding.eventb
machine Siding sees Yard variables wagons count
invariants @i wagons ∈ STACK(WAGON) @j count ∈ 0‥size
events
    event INITIALISATION then @a wagons, count ≔ empty, 0 end
    event shunt any w where @g ¬ w ≺ wagons
    then @a wagons ≔ push(wagons, w) @b count :∣ count' ≤ count end
end
//- Siding2.eventb
machine Siding2 refines Siding variables wagons count last
invariants @i last ⊆ WAGON
events
    event INITIALISATION extends INITIALISATION then @b last ≔ ∅ end
    event shunt extends shunt then @c last ≔ {w} end
end
"#;

/// Each diagnostic as `code@text`.
fn findings(fixture: &str) -> String {
    let (host, files) = Host::from_fixture(fixture);
    let all = files.iter().flat_map(|file| crate::findings::diagnostics(host.db(), *file));
    all.map(|it| format!("{}@{}", it.code, &it.place.file.text(host.db())[it.place.range]))
        .collect::<Vec<_>>()
        .join(" ")
}

fn position(host: &Host, file: SourceFile, text: &str) -> Position {
    Position { file, offset: TextSize::new(file.text(host.db()).find(text).unwrap() as u32) }
}

#[test]
fn one_fault_gives_one_message_at_its_place() {
    assert_eq!(findings(PROJECT), "");
    let cases = [
        ("last ≔ {w}", "last ≔ {wagon}", "unknown-name@wagon"),
        ("last ≔ {w}", "last ≔ {top(push(empty, 1))}", "type-mismatch@{top(push(empty, 1))}"),
        ("last ≔ {w}", "last ≔ {top}", "syntax-error@top"),
        ("last ≔ {w}", "last = {w}", "syntax-error@="),
        ("last ≔ {w}", "last ≔ {w} ∪ last ∩ last", "syntax-error@∩"),
        ("last ≔ {w}", "last ≔ last ⊎ last", "syntax-error@⊎"),
        ("last ≔ {w}", "last ≔ last'", "syntax-error@last'"),
        ("last ≔ {w}", "size ≔ 1", "read-only@size"),
        ("@c last", "last", "syntax-error@last"),
        ("@i last ⊆ WAGON", "@i last ⊆ WAGON @i ⊤", "duplicate-label@@i"),
        ("@i last ⊆ WAGON", "@i last ⊆ WAGON ∧ empty = empty", "ambiguous-type@empty"),
        ("@i last ⊆ WAGON", "@i last ⊆ WAGON ∧ STACK(ℕ) ≠ ∅", "syntax-error@ℕ"),
        ("    event shunt extends shunt then @c last ≔ {w} end\n", "", "unrefined-event@Siding"),
        (
            "event shunt extends shunt",
            "convergent event shunt extends shunt",
            "invalid-event-b@shunt",
        ),
        ("end\nend\n", "end\n event more refines less end end\n", "invalid-event-b@less"),
        ("refines Siding ", "refines Siding imports Yard ", "invalid-link@Yard"),
    ];
    for (old, new, expected) in cases {
        let at = PROJECT.rfind(old).unwrap();
        assert_eq!(
            findings(&[&PROJECT[..at], new, &PROJECT[at + old.len()..]].concat()),
            expected,
            "with {new}"
        );
    }
}

#[test]
fn a_definition_cannot_reach_itself() {
    assert_eq!(
        findings("//- T.eventb\ntheory T operators\n f(x: ℤ) ≙ f(x) + 1\nend"),
        "invalid-event-b@f"
    );
}

#[test]
fn the_two_notations_do_not_mix() {
    assert_eq!(
        findings("//- C.eventb\ncontext C end\n//- M.mch\nMACHINE M SEES C END"),
        "invalid-link@C"
    );
}

#[test]
fn names_lead_to_their_declarations_through_theories_and_extended_events() {
    let (host, files) = Host::from_fixture(PROJECT);
    let db = host.db();
    let definition = |file, text| {
        let found = ide::language(db, file).definition(db, position(&host, file, text))[0];
        Position { file: found.file, offset: found.range.start() }
    };
    assert_eq!(definition(files[2], "≺"), position(&host, files[0], "≺"));
    assert_eq!(definition(files[3], "w}"), position(&host, files[2], "w where"));
    assert_eq!(definition(files[3], "WAGON"), position(&host, files[1], "WAGON"));
    let hover = |file, text| {
        let blocks = ide::language(db, file).hover(db, position(&host, file, text)).unwrap().blocks;
        blocks
            .into_iter()
            .map(|(Block::Code { text, .. } | Block::Text(text))| text)
            .collect::<Vec<_>>()
            .join(" / ")
    };
    assert_eq!(hover(files[2], "wagons ≔"), "wagons ⦂ STACK(WAGON) / variable of `Siding`");
    assert_eq!(hover(files[3], "last ≔"), "last ⦂ ℙ(WAGON) / variable of `Siding2`");
    assert_eq!(
        hover(files[0], "top"),
        "top(st: \"STACK(T)\"): \"T\" for \"st ≠ empty\" \
         / operator of `Stack` / The last that was pushed."
    );
}

#[test]
fn renaming_keeps_the_prime_and_completion_offers_what_is_in_reach() {
    let (host, files) = Host::from_fixture(PROJECT);
    let (db, language) = (host.db(), ide::language(host.db(), files[2]));
    let change = language.rename(db, position(&host, files[2], "count"), "total").unwrap();
    let replaced: Vec<_> =
        change.edits.iter().map(|(place, _)| &place.file.text(db)[place.range]).collect();
    assert_eq!(replaced, ["count"; 7]);
    let offered = language.completions(db, position(&host, files[3], "w}")).unwrap().items;
    for (name, is_offered) in
        [("w", true), ("push", true), ("size", true), ("T", false), ("PRE", false)]
    {
        assert_eq!(offered.iter().any(|item| item.label == name), is_offered, "{name}");
    }
}

#[test]
fn the_outline_and_selections_follow_the_tree() {
    let (host, files) = Host::from_fixture(PROJECT);
    let (db, file) = (host.db(), files[3]);
    let language = ide::language(db, file);
    let outline = language.outline(db, file);
    let names: Vec<_> = outline[0].children.iter().map(|entry| &entry.name).collect();
    assert_eq!(names, ["wagons", "count", "last", "@i", "INITIALISATION", "shunt"]);
    let ranges = language.selections(db, position(&host, file, "w}"));
    let texts: Vec<_> = ranges.iter().map(|range| &file.text(db)[*range]).collect();
    assert_eq!(texts[..3], ["w", "last ≔ {w}", "shunt extends shunt then @c last ≔ {w} end"]);
    assert_eq!(ranges[3..], [outline[0].range]);
}

#[test]
fn a_theory_is_drawn_as_classes() {
    let (host, files) = Host::from_fixture(PROJECT);
    let diagram = diagram::of_file(host.db(), files[0]).unwrap();
    expect![[r#"
        digraph "Stack" {
            node [shape=record];
            n0 [label="{T}", style=dashed];
            n1 [label="{STACK\<T\>|empty: STACK(T)\l|top: T for st ≠ empty\l|@axm1 ∀ st, e · e ∈ T ⇒ push(st, e) ≠ empty\ltheorem @thm1 ∀ st, e · e ∈ T ⇒ e ≺ push(st, e)\l}"];
            n2 [label="{push}", style=rounded];
            n3 [label="{≺}", style=rounded];
            n1 -> n0 [label="", style=dashed];
            n1 -> n2 [label="1: st"];
            n0 -> n2 [label="2: e"];
            n2 -> n1 [label=""];
            n0 -> n3 [label="1: e"];
            n1 -> n3 [label="2: st"];
        }
        %%{init: {"flowchart": {"wrappingWidth": 800}}}%%
        flowchart TB
            n0["<b>T</b>"]
            style n0 stroke-dasharray: 4 4
            n1["<b>STACK#60;T#62;</b><hr>empty: STACK(T)<hr>top: T for st ≠ empty<hr>@axm1 ∀ st, e · e ∈ T ⇒ push(st, e) ≠ empty<br>theorem @thm1 ∀ st, e · e ∈ T ⇒ e ≺ push(st, e)"]
            n2("<b>push</b>")
            n3("<b>≺</b>")
            n1 -.-> n0
            n1 -->|"1: st"| n2
            n0 -->|"2: e"| n2
            n2 --> n1
            n0 -->|"1: e"| n3
            n1 -->|"2: st"| n3
    "#]]
    .assert_eq(&(diagram.dot() + &diagram.mermaid()));
}

#[test]
fn no_truncation_or_deletion_of_a_token_makes_the_analysis_panic() {
    let (mut host, files) = Host::from_fixture(PROJECT);
    for file in [files[0], files[2]] {
        let (path, text) = (file.path(host.db()).to_owned(), file.text(host.db()).to_owned());
        let tokens = syntax::eventb::parse(&text).file().tokens();
        for token in tokens.filter(|it| !it.text().trim().is_empty()).step_by(2) {
            let range = token.text_range();
            let (start, end) = (usize::from(range.start()), usize::from(range.end()));
            for edited in [text[..start].to_owned(), format!("{} {}", &text[..start], &text[end..])]
            {
                host.set_file(&path, &edited);
                let found =
                    files.iter().flat_map(|file| crate::findings::diagnostics(host.db(), *file));
                for Diagnostic { place, .. } in found {
                    let range = std::ops::Range::<usize>::from(place.range);
                    assert!(place.file.text(host.db()).get(range).is_some());
                }
                assert!(!crate::obligations::of_file(host.db(), files[3]).is_empty());
                diagram::of_file(host.db(), file);
            }
        }
        host.set_file(&path, &text);
    }
}
