//! The factors that a run of fronts leaves, and solving with them.

use super::front::{Front, Pivot};
use super::precision::Number;
use crate::algebra::vector::vectorized;

#[derive(Default)]
pub(super) struct Factors {
    /// Front by front: its size and eliminated columns, its original unknowns, and L below the diagonal.
    shapes: Vec<(usize, usize)>,
    unknowns: Vec<u32>,
    pub multipliers: Vec<f64>,
    /// In the order of elimination, with the original unknown of each column.
    pub pivots: Vec<Pivot>,
    eliminated: Vec<u32>,
}

impl Factors {
    pub fn clear(&mut self) {
        self.shapes.clear();
        self.unknowns.clear();
        self.multipliers.clear();
        self.pivots.clear();
        self.eliminated.clear();
    }

    pub fn keep(&mut self, front: &Front, originals: &[u32]) {
        if front.done > 0 {
            self.keep_shape(front.unknowns.iter().copied(), [front.size(), front.done], originals);
            (0..front.done).for_each(|column| self.multipliers.extend_from_slice(&front.column(column)[1..]));
        }
    }

    /// Lists a front of `size` unknowns, of which the first `done` are eliminated.
    #[inline]
    pub fn keep_shape(&mut self, unknowns: impl Iterator<Item = u32>, [size, done]: [usize; 2], originals: &[u32]) {
        let first = self.unknowns.len();
        self.shapes.push((size, done));
        self.unknowns.extend(unknowns.map(|unknown| originals[unknown as usize]));
        self.eliminated.extend_from_slice(&self.unknowns[first..][..done]);
    }

    pub fn negatives(&self) -> usize {
        self.pivots.iter().map(|pivot| pivot.negatives()).sum()
    }

    /// `subtracted` gathers the size of the terms that went into each pivot.
    pub fn has_lost_digits(&self, subtracted: &mut [f64]) -> bool {
        let (mut unknowns, mut multipliers, mut pivots) =
            (&self.unknowns[..], self.multipliers.iter(), self.pivots.iter());
        for &(size, done) in &self.shapes {
            for column in 0..done {
                // A fixed order takes two columns together only where a pivot has vanished.
                let Some(&Pivot::Single(inverse)) = pivots.next() else { return true };
                let pivot = 1.0 / inverse.abs();
                if pivot < f64::CANCELLED * subtracted[unknowns[column] as usize] {
                    return true;
                }
                let below = unknowns[column + 1..size].iter().zip(&mut multipliers);
                below.for_each(|(&row, multiplier)| subtracted[row as usize] += multiplier * multiplier * pivot);
            }
            unknowns = &unknowns[size..];
        }
        false
    }

    /// Solves with L and then with D.
    pub fn solve_forward(&self, right: &mut [f64], values: &mut Vec<f64>) {
        vectorized(
            #[inline(always)]
            || {
                let (mut listed, mut stored) = (0, 0);
                for &(size, done) in &self.shapes {
                    let unknowns = &self.unknowns[listed..listed + size];
                    gather(unknowns, right, values);
                    for column in 0..done {
                        let (known, below) = (values[column], &mut values[column + 1..]);
                        let multipliers = &self.multipliers[stored..stored + below.len()];
                        below.iter_mut().zip(multipliers).for_each(|(value, multiplier)| *value -= known * multiplier);
                        stored += multipliers.len();
                    }
                    unknowns.iter().zip(&*values).for_each(|(&unknown, &value)| right[unknown as usize] = value);
                    listed += size;
                }
            },
        );
        let mut unknowns = &self.eliminated[..];
        for pivot in &self.pivots {
            let first = unknowns[0] as usize;
            match *pivot {
                Pivot::Single(inverse) => (right[first], unknowns) = (inverse * right[first], &unknowns[1..]),
                Pivot::Pair([a, b, c]) => {
                    let second = unknowns[1] as usize;
                    (right[first], right[second]) =
                        (a * right[first] + b * right[second], b * right[first] + c * right[second]);
                    unknowns = &unknowns[2..];
                }
            }
        }
    }

    /// Solves with L'.
    pub fn solve_backward(&self, right: &mut [f64], values: &mut Vec<f64>) {
        vectorized(
            #[inline(always)]
            || {
                let (mut listed, mut stored) = (self.unknowns.len(), self.multipliers.len());
                for &(size, done) in self.shapes.iter().rev() {
                    listed -= size;
                    let unknowns = &self.unknowns[listed..listed + size];
                    gather(unknowns, right, values);
                    for column in (0..done).rev() {
                        stored -= size - column - 1;
                        values[column] -= dot(&values[column + 1..], &self.multipliers[stored..][..size - column - 1]);
                        right[unknowns[column] as usize] = values[column];
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn gather(unknowns: &[u32], right: &[f64], values: &mut Vec<f64>) {
    values.clear();
    values.extend(unknowns.iter().map(|&unknown| right[unknown as usize]));
}

/// With eight running sums, which the caller's instruction set turns into vectors.
#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    let [s0, s1, s2, s3] = [0, 1, 2, 3].map(|lane| sums[lane] + sums[lane + 4]);
    a_rest.iter().zip(b_rest).fold((s0 + s2) + (s1 + s3), |sum, (a, b)| sum + a * b)
}
