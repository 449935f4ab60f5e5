//! The limits that turn a runaway model into a message. The manual lists them.

use std::sync::atomic::Ordering;

use super::Interpreter;
use crate::source::{Error, Result, Span};

/// Variables, and likewise rows. This many take about 1 GiB with their names.
pub(super) const MOST_ROWS: usize = 10_000_000;
/// Components in a set that must be written out, and entries of a vector or a matrix: 400 MB.
pub(super) const MOST_ENTRIES: usize = 50_000_000;
/// Nodes and terms of the expression graph: about 1.3 GiB.
const LARGEST_GRAPH: usize = 30_000_000;
/// Members visited and statements run by one statement, between two solves. It takes some seconds to get here.
pub(super) const MOST_STEPS: usize = 500_000_000;
/// What opening a file and printing count as, so that an endless loop of them ends as soon as any other.
pub(super) const FILE_STEPS: usize = 5000;
pub(super) const PRINT_STEPS: usize = 200;
/// Passes of one `repeat` loop, with a pass that solves counted as [`SOLVE_PASSES`].
pub(super) const MOST_PASSES: usize = 10_000_000;
pub(super) const SOLVE_PASSES: usize = 100;
/// Blocks and included files inside each other. These run on the caller's stack.
pub(super) const DEEPEST_BLOCKS: usize = 300;
/// All the strings that a model computes, in bytes.
pub(super) const MOST_TEXT: usize = 256 << 20;

/// The slower checks are made once in this many steps.
const STEPS_BETWEEN_CHECKS: usize = 1 << 14;

/// `1,000,000`, or `1e12` for what is too long to read.
pub(super) fn grouped(count: usize) -> String {
    let digits = count.to_string();
    if digits.len() > 12 {
        return format!("{}{:.0e}", if count == usize::MAX { "over " } else { "" }, count as f64);
    }
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Fails if there are more than `limit` things, such as "variables".
pub(super) fn at_most(count: usize, limit: usize, things: &str, span: Span) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    Err(Error::at(span, format!("this makes {} {things}, over the limit of {}", grouped(count), grouped(limit))))
}

impl Interpreter {
    /// Counts work, and stops if there has been too much of it or the user interrupts.
    #[inline]
    pub(super) fn spend(&mut self, steps: usize, span: Span) -> Result<()> {
        self.machine.steps += steps;
        if self.machine.steps < self.machine.next_check { Ok(()) } else { self.check_limits(span) }
    }

    #[cold]
    fn check_limits(&mut self, span: Span) -> Result<()> {
        self.machine.next_check = self.machine.steps + STEPS_BETWEEN_CHECKS;
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::at(span, "interrupted"));
        }
        if self.machine.steps > MOST_STEPS {
            let message = format!("this statement passed the work limit of {} steps", grouped(MOST_STEPS));
            return Err(
                Error::at(span, message).with_help("look for a loop that never ends, or sets that are too large")
            );
        }
        if self.graph.size() + self.machine.operands.len() > LARGEST_GRAPH {
            let message = format!("the model's expressions passed the size limit of {} terms", grouped(LARGEST_GRAPH));
            return Err(Error::at(span, message).with_help("vector notation such as quad(x, Q) takes far less room"));
        }
        Ok(())
    }
}
