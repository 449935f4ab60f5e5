//! The plan of `auto`: which runs to make, in which order, and when to stop.

mod attempts;
mod escape;
mod flat;
mod roots;
mod saddle;
mod workshop;

use std::ops::ControlFlow::{self, Break, Continue};

use super::conflict::{Culprits, find_conflict};
use super::violation::{LeastViolation, least_violation};
use super::{Attempt, Options};
use crate::instance::Program;
use crate::methods::equations::Equations;
use crate::monitor::Monitor;
use crate::problem::{Claim, Ending, Finish, Iterate, Measured, Problem};
use attempts::Kind;
pub(super) use workshop::Workshop;

/// Starts around the model's own, of which a good one converges in far fewer than so many steps.
const NEARBY_STARTS: usize = 6;
const STEPS_FROM_NEARBY: usize = 200;
const STEPS_IF_BRIEF: usize = 500;

/// Marks a start that comes with the multipliers of a solution nearby, and perhaps with its penalty.
#[derive(Clone, Copy)]
pub(super) struct Warmth {
    pub gamma: Option<f64>,
    pub claim: Option<Claim>,
}

pub(super) enum Infeasibility {
    Proved(Culprits),
    /// The point is a local minimum of the violation.
    Local,
}

pub(super) struct Conclusion {
    pub finish: Finish,
    pub infeasibility: Option<Infeasibility>,
    pub attempts: Vec<Attempt>,
    /// The variables that make no difference.
    pub idle: Vec<usize>,
}

/// What is to be solved.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub problem: &'a Problem<'a>,
    pub start: &'a Iterate,
    pub warmth: Option<Warmth>,
    pub options: &'a Options,
    /// The program in which to look for a conflict if no point is feasible; `None` leaves that question unasked.
    pub written: Option<&'a Program>,
    /// Whether to give up early, because the caller has another way.
    pub is_brief: bool,
}

impl Task<'_> {
    /// The programs that the analyzer and the search for a conflict pose are wanted for their duals.
    fn is_for_user(&self) -> bool {
        self.written.is_some() || self.is_brief
    }
}

struct Strategy<'a, 'b> {
    task: Task<'a>,
    workshop: &'a mut Workshop,
    monitor: &'a mut Monitor<'b>,
    /// The best ending so far.
    best: Finish,
    /// The feasible point with the least objective that any run has seen.
    lowest: Measured,
    attempts: Vec<Attempt>,
    least_violation: Option<LeastViolation>,
    infeasibility: Option<Infeasibility>,
}

pub(super) fn solve(task: Task<'_>, workshop: &mut Workshop, monitor: &mut Monitor<'_>) -> Conclusion {
    let best = Finish::new(Measured::unknown(task.start.clone()), Ending::Stalled);
    let mut strategy = Strategy {
        task,
        workshop,
        monitor,
        lowest: best.point.clone(),
        best,
        attempts: Vec::new(),
        least_violation: None,
        infeasibility: None,
    };
    if strategy.find_stationary_point().is_continue() {
        strategy.give_up();
    }
    if task.is_for_user() {
        strategy.match_feasible_points();
    }
    let idle = strategy.leave_saddles();
    let Strategy { best: finish, infeasibility, attempts, .. } = strategy;
    Conclusion { finish, infeasibility, attempts, idle }
}

impl Strategy<'_, '_> {
    /// Each attempt breaks off the plan once there is an answer, or a limit has been reached.
    fn find_stationary_point(&mut self) -> ControlFlow<()> {
        self.explain_contradiction()?;
        // The ways that are quicker on the models that they suit.
        if let Some(blocks) = Equations::new(&self.workshop.functions) {
            let ended = self.attempt(Kind::Equations(&blocks));
            if ended.is_break() && !blocks.is_square {
                self.prefer_inner_root();
            }
            ended?;
            if let Some(joined) = blocks.joined(&self.workshop.functions) {
                self.attempt(Kind::Equations(&joined))?;
            }
        }
        self.attempt(Kind::FirstOrder)?;
        self.attempt(Kind::ActiveSet)?;
        self.attempt(Kind::Newton)?;
        if self.task.is_brief {
            self.attempt(Kind::Afresh)?;
            return Break(());
        }
        // A proof of infeasibility would spare the rest, but only convex rows can give one.
        if !self.workshop.has_curved_equality() {
            self.seek_feasible_point()?;
        }
        self.attempt(Kind::Smoothed)?;
        self.attempt(Kind::Unscaled)?;
        self.seek_feasible_point()?;
        self.attempt(Kind::FromFeasible)?;
        // A run that fails is often caught near its start.
        for start in self.affordable_starts_around(&self.task.start.x) {
            self.attempt(Kind::Nearby(&start))?;
        }
        Continue(())
    }

    /// Presolve may have found constraints that cannot hold.
    fn explain_contradiction(&mut self) -> ControlFlow<()> {
        if self.task.problem.contradiction <= self.task.options.tolerance {
            return Continue(());
        }
        self.prove_infeasibility(&self.workshop.functions.clamped(&self.task.start.x))?;
        self.infeasibility = Some(Infeasibility::Local);
        Continue(())
    }

    /// If no point has been feasible, minimizes the violation alone, and then looks for a proof that none can be.
    fn seek_feasible_point(&mut self) -> ControlFlow<()> {
        let (Task { problem, start, options, written, .. }, best) = (self.task, &self.best);
        if best.point.residuals.feasibility <= options.tolerance || self.least_violation.is_some() || written.is_none()
        {
            return Continue(());
        }
        // Far out, rounding hides every violation.
        let from =
            if self.workshop.is_distant(&best.point.iterate.x, &start.x) { &start.x } else { &best.point.iterate.x };
        let from = self.workshop.functions.clamped(from);
        let least = least_violation(
            &problem.program,
            &mut self.workshop.functions,
            &from,
            options.tolerance,
            self.monitor.deadline,
        );
        match (&least, &self.best.ending) {
            (LeastViolation::Feasible(x), Ending::Diverged(_)) => {
                self.best.point.iterate.x.clone_from(x);
                return Break(());
            }
            (LeastViolation::Feasible(_), _) => {}
            _ => {
                self.best.ending = Ending::Stalled;
                self.prove_infeasibility(least.point().unwrap_or(&from))?;
            }
        }
        self.least_violation = Some(least);
        Continue(())
    }

    fn prove_infeasibility(&mut self, x: &[f64]) -> ControlFlow<()> {
        let Some(written) = self.task.written else { return Continue(()) };
        let point = &self.task.problem.expand(x)[..written.variables.len()];
        let Some(culprits) = find_conflict(written, point, self.monitor.deadline) else { return Continue(()) };
        self.end_infeasible(x.to_vec(), Infeasibility::Proved(culprits));
        Break(())
    }

    fn give_up(&mut self) {
        let is_feasible = self.best.point.residuals.feasibility <= self.task.options.tolerance;
        match (self.least_violation.take(), self.monitor.deadline.check()) {
            (Some(LeastViolation::Positive(x)), _) if !is_feasible => self.end_infeasible(x, Infeasibility::Local),
            (_, Err(halt)) => self.best.ending = Ending::Halted(halt),
            _ => {}
        }
    }

    fn end_infeasible(&mut self, x: Vec<f64>, infeasibility: Infeasibility) {
        let point = Measured::unknown(Iterate { x, y: vec![0.0; self.task.start.y.len()] });
        (self.best, self.infeasibility) = (Finish::new(point, Ending::Stalled), Some(infeasibility));
    }
}
