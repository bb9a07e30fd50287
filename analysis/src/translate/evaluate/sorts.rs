//! What the types of a project are in HLL.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use prover::Sort;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::translate::values::Range;
use crate::translate::values::formula::{Domain, Enumeration};
use crate::translate::values::shape::Shape;
use crate::translate::{Fallible, Obstacle};

/// The types as one instance sees them. Clones share the project's sets, which are declared one by
/// one while formulas that name them are already being evaluated.
#[derive(Clone)]
pub struct Sorts {
    project: Rc<ProjectSorts>,
    /// The members of the instance's set parameters, and of the deferred sets whose name is not
    /// theirs alone.
    carriers: Rc<FxHashMap<SmolStr, Shape>>,
}

struct ProjectSorts {
    machine_integers: Range,
    enumerations: FxHashMap<Arc<prover::Enumeration>, Arc<Enumeration>>,
    /// By name, a shape that holds the members of every deferred set of that name.
    deferred: RefCell<FxHashMap<SmolStr, Shape>>,
}

impl Sorts {
    pub fn new(
        machine_integers: Range,
        enumerations: FxHashMap<Arc<prover::Enumeration>, Arc<Enumeration>>,
    ) -> Sorts {
        let project = ProjectSorts { machine_integers, enumerations, deferred: RefCell::default() };
        Sorts { project: Rc::new(project), carriers: Rc::default() }
    }

    /// MININT..MAXINT.
    pub fn machine_integers(&self) -> Range {
        self.project.machine_integers
    }

    /// Declares a deferred set for the whole project.
    pub fn add_deferred_set(&self, name: &SmolStr, members: &Shape) {
        let mut deferred = self.project.deferred.borrow_mut();
        let known = deferred.entry(name.clone()).or_insert(Shape::Nothing);
        *known = known.join(members);
    }

    /// Gives the name of a set a meaning for this instance alone, unless it has one.
    pub fn add_own_carrier(&mut self, name: &SmolStr, members: &Shape) {
        Rc::make_mut(&mut self.carriers).entry(name.clone()).or_insert_with(|| members.clone());
    }

    /// The members of the deferred set or set parameter of this name.
    pub fn carrier(&self, name: &SmolStr) -> Option<Shape> {
        let own = self.carriers.get(name).cloned();
        own.or_else(|| self.project.deferred.borrow().get(name).cloned())
    }

    /// All values of a sort.
    pub fn shape_of(&self, sort: &Sort) -> Fallible<Shape> {
        Ok(match sort {
            Sort::Bool => Shape::Scalar(Domain::BOOL),
            Sort::Int => Shape::integers(Range::ALL),
            Sort::Real | Sort::Float => return Err(Obstacle::Reals.into()),
            Sort::String => Shape::Text,
            Sort::Enumeration(source) => {
                let enumeration =
                    self.project.enumerations.get(source).ok_or(Obstacle::IllTyped)?;
                Shape::Scalar(Domain::enumerated(enumeration.clone()))
            }
            Sort::Deferred(name) | Sort::Carrier(name) => {
                self.carrier(name).unwrap_or(Shape::integers(Range::ALL))
            }
            Sort::Set(element) => Shape::set(self.shape_of(element)?),
            Sort::Pair(pair) => Shape::pair(self.shape_of(&pair.0)?, self.shape_of(&pair.1)?),
            Sort::Record(fields) => Shape::Record(
                fields
                    .iter()
                    .map(|(name, field)| Ok((name.to_string(), self.shape_of(field)?)))
                    .collect::<Fallible<_>>()?,
            ),
        })
    }
}
