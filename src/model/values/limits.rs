//! The limits that turn a runaway model into a message. The manual lists them.

use crate::source::{Error, Result, Span};

/// Variables, and likewise rows. This many take about 1 GiB with their names.
pub const MOST_ROWS: usize = 10_000_000;
/// Components in a set that must be written out, and entries of a vector or a matrix: 400 MB.
pub const MOST_ENTRIES: usize = 50_000_000;
/// Nodes and terms of the expression graph: about 1.3 GiB.
pub const LARGEST_GRAPH: usize = 30_000_000;
/// Members visited and statements run by one statement, between two solves. It takes some seconds to get here.
pub const MOST_STEPS: usize = 500_000_000;
/// What opening a file and printing count as, so that an endless loop of them ends as soon as any other.
pub const FILE_STEPS: usize = 5000;
pub const PRINT_STEPS: usize = 200;
/// Passes of one `repeat` loop, with a pass that solves counted as [`SOLVE_PASSES`].
pub const MOST_PASSES: usize = 10_000_000;
pub const SOLVE_PASSES: usize = 100;
/// Blocks and included files inside each other. These run on the caller's stack.
pub const DEEPEST_BLOCKS: usize = 300;
/// All the strings that a model computes, in bytes.
pub const MOST_TEXT: usize = 256 << 20;

/// `1,000,000`, or `1e12` for what is too long to read.
pub fn grouped(count: usize) -> String {
    let digits = count.to_string();
    if digits.len() > 12 {
        return format!("{}{:.0e}", if count == usize::MAX { "over " } else { "" }, count as f64);
    }
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Fails if there are more than `limit` things, such as "variables".
pub fn at_most(count: usize, limit: usize, things: &str, span: Span) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    Err(Error::at(span, format!("this makes {} {things}, over the limit of {}", grouped(count), grouped(limit))))
}
