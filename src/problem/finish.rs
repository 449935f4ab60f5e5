//! How a run of a method ended, and the best points that it saw on the way.

use super::{Functions, Iterate};
use crate::monitor::{Halt, Residuals};

/// A method's own account of its end. A status is decided from it only after the residuals have been recomputed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ending {
    Converged,
    /// Steps no longer change anything beyond rounding.
    Rounding,
    /// Steps fail, or make too little progress.
    Stalled,
    /// These variables ran away, with the objective falling and the rows holding as well as rounding allows.
    Diverged(Vec<usize>),
    /// No point near the start can be evaluated.
    Undefined,
    Halted(Halt),
}

/// An iterate with its objective, to be minimized, and its residuals.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub iterate: Iterate,
    pub objective: f64,
    pub residuals: Residuals,
}

impl Measured {
    /// A point that any measured one beats.
    pub fn unknown(iterate: Iterate) -> Self {
        let worst = f64::INFINITY;
        Self {
            iterate,
            objective: worst,
            residuals: Residuals { stationarity: worst, feasibility: worst, complementarity: worst },
        }
    }

    pub fn assign(&mut self, x: &[f64], y: &[f64], objective: f64, residuals: Residuals) {
        self.iterate.assign(x, y);
        (self.objective, self.residuals) = (objective, residuals);
    }

    /// Keeps the offered point if a user would prefer it: feasible first, and then the lower objective.
    pub fn keep_best(&mut self, x: &[f64], y: &[f64], objective: f64, residuals: Residuals, tolerance: f64) {
        if rank(objective, &residuals, tolerance) <= self.rank(tolerance) {
            self.assign(x, y, objective, residuals);
        }
    }

    /// Lower is better.
    pub fn rank(&self, tolerance: f64) -> (f64, f64) {
        rank(self.objective, &self.residuals, tolerance)
    }
}

fn rank(objective: f64, residuals: &Residuals, tolerance: f64) -> (f64, f64) {
    (residuals.feasibility.max(tolerance), objective)
}

#[derive(Clone, Debug)]
pub(crate) struct Finish {
    pub point: Measured,
    pub ending: Ending,
    /// Whether a factorization has already shown that there is no negative curvature on the critical cone.
    pub is_minimum: bool,
    /// A feasible point with a lower objective that the run passed on its way.
    pub passed: Option<Measured>,
    /// The parameters as last used.
    pub p: f64,
    pub gamma: f64,
    pub beta: f64,
}

impl Finish {
    pub fn new(point: Measured, ending: Ending) -> Self {
        Self { point, ending, is_minimum: false, passed: None, p: 0.0, gamma: 0.0, beta: 1.0 }
    }

    /// The same, unless the point passes for feasible and its rows do not hold in their own units.
    pub fn doubted(mut self, functions: &mut Functions, tolerance: f64) -> Self {
        if self.point.residuals.feasibility <= tolerance && !functions.is_feasible(&self.point.iterate.x, tolerance) {
            self.point.residuals.feasibility = tolerance.next_up();
            if matches!(self.ending, Ending::Converged | Ending::Rounding) {
                self.ending = Ending::Stalled;
            }
        }
        self
    }
}

/// What an earlier solve reported of the point that it called solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Claim {
    pub objective: f64,
    pub residuals: Residuals,
}

/// If the point measures now as it did then, the model has not changed in a way that matters to it.
impl Claim {
    /// The solver and the verdict add their terms in different orders.
    const ROUNDING: f64 = 1e-11;

    pub fn has_objective(&self, objective: f64) -> bool {
        (objective.abs() - self.objective.abs()).abs() <= Self::ROUNDING * objective.abs().max(1.0)
    }

    pub fn has_residuals(&self, residuals: &Residuals) -> bool {
        let error = |residuals: &Residuals| residuals.optimality().max(residuals.feasibility);
        error(residuals) <= 2.0 * error(&self.residuals) + Self::ROUNDING
    }
}
