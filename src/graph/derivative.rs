//! Symbolic derivatives, as new nodes of the same graph.

use std::f64::consts::LN_10;

use rustc_hash::FxHashMap;

use super::{Binary, Expr, Graph, Node, NodeId, Quadratic, Unary};
use crate::source::Span;

/// A longer product is left as it is, so that a deep chain rule costs in proportion to its depth.
const MOST_FACTORS: usize = 12;

const ZERO: Expr = Expr::constant(0.0);
const ONE: Expr = Expr::constant(1.0);

impl Graph {
    /// The partial derivative of `root`, simplified. At a kink it is the one that [`super::Point`] gives, except that
    /// the formula for a norm is 0/0 where the norm vanishes.
    pub fn derivative(&mut self, root: NodeId, variable: usize) -> Expr {
        let mut slopes: FxHashMap<NodeId, Expr> = FxHashMap::default();
        for id in self.below(&[root]) {
            let mut depends = self.as_variable(id) == Some(variable);
            self.for_each_operand(id, |operand| depends |= slopes.contains_key(&operand));
            if depends {
                let span = self.span(id);
                let slope = Calculus { graph: self, span }.chain_rule(id, variable, &slopes);
                slopes.extend((slope != ZERO).then_some((id, slope)));
            }
        }
        slopes.get(&root).copied().unwrap_or(ZERO)
    }
}

/// Builds the derivative of one node, whose place the new nodes inherit.
struct Calculus<'a> {
    graph: &'a mut Graph,
    span: Span,
}

impl Calculus<'_> {
    fn chain_rule(&mut self, id: NodeId, variable: usize, slopes: &FxHashMap<NodeId, Expr>) -> Expr {
        let slope = |operand: NodeId| slopes.get(&operand).copied().unwrap_or(ZERO);
        let value = self.graph.expr_of(id);
        let parts = match self.graph.node(id) {
            Node::Constant(_) => return ZERO,
            Node::Variable(_) => return ONE,
            Node::Call(..) => return Expr::constant(f64::NAN),
            Node::Sum { terms, .. } => terms.iter().map(|term| slope(term.node).scaled(term.coefficient)).collect(),
            Node::Quadratic(form) => self.form_terms(form, variable),
            Node::Unary(operator, a) => {
                let outer = self.unary_slope(operator, self.graph.expr_of(a), value);
                return self.times(outer, slope(a));
            }
            Node::Binary(operator, a, b) => {
                let operands = [a, b].map(|operand| self.graph.expr_of(operand));
                return self.binary_slope(operator, operands, [slope(a), slope(b)], value);
            }
            Node::Select { condition, then, otherwise } => {
                return self.graph.select(self.graph.expr_of(condition), slope(then), slope(otherwise), self.span);
            }
        };
        self.graph.sum(&parts, self.span)
    }

    fn form_terms(&self, form: &Quadratic, variable: usize) -> Vec<Expr> {
        let mut terms = Vec::new();
        form.matrix.for_each_lower(|row, column, value| {
            let (first, second) = (form.variables[row], form.variables[column]);
            if first == variable || second == variable {
                terms.push(self.graph.variable(first + second - variable).scaled(2.0 * value));
            }
        });
        terms
    }

    fn unary_slope(&mut self, operator: Unary, a: Expr, value: Expr) -> Expr {
        match operator {
            Unary::Power(exponent) => self.apply(Unary::Power(exponent - 1.0), a).scaled(exponent),
            Unary::Sqrt | Unary::Norm => self.inverse(value).scaled(0.5),
            Unary::Exp => value,
            Unary::ExpRelative => {
                let (grown, inverse) = (self.apply(Unary::Exp, a), self.inverse(a));
                let excess = self.graph.difference(grown, value, self.span);
                self.times(excess, inverse)
            }
            Unary::Log => self.inverse(a),
            Unary::Log10 => self.inverse(a).scaled(1.0 / LN_10),
            Unary::Sin => self.apply(Unary::Cos, a),
            Unary::Cos => self.apply(Unary::Sin, a).scaled(-1.0),
            Unary::Sinh => self.apply(Unary::Cosh, a),
            Unary::Cosh => self.apply(Unary::Sinh, a),
            Unary::Tan => self.shifted_square(1.0, 1.0, value),
            Unary::Tanh => self.shifted_square(1.0, -1.0, value),
            Unary::Atan | Unary::Atanh => {
                let divisor = self.shifted_square(1.0, if operator == Unary::Atan { 1.0 } else { -1.0 }, a);
                self.inverse(divisor)
            }
            Unary::Asin => self.inverse_root(1.0, -1.0, a),
            Unary::Acos => self.inverse_root(1.0, -1.0, a).scaled(-1.0),
            Unary::Asinh => self.inverse_root(1.0, 1.0, a),
            Unary::Acosh => self.inverse_root(-1.0, 1.0, a),
            Unary::Abs => self.if_below(a, ZERO, ONE.scaled(-1.0), ONE),
            Unary::Floor | Unary::Ceil | Unary::Round | Unary::Trunc | Unary::Decimal(..) => ZERO,
        }
    }

    fn binary_slope(&mut self, operator: Binary, [a, b]: [Expr; 2], [da, db]: [Expr; 2], value: Expr) -> Expr {
        let (along_a, along_b) = match operator {
            Binary::Product => (b, a),
            Binary::Quotient => {
                let inverse = self.inverse(b);
                (inverse, self.times(value, inverse).scaled(-1.0))
            }
            Binary::Power => {
                let (lowered, log) = (self.graph.difference(b, ONE, self.span), self.apply(Unary::Log, a));
                let power = self.graph.power(a, lowered, self.span);
                (self.times(b, power), self.times(value, log))
            }
            Binary::Atan2 => {
                let squares = self.graph.sum_of_squares(&[a, b], self.span);
                let inverse = self.inverse(squares);
                (self.times(b, inverse), self.times(a, inverse).scaled(-1.0))
            }
            Binary::LogAddExp => (self.share(a, value), self.share(b, value)),
            Binary::Max => return self.if_below(a, b, db, da),
            Binary::Min => return self.if_below(b, a, db, da),
            Binary::Mod => {
                let ratio = self.graph.quotient(a, b, self.span);
                (ONE, self.apply(Unary::Trunc, ratio).scaled(-1.0))
            }
            Binary::Below | Binary::AtMost | Binary::Equal => return ZERO,
        };
        let parts = [self.times(along_a, da), self.times(along_b, db)];
        self.graph.sum(&parts, self.span)
    }

    fn apply(&mut self, operator: Unary, a: Expr) -> Expr {
        self.graph.unary(operator, a, self.span)
    }

    fn inverse(&mut self, a: Expr) -> Expr {
        self.graph.quotient(ONE, a, self.span)
    }

    /// `constant + sign * a^2`.
    fn shifted_square(&mut self, constant: f64, sign: f64, a: Expr) -> Expr {
        let square = self.apply(Unary::Power(2.0), a);
        self.graph.sum(&[Expr::constant(constant), square.scaled(sign)], self.span)
    }

    fn inverse_root(&mut self, constant: f64, sign: f64, a: Expr) -> Expr {
        let radicand = self.shifted_square(constant, sign, a);
        let root = self.apply(Unary::Sqrt, radicand);
        self.inverse(root)
    }

    /// `exp(a - total)`.
    fn share(&mut self, a: Expr, total: Expr) -> Expr {
        let difference = self.graph.difference(a, total, self.span);
        self.apply(Unary::Exp, difference)
    }

    fn if_below(&mut self, a: Expr, b: Expr, then: Expr, otherwise: Expr) -> Expr {
        let condition = self.graph.binary(Binary::Below, a, b, self.span);
        self.graph.select(condition, then, otherwise, self.span)
    }

    /// A product as one fraction, with the powers of each base joined.
    fn times(&mut self, a: Expr, b: Expr) -> Expr {
        let factors = Some([a.node, b.node]).filter(|_| a != ZERO && b != ZERO).and_then(|nodes| self.factors(nodes));
        let Some(factors) = factors else { return self.graph.product(a, b, self.span) };
        let (mut numerator, mut denominator) = (Expr::constant(a.coefficient * b.coefficient), ONE);
        for (base, exponent) in factors {
            let power = self.apply(Unary::Power(exponent.abs()), self.graph.expr_of(base));
            let side = if exponent < 0.0 { &mut denominator } else { &mut numerator };
            *side = self.graph.product(*side, power, self.span);
        }
        self.graph.quotient(numerator, denominator, self.span)
    }

    /// The bases and exponents of a short product, by ascending base.
    fn factors(&self, nodes: [NodeId; 2]) -> Option<Vec<(NodeId, f64)>> {
        let (mut waiting, mut factors) = (nodes.map(|node| (node, 1.0_f64)).to_vec(), Vec::<(NodeId, f64)>::new());
        for _ in 0..3 * MOST_FACTORS {
            let Some((node, exponent)) = waiting.pop() else {
                factors.sort_by_key(|factor| factor.0);
                return Some(factors);
            };
            // Under a fractional exponent, the parts of a base could be negative where the base is not.
            let is_whole = exponent.fract() == 0.0;
            match self.graph.node(node) {
                Node::Binary(Binary::Product, a, b) if is_whole => waiting.extend([(a, exponent), (b, exponent)]),
                Node::Binary(Binary::Quotient, a, b) if is_whole => waiting.extend([(a, exponent), (b, -exponent)]),
                Node::Unary(Unary::Power(inner), a) if is_whole => waiting.push((a, inner * exponent)),
                _ if node == NodeId::ONE => {}
                _ => match factors.iter_mut().find(|factor| factor.0 == node) {
                    Some(factor) => factor.1 += exponent,
                    None => factors.push((node, exponent)),
                },
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::{Random, Symmetric};
    use crate::graph::Point;
    use crate::graph::samples::random_expression;

    fn derivative_node(graph: &mut Graph, root: NodeId, variable: usize) -> NodeId {
        let slope = graph.derivative(root, variable);
        graph.node_of(slope, Span::NONE)
    }

    #[test]
    fn formulas_agree_with_reverse_mode() {
        let (mut random, mut compared) = (Random::new(2), 0);
        for _ in 0..4000 {
            let mut graph = Graph::new(2);
            let root = random_expression(&mut graph, &mut random, 3);
            let slope = derivative_node(&mut graph, root, 0);
            let mut point = Point::new(&graph, &[random.uniform(-1.0, 2.0), random.uniform(-1.0, 2.0)]);
            if graph.ids().all(|id| point.value(id).abs() < 1e4) {
                let expected = point.gradient(root).iter().find(|entry| entry.0 == 0).map_or(0.0, |entry| entry.1);
                let formula = graph.formula(root, &|variable| ["x", "y"][variable], 200);
                assert!((point.value(slope) - expected).abs() <= 1e-8 * expected.abs().max(1.0), "{formula}");
                compared += 1;
            }
        }
        assert!(compared > 1000);
    }

    #[test]
    fn formulas_are_simplified() {
        let mut graph = Graph::new(6);
        let (x, y) = (graph.variable(0), graph.variable(1));
        let (log, square) = (graph.unary(Unary::Log, x, Span::NONE), graph.product(x, x, Span::NONE));
        let all: Vec<Expr> = (0..6).map(|variable| graph.variable(variable)).collect();
        let cases = [
            (graph.product(x, log, Span::NONE), "log(x) + 1"),
            (graph.quotient(y, square, Span::NONE), "-2*y/x^3"),
            (graph.norm(&[x, y], Span::NONE), "x/sqrt(x^2 + y^2)"),
            (
                graph.quadratic_form(&all, Symmetric::from_entries(6, &[(0, 0, 3.0), (1, 0, 5.0)]), Span::NONE),
                "6*x + 5*y",
            ),
        ];
        for (expr, expected) in cases {
            let slope = derivative_node(&mut graph, expr.node, 0);
            assert_eq!(graph.formula(slope, &|variable| ["x", "y"][variable], 80), expected);
        }
    }

    #[test]
    fn a_deep_chain_needs_no_stack() {
        let mut graph = Graph::new(1);
        let root = (0..100_000).fold(graph.variable(0), |inner, _| graph.unary(Unary::Sin, inner, Span::NONE));
        let slope = derivative_node(&mut graph, root.node, 0);
        assert_eq!(Point::new(&graph, &[0.0]).value(slope), 1.0);
    }
}
