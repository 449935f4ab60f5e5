//! LDL' in a fixed order, entry by entry. It suits a factor that is too sparse to have dense blocks.

use super::order::Triangle;
use super::pattern::Pattern;
use super::precision::{Number, Wide};
use crate::algebra::vector::vectorized;

/// Row `k` of L is found by a sparse solve with the rows above it, whose pattern is known beforehand.
pub(super) struct ColumnLdl {
    /// The upper triangle.
    matrix: Triangle,
    pattern: Pattern,
    plain: Entries<f64>,
    /// Empty until they are first asked for.
    wide: Entries<Wide>,
    /// Of the last factorization.
    is_wide: bool,
    has_lost_digits: bool,
}

/// L below its diagonal, the inverse of D, and room for one row.
#[derive(Default)]
struct Entries<T> {
    values: Vec<T>,
    inverse_pivots: Vec<T>,
    dense: Vec<T>,
}

impl ColumnLdl {
    pub fn new(matrix: Triangle, entries: usize) -> Self {
        let pattern = Pattern::new(matrix.size(), entries, |row| matrix.column(row).map(|(column, _)| column));
        Self {
            matrix,
            pattern,
            plain: Entries::default(),
            wide: Entries::default(),
            is_wide: false,
            has_lost_digits: false,
        }
    }

    /// The number of negative pivots, or `None` if one is zero or not finite. With `is_wide` it works in 32 digits.
    pub fn factor(&mut self, entries: &[f64], is_wide: bool) -> Option<usize> {
        self.matrix.load(entries);
        let Self { matrix, pattern, plain, wide, .. } = self;
        let found = match is_wide {
            true => vectorized(
                #[inline(always)]
                || wide.factor(matrix, pattern),
            ),
            false => plain.factor(matrix, pattern),
        };
        (self.is_wide, self.has_lost_digits) = (is_wide, found.is_none_or(|(_, has_lost_digits)| has_lost_digits));
        found.map(|(negatives, _)| negatives)
    }

    /// Whether rounding may have decided the sign of a pivot of the last factorization.
    pub fn has_lost_digits(&self) -> bool {
        self.has_lost_digits
    }

    pub fn solve(&mut self, originals: &[u32], right: &mut [f64]) {
        match self.is_wide {
            true => vectorized(
                #[inline(always)]
                || self.wide.solve(&self.pattern, originals, right),
            ),
            false => self.plain.solve(&self.pattern, originals, right),
        }
    }
}

impl<T: Number> Entries<T> {
    /// Returns the number of negative pivots, and whether one has lost its digits.
    #[inline(always)]
    fn factor(&mut self, matrix: &Triangle, pattern: &Pattern) -> Option<(usize, bool)> {
        self.values.resize(pattern.rows.len(), T::default());
        self.inverse_pivots.resize(matrix.size(), T::default());
        self.dense.clear();
        self.dense.resize(matrix.size(), T::default());
        let (values, inverse_pivots, dense) = (&mut self.values[..], &mut self.inverse_pivots[..], &mut self.dense[..]);
        let Pattern { starts, rows, by_rows, row_ends, .. } = pattern;
        let (mut negatives, mut first, mut has_lost_digits) = (0, 0, false);
        for (row, &end) in row_ends.iter().enumerate() {
            matrix.column(row).for_each(|(column, value)| dense[column] = T::exactly(value));
            let (mut pivot, mut subtracted) = (std::mem::take(&mut dense[row]), 0.0);
            for &[column, position] in &by_rows[std::mem::replace(&mut first, end as usize)..end as usize] {
                let (column, position) = (column as usize, position as usize);
                let (known, above) = (std::mem::take(&mut dense[column]).settled(), starts[column] as usize..position);
                for (&other, &value) in rows[above.clone()].iter().zip(&values[above]) {
                    dense[other as usize] = dense[other as usize].less_product(value, known);
                }
                let multiplier = known.times(inverse_pivots[column]);
                values[position] = multiplier;
                pivot = pivot.less_product(multiplier, known);
                subtracted += (multiplier.rounded() * known.rounded()).abs();
            }
            let size = pivot.rounded();
            size.is_normal().then_some(())?;
            (negatives, inverse_pivots[row]) = (negatives + usize::from(size < 0.0), pivot.settled().inverse());
            has_lost_digits |= size.abs() < T::CANCELLED * subtracted;
        }
        Some((negatives, has_lost_digits))
    }
}

impl Entries<f64> {
    /// Columns are so short that one loop over all entries beats a loop for each.
    fn solve(&mut self, pattern: &Pattern, originals: &[u32], right: &mut [f64]) {
        let x = &mut self.dense[..];
        x.iter_mut().zip(originals).for_each(|(entry, &original)| *entry = right[original as usize]);
        let entries = pattern.rows.iter().zip(&pattern.columns).zip(&self.values);
        entries.clone().for_each(|((&row, &column), value)| x[row as usize] -= value * x[column as usize]);
        x.iter_mut().zip(&self.inverse_pivots).for_each(|(entry, inverse)| *entry *= inverse);
        entries.rev().for_each(|((&row, &column), value)| x[column as usize] -= value * x[row as usize]);
        x.iter().zip(originals).for_each(|(&entry, &original)| right[original as usize] = entry);
    }
}

impl Entries<Wide> {
    #[inline(always)]
    fn solve(&mut self, Pattern { starts, rows, .. }: &Pattern, originals: &[u32], right: &mut [f64]) {
        let x = &mut self.dense[..];
        let below = |column: usize| {
            let range = starts[column] as usize..starts[column + 1] as usize;
            rows[range.clone()].iter().zip(&self.values[range])
        };
        x.iter_mut().zip(originals).for_each(|(entry, &original)| *entry = Wide::exactly(right[original as usize]));
        for (column, &inverse) in self.inverse_pivots.iter().enumerate() {
            let known = x[column].settled();
            for (&row, &value) in below(column) {
                x[row as usize] = x[row as usize].less_product(value, known);
            }
            x[column] = known.times(inverse);
        }
        for (column, &original) in originals.iter().enumerate().rev() {
            let mut sum = x[column];
            for (&row, &value) in below(column).rev() {
                sum = sum.less_product(value, x[row as usize]);
            }
            (x[column], right[original as usize]) = (sum.settled(), sum.rounded());
        }
    }
}
