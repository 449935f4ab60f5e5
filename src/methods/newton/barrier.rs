//! The bounds of the variables and the slacks, as the barrier in K.

/// A variable with a single bound is pulled toward it by this multiple of `mu`, or the barrier would push it away for ever.
const DAMPING: f64 = 1e-5;
/// A bound this many sizes away is as good as none.
const FAR: f64 = 1e8;

/// It is small because a step passes over all bounds a dozen times.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    pub value: f64,
    index: u32,
    side: i8,
    is_damped: bool,
}

impl Bound {
    pub fn new(index: usize, side: f64, lower: &[f64], upper: &[f64], w: &[f64]) -> Self {
        let (value, opposite) = if side > 0.0 { (lower[index], upper[index]) } else { (upper[index], lower[index]) };
        let is_open = |end: f64| (end - w[index]).abs() > FAR * w[index].abs().max(1.0);
        Self { value, index: index as u32, side: side as i8, is_damped: is_open(opposite) && !is_open(value) }
    }

    /// The position in `w`.
    #[inline]
    pub fn index(&self) -> usize {
        self.index as usize
    }

    /// 1 for a lower bound and -1 for an upper one.
    #[inline]
    pub fn side(&self) -> f64 {
        f64::from(self.side)
    }

    #[inline]
    pub fn damping(&self) -> f64 {
        DAMPING * f64::from(self.is_damped)
    }

    pub fn all(lower: &[f64], upper: &[f64], w: &[f64]) -> Vec<Bound> {
        let sides =
            (0..w.len()).filter(|&index| lower[index] < upper[index]).flat_map(|index| [(index, 1.0), (index, -1.0)]);
        sides
            .map(|(index, side)| Self::new(index, side, lower, upper, w))
            .filter(|bound| bound.value.is_finite())
            .collect()
    }

    #[inline]
    pub fn distance(&self, w: &[f64]) -> f64 {
        self.side() * (w[self.index()] - self.value)
    }

    /// Whether the point is farther off than `least`. One that only rounding has brought nearer is moved back, since
    /// a weak barrier asks for distances that a float cannot hold, and every step would be halved for them.
    #[inline]
    pub fn keeps_off(&self, w: &mut [f64], least: f64) -> bool {
        let (distance, rounding) = (self.distance(w), f64::EPSILON * self.value.abs());
        if distance > least {
            return true;
        }
        let is_rounding = distance >= least - rounding && rounding > 0.0;
        if is_rounding {
            w[self.index()] = self.value + self.side() * (least + rounding);
        }
        is_rounding
    }
}

/// The barrier's value for `mu = 1`.
pub(super) fn barrier(bounds: &[Bound], distances: &[f64]) -> f64 {
    let pull: f64 = bounds.iter().zip(distances).map(|(bound, distance)| bound.damping() * distance).sum();
    // One logarithm serves eight distances, unless their product leaves the range of a float.
    let logarithm = |chunk: &[f64]| match chunk.iter().product::<f64>() {
        product @ 1e-150..1e150 => product.ln(),
        _ => chunk.iter().map(|distance| distance.ln()).sum(),
    };
    pull - distances.chunks(8).map(logarithm).sum::<f64>()
}

/// How much the barrier of one slack rises, for `mu = 1`, when it moves from `old` to `new`.
pub(super) fn barrier_change(lower: f64, upper: f64, old: f64, new: f64) -> f64 {
    match (lower.is_finite(), upper.is_finite()) {
        (true, true) => -((new - lower) / (old - lower) * (upper - new) / (upper - old)).ln(),
        (true, false) => DAMPING * (new - old) - ((new - lower) / (old - lower)).ln(),
        (false, true) => DAMPING * (old - new) - ((upper - new) / (upper - old)).ln(),
        (false, false) => 0.0,
    }
}

/// The longest step, at most 1, that takes no more than `fraction` of any of the positive `values`.
pub(super) fn reach(values: &[f64], changes: impl Iterator<Item = f64>, fraction: f64) -> f64 {
    let mut length = 1.0;
    for (value, change) in values.iter().zip(changes) {
        if length * change < -fraction * value {
            length = -fraction * value / change;
        }
    }
    length
}
