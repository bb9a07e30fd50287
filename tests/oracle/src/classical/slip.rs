//! Makes one small change to a model. Only execution tells whether the change is a fault.

use fastrand::Rng;

use super::formula::{Comparison, Expression, Name, Part, Predicate, Set, Substitution};
use super::model::{Component, Model};

/// Changes a component, and says whether it had a place for this kind of change.
type Slip = fn(&mut Component, &mut Rng) -> bool;

/// Each kind stands as often as it is to be drawn.
const SLIPS: [Slip; 13] = [
    shift_argument,
    shift_literal,
    shift_literal,
    shift_literal,
    change_comparison,
    assign_out_of_range,
    assign_out_of_range,
    assign_out_of_range,
    drop_statement,
    swap_statements,
    drop_conjunct,
    block_choice,
    narrow_properties,
];

pub fn introduce(model: &mut Model, random: &mut Rng) {
    for _ in 0..20 {
        // Later components rest on more hypotheses, any of which could hide the slip.
        let count = model.components.len();
        let component = &mut model.components[random.usize(..count).max(random.usize(..count))];
        if SLIPS[random.usize(..SLIPS.len())](component, random) {
            return;
        }
    }
}

fn shift_literal(component: &mut Component, random: &mut Rng) -> bool {
    let shift = if random.bool() { 1 } else { -1 };
    change_one(component, random, walk_all, |part| match part {
        Part::Expression(Expression::Literal(value)) => {
            *value += shift;
            true
        }
        _ => false,
    })
}

/// Changes the literal that is given to an instance or in a call.
fn shift_argument(component: &mut Component, random: &mut Rng) -> bool {
    let shift = if random.bool() { 1 } else { -1 };
    let arguments: Vec<_> =
        component.links.iter_mut().flat_map(|link| &mut link.arguments).collect();
    if let Some(Expression::Literal(value)) = random.choice(arguments) {
        *value += shift;
        return true;
    }
    change_one(component, random, walk_operations, |part| match part {
        Part::Substitution(Substitution::Call {
            input: Some(Expression::Literal(value)), ..
        }) => {
            *value += shift;
            true
        }
        _ => false,
    })
}

fn change_comparison(component: &mut Component, random: &mut Rng) -> bool {
    change_one(component, random, walk_operations, |part| match part {
        Part::Predicate(Predicate::Compare(_, comparison, _)) => {
            *comparison = match comparison {
                Comparison::Equal => Comparison::Unequal,
                Comparison::Unequal => Comparison::Equal,
                Comparison::Less => Comparison::AtMost,
                Comparison::AtMost => Comparison::Less,
            };
            true
        }
        _ => false,
    })
}

fn assign_out_of_range(component: &mut Component, random: &mut Rng) -> bool {
    let integers = integer_targets(component);
    change_one(component, random, walk_operations, |part| match part {
        Part::Substitution(Substitution::Assign(target, value)) if integers.contains(target) => {
            *value = Expression::Literal(7);
            true
        }
        _ => false,
    })
}

/// Outputs and local variables keep their writes, since reading them unwritten has no meaning to
/// compare.
fn drop_statement(component: &mut Component, random: &mut Rng) -> bool {
    change_one(component, random, walk_operations, |part| {
        let Part::Substitution(statement) = part else { return false };
        let can_go = matches!(statement, Substitution::Call { output: None, .. })
            || matches!(statement, Substitution::Assign(target, _) if target.place_in_frame().is_none());
        if can_go {
            *statement = Substitution::Skip;
        }
        can_go
    })
}

fn swap_statements(component: &mut Component, random: &mut Rng) -> bool {
    let writes_state = |statement: &Substitution| match statement {
        Substitution::Assign(target, _) => !target.is_local(),
        other => matches!(other, Substitution::Call { output: None, .. }),
    };
    change_one(component, random, walk_operations, |part| {
        let Part::Substitution(Substitution::Sequence(statements)) = part else { return false };
        let first = statements.windows(2).position(|pair| pair.iter().all(writes_state));
        first.inspect(|&first| statements.swap(first, first + 1)).is_some()
    })
}

/// Typing conjuncts stay, since `check` would miss them at once.
fn drop_conjunct(component: &mut Component, random: &mut Rng) -> bool {
    let preconditions =
        component.operations.iter_mut().map(|operation| &mut operation.precondition);
    let clauses = preconditions.chain([&mut component.invariant, &mut component.properties]);
    let is_optional =
        |conjunct: &Predicate| matches!(conjunct, Predicate::Compare(..) | Predicate::Implies(..));
    let clauses: Vec<_> = clauses.filter(|clause| clause.last().is_some_and(is_optional)).collect();
    component.refines.is_none() && random.choice(clauses).and_then(Vec::pop).is_some()
}

/// Turns an assignment into a choice that has no solution, or has one only in some states.
fn block_choice(component: &mut Component, random: &mut Rng) -> bool {
    let integers = integer_targets(component);
    let is_total = random.bool();
    change_one(component, random, walk_all, |part| {
        let Part::Substitution(statement) = part else { return false };
        let Substitution::Assign(target, value) = statement.clone() else { return false };
        if !integers.contains(&target) || value.names().contains(&target) {
            return false;
        }
        let condition = match is_total {
            true => Predicate::compare(target, Comparison::Less, 0),
            false => Predicate::compare(target, Comparison::Equal, value),
        };
        *statement =
            Substitution::Choose { target, set: Set::interval(0, 1), condition: Some(condition) };
        true
    })
}

/// Bounds a constant that PROPERTIES read, which may contradict them or those of another machine.
fn narrow_properties(component: &mut Component, random: &mut Rng) -> bool {
    let integers = component.properties.iter().flat_map(|conjunct| match conjunct {
        Predicate::Member(_, Set::Interval(..)) | Predicate::Compare(_, Comparison::AtMost, _) => {
            conjunct.names()
        }
        _ => Vec::new(),
    });
    let Some(constant) = random.choice(integers.collect::<Vec<_>>()) else { return false };
    component.properties.push(match random.bool() {
        true => Predicate::compare(constant, Comparison::Less, random.i16(0..=1)),
        false => Predicate::compare(random.i16(1..=2), Comparison::Less, constant),
    });
    true
}

fn integer_targets(component: &Component) -> Vec<Name> {
    let integers = component.variables.iter().filter(|variable| variable.bound().is_some());
    integers.map(|variable| variable.name).chain([Name::OUTPUT]).collect()
}

type Walk = fn(&mut Component, &mut dyn FnMut(Part));

/// Applies a change at one of the places that take it.
fn change_one(
    component: &mut Component,
    random: &mut Rng,
    walk: Walk,
    change: impl Fn(Part) -> bool,
) -> bool {
    let (mut places, mut count) = (Vec::new(), 0);
    walk(&mut component.clone(), &mut |part| {
        places.extend(change(part).then_some(count));
        count += 1;
    });
    let Some(place) = random.choice(places) else { return false };
    let mut count = 0;
    walk(component, &mut |part| {
        if count == place {
            change(part);
        }
        count += 1;
    });
    true
}

fn walk_all(component: &mut Component, visit: &mut dyn FnMut(Part)) {
    let Component {
        constraints,
        properties,
        invariant,
        assertions,
        links,
        values,
        initialisation,
        ..
    } = component;
    for it in [constraints, properties, invariant, assertions].into_iter().flatten() {
        it.walk(visit);
    }
    for argument in links.iter_mut().flat_map(|link| &mut link.arguments) {
        argument.walk(visit);
    }
    for (_, value) in values.iter_mut() {
        value.walk(visit);
    }
    initialisation.walk(visit);
    walk_operations(component, visit);
}

fn walk_operations(component: &mut Component, visit: &mut dyn FnMut(Part)) {
    for local in &mut component.local_operations {
        local.code.walk(visit);
    }
    let has_preconditions = component.refines.is_none();
    for operation in &mut component.operations {
        operation.body.walk(visit);
        if has_preconditions {
            if let Some(set) = &mut operation.input {
                set.walk(visit);
            }
            for conjunct in &mut operation.precondition {
                conjunct.walk(visit);
            }
        }
    }
    for local in &mut component.local_operations {
        if let Some(set) = &mut local.specification.input {
            set.walk(visit);
        }
        local.specification.body.walk(visit);
    }
}
