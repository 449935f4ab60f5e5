//! The rows that lifted bases add to the Newton system, which keep it sparse where the Hessian is not.
//!
//! A term `f(u)`, with `u` a function of many variables, adds `f'' g g'` to the Hessian, where `g` is the gradient of
//! `u`. With the change of `u` as one more unknown and `g' dx - du = 0` as one more row, it adds only `f''` and `g`. The
//! step in the variables is the same, and so is the inertia, but for one more pivot of each sign.

use crate::algebra::SparseRows;
use crate::algebra::vector::largest;
use crate::graph::Hessian;
use crate::problem::Scaling;

/// A fixed order of elimination needs a diagonal without zeros. Those put there change a term by about this share.
const REGULARIZATION: f64 = 1e-9;
/// A base that has no curvature counts as having this much, beside the scaled objective's.
const LEAST_SIZE: f64 = 1e-3;

pub(super) struct Border {
    variable_count: usize,
    /// The place of the first lifted base among the unknowns. The rows that define the bases come after them all.
    first: usize,
    /// Under these units the bases' gradients have length 1.
    units: Vec<f64>,
    /// The largest second derivative in each base.
    sizes: Vec<f64>,
}

fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

impl Border {
    /// Appends its pattern to a matrix that has the rows of the variables and of the constraints.
    pub fn new(hessian: &Hessian, matrix: &mut SparseRows) -> Self {
        let (count, first) = (hessian.lifted_count(), matrix.row_count());
        let n = hessian.lower.row_count() - count;
        let placed = |(column, _): (usize, f64)| (if column < n { column } else { column - n + first } as u32, 0.0);
        (n..n + count).for_each(|row| matrix.push_row(hessian.lower.row(row).map(placed)));
        for base in 0..count {
            let own = [first + base, first + count + base].map(|column| (column as u32, 0.0));
            matrix.push_row(hessian.definition(base).map(placed).chain(own));
        }
        Self { variable_count: n, first, units: vec![1.0; count], sizes: vec![0.0; count] }
    }

    /// The number of lifted bases, which is also that of the negative pivots that they add.
    pub fn count(&self) -> usize {
        self.units.len()
    }

    /// Fills its rows of the matrix and of the diagonal, and returns the largest second derivative among them.
    pub fn assemble(
        &mut self,
        hessian: &Hessian,
        scaling: &Scaling,
        matrix: &mut SparseRows,
        diagonal: &mut [f64],
    ) -> f64 {
        let (n, count) = (self.variable_count, self.count());
        let unit = |column: usize, own: &[f64]| if column < n { scaling.units[column] } else { own[column - n] };
        self.sizes.fill(0.0);
        for base in 0..count {
            let slopes = hessian.definition(base).map(|(column, slope)| finite(slope) * unit(column, &self.units));
            let length = slopes.clone().map(|slope| slope * slope).sum::<f64>().sqrt();
            let own_unit = if length.is_normal() { length } else { 1.0 };
            let range = matrix.range(self.first + count + base);
            let entries = slopes.map(|slope| slope / own_unit).chain([-1.0]);
            matrix.values[range].iter_mut().zip(entries).for_each(|(entry, value)| *entry = value);
            self.units[base] = own_unit;

            let range = matrix.range(self.first + base);
            for (entry, (column, value)) in matrix.values[range].iter_mut().zip(hessian.lower.row(n + base)) {
                *entry = finite(scaling.objective * own_unit * value * unit(column, &self.units));
                for involved in [n + base, column].into_iter().filter_map(|index| index.checked_sub(n)) {
                    self.sizes[involved] = self.sizes[involved].max(entry.abs());
                }
            }
        }
        for (base, size) in self.sizes.iter().enumerate() {
            let (own, least) =
                (matrix.values[matrix.range(self.first + base).end - 1], REGULARIZATION * size.max(LEAST_SIZE));
            diagonal[self.first + base] = if own.abs() < least { least } else { own };
            diagonal[self.first + count + base] = -REGULARIZATION / size.max(1.0);
        }
        largest(&self.sizes)
    }

    /// Gives a direction in the variables, which is 0 elsewhere, its changes of the bases. Returns their places.
    pub fn extend(&self, matrix: &SparseRows, direction: &mut [f64]) -> std::ops::Range<usize> {
        for base in 0..self.count() {
            direction[self.first + base] = matrix.row_dot(self.first + self.count() + base, direction);
        }
        self.first..self.first + self.count()
    }
}
