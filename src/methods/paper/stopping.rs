//! The loop around a method's iteration, and the stopping test that all four share.
//!
//! The stationary gap costs one product with `A`, so it is taken at every iterate. The residuals that decide a status
//! cost more than an iteration, and are taken only when the gap has passed or someone is watching.

use super::certainty::Certainty;
use super::form::{Form, Gap, State};
use super::{Iteration, Stop};
use crate::algebra::vector::{largest, norm};
use crate::methods::Options;
use crate::monitor::{Halt, Monitor, Residuals};
use crate::problem::{Ending, Finish, Functions, Iterate, Measured, runaway_variables};
use crate::source::Result;

/// A gap counts as progress once it is this share of the least before it.
const PROGRESS: f64 = 0.99;
/// With no limit on its iterations, a run ends when it has made no progress for this many gradients and for this
/// multiple of those before. A passage by a saddle can raise the gap for about as long as the run has lasted.
const PATIENCE: u64 = 200_000;
const PATIENCE_MULTIPLE: u64 = 8;
/// The gradients without progress after which rounding is suspected.
const IDLE: u64 = 1000;
/// A gap within this many roundings of what it is computed from can fall no further.
const ROUNDINGS: f64 = 100.0;
/// A point whose residuals are larger than this is not almost a solution, whatever has stopped the steps.
const ALMOST: f64 = 1e-4;
/// Past these sizes of a variable and of the objective, the iterates have run away.
const FARTHEST: f64 = 1e20;
const LOWEST: f64 = -1e100;
/// A sampling observer sees the iterates that make progress, and one whenever the gradients have grown by this factor.
const SAMPLE_SPACING: f64 = 1.01;

pub(super) struct Stopping<'a> {
    /// The whole program, for its residuals. Its gradients are checks, and are not counted.
    functions: &'a mut Functions,
    certainty: Certainty,
    tolerance: f64,
    /// The gap at which the next test is due.
    target: f64,
    is_sampled: bool,
    /// The multipliers of all rows.
    y: Vec<f64>,
    /// The iterate of the last progress and its gap, and the gradients at that or at the last change of course.
    best: Iterate,
    least_gap: f64,
    progress_at: u64,
    next_sample: u64,
    next_review: u64,
}

pub(super) fn ending_of(stop: &Stop) -> Ending {
    if let Stop::Halted(halt) = stop { Ending::Halted(*halt) } else { Ending::Stalled }
}

impl<'a> Stopping<'a> {
    pub fn new(functions: &'a mut Functions, options: &Options) -> Self {
        Self {
            y: vec![0.0; functions.rows.len()],
            functions,
            certainty: Certainty::default(),
            tolerance: options.tolerance,
            target: options.tolerance,
            is_sampled: options.is_sampled,
            best: Iterate::default(),
            least_gap: f64::INFINITY,
            progress_at: 0,
            next_sample: 0,
            next_review: IDLE,
        }
    }

    /// Iterates until the test passes or something else ends the run, which is then returned too.
    pub fn drive(
        mut self,
        method: &mut dyn Iteration,
        form: &mut Form,
        mut state: State,
        monitor: &mut Monitor<'_>,
    ) -> (Finish, Option<Stop>) {
        self.best.assign(&state.point.x, &self.y);
        let (ending, stop) = match self.iterate(method, form, &mut state, monitor) {
            Ok(ending) => {
                self.keep(form, &state);
                (ending, None)
            }
            Err(stop) => (ending_of(&stop), Some(stop)),
        };
        let residuals = measure(self.functions, &self.best.x, &self.best.y);
        let objective = self.functions.objective;
        // In large units the gap, which is absolute, can level off above a tolerance that the residuals meet.
        let ending = match ending {
            Ending::Stalled | Ending::Rounding
                if residuals.optimality() <= ALMOST
                    && !self.certainty.confirms(self.functions, &self.best, self.tolerance, monitor.deadline) =>
            {
                Ending::Stalled
            }
            Ending::Stalled | Ending::Rounding
                if residuals.are_within(self.tolerance) && stop != Some(Stop::Overflow) =>
            {
                Ending::Converged
            }
            Ending::Rounding if residuals.optimality() > ALMOST => Ending::Stalled,
            _ => ending,
        };
        (Finish::new(Measured { iterate: self.best, objective, residuals }, ending), stop)
    }

    /// After an `Ok` the answer is `state`, and after an `Err` the best iterate.
    fn iterate(
        &mut self,
        method: &mut dyn Iteration,
        form: &mut Form,
        state: &mut State,
        monitor: &mut Monitor<'_>,
    ) -> Result<Ending, Stop> {
        let (period, mut gap) = (form.clock_period(), form.gap(state));
        loop {
            let is_progress = self.record(form, state, gap);
            let has_passed =
                gap.stationarity / form.unit_of_gradient + gap.violation / form.unit_of_rows() <= self.target;
            let is_shown = monitor.is_observed() && self.is_due(form, is_progress || has_passed);
            if has_passed || is_shown {
                let residuals = self.residuals(form, state);
                if is_shown {
                    self.functions.tape.evaluations = form.evaluations();
                    self.functions.report_with_gap(monitor, &state.point.x, residuals, gap.total());
                }
                if has_passed && residuals.are_within(self.tolerance) {
                    let iterate = Iterate { x: state.point.x.clone(), y: self.y.clone() };
                    if self.certainty.confirms(self.functions, &iterate, self.tolerance, monitor.deadline) {
                        return Ok(Ending::Converged);
                    }
                    self.target =
                        (gap.stationarity / form.unit_of_gradient + gap.violation / form.unit_of_rows()) / 2.0;
                }
            }
            if !(gap.total().is_finite() && state.point.objective >= LOWEST && largest(&state.point.x) < FARTHEST) {
                return self.runaway(form, state).map(Ending::Diverged).ok_or(Stop::Overflow);
            }
            if self.has_met_rounding(method, form, state, gap, monitor)? {
                return Ok(Ending::Rounding);
            }
            match monitor.begin_short_step(period) {
                Err(Halt::Iterations) => return Ok(Ending::Halted(Halt::Iterations)),
                allowed => allowed?,
            }
            form.review_lipschitz(&state.point);
            method.iterate(form, state, monitor.deadline)?;
            gap = form.gap(state);
            if method.notice(gap.total()) {
                self.progress_at = form.evaluations().gradient;
            }
        }
    }

    fn residuals(&mut self, form: &Form, state: &State) -> Residuals {
        form.write_multipliers(state, &mut self.y);
        measure(self.functions, &state.point.x, &self.y)
    }

    /// Keeps the iterate if it makes progress, and tells whether it does.
    fn record(&mut self, form: &Form, state: &State, gap: Gap) -> bool {
        let is_progress = gap.total() < PROGRESS * self.least_gap;
        if is_progress {
            self.keep(form, state);
            (self.least_gap, self.progress_at) = (gap.total(), form.evaluations().gradient);
        }
        is_progress
    }

    fn keep(&mut self, form: &Form, state: &State) {
        form.write_multipliers(state, &mut self.y);
        self.best.assign(&state.point.x, &self.y);
    }

    /// Whether the observer is to see this iterate.
    fn is_due(&mut self, form: &Form, is_notable: bool) -> bool {
        let gradients = form.evaluations().gradient;
        let is_due = !self.is_sampled || is_notable || gradients >= self.next_sample;
        if is_due {
            self.next_sample = (SAMPLE_SPACING * gradients as f64) as u64;
        }
        is_due
    }

    fn runaway(&mut self, form: &Form, state: &State) -> Option<Vec<usize>> {
        self.residuals(form, state);
        runaway_variables(self.functions, &state.point.x, |at| state.point.x[at], |_| 1.0)
    }

    /// Now and then looks at a run that makes no progress: whether rounding is the cause, and whether to give up.
    fn has_met_rounding(
        &mut self,
        method: &dyn Iteration,
        form: &Form,
        State { point, .. }: &State,
        gap: Gap,
        monitor: &Monitor<'_>,
    ) -> Result<bool, Stop> {
        let gradients = form.evaluations().gradient;
        if gradients < self.next_review.max(self.progress_at + IDLE) {
            return Ok(false);
        }
        self.next_review = gradients + IDLE;
        let step = method.parameters(form).step.unwrap_or(1.0);
        let size = norm(&point.x) * (1.0 / step + form.norm_of_a) + norm(&point.gradient);
        if gap.total() <= ROUNDINGS * f64::EPSILON * size && gradients > self.progress_at + self.progress_at / 4 {
            return Ok(true);
        }
        let is_hopeless = gradients - self.progress_at > PATIENCE.max(PATIENCE_MULTIPLE * self.progress_at);
        if is_hopeless && monitor.max_iterations == u64::MAX { Err(Stop::NoProgress) } else { Ok(false) }
    }
}

fn measure(functions: &mut Functions, x: &[f64], y: &[f64]) -> Residuals {
    functions.evaluate(x);
    functions.differentiate();
    functions.residuals(x, y)
}
