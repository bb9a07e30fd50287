//! Draws a project, module by module from the bottom up.
//!
//! A drawn part is kept if it passes on a sample of states, with each call standing for the
//! callee's specification. That is how the B method reasons, so most projects can be proved.
//! Whether the links make an architecture in which that reasoning is safe is left for Balise to
//! judge.

mod machine;
mod module;
mod operation;
mod profile;
mod refine;
mod vocabulary;

use fastrand::Rng;
use profile::Profile;

use super::model::Model;

pub fn model(random: &mut Rng) -> Model {
    let profile = Profile::draw(random);
    let mut model = Model { components: Vec::new(), is_prob: random.chance(profile.prob_dialect) };
    let [two, three, four] = profile.sizes;
    let count = random.weighted(&[(two, 2), (three, 3), (four, 4)]);
    for number in 0..count {
        let position =
            Position { letter: char::from(b'a' + number), is_top: number + 1 == count, profile };
        let start = model.components.len();
        while module::add(&mut model, position, random).is_none() {
            model.components.truncate(start);
        }
    }
    model
}

/// Where a module stands, and in what kind of project.
#[derive(Clone, Copy)]
struct Position {
    /// Stands in each name that the module declares.
    letter: char,
    is_top: bool,
    profile: Profile,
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
