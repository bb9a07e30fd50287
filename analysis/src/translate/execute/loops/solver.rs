//! Asks the SAT solver whether a formula can hold at some step, with memories free within their
//! ranges.
//!
//! Its effort is counted in its own steps, not in time, so that the translation is the same on
//! every machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use prover::aig::{Aig, Lit};
use prover::blast::{Bits, Blaster};
use prover::{Op, Stop, Term, Variable, aig};
use rustc_hash::FxHashMap;

use crate::translate::emit::document::{Document, Role};
use crate::translate::values::formula::{Domain, Formula, Operator, Sort, StreamId};
use crate::translate::values::shape::tuples;
use crate::translate::values::value::MAX_LISTED;

/// The effort for one question. Without an answer, a loop is only unrolled further than it need be.
const MAX_CONFLICTS: i32 = 30_000;
/// What the search does between two polls of its stop handle, as a number of gates given a value.
const EFFORT_PER_POLL: u64 = 1000;
/// The most operators that one formula may expand to.
const MAX_COST: u64 = 50_000;

#[derive(Default)]
pub struct Solver {
    cells: FxHashMap<(StreamId, Vec<i128>), Term>,
    circuit: Aig,
    blaster: Blaster,
    sat: Option<aig::Solver>,
    /// The hypotheses that `sat` has not yet been given.
    pending: Vec<Lit>,
    /// The number of the document's constraints that are hypotheses.
    constraints: usize,
    effort: Arc<AtomicU64>,
}

impl Solver {
    /// A solver for another document, which goes on counting the effort.
    pub fn emptied(self) -> Solver {
        Solver { effort: self.effort, ..Solver::default() }
    }

    /// The work on all questions so far, as a number of gates given a value.
    pub fn effort(&self) -> u64 {
        self.effort.load(Ordering::Relaxed)
    }

    pub fn assume(&mut self, document: &Document, formula: &Formula) {
        let hypothesis = self.literal(document, formula);
        self.pending.extend(hypothesis);
    }

    /// `None` if that was not found out.
    pub fn is_satisfiable(
        &mut self,
        document: &Document,
        formula: &Formula,
        stop: &Stop,
    ) -> Option<bool> {
        for constraint in &document.constraints()[self.constraints..] {
            self.assume(document, constraint);
        }
        self.constraints = document.constraints().len();
        let question = self.literal(document, formula)?;
        self.effort.fetch_add(self.circuit.nodes().len() as u64, Ordering::Relaxed);
        let sat = self.sat.get_or_insert_with(|| {
            let (effort, stop) = (self.effort.clone(), stop.clone());
            aig::Solver::new(move || {
                effort.fetch_add(EFFORT_PER_POLL, Ordering::Relaxed);
                stop.is_stopped()
            })
        });
        for hypothesis in self.pending.drain(..) {
            sat.assert(&self.circuit, hypothesis);
        }
        sat.limit_conflicts(MAX_CONFLICTS);
        sat.solve(&self.circuit, &[question])
    }

    fn literal(&mut self, document: &Document, formula: &Formula) -> Option<Lit> {
        let term = self.lower(document, formula)?;
        self.blaster.holds(&mut self.circuit, &term).ok()
    }

    /// The prover's term for a formula, unless it is too large.
    fn lower(&mut self, document: &Document, formula: &Formula) -> Option<Term> {
        if formula.cost > MAX_COST && formula.known().is_none() {
            return None;
        }
        if let Some(value) = formula.known() {
            return Some(if formula.domain.sort == Sort::Bool {
                Term::bool(value == 1)
            } else {
                Term::int(value)
            });
        }
        let operands = &formula.operands;
        if let Operator::Quantified(fold) = formula.operator {
            let instances = tuples(std::slice::from_ref(&operands[0].domain)).into_iter();
            let parts = instances.map(|value| operands[1].substitute(&operands[0], &value[0]));
            return self.lower(document, &fold.combine(parts.collect()));
        }
        let parts = operands
            .iter()
            .map(|operand| self.lower(document, operand))
            .collect::<Option<Vec<Term>>>()?;
        let part = |index: usize| parts[index].clone();
        let operator = match formula.operator {
            Operator::Stream(stream) => {
                return self.application(document, stream, operands, &parts);
            }
            Operator::Literal(_) | Operator::Bound(_) | Operator::Quantified(_) => return None,
            Operator::Greater => return Some(Term::less(part(1), part(0))),
            Operator::GreaterEqual => return Some(Term::less_equal(part(1), part(0))),
            Operator::Within(low, high) => return Some(between(&parts[0], low, high)),
            Operator::Min => {
                return Some(Term::ite(Term::less(part(0), part(1)), part(0), part(1)));
            }
            Operator::Max => {
                return Some(Term::ite(Term::less(part(0), part(1)), part(1), part(0)));
            }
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
        let parameters = &document[stream].parameters;
        let domains: Vec<_> = (arguments.iter().zip(parameters))
            .map(|(argument, parameter)| Domain {
                range: argument.range().meet(&parameter.range()),
                ..parameter.domain.clone()
            })
            .collect();
        if domains
            .iter()
            .fold(1, |count, domain| domain.range.saturating_count().saturating_mul(count))
            > MAX_LISTED
        {
            return None;
        }
        let mut choice = None;
        for tuple in tuples(&domains) {
            let cell = self.cell(document, stream, &tuple)?;
            let same = tuple.iter().zip(terms).map(|(literal, term)| {
                Some(Term::equal(term.clone(), self.lower(document, literal)?))
            });
            choice = Some(match choice {
                Some(rest) => Term::ite(Term::and(same.collect::<Option<Vec<_>>>()?), cell, rest),
                None => cell,
            });
        }
        choice
    }

    /// The term for a stream at literal arguments.
    fn cell(&mut self, document: &Document, id: StreamId, arguments: &[Formula]) -> Option<Term> {
        let key = (id, arguments.iter().filter_map(Formula::known).collect::<Vec<_>>());
        let stream = &document[id];
        if let Some(known) = self.cells.get(&key) {
            return Some(known.clone());
        }
        let term = match &stream.role {
            Role::Defined(body) => {
                let pairs = stream.parameters.iter().zip(arguments);
                self.lower(
                    document,
                    &pairs.fold(body.clone(), |body, (parameter, value)| {
                        body.substitute(parameter, value)
                    }),
                )?
            }
            Role::Input | Role::Memory(_) => {
                let sort = if stream.result.sort == Sort::Bool {
                    prover::Sort::Bool
                } else {
                    prover::Sort::Int
                };
                let variable = Variable::new(format!("s{}{:?}", id.0, key.1), sort);
                let range = stream.result.range.ends().map(|(low, high)| (low.into(), high.into()));
                let (bits, is_inside) =
                    Bits::fresh(&mut self.circuit, &variable.sort, range.as_ref()).ok()?;
                self.blaster.bind(&variable, bits);
                self.pending.push(is_inside);
                variable.term()
            }
        };
        self.cells.insert(key, term.clone());
        Some(term)
    }
}

fn between(term: &Term, low: i128, high: i128) -> Term {
    Term::and([
        Term::less_equal(Term::int(low), term.clone()),
        Term::less_equal(term.clone(), Term::int(high)),
    ])
}
