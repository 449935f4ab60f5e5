//! Algorithm 1 and its projection one piece at a time, for someone who wants to watch them.

use super::class::{self, Class};
use super::form::{Form, State};
use super::sprox::Sprox;
use super::{Iteration, Stop};
use crate::instance::{Instance, Solution};
use crate::methods::projection::Projection;
use crate::methods::{Method, Options, Parameters, WarmStart};
use crate::monitor::{Deadline, Residuals};
use crate::problem::{Functions, Iterate, Problem, explain_undefined};
use crate::source::{Error, Result};

/// Holds the state of Algorithm 1 on one instance between calls.
pub(crate) struct Stepper {
    instance: Instance,
    form: Form,
    state: State,
    method: Sprox,
    snapshot: Snapshot,
}

/// An iterate of Algorithm 1, over all the variables and rows of the instance.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    pub iteration: u64,
    /// `x`, with the objective and with duals in AMPL's signs.
    pub solution: Solution,
    /// Each row of `Ax = b` with its multiplier, in the paper's sign.
    pub y: Vec<(usize, f64)>,
    pub z: Vec<f64>,
    pub residuals: Residuals,
    /// The paper's stationary gap.
    pub gap: f64,
    pub parameters: Parameters,
}

/// The instance with `x` as its start, which presolve also takes as the value of a variable that nothing holds.
fn starting_at(instance: &Instance, x: &[f64]) -> Instance {
    let mut instance = instance.clone();
    instance.program.variables.iter_mut().zip(x).for_each(|(variable, &value)| variable.start = value);
    instance
}

fn presolved(instance: &Instance) -> Result<Problem<'_>> {
    instance.require_continuous()?;
    let problem = Problem::new(&instance.program);
    if problem.contradiction > Options::default().tolerance {
        return Err(Error::new("X is empty: the bounds and the rows of one variable contradict each other"));
    }
    Ok(problem)
}

/// The nearest point to `x` that meets the bounds and the inequalities. As in a solve, rows of one variable are bounds.
pub(crate) fn project(instance: &Instance, x: &[f64], deadline: Deadline<'_>) -> Result<Vec<f64>> {
    let instance = starting_at(instance, x);
    let problem = presolved(&instance)?;
    let class = Class::of(&instance, &problem).map_err(|refusal| refusal.of_projection().located(&instance.sources))?;
    let mut point = problem.reduce(x, &[]).x;
    match Projection::new(&problem.program, &class.inequalities)?.project(&mut point, deadline) {
        Ok(()) => Ok(problem.expand(&point)),
        Err(failure) => Err(Error::new(Stop::from(failure).explain(&instance, &problem.kept_rows))),
    }
}

impl Stepper {
    /// At iterate 0: `x` and `z` are the projection of the start, and `y` comes from its duals, or is 0 without any.
    /// Of the options, only the five parameters count.
    pub fn new(
        instance: &Instance,
        options: &Options,
        start: Option<&WarmStart>,
        deadline: Deadline<'_>,
    ) -> Result<Self> {
        options.validate()?;
        let instance = starting_at(instance, start.map_or(&[], |start| &start.x));
        let problem = presolved(&instance)?;
        let class = class::of_whole_model(&instance, &problem, Method::SproxAlm)
            .map_err(|error| error.located(&instance.sources))?;
        let mut form = Form::new(&problem.program, &class)?;
        let first =
            problem.reduce(&instance.program.start(), start.map_or(&instance.start_duals, |start| &start.duals));
        let state =
            form.start(&first, &mut Functions::new(&problem.program)?, deadline).map_err(|stop| match stop {
                Stop::Undefined => explain_undefined(&instance, &problem.expand(&first.x)).located(&instance.sources),
                _ => Error::new(stop.explain(&instance, &problem.kept_rows)),
            })?;
        let method = Sprox::new(&form, &state, options);
        let mut stepper = Self { instance, form, state, method, snapshot: Snapshot::default() };
        stepper.advance(0, deadline)?;
        Ok(stepper)
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// Takes `count` iterations, converged or not, or fewer if the deadline comes first. After an error the stepper is of
    /// no further use.
    pub fn advance(&mut self, count: u64, deadline: Deadline<'_>) -> Result<&Snapshot> {
        let Self { instance, form, state, method, snapshot } = self;
        let (problem, mut gap) = (Problem::new(&instance.program), form.gap(state).total());
        let refuse = |stop: Stop| {
            Error::new(format!("Algorithm 1 cannot go on: {}", stop.explain(instance, &problem.kept_rows)))
        };
        // An iteration is never cut short, so the state is whole when the deadline comes.
        for _ in (0..count).take_while(|_| deadline.check().is_ok()) {
            form.review_lipschitz(&state.point);
            method.iterate(form, state, Deadline::default()).map_err(refuse)?;
            gap = form.gap(state).total();
            method.notice(gap);
            snapshot.iteration += 1;
        }
        let mut iterate = Iterate { x: state.point.x.clone(), y: vec![0.0; problem.kept_rows.len()] };
        form.write_multipliers(state, &mut iterate.y);
        let restored = problem.restore(&iterate, f64::INFINITY);
        (snapshot.solution, snapshot.residuals) = (restored.solution, restored.residuals);
        snapshot.y = form.equalities.iter().map(|&row| problem.kept_rows[row]).zip(state.y.iter().copied()).collect();
        (snapshot.z, snapshot.gap, snapshot.parameters) = (problem.expand(&method.z), gap, method.parameters(form));
        Ok(snapshot)
    }
}
