//! The class diagram of a theory, with the theories that it imports.
//!
//! A type is a class. An operator without parameters is a constant of its class, one with a single
//! parameter and a result is an attribute, and any other is a node with numbered inputs. Axioms are
//! constraints of a class.

use syntax::eventb::{Document, Item, Kind, Operator, Parameter, TokenRange};

use crate::project::eventb::{document, reach};
use crate::tools::diagram::{Diagram, Edge, Line, Node, Shape};
use crate::{Db, SourceFile};

// The compartments of a class, in order.
const CONSTANTS: usize = 0;
const ATTRIBUTES: usize = 1;
const CONSTRAINTS: usize = 2;
const COMPARTMENTS: usize = 3;

/// `None` unless the file is a theory.
pub fn class_diagram(db: &Db, file: SourceFile) -> Option<Diagram> {
    let own = Some(document(db, file)).filter(|own| own.kind() == Some(Kind::Theory))?;
    let theories: Vec<_> =
        reach::seen(db, file).into_iter().map(|theory| document(db, theory)).chain([own]).collect();
    let mut drawing =
        Drawing { diagram: Diagram::new(own.name()), classes: Vec::new(), owners: Vec::new() };
    for theory in &theories {
        drawing.types(theory);
    }
    for theory in theories {
        for operator in &theory.operators {
            drawing.operator(theory, operator);
        }
        for fact in &theory.facts {
            drawing.constraint(theory, fact);
        }
    }
    Some(drawing.diagram)
}

struct Drawing<'a> {
    diagram: Diagram,
    /// Each type and type parameter, with its node.
    classes: Vec<(&'a str, usize)>,
    /// Each operator, with the class that it belongs to.
    owners: Vec<(&'a str, usize)>,
}

impl<'a> Drawing<'a> {
    fn types(&mut self, theory: &'a Document) {
        for parameter in &theory.parameters {
            if self.find(&parameter.text).is_none() {
                self.classes.push((
                    &parameter.text,
                    self.diagram.add(Node::new(&*parameter.text, Shape::Dashed)),
                ));
            }
        }
        for declared in &theory.types {
            let parameters: Vec<_> = declared.parameters.iter().map(|word| &*word.text).collect();
            let suffix = if parameters.is_empty() {
                String::new()
            } else {
                format!("<{}>", parameters.join(", "))
            };
            let elements =
                declared.elements.iter().flatten().map(|word| word.text.to_string()).collect();
            let compartments = vec![elements, Vec::new(), Vec::new()];
            let class = self.diagram.add(Node {
                compartments,
                ..Node::new(format!("{}{suffix}", declared.name.text), Shape::Box)
            });
            self.classes.push((&declared.name.text, class));
            let arrows: Vec<_> =
                parameters.iter().filter_map(|parameter| self.find(parameter)).collect();
            self.diagram.edges.extend(
                arrows
                    .into_iter()
                    .map(|to| Edge { line: Line::Dashed, ..Edge::new(class, to, "") }),
            );
        }
    }

    fn operator(&mut self, theory: &'a Document, operator: &'a Operator) {
        let name = &*operator.name.text;
        let types = operator.parameter_sets().chain(&operator.result);
        let owner =
            types.filter_map(|set| self.exact(theory, set)).find(|class| self.is_type(*class));
        if let Some(owner) = owner {
            self.owners.push((name, owner));
        }
        let detail = |keyword: &str, tokens: &Option<TokenRange>| {
            tokens.as_ref().map(|it| format!("{keyword} {}", theory.show(it)))
        };
        let details =
            detail("for", &operator.condition).into_iter().chain(detail("≙", &operator.definition));
        let details: Vec<_> =
            details.chain(operator.laws.iter().map(|law| law.kind.keyword().to_owned())).collect();
        let place = match (&operator.parameters[..], owner) {
            ([], Some(owner)) => Some((owner, CONSTANTS)),
            ([Parameter { set, .. }], Some(owner)) if self.exact(theory, set) == Some(owner) => {
                Some((owner, ATTRIBUTES))
            }
            _ => None,
        };
        if let (Some((class, compartment)), Some(result)) = (place, &operator.result) {
            let line = [format!("{name}: {}", theory.show(result))]
                .into_iter()
                .chain(details)
                .collect::<Vec<_>>()
                .join(" ");
            return self.diagram.nodes[class].compartments[compartment].push(line);
        }
        self.operator_node(theory, operator, details);
    }

    /// An operator as a node of its own, between the classes of its parameters and of its result.
    fn operator_node(&mut self, theory: &Document, operator: &Operator, details: Vec<String>) {
        let name = &*operator.name.text;
        let node = self
            .diagram
            .add(Node { compartments: vec![details], ..Node::new(name, Shape::Rounded) });
        for (index, Parameter { name: parameter, set }) in operator.parameters.iter().enumerate() {
            let number = if operator.parameters.len() > 1 {
                format!("{}: ", index + 1)
            } else {
                String::new()
            };
            let class = self.class(theory, set);
            self.diagram.edges.push(Edge::new(class, node, format!("{number}{}", parameter.text)));
        }
        if let Some(result) = &operator.result {
            let class = self.class(theory, result);
            self.diagram.edges.push(Edge::new(node, class, ""));
        }
    }

    /// Adds an axiom or a theorem to the class of the first type or operator that it names.
    fn constraint(&mut self, theory: &'a Document, fact: &Item) {
        let owner_of =
            |word| self.owners.iter().find(|(name, _)| *name == word).map(|(_, class)| *class);
        let class = theory
            .words(&fact.tokens)
            .find_map(|word| self.find(word).filter(|it| self.is_type(*it)).or(owner_of(word)));
        let class = class.or_else(|| self.find(theory.name())).unwrap_or_else(|| {
            let node = self.diagram.add(Node {
                compartments: vec![Vec::new(); COMPARTMENTS],
                ..Node::new(theory.name(), Shape::Box)
            });
            self.classes.push((theory.name(), node));
            node
        });
        let kind = if fact.is_theorem { "theorem " } else { "" };
        let line = format!("{kind}{} {}", fact.label.text, theory.show(&fact.tokens));
        self.diagram.nodes[class].compartments.resize(COMPARTMENTS, Vec::new());
        self.diagram.nodes[class].compartments[CONSTRAINTS].push(line);
    }

    /// The class of a type as written; one such as `ℙ(T)` gets a plain node.
    fn class(&mut self, theory: &Document, set: &TokenRange) -> usize {
        let text = theory.show(set);
        let known = self
            .exact(theory, set)
            .or_else(|| self.diagram.nodes.iter().position(|node| node.label == text));
        known.unwrap_or_else(|| self.diagram.add(Node::new(text, Shape::Box)))
    }

    /// The class, if the phrase is `TYPE` or `TYPE(A, B)`.
    fn exact(&self, theory: &Document, set: &TokenRange) -> Option<usize> {
        let is_plain = set.clone().all(|at| {
            theory.text_of(at).chars().all(|c| c.is_alphanumeric() || "_(),".contains(c))
        });
        self.find(theory.text_of(set.start)).filter(|_| is_plain && !set.is_empty())
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.classes.iter().find(|(class, _)| *class == name).map(|(_, node)| *node)
    }

    /// A type parameter owns nothing.
    fn is_type(&self, class: usize) -> bool {
        self.diagram.nodes[class].shape == Shape::Box
    }
}
