//! Minimizing the violation alone, when a solve cannot reach a feasible point.

use super::Status;
use super::solve_program;
use crate::algebra::vector::largest;
use crate::graph::{Expr, Point};
use crate::instance::{Program, Variable};
use crate::monitor::Deadline;
use crate::problem::{TINY_ROW_WEIGHT, row_violation};
use crate::source::Span;

pub(super) enum LeastViolation {
    Feasible(Vec<f64>),
    /// A local minimum of the violation that is not 0.
    Positive(Vec<f64>),
    Unknown,
}

impl LeastViolation {
    pub fn point(&self) -> Option<&[f64]> {
        match self {
            Self::Feasible(x) | Self::Positive(x) => Some(x),
            Self::Unknown => None,
        }
    }
}

/// Minimizes the sum of the rows' violations from `x`, each row divided by the size of its gradient there.
pub(super) fn least_violation(program: &Program, x: &[f64], tolerance: f64, deadline: Deadline<'_>) -> LeastViolation {
    let mut elastic = Program { rows: Vec::new(), maximize: false, ..program.clone() };
    elastic.variables.iter_mut().zip(x).for_each(|(variable, &value)| variable.start = value);
    let (mut point, mut excesses) = (Point::new(&program.graph, x), Vec::new());
    for row in &program.rows {
        let slopes: Vec<f64> = point.gradient(row.body).iter().map(|&(_, slope)| slope).collect();
        let miss = point.value(row.body) - point.value(row.body).clamp(row.lower, row.upper);
        // The gradient vanishes at a minimum of a single row's violation, and is then no measure of its size.
        let size = Some(largest(&slopes).max(miss.abs())).filter(|size| size.is_normal()).unwrap_or(1.0);
        let mut parts: Vec<Expr> = vec![program.graph.expr_of(row.body)];
        for (bound, sign) in [(row.lower, 1.0), (row.upper, -1.0)] {
            if bound.is_finite() {
                let excess = elastic.add_variable(Variable {
                    lower: 0.0,
                    start: (-sign * miss / size).max(0.0),
                    ..Variable::FREE
                });
                parts.push(excess.scaled(sign * size));
                excesses.push(excess);
            }
        }
        let body = elastic.graph.sum(&parts, Span::NONE);
        elastic.add_row(row.lower, body, row.upper);
    }
    let total = elastic.graph.sum(&excesses, Span::NONE);
    elastic.set_objective(total);

    let Ok(mut answer) = solve_program(&elastic, 1e-2 * tolerance, deadline) else { return LeastViolation::Unknown };
    answer.solution.x.truncate(x.len());
    point.move_to(&answer.solution.x);
    let violation = program.rows.iter().map(|row| row_violation(row, point.value(row.body))).fold(0.0, f64::max);
    match answer.status {
        _ if violation <= tolerance
            && TINY_ROW_WEIGHT * answer.solution.objective <= tolerance * program.rows.len() as f64 =>
        {
            LeastViolation::Feasible(answer.solution.x)
        }
        Status::Solved | Status::AlmostSolved => LeastViolation::Positive(answer.solution.x),
        _ => LeastViolation::Unknown,
    }
}
