//! Choosing between first- and second-order steps by their predicted cost.
//!
//! Newton's method needs some tens of steps on nearly any model. L-BFGS needs some hundreds on a well-conditioned one and
//! may never finish on another. So L-BFGS goes first only where it can take that many for part of Newton's price.

use super::{Auto, is_final, prepare};
use crate::monitor::Monitor;
use crate::problem::{Ending, Finish, Iterate, Measured};
use crate::solver::quasi_newton::{self, QuasiNewton};

/// L-BFGS may spend the cost of this many Newton steps.
const NEWTON_STEPS: f64 = 30.0;
/// It is not tried with fewer steps than this, if the rows are few or if they are many.
const FEWEST_STEPS: f64 = 250.0;
const FEWEST_STEPS_WITH_MANY_ROWS: f64 = 20_000.0;
/// Below this many variables, Newton's method takes about a millisecond.
const FEWEST_VARIABLES: usize = 100;
/// A Newton step of more work than this takes minutes.
const MOST_NEWTON_WORK: f64 = 2e11;

/// The search for negative curvature may add about a sixth to a solve, since a spectrum that makes L-BFGS slow also
/// hides its lowest end from Lanczos.
pub(super) fn lanczos_steps(gradients: u64) -> usize {
    (gradients as usize / 6).clamp(16, 200)
}

impl Auto<'_> {
    /// Runs L-BFGS if it is predicted to be cheaper. It stays in `quasi_newton` if its result is the one to go on with.
    pub(super) fn try_first_order(&mut self, start: &Iterate, monitor: &mut Monitor<'_>) -> Option<Finish> {
        if start.x.len() < FEWEST_VARIABLES {
            return None;
        }
        let unfinished = |ending| Some(Finish::new(Measured::unknown(start.clone()), ending));
        let fewest = if quasi_newton::suits(&self.functions) { FEWEST_STEPS } else { FEWEST_STEPS_WITH_MANY_ROWS };
        let steps_for =
            |newton_work: f64, auto: &Self| NEWTON_STEPS * newton_work / quasi_newton::work(&auto.functions);

        // The quadratic forms alone may settle the choice, before any time goes into the Hessian's pattern.
        let mut budget = steps_for(self.work_of_quadratic_forms(), self);
        if budget < fewest {
            budget = match self.newton_work(monitor) {
                Ok(work) => steps_for(work, self),
                Err(ending) => return unfinished(ending),
            };
        }
        if budget < fewest {
            return None;
        }
        let Some(mut solver) = QuasiNewton::new(&mut self.functions, start, self.options, monitor) else {
            return unfinished(monitor.deadline.check().map_or_else(Ending::Halted, |()| Ending::Undefined));
        };
        self.budget = budget as u64;
        let mut finish = solver.solve(&mut self.functions, self.budget, monitor);
        if !is_final(&finish) {
            match self.newton_work(monitor) {
                Ok(..MOST_NEWTON_WORK) => return Some(finish),
                Ok(_) => {
                    self.newton = Some(None);
                    finish = super::retries::better(
                        finish,
                        solver.solve(&mut self.functions, u64::MAX, monitor),
                        self.options.tolerance,
                    );
                }
                Err(ending) => finish.ending = ending,
            }
        }
        self.quasi_newton = Some(solver);
        Some(finish)
    }

    fn newton_work(&mut self, monitor: &Monitor<'_>) -> Result<f64, Ending> {
        let newton = prepare(&mut self.newton, &self.functions, monitor).map_err(Ending::Halted)?;
        Ok(newton.map_or(f64::INFINITY, |newton| newton.work()))
    }

    fn work_of_quadratic_forms(&self) -> f64 {
        let of_form = |matrix: &crate::algebra::Symmetric| {
            crate::algebra::Ldl::dense_work(matrix.dense_block()) + 10.0 * matrix.stored() as f64
        };
        self.functions.tape.quadratics().map(|form| of_form(&form.matrix)).fold(0.0, f64::max)
    }
}
