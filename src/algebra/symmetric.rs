//! A constant symmetric matrix, dense or sparse by its fill.

use super::SparseRows;
use super::tiled::Tiled;

/// A sparse entry costs about this many dense ones in a product: it is stored twice, with an index, and gathered.
const SPARSE_ENTRY_COST: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Symmetric(Storage);

#[derive(Clone, Debug)]
enum Storage {
    Dense(Tiled),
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
            return Self(Storage::Dense(Tiled::new(size, average)));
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
            return Self(Storage::Dense(Tiled::new(size, average)));
        }
        let halves =
            entries.iter().flat_map(|&(row, column, value)| [(row, column, 0.5 * value), (column, row, 0.5 * value)]);
        Self(Storage::Sparse(SparseRows::from_entries(size, halves)))
    }

    pub fn size(&self) -> usize {
        match &self.0 {
            Storage::Dense(matrix) => matrix.size(),
            Storage::Sparse(matrix) => matrix.row_count(),
        }
    }

    /// The length that the vectors of [`Self::multiply`] must have; the entries past `size` are zeros.
    pub fn padded_size(&self) -> usize {
        match &self.0 {
            Storage::Dense(matrix) => matrix.padded_size(),
            Storage::Sparse(matrix) => matrix.row_count(),
        }
    }

    /// About how many entries one triangle stores.
    pub fn stored(&self) -> usize {
        match &self.0 {
            Storage::Dense(matrix) => matrix.size() * (matrix.size() + 1) / 2,
            Storage::Sparse(matrix) => matrix.values.len().div_ceil(2),
        }
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.0, Storage::Dense(_))
    }

    /// A guess at the size of the dense block that its factorization would end in.
    pub fn dense_block(&self) -> usize {
        match &self.0 {
            Storage::Dense(matrix) => matrix.size(),
            Storage::Sparse(matrix) => super::fill::dense_block(matrix),
        }
    }

    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        match &self.0 {
            Storage::Dense(matrix) => matrix.multiply(x, product),
            Storage::Sparse(matrix) => matrix.multiply(x, product),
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
                Storage::Dense(matrix) => (0..=row).for_each(|column| offer((column, matrix.get(row, column)))),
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
    fn products_match_the_definition_in_both_layouts() {
        let mut random = Random::new(1);
        for (size, fill) in (1..40).flat_map(|size| [(size, 1.0), (size, 0.04)]) {
            let mut draw = || if random.uniform(0.0, 1.0) < fill { random.normal() } else { 0.0 };
            let entries: Vec<f64> = (0..size * size).map(|_| draw()).collect();
            let matrix = Symmetric::from_dense(size, &entries);
            let mut x = vec![0.0; matrix.padded_size()];
            x[..size].fill_with(|| random.normal());
            let mut product = x.clone();
            matrix.multiply(&x, &mut product);
            let average =
                |row: usize, column: usize| 0.5 * (entries[row * size + column] + entries[column * size + row]);
            for (row, found) in product[..size].iter().enumerate() {
                let expected: f64 = (0..size).map(|column| average(row, column) * x[column]).sum();
                assert!((found - expected).abs() < 1e-12);
            }
            matrix.for_each_lower(|row, column, value| assert!((value - average(row, column)).abs() < 1e-15));
        }
    }
}
