//! What a small gap leaves open: whether the point is a solution in the model's own units.

use crate::methods::newton::Newton;
use crate::monitor::Deadline;
use crate::problem::{Functions, Iterate};

/// A Newton step of more operations than this takes most of a second, and the test then does without it.
const MOST_WORK: usize = 1_000_000_000;

#[derive(Default)]
pub(super) struct Certainty {
    /// Built for the first test; `Some(None)` if the model is too large for it.
    newton: Option<Option<Newton>>,
}

impl Certainty {
    /// Whether the rows hold in their own sizes, and a Newton step would move no variable by a noticeable share of its
    /// size. That step only judges the point. The residuals must have been taken at the iterate.
    pub fn confirms(
        &mut self,
        functions: &mut Functions,
        iterate: &Iterate,
        tolerance: f64,
        deadline: Deadline<'_>,
    ) -> bool {
        let Iterate { x, y } = iterate;
        if !(functions.rows_hold_in_own_units(x, tolerance) && functions.is_stationary_in_own_units(x, y, tolerance)) {
            return false;
        }
        let newton = self.newton.get_or_insert_with(|| {
            Newton::new(functions, MOST_WORK, None, deadline)
                .ok()
                .flatten()
                .filter(|newton| newton.work() <= MOST_WORK as f64)
        });
        let Some(newton) = newton else { return true };
        let sizes = functions.sizes(x);
        let is_noticeable =
            |other: &[f64]| (0..x.len()).any(|at| (other[at] - x[at]).abs() > tolerance.sqrt() * sizes[at]);
        !newton.look_ahead(functions, iterate, deadline).is_some_and(|other| is_noticeable(&other))
    }
}
