//! CaDiCaL over the literals of a graph. The cone of a literal becomes clauses when the literal is
//! first used.

use super::{Aig, Choice, Lit, Node};

/// An incremental solver. It must always be given the same graph, which may grow between calls.
pub struct Solver {
    sat: cadical::Solver<StopCallback>,
    /// The solver's variable for each node, or 0 while the node has no clauses.
    variables: Vec<i32>,
    count: i32,
}

/// The value of every node that the graph had when the model was read.
#[derive(Clone, Debug)]
pub struct Model(Vec<bool>);

impl Model {
    pub fn value(&self, literal: Lit) -> bool {
        self.0.get(literal.node()).copied().unwrap_or(false) != literal.is_negated()
    }
}

impl Solver {
    /// `stop` is polled during the search, which gives up once it answers true.
    pub fn new(stop: impl FnMut() -> bool + Send + 'static) -> Solver {
        Solver::wrapping(cadical::Solver::new(), Box::new(stop))
    }

    /// A solver without pre- and inprocessing, for many small incremental queries.
    pub fn plain(stop: impl FnMut() -> bool + Send + 'static) -> Solver {
        Solver::wrapping(cadical::Solver::with_config("plain").unwrap_or_default(), Box::new(stop))
    }

    pub fn assert(&mut self, aig: &Aig, literal: Lit) {
        self.add_clause(aig, &[literal]);
    }

    pub fn add_clause(&mut self, aig: &Aig, literals: &[Lit]) {
        let clause: Vec<i32> = literals.iter().map(|&literal| self.encode(aig, literal)).collect();
        self.sat.add_clause(clause);
    }

    /// Whether the clauses and assumptions can all hold; `None` if the search was stopped.
    pub fn solve(&mut self, aig: &Aig, assumptions: &[Lit]) -> Option<bool> {
        let assumptions: Vec<i32> =
            assumptions.iter().map(|&literal| self.encode(aig, literal)).collect();
        self.sat.solve_with(assumptions)
    }

    /// Makes the next `solve` give up after this many conflicts.
    pub fn limit_conflicts(&mut self, conflicts: i32) {
        // The only failure is an unknown name.
        let _ = self.sat.set_limit("conflicts", conflicts);
    }

    /// Straight after a satisfiable `solve`: the literal's value, or `None` if its node has no
    /// clauses.
    pub fn value(&self, literal: Lit) -> Option<bool> {
        let variable = *self.variables.get(literal.node()).filter(|&&variable| variable != 0)?;
        Some((self.sat.value(variable) == Some(true)) != literal.is_negated())
    }

    /// Straight after a satisfiable `solve`: values for the whole graph. Inputs that no clause
    /// mentions are false.
    pub fn model(&self, aig: &Aig) -> Model {
        Model(aig.simulate(|node| self.value(Lit::new(node, false)) == Some(true)))
    }

    /// Straight after an unsatisfiable `solve`: whether this assumption was needed.
    pub fn failed(&self, assumption: Lit) -> bool {
        self.is_encoded(assumption) && self.sat.failed(self.signed(assumption))
    }

    /// Gives the literal's cone its clauses, so that `value` answers for it.
    pub fn require(&mut self, aig: &Aig, literal: Lit) {
        self.encode(aig, literal);
    }

    pub fn is_encoded(&self, literal: Lit) -> bool {
        self.variables.get(literal.node()).is_some_and(|&variable| variable != 0)
    }

    fn wrapping(
        mut sat: cadical::Solver<StopCallback>,
        stop: Box<dyn FnMut() -> bool + Send>,
    ) -> Solver {
        sat.set_callbacks(Some(StopCallback(stop)));
        sat.add_clause([-1]);
        Solver { sat, variables: vec![1], count: 1 }
    }

    fn signed(&self, literal: Lit) -> i32 {
        let variable = self.variables[literal.node()];
        if literal.is_negated() { -variable } else { variable }
    }

    fn encode(&mut self, aig: &Aig, root: Lit) -> i32 {
        if self.is_encoded(root) {
            return self.signed(root);
        }
        self.variables.resize(aig.nodes().len(), 0);
        let mut pending = vec![root.node()];
        while let Some(&node) = pending.last() {
            if self.variables[node] != 0 {
                pending.pop();
                continue;
            }
            let operands = match (aig.negated_choice(node), aig.nodes()[node]) {
                (Some(Choice { condition, then, otherwise }), _) => {
                    &[condition, then, otherwise][..]
                }
                (None, Node::And(left, right)) => &[left, right][..],
                (None, _) => &[][..],
            };
            let before = pending.len();
            pending.extend(
                operands
                    .iter()
                    .map(|operand| operand.node())
                    .filter(|&node| self.variables[node] == 0),
            );
            if pending.len() == before {
                self.define(node, operands);
            }
        }
        self.signed(root)
    }

    fn define(&mut self, node: usize, operands: &[Lit]) {
        self.count += 1;
        let out = self.count;
        self.variables[node] = out;
        match *operands {
            [left, right] => {
                let (left, right) = (self.signed(left), self.signed(right));
                self.sat.add_clause([-out, left]);
                self.sat.add_clause([-out, right]);
                self.sat.add_clause([out, -left, -right]);
            }
            [condition, then, otherwise] => {
                let (condition, then, otherwise) =
                    (self.signed(condition), self.signed(then), self.signed(otherwise));
                for (guard, branch) in [(-condition, then), (condition, otherwise)] {
                    self.sat.add_clause([guard, -branch, -out]);
                    self.sat.add_clause([guard, branch, out]);
                }
                // Redundant, but they propagate when both branches agree.
                if then != -otherwise {
                    self.sat.add_clause([-then, -otherwise, -out]);
                    self.sat.add_clause([then, otherwise, out]);
                }
            }
            _ => {}
        }
    }
}

struct StopCallback(Box<dyn FnMut() -> bool + Send>);

impl cadical::Callbacks for StopCallback {
    fn terminate(&mut self) -> bool {
        (self.0)()
    }
}
