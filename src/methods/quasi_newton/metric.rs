//! The part of K's Hessian that is known without second derivatives: `sigma I + J' Gamma J` on the free variables.
//!
//! With few rows its inverse costs two passes over `J`. Started from it, L-BFGS only has to learn the curvature along
//! the constraints, so a large penalty costs nothing and the rows need not be orthogonal.

use crate::algebra::vector::{copy, multiply_entries};
use crate::algebra::{Ldl, SparseRows};
use crate::graph::Jacobian;
use crate::monitor::Deadline;

/// With more rows than this, their Gram matrix costs more than it saves, and the metric is `sigma I` alone.
pub(super) const FEW_ROWS: usize = 64;

pub(super) struct Metric {
    /// 1 for each free variable and 0 for each held one.
    pub free: Vec<f64>,
    pub is_all_free: bool,
    /// `J J'` on the free variables, as a full lower triangle; empty if the rows are many.
    gram: SparseRows,
    system: SparseRows,
    factors: Ldl,
    is_factored: bool,
    /// Whether each row of the Gram matrix is right for the present free set, and whether the row has a penalty.
    is_current: Vec<bool>,
    is_penalized: Vec<bool>,
    along_rows: Vec<f64>,
    solved: Vec<f64>,
    spread: Vec<f64>,
}

impl Metric {
    pub fn new(n: usize, m: usize) -> Self {
        let m = if m <= FEW_ROWS { m } else { 0 };
        let mut gram = SparseRows::default();
        (0..m as u32).for_each(|row| gram.push_row((0..=row).map(|column| (column, 0.0))));
        Self {
            free: vec![1.0; n],
            is_all_free: true,
            system: gram.clone(),
            gram,
            factors: Ldl::pivoting(m),
            is_factored: false,
            is_current: vec![false; m],
            is_penalized: vec![false; m],
            along_rows: vec![0.0; m],
            solved: vec![0.0; m],
            spread: vec![0.0; if m > 0 { n } else { 0 }],
        }
    }

    pub fn has_rows(&self) -> bool {
        !self.is_current.is_empty()
    }

    /// To be called whenever `free` has changed.
    pub fn forget_free_set(&mut self, is_all_free: bool) {
        self.is_all_free = is_all_free;
        self.is_current.fill(false);
    }

    pub fn restrict(&self, vector: &mut [f64]) {
        if !self.is_all_free {
            multiply_entries(vector, &self.free);
        }
    }

    /// Brings the Gram matrix to the Jacobian's point.
    pub fn follow(&mut self, jacobian: &Jacobian) {
        let (rows, count) = (&jacobian.matrix, self.is_current.len());
        self.is_current
            .iter_mut()
            .zip(&jacobian.is_linear)
            .for_each(|(is_current, is_linear)| *is_current &= is_linear);
        for row in (0..count).filter(|&row| !self.is_current[row]) {
            if rows.range(row).len() == self.spread.len() {
                copy(&mut self.spread, &rows.values[rows.range(row)]);
            } else {
                self.spread.fill(0.0);
                rows.add_row(row, 1.0, &mut self.spread);
            }
            if !self.is_all_free {
                multiply_entries(&mut self.spread, &self.free);
            }
            for other in (0..count).filter(|&other| other <= row || self.is_current[other]) {
                let entry = self.gram.starts[row.max(other)] + row.min(other);
                self.gram.values[entry] = rows.row_dot(other, &self.spread);
            }
        }
        self.is_current.fill(true);
    }

    /// The squared length of a row's gradient on the free variables, if the rows are few.
    pub fn squared_length(&self, row: usize) -> Option<f64> {
        self.gram.starts.get(row + 1).map(|&end| self.gram.values[end - 1])
    }

    /// `softness(row)` is `sigma / gamma`, or `None` for a row without a penalty.
    pub fn factor(&mut self, softness: impl Fn(usize) -> Option<f64>) {
        /// Keeps dependent rows from making the Gram matrix singular.
        const RIDGE: f64 = 1e-12;
        for row in 0..self.is_penalized.len() {
            let (range, own) = (self.gram.range(row), softness(row));
            self.is_penalized[row] = own.is_some();
            for (other, entry) in range.clone().enumerate() {
                self.system.values[entry] =
                    if own.is_some() && self.is_penalized[other] { self.gram.values[entry] } else { 0.0 };
            }
            let diagonal = &mut self.system.values[range.end - 1];
            *diagonal = Some(*diagonal * (1.0 + RIDGE) + own.unwrap_or(0.0))
                .filter(|diagonal| diagonal.is_normal())
                .unwrap_or(1.0);
        }
        self.is_factored =
            self.is_penalized.contains(&true) && self.factors.factor(&self.system, 0, Deadline::default()) == Ok(true);
    }

    fn solve_along_rows(&mut self, rows: &SparseRows, vector: &[f64]) {
        for (row, entry) in self.along_rows.iter_mut().enumerate() {
            *entry = if self.is_penalized[row] { rows.row_dot(row, vector) } else { 0.0 };
        }
        self.solved.copy_from_slice(&self.along_rows);
        self.factors.solve(&mut self.solved);
    }

    /// Multiplies by `sigma` times the metric's inverse: nearly the projection onto the tangent space.
    pub fn flatten(&mut self, rows: &SparseRows, vector: &mut [f64]) {
        self.restrict(vector);
        if self.is_factored {
            self.solve_along_rows(rows, vector);
            self.solved.iter_mut().for_each(|entry| *entry = -*entry);
            rows.add_transposed(&self.solved, vector);
            self.restrict(vector);
        }
    }

    /// How much [`Self::flatten`] would take from the squared length of a vector that is 0 on the held variables.
    pub fn normal_share(&mut self, rows: &SparseRows, vector: &[f64]) -> f64 {
        if !self.is_factored {
            return 0.0;
        }
        self.solve_along_rows(rows, vector);
        crate::algebra::vector::dot(&self.along_rows, &self.solved)
    }
}
