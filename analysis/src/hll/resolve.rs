//! The second pass: what each name refers to, and so what each declaration, equation and statement
//! depends on.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use syntax::hll::ast::{
    Accessor, AccessorKind, Arena, Domain, ExpressionId, ExpressionKind, Name, Parameters, Path,
    Pattern, Suffix, TypeId, TypeKind,
};
use text_size::TextRange;

use super::model::{Equation, Fault, Kind, Model, Space, SymbolId, TOP, Uses};
use super::rules;
use crate::Access;

pub(super) fn resolve(model: &mut Model) {
    enum Owner {
        Symbol(SymbolId),
        Statement(usize),
    }
    let symbols = model.ids().map(|id| (model[id].namespace, Owner::Symbol(id)));
    let statements = model.statements.iter().enumerate();
    let mut owners: Vec<_> = symbols
        .chain(statements.map(|(index, it)| (it.namespace, Owner::Statement(index))))
        .collect();
    // Outer namespaces first, so that an undeclared name belongs to the outermost one that uses it.
    owners.sort_by_key(|owner| owner.0);
    let arena = std::mem::take(&mut model.arena);
    let (locals, undeclared, uses) = Default::default();
    let mut pass = Resolver {
        model,
        arena: &arena,
        namespace: TOP,
        locals,
        undeclared,
        uses,
        is_delayed: false,
        suggestions: 20,
    };
    for (namespace, owner) in owners {
        pass.namespace = namespace;
        match owner {
            Owner::Symbol(id) => pass.symbol(id),
            Owner::Statement(index) => {
                pass.expression(pass.model.statements[index].body);
                pass.model.statements[index].uses = std::mem::take(&mut pass.uses);
            }
        }
    }
    model.arena = arena;
}

/// The namespace that the first segment of a path names: a child, else one at the top level, else
/// one between.
pub fn first_namespace(model: &Model, from: SymbolId, name: &SmolStr) -> Option<SymbolId> {
    [from, TOP]
        .into_iter()
        .chain(model.enclosing(from))
        .find_map(|outer| model.member(outer, Space::Namespace, name))
}

struct Resolver<'a> {
    model: &'a mut Model,
    arena: &'a Arena,
    namespace: SymbolId,
    locals: Vec<SymbolId>,
    undeclared: FxHashMap<(SymbolId, SmolStr), SymbolId>,
    uses: Uses,
    is_delayed: bool,
    /// How many more misspellings get a search through all names.
    suggestions: usize,
}

/// What becomes of a bare name that nothing declares.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IfUnknown {
    Report,
    /// HLL reads it as a free Boolean stream.
    DeclareBoolean,
}

impl Resolver<'_> {
    fn symbol(&mut self, id: SymbolId) {
        match &self.model[id].kind {
            &Kind::Alias(type_) => self.type_(type_),
            &Kind::Constant { body, .. } => self.expression(body),
            &Kind::Value { owner, .. } => self.uses.now.push(owner),
            Kind::Sort { included, .. } => {
                for (_, path) in &included.clone() {
                    self.path(path, Space::Type, IfUnknown::Report);
                }
            }
            Kind::Stream(stream) => {
                if let Some((type_, _)) = stream.declared {
                    self.type_(type_);
                }
            }
            _ => {}
        }
        self.model[id].uses = std::mem::take(&mut self.uses);
        let Kind::Stream(stream) = &mut self.model[id].kind else { return };
        let equations = [stream.always.take(), stream.initial.take(), stream.next.take()];
        let equations = equations.map(|equation| equation.map(|equation| self.equation(equation)));
        if let Kind::Stream(stream) = &mut self.model[id].kind {
            [stream.always, stream.initial, stream.next] = equations;
        }
    }

    fn equation(&mut self, equation: Equation) -> Equation {
        self.scoped(parameter_names(&equation.parameters), equation.extent, equation.body);
        Equation { uses: std::mem::take(&mut self.uses), ..equation }
    }

    fn scoped<'n>(
        &mut self,
        names: impl Iterator<Item = &'n Name>,
        extent: TextRange,
        body: ExpressionId,
    ) {
        let outer = self.locals.len();
        for name in names.filter(|name| !name.text.is_empty()) {
            if let Some(&first) =
                self.locals[outer..].iter().find(|&&local| self.model[local].name.text == name.text)
            {
                self.model.report_duplicate(name, self.model[first].name.range, "bound");
            }
            // The two halves of a memory's definition share their parameters.
            let known = self.model.referent(name);
            self.locals.push(known.unwrap_or_else(|| {
                self.model.add_symbol(name, extent, self.namespace, Kind::Local)
            }));
        }
        self.expression(body);
        self.locals.truncate(outer);
    }

    fn type_(&mut self, id: TypeId) {
        match &self.arena[id].kind {
            TypeKind::Missing | TypeKind::Bool | TypeKind::Int => {}
            TypeKind::Range(low, high) => self.all([low, high]),
            TypeKind::Bits { width, .. } => self.expression(*width),
            TypeKind::Tuple(types) => {
                for &type_ in types {
                    self.type_(type_);
                }
            }
            TypeKind::Struct(fields) => {
                for field in fields {
                    self.type_(field.1);
                }
            }
            TypeKind::Mapping(suffix, element) => {
                self.suffix(suffix);
                self.type_(*element);
            }
            TypeKind::Named(path) => self.path(path, Space::Type, IfUnknown::Report),
        }
    }

    fn suffix(&mut self, suffix: &Suffix) {
        match suffix {
            Suffix::Dimensions(sizes) => self.all(sizes),
            Suffix::Domains(types) => {
                for &type_ in types {
                    self.type_(type_);
                }
            }
        }
    }

    fn domain(&mut self, domain: &Domain) {
        match domain {
            Domain::Range(low, high) => self.all([low, high]),
            Domain::Type(type_) => self.type_(*type_),
            Domain::Items(composite) => self.composite(*composite),
        }
    }

    fn accessors(&mut self, accessors: &[Accessor]) {
        for accessor in accessors {
            if let AccessorKind::Apply(_, arguments) = &accessor.kind {
                self.all(arguments);
            }
        }
    }

    fn all<'e>(&mut self, ids: impl IntoIterator<Item = &'e ExpressionId>) {
        for &id in ids {
            self.expression(id);
        }
    }

    /// An expression that cannot be an undeclared Boolean.
    fn composite(&mut self, id: ExpressionId) {
        match &self.arena[id].kind {
            ExpressionKind::Path(path) => self.path(path, Space::Stream, IfUnknown::Report),
            _ => self.expression(id),
        }
    }

    fn expression(&mut self, id: ExpressionId) {
        use ExpressionKind as E;
        let range = self.arena[id].range;
        match &self.arena[id].kind {
            E::Missing | E::Bool(_) | E::Integer(_) => {}
            E::Path(path) => self.path(path, Space::Stream, IfUnknown::DeclareBoolean),
            E::Not(operand) | E::Negate(operand) => self.expression(*operand),
            E::Chain(first, rest) => {
                self.all(std::iter::once(first).chain(rest.iter().map(|link| &link.1)))
            }
            E::Compare(_, left, right) => self.all([left, right]),
            E::Call(_, operands) | E::Collection(operands) => self.all(operands),
            E::If { branches, otherwise } => {
                self.all(branches.iter().flat_map(|it| [&it.0, &it.1]).chain([otherwise]))
            }
            E::Member(operand, domain) => {
                self.expression(*operand);
                self.domain(domain);
            }
            E::Lambda { shape, parameters, body } => {
                for suffix in shape {
                    self.suffix(suffix);
                }
                self.scoped(parameter_names(parameters), range, *body);
            }
            E::Access(base, accessors) => {
                self.composite(*base);
                self.accessors(accessors);
            }
            E::Next(operand) => {
                self.uses.has_next = true;
                self.expression(*operand);
            }
            E::Pre { type_, operand, initial } => {
                if let Some(type_) = *type_ {
                    self.type_(type_);
                }
                let before = (self.uses.now.len(), self.uses.delayed.len());
                self.all(initial);
                let outer = std::mem::replace(&mut self.is_delayed, true);
                self.expression(*operand);
                self.is_delayed = outer;
                let read = [&self.uses.now[before.0..], &self.uses.delayed[before.1..]];
                let captured =
                    self.locals.iter().filter(|local| read.iter().any(|read| read.contains(local)));
                self.model.captures.insert(id, captured.copied().collect());
            }
            E::Cast(type_, operand) => {
                self.type_(*type_);
                self.expression(*operand);
            }
            E::With { base, accessors, value } => {
                self.composite(*base);
                self.accessors(accessors);
                self.expression(*value);
            }
            E::Case { subjects, rows } => {
                self.all(subjects);
                for row in rows {
                    let captures: Vec<_> =
                        row.patterns.iter().filter_map(|pattern| self.pattern(pattern)).collect();
                    self.scoped(captures.into_iter(), row.range, row.result);
                }
            }
            E::Quantified { bounds, body, default, .. } => {
                for bound in bounds {
                    self.domain(&bound.1);
                }
                self.scoped(bounds.iter().map(|bound| &bound.0), range, *body);
                self.all(default);
            }
        }
    }

    fn pattern<'p>(&mut self, pattern: &'p Pattern) -> Option<&'p Name> {
        match pattern {
            Pattern::Any => {}
            Pattern::Value(value) => self.expression(*value),
            Pattern::Typed(type_, capture) => {
                self.type_(*type_);
                return capture.as_ref();
            }
        }
        None
    }

    fn path(&mut self, path: &Path, space: Space, if_unknown: IfUnknown) {
        let found = if path.absolute || !path.namespaces.is_empty() {
            self.qualified(path, space)
        } else {
            self.bare(&path.name, space, if_unknown)
        };
        if let Some(id) = found {
            self.model.record(&path.name, id, Access::Read);
            if self.is_delayed { &mut self.uses.delayed } else { &mut self.uses.now }.push(id);
        }
    }

    fn bare(&mut self, name: &Name, space: Space, if_unknown: IfUnknown) -> Option<SymbolId> {
        let model = &*self.model;
        let mut locals = self.locals.iter().rev().copied().filter(|_| space == Space::Stream);
        let local = locals.find(|&local| model[local].name.text == name.text);
        let found = local.or_else(|| {
            model.enclosing(self.namespace).find_map(|outer| model.member(outer, space, &name.text))
        });
        if found.is_some() || name.text.is_empty() {
            return found;
        }
        self.model.unresolved.push((space, name.text.clone()));
        if self.model.is_partial() {
            return None;
        } else if if_unknown == IfUnknown::Report {
            return self.unknown(name, space, None);
        }
        let known = self
            .model
            .enclosing(self.namespace)
            .find_map(|outer| self.undeclared.get(&(outer, name.text.clone())));
        if known.is_some() {
            return known.copied();
        }
        let message =
            format!("`{}` is neither declared nor defined, so it is a free Boolean", name.text);
        self.suggest(Fault::new(&rules::UNDECLARED, name.range, message), name, space, None);
        let id =
            self.model.add_symbol(name, name.range, self.namespace, Kind::Stream(Box::default()));
        self.undeclared.insert((self.namespace, name.text.clone()), id);
        Some(id)
    }

    fn qualified(&mut self, path: &Path, space: Space) -> Option<SymbolId> {
        let mut within = path.absolute.then_some(TOP);
        let segments = path
            .namespaces
            .iter()
            .map(|name| (name, Space::Namespace))
            .chain([(&path.name, space)]);
        for (name, segment_space) in segments {
            let found = match within {
                Some(namespace) => self.model.member(namespace, segment_space, &name.text),
                None => first_namespace(self.model, self.namespace, &name.text),
            };
            let Some(id) = found else {
                let first = path
                    .namespaces
                    .first()
                    .map_or((space, &path.name), |first| (Space::Namespace, first));
                self.model.unresolved.push((first.0, first.1.text.clone()));
                return self.unknown(name, segment_space, within);
            };
            if within.is_none() && ![self.namespace, TOP].contains(&self.model[id].namespace) {
                let message = format!(
                    "`{}` is neither a child of this namespace nor at the top level; write `::{}`",
                    name.text,
                    self.model.path(id)
                );
                self.model.report(&rules::NOT_PORTABLE, name.range, message);
            }
            self.model.record(name, id, Access::Read);
            within = Some(id);
        }
        within
    }

    fn unknown(&mut self, name: &Name, space: Space, within: Option<SymbolId>) -> Option<SymbolId> {
        if !self.model.is_partial() && !name.text.is_empty() {
            let what = match space {
                Space::Stream => "stream",
                Space::Type => "type",
                Space::Namespace => "namespace",
            };
            let message = match within {
                None => format!("there is no {what} `{}` here", name.text),
                Some(TOP) => format!("there is no {what} `{}` at the top level", name.text),
                Some(namespace) => {
                    format!("`{}` has no {what} `{}`", self.model.path(namespace), name.text)
                }
            };
            self.suggest(
                Fault::new(&rules::UNKNOWN_NAME, name.range, message),
                name,
                space,
                within,
            );
        }
        None
    }

    fn suggest(&mut self, mut fault: Fault, name: &Name, space: Space, within: Option<SymbolId>) {
        if self.suggestions > 0 {
            self.suggestions -= 1;
            let scopes: Vec<_> = within
                .map_or_else(|| self.model.enclosing(self.namespace).collect(), |only| vec![only]);
            let visible =
                self.model.members.keys().filter(|key| key.1 == space && scopes.contains(&key.0));
            let distance = |other: &str| {
                strsim::osa_distance(&other.to_lowercase(), &name.text.to_lowercase())
            };
            let nearest = visible.map(|key| (distance(&key.2), &key.2)).min();
            if let Some((_, spelling)) = nearest.filter(|nearest| nearest.0 <= name.text.len() / 3)
            {
                let edits = vec![(name.range, spelling.to_string())];
                fault = fault
                    .with_help(format!("did you mean `{spelling}`?"))
                    .with_fix(format!("Change to `{spelling}`"), edits);
            }
        }
        self.model.faults.push(fault);
    }
}

pub(super) fn parameter_names(groups: &[Parameters]) -> impl Iterator<Item = &Name> {
    groups.iter().flat_map(|group| &group.names)
}
