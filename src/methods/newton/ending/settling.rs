//! Whether a point with small residuals is really the end: neither the objective nor the variables would move on.

use crate::methods::newton::run::Run;

/// The last step crept if it changed a variable by this share of its size.
const CREEPING: f64 = 1e-3;
/// The next step is noticeable if it changes a variable by this share of its value, or of a tenth of its least size.
const NOTICEABLE: f64 = 2e-5;
/// A variable that only closes in on a bound may move this share of its least size, since the last steps put it there.
const TOWARD_A_BOUND: f64 = 1e-3;
/// An objective at this share of its typical size has vanished, and no relative change of it means anything.
const VANISHED: f64 = 1e-20;
/// A scaled objective near 0 is judged against this size, once the variables have stopped.
const LEAST_OBJECTIVE: f64 = 1e-8;
/// A variable that still moves after this many steps without a gain follows a flat direction, or runs to a limit.
const MOST_GAINLESS_STEPS: usize = 10;

impl Run<'_, '_> {
    /// `gainless_steps` counts the steps at which only the variables' moves have stood in the way.
    pub fn has_settled(&mut self, previous_f: f64, gainless_steps: &mut usize) -> bool {
        let typical = self.model.functions.typical().objective * self.model.scaling.objective;
        let has_vanished = self.point.f.abs() <= VANISHED * typical.min(1.0);
        if self.is_anchored() && !has_vanished {
            return false;
        }
        if self.bounds.is_empty() && self.stationarity() == 0.0 {
            return true;
        }
        if self.shift.value.is_none() {
            return false;
        }
        let mut moves = self.step.moved.iter().zip(&self.point.w);
        let is_creeping = !has_vanished && moves.any(|(moved, w)| moved.abs() > CREEPING * w.abs().max(1.0));
        let size = self.point.f.abs().max(if is_creeping { 0.0 } else { LEAST_OBJECTIVE });
        let negligible = 1e-2 * self.settings.tolerance * size;
        let has_stopped = self.is_exhausted
            || (self.point.f - previous_f).abs() <= negligible
            || self.shift.is_zero() && self.predicted_gain(true) <= negligible;
        *gainless_steps += usize::from(has_stopped);
        let has_waited = self.is_exhausted || *gainless_steps > MOST_GAINLESS_STEPS;
        has_stopped && (has_vanished || self.is_still() || has_waited && self.has_little_to_gain())
    }

    /// Whether a Newton step on the model itself would gain no more than the tolerance allows.
    pub fn has_little_to_gain(&mut self) -> bool {
        // The barrier of a plain fit falls with the misfit, so that can be judged by itself however small it is.
        let least = if self.fit.is_some() && !self.pace.is_short { 0.0 } else { LEAST_OBJECTIVE };
        let allowed = 10.0 * self.settings.tolerance * self.point.f.abs().max(least);
        // A barrier that can fall no further has the rest of its gap to gain, and steps on the active set will take that.
        let gap = if self.round.mu <= self.least_mu() { 2.0 * self.complementarity() } else { 0.0 };
        let allowed = allowed + gap;
        self.shift.value.is_some() && self.predicted_gain(false) <= allowed.max(self.rounding_error(self.point.f))
    }

    /// Whether a Newton step on the model itself would move no variable by a noticeable share of its size.
    /// If the proximal term or a damping hides the answer, they are weakened for the next step.
    fn is_still(&mut self) -> bool {
        let gain = self.predicted_gain(false);
        if gain <= self.rounding_error(self.merit(&self.point)) {
            return true;
        }
        let (model, shift) = (&self.model, &self.shift);
        let (mut resisted, mut is_still) = (0.0, true);
        for (index, (moved, &w)) in self.direction.solution[..model.n].iter().zip(&self.point.w).enumerate() {
            resisted += (self.round.proximal_weights[index] + shift.amount() * shift.weights[index]) * moved * moved;
            let nears_bound = !(model.lower[index]..=model.upper[index]).contains(&(w + 10.0 * moved));
            let share = if nears_bound { TOWARD_A_BOUND } else { 0.1 * NOTICEABLE };
            is_still &=
                moved.abs() <= (NOTICEABLE * w.abs()).max(share * self.sizes.least[index] / model.scaling.units[index]);
        }
        let is_hidden = resisted > 0.1 * gain;
        if is_hidden {
            self.round.weaken_anchor();
            self.fit.iter_mut().for_each(|fit| fit.damping = 0.0);
        }
        is_still && !is_hidden
    }
}
