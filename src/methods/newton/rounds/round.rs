//! The parameters of K, which are constant through a round, and what is measured to decide on the next one.

use crate::algebra::vector::{dot, largest_of, vectorized};
use crate::methods::newton::Settings;
use crate::methods::newton::barrier::Bound;
use crate::methods::newton::iterate::{Multipliers, Point};
use crate::methods::newton::model::Model;
use crate::methods::newton::run::Run;

/// Beyond this, `1/gamma` drowns in the rounding of the Newton system.
const MOST_GAMMA: f64 = 1e15;
const MOST_GAMMA_PER_Y: f64 = 1e13;
/// Degenerate solutions need `mu` and `p` this small.
const LEAST_MU: f64 = 1e-14;
const LEAST_P: f64 = 1e-14;
/// This holds flat directions still, and hardly slows any other.
const MOST_P: f64 = 1e-3;
pub(in crate::methods::newton) const MOST_MU: f64 = 0.1;
/// `p` starts to fall once `mu` is below this.
pub(in crate::methods::newton) const LATE_MU: f64 = 1e-9;
/// The barrier pushes variables along directions that the model leaves flat, and curved rows then never come to hold.
/// A proximal weight of this multiple of `mu`, up to the second value, keeps such moves short.
const ANCHOR_PER_MU: f64 = 10.0;
const MOST_ANCHORED_MU: f64 = 1e-3;
/// A violation that grows by this factor within a round shows that K is unbounded below.
const RUNAWAY_VIOLATION: f64 = 1e4;
/// A step need only improve on the worst of this many values of K, so that a row's bend cannot veto it.
const REMEMBERED_MERITS: usize = 8;
const FORGOTTEN: [f64; 3] = [f64::NEG_INFINITY, 0.0, 0.0];
/// Forces above this are judged relative to their size.
const LARGE_FORCE: f64 = 100.0;

pub(in crate::methods::newton) struct Round {
    pub y: Vec<f64>,
    pub z: Vec<f64>,
    pub gamma: f64,
    pub p: f64,
    pub mu: f64,
    beta: f64,
    anchor_per_mu: f64,
    is_anchored: Vec<bool>,
    /// The proximal weight of each variable, relative to its size, or large variables would stop early.
    pub proximal_weights: Vec<f64>,
    pub steps: usize,
    pub violation_at_start: f64,
    /// The last values of K, newest first, each as the rest, the factor of `gamma` and that of `mu`.
    recent: [[f64; 3]; REMEMBERED_MERITS],
    start: (Point, Multipliers),
    /// Room for the Lagrangian's gradient and for the size of its terms.
    balance: Vec<f64>,
    pull: Vec<f64>,
}

/// The variables that the barrier pushes, and those of curved rows. To hold back any other would only load the rows
/// that tie it to the rest, as the states of a linear system are tied to its bounded controls.
pub(in crate::methods::newton) fn anchored_variables(model: &Model<'_>, bounds: &[Bound]) -> Vec<bool> {
    let (jacobian, mut is_anchored) = (&model.functions.jacobian, vec![false; model.n]);
    let curved = (0..model.m).filter(|&row| !jacobian.is_linear[row]).flat_map(|row| jacobian.matrix.row(row));
    let bounded = bounds.iter().map(|bound| bound.index()).filter(|&index| index < model.n);
    curved.map(|(variable, _)| variable).chain(bounded).for_each(|variable| is_anchored[variable] = true);
    is_anchored
}

impl Round {
    pub fn new(point: &Point, multipliers: &Multipliers, is_anchored: Vec<bool>, settings: Settings) -> Self {
        let n = is_anchored.len();
        let mut round = Self {
            y: multipliers.estimate.clone(),
            z: point.w[..n].to_vec(),
            gamma: settings.gamma,
            is_anchored,
            p: settings.p,
            mu: settings.mu,
            beta: settings.beta,
            anchor_per_mu: if point.d.is_empty() || point.c.is_empty() || settings.p == 0.0 {
                0.0
            } else {
                ANCHOR_PER_MU
            },
            proximal_weights: vec![0.0; n],
            steps: 0,
            violation_at_start: point.violation(),
            recent: [FORGOTTEN; REMEMBERED_MERITS],
            start: (point.clone(), multipliers.clone()),
            balance: vec![0.0; point.w.len()],
            pull: vec![0.0; point.w.len()],
        };
        round.weigh_proximal_term();
        round
    }

    /// The paper's updates of `y` and `z`, with `alpha = gamma`.
    pub fn begin(&mut self, point: &Point, multipliers: &Multipliers) {
        self.y.copy_from_slice(&multipliers.estimate);
        self.z.iter_mut().zip(&point.w).for_each(|(z, x)| *z = x + (1.0 - self.beta) * (*z - x));
        if self.mu <= LATE_MU {
            self.p = (self.p / 10.0).max(LEAST_P * point.f.abs().clamp(1e-8, 1.0)).min(self.p);
        }
        self.weigh_proximal_term();
        self.start.0.assign(point);
        self.start.1.assign(multipliers);
        (self.violation_at_start, self.steps) = (point.violation(), 0);
    }

    /// Begins a round in a new scale, in which the objective is `rise` times what it was.
    pub fn restate(&mut self, point: &Point, multipliers: &Multipliers, rise: f64) {
        self.mu = (self.mu * rise).clamp(LEAST_MU, MOST_MU);
        self.z.iter_mut().zip(&point.w).for_each(|(z, &x)| *z = x);
        self.begin(point, multipliers);
        self.forget_merits();
    }

    fn weigh_proximal_term(&mut self) {
        let (p, anchor) = (self.p, self.anchor_per_mu * self.mu.min(MOST_ANCHORED_MU));
        for (weight, (z, &is_anchored)) in self.proximal_weights.iter_mut().zip(self.z.iter().zip(&self.is_anchored)) {
            *weight = (p + if is_anchored { anchor } else { 0.0 }) / z.abs().max(1.0).powi(2);
        }
    }

    /// Raises `p` to this value, as far as steps still move with it.
    pub fn strengthen_anchor(&mut self, p: f64) {
        self.p = self.p.max(p.min(MOST_P));
        self.weigh_proximal_term();
    }

    pub fn weaken_anchor(&mut self) {
        (self.p, self.anchor_per_mu) = (self.p / 100.0, self.anchor_per_mu / 100.0);
        self.weigh_proximal_term();
    }

    pub fn raise_gamma(&mut self, factor: f64) {
        self.raise_gamma_for(factor, 0.0);
    }

    /// Rows that hold with multipliers as large as `largest_y`, as second differences on a fine grid do, may need more.
    pub fn raise_gamma_for(&mut self, factor: f64, largest_y: f64) {
        self.gamma = (factor * self.gamma).min(MOST_GAMMA.max(MOST_GAMMA_PER_Y * largest_y)).max(self.gamma);
    }

    pub fn is_at_most_gamma(&self) -> bool {
        self.gamma >= MOST_GAMMA
    }

    /// Notes K at the current point.
    pub fn remember(&mut self, k: f64, point: &Point) {
        let squares: f64 = point.r().map(|r| 0.5 * r * r).sum();
        self.recent.rotate_right(1);
        self.recent[0] = [k - self.gamma * squares - self.mu * point.barrier, squares, point.barrier];
    }

    /// The value that a step from `k` must get below.
    pub fn ceiling(&self, k: f64) -> f64 {
        self.recent
            .iter()
            .map(|[rest, squares, barrier]| rest + self.gamma * squares + self.mu * barrier)
            .fold(k, f64::max)
    }

    pub fn forget_merits(&mut self) {
        self.recent.fill(FORGOTTEN);
    }
}

impl Run<'_, '_> {
    /// The residuals are in the user's units, so an objective that was scaled down needs a smaller `mu` to meet them.
    pub fn least_mu(&self) -> f64 {
        LEAST_MU * self.model.scaling.objective.clamp(1e-10, 1.0)
    }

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
        self.bounds.iter().zip(&self.multipliers.u).for_each(|(bound, u)| balance[bound.index()] -= bound.side() * u);
    }

    fn largest_force(&mut self) -> f64 {
        let Round { balance, pull, .. } = &mut self.round;
        vectorized(
            #[inline(always)]
            || {
                largest_of(
                    balance.iter().zip(&*pull).map(|(force, pull)| force / (pull * (1.0 / LARGE_FORCE)).max(1.0)),
                )
            },
        )
    }

    pub fn stationarity(&mut self) -> f64 {
        self.weigh_forces();
        self.largest_force()
    }

    /// How far K is from stationary, in primal-dual form.
    pub fn round_error(&mut self) -> f64 {
        self.weigh_forces();
        let (round, point, Multipliers { estimate, u }) = (&mut self.round, &self.point, &self.multipliers);
        let (mut centrality, mut total_u): (f64, f64) = (0.0, 0.0);
        for (bound, (u, d)) in self.bounds.iter().zip(u.iter().zip(&point.d)) {
            round.balance[bound.index()] += round.mu * bound.side() * bound.damping();
            (centrality, total_u) = (centrality.max((u * d - round.mu).abs()), total_u + u);
        }
        for ((force, weight), (x, z)) in
            round.balance.iter_mut().zip(&round.proximal_weights).zip(point.w.iter().zip(&round.z))
        {
            *force += weight * (x - z);
        }
        let rows = point.r().zip(round.y.iter().zip(estimate));
        let rows = rows.map(|(r, (y, estimate))| (r + (y - estimate) / round.gamma).abs());
        let centrality = centrality / (total_u / u.len().max(1) as f64 / LARGE_FORCE).max(1.0);
        rows.fold(centrality, f64::max).max(self.largest_force())
    }

    /// `|y'r|`: how far the violation may have falsified the objective.
    pub fn priced_violation(&self) -> f64 {
        self.point.r().zip(&self.multipliers.estimate).map(|(r, y)| r * y).sum::<f64>().abs()
    }

    /// `u'd`: how far the barrier may have falsified it.
    pub fn complementarity(&self) -> f64 {
        dot(&self.multipliers.u, &self.point.d)
    }

    /// Whether the violation matters neither by itself nor by its price, so that a larger penalty would only cost digits.
    pub fn is_violation_harmless(&self, is_feasible: bool) -> bool {
        let negligible = (0.1 * self.complementarity()).max(0.01 * self.settings.tolerance * self.point.f.abs());
        is_feasible && self.priced_violation() <= negligible
    }

    /// Whether the proximal term, rather than the model's curvature, limited the last step's gain in the objective.
    pub fn is_anchored(&self) -> bool {
        let moves = self.step.moved.iter().zip(&self.round.proximal_weights);
        let resisted: f64 = moves.map(|(moved, weight)| weight * moved * moved).sum();
        // The trial holds the previous point once a step has been taken.
        let gain = self.trial.f - self.point.f;
        // The part that follows `mu` is there to resist, so it yields only when it holds back much.
        let least_share = if self.round.anchor_per_mu * self.round.mu > self.round.p { 0.1 } else { 0.01 };
        gain > 1e-10 * self.point.f.abs()
            && (least_share..3.0).contains(&(resisted / gain))
            && self.round.p > LEAST_P * LEAST_P
    }

    /// If the violation has run away, goes back to the round's start with a larger penalty.
    pub fn retreat_if_unbounded(&mut self) {
        let round = &mut self.round;
        if self.point.violation() > RUNAWAY_VIOLATION * round.violation_at_start.max(1.0) && !round.is_at_most_gamma() {
            self.point.assign(&round.start.0);
            self.multipliers.assign(&round.start.1);
            round.forget_merits();
            round.raise_gamma(100.0);
            self.return_to_point();
        }
    }
}
