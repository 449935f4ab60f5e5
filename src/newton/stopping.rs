//! When a run ends, and which point it returns.

use super::active_set;
use super::iterate::Multipliers;
use super::run::Run;
use crate::algebra::vector::dot;
use crate::monitor::{Monitor, Residuals};
use crate::problem::{Ending, Finish, Iterate, Measured};

/// Steps in a row that may leave K unchanged while the rounds go on.
const MOST_IDLE_STEPS: usize = 30;
/// Steps at the largest penalty that may go into closing the duality gap of a point that is otherwise solved.
/// Where no multiplier exists, the gap never closes.
const MOST_LINGERING_STEPS: usize = 100;
/// Steps that change nothing are put down to rounding only this near to a stationary point; elsewhere they have failed.
const NEARLY_STATIONARY: f64 = 1e-3;
/// A step that changes no variable by this share, or an objective this small, ends the pursuit of a relative change.
const STILL: f64 = 1e-3;
const VANISHED: f64 = 1e-20;

/// What a run remembers of its iterates.
pub(super) struct Records {
    /// The point to return at a limit.
    best: Measured,
    /// The feasible point with the least error.
    most_accurate: Measured,
    least_error: f64,
    previous_f: f64,
    steps: usize,
    lingering_steps: usize,
}

impl Records {
    pub fn new(run: &Run<'_, '_>) -> Self {
        let best = Measured::unknown(Iterate { x: run.model.x.clone(), y: run.model.y.clone() });
        let worst = f64::INFINITY;
        Self { most_accurate: best.clone(), best, least_error: worst, previous_f: worst, steps: 0, lingering_steps: 0 }
    }
}

impl Run<'_, '_> {
    /// Records the current point, whose residuals these are, and gives the reason to end if there is one.
    pub fn test_for_end(&mut self, residuals: Residuals, records: &mut Records) -> Result<(), Ending> {
        let (tolerance, error) = (self.settings.tolerance, self.error(&residuals));
        records.best.keep_best(&self.model.x, &self.model.y, self.model.functions.objective, residuals, tolerance);
        let previous_f = std::mem::replace(&mut records.previous_f, self.point.f);
        let has_converged = error <= tolerance && self.has_settled(previous_f);
        if has_converged || error < records.least_error {
            self.model.record(residuals, &mut records.most_accurate);
            records.least_error = error;
        }
        records.steps += 1;
        records.lingering_steps +=
            usize::from(records.most_accurate.residuals.are_within(tolerance) && self.round.is_at_most_gamma());
        if has_converged {
            Err(Ending::Converged)
        } else if self.idle_steps > MOST_IDLE_STEPS {
            Err(Ending::Rounding)
        } else if records.steps > self.settings.most_steps
            || records.lingering_steps > MOST_LINGERING_STEPS
            || self.round.is_stuck()
        {
            Err(Ending::Stalled)
        } else {
            Ok(())
        }
    }

    pub fn conclude(mut self, ending: Ending, records: Records, monitor: &mut Monitor<'_>) -> Finish {
        let (tolerance, Records { mut best, most_accurate, least_error, .. }) = (self.settings.tolerance, records);
        let (p, gamma) = (self.round.p, self.round.gamma);
        let finish = |point, ending| Finish { point, ending, is_minimum: false, p, gamma };
        // An earlier point stands for the run only if the run did not go on to a clearly lower one.
        let margin = NEARLY_STATIONARY
            * most_accurate.objective.abs().max(self.unit_of_objective() / self.model.scaling.objective);
        let is_current =
            least_error.is_finite() && most_accurate.objective <= self.point.f / self.model.scaling.objective + margin;
        let mut finish = match ending {
            Ending::Converged => finish(most_accurate, ending),
            Ending::Rounding | Ending::Stalled if is_current && most_accurate.residuals.are_within(tolerance) => {
                return finish(most_accurate, Ending::Converged);
            }
            Ending::Rounding if is_current && least_error <= NEARLY_STATIONARY => finish(most_accurate, ending),
            Ending::Rounding if self.round_error() <= NEARLY_STATIONARY * tolerance.sqrt() => {
                // The scaled problem is solved, and the residuals in the user's units are all rounding.
                let residuals = self.model.measure(&self.multipliers.estimate);
                self.model.record(residuals, &mut best);
                finish(if is_current && residuals.feasibility > tolerance { most_accurate } else { best }, ending)
            }
            Ending::Rounding => return finish(best, Ending::Stalled),
            _ => return finish(best, ending),
        };
        let is_tiny_row_met = self.model.violation_of_tiny_rows() <= tolerance;
        if self.bounds.is_empty() && finish.ending == Ending::Converged {
            finish.is_minimum = self.direction.is_unshifted();
        } else {
            // A barrier cannot come nearer to a bound than rounding allows, but steps on the active set can.
            active_set::polish(&mut self, &mut finish, monitor);
        }
        if finish.point.residuals.are_within(tolerance) {
            finish.ending = Ending::Converged;
        } else if finish.point.residuals.feasibility > tolerance
            && !(is_tiny_row_met && self.model.is_violation_rounding())
        {
            finish.ending = Ending::Stalled;
        }
        finish
    }

    /// What 1 in the user's units is in the scaled objective, or 1 if that is less: scaling must not excuse an error in
    /// the user's units, nor small units an error in the scaled problem.
    pub fn unit_of_objective(&self) -> f64 {
        self.model.scaling.objective.min(1.0)
    }

    /// The larger of the optimality residual and the relative duality gap; infinite if the point is not feasible.
    fn error(&self, residuals: &Residuals) -> f64 {
        let Multipliers { estimate, u } = &self.multipliers;
        if residuals.feasibility > self.settings.tolerance
            || self.model.violation_of_tiny_rows() > self.settings.tolerance
        {
            return f64::INFINITY;
        }
        let gap = dot(u, &self.point.d) + self.point.r().zip(estimate).map(|(r, y)| r * y).sum::<f64>().abs();
        residuals.optimality().max(gap / self.point.f.abs().max(0.01 * self.unit_of_objective()))
    }

    /// Small residuals are not enough where the objective is flat: it must also have stopped moving.
    fn has_settled(&mut self, previous_f: f64) -> bool {
        if self.is_anchored() && self.point.f.abs() > VANISHED * self.unit_of_objective() {
            return false;
        }
        let mut moves = self.direction.moved.iter().zip(&self.point.w);
        let is_creeping = self.point.f.abs() > VANISHED * self.unit_of_objective()
            && moves.any(|(moved, w)| moved.abs() > STILL * w.abs().max(1.0));
        // An objective near 0 cannot be judged by its relative change, but it may be small only because its unit is.
        let size = self.point.f.abs().max(if is_creeping { 0.0 } else { 1e-8 * self.unit_of_objective() });
        let negligible = 1e-2 * self.settings.tolerance * size;
        self.is_exhausted
            || (self.point.f - previous_f).abs() <= negligible
            || self.direction.is_unshifted() && self.predicted_gain() <= negligible
            || self.stationarity() == 0.0
    }
}
