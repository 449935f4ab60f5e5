//! Newton's direction on K, with the Hessian shifted until that direction descends.

use super::run::Run;
use crate::algebra::Random;
use crate::algebra::vector::{dot, largest};
use crate::monitor::Deadline;
use crate::problem::Ending;

/// A solution of the Newton system with a larger relative residual is no direction at all.
const WORST_SOLVE: f64 = 1e-2;
/// Keeps a slack that is far from its bounds from dividing by zero.
const LEAST_SLACK_CURVATURE: f64 = 1e-12;
/// Above this size a variable takes less of the shift, which would otherwise hold it nearly still.
const LARGE_VARIABLE: f64 = 10.0;
const FIRST_SHIFT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-12;
const MOST_SHIFT: f64 = 1e30;
/// After each run of this many shifted steps, one is jostled by this share of the last one's length. A feasible run
/// waits longer, since it mostly reaches a saddle in its subspace, and leaves that along the curvature.
const SHIFTED_STEPS: usize = 10;
const SHIFTED_FEASIBLE_STEPS: usize = 100;
const JOSTLE: f64 = 1e-2;

pub(super) struct Direction {
    pub dw: Vec<f64>,
    /// The step in the variables, then in the rows' multipliers.
    pub solution: Vec<f64>,
    /// K's slope along `dw`.
    pub slope: f64,
    /// How far each slack moves for a unit of its multiplier; 0 for an equality.
    pub give: Vec<f64>,
    /// The shift of the last step, NaN before the first, and the last one that was not 0.
    pub shift: f64,
    last_shift: f64,
    /// Steps in a row that have needed one.
    shifted_steps: usize,
    random: Random,
    /// For how many steps a shift of 0 is not worth a factorization.
    distrust: usize,
    /// Whether the last step was cut very short, or failed.
    was_short: bool,
    /// The share of the direction that the last search took.
    pub length: f64,
    /// The barrier's curvature `u/d` and its gradient.
    curvature: Vec<f64>,
    push: Vec<f64>,
    right: Vec<f64>,
    /// The multipliers that the Hessian is taken with.
    row_weights: Vec<f64>,
    gradient_of_k: Vec<f64>,
    /// Room for the search's corrections.
    pub correction: Vec<f64>,
    pub bend: Vec<f64>,
    pub moved: Vec<f64>,
}

impl Direction {
    pub fn new(n: usize, m: usize) -> Self {
        let zeros = || vec![0.0; n + m];
        Self {
            dw: zeros(),
            solution: zeros(),
            slope: 0.0,
            give: vec![0.0; m],
            shift: f64::NAN,
            last_shift: 0.0,
            shifted_steps: 0,
            random: Random::new(0),
            distrust: 0,
            was_short: false,
            length: 0.0,
            curvature: zeros(),
            push: zeros(),
            right: zeros(),
            row_weights: vec![0.0; m],
            gradient_of_k: zeros(),
            correction: zeros(),
            bend: vec![0.0; m],
            moved: vec![0.0; n],
        }
    }

    pub fn is_unshifted(&self) -> bool {
        self.shift == 0.0
    }

    /// Learns from the share of the step that the search kept: the less, the poorer the quadratic model of K was.
    pub fn judge(&mut self, kept: f64) {
        self.was_short = kept < 1e-3;
        if kept < 0.2 && self.is_unshifted() {
            self.distrust = 3;
        }
    }

    fn first_shift(&mut self) -> f64 {
        let is_distrusted = self.distrust > 0 && self.last_shift > 0.0;
        self.distrust = self.distrust.saturating_sub(1);
        if self.was_short {
            10.0 * self.last_shift + 1e-6
        } else if is_distrusted {
            self.next_shift(0.0)
        } else {
            0.0
        }
    }

    fn accept_shift(&mut self, shift: f64) {
        // A shift that had to rise has met negative curvature, which one step will not leave behind.
        if shift > self.last_shift && self.shift > 0.0 {
            self.distrust = self.distrust.max(1);
        }
        self.shift = shift;
        self.shifted_steps = if shift > 0.0 { self.shifted_steps + 1 } else { 0 };
        self.last_shift = if shift > 0.0 { shift } else { self.last_shift };
    }

    /// How far a random force is to move the next step. Symmetry can hold every step in a subspace, as when a straight
    /// path leads through a round obstacle. The negative curvature across it then stays, and widens any small move.
    fn jostle(&self, is_feasible: bool) -> f64 {
        let period = if is_feasible { SHIFTED_FEASIBLE_STEPS } else { SHIFTED_STEPS };
        let is_due = self.shifted_steps > 0 && self.shifted_steps.is_multiple_of(period);
        if is_due { JOSTLE * largest(&self.moved) } else { 0.0 }
    }

    fn next_shift(&self, failed: f64) -> f64 {
        match (failed, self.last_shift) {
            (0.0, 0.0) => FIRST_SHIFT,
            (0.0, last) => (last / 3.0).max(LEAST_SHIFT),
            (_, 0.0) => 100.0 * failed,
            _ => 8.0 * failed,
        }
    }
}

impl Run<'_, '_> {
    /// Finds a direction whose slope is at most `noise`, K's rounding error.
    pub fn find_direction(&mut self, noise: f64, deadline: Deadline<'_>) -> Result<(), Ending> {
        self.prepare_right_side();
        self.weigh_rows();
        self.system.assemble(&mut self.model, &self.direction.row_weights);
        let (n, round, direction) = (self.model.n, &self.round, &mut self.direction);
        let (w, is_relative) = (&self.point.w, self.settings.shifts_by_size);
        let weight = |index: usize| if is_relative { (w[index].abs() / LARGE_VARIABLE).max(1.0).powi(-2) } else { 1.0 };
        let mut shift = direction.first_shift();
        let mut jostle = direction.jostle(self.point.violation() <= self.settings.tolerance);
        while shift < MOST_SHIFT {
            let added = |index: usize| match index.checked_sub(n) {
                None => direction.curvature[index] + round.proximal_weights[index] + shift * weight(index),
                Some(row) => -1.0 / round.gamma - direction.give[row],
            };
            if self.system.factor(added, deadline).map_err(Ending::Halted)? {
                direction.solution.copy_from_slice(&direction.right);
                if jostle > 0.0 {
                    for (index, force) in direction.solution[..n].iter_mut().enumerate() {
                        *force += shift * weight(index) * direction.random.uniform(-jostle, jostle);
                    }
                }
                let error = self.system.solve_with_care(&mut direction.solution, deadline).map_err(Ending::Halted)?;
                direction.dw[..n].copy_from_slice(&direction.solution[..n]);
                for (row, (give, estimate)) in direction.give.iter().zip(&self.multipliers.estimate).enumerate() {
                    direction.dw[n + row] = give * (estimate + direction.solution[n + row] - direction.push[n + row]);
                }
                direction.slope = dot(&direction.gradient_of_k, &direction.dw);
                if error <= WORST_SOLVE && direction.slope <= noise {
                    direction.accept_shift(shift);
                    return Ok(());
                }
                // The random force may be what spoiled the direction, so the same shift is tried without it.
                if std::mem::take(&mut jostle) > 0.0 {
                    continue;
                }
            }
            shift = direction.next_shift(shift);
        }
        Err(Ending::Stalled)
    }

    /// An inequality's curvature is weighed by the multipliers of its slack's bounds. They equal the row's own at a
    /// solution, but never have the wrong sign on the way, so a convex model keeps a convex Hessian.
    fn weigh_rows(&mut self) {
        let (model, weights) = (&self.model, &mut self.direction.row_weights);
        for (row, (weight, &estimate)) in weights.iter_mut().zip(&self.multipliers.estimate).enumerate() {
            *weight = if model.is_equality(row) { estimate } else { 0.0 };
        }
        for (bound, u) in self.bounds.iter().zip(&self.multipliers.u).filter(|(bound, _)| bound.index >= model.n) {
            weights[bound.index - model.n] -= bound.side * u;
        }
    }

    /// What one more step would gain, by the factors of the last one.
    pub fn predicted_gain(&mut self) -> f64 {
        self.prepare_right_side();
        let (n, Direction { solution, right, .. }) = (self.model.n, &mut self.direction);
        solution.copy_from_slice(right);
        self.system.solve(solution);
        dot(&solution[..n], &right[..n]).abs() + dot(&solution[n..], &right[n..]).abs()
    }

    /// The system's right-hand side with the slacks eliminated, and K's own gradient.
    fn prepare_right_side(&mut self) {
        let (model, round, point, estimate) = (&self.model, &self.round, &self.point, &self.multipliers.estimate);
        let (n, Direction { curvature, push, right, gradient_of_k, give, .. }) = (model.n, &mut self.direction);
        curvature.fill(0.0);
        push.fill(0.0);
        for (bound, (u, d)) in self.bounds.iter().zip(self.multipliers.u.iter().zip(&point.d)) {
            let inverse = 1.0 / d;
            curvature[bound.index] += u * inverse;
            push[bound.index] += round.mu * bound.side * (bound.damping - inverse);
        }
        for index in 0..n {
            gradient_of_k[index] =
                model.gradient[index] + push[index] + round.proximal_weights[index] * (point.w[index] - round.z[index]);
            right[index] = -gradient_of_k[index];
        }
        for (row, r) in point.r().enumerate() {
            let (slack, pull, has_slack) = (n + row, round.y[row] + round.gamma * r, !model.is_equality(row));
            give[row] = if has_slack { 1.0 / (curvature[slack] + LEAST_SLACK_CURVATURE) } else { 0.0 };
            right[slack] =
                -(r + (round.y[row] - estimate[row]) / round.gamma + give[row] * (push[slack] - estimate[row]));
            gradient_of_k[slack] = if has_slack { push[slack] - pull } else { 0.0 };
            model.jacobian.add_row(row, -estimate[row], right);
            model.jacobian.add_row(row, pull, gradient_of_k);
        }
    }
}
