//! The rules that span a project: the graph of modules has no cycle, an instance is imported once, and a seen instance
//! is imported by an ancestor of its seer.
//!
//! A workspace may hold many projects, or parts of one. So each implementation that nothing imports is the root of a
//! tree of its own, a machine with several implementations is a leaf of it, and only what no missing part could mend
//! is an error.

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};
use syntax::b::ast::ClauseKind;

use super::rules;
use crate::ir::Span;
use crate::project::{self, Link, node};
use crate::{Db, Diagnostic, Dialect, Severity, SourceFile, settings};

/// The most instances that are followed in one tree. Each level of renamed copies can double their number.
const TREE_LIMIT: usize = 100_000;

/// Those that stand in this file.
#[salsa::tracked(returns(deref))]
pub fn diagnostics(db: &dyn salsa::Database, file: SourceFile) -> Vec<Diagnostic<Span>> {
    let has_links = project::links(db, file).links.iter().any(|link| link.clause != ClauseKind::Refines);
    if !has_links || settings(db, file).dialect == Dialect::Prob {
        return Vec::new();
    }
    workspace_faults(db).get(&file).cloned().unwrap_or_default()
}

/// Whether two instances of a machine could differ: it has variables or parameters, or includes one that has.
#[salsa::tracked(returns(copy))]
pub fn has_state(db: &dyn salsa::Database, machine: SourceFile) -> bool {
    let declares = |outline: &project::Outline| {
        !outline.header.parameters.is_empty()
            || [ClauseKind::AbstractVariables, ClauseKind::ConcreteVariables]
                .iter()
                .any(|kind| outline.clause(*kind).is_some())
    };
    let mut included =
        links(db, machine).filter(|(link, _)| matches!(link.clause, ClauseKind::Includes | ClauseKind::Extends));
    project::outline(db, machine).is_some_and(declares) || included.any(|(_, target)| has_state(db, target))
}

#[salsa::tracked]
fn workspace_faults(db: &dyn salsa::Database) -> FxHashMap<SourceFile, Vec<Diagnostic<Span>>> {
    let mut modules = Modules { db, bodies: FxHashMap::default(), importers: FxHashMap::default(), faults: Vec::new() };
    let implementations = project::implementations(db);
    let all: Vec<_> =
        implementations.filter_map(|file| Some((project::abstractions(db, file).last()?, file))).collect();
    for &(machine, implementation) in &all {
        modules.bodies.entry(machine).and_modify(|body| *body = machine).or_insert(implementation);
    }
    for &(machine, implementation) in &all {
        for (link, target) in links(db, implementation).filter(|(link, _)| is_import(link)) {
            let is_certain = link.prefix.is_empty() && modules.body(machine) == implementation;
            modules.importers.entry(target).or_default().extend(is_certain.then_some(machine));
        }
    }
    let (roots, inner): (Vec<_>, Vec<_>) = all
        .iter()
        .partition(|(machine, body)| !modules.importers.contains_key(machine) || modules.body(*machine) != *body);
    let mut finished = FxHashMap::default();
    for &(machine, _) in roots.iter().chain(&inner) {
        modules.find_cycles(machine, &mut Vec::new(), &mut finished);
    }
    for &(machine, implementation) in &roots {
        modules.check_tree(machine, implementation);
    }
    all.iter().for_each(|(_, implementation)| modules.check_seen_together(*implementation));
    let (mut by_file, mut places) = (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
    for fault in modules.faults.into_iter().filter(|fault| places.insert(fault.place)) {
        by_file.entry(fault.place.file).or_default().push(fault);
    }
    by_file
}

struct Modules<'a> {
    db: &'a Db,
    /// The one implementation of a machine; the machine itself if it has several.
    bodies: FxHashMap<SourceFile, SourceFile>,
    /// For each machine that is imported at all, those whose one implementation imports it without a prefix.
    importers: FxHashMap<SourceFile, Vec<SourceFile>>,
    faults: Vec<Diagnostic<Span>>,
}

/// A node of an import tree.
struct Instance {
    /// Those of all the imports from the root down.
    prefix: SmolStr,
    machine: SourceFile,
    body: SourceFile,
    /// The importer's index, and the link there.
    origin: Option<(usize, Span)>,
}

fn links(db: &Db, file: SourceFile) -> impl Iterator<Item = (&Link, SourceFile)> {
    let all = project::links(db, file).links.iter();
    all.filter(|link| !matches!(link.clause, ClauseKind::Refines | ClauseKind::Refsees))
        .filter_map(|link| Some((link, link.target?)))
}

/// In an implementation.
fn is_import(link: &Link) -> bool {
    matches!(link.clause, ClauseKind::Imports | ClauseKind::Extends)
}

impl Modules<'_> {
    fn body(&self, machine: SourceFile) -> SourceFile {
        self.bodies.get(&machine).copied().unwrap_or(machine)
    }

    fn name(&self, file: SourceFile) -> &str {
        node(self.db, file).map_or("", |node| &node.name)
    }

    /// `finished` is false for the machines on `path`. A link to the module's own machine is reported with its scope.
    fn find_cycles(
        &mut self,
        machine: SourceFile,
        path: &mut Vec<SourceFile>,
        finished: &mut FxHashMap<SourceFile, bool>,
    ) {
        if finished.contains_key(&machine) {
            return;
        }
        finished.insert(machine, false);
        path.push(machine);
        for (link, target) in links(self.db, self.body(machine)).filter(|(_, target)| *target != machine) {
            if finished.get(&target) == Some(&false) {
                let cycle = path.iter().skip_while(|file| **file != target).chain([&target]);
                let names: Vec<_> = cycle.map(|file| format!("`{}`", self.name(*file))).collect();
                let message = format!("the modules form a cycle: {}", names.join(" -> "));
                self.faults.push(Diagnostic::new(&rules::LINK_CYCLE, link.span, message));
            }
            self.find_cycles(target, path, finished);
        }
        path.pop();
        finished.insert(machine, true);
    }

    fn check_tree(&mut self, machine: SourceFile, root: SourceFile) {
        let mut tree = vec![Instance { prefix: SmolStr::default(), machine, body: root, origin: None }];
        let mut index = FxHashMap::from_iter([((SmolStr::default(), machine), 0)]);
        let mut next = 0;
        while next < tree.len() && tree.len() < TREE_LIMIT {
            let (importer, body) = (next, tree[next].body);
            next += 1;
            for (link, target) in links(self.db, body)
                .filter(|(link, _)| is_import(link) && body != tree[importer].machine)
                .collect::<Vec<_>>()
            {
                if ancestors(&tree, importer).any(|ancestor| tree[ancestor].machine == target) {
                    continue;
                }
                let prefix = format_smolstr!("{}{}", tree[importer].prefix, link.prefix);
                match index.get(&(prefix.clone(), target)).and_then(|other| tree[*other].origin) {
                    // Two links of one component are reported with its scope.
                    Some((other, _)) if other == importer => {}
                    Some((_, first)) => {
                        let message = format!("`{prefix}{}` is imported twice under `{}`", link.name, self.name(root));
                        let diagnostic = Diagnostic::new(&rules::IMPORTED_TWICE, link.span, message)
                            .with_related(first, "also imported here");
                        self.report(
                            diagnostic.with_help("see it here instead, or give a second instance a prefix"),
                            has_state(self.db, target),
                        );
                    }
                    None => {
                        index.insert((prefix.clone(), target), tree.len());
                        tree.push(Instance {
                            prefix,
                            machine: target,
                            body: self.body(target),
                            origin: Some((importer, link.span)),
                        });
                    }
                }
            }
        }
        if next == tree.len() {
            (0..tree.len()).for_each(|seer| self.check_sees(&tree, &index, seer));
        }
    }

    fn check_sees(&mut self, tree: &[Instance], index: &FxHashMap<(SmolStr, SourceFile), usize>, seer: usize) {
        let (db, root) = (self.db, tree[0].body);
        for (link, target) in links(db, tree[seer].body).filter(|(link, _)| link.clause == ClauseKind::Sees) {
            // The prefix is counted from whichever ancestor the two have in common.
            let named =
                ancestors(tree, seer).map(|from| (format_smolstr!("{}{}", tree[from].prefix, link.prefix), target));
            let candidates: Vec<_> =
                named.filter_map(|instance| index.get(&instance)).map(|seen| tree[*seen].origin).collect();
            // An import by the seer itself is a second link, and the root is seen in a cycle: both are reported already.
            if candidates
                .iter()
                .any(|origin| origin.is_none_or(|(importer, _)| ancestors(tree, seer).any(|it| it == importer)))
            {
                continue;
            }
            let seen = format!("{}{}", link.prefix, link.name);
            if let Some(Some((importer, import))) = candidates.first() {
                let message = format!(
                    "`{seen}` is imported by `{}`, which is not above this module in the import tree of `{}`",
                    self.name(tree[*importer].body),
                    self.name(root)
                );
                let diagnostic =
                    Diagnostic::new(&rules::SEEN_POSITION, link.span, message).with_related(*import, "imported here");
                // EXTENDS offers all of a machine to the outside, and industrial projects see it from there.
                let is_extended = links(db, tree[*importer].body)
                    .any(|(link, _)| link.span == *import && link.clause == ClauseKind::Extends);
                let diagnostic = diagnostic.with_help("import it in a common ancestor, and see it from both");
                self.report(diagnostic, has_state(db, target) && !is_extended);
            } else if settings(db, root).root.as_deref() == Some(root.path(db)) && has_state(db, target) {
                let message = format!("`{seen}` is seen, but nothing under the root `{}` imports it", self.name(root));
                self.faults.push(Diagnostic::new(&rules::NOT_IMPORTED, link.span, message));
            }
        }
    }

    /// A misplaced machine is an error only if it has a state that could be aliased.
    fn report(&mut self, mut diagnostic: Diagnostic<Span>, is_error: bool) {
        if !is_error {
            diagnostic.severity = Severity::Warning;
        }
        self.faults.push(diagnostic);
    }

    /// A component may not see both a machine and one that this machine imports, directly or not.
    fn check_seen_together(&mut self, file: SourceFile) {
        let seen = links(self.db, file).filter(|(link, _)| link.clause == ClauseKind::Sees && link.prefix.is_empty());
        let seen: Vec<_> = seen.collect();
        for (link, target) in &seen {
            let (mut pending, mut visited) = (vec![*target], FxHashSet::from_iter([*target]));
            while let Some(machine) = pending.pop() {
                pending.extend(self.importers.get(&machine).into_iter().flatten().filter(|it| visited.insert(**it)));
            }
            if let Some((other, _)) = seen.iter().find(|(_, other)| other != target && visited.contains(other)) {
                let message = format!("`{}` lies in the import tree of `{}`, which is seen too", link.name, other.name);
                let diagnostic =
                    Diagnostic::new(&rules::SEEN_POSITION, link.span, message).with_related(other.span, "seen here");
                self.report(diagnostic, has_state(self.db, *target));
            }
        }
    }
}

/// The instance itself, then its importers up to the root.
fn ancestors(tree: &[Instance], start: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(start), |index| Some(tree[*index].origin?.0))
}
