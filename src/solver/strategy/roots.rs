//! Choosing among the many roots of a system that has no objective.

use super::Strategy;
use super::attempts::Kind;
use crate::instance::Variable;
use crate::problem::Ending;

/// A variable has collapsed onto a bound if it keeps less than this share of its first distance.
const COLLAPSED: f64 = 1e-9;

impl Strategy<'_, '_> {
    /// Steps that only shrink the residuals often find a trivial root, as where every flow is 0. If this root may be
    /// one, a root that the barrier keeps off the bounds takes its place. That run is unscaled, since by its own size
    /// a trace at the start could never grow.
    pub(super) fn prefer_inner_root(&mut self) {
        let (functions, start) = (&self.workshop.functions, &self.task.start.x);
        let has_collapsed = |(variable, (start, end)): (&Variable, (&f64, &f64))| {
            let distances =
                [(start - variable.lower, end - variable.lower), (variable.upper - start, variable.upper - end)];
            distances.iter().any(|(first, last)| *last < COLLAPSED * first)
        };
        if self.best.ending == Ending::Converged
            && self.task.written.is_some()
            && functions.jacobian.is_linear.contains(&false)
            && functions.variables.iter().zip(start.iter().zip(&self.best.point.iterate.x)).any(has_collapsed)
            && let Some(inner) = self.run(Kind::Unscaled).filter(|inner| inner.ending == Ending::Converged)
        {
            self.best = inner;
        }
    }
}
