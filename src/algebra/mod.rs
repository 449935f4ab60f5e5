//! Vectors, matrices and factorizations. Nothing here knows about models.

mod random;
pub(crate) mod sparse;
mod symmetric;
mod tiled;
pub(crate) mod vector;

pub(crate) use random::Random;
pub(crate) use sparse::SparseRows;
pub(crate) use symmetric::Symmetric;
