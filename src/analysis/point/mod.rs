//! What holds at one point: its active sides, the constraint qualifications, and the second order.

pub(super) mod active;
mod constant_rank;
mod dependence;
pub(super) mod multipliers;
pub(super) mod pairs;
pub(super) mod qualifications;
pub(super) mod second_order;
