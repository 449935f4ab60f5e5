//! Looking for a way down from a stationary point: negative curvature of the Lagrangian on the critical cone.

use crate::algebra::Precision;
use crate::algebra::vector::{dot, scale};
use crate::monitor::Halt;
use crate::problem::Scaling;
use crate::problem::{Functions, Iterate, miss};

/// A scaled multiplier below this holds nothing.
const WEAK: f64 = 1e-6;
/// A constraint this near, in the scaled problem, counts as tight.
const NEAR: f64 = 1e-4;
/// A multiplier holds its constraint if it is this many times the distance; a barrier makes them alike otherwise.
const FIRM: f64 = 100.0;
/// How often the search is repeated with the constraints held that its last direction would have crossed.
const MOST_ROUNDS: usize = 6;
/// Trial moves go from the size of the variables down by factors of 3, this many times, or three times as many along
/// negative curvature.
const PROBES: i32 = 9;
/// A decrease below this share of the objective is within the accuracy of the point.
const REAL_DECREASE: f64 = 1e-7;

/// Finds a direction of low curvature that keeps the marked variables and rows where they are.
pub(super) type Finder<'a> = &'a mut dyn FnMut(&mut Functions, &[bool]) -> Result<Option<Vec<f64>>, Halt>;

/// The critical cone. Variables and rows share one numbering, the variables first.
struct Cone {
    is_held: Vec<bool>,
    /// The tight constraints that have no multiplier, each with the sign of a move into the feasible side.
    one_way: Vec<(usize, f64)>,
}

/// A point near `iterate` with a lower Lagrangian, if the search finds one.
/// `functions` must be differentiated at the iterate, with its residuals taken.
pub(super) fn way_down(
    functions: &mut Functions,
    scaling: &Scaling,
    iterate: &Iterate,
    find: Finder<'_>,
) -> Result<Option<Vec<f64>>, Halt> {
    let cone = Cone::new(functions, scaling, iterate);
    // Deciding whether a cone has such a direction is NP-hard; try holding what the better sign crosses, then the worse.
    for prefers_better in [true, false] {
        let mut is_held = cone.is_held.clone();
        for round in 0..MOST_ROUNDS {
            if is_held[..iterate.x.len()].iter().all(|&is_held| is_held) {
                break;
            }
            let Some(mut direction) = find(functions, &is_held)? else {
                if round == 0 {
                    return Ok(None);
                }
                break;
            };
            if let Some(lower) = probe(functions, scaling, iterate, &cone, &mut direction) {
                return Ok(Some(lower));
            }
            let inward = cone.inward_moves(functions, &direction, &is_held);
            if inward.is_empty() && round == 0 {
                return Ok(None);
            }
            let better = inward.iter().map(|(_, amount)| amount * amount.abs()).sum::<f64>().signum();
            let sign = if prefers_better || round > 0 { better } else { -better };
            let crossed: Vec<usize> =
                inward.iter().filter(|(_, amount)| sign * amount < 0.0).map(|&(index, _)| index).collect();
            if crossed.is_empty() {
                break;
            }
            crossed.into_iter().for_each(|index| is_held[index] = true);
        }
    }
    Ok(None)
}

impl Cone {
    fn new(functions: &Functions, scaling: &Scaling, iterate: &Iterate) -> Self {
        let of_variables = (0..iterate.x.len()).map(|index| {
            let (variable, factor) = (functions.variables[index], 1.0 / scaling.units[index]);
            (iterate.x[index], variable.lower, variable.upper, functions.balance.costs[index], factor)
        });
        let of_rows = functions.rows.iter().enumerate().map(|(index, row)| {
            (functions.bodies[index], row.lower, row.upper, -iterate.y[index], scaling.rows[index])
        });
        let mut cone = Self { is_held: Vec::new(), one_way: Vec::new() };
        for (index, (value, lower, upper, multiplier, factor)) in of_variables.chain(of_rows).enumerate() {
            let (inward, distance) =
                if value - lower <= upper - value { (1.0, value - lower) } else { (-1.0, upper - value) };
            let (distance, force) = (distance * factor, inward * multiplier * scaling.objective / factor);
            let is_held = lower == upper || force > WEAK.max(FIRM * distance);
            cone.is_held.push(is_held);
            if !is_held && distance <= NEAR * (value * factor).abs().max(1.0) {
                cone.one_way.push((index, inward));
            }
        }
        cone
    }

    /// How far the direction moves each one-way constraint that is not held into its feasible side.
    fn inward_moves(&self, functions: &Functions, direction: &[f64], is_held: &[bool]) -> Vec<(usize, f64)> {
        let moved = |index: usize| match index.checked_sub(direction.len()) {
            None => direction[index],
            Some(row) => functions.jacobian.matrix.row_dot(row, direction),
        };
        self.one_way
            .iter()
            .filter(|(index, _)| !is_held[*index])
            .map(|&(index, inward)| (index, inward * moved(index)))
            .collect()
    }
}

/// Tries both signs of a direction at falling lengths. Leaves `functions` at the iterate.
fn probe(
    functions: &mut Functions,
    scaling: &Scaling,
    iterate: &Iterate,
    cone: &Cone,
    direction: &mut [f64],
) -> Option<Vec<f64>> {
    let n = direction.len();
    let relative = |index: usize| direction[index].abs() / iterate.x[index].abs().max(scaling.units[index]);
    let longest = (0..n).map(relative).fold(0.0, f64::max);
    scale(direction, 1.0 / longest);
    let lagrangian = |functions: &Functions| functions.objective + dot(&iterate.y, &functions.bodies);
    let (start_bodies, size) = (functions.bodies.clone(), 1e-2 / scaling.objective);
    let rounding: f64 = iterate.y.iter().zip(&start_bodies).map(|(y, body)| 1e-13 * (y * body).abs()).sum();
    let level = lagrangian(functions) - rounding - REAL_DECREASE * functions.objective.abs();
    functions.lagrangian_gradient(&iterate.y);
    let curvature = dot(functions.hessian_product(Precision::Exact, direction), direction);
    // Along true negative curvature even a small decrease is real, if it is what the curvature predicts.
    let wanted = |length: f64| {
        level
            - (REAL_DECREASE * size).min(if curvature < 0.0 {
                -0.1 * curvature * length * length
            } else {
                f64::INFINITY
            })
    };
    let probes = if curvature < 0.0 { 3 * PROBES } else { PROBES };

    let (mut trial, mut moved, mut found) = (iterate.x.clone(), vec![0.0; n], false);
    for length in (0..probes).flat_map(|shortened| [1.0, -1.0].map(|sign| sign * 3f64.powi(-shortened))) {
        for (index, variable) in functions.variables.iter().enumerate() {
            trial[index] = (iterate.x[index] + length * direction[index]).clamp(variable.lower, variable.upper);
            moved[index] = trial[index] - iterate.x[index];
        }
        // Clipping to the bounds may have turned the move off the tangent of a row, or the move may cross one.
        let stays_feasible = |(index, row): (usize, &crate::instance::Row)| {
            let (jacobian, body) = (&functions.jacobian.matrix, start_bodies[index]);
            let change = jacobian.row_dot(index, &moved);
            let terms: f64 = jacobian.row(index).map(|(variable, slope)| (slope * moved[variable]).abs()).sum();
            let allowed = 1e-3 * terms + 1e-6 * length.abs() / scaling.rows[index];
            let excess = |value: f64| (value - value.clamp(row.lower, row.upper)).abs();
            if cone.is_held[n + index] {
                change.abs() <= allowed
            } else {
                excess(body + change) <= excess(body) + allowed
            }
        };
        if functions.rows.iter().enumerate().all(stays_feasible)
            && functions.evaluate(&trial)
            && lagrangian(functions) < wanted(length)
        {
            let is_loose =
                |index: usize| !cone.is_held[n + index] && !cone.one_way.iter().any(|&(tight, _)| tight == n + index);
            found = (0..start_bodies.len())
                .all(|index| miss(&functions.rows[index], functions.bodies[index]) == 0.0 || !is_loose(index));
            if found {
                break;
            }
        }
    }
    functions.evaluate(&iterate.x);
    functions.differentiate();
    found.then_some(trial)
}
