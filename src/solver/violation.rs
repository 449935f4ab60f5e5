//! Minimizing the violation alone, when a solve cannot reach a feasible point.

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
    /// A row whose bound alone could move, from where, and to where.
    pub repairs: Vec<(usize, f64, f64)>,
}

pub(crate) fn find_blockade(program: &Program, x: &[f64], deadline: Deadline<'_>) -> Option<Blockade> {
    const TOLERANCE: f64 = 1e-8;
    /// A constraint blocks if giving way by its own size would remove this share of a row's size of violation.
    const FORCE: f64 = 1e-5;
    /// Each repair costs a solve. Inequalities go first, since their bounds are the data that people change.
    const MOST_TRIED: usize = 8;
    let functions = &mut Functions::new(program).ok()?;
    let x = functions.clamped(x);
    let least = solve_program(&elastic(program, functions, &x, |_| true), TOLERANCE, deadline).ok()?;
    let (x, found) = (&least.solution.x[..x.len()], &least.solution);
    (least.status.is_success() && !functions.is_feasible(x, 100.0 * TOLERANCE)).then_some(())?;
    let sizes = functions.sizes(x);
    let factors = Scaling::new(functions, &sizes).rows;
    let mut rows: Vec<usize> =
        (0..program.rows.len()).filter(|&row| found.duals[row].abs() > FORCE * factors[row]).collect();
    let bounds = (0..x.len()).filter(|&at| found.reduced_costs[at].abs() * sizes[at] > FORCE);
    let bounds =
        bounds.map(|at| if found.reduced_costs[at] > 0.0 { Constraint::Lower(at) } else { Constraint::Upper(at) });
    let constraints = Vec::from_iter(rows.iter().map(|&row| Constraint::Row(row)).chain(bounds));
    rows.sort_by_key(|&row| program.rows[row].is_equality());
    let repair = |&index: &usize| {
        let answer = solve_program(&elastic(program, functions, x, |row| row == index), TOLERANCE, deadline).ok()?;
        let (row, body) =
            (program.rows[index], Point::new(&program.graph, &answer.solution.x).value(program.rows[index].body));
        (answer.status.is_success() && miss(&row, body) > 0.0).then(|| (index, body.clamp(row.lower, row.upper), body))
    };
    let repairs = rows.iter().take(MOST_TRIED).filter_map(repair).collect();
    (!constraints.is_empty()).then_some(Blockade { constraints, repairs })
}
