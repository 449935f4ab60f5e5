//! Rounds that last until K is nearly stationary. Then `y` and `z` move, and `gamma` rises or `mu` falls.

use super::round::MOST_MU;
use crate::methods::newton::run::Run;

/// A round ends when its residual is below this multiple of `mu`.
const ROUND_ACCURACY: f64 = 10.0;
/// `mu` is kept while the violation is above this multiple of it.
const VIOLATION_PER_MU: f64 = 100.0;
/// While the violation is real, `mu` stays above this share of `|y'r|` for each bound, or steps jam against the bounds.
pub(in crate::methods::newton) const TIE: f64 = 0.3;
const MOST_STEPS_IN_ROUND: usize = 1000;
/// A round of so few steps is cheap only because K is nearly quadratic, so more is asked of it.
const FEW_STEPS: usize = 2;
/// After this many rounds at the largest penalty that barely reduce the violation, nothing more will.
const MOST_FUTILE_ROUNDS: usize = 4;
/// `mu` rises this often at most, so that it cannot cycle, and no higher than this.
const MOST_REOPENINGS: usize = 8;
const MOST_REOPENED_MU: f64 = 10.0;
/// Steps have jammed when the bounds cut this many in a row to this share of their length.
const JAMMED_STEPS: usize = 8;
const JAMMED_LENGTH: f64 = 0.05;
/// The barrier is then given this share of what a whole step would gain.
const JAMMED_SHARE: f64 = 0.03;

#[derive(Default)]
pub(in crate::methods::newton) struct Setbacks {
    futile_rounds: usize,
    reopenings: usize,
    blocked_steps: usize,
}

impl Setbacks {
    pub fn is_stuck(&self) -> bool {
        self.futile_rounds >= MOST_FUTILE_ROUNDS
    }
}

impl Run<'_, '_> {
    /// Up to four rounds end at one point.
    pub fn end_long_rounds(&mut self, is_feasible: bool) {
        let is_forced = self.is_exhausted || self.round.steps >= MOST_STEPS_IN_ROUND;
        for repeat in 0..4 {
            let is_due = repeat == 0 && is_forced || self.round_error() <= ROUND_ACCURACY * self.round.mu;
            if !(is_due && self.end_long_round(repeat == 0, is_feasible)) {
                break;
            }
        }
    }

    /// A violation that is only the last step's curvature is no reason to raise `gamma` or `mu`.
    fn is_violation_real(&self) -> bool {
        let moves = self.multipliers.estimate.iter().zip(&self.round.y).map(|(new, old)| (new - old).abs());
        moves.fold(0.0, f64::max) / self.round.gamma > self.point.violation() / 2.0
    }

    /// The least `mu` that suits the violation.
    fn tie(&self) -> f64 {
        if self.bounds.is_empty() || !self.is_violation_real() {
            0.0
        } else {
            MOST_MU.min(TIE * self.priced_violation() / self.bounds.len() as f64)
        }
    }

    /// Returns whether another round may end at once.
    fn end_long_round(&mut self, is_first: bool, is_feasible: bool) -> bool {
        let (tie, floor, is_anchored, violation) =
            (self.tie(), self.least_mu(), self.is_anchored(), self.point.violation());
        let negligible = if is_feasible { 1e-12 } else { 1e-14 };
        let matters =
            is_first && violation > negligible && self.is_violation_real() && !self.is_violation_harmless(is_feasible);
        let round = &mut self.round;
        let is_slow = matters && violation > round.violation_at_start / 4.0;
        if is_first {
            let is_futile = round.is_at_most_gamma() && !is_feasible && violation > 0.99 * round.violation_at_start;
            self.setbacks.futile_rounds = if is_futile { self.setbacks.futile_rounds + 1 } else { 0 };
        }
        if matters && round.steps <= FEW_STEPS && violation > round.violation_at_start / 20.0 {
            round.raise_gamma(100.0);
        } else if is_slow {
            round.raise_gamma(10.0);
        }
        if is_anchored && is_first {
            round.weaken_anchor();
        }
        round.begin(&self.point, &self.multipliers);
        round.forget_merits();

        let is_held = is_first
            && !round.is_at_most_gamma()
            && (violation > VIOLATION_PER_MU * round.mu || is_slow && !is_feasible);
        if tie > round.mu || is_held || round.mu <= floor {
            round.mu = round.mu.max(tie);
            return false;
        }
        let tie = if is_feasible && round.is_at_most_gamma() { 0.0 } else { tie };
        round.mu = (round.mu / 5.0).min(round.mu.powf(1.5)).max(round.mu / 1000.0).max(tie).max(floor);
        self.pace.shorten();
        violation <= VIOLATION_PER_MU * round.mu
    }

    /// A barrier far weaker than the progress that steps still make jams them against the bounds, as happens when a
    /// flat stretch has let `mu` fall early. `gain` is the last step's decrease of the Lagrangian.
    pub fn watch_for_jam(&mut self, gain: f64) {
        if self.step.length < 0.5 {
            self.reopen_barrier(gain, self.step.allowed < 0.5);
        }
        let blocked = &mut self.setbacks.blocked_steps;
        *blocked = if self.step.allowed < JAMMED_LENGTH { *blocked + 1 } else { 0 };
        if *blocked == JAMMED_STEPS {
            *blocked = 0;
            // Jammed steps gain too little to show what is at stake, but their slope shows it.
            self.reopen_barrier(-JAMMED_SHARE * self.direction.slope, false);
        }
    }

    fn reopen_barrier(&mut self, gain: f64, was_blocked: bool) {
        let fitting = (gain / self.bounds.len() as f64).max(if was_blocked { self.tie() } else { 0.0 });
        if !self.bounds.is_empty() && fitting > 10.0 * self.round.mu && self.setbacks.reopenings < MOST_REOPENINGS {
            self.round.mu = fitting.min(MOST_REOPENED_MU);
            self.round.forget_merits();
            self.setbacks.reopenings += 1;
        }
    }
}
