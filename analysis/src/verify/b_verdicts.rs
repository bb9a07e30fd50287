//! From verdicts on the HLL to verdicts on the B. The HLL follows the B only while certain claims
//! hold.

use crate::hll::Design;
use crate::translate::{self, Cells, Claim, ClaimKind, FailureImpact, TraceMap};
use crate::{Db, Diagnostic};
use prover::checker::Options;
use prover::{Outcome, Step, Value};

use super::{Answer, Gap, Verdict, Verification};
use super::{BModel, masked};
use crate::base::spelling::count;

/// A trace is no counterexample if it only meets a limit of the translation, or leaves the B before
/// its end.
pub(super) fn outcome(
    root: &BModel,
    design: &Design,
    own: Option<&Claim>,
    outcome: Outcome,
) -> Outcome {
    let Outcome::Falsified { trace, .. } = &outcome else { return outcome };
    let (cells, last) = (Cells::new(design), trace.len().saturating_sub(1));
    let is_relevant =
        |claim: &&Claim| claim.impact > FailureImpact::Fault && claim.kind != ClaimKind::Deadlock;
    let watched: Vec<(&Claim, String)> =
        root.claims().filter(is_relevant).map(|claim| (claim, claim.stream())).collect();
    let departure = trace.iter().enumerate().find_map(|(index, step)| {
        // At the last step, a variable that leaves its range is still exact, and one fault does not
        // hide its like.
        let counts = |claim: &Claim| match claim.impact {
            _ if claim.kind == ClaimKind::Range && claim.impact == FailureImpact::Approximate => {
                index < last
            }
            _ if claim.guards_later_claims && own.is_some() => index < last,
            FailureImpact::Narrow => index < last,
            FailureImpact::Model => {
                index < last || own.is_none_or(|own| own.impact != FailureImpact::Model)
            }
            _ => true,
        };
        cells.at(step, |read| {
            watched.iter().find(|(claim, stream)| {
                counts(claim) && read(stream, &[]) == Some(Value::Bool(false))
            })
        })
    });
    let trace_maps = || root.translations.iter().map(|translation| &translation.trace_map);
    let idles = |trace_map: &TraceMap, step: &Step| {
        cells.at(step, |read| !trace_map.operations.iter().any(|call| call.is_made(read)))
    };
    let reason = match own
        .filter(|own| matches!(own.impact, FailureImpact::Limit | FailureImpact::Approximate))
        .or(departure.map(|found| found.0))
    {
        None if trace_maps().any(|trace_map| trace_map.has_omitted_hypothesis) => {
            "a run breaks it, but perhaps only because a precondition, property or invariant is left out".to_owned()
        }
        None if own.is_none()
            && trace_maps().any(|trace_map| trace_map.may_idle && trace.iter().any(|step| idles(trace_map, step))) =>
        {
            "a run breaks it, but with a step in which no operation runs, although one may be able to".to_owned()
        }
        None => return outcome,
        Some(claim) if own.is_none_or(|own| own.name != claim.name) => format!(
            "a run breaks it, but only after `{}` fails, past which the HLL no longer follows the B",
            claim.name
        ),
        Some(Claim { kind: ClaimKind::LoopExit, .. }) => {
            "some run needs more iterations than are unrolled; see `--unroll-limit` and `--loop-invariants`".to_owned()
        }
        Some(Claim { kind: ClaimKind::Range, impact: FailureImpact::Approximate, .. }) => {
            "some run takes it past MININT or MAXINT, which the model cannot follow".to_owned()
        }
        Some(Claim { kind: ClaimKind::Overflow, .. }) => {
            "a variable of the loop may lie beyond MININT..MAXINT, where the invariant cannot stand for it".to_owned()
        }
        Some(Claim { kind: ClaimKind::Range, .. }) => {
            "some run outgrows the stated size; `set-sizes` can raise it".to_owned()
        }
        Some(Claim { kind: ClaimKind::Properties, .. }) => {
            "it fails for the sizes picked for the deferred sets; `set-sizes` can change them".to_owned()
        }
        Some(_) => "in some state, none of the values tried is a solution".to_owned(),
    };
    let reason = prover::IndeterminateReason::FrontEnd(reason);
    Outcome::Indeterminate { reason, depth: 0, induction: Vec::new() }
}

/// Withdraws the verdicts "valid" that rest on a claim that is not.
pub(super) fn settle(
    root: &BModel,
    db: &Db,
    mut verification: Verification,
    options: &Options,
) -> Verification {
    let claim_of = |verdict: &Verdict| {
        root.claims().find(|claim| claim.name == verdict.name && claim.place == verdict.location)
    };
    let is_falsified = |verdict: &Verdict| matches!(verdict.answer, Answer::Falsified { .. });
    let failing = |verdicts: &[Verdict], wanted: &dyn Fn(FailureImpact) -> bool| {
        let open = verdicts
            .iter()
            .filter(|verdict| !verdict.is_valid() && verdict.gap.is_none())
            .filter_map(claim_of)
            .map(|claim| (&claim.name, claim.impact));
        open.filter(|(_, impact)| wanted(*impact)).map(|(name, _)| name.clone()).next()
    };
    let mut unsupported = failing(&verification.verdicts, &|impact| impact > FailureImpact::Narrow);
    if let Some(narrow) = failing(&verification.verdicts, &|impact| impact == FailureImpact::Narrow)
        .filter(|_| !verification.verdicts.iter().all(is_falsified))
    {
        let falsified: Vec<Verdict> = verification
            .verdicts
            .iter()
            .filter(|verdict| {
                is_falsified(verdict)
                    && claim_of(verdict).is_none_or(|claim| claim.kind != ClaimKind::Deadlock)
            })
            .cloned()
            .collect();
        match widened(root, db, falsified, options) {
            Some(wide) => return wide,
            None => unsupported = Some(narrow),
        }
    }
    verification.verdicts.retain(|verdict| {
        !(verdict.is_valid() && claim_of(verdict).is_some_and(|claim| claim.is_partial))
    });
    let cut = root.omissions().find(|omission| omission.impact > FailureImpact::Narrow);
    if let Some(name) = unsupported.or(cut.map(|omission| omission.name.clone())) {
        let reason = format!(
            "it holds only as long as `{name}` does, past which the HLL no longer follows the B"
        );
        let verdicts = verification.verdicts.iter_mut().filter(|verdict| !verdict.is_sanity);
        verdicts.for_each(|verdict| verdict.withdraw(reason.clone()));
    }
    if !verification.is_refused() {
        add_omissions(root, &mut verification.verdicts);
    }
    if let Some(name) = failing(&verification.verdicts, &|impact| impact == FailureImpact::Fault) {
        let note = format!(
            "B gives a run no meaning past a failure such as that of `{name}`, so the other verdicts speak of runs up to one."
        );
        verification.assumptions.push(note);
    }
    if !crate::settings(db, root.definition.root).deadlock_freedom {
        let is_deadlock = |verdict: &mut Verdict| {
            claim_of(verdict).is_some_and(|claim| claim.kind == ClaimKind::Deadlock)
        };
        for verdict in verification.verdicts.extract_if(.., is_deadlock) {
            if let Answer::Falsified { step, .. } = verdict.answer {
                let message = format!(
                    "no operation can run after some run of {}; the model then stays as it is",
                    count(step, "cycle")
                );
                let warning = Diagnostic::new(&translate::DEADLOCK, verdict.location, message);
                verification
                    .diagnostics
                    .push(warning.with_help("set `deadlock-freedom = true` to see the run"));
            }
        }
    }
    verification
}

/// A claim that is left out, even in part, is indeterminate unless the rest of it is falsified.
fn add_omissions(root: &BModel, verdicts: &mut Vec<Verdict>) {
    for omission in root.omissions() {
        let own = Verdict::not_shown(
            omission.name.clone(),
            omission.place,
            Gap::LeftOut,
            omission.reason.to_string(),
        );
        match verdicts
            .iter_mut()
            .find(|verdict| verdict.name == own.name && verdict.location == own.location)
        {
            Some(Verdict { answer: Answer::Falsified { .. }, .. }) => {}
            Some(verdict) => *verdict = own,
            None => verdicts
                .insert(verdicts.iter().take_while(|verdict| !verdict.is_sanity).count(), own),
        }
    }
}

/// Checks again what is not falsified, with variables that stay exact outside their declared
/// ranges.
fn widened(
    root: &BModel,
    db: &Db,
    falsified: Vec<Verdict>,
    options: &Options,
) -> Option<Verification> {
    let mut definition = root.definition.clone();
    definition.options.wide = true;
    let mut wide = BModel::new(db, definition, &options.stop).ok()?;
    wide.settled =
        falsified.iter().map(|verdict| (verdict.name.clone(), verdict.location)).collect();
    let mut verification = masked::verify(&wide, db, options);
    verification.verdicts.splice(..0, falsified);
    Some(settle(&wide, db, verification, options))
}
