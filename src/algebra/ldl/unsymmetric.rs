//! LU in a minimum-degree order and without pivoting, for a matrix whose rows each have a dominant entry.
//!
//! Discretized differential equations are such. An order that allows for any pivots would fill in many times as much.

use super::order::Order;
use super::pattern::Pattern;
use crate::algebra::SparseRows;

/// A larger entry of U shows that the matrix needs pivoting after all.
const MOST_MULTIPLIER: f64 = 100.0;
/// With more multiplications than this for each entry of the factors, dense blocks make up for the other order.
const MOST_RATIO: f64 = 200.0;

/// `L D U` with unit triangles of mirrored patterns. Values come in pairs: that of L, and that of U across the diagonal.
pub(in crate::algebra) struct FixedLu {
    /// The place in the order of each row and of each column.
    row_places: Vec<u32>,
    column_places: Vec<u32>,
    /// For each place, the entries of its row and column up to the diagonal. An entry's index is twice the other place,
    /// plus 1 in U, and its value is its position in the original matrix.
    sources: SparseRows,
    pattern: Pattern,
    values: Vec<[f64; 2]>,
    inverse_pivots: Vec<f64>,
    dense: Vec<[f64; 2]>,
}

impl FixedLu {
    /// `None` unless the largest entries of the rows all lie in different columns.
    pub fn new(matrix: &SparseRows) -> Option<Self> {
        let (size, mut is_taken) = (matrix.row_count(), vec![false; matrix.row_count()]);
        let dominant = |row: usize| {
            let (column, _) = matrix.row(row).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            (!std::mem::replace(&mut is_taken[column], true)).then_some(column as u32)
        };
        let partners: Vec<u32> = (0..size).map(dominant).collect::<Option<_>>()?;
        let entries = || (0..size).flat_map(|row| matrix.range(row).map(move |at| (row, matrix.columns[at], at)));
        let mirrored = entries().map(|(row, column, _)| (partners[row].max(column), partners[row].min(column), 1.0));
        let order = Order::new(&SparseRows::from_entries(size, mirrored))?;
        (order.multiplications <= MOST_RATIO * order.entries).then_some(())?;

        let row_places = Vec::from_iter(partners.iter().map(|&column| order.positions[column as usize]));
        let placed = entries().map(|(row, column, at)| {
            let (row, column) = (row_places[row], order.positions[column as usize]);
            (row.max(column), 2 * row.min(column) + u32::from(row < column), at as f64)
        });
        let sources = SparseRows::from_entries(size, placed);
        let pattern = Pattern::new(size, order.entries as usize, |row| sources.row(row).map(|(index, _)| index / 2));
        Some(Self {
            row_places,
            column_places: order.positions,
            values: vec![[0.0; 2]; pattern.rows.len()],
            sources,
            pattern,
            inverse_pivots: vec![0.0; size],
            dense: vec![[0.0; 2]; size],
        })
    }

    /// Returns false if the factors cannot be trusted.
    pub fn factor(&mut self, entries: &[f64]) -> bool {
        let Self {
            sources,
            pattern: Pattern { starts, rows, by_rows, row_ends, .. },
            values,
            inverse_pivots,
            dense,
            ..
        } = self;
        let (mut first, mut is_stable) = (0, true);
        dense.fill([0.0; 2]);
        for (row, &end) in row_ends.iter().enumerate() {
            sources.row(row).for_each(|(index, at)| dense[index / 2][index % 2] = entries[at as usize]);
            let [mut pivot, _] = std::mem::take(&mut dense[row]);
            for &[column, position] in &by_rows[std::mem::replace(&mut first, end as usize)..end as usize] {
                let (column, position) = (column as usize, position as usize);
                let ([left, above], earlier) = (std::mem::take(&mut dense[column]), starts[column] as usize..position);
                for (&other, [of_l, of_u]) in rows[earlier.clone()].iter().zip(&values[earlier]) {
                    let entry = &mut dense[other as usize];
                    *entry = [entry[0] - left * of_u, entry[1] - above * of_l];
                }
                values[position] = [left * inverse_pivots[column], above * inverse_pivots[column]];
                pivot -= values[position][0] * above;
                // This is threshold pivoting's test along the pivot's row, which no scale of the rows changes.
                is_stable &= values[position][1].abs() <= MOST_MULTIPLIER;
            }
            if !(pivot.is_normal() && is_stable) {
                return false;
            }
            inverse_pivots[row] = 1.0 / pivot;
        }
        true
    }

    /// Overwrites the right-hand side with the solution.
    pub fn solve(&mut self, right: &mut [f64]) {
        let x = self.dense.as_flattened_mut();
        self.row_places.iter().zip(&*right).for_each(|(&place, &entry)| x[place as usize] = entry);
        let entries = self.pattern.rows.iter().zip(&self.pattern.columns).zip(&self.values);
        entries.clone().for_each(|((&row, &column), [of_l, _])| x[row as usize] -= of_l * x[column as usize]);
        x.iter_mut().zip(&self.inverse_pivots).for_each(|(entry, inverse)| *entry *= inverse);
        entries.rev().for_each(|((&row, &column), [_, of_u])| x[column as usize] -= of_u * x[row as usize]);
        right.iter_mut().zip(&self.column_places).for_each(|(entry, &place)| *entry = x[place as usize]);
    }
}
