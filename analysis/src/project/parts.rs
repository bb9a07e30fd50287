//! The parts of a component's tree, each a query of its own, so that an edit reaches only what
//! reads the edited part.

use std::sync::Arc;

use syntax::b::Parse;
use syntax::b::ast::{self, ClauseBody, ClauseKind, ItemId};

use super::parsing::source;
use crate::SourceFile;

/// Finding the item of a syntax error takes a pass over the tokens, so it is done for this many.
const ERRORS_TO_PLACE: usize = 50;

/// A component without the bodies of its operations and of its initialisation.
#[derive(Debug, PartialEq, Eq)]
pub struct Outline {
    pub header: Arc<ast::Header>,
    pub clauses: Vec<Item<Arc<ast::Clause>>>,
    pub operations: Vec<Item<Heading>>,
    /// A syntax error lies outside those bodies.
    pub has_errors: bool,
    /// A syntax error may have swallowed a declaration, so a name that is not found proves
    /// nothing.
    pub is_incomplete: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Item<T> {
    /// The [`crate::Span::item`] of the spans inside.
    pub key: u32,
    pub syntax: T,
}

/// What stands before an operation's `=`.
#[derive(Debug, PartialEq, Eq)]
pub struct Heading {
    pub is_local: bool,
    pub name: ast::Name,
    pub inputs: Vec<ast::Name>,
    pub outputs: Vec<ast::Name>,
}

/// `None` for a file that holds no component.
#[salsa::tracked(returns(as_ref))]
pub fn outline(db: &dyn salsa::Database, file: SourceFile) -> Option<Outline> {
    let source = source(db, file);
    let component = source.parse.component.as_ref()?;
    let clauses =
        component.clauses.iter().zip(&source.clause_keys).map(|(clause, &key)| match clause.kind {
            ClauseKind::Initialisation
            | ClauseKind::Operations
            | ClauseKind::LocalOperations
            | ClauseKind::Events => {
                let (body, span) = (ClauseBody::Elsewhere, clause.span.first());
                Item {
                    key,
                    syntax: Arc::new(ast::Clause {
                        kind: clause.kind,
                        body,
                        span,
                        has_errors: false,
                    }),
                }
            }
            _ => Item { key, syntax: clause.clone() },
        });
    let operations =
        component.operations.iter().zip(&source.operation_keys).map(|(operation, &key)| {
            let is_local = operation.clause == ClauseKind::LocalOperations;
            let (name, inputs, outputs) =
                (operation.name.clone(), operation.inputs.clone(), operation.outputs.clone());
            Item { key, syntax: Heading { is_local, name, inputs, outputs } }
        });
    let damage = if super::astd::is_partial(db, file) {
        Damage::Declarations
    } else {
        damage(&source.parse, component)
    };
    // A library of ProB that is not at hand gets only a warning, yet its names are lacking.
    let lacks_definitions =
        component.clauses.iter().any(|it| it.kind == ClauseKind::Definitions && it.has_errors);
    let (clauses, operations) = (clauses.collect(), operations.collect());
    Some(Outline {
        header: component.header.clone(),
        clauses,
        operations,
        has_errors: damage > Damage::Bodies,
        is_incomplete: damage == Damage::Declarations || lacks_definitions,
    })
}

#[salsa::tracked(returns(as_deref))]
pub fn operation_syntax(
    db: &dyn salsa::Database,
    file: SourceFile,
    key: u32,
) -> Option<Arc<ast::Operation>> {
    let source = source(db, file);
    let ItemId::Operation(index) = source.item(key)? else { return None };
    source.parse.component.as_ref()?.operations.get(index as usize).cloned()
}

#[salsa::tracked(returns(as_ref))]
pub fn initialisation_syntax(
    db: &dyn salsa::Database,
    file: SourceFile,
) -> Option<Item<Arc<ast::Clause>>> {
    let source = source(db, file);
    let mut clauses = source.parse.component.as_ref()?.clauses.iter().zip(&source.clause_keys);
    let (clause, &key) = clauses.find(|(clause, _)| clause.kind == ClauseKind::Initialisation)?;
    Some(Item { key, syntax: clause.clone() })
}

impl Outline {
    pub fn clauses_of(&self, kind: ClauseKind) -> impl Iterator<Item = &Item<Arc<ast::Clause>>> {
        self.clauses.iter().filter(move |clause| clause.syntax.kind == kind)
    }

    pub fn clause(&self, kind: ClauseKind) -> Option<&Item<Arc<ast::Clause>>> {
        self.clauses_of(kind).next()
    }

    /// The names that the clauses of one kind list, each with the key of its clause.
    pub fn names(&self, kind: ClauseKind) -> impl Iterator<Item = (u32, &ast::Name)> {
        self.clauses_of(kind).flat_map(|clause| {
            let names =
                if let ClauseBody::Names(names) = &clause.syntax.body { &names[..] } else { &[] };
            names.iter().filter(|name| !name.text.is_empty()).map(|name| (clause.key, name))
        })
    }

    pub fn sets(&self) -> impl Iterator<Item = (u32, &ast::SetDeclaration)> {
        self.clauses_of(ClauseKind::Sets).flat_map(|clause| {
            let sets =
                if let ClauseBody::Sets(sets) = &clause.syntax.body { &sets[..] } else { &[] };
            sets.iter().filter(|set| !set.name.text.is_empty()).map(|set| (clause.key, set))
        })
    }

    /// The references to other components, in text order, each with its clause.
    pub fn references(&self) -> impl Iterator<Item = (&Item<Arc<ast::Clause>>, &ast::Reference)> {
        self.clauses.iter().flat_map(|clause| {
            let all =
                if let ClauseBody::References(all) = &clause.syntax.body { &all[..] } else { &[] };
            all.iter()
                .filter(|reference| !reference.name.text.is_empty())
                .map(move |reference| (clause, reference))
        })
    }
}

/// The widest part of a component that a syntax error may have spoilt.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Damage {
    /// At most the bodies of operations and of the initialisation.
    Bodies,
    /// A formula of a clause. Every declaration was read.
    Formulas,
    Declarations,
}

fn damage(parse: &Parse, component: &ast::Component) -> Damage {
    let errors = parse.diagnostics.iter().filter(|diagnostic| diagnostic.is_error);
    let mut widest = Damage::Bodies;
    for (count, error) in errors.enumerate() {
        if error.loses_nothing() {
            widest = widest.max(Damage::Formulas);
            continue;
        }
        if error.place.file != 0 || count >= ERRORS_TO_PLACE {
            return Damage::Declarations;
        }
        // An error that is noticed at an item's first token may belong to the item before.
        let offset = error.place.range.start();
        let earlier = offset.checked_sub(1.into()).unwrap_or_default();
        let of_item = [offset, earlier]
            .into_iter()
            .find_map(|offset| damage_in(component, parse.map.item_at(offset).0));
        widest = widest.max(of_item.unwrap_or(Damage::Declarations));
    }
    widest
}

/// `None` if the parser has not marked the item as faulty.
fn damage_in(component: &ast::Component, item: ItemId) -> Option<Damage> {
    match item {
        ItemId::Header => None,
        ItemId::Operation(index) => {
            component.operations[index as usize].has_errors.then_some(Damage::Bodies)
        }
        ItemId::Clause(index) => {
            let clause = &component.clauses[index as usize];
            clause.has_errors.then_some(match clause.body {
                ClauseBody::Substitution(_) => Damage::Bodies,
                ClauseBody::Formula(_) | ClauseBody::Formulas(_) | ClauseBody::Values(_) => {
                    Damage::Formulas
                }
                _ => Damage::Declarations,
            })
        }
    }
}
