//! Rows and bounds as single inequalities, and the units in which to compare them.

use crate::algebra::Random;
use crate::graph::{Interval, Node, NodeId, Point};
use crate::instance::{Constraint, Program, Variable};
use crate::problem::{Typical, do_cross, size_at};

/// A slope is also taken this share of each variable's size away, since it may vanish at the point itself.
const PROBE_DISTANCE: f64 = 0.1;

/// `sign * (body - bound) <= 0`, or `= 0`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Side {
    pub constraint: Constraint,
    pub body: NodeId,
    pub sign: f64,
    pub bound: f64,
    pub is_equality: bool,
}

impl Side {
    /// Positive where an inequality is violated.
    pub fn excess(&self, point: &Point<'_>) -> f64 {
        self.sign * (point.value(self.body) - self.bound)
    }

    /// Infinite where the body is undefined.
    pub fn violation(&self, point: &Point<'_>) -> f64 {
        match self.excess(point) {
            excess if excess.is_nan() => f64::INFINITY,
            excess if self.is_equality => excess.abs(),
            excess => excess.max(0.0),
        }
    }
}

impl Program {
    /// The bounds of the variables in use, then the rows, without those that restrict nothing.
    pub fn constraints(&self) -> Vec<Constraint> {
        let (used, mut constraints) = (self.used_variables(), Vec::new());
        for (index, variable) in self.variables.iter().enumerate() {
            if used[index] || variable.lower > variable.upper {
                constraints.extend((variable.lower > f64::NEG_INFINITY).then_some(Constraint::Lower(index)));
                constraints.extend((variable.upper < f64::INFINITY).then_some(Constraint::Upper(index)));
            }
        }
        constraints.extend((0..self.rows.len()).filter(|&row| self.rows[row].restricts()).map(Constraint::Row));
        constraints
    }

    /// Whether each variable is in the objective or in a row that restricts.
    pub fn used_variables(&self) -> Vec<bool> {
        let bodies = self.rows.iter().filter(|row| row.restricts()).map(|row| row.body);
        let used = self.graph.used_by(bodies.chain([self.objective]));
        (0..self.variables.len()).map(|index| used[self.graph.variable(index).node.index()]).collect()
    }

    /// The sides of all constraints. An equality is one side, and a fixed variable is one, under its lower bound's name.
    pub fn sides(&self) -> Vec<Side> {
        let mut sides = Vec::new();
        for constraint in self.constraints() {
            let (body, lower, upper) = match constraint {
                Constraint::Row(row) => (self.rows[row].body, self.rows[row].lower, self.rows[row].upper),
                Constraint::Lower(index) | Constraint::Upper(index) => {
                    (self.graph.variable(index).node, self.variables[index].lower, self.variables[index].upper)
                }
            };
            let side = |sign: f64, bound: f64| Side { constraint, body, sign, bound, is_equality: lower == upper };
            if lower > f64::NEG_INFINITY && !matches!(constraint, Constraint::Upper(_)) {
                sides.push(side(-1.0, lower));
            }
            if upper < f64::INFINITY && lower != upper && !matches!(constraint, Constraint::Lower(_)) {
                sides.push(side(1.0, upper));
            }
        }
        sides
    }

    /// `(variable, coefficient, constant)` of a body that is linear in a single variable.
    pub fn as_bound(&self, body: NodeId) -> Option<(usize, f64, f64)> {
        match self.graph.node(body) {
            Node::Variable(variable) => Some((variable, 1.0, 0.0)),
            Node::Sum { constant, terms: [term] } => {
                Some((self.graph.as_variable(term.node)?, term.coefficient, constant))
            }
            _ => None,
        }
    }
}

/// The box that the declared bounds and the rows of a single variable leave.
pub(crate) struct Limits {
    pub intervals: Vec<Interval>,
    /// The constraint behind each lower and upper end.
    pub sources: Vec<[Constraint; 2]>,
    /// Two constraints whose ends cross. The interval is then a point.
    pub crossing: Option<[Constraint; 2]>,
}

impl Limits {
    pub fn new(program: &Program) -> Self {
        let mut intervals = program.bounds();
        let mut sources: Vec<_> =
            (0..intervals.len()).map(|at| [Constraint::Lower(at), Constraint::Upper(at)]).collect();
        for (index, row) in program.rows.iter().enumerate() {
            let Some((variable, coefficient, constant)) = program.as_bound(row.body) else { continue };
            let ends = [row.lower, row.upper].map(|bound| (bound - constant) / coefficient);
            let (low, high) = if coefficient > 0.0 { (ends[0], ends[1]) } else { (ends[1], ends[0]) };
            if low > intervals[variable].low {
                (intervals[variable].low, sources[variable][0]) = (low, Constraint::Row(index));
            }
            if high < intervals[variable].high {
                (intervals[variable].high, sources[variable][1]) = (high, Constraint::Row(index));
            }
        }
        let mut crossing = None;
        for (interval, &source) in intervals.iter_mut().zip(&sources) {
            let is_beyond_numbers = interval.low == f64::INFINITY || interval.high == f64::NEG_INFINITY;
            if do_cross(interval.low, interval.high) {
                crossing = crossing.or(Some(source));
            }
            if is_beyond_numbers || interval.is_empty() {
                *interval = Interval::point(interval.inner_point());
            }
        }
        Self { intervals, sources, crossing }
    }

    /// The nearest point of the box.
    pub fn clamp(&self, x: &[f64]) -> Vec<f64> {
        let nearest = |(&value, limit): (&f64, &Interval)| match value.is_finite() {
            true => value.max(limit.low).min(limit.high),
            false => limit.inner_point(),
        };
        x.iter().zip(&self.intervals).map(nearest).collect()
    }
}

/// What counts as a large change near one point. A side's excess over its unit does not depend on how it is scaled.
pub(crate) struct Units {
    pub variables: Vec<f64>,
    /// How much each row's body changes when its variables change by their units.
    rows: Vec<f64>,
}

impl Units {
    pub fn new(program: &Program, limits: &Limits, x: &[f64]) -> Self {
        let typical = Typical::of(program);
        let size = |at: usize| {
            let Interval { low: lower, high: upper } = limits.intervals[at];
            size_at(x[at], typical.variables[at], &Variable { lower, upper, ..Variable::FREE })
        };
        let variables: Vec<f64> = (0..x.len()).map(size).collect();
        let mut point = Point::new(&program.graph, x);
        let mut slopes_at = |x: &[f64]| -> Vec<f64> {
            point.move_to(x);
            let mut slope = |body: NodeId| {
                point.gradient(body).iter().fold(0.0, |norm: f64, &(at, entry)| norm.hypot(entry * variables[at]))
            };
            program
                .rows
                .iter()
                .map(|row| slope(row.body))
                .map(|slope| if slope.is_normal() { slope } else { f64::NAN })
                .collect()
        };
        let here = slopes_at(x);
        let [ahead, behind] = [PROBE_DISTANCE, -PROBE_DISTANCE].map(|distance| {
            let mut random = Random::new(0);
            slopes_at(
                &x.iter()
                    .zip(&variables)
                    .map(|(x, unit)| x + distance * unit * random.signed_share())
                    .collect::<Vec<_>>(),
            )
        });
        // The lesser of the two probes, or an exponential's steep side would set the unit. Both ignore a NaN.
        let slopes = (0..here.len()).map(|row| here[row].max(ahead[row].min(behind[row])));
        let constant_size =
            |row: usize| Some(point.value(program.rows[row].body).abs()).filter(|size| size.is_normal());
        let rows = slopes
            .enumerate()
            .map(|(row, slope)| if slope.is_nan() { constant_size(row).unwrap_or(1.0) } else { slope });
        Self { rows: rows.collect(), variables }
    }

    pub fn of(&self, side: &Side) -> f64 {
        match side.constraint {
            Constraint::Row(row) => self.rows[row],
            Constraint::Lower(variable) | Constraint::Upper(variable) => self.variables[variable],
        }
    }
}

/// What is asked of a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// It meets every constraint.
    Feasible,
    /// It meets the linear equalities, and every inequality strictly: Slater's condition as in the paper.
    Strict,
    /// The same, with affine inequalities allowed to be tight.
    StrictWhereCurved,
}
