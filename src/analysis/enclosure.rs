//! A box around the set X of the inequalities and bounds, by passing ranges up and down the graph.

use super::subject::Subject;
use crate::graph::{Binary, Expr, Graph, Interval, Node, NodeId, Unary};

/// Each pass follows a chain of rows one link further. What a long chain bounds is left to the search for a ray.
const MOST_PASSES: usize = 12;
/// A derived end is moved out by this share of the terms that cancel in it.
const ROUNDING: f64 = 1e-13;

/// The bounds of every variable within X, and the range of every node there.
pub(super) struct Enclosure {
    pub bounds: Vec<Interval>,
    pub ranges: Vec<Interval>,
}

impl Enclosure {
    pub fn new(subject: &Subject<'_>) -> Self {
        let (graph, bounds) = (&subject.program.graph, subject.limits.intervals.clone());
        let rows: Vec<_> = subject.program.rows.iter().filter(|row| row.restricts() && !row.is_equality()).collect();
        let is_used = graph.used_by(rows.iter().map(|row| row.body));
        let mut enclosure = Self { ranges: graph.ranges(&bounds), bounds };
        for _ in 0..MOST_PASSES {
            let open = enclosure.open_ends();
            rows.iter().for_each(|row| enclosure.narrow(row.body, Interval::new(row.lower, row.upper)));
            graph.ids().rev().filter(|id| is_used[id.index()]).for_each(|id| enclosure.pass_down(graph, id));
            for (variable, bound) in enclosure.bounds.iter_mut().enumerate() {
                *bound = enclosure.ranges[graph.variable(variable).node.index()];
            }
            enclosure.pass_up(graph);
            if enclosure.open_ends() == open {
                break;
            }
        }
        enclosure
    }

    pub fn pass_up(&mut self, graph: &Graph) {
        graph.ids().for_each(|id| self.narrow(id, graph.range_of(id, &self.bounds, &self.ranges)));
    }

    fn open_ends(&self) -> usize {
        self.ranges.iter().flat_map(|range| [range.low, range.high]).filter(|end| end.is_infinite()).count()
    }

    pub fn narrow(&mut self, id: NodeId, allowed: Interval) {
        let narrowed = self.ranges[id.index()].intersect(allowed);
        if !narrowed.is_empty() {
            self.ranges[id.index()] = narrowed;
        }
    }

    pub fn pass_down(&mut self, graph: &Graph, id: NodeId) {
        let range = self.ranges[id.index()];
        match graph.node(id) {
            Node::Sum { constant, terms } => self.pass_down_sum(range + Interval::point(-constant), terms),
            Node::Unary(operator, a) => self.narrow(a, widened(preimage(operator, range), 0.0)),
            Node::Binary(Binary::Max | Binary::LogAddExp, a, b) => [a, b]
                .into_iter()
                .for_each(|operand| self.narrow(operand, Interval { low: f64::NEG_INFINITY, ..range })),
            Node::Binary(Binary::Min, a, b) => {
                [a, b].into_iter().for_each(|operand| self.narrow(operand, Interval { high: f64::INFINITY, ..range }))
            }
            Node::Binary(Binary::Product, a, b) => {
                for (operand, other) in [(a, self.ranges[b.index()]), (b, self.ranges[a.index()])] {
                    if !other.contains(0.0) {
                        self.narrow(operand, widened(Binary::Quotient.range(range, other), 0.0));
                    }
                }
            }
            Node::Binary(Binary::Quotient, a, b) => self.narrow(a, widened(range * self.ranges[b.index()], 0.0)),
            _ => {}
        }
    }

    /// Each term lies within the total less the other terms.
    fn pass_down_sum(&mut self, total: Interval, terms: &[Expr]) {
        let parts: Vec<Interval> =
            terms.iter().map(|term| self.ranges[term.node.index()].scaled(term.coefficient)).collect();
        let mut after = vec![Interval::point(0.0); parts.len() + 1];
        (0..parts.len()).rev().for_each(|at| after[at] = after[at + 1] + parts[at]);
        let ends = parts.iter().chain([&total]).flat_map(|part| [part.low, part.high]);
        let size: f64 = ends.filter(|end| end.is_finite()).map(f64::abs).sum();
        let mut before = Interval::point(0.0);
        for (at, term) in terms.iter().enumerate() {
            let left = total + (before + after[at + 1]).scaled(-1.0);
            self.narrow(term.node, widened(left, size).scaled(1.0 / term.coefficient));
            before = before + parts[at];
        }
    }
}

fn widened(range: Interval, size: f64) -> Interval {
    let slack = |end: f64| ROUNDING * (size + end.abs());
    if range.is_empty() { range } else { Interval::new(range.low - slack(range.low), range.high + slack(range.high)) }
}

/// Where the argument lies when the value is in `range`.
fn preimage(operator: Unary, range: Interval) -> Interval {
    let around_zero = |radius: f64| Interval::new(-radius, radius);
    match operator {
        Unary::Power(exponent) if exponent > 0.0 && exponent % 2.0 == 0.0 => {
            around_zero(range.magnitude().powf(1.0 / exponent))
        }
        Unary::Power(exponent) if exponent > 0.0 && exponent % 2.0 == 1.0 => {
            let root = |end: f64| end.abs().powf(1.0 / exponent).copysign(end);
            Interval::new(root(range.low), root(range.high))
        }
        Unary::Power(exponent) if exponent == -1.0 || exponent.fract() != 0.0 => {
            Unary::Power(1.0 / exponent).range(range).intersect(operator.domain())
        }
        Unary::Sqrt | Unary::Norm => Unary::Power(2.0).range(range),
        Unary::Abs => around_zero(range.magnitude()),
        Unary::Cosh => around_zero(Unary::Acosh.value(range.high.max(1.0))),
        Unary::Exp => Unary::Log.range(range),
        Unary::Log => Unary::Exp.range(range),
        Unary::Log10 => Unary::Exp.range(range.scaled(std::f64::consts::LN_10)),
        _ => operator.domain(),
    }
}
