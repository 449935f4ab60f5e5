//! The direction of lowest curvature on a subspace, by inverse iteration with the Newton system.

use super::Newton;
use super::model::Model;
use crate::algebra::Lanczos;
use crate::algebra::vector::{norm, scale};
use crate::monitor::{Deadline, Halt};
use crate::problem::{Functions, Iterate};

/// Curvature below this share of the Hessian's largest entry cannot be told from rounding.
const FLAT: f64 = 1e-10;
/// Along a direction with less curvature than this share, terms of higher order may lead down.
const NEARLY_FLAT: f64 = 1e-3;
/// The penalty that keeps a direction tangent to the held rows, relative to the Hessian.
const STIFFNESS: f64 = 1e8;
/// The shift exceeds the lowest eigenvalue by at most this factor, so that few iterations single it out.
const SHIFT_GROWTH: f64 = 3.0;
const ITERATIONS: usize = 24;

impl Newton {
    /// A direction that moves no held variable and is tangent to the held rows, along which the Lagrangian curves
    /// down; `None` if there is none. `is_held` lists the variables and then the rows. With `or_flattest`, a direction
    /// that is nearly flat is returned too.
    /// `functions` must be differentiated at the iterate.
    pub fn downward_curvature(
        &mut self,
        functions: &mut Functions,
        iterate: &Iterate,
        is_held: &[bool],
        or_flattest: bool,
        deadline: Deadline<'_>,
    ) -> Result<Option<Vec<f64>>, Halt> {
        let (mut model, system, n) = (Model::new(functions, &mut self.scaling), &mut self.system, iterate.x.len());
        let multipliers = model.scaled_multipliers(&iterate.y);
        let size = system.assemble(&mut model, &multipliers).max(1.0);
        let is_removed: Vec<bool> =
            is_held.iter().enumerate().map(|(index, &is_held)| is_held == (index < n)).collect();
        system.remove(&is_removed);
        // So stiff a penalty leaves plain factors few digits.
        system.prefer_wide();
        let mut shift = FLAT * size;
        while !system.factor(|index| if index < n { shift } else { -1.0 / (STIFFNESS * size) }, deadline)? {
            shift *= SHIFT_GROWTH;
            if shift > size * n as f64 * SHIFT_GROWTH {
                return Ok(None);
            }
        }
        let is_convex = shift == FLAT * size;
        if is_convex && !or_flattest {
            return Ok(None);
        }

        let mut direction = Lanczos::generic_vector(is_held.len());
        direction
            .iter_mut()
            .zip(&is_removed)
            .filter(|(_, is_removed)| **is_removed)
            .for_each(|(entry, _)| *entry = 0.0);
        for _ in 0..if is_convex { 2 } else { ITERATIONS } {
            direction[n..].fill(0.0);
            system.solve(&mut direction);
            let length = norm(&direction[..n]);
            if !length.is_normal() {
                return Ok(None);
            }
            scale(&mut direction, 1.0 / length);
            // Stopping early keeps a share of every downward direction, so one escape leaves them all.
            if system.curvature_along(&direction[..n]) < -0.1 * shift {
                break;
            }
        }
        if system.curvature_along(&direction[..n]) > NEARLY_FLAT * size {
            return Ok(None);
        }
        Ok(Some(direction.iter().zip(&model.scaling.units).map(|(entry, unit)| entry * unit).collect()))
    }
}
