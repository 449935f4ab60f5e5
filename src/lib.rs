//! Nonconvex optimization by the smoothed proximal ALM.
//!
//! Load a [`Model`] written in AMPL's language, give its params values, solve it, and read the [`SolveResult`] by name.
//! The library never prints or exits, and bad input is an [`Error`] that points at its place.
//!
//! ```
//! use proxal::{Model, Options, Status};
//!
//! let mut model = Model::from_text(
//!     "param fence;
//!      var side {1..2} >= 0;
//!      maximize area: side[1]*side[2];
//!      subject to around: 2*sum(side) <= fence;",
//! )?;
//! model.set("fence", 40.0)?;
//!
//! let result = model.solve(&Options::default())?;
//! assert_eq!(result.status, Status::Solved);
//! assert!((result.objective - 100.0).abs() < 1e-4);
//! assert!((result.duals.get("around").unwrap() - 5.0).abs() < 1e-4);
//!
//! model.set("fence", 44.0)?;
//! let again = model.solve_from(&Options::default(), &result)?;
//! assert!((again.variables.vector("side").unwrap()[0] - 11.0).abs() < 1e-4);
//! # Ok::<(), proxal::Error>(())
//! ```
//!
//! The default feature `cli` builds the `proxal` command. Turn it off to leave out the terminal's dependencies.

#![warn(missing_docs)]
#![cfg_attr(
    not(feature = "cli"),
    allow(
        dead_code,
        unused_imports,
        reason = "the stages serve the command too; the default build finds what nothing uses"
    )
)]

mod algebra;
mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod formats;
mod graph;
mod instance;
mod methods;
mod model;
mod monitor;
mod problem;
mod solver;
mod source;
mod syntax;
mod tables;

pub use analysis::{
    At, Basis, CheckedPoint, Class, Diagnosis, Finding, Incidence, Shape, Stationarity, Subsystem, Verdict,
};
pub use api::{Data, Intervals, Loader, Model};
#[cfg(feature = "cli")]
pub use cli::{run_command, run_command_line};
pub use formats::{Failure, Interval, Label, Named, Seconds, Sensitivity, SolveResult, Values};
pub use monitor::{Evaluations, Progress, Residuals};
/// The version of nalgebra whose vectors and matrices this crate takes and returns.
pub use nalgebra;
pub use solver::{Attempt, LocalSolution, Method, Options, Parameters, Status};
pub use source::Error;

/// Runs the Rust examples of the manual's page on the library.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
