//! From the verdicts on the model of a B root to the verdicts on the B. This finds the claims that
//! are not valid or are left out, and `withdrawal` says what each does.

use prover::checker::Options;

use super::b_model::PropertyId;
use super::withdrawal::{Cause, OnValid, rule};
use super::{Answer, BModel, Verdict, Verification, masked};
use crate::base::spelling::count;
use crate::translate::{self, ClaimKind};
use crate::{Db, Diagnostic};

pub(super) fn verify(model: &BModel, db: &Db, options: &Options) -> Verification {
    conclude(model, db, masked::check(model, db, options), options)
}

/// `verification` has the verdicts on the HLL.
fn conclude(
    model: &BModel,
    db: &Db,
    mut verification: Verification,
    options: &Options,
) -> Verification {
    let effects = effects_of_open_claims(model, &verification.verdicts);
    let recheck = effects.iter().find(|effect| matches!(effect, OnValid::Rechecked(_)));
    if recheck.is_some()
        && !verification.verdicts.iter().all(Verdict::is_falsified)
        && let Some(wide) = verify_widened(model, db, &verification.verdicts, options)
    {
        return wide;
    }

    // That the translated part of a claim is valid says nothing of the claim.
    verification.verdicts.retain(|verdict| {
        !(verdict.is_valid() && model.claim_of(verdict).is_some_and(|claim| claim.is_partial))
    });
    let omitted: Vec<OnValid> =
        model.omissions().map(|omission| rule(Cause::Omitted(omission)).valid).collect();
    // No second model has confirmed anything, or it would have been returned above.
    let mut all = recheck.into_iter().chain(&effects).chain(&omitted);
    if let Some(reason) = all.find_map(|effect| effect.reason(|| false)) {
        // A sanity obligation speaks of the HLL, whether or not that follows the B.
        for verdict in verification.verdicts.iter_mut().filter(|verdict| !verdict.is_sanity) {
            verdict.withdraw(reason);
        }
    }
    if !verification.is_refused() {
        add_omissions(model, &mut verification.verdicts);
    }
    add_qualification(model, &mut verification);
    if !crate::settings(db, model.definition.root).deadlock_freedom {
        turn_deadlocks_into_warnings(model, &mut verification);
    }
    verification
}

/// What each claim that was checked and is not valid does to the verdicts "valid", in order.
fn effects_of_open_claims(model: &BModel, verdicts: &[Verdict]) -> Vec<OnValid> {
    let is_open = |verdict: &&Verdict| match &verdict.answer {
        Answer::Valid { .. } => false,
        Answer::Falsified { .. } => true,
        // These are causes of their own.
        Answer::Indeterminate { reason, .. } => !reason.is_left_out() && !reason.is_vacuous(),
    };
    let claims = verdicts.iter().filter(is_open).filter_map(|verdict| model.claim_of(verdict));
    claims.map(|claim| rule(Cause::Failed(claim)).valid).collect()
}

/// Checks again what is not falsified, with variables that stay exact outside their declared
/// ranges. `None` if that model cannot be built.
fn verify_widened(
    model: &BModel,
    db: &Db,
    verdicts: &[Verdict],
    options: &Options,
) -> Option<Verification> {
    let falsified: Vec<Verdict> = verdicts
        .iter()
        .filter(|verdict| verdict.is_falsified() && !is_deadlock(model, verdict))
        .cloned()
        .collect();
    let mut definition = model.definition.clone();
    definition.options.wide = true;
    let mut wide = BModel::new(db, definition, &options.stop).ok()?;
    wide.already_falsified = falsified
        .iter()
        .map(|verdict| PropertyId { name: verdict.name.clone(), location: verdict.location })
        .collect();
    let mut verification = masked::check(&wide, db, options);
    verification.verdicts.splice(..0, falsified);
    Some(conclude(&wide, db, verification, options))
}

/// A claim that is left out, even in part, is indeterminate unless the rest of it is falsified.
fn add_omissions(model: &BModel, verdicts: &mut Vec<Verdict>) {
    for omission in model.omissions() {
        let Some(reason) = rule(Cause::Omitted(omission)).own else { continue };
        let omitted = Verdict::unchecked(omission.name.clone(), omission.place, reason);
        match verdicts.iter_mut().find(|verdict| verdict.is_about(&omission.name, omission.place)) {
            Some(verdict) if verdict.is_falsified() => {}
            Some(verdict) => *verdict = omitted,
            None => {
                let before_sanity = verdicts.iter().take_while(|other| !other.is_sanity).count();
                verdicts.insert(before_sanity, omitted);
            }
        }
    }
}

/// Lists the first claim that qualifies the other verdicts. One that was withdrawn counts too.
fn add_qualification(model: &BModel, verification: &mut Verification) {
    for effect in effects_of_open_claims(model, &verification.verdicts) {
        if let OnValid::Qualified(assumption) = effect {
            verification.assumptions.push(assumption);
            return;
        }
    }
}

/// Freedom from deadlock is a property only if the settings ask for it.
fn turn_deadlocks_into_warnings(model: &BModel, verification: &mut Verification) {
    for verdict in verification.verdicts.extract_if(.., |verdict| is_deadlock(model, verdict)) {
        if let Answer::Falsified { step, .. } = verdict.answer {
            let message = format!(
                "no operation can run after some run of {}; the model then stays as it is",
                count(step, "cycle")
            );
            let warning = Diagnostic::new(&translate::DEADLOCK, verdict.location, message)
                .with_help("set `deadlock-freedom = true` to see the run");
            verification.diagnostics.push(warning);
        }
    }
}

fn is_deadlock(model: &BModel, verdict: &Verdict) -> bool {
    model.claim_of(verdict).is_some_and(|claim| claim.kind == ClaimKind::Deadlock)
}
