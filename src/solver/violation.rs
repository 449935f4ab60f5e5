//! Minimizing the violation alone, when a solve cannot reach a feasible point.

use std::borrow::Cow;

use super::Status;
use super::solve_program;
use crate::graph::{Expr, Point};
use crate::instance::{Constraint, Program, Variable};
use crate::monitor::Deadline;
use crate::problem::{Functions, Scaling, miss};
use crate::source::Span;

pub(super) enum LeastViolation {
    Feasible(Vec<f64>),
    /// A local minimum of the violation that is not 0.
    Positive(Vec<f64>),
    Unknown,
}

impl LeastViolation {
    pub fn point(&self) -> Option<&[f64]> {
        match self {
            Self::Feasible(x) | Self::Positive(x) => Some(x),
            Self::Unknown => None,
        }
    }
}

/// Minimizes the sum of the rows' violations from `x`, each over its size there. `functions` are those of `program`.
pub(super) fn least_violation(
    program: &Program,
    functions: &mut Functions,
    x: &[f64],
    tolerance: f64,
    deadline: Deadline<'_>,
) -> LeastViolation {
    let elastic = elastic(program, functions, x, |_| true);
    let Ok(mut answer) = solve_program(&elastic, 1e-2 * tolerance, deadline) else { return LeastViolation::Unknown };
    answer.solution.x.truncate(x.len());
    match answer.status {
        _ if functions.is_feasible(&answer.solution.x, tolerance) => LeastViolation::Feasible(answer.solution.x),
        Status::Solved | Status::AlmostSolved => LeastViolation::Positive(answer.solution.x),
        _ => LeastViolation::Unknown,
    }
}

/// The program of the least violation, in which only the rows that are soft may be violated.
fn elastic(program: &Program, functions: &mut Functions, x: &[f64], is_soft: impl Fn(usize) -> bool) -> Program {
    let mut elastic = Program { rows: Vec::new(), maximize: false, ..program.clone() };
    elastic.variables.iter_mut().zip(x).for_each(|(variable, &value)| variable.start = value);
    functions.evaluate(x);
    functions.differentiate();
    let sizes = functions.finest_sizes(x);
    let (factors, mut excesses) = (Scaling::new(functions, &sizes).rows, Vec::new());
    for (index, ((row, body), factor)) in program.rows.iter().zip(&functions.bodies).zip(factors).enumerate() {
        let miss = body - body.clamp(row.lower, row.upper);
        let size = factor.recip().max(miss.abs()).max(if miss == 0.0 { 0.0 } else { (body - miss).abs() });
        let mut parts: Vec<Expr> = vec![program.graph.expr_of(row.body)];
        for (bound, sign) in [(row.lower, 1.0), (row.upper, -1.0)] {
            if bound.is_finite() && is_soft(index) {
                let excess = elastic.add_variable(Variable {
                    lower: 0.0,
                    start: (-sign * miss / size).max(0.0),
                    ..Variable::FREE
                });
                parts.push(excess.scaled(sign * size));
                excesses.push(excess);
            }
        }
        let body = elastic.graph.sum(&parts, Span::NONE);
        elastic.add_row(row.lower, body, row.upper);
    }
    let total = elastic.graph.sum(&excesses, Span::NONE);
    elastic.set_objective(total);
    elastic
}

/// Why the violation cannot be brought to 0 from some point.
pub(crate) struct Blockade {
    /// The rows and bounds that hold it up, the rows first.
    pub constraints: Vec<Constraint>,
    /// A constraint whose bound alone could move, from where, and to where.
    pub repairs: Vec<(Constraint, f64, f64)>,
}

pub(crate) fn find_blockade(program: &Program, x: &[f64], deadline: Deadline<'_>) -> Option<Blockade> {
    const TOLERANCE: f64 = 1e-8;
    /// A constraint blocks if giving way by its own size would remove this share of a row's size of violation.
    const FORCE: f64 = 1e-5;
    /// Each repair costs a solve. Equations go last, since bounds and inequalities are the data that people change.
    const MOST_TRIED: usize = 8;
    let functions = &mut Functions::new(program).ok()?;
    let x = functions.clamped(x);
    let least = solve_program(&elastic(program, functions, &x, |_| true), TOLERANCE, deadline).ok()?;
    let (x, found) = (&least.solution.x[..x.len()], &least.solution);
    (least.status.is_success() && !functions.is_feasible(x, 100.0 * TOLERANCE)).then_some(())?;
    let sizes = functions.sizes(x);
    let factors = Scaling::new(functions, &sizes).rows;
    let rows: Vec<usize> =
        (0..program.rows.len()).filter(|&row| found.duals[row].abs() > FORCE * factors[row]).collect();
    let bounds = (0..x.len()).filter(|&at| found.reduced_costs[at].abs() * sizes[at] > FORCE);
    let bounds =
        bounds.map(|at| if found.reduced_costs[at] > 0.0 { Constraint::Lower(at) } else { Constraint::Upper(at) });
    let constraints = Vec::from_iter(rows.iter().map(|&row| Constraint::Row(row)).chain(bounds));
    let mut tried = constraints.clone();
    tried.sort_by_key(|constraint| matches!(*constraint, Constraint::Row(row) if program.rows[row].is_equality()));
    let repair = |&constraint: &Constraint| {
        let (posed, index) = with_row_for(program, constraint);
        let yielding = elastic(&posed, &mut Functions::new(&posed).ok()?, x, |row| row == index);
        let answer = solve_program(&yielding, TOLERANCE, deadline).ok()?;
        let row = posed.rows[index];
        let body = Point::new(&posed.graph, &answer.solution.x).value(row.body);
        (answer.status.is_success() && miss(&row, body) > 0.0)
            .then(|| (constraint, body.clamp(row.lower, row.upper), body))
    };
    let repairs = tried.iter().take(MOST_TRIED).filter_map(repair).collect();
    (!constraints.is_empty()).then_some(Blockade { constraints, repairs })
}

/// The same program, in which `constraint` is the row with this index.
fn with_row_for(program: &Program, constraint: Constraint) -> (Cow<'_, Program>, usize) {
    let at = match constraint {
        Constraint::Row(row) => return (Cow::Borrowed(program), row),
        Constraint::Lower(at) | Constraint::Upper(at) => at,
    };
    let (mut posed, mut sides) = (program.clone(), Variable::FREE);
    let variable = &mut posed.variables[at];
    if constraint == Constraint::Lower(at) {
        std::mem::swap(&mut variable.lower, &mut sides.lower);
    } else {
        std::mem::swap(&mut variable.upper, &mut sides.upper);
    }
    let body = posed.graph.variable(at);
    posed.add_row(sides.lower, body, sides.upper);
    (Cow::Owned(posed), program.rows.len())
}
