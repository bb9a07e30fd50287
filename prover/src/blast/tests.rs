//! Every operator's circuit against the evaluator, on every pair of values of random ranges.

use super::*;
use crate::eval::Evaluator;

#[test]
fn circuits_agree_with_the_evaluator() {
    use Op::*;
    let operators = [
        Add,
        Subtract,
        Multiply,
        Divide,
        Modulo,
        Remainder,
        FloorDivide,
        Power,
        BitAnd,
        BitOr,
        BitXor,
        Equal,
        Less,
        LessEqual,
    ];
    let mut random = fastrand::Rng::with_seed(2);
    let variables = ["x", "y"].map(|name| Variable::new(name, Sort::Int));
    for op in operators.iter().cycle().take(operators.len() * 60) {
        let (mut aig, mut blaster) = (Aig::new(), Blaster::new());
        let ranges = [(); 2]
            .map(|()| random.i64(-12..10))
            .map(|low| (low, low + random.i64(0..3) * random.i64(0..7)));
        let words = ranges.map(|(low, high)| Word::fresh(&mut aig, &Bounds::new(low, high)).0);
        for (variable, word) in variables.iter().zip(&words) {
            blaster.bind(variable, Bits::Word(word.clone()));
        }
        let term = Term::apply(op.clone(), variables.each_ref().map(Variable::term));
        let scalar = blaster.blast(&mut aig, &term).unwrap();
        for values in (ranges[0].0..=ranges[0].1)
            .flat_map(|x| (ranges[1].0..=ranges[1].1).map(move |y| [x, y]))
        {
            let (mut inputs, mut evaluator) = (FxHashMap::default(), Evaluator::new());
            for ((word, value), variable) in words.iter().zip(values).zip(&variables) {
                inputs.extend(
                    word.bits()
                        .iter()
                        .enumerate()
                        .map(|(index, bit)| (bit.node(), value >> index & 1 == 1)),
                );
                evaluator.assign(variable.clone(), Value::Int(value.into()));
            }
            let nodes = aig.simulate(|node| inputs.get(&node) == Some(&true));
            let bit = |literal: Lit| nodes[literal.node()] != literal.is_negated();
            let found = bit(scalar.defined).then(|| scalar.bits.value(term.sort(), bit));
            assert_eq!(found, evaluator.value(&term).ok(), "{op:?} of {values:?} in {ranges:?}");
            if let (Some(Value::Int(value)), Bits::Word(word)) = (found, &scalar.bits) {
                assert!(word.bounds().contains(&value), "range of {op:?} in {ranges:?}");
            }
        }
    }
}

#[test]
fn a_guarded_division_is_defined() {
    let (mut aig, mut blaster) = (Aig::new(), Blaster::new());
    let x = Variable::new("x", Sort::Int);
    blaster.bind(&x, Bits::fresh(&mut aig, &Sort::Int, Some(&((-5).into(), 5.into()))).unwrap().0);
    let quotient = Term::apply(Op::Divide, [Term::int(9), x.term()]);
    let guarded = Term::ite(Term::equal(x.term(), Term::int(0)), Term::int(0), quotient.clone());
    assert_ne!(blaster.blast(&mut aig, &quotient).unwrap().defined, Lit::TRUE);
    assert_eq!(blaster.blast(&mut aig, &guarded).unwrap().defined, Lit::TRUE);
}
