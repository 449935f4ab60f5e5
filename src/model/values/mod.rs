//! Plain data that knows no model: sets, stores, arrays, random numbers, and their printed forms.

pub mod array;
pub mod limits;
pub mod printf;
pub mod random;
mod set;
mod store;
pub mod tabulate;

pub use array::{Array, Entries};
pub use set::{Key, List, Set};
pub use store::{Slot, Store};
