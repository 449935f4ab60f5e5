//! The Newton system `[H + D, J'; J, -E]`, with diagonal `D` and `E`.
//!
//! Where that halves the work, a long inner expression is lifted: it becomes one more unknown, with one more row that
//! defines it. The step is the same, and the system stays sparse.

use super::border::Border;
use super::model::Model;
use crate::algebra::vector::largest;
use crate::algebra::{Ldl, Refinement, SparseRows};
use crate::graph::Hessian;
use crate::monitor::{Deadline, Halt};
use crate::problem::Functions;

/// A solution with a larger relative residual calls its factors into doubt.
const ACCURATE: f64 = 1e-6;
/// Dense factors of this size take a few milliseconds.
const LARGEST_PIVOTED: usize = 450;
/// A base with a longer gradient may be lifted, in a model of at least so many variables.
const LONGEST_GRADIENT: usize = 24;
const FEWEST_TO_LIFT: usize = 100;
/// The plain system is the more accurate, so it is kept unless it takes this many times the work.
const LIFTING_GAIN: f64 = 2.0;

pub(super) struct System {
    hessian: Hessian,
    border: Border,
    /// The lower triangle: the Hessian's rows, then the Jacobian's, then the border's, each ending in its diagonal entry.
    matrix: SparseRows,
    /// The diagonal of `H`, and zeros for the rows.
    own_diagonal: Vec<f64>,
    factors: Ldl,
    /// The usual factors, while those with pivoting stand in for them.
    set_aside: Option<Ldl>,
    row_count: usize,
    refinement: Refinement,
    /// Room for a direction with its changes of the lifted bases.
    extended: Vec<f64>,
}

impl System {
    pub fn new(
        functions: &Functions,
        most_work: usize,
        mut earlier: Option<Self>,
        deadline: Deadline<'_>,
    ) -> Result<Option<Self>, Halt> {
        let (tape, n) = (&functions.tape, functions.variables.len());
        let mut build = |hessian: Option<Hessian>| {
            hessian.map(|hessian| Self::with(hessian, functions, &mut earlier, deadline)).transpose()
        };
        let longest = if n < FEWEST_TO_LIFT { usize::MAX } else { LONGEST_GRADIENT };
        // As many outer products as variables, as in most least-squares fits, are not of low rank.
        let lifted = build(Hessian::lifting(tape, longest, most_work).filter(|hessian| hessian.lifted_count() < n))?;
        if lifted.as_ref().is_some_and(|system| system.border.count() == 0) {
            return Ok(lifted);
        }
        let worthwhile = LIFTING_GAIN * lifted.as_ref().map_or(f64::INFINITY, Self::work);
        let plain = build(Hessian::new(tape, most_work.min(worthwhile as usize)))?;
        Ok(plain.filter(|system| system.work() <= worthwhile).or(lifted))
    }

    fn with(
        hessian: Hessian,
        functions: &Functions,
        earlier: &mut Option<Self>,
        deadline: Deadline<'_>,
    ) -> Result<Self, Halt> {
        deadline.check()?;
        let (n, row_count, jacobian) = (functions.variables.len(), functions.rows.len(), &functions.jacobian.matrix);
        let mut matrix = hessian.lower.first_rows(n);
        for row in 0..row_count {
            matrix.push_row(
                jacobian.row(row).map(|(column, _)| column).chain([n + row]).map(|column| (column as u32, 0.0)),
            );
        }
        let border = Border::new(&hessian, &mut matrix);
        let alike =
            earlier.take_if(|old| (&old.matrix.starts, &old.matrix.columns) == (&matrix.starts, &matrix.columns));
        let factors = match alike {
            Some(mut alike) => {
                alike.forget();
                alike.factors
            }
            None => Ldl::new(&matrix, deadline)?,
        };
        let size = matrix.row_count();
        let zeros = || vec![0.0; size];
        Ok(Self {
            hessian,
            border,
            matrix,
            own_diagonal: zeros(),
            factors,
            set_aside: None,
            row_count,
            refinement: Refinement::new(size),
            extended: zeros(),
        })
    }

    pub fn work(&self) -> f64 {
        (self.hessian.work() + 8 * self.matrix.values.len()) as f64 + self.factors.work()
    }

    /// That of `H`, without the part of any lifted base.
    pub fn own_diagonal(&self) -> &[f64] {
        &self.own_diagonal
    }

    pub fn prefer_pivoting(&mut self) {
        if !self.factors.is_pivoting() && self.matrix.row_count() <= LARGEST_PIVOTED {
            self.set_aside = Some(std::mem::replace(&mut self.factors, Ldl::pivoting(self.matrix.row_count())));
        }
    }

    pub fn prefer_wide(&mut self) {
        self.factors.prefer_wide();
    }

    /// Forgets where pivoting was needed.
    pub fn forget(&mut self) {
        self.set_aside.take().into_iter().for_each(|usual| self.factors = usual);
        self.factors.forget();
    }

    /// Takes `H` and `J` at the model's last point, and returns the largest entry of `H`.
    /// A second derivative that is not finite counts as 0: the search makes up for it.
    pub fn assemble(&mut self, model: &mut Model<'_>, multipliers: &[f64]) -> f64 {
        model.weigh_functions(multipliers);
        self.assemble_as_weighed(model)
    }

    /// The same for the sum of functions whose gradient the tape took last.
    pub fn assemble_as_weighed(&mut self, model: &mut Model<'_>) -> f64 {
        self.hessian.update(&mut model.functions.tape);
        let (hessian, units) = (&self.hessian.lower, &model.scaling.units);
        let from_target = f64::from(!model.functions.target.is_empty());
        for (row, unit) in units.iter().enumerate() {
            let (range, factor) = (hessian.range(row), model.scaling.objective * unit);
            for (entry, (column, value)) in self.matrix.values[range.clone()].iter_mut().zip(hessian.row(row)) {
                *entry = if value.is_finite() { factor * value * units[column] } else { 0.0 };
            }
            self.matrix.values[range.end - 1] += factor * from_target * unit;
            self.own_diagonal[row] = self.matrix.values[range.end - 1];
        }
        // `remove` may have left its marks here.
        self.own_diagonal[model.n..].fill(0.0);
        for row in 0..model.m {
            let range = self.matrix.range(model.n + row);
            self.matrix.values[range.start..range.end - 1]
                .copy_from_slice(&model.jacobian.values[model.jacobian.range(row)]);
        }
        let in_border = self.border.assemble(&self.hessian, model.scaling, &mut self.matrix, &mut self.own_diagonal);
        largest(&self.matrix.values[..self.matrix.starts[model.n]]).max(in_border)
    }

    /// Cuts unknowns loose from the others, so that they come out as 0 where the right-hand side is 0.
    pub fn remove(&mut self, is_removed: &[bool]) {
        let (n, is_removed) = (is_removed.len() - self.row_count, |index: usize| is_removed.get(index) == Some(&true));
        for (value, &column) in self.matrix.values.iter_mut().zip(&self.matrix.columns) {
            *value = if is_removed(column as usize) { 0.0 } else { *value };
        }
        for row in 0..self.matrix.row_count() {
            if is_removed(row) {
                let range = self.matrix.range(row);
                self.matrix.values[range].fill(0.0);
                self.own_diagonal[row] = if row < n { 1.0 } else { -1.0 };
            }
        }
    }

    /// Factors with `added(index)` on the diagonal, and tells whether the inertia is that of a minimum:
    /// a positive pivot for each variable and a negative one for each row.
    pub fn factor(&mut self, added: impl Fn(usize) -> f64, deadline: Deadline<'_>) -> Result<bool, Halt> {
        let unbordered = self.matrix.row_count() - 2 * self.border.count();
        for (index, (&end, own)) in self.matrix.starts[1..].iter().zip(&self.own_diagonal).enumerate() {
            self.matrix.values[end - 1] = own + if index < unbordered { added(index) } else { 0.0 };
        }
        deadline.check()?;
        self.factors.factor(&self.matrix, self.negatives(), deadline)
    }

    /// Overwrites the right-hand side with the solution, and returns the relative residual.
    pub fn solve(&mut self, unknowns: &mut [f64]) -> f64 {
        self.refinement.load(unknowns);
        self.refinement.solve(&self.matrix, &mut self.factors, unknowns)
    }

    /// The same with no refinement.
    pub fn solve_roughly(&mut self, unknowns: &mut [f64]) {
        if self.border.count() == 0 {
            return self.factors.solve(unknowns);
        }
        self.extended.fill(0.0);
        self.extended[..unknowns.len()].copy_from_slice(unknowns);
        self.factors.solve(&mut self.extended);
        unknowns.copy_from_slice(&self.extended[..unknowns.len()]);
    }

    /// The same, with new factors if these prove inaccurate. The residual is infinite if those have the wrong inertia.
    pub fn solve_with_care(&mut self, unknowns: &mut [f64], deadline: Deadline<'_>) -> Result<f64, Halt> {
        let (error, negatives) = (self.solve(unknowns), self.negatives());
        if error <= ACCURATE {
            return Ok(error);
        }
        let Self { matrix, factors, refinement, .. } = self;
        factors.reconsider(matrix, negatives, error, deadline, |factors| refinement.solve(matrix, factors, unknowns))
    }

    fn negatives(&self) -> usize {
        self.row_count + self.border.count()
    }

    /// `d' H d`, for a direction in the variables.
    pub fn curvature_along(&mut self, direction: &[f64]) -> f64 {
        let extended = &mut self.extended;
        extended.fill(0.0);
        extended[..direction.len()].copy_from_slice(direction);
        let bases = self.border.extend(&self.matrix, extended);
        let of_row = |row: usize| {
            let (entry, diagonal) = (extended[row], self.matrix.values[self.matrix.range(row).end - 1]);
            entry * (2.0 * self.matrix.row_dot(row, extended) + (self.own_diagonal[row] - 2.0 * diagonal) * entry)
        };
        (0..direction.len()).chain(bases).map(of_row).sum()
    }
}
