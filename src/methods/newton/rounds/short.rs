//! Rounds of a single step: `y` and `z` move each time, as in the paper, and a predictor chooses `mu`, as in Mehrotra's
//! method.
//!
//! This is fast where it works, but nothing guarantees that it does. So when the errors cease to fall, the run goes
//! over to long rounds, and comes back once one of those has ended.

use super::long::TIE;
use crate::algebra::vector::{largest, largest_of};
use crate::methods::newton::barrier::reach;
use crate::methods::newton::run::Run;

/// Short rounds are given up after this many that bring no new least error, and for good when that has happened so often.
const MOST_VAIN_STEPS: usize = 15;
const MOST_RELAPSES: usize = 3;
/// After this many, steps that the barrier no longer anchors get a `p` in proportion to the violation.
const WANDERING_STEPS: usize = 3;
const P_PER_VIOLATION: f64 = 1e-2;
/// In the error, the violation counts this much more than the other residuals.
const WEIGHT_OF_VIOLATION: f64 = 100.0;
/// `mu` stays above this share of the error, so that the bounds are not decided long before the rest.
const MU_PER_ERROR: f64 = 1e-6;
/// A stronger barrier outweighs the scaled objective, and inflates the rows' multipliers for many steps to come.
const MOST_MU: f64 = 1.0;
/// The least share of the mean complementarity that `mu` keeps: where the quadratic model holds, and elsewhere.
const BOLD_SHARE: f64 = 1e-3;
const WARY_SHARE: f64 = 0.3;
const WARY_FIRST_STEPS: usize = 2;
/// When the bounds cut this many steps in a row to this share of their length, `mu` rises by a factor in this range.
const JAMMED_STEPS: usize = 2;
const JAMMED_LENGTH: f64 = 0.2;
const JAMMED_RISE: [f64; 2] = [3.0, 100.0];
/// `gamma` rises if it alone left more than this share of the violation, in a whole step and in one that was cut.
const LEFT_BY_PENALTY: f64 = 0.01;
const LEFT_BY_CUT_STEP: f64 = 0.3;
/// It also rises if what it left, priced by a multiplier, is this many times `mu`, and is more than rounding.
const LEFT_PER_MU: f64 = 100.0;
const ROUNDED_VIOLATION: f64 = 1e-13;
/// A violation within the tolerance still hampers the barrier if its price is this many times `mu`, a step has kept
/// this share of `mu`, and the violation has changed by this share.
const HAMPERING: f64 = 10.0;
const STALLED_MU: f64 = 0.5;
const YIELDING: f64 = 0.01;
/// It rises no further once the penalty term has this value.
const MOST_PENALTY: f64 = 1e6;

pub(in crate::methods::newton) struct Pace {
    pub is_short: bool,
    least_error: f64,
    vain_steps: usize,
    relapses: usize,
    blocked_steps: usize,
    least_mu: f64,
    last_mu: f64,
    /// The predictor's changes of the distances and of their multipliers.
    distances: Vec<f64>,
    multipliers: Vec<f64>,
}

impl Pace {
    pub fn new(is_short: bool, bound_count: usize) -> Self {
        Self {
            is_short,
            least_error: f64::INFINITY,
            vain_steps: 0,
            relapses: if is_short { 0 } else { MOST_RELAPSES },
            blocked_steps: 0,
            least_mu: 0.0,
            last_mu: f64::INFINITY,
            distances: vec![0.0; bound_count],
            multipliers: vec![0.0; bound_count],
        }
    }

    /// Goes back to short rounds, unless they have failed too often.
    pub fn shorten(&mut self) {
        self.is_short = self.relapses < MOST_RELAPSES;
        self.forget_errors();
    }

    pub fn forget_errors(&mut self) {
        (self.least_error, self.vain_steps) = (f64::INFINITY, 0);
    }
}

impl Run<'_, '_> {
    pub fn end_short_round(&mut self, is_feasible: bool) {
        self.review_pace();
        let (violation, is_anchored) = (self.point.violation(), self.is_anchored());
        // A violation that a whole step leaves as it was lies in the model, and a larger penalty only inflates `y`.
        let is_yielding = (violation - self.round.violation_at_start).abs() >= YIELDING * violation;
        let has_stalled = self.round.mu > STALLED_MU * std::mem::replace(&mut self.pace.last_mu, self.round.mu);
        let hampers_barrier = is_yielding && has_stalled && self.outweighs_barrier(self.point.r(), HAMPERING);
        let is_harmless = self.is_violation_harmless(is_feasible) && !hampers_barrier;
        let left = self.direction.solution[self.model.n..].iter().map(|change| change / self.round.gamma);
        let is_loose = self.step.left_by_penalty > ROUNDED_VIOLATION
            && (self.step.left_by_penalty > LEFT_BY_PENALTY * self.round.violation_at_start
                || self.outweighs_barrier(left, LEFT_PER_MU));
        let largest_y = if is_feasible && is_yielding { largest(&self.multipliers.estimate) } else { 0.0 };
        let (least_mu, round) = (self.least_mu(), &mut self.round);
        // Long steps along a flat valley break curved rows as fast as they mend them. The paper's remedy is a larger `p`.
        let is_bent = self.step.length >= 0.5 && self.step.left_by_penalty < 0.1 * violation && !is_feasible;
        if is_bent && self.pace.vain_steps >= WANDERING_STEPS && round.mu < MU_PER_ERROR * violation {
            round.strengthen_anchor(P_PER_VIOLATION * violation);
        }
        // The first penalty was loosened for a large violation.
        round.gamma = round.gamma.max(self.settings.gamma / violation.max(1.0).powi(2));
        let may_rise = !is_harmless && round.gamma * violation * violation < MOST_PENALTY;
        // A step that aims to leave much of the violation has little to gain, and the search cuts it short.
        let was_cut = self.step.length < 0.5 && self.step.length >= self.step.allowed;
        if was_cut && may_rise && self.step.left_by_penalty > LEFT_BY_CUT_STEP * violation {
            round.raise_gamma(10.0);
        }
        // The multipliers of a step that was cut or held back are too poor to keep.
        if self.step.length < 0.5 || self.shift.amount() > 0.0 && violation >= 0.5 * round.violation_at_start {
            round.violation_at_start = violation;
            return;
        }
        if is_loose && may_rise {
            round.raise_gamma_for(10.0, largest_y);
        }
        if is_anchored {
            round.weaken_anchor();
        }
        if self.bounds.is_empty() {
            round.mu = (round.mu / 10.0).max(least_mu);
        }
        round.begin(&self.point, &self.multipliers);
    }

    /// Whether one of the rows' misses, at the price of its multiplier, exceeds this multiple of `mu`. The row then
    /// gives way by more than the distances to the bounds, and the barrier steers by a point that is not there.
    fn outweighs_barrier(&self, misses: impl Iterator<Item = f64>, multiple: f64) -> bool {
        let priced = misses.zip(&self.multipliers.estimate).map(|(miss, y)| miss * y);
        !self.bounds.is_empty() && largest_of(priced) > multiple * self.round.mu
    }

    /// Notes whether short rounds still make progress, and how small they may make `mu`.
    fn review_pace(&mut self) {
        let (stationarity, violation) = (self.stationarity(), self.point.violation());
        let count = self.bounds.len().max(1) as f64;
        let mean = self.complementarity() / count;
        let (pace, error) = (&mut self.pace, stationarity.max(mean).max(WEIGHT_OF_VIOLATION * violation));
        pace.vain_steps = if error < 0.9 * pace.least_error { 0 } else { pace.vain_steps + 1 };
        pace.least_error = pace.least_error.min(error);
        if pace.vain_steps > MOST_VAIN_STEPS {
            (pace.is_short, pace.relapses) = (false, pace.relapses + 1);
            self.round.mu = self.round.mu.max(0.8 * mean);
        }
        // Negative curvature leads a feasible point into its bounds, and a stronger barrier would only undo that.
        let is_led = self.shift.amount() > 0.0 && violation <= self.settings.tolerance;
        pace.blocked_steps = if self.step.allowed < JAMMED_LENGTH && !is_led { pace.blocked_steps + 1 } else { 0 };
        pace.least_mu = if pace.blocked_steps >= JAMMED_STEPS {
            let priced: f64 = self.point.r().zip(&self.multipliers.estimate).map(|(r, y)| (r * y).abs()).sum();
            (TIE * priced / count).min(JAMMED_RISE[1] * mean).max(JAMMED_RISE[0] * mean)
        } else {
            (WARY_SHARE * mean).min(MU_PER_ERROR * stationarity.max(violation))
        };
    }

    /// Chooses `mu` by how far a step with no barrier could go, and returns that share of it. Each product of a distance
    /// and its multiplier is aimed at `mu`, less what the step's own curvature will add.
    pub fn predict(&mut self) -> f64 {
        self.aim_at(0.0);
        let (total, least_mu, direction) = (self.complementarity(), self.least_mu(), &mut self.direction);
        direction.solution.copy_from_slice(&direction.right);
        self.system.solve_roughly(&mut direction.solution);
        direction.complete(&self.multipliers.estimate);
        let (Pace { distances, multipliers, .. }, d, u) = (&mut self.pace, &self.point.d, &self.multipliers.u);
        for (at, bound) in self.bounds.iter().enumerate() {
            distances[at] = bound.side() * direction.dw[bound.index()];
            multipliers[at] = -u[at] * (1.0 + distances[at] / d[at]);
        }
        let (primal, dual) = (reach(d, distances.iter().copied(), 1.0), reach(u, multipliers.iter().copied(), 1.0));
        let ahead: f64 =
            (0..d.len()).map(|at| (d[at] + primal * distances[at]) * (u[at] + dual * multipliers[at])).sum();

        let is_wary = self.step.was_hampered || self.step.count < WARY_FIRST_STEPS && !self.settings.is_warm;
        let share = (ahead / total).powi(2).max(if is_wary { WARY_SHARE } else { BOLD_SHARE }).min(1.0);
        let first = if self.step.count == 0 { self.round.mu } else { 0.0 };
        // The barrier has no way to clear for a feasible point, and a stronger one would only carry it off.
        let most = if self.point.violation() <= self.settings.tolerance { self.round.mu } else { MOST_MU };
        let wanted = (share * total / d.len() as f64).min(most);
        self.round.mu = wanted.max(self.pace.least_mu).max(first).min(MOST_MU).max(least_mu);
        // A predictor that the bounds cut short says little of the curvature.
        let (weight, pace) = ((primal * dual).sqrt(), &self.pace);
        for (target, (along, across)) in direction.targets.iter_mut().zip(pace.distances.iter().zip(&pace.multipliers))
        {
            *target = self.round.mu - weight * along * across;
        }
        self.prepare_right_side(true);
        primal
    }
}
