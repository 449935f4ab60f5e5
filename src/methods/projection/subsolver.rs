//! The inner convex subsolver, for a block with no closed form. Each projection starts from the one before.

use super::clamped;
use super::dual::Dual;
use crate::algebra::vector::all_finite;
use crate::instance::Program;
use crate::methods::newton::{Newton, Settings};
use crate::monitor::{Deadline, Halt, Monitor};
use crate::problem::{Ending, Finish, Functions, Iterate};
use crate::source::Result;

/// Up to this many rows, taking turns in the dual is cheaper than a factorization.
const FEW_ROWS: usize = 3;
/// For Newton's method, whose steps on the active set go on to a thousandth of it.
const TOLERANCE: f64 = 1e-9;
/// A Hessian that takes more operations than this takes gigabytes.
const MOST_HESSIAN_WORK: usize = 1_000_000_000;

pub(super) struct Subsolver {
    /// The block's rows, with half the squared distance to `target` as the objective.
    functions: Functions,
    /// `None` for many rows, and once the dual has failed on this block.
    dual: Option<Dual>,
    /// Built when it is first needed.
    newton: Option<Newton>,
    /// The last projection that a row restricted, with its multipliers.
    last: Option<Iterate>,
    /// Room for the projection onto the bounds alone.
    boxed: Vec<f64>,
}

impl Subsolver {
    pub fn new(block: &Program) -> Result<Self> {
        let (mut functions, size) = (Functions::new(block)?, block.variables.len());
        functions.target = vec![0.0; size];
        let is_curved = functions.jacobian.is_linear.contains(&false);
        let dual = (is_curved && block.rows.len() <= FEW_ROWS).then(|| Dual::new(size));
        Ok(Self { functions, dual, newton: None, last: None, boxed: vec![0.0; size] })
    }

    /// The same, kept to Newton's method.
    #[cfg(test)]
    pub fn without_dual(self) -> Self {
        Self { dual: None, ..self }
    }

    #[cfg(test)]
    pub fn has_used_newton(&self) -> bool {
        self.newton.is_some()
    }

    /// Projects in place and writes the rows' multipliers; `None` if no point of the set was found.
    pub fn project(
        &mut self,
        point: &mut [f64],
        multipliers: &mut [f64],
        deadline: Deadline<'_>,
    ) -> Result<Option<()>, Halt> {
        // A point that has overflowed is the caller's to notice, as it is after a closed form.
        if !all_finite(point) {
            return Ok(Some(()));
        }
        self.functions.target.copy_from_slice(point);
        let bounds = self.functions.variables.iter().map(|variable| (variable.lower, variable.upper));
        self.boxed
            .iter_mut()
            .zip(point.iter().zip(bounds))
            .for_each(|(boxed, (&value, bounds))| *boxed = clamped(value, bounds));
        if self.functions.evaluate(&self.boxed) && self.functions.violation() == 0.0 {
            point.copy_from_slice(&self.boxed);
            multipliers.fill(0.0);
            return Ok(Some(()));
        }
        let found = match self.by_dual(deadline)? {
            Some(iterate) => Some(iterate),
            None => self.by_newton(deadline)?,
        };
        self.last = found;
        Ok(self.last.as_ref().map(|Iterate { x, y }| {
            point.copy_from_slice(x);
            multipliers.copy_from_slice(y);
        }))
    }

    fn cold_start(&self) -> Iterate {
        Iterate { x: self.boxed.clone(), y: vec![0.0; self.functions.rows.len()] }
    }

    fn by_dual(&mut self, deadline: Deadline<'_>) -> Result<Option<Iterate>, Halt> {
        let Some(mut dual) = self.dual.take() else { return Ok(None) };
        let mut iterate = self.last.take().unwrap_or_else(|| self.cold_start());
        let is_solved = dual.solve(&mut self.functions, &mut iterate, deadline).is_some()
            && self.functions.violation() <= TOLERANCE;
        if !is_solved {
            return deadline.check().map(|()| None);
        }
        self.dual = Some(dual);
        Ok(Some(iterate))
    }

    /// Steps on the last active set, and failing those, runs from inside the bounds.
    fn by_newton(&mut self, deadline: Deadline<'_>) -> Result<Option<Iterate>, Halt> {
        deadline.check()?;
        if self.newton.is_none() {
            self.newton = Newton::new(&self.functions, MOST_HESSIAN_WORK, None, deadline)?;
        }
        let monitor = &mut Monitor::silent(deadline);
        if let (Some(newton), Some(last)) = (&mut self.newton, &self.last)
            && let Finish { point, ending: Ending::Converged, .. } =
                newton.refine(&mut self.functions, last, TOLERANCE, None, monitor)
        {
            return Ok(Some(point.iterate));
        }
        let (cold, start) = (Settings::cold(TOLERANCE), self.cold_start());
        let Some(newton) = &mut self.newton else { return Ok(None) };
        let warm = self.last.as_ref().map(|last| (last, Settings::warm(TOLERANCE)));
        let afresh = [cold, cold.wary(), cold.unscaled()].map(|settings| (&start, settings));
        for (start, settings) in warm.into_iter().chain(afresh) {
            let Finish { point, ending, .. } = newton.solve(&mut self.functions, start, settings, monitor);
            match ending {
                Ending::Converged | Ending::Rounding if point.residuals.feasibility <= TOLERANCE => {
                    return Ok(Some(point.iterate));
                }
                Ending::Halted(halt) => return Err(halt),
                _ => {}
            }
        }
        Ok(None)
    }
}
