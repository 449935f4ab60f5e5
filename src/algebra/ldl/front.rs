//! One dense front of a multifrontal factorization, and its elimination with the threshold pivoting of Duff and Reid.

use std::ops::Range;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};
use smallvec::SmallVec;

use crate::algebra::parallel::for_each_task;
use crate::algebra::vector::{add_scaled, largest, scale, vectorized};
use crate::monitor::{Deadline, Halt};

/// Columns that are eliminated before the rest of a large front is brought up to date, in one product of matrices.
const PANEL: usize = 32;
/// So few entries times pivots are updated sooner without that product.
const FEW_UPDATES: usize = 500;
/// The rest is updated in blocks of this many columns, which threads can share.
const BLOCK: usize = 96;
/// A smaller front is updated at every pivot.
const SMALL: usize = 40;

/// A pivot of one or two columns, as its inverse `[a, b; b, c]`.
#[derive(Clone, Copy)]
pub(super) enum Pivot {
    Single(f64),
    Pair([f64; 3]),
}

impl Pivot {
    pub fn negatives(self) -> usize {
        match self {
            Self::Single(inverse) => usize::from(inverse < 0.0),
            Self::Pair([a, b, c]) if a * c < b * b => 1,
            Self::Pair([a, ..]) => 2 * usize::from(a < 0.0),
        }
    }
}

#[derive(Default)]
pub(super) struct Front {
    /// The unknown of each row and column.
    pub unknowns: Vec<u32>,
    /// A square by columns, of which the lower triangle counts. The columns of L take the place of those eliminated.
    entries: Vec<f64>,
    /// How many columns have been eliminated.
    pub done: usize,
    /// The columns before this one are up to date.
    current: usize,
    /// The columns of `L D` that the others still lack.
    pending: Vec<f64>,
}

impl Front {
    pub fn size(&self) -> usize {
        self.unknowns.len()
    }

    /// Makes the matrix 0, once the unknowns are listed.
    pub fn clear(&mut self) {
        let size = self.size();
        self.entries.resize(self.entries.len().max(size * size), 0.0);
        match size {
            ..=SMALL => self.entries[..size * size].fill(0.0),
            _ => (0..size).for_each(|column| self.column_mut(column).fill(0.0)),
        }
        self.done = 0;
    }

    /// Adds a lower triangle, given by columns, whose unknowns have these ascending places.
    pub fn add_leftover(&mut self, places: &[usize], mut entries: &[f64]) {
        let size = self.size();
        // The last places mostly follow one another, and there no index is needed.
        let run = places.windows(2).rposition(|pair| pair[0] + 1 != pair[1]).map_or(0, |gap| gap + 1);
        for (column, &place) in places.iter().enumerate() {
            let (target, (own, later)) =
                (&mut self.entries[place * size..][..size], entries.split_at(places.len() - column));
            let (scattered, gapless) = own.split_at(run.saturating_sub(column));
            places[column..].iter().zip(scattered).for_each(|(&row, value)| target[row] += value);
            target[places[run.max(column)]..].iter_mut().zip(gapless).for_each(|(entry, value)| *entry += value);
            entries = later;
        }
    }

    /// A column from its diagonal entry down.
    pub fn column(&self, column: usize) -> &[f64] {
        &self.entries[column * self.size() + column..(column + 1) * self.size()]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        let size = self.size();
        &mut self.entries[column * size + column..(column + 1) * size]
    }

    fn place(&self, row: usize, column: usize) -> usize {
        row.min(column) * self.size() + row.max(column)
    }

    /// Eliminates as many of the first `complete` columns as it can with no entry of L above `1 / threshold`.
    pub fn eliminate(
        &mut self,
        complete: usize,
        threshold: f64,
        pivots: &mut Vec<Pivot>,
        deadline: Deadline<'_>,
    ) -> Result<(), Halt> {
        while self.done < complete && self.eliminate_panel(complete, threshold, pivots) {
            if self.size() > 4 * PANEL {
                deadline.check()?;
            }
        }
        let (size, mut end) = (self.size(), self.done);
        while self.done < complete {
            self.fetch_partners(end, complete);
            end = if size <= SMALL { complete } else { (end + PANEL).min(complete) };
            self.current = if size <= SMALL { size } else { end };
            self.pending.clear();
            let (first, mut candidate) = (self.done, self.done);
            while candidate < end {
                pivots.extend(self.try_pivot(candidate, end, threshold));
                candidate = self.done.max(candidate + 1);
            }
            if self.current < size && self.done > first {
                self.update_rest(first);
                deadline.check()?;
            }
            if end == complete && self.done == first {
                break;
            }
        }
        Ok(())
    }

    /// Takes the next columns as they come, alone or in pairs, and brings each up to date only when its turn has come.
    /// Returns false if one of them needs a search for its pivot.
    fn eliminate_panel(&mut self, complete: usize, threshold: f64, pivots: &mut Vec<Pivot>) -> bool {
        let (size, first, end) = (self.size(), self.done, complete.min(self.done + PANEL));
        self.pending.clear();
        self.current = first;
        vectorized(
            #[inline(always)]
            || {
                while self.done < end {
                    self.catch_up(first, self.done + 1);
                    let (at, diagonal) = (self.done, self.column(self.done)[0]);
                    let pivot = if diagonal.is_normal()
                        && (threshold == 0.0 || diagonal.abs() >= threshold * self.largest_beside(at, at))
                    {
                        Some(self.eliminate_single())
                    } else if at + 1 < complete {
                        self.catch_up(first, at + 2);
                        self.try_pair(at, at + 1, threshold)
                    } else {
                        None
                    };
                    let Some(pivot) = pivot else { break };
                    pivots.push(pivot);
                }
                if (size - self.current) * (self.done - first) <= FEW_UPDATES || self.done - first < 8 {
                    self.catch_up(first, size);
                }
            },
        );
        if self.current < size {
            self.update_rest(first);
        }
        self.done >= end
    }

    /// Subtracts the pivots since column `first` from the columns before `end` that lack them, four at a time.
    #[inline(always)]
    fn catch_up(&mut self, first: usize, end: usize) {
        let size = self.size();
        let (eliminated, rest) = self.entries.split_at_mut(self.done * size);
        let (panel, width) = (&eliminated[first * size..], self.done - first);
        for column in self.current..end {
            let target = &mut rest[(column - self.done) * size..][column..size];
            let term = |at: usize| (self.pending[at * size + column], &panel[at * size..][column..size]);
            for at in (0..width - width % 4).step_by(4) {
                let [(wa, a), (wb, b), (wc, c), (wd, d)] = [term(at), term(at + 1), term(at + 2), term(at + 3)];
                for ((((entry, a), b), c), d) in target.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                    *entry -= (wa * a + wb * b) + (wc * c + wd * d);
                }
            }
            for (weight, multipliers) in (width - width % 4..width).map(term) {
                target.iter_mut().zip(multipliers).for_each(|(entry, multiplier)| *entry -= weight * multiplier);
            }
        }
        self.current = self.current.max(end);
    }

    /// The columns before `end` that found no pivot stay in the panel. Puts their best partners next in line for it.
    fn fetch_partners(&mut self, end: usize, complete: usize) {
        for (column, next) in (self.done..end).rev().zip(end..complete.min(end + PANEL)) {
            let partner = self.strongest_coupling(column, next..complete);
            self.swap(next, partner.unwrap_or(next));
        }
    }

    fn strongest_coupling(&self, column: usize, rows: Range<usize>) -> Option<usize> {
        let (mut strongest, mut size) = (None, 0.0);
        for row in rows.filter(|&row| row != column) {
            let entry = self.entries[self.place(row, column)].abs();
            if entry > size {
                (strongest, size) = (Some(row), entry);
            }
        }
        strongest
    }

    /// The largest entry of a column that is left, in the rows other than its own and `skipped`.
    fn largest_beside(&self, column: usize, skipped: usize) -> f64 {
        let above = (self.done..column).filter(|&row| row != skipped).map(|row| self.entries[self.place(row, column)]);
        let below = &self.column(column)[1..];
        let in_below = match skipped.checked_sub(column + 1) {
            Some(at) => largest(&below[..at]).max(largest(&below[at + 1..])),
            None => largest(below),
        };
        above.fold(in_below, |most, entry| most.max(entry.abs()))
    }

    /// Eliminates a column, alone or with a partner before `end`, if that is stable.
    fn try_pivot(&mut self, column: usize, end: usize, threshold: f64) -> Option<Pivot> {
        let a = self.column(column)[0];
        if a.is_normal() && a.abs() >= threshold * self.largest_beside(column, column) {
            self.swap(self.done, column);
            return Some(self.eliminate_single());
        }
        let partner = self.strongest_coupling(column, self.done..end)?;
        self.try_pair(column, partner, threshold)
    }

    fn try_pair(&mut self, column: usize, partner: usize, threshold: f64) -> Option<Pivot> {
        let (a, b, c) = (self.column(column)[0], self.entries[self.place(partner, column)], self.column(partner)[0]);
        let determinant = a * c - b * b;
        let (in_own, in_partner) = (self.largest_beside(column, partner), self.largest_beside(partner, column));
        let growth = (c.abs() * in_own + b.abs() * in_partner).max(b.abs() * in_own + a.abs() * in_partner);
        // A determinant that is the difference of two near numbers has lost its digits.
        if !(determinant.is_normal() && determinant.abs() >= (threshold * growth).max(0.5 * (a * c).abs().max(b * b))) {
            return None;
        }
        self.swap(self.done, column.min(partner));
        self.swap(self.done + 1, column.max(partner));
        let [first, second] = if column < partner { [c, a] } else { [a, c] };
        Some(self.eliminate_pair([first, -b, second].map(|entry| entry / determinant)))
    }

    fn swap(&mut self, a: usize, b: usize) {
        if a != b {
            for other in (0..self.size()).filter(|&other| other != a && other != b) {
                let (from, to) = (self.place(a, other), self.place(b, other));
                self.entries.swap(from, to);
            }
            let (from, to) = (self.place(a, a), self.place(b, b));
            self.entries.swap(from, to);
            self.unknowns.swap(a, b);
        }
    }

    fn eliminate_single(&mut self) -> Pivot {
        let (size, at) = (self.size(), self.done);
        let inverse = 1.0 / self.column(at)[0];
        self.pending.extend_from_slice(&self.entries[at * size..][..size]);
        scale(&mut self.column_mut(at)[1..], inverse);
        self.update_current(1);
        Pivot::Single(inverse)
    }

    fn eliminate_pair(&mut self, [a, b, c]: [f64; 3]) -> Pivot {
        let (size, at) = (self.size(), self.done);
        self.pending.extend_from_slice(&self.entries[at * size..][..2 * size]);
        let (first, second) = self.entries[at * size..][..2 * size].split_at_mut(size);
        first[at + 1] = 0.0;
        for (one, other) in first[at + 2..].iter_mut().zip(&mut second[at + 2..]) {
            (*one, *other) = (a * *one + b * *other, b * *one + c * *other);
        }
        self.update_current(2);
        Pivot::Pair([a, b, c])
    }

    /// Subtracts the outer product of the last pivot, of this many columns, from the columns that are kept up to date.
    fn update_current(&mut self, width: usize) {
        let size = self.size();
        self.done += width;
        if self.done >= self.current {
            return;
        }
        let (eliminated, rest) = self.entries.split_at_mut(self.done * size);
        let multipliers = eliminated[eliminated.len() - width * size..].chunks(size);
        for (multipliers, weights) in multipliers.zip(self.pending[self.pending.len() - width * size..].chunks(size)) {
            for (column, target) in (self.done..self.current).zip(rest.chunks_mut(size)) {
                if weights[column] != 0.0 {
                    add_scaled(&mut target[column..], -weights[column], &multipliers[column..]);
                }
            }
        }
    }

    /// Subtracts those of all pivots since column `first` from the other columns.
    fn update_rest(&mut self, first: usize) {
        let (size, width, from) = (self.size(), self.done - first, self.current);
        let (panel, rest) = self.entries[..size * size].split_at_mut(from * size);
        let (multipliers, weights) = (&panel[first * size..self.done * size], &self.pending[..]);
        let update = |first: usize, block: &mut [f64]| {
            let (count, rows) = (block.len() / size, |columns, first, count| {
                MatRef::from_column_major_slice(columns, size, width).subrows(first, count)
            });
            let (square, below) = MatMut::from_column_major_slice_mut(block, size, count)
                .subrows_mut(first, size - first)
                .split_at_row_mut(count);
            for (target, shape, top) in
                [(square, BlockStructure::TriangularLower, first), (below, BlockStructure::Rectangular, first + count)]
            {
                let (left, right) = (rows(multipliers, top, target.nrows()), rows(weights, first, count).transpose());
                matmul(
                    target,
                    shape,
                    Accum::Add,
                    left,
                    BlockStructure::Rectangular,
                    right,
                    BlockStructure::Rectangular,
                    -1.0,
                    Par::Seq,
                );
            }
        };
        if size - from < 3 * BLOCK {
            return update(from, rest);
        }
        let mut blocks: SmallVec<[&mut [f64]; 32]> = rest.chunks_mut(BLOCK * size).collect();
        for_each_task(&mut blocks, |at, block| update(from + at * BLOCK, block));
    }
}
