//! The active set at a point, and its gradients with the uncertainty that the point's own error gives them.

use crate::algebra::{Elimination, Noisy, NoisyRow, Random, TWINS};
use crate::analysis::subject::Subject;
use crate::graph::{Binary, Graph, Node, NodeId, Point, Unary};
use crate::instance::{Constraint, Solution};
use crate::problem::relative_violation;
use crate::solver::Outcome;
use crate::solver::conflict::{Side, Units};

/// A point within the solver's default tolerance of the constraints stands for one that meets them.
const SOLVER_TOLERANCE: f64 = 1e-6;
/// A point as typed is exact but for rounding, and meets a side on purpose to nine digits or more.
const TYPED_ERROR: f64 = 1e-12;
const TYPED_TIGHTNESS: f64 = 1e-9;
/// A side this many times further off than a tight one is certainly slack. Between the two, both readings must agree.
const DOUBT: f64 = 30.0;
/// Near a contact of order `k`, Newton's step is `1/k` of the way to it.
const STEPS_TO_CONTACT: f64 = 20.0;
/// Each of Newton's steps halves the way to a small feature, which may be 1e4 times smaller than the point's error.
const MOST_REFINEMENTS: usize = 16;
/// Once the point is this uncertain, in the variables' units, a dependence may be due to that alone.
const BLURRED: f64 = 5e-2;
/// All circuits together may have this many members.
const MOST_MEMBERS: usize = 2_000_000;

/// A point, and how much to read into it.
pub(in crate::analysis) struct Site {
    pub x: Vec<f64>,
    pub units: Units,
    /// How far each variable may be from the point that is meant, in its unit.
    pub error: f64,
    /// The distance within which a side is tight, in its unit.
    tight: f64,
    /// Whether a solver computed it, so that it may miss the sides that it stands on.
    pub is_computed: bool,
    /// The multipliers of the solve that succeeded here.
    pub solution: Option<Solution>,
}

impl Site {
    /// A point as typed, which is exact but for rounding.
    pub fn exact(subject: &Subject<'_>, x: Vec<f64>) -> Self {
        Self {
            units: subject.units(&x),
            x,
            error: TYPED_ERROR,
            tight: TYPED_TIGHTNESS,
            is_computed: false,
            solution: None,
        }
    }

    /// A point from a solver, of unknown accuracy.
    pub fn computed(subject: &Subject<'_>, x: Vec<f64>) -> Self {
        Self { error: 0.1 * SOLVER_TOLERANCE, tight: SOLVER_TOLERANCE, is_computed: true, ..Self::exact(subject, x) }
    }

    /// Where a solve ended.
    pub fn after(subject: &Subject<'_>, Outcome { status, solution, residuals, .. }: &Outcome) -> Self {
        let site = Self::computed(subject, subject.limits.clamp(&solution.x));
        if !status.is_success() {
            return site;
        }
        let error = (10.0 * residuals.stationarity).clamp(1e-9, SOLVER_TOLERANCE);
        let tight = (100.0 * residuals.optimality().max(residuals.feasibility)).clamp(1e-8, SOLVER_TOLERANCE);
        Self { error, tight, solution: Some(solution.clone()), ..site }
    }
}

/// How the sides stand at a point.
pub(in crate::analysis) struct Standing {
    pub tight: Vec<Side>,
    /// Those too near to call slack.
    pub near: Vec<Side>,
    pub violated: Vec<Constraint>,
}

impl Standing {
    pub fn new(subject: &Subject<'_>, site: &Site) -> Self {
        let point = Point::new(&subject.program.graph, &site.x);
        let mut standing = Self { tight: Vec::new(), near: Vec::new(), violated: Vec::new() };
        for &side in &subject.sides {
            let distance = side.excess(&point) / site.units.of(&side);
            let is_tolerated = site.is_computed
                && relative_violation(point.value(side.body), side.bound, side.bound) <= SOLVER_TOLERANCE
                && side.violation(&point) <= DOUBT * SOLVER_TOLERANCE * site.units.of(&side).max(side.bound.abs());
            let is_beyond = side.violation(&point) > 0.0;
            if is_beyond && !is_tolerated && side.violation(&point) > site.tight * site.units.of(&side) {
                standing.violated.push(side.constraint);
            }
            if side.is_equality || distance.abs() <= site.tight || (is_beyond && is_tolerated) {
                standing.tight.push(side);
            } else if distance.abs() <= DOUBT * site.tight {
                standing.near.push(side);
            }
        }
        standing
    }
}

/// The gradients of some active sides, each in its own unit and in those of the variables.
pub(in crate::analysis) struct Active {
    pub sides: Vec<Side>,
    pub gradients: Vec<NoisyRow>,
    /// Minimal dependent sets that span all dependences, shortest first, each with the weights that cancel it.
    pub circuits: Vec<NoisyRow>,
    /// Sides that are too nearly dependent on others to tell.
    pub doubtful: Vec<usize>,
    /// Whether the circuits are all of them.
    pub is_complete: bool,
    /// Whether a dependence may be due to the point's error alone.
    pub is_blurred: bool,
    /// How far each variable may be from the point that is meant.
    pub errors: Vec<f64>,
}

pub(in crate::analysis) enum Obstacle {
    NoGradient(Constraint),
    TooLarge,
}

impl Active {
    pub fn new(subject: &Subject<'_>, site: &Site, sides: Vec<Side>, is_feasible: bool) -> Result<Self, Obstacle> {
        let point = Point::new(&subject.program.graph, &site.x);
        let has_kink = kinks_at(&subject.program.graph, &point);
        let is_undefined = |side: &&Side| has_kink[side.body.index()] || !point.value(side.body).is_finite();
        if let Some(side) = sides.iter().find(is_undefined) {
            return Err(Obstacle::NoGradient(side.constraint));
        }
        let is_on_limit =
            |at: usize| [subject.limits.intervals[at].low, subject.limits.intervals[at].high].contains(&site.x[at]);
        let error_of = |at: usize| if is_on_limit(at) { 0.0 } else { site.error * site.units.variables[at] };
        let mut errors: Vec<f64> = (0..site.x.len()).map(error_of).collect();
        let eliminate = |errors: &[f64]| {
            let gradients = noisy_gradients(subject, &site.units, &sides, &site.x, errors)?;
            Ok((Elimination::within(&gradients, subject.deadline).ok_or(Obstacle::TooLarge)?, gradients))
        };
        let mut blur = 0.0_f64;
        let exact: Vec<f64> = errors.iter().map(|error| error * TYPED_ERROR / site.error).collect();
        let is_rough = site.is_computed && is_feasible && sides.iter().any(|side| !subject.is_affine(side.body));
        if is_rough {
            // The true point may be as far off as the step that would make these sides exactly tight.
            for (variable, step) in eliminate(&exact)?.0.solve(&misses(subject, site, &sides, &point)) {
                let distance = STEPS_TO_CONTACT * (step.value().abs() + step.noise());
                errors[variable] += distance.min(1.0) * site.units.variables[variable];
                blur = blur.max(distance);
            }
        }
        let (elimination, gradients) = eliminate(&errors)?;
        let dependences = elimination.dependent.len();
        let is_blurred = blur > BLURRED
            || (is_rough && dependences > 0 && part_when_refined(subject, site, &sides, &exact, dependences).is_some());
        let mut members = 0;
        let circuits = elimination.dependent.iter().map(|&row| elimination.circuit(row));
        let mut circuits: Vec<NoisyRow> = circuits
            .take_while(|circuit| {
                members += circuit.len();
                members <= MOST_MEMBERS && subject.deadline.check().is_ok()
            })
            .collect();
        circuits.sort_by_key(Vec::len);
        let is_complete = circuits.len() == elimination.dependent.len();
        Ok(Self { sides, gradients, circuits, doubtful: elimination.doubtful, is_complete, is_blurred, errors })
    }

    /// The constraints of some of the sides, in the model's order.
    pub fn constraints(&self, members: impl IntoIterator<Item = usize>) -> Vec<Constraint> {
        let mut constraints: Vec<Constraint> =
            members.into_iter().map(|member| self.sides[member].constraint).collect();
        constraints.sort_unstable();
        constraints.dedup();
        constraints
    }
}

pub(in crate::analysis) fn members(circuit: &NoisyRow) -> impl Iterator<Item = usize> + Clone + '_ {
    circuit.iter().map(|&(member, _)| member)
}

/// The dependences among some of the gradients, with the members numbered as in the whole; `None` if any is in doubt.
pub(in crate::analysis) fn circuits_among(gradients: &[NoisyRow], subset: &[usize]) -> Option<Vec<NoisyRow>> {
    let elimination = Elimination::new(subset.iter().map(|&member| &gradients[member]))?;
    let renumbered =
        |&row: &usize| elimination.circuit(row).into_iter().map(|(at, weight)| (subset[at], weight)).collect();
    elimination.doubtful.is_empty().then(|| elimination.dependent.iter().map(renumbered).collect())
}

/// Whether Newton's steps onto the sides reach a point that surely has fewer dependences. At a true contact the error
/// shrinks only as fast as the gradients close in, so it never does. `exact` is the error of a point as typed.
fn part_when_refined(
    subject: &Subject<'_>,
    site: &Site,
    sides: &[Side],
    exact: &[f64],
    dependences: usize,
) -> Option<()> {
    let with_fewer = |x: &[f64], errors: &[f64]| {
        let gradients = noisy_gradients(subject, &site.units, sides, x, errors).ok()?;
        Elimination::within(&gradients, subject.deadline)
            .filter(|found| found.dependent.len() + found.doubtful.len() < dependences)
    };
    let mut x = site.x.clone();
    for _ in 0..MOST_REFINEMENTS {
        let point = Point::new(&subject.program.graph, &x);
        let (mut errors, mut next) = (exact.to_vec(), x.clone());
        for (variable, step) in with_fewer(&x, exact)?.solve(&misses(subject, site, sides, &point)) {
            let unit = site.units.variables[variable];
            errors[variable] += STEPS_TO_CONTACT * (step.value().abs() + step.noise()) * unit;
            next[variable] -= step.value() * unit;
        }
        if with_fewer(&x, &errors).is_some() {
            return Some(());
        }
        x = next;
    }
    None
}

/// How far each side is from tight, give or take the rounding of its value.
fn misses(subject: &Subject<'_>, site: &Site, sides: &[Side], point: &Point<'_>) -> Vec<Noisy> {
    let (rounding, mut random) = (subject.program.graph.rounding_errors(point), Random::new(1));
    let miss = |side: &Side| {
        let (excess, unit) = (side.excess(point), site.units.of(side));
        let twins = std::array::from_fn(|_| (excess + rounding[side.body.index()] * random.signed_share()) / unit);
        Noisy::new(excess / unit, twins, &mut random)
    };
    sides.iter().map(miss).collect()
}

/// The gradients at `x`, with twins from points that are up to `errors` away.
pub(in crate::analysis) fn noisy_gradients(
    subject: &Subject<'_>,
    units: &Units,
    sides: &[Side],
    x: &[f64],
    errors: &[f64],
) -> Result<Vec<NoisyRow>, Obstacle> {
    /// Even a variable that is exact gives the formulas that use it other rounding errors.
    const JITTER: f64 = 1e-14;
    let (graph, mut random) = (&subject.program.graph, Random::new(0));
    let mut twins: [Point<'_>; TWINS] = std::array::from_fn(|_| {
        let shifted = x.iter().zip(errors).map(|(x, error)| x + (error + JITTER * x.abs()) * random.signed_share());
        Point::new(graph, &shifted.collect::<Vec<_>>())
    });
    let mut point = Point::new(graph, x);
    let gradient = |side: &Side| {
        let others = twins.each_mut().map(|twin| twin.gradient(side.body));
        let entry = |&(variable, slope): &(usize, f64)| {
            let scale = side.sign * units.variables[variable] / units.of(side);
            let twin_slopes = others.map(|other| match other.binary_search_by_key(&variable, |entry| entry.0) {
                Ok(at) if other[at].1.is_finite() => scale * other[at].1,
                _ => scale * slope,
            });
            (scale * slope).is_finite().then(|| (variable, Noisy::new(scale * slope, twin_slopes, &mut random)))
        };
        point
            .gradient(side.body)
            .iter()
            .map(entry)
            .collect::<Option<NoisyRow>>()
            .ok_or(Obstacle::NoGradient(side.constraint))
    };
    sides.iter().map(gradient).collect()
}

/// For each node, whether the point lies on a kink or a jump under it.
pub(in crate::analysis) fn kinks_at(graph: &Graph, point: &Point<'_>) -> Vec<bool> {
    let meet = |a: f64, b: f64| (a - b).abs() <= SOLVER_TOLERANCE * a.abs().max(1.0);
    let is_whole = |a: f64| meet(a, a.round());
    let mut has_kink: Vec<bool> = Vec::with_capacity(graph.node_count());
    for id in graph.ids() {
        let value = |operand: NodeId| point.value(operand);
        let mut is_on_kink = match graph.node(id) {
            Node::Unary(Unary::Abs | Unary::Norm, _) => meet(value(id), 0.0),
            Node::Unary(operator @ Unary::Decimal(..), a) => {
                operator.value(value(a) * (1.0 - SOLVER_TOLERANCE))
                    != operator.value(value(a) * (1.0 + SOLVER_TOLERANCE))
            }
            Node::Unary(Unary::Round, a) => is_whole(value(a) + 0.5),
            Node::Unary(operator, a) => !operator.is_smooth() && is_whole(value(a)),
            Node::Binary(Binary::Mod, a, b) => is_whole(value(a) / value(b)),
            Node::Binary(operator, a, b) => !operator.is_smooth() && meet(value(a), value(b)),
            _ => false,
        };
        graph.for_each_operand(id, |operand| is_on_kink |= has_kink[operand.index()]);
        has_kink.push(is_on_kink);
    }
    has_kink
}
