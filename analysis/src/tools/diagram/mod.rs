//! Diagrams as plain data, and the graph of the components of a project.

mod automata;
mod output;
mod theory;

use indexmap::IndexSet;
use syntax::b::ast::{ClauseKind, ComponentKind};

use crate::Notation;
use crate::{Db, FileKind, SourceFile, project};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagram {
    pub title: String,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub label: String,
    pub shape: Shape,
    /// Groups of lines under the label. An empty one is not drawn.
    pub compartments: Vec<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Box,
    Dashed,
    Rounded,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    /// Indices in [`Diagram::nodes`].
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub line: Line,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Solid,
    Dashed,
    Bold,
}

/// The class diagram of a theory, or the automata of an ASTD; for any other component, the graph of
/// those around it.
pub fn of_file(db: &Db, file: SourceFile) -> Option<Diagram> {
    match Notation::of(db, file) {
        Notation::Astd => automata::automata(db, file),
        Notation::EventB => theory::class_diagram(db, file).or_else(|| of_components(db, &[file])),
        Notation::ClassicalB | Notation::Hll => of_components(db, &[file]),
    }
}

/// The components given, all that they link to, and the refinements of all these.
pub fn of_components(db: &Db, files: &[SourceFile]) -> Option<Diagram> {
    let is_component = |file: &SourceFile| {
        FileKind::of(file.path(db)) == Some(FileKind::Component)
            && project::node(db, *file).is_some()
    };
    let mut found: IndexSet<_> = files.iter().copied().filter(is_component).collect();
    let only = project::node(db, *found.first()?).filter(|_| found.len() == 1);
    let mut diagram = Diagram::new(only.map_or("Components", |only| &only.name));
    while let Some(&file) = found.get_index(diagram.nodes.len()) {
        let node = project::node(db, file)?;
        let shape = match node.kind {
            ComponentKind::Machine | ComponentKind::System => Shape::Box,
            ComponentKind::Refinement => Shape::Dashed,
            ComponentKind::Implementation => Shape::Rounded,
        };
        let from = diagram.add(Node::new(&*node.name, shape));
        for link in &project::links(db, file).links {
            let Some(target) = link.target.filter(is_component) else { continue };
            // Event-B lists every context in reach, written or not.
            if project::locate(db, link.span).range.is_empty() {
                found.insert(target);
                continue;
            }
            let line = match link.clause {
                ClauseKind::Refines => Line::Bold,
                ClauseKind::Sees | ClauseKind::Refsees | ClauseKind::Uses => Line::Dashed,
                _ => Line::Solid,
            };
            let label = format!(
                "{} {}",
                link.clause.keyword().to_lowercase(),
                link.prefix.trim_end_matches('.')
            );
            diagram.edges.push(Edge {
                line,
                ..Edge::new(from, found.insert_full(target).0, label.trim_end())
            });
        }
        found.extend(project::refinements(db, file));
    }
    Some(diagram)
}

impl Diagram {
    pub fn new(title: &str) -> Diagram {
        Diagram { title: title.into(), nodes: Vec::new(), edges: Vec::new() }
    }

    /// Gives the index of the node.
    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }
}

impl Node {
    pub fn new(label: impl Into<String>, shape: Shape) -> Node {
        Node { label: label.into(), shape, compartments: Vec::new() }
    }
}

impl Edge {
    pub fn new(from: usize, to: usize, label: impl Into<String>) -> Edge {
        Edge { from, to, label: label.into(), line: Line::Solid }
    }
}
