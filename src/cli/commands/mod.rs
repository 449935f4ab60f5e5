//! The commands that do one job and end. Each has an `Arguments` struct and a `run` function.

pub(super) mod check;
pub(super) mod compare;
pub(super) mod eval;
pub(super) mod experiments;
pub(super) mod export;
pub(super) mod link;
pub(super) mod race;
pub(super) mod run;
pub(super) mod solve;
