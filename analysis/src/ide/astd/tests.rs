use text_size::{TextRange, TextSize};

use crate::ide::{self, OutlineItem, Position};
use crate::{Host, SourceFile};

const DOOR: &str = "//- Door.astd
ASTD Door
SETS KEY
BEHAVIOUR
    closure
    automaton door
        states shut, open
        initial shut
        state open is automaton timer states counting initial counting end
        shut --> open on push when (door = shut)
        open --> shut on pull
    end
END
";

fn position(host: &Host, file: SourceFile, text: &str) -> Position {
    Position { file, offset: TextSize::new(file.text(host.db()).find(text).unwrap() as u32) }
}

fn shown(items: &[OutlineItem]) -> String {
    let entry = |item: &OutlineItem| match &item.children[..] {
        [] => item.name.clone(),
        children => format!("{}({})", item.name, shown(children)),
    };
    items.iter().map(entry).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_outline_follows_the_text_even_past_an_error() {
    for text in [DOOR, &DOOR.replace("(door = shut)", "door")] {
        let (host, files) = Host::from_fixture(text);
        let outline = ide::language(host.db(), files[0]).outline(host.db(), files[0]);
        let expected = "Door(SETS(KEY) BEHAVIOUR(door(shut open timer(counting) push pull)))";
        assert_eq!(shown(&outline), expected);
    }
}

#[test]
fn folds_and_selections_follow_the_diagram() {
    let (host, files) = Host::from_fixture(DOOR);
    let (db, file) = (host.db(), files[0]);
    let language = ide::language(db, file);
    let first_line = |range: TextRange| file.text(db)[range].lines().next().unwrap();
    let folds = language.folds(db, file).into_iter().map(|fold| fold.range);
    assert_eq!(folds.map(first_line).collect::<Vec<_>>(), ["BEHAVIOUR", "automaton door"]);
    let selections = language.selections(db, position(&host, file, "pull"));
    let texts: Vec<_> = selections.into_iter().map(first_line).collect();
    assert_eq!(texts[..4], ["pull", "open --> shut on pull", "automaton door", "closure"]);
}

#[test]
fn keywords_are_offered_in_a_diagram_but_not_in_a_formula() {
    let (host, files) = Host::from_fixture(DOOR);
    let offers = |at, label: &str| {
        let cursor = position(&host, files[0], at);
        let completions = ide::language(host.db(), files[0]).completions(host.db(), cursor);
        completions.unwrap().items.iter().any(|item| item.label == label)
    };
    assert!(offers("when", "when") && offers("shut)", "open"));
    assert!(!offers("shut)", "when") && !offers("KEY", "when"));
}
