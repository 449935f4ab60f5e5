//! Factors that bring the objective, the rows and the variables to moderate sizes.

use crate::algebra::Random;
use crate::algebra::vector::largest;
use crate::problem::{Functions, pushed_inside};

/// A function whose gradient is below this, at the start and at points around it, is scaled up to it.
const FLATTEST: f64 = 0.1;
/// No factor goes beyond this or its inverse, lest one freak derivative wipe out a function.
const MOST_EXTREME: f64 = 1e16;
const PROBES: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct Scaling {
    pub objective: f64,
    pub rows: Vec<f64>,
    /// The unit of each variable: a power of two, so that bounds stay exact.
    pub units: Vec<f64>,
}

impl Scaling {
    pub fn none(functions: &Functions) -> Self {
        Self { objective: 1.0, rows: vec![1.0; functions.rows.len()], units: vec![1.0; functions.variables.len()] }
    }

    /// `functions` must be differentiated at `x`, and is so again afterwards.
    pub fn new(functions: &mut Functions, x: &[f64], units: Vec<f64>, steepest: f64) -> Self {
        let at_start = slopes(functions, &units);
        let mut nearby = at_start.clone();
        // A gradient may be small only by the accident of the start, as that of x^2 is near 0.
        let is_curved = |function: usize| function == 0 || !functions.jacobian.is_linear[function - 1];
        if at_start.iter().enumerate().any(|(function, &slope)| slope < FLATTEST && is_curved(function)) {
            widen_by_probes(functions, x, &units, &mut nearby);
        }
        let factor = |(&here, &around): (&f64, &f64)| match around {
            0.0 => 1.0,
            ..FLATTEST => (FLATTEST / around).min(MOST_EXTREME),
            _ => (steepest / if here < FLATTEST { around } else { here }).clamp(1.0 / MOST_EXTREME, 1.0),
        };
        let mut factors = at_start.iter().zip(&nearby).map(factor);
        Self { objective: factors.next().unwrap_or(1.0), rows: factors.collect(), units }
    }
}

/// The largest derivative of the objective, then of each row.
fn slopes(functions: &Functions, units: &[f64]) -> Vec<f64> {
    let steepest = |most: f64, (variable, slope): (usize, f64)| most.max((slope * units[variable]).abs());
    let of_objective = functions.gradient.iter().copied().enumerate().fold(0.0, steepest);
    let of_rows = (0..functions.rows.len()).map(|row| functions.jacobian.matrix.row(row).fold(0.0, steepest));
    std::iter::once(of_objective).chain(of_rows).collect()
}

fn widen_by_probes(functions: &mut Functions, x: &[f64], units: &[f64], sizes: &mut [f64]) {
    let (mut random, mut probe) = (Random::new(1), x.to_vec());
    for _ in 0..PROBES {
        for (index, variable) in functions.variables.iter().enumerate() {
            let moved = x[index] + random.uniform(-0.5, 0.5) * x[index].abs().max(units[index]);
            let unit = units[index];
            probe[index] = unit * pushed_inside(moved / unit, variable.lower / unit, variable.upper / unit, 1e-2);
        }
        functions.evaluate(&probe);
        functions.differentiate();
        let found = slopes(functions, units);
        if largest(&found).is_finite() {
            sizes.iter_mut().zip(found).for_each(|(size, slope)| *size = size.max(slope));
        }
    }
    functions.evaluate(x);
    functions.differentiate();
}
