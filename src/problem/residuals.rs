//! The residuals that decide a status. The methods and the final check share this one definition.

use crate::algebra::SparseRows;
use crate::instance::{Row, Variable};
use crate::monitor::Residuals;

/// The rows' pull on a variable counts up to this multiple of the largest gradient entry, so that huge multipliers
/// that cancel excuse nothing.
const PULL_CAP: f64 = 1e3;
/// A violation is also measured against this share of the row's terms, so that a huge balance can hold to rounding.
const SHARE_OF_TERMS: f64 = 1e-7;

/// How far a value lies outside its bounds, against max(1, |the nearer bound|); infinite if it is not a number.
pub(crate) fn relative_violation(value: f64, lower: f64, upper: f64) -> f64 {
    match value {
        _ if !value.is_finite() => f64::INFINITY,
        _ if value < lower => ((lower - value) / lower.abs().max(1.0)).min(f64::INFINITY),
        _ if value > upper => ((value - upper) / upper.abs().max(1.0)).min(f64::INFINITY),
        _ => 0.0,
    }
}

pub(crate) fn row_violation(row: &Row, body: f64) -> f64 {
    relative_violation(body, row.lower, row.upper)
}

/// How far a body lies outside its row's bounds; infinite if it is not a number.
pub(crate) fn miss(row: &Row, body: f64) -> f64 {
    if body.is_finite() { (row.lower - body).max(body - row.upper).max(0.0) } else { f64::INFINITY }
}

/// The sum of `|x * d body/dx|`. A slope that is not finite adds nothing.
pub(crate) fn terms_of_row(jacobian: &SparseRows, row: usize, x: &[f64]) -> f64 {
    jacobian.row(row).map(|(variable, slope)| (slope * x[variable]).abs()).filter(|term| term.is_finite()).sum()
}

/// One row's part in [`Residuals::feasibility`].
pub(crate) fn feasibility(row: &Row, body: f64, terms: f64) -> f64 {
    row_violation(row, body).min(miss(row, body) / (SHARE_OF_TERMS * terms))
}

/// A candidate solution of a minimization, with its first derivatives.
pub(super) struct Candidate<'a> {
    pub variables: &'a [Variable],
    pub rows: &'a [Row],
    pub x: &'a [f64],
    pub y: &'a [f64],
    pub objective: f64,
    pub gradient: &'a [f64],
    pub bodies: &'a [f64],
    /// A row that holds and whose multiplier is 0 may be left empty.
    pub jacobian: &'a SparseRows,
}

/// What measuring leaves behind, one entry for each variable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Balance {
    /// `grad f + J'y`: the multipliers of the bounds.
    pub costs: Vec<f64>,
    /// What each cost is measured against.
    pub scales: Vec<f64>,
}

impl Candidate<'_> {
    pub fn measure(&self, balance: &mut Balance) -> Residuals {
        self.weigh(balance);
        let mut residuals = Residuals::default();
        for ((variable, &value), (&cost, &scale)) in
            self.variables.iter().zip(self.x).zip(balance.costs.iter().zip(&balance.scales))
        {
            if !(variable.lower..=variable.upper).contains(&value) {
                residuals.feasibility =
                    residuals.feasibility.max(relative_violation(value, variable.lower, variable.upper));
            }
            let share = (cost.abs() / scale).min(1.0);
            if share > residuals.stationarity && !variable.is_fixed() {
                let slack = self.slack(value, cost, variable.lower, variable.upper);
                residuals.stationarity = residuals.stationarity.max(share.min(slack));
            }
        }
        for (index, (row, (&body, &multiplier))) in self.rows.iter().zip(self.bodies.iter().zip(self.y)).enumerate() {
            let violation = if row.restricts() { row_violation(row, body) } else { 0.0 };
            if violation > residuals.feasibility {
                let terms = terms_of_row(self.jacobian, index, self.x);
                residuals.feasibility = residuals.feasibility.max(feasibility(row, body, terms));
            }
            if multiplier != 0.0 && !row.is_equality() {
                let slack = self.slack(body, -multiplier, row.lower, row.upper);
                if slack > residuals.complementarity {
                    let share = self.share_of_row(index, &balance.scales);
                    residuals.complementarity = residuals.complementarity.max(share.min(slack));
                }
            }
        }
        if !self.objective.is_finite() || self.y.iter().any(|multiplier| !multiplier.is_finite()) {
            residuals.stationarity = f64::INFINITY;
        }
        residuals
    }

    /// The rows that miss their bounds by more than `tolerance` times both the bound and their terms, each with its miss.
    /// Unlike the residuals, this has no floor of 1.
    pub fn loose_rows(&self, tolerance: f64) -> impl Iterator<Item = (usize, f64)> {
        let misses = self.rows.iter().zip(self.bodies).enumerate().filter(|(_, (row, _))| row.restricts());
        misses.filter_map(move |(index, (row, &body))| {
            let (miss, bound) = (miss(row, body), body.max(row.lower).min(row.upper).abs());
            let is_loose = miss > tolerance * bound && miss > tolerance * terms_of_row(self.jacobian, index, self.x);
            is_loose.then_some((index, miss))
        })
    }

    fn weigh(&self, Balance { costs, scales }: &mut Balance) {
        self.gradient.clone_into(costs);
        scales.clear();
        scales.resize(costs.len(), 0.0);
        for (row, &multiplier) in self.y.iter().enumerate().filter(|(_, multiplier)| **multiplier != 0.0) {
            for (variable, slope) in self.jacobian.row(row) {
                costs[variable] += multiplier * slope;
                scales[variable] += (multiplier * slope).abs();
            }
        }
        let movable = self
            .gradient
            .iter()
            .zip(self.variables)
            .filter(|(slope, variable)| slope.is_finite() && !variable.is_fixed());
        let cap = PULL_CAP * movable.fold(1.0, |most: f64, (slope, _)| most.max(slope.abs()));
        scales.iter_mut().zip(self.gradient).for_each(|(pull, slope)| *pull = (slope.abs() + pull.min(cap)).max(1.0));
    }

    /// A row's largest share in any variable's stationarity equation.
    fn share_of_row(&self, row: usize, scales: &[f64]) -> f64 {
        let movable = self.jacobian.row(row).filter(|&(variable, _)| !self.variables[variable].is_fixed());
        movable
            .map(|(variable, slope)| ((self.y[row] * slope).abs() / scales[variable]).min(f64::MAX))
            .fold(0.0, f64::max)
    }

    /// How far from tight the side is that a multiplier points to; a positive one points to the lower side.
    fn slack(&self, value: f64, multiplier: f64, lower: f64, upper: f64) -> f64 {
        match if multiplier > 0.0 { value - lower } else { upper - value } {
            _ if multiplier.is_nan() => f64::INFINITY,
            ..=0.0 => 0.0,
            gap => gap * (1.0 / value.abs().max(1.0)).max(multiplier.abs() / self.objective.abs().max(1.0)),
        }
    }
}
