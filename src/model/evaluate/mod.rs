//! Turns an expression and a catalog into a value, or into a piece of graph. All that it writes into the catalog is what
//! it has computed on demand, so data may come in any order before it is needed.

mod arithmetic;
mod array;
mod expression;
mod functions;
mod iterate;
mod machine;
mod matrix;
mod reference;
mod restrictions;
mod set_algebra;
mod settle;
mod suffix;
mod text;
mod tracing;

use std::sync::atomic::AtomicBool;

use super::catalog::Catalog;
use crate::graph::Graph;
use crate::source::Result;
use machine::Machine;
use tracing::trace::Tracer;

pub use expression::Value;
pub use machine::Part;
pub use tracing::rows::{Sides, UNBOUNDED, Written};
pub use tracing::trace::{Role, Trace};

pub struct Evaluator<'a> {
    pub catalog: &'a mut Catalog,
    machine: Machine,
    /// Empty unless a graph is being traced.
    graph: Graph,
    tracer: Option<Box<Tracer>>,
    interrupt: Option<&'a AtomicBool>,
}

impl<'a> Evaluator<'a> {
    /// Gives `work` a fresh evaluator, and completes its error. Once `interrupt` is set, it ends with "interrupted".
    pub fn run<T>(
        catalog: &'a mut Catalog,
        interrupt: Option<&'a AtomicBool>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut model = Self { catalog, machine: Machine::new(), graph: Graph::new(0), tracer: None, interrupt };
        work(&mut model).map_err(|error| model.machine.with_context(error).located(&model.catalog.sources))
    }
}
