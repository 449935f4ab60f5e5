//! Profile intervals: how far a variable can be moved, with all others fitted anew, before the fit is significantly worse.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::brent::BrentRoot;

use super::{Covariance, Noise};
use crate::graph::Point;
use crate::instance::{Instance, Solution};
use crate::monitor::{Deadline, Watch};
use crate::solver::{Options, Prepared, WarmStart};

/// Each try goes this many times as far. An interval that outlasts all tries has no end.
const GROWTH: f64 = 2.0;
const MOST_TRIES: usize = 24;
/// An end is found to this share of a standard error.
const ACCURACY: f64 = 1e-5;
const MOST_ROOT_STEPS: u64 = 60;

struct Profile<'a> {
    variable: usize,
    best: &'a Solution,
    covariance: &'a Covariance,
    deadline: Deadline<'a>,
    /// The model with that variable fixed, and the fit at the farthest value that is still inside the interval.
    refit: RefCell<(Instance, &'a mut Prepared, Option<WarmStart>)>,
}

/// The ends are infinite where the fit never becomes worse enough, and NaN where it could not be followed.
pub(crate) fn profile_interval(
    (instance, prepared): (&Instance, &mut Prepared),
    best: &Solution,
    covariance: &Covariance,
    variable: usize,
    deadline: Deadline<'_>,
) -> [f64; 2] {
    let (bounds, value) = (instance.program.variables[variable], best.x[variable]);
    // A variable on its bound has no standard error to go by.
    let error = Some(covariance.standard_errors[variable]).filter(|&error| error != 0.0);
    let is_on_bound = covariance.on_bounds.contains(&variable);
    let step = match error {
        Some(error) => error * covariance.quantile,
        None if is_on_bound => 1e-3 * crate::problem::Typical::of(&instance.program).variables[variable],
        None => return [value; 2],
    };
    if step.is_nan() {
        return [f64::NAN; 2];
    }
    let profile =
        Profile { variable, best, covariance, deadline, refit: RefCell::new((instance.clone(), prepared, None)) };
    [profile.end(-step, bounds.lower), profile.end(step, bounds.upper)]
}

impl Profile<'_> {
    fn end(&self, mut step: f64, bound: f64) -> f64 {
        let (mut inside, accuracy) = (self.best.x[self.variable], ACCURACY * step.abs());
        self.refit.borrow_mut().2 =
            Some(WarmStart { x: self.best.x.clone(), duals: self.best.duals.clone(), ..WarmStart::default() });
        let mut has_failed = false;
        for _ in 0..MOST_TRIES {
            let value = if (inside + step - bound) * step >= 0.0 { bound } else { inside + step };
            match self.excess(value) {
                None => (step, has_failed) = ((value - inside) / GROWTH, true),
                Some(..0.0) if value == bound => return bound,
                Some(..0.0) => (inside, step) = (value, if has_failed { step } else { GROWTH * step }),
                Some(_) => {
                    let brent = Executor::new(self, BrentRoot::new(inside.min(value), inside.max(value), accuracy));
                    let found =
                        brent.ctrlc(false).timer(false).configure(|state| state.max_iters(MOST_ROOT_STEPS)).run();
                    return found.ok().and_then(|found| found.state.param).unwrap_or(f64::NAN);
                }
            }
        }
        // Where fits cease to exist, as at a row that limits the variable, the interval ends.
        match has_failed {
            true if step.abs() <= 100.0 * accuracy && self.deadline.check().is_ok() => inside,
            true => f64::NAN,
            false => step * f64::INFINITY,
        }
    }

    /// By how many standard errors the best fit with this value lies beyond the interval.
    fn excess(&self, value: f64) -> Option<f64> {
        self.deadline.check().ok()?;
        let (instance, prepared, start) = &mut *self.refit.borrow_mut();
        let fixed = &mut instance.program.variables[self.variable];
        (fixed.lower, fixed.upper) = (value, value);
        let outcome = prepared.solve(instance, &Options::default(), start.as_ref(), Watch::default()).ok()?;
        let (onward, program) = (outcome.onward()?, &instance.program);
        let deviance = match self.covariance.noise {
            Noise::Likelihood => 2.0 * program.sense() * (outcome.solution.objective - self.best.objective),
            Noise::Squares { sum, variance, .. } => {
                let at = |x: &[f64]| sum.coefficient * Point::new(&program.graph, x).value(sum.node);
                (at(&onward.x) - at(&self.best.x)) / variance
            }
        };
        let excess = deviance.max(0.0).sqrt() - self.covariance.quantile;
        if excess < 0.0 {
            *start = Some(onward);
        }
        Some(excess)
    }
}

impl CostFunction for &Profile<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, value: &f64) -> Result<f64, Error> {
        self.excess(*value).ok_or_else(|| Error::msg("the fit did not converge"))
    }
}
