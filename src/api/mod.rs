//! The library's facade: load a model, change its params, solve it and check it.

mod data;
mod loader;
mod model;

pub use data::Data;
pub use loader::Loader;
pub use model::Model;
