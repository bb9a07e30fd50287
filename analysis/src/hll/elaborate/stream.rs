//! Streams over time: definitions, inputs, memories and `pre`.

use num_bigint::BigInt;
use prover::{Sort, Stream, Term, Variable, digest};
use smol_str::{SmolStr, format_smolstr};
use syntax::hll::ast::{Brackets, ExpressionId, ExpressionKind, TypeId};
use text_size::TextRange;

use super::lookahead::Reader;
use super::nil::{Check, Nil, Site};
use super::scope::{Binding, Scope};
use super::word::{Word, bounds_of, hull};
use super::{
    Elaborated, Elaborator, Interruption, Scalar, paths, step, terms, type_at, unsupported,
};
use crate::hll::cycles;
use crate::hll::model::{Equation, Kind, Model, StreamSymbol, SymbolId};
use crate::hll::resolve::parameter_names;
use crate::hll::types::Type;

/// The depth of evaluation at which the open cells are finished from the inside, so that the stack
/// stays small.
const DEEPEST_EVALUATION: usize = 120;
/// How many cells may be open, beyond one for each symbol.
const MOST_OPEN: usize = 200_000;
/// A stream that is read further ahead is taken for an endless recursion.
const MOST_LOOKAHEAD: usize = 1000;

/// One scalar of a stream at one step.
#[derive(Clone)]
pub struct Cell {
    pub stream: SymbolId,
    pub path: Vec<Word>,
    shift: usize,
    /// Of the stream and the path.
    pub leaf: u128,
}

/// A scalar that is free at every step: a variable for each shift, up to the largest that is read.
pub struct FreeScalar {
    pub cell: Cell,
    pub variables: Vec<Stream>,
}

/// A scalar that is carried from one step to the next.
pub struct State {
    pub stream: Stream,
    pub value: Scalar,
    pub initial: Option<Term>,
    pub next: Option<Term>,
    type_: Type,
    pub source: Source,
    pub site: Site,
    pub initial_check: Option<RangeCheck>,
    pub next_check: Option<RangeCheck>,
}

/// What can go wrong when a value is stored in a state.
pub struct RangeCheck {
    /// When it is outside the range of the state.
    pub is_outside: Term,
    /// When it is nil before that.
    pub nil: Nil,
}

#[derive(Clone)]
pub enum Source {
    Memory(Cell),
    Pre {
        operand: ExpressionId,
        scope: Scope,
        path: Vec<Word>,
        stated: Option<TypeId>,
    },
    /// True at step 0 only.
    First,
}

impl Cell {
    pub fn new(stream: SymbolId, path: &[Word], shift: usize) -> Cell {
        Cell { stream, path: path.to_vec(), shift, leaf: digest(&(stream, terms(path))) }
    }

    fn key(&self) -> u128 {
        self.leaf.wrapping_add(self.shift as u128)
    }
}

impl Model {
    /// The text of a constant path into a type, such as `[0, 1].speed`.
    pub(super) fn suffix(&self, mut type_: &Type, path: &[Word]) -> String {
        let (mut text, mut is_open) = (String::new(), false);
        for word in path {
            let position = word.position(&Type::INT).unwrap_or(0);
            match type_ {
                Type::Mapping(mapping) => {
                    let [open, close] =
                        if mapping.brackets == Brackets::Square { ["[", "]"] } else { ["(", ")"] };
                    let index = match (&mapping.domain, word.is_constant()) {
                        (_, false) => "_".into(),
                        (Type::Symbolic(symbolic), _) => {
                            self.value_names(symbolic.enumeration)[position].to_string()
                        }
                        _ => format!("{:?}", word.term),
                    };
                    text.extend([
                        if is_open { ", " } else { open },
                        &index,
                        if mapping.joined { "" } else { close },
                    ]);
                    is_open = mapping.joined;
                }
                Type::Record(fields) => match &fields[position].name {
                    Some((name, _)) => text += &format!(".{name}"),
                    None => text += &format!(".{position}"),
                },
                _ => {}
            }
            type_ = type_.component(position);
        }
        text
    }

    pub(super) fn value_names(&self, enumeration: Option<SymbolId>) -> &std::sync::Arc<[SmolStr]> {
        match enumeration.map(|id| &self[id].kind) {
            Some(Kind::Enumeration(names)) => names,
            _ => &self.sort_values,
        }
    }

    fn cell_name(&self, cell: &Cell) -> String {
        self.path(cell.stream) + &self.suffix(&self[cell.stream].type_, &cell.path)
    }
}

impl Elaborator<'_> {
    /// Runs a task from the top of the stack, as often as it is suspended.
    pub(super) fn run_resuming<T>(
        &mut self,
        reader: Reader,
        mut task: impl FnMut(&mut Self) -> Elaborated<T>,
    ) -> Elaborated<T> {
        loop {
            (self.depth, self.reads.reader) = (0, reader);
            let result = match self.open.last().cloned() {
                Some(cell) => self.finish(cell).map(|_| None),
                None => task(self).map(Some),
            };
            match result {
                Ok(Some(done)) => return Ok(done),
                Ok(None) | Err(Interruption::Suspended) => {}
                Err(interruption) => return Err(interruption),
            }
        }
    }

    /// Evaluates every scalar of these streams.
    pub(super) fn list(&mut self, streams: &[SymbolId]) -> Elaborated<()> {
        for &id in streams {
            for path in paths(&self.model[id].type_, usize::MAX, self.model[id].name.range)? {
                let value = self.run_resuming(Reader::default(), |this| this.read(id, 0, &path))?;
                self.leaves.push((Cell::new(id, &path, 0), value));
            }
        }
        Ok(())
    }

    /// Gives each state its next value, which may bring further states.
    pub(super) fn close_states(&mut self) -> Elaborated<()> {
        while let Some((&key, state)) = self.states.get_index(self.closed) {
            let (source, site) = (state.source.clone(), state.site);
            let next = self.run_resuming(Reader::delayed(key), |this| match &source {
                Source::First => Ok(Word::bool(false).into()),
                Source::Pre { operand, scope, path, stated } => {
                    this.stored(*operand, scope, path, *stated, site)
                }
                Source::Memory(cell) => {
                    let next =
                        this.model.stream(cell.stream).and_then(|stream| stream.next.as_ref());
                    this.equation(next.ok_or(Interruption::Reported)?, &cell.path, 0)
                }
            })?;
            let (stored, outside) =
                self.store(&next, &self.states[self.closed].type_.clone(), site);
            let state = &mut self.states[self.closed];
            state.next = Some(stored.word.term);
            state.next_check = Some(RangeCheck { is_outside: outside, nil: next.nil });
            self.nil.set_next(state.value.nil, stored.nil);
            self.closed += 1;
        }
        Ok(())
    }

    pub(super) fn first(&mut self) -> Term {
        let site = Site { check: Check::Range, range: TextRange::default() };
        self.state(digest(&"first"), Some(Word::bool(true).into()), Type::Bool, Source::First, site)
            .word
            .term
    }

    pub(super) fn read(&mut self, id: SymbolId, shift: usize, path: &[Word]) -> Elaborated {
        let model = self.model;
        let (symbol, stream) = (&model[id], model.stream(id).ok_or(Interruption::Reported)?);
        if let Some(position) = index_to_fix(stream, &symbol.type_, path) {
            return self.by_index(
                &symbol.type_,
                path,
                position,
                symbol.name.range,
                &mut |this, path| this.read(id, shift, path),
            );
        }
        let cell = Cell::new(id, path, shift);
        self.reads.note(cell.key());
        match self.cells.get(&cell.key()) {
            Some(Some(value)) => return Ok(value.clone()),
            Some(None) => {
                let cycle = self.open.iter().skip_while(|open| open.key() != cell.key());
                let cycle: Vec<_> =
                    cycle.take(10).map(|cell| (cell.stream, model.cell_name(cell))).collect();
                return Err(Interruption::Fault(Box::new(cycles::fault(model, &cycle))));
            }
            None if self.open.len() > MOST_OPEN + model.symbols.len() => {
                return unsupported(
                    symbol.name.range,
                    format!(
                        "the recursion of `{}` does not end within {MOST_OPEN} calls",
                        symbol.name.text
                    ),
                );
            }
            None if shift > MOST_LOOKAHEAD => {
                return unsupported(
                    symbol.name.range,
                    format!("`{}` is read over {MOST_LOOKAHEAD} steps ahead", symbol.name.text),
                );
            }
            None => {}
        }
        self.lookahead = self.lookahead.max(shift);
        self.reads.note_shift(cell.key(), shift);
        self.cells.insert(cell.key(), None);
        self.open.push(cell.clone());
        if self.depth > DEEPEST_EVALUATION {
            Err(Interruption::Suspended)
        } else {
            self.finish(cell)
        }
    }

    /// Evaluates the innermost open cell.
    fn finish(&mut self, cell: Cell) -> Elaborated {
        let stream = self.model.stream(cell.stream).ok_or(Interruption::Reported)?;
        let type_ = type_at(&self.model[cell.stream].type_, &cell.path);
        let site = |equation: &Equation| Site { check: Check::Range, range: equation.target };
        let defined = |this: &mut Self, equation, shift| {
            let value = this.equation(equation, &cell.path, shift)?;
            Ok(this.confine(&value, type_, site(equation)).0)
        };
        let outer = std::mem::replace(&mut self.reads.reader, Reader::now(cell.key()));
        let value = match (&stream.always, &stream.initial, &stream.next, cell.shift) {
            (Some(always), _, _, shift) => defined(self, always, shift)?,
            (_, _, Some(next), shift @ 1..) => defined(self, next, shift - 1)?,
            (_, initial, Some(next), 0) => {
                let initial = initial
                    .as_ref()
                    .map(|initial| self.equation(initial, &cell.path, 0))
                    .transpose()?;
                if initial.is_none() && *type_ == Type::INT {
                    self.seen_bounds.insert(next.target, None);
                }
                self.state(
                    cell.leaf,
                    initial,
                    type_.clone(),
                    Source::Memory(cell.clone()),
                    site(next),
                )
            }
            (_, Some(initial), None, 0) => {
                let (initial, later, first) =
                    (defined(self, initial, 0)?, self.free(&cell, type_), self.first());
                self.choose(&first.into(), &initial, &later)
            }
            _ => self.free(&cell, type_),
        };
        self.open.pop();
        self.reads.reader = outer;
        self.cells.insert(cell.key(), Some(value.clone()));
        Ok(value)
    }

    fn equation(&mut self, equation: &Equation, path: &[Word], shift: usize) -> Elaborated {
        let (mut scope, mut rest) = (Scope::default().at(shift), path.iter());
        for (name, word) in parameter_names(&equation.parameters).zip(&mut rest) {
            scope = scope.with(self.model.referent(name), Binding::Value(word.clone()));
        }
        let part = equation.part.map(|part| step(self.model.type_of(equation.body), part.position));
        self.evaluate(
            equation.body,
            &scope,
            &part.into_iter().chain(rest.cloned()).collect::<Vec<_>>(),
        )
    }

    fn free(&mut self, cell: &Cell, type_: &Type) -> Scalar {
        let (model, entry) = (self.model, self.free.entry(cell.leaf));
        let number = entry.index();
        let free = entry.or_insert_with(|| FreeScalar {
            cell: Cell { shift: 0, ..cell.clone() },
            variables: Vec::new(),
        });
        for shift in free.variables.len()..=cell.shift {
            let name = model.cell_name(cell);
            free.variables.push(variable(
                if shift == 0 { name.into() } else { format_smolstr!("next#{number}#{shift}") },
                type_,
            ));
        }
        value_of(&free.variables[cell.shift], type_).into()
    }

    fn state(
        &mut self,
        key: u128,
        initial: Option<Scalar>,
        mut type_: Type,
        source: Source,
        site: Site,
    ) -> Scalar {
        self.reads.note(key);
        if let Some(state) = self.states.get(&key) {
            return state.value.clone();
        }
        if type_ == Type::INT {
            type_ = Type::Int(self.known_bounds.get(&site.range).cloned());
        }
        let name = match &source {
            Source::Memory(cell) => self.model.cell_name(cell).into(),
            _ => format_smolstr!("pre#{}", self.states.len()),
        };
        let stream = variable(name, &type_);
        let (mut stored, mut initial_check) = (None, None);
        if let Some(initial) = &initial {
            let (value, is_outside) = self.store(initial, &type_, site);
            stored = Some(value);
            initial_check = Some(RangeCheck { is_outside, nil: initial.nil });
        }
        let nil = self.nil.memory(stored.as_ref().map_or(Nil::NEVER, |stored| stored.nil));
        let value = Scalar { word: value_of(&stream, &type_), nil };
        let initial = stored.map(|stored| stored.word.term);
        self.states.insert(
            key,
            State {
                stream,
                value: value.clone(),
                initial,
                next: None,
                type_,
                source,
                site,
                initial_check,
                next_check: None,
            },
        );
        value
    }

    fn store(&mut self, value: &Scalar, type_: &Type, site: Site) -> (Scalar, Term) {
        if *type_ == Type::INT {
            let seen =
                self.seen_bounds.entry(site.range).or_insert_with(|| value.word.bounds.clone());
            *seen = hull(seen, &value.word.bounds);
        }
        self.confine(value, type_, site)
    }

    /// An operand of `pre`, held to the type that the `pre` states.
    fn stored(
        &mut self,
        operand: ExpressionId,
        scope: &Scope,
        path: &[Word],
        stated: Option<TypeId>,
        site: Site,
    ) -> Elaborated {
        let value = self.evaluate(operand, scope, path)?;
        Ok(match stated {
            Some(stated) => {
                self.confine(&value, type_at(self.model.denotation(stated), path), site).0
            }
            None => value,
        })
    }

    pub(super) fn pre(&mut self, id: ExpressionId, scope: &Scope, path: &[Word]) -> Elaborated {
        let (model, range) = (self.model, self.arena[id].range);
        let &ExpressionKind::Pre { type_: stated, operand, initial } = &self.arena[id].kind else {
            return Err(Interruption::Reported);
        };
        let site = Site { check: Check::Range, range };
        if scope.shift > 0 {
            return self.stored(operand, &scope.at(scope.shift - 1), path, stated, site);
        } else if let Some(position) = path.iter().position(|word| !word.is_constant()) {
            return self.by_index(model.type_of(id), path, position, range, &mut |this, path| {
                this.pre(id, scope, path)
            });
        }
        // There is a state for each value of the locals that are read, and of no others.
        let mut narrow = Scope::default();
        for &local in model.captures.get(&id).into_iter().flatten() {
            match scope.get(local).ok_or(Interruption::Reported)? {
                Binding::Value(word) if !word.is_constant() => {
                    let fixed = |value| scope.with(Some(local), Binding::Value(value));
                    return self.by_value(word, &model[local].type_, range, &mut |this, value| {
                        this.pre(id, &fixed(value), path)
                    });
                }
                binding => narrow = narrow.with(Some(local), binding.clone()),
            }
        }
        if !narrow.is_constant() {
            return unsupported(
                range,
                "this `pre` reads a capture or an item that depends on a varying argument",
            );
        }
        let initial =
            initial.map(|initial| self.stored(initial, &narrow, path, stated, site)).transpose()?;
        let read = self.stream_read_by(operand).filter(|_| stated.is_none());
        let type_ = match stated {
            Some(_) => type_at(model.type_of(id), path).clone(),
            None => self.inferred_pre_type(id, operand, path, initial.as_ref()),
        };
        let key = match (&self.arena[operand].kind, read, &initial) {
            (ExpressionKind::Path(_), Some(stream), Some(initial)) if initial.nil == Nil::NEVER => {
                digest(&("stream", stream, terms(path), &initial.word.term))
            }
            _ => digest(&("pre", id, narrow.digest(), terms(path))),
        };
        let initial = initial.unwrap_or_else(|| {
            let nil = self.nil.fault(
                Nil::NEVER,
                Site { check: Check::Initialised, range },
                Term::bool(true),
            );
            Scalar { word: Word::nth(&type_, 0), nil }
        });
        let source = Source::Pre { operand, scope: narrow, path: path.to_vec(), stated };
        Ok(self.state(key, Some(initial), type_, source, site))
    }

    /// The type of the state of a `pre` that states none.
    fn inferred_pre_type(
        &self,
        id: ExpressionId,
        operand: ExpressionId,
        path: &[Word],
        initial: Option<&Scalar>,
    ) -> Type {
        let model = self.model;
        match type_at(model.type_of(id), path) {
            Type::Int(_) => {
                // Only a stream is sure to stay within the bounds of its type.
                let declared = self
                    .stream_read_by(operand)
                    .and_then(|_| bounds_of(type_at(model.type_of(operand), path)))
                    .filter(|bounds| !bounds.is_empty());
                Type::Int(match initial {
                    Some(initial) => hull(&declared, &initial.word.bounds),
                    None => declared,
                })
            }
            // A `with` can put a value of any sort where its base has a narrower one.
            Type::Symbolic(symbolic) => {
                let count = model.value_names(symbolic.enumeration).len().max(1);
                Type::range(0, BigInt::from(count) - 1)
            }
            other => other.clone(),
        }
    }

    /// The stream of which an expression is the whole or a component.
    fn stream_read_by(&self, id: ExpressionId) -> Option<SymbolId> {
        match &self.arena[id].kind {
            ExpressionKind::Path(path) => {
                self.model.referent(&path.name).filter(|&id| self.model.stream(id).is_some())
            }
            ExpressionKind::Access(base, _) => self.stream_read_by(*base),
            _ => None,
        }
    }
}

/// A varying index that is better taken value by value than put into the stream's definition.
fn index_to_fix(stream: &StreamSymbol, type_: &Type, path: &[Word]) -> Option<usize> {
    /// Any path is taken value by value if it has at most this many values.
    const MOST_COMBINATIONS: usize = 256;
    /// So is an index of an array, or an argument of a recursive function, with at most this
    /// many.
    const MOST_INDICES: usize = 4096;
    let mut varying = (0..path.len()).filter(|&position| !path[position].is_constant());
    if stream.always.is_none()
        || path.iter().fold(1_usize, |product, word| product.saturating_mul(word.value_count()))
            <= MOST_COMBINATIONS
    {
        return varying.next();
    }
    varying.find(|&position| {
        let is_array = type_at(type_, &path[..position])
            .signature()
            .is_some_and(|it| it.brackets == Brackets::Square);
        (is_array || stream.is_recursive) && path[position].value_count() <= MOST_INDICES
    })
}

fn variable(name: SmolStr, type_: &Type) -> Stream {
    let sort = if *type_ == Type::Bool { Sort::Bool } else { Sort::Int };
    Stream {
        variable: Variable::new(name, sort),
        range: bounds_of(type_).map(|bounds| (bounds.low.clone(), bounds.high.clone())),
    }
}

/// The values of a sort need not be numbered in a row: a number in a gap stands for the first
/// value.
fn value_of(stream: &Stream, type_: &Type) -> Word {
    let word = match bounds_of(type_) {
        Some(bounds) if bounds.single().is_some() => Word::int(bounds.low.clone()),
        bounds => Word { term: stream.variable.term(), bounds },
    };
    word.confined(type_, &word.is_in(type_))
}
