//! The parameters of Algorithms 1 and 2, and what Theorem 1 asks of them.

use super::form::Form;
use crate::graph::number;
use crate::methods::Options;

/// The paper's experiment puts `alpha` exactly on the theorem's strict bound.
const SHARE_OF_ALPHA_BOUND: f64 = 0.99;

/// The parameters that follow from `L`.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    pub p: f64,
    pub gamma: f64,
    pub c: f64,
    pub alpha: f64,
    /// The `L` that they were made for.
    pub l: f64,
}

impl Tuning {
    /// Those of the paper's experiment, as far as `given` leaves them open. Each default follows the values before it.
    pub fn new(form: &Form, given: &Options) -> Self {
        // Without equalities `gamma` and `alpha` multiply nothing.
        let (l, s) = (form.lipschitz, form.norm_of_a);
        let over_s_squared = if s > 0.0 { 1.0 / (s * s) } else { 0.0 };
        let p = given.p.unwrap_or(3.0 * l);
        let gamma = given.gamma.unwrap_or(10.0 * l * over_s_squared);
        let c = given.step.unwrap_or(0.5 / (l + p + gamma * s * s));
        let convexity = (p - l).max(2.0 * l);
        let alpha = given.alpha.unwrap_or(SHARE_OF_ALPHA_BOUND * c * convexity * convexity * over_s_squared / 4.0);
        Self { p, gamma, c, alpha, l }
    }

    /// The first condition of Theorem 1 that does not hold.
    pub fn broken_condition(self, form: &Form) -> Option<String> {
        /// `L` is computed, so a `p` of exactly `3 L` may fall short of it by rounding.
        const SLACK: f64 = 1.0 - 1e-9;
        let (Self { p, gamma, c, alpha, l }, s) = (self, form.norm_of_a);
        let (longest_step, largest_alpha) = (1.0 / (l + gamma * s * s + p), c * (p - l) * (p - l) / (4.0 * s * s));
        let conditions = [
            (p >= SLACK * 3.0 * l, "p of at least", 3.0 * l),
            (c < longest_step, "a step below", longest_step),
            (alpha < largest_alpha, "alpha below", largest_alpha),
        ];
        conditions.iter().find(|(holds, ..)| !holds).map(|&(_, need, limit)| format!("{need} {}", number(limit, 4)))
    }
}
