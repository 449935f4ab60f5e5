//! Dense LDL' with the pivoting of Bunch and Kaufman. It allocates nothing, which decides the time on small models.

use crate::algebra::SparseRows;
use crate::algebra::vector::{add_scaled, dot};

/// (1 + sqrt 17) / 8, which minimizes the bound on the growth of the entries.
const PIVOT_THRESHOLD: f64 = 0.640_388_203_202_207_6;

/// Pivots are taken from the last row up, so that a pivot's row and every row that it changes are contiguous.
pub(super) struct DenseLdl {
    size: usize,
    /// Row by row. The multipliers end up left of the pivots.
    entries: Vec<f64>,
    /// In the order of elimination.
    pivots: Vec<Pivot>,
}

#[derive(Clone, Copy)]
struct Pivot {
    /// The pivot covers `first` and, if it is a pair, the row after it.
    first: usize,
    is_pair: bool,
    /// The row that changed places with `first`.
    swapped: usize,
}

/// Solves `[a, b; b, c] s = right`, dividing by `b` first: it is the largest entry of a two-by-two pivot.
fn solve_pair([a, b, c]: [f64; 3], right: [f64; 2]) -> [f64; 2] {
    let (a, c) = (a / b, c / b);
    let inverse = 1.0 / (b * (a * c - 1.0));
    [(c * right[0] - right[1]) * inverse, (a * right[1] - right[0]) * inverse]
}

impl DenseLdl {
    pub fn new(size: usize) -> Self {
        Self { size, entries: vec![0.0; size * size], pivots: Vec::with_capacity(size) }
    }

    pub fn work(&self) -> f64 {
        (self.size as f64).powi(3) / 16.0 + (self.size * self.size) as f64
    }

    fn place(&self, row: usize, column: usize) -> usize {
        row.max(column) * self.size + row.min(column)
    }

    fn pair(&self, first: usize) -> [f64; 3] {
        [(first, first), (first + 1, first), (first + 1, first + 1)]
            .map(|(row, column)| self.entries[row * self.size + column])
    }

    /// The number of negative eigenvalues, or `None` if the matrix is singular or not finite.
    pub fn factor(&mut self, lower: &SparseRows) -> Option<usize> {
        self.entries.fill(0.0);
        for row in 0..self.size {
            lower.row(row).for_each(|(column, value)| self.entries[row * self.size + column] = value);
        }
        self.pivots.clear();
        let (mut remaining, mut negatives) = (self.size, 0);
        while remaining > 0 {
            let pivot = self.choose_pivot(remaining - 1);
            self.swap(pivot.first, pivot.swapped, remaining);
            // The threshold leaves a pair with a negative determinant, so with one eigenvalue of each sign.
            let is_negative =
                if pivot.is_pair { self.eliminate_pair(pivot.first)? } else { self.eliminate(pivot.first)? };
            negatives += usize::from(is_negative);
            self.pivots.push(pivot);
            remaining = pivot.first;
        }
        Some(negatives)
    }

    fn choose_pivot(&self, last: usize) -> Pivot {
        let row = &self.entries[last * self.size..][..=last];
        let (mut partner, mut in_row) = (last, 0.0);
        for (column, entry) in row[..last].iter().enumerate() {
            if entry.abs() > in_row {
                (partner, in_row) = (column, entry.abs());
            }
        }
        let single = |swapped| Pivot { first: last, is_pair: false, swapped };
        if in_row == 0.0 || row[last].abs() >= PIVOT_THRESHOLD * in_row {
            return single(last);
        }
        let others = (0..=last).filter(|&other| other != partner);
        let in_partner = others.fold(0.0, |most: f64, other| most.max(self.entries[self.place(partner, other)].abs()));
        if row[last].abs() >= PIVOT_THRESHOLD * in_row * (in_row / in_partner) {
            single(last)
        } else if self.entries[self.place(partner, partner)].abs() >= PIVOT_THRESHOLD * in_partner {
            single(partner)
        } else {
            Pivot { first: last - 1, is_pair: true, swapped: partner }
        }
    }

    /// Exchanges two rows and their columns in what is left to factor.
    fn swap(&mut self, a: usize, b: usize, remaining: usize) {
        if a != b {
            for other in (0..remaining).filter(|&other| other != a && other != b) {
                let (from, to) = (self.place(a, other), self.place(b, other));
                self.entries.swap(from, to);
            }
            self.entries.swap(a * self.size + a, b * self.size + b);
        }
    }

    fn eliminate(&mut self, at: usize) -> Option<bool> {
        let (above, own) = self.entries.split_at_mut(at * self.size);
        let pivot = Some(own[at]).filter(|pivot| pivot.is_normal())?;
        for row in (0..at).rev() {
            if own[row] != 0.0 {
                let multiplier = own[row] / pivot;
                add_scaled(&mut above[row * self.size..][..=row], -multiplier, &own[..=row]);
                own[row] = multiplier;
            }
        }
        Some(pivot < 0.0)
    }

    fn eliminate_pair(&mut self, first: usize) -> Option<bool> {
        let pair = Some(self.pair(first)).filter(|pair| pair.iter().all(|entry| entry.is_finite()))?;
        let (above, own) = self.entries.split_at_mut(first * self.size);
        let (upper, lower) = own.split_at_mut(self.size);
        for row in (0..first).rev() {
            let multipliers = solve_pair(pair, [upper[row], lower[row]]);
            let target = &mut above[row * self.size..][..=row];
            add_scaled(target, -multipliers[0], &upper[..=row]);
            add_scaled(target, -multipliers[1], &lower[..=row]);
            [upper[row], lower[row]] = multipliers;
        }
        Some(true)
    }

    pub fn solve(&self, right: &mut [f64]) {
        let rows_of = |pivot: &Pivot| pivot.first..=pivot.first + usize::from(pivot.is_pair);
        for pivot @ &Pivot { first, is_pair, swapped } in &self.pivots {
            right.swap(first, swapped);
            for row in rows_of(pivot) {
                let known = right[row];
                add_scaled(&mut right[..first], -known, &self.entries[row * self.size..][..first]);
            }
            if is_pair {
                [right[first], right[first + 1]] = solve_pair(self.pair(first), [right[first], right[first + 1]]);
            } else {
                right[first] /= self.entries[first * self.size + first];
            }
        }
        for pivot @ &Pivot { first, swapped, .. } in self.pivots.iter().rev() {
            for row in rows_of(pivot) {
                right[row] -= dot(&right[..first], &self.entries[row * self.size..][..first]);
            }
            right.swap(first, swapped);
        }
    }
}
