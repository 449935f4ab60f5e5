//! Recognizing iterates that run off to infinity through feasible points.

use super::{Functions, NO_BOUND};
use crate::algebra::vector::largest;

/// No model means a value of this size.
pub(crate) const BEYOND_MEANING: f64 = 1e20;
/// A step this long, in the variables' units, is followed further to see whether anything ever stops it.
const SUSPICIOUS_STEP: f64 = 1e7;
/// An objective such as `-exp(x)` overflows long before its variable is large.
const BOTTOMLESS: f64 = -1e100;
/// A variable counts among those that run away if it moves at least this share of the farthest move.
const COMPANY: f64 = 1e-9;
/// Each point on a ray is this many times as far out as the one before.
const STRIDE: f64 = 100.0;
/// A ray is followed this far, where each fall must be at least this share of the one before.
const HORIZON: f64 = 1e40;
const STEADY: f64 = 0.999;

/// The variables that run away, if the objective falls without limit along the `step` that led to `x`, or has already
/// fallen beyond all meaning, while the rows hold as well as rounding lets them. Missing `units` are 1.
/// The tape must be differentiated at `x`, and is so again afterwards.
pub(crate) fn runaway_variables(
    functions: &mut Functions,
    x: &[f64],
    step: &[f64],
    units: &[f64],
) -> Option<Vec<usize>> {
    let (farthest, is_bottomless) = (largest(step), |functions: &Functions| functions.objective < BOTTOMLESS);
    if farthest < SUSPICIOUS_STEP && !is_bottomless(functions) {
        return None;
    }
    let unit = |index: usize| units.get(index).copied().unwrap_or(1.0);
    // A variable that heads for a bound, however distant, will stop there.
    let runs = |&index: &usize| {
        let variable = &functions.variables[index];
        step[index].abs() >= COMPANY * farthest
            && if step[index] > 0.0 { variable.upper >= NO_BOUND } else { variable.lower <= -NO_BOUND }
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
    let is_far = runaway.iter().any(|&index| x[index].abs() >= BEYOND_MEANING * unit(index));
    if (is_bottomless(functions) || is_far && functions.objective < -BEYOND_MEANING.sqrt())
        && functions.rows_hold_to_rounding(x)
    {
        return Some(runaway);
    }

    let (mut ahead, mut length, mut objective, mut last_fall) = (x.to_vec(), 1.0, functions.objective, 0.0);
    let is_endless = loop {
        length *= STRIDE;
        runaway.iter().for_each(|&index| ahead[index] = x[index] + length * step[index] * unit(index));
        let is_defined = functions.differentiate_at(&ahead);
        if !(is_defined && functions.rows_hold_to_rounding(&ahead)) {
            // Overflow ends a ray well only after a point of it at which the rows held.
            break !is_defined && last_fall > 0.0 && objective < BOTTOMLESS;
        }
        // A logarithm falls by the same amount at each stride; an objective with a limit falls by less and less.
        let fall = std::mem::replace(&mut objective, functions.objective) - functions.objective;
        let kept = fall / std::mem::replace(&mut last_fall, fall);
        if fall <= 0.0 || kept < 0.5 {
            break false;
        }
        if length * farthest >= HORIZON.max(STRIDE.powi(5) * largest(x)) {
            break kept >= STEADY;
        }
    };
    functions.evaluate(x);
    functions.differentiate();
    is_endless.then_some(runaway)
}
