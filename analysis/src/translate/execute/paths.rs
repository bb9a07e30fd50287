//! Lists the stable paths that a translation would declare, from the typed form alone.

use std::sync::Arc;

use prover::{Op, Sort};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::calls::{OperationId, OperationVersion, ResolvedOperation, Resolver};
use super::data::{unprefixed, variables_of};
use super::offered_operations;
use crate::Db;
use crate::b::ir::{
    Component, ComponentKind, Formula, FormulaKind, Span, SubstitutionKind, Symbol, SymbolKind,
};
use crate::hll::model::Space;
use crate::translate::emit::print::identifier;
use crate::translate::evaluate::names::conjuncts;
use crate::translate::instance::Instances;
use crate::translate::paths::{PathMeaning, PathSource, Paths, Presence, StablePath};
use crate::translate::values::shape::Step;

/// Of a value with more parts than this, any part is accepted and none is offered.
const MAX_PARTS: usize = 512;

pub fn list_paths<'db>(db: &'db Db, instances: &'db Instances<'db>, uncalled: Presence) -> Paths {
    let components = || instances.all.iter().flat_map(|instance| &instance.chain);
    let clauses = components().flat_map(|component| {
        component.constraints.iter().chain(&component.properties).chain(&component.invariant)
    });
    let mut lister = Lister {
        db,
        instances,
        resolver: Resolver::tolerant(db, instances),
        typing: FxHashMap::default(),
        paths: Paths::default(),
    };
    lister.paths.is_incomplete = components().any(|component| component.has_errors);
    lister.note_typing(clauses);
    for instance in instances.in_order() {
        lister.variables(instance);
    }
    let mut seen = FxHashSet::default();
    for (instance, own) in instances.all.iter().enumerate() {
        let stable = lister.stable(instance);
        for symbol in &own.machine().parameters {
            lister.constant(&stable, PathMeaning::MachineParameter, symbol);
        }
        for component in own.chain.iter().filter(|component| seen.insert(component.file)) {
            lister.sets_and_constants(instance, component);
        }
    }
    lister.operations(uncalled);
    lister.numbered_namespaces();
    lister.paths
}

struct Lister<'db> {
    db: &'db Db,
    instances: &'db Instances<'db>,
    resolver: Resolver<'db>,
    /// By declaration, the first conjunct that has the datum alone on its left.
    typing: FxHashMap<Span, &'db Formula>,
    paths: Paths,
}

/// A stream that may hold a part of a value.
struct Part {
    steps: Vec<Step>,
    presence: Presence,
}

/// How the streams of a relation hold it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Membership,
    Total,
    Partial,
}

impl<'db> Lister<'db> {
    fn note_typing(&mut self, conjuncts: impl IntoIterator<Item = &'db Formula>) {
        for conjunct in conjuncts {
            if let FormulaKind::Apply(operator, sides) = &conjunct.kind
                && matches!(operator, Op::Member | Op::Subset | Op::StrictSubset | Op::Equal)
                && let Some(FormulaKind::Name(name)) = sides.first().map(|side| &side.kind)
            {
                self.typing.entry(name.symbol.declaration).or_insert(conjunct);
            }
        }
    }

    fn variables(&mut self, instance: usize) {
        let (instances, stable) = (self.instances, self.stable(instance));
        let components = instances.levels(instance).map(|level| instances.component(level));
        let mut variables: Vec<_> = components.flat_map(variables_of).collect();
        let mut seen = FxHashSet::default();
        variables.retain(|own| seen.insert((own.prefix.clone(), own.symbol.name.clone())));
        for variable in &variables {
            self.datum(&stable, PathMeaning::Variable, &variable.prefix, &variable.symbol);
        }
        for variable in &variables {
            let before = self.add(&stable, member(&stable, "before", PathMeaning::StartOfCycle));
            self.datum(&before, PathMeaning::VariableBefore, &variable.prefix, &variable.symbol);
        }
    }

    fn sets_and_constants(&mut self, instance: usize, component: &Component) {
        let (instances, machine) = (self.instances, self.instances.all[instance].machine());
        let shared = self.machine(&top_level(&machine.name), machine);
        for symbol in &component.constants {
            self.constant(&shared, PathMeaning::Constant, symbol);
        }
        for set in &component.sets {
            if let Some(Sort::Enumeration(_)) = set.symbol.sort.element() {
                self.datum_as_is(&shared, PathMeaning::EnumeratedSet, &set.symbol);
                for element in &set.elements {
                    self.datum_as_is(&shared, PathMeaning::Element, element);
                }
            }
            if set.symbol.kind == SymbolKind::DeferredSet {
                let datum = instances.datum(instance, &unprefixed(&set.symbol));
                let mut values = instances.all[instance].chain.iter().flat_map(|it| &it.values);
                let is_valued = datum.declaration == set.symbol.declaration
                    && values.any(|value| instances.datum(instance, &value.target) == datum);
                let presence = if is_valued { Presence::Expected } else { Presence::Possible };
                let within = StablePath { presence, ..shared.clone() };
                self.datum(&within, PathMeaning::DeferredSet, "", &set.symbol);
            }
        }
    }

    fn constant(&mut self, within: &StablePath, meaning: PathMeaning, symbol: &Arc<Symbol>) {
        self.datum(within, meaning, "", symbol);
        let name = format!("{}.choice", symbol.name);
        let choice = StablePath {
            presence: Presence::Possible,
            source: Some(self.source("", symbol)),
            has_variants: true,
            ..member(within, &name, PathMeaning::ConstantChoice)
        };
        self.add(within, choice);
    }

    fn operations(&mut self, uncalled: Presence) {
        let (db, instances) = (self.db, self.instances);
        let offered = offered_operations(db, &instances.all[0]);
        let mut listed = FxHashSet::default();
        for name in &offered {
            listed.insert(OperationId { instance: 0, name: name.clone() });
        }
        for name in &offered {
            if self.root_operation(name, offered.len() > 1, &mut listed).is_none() {
                self.paths.is_incomplete = true;
            }
        }
        for instance in instances.in_order() {
            for name in &instances.all[instance].running().operations {
                if let Ok(callee) = self.resolver.resolve(instance, name)
                    && listed.insert(callee.running.id())
                {
                    self.call(callee, uncalled);
                }
            }
        }
    }

    /// Lists an operation of the root, and those that it calls unless they are `listed`.
    fn root_operation(
        &mut self,
        name: &SmolStr,
        has_rivals: bool,
        listed: &mut FxHashSet<OperationId>,
    ) -> Option<()> {
        let (callee, stable) = (self.resolver.resolve(0, name).ok()?, self.stable(0));
        let outer = self.resolver.outer_specifications(0, name);
        let specification = outer.first().copied().unwrap_or(callee.specification);
        let last_call = self.operation(&stable, name, specification, specification);
        if has_rivals {
            let selection = self.add(&stable, member(&stable, "operation", PathMeaning::Selection));
            if self.paths.members(&selection.path).is_empty() {
                self.add(&selection, member(&selection, "chosen", PathMeaning::Chosen));
                self.add(&selection, member(&selection, "Operation", PathMeaning::ChoiceType));
            }
            let (operation, source) = (last_call.operation.clone(), last_call.source.clone());
            let choice = member(&selection, name, PathMeaning::Choice);
            self.add(&selection, StablePath { operation, source, ..choice });
        }
        let running = callee.running;
        self.paths.is_incomplete |= running.operation.has_errors;
        if listed.insert(running.id()) {
            self.call(callee, Presence::Expected);
        }
        let has_guards = running.context.instance == 0
            && self.instances.all[0].running().kind != ComponentKind::Implementation;
        for reached in self.resolver.reach(running.context, &running.operation.body).ok()? {
            match &reached.substitution.kind {
                SubstitutionKind::Call { callee, .. } => {
                    let callee = self.resolver.resolve_call(reached.context, callee).ok()?;
                    if listed.insert(callee.running.id()) {
                        self.call(callee, Presence::Expected);
                    }
                }
                SubstitutionKind::Any { variables, predicate, .. }
                    if has_guards && !reached.is_in_callee =>
                {
                    self.note_typing(conjuncts(predicate));
                    self.add(&stable, last_call.clone());
                    for symbol in variables {
                        self.datum(&last_call, PathMeaning::AnyVariable, "", symbol);
                    }
                }
                _ => {}
            }
        }
        Some(())
    }

    fn call(&mut self, callee: ResolvedOperation<'db>, presence: Presence) {
        let ResolvedOperation { running, specification } = callee;
        self.paths.is_incomplete |= presence == Presence::Expected && running.operation.has_errors;
        let stable = StablePath { presence, ..self.stable(running.context.instance) };
        self.operation(&stable, &running.operation.name, running, specification);
    }

    /// Lists the flag and the parameters of an operation, and returns the namespace of those. They
    /// have their names from `named`.
    fn operation(
        &mut self,
        stable: &StablePath,
        name: &SmolStr,
        named: OperationVersion<'db>,
        specification: OperationVersion<'db>,
    ) -> StablePath {
        self.note_typing(specification.precondition());
        let (named, specified) = (named.operation, specification.operation);
        let stem = name.rfind('.').map_or(0, |dot| dot + 1)..name.len();
        let source = PathSource { declaration: specified.span, stem, symbol: None, typing: None };
        let of_operation = |within: &StablePath, meaning| StablePath {
            operation: Some(name.clone()),
            source: Some(source.clone()),
            ..member(within, name, meaning)
        };
        let calls = self.add(stable, member(stable, "called", PathMeaning::Calls));
        self.add(&calls, of_operation(&calls, PathMeaning::IsCalled));
        let last_call = of_operation(stable, PathMeaning::LastCall);
        for (meaning, own, above) in [
            (PathMeaning::Input, &named.inputs, &specified.inputs),
            (PathMeaning::Output, &named.outputs, &specified.outputs),
        ] {
            for (position, symbol) in own.iter().enumerate() {
                let first = above.get(position).filter(|first| first.name == symbol.name);
                self.add(stable, last_call.clone());
                self.datum(&last_call, meaning, "", first.unwrap_or(symbol));
            }
        }
        last_call
    }

    fn numbered_namespaces(&mut self) {
        for instance in self.instances.all.iter() {
            let (top, component) = (top_level(&instance.name()), instance.running());
            let is_free = |name: &String| {
                self.paths.member("", Space::Namespace, &identifier(name)).is_none()
            };
            let mut names = (0..=usize::MAX).map(|number| format!("{}_{number}", component.name));
            let name = names.find(is_free).unwrap_or_default();
            let numbered = StablePath {
                presence: Presence::Possible,
                source: Some(header(component)),
                ..member(&top, &name, PathMeaning::Numbered)
            };
            self.add(&top, numbered);
        }
    }

    /// The namespace of an instance, under those of its prefixes.
    fn stable(&mut self, instance: usize) -> StablePath {
        let own = &self.instances.all[instance];
        let mut within = top_level(&own.name());
        for prefix in own.prefix.split_terminator('.') {
            within = self.add(&within, member(&within, prefix, PathMeaning::Prefix));
        }
        self.machine(&within, own.machine())
    }

    fn machine(&mut self, within: &StablePath, machine: &Component) -> StablePath {
        let namespace = member(within, &machine.name, PathMeaning::Machine);
        self.add(within, StablePath { source: Some(header(machine)), ..namespace })
    }

    /// Lists the streams that may hold a value.
    fn datum(
        &mut self,
        within: &StablePath,
        meaning: PathMeaning,
        prefix: &str,
        symbol: &Arc<Symbol>,
    ) {
        let whole = format!("{prefix}{}", symbol.name);
        let is_taken =
            self.paths.member(&within.path, Space::Stream, &identifier(&whole)).is_some();
        let parts = match self.typing.get(&symbol.declaration).map(|it| &it.kind) {
            Some(FormulaKind::Apply(Op::Member, sides)) => self.parts(&symbol.sort, sides.get(1)),
            _ => self.parts(&symbol.sort, None),
        };
        let has_variants = is_taken
            || parts.is_none()
            || symbol.sort.has_leaf(&|leaf| self.is_set_parameter(leaf));
        let mut parts = parts.unwrap_or_default();
        if has_variants && !parts.iter().any(|part| part.steps.is_empty()) {
            parts.push(Part { steps: Vec::new(), presence: Presence::Possible });
        }
        for part in parts {
            let (part, presence) = (part.name(), part.presence);
            let name = if part.is_empty() { whole.clone() } else { format!("{whole}.{part}") };
            let stream = StablePath {
                presence: presence.max(within.presence),
                source: Some(self.source(prefix, symbol)),
                part,
                has_variants,
                ..member(within, &name, meaning)
            };
            self.add(within, stream);
        }
    }

    fn datum_as_is(&mut self, within: &StablePath, meaning: PathMeaning, symbol: &Arc<Symbol>) {
        let source = Some(self.source("", symbol));
        self.add(within, StablePath { source, ..member(within, &symbol.name, meaning) });
    }

    fn source(&self, prefix: &str, symbol: &Arc<Symbol>) -> PathSource {
        PathSource {
            declaration: symbol.declaration,
            stem: prefix.len()..prefix.len() + symbol.name.len(),
            symbol: Some(symbol.clone()),
            typing: self.typing.get(&symbol.declaration).map(|conjunct| conjunct.span),
        }
    }

    /// The members of such a set have the parts of those of its argument.
    fn is_set_parameter(&self, sort: &Sort) -> bool {
        let Sort::Deferred(name) = sort else { return false };
        let mut parameters = self.instances.all.iter().flat_map(|it| &it.machine().parameters);
        parameters.any(|parameter| parameter.name == *name)
    }

    /// A namespace may be opened again. A stream whose name is taken gets underscores from the
    /// translation.
    fn add(&mut self, within: &StablePath, new: StablePath) -> StablePath {
        let (members, space) =
            (self.paths.members.entry(within.path.clone()).or_default(), new.meaning.space());
        match members.iter_mut().find(|old| old.name == new.name && old.meaning.space() == space) {
            Some(old) => {
                old.has_variants |= space != Space::Namespace;
                old.presence = old.presence.min(new.presence);
            }
            None => members.push(new.clone()),
        }
        new
    }
}

/// Stands for the top level, while the paths of an instance are listed.
fn top_level(instance: &str) -> StablePath {
    StablePath {
        path: String::new(),
        name: SmolStr::default(),
        meaning: PathMeaning::Prefix,
        presence: Presence::Expected,
        instance: instance.into(),
        operation: None,
        source: None,
        part: String::new(),
        has_variants: false,
    }
}

fn member(within: &StablePath, name: &str, meaning: PathMeaning) -> StablePath {
    let name = identifier(name);
    let separator = if within.path.is_empty() { "" } else { "::" };
    StablePath {
        path: format!("{}{separator}{name}", within.path),
        name: name.into(),
        meaning,
        source: None,
        ..within.clone()
    }
}

fn header(component: &Component) -> PathSource {
    let stem = 0..component.name.len();
    PathSource { declaration: component.span, stem, symbol: None, typing: None }
}

impl Lister<'_> {
    /// The parts that a value of a sort has in any layout, unless there are too many. Those of the
    /// layout that suits the members of `set` are expected.
    fn parts(&self, sort: &Sort, set: Option<&Formula>) -> Option<Vec<Part>> {
        let (operator, operands) = match set.map(|set| &set.kind) {
            Some(FormulaKind::Apply(operator, operands)) => (Some(operator), &operands[..]),
            _ => (None, &[][..]),
        };
        let is_composite = matches!(operator, Some(Op::Product | Op::Records | Op::Relations(_)));
        let side = |index: usize| operands.get(index).filter(|_| is_composite);
        let whole = [Part { steps: Vec::new(), presence: Presence::Expected }];
        let mut found = Vec::new();
        let mut add = |step: Option<Step>, presence: Presence, parts: &[Part]| {
            for part in parts {
                let steps = step.iter().chain(&part.steps).cloned().collect();
                found.push(Part { steps, presence: presence.max(part.presence) });
            }
        };
        match (sort, sort.element().and_then(Sort::components)) {
            (_, Some((_, result))) => {
                let layout = match operator {
                    Some(Op::Relations(arrow)) if arrow.functional => {
                        let is_total = arrow.total && side(0).is_some_and(|it| self.is_fixed(it));
                        if is_total { Layout::Total } else { Layout::Partial }
                    }
                    Some(Op::Sequences { .. } | Op::Permutations) => Layout::Partial,
                    _ => Layout::Membership,
                };
                let presence =
                    |own| if own == layout { Presence::Expected } else { Presence::Possible };
                let of_result = self.parts(result, side(1))?;
                add(None, presence(Layout::Membership), &whole);
                add(None, presence(Layout::Total), &of_result);
                add(Some(Step::Defined), presence(Layout::Partial), &whole);
                add(Some(Step::Value), presence(Layout::Partial), &of_result);
            }
            (Sort::Pair(pair), _) => {
                add(Some(Step::First), Presence::Expected, &self.parts(&pair.0, side(0))?);
                add(Some(Step::Second), Presence::Expected, &self.parts(&pair.1, side(1))?);
            }
            (Sort::Record(fields), _) => {
                for (index, (name, field)) in fields.iter().enumerate() {
                    let step = Step::Field(name.to_string());
                    add(Some(step), Presence::Expected, &self.parts(field, side(index))?);
                }
            }
            _ => add(None, Presence::Expected, &whole),
        }
        found.sort_by_key(|part| part.presence);
        let mut seen = FxHashSet::default();
        found.retain(|part| seen.insert(part.name()));
        (found.len() <= MAX_PARTS).then_some(found)
    }

    /// Whether the members of a set are the same in every run, as far as its names tell.
    fn is_fixed(&self, set: &Formula) -> bool {
        let is_fixed = |symbol: &Symbol| match symbol.kind {
            SymbolKind::Variable { .. } => false,
            SymbolKind::Constant { .. } => {
                let typing = self.typing.get(&symbol.declaration).map(|conjunct| &conjunct.kind);
                let components = self.instances.all.iter().flat_map(|instance| &instance.chain);
                let mut values = components.flat_map(|component| &component.values);
                matches!(typing, Some(FormulaKind::Apply(Op::Equal, _)))
                    || values.any(|value| value.target.symbol.name == symbol.name)
            }
            _ => true,
        };
        match &set.kind {
            FormulaKind::Name(name) => is_fixed(&name.symbol),
            FormulaKind::Apply(_, operands) => operands.iter().all(|it| self.is_fixed(it)),
            FormulaKind::Bound(_) => true,
            _ => false,
        }
    }
}

impl Part {
    /// Such as `value.pos`.
    fn name(&self) -> String {
        self.steps.iter().map(Step::to_string).collect::<Vec<_>>().join(".")
    }
}
