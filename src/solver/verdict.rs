//! The one place where a status is decided, for every method.

use super::Status;
use crate::graph::Point;
use crate::instance::{Program, Solution};
use crate::monitor::Residuals;
use crate::problem::{Ending, Finish, Functions, Problem, Restored, feasibility, step_inside};

/// A method's answer in the terms of the program as written.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub status: Status,
    pub solution: Solution,
    pub residuals: Residuals,
    /// The rows that do not hold, by the residuals or in their own units, worst first.
    pub violated: Vec<usize>,
    pub is_feasible: bool,
}

/// `problem` is `written` after presolve, and perhaps with its kinks rewritten. `functions` are those of `problem`, and
/// give nothing but sizes.
pub(super) fn judge(
    written: &Program,
    problem: &Problem<'_>,
    functions: &mut Functions,
    finish: &Finish,
    tolerance: f64,
) -> Answer {
    let x = &finish.point.iterate.x;
    let Restored { mut solution, mut residuals, mut violations, loose_rows } =
        problem.restore(&finish.point.iterate, tolerance);
    if !loose_rows.is_empty() {
        functions.differentiate_at(x);
        let sizes = functions.vanishing_sizes(x);
        for (row, miss) in loose_rows {
            let size = problem.kept_rows.binary_search(&row).map(|kept| sizes[kept]);
            // Presolve has judged the rows that it removed.
            if size.map_or(problem.contradiction > tolerance, |size| miss > tolerance * size) {
                violations[row] = violations[row].max(tolerance.next_up());
            }
        }
    }
    if !std::ptr::eq(written, problem.original) {
        hide_added_parts(written, &mut solution, &mut violations, &mut residuals);
    }
    let mut violated: Vec<usize> = (0..violations.len()).filter(|&row| violations[row] > tolerance).collect();
    let is_feasible = violated.is_empty() && residuals.feasibility.max(problem.contradiction) <= tolerance;
    violated.retain(|&row| row < written.rows.len());
    violated.sort_by(|&a, &b| violations[b].total_cmp(&violations[a]));

    let is_usable = is_feasible && solution.objective.is_finite();
    let status = match finish.ending {
        Ending::Converged if is_usable && residuals.are_within(tolerance) => Status::Solved,
        Ending::Converged | Ending::Rounding if is_usable => Status::AlmostSolved,
        Ending::Diverged(_) if is_usable => Status::Unbounded,
        Ending::Undefined => Status::EvaluationError,
        Ending::Halted(halt) => halt.into(),
        _ => Status::Stalled,
    };
    Answer { status, solution, residuals, violated, is_feasible }
}

/// Drops the hidden variables and rows, and takes values from the kinks themselves. The multipliers of the hidden rows
/// have chosen the subgradient that stationarity was measured with.
fn hide_added_parts(written: &Program, solution: &mut Solution, violations: &mut [f64], residuals: &mut Residuals) {
    solution.x.truncate(written.variables.len());
    solution.reduced_costs.truncate(written.variables.len());
    solution.duals.truncate(written.rows.len());
    let mut point = Point::new(&written.graph, &solution.x);
    if written.roots().any(|root| point.value(root).is_nan()) {
        step_inside(written, &mut solution.x);
        point.move_to(&solution.x);
    }
    solution.objective = point.value(written.objective);
    solution.bodies = written.rows.iter().map(|row| point.value(row.body)).collect();
    for ((row, &body), violation) in written.rows.iter().zip(&solution.bodies).zip(violations) {
        if row.restricts() && feasibility(row, body, 0.0) > 0.0 {
            let as_written = feasibility(row, body, point.terms(row.body));
            (*violation, residuals.feasibility) = (violation.max(as_written), residuals.feasibility.max(as_written));
        }
    }
}
