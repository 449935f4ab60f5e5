//! The smoothed proximal ALM with projected L-BFGS steps on K, for models whose Hessian is too costly to factor.
//!
//! X is the box, and every row is in K with its own penalty and its slack minimized away. A round ends, and `y` and `z`
//! move, each time K's projected gradient has fallen tenfold. The memory of L-BFGS is kept across rounds.

mod curvature;
mod memory;
mod metric;
mod pace;
mod penalties;
mod step;

use crate::algebra::Precision;
use crate::algebra::vector::{largest, norm};
use crate::monitor::{Deadline, Monitor, Residuals};
use crate::problem::Scaling;
use crate::problem::{Ending, Finish, Functions, Iterate, Measured, runaway_variables, usable_start};
pub(crate) use curvature::downward_curvature;
use memory::Memory;
use metric::Metric;
use pace::Pace;
use penalties::Penalties;

/// The first `p`, as a share of L. With `p = 0`, runs on a box were seen never to converge.
const PROXIMAL_SHARE: f64 = 0.01;
/// A round ends when K's projected gradient has fallen by this factor, and `p` falls with it.
const ROUND_DROP: f64 = 0.1;
/// More memory saves too few gradients to pay for its passes over the vectors.
const PAIRS: usize = 6;
/// Growth of the variables within one round that no row should allow.
const RUNAWAY: f64 = 1e4;
/// Steps that fail are put down to rounding only if the gradient has fallen to this share of its largest size.
const NEARLY_STATIONARY: f64 = 1e-5;

/// Whether the rows are few enough for these steps to be quick.
pub(crate) fn suits(functions: &Functions) -> bool {
    functions.rows.len() <= metric::FEW_ROWS
}

/// The cost of a step, in the units of `Tape::work`.
pub(crate) fn work(functions: &Functions) -> f64 {
    (functions.tape.work() + 12 * functions.variables.len()) as f64
}

pub(crate) struct QuasiNewton {
    tolerance: f64,
    lower: Vec<f64>,
    upper: Vec<f64>,
    has_bounds: bool,
    x: Vec<f64>,
    z: Vec<f64>,
    p: f64,
    penalties: Penalties,
    /// K and its gradient at `x`.
    k: f64,
    gradient: Vec<f64>,
    /// The gradient with zeros for the variables that it presses against a bound.
    projected: Vec<f64>,
    /// A rough Lipschitz constant of the objective's gradient, and the curvature that the last step met.
    pub lipschitz: f64,
    sigma: f64,
    /// The largest entry that the objective's gradient has had, as its unit.
    steepest: f64,
    metric: Metric,
    memory: Memory,
    direction: Vec<f64>,
    trial: Vec<f64>,
    step: Vec<f64>,
    change: Vec<f64>,
    last_gain: f64,
    /// The residual that ends the round.
    target: f64,
    /// Steps in a row that found no lower K.
    failures: usize,
    wary_steps: usize,
}

impl QuasiNewton {
    /// `None` if no point near the start can be evaluated.
    pub fn new(
        functions: &mut Functions,
        start: &Iterate,
        tolerance: f64,
        p: Option<f64>,
        gamma: Option<f64>,
        deadline: Deadline<'_>,
    ) -> Option<Self> {
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            functions.variables.iter().map(|variable| (variable.lower, variable.upper)).unzip();
        let mut x = functions.clamped(&start.x);
        usable_start(functions, &mut x, deadline).then_some(())?;
        let (n, lipschitz) = (x.len(), estimate_lipschitz(functions, &x));
        let has_bounds = lower.iter().chain(&upper).any(|bound| bound.is_finite());
        let zeros = || vec![0.0; n];
        let mut solver = Self {
            tolerance,
            penalties: Penalties::new(functions, &start.y, has_bounds, gamma),
            lower,
            upper,
            has_bounds,
            z: x.clone(),
            x,
            p: p.unwrap_or(PROXIMAL_SHARE * lipschitz),
            k: 0.0,
            gradient: zeros(),
            projected: zeros(),
            lipschitz,
            sigma: lipschitz,
            steepest: largest(&functions.gradient),
            metric: Metric::new(n, functions.rows.len()),
            memory: Memory::new(n, PAIRS),
            direction: zeros(),
            trial: zeros(),
            step: zeros(),
            change: zeros(),
            last_gain: f64::INFINITY,
            target: 0.0,
            failures: 0,
            wary_steps: step::WARY_STEPS,
        };
        solver.metric.follow(&functions.jacobian);
        solver.penalties.normalize(functions, &solver.metric, lipschitz);
        Some(solver)
    }

    /// Goes on from `x` with the present multipliers, as after an escape from a saddle.
    pub fn move_to(&mut self, functions: &mut Functions, x: &[f64]) {
        self.x.copy_from_slice(x);
        self.z.copy_from_slice(x);
        self.begin_afresh(functions);
    }

    fn begin_afresh(&mut self, functions: &mut Functions) {
        self.memory.clear();
        (self.sigma, self.last_gain) = (self.lipschitz, f64::INFINITY);
        functions.evaluate(&self.x);
        functions.differentiate();
    }

    /// Runs for at most `budget` steps.
    /// `functions` must be differentiated at `x`.
    pub fn solve(&mut self, functions: &mut Functions, budget: u64, monitor: &mut Monitor<'_>) -> Finish {
        let mut best = Measured::unknown(Iterate { x: self.x.clone(), y: self.penalties.y.clone() });
        self.refresh(functions);
        functions.balance.scales.resize(self.x.len(), 1.0);
        (self.target, self.failures) = (ROUND_DROP * largest(&self.projected), 0);
        let mut pace = Pace::new(budget);
        let ending = loop {
            if let Err(ending) = self.iterate(functions, &mut pace, &mut best, monitor) {
                break ending;
            }
        };
        if ending != Ending::Converged {
            self.measure(functions, &mut best);
        }
        Finish { p: self.p, gamma: self.penalties.largest(), ..Finish::new(best, ending) }
    }

    /// One iteration of the smoothed proximal ALM.
    fn iterate(
        &mut self,
        functions: &mut Functions,
        pace: &mut Pace,
        best: &mut Measured,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Ending> {
        let residual = largest(&self.projected);
        let may_be_solved = self.may_be_solved(functions, residual);
        let ends_round = residual <= self.target || may_be_solved || self.failures > 0;
        if monitor.is_observed() {
            self.report(functions, monitor);
        }
        if may_be_solved || pace.steps == 0 || ends_round && functions.violation() <= self.tolerance {
            self.test_for_solution(functions, best)?;
        }
        if ends_round {
            pace.note_round(residual.max(self.penalties.force_of_violation()));
            self.end_round(functions, residual); // y += gamma r and z = x
        }
        if !pace.allows_step(residual) {
            return Err(Ending::Stalled);
        }
        monitor.begin_step().map_err(Ending::Halted)?;
        self.failures = if self.descend(functions) { 0 } else { self.failures + 1 }; // x = P(x - an L-BFGS step on K)
        if self.has_left_the_rows(functions) && self.penalties.stiffen() {
            self.retreat(functions);
            Ok(())
        } else if self.failures == 0 {
            runaway_variables(functions, &self.x, |at| self.x[at] - self.trial[at], |_| 1.0)
                .map_or(Ok(()), |runaway| Err(Ending::Diverged(runaway)))
        } else if self.failures > 1 && functions.violation() <= self.tolerance {
            self.measure(functions, best);
            let is_rounding = residual <= NEARLY_STATIONARY * self.steepest
                && functions.is_stationary_in_own_units(&self.x, &self.penalties.estimate, self.tolerance);
            Err(if is_rounding { Ending::Rounding } else { Ending::Stalled })
        } else {
            Ok(())
        }
    }

    /// Whether `x` has run far off with the rows violated, which shows that K is unbounded below.
    fn has_left_the_rows(&self, functions: &Functions) -> bool {
        functions.violation() > 1.0 && largest(&self.x) > RUNAWAY * largest(&self.z).max(1.0)
    }

    /// Goes back to the start of the round, with the penalties as they are now.
    fn retreat(&mut self, functions: &mut Functions) {
        self.x.copy_from_slice(&self.z);
        self.begin_afresh(functions);
        self.refresh(functions);
    }

    /// Being watched must not change the run, so the scales that the forecast uses are put back.
    fn report(&mut self, functions: &mut Functions, monitor: &mut Monitor<'_>) {
        self.step.copy_from_slice(&functions.balance.scales);
        functions.complete_derivatives();
        let residuals = functions.residuals(&self.x, &self.penalties.estimate);
        functions.report(monitor, &self.x, residuals);
        functions.balance.scales.copy_from_slice(&self.step);
    }

    fn test_for_solution(&mut self, functions: &mut Functions, best: &mut Measured) -> Result<(), Ending> {
        let residuals = self.measure(functions, best);
        if residuals.are_within(self.tolerance)
            && self.may_be_solved(functions, largest(&self.projected))
            && self.penalties.have_converged(functions, self.tolerance)
            && functions.rows_hold_in_own_units(&self.x, self.tolerance)
            && functions.is_stationary_in_own_units(&self.x, &self.penalties.estimate, self.tolerance)
        {
            best.assign(&self.x, &self.penalties.estimate, functions.objective, residuals);
            return Err(Ending::Converged);
        }
        Ok(())
    }

    fn measure(&mut self, functions: &mut Functions, best: &mut Measured) -> Residuals {
        if functions.tape.is_rough() {
            self.reevaluate(functions);
        }
        functions.complete_derivatives();
        self.steepest = self.steepest.max(largest(&functions.gradient));
        let residuals = functions.residuals(&self.x, &self.penalties.estimate);
        best.keep_best(&self.x, &self.penalties.estimate, functions.objective, residuals, self.tolerance);
        residuals
    }

    /// A cheap forecast of the stopping test, with the scales of its last use. Beyond that test, it asks that the
    /// gradient be small in the objective's own unit and that the objective have stopped moving.
    fn may_be_solved(&self, functions: &Functions, residual: f64) -> bool {
        let unit = 10.0 * self.steepest;
        let has_settled = self.last_gain <= 1e-3 * self.tolerance * functions.objective.abs()
            || residual <= 1e-4 * self.tolerance * unit;
        let is_small = |(slope, scale): (&f64, &f64)| slope.abs() <= self.tolerance * scale;
        residual <= self.tolerance * unit
            && has_settled
            && self.projected.iter().zip(&functions.balance.scales).all(is_small)
    }

    /// The paper's updates of `y` and `z`, with `alpha = gamma` and `beta = 1`.
    fn end_round(&mut self, functions: &mut Functions, residual: f64) {
        self.penalties.raise_multipliers(functions, &self.metric, self.lipschitz, residual);
        self.z.copy_from_slice(&self.x);
        self.p *= ROUND_DROP;
        self.refresh(functions);
        self.target = ROUND_DROP * largest(&self.projected).max(residual);
    }

    /// The factors under which the objective and the rows have gradients of about 1.
    pub fn scaling(&self, functions: &Functions) -> Scaling {
        let inverse = |size: f64| if size.is_normal() { 1.0 / size } else { 1.0 };
        let rows = &functions.jacobian.matrix;
        let of_row = |row: usize| inverse(largest(&rows.values[rows.range(row)]));
        Scaling {
            objective: inverse(self.steepest),
            rows: (0..functions.rows.len()).map(of_row).collect(),
            units: vec![1.0; self.x.len()],
            most_spread: f64::INFINITY,
        }
    }
}

/// The objective's curvature along a generic direction, doubled since that meets the middle of the spectrum. For a
/// nearly linear objective it is the curvature that would stop a step at the size of the variables.
fn estimate_lipschitz(functions: &mut Functions, x: &[f64]) -> f64 {
    let direction = crate::algebra::Lanczos::generic_vector(x.len());
    let curvature = 2.0 * norm(functions.hessian_product(Precision::Rough, &direction)) / norm(&direction);
    let room = |(value, variable): (&f64, &crate::instance::Variable)| {
        (variable.upper - variable.lower).min(value.abs().max(1.0))
    };
    let extent = x.iter().zip(&functions.variables).map(room).map(|room| room * room).sum::<f64>().sqrt();
    Some((norm(&functions.gradient) / extent).max(curvature)).filter(|estimate| estimate.is_normal()).unwrap_or(1.0)
}
