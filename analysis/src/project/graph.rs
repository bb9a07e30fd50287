//! The graph of components. Links that would close a cycle are cut here, so every later query may
//! follow the rest.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;
use syntax::b::ast::{ClauseKind, ComponentKind};

use super::lookup::{Lookup, find_component, find_relative, neighbours};
use super::{HEADER, outline, rules};
use crate::base::spelling::closest;

use crate::Notation;
use crate::{Db, Diagnostic, Dialect, FileKind, Severity, SourceFile, Span, Workspace, settings};

/// A component's name and kind, and its references as written, which may form cycles.
#[derive(Debug, PartialEq, Eq)]
pub struct Node {
    pub name: SmolStr,
    pub kind: ComponentKind,
    /// The name in the header.
    pub span: Span,
    references: Vec<(Link, Lookup)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub clause: ClauseKind,
    /// With its dots; empty without one.
    pub prefix: SmolStr,
    pub name: SmolStr,
    /// `None` where the link is at fault, which is then reported.
    pub target: Option<SourceFile>,
    /// The prefix and the name.
    pub span: Span,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Links {
    /// One for each of [`super::Outline::references`]. Their targets form no cycle, those of
    /// REFSEES aside.
    pub links: Vec<Link>,
    pub diagnostics: Vec<Diagnostic<Span>>,
}

#[salsa::tracked(returns(as_ref))]
pub fn node(db: &dyn salsa::Database, file: SourceFile) -> Option<Node> {
    let outline = outline(db, file)?;
    let references = outline.references().map(|(clause, reference)| {
        let written = &reference.name.text;
        let (prefix, name) = written.split_at(written.rfind('.').map_or(0, |dot| dot + 1));
        let named = reference.file.as_ref().and_then(|path| find_relative(db, file, path));
        let lookup = named.map_or_else(|| find_component(db, file, name), Lookup::Found);
        let target = if let Lookup::Found(target) = lookup { Some(target) } else { None };
        let span = Span::new(file, clause.key, reference.name.span);
        (
            Link {
                clause: clause.syntax.kind,
                prefix: prefix.into(),
                name: name.into(),
                target,
                span,
            },
            lookup,
        )
    });
    let header = &outline.header;
    let span = Span::new(file, HEADER, header.name.span);
    Some(Node {
        name: header.name.text.clone(),
        kind: header.kind,
        span,
        references: references.collect(),
    })
}

#[salsa::tracked]
pub fn links(db: &dyn salsa::Database, file: SourceFile) -> Links {
    let mut result = Links::default();
    let Some(own) = node(db, file) else { return result };
    let is_on_cycle = path_back(db, file, own.successors()).is_some();
    for (link, lookup) in &own.references {
        let fault = fault(db, file, link, *lookup).or_else(|| {
            let start =
                link.target.filter(|_| is_on_cycle && link.clause != ClauseKind::Refsees)?;
            Some(cycle(db, own, link, &path_back(db, file, [start])?))
        });
        result.links.push(Link { target: link.target.filter(|_| fault.is_none()), ..link.clone() });
        result.diagnostics.extend(fault);
    }
    result
}

/// The component that this one refines.
pub fn abstraction(db: &Db, file: SourceFile) -> Option<SourceFile> {
    let refines =
        matches!(node(db, file)?.kind, ComponentKind::Refinement | ComponentKind::Implementation);
    links(db, file).links.iter().find(|link| refines && link.clause == ClauseKind::Refines)?.target
}

/// The refinement chain above a component, from its abstraction up to its machine.
pub fn abstractions(db: &Db, file: SourceFile) -> impl Iterator<Item = SourceFile> {
    std::iter::successors(abstraction(db, file), |file| abstraction(db, *file))
}

/// The components that refine this one directly, in the order of their paths.
#[salsa::tracked(returns(deref))]
pub fn refinements(db: &dyn salsa::Database, file: SourceFile) -> Vec<SourceFile> {
    refinement_index(db).get(&file).cloned().unwrap_or_default()
}

/// The implementations of the workspace, in the order of their paths.
pub fn implementations(db: &Db) -> impl Iterator<Item = SourceFile> {
    let files = Workspace::get(db).files(db).iter().copied();
    let files = files.filter(|file| has_extension(db, *file, "imp") || takes_any_kind(db, *file));
    files.filter(|file| {
        node(db, *file).is_some_and(|node| node.kind == ComponentKind::Implementation)
    })
}

/// The files given, then every component that they refer to, directly or not.
pub fn dependencies(db: &Db, files: &[SourceFile]) -> Vec<SourceFile> {
    let mut seen = FxHashSet::default();
    let mut found: Vec<_> = files.iter().copied().filter(|file| seen.insert(*file)).collect();
    let mut next = 0;
    while let Some(&file) = found.get(next) {
        next += 1;
        if FileKind::of(file.path(db)) == Some(FileKind::Component) {
            let references = node(db, file).into_iter().flat_map(|node| &node.references);
            found.extend(
                references
                    .filter_map(|(link, _)| link.target)
                    .filter(|target| seen.insert(*target)),
            );
        }
    }
    found
}

impl Node {
    fn successors(&self) -> impl Iterator<Item = SourceFile> {
        let links = self.references.iter().map(|(link, _)| link);
        links.filter(|link| link.clause != ClauseKind::Refsees).filter_map(|link| link.target)
    }
}

#[salsa::tracked]
fn refinement_index(db: &dyn salsa::Database) -> FxHashMap<SourceFile, Vec<SourceFile>> {
    let mut index = FxHashMap::<_, Vec<_>>::default();
    let may_refine = |file: &SourceFile| {
        ["ref", "imp"].iter().any(|extension| has_extension(db, *file, extension))
            || takes_any_kind(db, *file)
    };
    for file in Workspace::get(db).files(db).iter().copied().filter(may_refine) {
        if let Some(above) = abstraction(db, file) {
            index.entry(above).or_default().push(file);
        }
    }
    index
}

/// Only ProB and Event-B let any file hold a refinement, so a classical project's machines need not
/// be parsed to find one.
fn takes_any_kind(db: &Db, file: SourceFile) -> bool {
    FileKind::of(file.path(db)) == Some(FileKind::Component)
        && settings(db, file).dialect == Dialect::Prob
}

fn has_extension(db: &Db, file: SourceFile, extension: &str) -> bool {
    file.path(db).extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn fault(db: &Db, file: SourceFile, link: &Link, lookup: Lookup) -> Option<Diagnostic<Span>> {
    let Link { name, span, .. } = link;
    let header = |file| {
        node(db, file).map_or(Span { file, item: HEADER, start: 0, end: 0 }, |node| node.span)
    };
    let target = match lookup {
        Lookup::Found(target) => target,
        Lookup::Missing => return Some(missing(db, file, link)),
        Lookup::Ambiguous(first, second) => {
            let message = format!("two components are named `{name}`, and neither is nearer");
            let diagnostic = Diagnostic::new(&rules::DUPLICATE_COMPONENT, *span, message)
                .with_related(header(first), "this is one")
                .with_related(header(second), "this is the other");
            return Some(
                diagnostic
                    .with_help("rename one, or put the right folder first in the search path"),
            );
        }
    };
    let Some(found) = node(db, target) else {
        let message = format!("the file of `{name}` holds no component");
        return Some(
            Diagnostic::new(&rules::UNKNOWN_COMPONENT, *span, message)
                .with_related(header(target), "the file"),
        );
    };
    let keyword = link.clause.keyword();
    let message = match (link.clause, found.kind) {
        (ClauseKind::Refsees, _) if target == file => {
            format!("`{name}` cannot name itself in REFSEES")
        }
        _ if target == file => return None,
        _ if !Notation::of(db, file).links_with(Notation::of(db, target)) => {
            format!(
                "`{name}` is in the other notation: `.eventb` files and classical B cannot name \
                 each other"
            )
        }
        (ClauseKind::Refines | ClauseKind::Refsees, ComponentKind::Implementation) => {
            format!("`{name}` is an implementation, which {keyword} cannot name")
        }
        (ClauseKind::Refines | ClauseKind::Refsees, _)
        | (_, ComponentKind::Machine | ComponentKind::System) => {
            return None;
        }
        (_, ComponentKind::Refinement) if settings(db, file).dialect == Dialect::Prob => {
            return None;
        }
        _ => format!("{keyword} names machines, but `{name}` refines one"),
    };
    Some(
        Diagnostic::new(&rules::INVALID_LINK, *span, message)
            .with_related(found.span, "declared here"),
    )
}

fn missing(db: &Db, file: SourceFile, link: &Link) -> Diagnostic<Span> {
    let Link { prefix, name, span, .. } = link;
    let diagnostic = Diagnostic::new(
        &rules::UNKNOWN_COMPONENT,
        *span,
        format!("no component is named `{name}`"),
    );
    match closest(name, neighbours(db, file).map(|(name, _)| name)) {
        Some(near) => diagnostic
            .with_help(format!("did you mean `{near}`?"))
            .with_fix(format!("Change to `{near}`"), vec![(*span, format!("{prefix}{near}"))]),
        None => {
            let extension = match Notation::of(db, file) {
                Notation::EventB => "eventb",
                _ => "mch",
            };
            diagnostic.with_help(format!(
                "add `{name}.{extension}` to the project, or its folder to the search path"
            ))
        }
    }
}

fn cycle(db: &Db, own: &Node, link: &Link, path: &[SourceFile]) -> Diagnostic<Span> {
    let message = match (path, link.clause) {
        ([_], ClauseKind::Refines) => format!("`{}` refines itself", own.name),
        ([_], clause) => format!("`{}` names itself in {}", own.name, clause.keyword()),
        _ => {
            let names: Vec<_> = path
                .iter()
                .filter_map(|file| Some(format!("`{}`", node(db, *file)?.name)))
                .collect();
            format!("the links form a cycle: `{}` -> {}", own.name, names.join(" -> "))
        }
    };
    let mut diagnostic = Diagnostic::new(&rules::LINK_CYCLE, link.span, message);
    // One fault gives one error, in the first file of the cycle.
    if path.iter().any(|file| file.path(db) < own.span.file.path(db)) {
        diagnostic.severity = Severity::Info;
    }
    diagnostic
}

/// The shortest path from one of `starts` to `goal`, both ends included.
fn path_back(
    db: &Db,
    goal: SourceFile,
    starts: impl IntoIterator<Item = SourceFile>,
) -> Option<Vec<SourceFile>> {
    let mut queue: VecDeque<_> = starts.into_iter().collect();
    let mut came_from: FxHashMap<_, _> = queue.iter().map(|start| (*start, None)).collect();
    while let Some(file) = queue.pop_front() {
        if file == goal {
            let mut path: Vec<_> =
                std::iter::successors(Some(file), |file| came_from[file]).collect();
            path.reverse();
            return Some(path);
        }
        for next in node(db, file).into_iter().flat_map(Node::successors) {
            came_from.entry(next).or_insert_with(|| {
                queue.push_back(next);
                Some(file)
            });
        }
    }
    None
}
