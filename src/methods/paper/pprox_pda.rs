//! PProx-PDA, the perturbed proximal primal-dual algorithm of Hajinezhad and Hong: a linearized augmented Lagrangian
//! whose multipliers leak.
//!
//! ```text
//! x = P(x - t (grad f(x) + A'((1 - rho gamma) y + rho (Ax - b))))
//! y = (1 - rho gamma) y + rho (Ax - b)
//! ```

use super::form::{Form, Point, State};
use super::{Iteration, Stop};
use crate::algebra::vector::norm;
use crate::methods::{Options, Parameters};
use crate::monitor::Deadline;
use crate::source::Result;

/// The paper's `rho / L = 1.01 (3 + 4 c)` with `c = 1`.
const RHO_OVER_L: f64 = 7.07;
/// The paper's `rho gamma = tau / 1000` with `tau = 0.5`.
const LEAK: f64 = 0.5e-3;
/// The paper's `sigma / s^2`, which keeps the proximal matrix `sigma I - A'A` positive definite.
const SIGMA_OVER_S_SQUARED: f64 = 1.01;

pub(super) struct PproxPda {
    given_rho: Option<f64>,
    given_step: Option<f64>,
    /// `rho gamma`.
    leak: f64,
    /// The `|Ax - b|` that the stopping test allows.
    allowed_violation: f64,
    trial: Point,
    pull: Vec<f64>,
    direction: Vec<f64>,
}

impl PproxPda {
    pub fn new(form: &Form, State { point, y }: &State, options: &Options) -> Self {
        Self {
            given_rho: options.gamma,
            given_step: options.step,
            leak: LEAK,
            allowed_violation: options.tolerance * form.unit_of_rows(),
            trial: point.clone(),
            pull: y.clone(),
            direction: point.x.clone(),
        }
    }

    fn rho(&self, form: &Form) -> f64 {
        self.given_rho.unwrap_or(RHO_OVER_L * form.lipschitz)
    }

    /// `1 / (rho sigma)` with `sigma = max(1, 1.01 s^2)`. It is written so that a `rho` divided by `s^2` gives the very
    /// iterates of a model whose `A` and `b` are divided by `s`.
    fn step(&self, form: &Form) -> f64 {
        let of_penalty = self.rho(form) * SIGMA_OVER_S_SQUARED * form.norm_of_a * form.norm_of_a;
        self.given_step.unwrap_or(1.0 / of_penalty.max(RHO_OVER_L * form.lipschitz))
    }

    /// A fixed point has `Ax - b = gamma y`, so the authors' method levels off there. This rule is an addition to it:
    /// `gamma` falls as far as the tolerance needs.
    fn limit_leak(&mut self, rho: f64, y: &[f64]) {
        let size = norm(y);
        if self.leak / rho * size > self.allowed_violation / 2.0 {
            self.leak = rho * self.allowed_violation / (4.0 * size);
        }
    }
}

impl Iteration for PproxPda {
    fn iterate(&mut self, form: &mut Form, state: &mut State, deadline: Deadline<'_>) -> Result<(), Stop> {
        let kept = 1.0 - self.leak;
        loop {
            form.augmented_gradient(
                &state.point,
                (kept, &state.y),
                self.rho(form),
                &mut self.pull,
                &mut self.direction,
            );
            if form.descend(&state.point, &self.direction, self.step(form), &mut self.trial, deadline)? {
                break;
            }
        }
        std::mem::swap(&mut state.point, &mut self.trial);
        let rho = self.rho(form);
        state.y.iter_mut().zip(&state.point.residual).for_each(|(y, miss)| *y = kept * *y + rho * miss);
        self.limit_leak(rho, &state.y);
        Ok(())
    }

    fn parameters(&self, form: &Form) -> Parameters {
        let [gamma, step, lipschitz] = [self.rho(form), self.step(form), form.lipschitz].map(Some);
        Parameters { gamma, step, alpha: gamma, lipschitz, ..Parameters::default() }
    }
}
