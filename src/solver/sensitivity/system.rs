//! The linear system of an active set, which may be singular.
//!
//! ```text
//! [ H  A'  R' ]      H: the Lagrangian's Hessian, or 0 for a fit
//! [ A  0   0  ]      A: the gradients of the rows that are held
//! [ R  0  -a  ]      R: those of a fit's residuals. Forming R'R would square its condition.
//! ```
//!
//! It is factored with a tiny shift. Refinement then gives the solution of the system itself, and the shift's own
//! response shows the directions in which that is singular.

use super::active::Active;
use super::{interrupted, too_hard};
use crate::algebra::vector::{add_scaled, largest};
use crate::algebra::{FrontalLdl, Random, SparseRows};
use crate::monitor::Deadline;
use crate::source::Result;

/// After equilibration, a direction with less curvature than this is flat: that of a Hessian, which is only as exact as
/// the point, and that of residuals, for which it means a singular value of 3e-9.
const FLAT: f64 = 1e-10;
const FLAT_IN_FIT: f64 = 1e-13;
const DEPENDENT: f64 = 1e-13;
const RESIDUAL_DIAGONAL: f64 = 1e-4;
const EQUILIBRATIONS: usize = 16;
const MOST_REFINEMENTS: usize = 30;
/// Each probe shrinks what is not singular by the ratio of the shift to its curvature.
const PROBES: usize = 6;
/// An unknown has a part in a singular direction if it keeps this much of a random vector.
const INVOLVED: f64 = 1e-6;
/// A right-hand side that is missed by more than this has no solution.
const CONSISTENT: f64 = 1e-6;
const ABSENT: u32 = u32::MAX;

pub(super) struct System<'a> {
    /// The unknown of each variable and row, if it is free or held.
    places: Vec<u32>,
    variable_count: usize,
    /// The variables and the held rows, after which the residuals come.
    own_count: usize,
    matrix: SparseRows,
    scales: Vec<f64>,
    /// The factor on the objective.
    weight: f64,
    shifts: Vec<f64>,
    factors: FrontalLdl,
    deadline: Deadline<'a>,
}

impl<'a> System<'a> {
    /// `is_held` has an entry for each variable and row. For a fit, `weights` are those of the squared residuals, which
    /// are the last rows, and the Hessian is half that of Gauss and Newton.
    pub fn new(active: &Active, is_held: &[bool], weights: &[f64], deadline: Deadline<'a>) -> Result<Self> {
        let (n, sizes, mut places) = (active.x.len(), &active.sizes, vec![ABSENT; is_held.len()]);
        let unknowns: Vec<usize> = (0..is_held.len()).filter(|&at| is_held[at] == (at >= n)).collect();
        unknowns.iter().zip(0..).for_each(|(&at, place)| places[at] = place);
        let (variable_count, own_count) = (unknowns.partition_point(|&at| at < n), unknowns.len());
        let (mut matrix, mut scales) = (SparseRows::default(), Vec::new());
        let mut push = |entries: &mut dyn Iterator<Item = (usize, f64)>, diagonal: f64, scale: f64| {
            let own = matrix.row_count() as u32;
            let kept = entries.map(|(at, value)| (places[at], value)).filter(|&(place, _)| place < own);
            matrix.push_row(kept.chain([(own, diagonal)]));
            scales.push(if scale.is_normal() { scale } else { 1.0 });
        };
        for &at in &unknowns {
            let hessian = active.hessian();
            match at.checked_sub(n) {
                None if weights.is_empty() => {
                    push(&mut hessian.row(at), hessian.values[hessian.range(at).end - 1], sizes[at])
                }
                None => push(&mut std::iter::empty(), 0.0, sizes[at]),
                Some(row) => push(&mut active.jacobian().row(row), 0.0, 1.0 / active.size_of_row(row)),
            }
        }
        for (row, weight) in (is_held.len() - n..).zip(weights) {
            push(&mut active.jacobian().row(row).map(|(at, slope)| (at, slope * weight.sqrt())), 0.0, 1.0);
        }
        let factors = FrontalLdl::strict(&matrix).ok_or_else(too_hard)?;
        let shift = |at: usize| match at {
            _ if at < variable_count => {
                if weights.is_empty() {
                    FLAT
                } else {
                    FLAT_IN_FIT
                }
            }
            _ if at < own_count => -DEPENDENT,
            _ => 0.0,
        };
        let shifts = (0..scales.len()).map(shift).collect();
        let mut system =
            Self { places, variable_count, own_count, matrix, scales, weight: 1.0, shifts, factors, deadline };
        system.equilibrate();
        system.factor(1.0)?;
        Ok(system)
    }

    /// Ruiz's method, from the sizes that the model gives. The residuals keep one scale.
    fn equilibrate(&mut self) {
        let (count, matrix, scales) = (self.scales.len(), &mut self.matrix, &mut self.scales);
        let apply = |matrix: &mut SparseRows, factors: &[f64]| {
            for row in 0..count {
                matrix
                    .range(row)
                    .for_each(|at| matrix.values[at] *= factors[row] * factors[matrix.columns[at] as usize]);
            }
        };
        apply(matrix, scales);
        let of_residuals = matrix.starts[self.own_count]..matrix.values.len();
        let is_fit = !of_residuals.is_empty();
        let of_objective = if is_fit { of_residuals } else { 0..matrix.starts[self.variable_count] };
        let factor = Some(1.0 / largest(&matrix.values[of_objective.clone()]))
            .filter(|factor| factor.is_normal())
            .unwrap_or(1.0);
        matrix.values[of_objective].iter_mut().for_each(|value| *value *= factor);
        self.weight = if is_fit { factor * factor / RESIDUAL_DIAGONAL } else { factor };
        for _ in 0..EQUILIBRATIONS {
            let mut factors = vec![0.0_f64; count];
            for row in 0..count {
                for (column, value) in matrix.row(row) {
                    [row, column].into_iter().for_each(|at| factors[at] = factors[at].max(value.abs()));
                }
            }
            factors[self.own_count..].fill(1.0);
            factors.iter_mut().for_each(|most| *most = if most.is_normal() { 1.0 / most.sqrt() } else { 1.0 });
            apply(matrix, &factors);
            scales.iter_mut().zip(&factors).for_each(|(scale, factor)| *scale *= factor);
        }
        (self.own_count..count).for_each(|row| matrix.values[matrix.starts[row + 1] - 1] = -RESIDUAL_DIAGONAL);
    }

    /// Factors with the variables' shift times `sign`, and returns the number of positive eigenvalues.
    fn factor(&mut self, sign: f64) -> Result<usize> {
        let mut values = self.matrix.values.clone();
        for (row, shift) in self.shifts.iter().enumerate() {
            values[self.matrix.starts[row + 1] - 1] += if row < self.variable_count { sign * shift } else { *shift };
        }
        let negatives = self.factors.factor(&values, self.deadline).map_err(interrupted)?.ok_or_else(too_hard)?;
        Ok(self.shifts.len() - negatives)
    }

    /// How many independent directions keep the held rows and change a fit's residuals.
    pub fn curved_directions(&mut self) -> Result<usize> {
        // Each such direction has a positive eigenvalue, and so has each independent row.
        let with_rows = self.factor(-1.0)?;
        let (matrix, first) = (self.matrix.clone(), self.matrix.starts[self.own_count]);
        for (at, value) in self.matrix.values.iter_mut().enumerate().skip(first) {
            *value = if (self.matrix.columns[at] as usize) < self.variable_count { 0.0 } else { *value };
        }
        self.matrix.starts[1..=self.variable_count].iter().for_each(|end| self.matrix.values[end - 1] = -1.0);
        // With the variables' block negative, a row is positive; a dependent one has only its shift, which is negative.
        let rank = if self.variable_count == self.own_count { 0 } else { self.factor(-1.0)? };
        self.matrix = matrix;
        self.factor(1.0)?;
        Ok(with_rows.saturating_sub(rank))
    }

    /// For each variable, whether it is not unique, and then for each row, whether it depends on others.
    pub fn singular_parts(&mut self) -> Vec<bool> {
        let (mut random, mut is_involved) = (Random::new(0), vec![false; self.shifts.len()]);
        for _ in 0..2 {
            let mut probe: Vec<f64> = self.shifts.iter().map(|_| random.normal()).collect();
            for _ in 0..PROBES {
                probe.iter_mut().zip(&self.shifts).for_each(|(entry, shift)| *entry *= shift);
                self.factors.solve(&mut probe);
            }
            is_involved.iter_mut().zip(&probe).for_each(|(is_involved, entry)| *is_involved |= entry.abs() > INVOLVED);
        }
        self.places.iter().map(|&place| place != ABSENT && is_involved[place as usize]).collect()
    }

    /// Takes forces on the variables and moves of the rows, and gives the variables' moves and the multipliers' changes.
    /// Returns false if there is no solution.
    pub fn solve(&mut self, entries: &mut [f64]) -> bool {
        let mut right = vec![0.0; self.scales.len()];
        let weight_of = |place: usize| if place < self.variable_count { self.weight } else { 1.0 };
        let placed = || {
            self.places
                .iter()
                .enumerate()
                .filter(|(_, place)| **place != ABSENT)
                .map(|(at, &place)| (at, place as usize))
        };
        placed().for_each(|(at, place)| right[place] = entries[at] * self.scales[place] * weight_of(place));
        let (mut solution, mut residual, mut previous) = (vec![0.0; right.len()], right.clone(), f64::INFINITY);
        for _ in 0..MOST_REFINEMENTS {
            self.factors.solve(&mut residual);
            add_scaled(&mut solution, 1.0, &residual);
            let change = largest(&residual);
            residual.copy_from_slice(&right);
            add_symmetric(&self.matrix, -1.0, &solution, &mut residual);
            if change <= 1e-14 * largest(&solution) || change > 0.9 * std::mem::replace(&mut previous, change) {
                break;
            }
        }
        entries.fill(0.0);
        placed().for_each(|(at, place)| {
            entries[at] = solution[place] * self.scales[place] * weight_of(place) / self.weight
        });
        largest(&residual) <= CONSISTENT * largest(&right)
    }
}

/// Adds `factor` times the product of a symmetric matrix, given by its lower triangle. An entry that meets a 0 adds
/// nothing, even if it is not finite.
pub(super) fn add_symmetric(lower: &SparseRows, factor: f64, vector: &[f64], target: &mut [f64]) {
    for row in 0..lower.row_count() {
        for (column, value) in lower.row(row) {
            if vector[column] != 0.0 {
                target[row] += factor * value * vector[column];
            }
            if column != row && vector[row] != 0.0 {
                target[column] += factor * value * vector[row];
            }
        }
    }
}
