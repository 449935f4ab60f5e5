//! Checking, apart from the solver that found them, that multipliers rule out every point.
//!
//! With convex sides `h_i` and multipliers `m_i >= 0`, the combination `g = sum m_i h_i` lies above its tangent. If the
//! tangent is positive all over the box, no point meets the sides; if it is not negative, none meets them strictly.

use super::sides::{Goal, Limits, Side};
use crate::algebra::vector::largest;
use crate::graph::{Hessian, NodeId, Point, Tape};
use crate::instance::{Constraint, Program};

/// A slope or a value counts as 0 at this share of the terms that cancel in it. The certificate is then exact for a
/// model whose numbers differ by this share.
const CANCELLATION: f64 = 1e-9;
/// Along a variable in which it bends, a combination is followed for this many times the distance to its lowest point,
/// and the variable's own size.
const REACH: f64 = 1e4;
/// Without strictness there is no gap to spend: the tangent may fall by this much, in the sides' units.
const FLATNESS: f64 = 1e-8;
/// A barrier leaves small multipliers on sides that play no part. These shares of the largest are tried as the cut.
const CUTS: [f64; 4] = [1e-4, 1e-7, 1e-10, 0.0];
const MOST_HESSIAN_WORK: usize = 100_000_000;

/// A side of the margin program.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub side: Side,
    pub weight: f64,
    /// Whether the margin is asked of it.
    pub is_soft: bool,
}

pub(super) struct Combination<'a> {
    pub program: &'a Program,
    pub limits: &'a Limits,
    pub terms: &'a [Term],
    pub x: &'a [f64],
}

/// The combination's tangent at the point.
struct Tangent {
    value: f64,
    /// The size of the terms that cancel in the value.
    size: f64,
    slopes: Vec<f64>,
    /// The size of the terms that cancel in each slope.
    pulls: Vec<f64>,
    /// The second derivative in each variable.
    bends: Vec<f64>,
}

impl Combination<'_> {
    /// The sides and bounds that a valid certificate uses.
    pub fn culprits(&self, duals: &[f64], goal: Goal) -> Option<Vec<Constraint>> {
        let most = largest(duals);
        CUTS.into_iter().find_map(|cut| {
            let counts =
                |&(term, &dual): &(&Term, &f64)| (if term.side.is_equality { dual.abs() } else { dual }) > cut * most;
            let used: Vec<(&Term, &f64)> = self.terms.iter().zip(duals).filter(counts).collect();
            let total: f64 = used.iter().filter(|(term, _)| term.is_soft).map(|(_, dual)| **dual).sum();
            let shares: Vec<(Side, f64)> =
                used.iter().map(|&(term, dual)| (term.side, dual * term.weight / total)).collect();
            let mut culprits = self.bounds_used(&self.tangent(&shares), goal).filter(|_| total > 0.0)?;
            culprits.extend(shares.iter().map(|(side, _)| side.constraint));
            Some(culprits)
        })
    }

    fn tangent(&self, shares: &[(Side, f64)]) -> Tangent {
        let mut point = Point::new(&self.program.graph, self.x);
        let rounding = self.program.graph.rounding_errors(&point);
        let zeros = vec![0.0; self.x.len()];
        let mut tangent =
            Tangent { value: 0.0, size: 0.0, slopes: zeros.clone(), pulls: zeros, bends: self.bends(shares) };
        for &(side, share) in shares {
            tangent.value += share * side.excess(&point);
            tangent.size += share.abs()
                * (side.bound.abs() + point.value(side.body).abs() + rounding[side.body.index()] / CANCELLATION);
            for &(variable, slope) in point.gradient(side.body) {
                tangent.slopes[variable] += share * side.sign * slope;
                tangent.pulls[variable] += (share * slope).abs();
            }
        }
        tangent
    }

    fn bends(&self, shares: &[(Side, f64)]) -> Vec<f64> {
        let (bodies, weights): (Vec<NodeId>, Vec<f64>) =
            shares.iter().map(|(side, share)| (side.body, share * side.sign)).unzip();
        let mut tape = Tape::new(&self.program.graph, &bodies);
        let Some(mut hessian) = Hessian::new(&tape, MOST_HESSIAN_WORK) else { return vec![0.0; self.x.len()] };
        tape.evaluate(self.x);
        tape.differentiate();
        tape.gradient(&weights);
        hessian.update(&mut tape);
        hessian.lower.starts[1..].iter().map(|&end| hessian.lower.values[end - 1]).collect()
    }

    /// The bounds that keep the tangent up, if it stays up.
    fn bounds_used(&self, tangent: &Tangent, goal: Goal) -> Option<Vec<Constraint>> {
        let reach = if goal == Goal::Feasible { REACH } else { 1.0 };
        let (mut value, mut size, mut fall, mut bounds) = (tangent.value, tangent.size, 0.0, Vec::new());
        for (variable, (&slope, &x)) in
            tangent.slopes.iter().zip(self.x).enumerate().filter(|(_, (slope, _))| **slope != 0.0)
        {
            let limit = self.limits.intervals[variable];
            let room = if slope > 0.0 { x - limit.low } else { limit.high - x };
            let followed = reach * x.abs().max(1.0).max(slope.abs() / tangent.bends[variable].max(0.0).abs());
            size += (tangent.pulls[variable] * x).abs();
            if !slope.is_finite() && limit.low < limit.high {
                return None;
            } else if slope.is_finite() && slope.abs() <= CANCELLATION * tangent.pulls[variable] {
                value -= (slope * x).abs();
            } else if room < followed {
                value -= if room > 0.0 { slope.abs() * room } else { 0.0 };
                bounds.push(self.limits.sources[variable][usize::from(slope < 0.0)]);
            } else {
                fall += slope.abs() * followed;
            }
        }
        let holds = match goal {
            Goal::Feasible => value - fall > CANCELLATION * size,
            Goal::Strict | Goal::StrictWhereCurved => value >= -CANCELLATION * size && fall <= FLATNESS,
        };
        (holds && size.is_finite()).then_some(bounds)
    }
}
