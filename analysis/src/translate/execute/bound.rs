//! The search for the number of times to unroll a loop.
//!
//! Ranges often end the unrolling alone. Where they do not, the solver is asked at 1, 2, 4...
//! iterations. A pass that unrolled too far is done again with the numbers that it found. None of
//! this is trusted: that the iterations suffice is always a claim.

use prover::Stop;
use rustc_hash::{FxHashMap, FxHashSet};

use super::solver::Solver;
use super::translator::{Translator, View};
use crate::b::ir::Span;
use crate::translate::values::formula::Formula;

/// The most iterations to try, unless the user says otherwise or the variant's range gives a modest
/// number above it.
const LIMIT: u32 = 128;
const MODEST_VARIANT: u32 = 4096;
/// The iterations kept of a loop without a bound, unless the user gave a limit.
const FALLBACK: u32 = 4;
/// A question costs as much as all the code before it. So once the solver has spent `ALLOWANCE`, a
/// second or two, it is not asked about a loop whose variant is at most `SHORT_VARIANT`, if some
/// run of it took half of that or more.
const ALLOWANCE: u64 = 20_000_000;
const SHORT_VARIANT: u32 = 8;

/// What outlives a pass.
#[derive(Default)]
pub struct Loops {
    /// The iterations to unroll, for each run of a loop that was searched.
    pub counts: FxHashMap<u128, u32>,
    /// The most iterations that a run of each loop was found to take.
    longest: FxHashMap<Span, u32>,
    /// The loops for which some run has no bound, with the limit that was tried.
    pub unbounded: FxHashMap<Span, u32>,
    /// Those of them that their invariant stands for.
    pub replaced: FxHashSet<Span>,
    /// The loops for which some run may be cut short: it has no bound, or only its variant's word
    /// for one.
    pub doubtful: FxHashSet<Span>,
    /// Whether this pass unrolled a loop too far, or had no doubt of a loop that is doubtful.
    pub is_stale: bool,
    /// Identifies the iteration in progress, and counts the loops that it has run.
    pub position: (u128, u32),

    pub stop: Stop,
    solver: Solver,
    thrift: Thrift,
    /// Whether the solver has left a question open in this pass.
    is_baffled: bool,
    /// The moment at which the cycle starts, until the solver has been told the invariants there.
    pub cycle_start: Option<usize>,
}

/// Whether questions about short loops go unasked.
#[derive(Clone, Copy, Default, PartialEq)]
enum Thrift {
    #[default]
    Allowed,
    Used,
    /// It made the model too large.
    Barred,
}

/// The search for one run of a loop.
pub struct Search {
    span: Span,
    run: u128,
    /// The largest value of the variant at the start, if it is modest.
    by_variant: Option<u32>,
    /// For each iteration so far, its path and its condition. The last is the one not yet
    /// unrolled.
    entries: Vec<(Formula, Formula)>,
}

impl Loops {
    pub fn new(stop: &Stop) -> Loops {
        Loops { stop: stop.clone(), ..Loops::default() }
    }

    /// After a pass that was too large: asks for another, if the solver may yet shorten some loops.
    pub fn shorten_all(&mut self) {
        if self.thrift == Thrift::Used && !self.is_stale {
            (self.thrift, self.is_stale) = (Thrift::Barred, true);
            self.counts.clear();
        }
    }

    /// What the next pass starts from.
    pub fn carried_over(mut self, use_invariants: bool) -> Loops {
        if use_invariants && self.unbounded.keys().any(|span| !self.replaced.contains(span)) {
            // Past an invariant less is known, so later loops may need more iterations.
            self.replaced.extend(self.unbounded.keys());
            self.counts.clear();
        }
        let Loops { counts, longest, unbounded, replaced, doubtful, stop, solver, thrift, .. } =
            self;
        Loops {
            counts,
            longest,
            unbounded,
            replaced,
            doubtful,
            stop,
            solver: solver.emptied(),
            thrift,
            ..Loops::default()
        }
    }

    fn note_unbounded(&mut self, span: Span, limit: u32) {
        self.is_stale |= !self.unbounded.contains_key(&span);
        self.unbounded.entry(span).or_insert(limit);
        self.doubtful.insert(span);
    }
}

impl Search {
    pub fn new(span: Span, run: u128, variant: Option<&Formula>) -> Search {
        let high = variant.and_then(|variant| u32::try_from(variant.range().high?).ok());
        Search {
            span,
            run,
            by_variant: high.filter(|high| *high <= MODEST_VARIANT),
            entries: Vec::new(),
        }
    }

    fn is_open(&self, index: u32) -> bool {
        self.entries[index as usize].1.known().is_none()
    }
}

impl Translator<'_> {
    /// Whether the unrolling ends before the iteration that runs under `entry`, a path and a
    /// condition.
    pub fn is_far_enough(&mut self, search: &mut Search, entry: (Formula, Formula)) -> bool {
        let (done, is_over) = (search.entries.len() as u32, entry.1.never());
        search.entries.push(entry);
        let limit = self
            .options
            .unroll_limit
            .unwrap_or(LIMIT.max(search.by_variant.map_or(0, |high| high + 1)));
        let (is_hopeless, kept) = (
            self.loops.unbounded.contains_key(&search.span),
            self.options.unroll_limit.unwrap_or(FALLBACK),
        );
        let longest = self.loops.longest.get(&search.span).copied().unwrap_or_default();
        let is_spared = search
            .by_variant
            .is_some_and(|high| high <= SHORT_VARIANT.min(2 * longest) && high < limit)
            && self.loops.thrift != Thrift::Barred
            && self.loops.solver.effort() > ALLOWANCE;
        if is_spared {
            self.loops.thrift = Thrift::Used;
        }
        let is_askable = |index: u32| search.is_open(index) && !is_hopeless && !is_spared;
        let is_asked = is_askable(done) && (done.is_power_of_two() || done == limit);
        let is_past_variant =
            search.is_open(done) && search.by_variant.is_some_and(|high| done > high);
        let count = if is_past_variant && (is_spared || self.loops.is_baffled) {
            // Where the solver does not tell, the variant's range does.
            self.loops.is_stale |= self.loops.doubtful.insert(search.span);
            done
        } else if is_over || (is_asked && !self.can_run(search, done)) {
            // An iteration whose condition always holds runs whenever the one before it does.
            let candidates: Vec<u32> =
                (done / 2..done).filter(|index| is_askable(*index)).collect();
            match candidates.split_last() {
                Some((last, others)) if !self.can_run(search, *last) => {
                    candidates[others.partition_point(|index| self.can_run(search, *index))]
                }
                _ => done,
            }
        } else if done >= limit || (is_hopeless && search.is_open(done) && done >= kept) {
            self.loops.note_unbounded(search.span, limit);
            kept.min(done)
        } else {
            return false;
        };
        self.loops.is_stale |= count < done;
        self.loops.counts.insert(search.run, count);
        self.loops.longest.insert(search.span, longest.max(count.min(SHORT_VARIANT)));
        true
    }

    /// Ends a search that has made the model too large. If no end of the loop was in sight, and the
    /// next pass would be no smaller, it has no bound.
    pub fn give_up(&mut self, search: &Search) {
        let (done, kept) = (
            search.entries.len().saturating_sub(1) as u32,
            self.options.unroll_limit.unwrap_or(FALLBACK),
        );
        if search.by_variant.is_none()
            && done > kept
            && search.is_open(done)
            && !self.loops.is_stale
        {
            self.loops.note_unbounded(search.span, done);
            self.loops.counts.insert(search.run, kept);
            self.loops.is_stale = true;
        }
    }

    /// Whether an iteration may run, in a cycle that starts where the invariants hold.
    fn can_run(&mut self, search: &Search, index: u32) -> bool {
        if let Some(start) = self.loops.cycle_start.take() {
            for context in self
                .instances
                .in_order()
                .into_iter()
                .flat_map(|instance| self.instances.levels(instance))
            {
                for conjunct in &self.instances.component(context).invariant {
                    if let Ok(holds) = self
                        .value_in(context, View::At(start), conjunct)
                        .and_then(|value| value.scalar())
                    {
                        self.loops.solver.assume(&self.document, &holds);
                    }
                }
            }
        }
        let (path, condition) = &search.entries[index as usize];
        let answer = self.loops.solver.is_satisfiable(
            &self.document,
            &path.and(condition),
            &self.loops.stop,
        );
        self.loops.is_baffled |= answer.is_none();
        answer != Some(false)
    }
}
