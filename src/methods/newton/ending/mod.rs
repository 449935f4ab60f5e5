//! How a run ends: the tests for a solution, and the last steps onto its bounds.

pub(super) mod active_set;
pub(super) mod settling;
pub(super) mod stopping;
