//! Machines and systems as roots, and the operators on sets that their translation needs.

use super::{check, outcome};
use crate::support::Scratch;

/// Each holds of any sets `ss` and `tt`, function `ff`, relation `rr` and sequence `qq` over 1..3.
/// With the third text in place of the second, it does not.
const LAWS: &[(&str, &str, &str)] = &[
    ("card(ss \\/ tt) + card(ss /\\ tt) = card(ss) + card(tt)", "+ card(ss /\\ tt)", ""),
    ("(ss <<: tt => card(ss) < card(tt))", "<<:", "<:"),
    ("(ss - tt) /\\ tt = {}", "/\\ tt", "/\\ ss"),
    ("(ss /= {} => min(ss) <= max(ss) & max(ss) : ss)", "min(ss) <=", "min(ss) <"),
    ("SIGMA(xx).(xx : ss | xx) <= 6 & PI(xx).(xx : ss | xx) <= 6", "| xx) <= 6 &", "| xx) <= 5 &"),
    ("dom(rr~) = ran(rr)", "ran(rr)", "dom(rr)"),
    ("rr[ss] = ran(ss <| rr)", "<|", "<<|"),
    ("(rr |> ss) \\/ (rr |>> ss) = rr", "|>> ss", "|>> tt"),
    ("((rr ; ff)[ss]) = ff[rr[ss]]", "ff[rr[ss]]", "rr[ff[ss]]"),
    ("((ff ; rr)[ss]) = rr[ff[ss]]", "rr[ff[ss]]", "ff[rr[ss]]"),
    ("(ff <+ {1 |-> 2})(1) = 2 & dom(rr <+ ff) = dom(rr) \\/ dom(ff)", "\\/ dom(ff)", ""),
    ("((ff : 1..3 >-> 1..3) => (ff~ : 1..3 -->> 1..3))", ">-> 1..3)", "--> 1..3)"),
    ("((rr : 1..3 +-> 1..3) => card(rr) = card(dom(rr)))", "+->", "<->"),
    ("closure1(rr) = rr \\/ (rr ; rr) \\/ iterate(rr, 3)", "\\/ iterate(rr, 3)", ""),
    ("{xx | xx : ss & xx /: tt} = ss - tt", "/: tt", ": tt"),
    ("ran(%xx.(xx : ss | xx + 1)) <: 2..4", "2..4", "2..3"),
    (
        "union({ss, tt}) = UNION(uu).(uu : {ss, tt} | uu) & inter({ss, tt}) <: ss",
        "inter({ss, tt})",
        "union({ss, tt})",
    ),
    ("!uu.(uu : POW(ss) => card(uu) <= card(ss))", "<= card(ss)", "< card(ss)"),
    ("#xx.(xx : NATURAL & xx > card(ss) & xx < 5)", "< 5", "< 4"),
    ("dom(ff >< ff) = dom(ff) & card(ff || ff) = card(ff) * card(ff)", "* card(ff)", ""),
    ("rel(fnc(rr)) = rr & id(ss)[tt] = ss /\\ tt", "/\\ tt", ""),
    (
        "size(qq ^ [1, 2]) = size(qq) + 2 & last(qq <- 3) = 3 & tail(2 -> qq) = qq",
        "last(",
        "first(",
    ),
    ("rev(rev(qq)) = qq & (qq /= [] => (qq /|\\ 1) ^ (qq \\|/ 1) = qq)", "rev(rev(qq))", "rev(qq)"),
    ("rec(aa : card(ss), bb : TRUE) : struct(aa : 0..3, bb : BOOL)", "0..3", "1..3"),
];

#[test]
fn laws_of_sets_are_valid_and_their_twins_are_not() {
    let twins = LAWS.iter().map(|(law, old, new)| law.replacen(old, new, 1));
    let assertions: Vec<String> = LAWS
        .iter()
        .map(|(law, ..)| law.to_string())
        .chain(twins)
        .map(|law| format!("bool({law}) = TRUE"))
        .collect();
    let types =
        "ss <: 1..3 & tt <: 1..3 & ff : 1..3 +-> 1..3 & rr : 1..3 <-> 1..3 & qq : iseq(1..3)";
    let project = Scratch::new(&format!(
        "//- Laws.mch\nMACHINE Laws VARIABLES ss, tt, ff, rr, qq INVARIANT {types} ASSERTIONS\n{}\n\
         INITIALISATION ss, tt, ff, rr, qq := {{}}, {{}}, {{}}, {{}}, [] OPERATIONS change = ss, tt, ff, rr, qq :({types}) END",
        assertions.join(";\n")
    ));
    let report = project.json("verify Laws.mch --timeout 120");
    assert_eq!(report["diagnostics"], serde_json::json!([]));
    let mut wrong = Vec::new();
    for (index, assertion) in assertions.iter().enumerate() {
        let own = report["properties"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|property| property["line"] == index + 2);
        let verdicts: Vec<&str> =
            own.map(|property| property["verdict"].as_str().unwrap()).collect();
        let is_right = if index < LAWS.len() {
            !verdicts.is_empty() && verdicts.iter().all(|verdict| *verdict == "valid")
        } else {
            verdicts.contains(&"falsified")
        };
        wrong.extend((!is_right).then_some((assertion, verdicts)));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

const TRAINS: &str = "//- Line.sys
SYSTEM Line
SETS TRAIN; BLOCK
VARIABLES place
INVARIANT place : TRAIN +-> BLOCK & place~ : BLOCK +-> TRAIN
INITIALISATION place := {}
EVENTS
    enter = ANY train, block WHERE train : TRAIN - dom(place) & block : BLOCK & block /: ran(place) THEN place(train) := block END;
    leave = ANY train WHERE train : dom(place) THEN place := {train} <<| place END
END
//- Busy.ref
REFINEMENT Busy REFINES Line
VARIABLES place, count
INVARIANT count : NAT & count = card(place)
INITIALISATION place := {} || count := 0
EVENTS
    enter = ANY train, block WHERE train : TRAIN - dom(place) & block : BLOCK - ran(place) THEN place(train) := block || count := count + 1 END;
    leave = ANY train WHERE train : dom(place) THEN place := {train} <<| place || count := count - 1 END
END
";

#[test]
fn a_system_runs_one_enabled_event_at_each_step() {
    check(
        TRAINS,
        "verify Line.sys",
        "valid",
        &[
            ("Line.sys", " & block /: ran(place)", "", "falsified invariant in 2"),
            (
                "Line.sys",
                "train : dom(place)",
                "train : dom(place) & card(place) < 3",
                "warning deadlock",
            ),
        ],
    );
    check(
        TRAINS,
        "verify Busy.ref",
        "valid",
        &[("Busy.ref", "count := count - 1", "count := 0", "falsified invariant in 3")],
    );
}

#[test]
fn set_sizes_are_stated_and_can_be_set() {
    let project = Scratch::new(TRAINS);
    project.replace("Line.sys", "BLOCK +-> TRAIN", "BLOCK +-> TRAIN & card(place) < 4");
    assert!(project.run("verify Line.sys").stdout.contains("`TRAIN` has size 3"));
    assert_eq!(outcome(&project, "verify Line.sys"), "valid");
    project.write("balise.toml", "default-set-size = 4");
    assert_eq!(outcome(&project, "verify Line.sys"), "falsified invariant in 4");
}

#[test]
fn deadlock_is_a_property_on_request_and_a_simulation_takes_enabled_events() {
    let project = Scratch::new(TRAINS);
    project.write("balise.toml", "deadlock-freedom = true");
    assert_eq!(outcome(&project, "verify Line.sys"), "valid");
    let report = project.json("simulate Line.sys --steps 12");
    assert!(
        report["trace"]
            .as_array()
            .unwrap()
            .iter()
            .all(|step| step["operation"] == "enter" || step["operation"] == "leave")
    );
    project.write("run.csv", "operation,enter.train,block\nenter,2,3\nenter,1,1\n");
    assert_eq!(
        project.json("simulate Line.sys --inputs run.csv")["trace"][1]["place"],
        "{1 |-> 1, 2 |-> 3}"
    );
    project.replace("Line.sys", "train : dom(place)", "train : dom(place) & card(place) < 3");
    assert_eq!(outcome(&project, "verify Line.sys"), "falsified deadlock in 4");
}

#[test]
fn a_sequence_that_outgrows_its_stated_size_leaves_nothing_valid() {
    let fixture = "//- Queue.mch\nMACHINE Queue VARIABLES queue INVARIANT queue : seq(BOOL) & size(queue) < 100 INITIALISATION queue := [] \
        OPERATIONS push(item) = PRE item : BOOL & size(queue) < 4 THEN queue := queue <- item END; pop = IF queue /= [] THEN queue := tail(queue) END END";
    check(
        fixture,
        "verify Queue.mch",
        "valid",
        &[
            ("Queue.mch", "< 100", "< 4", "falsified invariant in 4"),
            (
                "Queue.mch",
                " & size(queue) < 4",
                "",
                "indeterminate invariant, indeterminate range, indeterminate well-definedness",
            ),
        ],
    );
}
