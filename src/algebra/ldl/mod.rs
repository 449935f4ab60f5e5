//! LDL' factorizations of symmetric matrices that may be indefinite, with their inertia.

mod dense;
mod sparse;

use super::SparseRows;
use crate::monitor::{Deadline, Halt};
use dense::DenseLdl;
use sparse::SparseLdl;

/// Up to this size, ordering a sparse matrix costs more than it saves.
const ALWAYS_DENSE: usize = 40;

/// The factors of one pattern, for values that change.
pub(crate) struct Ldl(Kind);

enum Kind {
    Dense(DenseLdl),
    Sparse(SparseLdl),
}

impl Ldl {
    /// Analyzes a lower triangle whose diagonal is stored in full.
    pub fn new(lower: &SparseRows, deadline: Deadline<'_>) -> Result<Self, Halt> {
        if lower.row_count() <= ALWAYS_DENSE {
            return Ok(Self::pivoting(lower.row_count()));
        }
        Ok(Self(Kind::Sparse(SparseLdl::new(lower, deadline)?)))
    }

    /// Dense factors with pivoting: slower on a large matrix, but stable on any.
    pub fn pivoting(size: usize) -> Self {
        Self(Kind::Dense(DenseLdl::new(size)))
    }

    pub fn is_pivoting(&self) -> bool {
        matches!(self.0, Kind::Dense(_))
    }

    /// The cost of a factorization, in units of a multiplication with a gathered operand.
    pub fn work(&self) -> f64 {
        match &self.0 {
            Kind::Dense(factors) => factors.work(),
            Kind::Sparse(factors) => factors.work(),
        }
    }

    /// The same for a large dense matrix.
    pub fn dense_work(size: usize) -> f64 {
        (size as f64).powi(3) / 6.0 / sparse::BLOCK_SPEEDUP
    }

    /// Factors the matrix, and tells whether exactly `negatives` eigenvalues are negative and the others positive.
    /// Only then may [`Self::solve`] be called.
    pub fn factor(&mut self, lower: &SparseRows, negatives: usize, deadline: Deadline<'_>) -> Result<bool, Halt> {
        match &mut self.0 {
            Kind::Dense(factors) => Ok(factors.factor(lower) == Some(negatives)),
            Kind::Sparse(factors) => factors.factor(&lower.values, negatives, deadline),
        }
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&mut self, right: &mut [f64]) {
        match &mut self.0 {
            Kind::Dense(factors) => factors.solve(right),
            Kind::Sparse(factors) => factors.solve(right),
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::algebra::Random;

    /// A random symmetric matrix, in full and as its lower triangle.
    fn random_matrix(size: usize, fill: f64, diagonal: f64, random: &mut Random) -> (DMatrix<f64>, SparseRows) {
        let (mut full, mut lower) = (DMatrix::zeros(size, size), SparseRows::default());
        for row in 0..size {
            let mut entries = Vec::new();
            for column in 0..=row {
                if column == row || random.uniform(0.0, 1.0) < fill {
                    let value = random.normal() * if column == row { diagonal } else { 1.0 };
                    (full[(row, column)], full[(column, row)]) = (value, value);
                    entries.push((column as u32, value));
                }
            }
            lower.push_row(entries);
        }
        (full, lower)
    }

    #[test]
    fn inertia_and_solutions_match_an_eigendecomposition() {
        let mut random = Random::new(5);
        // A zero diagonal needs the dense factors' two-by-two pivots; the last two reach both sparse layouts.
        for (size, fill, diagonal) in
            [(1, 1.0, 1.0), (2, 1.0, 0.0), (12, 1.0, 0.0), (30, 0.5, 1.0), (90, 0.02, 9.0), (150, 0.9, 99.0)]
        {
            let (full, lower) = random_matrix(size, fill, diagonal, &mut random);
            let negatives = full.symmetric_eigenvalues().iter().filter(|value| **value < 0.0).count();
            let mut factors = Ldl::new(&lower, Deadline::default()).unwrap();
            assert_eq!(factors.factor(&lower, negatives + 1, Deadline::default()), Ok(false));
            assert_eq!(factors.factor(&lower, negatives, Deadline::default()), Ok(true));
            let expected = DVector::from_fn(size, |_, _| random.normal());
            let mut found = &full * &expected;
            factors.solve(found.as_mut_slice());
            assert!((found - expected).amax() < 1e-8, "size {size}");
        }
    }
}
