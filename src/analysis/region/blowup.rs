//! Witnesses against a Lipschitz gradient: it is followed along a ray of X, or toward a singular point.

use super::compact::{Region, contains, moved, optimize_over_x, spread};

use crate::algebra::Random;
use crate::algebra::vector::largest;
use crate::analysis::subject::Subject;
use crate::analysis::{Basis, Finding};
use crate::graph::{Binary, Degree, Expr, Node, NodeId, Point, Tape, Unary, number};
use crate::source::Span;

/// Each suspect node costs a solve or two.
const MOST_SUSPECTS: usize = 8;
/// Distances from a singular point, as shares of the way to it. The last stays far above the solver's error.
const APPROACH: [f64; 4] = [1e-2, 1e-3, 1e-4, 1e-5];
/// `x^1.9` steepens by this factor, and more, each time the distance to 0 falls tenfold.
const STEEPENING: f64 = 1.2;
/// A ray is followed to 1e12 times the variables' size. An exponential overflows after a few doublings.
const DOUBLINGS: std::ops::Range<i32> = -4..40;
const FEWEST_RISES: usize = 4;
/// The multiplications that the rays may take: about a second.
const MOST_WORK: usize = 300_000_000;
/// An operand this near a singular value has reached it.
const REACHED: f64 = 1e-8;

/// The place `first - second = value`, where `node` is not smooth.
#[derive(Clone, Copy)]
struct Suspect {
    node: NodeId,
    first: NodeId,
    second: Option<NodeId>,
    value: f64,
}

impl Suspect {
    fn distance(&self, point: &Point<'_>) -> f64 {
        point.value(self.first) - self.second.map_or(0.0, |second| point.value(second)) - self.value
    }
}

pub(in crate::analysis) struct Search<'a> {
    pub subject: &'a Subject<'a>,
    pub region: &'a Region,
    pub member: &'a [f64],
    /// The functions without a proof.
    pub open: &'a [(Option<usize>, NodeId)],
}

impl Search<'_> {
    fn point(&self, x: &[f64]) -> Point<'_> {
        Point::new(&self.subject.program.graph, x)
    }

    /// For each open function, the change of its gradient over `length`; NaN if it is undefined at either end.
    fn steepness(&self, a: &[f64], b: &[f64], length: f64) -> Vec<f64> {
        let (mut first, mut second, mut change) = (self.point(a), self.point(b), vec![0.0; a.len()]);
        let is_free = |variable: usize| {
            self.subject.limits.intervals[variable].low < self.subject.limits.intervals[variable].high
        };
        let measure = |&(_, body): &(Option<usize>, NodeId)| {
            let ends = [first.gradient(body).to_vec(), second.gradient(body).to_vec()];
            let free = |end: usize| ends[end].iter().filter(|entry| is_free(entry.0));
            free(0).for_each(|&(variable, slope)| change[variable] += slope);
            free(1).for_each(|&(variable, slope)| change[variable] -= slope);
            let size: f64 = free(0).map(|entry| entry.1.abs()).sum();
            let total: f64 = free(0).chain(free(1)).map(|entry| std::mem::take(&mut change[entry.0]).abs()).sum();
            // A change that is lost in the rounding of the gradient is none.
            if total.is_finite() && total < 1e-10 * size { 0.0 } else { total / length }
        };
        self.open.iter().map(measure).collect()
    }

    /// The first open function whose steepness keeps rising over these measurements.
    fn steepening(&self, series: &[Vec<f64>], among: impl Fn(NodeId) -> bool) -> Option<Option<usize>> {
        let rises =
            |at: usize| series.windows(2).all(|pair| pair[1][at] > STEEPENING * pair[0][at] && pair[0][at] > 0.0);
        self.open.iter().enumerate().find(|&(at, &(_, body))| rises(at) && among(body)).map(|(_, &(row, _))| row)
    }

    /// Whether a generic sum of these functions bends ever more along a ray, to its end or until it overflows.
    fn bends_ever_more(&self, functions: &[(Option<usize>, NodeId)], rays: &[Vec<f64>]) -> Option<usize> {
        let bodies: Vec<NodeId> = functions.iter().map(|&(_, body)| body).collect();
        let (mut tape, mut random) = (Tape::new(&self.subject.program.graph, &bodies), Random::new(0));
        let weights: Vec<f64> = bodies.iter().map(|_| random.signed_share()).collect();
        let free = self
            .subject
            .limits
            .intervals
            .iter()
            .map(|limit| if limit.low < limit.high { random.signed_share() } else { 0.0 });
        let direction: Vec<f64> = free.collect();
        let affordable = (MOST_WORK / (DOUBLINGS.len() * tape.work().max(1))).max(1);
        rays.iter().take(affordable).position(|ray| {
            let bend = |doublings: i32| {
                tape.evaluate(&moved(self.member, ray, 2f64.powi(doublings)));
                tape.differentiate();
                tape.gradient(&weights);
                let product = tape.hessian_product(&direction).iter().zip(&direction);
                largest(&product.map(|(entry, share)| if *share == 0.0 { 0.0 } else { *entry }).collect::<Vec<_>>())
            };
            let series: Vec<f64> = DOUBLINGS.map(bend).take_while(|bend| bend.is_finite()).collect();
            let rises = series.windows(2).rev().take_while(|pair| pair[1] > STEEPENING * pair[0]).count();
            // Rounding errors can grow along a ray too, but from far below the true curvature.
            rises >= FEWEST_RISES
                && series[series.len() - 1] > 1e3 * largest(&series[..series.len() - rises]).max(f64::MIN_POSITIVE)
        })
    }

    pub fn along_rays(&self) -> Option<Finding> {
        let ray = self.bends_ever_more(self.open, &self.region.rays)?;
        let mut suspects = self.open;
        while suspects.len() > 1 {
            let (first, second) = suspects.split_at(suspects.len() / 2);
            suspects = if self.bends_ever_more(first, &self.region.rays[ray..=ray]).is_some() { first } else { second };
        }
        let (row, _) = suspects[0];
        let detail = format!(
            "The curvature of {} grows without limit as the variables run off.",
            self.subject.function_name(row)
        );
        let advice = "No fixed step size is safe everywhere. Bounds on the variables would give one.";
        Some(self.subject.blaming_function(row, Finding::fails(Basis::Numerical, detail).advising(advice)))
    }

    fn suspects(&self) -> Vec<Suspect> {
        let (graph, here) = (&self.subject.program.graph, self.point(self.member));
        let suspect = |node: NodeId| {
            let (first, second, value) = match graph.node(node) {
                Node::Unary(Unary::Abs, a) => (a, None, 0.0),
                Node::Binary(Binary::Max | Binary::Min | Binary::Below | Binary::AtMost, a, b) => (a, Some(b), 0.0),
                _ => graph.singularity(node, &self.region.enclosure.ranges).map(|(a, value)| (a, None, value))?,
            };
            (self.subject.degrees[node.index()] > Degree::Constant && here.value(first).is_finite())
                .then_some(Suspect { node, first, second, value })
        };
        let bodies: Vec<NodeId> = self.open.iter().map(|&(_, body)| body).collect();
        let all: Vec<Suspect> = graph.below(&bodies).into_iter().filter_map(suspect).collect();
        spread(&all, MOST_SUSPECTS).copied().collect()
    }

    pub fn near_singularities(&self) -> Option<Finding> {
        self.suspects().into_iter().take_while(|_| self.subject.deadline.check().is_ok()).find_map(|suspect| {
            let holds_suspect =
                |body: NodeId| self.subject.program.graph.below(&[body]).binary_search(&suspect.node).is_ok();
            let [low, high] = [-1.0, 1.0].map(|target| self.toward(&suspect, target));
            let row = self.undefined_at(&suspect, [&low, &high], holds_suspect).or_else(|| {
                let series = self.approach(&suspect, &low, &high)?;
                self.steepening(&series, holds_suspect)
            })?;
            Some(self.singular(&suspect, row))
        })
    }

    /// A point of X whose distance from the singular place is as near to `target` as it gets.
    fn toward(&self, suspect: &Suspect, target: f64) -> Vec<f64> {
        // Where a function is even about the place, a search that starts on it cannot leave.
        let start: Vec<f64> =
            self.member.iter().enumerate().map(|(at, value)| value + 1e-3 / (2 + at % 7) as f64).collect();
        let (_, x) = optimize_over_x(
            self.subject,
            &start,
            |_| true,
            |program| {
                let second =
                    suspect.second.map_or(Expr::constant(0.0), |second| program.graph.expr_of(second).scaled(-1.0));
                let parts = [program.graph.expr_of(suspect.first), second, Expr::constant(-suspect.value - target)];
                let miss = program.graph.sum(&parts, Span::NONE);
                program.graph.product(miss, miss, Span::NONE)
            },
        );
        if contains(self.subject, &x) { x } else { self.member.to_vec() }
    }

    /// A function that has no value at a point of X well beyond the singular place.
    fn undefined_at(
        &self,
        suspect: &Suspect,
        ends: [&[f64]; 2],
        among: impl Fn(NodeId) -> bool,
    ) -> Option<Option<usize>> {
        ends.into_iter().map(|x| self.point(x)).find_map(|point| {
            let is_beyond = suspect.distance(&point).abs() > REACHED && point.value(suspect.node).is_nan();
            self.open
                .iter()
                .find(|&&(_, body)| is_beyond && point.value(body).is_nan() && among(body))
                .map(|&(row, _)| row)
        })
    }

    /// The steepness over ever shorter parts of the segment from `low` to `high`, around where it meets the place.
    fn approach(&self, suspect: &Suspect, low: &[f64], high: &[f64]) -> Option<Vec<Vec<f64>>> {
        let step: Vec<f64> = high.iter().zip(low).map(|(high, low)| high - low).collect();
        let at = |share: f64| moved(low, &step, share);
        let distance = |share: f64| suspect.distance(&self.point(&at(share)));
        let (centre, [near, far]) = match (distance(0.0), distance(1.0)) {
            (first, last) if first < -REACHED && last > REACHED => {
                let crossing = (1..60).fold(0.0, |share: f64, halvings| {
                    Some(share + 0.5f64.powi(halvings)).filter(|&next| distance(next) < 0.0).unwrap_or(share)
                });
                (crossing, [-0.7 * crossing.min(1.0 - crossing), crossing.min(1.0 - crossing)])
            }
            _ if self.may_fade(suspect) => return None,
            (first, last) if first.abs() <= REACHED * last.min(1.0) => (0.0, [0.1, 1.0]),
            (first, last) if last.abs() <= REACHED * (-first).min(1.0) => (1.0, [-0.1, -1.0]),
            _ => return None,
        };
        let measure = |&width: &f64| {
            let (a, b) = (at(centre + near * width), at(centre + far * width));
            (contains(self.subject, &a) && contains(self.subject, &b)).then(|| self.steepness(&a, &b, width))
        };
        APPROACH.iter().map(measure).collect()
    }

    /// Whether the operand can come ever nearer to the place without reaching it, as `1/x` does to 0.
    fn may_fade(&self, suspect: &Suspect) -> bool {
        let graph = &self.subject.program.graph;
        graph.below(&[suspect.first]).into_iter().any(|id| match graph.node(id) {
            Node::Unary(Unary::Power(exponent), _) => exponent < 0.0,
            Node::Unary(operator, _) => {
                !matches!(operator, Unary::Abs | Unary::Sqrt | Unary::Norm | Unary::Sin | Unary::Cos)
            }
            Node::Binary(operator, ..) => operator != Binary::Product && operator.is_smooth(),
            _ => false,
        })
    }

    fn singular(&self, suspect: &Suspect, row: Option<usize>) -> Finding {
        let (subject, graph) = (self.subject, &self.subject.program.graph);
        let other = suspect.second.map_or_else(|| number(suspect.value, 6), |second| subject.formula(second));
        let place = format!("{} = {other}", subject.formula(suspect.first));
        let (name, formula) = (subject.function_name(row), subject.formula(suspect.node));
        let (detail, advice) = match graph.is_nonsmooth(suspect.node) {
            true => (
                format!("The gradient of {name} jumps at {place}, because of {formula}."),
                "A solver can stall at the kink. State it with an extra variable and inequalities, or smooth it.",
            ),
            false => (
                format!(
                    "The derivatives of {name} blow up or end at {place}, because of {formula}, and the inequalities and bounds allow that."
                ),
                "Steps shrink near there, and may leave the function's domain. Add a bound that keeps a little away from it.",
            ),
        };
        let finding = subject.blaming_function(row, Finding::fails(Basis::Numerical, detail).advising(advice));
        Finding { places: vec![graph.span(suspect.node)], ..finding }
    }
}
