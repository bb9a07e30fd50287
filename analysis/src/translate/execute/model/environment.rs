//! The machines that are seen and not imported. At each cycle their variables take any values that
//! their invariants allow.

use super::Layout;
use crate::translate::emit::origin::{Note, Origin};
use crate::translate::evaluate::names::{FreeName, free_names};
use crate::translate::execute::Translator;
use crate::translate::execute::claims::PredicateUse;
use crate::translate::execute::frame::View;
use crate::translate::execute::state::Slot;
use crate::translate::instance::{Context, Role};
use crate::translate::values::formula::Formula;
use crate::translate::{Fallible, Obstacle};

impl Translator<'_> {
    pub(super) fn is_environment(&self, instance: usize) -> bool {
        self.instances.all[instance].role == Role::Environment
    }

    pub(super) fn choose_environment(&mut self, layout: &Layout) -> Fallible<()> {
        for &slot in &layout.environment {
            let Slot { name, declaration, storage: Some(storage), .. } = &self.state[slot] else {
                continue;
            };
            let (name, span, storage) = (name.clone(), *declaration, storage.clone());
            self.in_clauses(self.instances.running(storage.instance), View::Now, |this| {
                if storage.is_truncated {
                    this.omit_members(&name, span);
                }
                this.write_input(slot, &storage.shape, Origin::new(span, Note::Environment))
            })?;
        }
        for &instance in &layout.order {
            if self.is_environment(instance) {
                self.assume_seen_invariant(self.instances.running(instance))?;
            }
        }
        Ok(())
    }

    fn assume_seen_invariant(&mut self, context: Context) -> Fallible<()> {
        let instances = self.instances;
        let is_of_another = |name: &FreeName| {
            let datum = instances.datum(context.instance, name.reference);
            instances.changes_apart_from(datum, context.instance)
        };
        let mut premise = Formula::truth(true);
        for conjunct in &instances.component(context).invariant {
            let mut holds =
                self.value_in(context, View::LATEST, conjunct).and_then(|value| value.scalar());
            if free_names(conjunct).iter().any(is_of_another) {
                holds = Err(Obstacle::InvariantOnOtherSeenMachine.into());
            }
            match self.keep_or_omit(holds, conjunct.span, PredicateUse::Hypothesis) {
                Some(holds) => {
                    premise = self.in_clauses(context, View::LATEST, |this| {
                        this.assume_conjunct(conjunct, &holds, &premise)
                    })?;
                }
                None => self.trace_map.has_omitted_hypothesis = true,
            }
        }
        Ok(())
    }
}
