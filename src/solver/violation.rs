//! Minimizing the violation alone, when a solve cannot reach a feasible point.

use super::Status;
use super::solve_program;
use crate::graph::Expr;
use crate::instance::{Program, Variable};
use crate::monitor::Deadline;
use crate::problem::{Functions, Scaling};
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

/// Minimizes the sum of the rows' violations from `x`, each over its size there. `functions` are those of `program`.
pub(super) fn least_violation(
    program: &Program,
    functions: &mut Functions,
    x: &[f64],
    tolerance: f64,
    deadline: Deadline<'_>,
) -> LeastViolation {
    let mut elastic = Program { rows: Vec::new(), maximize: false, ..program.clone() };
    elastic.variables.iter_mut().zip(x).for_each(|(variable, &value)| variable.start = value);
    functions.evaluate(x);
    functions.differentiate();
    let sizes = functions.finest_sizes(x);
    let (factors, mut excesses) = (Scaling::new(functions, &sizes).rows, Vec::new());
    for ((row, body), factor) in program.rows.iter().zip(&functions.bodies).zip(factors) {
        let miss = body - body.clamp(row.lower, row.upper);
        let size = factor.recip().max(miss.abs()).max(if miss == 0.0 { 0.0 } else { (body - miss).abs() });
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
    match answer.status {
        _ if functions.is_feasible(&answer.solution.x, tolerance) => LeastViolation::Feasible(answer.solution.x),
        Status::Solved | Status::AlmostSolved => LeastViolation::Positive(answer.solution.x),
        _ => LeastViolation::Unknown,
    }
}
