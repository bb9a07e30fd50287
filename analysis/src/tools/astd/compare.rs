//! Compares the traces and the deadlocks of two ASTDs, within bounds. A label that only one of them
//! has is hidden.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use prover::Stop;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;

use super::graph::{self, Graph};
use crate::{Db, SourceFile};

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

/// An `Err` says why the comparison could not be finished.
pub fn compare(
    db: &Db,
    files: [SourceFile; 2],
    bounds: Bounds,
    stop: &Stop,
) -> Result<Comparison, String> {
    let explore = |file: SourceFile| {
        let name = file.path(db).file_name().unwrap_or_default().to_string_lossy();
        graph::explore(db, file, bounds.size, stop)
            .map_err(|reason| format!("in `{name}`, {reason}"))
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
    let search = |with_guards: bool| {
        let sides = [0, 1].map(|side: usize| Side {
            graph: &graphs[side],
            hidden: &hidden[side],
            with_guards,
        });
        differences(&sides, bounds.depth, stop)
    };
    let differences = search(false)?;
    let [left, right] = graphs.each_ref().map(|graph| &graph.open_guards);
    let guards_differ =
        left != right || (differences.is_empty() && !left.is_empty() && !search(true)?.is_empty());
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
) -> Result<Vec<Difference>, String> {
    let start = sides.each_ref().map(|side| side.settled(BTreeSet::from([0])));
    let mut seen = FxHashSet::from_iter([start.clone()]);
    let (mut queue, mut found) =
        (VecDeque::from([(start, Vec::<&str>::new())]), Vec::<Difference>::new());
    while let Some((states, trace)) = queue.pop_front() {
        if seen.len() > MOST_PAIRS || stop.is_stopped() {
            let reason = format!("the search stopped at traces of length {}", trace.len());
            return if found.is_empty() { Err(reason) } else { Ok(found) };
        }
        let mut note = |side: usize, is_deadlock: bool, last: Option<&str>| {
            if !found.iter().any(|it| (it.side, it.is_deadlock) == (side, is_deadlock)) {
                let trace =
                    trace.iter().map(|it| it.to_string()).chain(last.map(str::to_owned)).collect();
                found.push(Difference { side, is_deadlock, trace });
            }
        };
        let stuck = [0, 1].map(|side: usize| {
            states[side].iter().any(|&it| sides[side].graph.successors[it].is_empty())
        });
        if stuck[0] != stuck[1] {
            note(usize::from(stuck[1]), true, None);
        }
        if trace.len() == depth {
            continue;
        }
        let [left, mut right] = [0, 1].map(|side: usize| sides[side].steps(&states[side]));
        for (event, targets) in left {
            let Some(others) = right.remove(event) else {
                note(0, false, Some(event));
                continue;
            };
            let next = [sides[0].settled(targets), sides[1].settled(others)];
            if seen.insert(next.clone()) {
                queue.push_back((next, [&trace[..], &[event]].concat()));
            }
        }
        right.into_keys().for_each(|event| note(1, false, Some(event)));
    }
    Ok(found)
}

struct Side<'a> {
    graph: &'a Graph,
    hidden: &'a [SmolStr],
    /// Whether one event under two guards on data counts as two.
    with_guards: bool,
}

impl<'a> Side<'a> {
    /// With all the states that hidden events lead to.
    fn settled(&self, mut states: BTreeSet<usize>) -> BTreeSet<usize> {
        let mut pending: Vec<_> = states.iter().copied().collect();
        while let Some(state) = pending.pop() {
            let silent = self.graph.successors[state]
                .iter()
                .filter(|(event, _)| self.hidden.contains(&event.label));
            pending.extend(silent.map(|(_, next)| *next).filter(|next| states.insert(*next)));
        }
        states
    }

    fn steps(&self, states: &BTreeSet<usize>) -> BTreeMap<&'a str, BTreeSet<usize>> {
        let (graph, mut steps) = (self.graph, BTreeMap::<_, BTreeSet<_>>::new());
        for (event, next) in states.iter().flat_map(|&state| &graph.successors[state]) {
            if !self.hidden.contains(&event.label) {
                let text = if self.with_guards { &event.guarded } else { &event.text };
                steps.entry(text.as_str()).or_default().insert(*next);
            }
        }
        steps
    }
}
