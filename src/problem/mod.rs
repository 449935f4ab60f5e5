//! A program made ready for the methods, and the way back from their answer to the model as written.

mod edges;
mod finish;
mod functions;
mod postsolve;
mod presolve;
mod residuals;
mod runaway;
mod scale;
mod start;
mod undefined;

use std::borrow::Cow;

use crate::instance::Program;

pub(crate) use edges::{
    Branch, Relaxation, edges_reached, has_pieces, pairs, square_ball, step_inside, within_domain, without_kinks,
};
pub(crate) use finish::{Claim, Ending, Finish, Measured};
pub(crate) use functions::Functions;
pub(crate) use postsolve::Restored;
pub(crate) use presolve::do_cross;
pub(crate) use residuals::{feasibility, miss, relative_violation, row_violation, terms_of_row};
pub(crate) use runaway::{BEYOND_MEANING, runaway_variables};
pub(crate) use scale::{Scaling, Typical, size_at};
pub(crate) use start::{leave_plateau, nudged, pushed_inside, usable_start};
pub(crate) use undefined::explain_undefined;

/// A declared bound of this size or more is how people write "none".
pub(crate) const NO_BOUND: f64 = 1e19;

/// A program without its fixed and unused variables and its constant rows, and with single-variable rows as bounds.
pub(crate) struct Problem<'a> {
    pub program: Cow<'a, Program>,
    pub original: &'a Program,
    /// The original index of each variable and row that is left.
    pub kept_variables: Vec<usize>,
    pub kept_rows: Vec<usize>,
    /// An original point that holds the values of the removed variables.
    pub removed_values: Vec<f64>,
    /// The largest violation of a removed row or bound, against its own size. If it is not 0, the program is only a near one.
    pub contradiction: f64,
    /// In the order in which they were found.
    tightenings: Vec<Tightening>,
}

/// A row that became a bound.
#[derive(Clone, Copy, Debug)]
struct Tightening {
    row: usize,
    variable: usize,
    coefficient: f64,
    is_upper: bool,
}

/// A point of a [`Problem`] with the multipliers of the paper: `grad f + J'y` is normal to the bounds at a solution,
/// where `f` is the objective turned into one to minimize.
#[derive(Clone, Debug, Default)]
pub(crate) struct Iterate {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

impl Iterate {
    /// Overwrites both vectors, without allocating if they have held as much.
    pub fn assign(&mut self, x: &[f64], y: &[f64]) {
        x.clone_into(&mut self.x);
        y.clone_into(&mut self.y);
    }
}
