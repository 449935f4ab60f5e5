//! Looking far along the variables in which a stationary point is flat.
//!
//! At an inflection, or where an exponential has died, derivatives show no way down though there is one. Parts of the
//! Lagrangian that share no flat variable are searched at once, each by its own value.

use petgraph::unionfind::UnionFind;

use crate::algebra::{Precision, Random};
use crate::graph::{Expr, Graph, NodeId, Point};
use crate::instance::Program;
use crate::monitor::{Deadline, Halt};
use crate::problem::{Functions, Iterate, miss};

/// A variable is flat if its curvature explains less than this share of how its slope changes in a move of its size.
const UNEXPLAINED: f64 = 1e-2;
/// Trial moves reach this factor above and below a variable's size.
const REACH: f64 = 100.0;
/// A trial value may also be this share of the present one, as a rate must be that is far too large.
const LEAST_SHARE: f64 = 1e-6;

/// How closely to look.
pub(super) struct Effort {
    /// Between one trial and the next.
    pub ratio: f64,
    pub variables_per_part: usize,
}

#[derive(Default)]
pub(super) struct Survey {
    /// A point with a lower Lagrangian.
    pub lower: Option<Vec<f64>>,
    /// The variables that can move by their size, one way at least, and change nothing.
    pub idle: Vec<usize>,
}

/// The variables on which no slope, no curvature and no row that holds the point has a grip.
pub(super) fn flat_variables(functions: &mut Functions, Iterate { x, y }: &Iterate, tolerance: f64) -> Vec<usize> {
    if !functions.differentiate_at(x) {
        return Vec::new();
    }
    let (sizes, slight) = (functions.sizes(x), tolerance.sqrt());
    let stake = functions.objective.abs().max(tolerance * functions.typical().objective);
    let mut is_free: Vec<bool> =
        functions.gradient.iter().zip(&sizes).map(|(slope, size)| slope.abs() * size <= slight * stake).collect();
    for (index, _) in functions.rows.iter().enumerate().filter(|(index, row)| row.is_equality() || y[*index] != 0.0) {
        let terms = || functions.jacobian.matrix.row(index).map(|(at, slope)| (at, slope.abs() * sizes[at]));
        let total: f64 = terms().map(|(_, term)| term).sum();
        terms().for_each(|(at, term)| is_free[at] &= term <= tolerance * total);
    }
    if !is_free.contains(&true) {
        return Vec::new();
    }
    let mut random = Random::new(0);
    let inward = |at: usize| {
        let (variable, length) = (functions.variables[at], sizes[at] * random.uniform(0.25, 0.5));
        if is_free[at] {
            length.copysign((variable.upper - x[at]).min(f64::MAX) - (x[at] - variable.lower).min(f64::MAX))
        } else {
            0.0
        }
    };
    let step: Vec<f64> = (0..x.len()).map(inward).collect();
    let slopes = functions.lagrangian_gradient(y).to_vec();
    let expected = functions.hessian_product(Precision::Exact, &step).to_vec();
    functions.evaluate(&Vec::from_iter(x.iter().zip(&step).map(|(value, step)| value + step)));
    functions.tape.differentiate();
    let moved = functions.lagrangian_gradient(y);
    let is_flat = |&at: &usize| {
        let least = (UNEXPLAINED * (moved[at] - slopes[at]).abs()).max(slight * stake / sizes[at] / x.len() as f64);
        is_free[at] && expected[at].abs() <= least
    };
    let flat = (0..x.len()).filter(is_flat).collect();
    functions.differentiate_at(x);
    flat
}

/// Terms of the Lagrangian that share flat variables, and those variables.
#[derive(Default)]
struct Part {
    terms: Vec<Expr>,
    variables: Vec<usize>,
    has_rows: bool,
}

fn parts(program: &Program, y: &[f64], flat: &[usize]) -> Vec<Part> {
    let graph = &program.graph;
    let mut terms = graph.terms(graph.expr_of(program.objective).scaled(program.sense())).1;
    let of_objective = terms.len();
    let priced = program.rows.iter().zip(y).filter(|(_, multiplier)| **multiplier != 0.0);
    terms.extend(priced.map(|(row, &coefficient)| Expr { coefficient, node: row.body }));
    let used = graph.used_by(terms.iter().map(|term| term.node));
    // One of the flat variables under each node, by its place in `flat`.
    let (mut groups, mut held) = (UnionFind::<usize>::new(flat.len()), vec![None; graph.node_count()]);
    flat.iter().enumerate().for_each(|(at, &variable)| held[graph.variable(variable).node.index()] = Some(at));
    for id in graph.ids().filter(|id| used[id.index()]) {
        graph.for_each_operand(id, |operand| {
            if let Some(other) = held[operand.index()] {
                groups.union(*held[id.index()].get_or_insert(other), other);
            }
        });
    }
    let mut parts: Vec<Part> = flat.iter().map(|_| Part::default()).collect();
    flat.iter().enumerate().for_each(|(at, &variable)| parts[groups.find(at)].variables.push(variable));
    for (place, term) in terms.into_iter().enumerate() {
        if let Some(at) = held[term.node.index()] {
            let part = &mut parts[groups.find(at)];
            part.terms.push(term);
            part.has_rows |= place >= of_objective;
        }
    }
    parts.retain(|part| !part.terms.is_empty());
    parts
}

pub(super) fn survey(
    (program, Iterate { x, y }): (&Program, &Iterate),
    (flat, sizes): (&[usize], &[f64]),
    effort: Effort,
    tolerance: f64,
    deadline: Deadline<'_>,
) -> Result<Survey, Halt> {
    let (parts, mut point) = (parts(program, y, flat), Point::new(&program.graph, x));
    let sum = |part: &Part, value: &dyn Fn(f64, NodeId) -> f64| -> f64 {
        part.terms.iter().map(|term| value(term.coefficient, term.node)).sum()
    };
    let level = |part: &Part, point: &Point<'_>| sum(part, &|weight, node| weight * point.value(node));
    let own: Vec<f64> = parts.iter().map(|part| level(part, &point)).collect();
    let objective = point.value(program.objective).abs();
    let rounding = f64::EPSILON * objective;
    let noise = |part| tolerance * sum(part, &|weight, node| (weight * point.value(node)).abs()) + rounding;
    let slight: Vec<f64> = parts.iter().map(noise).collect();
    let mut best: Vec<(f64, Option<(usize, f64)>)> =
        own.iter().zip(&slight).map(|(own, slight)| (own - slight, None)).collect();
    let (mut trial, mut idle) = (x.clone(), Vec::new());
    // No multiplier prices these rows, and beyond one the objective may pass a pole.
    let loose = program.rows.iter().zip(y).filter(|(row, multiplier)| {
        **multiplier == 0.0 && (row.lower.next_up()..row.upper).contains(&point.value(row.body))
    });
    let loose = Vec::from_iter(loose.map(|(row, _)| (row, program.graph.variables_of(row.body))));
    let mut is_barred = vec![false; x.len()];
    let rounds = parts.iter().map(|part| part.variables.len()).max().unwrap_or(0).min(effort.variables_per_part);
    for round in 0..rounds {
        let moved = || parts.iter().enumerate().filter_map(|(at, part)| Some((at, *part.variables.get(round)?)));
        let moving = nodes_above(&program.graph, moved().map(|(_, variable)| variable));
        for (share, length) in trials(effort.ratio) {
            deadline.check()?;
            for (_, variable) in moved() {
                let bounds = program.variables[variable];
                trial[variable] = (share * x[variable] + length * sizes[variable]).clamp(bounds.lower, bounds.upper);
            }
            point.renew(&trial, moving.iter().copied());
            is_barred.fill(false);
            let crossed = loose.iter().filter(|(row, _)| miss(row, point.value(row.body)) > 0.0);
            crossed.flat_map(|(_, variables)| variables).for_each(|&variable| is_barred[variable] = true);
            for (at, variable) in moved() {
                let value = level(&parts[at], &point);
                // A multiplier prices only a small change of its row.
                let is_credible = value.is_finite() && !(parts[at].has_rows && own[at] - value > objective);
                if value < best[at].0 && is_credible && !is_barred[variable] {
                    best[at] = (value, Some((variable, trial[variable])));
                }
                let is_whole_move =
                    length.abs() == 1.0 && (trial[variable] - x[variable]).abs() >= 0.5 * sizes[variable];
                idle.extend((is_whole_move && (value - own[at]).abs() <= slight[at]).then_some(variable));
            }
        }
        trial.copy_from_slice(x);
        point.renew(x, moving.into_iter());
    }
    best.iter().filter_map(|(_, found)| *found).for_each(|(variable, value)| trial[variable] = value);
    idle.sort_unstable();
    idle.dedup();
    Ok(Survey { lower: (trial != *x).then_some(trial), idle })
}

/// The nodes that depend on any of these variables, operands first.
fn nodes_above(graph: &Graph, variables: impl Iterator<Item = usize>) -> Vec<NodeId> {
    let mut depends = vec![false; graph.node_count()];
    variables.for_each(|variable| depends[graph.variable(variable).node.index()] = true);
    let is_above = |&id: &NodeId| {
        graph.for_each_operand(id, |operand| depends[id.index()] |= depends[operand.index()]);
        depends[id.index()]
    };
    graph.ids().filter(is_above).collect()
}

/// Each trial is a share of the variable's value plus a multiple of its size.
fn trials(ratio: f64) -> impl Iterator<Item = (f64, f64)> {
    let (moves, shrinks) = (REACH.log(ratio) as i32, -LEAST_SHARE.log(ratio) as i32);
    let lengths = (-moves..=moves).flat_map(move |power| [1.0, -1.0].map(|sign| (1.0, sign * ratio.powi(power))));
    lengths.chain((1..=shrinks).map(move |power| (ratio.powi(-power), 0.0)))
}
