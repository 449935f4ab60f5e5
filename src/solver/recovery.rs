//! Running `auto` to its end: the first run, the retries, and the search for a feasible point or for why there is none.

use super::Options;
use super::auto::{Auto, Warmth};
use super::conflict::{Culprits, find_conflict};
use super::single::{Diagnosis, Run};
use super::violation::{LeastViolation, least_violation};
use crate::instance::Program;
use crate::monitor::{Deadline, Monitor};
use crate::problem::{Ending, Finish, Functions, Iterate, Measured, Problem};
use crate::source::Result;

pub(super) enum Infeasibility {
    Proved(Culprits),
    /// The point is a local minimum of the violation.
    Local,
}

pub(super) fn conflict_of(written: &Program, x: &[f64], deadline: Deadline<'_>) -> Option<Infeasibility> {
    find_conflict(written, x, deadline).map(Infeasibility::Proved)
}

struct Recovery<'a> {
    written: &'a Program,
    problem: &'a Problem<'a>,
    start: &'a Iterate,
    tolerance: f64,
    auto: Auto<'a>,
}

pub(super) fn run_auto(
    written: &Program,
    problem: &Problem<'_>,
    start: &Iterate,
    warm: Option<Warmth>,
    options: &Options,
    monitor: &mut Monitor<'_>,
) -> Result<(Run, Diagnosis)> {
    let auto = Auto::new(Functions::new(&problem.program)?, options);
    let mut recovery = Recovery { written, problem, start, tolerance: options.tolerance, auto };
    let (finish, infeasibility) = recovery.solve(warm, monitor);
    let auto = &mut recovery.auto;
    let mut finish = auto.leave_saddles(&start.x, finish, monitor);
    if let (Ending::Stalled, None, Err(halt)) = (&finish.ending, &infeasibility, monitor.deadline.check()) {
        finish.ending = Ending::Halted(halt);
    }
    let diagnosis = Diagnosis {
        infeasibility,
        strained_rows: auto.strained_rows(&finish),
        is_rounding: finish.ending == Ending::Rounding,
    };
    let (evaluations, parameters) = (auto.functions.tape.evaluations, auto.parameters(&finish));
    Ok((Run { finish, evaluations, parameters, blocks: Vec::new(), notes: Vec::new() }, diagnosis))
}

impl Recovery<'_> {
    fn solve(&mut self, warm: Option<Warmth>, monitor: &mut Monitor<'_>) -> (Finish, Option<Infeasibility>) {
        if self.problem.contradiction > self.tolerance {
            return self.explain_contradiction(monitor);
        }
        let mut finish = self.auto.solve(self.start, warm, monitor);
        // Only rows that may be convex can yield a proof of infeasibility, which would spare the retries.
        let functions = &self.auto.functions;
        let has_curved_equality = functions
            .rows
            .iter()
            .zip(&functions.jacobian.is_linear)
            .any(|(row, is_linear)| row.is_equality() && !is_linear);
        let has_retried = has_curved_equality || !self.lacks_feasible_point(&finish);
        if has_retried {
            finish = self.auto.retry(self.start, finish, monitor);
        }
        if !self.lacks_feasible_point(&finish) {
            return (self.auto.retry_after_stall(self.start, finish, monitor), None);
        }

        // The proof is sought only if no point is feasible within the tolerance.
        let least = least_violation(&self.problem.program, &finish.point.iterate.x, self.tolerance, monitor.deadline);
        let point = least.point().unwrap_or(&finish.point.iterate.x);
        if !matches!(least, LeastViolation::Feasible(_))
            && let Some(conflict) = self.conflict(point, monitor.deadline)
        {
            return (self.stalled_at(point.to_vec()), Some(conflict));
        }
        if let Ending::Diverged(_) = finish.ending {
            if let LeastViolation::Feasible(x) = least {
                finish.point.iterate.x = x;
                return (finish, None);
            }
            finish.ending = Ending::Stalled;
        }
        if !has_retried {
            finish = self.auto.retry(self.start, finish, monitor);
        }
        match least {
            LeastViolation::Feasible(x) => (self.auto.retry_from_feasible(x, finish, monitor), None),
            _ => {
                finish = self.auto.retry_from_elsewhere(self.start, finish, monitor);
                match least {
                    LeastViolation::Positive(x) if self.lacks_feasible_point(&finish) => {
                        (self.stalled_at(x), Some(Infeasibility::Local))
                    }
                    _ => (finish, None),
                }
            }
        }
    }

    /// Presolve has found constraints that cannot hold.
    fn explain_contradiction(&mut self, monitor: &mut Monitor<'_>) -> (Finish, Option<Infeasibility>) {
        let x = self.auto.functions.clamped(&self.start.x);
        if let Some(conflict) = self.conflict(&x, monitor.deadline) {
            return (self.stalled_at(x), Some(conflict));
        }
        let finish = self.auto.solve(self.start, None, monitor);
        let finish = self.auto.retry(self.start, finish, monitor);
        let infeasibility = (finish.ending == Ending::Converged).then_some(Infeasibility::Local);
        (finish, infeasibility)
    }

    fn lacks_feasible_point(&self, finish: &Finish) -> bool {
        matches!(finish.ending, Ending::Stalled | Ending::Diverged(_))
            && finish.point.residuals.feasibility > self.tolerance
    }

    fn conflict(&self, x: &[f64], deadline: Deadline<'_>) -> Option<Infeasibility> {
        conflict_of(self.written, &self.problem.expand(x)[..self.written.variables.len()], deadline)
    }

    fn stalled_at(&self, x: Vec<f64>) -> Finish {
        Finish::new(Measured::unknown(Iterate { x, y: vec![0.0; self.start.y.len()] }), Ending::Stalled)
    }
}
