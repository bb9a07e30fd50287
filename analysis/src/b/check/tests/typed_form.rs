//! What the typed form tells its readers.

use prover::{Op, Sort};

use super::project;
use crate::b::check::{component, operation};
use crate::b::ir::{FormulaKind, SubstitutionKind};
use crate::{Dialect, Settings};

#[test]
fn an_instance_has_its_prefix_and_its_argument_s_sort() {
    let store = "MACHINE Store(ITEM) VARIABLES items INVARIANT items <: ITEM INITIALISATION items \
         := {} END";
    let texts = [
        store,
        "MACHINE Pair INCLUDES aa.Store(BOOL) END",
        "MACHINE Main INCLUDES bb.Pair INVARIANT bb.aa.items = {} END",
    ];
    let (host, files) = project(Settings::default(), &texts);
    let FormulaKind::Apply(Op::Equal, sides) =
        &component(host.db(), files[2]).unwrap().invariant[0].kind
    else {
        panic!()
    };
    let FormulaKind::Name(name) = &sides[0].kind else { panic!() };
    assert_eq!(
        (&*name.prefix, &*name.symbol.name, name.symbol.declaration.file),
        ("bb.aa.", "items", files[0])
    );
    assert_eq!([&sides[0].sort, &sides[1].sort], [&Sort::set(Sort::Bool); 2]);
}

#[test]
fn overloads_are_chosen_once_the_sorts_are_known() {
    let text = "MACHINE Main CONSTANTS aa, bb, cc PROPERTIES aa * aa /= {} & aa - aa = {} & bb * bb > cc'yy &
        aa <: BOOL & cc = rec(yy : 1, xx : TRUE) END";
    let (host, files) =
        project(Settings { dialect: Dialect::Prob, ..Settings::default() }, &[text]);
    let mut pending: Vec<_> =
        component(host.db(), files[0]).unwrap().properties[..3].iter().rev().collect();
    let mut operators = Vec::new();
    while let Some(formula) = pending.pop() {
        operators.extend(if let FormulaKind::Apply(op, _) = &formula.kind {
            Some(op.clone())
        } else {
            None
        });
        pending.extend(formula.parts());
    }
    operators.retain(|op| !matches!(op, Op::Not | Op::Equal | Op::Extension));
    assert_eq!(operators, [Op::Product, Op::Difference, Op::Field(1), Op::Multiply]);
}

#[test]
fn homonyms_are_paired_and_valued_sets_change_sort() {
    let texts = [
        "MACHINE Main SETS SLOT VARIABLES count INVARIANT count : NAT INITIALISATION count := 0
            OPERATIONS res <-- same(slot) = PRE slot : SLOT THEN res := slot END END",
        "MACHINE Counter VARIABLES count INVARIANT count : NAT INITIALISATION count := 0 END",
        "IMPLEMENTATION Main_i REFINES Main IMPORTS Counter VALUES SLOT = 1..4 OPERATIONS res <-- \
         same(slot) = res := slot END",
    ];
    let (host, files) = project(Settings::default(), &texts);
    let implementation = component(host.db(), files[2]).unwrap();
    let [homonym] = &implementation.homonyms[..] else { panic!() };
    assert_eq!(
        [homonym.abstracted.symbol.declaration.file, homonym.concrete.symbol.declaration.file],
        files[..2]
    );
    assert_eq!(implementation.retyped_sets, [("SLOT".into(), Sort::Int)]);
    let same = operation(host.db(), files[2], "same".into()).unwrap();
    assert!(
        matches!(&same.body.kind, SubstitutionKind::Assign(pairs) if pairs[0].1.sort == Sort::Int)
    );
}

/// Nothing may be proved of a text that was not understood, or that rests on one.
#[test]
fn errors_reach_whatever_rests_on_them() {
    let recursive = "IMPLEMENTATION Main_i REFINES Main LOCAL_OPERATIONS again = skip OPERATIONS \
         again = again END";
    let cases: &[(&[&str], bool)] = &[
        (
            &[
                "MACHINE Context CONSTANTS cc PROPERTIES cc = 1 END",
                "MACHINE Main SEES Context END",
            ],
            false,
        ),
        (
            &[
                "MACHINE Context CONSTANTS cc PROPERTIES cc = 1 & cc = TRUE END",
                "MACHINE Main SEES Context END",
            ],
            true,
        ),
        (
            &[
                "MACHINE Context CONSTANTS cc PROPERTIES cc = 1 & END",
                "MACHINE Main SEES Context END",
            ],
            true,
        ),
        (&["MACHINE One SEES Two END", "MACHINE Two SEES One END"], true),
        (&["MACHINE Main SEES Gone END"], true),
        (&["MACHINE Main OPERATIONS run = BEGIN lost := END END"], false),
        (&["MACHINE Main END", recursive], true),
        (
            &[
                "SYSTEM Top END",
                "REFINEMENT One REFINES Top REFSEES Two END",
                "REFINEMENT Two REFINES Top REFSEES One END",
            ],
            false,
        ),
        (
            &[
                "SYSTEM Top END",
                "REFINEMENT One REFINES Top INVARIANT 1 END",
                "REFINEMENT Two REFINES Top REFSEES One END",
            ],
            true,
        ),
    ];
    for (texts, has_errors) in cases {
        let (host, files) = project(Settings::default(), texts);
        assert_eq!(
            component(host.db(), *files.last().unwrap()).unwrap().has_errors,
            *has_errors,
            "{texts:?}"
        );
    }
}
