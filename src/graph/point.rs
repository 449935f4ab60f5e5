//! The graph evaluated at one point, node by node as it was written.
//!
//! This is the plain counterpart of the tape: it needs no compilation, and it checks the solver's answers.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::{Binary, Graph, Node, NodeId};
use crate::algebra::{Precision, Product};

/// A node in the heap costs as much as a look at this many in a scan.
const SCANNED_PER_TERM: usize = 50;

pub(crate) struct Point<'a> {
    graph: &'a Graph,
    values: Vec<f64>,
    /// `M x` for each quadratic form.
    products: FxHashMap<NodeId, Product>,
    adjoints: Vec<f64>,
    is_reached: Vec<bool>,
    waiting: BinaryHeap<NodeId>,
    is_scanning: bool,
    reached_variables: Vec<NodeId>,
    gradient: Vec<(usize, f64)>,
}

impl<'a> Point<'a> {
    pub fn new(graph: &'a Graph, x: &[f64]) -> Self {
        let mut point = Self {
            graph,
            values: vec![0.0; graph.node_count()],
            products: FxHashMap::default(),
            adjoints: vec![0.0; graph.node_count()],
            is_reached: vec![false; graph.node_count()],
            waiting: BinaryHeap::new(),
            is_scanning: false,
            reached_variables: Vec::new(),
            gradient: Vec::new(),
        };
        point.move_to(x);
        point
    }

    pub fn move_to(&mut self, x: &[f64]) {
        self.renew(x, self.graph.ids());
    }

    /// The same for some nodes, operands first.
    pub fn renew(&mut self, x: &[f64], nodes: impl Iterator<Item = NodeId>) {
        for id in nodes {
            let value = |operand: NodeId| self.values[operand.index()];
            self.values[id.index()] = match self.graph.node(id) {
                Node::Constant(constant) => constant,
                Node::Variable(variable) => x[variable],
                Node::Sum { constant, terms } => {
                    terms.iter().fold(constant, |sum, term| sum + term.coefficient * value(term.node))
                }
                Node::Unary(operator, a) => operator.value(value(a)),
                Node::Binary(Binary::Product, a, b) if self.factor_of_limit(a, b).is_some() => 0.0,
                Node::Binary(operator, a, b) => operator.value(value(a), value(b)),
                Node::Select { condition, .. } if value(condition).is_nan() => f64::NAN,
                Node::Select { condition, then, otherwise } => {
                    value(if value(condition) != 0.0 { then } else { otherwise })
                }
                Node::Call(function, operands) => function.evaluate(&self.values_of(operands), &mut [], &mut []),
                Node::Quadratic(form) => {
                    let product = self.products.entry(id).insert_entry(form.matrix.new_product()).into_mut();
                    form.matrix.multiply(x, &form.variables, Precision::Exact, product);
                    product.value()
                }
            };
        }
    }

    fn factor_of_limit(&self, a: NodeId, b: NodeId) -> Option<NodeId> {
        (self.value(a) * self.value(b))
            .is_nan()
            .then(|| self.graph.factor_of_limit([a, b], |id| Some(self.value(id))))?
    }

    pub fn value(&self, id: NodeId) -> f64 {
        self.values[id.index()]
    }

    pub(super) fn values_of(&self, nodes: &[NodeId]) -> super::imported::Arguments {
        nodes.iter().map(|&id| self.value(id)).collect()
    }

    /// The gradient by reverse mode, as `(variable, derivative)` with the variables ascending. It costs as much as
    /// the nodes under `root`. A branch that is not taken adds nothing, even where it is undefined.
    pub fn gradient(&mut self, root: NodeId) -> &[(usize, f64)] {
        // A linear row is its own gradient.
        if let Node::Sum { terms, .. } = self.graph.node(root) {
            self.gradient.clear();
            self.gradient
                .extend(terms.iter().map_while(|term| Some((self.graph.as_variable(term.node)?, term.coefficient))));
            if self.gradient.len() == terms.len() {
                return &self.gradient;
            }
        }
        // For a sum that spans much of the graph, a scan of all nodes costs less than the heap.
        self.is_scanning =
            matches!(self.graph.node(root), Node::Sum { terms, .. } if terms.len() * SCANNED_PER_TERM > root.index());
        let mut scan = (0..=root.0).rev().map(NodeId);
        self.pass_to(root, 1.0);
        let is_due = |point: &Self, id: NodeId| point.is_reached[id.index()] && point.graph.as_variable(id).is_none();
        while let Some(id) = if self.is_scanning { scan.find(|&id| is_due(self, id)) } else { self.waiting.pop() } {
            let adjoint = self.take_adjoint(id);
            match self.graph.node(id) {
                Node::Constant(_) | Node::Variable(_) => {}
                Node::Sum { terms, .. } => {
                    terms.iter().for_each(|term| self.pass_to(term.node, adjoint * term.coefficient))
                }
                Node::Unary(operator, a) => {
                    let (slope, _) = operator.derivatives(self.value(a), self.value(id));
                    if slope != 0.0 || operator.is_smooth() {
                        self.pass_to(a, adjoint * slope);
                    }
                }
                // While one factor is 0 the other makes no difference, whatever is infinite around it.
                Node::Binary(Binary::Product, a, b)
                    if adjoint.is_infinite() || self.factor_of_limit(a, b).is_some() =>
                {
                    for (operand, slope) in [(a, self.value(b)), (b, self.value(a))] {
                        if slope != 0.0 {
                            self.pass_to(operand, adjoint * slope);
                        }
                    }
                }
                Node::Binary(operator, a, b) => {
                    let slopes = operator.derivatives(self.value(a), self.value(b), self.value(id)).first;
                    for (operand, slope) in [a, b].into_iter().zip(slopes) {
                        if slope != 0.0 || operator.is_smooth() {
                            self.pass_to(operand, adjoint * slope);
                        }
                    }
                }
                Node::Select { condition, then, otherwise } => {
                    self.pass_to(if self.value(condition) != 0.0 { then } else { otherwise }, adjoint);
                }
                Node::Call(function, operands) => {
                    let slopes = function.slopes(&self.values_of(operands));
                    operands.iter().zip(slopes).for_each(|(&operand, slope)| self.pass_to(operand, adjoint * slope));
                }
                Node::Quadratic(form) => {
                    let product = self.products.remove(&id).unwrap_or_default();
                    for (&variable, entry) in form.variables.iter().zip(product.result()) {
                        self.pass_to(self.graph.variable(variable).node, 2.0 * adjoint * entry);
                    }
                    self.products.insert(id, product);
                }
            }
        }
        self.gradient.clear();
        self.reached_variables.sort_unstable();
        for at in 0..self.reached_variables.len() {
            let id = self.reached_variables[at];
            let derivative = self.take_adjoint(id);
            self.gradient.extend(self.graph.as_variable(id).map(|variable| (variable, derivative)));
        }
        self.reached_variables.clear();
        &self.gradient
    }

    /// The sum of `|x * d root/dx|`. A slope that is not finite adds nothing.
    pub fn terms(&mut self, root: NodeId) -> f64 {
        self.gradient(root);
        let term = |&(variable, slope): &(usize, f64)| (slope * self.value(self.graph.variable(variable).node)).abs();
        self.gradient.iter().map(term).filter(|term| term.is_finite()).sum()
    }

    #[inline]
    fn pass_to(&mut self, id: NodeId, amount: f64) {
        self.adjoints[id.index()] += amount;
        if !std::mem::replace(&mut self.is_reached[id.index()], true) {
            match self.graph.as_variable(id) {
                Some(_) => self.reached_variables.push(id),
                None if self.is_scanning => {}
                None => self.waiting.push(id),
            }
        }
    }

    #[inline]
    fn take_adjoint(&mut self, id: NodeId) -> f64 {
        self.is_reached[id.index()] = false;
        std::mem::take(&mut self.adjoints[id.index()])
    }
}
