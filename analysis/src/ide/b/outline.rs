//! The outline of a file: the component, its clauses, and what they declare.
//!
//! It is read from the expanded tree, so it lists what a definition brings too, at the call.

use syntax::b::ast::ClauseKind;
use syntax::b::views::{Clause, Component, Name, Operation, SetDeclaration};
use syntax::b::{Definition, Expanded};
use text_size::TextRange;

use crate::ide::{NameKind, OutlineItem};
use crate::{Db, SourceFile, project};

pub fn outline(db: &Db, file: SourceFile) -> Vec<OutlineItem> {
    let parse = &project::source(db, file).parse;
    let outliner = Outliner { tree: parse.expanded(), definitions: &parse.definitions };
    match outliner.tree.file.component() {
        Some(component) => outliner.component(&component).into_iter().collect(),
        None => outliner.definitions(),
    }
}

struct Outliner<'a> {
    tree: Expanded<'a>,
    definitions: &'a [Definition],
}

impl Outliner<'_> {
    fn component(&self, component: &Component) -> Option<OutlineItem> {
        let header = component.header()?;
        let item = self.item(&header.name()?, NameKind::Module, header.range());
        Some(with_children(item, component.clauses().filter_map(|it| self.clause(&it)).collect()))
    }

    fn clause(&self, clause: &Clause) -> Option<OutlineItem> {
        use ClauseKind::*;
        let (kind, keyword) = (clause.kind()?, clause.keyword()?);
        let children = match kind {
            // What EXPRESSIONS and PREDICATES define is listed under DEFINITIONS.
            Definitions if keyword.text() != kind.keyword() => return None,
            Definitions => self.definitions(),
            AbstractConstants | ConcreteConstants => self.names(clause.names(), NameKind::Constant),
            AbstractVariables | ConcreteVariables => self.names(clause.names(), NameKind::Variable),
            Sets => clause.sets().filter_map(|set| self.set(&set)).collect(),
            _ => clause.operations().filter_map(|it| self.operation(&it)).collect(),
        };
        let name_range = self.tree.locate(keyword.text_range());
        let range = self.tree.locate(clause.item_range());
        Some(with_children(leaf(kind.keyword(), NameKind::Clause, name_range, range), children))
    }

    /// Those that the file itself defines.
    fn definitions(&self) -> Vec<OutlineItem> {
        let own = self.definitions.iter().filter(|entry| entry.place.file == 0);
        own.map(|it| leaf(&it.name, NameKind::Definition, it.place.range, it.body)).collect()
    }

    fn set(&self, set: &SetDeclaration) -> Option<OutlineItem> {
        let item = self.item(&set.name()?, NameKind::Type, set.range());
        Some(with_children(item, self.names(set.elements(), NameKind::Element)))
    }

    fn operation(&self, operation: &Operation) -> Option<OutlineItem> {
        Some(self.item(&operation.name()?, NameKind::Operation, operation.range()))
    }

    fn names(&self, names: impl Iterator<Item = Name>, kind: NameKind) -> Vec<OutlineItem> {
        names.filter(Name::is_present).map(|name| self.item(&name, kind, name.range())).collect()
    }

    /// `whole` is a range of the tree.
    fn item(&self, name: &Name, kind: NameKind, whole: TextRange) -> OutlineItem {
        leaf(&name.text(), kind, self.tree.locate(name.range()), self.tree.locate(whole))
    }
}

fn leaf(name: &str, kind: NameKind, name_range: TextRange, whole: TextRange) -> OutlineItem {
    let (name, range) = (name.to_owned(), whole.cover(name_range));
    OutlineItem { name, kind, detail: None, range, name_range, children: Vec::new() }
}

fn with_children(item: OutlineItem, children: Vec<OutlineItem>) -> OutlineItem {
    let range = children.iter().fold(item.range, |range, child| range.cover(child.range));
    OutlineItem { range, children, ..item }
}
