//! Building expressions. Constants fold and multiples move outward, so equal expressions meet in one node.

use std::sync::Arc;

use super::{Binary, Expr, Graph, Node, NodeId, Quadratic, Unary};
use crate::algebra::Symmetric;
use crate::source::Span;

/// A sum this short is copied into a sum that holds it. Copying longer ones would make a chain of sums quadratic.
const INLINED_TERMS: usize = 4;
/// Below this size a quadratic form is cheaper as ordinary nodes than as a matrix.
const SMALLEST_MATRIX: usize = 6;

fn whole(node: NodeId) -> Expr {
    Expr { coefficient: 1.0, node }
}

impl Graph {
    /// A node for the expression, coefficient included.
    pub fn node_of(&mut self, expr: Expr, span: Span) -> NodeId {
        if expr.coefficient == 1.0 {
            return expr.node;
        }
        match self.node(expr.node) {
            Node::Constant(value) => self.intern(Node::Constant(expr.coefficient * value), span),
            _ => self.intern(Node::Sum { constant: 0.0, terms: &[expr] }, span),
        }
    }

    /// The inverse of [`Self::node_of`].
    pub fn expr_of(&self, id: NodeId) -> Expr {
        match self.node(id) {
            Node::Constant(value) => Expr::constant(value),
            Node::Sum { constant: 0.0, terms: &[term] } => term,
            _ => whole(id),
        }
    }

    pub fn sum(&mut self, parts: &[Expr], span: Span) -> Expr {
        let (mut constant, mut terms) = (0.0, std::mem::take(&mut self.scratch));
        terms.clear();
        for &part in parts {
            match self.node(part.node) {
                Node::Constant(value) => constant += part.coefficient * value,
                Node::Sum { constant: offset, terms: inner } if inner.len() <= INLINED_TERMS => {
                    constant += part.coefficient * offset;
                    terms.extend(
                        inner.iter().map(|term| Expr { coefficient: part.coefficient * term.coefficient, ..*term }),
                    );
                }
                _ => terms.push(part),
            }
        }
        let sum = self.sum_of_terms(constant, &mut terms, span);
        self.scratch = terms;
        sum
    }

    /// Sorts and merges terms, none of which is a constant.
    pub(super) fn sum_of_terms(&mut self, constant: f64, terms: &mut Vec<Expr>, span: Span) -> Expr {
        terms.sort_by_key(|term| term.node);
        terms.dedup_by(|later, kept| {
            kept.coefficient += if later.node == kept.node { later.coefficient } else { 0.0 };
            later.node == kept.node
        });
        terms.retain(|term| term.coefficient != 0.0);
        match terms[..] {
            [] => Expr::constant(constant),
            [term] if constant == 0.0 => term,
            _ => whole(self.intern(Node::Sum { constant, terms }, span)),
        }
    }

    pub fn difference(&mut self, a: Expr, b: Expr, span: Span) -> Expr {
        self.sum(&[a, b.scaled(-1.0)], span)
    }

    pub fn product(&mut self, a: Expr, b: Expr, span: Span) -> Expr {
        match (a.as_constant(), b.as_constant()) {
            (Some(factor), _) => b.scaled(factor),
            (_, Some(factor)) => a.scaled(factor),
            _ if a.node == b.node => {
                self.unary(Unary::Power(2.0), whole(a.node), span).scaled(a.coefficient * b.coefficient)
            }
            _ => {
                let node = Node::Binary(Binary::Product, a.node.min(b.node), a.node.max(b.node));
                whole(self.intern(node, span)).scaled(a.coefficient * b.coefficient)
            }
        }
    }

    /// Division by a constant 0 gives a coefficient that is not finite; callers that can point at it refuse it first.
    pub fn quotient(&mut self, a: Expr, b: Expr, span: Span) -> Expr {
        let coefficient = a.coefficient / b.coefficient;
        let node = match (a.node, b.node) {
            (node, NodeId::ONE) => node,
            (NodeId::ONE, divisor) => self.intern(Node::Unary(Unary::Power(-1.0), divisor), span),
            (dividend, divisor) => match self.quotient_with_limit(dividend, divisor, span) {
                Some(mean) => return mean.scaled(coefficient),
                None => self.intern(Node::Binary(Binary::Quotient, dividend, divisor), span),
            },
        };
        whole(node).scaled(coefficient)
    }

    pub fn power(&mut self, base: Expr, exponent: Expr, span: Span) -> Expr {
        match (base.as_constant(), exponent.as_constant()) {
            (Some(base), Some(exponent)) => Expr::constant(base.powf(exponent)),
            (_, Some(exponent)) => self.unary(Unary::Power(exponent), base, span),
            (Some(base), _) if base > 0.0 => self.unary(Unary::Exp, exponent.scaled(base.ln()), span),
            _ => self.plain_binary(Binary::Power, base, exponent, span),
        }
    }

    pub fn unary(&mut self, operator: Unary, a: Expr, span: Span) -> Expr {
        if let Some(value) = a.as_constant() {
            return Expr::constant(operator.value(value));
        }
        if let Some(stable) = (operator == Unary::Log).then(|| self.logarithm_of_exponentials(a, span)).flatten() {
            return stable;
        }
        match (operator, self.node(a.node)) {
            (Unary::Power(0.0), _) => Expr::constant(1.0),
            (Unary::Power(1.0), _) => a,
            (Unary::Power(0.5), _) => self.unary(Unary::Sqrt, a, span),
            // The chain rule through a norm gives 0/0 where it vanishes, though such a power of it is smooth there.
            (Unary::Power(exponent), Node::Unary(Unary::Norm, squares)) if exponent >= 2.0 => {
                self.unary(Unary::Power(exponent / 2.0), whole(squares), span).scaled(a.coefficient.powf(exponent))
            }
            (Unary::Power(2.0) | Unary::Abs, _) if operator.value(a.coefficient).is_normal() => {
                whole(self.intern(Node::Unary(operator, a.node), span)).scaled(operator.value(a.coefficient))
            }
            _ => {
                let operand = self.node_of(a, span);
                whole(self.intern(Node::Unary(operator, operand), span))
            }
        }
    }

    pub fn binary(&mut self, operator: Binary, a: Expr, b: Expr, span: Span) -> Expr {
        match (operator, a.as_constant(), b.as_constant()) {
            (Binary::Product, ..) => self.product(a, b, span),
            (Binary::Quotient, ..) => self.quotient(a, b, span),
            (Binary::Power, ..) => self.power(a, b, span),
            (_, Some(a), Some(b)) => Expr::constant(operator.value(a, b)),
            (Binary::Max | Binary::Min, ..) if a == b => a,
            _ => self.plain_binary(operator, a, b, span),
        }
    }

    fn plain_binary(&mut self, operator: Binary, a: Expr, b: Expr, span: Span) -> Expr {
        let (a, b) = (self.node_of(a, span), self.node_of(b, span));
        whole(self.intern(Node::Binary(operator, a, b), span))
    }

    /// Joins many operands by `Product`, `Max`, `Min` or `LogAddExp`, as a balanced tree: a chain would make the
    /// Hessian cost a factor of their number more. With no operands, the result is the operator's identity.
    pub fn reduce(&mut self, operator: Binary, operands: &[Expr], span: Span) -> Expr {
        match operands {
            [] => Expr::constant(match operator {
                Binary::Max | Binary::LogAddExp => f64::NEG_INFINITY,
                Binary::Min => f64::INFINITY,
                _ => 1.0,
            }),
            &[only] => only,
            _ => {
                let (left, right) = operands.split_at(operands.len() / 2);
                let (left, right) = (self.reduce(operator, left, span), self.reduce(operator, right, span));
                self.binary(operator, left, right, span)
            }
        }
    }

    /// `if condition then .. else ..`. With conditions of 0 and 1 this also spells `and`, `or` and `not`.
    pub fn select(&mut self, condition: Expr, then: Expr, otherwise: Expr, span: Span) -> Expr {
        match condition.as_constant() {
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => {
                let (then, otherwise) = (self.node_of(then, span), self.node_of(otherwise, span));
                whole(self.intern(Node::Select { condition: condition.node, then, otherwise }, span))
            }
        }
    }

    pub fn sum_of_squares(&mut self, operands: &[Expr], span: Span) -> Expr {
        let squares: Vec<Expr> = operands.iter().map(|&a| self.unary(Unary::Power(2.0), a, span)).collect();
        self.sum(&squares, span)
    }

    /// The Euclidean norm.
    pub fn norm(&mut self, operands: &[Expr], span: Span) -> Expr {
        let squares = self.sum_of_squares(operands, span);
        self.unary(Unary::Norm, squares, span)
    }

    /// `u' M u`. It stays a matrix when the entries of `u` are constants and multiples of variables.
    pub fn quadratic_form(&mut self, u: &[Expr], matrix: Symmetric, span: Span) -> Expr {
        let mut variables: Vec<usize> = u.iter().filter_map(|entry| self.as_variable(entry.node)).collect();
        let constants = u.iter().filter(|entry| entry.as_constant().is_some()).count();
        if variables.len() < SMALLEST_MATRIX || variables.len() + constants < u.len() {
            return self.expanded_form(u, &matrix, span);
        }
        if constants == 0 && variables.is_sorted_by(|a, b| a < b) && u.iter().all(|entry| entry.coefficient == 1.0) {
            return self.quadratic_node(&Arc::new(Quadratic { variables, matrix }), span);
        }
        variables.sort_unstable();
        variables.dedup();
        let position = |entry: &Expr| Some(variables.binary_search(&self.as_variable(entry.node)?).ok()? as u32);
        let positions: Vec<Option<u32>> = u.iter().map(position).collect();
        let (mut entries, mut parts) = (Vec::new(), Vec::new());
        matrix.for_each_lower(|row, column, value| {
            let coefficient =
                if row == column { value } else { 2.0 * value } * u[row].coefficient * u[column].coefficient;
            match (positions[row], positions[column]) {
                (Some(row), Some(column)) => entries.push((row, column, coefficient)),
                _ => parts.push(Expr { coefficient, node: u[row].node.max(u[column].node) }),
            }
        });
        let matrix = Symmetric::from_entries(variables.len(), &entries);
        parts.push(self.quadratic_node(&Arc::new(Quadratic { variables, matrix }), span));
        self.sum(&parts, span)
    }

    pub(super) fn quadratic_node(&mut self, form: &Arc<Quadratic>, span: Span) -> Expr {
        whole(self.intern(Node::Quadratic(form), span))
    }

    /// `u' M u` as the sum over `i` of `u[i]` times a sum.
    pub(super) fn expanded_form(&mut self, u: &[Expr], matrix: &Symmetric, span: Span) -> Expr {
        let mut rows = vec![Vec::new(); u.len()];
        matrix.for_each_lower(|row, column, value| {
            rows[row].push(u[column].scaled(if row == column { value } else { 2.0 * value }))
        });
        let mut products = Vec::with_capacity(u.len());
        for (&entry, row) in u.iter().zip(&rows) {
            let factor = self.sum(row, span);
            products.push(self.product(entry, factor, span));
        }
        self.sum(&products, span)
    }
}
