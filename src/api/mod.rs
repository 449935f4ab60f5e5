//! The library's facade: load a model, change its params, solve it and check it.

mod data;
pub(crate) mod derived;
mod loader;
mod model;

pub use data::Data;
pub use derived::Intervals;
pub use loader::Loader;
pub use model::Model;
