//! A small CDCL solver for IC3's queries, which are very many, easy, and each about a small cone.
//!
//! One solver serves all frames. A clause carries the last frame in which it holds, a learnt clause
//! takes the least of its antecedents', and a query skips the clauses that do not reach its frame.
//! Nothing stays assigned between queries, so skipping never breaks the watches.
//!
//! A query decides and propagates only within its domain, a set of variables closed under operands.
//! Outside it both literals of a variable read as true, so the clauses there look satisfied at no
//! extra cost. Any values of the other leaves extend a model of the domain.

use super::order::VariableOrder;
use crate::aig::Lit;
use crate::checker::network::Network;
use crate::checker::scheduler::Turn;

pub struct Sat<'a> {
    network: &'a Network,
    turn: &'a Turn,
    /// Each clause is its length, its reach, when it was last used, then its literals.
    arena: Vec<u32>,
    wasted: usize,
    watches: Vec<Vec<Watch>>,
    /// Clauses of one literal, which have no watches.
    units: Vec<u32>,
    /// The units of frame 0, kept apart since most queries are about other frames.
    initial: Vec<u32>,
    /// Where each lemma is in the arena.
    lemmas: Vec<u32>,
    learnt: Vec<u32>,
    temporary: Vec<u32>,
    most_learnt: usize,
    conflicts: u32,

    /// By literal.
    values: Vec<u8>,
    assignments: Vec<Assignment>,
    phases: Vec<bool>,
    trail: Vec<Lit>,
    /// The length of the trail at each decision.
    decisions: Vec<usize>,
    propagated: usize,
    frame: u32,
    order: VariableOrder,
    /// Whether `order` holds the open variables of the present query.
    is_queued: bool,

    /// The first `fixed` variables belong to every query.
    domain: Vec<u32>,
    fixed: usize,
    is_fixed: Vec<bool>,

    seen: Vec<bool>,
    marked: Vec<u32>,
    clause: Vec<Lit>,
    core: Vec<Lit>,
    in_core: Vec<bool>,
}

#[derive(Clone, Copy, Debug)]
pub struct Lemma(u32);

/// The search was told to stop.
#[derive(Debug)]
pub struct Stopped;

/// The frame of clauses that always hold.
pub const EVERY_FRAME: usize = (u32::MAX - 1) as usize;

#[derive(Clone, Copy)]
struct Watch {
    blocker: Lit,
    clause: u32,
    reach: u32,
}

#[derive(Clone, Copy, Default)]
struct Assignment {
    level: u32,
    reason: u32,
    /// At level 0, the least reach of the clauses that imply the literal.
    reach: u32,
}

/// The words before the literals of a clause in the arena.
const HEADER: usize = 3;
/// The reason of a decision. It also marks a lemma that was removed.
const DECIDED: u32 = u32::MAX;
/// A clause's reach is its last frame plus one, or this if it holds for the present query alone.
const THIS_QUERY: u32 = 0;
/// The three values of a literal.
const FALSE: u8 = 0;
const TRUE: u8 = 1;
const OPEN: u8 = 2;

/// Conflicts before the first restart. The later intervals grow slowly.
const RESTART_INTERVAL: u32 = 100;
/// How many learnt clauses are kept at first. The queries are easy, so few are of use.
const FIRST_MOST_LEARNT: usize = 100;
/// How far back to follow reasons when shortening a learnt clause.
const DEEPEST_MINIMISATION: u32 = 3;

#[inline]
fn applies(reach: u32, frame: u32) -> bool {
    reach.wrapping_sub(1) >= frame
}

impl<'a> Sat<'a> {
    pub fn new(network: &'a Network, turn: &'a Turn) -> Sat<'a> {
        let count = network.gates.len();
        let mut sat = Sat {
            network,
            turn,
            arena: Vec::new(),
            wasted: 0,
            watches: vec![Vec::new(); 2 * count],
            units: Vec::new(),
            initial: Vec::new(),
            lemmas: Vec::new(),
            learnt: Vec::new(),
            temporary: Vec::new(),
            most_learnt: FIRST_MOST_LEARNT,
            conflicts: 0,
            values: vec![TRUE; 2 * count],
            assignments: vec![Assignment::default(); count],
            phases: vec![false; count],
            trail: Vec::new(),
            decisions: Vec::new(),
            propagated: 0,
            frame: 0,
            order: VariableOrder::new(count),
            is_queued: false,
            domain: Vec::new(),
            fixed: 0,
            is_fixed: vec![false; count],
            seen: vec![false; count],
            marked: Vec::new(),
            clause: Vec::new(),
            core: Vec::new(),
            in_core: vec![false; 2 * count],
        };
        for clause in network.gates.iter().flat_map(|gate| &gate.clauses) {
            sat.store(clause, u32::MAX);
        }
        sat.add_lemma(&[Lit::TRUE], EVERY_FRAME);
        sat
    }

    /// Adds a clause to the frames up to this one. Its cone joins every later domain.
    pub fn add_lemma(&mut self, clause: &[Lit], frame: usize) -> Lemma {
        self.reset();
        if clause.iter().any(|literal| !self.is_fixed[literal.node()]) {
            self.focus(clause.iter().copied());
            for &variable in &self.domain[self.fixed..] {
                self.is_fixed[variable as usize] = true;
            }
            self.fixed = self.domain.len();
        }
        let clause = self.store(clause, frame as u32 + 1);
        self.lemmas.push(clause);
        Lemma(self.lemmas.len() as u32 - 1)
    }

    /// Fixes a latch in frame 0. It need not join the domains, as nothing else there mentions it.
    pub fn add_initial(&mut self, literal: Lit) {
        let clause = self.store(&[literal], 1);
        self.units.pop();
        self.initial.push(clause);
    }

    /// Only for a lemma that another implies: what was learnt from it stays.
    pub fn remove_lemma(&mut self, lemma: Lemma) {
        self.reset();
        let clause = std::mem::replace(&mut self.lemmas[lemma.0 as usize], DECIDED);
        self.remove(clause);
    }

    /// Makes the cone of these literals the domain of the queries that follow, until the next lemma
    /// is added.
    pub fn focus(&mut self, roots: impl IntoIterator<Item = Lit>) {
        self.reset();
        for variable in self.domain.drain(self.fixed..) {
            self.values[2 * variable as usize..][..2].fill(TRUE);
        }
        let mut enter = |domain: &mut Vec<u32>, variable: u32| {
            let values = &mut self.values[2 * variable as usize..][..2];
            if values[0] != OPEN {
                values.fill(OPEN);
                domain.push(variable);
            }
        };
        for root in roots {
            enter(&mut self.domain, root.node() as u32);
        }
        let mut visited = self.fixed;
        while let Some(&variable) = self.domain.get(visited) {
            for &operand in &self.network.gates[variable as usize].operands {
                enter(&mut self.domain, operand);
            }
            visited += 1;
        }
    }

    /// Whether the frame, the assumptions and the extra clause (unless it is empty) can hold
    /// together. All must lie in the domain, and the clause must not name a variable twice.
    pub fn solve(
        &mut self,
        frame: usize,
        assumptions: &[Lit],
        extra: &[Lit],
    ) -> Result<bool, Stopped> {
        if self.turn.is_over() {
            return Err(Stopped);
        }
        self.reset();
        for literal in self.core.drain(..) {
            self.in_core[literal.0 as usize] = false;
        }
        self.reduce_database();
        self.frame = frame as u32;
        if !extra.is_empty() {
            let clause = self.store(extra, THIS_QUERY);
            self.temporary.push(clause);
        }
        for index in 0..self.units.len() + if frame == 0 { self.initial.len() } else { 0 } {
            let clause =
                *self.units.get(index).unwrap_or_else(|| &self.initial[index - self.units.len()]);
            let literal = self.literals(clause)[0];
            if applies(self.arena[clause as usize + 1], self.frame) {
                match self.values[literal as usize] {
                    OPEN => self.assign(Lit(literal), clause),
                    FALSE => return Ok(false),
                    _ => {}
                }
            }
        }
        self.search(assumptions)
    }

    /// After a satisfiable query: the literal's value, if it is in the domain.
    #[inline]
    pub fn value(&self, literal: Lit) -> Option<bool> {
        let (own, opposite) = (self.values[literal.0 as usize], self.values[(!literal).0 as usize]);
        (own != opposite).then_some(own == TRUE)
    }

    /// After an unsatisfiable query: whether this assumption was needed.
    pub fn failed(&self, assumption: Lit) -> bool {
        self.in_core[assumption.0 as usize]
    }

    pub fn domain(&self) -> &[u32] {
        &self.domain
    }

    fn search(&mut self, assumptions: &[Lit]) -> Result<bool, Stopped> {
        let (mut conflicts, mut restart) = (0, RESTART_INTERVAL);
        loop {
            if let Some(conflict) = self.propagate() {
                if self.decisions.is_empty() {
                    return Ok(false);
                }
                self.learn(conflict);
                self.is_queued &= !self.order.decay();
                conflicts += 1;
                if conflicts >= restart {
                    restart += RESTART_INTERVAL + restart / 8;
                    self.backtrack(assumptions.len());
                    if self.turn.is_over() {
                        return Err(Stopped);
                    }
                }
            } else if let Some(&assumption) = assumptions.get(self.decisions.len()) {
                self.decisions.push(self.trail.len());
                match self.values[assumption.0 as usize] {
                    OPEN => self.assign(assumption, DECIDED),
                    FALSE => {
                        self.analyse_final(assumption);
                        return Ok(false);
                    }
                    _ => {}
                }
            } else {
                // Many queries end among the assumptions, and never pay for the queue.
                if !std::mem::replace(&mut self.is_queued, true) {
                    self.order.clear();
                    for &variable in
                        self.domain.iter().filter(|&&at| self.values[2 * at as usize] == OPEN)
                    {
                        self.order.insert(variable);
                    }
                }
                let variable = loop {
                    match self.order.pop() {
                        None => return Ok(true),
                        Some(variable) if self.values[2 * variable as usize] == OPEN => {
                            break variable as usize;
                        }
                        Some(_) => {}
                    }
                };
                self.decisions.push(self.trail.len());
                self.assign(Lit::new(variable, self.phases[variable]), DECIDED);
            }
        }
    }

    #[inline]
    fn assign(&mut self, literal: Lit, reason: u32) {
        self.values[literal.0 as usize] = TRUE;
        self.values[(!literal).0 as usize] = FALSE;
        let level = self.decisions.len() as u32;
        let reach = if level == 0 { self.root_reach(literal, reason) } else { 0 };
        self.assignments[literal.node()] = Assignment { level, reason, reach };
        self.trail.push(literal);
    }

    fn root_reach(&self, literal: Lit, reason: u32) -> u32 {
        let others = self.literals(reason).iter().filter(|&&other| other != literal.0);
        others
            .map(|&other| self.assignments[Lit(other).node()].reach)
            .fold(self.arena[reason as usize + 1], u32::min)
    }

    /// Returns a clause that is false.
    fn propagate(&mut self) -> Option<u32> {
        let mut conflict = None;
        while conflict.is_none() && self.propagated < self.trail.len() {
            let falsified = !self.trail[self.propagated];
            self.propagated += 1;
            let mut watches = std::mem::take(&mut self.watches[falsified.0 as usize]);
            let mut index = 0;
            while let Some(watch) = watches.get_mut(index) {
                index += 1;
                if self.values[watch.blocker.0 as usize] == TRUE
                    || !applies(watch.reach, self.frame)
                {
                    continue;
                }
                let (start, clause) = (watch.clause as usize + HEADER, watch.clause);
                let end = start + self.arena[clause as usize] as usize;
                let [first, second, rest @ ..] = &mut self.arena[start..end] else { continue };
                let other = Lit(*first ^ *second ^ falsified.0);
                watch.blocker = other;
                let value = self.values[other.0 as usize];
                if value == TRUE {
                    continue;
                }
                if let Some(open) =
                    rest.iter_mut().find(|literal| self.values[**literal as usize] != FALSE)
                {
                    (*first, *second, *open) = (other.0, *open, falsified.0);
                    index -= 1;
                    self.watches[*second as usize].push(watches.swap_remove(index));
                } else if value == FALSE {
                    conflict = Some(clause);
                    break;
                } else {
                    self.assign(other, clause);
                }
            }
            self.watches[falsified.0 as usize] = watches;
        }
        conflict
    }

    /// Learns the clause at the first unique implication point, jumps back and asserts it.
    fn learn(&mut self, conflict: u32) {
        self.conflicts = self.conflicts.wrapping_add(1);
        let mut clause = std::mem::take(&mut self.clause);
        clause.clear();
        clause.push(Lit::FALSE);
        let level = self.decisions.len() as u32;
        let (mut reason, mut reach, mut open, mut index) =
            (conflict as usize, u32::MAX, 0, self.trail.len());
        loop {
            reach = reach.min(self.arena[reason + 1]);
            self.arena[reason + 2] = self.conflicts;
            for &literal in &self.arena[reason + HEADER..][..self.arena[reason] as usize] {
                let variable = Lit(literal).node();
                let assignment = self.assignments[variable];
                if assignment.level == 0 {
                    reach = reach.min(assignment.reach);
                } else if !std::mem::replace(&mut self.seen[variable], true) {
                    self.marked.push(variable as u32);
                    self.order.bump(variable);
                    if assignment.level == level { open += 1 } else { clause.push(Lit(literal)) }
                }
            }
            index -= 1;
            while !self.seen[self.trail[index].node()] {
                index -= 1;
            }
            open -= 1;
            if open == 0 {
                break;
            }
            reason = self.assignments[self.trail[index].node()].reason as usize;
        }
        let asserted = !self.trail[index];
        clause
            .retain(|&literal| literal == Lit::FALSE || !self.is_implied(literal.node(), reach, 0));
        clause[0] = asserted;
        for variable in self.marked.drain(..) {
            self.seen[variable as usize] = false;
        }

        let deepest =
            (1..clause.len()).max_by_key(|&index| self.assignments[clause[index].node()].level);
        if let Some(index) = deepest {
            clause.swap(1, index);
        }
        self.backtrack(
            clause.get(1).map_or(0, |literal| self.assignments[literal.node()].level as usize),
        );
        let stored = self.store(&clause, reach);
        if reach == THIS_QUERY {
            self.temporary.push(stored)
        } else {
            self.learnt.push(stored)
        }
        self.assign(asserted, stored);
        self.clause = clause;
    }

    /// Whether the other literals of the clause being learnt imply this one, through clauses of no
    /// shorter reach.
    fn is_implied(&mut self, variable: usize, reach: u32, depth: u32) -> bool {
        let reason = self.assignments[variable].reason;
        if reason == DECIDED
            || depth > DEEPEST_MINIMISATION
            || self.arena[reason as usize + 1] < reach
        {
            return false;
        }
        for index in 0..self.literals(reason).len() {
            let other = Lit(self.literals(reason)[index]).node();
            if other == variable || self.seen[other] {
                continue;
            }
            let assignment = self.assignments[other];
            let implied = if assignment.level == 0 {
                assignment.reach >= reach
            } else {
                self.is_implied(other, reach, depth + 1)
            };
            if !implied {
                return false;
            }
            self.seen[other] = true;
            self.marked.push(other as u32);
        }
        true
    }

    /// Collects the assumptions that make this one false.
    fn analyse_final(&mut self, assumption: Lit) {
        self.core.push(assumption);
        self.seen[assumption.node()] = self.assignments[assumption.node()].level > 0;
        for &literal in self.trail[self.decisions[0]..].iter().rev() {
            if !self.seen[literal.node()] {
                continue;
            }
            match self.assignments[literal.node()].reason {
                DECIDED => self.core.push(literal),
                reason => {
                    for &other in &self.arena[reason as usize + HEADER..]
                        [..self.arena[reason as usize] as usize]
                    {
                        self.seen[Lit(other).node()] =
                            self.assignments[Lit(other).node()].level > 0;
                    }
                }
            }
            self.seen[literal.node()] = false;
        }
        for literal in &self.core {
            self.in_core[literal.0 as usize] = true;
        }
    }

    fn backtrack(&mut self, level: usize) {
        if let Some(&length) = self.decisions.get(level) {
            self.decisions.truncate(level);
            self.unassign(length);
        }
    }

    fn unassign(&mut self, length: usize) {
        for literal in self.trail.drain(length..) {
            self.values[2 * literal.node()..][..2].fill(OPEN);
            self.phases[literal.node()] = literal.is_negated();
            if self.is_queued {
                self.order.insert(literal.node() as u32);
            }
        }
        self.propagated = length;
    }

    /// Forgets the last query's assignment and its own clauses.
    fn reset(&mut self) {
        self.decisions.clear();
        self.is_queued = false;
        self.unassign(0);
        while let Some(clause) = self.temporary.pop() {
            self.remove(clause);
        }
    }

    #[inline]
    fn literals(&self, clause: u32) -> &[u32] {
        &self.arena[clause as usize + HEADER..][..self.arena[clause as usize] as usize]
    }

    fn store(&mut self, literals: &[Lit], reach: u32) -> u32 {
        let clause = self.arena.len() as u32;
        self.arena.extend([literals.len() as u32, reach, self.conflicts]);
        self.arena.extend(literals.iter().map(|literal| literal.0));
        if let [first, second, ..] = *literals {
            self.watches[first.0 as usize].push(Watch { blocker: second, clause, reach });
            self.watches[second.0 as usize].push(Watch { blocker: first, clause, reach });
        } else {
            self.units.push(clause);
        }
        clause
    }

    fn remove(&mut self, clause: u32) {
        if let [first, second, ..] = *self.literals(clause) {
            for literal in [first, second] {
                let watches = &mut self.watches[literal as usize];
                if let Some(index) = watches.iter().rposition(|watch| watch.clause == clause) {
                    watches.swap_remove(index);
                }
            }
        } else if let Some(index) = self.units.iter().rposition(|&unit| unit == clause) {
            self.units.swap_remove(index);
        }
        let size = HEADER + self.literals(clause).len();
        if clause as usize + size == self.arena.len() {
            self.arena.truncate(clause as usize)
        } else {
            self.wasted += size
        }
    }

    /// Drops the learnt clauses that have lain unused longest, and packs the arena.
    fn reduce_database(&mut self) {
        if self.learnt.len() > self.most_learnt {
            let mut learnt = std::mem::take(&mut self.learnt);
            learnt.sort_unstable_by_key(|&clause| {
                self.conflicts.wrapping_sub(self.arena[clause as usize + 2])
            });
            for clause in learnt.drain(self.most_learnt / 2..) {
                self.remove(clause);
            }
            self.learnt = learnt;
            self.most_learnt += 1;
        }
        if self.wasted * 2 > self.arena.len() {
            let mut old = std::mem::take(&mut self.arena);
            let mut moved = vec![false; old.len()];
            let watched = self.watches.iter_mut().flatten().map(|watch| &mut watch.clause);
            let listed = [&mut self.units, &mut self.initial, &mut self.lemmas, &mut self.learnt]
                .into_iter()
                .flatten();
            for clause in watched.chain(listed).filter(|clause| **clause != DECIDED) {
                let start = *clause as usize;
                if !std::mem::replace(&mut moved[start], true) {
                    let place = self.arena.len() as u32;
                    self.arena.extend_from_slice(&old[start..][..HEADER + old[start] as usize]);
                    old[start] = place;
                }
                *clause = old[start];
            }
            self.wasted = 0;
        }
    }
}
