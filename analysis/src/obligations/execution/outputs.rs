//! Keeps the outputs of an operation within their types.
//!
//! An output starts with the value of the variable that receives it. A machine takes every value of
//! a set parameter's type to lie in that set, but the receiver may hold one that lies outside the
//! argument. So such an output must be wholly written before it is used, unless the precondition
//! gives it a range, which each call then has to show.

use prover::{Op, Sort};
use smol_str::SmolStr;

use super::{Run, split_precondition};
use crate::b::ir::{
    Formula, FormulaKind, Selector, Span, Substitution, SubstitutionKind, SymbolKind, Target,
};
use crate::obligations::graph::InstanceOperation;
use crate::obligations::{Fallible, NoGoal, formula};

/// What a substitution does first with a variable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    /// It does not read it, and some run may leave it alone.
    Nothing,
    Replaces,
    /// Some run reads it, or writes only a part of it.
    Reads,
}

impl Run<'_> {
    /// `versions` are the component's own text of an operation, then those that it refines.
    pub fn require_outputs_in_range(&self, versions: &[InstanceOperation<'_>]) -> Fallible {
        let Some(own) = versions.first().filter(|own| own.instance == 0) else { return Ok(()) };
        let parameters = self.set_parameters()?;
        let is_parameter =
            |leaf: &Sort| matches!(leaf, Sort::Deferred(name) if parameters.contains(name));
        for (position, output) in own.operation.outputs.iter().enumerate() {
            let has_range = |InstanceOperation { operation, .. }: &InstanceOperation| {
                let mut conjuncts =
                    split_precondition(&operation.body).0.into_iter().flat_map(formula::conjuncts);
                conjuncts.any(|it| gives_range(it, operation.outputs[position].declaration))
            };
            if output.sort.has_leaf(&is_parameter)
                && !versions.iter().any(has_range)
                && first_use(&own.operation.body, output.declaration) != Use::Replaces
            {
                return Err(NoGoal::OutputWithoutRange { output: output.name.clone() });
            }
        }
        Ok(())
    }

    /// The names of the set parameters that can be the type of the component's data: its own, and
    /// those of the machines that it sees or uses.
    fn set_parameters(&self) -> Fallible<Vec<SmolStr>> {
        let graph = self.path.graph;
        let linked = graph.instances[0].links.iter().copied();
        let seen = linked.filter(|index| graph.instances[*index].parent.is_none());
        let mut names = Vec::new();
        for instance in std::iter::once(0).chain(seen) {
            let all = graph.component(self.db, instance)?.parameters.iter();
            let sets = all.filter(|parameter| parameter.kind == SymbolKind::SetParameter);
            names.extend(sets.map(|parameter| parameter.name.clone()));
        }
        Ok(names)
    }
}

fn gives_range(conjunct: &Formula, output: Span) -> bool {
    let FormulaKind::Apply(Op::Member | Op::Subset | Op::StrictSubset, sides) = &conjunct.kind
    else {
        return false;
    };
    matches!(&sides[0].kind, FormulaKind::Name(name) if name.symbol.declaration == output)
        && !names(&sides[1], output)
}

fn names(formula: &Formula, variable: Span) -> bool {
    formula::references(formula).iter().any(|name| name.symbol.declaration == variable)
}

fn names_before(formula: &Formula, variable: Span) -> bool {
    match &formula.kind {
        FormulaKind::Before(name) => name.symbol.declaration == variable,
        _ => formula.parts().any(|part| names_before(part, variable)),
    }
}

fn first_use(substitution: &Substitution, variable: Span) -> Use {
    use SubstitutionKind::*;
    let read = |formula: &Formula| if names(formula, variable) { Use::Reads } else { Use::Nothing };
    let write = |target: &Target| {
        let is_index = |selector: &Selector| match selector {
            Selector::Index(index) => names(index, variable),
            Selector::Field(_) => false,
        };
        match target.variable.symbol.declaration == variable {
            true if target.path.is_empty() => Use::Replaces,
            false if !target.path.iter().any(is_index) => Use::Nothing,
            _ => Use::Reads,
        }
    };
    let parts = || substitution.parts().map(|part| first_use(part, variable));
    // One of the parts is run; perhaps none, unless they are exhaustive.
    let one_part = |is_exhaustive: bool| match (parts().min(), parts().max()) {
        (_, Some(Use::Reads)) => Use::Reads,
        (Some(least), _) if is_exhaustive => least,
        _ => Use::Nothing,
    };
    let uses: Vec<Use> = match &substitution.kind {
        Skip | Error => Vec::new(),
        Assign(pairs) => {
            pairs.iter().flat_map(|(target, value)| [write(target), read(value)]).collect()
        }
        BecomesElement { targets, set } => targets.iter().map(write).chain([read(set)]).collect(),
        BecomesSuchThat { targets, predicate } => match targets.iter().map(write).max() {
            Some(Use::Replaces) if !names_before(predicate, variable) => vec![Use::Replaces],
            written => written.into_iter().chain([read(predicate)]).collect(),
        },
        Call { arguments, results, .. } => {
            results.iter().map(write).chain(arguments.iter().map(read)).collect()
        }
        Sequence(_) => parts().find(|first| *first != Use::Nothing).into_iter().collect(),
        Parallel(_) | Var { .. } => parts().collect(),
        Precondition { condition, .. }
        | Assert { condition, .. }
        | Any { predicate: condition, .. }
        | Witness { predicate: condition, .. } => parts().chain([read(condition)]).collect(),
        Choice(_) => vec![one_part(true)],
        If { branches, otherwise } | Select { branches, otherwise } => {
            let is_exhaustive = otherwise.is_some() || matches!(substitution.kind, Select { .. });
            branches
                .iter()
                .map(|(condition, _)| read(condition))
                .chain([one_part(is_exhaustive)])
                .collect()
        }
        Case { selector, otherwise, .. } => vec![read(selector), one_part(otherwise.is_some())],
        While(repeat) => vec![read(&repeat.condition), read(&repeat.invariant), one_part(false)],
    };
    uses.into_iter().max().unwrap_or(Use::Nothing)
}
