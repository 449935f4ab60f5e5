//! Newton steps with the active constraints as equalities. They put a barrier's answer exactly on its bounds, and they
//! solve a slightly changed problem from the old answer.

use crate::algebra::vector::{add_scaled, largest};
use crate::methods::newton::model::Model;
use crate::methods::newton::run::Run;
use crate::methods::newton::system::System;
use crate::monitor::{Deadline, Halt, Monitor, Residuals};
use crate::problem::{Claim, Ending, Finish, Iterate, Measured};

/// `p` and `1/gamma` of these steps: enough for dependent rows and flat directions, too little to slow convergence.
const P: f64 = 1e-9;
const GAMMA: f64 = 1e10;
const POLISHING_STEPS: usize = 5;
const WARM_STEPS: usize = 10;
/// Steps give up when the constraints that change sides double in number, and are more than this.
const FEW_CHANGES: usize = 4;
/// Steps end once the residuals are this share of the tolerance.
const EXACT: f64 = 1e-3;
/// Within this multiple of the tolerance, the last factors are as good as new ones.
const NEAR_THE_END: f64 = 10.0;
/// In the scaled problem, a smaller multiplier or violation is rounding and moves no constraint to the other side.
const NEGLIGIBLE: f64 = 1e-11;
/// A bound that is held by a smaller scaled multiplier may be left along negative curvature.
pub(in crate::methods::newton) const WEAK: f64 = 1e-7;

/// Which bound of a variable or row is held.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    Neither,
    Lower,
    Upper,
}

struct ActiveSet<'a, 'b> {
    model: &'a mut Model<'b>,
    system: &'a mut System,
    sides: Vec<Side>,
    /// The variables, then the rows' values.
    w: Vec<f64>,
    y: Vec<f64>,
    /// The multiplier of each variable's and each row's lower bound, minus that of its upper one.
    forces: Vec<f64>,
    is_removed: Vec<bool>,
    step: Vec<f64>,
    has_factored: bool,
}

/// A solution on the bounds that the run has closed in on, if there is one that is no worse than `objective`.
/// With it comes whether it is known to have no negative curvature.
pub(in crate::methods::newton) fn polish(
    run: &mut Run<'_, '_>,
    objective: f64,
    deadline: Deadline<'_>,
) -> Option<(Measured, bool)> {
    let mut sides = vec![Side::Neither; run.point.w.len()];
    let mut strengths = vec![1.0; sides.len()];
    for (bound, (u, d)) in run.bounds.iter().zip(run.multipliers.u.iter().zip(&run.point.d)) {
        if u / d > strengths[bound.index()] {
            (sides[bound.index()], strengths[bound.index()]) =
                (if bound.side() > 0.0 { Side::Lower } else { Side::Upper }, u / d);
        }
    }
    let tolerance = run.settings.tolerance;
    let ceiling = objective + tolerance * objective.abs().max(0.01 / run.model.scaling.objective);
    let mut set =
        ActiveSet::new(&mut run.model, run.system, sides, run.point.w.clone(), run.multipliers.estimate.clone());
    // Limits are left to the caller's next step: the answer at hand is already good.
    let found = set.converge(POLISHING_STEPS, tolerance, &mut Monitor::silent(deadline)).ok()?;
    found.filter(|(point, _)| point.objective <= ceiling)
}

/// The model must be differentiated at `x`, which lies within the bounds.
pub(in crate::methods::newton) fn from_warm_start(
    model: &mut Model<'_>,
    system: &mut System,
    x: &[f64],
    y: &[f64],
    tolerance: f64,
    claim: Option<Claim>,
    monitor: &mut Monitor<'_>,
) -> Finish {
    let objective = model.functions.objective;
    if let Some(claim) = claim.filter(|claim| claim.has_objective(objective))
        && let residuals = model.functions.residuals(x, y)
        && claim.has_residuals(&residuals)
        && residuals.are_within(tolerance)
        && model.functions.is_stationary_in_own_units(x, y, tolerance)
        && model.functions.rows_hold_in_own_units(x, tolerance)
    {
        model.functions.report(monitor, x, residuals);
        let point = Measured { iterate: Iterate { x: x.to_vec(), y: y.to_vec() }, objective, residuals };
        return Finish { p: P, gamma: GAMMA, ..Finish::new(point, Ending::Converged) };
    }
    let (point, is_minimum, ending) = match around(model, system, x, y).converge(WARM_STEPS, tolerance, monitor) {
        Ok(Some((point, is_minimum))) => (point, is_minimum, Ending::Converged),
        failed => {
            let start = Measured::unknown(Iterate { x: x.to_vec(), y: y.to_vec() });
            (start, false, failed.map_or_else(Ending::Halted, |_| Ending::Stalled))
        }
    };
    Finish { is_minimum, p: P, gamma: GAMMA, ..Finish::new(point, ending) }
}

/// The variables after one step from `start`, at which the model must be differentiated.
pub(in crate::methods::newton) fn look_ahead(
    model: &mut Model<'_>,
    system: &mut System,
    start: &Iterate,
    deadline: Deadline<'_>,
) -> Option<Vec<f64>> {
    let mut set = around(model, system, &start.x, &start.y);
    set.settle().then_some(())?;
    set.take_step(&Monitor::silent(deadline)).ok()?.then_some(())?;
    set.settle().then_some(())?;
    Some(set.model.x.clone())
}

/// Holds the bounds that `x` lies on, and the rows that have a multiplier.
fn around<'a, 'b>(model: &'a mut Model<'b>, system: &'a mut System, x: &[f64], y: &[f64]) -> ActiveSet<'a, 'b> {
    let (mut w, y) = (model.scaled_point(x), model.scaled_multipliers(y));
    let of_variable = |(index, &value): (usize, &f64)| match value {
        _ if value == model.lower[index] => Side::Lower,
        _ if value == model.upper[index] => Side::Upper,
        _ => Side::Neither,
    };
    let of_row = |(row, &multiplier): (usize, &f64)| match multiplier {
        _ if multiplier < -WEAK && model.lower[model.n + row].is_finite() => Side::Lower,
        _ if multiplier > WEAK && model.upper[model.n + row].is_finite() => Side::Upper,
        _ => Side::Neither,
    };
    let sides = w.iter().enumerate().map(of_variable).chain(y.iter().enumerate().map(of_row)).collect();
    w.resize(model.n + model.m, 0.0);
    ActiveSet::new(model, system, sides, w, y)
}

impl<'a, 'b> ActiveSet<'a, 'b> {
    fn new(model: &'a mut Model<'b>, system: &'a mut System, mut sides: Vec<Side>, w: Vec<f64>, y: Vec<f64>) -> Self {
        (0..model.m).filter(|&row| model.is_equality(row)).for_each(|row| sides[model.n + row] = Side::Lower);
        let size = sides.len();
        Self {
            model,
            system,
            sides,
            w,
            y,
            forces: vec![0.0; size],
            is_removed: vec![false; size],
            step: vec![0.0; size],
            has_factored: false,
        }
    }

    /// The most accurate point within the tolerance, and whether it is known to have no negative curvature.
    fn converge(
        &mut self,
        most_steps: usize,
        tolerance: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<(Measured, bool)>, Halt> {
        let (mut best, mut is_minimum) = (Measured::unknown(Iterate::default()), false);
        let error = |residuals: &Residuals| residuals.optimality().max(residuals.feasibility);
        let (mut previous_changes, mut previous_error) = (usize::MAX, f64::INFINITY);
        for steps in 0..=most_steps {
            if !self.settle() {
                break;
            }
            let mut scaled_error = self.scaled_error();
            let is_near = scaled_error <= tolerance;
            let residuals = if is_near || monitor.is_observed() { self.model.measure(&self.y) } else { best.residuals };
            self.model.report(monitor, residuals);
            let changes = if steps == 0 { 0 } else { self.change_sides() };
            if changes > 0 {
                scaled_error = self.scaled_error();
            }
            let is_near = is_near && scaled_error <= tolerance;
            if is_near && error(&residuals) < error(&best.residuals) && self.model.rows_hold_in_own_units(tolerance) {
                self.model.record(residuals, &mut best);
                is_minimum = changes == 0 && self.is_firmly_held();
            }
            let is_exact = is_near && error(&residuals).max(scaled_error) <= EXACT * tolerance;
            let is_hopeless = if changes > 0 {
                changes > previous_changes.saturating_mul(2).max(FEW_CHANGES)
            } else {
                previous_changes == 0 && scaled_error > 0.5 * previous_error
            };
            if steps == most_steps || steps > 0 && (is_exact || is_hopeless) {
                break;
            }
            (previous_changes, previous_error) = (if steps == 0 { usize::MAX } else { changes }, scaled_error);
            monitor.begin_step()?;
            let keeps_factors = self.has_factored && changes == 0 && scaled_error <= NEAR_THE_END * tolerance;
            if changes > 0 && !self.settle()
                || !(if keeps_factors { self.solve_for_step(monitor)? } else { self.take_step(monitor)? })
            {
                break;
            }
        }
        Ok(best.residuals.are_within(tolerance).then_some((best, is_minimum)))
    }

    fn held_value(&self, index: usize) -> Option<f64> {
        match self.sides[index] {
            Side::Neither => None,
            Side::Lower => Some(self.model.lower[index]),
            Side::Upper => Some(self.model.upper[index]),
        }
    }

    /// Puts held variables on their bounds and frees the other rows of their multipliers. Returns whether all is finite.
    fn settle(&mut self) -> bool {
        let n = self.model.n;
        for index in 0..n {
            self.w[index] =
                self.held_value(index).unwrap_or(self.w[index]).clamp(self.model.lower[index], self.model.upper[index]);
        }
        self.y
            .iter_mut()
            .zip(&self.sides[n..])
            .filter(|(_, side)| **side == Side::Neither)
            .for_each(|(multiplier, _)| *multiplier = 0.0);
        if !(self.model.evaluate(&self.w) && self.model.differentiate()) {
            return false;
        }
        self.model.bodies(&mut self.w[n..]);
        self.forces[..n].copy_from_slice(&self.model.gradient);
        self.model.jacobian.add_transposed(&self.y, &mut self.forces);
        self.forces[n..].iter_mut().zip(&self.y).for_each(|(force, multiplier)| *force = -multiplier);
        self.model.set_multipliers(&self.y);
        true
    }

    /// The multiplier of a held bound, positive if its sign is right; `None` for an equality or where nothing is held.
    fn hold(&self, index: usize) -> Option<f64> {
        match self.sides[index] {
            _ if self.model.lower[index] == self.model.upper[index] => None,
            Side::Neither => None,
            Side::Lower => Some(self.forces[index]),
            Side::Upper => Some(-self.forces[index]),
        }
    }

    fn is_firmly_held(&self) -> bool {
        self.has_factored && (0..self.sides.len()).all(|index| self.hold(index).is_none_or(|force| force > WEAK))
    }

    /// Holds the bounds that were crossed or, if there are none, releases those that pull. Returns how many.
    /// A variable that crossed its bound has been put back on it, which falsifies the forces on the others.
    fn change_sides(&mut self) -> usize {
        let mut changes = 0;
        for index in 0..self.sides.len() {
            let margin = if index < self.model.n { 0.0 } else { NEGLIGIBLE * self.w[index].abs().max(1.0) };
            self.sides[index] = match self.sides[index] {
                Side::Neither if self.w[index] + margin <= self.model.lower[index] => Side::Lower,
                Side::Neither if self.w[index] - margin >= self.model.upper[index] => Side::Upper,
                _ => continue,
            };
            changes += 1;
        }
        for index in 0..if changes == 0 { self.sides.len() } else { 0 } {
            if self.hold(index).is_some_and(|force| force < -NEGLIGIBLE) {
                self.sides[index] = Side::Neither;
                changes += 1;
            }
        }
        changes
    }

    /// Fills `step` with the right-hand side of the Newton system.
    fn prepare_right_side(&mut self) {
        for index in 0..self.sides.len() {
            let right = match (index < self.model.n, self.held_value(index)) {
                (true, None) => Some(-self.forces[index]),
                (false, Some(bound)) => Some(bound - self.w[index]),
                _ => None,
            };
            (self.step[index], self.is_removed[index]) = (right.unwrap_or(0.0), right.is_none());
        }
    }

    /// The residual of the scaled equations, relative to the size of the multipliers and of the rows.
    fn scaled_error(&mut self) -> f64 {
        self.prepare_right_side();
        let n = self.model.n;
        let of_rows = self.step[n..].iter().zip(&self.w[n..]).map(|(miss, value)| miss.abs() / value.abs().max(1.0));
        of_rows.fold(largest(&self.step[..n]) / largest(&self.y).max(largest(&self.model.gradient)).max(1.0), f64::max)
    }

    /// Returns false if the reduced Hessian is not positive definite, since the step would then lead to a saddle.
    fn take_step(&mut self, monitor: &Monitor<'_>) -> Result<bool, Halt> {
        let n = self.model.n;
        self.prepare_right_side();
        self.system.assemble(self.model, &self.y);
        self.system.remove(&self.is_removed);
        let w = &self.w;
        self.has_factored = self.system.factor(
            |index| if index < n { P / w[index].abs().max(1.0).powi(2) } else { -1.0 / GAMMA },
            monitor.deadline,
        )?;
        Ok(self.has_factored && self.solve_for_step(monitor)?)
    }

    /// Moves by the solution for the right-hand side in `step`.
    fn solve_for_step(&mut self, monitor: &Monitor<'_>) -> Result<bool, Halt> {
        let n = self.model.n;
        if !self.system.solve_with_care(&mut self.step, monitor.deadline)?.is_finite() {
            return Ok(false);
        }
        add_scaled(&mut self.w[..n], 1.0, &self.step[..n]);
        add_scaled(&mut self.y, 1.0, &self.step[n..]);
        Ok(true)
    }
}
