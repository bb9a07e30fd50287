//! A second opinion on "valid" under the user's constraints, from a model in which none reads a
//! value that the B lacks.

use crate::hll::{Design, PropertyKind};
use crate::translate::UndefinedMask;
use crate::{Db, FileKind};
use prover::checker::Options;
use prover::{STACK_SIZE, Stop, Term};

use super::BModel;
use super::checking::{self, Answer, SourceModel, Verdict, Verification};

/// The verdicts of the model, less each "valid" that the second model does not confirm.
pub(super) fn verify(root: &BModel, db: &Db, options: &Options) -> Verification {
    let veiled = veiled(root, db, &options.stop);
    let (mut verification, opinions) = std::thread::scope(|scope| {
        // Side by side, so that a property which takes all the time of one model leaves the other
        // its own.
        let second = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, || {
            let veiled = veiled.as_ref().map_err(String::clone)?;
            Ok(veiled.as_ref().map(|(root, design)| checking::decide(root, design, options)))
        });
        let verification = checking::verify(root, options);
        let opinions = second.ok().and_then(|thread| thread.join().ok());
        (
            verification,
            opinions.unwrap_or_else(|| Err("the check of the constraints failed".to_owned())),
        )
    });
    let Some(opinions) = opinions.transpose() else { return verification };
    // The sanity obligations of a translation speak of its own text, in which the second model has
    // veils on purpose.
    let is_of_text = |verdict: &Verdict| {
        verdict.is_sanity && FileKind::of(verdict.location.file.path(db)) != Some(FileKind::Hll)
    };
    let doubt_on = |verdict: &Verdict| match &opinions {
        Ok(_) if is_of_text(verdict) => None,
        Ok(opinions) => doubt(verdict, opinions),
        Err(reason) => Some(reason.clone()),
    };
    let doubts: Vec<Option<String>> = verification.verdicts.iter().map(doubt_on).collect();
    // The second model does not tell an obligation's own nil from a veil, so that takes the sanity
    // obligations.
    let of_nil = (verification.verdicts.iter().zip(&doubts)).find_map(|(verdict, doubt)| {
        doubt.clone().filter(|_| verdict.is_sanity && verdict.is_valid())
    });
    for (verdict, doubt) in verification.verdicts.iter_mut().zip(doubts) {
        if let Some(reason) = doubt.or_else(|| of_nil.clone()) {
            verdict.withdraw(reason);
        }
    }
    verification
}

/// The second model, unless its constraints are those of the first.
fn veiled(root: &BModel, db: &Db, stop: &Stop) -> Result<Option<(BModel, Design)>, String> {
    // The constraints that a comparison adds read the parameters of events, which a guard may
    // compute.
    let is_suspect = root.definition.target.is_some()
        && root.translations.iter().any(|own| own.trace_map.has_doubtful_guard);
    let constraints =
        root.model().constraints().filter(|(place, _)| is_suspect || !root.is_generated(*place));
    let Some(looks_ahead) = constraints.map(|(_, looks_ahead)| looks_ahead).max() else {
        return Ok(None);
    };
    let mut definition = root.definition.clone();
    definition.options.mask =
        Some(if looks_ahead { UndefinedMask::Run } else { UndefinedMask::Cycle });
    let refusal =
        |message: &str| format!("what the constraints read could not be checked: {message}");
    let mut veiled =
        BModel::new(db, definition, stop).map_err(|errors| refusal(&errors[0].message))?;
    veiled.settled = root.settled.clone();
    let mut design = veiled.elaborate(stop).map_err(|obstacle| refusal(&obstacle.message))?;
    for (property, term) in design.properties.iter_mut().zip(&mut design.system.properties) {
        if property.kind == PropertyKind::Sanity && veiled.is_generated(property.place) {
            (property.kind, *term) = (PropertyKind::Lemma, Term::bool(true));
        } else if let Some(value) = &property.nil_aside {
            *term = value.clone();
        }
    }
    Ok(design.has_nil_constraint.then_some((veiled, design)))
}

/// Why the second model does not confirm a verdict, unless it does.
fn doubt(verdict: &Verdict, opinions: &[Verdict]) -> Option<String> {
    const UNMATCHED: &str = "the model that checks what the constraints read has no such property";
    const REMOVED: &str = "a run breaks it, and a constraint removes that run by a value that the B may not have: one of \
        a call that is not made, or one computed after a fault; guard the constraint with `called`, or constrain the inputs";
    let is_namesake =
        |opinion: &&Verdict| opinion.name == verdict.name && opinion.location == verdict.location;
    let mut namesakes = opinions.iter().filter(is_namesake).peekable();
    if namesakes.peek().is_none() {
        return Some(UNMATCHED.to_owned());
    }
    namesakes.find_map(|opinion| match &opinion.answer {
        Answer::Valid { .. } => None,
        Answer::Indeterminate { reason, .. } => Some(reason.clone()),
        Answer::Falsified { .. } => Some(REMOVED.to_owned()),
    })
}

#[cfg(test)]
mod tests {
    use crate::{Host, Location};

    use super::*;

    #[test]
    fn a_verdict_stays_valid_only_if_its_namesake_is() {
        let (_host, files) = Host::from_fixture("//- needs.hll\n");
        let location = Location { file: files[0], range: Default::default() };
        let answer = Answer::Valid { engine: "ic3".into() };
        let valid = |name: &str| Verdict {
            name: name.into(),
            is_sanity: false,
            location,
            answer: answer.clone(),
            gap: None,
        };
        assert_eq!(doubt(&valid("Safe"), &[valid("Other"), valid("Safe")]), None);
        assert!(doubt(&valid("Safe"), &[valid("Other")]).is_some());
        assert!(doubt(&valid("Safe"), &[]).is_some());
    }
}
