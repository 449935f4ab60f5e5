//! LU factors of a square matrix, with partial pivoting: dense for a small one, and faer's sparse ones otherwise.
//! A large one goes without pivoting for as long as that is stable.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::lu::{self, LuRef, LuSymbolicParams, NumericLu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

use super::SparseRows;
use super::ldl::FixedLu;
use super::vector::{add_scaled, all_finite, dot};

/// Up to this size, ordering a sparse matrix costs more than it saves.
const ALWAYS_DENSE: usize = 40;

/// The factors of one pattern, for values that change. Its memory serves the next pattern too.
#[derive(Default)]
pub(crate) struct Lu {
    size: usize,
    /// Row by row, with the row that each pivot came from.
    dense: Vec<f64>,
    swaps: Vec<usize>,
    kind: Kind,
}

#[derive(Default)]
enum Kind {
    #[default]
    Dense,
    /// A large matrix whose values have not been seen.
    Undecided,
    Fixed(Box<FixedLu>),
    Pivoting(Box<Sparse>),
    TooLarge,
}

/// faer reads the rows as columns, so these are the factors of the transpose.
struct Sparse {
    starts: Vec<u32>,
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, f64>,
    scratch: MemBuffer,
}

impl Lu {
    /// Takes a new pattern of this many rows.
    pub fn reset(&mut self, size: usize) {
        (self.size, self.kind) = (size, if size > ALWAYS_DENSE { Kind::Undecided } else { Kind::Dense });
    }

    /// Returns false if a pivot is known to be 0, or if the factors cannot fit in memory. Otherwise a singular matrix
    /// shows in [`Self::solve`].
    pub fn factor(&mut self, matrix: &SparseRows) -> bool {
        let pivoting = || Sparse::new(matrix).map(Box::new).map_or(Kind::TooLarge, Kind::Pivoting);
        let sparse = match &mut self.kind {
            Kind::Dense => return self.factor_densely(matrix),
            Kind::TooLarge => return false,
            Kind::Undecided => {
                self.kind = FixedLu::new(matrix).map(Box::new).map_or_else(pivoting, Kind::Fixed);
                return self.factor(matrix);
            }
            Kind::Fixed(fixed) => {
                return fixed.factor(&matrix.values) || {
                    self.kind = pivoting();
                    self.factor(matrix)
                };
            }
            Kind::Pivoting(sparse) => sparse,
        };
        let pattern = SymbolicSparseColMatRef::new_checked(self.size, self.size, &sparse.starts, None, &matrix.columns);
        let (matrix, stack) = (SparseColMatRef::new(pattern, &matrix.values), MemStack::new(&mut sparse.scratch));
        sparse.symbolic.factorize_numeric_lu(&mut sparse.numeric, matrix, Par::Seq, stack, Default::default()).is_ok()
    }

    fn factor_densely(&mut self, matrix: &SparseRows) -> bool {
        let (size, entries) = (self.size, &mut self.dense);
        entries.clear();
        entries.resize(size * size, 0.0);
        (0..size).for_each(|row| matrix.row(row).for_each(|(column, value)| entries[row * size + column] = value));
        self.swaps.clear();
        for at in 0..size {
            let size_in = |row: &usize| entries[row * size + at].abs();
            let chosen = (at..size).max_by(|a, b| size_in(a).total_cmp(&size_in(b))).unwrap_or(at);
            self.swaps.push(chosen);
            (0..size).for_each(|column| entries.swap(at * size + column, chosen * size + column));
            let (own, below) = entries[at * size..].split_at_mut(size);
            if !own[at].is_normal() {
                return false;
            }
            for row in below.chunks_exact_mut(size).filter(|row| row[at] != 0.0) {
                row[at] /= own[at];
                let multiplier = row[at];
                add_scaled(&mut row[at + 1..], -multiplier, &own[at + 1..]);
            }
        }
        true
    }

    /// Overwrites the right-hand side with the solution, and tells whether that is finite.
    pub fn solve(&mut self, right: &mut [f64]) -> bool {
        let size = self.size;
        if let Kind::Fixed(fixed) = &mut self.kind {
            fixed.solve(right);
        } else if let Kind::Pivoting(sparse) = &mut self.kind {
            let Sparse { symbolic, numeric, scratch, .. } = &mut **sparse;
            let (column, stack) = (MatMut::from_column_major_slice_mut(right, size, 1), MemStack::new(scratch));
            LuRef::new_unchecked(symbolic, numeric).solve_transpose_in_place_with_conj(
                Conj::No,
                column,
                Par::Seq,
                stack,
            );
        } else {
            self.swaps.iter().enumerate().for_each(|(at, &chosen)| right.swap(at, chosen));
            for (at, row) in self.dense.chunks_exact(size).enumerate() {
                right[at] -= dot(&row[..at], &right[..at]);
            }
            for (at, row) in self.dense.chunks_exact(size).enumerate().rev() {
                right[at] = (right[at] - dot(&row[at + 1..], &right[at + 1..])) / row[at];
            }
        }
        all_finite(right)
    }
}

impl Sparse {
    fn new(matrix: &SparseRows) -> Option<Self> {
        let (size, starts) = (matrix.row_count(), Vec::from_iter(matrix.starts.iter().map(|&start| start as u32)));
        // Supernodes make room for every choice of pivots, so one full column in a sparse matrix would fill them.
        let mut counts = vec![0usize; size];
        matrix.columns.iter().for_each(|&column| counts[column as usize] += 1);
        let has_full_column = counts.iter().any(|&count| count * count > 100 * matrix.columns.len());
        let threshold = if has_full_column { SupernodalThreshold::FORCE_SIMPLICIAL } else { SupernodalThreshold::AUTO };
        let parameters = LuSymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &matrix.columns);
        let symbolic = lu::factorize_symbolic_lu(pattern, parameters).ok()?;
        let needed = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let scratch =
            MemBuffer::try_new(needed.or(symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq))).ok()?;
        Some(Self { starts, symbolic, numeric: NumericLu::new(), scratch })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Random;

    #[test]
    fn solutions_meet_their_equations_even_with_a_zero_diagonal() {
        let (mut random, mut factors) = (Random::new(3), Lu::default());
        for (size, per_row) in [(1, 1), (7, 3), (120, 3), (150, 100), (2, 1)] {
            let mut entries = Vec::new();
            for row in 0..size {
                entries.push((row, (row + 1) % size, 5.0));
                entries.extend((0..per_row).map(|_| (row, random.bits() as u32 % size, random.normal())));
            }
            let matrix = SparseRows::from_entries(size as usize, entries.into_iter());
            let right: Vec<f64> = (0..size).map(|_| random.normal()).collect();
            let mut found = right.clone();
            factors.reset(size as usize);
            assert!(factors.factor(&matrix) && factors.solve(&mut found));
            assert!((0..right.len()).all(|row| (matrix.row_dot(row, &found) - right[row]).abs() < 1e-9), "size {size}");
        }
    }

    #[test]
    fn a_dominant_matrix_goes_without_pivoting_until_it_ceases_to_be() {
        let (mut random, mut factors, size) = (Random::new(4), Lu::default(), 144);
        factors.reset(size as usize);
        for (centre, is_fixed) in [(6.0, true), (1e-13, false)] {
            // A mesh with convection, whose equations are listed in another order than its nodes.
            let stencil = [(0, centre), (1, -1.3), (size - 1, -0.7), (12, -0.4), (size - 12, -1.1)];
            let entries =
                (0..size).flat_map(|row| stencil.map(|(offset, value)| (row, (5 * row + offset) % size, value)));
            let matrix = SparseRows::from_entries(size as usize, entries);
            let right: Vec<f64> = (0..size).map(|_| random.normal()).collect();
            let mut found = right.clone();
            assert!(factors.factor(&matrix) && factors.solve(&mut found));
            assert_eq!(matches!(factors.kind, Kind::Fixed(_)), is_fixed);
            assert!((0..right.len()).all(|row| (matrix.row_dot(row, &found) - right[row]).abs() < 1e-9));
        }
    }
}
