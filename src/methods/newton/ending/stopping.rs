//! When a run ends, and which point it returns.

use super::active_set;
use crate::methods::newton::rounds::round::LATE_MU;
use crate::methods::newton::run::Run;
use crate::monitor::{Monitor, Residuals};
use crate::problem::{BEYOND_MEANING, Ending, Finish, Iterate, Measured};

/// Steps in a row that may leave K unchanged: while the rounds go on, and once further rounds would change next to nothing.
const MOST_IDLE_STEPS: usize = 30;
const MOST_IDLE_STEPS_AT_LAST: usize = 8;
/// A step is not idle if it brings the least error down to this share.
const CONVERGING: f64 = 0.8;
/// Steps that may go into closing the duality gap of a point that is otherwise solved.
/// Where no multiplier exists, the gap never closes.
const MOST_LINGERING_STEPS: usize = 100;
/// A run that is to improve on an answer has so many steps to get below it.
const STEPS_TO_BEAT: usize = 100;
/// A run creeps along a valley with no end if the residuals hold, and as many steps gain less than this share.
const CREEPING_GAIN: f64 = 1e-4;
/// Steps on the active set are tried when the barrier has had this many in vain, then twice as many, and so on.
const LATE_STEPS: usize = 2;
/// Steps that change nothing are put down to rounding only this near to a stationary point; elsewhere they have failed.
const NEARLY_STATIONARY: f64 = 1e-3;
/// The duality gap is measured against the scaled objective, or this if that is less.
const LEAST_OBJECTIVE: f64 = 0.01;

/// What a run remembers of its iterates.
pub(in crate::methods::newton) struct Records {
    /// The point to return at a limit.
    best: Measured,
    /// The feasible point with the least error, since the objective last fell by much.
    most_accurate: Measured,
    least_error: f64,
    previous_objective: f64,
    gainless_steps: usize,
    late_steps: usize,
    lingering_steps: usize,
    /// The turn and the objective at which the residuals held, with no real gain since.
    creeping_since: Option<(usize, f64)>,
    is_creeping: bool,
    /// Whether steps on the active set have ended the run, and if so whether at a known minimum.
    polished: Option<bool>,
}

impl Records {
    pub fn new(run: &Run<'_, '_>) -> Self {
        let best = Measured::unknown(Iterate { x: run.model.x.clone(), y: run.model.y.clone() });
        Self {
            most_accurate: best.clone(),
            best,
            least_error: f64::INFINITY,
            previous_objective: f64::INFINITY,
            gainless_steps: 0,
            late_steps: 0,
            lingering_steps: 0,
            creeping_since: None,
            is_creeping: false,
            polished: None,
        }
    }
}

impl Run<'_, '_> {
    /// Records the current point, whose residuals these are, and gives the reason to end if there is one.
    pub fn test_for_end(
        &mut self,
        residuals: Residuals,
        records: &mut Records,
        monitor: &Monitor<'_>,
    ) -> Result<(), Ending> {
        let tolerance = self.settings.tolerance;
        records.best.keep_best(&self.model.x, &self.model.y, self.model.functions.objective, residuals, tolerance);
        if self.has_converged(residuals, records) || self.ends_on_active_set(records, monitor) {
            return Err(Ending::Converged);
        }
        if self.is_creeping(residuals, records) {
            self.model.record(residuals, &mut records.best);
            records.is_creeping = true;
            return Err(Ending::Rounding);
        }
        let is_lingering = records.most_accurate.residuals.are_within(tolerance)
            && (self.round.is_at_most_gamma() || self.has_little_to_gain());
        records.lingering_steps += usize::from(is_lingering);
        let is_last_round = self.bounds.is_empty() && self.model.m == 0
            || self.round.mu <= 100.0 * self.least_mu() && residuals.feasibility <= tolerance;
        let mut distances = self.model.x.iter().zip(&self.model.functions.typical().variables);
        if self.idle_steps > if is_last_round { MOST_IDLE_STEPS_AT_LAST } else { MOST_IDLE_STEPS } {
            Err(Ending::Rounding)
        } else if self.turns >= self.settings.most_steps
            || records.lingering_steps > MOST_LINGERING_STEPS
            || self.setbacks.is_stuck()
            || self.turns == STEPS_TO_BEAT
                && self.settings.to_beat.is_some_and(|level| self.model.functions.objective >= level)
            || distances.any(|(x, size)| x.abs() > BEYOND_MEANING.powi(2) * size)
        {
            Err(Ending::Stalled)
        } else {
            Ok(())
        }
    }

    fn is_creeping(&mut self, residuals: Residuals, records: &mut Records) -> bool {
        let (tolerance, objective) = (self.settings.tolerance, self.model.functions.objective);
        let is_within = residuals.are_within(tolerance);
        if is_within {
            records.creeping_since.take_if(|(_, earlier)| (objective - *earlier).abs() > CREEPING_GAIN * earlier.abs());
            records.creeping_since.get_or_insert((self.turns, objective));
        }
        let has_crept = |(turn, earlier): (usize, f64)| {
            self.turns > turn + MOST_LINGERING_STEPS && (objective - earlier).abs() <= CREEPING_GAIN * earlier.abs()
        };
        if !records.creeping_since.is_some_and(has_crept) || records.lingering_steps >= MOST_LINGERING_STEPS / 2 {
            return false;
        }
        if is_within && self.model.rows_hold_in_own_units(tolerance) {
            return true;
        }
        // Each step along the valley breaks the rows anew, so they are mended on the spot.
        self.round.strengthen_anchor(f64::INFINITY);
        if is_within {
            self.round.raise_gamma(10.0);
        }
        false
    }

    fn has_converged(&mut self, residuals: Residuals, records: &mut Records) -> bool {
        let (tolerance, objective) = (self.settings.tolerance, self.model.functions.objective);
        let previous_f = self.model.scaling.objective * std::mem::replace(&mut records.previous_objective, objective);
        if residuals.feasibility > tolerance {
            return false;
        }
        if self.model.functions.lacks_objective() && self.model.rows_hold_in_own_units(tolerance) {
            self.multipliers.estimate.fill(0.0);
            let residuals = self.model.measure(&self.multipliers.estimate);
            self.model.record(residuals, &mut records.most_accurate);
            return true;
        }
        let gap = (self.complementarity() + self.priced_violation()) / self.point.f.abs().max(LEAST_OBJECTIVE);
        let error = residuals.optimality().max(gap);
        let is_candidate = error <= tolerance && self.has_settled(previous_f, &mut records.gainless_steps);
        if is_candidate && !self.model.rows_hold_in_own_units(tolerance) {
            if self.scale_for_traces() {
                // The points so far were judged by a scale that was too coarse.
                *records = Records::new(self);
            }
            return false;
        }
        // K has too few digits to show the last steps' progress.
        if error < CONVERGING * records.least_error {
            self.idle_steps = self.idle_steps.min(MOST_IDLE_STEPS_AT_LAST / 2);
        }
        let earlier = records.most_accurate.objective;
        if is_candidate || error < records.least_error || objective < earlier - NEARLY_STATIONARY * earlier.abs() {
            self.model.record(residuals, &mut records.most_accurate);
            records.least_error = error;
        }
        is_candidate
    }

    /// A barrier cannot come nearer to a bound than rounding allows, but steps on the active set can.
    fn ends_on_active_set(&mut self, records: &mut Records, monitor: &Monitor<'_>) -> bool {
        let is_late = !self.bounds.is_empty() && self.round.mu.max(self.point.violation()) <= LATE_MU;
        if !(is_late && self.has_little_to_gain()) {
            return false;
        }
        records.late_steps += 1;
        if records.late_steps < LATE_STEPS || !records.late_steps.is_power_of_two() {
            return false;
        }
        let polished = active_set::polish(self, self.model.functions.objective, monitor.deadline);
        if let Some((point, is_minimum)) = polished {
            (records.most_accurate, records.polished) = (point, Some(is_minimum));
            return true;
        }
        self.return_to_point();
        self.shift.value = None;
        false
    }

    pub fn conclude(mut self, ending: Ending, records: Records, monitor: &mut Monitor<'_>) -> Finish {
        let (tolerance, has_passed) = (self.settings.tolerance, ending == Ending::Converged);
        let is_lower = |best: &Measured| {
            best.residuals.feasibility <= tolerance && best.objective < records.most_accurate.objective
        };
        let passed = (has_passed && is_lower(&records.best)).then(|| records.best.clone());
        let polished = records.polished;
        let (point, ending) = self.choose_answer(ending, records);
        let mut finish = Finish {
            point,
            ending,
            is_minimum: false,
            passed,
            p: self.round.p,
            gamma: self.round.gamma,
            beta: self.settings.beta,
        };
        if has_passed && self.model.functions.lacks_objective() {
            finish.is_minimum = true;
        } else if has_passed && self.bounds.is_empty() {
            finish.is_minimum =
                self.shift.is_zero() && self.shift.trust == 1.0 && self.fit.as_ref().is_none_or(|fit| fit.is_exact);
        } else if matches!(finish.ending, Ending::Converged | Ending::Rounding)
            && let Some((point, is_minimum)) = polished
                .map(|is_minimum| (finish.point.clone(), is_minimum))
                .or_else(|| active_set::polish(&mut self, finish.point.objective, monitor.deadline))
        {
            if monitor.is_observed() {
                self.model.functions.report_at(monitor, &point.iterate);
            }
            return Finish { point, ending: Ending::Converged, is_minimum, ..finish };
        }
        if finish.ending == Ending::Rounding && finish.point.residuals.feasibility > tolerance {
            finish.ending = Ending::Stalled;
        }
        if has_passed { finish } else { finish.doubted(self.model.functions, tolerance) }
    }

    fn choose_answer(&mut self, ending: Ending, records: Records) -> (Measured, Ending) {
        let (tolerance, Records { mut best, most_accurate, least_error, lingering_steps, is_creeping, .. }) =
            (self.settings.tolerance, records);
        // An earlier point stands for the run only if the run did not go on to a clearly lower one, and could not.
        let margin = NEARLY_STATIONARY * most_accurate.objective.abs().max(1e-12 / self.model.scaling.objective);
        let is_spent = ending == Ending::Rounding && self.has_little_to_gain();
        let is_current = (is_spent || lingering_steps > MOST_LINGERING_STEPS)
            && least_error.is_finite()
            && most_accurate.objective <= self.point.f / self.model.scaling.objective + margin;
        match ending {
            Ending::Converged => (most_accurate, ending),
            _ if is_creeping => (best, ending),
            Ending::Rounding | Ending::Stalled if is_current && most_accurate.residuals.are_within(tolerance) => {
                (most_accurate, Ending::Converged)
            }
            Ending::Rounding if is_current && least_error <= NEARLY_STATIONARY => (most_accurate, ending),
            Ending::Rounding if is_spent && self.round_error() <= NEARLY_STATIONARY * tolerance.sqrt() => {
                // The scaled problem is solved, and the residuals in the user's units are all rounding.
                let residuals = self.model.measure(&self.multipliers.estimate);
                self.model.record(residuals, &mut best);
                let point = if is_current && residuals.feasibility > tolerance { most_accurate } else { best };
                let ending = if point.residuals.are_within(tolerance) { Ending::Converged } else { ending };
                (point, ending)
            }
            Ending::Rounding => (best, Ending::Stalled),
            _ => (best, ending),
        }
    }
}
