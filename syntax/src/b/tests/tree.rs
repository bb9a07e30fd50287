//! The rowan tree and its views.

use super::{SAMPLE, parse};
use crate::b::Dialect::{AtelierB, ProB};
use crate::b::SyntaxKind::{self, *};
use crate::b::ast::BinaryOp;
use crate::b::views::{self, AstNode};
use crate::b::{keywords, lex};

/// The kinds of the nodes around the first token of `part`, from the innermost out.
fn around(text: &str, part: &str) -> Vec<SyntaxKind> {
    let offset = u32::try_from(text.find(part).unwrap()).unwrap();
    let file = parse(text, AtelierB).written();
    let token = file.syntax().token_at_offset(offset.into()).right_biased().unwrap();
    token.parent_ancestors().map(|node| node.kind()).collect()
}

#[test]
fn the_tree_prints_back_as_the_text() {
    let texts = [
        SAMPLE,
        "",
        "\u{FEFF}/* a */ MACHINE M // b\r\nSETS S END /* c */ ",
        "junk MACHINE M PROPERTIES = ) 1 ? END MACHINE N END",
        "DEFINITIONS OPEN == (1 + ; B == \"never closed",
    ];
    for text in texts {
        for dialect in [AtelierB, ProB] {
            assert_eq!(parse(text, dialect).written().syntax().to_string(), text);
        }
    }
}

#[test]
fn the_lossless_tree_has_a_node_for_each_phrase() {
    assert_eq!(
        around(SAMPLE, "tt) := at"),
        [NameUse, Arguments, Application, Assignment, Begin, Definition, Clause, Component, File]
    );
    assert_eq!(around(SAMPLE, "park(tt, nn)")[..3], [DefinitionCall, Sequence, Any]);
    assert_eq!(around(SAMPLE, "sweep"), [OperationName, Operation, Clause, Component, File]);
}

#[test]
fn a_file_without_definitions_has_one_tree() {
    let parse = parse("MACHINE M /* a */ CONSTANTS cc PROPERTIES cc = 1 END", AtelierB);
    assert_eq!(parse.written().syntax(), parse.expanded().file.syntax());
}

#[test]
fn a_missing_operand_is_an_empty_node_and_blanks_stay_outside() {
    let file = parse("MACHINE M PROPERTIES /* a */ = 1 & b > \nEND", AtelierB).written();
    let formulas: Vec<_> = file.all::<views::Formula>().map(|it| it.syntax().to_string()).collect();
    assert_eq!(formulas, ["= 1 & b >", "= 1", "", "1", "b >", "b", ""]);
}

#[test]
fn the_expanded_tree_shows_what_a_definition_brings_at_its_call() {
    let text = "MACHINE M DEFINITIONS OPS == one = skip OPERATIONS OPS; two = skip END";
    let parse = parse(text, AtelierB);
    let expanded = parse.expanded();
    let operations = expanded.file.all::<views::Operation>();
    let found: Vec<_> = operations
        .map(|it| format!("{}: {}", it.name().unwrap().text(), &text[expanded.locate(it.range())]))
        .collect();
    assert_eq!(found, ["one: OPS", "two: two = skip"]);
}

#[test]
fn a_token_of_the_tree_keeps_its_kind() {
    let words = keywords().map(|(word, _)| word);
    let operators = BinaryOp::ALL.iter().map(|operator| operator.text());
    let others = ["WHILE DO INVARIANT VARIANT", "! # % ⊇ ∘ ∅ <> x$0 1 1.5 \"a\" ' ~ ? /* a */"];
    let text = words.chain(operators).chain(others).collect::<Vec<_>>().join(" ");
    let in_tree: Vec<_> = parse(&text, ProB).written().tokens().map(|it| it.kind()).collect();
    let lexed: Vec<_> = lex(&text, ProB).iter().map(|token| Token(token.kind)).collect();
    assert_eq!(in_tree, lexed);
}
