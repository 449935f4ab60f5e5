//! Which nodes have bounded first and second derivatives over a box.

use crate::graph::{Binary, Degree, Expr, Graph, Interval, Node, NodeId, Unary};

/// Whether a quantity, its gradient and its Hessian are bounded.
#[derive(Clone, Copy, Debug)]
pub(in crate::analysis) struct Growth {
    value: bool,
    slope: bool,
    pub bend: bool,
    is_affine: bool,
}

impl Growth {
    const UNKNOWN: Self = Self { value: false, slope: false, bend: false, is_affine: false };

    fn times(self, other: Self) -> Self {
        let one_sided = |a: Self, b: Self| a.is_affine || (a.bend && b.value);
        Self {
            value: self.value && other.value,
            slope: self.slope && other.slope && self.value && other.value,
            bend: self.slope && other.slope && one_sided(self, other) && one_sided(other, self),
            is_affine: false,
        }
    }

    /// Under a function with no singularity in `range`.
    fn through(self, operator: Unary, range: Interval) -> Self {
        let [slope, bend] = match operator {
            _ if range.is_bounded() => [true; 2],
            Unary::Power(exponent) => [exponent < 1.0, exponent <= 2.0],
            Unary::Exp | Unary::ExpRelative => [range.high.is_finite(); 2],
            Unary::Sinh | Unary::Cosh | Unary::Tan => [false; 2],
            _ => [true; 2],
        };
        Self {
            value: operator.range(range).is_bounded(),
            slope: slope && self.slope,
            bend: bend && self.slope && (self.is_affine || (slope && self.bend)),
            is_affine: false,
        }
    }

    fn and(self, other: Self) -> Self {
        Self { slope: self.slope && other.slope, bend: self.bend && other.bend, ..self }
    }
}

/// `is_bounded` tells that the set within the box is bounded, even where the box is not.
pub(in crate::analysis) fn growths(
    graph: &Graph,
    degrees: &[Degree],
    ranges: &[Interval],
    is_bounded: bool,
) -> Vec<Growth> {
    let mut growths: Vec<Growth> = Vec::with_capacity(graph.node_count());
    for id in graph.ids() {
        let (of, degree) = (|operand: NodeId| growths[operand.index()], degrees[id.index()]);
        let mut operands = Growth { value: true, slope: true, bend: true, is_affine: false };
        graph.for_each_operand(id, |operand| operands = operands.and(of(operand)));
        let growth = match graph.node(id) {
            _ if degree <= Degree::Affine => Growth { slope: true, bend: true, ..operands },
            _ if degree == Degree::Quadratic => {
                Growth { slope: is_bounded || has_bounded_slope(graph, id, ranges, operands), bend: true, ..operands }
            }
            Node::Unary(Unary::Abs, a) if ranges[a.index()].sign().is_some() => operands,
            _ if graph.is_nonsmooth(id) || graph.singularity(id, ranges).is_some() => Growth::UNKNOWN,
            Node::Call(..) => Growth::UNKNOWN,
            _ if is_bounded => operands,
            Node::Unary(Unary::Sqrt | Unary::Norm | Unary::Log | Unary::Log10, a)
                if is_sum_of_squares(graph, degrees, a) =>
            {
                Growth { slope: true, bend: true, ..operands }
            }
            Node::Unary(operator, a) => of(a).through(operator, ranges[a.index()]),
            Node::Binary(Binary::Product, a, b) => of(a).times(of(b)),
            Node::Binary(Binary::Quotient, a, b) => of(a).times(of(b).through(Unary::Power(-1.0), ranges[b.index()])),
            Node::Binary(Binary::LogAddExp, ..) => Growth { bend: operands.bend && operands.slope, ..operands },
            Node::Binary(_, a, b) if of(a).value && of(b).value => {
                Growth { bend: operands.bend && operands.slope, ..operands }
            }
            Node::Sum { .. } => operands,
            _ => Growth::UNKNOWN,
        };
        let value = ranges[id.index()].is_bounded() || (is_bounded && growth.bend);
        growths.push(Growth { value, is_affine: degree <= Degree::Affine, ..growth });
    }
    growths
}

/// Of a quadratic node.
fn has_bounded_slope(graph: &Graph, id: NodeId, ranges: &[Interval], operands: Growth) -> bool {
    let mut is_bounded = operands.slope;
    if !matches!(graph.node(id), Node::Sum { .. }) {
        graph.for_each_operand(id, |operand| is_bounded &= ranges[operand.index()].is_bounded());
    }
    is_bounded
}

/// The slope of such a sum grows no faster than its root.
fn is_sum_of_squares(graph: &Graph, degrees: &[Degree], id: NodeId) -> bool {
    let is_square = |term: &Expr| match degrees[term.node.index()] {
        Degree::Quadratic => term.coefficient > 0.0 && matches!(graph.node(term.node), Node::Unary(..)),
        degree => degree == Degree::Constant,
    };
    degrees[id.index()] == Degree::Quadratic && graph.terms(graph.expr_of(id)).1.iter().all(is_square)
}
