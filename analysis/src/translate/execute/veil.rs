//! Makes the stable paths nil wherever they hold a value that the B does not have.
//!
//! Past a division by zero or a loop that is cut, and for a call that is not made, the model holds
//! some value all the same. A constraint that reads it may remove runs that the B has. One that is
//! nil removes none.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::claim::{Failure, Marks};
use super::translator::{Frame, Translator, View};
use crate::b::ir::{self, Substitution, SubstitutionKind};
use crate::translate::Fallible;
use crate::translate::emit::document::{Held, NamespaceId, Origin, Role};
use crate::translate::instance::Context;
use crate::translate::values::formula::{Domain, Formula, Operator, StreamId};
use crate::translate::values::shape::Shape;

/// The failures that spoil the rest of their cycle, and those that spoil the next.
const AT_ONCE: &[Failure] = &[Failure::Invents, Failure::Overflows];
const LATER: &[Failure] = &[Failure::Invents, Failure::Overflows, Failure::Clamps];

/// After which failures the paths are nil.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UndefinedMask {
    /// Those of the same cycle, which is enough unless a constraint looks ahead.
    Cycle,
    Run,
}

#[derive(Default)]
pub struct Veils {
    /// The mark at which the cycle starts.
    start: usize,
    /// The memory that no earlier cycle has failed.
    unspoilt: Option<(Held, Formula)>,
    /// The operations, by instance, that a run may call where the model has no call: after a loop
    /// is cut.
    pub unseen: FxHashSet<(usize, SmolStr)>,
    faithful: FxHashMap<Vec<Marks>, Formula>,
}

impl Translator<'_> {
    /// Call it between the initialisation and the cycle.
    pub fn begin_veils(&mut self) -> Fallible<()> {
        self.veils = Veils { start: self.claims.mark(), ..Veils::default() };
        if self.options.mask == Some(UndefinedMask::Run) {
            let (inner, shape) = (self.data.homes[0].inner, Shape::Scalar(Domain::BOOL));
            let name = self.document.reserve(inner, "unspoilt");
            let memory = self.document.declare(inner, &name, &shape, false, Origin::default())?;
            self.veils.unspoilt = Some((memory.clone(), memory.value.scalar()?));
        }
        Ok(())
    }

    /// Call it once every claim is made.
    pub fn end_veils(&mut self) -> Fallible<()> {
        let Some((memory, holds)) = &self.veils.unspoilt else { return Ok(()) };
        let next = holds.and(&self.claims.avoid(LATER, 0..self.claims.mark()));
        self.document.remember(memory, &Formula::truth(true).into(), &next.into())
    }

    pub fn cycle_so_far(&self) -> Vec<Marks> {
        std::iter::once(self.veils.start..self.claims.mark()).collect()
    }

    /// Makes a path nil unless it `is_given`, and no claim fails between the marks that come
    /// `before` its value.
    pub fn veil(&mut self, path: &Held, before: &[Marks], is_given: &Formula) {
        if self.options.mask.is_none() {
            return;
        }
        let holds = self.faithful(before).and(is_given);
        let leaves = path.shape.leaves().unwrap_or_default();
        for (leaf, holder) in leaves.iter().zip(&path.holders) {
            // A partial function has a value only where it is defined.
            let domains = leaves.iter().zip(&path.holders).filter_map(|(other, flag)| {
                let parameters = self.document.streams[holder.stream.0]
                    .parameters
                    .get(..other.parameters.len())?;
                let is_own = other.is_domain_of(leaf);
                (is_own && !parameters.is_empty()).then(|| {
                    Formula::stream(flag.stream, parameters.to_vec(), flag.result.clone(), true)
                })
            });
            let holds = holds.and(&Formula::all(domains));
            self.document.streams[holder.stream.0].veil =
                Some(holds).filter(|holds| !holds.always());
        }
    }

    /// Makes a constant nil where the formula that gives it its value is not well defined.
    pub fn veil_constant(&mut self, constant: &Held, context: Context, formula: &ir::Formula) {
        if self.options.mask.is_none() {
            return;
        }
        let checks = RefCell::default();
        let scope =
            self.within(Frame::outside(context, View::Shapes), |this| this.scope(&[formula], &[]));
        // A condition without a translation is a claim left out.
        if scope.checked(formula, Some(&checks)).is_ok() {
            let holds = Formula::all(checks.into_inner().into_iter().map(|check| check.holds));
            for holder in constant.holders.iter().filter(|_| !holds.always()) {
                self.document.streams[holder.stream.0].veil = Some(holds.clone());
            }
        }
    }

    /// Where to declare an input of the root: at its path, unless that is to be veiled.
    pub fn behind_veil(&mut self, stable: NamespaceId, name: &str) -> (NamespaceId, String) {
        let inner = self.data.homes[0].inner;
        match self.options.mask {
            None => (stable, self.document.reserve(stable, name)),
            Some(_) => (inner, self.document.version(inner, "bare", 1)),
        }
    }

    /// Notes the calls in code of which the model may lack some runs.
    pub fn note_unseen(&mut self, substitution: &Substitution) -> Fallible<()> {
        if self.options.mask.is_some() {
            for (context, reached, _) in self.reach(substitution)? {
                if let SubstitutionKind::Call { callee, .. } = &reached.kind {
                    let resolved = self.resolve_call(context, callee)?;
                    self.veils
                        .unseen
                        .insert((resolved.context.instance, resolved.operation.name.clone()));
                }
            }
        }
        Ok(())
    }

    /// Whether a stream only repeats an input.
    pub fn is_input(&self, stream: StreamId) -> bool {
        match &self.document.streams[stream.0].role {
            Role::Defined(body) => {
                matches!(body.operator, Operator::Stream(read) if self.is_input(read))
            }
            role => matches!(role, Role::Input),
        }
    }

    fn faithful(&mut self, before: &[Marks]) -> Formula {
        if let Some(known) = self.veils.faithful.get(before) {
            return known.clone();
        }
        let earlier = self.veils.unspoilt.iter().map(|(_, holds)| holds.clone());
        let own = before.iter().map(|marks| self.claims.avoid(AT_ONCE, marks.clone()));
        let holds =
            Formula::all(earlier.chain([self.claims.avoid(LATER, 0..self.veils.start)]).chain(own));
        let named = self.document.shorten(
            self.data.homes[0].inner,
            "faithful",
            holds.clone(),
            Origin::default(),
        );
        self.veils.faithful.entry(before.to_vec()).or_insert(named.unwrap_or(holds)).clone()
    }
}
