//! From a method's answer back to the program as written, where its residuals are computed afresh.

use super::presolve::without_huge_bounds;
use super::residuals::{Balance, Candidate};
use super::{Iterate, Problem, feasibility, miss, terms_of_row};
use crate::algebra::SparseRows;
use crate::graph::Point;
use crate::instance::{Row, Solution};
use crate::monitor::Residuals;

/// A row that became a bound takes its variable's multiplier only if it is this near to tight, relative to its value.
/// Farther away, the multiplier is rounding, and an inactive row should show a dual of exactly 0.
const NEAR_TIGHT: f64 = 1e-4;

/// An answer on the program as written.
pub(crate) struct Restored {
    pub solution: Solution,
    pub residuals: Residuals,
    /// Each row's part in the feasibility.
    pub violations: Vec<f64>,
    /// The rows that do not hold against their bound and their terms, each with its miss.
    pub loose_rows: Vec<(usize, f64)>,
}

impl Problem<'_> {
    /// The part of an original point and of its duals that is left after presolve.
    pub fn reduce(&self, x: &[f64], duals: &[f64]) -> Iterate {
        let sense = self.original.sense();
        Iterate {
            x: self.kept_variables.iter().map(|&variable| x[variable]).collect(),
            y: self.kept_rows.iter().map(|&row| duals.get(row).map_or(0.0, |dual| -sense * dual)).collect(),
        }
    }

    /// The original point that a presolved one stands for.
    pub fn expand(&self, x: &[f64]) -> Vec<f64> {
        let mut point = self.removed_values.clone();
        self.kept_variables.iter().zip(x).for_each(|(&variable, &value)| point[variable] = value);
        point
    }

    /// The solution in the user's terms, and its residuals on the program as written. This shares neither the
    /// presolved graph nor the tape with the methods, so a fault in those cannot pass as solved.
    pub fn restore(&self, iterate: &Iterate, tolerance: f64) -> Restored {
        let (program, sense) = (self.original, self.original.sense());
        let x = self.expand(&iterate.x);
        let mut y = vec![0.0; program.rows.len()];
        self.kept_rows.iter().zip(&iterate.y).for_each(|(&row, &multiplier)| y[row] = multiplier);

        let mut point = Point::new(&program.graph, &x);
        let objective = point.value(program.objective);
        let bodies: Vec<f64> = program.rows.iter().map(|row| point.value(row.body)).collect();
        let mut gradient = vec![0.0; x.len()];
        point.gradient(program.objective).iter().for_each(|&(variable, slope)| gradient[variable] = sense * slope);
        let is_missed = program.rows.iter().zip(&bodies).map(|(row, &body)| miss(row, body) > 0.0);
        let mut counts: Vec<bool> = is_missed.zip(&y).map(|(is_missed, &y)| is_missed || y != 0.0).collect();
        self.tightenings.iter().for_each(|tightening| counts[tightening.row] = true);
        let mut jacobian = SparseRows::default();
        for (row, counts) in program.rows.iter().zip(counts) {
            let slopes = if counts { point.gradient(row.body) } else { &[] };
            jacobian.push_row(slopes.iter().map(|&(variable, slope)| (variable as u32, slope)));
        }
        self.return_multipliers(&gradient, &jacobian, &bodies, &mut y);

        let variables = &mut Vec::from_iter(program.variables.iter().map(without_huge_bounds));
        // No multiplier balances an infinite slope, but a variable that rows have fixed cannot follow it either.
        let mut costs = gradient.clone();
        jacobian.add_transposed(&y, &mut costs);
        for &super::Tightening { variable, .. } in &self.tightenings {
            if !costs[variable].is_finite() && self.kept_variables.binary_search(&variable).is_err() {
                (variables[variable].lower, variables[variable].upper) = (x[variable], x[variable]);
            }
        }
        let (rows, mut balance) = (&program.rows[..], Balance::default());
        let minimized = sense * objective;
        let candidate = Candidate {
            variables,
            rows,
            x: &x,
            y: &y,
            objective: minimized,
            gradient: &gradient,
            bodies: &bodies,
            jacobian: &jacobian,
        };
        let residuals = candidate.measure(&mut balance);
        let loose_rows = candidate.loose_rows(tolerance).collect();
        let violation = |(index, (row, &body)): (usize, (&Row, &f64))| {
            if row.restricts() { feasibility(row, body, terms_of_row(&jacobian, index, &x)) } else { 0.0 }
        };
        let violations = rows.iter().zip(&bodies).enumerate().map(violation).collect();
        // Adding 0 turns -0 into 0.
        let signed = |values: Vec<f64>, sign: f64| values.into_iter().map(|value| sign * value + 0.0).collect();
        let solution =
            Solution { objective, x, reduced_costs: signed(balance.costs, sense), bodies, duals: signed(y, -sense) };
        Restored { solution, residuals, violations, loose_rows }
    }

    /// Hands each bound's multiplier to the row that the bound came from. The last row goes first: it is the tightest,
    /// and it also pulls on the variables that earlier rows had fixed.
    fn return_multipliers(&self, gradient: &[f64], jacobian: &SparseRows, bodies: &[f64], y: &mut [f64]) {
        if self.tightenings.is_empty() {
            return;
        }
        let mut costs = gradient.to_vec();
        jacobian.add_transposed(y, &mut costs);
        for tightening in self.tightenings.iter().rev() {
            let (cost, row, body) =
                (costs[tightening.variable], &self.original.rows[tightening.row], bodies[tightening.row]);
            let multiplier = -cost / tightening.coefficient;
            let gap = if multiplier > 0.0 { row.upper - body } else { body - row.lower };
            let is_tight = gap <= NEAR_TIGHT * body.abs().max(tightening.coefficient.abs());
            if is_tight && multiplier.is_finite() && if tightening.is_upper { cost < 0.0 } else { cost > 0.0 } {
                y[tightening.row] += multiplier;
                jacobian.add_row(tightening.row, multiplier, &mut costs);
                costs[tightening.variable] = 0.0;
            }
        }
    }
}
