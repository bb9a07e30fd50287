//! Draws a project, module by module from the bottom up.
//!
//! A drawn part is kept if it passes on a sample of states, with each call standing for the callee's specification.
//! That is how the B method reasons, so most projects can be proved. Nothing here looks at what the imported code
//! really does, or at whether the links make a safe architecture: that is for Balise to judge.

mod machine;
mod module;
mod operation;
mod refine;
mod vocabulary;

use fastrand::Rng;

use super::model::Model;

pub fn model(random: &mut Rng) -> Model {
    let mut model = Model { components: Vec::new(), is_prob: random.chance(20) };
    let count = random.weighted(&[(20, 2), (50, 3), (30, 4)]);
    for number in 0..count {
        let position = Position { letter: char::from(b'a' + number), is_top: number + 1 == count };
        let start = model.components.len();
        while module::add(&mut model, position, random).is_none() {
            model.components.truncate(start);
        }
    }
    model
}

/// Where a module stands in the project.
#[derive(Clone, Copy)]
struct Position {
    /// Stands in each name that the module declares.
    letter: char,
    is_top: bool,
}

trait Draw {
    fn chance(&mut self, percent: u32) -> bool;
    fn pick<T: Clone>(&mut self, items: &[T]) -> Option<T>;
    fn weighted<T: Copy>(&mut self, items: &[(u32, T)]) -> T;
}

impl Draw for Rng {
    fn chance(&mut self, percent: u32) -> bool {
        self.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        self.choice(items).cloned()
    }

    fn weighted<T: Copy>(&mut self, items: &[(u32, T)]) -> T {
        let mut rest = self.u32(..items.iter().map(|item| item.0).sum::<u32>());
        for &(weight, item) in items {
            match rest.checked_sub(weight) {
                Some(left) => rest = left,
                None => return item,
            }
        }
        unreachable!("the draw is below the sum of the weights")
    }
}
