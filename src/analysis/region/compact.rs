//! Whether the inequalities and bounds alone enclose a bounded set, the paper's X.

use super::recession::is_near_affine_ray;
use crate::algebra::Random;
use crate::analysis::enclosure::Enclosure;
use crate::analysis::feasibility::FEASIBLE;
use crate::analysis::structure::Structure;
use crate::analysis::subject::Subject;
use crate::analysis::{Basis, Finding, Shape};
use crate::graph::{Expr, Point};
use crate::instance::{Program, Row, Variable};
use crate::solver::{Status, solve_program};
use crate::source::Span;

const TOLERANCE: f64 = 1e-9;
/// A ray is followed through this many factors of ten, starting at the variables' own size.
const DECADES: i32 = 12;
/// A set that reaches this many times further than its most distant side counts as unbounded. Rounding blurs the rows
/// beyond that.
const HORIZON: f64 = 1e9;
/// The share of the horizon that a bounded set stays within.
const WELL_WITHIN: f64 = 1e-2;
/// The extent matters less than the other findings, so one solve gets this share of the time that is left.
const TIME_SHARE: f64 = 0.05;
/// This many variables are tried as rays of their own.
const MOST_AXES: usize = 20;

/// The set X, with what is known of its extent.
pub(in crate::analysis) struct Region {
    pub enclosure: Enclosure,
    /// One of its points.
    pub member: Option<Vec<f64>>,
    /// Directions along which it never ends, from the member.
    pub rays: Vec<Vec<f64>>,
    pub compact: Finding,
    /// For each row, whether it is convex.
    pub is_convex: Vec<bool>,
}

impl Region {
    pub fn new(subject: &Subject<'_>, structure: &Structure, x: &[f64]) -> Self {
        let (enclosure, x) = (Enclosure::new(subject), subject.limits.clamp(x));
        let searched =
            || Some(optimize_over_x(subject, &x, |_| true, |_| Expr::constant(0.0)).1).filter(|x| contains(subject, x));
        let member = Some(x.clone()).filter(|x| contains(subject, x)).or_else(searched);
        let compact = Finding::holds(Basis::Proved, "The inequalities and bounds limit every variable.");
        let mut is_convex = vec![true; subject.program.rows.len()];
        for (row, finding) in &structure.curvature {
            row.iter().for_each(|&row| is_convex[row] = finding.verdict <= Shape::Convex);
        }
        let mut region = Self { enclosure, member, rays: Vec::new(), compact, is_convex };
        let used = subject.program.used_variables();
        let open: Vec<usize> =
            (0..x.len()).filter(|&at| used[at] && !region.enclosure.bounds[at].is_bounded()).collect();
        if !open.is_empty() {
            region.compact = match region.member.clone() {
                Some(member) => region
                    .search_axes(subject, &member, &open)
                    .unwrap_or_else(|| region.search_extent(subject, &member, &open)),
                None => Finding::unknown("No point was found that meets the inequalities and bounds."),
            };
        }
        region
    }

    /// Looks for variables that can run away one at a time.
    fn search_axes(&mut self, subject: &Subject<'_>, member: &[f64], open: &[usize]) -> Option<Finding> {
        let ways = Ways::new(subject);
        let is_open = |variable: usize, way: f64| self.enclosure.bounds[variable].scaled(way).high == f64::INFINITY;
        let axes = open.iter().flat_map(|&variable| [(variable, 1.0), (variable, -1.0)]);
        let axes = axes
            .filter(|&(variable, way)| is_open(variable, way) && !ways.is_blocked[variable][usize::from(way > 0.0)]);
        let (curved, free): (Vec<_>, Vec<_>) = axes.partition(|&(variable, _)| ways.is_in_curve[variable]);
        let along = |axes: &[(usize, f64)]| {
            let (mut ray, mut random) = (vec![0.0; member.len()], Random::new(0));
            axes.iter().for_each(|&(at, way)| ray[at] = way * random.uniform(0.5, 1.0) * member[at].abs().max(1.0));
            ray
        };
        let is_axis_open =
            |axis: &&(usize, f64)| subject.deadline.check().is_ok() && is_ray(subject, member, &along(&[**axis]));
        let open_curved: Vec<(usize, f64)> = spread(&curved, MOST_AXES).filter(is_axis_open).copied().collect();
        if !free.is_empty() {
            let backward: Vec<(usize, f64)> = free.iter().rev().copied().collect();
            self.rays.extend([along(&free), along(&backward)]);
        }
        self.rays.extend(spread(&free, MOST_AXES).chain(&open_curved).map(|&axis| along(&[axis])));
        let (basis, axes) = if free.is_empty() { (Basis::Numerical, open_curved) } else { (Basis::Proved, free) };
        let mut runaway: Vec<usize> = axes.iter().map(|axis| axis.0).collect();
        runaway.dedup();
        (!runaway.is_empty()).then(|| unbounded(subject, basis, &runaway))
    }

    /// A convex set is bounded exactly when a generic linear function is bounded on it both ways.
    fn search_extent(&mut self, subject: &Subject<'_>, member: &[f64], open: &[usize]) -> Finding {
        let (horizon, units) = (horizon(subject, member), subject.units(member).variables);
        let extreme = |way: f64, keeps: &dyn Fn(usize) -> bool| {
            optimize_over_x(subject, member, keeps, |program| {
                let (mut random, mut terms) = (Random::new(0), Vec::new());
                for &at in open {
                    let (variable, reach) = (&mut program.variables[at], horizon * units[at]);
                    (variable.lower, variable.upper) = (variable.lower.max(-reach), variable.upper.min(reach));
                    terms.push(program.graph.variable(at).scaled(way * random.signed_share() / units[at]));
                }
                program.graph.sum(&terms, Span::NONE)
            })
        };
        let share = |x: &[f64], at: usize| (x[at] - member[at]).abs() / (horizon * units[at]);
        let farthest = |x: &[f64]| open.iter().map(|&at| share(x, at)).fold(0.0, f64::max);
        let mut ends = [1.0, -1.0].map(|way| extreme(way, &|row| self.is_convex[row]));
        if ends.iter().all(|(status, x)| status.is_success() && farthest(x) < WELL_WITHIN) {
            return Finding::holds(
                Basis::Numerical,
                "A search found no direction in which the inequalities and bounds stay open.",
            );
        }
        if subject.program.rows.iter().zip(&self.is_convex).any(|(row, is_convex)| !is_convex && !row.is_equality()) {
            ends = [1.0, -1.0].map(|way| extreme(way, &|_| true));
        }
        let Some((_, far)) = ends.iter().find(|(_, x)| farthest(x) > WELL_WITHIN && contains(subject, x)) else {
            return Finding::unknown(format!(
                "No limit on {} was found, nor a way to run off.",
                subject.list_variables(open)
            ));
        };
        let ray: Vec<f64> = far.iter().zip(member).map(|(far, near)| (far - near) / horizon).collect();
        if !is_near_affine_ray(subject, member, &ray) {
            return Finding::unknown(format!(
                "The inequalities let {} go very far, but are too nearly parallel to tell whether they close.",
                subject.list_variables(open)
            ));
        }
        self.rays.extend(is_ray(subject, member, &ray).then_some(ray));
        let runaway: Vec<usize> =
            open.iter().copied().filter(|&at| share(far, at) > WELL_WITHIN * WELL_WITHIN).collect();
        unbounded(subject, Basis::Numerical, &runaway)
    }
}

/// Up to `count` items from all over a list.
pub(in crate::analysis) fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    // An odd step takes both ways of the axes, which alternate.
    items.iter().step_by(items.len().div_ceil(count) | 1)
}

/// How far the search for a way out goes, in the variables' units: far beyond the most distant side.
fn horizon(subject: &Subject<'_>, member: &[f64]) -> f64 {
    let (point, units) = (Point::new(&subject.program.graph, member), subject.units(member));
    let distances = subject
        .sides
        .iter()
        .filter(|side| subject.is_in_x(side))
        .map(|side| side.excess(&point).abs() / units.of(side));
    HORIZON * distances.fold(1.0, f64::max)
}

/// How the rows of X stand in each variable's way.
struct Ways {
    /// Whether an affine row stops it from falling, and from rising, while the others stay.
    is_blocked: Vec<[bool; 2]>,
    is_in_curve: Vec<bool>,
}

impl Ways {
    fn new(subject: &Subject<'_>) -> Self {
        let (graph, count) = (&subject.program.graph, subject.program.variables.len());
        let (mut is_blocked, mut curves) = (vec![[false; 2]; count], Vec::new());
        for side in subject.sides.iter().filter(|side| !side.is_equality) {
            match graph.affine(side.body) {
                Some(line) => line
                    .linear
                    .iter()
                    .for_each(|&(at, slope)| is_blocked[at][usize::from(side.sign * slope > 0.0)] = true),
                None => curves.push(side.body),
            }
        }
        let used = graph.used_by(curves);
        Self {
            is_blocked,
            is_in_curve: (0..count).map(|variable| used[graph.variable(variable).node.index()]).collect(),
        }
    }
}

fn unbounded(subject: &Subject<'_>, basis: Basis, runaway: &[usize]) -> Finding {
    let detail = format!("The inequalities and bounds do not limit {}.", subject.list_variables(runaway));
    let advice = "This is harmless if the objective or the equalities keep the point from running off. \
                  Generous bounds would restore the guarantee.";
    let places = runaway.iter().map(|&variable| subject.instance.variables.span(variable)).collect();
    Finding { places, ..Finding::fails(basis, detail).advising(advice) }
}

pub(in crate::analysis) fn contains(subject: &Subject<'_>, x: &[f64]) -> bool {
    x.iter().all(|value| value.is_finite())
        && subject.violation(subject.sides.iter().filter(|side| subject.is_in_x(side)), x) <= FEASIBLE
}

pub(in crate::analysis) fn moved(x: &[f64], direction: &[f64], length: f64) -> Vec<f64> {
    x.iter().zip(direction).map(|(x, step)| x + length * step).collect()
}

/// Whether no side of X gets worse than it is at the member, however far one goes.
fn is_ray(subject: &Subject<'_>, member: &[f64], direction: &[f64]) -> bool {
    let start = Point::new(&subject.program.graph, member);
    (0..=DECADES).all(|decade| {
        let point = Point::new(&subject.program.graph, &moved(member, direction, 10f64.powi(decade)));
        subject
            .sides
            .iter()
            .filter(|side| subject.is_in_x(side))
            .all(|side| side.violation(&point) <= side.violation(&start))
    })
}

/// Minimizes over the bounds and the inequality rows that `keeps` picks.
pub(in crate::analysis) fn optimize_over_x(
    subject: &Subject<'_>,
    start: &[f64],
    keeps: impl Fn(usize) -> bool,
    objective: impl FnOnce(&mut Program) -> Expr,
) -> (Status, Vec<f64>) {
    let limited = subject.limits.intervals.iter().zip(start);
    let variables = limited.map(|(limit, &start)| Variable { lower: limit.low, upper: limit.high, start }).collect();
    let is_kept = |(index, row): &(usize, &Row)| !row.is_equality() && keeps(*index);
    let rows = subject.program.rows.iter().enumerate().filter(is_kept).map(|(_, row)| *row).collect();
    let mut program =
        Program { graph: subject.program.graph.clone(), variables, rows, maximize: false, ..*subject.program };
    let objective = objective(&mut program);
    program.set_objective(objective);
    program.finish();
    solve_program(&program, TOLERANCE, subject.share_of_time(TIME_SHARE))
        .map_or_else(|_| (Status::Stalled, start.to_vec()), |answer| (answer.status, answer.solution.x))
}
