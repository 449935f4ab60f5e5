//! Whether the objective and the rows have Lipschitz gradients on X.
//!
//! Ranges prove that they do. To show that they do not, the gradient is followed toward a singular point or along a ray.

use super::compact::{DECADES, Region, contains, moved, optimize_over_x};
use super::growth::growths;
use super::subject::{Subject, list};
use super::{Basis, Finding};
use crate::graph::{Binary, Degree, Expr, Node, NodeId, Point, Unary, number};
use crate::source::Span;

/// Each suspect node costs a solve or two.
const MOST_SUSPECTS: usize = 8;
/// Distances from a singular point, as shares of the way to it. The last stays far above the solver's error.
const APPROACH: [f64; 4] = [1e-2, 1e-3, 1e-4, 1e-5];
/// `x^1.9` steepens by this factor, and more, each time the distance to 0 falls tenfold.
const STEEPENING: f64 = 1.2;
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

pub(super) fn lipschitz(subject: &Subject<'_>, region: &Region) -> Finding {
    let (graph, ranges) = (&subject.program.graph, &region.enclosure.ranges);
    let open_among = |is_bounded: bool| -> Vec<(Option<usize>, NodeId)> {
        let growths = growths(graph, &subject.degrees, ranges, is_bounded);
        subject.functions().filter(|(_, body)| !growths[body.index()].bend).collect()
    };
    let open = open_among(false);
    if open.is_empty() {
        return Finding::holds(Basis::Proved, "Every second derivative is bounded there.");
    }
    if region.compact.is_met() && open_among(true).is_empty() {
        return Finding::holds(region.compact.basis, "Every function is smooth there, and the set is compact.");
    }
    let failure = region.member.as_ref().and_then(|member| {
        let search = Search { subject, region, member, open: &open };
        search.along_rays().or_else(|| search.near_singularities())
    });
    failure.unwrap_or_else(|| {
        let names = list(open.iter().map(|&(row, _)| subject.function_name(row).to_owned()).collect());
        Finding::unknown(format!(
            "No bound on the second derivatives of {names} was found, nor a place where they blow up."
        ))
    })
}

struct Search<'a> {
    subject: &'a Subject<'a>,
    region: &'a Region,
    member: &'a [f64],
    /// The functions without a proof.
    open: &'a [(Option<usize>, NodeId)],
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

    /// The first open function whose steepness keeps rising over these measurements, or overflows in the end.
    fn steepening(&self, series: &[Vec<f64>], among: impl Fn(NodeId) -> bool) -> Option<Option<usize>> {
        let rises = |at: usize| {
            let finite = series.iter().take_while(|measured| measured[at].is_finite()).count();
            finite >= 2
                && series[..finite].windows(2).all(|pair| pair[1][at] > STEEPENING * pair[0][at] && pair[0][at] > 0.0)
        };
        self.open.iter().enumerate().find(|&(at, &(_, body))| rises(at) && among(body)).map(|(_, &(row, _))| row)
    }

    fn along_rays(&self) -> Option<Finding> {
        let row = self.region.rays.iter().find_map(|ray| {
            let measure = |length: f64| {
                self.steepness(&moved(self.member, ray, length), &moved(self.member, ray, 1.01 * length), length)
            };
            let series: Vec<Vec<f64>> = (0..=DECADES).step_by(2).map(|decade| measure(10f64.powi(decade))).collect();
            // A polynomial shows its growth far out, and an exponential before it overflows.
            self.steepening(&series[2..], |_| true).or_else(|| {
                let overflows = |body: NodeId| self.point(&moved(self.member, ray, 1e6)).value(body).is_infinite();
                self.steepening(&[4.0, 8.0, 16.0, 32.0, 64.0].map(measure), overflows)
            })
        })?;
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
        all.iter().copied().step_by(all.len().div_ceil(MOST_SUSPECTS).max(1)).collect()
    }

    fn near_singularities(&self) -> Option<Finding> {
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
