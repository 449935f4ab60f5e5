//! Sparse LDL' on faer, in a fixed minimum-degree order and without pivoting.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::{self, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::{Conj, MatMut, Par, Side};

use super::order::{Order, Triangle};
use crate::algebra::SparseRows;
use crate::monitor::{Deadline, Halt};

/// With this many multiplications for each entry of the factor, dense blocks pay for their bookkeeping.
const SUPERNODAL_RATIO: f64 = 45.0;
/// A multiplication inside a dense block is this much faster than a gathered one.
pub(super) const BLOCK_SPEEDUP: f64 = 12.0;
/// Work that may outlast a fraction of a second runs on its own thread, so that a limit can end the wait.
const LONG_WORK: f64 = 3e8;
/// A pivot below this share of the terms that were subtracted from it is mostly their rounding.
const CANCELLED: f64 = 1e-12;
/// Ordering costs up to about this much for each entry of the matrix.
const ORDERING_WORK: f64 = 1e3;

pub(super) struct SparseLdl {
    pub order: Order,
    permuted: Vec<f64>,
    work: f64,
    /// `None` once a factorization has been abandoned, or if the factors cannot fit in memory.
    numeric: Option<Box<Numeric>>,
}

struct Numeric {
    symbolic: SymbolicCholesky<u32>,
    /// On the side that faer reads without a copy.
    matrix: Triangle,
    side: Side,
    factors: Vec<f64>,
    scratch: Option<MemBuffer>,
    /// Whether the last factorization ran to its end.
    is_complete: bool,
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
        let lower = lower.clone();
        interruptibly(ORDERING_WORK * lower.columns.len() as f64, deadline, move || {
            let unusable =
                || Self { order: Order::default(), permuted: Vec::new(), work: f64::INFINITY, numeric: None };
            Self::analyze(&lower).unwrap_or_else(unusable)
        })
    }

    fn analyze(lower: &SparseRows) -> Option<Self> {
        let (size, order) = (lower.row_count(), Order::new(lower)?);
        let is_supernodal = order.multiplications > SUPERNODAL_RATIO * order.entries;
        let (side, speedup) = if is_supernodal { (Side::Lower, BLOCK_SPEEDUP) } else { (Side::Upper, 1.0) };
        let mut matrix = order.triangle(lower, Side::Upper);
        let symbolic = matrix.symbolic(is_supernodal)?;
        if is_supernodal {
            matrix = order.triangle(lower, side);
        }
        let numeric = Numeric { symbolic, matrix, side, factors: Vec::new(), scratch: None, is_complete: false };
        let work = order.multiplications / speedup + 8.0 * (order.entries + size as f64);
        Some(Self { order, permuted: vec![0.0; size], work, numeric: Some(Box::new(numeric)) })
    }

    pub fn work(&self) -> f64 {
        self.work
    }

    pub fn factor(&mut self, values: &[f64], negatives: usize, deadline: Deadline<'_>) -> Result<bool, Halt> {
        let Some(mut numeric) = self.numeric.take() else { return deadline.check().map(|()| false) };
        numeric.matrix.load(values);
        let (found, mut numeric) = interruptibly(self.work, deadline, move || (numeric.factor(), numeric))?;
        numeric.is_complete = found.is_some();
        self.numeric = Some(numeric);
        Ok(found == Some(negatives))
    }

    /// Whether rounding may have decided the sign of a pivot of the last factorization.
    pub fn has_lost_digits(&mut self) -> bool {
        self.numeric.as_ref().is_some_and(|numeric| numeric.has_lost_digits(&mut self.permuted))
    }

    pub fn solve(&mut self, right: &mut [f64]) {
        let Some(Numeric { symbolic, factors, scratch: Some(scratch), .. }) = self.numeric.as_deref_mut() else {
            return;
        };
        self.permuted
            .iter_mut()
            .zip(&self.order.originals)
            .for_each(|(entry, &original)| *entry = right[original as usize]);
        let column = MatMut::from_column_major_slice_mut(&mut self.permuted, right.len(), 1);
        LdltRef::new(symbolic, factors).solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(scratch));
        self.permuted
            .iter()
            .zip(&self.order.originals)
            .for_each(|(&entry, &original)| right[original as usize] = entry);
    }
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
        let matrix = SparseColMatRef::new(self.matrix.pattern(), &self.matrix.values);
        let stack = MemStack::new(self.scratch.as_mut()?);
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

    /// `subtracted` is room for the size of the terms that went into each pivot.
    fn has_lost_digits(&self, subtracted: &mut [f64]) -> bool {
        subtracted.fill(0.0);
        let mut is_lost = |column: usize, pivot: f64, below: &mut dyn Iterator<Item = (usize, f64)>| {
            below.for_each(|(row, multiplier)| subtracted[row] += multiplier * multiplier * pivot.abs());
            pivot.abs() < CANCELLED * subtracted[column]
        };
        match self.symbolic.raw() {
            _ if !self.is_complete => true,
            SymbolicCholeskyRaw::Simplicial(symbolic) => {
                symbolic.col_ptr().windows(2).enumerate().any(|(column, range)| {
                    let (start, end) = (range[0] as usize, range[1] as usize);
                    let below = &mut (start + 1..end).map(|at| (symbolic.row_idx()[at] as usize, self.factors[at]));
                    is_lost(column, self.factors[start], below)
                })
            }
            SymbolicCholeskyRaw::Supernodal(symbolic) => {
                let factors = cholesky::supernodal::SupernodalLdltRef::new(symbolic, &self.factors);
                (0..symbolic.n_supernodes()).map(|supernode| factors.supernode(supernode)).any(|supernode| {
                    let (block, first) = (supernode.val(), supernode.start());
                    let rows =
                        (first..first + block.ncols()).chain(supernode.pattern().iter().map(|&row| row as usize));
                    (0..block.ncols()).any(|at| {
                        let below = &mut rows.clone().zip(block.col(at).iter().copied()).skip(at + 1);
                        is_lost(first + at, block[(at, at)], below)
                    })
                })
            }
        }
    }
}
