//! The smoothed proximal ALM with a primal-dual Newton step on K as its x-step.
//!
//! Each inequality row gets a bounded slack `s`, and `r = c(x) - s`. With `d` the distances to all bounds,
//!
//! ```text
//! K = f + y'r + gamma/2 |r|^2 + p/2 |x - z|^2 - mu sum log d
//! ```
//!
//! Steps search on K alone, so there is no filter and no restoration phase. When a round ends, `y` and `z` move, and
//! `gamma` rises or `mu` falls. Last, Newton steps on the active set put the point on its bounds.

mod barrier;
mod border;
mod curvature;
mod ending;
mod iterate;
mod model;
mod outset;
mod renewal;
mod rounds;
mod run;
mod step;
mod system;

use crate::monitor::{Deadline, Halt, Monitor};
use crate::problem::{
    Claim, Ending, Finish, Functions, Iterate, Measured, Scaling, leave_plateau, pushed_inside, usable_start,
};
use ending::active_set;
use model::Model;
use run::Run;
use system::System;

/// One way to set out. After a failure the next one is tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub tolerance: f64,
    /// Whether to scale the problem, or to take it in the user's units.
    pub is_scaled: bool,
    /// Whether to take short rounds, and the steps of a fit for a sum of squares.
    pub is_bold: bool,
    /// The penalty at a feasible start.
    pub gamma: f64,
    pub p: f64,
    /// How far the anchor moves toward the iterate when a round ends.
    pub beta: f64,
    /// The first weight of the barrier, unless that would outweigh the objective.
    pub mu: f64,
    /// How far inside its bounds the start is put, relative to their size.
    pub push: f64,
    /// Whether to factor with pivoting, where the model is small enough for that.
    pub pivots: bool,
    pub is_warm: bool,
    /// A run that has not converged in this many steps is better started again in another way.
    pub most_steps: usize,
    /// The objective of an answer at hand. A run that does not soon get below it is given up.
    pub to_beat: Option<f64>,
}

impl Settings {
    pub fn cold(tolerance: f64) -> Self {
        Self {
            tolerance,
            is_scaled: true,
            is_bold: true,
            gamma: 1e7,
            p: 1e-10,
            beta: 1.0,
            mu: 0.1,
            push: 1e-2,
            pivots: false,
            is_warm: false,
            most_steps: 3000,
            to_beat: None,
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

    /// Long rounds of plain Newton steps, with pivoting: slower, and harder to upset.
    pub fn wary(self) -> Self {
        Self { pivots: true, is_bold: false, ..self }
    }

    /// With a large `p` and an anchor that lags behind, which the paper shows to calm rounds that oscillate.
    pub fn smoothed(self) -> Self {
        Self { p: 1e-3, beta: 0.5, ..self.wary() }
    }

    /// In the user's units, in case the model's form has misled the scale, and with a loose penalty.
    pub fn unscaled(self) -> Self {
        Self { is_scaled: false, gamma: 1e3, ..self.wary() }
    }
}

/// The sparsity patterns and the order of elimination, which every solve of one program shares.
pub(crate) struct Newton {
    system: System,
    /// That of the last run.
    scaling: Scaling,
}

impl Newton {
    /// `None` if the Hessian alone takes more than `most_work` operations. The order of `earlier` is kept if it fits.
    pub fn new(
        functions: &Functions,
        most_work: usize,
        earlier: Option<Self>,
        deadline: Deadline<'_>,
    ) -> Result<Option<Self>, Halt> {
        Ok(System::new(functions, most_work, earlier.map(|earlier| earlier.system), deadline)?
            .map(|system| Self { system, scaling: Scaling::none(functions) }))
    }

    /// Forgets what earlier runs have taught it.
    pub fn afresh(mut self) -> Self {
        self.system.forget();
        self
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
        let sizes = if settings.is_scaled { functions.sizes(&x) } else { vec![1.0; x.len()] };
        for ((value, variable), &size) in x.iter_mut().zip(&functions.variables).zip(&sizes) {
            *value = pushed_inside(*value, variable.lower, variable.upper, size, settings.push);
        }
        if !usable_start(functions, &mut x, monitor.deadline) {
            let ending = monitor.deadline.check().map_or_else(Ending::Halted, |()| Ending::Undefined);
            return Finish::new(Measured::unknown(Iterate { x, y: start.y.clone() }), ending);
        }
        leave_plateau(functions, &mut x, monitor.deadline);
        if settings.pivots {
            self.system.prefer_pivoting();
        }
        self.scaling =
            if settings.is_scaled { Scaling::new(functions, &functions.sizes(&x)) } else { Scaling::none(functions) };
        Run::new(Model::new(functions, &mut self.scaling), &mut self.system, &x, &start.y, settings).solve(monitor)
    }

    /// Where one Newton step on the active set leads; `None` if the Hessian is not positive definite there.
    pub fn look_ahead(
        &mut self,
        functions: &mut Functions,
        start: &Iterate,
        deadline: Deadline<'_>,
    ) -> Option<Vec<f64>> {
        functions.differentiate_at(&start.x).then_some(())?;
        self.scaling = Scaling::new(functions, &functions.sizes(&start.x));
        active_set::look_ahead(&mut Model::new(functions, &mut self.scaling), &mut self.system, start, deadline)
    }

    /// Newton steps on the active set alone, which solve a slightly changed problem in two or three steps.
    /// They stall when many constraints change sides.
    pub fn refine(
        &mut self,
        functions: &mut Functions,
        start: &Iterate,
        tolerance: f64,
        claim: Option<Claim>,
        monitor: &mut Monitor<'_>,
    ) -> Finish {
        let x = functions.clamped(&start.x);
        if !functions.differentiate_at(&x) {
            return Finish::new(Measured::unknown(start.clone()), Ending::Stalled);
        }
        self.scaling = Scaling::new(functions, &functions.sizes(&x));
        active_set::from_warm_start(
            &mut Model::new(functions, &mut self.scaling),
            &mut self.system,
            &x,
            &start.y,
            tolerance,
            claim,
            monitor,
        )
    }
}
