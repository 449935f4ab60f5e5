//! LDL' in a fixed order, entry by entry. It suits a factor that is too sparse to have dense blocks.

use super::order::Triangle;

const NONE: u32 = u32::MAX;

/// Row `k` of L is found by a sparse solve with the rows above it, whose pattern is known beforehand.
pub(super) struct ColumnLdl {
    /// The upper triangle.
    matrix: Triangle,
    /// Of L below its diagonal, by columns: where each begins, and each entry's row, column and value.
    starts: Vec<u32>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// The same entries by rows, each as its column and its position, and where each row ends.
    by_rows: Vec<[u32; 2]>,
    row_ends: Vec<u32>,
    inverse_pivots: Vec<f64>,
    dense: Vec<f64>,
    has_lost_digits: bool,
}

impl ColumnLdl {
    pub fn new(matrix: Triangle) -> Self {
        let size = matrix.size();
        let (mut parents, mut visited_by, mut starts) = (vec![NONE; size], vec![NONE; size], vec![0u32; size + 1]);
        let (mut by_rows, mut row_ends) =
            (Vec::<[u32; 2]>::with_capacity(2 * matrix.values.len()), Vec::with_capacity(size));
        // A row's pattern is what its entries reach on their way up the elimination tree.
        for row in 0..size as u32 {
            let first = by_rows.len();
            visited_by[row as usize] = row;
            for (mut column, _) in matrix.column(row as usize) {
                while std::mem::replace(&mut visited_by[column], row) != row {
                    by_rows.push([column as u32, starts[column + 1]]);
                    starts[column + 1] += 1;
                    parents[column] = parents[column].min(row);
                    column = parents[column] as usize;
                }
            }
            by_rows[first..].sort_unstable_by_key(|entry| entry[0]);
            row_ends.push(by_rows.len() as u32);
        }
        (0..size).for_each(|column| starts[column + 1] += starts[column]);
        let (mut rows, mut columns, mut first) = (vec![0; by_rows.len()], vec![0; by_rows.len()], 0);
        for (row, &end) in row_ends.iter().enumerate() {
            for [column, position] in &mut by_rows[std::mem::replace(&mut first, end as usize)..end as usize] {
                *position += starts[*column as usize];
                (rows[*position as usize], columns[*position as usize]) = (row as u32, *column);
            }
        }
        let (values, inverse_pivots, dense) = (vec![0.0; rows.len()], vec![0.0; size], vec![0.0; size]);
        Self { matrix, starts, rows, columns, values, by_rows, row_ends, inverse_pivots, dense, has_lost_digits: false }
    }

    /// The number of negative pivots, or `None` if one is zero or not finite.
    pub fn factor(&mut self, entries: &[f64]) -> Option<usize> {
        self.matrix.load(entries);
        let Self { matrix, starts, rows, values, by_rows, row_ends, inverse_pivots, dense, .. } = self;
        let (mut negatives, mut first, mut has_lost_digits) = (0, 0, false);
        dense.fill(0.0);
        self.has_lost_digits = true;
        for (row, &end) in row_ends.iter().enumerate() {
            matrix.column(row).for_each(|(column, value)| dense[column] = value);
            let (mut pivot, mut subtracted) = (std::mem::take(&mut dense[row]), 0.0);
            for &[column, position] in &by_rows[std::mem::replace(&mut first, end as usize)..end as usize] {
                let (column, position) = (column as usize, position as usize);
                let (known, above) = (std::mem::take(&mut dense[column]), starts[column] as usize..position);
                rows[above.clone()]
                    .iter()
                    .zip(&values[above])
                    .for_each(|(&other, value)| dense[other as usize] -= value * known);
                let multiplier = known * inverse_pivots[column];
                values[position] = multiplier;
                (pivot, subtracted) = (pivot - multiplier * known, subtracted + (multiplier * known).abs());
            }
            pivot.is_normal().then_some(())?;
            (negatives, inverse_pivots[row]) = (negatives + usize::from(pivot < 0.0), 1.0 / pivot);
            has_lost_digits |= pivot.abs() < super::CANCELLED * subtracted;
        }
        self.has_lost_digits = has_lost_digits;
        Some(negatives)
    }

    /// Whether rounding may have decided the sign of a pivot of the last factorization.
    pub fn has_lost_digits(&self) -> bool {
        self.has_lost_digits
    }

    /// Columns are so short that one loop over all entries beats a loop for each.
    pub fn solve(&mut self, originals: &[u32], right: &mut [f64]) {
        let x = &mut self.dense[..];
        x.iter_mut().zip(originals).for_each(|(entry, &original)| *entry = right[original as usize]);
        let entries = self.rows.iter().zip(&self.columns).zip(&self.values);
        entries.clone().for_each(|((&row, &column), value)| x[row as usize] -= value * x[column as usize]);
        x.iter_mut().zip(&self.inverse_pivots).for_each(|(entry, inverse)| *entry *= inverse);
        entries.rev().for_each(|((&row, &column), value)| x[column as usize] -= value * x[row as usize]);
        x.iter().zip(originals).for_each(|(&entry, &original)| right[original as usize] = entry);
    }
}
