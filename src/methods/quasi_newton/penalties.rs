//! The rows' terms in K: their multipliers and a penalty for each.

use super::metric::{FEW_ROWS, Metric};
use crate::algebra::vector::dot;
use crate::problem::Functions;

/// A row's gradient counts as at least this share of its full length, however few of its variables are free.
const LEAST_FREE_SHARE: f64 = 1e-2;
/// Doubling goes no further than this, beyond which first-order steps only crawl.
const MOST_GROWTH: f64 = 1e6;

#[derive(Clone, Copy)]
struct Penalty {
    /// 0 until the row's gradient has been seen where the row matters.
    gamma: f64,
    /// `gamma` times the squared length of the gradient, in units of L.
    stiffness: f64,
    growth: f64,
    length: f64,
    /// The distance to the row at the end of the last three rounds.
    distances: [f64; 3],
}

pub(super) struct Penalties {
    pub y: Vec<f64>,
    /// `y + gamma r` at the last point weighed.
    pub estimate: Vec<f64>,
    rows: Vec<Penalty>,
    chosen_gamma: Option<f64>,
}

impl Penalties {
    pub fn new(functions: &Functions, y: &[f64], has_bounds: bool, chosen_gamma: Option<f64>) -> Self {
        // A penalty costs nothing while the metric foresees its effect on a step. It does not foresee a row's bend or
        // a projection onto the box, and with many rows it foresees nothing.
        let stiffness = |is_linear: bool| match (y.len() <= FEW_ROWS, is_linear && !has_bounds) {
            (true, true) => 1e4,
            (true, false) => {
                if is_linear {
                    10.0
                } else {
                    4.0
                }
            }
            (false, _) => 3.0,
        };
        let fresh = |&is_linear: &bool| Penalty {
            gamma: 0.0,
            stiffness: stiffness(is_linear),
            growth: 1.0,
            length: 0.0,
            distances: [f64::INFINITY; 3],
        };
        Self {
            y: y.to_vec(),
            estimate: y.to_vec(),
            rows: functions.jacobian.is_linear.iter().map(fresh).collect(),
            chosen_gamma,
        }
    }

    pub fn largest(&self) -> f64 {
        self.rows.iter().fold(0.0, |most, row| most.max(row.gamma))
    }

    /// The penalty of a row that pulls at the last point weighed.
    pub fn active_gamma(&self, functions: &Functions, row: usize) -> Option<f64> {
        Some(self.rows[row].gamma)
            .filter(|&gamma| gamma > 0.0 && (self.estimate[row] != 0.0 || functions.rows[row].is_equality()))
    }

    fn matters(&self, functions: &Functions, index: usize) -> bool {
        let row = &functions.rows[index];
        self.y[index] != 0.0 || functions.bodies[index] <= row.lower || functions.bodies[index] >= row.upper
    }

    /// Whether a row without a penalty has come to matter.
    pub fn lacks_penalty(&self, functions: &Functions) -> bool {
        (0..self.rows.len()).any(|index| self.rows[index].gamma == 0.0 && self.matters(functions, index))
    }

    /// Sets the penalties from the lengths of the gradients, where the Jacobian and the metric stand.
    pub fn normalize(&mut self, functions: &Functions, metric: &Metric, lipschitz: f64) {
        (0..self.rows.len())
            .for_each(|index| self.normalize_row(functions, metric.squared_length(index), lipschitz, index));
    }

    /// The same for the rows that have no penalty yet, which leaves K as it was at earlier points.
    pub fn normalize_new(&mut self, functions: &Functions, lipschitz: f64) {
        for index in 0..self.rows.len() {
            if self.rows[index].gamma == 0.0 {
                self.normalize_row(functions, None, lipschitz, index);
            }
        }
    }

    fn normalize_row(&mut self, functions: &Functions, on_free: Option<f64>, lipschitz: f64, index: usize) {
        // Deep inside a curved row, its gradient says nothing about the boundary.
        if functions.jacobian.is_linear[index] || self.matters(functions, index) {
            let slopes = &functions.jacobian.matrix.values[functions.jacobian.matrix.range(index)];
            let full = Some(dot(slopes, slopes)).filter(|full| full.is_normal()).unwrap_or(1.0);
            let (row, squared) =
                (&mut self.rows[index], on_free.map_or(full, |free| free.max(LEAST_FREE_SHARE * full)));
            row.length = squared.sqrt();
            row.gamma = row.growth
                * self.chosen_gamma.filter(|&gamma| gamma > 0.0).unwrap_or(row.stiffness * lipschitz)
                / squared;
        }
    }

    /// Makes every penalty four times as firm. Returns false if none can grow.
    pub fn stiffen(&mut self) -> bool {
        let mut has_grown = false;
        for row in self.rows.iter_mut().filter(|row| row.growth < MOST_GROWTH) {
            (row.growth, row.gamma, has_grown) = (4.0 * row.growth, 4.0 * row.gamma, true);
        }
        has_grown
    }

    /// The rows' part of K at the last point evaluated. Updates the estimate.
    pub fn weigh(&mut self, functions: &Functions) -> f64 {
        let mut total = 0.0;
        for (index, (penalty, row)) in
            self.rows.iter().zip(&functions.rows).enumerate().filter(|(_, (penalty, _))| penalty.gamma > 0.0)
        {
            let (body, y, gamma) = (functions.bodies[index], self.y[index], penalty.gamma);
            let shifted = body + y / gamma;
            let is_slack = row.lower < shifted && shifted < row.upper;
            let r = if is_slack { -y / gamma } else { body - shifted.max(row.lower).min(row.upper) };
            self.estimate[index] = if is_slack { 0.0 } else { y + gamma * r };
            total += r * (y + 0.5 * gamma * r);
        }
        total
    }

    /// The rounding error of the rows' part of K.
    pub fn rounding(&self, functions: &Functions) -> f64 {
        self.estimate.iter().zip(&functions.bodies).map(|(multiplier, body)| (multiplier * body).abs()).sum()
    }

    fn distance(&self, index: usize) -> f64 {
        let row = &self.rows[index];
        if row.gamma > 0.0 { (self.estimate[index] - self.y[index]).abs() / (row.gamma * row.length) } else { 0.0 }
    }

    /// The largest pull that a row's violation adds to K's gradient.
    pub fn force_of_violation(&self) -> f64 {
        self.rows
            .iter()
            .zip(self.estimate.iter().zip(&self.y))
            .fold(0.0, |most, (row, (new, old))| most.max((new - old).abs() * row.length))
    }

    /// Whether the rows hold in their own units, and their violation no longer affects the objective.
    pub fn have_converged(&self, functions: &Functions, tolerance: f64) -> bool {
        let priced = |index: usize| (self.estimate[index] * self.distance(index) * self.rows[index].length).abs();
        let allowed = tolerance * functions.objective.abs().max(self.rounding(functions)).max(tolerance);
        (0..self.rows.len()).all(|index| self.distance(index) <= 10.0 * tolerance)
            && (0..self.rows.len()).map(priced).sum::<f64>() <= allowed
    }

    /// `y += gamma r`. A penalty doubles when its row has not come twice as near in three rounds, and pulls harder than
    /// the `residual` that the round left. Faster growth costs far more steps than it saves.
    pub fn raise_multipliers(&mut self, functions: &Functions, metric: &Metric, lipschitz: f64, residual: f64) {
        for index in 0..self.rows.len() {
            let (distance, row) = (self.distance(index), &mut self.rows[index]);
            let farthest = row.distances.into_iter().fold(0.0, f64::max);
            if distance > 0.5 * farthest && row.gamma * row.length * row.length * distance > residual {
                row.growth = (2.0 * row.growth).min(MOST_GROWTH);
            }
            row.distances = [distance, row.distances[0], row.distances[1]];
        }
        self.y.copy_from_slice(&self.estimate);
        self.normalize(functions, metric, lipschitz);
    }
}
