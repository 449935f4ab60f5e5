//! Finding and wording the expression that keeps a model from being evaluated.

use crate::graph::{Node, NodeId, Point, number};
use crate::instance::Instance;
use crate::source::{Error, Span};

/// Characters of a formula in a message.
const FORMULA_LENGTH: usize = 70;

/// Explains why the model has no value, or no derivative, at `x`.
pub(crate) fn explain_undefined(instance: &Instance, x: &[f64]) -> Error {
    let program = &instance.program;
    let mut point = Point::new(&program.graph, x);
    let objective = instance.objective.as_ref().map(|(name, span)| (program.objective, name.as_str(), *span));
    let rows = program.rows.iter().enumerate().filter(|(_, row)| row.restricts());
    let roots: Vec<_> = objective
        .into_iter()
        .chain(rows.map(|(index, row)| (row.body, instance.rows.name(index), instance.rows.span(index))))
        .collect();

    let without_value = roots.iter().find(|(root, ..)| !point.value(*root).is_finite());
    let error = if let Some(&(root, owner, span)) = without_value {
        describe(instance, &point, source_of_no_value(instance, &point, root), (owner, span), false)
    } else {
        let is_steep =
            |&(variable, slope): &(usize, f64)| !slope.is_finite() && !program.variables[variable].is_fixed();
        match roots.iter().find(|(root, ..)| point.gradient(*root).iter().any(is_steep)) {
            Some(&(root, owner, span)) => {
                describe(instance, &point, source_of_no_slope(instance, &point, root), (owner, span), true)
            }
            None => Error::new("the model cannot be evaluated near its start"),
        }
    };
    error.located(&instance.sources)
}

/// Follows operands that are not finite, along the branches that are taken, to the node where the trouble begins.
fn source_of_no_value(instance: &Instance, point: &Point<'_>, mut id: NodeId) -> NodeId {
    let graph = &instance.program.graph;
    loop {
        let mut culprit = None;
        match graph.node(id) {
            Node::Select { condition, .. } if point.value(condition).is_nan() => culprit = Some(condition),
            Node::Select { condition, then, otherwise } => {
                culprit = Some(if point.value(condition) != 0.0 { then } else { otherwise })
            }
            _ => graph.for_each_operand(id, |operand| {
                culprit = culprit.or((!point.value(operand).is_finite()).then_some(operand))
            }),
        }
        match culprit {
            Some(operand) => id = operand,
            None => return id,
        }
    }
}

fn source_of_no_slope(instance: &Instance, point: &Point<'_>, root: NodeId) -> NodeId {
    let graph = &instance.program.graph;
    let is_steep = |&id: &NodeId| match graph.node(id) {
        _ if !point.value(id).is_finite() => false,
        Node::Unary(operator, a) => !operator.derivatives(point.value(a), point.value(id)).0.is_finite(),
        Node::Binary(operator, a, b) => operator
            .derivatives(point.value(a), point.value(b), point.value(id))
            .first
            .iter()
            .any(|slope| !slope.is_finite()),
        _ => false,
    };
    graph.below(&[root]).into_iter().find(is_steep).unwrap_or(root)
}

fn describe(
    instance: &Instance,
    point: &Point<'_>,
    id: NodeId,
    (owner, owner_span): (&str, Span),
    has_value: bool,
) -> Error {
    let (program, graph) = (&instance.program, &instance.program.graph);
    let span = Some(graph.span(id)).filter(|&span| span != Span::NONE).unwrap_or(owner_span);
    let subject = format!("{} in {owner}", instance.formula(id, FORMULA_LENGTH));
    let shown = |operand: NodeId| number(point.value(operand), 6);
    let label = match graph.node(id) {
        Node::Unary(operator, a) => {
            let (range, domain) = (graph.ranges(&program.bounds())[a.index()], operator.domain());
            if !range.is_empty() && range.intersect(domain).is_empty() {
                let (relation, end) =
                    if range.high < domain.low { ("at most", range.high) } else { ("at least", range.low) };
                return Error::at(span, format!("{subject} is undefined everywhere within the bounds"))
                    .with_label(format!("its argument is {relation} {}", number(end, 6)))
                    .with_help(format!("check the bounds and the data in {}", instance.formula(a, FORMULA_LENGTH)));
            }
            format!("its argument is {}", shown(a))
        }
        Node::Binary(_, a, b) => format!("its operands are {} and {}", shown(a), shown(b)),
        Node::Call(_, operands) => {
            format!("its arguments are {}", crate::source::listed(operands.iter().map(|&a| shown(a))))
        }
        _ => format!("its value is {}", shown(id)),
    };
    let fault = if has_value {
        "has no finite derivative"
    } else if point.value(id).is_nan() {
        "is undefined"
    } else {
        "is not finite"
    };
    Error::at(span, format!("{subject} {fault} at the start, and no usable point was found near it"))
        .with_label(label)
        .with_help("give its variables starting values at which it is defined, or bounds that keep it so")
}
