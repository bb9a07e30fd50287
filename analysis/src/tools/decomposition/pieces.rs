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

use super::Names;
use crate::Method;
use crate::Notation;
use crate::b::check::{self, Role, Subject};
use crate::b::ir::{
    Formula, FormulaKind, LinkKind, Operation, Span, Substitution, SubstitutionKind, SymbolKind,
};
use crate::b::printing;
use crate::obligations::formula::conjuncts;
use crate::{Db, Dialect, Location, SourceFile, project};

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
    /// Whether a refinement has it without repeating it.
    pub is_inherited: bool,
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

/// The static clauses, with what separates their entries and whether refinements inherit them.
const CONTEXT: &[(ClauseKind, &str, bool)] = &[
    (ClauseKind::Sees, ", ", false),
    (ClauseKind::Sets, ";\n    ", true),
    (ClauseKind::ConcreteConstants, ", ", true),
    (ClauseKind::AbstractConstants, ", ", false),
    (ClauseKind::Properties, " &\n    ", true),
];

impl Machine {
    pub fn read(db: &Db, file: SourceFile) -> Result<Machine, String> {
        let is_fit = |component: &&crate::b::ir::Component| {
            let is_abstract = component
                .variables
                .iter()
                .all(|variable| variable.kind == SymbolKind::Variable { concrete: false });
            let is_alone = component.links.iter().all(|link| link.kind == LinkKind::Sees)
                && component.inherited_variables.is_empty();
            component.method == Method::EventB
                && is_abstract
                && is_alone
                && Notation::of(db, file) == Notation::ClassicalB
        };
        let unfit = "only a system or its refinement, in Atelier B's form, with abstract variables and no link but SEES, can be decomposed";
        let component = check::component(db, file).filter(is_fit).ok_or(unfit)?;
        let chain: Vec<SourceFile> =
            [file].into_iter().chain(project::abstractions(db, file)).collect();
        let levels = || chain.iter().rev().filter_map(|file| check::component(db, *file));
        if let Some(name) = levels()
            .flat_map(|level| &level.operations)
            .find(|name| !component.operations.contains(name))
        {
            return Err(format!(
                "`{}` inherits the event `{name}`: write it out first",
                component.name
            ));
        }
        let calls_a_definition =
            |&level: &SourceFile| !project::source(db, level).parse.calls.is_empty();
        if crate::settings(db, file).dialect == Dialect::Prob
            && chain.iter().any(calls_a_definition)
        {
            return Err("in the `prob` dialect, write the calls of definitions out first".into());
        }
        let variables = component
            .variables
            .iter()
            .map(|variable| (variable.name.clone(), printing::sort(&variable.sort)));
        let variables: IndexMap<SmolStr, String> = variables.collect();
        let invariant =
            levels().flat_map(|level| &level.invariant).map(|conjunct| predicate(db, conjunct));
        let invariant = invariant
            .filter(|conjunct| conjunct.reads.iter().all(|name| variables.contains_key(name)))
            .collect();
        let events =
            component.operations.iter().filter_map(|name| check::operation(db, file, name.clone()));
        Ok(Machine {
            name: component.name.clone(),
            place: project::locate(db, component.span),
            context: CONTEXT
                .iter()
                .map(|&(kind, separator, is_inherited)| {
                    context(db, &chain, kind, separator, is_inherited)
                })
                .collect(),
            initialisation: Event::read(
                db,
                check::initialisation(db, file)
                    .ok_or("the machine has no variables to share out")?,
                &variables,
            )?,
            events: events
                .map(|event| Event::read(db, event, &variables))
                .collect::<Result<_, _>>()?,
            assertions: component
                .assertions
                .iter()
                .map(|conjunct| predicate(db, conjunct))
                .collect(),
            variables,
            invariant,
        })
    }
}

impl Event {
    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.guards.iter().chain(&self.actions)
    }

    fn read(
        db: &Db,
        event: &Operation,
        state: &IndexMap<SmolStr, String>,
    ) -> Result<Event, String> {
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
                            return Err(format!(
                                "`{}` has two data named `{}`: rename one",
                                read.name, variable.name
                            ));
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
                parts.iter().for_each(|part| self.add_actions(db, part))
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
    let (place, mut names) = (project::locate(db, span), [Names::new(), Names::new()]);
    let inside = check::occurrences(db, span.file).filter(|found| found.span.item == span.item);
    for found in inside.filter(|found| span.start <= found.span.start && found.span.end <= span.end)
    {
        if let Subject::Datum(datum) = &found.subject
            && matches!(datum.symbol.kind, SymbolKind::Variable { .. })
            && project::abstractions(db, span.file)
                .chain([span.file])
                .any(|level| level == datum.symbol.declaration.file)
        {
            names[usize::from(found.role == Role::Write)].insert(datum.symbol.name.clone());
        }
    }
    let [reads, writes] = names;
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

fn context(
    db: &Db,
    chain: &[SourceFile],
    kind: ClauseKind,
    separator: &'static str,
    is_inherited: bool,
) -> Context {
    let entries =
        chain.iter().take(if is_inherited { chain.len() } else { 1 }).rev().filter_map(|&file| {
            let parse = &project::source(db, file).parse;
            let clauses = &parse.component.as_ref()?.clauses;
            let (index, clause) = (0..).zip(clauses).find(|(_, clause)| clause.kind == kind)?;
            let text =
                text(db, file, ItemId::Clause(index), clause.span.start + 1..clause.span.end);
            (!text.is_empty()).then_some(text)
        });
    let entries = if kind == ClauseKind::Properties {
        let levels = chain.iter().rev().filter_map(|file| check::component(db, *file));
        levels
            .flat_map(|level| &level.properties)
            .map(|conjunct| predicate(db, conjunct).text)
            .collect()
    } else {
        entries.collect()
    };
    Context { keyword: kind.keyword(), separator, entries, is_inherited }
}
