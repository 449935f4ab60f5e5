//! Sparse factors in a fixed order, with a second opinion where that order has lost its digits.
//!
//! A penalty of 1e9 beside a curvature of 1e-4 can show a negative pivot that is only rounding, and the shift that
//! answers it slows Newton's method to a crawl. The same order in 32 digits mostly mends that, in about twice the time.
//! Pivoting, the last resort, takes ten times as long on a factor without dense blocks.

use super::frontal::FrontalLdl;
use super::sparse::SparseLdl;
use super::tree::Tree;
use crate::algebra::SparseRows;
use crate::monitor::{Deadline, Halt};

/// A pivot is at least this share of the largest entry beside it. Refinement wins back the digits that this may lose.
const THRESHOLD: f64 = 1e-4;
/// A factorization of more work than this takes seconds, and its factors too much memory to keep twice.
const MOST_WORK: f64 = 2e9;
/// Each second opinion that was not needed makes the wait for the next one this many times as long.
const BACKOFF: usize = 4;
/// After one that was needed, this many factorizations take the same care at once.
const TERM: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Care {
    Plain,
    Wide,
    Pivoted,
}

pub(super) struct CarefulLdl {
    pub fixed: SparseLdl,
    /// Built when it is first needed.
    pivoting: Option<Box<FrontalLdl>>,
    /// That of the last factors, that of a second opinion, and how many more factorizations will take the latter.
    last: Care,
    remedy: Care,
    term: usize,
    /// The doubts since the last second opinion, and how many go unanswered.
    doubts: usize,
    patience: usize,
}

impl CarefulLdl {
    pub fn new(lower: &SparseRows, deadline: Deadline<'_>) -> Result<Self, Halt> {
        let fixed = SparseLdl::new(lower);
        deadline.check()?;
        Ok(Self { fixed, pivoting: None, last: Care::Plain, remedy: Care::Wide, term: 0, doubts: 0, patience: 0 })
    }

    pub fn factor(&mut self, lower: &SparseRows, negatives: usize, deadline: Deadline<'_>) -> Result<bool, Halt> {
        if self.term > 0 {
            self.term -= 1;
            return self.factor_with_care(lower, negatives, deadline);
        }
        self.last = Care::Plain;
        if self.fixed.factor(lower, negatives, deadline)? {
            return Ok(true);
        }
        if !(self.heeds_doubt() && self.fixed.has_lost_digits()) {
            return Ok(false);
        }
        let is_overruled = self.factor_with_care(lower, negatives, deadline)?;
        self.learn(is_overruled);
        Ok(is_overruled)
    }

    /// After an inaccurate solution, factors the same matrix with more care. `None` if it declines to.
    pub fn reconsider(
        &mut self,
        lower: &SparseRows,
        negatives: usize,
        deadline: Deadline<'_>,
    ) -> Result<Option<bool>, Halt> {
        if self.last == Care::Wide {
            self.remedy = Care::Pivoted;
        }
        (self.last != Care::Pivoted && self.heeds_doubt())
            .then(|| self.factor_with_care(lower, negatives, deadline))
            .transpose()
    }

    pub fn forget(&mut self) {
        (self.pivoting, self.last, self.remedy) = (None, Care::Plain, Care::Wide);
        (self.term, self.doubts, self.patience) = (0, 0, 0);
    }

    fn is_remedy_cheap(&self) -> bool {
        self.remedy == Care::Wide && !self.fixed.is_supernodal()
    }

    pub fn prefer_wide(&mut self) {
        if self.is_remedy_cheap() {
            self.term = TERM;
        }
    }

    fn heeds_doubt(&mut self) -> bool {
        self.doubts += 1;
        (self.doubts > self.patience || self.is_remedy_cheap()) && self.fixed.work() <= MOST_WORK
    }

    /// Notes whether the last second opinion made a difference.
    pub fn learn(&mut self, was_needed: bool) {
        self.doubts = 0;
        (self.term, self.patience) = if was_needed { (TERM, 0) } else { (0, BACKOFF * self.patience + 1) };
    }

    fn factor_with_care(&mut self, lower: &SparseRows, negatives: usize, deadline: Deadline<'_>) -> Result<bool, Halt> {
        if self.remedy == Care::Wide
            && let Some(is_right) = self.fixed.factor_widely(lower, negatives)
        {
            self.last = Care::Wide;
            return Ok(is_right);
        }
        self.remedy = Care::Pivoted;
        if self.pivoting.is_none() {
            self.pivoting = Tree::with_pairs(lower).map(|tree| Box::new(FrontalLdl::new(lower, tree, THRESHOLD)));
        }
        let Some(pivoting) = &mut self.pivoting else { return Ok(false) };
        self.last = Care::Pivoted;
        Ok(pivoting.factor(&lower.values, deadline)? == Some(negatives))
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        match &mut self.pivoting {
            Some(pivoting) if self.last == Care::Pivoted => pivoting.solve(right),
            _ => self.fixed.solve(right),
        }
    }
}
