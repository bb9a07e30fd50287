use std::sync::Arc;

use prover::{Binder, Enumeration, Goal, Op, Sort, Term, Variable};

use super::operators::{BINDERS, BinderRow, COMPARISONS, EXPRESSIONS, Row, SortBindings};
use super::{Entry, Error, write};

fn read(text: &str) -> Result<Vec<Entry>, Error> {
    super::read(text, &(-7).into(), &7.into())
}

const TYPES: &str = r#"<TypeInfos><Type id="i"><Id value="INTEGER"/></Type>
    <Type id="d"><Id value="D"/></Type>
    <Type id="si"><Unary_Exp op="POW"><Id value="INTEGER"/></Unary_Exp></Type>
    <Type id="sd"><Unary_Exp op="POW"><Id value="D"/></Unary_Exp></Type>
    <Type id="sg"><Unary_Exp op="POW"><Generic_Type/></Unary_Exp></Type></TypeInfos>"#;

fn id(name: &str, sort: &str) -> String {
    format!(r#"<Id value="{name}" typref="{sort}"/>"#)
}

fn compare(op: &str, left: &str, right: &str) -> String {
    format!(r#"<Exp_Comparison op="{op}">{left}{right}</Exp_Comparison>"#)
}

/// The hypotheses and conclusion of a file with one goal, or why it cannot be read.
#[track_caller]
fn check(define: &str, goal: &str, expected: &str) {
    let text = format!(
        r#"<Proof_Obligations version="1.0"><Define name="ctx">{define}</Define>
        <Proof_Obligation><Tag>G</Tag><Definition name="ctx"/>
        <Simple_Goal><Tag>T</Tag><Goal>{goal}</Goal></Simple_Goal>
        </Proof_Obligation>{TYPES}</Proof_Obligations>"#
    );
    let goal = read(&text).unwrap().remove(0).goal;
    assert_eq!(
        goal.map_or_else(
            |why| why.to_string(),
            |goal| format!("{:?} {:?}", goal.context, goal.conclusion)
        ),
        expected
    );
}

#[test]
fn formulas_are_read() {
    let (x, deferred) = (id("x", "i"), format!("<Set>{}</Set>", id("D", "sd")));
    check("", &compare("/:", &x, &id("INT", "si")), "[] (Not (Member x (Interval -7 7)))");
    check(
        "",
        &compare(">=i", &x, r#"<Id value="x" suffix="1" typref="i"/>"#),
        "[] (LessEqual x$1 x)",
    );
    check(
        &deferred,
        &compare("=", &id("D", "sd"), r#"<EmptySet typref="sg"/>"#),
        "[] (Equal (Universe) (Extension))",
    );
    let values = format!("<Enumerated_Values>{}{}</Enumerated_Values>", id("a", "d"), id("b", "d"));
    let equal = compare("=", &id("b", "d"), &id("c", "d"));
    check(&format!("<Set>{}{values}</Set>", id("D", "sd")), &equal, "[] (Equal (Element(1)) c)");
}

#[test]
fn a_deferred_set_that_mixes_with_integers_is_a_set_of_them() {
    check(
        &format!("<Set>{}</Set>", id("D", "sd")),
        &compare("=", &id("D", "sd"), &id("NAT", "si")),
        "[(Member D (Subsets { finite: true, non_empty: true } (Universe)))] \
         (Equal D (Interval 0 7))",
    );
}

#[test]
fn a_bad_formula_spoils_its_goal() {
    let x = id("x", "i");
    check("", &compare(":", &x, &x), "line 3: the operands of `:` are not well typed");
    check("", &compare("~", &x, &x), "line 3: POG 1.0 has no operator `~` of 2 operand(s)");
    check("<Odd/>", &compare("=", &x, &x), "line 1: `Odd ` is not a predicate of POG 1.0");
    check("", &compare("=", &x, &id("y", "none")), "line 3: `Id` has no type");
}

#[test]
fn other_files_are_refused() {
    let circular = r#"<Proof_Obligations version="1.0"><RichTypesInfo>
        <RichType id="0"><PowerSet arg="0"/></RichType></RichTypesInfo></Proof_Obligations>"#;
    for (text, line, reason) in [
        ("\n<Proof_Obligations/>", 2, "older than POG 1.0"),
        (r#"<Proof_Obligations version="2.0"/>"#, 1, "only POG 1.0"),
        ("<Machine/>", 1, "not a POG file"),
        ("", 1, "one root element"),
        ("<Proof_Obligations version=\"1.0\">\n<Define>", 2, "`Define` is not closed"),
        (&"<a>".repeat(3000), 1, "nested"),
        (circular, 2, "circular"),
    ] {
        let read = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(prover::STACK_SIZE);
            thread.spawn_scoped(scope, || read(text)).unwrap().join().unwrap()
        });
        let error = read.unwrap_err();
        assert!(error.line == line && error.fault.to_string().contains(reason), "{error}");
    }
}

#[test]
fn what_is_written_is_read_back() {
    let colour = Sort::Enumeration(Arc::new(Enumeration {
        name: "C".into(),
        elements: vec!["r".into(), "g".into()],
    }));
    let mut bindings = SortBindings::default();
    let record = Sort::Record([("f".into(), Sort::Bool)].into());
    let sorts =
        [colour.clone(), Sort::Deferred("D".into()), Sort::Carrier("K".into()), record, Sort::Int];
    assert!(
        ["a", "b", "c", "d", "n"]
            .iter()
            .zip(&sorts)
            .all(|(letter, sort)| bindings.fit(letter, sort))
    );
    let variable =
        |pattern: &&str| Variable::new(format!("v{pattern}$1"), bindings.sort(pattern).unwrap());
    let mut terms =
        vec![Term::apply_with_sort(Op::Element(1), [], colour.clone()), Term::universe(colour)];
    terms.push(Term::apply(Op::String("<\"&".into()), []));
    terms.push(Term::apply(Op::WithField(0), [variable(&"d").term(), Term::bool(true)]));
    terms.push(Term::bind(Binder::Comprehension, [variable(&"i")], Term::bool(false), None));
    for Row { op, operands: patterns, .. } in COMPARISONS.iter().chain(EXPRESSIONS) {
        terms.push(Term::apply(
            op.clone(),
            patterns.iter().map(|p| variable(p).term()).collect::<Vec<_>>(),
        ));
    }
    for BinderRow { binder, body, .. } in BINDERS {
        terms.push(Term::bind(
            *binder,
            [variable(&"b")],
            Term::bool(true),
            Some(variable(body).term()),
        ));
    }
    let entry = |term: Term| {
        let conclusion = Term::for_all(vec![variable(&"i")], Term::equal(term.clone(), term));
        let goal = Goal {
            context: [conclusion.negated()].into(),
            local: vec![conclusion.clone()],
            conclusion,
        };
        Entry { group: "a<b".into(), tag: "c & d".into(), line: 0, clauses: 0, goal: Ok(goal) }
    };
    let entries: Vec<Entry> = terms.into_iter().map(entry).collect();
    let again = read(&write(&entries).unwrap()).unwrap();
    assert_eq!(again.len(), entries.len());
    for (again, entry) in again.into_iter().zip(entries) {
        assert_eq!(Entry { line: 0, clauses: 0, ..again }, entry);
    }
}

#[test]
fn variables_that_differ_stay_apart() {
    let [a, b, c] = ["x'", "x#", "MAXINT"].map(|name| Variable::new(name, Sort::Int).term());
    let goal = Ok(Goal::new(vec![Term::less(a, b.clone())], Term::less(b, c)));
    let text =
        write(&[Entry { group: String::new(), tag: String::new(), line: 0, clauses: 0, goal }])
            .unwrap();
    let goal = read(&text).unwrap().remove(0).goal.unwrap();
    assert_eq!(
        format!("{:?} {:?}", goal.local, goal.conclusion),
        "[(Less x_ x__)] (Less x__ MAXINT_)"
    );
}
