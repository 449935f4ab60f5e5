//! A program whose pairs and kinks are left to a penalty, so that one solve can choose among all their sides.
//!
//! Each pair becomes two quantities that are at least 0, and `abs(u)` the sum of two such whose difference is `u`. The
//! program is exact once one of each two is 0. Unlike a row that says so, a price on their product keeps an interior.

use super::{is_bound, pairs, reached, rewritten, roots_with_members, switch};
use crate::graph::{Binary, Expr, Node, NodeId, Pair, Point, Unary};
use crate::instance::{Program, Row, Variable};
use crate::problem::Typical;
use crate::source::Span;

const INFINITY: f64 = f64::INFINITY;

pub(crate) struct Relaxation {
    program: Program,
    /// Each divided by its size.
    members: Vec<[Expr; 2]>,
    objective_size: f64,
}

impl Relaxation {
    /// The hidden variables start at their values for `x`. `None` if there is nothing to relax.
    pub fn new(source: &Program, x: &[f64]) -> Option<Self> {
        let (graph, point, mut members) = (&source.graph, Point::new(&source.graph, x), Vec::new());
        let is_reached = reached(graph, &roots_with_members(source), |_| None);
        let (mut program, copies) = rewritten(source, |program, id, copies| {
            let is_kink = !matches!(graph.node(id), Node::Binary(Binary::Below | Binary::AtMost, ..));
            let (a, b) = switch(graph, id).filter(|_| is_kink && is_reached[id.index()])?;
            let (first, second) = (copies[a.index()], b.map_or(Expr::constant(0.0), |b| copies[b.index()]));
            let gap = program.graph.difference(first, second, Span::NONE);
            let [plus, minus] = split(program, gap, point.value(a) - b.map_or(0.0, |b| point.value(b)));
            members.push([plus, minus]);
            let parts = match graph.node(id) {
                Node::Unary(Unary::Abs, _) => [plus, minus],
                Node::Binary(Binary::Max, ..) => [second, plus],
                _ => [first, plus.scaled(-1.0)],
            };
            Some(program.graph.sum(&parts, Span::NONE))
        });
        for (row, Pair { above, other, below }) in pairs(source) {
            program.rows[row] = Row { body: NodeId::ONE, lower: -INFINITY, upper: INFINITY };
            let width = below.map_or(INFINITY, |(_, width)| width);
            let first = bounded(&mut program, copies[above.index()], width, point.value(above));
            if below.is_some() {
                let [plus, minus] = split(&mut program, copies[other.index()], point.value(other));
                members.extend([
                    [first, plus],
                    [program.graph.difference(Expr::constant(width), first, Span::NONE), minus],
                ]);
            } else {
                members.push([first, bounded(&mut program, copies[other.index()], INFINITY, point.value(other))]);
            }
        }
        (!members.is_empty()).then_some(())?;
        let typical = Typical::of(&program);
        let mut at_sizes = Point::new(&program.graph, &typical.variables);
        for member in members.iter_mut().flatten() {
            let size = super::spread(&mut at_sizes, member.node, &typical.variables);
            member.coefficient /= member.coefficient.abs() * if member.node == NodeId::ONE { 1.0 } else { size };
            member.coefficient = if member.coefficient.is_finite() { member.coefficient } else { 0.0 };
        }
        Some(Self { program, members, objective_size: if typical.objective > 0.0 { typical.objective } else { 1.0 } })
    }

    /// At a `price` of 1, products of typical size would together cost as much as the objective's own.
    pub fn penalized(&self, price: f64) -> Program {
        let mut program = self.program.clone();
        let weight = program.sense() * price * self.objective_size / self.members.len() as f64;
        let product = |&[a, b]: &[Expr; 2]| program.graph.product(a, b, Span::NONE).scaled(weight);
        let mut parts: Vec<Expr> = self.members.iter().map(product).collect();
        parts.push(program.graph.expr_of(program.objective));
        let objective = program.graph.sum(&parts, Span::NONE);
        program.set_objective(objective);
        program
    }

    /// How far from exact it is at a point: the largest of the smaller members, against their sizes.
    pub fn gap(&self, x: &[f64]) -> f64 {
        let point = Point::new(&self.program.graph, x);
        let value = |member: Expr| member.coefficient * point.value(member.node);
        self.members.iter().map(|&[a, b]| value(a).min(value(b))).fold(0.0, f64::max)
    }
}

fn hidden(program: &mut Program, upper: f64, start: f64) -> Expr {
    program.add_variable(Variable { lower: 0.0, upper, start: start.max(0.0).min(upper) })
}

/// Two variables that are at least 0, with this difference.
fn split(program: &mut Program, difference: Expr, value: f64) -> [Expr; 2] {
    let [plus, minus] = [value, -value].map(|start| hidden(program, INFINITY, start));
    let body = program.graph.sum(&[difference, plus.scaled(-1.0), minus], Span::NONE);
    program.add_row(0.0, body, 0.0);
    [plus, minus]
}

/// The member in a form that bounds keep between 0 and `upper` at every step, so that no product is ever negative.
fn bounded(program: &mut Program, member: Expr, upper: f64, value: f64) -> Expr {
    if is_bound(&program.graph, member) {
        program.add_row(0.0, member, upper);
        return member;
    }
    let slack = hidden(program, upper, value);
    let body = program.graph.difference(member, slack, Span::NONE);
    program.add_row(0.0, body, 0.0);
    slack
}
