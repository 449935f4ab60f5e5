//! A model as the paper writes it, `f`, `Ax = b` and X, with the projected step that all four methods take.

use super::class::Class;
use super::{Stop, spectrum};
use crate::algebra::SparseRows;
use crate::algebra::vector::{add_scaled, all_finite, largest, norm};
use crate::graph::{Degree, Tape};
use crate::instance::Program;
use crate::methods::projection::Projection;
use crate::monitor::{Deadline, Evaluations};
use crate::problem::{Functions, Iterate, usable_start};
use crate::source::Result;

/// A step that is still undefined after this many halvings is below the rounding of the point.
pub(super) const MOST_HALVINGS: usize = 60;
/// A change of the gradient within this share of its terms is rounding, and says nothing about `L`.
const ROUNDING: f64 = 1e-12;
/// Squares of `L` occur in the parameters, and must stay finite.
const LARGEST_LIPSCHITZ: f64 = 1e150;
/// An `L` this many times the local curvature is lowered. Backtracking alone overshoots by a factor of two.
const STALE: f64 = 8.0;
/// A review costs some tens of Hessian products, so the first waits for a few times as many gradients.
const FIRST_REVIEW: u64 = 128;
/// The clock is read after about this many operations, some tens of microseconds.
const WORK_BETWEEN_CLOCKS: usize = 50_000;

/// A point with what the methods need to know there.
#[derive(Clone)]
pub(super) struct Point {
    pub x: Vec<f64>,
    /// What was projected to get `x`, less `x`: a normal of X.
    pub normal: Vec<f64>,
    pub objective: f64,
    pub gradient: Vec<f64>,
    /// `Ax - b`.
    pub residual: Vec<f64>,
}

/// An iterate of any of the methods.
pub(super) struct State {
    pub point: Point,
    /// The multipliers of `Ax = b`.
    pub y: Vec<f64>,
}

/// The two parts of the paper's stationary gap.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    /// `|v|` for a `v` in `grad f + A'y` plus the normal cone of X.
    pub stationarity: f64,
    /// `|Ax - b|`.
    pub violation: f64,
}

impl Gap {
    pub fn total(self) -> f64 {
        self.stationarity + self.violation
    }
}

pub(super) struct Form {
    tape: Tape,
    sense: f64,
    is_quadratic: bool,
    pub a: SparseRows,
    b: Vec<f64>,
    /// The program's row for each row of `A`.
    pub equalities: Vec<usize>,
    pub set: Projection,
    /// `L`, a Lipschitz constant of the gradient of `f`: exact for a quadratic, and otherwise raised whenever a step refutes it.
    pub lipschitz: f64,
    /// For a quadratic, minus its least eigenvalue.
    concavity: Option<f64>,
    /// `s`, the largest singular value of `A`.
    pub norm_of_a: f64,
    /// The size of the gradient of `f` near the start, or 1 if that is more: the unit that `|v|` is measured in.
    pub unit_of_gradient: f64,
    /// The count of gradients at which `L` is next reviewed.
    next_review: u64,
    costs: Vec<f64>,
}

impl Form {
    pub fn new(program: &Program, class: &Class) -> Result<Self> {
        let (mut a, mut b) = (SparseRows::default(), Vec::new());
        for row in class.equalities.iter().map(|&row| &program.rows[row]) {
            let body = program.graph.affine(row.body).unwrap_or_default();
            a.push_row(body.linear.iter().map(|&(variable, slope)| (variable as u32, slope)));
            b.push(row.lower - body.constant);
        }
        Ok(Self {
            tape: Tape::new(&program.graph, &[program.objective]),
            sense: program.sense(),
            is_quadratic: program.graph.degrees(|_| false)[program.objective.index()] <= Degree::Quadratic,
            norm_of_a: spectrum::norm(&a, program.variables.len()),
            a,
            b,
            equalities: class.equalities.clone(),
            set: Projection::new(program, &class.inequalities)?,
            lipschitz: 1.0,
            concavity: None,
            unit_of_gradient: 1.0,
            next_review: FIRST_REVIEW,
            costs: vec![0.0; program.variables.len()],
        })
    }

    /// Iterate 0: the projection of the start, or of a point near it if `f` is undefined there.
    pub fn start(&mut self, start: &Iterate, functions: &mut Functions, deadline: Deadline<'_>) -> Result<State, Stop> {
        let (x, residual) = (start.x.clone(), self.b.clone());
        let mut point = Point { normal: x.clone(), gradient: x.clone(), x, objective: 0.0, residual };
        let is_defined = self.land(&mut point, deadline)?
            || usable_start(functions, &mut point.x, deadline) && self.land(&mut point, deadline)?;
        if !is_defined {
            return Err(deadline.check().map_or_else(Stop::Halted, |()| Stop::Undefined));
        }
        let (lowest, highest) = self.spectrum();
        let curvature = highest.max(-lowest);
        self.lipschitz = self.estimate_lipschitz(&point, curvature).unwrap_or(1.0);
        self.concavity = self.is_quadratic.then_some(-lowest);
        self.unit_of_gradient = Some(largest(&point.gradient).max(curvature))
            .filter(|size| size.is_normal())
            .map_or(1.0, |size| size.min(1.0));
        Ok(State { point, y: self.equalities.iter().map(|&row| start.y[row]).collect() })
    }

    /// The extreme eigenvalues of the Hessian of `f` at the point last evaluated.
    fn spectrum(&mut self) -> (f64, f64) {
        spectrum::extremes(self.costs.len(), |vector, product| {
            product.copy_from_slice(self.tape.hessian_product(vector))
        })
    }

    /// `None` for a linear `f`, whose `L` may be any positive number. Where other functions happen to be straight, the
    /// estimate is kept high enough for a step to be no longer than the point is large.
    fn estimate_lipschitz(&self, point: &Point, curvature: f64) -> Option<f64> {
        let floor = if self.is_quadratic { 0.0 } else { largest(&point.gradient) / largest(&point.x).max(1.0) };
        Some(curvature.max(floor)).filter(|estimate| estimate.is_normal())
    }

    /// Backtracking only raises `L`, so a steep place on the way would shorten every later step. Each time the gradients
    /// have doubled, this lowers an `L` that is far above the curvature at `point`, the last one evaluated.
    pub fn review_lipschitz(&mut self, point: &Point) {
        if self.is_quadratic || self.tape.evaluations.gradient < self.next_review {
            return;
        }
        self.next_review = 2 * self.tape.evaluations.gradient;
        let (lowest, highest) = self.spectrum();
        if let Some(local) = self.estimate_lipschitz(point, highest.max(-lowest))
            && self.lipschitz > STALE * local
        {
            self.lipschitz = 2.0 * local;
        }
    }

    /// An `m` that makes `f + m/2 |x|^2` convex.
    pub fn concavity(&self) -> f64 {
        self.concavity.unwrap_or(self.lipschitz)
    }

    /// The unit that `|Ax - b|` is measured in: rows with tiny coefficients would otherwise hold anywhere.
    pub fn unit_of_rows(&self) -> f64 {
        if self.norm_of_a > 0.0 { self.norm_of_a.min(1.0) } else { 1.0 }
    }

    pub fn evaluations(&self) -> Evaluations {
        self.tape.evaluations
    }

    /// Counts a gradient that was put together from the blocks' parts.
    pub fn count_gradient(&mut self) {
        self.tape.evaluations.gradient += 1;
    }

    /// How many gradients may pass between two looks at the clock; a power of two. The subsolver looks for itself.
    pub fn clock_period(&self) -> u64 {
        let work = self.tape.work() + self.a.values.len() + 10 * self.costs.len() + 100;
        (WORK_BETWEEN_CLOCKS / work).next_power_of_two() as u64
    }

    /// Brings the rest of `point` up to its `x`, and tells whether `f` and its gradient are defined there.
    pub fn evaluate(&mut self, point: &mut Point) -> bool {
        self.tape.evaluate(&point.x);
        self.tape.differentiate();
        point.objective = self.sense * self.tape.value(0);
        point.gradient.copy_from_slice(self.tape.gradient(&[self.sense]));
        self.a.multiply(&point.x, &mut point.residual);
        add_scaled(&mut point.residual, -1.0, &self.b);
        point.objective.is_finite() && all_finite(&point.gradient)
    }

    /// Projects `point.x` onto X and evaluates there.
    fn land(&mut self, point: &mut Point, deadline: Deadline<'_>) -> Result<bool, Stop> {
        point.normal.copy_from_slice(&point.x);
        self.set.project(&mut point.x, deadline)?;
        add_scaled(&mut point.normal, -1.0, &point.x);
        Ok(self.evaluate(point))
    }

    /// `to = P(from - step * direction)`, with the step halved as long as `f` is undefined there.
    /// Returns false if the step has refuted `L`, which is then doubled for the caller to try again.
    pub fn descend(
        &mut self,
        from: &Point,
        direction: &[f64],
        step: f64,
        to: &mut Point,
        deadline: Deadline<'_>,
    ) -> Result<bool, Stop> {
        for halvings in 0..MOST_HALVINGS {
            to.x.copy_from_slice(&from.x);
            add_scaled(&mut to.x, -step / (1u64 << halvings) as f64, direction);
            if self.land(to, deadline)? {
                return self.confirm_lipschitz(from, to);
            }
        }
        Err(Stop::Undefined)
    }

    /// Whether `L` holds between two points. If not, it is doubled.
    pub fn confirm_lipschitz(&mut self, from: &Point, to: &Point) -> Result<bool, Stop> {
        if self.is_quadratic {
            return Ok(true);
        }
        let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
        let rounding = ROUNDING * (norm(&from.gradient) + self.lipschitz * norm(&from.x));
        if distance(&from.gradient, &to.gradient) <= self.lipschitz * distance(&from.x, &to.x) + rounding {
            return Ok(true);
        }
        self.lipschitz *= 2.0;
        if self.lipschitz < LARGEST_LIPSCHITZ { Ok(false) } else { Err(Stop::Overflow) }
    }

    /// `grad f + A'(weight * y + penalty * (Ax - b))`, the gradient of an augmented Lagrangian. `pull` is room for the bracket.
    pub fn augmented_gradient(
        &self,
        point: &Point,
        (weight, y): (f64, &[f64]),
        penalty: f64,
        pull: &mut [f64],
        gradient: &mut [f64],
    ) {
        pull.iter_mut()
            .zip(y.iter().zip(&point.residual))
            .for_each(|(pull, (y, miss))| *pull = weight * y + penalty * miss);
        gradient.copy_from_slice(&point.gradient);
        self.a.add_transposed(pull, gradient);
    }

    /// The stationary gap of a state whose point was the last to be projected.
    pub fn gap(&mut self, State { point, y }: &State) -> Gap {
        self.costs.copy_from_slice(&point.gradient);
        self.a.add_transposed(y, &mut self.costs);
        Gap { stationarity: self.set.stationarity(&self.costs, &point.normal), violation: norm(&point.residual) }
    }

    /// Writes the multipliers of all the program's rows, for the state whose gap was taken last.
    pub fn write_multipliers(&self, state: &State, y: &mut [f64]) {
        self.equalities.iter().zip(&state.y).for_each(|(&row, &multiplier)| y[row] = multiplier);
        self.set.write_multipliers(y);
    }
}
