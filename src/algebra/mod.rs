//! Vectors, matrices and factorizations. Nothing here knows about models.

mod blocks;
mod dependence;
mod estimate;
mod fill;
mod lanczos;
mod ldl;
mod lu;
pub(crate) mod parallel;
mod product;
mod random;
mod regression;
mod semidefinite;
pub(crate) mod sparse;
mod symmetric;
mod tiled;
pub(crate) mod vector;

pub(crate) use blocks::{Block, coarse_blocks, triangular_blocks};
pub(crate) use dependence::{Elimination, Noisy, NoisyRow, TWINS};
pub(crate) use estimate::Precision;
pub(crate) use lanczos::Lanczos;
pub(crate) use ldl::{FrontalLdl, Ldl, Refinement};
pub(crate) use lu::Lu;
pub(crate) use product::Product;
pub(crate) use random::Random;
pub(crate) use regression::{Regression, Trust};
pub(crate) use semidefinite::is_semidefinite;
pub(crate) use sparse::SparseRows;
pub(crate) use symmetric::Symmetric;
