//! Event-B projects: a theory, a context, and a chain of up to three machines over small integers.
//!
//! `generate` makes the first machine and `refine` each next one, correct unless they slip on
//! purpose. What a slip breaks, if anything, is found by `execute` alone.

mod execute;
mod formula;
mod generate;
mod model;
mod print;
mod refine;

use self::generate::Generator;
use crate::{Claim, Fault, Project, Verification};

pub(crate) fn project(seed: u64) -> Project {
    let mut generator = Generator::new(seed);
    let model = generator.model();
    let faults = execute::check(&model).err().map(|description| Fault { description, claim: None });
    let verification = |level: usize| {
        let fault = |(owner, fact): (usize, &model::Fact)| {
            let machine = &model.machines[owner];
            let kind = if fact.is_theorem { "assertion" } else { "invariant" };
            let claim = Claim {
                component: machine.name.into(),
                kind,
                line: print::line_of(&model, owner, fact),
            };
            Fault {
                description: format!("a run breaks @{} of {}", fact.label, machine.name),
                claim: Some(claim),
            }
        };
        let faults = execute::broken_facts(&model, level).into_iter().map(fault).collect();
        Verification { root: format!("{}.eventb", model.machines[level].name), faults }
    };
    Project {
        files: print::files(&model),
        flags: Vec::new(),
        features: generator.features,
        faults: faults.into_iter().collect(),
        verifications: (0..model.machines.len()).map(verification).collect(),
    }
}
