//! Each form reads back what it wrote, and old and resaved files still open.

use analysis::verify::trace::{Cell, Column, StoredTrace, Trace};
use expect_test::expect;

use super::{Form, render, table};

fn trace(names: &[&str], steps: Vec<Vec<Cell>>) -> Trace {
    let column = |name: &&str| Column { name: name.to_string(), is_shown: true };
    Trace { columns: names.iter().map(column).collect(), steps, ..Trace::default() }
}

fn stored(names: &[&str], steps: &[&[&str]]) -> StoredTrace {
    let texts = |texts: &[&str]| texts.iter().map(ToString::to_string).collect();
    StoredTrace { columns: texts(names), steps: steps.iter().map(|step| texts(step)).collect() }
}

fn parse(text: &str, known: &StoredTrace) -> anyhow::Result<StoredTrace> {
    super::parse(text, &known.columns, None)
}

#[test]
fn each_form_reads_back() {
    use Cell::{Bool, Nil};
    let int = |value: i128| Cell::Int(value.into());
    let name = |name: &str| Cell::Name(name.into());
    let names = ["step", "go", "speed[0, 1]", "'à $end\\'", "-x"];
    let steps = vec![
        vec![int(1), Bool(true), int(-4), name("red"), Nil],
        vec![int(1), Bool(false), int(1 << 64), name("'a b'"), int(3)],
        vec![int(1), Nil, int(0), name("red"), int(3)],
    ];
    let expected = stored(
        &names,
        &[
            &["1", "true", "-4", "red", "nil"],
            &["1", "false", "18446744073709551616", "'a b'", "3"],
            &["1", "nil", "0", "red", "3"],
        ],
    );
    let trace = trace(&names, steps);
    for form in [Form::Json, Form::Csv, Form::Vcd] {
        let text = render(&trace, form).unwrap();
        assert_eq!(parse(&text, &expected).unwrap(), expected, "{form:?}");
    }
}

/// The first three are what version 1 wrote: they must open in every later release, so never edit
/// them.
#[test]
fn stored_and_resaved_traces_open() {
    let expected = stored(&["go", "n[0, 1]"], &[&["true", "-2"], &["false", "3"]]);
    for text in [
        concat!(
            r#"{"version": 1, "trace": [{"go": "true", "n[0, 1]": "-2"}, "#,
            r#"{"go": "false", "n[0, 1]": "3"}]}"#
        ),
        "step,go,\"n[0, 1]\"\n0,true,-2\n1,false,3\n",
        "$version Balise $end\n$timescale 1 s $end\n$scope module trace $end\n\
         $var wire 1 s0 go $end\n$var integer 3 s1 n[0,1] $end\n\
         $upscope $end\n$enddefinitions $end\n\
         #0\n1s0\nb110 s1\n#1\n0s0\nb011 s1\n#2\n",
        r#"[{"go": true, "n[0,1]": -2}, {"go": false, "n[0,1]": 3}]"#,
        concat!(
            r#"{"new": 1, "properties": [{}, {"trace": [{"go": "true", "n[0, 1]": "-2"}, "#,
            r#"{"go": "false", "n[0, 1]": "3"}]}]}"#
        ),
        "sep=;\r\nRun of Monday;;\r\n;;\r\nStep; GO ;n[0, 1];\r\n\
         2;false;3;\r\n\r\n1;true;-2;\r\n;;;\r\n",
        "go\tn[0, 1]\rtrue\t-2\rfalse\t3",
    ] {
        assert_eq!(parse(text, &expected).unwrap(), expected, "{text}");
    }
}

#[test]
fn doubtful_traces_are_refused() {
    let known = stored(&["go"], &[]);
    let texts = [
        "",
        "go",
        "a,b\n1,2",
        "step,go\n0,1\n2,1",
        "step,go\n#N/A,1\n1,1",
        "step,go\n0,1,1",
        "step,go\n0",
        "go,GO\n1,1",
    ];
    let texts =
        texts.into_iter().chain([r#"{"version": 2}"#, "[1]", "$enddefinitions $end #99999999999"]);
    let messages: String =
        texts.map(|text| format!("{}\n", parse(text, &known).unwrap_err())).collect();
    expect![[r#"
        it is empty
        it has no steps
        no row names a stream of the model
        line 3 is step 2, and the one before it is step 0
        line 2 has `#N/A` for its step number
        line 2 has `1` beyond the last heading
        line 2 has 1 cells, and the heading 2
        it has two columns for `go`
        it is of version 2, from a later release of Balise
        each step must be an object
        the time `#99999999999` is out of order or too far
    "#]]
    .assert_eq(&messages);
}

#[test]
fn a_long_table_shows_its_ends() {
    let steps =
        (0..100).map(|step| vec![Cell::Int((step / 3).into()), Cell::Bool(step == 99)]).collect();
    expect![[r#"
        step       0      1      2      3      4      5      6      7
        count      0      0      0      1      1      1      2      2
        alarm  false  false  false  false  false  false  false  false

        step      68     69     70     71     72     73     74     75     76     77     78     79     80     81     82
        count     22     23     23     23     24     24     24     25     25     25     26     26     26     27     27
        alarm  false  false  false  false  false  false  false  false  false  false  false  false  false  false  false

        step      83     84     85     86     87     88     89     90     91     92     93     94     95     96     97
        count     27     28     28     28     29     29     29     30     30     30     31     31     31     32     32
        alarm  false  false  false  false  false  false  false  false  false  false  false  false  false  false  false

        step      98    99
        count     32    33
        alarm  false  true
        Steps 8 to 67 are left out.
    "#]]
    .assert_eq(&table::abridged(&trace(&["count", "alarm"], steps)));
}
