//! The multipliers that make a point stationary, if there are any.

use super::active::{Active, Site, kinks_at};
use crate::algebra::vector::{all_finite, largest};
use crate::algebra::{Lanczos, NoisyRow};
use crate::analysis::subject::Subject;
use crate::graph::{Expr, Point, Tape};
use crate::instance::{Constraint, Program, Solution, Variable};
use crate::solver::conflict::Side;
use crate::solver::solve_program;
use crate::source::Span;

/// The share of the objective's gradient that may stay unexplained: ten times the solver's default tolerance.
const STATIONARY: f64 = 1e-5;
/// Least squares squares the residual, and must tell a small multiplier from none.
const TOLERANCE: f64 = 1e-12;

pub(in crate::analysis) struct Multipliers {
    /// For each active side: `grad f + sum of value * gradient = 0`, with `f` to be minimized, in the units of [`Active`].
    pub values: Vec<f64>,
    /// The size of the objective's gradient near the point, in the same units.
    pub scale: f64,
    /// The objective's gradient, and its size near the point in each variable alone.
    pub gradient: Vec<f64>,
    pub own_scales: Vec<f64>,
}

impl Multipliers {
    pub fn new(subject: &Subject<'_>, site: &Site, active: &Active) -> Option<Self> {
        let program = subject.program;
        if kinks_at(&program.graph, &Point::new(&program.graph, &site.x))[program.objective.index()] {
            return None;
        }
        let in_units = |vector: &[f64]| -> Vec<f64> {
            vector.iter().zip(&site.units.variables).map(|(entry, unit)| entry * unit).collect()
        };
        let mut tape = Tape::new(&program.graph, &[program.objective]);
        tape.evaluate(&site.x);
        tape.differentiate();
        let gradient = in_units(tape.gradient(&[program.sense()]));
        if !all_finite(&gradient) || !tape.value(0).is_finite() {
            return None;
        }
        // At a minimum without constraints the gradient vanishes, and its change gives the scale.
        let changes = in_units(tape.hessian_product(&in_units(&Lanczos::generic_vector(site.x.len()))));
        let own_scales = gradient.iter().zip(&changes).map(|(slope, change)| slope.abs().max(change.abs())).collect();
        let change = largest(&changes);
        let scale = largest(&gradient).max(if change.is_finite() { change } else { 0.0 });
        let values = match &site.solution {
            Some(solution) => from_solution(subject, site, active, solution),
            None => {
                let floor = if site.is_computed { STATIONARY } else { 0.0 };
                let allowed = (STATIONARY * largest(&gradient)).max(site.error * scale).max(floor);
                by_least_squares(subject, active, &gradient, allowed)?
            }
        };
        Some(Self { values, scale, gradient, own_scales })
    }

    /// For each side, whether the objective presses on it in the scale of its one variable, which no other side holds.
    /// Such a multiplier is known however much larger the other variables' terms are.
    pub fn pressed_alone(&self, active: &Active) -> Vec<bool> {
        let mut uses = vec![0_usize; self.gradient.len()];
        active.gradients.iter().flatten().for_each(|&(variable, _)| uses[variable] += 1);
        let is_pressed = |row: &NoisyRow| match row[..] {
            [(at, entry)] if uses[at] == 1 && !entry.is_zero() => {
                -entry.value().signum() * self.gradient[at] > STATIONARY * self.own_scales[at]
            }
            _ => false,
        };
        active.gradients.iter().map(is_pressed).collect()
    }

    /// Whether the objective gets worse to first order along a direction, in the scale of the variables that move.
    pub fn rises_along(&self, site: &Site, direction: &[f64]) -> bool {
        let steps = direction.iter().zip(&site.units.variables).map(|(step, unit)| step / unit);
        let slope: f64 = steps.clone().zip(&self.gradient).map(|(step, slope)| step * slope).sum();
        slope > STATIONARY * steps.zip(&self.own_scales).map(|(step, scale)| step.abs() * scale).sum::<f64>()
    }
}

fn from_solution(subject: &Subject<'_>, site: &Site, active: &Active, solution: &Solution) -> Vec<f64> {
    let value = |side: &Side| {
        let dual = match side.constraint {
            Constraint::Row(row) => solution.duals[row],
            Constraint::Lower(variable) | Constraint::Upper(variable) => solution.reduced_costs[variable],
        };
        let value = -subject.program.sense() * side.sign * dual * site.units.of(side);
        if side.is_equality { value } else { value.max(0.0) }
    };
    active.sides.iter().map(value).collect()
}

/// The multipliers that leave the least of the gradient, if that is within `allowed`.
fn by_least_squares(subject: &Subject<'_>, active: &Active, gradient: &[f64], allowed: f64) -> Option<Vec<f64>> {
    let size = largest(gradient);
    if size <= allowed {
        return Some(vec![0.0; active.sides.len()]);
    }
    let signed =
        |is_equality: bool| if is_equality { Variable::FREE } else { Variable { lower: 0.0, ..Variable::FREE } };
    let mut program = Program::new(active.sides.iter().map(|side| signed(side.is_equality)).collect());
    let mut pulls: Vec<Vec<Expr>> = vec![Vec::new(); gradient.len()];
    for (member, row) in active.gradients.iter().enumerate() {
        for &(variable, entry) in row.iter().filter(|(_, entry)| !entry.is_zero()) {
            pulls[variable].push(program.graph.variable(member).scaled(entry.value()));
        }
    }
    let mut leftovers = Vec::new();
    for (mut pull, slope) in pulls.into_iter().zip(gradient) {
        if !pull.is_empty() {
            let leftover = program.add_variable(Variable::FREE);
            leftovers.push(leftover);
            pull.push(leftover);
            let body = program.graph.sum(&pull, Span::NONE);
            program.add_row(-slope / size, body, -slope / size);
        } else if slope.abs() > allowed {
            return None;
        }
    }
    let squares = program.graph.sum_of_squares(&leftovers, Span::NONE);
    program.set_objective(squares);
    let answer = solve_program(&program, TOLERANCE, subject.allowance()).ok()?;
    let (values, leftovers) = answer.solution.x.split_at(active.sides.len());
    (size * largest(leftovers).max(answer.residuals.feasibility) <= allowed)
        .then(|| values.iter().map(|value| size * value).collect())
}
