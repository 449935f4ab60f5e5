//! The scaled problem. A point `w` is the variables followed by one slack for each row.

use super::Scaling;
use crate::algebra::SparseRows;
use crate::monitor::{Monitor, Residuals};
use crate::problem::{Functions, Measured, NO_BOUND, TINY_ROW_WEIGHT, relative_violation};

pub(super) struct Model<'a> {
    pub functions: &'a mut Functions,
    pub scaling: &'a Scaling,
    pub n: usize,
    pub m: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// As of the last `differentiate`.
    pub gradient: Vec<f64>,
    pub jacobian: SparseRows,
    /// The last point evaluated and the last multipliers given, unscaled.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(functions: &'a mut Functions, scaling: &'a Scaling) -> Self {
        let (n, m) = (functions.variables.len(), functions.rows.len());
        let of_variables = functions
            .variables
            .iter()
            .zip(&scaling.units)
            .map(|(variable, unit)| (variable.lower, variable.upper, 1.0 / unit));
        let of_rows = functions.rows.iter().zip(&scaling.rows).map(|(row, &factor)| (row.lower, row.upper, factor));
        let scaled = |(lower, upper, factor): (f64, f64, f64)| {
            (
                if lower <= -NO_BOUND && lower < upper { f64::NEG_INFINITY } else { lower * factor },
                if upper >= NO_BOUND && lower < upper { f64::INFINITY } else { upper * factor },
            )
        };
        let (lower, upper) = of_variables.chain(of_rows).map(scaled).unzip();
        let jacobian = functions.jacobian.matrix.clone();
        let mut model = Self {
            functions,
            scaling,
            n,
            m,
            lower,
            upper,
            gradient: vec![0.0; n],
            jacobian,
            x: vec![0.0; n],
            y: vec![0.0; m],
        };
        model.scale_derivatives(true);
        model
    }

    pub fn scaled_point(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.scaling.units).map(|(value, unit)| value / unit).collect()
    }

    pub fn scaled_multipliers(&self, y: &[f64]) -> Vec<f64> {
        y.iter()
            .zip(&self.scaling.rows)
            .map(|(multiplier, factor)| multiplier * self.scaling.objective / factor)
            .collect()
    }

    pub fn is_equality(&self, row: usize) -> bool {
        self.lower[self.n + row] == self.upper[self.n + row]
    }

    /// Evaluates at the variables of `w`, and tells whether all values are finite.
    pub fn evaluate(&mut self, w: &[f64]) -> bool {
        self.locate(w);
        self.functions.evaluate(&self.x)
    }

    /// Notes that the functions already stand at `w`.
    pub fn locate(&mut self, w: &[f64]) {
        self.x.iter_mut().zip(w).zip(&self.scaling.units).for_each(|((value, scaled), unit)| *value = scaled * unit);
    }

    pub fn objective(&self) -> f64 {
        self.scaling.objective * self.functions.objective
    }

    pub fn bodies(&self, bodies: &mut [f64]) {
        bodies
            .iter_mut()
            .zip(&self.functions.bodies)
            .zip(&self.scaling.rows)
            .for_each(|((scaled, body), factor)| *scaled = body * factor);
    }

    pub fn differentiate(&mut self) -> bool {
        let is_finite = self.functions.differentiate();
        self.scale_derivatives(false);
        is_finite
    }

    fn scale_derivatives(&mut self, also_linear_rows: bool) {
        let (Scaling { objective, rows, units }, source) = (&self.scaling, &self.functions.jacobian);
        self.gradient
            .iter_mut()
            .zip(&self.functions.gradient)
            .zip(units)
            .for_each(|((scaled, slope), unit)| *scaled = objective * slope * unit);
        for (row, factor) in rows.iter().enumerate().filter(|&(row, _)| also_linear_rows || !source.is_linear[row]) {
            let entries = self.jacobian.values[source.matrix.range(row)].iter_mut().zip(source.matrix.row(row));
            entries.for_each(|(scaled, (variable, slope))| *scaled = factor * slope * units[variable]);
        }
    }

    pub fn set_multipliers(&mut self, scaled: &[f64]) {
        let Scaling { objective, rows, .. } = &self.scaling;
        self.y
            .iter_mut()
            .zip(scaled)
            .zip(rows)
            .for_each(|((multiplier, scaled), factor)| *multiplier = scaled * factor / objective);
    }

    /// The residuals in the model's own units, at the last point differentiated.
    pub fn measure(&mut self, multipliers: &[f64]) -> Residuals {
        self.set_multipliers(multipliers);
        let residuals = self.functions.residuals(&self.x, &self.y);
        Residuals {
            feasibility: residuals.feasibility.max(TINY_ROW_WEIGHT * self.violation_of_tiny_rows()),
            ..residuals
        }
    }

    /// The largest scaled violation among the rows that were scaled up: in their own units they hold almost anywhere.
    pub fn violation_of_tiny_rows(&self) -> f64 {
        let rows =
            self.functions.bodies.iter().zip(&self.scaling.rows).enumerate().filter(|(_, (_, factor))| **factor > 1.0);
        rows.map(|(row, (body, factor))| {
            relative_violation(body * factor, self.lower[self.n + row], self.upper[self.n + row])
        })
        .fold(0.0, f64::max)
    }

    pub fn is_violation_rounding(&self) -> bool {
        self.functions.rows_hold_to_rounding(&self.x)
    }

    pub fn report(&self, monitor: &mut Monitor<'_>, residuals: Residuals) {
        self.functions.report(monitor, &self.x, residuals);
    }

    /// Copies out the point that was measured last.
    pub fn record(&self, residuals: Residuals, record: &mut Measured) {
        record.assign(&self.x, &self.y, self.functions.objective, residuals);
    }
}
