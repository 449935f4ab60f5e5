//! The x-step: a search on K along Newton's direction, corrected for the bend of the rows and of a fit's residuals.

use super::fit::Fit;
use crate::algebra::vector::{add_scaled, largest};
use crate::methods::newton::barrier::{barrier, barrier_change, reach};
use crate::methods::newton::iterate::Point;
use crate::methods::newton::run::Run;
use crate::monitor::Deadline;
use crate::problem::{Ending, Scaling, runaway_variables};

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
/// The rows' multipliers go at most this many times as far along their step as the variables did.
const MULTIPLIERS_LEAD: f64 = 10.0;
/// A scaled violation above this is more than a run's last errors.
const VIOLATED: f64 = 1e-6;

/// What the last search did.
pub(in crate::methods::newton) struct Step {
    /// How many have been taken.
    pub count: usize,
    /// The share of the direction that it took, and the share that the bounds allowed.
    pub length: f64,
    pub allowed: f64,
    pub moved: Vec<f64>,
    /// What the corrections gained.
    pub corrected: f64,
    /// The violation that a whole step would leave if the rows were straight.
    pub left_by_penalty: f64,
    /// Whether it needed a shift or was shortened for K's sake.
    pub was_hampered: bool,
    /// Room for the corrections.
    bend: Vec<f64>,
    correction: Vec<f64>,
    uncorrected: Vec<f64>,
    /// Room for the step of the bounds' multipliers.
    multiplier_changes: Vec<f64>,
}

impl Step {
    pub fn new(n: usize, m: usize, bound_count: usize) -> Self {
        Self {
            count: 0,
            length: 0.0,
            allowed: 1.0,
            moved: vec![0.0; n],
            corrected: 0.0,
            left_by_penalty: 0.0,
            was_hampered: false,
            bend: vec![0.0; m],
            correction: vec![0.0; n + m],
            uncorrected: vec![0.0; n + m],
            multiplier_changes: vec![0.0; bound_count],
        }
    }
}

impl Run<'_, '_> {
    /// One step on K.
    pub fn descend(&mut self, deadline: Deadline<'_>) -> Result<(), Ending> {
        self.fit.take_if(|fit| self.model.m > 0 && fit.is_spent());
        let noise = self.rounding_error(self.merit(&self.point));
        self.find_direction(noise, deadline)?;
        // The predictor may have changed `mu`.
        let k = self.merit(&self.point);
        self.round.steps += 1;
        let damped = if self.fit.as_ref().is_some_and(Fit::is_damped) { self.damp(k, noise, deadline)? } else { None };
        if self.model.m > 0 {
            self.round.remember(k, &self.point);
        }
        let Some(lowered) = damped.or_else(|| self.search(k, noise, MOST_HALVINGS, deadline)) else {
            (self.is_exhausted, self.idle_steps) = (true, self.idle_steps + 1);
            self.shift.judge(0.0);
            self.return_to_point();
            return Ok(());
        };
        let gain = self.learn_from_search(noise);
        self.idle_steps = if (lowered - k).abs() <= noise { self.idle_steps + 1 } else { 0 };
        self.move_multipliers();
        self.step.count += 1;
        std::mem::swap(&mut self.point, &mut self.trial);

        let (model, moved) = (&mut self.model, &self.step.moved);
        let step = |at: usize| moved[at] * model.scaling.units[at];
        if let Some(runaway) = runaway_variables(model.functions, &model.x, step, |at| self.sizes.least[at]) {
            return Err(Ending::Diverged(runaway));
        }
        self.retreat_if_unbounded();
        if !self.pace.is_short {
            self.watch_for_jam(gain);
        }
        Ok(())
    }

    /// Returns the step's decrease of the Lagrangian, or of the objective if that is less.
    fn learn_from_search(&mut self, noise: f64) -> f64 {
        let (length, allowed, direction) = (self.step.length, self.step.allowed, &self.direction);
        let has_lasted = self.round.steps >= 3 || self.pace.is_short && self.idle_steps >= 2;
        let is_lost = |(step, w): (&f64, &f64)| (length * step).abs() < 1e-15 * w.abs().max(1.0);
        self.is_exhausted = -direction.slope <= noise && length == 1.0 && has_lasted
            || direction.dw.iter().zip(&self.point.w).all(is_lost);
        self.step.left_by_penalty = largest(&direction.solution[self.model.n..]) / self.round.gamma;
        self.step.was_hampered = length < allowed || self.shift.amount() > 0.0;
        self.shift.judge(length / allowed);
        self.shift.weigh_trust(length >= allowed && self.trial.violation() > VIOLATED);
        let lagrangian =
            |point: &Point| point.f + point.r().zip(&self.multipliers.estimate).map(|(r, y)| r * y).sum::<f64>();
        (lagrangian(&self.point) - lagrangian(&self.trial)).min(self.point.f - self.trial.f)
    }

    /// The share of the direction that the bounds allow.
    pub fn room_for_step(&self) -> f64 {
        let approaches = self.bounds.iter().map(|bound| bound.side() * self.direction.dw[bound.index()]);
        reach(&self.point.d, approaches, self.fraction())
    }

    /// The share of its distance to a bound that a step may take.
    fn fraction(&self) -> f64 {
        (1.0 - self.round.mu).clamp(0.99, 1.0 - 1e-12)
    }

    /// What the quadratic model of K gains at the step's length.
    pub fn promised_gain(&self) -> f64 {
        -self.direction.slope * self.step.length * (1.0 - 0.5 * self.step.length)
    }

    /// Puts the model back at the current point after it has been evaluated elsewhere.
    pub fn return_to_point(&mut self) {
        self.model.evaluate(&self.point.w);
        self.model.differentiate();
    }

    /// K, or infinity where it is undefined.
    pub fn merit(&self, point: &Point) -> f64 {
        let round = &self.round;
        let rows: f64 = point.r().zip(&round.y).map(|(r, y)| r * (y + 0.5 * round.gamma * r)).sum();
        let moves = point.w.iter().zip(&round.z).zip(&round.proximal_weights);
        let proximal: f64 = moves.map(|((x, z), weight)| weight * (x - z) * (x - z)).sum();
        Some(point.f + rows + 0.5 * proximal + round.mu * point.barrier)
            .filter(|k| k.is_finite())
            .unwrap_or(f64::INFINITY)
    }

    pub fn rounding_error(&self, k: f64) -> f64 {
        let (model, point) = (&self.model, &self.point);
        let of_variables: f64 = model.gradient.iter().zip(&point.w).map(|(slope, x)| (slope * x).abs()).sum();
        let of_objective =
            point.f.abs() + of_variables + model.scaling.objective * model.functions.tape.size_of_terms(0);
        let of_row = |(row, r): (usize, f64)| {
            let terms: f64 = model.jacobian.row(row).map(|(variable, slope)| (slope * point.w[variable]).abs()).sum();
            (self.round.y[row] + self.round.gamma * r).abs() * (point.c[row].abs() + terms)
        };
        ROUNDING * (k.abs() + of_objective + point.r().enumerate().map(of_row).sum::<f64>())
    }

    /// Tries so many lengths, each half the one before, for a step from `k`.
    /// Leaves the accepted point in `trial`, with the model differentiated there, and returns its K.
    pub fn search(&mut self, k: f64, noise: f64, lengths: usize, deadline: Deadline<'_>) -> Option<f64> {
        self.step.allowed = self.room_for_step();
        if let Some(lowered) = self.search_past_bounds(k) {
            return Some(lowered);
        }
        let ceiling = self.round.ceiling(k) + noise;
        for halvings in 0..lengths {
            self.step.length = self.step.allowed * 0.5f64.powi(halvings as i32);
            let wanted = ceiling + ARMIJO * self.step.length * self.direction.slope;
            self.place_trial();
            let mut lowered = self.try_point();
            if halvings < CORRECTED_HALVINGS {
                // A fit is also corrected when that may spare it a damping.
                let good = if self.fit.is_some() { ceiling - 0.75 * self.promised_gain() } else { wanted };
                lowered = self.correct(lowered, good, wanted);
            }
            if lowered <= wanted && self.is_differentiable() {
                return Some(lowered);
            }
            deadline.check().ok()?;
        }
        None
    }

    fn is_differentiable(&mut self) -> bool {
        let is_finite = self.model.differentiate();
        if !is_finite {
            self.return_to_point();
        }
        is_finite
    }

    /// Corrects the trial, whose K is `first`, until that is `good` or ceases to fall. Returns its K.
    fn correct(&mut self, first: f64, good: f64, acceptable: f64) -> f64 {
        let mut k = first;
        let is_curved = || self.fit.is_some() || self.model.functions.jacobian.is_linear.contains(&false);
        for _ in 0..if k > good && k.is_finite() && is_curved() { MOST_CORRECTIONS } else { 0 } {
            self.step.uncorrected.copy_from_slice(&self.trial.w);
            if !self.undo_bend() {
                break;
            }
            let before = std::mem::replace(&mut k, self.try_point());
            if k >= before && before <= acceptable {
                self.trial.w.copy_from_slice(&self.step.uncorrected);
                k = self.try_point();
                break;
            }
            if k >= before || k <= good {
                break;
            }
        }
        self.step.corrected = first - k;
        k
    }

    /// When a few bounds cut the step short, tries longer ones in which only those variables stop early. One is
    /// taken if it gains more than the short step could.
    fn search_past_bounds(&mut self, k: f64) -> Option<f64> {
        let (mut length, wanted) = (1.0, k + self.step.allowed * self.direction.slope);
        for _ in 0..CLIPPED_TRIALS {
            if length < 2.0 * self.step.allowed {
                break;
            }
            self.step.length = length;
            self.place_trial();
            for (bound, d) in self.bounds.iter().zip(&self.point.d) {
                if bound.distance(&self.trial.w) < CLIPPED_DISTANCE * d {
                    self.trial.w[bound.index()] = bound.value + bound.side() * CLIPPED_DISTANCE * d;
                }
            }
            let lowered = self.try_point();
            if lowered < wanted && self.is_differentiable() {
                return Some(lowered);
            }
            length /= 3.0;
        }
        None
    }

    fn place_trial(&mut self) {
        self.trial.w.copy_from_slice(&self.point.w);
        add_scaled(&mut self.trial.w, self.step.length, &self.direction.dw);
    }

    /// Solves again with the same factors for the move that cancels the bends, and adds it to the step.
    fn undo_bend(&mut self) -> bool {
        let (n, Step { correction, bend, moved, length, .. }) = (self.model.n, &mut self.step);
        let (forces, misses) = correction.split_at_mut(n);
        forces.fill(0.0);
        if let Some(fit) = &self.fit {
            let Scaling { objective, units, .. } = &*self.model.scaling;
            forces.iter_mut().zip(moved.iter().zip(units)).for_each(|(entry, (moved, unit))| *entry = moved * unit);
            let pull = fit.squares.pull_of_bends(&mut self.model.functions.tape, forces);
            forces
                .iter_mut()
                .zip(pull.iter().zip(units))
                .for_each(|(entry, (pull, unit))| *entry = -objective * pull * unit);
        }
        misses.iter_mut().zip(&*bend).for_each(|(entry, bend)| *entry = -bend);
        self.system.solve_roughly(correction);
        correction[n..].iter_mut().zip(&self.direction.give).for_each(|(entry, give)| *entry *= give);
        let is_smaller_than_step = largest(&correction[..n]) <= *length * largest(&self.direction.dw[..n]);
        if is_smaller_than_step {
            self.place_trial();
            add_scaled(&mut self.trial.w, 1.0, &self.step.correction);
        }
        is_smaller_than_step
    }

    /// Evaluates the trial point and returns its K.
    fn try_point(&mut self) -> f64 {
        let kept = 0.5 * (1.0 - self.fraction());
        let w = &mut self.trial.w;
        let keeps_off_bounds = self.bounds.iter().zip(&self.point.d).all(|(bound, d)| bound.keeps_off(w, kept * d));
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
        let (model, round, trial, Step { moved, bend, .. }) =
            (&self.model, &self.round, &mut self.trial, &mut self.step);
        moved.iter_mut().zip(trial.w.iter().zip(&self.point.w)).for_each(|(moved, (new, old))| *moved = new - old);
        for row in (0..model.m).filter(|&row| !model.functions.jacobian.is_linear[row]) {
            bend[row] = trial.c[row] - self.point.c[row] - model.jacobian.row_dot(row, moved);
            let (lower, upper, old) = (model.lower[model.n + row], model.upper[model.n + row], trial.w[model.n + row]);
            if lower < upper {
                let new = (old + bend[row]).max(0.5 * (old + lower)).min(0.5 * (old + upper));
                let penalty_change = (old - new) * (round.y[row] + round.gamma * (trial.c[row] - 0.5 * (old + new)));
                if penalty_change + round.mu * barrier_change(lower, upper, old, new) < 0.0 {
                    trial.w[model.n + row] = new;
                }
            }
        }
    }

    /// The bounds' multipliers take the longest step that keeps them positive.
    fn move_multipliers(&mut self) {
        let (mu, fraction, direction, multipliers) =
            (self.round.mu, self.fraction(), &self.direction, &mut self.multipliers);
        // The first step finds the rows' multipliers by least squares, however little of it the variables can take.
        let share = if self.step.count == 0 { 1.0 } else { (MULTIPLIERS_LEAD * self.step.length).min(1.0) };
        add_scaled(&mut multipliers.estimate, share, &direction.solution[self.model.n..]);
        let (changes, targets) = (&mut self.step.multiplier_changes, direction.targets.iter().zip(&self.point.d));
        for ((change, (bound, u)), (target, d)) in
            changes.iter_mut().zip(self.bounds.iter().zip(&multipliers.u)).zip(targets)
        {
            *change = (target - u * bound.side() * direction.dw[bound.index()]) / d - u;
        }
        let length = reach(&multipliers.u, changes.iter().copied(), fraction);
        for ((u, change), d) in multipliers.u.iter_mut().zip(&*changes).zip(&self.trial.d) {
            let central = mu / d;
            *u = (*u + length * change).max(central / MOST_OFF_CENTRE).min(central * MOST_OFF_CENTRE);
        }
    }
}
