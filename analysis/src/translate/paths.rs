//! The stable paths of a root, such as `M::before::xx`, as the editor and `check` know them without
//! translating anything.
//!
//! Every name that the translation declares outside its numbered namespaces is found here. The
//! reverse does not hold, since only evaluation tells how a relation is laid out, or that a value
//! takes too many streams.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use text_size::{TextRange, TextSize};

use super::emit::print::identifier;
use super::{Options, execute};
use crate::SourceFile;
use crate::b::ir::{Span, Symbol};
use crate::hll::model::Space;

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Paths {
    /// By the path of their namespace, which is empty for the top level.
    pub(super) members: FxHashMap<String, Vec<StablePath>>,
    /// Whether the B has errors, so that paths may be missing.
    pub is_incomplete: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct StablePath {
    /// Such as `M::before::xx`.
    pub path: String,
    /// The last segment, with its quotes if it needs any.
    pub name: SmolStr,
    pub meaning: PathMeaning,
    pub presence: Presence,
    /// The instance that it belongs to, such as `left.Door`.
    pub instance: SmolStr,
    /// The operation that it speaks of.
    pub operation: Option<SmolStr>,
    pub source: Option<PathSource>,
    /// The steps from the B value to this part of it, such as `pos`. Empty for the whole value.
    pub part: String,
    /// Whether the translation may also declare this name with a suffix that cannot be foreseen.
    pub(super) has_variants: bool,
}

/// The B name that a path is named after.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PathSource {
    pub declaration: Span,
    /// Where that name stands in the last segment, without its quotes.
    pub(super) stem: Range<usize>,
    /// That of a datum.
    pub symbol: Option<Arc<Symbol>>,
    /// The conjunct that types the datum.
    pub typing: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PathMeaning {
    /// `M`.
    Machine,
    /// `left` in `left::M`.
    Prefix,
    /// `M::before`.
    StartOfCycle,
    /// `M::called`.
    Calls,
    /// `M::op`.
    LastCall,
    /// `M::operation`.
    Selection,
    /// `M_i_0`, whose members change with the code.
    Numbered,
    Variable,
    VariableBefore,
    Constant,
    MachineParameter,
    /// The input that gives a free constant its value.
    ConstantChoice,
    DeferredSet,
    EnumeratedSet,
    Element,
    /// `M::called::op`.
    IsCalled,
    Input,
    Output,
    AnyVariable,
    /// `M::operation::chosen`.
    Chosen,
    /// `M::operation::op`.
    Choice,
    /// `M::operation::Operation`.
    ChoiceType,
}

/// Whether the translation declares a path, from the surest down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Presence {
    Expected,
    /// It is accepted, but not offered.
    Possible,
    /// It speaks of an operation that no cycle calls, and so is not declared.
    NeverCalled,
}

/// `abstracted` are the machines that run their specification, besides those of the settings.
/// The paths of the operations that no cycle calls get the presence `uncalled`.
#[salsa::tracked]
pub(crate) fn stable_paths(
    db: &dyn salsa::Database,
    root: SourceFile,
    abstracted: BTreeSet<String>,
    uncalled: Presence,
) -> Paths {
    match execute::instances(db, root, &Options { abstracted, ..Options::default() }) {
        Ok(instances) => execute::list_paths(db, &instances, uncalled),
        Err(_) => Paths { is_incomplete: true, ..Paths::default() },
    }
}

impl Paths {
    /// What a namespace holds, in the order of the B.
    pub fn members(&self, namespace: &str) -> &[StablePath] {
        self.members.get(namespace).map_or(&[], Vec::as_slice)
    }

    pub fn member(&self, namespace: &str, space: Space, name: &str) -> Option<&StablePath> {
        let mut members = self.members(namespace).iter().filter(|it| it.meaning.space() == space);
        let exact = members.clone().find(|member| member.name == name);
        exact.or_else(|| members.find(|member| member.has_variant(name)))
    }
}

impl StablePath {
    /// A segment that leads here, as it reads once the B name has changed.
    pub fn respelt(&self, segment: &str, new: &str) -> Option<String> {
        let (stem, old) = (&self.source.as_ref()?.stem, unquoted(segment));
        Some(identifier(&format!("{}{new}{}", old.get(..stem.start)?, old.get(stem.end..)?)))
    }

    /// Where the B name stands in a segment that leads here.
    pub fn stem_in(&self, segment: &str) -> Option<TextRange> {
        let (stem, quote) = (&self.source.as_ref()?.stem, usize::from(segment.starts_with('\'')));
        let before = |end: usize| segment.get(..quote + end).map(TextSize::of);
        Some(TextRange::new(before(stem.start)?, before(stem.end)?))
    }

    fn has_variant(&self, name: &str) -> bool {
        let suffix = unquoted(name).strip_prefix(unquoted(&self.name));
        let rest = suffix.map(|suffix| suffix.trim_start_matches('_'));
        self.has_variants && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}

impl PathMeaning {
    pub fn space(self) -> Space {
        use PathMeaning::*;
        match self {
            Machine | Prefix | StartOfCycle | Calls | LastCall | Selection | Numbered => {
                Space::Namespace
            }
            EnumeratedSet | ChoiceType => Space::Type,
            _ => Space::Stream,
        }
    }
}

fn unquoted(name: &str) -> &str {
    name.trim_matches('\'')
}
