//! How much is added to the Hessian's diagonal so that a step descends, and what earlier steps have taught about that.

use crate::algebra::Random;

const FIRST: f64 = 1e-4;
pub(in crate::methods::newton) const LEAST: f64 = 1e-12;
pub(in crate::methods::newton) const MOST: f64 = 1e30;
/// In the scaled problem, no honest curvature calls for a larger shift than this.
const HUGE: f64 = 1e4;
/// After each run of this many shifted steps, one is jostled by this share of the last one's length. A feasible run
/// waits longer, since it mostly reaches a saddle in its subspace, and leaves that along the curvature.
const SHIFTED_STEPS: usize = 10;
const SHIFTED_FEASIBLE_STEPS: usize = 100;
const JOSTLE: f64 = 1e-2;

pub(in crate::methods::newton) struct Shift {
    /// That of the factors at hand; `None` if there are none.
    pub value: Option<f64>,
    /// The share of it that each variable takes.
    pub weights: Vec<f64>,
    /// The share of the rows' curvature that the Hessian holds.
    pub trust: f64,
    /// The last one that was not 0, and the steps in a row that have needed one.
    last: f64,
    shifted_steps: usize,
    /// For how many steps a shift of 0 is not worth a factorization.
    distrust: usize,
    /// Whether the last step was cut very short, or failed.
    was_short: bool,
    random: Random,
}

impl Shift {
    pub fn new(n: usize) -> Self {
        Self {
            value: None,
            weights: vec![1.0; n],
            trust: 1.0,
            last: 0.0,
            shifted_steps: 0,
            distrust: 0,
            was_short: false,
            random: Random::new(0),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.value == Some(0.0)
    }

    pub fn amount(&self) -> f64 {
        self.value.unwrap_or(0.0)
    }

    /// Forgets the factors, which belong to another scale. The objective is `rise` times what it was.
    pub fn restate(&mut self, rise: f64) {
        (self.value, self.last) = (None, (self.last * rise).min(1.0));
    }

    pub fn first_to_try(&mut self) -> f64 {
        let is_distrusted = self.distrust > 0 && self.last > 0.0;
        self.distrust = self.distrust.saturating_sub(1);
        if self.was_short {
            10.0 * self.last + 1e-6
        } else if is_distrusted {
            self.next_to_try(0.0)
        } else {
            0.0
        }
    }

    pub fn next_to_try(&self, failed: f64) -> f64 {
        match (failed, self.last) {
            (0.0, 0.0) => FIRST,
            (0.0, last) => (last / 3.0).max(LEAST),
            (_, 0.0) => 100.0 * failed,
            _ => 8.0 * failed,
        }
    }

    pub fn accept(&mut self, shift: f64) {
        // A shift that had to rise has met negative curvature, which one step will not leave behind.
        if shift > self.last && self.amount() > 0.0 {
            self.distrust = self.distrust.max(1);
        }
        self.value = Some(shift);
        self.shifted_steps = if shift > 0.0 { self.shifted_steps + 1 } else { 0 };
        self.last = if shift > 0.0 { shift } else { self.last };
    }

    /// Learns from the share of the step that the search kept: the less, the poorer the quadratic model of K was.
    pub fn judge(&mut self, kept: f64) {
        self.was_short = kept < 1e-3;
        if kept < 0.2 && self.is_zero() {
            self.distrust = 3;
        }
    }

    /// A row that stays violated gets a huge multiplier, whose curvature calls for a shift that holds every step still.
    /// While such steps are kept whole, that curvature counts for less, as in a Gauss-Newton step on the violation.
    pub fn weigh_trust(&mut self, is_whole_and_violated: bool) {
        if is_whole_and_violated && self.amount() > HUGE && self.trust > LEAST {
            let factor = (HUGE / self.amount()).max(1e-2);
            (self.trust, self.last) = (self.trust * factor, self.last * factor);
        } else if !is_whole_and_violated || self.amount() < 0.1 * HUGE {
            self.trust = (10.0 * self.trust).min(1.0);
        }
    }

    /// The share of the last step's length by which a random force is to move the next. Symmetry can hold every step in
    /// a subspace, as when a straight path leads through a round obstacle. The negative curvature across it then
    /// stays, and widens any small move.
    pub fn jostle(&self, is_feasible: bool) -> f64 {
        let period = if is_feasible { SHIFTED_FEASIBLE_STEPS } else { SHIFTED_STEPS };
        if self.shifted_steps > 0 && self.shifted_steps.is_multiple_of(period) { JOSTLE } else { 0.0 }
    }

    pub fn add_random_forces(&mut self, strength: f64, forces: &mut [f64]) {
        for (force, weight) in forces.iter_mut().zip(&self.weights) {
            *force += weight * self.random.uniform(-strength, strength);
        }
    }
}
