//! Tracing: evaluation in which variables stand for themselves, so that a graph comes out.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::graph::{Expr, Graph, NodeId};
use crate::model::catalog::EntityId;
use crate::model::evaluate::machine::Part;
use crate::model::evaluate::{Evaluator, Value};
use crate::model::values::{Array, Store};
use crate::source::{Result, Span};
use crate::syntax::{Atom, Declaration};

/// What a param is to a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// Its values become constants of the graph.
    #[default]
    Folded,
    /// Each of its entries is a leaf of the graph, numbered after the variables.
    Input,
    /// It is computed from inputs, so its formula is traced.
    Traced,
}

#[derive(Default)]
pub struct Tracer {
    /// For a whole model, the number of each entity's first variable. Otherwise variables are numbered as they are met.
    offsets: Option<Vec<usize>>,
    /// The leaves that are numbered as they are met, from `first_met` on.
    met: IndexSet<(EntityId, usize), FxBuildHasher>,
    first_met: usize,
    /// One for each entity; empty if there are no inputs.
    roles: Vec<Role>,
    /// Whether variables give their present values, as they do in bounds and in the formulas of params.
    freezes_variables: bool,
    /// Whether each node holds a variable, as far as that has been asked.
    varies: Vec<bool>,
    /// Each defined variable is traced once, so a chain of them stays linear.
    defined: FxHashMap<EntityId, Store<Option<Expr>>>,
    arrays: FxHashMap<Span, Arc<Array>>,
}

/// What tracing a part of the model gave.
pub struct Trace<T> {
    pub result: T,
    pub graph: Graph,
    /// The entity and the position in its domain of each of the graph's variables, or of its inputs for a whole model.
    pub variables: Vec<(EntityId, usize)>,
}

impl Evaluator<'_> {
    /// Traces into a graph with only the variables that occur.
    pub fn trace<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Trace<T>> {
        self.trace_with(Tracer::default(), work)
    }

    /// Traces into a graph with `count` variables, of which each entity's begin at its offset.
    pub fn trace_model<T>(
        &mut self,
        (offsets, count): (Vec<usize>, usize),
        roles: Vec<Role>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Trace<T>> {
        self.trace_with(Tracer { offsets: Some(offsets), first_met: count, roles, ..Tracer::default() }, work)
    }

    fn trace_with<T>(&mut self, tracer: Tracer, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Trace<T>> {
        let outer_graph = std::mem::replace(&mut self.graph, Graph::new(tracer.first_met));
        let outer_tracer = self.tracer.replace(Box::new(tracer));
        let result = work(self);
        let tracer = std::mem::replace(&mut self.tracer, outer_tracer).unwrap_or_default();
        let graph = std::mem::replace(&mut self.graph, outer_graph);
        Ok(Trace { result: result?, graph, variables: tracer.met.into_iter().collect() })
    }

    /// A node of the graph that is being traced.
    pub fn node_of(&mut self, expr: Expr, span: Span) -> NodeId {
        self.graph.node_of(expr, span)
    }

    #[inline]
    pub(in crate::model::evaluate) fn traces_variables(&self) -> bool {
        self.tracer.as_ref().is_some_and(|tracer| !tracer.freezes_variables)
    }

    /// The number of an entity's first variable, if the whole model is being traced and these are its own.
    pub(in crate::model::evaluate) fn offset_of(&self, id: EntityId) -> Option<usize> {
        let offsets = self.tracer.as_ref()?.offsets.as_ref()?;
        (self.traces_variables() && self.catalog.entities[id].is_decision()).then(|| offsets[id])
    }

    pub(in crate::model::evaluate) fn has_inputs(&self) -> bool {
        self.tracer.as_ref().is_some_and(|tracer| !tracer.roles.is_empty())
    }

    #[inline]
    pub(in crate::model::evaluate) fn role(&self, id: EntityId) -> Role {
        self.tracer.as_ref().and_then(|tracer| tracer.roles.get(id).copied()).unwrap_or_default()
    }

    /// Whether an expression holds a variable, and not only inputs.
    pub(in crate::model::evaluate) fn varies(&mut self, expr: Expr) -> bool {
        let Some(tracer) = self.tracer.as_mut().filter(|tracer| !tracer.roles.is_empty()) else {
            return expr.as_constant().is_none();
        };
        for id in self.graph.ids().skip(tracer.varies.len()) {
            let mut varies = self.graph.as_variable(id).is_some_and(|variable| variable < tracer.first_met);
            self.graph.for_each_operand(id, |operand| varies |= tracer.varies[operand.index()]);
            tracer.varies.push(varies);
        }
        tracer.varies[expr.node.index()]
    }

    /// Evaluates part of a declaration in which only inputs stand for themselves.
    pub(in crate::model::evaluate) fn within_inputs<T>(
        &mut self,
        id: EntityId,
        key: &[Atom],
        part: Part,
        work: impl FnOnce(&mut Self, &Declaration) -> Result<T>,
    ) -> Result<T> {
        let outer = self.tracer.as_mut().map(|tracer| std::mem::replace(&mut tracer.freezes_variables, true));
        let result = self.in_frame(id, key, part, work);
        self.tracer.iter_mut().zip(outer).for_each(|(tracer, outer)| tracer.freezes_variables = outer);
        result
    }

    /// Evaluates with variables at their present values, even while a graph is being traced.
    pub fn untraced<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let tracer = self.tracer.take();
        let result = work(self);
        self.tracer = tracer;
        result
    }

    /// The present values of a trace's variables.
    pub fn values_of(&mut self, variables: &[(EntityId, usize)], span: Span) -> Result<Vec<f64>> {
        let values = variables.iter().map(|&(id, position)| {
            let value = self.stored(id, &self.catalog.known_domain(id).member(position), span)?;
            self.as_number(&value, span)
        });
        values.collect()
    }

    pub fn remembered_arrays(&mut self) -> &mut FxHashMap<Span, Arc<Array>> {
        match self.tracer {
            Some(ref mut tracer) => &mut tracer.arrays,
            None => &mut self.results().arrays,
        }
    }

    #[inline]
    pub fn traced_variable(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Value> {
        let position = self.locate(id, key, span)?;
        match self.offset_of(id) {
            Some(offset) => Ok(Value::Scalar(self.graph.variable(offset + position))),
            None if self.catalog.entities[id].is_decision() => Ok(Value::Scalar(self.leaf(id, position))),
            None => self.traced_once(id, key, |model| model.formula(id, key)),
        }
    }

    /// An entry of a param that is not folded.
    #[inline(never)]
    pub(in crate::model::evaluate) fn traced_param(&mut self, id: EntityId, key: &[Atom], span: Span) -> Result<Value> {
        let (position, value) = (self.locate(id, key, span)?, self.stored(id, key, span)?);
        let entity = &self.catalog.entities[id];
        match (self.role(id), &value) {
            (Role::Input, Value::Scalar(_)) => Ok(Value::Scalar(self.leaf(id, position))),
            (Role::Traced, _) if entity.given.get(key).is_none() && entity.data_default.is_missing() => self
                .traced_once(id, key, |model| {
                    model.within_inputs(id, key, Part::Value, |model, declaration| {
                        let formula = declaration.definition.as_ref().or(declaration.default.as_ref());
                        formula.map_or(Ok(value), |formula| model.own_entry(id, key, formula))
                    })
                }),
            _ => Ok(value),
        }
    }

    fn leaf(&mut self, id: EntityId, position: usize) -> Expr {
        let tracer = self.tracer.as_mut().expect("leaves are asked for only in a trace");
        let index = tracer.first_met + tracer.met.insert_full((id, position)).0;
        if index == self.graph.variable_count() { self.graph.add_variable() } else { self.graph.variable(index) }
    }

    #[inline(never)]
    fn traced_once(
        &mut self,
        id: EntityId,
        key: &[Atom],
        trace: impl FnOnce(&mut Self) -> Result<Value>,
    ) -> Result<Value> {
        if let Some(&Some(known)) = self.tracer.as_ref().and_then(|tracer| tracer.defined.get(&id)?.get(key)) {
            return Ok(Value::Scalar(known));
        }
        let value = trace(self)?;
        if let (Some(tracer), Some(domain), &Value::Scalar(scalar)) =
            (&mut self.tracer, &self.catalog.entities[id].cache.domain, &value)
        {
            tracer.defined.entry(id).or_default().set(key, Some(scalar), domain);
        }
        Ok(value)
    }
}
