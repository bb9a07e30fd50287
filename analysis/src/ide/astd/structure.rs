//! What follows the shape of the text: outline, folds and selections.

use syntax::astd::views::{AstNode, Automaton, Diagram, File, Member, Name};
use syntax::astd::{SyntaxKind, SyntaxToken};
use text_size::{TextRange, TextSize};

use crate::ide::{Fold, NameKind, OutlineItem};

/// The ASTD, its clauses and its automata. What a clause declares is written in B, so it is taken
/// from the outline of the machine.
pub fn outline(file: &File, machine: Vec<OutlineItem>) -> Vec<OutlineItem> {
    let Some(name) = file.name() else { return Vec::new() };
    let clauses = machine.into_iter().flat_map(|component| component.children);
    let declared: Vec<_> = clauses.flat_map(|clause| clause.children).collect();
    let mut parts = Vec::new();
    for clause in file.clauses() {
        let Some(keyword) = clause.keyword() else { continue };
        let is_inside = |entry: &&OutlineItem| {
            !entry.name_range.is_empty() && clause.range().contains_range(entry.range)
        };
        let children = declared.iter().filter(is_inside).cloned().collect();
        parts.push(part(&keyword, clause.range(), children));
    }
    if let Some(behaviour) = file.behaviour()
        && let Some(keyword) = behaviour.keyword()
    {
        parts.push(part(&keyword, behaviour.range(), automata(behaviour.diagram())));
    }
    vec![entry(&name, NameKind::Module, file.range(), parts)]
}

/// Each clause, automaton, nested state, parallel composition and comment of several lines.
pub fn folds(file: &File, text: &str) -> Vec<Fold> {
    use SyntaxKind::*;
    let elements = file.syntax().descendants_with_tokens();
    elements
        .filter(|it| {
            matches!(it.kind(), Clause | Behaviour | Automaton | NestedState | Parallel | Comment)
        })
        .filter(|it| text[it.text_range()].contains(['\n', '\r']))
        .map(|it| Fold { range: it.text_range(), is_comment: it.kind() == Comment })
        .collect()
}

pub fn selections(file: &File, offset: TextSize) -> Vec<TextRange> {
    let tokens = file.syntax().token_at_offset(offset.min(file.range().end()));
    let Some(token) = tokens.max_by_key(|token| token.kind() != SyntaxKind::Whitespace) else {
        return Vec::new();
    };
    let mut ranges = vec![token.text_range()];
    ranges.extend(token.parent_ancestors().map(|node| node.text_range()));
    ranges.dedup();
    ranges
}

/// Whether the offset lies after `BEHAVIOUR`, and not inside a formula.
pub fn is_in_diagram(file: &File, offset: TextSize) -> bool {
    let Some(behaviour) = file.behaviour() else { return false };
    let nodes = behaviour.syntax().descendants();
    let mut formulas =
        nodes.filter(|it| it.kind() == SyntaxKind::Formula).map(|it| it.text_range());
    behaviour.range().start() < offset
        && !formulas.any(|formula| formula.start() < offset && offset < formula.end())
}

/// The outermost automata of a diagram.
fn automata(diagram: Option<Diagram>) -> Vec<OutlineItem> {
    match diagram {
        Some(Diagram::Automaton(it)) => automaton(&it).into_iter().collect(),
        Some(operator) => operator.operands().flat_map(|it| automata(Some(it))).collect(),
        None => Vec::new(),
    }
}

/// An automaton with its states, the automata inside them, and the labels of its transitions.
fn automaton(automaton: &Automaton) -> Option<OutlineItem> {
    let state = |name: &Name| entry(name, NameKind::Element, name.range(), Vec::new());
    let mut children: Vec<_> = automaton.states().iter().map(state).collect();
    for member in automaton.members() {
        match member {
            Member::NestedState(nested) => children.extend(automata(nested.diagram())),
            Member::Transition(transition) => {
                let Some(label) = transition.label() else { continue };
                children.push(entry(&label, NameKind::Operation, transition.range(), Vec::new()));
            }
            Member::Stray(_) => {}
        }
    }
    Some(entry(&automaton.name()?, NameKind::Variable, automaton.range(), children))
}

fn part(keyword: &SyntaxToken, range: TextRange, children: Vec<OutlineItem>) -> OutlineItem {
    let (name, name_range) = (keyword.text().to_owned(), keyword.text_range());
    OutlineItem { name, kind: NameKind::Clause, detail: None, range, name_range, children }
}

fn entry(name: &Name, kind: NameKind, range: TextRange, children: Vec<OutlineItem>) -> OutlineItem {
    OutlineItem { name: name.text(), kind, detail: None, range, name_range: name.range(), children }
}
