//! The direction of lowest curvature on a subspace, by Lanczos steps with Hessian products.

use super::metric::Metric;
use crate::algebra::vector::{add_scaled, dot, scale};
use crate::algebra::{Lanczos, Precision, SparseRows};
use crate::monitor::{Deadline, Halt};
use crate::problem::Functions;

/// Curvature below this share of the largest one is within the accuracy of the multipliers.
const FLAT: f64 = 1e-5;
/// Lanczos steps between looks at the estimates.
const STRIDE: usize = 8;
/// Conjugate gradient steps of a projection onto the tangent space of many rows, and the accuracy that ends them.
const MOST_PROJECTION_STEPS: usize = 100;
const PROJECTION_ACCURACY: f64 = 1e-8;

/// A direction that moves no held variable and is tangent to the held rows, along which the Lagrangian curves down;
/// `None` if `most_steps` Lanczos steps find none. `is_held` lists the variables and then the rows.
pub(crate) fn downward_curvature(
    functions: &mut Functions,
    y: &[f64],
    is_held: &[bool],
    most_steps: usize,
    deadline: Deadline<'_>,
) -> Result<Option<Vec<f64>>, Halt> {
    let n = functions.variables.len();
    let mut tangent = Tangent::new(functions, is_held);
    let mut start = Lanczos::generic_vector(n);
    tangent.project(&functions.jacobian.matrix, &mut start);
    functions.lagrangian_gradient(y);
    let mut lanczos = Lanczos::new(start);
    for _ in 0..most_steps.div_ceil(STRIDE) {
        deadline.check()?;
        let may_go_on = lanczos.extend(STRIDE, |direction, product| {
            product.copy_from_slice(functions.hessian_product(Precision::Rough, direction));
            tangent.project(&functions.jacobian.matrix, product);
        });
        let Some([lowest, highest]) = lanczos.extremes() else { break };
        if lowest.value < -FLAT * highest.value.abs() {
            let mut direction = lanczos.vector(&lowest);
            tangent.project(&functions.jacobian.matrix, &mut direction);
            return Ok(Some(direction));
        }
        if !may_go_on || lowest.error < 0.1 * lowest.value {
            break;
        }
    }
    Ok(None)
}

/// The projection onto the directions that keep the held variables and rows.
struct Tangent<'a> {
    metric: Metric,
    is_row_held: &'a [bool],
    /// For many rows: their inverse squared lengths, and room for conjugate gradients.
    weights: Vec<f64>,
    misses: Vec<f64>,
    search: Vec<f64>,
}

impl<'a> Tangent<'a> {
    fn new(functions: &Functions, is_held: &'a [bool]) -> Self {
        let (is_variable_held, is_row_held) = is_held.split_at(functions.variables.len());
        let mut metric = Metric::new(is_variable_held.len(), is_row_held.len());
        metric.free.iter_mut().zip(is_variable_held).for_each(|(free, &is_held)| *free = f64::from(!is_held));
        metric.forget_free_set(!is_variable_held.contains(&true));
        metric.follow(&functions.jacobian);
        metric.factor(|row| is_row_held[row].then_some(0.0));
        let weight = |row: usize| {
            let squared: f64 =
                functions.jacobian.matrix.row(row).map(|(variable, slope)| metric.free[variable] * slope * slope).sum();
            if is_row_held[row] && squared.is_normal() { 1.0 / squared } else { 0.0 }
        };
        let weights: Vec<f64> =
            if metric.has_rows() { Vec::new() } else { (0..is_row_held.len()).map(weight).collect() };
        Self {
            search: vec![0.0; if weights.is_empty() { 0 } else { is_variable_held.len() }],
            misses: weights.clone(),
            weights,
            metric,
            is_row_held,
        }
    }

    fn project(&mut self, rows: &SparseRows, vector: &mut [f64]) {
        self.metric.flatten(rows, vector);
        if !self.weights.is_empty() && self.is_row_held.contains(&true) {
            self.project_iteratively(rows, vector);
        }
    }

    /// Craig's method: conjugate gradients on `J J'`, carried out on the vector itself.
    fn project_iteratively(&mut self, rows: &SparseRows, vector: &mut [f64]) {
        let (enough, mut previous) = (PROJECTION_ACCURACY.powi(2) * dot(vector, vector), f64::INFINITY);
        self.search.fill(0.0);
        for _ in 0..MOST_PROJECTION_STEPS {
            rows.multiply(vector, &mut self.misses);
            let squared_miss: f64 =
                self.misses.iter().zip(&self.weights).map(|(miss, weight)| weight * miss * miss).sum();
            if squared_miss <= enough {
                break;
            }
            self.misses.iter_mut().zip(&self.weights).for_each(|(miss, weight)| *miss *= weight);
            scale(&mut self.search, squared_miss / previous);
            rows.add_transposed(&self.misses, &mut self.search);
            self.metric.restrict(&mut self.search);
            add_scaled(vector, -squared_miss / dot(&self.search, &self.search), &self.search);
            previous = squared_miss;
        }
    }
}
