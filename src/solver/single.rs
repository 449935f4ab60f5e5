//! One solve from one start: rewrite, presolve, run a method, judge its answer and explain a failure.

use super::auto::Auto;
use super::verdict::judge;
use super::violation::{LeastViolation, least_violation};
use super::{Method, Options, Outcome, Parameters, Status, WarmStart, explain_undefined};
use crate::instance::Instance;
use crate::monitor::Monitor;
use crate::problem::{Ending, Finish, Functions, Iterate, Measured, Problem, row_violation, without_kinks};
use crate::source::{Error, Result};

pub(super) fn solve_once(instance: &Instance, options: &Options, warm: Option<&WarmStart>, monitor: Monitor<'_>) -> Result<Outcome> {
    let (mut x, duals) = match warm {
        Some(warm) => (warm.x.clone(), &warm.duals),
        None => (instance.program.start(), &instance.start_duals),
    };
    if options.method != Method::Auto {
        return Err(Error::new("no such method is available yet"));
    }
    let smooth = without_kinks(&instance.program, &x, false);
    x.extend(smooth.variables[x.len()..].iter().map(|hidden| hidden.start));
    let problem = Problem::new(&smooth);
    let start = problem.reduce(&x, duals);
    let expand = |x: &[f64]| problem.expand(x)[..instance.program.variables.len()].to_vec();
    let mut monitor = monitor.expanding(&expand);

    let is_warm = warm.is_some_and(|warm| warm.gamma.is_some()) || !duals.is_empty();
    let mut auto = Auto::new(Functions::new(&problem.program)?, options);
    let mut finish = auto.solve(&start, is_warm, &mut monitor);
    finish = auto.retry(&start, finish, &mut monitor);
    let mut is_locally_infeasible = false;
    if matches!(finish.ending, Ending::Stalled | Ending::Diverged(_)) && finish.point.residuals.feasibility > options.tolerance {
        match least_violation(&problem.program, &finish.point.iterate.x, options.tolerance, monitor.deadline) {
            LeastViolation::Feasible(x) if matches!(finish.ending, Ending::Diverged(_)) => finish.point.iterate.x = x,
            LeastViolation::Feasible(x) => finish = auto.retry_from_feasible(x, finish, &mut monitor),
            LeastViolation::Positive(x) => {
                finish = Finish::new(Measured::unknown(Iterate { x, y: vec![0.0; start.y.len()] }), Ending::Stalled);
                is_locally_infeasible = true;
            }
            LeastViolation::Unknown => {}
        }
    }
    let finish = auto.leave_saddles(&start.x, finish, &mut monitor);

    let answer = judge(&instance.program, &problem, &finish, options.tolerance);
    let status = if is_locally_infeasible { Status::LocallyInfeasible } else { answer.status };
    let violation = |row: usize| row_violation(&instance.program.rows[row], answer.solution.bodies[row]);
    let mut violated: Vec<usize> = (0..instance.program.rows.len()).filter(|&row| is_locally_infeasible && violation(row) > options.tolerance).collect();
    violated.sort_by(|&a, &b| violation(b).total_cmp(&violation(a)));
    let runaway = match &finish.ending {
        Ending::Diverged(runaway) => runaway.iter().map(|&variable| problem.kept_variables[variable]).filter(|&variable| variable < answer.solution.x.len()).collect(),
        _ => Vec::new(),
    };
    Ok(Outcome {
        status,
        failure: (status == Status::EvaluationError).then(|| explain_undefined(instance, &answer.solution.x)),
        solution: answer.solution,
        residuals: answer.residuals,
        iterations: monitor.iterations,
        evaluations: auto.functions.tape.evaluations,
        method: options.method,
        parameters: Parameters { p: Some(finish.p), gamma: Some(finish.gamma), alpha: Some(finish.gamma), beta: Some(1.0), ..Parameters::default() },
        conflict: Vec::new(),
        violated,
        runaway,
        blocks: Vec::new(),
        local_solutions: Vec::new(),
        warnings: Vec::new(),
        notes: Vec::new(),
        seconds: 0.0,
    })
}
