//! The namespaces of each instance in the HLL.

use rustc_hash::FxHashMap;

use crate::SourceFile;
use crate::translate::emit::document::{Document, NamespaceId};
use crate::translate::emit::origin::Heading;
use crate::translate::instance::Instances;

pub struct Namespaces {
    /// By instance.
    stable: Vec<NamespaceId>,
    /// By instance.
    inner: Vec<NamespaceId>,
    of_constants: FxHashMap<SourceFile, NamespaceId>,
}

impl Namespaces {
    /// `prefix` goes before the name of each top-level namespace.
    pub fn new(instances: &Instances, prefix: &str, document: &mut Document) -> Namespaces {
        let mut stable = Vec::new();
        for instance in instances.all.iter() {
            stable.push(nested(document, &format!("{prefix}{}", instance.name())));
        }
        let mut of_constants = FxHashMap::default();
        for instance in instances.all.iter() {
            let namespace = nested(document, &format!("{prefix}{}", instance.machine().name));
            of_constants.extend(instance.chain.iter().map(|level| (level.file, namespace)));
        }
        let mut inner = Vec::new();
        for instance in instances.all.iter() {
            let component = instance.running().name.clone();
            let stem = format!("{prefix}{component}");
            let heading = Heading::Instance { name: instance.name(), component };
            inner.push(document.numbered_namespace(None, &stem, Some(heading)));
        }
        Namespaces { stable, inner, of_constants }
    }

    /// For the paths that requirements use, such as `left::Door`. They do not change with the code.
    pub fn stable(&self, instance: usize) -> NamespaceId {
        self.stable[instance]
    }

    /// For the memories of an instance and the calls of its operations, such as `Door_i_1`.
    pub fn inner(&self, instance: usize) -> NamespaceId {
        self.inner[instance]
    }

    /// For the sets and constants of a component, which all its instances share.
    pub fn of_constants(&self, component: SourceFile) -> Option<NamespaceId> {
        self.of_constants.get(&component).copied()
    }
}

/// The namespace for a name with dots, such as `left.Door`.
fn nested(document: &mut Document, name: &str) -> NamespaceId {
    let mut parts = name.split('.');
    let top = document.namespace(None, parts.next().unwrap_or_default());
    parts.fold(top, |parent, part| document.namespace(Some(parent), part))
}
