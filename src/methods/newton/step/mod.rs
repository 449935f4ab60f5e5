//! The x-step: Newton's direction on K, its shift or damping, and the search along it.

pub(super) mod direction;
pub(super) mod fit;
pub(super) mod search;
pub(super) mod shift;
