//! Instances under those that include or import them, and how a link names one.
//!
//! The name of an instance is its machine with all the prefixes on the way from its root. If
//! `Plant` includes `left.Line`, which includes `main.Pump`, that pump is `left.main.Pump`.

use std::ops::{Deref, DerefMut};

use smol_str::{SmolStr, format_smolstr};

use crate::SourceFile;
use crate::b::ir::Link;
pub use crate::project::MAX_INSTANCES;

/// The place of an instance in a [`Forest`].
pub trait Node {
    /// The file of the component that this is an instance of.
    fn file(&self) -> SourceFile;

    /// Every prefix on the way from the root, each with its dot.
    fn prefix(&self) -> &str;

    /// The index of the instance that includes or imports this one.
    fn parent(&self) -> Option<usize>;
}

/// Instances by index. A parent comes before its children.
#[derive(Debug, PartialEq, Eq)]
pub struct Forest<N>(Vec<N>);

/// A forest would have more than [`MAX_INSTANCES`] instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyInstances;

impl<N: Node> Forest<N> {
    /// Adds an instance, and gives its index.
    pub fn add(&mut self, instance: N) -> Result<usize, TooManyInstances> {
        let index = self.0.len();
        if index >= MAX_INSTANCES {
            return Err(TooManyInstances);
        }
        self.0.push(instance);
        Ok(index)
    }

    /// An instance, then those that include or import it, from the nearest.
    pub fn ancestors(&self, instance: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(instance), |index| self[*index].parent())
    }

    /// The last of the [`Forest::ancestors`].
    pub fn root(&self, instance: usize) -> usize {
        self.ancestors(instance).last().unwrap_or(instance)
    }

    /// The prefix of the instance that a link creates or names, when it is counted from `base`.
    pub fn prefix_from(&self, base: usize, link: &Link) -> SmolStr {
        format_smolstr!("{}{}", self[base].prefix(), link.prefix)
    }

    /// The instances that a SEES or USES may mean, when its prefix is counted from `base`. There
    /// can be several, since an included copy has the same name as the imported instance.
    pub fn named_from(&self, base: usize, link: &Link) -> impl Iterator<Item = usize> {
        self.named(link.machine, self.prefix_from(base, link))
    }

    /// The instances that have just the name that a link spells.
    pub fn named_as_written(&self, link: &Link) -> impl Iterator<Item = usize> {
        self.named(link.machine, link.prefix.clone())
    }

    /// The instances of a machine, whatever their prefixes.
    pub fn of_machine(&self, machine: SourceFile) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |index| self[*index].file() == machine)
    }

    fn named(&self, machine: SourceFile, prefix: SmolStr) -> impl Iterator<Item = usize> {
        self.of_machine(machine).filter(move |index| self[*index].prefix() == prefix)
    }
}

impl<N> Default for Forest<N> {
    fn default() -> Self {
        Forest(Vec::new())
    }
}

impl<N> Deref for Forest<N> {
    type Target = [N];

    fn deref(&self) -> &[N] {
        &self.0
    }
}

impl<N> DerefMut for Forest<N> {
    fn deref_mut(&mut self) -> &mut [N] {
        &mut self.0
    }
}

impl<'a, N> IntoIterator for &'a Forest<N> {
    type Item = &'a N;
    type IntoIter = std::slice::Iter<'a, N>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
