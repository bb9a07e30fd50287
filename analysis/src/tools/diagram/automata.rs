//! Draws an ASTD: operators as boxes, states as rounded nodes, and a dashed line from each to what
//! it holds.

use syntax::astd::{Astd, Automaton, Word};

use crate::tools::diagram::{Diagram, Edge, Line, Node, Shape};
use crate::{Db, SourceFile, project};

/// `None` for an ASTD with a fault in its structure.
pub fn automata(db: &Db, file: SourceFile) -> Option<Diagram> {
    let document = project::astd::document(db, file);
    if !document.errors.is_empty() {
        return None;
    }
    let mut diagram = Diagram::new(&document.name.text);
    draw(&mut diagram, &document.behaviour);
    Some(diagram)
}

/// Gives the index of the node that stands for the whole.
fn draw(diagram: &mut Diagram, astd: &Astd) -> usize {
    let on = |shared: &[Word]| match shared {
        [] => String::new(),
        _ => format!(
            " on {}",
            shared.iter().map(|label| &*label.text).collect::<Vec<_>>().join(", ")
        ),
    };
    let label = match astd {
        Astd::Automaton(automaton) => return draw_automaton(diagram, automaton),
        Astd::Unreadable => "unreadable".to_owned(),
        Astd::Closure { .. } => "closure".to_owned(),
        Astd::Guard { predicate, .. } => format!("guard {}", one_line(predicate)),
        Astd::Parallel { shared, .. } => format!("parallel{}", on(shared)),
        Astd::Quantified { quantifier, shared, predicate, .. } => {
            let operator = match predicate {
                Some(_) => "weak synchronise",
                None if shared.is_empty() => "interleave",
                None => "synchronise",
            };
            let (name, set) = (&quantifier.name.text, one_line(&quantifier.set));
            format!("{operator} {name} : {set}{}{}", on(shared), when(predicate.as_ref()))
        }
    };
    let operator = diagram.add(Node::new(label, Shape::Box));
    for part in astd.parts() {
        draw_inside(diagram, operator, part);
    }
    operator
}

fn draw_automaton(diagram: &mut Diagram, automaton: &Automaton) -> usize {
    let head = diagram.add(Node::new(format!("automaton {}", automaton.name.text), Shape::Box));
    for state in &automaton.states {
        let marks = state.as_final.iter().map(|_| "final".to_owned()).collect();
        diagram.add(Node {
            compartments: vec![marks],
            ..Node::new(&*state.name.text, Shape::Rounded)
        });
    }
    let node = |state: &Word| automaton.position(state).map_or(head, |index| head + 1 + index);
    diagram
        .edges
        .push(Edge { line: Line::Bold, ..Edge::new(head, node(&automaton.initial), "initial") });
    for transition in &automaton.transitions {
        let argument =
            transition.argument.as_ref().map(|it| format!("({})", it.text)).unwrap_or_default();
        let finality = if transition.needs_final { " if final" } else { "" };
        let label = format!(
            "{}{argument}{finality}{}",
            transition.label.text,
            when(transition.guard.as_ref())
        );
        diagram.edges.push(Edge::new(node(&transition.from), node(&transition.to), label));
    }
    for state in &automaton.states {
        if let Some(body) = &state.body {
            draw_inside(diagram, node(&state.name), body);
        }
    }
    head
}

fn draw_inside(diagram: &mut Diagram, holder: usize, astd: &Astd) {
    let inner = draw(diagram, astd);
    diagram.edges.push(Edge { line: Line::Dashed, ..Edge::new(holder, inner, "") });
}

fn when(predicate: Option<&Word>) -> String {
    predicate.map(|it| format!(" when {}", one_line(it))).unwrap_or_default()
}

fn one_line(formula: &Word) -> String {
    formula.text.split_whitespace().collect::<Vec<_>>().join(" ")
}
