//! The search for the number of times to unroll a loop.
//!
//! Ranges often end the unrolling alone. Where they do not, the solver is asked at 1, 2, 4...
//! iterations. A pass that unrolled too far is done again with the numbers that it found. None of
//! this is trusted: that the iterations suffice is always a claim.

use prover::{Stop, digest};
use rustc_hash::{FxHashMap, FxHashSet};

use super::solver::Solver;
use crate::b::ir::Span;
use crate::translate::execute::Translator;
use crate::translate::execute::frame::View;
use crate::translate::execute::state::Moment;
use crate::translate::values::formula::Formula;
use crate::translate::{Fallible, Options};

/// The most iterations to try, unless the user says otherwise or the variant allows more.
const DEFAULT_LIMIT: u32 = 128;
/// The greatest start value of a variant that is taken as a bound on the iterations.
const MAX_VARIANT: u32 = 4096;
/// The iterations kept of a loop without a bound, unless the user gave a limit.
const KEPT_ITERATIONS: u32 = 4;
/// The solver's effort, a second or two, after which the [`Shortcut`] is taken.
const SHORTCUT_EFFORT: u64 = 20_000_000;
/// The greatest variant of a loop for which the [`Shortcut`] is taken.
const SHORT_VARIANT: u32 = 8;

#[derive(Default)]
pub struct LoopBounds {
    /// See [`Options::unroll_limit`].
    user_limit: Option<u32>,
    stop: Stop,
    solver: Solver,
    findings: Findings,
    pass: Pass,
}

/// What the passes so far have found out.
#[derive(Default)]
struct Findings {
    /// The iterations to unroll, for each run of a loop that was searched.
    counts: FxHashMap<RunId, u32>,
    /// The most iterations, up to [`SHORT_VARIANT`], that a run of each loop was found to take.
    longest: FxHashMap<Span, u32>,
    /// The loops for which some run has no bound, with the limit that was tried.
    unbounded: FxHashMap<Span, u32>,
    /// Those of them that their invariant stands for.
    replaced: FxHashSet<Span>,
    /// The loops of which some run may be cut short: it has no bound, or one that only its variant
    /// gives.
    possibly_cut: FxHashSet<Span>,
    shortcut: Shortcut,
}

/// What lasts for one pass.
#[derive(Default)]
struct Pass {
    /// Whether it unrolled a loop too far, or learnt too late that one may be cut short.
    must_be_repeated: bool,
    has_unanswered_query: bool,
    position: LoopPosition,
    /// The moment at which the cycle starts, until the solver has been given the invariants there.
    cycle_start: Option<Moment>,
}

/// A query costs as much as all the code before it. So once the solver has worked for long, a loop
/// with a small variant is simply unrolled as far as the variant allows. This is done only if an
/// earlier run of the loop took at least half of those iterations, so that few are wasted.
#[derive(Clone, Copy, Default, PartialEq)]
enum Shortcut {
    #[default]
    Allowed,
    Taken,
    /// It made the model too large.
    Forbidden,
}

/// Identifies one run of a loop, in the same way in every pass.
type RunId = u128;

/// Where the execution stands among the loops.
#[derive(Clone, Copy, Default)]
struct LoopPosition {
    /// Identifies the iteration in progress.
    iteration: u128,
    /// The number of loops that it has run.
    loops_done: u32,
    /// Whether it lies in a loop that its invariant stands for.
    is_summarising: bool,
}

/// One run of a loop.
pub struct LoopRun {
    span: Span,
    id: RunId,
    outer: LoopPosition,
}

/// The search for the bound of one run of a loop.
pub struct BoundSearch {
    span: Span,
    run: RunId,
    /// The greatest value of the variant at the start, if it is at most [`MAX_VARIANT`].
    by_variant: Option<u32>,
    /// The last is the one not yet unrolled.
    iterations: Vec<Iteration>,
}

struct Iteration {
    /// That control reaches the test of its condition.
    path: Formula,
    condition: Formula,
}

impl LoopRun {
    pub fn span(&self) -> Span {
        self.span
    }
}

impl BoundSearch {
    pub fn new(run: &LoopRun, variant: Option<&Formula>) -> BoundSearch {
        let high = variant.and_then(|variant| u32::try_from(variant.range().high?).ok());
        let by_variant = high.filter(|high| *high <= MAX_VARIANT);
        BoundSearch { span: run.span, run: run.id, by_variant, iterations: Vec::new() }
    }

    /// The number of iterations unrolled so far.
    fn done(&self) -> u32 {
        self.iterations.len().saturating_sub(1) as u32
    }

    /// Whether the ranges leave the condition of an iteration open.
    fn is_undecided(&self, index: u32) -> bool {
        self.iterations[index as usize].condition.known().is_none()
    }
}

/// From one pass to the next.
impl LoopBounds {
    pub fn new(options: &Options, stop: &Stop) -> LoopBounds {
        LoopBounds { user_limit: options.unroll_limit, stop: stop.clone(), ..LoopBounds::default() }
    }

    pub fn needs_another_pass(&self) -> bool {
        self.pass.must_be_repeated && !self.is_stopped()
    }

    /// After a pass that was too large: asks for another, if the solver may yet shorten some loops.
    pub fn forbid_shortcut(&mut self) {
        if self.findings.shortcut == Shortcut::Taken && !self.pass.must_be_repeated {
            self.findings.shortcut = Shortcut::Forbidden;
            self.findings.counts.clear();
            self.pass.must_be_repeated = true;
        }
    }

    /// What the next pass starts from.
    pub fn next_pass(mut self, options: &Options) -> LoopBounds {
        let Findings { counts, unbounded, replaced, .. } = &mut self.findings;
        if options.loop_invariants && unbounded.keys().any(|span| !replaced.contains(span)) {
            // Past an invariant less is known, so later loops may need more iterations.
            replaced.extend(unbounded.keys());
            counts.clear();
        }
        LoopBounds { solver: self.solver.emptied(), pass: Pass::default(), ..self }
    }
}

/// Within a pass.
impl LoopBounds {
    /// From here on, queries assume that the invariants held at this moment.
    pub fn start_cycle(&mut self, moment: Moment) {
        self.pass.cycle_start = Some(moment);
    }

    /// Whether the execution is inside a loop that its invariant stands for.
    pub fn is_summarising(&self) -> bool {
        self.pass.position.is_summarising
    }

    pub fn may_cut_some_loop(&self) -> bool {
        !self.findings.possibly_cut.is_empty()
    }

    pub(super) fn may_cut(&self, span: Span) -> bool {
        self.findings.possibly_cut.contains(&span)
    }

    /// Whether nobody wants the translation any more. A time limit stops only the loops.
    pub fn is_cancelled(&self) -> bool {
        self.stop.is_cancelled()
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.is_stopped()
    }

    pub(super) fn is_replaced(&self, span: Span) -> bool {
        self.findings.replaced.contains(&span)
    }

    /// The limit that was tried, if some run of the loop has no bound.
    pub(super) fn exceeded_limit(&self, span: Span) -> Option<u32> {
        self.findings.unbounded.get(&span).copied()
    }

    /// The iterations that an earlier pass found for this run.
    pub(super) fn known_count(&self, run: &LoopRun) -> Option<u32> {
        self.findings.counts.get(&run.id).copied()
    }

    pub(super) fn enter(&mut self, span: Span) -> LoopRun {
        let outer = self.pass.position;
        let id = digest(&(outer.iteration, outer.loops_done, span.item, span.start));
        if self.is_replaced(span) {
            self.pass.position =
                LoopPosition { iteration: id, loops_done: 0, is_summarising: true };
        }
        LoopRun { span, id, outer }
    }

    pub(super) fn start_iteration(&mut self, run: &LoopRun, done: u32) {
        let iteration = digest(&(run.id, done));
        self.pass.position = LoopPosition { iteration, loops_done: 0, ..run.outer };
    }

    pub(super) fn leave(&mut self, run: LoopRun) {
        self.pass.position = LoopPosition { loops_done: run.outer.loops_done + 1, ..run.outer };
    }

    /// Ends a search that has made the model too large. If no end of the loop was in sight, and the
    /// next pass would be no smaller, it has no bound.
    pub(super) fn give_up(&mut self, search: &BoundSearch) {
        let (done, kept) = (search.done(), self.kept_iterations());
        if search.by_variant.is_none()
            && done > kept
            && search.is_undecided(done)
            && !self.pass.must_be_repeated
        {
            self.note_unbounded(search.span, done);
            self.findings.counts.insert(search.run, kept);
            self.pass.must_be_repeated = true;
        }
    }

    /// The most iterations to try.
    fn limit(&self, search: &BoundSearch) -> u32 {
        self.user_limit.unwrap_or(DEFAULT_LIMIT.max(search.by_variant.map_or(0, |high| high + 1)))
    }

    fn kept_iterations(&self) -> u32 {
        self.user_limit.unwrap_or(KEPT_ITERATIONS)
    }

    /// Whether the [`Shortcut`] applies to this run, which is then noted.
    fn takes_shortcut(&mut self, search: &BoundSearch) -> bool {
        let longest = self.findings.longest.get(&search.span).copied().unwrap_or_default();
        let is_short = |high| high <= SHORT_VARIANT.min(2 * longest) && high < self.limit(search);
        let applies = search.by_variant.is_some_and(is_short)
            && self.findings.shortcut != Shortcut::Forbidden
            && self.solver.effort() > SHORTCUT_EFFORT;
        if applies {
            self.findings.shortcut = Shortcut::Taken;
        }
        applies
    }

    fn note_count(&mut self, search: &BoundSearch, count: u32) {
        self.pass.must_be_repeated |= count < search.done();
        self.findings.counts.insert(search.run, count);
        let longest = self.findings.longest.entry(search.span).or_default();
        *longest = count.min(SHORT_VARIANT).max(*longest);
    }

    fn note_unbounded(&mut self, span: Span, limit: u32) {
        self.pass.must_be_repeated |= !self.findings.unbounded.contains_key(&span);
        self.findings.unbounded.entry(span).or_insert(limit);
        self.findings.possibly_cut.insert(span);
    }
}

impl Translator<'_> {
    /// Whether the unrolling ends here, before the iteration that runs under `condition`.
    pub fn is_far_enough(
        &mut self,
        search: &mut BoundSearch,
        condition: &Formula,
    ) -> Fallible<bool> {
        search.iterations.push(Iteration { path: self.path()?, condition: condition.clone() });
        let (span, done) = (search.span, search.done());
        let (limit, kept) = (self.loops.limit(search), self.loops.kept_iterations());
        let is_unbounded = self.loops.findings.unbounded.contains_key(&span);
        let takes_shortcut = self.loops.takes_shortcut(search);
        let may_ask = |index: u32| search.is_undecided(index) && !is_unbounded && !takes_shortcut;
        let asks_now = may_ask(done) && (done.is_power_of_two() || done == limit);
        let is_past_variant =
            search.is_undecided(done) && search.by_variant.is_some_and(|high| done > high);

        let count = if is_past_variant && (takes_shortcut || self.loops.pass.has_unanswered_query) {
            // Where the solver gives no bound, the range of the variant does.
            self.loops.pass.must_be_repeated |= self.loops.findings.possibly_cut.insert(span);
            done
        } else if condition.never() || (asks_now && !self.can_run(search, done)) {
            // An iteration whose condition always holds runs whenever the one before it does.
            let candidates: Vec<u32> = (done / 2..done).filter(|index| may_ask(*index)).collect();
            self.first_dead_iteration(search, &candidates).unwrap_or(done)
        } else if done >= limit || (is_unbounded && search.is_undecided(done) && done >= kept) {
            self.loops.note_unbounded(span, limit);
            kept.min(done)
        } else {
            return Ok(false);
        };
        self.loops.note_count(search, count);
        Ok(true)
    }

    /// The first of the candidates that cannot run, by bisection.
    fn first_dead_iteration(&mut self, search: &BoundSearch, candidates: &[u32]) -> Option<u32> {
        let (last, others) = candidates.split_last()?;
        if self.can_run(search, *last) {
            return None;
        }
        Some(candidates[others.partition_point(|index| self.can_run(search, *index))])
    }

    /// Whether an iteration may run, in a cycle that starts where the invariants hold.
    fn can_run(&mut self, search: &BoundSearch, index: u32) -> bool {
        if let Some(start) = self.loops.pass.cycle_start.take() {
            self.give_solver_the_invariants(start);
        }
        let Iteration { path, condition } = &search.iterations[index as usize];
        let LoopBounds { solver, stop, pass, .. } = &mut self.loops;
        let answer = solver.is_satisfiable(&self.document, &path.and(condition), stop);
        pass.has_unanswered_query |= answer.is_none();
        answer != Some(false)
    }

    fn give_solver_the_invariants(&mut self, moment: Moment) {
        let instances = self.instances;
        for context in instances.in_order().into_iter().flat_map(|own| instances.levels(own)) {
            for conjunct in &instances.component(context).invariant {
                let holds = self.value_in(context, View::At(moment), conjunct);
                if let Ok(holds) = holds.and_then(|value| value.scalar()) {
                    self.loops.solver.assume(&self.document, &holds);
                }
            }
        }
    }
}
