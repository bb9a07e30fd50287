//! Tests of the syntax of B, and what they share.

mod definitions;
mod errors;
mod format;
mod grammar;
mod properties;
mod tree;

use super::ast::*;
use super::{DefinitionFile, Dialect, Parse};

/// Parses the first file of a text in which each further one starts with a line `//- name`.
fn parse(fixture: &str, dialect: Dialect) -> Parse {
    let own = fixture.split("//- ").next().unwrap();
    super::parse(own, dialect, &mut |include| {
        file(fixture, include.name)
            .map(|text| DefinitionFile { key: include.name.into(), text: text.into() })
    })
}

fn file<'a>(fixture: &'a str, name: &str) -> Option<&'a str> {
    fixture.split("//- ").skip(1).find_map(|part| part.strip_prefix(name)?.strip_prefix('\n'))
}

/// Each diagnostic as `code@text`, with the name of its file if that is not the component.
fn findings(fixture: &str, dialect: Dialect) -> String {
    let parse = parse(fixture, dialect);
    let show = |diagnostic: &super::SyntaxDiagnostic| match diagnostic.place.file.checked_sub(1) {
        None => format!("{}@{}", diagnostic.code, &fixture[diagnostic.place.range]),
        Some(index) => {
            let name = &parse.files[index as usize];
            format!(
                "{}@{name}:{}",
                diagnostic.code,
                &file(fixture, name).unwrap()[diagnostic.place.range]
            )
        }
    };
    parse.diagnostics.iter().map(show).collect::<Vec<_>>().join(" ")
}

fn check(dialect: Dialect, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(findings(text, dialect), *expected, "in {text}");
    }
}

/// The last clause of a component, fully bracketed.
fn shape(fixture: &str, dialect: Dialect) -> String {
    match &parse(fixture, dialect).component.unwrap().clauses.last().unwrap().body {
        ClauseBody::Formula(it) => formula(it),
        ClauseBody::Substitution(it) => substitution(it),
        other => panic!("{other:?}"),
    }
}

fn list(head: &str, parts: impl IntoIterator<Item = String>) -> String {
    format!("({head}{})", parts.into_iter().map(|part| format!(" {part}")).collect::<String>())
}

pub(crate) fn formula(it: &Formula) -> String {
    use FormulaKind as F;
    let all = |head: &str, parts: &[Formula]| list(head, parts.iter().map(formula));
    match &it.kind {
        F::Name(text) | F::Integer(text) | F::Real(text) => text.to_string(),
        F::Before(text) => format!("{text}$0"),
        F::String(text) => format!("{text:?}"),
        F::Constant(constant) => constant.text().into(),
        F::Paren(inner) => formula(inner),
        F::And(parts) => all("&", parts),
        F::Or(parts) => all("or", parts),
        F::Tuple(parts) => all(",", parts),
        F::Set(parts) => all("set", parts),
        F::Sequence(parts) => all("sequence", parts),
        F::Builtin(builtin, parts) => all(builtin.text(), parts),
        F::Apply(function, parts) => all(&format!("apply {}", formula(function)), parts),
        F::Not(inner) => list("not", [formula(inner)]),
        F::Negate(inner) => list("-", [formula(inner)]),
        F::Inverse(inner) => list("~", [formula(inner)]),
        F::Field(record, label) => list("'", [formula(record), label.text.to_string()]),
        F::Image(left, right) => list("image", [formula(left), formula(right)]),
        F::Binary(operator, left, right) => list(operator.text(), [formula(left), formula(right)]),
        F::Record(fields) | F::Struct(fields) => list(
            "record",
            fields.iter().flat_map(|it| {
                it.label.iter().map(|it| it.text.to_string()).chain([formula(&it.value)])
            }),
        ),
        F::Quantified(it) => {
            let names = it.names.iter().map(|name| name.text.to_string());
            list(
                it.binder.text(),
                names.chain([formula(&it.predicate)]).chain(it.body.iter().map(formula)),
            )
        }
        other => format!("{other:?}").split(|c: char| !c.is_alphabetic()).next().unwrap().into(),
    }
}

fn substitution(it: &Substitution) -> String {
    match &it.kind {
        SubstitutionKind::Sequence(parts) => list(";", parts.iter().map(substitution)),
        SubstitutionKind::Parallel(parts) => list("||", parts.iter().map(substitution)),
        SubstitutionKind::Assign { targets, values } => {
            list(":=", targets.iter().chain(values).map(formula))
        }
        SubstitutionKind::Call { name, .. } => name.text.to_string(),
        other => format!("{other:?}").split(|c: char| !c.is_alphabetic()).next().unwrap().into(),
    }
}

/// Runs with the stack that the analysis has, since the limits on nesting are set for it.
fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(512 << 20).spawn(test).unwrap().join().unwrap();
}

/// Uses most of the language, and is formatted.
const SAMPLE: &str = r#"/* A depot. */
REFINEMENT Depot_r(TRAIN, size_max)
REFINES Depot
SEES north.Yard, Limits
INCLUDES store.Stack(TRAIN, 3)
DEFINITIONS
    // The tracks.
    TRACKS == (1..size_max);
    park(tt, at) ==
        BEGIN
            place(tt) := at
        END
SETS
    STATE = {free, busy};
    SIGNAL
VARIABLES place, log, count
INVARIANT
    place : TRAIN +-> TRACKS &
    log : seq(struct(who : TRAIN, ok : BOOL)) &
    !(aa, bb).(aa : dom(place) & bb : dom(place) =>
        place(aa) /= place(bb) or aa = bb) &
    count =
        SIGMA(nn).(nn : {mm | mm : ran(place) & not(mm < -1)} | nn * 2)
ASSERTIONS
    (place; succ)~[{1}] <: TRAIN;
    count >= 0
INITIALISATION
    place, log := {}, [] ||
    count :: NAT
OPERATIONS
    ok, at <-- enter(tt) =
    PRE tt : TRAIN THEN
        IF tt /: dom(place) THEN
            ANY nn WHERE nn : TRACKS - ran(place) THEN
                park(tt, nn);
                at := nn /* the track */
            END
        ELSIF count > 0 THEN
            count : (count < count$0)
        ELSE
            ok <-- store.push(tt, "a; END")
        END
    END;

    sweep =
    VAR ii IN
        ii := 0;
        WHILE ii < size_max DO
            CASE ii OF
                EITHER 0, 1 THEN skip
                OR 2 THEN log := log <- rec(who : first(log)'who, ok : TRUE)
                ELSE CHOICE skip OR store.pop END
                END
            END;
            ii := ii + 1
        INVARIANT
            ii : 0..size_max
        VARIANT
            size_max - ii
        END
    END;

    reset =
    SELECT count = 0 THEN
        LET zz BE zz = 0 IN count := zz END
    WHEN count = 1 THEN
        ASSERT place = {} THEN skip END
    END
END
"#;

pub(crate) fn cases(usual: usize) -> usize {
    std::env::var("BALISE_CASES").ok().and_then(|count| count.parse().ok()).unwrap_or(usual)
}
