//! The `.eventb` files of a model, with one labelled formula on a line.

use super::formula::Operator;
use super::model::{
    Event, Fact, Machine, Model, Polymorphic, Polymorphism, Predicate, Range, Status, Theory,
};

pub fn files(model: &Model) -> Vec<(String, String)> {
    let mut files = vec![("Data", context(model))];
    if has_theory(model) {
        files.push(("Tools", theory(&model.theory)));
    }
    files.extend(
        model.machines.iter().enumerate().map(|(level, it)| (it.name, machine(model, level))),
    );
    files
        .into_iter()
        .map(|(name, lines)| (format!("{name}.eventb"), lines.join("\n") + "\n"))
        .collect()
}

/// The line, from 1, of an invariant or a theorem of a machine.
pub fn line_of(model: &Model, level: usize, wanted: &Fact) -> usize {
    let text = fact(wanted);
    1 + machine(model, level)
        .iter()
        .position(|line| *line == text)
        .expect("the machine has the fact")
}

fn has_theory(model: &Model) -> bool {
    !model.theory.operators.is_empty() || model.theory.polymorphism.is_some()
}

fn theory(theory: &Theory) -> Vec<String> {
    let mut lines = match &theory.polymorphism {
        Some(it) => vec![
            "theory Tools(T)".into(),
            format!("datatypes SIDE = {}", it.constructors.join(" | ")),
        ],
        None => vec!["theory Tools".into()],
    };
    lines.push("operators".into());
    lines.extend(theory.operators.iter().map(|it| operator(it)));
    if let Some(Polymorphism { operator, .. }) = theory.polymorphism {
        lines.push("    same(e: T) ≙ e".into());
        let rest: &[&str] = match operator {
            Polymorphic::Width => &["    width(e: T) for finite(T) ≙ card(T)"],
            Polymorphic::IndirectWidth => &[
                "    size(k: ℤ) for finite(T) ≙ card(T) + k",
                "    width(e: T) for finite(T) ≙ size(0)",
            ],
            Polymorphic::Rank => {
                &["    rank(e: T): ℤ", "axioms", "    @rank ∀ e · e ∈ T ⇒ rank(e) ∈ 0‥1"]
            }
        };
        lines.extend(rest.iter().map(|line| line.to_string()));
    }
    lines.push("end".into());
    lines
}

fn operator(
    Operator { name, greatest_argument, has_condition, greatest_result, definition }: &Operator,
) -> String {
    let result = greatest_result.map(|greatest| format!(": 0‥{greatest}")).unwrap_or_default();
    match has_condition {
        true => format!("    {name}(v: ℤ){result} for v ∈ 0‥{greatest_argument} ≙ {definition}"),
        false => format!("    {name}(v: 0‥{greatest_argument}){result} ≙ {definition}"),
    }
}

fn context(model: &Model) -> Vec<String> {
    let mut lines = vec!["context Data".to_owned()];
    lines.extend(has_theory(model).then(|| "imports Tools".into()));
    let constants = &model.context.constants;
    lines.push(format!(
        "constants {}",
        constants.iter().map(|it| it.name).collect::<Vec<_>>().join(" ")
    ));
    lines.push("axioms".into());
    lines.extend(constants.iter().map(|range| fact(&Fact::within(range.clone()))));
    lines.extend(model.context.axioms.iter().map(fact));
    lines.push("end".into());
    lines
}

fn machine(model: &Model, level: usize) -> Vec<String> {
    let own: &Machine = &model.machines[level];
    let above = level.checked_sub(1).map(|level| &model.machines[level]);
    let link = above.map_or("sees Data".into(), |above| format!("refines {}", above.name));
    let mut lines = vec![
        format!("machine {}", own.name),
        link,
        format!("variables {}", own.variables.join(" ")),
    ];
    lines.extend((!own.invariants.is_empty()).then(|| "invariants".into()));
    lines.extend(own.invariants.iter().map(fact));
    lines.extend(own.variant.iter().map(|variant| format!("variant {variant}")));
    lines.push("events".into());
    lines.extend(event(&own.initialisation, above.map(|above| &above.initialisation)));
    for it in &own.events {
        let abstraction = above
            .and_then(|above| above.events.iter().find(|other| it.refines.contains(&other.name)));
        lines.extend(event(it, abstraction));
    }
    lines.push("end".into());
    lines
}

fn event(event: &Event, abstraction: Option<&Event>) -> Vec<String> {
    let nothing = Event::default();
    let inherited = abstraction.filter(|_| event.is_extended).unwrap_or(&nothing);
    let status = match event.status {
        Status::Ordinary => "",
        Status::Convergent => "convergent ",
        Status::Anticipated => "anticipated ",
    };
    let link = match event.is_extended {
        true => format!(" extends {}", inherited.name),
        false if event.refines.is_empty() => String::new(),
        false => format!(" refines {}", event.refines.join(" ")),
    };
    let mut lines = vec![format!("  {status}event {}{link}", event.name)];
    let parameter = event.parameter.as_ref().filter(|_| inherited.parameter.is_none());
    lines.extend(parameter.map(|range| format!("  any {}", range.name)));
    let mut guards: Vec<_> =
        parameter.iter().map(|&range| fact(&Fact::within(range.clone()))).collect();
    guards.extend(event.guards[inherited.guards.len()..].iter().map(fact));
    let witnesses = event
        .witness
        .iter()
        .map(|range| format!("    @{} {}", range.name, within(range)))
        .collect();
    let actions = event.actions[inherited.actions.len()..].iter().map(action).collect();
    for (keyword, items) in [("  where", guards), ("  with", witnesses), ("  then", actions)] {
        lines.extend((!items.is_empty()).then(|| keyword.into()));
        lines.extend(items);
    }
    lines.push("  end".into());
    lines
}

fn fact(Fact { label, predicate, is_theorem }: &Fact) -> String {
    let text = match predicate {
        Predicate::Within(range) => within(range),
        Predicate::Other(formula) => formula.to_string(),
    };
    format!("    {}@{label} {text}", if *is_theorem { "theorem " } else { "" })
}

fn within(Range { name, low, high }: &Range) -> String {
    if low == high { format!("{name} = {low}") } else { format!("{name} ∈ {low}‥{high}") }
}

fn action(Range { name, low, high }: &Range) -> String {
    let text = if low == high {
        format!("{name} ≔ {low}")
    } else {
        format!("{name} :∈ {low}‥{high}")
    };
    format!("    @set_{name} {text}")
}
