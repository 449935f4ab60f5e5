//! A minimum-degree order of elimination, and a matrix laid out in it.

use faer::Side;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{self, CholeskySymbolicParams, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::linalg::{SupernodalThreshold, amd};

use crate::algebra::SparseRows;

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

impl Order {
    /// The lower triangle by rows is also the upper one by columns, which is what faer takes.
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
