//! The outer loop: the parameters of K, and when `y`, `z`, `gamma` and `mu` change.

pub(super) mod long;
pub(super) mod round;
pub(super) mod short;
