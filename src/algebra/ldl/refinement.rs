//! Iterative refinement of a solution.

use super::Ldl;
use crate::algebra::SparseRows;
use crate::algebra::vector::{add_scaled, largest};

/// Factors without pivoting can lose many digits; refinement wins them back while the residual is above this.
const REFINE_ABOVE: f64 = 1e-10;
const MOST_REFINEMENTS: usize = 3;

pub(crate) struct Refinement {
    right: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
    refined: Vec<f64>,
}

impl Refinement {
    pub fn new(size: usize) -> Self {
        let zeros = || vec![0.0; size];
        Self { right: zeros(), solution: zeros(), residual: zeros(), refined: zeros() }
    }

    /// Takes the first entries of the right-hand side. The others are 0.
    pub fn load(&mut self, right: &[f64]) {
        self.right[..right.len()].copy_from_slice(right);
    }

    /// Gives the first entries of the solution, and returns the relative residual.
    pub fn solve(&mut self, lower: &SparseRows, factors: &mut Ldl, unknowns: &mut [f64]) -> f64 {
        self.solution.copy_from_slice(&self.right);
        factors.solve(&mut self.solution);
        let size = largest(&self.right).max(f64::MIN_POSITIVE);
        let mut error = residual(lower, &self.right, &self.solution, &mut self.residual);
        for round in 0..MOST_REFINEMENTS {
            if error <= REFINE_ABOVE * size || error.is_nan() {
                break;
            }
            if round > 0 {
                factors.prefer_wide();
            }
            self.refined.copy_from_slice(&self.residual);
            factors.solve(&mut self.refined);
            add_scaled(&mut self.refined, 1.0, &self.solution);
            let smaller = residual(lower, &self.right, &self.refined, &mut self.residual);
            if smaller >= error || smaller.is_nan() {
                break;
            }
            std::mem::swap(&mut self.solution, &mut self.refined);
            error = smaller;
        }
        unknowns.copy_from_slice(&self.solution[..unknowns.len()]);
        error / size
    }
}

/// `right - matrix * solution`, and its largest entry.
fn residual(lower: &SparseRows, right: &[f64], solution: &[f64], residual: &mut [f64]) -> f64 {
    for (row, &own) in solution.iter().enumerate() {
        let range = lower.range(row);
        let (columns, values) = (&lower.columns[range.start..range.end - 1], &lower.values[range.clone()]);
        let mut sum = values[columns.len()] * own;
        for (&column, value) in columns.iter().zip(values) {
            sum += value * solution[column as usize];
            residual[column as usize] -= value * own;
        }
        residual[row] = right[row] - sum;
    }
    largest(residual)
}
