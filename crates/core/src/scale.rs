//! The scale of a fixed-point number.

use std::ops::{Add, Sub};

/// How many fraction bits a number has. A product has the sum of its factors' scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scale(pub i32);

impl Scale {
    /// Of counts and bits.
    pub const WHOLE: Scale = Scale(0);

    pub const fn finer(self, bits: i32) -> Scale {
        Scale(self.0 + bits)
    }

    pub const fn coarser(self, bits: i32) -> Scale {
        Scale(self.0 - bits)
    }

    /// What 1 becomes.
    pub fn one(self) -> f64 {
        two_to(self.0)
    }

    /// What the last bit stands for.
    pub fn unit(self) -> f64 {
        two_to(-self.0)
    }

    /// What `value` becomes, rounded towards zero.
    pub fn threshold(self, value: f64) -> i128 {
        (value * self.one()) as i128
    }
}

impl Add for Scale {
    type Output = Scale;
    fn add(self, other: Scale) -> Scale {
        Scale(self.0 + other.0)
    }
}

impl Sub for Scale {
    type Output = Scale;
    fn sub(self, other: Scale) -> Scale {
        Scale(self.0 - other.0)
    }
}

pub fn two_to(exponent: i32) -> f64 {
    libm::scalbn(1.0, exponent)
}
