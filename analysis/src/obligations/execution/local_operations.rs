//! What a local operation assumes of the variables that it names, and what its calls owe for that.

use indexmap::IndexSet;
use prover::{Term, Variable};
use smol_str::SmolStr;

use super::{Frame, Run};
use crate::b::check::{self, Subject};
use crate::b::ir::{Span, Target};
use crate::obligations::{Fallible, Kind, NoGoal};

impl<'a> Run<'a> {
    /// What a local operation assumes of the concrete variables that it names.
    pub fn representation(&self, name: &SmolStr) -> Fallible<Vec<&'a Term>> {
        let facts = &self.path.graph.hypotheses.representation;
        let named = if facts.is_empty() { Vec::new() } else { self.named_by(name)? };
        Ok(facts
            .iter()
            .filter(|fact| named.iter().any(|variable| fact.mentions(variable)))
            .collect())
    }

    /// Proves at a call what the callee assumes by [`Run::representation`].
    ///
    /// A variable that has not been written since the operation began, or since its storage was
    /// made, needs no goal.
    pub(super) fn prove_representation(&mut self, callee: &SmolStr, site: Span) -> Fallible {
        for fact in self.representation(callee)? {
            let now = self.path.now(fact);
            if now != *fact {
                self.path.prove_condition(Kind::WellDefinedness, now, site)?;
            }
        }
        Ok(())
    }

    /// A result is taken to be copied out after the call. Code may as well write it in place, and
    /// the two differ if the callee can name the variable that receives it.
    pub(super) fn refuse_aliased_results(
        &self,
        callee: &SmolStr,
        results: &[Target],
        frame: Frame,
    ) -> Fallible {
        for target in results.iter().filter(|target| target.variable.symbol.kind.is_variable()) {
            if self.named_by(callee)?.contains(&self.variable(target, frame)?) {
                let name = &target.variable.symbol.name;
                return Err(NoGoal::AliasedResult {
                    operation: callee.clone(),
                    variable: name.clone(),
                });
            }
        }
        Ok(())
    }

    /// The variables that a local operation names, or that those which it calls do.
    fn named_by(&self, name: &SmolStr) -> Fallible<Vec<Variable>> {
        let (db, graph) = (self.db, self.path.graph);
        let (file, scope) = (graph.component(db, 0)?.file, graph.scope(0));
        let (mut reached, mut next) = (IndexSet::from([name.clone()]), 0);
        let mut named = Vec::new();
        while let Some(name) = reached.get_index(next).cloned() {
            next += 1;
            let specification = check::local_specification(db, file, name.clone());
            let texts = specification.into_iter().chain(check::operation(db, file, name));
            for occurrence in texts.flat_map(|text| check::occurrences_in(db, text)) {
                match &occurrence.subject {
                    Subject::Datum(datum) => named.extend(scope.variable(datum).ok().cloned()),
                    Subject::Operation(declaration) if declaration.file == file => {
                        let callee = check::operation_at(db, *declaration);
                        reached.extend(callee.map(|callee| callee.name.clone()));
                    }
                    _ => {}
                }
            }
        }
        Ok(named)
    }
}
