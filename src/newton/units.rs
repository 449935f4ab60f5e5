//! Guessing the unit of each variable from how far it must move to change the model.
//!
//! Such a distance does not depend on the scale of a row or of the objective. At one point it is a noisy measure, so a
//! variable keeps the unit 1 unless all the evidence puts it far from that.

use super::system::System;
use crate::instance::Variable;
use crate::problem::Functions;

/// Newton's method copes unaided with variables between these sizes.
const SMALL: f64 = 1e-3;
const LARGE: f64 = 1e5;
/// Keeps one freak derivative from making a unit that overflows.
const MOST_EXTREME: f64 = 1e15;

/// For one variable, the distances at which it changes a function by that function's own size.
#[derive(Clone, Copy)]
struct Reach {
    /// The least of them, each relative to the variable's share of its function.
    shortest: f64,
    /// The greatest; 0 if there is none.
    longest: f64,
    /// The largest slope, or root of a curvature, in the user's units.
    steepest: f64,
}

/// The unit of each variable, a power of two. `x` lies within the bounds.
pub(super) fn units(functions: &mut Functions, system: &mut System, x: &[f64]) -> Vec<f64> {
    let mut reaches = vec![Reach { shortest: f64::INFINITY, longest: 0.0, steepest: 0.0 }; x.len()];
    functions.evaluate(x);
    functions.differentiate();
    let sizes = measure(functions, x, &mut reaches, None);
    if sizes.iter().any(|&(size, _)| size == 0.0) {
        // A row that is 0 at the start has no size of its own, but it ties its variables to those that have a reach.
        let known: Vec<f64> =
            reaches.iter().map(|reach| if reach.shortest.is_finite() { reach.shortest } else { 0.0 }).collect();
        measure(functions, &known, &mut reaches, Some(&sizes));
    }
    let guess = |reaches: &[Reach], variables: &[Variable]| -> Vec<f64> {
        reaches.iter().zip(variables).zip(x).map(|((reach, variable), &value)| unit(reach, variable, value)).collect()
    };
    let is_doubtful = guess(&reaches, &functions.variables)
        .iter()
        .zip(&reaches)
        .any(|(&unit, reach)| unit != 1.0 || reach.longest == 0.0);
    if !is_doubtful {
        return vec![1.0; x.len()];
    }

    // A slope can vanish by accident, where curvature still shows the scale.
    let weights: Vec<f64> = sizes.iter().map(|&(size, count)| if size > 0.0 { count / size } else { 0.0 }).collect();
    functions.tape.gradient(&weights);
    for (reach, curvature) in reaches.iter_mut().zip(system.hessian_diagonal(functions)) {
        let distance = (2.0 / curvature.abs()).sqrt();
        reach.steepest = reach.steepest.max((curvature.abs() * sizes[0].0 / sizes[0].1).sqrt());
        if distance.is_normal() {
            reach.shortest = reach.shortest.min(distance);
            reach.longest = if reach.longest > 0.0 { reach.longest.min(distance) } else { distance };
        }
    }
    guess(&reaches, &functions.variables)
}

/// Adds each function's evidence, and returns its size and the number of its variables. With `earlier` sizes, it takes
/// only the functions that had none, and only for variables without a reach of their own.
fn measure(functions: &Functions, x: &[f64], reaches: &mut [Reach], earlier: Option<&[(f64, f64)]>) -> Vec<(f64, f64)> {
    let mut add = |function: usize,
                   level: f64,
                   slopes: &mut dyn Iterator<Item = (usize, f64)>,
                   entries: &mut Vec<(usize, f64)>| {
        entries.clear();
        entries.extend(slopes.filter(|(_, slope)| slope.is_normal()));
        let size = entries.iter().fold(level, |most, &(variable, slope)| most.max((slope * x[variable]).abs()));
        let (size, count) = (if size.is_normal() { size } else { 0.0 }, entries.len().max(1) as f64);
        if size > 0.0 && earlier.is_none_or(|earlier| earlier[function].0 == 0.0) {
            for &(variable, slope) in entries.iter().filter(|&&(variable, _)| earlier.is_none() || x[variable] == 0.0) {
                let (reach, distance) = (&mut reaches[variable], size / slope.abs());
                reach.steepest = reach.steepest.max(slope.abs());
                (reach.shortest, reach.longest) = (reach.shortest.min(distance / count), reach.longest.max(distance));
            }
        }
        (size, count)
    };
    let (mut entries, mut sizes) = (Vec::new(), Vec::with_capacity(functions.rows.len() + 1));
    sizes.push(add(0, functions.objective.abs(), &mut functions.gradient.iter().copied().enumerate(), &mut entries));
    for (index, (row, body)) in functions.rows.iter().zip(&functions.bodies).enumerate() {
        let nearer_bound = row.lower.abs().min(row.upper.abs());
        sizes.push(add(
            index + 1,
            body.abs().max(nearer_bound),
            &mut functions.jacobian.matrix.row(index),
            &mut entries,
        ));
    }
    sizes
}

fn unit(reach: &Reach, variable: &Variable, value: f64) -> f64 {
    let width = variable.upper - variable.lower;
    // A start just beside a stationary point looks small too, but its derivatives are not large.
    let from_below = if reach.longest > 0.0 && reach.steepest * SMALL > 1.0 {
        reach.longest.max(value.abs())
    } else {
        f64::INFINITY
    }
    .min(width);
    let from_above = if reach.shortest.is_finite() { reach.shortest } else { value.abs() }.min(width);
    let size = match (from_below, from_above) {
        (..SMALL, _) => from_below.max(1.0 / MOST_EXTREME),
        (_, LARGE..) => from_above.min(MOST_EXTREME),
        _ => return 1.0,
    };
    size.log2().round().exp2()
}
