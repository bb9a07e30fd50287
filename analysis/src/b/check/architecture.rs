//! The rules that span a project: the graph of modules has no cycle, an instance is imported once,
//! and a seen instance is imported by an ancestor of its seer.
//!
//! A workspace may hold many projects, or parts of one. So each implementation that nothing imports
//! is the root of a tree of its own, and only what no missing part could mend is an error. The
//! rules must hold for every choice among the implementations of a machine.

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};
use syntax::b::ast::ClauseKind;

use super::rules;
use crate::b::ir::Span;
use crate::project::{self, Link, node};
use crate::{Db, Diagnostic, Severity, SourceFile, settings};

/// The most instances that are followed in one tree. Each level of renamed copies can double their
/// number.
const TREE_LIMIT: usize = 100_000;

/// Those that stand in this file.
#[salsa::tracked(returns(deref))]
pub fn diagnostics(db: &dyn salsa::Database, file: SourceFile) -> Vec<Diagnostic<Span>> {
    let has_links =
        project::links(db, file).links.iter().any(|link| link.clause != ClauseKind::Refines);
    if !has_links {
        return Vec::new();
    }
    workspace_faults(db).get(&file).cloned().unwrap_or_default()
}

/// The errors among [`diagnostics`], whatever level the settings give them. No proof shows what
/// such a project does.
#[salsa::tracked(returns(deref))]
pub fn unsafe_links(db: &dyn salsa::Database, file: SourceFile) -> Vec<(Span, String)> {
    let errors = diagnostics(db, file).iter().filter(|fault| fault.is_error());
    errors.map(|fault| (fault.place, fault.message.clone())).collect()
}

/// Whether two instances of a machine could differ: it has variables or parameters, or includes one
/// that has.
#[salsa::tracked(returns(copy))]
pub fn has_state(db: &dyn salsa::Database, machine: SourceFile) -> bool {
    let declares = |outline: &project::Outline| {
        !outline.header.parameters.is_empty()
            || [ClauseKind::AbstractVariables, ClauseKind::ConcreteVariables]
                .iter()
                .any(|kind| outline.clause(*kind).is_some())
    };
    let mut included = links(db, machine)
        .filter(|(link, _)| matches!(link.clause, ClauseKind::Includes | ClauseKind::Extends));
    project::outline(db, machine).is_some_and(declares)
        || included.any(|(_, target)| has_state(db, target))
}

#[salsa::tracked]
fn workspace_faults(db: &dyn salsa::Database) -> FxHashMap<SourceFile, Vec<Diagnostic<Span>>> {
    let mut modules = Modules {
        db,
        bodies: FxHashMap::default(),
        importers: FxHashMap::default(),
        faults: Vec::new(),
    };
    let implementations = project::implementations(db);
    let all: Vec<_> = implementations
        .filter_map(|file| Some((project::abstractions(db, file).last()?, file)))
        .collect();
    for &(machine, implementation) in &all {
        modules.bodies.entry(machine).or_default().push(implementation);
        for (link, target) in links(db, implementation).filter(|(link, _)| is_import(link)) {
            modules
                .importers
                .entry(target)
                .or_default()
                .extend(link.prefix.is_empty().then_some(machine));
        }
    }
    let (roots, inner): (Vec<_>, Vec<_>) =
        all.iter().partition(|(machine, _)| !modules.importers.contains_key(machine));
    let mut finished = FxHashMap::default();
    for &(machine, _) in roots.iter().chain(&inner) {
        modules.find_cycles(machine, &mut Vec::new(), &mut finished);
    }
    for &(machine, implementation) in &roots {
        modules.check_tree(machine, implementation);
    }
    for (_, implementation) in all.iter() {
        modules.check_seen_together(*implementation);
    }
    let (mut by_file, mut places) = (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
    for fault in modules.faults.into_iter().filter(|fault| places.insert(fault.place)) {
        by_file.entry(fault.place.file).or_default().push(fault);
    }
    by_file
}

struct Modules<'a> {
    db: &'a Db,
    /// The implementations of each machine that has any.
    bodies: FxHashMap<SourceFile, Vec<SourceFile>>,
    /// For each machine that is imported at all, those with an implementation that imports it
    /// without a prefix.
    importers: FxHashMap<SourceFile, Vec<SourceFile>>,
    faults: Vec<Diagnostic<Span>>,
}

/// An instance with several implementations has a node for each, and only one of those exists in a
/// program.
struct Tree {
    nodes: Vec<Instance>,
    by_name: FxHashMap<(SmolStr, SourceFile), Vec<usize>>,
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

/// What the specifications above an implementation see, also through the machines that they
/// include. The implementation need not see it all, but its obligations assume it.
fn seen_by_abstractions(db: &Db, implementation: SourceFile) -> Vec<(&Link, SourceFile)> {
    let mut parts: Vec<SourceFile> = project::abstractions(db, implementation).collect();
    let (mut seen, mut next) = (Vec::new(), 0);
    while let Some(&part) = parts.get(next) {
        next += 1;
        for (link, target) in links(db, part) {
            if matches!(link.clause, ClauseKind::Sees | ClauseKind::Uses) {
                seen.push((link, target));
            } else if !parts.contains(&target) {
                parts.push(target);
            }
        }
    }
    seen.retain(|(_, target)| !parts.contains(target));
    seen
}

/// In an implementation.
fn is_import(link: &Link) -> bool {
    matches!(link.clause, ClauseKind::Imports | ClauseKind::Extends)
}

impl Modules<'_> {
    /// The implementations of a machine; the machine itself if it has none.
    fn bodies(&self, machine: SourceFile) -> Vec<SourceFile> {
        self.bodies.get(&machine).cloned().unwrap_or_else(|| vec![machine])
    }

    fn name(&self, file: SourceFile) -> &str {
        node(self.db, file).map_or("", |node| &node.name)
    }

    /// `finished` is false for the machines on `path`. A link to the module's own machine is
    /// reported with its scope.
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
        let db = self.db;
        let all = self
            .bodies(machine)
            .into_iter()
            .flat_map(|body| links(db, body).chain(seen_by_abstractions(db, body)));
        for (link, target) in all.filter(|(_, target)| *target != machine) {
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
        let (db, mut tree) = (self.db, Tree { nodes: Vec::new(), by_name: FxHashMap::default() });
        tree.push(Instance { prefix: SmolStr::default(), machine, body: root, origin: None });
        let mut next = 0;
        while next < tree.nodes.len() && tree.nodes.len() < TREE_LIMIT {
            let (importer, Instance { machine, body, .. }) = (next, &tree.nodes[next]);
            next += 1;
            let imports: Vec<_> =
                links(db, *body).filter(|(link, _)| is_import(link) && body != machine).collect();
            for (link, target) in imports {
                if tree.ancestors(importer).any(|ancestor| tree.nodes[ancestor].machine == target) {
                    continue;
                }
                let prefix = format_smolstr!("{}{}", tree.nodes[importer].prefix, link.prefix);
                let earlier = tree
                    .named(&prefix, target, importer)
                    .find_map(|other| tree.nodes[other].origin);
                match earlier {
                    // Two links of one component are reported with its scope.
                    Some((other, _)) if other == importer => {}
                    Some((_, first)) => {
                        let message = format!(
                            "`{prefix}{}` is imported twice under `{}`",
                            link.name,
                            self.name(root)
                        );
                        let diagnostic =
                            Diagnostic::new(&rules::IMPORTED_TWICE, link.span, message)
                                .with_related(first, "also imported here")
                                .with_help(
                                    "see it here instead, or give a second instance a prefix",
                                );
                        self.report(diagnostic, severity_of_misplacing(db, target));
                    }
                    None => {
                        for body in self.bodies(target) {
                            let origin = Some((importer, link.span));
                            tree.push(Instance {
                                prefix: prefix.clone(),
                                machine: target,
                                body,
                                origin,
                            });
                        }
                    }
                }
            }
        }
        if next < tree.nodes.len() {
            return;
        }
        for seer in 0..tree.nodes.len() {
            for (link, target) in
                links(db, tree.nodes[seer].body).filter(|(link, _)| link.clause == ClauseKind::Sees)
            {
                self.check_position(&tree, seer, link, target);
                self.check_meaning(&tree, seer, link, target);
            }
        }
    }

    fn check_position(&mut self, tree: &Tree, seer: usize, link: &Link, target: SourceFile) {
        let (db, root, name) =
            (self.db, tree.nodes[0].body, format!("{}{}", link.prefix, link.name));
        let candidates = tree.seen(seer, link, target);
        if candidates.is_empty()
            && settings(db, root).root.as_deref() == Some(root.path(db))
            && has_state(db, target)
        {
            let message = format!(
                "`{name}` is seen, but nothing under the root `{}` imports it",
                self.name(root)
            );
            self.faults.push(Diagnostic::new(&rules::NOT_IMPORTED, link.span, message));
        }
        // An import by the seer itself is a second link, and the root is seen in a cycle: both are
        // reported already.
        for (importer, import) in candidates.into_iter().filter_map(|seen| tree.nodes[seen].origin)
        {
            if tree.ancestors(seer).any(|ancestor| ancestor == importer) {
                continue;
            }
            let Instance { machine, body, .. } = tree.nodes[importer];
            let message = format!(
                "`{name}` is imported by `{}`, which is not above this module in the import tree \
                 of `{}`",
                self.name(body),
                self.name(root)
            );
            let diagnostic = Diagnostic::new(&rules::SEEN_POSITION, link.span, message)
                .with_related(import, "imported here")
                .with_help("import it in a common ancestor, and see it from both");
            // EXTENDS offers all of a machine to the outside, and industrial projects see it from
            // there. That is let pass unless a specification speaks of a state that the
            // importer's specification hides.
            let extends = links(db, body)
                .find(|(link, _)| link.span == import && link.clause == ClauseKind::Extends);
            let is_tolerated = extends.is_some_and(|(extends, _)| {
                links(db, tree.nodes[seer].machine).all(|(_, linked)| linked != target)
                    || project::runs_included(db, machine, &(extends.prefix.clone(), target))
            });
            let severity =
                if is_tolerated { Severity::Warning } else { severity_of_misplacing(db, target) };
            self.report(diagnostic, severity);
        }
    }

    /// A component's obligations take a seen name for one instance, whoever sees it. Prefixes can
    /// make that untrue.
    fn check_meaning(&mut self, tree: &Tree, seer: usize, link: &Link, target: SourceFile) {
        let Some(&seen) = tree.seen(seer, link, target).first() else { return };
        let (db, instance) = (self.db, &tree.nodes[seen]);
        let base = instance.prefix.len() - link.prefix.len();
        let is_beside = |ancestor: &usize| {
            tree.nodes[*ancestor]
                .origin
                .zip(instance.origin)
                .is_some_and(|(own, other)| own.0 == other.0)
        };
        let is_by_chance = tree
            .ancestors(seer)
            .find(is_beside)
            .is_some_and(|it| tree.nodes[it].prefix.len() < base);
        let mut onward = links(db, target)
            .filter(|(link, it)| link.clause == ClauseKind::Sees && has_state(db, *it));
        let differs = |(link, machine): &(&Link, SourceFile)| {
            let [here, there] =
                [seer, seen].map(|node| tree.seen(node, link, *machine).first().copied());
            here.zip(there)
                .is_some_and(|(here, there)| tree.nodes[here].prefix != tree.nodes[there].prefix)
        };
        let message = if is_by_chance && has_state(db, target) {
            format!(
                "this means `{}{}` only because two importers chose the same prefix",
                instance.prefix, link.name
            )
        } else if let Some((other, _)) = onward.find(differs) {
            format!(
                "`{}{}` means one instance here, and another in `{}`",
                other.prefix, other.name, link.name
            )
        } else {
            return;
        };
        let diagnostic = Diagnostic::new(&rules::SEEN_POSITION, link.span, message);
        self.faults.push(diagnostic.with_help("give the instances prefixes that tell them apart"));
    }

    fn report(&mut self, diagnostic: Diagnostic<Span>, severity: Severity) {
        self.faults.push(Diagnostic { severity, ..diagnostic });
    }

    /// A component may not see both a machine and one that this machine imports, directly or not.
    fn check_seen_together(&mut self, file: SourceFile) {
        let seen = links(self.db, file)
            .filter(|(link, _)| link.clause == ClauseKind::Sees && link.prefix.is_empty());
        let seen: Vec<_> = seen.collect();
        for (link, target) in &seen {
            let (mut pending, mut visited) = (vec![*target], FxHashSet::from_iter([*target]));
            while let Some(machine) = pending.pop() {
                pending.extend(
                    self.importers
                        .get(&machine)
                        .into_iter()
                        .flatten()
                        .filter(|it| visited.insert(**it)),
                );
            }
            if let Some((other, _)) =
                seen.iter().find(|(_, other)| other != target && visited.contains(other))
            {
                let message = format!(
                    "`{}` lies in the import tree of `{}`, which is seen too",
                    link.name, other.name
                );
                let diagnostic = Diagnostic::new(&rules::SEEN_POSITION, link.span, message)
                    .with_related(other.span, "seen here");
                self.report(diagnostic, severity_of_misplacing(self.db, *target));
            }
        }
    }
}

impl Tree {
    fn push(&mut self, instance: Instance) {
        self.by_name
            .entry((instance.prefix.clone(), instance.machine))
            .or_default()
            .push(self.nodes.len());
        self.nodes.push(instance);
    }

    /// The node itself, then its importers up to the root.
    fn ancestors(&self, start: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(start), |index| Some(self.nodes[*index].origin?.0))
    }

    /// The nodes of a name that can be in one program with the node `beside`.
    fn named(
        &self,
        prefix: &SmolStr,
        machine: SourceFile,
        beside: usize,
    ) -> impl Iterator<Item = usize> {
        let modules = |node: usize| self.ancestors(node).map(|ancestor| &self.nodes[ancestor]);
        let can_coexist = move |node: &usize| {
            modules(*node).all(|one| {
                modules(beside).all(|other| one.machine != other.machine || one.body == other.body)
            })
        };
        self.by_name
            .get(&(prefix.clone(), machine))
            .into_iter()
            .flatten()
            .copied()
            .filter(can_coexist)
    }

    /// The nodes that a SEES may mean. Its prefix is counted from the nearest ancestor that has
    /// such an instance.
    fn seen(&self, seer: usize, link: &Link, target: SourceFile) -> Vec<usize> {
        let mut candidates = self.ancestors(seer).map(|base| {
            let prefix = format_smolstr!("{}{}", self.nodes[base].prefix, link.prefix);
            self.named(&prefix, target, seer).collect::<Vec<_>>()
        });
        candidates.find(|found| !found.is_empty()).unwrap_or_default()
    }
}

/// A misplaced machine is an error only if it has a state that could be aliased.
fn severity_of_misplacing(db: &Db, machine: SourceFile) -> Severity {
    if has_state(db, machine) { Severity::Error } else { Severity::Warning }
}
