//! The projection onto a few curved rows, through its dual. It needs gradients only, so it suits large dense rows.
//!
//! For multipliers `y`, let `x(y)` minimize `|x - u|^2 / 2 + y'h(x)` over the bounds. The dual function is concave with
//! gradient `h(x(y))`, so the best value of one multiplier is a root, which Brent's method finds. Rows take turns.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::brent::BrentRoot;

use super::clamped;
use crate::algebra::vector::{all_finite, dot, largest, norm};
use crate::monitor::Deadline;
use crate::problem::{Functions, Iterate};

/// The error allowed in the point, relative to its size. A method divides it by its step, so it is near rounding.
const ACCURACY: f64 = 1e-13;
/// More sweeps mean rows that meet at a small angle, and more gradient steps a row of uneven curvature.
/// Newton's method minds neither.
const MOST_SWEEPS: usize = 40;
const MOST_GRADIENT_STEPS: usize = 300;
/// Each try goes this many times as far for a bracket. A multiplier that outgrows all the tries does not exist.
const BRACKET_GROWTH: f64 = 4.0;
const MOST_BRACKET_TRIES: usize = 40;
const MOST_ROOT_STEPS: u64 = 100;

/// Room for the minimization in `x`.
pub(super) struct Dual {
    gradient: Vec<f64>,
    trial: Vec<f64>,
    before: Vec<f64>,
    /// The last spectral step, which is the first of the next minimization.
    step: f64,
}

/// One projection under way. `functions` are evaluated at `iterate.x` between calls.
struct Ascent<'a> {
    room: &'a mut Dual,
    functions: &'a mut Functions,
    iterate: &'a mut Iterate,
    deadline: Deadline<'a>,
}

/// By how much one side of a row is violated at `x(y)`, as a function of the size of that row's multiplier.
struct Excess<'a, 'b> {
    ascent: RefCell<&'a mut Ascent<'b>>,
    row: usize,
    /// 1 for the upper side and -1 for the lower one, which is also the multiplier's sign.
    side: f64,
    /// A smaller excess counts as 0.
    negligible: f64,
    /// The ends of the bracket with their excesses, which Brent's method asks for again.
    ends: [(f64, f64); 2],
}

impl Dual {
    pub fn new(size: usize) -> Self {
        Self { gradient: vec![0.0; size], trial: vec![0.0; size], before: vec![0.0; size], step: 1.0 }
    }

    /// Moves `iterate` from a guess within the bounds to the projection of `functions.target`, if it converges.
    pub fn solve(&mut self, functions: &mut Functions, iterate: &mut Iterate, deadline: Deadline<'_>) -> Option<()> {
        let mut ascent = Ascent { room: self, functions, iterate, deadline };
        ascent.minimize()?;
        for _ in 0..MOST_SWEEPS {
            let mut has_moved = false;
            for row in 0..ascent.iterate.y.len() {
                has_moved |= ascent.settle(row)?;
            }
            if !has_moved {
                return Some(());
            }
        }
        None
    }
}

impl Ascent<'_> {
    fn allowed_error(&self) -> f64 {
        ACCURACY * largest(&self.iterate.x).max(largest(&self.functions.target))
    }

    /// Gives one row its best multiplier for those of the others, and tells whether that moved `x`.
    fn settle(&mut self, row: usize) -> Option<bool> {
        let (limits, body, multiplier) = (self.functions.rows[row], self.functions.bodies[row], self.iterate.y[row]);
        let (side, excess) = match multiplier {
            0.0 if (limits.lower..=limits.upper).contains(&body) => return Some(false),
            _ if multiplier > 0.0 || multiplier == 0.0 && body > limits.upper => (1.0, body - limits.upper),
            _ => (-1.0, limits.lower - body),
        };
        self.functions.differentiate().then_some(())?;
        let jacobian = &self.functions.jacobian.matrix;
        let (slope, allowed) = (norm(&jacobian.values[jacobian.range(row)]), self.allowed_error());
        if excess.abs() <= slope * allowed {
            return Some(false);
        }
        self.room.before.copy_from_slice(&self.iterate.x);
        // The gradient's length may change on the way to the root, so a row is settled only once it needs no move.
        let (negligible, ends) = (0.5 * slope * allowed, [(multiplier.abs(), excess); 2]);
        // The excess changes by at most slope^2 for each unit of the multiplier, so the root is at least half this far.
        let reach = Some(2.0 * excess / (slope * slope)).filter(|reach| reach.is_finite()).unwrap_or(excess.signum());
        self.iterate.y[row] = side * Excess { ascent: RefCell::new(self), row, side, negligible, ends }.root(reach)?;
        self.minimize()?;
        Some(self.iterate.x.iter().zip(&self.room.before).any(|(now, before)| (now - before).abs() > allowed))
    }

    /// The Lagrangian at `room.trial`, with the size of its rounding; `None` outside the rows' domain.
    fn lagrangian_at_trial(&mut self) -> Option<(f64, f64)> {
        self.functions.evaluate(&self.room.trial).then_some(())?;
        let Functions { objective, bodies, .. } = &*self.functions;
        let size = bodies.iter().zip(&self.iterate.y).map(|(body, y)| (body * y).abs()).sum::<f64>() + objective;
        // A row's value can be a small difference of terms as large as the point.
        let size = size + norm(&self.room.trial) * (2.0 * objective).sqrt();
        Some((objective + dot(bodies, &self.iterate.y), 1e3 * f64::EPSILON * size))
    }

    /// Moves to the trial point, and takes the spectral step from the change of the gradient.
    fn accept_trial(&mut self) -> Option<()> {
        self.functions.tape.differentiate();
        let (gradient, room) = (self.functions.lagrangian_gradient(&self.iterate.y), &mut *self.room);
        let (mut length, mut bend) = (0.0, 0.0);
        for ((new, old), (trial, x)) in gradient.iter().zip(&room.gradient).zip(room.trial.iter().zip(&self.iterate.x))
        {
            (length, bend) = (length + (trial - x) * (trial - x), bend + (trial - x) * (new - old));
        }
        if bend > 0.0 {
            room.step = (length / bend).min(1.0);
        }
        room.gradient.copy_from_slice(gradient);
        self.iterate.x.copy_from_slice(&room.trial);
        all_finite(gradient).then_some(())
    }

    /// Puts the projected gradient step of this length in `room.trial`, and returns its largest entry.
    fn propose(&mut self, step: f64) -> f64 {
        let mut farthest: f64 = 0.0;
        let entries = self.iterate.x.iter().zip(&self.room.gradient).zip(&self.functions.variables);
        for (trial, ((x, slope), variable)) in self.room.trial.iter_mut().zip(entries) {
            *trial = clamped(x - step * slope, (variable.lower, variable.upper));
            farthest = farthest.max((*trial - x).abs());
        }
        farthest
    }

    /// Finds `x(y)` by projected gradient steps of Barzilai and Borwein's length, none of which may end above the start.
    fn minimize(&mut self) -> Option<()> {
        self.deadline.check().ok()?;
        self.room.trial.copy_from_slice(&self.iterate.x);
        let (start, rounding) = self.lagrangian_at_trial()?;
        self.accept_trial()?;
        for _ in 0..MOST_GRADIENT_STEPS {
            // The Lagrangian curves at least as much as the distance, so a step of 1 bounds the error.
            let allowed = self.allowed_error();
            if self.propose(1.0) <= 0.1 * allowed {
                return self.functions.evaluate(&self.iterate.x).then_some(());
            }
            let is_rounding = self.propose(self.room.step) <= allowed * (f64::EPSILON / ACCURACY);
            match self.lagrangian_at_trial() {
                Some(_) if is_rounding => return self.accept_trial(),
                Some((value, _)) if value <= start + rounding => self.accept_trial()?,
                _ => self.room.step *= 0.25,
            }
        }
        None
    }
}

impl Excess<'_, '_> {
    fn at(&self, size: f64) -> Option<f64> {
        let ascent = &mut **self.ascent.borrow_mut();
        ascent.iterate.y[self.row] = self.side * size;
        ascent.minimize()?;
        let (limits, body) = (ascent.functions.rows[self.row], ascent.functions.bodies[self.row]);
        let excess = if self.side > 0.0 { body - limits.upper } else { limits.lower - body };
        Some(if excess.abs() <= self.negligible { 0.0 } else { excess })
    }

    /// The size at which the excess vanishes, or 0 if it is negative there. The first try for a bracket goes `reach` far.
    fn root(mut self, mut reach: f64) -> Option<f64> {
        for _ in 0..MOST_BRACKET_TRIES {
            let (near, size) = (self.ends[1], (self.ends[1].0 + reach).max(0.0));
            let excess = self.at(size)?;
            self.ends = [near, (size, excess)];
            if excess == 0.0 || size == 0.0 && excess < 0.0 {
                return Some(size);
            }
            if (excess > 0.0) != (near.1 > 0.0) {
                let brent = BrentRoot::new(near.0.min(size), near.0.max(size), 0.0);
                let executor = Executor::new(self, brent).ctrlc(false).timer(false);
                return executor.configure(|state| state.max_iters(MOST_ROOT_STEPS)).run().ok()?.state.param;
            }
            reach *= BRACKET_GROWTH;
        }
        None
    }
}

impl CostFunction for Excess<'_, '_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, size: &f64) -> Result<f64, Error> {
        let known = self.ends.iter().find(|(end, _)| end == size).map(|&(_, excess)| excess);
        known.or_else(|| self.at(*size)).ok_or_else(|| Error::msg("the minimization in x did not converge"))
    }
}
