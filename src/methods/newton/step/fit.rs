//! The x-step for a sum of squares: that of Levenberg and Marquardt, on K.
//!
//! Far from a fit, the residuals' own curvature misleads and the Gauss-Newton model is the better one. A poor step is
//! damped instead of shortened, which turns it away from the parameters that the data hardly decide. Once the misfit
//! falls slowly, the residuals are large and their curvature counts, so the exact Hessian takes over.

use crate::graph::Squares;
use crate::methods::newton::run::Run;
use crate::monitor::Deadline;
use crate::problem::{Ending, Functions};

/// No step moves a variable by more than this many times its size: one leap can land on a plateau.
const RADIUS: f64 = 2.0;
/// A variable's size is at most this many times the move that would alone change the residuals by their own length.
const MOST_SIZE: f64 = 10.0;
/// The share of the damping for a variable in which the model is exact.
const SHARE_IF_LINEAR: f64 = 1e-8;
const MOST_DAMPINGS: usize = 12;
/// A step is slow if it gains less than this share of the misfit.
const SLOW: f64 = 0.2;
/// After this many slow steps in a row, the exact Hessian is better even with a shift.
const PATIENCE: usize = 20;
/// The multipliers of rows make the model poor sooner: after this many in a row, or so many in all.
const PATIENCE_WITH_ROWS: [usize; 2] = [6, 12];
/// A barrier above this share of the misfit would push the parameters around.
pub(in crate::methods::newton) const MU_PER_MISFIT: f64 = 1e-6;

pub(in crate::methods::newton) struct Fit {
    pub squares: Squares,
    /// Whether each variable enters a residual or a row through a curved node.
    is_curved: Vec<bool>,
    /// The first shift of the next step.
    pub damping: f64,
    /// Whether the present step has the exact Hessian, and whether the last one found that indefinite.
    pub is_exact: bool,
    was_indefinite: bool,
    /// In a row, and in all.
    slow_steps: [usize; 2],
}

impl Fit {
    /// `None` unless the objective is a sum of squares of which the Gauss-Newton model leaves something out.
    pub fn new(functions: &Functions) -> Option<Self> {
        let squares = functions.squares()?;
        let mut rows = functions.rows.iter().zip(&functions.jacobian.is_linear);
        (squares.are_curved(&functions.tape) || rows.any(|(row, is_linear)| row.is_equality() && !is_linear)).then(
            || Self {
                is_curved: squares.curved_variables(&functions.tape),
                squares,
                damping: 0.0,
                is_exact: false,
                was_indefinite: false,
                slow_steps: [0; 2],
            },
        )
    }

    pub fn is_damped(&self) -> bool {
        self.slow_steps[0] < PATIENCE
    }

    /// Whether a model with rows is better off with plain Newton steps from here on.
    pub fn is_spent(&self) -> bool {
        self.slow_steps[0] >= PATIENCE_WITH_ROWS[0] || self.slow_steps[1] > PATIENCE_WITH_ROWS[1]
    }
}

impl Run<'_, '_> {
    /// Scales a fit by what its first Gauss-Newton matrix shows.
    pub fn size_up_fit(&mut self) {
        let Some(fit) = &mut self.fit else { return };
        self.model.weigh_functions(&self.multipliers.estimate);
        fit.squares.note(&self.model.functions.tape);
        self.assemble_gauss_newton();
        self.review_scale();
    }

    /// The functions must have been weighed. `plain_shift` is the first that a plain Newton step would try.
    pub fn find_direction_of_fit(
        &mut self,
        plain_shift: f64,
        noise: f64,
        deadline: Deadline<'_>,
    ) -> Result<(), Ending> {
        self.weigh_damping();
        let Some(fit) = &mut self.fit else { return Ok(()) };
        fit.squares.note(&self.model.functions.tape);
        let (damping, is_damped) = (fit.damping, fit.is_damped());
        fit.is_exact = !std::mem::take(&mut fit.was_indefinite) && fit.slow_steps[0] > 0 || !is_damped;
        if fit.is_exact {
            self.system.assemble_as_weighed(&mut self.model);
            if !is_damped {
                return self.solve_for_direction(plain_shift, noise, deadline);
            }
            if self.try_shift(damping, 0.0, noise, deadline)? {
                return Ok(());
            }
            self.fit.iter_mut().for_each(|fit| (fit.is_exact, fit.was_indefinite) = (false, true));
        }
        self.assemble_gauss_newton();
        self.solve_for_direction(damping, noise, deadline)
    }

    fn assemble_gauss_newton(&mut self) {
        self.fit.iter().for_each(|fit| fit.squares.linearize(&mut self.model.functions.tape));
        self.system.assemble_as_weighed(&mut self.model);
        // With rows, a parameter reaches the residuals through other variables, and the diagonal does not show how far.
        if self.model.m == 0 {
            let (typical, units) = (&self.model.functions.typical().variables, &self.model.scaling.units);
            for (index, (least, curvature)) in self.sizes.least.iter_mut().zip(self.system.own_diagonal()).enumerate() {
                let reach = MOST_SIZE * units[index] * (self.point.f.abs() / curvature).sqrt();
                *least = if reach.is_normal() { typical[index].min(reach) } else { *least };
            }
            self.weigh_damping();
        }
    }

    /// Damps each variable's move relative to its size.
    fn weigh_damping(&mut self) {
        let Some(fit) = &self.fit else { return };
        for (index, weight) in self.shift.weights.iter_mut().enumerate() {
            let size = self.point.w[index].abs().max(self.sizes.least[index] / self.model.scaling.units[index]);
            *weight = if fit.is_curved[index] { 1.0 } else { SHARE_IF_LINEAR } / (size * size);
        }
    }

    /// Damps the direction until it is short enough and a whole step lowers K from `k`. Returns the new K, with its point
    /// in `trial`, or `None` if damping does not help.
    pub fn damp(&mut self, k: f64, noise: f64, deadline: Deadline<'_>) -> Result<Option<f64>, Ending> {
        let mut previous = f64::INFINITY;
        for dampings in 0..MOST_DAMPINGS {
            let (excess, before) = (self.relative_length() / RADIUS, self.shift.amount());
            // What the rows ask of a step, no damping takes away.
            let has_shrunk = excess < 0.95 * std::mem::replace(&mut previous, excess);
            let is_too_long = excess > 1.0 && has_shrunk;
            if !is_too_long {
                if let Some(lowered) = self.search(k, noise, 1, deadline) {
                    self.learn_from_step(k - lowered, noise, dampings == 0);
                    return Ok(Some(lowered));
                }
                if !has_shrunk {
                    break;
                }
            }
            let growth = if is_too_long { (1.2 * excess - 1.0).min(3.0) } else { 2.0 };
            let damping = (2.0 * before).max(before + growth * self.stiffness());
            self.solve_for_direction(damping, noise, deadline)?;
        }
        self.fit.iter_mut().for_each(|fit| fit.slow_steps[0] += 1);
        Ok(None)
    }

    /// The largest move of a damped variable, over its size.
    fn relative_length(&self) -> f64 {
        let curved = (0..self.model.n).filter(|&index| self.fit.as_ref().is_some_and(|fit| fit.is_curved[index]));
        curved.fold(0.0, |most, index| most.max(self.direction.dw[index].abs() * self.shift.weights[index].sqrt()))
    }

    /// The curvature that the direction meets, as a damping: adding that much halves the step.
    fn stiffness(&mut self) -> f64 {
        let dx = &self.direction.dw[..self.model.n];
        let length: f64 = dx.iter().zip(&self.shift.weights).map(|(moved, weight)| weight * moved * moved).sum();
        (self.system.curvature_along(dx) / length + self.shift.amount()).max(1e-20)
    }

    fn learn_from_step(&mut self, gain: f64, noise: f64, was_first_try: bool) {
        let (damping, stiffness, predicted) = (self.shift.amount(), self.stiffness(), self.promised_gain());
        // The penalty on a row's bend says nothing of the fit, and the next step undoes it.
        let ratio = if self.model.m > 0 && was_first_try { 1.0 } else { (gain + noise) / predicted };
        // Along a curved valley progress is slow with any Hessian, and it is the corrections that make it.
        let is_in_valley = damping > 0.0 && self.step.corrected > 0.5 * predicted;
        let is_slow = gain < SLOW * self.point.f.abs();
        if !self.pace.is_short && self.model.functions.violation() == 0.0 {
            self.round.mu = self.round.mu.min((MU_PER_MISFIT * self.point.f.abs()).max(1e-20));
        }
        let Some(fit) = &mut self.fit else { return };
        fit.damping = match ratio {
            0.75.. if damping < 0.1 * stiffness => 0.0,
            0.75.. => damping / 5.0,
            0.25.. => damping,
            _ => damping + stiffness,
        };
        let [in_a_row, in_all] = fit.slow_steps;
        fit.slow_steps = [if is_slow && !is_in_valley { in_a_row + 1 } else { 0 }, in_all + usize::from(is_slow)];
    }
}
