//! Nonconvex optimization by the smoothed proximal ALM.

mod algebra;
mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod formats;
mod graph;
mod instance;
mod model;
mod monitor;
mod newton;
mod problem;
mod projection;
mod solver;
mod source;
mod syntax;
mod tables;

pub use analysis::{At, Basis, CheckedPoint, Class, Diagnosis, Finding, Shape, Verdict};
pub use api::{Data, Loader, Model};
#[cfg(feature = "cli")]
pub use cli::run_command_line;
pub use formats::{Failure, Seconds, SolveResult, Values};
pub use monitor::{Evaluations, Progress, Residuals};
/// The version of nalgebra whose vectors and matrices this crate takes and returns.
pub use nalgebra;
pub use solver::{LocalSolution, Method, Options, Parameters, Status};
pub use source::Error;
