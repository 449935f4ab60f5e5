//! The plan of a solve, and the one place where a status is decided.

pub(crate) mod conflict;
pub(crate) mod sensitivity;

mod foreign;
mod forms;
mod outcome;
mod pieces;
mod prepared;
mod remarks;
mod single;
mod starts;
mod strategy;
mod verdict;
mod vertex;
mod violation;

use std::time::Instant;

pub(crate) use crate::methods::WarmStart;
pub(crate) use crate::methods::paper::{Snapshot, Stepper, project};
pub use crate::methods::{Method, Options, Parameters};
pub(crate) use crate::problem::explain_undefined;
pub(crate) use foreign::{Foreign, Reply, judge_reply};
pub(crate) use outcome::Outcome;
pub use outcome::{Attempt, LocalSolution, Status};
pub(crate) use prepared::Prepared;
pub(crate) use verdict::Answer;
pub(crate) use violation::{Blockade, find_blockade};

use crate::algebra::parallel::with_threads;
use crate::instance::{Instance, Program};
use crate::monitor::{Deadline, Monitor, Watch};
use crate::problem::{Problem, without_kinks};
use crate::source::Result;

/// Solves an instance once. An error means bad options, or a model that the chosen method does not take.
pub(crate) fn solve(
    instance: &Instance,
    options: &Options,
    warm: Option<&WarmStart>,
    watch: Watch<'_>,
) -> Result<Outcome> {
    Prepared::default().solve(instance, options, warm, watch)
}

impl Prepared {
    /// The same, with what the last solve has left.
    pub fn solve(
        &mut self,
        instance: &Instance,
        options: &Options,
        warm: Option<&WarmStart>,
        watch: Watch<'_>,
    ) -> Result<Outcome> {
        let started = Instant::now();
        options.validate()?;
        instance.require_continuous()?;
        let monitor =
            Monitor::new(Deadline::new(options.time_limit, watch.interrupt), options.max_iterations, watch.observer);
        let outcome = match options.starts {
            1 => with_threads(options.threads, || forms::solve_once(self, instance, options, warm, monitor)),
            _ => starts::solve_from_many(self, instance, options, warm, monitor),
        };
        Ok(Outcome {
            seconds: started.elapsed().as_secs_f64(),
            ..outcome.map_err(|error| error.located(&instance.sources))?
        })
    }
}

/// Solves a program that the solver or the analyzer has posed, with `auto`. It does not ask why a solve failed, so one
/// that finds no feasible point ends as `Stalled`.
pub(crate) fn solve_program(program: &Program, tolerance: f64, deadline: Deadline<'_>) -> Result<Answer> {
    let smooth = without_kinks(program, &program.start(), false);
    let (problem, options) = (Problem::new(&smooth), Options { tolerance, ..Options::default() });
    let (start, monitor) = (problem.reduce(&smooth.start(), &[]), &mut Monitor::silent(deadline));
    let mut workshop = strategy::Workshop::new(&problem.program)?;
    let task = strategy::Task {
        problem: &problem,
        start: &start,
        warmth: None,
        options: &options,
        written: None,
        is_brief: false,
    };
    let finish = strategy::solve(task, &mut workshop, monitor).finish;
    Ok(verdict::judge(program, &problem, &mut workshop.functions, &finish, tolerance))
}
