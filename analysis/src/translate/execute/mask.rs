//! Masks, which make the stable paths nil wherever they hold a value that the B does not have.
//!
//! Past a division by zero or a loop that is cut, and for a call that is not made, the model holds
//! some value all the same. A constraint of the user that reads it may remove runs that the B has.
//! One that is nil removes none. So `verify` checks such constraints on a second, masked model.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Translator;
use super::calls::OperationId;
use super::claims::{FailureEffect, Stretch};
use super::data::Located;
use super::frame::View;
use crate::b::ir::{Substitution, SubstitutionKind};
use crate::translate::Fallible;
use crate::translate::emit::document::NamespaceId;
use crate::translate::emit::origin::Origin;
use crate::translate::values::formula::{Domain, Formula};
use crate::translate::values::shape::Shape;
use crate::translate::values::streams::ValueStreams;

/// The failures that make the rest of their cycle differ from the B.
const SAME_CYCLE: &[FailureEffect] = &[FailureEffect::ArbitraryValues, FailureEffect::Overflows];
/// The failures that make later cycles differ from the B.
const LATER_CYCLES: &[FailureEffect] =
    &[FailureEffect::ArbitraryValues, FailureEffect::Overflows, FailureEffect::Clamps];

/// After which failures the paths are nil.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UndefinedMask {
    /// Those of the same cycle, which is enough unless a constraint looks ahead.
    Cycle,
    /// Those of the whole run so far.
    Run,
}

#[derive(Default)]
pub struct Masks {
    /// The position among the claims at which the cycle starts.
    cycle_start: usize,
    /// Under [`UndefinedMask::Run`], the memory that no earlier cycle has failed.
    unfailed: Option<ValueStreams>,
    /// The operations that a run may call where the model has no call, because a loop is cut.
    missing_calls: FxHashSet<OperationId>,
    /// The results of [`Translator::faithful`].
    faithful: FxHashMap<Vec<Stretch>, Formula>,
}

impl Masks {
    pub fn may_miss_call_of(&self, operation: &OperationId) -> bool {
        self.missing_calls.contains(operation)
    }

    pub fn may_miss_call_to(&self, instance: usize) -> bool {
        self.missing_calls.iter().any(|operation| operation.instance == instance)
    }

    fn no_earlier_failure(&self) -> Formula {
        Formula::all(self.unfailed.as_ref().and_then(|memory| memory.value.scalar().ok()))
    }
}

impl Translator<'_> {
    /// Call it between the initialisation and the cycle.
    pub fn begin_masks(&mut self) -> Fallible<()> {
        self.masks = Masks { cycle_start: self.claims.position(), ..Masks::default() };
        if self.options.mask == Some(UndefinedMask::Run) {
            let (inner, shape) = (self.namespaces.inner(0), Shape::Scalar(Domain::BOOL));
            let name = self.document.reserve(inner, "unspoilt");
            self.masks.unfailed =
                Some(self.document.memory(inner, &name, &shape, Origin::default())?);
        }
        Ok(())
    }

    /// Call it once every claim is made.
    pub fn end_masks(&mut self) -> Fallible<()> {
        let Some(memory) = &self.masks.unfailed else { return Ok(()) };
        let this_cycle = self.claims.none_fails(LATER_CYCLES, 0..self.claims.position());
        let next = self.masks.no_earlier_failure().and(&this_cycle);
        self.document.remember(memory, &Formula::truth(true).into(), &next.into())
    }

    pub fn cycle_so_far(&self) -> Vec<Stretch> {
        std::iter::once(self.masks.cycle_start..self.claims.position()).collect()
    }

    /// Makes a path nil unless it `is_given`, and no claim fails in the stretches that come
    /// `before` its value.
    pub fn mask(&mut self, path: &ValueStreams, before: &[Stretch], is_given: &Formula) {
        if self.options.mask.is_none() {
            return;
        }
        let holds = self.faithful(before).and(is_given);
        let leaves = path.shape.leaves().unwrap_or_default();
        let streams = || leaves.iter().zip(&path.leaves);
        for (leaf, stream) in streams() {
            // A partial function has a value only where it is defined.
            let parameters = &self.document[stream.id].parameters;
            let domains = streams().filter(|(other, _)| other.is_domain_of(leaf));
            let in_domains = Formula::all(domains.map(|(domain, flag)| {
                Formula::stream(flag, parameters[..domain.parameters.len()].to_vec())
            }));
            self.document.mask(stream.id, holds.and(&in_domains));
        }
    }

    /// Makes a constant nil where the formula that gives it its value is not well defined.
    pub fn mask_constant(&mut self, constant: &ValueStreams, definition: Located) {
        if self.options.mask.is_none() {
            return;
        }
        let Located { context, formula } = definition;
        let scope = self.in_clauses(context, View::Shapes, |this| this.scope_of(formula));
        // If the conditions have no translation, the claim of them is recorded as left out.
        if let Ok(checked) = scope.checked(formula) {
            for leaf in &constant.leaves {
                self.document.mask(leaf.id, checked.is_defined());
            }
        }
    }

    /// Declares an input of the root at its stable path. Only a defined stream can be masked, so
    /// under a mask it is declared elsewhere, and the caller defines the path.
    pub fn root_input(
        &mut self,
        stable: NamespaceId,
        name: &str,
        shape: &Shape,
        origin: Origin,
    ) -> Fallible<ValueStreams> {
        let inner = self.namespaces.inner(0);
        let (namespace, name) = match self.options.mask {
            None => (stable, self.document.reserve(stable, name)),
            Some(_) => (inner, self.document.later_version(inner, "bare")),
        };
        self.document.input(namespace, &name, shape, origin)
    }

    /// Notes the calls in code of which the model may lack some runs.
    pub fn note_missing_calls(&mut self, substitution: &Substitution) -> Fallible<()> {
        if self.options.mask.is_none() {
            return Ok(());
        }
        let resolver = self.resolver();
        for reached in resolver.reach(self.frame.context(), substitution)? {
            if let SubstitutionKind::Call { callee, .. } = &reached.substitution.kind {
                let callee = resolver.resolve_call(reached.context, callee)?;
                self.masks.missing_calls.insert(callee.running.id());
            }
        }
        Ok(())
    }

    /// That nothing fails in the initialisation, in earlier cycles if they count, or in these
    /// stretches.
    fn faithful(&mut self, before: &[Stretch]) -> Formula {
        if let Some(known) = self.masks.faithful.get(before) {
            return known.clone();
        }
        let initialisation = self.claims.none_fails(LATER_CYCLES, 0..self.masks.cycle_start);
        let own = before.iter().map(|stretch| self.claims.none_fails(SAME_CYCLE, stretch.clone()));
        let holds =
            Formula::all([self.masks.no_earlier_failure(), initialisation].into_iter().chain(own));
        let inner = self.namespaces.inner(0);
        let named = self.document.shorten(inner, "faithful", holds.clone(), Origin::default());
        let holds = named.unwrap_or(holds);
        self.masks.faithful.insert(before.to_vec(), holds.clone());
        holds
    }
}
