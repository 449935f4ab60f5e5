//! The methods. Each takes compiled functions and a start, and gives a `Finish`. None decides a status.

pub(crate) mod equations;
pub(crate) mod newton;
pub(crate) mod projection;
pub(crate) mod quasi_newton;
