//! The x-step: a search on K along Newton's direction, corrected for the bend of the rows.

use super::barrier::{barrier, barrier_change, reach};

use super::iterate::Point;
use super::run::Run;
use crate::algebra::vector::{add_scaled, largest};
use crate::monitor::Deadline;
use crate::problem::{Ending, runaway_variables};

/// The share of the predicted decrease that a step must deliver.
const ARMIJO: f64 = 1e-4;
const MOST_HALVINGS: usize = 40;
/// Second-order corrections of one trial, and the halvings after which the bend is too small to be the obstacle.
const MOST_CORRECTIONS: usize = 6;
const CORRECTED_HALVINGS: usize = 8;
/// Trials past the bounds, and the share of its distance that a variable keeps in them.
const CLIPPED_TRIALS: usize = 3;
const CLIPPED_DISTANCE: f64 = 0.1;
/// Ten units in the last place of each term of K.
const ROUNDING: f64 = 10.0 * f64::EPSILON;
/// A bound's multiplier stays within this factor of `mu / d`.
const MOST_OFF_CENTRE: f64 = 1e10;

impl Run<'_, '_> {
    /// One step on K.
    pub fn descend(&mut self, deadline: Deadline<'_>) -> Result<(), Ending> {
        let k = self.merit(&self.point);
        let noise = self.rounding_error(k);
        self.find_direction(noise, deadline)?;
        self.round.steps += 1;

        let fraction = (1.0 - self.round.mu).max(0.99);
        let approaches = self.bounds.iter().map(|bound| bound.side * self.direction.dw[bound.index]);
        let longest = reach(&self.point.d, approaches, fraction);
        let ceiling = if self.model.m > 0 { self.round.ceiling(k) } else { k };
        let found = self
            .search_past_bounds(k, longest, fraction)
            .or_else(|| self.search(ceiling + noise, longest, fraction, deadline));
        let Some(lowered) = found else {
            (self.is_exhausted, self.idle_steps) = (true, self.idle_steps + 1);
            self.direction.judge(0.0);
            self.return_to_point();
            return Ok(());
        };

        let (length, dw) = (self.direction.length, &self.direction.dw);
        let is_flat = -self.direction.slope <= noise && length == 1.0 && self.round.steps >= 3;
        self.is_exhausted =
            is_flat || dw.iter().zip(&self.point.w).all(|(step, w)| (length * step).abs() < 1e-15 * w.abs().max(1.0));

        self.idle_steps = if (lowered - k).abs() <= noise { self.idle_steps + 1 } else { 0 };
        let lagrangian =
            |point: &Point| point.f + point.r().zip(&self.multipliers.estimate).map(|(r, y)| r * y).sum::<f64>();
        let gain = (lagrangian(&self.point) - lagrangian(&self.trial)).min(self.point.f - self.trial.f);
        self.direction.judge(length / longest);
        self.move_multipliers(fraction);
        std::mem::swap(&mut self.point, &mut self.trial);
        let (model, step) = (&mut self.model, &self.direction.moved);
        if let Some(runaway) = runaway_variables(model.functions, &model.x, step, &model.scaling.units) {
            return Err(Ending::Diverged(runaway));
        }
        self.retreat_if_unbounded();
        if length < 0.5 {
            self.reopen_barrier(gain, longest < 0.5);
        }
        self.watch_for_jam(longest);
        Ok(())
    }

    /// Puts the model back at the current point after it has been evaluated elsewhere.
    pub fn return_to_point(&mut self) {
        self.model.evaluate(&self.point.w);
        self.model.differentiate();
    }

    /// K, or infinity where it is undefined.
    fn merit(&self, point: &Point) -> f64 {
        let round = &self.round;
        let rows: f64 = point.r().zip(&round.y).map(|(r, y)| r * (y + 0.5 * round.gamma * r)).sum();
        let moves = point.w.iter().zip(&round.z).zip(&round.proximal_weights);
        let proximal: f64 = moves.map(|((x, z), weight)| weight * (x - z) * (x - z)).sum();
        Some(point.f + rows + 0.5 * proximal + round.mu * point.barrier)
            .filter(|k| k.is_finite())
            .unwrap_or(f64::INFINITY)
    }

    fn rounding_error(&self, k: f64) -> f64 {
        let (model, point) = (&self.model, &self.point);
        let of_objective: f64 = model.gradient.iter().zip(&point.w).map(|(slope, x)| (slope * x).abs()).sum();
        let of_row = |(row, r): (usize, f64)| {
            let terms: f64 = model.jacobian.row(row).map(|(variable, slope)| (slope * point.w[variable]).abs()).sum();
            (self.round.y[row] + self.round.gamma * r).abs() * (point.c[row].abs() + terms)
        };
        ROUNDING * (point.f.abs() + k.abs() + of_objective + point.r().enumerate().map(of_row).sum::<f64>())
    }

    /// Leaves the accepted point in `trial`, with the model differentiated there, and returns its K.
    fn search(&mut self, ceiling: f64, longest: f64, fraction: f64, deadline: Deadline<'_>) -> Option<f64> {
        let is_curved = self.model.functions.jacobian.is_linear.contains(&false);
        for halvings in 0..MOST_HALVINGS {
            let length = longest * 0.5f64.powi(halvings as i32);
            let wanted = ceiling + ARMIJO * length * self.direction.slope;
            self.direction.length = length;
            self.place_trial();
            let mut k = self.try_point(fraction);
            for _ in 0..if is_curved && halvings < CORRECTED_HALVINGS { MOST_CORRECTIONS } else { 0 } {
                if k <= wanted || k == f64::INFINITY || !self.undo_bend() {
                    break;
                }
                let before = std::mem::replace(&mut k, self.try_point(fraction));
                if k >= before {
                    break;
                }
            }
            if k <= wanted {
                if self.model.differentiate() {
                    return Some(k);
                }
                self.return_to_point();
            }
            deadline.check().ok()?;
        }
        None
    }

    /// When a few bounds cut the step short, tries longer ones in which only those variables stop early. One is
    /// taken if it gains more than the short step could.
    fn search_past_bounds(&mut self, k: f64, longest: f64, fraction: f64) -> Option<f64> {
        let (mut length, wanted) = (1.0, k + longest * self.direction.slope);
        for _ in 0..CLIPPED_TRIALS {
            if length < 2.0 * longest {
                break;
            }
            self.direction.length = length;
            self.place_trial();
            for (bound, d) in self.bounds.iter().zip(&self.point.d) {
                if bound.distance(&self.trial.w) < CLIPPED_DISTANCE * d {
                    self.trial.w[bound.index] = bound.value + bound.side * CLIPPED_DISTANCE * d;
                }
            }
            let lowered = self.try_point(fraction);
            if lowered < wanted {
                if self.model.differentiate() {
                    return Some(lowered);
                }
                self.return_to_point();
            }
            length /= 3.0;
        }
        None
    }

    fn place_trial(&mut self) {
        self.trial.w.copy_from_slice(&self.point.w);
        add_scaled(&mut self.trial.w, self.direction.length, &self.direction.dw);
    }

    /// Solves again with the same factors for the move that cancels the rows' bend, and adds it to the step.
    fn undo_bend(&mut self) -> bool {
        let (n, direction) = (self.model.n, &mut self.direction);
        direction.correction[..n].fill(0.0);
        direction.correction[n..].iter_mut().zip(&direction.bend).for_each(|(entry, bend)| *entry = -bend);
        self.system.solve(&mut direction.correction);
        direction.correction[n..].iter_mut().zip(&direction.give).for_each(|(entry, give)| *entry *= give);
        let is_smaller_than_step =
            largest(&direction.correction[..n]) <= direction.length * largest(&direction.dw[..n]);
        if is_smaller_than_step {
            self.place_trial();
            add_scaled(&mut self.trial.w, 1.0, &self.direction.correction);
        }
        is_smaller_than_step
    }

    /// Evaluates the trial point and returns its K.
    fn try_point(&mut self, fraction: f64) -> f64 {
        let keeps_off_bounds = self
            .bounds
            .iter()
            .zip(&self.point.d)
            .all(|(bound, d)| bound.distance(&self.trial.w) > 0.5 * (1.0 - fraction) * d);
        if !(keeps_off_bounds && self.model.evaluate(&self.trial.w)) {
            return f64::INFINITY;
        }
        self.trial.f = self.model.objective();
        self.model.bodies(&mut self.trial.c);
        self.absorb_bends();
        self.trial.d.iter_mut().zip(&self.bounds).for_each(|(d, bound)| *d = bound.distance(&self.trial.w));
        self.trial.barrier = barrier(&self.bounds, &self.trial.d);
        self.merit(&self.trial)
    }

    /// A row's bend is its departure from its tangent. Its slack follows it, at most halfway to a bound, if that lowers K.
    fn absorb_bends(&mut self) {
        let (model, round, trial, direction) = (&self.model, &self.round, &mut self.trial, &mut self.direction);
        direction
            .moved
            .iter_mut()
            .zip(trial.w.iter().zip(&self.point.w))
            .for_each(|(moved, (new, old))| *moved = new - old);
        for row in (0..model.m).filter(|&row| !model.functions.jacobian.is_linear[row]) {
            direction.bend[row] = trial.c[row] - self.point.c[row] - model.jacobian.row_dot(row, &direction.moved);
            let (lower, upper, old) = (model.lower[model.n + row], model.upper[model.n + row], trial.w[model.n + row]);
            if lower < upper {
                let new = (old + direction.bend[row]).max(0.5 * (old + lower)).min(0.5 * (old + upper));
                let penalty_change = (old - new) * (round.y[row] + round.gamma * (trial.c[row] - 0.5 * (old + new)));
                if penalty_change + round.mu * barrier_change(lower, upper, old, new) < 0.0 {
                    trial.w[model.n + row] = new;
                }
            }
        }
    }

    /// Full steps for the rows' multipliers, and the longest that keeps them positive for the bounds'.
    fn move_multipliers(&mut self, fraction: f64) {
        let (mu, dw, multipliers) = (self.round.mu, &self.direction.dw, &mut self.multipliers);
        add_scaled(&mut multipliers.estimate, 1.0, &self.direction.solution[self.model.n..]);
        let change =
            |at: usize, u: f64| (mu - u * self.bounds[at].side * dw[self.bounds[at].index]) / self.point.d[at] - u;
        let length = reach(&multipliers.u, multipliers.u.iter().enumerate().map(|(at, &u)| change(at, u)), fraction);
        for (at, (u, d)) in multipliers.u.iter_mut().zip(&self.trial.d).enumerate() {
            let central = mu / d;
            *u = (*u + length * change(at, *u)).max(central / MOST_OFF_CENTRE).min(central * MOST_OFF_CENTRE);
        }
    }
}
