//! The executor on models whose faults are known, each beside a twin that has none.

use super::execute::{Rule, Step};
use super::explore::explore_root;
use super::formula::{Comparison, Expression, Name, Predicate, Set, Substitution};
use super::model::{Component, ComponentKind, Datum, Link, LinkKind, Model, Operation, Sort};

#[test]
fn an_invariant_is_broken_by_a_state_several_cycles_away() {
    let model = |limit: i16| {
        let step = Substitution::assign(name("xx"), Expression::sum(name("xx"), 1));
        let mut up = operation("up", step);
        up.precondition.push(Predicate::compare(name("xx"), Comparison::Less, limit));
        vec![Component { operations: vec![up], ..cell() }]
    };
    assert_eq!(broken(model(2)), []);
    assert_eq!(broken(model(3)), [Rule::Invariant(0)]);
}

#[test]
fn a_call_is_held_to_the_precondition_of_its_callee() {
    let model =
        |input| vec![cell(), machine(&[(LinkKind::Includes, 0)], operation("run", set(input)))];
    assert_eq!(broken(model(2)), []);
    assert_eq!(broken(model(3)), [Rule::Precondition(name("set"))]);
}

#[test]
fn parallel_assignments_read_the_state_before_them() {
    let model = |compose: fn(Vec<Substitution>) -> Substitution| {
        let parts = vec![
            Substitution::assign(name("xx"), 1),
            Substitution::assign(Name::OUTPUT, name("xx")),
        ];
        let specification = Component {
            operations: vec![operation("run", Substitution::parallel(parts.clone()))],
            ..cell()
        };
        let code = implementation(0, &[], operation("run", compose(parts)));
        vec![
            specification,
            Component {
                variables: cell().variables,
                initialisation: cell().initialisation,
                ..code
            },
        ]
    };
    assert_eq!(
        broken(model(|parts| Substitution::sequence(parts.into_iter().rev().collect()))),
        []
    );
    assert_eq!(
        broken(model(Substitution::sequence)),
        [Rule::Specification(Step::Operation(name("run")))]
    );
}

#[test]
fn a_seen_machine_is_the_one_that_imported_code_changes() {
    let model = |poke| {
        let difference = Substitution::sequence(vec![
            Substitution::assign(Name::local(0), name("xx")),
            call("poke", None, None),
            Substitution::assign(Name::OUTPUT, Expression::difference(name("xx"), Name::local(0))),
        ]);
        vec![
            cell(),
            machine(&[], operation("poke", Substitution::Skip)),
            implementation(1, &[(LinkKind::Imports, 0)], operation("poke", poke)),
            machine(&[], operation("run", Substitution::assign(Name::OUTPUT, 0))),
            implementation(
                3,
                &[(LinkKind::Sees, 0), (LinkKind::Imports, 1)],
                operation("run", difference),
            ),
        ]
    };
    assert_eq!(broken(model(set(0))), []);
    assert_eq!(broken(model(set(1))), [Rule::Specification(Step::Operation(name("run")))]);
}

#[test]
fn each_implementation_has_its_own_value_of_an_included_constant() {
    let model = |second_value: i16| {
        let context = Component {
            constants: vec![Datum::concrete("kk", Sort::Integer(2))],
            properties: vec![Predicate::Member(name("kk"), Set::interval(0, 2))],
            ..Component::default()
        };
        let mut components = vec![context];
        for (getter, value) in [("geta", 1), ("getb", second_value)] {
            let get = operation(getter, Substitution::assign(Name::OUTPUT, name("kk")));
            let code = implementation(components.len(), &[], get.clone());
            components.push(machine(&[(LinkKind::Includes, 0)], get));
            components.push(Component { values: vec![(name("kk"), value.into())], ..code });
        }
        let [first, second] = [0, 1].map(Name::local);
        let difference = Substitution::sequence(vec![
            call("geta", None, Some(first)),
            call("getb", None, Some(second)),
            Substitution::assign(Name::OUTPUT, Expression::difference(second, first)),
        ]);
        components.push(machine(&[], operation("run", Substitution::assign(Name::OUTPUT, 0))));
        components.push(implementation(
            5,
            &[(LinkKind::Imports, 1), (LinkKind::Imports, 3)],
            operation("run", difference),
        ));
        components
    };
    assert_eq!(broken(model(1)), []);
    assert_eq!(broken(model(2)), [Rule::Specification(Step::Operation(name("run")))]);
}

#[test]
fn a_loop_must_lower_its_variant() {
    let model = |stride: i16| {
        let counter = Name::local(0);
        let the_loop = Substitution::While {
            condition: Predicate::compare(counter, Comparison::Less, 2),
            body: Box::new(Substitution::assign(counter, Expression::sum(counter, stride))),
            invariant: Predicate::Member(counter, Set::interval(0, 2)),
            variant: Expression::difference(2, counter),
        };
        let body = Substitution::sequence(vec![Substitution::assign(counter, 0), the_loop]);
        vec![
            machine(&[], operation("run", Substitution::Skip)),
            implementation(0, &[], operation("run", body)),
        ]
    };
    assert_eq!(broken(model(1)), []);
    assert_eq!(broken(model(0)), [Rule::LoopVariant]);
    assert_eq!(broken(model(3)), [Rule::LoopInvariant]);
}

#[test]
fn a_seed_gives_the_same_project_each_time() {
    for seed in 0..20 {
        let (first, second) = (super::project(seed), super::project(seed));
        assert_eq!((first.files, first.faults), (second.files, second.faults));
    }
}

/// What the runs of the last component break.
fn broken(components: Vec<Component>) -> Vec<Rule> {
    let root = components.len() - 1;
    let mut rules: Vec<Rule> = explore_root(&Model { components, is_prob: false }, root)
        .violations
        .iter()
        .map(|it| it.rule)
        .collect();
    rules.dedup();
    rules
}

/// A machine with the variable `xx : 0..2`, and `set` to write it.
fn cell() -> Component {
    let set = operation("set", Substitution::assign(name("xx"), Name::INPUT));
    Component {
        variables: vec![Datum::concrete("xx", Sort::Integer(2))],
        invariant: vec![Predicate::Member(name("xx"), Set::interval(0, 2))],
        initialisation: Substitution::assign(name("xx"), 0),
        operations: vec![Operation { input: Some(Set::interval(0, 2)), ..set }],
        ..Component::default()
    }
}

fn machine(links: &[(LinkKind, usize)], operation: Operation) -> Component {
    let links = links.iter().map(|&(kind, target)| Link::new(kind, target)).collect();
    Component { links, operations: vec![operation], ..Component::default() }
}

fn implementation(upper: usize, links: &[(LinkKind, usize)], operation: Operation) -> Component {
    Component {
        kind: ComponentKind::Implementation,
        refines: Some(upper),
        ..machine(links, operation)
    }
}

fn operation(text: &str, body: Substitution) -> Operation {
    Operation { name: name(text), body, ..Operation::default() }
}

fn set(value: i16) -> Substitution {
    call("set", Some(value.into()), None)
}

fn call(operation: &str, input: Option<Expression>, output: Option<Name>) -> Substitution {
    Substitution::Call { output, operation: name(operation), input }
}

fn name(text: &str) -> Name {
    Name::new(text)
}
