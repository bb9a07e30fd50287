//! How likely each construct is in one project.
//!
//! Some faults need three or four constructs to meet, which one even mix would seldom bring about.
//! So each project first draws a profile that makes a few of them common, and leaves the others
//! possible.

use fastrand::Rng;

use super::Draw;

/// A field is a percentage, unless it is called a weight.
#[derive(Clone, Copy)]
pub struct Profile {
    /// The weights of two, three and four machines.
    pub sizes: [u32; 3],
    pub prob_dialect: u32,
    /// A machine below the top has a set parameter.
    pub set_parameter: u32,
    pub scalar_parameter: u32,
    /// The first machine has a constant.
    pub first_constant: u32,
    /// The weight of no variable in a machine that has other content, against 92.
    pub stateless: u32,
    /// A machine between the first and the top is refined.
    pub refined: u32,
    pub second_implementation: u32,
    pub renamed: u32,
    /// The weight of SEES on a machine with variables that another one includes or imports.
    pub sees_owned: u32,
    /// The weight of USES.
    pub uses: u32,
    /// The weight of an instance that only the refinements of a machine below the top have,
    /// against 35 for INCLUDES.
    pub hidden: u32,
    /// All operations of such an instance are promoted.
    pub extends_hidden: u32,
    /// A refinement takes over the data of an included machine.
    pub absorbed: u32,
}

const EVEN: Profile = Profile {
    sizes: [30, 45, 25],
    prob_dialect: 20,
    set_parameter: 6,
    scalar_parameter: 12,
    first_constant: 45,
    stateless: 100,
    refined: 72,
    second_implementation: 15,
    renamed: 14,
    sees_owned: 70,
    uses: 50,
    hidden: 40,
    extends_hidden: 20,
    absorbed: 50,
};

const SHARED_STATE: Profile = Profile {
    sizes: [0, 45, 55],
    prob_dialect: 10,
    set_parameter: 0,
    scalar_parameter: 2,
    first_constant: 3,
    stateless: 400,
    refined: 95,
    second_implementation: 40,
    renamed: 3,
    sees_owned: 600,
    uses: 0,
    hidden: 80,
    extends_hidden: 40,
    absorbed: 80,
};

const SHARED_CONSTANTS: Profile = Profile {
    first_constant: 100,
    stateless: 900,
    hidden: 10,
    second_implementation: 10,
    ..SHARED_STATE
};

const USED_STATE: Profile = Profile {
    sizes: [0, 90, 10],
    set_parameter: 0,
    first_constant: 5,
    refined: 10,
    uses: 900,
    renamed: 2,
    ..EVEN
};

const PARAMETERS: Profile = Profile {
    sizes: [70, 25, 5],
    prob_dialect: 40,
    set_parameter: 60,
    scalar_parameter: 60,
    stateless: 30,
    ..EVEN
};

impl Profile {
    pub fn draw(random: &mut Rng) -> Profile {
        random.weighted(&[
            (34, EVEN),
            (32, SHARED_STATE),
            (8, SHARED_CONSTANTS),
            (12, USED_STATE),
            (14, PARAMETERS),
        ])
    }
}
