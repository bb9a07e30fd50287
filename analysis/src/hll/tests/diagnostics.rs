//! What checking reports on small models and groups of files. The expected reports quote each model
//! and message on one line, however long.

use expect_test::{Expect, expect};
use prover::Stop;

use crate::hll::{Model, diagnostics};
use crate::{Diagnostic, Host};

fn describe<P>(found: &Diagnostic<P>, at: &str) -> String {
    format!("  {} {} [{at}] {}\n", found.severity.name(), found.code, found.message)
}

/// Each line is a model.
fn check(models: &str, expected: Expect) {
    let report = |text: &str| {
        let model = Model::new(&[text]);
        model.diagnostics.iter().fold(format!("{text}\n"), |lines, found| {
            lines + &describe(found, &text[found.place.range])
        })
    };
    expected.assert_eq(&models.lines().map(str::trim).map(report).collect::<String>());
}

fn check_files(fixture: &str, expected: Expect) {
    let (host, files) = Host::from_fixture(fixture);
    let db = host.db();
    let found = files
        .iter()
        .filter(|file| file.path(db).extension().unwrap() == "hll")
        .flat_map(|&file| diagnostics(db, file));
    let line = |found: Diagnostic| {
        let file = found.place.file;
        format!(
            "{}{}",
            file.path(db).file_name().unwrap().display(),
            describe(&found, &file.text(db)[found.place.range])
        )
    };
    expected.assert_eq(&found.map(line).collect::<String>());
}

#[test]
fn names() {
    check(
        "Inputs: a, 'a', a; Types: bool a; Namespaces: a { Inputs: a; } a { Inputs: a; }
         Inputs: T a; Outputs: A::b; c[0]; ::d; e & e;
         Inputs: a, I(b); Constants: int N := 1; Definitions: a := true; N := 2; b := true, b; X(b) := b;
         Definitions: a := true; I(a) := true; b := true, b; X(b) := a; I(c) := a; X(d) := a;
         Namespaces: A { Namespaces: B { Inputs: x; } C { Outputs: B::x; A::B::x; A::y; } }
         Declarations: a; Outputs: ALL i : bool, i : bool (i);
         Inputs: a; Definitions: b := a + (undeclared; c := b;",
        expect![[r#"
            Inputs: a, 'a', a; Types: bool a; Namespaces: a { Inputs: a; } a { Inputs: a; }
              error hll-duplicate [a] `a` is declared twice
              error hll-duplicate [a] `a` is declared twice
            Inputs: T a; Outputs: A::b; c[0]; ::d; e & e;
              error hll-unknown-name [T] there is no type `T` here
              error hll-unknown-name [A] there is no namespace `A` here
              error hll-unknown-name [c] there is no stream `c` here
              error hll-unknown-name [d] there is no stream `d` at the top level
              warning hll-undeclared [e] `e` is neither declared nor defined, so it is a free Boolean
            Inputs: a, I(b); Constants: int N := 1; Definitions: a := true; N := 2; b := true, b; X(b) := b;
              error hll-not-definable [a] `a` is an input and cannot be defined
              error hll-not-definable [N] `N` is a constant and cannot be defined
              error hll-not-definable [b] `b` is an input at step 0 and cannot be defined
            Definitions: a := true; I(a) := true; b := true, b; X(b) := a; I(c) := a; X(d) := a;
              error hll-duplicate [a] `a` is defined twice
              error hll-duplicate [b] `b` is defined twice
              warning hll-half-memory [c] `c` has no next value, so it is free after step 0
              warning hll-half-memory [d] `d` has no initial value, so it is free at step 0
            Namespaces: A { Namespaces: B { Inputs: x; } C { Outputs: B::x; A::B::x; A::y; } }
              warning hll-not-portable [B] `B` is neither a child of this namespace nor at the top level; write `::A::B`
              error hll-unknown-name [y] `A` has no stream `y`
            Declarations: a; Outputs: ALL i : bool, i : bool (i);
              hint hll-free-stream [a] `a` has no definition, so it is free at every step
              error hll-duplicate [i] `i` is bound twice
            Inputs: a; Definitions: b := a + (undeclared; c := b;
              error hll-syntax [;] expected `)`, found `;`
        "#]],
    );
}

#[test]
fn types() {
    check(
        "Inputs: a; int [0, 3] n; Outputs: a + 1; n & a; a = n; if n then a else 1; Proof Obligations: n;
         Types: enum {r} E; enum {g} F; Outputs: r = g; r < r; r + 1;
         Inputs: a[2], m[2, 2], f(bool); Outputs: a(0); m[0][1]; f(true, true); a = m; a[2]; $abs(1, 2);
         Inputs: struct {x: bool} s; tuple {bool} t; Outputs: s.y; s.0; t.1; t.x;
         Declarations: int [0, 3] a[2], b; Definitions: a := {1, 2, 3}; b := 4; c, d, e := a; f(x) := x;
         Types: sort {a} < S; sort S < T; sort {b} < T; Inputs: T t; Declarations: S s; Definitions: s := t;
         Inputs: int [1, 0] a; bool b[-1]; int signed 0 c; int d; bool e(int); bool f(bool^(2)); Outputs: pre<int [1, 0]>(0, 0);
         Definitions: n := 4; Inputs: bool a[n]; Constants: int Z := 1 / 0; Outputs: ALL i : int (i > 0);
         Outputs: (1, 2 | 1 => true | _, _ => 0); pre(1); true -> true <-> true; -1 ^ 2;
         Definitions: c := 0, c + 1; d := pre(d, 0) + 1; e := pre(e, false); Outputs: c + d; ~e;",
        expect![[r#"
            Inputs: a; int [0, 3] n; Outputs: a + 1; n & a; a = n; if n then a else 1; Proof Obligations: n;
              error hll-type-mismatch [a] expected `int`, found `bool`
              error hll-type-mismatch [n] expected `bool`, found `int [0, 3]`
              error hll-type-mismatch [n] expected `bool`, found `int [0, 3]`
              error hll-type-mismatch [n] expected `bool`, found `int [0, 3]`
              error hll-type-mismatch [1] expected `bool`, found `int`
              error hll-type-mismatch [n] expected `bool`, found `int [0, 3]`
            Types: enum {r} E; enum {g} F; Outputs: r = g; r < r; r + 1;
              error hll-type-mismatch [g] expected `E`, found `F`
              warning hll-not-portable [r < r] the values of `E` are ordered as they are written
              error hll-type-mismatch [r] expected `int`, found `E`
            Inputs: a[2], m[2, 2], f(bool); Outputs: a(0); m[0][1]; f(true, true); a = m; a[2]; $abs(1, 2);
              error hll-type-mismatch [(0)] expected a function, found `bool^(2)`
              error hll-arity [[0]] `bool^(2, 2)` takes 2 indices, not 1
              error hll-arity [(true, true)] `(bool -> bool)` takes 1 argument, not 2
              error hll-type-mismatch [m] expected `bool^(2)`, found `bool^(2, 2)`
              warning hll-always-nil [2] the index 2 is outside [0, 1]
              error hll-arity [$abs(1, 2)] this operator takes 1 operand, not 2
            Inputs: struct {x: bool} s; tuple {bool} t; Outputs: s.y; s.0; t.1; t.x;
              error hll-unknown-name [y] `struct {x: bool}` has no field `y`
              error hll-unknown-name [.0] `struct {x: bool}` has no such component
              error hll-unknown-name [.1] `tuple {bool}` has no such component
              error hll-unknown-name [x] `tuple {bool}` has no field `x`
            Declarations: int [0, 3] a[2], b; Definitions: a := {1, 2, 3}; b := 4; c, d, e := a; f(x) := x;
              error hll-arity [{1, 2, 3}] `int [0, 3]^(2)` takes 2 components, not 3
              warning hll-always-nil [4] the value 4 is outside [0, 3]
              error hll-arity [c] `int [0, 3]^(2)` does not unfold into 3 parts
              warning hll-unsupported [f] `f` has parameters, so it needs a declaration that gives their types
            Types: sort {a} < S; sort S < T; sort {b} < T; Inputs: T t; Declarations: S s; Definitions: s := t;
              warning hll-not-portable [t] `S` does not include `T`; a value outside it may give nil
            Inputs: int [1, 0] a; bool b[-1]; int signed 0 c; int d; bool e(int); bool f(bool^(2)); Outputs: pre<int [1, 0]>(0, 0);
              error hll-invalid-type [a] the type of `a` has no values
              error hll-invalid-type [-1] an array cannot have -1 elements
              error hll-invalid-type [0] the number of bits is 0, not from 1 to 16383
              warning hll-unbounded [d] `d` holds integers without bounds; declare it with a range
              warning hll-unbounded [e] `e` has infinitely many components
              error hll-invalid-type [bool^(2)] a parameter is a scalar, not `bool^(2)`
              error hll-invalid-type [pre<int [1, 0]>(0, 0)] `int [1, 0]` has no values to store
            Definitions: n := 4; Inputs: bool a[n]; Constants: int Z := 1 / 0; Outputs: ALL i : int (i > 0);
              warning hll-unsupported [n] a constant is needed here, and `n` is not under `Constants:`
              warning hll-unsupported [1 / 0] this constant is nil
              warning hll-always-nil [0] this divisor is zero
              warning hll-unsupported [int] a quantifier needs a finite domain
            Outputs: (1, 2 | 1 => true | _, _ => 0); pre(1); true -> true <-> true; -1 ^ 2;
              error hll-arity [| 1 => true] this row has 1 patterns for 2 subjects
              error hll-type-mismatch [0] expected `bool`, found `int`
              warning hll-uninitialised-pre [pre(1)] this `pre` has no initial value, so it is nil at step 0
              hint hll-precedence [true -> true <-> true] Balise lets `<->` and `#!` bind tighter than `->`; add parentheses to be sure of other tools
              hint hll-precedence [-1 ^ 2] Balise reads `-a ^ b` as `(-a) ^ b`; add parentheses to be sure of other tools
            Definitions: c := 0, c + 1; d := pre(d, 0) + 1; e := pre(e, false); Outputs: c + d; ~e;
              warning hll-unbounded [c] `c` holds integers without bounds; declare it with a range
        "#]],
    );
}

#[test]
fn cycles() {
    check(
        "Definitions: a := b; b := c & a; c := pre(a, true);
         Definitions: a := b, a; b := a;
         Definitions: a := X(a);
         Definitions: a := pre(X(a), true);
         Declarations: a[2]; Definitions: a[i] := a[1 - i];
         Declarations: a[2]; Definitions: a := {true, a[0]};
         Types: T^(2) T; sort S < U; sort U < S; Constants: int N := N + 1;",
        expect![[r#"
            Definitions: a := b; b := c & a; c := pre(a, true);
              error hll-cycle [a] `a` depends on itself within one step, through `b`
            Definitions: a := b, a; b := a;
              error hll-cycle [a] `a` depends on itself within one step, through `b`
            Definitions: a := X(a);
              error hll-cycle [a] `a` depends on itself within one step
            Definitions: a := pre(X(a), true);
              error hll-cycle [a] `a` depends on itself within one step
            Declarations: a[2]; Definitions: a[i] := a[1 - i];
              error hll-cycle [a] `a[0]` depends on itself within one step, through `a[1]`
            Declarations: a[2]; Definitions: a := {true, a[0]};
            Types: T^(2) T; sort S < U; sort U < S; Constants: int N := N + 1;
              error hll-cycle [T] `T` is defined in terms of itself
              error hll-cycle [U] `U` is defined in terms of itself
              error hll-cycle [N] `N` is defined in terms of itself
        "#]],
    );
}

#[test]
fn a_file_is_read_with_those_that_it_needs() {
    check_files(
        "//- plant.hll\nTypes: enum {on, off} State; Inputs: int [0, 3] level; \
             Declarations: State pump;\n\
         //- control.hll\nDefinitions: pump := off, if level > 1 then on else off;\n\
         //- rules.hll\nProof Obligations: pump = on -> pre(level, 0) > 1; level & true;\n\
         //- unrelated.hll\nInputs: pump; Proof Obligations: pump # level;\n\
         //- b/c/Main.mch\nMACHINE Main END\n\
         //- b/c/needs.hll\nProof Obligations: Main::speed[0] < limit; 1 & true;\n",
        expect![[r#"
            rules.hll  error hll-type-mismatch [level] expected `bool`, found `int [0, 3]`
            unrelated.hll  warning hll-undeclared [level] `level` is neither declared nor defined, so it is a free Boolean
            needs.hll  error hll-type-mismatch [1] expected `bool`, found `int`
        "#]],
    );
}

#[test]
fn damaged_models_never_panic() {
    let sample = "\
        Constants : int N := 2 ; Types : enum { r , g } E ; sort { s } < S ; struct { f : E , g \
        : int [ 0 , N ] ^ ( N ) } T ; Inputs : T t ; S u ; bool a [ N ] , h ( E , bool ) ; int \
        signed N n ; Declarations : T m ; int k ( int ) ; Definitions : m := { r , { 0 , 1 } } , \
        ( t with . g [ n ] := 1 ) ; k ( i ) := if i > 0 then k ( i - 1 ) else n / i ; p , _ := t \
        ; l := lambda [ N ] : [ i ] := pre ( a [ i ] , X ( h ( p , true ) ) ) ; Outputs : SELECT \
        v : E , w : $items ( l ) ( w , { g , true } ) ; ( u , n | S c , 1 => bin2s ( u2bin ( k ( \
        n ) , N ) , 1 ) ) ; Constraints : m = t ; ALL i : [ 0 , n ] ( cast < int unsigned 2 > ( \
        i ) : [ 0 , N ^ n ] ) ;";
    let words: Vec<_> = sample.split_whitespace().collect();
    assert!(Model::new(&[sample]).elaborate(&Stop::default()).is_ok());
    let class = |word: &str| word.starts_with(char::is_alphanumeric) && word.len() == 1;
    for seed in
        0..std::env::var("BALISE_CASES").ok().and_then(|count| count.parse().ok()).unwrap_or(500)
    {
        let (mut random, mut damaged) = (fastrand::Rng::with_seed(seed), words.clone());
        // Mostly one short name or number for another, which keeps the syntax and so reaches the
        // later passes.
        let places: Vec<_> =
            (0..words.len()).filter(|&at| seed % 4 == 0 || class(words[at])).collect();
        for _ in 0..random.usize(1..3) {
            damaged[places[random.usize(..places.len())]] =
                words[places[random.usize(..places.len())]];
        }
        let model = Model::new(&[&damaged.join(" ")]);
        match model.elaborate(&Stop::default().child(Some(std::time::Duration::from_millis(200)))) {
            Ok(_) => assert!(!model.has_errors(), "seed {seed}"),
            Err(fault) => assert!(!fault.place.range.is_empty(), "seed {seed}: {fault:?}"),
        }
    }
}
