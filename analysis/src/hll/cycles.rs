//! The last pass: the order of the streams within a step, the cycles that leave them none, and
//! which look ahead.

use super::graph::components;
use super::model::{Fault, Kind, Model, SymbolId};
use super::{elaborate, rules};

pub fn check(model: &mut Model) {
    let within_step = |node: usize| {
        let stream = model.stream(SymbolId(node as u32));
        let equations =
            stream.into_iter().flat_map(|stream| stream.always.iter().chain(&stream.initial));
        equations.flat_map(|equation| &equation.uses.now).map(|id| id.index())
    };
    let mut needs_unfolding = defines_with_next(model);
    for component in components(model.symbols.len(), within_step) {
        let members: Vec<_> = component.members.iter().map(|&node| SymbolId(node as u32)).collect();
        if component.is_cycle {
            let is_scalar = |&id: &SymbolId| {
                let mut equations =
                    model.stream(id).into_iter().flat_map(|stream| stream.equations());
                !model[id].type_.is_composite()
                    && equations.all(|it| it.part.is_none() && it.parameters.is_empty())
            };
            if members.iter().all(is_scalar) {
                model.faults.push(fault(model, &shortest_cycle(model, &members)));
            }
            needs_unfolding = true;
        }
        for id in members {
            if let Kind::Stream(stream) = &mut model[id].kind {
                stream.is_recursive = component.is_cycle;
                model.order.push(id);
            }
        }
    }
    mark_lookahead(model);
    // Whether recursion ends, and whether `X` undoes a delay, shows only when the streams are
    // unfolded.
    if needs_unfolding && !model.is_partial() && !model.faults.iter().any(elaborate::prevents) {
        model.faults.extend(elaborate::find_cycle(model));
    }
}

/// The message for streams of which each reads the next, and the last the first.
pub fn fault(model: &Model, cycle: &[(SymbolId, String)]) -> Fault {
    /// How many streams of a cycle a message names.
    const SHOWN: usize = 8;
    let target = |id| {
        model
            .stream(id)
            .and_then(|stream| stream.equations().next())
            .map_or(model[id].name.range, |it| it.target)
    };
    let (first, name) = &cycle[0];
    let mut message = format!("`{name}` depends on itself within one step");
    if cycle.len() > 1 {
        let through: Vec<_> =
            cycle[1..].iter().take(SHOWN).map(|(_, name)| format!("`{name}`")).collect();
        message += &format!(
            ", through {}{}",
            through.join(", "),
            if cycle.len() > SHOWN + 1 { ", ..." } else { "" }
        );
    }
    let fault = Fault::new(&rules::CYCLE, target(*first), message)
        .with_help("read the previous value, with `pre` or a memory");
    let others = cycle[1..].iter().take(SHOWN).filter(|(id, _)| id != first);
    others.fold(fault, |fault, (id, name)| {
        fault.with_related(target(*id), format!("`{name}` is defined here"))
    })
}

/// A breadth-first search from the first member of a component back to it.
fn shortest_cycle(model: &Model, members: &[SymbolId]) -> Vec<(SymbolId, String)> {
    let mut reached_from: rustc_hash::FxHashMap<_, _> =
        members.iter().map(|&id| (id, None)).collect();
    let start = members[0];
    let mut queue = std::collections::VecDeque::from([start]);
    while let Some(id) = queue.pop_front() {
        let equations = model
            .stream(id)
            .into_iter()
            .flat_map(|stream| stream.always.iter().chain(&stream.initial));
        for read in equations.flat_map(|equation| &equation.uses.now) {
            if let Some(from @ None) = reached_from.get_mut(read) {
                *from = Some(id);
                queue.push_back(*read);
            }
        }
    }
    let mut cycle: Vec<_> = std::iter::successors(reached_from[&start], |id| reached_from[id])
        .take_while(|&id| id != start)
        .collect();
    cycle.push(start);
    cycle.into_iter().rev().map(|id| (id, model[id].name.text.to_string())).collect()
}

fn defines_with_next(model: &Model) -> bool {
    model
        .ids()
        .filter_map(|id| model.stream(id))
        .flat_map(|stream| stream.equations())
        .any(|it| it.uses.has_next)
}

fn mark_lookahead(model: &mut Model) {
    if !defines_with_next(model) {
        return;
    }
    let equations = |node: usize| {
        model.stream(SymbolId(node as u32)).into_iter().flat_map(|stream| stream.equations())
    };
    let reads =
        |node: usize| equations(node).flat_map(|equation| equation.uses.all()).map(SymbolId::index);
    let mut looks_ahead = vec![false; model.symbols.len()];
    for component in components(model.symbols.len(), reads) {
        let does = |&node: &usize| {
            equations(node).any(|it| it.uses.has_next) || reads(node).any(|read| looks_ahead[read])
        };
        if component.members.iter().any(does) {
            for &node in &component.members {
                looks_ahead[node] = true;
            }
        }
    }
    for (symbol, looks_ahead) in model.symbols.iter_mut().zip(looks_ahead) {
        if let Kind::Stream(stream) = &mut symbol.kind {
            stream.looks_ahead = looks_ahead;
        }
    }
}
