//! Branches, and the merge of their versions where they meet.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Changes, SlotId};
use crate::b::ir::Span;
use crate::translate::Fallible;
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::execute::Translator;
use crate::translate::values::formula::Formula;
use crate::translate::values::value::Value;

/// One way through a conditional.
pub struct Branch {
    /// As written: it decides only if no earlier one holds.
    pub condition: Formula,
    /// That this branch is the one that runs.
    pub taken: Formula,
    pub changes: Changes,
}

impl Branch {
    /// A branch that runs exactly where its condition holds.
    pub fn new(condition: Formula, changes: Changes) -> Branch {
        Branch { taken: condition.clone(), condition, changes }
    }
}

impl Translator<'_> {
    /// The condition under which control is here.
    pub fn path(&mut self) -> Fallible<Formula> {
        let here = self.here();
        self.state.path(&mut self.document, here)
    }

    /// Runs `work` under a guard, and returns what it wrote without keeping it.
    pub fn branch(
        &mut self,
        guard: Formula,
        work: impl FnOnce(&mut Self) -> Fallible<()>,
    ) -> Fallible<Changes> {
        let branch = self.state.open(guard);
        let result = work(self);
        let changes = self.state.close(branch);
        result.map(|()| changes)
    }

    /// Keeps what a branch wrote, whether or not its guard holds.
    pub fn keep(&mut self, changes: Changes) {
        for (slot, version) in changes {
            self.state.set(slot, version);
        }
    }

    /// Gives each slot that a branch wrote the version of the first branch whose condition holds,
    /// or else its own.
    pub fn merge(&mut self, branches: &[Branch], span: Span) -> Fallible<()> {
        if let [only] = branches
            && is_complete(branches)
        {
            self.keep(only.changes.clone());
            return Ok(());
        }
        let mut writers: IndexMap<SlotId, Vec<&Branch>, FxBuildHasher> = IndexMap::default();
        for branch in branches {
            for slot in branch.changes.keys() {
                writers.entry(*slot).or_default().push(branch);
            }
        }
        for (slot, writers) in writers {
            let merged = self.merged_value(slot, &writers, branches)?;
            self.write(slot, &merged, Origin::new(span, Note::Merge))?;
        }
        Ok(())
    }

    /// `writers` are those of the branches that write the slot, and there is at least one.
    fn merged_value(
        &mut self,
        slot: SlotId,
        writers: &[&Branch],
        branches: &[Branch],
    ) -> Fallible<Value> {
        let written = |branch: &Branch| branch.changes[&slot].value.clone();
        let (mut value, cases) = match writers.split_last() {
            Some((last, others)) if is_complete(branches) && writers.len() == branches.len() => {
                (written(last), others)
            }
            _ => {
                self.current_or_any(slot, Some(&written(writers[0])))?;
                (self.read(slot)?, writers)
            }
        };
        // A branch that leaves the slot alone must still hide those after it, so the conditions as
        // written serve only if no such branch comes before a writer.
        let is_unbroken =
            writers.iter().zip(branches).all(|(writer, branch)| std::ptr::eq(*writer, branch));
        self.budget.refuel();
        for branch in cases.iter().rev() {
            let condition = if is_unbroken { &branch.condition } else { &branch.taken };
            value = Value::choose(condition, &written(branch), &value)?;
        }
        Ok(value)
    }
}

/// Whether some branch always runs.
fn is_complete(branches: &[Branch]) -> bool {
    branches.last().is_some_and(|last| last.condition.as_literal() == Some(1))
}
