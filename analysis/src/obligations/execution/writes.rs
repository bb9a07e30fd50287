//! What a substitution may write, found without running it.

use indexmap::IndexSet;
use prover::Variable;

use super::{Frame, Run};
use crate::b::ir::{Formula, Substitution, SubstitutionKind, Target};
use crate::obligations::Fallible;
use crate::obligations::graph::InstanceOperation;

/// A write as a loop or a sequence needs to know it beforehand.
pub struct Write<'a> {
    pub variable: Variable,
    /// The assignment, unless the write is made some other way or by a callee.
    pub assignment: Option<(&'a Target, &'a Formula)>,
    pub by_callee: bool,
}

/// A substitution that is still to be searched for writes.
struct Text<'a> {
    substitution: &'a Substitution,
    instance: usize,
    by_callee: bool,
}

impl<'a> Run<'a> {
    /// What a substitution may write, among the variables that exist outside it.
    pub fn writes(&self, substitution: &'a Substitution, frame: Frame) -> Fallible<Vec<Write<'a>>> {
        let (mut found, mut called) = (Vec::new(), IndexSet::new());
        let mut pending = vec![Text { substitution, instance: frame.instance, by_callee: false }];
        while let Some(Text { substitution, instance, by_callee }) = pending.pop() {
            let scope = self.scope(Frame { instance, ..frame });
            let mut note = |target: &'a Target, value: Option<&'a Formula>| {
                // A local that an earlier run of the same text declared is not in the state, and
                // does no harm.
                let is_local = self.locals.contains_key(&target.variable.symbol.declaration);
                if let Ok(variable) = scope.variable(&target.variable)
                    && !(by_callee && is_local)
                {
                    let assignment = value.filter(|_| !by_callee).map(|value| (target, value));
                    found.push(Write { variable: variable.clone(), assignment, by_callee });
                }
            };
            match &substitution.kind {
                SubstitutionKind::Assign(pairs) => {
                    for (target, value) in pairs {
                        note(target, Some(value));
                    }
                }
                SubstitutionKind::BecomesElement { targets, .. }
                | SubstitutionKind::BecomesSuchThat { targets, .. } => {
                    for target in targets {
                        note(target, None);
                    }
                }
                SubstitutionKind::Call { callee, results, .. } => {
                    for target in results {
                        note(target, None);
                    }
                    for seen in self.changed_by_code(callee, frame).filter(|_| !by_callee) {
                        let state = self.path.graph.instances[seen].state.iter().cloned();
                        found.extend(state.map(|variable| Write {
                            variable,
                            assignment: None,
                            by_callee: true,
                        }));
                    }
                    let InstanceOperation { instance, operation } =
                        self.callee(callee, instance)?;
                    if called.insert((instance, &operation.name)) {
                        pending.push(Text {
                            substitution: &operation.body,
                            instance,
                            by_callee: true,
                        });
                    }
                }
                _ => {
                    let parts: Vec<&Substitution> = substitution.parts().collect();
                    pending.extend(parts.into_iter().rev().map(|substitution| Text {
                        substitution,
                        instance,
                        by_callee,
                    }));
                }
            }
        }
        Ok(found)
    }
}
