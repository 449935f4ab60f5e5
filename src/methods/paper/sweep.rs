//! The x-step of Algorithm 2: a projected gradient step on K for each block in turn, each seeing those before it.

use super::Stop;
use super::form::{Form, MOST_HALVINGS, Point, State};
use super::partials::Partials;
use super::tuning::Tuning;
use crate::algebra::SparseRows;
use crate::instance::Program;
use crate::monitor::Deadline;
use crate::source::Result;

/// A sweep over a dense objective of very many blocks is long, so the clock is read after this many of them.
const BLOCKS_BETWEEN_CLOCKS: usize = 4096;

pub(super) struct Sweep {
    blocks: Vec<Vec<usize>>,
    /// The columns of `A`, as rows.
    columns: SparseRows,
    partials: Partials,
    /// `y + gamma (Ax - b)`, kept current as blocks move.
    pull: Vec<f64>,
}

impl Sweep {
    pub fn new(program: &Program, form: &Form, blocks: &[Vec<usize>]) -> Self {
        let entries = (0..form.a.row_count())
            .flat_map(|row| form.a.row(row).map(move |(column, value)| (column as u32, row as u32, value)));
        Self {
            blocks: blocks.to_vec(),
            columns: SparseRows::from_entries(program.variables.len(), entries),
            partials: Partials::new(&program.graph, program.objective, program.sense()),
            pull: vec![0.0; form.a.row_count()],
        }
    }

    /// As [`Form::descend`], block by block.
    pub fn descend(
        &mut self,
        form: &mut Form,
        from: &State,
        z: &[f64],
        mut tuning: Tuning,
        to: &mut Point,
        deadline: Deadline<'_>,
    ) -> Result<bool, Stop> {
        for _ in 0..MOST_HALVINGS {
            self.visit_blocks(form, from, z, tuning, to, deadline)?;
            if form.evaluate(to) {
                return form.confirm_lipschitz(&from.point, to);
            }
            tuning.c *= 0.5;
        }
        Err(Stop::Undefined)
    }

    fn visit_blocks(
        &mut self,
        form: &mut Form,
        from: &State,
        z: &[f64],
        tuning: Tuning,
        to: &mut Point,
        deadline: Deadline<'_>,
    ) -> Result<(), Stop> {
        let (Tuning { p, gamma, c, .. }, x) = (tuning, &from.point.x);
        self.pull
            .iter_mut()
            .zip(from.y.iter().zip(&from.point.residual))
            .for_each(|(pull, (y, miss))| *pull = y + gamma * miss);
        self.partials.reset(x);
        form.count_gradient();
        for (number, block) in (1usize..).zip(&self.blocks) {
            self.partials.differentiate(block);
            for &j in block {
                let slope = self.partials.slope(j) + self.columns.row_dot(j, &self.pull) + p * (x[j] - z[j]);
                to.x[j] = x[j] - c * slope;
                to.normal[j] = to.x[j];
            }
            form.set.project_factor(block, &mut to.x, deadline)?;
            for &j in block {
                to.normal[j] -= to.x[j];
                self.columns.add_row(j, gamma * (to.x[j] - x[j]), &mut self.pull);
            }
            self.partials.move_block(block, &to.x);
            if number.is_multiple_of(BLOCKS_BETWEEN_CLOCKS) {
                deadline.check()?;
            }
        }
        Ok(())
    }
}
