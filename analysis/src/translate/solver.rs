//! Asks the prover whether a formula can hold at some step, with memories free within their ranges.

use std::time::Duration;

use prover::{Goal, Op, Solvers, Sort as TermSort, Stop, Term, Variable, Verdict};
use rustc_hash::{FxHashMap, FxHashSet};

use super::document::{Document, Role};
use super::formula::{Formula, Operator, Sort, StreamId};
use super::shape::tuples;

/// The time for one question. Without an answer, a loop is only unrolled further than it need be.
const PATIENCE: Duration = Duration::from_secs(10);
/// The most operators that one formula may expand to.
const COST: u64 = 50_000;

#[derive(Default)]
pub(super) struct Solver {
    cells: FxHashMap<(StreamId, Vec<i128>), Term>,
    ranges: FxHashMap<Variable, Term>,
    hypotheses: Vec<(Term, Vec<Variable>)>,
    /// The number of the document's constraints that are among them.
    constraints: usize,
}

impl Solver {
    pub fn assume(&mut self, document: &Document, formula: &Formula) {
        if let Some(term) = self.lower(document, formula).filter(|_| !formula.always()) {
            self.hypotheses.extend(term.conjuncts().into_iter().map(|part| (part.clone(), part.free_variables())));
        }
    }

    /// False only if the formula is shown never to hold.
    pub fn is_satisfiable(&mut self, document: &Document, formula: &Formula, stop: &Stop) -> bool {
        for constraint in &document.constraints[std::mem::replace(&mut self.constraints, document.constraints.len())..]
        {
            self.assume(document, constraint);
        }
        let Some(term) = self.lower(document, formula) else { return true };
        let (mut variables, mut hypotheses) = (term.free_variables(), Vec::new());
        let mut reached: FxHashSet<Variable> = variables.iter().cloned().collect();
        let mut unused: Vec<&(Term, Vec<Variable>)> = self.hypotheses.iter().collect();
        loop {
            let related: Vec<_> =
                unused.extract_if(.., |(_, own)| own.iter().any(|variable| reached.contains(variable))).collect();
            if related.is_empty() {
                break;
            }
            for (hypothesis, own) in related {
                hypotheses.push(hypothesis.clone());
                variables.extend(own.iter().filter(|variable| reached.insert((*variable).clone())).cloned());
            }
        }
        let ranges = variables.iter().filter_map(|variable| self.ranges.get(variable)).flat_map(Term::conjuncts);
        let goal = Goal::new(ranges.chain(hypotheses).collect(), term.negated());
        // The embedded engines alone, so that the text does not depend on what is installed.
        let options = prover::Options { timeout: PATIENCE, solvers: Solvers::default() };
        !matches!(prover::prove(&goal, &options, stop), Verdict::Proved { .. })
    }

    fn lower(&mut self, document: &Document, formula: &Formula) -> Option<Term> {
        if formula.cost > COST && formula.known().is_none() {
            return None;
        }
        if let Some(value) = formula.known() {
            return Some(if formula.domain.sort == Sort::Bool { Term::bool(value == 1) } else { Term::int(value) });
        }
        let operands = &formula.operands;
        if let Operator::Quantified(fold) = formula.operator {
            let instances = tuples(std::slice::from_ref(&operands[0].domain)).into_iter();
            let parts = instances.map(|value| operands[1].substitute(&operands[0], &value[0]));
            return self.lower(document, &fold.combine(parts.collect()));
        }
        let parts = operands.iter().map(|operand| self.lower(document, operand)).collect::<Option<Vec<Term>>>()?;
        let part = |index: usize| parts[index].clone();
        let operator = match formula.operator {
            Operator::Stream(stream) => return self.application(document, stream, operands, &parts),
            Operator::Literal(_) | Operator::Bound(_) | Operator::Quantified(_) => return None,
            Operator::Greater => return Some(Term::less(part(1), part(0))),
            Operator::GreaterEqual => return Some(Term::less_equal(part(1), part(0))),
            Operator::Within(low, high) => return Some(between(&parts[0], low, high)),
            Operator::Min => return Some(Term::ite(Term::less(part(0), part(1)), part(0), part(1))),
            Operator::Max => return Some(Term::ite(Term::less(part(0), part(1)), part(1), part(0))),
            Operator::Not => Op::Not,
            Operator::And => Op::And,
            Operator::Or => Op::Or,
            Operator::Implies => Op::Implies,
            Operator::Equal => Op::Equal,
            Operator::Less => Op::Less,
            Operator::LessEqual => Op::LessEqual,
            Operator::Negate => Op::Negate,
            Operator::Add => Op::Add,
            Operator::Subtract => Op::Subtract,
            Operator::Multiply => Op::Multiply,
            Operator::Divide => Op::Divide,
            Operator::Remainder => Op::Remainder,
            Operator::Power => Op::Power,
            Operator::If => Op::Ite,
        };
        Some(Term::apply(operator, parts))
    }

    /// A choice among the cells that the arguments can name.
    fn application(
        &mut self,
        document: &Document,
        stream: StreamId,
        arguments: &[Formula],
        terms: &[Term],
    ) -> Option<Term> {
        let parameters = &document.streams[stream.0].parameters;
        let domains: Vec<_> = (arguments.iter().zip(parameters))
            .map(|(argument, parameter)| super::formula::Domain {
                range: argument.range().meet(parameter.range()),
                ..parameter.domain.clone()
            })
            .collect();
        if domains.iter().fold(1, |count, domain| domain.range.count().saturating_mul(count)) > super::value::LISTED {
            return None;
        }
        let mut choice = None;
        for tuple in tuples(&domains) {
            let cell = self.cell(document, stream, &tuple)?;
            let same = tuple
                .iter()
                .zip(terms)
                .map(|(literal, term)| Some(Term::equal(term.clone(), self.lower(document, literal)?)));
            choice = Some(match choice {
                Some(rest) => Term::ite(Term::and(same.collect::<Option<Vec<_>>>()?), cell, rest),
                None => cell,
            });
        }
        choice
    }

    fn cell(&mut self, document: &Document, id: StreamId, arguments: &[Formula]) -> Option<Term> {
        let (key, stream) =
            ((id, arguments.iter().filter_map(Formula::known).collect::<Vec<_>>()), &document.streams[id.0]);
        if let Some(known) = self.cells.get(&key) {
            return Some(known.clone());
        }
        let term = match &stream.role {
            Role::Defined(body) => {
                let pairs = stream.parameters.iter().zip(arguments);
                self.lower(
                    document,
                    &pairs.fold(body.clone(), |body, (parameter, value)| body.substitute(parameter, value)),
                )?
            }
            Role::Input | Role::Memory(_) => {
                let sort = if stream.result.sort == Sort::Bool { TermSort::Bool } else { TermSort::Int };
                let variable = Variable::new(format!("s{}{:?}", id.0, key.1), sort);
                if let Some((low, high)) = stream.result.range.bounds().filter(|_| variable.sort == TermSort::Int) {
                    self.ranges.insert(variable.clone(), between(&variable.term(), low, high));
                }
                variable.term()
            }
        };
        self.cells.insert(key, term.clone());
        Some(term)
    }
}

fn between(term: &Term, low: i128, high: i128) -> Term {
    Term::and([Term::less_equal(Term::int(low), term.clone()), Term::less_equal(term.clone(), Term::int(high))])
}
