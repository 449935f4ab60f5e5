//! The range of an expression over a box.
//!
//! The ends are computed by the operations that evaluation uses, and rounding is monotone, so computed values lie in
//! the range. Rounding outward would lose the exact zeros, such as that of `1 - x` at `x = 1`, on which signs rest.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Mul};

use super::{Binary, Graph, Node, NodeId, Unary};

const INFINITY: f64 = f64::INFINITY;
/// Past this argument, the place of a peak of `sin` or a pole of `tan` cannot be computed to within [`ANGLE_SLACK`].
const LARGEST_ANGLE: f64 = 1e6;
/// A peak or a pole this close to an interval counts as inside it.
const ANGLE_SLACK: f64 = 1e-9;

/// The closed set of the numbers from `low` to `high`. Either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const WHOLE: Self = Self::new(-INFINITY, INFINITY);
    /// The range of an expression that is defined nowhere.
    pub const EMPTY: Self = Self::new(INFINITY, -INFINITY);
    pub const NOT_NEGATIVE: Self = Self::new(0.0, INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// From two ends in either order. An end that is not a number, as after `inf - inf`, tells nothing.
    fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() {
            return Self::WHOLE;
        }
        Self::new(a.min(b).min(f64::MAX), a.max(b).max(f64::MIN))
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn is_bounded(self) -> bool {
        self.low > -INFINITY && self.high < INFINITY
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// 1 if no member is negative, -1 if none is positive.
    pub fn sign(self) -> Option<f64> {
        if self.low >= 0.0 { Some(1.0) } else { (self.high <= 0.0).then_some(-1.0) }
    }

    /// A finite member: the middle, or about one unit from the only end.
    pub fn inner_point(self) -> f64 {
        match (self.low.is_finite(), self.high.is_finite()) {
            (true, true) => 0.5 * self.low + 0.5 * self.high,
            (true, false) => self.low + self.low.abs().max(1.0),
            (false, true) => self.high - self.high.abs().max(1.0),
            (false, false) => 0.0,
        }
    }

    pub fn scaled(self, factor: f64) -> Self {
        self * Self::point(factor)
    }

    /// The image under a monotone function.
    fn through(self, function: impl Fn(f64) -> f64) -> Self {
        if self.is_empty() { Self::EMPTY } else { Self::between(function(self.low), function(self.high)) }
    }

    fn abs(self) -> Self {
        if self.contains(0.0) { Self::new(0.0, self.magnitude()) } else { self.through(f64::abs) }
    }

    /// The image under a function that is monotone on each side of 0, where it may have a pole.
    fn through_halves(self, function: impl Fn(f64) -> f64) -> Self {
        let right = if self.high > 0.0 { Self::new(self.low.max(0.0).abs(), self.high) } else { Self::EMPTY };
        let left = if self.low < 0.0 { Self::new(self.low, -self.high.min(0.0).abs()) } else { Self::EMPTY };
        let at_zero = if self.contains(0.0) && function(0.0).is_finite() { Self::point(0.0) } else { Self::EMPTY };
        right.through(&function).hull(left.through(&function)).hull(at_zero.through(&function))
    }

    /// Whether `phase + k * period` lies within for some whole `k`, or may.
    pub(super) fn meets(self, phase: f64, period: f64) -> bool {
        let next = phase + period * ((self.low - ANGLE_SLACK - phase) / period).ceil();
        self.magnitude() > LARGEST_ANGLE || next <= self.high + ANGLE_SLACK
    }

    /// The image under `sin` or `cos`, which has a peak at `peak`.
    fn through_wave(self, wave: impl Fn(f64) -> f64, peak: f64) -> Self {
        let ends = self.through(wave);
        Self::new(
            if self.meets(peak + PI, TAU) { -1.0 } else { ends.low },
            if self.meets(peak, TAU) { 1.0 } else { ends.high },
        )
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self::between(self.low + other.low, self.high + other.high)
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        // An infinite end is no member, so 0 times it is 0.
        let times = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        self.through(|a| times(a, other.low)).hull(self.through(|a| times(a, other.high)))
    }
}

impl Unary {
    /// The closure of the arguments at which it is defined.
    pub fn domain(self) -> Interval {
        match self {
            Self::Power(exponent) if exponent.fract() != 0.0 => Interval::NOT_NEGATIVE,
            Self::Sqrt | Self::Norm | Self::Log | Self::Log10 => Interval::NOT_NEGATIVE,
            Self::Asin | Self::Acos | Self::Atanh => Interval::new(-1.0, 1.0),
            Self::Acosh => Interval::new(1.0, INFINITY),
            _ => Interval::WHOLE,
        }
    }

    pub fn range(self, argument: Interval) -> Interval {
        let (argument, value) = (argument.intersect(self.domain()), |a: f64| self.value(a));
        match self {
            _ if argument.is_empty() => Interval::EMPTY,
            Self::Power(_) | Self::Abs | Self::Cosh => argument.through_halves(value),
            Self::Sin => argument.through_wave(value, FRAC_PI_2),
            Self::Cos => argument.through_wave(value, 0.0),
            Self::Tan if argument.meets(FRAC_PI_2, PI) => Interval::WHOLE,
            _ => argument.through(value),
        }
    }
}

impl Binary {
    pub fn range(self, a: Interval, b: Interval) -> Interval {
        let corners = |value: fn(f64, f64) -> f64| Interval::between(value(a.low, b.low), value(a.high, b.high));
        let truth = |always: bool, never: bool| Interval::new(f64::from(always), f64::from(!never));
        match self {
            _ if a.is_empty() || b.is_empty() => Interval::EMPTY,
            Self::Product => a * b,
            Self::Quotient if b.is_bounded() && !b.contains(0.0) => {
                a.through(|a| a / b.low).hull(a.through(|a| a / b.high))
            }
            Self::Quotient => a * Unary::Power(-1.0).range(b),
            // A negative base is defined under whole exponents, with either sign.
            Self::Power if a.low < 0.0 => Interval::WHOLE,
            Self::Power => a.abs().through(|a| a.powf(b.low)).hull(a.abs().through(|a| a.powf(b.high))),
            Self::Atan2 if b.low > 0.0 => Interval::new(-FRAC_PI_2, FRAC_PI_2),
            Self::Atan2 => Interval::new(-PI, PI),
            Self::LogAddExp => corners(|a, b| if a == b && a.is_infinite() { a } else { Self::LogAddExp.value(a, b) }),
            Self::Max => corners(f64::max),
            Self::Min => corners(f64::min),
            Self::Mod => a.hull(Interval::point(0.0)).intersect(Interval::new(-b.magnitude(), b.magnitude())),
            Self::Below => truth(a.high < b.low, a.low >= b.high),
            Self::AtMost => truth(a.high <= b.low, a.low > b.high),
            Self::Equal => truth(a.low == b.high && a.high == b.low, a.intersect(b).is_empty()),
        }
    }
}

impl Graph {
    /// The range of every node over the variables' bounds, at the points where it is defined.
    pub fn ranges(&self, bounds: &[Interval]) -> Vec<Interval> {
        let mut ranges = Vec::with_capacity(self.node_count());
        self.extend_ranges(bounds, &mut ranges);
        ranges
    }

    /// Adds the ranges of the nodes that `ranges` does not cover yet.
    pub(super) fn extend_ranges(&self, bounds: &[Interval], ranges: &mut Vec<Interval>) {
        for id in (ranges.len() as u32..self.node_count() as u32).map(NodeId) {
            ranges.push(self.range_of(id, bounds, ranges));
        }
    }

    /// The range of one node, given those of its operands.
    pub fn range_of(&self, id: NodeId, bounds: &[Interval], ranges: &[Interval]) -> Interval {
        let of = |operand: NodeId| ranges[operand.index()];
        match self.node(id) {
            Node::Constant(value) => Interval::between(value, value),
            Node::Variable(variable) => bounds[variable],
            Node::Sum { constant, terms } => {
                terms.iter().fold(Interval::point(constant), |sum, term| sum + of(term.node).scaled(term.coefficient))
            }
            Node::Unary(operator, a) => operator.range(of(a)),
            Node::Binary(operator, a, b) => operator.range(of(a), of(b)),
            Node::Select { condition, then, otherwise } => match of(condition) {
                Interval { low: 0.0, high: 0.0 } => of(otherwise),
                condition if condition.contains(0.0) => of(then).hull(of(otherwise)),
                _ => of(then),
            },
            Node::Call(..) => Interval::WHOLE,
            Node::Quadratic(form) => {
                let (mut sum, bound) = (Interval::point(0.0), |at: usize| bounds[form.variables[at]]);
                if form.variables.iter().all(|&variable| bounds[variable] == Interval::WHOLE) {
                    return Interval::WHOLE;
                }
                form.matrix.for_each_lower(|row, column, value| {
                    sum = sum
                        + if row == column {
                            Unary::Power(2.0).range(bound(row)).scaled(value)
                        } else {
                            (bound(row) * bound(column)).scaled(2.0 * value)
                        };
                });
                sum
            }
        }
    }

    /// The arguments at which a node or its derivatives are singular, if its operand can take one: that operand, and
    /// the value. `None` means that the node is smooth over the ranges, with bounded derivatives where they are bounded.
    pub fn singularity(&self, id: NodeId, ranges: &[Interval]) -> Option<(NodeId, f64)> {
        let of = |operand: NodeId| ranges[operand.index()];
        let reaches = |operand: NodeId, value: f64| of(operand).contains(value).then_some((operand, value));
        let leaves = |operand: NodeId, Interval { low, high }: Interval| {
            let below = (low.is_finite() && of(operand).low <= low).then_some((operand, low));
            below.or((high.is_finite() && of(operand).high >= high).then_some((operand, high)))
        };
        match self.node(id) {
            Node::Unary(Unary::Power(exponent), a) if exponent.fract() == 0.0 => {
                reaches(a, 0.0).filter(|_| exponent < 0.0)
            }
            Node::Unary(Unary::Power(exponent), a) if exponent > 2.0 && of(a).low >= 0.0 => None,
            Node::Unary(Unary::Tan, a) if of(a).meets(FRAC_PI_2, PI) => {
                let nearest = of(a).inner_point();
                Some((a, FRAC_PI_2 + PI * ((nearest - FRAC_PI_2) / PI).round()))
            }
            Node::Unary(operator, a) => leaves(a, operator.domain()),
            Node::Binary(Binary::Quotient, _, b) => reaches(b, 0.0),
            Node::Binary(Binary::Power, a, _) => leaves(a, Interval::NOT_NEGATIVE),
            Node::Binary(Binary::Atan2, a, b) => reaches(a, 0.0).filter(|_| of(b).low <= 0.0),
            _ => None,
        }
    }

    /// Whether the node itself is a kink, a jump or a condition.
    pub fn is_nonsmooth(&self, id: NodeId) -> bool {
        match self.node(id) {
            Node::Unary(operator, _) => !operator.is_smooth(),
            Node::Binary(operator, ..) => !operator.is_smooth(),
            Node::Select { .. } => true,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Random;
    use crate::graph::Point;
    use crate::graph::samples::{random_bounds, random_expression, random_point};

    #[test]
    fn every_value_lies_in_its_range() {
        let mut random = Random::new(1);
        for _ in 0..4000 {
            let mut graph = Graph::new(2);
            random_expression(&mut graph, &mut random, 3);
            let bounds = random_bounds(&mut random, 2);
            let ranges = graph.ranges(&bounds);
            for _ in 0..10 {
                let point = Point::new(&graph, &random_point(&mut random, &bounds));
                for id in graph.ids().take_while(|&id| point.value(id).is_finite()) {
                    let (value, range) = (point.value(id), ranges[id.index()]);
                    let slack = 1e-14 * value.abs();
                    assert!(range.low - slack <= value && value <= range.high + slack, "{:?}", graph.node(id));
                }
            }
        }
    }

    #[test]
    fn ranges_are_tight_at_poles_and_peaks() {
        let unit = Interval::new(0.0, 1.0);
        assert_eq!(Unary::Power(-1.0).range(unit), Interval::new(1.0, INFINITY));
        assert_eq!(Unary::Power(-1.0).range(unit.scaled(-1.0)), Interval::new(-INFINITY, -1.0));
        assert_eq!(Unary::Power(2.0).range(Interval::new(-3.0, 2.0)), Interval::new(0.0, 9.0));
        assert_eq!(Unary::Sin.range(Interval::new(0.0, 2.0)), unit);
        assert_eq!(Unary::Sqrt.range(Interval::new(-5.0, 1.0)), unit);
        assert!(Unary::Log.range(Interval::new(-2.0, -1.0)).is_empty());
    }
}
