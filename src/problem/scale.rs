//! The one notion of scale: what counts as a large change of each variable, each row and the objective.
//!
//! Nothing here compares a user's number with 1. If a model is restated in other units, every size changes with them,
//! so the methods see the same scaled problem.

use super::Functions;
use super::residuals::{miss, terms_of_row};
use crate::algebra::{Precision, Random, Trust};
use crate::graph::Tape;
use crate::instance::{Program, Row, Variable};

/// A start is the user's own word on a size. A bound only limits it, since people write 1e10 for "large".
const START: Trust = Trust { below: 2.0, above: 0.5 };
const BOX: Trust = Trust { below: 0.02, above: 2.0 };
const SINGLE_BOUND: Trust = Trust::even(0.02);
const EQUALITY: Trust = Trust::even(1.0);
const INEQUALITY: Trust = Trust::even(0.3);
/// Sizes that differ by up to the factor `e` agree. They are sought to within a tenth.
const AGREEMENT: f64 = 1.0;
const ACCURACY: f64 = 0.1;
/// Bounds that leave a variable less room than this are meant, and its size is taken halfway toward them.
const MOST_ROOM: f64 = 1e4;
/// A function is at least this share of its spread in size, where its slopes vanish.
const SHARE_OF_SPREAD: f64 = 0.01;
/// A row is at least this share of its violation, and a fading objective this share of its typical size.
const SHARE_OF_MISS: f64 = 0.3;
const SHARE_OF_TYPICAL: f64 = 1e-10;
/// The objective's spread counts up to this many times its first value. More than that comes from a variable whose size
/// was overrated, as that of `y` is by many rows like `x + y/1e9 >= 60`.
const MOST_SPREAD: f64 = 1e4;
/// Products of two sizes must not overflow.
const MOST_EXTREME: f64 = 1e100;
/// The smallest moves that matter are passed on through this many rows in turn.
const RESOLVING_PASSES: usize = 3;
/// No rounding excuses a miss of this share of a row's bound and of its terms at the typical sizes.
const PLAINLY_MISSED: f64 = 1e-2;
/// Terms that are this many times what they would be at those sizes excuse only their own rounding.
const OUTGROWN: f64 = 1e6;
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// A row vanishes if its terms are below this share of its spread.
const VANISHING: f64 = 1e-2;
/// Times the default tolerance, this is the rounding of a row's inner terms.
const INNER_ROUNDING: f64 = 1e-8;
/// Random moves that probe the curvature, which one alone may miss. The later half go by the typical sizes.
const PROBES: usize = 6;

/// The sizes that a model gives its variables and its objective, wherever the iterates are. They stand in for the value
/// of a quantity that is 0 at the start, passes through 0, or vanishes at the solution.
#[derive(Clone, Debug)]
pub(crate) struct Typical {
    pub variables: Vec<f64>,
    /// 0 for a constant objective.
    pub objective: f64,
}

impl Typical {
    pub fn of(program: &Program) -> Self {
        Self::new(&Tape::new(&program.graph, &Vec::from_iter(program.roots())), &program.variables, &program.rows)
    }

    /// The sizes that agree best with the starts, the bounds and the balance of each sum's terms.
    /// The tape's functions are the objective and then the rows.
    pub fn new(tape: &Tape, variables: &[Variable], rows: &[Row]) -> Self {
        let reach = |variable: &Variable| variable.lower.abs().max(variable.upper.abs());
        let start = |variable: &Variable| variable.start.max(variable.lower).min(variable.upper).abs();
        let guess = |variable: &Variable| {
            [start(variable), reach(variable).min(1.0)].into_iter().find(|size| size.is_normal()).map_or(0.0, f64::ln)
        };
        let mut dimensions = tape.dimensions(variables.iter().map(guess).collect());
        for (index, variable) in variables.iter().enumerate() {
            dimensions.expect_variable(index, if variable.start == 0.0 { 0.0 } else { start(variable) }, START);
            if reach(variable).is_finite() {
                dimensions.expect_variable(index, reach(variable), BOX);
            } else {
                dimensions.expect_variable(index, variable.lower.abs().min(variable.upper.abs()), SINGLE_BOUND);
            }
        }
        for (index, row) in rows.iter().enumerate() {
            let bound = [row.lower.abs(), row.upper.abs()].into_iter().filter(|bound| bound.is_finite());
            let trust = if row.is_equality() { EQUALITY } else { INEQUALITY };
            dimensions.expect_function(index + 1, bound.fold(0.0, f64::max), trust);
        }
        dimensions.regression.solve(AGREEMENT, ACCURACY);
        let size = |(variable, level): (&Variable, &f64)| {
            let size = level.exp().clamp(1.0 / MOST_EXTREME, MOST_EXTREME);
            match reach(variable) / size {
                0.0 => size,
                room @ 1.0..MOST_ROOM => size * room.sqrt(),
                _ => size.min(reach(variable)),
            }
        };
        Self {
            variables: variables.iter().zip(&dimensions.regression.unknowns).map(size).collect(),
            objective: Some(dimensions.function_size(0)).filter(|size| size.is_normal()).unwrap_or(0.0),
        }
    }
}

/// The size of a variable at `value`: that value, unless it is small beside `least`, and at most the room between its bounds.
pub(crate) fn size_at(value: f64, least: f64, variable: &Variable) -> f64 {
    let (size, width) = (value.abs().max(least), variable.upper - variable.lower);
    if width > 0.0 { size.min(width) } else { size }
}

impl Functions {
    /// The size of each variable at `x`.
    pub fn sizes(&self, x: &[f64]) -> Vec<f64> {
        let each = x.iter().zip(&self.typical().variables).zip(&self.variables);
        each.map(|((&value, &typical), variable)| size_at(value, typical, variable)).collect()
    }

    /// The same, but no larger than the least move that matters to some row, so that a trace counts as small as it is.
    /// The tape must be differentiated at `x`, and is left with the spreads of these sizes.
    pub fn finest_sizes(&mut self, x: &[f64]) -> Vec<f64> {
        let mut sizes = self.sizes(x);
        let level = |(row, &body): (&Row, &f64)| match body.clamp(row.lower, row.upper) {
            nearest if row.lower < nearest && nearest < row.upper => None,
            0.0 => Some(f64::INFINITY),
            bound => Some(bound.abs()),
        };
        for _ in 0..RESOLVING_PASSES {
            self.tape.spread(&sizes);
            let levels = std::iter::once(None).chain(self.rows.iter().zip(&self.bodies).map(level));
            self.tape.resolve(levels, &mut sizes);
        }
        self.tape.spread(&sizes);
        sizes
    }

    /// Whether some row holds only because its variables have run so far that rounding hides its violation, as
    /// `x - y = 1` and `x - y = 2` both do at 1e17.
    pub(super) fn has_outgrown_a_row(&self, x: &[f64], tolerance: f64) -> bool {
        self.rows.iter().zip(&self.bodies).enumerate().any(|(index, (row, &body))| {
            let (miss, bound) = (miss(row, body), body.max(row.lower).min(row.upper).abs());
            if miss == 0.0 || bound == 0.0 && miss <= tolerance {
                return false;
            }
            // A variable that has run off also steepens the slopes of others, which the lesser of their sizes discounts.
            let (mut typical, mut modest, mut actual) = (0.0, 0.0, 0.0);
            for (at, slope) in self.jacobian.matrix.row(index) {
                let [usual, own] = [self.typical().variables[at], x[at]].map(|size| (slope * size).abs());
                (typical, modest, actual) = (typical + usual, modest + usual.min(own), actual + own);
            }
            let (level, plainly) = (bound.max(modest), PLAINLY_MISSED.max(tolerance));
            let excused = (ROUNDING * actual).max(tolerance.powf(0.75) * level).min(plainly * level);
            miss > (PLAINLY_MISSED * bound).max(plainly * typical) || actual > OUTGROWN * level && miss > excused
        })
    }

    /// Whether no variable's unexplained slope would move it by a noticeable share of its size, against the curvature
    /// that it meets. It is what a method with no factors can tell of Newton's step.
    /// The residuals must have been taken at `x` and `y`.
    pub fn is_stationary_in_own_units(&mut self, x: &[f64], y: &[f64], tolerance: f64) -> bool {
        if self.lacks_objective() {
            return true;
        }
        let (share, mut random) = (tolerance.sqrt(), Random::new(0));
        let mut forces: Vec<f64> = self.gradient.iter().map(|slope| slope.abs()).collect();
        for (row, multiplier) in y.iter().enumerate() {
            self.jacobian.matrix.row(row).for_each(|(variable, slope)| forces[variable] += (multiplier * slope).abs());
        }
        let mut sizes: Vec<f64> = x.iter().map(|value| value.abs()).collect();
        let mut doubtful: Vec<usize> = (0..x.len()).collect();
        for probe in 0..=PROBES {
            doubtful.retain(|&index| {
                let (cost, variable) = (self.balance.costs[index], &self.variables[index]);
                let room = if cost > 0.0 { x[index] - variable.lower } else { variable.upper - x[index] };
                cost.abs() > share * forces[index] && room > share * sizes[index]
            });
            if doubtful.is_empty() || probe == PROBES {
                break;
            }
            if probe == 0 {
                self.lagrangian_gradient(y);
            } else if probe == PROBES / 2 {
                sizes = self.sizes(x);
            }
            let direction: Vec<f64> = sizes.iter().map(|size| size * random.signed_share()).collect();
            let response = self.hessian_product(Precision::Rough, &direction);
            forces.iter_mut().zip(response).for_each(|(force, response)| *force = force.max(response.abs()));
        }
        // Where every force on a variable vanishes, the objective's own size judges what is left.
        doubtful
            .iter()
            .all(|&at| self.balance.costs[at].abs() * sizes[at] <= share * tolerance * self.typical().objective)
    }

    /// What each row's violation is measured against where its bound and its terms have vanished.
    /// The functions must be differentiated at `x`.
    pub fn vanishing_sizes(&mut self, x: &[f64]) -> Vec<f64> {
        self.finest_sizes(x);
        let size = |(index, (row, &body)): (usize, (&Row, &f64))| {
            let (spread, terms) = (self.tape.spread_of(index + 1), terms_of_row(&self.jacobian.matrix, index, x));
            let vanishes = body.clamp(row.lower, row.upper) == 0.0 && terms <= VANISHING * spread;
            if vanishes { spread } else { INNER_ROUNDING * spread }
        };
        self.rows.iter().zip(&self.bodies).enumerate().map(size).collect()
    }
}

/// Factors that bring the objective, the rows and the variables to like sizes near one point.
#[derive(Clone, Debug)]
pub(crate) struct Scaling {
    pub objective: f64,
    /// These and the units are powers of two, so that bounds stay exact.
    pub rows: Vec<f64>,
    pub units: Vec<f64>,
    /// The most that the spread of the objective counts for.
    pub most_spread: f64,
}

impl Scaling {
    pub fn none(functions: &Functions) -> Self {
        let (rows, units) = (vec![1.0; functions.rows.len()], vec![1.0; functions.variables.len()]);
        Self { objective: 1.0, rows, units, most_spread: f64::INFINITY }
    }

    /// For variables of these sizes, near the point where `functions` was last differentiated.
    pub fn new(functions: &mut Functions, sizes: &[f64]) -> Self {
        let mut scaling = Self::none(functions);
        if functions.objective.is_normal() {
            scaling.most_spread = MOST_SPREAD * functions.objective.abs();
        }
        scaling.renew(functions, sizes);
        scaling
    }

    pub fn renew(&mut self, functions: &mut Functions, sizes: &[f64]) {
        functions.tape.spread(sizes);
        self.units.iter_mut().zip(sizes).for_each(|(unit, &size)| *unit = power_of_two(size));
        let steepest = |most: f64, (variable, slope): (usize, f64)| most.max((slope * sizes[variable]).abs());
        let spread = |function: usize| SHARE_OF_SPREAD * functions.tape.spread_of(function);
        let inverse = |size: f64| if size.is_normal() { 1.0 / size.clamp(1e-250, 1e250) } else { 1.0 };
        for (index, (factor, row)) in self.rows.iter_mut().zip(&functions.rows).enumerate() {
            let least = spread(index + 1).max(SHARE_OF_MISS * miss(row, functions.bodies[index]));
            *factor = power_of_two(inverse(functions.jacobian.matrix.row(index).fold(least, steepest)));
        }
        let mut least = spread(0).min(self.most_spread).max(SHARE_OF_TYPICAL * functions.typical().objective);
        if !functions.target.is_empty() {
            least = sizes.iter().fold(least, |most, size| most.max(size * size));
        }
        self.objective = inverse(functions.gradient.iter().copied().enumerate().fold(least, steepest));
    }
}

/// The nearest one.
fn power_of_two(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits((size.clamp(1e-280, 1e280) * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
}

#[test]
fn terms_that_have_run_off_excuse_only_their_rounding() {
    let text = "var a := 1; var b := 1; var c := 1; subject to reading: a + b*exp(c) = 1;";
    let instance = crate::Model::from_text(text).unwrap().instance().unwrap();
    let mut functions = Functions::new(&instance.program).unwrap();
    // The residuals allow a miss of 1e-13 times the terms, which are 2e11 here.
    for (miss, holds) in [(0.0, true), (2f64.powi(-16), true), (2f64.powi(-7), false)] {
        assert_eq!(functions.is_feasible(&[1.0 + miss - 1e11, 1e11, 0.0], 1e-6), holds, "{miss}");
    }
}
