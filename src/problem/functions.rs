//! A program's objective and rows as the methods see them: numbers at one point.

use std::cell::OnceCell;

use super::residuals::{Balance, Candidate};
use super::{Iterate, Typical, row_violation};
use crate::algebra::Precision;
use crate::algebra::vector::{add_scaled, all_finite, dot};
use crate::graph::{Jacobian, NodeId, Squares, Tape};
use crate::instance::{Program, Row, Variable};
use crate::monitor::{Monitor, Residuals};
use crate::source::{Error, Result};

/// The compiled Jacobian takes about 12 bytes for each operation.
const MOST_JACOBIAN_WORK: usize = 300_000_000;

/// `f`, always to be minimized, and the rows `c`.
#[derive(Clone, Debug)]
pub(crate) struct Functions {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    pub tape: Tape,
    /// As of the last `evaluate`.
    pub objective: f64,
    pub bodies: Vec<f64>,
    /// As of the last `differentiate`.
    pub gradient: Vec<f64>,
    pub jacobian: Jacobian,
    /// As of the last `residuals`.
    pub balance: Balance,
    /// If not empty, `f` includes half the squared distance to this point. That makes a projection onto the
    /// feasible set a program that can be solved again and again without compiling it anew.
    pub target: Vec<f64>,
    offset_from_target: Vec<f64>,
    typical: OnceCell<Typical>,
    sense: f64,
    weights: Vec<f64>,
    combined: Vec<f64>,
}

impl Functions {
    pub fn new(program: &Program) -> Result<Self> {
        let roots: Vec<NodeId> = program.roots().collect();
        let tape = Tape::new(&program.graph, &roots);
        let jacobian = Jacobian::new(&tape, 1..roots.len(), MOST_JACOBIAN_WORK).ok_or_else(|| {
            Error::new(format!("the constraints' derivatives exceed the limit of {MOST_JACOBIAN_WORK} operations"))
                .with_help("declare long chains of defined variables as variables, each with its own equality")
        })?;
        Ok(Self {
            variables: program.variables.clone(),
            rows: program.rows.clone(),
            tape,
            objective: f64::NAN,
            bodies: vec![0.0; program.rows.len()],
            gradient: vec![0.0; program.variables.len()],
            jacobian,
            balance: Balance::default(),
            target: Vec::new(),
            offset_from_target: Vec::new(),
            typical: OnceCell::new(),
            sense: program.sense(),
            weights: vec![0.0; roots.len()],
            combined: Vec::new(),
        })
    }

    /// Takes the bounds and the start of a program with the same formulas.
    pub fn renew(&mut self, program: &Program, keeps_sizes: bool) {
        self.variables.clone_from(&program.variables);
        self.rows.clone_from(&program.rows);
        self.tape.evaluations = Default::default();
        if !keeps_sizes {
            self.typical.take();
        }
    }

    /// Takes over the typical sizes of functions that differ only in their numbers.
    pub fn inherit_sizes(&mut self, earlier: Functions) {
        if self.tape.has_shape_of(&earlier.tape) {
            self.typical = earlier.typical;
        }
    }

    pub fn typical(&self) -> &Typical {
        self.typical.get_or_init(|| Typical::new(&self.tape, &self.variables, &self.rows))
    }

    /// Whether the rows hold at `x`, by the residuals and in their own units. Leaves the functions differentiated there.
    pub fn is_feasible(&mut self, x: &[f64], tolerance: f64) -> bool {
        self.evaluate(x);
        self.differentiate();
        self.residuals(x, &vec![0.0; self.rows.len()]).feasibility <= tolerance
            && self.rows_hold_in_own_units(x, tolerance)
    }

    pub fn lacks_objective(&self) -> bool {
        !self.tape.holds_variables(0) && self.target.is_empty()
    }

    pub fn squares(&self) -> Option<Squares> {
        Squares::new(&self.tape, self.sense)
    }

    /// The nearest point within the bounds.
    pub fn clamped(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.variables).map(|(value, variable)| value.clamp(variable.lower, variable.upper)).collect()
    }

    /// Computes `f` and `c` at `x`, and tells whether all are finite.
    pub fn evaluate(&mut self, x: &[f64]) -> bool {
        self.evaluate_with(Precision::Exact, x)
    }

    pub fn evaluate_with(&mut self, precision: Precision, x: &[f64]) -> bool {
        self.tape.evaluate_with(precision, x);
        self.objective = self.sense * self.tape.value(0);
        if !self.target.is_empty() {
            self.offset_from_target.clear();
            self.offset_from_target.extend(x.iter().zip(&self.target).map(|(value, target)| value - target));
            self.objective += 0.5 * dot(&self.offset_from_target, &self.offset_from_target);
        }
        self.bodies.iter_mut().enumerate().for_each(|(row, body)| *body = self.tape.value(row + 1));
        self.objective.is_finite() && all_finite(&self.bodies)
    }

    /// Computes the gradient and the Jacobian at the last point evaluated, and tells whether all are finite.
    pub fn differentiate(&mut self) -> bool {
        self.tape.differentiate();
        self.complete_derivatives()
    }

    /// Evaluates and differentiates at `x`. Returns whether the values and the first derivatives are finite.
    pub fn differentiate_at(&mut self, x: &[f64]) -> bool {
        self.evaluate(x) && self.differentiate()
    }

    /// The rest of `differentiate`, for a caller that has already differentiated the tape.
    pub fn complete_derivatives(&mut self) -> bool {
        self.jacobian.update(&self.tape);
        self.gradient.copy_from_slice(self.tape.gradient(&[self.sense]));
        if !self.target.is_empty() {
            add_scaled(&mut self.gradient, 1.0, &self.offset_from_target);
        }
        all_finite(&self.gradient) && all_finite(&self.jacobian.matrix.values)
    }

    /// `grad f + J'y` in one reverse sweep, which needs only the tape differentiated.
    /// Hessians and their products are those of `f + y'c` from here on.
    pub fn lagrangian_gradient(&mut self, y: &[f64]) -> &[f64] {
        self.weights[0] = self.sense;
        self.weights[1..].copy_from_slice(y);
        with_added(self.tape.gradient(&self.weights), &self.offset_from_target, &mut self.combined)
    }

    /// The same again, with no sweep.
    pub fn last_lagrangian_gradient(&self) -> &[f64] {
        if self.target.is_empty() { self.tape.last_gradient() } else { &self.combined }
    }

    pub fn hessian_product(&mut self, precision: Precision, direction: &[f64]) -> &[f64] {
        let from_target = if self.target.is_empty() { &[] } else { direction };
        with_added(self.tape.hessian_product_with(precision, direction), from_target, &mut self.combined)
    }

    /// The largest relative violation of a row at the last point evaluated.
    pub fn violation(&self) -> f64 {
        self.rows.iter().zip(&self.bodies).map(|(row, &body)| row_violation(row, body)).fold(0.0, f64::max)
    }

    /// Whether every row holds within `tolerance` of its own size at `x`, the last point differentiated.
    pub fn rows_hold_in_own_units(&mut self, x: &[f64], tolerance: f64) -> bool {
        let Self { variables, rows, objective, gradient, bodies, jacobian, .. } = &*self;
        let candidate = Candidate {
            variables,
            rows,
            x,
            y: &[],
            objective: *objective,
            gradient,
            bodies,
            jacobian: &jacobian.matrix,
        };
        let loose: Vec<(usize, f64)> = candidate.loose_rows(tolerance).collect();
        !self.has_outgrown_a_row(x, tolerance)
            && (loose.is_empty() || {
                let sizes = self.vanishing_sizes(x);
                loose.iter().all(|&(row, miss)| miss <= tolerance * sizes[row])
            })
    }

    /// The residuals of `(x, y)`, where `x` is the last point differentiated.
    pub fn residuals(&mut self, x: &[f64], y: &[f64]) -> Residuals {
        let Self { variables, rows, objective, gradient, bodies, jacobian, balance, .. } = self;
        Candidate { variables, rows, x, y, objective: *objective, gradient, bodies, jacobian: &jacobian.matrix }
            .measure(balance)
    }

    /// Shows the observer the point whose residuals were taken last.
    pub fn report(&self, monitor: &mut Monitor<'_>, x: &[f64], residuals: Residuals) {
        if monitor.is_observed() {
            self.report_with_gap(monitor, x, residuals, self.stationary_gap(x));
        }
    }

    /// Shows the observer another point, and leaves the functions there.
    pub fn report_at(&mut self, monitor: &mut Monitor<'_>, Iterate { x, y }: &Iterate) {
        self.evaluate(x);
        self.differentiate();
        // Being watched must not change the counts.
        self.tape.evaluations.gradient -= 1;
        let residuals = self.residuals(x, y);
        self.report(monitor, x, residuals);
    }

    /// The same, for a method that has its own value of the paper's stationary gap.
    pub fn report_with_gap(&self, monitor: &mut Monitor<'_>, x: &[f64], residuals: Residuals, gap: f64) {
        monitor.show(x, self.sense * self.objective, residuals, gap, self.tape.evaluations.gradient);
    }

    fn stationary_gap(&self, x: &[f64]) -> f64 {
        let moves = self.variables.iter().zip(x).zip(&self.balance.costs);
        let projected =
            moves.map(|((variable, value), cost)| (value - cost).clamp(variable.lower, variable.upper) - value);
        let excesses = self.rows.iter().zip(&self.bodies).map(|(row, body)| body.clamp(row.lower, row.upper) - body);
        projected.map(|entry| entry * entry).sum::<f64>().sqrt()
            + excesses.map(|entry| entry * entry).sum::<f64>().sqrt()
    }
}

/// `base + extra`, which is `base` itself when `extra` is empty.
fn with_added<'a>(base: &'a [f64], extra: &[f64], room: &'a mut Vec<f64>) -> &'a [f64] {
    if extra.is_empty() {
        return base;
    }
    base.clone_into(room);
    add_scaled(room, 1.0, extra);
    room
}
