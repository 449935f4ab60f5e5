//! A sparse matrix stored row by row.

use std::ops::Range;

use super::parallel::for_pieces;
use super::vector::{add_scaled, dot};

/// Compressed rows whose columns ascend. A long row with no gaps is multiplied as a dense one.
#[derive(Clone, Debug)]
pub(crate) struct SparseRows {
    /// Row `i` owns the entries `starts[i]..starts[i + 1]`.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Default for SparseRows {
    fn default() -> Self {
        Self { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }
}

type Entry = (u32, u32, f64);

/// Sorts entries by a key below `count`, and notes where each key's begin and the last one's end.
fn group(
    entries: impl Iterator<Item = Entry> + Clone,
    count: usize,
    key: impl Fn(&Entry) -> usize,
    grouped: &mut Vec<Entry>,
    starts: &mut Vec<usize>,
) {
    starts.clear();
    starts.resize(count + 2, 0);
    entries.clone().for_each(|entry| starts[key(&entry) + 2] += 1);
    (2..count + 2).for_each(|at| starts[at] += starts[at - 1]);
    grouped.resize(starts[count + 1], (0, 0, 0.0));
    entries.for_each(|entry| {
        let next = &mut starts[key(&entry) + 1];
        grouped[*next] = entry;
        *next += 1;
    });
    starts.pop();
}

impl SparseRows {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    /// Gathers `(row, column, value)` entries in any order, adding up repeats.
    pub fn from_entries(row_count: usize, entries: impl Iterator<Item = (u32, u32, f64)> + Clone) -> Self {
        /// Entries go first to bands of so many rows and then to their rows, so that neither pass outgrows the cache.
        const BAND: usize = 2048;
        let (mut banded, mut ends) = (Vec::new(), Vec::new());
        group(entries, row_count.div_ceil(BAND), |entry| entry.0 as usize / BAND, &mut banded, &mut ends);
        let (mut matrix, mut grouped, mut row_ends) =
            (Self::with_capacity(row_count, banded.len()), Vec::new(), Vec::new());
        for (band, range) in ends.windows(2).enumerate() {
            let (entries, count) = (banded[range[0]..range[1]].iter().copied(), BAND.min(row_count - band * BAND));
            group(entries, count, |entry| entry.0 as usize % BAND, &mut grouped, &mut row_ends);
            for range in row_ends.windows(2) {
                let row = &mut grouped[range[0]..range[1]];
                row.sort_by_key(|entry| entry.1);
                matrix.push_row(
                    row.chunk_by(|a, b| a.1 == b.1).map(|run| (run[0].1, run.iter().map(|entry| entry.2).sum())),
                );
            }
        }
        matrix
    }

    /// Appends a row, whose columns must ascend.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (u32, f64)>) {
        for (column, value) in entries {
            self.columns.push(column);
            self.values.push(value);
        }
        self.starts.push(self.columns.len());
    }

    /// Removes every row, and keeps the memory.
    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.columns.clear();
        self.values.clear();
    }

    pub fn first_rows(&self, count: usize) -> Self {
        let entries = ..self.starts[count];
        Self {
            starts: self.starts[..=count].to_vec(),
            columns: self.columns[entries].to_vec(),
            values: self.values[entries].to_vec(),
        }
    }

    pub fn row_count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The `(column, value)` entries of one row.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let range = self.range(row);
        self.columns[range.clone()].iter().map(|&column| column as usize).zip(self.values[range].iter().copied())
    }

    #[inline(always)]
    pub fn row_dot(&self, row: usize, x: &[f64]) -> f64 {
        let range = self.range(row);
        gather_dot(&self.columns[range.clone()], &self.values[range], x)
    }

    /// `target += factor * row`.
    #[inline(always)]
    pub fn add_row(&self, row: usize, factor: f64, target: &mut [f64]) {
        let range = self.range(row);
        scatter_add(&self.columns[range.clone()], &self.values[range], factor, target);
    }

    /// Moves a row's entries out of a dense vector, leaving zeros there.
    #[inline(always)]
    pub fn take_row(&mut self, row: usize, dense: &mut [f64]) {
        let range = self.range(row);
        for (value, &column) in self.values[range.clone()].iter_mut().zip(&self.columns[range]) {
            *value = std::mem::take(&mut dense[column as usize]);
        }
    }

    /// `product = A x`.
    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        for_pieces(product, self.values.len(), |first, piece| {
            piece.iter_mut().zip(first..).for_each(|(entry, row)| *entry = self.row_dot(row, x));
        });
    }

    /// `target += A' y`.
    pub fn add_transposed(&self, y: &[f64], target: &mut [f64]) {
        for (row, &weight) in y.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            self.add_row(row, weight, target);
        }
    }
}

/// The span of ascending `indices`, if they are many and have no gaps.
#[inline]
pub(crate) fn gapless(indices: &[u32]) -> Option<Range<usize>> {
    let count = indices.len();
    (count >= 16 && indices[count - 1].wrapping_sub(indices[0]) as usize == count - 1)
        .then(|| indices[0] as usize..indices[0] as usize + count)
}

/// The sum of `values[k] * x[indices[k]]`, for ascending indices.
#[inline(always)]
pub(crate) fn gather_dot(indices: &[u32], values: &[f64], x: &[f64]) -> f64 {
    match gapless(indices) {
        Some(span) => long_dot(values, &x[span]),
        None => indices.iter().zip(values).fold(0.0, |sum, (&index, value)| sum + value * x[index as usize]),
    }
}

/// `target[indices[k]] += factor * values[k]`, for ascending indices.
#[inline(always)]
pub(crate) fn scatter_add(indices: &[u32], values: &[f64], factor: f64, target: &mut [f64]) {
    match gapless(indices) {
        Some(span) => long_add(&mut target[span], factor, values),
        None => indices.iter().zip(values).for_each(|(&index, value)| target[index as usize] += factor * value),
    }
}

/// These two stay out of line, so that the loops over short rows remain small.
#[inline(never)]
fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    dot(a, b)
}

#[inline(never)]
fn long_add(target: &mut [f64], factor: f64, source: &[f64]) {
    add_scaled(target, factor, source);
}
