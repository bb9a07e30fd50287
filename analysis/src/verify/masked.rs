//! Checks that no verdict "valid" rests on a constraint that reads a value which the B lacks.
//!
//! The model holds some value where the B has none: for a call that is not made, or after a
//! division by zero. A constraint that reads it may remove runs of the B. In the *masked* model
//! such values are nil, and a constraint that is nil removes no run. A property stays valid only if
//! it is valid in both models.

use prover::checker::Options;
use prover::{STACK_SIZE, Stop, Term};

use super::withdrawal::{Cause, rule};
use super::{Answer, BModel, Reason, SourceModel, Verdict, Verification, checking};
use crate::hll::{Design, PropertyKind};
use crate::translate::UndefinedMask;
use crate::{Db, FileKind};

/// The verdicts on the model, less each "valid" that the masked model does not confirm.
pub(super) fn check(model: &BModel, db: &Db, options: &Options) -> Verification {
    let (mut verification, confirmations) = match MaskedModel::new(model, db, &options.stop) {
        Ok(None) => return checking::check(model, options),
        Ok(Some(masked)) => check_side_by_side(model, &masked, options),
        Err(reason) => (checking::check(model, options), Err(reason)),
    };
    match confirmations {
        Ok(confirmations) => withdraw_unconfirmed(db, &mut verification.verdicts, &confirmations),
        Err(reason) => {
            for verdict in &mut verification.verdicts {
                verdict.withdraw(&reason);
            }
        }
    }
    verification
}

struct MaskedModel {
    model: BModel,
    design: Design,
}

impl MaskedModel {
    /// `None` if the mask changes no constraint.
    fn new(plain: &BModel, db: &Db, stop: &Stop) -> Result<Option<MaskedModel>, Reason> {
        let Some(mask) = mask_needed(plain) else { return Ok(None) };
        let mut definition = plain.definition.clone();
        definition.options.mask = Some(mask);
        let mut model = BModel::new(db, definition, stop)
            .map_err(|errors| Reason::NoMaskedModel(errors[0].message.clone()))?;
        model.already_falsified = plain.already_falsified.clone();
        let mut design =
            model.elaborate(stop).map_err(|obstacle| Reason::NoMaskedModel(obstacle.message))?;
        // The mask is meant for the constraints, so its nils must not break a property.
        for (property, term) in design.properties.iter_mut().zip(&mut design.system.properties) {
            if property.kind == PropertyKind::Sanity && model.is_generated(property.place) {
                property.kind = PropertyKind::Lemma;
                *term = Term::bool(true);
            } else if let Some(value) = &property.nil_aside {
                *term = value.clone();
            }
        }
        Ok(design.has_nil_constraint.then_some(MaskedModel { model, design }))
    }
}

/// The mask that covers all that the suspect constraints read, if there are any.
fn mask_needed(model: &BModel) -> Option<UndefinedMask> {
    // The user's constraints are suspect. So are those that a comparison adds, if they read
    // parameters of events that a guard may compute.
    let are_all_suspect = model.definition.target.is_some()
        && model.trace_maps().any(|trace_map| trace_map.has_doubtful_guard);
    let looks_ahead = (model.hll().constraints())
        .filter(|(place, _)| are_all_suspect || !model.is_generated(*place))
        .map(|(_, looks_ahead)| looks_ahead)
        .max()?;
    Some(if looks_ahead { UndefinedMask::Run } else { UndefinedMask::Cycle })
}

/// Checks both at once, so that a property which takes all the time of one model leaves the other
/// its own. The second result has the verdicts of the masked model.
fn check_side_by_side(
    plain: &BModel,
    masked: &MaskedModel,
    options: &Options,
) -> (Verification, Result<Vec<Verdict>, Reason>) {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_SIZE)
            .spawn_scoped(scope, || checking::decide(&masked.model, &masked.design, options));
        let verification = checking::check(plain, options);
        let confirmations = thread.ok().and_then(|thread| thread.join().ok());
        (verification, confirmations.ok_or(Reason::MaskedCheckFailed))
    })
}

fn withdraw_unconfirmed(db: &Db, verdicts: &mut [Verdict], confirmations: &[Verdict]) {
    let doubt = |verdict: &Verdict| {
        // The sanity obligations of a translation speak of its own text, in which the masked model
        // has nils on purpose.
        let is_in_hll_file = FileKind::of(verdict.location.file.path(db)) == Some(FileKind::Hll);
        if verdict.is_sanity && !is_in_hll_file {
            None
        } else {
            unconfirmed(verdict, confirmations)
        }
    };
    // The masked model judges a property by its value alone, nil or not. It is the sanity
    // obligations that exclude a nil of the user's own making, so every verdict rests on them.
    let of_sanity =
        verdicts.iter().filter(|verdict| verdict.is_sanity && verdict.is_valid()).find_map(doubt);
    for verdict in verdicts {
        if let Some(reason) = doubt(verdict).as_ref().or(of_sanity.as_ref()) {
            verdict.withdraw(reason);
        }
    }
}

/// Why the verdicts of the masked model do not confirm this one, unless they do.
fn unconfirmed(verdict: &Verdict, confirmations: &[Verdict]) -> Option<Reason> {
    let mut counterparts = confirmations
        .iter()
        .filter(|other| other.is_about(&verdict.name, verdict.location))
        .peekable();
    if counterparts.peek().is_none() {
        return Some(Reason::NotInMaskedModel);
    }
    let effect = rule(Cause::ConstraintOnUndefined).valid;
    counterparts.find_map(|other| match &other.answer {
        Answer::Indeterminate { reason, .. } => Some(reason.clone()),
        _ => effect.reason(|| other.is_valid()).cloned(),
    })
}

#[cfg(test)]
mod tests {
    use prover::checker;

    use super::*;
    use crate::verify::Engine;
    use crate::{Host, Location};

    #[test]
    fn a_verdict_stays_valid_only_if_its_counterpart_is() {
        let (_host, files) = Host::from_fixture("//- needs.hll\n");
        let location = Location { file: files[0], range: Default::default() };
        let engine = Engine::Checker(checker::Engine::Ic3);
        let valid = |name: &str| Verdict {
            name: name.into(),
            is_sanity: false,
            location,
            answer: Answer::Valid { engine },
        };
        let safe = valid("Safe");
        let doubt = |answer| unconfirmed(&safe, &[Verdict { answer, ..valid("Safe") }]);
        assert_eq!(unconfirmed(&safe, &[valid("Other"), valid("Safe")]), None);
        assert_eq!(unconfirmed(&safe, &[valid("Other")]), Some(Reason::NotInMaskedModel));
        assert_eq!(unconfirmed(&safe, &[]), Some(Reason::NotInMaskedModel));
        assert_eq!(doubt(Answer::indeterminate(Reason::IdleStep)), Some(Reason::IdleStep));
        assert_eq!(
            doubt(Answer::Falsified { engine, step: 0, is_nil: false, trace: Default::default() }),
            Some(Reason::RemovedByConstraint)
        );
    }
}
