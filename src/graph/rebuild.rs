//! Copying expressions from one graph to another, with substitutions or without the unused nodes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Binary, Expr, Graph, Node, NodeId, Quadratic};

impl Graph {
    /// Copies expressions of `source` into this graph, with `replace(variable)` for each of its variables.
    /// Constants fold on the way, so this is also how variables are fixed.
    pub fn import(&mut self, source: &Graph, roots: &[NodeId], mut replace: impl FnMut(usize) -> Expr) -> Vec<Expr> {
        let mut copies: FxHashMap<NodeId, Expr> = FxHashMap::default();
        for id in source.below(roots) {
            let copy = match source.node(id) {
                Node::Variable(variable) => replace(variable),
                _ => self.copy_node(source, id, |operand| copies[&operand]),
            };
            copies.insert(id, copy);
        }
        roots.iter().map(|root| copies[root]).collect()
    }

    /// The copy of each node of `source` that is `used`, with `replace` for each variable. Faster than [`Self::import`]
    /// for most of a graph.
    pub fn copy_all(&mut self, source: &Graph, used: &[bool], replace: impl Fn(&Self, usize) -> Expr) -> Vec<Expr> {
        let mut copies = vec![Expr::constant(0.0); source.node_count()];
        self.reserve(source.node_count() - source.variable_count(), source.store.terms.len());
        for id in source.ids().filter(|id| used[id.index()]) {
            copies[id.index()] = match source.as_variable(id) {
                Some(variable) => replace(self, variable),
                None => self.copy_node(source, id, |operand| copies[operand.index()]),
            };
        }
        copies
    }

    /// Builds node `id` of `source` here, on the operands that `copy_of` gives.
    pub fn copy_node(&mut self, source: &Graph, id: NodeId, copy_of: impl Fn(NodeId) -> Expr) -> Expr {
        let span = source.span(id);
        match source.node(id) {
            Node::Constant(value) => Expr::constant(value),
            Node::Variable(variable) => self.variable(variable),
            Node::Sum { constant, terms } => {
                let scaled = terms.iter().map(|term| copy_of(term.node).scaled(term.coefficient));
                self.sum(&scaled.chain([Expr::constant(constant)]).collect::<SmallVec<[Expr; 8]>>(), span)
            }
            Node::Unary(operator, a) => self.unary(operator, copy_of(a), span),
            Node::Binary(Binary::Product, a, b)
                if source.factor_of_limit([a, b], |id| copy_of(id).as_constant()).is_some() =>
            {
                Expr::constant(0.0)
            }
            Node::Binary(operator, a, b) => self.binary(operator, copy_of(a), copy_of(b), span),
            Node::Select { condition, then, otherwise } => {
                self.select(copy_of(condition), copy_of(then), copy_of(otherwise), span)
            }
            Node::Call(function, operands) => {
                self.call(function, &Vec::from_iter(operands.iter().map(|&a| copy_of(a))), span)
            }
            Node::Quadratic(form) => {
                let u: Vec<Expr> =
                    form.variables.iter().map(|&variable| copy_of(source.variable(variable).node)).collect();
                self.copy_form(form, &u, span)
            }
        }
    }

    fn copy_form(&mut self, form: &Arc<Quadratic>, u: &[Expr], span: crate::source::Span) -> Expr {
        let is_unchanged = |(entry, &variable): (&Expr, &usize)| {
            entry.coefficient == 1.0 && self.as_variable(entry.node) == Some(variable)
        };
        if u.iter().zip(&form.variables).all(is_unchanged) {
            self.quadratic_node(form, span)
        } else {
            self.quadratic_form(u, form.matrix.clone(), span)
        }
    }

    /// Drops the nodes that no root uses, and renumbers the roots. Other ids become invalid.
    pub fn compact(&mut self, roots: &mut [NodeId]) {
        let used = self.used_by(roots.iter().copied());
        let mut kept = Graph::new(self.variable_count());
        let mut renamed = vec![NodeId::ONE; self.node_count()];
        let mut copied = Vec::new();
        for id in self.ids().skip(1).filter(|id| used[id.index()]) {
            let new = |operand: NodeId| renamed[operand.index()];
            let arguments;
            let node = match self.node(id) {
                Node::Variable(variable) => {
                    renamed[id.index()] = kept.variables[variable];
                    continue;
                }
                Node::Sum { constant, terms } => {
                    copied.clear();
                    copied.extend(terms.iter().map(|term| Expr { node: new(term.node), ..*term }));
                    // Variables that were added late have moved to the front.
                    copied.sort_by_key(|term| term.node);
                    Node::Sum { constant, terms: &copied }
                }
                Node::Unary(operator, a) => Node::Unary(operator, new(a)),
                Node::Binary(operator, a, b) => Node::Binary(operator, new(a), new(b)),
                Node::Select { condition, then, otherwise } => {
                    Node::Select { condition: new(condition), then: new(then), otherwise: new(otherwise) }
                }
                Node::Call(function, operands) => {
                    arguments = Vec::from_iter(operands.iter().map(|&a| new(a)));
                    Node::Call(function, &arguments)
                }
                node @ (Node::Constant(_) | Node::Quadratic(_)) => node,
            };
            renamed[id.index()] = kept.append(node, self.span(id));
        }
        roots.iter_mut().for_each(|root| *root = renamed[root.index()]);
        *self = kept;
    }
}
