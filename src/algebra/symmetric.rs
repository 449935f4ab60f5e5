//! A constant symmetric matrix, dense or sparse by its fill.

use std::sync::OnceLock;

use super::estimate::Rounded;
use super::tiled::Tiled;
use super::{Precision, Product, SparseRows};

/// A sparse entry costs about this many dense ones in a product: it is stored twice, with an index, and gathered.
const SPARSE_ENTRY_COST: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Symmetric(Storage);

#[derive(Clone, Debug)]
enum Storage {
    /// With its copy in single precision, once a rough product has asked for that.
    Dense(Tiled, OnceLock<Rounded>),
    /// Both triangles, so that a product only gathers.
    Sparse(SparseRows),
}

fn is_better_dense(size: usize, nonzeros: usize) -> bool {
    nonzeros * SPARSE_ENTRY_COST > size * size
}

impl Symmetric {
    /// The symmetric part, `(Q + Q') / 2`, of a square matrix given row by row.
    pub fn from_dense(size: usize, entries: &[f64]) -> Self {
        if is_better_dense(size, entries.iter().filter(|entry| **entry != 0.0).count()) {
            let average = |row, column| 0.5 * (entries[row * size + column] + entries[column * size + row]);
            return Self(Storage::Dense(Tiled::new(size, average), OnceLock::new()));
        }
        let nonzeros = entries.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        let listed: Vec<_> = nonzeros.map(|(at, &entry)| ((at / size) as u32, (at % size) as u32, entry)).collect();
        Self::from_entries(size, &listed)
    }

    /// The symmetric part of a square matrix given as `(row, column, value)`; repeats add up.
    pub fn from_entries(size: usize, entries: &[(u32, u32, f64)]) -> Self {
        if is_better_dense(size, entries.len()) {
            let mut full = vec![0.0; size * size];
            entries.iter().for_each(|&(row, column, value)| full[row as usize * size + column as usize] += value);
            let average = |row, column| 0.5 * (full[row * size + column] + full[column * size + row]);
            return Self(Storage::Dense(Tiled::new(size, average), OnceLock::new()));
        }
        let halves =
            entries.iter().flat_map(|&(row, column, value)| [(row, column, 0.5 * value), (column, row, 0.5 * value)]);
        Self(Storage::Sparse(SparseRows::from_entries(size, halves)))
    }

    pub fn size(&self) -> usize {
        match &self.0 {
            Storage::Dense(matrix, _) => matrix.size(),
            Storage::Sparse(matrix) => matrix.row_count(),
        }
    }

    pub fn new_product(&self) -> Product {
        let (length, bands) = match &self.0 {
            Storage::Dense(matrix, _) => (matrix.padded_size(), matrix.room()),
            Storage::Sparse(matrix) => (matrix.row_count(), Vec::new()),
        };
        Product::new(length, bands)
    }

    /// About how many entries one triangle stores.
    pub fn stored(&self) -> usize {
        match &self.0 {
            Storage::Dense(matrix, _) => matrix.size() * (matrix.size() + 1) / 2,
            Storage::Sparse(matrix) => matrix.values.len().div_ceil(2),
        }
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.0, Storage::Dense(..))
    }

    /// A guess at the size of the dense block that its factorization would end in.
    pub fn dense_block(&self) -> usize {
        match &self.0 {
            Storage::Dense(matrix, _) => matrix.size(),
            Storage::Sparse(matrix) => super::fill::dense_block(matrix),
        }
    }

    /// Multiplies by the entries of `x` at the ascending `indices`.
    pub fn multiply(&self, x: &[f64], indices: &[usize], precision: Precision, product: &mut Product) {
        let has_few_changes = product.has_few_changes(x, indices);
        match &self.0 {
            Storage::Dense(matrix, rounded) => {
                let is_corrected = has_few_changes && product.correct_densely(matrix, x, indices);
                product.estimate.is_current = !is_corrected
                    && precision == Precision::Rough
                    && product.suits_estimate(x, indices)
                    && product.estimate(rounded.get_or_init(|| Rounded::new(matrix)));
                if !(is_corrected || product.is_rough()) {
                    product.load(x, indices);
                    matrix.multiply(&product.factor, &mut product.result, &mut product.bands, false);
                }
            }
            Storage::Sparse(matrix) if has_few_changes => {
                product.correct(x, indices, |at, change, result| matrix.add_row(at, change, result))
            }
            Storage::Sparse(matrix) => {
                product.load(x, indices);
                matrix.multiply(&product.factor, &mut product.result);
            }
        }
    }

    /// Visits a few nonzero `(row, column, value)` of rows all over the matrix, which show the size of its entries at
    /// little cost.
    pub fn for_each_sampled(&self, mut visit: impl FnMut(usize, usize, f64)) {
        const SAMPLES: usize = 3;
        const MOST_ROWS: usize = 10_000;
        for row in (0..self.size()).step_by(self.size().div_ceil(MOST_ROWS).max(1)) {
            let offer = |(column, value): (usize, f64)| {
                if value != 0.0 {
                    visit(row, column, value);
                }
            };
            match &self.0 {
                Storage::Dense(matrix, _) => {
                    let columns = (0..=row).rev().step_by((row + 1).div_ceil(SAMPLES));
                    columns.map(|column| (column, matrix.get(row, column))).for_each(offer);
                }
                Storage::Sparse(matrix) => {
                    matrix.row(row).step_by(matrix.range(row).len().div_ceil(SAMPLES).max(1)).for_each(offer);
                }
            }
        }
    }

    /// Visits the nonzero `(row, column, value)` with `column <= row`, row by row.
    pub fn for_each_lower(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for row in 0..self.size() {
            let mut offer = |(column, value): (usize, f64)| {
                if value != 0.0 {
                    visit(row, column, value);
                }
            };
            match &self.0 {
                Storage::Dense(matrix, _) => (0..=row).for_each(|column| offer((column, matrix.get(row, column)))),
                Storage::Sparse(matrix) => matrix.row(row).take_while(|&(column, _)| column <= row).for_each(offer),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Random;

    #[test]
    fn corrected_products_match_fresh_ones() {
        [600, 20_000].into_iter().for_each(check_corrections);
    }

    fn check_corrections(count: usize) {
        let (size, mut random) = (200, Random::new(2));
        let entries: Vec<_> =
            (0..count).map(|_| (random.bits() as u32 % 200, random.bits() as u32 % 200, random.normal())).collect();
        let (matrix, indices) = (Symmetric::from_entries(size, &entries), Vec::from_iter(0..size));
        let (mut x, mut corrected) = (vec![1.0; size], matrix.new_product());
        for step in 0..100 {
            x[if step < 21 { step % 7 } else { step * 3 % size }] =
                [random.normal(), 1e30, f64::NAN][if step < 21 { step % 3 } else { 0 }];
            let mut fresh = matrix.new_product();
            matrix.multiply(&x, &indices, Precision::Exact, &mut fresh);
            matrix.multiply(&x, &indices, Precision::Exact, &mut corrected);
            let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * b.abs().max(1.0) || b.is_nan();
            assert!(corrected.result.iter().zip(&fresh.result).all(agree), "step {step}");
        }
    }

    #[test]
    fn a_rough_product_errs_in_proportion_to_its_offset() {
        let (size, mut random) = (503, Random::new(3));
        let entries: Vec<f64> = (0..size * size).map(|_| random.normal()).collect();
        let (matrix, indices) = (Symmetric::from_dense(size, &entries), Vec::from_iter(0..size));
        let (anchor, mut rough) = (Vec::from_iter((0..size).map(|_| random.normal())), matrix.new_product());
        matrix.multiply(&anchor, &indices, Precision::Exact, &mut rough);
        for distance in [1e3, 1.0, 1e-3, 1e-5] {
            let x: Vec<f64> = anchor.iter().map(|value| value + distance * random.normal()).collect();
            let mut exact = matrix.new_product();
            matrix.multiply(&x, &indices, Precision::Exact, &mut exact);
            matrix.multiply(&x, &indices, Precision::Rough, &mut rough);
            assert!(rough.is_rough());
            assert!(rough.result().iter().zip(exact.result()).all(|(a, b)| (a - b).abs() <= 1e-4 * distance));
            assert!((rough.value() - exact.value()).abs() <= 1e-3 * distance * distance + 1e-10);
        }
    }

    #[test]
    fn curvature_that_single_precision_loses_is_never_estimated() {
        // The identity, under a term that is 1e9 times as large and has no curvature along `x`.
        let size = 500;
        let entry = |at: usize| 1e9 + f64::from(at / size == at % size);
        let matrix = Symmetric::from_dense(size, &Vec::from_iter((0..size * size).map(entry)));
        let (x, mut product) = (Vec::from_iter((0..size).map(|at| (-1f64).powi(at as i32))), matrix.new_product());
        matrix.multiply(&x, &Vec::from_iter(0..size), Precision::Rough, &mut product);
        assert_eq!(product.value(), size as f64);
    }

    #[test]
    fn products_match_the_definition_in_both_layouts() {
        let mut random = Random::new(1);
        for (size, fill) in (1..40).flat_map(|size| [(size, 1.0), (size, 0.04)]).chain([(1501, 1.0)]) {
            let mut draw = || if random.uniform(0.0, 1.0) < fill { random.normal() } else { 0.0 };
            let entries: Vec<f64> = (0..size * size).map(|_| draw()).collect();
            let matrix = Symmetric::from_dense(size, &entries);
            let x: Vec<f64> = (0..size).map(|_| random.normal()).collect();
            let mut product = matrix.new_product();
            matrix.multiply(&x, &Vec::from_iter(0..size), Precision::Exact, &mut product);
            let average =
                |row: usize, column: usize| 0.5 * (entries[row * size + column] + entries[column * size + row]);
            for (row, found) in product.result[..size].iter().enumerate() {
                let expected: f64 = (0..size).map(|column| average(row, column) * x[column]).sum();
                assert!((found - expected).abs() < 1e-12);
            }
            matrix.for_each_lower(|row, column, value| assert!((value - average(row, column)).abs() < 1e-15));
        }
    }
}
