//! The first pass: a symbol for each declared name, and each definition attached to its stream.

use smol_str::SmolStr;
use syntax::hll::ast::{
    Definition, ExpressionId, ExpressionKind, Item, ItemKind, Name, Path, Role,
};
use text_size::TextRange;

use super::model::{
    Equation, Fault, Kind, Model, Space, Statement, StatementKind, StreamSymbol, SymbolId, TOP,
    UnfoldedPart, Uses,
};
use super::rules;
use crate::Access;

/// Returns the ranges of the items that hold one of the syntax errors, in order.
pub fn declare(model: &mut Model, items: Vec<Item>, errors: &[Fault]) -> Vec<TextRange> {
    model.add_symbol(
        &Name { text: "".into(), range: TextRange::default() },
        TextRange::default(),
        TOP,
        Kind::Namespace,
    );
    let (definitions, sort_values, damaged) = Default::default();
    let mut pass = Declarations { model, errors, definitions, sort_values, damaged };
    pass.items(TOP, items);
    for PendingDefinition { namespace, definition, extent } in std::mem::take(&mut pass.definitions)
    {
        pass.definition(namespace, &definition, extent);
    }
    pass.model.sort_values = std::mem::take(&mut pass.sort_values).into();
    for id in pass.model.ids() {
        pass.completeness(id);
    }
    pass.damaged
}

struct Declarations<'a> {
    model: &'a mut Model,
    errors: &'a [Fault],
    /// They wait until every declaration is known.
    definitions: Vec<PendingDefinition>,
    sort_values: Vec<SmolStr>,
    damaged: Vec<TextRange>,
}

struct PendingDefinition {
    namespace: SymbolId,
    definition: Definition,
    extent: TextRange,
}

impl Declarations<'_> {
    fn items(&mut self, namespace: SymbolId, items: Vec<Item>) {
        for Item { kind, range } in items {
            let first_error = self
                .errors
                .get(self.errors.partition_point(|error| error.place.start() < range.start()));
            let is_namespace = matches!(kind, ItemKind::Namespace { .. });
            if !is_namespace && first_error.is_some_and(|error| error.place.start() < range.end()) {
                self.damaged.push(range);
            }
            self.item(namespace, kind, range);
        }
    }

    fn item(&mut self, namespace: SymbolId, kind: ItemKind, extent: TextRange) {
        let mut statement = |kind, body| {
            self.model.statements.push(Statement { kind, body, namespace, uses: Uses::default() })
        };
        match kind {
            ItemKind::Output(body) => statement(StatementKind::Output, body),
            ItemKind::Obligation(body) => statement(StatementKind::Obligation, body),
            ItemKind::Constraint { condition, initial: true } => {
                statement(StatementKind::InitialConstraint, condition)
            }
            ItemKind::Constraint { condition, .. } => {
                statement(StatementKind::Constraint, condition)
            }
            ItemKind::Definition(definition) => {
                self.definitions.push(PendingDefinition { namespace, definition, extent })
            }
            ItemKind::Namespace { name, items } => {
                let inner = match self.model.member(namespace, Space::Namespace, &name.text) {
                    Some(opened) => opened,
                    None => self.add(namespace, Space::Namespace, &name, extent, Kind::Namespace),
                };
                self.model.record(&name, inner, Access::Declaration);
                self.model.bodies.push((extent, inner));
                self.items(inner, items);
            }
            ItemKind::Constant { name, type_, value } => {
                self.add(
                    namespace,
                    Space::Stream,
                    &name,
                    extent,
                    Kind::Constant { declared: type_, body: value, value: None },
                );
            }
            ItemKind::Alias { name, type_ } => {
                _ = self.add(namespace, Space::Type, &name, extent, Kind::Alias(type_))
            }
            ItemKind::Enum { name, values } => {
                let names = values.iter().map(|value| value.text.clone()).collect();
                let owner =
                    self.add(namespace, Space::Type, &name, extent, Kind::Enumeration(names));
                for (code, value) in (0..).zip(&values) {
                    self.add(namespace, Space::Stream, value, extent, Kind::Value { owner, code });
                }
            }
            ItemKind::Sort { name, values, included } => {
                self.sort(namespace, &name, &values, included, extent)
            }
            ItemKind::Stream { name, type_, role } => {
                let stream =
                    StreamSymbol { declared: Some((type_, role)), ..StreamSymbol::default() };
                self.add(namespace, Space::Stream, &name, extent, Kind::Stream(Box::new(stream)));
            }
        }
    }

    fn sort(
        &mut self,
        namespace: SymbolId,
        name: &Name,
        values: &[Name],
        paths: Vec<Path>,
        extent: TextRange,
    ) {
        let known = self.model.member(namespace, Space::Type, &name.text);
        let owner = known
            .filter(|&known| matches!(self.model[known].kind, Kind::Sort { .. }))
            .unwrap_or_else(|| {
                self.add(
                    namespace,
                    Space::Type,
                    name,
                    extent,
                    Kind::Sort { codes: Vec::new(), included: Vec::new() },
                )
            });
        self.model.record(name, owner, Access::Declaration);
        let first = self.sort_values.len() as u32;
        for (code, value) in (first..).zip(values) {
            let id = self.add(namespace, Space::Stream, value, extent, Kind::Value { owner, code });
            // With its namespaces: the cells of a mapping over a sort are told apart by these
            // names.
            self.sort_values.push(self.model.path(id).into());
        }
        if let Kind::Sort { codes, included } = &mut self.model[owner].kind {
            codes.extend(first..self.sort_values.len() as u32);
            included.extend(paths.into_iter().map(|path| (namespace, path)));
        }
    }

    fn add(
        &mut self,
        namespace: SymbolId,
        space: Space,
        name: &Name,
        extent: TextRange,
        kind: Kind,
    ) -> SymbolId {
        let id = self.model.add_symbol(name, extent, namespace, kind);
        if !name.text.is_empty() {
            let first =
                *self.model.members.entry((namespace, space, name.text.clone())).or_insert(id);
            if first != id {
                self.model.report_duplicate(name, self.model[first].name.range, "declared");
            }
        }
        id
    }

    fn definition(&mut self, namespace: SymbolId, definition: &Definition, extent: TextRange) {
        let count = definition.targets.len();
        for (position, name) in definition.targets.iter().enumerate() {
            let equation = |body: ExpressionId| {
                let (body, part) = match &self.model.arena[body].kind {
                    _ if count == 1 => (body, None),
                    ExpressionKind::Collection(parts) if parts.len() == count => {
                        (parts[position], None)
                    }
                    _ => (body, Some(UnfoldedPart { position, count })),
                };
                let parameters = definition.parameters.clone();
                Equation {
                    target: name.range,
                    extent,
                    parameters,
                    body,
                    part,
                    uses: Uses::default(),
                }
            };
            let [always, initial, next] = [definition.always, definition.initial, definition.next]
                .map(|body| body.map(equation));
            let id = self.target(namespace, name, extent, definition);
            if let Kind::Stream(stream) = &mut self.model[id].kind {
                for (slot, equation) in [
                    (&mut stream.always, always),
                    (&mut stream.initial, initial),
                    (&mut stream.next, next),
                ] {
                    *slot = equation.or(slot.take());
                }
            }
        }
    }

    /// The stream that takes a definition. One that is refused or dropped goes to a stream that no
    /// name reaches, so that its right side is still checked.
    fn target(
        &mut self,
        namespace: SymbolId,
        name: &Name,
        extent: TextRange,
        definition: &Definition,
    ) -> SymbolId {
        let nameless = Name { text: "".into(), range: name.range };
        let Some(id) = self.model.member(namespace, Space::Stream, &name.text) else {
            let name = if name.text == "_" { &nameless } else { name };
            return self.add(namespace, Space::Stream, name, extent, Kind::Stream(Box::default()));
        };
        self.model.record(name, id, Access::Write);
        let declaration = self.model[id].name.range;
        let refusal = match &self.model[id].kind {
            Kind::Stream(stream) => match stream.declared {
                Some((_, Role::Input)) => Some("an input"),
                Some((_, Role::InitialInput))
                    if definition.next.is_none() || definition.initial.is_some() =>
                {
                    Some("an input at step 0")
                }
                _ => None,
            },
            Kind::Constant { .. } => Some("a constant"),
            _ => Some("a value of a type"),
        };
        let clash = self.model.stream(id).and_then(|stream| {
            let initial = stream
                .initial
                .as_ref()
                .filter(|_| definition.always.or(definition.initial).is_some());
            let next =
                stream.next.as_ref().filter(|_| definition.always.or(definition.next).is_some());
            stream.always.as_ref().or(initial).or(next).map(|equation| equation.target)
        });
        if let Some(what) = refusal {
            let fault = Fault::new(
                &rules::NOT_DEFINABLE,
                name.range,
                format!("`{}` is {what} and cannot be defined", name.text),
            );
            self.model.faults.push(fault.with_related(declaration, "declared here"));
        } else if let Some(first) = clash {
            self.model.report_duplicate(name, first, "defined");
        } else {
            return id;
        }
        let declared = self.model.stream(id).and_then(|stream| stream.declared);
        self.model.add_symbol(
            &nameless,
            extent,
            namespace,
            Kind::Stream(Box::new(StreamSymbol { declared, ..Default::default() })),
        )
    }

    fn completeness(&mut self, id: SymbolId) {
        let Name { text: name, range } = &self.model[id].name;
        let Some(stream) =
            self.model.stream(id).filter(|stream| !name.is_empty() && stream.always.is_none())
        else {
            return;
        };
        let (rule, range, message) =
            match (stream.declared.map(|declared| declared.1), &stream.initial, &stream.next) {
                (Some(Role::Declared), None, None) => (
                    &rules::FREE_STREAM,
                    *range,
                    format!("`{name}` has no definition, so it is free at every step"),
                ),
                (Some(Role::InitialInput), _, None) => (
                    &rules::HALF_MEMORY,
                    *range,
                    format!("`{name}` has no `X({name}) :=`, so it is free at every step"),
                ),
                (_, Some(initial), None) => (
                    &rules::HALF_MEMORY,
                    initial.target,
                    format!("`{name}` has no next value, so it is free after step 0"),
                ),
                (None | Some(Role::Declared), None, Some(next)) => (
                    &rules::HALF_MEMORY,
                    next.target,
                    format!("`{name}` has no initial value, so it is free at step 0"),
                ),
                _ => return,
            };
        self.model.report(rule, range, message);
    }
}
