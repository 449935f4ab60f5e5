//! An order of elimination, by minimum degree or by nested dissection, and a matrix laid out in it.

use faer::Side;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{self, CholeskySymbolicParams, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::linalg::{SupernodalThreshold, amd};
use feral_metis::{CscPattern, metis_order};

use super::pattern::EliminationTree;
use crate::algebra::SparseRows;

/// With this many multiplications for each entry of the matrix, nested dissection takes as long as four factorizations.
const COST_OF_DISSECTION: f64 = 3000.0;

#[derive(Default)]
pub(super) struct Order {
    /// The original index of each pivot, and the position of each original index.
    pub originals: Vec<u32>,
    pub positions: Vec<u32>,
    /// About how many entries the factor has, and how many multiplications it takes.
    pub entries: f64,
    pub multiplications: f64,
}

/// One triangle of the reordered matrix, by columns whose rows are in no order.
pub(super) struct Triangle {
    starts: Vec<u32>,
    rows: Vec<u32>,
    pub values: Vec<f64>,
    /// The position of each original entry among these.
    destinations: Vec<u32>,
}

pub(super) fn positions_of(originals: &[u32]) -> Vec<u32> {
    let mut positions = vec![0; originals.len()];
    originals.iter().zip(0..).for_each(|(&original, position)| positions[original as usize] = position);
    positions
}

impl Order {
    /// This order, or that of nested dissection if that is worth finding and proves better, as it does on solid meshes.
    pub fn or_dissected(self, lower: &SparseRows) -> Self {
        let is_worthwhile =
            self.multiplications > COST_OF_DISSECTION * lower.columns.len() as f64 && self.entries.is_finite();
        let dissected = is_worthwhile.then(|| Self::by_dissection(lower, self.entries)).flatten();
        dissected.filter(|order| order.multiplications < self.multiplications).unwrap_or(self)
    }

    /// `None` if the factor would have more than `most_entries`.
    fn by_dissection(lower: &SparseRows, most_entries: f64) -> Option<Self> {
        let size = lower.row_count();
        let edges = (0..size).flat_map(|row| lower.row(row).map(move |(column, _)| (row as u32, column as u32)));
        let both_ways = edges.filter(|(row, column)| row != column).flat_map(|(a, b)| [(a, b, 0.0), (b, a, 0.0)]);
        let full = SparseRows::from_entries(size, both_ways);
        let starts: Vec<i32> = full.starts.iter().map(|&start| start.try_into().ok()).collect::<Option<_>>()?;
        let neighbours = Vec::from_iter(full.columns.iter().map(|&column| column as i32));
        let found = metis_order(&CscPattern::new(size, &starts, &neighbours)?).ok()?;
        let originals = Vec::from_iter(found.into_iter().map(|at| at as u32));
        let positions = positions_of(&originals);

        let (mut tree, mut counts, mut entries) = (EliminationTree::new(size), vec![0.0; size], 0.0);
        for (row, &original) in originals.iter().enumerate() {
            let earlier =
                full.row(original as usize).map(|(other, _)| positions[other] as usize).filter(|&at| at < row);
            tree.add_row(row, earlier, |column| (counts[column], entries) = (counts[column] + 1.0, entries + 1.0));
            (entries <= most_entries).then_some(())?;
        }
        let multiplications = counts.iter().map(|count| count * (count + 1.0) / 2.0).sum();
        Some(Self { originals, positions, entries, multiplications })
    }

    /// By minimum degree. The lower triangle by rows is also the upper one by columns, which is what faer takes.
    pub fn new(lower: &SparseRows) -> Option<Self> {
        let (size, starts) = (lower.row_count(), Vec::from_iter(lower.starts.iter().map(|&start| start as u32)));
        let (mut originals, mut positions) = (vec![0u32; size], vec![0u32; size]);
        let mut scratch = MemBuffer::try_new(amd::order_scratch::<u32>(size, lower.columns.len())).ok()?;
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &lower.columns);
        let counts =
            amd::order(&mut originals, &mut positions, pattern, amd::Control::default(), MemStack::new(&mut scratch))
                .ok()?;
        Some(Self { originals, positions, entries: counts.n_div, multiplications: counts.n_mult_subs_ldl })
    }

    pub fn triangle(&self, lower: &SparseRows, side: Side) -> Triangle {
        let moved = || {
            self.positions.iter().enumerate().flat_map(|(row, &first)| {
                lower.columns[lower.range(row)].iter().map(move |&column| {
                    let second = self.positions[column as usize];
                    let (low, high) = (first.min(second), first.max(second));
                    if side == Side::Upper { (low, high as usize) } else { (high, low as usize) }
                })
            })
        };
        let (mut starts, count) = (vec![0u32; lower.starts.len()], lower.columns.len());
        moved().for_each(|(_, column)| starts[column + 1] += 1);
        (1..starts.len()).for_each(|column| starts[column] += starts[column - 1]);
        let (mut next, mut rows, mut destinations) = (starts.clone(), vec![0; count], Vec::with_capacity(count));
        moved().for_each(|(row, column)| {
            rows[next[column] as usize] = row;
            destinations.push(next[column]);
            next[column] += 1;
        });
        Triangle { starts, rows, values: vec![0.0; count], destinations }
    }
}

impl Triangle {
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let size = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_unsorted_checked(size, size, &self.starts, None, &self.rows)
    }

    /// The supernodes of the factor, if this is the upper triangle.
    pub fn symbolic(&self) -> Option<SymbolicCholesky<u32>> {
        let threshold = SupernodalThreshold::FORCE_SUPERNODAL;
        let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
        cholesky::factorize_symbolic_cholesky(self.pattern(), Side::Upper, SymmetricOrdering::Identity, parameters).ok()
    }

    /// Takes the values of the original matrix.
    pub fn load(&mut self, values: &[f64]) {
        self.destinations
            .iter()
            .zip(values)
            .for_each(|(&destination, &value)| self.values[destination as usize] = value);
    }

    #[inline]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = self.starts[column] as usize..self.starts[column + 1] as usize;
        self.rows[range.clone()].iter().map(|&row| row as usize).zip(self.values[range].iter().copied())
    }
}

#[test]
fn dissection_counts_the_fill_of_its_order_and_beats_minimum_degree_on_a_cube() {
    let side = 18_u32;
    let of_node = |at: u32| {
        let steps = [1, side, side * side].into_iter().filter(move |step| !(at / step).is_multiple_of(side));
        steps.chain([0]).map(move |step| (at, at - step, 1.0))
    };
    let lower = SparseRows::from_entries(side.pow(3) as usize, (0..side.pow(3)).flat_map(of_node));
    let order = Order::by_dissection(&lower, f64::INFINITY).unwrap();
    assert!(order.multiplications < Order::new(&lower).unwrap().multiplications);
    let (upper, threshold) = (order.triangle(&lower, Side::Upper), SupernodalThreshold::FORCE_SIMPLICIAL);
    let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
    let factor =
        cholesky::factorize_symbolic_cholesky(upper.pattern(), Side::Upper, SymmetricOrdering::Identity, parameters);
    assert_eq!(factor.unwrap().len_val(), order.entries as usize + lower.row_count());
    assert!(Order::by_dissection(&lower, order.entries - 1.0).is_none());
}
