//! The contexts, theories and abstract machines that a document reaches.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use syntax::b::{Parse, Place, SyntaxDiagnostic};
use syntax::eventb::{Document, Environment, Kind, Word};

use super::{document, document_of};
use crate::Notation;
use crate::project::{Lookup, find_component, neighbours, rules};
use crate::{Db, SourceFile};

/// The tree of B for a file, and the files that [`Place::file`] numbers.
pub fn lower(db: &Db, file: SourceFile) -> (Vec<SourceFile>, Parse) {
    let chain = chain(db, file);
    let keyed =
        |file: &SourceFile| (SmolStr::new(file.path(db).to_string_lossy()), document(db, *file));
    let environment = Environment {
        abstractions: chain[1..].iter().map(keyed).collect(),
        seen: seen(db, file).iter().map(keyed).collect(),
    };
    let mut parse = syntax::eventb::lower(document(db, file), &environment);
    parse.diagnostics.extend(wrong_kinds(db, file));
    (chain, parse)
}

/// The contexts and theories in reach, each after those that it needs.
pub fn seen(db: &Db, file: SourceFile) -> Vec<SourceFile> {
    let mut walk = Walk { db, started: FxHashSet::default(), order: Vec::new() };
    for level in chain(db, file).into_iter().rev() {
        walk.visit(level);
    }
    walk.order.retain(|other| *other != file && document(db, *other).kind() != Some(Kind::Machine));
    walk.order
}

/// The file, then the machines that it refines.
fn chain(db: &Db, file: SourceFile) -> Vec<SourceFile> {
    let mut chain = IndexSet::from([file]);
    let mut current = file;
    while let Some(next) = document(db, current)
        .refines
        .as_ref()
        .and_then(|word| find(db, current, word, Kind::Machine))
    {
        if !chain.insert(next) {
            break;
        }
        current = next;
    }
    chain.into_iter().collect()
}

fn find(db: &Db, from: SourceFile, word: &Word, kind: Kind) -> Option<SourceFile> {
    let Lookup::Found(found) = find_component(db, from, &word.text) else { return None };
    (document_of(db, found)?.kind() == Some(kind)).then_some(found)
}

/// The theories and contexts that a document names, each with the kind that it must have.
fn links(document: &Document) -> impl Iterator<Item = (&Word, Kind)> {
    let contexts = document.contexts.iter().map(|word| (word, Kind::Context));
    document.theories.iter().map(|word| (word, Kind::Theory)).chain(contexts)
}

/// A depth-first walk over the links, which lists each file after those that it needs.
struct Walk<'a> {
    db: &'a Db,
    started: FxHashSet<SourceFile>,
    order: Vec<SourceFile>,
}

impl Walk<'_> {
    fn visit(&mut self, file: SourceFile) {
        if !self.started.insert(file) {
            return;
        }
        let (db, own) = (self.db, document(self.db, file));
        for next in links(own).filter_map(|(word, kind)| find(db, file, word, kind)) {
            self.visit(next);
        }
        if own.theories.is_empty() && own.kind() != Some(Kind::Theory) {
            for theory in self.needed_theories(file, own) {
                self.visit(theory);
            }
        }
        self.order.push(file);
    }

    /// The theories beside a file that declare a name which it uses and which nothing in reach
    /// declares.
    fn needed_theories(&self, file: SourceFile, own: &Document) -> Vec<SourceFile> {
        let db = self.db;
        let beside = neighbours(db, file)
            .map(|(_, other)| other)
            .filter(|other| Notation::of(db, *other) == Notation::EventB);
        let theories: Vec<_> =
            beside.filter(|other| document(db, *other).kind() == Some(Kind::Theory)).collect();
        if theories.is_empty() {
            return theories;
        }
        let mut unknown: FxHashSet<&str> = own.words(&(0..own.tokens.len())).collect();
        let known = self.order.iter().map(|other| document(db, *other)).chain([own]);
        for name in known.flat_map(declared) {
            unknown.remove(name);
        }
        theories
            .into_iter()
            .filter(|theory| declared(document(db, *theory)).any(|name| unknown.contains(name)))
            .collect()
    }
}

fn declared(document: &Document) -> impl Iterator<Item = &str> {
    let types = document
        .types
        .iter()
        .flat_map(|it| [&it.name].into_iter().chain(it.elements.iter().flatten()));
    let events =
        document.events.iter().flat_map(|event| [&event.name].into_iter().chain(&event.parameters));
    let operators = document.operators.iter().map(|operator| &operator.name);
    let words = types.chain(operators).chain(&document.data).chain(events);
    words.map(|word| &word.text).chain(&document.damaged_operators).map(|name| &**name)
}

/// An error for each link to a file of the wrong kind.
fn wrong_kinds(db: &Db, file: SourceFile) -> Vec<SyntaxDiagnostic> {
    let own = document(db, file);
    let noun = |kind| match kind {
        Kind::Context => "a context",
        Kind::Machine => "a machine",
        Kind::Theory => "a theory",
    };
    let fault = |(word, wanted): (&Word, Kind)| {
        let Lookup::Found(found) = find_component(db, file, &word.text) else { return None };
        let kind = document_of(db, found)?.kind().filter(|kind| *kind != wanted)?;
        Some(SyntaxDiagnostic {
            code: rules::INVALID_LINK.code,
            is_error: true,
            place: Place { file: 0, range: own.range(word.token) },
            message: format!(
                "`{}` is {}, but {} is needed here",
                word.text,
                noun(kind),
                noun(wanted)
            ),
            help: Some(
                "a machine `refines` a machine, `sees` contexts and `imports` theories".into(),
            ),
            related: Vec::new(),
        })
    };
    links(own)
        .chain(own.refines.iter().map(|word| (word, Kind::Machine)))
        .filter_map(fault)
        .collect()
}
