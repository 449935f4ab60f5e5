//! Another solver's answer, checked on the model as written.

use super::{Method, Outcome, Status};
use crate::graph::number;
use crate::instance::{Instance, SuffixValues};
use crate::monitor::Halt;
use crate::problem::{Problem, Restored, has_pieces, relative_violation};

/// Solvers for integers take a number for whole within 1e-5 or less.
const NEAR_WHOLE: f64 = 1e-5;

/// What a `.sol` file says. The point and the duals may be empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reply {
    pub message: String,
    /// AMPL's `solve_result_num`.
    pub code: u32,
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
    pub suffixes: Vec<SuffixValues>,
}

/// Whose answer an outcome is, if it is not proxal's.
#[derive(Clone, Debug)]
pub(crate) struct Foreign {
    pub program: String,
    pub reply: Reply,
}

/// `halt` is why the program was told to stop, if it was.
pub(crate) fn judge_reply(instance: &Instance, mut foreign: Foreign, halt: Option<Halt>, tolerance: f64) -> Outcome {
    let (Foreign { program: name, reply }, program) = (&foreign, &instance.program);
    let has_duals = reply.duals.len() == program.rows.len() && instance.integers.is_empty() && !has_pieces(program);
    let has_point = reply.x.len() == program.variables.len();
    let measure = |x: &[f64]| {
        let problem = Problem::whole(program);
        problem.restore(&problem.reduce(x, &reply.duals), tolerance)
    };
    let x = if has_point { reply.x.clone() } else { program.start() };
    let neat = Some(measure(&tidied(instance, &x, tolerance))).filter(|neat| neat.residuals.feasibility <= tolerance);
    let Restored { mut solution, mut residuals, violations, .. } = neat.unwrap_or_else(|| measure(&x));
    if !has_duals {
        (residuals.stationarity, residuals.complementarity) = (f64::NAN, f64::NAN);
        solution.reduced_costs.fill(f64::NAN);
    }
    if reply.duals.is_empty() {
        solution.duals.fill(f64::NAN);
    }
    let flaw = if has_point {
        flaw(instance, &solution.x, &violations, tolerance)
    } else {
        Some("it gives no point".to_owned())
    };
    let flaw = flaw.or((!solution.objective.is_finite()).then(|| "the objective is undefined there".to_owned()));
    let status = match (reply.code / 100, halt) {
        (0 | 1, _) if flaw.is_some() => Status::Stalled,
        (0, _) if !has_duals || residuals.are_within(tolerance) => Status::Solved,
        (0 | 1, _) => Status::AlmostSolved,
        // A local solver uses the same code, which proves nothing of curved rows.
        (2, _) if program.affine_parts().0 => Status::Infeasible,
        (2, _) => Status::LocallyInfeasible,
        (3, _) => Status::Unbounded,
        (_, Some(halt)) => halt.into(),
        (4, _) => Status::IterationLimit,
        _ => Status::Stalled,
    };
    let said = reply.message.lines().next().unwrap_or_default();
    let checked = match status {
        Status::Solved | Status::AlmostSolved if has_duals => "proxal has checked its residuals",
        Status::Solved | Status::AlmostSolved => {
            "proxal has checked that the point is feasible, and not that it is optimal"
        }
        _ => "proxal has not checked this verdict",
    };
    let notes = vec![format!("This is the answer of {name}, which says \"{said}\"; {checked}.")];
    let refuted = flaw.filter(|_| reply.code < 200);
    let warnings = Vec::from_iter(refuted.iter().map(|flaw| format!("{name} calls the model solved, but {flaw}.")));
    if refuted.is_some() || reply.code >= 400 && halt.is_some() {
        foreign.reply.code = status.code();
    }
    Outcome { warnings, notes, foreign: Some(foreign), ..Outcome::new(status, solution, residuals, Method::External) }
}

/// Solvers relax bounds and integrality a little.
fn tidied(instance: &Instance, x: &[f64], tolerance: f64) -> Vec<f64> {
    let mut x = x.to_vec();
    for &at in &instance.integers {
        x[at] = if (x[at] - x[at].round()).abs() <= NEAR_WHOLE { x[at].round() } else { x[at] };
    }
    for (value, bounds) in x.iter_mut().zip(&instance.program.variables) {
        if relative_violation(*value, bounds.lower, bounds.upper) <= tolerance {
            *value = value.max(bounds.lower).min(bounds.upper);
        }
    }
    x
}

/// Something that the point does not meet.
fn flaw(instance: &Instance, x: &[f64], violations: &[f64], tolerance: f64) -> Option<String> {
    let is = |at: usize, what: &str| format!("{} is {}, {what}", instance.variables.name(at), number(x[at], 9));
    let bounds = &instance.program.variables;
    let outside = (0..x.len()).find(|&at| relative_violation(x[at], bounds[at].lower, bounds[at].upper) > tolerance);
    let fraction = instance.integers.iter().find(|&&at| (x[at] - x[at].round()).abs() > tolerance);
    let worst =
        violations.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).filter(|(_, worst)| **worst > tolerance);
    (outside.map(|at| is(at, "outside its bounds")))
        .or(fraction.map(|&at| is(at, "which is not whole")))
        .or(worst.map(|(row, miss)| format!("{} is violated by {}", instance.rows.name(row), number(*miss, 3))))
}
