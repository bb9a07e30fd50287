//! Closed formulas whose values are known from the definitions of the operators.

use super::{EvalError, Evaluator};
use crate::Stop;
use crate::random::reader::read;

#[track_caller]
fn check(expected: Result<bool, EvalError>, formulas: &str) {
    for formula in formulas.lines().map(str::trim).filter(|line| !line.is_empty()) {
        assert_eq!(Evaluator::new().holds(&read(formula)), expected, "{formula}");
    }
}

#[test]
fn operators_have_their_values() {
    check(
        Ok(true),
        "(= ([ (/ -7 2) (/ 7 -2) (/> -7 2) (rem -7 2) (mod 7 2) (** 0 0) (** -2 3)) ( \
         [ -3 -3 -4 -1 1 1 -8))
        (= ([ (and -1 5) (xor -1 5) (floor (/ (real -7) (real 2))) (ceiling (/ (real 7) ( \
            real 2)))) ([ 5 -6 -4 4))
        (= ([ (card (.. 5 2)) (card ({ 1 1 2)) (min ({ 3 -1)) (max (.. 1 9))) ([ 0 2 -1 9))
        (= ([ (SIGMA i (: i (.. 1 4)) (* i i)) (PI i (: i {}) i) (SIGMA i j (: (|-> i j) ( \
            [ 7 7)) j)) ([ 30 1 14))
        (= (union ({ ({ 1) ({ 2))) (UNION i (: i (.. 1 2)) ({ i)))
        (= (inter ({ (.. 1 3) (.. 2 5))) (INTER i (: i (.. 1 2)) (.. i (+ i 2))))
        (= (; ([ 2 3) ({ (|-> 2 9))) ([ 9))
        (= (<+ ([ 5 6) ({ (|-> 2 0) (|-> 3 1))) ([ 5 0 1))
        (= (image (~ ([ 5 6 5)) ({ 5)) ({ 1 3))
        (= (cup (<| ({ 1) ([ 5 6)) (|>> ([ 5 6) ({ 5))) (cup (<<| ({ 1) ([ 5 6)) (|> ([ 5 6) ( \
            { 5))))
        (= (>< ([ 5) ([ 6)) ({ (|-> 1 (|-> 5 6))))
        (= (|| ([ 5) ({ (|-> 2 6))) ({ (|-> (|-> 1 2) (|-> 5 6))))
        (= (|-> (@ (prj1 NAT NAT) (|-> 3 4)) (@ (prj2 NAT NAT) (|-> 3 4))) (|-> 3 4))
        (= (closure1 ([ 2 3)) ({ (|-> 1 2) (|-> 2 3) (|-> 1 3)))
        (= (iterate ([ 2 3 4) 2) ([ 3 4))
        (= (image (closure ([ 2)) ({ 1 7)) ({ 1 2 7))
        (= (fnc ({ (|-> 1 2) (|-> 1 3))) ([ ({ 2 3)))
        (= (rel ([ ({ 2 3))) ({ (|-> 1 2) (|-> 1 3)))
        (= (conc ([ (rev ([ 1 2)) (tail ([ 0 3)) (front ([ 4 0)) (take ([ 5 0) 1) ( \
            drop ([ 0 6) 1))) ([ 2 1 3 4 5 6))
        (= (^ (-> 1 ([ 2)) (<- ([ 3) 4)) ([ 1 2 (first ([ 3 0)) (last ([ 0 4))))
        (= ([ (card (+-> (.. 1 2) (.. 1 3))) (card (>-> (.. 1 2) (.. 1 3))) ( \
            card (-->> (.. 1 3) (.. 1 2)))) ([ 16 6 6))
        (= ([ (card (perm (.. 1 3))) (card (iseq (.. 1 3))) (card (POW (.. 1 40)))) ( \
            [ 6 16 (** 2 40)))",
    );
}

#[test]
fn huge_sets_are_not_listed() {
    check(
        Ok(true),
        "(: (% x (: x NAT) (mod (+ x 1) 256)) (--> NAT (.. 0 255)))
        (: (<+ (x NAT ({ 0)) ([ 4)) (--> NAT NAT))
        (= (card (minus INT NAT)) 2147483647)
        (= (set x (& (: x INTEGER) (< 0 (+ x 1)))) NATURAL)
        (! x y (=> (& (: x NAT) (: y NAT)) (<= 0 (* x y))))
        (# x (& (: x NATURAL) (= (/ x 65536) 32768)))
        (: ([ 1 2) (seq NATURAL))
        (= (@ (% x (: x INTEGER) (* x x)) -9) 81)",
    );
    check(
        Ok(false),
        "(: (% x (: x NAT) (mod (+ x 1) 257)) (--> NAT (.. 0 255)))
        (: (<+ (x NAT ({ 0)) ([ -4)) (--> NAT NAT))
        (: ([ 1) (--> NAT NAT))
        (finite (minus NATURAL NAT))
        (! x (=> (: x INT) (: (- -1 x) INT)))
        (: ({ (|-> 2 1)) (seq NATURAL))",
    );
}

#[test]
fn undefined_values_decide_nothing() {
    check(
        Err(EvalError::Undefined),
        "(= (/ 1 0) 0)
        (= (mod -1 2) 1)
        (= (** 2 -1) 0)
        (= (@ ([ 5) 2) 5)
        (= (@ ({ (|-> 1 2) (|-> 1 3)) 1) 2)
        (= (card NATURAL) 0)
        (= (max NATURAL) (min {}))
        (= (size ({ (|-> 2 1))) 1)
        (= (tail []) [])
        (= (INTER i (: i {}) ({ i)) {})
        (! x (=> (: x (.. 0 1)) (= (/ 1 x) 1)))",
    );
    check(Ok(false), "(& (= (/ 1 0) 0) (= 1 2))\n(! x (=> (: x (.. 0 2)) (= (/ 1 x) 1)))");
    check(Err(EvalError::Unknown), "(= x 1)\n(= (card D) 1)");
    check(Err(EvalError::TooLarge), "(! x (=> (: x NATURAL) (< x (+ x 1))))");
}

#[test]
fn fuel_ends_a_long_evaluation() {
    let mut evaluator = Evaluator::new();
    evaluator.limit(1000, &Stop::default());
    assert_eq!(evaluator.value(&read("(SIGMA i (: i (.. 1 5000)) i)")), Err(EvalError::Exhausted));
}
