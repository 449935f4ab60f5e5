//! `auto`: the smoothed proximal ALM with the x-step that suits the model, and what to do when a run fails.

mod choice;
mod saddle;

use std::borrow::Cow;

use super::quasi_newton::{self, QuasiNewton};
use super::{Options, Parameters};
use crate::algebra::Random;
use crate::monitor::{Halt, Monitor};
use crate::newton::{Newton, Scaling, Settings};
use crate::problem::{Ending, Finish, Functions, Iterate, Measured};

/// A Hessian that takes more operations than this takes gigabytes, or most of a second for each step.
const MOST_HESSIAN_WORK: usize = 1_000_000_000;
/// Every escape lowers the objective, so this only bounds the time on a landscape of many saddles.
const MOST_ESCAPES: usize = 50;
/// Up to this many variables and rows, even a flat direction at a solution is tried, since that costs next to nothing.
const SMALL: usize = 200;
const OTHER_STARTS: usize = 6;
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

/// A finished run beats an unfinished one; otherwise feasibility decides, and then the objective.
fn better(first: Finish, second: Finish, tolerance: f64) -> Finish {
    let rank = |finish: &Finish| {
        let (feasibility, objective) = finish.point.rank(tolerance);
        let class = match finish.ending {
            Ending::Converged | Ending::Diverged(_) => 0,
            Ending::Rounding => 1,
            _ => 2,
        };
        (class, feasibility, objective)
    };
    let halt = Some(second.ending.clone()).filter(|ending| matches!(ending, Ending::Halted(_)));
    let mut chosen = if second.ending != Ending::Undefined && rank(&second) < rank(&first) { second } else { first };
    if let Some(halt) = halt.filter(|_| rank(&chosen).0 == 2) {
        chosen.ending = halt;
    }
    chosen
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

    /// After a run that did not converge, sets out again from `start` in other ways.
    pub fn retry(&mut self, start: &Iterate, mut best: Finish, monitor: &mut Monitor<'_>) -> Finish {
        let start = Iterate { x: start.x.clone(), y: vec![0.0; start.y.len()] };
        for settings in Settings::cold(self.options.tolerance).alternatives() {
            // Another run may have more luck with rounding, which is worth its time only on a small model.
            let is_good_enough = best.ending == Ending::Rounding && start.x.len() + start.y.len() > SMALL;
            if is_final(&best) || is_good_enough || monitor.deadline.check().is_err() {
                break;
            }
            best = better(best, self.run(&start, settings, monitor), self.options.tolerance);
        }
        best
    }

    /// One more run, from a point that is known to be feasible.
    pub fn retry_from_feasible(&mut self, x: Vec<f64>, best: Finish, monitor: &mut Monitor<'_>) -> Finish {
        if is_final(&best) {
            return best;
        }
        let (start, tolerance) = (Iterate { x, y: vec![0.0; self.functions.rows.len()] }, self.options.tolerance);
        let run = self.run(&start, Settings { gamma: 1e10, pivots: true, ..Settings::warm(tolerance) }, monitor);
        self.functions.evaluate(&start.x);
        self.functions.differentiate();
        let residuals = self.functions.residuals(&start.x, &start.y);
        let feasible =
            Finish::new(Measured { iterate: start, objective: self.functions.objective, residuals }, Ending::Stalled);
        better(better(best, feasible, tolerance), run, tolerance)
    }

    /// Runs that found no feasible point are often caught near the start, so a small model is also tried from around it.
    pub fn retry_from_elsewhere(&mut self, start: &Iterate, mut best: Finish, monitor: &mut Monitor<'_>) -> Finish {
        let (mut random, tolerance) = (Random::new(0), self.options.tolerance);
        for _ in 0..if start.x.len() + start.y.len() <= SMALL { OTHER_STARTS } else { 0 } {
            if is_final(&best) {
                break;
            }
            let x = start.x.iter().map(|value| value + random.uniform(-1.0, 1.0) * value.abs().max(1.0)).collect();
            let (moved, settings) =
                (Iterate { x, y: vec![0.0; start.y.len()] }, Settings { most_steps: 200, ..Settings::cold(tolerance) });
            best = better(best, self.run(&moved, settings, monitor), tolerance);
        }
        best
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

    /// Leaves a stationary point along negative curvature and solves again, until there is none.
    pub fn leave_saddles(&mut self, start: &[f64], mut finish: Finish, monitor: &mut Monitor<'_>) -> Finish {
        let tolerance = self.options.tolerance;
        for _ in 0..MOST_ESCAPES {
            if finish.ending != Ending::Converged {
                return finish;
            }
            let x = match self.way_down(start, &finish, monitor) {
                Ok(Some(x)) => x,
                Ok(None) => return finish,
                Err(halt) => return Finish { ending: Ending::Halted(halt), ..finish },
            };
            let lower = Iterate { x, y: finish.point.iterate.y.clone() };
            let escaped = match &mut self.quasi_newton {
                Some(solver) => {
                    solver.move_to(&mut self.functions, &lower.x);
                    solver.solve(&mut self.functions, self.budget, monitor)
                }
                None => self.run(&lower, self.settings(Settings::warm(tolerance)), monitor),
            };
            let escaped = self.retry(&lower, escaped, monitor);
            let margin = tolerance * finish.point.objective.abs();
            let is_lower = escaped.point.residuals.feasibility <= tolerance
                && escaped.point.objective < finish.point.objective - margin;
            finish = match escaped.ending {
                Ending::Diverged(_) => escaped,
                _ if is_lower => escaped,
                Ending::Halted(_) => Finish { ending: escaped.ending, ..finish },
                // Where multipliers are not unique, the Lagrangian can fall along a direction that no feasible path follows.
                _ => return finish,
            };
        }
        Finish { ending: Ending::Stalled, ..finish }
    }

    fn way_down(&mut self, start: &[f64], finish: &Finish, monitor: &Monitor<'_>) -> Result<Option<Vec<f64>>, Halt> {
        let (iterate, functions) = (&finish.point.iterate, &mut self.functions);
        // A symmetric start can be a saddle of higher order, at which the Hessian is singular rather than indefinite.
        let or_flattest = start.len() + iterate.y.len() <= SMALL || start == iterate.x;
        if start.is_empty()
            || finish.is_minimum && !or_flattest
            || !(functions.evaluate(&iterate.x) && functions.differentiate())
        {
            return Ok(None);
        }
        functions.residuals(&iterate.x, &iterate.y);
        if let Some(solver) = &self.quasi_newton {
            let (scaling, steps) =
                (solver.scaling(functions), choice::lanczos_steps(functions.tape.evaluations.gradient));
            let find = &mut |functions: &mut Functions, is_held: &[bool]| {
                quasi_newton::downward_curvature(functions, &iterate.y, is_held, steps, monitor.deadline)
            };
            return saddle::way_down(functions, &scaling, iterate, find);
        }
        let Some(Some(newton)) = &mut self.newton else { return Ok(None) };
        let scaling = newton.scaling().clone();
        let find = &mut |functions: &mut Functions, is_held: &[bool]| {
            newton.downward_curvature(functions, iterate, is_held, or_flattest, monitor.deadline)
        };
        saddle::way_down(functions, &scaling, iterate, find)
    }
}

fn prepare<'a>(
    newton: &'a mut Option<Option<Newton>>,
    functions: &Functions,
    monitor: &Monitor<'_>,
) -> Result<Option<&'a mut Newton>, Halt> {
    if newton.is_none() {
        *newton = Some(Newton::new(functions, MOST_HESSIAN_WORK, monitor.deadline)?);
    }
    Ok(newton.as_mut().and_then(Option::as_mut))
}
