//! Sharing large loops among threads. Each entry is computed by one thread in one way, so no result depends on them.

use std::cell::{Cell, RefCell};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Less work than this, about a tenth of a millisecond, is done sooner than other threads wake.
const LEAST_SHARED_WORK: usize = 200_000;
/// Pieces for each thread, so that uneven ones even out.
const PIECES_PER_THREAD: usize = 4;

thread_local! {
    /// How many threads this one may use; 0 stands for all cores.
    static ALLOWED: Cell<usize> = const { Cell::new(1) };
    /// Started by the first loop that is large enough, so a small model never pays for it.
    static POOL: RefCell<Option<ThreadPool>> = const { RefCell::new(None) };
}

/// Runs `work`, whose large loops may use this many threads, or all cores.
pub(crate) fn with_threads<R>(threads: Option<usize>, work: impl FnOnce() -> R) -> R {
    let before = ALLOWED.replace(threads.unwrap_or(0));
    let result = work();
    ALLOWED.set(before);
    POOL.take();
    result
}

/// Calls `fill(first, piece)` on pieces of `results` that begin at index `first`. `work` is the cost of all of them.
#[inline(always)]
pub(crate) fn for_pieces<T: Send>(results: &mut [T], work: usize, fill: impl Fn(usize, &mut [T]) + Sync) {
    if work < LEAST_SHARED_WORK || ALLOWED.get() == 1 { fill(0, results) } else { share(results, &fill) }
}

/// Calls `work(index, task)` on each of a few large tasks.
pub(crate) fn for_each_task<T: Send>(tasks: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    let size = if tasks.len() > 1 { LEAST_SHARED_WORK } else { 0 };
    for_pieces(tasks, size, |first, piece| piece.iter_mut().enumerate().for_each(|(at, task)| work(first + at, task)));
}

fn share<T: Send>(results: &mut [T], fill: &(dyn Fn(usize, &mut [T]) + Sync)) {
    let started = POOL.take().or_else(|| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if ALLOWED.get() == 0 { cores } else { ALLOWED.get().min(cores) };
        ThreadPoolBuilder::new().num_threads(threads).build().ok()
    });
    let Some(pool) = started else { return fill(0, results) };
    let length = results.len().div_ceil(PIECES_PER_THREAD * pool.current_num_threads()).max(1);
    pool.install(|| results.par_chunks_mut(length).enumerate().for_each(|(index, piece)| fill(index * length, piece)));
    POOL.set(Some(pool));
}
