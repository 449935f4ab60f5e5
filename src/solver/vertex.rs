//! From a solution of a linear program to a vertex with the same objective.
//!
//! An interior method ends in the middle of the optimal face. On that face a random linear objective has a single
//! minimum, which is a vertex, and the duals of the first solution still hold there.

use super::solve_program;
use crate::algebra::Random;
use crate::graph::Expr;
use crate::instance::{Program, Solution};
use crate::monitor::Deadline;
use crate::problem::{Problem, Restored};
use crate::source::Span;

/// Two vertices may tie for a random objective too, within the tolerance.
const MOST_ROUNDS: usize = 3;
/// A side is met if it is this near, as a share of the sizes involved.
const TIGHT: f64 = 1e-9;

/// `None` if the program is not linear, or if nothing better than `solution` is found.
pub(super) fn move_to_vertex(
    program: &Program,
    solution: &Solution,
    tolerance: f64,
    deadline: Deadline<'_>,
) -> Option<Restored> {
    let mut sides = program
        .variables
        .iter()
        .map(|own| (own.lower, own.upper))
        .chain(program.rows.iter().map(|own| (own.lower, own.upper)));
    let has_vertices = sides.any(|(lower, upper)| lower < upper && (lower.is_finite() || upper.is_finite()));
    if !has_vertices || program.affine_parts() != (true, true) {
        return None;
    }
    let (whole, mut random, mut best) = (Problem::whole(program), Random::new(0), None::<Restored>);
    for round in 0..MOST_ROUNDS {
        let from = best.as_ref().map_or(solution, |best| &best.solution);
        let face = face(program, from, &mut random);
        let free = face.variables.iter().filter(|own| !own.is_fixed()).count();
        if free == 0 || round > 0 && free <= face.rows.iter().filter(|row| row.is_equality()).count() {
            break;
        }
        let Some(found) = solve_program(&face, tolerance, deadline).ok().filter(|found| found.status.is_success())
        else {
            break;
        };
        let found = whole.restore(&whole.reduce(&found.solution.x, &solution.duals), tolerance);
        let loss = program.sense() * (found.solution.objective - solution.objective);
        let size: f64 = solution.objective.abs().max(found.solution.objective.abs());
        let has_moved = found
            .solution
            .x
            .iter()
            .zip(&from.x)
            .any(|(new, old)| (new - old).abs() > tolerance * new.abs().max(old.abs()));
        if !(has_moved && found.residuals.are_within(tolerance) && loss <= TIGHT * size.max(scale_of(solution))) {
            break;
        }
        best = Some(found);
    }
    best
}

/// The size of the terms that the objective is the balance of.
fn scale_of(solution: &Solution) -> f64 {
    let products = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum::<f64>();
    products(&solution.duals, &solution.bodies) + products(&solution.reduced_costs, &solution.x)
}

/// The program with every side that is met as an equality, and with a random pull toward each of the others.
fn face(program: &Program, solution: &Solution, random: &mut Random) -> Program {
    let (mut face, mut pulls) = (program.clone(), Vec::new());
    let mut point = crate::graph::Point::new(&program.graph, &solution.x);
    let mut narrow = |lower: &mut f64, upper: &mut f64, value: f64, size: f64, expr: Expr| {
        let (side, sign) = if value - *lower <= *upper - value { (*lower, 1.0) } else { (*upper, -1.0) };
        let slack = (value - side).abs();
        if slack <= TIGHT * size.max(value.abs()) {
            (*lower, *upper) = (side, side);
        } else if slack.is_finite() && *lower < *upper {
            pulls.push(expr.scaled(sign * (1.5 + 0.5 * random.signed_share()) / slack.max(size)));
        }
    };
    let typical = solution.x.iter().map(|value| value.abs()).sum::<f64>() / solution.x.len() as f64;
    for (at, variable) in face.variables.iter_mut().enumerate() {
        variable.start = solution.x[at];
        narrow(&mut variable.lower, &mut variable.upper, solution.x[at], typical, program.graph.variable(at));
    }
    for (row, &body) in face.rows.iter_mut().zip(&solution.bodies) {
        narrow(&mut row.lower, &mut row.upper, body, point.terms(row.body), program.graph.expr_of(row.body));
    }
    let pull = face.graph.sum(&pulls, Span::NONE);
    face.set_objective(pull);
    face.maximize = false;
    face.finish();
    face
}
