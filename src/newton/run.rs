//! One run of the method: its state, its main loop and its stopping test.

use super::barrier::{Bound, barrier};
use super::direction::Direction;
use super::model::Model;
use super::rounds::Round;
use super::system::System;
use super::{Settings, active_set};
use crate::algebra::vector::{dot, largest};
use crate::monitor::{Monitor, Residuals};
use crate::problem::{Ending, Finish, Iterate, Measured, pushed_inside};

/// Steps in a row that may leave K unchanged while the rounds go on.
const MOST_IDLE_STEPS: usize = 30;
const LEAST_GAMMA: f64 = 10.0;

/// An iterate of the scaled problem.
#[derive(Clone)]
pub(super) struct Point {
    /// The variables, then the slacks.
    pub w: Vec<f64>,
    pub f: f64,
    pub c: Vec<f64>,
    /// The distance to each bound, and their barrier for `mu = 1`.
    pub d: Vec<f64>,
    pub barrier: f64,
}

/// The multipliers that go with a point.
#[derive(Clone)]
pub(super) struct Multipliers {
    /// Of the rows. It weighs their Hessians, and becomes `y` when a round ends.
    pub estimate: Vec<f64>,
    /// Of the bounds.
    pub u: Vec<f64>,
}

impl Point {
    /// `c(x) - s`.
    pub fn r(&self) -> impl Iterator<Item = f64> + '_ {
        self.c.iter().zip(&self.w[self.w.len() - self.c.len()..]).map(|(body, slack)| body - slack)
    }

    pub fn violation(&self) -> f64 {
        self.r().fold(0.0, |most, entry| most.max(entry.abs()))
    }

    pub fn assign(&mut self, other: &Self) {
        self.w.copy_from_slice(&other.w);
        self.c.copy_from_slice(&other.c);
        self.d.copy_from_slice(&other.d);
        (self.f, self.barrier) = (other.f, other.barrier);
    }
}

impl Multipliers {
    pub fn assign(&mut self, other: &Self) {
        self.estimate.copy_from_slice(&other.estimate);
        self.u.copy_from_slice(&other.u);
    }
}

pub(super) struct Run<'a, 'b> {
    pub model: Model<'a>,
    pub system: &'b mut System,
    pub bounds: Vec<Bound>,
    pub tolerance: f64,
    most_steps: usize,
    pub point: Point,
    pub multipliers: Multipliers,
    pub trial: Point,
    /// The parameters of K.
    pub round: Round,
    pub direction: Direction,
    /// Whether the last step showed that this round has nothing more to gain.
    pub is_exhausted: bool,
    /// Whether the last step was cut very short, or failed.
    pub was_short: bool,
    pub idle_steps: usize,
}

impl<'a, 'b> Run<'a, 'b> {
    /// The model must be differentiated at `x`, strictly inside the bounds.
    pub fn new(mut model: Model<'a>, system: &'b mut System, x: &[f64], y: &[f64], settings: Settings) -> Self {
        let (n, m, bounds) = (model.n, model.m, Bound::all(&model.lower, &model.upper));
        let (mut w, mut c) = (model.scaled_point(x), vec![0.0; m]);
        model.locate(&w);
        model.bodies(&mut c);
        w.extend((0..m).map(|row| pushed_inside(c[row], model.lower[n + row], model.upper[n + row], settings.push)));
        let d: Vec<f64> = bounds.iter().map(|bound| bound.distance(&w)).collect();
        let point = Point { w, f: model.objective(), c, barrier: barrier(&bounds, &d), d };

        let estimate = model.scaled_multipliers(y);
        let is_warm = settings.mu < Settings::cold(0.0).mu;
        let mut settings = settings;
        if !is_warm && !bounds.is_empty() {
            let stake: f64 = model.gradient.iter().zip(&point.w).map(|(slope, x)| slope.abs() * x.abs().max(1.0)).sum();
            let each = stake / bounds.len() as f64;
            if super::knob(4) > 0.0 && each > 0.0 {
                settings.mu = settings.mu.min(super::knob(4) * each).max(1e-7);
            }
            if super::knob(5) > 0.0 {
                settings.mu = settings.mu.max(super::knob(5) * each);
            }
        }
        let u = if super::knob(6) > 0.0 && !is_warm {
            point
                .d
                .iter()
                .map(|d| (settings.mu / d).max(if super::knob(6) > 1.0 { 10.0 * settings.mu } else { 0.0 }))
                .collect()
        } else if is_warm {
            warm_bound_multipliers(&model, &bounds, &point, &estimate, settings.mu)
        } else {
            vec![10.0 * settings.mu; bounds.len()]
        };
        let multipliers = Multipliers { estimate, u };
        let gamma = (settings.gamma / point.violation().max(1.0).powi(2)).max(LEAST_GAMMA);
        Self {
            round: Round::new(&point, &multipliers, n, gamma, settings),
            direction: Direction::new(n, m),
            trial: point.clone(),
            tolerance: settings.tolerance,
            most_steps: settings.most_steps,
            model,
            system,
            bounds,
            point,
            multipliers,
            is_exhausted: false,
            was_short: false,
            idle_steps: 0,
        }
    }

    pub fn solve(mut self, monitor: &mut Monitor<'_>) -> Finish {
        let mut best = Measured::unknown(Iterate { x: self.model.x.clone(), y: self.model.y.clone() });
        let (mut most_accurate, mut least_error) = (best.clone(), f64::INFINITY);
        let (mut previous_f, mut steps) = (f64::INFINITY, 0);
        let ending = loop {
            let residuals = self.model.measure(&self.multipliers.estimate);
            self.model.report(monitor, residuals);
            best.keep_best(&self.model.x, &self.model.y, self.model.functions.objective, residuals, self.tolerance);
            let error = self.error(&residuals);
            if error <= least_error {
                self.model.record(residuals, &mut most_accurate);
                least_error = error;
            }
            if std::env::var_os("TRACE").is_some() {
                eprintln!(
                    "{steps:4} {:+.9e} feas {:.1e} opt {:.1e} err {:.1e} mu {:.0e} gam {:.0e} shift {:.0e} len {:.1e} |dw| {:.1e} y {:.1e} r {:.1e}",
                    self.model.functions.objective,
                    residuals.feasibility,
                    residuals.optimality(),
                    error,
                    self.round.mu,
                    self.round.gamma,
                    self.direction.shift,
                    self.direction.length,
                    largest(&self.direction.dw),
                    largest(&self.multipliers.estimate),
                    self.point.violation()
                );
            }
            if error <= self.tolerance && self.has_settled(previous_f) {
                self.model.record(residuals, &mut most_accurate);
                return self.finish_on_bounds(most_accurate, monitor);
            }
            if steps == self.most_steps || self.idle_steps > MOST_IDLE_STEPS || self.round.is_stuck() {
                break if self.idle_steps > MOST_IDLE_STEPS { Ending::Rounding } else { Ending::Stalled };
            }
            if let Err(halt) = monitor.begin_step() {
                break Ending::Halted(halt);
            }
            self.end_rounds(residuals.feasibility <= self.tolerance);
            (previous_f, steps) = (self.point.f, steps + 1);
            if let Err(ending) = self.descend(monitor.deadline) {
                break ending;
            }
        };

        // Where no multiplier exists the gap stays open, though the residuals that `solved` promises are met.
        let is_promised = most_accurate.residuals.are_within(self.tolerance);
        match ending {
            Ending::Rounding | Ending::Stalled if is_promised => self.finish(most_accurate, Ending::Converged),
            Ending::Rounding if least_error.is_finite() => self.finish_at_rounding(most_accurate, monitor),
            Ending::Rounding => self.finish(best, Ending::Stalled),
            _ => self.finish(best, ending),
        }
    }

    fn finish(&self, point: Measured, ending: Ending) -> Finish {
        Finish { point, ending, is_minimum: false, p: self.round.p, gamma: self.round.gamma }
    }

    fn finish_on_bounds(mut self, point: Measured, monitor: &mut Monitor<'_>) -> Finish {
        let mut finish = self.finish(point, Ending::Converged);
        if self.bounds.is_empty() {
            finish.is_minimum = self.direction.is_unshifted();
        } else {
            active_set::polish(&mut self, &mut finish, monitor);
        }
        finish
    }

    /// A barrier cannot come nearer to a bound than rounding allows, but steps on the active set can.
    fn finish_at_rounding(mut self, point: Measured, monitor: &mut Monitor<'_>) -> Finish {
        let mut finish = self.finish(point, Ending::Rounding);
        active_set::polish(&mut self, &mut finish, monitor);
        if finish.point.residuals.are_within(self.tolerance) {
            finish.ending = Ending::Converged;
        }
        finish
    }

    /// What a change of the scaled objective is measured against. Scaling must not excuse an error in the user's
    /// units, nor small units an error in the scaled problem.
    fn size_of_objective(&self) -> f64 {
        self.point.f.abs().max(self.model.scaling.objective.min(1.0))
    }

    /// The larger of the optimality residual and the relative duality gap; infinite if the point is not feasible.
    fn error(&self, residuals: &Residuals) -> f64 {
        let Multipliers { estimate, u } = &self.multipliers;
        if residuals.feasibility > self.tolerance || !self.is_feasible_as_scaled() {
            return f64::INFINITY;
        }
        let gap = dot(u, &self.point.d) + self.point.r().zip(estimate).map(|(r, y)| r * y).sum::<f64>().abs();
        residuals.optimality().max(gap / self.size_of_objective())
    }

    /// A row in tiny units meets the tolerance anywhere, so it must also hold after scaling.
    fn is_feasible_as_scaled(&self) -> bool {
        let (n, model) = (self.model.n, &self.model);
        let holds = |row: usize| {
            crate::problem::relative_violation(self.point.c[row], model.lower[n + row], model.upper[n + row])
                <= self.tolerance
        };
        (0..model.m).all(|row| model.scaling.rows[row] <= 1.0 || holds(row))
    }

    /// Small residuals are not enough where the objective is flat: it must also have stopped moving.
    fn has_settled(&mut self, previous_f: f64) -> bool {
        let strictness = self.tolerance * 1e-2;
        let size = self.point.f.abs().max(1e-4 * self.model.scaling.objective.min(1.0));
        self.is_exhausted
            || (self.point.f - previous_f).abs() <= strictness * size
            || self.direction.is_unshifted() && self.predicted_gain() <= strictness * size
            || self.stationarity() == 0.0
    }
}

/// Bound multipliers that balance the gradient at a warm start, and keep every product with a distance at least `mu`.
fn warm_bound_multipliers(model: &Model<'_>, bounds: &[Bound], point: &Point, estimate: &[f64], mu: f64) -> Vec<f64> {
    let mut costs = model.gradient.clone();
    model.jacobian.add_transposed(estimate, &mut costs);
    costs.extend(estimate.iter().map(|multiplier| -multiplier));
    let balancing =
        |(bound, distance): (&Bound, &f64)| (bound.side * costs[bound.index]).clamp(mu / distance, 1e4 * mu / distance);
    bounds.iter().zip(&point.d).map(balancing).collect()
}
