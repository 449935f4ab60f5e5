//! Whether convex constraints can hold together, or hold strictly, and if not, which of them are to blame.

mod certificate;
mod margin;
mod sides;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use crate::algebra::{Elimination, Noisy, NoisyRow, Random, TWINS};
use crate::graph::{Expr, NodeId};
use crate::instance::{Constraint, Program, Variable};
use crate::monitor::Deadline;
use crate::problem::without_kinks;
pub(crate) use margin::Depth;
use margin::Margin;
pub(crate) use sides::Goal;
pub(crate) use sides::{Limits, Side, Units};

/// The deletion filter solves programs with this many constraints in all: a few seconds.
const FILTER_ALLOWANCE: usize = 150_000;

/// Constraints that together rule out a goal.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Culprits {
    /// Rows first, each kind ascending.
    pub constraints: Vec<Constraint>,
    /// Whether each was shown to be needed. It is false only when time or the allowance ran out.
    pub is_irreducible: bool,
}

/// Provably convex constraints that no point meets. `x` is where the search starts, best where a solve has stalled.
pub(crate) fn find_conflict(program: &Program, x: &[f64], deadline: Deadline<'_>) -> Option<Culprits> {
    blame(program, &deepest_point(program, x, Goal::Feasible, deadline), Goal::Feasible, deadline)
}

/// Provably convex constraints, a curved one among them, that no point meets strictly. Multipliers may then not exist.
/// Affine rows alone never count, since they have multipliers with or without an interior.
pub(crate) fn find_slater_failure(program: &Program, x: &[f64], deadline: Deadline<'_>) -> Option<Culprits> {
    let goal = Goal::StrictWhereCurved;
    blame(program, &deepest_point(program, x, goal, deadline), goal, deadline)
}

pub(crate) fn deepest_point(program: &Program, x: &[f64], goal: Goal, deadline: Deadline<'_>) -> Depth {
    let mut depth = Margin::new(program, x, goal).deepen(x, deadline);
    if goal == Goal::Feasible && depth.culprits.is_none() && depth.margin < -margin::MET {
        depth.culprits = culprits_at_kinks(program, &depth.x, deadline);
    }
    depth
}

/// At a kink no single gradient gives a certificate, but the rows that stand in for the kink do.
fn culprits_at_kinks(program: &Program, x: &[f64], deadline: Deadline<'_>) -> Option<Vec<Constraint>> {
    let Cow::Owned(smooth) = without_kinks(program, x, false) else { return None };
    let start = [x, &smooth.start()[x.len()..]].concat();
    let mut culprits = Margin::new(&smooth, &start, Goal::Feasible).deepen(&start, deadline).culprits?;
    culprits.retain(|&culprit| match culprit {
        Constraint::Row(row) => row < program.rows.len(),
        Constraint::Lower(variable) | Constraint::Upper(variable) => variable < x.len(),
    });
    Some(culprits)
}

/// Cuts the culprits of a search, if it has any, down to an irreducible set.
pub(crate) fn blame(program: &Program, depth: &Depth, goal: Goal, deadline: Deadline<'_>) -> Option<Culprits> {
    let mut filter = Filter { program, x: &depth.x, goal, deadline, spent: 0 };
    let suspects = sorted(depth.culprits.clone()?);
    // A bound can matter without a multiplier, by keeping a row convex.
    let confirmed = filter.confirm(&suspects).unwrap_or_else(|| filter.with_bounds(&suspects));
    Some(filter.reduce(confirmed))
}

fn sorted(mut constraints: Vec<Constraint>) -> Vec<Constraint> {
    constraints.sort_unstable();
    constraints.dedup();
    constraints
}

/// The deletion filter.
struct Filter<'a> {
    program: &'a Program,
    x: &'a [f64],
    goal: Goal,
    deadline: Deadline<'a>,
    spent: usize,
}

impl Filter<'_> {
    fn reduce(&mut self, mut constraints: Vec<Constraint>) -> Culprits {
        let mut needed = Vec::new();
        while !self.is_one_circuit(&constraints) {
            let Some(&tried) = constraints.iter().rev().find(|constraint| !needed.contains(*constraint)) else { break };
            if self.spent > FILTER_ALLOWANCE || self.deadline.check().is_err() {
                return Culprits { constraints, is_irreducible: false };
            }
            let rest: Vec<Constraint> = constraints.iter().copied().filter(|&other| other != tried).collect();
            match self.confirm(&rest) {
                Some(smaller) => constraints = smaller,
                None => needed.push(tried),
            }
        }
        Culprits { constraints, is_irreducible: self.deadline.check().is_ok() }
    }

    /// The same set or a part of it, if it rules out the goal by itself.
    fn confirm(&mut self, constraints: &[Constraint]) -> Option<Vec<Constraint>> {
        let fewer = self.culprits_among(constraints)?;
        let is_enough = fewer.len() < constraints.len() && self.culprits_among(&fewer).is_some();
        Some(if is_enough { fewer } else { constraints.to_vec() })
    }

    fn culprits_among(&mut self, constraints: &[Constraint]) -> Option<Vec<Constraint>> {
        self.spent += constraints.len();
        let part = Part::new(self.program, constraints);
        let x: Vec<f64> = part.variables.iter().map(|&variable| self.x[variable]).collect();
        let culprits = deepest_point(&part.program, &x, self.goal, self.deadline).culprits?;
        Some(sorted(culprits.into_iter().map(|culprit| part.original(culprit)).collect()))
    }

    fn with_bounds(&self, constraints: &[Constraint]) -> Vec<Constraint> {
        let (limits, mut all) = (Limits::new(self.program), constraints.to_vec());
        for variable in Part::new(self.program, constraints).variables {
            let limit = limits.intervals[variable];
            let ends = [limit.low, limit.high].into_iter().zip(limits.sources[variable]);
            all.extend(ends.filter(|(end, _)| end.is_finite()).map(|(_, source)| source));
        }
        sorted(all)
    }

    /// Affine constraints with one dependence, which takes in all of them, can hold strictly once any is left out.
    fn is_one_circuit(&self, constraints: &[Constraint]) -> bool {
        let mut random = Random::new(0);
        let gradient = |&constraint: &Constraint| -> Option<NoisyRow> {
            let line = self.program.graph.affine(body_of(self.program, constraint))?;
            Some(line.linear.iter().map(|&(at, slope)| (at, Noisy::new(slope, [slope; TWINS], &mut random))).collect())
        };
        let gradients: Option<Vec<NoisyRow>> = constraints.iter().map(gradient).collect();
        gradients.and_then(|gradients| Elimination::new(&gradients)).is_some_and(|elimination| {
            matches!(elimination.dependent[..], [row] if elimination.circuit(row).len() == constraints.len())
        })
    }
}

fn body_of(program: &Program, constraint: Constraint) -> NodeId {
    match constraint {
        Constraint::Row(row) => program.rows[row].body,
        Constraint::Lower(variable) | Constraint::Upper(variable) => program.graph.variable(variable).node,
    }
}

/// Some constraints of a program, over their own variables alone.
struct Part {
    program: Program,
    variables: Vec<usize>,
    rows: Vec<usize>,
}

impl Part {
    fn new(whole: &Program, constraints: &[Constraint]) -> Self {
        let bodies: Vec<NodeId> = constraints.iter().map(|&constraint| body_of(whole, constraint)).collect();
        let variables: Vec<usize> =
            whole.graph.below(&bodies).into_iter().filter_map(|id| whole.graph.as_variable(id)).collect();
        let position = |variable: usize| variables.partition_point(|&other| other < variable);
        let free = |&variable: &usize| Variable { start: whole.variables[variable].start, ..Variable::FREE };
        let (mut program, mut rows) = (Program::new(variables.iter().map(free).collect()), Vec::new());
        let own: Vec<Expr> = (0..variables.len()).map(|at| program.graph.variable(at)).collect();
        let copies = program.graph.import(&whole.graph, &bodies, |variable| own[position(variable)]);
        for (&constraint, body) in constraints.iter().zip(copies) {
            match constraint {
                Constraint::Row(row) => {
                    program.add_row(whole.rows[row].lower, body, whole.rows[row].upper);
                    rows.push(row);
                }
                Constraint::Lower(at) | Constraint::Upper(at) if whole.variables[at].is_fixed() => {
                    program.variables[position(at)] = whole.variables[at];
                }
                Constraint::Lower(at) => program.variables[position(at)].lower = whole.variables[at].lower,
                Constraint::Upper(at) => program.variables[position(at)].upper = whole.variables[at].upper,
            }
        }
        Self { program, variables, rows }
    }

    fn original(&self, constraint: Constraint) -> Constraint {
        match constraint {
            Constraint::Row(row) => Constraint::Row(self.rows[row]),
            Constraint::Lower(variable) => Constraint::Lower(self.variables[variable]),
            Constraint::Upper(variable) => Constraint::Upper(self.variables[variable]),
        }
    }
}
