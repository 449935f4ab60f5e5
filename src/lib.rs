//! Nonconvex optimization by the smoothed proximal ALM.

mod source;

pub use source::Error;
