//! Makes the stable paths nil wherever they hold a value that the B does not have.
//!
//! Past a division by zero or a loop that is cut, and for a call that is not made, the model holds some value all the
//! same. A constraint that reads it may remove runs that the B has. One that is nil removes none.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Fallible;
use super::claim::Failure;
use super::document::{Held, NamespaceId, Origin, Role};
use super::formula::{Domain, Formula, Operator, StreamId};
use super::shape::Shape;
use super::translator::Translator;
use crate::ir::ComponentKind;

/// After which failures the paths are nil.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Veil {
    /// Those of the same cycle, which is enough unless a constraint looks ahead.
    Cycle,
    Run,
}

/// Marks are positions among the occurrences of claims.
#[derive(Default)]
pub(super) struct Veils {
    /// The mark at which the cycle starts.
    start: usize,
    /// For each instance, the mark at the end of its last call.
    pub last_call: FxHashMap<usize, usize>,
    /// The instances that a loop calls, perhaps after the iterations that are unrolled.
    pub looped: FxHashSet<usize>,
    /// The streams of each path, when they get their value, and under what condition.
    paths: Vec<(Vec<StreamId>, Moment, Formula)>,
}

/// When a path gets its value.
#[derive(Clone, Copy)]
pub(super) enum Moment {
    Start,
    Mark(usize),
    /// When this instance has done its part of the cycle.
    After(usize),
}

impl Veils {
    pub fn starting_at(start: usize) -> Veils {
        Veils { start, ..Veils::default() }
    }
}

impl Translator<'_> {
    pub fn veil(&mut self, path: &Held, moment: Moment, is_given: &Formula) {
        if self.options.veil.is_some() {
            let streams = path.holders.iter().map(|holder| holder.stream).collect();
            self.veils.paths.push((streams, moment, is_given.clone()));
        }
    }

    /// An input of a root operation, whose path is given only where that operation is `chosen`.
    pub fn declare_input(
        &mut self,
        stable: NamespaceId,
        name: &str,
        shape: &Shape,
        chosen: &Formula,
        origin: Origin,
    ) -> Fallible<Held> {
        if self.options.veil.is_none() || chosen.always() {
            return self.document.declare(stable, name, shape, true, origin);
        }
        let inner = self.data.homes[0].inner;
        let hidden = self.document.version(inner, "input", 1);
        let input = self.document.declare(inner, &hidden, shape, true, origin)?;
        let path = self.document.define(stable, name, &input.value, shape, origin)?;
        self.veil(&path, Moment::Start, chosen);
        Ok(input)
    }

    /// Call it once every claim is made.
    pub fn draw_veils(&mut self) -> Fallible<()> {
        let Some(veil) = self.options.veil else { return Ok(()) };
        let (inner, start, end) = (self.data.homes[0].inner, self.veils.start, self.claims.mark());
        let mut started = self.claims.avoid(&[Failure::Invents, Failure::Clamps], 0..start);
        if veil == Veil::Run {
            let name = self.document.reserve(inner, "faithful");
            let memory = self.document.declare(inner, &name, &Shape::Scalar(Domain::BOOL), false, Origin::default())?;
            started = started.and(&memory.value.scalar()?);
            let next = started.and(&self.claims.avoid(&[Failure::Invents, Failure::Clamps], start..end));
            self.document.remember(&memory, &Formula::truth(true).into(), &next.into())?;
        }
        let mut faithful: FxHashMap<usize, Formula> = FxHashMap::default();
        for (streams, moment, is_given) in std::mem::take(&mut self.veils.paths) {
            let mark = match moment {
                Moment::Start => start,
                Moment::Mark(mark) => mark,
                Moment::After(instance) => self.last_mark(instance).unwrap_or(end),
            };
            if !faithful.contains_key(&mark) {
                let holds = started.and(&self.claims.avoid(&[Failure::Invents], start..mark));
                faithful.insert(mark, self.document.shorten(inner, "faithful", holds, Origin::default())?);
            }
            let holds = Some(faithful[&mark].and(&is_given)).filter(|holds| !holds.always());
            streams.into_iter().for_each(|stream| self.document.streams[stream.0].veil = holds.clone());
        }
        Ok(())
    }

    /// Where a machine without code has made its last choice of the cycle, if no loop can hide a later one.
    fn last_mark(&self, instance: usize) -> Option<usize> {
        let is_code = self.instances.all[instance].running().kind == ComponentKind::Implementation;
        self.veils.last_call.get(&instance).copied().filter(|_| !is_code && !self.veils.looped.contains(&instance))
    }

    /// Whether a stream only repeats an input that was declared from `first` on.
    pub fn repeats_choice(&self, stream: StreamId, first: usize) -> bool {
        match &self.document.streams[stream.0].role {
            Role::Defined(body) => matches!(body.operator, Operator::Stream(read) if self.repeats_choice(read, first)),
            role => matches!(role, Role::Input) && stream.0 >= first,
        }
    }
}
