//! The four methods of the paper, for `minimize f(x)` subject to `Ax = b` and `x` in a convex set X.
//!
//! They share the model's form, the projection, the stopping test and the counters. Each adds only its iteration.

mod certainty;
mod class;
mod form;
mod oscillation;
mod partials;
mod pprox_pda;
mod qp_aipp;
mod spectrum;
mod sprox;
mod stepper;
mod stopping;
mod sweep;
#[cfg(test)]
mod tests;
mod tuning;

use super::{Account, Method, Options, Parameters};
use crate::instance::Instance;
use crate::methods::projection::Failure;
use crate::monitor::{Deadline, Halt, Monitor};
use crate::problem::{Ending, Finish, Functions, Iterate, Measured, Problem};
use crate::source::{Error, Result};
use form::{Form, State};
use pprox_pda::PproxPda;
use qp_aipp::QpAipp;
use sprox::Sprox;
pub(crate) use stepper::{Snapshot, Stepper, project};
use stopping::Stopping;

/// What sets one method apart.
trait Iteration {
    /// Takes `state` from one iterate to the next.
    fn iterate(&mut self, form: &mut Form, state: &mut State, deadline: Deadline<'_>) -> Result<(), Stop>;

    /// Hears the stationary gap of the iterate that it has just made, and tells whether it changes course because of it.
    fn notice(&mut self, _gap: f64) -> bool {
        false
    }

    fn parameters(&self, form: &Form) -> Parameters;

    /// Sentences for the report.
    fn notes(&self, _form: &Form) -> Vec<String> {
        Vec::new()
    }
}

/// Why a method cannot go on.
#[derive(Clone, Debug, PartialEq)]
enum Stop {
    Halted(Halt),
    /// No point was found that meets these rows of X.
    NoProjection(Vec<usize>),
    /// The objective or its gradient is undefined at the start, or however short the step.
    Undefined,
    /// The iterates or the parameters have outgrown the numbers.
    Overflow,
    /// The gap has long ceased to fall.
    NoProgress,
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::NoPoint(rows) => Self::NoProjection(rows),
            Failure::Halted(halt) => Self::Halted(halt),
        }
    }
}

impl Stop {
    fn explain(&self, instance: &Instance, kept_rows: &[usize]) -> String {
        match self {
            Self::Halted(_) => "the work was stopped before it was done".to_owned(),
            Self::NoProjection(rows) => {
                let rows = class::name_rows(instance, rows.iter().map(|&row| kept_rows[row]));
                format!("no point was found that meets {rows} within the bounds, so X may be empty")
            }
            Self::Undefined => "the objective or its gradient is undefined where the method has to go".to_owned(),
            Self::Overflow => "the iterates grew without limit".to_owned(),
            Self::NoProgress => "the stationary gap had ceased to fall".to_owned(),
        }
    }
}

/// Runs `options.method` on the presolved `problem`. An error names what puts the model outside the theorem's class.
pub(crate) fn run(
    instance: &Instance,
    problem: &Problem<'_>,
    start: &Iterate,
    options: &Options,
    monitor: &mut Monitor<'_>,
) -> Result<(Account, Functions)> {
    let class = class::of_whole_model(instance, problem, options.method)?;
    let mut notes: Vec<String> = class.doubt(instance, problem).into_iter().chain(unused_options(options)?).collect();
    let mut form = Form::new(&problem.program, &class)?;
    let mut functions = Functions::new(&problem.program)?;
    let blocks = if options.method == Method::SproxAdmm { form.set.factors() } else { Vec::new() };

    let (finish, parameters, stop) = match form.start(start, &mut functions, monitor.deadline) {
        Err(stop) => {
            let x =
                start.x.iter().zip(&functions.variables).map(|(x, variable)| x.clamp(variable.lower, variable.upper));
            let point = Measured::unknown(Iterate { x: x.collect(), y: vec![0.0; start.y.len()] });
            let ending = if stop == Stop::Undefined { Ending::Undefined } else { stopping::ending_of(&stop) };
            (Finish::new(point, ending), Parameters::default(), Some(stop))
        }
        Ok(state) => {
            let mut method: Box<dyn Iteration> = match options.method {
                Method::PproxPda => Box::new(PproxPda::new(&form, &state, options)),
                Method::QpAipp => Box::new(QpAipp::new(&form, &state, options)),
                _ => Box::new(Sprox::new(&form, &state, options).by_blocks(&problem.program, &form, &blocks)),
            };
            let (finish, stop) = Stopping::new(&mut functions, options).drive(&mut *method, &mut form, state, monitor);
            notes.extend(method.notes(&form));
            (finish, method.parameters(&form), stop)
        }
    };
    if let Some(stop) = stop.filter(|_| finish.ending == Ending::Stalled) {
        notes.push(format!("{} stopped because {}.", options.method, stop.explain(instance, &problem.kept_rows)));
    }
    Ok((Account { finish, evaluations: form.evaluations(), parameters, blocks, notes }, functions))
}

/// A sentence about the parameters that were given to a baseline which has no use for them.
fn unused_options(options: &Options) -> Result<Option<String>> {
    let Options { method, p, gamma, step, alpha, beta, .. } = *options;
    if !matches!(method, Method::PproxPda | Method::QpAipp) {
        return Ok(None);
    }
    if gamma == Some(0.0) {
        return Err(Error::new(format!(
            "gamma must be positive for {method}, which has only its penalty to meet the equalities"
        )));
    }
    let given = [("p", p), ("step", step.filter(|_| method == Method::QpAipp)), ("alpha", alpha), ("beta", beta)];
    let unused: Vec<&str> = given.iter().filter_map(|&(name, value)| value.map(|_| name)).collect();
    Ok((!unused.is_empty()).then(|| format!("{method} has no use for {}.", unused.join(" or "))))
}
