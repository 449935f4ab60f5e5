//! The one place where a status is decided, for every method.

use super::Status;
use crate::graph::Point;
use crate::instance::{Program, Solution};
use crate::monitor::Residuals;
use crate::problem::{Ending, Finish, Problem, row_violation};

/// A method's answer in the terms of the program as written.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub status: Status,
    pub solution: Solution,
    pub residuals: Residuals,
}

/// `problem` is `written` after presolve, and perhaps with its kinks rewritten.
pub(super) fn judge(written: &Program, problem: &Problem<'_>, finish: &Finish, tolerance: f64) -> Answer {
    let (mut solution, mut residuals) = problem.restore(&finish.point.iterate);
    if !std::ptr::eq(written, problem.original) {
        hide_added_parts(written, &mut solution, &mut residuals);
    }
    let is_feasible = residuals.feasibility <= tolerance && solution.objective.is_finite();
    let status = match finish.ending {
        Ending::Converged if is_feasible && residuals.are_within(tolerance) => Status::Solved,
        Ending::Converged | Ending::Rounding if is_feasible => Status::AlmostSolved,
        Ending::Diverged(_) if is_feasible => Status::Unbounded,
        Ending::Undefined => Status::EvaluationError,
        Ending::Halted(halt) => halt.into(),
        _ => Status::Stalled,
    };
    Answer { status, solution, residuals }
}

/// Drops the hidden variables and rows, and takes values from the kinks themselves. The multipliers of the hidden rows
/// have chosen the subgradient that stationarity was measured with.
fn hide_added_parts(written: &Program, solution: &mut Solution, residuals: &mut Residuals) {
    solution.x.truncate(written.variables.len());
    solution.reduced_costs.truncate(written.variables.len());
    solution.duals.truncate(written.rows.len());
    let point = Point::new(&written.graph, &solution.x);
    solution.objective = point.value(written.objective);
    solution.bodies = written.rows.iter().map(|row| point.value(row.body)).collect();
    let restricting = written.rows.iter().zip(&solution.bodies).filter(|(row, _)| row.restricts());
    residuals.feasibility =
        restricting.map(|(row, &body)| row_violation(row, body)).fold(residuals.feasibility, f64::max);
}
