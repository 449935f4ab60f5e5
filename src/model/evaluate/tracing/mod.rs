//! Evaluation that gives a graph: of an objective, of rows and pairs, and of whole families at once.

pub(super) mod columns;
pub(super) mod family;
pub(super) mod pairs;
pub(super) mod pattern;
pub(super) mod rows;
pub(super) mod squares;
pub(super) mod trace;
