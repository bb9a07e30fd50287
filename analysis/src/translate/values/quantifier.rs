//! Quantifiers. HLL expands them over their domain, so one over a wide range of integers is
//! eliminated instead.

use super::formula::{Fold, Formula, Operator, Sort};
use crate::translate::Fallible;
use crate::translate::Obstacle;

/// Up to this many values, a quantifier is printed as it was written.
const MAX_EXPANDED: u64 = 64;
/// The most nodes that eliminating one variable may produce.
const MAX_ELIMINATION_SIZE: u64 = 20_000;

impl Fold {
    /// The value over an empty domain.
    pub fn neutral(self) -> Formula {
        match self {
            Fold::Some => Formula::truth(false),
            Fold::All => Formula::truth(true),
            Fold::Sum => Formula::integer(0),
            Fold::Product => Formula::integer(1),
            Fold::Least(value) | Fold::Greatest(value) => Formula::integer(value),
        }
    }

    /// Whether meeting an element twice changes nothing.
    pub fn is_idempotent(self) -> bool {
        !matches!(self, Fold::Sum | Fold::Product)
    }

    /// What an element adds: `body` if it meets the condition, and nothing otherwise.
    pub fn guarded(self, condition: &Formula, body: &Formula) -> Formula {
        Formula::choose(&condition.settled(), body, &self.neutral())
    }

    pub fn combine(self, parts: Vec<Formula>) -> Formula {
        let operator = match self {
            Fold::Some => return Formula::any(parts),
            Fold::All => return Formula::all(parts),
            Fold::Sum => Operator::Add,
            Fold::Product => Operator::Multiply,
            Fold::Least(_) => Operator::Min,
            Fold::Greatest(_) => Operator::Max,
        };
        parts
            .into_iter()
            .reduce(|left, right| left.arithmetic(operator, &right))
            .unwrap_or_else(|| self.neutral())
    }

    /// Combines the values of `body` over all values of `variables`.
    pub fn over(self, variables: &[Formula], body: Formula) -> Fallible<Formula> {
        variables.iter().rev().try_fold(body, |body, variable| self.over_one(variable, body))
    }

    fn over_one(self, variable: &Formula, body: Formula) -> Fallible<Formula> {
        let range = variable.range();
        if range.is_empty() {
            return Ok(self.neutral());
        }
        if self.is_idempotent() && !body.mentions(variable) {
            return Ok(body);
        }
        if let Some(value) = range.single() {
            return Ok(body.substitute(variable, &variable.domain.literal(value)));
        }
        if self == Fold::Some && body.operator == Operator::And {
            let (inside, outside): (Vec<_>, Vec<_>) =
                body.operands.iter().cloned().partition(|part| part.mentions(variable));
            if !outside.is_empty() {
                return Ok(
                    Formula::all(outside).and(&self.over_one(variable, Formula::all(inside))?)
                );
            }
        }
        let eliminated = match self {
            _ if range.saturating_count() <= MAX_EXPANDED => None,
            Fold::Some => exists(variable, &body),
            Fold::All => {
                exists(variable, &negated(&body)).map(|counterexample| counterexample.not())
            }
            _ => None,
        };
        match eliminated {
            Some(formula) => Ok(formula),
            None if range.ends().is_some() => Ok(Formula::quantified(self, variable, &body)),
            None => Err(Obstacle::InfiniteQuantifier.into()),
        }
    }
}

/// A condition under which some value of `variables` satisfies `body`: it holds at one of a few
/// likely values.
pub fn witnessed(variables: &[Formula], body: Formula) -> Formula {
    variables.iter().rev().fold(body, |body, variable| {
        let mut points = Vec::new();
        test_points(variable, &body, &mut points);
        points.truncate((MAX_ELIMINATION_SIZE / body.size) as usize);
        points.extend(variable.range().high.map(|high| variable.domain.literal(high)));
        at_some_point(variable, &body, points)
    })
}

fn negated(body: &Formula) -> Formula {
    match body.operator {
        Operator::Implies => body.operands[0].and(&body.operands[1].not()),
        _ => body.not(),
    }
}

/// Where the variable occurs only in comparisons, with coefficient 1 or -1, the body is constant
/// between the points where a comparison changes, so it is enough to try those.
fn exists(variable: &Formula, body: &Formula) -> Option<Formula> {
    let conjuncts = if body.operator == Operator::And {
        &body.operands[..]
    } else {
        std::slice::from_ref(body)
    };
    let solution = conjuncts
        .iter()
        .filter(|part| part.operator == Operator::Equal)
        .find_map(|part| root(variable, &part.operands[0], &part.operands[1]));
    if let Some(solution) = solution {
        let inside = solution.within(variable.range()).settled();
        return Some(inside.and(&body.substitute(variable, &solution.clamped(variable.range()))));
    }
    let mut points = Vec::new();
    let complete = test_points(variable, body, &mut points);
    let affordable = body.size.saturating_mul(points.len() as u64) <= MAX_ELIMINATION_SIZE;
    (complete && affordable).then(|| at_some_point(variable, body, points))
}

fn at_some_point(variable: &Formula, body: &Formula, mut points: Vec<Formula>) -> Formula {
    let range = variable.range();
    points.push(variable.domain.literal(range.low.unwrap_or(range.nearest_zero())));
    let mut tried: Vec<Formula> = Vec::new();
    for point in points.iter().map(|point| point.clamped(range).settled()) {
        if !tried.contains(&point) {
            tried.push(point);
        }
    }
    Formula::any(tried.iter().map(|point| body.substitute(variable, point).settled()))
}

/// Collects the values at and around which a comparison changes, and returns whether the variable
/// occurs nowhere else.
fn test_points(variable: &Formula, formula: &Formula, points: &mut Vec<Formula>) -> bool {
    if !formula.mentions(variable) {
        return true;
    }
    let parts = &formula.operands;
    let roots = match formula.operator {
        Operator::Within(low, high) => {
            [low, high].map(|end| root(variable, &parts[0], &Formula::integer(end))).to_vec()
        }
        Operator::Equal
        | Operator::Less
        | Operator::LessEqual
        | Operator::Greater
        | Operator::GreaterEqual
            if parts[0].domain.sort == Sort::Integer =>
        {
            vec![root(variable, &parts[0], &parts[1])]
        }
        Operator::Not
        | Operator::And
        | Operator::Or
        | Operator::Implies
        | Operator::Equal
        | Operator::If => {
            let mut is_complete = true;
            for part in parts {
                is_complete &= test_points(variable, part, points);
            }
            return is_complete;
        }
        _ => return false,
    };
    let one = Formula::integer(1);
    points.extend(
        roots.iter().flatten().flat_map(|root| [root.clone(), root.plus(&one), root.minus(&one)]),
    );
    roots.iter().all(Option::is_some)
}

/// The value of the variable that makes both sides equal, if it occurs once, under additions and
/// subtractions only.
fn root(variable: &Formula, left: &Formula, right: &Formula) -> Option<Formula> {
    if left.mentions(variable) == right.mentions(variable) {
        return None;
    }
    if right.mentions(variable) {
        return root(variable, right, left);
    }
    let parts = &left.operands;
    match left.operator {
        Operator::Bound(_) => Some(right.clone()),
        Operator::Negate => root(variable, &parts[0], &right.negate()),
        Operator::Add if parts[0].mentions(variable) => {
            root(variable, &parts[0], &right.minus(&parts[1]))
        }
        Operator::Add => root(variable, &parts[1], &right.minus(&parts[0])),
        Operator::Subtract if parts[0].mentions(variable) => {
            root(variable, &parts[0], &right.plus(&parts[1]))
        }
        Operator::Subtract => root(variable, &parts[1], &parts[0].minus(right)),
        _ => None,
    }
}
