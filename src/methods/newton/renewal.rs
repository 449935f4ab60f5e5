//! Keeping the scale of a run true as its iterates move.

use super::barrier::{Bound, barrier};
use super::model::Model;
use super::rounds::round::LATE_MU;
use super::run::Run;
use crate::problem::{Functions, Scaling, feasibility, size_at, terms_of_row};

/// Newton's method copes with a scale that is off by less than this, and each new scale disturbs the rounds.
const MOST_DRIFT: f64 = 1e3;

pub(super) struct Sizes {
    /// A variable's size is its value, and at least this.
    pub least: Vec<f64>,
    /// The least factor of each row.
    firmest: Vec<f64>,
    /// Room for the sizes and the scaling of the current point.
    current: Vec<f64>,
    scaling: Scaling,
}

impl Sizes {
    pub fn new(model: &Model<'_>) -> Self {
        let least = model.functions.typical().variables.clone();
        Self { least, firmest: vec![0.0; model.m], current: vec![0.0; model.n], scaling: model.scaling.clone() }
    }
}

impl Run<'_, '_> {
    /// Scales the problem anew if the present scale is far from that of the current point.
    pub fn review_scale(&mut self) {
        if !self.settings.is_scaled {
            return;
        }
        let (functions, Sizes { least, firmest, current, scaling: new }) =
            (&mut *self.model.functions, &mut self.sizes);
        for (index, size) in current.iter_mut().enumerate() {
            *size = size_at(self.model.x[index], least[index], &functions.variables[index]);
        }
        new.renew(functions, current);
        new.rows.iter_mut().zip(&*firmest).for_each(|(factor, &least)| *factor = factor.max(least));
        let old = &*self.model.scaling;
        let has_drifted = |(old, new): (&f64, &f64)| (old / new).max(new / old) > MOST_DRIFT;
        if has_drifted((&old.objective, &new.objective))
            || old.rows.iter().zip(&new.rows).chain(old.units.iter().zip(&new.units)).any(has_drifted)
        {
            self.adopt_new_scaling();
        } else if self.idle_steps > 0 && self.round.mu.max(self.point.violation()) <= LATE_MU {
            // Steps that change nothing may be blind to a row that is still violated.
            if self.model.rows_hold_in_own_units(self.settings.tolerance) || !self.scale_for_traces() {
                self.firm_up_large_rows();
            }
        }
    }

    /// Rows and bounds can conflict by a hair, and the penalty then spreads the miss evenly. This moves it off the large
    /// rows, for which the residuals allow a smaller share.
    fn firm_up_large_rows(&mut self) {
        let (Functions { rows, bodies, jacobian, .. }, Sizes { firmest, scaling, .. }) =
            (&*self.model.functions, &mut self.sizes);
        scaling.clone_from(self.model.scaling);
        for (index, factor) in scaling.rows.iter_mut().enumerate().filter(|(_, factor)| **factor < 1.0) {
            let terms = terms_of_row(&jacobian.matrix, index, &self.model.x);
            if feasibility(&rows[index], bodies[index], terms) > self.settings.tolerance {
                *factor *= 32.0;
                firmest[index] = *factor;
            }
        }
        if scaling.rows != self.model.scaling.rows {
            self.adopt_new_scaling();
        }
    }

    /// Scales for the traces that a row has shown to matter. Returns false if that changes nothing.
    pub fn scale_for_traces(&mut self) -> bool {
        let (functions, Sizes { least, firmest, scaling, .. }) = (&mut *self.model.functions, &mut self.sizes);
        let finest = functions.finest_sizes(&self.model.x);
        least.iter_mut().zip(&finest).for_each(|(least, &size)| *least = least.min(size));
        scaling.renew(functions, &finest);
        scaling.rows.iter_mut().zip(&*firmest).for_each(|(factor, &least)| *factor = factor.max(least));
        let is_finer = scaling.rows.iter().zip(&self.model.scaling.rows).any(|(new, old)| *new > 10.0 * old);
        if is_finer {
            self.adopt_new_scaling();
        }
        is_finer
    }

    /// Restates the iterate. The barrier keeps its weight against the objective, and the penalty its weight against
    /// the forces of the new scale.
    fn adopt_new_scaling(&mut self) {
        std::mem::swap(self.model.scaling, &mut self.sizes.scaling);
        self.model.follow_scaling();
        let (old, new, n) = (&self.sizes.scaling, &*self.model.scaling, self.model.n);
        let stretch = |index: usize| match index.checked_sub(n) {
            None => old.units[index] / new.units[index],
            Some(row) => new.rows[row] / old.rows[row],
        };
        let (point, multipliers, rise) = (&mut self.point, &mut self.multipliers, new.objective / old.objective);
        point.w.iter_mut().enumerate().for_each(|(index, value)| *value *= stretch(index));
        self.step.moved.iter_mut().enumerate().for_each(|(index, moved)| *moved *= stretch(index));
        for (row, (body, estimate)) in point.c.iter_mut().zip(&mut multipliers.estimate).enumerate() {
            (*body, *estimate) = (*body * stretch(n + row), *estimate * rise / stretch(n + row));
        }
        for (bound, (d, u)) in self.bounds.iter_mut().zip(point.d.iter_mut().zip(&mut multipliers.u)) {
            *bound = Bound::new(bound.index(), bound.side(), &self.model.lower, &self.model.upper, &point.w);
            (*d, *u) = (*d * stretch(bound.index()), *u * rise / stretch(bound.index()));
        }
        (point.f, point.barrier) = (point.f * rise, barrier(&self.bounds, &point.d));
        self.trial.f *= rise;
        self.round.restate(point, multipliers, rise);
        self.shift.restate(rise);
        self.pace.forget_errors();
        self.fit.iter_mut().for_each(|fit| fit.damping *= rise);
        (self.is_exhausted, self.idle_steps) = (false, 0);
    }
}
