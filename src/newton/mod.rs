//! The smoothed proximal ALM with a primal-dual Newton step on K as its x-step.
//!
//! Each inequality row gets a bounded slack `s`, and `r = c(x) - s`. With `d` the distances to all bounds,
//!
//! ```text
//! K = f + y'r + gamma/2 |r|^2 + p/2 |x - z|^2 - mu sum log d
//! ```
//!
//! Steps search on K alone, so there is no filter and no restoration phase. When K is nearly stationary a round ends:
//! `y` and `z` move, and `gamma` rises or `mu` falls. Newton steps on the active set then put the point on its bounds.

mod active_set;
mod barrier;
mod border;
mod curvature;
mod direction;
mod iterate;
mod model;
mod rounds;
mod run;
mod scaling;
mod search;
mod stopping;
mod system;
mod units;

use crate::monitor::{Deadline, Halt, Monitor};
use crate::problem::{Ending, Finish, Functions, Iterate, Measured, leave_plateau, pushed_inside, usable_start};
use model::Model;
use run::Run;
pub(crate) use scaling::Scaling;
use system::System;

/// One way to set out. After a failure the next one is tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub tolerance: f64,
    /// The objective and each row are scaled down until their gradients at the start are at most this.
    pub steepest: f64,
    /// The penalty at a feasible start.
    pub gamma: f64,
    pub p: f64,
    /// The first weight of the barrier, unless that would outweigh the objective.
    pub mu: f64,
    /// How far inside its bounds the start is put, relative to their size.
    pub push: f64,
    /// Whether to factor with pivoting, where the model is small enough for that.
    pub pivots: bool,
    /// Whether the Hessian's shift is relative to each variable's size, as the proximal term is.
    pub shifts_by_size: bool,
    pub is_warm: bool,
    /// A run that has not converged in this many steps is better started again in another way.
    pub most_steps: usize,
}

impl Settings {
    pub fn cold(tolerance: f64) -> Self {
        Self {
            tolerance,
            steepest: 100.0,
            gamma: 1e6,
            p: 1e-8,
            mu: 0.1,
            push: 1e-2,
            pivots: false,
            shifts_by_size: true,
            is_warm: false,
            most_steps: 3000,
        }
    }

    /// For a start that is near a solution and comes with its multipliers.
    pub fn warm(tolerance: f64) -> Self {
        Self { mu: 1e-4, push: 1e-4, is_warm: true, ..Self::cold(tolerance) }
    }

    /// Takes over the penalty that an earlier solve found to be needed, short of one that would hamper long steps.
    pub fn with_penalty(self, earlier: Option<f64>) -> Self {
        Self { gamma: earlier.unwrap_or(0.0).max(self.gamma).min(100.0 * self.gamma), ..self }
    }

    /// What to try after these settings have failed: a loose penalty without scaling, then a tight one.
    pub fn alternatives(self) -> [Self; 2] {
        let cold = Self { pivots: true, ..Self::cold(self.tolerance) };
        [Self { steepest: f64::INFINITY, gamma: 1e3, shifts_by_size: false, ..cold }, Self { gamma: 1e10, ..cold }]
    }
}

/// The sparsity patterns and the order of elimination, which every solve of one program shares.
pub(crate) struct Newton {
    system: System,
    /// That of the last run.
    scaling: Scaling,
}

impl Newton {
    /// `None` if the Hessian alone takes more than `most_work` operations.
    pub fn new(functions: &Functions, most_work: usize, deadline: Deadline<'_>) -> Result<Option<Self>, Halt> {
        Ok(System::new(functions, most_work, deadline)?
            .map(|system| Self { system, scaling: Scaling::none(functions) }))
    }

    pub fn scaling(&self) -> &Scaling {
        &self.scaling
    }

    /// The cost of a step beyond its gradient, in the units of `Tape::work`.
    pub fn work(&self) -> f64 {
        self.system.work()
    }

    /// One run from `start`, whose multipliers are a first guess.
    pub fn solve(
        &mut self,
        functions: &mut Functions,
        start: &Iterate,
        settings: Settings,
        monitor: &mut Monitor<'_>,
    ) -> Finish {
        let mut x = functions.clamped(&start.x);
        let units = if settings.steepest.is_finite() {
            units::units(functions, &mut self.system, &x)
        } else {
            vec![1.0; x.len()]
        };
        for ((value, variable), unit) in x.iter_mut().zip(&functions.variables).zip(&units) {
            *value = unit * pushed_inside(*value / unit, variable.lower / unit, variable.upper / unit, settings.push);
        }
        if !usable_start(functions, &mut x, monitor.deadline) {
            let ending = monitor.deadline.check().map_or_else(Ending::Halted, |()| Ending::Undefined);
            return Finish::new(Measured::unknown(Iterate { x, y: start.y.clone() }), ending);
        }
        leave_plateau(functions, &mut x, settings.tolerance, monitor.deadline);
        if settings.pivots {
            self.system.prefer_pivoting();
        }
        self.scaling = Scaling::new(functions, &x, units, settings.steepest);
        Run::new(Model::new(functions, &self.scaling), &mut self.system, &x, &start.y, settings).solve(monitor)
    }

    /// Newton steps on the active set alone, which solve a slightly changed problem in two or three steps.
    /// `None` if they do not converge, as happens when many constraints change sides.
    pub fn refine(
        &mut self,
        functions: &mut Functions,
        start: &Iterate,
        tolerance: f64,
        monitor: &mut Monitor<'_>,
    ) -> Option<Finish> {
        let x = functions.clamped(&start.x);
        let units = units::units(functions, &mut self.system, &x);
        functions.differentiate_at(&x).then_some(())?;
        self.scaling = Scaling::new(functions, &x, units, Settings::cold(tolerance).steepest);
        active_set::from_warm_start(
            &mut Model::new(functions, &self.scaling),
            &mut self.system,
            &x,
            &start.y,
            tolerance,
            monitor,
        )
    }
}
