//! Whether some point meets the constraints, and whether one meets them strictly.

use super::propagation::refutation;
use super::structure::Structure;
use super::subject::Subject;
use super::{Basis, Class, Finding};
use crate::graph::{Expr, number};
use crate::instance::{Constraint, Program};
use crate::solver::conflict::{Culprits, Depth, Goal, blame, deepest_point};
use crate::solver::{Blockade, find_blockade, solve_program};

/// A point is feasible when no side is violated by more than this, in its own unit.
pub(super) const FEASIBLE: f64 = 1e-9;

/// The solver's tolerance is absolute, so a row that only fades toward its bound meets it. A solution counts as feasible
/// if it meets that tolerance in each side's own unit too.
const ACCEPTED: f64 = 1e-6;

/// The search for a feasible point aims lower, since the solver measures violations in other units.
const TOLERANCE: f64 = 1e-10;

pub(super) struct Feasibility {
    pub finding: Finding,
    pub point: Option<Vec<f64>>,
}

impl Feasibility {
    /// `x` is the first candidate, and the start of the searches. `is_accepted` tells that a solve ended there with success.
    pub fn new(subject: &Subject<'_>, structure: &Structure, x: &[f64], is_accepted: bool) -> Self {
        let met = |x: &[f64], detail: &str| {
            let violation = subject.violation(&subject.sides, x);
            let basis = if violation == 0.0 { Basis::Proved } else { Basis::Numerical };
            (violation <= FEASIBLE).then(|| Self { finding: Finding::holds(basis, detail), point: Some(x.to_vec()) })
        };
        let (here, elsewhere) =
            ("The point meets every constraint.", "A search found a point that meets every constraint.");
        let depth = deepest_point(subject.program, x, Goal::Feasible, subject.allowance());
        if let Some(culprits) = blame(subject.program, &depth, Goal::Feasible, subject.allowance()) {
            return Self { finding: conflict(subject, &culprits), point: None };
        }
        let starts = [x, &depth.x, &subject.limits.clamp(&subject.program.start())];
        let searched = || starts.into_iter().find_map(|start| met(&nearby_feasible(subject, start), elsewhere));
        let accepted = || {
            let finding =
                Finding::holds(Basis::Numerical, "The point meets every constraint to within the solver's tolerance.");
            (is_accepted && subject.violation(&subject.sides, x) <= ACCEPTED)
                .then(|| Self { finding, point: Some(x.to_vec()) })
        };
        let refuted = || refutation(subject).map(|finding| Self { finding, point: None });
        met(x, here).or_else(|| met(&depth.x, elsewhere)).or_else(accepted).or_else(refuted).or_else(searched).unwrap_or_else(|| {
            if let Some(finding) = (!is_accepted).then(|| blockade(subject, x)).flatten() {
                return Self { finding, point: None };
            }
            let detail = match structure.class {
                _ if is_accepted => "The point is within the solver's tolerance, but none was found that meets the constraints in their own scale.",
                Class::General | Class::Nonsmooth => {
                    "No feasible point was found, but the convex constraints alone do not rule one out."
                }
                _ => "Neither a feasible point nor a conflict was found.",
            };
            Self { finding: Finding::unknown(detail), point: None }
        })
    }
}

/// The constraints that block one another where the violation is least, with the changes that would mend that.
pub(super) fn blockade(subject: &Subject<'_>, x: &[f64]) -> Option<Finding> {
    let Blockade { constraints, repairs } = find_blockade(subject.program, x, subject.allowance())?;
    let constraints = subject.by_suspicion(&constraints);
    let repair = |&(constraint, from, to): &(Constraint, f64, f64)| {
        let of = if matches!(constraint, Constraint::Row(_)) { "that of " } else { "" };
        format!("{of}{} from {} to {}", subject.instance.constraint_name(constraint), number(from, 6), number(to, 6))
    };
    let advice = match &Vec::from_iter(repairs.iter().map(repair))[..] {
        [] => "No change of one bound was found that mends it. Check their data, or try other starts.".to_owned(),
        repairs => format!("Moving one bound would mend it: {}.", repairs.join(", or ")),
    };
    let detail = format!(
        "No feasible point was found. Where the violation is least, {} block one another.",
        subject.list(&constraints)
    );
    Some(subject.blaming(&constraints, Finding::unknown(detail).advising(advice)))
}

fn nearby_feasible(subject: &Subject<'_>, start: &[f64]) -> Vec<f64> {
    let mut program: Program = subject.program.clone();
    program.variables.iter_mut().zip(start).for_each(|(variable, &value)| variable.start = value);
    program.set_objective(Expr::constant(0.0));
    solve_program(&program, TOLERANCE, subject.allowance()).map_or_else(|_| start.to_vec(), |answer| answer.solution.x)
}

fn spare(culprits: &Culprits) -> &'static str {
    if culprits.is_irreducible { "" } else { " Some of them may not be needed for that." }
}

fn conflict(subject: &Subject<'_>, culprits: &Culprits) -> Finding {
    let constraints = subject.by_suspicion(&culprits.constraints);
    let names = subject.list(&constraints);
    let (detail, advice) = match culprits.constraints.len() {
        1 => (format!("No point meets {names}."), "No start or option can help. Check its data and its direction."),
        _ => (
            format!("{names} cannot hold together.{}", spare(culprits)),
            "No start or option can help. Check their data, or loosen or drop one of them.",
        ),
    };
    subject.blaming(&constraints, Finding::fails(Basis::Numerical, detail).advising(advice))
}

/// Slater's condition in the paper's form, and in the refined form.
pub(super) fn slater(
    subject: &Subject<'_>,
    structure: &Structure,
    feasibility: &Feasibility,
    x: &[f64],
) -> [Finding; 2] {
    let both = |finding: Finding| [finding.clone(), finding];
    if structure.class > Class::Convex {
        return both(Finding::not_applicable(structure.basis(), "It is a condition on smooth convex constraints."));
    }
    if feasibility.finding.is_failure() {
        let detail = "No point is feasible, let alone strictly.".to_owned();
        return both(Finding { detail, advice: None, ..feasibility.finding.clone() });
    }
    let x = feasibility.point.as_deref().unwrap_or(x);
    let without_inequalities = |detail: &str| match feasibility.finding.is_met() {
        true => Finding::holds(feasibility.finding.basis, detail),
        false => Finding::unknown("No feasible point was found."),
    };
    let strict = match subject.sides.iter().all(|side| side.is_equality) {
        true => without_inequalities("There are no inequalities, and a feasible point."),
        false => interior(subject, x, Goal::Strict),
    };
    let refined = match structure.class {
        _ if strict.is_met() => Finding { point: Vec::new(), margin: None, ..strict.clone() },
        Class::Convex => interior(subject, x, Goal::StrictWhereCurved),
        _ => without_inequalities("Every inequality is affine, and there is a feasible point."),
    };
    // What no point meets strictly in the curved inequalities, none does in all.
    let strict = if refined.is_failure() && !strict.is_failure() { refined.clone() } else { strict };
    let advice = match refined.is_failure() {
        true => CURVED_ADVICE,
        false => {
            "They act as an equality, which makes their multipliers unbounded. Write the equality, or fix the variables that they pin."
        }
    };
    [strict, refined].map(|finding| if finding.is_failure() { finding.advising(advice) } else { finding })
}

const CURVED_ADVICE: &str = "Multipliers may not exist there, so a solver converges slowly and its duals mean little. \
                             Loosen an inequality, or fix the variables at the one point that is left.";

fn interior(subject: &Subject<'_>, x: &[f64], goal: Goal) -> Finding {
    let depth = deepest_point(subject.program, x, goal, subject.allowance());
    if depth.is_interior {
        return interior_point(subject, &depth, goal);
    }
    match blame(subject.program, &depth, goal, subject.allowance()) {
        Some(culprits) => {
            subject.blaming(&culprits.constraints, Finding::fails(Basis::Numerical, no_interior(subject, &culprits)))
        }
        None => Finding::unknown(format!(
            "The best margin found, {}, is too near 0 or too rough to tell.",
            number(depth.margin, 2)
        )),
    }
}

fn no_interior(subject: &Subject<'_>, culprits: &Culprits) -> String {
    let is_equality = |constraint: &Constraint| match *constraint {
        Constraint::Row(row) => subject.program.rows[row].is_equality(),
        Constraint::Lower(variable) | Constraint::Upper(variable) => subject.program.variables[variable].is_fixed(),
    };
    let (equalities, inequalities): (Vec<Constraint>, Vec<Constraint>) =
        culprits.constraints.iter().partition(|at| is_equality(at));
    let condition =
        if equalities.is_empty() { String::new() } else { format!(" that meets {}", subject.list(&equalities)) };
    format!("No point{condition} lies strictly inside {}.{}", subject.list(&inequalities), spare(culprits))
}

fn interior_point(subject: &Subject<'_>, depth: &Depth, goal: Goal) -> Finding {
    let is_exact = goal == Goal::Strict && subject.sides.iter().all(|side| subject.is_in_x(side));
    let kind = if goal == Goal::Strict { "inequality" } else { "curved inequality" };
    let values: Vec<(usize, f64)> = depth.x.iter().copied().enumerate().collect();
    let detail = format!(
        "Every {kind} is strict at ({}), with a margin of {}.",
        subject.coordinates(&values),
        number(depth.margin, 2)
    );
    Finding {
        margin: Some(depth.margin),
        point: subject.instance.variables.names().map(str::to_owned).zip(depth.x.iter().copied()).collect(),
        ..Finding::holds(if is_exact { Basis::Proved } else { Basis::Numerical }, detail)
    }
}
