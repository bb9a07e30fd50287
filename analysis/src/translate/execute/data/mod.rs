//! The data of the instances: sets, constants, parameters and the types of variables.
//!
//! `facts` indexes what the clauses say of each datum. From it `carriers`, `constants` and
//! `variables` work out values and shapes when they are first asked for, and `truncation` makes
//! them finite. `properties` and `valuations` assume or claim the clauses themselves.

mod carriers;
mod constants;
mod facts;
mod namespaces;
mod properties;
mod stated_numbers;
mod truncation;
mod valuations;
mod variables;

pub use facts::{ConjunctId, Located};
pub use namespaces::Namespaces;
pub use variables::{StoredVariable, variables_of};

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use self::constants::Constants;
use self::facts::Facts;
use self::properties::Properties;
use self::variables::Variables;
use crate::Db;
use crate::b::ir::{Reference, Symbol};
use crate::translate::emit::document::Document;
use crate::translate::evaluate::sorts::Sorts;
use crate::translate::instance::Instances;
use crate::translate::values::Range;

pub struct Data<'db> {
    /// By instance.
    sorts: Vec<Sorts>,
    facts: Facts<'db>,
    constants: Constants,
    properties: Properties<'db>,
    variables: Variables,
    /// What stands for the integers of a type without bounds.
    unbounded_integers: OnceCell<Range>,
}

/// A result that is worked out on demand, and must not depend on itself.
enum Memo<T> {
    InProgress,
    Done(T),
}

impl<'db> Data<'db> {
    /// Also declares the enumerated sets in the document.
    pub fn new(
        db: &Db,
        instances: &Instances<'db>,
        namespaces: &Namespaces,
        document: &mut Document,
    ) -> Data<'db> {
        let mut enumerations = FxHashMap::default();
        let components = instances.all.iter().flat_map(|instance| &instance.chain);
        for set in components.flat_map(|component| &component.sets) {
            if let Some(prover::Sort::Enumeration(source)) = set.symbol.sort.element()
                && let Some(namespace) = namespaces.of_constants(set.symbol.declaration.file)
            {
                enumerations
                    .entry(source.clone())
                    .or_insert_with(|| document.enumeration(namespace, source.clone()));
            }
        }
        let settings = crate::settings(db, instances.all[0].running().file);
        let machine_integers = Range::new(settings.min_int.into(), settings.max_int.into());
        Data {
            sorts: vec![Sorts::new(machine_integers, enumerations); instances.all.len()],
            facts: Facts::new(db, instances),
            constants: Constants::default(),
            properties: Properties::default(),
            variables: Variables::new(instances),
            unbounded_integers: OnceCell::new(),
        }
    }

    pub fn sorts(&self, instance: usize) -> &Sorts {
        &self.sorts[instance]
    }

    /// MININT..MAXINT.
    pub fn machine_integers(&self) -> Range {
        self.sorts[0].machine_integers()
    }

    pub fn variables(&self) -> &Variables {
        &self.variables
    }
}

/// A reference to a symbol from the component that declares it.
pub fn unprefixed(symbol: &Arc<Symbol>) -> Reference {
    Reference { prefix: SmolStr::default(), symbol: symbol.clone() }
}
