//! The search for a chord that lies below the graph of a function, which shows that it is not convex.

use super::Curvatures;
use crate::algebra::{Lanczos, Random};
use crate::graph::{Degree, Expr, Graph, Interval, NodeId, Point, Tape};
use crate::source::Span;

const SAMPLES: usize = 240;
/// Lanczos is exact up to this many variables, and only then does finding nothing speak for convexity.
const LANCZOS_STEPS: usize = 60;
/// The multiplications that one part of an expression may take, about a tenth of a second.
const MOST_WORK: usize = 100_000_000;
/// An eigenvalue this far below 0, against the largest, is no rounding error.
const NEGATIVE_SHARE: f64 = 1e-10;
/// A chord counts when it sags by this many times the rounding error of its three values.
const SAFETY: f64 = 16.0;

/// Two points of the box, as `(variable, value)`, at whose middle the function exceeds the mean of its values at them.
/// They agree in the variables that are left out.
#[derive(Clone, Debug)]
pub(crate) struct Chord(pub [Vec<(usize, f64)>; 2]);

#[derive(Clone, Debug)]
pub(crate) enum Evidence {
    Nonconvex(Chord),
    /// A full search found nothing against convexity.
    NoneFound,
    /// The function is too large to search in full, or is too nearly convex to tell.
    Inconclusive,
}

impl Curvatures<'_> {
    /// Looks for a witness that `sign * root` is not convex over the box. The search is the same in every run.
    pub fn search_for_witness(&mut self, root: NodeId, sign: f64) -> Evidence {
        let copy = self.copy(root).scaled(sign);
        let (_, mut terms) = self.graph.terms(copy);
        terms.retain(|term| !self.is_affine(term.node));
        let mut evidence = Evidence::NoneFound;
        for group in self.graph.independent_groups(&terms) {
            let sum = self.graph.sum(&group, Span::NONE);
            if self.proves(sum.node, sum.coefficient) {
                continue;
            }
            let (node, is_quadratic) =
                (self.graph.node_of(sum, Span::NONE), self.degree(sum.node) == Degree::Quadratic);
            match Search::new(&self.graph, node, self.bounds).run(is_quadratic) {
                Evidence::NoneFound => {}
                Evidence::Inconclusive => evidence = Evidence::Inconclusive,
                witness => return witness,
            }
        }
        evidence
    }
}

/// One expression over its own variables alone.
struct Search {
    graph: Graph,
    root: NodeId,
    variables: Vec<usize>,
    bounds: Vec<Interval>,
    random: Random,
}

impl Search {
    fn new(source: &Graph, root: NodeId, bounds: &[Interval]) -> Self {
        let variables = source.variables_of(root);
        let mut graph = Graph::new(variables.len());
        let own: Vec<Expr> = (0..variables.len()).map(|at| graph.variable(at)).collect();
        let copy = graph.import(source, &[root], |variable| own[variables.partition_point(|&other| other < variable)]);
        let (root, bounds) = (graph.node_of(copy[0], Span::NONE), variables.iter().map(|&at| bounds[at]).collect());
        Self { graph, root, variables, bounds, random: Random::new(0) }
    }

    fn run(&mut self, is_quadratic: bool) -> Evidence {
        let (mut tape, size) = (Tape::new(&self.graph, &[self.root]), self.variables.len());
        let steps = size.min(LANCZOS_STEPS);
        let affordable = (MOST_WORK / (steps * (tape.work() + steps * size)).max(1)).clamp(3, SAMPLES);
        let (mut previous, mut defined, mut is_suspect) = (None::<Vec<f64>>, 0, false);
        for round in 0..if is_quadratic { 3 } else { affordable } {
            let x = if round % 4 == 3 { self.sample_at_edges(round) } else { self.sample(round) };
            tape.evaluate(&x);
            if !tape.value(0).is_finite() {
                continue;
            }
            defined += 1;
            let direction = self.downward_direction(&mut tape, &x);
            is_suspect |= direction.is_some();
            let along = direction.and_then(|direction| self.chord_along(&x, &direction));
            if let Some(chord) = along.or_else(|| self.chord_between(&x, previous.as_ref()?)) {
                return Evidence::Nonconvex(chord);
            }
            previous = Some(x);
        }
        // A quadratic that is convex has a proof.
        let is_full = !is_quadratic && steps == size && defined >= SAMPLES / 10;
        if is_full && !is_suspect { Evidence::NoneFound } else { Evidence::Inconclusive }
    }

    /// The middle of the box first, then points of many magnitudes, many of them near a bound or near 0.
    fn sample(&mut self, round: usize) -> Vec<f64> {
        let random = &mut self.random;
        let (decades, common) = ([0.5, 1.0, 3.0, 7.0][round / 3 % 4], random.uniform(-1.0, 1.0));
        let is_common = round % 5 == 4;
        let mut draw = |bound: &Interval| {
            let distance = 10f64.powf(decades * if is_common { common } else { random.uniform(-1.0, 1.0) });
            let distance = distance * random.uniform(0.5, 1.0);
            // Most domains lie on the positive side.
            let way = if round % 3 == 1 || random.bits().is_multiple_of(2) { 1.0 } else { -1.0 };
            let anchor = if way > 0.0 { bound.low } else { bound.high };
            let tries = [way * distance, anchor + way * distance, bound.low + distance, bound.high - distance];
            let near = tries.into_iter().find(|&value| bound.low < value && value < bound.high);
            match near {
                _ if round == 0 => bound.inner_point(),
                Some(value) if !bound.is_bounded() || round.is_multiple_of(2) => value,
                _ if bound.is_bounded() => random.uniform(bound.low, bound.high),
                _ => bound.inner_point(),
            }
        };
        self.bounds.iter().map(&mut draw).collect()
    }

    /// A function may bend the wrong way only in a sliver at a bound, whose width goes by that bound or by the box.
    fn sample_at_edges(&mut self, round: usize) -> Vec<f64> {
        let mut x = self.sample(round);
        for (value, bound) in x.iter_mut().zip(self.bounds.clone()) {
            let (end, way) = if self.random.bits().is_multiple_of(2) { (bound.low, 1.0) } else { (bound.high, -1.0) };
            let length = if end != 0.0 && round % 8 == 3 { end.abs() } else { bound.high - bound.low };
            let near = end + way * length * 10f64.powf(self.random.uniform(-8.0, 0.0));
            *value = if bound.low < near && near < bound.high { near } else { *value };
        }
        x
    }

    /// A direction of negative curvature, no longer than the room that each variable has.
    fn downward_direction(&self, tape: &mut Tape, x: &[f64]) -> Option<Vec<f64>> {
        let room =
            |(bound, &value): (&Interval, &f64)| (value - bound.low).min(bound.high - value).min(value.abs().max(1.0));
        let rooms: Vec<f64> = self.bounds.iter().zip(x).map(room).collect();
        let stretched =
            |vector: &[f64]| -> Vec<f64> { vector.iter().zip(&rooms).map(|(entry, room)| entry * room).collect() };
        tape.differentiate();
        tape.gradient(&[1.0]);
        let mut lanczos = Lanczos::new(Lanczos::generic_vector(x.len()));
        lanczos.extend(LANCZOS_STEPS, |vector, product| {
            product.copy_from_slice(&stretched(tape.hessian_product(&stretched(vector))));
        });
        let [lowest, highest] = lanczos.extremes()?;
        let floor = NEGATIVE_SHARE * highest.value.abs().max(tape.value(0).abs());
        (lowest.value < -floor).then(|| stretched(&lanczos.vector(&lowest)))
    }

    fn chord_along(&self, x: &[f64], direction: &[f64]) -> Option<Chord> {
        (0..12).map(|halvings| 0.25f64.powi(halvings)).find_map(|length| {
            let end =
                |way: f64| -> Vec<f64> { x.iter().zip(direction).map(|(x, step)| x + way * length * step).collect() };
            self.chord_between(&end(-1.0), &end(1.0))
        })
    }

    fn chord_between(&self, a: &[f64], b: &[f64]) -> Option<Chord> {
        let middle: Vec<f64> = a.iter().zip(b).map(|(a, b)| 0.5 * (a + b)).collect();
        let (mut excess, mut error) = (0.0, 0.0);
        for (x, weight) in [(&middle[..], 1.0), (a, -0.5), (b, -0.5)] {
            let point = Point::new(&self.graph, x);
            // An overflow or an underflow on the way can leave a finite value that means nothing.
            if self.graph.ids().map(|id| point.value(id)).any(|value| value.is_infinite() || value.is_subnormal()) {
                return None;
            }
            excess += weight * point.value(self.root);
            error += self.graph.rounding_errors(&point)[self.root.index()];
        }
        let named = |x: &[f64]| self.variables.iter().copied().zip(x.iter().copied()).collect();
        (excess > SAFETY * error + f64::MIN_POSITIVE.sqrt()).then(|| Chord([named(a), named(b)]))
    }
}
