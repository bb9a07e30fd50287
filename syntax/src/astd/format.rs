//! The formatter of ASTDs. It indents lines by the structure and evens the spaces between the words
//! of a diagram. The inside of a formula stays as it is.

use super::views::{AstNode, Automaton, Diagram, File, Member};
use super::{Document, Parse, SyntaxKind, SyntaxToken, lower};
use crate::b::{SyntaxDiagnostic, report};
use crate::indent::{Depths, indented};
use crate::lossless::own_tokens;

/// The formatted text, or the first syntax error, be it in the structure or in a formula. A broken
/// rule of the notation, such as an unknown state, does not hinder formatting.
pub fn format(parse: &Parse) -> Result<String, SyntaxDiagnostic> {
    let diagnostics = lower(&Document::new(parse)).diagnostics;
    let mut errors = diagnostics.iter().chain(&parse.errors);
    if let Some(error) = errors.find(|it| it.is_error && it.code != report::ASTD.name) {
        return Err(error.clone());
    }
    let file = parse.file();
    Ok(indented(file.syntax(), SyntaxKind::Whitespace, &depths(&file), spacing))
}

fn depths(file: &File) -> Depths {
    let mut depths = Depths::default();
    for part in file.syntax().children_with_tokens() {
        depths.set(part.text_range(), 0);
    }
    for body in file.clauses().filter_map(|clause| clause.body()) {
        depths.set(body.range(), 1);
    }
    if let Some(whole) = file.behaviour().and_then(|behaviour| behaviour.diagram()) {
        diagram(&whole, 1, &mut depths);
    }
    depths
}

/// An operator that has no `end` stands at the depth of its body, like a prefix.
fn diagram(it: &Diagram, depth: usize, depths: &mut Depths) {
    depths.set(it.syntax().text_range(), depth);
    for keyword in own_tokens(it.syntax()) {
        depths.set(keyword.text_range(), depth);
    }
    let operand_depth = if matches!(it, Diagram::Parallel(_)) { depth + 1 } else { depth };
    for operand in it.operands() {
        diagram(&operand, operand_depth, depths);
    }
    if let Diagram::Automaton(automaton) = it {
        inside_automaton(automaton, depth + 1, depths);
    }
}

fn inside_automaton(automaton: &Automaton, depth: usize, depths: &mut Depths) {
    for line in automaton.syntax().children().filter(|node| node.kind() != SyntaxKind::Name) {
        depths.set(line.text_range(), depth);
    }
    for member in automaton.members() {
        match member {
            Member::NestedState(state) => {
                if let Some(body) = state.diagram() {
                    diagram(&body, depth + 1, depths);
                }
            }
            Member::Transition(transition) => {
                if let Some(condition) = transition.if_final() {
                    depths.set(condition.range(), depth + 1);
                }
                if let Some(condition) = transition.when() {
                    depths.set(condition.range(), depth + 1);
                }
            }
            Member::Stray(_) => {}
        }
    }
}

/// The author's blanks stay beside a comment and inside a formula.
fn spacing(left: &SyntaxToken, right: &SyntaxToken) -> Option<&'static str> {
    let parent = right.parent()?;
    let has_both = left.parent().as_ref() == Some(&parent);
    match (left.kind(), right.kind(), parent.kind()) {
        (SyntaxKind::Comment, ..) | (_, SyntaxKind::Comment, _) => None,
        (.., SyntaxKind::Formula) if has_both => None,
        (SyntaxKind::LeftParen, ..) | (_, SyntaxKind::Comma, _) | (.., SyntaxKind::Argument) => {
            Some("")
        }
        _ => Some(" "),
    }
}
