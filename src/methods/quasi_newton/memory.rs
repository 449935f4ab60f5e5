//! The steps and changes of gradient that L-BFGS remembers.

use crate::algebra::sparse::{gather_dot, scatter_add};
use crate::algebra::vector::{add_scaled, dot};

/// A pair keeps only its free variables when they are fewer than one in this many.
const SPARSE: usize = 6;

struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    /// If not empty, the variables that the first entries of both vectors belong to; the others are 0.
    variables: Vec<u32>,
    /// `step' change`, which is positive.
    curvature: f64,
    weight: f64,
}

impl Pair {
    fn dot(&self, own: &[f64], other: &[f64]) -> f64 {
        if self.variables.is_empty() {
            dot(own, other)
        } else {
            gather_dot(&self.variables, &own[..self.variables.len()], other)
        }
    }

    fn add(&self, own: &[f64], factor: f64, target: &mut [f64]) {
        if self.variables.is_empty() {
            add_scaled(target, factor, own)
        } else {
            scatter_add(&self.variables, &own[..self.variables.len()], factor, target)
        }
    }

    fn compress(&mut self, free: &[f64]) {
        self.variables.extend((0..free.len() as u32).filter(|&variable| free[variable as usize] != 0.0));
        for (at, &variable) in self.variables.iter().enumerate() {
            (self.step[at], self.change[at]) = (self.step[variable as usize], self.change[variable as usize]);
        }
    }
}

pub(super) struct Memory {
    /// Newest first; only the first `count` are in use.
    pairs: Vec<Pair>,
    count: usize,
}

impl Memory {
    pub fn new(n: usize, capacity: usize) -> Self {
        let empty = |_| Pair {
            step: vec![0.0; n],
            change: vec![0.0; n],
            variables: Vec::with_capacity(n / SPARSE),
            curvature: 1.0,
            weight: 0.0,
        };
        Self { pairs: (0..capacity).map(empty).collect(), count: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn clear(&mut self) {
        self.count = 0;
    }

    /// Takes the two vectors, which are 0 where `free` is, and gives back those of the oldest pair to write over.
    pub fn remember(&mut self, step: &mut Vec<f64>, change: &mut Vec<f64>, curvature: f64, free: &[f64]) {
        self.pairs.rotate_right(1);
        let pair = &mut self.pairs[0];
        std::mem::swap(&mut pair.step, step);
        std::mem::swap(&mut pair.change, change);
        pair.curvature = curvature;
        pair.variables.clear();
        if (dot(free, free) as usize) < free.len() / SPARSE {
            pair.compress(free);
        }
        self.count = (self.count + 1).min(self.pairs.len());
    }

    /// Multiplies by the estimate of the inverse Hessian, which grows from `initial`: the two-loop recursion.
    pub fn apply(&mut self, vector: &mut [f64], initial: impl FnOnce(&mut [f64])) {
        for pair in &mut self.pairs[..self.count] {
            pair.weight = pair.dot(&pair.step, vector) / pair.curvature;
            pair.add(&pair.change, -pair.weight, vector);
        }
        initial(vector);
        for pair in self.pairs[..self.count].iter().rev() {
            pair.add(&pair.step, pair.weight - pair.dot(&pair.change, vector) / pair.curvature, vector);
        }
    }
}
