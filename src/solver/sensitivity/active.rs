//! A solution with its first and second derivatives, and what holds it in place.

use super::too_hard;
use crate::algebra::SparseRows;
use crate::graph::{Binary, Expr, Hessian, Node, Point, Unary};
use crate::instance::{Program, Solution};
use crate::problem::{Functions, Typical};
use crate::source::{Result, Span};

/// A gap or a force below this share of its size is none.
const NONE: f64 = 1e-6;
const MOST_HESSIAN_WORK: usize = 1_000_000_000;

/// How a variable or a row meets its bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hold {
    Free,
    /// On its upper bound if `is_upper`. A weak hold has no multiplier, so it may be left at no cost.
    Bound {
        is_upper: bool,
        is_weak: bool,
    },
    /// An equality, a fixed or unused variable, or a kink.
    Always,
}

impl Hold {
    pub fn is_weak(self) -> bool {
        matches!(self, Hold::Bound { is_weak: true, .. })
    }

    pub fn is_firm(self) -> bool {
        self != Hold::Free && !self.is_weak()
    }
}

pub(super) struct Active {
    /// Its rows are the program's, then one for each kink that the point lies on, then the extra functions.
    pub functions: Functions,
    pub x: Vec<f64>,
    /// In the signs of the methods: `grad f + J'y` is normal to the bounds.
    pub y: Vec<f64>,
    pub sizes: Vec<f64>,
    /// One for each variable, and then for each row and kink.
    pub holds: Vec<Hold>,
    pub kink_count: usize,
    hessian: Hessian,
}

impl Active {
    /// `extra` are functions whose gradients are wanted too.
    pub fn new(mut program: Program, solution: &Solution, extra: &[Expr]) -> Result<Self> {
        let (x, row_count) = (solution.x.clone(), program.rows.len());
        program.variables.iter_mut().zip(&x).for_each(|(variable, &value)| variable.start = value);
        let typical = Typical::of(&program).variables;
        let sizes: Vec<f64> =
            (0..x.len()).map(|at| crate::problem::size_at(x[at], typical[at], &program.variables[at])).collect();
        let kinks = kinks_at(&mut program, solution, &sizes);
        kinks.iter().for_each(|&kink| program.add_row(0.0, kink, 0.0));
        extra.iter().for_each(|&function| program.add_row(f64::NEG_INFINITY, function, f64::INFINITY));
        let mut functions = Functions::new(&program)?;
        let mut y: Vec<f64> = solution.duals.iter().map(|dual| -program.sense() * dual).collect();
        y.resize(program.rows.len(), 0.0);
        functions.differentiate_at(&x);
        functions.residuals(&x, &y);
        let hessian = Hessian::new(&functions.tape, MOST_HESSIAN_WORK).ok_or_else(too_hard)?;
        let mut active = Self { functions, x, y, sizes, holds: Vec::new(), kink_count: kinks.len(), hessian };
        active.weigh();
        active.holds = active.classify(&program, row_count);
        Ok(active)
    }

    /// Brings the Hessian to the present multipliers, and returns the Lagrangian's gradient.
    pub fn weigh(&mut self) -> Vec<f64> {
        let gradient = self.functions.lagrangian_gradient(&self.y).to_vec();
        self.hessian.update(&mut self.functions.tape);
        gradient
    }

    pub fn hessian(&self) -> &SparseRows {
        &self.hessian.lower
    }

    pub fn jacobian(&self) -> &SparseRows {
        &self.functions.jacobian.matrix
    }

    /// The most that a row moves when one variable moves by its size.
    pub fn size_of_row(&self, row: usize) -> f64 {
        let movable = self.jacobian().row(row).filter(|&(at, _)| !self.functions.variables[at].is_fixed());
        movable.fold(0.0, |most, (at, slope)| most.max((slope * self.sizes[at]).abs()))
    }

    fn classify(&self, program: &Program, row_count: usize) -> Vec<Hold> {
        let Functions { variables, rows, bodies, gradient, balance, .. } = &self.functions;
        let mut forces: Vec<f64> = gradient.iter().map(|slope| slope.abs()).collect();
        for (at, force) in forces.iter_mut().enumerate() {
            *force += (self.hessian().values[self.hessian().range(at).end - 1] * self.sizes[at]).abs();
        }
        for (row, y) in self.y.iter().enumerate() {
            self.jacobian().row(row).for_each(|(at, slope)| forces[at] += (y * slope).abs());
        }
        let share = |force: f64, at: usize| if force == 0.0 { 0.0 } else { (force.abs() / forces[at]).min(1.0) };
        let used = program.graph.used_by(program.roots());
        let of_variables =
            variables.iter().enumerate().map(|(at, variable)| match used[program.graph.variable(at).node.index()] {
                true => {
                    hold(self.x[at], [variable.lower, variable.upper], self.sizes[at], share(balance.costs[at], at))
                }
                false => Hold::Always,
            });
        let of_rows = (0..row_count).map(|row| {
            let movable = self.jacobian().row(row).filter(|&(at, _)| !variables[at].is_fixed());
            let force = movable.fold(0.0, |most: f64, (at, slope)| most.max(share(self.y[row] * slope, at)));
            hold(bodies[row], [rows[row].lower, rows[row].upper], self.size_of_row(row), force)
        });
        of_variables.chain(of_rows).chain(std::iter::repeat_n(Hold::Always, self.kink_count)).collect()
    }
}

fn hold(value: f64, [lower, upper]: [f64; 2], size: f64, force: f64) -> Hold {
    let (is_upper, gap) = (upper - value < value - lower, (upper - value).min(value - lower));
    match if gap <= 0.0 { 0.0 } else { gap / size } {
        _ if lower == upper => Hold::Always,
        gap if gap <= NONE && force <= NONE => Hold::Bound { is_upper, is_weak: true },
        gap if gap < force && gap < NONE.sqrt() => Hold::Bound { is_upper, is_weak: false },
        _ => Hold::Free,
    }
}

/// For each kink that the point lies on, the function that is 0 there. A solution stays on such a kink as it would on a
/// bound, and along it the pieces agree.
fn kinks_at(program: &mut Program, solution: &Solution, sizes: &[f64]) -> Vec<Expr> {
    let (graph, mut pairs) = (&program.graph, Vec::new());
    let (mut point, mut matters) = (Point::new(graph, &solution.x), vec![false; graph.node_count()]);
    let pulling = program.rows.iter().zip(&solution.duals).filter(|(row, dual)| **dual != 0.0 || row.is_equality());
    pulling.map(|(row, _)| row.body).chain([program.objective]).for_each(|root| matters[root.index()] = true);
    for id in graph.ids().rev() {
        let (a, b) = match graph.node(id) {
            _ if !matters[id.index()] => continue,
            Node::Unary(Unary::Abs, a) => (a, None),
            Node::Binary(Binary::Max | Binary::Min, a, b) => (a, Some(b)),
            _ => {
                graph.for_each_operand(id, |operand| matters[operand.index()] = true);
                continue;
            }
        };
        let gap = (point.value(a) - b.map_or(0.0, |b| point.value(b))).abs();
        let mut spread = |node| {
            let movable = point.gradient(node).iter().filter(|&&(at, _)| !program.variables[at].is_fixed());
            movable.fold(0.0, |most: f64, &(at, slope)| most.max((slope * sizes[at]).abs()))
        };
        let is_on_kink = gap < NONE * spread(a).max(b.map_or(0.0, spread));
        pairs.extend(is_on_kink.then_some((a, b)));
        for operand in [a].into_iter().chain(b) {
            matters[operand.index()] |= is_on_kink || b.is_none() || point.value(operand) == point.value(id);
        }
    }
    let graph = &mut program.graph;
    let difference = |(a, b): (_, Option<_>)| {
        graph.difference(graph.expr_of(a), b.map_or(Expr::constant(0.0), |b| graph.expr_of(b)), Span::NONE)
    };
    pairs.into_iter().map(difference).collect()
}
