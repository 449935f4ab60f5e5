//! LDL' factorizations of symmetric matrices that may be indefinite, with their inertia.

mod careful;
mod columns;
mod dense;
mod factors;
mod front;
mod frontal;
mod order;
mod packed;
mod pattern;
mod precision;
mod refinement;
mod sparse;
mod tree;
mod unsymmetric;

use super::SparseRows;
use crate::monitor::{Deadline, Halt};
use careful::CarefulLdl;
use dense::DenseLdl;
pub(crate) use frontal::FrontalLdl;
pub(crate) use refinement::Refinement;
pub(super) use unsymmetric::FixedLu;

/// Up to this size, ordering a sparse matrix costs more than it saves.
const ALWAYS_DENSE: usize = 40;

/// The factors of one pattern, for values that change.
pub(crate) struct Ldl(Kind);

enum Kind {
    Dense(DenseLdl),
    Sparse(CarefulLdl),
}

impl Ldl {
    /// Analyzes a lower triangle whose diagonal is stored in full.
    pub fn new(lower: &SparseRows, deadline: Deadline<'_>) -> Result<Self, Halt> {
        if lower.row_count() <= ALWAYS_DENSE {
            return Ok(Self::pivoting(lower.row_count()));
        }
        Ok(Self(Kind::Sparse(CarefulLdl::new(lower, deadline)?)))
    }

    /// Dense factors with pivoting: slower on a large matrix, but stable on any.
    pub fn pivoting(size: usize) -> Self {
        Self(Kind::Dense(DenseLdl::new(size)))
    }

    /// Forgets where pivoting was needed.
    pub fn forget(&mut self) {
        if let Kind::Sparse(factors) = &mut self.0 {
            factors.forget();
        }
    }

    pub fn is_pivoting(&self) -> bool {
        matches!(self.0, Kind::Dense(_))
    }

    /// The cost of a factorization, in units of a multiplication with a gathered operand.
    pub fn work(&self) -> f64 {
        match &self.0 {
            Kind::Dense(factors) => factors.work(),
            Kind::Sparse(factors) => factors.fixed.work(),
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
            Kind::Sparse(factors) => factors.factor(lower, negatives, deadline),
        }
    }

    /// Takes a second opinion on the last factors, whose solution had this `error`. `solve` solves again and returns its
    /// error. Returns the error in the end, which is infinite if the inertia turns out wrong.
    pub fn reconsider(
        &mut self,
        lower: &SparseRows,
        negatives: usize,
        error: f64,
        deadline: Deadline<'_>,
        solve: impl FnOnce(&mut Self) -> f64,
    ) -> Result<f64, Halt> {
        /// Pivoting was needed if it gains this factor.
        const GAIN: f64 = 100.0;
        let Kind::Sparse(factors) = &mut self.0 else { return Ok(error) };
        let Some(is_right) = factors.reconsider(lower, negatives, deadline)? else { return Ok(error) };
        let new_error = if is_right { solve(self) } else { f64::INFINITY };
        if let Kind::Sparse(factors) = &mut self.0 {
            factors.learn(!is_right || GAIN * new_error < error);
        }
        Ok(new_error)
    }

    /// Gives the next factors 32 digits, where those cost less than refining again and again.
    pub fn prefer_wide(&mut self) {
        if let Kind::Sparse(factors) = &mut self.0 {
            factors.prefer_wide();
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

    /// A saddle-point matrix `[H, J'; J, -E]` on a band, with tiny diagonals and a column that every row has.
    fn saddle_matrix(n: usize, m: usize, reach: usize, random: &mut Random) -> (DMatrix<f64>, SparseRows) {
        let mut entries: Vec<(u32, u32, f64)> = Vec::new();
        for variable in 0..n as u32 {
            entries.push((variable, variable, random.normal() * if variable % 3 == 0 { 1.0 } else { 1e-12 }));
            entries.extend(variable.checked_sub(1).map(|before| (variable, before, random.normal())));
        }
        for row in 0..m {
            let near = [0, 1, 1 + random.bits() as usize % reach].map(|offset| (row * n / m + offset) % n);
            entries.extend(near.into_iter().chain([0]).map(|at| ((n + row) as u32, at as u32, random.normal())));
            entries.push(((n + row) as u32, (n + row) as u32, -1e-20));
        }
        let lower = SparseRows::from_entries(n + m, entries.into_iter());
        let mut full = DMatrix::zeros(n + m, n + m);
        for row in 0..n + m {
            lower.row(row).for_each(|(column, value)| (full[(row, column)], full[(column, row)]) = (value, value));
        }
        (full, lower)
    }

    #[test]
    fn pivoting_gives_the_inertia_and_solution_of_a_saddle_point_matrix() {
        let (mut random, deadline) = (Random::new(6), Deadline::default());
        // The longest reach makes fronts of several panels.
        for (n, m, reach) in [(3, 1, 1), (40, 20, 2), (90, 60, 3), (120, 70, 12), (260, 200, 260)] {
            let (full, lower) = saddle_matrix(n, m, reach, &mut random);
            let negatives = full.symmetric_eigenvalues().iter().filter(|value| **value < 0.0).count();
            let mut factors = FrontalLdl::new(&lower, tree::Tree::with_pairs(&lower).unwrap(), 1e-4);
            // An earlier factorization must leave nothing behind.
            assert_eq!(factors.factor(&vec![0.0; lower.values.len()], deadline), Ok(None));
            assert_eq!(factors.factor(&lower.values, deadline), Ok(Some(negatives)), "{n} variables");
            let right = DVector::from_fn(n + m, |_, _| random.normal());
            let mut found = right.clone();
            factors.solve(found.as_mut_slice());
            assert!((&full * &found - right).amax() < 1e-9 * found.amax(), "{n} variables");
        }
    }

    #[test]
    fn thirty_two_digits_mend_what_the_fixed_order_loses() {
        let (mut random, deadline) = (Random::new(8), Deadline::default());
        let (full, lower) = saddle_matrix(120, 70, 3, &mut random);
        let negatives = full.symmetric_eigenvalues().iter().filter(|value| **value < 0.0).count();
        let (mut factors, right) = (sparse::SparseLdl::new(&lower), DVector::from_fn(190, |_, _| random.normal()));
        let error = |factors: &mut sparse::SparseLdl| {
            let mut found = right.clone();
            factors.solve(found.as_mut_slice());
            (&full * &found - &right).amax() / found.amax()
        };
        assert!(factors.factor(&lower, negatives, deadline) == Ok(false) || error(&mut factors) > 1e-6);
        assert_eq!(factors.factor_widely(&lower, negatives), Some(true));
        assert!(error(&mut factors) < 1e-10);
    }

    #[test]
    fn a_mesh_is_solved_through_small_and_large_fronts() {
        let (side, deadline) = (70_u32, Deadline::default());
        let of_node = |at: u32| {
            let neighbours = [(!at.is_multiple_of(side)).then(|| at - 1), at.checked_sub(side)];
            neighbours.into_iter().flatten().map(move |other| (at, other, -1.0)).chain([(at, at, 4.0)])
        };
        let lower = SparseRows::from_entries((side * side) as usize, (0..side * side).flat_map(of_node));
        let mut factors = sparse::SparseLdl::new(&lower);
        assert!(factors.is_supernodal() && factors.factor(&lower, 0, deadline) == Ok(true));
        // A product of sines is an eigenvector of the Laplacian.
        let angle = std::f64::consts::PI / f64::from(side + 1);
        let wave = |at: u32| (angle * f64::from(at % side + 1)).sin() * (angle * f64::from(at / side + 1)).sin();
        let mut found = Vec::from_iter((0..side * side).map(|at| (4.0 - 4.0 * angle.cos()) * wave(at)));
        factors.solve(&mut found);
        assert!((0..side * side).all(|at| (found[at as usize] - wave(at)).abs() < 1e-10));
    }

    #[test]
    fn a_wrong_inertia_from_the_fixed_order_is_overruled() {
        let (mut random, deadline) = (Random::new(7), Deadline::default());
        let (full, lower) = saddle_matrix(260, 200, 260, &mut random);
        let negatives = full.symmetric_eigenvalues().iter().filter(|value| **value < 0.0).count();
        let mut factors = CarefulLdl::new(&lower, deadline).unwrap();
        assert_eq!(factors.fixed.factor(&lower, negatives, deadline), Ok(false));
        assert_eq!(factors.factor(&lower, negatives, deadline), Ok(true));
        assert_eq!(factors.factor(&lower, negatives + 1, deadline), Ok(false));
    }
}
