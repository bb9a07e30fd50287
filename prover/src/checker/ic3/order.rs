//! The order of decisions: the most active variable first, to within a factor of two.
//!
//! Every query fills the queue anew, so insertion must cost less than in a heap. Variables go into
//! buckets by the exponent of their activity.

pub struct VariableOrder {
    activity: Vec<f32>,
    increment: f32,
    buckets: Vec<Vec<u32>>,
    /// One bit for each bucket that may hold something.
    occupied: u128,
    /// The bucket in which each variable waits. Its entries in other buckets are stale.
    places: Vec<u8>,
}

/// The place of a variable that is not in the queue.
const NOWHERE: u8 = u8::MAX;
/// Activities are scaled down before they overflow.
const CEILING: f32 = 1e30;

/// What is left of the activity of a variable after each conflict.
const DECAY: f32 = 0.95;

impl VariableOrder {
    pub fn new(variables: usize) -> VariableOrder {
        let (activity, places) = (vec![0.0; variables], vec![NOWHERE; variables]);
        VariableOrder {
            activity,
            increment: 1.0,
            buckets: vec![Vec::new(); 128],
            occupied: 0,
            places,
        }
    }

    #[inline]
    pub fn insert(&mut self, variable: u32) {
        let bucket =
            (self.activity[variable as usize].to_bits() >> 23).saturating_sub(112).min(127) as u8;
        if std::mem::replace(&mut self.places[variable as usize], bucket) != bucket {
            self.buckets[usize::from(bucket)].push(variable);
            self.occupied |= 1 << bucket;
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        while let Some(bucket) = self.occupied.checked_ilog2() {
            match self.buckets[bucket as usize].pop() {
                None => self.occupied &= !(1 << bucket),
                Some(variable) if u32::from(self.places[variable as usize]) == bucket => {
                    self.places[variable as usize] = NOWHERE;
                    return Some(variable);
                }
                Some(_) => {}
            }
        }
        None
    }

    pub fn clear(&mut self) {
        while let Some(bucket) = self.occupied.checked_ilog2() {
            self.occupied &= !(1 << bucket);
            for variable in self.buckets[bucket as usize].drain(..) {
                self.places[variable as usize] = NOWHERE;
            }
        }
    }

    /// Takes effect when the variable is next inserted.
    #[inline]
    pub fn bump(&mut self, variable: usize) {
        self.activity[variable] += self.increment;
    }

    /// Makes past bumps count less. Answers true if the buckets are out of date and must be
    /// refilled.
    pub fn decay(&mut self) -> bool {
        self.increment /= DECAY;
        if self.increment < CEILING {
            return false;
        }
        self.increment *= 1e-20;
        for activity in &mut self.activity {
            *activity = if *activity < 1.0 { 0.0 } else { *activity * 1e-20 }
        }
        true
    }
}
