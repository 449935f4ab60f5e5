//! The warnings and notes that go with an answer of `auto`.

use super::conflict::find_slater_failure;
use super::{Options, Outcome, Status};
use crate::graph::number;
use crate::instance::{Constraint, Instance, Variable};
use crate::monitor::Deadline;
use crate::problem::{BEYOND_MEANING, Functions, NO_BOUND, Problem, Typical, edges_reached};

pub(super) const ROOT_AS_NORM: &str = "The square root of a sum of squares has no derivative where it vanishes, so it was solved as a norm, and stationarity is that of a subgradient. Write it with `norm` to have that count as solved.";
pub(super) const CONFLICT_NOT_MINIMAL: &str =
    "The conflict may have members to spare: the search for a smaller one was cut short.";

/// Rows named in one sentence.
const MOST_NAMED: usize = 5;
/// A multiplier this far out of proportion is worth a warning even if no cause is found.
const ALARMING_STRAIN: f64 = 1e6;

/// Parts of the presolved program that deserve a word.
#[derive(Default)]
pub(super) struct Suspects {
    /// The rows whose multipliers are out of proportion, each with the factor, worst first.
    pub strained_rows: Vec<(usize, f64)>,
    /// The variables that make no difference.
    pub idle: Vec<usize>,
}

pub(super) fn add(
    instance: &Instance,
    problem: &Problem<'_>,
    functions: &Functions,
    options: &Options,
    Suspects { strained_rows, idle }: &Suspects,
    deadline: Deadline<'_>,
    outcome: &mut Outcome,
) {
    let unused = [("step", options.step), ("alpha", options.alpha), ("beta", options.beta)];
    for (name, _) in unused.iter().filter(|(_, value)| value.is_some()) {
        outcome
            .warnings
            .push(format!("`auto` chooses its own {name}, so the one given has no effect; `sprox-alm` uses it."));
    }
    if matches!(outcome.status, Status::Unbounded | Status::EvaluationError) {
        return;
    }
    let strained = strained_rows.iter().map(|&(row, strain)| (problem.kept_rows[row], strain));
    let strained: Vec<(usize, f64)> = strained.filter(|&(row, _)| row < instance.program.rows.len()).collect();
    let growth = growing_multipliers(instance, &strained, outcome, deadline);
    outcome.warnings.extend(distant_variable(instance, problem, functions, outcome));
    let kink = (!functions.tape.is_smooth()).then(|| remaining_kink(instance, problem)).flatten();
    outcome.warnings.extend(growth.into_iter().chain(kink).chain(idle_variables(instance, problem, idle)));
}

fn idle_variables(instance: &Instance, problem: &Problem<'_>, idle: &[usize]) -> Option<String> {
    let written = idle.iter().map(|&at| problem.kept_variables[at]).filter(|&at| at < instance.program.variables.len());
    let names: Vec<&str> = written.map(|at| instance.variables.name(at)).collect();
    let (make, their) = if names.len() == 1 { ("makes", "its value is") } else { ("make", "their values are") };
    (!names.is_empty()).then(|| {
        format!(
            "The objective is flat here: {} {make} no difference, so {their} not determined. Another start may end lower.",
            crate::source::listed(names.iter())
        )
    })
}

pub(super) fn edge_of_domain(instance: &Instance, x: &[f64], tolerance: f64) -> Option<String> {
    let typical = Typical::of(&instance.program).variables;
    let sizes: Vec<f64> = x.iter().zip(typical).map(|(value, typical)| value.abs().max(typical)).collect();
    let edges = edges_reached(&instance.program, x, &sizes, tolerance);
    (!edges.is_empty()).then(|| {
        format!(
            "The point lies on the edge of the domain of {}, which was taken as a bound. Its multiplier is in no dual.",
            crate::source::listed(edges.iter().map(|&node| instance.formula(node, 40)))
        )
    })
}

fn listed(instance: &Instance, constraints: impl ExactSizeIterator<Item = Constraint>) -> String {
    crate::source::listed(constraints.map(|constraint| instance.constraint_name(constraint)))
}

fn growing_multipliers(
    instance: &Instance,
    strained: &[(usize, f64)],
    outcome: &Outcome,
    deadline: Deadline<'_>,
) -> Option<String> {
    let (program, &(worst, strain)) = (&instance.program, strained.first()?);
    let rows = listed(instance, strained.iter().map(|&(row, _)| Constraint::Row(row)));
    let size = number(outcome.solution.duals[worst].abs(), 2);
    let is_curved_inequality = |&(row, _): &(usize, f64)| {
        !program.rows[row].is_equality() && program.graph.affine(program.rows[row].body).is_none()
    };
    let may_lack_interior =
        strained.iter().take(MOST_NAMED).any(is_curved_inequality) && outcome.residuals.feasibility.is_finite();
    match may_lack_interior.then(|| find_slater_failure(program, &outcome.solution.x, deadline)).flatten() {
        Some(culprits) => Some(format!(
            "The duals of {rows} grow without bound (to {size}) because Slater's condition fails: no point satisfies {} strictly. \
             Loosen one of them, or fix the variables that they pin down.",
            listed(instance, culprits.constraints.into_iter())
        )),
        None => (strain >= ALARMING_STRAIN).then(|| {
            format!(
                "The duals of {rows} have grown out of proportion (to {size}), as they do where gradients vanish or are nearly \
                 dependent. They may not be reliable; `proxal check` looks for the cause."
            )
        }),
    }
}

fn distant_variable(
    instance: &Instance,
    problem: &Problem<'_>,
    functions: &Functions,
    outcome: &Outcome,
) -> Option<String> {
    (outcome.status == Status::Stalled).then_some(())?;
    let mut values = problem.kept_variables.iter().zip(&functions.typical().variables);
    let (variable, value) = values.find_map(|(&variable, size)| {
        Some((variable, *outcome.solution.x.get(variable).filter(|value| value.abs() >= BEYOND_MEANING * size)?))
    })?;
    Some(format!(
        "{} has run away to {}. The model may be unbounded, or its best value never attained.",
        instance.variables.name(variable),
        number(value, 2)
    ))
}

/// A declared bound that counted as none, and that the point lies beyond.
pub(super) fn passed_bound(instance: &Instance, x: &[f64]) -> Option<String> {
    let (constraint, bound) =
        instance.program.variables.iter().zip(x).enumerate().find_map(|(at, (variable, &value))| {
            let Variable { lower, upper, .. } = *variable;
            let below = (value < lower && lower <= -NO_BOUND).then_some((Constraint::Lower(at), lower));
            below.or((value > upper && upper >= NO_BOUND).then_some((Constraint::Upper(at), upper)))
        })?;
    Some(format!(
        "The point lies beyond {}, {}, because a declared bound of 1e19 or more counts as none. Write it as a constraint if it is meant.",
        instance.constraint_name(constraint),
        number(bound, 4)
    ))
}

/// A kink or a jump that could not be rewritten.
fn remaining_kink(instance: &Instance, problem: &Problem<'_>) -> Option<String> {
    let (smooth, graph) = (&*problem.program, &problem.program.graph);
    let used = graph.used_by(smooth.roots());
    let kink = graph.ids().find(|&id| used[id.index()] && graph.is_nonsmooth(id))?;
    let name = |variable: usize| {
        Some(problem.kept_variables[variable])
            .filter(|&at| at < instance.program.variables.len())
            .map_or("...", |at| instance.variables.name(at))
    };
    Some(format!(
        "The model is not smooth at {}. One-sided derivatives are used there, so a solution on that kink or jump may be missed.",
        graph.formula(kink, &name, 50)
    ))
}
