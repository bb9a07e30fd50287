//! A checked model: its symbols, what each name refers to, and the type of each expression.
//!
//! Inside, ranges are those of the texts put end to end. [`Model::place`] turns one into a text and
//! a range in it.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use syntax::hll::Parse;
use syntax::hll::ast::{self, Ambiguity, Arena, Ast, ExpressionId, Name, Parameters, Path, TypeId};
use text_size::{TextRange, TextSize};

use super::types::Type;
use super::{cycles, declare, resolve, rules, typing};
use crate::{Access, Diagnostic, Rule};

/// A range in one of the texts of a model, which is given by its position among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub text: usize,
    pub range: TextRange,
}

#[derive(Debug, Default)]
pub struct Model {
    /// In the order of the texts.
    pub diagnostics: Vec<Diagnostic<Place>>,
    pub(crate) text: String,
    starts: Vec<TextSize>,
    pub(crate) coverage: Coverage,
    pub(crate) arena: Arena,
    /// The first is the top-level namespace.
    pub(crate) symbols: Vec<Symbol>,
    pub(crate) members: FxHashMap<(SymbolId, Space, SmolStr), SymbolId>,
    /// The extent of each namespace, once for each time that it is opened.
    pub(crate) bodies: Vec<(TextRange, SymbolId)>,
    /// By the offset of the name.
    pub(crate) occurrences: FxHashMap<TextSize, (SymbolId, Access)>,
    pub(super) statements: Vec<Statement>,
    /// The locals that each `pre` reads.
    pub(super) captures: FxHashMap<ExpressionId, Vec<SymbolId>>,
    /// By expression.
    pub(super) types: Vec<Type>,
    /// By type as written.
    pub(super) denotations: Vec<Type>,
    /// The names of the values of all sorts, by number.
    pub(crate) sort_values: Arc<[SmolStr]>,
    /// The streams, each after those that it reads within a step, as far as cycles allow.
    pub(super) order: Vec<SymbolId>,
    /// The first segments of the paths that lead nowhere.
    pub(crate) unresolved: Vec<(Space, SmolStr)>,
    pub(super) faults: Vec<Fault>,
}

/// Whether the texts of a model are all there is to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Coverage {
    #[default]
    Whole,
    /// Names may be declared in texts that are not at hand.
    Partial,
}

pub(super) type Fault = Diagnostic<TextRange>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SymbolId(pub u32);

pub(crate) const TOP: SymbolId = SymbolId(0);

/// Names in different spaces never clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Space {
    Stream,
    Type,
    Namespace,
}

#[derive(Debug)]
pub(crate) struct Symbol {
    pub name: Name,
    /// The item that declares it; for a local, where it is visible.
    pub extent: TextRange,
    pub namespace: SymbolId,
    pub kind: Kind,
    pub type_: Type,
    /// What its declaration mentions.
    pub uses: Uses,
}

#[derive(Debug)]
pub(crate) enum Kind {
    Namespace,
    Alias(TypeId),
    Enumeration(Arc<[SmolStr]>),
    /// Each inclusion with the namespace that writes it.
    Sort {
        codes: Vec<u32>,
        included: Vec<(SymbolId, Path)>,
    },
    Value {
        owner: SymbolId,
        code: u32,
    },
    /// The value of a Boolean is 0 or 1.
    Constant {
        declared: TypeId,
        body: ExpressionId,
        value: Option<BigInt>,
    },
    Stream(Box<StreamSymbol>),
    Local,
    Field,
}

#[derive(Debug, Default)]
pub(crate) struct StreamSymbol {
    pub declared: Option<(TypeId, ast::Role)>,
    pub always: Option<Equation>,
    pub initial: Option<Equation>,
    pub next: Option<Equation>,
    /// Whether it reads itself within a step.
    pub is_recursive: bool,
    /// Whether it depends on an `X(...)` expression.
    pub looks_ahead: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Equation {
    /// The defined name.
    pub target: TextRange,
    pub extent: TextRange,
    pub parameters: Vec<Parameters>,
    pub body: ExpressionId,
    /// For an unfolding, such as `a, b := pair`.
    pub part: Option<UnfoldedPart>,
    pub uses: Uses,
}

/// Which component of the body a stream takes, out of how many.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnfoldedPart {
    pub position: usize,
    pub count: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Uses {
    /// What is read within the step.
    pub now: Vec<SymbolId>,
    /// What is read under `pre`.
    pub delayed: Vec<SymbolId>,
    pub has_next: bool,
}

#[derive(Debug)]
pub(super) struct Statement {
    pub kind: StatementKind,
    pub body: ExpressionId,
    pub namespace: SymbolId,
    pub uses: Uses,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StatementKind {
    Output,
    Constraint,
    InitialConstraint,
    Obligation,
}

impl Model {
    /// Checks several texts as one model.
    pub fn new(texts: &[&str]) -> Model {
        let parses: Vec<_> = texts.iter().map(|text| syntax::hll::parse(text)).collect();
        Model::from_parses(texts, &parses, Coverage::Whole)
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    pub(crate) fn from_parses(texts: &[&str], parses: &[Parse], coverage: Coverage) -> Model {
        let Ast { items, arena, ambiguities } = Ast::new(parses);
        let mut model = Model { arena, coverage, ..Model::default() };
        let mut errors = Vec::new();
        for (text, parse) in texts.iter().zip(parses) {
            let start = TextSize::of(&model.text);
            model.starts.push(start);
            model.text.extend([text, "\n"]);
            errors.extend(
                parse
                    .errors
                    .iter()
                    .map(|error| Fault::new(&rules::SYNTAX, error.range + start, &error.message)),
            );
        }
        for (range, ambiguity) in ambiguities {
            let reading = match ambiguity {
                Ambiguity::ImplicationWithEquivalence => {
                    "Balise lets `<->` and `#!` bind tighter than `->`"
                }
                Ambiguity::NegatedPower => "Balise reads `-a ^ b` as `(-a) ^ b`",
            };
            model.report(
                &rules::PRECEDENCE,
                range,
                format!("{reading}; add parentheses to be sure of other tools"),
            );
        }
        let damaged = declare::declare(&mut model, items, &errors);
        resolve::resolve(&mut model);
        typing::check(&mut model);
        // An item with a syntax error has no sure meaning, so its other faults are not reported.
        model.faults.retain(|fault| {
            let after = damaged.partition_point(|item| item.start() <= fault.place.start());
            after == 0 || !damaged[after - 1].contains_range(fault.place)
        });
        model.faults.append(&mut errors);
        cycles::check(&mut model);
        let mut faults = std::mem::take(&mut model.faults);
        faults.sort_by_key(|fault| (fault.place.start(), fault.place.end(), fault.code));
        faults.dedup();
        model.diagnostics =
            faults.iter().map(|fault| fault.map_places(|range| model.place(*range))).collect();
        model
    }

    pub(super) fn is_partial(&self) -> bool {
        self.coverage == Coverage::Partial
    }

    pub(crate) fn place(&self, range: TextRange) -> Place {
        let text = self.starts.partition_point(|start| *start <= range.start()).saturating_sub(1);
        Place { text, range: range - self.start(text) }
    }

    pub(crate) fn start(&self, text: usize) -> TextSize {
        self.starts.get(text).copied().unwrap_or_default()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.symbols.len() as u32).map(SymbolId)
    }

    pub(crate) fn referent(&self, name: &Name) -> Option<SymbolId> {
        self.occurrences
            .get(&name.range.start())
            .filter(|_| !name.text.is_empty())
            .map(|occurrence| occurrence.0)
    }

    pub(crate) fn member(
        &self,
        namespace: SymbolId,
        space: Space,
        name: &SmolStr,
    ) -> Option<SymbolId> {
        self.members.get(&(namespace, space, name.clone())).copied()
    }

    /// A namespace and those around it, from the inside out.
    pub(crate) fn enclosing(&self, namespace: SymbolId) -> impl Iterator<Item = SymbolId> {
        std::iter::successors(Some(namespace), |&inner| {
            (inner != TOP).then(|| self[inner].namespace)
        })
    }

    /// Such as `A::B::x`.
    pub(crate) fn path(&self, id: SymbolId) -> String {
        let mut names: Vec<_> =
            self.enclosing(id).filter(|&id| id != TOP).map(|id| &*self[id].name.text).collect();
        names.reverse();
        names.join("::")
    }

    pub(crate) fn stream(&self, id: SymbolId) -> Option<&StreamSymbol> {
        match &self[id].kind {
            Kind::Stream(stream) => Some(stream),
            _ => None,
        }
    }

    /// The text of a range on one line, without line comments, cut short if it is long.
    pub(crate) fn excerpt(&self, range: TextRange) -> String {
        /// An excerpt ends at the first word beyond this many bytes.
        const LONGEST: usize = 100;
        let lines = self.text[range].split(['\n', '\r']);
        let words = lines
            .flat_map(|line| line.split_whitespace().take_while(|word| !word.starts_with("//")));
        let mut excerpt = String::new();
        for word in words {
            if excerpt.len() > LONGEST {
                return excerpt + " ...";
            }
            excerpt.extend([if excerpt.is_empty() { "" } else { " " }, word]);
        }
        excerpt
    }

    pub(crate) fn type_of(&self, id: ExpressionId) -> &Type {
        &self.types[id.0 as usize]
    }

    pub(super) fn denotation(&self, id: TypeId) -> &Type {
        &self.denotations[id.0 as usize]
    }

    pub(super) fn add_symbol(
        &mut self,
        name: &Name,
        extent: TextRange,
        namespace: SymbolId,
        kind: Kind,
    ) -> SymbolId {
        let id = SymbolId(self.symbols.len() as u32);
        let (type_, uses) = Default::default();
        self.symbols.push(Symbol { name: name.clone(), extent, namespace, kind, type_, uses });
        self.record(name, id, Access::Declaration);
        id
    }

    pub(super) fn record(&mut self, name: &Name, id: SymbolId, access: Access) {
        if !name.text.is_empty() {
            self.occurrences.insert(name.range.start(), (id, access));
        }
    }

    pub(super) fn report(&mut self, rule: &Rule, range: TextRange, message: impl Into<String>) {
        self.faults.push(Fault::new(rule, range, message));
    }

    pub(super) fn report_duplicate(&mut self, name: &Name, first: TextRange, verb: &str) {
        let fault =
            Fault::new(&rules::DUPLICATE, name.range, format!("`{}` is {verb} twice", name.text));
        self.faults.push(fault.with_related(first, format!("first {verb} here")));
    }
}

impl StreamSymbol {
    pub fn equations(&self) -> impl Iterator<Item = &Equation> {
        [&self.always, &self.initial, &self.next].into_iter().flatten()
    }

    pub fn is_memory(&self) -> bool {
        self.next.is_some()
    }
}

impl Uses {
    pub fn all(&self) -> impl Iterator<Item = SymbolId> {
        self.now.iter().chain(&self.delayed).copied()
    }
}

impl SymbolId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Index<SymbolId> for Model {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.index()]
    }
}

impl IndexMut<SymbolId> for Model {
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.symbols[id.index()]
    }
}
