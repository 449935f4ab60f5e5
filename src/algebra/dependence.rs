//! Which rows of a sparse matrix depend on which, when its entries are known only roughly.
//!
//! Every number carries twins computed from perturbed data (Vignes' stochastic arithmetic). An entry is zero when it
//! is lost among its twins. No threshold on magnitudes enters, so scaling a row or a column changes no answer.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::{Div, Mul, Neg, Sub};

use rustc_hash::FxHashMap;

use super::Random;
use crate::monitor::Deadline;

/// With three twins, the chance that all of them hide a sensitivity is about one in a billion.
pub(crate) const TWINS: usize = 3;
/// The relative perturbation of all data: far above the rounding of the elimination, which it must cover.
const DATA_NOISE: f64 = 1e-13;
/// A number this many times its noise is certainly not zero.
const CLEARANCE: f64 = 100.0;
/// A pivot is at least this share of the largest entry in its row, which limits growth.
const PIVOT_SHARE: f64 = 0.1;
/// A few milliseconds of updates, and some seconds.
const CHEAP_UPDATES: usize = 500_000;
const MOST_UPDATES: usize = 150_000_000;
/// About half a gigabyte.
const MOST_FILL: usize = 6_000_000;

/// A value, then its twins.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Noisy([f64; TWINS + 1]);

impl Noisy {
    pub const ONE: Self = Self([1.0; TWINS + 1]);

    pub fn new(value: f64, twins: [f64; TWINS], random: &mut Random) -> Self {
        let mut lanes = [value; TWINS + 1];
        for (lane, twin) in lanes[1..].iter_mut().zip(twins) {
            *lane = twin * (1.0 + DATA_NOISE * random.signed_share());
        }
        Self(lanes)
    }

    pub fn value(self) -> f64 {
        self.0[0]
    }

    pub fn noise(self) -> f64 {
        self.0[1..].iter().fold(0.0, |most: f64, twin| most.max((twin - self.0[0]).abs()))
    }

    pub fn is_zero(self) -> bool {
        self.value().abs() <= self.noise()
    }

    /// Whether it is certainly not zero. Between this and [`Self::is_zero`] lies doubt.
    pub fn is_clear(self) -> bool {
        self.value().abs() > CLEARANCE * self.noise()
    }

    fn with(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|lane| operation(self.0[lane], other.0[lane])))
    }
}

impl Sub for Noisy {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.with(other, f64::sub)
    }
}

impl Mul for Noisy {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.with(other, f64::mul)
    }
}

impl Div for Noisy {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.with(other, f64::div)
    }
}

impl Neg for Noisy {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.map(f64::neg))
    }
}

/// `(column, entry)` pairs, or the `(row, weight)` pairs of a combination of rows.
pub(crate) type NoisyRow = Vec<(usize, Noisy)>;

/// Gaussian elimination of the shortest row first, with the sparsest column that is stable as its pivot.
pub(crate) struct Elimination {
    /// What is left of each row.
    rows: Vec<FxHashMap<usize, Noisy>>,
    /// For each row, the multiples of earlier pivots' rows that were taken from it, by the number of the pivot.
    taken: Vec<NoisyRow>,
    /// `(row, column)`, in order.
    pivots: Vec<(usize, usize)>,
    /// The rows that are combinations of the pivots' rows.
    pub dependent: Vec<usize>,
    /// The rows that are too nearly so to tell.
    pub doubtful: Vec<usize>,
}

/// What only a running elimination needs.
#[derive(Default)]
struct Frontier {
    /// For each column, the rows that have had an entry there, and how many of them still wait.
    columns: FxHashMap<usize, (Vec<usize>, usize)>,
    waiting: BinaryHeap<Reverse<(usize, usize)>>,
    is_done: Vec<bool>,
    updates: usize,
    fill: usize,
}

impl Frontier {
    fn enter(&mut self, row: usize, column: usize) {
        let (rows, count) = self.columns.entry(column).or_default();
        rows.push(row);
        *count += 1;
    }
}

impl Elimination {
    /// `None` if the matrix fills in too much. The entries must be finite.
    pub fn new<'a>(rows: impl IntoIterator<Item = &'a NoisyRow>) -> Option<Self> {
        Self::within(rows, Deadline::default())
    }

    /// Also `None` if the deadline passes after the elimination has proved costly. A cheap one always ends.
    pub fn within<'a>(rows: impl IntoIterator<Item = &'a NoisyRow>, deadline: Deadline<'_>) -> Option<Self> {
        let rows: Vec<FxHashMap<usize, Noisy>> = rows.into_iter().map(|row| row.iter().copied().collect()).collect();
        let mut frontier = Frontier { is_done: vec![false; rows.len()], ..Frontier::default() };
        for (index, row) in rows.iter().enumerate() {
            row.keys().for_each(|&column| frontier.enter(index, column));
            frontier.waiting.push(Reverse((row.len(), index)));
        }
        let taken = vec![Vec::new(); rows.len()];
        let mut elimination = Self { rows, taken, pivots: Vec::new(), dependent: Vec::new(), doubtful: Vec::new() };
        while let Some(Reverse((length, row))) = frontier.waiting.pop() {
            if !frontier.is_done[row] && length == elimination.rows[row].len() {
                elimination.settle(row, &mut frontier);
            }
            let is_late = frontier.updates > CHEAP_UPDATES && deadline.check().is_err();
            if is_late || frontier.updates > MOST_UPDATES || frontier.fill > MOST_FILL {
                return None;
            }
        }
        Some(elimination)
    }

    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    fn settle(&mut self, row: usize, frontier: &mut Frontier) {
        frontier.is_done[row] = true;
        for column in self.rows[row].keys() {
            frontier.columns.entry(*column).or_default().1 -= 1;
        }
        let clear = self.rows[row].iter().filter(|(_, entry)| entry.is_clear());
        let sizes = clear.map(|(&column, entry)| (column, entry.value().abs()));
        let largest = sizes.clone().fold(0.0, |most: f64, (_, size)| most.max(size));
        let stable = sizes.filter(|&(_, size)| size >= PIVOT_SHARE * largest);
        match stable.min_by_key(|&(column, size)| (frontier.columns[&column].1, Reverse(size.to_bits()), column)) {
            Some((column, _)) => self.pivot(row, column, frontier),
            None if self.rows[row].values().all(|entry| entry.is_zero()) => self.dependent.push(row),
            None => self.doubtful.push(row),
        }
    }

    fn pivot(&mut self, row: usize, column: usize, frontier: &mut Frontier) {
        let pivot = self.rows[row][&column];
        let rest: NoisyRow =
            self.rows[row].iter().map(|(&at, &entry)| (at, entry)).filter(|at| at.0 != column).collect();
        for other in frontier.columns.remove(&column).unwrap_or_default().0 {
            if frontier.is_done[other] {
                continue;
            }
            let factor = self.rows[other].remove(&column).unwrap_or_default() / pivot;
            self.taken[other].push((self.pivots.len(), factor));
            for &(at, entry) in &rest {
                let target = self.rows[other].entry(at).or_insert_with(|| {
                    frontier.enter(other, at);
                    frontier.fill += 1;
                    Noisy::default()
                });
                *target = *target - factor * entry;
            }
            frontier.updates += rest.len();
            frontier.waiting.push(Reverse((self.rows[other].len(), other)));
        }
        self.pivots.push((row, column));
    }

    /// The combination of rows that vanishes, with a dependent `row` first, at weight 1, and then only pivots' rows.
    /// No proper part of these rows is dependent.
    pub fn circuit(&self, row: usize) -> NoisyRow {
        let mut circuit = vec![(row, Noisy::ONE)];
        let mut weights: BTreeMap<usize, Noisy> =
            self.taken[row].iter().map(|&(step, factor)| (step, -factor)).collect();
        while let Some((step, weight)) = weights.pop_last() {
            let source = self.pivots[step].0;
            circuit.extend((!weight.is_zero()).then_some((source, weight)));
            for &(earlier, factor) in &self.taken[source] {
                let target = weights.entry(earlier).or_default();
                *target = *target - weight * factor;
            }
        }
        circuit
    }

    /// A solution of the pivots' rows, in the pivots' columns.
    pub fn solve(&self, right: &[Noisy]) -> FxHashMap<usize, Noisy> {
        let mut reduced: Vec<Noisy> = Vec::with_capacity(self.rank());
        for &(row, _) in &self.pivots {
            reduced
                .push(self.taken[row].iter().fold(right[row], |rest, &(step, factor)| rest - factor * reduced[step]));
        }
        let mut solution: FxHashMap<usize, Noisy> = FxHashMap::default();
        for (&(row, column), &side) in self.pivots.iter().zip(&reduced).rev() {
            let known = self.rows[row].iter().filter_map(|(at, &entry)| Some(entry * *solution.get(at)?));
            solution.insert(column, known.fold(side, Noisy::sub) / self.rows[row][&column]);
        }
        solution
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn eliminate(rows: &[Vec<f64>]) -> Elimination {
        let mut random = Random::new(0);
        let mut noisy = |row: &Vec<f64>| -> NoisyRow {
            let nonzeros = row.iter().enumerate().filter(|(_, value)| **value != 0.0);
            nonzeros.map(|(column, &value)| (column, Noisy::new(value, [value; TWINS], &mut random))).collect()
        };
        Elimination::new(&rows.iter().map(&mut noisy).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn a_planted_dependence_is_found_in_any_units() {
        let mut random = Random::new(4);
        for size in (4..40).cycle().take(200) {
            let mut rows: Vec<Vec<f64>> = (0..size).map(|_| (0..size + 2).map(|_| random.normal()).collect()).collect();
            rows.push(rows[0].iter().zip(&rows[2]).map(|(a, b)| 0.3 * a - 7.0 * b).collect());
            let units: Vec<f64> = (0..size + 2).map(|_| 10f64.powf(random.uniform(-8.0, 8.0))).collect();
            for row in &mut rows {
                let unit = 10f64.powf(random.uniform(-8.0, 8.0));
                row.iter_mut().zip(&units).for_each(|(entry, column_unit)| *entry *= unit * column_unit);
            }
            let elimination = eliminate(&rows);
            assert_eq!((elimination.rank(), elimination.dependent.len()), (size, 1));
            let mut members: Vec<usize> = elimination.circuit(elimination.dependent[0]).iter().map(|at| at.0).collect();
            members.sort_unstable();
            assert_eq!(members, [0, 2, size]);
        }
    }

    #[test]
    fn a_near_dependence_is_doubtful() {
        let tilted = |tilt: f64| eliminate(&[vec![1.0, 1.0], vec![1.0, 1.0 + tilt]]);
        assert_eq!((tilted(1e-8).rank(), tilted(3e-12).doubtful.len(), tilted(2e-16).dependent.len()), (2, 1, 1));
    }
}
