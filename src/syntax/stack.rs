//! Room for deep recursion, whatever the size of the caller's stack. `stacker` provides it; this counts it, so that an
//! endless recursion ends in a message.

use crate::source::{Error, Result, Span};

/// What may be used of the caller's own stack: a small part of the 2 MiB that a Rust thread gets by default.
const BORROWED_BYTES: usize = 256 << 10;
/// The size of each further stack. Its pages cost nothing until they are touched.
const SEGMENT_BYTES: usize = 128 << 20;
/// Left unused at the end of a segment, for the frames between two checks.
const MARGIN_BYTES: usize = 4 << 20;
/// 1 GiB in all, enough for a recurrence several hundred thousand steps deep.
const MOST_SEGMENTS: u32 = 8;

/// Tells a recursive walk when to continue on a fresh stack.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stack {
    start: usize,
    budget: usize,
    segments: u32,
}

#[inline(always)]
fn address() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(&marker).addr()
}

impl Stack {
    /// Starts measuring from the caller's frame.
    pub fn here() -> Stack {
        Stack { start: address(), budget: BORROWED_BYTES, segments: 0 }
    }

    #[inline(always)]
    pub fn is_low(&self) -> bool {
        self.start.abs_diff(address()) > self.budget
    }

    /// Runs `work` on a fresh stack, which it is given to measure from.
    #[cold]
    pub fn extend<T>(self, span: Span, work: impl FnOnce(Stack) -> Result<T>) -> Result<T> {
        let too_deep = || {
            Error::at(span, "definitions are nested too deeply: the depth limit of 1 GiB of stack is reached")
                .with_help("a recurrence needs a first value that it reaches; a very long one can be filled by `let`")
        };
        if self.segments == MOST_SEGMENTS {
            return Err(too_deep());
        }
        let fresh = || Stack { start: address(), budget: SEGMENT_BYTES - MARGIN_BYTES, segments: self.segments + 1 };
        stacker::grow(SEGMENT_BYTES, || work(fresh()))
    }
}
