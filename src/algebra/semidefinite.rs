//! Deciding whether a symmetric matrix has no negative eigenvalue.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Par, Side};
use rustc_hash::FxHashMap;

/// With a unit diagonal, rounding alone moves the zero eigenvalues of a singular matrix by about this much.
const ROUNDING: f64 = 2e-13;
/// A factor with more entries takes many seconds, and the answer is then `false`.
const LARGEST_FACTOR: usize = 12_000_000;

/// Whether the matrix with these `(row, column, value)` entries in its lower triangle is shown to be positive
/// semidefinite, to within rounding. No entry may repeat. Scaling a variable does not change the answer.
pub(crate) fn is_semidefinite(lower: &[(usize, usize, f64)]) -> bool {
    let mut scales: FxHashMap<usize, (usize, f64)> = FxHashMap::default();
    for &(row, column, value) in lower {
        if !value.is_finite() || (row == column && value < 0.0) {
            return false;
        }
        if row == column && value > 0.0 {
            scales.insert(row, (scales.len(), value.sqrt()));
        }
    }
    let mut entries: Vec<_> = (0..scales.len()).map(|at| Triplet::new(at, at, 1.0 + ROUNDING)).collect();
    let (mut scaled_sums, mut plain_sums) = (vec![0.0; scales.len()], vec![0.0; scales.len()]);
    for &(row, column, value) in lower.iter().filter(|entry| entry.0 != entry.1 && entry.2 != 0.0) {
        let (Some(&(i, first)), Some(&(j, second))) = (scales.get(&row), scales.get(&column)) else { return false };
        let scaled = value / first / second;
        if scaled.abs() > 1.0 + ROUNDING {
            return false;
        }
        for (at, scale) in [(i, first), (j, second)] {
            scaled_sums[at] += scaled.abs();
            plain_sums[at] += value.abs() / scale / scale;
        }
        entries.push(Triplet::new(i.min(j), i.max(j), scaled));
    }
    // Diagonal dominance settles a graph Laplacian, whose factor can fill in completely.
    let is_dominant = |sums: &[f64]| sums.iter().all(|&sum| sum <= 1.0 + ROUNDING);
    is_dominant(&plain_sums) || is_dominant(&scaled_sums) || has_cholesky_factor(scales.len(), &entries).is_some()
}

fn has_cholesky_factor(size: usize, upper: &[Triplet<usize, usize, f64>]) -> Option<()> {
    let matrix = SparseColMat::<usize, f64>::try_new_from_triplets(size, size, upper).ok()?;
    let symbolic =
        factorize_symbolic_cholesky(matrix.symbolic(), Side::Upper, SymmetricOrdering::Amd, Default::default()).ok()?;
    if symbolic.len_val() > LARGEST_FACTOR {
        return None;
    }
    let mut factor = vec![0.0; symbolic.len_val()];
    let mut memory = MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
    let (stack, regularization) = (MemStack::new(&mut memory), Default::default());
    symbolic
        .factorize_numeric_llt(
            &mut factor,
            matrix.as_ref(),
            Side::Upper,
            regularization,
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()
        .map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The square of the second difference: singular, and far from diagonally dominant.
    fn beam(size: usize, shift: f64) -> Vec<(usize, usize, f64)> {
        let mut entries: FxHashMap<(usize, usize), f64> = (0..size).map(|at| ((at, at), shift)).collect();
        let stencil = [1.0, -2.0, 1.0];
        for first in 0..size - 2 {
            for (i, j) in (0..3).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                *entries.entry((first + i, first + j)).or_default() += stencil[i] * stencil[j];
            }
        }
        entries.into_iter().map(|((row, column), value)| (row, column, value)).collect()
    }

    #[test]
    fn a_large_singular_matrix_passes_and_a_slightly_indefinite_one_does_not() {
        assert!(is_semidefinite(&beam(20_000, 0.0)));
        assert!(!is_semidefinite(&beam(20_000, -1e-9)));
    }

    #[test]
    fn units_do_not_hide_a_negative_direction() {
        assert!(!is_semidefinite(&[(0, 0, 1e20), (1, 1, -1e-20)]));
        assert!(!is_semidefinite(&[(0, 0, 1e20), (1, 0, 1e-20)]));
        assert!(is_semidefinite(&[(0, 0, 1e20), (1, 0, 1.0), (1, 1, 1e-20)]));
    }
}
