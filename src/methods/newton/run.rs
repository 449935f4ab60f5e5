//! One run of the method: its state and its main loop.

use super::Settings;
use super::barrier::Bound;
use super::ending::stopping::Records;
use super::iterate::{Multipliers, Point};
use super::model::Model;
use super::outset::Outset;
use super::renewal::Sizes;
use super::rounds::long::Setbacks;
use super::rounds::round::{Round, anchored_variables};
use super::rounds::short::Pace;
use super::step::direction::Direction;
use super::step::fit::Fit;
use super::step::search::Step;
use super::step::shift::Shift;
use super::system::System;
use crate::monitor::Monitor;
use crate::problem::{Ending, Finish};

/// The scale is reviewed once in so many steps, each time for about the cost of a gradient.
const STEPS_PER_REVIEW: usize = 4;
/// It is reviewed at once after a step that took the scaled objective below 0 by this many times its size.
const PLUNGE: f64 = 1e3;

pub(super) struct Run<'a, 'b> {
    pub model: Model<'a>,
    pub system: &'b mut System,
    pub settings: Settings,
    pub bounds: Vec<Bound>,
    pub point: Point,
    pub multipliers: Multipliers,
    pub trial: Point,
    /// The parameters of K.
    pub round: Round,
    pub pace: Pace,
    pub setbacks: Setbacks,
    pub direction: Direction,
    pub shift: Shift,
    pub step: Step,
    pub fit: Option<Fit>,
    pub sizes: Sizes,
    /// The iterations so far, with those whose step failed.
    pub turns: usize,
    /// Whether the last step showed that this round has nothing more to gain.
    pub is_exhausted: bool,
    /// Steps in a row that have left K unchanged.
    pub idle_steps: usize,
}

impl<'a, 'b> Run<'a, 'b> {
    /// The model must be differentiated at `x`, strictly inside the bounds.
    pub fn new(mut model: Model<'a>, system: &'b mut System, x: &[f64], y: &[f64], settings: Settings) -> Self {
        let fit = settings.is_bold.then(|| Fit::new(model.functions)).flatten();
        let Outset { bounds, point, multipliers, first_round, has_short_rounds } =
            Outset::new(&mut model, x, y, settings, fit.is_some());
        let (n, m) = (model.n, model.m);
        Self {
            round: Round::new(&point, &multipliers, anchored_variables(&model, &bounds), first_round),
            pace: Pace::new(has_short_rounds, bounds.len()),
            setbacks: Setbacks::default(),
            direction: Direction::new(n, m, bounds.len()),
            shift: Shift::new(n),
            step: Step::new(n, m, bounds.len()),
            fit,
            sizes: Sizes::new(&model),
            trial: point.clone(),
            model,
            system,
            settings,
            bounds,
            point,
            multipliers,
            turns: 0,
            is_exhausted: false,
            idle_steps: 0,
        }
    }

    pub fn solve(mut self, monitor: &mut Monitor<'_>) -> Finish {
        self.size_up_fit();
        let mut records = Records::new(&self);
        let ending = loop {
            if let Err(ending) = self.iterate(&mut records, monitor) {
                break ending;
            }
        };
        self.conclude(ending, records, monitor)
    }

    /// One iteration of the smoothed proximal ALM.
    fn iterate(&mut self, records: &mut Records, monitor: &mut Monitor<'_>) -> Result<(), Ending> {
        // The full residuals cost a pass over the Jacobian, and decide nothing far from a solution.
        let mut residuals = self.model.measure_violation(&self.multipliers.estimate);
        if residuals.feasibility <= self.settings.tolerance {
            residuals = self.model.measure(&self.multipliers.estimate);
            self.model.report(monitor, residuals);
        } else if monitor.is_observed() {
            let in_full = self.model.measure(&self.multipliers.estimate);
            self.model.report(monitor, in_full);
        }
        self.test_for_end(residuals, records, monitor)?;
        monitor.begin_step().map_err(Ending::Halted)?;
        self.turns += 1;
        if self.turns.is_multiple_of(STEPS_PER_REVIEW) || self.point.f < -PLUNGE * self.trial.f.abs().max(1.0) {
            self.review_scale();
        }
        self.end_round(residuals.feasibility <= self.settings.tolerance); // y += gamma r and z = x, when due
        self.descend(monitor.deadline) // x += a Newton step on K
    }

    fn end_round(&mut self, is_feasible: bool) {
        if self.pace.is_short { self.end_short_round(is_feasible) } else { self.end_long_rounds(is_feasible) }
    }
}
