//! How a run sets out: its first slacks and multipliers, and the first parameters of K.

use super::Settings;
use super::barrier::{Bound, barrier};
use super::iterate::{Multipliers, Point};
use super::model::Model;
use super::step::fit::MU_PER_MISFIT;
use crate::problem::pushed_inside;

const LEAST_GAMMA: f64 = 10.0;
/// The barrier starts at no more than this share of what the objective has at stake for each bound. Thousands of
/// bounds would otherwise drown a small objective, and leave multipliers that take long to undo.
const BARRIER_SHARE: f64 = 0.1;
const LEAST_FIRST_MU: f64 = 1e-6;
const LEAST_FIRST_MU_OF_FIT: f64 = 1e-14;
/// A bound that is farther off than this starts with a smaller multiplier.
const FAR: f64 = 1e3;

pub(super) struct Outset {
    pub bounds: Vec<Bound>,
    pub point: Point,
    pub multipliers: Multipliers,
    pub first_round: Settings,
    pub has_short_rounds: bool,
}

impl Outset {
    pub fn new(model: &mut Model<'_>, x: &[f64], y: &[f64], settings: Settings, is_fit: bool) -> Self {
        let (n, m) = (model.n, model.m);
        let (mut w, mut c) = (model.scaled_point(x), vec![0.0; m]);
        model.locate(&w);
        model.bodies(&mut c);
        w.extend(
            (0..m).map(|row| pushed_inside(c[row], model.lower[n + row], model.upper[n + row], 1.0, settings.push)),
        );
        let bounds = Bound::all(&model.lower, &model.upper, &w);
        let d: Vec<f64> = bounds.iter().map(|bound| bound.distance(&w)).collect();
        let point = Point { w, f: model.objective(), c, barrier: barrier(&bounds, &d), d };

        // With only inequalities around it, a fit keeps its barrier too weak to move the parameters.
        let is_plain_fit = is_fit && !(0..m).any(|row| model.is_equality(row));
        let affordable = BARRIER_SHARE * stake(model, &point) / bounds.len() as f64;
        let mu = settings.mu.min(if is_plain_fit && point.violation() <= settings.push {
            affordable.min(MU_PER_MISFIT * point.f.abs()).max(LEAST_FIRST_MU_OF_FIT)
        } else {
            affordable.max(LEAST_FIRST_MU)
        });
        let estimate = model.scaled_multipliers(y);
        let u = if settings.is_warm {
            warm_bound_multipliers(model, &bounds, &point, &estimate, mu)
        } else {
            point.d.iter().map(|d| 10.0 * mu / (d / FAR).max(1.0)).collect()
        };
        // A fit's damping does the work of the proximal term.
        let p = if is_fit { settings.p / 100.0 } else { settings.p };
        Self {
            first_round: Settings { gamma: first_gamma(model, &point, settings.gamma), mu, p, ..settings },
            has_short_rounds: settings.is_bold && !is_plain_fit && m + bounds.len() > 0,
            multipliers: Multipliers { estimate, u },
            bounds,
            point,
        }
    }
}

/// How much the objective changes when the variables change by their sizes, even if it is stationary at the start.
fn stake(model: &Model<'_>, point: &Point) -> f64 {
    let least = if model.functions.lacks_objective() { 0.0 } else { (model.n as f64).sqrt() };
    model.gradient.iter().zip(&point.w).map(|(slope, x)| slope.abs() * x.abs().max(1.0)).sum::<f64>().max(least)
}

fn first_gamma(model: &Model<'_>, point: &Point, at_feasible_start: f64) -> f64 {
    // An objective that sums many terms pulls on a chain of rows with all of them.
    let pull: f64 = model.gradient.iter().map(|slope| slope.abs()).sum();
    // A penalty hampers long steps only where a row bends.
    let curved = point.r().zip(&model.functions.jacobian.is_linear).filter(|(_, is_linear)| !**is_linear);
    let looseness = curved.map(|(r, _)| (r * r).max(1.0)).reduce(f64::max).unwrap_or(0.1);
    (at_feasible_start * pull.max(1.0).sqrt() / looseness).max(LEAST_GAMMA)
}

/// Bound multipliers that balance the gradient at a warm start, and keep every product with a distance at least `mu`.
fn warm_bound_multipliers(model: &Model<'_>, bounds: &[Bound], point: &Point, estimate: &[f64], mu: f64) -> Vec<f64> {
    let mut costs = model.gradient.clone();
    model.jacobian.add_transposed(estimate, &mut costs);
    costs.extend(estimate.iter().map(|multiplier| -multiplier));
    let balancing = |(bound, distance): (&Bound, &f64)| {
        (bound.side() * costs[bound.index()]).clamp(mu / distance, 1e4 * mu / distance)
    };
    bounds.iter().zip(&point.d).map(balancing).collect()
}
