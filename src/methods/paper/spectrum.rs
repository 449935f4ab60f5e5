//! The two numbers that set every default parameter: the curvature of `f` and the norm of `A`.

use crate::algebra::{Lanczos, SparseRows};

/// An estimate this near to an eigenvalue, relative to the largest, is exact for every purpose here.
const EXACT: f64 = 1e-12;
const STEPS_BETWEEN_CHECKS: usize = 20;
const MOST_CHECKS: usize = 10;
/// Orthogonalizing takes `size * steps^2` operations; past this many, the estimate is widened by its error instead.
const MOST_WORK: usize = 200_000_000;

/// The lowest and the highest eigenvalue of a symmetric operator, each moved outward by its error; zeros if it is not
/// finite.
pub(super) fn extremes(size: usize, mut multiply: impl FnMut(&[f64], &mut [f64])) -> (f64, f64) {
    let (mut lanczos, mut found) = (Lanczos::new(Lanczos::generic_vector(size)), (0.0, 0.0));
    for check in 1..=MOST_CHECKS {
        let can_go_on = lanczos.extend(STEPS_BETWEEN_CHECKS, &mut multiply);
        let Some([lowest, highest]) = lanczos.extremes() else { break };
        found = (lowest.value - lowest.error, highest.value + highest.error);
        let is_exact = lowest.error.max(highest.error) <= EXACT * highest.value.max(-lowest.value);
        if is_exact || !can_go_on || size * (check * STEPS_BETWEEN_CHECKS).pow(2) > MOST_WORK {
            break;
        }
    }
    found
}

/// The largest singular value.
pub(super) fn norm(matrix: &SparseRows, columns: usize) -> f64 {
    let mut between = vec![0.0; columns];
    let (_, highest) = extremes(matrix.row_count(), |vector, product| {
        between.fill(0.0);
        matrix.add_transposed(vector, &mut between);
        matrix.multiply(&between, product);
    });
    highest.sqrt()
}
