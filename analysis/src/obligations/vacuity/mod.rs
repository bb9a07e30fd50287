//! Keeps contradictory hypotheses from proving goals.
//!
//! Each probe of a component is searched for a contradiction. One that is found is reduced to a
//! minimal set of conjuncts, and the goals are decided without those. A proof that still did not
//! need its goal is traced back in the same way: either it shows one more contradiction, or it lies
//! in a dead branch and is marked as vacuous.

mod report;
mod search;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use prover::{Decision, Effort, Goal, Term, Verdict};
use rustc_hash::FxHashMap;

pub use self::report::diagnostics;
use self::search::Search;
use crate::obligations::{Justification, NoGoal, Origin, Probe, Provenance};

/// The prover, behind whatever cache the caller keeps.
pub trait Engines {
    /// Decides a goal, and finds out whether its proof needed it. The last `premises` hypotheses
    /// count as the goal.
    fn decide(&self, goal: &Goal, premises: usize) -> Decision;

    /// Whether a goal's hypotheses contradict each other, if that was decided. Its conclusion only
    /// says where to look.
    fn contradicts(&self, goal: &Goal, effort: Effort) -> Option<bool>;

    /// Once this holds, answers may be cut short, and must not be kept.
    fn is_cancelled(&self) -> bool;
}

/// Hypotheses that cannot hold together, none of which can be spared as far as the prover can tell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contradiction {
    /// In the order in which they are assumed. There is at least one.
    members: Vec<Origin>,
    extent: Extent,
    /// The members that goals do without.
    set_aside: Vec<Origin>,
}

/// How much was shown of the members of a contradiction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Extent {
    /// The members cannot hold together.
    Whole,
    /// The search gave up, and the members also need some of the hypotheses before them.
    Partial,
    /// The members are the choices of a specification, which cannot be made in some of the states
    /// where it is used.
    SomeStates,
}

/// A verdict that rests on no contradiction that could be found.
#[derive(Clone, Debug)]
pub struct CheckedVerdict {
    pub verdict: Verdict,
    /// The goal is proved, but its proof did not need it: no run gets that far.
    pub is_vacuous: bool,
    /// See [`Decision::is_provisional`].
    pub is_provisional: bool,
    /// The contradictions that the goal was decided without.
    pub set_aside: Vec<Arc<Contradiction>>,
}

/// Decides goals without contradictory hypotheses. It remembers what probes found, since many goals
/// share each.
#[derive(Default)]
pub struct VacuityChecker {
    /// By the digest of the probe.
    probes: Mutex<FxHashMap<u128, ProbeSlot>>,
    clause_cores: ClauseCores,
}

/// The contradictions of a probe, once it has been searched. The thread that searches holds the
/// lock, so that others wait for its answer.
type ProbeSlot = Arc<Mutex<Option<Vec<Arc<Contradiction>>>>>;

/// The facts of each contradiction that was found among clauses. Every component that links to
/// those clauses has it too.
type ClauseCores = Mutex<Vec<Vec<Term>>>;

/// How many probes are remembered before all are forgotten. An editor makes new ones at each edit.
const MAX_REMEMBERED: usize = 50_000;

impl VacuityChecker {
    /// Decides a goal, and again without each contradiction that its proof turns out to rest on.
    pub fn judge(
        &self,
        goal: &Goal,
        provenance: &Provenance,
        engines: &dyn Engines,
    ) -> CheckedVerdict {
        // A counterexample stays one when hypotheses are removed, so it need not wait for the
        // probes.
        let is_probed = provenance.probes.iter().all(|probe| self.is_probed(probe));
        let mut first = (!is_probed).then(|| engines.decide(goal, provenance.premises));
        if let Some(refuted) =
            first.take_if(|first| matches!(first.verdict, Verdict::Refuted { .. }))
        {
            return CheckedVerdict::new(refuted, Vec::new());
        }
        let mut set_aside = self.inherited(provenance, engines);
        loop {
            let (goal, provenance) = without(goal, provenance, &set_aside);
            let decision = first.take().filter(|_| set_aside.is_empty());
            let decision = decision.unwrap_or_else(|| engines.decide(&goal, provenance.premises));
            let search = || Search::new(&goal, &provenance, engines, &self.clause_cores).explain();
            match decision.is_vacuous.then(search).flatten() {
                Some(contradiction) => set_aside.push(Arc::new(contradiction)),
                None => return CheckedVerdict::new(decision, set_aside),
            }
        }
    }

    /// The contradictions of a probe, apart from those of the probes that it rests on.
    pub fn contradictions_of(
        &self,
        probe: &Probe,
        engines: &dyn Engines,
    ) -> Vec<Arc<Contradiction>> {
        let slot = {
            let mut probes = lock(&self.probes);
            if probes.len() > MAX_REMEMBERED {
                probes.clear();
            }
            probes.entry(probe.digest).or_default().clone()
        };
        let mut slot = lock(&slot);
        if let Some(found) = &*slot {
            return found.clone();
        }
        let mut set_aside = self.inherited(&probe.provenance, engines);
        let inherited = set_aside.len();
        loop {
            let (goal, provenance) = without(&probe.goal, &probe.provenance, &set_aside);
            if !probe.outcome.is_empty() {
                set_aside.extend(lack_of_outcome(goal, &probe.outcome, engines).map(Arc::new));
                break;
            }
            match Search::new(&goal, &provenance, engines, &self.clause_cores).probe() {
                Some(contradiction) => set_aside.push(Arc::new(contradiction)),
                None => break,
            }
        }
        let found = set_aside.split_off(inherited);
        *slot = Some(found.clone()).filter(|_| !engines.is_cancelled());
        found
    }

    /// Has every probe searched again, as when a solver has become available.
    pub fn forget(&self) {
        lock(&self.probes).clear();
    }

    fn is_probed(&self, probe: &Probe) -> bool {
        let slot = lock(&self.probes).get(&probe.digest).cloned();
        slot.is_some_and(|slot| slot.try_lock().is_ok_and(|found| found.is_some()))
    }

    /// What the probes of a goal found among its own hypotheses.
    fn inherited(&self, provenance: &Provenance, engines: &dyn Engines) -> Vec<Arc<Contradiction>> {
        let found =
            provenance.probes.iter().flat_map(|probe| self.contradictions_of(probe, engines));
        found.filter(|contradiction| contradiction.concerns(provenance)).collect()
    }
}

impl CheckedVerdict {
    /// For an obligation that has no goal.
    pub fn unknown(reason: NoGoal) -> CheckedVerdict {
        let verdict =
            Verdict::Unknown { reason: prover::UnknownReason::FrontEnd(reason.to_string()) };
        CheckedVerdict { verdict, is_vacuous: false, is_provisional: false, set_aside: Vec::new() }
    }

    pub fn is_proved(&self) -> bool {
        matches!(self.verdict, Verdict::Proved { .. })
    }

    fn new(
        Decision { verdict, is_vacuous, is_provisional }: Decision,
        set_aside: Vec<Arc<Contradiction>>,
    ) -> CheckedVerdict {
        CheckedVerdict { verdict, is_vacuous, is_provisional, set_aside }
    }
}

impl Contradiction {
    /// The member that completes the contradiction, and so tells what kind of fault it is.
    fn last(&self) -> &Origin {
        &self.members[self.members.len() - 1]
    }

    /// Whether a goal must do without what this sets aside. A goal that has only some of the
    /// contradictory clauses may keep them. But a choice without an outcome misleads even a goal
    /// that lacks the condition of its branch.
    fn concerns(&self, provenance: &Provenance) -> bool {
        let has = |member: &Origin| provenance.origins().any(|origin| origin.fact == member.fact);
        match self.last().justification {
            Justification::Clause(_) => self.members.iter().all(has),
            _ => provenance.origins().any(|origin| self.removes(origin)),
        }
    }

    fn removes(&self, origin: &Origin) -> bool {
        match self.last().justification {
            Justification::Clause(_) => {
                self.set_aside.iter().any(|member| member.fact == origin.fact)
            }
            _ => self.set_aside.contains(origin),
        }
    }
}

/// Whether the choices in `outcome`, which is not empty, cannot be made in some state. The goal
/// says that they can, so values that satisfy its hypotheses and not its conclusion show this.
fn lack_of_outcome(
    mut goal: Goal,
    outcome: &[Origin],
    engines: &dyn Engines,
) -> Option<Contradiction> {
    goal.local.push(goal.conclusion.negated());
    (engines.contradicts(&goal, Effort::Brief) == Some(false)).then(|| Contradiction {
        members: outcome.to_vec(),
        extent: Extent::SomeStates,
        set_aside: outcome.to_vec(),
    })
}

/// A goal without the hypotheses that some contradictions set aside.
pub fn without(
    goal: &Goal,
    provenance: &Provenance,
    set_aside: &[Arc<Contradiction>],
) -> (Goal, Provenance) {
    let (mut goal, mut provenance) = (goal.clone(), provenance.clone());
    if set_aside.is_empty() {
        return (goal, provenance);
    }
    let is_kept =
        |origin: &Origin| !set_aside.iter().any(|contradiction| contradiction.removes(origin));
    provenance.context =
        provenance.context.iter().filter(|origin| is_kept(origin)).cloned().collect();
    goal.context = provenance.context.iter().map(|origin| origin.fact.clone()).collect();
    let premises = goal.local.len() - provenance.premises;
    let local = std::mem::take(&mut goal.local)
        .into_iter()
        .zip(std::mem::take(&mut provenance.local))
        .enumerate();
    (goal.local, provenance.local) = local
        .filter(|(index, (_, step))| *index >= premises || is_kept(&step.origin))
        .map(|(_, pair)| pair)
        .unzip();
    (goal, provenance)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
