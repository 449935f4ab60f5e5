//! Moving the user's start to a near point at which the model can be evaluated, and its derivatives show a way.

use super::{Functions, Scaling, miss};
use crate::algebra::Random;
use crate::instance::Variable;
use crate::monitor::Deadline;

/// The lengths of nudges, as powers of ten times a variable's size.
const TO_BE_DEFINED: std::ops::RangeInclusive<i32> = -4..=5;
const OFF_A_PLATEAU: std::ops::RangeInclusive<i32> = 0..=5;
/// Tries of each length. The first ones move every variable the same way, which clears `log(x)` and `sqrt(-x)` in any
/// number of variables at once.
const TRIES: usize = 8;
/// A start that overflows is halved toward 0.
const MOST_HALVINGS: i32 = 30;
const SPARE_HALVINGS: i32 = 4;
/// A row is flat if, by its slopes, no variable could close this share of its violation in a move of its own size.
const FLAT: f64 = 1e-8;

/// The nearest value that keeps `fraction` of `size` or of a bound, and at most of the range, between itself and each bound.
pub(crate) fn pushed_inside(value: f64, lower: f64, upper: f64, size: f64, fraction: f64) -> f64 {
    let margin = |bound: f64| if bound.is_finite() { fraction * bound.abs().max(size).min(upper - lower) } else { 0.0 };
    value.max(lower + margin(lower)).min(upper - margin(upper))
}

/// Moves `x`, which lies within the bounds, to a near point with finite values and first derivatives.
/// Returns whether there is one; the functions are then differentiated there.
pub(crate) fn usable_start(functions: &mut Functions, x: &mut [f64], deadline: Deadline<'_>) -> bool {
    if functions.differentiate_at(x) {
        return true;
    }
    let (first, sizes, mut random) = (x.to_vec(), functions.sizes(x), Random::new(0));
    if functions.tape.has_overflowed() {
        // Far below the first size that fits, since Newton's method comes down an exponential by a factor e each step.
        for halvings in 1..=MOST_HALVINGS {
            let share = 0.5f64.powi(halvings + SPARE_HALVINGS);
            for (at, variable) in functions.variables.iter().enumerate() {
                x[at] = pushed_inside(share * first[at], variable.lower, variable.upper, share * sizes[at], 1e-2);
            }
            if functions.differentiate_at(x) {
                return true;
            }
        }
    }
    for (power, attempt) in TO_BE_DEFINED.flat_map(|power| (0..TRIES).map(move |attempt| (power, attempt))) {
        nudge(x, &first, &sizes, &functions.variables, 10f64.powi(power), attempt, &mut random);
        if functions.differentiate_at(x) {
            return true;
        }
        if deadline.check().is_err() {
            break;
        }
    }
    x.copy_from_slice(&first);
    false
}

/// Moves the variables of the rows that are violated and flat at `x`, as `sum x[i]^2 = 1` is at 0. No step that follows
/// derivatives would mend them. The functions must be differentiated at `x`, and are so again afterwards.
pub(crate) fn leave_plateau(functions: &mut Functions, x: &mut [f64], deadline: Deadline<'_>) {
    let sizes = functions.sizes(x);
    let flat: Vec<usize> = (0..functions.rows.len()).filter(|&row| is_flat(functions, &sizes, row)).collect();
    if flat.is_empty() {
        return;
    }
    let mut is_held = vec![true; x.len()];
    flat.iter().flat_map(|&row| functions.jacobian.matrix.row(row)).for_each(|(variable, _)| is_held[variable] = false);

    let (first, mut trial, mut random) = (x.to_vec(), x.to_vec(), Random::new(0));
    // The rows that are still flat, and then the violation of all.
    let (mut best, weights) = ((flat.len(), 0.0), Scaling::new(functions, &sizes).rows);
    for power in OFF_A_PLATEAU {
        for attempt in (0..TRIES).take_while(|_| deadline.check().is_ok()) {
            nudge(&mut trial, &first, &sizes, &functions.variables, 10f64.powi(power), attempt, &mut random);
            (0..x.len()).filter(|&variable| is_held[variable]).for_each(|variable| trial[variable] = first[variable]);
            if !functions.differentiate_at(&trial) {
                continue;
            }
            let still_flat = flat.iter().filter(|&&row| is_flat(functions, &sizes, row)).count();
            let violation = functions.rows.iter().zip(&functions.bodies).map(|(row, &body)| miss(row, body));
            let found = (still_flat, violation.zip(&weights).map(|(miss, weight)| miss * weight).sum());
            if found < best {
                best = found;
                x.copy_from_slice(&trial);
            }
        }
        if best.0 < flat.len() {
            break;
        }
    }
    functions.differentiate_at(x);
}

fn is_flat(functions: &Functions, sizes: &[f64], index: usize) -> bool {
    let negligible = FLAT * miss(&functions.rows[index], functions.bodies[index]);
    let is_slight = |(variable, slope): (usize, f64)| slope.abs() * sizes[variable] <= negligible;
    !functions.jacobian.is_linear[index] && negligible > 0.0 && functions.jacobian.matrix.row(index).all(is_slight)
}

/// Sets `x` to a point inside the bounds, up to `length` times each variable's size from `first`.
fn nudge(
    x: &mut [f64],
    first: &[f64],
    sizes: &[f64],
    variables: &[Variable],
    length: f64,
    attempt: usize,
    random: &mut Random,
) {
    for (index, (value, variable)) in x.iter_mut().zip(variables).enumerate() {
        let progress = (index + 1) as f64 / first.len() as f64;
        *value = nudged(first[index], variable, sizes[index], length, attempt, progress, random);
    }
}

/// The same for one variable, which comes after the share `progress` of those that are moved.
pub(crate) fn nudged(
    value: f64,
    &Variable { lower, upper, .. }: &Variable,
    size: f64,
    length: f64,
    attempt: usize,
    progress: f64,
    random: &mut Random,
) -> f64 {
    let way = match attempt {
        0 => random.uniform(0.5, 1.0),
        1 => random.uniform(-1.0, -0.5),
        // Ascending and descending values, for differences of neighbours under a logarithm or a root.
        2 => progress,
        3 => 1.0 - 0.99 * progress,
        _ => random.uniform(-1.0, 1.0),
    };
    let moved = value + length * way * size;
    let is_beyond_box = (upper - lower).is_finite() && !(lower..=upper).contains(&moved) && attempt > 1;
    if is_beyond_box {
        random.uniform(lower, upper)
    } else {
        pushed_inside(moved, lower, upper, size, length.min(1e-2))
    }
}
