//! The scaled problem. A point `w` is the variables followed by one slack for each row.

use crate::algebra::SparseRows;
use crate::monitor::{Monitor, Residuals};
use crate::problem::{Functions, Measured, Scaling, relative_violation};

pub(super) struct Model<'a> {
    pub functions: &'a mut Functions,
    pub scaling: &'a mut Scaling,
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
    pub fn new(functions: &'a mut Functions, scaling: &'a mut Scaling) -> Self {
        let (n, m) = (functions.variables.len(), functions.rows.len());
        let jacobian = functions.jacobian.matrix.clone();
        let mut model = Self {
            functions,
            scaling,
            n,
            m,
            lower: vec![0.0; n + m],
            upper: vec![0.0; n + m],
            gradient: vec![0.0; n],
            jacobian,
            x: vec![0.0; n],
            y: vec![0.0; m],
        };
        model.follow_scaling();
        model
    }

    /// Brings the bounds and the derivatives to the present scaling.
    pub fn follow_scaling(&mut self) {
        let (Functions { variables, rows, .. }, scaling) = (&*self.functions, &*self.scaling);
        let of_variables = variables.iter().zip(&scaling.units).map(|(own, unit)| (own.lower / unit, own.upper / unit));
        let of_rows = rows.iter().zip(&scaling.rows).map(|(row, factor)| (row.lower * factor, row.upper * factor));
        for (index, bounds) in of_variables.chain(of_rows).enumerate() {
            (self.lower[index], self.upper[index]) = bounds;
        }
        self.scale_derivatives(true);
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
        let (Scaling { objective, rows, units, .. }, source) = (&*self.scaling, &self.functions.jacobian);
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
        let Scaling { objective, rows, .. } = &*self.scaling;
        self.y
            .iter_mut()
            .zip(scaled)
            .zip(rows)
            .for_each(|((multiplier, scaled), factor)| *multiplier = scaled * factor / objective);
    }

    /// Makes Hessians those of the Lagrangian with these multipliers.
    pub fn weigh_functions(&mut self, multipliers: &[f64]) {
        self.set_multipliers(multipliers);
        self.functions.lagrangian_gradient(&self.y);
    }

    /// The residuals at the last point differentiated. Rows must hold both in the user's units and in the scaled problem.
    pub fn measure(&mut self, multipliers: &[f64]) -> Residuals {
        self.set_multipliers(multipliers);
        let residuals = self.functions.residuals(&self.x, &self.y);
        Residuals { feasibility: residuals.feasibility.max(self.scaled_violation()), ..residuals }
    }

    /// Only the violation of the scaled rows, which is all that matters while it is above the tolerance.
    pub fn measure_violation(&mut self, multipliers: &[f64]) -> Residuals {
        self.set_multipliers(multipliers);
        Residuals { stationarity: f64::INFINITY, feasibility: self.scaled_violation(), complementarity: f64::INFINITY }
    }

    fn scaled_violation(&self) -> f64 {
        let rows = self.functions.bodies.iter().zip(&self.scaling.rows).enumerate();
        rows.map(|(row, (body, factor))| {
            relative_violation(body * factor, self.lower[self.n + row], self.upper[self.n + row])
        })
        .fold(0.0, f64::max)
    }

    pub fn rows_hold_in_own_units(&mut self, tolerance: f64) -> bool {
        self.functions.rows_hold_in_own_units(&self.x, tolerance)
    }

    pub fn report(&self, monitor: &mut Monitor<'_>, residuals: Residuals) {
        self.functions.report(monitor, &self.x, residuals);
    }

    /// Copies out the point that was measured last.
    pub fn record(&self, residuals: Residuals, record: &mut Measured) {
        record.assign(&self.x, &self.y, self.functions.objective, residuals);
    }
}
