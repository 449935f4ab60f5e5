//! The expression graph: hash-consed nodes with spans, and what can be computed from them.

mod build;
mod collect;
mod curvature;
mod decimal;
mod derivative;
mod formula;
mod imported;
mod interval;
mod limits;
mod operators;
mod pair;
mod point;
mod polynomial;
mod rebuild;
mod rounding;
#[cfg(test)]
mod samples;
mod tape;

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock, OnceLock};

use hashbrown::{DefaultHashBuilder, HashTable};
use rustc_hash::{FxHashSet, FxHasher};

use crate::algebra::Symmetric;
use crate::source::Span;

pub(crate) use collect::Products;
pub(crate) use curvature::{Chord, Curvature, Curvatures};
pub(crate) use decimal::Shortening;
pub(crate) use formula::number;
pub(crate) use imported::Imported;
pub(crate) use interval::Interval;
pub(crate) use operators::{Binary, Unary};
pub(crate) use pair::Pair;
pub(crate) use point::Point;
pub(crate) use polynomial::{Degree, Polynomial};
pub(crate) use tape::{Hessian, Jacobian, Part, Squares, Tape};

/// A node's operands always have smaller ids than the node, so ascending ids are an order of evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);

impl NodeId {
    /// The constant 1, which every graph has.
    pub const ONE: NodeId = NodeId(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// `coefficient * node`. Constants and multiples cost no node, so building a model leaves little garbage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Expr {
    pub coefficient: f64,
    pub node: NodeId,
}

impl Expr {
    pub const fn constant(value: f64) -> Self {
        Self { coefficient: value, node: NodeId::ONE }
    }

    /// The value, if the expression holds no variables.
    pub fn as_constant(self) -> Option<f64> {
        (self.node == NodeId::ONE).then_some(self.coefficient)
    }

    pub fn scaled(self, factor: f64) -> Self {
        match self.coefficient * factor {
            0.0 => Self::constant(0.0),
            coefficient => Self { coefficient, ..self },
        }
    }
}

/// `x' M x` over some of the variables.
#[derive(Debug)]
pub(crate) struct Quadratic {
    /// The variable of each row of the matrix, ascending.
    pub variables: Vec<usize>,
    pub matrix: Symmetric,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Node<'a> {
    Constant(f64),
    Variable(usize),
    /// The terms ascend by node, and none is a constant.
    Sum {
        constant: f64,
        terms: &'a [Expr],
    },
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    /// `then` where the condition is not 0. The other branch may be undefined.
    Select {
        condition: NodeId,
        then: NodeId,
        otherwise: NodeId,
    },
    Quadratic(&'a Arc<Quadratic>),
    Call(&'a Arc<dyn Imported>, &'a [NodeId]),
}

/// A [`Node`] with indices in place of references.
#[derive(Clone, Copy, Debug)]
enum Stored {
    Constant(f64),
    Variable(u32),
    Sum { constant: f64, start: u32, end: u32 },
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    Select([NodeId; 3]),
    Quadratic(u32),
    Call(u32),
}

#[derive(Clone, Debug, Default)]
struct Store {
    nodes: Vec<Stored>,
    terms: Vec<Expr>,
    quadratics: Vec<Arc<Quadratic>>,
    calls: Vec<(Arc<dyn Imported>, Vec<NodeId>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    store: Store,
    /// Where each node was first written.
    spans: Vec<Span>,
    variables: Vec<NodeId>,
    /// Those that the graph was made with.
    leading_variables: usize,
    known: HashTable<(NodeId, u32)>,
    scratch: Vec<Expr>,
    /// How many terms `collect` has copied out of nested sums.
    flattened: usize,
    first_fingerprint: OnceLock<(usize, u64)>,
}

impl Graph {
    pub fn new(variable_count: usize) -> Self {
        let mut graph = Self {
            store: Store { nodes: Vec::with_capacity(variable_count + 1), ..Store::default() },
            spans: Vec::with_capacity(variable_count + 1),
            variables: Vec::with_capacity(variable_count),
            leading_variables: variable_count,
            known: HashTable::new(),
            scratch: Vec::new(),
            flattened: 0,
            first_fingerprint: OnceLock::new(),
        };
        graph.append(Node::Constant(1.0), Span::NONE);
        for _ in 0..variable_count {
            graph.add_variable();
        }
        graph
    }

    /// Adds the variable whose index is the present [`Self::variable_count`].
    pub fn add_variable(&mut self) -> Expr {
        let node = self.append(Node::Variable(self.variables.len()), Span::NONE);
        self.variables.push(node);
        Expr { coefficient: 1.0, node }
    }

    #[inline]
    pub fn variable(&self, index: usize) -> Expr {
        let node = if index < self.leading_variables { NodeId(index as u32 + 1) } else { self.variables[index] };
        Expr { coefficient: 1.0, node }
    }

    /// Makes room for so many more nodes and terms.
    fn reserve(&mut self, nodes: usize, terms: usize) {
        self.store.nodes.reserve(nodes);
        self.store.terms.reserve(terms);
        self.spans.reserve(nodes);
        self.known.reserve(nodes, |&(_, hash)| spread(hash));
    }

    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    pub fn node_count(&self) -> usize {
        self.spans.len()
    }

    /// Nodes and terms of sums together, a measure of the memory that the graph takes.
    pub fn size(&self) -> usize {
        self.node_count() + self.store.terms.len()
    }

    /// Every node, operands first.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.node_count() as u32).map(NodeId)
    }

    #[inline(always)]
    pub fn node(&self, id: NodeId) -> Node<'_> {
        self.store.node(id)
    }

    pub fn span(&self, id: NodeId) -> Span {
        self.spans[id.index()]
    }

    #[inline]
    pub fn for_each_operand(&self, id: NodeId, mut visit: impl FnMut(NodeId)) {
        match self.node(id) {
            Node::Constant(_) | Node::Variable(_) => {}
            Node::Sum { terms, .. } => terms.iter().for_each(|term| visit(term.node)),
            Node::Unary(_, a) => visit(a),
            Node::Binary(_, a, b) => [a, b].into_iter().for_each(visit),
            Node::Select { condition, then, otherwise } => [condition, then, otherwise].into_iter().for_each(visit),
            Node::Call(_, operands) => operands.iter().copied().for_each(visit),
            Node::Quadratic(form) => form.variables.iter().for_each(|&variable| visit(self.variables[variable])),
        }
    }

    /// The nodes under `roots`, operands first, at a cost in proportion to their number.
    pub fn below(&self, roots: &[NodeId]) -> Vec<NodeId> {
        let mut seen = FxHashSet::default();
        let mut found: Vec<NodeId> = roots.iter().copied().filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            self.for_each_operand(id, |operand| found.extend(seen.insert(operand).then_some(operand)));
            next += 1;
        }
        found.sort_unstable();
        found
    }

    /// For each node, whether it lies under one of `roots`. Faster than [`Self::below`] for most of a graph.
    pub fn used_by(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut used = vec![false; self.node_count()];
        roots.into_iter().for_each(|root| used[root.index()] = true);
        for id in self.ids().rev() {
            if used[id.index()] {
                self.for_each_operand(id, |operand| used[operand.index()] = true);
            }
        }
        used
    }

    /// The variables that an expression holds, ascending.
    pub fn variables_of(&self, root: NodeId) -> Vec<usize> {
        self.below(&[root]).into_iter().filter_map(|id| self.as_variable(id)).collect()
    }

    #[inline]
    pub fn as_variable(&self, id: NodeId) -> Option<usize> {
        // The first variables follow the constant, which spares a large graph a look into memory.
        if (1..=self.leading_variables).contains(&id.index()) {
            return Some(id.index() - 1);
        }
        match self.store.nodes[id.index()] {
            Stored::Variable(index) => Some(index as usize),
            _ => None,
        }
    }

    /// A hash of all nodes and of `roots`, which tells whether something compiled from a graph still fits it.
    pub fn fingerprint(&self, roots: impl Iterator<Item = NodeId>) -> u64 {
        static HASHERS: LazyLock<DefaultHashBuilder> = LazyLock::new(DefaultHashBuilder::default);
        let of_nodes = || {
            let mut hasher = HASHERS.build_hasher();
            for node in self.ids().skip(self.leading_variables + 1).map(|id| self.node(id)) {
                std::mem::discriminant(&node).hash(&mut hasher);
                node.hash(&mut hasher);
            }
            (self.node_count(), hasher.finish())
        };
        // A graph only grows, so a hash of as many nodes is still true.
        let known = Some(*self.first_fingerprint.get_or_init(of_nodes)).filter(|known| known.0 == self.node_count());
        let mut hasher = HASHERS.build_hasher();
        known.unwrap_or_else(of_nodes).hash(&mut hasher);
        roots.for_each(|root| root.hash(&mut hasher));
        hasher.finish()
    }

    /// The id of an equal node, which is added if there is none.
    fn intern(&mut self, node: Node<'_>, span: Span) -> NodeId {
        let hash = node.fingerprint();
        match self.known.find(spread(hash), |&(id, other)| other == hash && self.store.node(id).is_same(&node)) {
            Some(&(id, _)) => id,
            None => {
                let id = self.append(node, span);
                self.known.insert_unique(spread(hash), (id, hash), |&(_, hash)| spread(hash));
                id
            }
        }
    }

    fn append(&mut self, node: Node<'_>, span: Span) -> NodeId {
        self.store.push(node);
        self.spans.push(span);
        NodeId(self.spans.len() as u32 - 1)
    }
}

fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26)
}

impl Store {
    #[inline(always)]
    fn node(&self, id: NodeId) -> Node<'_> {
        match self.nodes[id.index()] {
            Stored::Constant(value) => Node::Constant(value),
            Stored::Variable(index) => Node::Variable(index as usize),
            Stored::Sum { constant, start, end } => {
                Node::Sum { constant, terms: &self.terms[start as usize..end as usize] }
            }
            Stored::Unary(operator, a) => Node::Unary(operator, a),
            Stored::Binary(operator, a, b) => Node::Binary(operator, a, b),
            Stored::Select([condition, then, otherwise]) => Node::Select { condition, then, otherwise },
            Stored::Call(index) => Node::Call(&self.calls[index as usize].0, &self.calls[index as usize].1),
            Stored::Quadratic(index) => Node::Quadratic(&self.quadratics[index as usize]),
        }
    }

    fn push(&mut self, node: Node<'_>) {
        self.nodes.push(match node {
            Node::Constant(value) => Stored::Constant(value),
            Node::Variable(index) => Stored::Variable(index as u32),
            Node::Sum { constant, terms } => {
                let start = self.terms.len() as u32;
                self.terms.extend_from_slice(terms);
                Stored::Sum { constant, start, end: self.terms.len() as u32 }
            }
            Node::Unary(operator, a) => Stored::Unary(operator, a),
            Node::Binary(operator, a, b) => Stored::Binary(operator, a, b),
            Node::Select { condition, then, otherwise } => Stored::Select([condition, then, otherwise]),
            Node::Call(function, operands) => {
                self.calls.push((Arc::clone(function), operands.to_vec()));
                Stored::Call(self.calls.len() as u32 - 1)
            }
            Node::Quadratic(form) => {
                self.quadratics.push(Arc::clone(form));
                Stored::Quadratic(self.quadratics.len() as u32 - 1)
            }
        });
    }
}

impl Node<'_> {
    fn hash(&self, hasher: &mut impl Hasher) {
        match *self {
            Node::Constant(value) => value.to_bits().hash(hasher),
            Node::Variable(index) => index.hash(hasher),
            Node::Sum { constant, terms } => {
                constant.to_bits().hash(hasher);
                terms.iter().for_each(|term| (term.coefficient.to_bits().rotate_left(32), term.node).hash(hasher));
            }
            Node::Unary(operator, a) => (operator.key(), a).hash(hasher),
            Node::Binary(operator, a, b) => (operator, a, b).hash(hasher),
            Node::Select { condition, then, otherwise } => (condition, then, otherwise).hash(hasher),
            Node::Quadratic(form) => Arc::as_ptr(form).hash(hasher),
            Node::Call(function, operands) => (Arc::as_ptr(function).cast::<()>(), operands).hash(hasher),
        }
    }

    fn fingerprint(&self) -> u32 {
        let mut hasher = FxHasher::default();
        self.hash(&mut hasher);
        let hash = hasher.finish();
        (hash ^ (hash >> 32)) as u32
    }

    fn is_same(&self, other: &Node<'_>) -> bool {
        match (*self, *other) {
            (Node::Constant(a), Node::Constant(b)) => a.to_bits() == b.to_bits(),
            (Node::Sum { constant: c, terms: t }, Node::Sum { constant, terms }) => c == constant && t == terms,
            (Node::Unary(f, a), Node::Unary(g, b)) => f == g && a == b,
            (Node::Binary(f, a, b), Node::Binary(g, c, d)) => (f, a, b) == (g, c, d),
            (Node::Select { condition: c, then: t, otherwise: o }, Node::Select { condition, then, otherwise }) => {
                (c, t, o) == (condition, then, otherwise)
            }
            (Node::Quadratic(a), Node::Quadratic(b)) => Arc::ptr_eq(a, b),
            (Node::Call(f, a), Node::Call(g, b)) => Arc::ptr_eq(f, g) && a == b,
            _ => false,
        }
    }
}
