//! Newton's method on the rows alone, for a model whose answer they decide: a square system, or one with no objective.
//!
//! A square system is solved block by block, in triangular order. A step then depends on no unit, and a poor start of
//! one variable cannot drag others away from the root that they start near.

mod block;
mod damped;
mod subsystem;

use crate::algebra::{Block, Lu, SparseRows, triangular_blocks};
use crate::monitor::Monitor;
use crate::problem::{Ending, Finish, Functions, Iterate, Measured};
use block::BlockSolver;

/// The order in which to solve a model's rows.
pub(crate) struct Equations {
    blocks: Vec<Block>,
    /// Whether the equalities alone decide every variable.
    pub is_square: bool,
}

impl Equations {
    /// `None` if the model leaves an objective something to choose.
    pub fn new(functions: &Functions) -> Option<Self> {
        let (n, rows) = (functions.variables.len(), &functions.rows);
        let equalities: Vec<usize> = (0..rows.len()).filter(|&row| rows[row].is_equality()).collect();
        if n == 0 {
            return Some(Self { blocks: Vec::new(), is_square: true });
        }
        match triangular_blocks(&functions.jacobian.matrix, &equalities, n) {
            Some(blocks) => Some(Self { blocks, is_square: true }),
            None => functions.lacks_objective().then(|| Self::at_once(functions, false)),
        }
    }

    fn at_once(functions: &Functions, is_square: bool) -> Self {
        let rows = (0..functions.rows.len()).filter(|&row| !is_square || functions.rows[row].is_equality());
        Self {
            blocks: vec![Block { rows: rows.collect(), columns: (0..functions.variables.len()).collect() }],
            is_square,
        }
    }

    /// All rows as one block, if this order has several. A singular block has many roots, of which later rows may need one.
    pub fn joined(&self, functions: &Functions) -> Option<Self> {
        (self.blocks.len() > 1).then(|| Self::at_once(functions, self.is_square))
    }

    /// The steps of the block that takes most count as the iterations.
    pub fn solve(&self, functions: &mut Functions, start: &[f64], tolerance: f64, monitor: &mut Monitor<'_>) -> Finish {
        let mut iterate = Iterate { x: functions.clamped(start), y: vec![0.0; functions.rows.len()] };
        functions.evaluate(&iterate.x);
        let mut solver = BlockSolver::new(functions, tolerance);
        let ending = self.blocks.iter().try_for_each(|block| solver.solve(block, &mut iterate, monitor)).err();

        let is_defined = functions.evaluate(&iterate.x);
        let is_smooth = functions.differentiate();
        if ending.is_none() && is_smooth && !start.is_empty() && !functions.lacks_objective() {
            self.find_multipliers(functions, &mut iterate);
        }
        let residuals = functions.residuals(&iterate.x, &iterate.y);
        functions.report(monitor, &iterate.x, residuals);
        let is_solved =
            is_defined && residuals.are_within(tolerance) && functions.rows_hold_in_own_units(&iterate.x, tolerance);
        let ending = ending.unwrap_or(if start.is_empty() {
            // Presolve has decided every variable, and judged every row that is defined.
            if is_defined { Ending::Converged } else { Ending::Undefined }
        } else if is_solved {
            Ending::Converged
        } else {
            Ending::Stalled
        });
        let point = match ending {
            Ending::Converged => Measured { iterate, objective: functions.objective, residuals },
            _ => Measured::unknown(iterate),
        };
        // A root with a regular Jacobian has no feasible neighbours, and with no objective none could be lower.
        Finish { is_minimum: true, ..Finish::new(point, ending) }
    }

    /// Solves `J'y = -grad f`, with rows and columns in their own sizes. A singular `J` leaves `y` at 0.
    fn find_multipliers(&self, functions: &Functions, Iterate { x, y }: &mut Iterate) {
        let (jacobian, sizes) = (&functions.jacobian.matrix, functions.sizes(x));
        let rows: Vec<usize> = self.blocks.iter().flat_map(|block| block.rows.iter().copied()).collect();
        let weight = |&row: &usize| {
            1.0 / jacobian.row(row).fold(0.0, |most: f64, (at, slope)| most.max(slope.abs() * sizes[at]))
        };
        let (weights, sizes): (Vec<f64>, _) = (rows.iter().map(weight).collect(), &sizes);
        let entries = rows.iter().zip(&weights).enumerate().flat_map(|(place, (&row, weight))| {
            jacobian.row(row).map(move |(at, slope)| (at as u32, place as u32, weight * slope * sizes[at]))
        });
        let (transpose, mut factors) = (SparseRows::from_entries(x.len(), entries), Lu::default());
        let mut right: Vec<f64> = functions.gradient.iter().zip(sizes).map(|(slope, size)| -slope * size).collect();
        factors.reset(transpose.row_count());
        if factors.factor(&transpose) && factors.solve(&mut right) {
            rows.iter().zip(right.iter().zip(&weights)).for_each(|(&row, (scaled, weight))| y[row] = scaled * weight);
        }
    }
}
