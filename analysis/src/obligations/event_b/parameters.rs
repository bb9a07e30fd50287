//! The parameters of an event. One that a refinement declares again is the same parameter.

use syntax::b::ast::{self, SubstitutionKind as Syntax};

use crate::b::ir::{Operation, Span, Substitution, SubstitutionKind, Symbol};
use crate::obligations::execution::Run;
use crate::obligations::graph::InstanceOperation;
use crate::obligations::{Fallible, NoGoal};
use crate::{Db, project};

impl Run<'_> {
    /// Gives each parameter of the abstract events the value of its namesake in `event`, which has
    /// been run. The witness for a parameter that vanishes holds for every merged event that
    /// has one of that name.
    pub fn keep_parameters(
        &mut self,
        event: &Operation,
        abstractions: &[InstanceOperation<'_>],
    ) -> Fallible {
        let own = parameters(self.db, event);
        let above = abstractions.iter().map(|it| (it, parameters(self.db, it.operation)));
        let above: Vec<_> =
            above.flat_map(|(it, all)| all.into_iter().map(move |symbol| (it, symbol))).collect();
        for (abstraction, parameter) in &above {
            let is_namesake = |other: &&Symbol| other.name == parameter.name;
            let kept = own
                .iter()
                .copied()
                .filter(is_namesake)
                .find_map(|it| self.locals.get(&it.declaration));
            let mut merged = above.iter().map(|(_, other)| *other).filter(is_namesake);
            let Some(value) =
                kept.or_else(|| merged.find_map(|it| self.witnesses.get(&it.declaration)))
            else {
                continue;
            };
            let sort = self.path.graph.instances[abstraction.instance].sorts.apply(&parameter.sort);
            if value.sort != sort {
                let (name, event) = (&parameter.name, &abstraction.operation.name);
                return Err(NoGoal::ParameterOfAnotherType {
                    event: event.clone(),
                    parameter: name.clone(),
                });
            }
            self.witnesses.insert(parameter.declaration, value.clone());
        }
        Ok(())
    }
}

/// The ANY variables that every occurrence of the event chooses, but for those that share a name.
fn parameters<'a>(db: &Db, event: &'a Operation) -> Vec<&'a Symbol> {
    let Span { file, item, .. } = event.span;
    let mut found = Vec::new();
    always_chosen(&event.body, &mut found);
    // The typed form has a LET as an ANY, but its names are mere abbreviations.
    let mut declared = Vec::new();
    if let Some(syntax) = project::operation_syntax(db, file, item) {
        any_names(&syntax.body, &mut declared);
    }
    found.retain(|symbol| {
        declared.iter().any(|name| Span::new(file, item, *name) == symbol.declaration)
    });
    let is_unique =
        |symbol: &&Symbol| found.iter().filter(|other| other.name == symbol.name).count() == 1;
    found.iter().copied().filter(is_unique).collect()
}

/// Collects the variables of the ANYs and LETs that lie in no branch.
fn always_chosen<'a>(substitution: &'a Substitution, found: &mut Vec<&'a Symbol>) {
    use SubstitutionKind::*;
    match &substitution.kind {
        Any { variables, body, .. } => {
            found.extend(variables.iter().map(|symbol| &**symbol));
            always_chosen(body, found);
        }
        Select { branches, otherwise: None } if branches.len() == 1 => {
            always_chosen(&branches[0].1, found)
        }
        Precondition { body, .. }
        | Assert { body, .. }
        | Witness { body, .. }
        | Var { body, .. } => {
            always_chosen(body, found);
        }
        Parallel(parts) | Sequence(parts) => {
            for part in parts {
                always_chosen(part, found);
            }
        }
        _ => {}
    }
}

/// Collects the places of the names that an ANY declares.
fn any_names(syntax: &ast::Substitution, found: &mut Vec<ast::Span>) {
    match &syntax.kind {
        Syntax::Any { names, body, .. } => {
            found.extend(names.iter().map(|name| name.span));
            any_names(body, found);
        }
        Syntax::Block(body) | Syntax::Let { body, .. } | Syntax::Var { body, .. } => {
            any_names(body, found)
        }
        Syntax::Select { branches, .. } => {
            for branch in branches {
                any_names(&branch.body, found);
            }
        }
        Syntax::Precondition(it) | Syntax::Assert(it) | Syntax::Witness(it) => {
            any_names(&it.body, found)
        }
        Syntax::Parallel(parts) | Syntax::Sequence(parts) => {
            for part in parts {
                any_names(part, found);
            }
        }
        _ => {}
    }
}
