//! Sparse LDL' on faer, in a fixed minimum-degree order and without pivoting.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    self, CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
};
use faer::sparse::linalg::{SupernodalThreshold, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::algebra::SparseRows;
use crate::monitor::{Deadline, Halt};

/// With this many multiplications for each entry of the factor, dense blocks pay for their bookkeeping.
const SUPERNODAL_RATIO: f64 = 45.0;
/// A multiplication inside a dense block is this much faster than a gathered one.
pub(super) const BLOCK_SPEEDUP: f64 = 12.0;
/// Work that may outlast a fraction of a second runs on its own thread, so that a limit can end the wait.
const LONG_WORK: f64 = 3e8;
/// Ordering costs up to about this much for each entry of the matrix.
const ORDERING_WORK: f64 = 1e3;

pub(super) struct SparseLdl {
    /// The original index of each pivot.
    order: Vec<u32>,
    /// The position of each original entry among the reordered ones.
    destinations: Vec<u32>,
    permuted: Vec<f64>,
    work: f64,
    /// `None` once a factorization has been abandoned, or if the factors cannot fit in memory.
    numeric: Option<Box<Numeric>>,
}

struct Numeric {
    symbolic: SymbolicCholesky<u32>,
    /// One triangle by columns, on the side that faer reads without a copy.
    side: Side,
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
    factors: Vec<f64>,
    scratch: Option<MemBuffer>,
}

/// Runs `task`, and stops waiting for it at the deadline if it is long.
fn interruptibly<T: Send + 'static>(
    work: f64,
    deadline: Deadline<'_>,
    task: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Halt> {
    if work < LONG_WORK {
        return Ok(task());
    }
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(task()).is_ok());
    loop {
        match receiver.recv_timeout(Duration::from_millis(20)) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => deadline.check()?,
            Err(RecvTimeoutError::Disconnected) => return Err(Halt::Interrupted),
        }
    }
}

impl SparseLdl {
    pub fn new(lower: &SparseRows, deadline: Deadline<'_>) -> Result<Self, Halt> {
        let (starts, columns): (Vec<u32>, _) =
            (lower.starts.iter().map(|&start| start as u32).collect(), lower.columns.clone());
        interruptibly(ORDERING_WORK * columns.len() as f64, deadline, move || {
            let unusable = || Self {
                order: Vec::new(),
                destinations: Vec::new(),
                permuted: Vec::new(),
                work: f64::INFINITY,
                numeric: None,
            };
            Self::analyze(&starts, &columns).unwrap_or_else(unusable)
        })
    }

    /// The lower triangle by rows is also the upper one by columns, which is what faer takes.
    fn analyze(starts: &[u32], columns: &[u32]) -> Option<Self> {
        let size = starts.len() - 1;
        let (mut order, mut position) = (vec![0u32; size], vec![0u32; size]);
        let mut scratch = MemBuffer::try_new(amd::order_scratch::<u32>(size, columns.len())).ok()?;
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, starts, None, columns);
        let counts =
            amd::order(&mut order, &mut position, pattern, amd::Control::default(), MemStack::new(&mut scratch))
                .ok()?;
        let is_supernodal = counts.n_mult_subs_ldl > SUPERNODAL_RATIO * counts.n_div;
        let (side, threshold, speedup) = match is_supernodal {
            true => (Side::Lower, SupernodalThreshold::FORCE_SUPERNODAL, BLOCK_SPEEDUP),
            false => (Side::Upper, SupernodalThreshold::FORCE_SIMPLICIAL, 1.0),
        };

        let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
        let (mut new_starts, mut rows, mut destinations) = reorder(starts, columns, &position, Side::Upper);
        let upper = SymbolicSparseColMatRef::new_unsorted_checked(size, size, &new_starts, None, &rows);
        let symbolic =
            cholesky::factorize_symbolic_cholesky(upper, Side::Upper, SymmetricOrdering::Identity, parameters).ok()?;
        if is_supernodal {
            (new_starts, rows, destinations) = reorder(starts, columns, &position, side);
        }
        let values = vec![0.0; rows.len()];
        let numeric = Numeric { symbolic, side, starts: new_starts, rows, values, factors: Vec::new(), scratch: None };
        let work = counts.n_mult_subs_ldl / speedup + 8.0 * (counts.n_div + size as f64);
        Some(Self { order, destinations, permuted: vec![0.0; size], work, numeric: Some(Box::new(numeric)) })
    }

    pub fn work(&self) -> f64 {
        self.work
    }

    pub fn factor(&mut self, values: &[f64], negatives: usize, deadline: Deadline<'_>) -> Result<bool, Halt> {
        let Some(mut numeric) = self.numeric.take() else { return deadline.check().map(|()| false) };
        self.destinations
            .iter()
            .zip(values)
            .for_each(|(&destination, &value)| numeric.values[destination as usize] = value);
        let (found, numeric) = interruptibly(self.work, deadline, move || (numeric.factor(), numeric))?;
        self.numeric = Some(numeric);
        Ok(found == Some(negatives))
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        let Some(Numeric { symbolic, factors, scratch: Some(scratch), .. }) = self.numeric.as_deref_mut() else {
            return;
        };
        self.permuted.iter_mut().zip(&self.order).for_each(|(entry, &original)| *entry = right[original as usize]);
        let column = MatMut::from_column_major_slice_mut(&mut self.permuted, right.len(), 1);
        LdltRef::new(symbolic, factors).solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(scratch));
        self.permuted.iter().zip(&self.order).for_each(|(&entry, &original)| right[original as usize] = entry);
    }
}

/// The column starts and row indices of one triangle of the reordered matrix, and where each entry went.
fn reorder(starts: &[u32], columns: &[u32], position: &[u32], side: Side) -> (Vec<u32>, Vec<u32>, Vec<u32>) {
    let moved = || {
        starts.windows(2).zip(position).flat_map(|(range, &first)| {
            columns[range[0] as usize..range[1] as usize].iter().map(move |&column| {
                let (low, high) = (first.min(position[column as usize]), first.max(position[column as usize]));
                if side == Side::Upper { (low, high as usize) } else { (high, low as usize) }
            })
        })
    };
    let mut new_starts = vec![0u32; starts.len()];
    moved().for_each(|(_, column)| new_starts[column + 1] += 1);
    (1..starts.len()).for_each(|column| new_starts[column] += new_starts[column - 1]);
    let (mut next, mut rows, mut destinations) =
        (new_starts.clone(), vec![0; columns.len()], Vec::with_capacity(columns.len()));
    moved().for_each(|(row, column)| {
        rows[next[column] as usize] = row;
        destinations.push(next[column]);
        next[column] += 1;
    });
    (new_starts, rows, destinations)
}

impl Numeric {
    /// The number of negative pivots, or `None` if one is zero or not finite.
    fn factor(&mut self) -> Option<usize> {
        let size = self.symbolic.nrows();
        if self.scratch.is_none() {
            // The memory is taken only now, since a caller may look at the predicted work and never factor.
            self.factors.try_reserve_exact(self.symbolic.len_val()).ok()?;
            self.factors.resize(self.symbolic.len_val(), 0.0);
            let needed = self.symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
            self.scratch = MemBuffer::try_new(needed.or(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))).ok();
        }
        let pattern = SymbolicSparseColMatRef::new_unsorted_checked(size, size, &self.starts, None, &self.rows);
        let (matrix, stack) = (SparseColMatRef::new(pattern, &self.values), MemStack::new(self.scratch.as_mut()?));
        // No regularization: it would hide the wrong pivots that tell the caller to shift.
        let (plain, defaults) = (Default::default(), Default::default());
        self.symbolic
            .factorize_numeric_ldlt(&mut self.factors, matrix, self.side, plain, Par::Seq, stack, defaults)
            .ok()?;

        let count = |negatives: usize, pivot: f64| pivot.is_normal().then_some(negatives + usize::from(pivot < 0.0));
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(symbolic) => {
                symbolic.col_ptr()[..size].iter().map(|&start| self.factors[start as usize]).try_fold(0, count)
            }
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                let factors = cholesky::supernodal::SupernodalLdltRef::new(symbolic, &self.factors);
                let blocks = (0..symbolic.n_supernodes()).map(|supernode| factors.supernode(supernode).val());
                blocks.flat_map(|block| (0..block.ncols()).map(move |at| block[(at, at)])).try_fold(0, count)
            }
        }
    }
}
