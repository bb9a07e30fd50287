//! The text of a diagram, in DOT and in Mermaid. A user's text is escaped, so it stays text.

use super::{Diagram, Edge, Line, Node, Shape};

/// By default Mermaid folds a line at 200 pixels, which makes an axiom unreadable.
const MERMAID_HEADER: &str =
    "%%{init: {\"flowchart\": {\"wrappingWidth\": 800}}}%%\nflowchart TB\n";

impl Diagram {
    pub fn dot(&self) -> String {
        let title = dot_string(&self.title);
        let mut text = format!("digraph \"{title}\" {{\n    node [shape=record];\n");
        for (index, node) in self.nodes.iter().enumerate() {
            let mut label = dot_field(&node.label);
            for lines in compartments(node) {
                label.push('|');
                label.extend(lines.iter().map(|line| dot_field(line) + "\\l"));
            }
            let style = match node.shape {
                Shape::Box => "",
                Shape::Dashed => ", style=dashed",
                Shape::Rounded => ", style=rounded",
            };
            text += &format!("    n{index} [label=\"{{{label}}}\"{style}];\n");
        }
        for Edge { from, to, label, line } in &self.edges {
            let style = match line {
                Line::Solid => "",
                Line::Dashed => ", style=dashed",
                Line::Bold => ", style=bold",
            };
            text += &format!("    n{from} -> n{to} [label=\"{}\"{style}];\n", dot_string(label));
        }
        text + "}\n"
    }

    /// A flowchart, which unlike Mermaid's class diagram takes any text in a node.
    pub fn mermaid(&self) -> String {
        let mut text = MERMAID_HEADER.to_owned();
        for (index, node) in self.nodes.iter().enumerate() {
            let mut label = format!("<b>{}</b>", mermaid_string(&node.label));
            for lines in compartments(node) {
                let lines: Vec<_> = lines.iter().map(|line| mermaid_string(line)).collect();
                label += &format!("<hr>{}", lines.join("<br>"));
            }
            let (open, close) = if node.shape == Shape::Rounded { ('(', ')') } else { ('[', ']') };
            text += &format!("    n{index}{open}\"{label}\"{close}\n");
            if node.shape == Shape::Dashed {
                text += &format!("    style n{index} stroke-dasharray: 4 4\n");
            }
        }
        for Edge { from, to, label, line } in &self.edges {
            let arrow = match line {
                Line::Solid => "-->",
                Line::Dashed => "-.->",
                Line::Bold => "==>",
            };
            let label = match label.as_str() {
                "" => String::new(),
                label => format!("|\"{}\"|", mermaid_string(label)),
            };
            text += &format!("    n{from} {arrow}{label} n{to}\n");
        }
        text
    }
}

/// Those that are drawn.
fn compartments(node: &Node) -> impl Iterator<Item = &Vec<String>> {
    node.compartments.iter().filter(|lines| !lines.is_empty())
}

fn dot_string(text: &str) -> String {
    escape(text, "\"\\", |c| format!("\\{c}")).replace('&', "&amp;")
}

/// A field of a record, in which more characters have a meaning.
fn dot_field(text: &str) -> String {
    escape(text, "\"\\{}|<>", |c| format!("\\{c}")).replace('&', "&amp;")
}

fn mermaid_string(text: &str) -> String {
    escape(text, "\"#&<>`|$%\\*", |c| format!("#{};", u32::from(c)))
}

/// The text without its control characters, and with each of the `special` ones replaced.
fn escape(text: &str, special: &str, replacement: fn(char) -> String) -> String {
    let shown = text.chars().filter(|c| !c.is_control());
    shown.map(|c| if special.contains(c) { replacement(c) } else { c.to_string() }).collect()
}
