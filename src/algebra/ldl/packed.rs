//! A small front in a fixed order. Most fronts are small, and the bookkeeping of a large one would be most of their cost.

use super::front::Pivot;

/// Larger fronts gain more from blocks of pivots than they lose.
pub(super) const LARGEST: usize = 32;

/// The lower triangle by columns with no gaps, which is how factors and leftovers are stored too.
#[derive(Default)]
pub(super) struct PackedFront {
    size: usize,
    entries: Vec<f64>,
}

impl PackedFront {
    pub fn clear(&mut self, size: usize) {
        self.size = size;
        self.entries.clear();
        self.entries.resize(size * (size + 1) / 2, 0.0);
    }

    /// A column by its rows, of which only those from the diagonal down are its own.
    #[inline]
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.entries[column * self.size - column * (column + 1) / 2..][..self.size]
    }

    /// Adds a lower triangle, given by columns, whose unknowns have these ascending places.
    pub fn add_leftover(&mut self, places: &[usize], entries: &[f64]) {
        let mut entries = entries.iter();
        for (column, &place) in places.iter().enumerate() {
            let target = self.column_mut(place);
            places[column..].iter().zip(&mut entries).for_each(|(&row, value)| target[row] += value);
        }
    }

    /// Eliminates the first `count` columns and returns the leftover, or `None` if a pivot vanishes.
    #[inline(always)]
    pub fn eliminate(&mut self, count: usize, pivots: &mut Vec<Pivot>, multipliers: &mut Vec<f64>) -> Option<&[f64]> {
        let mut rest = &mut self.entries[..];
        for length in (self.size - count..self.size).rev() {
            let (own, later) = rest.split_at_mut(length + 1);
            let (inverse, below) = (own[0].is_normal().then(|| 1.0 / own[0])?, &own[1..]);
            let mut start = 0;
            for (column, entry) in below.iter().enumerate() {
                let (weight, target) = (inverse * entry, &mut later[start..start + length - column]);
                target.iter_mut().zip(&below[column..]).for_each(|(entry, other)| *entry -= weight * other);
                start += length - column;
            }
            pivots.push(Pivot::Single(inverse));
            multipliers.extend(below.iter().map(|entry| inverse * entry));
            rest = later;
        }
        Some(rest)
    }
}
