//! One solve from one start: rewrite, presolve, run a method, judge its answer and explain a failure.

use std::borrow::Cow;

use super::auto::Auto;
use super::verdict::judge;
use super::violation::{LeastViolation, least_violation};
use super::{Method, Options, Outcome, Parameters, Status, WarmStart, explain_undefined};
use crate::instance::Instance;
use crate::monitor::{Evaluations, Monitor};
use crate::problem::{Ending, Finish, Functions, Iterate, Measured, Problem, row_violation, without_kinks};
use crate::source::Result;

/// What a method hands back.
pub(super) struct Run {
    pub finish: Finish,
    pub evaluations: Evaluations,
    pub parameters: Parameters,
    /// For `sprox-admm`, in the presolved variables.
    pub blocks: Vec<Vec<usize>>,
    pub notes: Vec<String>,
}

pub(super) fn solve_once(
    instance: &Instance,
    options: &Options,
    warm: Option<&WarmStart>,
    monitor: Monitor<'_>,
) -> Result<Outcome> {
    let (mut x, duals) = match warm {
        Some(warm) => (warm.x.clone(), &warm.duals),
        None => (instance.program.start(), &instance.start_duals),
    };
    let smooth = match options.method {
        Method::Auto => without_kinks(&instance.program, &x, false),
        _ => Cow::Borrowed(&instance.program),
    };
    x.extend(smooth.variables[x.len()..].iter().map(|hidden| hidden.start));
    let problem = Problem::new(&smooth);
    let start = problem.reduce(&x, duals);
    let expand = |x: &[f64]| problem.expand(x)[..instance.program.variables.len()].to_vec();
    let mut monitor = monitor.expanding(&expand);

    let is_warm = warm.is_some_and(|warm| warm.gamma.is_some()) || !duals.is_empty();
    let mut is_locally_infeasible = false;
    let Run { finish, evaluations, parameters, blocks, notes } = match options.method {
        Method::Auto => run_auto(&problem, &start, is_warm, options, &mut monitor, &mut is_locally_infeasible)?,
        _ => super::paper::run(instance, &problem, &start, options, &mut monitor)?,
    };

    let answer = judge(&instance.program, &problem, &finish, options.tolerance);
    let status = if is_locally_infeasible { Status::LocallyInfeasible } else { answer.status };
    let violation = |row: usize| row_violation(&instance.program.rows[row], answer.solution.bodies[row]);
    let mut violated: Vec<usize> = (0..instance.program.rows.len())
        .filter(|&row| is_locally_infeasible && violation(row) > options.tolerance)
        .collect();
    violated.sort_by(|&a, &b| violation(b).total_cmp(&violation(a)));
    let original = |variables: &Vec<usize>| {
        variables
            .iter()
            .map(|&variable| problem.kept_variables[variable])
            .filter(|&variable| variable < instance.program.variables.len())
            .collect()
    };
    Ok(Outcome {
        status,
        failure: (status == Status::EvaluationError).then(|| explain_undefined(instance, &answer.solution.x)),
        solution: answer.solution,
        residuals: answer.residuals,
        iterations: monitor.iterations,
        evaluations,
        method: options.method,
        parameters,
        conflict: Vec::new(),
        violated,
        runaway: if let Ending::Diverged(runaway) = &finish.ending { original(runaway) } else { Vec::new() },
        blocks: blocks.iter().map(original).collect(),
        local_solutions: Vec::new(),
        warnings: Vec::new(),
        notes,
        seconds: 0.0,
    })
}

fn run_auto(
    problem: &Problem<'_>,
    start: &Iterate,
    is_warm: bool,
    options: &Options,
    monitor: &mut Monitor<'_>,
    is_locally_infeasible: &mut bool,
) -> Result<Run> {
    let mut auto = Auto::new(Functions::new(&problem.program)?, options);
    let mut finish = auto.solve(start, is_warm, monitor);
    finish = auto.retry(start, finish, monitor);
    if matches!(finish.ending, Ending::Stalled | Ending::Diverged(_))
        && finish.point.residuals.feasibility > options.tolerance
    {
        match least_violation(&problem.program, &finish.point.iterate.x, options.tolerance, monitor.deadline) {
            LeastViolation::Feasible(x) if matches!(finish.ending, Ending::Diverged(_)) => finish.point.iterate.x = x,
            LeastViolation::Feasible(x) => finish = auto.retry_from_feasible(x, finish, monitor),
            LeastViolation::Positive(x) => {
                finish = Finish::new(Measured::unknown(Iterate { x, y: vec![0.0; start.y.len()] }), Ending::Stalled);
                *is_locally_infeasible = true;
            }
            LeastViolation::Unknown => {}
        }
    }
    let finish = auto.leave_saddles(&start.x, finish, monitor);
    let parameters = Parameters {
        p: Some(finish.p),
        gamma: Some(finish.gamma),
        alpha: Some(finish.gamma),
        beta: Some(1.0),
        ..Parameters::default()
    };
    Ok(Run { finish, evaluations: auto.functions.tape.evaluations, parameters, blocks: Vec::new(), notes: Vec::new() })
}
