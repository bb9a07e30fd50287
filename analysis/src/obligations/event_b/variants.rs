//! Convergence: a convergent event lowers the variant, and an anticipated one does not raise it.

use prover::{Op, Sort, Term, Variable};
use syntax::eventb::Convergence;

use crate::b::ir::{Formula, Span};
use crate::obligations::execution::{Frame, Role, Run};
use crate::obligations::path::Claim;
use crate::obligations::{Fallible, Kind, NoGoal, definedness};

/// A variant that an event must lower, or must not raise.
pub struct Variant<'a> {
    formula: &'a Formula,
    frame: Frame,
    before: Term,
    duty: Convergence,
}

impl Variant<'_> {
    /// Proves what the event owes, now that its action has been run.
    pub fn compare(self, run: &mut Run, header: Span) -> Fallible {
        let below = match (self.before.sort(), self.duty) {
            (Sort::Int, Convergence::Anticipated) => Op::LessEqual,
            (Sort::Int, _) => Op::Less,
            (_, Convergence::Anticipated) => Op::Subset,
            _ => Op::StrictSubset,
        };
        let after = run.evaluate(self.formula, self.frame)?;
        if self.frame.instance != 0 && after == self.before {
            return Ok(());
        }
        let lower = Term::apply(below, [after, self.before]);
        run.path.prove(Claim::new(Kind::Convergence, lower, self.formula.span), header)
    }
}

/// The variants before an event. The component's own is proved to be bounded. Those of the other
/// sub-machines must not rise, or their new events could take turns with this one for ever.
pub fn before_event<'a>(
    run: &mut Run<'a>,
    duty: Convergence,
    header: Span,
) -> Fallible<Vec<Variant<'a>>> {
    let (graph, mut variants) = (run.path.graph, Vec::new());
    if duty == Convergence::Ordinary || graph.component(run.db, 0)?.variant.is_none() {
        return Ok(variants);
    }
    let is_gone =
        |it: Variable| graph.state.contains(&it) && !graph.instances[0].state.contains(&it);
    for (instance, duty) in
        [(0, duty)].into_iter().chain(graph.peers().map(|peer| (peer, Convergence::Anticipated)))
    {
        let Some(formula) = &graph.component(run.db, instance)?.variant else { continue };
        let frame = Frame { instance, role: Role::Trusted(header) };
        let before = run.evaluate(formula, frame)?;
        if before.free_variables().into_iter().any(is_gone) {
            return Err(NoGoal::VariantReadsVanishedVariable);
        }
        if instance == 0 {
            let bounded = match before.sort() {
                Sort::Int => Term::less_equal(Term::int(0), before.clone()),
                _ => definedness::finite(before.clone()),
            };
            run.path.prove(Claim::new(Kind::Convergence, bounded, formula.span), header)?;
        }
        variants.push(Variant { formula, frame, before, duty });
    }
    Ok(variants)
}
