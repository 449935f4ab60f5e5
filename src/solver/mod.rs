//! The methods, and the one place where a status is decided.

mod options;
mod outcome;

pub(crate) use options::WarmStart;
pub use options::{Method, Options};
pub(crate) use outcome::Outcome;
pub use outcome::{LocalSolution, Parameters, Status};

use crate::instance::Instance;
use crate::monitor::Watch;
use crate::source::{Error, Result};

/// Solves an instance. An error means bad options, or a model that the chosen method does not take.
pub(crate) fn solve(
    _instance: &Instance,
    options: &Options,
    _warm: Option<&WarmStart>,
    _watch: Watch<'_>,
) -> Result<Outcome> {
    options.validate()?;
    Err(Error::new("no method is available yet"))
}
