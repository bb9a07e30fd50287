//! Flattening a checked model to scalars.
//!
//! No composite value is ever built. An expression is evaluated at a *path* of indices, arguments
//! and field positions that leads to one scalar, and at a *shift*, the number of steps by which
//! `X(...)` looks ahead. So only the components that are read exist, and a recursive array or
//! function is unfolded just as far as it is needed.

mod assemble;
mod expression;
mod lookahead;
mod nil;
mod operators;
mod quantifier;
mod scope;
mod stream;
mod word;

use std::sync::Arc;

use indexmap::IndexMap;
use num_bigint::BigInt;
use prover::{Bounds, Stop, Term};
use rustc_hash::{FxBuildHasher, FxHashMap};
use syntax::hll::ast::{Arena, Brackets, ExpressionId, ExpressionKind};
use text_size::TextRange;

use self::lookahead::Reads;
use self::nil::{Nil, Site};
use self::scope::Scope;
use self::stream::{Cell, FreeScalar, State};
use self::word::Word;
use super::model::{Fault, Model, Place, SymbolId};
use super::types::Type;
use super::{Design, rules};
use crate::Diagnostic;

/// The width of the largest integer.
pub const MOST_BITS: usize = 16_384;
/// The most values that one quantifier, comparison or index may range over.
const MOST_VALUES: usize = 1 << 20;
/// The most scalars of one stream that are worked out without being read.
const MOST_LISTED: usize = 1 << 16;
/// The evaluations allowed for flattening a model, however short.
const FUEL: usize = 20_000_000;
/// Each expression of the text allows this many more.
const FUEL_PER_EXPRESSION: usize = 20;
/// The evaluations allowed for one constant.
const CONSTANT_FUEL: usize = 1_000_000;
/// The evaluations allowed for finding a cycle, which the editor does at each change.
const CYCLE_FUEL: usize = 200_000;
/// Each round can find the bounds of the integer memories that read only bounded ones.
const MOST_ROUNDS: usize = 8;

impl Model {
    /// Flattens the model, with every stream but the defined functions. A model with errors gives
    /// the first.
    pub fn elaborate(&self, stop: &Stop) -> Result<Design, Diagnostic<Place>> {
        let is_function =
            |id| self[id].type_.signature().is_some_and(|it| it.brackets == Brackets::Round);
        self.flatten(
            &|id| !is_function(id) || self.stream(id).is_some_and(|stream| stream.always.is_none()),
            stop,
        )
    }

    /// Flattens only what the statements read, and the streams whose paths are wanted.
    pub fn elaborate_only(
        &self,
        wanted: &dyn Fn(&str) -> bool,
        stop: &Stop,
    ) -> Result<Design, Diagnostic<Place>> {
        self.flatten(&|id| wanted(&self.path(id)), stop)
    }

    fn flatten(
        &self,
        wanted: &dyn Fn(SymbolId) -> bool,
        stop: &Stop,
    ) -> Result<Design, Diagnostic<Place>> {
        if let Some(fault) = self
            .diagnostics
            .iter()
            .filter(|fault| prevents(fault))
            .min_by_key(|fault| fault.severity)
        {
            return Err(fault.clone());
        }
        let is_listed = |&id: &SymbolId| {
            !self[id].name.text.is_empty() && is_small(&self[id].type_) && wanted(id)
        };
        let listed: Vec<_> = self.order.iter().copied().filter(is_listed).collect();
        let has_next =
            self.arena.expressions.iter().any(|it| matches!(it.kind, ExpressionKind::Next(_)));
        let mut known = FxHashMap::default();
        for round in 1.. {
            let _span = tracing::debug_span!("elaborate", round).entered();
            let mut elaborator = Elaborator::new(
                self,
                &self.arena,
                FUEL + FUEL_PER_EXPRESSION * self.arena.expressions.len(),
            );
            (elaborator.stop, elaborator.known_bounds) = (Some(stop), known);
            if has_next {
                elaborator.reads = Reads::recorded();
            }
            let roots = elaborator.evaluate_all(&listed).map_err(|interruption| {
                self.explain(interruption).map_places(|range| self.place(*range))
            })?;
            let found: Vec<_> = elaborator
                .seen_bounds
                .drain()
                .filter_map(|(owner, bounds)| Some((owner, bounds?)))
                .collect();
            if found.is_empty() || round == MOST_ROUNDS {
                return Ok(elaborator.assemble(roots));
            }
            known = elaborator.known_bounds;
            known.extend(found);
        }
        unreachable!("the last round returns")
    }

    fn explain(&self, interruption: Interruption) -> Fault {
        match interruption {
            Interruption::Fault(fault) => *fault,
            _ => Fault::new(
                &rules::UNSUPPORTED,
                TextRange::default(),
                "the model has parts whose meaning is not known",
            ),
        }
    }
}

/// Whether a diagnostic leaves the model without a meaning.
pub fn prevents<P>(diagnostic: &Diagnostic<P>) -> bool {
    diagnostic.is_error() || diagnostic.code == rules::UNSUPPORTED.code
}

/// The value of a well-typed scalar expression, with Booleans as 0 and 1. No fault comes with the
/// failure if the expression reads a constant that has its own.
pub fn constant(model: &Model, arena: &Arena, id: ExpressionId) -> Result<BigInt, Option<Fault>> {
    let mut elaborator = Elaborator::new(model, arena, CONSTANT_FUEL);
    elaborator.constants_only = true;
    match elaborator.evaluate(id, &Scope::default(), &[]) {
        Ok(Scalar { word, nil: Nil::NEVER }) => {
            word.term.as_int().cloned().or(word.term.as_bool().map(BigInt::from)).ok_or(None)
        }
        Ok(_) => {
            Err(Some(Fault::new(&rules::UNSUPPORTED, arena[id].range, "this constant is nil")))
        }
        Err(Interruption::Fault(fault)) => Err(Some(*fault)),
        Err(_) => Err(None),
    }
}

/// A cycle among components or through `X(...)`, if a search short enough for an editor finds one.
pub fn find_cycle(model: &Model) -> Option<Fault> {
    let mut elaborator = Elaborator::new(model, &model.arena, CYCLE_FUEL);
    let is_suspect = |&id: &SymbolId| {
        model.stream(id).is_some_and(|stream| stream.is_recursive || stream.looks_ahead)
    };
    let suspects: Vec<_> = model
        .order
        .iter()
        .copied()
        .filter(is_suspect)
        .filter(|&id| is_small(&model[id].type_))
        .collect();
    let interruption = elaborator.list(&suspects).and_then(|()| elaborator.close_states()).err()?;
    Some(model.explain(interruption)).filter(|fault| fault.code == rules::CYCLE.code)
}

fn is_small(type_: &Type) -> bool {
    type_.leaf_count().is_some_and(|count| count <= MOST_LISTED)
}

/// A Boolean or an integer, and when it is nil.
#[derive(Clone, Debug)]
struct Scalar {
    word: Word,
    nil: Nil,
}

impl<T: Into<Word>> From<T> for Scalar {
    fn from(word: T) -> Scalar {
        Scalar { word: word.into(), nil: Nil::NEVER }
    }
}

/// Why an evaluation gave no value.
enum Interruption {
    /// The stack is deep: the open cells are to be finished from the innermost outwards.
    Suspended,
    Fault(Box<Fault>),
    /// A constant has no value, for a reason that has been given.
    Reported,
}

type Elaborated<T = Scalar> = Result<T, Interruption>;

struct Elaborator<'a> {
    model: &'a Model,
    arena: &'a Arena,
    stop: Option<&'a Stop>,
    constants_only: bool,
    fuel: usize,
    depth: usize,
    nil: nil::NilGraph,
    /// By the digest of the cell. `None` while it is open.
    cells: FxHashMap<u128, Option<Scalar>>,
    /// The cells that are being evaluated, each for the one before it.
    open: Vec<Cell>,
    /// The cells at shift 0 and a constant path that have a value, of listed streams, inputs and
    /// memories.
    leaves: Vec<(Cell, Scalar)>,
    /// Results that many components of one composite expression need.
    shared: FxHashMap<u128, Scalar>,
    free: IndexMap<u128, FreeScalar, FxBuildHasher>,
    states: IndexMap<u128, State, FxBuildHasher>,
    /// How many of the states have their next value.
    closed: usize,
    /// For memories of integers without declared bounds, by their place: those that an earlier
    /// round found, and those of the values stored in this one.
    known_bounds: FxHashMap<TextRange, Arc<Bounds>>,
    seen_bounds: FxHashMap<TextRange, Option<Arc<Bounds>>>,
    /// The largest shift of any cell.
    lookahead: usize,
    reads: Reads,
}

impl<'a> Elaborator<'a> {
    fn new(model: &'a Model, arena: &'a Arena, fuel: usize) -> Self {
        Elaborator {
            model,
            arena,
            stop: None,
            constants_only: false,
            fuel,
            depth: 0,
            nil: nil::NilGraph::default(),
            cells: FxHashMap::default(),
            open: Vec::new(),
            leaves: Vec::new(),
            shared: FxHashMap::default(),
            free: IndexMap::default(),
            states: IndexMap::default(),
            closed: 0,
            known_bounds: FxHashMap::default(),
            seen_bounds: FxHashMap::default(),
            lookahead: 0,
            reads: Reads::default(),
        }
    }

    fn spend(&mut self, range: TextRange) -> Elaborated<()> {
        if self.fuel.is_multiple_of(1024) && self.stop.is_some_and(Stop::is_stopped) {
            return unsupported(range, "flattening the model was stopped here");
        } else if self.fuel == 0 {
            return unsupported(range, "the model is too large: flattening it gave up here");
        }
        self.fuel -= 1;
        Ok(())
    }

    /// A value that is nil where it leaves the type, and the condition for that.
    fn confine(&mut self, value: &Scalar, type_: &Type, site: Site) -> (Scalar, Term) {
        let inside = value.word.is_in(type_);
        let (word, outside) = (value.word.confined(type_, &inside), inside.negated());
        (Scalar { word, nil: self.nil.fault(value.nil, site, outside.clone()) }, outside)
    }

    fn choose(&mut self, condition: &Scalar, then: &Scalar, otherwise: &Scalar) -> Scalar {
        let nil = self.nil.choice(condition.nil, &condition.word.term, then.nil, otherwise.nil);
        Scalar { word: Word::choose(&condition.word.term, &then.word, &otherwise.word), nil }
    }

    /// Evaluates for each value that a word may have, and chooses among the results.
    fn by_value(
        &mut self,
        word: &Word,
        type_: &Type,
        range: TextRange,
        each: &mut dyn FnMut(&mut Self, Word) -> Elaborated,
    ) -> Elaborated {
        if word.is_constant() {
            return each(self, word.clone());
        } else if word.value_count() > MOST_VALUES {
            return unsupported(
                range,
                format!(
                    "this needs a case for each value of an integer \
                     that may have over {MOST_VALUES}"
                ),
            );
        }
        let mut chosen = None;
        for value in word.candidates(type_).into_iter().rev() {
            self.spend(range)?;
            let (condition, result) = (word.equal(&value), each(self, value)?);
            chosen = Some(match chosen {
                Some(otherwise) => self.choose(&condition.into(), &result, &otherwise),
                None => result,
            });
        }
        chosen.map_or_else(|| each(self, Word::nth(type_, 0)), Ok)
    }

    /// As `by_value`, for the word at one position of a path into a type.
    fn by_index(
        &mut self,
        type_: &Type,
        path: &[Word],
        position: usize,
        range: TextRange,
        each: &mut dyn FnMut(&mut Self, &[Word]) -> Elaborated,
    ) -> Elaborated {
        let Type::Mapping(mapping) = type_at(type_, &path[..position]) else {
            return Err(Interruption::Reported);
        };
        let mut fixed = path.to_vec();
        self.by_value(&path[position], &mapping.domain, range, &mut |this, value| {
            fixed[position] = value;
            each(this, &fixed)
        })
    }
}

fn unsupported<T>(range: TextRange, message: impl Into<String>) -> Elaborated<T> {
    Err(Interruption::Fault(Box::new(Fault::new(&rules::UNSUPPORTED, range, message))))
}

fn type_at<'t>(type_: &'t Type, path: &[Word]) -> &'t Type {
    path.iter().fold(type_, |type_, word| type_.component(word.position(&Type::INT).unwrap_or(0)))
}

/// The step that leads to the component at this position of a composite.
fn step(type_: &Type, position: usize) -> Word {
    match type_ {
        Type::Mapping(mapping) => Word::nth(&mapping.domain, position),
        _ => Word::int(position),
    }
}

/// The paths to the scalars of a type or, with a smaller `depth`, to its components that many steps
/// down.
fn paths(type_: &Type, depth: usize, range: TextRange) -> Elaborated<Vec<Vec<Word>>> {
    fn walk(type_: &Type, depth: usize, path: &mut Vec<Word>, found: &mut Vec<Vec<Word>>) {
        match type_.width().filter(|_| path.len() < depth) {
            _ if type_.leaf_count() == Some(0) && depth == usize::MAX => {}
            None => found.push(path.clone()),
            Some(width) => {
                for position in 0..width.min(MOST_VALUES + 1) {
                    if found.len() <= MOST_VALUES {
                        path.push(step(type_, position));
                        walk(type_.component(position), depth, path, found);
                        path.pop();
                    }
                }
            }
        }
    }
    let mut found = Vec::new();
    if type_.leaf_count().is_none_or(|count| count > MOST_VALUES) {
        return unsupported(range, format!("`{type_}` has over {MOST_VALUES} components"));
    }
    walk(type_, depth, &mut Vec::new(), &mut found);
    if found.len() > MOST_VALUES {
        unsupported(range, format!("`{type_}` has too many components"))
    } else {
        Ok(found)
    }
}

fn terms(path: &[Word]) -> Vec<&Term> {
    path.iter().map(|word| &word.term).collect()
}
