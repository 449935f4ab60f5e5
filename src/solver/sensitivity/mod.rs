//! What follows from the active set of a solution: derivatives by params, and the standard errors of a fit.

mod active;
mod covariance;
mod derivatives;
mod profile;
mod system;

pub(crate) use covariance::{Covariance, Noise, covariance};
pub(crate) use derivatives::{Derivatives, derivatives};
pub(crate) use profile::profile_interval;

use crate::source::Error;

fn too_hard() -> Error {
    Error::new("the second derivatives at this solution are not finite, or too many to factor")
}

fn interrupted(_: crate::monitor::Halt) -> Error {
    Error::new("interrupted")
}
