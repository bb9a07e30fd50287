//! The counts and findings of a range of seeds.

use std::collections::BTreeMap;
use std::fmt;

/// Every count is a number of projects, so the summaries of two ranges add up.
#[derive(Debug, Default)]
pub struct Summary {
    pub projects: usize,
    /// `prove` exits with status 0.
    pub proved: usize,
    /// `prove` reports an error other than a refuted goal.
    pub refused: usize,
    /// Some run breaks something.
    pub wrong: usize,
    /// `verify` was run.
    pub verified: usize,
    /// `verify` falsified a claim.
    pub falsified: usize,
    /// The wholly proved projects that have each feature.
    pub features: BTreeMap<&'static str, usize>,
    /// The refused projects that have each error code.
    pub errors: BTreeMap<String, usize>,
    pub false_verdicts: Vec<Finding>,
    /// Panics and internal faults.
    pub crashes: Vec<Finding>,
}

/// A command that went wrong on the project of a seed.
#[derive(Debug)]
pub struct Finding {
    pub seed: u64,
    pub command: String,
    pub description: String,
}

impl Summary {
    pub fn is_clean(&self) -> bool {
        self.false_verdicts.is_empty() && self.crashes.is_empty()
    }

    pub fn merge(mut self, other: Summary) -> Summary {
        self.projects += other.projects;
        self.proved += other.proved;
        self.refused += other.refused;
        self.wrong += other.wrong;
        self.verified += other.verified;
        self.falsified += other.falsified;
        for (feature, count) in other.features {
            *self.features.entry(feature).or_default() += count;
        }
        for (code, count) in other.errors {
            *self.errors.entry(code).or_default() += count;
        }
        self.false_verdicts.extend(other.false_verdicts);
        self.crashes.extend(other.crashes);
        self
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "Wholly proved, by feature")?;
        for (feature, count) in &self.features {
            writeln!(out, "{count:>8}  {feature}")?;
        }
        writeln!(out, "Refused, by error")?;
        for (code, count) in &self.errors {
            writeln!(out, "{count:>8}  {code}")?;
        }
        writeln!(out, "In all")?;
        for (count, label) in [
            (self.projects, "projects"),
            (self.proved, "wholly proved"),
            (self.refused, "refused with an error"),
            (self.wrong, "wrong by execution"),
            (self.verified, "runs of verify"),
            (self.falsified, "runs of verify that falsify a claim"),
            (self.crashes.len(), "panics and internal faults"),
            (self.false_verdicts.len(), "false verdicts"),
        ] {
            writeln!(out, "{count:>8}  {label}")?;
        }
        for Finding { seed, command, description } in
            self.crashes.iter().chain(&self.false_verdicts)
        {
            writeln!(out, "seed {seed}: `{command}` {description}")?;
        }
        Ok(())
    }
}
