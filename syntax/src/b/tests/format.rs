use super::*;
use crate::b::Dialect::{AtelierB, ProB};
use crate::b::format;

#[test]
fn indentation_comes_from_the_structure() {
    let flat: String = SAMPLE.lines().map(|line| format!("{}  \n", line.trim())).collect();
    assert_eq!(format(&flat.replace("tracks.  ", "tracks."), AtelierB).unwrap(), SAMPLE);
}

#[test]
fn blanks_are_made_even() {
    let cases = [
        ("MACHINE  M ( a,b )SETS S={a,b}END", "MACHINE M(a, b)\nSETS S = {a, b}\nEND\n"),
        ("\n\nMACHINE M\n\n\n\nEND\n\n", "MACHINE M\n\nEND\n"),
        (
            "MACHINE M OPERATIONS a=skip;b=x:=- 1 END",
            "MACHINE M\nOPERATIONS\n    a = skip;\n    b = x := -1\nEND\n",
        ),
        ("DEFINITIONS A==- - 1 .. 2;B==r ~ [ s ]", "DEFINITIONS A == - -1..2;\n    B == r~[s]\n"),
        ("DEFINITIONS A=={ (x) . y>0|y }", "DEFINITIONS A == {(x). y > 0 | y}\n"),
        (
            "MACHINE M\r\n  /* a\r\n     b */\r\nSEES N(/*c*/1/*d*/)\r\nEND",
            "MACHINE M\r\n  /* a\r\n     b */\r\nSEES N( /*c*/ 1 /*d*/)\r\nEND\r\n",
        ),
    ];
    for (text, expected) in cases {
        let dialect = if text.contains("(x)") { ProB } else { AtelierB };
        assert_eq!(format(text, dialect).unwrap(), expected);
        assert_eq!(format(expected, dialect).unwrap(), expected);
    }
}

#[test]
fn a_syntax_error_stops_it_and_a_missing_definition_file_does_not() {
    assert_eq!(format("MACHINE M SETS END", AtelierB).unwrap_err().code, "syntax-error");
    assert!(format("MACHINE M DEFINITIONS \"a.def\" END", AtelierB).is_ok());
}
