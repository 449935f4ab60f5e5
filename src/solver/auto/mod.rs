//! `auto`: the smoothed proximal ALM with the x-step that suits the model.

mod choice;
mod escape;
mod retries;
mod saddle;

use std::borrow::Cow;

use super::quasi_newton::QuasiNewton;
use super::{Options, Parameters};
use crate::monitor::{Halt, Monitor};
use crate::newton::{Newton, Scaling, Settings};
use crate::problem::{Ending, Finish, Functions, Iterate, Measured};

/// A Hessian that takes more operations than this takes most of a second for each step.
const MOST_HESSIAN_WORK: usize = 1_000_000_000;
/// A dense Hessian with more entries than this takes gigabytes. A large model may have this many for each variable.
const MOST_HESSIAN_ENTRIES: usize = 40_000_000;
const ENTRIES_PER_VARIABLE: usize = 200;
/// Up to this many variables and rows, a further run or search costs next to nothing.
const SMALL: usize = 200;
/// Where no multiplier exists, meeting a tolerance of 1e-6 takes one of about its inverse square root.
const STRAIN: f64 = 200.0;

/// Marks a start that comes with the multipliers of a solution nearby, and perhaps with its penalty.
#[derive(Clone, Copy)]
pub(super) struct Warmth {
    pub gamma: Option<f64>,
}

pub(super) struct Auto<'a> {
    pub functions: Functions,
    options: &'a Options,
    /// Built when it is first needed; `Some(None)` if the model is too large for it.
    newton: Option<Option<Newton>>,
    /// The first-order solver, if the last run was its own.
    quasi_newton: Option<QuasiNewton>,
    /// The steps that it may take in one run.
    budget: u64,
}

fn is_final(finish: &Finish) -> bool {
    matches!(finish.ending, Ending::Converged | Ending::Diverged(_) | Ending::Halted(_) | Ending::Undefined)
}

impl<'a> Auto<'a> {
    pub fn new(functions: Functions, options: &'a Options) -> Self {
        Self { functions, options, newton: None, quasi_newton: None, budget: 0 }
    }

    fn settings(&self, base: Settings) -> Settings {
        Settings { p: self.options.p.unwrap_or(base.p), gamma: self.options.gamma.unwrap_or(base.gamma), ..base }
    }

    /// The first run.
    pub fn solve(&mut self, start: &Iterate, warmth: Option<Warmth>, monitor: &mut Monitor<'_>) -> Finish {
        let (tolerance, is_warm) = (self.options.tolerance, warmth.is_some());
        if start.x.is_empty() {
            let ending = if self.functions.evaluate(&[]) { Ending::Converged } else { Ending::Undefined };
            let point =
                Measured { iterate: start.clone(), objective: self.functions.objective, residuals: Default::default() };
            return Finish { is_minimum: true, ..Finish::new(point, ending) };
        }
        let mut start = Cow::Borrowed(start);
        if let Some(finish) = self.try_first_order(&start, monitor) {
            if is_final(&finish) || self.quasi_newton.is_some() {
                return finish;
            }
            if !is_warm && finish.point.residuals.feasibility <= tolerance {
                start.to_mut().x = finish.point.iterate.x;
            }
        }
        let start = &*start;
        if is_warm
            && let Ok(Some(newton)) = prepare(&mut self.newton, &self.functions, monitor)
            && let Some(finish) = newton.refine(&mut self.functions, start, tolerance, monitor)
        {
            return finish;
        }
        let settings = self.settings(
            warmth.map_or(Settings::cold(tolerance), |warmth| Settings::warm(tolerance).with_penalty(warmth.gamma)),
        );
        self.run(start, settings, monitor)
    }

    fn run(&mut self, start: &Iterate, settings: Settings, monitor: &mut Monitor<'_>) -> Finish {
        let unfinished = |ending| Finish::new(Measured::unknown(start.clone()), ending);
        self.quasi_newton = None;
        match prepare(&mut self.newton, &self.functions, monitor) {
            Ok(Some(newton)) => newton.solve(&mut self.functions, start, settings, monitor),
            Ok(None) => unfinished(Ending::Stalled),
            Err(halt) => unfinished(Ending::Halted(halt)),
        }
    }

    pub fn parameters(&self, finish: &Finish) -> Parameters {
        let (p, gamma, lipschitz) =
            (Some(finish.p), Some(finish.gamma), self.quasi_newton.as_ref().map(|solver| solver.lipschitz));
        Parameters { p, gamma, step: Some(1.0), alpha: gamma, beta: Some(1.0), lipschitz }
    }

    /// The rows whose scaled multipliers dwarf the objective's gradient, each with the ratio, worst first.
    pub fn strained_rows(&self, finish: &Finish) -> Vec<(usize, f64)> {
        let Some(Some(newton)) = self.newton.as_ref().filter(|_| self.quasi_newton.is_none()) else {
            return Vec::new();
        };
        let Scaling { objective, rows, units } = newton.scaling();
        let steepest = self
            .functions
            .gradient
            .iter()
            .zip(units)
            .fold(1.0, |most: f64, (slope, unit)| most.max((objective * slope * unit).abs()));
        let strains = finish
            .point
            .iterate
            .y
            .iter()
            .zip(rows)
            .map(|(multiplier, factor)| multiplier.abs() * objective / factor / steepest);
        let mut strained: Vec<(usize, f64)> = strains.enumerate().filter(|&(_, strain)| strain > STRAIN).collect();
        strained.sort_by(|a, b| b.1.total_cmp(&a.1));
        strained
    }
}

fn prepare<'a>(
    newton: &'a mut Option<Option<Newton>>,
    functions: &Functions,
    monitor: &Monitor<'_>,
) -> Result<Option<&'a mut Newton>, Halt> {
    if newton.is_none() {
        // The work bounds the number of entries, and so does the number of variables.
        let n = functions.variables.len();
        let most_work = if n * n / 2 <= MOST_HESSIAN_ENTRIES {
            MOST_HESSIAN_WORK
        } else {
            MOST_HESSIAN_ENTRIES.max(ENTRIES_PER_VARIABLE * n)
        };
        *newton = Some(Newton::new(functions, most_work, monitor.deadline)?);
    }
    Ok(newton.as_mut().and_then(Option::as_mut))
}
