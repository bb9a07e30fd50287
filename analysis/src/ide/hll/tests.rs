use expect_test::{Expect, expect};
use text_size::{TextRange, TextSize};

use super::Hll;
use crate::ide::{Block, Language, NameKind, OutlineItem, Position, Reach};
use crate::{Db, Host, Location};

const PLANT: &str = "//- plant.hll
Constants: int N := 1 + 2;
Types:
  enum {red, green} Aspect;
  struct {lamp: Aspect, age: int [0, 9]} Signal;
Inputs:
  bool clear[N]; // One for each block.
Declarations:
  // Whether a train may go
  // from one block to another.
  bool allows(int [0, 2], int [0, 2]);
  Signal entry;
Definitions:
  allows(from, to) := from != to
    & clear[to];
  entry := {red, 0}, entry;
Namespaces:
  Yard { Inputs: clear, gate; }
";

/// Answers a question at the `$0` of each text, which is a file beside the plant.
fn check(texts: &[&str], ask: impl Fn(&Db, Position) -> String, expected: Expect) {
    let answer = |text: &&str| {
        let (host, files) =
            Host::from_fixture(&format!("{PLANT}//- rules.hll\n{}", text.replace("$0", "")));
        let offset = TextSize::new(text.find("$0").unwrap() as u32);
        format!(
            "{text}\n  {}\n",
            ask(host.db(), Position { file: files[1], offset }).replace('\n', "\n  ")
        )
    };
    expected.assert_eq(&texts.iter().map(answer).collect::<String>());
}

fn show(db: &Db, Location { file, range }: Location) -> String {
    let line = crate::lines(db, file).line(range.start()) + 1;
    format!("{}:{line}:{}", file.path(db).file_stem().unwrap().display(), &file.text(db)[range])
}

fn joined(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().collect::<Vec<_>>().join(" | ")
}

fn words(blocks: Vec<Block>) -> String {
    joined(blocks.into_iter().map(|(Block::Code { text, .. } | Block::Text(text))| text))
}

#[test]
fn hover() {
    check(
        &[
            "Outputs: allo$0ws(0, 1);",
            "Outputs: $0clear[0];",
            "Outputs: N$0;",
            "Outputs: entry.la$0mp;",
            "Inputs: Asp$0ect a;",
            "Outputs: ALL a : Aspect (a$0 = red);",
            "Definitions: n$0 := 7 /> 2;",
            "Outputs: 7 /$0> 2;",
        ],
        |db, at| words(Hll.hover(db, at).unwrap().blocks),
        expect![[r#"
            Outputs: allo$0ws(0, 1);
              (int [0, 2] * int [0, 2] -> bool) allows | Defined stream, from line 10 of `plant.hll`. | Whether a train may go
              from one block to another. | allows(from, to) := from != to
                & clear[to];
            Outputs: $0clear[0];
              bool^(3) clear | Input, from line 6 of `plant.hll`. | One for each block.
            Outputs: N$0;
              int N := 3 | Constant, from line 1 of `plant.hll`.
            Outputs: entry.la$0mp;
              lamp: Aspect | Field, from line 4 of `plant.hll`.
            Inputs: Asp$0ect a;
              enum {red, green} Aspect | Type, from line 3 of `plant.hll`.
            Outputs: ALL a : Aspect (a$0 = red);
              Aspect a | Local name, from line 1.
            Definitions: n$0 := 7 /> 2;
              int n | Defined stream of inferred type, from line 1. | n := 7 /> 2;
            Outputs: 7 /$0> 2;
              dividend /> divisor | Division that rounds down.
        "#]],
    );
}

#[test]
fn definition_and_references() {
    check(
        &[
            "Outputs: ent$0ry.age;",
            "Outputs: clear$0[0] & Yard::clear;",
            "Outputs: Ya$0rd::gate;",
            "Outputs: entry.age$0;",
        ],
        |db, at| {
            let references = Hll.references(db, at, Reach::Workspace).into_iter();
            let references =
                references.map(|found| format!("{} {:?}", show(db, found.location), found.access));
            format!(
                "{}\n{}",
                joined(Hll.definition(db, at).into_iter().map(|at| show(db, at))),
                joined(references)
            )
        },
        expect![[r#"
            Outputs: ent$0ry.age;
              plant:15:entry
              rules:1:entry Read | plant:11:entry Declaration | plant:15:entry Write | plant:15:entry Read
            Outputs: clear$0[0] & Yard::clear;
              plant:6:clear
              rules:1:clear Read | plant:6:clear Declaration | plant:14:clear Read
            Outputs: Ya$0rd::gate;
              plant:17:Yard
              rules:1:Yard Read | plant:17:Yard Declaration
            Outputs: entry.age$0;
              plant:4:age
              rules:1:age Read | plant:4:age Declaration
        "#]],
    );
}

#[test]
fn rename_reaches_the_files_that_use_a_name() {
    let (host, files) = Host::from_fixture(&format!(
        "{PLANT}//- a.hll\nOutputs: entry; N;\n//- other.hll\nInputs: entry;"
    ));
    let at = Position {
        file: files[0],
        offset: TextSize::new(files[0].text(host.db()).find("entry").unwrap() as u32),
    };
    let edits = Hll.rename(host.db(), at, "'entry signal'").unwrap().edits;
    expect!["a:1:entry | plant:11:entry | plant:15:entry | plant:15:entry"]
        .assert_eq(&joined(edits.into_iter().map(|edit| show(host.db(), edit.0))));
}

#[test]
fn rename_is_refused_on_a_clash() {
    check(
        &["Outputs: ALL i : [0, 1] (clear$0[i]);"],
        |db, at| {
            joined(
                ["free", "Aspect", "entry", "i", "to", "X", "a b"]
                    .map(|name| Hll.rename(db, at, name).err().unwrap_or("ok".into())),
            )
        },
        expect![[r#"
            Outputs: ALL i : [0, 1] (clear$0[i]);
              ok | ok | that would break the model: `entry` is declared twice | that would break the model: expected an array, found `int` | that would break the model: expected an array, found `int [0, 2]` | `X` is not a name in HLL; a reserved word or other text can stand between quotes | `a b` is not a name in HLL; a reserved word or other text can stand between quotes
        "#]],
    );
}

#[test]
fn completion_offers_what_is_visible() {
    check(
        &[
            "Outputs: entry.$0",
            "Outputs: Yard::g$0;",
            "Inputs: Signal s; A$0",
            "Inputs: bool $0",
            "Inputs: a; Declarations: f(bool); Definitions: f(p) := p & $0",
            "Inputs: a; Outputs: ALL i : bool (i); $0",
            "Inputs: a, b; Namespaces: M { Inputs: int [0, 1] a; Outputs: $0 } K { Inputs: c; }",
            "Inputs: a; // $0",
            "Outputs: cl$0",
        ],
        |db, at| {
            let items = Hll.completions(db, at).into_iter().flat_map(|found| found.items);
            let names =
                items.filter(|item| !matches!(item.kind, NameKind::Keyword | NameKind::Snippet));
            joined(names.map(|item| format!("{} {}", item.label, item.detail.unwrap_or_default())))
                + "."
        },
        expect![[r#"
            Outputs: entry.$0
              lamp Aspect | age int [0, 9].
            Outputs: Yard::g$0;
              clear bool | gate bool.
            Inputs: Signal s; A$0
              Aspect  | Signal struct {lamp: Aspect, age: int [0, 9]} | Yard .
            Inputs: bool $0
              .
            Inputs: a; Declarations: f(bool); Definitions: f(p) := p & $0
              p bool | a bool | f (bool -> bool).
            Inputs: a; Outputs: ALL i : bool (i); $0
              a bool.
            Inputs: a, b; Namespaces: M { Inputs: int [0, 1] a; Outputs: $0 } K { Inputs: c; }
              a int [0, 1] | b bool | M  | K .
            Inputs: a; // $0
              .
            Outputs: cl$0
              N int | red Aspect | green Aspect | clear bool^(3) | allows (int [0, 2] * int [0, 2] -> bool) | entry struct {lamp: Aspect, age: int [0, 9]} | Yard .
        "#]],
    );
}

#[test]
fn signature_help_in_half_typed_code() {
    check(
        &[
            "Outputs: allows($max(0, 1), (1 + $0",
            "Outputs: clear[$0];",
            "Outputs: pre(true, $0",
            "Outputs: allows(0, 1)$0;",
        ],
        |db, at| {
            Hll.signature(db, at).map_or("none".into(), |found| {
                format!(
                    "{} <{}> {}",
                    found.label,
                    &found.label[found.parameters[found.active]],
                    words(found.documentation)
                )
            })
        },
        expect![[r#"
            Outputs: allows($max(0, 1), (1 + $0
              bool allows(int [0, 2] from, int [0, 2] to) <int [0, 2] to> Whether a train may go
              from one block to another.
            Outputs: clear[$0];
              bool clear[int [0, 2]] <int [0, 2]> One for each block.
            Outputs: pre(true, $0
              pre(stream, initial) <initial> The stream's value at the step before. At step 0, the initial value, or nil without one.
            Outputs: allows(0, 1)$0;
              none
        "#]],
    );
}

#[test]
fn structure() {
    fn outline(items: Vec<OutlineItem>) -> String {
        let entry = |item: OutlineItem| {
            if item.children.is_empty() {
                item.name
            } else {
                format!("{} ({})", item.name, outline(item.children))
            }
        };
        joined(items.into_iter().map(entry))
    }
    check(
        &["// a\n// b\nTypes: enum {u} E;\nNamespaces: M {\nInputs: a, b;\n\
             Proof Obligations: a & (N$0 > 1); }"],
        |db, at| {
            let text = |range: TextRange| at.file.text(db)[range].replace('\n', " ");
            let colours = Hll
                .highlights(db, at.file)
                .into_iter()
                .map(|found| format!("{} {:?}", text(found.range), found.kind));
            let folds = Hll.folds(db, at.file).into_iter().map(|fold| text(fold.range));
            let selections = Hll.selections(db, at).into_iter().take(5).map(text);
            [outline(Hll.outline(db, at.file)), joined(colours), joined(folds), joined(selections)]
                .join("\n")
        },
        expect![[r#"
            // a
            // b
            Types: enum {u} E;
            Namespaces: M {
            Inputs: a, b;
            Proof Obligations: a & (N$0 > 1); }
              Types (E (u)) | Namespaces (M (Inputs (a | b) | Proof Obligations (a & (N > 1))))
              u Element | E Type | M Module | a Parameter | b Parameter | a Parameter | N Constant
              // a // b | Namespaces: M { Inputs: a, b; Proof Obligations: a & (N > 1); } | M { Inputs: a, b; Proof Obligations: a & (N > 1); }
              N | N > 1 | (N > 1) | a & (N > 1) | a & (N > 1);
        "#]],
    );
}

#[test]
fn no_cursor_in_unfinished_text_panics() {
    let text = PLANT.replace("One", "Ône");
    let mut host = Host::default();
    for end in (14..text.len()).filter(|&end| text.is_char_boundary(end)) {
        let file = host.set_fixture(&text[..end])[0];
        let db = host.db();
        let at = Position { file, offset: TextSize::of(file.text(db)) };
        _ = (
            Hll.hover(db, at),
            Hll.signature(db, at),
            Hll.rename(db, at, "z"),
            Hll.outline(db, file),
            Hll.folds(db, file),
        );
        assert!(
            Hll.completions(db, at).is_none_or(|found| found.range.contains_inclusive(at.offset))
        );
        assert!(Hll.selections(db, at).windows(2).all(|pair| pair[1].contains_range(pair[0])));
    }
}
