//! A quick guess at the cost of factoring a sparse matrix, for when ordering it would itself take too long.

use super::SparseRows;

/// A row this many times longer than the average is eliminated last and spreads no fill.
const DENSE_ROW: usize = 20;

/// The size of the dense block that a factorization is likely to end in. Each level of a breadth-first search separates
/// the graph; a mesh has narrow levels, and a random graph one that holds much of it. Only entries beyond a spanning
/// tree cause fill, so their number bounds the block too. `pattern` must store both triangles.
pub(super) fn dense_block(pattern: &SparseRows) -> usize {
    let size = pattern.row_count();
    let longest = DENSE_ROW * (pattern.columns.len() / size.max(1) + 1);
    let mut is_seen: Vec<bool> = (0..size).map(|row| pattern.range(row).len() > longest).collect();
    let (mut queue, mut widest) = (Vec::with_capacity(size), 0);
    for root in 0..size {
        let mut level = queue.len()..queue.len() + 1;
        if std::mem::replace(&mut is_seen[root], true) {
            continue;
        }
        queue.push(root as u32);
        while !level.is_empty() {
            widest = widest.max(level.len());
            for at in level.clone() {
                for &neighbour in &pattern.columns[pattern.range(queue[at] as usize)] {
                    if !std::mem::replace(&mut is_seen[neighbour as usize], true) {
                        queue.push(neighbour);
                    }
                }
            }
            level = level.end..queue.len();
        }
    }
    widest.min((pattern.columns.len() / 2).saturating_sub(size))
}
