//! Telling when first-order steps are not going to get there.

/// A run that has not cut its residual by this factor in a quarter of its budget will not finish within it.
const EARLY_DROP: f64 = 0.02;
/// The error may take a third of the budget to halve, within these bounds, or half of all the steps so far.
const LEAST_PATIENCE: u64 = 300;
const MOST_PATIENCE: u64 = 30_000;

pub(super) struct Pace {
    pub steps: u64,
    budget: u64,
    highest_residual: f64,
    /// The error when it last halved, and the step at which it did.
    record: f64,
    record_step: u64,
}

impl Pace {
    pub fn new(budget: u64) -> Self {
        Self { steps: 0, budget, highest_residual: 0.0, record: f64::INFINITY, record_step: 0 }
    }

    /// Notes the error at the end of a round.
    pub fn note_round(&mut self, error: f64) {
        if error < 0.5 * self.record {
            (self.record, self.record_step) = (error, self.steps);
        }
    }

    /// Counts one more step from a point with this residual, unless the run has stalled.
    pub fn allows_step(&mut self, residual: f64) -> bool {
        self.highest_residual = self.highest_residual.max(residual);
        let patience = (self.budget / 3).clamp(LEAST_PATIENCE, MOST_PATIENCE).max(self.steps / 2);
        let is_behind = self.steps == self.budget / 4 && residual.min(self.record) > EARLY_DROP * self.highest_residual;
        let has_stalled = self.steps >= self.budget || is_behind || self.steps - self.record_step > patience;
        self.steps += 1;
        !has_stalled
    }
}
