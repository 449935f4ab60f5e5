//! Recognizing iterates that run off to infinity through feasible points, by following their ray.

use super::{Functions, miss, terms_of_row};

/// A step this long, over the variables' sizes, is followed further to see whether anything ever stops it.
const SUSPICIOUS_STEP: f64 = 1e7;
/// An objective such as `-exp(x)` overflows long before its variable is large, so below this any step is followed.
const BOTTOMLESS: f64 = -1e100;
/// A variable that has grown by this factor has left behind every size that the model mentions.
pub(crate) const BEYOND_MEANING: f64 = 1e20;
/// A variable counts among those that run away if it moves at least this share of the farthest move.
const COMPANY: f64 = 1e-9;
/// Each point on a ray is this many times as far out as the one before.
const STRIDE: f64 = 100.0;
/// A ray is followed this far, where each fall must be at least this share of the one before.
const HORIZON: f64 = 1e100;
const STEADY: f64 = 0.999;
/// A violation of this share of a row's terms is rounding.
const ROUNDING: f64 = 1e-13;

/// The variables that run away, if the objective falls without limit along the step that led to `x` while no row gets
/// worse than rounding explains. `step` gives each variable's move, and `size` what is a usual one.
/// The tape must be differentiated at `x`, and is so again afterwards.
pub(crate) fn runaway_variables(
    functions: &mut Functions,
    x: &[f64],
    step: impl Fn(usize) -> f64,
    size: impl Fn(usize) -> f64,
) -> Option<Vec<usize>> {
    let relative = |index: usize| step(index).abs() / size(index);
    let farthest = (0..x.len()).map(relative).fold(0.0, |most, next| if next > most { next } else { most });
    if farthest < SUSPICIOUS_STEP && functions.objective >= BOTTOMLESS || farthest == 0.0 {
        return None;
    }
    // A variable that heads for a bound, however distant, will stop there.
    let runs = |&index: &usize| {
        let variable = &functions.variables[index];
        relative(index) >= COMPANY * farthest
            && (if step(index) > 0.0 { variable.upper } else { variable.lower }).is_infinite()
    };
    let runaway: Vec<usize> = (0..x.len()).filter(runs).collect();
    if runaway.is_empty() {
        return None;
    }
    if functions.tape.is_rough() {
        functions.evaluate(x);
        functions.tape.differentiate();
    }
    functions.complete_derivatives();
    let distance = runaway.iter().map(|&index| x[index].abs() / size(index)).fold(0.0, f64::max);
    let allowed = allowed_misses(functions, x, distance >= BEYOND_MEANING);

    let (mut ahead, mut length, mut objective, mut last_fall) = (x.to_vec(), 1.0, functions.objective, 0.0);
    let mut is_steady = false;
    let is_endless = loop {
        length *= STRIDE;
        runaway.iter().for_each(|&index| ahead[index] = x[index] + length * step(index));
        functions.evaluate(&ahead);
        functions.differentiate();
        if functions.objective.is_nan() || functions.bodies.iter().any(|body| !body.is_finite()) {
            break is_steady && length * farthest >= BEYOND_MEANING * distance.max(1.0);
        }
        let holds = |(index, row)| {
            let rounding = ROUNDING * terms_of_row(&functions.jacobian.matrix, index, &ahead);
            miss(row, functions.bodies[index]) <= rounding.max(allowed[index])
        };
        // A logarithm falls by the same amount at each stride; an objective with a limit falls by less and less.
        let fall = std::mem::replace(&mut objective, functions.objective) - functions.objective;
        let kept = if objective == f64::NEG_INFINITY { 1.0 } else { fall / std::mem::replace(&mut last_fall, fall) };
        if fall <= 0.0 || kept < 0.5 || !functions.rows.iter().enumerate().all(holds) {
            break false;
        }
        is_steady = kept >= STEADY;
        if length * farthest >= HORIZON.max(STRIDE.powi(5) * distance) {
            break is_steady;
        }
    };
    functions.evaluate(x);
    functions.differentiate();
    is_endless.then_some(runaway)
}

/// How far each row may miss its bounds on the ray: as far as it does at `x`. No ray follows a curved equality, so one
/// that the iterates themselves have followed beyond all meaning is left out.
fn allowed_misses(functions: &Functions, x: &[f64], is_far: bool) -> Vec<f64> {
    let of_row = |(index, row)| {
        let (miss, jacobian) = (miss(row, functions.bodies[index]), &functions.jacobian);
        let is_followed = is_far && miss <= ROUNDING * terms_of_row(&jacobian.matrix, index, x);
        if is_followed && row.is_equality() && !jacobian.is_linear[index] { f64::INFINITY } else { miss }
    };
    functions.rows.iter().enumerate().map(of_row).collect()
}
