//! Random expressions, boxes and points for the property tests.

use super::{Binary, Expr, Graph, Interval, NodeId, Unary};
use crate::algebra::Random;
use crate::source::Span;

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.bits() as usize % choices.len()]
}

pub(super) fn random_expression(graph: &mut Graph, random: &mut Random, depth: usize) -> NodeId {
    let expr = grow(graph, random, depth);
    graph.node_of(expr, Span::NONE)
}

fn grow(graph: &mut Graph, random: &mut Random, depth: usize) -> Expr {
    use {Binary::*, Unary::*};
    let factor = pick(random, &[1.0, 1.0, 1.0, -1.0, 0.5, 2.0]);
    if depth == 0 || random.bits().is_multiple_of(6) {
        return graph.variable(random.bits() as usize % graph.variable_count()).scaled(factor);
    }
    let (a, b) = (grow(graph, random, depth - 1), grow(graph, random, depth - 1));
    let rare = [Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Floor, Abs];
    let exponents = [2.0, 2.0, 3.0, 4.0, -1.0, -2.0, 1.5, 0.3, -0.5];
    let expr = match random.bits() % 12 {
        0 | 1 => graph.sum(&[a, b], Span::NONE),
        2 => graph.sum(&[a, Expr::constant(pick(random, &[1.0, -1.0, 3.0]))], Span::NONE),
        3 | 4 => graph.unary(Unary::Power(pick(random, &exponents)), a, Span::NONE),
        5 | 6 => graph.unary(pick(random, &[Sqrt, Exp, Log]), a, Span::NONE),
        7 => graph.unary(pick(random, &rare), a, Span::NONE),
        8 | 9 => graph.binary(pick(random, &[Product, Product, Quotient]), a, b, Span::NONE),
        10 => graph.binary(pick(random, &[Binary::Power, Atan2, LogAddExp, Max, Min, Mod]), a, b, Span::NONE),
        _ => {
            let condition = graph.binary(Below, a, Expr::constant(0.7), Span::NONE);
            graph.select(condition, a, b, Span::NONE)
        }
    };
    expr.scaled(factor)
}

pub(super) fn random_bounds(random: &mut Random, count: usize) -> Vec<Interval> {
    let far = f64::INFINITY;
    let choices = [(-far, far), (0.0, far), (-far, 0.0), (0.0, 1.0), (-1.0, 2.0), (0.5, 3.0), (-3.0, -1.0), (1.0, far)];
    (0..count).map(|_| pick(random, &choices)).map(|(low, high)| Interval::new(low, high)).collect()
}

pub(super) fn random_point(random: &mut Random, bounds: &[Interval]) -> Vec<f64> {
    bounds.iter().map(|bound| random.uniform(bound.low.max(-5.0), bound.high.min(5.0))).collect()
}
