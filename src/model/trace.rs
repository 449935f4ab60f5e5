//! Tracing: evaluation in which variables stand for themselves, so that a graph comes out.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Interpreter;
use super::array::Array;
use super::entity::EntityId;
use super::evaluate::Value;
use super::store::Store;
use crate::graph::{Expr, Graph};
use crate::source::{Result, Span};
use crate::syntax::Atom;

#[derive(Clone, Default)]
pub(super) struct Tracer {
    /// For a whole model, the number of each entity's first variable. Otherwise variables are numbered as they are met.
    offsets: Option<Vec<usize>>,
    met: IndexSet<(EntityId, usize), FxBuildHasher>,
    /// Each defined variable is traced once, so a chain of them stays linear.
    defined: FxHashMap<EntityId, Store<Option<Expr>>>,
    arrays: FxHashMap<Span, Arc<Array>>,
}

/// What tracing a part of the model gave.
pub(super) struct Trace<T> {
    pub result: T,
    pub graph: Graph,
    /// The entity and the position in its domain of each of the graph's variables.
    pub variables: Vec<(EntityId, usize)>,
}

impl Interpreter {
    /// Traces into a graph with only the variables that occur.
    pub(super) fn trace<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Trace<T>> {
        self.trace_into(Graph::new(0), None, work)
    }

    pub(super) fn trace_into<T>(
        &mut self,
        graph: Graph,
        offsets: Option<Vec<usize>>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Trace<T>> {
        let outer_graph = std::mem::replace(&mut self.graph, graph);
        let outer_tracer = self.tracer.replace(Box::new(Tracer { offsets, ..Tracer::default() }));
        let result = work(self);
        let tracer = std::mem::replace(&mut self.tracer, outer_tracer).unwrap_or_default();
        let graph = std::mem::replace(&mut self.graph, outer_graph);
        Ok(Trace { result: result?, graph, variables: tracer.met.into_iter().collect() })
    }

    /// Evaluates with variables at their present values, even while a graph is being traced.
    pub(super) fn untraced<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let tracer = self.tracer.take();
        let result = work(self);
        self.tracer = tracer;
        result
    }

    /// The present values of a trace's variables.
    pub(super) fn values_of(&mut self, variables: &[(EntityId, usize)], span: Span) -> Result<Vec<f64>> {
        let values = variables.iter().map(|&(id, position)| {
            let value = self.stored(id, &self.known_domain(id).member(position), span)?;
            self.as_number(&value, span)
        });
        values.collect()
    }

    pub(super) fn remembered_arrays(&mut self) -> &mut FxHashMap<Span, Arc<Array>> {
        self.tracer.as_mut().map_or(&mut self.machine.arrays, |tracer| &mut tracer.arrays)
    }

    #[inline]
    pub(super) fn traced_variable(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Value> {
        let position = self.locate(id, key, span)?;
        let (Some(tracer), true) = (&mut self.tracer, self.entities[id].is_decision()) else {
            return self.traced_definition(id, key);
        };
        let index = match &tracer.offsets {
            Some(offsets) => offsets[id] + position,
            None => tracer.met.insert_full((id, position)).0,
        };
        let is_new = index == self.graph.variable_count();
        Ok(Value::Scalar(if is_new { self.graph.add_variable() } else { self.graph.variable(index) }))
    }

    #[inline(never)]
    fn traced_definition(&mut self, id: EntityId, key: &[Atom]) -> Result<Value> {
        if let Some(&Some(known)) = self.tracer.as_ref().and_then(|tracer| tracer.defined.get(&id)?.get(key)) {
            return Ok(Value::Scalar(known));
        }
        let value = self.formula(id, key)?;
        if let (Some(tracer), Some(domain), &Value::Scalar(scalar)) =
            (&mut self.tracer, &self.entities[id].cache.domain, &value)
        {
            tracer.defined.entry(id).or_default().set(key, Some(scalar), domain);
        }
        Ok(value)
    }
}
