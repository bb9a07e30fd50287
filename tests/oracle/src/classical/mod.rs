//! Projects in classical B, over every link.

mod evaluate;
mod execute;
mod explore;
mod formula;
mod generate;
mod model;
mod print;
mod slip;
mod solve;
mod system;

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use execute::{Rule, Step, Violation};
use explore::Exploration;
use model::Model;
use print::Sources;

use crate::{Claim, Fault, Project, Verification};

/// The percentage of projects that get a slip.
const SLIP_SHARE: u8 = 50;

pub(crate) fn project(seed: u64) -> Project {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut model = generate::model(&mut random);
    let explore = |model: &Model| {
        (0..model.components.len()).map(|root| explore::explore_root(model, root)).collect()
    };
    let mut explorations: Vec<Exploration> = explore(&model);
    // A slip would only give away a project that is wrong already.
    if explorations.iter().all(|found| found.violations.is_empty()) && random.u8(..100) < SLIP_SHARE
    {
        slip::introduce(&mut model, &mut random);
        explorations = explore(&model);
    }
    let sources = print::print(&model);
    let mut faults = BTreeSet::new();
    let mut verifications = Vec::new();
    for (component, found) in model.components.iter().zip(&explorations) {
        let fault = |violation| fault(&model, &sources, violation);
        faults.extend(found.violations.iter().map(fault));
        verifications.push(Verification {
            root: component.file(),
            faults: found.claimed.iter().map(fault).collect(),
        });
    }
    let flags =
        if model.is_prob { vec!["--dialect".to_owned(), "prob".to_owned()] } else { Vec::new() };
    let faults = faults.into_iter().collect();
    Project { files: sources.files, flags, features: sources.features, faults, verifications }
}

fn fault(model: &Model, sources: &Sources, violation: &Violation) -> Fault {
    let component = &model.components[violation.component];
    let (kind, what) = match violation.rule {
        Rule::Constraint(it) => {
            ("constraints", format!("the constraint {}", component.constraints[it]))
        }
        Rule::Property(it) => ("properties", format!("the property {}", component.properties[it])),
        Rule::Invariant(it) => ("invariant", format!("the invariant {}", component.invariant[it])),
        Rule::Assertion(it) => ("assertion", format!("the assertion {}", component.assertions[it])),
        Rule::Consistency => ("properties", "the consistency of its constants".to_owned()),
        Rule::Precondition(operation) => {
            ("precondition", format!("the precondition of {operation}"))
        }
        Rule::Specification(Step::Operation(operation)) => {
            ("refinement", format!("the specification of {operation}"))
        }
        Rule::Specification(Step::Initialisation) => {
            ("refinement", "the abstract initialisation".to_owned())
        }
        Rule::Feasibility => ("feasibility", "the feasibility of a choice".to_owned()),
        Rule::Assert => ("assertion", "an ASSERT".to_owned()),
        Rule::LoopInvariant => ("loop-invariant", "a loop's invariant".to_owned()),
        Rule::LoopVariant => ("loop-variant", "a loop's variant".to_owned()),
    };
    let line = sources.lines.get(&(violation.component, violation.rule));
    let claim = line.map(|&line| Claim { component: component.name.clone(), kind, line });
    Fault { description: format!("{} breaks {what}", component.name), claim }
}
