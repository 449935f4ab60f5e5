//! Finding a point near the user's start at which the model can be evaluated.

use super::Functions;
use crate::algebra::Random;
use crate::instance::Variable;
use crate::monitor::Deadline;

/// Rounds of nudges, each ten times as long as the one before, from `SHORTEST_NUDGE` of a variable's size.
const ROUNDS: i32 = 10;
const SHORTEST_NUDGE: f64 = 1e-4;
/// Tries in a round. The first ones move every variable the same way, which clears `log(x)` and `sqrt(-x)` in any
/// number of variables at once.
const TRIES: usize = 8;

/// The nearest value that keeps `fraction` of a bound's size, or of the range, between itself and each bound.
pub(crate) fn pushed_inside(value: f64, lower: f64, upper: f64, fraction: f64) -> f64 {
    let margin = |bound: f64| if bound.is_finite() { fraction * bound.abs().max(1.0).min(upper - lower) } else { 0.0 };
    value.max(lower + margin(lower)).min(upper - margin(upper))
}

/// Moves `x`, which lies within the bounds, to a near point with finite values and first derivatives.
/// Returns whether there is one; the functions are then differentiated there.
pub(crate) fn usable_start(functions: &mut Functions, x: &mut [f64], deadline: Deadline<'_>) -> bool {
    if functions.evaluate(x) && functions.differentiate() {
        return true;
    }
    let (first, mut random) = (x.to_vec(), Random::new(0));
    for (round, attempt) in (0..ROUNDS).flat_map(|round| (0..TRIES).map(move |attempt| (round, attempt))) {
        let length = SHORTEST_NUDGE * 10f64.powi(round);
        for (index, (value, &Variable { lower, upper, .. })) in x.iter_mut().zip(&functions.variables).enumerate() {
            let progress = (index + 1) as f64 / first.len() as f64;
            let way = match attempt {
                0 => random.uniform(0.5, 1.0),
                1 => random.uniform(-1.0, -0.5),
                // Ascending and descending values, for differences of neighbours under a logarithm or a root.
                2 => progress,
                3 => 1.0 - 0.99 * progress,
                _ => random.uniform(-1.0, 1.0),
            };
            let moved = first[index] + length * way * first[index].abs().max(1.0);
            let is_beyond_box = (upper - lower).is_finite() && !(lower..=upper).contains(&moved) && attempt > 1;
            *value = if is_beyond_box {
                random.uniform(lower, upper)
            } else {
                pushed_inside(moved, lower, upper, length.min(1e-2))
            };
        }
        if functions.evaluate(x) && functions.differentiate() {
            return true;
        }
        if deadline.check().is_err() {
            break;
        }
    }
    x.copy_from_slice(&first);
    false
}
