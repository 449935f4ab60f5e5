//! The closed form for a Euclidean ball.

use crate::graph::Polynomial;
use crate::instance::{Row, Variable};

/// Coefficients that were meant to be equal differ by no more than this share after the rounding of their arithmetic.
const SAME_COEFFICIENT: f64 = 4.0 * f64::EPSILON;
/// Expanding the squares of a small ball far from the origin cancels digits of its radius. Past four of them, the
/// subsolver is more accurate, since it evaluates the row as written.
const MOST_CANCELLATION: f64 = 1e4;

/// The row `weight * |x - centre|^2 + constant` against one bound.
pub(super) struct Ball {
    centre: Vec<f64>,
    /// NaN if the ball is empty.
    radius: f64,
    weight: f64,
}

impl Ball {
    /// `None` if the row is some other set, or if a bound cuts into the ball.
    pub fn recognize(variables: &[Variable], row: &Row, body: &Polynomial) -> Option<Self> {
        let &(_, weight) = body.quadratic.first()?;
        let is_round = |&((i, j), coefficient): &((usize, usize), f64)| {
            i == j && (coefficient - weight).abs() <= SAME_COEFFICIENT * weight.abs()
        };
        (body.quadratic.len() == variables.len() && body.quadratic.iter().all(is_round)).then_some(())?;

        let mut centre = vec![0.0; variables.len()];
        body.linear.iter().for_each(|&(variable, slope)| centre[variable] = -0.5 * slope / weight);
        let bound = if weight > 0.0 { row.upper } else { row.lower };
        let offset: f64 = centre.iter().map(|entry| entry * entry).sum();
        let squared_radius = (bound - body.constant) / weight + offset;
        (offset <= MOST_CANCELLATION * squared_radius.abs()).then_some(())?;

        let radius = squared_radius.sqrt();
        let is_cut = |(variable, centre): (&Variable, &f64)| {
            variable.lower > centre - radius || variable.upper < centre + radius
        };
        (!variables.iter().zip(&centre).any(is_cut)).then_some(Self { centre, radius, weight })
    }

    /// Projects in place and returns the row's multiplier; `None` if the ball is empty.
    pub fn project(&self, point: &mut [f64]) -> Option<f64> {
        (!self.radius.is_nan()).then_some(())?;
        let squares: f64 = point.iter().zip(&self.centre).map(|(value, centre)| (value - centre).powi(2)).sum();
        if squares <= self.radius * self.radius {
            return Some(0.0);
        }
        let shrink = self.radius / squares.sqrt();
        point.iter_mut().zip(&self.centre).for_each(|(value, centre)| *value = centre + shrink * (*value - centre));
        // A ball that is one point has no multiplier.
        Some(if shrink > 0.0 { (1.0 / shrink - 1.0) / (2.0 * self.weight) } else { 0.0 })
    }
}
