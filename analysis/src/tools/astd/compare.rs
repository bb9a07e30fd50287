//! Compares the traces and the deadlocks of two ASTDs, within bounds. A label that only one of them
//! has is hidden.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use prover::Stop;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::Unfinished;
use super::graph::{self, Graph};
use crate::{Db, SourceFile};

/// The search gives up after this many pairs of state sets, which bounds its memory.
const MOST_PAIRS: usize = 200_000;

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// Of every deferred set.
    pub size: u32,
    /// The most visible events in a trace.
    pub depth: usize,
}

/// Each array has an entry for each side.
#[derive(Debug)]
pub struct Comparison {
    pub names: [SmolStr; 2],
    pub states: [usize; 2],
    pub hidden: [Vec<SmolStr>; 2],
    /// The guards that read data and so were taken as possibly true, each with its label.
    pub open_guards: [BTreeSet<(SmolStr, String)>; 2],
    /// Whether the sides have other guards on data, or have them on other transitions.
    pub guards_differ: bool,
    /// At most one of each kind for each side, and a shortest.
    pub differences: Vec<Difference>,
}

#[derive(Debug)]
pub struct Difference {
    /// The side that has it.
    pub side: usize,
    /// Both sides have the trace then, but only this one can be left with no event, hidden or not.
    pub is_deadlock: bool,
    pub trace: Vec<String>,
}

/// What a finished comparison shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conclusion {
    NoDifferenceFound,
    /// No difference was found, but the data model, which is not explored, may make one.
    GuardsDiffer,
    Different,
}

impl Comparison {
    pub fn conclusion(&self) -> Conclusion {
        if !self.differences.is_empty() {
            Conclusion::Different
        } else if self.guards_differ {
            Conclusion::GuardsDiffer
        } else {
            Conclusion::NoDifferenceFound
        }
    }
}

pub fn compare(
    db: &Db,
    files: [SourceFile; 2],
    bounds: Bounds,
    stop: &Stop,
) -> Result<Comparison, Unfinished> {
    let explore = |file: SourceFile| {
        let name = file.path(db).file_name().unwrap_or_default().to_string_lossy();
        graph::explore(db, file, bounds.size, stop)
            .map_err(|obstacle| Unfinished::Exploration { file: name.into_owned(), obstacle })
    };
    let graphs = [explore(files[0])?, explore(files[1])?];
    let hidden = [0, 1].map(|side: usize| {
        graphs[side]
            .labels
            .iter()
            .filter(|it| !graphs[1 - side].labels.contains(it))
            .cloned()
            .collect::<Vec<_>>()
    });
    let search = |guards: Guards| {
        let sides =
            [0, 1].map(|side: usize| Side { graph: &graphs[side], hidden: &hidden[side], guards });
        differences(&sides, bounds.depth, stop)
    };
    let differences = search(Guards::Ignored)?;
    let [left, right] = graphs.each_ref().map(|graph| &graph.open_guards);
    let guards_differ = left != right
        || (differences.is_empty() && !left.is_empty() && !search(Guards::Compared)?.is_empty());
    Ok(Comparison {
        names: graphs.each_ref().map(|graph| graph.name.clone()),
        states: graphs.each_ref().map(|graph| graph.successors.len()),
        open_guards: graphs.map(|graph| graph.open_guards),
        hidden,
        guards_differ,
        differences,
    })
}

/// Walks both sides breadth first, each in the set of all states that the trace may have led it to.
fn differences(
    sides: &[Side<'_>; 2],
    depth: usize,
    stop: &Stop,
) -> Result<Vec<Difference>, Unfinished> {
    let start = sides.each_ref().map(|side| side.with_hidden_steps(BTreeSet::from([0])));
    let mut seen = FxHashSet::from_iter([start.clone()]);
    let (mut queue, mut found) =
        (VecDeque::from([(start, Vec::<&str>::new())]), Vec::<Difference>::new());
    while let Some((states, trace)) = queue.pop_front() {
        if seen.len() > MOST_PAIRS || stop.is_stopped() {
            let reason = Unfinished::Search { length: trace.len() };
            return if found.is_empty() { Err(reason) } else { Ok(found) };
        }
        let lacked = |side: usize, event: &str| Difference {
            side,
            is_deadlock: false,
            trace: trace.iter().chain([&event]).map(|it| it.to_string()).collect(),
        };
        let stuck = [0, 1].map(|side: usize| {
            states[side].iter().any(|&it| sides[side].graph.successors[it].is_empty())
        });
        if stuck[0] != stuck[1] {
            let trace = trace.iter().map(|it| it.to_string()).collect();
            keep_first(
                &mut found,
                Difference { side: usize::from(stuck[1]), is_deadlock: true, trace },
            );
        }
        if trace.len() == depth {
            continue;
        }
        let [left, mut right] = [0, 1].map(|side: usize| sides[side].steps(&states[side]));
        for (event, targets) in left {
            let Some(others) = right.remove(event) else {
                keep_first(&mut found, lacked(0, event));
                continue;
            };
            let next = [sides[0].with_hidden_steps(targets), sides[1].with_hidden_steps(others)];
            if seen.insert(next.clone()) {
                queue.push_back((next, [&trace[..], &[event]].concat()));
            }
        }
        for event in right.into_keys() {
            keep_first(&mut found, lacked(1, event));
        }
    }
    Ok(found)
}

/// Adds a difference unless its side has one of its kind. The first that is found is a shortest.
fn keep_first(found: &mut Vec<Difference>, new: Difference) {
    if !found.iter().any(|it| it.side == new.side && it.is_deadlock == new.is_deadlock) {
        found.push(new);
    }
}

struct Side<'a> {
    graph: &'a Graph,
    hidden: &'a [SmolStr],
    guards: Guards,
}

/// What the search makes of the guards on data.
#[derive(Clone, Copy)]
enum Guards {
    Ignored,
    /// One event under two different guards counts as two events.
    Compared,
}

impl<'a> Side<'a> {
    /// These states, and all the states that hidden events lead to.
    fn with_hidden_steps(&self, mut states: BTreeSet<usize>) -> BTreeSet<usize> {
        let mut pending: Vec<_> = states.iter().copied().collect();
        while let Some(state) = pending.pop() {
            let silent = self.graph.successors[state]
                .iter()
                .filter(|(event, _)| self.hidden.contains(&event.label));
            pending.extend(silent.map(|(_, next)| *next).filter(|next| states.insert(*next)));
        }
        states
    }

    /// For each visible event, the states that it leads to from these.
    fn steps(&self, states: &BTreeSet<usize>) -> BTreeMap<&'a str, BTreeSet<usize>> {
        let (graph, mut steps) = (self.graph, BTreeMap::<_, BTreeSet<_>>::new());
        for (event, next) in states.iter().flat_map(|&state| &graph.successors[state]) {
            if !self.hidden.contains(&event.label) {
                let text = match self.guards {
                    Guards::Ignored => &event.text,
                    Guards::Compared => &event.guarded,
                };
                steps.entry(text.as_str()).or_default().insert(*next);
            }
        }
        steps
    }
}
