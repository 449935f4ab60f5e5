//! Recognizing iterates that run off to infinity through feasible points.

use super::{Functions, NO_BOUND};
use crate::algebra::vector::largest;

/// No model means a value of this size, in the scaled problem.
const BEYOND_MEANING: f64 = 1e20;
/// An objective such as `-exp(x)` overflows long before its variable is large.
const BOTTOMLESS: f64 = -1e100;
/// A row holds as well as it can if it misses by this share of its terms.
const ROUNDING: f64 = 1e-13;
/// A variable counts among those that run away if it is within this factor of the largest one.
const COMPANY: f64 = 1e-9;

/// The variables that have run away, if `x` or the scaled objective is beyond all meaning while the rows hold as
/// well as rounding lets them. `functions` must be differentiated at `x`. Missing units are 1.
pub(crate) fn runaway_variables(
    functions: &Functions,
    x: &[f64],
    units: &[f64],
    scaled_objective: f64,
) -> Option<Vec<usize>> {
    if largest(x) < BEYOND_MEANING && scaled_objective >= BOTTOMLESS {
        return None;
    }
    let holds = |(index, (row, body)): (usize, (&crate::instance::Row, &f64))| {
        let terms: f64 =
            functions.jacobian.matrix.row(index).map(|(variable, slope)| (slope * x[variable]).abs()).sum();
        (body - body.clamp(row.lower, row.upper)).abs() <= (ROUNDING * terms).max(1e-6)
    };
    let sizes = || x.iter().zip(units.iter().chain(std::iter::repeat(&1.0))).map(|(value, unit)| (value / unit).abs());
    let farthest = sizes().fold(0.0, f64::max);
    // A variable that heads for a bound, however distant, will stop there.
    let is_loose = |index: usize| {
        let variable = &functions.variables[index];
        if x[index] > 0.0 { variable.upper >= NO_BOUND } else { variable.lower <= -NO_BOUND }
    };
    let runaway: Vec<usize> = sizes()
        .enumerate()
        .filter(|&(index, size)| size >= COMPANY * farthest && is_loose(index))
        .map(|(index, _)| index)
        .collect();
    let is_far = farthest >= BEYOND_MEANING && scaled_objective < 0.0 || scaled_objective < BOTTOMLESS;
    (is_far && !runaway.is_empty() && functions.rows.iter().zip(&functions.bodies).enumerate().all(holds))
        .then_some(runaway)
}
