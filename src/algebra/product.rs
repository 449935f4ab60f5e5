//! The product of a symmetric matrix with a vector that changes little from one call to the next.
//!
//! Near a vertex most variables rest on their bounds. Correcting the last result for the few that moved is then far
//! cheaper than multiplying again.

use super::estimate::{Estimate, Rounded};
use super::tiled::Tiled;
use super::vector::{add_scaled, dot};

/// A product is corrected rather than redone while fewer than one entry in this many changes.
const CHANGED_SHARE: usize = 5;
/// The rounding errors of this many corrections, each of an entry that shrank by this factor at most, stay negligible.
const MOST_CORRECTIONS: usize = 32;
const MOST_CANCELLATION: f64 = 10.0;
/// A column of a dense triangle is scattered, so gathering one in this many costs about as much as a whole product.
const GATHERED_SHARE: usize = 12;
/// One dense column in this many is kept, up to this number.
const KEPT_SHARE: usize = 4;
const MOST_KEPT: usize = 1024;
const NOT_KEPT: u32 = u32::MAX;

/// A vector and the matrix times it, both perhaps padded with zeros.
#[derive(Clone, Debug, Default)]
pub(crate) struct Product {
    /// As of the last exact product.
    pub(super) factor: Vec<f64>,
    pub(super) result: Vec<f64>,
    pub(super) estimate: Estimate,
    pub(super) bands: Vec<Vec<f64>>,
    changed: Vec<u32>,
    corrections_left: usize,
    /// Dense columns one after another, and where each variable's is among them.
    columns: Vec<f64>,
    places: Vec<u32>,
}

impl Product {
    pub(super) fn new(length: usize, bands: Vec<Vec<f64>>) -> Self {
        let changed = Vec::with_capacity(length / CHANGED_SHARE + 1);
        Self { factor: vec![0.0; length], result: vec![0.0; length], bands, changed, ..Self::default() }
    }

    pub(super) fn suits_estimate(&mut self, x: &[f64], indices: &[usize]) -> bool {
        self.estimate.suits(x, indices, &self.factor, indices.len() / GATHERED_SHARE)
    }

    /// Tells whether the estimate counts.
    pub(super) fn estimate(&mut self, matrix: &Rounded) -> bool {
        self.estimate.renew(matrix, &self.factor, &self.result)
    }

    pub fn is_rough(&self) -> bool {
        self.estimate.is_current
    }

    /// `M v`.
    pub fn result(&self) -> &[f64] {
        if self.is_rough() { &self.estimate.result } else { &self.result }
    }

    /// `v' M v`.
    pub fn value(&self) -> f64 {
        if self.is_rough() { self.estimate.value } else { dot(&self.factor, &self.result) }
    }

    /// Takes the entries of `x` at the ascending `indices` as the factor of a fresh product.
    pub(super) fn load(&mut self, x: &[f64], indices: &[usize]) {
        self.corrections_left = MOST_CORRECTIONS;
        match indices {
            &[first, .., last] if last - first + 1 == indices.len() => {
                self.factor[..indices.len()].copy_from_slice(&x[first..=last])
            }
            _ => self.factor.iter_mut().zip(indices).for_each(|(entry, &index)| *entry = x[index]),
        }
    }

    /// Lists the entries that have changed, and tells whether a correction for them is in order.
    pub(super) fn has_few_changes(&mut self, x: &[f64], indices: &[usize]) -> bool {
        if self.corrections_left == 0 {
            return false;
        }
        let most = indices.len() / CHANGED_SHARE;
        // Which entries have changed is unpredictable, so the list is made without a branch.
        self.changed.resize(most + 1, 0);
        let mut count = 0;
        for (at, (&index, &old)) in indices.iter().zip(&self.factor).enumerate() {
            self.changed[count] = at as u32;
            count += usize::from(x[index] != old);
            if count >= most {
                return false;
            }
        }
        self.changed.truncate(count);
        // A correction that undoes much of a large entry would leave its rounding error behind.
        let is_moderate =
            |&at: &u32| self.factor[at as usize].abs() <= MOST_CANCELLATION * x[indices[at as usize]].abs().max(1.0);
        self.changed.iter().all(is_moderate)
    }

    /// Corrects for the listed changes, each by `add_column(entry, change, result)`.
    pub(super) fn correct(&mut self, x: &[f64], indices: &[usize], add_column: impl Fn(usize, f64, &mut [f64])) {
        for at in self.changed.iter().map(|&at| at as usize) {
            let new = x[indices[at]];
            add_column(at, new - std::mem::replace(&mut self.factor[at], new), &mut self.result);
        }
        self.corrections_left -= 1;
    }

    /// The same with the columns of a dense matrix, unless too many of them would have to be gathered first.
    pub(super) fn correct_densely(&mut self, matrix: &Tiled, x: &[f64], indices: &[usize]) -> bool {
        let (size, most_kept) = (matrix.size(), (matrix.size() / KEPT_SHARE).min(MOST_KEPT));
        self.places.resize(size, NOT_KEPT);
        let missing = self.changed.iter().filter(|&&at| self.places[at as usize] == NOT_KEPT).count();
        if missing > size / GATHERED_SHARE {
            return false;
        }
        if self.columns.len() / size + missing > most_kept {
            self.columns.clear();
            self.places.fill(NOT_KEPT);
            return false;
        }
        self.columns.reserve_exact(most_kept * size + matrix.padded_size() - self.columns.len());
        for at in self.changed.iter().map(|&at| at as usize) {
            if self.places[at] == NOT_KEPT {
                self.places[at] = (self.columns.len() / size) as u32;
                matrix.append_column(at, &mut self.columns);
            }
        }
        let (columns, places) = (std::mem::take(&mut self.columns), std::mem::take(&mut self.places));
        self.correct(x, indices, |at, change, result| {
            add_scaled(&mut result[..size], change, &columns[places[at] as usize * size..][..size])
        });
        (self.columns, self.places) = (columns, places);
        true
    }
}
