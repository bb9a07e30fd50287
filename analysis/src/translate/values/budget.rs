//! The work that values may take.
//!
//! Sets are lazy, so a question to nested ones can take exponential time. Each such question
//! spends one unit of fuel, and fails once there is none left.

use std::cell::Cell;
use std::rc::Rc;

use super::formula::{Domain, Formula};
use crate::translate::{Fallible, Obstacle};

/// The questions to sets that one piece of work may ask: a formula, an assignment or a merge.
const FUEL: u32 = 300_000;

/// The fuel of one pass of the translator, and its supply of bound variables. A clone draws on the
/// same ones. Each set keeps a clone, since it does its work long after it is made.
#[derive(Clone)]
pub struct Budget(Rc<Counters>);

struct Counters {
    fuel: Cell<u32>,
    bound_variables: Cell<u64>,
}

impl Budget {
    pub fn full() -> Budget {
        Budget(Rc::new(Counters { fuel: Cell::new(FUEL), bound_variables: Cell::new(0) }))
    }

    /// Starts a new piece of work, so that it does not fail for what earlier ones have spent.
    pub fn refuel(&self) {
        self.0.fuel.set(FUEL);
    }

    pub fn spend(&self) -> Fallible<()> {
        let left = self.0.fuel.get().checked_sub(1).ok_or(Obstacle::OutOfFuel)?;
        self.0.fuel.set(left);
        Ok(())
    }

    /// A bound variable that differs from all others of this pass.
    pub fn fresh_variable(&self, domain: &Domain) -> Formula {
        let number = self.0.bound_variables.get();
        self.0.bound_variables.set(number + 1);
        Formula::bound(number, domain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::translate::values::set::Set;

    #[test]
    fn a_set_spends_the_fuel_of_its_own_budget_until_that_is_refuelled() {
        let (spent, other) = (Budget::full(), Budget::full());
        let digits = |budget| Set::interval(budget, Formula::integer(0), Formula::integer(9));
        let (set, five) = (digits(&spent), Formula::integer(5).into());
        while spent.spend().is_ok() {}
        assert_eq!(*set.contains(&five).unwrap_err().obstacle, Obstacle::OutOfFuel);
        assert!(digits(&other).contains(&five).unwrap().always());
        spent.refuel();
        assert!(set.contains(&five).unwrap().always());
    }
}
