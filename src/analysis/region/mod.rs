//! What holds throughout the set X: whether it is bounded, and whether gradients are Lipschitz on it.

mod blowup;
pub(super) mod compact;
mod growth;
pub(super) mod lipschitz;
mod recession;
