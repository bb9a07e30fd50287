//! Translation validation: proves that the HLL of an implementation behaves as its code does.

use std::fmt;

use prover::checker::{self, Runs};
use prover::{Stop, System, UnknownReason, Verdict};
use rayon::prelude::*;

use super::goals::{self, ValidationGoal};
use super::miter::Miter;
use super::{InstanceTree, Obstacle, Statement};
use crate::hll::{Design, Model};
use crate::translate::{self, Translation};
use crate::{Db, Location, SourceFile, project};

pub struct ValidationOptions<'a> {
    /// Those that the translation was made with.
    pub translation: &'a translate::Options,
    /// The text of an earlier translation, to validate in place of the new one.
    pub stored: Option<&'a str>,
    /// For the question whether the HLL has a run.
    pub checker: checker::Options,
    /// For each goal.
    pub prover: prover::Options,
}

pub struct Validation {
    pub goals: Vec<DecidedGoal>,
    /// Whether a stored text has other ranges, constraints or proof obligations than a new one. The
    /// goals assume these, so it could otherwise pass by allowing fewer runs.
    pub is_altered: bool,
}

pub struct DecidedGoal {
    /// The root operation, or `INITIALISATION`.
    pub operation: String,
    pub statement: Statement,
    pub location: Location,
    pub verdict: GoalVerdict,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GoalVerdict {
    Proved,
    /// The HLL differs from the B.
    Refuted,
    Unknown(Undecided),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Undecided {
    Prover(UnknownReason),
    /// The goal is false, but is about the B alone, so that shows no difference.
    FalsePremise,
}

/// Goals are proved on rayon's threads, which need stacks of [`prover::STACK_SIZE`] bytes.
pub fn validate(
    db: &Db,
    root: SourceFile,
    translation: &Translation,
    options: &ValidationOptions,
) -> Result<Validation, Obstacle> {
    let tree =
        InstanceTree::new(db, root, options.translation).ok_or(Obstacle::NotAnImplementation)?;
    let design = flatten(options.stored.unwrap_or(&translation.text), translation)?;
    if let Some(place) = translation.trace_map.replaced_loops.first() {
        return Err(Obstacle::ReplacedLoop(place.clone()));
    }
    if has_no_first_step(&design.system, &options.checker) {
        return Err(Obstacle::NoRun);
    }
    let is_altered = options.stored.is_some()
        && !assume_and_claim_alike(
            &design.system,
            &flatten(&translation.text, translation)?.system,
        );

    let goals = goals::goals(&tree, translation, &design)?;
    let verdicts = decide(&goals, &design.system, &options.prover);
    let decided = |(goal, verdict): (ValidationGoal, GoalVerdict)| DecidedGoal {
        operation: goal.operation,
        statement: goal.statement,
        location: project::locate(db, goal.span),
        verdict,
    };
    Ok(Validation { goals: goals.into_iter().zip(verdicts).map(decided).collect(), is_altered })
}

impl Validation {
    pub fn proved(&self) -> usize {
        self.goals.iter().filter(|goal| goal.verdict == GoalVerdict::Proved).count()
    }

    pub fn is_validated(&self) -> bool {
        self.proved() == self.goals.len() && !self.is_altered
    }
}

/// A text, with the streams that the trace map and the claims of the translation name.
fn flatten(text: &str, translation: &Translation) -> Result<Design, Obstacle> {
    let wanted = translation.paths();
    Model::new(&[text])
        .elaborate_only(&|path| wanted.contains(path), &Stop::default())
        .map_err(|fault| Obstacle::NotFlattened(fault.message))
}

fn has_no_first_step(system: &System, options: &checker::Options) -> bool {
    let at_start = System {
        constraints: Vec::new(),
        initial_constraints: system.constraints.clone(),
        ..system.clone()
    };
    checker::runs(&at_start, options) == Runs::None
}

/// Whether two systems are the same but for the values that their memories take.
fn assume_and_claim_alike(one: &System, other: &System) -> bool {
    let our_memories = one.memories.iter().map(|memory| &memory.stream);
    let their_memories = other.memories.iter().map(|memory| &memory.stream);
    our_memories.eq(their_memories)
        && one.inputs == other.inputs
        && one.properties == other.properties
        && one.constraints == other.constraints
        && one.initial_constraints == other.initial_constraints
}

/// The miter tries each goal in turn, since they share one circuit. The prover takes the rest.
fn decide(
    goals: &[ValidationGoal],
    system: &System,
    options: &prover::Options,
) -> Vec<GoalVerdict> {
    let mut miter = Miter::new(system);
    let by_miter: Vec<bool> = goals
        .iter()
        .map(|goal| miter.proves(&goal.goal, Stop::default().child(Some(options.timeout))))
        .collect();
    let verdict = |(goal, is_proved): (&ValidationGoal, bool)| {
        if is_proved {
            return GoalVerdict::Proved;
        }
        match prover::prove(&goal.goal, options, &Stop::default()) {
            Verdict::Proved { .. } => GoalVerdict::Proved,
            Verdict::Refuted { .. } if goal.statement.is_premise() => {
                GoalVerdict::Unknown(Undecided::FalsePremise)
            }
            Verdict::Refuted { .. } => GoalVerdict::Refuted,
            Verdict::Unknown { reason } => GoalVerdict::Unknown(Undecided::Prover(reason)),
        }
    };
    goals.par_iter().zip(by_miter).map(verdict).collect()
}

impl fmt::Display for Undecided {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Undecided::Prover(reason) => reason.fmt(f),
            Undecided::FalsePremise => {
                f.write_str("it is false of the B, and the other goals assume it")
            }
        }
    }
}
