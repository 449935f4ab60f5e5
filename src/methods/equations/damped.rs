//! The damped least-squares step, for a block that is singular or not square: the shortest move that meets the rows.

use crate::algebra::{Ldl, Refinement, SparseRows};
use crate::monitor::{Deadline, Halt};

/// The system `[D, J'; J, -damping]`, which stays sparse where `J J'` would not.
pub(super) struct Damped {
    matrix: SparseRows,
    factors: Ldl,
    refinement: Refinement,
    /// What a move of each variable costs. It is raised for one that a bound holds back.
    pub reluctance: Vec<f64>,
    right: Vec<f64>,
}

impl Damped {
    pub fn new(jacobian: &SparseRows, n: usize, deadline: Deadline<'_>) -> Result<Self, Halt> {
        let mut matrix = SparseRows::default();
        (0..n as u32).for_each(|variable| matrix.push_row([(variable, 1.0)]));
        for row in 0..jacobian.row_count() {
            matrix.push_row(jacobian.row(row).map(|(column, _)| column).chain([n + row]).map(|at| (at as u32, 0.0)));
        }
        let (factors, size) = (Ldl::new(&matrix, deadline)?, matrix.row_count());
        Ok(Self {
            matrix,
            factors,
            refinement: Refinement::new(size),
            reluctance: vec![1.0; n],
            right: vec![0.0; size],
        })
    }

    /// Finds the `step` that minimizes `|J step + residuals|^2 + damping step' D step`. Returns false if rounding spoils it.
    pub fn solve(
        &mut self,
        jacobian: &SparseRows,
        residuals: impl Iterator<Item = f64>,
        damping: f64,
        step: &mut [f64],
        deadline: Deadline<'_>,
    ) -> Result<bool, Halt> {
        let n = self.reluctance.len();
        self.matrix.values[..n].copy_from_slice(&self.reluctance);
        for (row, residual) in residuals.enumerate() {
            let range = self.matrix.range(n + row);
            self.matrix.values[range.start..range.end - 1].copy_from_slice(&jacobian.values[jacobian.range(row)]);
            (self.matrix.values[range.end - 1], self.right[n + row]) = (-damping, -residual);
        }
        self.refinement.load(&self.right);
        Ok(self.factors.factor(&self.matrix, jacobian.row_count(), deadline)?
            && self.refinement.solve(&self.matrix, &mut self.factors, step).is_finite())
    }
}
