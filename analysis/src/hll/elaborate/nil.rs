//! When a value is nil, and which place in the text is to blame.
//!
//! Values never depend on this: where one is nil, its term has some harmless value. So nil is kept
//! as a graph of its own, and becomes terms only at the end, once it is known which memories can
//! hold it. A model without a risky operation gets no term and no memory from here.

use indexmap::IndexSet;
use prover::{Memory, Sort, Stream, Term, Variable};
use rustc_hash::FxBuildHasher;
use smol_str::format_smolstr;
use text_size::TextRange;

use super::word::{Junction, and, ite, or};

/// A node of the graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Nil(u32);

/// A place where nil can arise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub check: Check,
    pub range: TextRange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Check {
    Index,
    Argument,
    Range,
    Division,
    Shift,
    Initialised,
    Select,
    Case,
    Extreme,
}

#[derive(Default)]
pub struct NilGraph {
    /// The node `Nil(n)` is at `n - 1`. Only a memory refers to later nodes.
    nodes: Vec<Node>,
    pub sites: IndexSet<Site, FxBuildHasher>,
}

enum Node {
    Fault {
        site: usize,
        condition: Term,
    },
    Any(Vec<Nil>),
    /// Nil if the guard is; otherwise as the chosen branch.
    Choice {
        guard: Nil,
        condition: Option<Term>,
        then: Nil,
        otherwise: Nil,
    },
    /// Nil if an operand is, unless another, which is not, has the deciding value.
    Junction {
        operands: Vec<(Nil, Term)>,
        deciding: bool,
    },
    Memory {
        initial: Nil,
        next: Nil,
    },
}

/// The sites from which nil can reach a node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sources {
    None,
    One(usize),
    Many,
}

/// The graph as terms.
pub struct NilTerms<'a> {
    graph: &'a NilGraph,
    sources: Vec<Sources>,
    terms: Vec<Term>,
}

impl Nil {
    pub const NEVER: Nil = Nil(0);

    fn index(self) -> usize {
        self.0 as usize
    }
}

impl Check {
    pub fn claim(self) -> &'static str {
        match self {
            Check::Index => "index within bounds",
            Check::Argument => "argument within the domain",
            Check::Range => "value within its type",
            Check::Division => "no division by zero",
            Check::Shift => "shift not negative",
            Check::Initialised => "not read before it has a value",
            Check::Select => "exactly one value to select",
            Check::Case => "some row matches",
            Check::Extreme => "domain not empty",
        }
    }
}

impl NilGraph {
    /// Nil if the operands are, or else if the condition holds.
    pub fn fault(&mut self, operands: Nil, site: Site, condition: Term) -> Nil {
        if condition.as_bool() == Some(false) {
            return operands;
        }
        let site = self.sites.insert_full(site).0;
        let fault = self.add(Node::Fault { site, condition });
        self.after(operands, fault)
    }

    pub fn any(&mut self, operands: impl IntoIterator<Item = Nil>) -> Nil {
        let mut operands: Vec<_> = operands.into_iter().filter(|&nil| nil != Nil::NEVER).collect();
        operands.dedup();
        if operands.len() > 1 {
            self.add(Node::Any(operands))
        } else {
            operands.pop().unwrap_or_default()
        }
    }

    /// As `any`, but `then` gets no blame where `guard` is nil, since it was computed from a
    /// meaningless value.
    pub fn after(&mut self, guard: Nil, then: Nil) -> Nil {
        match (guard, then) {
            (Nil::NEVER, only) | (only, Nil::NEVER) => only,
            _ => self.add(Node::Choice { guard, condition: None, then, otherwise: Nil::NEVER }),
        }
    }

    pub fn choice(&mut self, guard: Nil, condition: &Term, then: Nil, otherwise: Nil) -> Nil {
        match condition.as_bool() {
            Some(false) => self.after(guard, otherwise),
            None if then != otherwise => self.add(Node::Choice {
                guard,
                condition: Some(condition.clone()),
                then,
                otherwise,
            }),
            _ => self.after(guard, then),
        }
    }

    pub fn junction(&mut self, mut operands: Vec<(Nil, Term)>, junction: Junction) -> Nil {
        let deciding = junction.deciding_value();
        operands.retain(|(nil, value)| *nil != Nil::NEVER || value.as_bool() != Some(!deciding));
        match &operands[..] {
            _ if operands.iter().all(|operand| operand.0 == Nil::NEVER) => Nil::NEVER,
            [only] => only.0,
            _ => self.add(Node::Junction { operands, deciding }),
        }
    }

    pub fn memory(&mut self, initial: Nil) -> Nil {
        self.add(Node::Memory { initial, next: Nil::NEVER })
    }

    pub fn set_next(&mut self, memory: Nil, value: Nil) {
        if let Node::Memory { next, .. } = &mut self.nodes[memory.index() - 1] {
            *next = value;
        }
    }

    pub fn lower(&self) -> NilTerms<'_> {
        let mut lowered =
            NilTerms { graph: self, sources: self.sources(), terms: vec![Term::bool(false)] };
        for (nil, node) in self.all() {
            let term = if lowered.sources[nil.index()] == Sources::None {
                lowered.terms[0].clone()
            } else {
                lowered.build(nil, node)
            };
            lowered.terms.push(term);
        }
        lowered
    }

    fn add(&mut self, node: Node) -> Nil {
        self.nodes.push(node);
        Nil(self.nodes.len() as u32)
    }

    fn all(&self) -> impl DoubleEndedIterator<Item = (Nil, &Node)> {
        self.nodes.iter().enumerate().map(|(index, node)| (Nil(index as u32 + 1), node))
    }

    fn sources(&self) -> Vec<Sources> {
        let mut sources = vec![Sources::None; self.nodes.len() + 1];
        if self.sites.is_empty() {
            return sources;
        }
        let (mut readers, mut pending) = (vec![Vec::new(); sources.len()], Vec::new());
        for (nil, node) in self.all() {
            for operand in node.operands() {
                readers[operand.index()].push(nil);
            }
            if let Node::Fault { site, .. } = node {
                pending.push((nil, Sources::One(*site)));
            }
        }
        while let Some((nil, arriving)) = pending.pop() {
            let known = sources[nil.index()];
            let merged =
                if known == Sources::None || known == arriving { arriving } else { Sources::Many };
            if merged != known {
                sources[nil.index()] = merged;
                pending.extend(readers[nil.index()].iter().map(|&reader| (reader, merged)));
            }
        }
        sources
    }
}

impl Node {
    fn operands(&self) -> Vec<Nil> {
        match self {
            Node::Fault { .. } => Vec::new(),
            Node::Any(operands) => operands.clone(),
            Node::Choice { guard, then, otherwise, .. } => vec![*guard, *then, *otherwise],
            Node::Junction { operands, .. } => operands.iter().map(|operand| operand.0).collect(),
            Node::Memory { initial, next } => vec![*initial, *next],
        }
    }
}

impl NilTerms<'_> {
    pub fn term(&self, nil: Nil) -> &Term {
        &self.terms[nil.index()]
    }

    /// For each site, the greatest lookahead among the roots that it can make nil.
    pub fn lookahead_by_site(&self, mut roots: Vec<(usize, Nil)>) -> Vec<usize> {
        let (mut greatest, mut is_seen) =
            (vec![0; self.graph.sites.len()], vec![false; self.terms.len()]);
        roots.retain(|(lookahead, _)| *lookahead > 0);
        roots.sort_by_key(|(lookahead, _)| *lookahead);
        while let Some((lookahead, nil)) = roots.pop() {
            if nil != Nil::NEVER && !std::mem::replace(&mut is_seen[nil.index()], true) {
                match &self.graph.nodes[nil.index() - 1] {
                    Node::Fault { site, .. } => greatest[*site] = greatest[*site].max(lookahead),
                    node => roots
                        .extend(node.operands().into_iter().map(|operand| (lookahead, operand))),
                }
            }
        }
        greatest
    }

    /// One Boolean memory for each memory that can hold nil.
    pub fn memories(&self) -> Vec<Memory> {
        let memory = |(nil, node): (Nil, &Node)| match node {
            Node::Memory { initial, next } => Some(Memory {
                stream: Stream { variable: self.term(nil).as_variable()?.clone(), range: None },
                initial: Some(self.term(*initial).clone()),
                next: self.term(*next).clone(),
            }),
            _ => None,
        };
        self.graph.all().filter_map(memory).collect()
    }

    /// For each site that can reach a root, the ways in which it makes one nil. A root counts where
    /// its term holds.
    ///
    /// Within a step, each site that contributes is blamed. A memory that several sites can reach
    /// remembers the first of them, in a further memory that is added to `memories`.
    pub fn blame(&self, roots: &[(Nil, Term)], memories: &mut Vec<Memory>) -> Vec<Vec<Term>> {
        let mut blamed = vec![Vec::new(); self.graph.sites.len()];
        let mut observed_when = vec![Vec::new(); self.terms.len()];
        for (nil, is_observed) in roots {
            observed_when[nil.index()].push(is_observed.clone());
        }
        let mut remembered = Vec::new();
        for (nil, node) in self.graph.all().rev() {
            let ways = std::mem::take(&mut observed_when[nil.index()]);
            if ways.is_empty() || self.sources[nil.index()] == Sources::None {
                continue;
            }
            let is_observed = or(ways);
            let mut pass = |operand: Nil, conditions: &[Term]| {
                if self.sources[operand.index()] != Sources::None {
                    observed_when[operand.index()]
                        .push(and(conditions.iter().chain([&is_observed]).cloned()));
                }
            };
            match (node, self.sources[nil.index()]) {
                (_, Sources::One(site)) => {
                    blamed[site].push(and([is_observed, self.term(nil).clone()]))
                }
                (Node::Choice { guard, condition, then, otherwise }, _) => {
                    let (defined, condition) = (
                        self.term(*guard).negated(),
                        condition.clone().unwrap_or_else(|| Term::bool(true)),
                    );
                    pass(*guard, &[]);
                    pass(*otherwise, &[defined.clone(), condition.negated()]);
                    pass(*then, &[defined, condition]);
                }
                (Node::Junction { operands, .. }, _) => {
                    for operand in operands {
                        pass(operand.0, std::slice::from_ref(self.term(nil)));
                    }
                }
                (Node::Memory { .. }, _) => {
                    remembered.push((nil, and([is_observed, self.term(nil).clone()])))
                }
                _ => {
                    for operand in node.operands() {
                        pass(operand, &[]);
                    }
                }
            }
        }
        let (causes, sites) =
            self.causes(remembered.iter().map(|entry| entry.0).collect(), memories);
        let (any, cause) =
            (or(remembered.iter().map(|entry| entry.1.clone())), first_cause(&remembered, &causes));
        for site in sites {
            blamed[site].push(and([any.clone(), Term::equal(cause.clone(), Term::int(site))]));
        }
        blamed
    }

    /// The number of the first site to blame, for these nodes and those that they read; and the
    /// sites that occur.
    fn causes(
        &self,
        mut pending: Vec<Nil>,
        memories: &mut Vec<Memory>,
    ) -> (Vec<Option<Term>>, Vec<usize>) {
        let mut is_needed = vec![false; self.terms.len()];
        while let Some(nil) = pending.pop() {
            if !std::mem::replace(&mut is_needed[nil.index()], true)
                && self.sources[nil.index()] == Sources::Many
            {
                pending.extend(self.graph.nodes[nil.index() - 1].operands());
            }
        }
        let (mut causes, mut sites) =
            (vec![None; self.terms.len()], IndexSet::<usize, FxBuildHasher>::default());
        let needed = || self.graph.all().filter(|(nil, _)| is_needed[nil.index()]);
        for (nil, node) in needed() {
            let when_nil = |operand: Nil| (operand, self.term(operand).clone());
            causes[nil.index()] = match (node, self.sources[nil.index()]) {
                (_, Sources::None) => None,
                (_, Sources::One(site)) => {
                    sites.insert(site);
                    Some(Term::int(site))
                }
                (Node::Memory { .. }, _) => {
                    Some(Variable::new(format_smolstr!("cause#{}", nil.0), Sort::Int).term())
                }
                (Node::Choice { guard, condition: Some(condition), then, otherwise }, _) => {
                    Some(first_cause(
                        &[when_nil(*guard), (*then, condition.clone()), when_nil(*otherwise)],
                        &causes,
                    ))
                }
                _ => Some(first_cause(
                    &node.operands().into_iter().map(when_nil).collect::<Vec<_>>(),
                    &causes,
                )),
            };
        }
        let cause = |nil: Nil| causes[nil.index()].clone().unwrap_or_else(|| Term::int(0));
        for (nil, node) in needed() {
            if let (Node::Memory { initial, next }, Some(variable)) =
                (node, cause(nil).as_variable())
            {
                let range = Some((0.into(), self.graph.sites.len().into()));
                let stream = Stream { variable: variable.clone(), range };
                memories.push(Memory {
                    stream,
                    initial: Some(cause(*initial)),
                    next: cause(*next),
                });
            }
        }
        (causes, sites.into_iter().collect())
    }

    fn build(&self, nil: Nil, node: &Node) -> Term {
        let term = |nil: &Nil| self.term(*nil).clone();
        match node {
            Node::Fault { condition, .. } => condition.clone(),
            Node::Any(operands) => or(operands.iter().map(term)),
            Node::Choice { guard, condition: None, then, .. } => or([term(guard), term(then)]),
            Node::Choice { guard, condition: Some(condition), then, otherwise } => {
                or([term(guard), ite(condition, self.term(*then), self.term(*otherwise))])
            }
            Node::Junction { operands, deciding } => {
                let undecided = |(nil, value): &(Nil, Term)| {
                    or([term(nil), if *deciding { value.negated() } else { value.clone() }])
                };
                and(operands
                    .iter()
                    .map(undecided)
                    .chain([or(operands.iter().map(|operand| term(&operand.0)))]))
            }
            Node::Memory { .. } => {
                Variable::new(format_smolstr!("nil#{}", nil.0), Sort::Bool).term()
            }
        }
    }
}

/// The cause of the first node whose condition holds.
fn first_cause(nodes: &[(Nil, Term)], causes: &[Option<Term>]) -> Term {
    let known = nodes
        .iter()
        .rev()
        .filter_map(|(nil, condition)| Some((condition, causes[nil.index()].as_ref()?)));
    let chosen = known.fold(None, |later: Option<Term>, (condition, cause)| {
        Some(later.map_or_else(|| cause.clone(), |later| ite(condition, cause, &later)))
    });
    chosen.unwrap_or_else(|| Term::int(0))
}
