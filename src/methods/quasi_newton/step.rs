//! The x-step: an L-BFGS direction on the free variables, and a search along its projection onto the box.

use super::QuasiNewton;
use crate::algebra::Precision;
use crate::algebra::vector::{all_finite, copy, dot, scale, subtract, vectorized};
use crate::problem::Functions;

const ARMIJO: f64 = 1e-4;
const MOST_TRIALS: usize = 30;
/// Ten units in the last place of K's terms.
const ROUNDING: f64 = 10.0 * f64::EPSILON;
/// A pair with less curvature than this share of `sigma` would make the next direction absurdly long.
const LEAST_CURVATURE: f64 = 1e-10;

/// Where K is indefinite, a small positive curvature is the cancelling of large ones and no guide to a long step. So for
/// this many steps after a negative one, a pair counts only if its two vectors have at least this cosine.
pub(super) const WARY_STEPS: usize = 10;
const LEAST_COSINE: f64 = 0.02;

impl QuasiNewton {
    /// Recomputes K and its gradient at `x`, where the tape stands differentiated.
    pub(super) fn refresh(&mut self, functions: &mut Functions) {
        self.trial.copy_from_slice(&self.x);
        self.k = self.weigh_trial(functions);
        functions.lagrangian_gradient(&self.penalties.estimate);
        self.take_gradient(functions);
    }

    /// The same from an exact evaluation. Steps make do with rough ones; no result is taken from those.
    pub(super) fn reevaluate(&mut self, functions: &mut Functions) {
        functions.evaluate(&self.x);
        functions.differentiate();
        self.refresh(functions);
    }

    /// One step on K. Returns false if none lowers it.
    pub(super) fn descend(&mut self, functions: &mut Functions) -> bool {
        loop {
            self.find_direction(functions);
            if let Some(k) = self.search(functions) {
                self.accept(functions, k);
                return true;
            }
            self.reevaluate(functions);
            if self.memory.is_empty() {
                (self.sigma, self.last_gain) = (self.lipschitz, 0.0);
                return false;
            }
            self.memory.clear();
        }
    }

    fn find_direction(&mut self, functions: &Functions) {
        let (metric, penalties, sigma) = (&mut self.metric, &self.penalties, self.sigma);
        metric.factor(|row| penalties.active_gamma(functions, row).map(|gamma| sigma / gamma));
        copy(&mut self.direction, &self.projected);
        self.memory.apply(&mut self.direction, |vector| {
            metric.flatten(&functions.jacobian.matrix, vector);
            scale(vector, 1.0 / sigma);
        });
        metric.restrict(&mut self.direction);
    }

    /// K at the trial point, where the functions have been evaluated.
    fn weigh_trial(&mut self, functions: &mut Functions) -> f64 {
        if self.penalties.lacks_penalty(functions) {
            functions.differentiate();
            self.penalties.normalize_new(functions, self.lipschitz);
        }
        subtract(&mut self.change, &self.trial, &self.z);
        functions.objective + self.penalties.weigh(functions) + 0.5 * self.p * dot(&self.change, &self.change)
    }

    /// Puts the trial point at the projection of `x - length * direction`, and returns K's slope toward it.
    fn place_trial(&mut self, length: f64) -> f64 {
        let Self { trial, step, x, direction, lower, upper, .. } = self;
        vectorized(
            #[inline(always)]
            || {
                let inputs = x.iter().zip(direction.iter()).zip(lower.iter().zip(upper.iter()));
                for ((trial, step), ((&x, &direction), (&lower, &upper))) in
                    trial.iter_mut().zip(step.iter_mut()).zip(inputs)
                {
                    let moved = x - length * direction;
                    *trial = if moved < lower {
                        lower
                    } else if moved > upper {
                        upper
                    } else {
                        moved
                    };
                    *step = *trial - x;
                }
            },
        );
        dot(&self.gradient, &self.step)
    }

    /// Leaves the accepted point in `trial` with the tape differentiated there, and returns its K.
    fn search(&mut self, functions: &mut Functions) -> Option<f64> {
        let noise = ROUNDING * (self.k.abs() + functions.objective.abs() + self.penalties.rounding(functions));
        let mut length = 1.0;
        for _ in 0..MOST_TRIALS {
            let slope = self.place_trial(length);
            if slope == 0.0 {
                return None;
            }
            let k = if slope < 0.0 && functions.evaluate_with(Precision::Rough, &self.trial) {
                self.weigh_trial(functions)
            } else {
                f64::INFINITY
            };
            if k <= self.k + ARMIJO * slope + noise {
                functions.tape.differentiate();
                if all_finite(functions.lagrangian_gradient(&self.penalties.estimate)) {
                    return Some(k);
                }
            }
            // The minimum of the parabola through both values and the slope.
            length *= if k.is_finite() { (-0.5 * slope / (k - self.k - slope)).clamp(0.1, 0.5) } else { 0.3 };
        }
        None
    }

    fn accept(&mut self, functions: &mut Functions, k: f64) {
        (self.last_gain, self.k) = ((self.k - k).abs(), k);
        std::mem::swap(&mut self.x, &mut self.trial);
        // The direction has served, and keeps the old gradient for a moment.
        std::mem::swap(&mut self.direction, &mut self.gradient);
        self.take_gradient(functions);
        subtract(&mut self.change, &self.gradient, &self.direction);
        self.metric.restrict(&mut self.change);
        self.metric.restrict(&mut self.step);

        let (curvature, squared_step) = (dot(&self.step, &self.change), dot(&self.step, &self.step));
        let tangential =
            dot(&self.change, &self.change) - self.metric.normal_share(&functions.jacobian.matrix, &self.change);
        let lipschitz = (tangential.max(0.0) / squared_step).sqrt();
        self.wary_steps = if curvature <= 0.0 { WARY_STEPS } else { self.wary_steps.saturating_sub(1) };
        let least_cosine = if self.wary_steps > 0 { LEAST_COSINE } else { 0.0 };
        if curvature > (least_cosine * lipschitz).max(LEAST_CURVATURE * self.sigma) * squared_step {
            // Choose sigma so that the metric has the curvature that this step met.
            self.sigma = (tangential / curvature).clamp(1e-3 * self.sigma, 1e3 * self.sigma);
            self.memory.remember(&mut self.step, &mut self.change, curvature, &self.metric.free);
        } else {
            // K is not convex here. Longer steps are safe, but one that outruns the gradient lands in a poor basin.
            self.sigma = (self.sigma / 2.0).max(0.5 * lipschitz).min(self.sigma);
        }
    }

    /// K's gradient at `x` from the Lagrangian's, the variables that it leaves free, and the metric there.
    fn take_gradient(&mut self, functions: &mut Functions) {
        let of_lagrangian = functions.last_lagrangian_gradient();
        let Self { gradient, projected, x, z, p, .. } = self;
        let inputs = of_lagrangian.iter().zip(x.iter().zip(z.iter()));
        vectorized(
            #[inline(always)]
            || {
                for ((slope, projected), (own, (x, z))) in gradient.iter_mut().zip(projected).zip(inputs) {
                    *slope = own + *p * (x - z);
                    *projected = *slope;
                }
            },
        );
        if self.has_bounds {
            self.hold_pressed_variables();
        }
        if self.metric.has_rows() {
            functions.jacobian.update(&functions.tape);
            self.metric.follow(&functions.jacobian);
        }
    }

    fn hold_pressed_variables(&mut self) {
        let Self { projected, x, lower, upper, metric, .. } = self;
        let (changes, held) = vectorized(
            #[inline(always)]
            || {
                let (mut changes, mut held) = (0u64, 0u64);
                let inputs = x.iter().zip(lower.iter().zip(upper.iter()));
                for ((slope, free), (x, (lower, upper))) in projected.iter_mut().zip(metric.free.iter_mut()).zip(inputs)
                {
                    let is_held = (x <= lower) & (*slope >= 0.0) | (x >= upper) & (*slope <= 0.0);
                    let share = if is_held { 0.0 } else { 1.0 };
                    (changes, held) = (changes + u64::from(share != *free), held + u64::from(is_held));
                    (*free, *slope) = (share, share * *slope);
                }
                (changes, held)
            },
        );
        if changes > 0 {
            metric.forget_free_set(held == 0);
        }
    }
}
