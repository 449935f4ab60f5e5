//! One run of the method: its state, its start and its main loop.

use super::Settings;
use super::barrier::{Bound, barrier};
use super::direction::Direction;
use super::iterate::{Multipliers, Point};
use super::model::Model;
use super::rounds::Round;
use super::stopping::Records;
use super::system::System;
use crate::monitor::Monitor;
use crate::problem::{Ending, Finish, pushed_inside};

const LEAST_GAMMA: f64 = 10.0;
/// The barrier starts at no more than this share of what the objective has at stake for each bound. Thousands of
/// bounds would otherwise drown a small objective, and leave multipliers that take long to undo.
const BARRIER_SHARE: f64 = 0.1;
const LEAST_FIRST_MU: f64 = 1e-6;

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
    pub direction: Direction,
    /// Whether the last step showed that this round has nothing more to gain.
    pub is_exhausted: bool,
    /// Steps in a row that have left K unchanged.
    pub idle_steps: usize,
}

impl<'a, 'b> Run<'a, 'b> {
    /// The model must be differentiated at `x`, strictly inside the bounds.
    pub fn new(mut model: Model<'a>, system: &'b mut System, x: &[f64], y: &[f64], settings: Settings) -> Self {
        let (n, m, bounds) = (model.n, model.m, Bound::all(&model.lower, &model.upper));
        let (mut w, mut c) = (model.scaled_point(x), vec![0.0; m]);
        model.locate(&w);
        model.bodies(&mut c);
        w.extend((0..m).map(|row| pushed_inside(c[row], model.lower[n + row], model.upper[n + row], settings.push)));
        let d: Vec<f64> = bounds.iter().map(|bound| bound.distance(&w)).collect();
        let point = Point { w, f: model.objective(), c, barrier: barrier(&bounds, &d), d };

        let stake: f64 = model.gradient.iter().zip(&point.w).map(|(slope, x)| slope.abs() * x.abs().max(1.0)).sum();
        let affordable = BARRIER_SHARE * stake / bounds.len() as f64;
        let mu = settings.mu.min(affordable.max(LEAST_FIRST_MU));
        let estimate = model.scaled_multipliers(y);
        let u = if settings.is_warm {
            warm_bound_multipliers(&model, &bounds, &point, &estimate, mu)
        } else {
            vec![10.0 * mu; bounds.len()]
        };
        let multipliers = Multipliers { estimate, u };
        // A row that was scaled up is no farther from holding for that.
        let violation =
            point.r().zip(&model.scaling.rows).fold(1.0, |most: f64, (r, factor)| most.max(r.abs() / factor.max(1.0)));
        // An objective that was scaled up because it sums many small terms pulls on a chain of rows with all of them.
        let total: f64 = model.gradient.iter().map(|slope| slope.abs()).sum();
        let gamma =
            (settings.gamma * model.scaling.objective.min(total).max(1.0).sqrt() / violation.powi(2)).max(LEAST_GAMMA);
        Self {
            round: Round::new(&point, &multipliers, n, Settings { gamma, mu, ..settings }),
            direction: Direction::new(n, m),
            trial: point.clone(),
            model,
            system,
            settings,
            bounds,
            point,
            multipliers,
            is_exhausted: false,
            idle_steps: 0,
        }
    }

    pub fn solve(mut self, monitor: &mut Monitor<'_>) -> Finish {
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
        let residuals = self.model.measure(&self.multipliers.estimate);
        self.model.report(monitor, residuals);
        self.test_for_end(residuals, records)?;
        monitor.begin_step().map_err(Ending::Halted)?;
        self.end_rounds(residuals.feasibility <= self.settings.tolerance); // y += gamma r and z = x, when due
        self.descend(monitor.deadline) // x += a Newton step on K
    }
}

/// Bound multipliers that balance the gradient at a warm start, and keep every product with a distance at least `mu`.
fn warm_bound_multipliers(model: &Model<'_>, bounds: &[Bound], point: &Point, estimate: &[f64], mu: f64) -> Vec<f64> {
    let mut costs = model.gradient.clone();
    model.jacobian.add_transposed(estimate, &mut costs);
    costs.extend(estimate.iter().map(|multiplier| -multiplier));
    let balancing =
        |(bound, distance): (&Bound, &f64)| (bound.side * costs[bound.index]).clamp(mu / distance, 1e4 * mu / distance);
    bounds.iter().zip(&point.d).map(balancing).collect()
}
