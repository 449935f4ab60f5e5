//! The steps and changes of gradient that L-BFGS remembers.

use crate::algebra::vector::{add_scaled, dot};

struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    /// `step' change`, which is positive.
    curvature: f64,
    weight: f64,
}

pub(super) struct Memory {
    /// Newest first; only the first `count` are in use.
    pairs: Vec<Pair>,
    count: usize,
}

impl Memory {
    pub fn new(n: usize, capacity: usize) -> Self {
        let empty = |_| Pair { step: vec![0.0; n], change: vec![0.0; n], curvature: 1.0, weight: 0.0 };
        Self { pairs: (0..capacity).map(empty).collect(), count: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn clear(&mut self) {
        self.count = 0;
    }

    /// Takes the two vectors, and gives back those of the oldest pair to write over.
    pub fn remember(&mut self, step: &mut Vec<f64>, change: &mut Vec<f64>, curvature: f64) {
        self.pairs.rotate_right(1);
        std::mem::swap(&mut self.pairs[0].step, step);
        std::mem::swap(&mut self.pairs[0].change, change);
        self.pairs[0].curvature = curvature;
        self.count = (self.count + 1).min(self.pairs.len());
    }

    /// Multiplies by the estimate of the inverse Hessian, which grows from `initial`: the two-loop recursion.
    pub fn apply(&mut self, vector: &mut [f64], initial: impl FnOnce(&mut [f64])) {
        for pair in &mut self.pairs[..self.count] {
            pair.weight = dot(&pair.step, vector) / pair.curvature;
            add_scaled(vector, -pair.weight, &pair.change);
        }
        initial(vector);
        for pair in self.pairs[..self.count].iter().rev() {
            add_scaled(vector, pair.weight - dot(&pair.change, vector) / pair.curvature, &pair.step);
        }
    }
}
