//! The outer iteration: when K is nearly stationary, move `y` and `z`, then raise `gamma` or lower `mu`.

use super::Settings;
use super::iterate::{Multipliers, Point};
use super::run::Run;
use crate::algebra::vector::largest;

/// Beyond this, `1/gamma` drowns in the rounding of the Newton system.
const MOST_GAMMA: f64 = 1e14;
/// Degenerate solutions need `mu` and `p` this small.
const LEAST_MU: f64 = 1e-14;
const LEAST_P: f64 = 1e-14;
const MOST_MU: f64 = 0.1;
/// `p` starts to fall once `mu` is below this.
const LATE_MU: f64 = 1e-9;
/// A round ends when its residual is below this multiple of `mu`.
const ROUND_ACCURACY: f64 = 10.0;
/// `mu` is kept while the violation is above this multiple of it.
const VIOLATION_PER_MU: f64 = 100.0;
/// While the violation is real, `mu` stays above this share of `|y'r|` for each bound, or steps jam against the bounds.
const TIE: f64 = 0.3;
const MOST_STEPS_IN_ROUND: usize = 1000;
/// A violation that grows by this factor within a round shows that K is unbounded below.
const RUNAWAY_VIOLATION: f64 = 1e4;
/// After this many rounds at the largest penalty that barely reduce the violation, nothing more will.
const MOST_FUTILE_ROUNDS: usize = 4;

/// A step need only improve on the worst of this many values of K, so that a row's bend cannot veto it.
const REMEMBERED_MERITS: usize = 8;
/// `mu` rises this often at most, so that it cannot cycle.
const MOST_REOPENINGS: usize = 8;
/// Steps have jammed when the bounds cut this many in a row to this share of their length.
const JAMMED_STEPS: usize = 8;
const JAMMED_LENGTH: f64 = 0.05;
/// The barrier is then given this share of what a whole step would gain.
const JAMMED_SHARE: f64 = 0.03;

/// The parameters of K, which are constant through a round.
pub(super) struct Round {
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    pub gamma: f64,
    pub p: f64,
    pub mu: f64,
    /// `p` for each variable, relative to its size, or large variables would stop early.
    pub proximal_weights: Vec<f64>,
    pub steps: usize,
    /// The last values of K, newest first.
    recent: [f64; REMEMBERED_MERITS],
    start: (Point, Multipliers),
    violation_at_start: f64,
    futile_rounds: usize,
    reopenings: usize,
    blocked_steps: usize,
    /// Room for the Lagrangian's gradient and for the size of its terms.
    balance: Vec<f64>,
    pull: Vec<f64>,
}

impl Round {
    pub fn new(point: &Point, multipliers: &Multipliers, n: usize, settings: Settings) -> Self {
        let mut round = Self {
            y: multipliers.estimate.clone(),
            z: point.w[..n].to_vec(),
            gamma: settings.gamma,
            p: settings.p,
            mu: settings.mu,
            proximal_weights: vec![0.0; n],
            steps: 0,
            recent: [f64::NEG_INFINITY; REMEMBERED_MERITS],
            start: (point.clone(), multipliers.clone()),
            violation_at_start: point.violation(),
            futile_rounds: 0,
            reopenings: 0,
            blocked_steps: 0,
            balance: vec![0.0; point.w.len()],
            pull: vec![0.0; point.w.len()],
        };
        round.weigh_proximal_term();
        round
    }

    /// Notes K at the current point, and returns the value that the next step must get below.
    pub fn ceiling(&mut self, k: f64) -> f64 {
        self.recent.rotate_right(1);
        self.recent[0] = k;
        self.recent.into_iter().fold(k, f64::max)
    }

    pub fn is_stuck(&self) -> bool {
        self.futile_rounds >= MOST_FUTILE_ROUNDS
    }

    pub fn is_at_most_gamma(&self) -> bool {
        self.gamma >= MOST_GAMMA
    }

    fn weigh_proximal_term(&mut self) {
        self.proximal_weights
            .iter_mut()
            .zip(&self.z)
            .for_each(|(weight, z)| *weight = self.p / z.abs().max(1.0).powi(2));
    }

    /// The paper's updates of `y` and `z`, with `alpha = gamma` and `beta = 1`.
    fn begin(&mut self, point: &Point, multipliers: &Multipliers, least_p: f64) {
        self.y.copy_from_slice(&multipliers.estimate);
        let n = self.z.len();
        self.z.copy_from_slice(&point.w[..n]);
        if self.mu <= LATE_MU {
            self.p = (self.p / 10.0).max(least_p).min(self.p);
        }
        self.weigh_proximal_term();
        self.start.0.assign(point);
        self.recent.fill(f64::NEG_INFINITY);
        self.start.1.assign(multipliers);
        (self.violation_at_start, self.steps) = (point.violation(), 0);
    }
}

impl Run<'_, '_> {
    /// Fills `balance` with the Lagrangian's gradient in `w`, and `pull` with the size of its terms.
    fn weigh_forces(&mut self) {
        let (Round { balance, pull, .. }, model, n) = (&mut self.round, &self.model, self.model.n);
        balance[..n].copy_from_slice(&model.gradient);
        pull.iter_mut().zip(&model.gradient).for_each(|(pull, slope)| *pull = slope.abs());
        for (row, &multiplier) in self.multipliers.estimate.iter().enumerate() {
            for (variable, slope) in model.jacobian.row(row) {
                balance[variable] += multiplier * slope;
                pull[variable] += (multiplier * slope).abs();
            }
            (balance[n + row], pull[n + row]) =
                (if model.is_equality(row) { 0.0 } else { -multiplier }, multiplier.abs());
        }
        self.bounds.iter().zip(&self.multipliers.u).for_each(|(bound, u)| balance[bound.index] -= bound.side * u);
    }

    pub fn stationarity(&mut self) -> f64 {
        self.weigh_forces();
        largest(&self.round.balance)
    }

    /// How far K is from stationary, in primal-dual form.
    pub fn round_error(&mut self) -> f64 {
        self.weigh_forces();
        let (round, point, Multipliers { estimate, u }) = (&mut self.round, &self.point, &self.multipliers);
        let (mut centrality, mut total_u): (f64, f64) = (0.0, 0.0);
        for (bound, (u, d)) in self.bounds.iter().zip(u.iter().zip(&point.d)) {
            round.balance[bound.index] += round.mu * bound.side * bound.damping;
            (centrality, total_u) = (centrality.max((u * d - round.mu).abs()), total_u + u);
        }
        for ((force, weight), (x, z)) in
            round.balance.iter_mut().zip(&round.proximal_weights).zip(point.w.iter().zip(&round.z))
        {
            *force += weight * (x - z);
        }
        // Forces above 100 are judged relative to their size.
        round.balance.iter_mut().zip(&round.pull).for_each(|(force, pull)| *force /= (pull / 100.0).max(1.0));
        let rows = point
            .r()
            .zip(round.y.iter().zip(estimate))
            .map(|(r, (y, estimate))| (r + (y - estimate) / round.gamma).abs());
        let centrality = centrality / (total_u / u.len().max(1) as f64 / 100.0).max(1.0);
        rows.fold(largest(&round.balance).max(centrality), f64::max)
    }

    /// Up to four rounds end at one point.
    pub fn end_rounds(&mut self, is_feasible: bool) {
        let is_forced = self.is_exhausted || self.round.steps >= MOST_STEPS_IN_ROUND;
        for repeat in 0..4 {
            let is_due = repeat == 0 && is_forced || self.round_error() <= ROUND_ACCURACY * self.round.mu;
            if !(is_due && self.end_round(repeat == 0, is_feasible)) {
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
        let priced_violation = self.point.r().zip(&self.multipliers.estimate).map(|(r, y)| r * y).sum::<f64>().abs();
        if self.bounds.is_empty() || !self.is_violation_real() {
            0.0
        } else {
            MOST_MU.min(TIE * priced_violation / self.bounds.len() as f64)
        }
    }

    /// Whether the proximal term, rather than the model's curvature, limited the last step's gain in the objective.
    pub fn is_anchored(&self) -> bool {
        let resisted: f64 = self
            .direction
            .moved
            .iter()
            .zip(&self.round.proximal_weights)
            .map(|(moved, weight)| weight * moved * moved)
            .sum();
        // The trial holds the previous point once a step has been taken.
        let gain = self.trial.f - self.point.f;
        gain > 1e-10 * self.point.f.abs()
            && (0.01..3.0).contains(&(resisted / gain))
            && self.round.p > LEAST_P * LEAST_P
    }

    /// Returns whether another round may end at once.
    fn end_round(&mut self, is_first: bool, is_feasible: bool) -> bool {
        let fineness = self.unit_of_objective().min(self.point.f.abs().max(1e-8));
        let (is_real, tie, is_anchored) = (self.is_violation_real(), self.tie(), self.is_anchored());
        let (round, violation) = (&mut self.round, self.point.violation());
        let negligible = 1e-10 * self.model.scaling.rows.iter().fold(1.0, |least: f64, &factor| least.min(factor));
        let is_slow = is_first && is_real && violation > negligible.max(round.violation_at_start / 4.0);
        if is_first {
            let is_futile = round.gamma >= MOST_GAMMA && !is_feasible && violation > 0.99 * round.violation_at_start;
            round.futile_rounds = if is_futile { round.futile_rounds + 1 } else { 0 };
        }
        if is_slow {
            round.gamma = (10.0 * round.gamma).min(MOST_GAMMA);
        }
        if is_anchored && is_first {
            round.p /= 100.0;
        }
        round.begin(&self.point, &self.multipliers, LEAST_P * fineness);

        let floor = LEAST_MU * self.model.scaling.objective.min(1.0);
        let is_held = is_first
            && round.gamma < MOST_GAMMA
            && (violation > VIOLATION_PER_MU * round.mu || is_slow && !is_feasible);
        if tie > round.mu || is_held || round.mu <= floor {
            round.mu = round.mu.max(tie);
            return false;
        }
        round.mu = (round.mu / 5.0).min(round.mu.powf(1.5)).max(round.mu / 1000.0).max(tie).max(floor);
        violation <= VIOLATION_PER_MU * round.mu
    }

    /// A barrier far weaker than the progress that steps still make jams them against the bounds, as happens when a
    /// flat stretch has let `mu` fall early. `gain` is the last step's decrease of the Lagrangian.
    pub fn reopen_barrier(&mut self, gain: f64, was_blocked: bool) {
        let fitting = (gain / self.bounds.len() as f64).max(if was_blocked { self.tie() } else { 0.0 });
        if !self.bounds.is_empty() && fitting > 10.0 * self.round.mu && self.round.reopenings < MOST_REOPENINGS {
            self.round.mu = fitting;
            self.round.recent.fill(f64::NEG_INFINITY);
            self.round.reopenings += 1;
        }
    }

    /// Jammed steps gain too little to show what is at stake, but their slope shows it. The bounds allowed the share
    /// `longest` of the last one.
    pub fn watch_for_jam(&mut self, longest: f64) {
        self.round.blocked_steps = if longest < JAMMED_LENGTH { self.round.blocked_steps + 1 } else { 0 };
        if self.round.blocked_steps == JAMMED_STEPS {
            self.round.blocked_steps = 0;
            self.reopen_barrier(-JAMMED_SHARE * self.direction.slope, false);
        }
    }

    /// If the violation has run away, goes back to the round's start with a larger penalty.
    pub fn retreat_if_unbounded(&mut self) {
        let round = &mut self.round;
        if self.point.violation() > RUNAWAY_VIOLATION * round.violation_at_start.max(1.0) && round.gamma < MOST_GAMMA {
            self.point.assign(&round.start.0);
            self.multipliers.assign(&round.start.1);
            round.recent.fill(f64::NEG_INFINITY);
            round.gamma = (100.0 * round.gamma).min(MOST_GAMMA);
            self.return_to_point();
        }
    }
}
