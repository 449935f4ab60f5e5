//! The derivatives of a solution by the inputs of its model: one solve with the active set's system for each.

use super::active::{Active, Hold};
use super::system::{System, add_symmetric};
use crate::graph::Point;
use crate::instance::{Constraint, Sensitive, Side, Solution, Variable};
use crate::monitor::Deadline;
use crate::source::Result;

/// A weak hold is crossed or pulled on by more than rounding if that is this share of the largest move.
const NOTICEABLE: f64 = 1e-7;
/// How often the weak holds are revised in search of the derivative from one side.
const MOST_REVISIONS: usize = 20;

/// By one input. What does not exist is NaN.
pub(crate) struct Derivative {
    pub objective: f64,
    pub x: Vec<f64>,
    pub duals: Vec<f64>,
    /// The constraints that are tight with no multiplier, and that a rise and a fall of the input treat differently.
    /// The derivative is that of a rise.
    pub one_sided: Vec<Constraint>,
    /// Rows that depend on one another, and cannot all stay tight as the input changes.
    pub torn: Vec<Constraint>,
}

pub(crate) struct Derivatives {
    pub by_input: Vec<Derivative>,
    /// The variables that are not unique, and the rows whose duals are not.
    pub flat: Vec<usize>,
    pub dependent: Vec<usize>,
}

struct Study<'a> {
    active: Active,
    /// For each input, the derivative of each bound that holds it.
    sides: Vec<Vec<(Side, f64)>>,
    /// The number of variables, which the inputs follow.
    count: usize,
    /// The Lagrangian's gradient.
    costs: Vec<f64>,
    deadline: Deadline<'a>,
}

pub(crate) fn derivatives(sensitive: &Sensitive, solution: &Solution, deadline: Deadline<'_>) -> Result<Derivatives> {
    let (mut program, values) = (sensitive.formulas.program.clone(), &sensitive.values);
    let signed = |duals: &[f64]| {
        Vec::from_iter(
            duals
                .iter()
                .zip(&sensitive.is_reversed)
                .map(|(&dual, &is_reversed)| if is_reversed { -dual } else { dual }),
        )
    };
    let (count, sense) = (program.variables.len(), program.sense());
    let solution =
        Solution { x: [&solution.x[..], values].concat(), duals: signed(&solution.duals), ..Solution::default() };
    let (mut point, mut sides) =
        (Point::new(&sensitive.formulas.program.graph, &solution.x), vec![Vec::new(); values.len()]);
    sensitive.formulas.set_sides(&mut program, |node| point.value(node));
    for &(side, bound) in &sensitive.formulas.sides {
        point
            .gradient(bound.node)
            .iter()
            .for_each(|&(input, slope)| sides[input - count].push((side, bound.coefficient * slope)));
    }
    program.variables.extend(values.iter().map(|&start| Variable { lower: start, upper: start, start }));
    let mut study = Study { active: Active::new(program, &solution, &[])?, sides, count, costs: Vec::new(), deadline };
    let is_held: Vec<bool> = study.active.holds.iter().map(|hold| hold.is_firm()).collect();
    let mut system = study.settle_multipliers(&is_held)?;
    let (is_singular, n) = (system.singular_parts(), solution.x.len());
    let mut by_input = Vec::new();
    for &input in &sensitive.asked {
        deadline.check().map_err(super::interrupted)?;
        let mut found = match input {
            Some(input) => study.by_input(input, &mut system, &is_held, &is_singular)?,
            None => Derivative {
                objective: 0.0,
                x: vec![0.0; count],
                duals: vec![0.0; solution.duals.len()],
                one_sided: Vec::new(),
                torn: Vec::new(),
            },
        };
        found.objective *= sense;
        found.duals = signed(&found.duals).into_iter().map(|change| -sense * change).collect();
        by_input.push(found);
    }
    let flat = (0..count).filter(|&at| is_singular[at]).collect();
    Ok(Derivatives {
        by_input,
        flat,
        dependent: (0..solution.duals.len()).filter(|row| is_singular[n + row]).collect(),
    })
}

impl<'a> Study<'a> {
    /// The multiplier of a kink is what its pieces' slopes leave unbalanced. Returns the system.
    fn settle_multipliers(&mut self, is_held: &[bool]) -> Result<System<'a>> {
        self.costs = self.active.weigh();
        if self.active.kink_count > 0 {
            let mut step: Vec<f64> = self.costs.iter().map(|cost| -cost).collect();
            step.resize(is_held.len(), 0.0);
            System::new(&self.active, is_held, &[], self.deadline)?.solve(&mut step);
            self.active.y.iter_mut().zip(&step[self.costs.len()..]).for_each(|(y, change)| *y += change);
            self.costs = self.active.weigh();
        }
        System::new(&self.active, is_held, &[], self.deadline)
    }

    /// How fast the bound moves that each variable and row lies on.
    fn bound_speeds(&self, input: usize) -> Vec<f64> {
        let (holds, n) = (&self.active.holds, self.active.x.len());
        let mut speeds = vec![0.0; holds.len()];
        speeds[self.count + input] = 1.0;
        for &(side, speed) in &self.sides[input] {
            let (at, is_own_upper) = match side {
                Side::Lower(at) | Side::Upper(at) => (at, side == Side::Upper(at)),
                Side::RowLower(row) | Side::RowUpper(row) => (n + row, side == Side::RowUpper(row)),
            };
            let is_met = match holds[at] {
                Hold::Bound { is_upper, .. } => is_upper == is_own_upper,
                Hold::Always => at >= n || self.active.functions.variables[at].is_fixed(),
                Hold::Free => false,
            };
            if is_met {
                speeds[at] = speed;
            }
        }
        speeds
    }

    /// The moves of the variables and the changes of the rows' multipliers, if these holds can all be kept.
    fn respond(&self, system: &mut System<'_>, is_held: &[bool], speeds: &[f64]) -> Option<Vec<f64>> {
        let n = self.active.x.len();
        let forced: Vec<f64> = (0..n).map(|at| if is_held[at] { speeds[at] } else { 0.0 }).collect();
        let mut entries = [&vec![0.0; n], &speeds[n..]].concat();
        add_symmetric(self.active.hessian(), -1.0, &forced, &mut entries);
        (n..entries.len()).for_each(|at| entries[at] -= self.along(at - n, &forced));
        system.solve(&mut entries).then_some(())?;
        entries.iter_mut().zip(forced).for_each(|(moved, forced)| *moved += forced);
        Some(entries)
    }

    fn along(&self, row: usize, moves: &[f64]) -> f64 {
        self.active.jacobian().row(row).filter(|&(at, _)| moves[at] != 0.0).map(|(at, slope)| slope * moves[at]).sum()
    }

    /// For each weak hold, how fast the response leaves it if it is not held, or presses on it if it is, against its size.
    fn weak_margins(&self, response: &[f64], is_held: &[bool], speeds: &[f64]) -> Vec<(usize, f64)> {
        let (active, n) = (&self.active, self.active.x.len());
        let mut forces = vec![0.0; n];
        add_symmetric(active.hessian(), 1.0, response, &mut forces);
        response[n..]
            .iter()
            .enumerate()
            .filter(|(_, change)| **change != 0.0)
            .for_each(|(row, &change)| active.jacobian().add_row(row, change, &mut forces));
        let pace = (0..self.count).fold(f64::MIN_POSITIVE, |most, at| most.max(response[at].abs() / active.sizes[at]));
        let margin = |(at, &hold): (usize, &Hold)| {
            let Hold::Bound { is_upper, is_weak: true } = hold else { return None };
            let inward = match (is_held[at], at.checked_sub(n)) {
                (true, None) => forces[at].signum(),
                (true, Some(_)) => -response[at].signum(),
                (false, None) => (response[at] - speeds[at]) / active.sizes[at] / pace,
                (false, Some(row)) => (self.along(row, response) - speeds[at]) / active.size_of_row(row) / pace,
            };
            Some((at, if is_upper { -inward } else { inward }))
        };
        active.holds.iter().enumerate().filter_map(margin).collect()
    }

    fn constraint(&self, at: usize) -> Constraint {
        match (at.checked_sub(self.active.x.len()), self.active.holds[at]) {
            (Some(row), _) => Constraint::Row(row),
            (None, Hold::Bound { is_upper: true, .. }) => Constraint::Upper(at),
            (None, _) => Constraint::Lower(at),
        }
    }

    fn by_input(
        &self,
        input: usize,
        system: &mut System<'_>,
        is_firm: &[bool],
        is_singular: &[bool],
    ) -> Result<Derivative> {
        let (n, speeds, holds) = (self.active.x.len(), self.bound_speeds(input), &self.active.holds);
        let (mut is_held, mut is_singular) = (is_firm.to_vec(), is_singular.to_vec());
        let mut response = self.respond(system, &is_held, &speeds);
        let margins = |response: &Option<Vec<f64>>, is_held: &[bool]| {
            response.as_ref().map_or(Vec::new(), |response| self.weak_margins(response, is_held, &speeds))
        };
        let one_sided = margins(&response, &is_held).into_iter().filter(|(_, margin)| margin.abs() > NOTICEABLE);
        let one_sided = one_sided.map(|(at, _)| self.constraint(at)).collect();
        for revision in 1.. {
            let wrong =
                Vec::from_iter(margins(&response, &is_held).into_iter().filter(|(_, margin)| *margin < -NOTICEABLE));
            if wrong.is_empty() || revision > MOST_REVISIONS {
                response.take_if(|_| !wrong.is_empty());
                break;
            }
            // Changing all at once is quick, and one at a time cannot cycle.
            wrong
                .iter()
                .take(if revision < MOST_REVISIONS / 2 { usize::MAX } else { 1 })
                .for_each(|&(at, _)| is_held[at] ^= true);
            let mut revised = System::new(&self.active, &is_held, &[], self.deadline)?;
            (response, is_singular) = (self.respond(&mut revised, &is_held, &speeds), revised.singular_parts());
        }
        let rows = n..holds.len() - self.active.kink_count;
        let torn =
            rows.clone().filter(|&at| response.is_none() && is_singular[at]).map(|at| self.constraint(at)).collect();
        let entry =
            |at: usize| response.as_ref().filter(|_| !is_singular[at]).map_or(f64::NAN, |response| response[at]);
        // The envelope theorem: only the input and the bounds that it moves change the Lagrangian.
        let moved = (0..holds.len()).filter(|&at| is_firm[at] && speeds[at] != 0.0);
        let objective = moved.map(|at| speeds[at] * if at < n { self.costs[at] } else { -self.active.y[at - n] }).sum();
        let objective = if response.is_some() { objective } else { f64::NAN };
        Ok(Derivative {
            objective,
            x: (0..self.count).map(entry).collect(),
            duals: rows.map(entry).collect(),
            one_sided,
            torn,
        })
    }
}
