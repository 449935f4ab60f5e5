//! Removing what needs no solver: fixed and unused variables, constant rows and rows of one variable.

use std::borrow::Cow;

use super::{NO_BOUND, Problem, Tightening, feasibility, miss};
use crate::graph::{Expr, Graph, Node, NodeId, Point};
use crate::instance::{Program, Row, Variable};

/// Ends that cross by this share of their size meet, but for the rounding of a division.
const ROUNDING: f64 = 1e-12;
/// A 0 has no size to take a share of. Data that should give 0, as 0.1 + 0.2 - 0.3 should, miss it by up to this.
const ROUNDED_ZERO: f64 = 1e-15;

/// Whether a lower end lies above an upper one by more than rounding.
pub(crate) fn do_cross(lower: f64, upper: f64) -> bool {
    let rounding = if lower == 0.0 || upper == 0.0 { ROUNDED_ZERO } else { ROUNDING * lower.abs().min(upper.abs()) };
    lower - upper > rounding || lower == f64::INFINITY || upper == f64::NEG_INFINITY
}

/// The violation of a row whose variables are all fixed, by the residuals and against its own size.
fn violation_when_fixed(row: &Row, body: f64, terms: f64) -> f64 {
    let own = miss(row, body) / terms.max(body.max(row.lower).min(row.upper).abs());
    if terms == 0.0 && miss(row, body) <= ROUNDED_ZERO { 0.0 } else { feasibility(row, body, terms).max(own) }
}

struct Presolver<'a> {
    original: &'a Program,
    variables: Vec<Variable>,
    is_removed: Vec<bool>,
    tightenings: Vec<Tightening>,
    contradiction: f64,
}

impl<'a> Problem<'a> {
    pub fn new(original: &'a Program) -> Self {
        Self::keeping(original, &[])
    }

    /// With nothing removed.
    pub fn whole(original: &'a Program) -> Self {
        Self {
            program: Cow::Borrowed(original),
            original,
            kept_variables: (0..original.variables.len()).collect(),
            kept_rows: (0..original.rows.len()).collect(),
            removed_values: original.start(),
            contradiction: 0.0,
            tightenings: Vec::new(),
        }
    }

    /// The rows that are marked do not become bounds.
    pub fn keeping(original: &'a Program, is_kept: &[bool]) -> Self {
        let is_removed = original.rows.iter().map(|row| !row.restricts()).collect();
        let variables = original.variables.iter().map(without_huge_bounds).collect();
        let mut presolver = Presolver { original, variables, is_removed, tightenings: Vec::new(), contradiction: 0.0 };
        presolver.settle_crossed_bounds();
        presolver.turn_rows_into_bounds(is_kept);
        presolver.fix_unused_variables();
        presolver.finish()
    }
}

/// A declared bound of 1e19 or more is how people write "none".
pub(super) fn without_huge_bounds(variable: &Variable) -> Variable {
    let Variable { lower, upper, start } = *variable;
    Variable {
        lower: if lower <= -NO_BOUND && lower < upper { f64::NEG_INFINITY } else { lower },
        upper: if upper >= NO_BOUND && lower < upper { f64::INFINITY } else { upper },
        start,
    }
}

/// The row as `constant + terms`, if it is a sum of variables.
fn as_linear<'a>(graph: &'a Graph, body: NodeId, single: &'a mut [Expr; 1]) -> Option<(f64, &'a [Expr])> {
    match graph.node(body) {
        Node::Constant(value) => Some((value, &[])),
        Node::Variable(_) => {
            single[0] = Expr { coefficient: 1.0, node: body };
            Some((0.0, single))
        }
        Node::Sum { constant, terms } => {
            terms.iter().all(|term| graph.as_variable(term.node).is_some()).then_some((constant, terms))
        }
        _ => None,
    }
}

impl<'a> Presolver<'a> {
    fn settle_crossed_bounds(&mut self) {
        for variable in &mut self.variables {
            if !(variable.lower <= variable.upper
                && variable.lower < f64::INFINITY
                && variable.upper > f64::NEG_INFINITY)
            {
                if do_cross(variable.lower, variable.upper) {
                    self.contradiction = f64::INFINITY;
                }
                let value = [variable.lower, variable.upper].into_iter().find(|bound| bound.is_finite()).unwrap_or(0.0);
                (variable.lower, variable.upper) = (value, value);
            }
        }
        for (row, is_removed) in self.original.rows.iter().zip(&mut self.is_removed) {
            if !(row.lower <= row.upper && row.lower < f64::INFINITY && row.upper > f64::NEG_INFINITY) {
                (self.contradiction, *is_removed) = (f64::INFINITY, true);
            }
        }
    }

    /// A row that fixes its variable may leave another row with one variable, and so on along a chain.
    /// Rows are visited in order and then in reverse, which follows chains written either way.
    fn turn_rows_into_bounds(&mut self, is_kept: &[bool]) {
        const MOST_PASSES: usize = 6;
        let count = self.original.rows.len();
        for pass in 0..MOST_PASSES {
            let mut has_fixed = false;
            for at in 0..count {
                let row = if pass % 2 == 0 { at } else { count - 1 - at };
                has_fixed |= !self.is_removed[row] && is_kept.get(row) != Some(&true) && self.try_as_bound(row);
            }
            if !has_fixed {
                break;
            }
        }
    }

    /// Returns whether the row fixed its variable.
    fn try_as_bound(&mut self, index: usize) -> bool {
        let (graph, row, mut single) = (&self.original.graph, self.original.rows[index], [Expr::constant(0.0)]);
        let is_free =
            |term: &&Expr| graph.as_variable(term.node).is_none_or(|variable| !self.variables[variable].is_fixed());
        if matches!(graph.node(row.body), Node::Sum { terms, .. } if terms.iter().filter(is_free).nth(1).is_some()) {
            return false;
        }
        let Some((mut offset, terms)) = as_linear(graph, row.body, &mut single) else { return false };
        let (mut free, mut fixed_terms) = (None, 0.0);
        for (variable, coefficient) in
            terms.iter().filter_map(|term| Some((graph.as_variable(term.node)?, term.coefficient)))
        {
            match self.variables[variable] {
                fixed if fixed.is_fixed() => {
                    offset += coefficient * fixed.lower;
                    fixed_terms += (coefficient * fixed.lower).abs();
                }
                _ => free = Some((variable, coefficient)),
            }
        }
        if !offset.is_finite() || free.is_some_and(|(_, coefficient)| !coefficient.is_finite()) {
            return false;
        }
        self.is_removed[index] = true;
        let Some((variable, coefficient)) = free else {
            self.contradiction = self.contradiction.max(violation_when_fixed(&row, offset, fixed_terms));
            return false;
        };

        let ends = [(row.lower - offset) / coefficient, (row.upper - offset) / coefficient];
        let Variable { lower, upper, .. } = &mut self.variables[variable];
        let (low, high) = (ends[0].min(ends[1]).min(*upper), ends[0].max(ends[1]).max(*lower));
        for (is_upper, is_tighter) in [(false, low > *lower), (true, high < *upper)] {
            self.tightenings.extend(is_tighter.then_some(Tightening { row: index, variable, coefficient, is_upper }));
        }
        (*lower, *upper) = (lower.max(low), upper.min(high));
        let is_fixed = lower == upper;
        if is_fixed {
            let term = coefficient * *lower;
            let violation = violation_when_fixed(&row, offset + term, fixed_terms + term.abs());
            self.contradiction = self.contradiction.max(violation);
        }
        is_fixed
    }

    fn remaining_rows(&self) -> impl Iterator<Item = (usize, &'a Row)> + '_ {
        self.original.rows.iter().enumerate().filter(|(index, _)| !self.is_removed[*index])
    }

    fn fix_unused_variables(&mut self) {
        let graph = &self.original.graph;
        let used = graph.used_by(self.remaining_rows().map(|(_, row)| row.body).chain([self.original.objective]));
        for (index, variable) in self.variables.iter_mut().enumerate() {
            if !used[graph.variable(index).node.index()] {
                let value = variable.start.clamp(variable.lower, variable.upper);
                (variable.lower, variable.upper) = (value, value);
            }
        }
    }

    fn start(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.start.clamp(variable.lower, variable.upper)).collect()
    }

    fn finish(mut self) -> Problem<'a> {
        let original = self.original;
        let kept_variables: Vec<usize> =
            (0..self.variables.len()).filter(|&index| !self.variables[index].is_fixed()).collect();
        let program = if kept_variables.len() < self.variables.len() {
            Cow::Owned(self.substitute(&kept_variables))
        } else if self.is_removed.contains(&true) || self.variables != original.variables {
            let rows = self.remaining_rows().map(|(_, row)| *row).collect();
            Cow::Owned(Program { graph: original.graph.clone(), variables: self.variables.clone(), rows, ..*original })
        } else {
            Cow::Borrowed(original)
        };
        Problem {
            program,
            original,
            kept_variables,
            kept_rows: self.remaining_rows().map(|(index, _)| index).collect(),
            removed_values: self.start(),
            contradiction: self.contradiction,
            tightenings: self.tightenings,
        }
    }

    /// The program over the variables that are kept, with the others as constants.
    fn substitute(&mut self, kept_variables: &[usize]) -> Program {
        let source = &self.original.graph;
        let mut program = Program::new(kept_variables.iter().map(|&index| self.variables[index]).collect());
        let mut leaves: Vec<Expr> = self.variables.iter().map(|variable| Expr::constant(variable.lower)).collect();
        kept_variables.iter().enumerate().for_each(|(new, &index)| leaves[index] = program.graph.variable(new));
        let used = source.used_by(self.remaining_rows().map(|(_, row)| row.body).chain([self.original.objective]));
        let copies = program.graph.copy_all(source, &used, |_, variable| leaves[variable]);

        let mut at_fixed_values = None;
        program.maximize = self.original.maximize;
        program.set_objective(copies[self.original.objective.index()]);
        for (index, row) in self.original.rows.iter().enumerate() {
            match copies[row.body.index()] {
                _ if self.is_removed[index] => {}
                body @ Expr { coefficient, .. } if body.as_constant().is_some_and(f64::is_finite) => {
                    self.is_removed[index] = true;
                    if miss(row, coefficient) > 0.0 {
                        let point = at_fixed_values.get_or_insert_with(|| Point::new(source, &self.start()));
                        let violation = violation_when_fixed(row, coefficient, point.terms(row.body));
                        self.contradiction = self.contradiction.max(violation);
                    }
                }
                body => program.add_row(row.lower, body, row.upper),
            }
        }
        program
    }
}
