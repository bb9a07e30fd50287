//! Each operation on random intervals, against the enumeration of their members.

use std::fmt::Debug;

use fastrand::Rng;
use num_bigint::BigInt;

use super::{Bounds, Endpoint, Interval};

const CASES: usize = 1500;
/// Ends lie within this distance of a centre, and members are listed up to twice as far.
const REACH: i128 = 4;

/// An interval, with its members near the ends that it has.
struct Sample {
    interval: Interval<i128>,
    members: Vec<i128>,
}

impl Sample {
    /// One end in four is missing. Most centres are 0, and the others make operations overflow.
    fn random(random: &mut Rng) -> Sample {
        let far = i128::MAX - 2 * REACH;
        let centre = [0, 0, 0, 0, 0, 1 << 64, far, -far - 1][random.usize(..8)];
        let mut ends = [(); 2].map(|()| centre + random.i128(-REACH..=REACH));
        ends.sort_unstable();
        let [low, high] = ends.map(|end| (random.u8(..4) > 0).then_some(end));
        let members = low.unwrap_or(centre - 2 * REACH)..=high.unwrap_or(centre + 2 * REACH);
        Sample { interval: Interval { low, high }, members: members.collect() }
    }

    fn exact(&self) -> Interval<BigInt> {
        let Interval { low, high } = self.interval;
        Interval { low: low.map(BigInt::from), high: high.map(BigInt::from) }
    }

    fn bounds(&self) -> Option<Bounds> {
        Some(Bounds::new(self.interval.low?, self.interval.high?))
    }
}

fn samples(seed: u64) -> impl Iterator<Item = (Sample, Sample)> {
    let mut random = Rng::with_seed(seed);
    (0..CASES).map(move |_| (Sample::random(&mut random), Sample::random(&mut random)))
}

fn pairs(left: &Sample, right: &Sample) -> Vec<(BigInt, BigInt)> {
    let row = |x: i128| right.members.iter().map(move |&y| (x.into(), y.into()));
    left.members.iter().copied().flat_map(row).collect()
}

fn holds<N: Clone + Into<BigInt>>(interval: &Interval<N>, value: &BigInt) -> bool {
    interval.low.clone().is_none_or(|low| low.into() <= *value)
        && interval.high.clone().is_none_or(|high| *value <= high.into())
}

fn check_arithmetic<N>(left: &Interval<N>, right: &Interval<N>, pairs: &[(BigInt, BigInt)])
where
    N: Endpoint + Debug + Into<BigInt>,
{
    type Operation = fn(&BigInt, &BigInt) -> BigInt;
    let cases: [(&str, Interval<N>, Operation); 9] = [
        ("join, left", left.join(right), |x, _| x.clone()),
        ("join, right", left.join(right), |_, y| y.clone()),
        ("min", left.min(right), |x, y| x.min(y).clone()),
        ("max", left.max(right), |x, y| x.max(y).clone()),
        ("negate", left.negate(), |x, _| -x),
        ("plus", left.plus(right), |x, y| x + y),
        ("times", left.times(right), |x, y| x * y),
        ("times_by_low_ends", left.times_by_low_ends(right), |x, y| x * y),
        ("times_by_signs", left.times_by_signs(right), |x, y| x * y),
    ];
    let (meet, factor) = (left.meet(right), right.nearest_zero());
    let scaled = left.scaled(&factor);
    for (x, y) in pairs {
        for (name, result, operation) in &cases {
            assert!(holds(result, &operation(x, y)), "{name} of {x} in {left:?}, {y} in {right:?}");
        }
        assert_eq!(holds(&meet, x), holds(right, x), "meet of {left:?}, {right:?} at {x}");
        assert!(holds(&scaled, &(x * factor.clone().into())), "{left:?} scaled by {factor:?}");
    }
}

#[test]
fn arithmetic_holds_every_result() {
    for (left, right) in samples(1) {
        let pairs = pairs(&left, &right);
        check_arithmetic(&left.interval, &right.interval, &pairs);
        check_arithmetic(&left.exact(), &right.exact(), &pairs);

        let (mut sum, factor) = (left.exact(), BigInt::from(right.members[0]));
        sum.add_multiple(&right.exact(), &factor);
        assert_eq!(sum, left.exact().plus(&right.exact().scaled(&factor)));
    }
}

#[test]
fn partial_operations_hold_every_defined_result() {
    for (left, right) in samples(2) {
        let (a, b) = (&left.interval, &right.interval);
        for (x, y) in pairs(&left, &right) {
            let quotient = (y != BigInt::ZERO).then(|| &x / &y);
            let remainder = (y != BigInt::ZERO).then(|| &x % &y);
            let power = u32::try_from(&y).ok().map(|exponent| x.pow(exponent));
            let context = format!("{x} in {a:?}, {y} in {b:?}");
            for (result, value) in
                [(a.divided_by(b), &quotient), (a.remainder(b), &remainder), (a.power(b), &power)]
            {
                assert!(value.iter().all(|value| holds(&result, value)), "{result:?}: {context}");
            }

            // A checked operation answers only where every result is defined.
            let modulo = remainder.filter(|_| x >= BigInt::ZERO && y > BigInt::ZERO);
            for (result, value) in
                [(a.checked_quotient(b), quotient), (a.checked_modulo(b), modulo)]
            {
                let Some(result) = result else { continue };
                assert!(value.is_some_and(|value| holds(&result, &value)), "{result:?}: {context}");
            }
            if let Some(result) = a.checked_power(b) {
                assert!(y >= BigInt::ZERO, "{context}");
                assert!(power.iter().all(|value| holds(&result, value)), "{result:?}: {context}");
            }
        }
    }
}

#[test]
fn inspection_agrees_with_the_members() {
    for (left, right) in samples(3) {
        let (a, b, members) = (&left.interval, &right.interval, &left.members);
        let is_finite = a.ends().is_some();
        assert_eq!(a.count(), is_finite.then_some(members.len() as i128));
        assert_eq!(a.saturating_count(), if is_finite { members.len() as u64 } else { u64::MAX });
        assert_eq!(a.single(), (members.len() == 1).then_some(members[0]));
        assert_eq!(a.is_natural(), !holds(a, &(-1).into()) && members[0] >= 0);
        assert_eq!(a.is_positive(), !holds(a, &0.into()) && members[0] > 0);
        assert!(holds(a, &a.nearest_zero().into()));
        assert!(members.iter().all(|x| x.unsigned_abs() >= a.nearest_zero().unsigned_abs()));
        let greatest = members.iter().map(|x| BigInt::from(x.unsigned_abs())).max();
        assert_eq!(left.exact().magnitude(), greatest.filter(|_| is_finite));

        let pairs = pairs(&left, &right);
        let claims = [
            (a.is_below(b), pairs.iter().all(|(x, y)| x < y)),
            (a.is_at_most(b), pairs.iter().all(|(x, y)| x <= y)),
            (a.within(b), pairs.iter().all(|(x, _)| holds(b, x))),
            (a.meet(b).is_empty(), pairs.iter().all(|(x, y)| x != y)),
        ];
        // The members of an infinite interval are not all listed, so they can only refute a claim.
        let is_exact = is_finite && b.ends().is_some();
        for (claimed, found) in claims {
            assert!(claimed == found || found && !is_exact, "{a:?}, {b:?}: {claims:?}");
        }
    }
}

#[test]
fn bounds_are_exact() {
    for (left, right) in samples(4) {
        let (Some(a), Some(b)) = (left.bounds(), right.bounds()) else { continue };
        let pairs = pairs(&left, &right);
        let hull = |operation: &dyn Fn(&BigInt, &BigInt) -> BigInt| {
            let results = || pairs.iter().map(|(x, y)| operation(x, y));
            Bounds::new(results().min().unwrap(), results().max().unwrap())
        };
        assert_eq!(a.negate(), hull(&|x, _| -x));
        assert_eq!(a.plus(&b), hull(&|x, y| x + y));
        assert_eq!(a.minus(&b), hull(&|x, y| x - y));
        assert_eq!(a.times(&b), hull(&|x, y| x * y));
        let (least, greatest) = (hull(&|x, y| x.min(y).clone()), hull(&|x, y| x.max(y).clone()));
        assert_eq!(a.join(&b), Bounds::new(least.low, greatest.high));

        assert_eq!(a.is_below(&b), pairs.iter().all(|(x, y)| x < y));
        assert_eq!(a.is_at_most(&b), pairs.iter().all(|(x, y)| x <= y));
        assert_eq!(a.is_disjoint(&b), pairs.iter().all(|(x, y)| x != y));
        assert_eq!(a.within(&b), pairs.iter().all(|(x, _)| holds(&right.interval, x)));
        assert!(pairs.iter().all(|(x, _)| b.contains(x) == holds(&right.interval, x)));

        assert_eq!(a.saturating_count(), left.members.len());
        assert_eq!(a.single().is_some(), left.members.len() == 1);
        assert_eq!(Some(a.magnitude()), left.exact().magnitude());
        assert_eq!(a.magnitude_bits(), a.magnitude().bits());
        let fits = |width: usize| left.members.iter().all(|x| matches!(x >> (width - 1), 0 | -1));
        assert_eq!(Some(a.signed_width()), (1..=128).find(|&width| fits(width)));
    }
}
