//! What the runs on one program share: its compiled functions and the methods' patterns, each built when first needed.
//!
//! Newton's method needs some tens of steps on nearly any model. L-BFGS needs some hundreds on a well-conditioned one and
//! may never finish on another. So L-BFGS goes first only where it can take that many for part of Newton's price.

use super::saddle;
use crate::algebra::{Ldl, Symmetric};
use crate::instance::Program;
use crate::methods::newton::{Newton, Settings};
use crate::methods::quasi_newton::{self, QuasiNewton};
use crate::monitor::{Deadline, Halt, Monitor};
use crate::problem::{Claim, Ending, Finish, Functions, Iterate, Measured, Scaling};
use crate::solver::{Options, Parameters};
use crate::source::Result;

/// A Hessian that takes more operations than this takes most of a second for each step.
const MOST_HESSIAN_WORK: usize = 1_000_000_000;
/// A dense Hessian with more entries than this takes gigabytes. A large model may have this many for each variable.
const MOST_HESSIAN_ENTRIES: usize = 40_000_000;
const ENTRIES_PER_VARIABLE: usize = 200;
/// L-BFGS may spend the cost of this many Newton steps.
const NEWTON_STEPS: f64 = 30.0;
/// It is not tried with fewer steps than this, if the rows are few or if they are many.
const FEWEST_STEPS: f64 = 250.0;
const FEWEST_STEPS_WITH_MANY_ROWS: f64 = 20_000.0;
/// Below this many variables, Newton's method takes about a millisecond.
const FEWEST_VARIABLES: usize = 100;
/// A Newton step of more work than this takes minutes.
const MOST_NEWTON_WORK: f64 = 2e11;
/// A variable is distant once it has grown by this factor.
const DISTANT: f64 = 1e7;
/// Where no multiplier exists, meeting a tolerance of 1e-6 takes one of about its inverse square root.
const STRAIN: f64 = 200.0;

pub(in crate::solver) struct Workshop {
    pub functions: Functions,
    /// `Some(None)` if the model is too large for it.
    newton: Option<Option<Newton>>,
    /// That of an earlier solve, and whether it was for the same formulas.
    spare: Option<(Newton, bool)>,
    /// The first-order solver, if the last run was its own, and the steps that it may take in one.
    quasi_newton: Option<(QuasiNewton, u64)>,
}

impl Workshop {
    pub fn new(program: &Program) -> Result<Self> {
        Ok(Self { functions: Functions::new(program)?, newton: None, spare: None, quasi_newton: None })
    }

    /// For a program with the same formulas.
    pub fn with_bounds_of(mut self, program: &Program, keeps_sizes: bool) -> Self {
        self.functions.renew(program, keeps_sizes);
        let spare = self.newton.flatten().map(|newton| (newton, true)).or(self.spare);
        Self { functions: self.functions, newton: None, spare, quasi_newton: None }
    }

    /// For any other program.
    pub fn with_formulas_of(self, program: &Program, keeps_sizes: bool) -> Result<Self> {
        let mut functions = Functions::new(program)?;
        if keeps_sizes {
            functions.inherit_sizes(self.functions);
        }
        let spare = self.newton.flatten().or(self.spare.map(|(newton, _)| newton)).map(|newton| (newton, false));
        Ok(Self { functions, newton: None, spare, quasi_newton: None })
    }

    pub(super) fn has_curved_equality(&self) -> bool {
        let mut rows = self.functions.rows.iter().zip(&self.functions.jacobian.is_linear);
        rows.any(|(row, is_linear)| row.is_equality() && !is_linear)
    }

    /// Whether anything but the equations alone has been run.
    pub(super) fn has_optimized(&self) -> bool {
        self.newton.is_some() || self.quasi_newton.is_some()
    }

    /// In the units of `Tape::work`; infinite unless the last run was Newton's.
    pub(super) fn work_of_step(&self) -> f64 {
        self.last_newton().map_or(f64::INFINITY, |newton| newton.work() + self.functions.tape.work() as f64)
    }

    fn last_newton(&self) -> Option<&Newton> {
        self.newton.as_ref()?.as_ref().filter(|_| self.quasi_newton.is_none())
    }

    /// The size of a variable near 0. First-order steps take the variables in the units that they are given in.
    pub(super) fn least_size(&self, variable: usize) -> f64 {
        if self.quasi_newton.is_some() { 1.0 } else { self.functions.typical().variables[variable] }
    }

    /// How far a variable has come, if that is far beyond its size at the start; else 0.
    pub(super) fn travel(&self, variable: usize, x: &[f64], start: &[f64]) -> f64 {
        let is_distant = x[variable].abs() > DISTANT * start[variable].abs().max(self.least_size(variable));
        if is_distant { x[variable] - start[variable] } else { 0.0 }
    }

    pub(super) fn is_distant(&self, x: &[f64], start: &[f64]) -> bool {
        (0..x.len()).any(|variable| self.travel(variable, x, start) != 0.0)
    }

    fn prepare_newton(&mut self, deadline: Deadline<'_>) -> Result<f64, Halt> {
        if self.newton.is_none() {
            // The work bounds the number of entries, and so does the number of variables.
            let n = self.functions.variables.len();
            let is_small = n * n / 2 <= MOST_HESSIAN_ENTRIES;
            let most_work =
                if is_small { MOST_HESSIAN_WORK } else { MOST_HESSIAN_ENTRIES.max(ENTRIES_PER_VARIABLE * n) };
            self.newton = Some(match self.spare.take() {
                Some((same, true)) => Some(same.afresh()),
                other => Newton::new(&self.functions, most_work, other.map(|(newton, _)| newton), deadline)?,
            });
        }
        Ok(self.newton.iter().flatten().next().map_or(f64::INFINITY, Newton::work))
    }

    /// `None` if the model is too large for Newton steps.
    pub(super) fn newton(&mut self, start: &Iterate, settings: Settings, monitor: &mut Monitor<'_>) -> Option<Finish> {
        if let Err(halt) = monitor.deadline.check().and_then(|()| self.prepare_newton(monitor.deadline)) {
            return Some(unfinished(start, Ending::Halted(halt)));
        }
        let finish = self.newton.as_mut()?.as_mut()?.solve(&mut self.functions, start, settings, monitor);
        self.quasi_newton = None;
        Some(finish)
    }

    pub(super) fn on_active_set(
        &mut self,
        start: &Iterate,
        tolerance: f64,
        claim: Option<Claim>,
        monitor: &mut Monitor<'_>,
    ) -> Option<Finish> {
        self.prepare_newton(monitor.deadline).ok()?;
        let finish = self.newton.as_mut()?.as_mut()?.refine(&mut self.functions, start, tolerance, claim, monitor);
        self.quasi_newton = None;
        Some(finish)
    }

    /// Runs L-BFGS if it is predicted to be cheaper, and to its end if Newton steps cannot be had.
    pub(super) fn first_order(
        &mut self,
        start: &Iterate,
        options: &Options,
        monitor: &mut Monitor<'_>,
    ) -> Option<Finish> {
        (start.x.len() >= FEWEST_VARIABLES).then_some(())?;
        let fewest = if quasi_newton::suits(&self.functions) { FEWEST_STEPS } else { FEWEST_STEPS_WITH_MANY_ROWS };
        let steps_per_work = NEWTON_STEPS / quasi_newton::work(&self.functions);
        // The quadratic forms alone may settle the choice, before any time goes into the Hessian's pattern.
        let mut budget = steps_per_work * self.work_of_quadratic_forms();
        if budget < fewest {
            budget = steps_per_work * self.prepare_newton(monitor.deadline).ok()?;
        }
        (budget >= fewest).then_some(())?;
        if options.counts_newton_steps && self.prepare_newton(monitor.deadline).ok()? < MOST_NEWTON_WORK {
            return None;
        }
        let (tolerance, p, gamma) = (options.tolerance, options.p, options.gamma);
        let Some(mut solver) = QuasiNewton::new(&mut self.functions, start, tolerance, p, gamma, monitor.deadline)
        else {
            return Some(unfinished(
                start,
                monitor.deadline.check().map_or_else(Ending::Halted, |()| Ending::Undefined),
            ));
        };
        let mut finish = solver.solve(&mut self.functions, budget as u64, monitor);
        if matches!(finish.ending, Ending::Stalled | Ending::Rounding) {
            match self.prepare_newton(monitor.deadline) {
                Ok(..MOST_NEWTON_WORK) => finish.ending = Ending::Stalled,
                Ok(_) => (self.newton, finish) = (Some(None), solver.solve(&mut self.functions, u64::MAX, monitor)),
                Err(halt) => finish.ending = Ending::Halted(halt),
            }
        }
        self.quasi_newton = Some((solver, budget as u64));
        Some(finish)
    }

    fn work_of_quadratic_forms(&self) -> f64 {
        let of_form = |matrix: &Symmetric| Ldl::dense_work(matrix.dense_block()) + 10.0 * matrix.stored() as f64;
        self.functions.tape.quadratics().map(|form| of_form(&form.matrix)).fold(0.0, f64::max)
    }

    /// Goes on from a new point with the steps of the last run, and with Newton's if those stall.
    pub(super) fn go_on_from(
        &mut self,
        start: &Iterate,
        settings: Settings,
        monitor: &mut Monitor<'_>,
    ) -> Option<Finish> {
        let first_order = self.quasi_newton.as_mut().map(|(solver, budget)| {
            solver.move_to(&mut self.functions, &start.x);
            solver.solve(&mut self.functions, *budget, monitor)
        });
        match first_order {
            Some(finish) if finish.ending != Ending::Stalled => Some(finish),
            _ => self.newton(start, settings, monitor).or(first_order),
        }
    }

    /// A point with a lower Lagrangian along negative curvature, or with `or_flattest` also along none.
    pub(super) fn way_down(
        &mut self,
        iterate: &Iterate,
        or_flattest: bool,
        deadline: Deadline<'_>,
    ) -> Result<Option<Vec<f64>>, Halt> {
        let functions = &mut self.functions;
        if !functions.differentiate_at(&iterate.x) {
            return Ok(None);
        }
        functions.residuals(&iterate.x, &iterate.y);
        if let Some((solver, _)) = &self.quasi_newton {
            // This may add about a sixth to a solve: a spectrum that makes L-BFGS slow also hides its end from Lanczos.
            let (scaling, steps) =
                (solver.scaling(functions), (functions.tape.evaluations.gradient as usize / 6).clamp(16, 200));
            let find = &mut |functions: &mut Functions, is_held: &[bool]| {
                quasi_newton::downward_curvature(functions, &iterate.y, is_held, steps, deadline)
            };
            return saddle::way_down(functions, &scaling, iterate, find);
        }
        let Some(Some(newton)) = &mut self.newton else { return Ok(None) };
        let scaling = newton.scaling().clone();
        let find = &mut |functions: &mut Functions, is_held: &[bool]| {
            newton.downward_curvature(functions, iterate, is_held, or_flattest, deadline)
        };
        saddle::way_down(functions, &scaling, iterate, find)
    }

    pub fn parameters(&self, finish: &Finish) -> Parameters {
        let (gamma, lipschitz) = (Some(finish.gamma), self.quasi_newton.as_ref().map(|(solver, _)| solver.lipschitz));
        Parameters { p: Some(finish.p), gamma, step: Some(1.0), alpha: gamma, beta: Some(finish.beta), lipschitz }
    }

    /// The rows whose scaled multipliers dwarf the objective's gradient, each with the ratio, worst first.
    pub fn strained_rows(&self, finish: &Finish) -> Vec<(usize, f64)> {
        let Some(Scaling { objective, rows, units, .. }) = self.last_newton().map(Newton::scaling) else {
            return Vec::new();
        };
        let slopes = self.functions.gradient.iter().zip(units);
        let steepest = slopes.fold(1.0, |most: f64, (slope, unit)| most.max((objective * slope * unit).abs()));
        let strains =
            finish.point.iterate.y.iter().zip(rows).map(|(y, factor)| y.abs() * objective / factor / steepest);
        let mut strained: Vec<(usize, f64)> = strains.enumerate().filter(|&(_, strain)| strain > STRAIN).collect();
        strained.sort_by(|a, b| b.1.total_cmp(&a.1));
        strained
    }
}

fn unfinished(start: &Iterate, ending: Ending) -> Finish {
    Finish::new(Measured::unknown(start.clone()), ending)
}
