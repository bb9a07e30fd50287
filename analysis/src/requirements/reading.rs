//! The paths of an HLL file, resolved among the stable paths of its roots.

use indexmap::IndexSet;
use syntax::hll::ast::{ExpressionKind, Name, Path, TypeKind};
use text_size::{TextRange, TextSize};

use super::roots::{Roots, Tie, roots_of};
use crate::hll::model::{Coverage, Kind, Model, Space, TOP};
use crate::hll::{self, rules};
use crate::translate::{PathMeaning, Paths, Presence, SECOND_PREFIX, StablePath};
use crate::{Db, Diagnostic, Location, SourceFile};

/// A segment of a path that leads into the translation of a root.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Mention {
    pub range: TextRange,
    pub target: StablePath,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Reading {
    /// In text order.
    mentions: Vec<Mention>,
    /// The paths that fail in a root.
    misspelt: Vec<Diagnostic>,
    /// The other unknown names. `None` if the file has no root.
    unknown: Option<Vec<Diagnostic>>,
}

/// A path as it is written.
struct Written<'a> {
    segments: Vec<(&'a Name, Space)>,
    /// The namespaces in which its first segment is sought, in order.
    scopes: Vec<String>,
    is_absolute: bool,
}

struct Reader<'a> {
    db: &'a Db,
    file: SourceFile,
    roots: &'a Roots,
    /// The file, then the others that may supply its names.
    model: &'a Model,
    mentions: Vec<Mention>,
    misspelt: Vec<Diagnostic>,
    /// The names on which the HLL files alone have nothing more to say.
    settled: IndexSet<TextRange>,
}

/// Where a file names something of the B, in text order. A segment has a mention for each root in
/// which it means something.
pub(crate) fn mentions(db: &Db, file: SourceFile) -> &[Mention] {
    &reading(db, file).mentions
}

/// What checking an HLL file finds, with the names that neither its roots nor its companions have.
pub(crate) fn diagnostics(db: &Db, file: SourceFile) -> Vec<Diagnostic> {
    let mut found = hll::diagnostics(db, file);
    if let Some(unknown) = &reading(db, file).unknown {
        let is_tied = roots_of(db, file).tie != Tie::Nearby;
        // A file that merely stands near some B may get its names from anywhere.
        let is_sure = |new: &&Diagnostic| {
            is_tied || !new.fixes.is_empty() || found.iter().any(|old| old.place == new.place)
        };
        let mut unknown: Vec<_> = unknown.iter().filter(is_sure).cloned().collect();
        found.retain(|diagnostic| !is_unknown_name(diagnostic));
        found.append(&mut unknown);
        found.extend(reading(db, file).misspelt.iter().cloned());
        found.sort_by_key(|diagnostic| diagnostic.place.range.start());
    }
    found
}

/// The paths of the namespaces around an offset, from the inside out.
pub(crate) fn scopes(model: &Model, offset: TextSize) -> Vec<String> {
    let body = model.bodies.iter().rfind(|body| body.0.contains(offset));
    model.enclosing(body.map_or(TOP, |body| body.1)).map(|id| model.path(id)).collect()
}

/// What the segments lead to, as far as they lead, from the first scope that has the first.
pub(crate) fn walk<'db>(
    paths: &'db Paths,
    scopes: &[String],
    segments: &[(&str, Space)],
) -> Vec<&'db StablePath> {
    let mut found: Vec<&StablePath> = Vec::new();
    for &(name, space) in segments {
        let next = match found.last() {
            Some(namespace) => paths.member(&namespace.path, space, name),
            None => scopes.iter().find_map(|scope| paths.member(scope, space, name)),
        };
        let Some(next) = next else { break };
        found.push(next);
    }
    found
}

#[salsa::tracked]
fn reading(db: &dyn salsa::Database, file: SourceFile) -> Reading {
    let (group, roots) = (hll::group(db, file), roots_of(db, file));
    // A listed file gets no names from its neighbours, among which may be a saved translation.
    let is_listed = roots.tie == Tie::Listed;
    if roots.all.is_empty() || (!is_listed && group.model.unresolved.is_empty()) {
        return Reading::default();
    }
    let neighbours = group.files.iter().filter(|_| !is_listed);
    let listed = roots.all.iter().flat_map(|root| &root.requirements);
    let files: IndexSet<_> = [&file].into_iter().chain(neighbours).chain(listed).collect();
    let texts: Vec<_> = files.iter().map(|file| file.text(db)).collect();
    let parses: Vec<_> = files.iter().map(|&&file| hll::parse(db, file).clone()).collect();
    let model = &Model::from_parses(&texts, &parses, Coverage::Whole);
    let (mentions, misspelt, settled) = Default::default();
    let mut reader = Reader { db, file, roots, model, mentions, misspelt, settled };
    reader.read_all();

    let Reader { mut mentions, misspelt, settled, .. } = reader;
    mentions.sort_by_key(|mention| mention.range.start());
    let unknown = model.diagnostics.iter().filter(|found| {
        found.place.text == 0 && is_unknown_name(found) && !settled.contains(&found.place.range)
    });
    let locate = |place: &hll::Place| Location { file: *files[place.text], range: place.range };
    let unknown = Some(unknown.map(|found| found.map_places(locate)).collect());
    Reading { mentions, misspelt, unknown }
}

fn is_unknown_name<P>(diagnostic: &Diagnostic<P>) -> bool {
    [rules::UNKNOWN_NAME.code, rules::UNDECLARED.code].contains(&diagnostic.code)
}

impl Reader<'_> {
    fn read_all(&mut self) {
        let (model, end) = (self.model, TextSize::of(self.file.text(self.db)));
        let streams = model.arena.expressions.iter().filter_map(|it| match &it.kind {
            ExpressionKind::Path(path) => Some((path, Space::Stream)),
            _ => None,
        });
        let types = model.arena.types.iter().filter_map(|it| match &it.kind {
            TypeKind::Named(path) => Some((path, Space::Type)),
            _ => None,
        });
        let all = self.roots.paths(self.db);
        for (path, space) in streams.chain(types).filter(|it| it.0.name.range.end() <= end) {
            self.read(&all, &Written::new(model, path, space));
        }
        // A file may open a namespace of the translation again.
        for &(extent, id) in model.bodies.iter().filter(|body| body.0.end() <= end) {
            let (outer, name) = (model.path(model[id].namespace), &model[id].name.text);
            let range = TextRange::at(extent.start(), TextSize::of(name.as_str()));
            for paths in all.iter().filter(|_| model.occurrences.contains_key(&range.start())) {
                if let Some(target) = paths.member(&outer, Space::Namespace, name) {
                    self.mention(range, target);
                }
            }
        }
    }

    fn read(&mut self, all: &[&Paths], written: &Written<'_>) {
        let Written { segments, scopes, .. } = written;
        let (first, is_lone) = (segments[0].0, segments.len() == 1);
        if is_lone && self.is_own(first) {
            return;
        }
        // The claims of the translation, and the second root of a comparison.
        let is_compared = self.roots.tie != Tie::Listed && first.text.starts_with(SECOND_PREFIX);
        if (is_lone && first.text.contains('/')) || (!is_lone && is_compared) {
            self.settled.insert(first.range);
        }
        let names: Vec<_> = segments.iter().map(|(name, space)| (&*name.text, *space)).collect();
        let mut walks: Vec<_> = all.iter().map(|it| (*it, walk(it, scopes, &names))).collect();
        let is_whole = |found: &[&StablePath]| match found.last() {
            Some(last) if last.meaning == PathMeaning::Numbered => true,
            Some(last) => found.len() == names.len() && last.presence != Presence::NeverCalled,
            None => false,
        };
        if !is_lone && !walks.iter().any(|(_, found)| is_whole(found)) {
            let others = self.roots.other_paths(self.db, self.file, &first.text);
            walks.extend(others.into_iter().map(|it| (it, walk(it, scopes, &names))));
        }
        let furthest = walks.iter().map(|(_, found)| found.len()).max().unwrap_or(0);
        if self.roots.tie != Tie::Listed {
            let is_found = walks.iter().any(|(_, found)| is_whole(found));
            walks.retain(|(_, it)| if is_found { is_whole(it) } else { it.len() == furthest });
        }
        for (_, found) in &walks {
            for ((name, _), target) in segments.iter().zip(found) {
                self.mention(name.range, target);
            }
        }
        let is_unsure = walks.iter().any(|(paths, _)| paths.is_incomplete);
        let was_settled = self.settled.contains(&first.range);
        if furthest > 0 || (is_unsure && !is_lone) {
            let beyond =
                segments.get(furthest).filter(|(name, _)| furthest > 0 && self.is_own(name));
            let count = if beyond.is_some() { furthest } else { segments.len() };
            self.settled.extend(segments[..count].iter().map(|(name, _)| name.range));
        }
        if is_unsure || was_settled {
            return;
        }
        let mut faults = walks.iter().filter(|(_, found)| !is_whole(found));
        if let Some(fault) = faults.find_map(|(paths, found)| self.fault(paths, found, written)) {
            self.settled.insert(fault.place.range);
            self.misspelt.push(fault);
        }
    }

    /// What is wrong with a path that leads to `found`, and no further. The words are those of the
    /// whole model, so that an editor shows the fault once.
    fn fault(
        &self,
        paths: &Paths,
        found: &[&StablePath],
        written: &Written<'_>,
    ) -> Option<Diagnostic> {
        let uncalled = found.iter().position(|it| it.presence == Presence::NeverCalled);
        let position = uncalled.unwrap_or(found.len());
        let &(name, space) = written.segments.get(position)?;
        if name.text.is_empty() || self.is_own(name) {
            return None;
        }
        let within = position.checked_sub(1).map(|previous| &*found[previous].path);
        let what = match space {
            Space::Stream => "stream",
            Space::Type => "type",
            Space::Namespace => "namespace",
        };
        let message = match within {
            Some(namespace) => format!("`{namespace}` has no {what} `{}`", name.text),
            None if written.is_absolute => {
                format!("there is no {what} `{}` at the top level", name.text)
            }
            None => format!("there is no {what} `{}` here", name.text),
        };
        let place = Location { file: self.file, range: name.range };
        let fault = Diagnostic::new(&rules::UNKNOWN_NAME, place, message);
        if uncalled.is_some() {
            let operation = found.iter().find_map(|it| it.operation.as_ref());
            let which = operation.map_or("any of its operations".into(), |it| format!("`{it}`"));
            return Some(fault.with_help(format!("no cycle of the root calls {which}")));
        }
        let members = match within {
            Some(namespace) => paths.members(namespace).iter().collect(),
            None => Vec::from_iter(written.scopes.iter().flat_map(|scope| paths.members(scope))),
        };
        let Some(near) = nearest(&name.text, space, &members) else {
            // Unless some root has its first segment, the HLL files report the path.
            return self.settled.contains(&name.range).then_some(fault);
        };
        let edits = vec![(place, near.to_owned())];
        Some(
            fault
                .with_help(format!("did you mean `{near}`?"))
                .with_fix(format!("Change to `{near}`"), edits),
        )
    }

    /// Whether the HLL files declare or define a name themselves.
    fn is_own(&self, name: &Name) -> bool {
        self.model.referent(name).is_some_and(|id| match &self.model[id].kind {
            Kind::Stream(stream) => stream.declared.is_some() || stream.equations().count() > 0,
            _ => true,
        })
    }

    fn mention(&mut self, range: TextRange, target: &StablePath) {
        self.mentions.push(Mention { range, target: target.clone() });
    }
}

impl<'a> Written<'a> {
    fn new(model: &Model, path: &'a Path, space: Space) -> Written<'a> {
        let namespaces = path.namespaces.iter().map(|name| (name, Space::Namespace));
        let segments: Vec<_> = namespaces.chain([(&path.name, space)]).collect();
        let mut scopes = scopes(model, segments[0].0.range.start());
        if path.absolute {
            scopes = vec![String::new()];
        } else if segments.len() > 1 {
            // A child comes first, then a namespace at the top level, then those between.
            scopes[1..].sort_by_key(|scope| !scope.is_empty());
        }
        Written { segments, scopes, is_absolute: path.absolute }
    }
}

/// The member that a name is most likely a misspelling of, or else the first part of a value of
/// that name.
fn nearest<'a>(name: &str, space: Space, members: &[&'a StablePath]) -> Option<&'a str> {
    let offered = members
        .iter()
        .filter(|member| member.meaning.space() == space && member.presence == Presence::Expected);
    let mut names = offered.map(|member| member.name.as_str());
    let distance = |other: &str| strsim::osa_distance(&other.to_lowercase(), &name.to_lowercase());
    let best = names.clone().map(|other| (distance(other), other)).min();
    let part = names.find(|other| other.starts_with(&format!("'{name}.")));
    part.or(best.filter(|best| best.0 <= name.len() / 3).map(|best| best.1))
}
