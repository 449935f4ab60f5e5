//! Nonconvex optimization by the smoothed proximal ALM.

mod algebra;
mod graph;
mod instance;
mod monitor;
mod newton;
mod problem;
mod solver;
mod source;

pub use source::Error;
