//! The Euclidean projection onto X, the set of the bounds and the convex inequalities.
//!
//! X is a product of independent blocks. A block gets a closed form where it has one, and the subsolver otherwise.

mod ball;
mod blocks;
mod dual;
mod slab;
mod subsolver;
#[cfg(test)]
mod tests;

use crate::instance::Program;
use crate::monitor::{Deadline, Halt};
use crate::source::Result;
use ball::Ball;
use slab::Slab;
use subsolver::Subsolver;

/// Why there is no projection.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Failure {
    /// No point was found that meets these rows within the bounds. There may be none.
    NoPoint(Vec<usize>),
    Halted(Halt),
}

enum Shape {
    Ball(Ball),
    Slab(Slab),
    General(Box<Subsolver>),
}

/// Variables that rows tie together.
struct Block {
    variables: Vec<usize>,
    rows: Vec<usize>,
    shape: Shape,
    /// Room for the block's part of a point.
    part: Vec<f64>,
    /// Of the last projection: `point - P(point)` is `J' multipliers` plus a normal of the bounds.
    multipliers: Vec<f64>,
    /// The multiple of that normal which `stationarity` chose.
    stretch: f64,
}

pub(crate) struct Projection {
    bounds: Vec<(f64, f64)>,
    blocks: Vec<Block>,
    /// For each variable, its block; `None` if only its bounds restrict it.
    owners: Vec<Option<u32>>,
    /// The variables that are in no block.
    loose: Vec<usize>,
}

impl Projection {
    /// Onto the bounds of `program` and those of its rows that `rows` lists, each of which must be convex.
    pub fn new(program: &Program, rows: &[usize]) -> Result<Self> {
        let (mut blocks, mut owners) = (Vec::new(), vec![None; program.variables.len()]);
        for (variables, rows) in blocks::components(program, rows) {
            variables.iter().for_each(|&variable| owners[variable] = Some(blocks.len() as u32));
            let shape = Shape::of(&blocks::restricted(program, &variables, &rows))?;
            let (part, multipliers) = (vec![0.0; variables.len()], vec![0.0; rows.len()]);
            blocks.push(Block { variables, rows, shape, part, multipliers, stretch: 0.0 });
        }
        let bounds = program.variables.iter().map(|variable| (variable.lower, variable.upper)).collect();
        let loose = (0..owners.len()).filter(|&variable| owners[variable].is_none()).collect();
        Ok(Self { bounds, blocks, owners, loose })
    }

    /// The variables of each factor of X, in the order of their first ones. A variable in no row is a factor alone.
    pub fn factors(&self) -> Vec<Vec<usize>> {
        let mut factors: Vec<Vec<usize>> = self.blocks.iter().map(|block| block.variables.clone()).collect();
        factors.extend(self.loose.iter().map(|&variable| vec![variable]));
        factors.sort_unstable_by_key(|variables| variables[0]);
        factors
    }

    /// Replaces `point` by the nearest point of X.
    pub fn project(&mut self, point: &mut [f64], deadline: Deadline<'_>) -> Result<(), Failure> {
        self.blocks.iter_mut().try_for_each(|block| block.project(point, deadline))?;
        // This also takes back any rounding that has put a variable of a block past its bound.
        point.iter_mut().zip(&self.bounds).for_each(|(value, &bounds)| *value = clamped(*value, bounds));
        Ok(())
    }

    /// The same for the variables of one of the [`Self::factors`].
    pub fn project_factor(
        &mut self,
        factor: &[usize],
        point: &mut [f64],
        deadline: Deadline<'_>,
    ) -> Result<(), Failure> {
        if let Some(block) = self.owners[factor[0]] {
            self.blocks[block as usize].project(point, deadline)?;
        }
        factor.iter().for_each(|&variable| point[variable] = clamped(point[variable], self.bounds[variable]));
        Ok(())
    }

    /// The norm of `gradient + n` for a vector `n` of the normal cone at the last projection, given `normal`, the point
    /// that was projected less its projection. Each factor takes the multiple of its part of `normal` that leaves
    /// least, which for a bound, a ball or a half-space is the best of the whole cone.
    pub fn stationarity(&mut self, gradient: &[f64], normal: &[f64]) -> f64 {
        let is_unheld = |variable: &&usize| !(gradient[**variable] * normal[**variable]).lt(&0.0);
        let mut squares: f64 = self.loose.iter().filter(is_unheld).map(|&variable| gradient[variable].powi(2)).sum();
        for block in &mut self.blocks {
            let pairs = block.variables.iter().map(|&variable| (gradient[variable], normal[variable]));
            let (along, length) =
                pairs.clone().fold((0.0, 0.0), |(along, length), (g, n)| (along + g * n, length + n * n));
            block.stretch = if along < 0.0 && length > 0.0 { -along / length } else { 0.0 };
            squares += pairs.map(|(g, n)| (g + block.stretch * n).powi(2)).sum::<f64>();
        }
        squares.sqrt()
    }

    /// Writes into `y`, at the places of X's rows, the multipliers that go with the last [`Self::stationarity`].
    pub fn write_multipliers(&self, y: &mut [f64]) {
        for block in &self.blocks {
            block
                .rows
                .iter()
                .zip(&block.multipliers)
                .for_each(|(&row, multiplier)| y[row] = block.stretch * multiplier);
        }
    }
}

/// Unlike `f64::clamp`, this checks nothing, so a loop of it vectorizes. NaN stays NaN.
#[inline]
fn clamped(value: f64, (lower, upper): (f64, f64)) -> f64 {
    let raised = if value < lower { lower } else { value };
    if raised > upper { upper } else { raised }
}

impl Shape {
    fn of(block: &Program) -> Result<Self> {
        if let [row] = &block.rows[..]
            && let Some(body) = block.graph.polynomial(row.body)
        {
            if body.quadratic.is_empty() {
                return Ok(Self::Slab(Slab::new(&block.variables, row, &body)));
            }
            if let Some(ball) = Ball::recognize(&block.variables, row, &body) {
                return Ok(Self::Ball(ball));
            }
        }
        Ok(Self::General(Box::new(Subsolver::new(block)?)))
    }
}

impl Block {
    fn project(&mut self, point: &mut [f64], deadline: Deadline<'_>) -> Result<(), Failure> {
        let Self { variables, part, multipliers, .. } = self;
        part.iter_mut().zip(&*variables).for_each(|(entry, &variable)| *entry = point[variable]);
        let found = match &mut self.shape {
            Shape::Ball(ball) => ball.project(part).map(|multiplier| multipliers[0] = multiplier),
            Shape::Slab(slab) => slab.project(part, multipliers[0]).map(|multiplier| multipliers[0] = multiplier),
            Shape::General(subsolver) => subsolver.project(part, multipliers, deadline).map_err(Failure::Halted)?,
        };
        found.ok_or_else(|| Failure::NoPoint(self.rows.clone()))?;
        part.iter().zip(&*variables).for_each(|(&entry, &variable)| point[variable] = entry);
        Ok(())
    }
}
