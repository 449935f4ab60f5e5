//! An iterate of the scaled problem, and its multipliers.

use crate::algebra::vector::{largest_of, vectorized};

#[derive(Clone)]
pub(super) struct Point {
    /// The variables, then the slacks.
    pub w: Vec<f64>,
    pub f: f64,
    pub c: Vec<f64>,
    /// The distance to each bound, and their barrier for `mu = 1`.
    pub d: Vec<f64>,
    pub barrier: f64,
}

/// The multipliers that go with a point.
#[derive(Clone)]
pub(super) struct Multipliers {
    /// Of the rows. It weighs their Hessians, and becomes `y` when a round ends.
    pub estimate: Vec<f64>,
    /// Of the bounds.
    pub u: Vec<f64>,
}

impl Point {
    /// `c(x) - s`.
    pub fn r(&self) -> impl Iterator<Item = f64> + '_ {
        self.c.iter().zip(&self.w[self.w.len() - self.c.len()..]).map(|(body, slack)| body - slack)
    }

    pub fn violation(&self) -> f64 {
        vectorized(
            #[inline(always)]
            || largest_of(self.r()),
        )
    }

    pub fn assign(&mut self, other: &Self) {
        self.w.copy_from_slice(&other.w);
        self.c.copy_from_slice(&other.c);
        self.d.copy_from_slice(&other.d);
        (self.f, self.barrier) = (other.f, other.barrier);
    }
}

impl Multipliers {
    pub fn assign(&mut self, other: &Self) {
        self.estimate.copy_from_slice(&other.estimate);
        self.u.copy_from_slice(&other.u);
    }
}
