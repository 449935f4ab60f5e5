//! The search for a chord that lies below the graph of a function, which shows that it is not convex.

use super::Curvatures;
use crate::algebra::{Lanczos, Random};
use crate::graph::{Degree, Expr, Graph, Interval, NodeId, Point, Tape};
use crate::source::Span;

const SAMPLES: usize = 240;
/// Lanczos is exact up to this many variables.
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

impl Curvatures<'_> {
    /// A quick look for a chord that leaves the graph on either side, which spares most curved equations the proofs.
    pub fn shows_bend(&self, root: NodeId) -> Option<Chord> {
        let mut search = Search::new(self.source, root, self.bounds);
        let middle = search.sample(0);
        (1..=2).find_map(|round| {
            let other = search.sample(round);
            let (excess, error) = search.excess_at_middle(&middle, &other)?;
            (excess.abs() > error).then(|| search.chord(&middle, &other))
        })
    }

    /// Looks for a witness that `sign * root` is not convex over the box. The search is the same in every run.
    pub fn search_for_witness(&mut self, root: NodeId, sign: f64) -> Option<Chord> {
        let copy = self.copy(root).scaled(sign);
        let (_, mut terms) = self.graph.terms(copy);
        terms.retain(|term| !self.is_affine(term.node));
        self.graph.independent_groups(&terms).into_iter().find_map(|group| {
            let sum = self.graph.sum(&group, Span::NONE);
            if self.proves(sum.node, sum.coefficient) {
                return None;
            }
            let (node, is_quadratic) =
                (self.graph.node_of(sum, Span::NONE), self.degree(sum.node) == Degree::Quadratic);
            let mut search = Search::new(&self.graph, node, self.bounds);
            search.by_samples(is_quadratic).or_else(|| search.in_box(self.box_that_bends_down(&group)?))
        })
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

    fn by_samples(&mut self, is_quadratic: bool) -> Option<Chord> {
        let (mut tape, size) = (Tape::new(&self.graph, &[self.root]), self.variables.len());
        let steps = size.min(LANCZOS_STEPS);
        let affordable = (MOST_WORK / (steps * (tape.work() + steps * size)).max(1)).clamp(3, SAMPLES);
        let mut previous = None::<Vec<f64>>;
        (0..if is_quadratic { 3 } else { affordable }).find_map(|round| {
            let x = if round % 4 == 3 { self.sample_at_edges(round) } else { self.sample(round) };
            tape.evaluate(&x);
            tape.value(0).is_finite().then_some(())?;
            let along = self.downward_direction(&mut tape, &x).and_then(|direction| self.chord_along(&x, &direction));
            along.or_else(|| self.chord_between(&x, &previous.replace(x.clone())?))
        })
    }

    /// Looks at the middle of a part of the box, which is given by the variables' own numbers.
    fn in_box(&mut self, part: Vec<(usize, Interval)>) -> Option<Chord> {
        for (variable, side) in part {
            self.bounds[self.variables.binary_search(&variable).ok()?] = side;
        }
        let (mut tape, x) = (Tape::new(&self.graph, &[self.root]), self.sample(0));
        tape.evaluate(&x);
        self.chord_along(&x, &self.downward_direction(&mut tape, &x)?)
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
        self.excess_at_middle(a, b).filter(|(excess, error)| excess > error).map(|_| self.chord(a, b))
    }

    fn chord(&self, a: &[f64], b: &[f64]) -> Chord {
        Chord([a, b].map(|x| self.variables.iter().copied().zip(x.iter().copied()).collect()))
    }

    /// By how much the graph lies above the middle of a chord, and how much of that could be rounding.
    fn excess_at_middle(&self, a: &[f64], b: &[f64]) -> Option<(f64, f64)> {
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
        Some((excess, SAFETY * error + f64::MIN_POSITIVE.sqrt()))
    }
}
