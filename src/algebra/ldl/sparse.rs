//! Sparse LDL' in a fixed order and without pivoting.

use faer::Side;

use super::columns::ColumnLdl;
use super::frontal::FrontalLdl;
use super::order::Order;
use super::tree::Tree;
use crate::algebra::SparseRows;
use crate::monitor::{Deadline, Halt};

/// With this many multiplications for each column of the factor, dense blocks pay for their bookkeeping.
const FRONT_OVERHEAD: f64 = 250.0;
/// Up to this many multiplications for each entry, they are no faster in dense blocks.
const SUPERNODAL_RATIO: f64 = 14.0;
/// A multiplication inside a dense block is this much faster than a gathered one.
pub(super) const BLOCK_SPEEDUP: f64 = 12.0;
/// A factor with more entries than this takes over 16 GB.
const MOST_ENTRIES: f64 = 2e9;

pub(super) struct SparseLdl {
    order: Order,
    /// As predicted by minimum degree, so that no choice depends on whether the matrix has been factored before.
    work: f64,
    /// Laid out at the first factorization, since a caller may look at the predicted work and never factor.
    factors: Option<Factors>,
}

enum Factors {
    Columns(Box<ColumnLdl>),
    Fronts(Box<FrontalLdl>),
}

impl SparseLdl {
    pub fn new(lower: &SparseRows) -> Self {
        let unusable = || Order { entries: f64::INFINITY, multiplications: f64::INFINITY, ..Order::default() };
        let order = Order::new(lower).filter(|order| order.entries <= MOST_ENTRIES).unwrap_or_else(unusable);
        let Order { entries, multiplications, originals, .. } = &order;
        let gathered = multiplications.min(SUPERNODAL_RATIO * entries);
        let work = gathered.max(multiplications / BLOCK_SPEEDUP) + 8.0 * (entries + originals.len() as f64);
        Self { order, work, factors: None }
    }

    pub fn is_supernodal(&self) -> bool {
        self.order.multiplications > FRONT_OVERHEAD * self.order.originals.len() as f64
    }

    pub fn work(&self) -> f64 {
        self.work
    }

    pub fn factor(&mut self, lower: &SparseRows, negatives: usize, deadline: Deadline<'_>) -> Result<bool, Halt> {
        if self.factors.is_none() && self.order.entries.is_finite() {
            self.order = std::mem::take(&mut self.order).or_dissected(lower);
            self.factors = match self.is_supernodal() {
                true => Tree::new(lower, &self.order)
                    .map(|tree| Factors::Fronts(Box::new(FrontalLdl::new(lower, tree, 0.0)))),
                false => Some(Factors::Columns(Box::new(ColumnLdl::new(
                    self.order.triangle(lower, Side::Upper),
                    self.order.entries as usize,
                )))),
            };
        }
        Ok(Some(negatives)
            == match &mut self.factors {
                Some(Factors::Columns(factors)) => factors.factor(&lower.values, false),
                Some(Factors::Fronts(factors)) => factors.factor(&lower.values, deadline)?,
                None => None,
            })
    }

    /// The same again in 32 digits. `None` if the factors are dense blocks, or if even that is too few to tell.
    pub fn factor_widely(&mut self, lower: &SparseRows, negatives: usize) -> Option<bool> {
        let Some(Factors::Columns(factors)) = &mut self.factors else { return None };
        let is_right = factors.factor(&lower.values, true)? == negatives;
        (is_right || !factors.has_lost_digits()).then_some(is_right)
    }

    /// Whether rounding may have decided the sign of a pivot of the last factorization.
    pub fn has_lost_digits(&mut self) -> bool {
        match &mut self.factors {
            Some(Factors::Columns(factors)) => factors.has_lost_digits(),
            Some(Factors::Fronts(factors)) => factors.has_lost_digits(),
            None => false,
        }
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        match &mut self.factors {
            Some(Factors::Columns(factors)) => factors.solve(&self.order.originals, right),
            Some(Factors::Fronts(factors)) => factors.solve(right),
            None => {}
        }
    }
}
