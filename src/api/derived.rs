//! Adds to a result what follows from its solution: derivatives by params, and standard errors.

use crate::formats::{Interval, SavedPoint, Sensitivity, SolveResult, Values};
use crate::instance::{Constraint, Instance, Labels, Sensitive, Solution};
use crate::monitor::Deadline;
use crate::problem::Functions;
use crate::solver::Prepared;
use crate::solver::sensitivity::{Covariance, Derivatives, Noise, covariance, derivatives, profile_interval};
use crate::source::{Error, Result, Span, listed};
use crate::syntax::counted;

/// Intervals and correlations are given for this many variables.
const MOST_CHOSEN: usize = 50;

/// How the intervals of a fit are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Intervals {
    /// From the standard errors, as if the fit were linear.
    #[default]
    Linear,
    /// By moving each variable and fitting the others anew, which suits a curved fit.
    Profile,
}

fn solution_of(result: &SolveResult, instance: &Instance) -> Result<Solution> {
    /// Residuals this much larger than the result's own belong to another model.
    const SLACK: f64 = 1e-5;
    let (saved, program) = (SavedPoint::from(result), &instance.program);
    let mut start = saved.lined_up(instance);
    start.duals.resize(instance.program.rows.len(), 0.0);
    let mut functions = Functions::new(program)?;
    functions.differentiate_at(&start.x);
    let now = functions.residuals(&start.x, &Vec::from_iter(start.duals.iter().map(|dual| -program.sense() * dual)));
    let is_like = |now: f64, then: f64| now <= 10.0 * then + SLACK;
    let is_stationary = is_like(now.optimality(), result.residuals.optimality()) || !functions.tape.is_smooth();
    let is_feasible = is_like(now.feasibility, result.residuals.feasibility);
    if !(result.status.is_success() && saved.missing(instance).is_empty() && is_stationary && is_feasible) {
        return Err(Error::new("the point is not a solution of the model as it now stands").with_help("solve it first"));
    }
    Ok(Solution { objective: result.objective, x: start.x, duals: start.duals, ..Solution::default() })
}

fn variables(instance: &Instance, variables: &[usize]) -> String {
    listed(variables.iter().map(|&variable| instance.variables.name(variable)))
}

pub(crate) fn add_sensitivity(
    result: &mut SolveResult,
    instance: &Instance,
    sensitive: &Sensitive,
    deadline: Deadline<'_>,
) -> Result<()> {
    instance.require_continuous()?;
    let Derivatives { by_input, flat, dependent } = derivatives(sensitive, &solution_of(result, instance)?, deadline)?;
    let names =
        |constraints: &[Constraint]| Vec::from_iter(constraints.iter().map(|&own| instance.constraint_name(own)));
    let (mut one_sided, mut missing) = (Blame::default(), Blame::default());
    for (name, found) in sensitive.names.names().zip(by_input) {
        one_sided.add(!found.one_sided.is_empty(), name, &found.one_sided);
        missing.add(found.objective.is_nan(), name, &found.torn);
        let (variables, duals) =
            (Values::new(instance.variables.clone(), found.x), Values::new(instance.rows.clone(), found.duals));
        result.sensitivity.insert(
            name,
            Sensitivity { objective: found.objective + 0.0, variables, duals, one_sided: names(&found.one_sided) },
        );
    }
    let mut warn = |is_due: bool, sentence: String| result.warnings.extend(is_due.then_some(sentence));
    let [(params, tight), (lacking, torn)] =
        [&one_sided, &missing].map(|blame| (listed(blame.params.iter()), listed(names(&blame.constraints).iter())));
    warn(
        !one_sided.params.is_empty(),
        format!(
            "The derivatives by {params} are one-sided, and hold only for a rise: the solution lies on {tight} with a dual of 0."
        ),
    );
    warn(
        !missing.params.is_empty(),
        match missing.constraints.is_empty() {
            true => format!("The solution has no derivative by {lacking}: it jumps, or moves infinitely fast."),
            false => format!(
                "The solution has no derivative by {lacking}: the gradients of {torn} are dependent there, with any bounds that are met, so not all can stay tight."
            ),
        },
    );
    warn(
        !flat.is_empty(),
        format!("The solution is not unique in {}, so no derivative is given there.", variables(instance, &flat)),
    );
    let rows = listed(dependent.iter().map(|&row| instance.rows.name(row)));
    warn(
        !dependent.is_empty(),
        format!(
            "The duals of {rows} are not unique, since the tight constraints are dependent, so no derivative is given there."
        ),
    );
    Ok(())
}

/// The params that something holds for, and the constraints that cause it.
#[derive(Default)]
struct Blame<'a> {
    params: Vec<&'a str>,
    constraints: Vec<Constraint>,
}

impl<'a> Blame<'a> {
    fn add(&mut self, holds: bool, param: &'a str, constraints: &[Constraint]) {
        if holds {
            self.params.push(param);
            self.constraints.extend(constraints);
            self.constraints.sort_unstable();
            self.constraints.dedup();
        }
    }
}

/// The variables that are not fixed, from the smallest families: in a fit with states, its parameters.
fn chosen_variables(instance: &Instance) -> Vec<usize> {
    let is_free = |&at: &usize| !instance.program.variables[at].is_fixed();
    let mut families: Vec<Vec<usize>> =
        instance.variables.families().into_iter().map(|(_, all)| all.filter(is_free).collect()).collect();
    families.sort_by_key(Vec::len);
    let mut chosen = Vec::new();
    for family in families {
        if chosen.len() + family.len() <= MOST_CHOSEN || chosen.is_empty() {
            chosen.extend(family.into_iter().take(MOST_CHOSEN));
        }
    }
    chosen.sort_unstable();
    chosen
}

/// `squares` is the count of [`crate::model::Interpreter::count_squares`], or 0 if there is no model text to count in.
pub(crate) fn add_errors(
    result: &mut SolveResult,
    (instance, prepared): (&Instance, &mut Prepared),
    squares: Option<usize>,
    intervals: Intervals,
    deadline: Deadline<'_>,
) -> Result<()> {
    instance.require_continuous()?;
    let (solution, chosen, mut labels) =
        (solution_of(result, instance)?, chosen_variables(instance), Labels::default());
    let found = covariance(&instance.program, &solution, squares, &chosen, deadline)?;
    chosen.iter().for_each(|&at| labels.push(instance.variables.name(at), Span::NONE));
    for (place, (&at, name)) in chosen.iter().zip(labels.names()).enumerate() {
        let [lower, upper] = match intervals {
            Intervals::Linear => {
                [-1.0, 1.0].map(|side| solution.x[at] + side * found.quantile * found.standard_errors[at])
            }
            Intervals::Profile => profile_interval((instance, prepared), &solution, &found, at, deadline),
        };
        result.intervals.insert(name, Interval { lower, upper });
        result
            .correlations
            .insert(name, Values::new(labels.clone(), found.correlations.column(place).iter().copied().collect()));
    }
    let Covariance { noise, standard_errors, undetermined, on_bounds, .. } = found;
    result.standard_errors = Values::new(instance.variables.clone(), standard_errors);
    result.notes.push(match noise {
        Noise::Squares { count, directions, .. } => format!(
            "The errors take the objective as a sum of {}, with {} fitted.",
            counted(count, "square"),
            counted(directions, "direction")
        ),
        Noise::Likelihood => {
            "The errors take the objective as a negative log-likelihood, since it is no sum of squares.".to_owned()
        }
    });
    let mut warn = |is_due: bool, sentence: String| result.warnings.extend(is_due.then_some(sentence));
    let (open, held) = (variables(instance, &undetermined), variables(instance, &on_bounds));
    warn(undetermined.len() == 1, format!("The data say nothing of {open}: it can change with no effect on the fit."));
    warn(
        undetermined.len() > 1,
        format!(
            "The data cannot tell {open} apart: they can change together with no effect on the fit. Fix one, or measure more."
        ),
    );
    warn(
        !on_bounds.is_empty(),
        format!("A bound holds {held}, which the standard errors take as exact. `--errors profile` does not."),
    );
    warn(
        matches!(noise, Noise::Squares { variance, .. } if variance.is_nan()),
        "The fit has no square to spare, so its errors cannot be estimated.".to_owned(),
    );
    Ok(())
}
