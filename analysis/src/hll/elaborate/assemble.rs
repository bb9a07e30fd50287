//! From the statements of a model to its transition system, with the sanity obligations.

use indexmap::IndexMap;
use prover::{Memory, Sort, Term, Variable, digest};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smol_str::format_smolstr;
use syntax::hll::ast::ExpressionKind;

use super::lookahead::{Lookaheads, Reader};
use super::nil::{NilTerms, Site};
use super::scope::Scope;
use super::stream::{Cell, RangeCheck, Source};
use super::word::{Junction, Word, and, or};
use super::{Elaborated, Elaborator, Scalar, paths, type_at};
use crate::hll::model::{Model, Statement, StatementKind, SymbolId};
use crate::hll::types::Type;
use crate::hll::{Design, Leaf, Property, PropertyKind, Role, Slot, Stream, Values};

/// A statement's value at one shift: each scalar of an output, or the one truth of any other.
pub struct StatementValue<'a> {
    statement: &'a Statement,
    shift: usize,
    /// Its digest as a reader.
    key: u128,
    values: Vec<(Vec<Word>, Scalar)>,
}

/// The ways in which a sanity obligation fails, and how far ahead they read.
#[derive(Default)]
struct Failures {
    ways: Vec<Term>,
    lookahead: usize,
}

/// What is needed once everything is evaluated.
pub struct EvaluatedModel<'a> {
    roots: Vec<StatementValue<'a>>,
    lookahead: usize,
    /// True at step 0 only, if anything can be nil.
    first: Term,
}

/// When the memories that are defined at one place leave their range.
#[derive(Default)]
struct RangeViolations {
    initial: Vec<Term>,
    next: Vec<Term>,
    lookahead: usize,
}

impl StatementValue<'_> {
    /// The value of a statement that is no output.
    fn truth(&self) -> &Scalar {
        &self.values[0].1
    }

    /// What a constraint assumes. One that is nil cuts no run off.
    fn assumption(&self, nil: &NilTerms) -> Term {
        or([nil.term(self.truth().nil).clone(), self.truth().word.term.clone()])
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn evaluate_all(&mut self, listed: &[SymbolId]) -> Elaborated<EvaluatedModel<'a>> {
        let statements = &self.model.statements;
        self.list(listed)?;
        let mut roots = statements
            .iter()
            .map(|statement| self.root(statement, 0))
            .collect::<Elaborated<Vec<_>>>()?;
        self.close_states()?;
        let lookahead = self.lookahead;
        for statement in
            statements.iter().filter(|statement| statement.kind == StatementKind::Constraint)
        {
            for shift in 1..=lookahead {
                roots.push(self.root(statement, shift)?);
            }
        }
        // An input that is read only ahead, or a memory of a stream that is not listed, still shows
        // in a trace.
        let (mut listed_free, mut listed_states) = (0, 0);
        let listed: FxHashSet<_> = listed.iter().copied().collect();
        loop {
            self.close_states()?;
            let free = self.free.values().skip(listed_free).map(|free| &free.cell);
            let memories =
                self.states.values().skip(listed_states).filter_map(|state| match &state.source {
                    Source::Memory(cell) => Some(cell),
                    _ => None,
                });
            let cells: Vec<_> = free
                .chain(memories)
                .filter(|cell| !listed.contains(&cell.stream))
                .cloned()
                .collect();
            (listed_free, listed_states) = (self.free.len(), self.states.len());
            if cells.is_empty() {
                break;
            }
            for cell in cells {
                let value = self.run_resuming(Reader::default(), |this| {
                    this.read(cell.stream, 0, &cell.path)
                })?;
                self.leaves.push((cell, value));
            }
        }
        let first = if self.nil.sites.is_empty() { Term::bool(true) } else { self.first() };
        self.close_states()?;
        Ok(EvaluatedModel { roots, lookahead, first })
    }

    fn root(&mut self, statement: &'a Statement, shift: usize) -> Elaborated<StatementValue<'a>> {
        let (body, scope, mut values) = (statement.body, Scope::default().at(shift), Vec::new());
        let key = digest(&("statement", body, shift));
        for path in paths(self.model.type_of(body), usize::MAX, self.arena[body].range)? {
            let value =
                self.run_resuming(Reader::now(key), |this| this.evaluate(body, &scope, &path))?;
            values.push((path, value));
        }
        if statement.kind != StatementKind::Output {
            values = vec![(
                Vec::new(),
                self.junction(values.into_iter().map(|value| value.1).collect(), Junction::And),
            )];
        }
        Ok(StatementValue { statement, shift, key, values })
    }

    pub(super) fn assemble(
        &self,
        EvaluatedModel { roots, lookahead, first }: EvaluatedModel,
    ) -> Design {
        let nil = self.nil.lower();
        let mut design = Design::default();
        let slots = self.variables(&mut design);
        let ahead = roots.iter().filter(|root| root.shift > 0);
        design.future_constraints = ahead.map(|root| root.assumption(&nil)).collect();
        let mut constraints = roots.iter().filter(|root| is_constraint(root.statement));
        design.has_nil_constraint =
            constraints.any(|root| nil.term(root.truth().nil).as_bool() != Some(false));

        let futures = constraints_ahead(&roots, lookahead, &nil);
        let lookaheads = self.reads.lookaheads();
        // Each scalar of a statement: when its being nil matters, and how far ahead it reads.
        let (mut observed, mut nils_ahead) = (Vec::new(), Vec::new());
        for root in roots.iter().filter(|root| root.shift == 0) {
            let lookahead = lookaheads.of(root.key).min(lookahead);
            let mut applies = futures[lookahead].clone();
            if root.statement.kind == StatementKind::InitialConstraint {
                applies = and([applies, first.clone()]);
            }
            self.add_statement(root, &applies, lookahead, &nil, &mut design);
            for (_, value) in &root.values {
                observed.push((value.nil, applies.clone()));
                nils_ahead.push((lookahead, value.nil));
            }
        }

        let nil_memories = nil.memories();
        design.system.memories.extend(nil_memories.iter().cloned());
        let blamed = nil.blame(&observed, &mut design.system.memories);
        let failures = blamed.into_iter().zip(nil.lookahead_by_site(nils_ahead));
        let failures = failures.map(|(ways, lookahead)| Failures { ways, lookahead });
        let mut failures = self.nil.sites.iter().copied().zip(failures).collect();
        self.memory_ranges(&nil, &lookaheads, &futures, &mut failures, &mut design);
        self.sanity(failures, &mut design);
        add_nil_lemma(&nil_memories, &mut design);
        design.streams = self.streams(&roots, &nil, slots);
        design
    }

    /// Adds a constraint, or an obligation that is claimed only where `applies` holds.
    fn add_statement(
        &self,
        root: &StatementValue,
        applies: &Term,
        lookahead: usize,
        nil: &NilTerms,
        design: &mut Design,
    ) {
        let place = self.model.place(self.arena[root.statement.body].range);
        match root.statement.kind {
            StatementKind::Output => {}
            StatementKind::Constraint => {
                design.system.constraints.push(root.assumption(nil));
                design.constraints.push(place);
            }
            StatementKind::InitialConstraint => {
                design.system.initial_constraints.push(root.assumption(nil));
                design.initial_constraints.push(place);
            }
            StatementKind::Obligation => {
                let (value, nil) = (&root.truth().word.term, nil.term(root.truth().nil).clone());
                design
                    .system
                    .properties
                    .push(or([applies.negated(), and([nil.negated(), value.clone()])]));
                design.properties.push(Property {
                    name: self.model.title(root.statement),
                    kind: PropertyKind::User,
                    place,
                    nil,
                    nil_aside: Some(or([applies.negated(), value.clone()])),
                    lookahead,
                });
            }
        }
    }

    /// Declares the inputs and memories, and returns the slots of each leaf.
    fn variables(&self, design: &mut Design) -> FxHashMap<u128, Vec<Slot>> {
        let (system, mut slots) = (&mut design.system, FxHashMap::<u128, Vec<Slot>>::default());
        for state in self.states.values() {
            if let (Source::Memory(cell), None) = (&state.source, &state.initial) {
                slots.insert(
                    cell.leaf,
                    vec![Slot::Memory { index: system.memories.len(), step: 0 }],
                );
            }
            let next = state.next.clone().expect("every state is closed");
            system.memories.push(Memory {
                stream: state.stream.clone(),
                initial: state.initial.clone(),
                next,
            });
        }
        // An input that is read ahead enters that many steps early, and waits in a row of memories.
        for free in self.free.values() {
            let slots = slots.entry(free.cell.leaf).or_default();
            for (step, stream) in free.variables.iter().cloned().enumerate() {
                if let Some(later) = free.variables.get(step + 1) {
                    slots.push(Slot::Memory { index: system.memories.len(), step });
                    system.memories.push(Memory {
                        stream,
                        initial: None,
                        next: later.variable.term(),
                    });
                } else {
                    slots.push(Slot::Input { index: system.inputs.len(), ahead: step });
                    system.inputs.push(stream);
                }
            }
        }
        slots
    }

    /// A memory must stay in its range whether or not anything reads it. A flag rises at the step
    /// at which it does not.
    fn memory_ranges(
        &self,
        nil: &NilTerms,
        lookaheads: &Lookaheads,
        futures: &[Term],
        failures: &mut IndexMap<Site, Failures, FxBuildHasher>,
        design: &mut Design,
    ) {
        let mut by_site = IndexMap::<Site, RangeViolations, FxBuildHasher>::default();
        let violation =
            |check: &RangeCheck| and([check.is_outside.clone(), nil.term(check.nil).negated()]);
        for state in self.states.values().filter(|state| failures.contains_key(&state.site)) {
            let Source::Memory(cell) = &state.source else { continue };
            let own = by_site.entry(state.site).or_default();
            own.lookahead = lookaheads.of(cell.leaf).clamp(own.lookahead, futures.len() - 1);
            own.initial.extend(state.initial_check.iter().map(violation));
            own.next.extend(state.next_check.iter().map(violation));
        }
        for (number, (site, violations)) in by_site.into_iter().enumerate() {
            let RangeViolations { initial, next, lookahead } = violations;
            let variable = Variable::new(format_smolstr!("outside#{number}"), Sort::Bool);
            let own = failures.entry(site).or_default();
            own.lookahead = own.lookahead.max(lookahead);
            // Without lookahead the flag rises before the nil can be read anywhere.
            if own.lookahead == 0 {
                own.ways.clear();
            }
            own.ways.push(and([variable.term(), futures[lookahead].clone()]));
            design.system.memories.push(Memory {
                stream: prover::Stream { variable, range: None },
                initial: Some(or(initial)),
                next: or(next),
            });
        }
    }

    fn sanity(&self, mut failures: IndexMap<Site, Failures, FxBuildHasher>, design: &mut Design) {
        failures.sort_by_cached_key(|site, _| (site.range.start(), site.range.end()));
        for (site, Failures { ways, lookahead }) in
            failures.into_iter().filter(|(_, own)| !own.ways.is_empty())
        {
            let (name, place) = (
                format!("{}: {}", site.check.claim(), self.model.excerpt(site.range)),
                self.model.place(site.range),
            );
            design.system.properties.push(or(ways).negated());
            let (kind, nil) = (PropertyKind::Sanity, Term::bool(false));
            design.properties.push(Property { name, kind, place, nil, nil_aside: None, lookahead });
        }
    }

    fn leaf(
        &self,
        type_: &Type,
        path: &[Word],
        value: &Scalar,
        nil: &NilTerms,
        slots: Vec<Slot>,
    ) -> Leaf {
        let model = self.model;
        Leaf {
            suffix: model.suffix(type_, path),
            indices: path.iter().map(|word| word.term.clone()).collect(),
            value: value.word.term.clone(),
            nil: nil.term(value.nil).clone(),
            values: match type_at(type_, path) {
                Type::Bool => Values::Bool,
                Type::Symbolic(symbolic) => Values::Named {
                    names: model.value_names(symbolic.enumeration).clone(),
                    codes: symbolic.codes.clone(),
                },
                _ => Values::Int(value.word.bounds.clone()),
            },
            slots,
        }
    }

    fn streams(
        &self,
        roots: &[StatementValue],
        nil: &NilTerms,
        mut slots: FxHashMap<u128, Vec<Slot>>,
    ) -> Vec<Stream> {
        let model = self.model;
        let mut cells: Vec<&(Cell, Scalar)> = self.leaves.iter().collect();
        let order = |cell: &'_ Cell| {
            cell.path
                .iter()
                .map(|word| (word.term.as_bool(), word.term.as_int().cloned()))
                .collect::<Vec<_>>()
        };
        cells.sort_by_cached_key(|(cell, _)| (model[cell.stream].name.range.start(), order(cell)));
        let outputs = || roots.iter().filter(|root| root.statement.kind == StatementKind::Output);
        let mut named_outputs: FxHashSet<_> =
            outputs().filter_map(|root| model.lone_name(root.statement)).collect();
        let mut streams = Vec::new();
        for cells in cells.chunk_by(|left, right| left.0.stream == right.0.stream) {
            let (id, symbol) = (cells[0].0.stream, &model[cells[0].0.stream]);
            let role = match model.stream(id) {
                Some(stream) if stream.is_memory() => Role::Memory,
                Some(stream) if stream.always.is_none() => Role::Input,
                _ => Role::Defined,
            };
            let leaves = cells.iter().map(|(cell, value)| {
                self.leaf(
                    &symbol.type_,
                    &cell.path,
                    value,
                    nil,
                    slots.remove(&cell.leaf).unwrap_or_default(),
                )
            });
            let (path, place, is_output) =
                (model.path(id), model.place(symbol.name.range), named_outputs.remove(&id));
            streams.push(Stream { path, place, role, is_output, leaves: leaves.collect() });
        }
        for root in outputs().filter(|root| {
            model.lone_name(root.statement).is_none_or(|id| named_outputs.remove(&id))
        }) {
            let (body, path) = (root.statement.body, model.title(root.statement));
            let leaves = root
                .values
                .iter()
                .map(|(path, value)| self.leaf(model.type_of(body), path, value, nil, Vec::new()))
                .collect();
            streams.push(Stream {
                path,
                place: model.place(self.arena[body].range),
                role: Role::Defined,
                is_output: true,
                leaves,
            });
        }
        streams
    }
}

impl Model {
    /// The obligations of the text, for a model that cannot be flattened.
    pub fn obligations(&self) -> impl Iterator<Item = (String, crate::hll::Place)> {
        let obligations =
            self.statements.iter().filter(|statement| statement.kind == StatementKind::Obligation);
        obligations
            .map(|statement| (self.title(statement), self.place(self.arena[statement.body].range)))
    }

    /// The place of each constraint, and whether it looks ahead.
    pub fn constraints(&self) -> impl Iterator<Item = (crate::hll::Place, bool)> {
        let constraints = self.statements.iter().filter(|statement| is_constraint(statement));
        constraints.map(|statement| {
            (self.place(self.arena[statement.body].range), self.looks_ahead(statement))
        })
    }

    fn lone_name(&self, statement: &Statement) -> Option<SymbolId> {
        match &self.arena[statement.body].kind {
            ExpressionKind::Path(path) => self.referent(&path.name),
            _ => None,
        }
    }

    fn title(&self, statement: &Statement) -> String {
        self.lone_name(statement)
            .map_or_else(|| self.excerpt(self.arena[statement.body].range), |id| self.path(id))
    }

    fn looks_ahead(&self, statement: &Statement) -> bool {
        statement.uses.has_next
            || statement
                .uses
                .all()
                .any(|id| self.stream(id).is_some_and(|stream| stream.looks_ahead))
    }
}

fn is_constraint(statement: &Statement) -> bool {
    matches!(statement.kind, StatementKind::Constraint | StatementKind::InitialConstraint)
}

/// For each number of further steps, up to the lookahead: that the constraints hold in all of them.
fn constraints_ahead(roots: &[StatementValue], lookahead: usize, nil: &NilTerms) -> Vec<Term> {
    let mut futures = vec![Term::bool(true)];
    for shift in 1..=lookahead {
        let own = roots.iter().filter(|root| root.shift == shift).map(|root| root.assumption(nil));
        futures.push(and(own.chain([futures[shift - 1].clone()])));
    }
    futures
}

/// Offers the model checker the lemma that no memory holds nil, except those that start so.
fn add_nil_lemma(nil_memories: &[Memory], design: &mut Design) {
    let starts_nil =
        |memory: &Memory| memory.initial.as_ref().and_then(Term::as_bool) == Some(true);
    let others = nil_memories.iter().filter(|memory| !starts_nil(memory));
    let lemma = and(others.map(|memory| memory.stream.variable.term().negated()));
    if lemma.as_bool().is_some() || design.properties.is_empty() {
        return;
    }
    design.system.properties.push(lemma);
    design.properties.push(Property {
        name: "no memory holds nil".into(),
        kind: PropertyKind::Lemma,
        place: Default::default(),
        nil: Term::bool(false),
        nil_aside: None,
        lookahead: 0,
    });
}
