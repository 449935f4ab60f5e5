//! The edges of the domains of roots, logarithms and their like, as bounds.

use super::{is_bound, reached, rewritten, spread};
use crate::graph::{Binary, Graph, Interval, Node, NodeId, Point};
use crate::instance::{Program, Variable};
use crate::source::Span;

/// Steps back into the domain. Each mends one level of nested functions, or makes up for the rounding of the last.
const MOST_STEPS: i32 = 8;

/// An operand that its bounds do not keep within the domain of the node above it.
struct Edge {
    node: NodeId,
    operand: NodeId,
    domain: Interval,
}

/// Under a condition there are none, since the condition may be what guards the domain.
fn open_edges(program: &Program) -> Vec<Edge> {
    let (graph, ranges) = (&program.graph, program.graph.ranges(&program.bounds()));
    let is_reached = reached(graph, &Vec::from_iter(program.roots()), |_| None);
    let edge = |node: NodeId| {
        let (operand, domain) = domain_of(graph, node)?;
        let range = ranges[operand.index()];
        (range.low < domain.low || range.high > domain.high).then_some(Edge { node, operand, domain })
    };
    graph.ids().filter(|id| is_reached[id.index()]).filter_map(edge).collect()
}

fn domain_of(graph: &Graph, id: NodeId) -> Option<(NodeId, Interval)> {
    match graph.node(id) {
        Node::Unary(operator, a) => Some((a, operator.domain())),
        Node::Binary(Binary::Power, a, _) => Some((a, Interval::NOT_NEGATIVE)),
        _ => None,
    }
}

/// The program with each such operand bounded by the edges; `None` if there is none.
pub(crate) fn within_domain(source: &Program, x: &[f64]) -> Option<Program> {
    let (edges, point) = (open_edges(source), Point::new(&source.graph, x));
    let mut edges = edges.iter().peekable();
    edges.peek()?;
    let (program, _) = rewritten(source, |program, id, copies| {
        let &Edge { operand, domain, .. } = edges.next_if(|edge| edge.node == id)?;
        if is_bound(&program.graph, copies[operand.index()]) {
            program.add_row(domain.low, copies[operand.index()], domain.high);
            return None;
        }
        let start = point.value(operand).max(domain.low).min(domain.high);
        let inside = program.add_variable(Variable { lower: domain.low, upper: domain.high, start });
        let body = program.graph.difference(copies[operand.index()], inside, Span::NONE);
        program.add_row(0.0, body, 0.0);
        Some(program.graph.copy_node(
            &source.graph,
            id,
            |other| if other == operand { inside } else { copies[other.index()] },
        ))
    });
    Some(program)
}

/// Brings a point that misses an edge by the rounding of a hidden row back onto it.
pub(crate) fn step_inside(program: &Program, x: &mut [f64]) {
    let edges = open_edges(program);
    let sizes: Vec<f64> = x.iter().map(|value| value.abs().max(f64::MIN_POSITIVE.sqrt().sqrt())).collect();
    for step in 0..MOST_STEPS {
        let mut point = Point::new(&program.graph, x);
        for &Edge { operand, domain, .. } in &edges {
            let value = point.value(operand);
            let miss = value.clamp(domain.low, domain.high) - value;
            if miss.abs() > 0.0 {
                let rounding = f64::from(step) * f64::EPSILON * spread(&mut point, operand, &sizes);
                let (wanted, gradient) = (miss + rounding.copysign(miss), point.gradient(operand));
                let is_free = |&&(at, slope): &&(usize, f64)| {
                    let Variable { lower, upper, .. } = program.variables[at];
                    slope != 0.0 && (lower..=upper).contains(&(x[at] + wanted / slope))
                };
                let stake = |&&(at, slope): &&(usize, f64)| (slope * sizes[at]).abs();
                if let Some(&(at, slope)) = gradient.iter().filter(is_free).max_by(|a, b| stake(a).total_cmp(&stake(b)))
                {
                    x[at] += wanted / slope;
                }
            }
        }
    }
}

/// The functions whose edge holds the point, though no constraint says so.
pub(crate) fn edges_reached(program: &Program, x: &[f64], sizes: &[f64], tolerance: f64) -> Vec<NodeId> {
    let mut point = Point::new(&program.graph, x);
    let is_reached = |edge: &Edge| {
        let value = point.value(edge.operand);
        (value - edge.domain.low).min(edge.domain.high - value) <= tolerance * spread(&mut point, edge.operand, sizes)
    };
    open_edges(program).into_iter().filter(is_reached).map(|edge| edge.node).collect()
}
