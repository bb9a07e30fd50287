//! A machine as pieces of text (conjuncts and actions), each with the variables that it reads and
//! writes.
//!
//! Definitions are written out: one call may span several pieces, and each level of refinement has
//! its own.

use std::ops::Range;

use indexmap::IndexMap;
use prover::{Op, Sort};
use smol_str::SmolStr;
use syntax::b::Place;
use syntax::b::ast::{ClauseKind, ItemId};

use super::{Names, Refusal};
use crate::b::check::{self, Role, Subject};
use crate::b::ir::{
    Component, Formula, FormulaKind, LinkKind, Operation, Span, Substitution, SubstitutionKind,
    SymbolKind,
};
use crate::b::printing;
use crate::obligations::formula::conjuncts;
use crate::{Db, Dialect, Location, Method, Notation, SourceFile, project};

pub struct Machine {
    pub name: SmolStr,
    pub place: Location,
    pub context: Vec<Context>,
    /// Each with its type.
    pub variables: IndexMap<SmolStr, String>,
    /// With the conjuncts of the abstractions that speak only of variables that are kept.
    pub invariant: Vec<Piece>,
    pub assertions: Vec<Piece>,
    pub initialisation: Event,
    pub events: Vec<Event>,
}

/// One kind of static clause, gathered from the whole refinement chain.
pub struct Context {
    pub keyword: &'static str,
    pub separator: &'static str,
    pub entries: Vec<String>,
    pub reach: Reach,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// A refinement must repeat the clause.
    OwnLevel,
    /// A refinement has the clause of its abstraction without repeating it.
    Inherited,
}

pub struct Event {
    pub name: SmolStr,
    pub place: Location,
    pub body: String,
    pub parameters: IndexMap<SmolStr, String>,
    pub guards: Vec<Piece>,
    pub actions: Vec<Piece>,
}

pub struct Piece {
    pub text: String,
    pub place: Location,
    pub reads: Names,
    pub writes: Names,
}

/// A static clause, what separates its entries, and whether refinements inherit it.
struct ContextRule(ClauseKind, &'static str, Reach);

const CONTEXT: &[ContextRule] = &[
    ContextRule(ClauseKind::Sees, ", ", Reach::OwnLevel),
    ContextRule(ClauseKind::Sets, ";\n    ", Reach::Inherited),
    ContextRule(ClauseKind::ConcreteConstants, ", ", Reach::Inherited),
    ContextRule(ClauseKind::AbstractConstants, ", ", Reach::OwnLevel),
    ContextRule(ClauseKind::Properties, " &\n    ", Reach::Inherited),
];

impl Machine {
    pub fn read(db: &Db, file: SourceFile) -> Result<Machine, Refusal> {
        let component = check::component(db, file)
            .filter(|it| Notation::of(db, file) == Notation::ClassicalB && is_fit(it))
            .ok_or(Refusal::UnfitMachine)?;
        let chain: Vec<SourceFile> =
            [file].into_iter().chain(project::abstractions(db, file)).collect();
        let mut all_events = levels(db, &chain).flat_map(|level| &level.operations);
        if let Some(event) = all_events.find(|name| !component.operations.contains(name)) {
            let (machine, event) = (component.name.clone(), event.clone());
            return Err(Refusal::InheritedEvent { machine, event });
        }
        let has_calls = |level: &SourceFile| !project::source(db, *level).parse.calls.is_empty();
        if crate::settings(db, file).dialect == Dialect::Prob && chain.iter().any(has_calls) {
            return Err(Refusal::ProbDefinitions);
        }
        let variables: IndexMap<_, _> = component
            .variables
            .iter()
            .map(|it| (it.name.clone(), printing::sort(&it.sort)))
            .collect();
        let invariant = levels(db, &chain)
            .flat_map(|level| &level.invariant)
            .map(|conjunct| predicate(db, conjunct))
            .filter(|conjunct| conjunct.reads.iter().all(|name| variables.contains_key(name)))
            .collect();
        let initialisation = check::initialisation(db, file).ok_or(Refusal::NoVariables)?;
        let events = component
            .operations
            .iter()
            .filter_map(|name| check::operation(db, file, name.clone()))
            .map(|event| Event::read(db, event, &variables));
        Ok(Machine {
            name: component.name.clone(),
            place: project::locate(db, component.span),
            context: CONTEXT.iter().map(|rule| context(db, &chain, rule)).collect(),
            initialisation: Event::read(db, initialisation, &variables)?,
            events: events.collect::<Result<_, _>>()?,
            assertions: component.assertions.iter().map(|it| predicate(db, it)).collect(),
            variables,
            invariant,
        })
    }
}

fn is_fit(component: &Component) -> bool {
    component.method == Method::EventB
        && component.variables.iter().all(|it| it.kind == SymbolKind::Variable { concrete: false })
        && component.links.iter().all(|link| link.kind == LinkKind::Sees)
        && component.inherited_variables.is_empty()
}

/// The components of a chain that starts with the most concrete, from the most abstract down.
fn levels<'a>(db: &'a Db, chain: &[SourceFile]) -> impl Iterator<Item = &'a Component> {
    chain.iter().rev().filter_map(|file| check::component(db, *file))
}

impl Event {
    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.guards.iter().chain(&self.actions)
    }

    fn read(
        db: &Db,
        event: &Operation,
        state: &IndexMap<SmolStr, String>,
    ) -> Result<Event, Refusal> {
        let (name, place, body) =
            (event.name.clone(), project::locate(db, event.span), piece(db, event.body.span).text);
        let body = if matches!(event.body.kind, SubstitutionKind::Parallel(_)) {
            format!("BEGIN {body} END")
        } else {
            body
        };
        let mut read = Event {
            name,
            place,
            body,
            parameters: IndexMap::new(),
            guards: Vec::new(),
            actions: Vec::new(),
        };
        let mut rest = &event.body;
        loop {
            let (guard, inner) = match &rest.kind {
                SubstitutionKind::Any { variables, predicate, body } => {
                    for variable in variables {
                        let hidden = read
                            .parameters
                            .insert(variable.name.clone(), printing::sort(&variable.sort));
                        let is_used = |guard: &Piece| mentions(&guard.text, &variable.name);
                        if hidden.is_some()
                            || state.contains_key(&variable.name)
                            || read.guards.iter().any(is_used)
                        {
                            let name = variable.name.clone();
                            return Err(Refusal::NameClash { event: read.name, name });
                        }
                    }
                    (predicate, &**body)
                }
                SubstitutionKind::Select { branches, otherwise: None } if branches.len() == 1 => {
                    (&branches[0].0, &branches[0].1)
                }
                _ => break,
            };
            read.guards
                .extend(conjuncts(guard).into_iter().map(|conjunct| predicate(db, conjunct)));
            rest = inner;
        }
        read.add_actions(db, rest);
        Ok(read)
    }

    fn add_actions(&mut self, db: &Db, action: &Substitution) {
        match &action.kind {
            SubstitutionKind::Skip => {}
            SubstitutionKind::Parallel(parts) => {
                for part in parts {
                    self.add_actions(db, part);
                }
            }
            SubstitutionKind::Assign(pairs)
                if pairs.iter().all(|(target, _)| target.path.is_empty()) =>
            {
                self.actions.extend(pairs.iter().map(|(target, value)| {
                    let (name, value) = (&target.variable.symbol.name, piece(db, value.span));
                    let (place, writes) = (project::locate(db, action.span), [name.clone()].into());
                    Piece { text: format!("{name} := {}", value.text), place, writes, ..value }
                }));
            }
            _ => self.actions.push(piece(db, action.span)),
        }
    }
}

impl Piece {
    pub fn names(&self) -> impl Iterator<Item = SmolStr> {
        self.reads.union(&self.writes).cloned()
    }
}

fn piece(db: &Db, span: Span) -> Piece {
    let place = project::locate(db, span);
    let (mut reads, mut writes) = (Names::new(), Names::new());
    let inside = check::occurrences(db, span.file).filter(|found| found.span.item == span.item);
    for found in inside.filter(|found| span.start <= found.span.start && found.span.end <= span.end)
    {
        if let Subject::Datum(datum) = &found.subject
            && matches!(datum.symbol.kind, SymbolKind::Variable { .. })
            && project::abstractions(db, span.file)
                .chain([span.file])
                .any(|level| level == datum.symbol.declaration.file)
        {
            let names = if found.role == Role::Write { &mut writes } else { &mut reads };
            names.insert(datum.symbol.name.clone());
        }
    }
    let item =
        project::source(db, span.file).item(span.item).expect("a checked formula is in an item");
    Piece { text: text(db, span.file, item, span.start..span.end), place, reads, writes }
}

/// As it is written, or token by token if it calls a definition.
fn text(db: &Db, file: SourceFile, item: ItemId, tokens: Range<u32>) -> String {
    let source = project::source(db, file);
    let origins: Vec<_> = tokens.map(|token| source.parse.map.origin(item, token)).collect();
    let (Some(first), Some(last)) = (origins.first(), origins.last()) else { return String::new() };
    if origins.iter().all(|origin| origin.call.is_none()) {
        return file.text(db)[first.place.range.cover(last.place.range)].to_owned();
    }
    let (mut text, mut end) = (String::new(), None);
    for Place { file, range } in origins.iter().map(|origin| origin.place) {
        if end.replace((file, range.end())).is_some_and(|end| end != (file, range.start())) {
            text.push(' ');
        }
        text += &source.files[file as usize].text(db)[range];
    }
    text
}

fn mentions(text: &str, name: &str) -> bool {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').any(|word| word == name)
}

/// In brackets where `&` beside it could change its meaning.
fn predicate(db: &Db, conjunct: &Formula) -> Piece {
    let piece = piece(db, conjunct.span);
    let is_loose = match &conjunct.kind {
        FormulaKind::Apply(Op::Equal, operands) => {
            operands.iter().any(|operand| operand.sort == Sort::Bool)
        }
        FormulaKind::Apply(op, _) => matches!(op, Op::Or | Op::Implies),
        _ => false,
    };
    if is_loose { Piece { text: format!("({})", piece.text), ..piece } } else { piece }
}

fn context(db: &Db, chain: &[SourceFile], rule: &ContextRule) -> Context {
    let &ContextRule(kind, separator, reach) = rule;
    let chain = if reach == Reach::Inherited { chain } else { &chain[..1] };
    let entries = if kind == ClauseKind::Properties {
        let conjuncts = levels(db, chain).flat_map(|level| &level.properties);
        conjuncts.map(|conjunct| predicate(db, conjunct).text).collect()
    } else {
        chain.iter().rev().filter_map(|file| clause_body(db, *file, kind)).collect()
    };
    Context { keyword: kind.keyword(), separator, entries, reach }
}

/// The text of a clause after its keyword.
fn clause_body(db: &Db, file: SourceFile, kind: ClauseKind) -> Option<String> {
    let clauses = &project::source(db, file).parse.component.as_ref()?.clauses;
    let (index, clause) = (0..).zip(clauses).find(|(_, clause)| clause.kind == kind)?;
    let text = text(db, file, ItemId::Clause(index), clause.span.start + 1..clause.span.end);
    (!text.is_empty()).then_some(text)
}
